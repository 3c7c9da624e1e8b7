"""Fixtures for real servers. Each ends what it started, whatever becomes of the test."""

import subprocess
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).resolve().parents[1] / "end_to_end"))
pytest.register_assert_rewrite("api")

from api import Api  # noqa: E402
from harness import BIN, PATIENCE, Server, clean_environment  # noqa: E402


class ConnectedServer(Server):
    """`api` is a connection without credentials, made anew at each start."""

    def start(self):
        super().start()
        self.api = Api(self.address)
        return self


@pytest.fixture
def start_server(tmp_path):
    servers = []

    def start(*flags, env=None, launcher=()):
        servers.append(ConnectedServer(tmp_path / f"lyapd-{len(servers)}", *flags, env=env))
        servers[-1].launcher = list(launcher)
        return servers[-1].start()

    yield start
    # An orderly stop is tested each time, and lets a sanitizer look for leaks.
    statuses = [server.stop() for server in servers if server.process.poll() is None]
    for server in servers:
        print(server.log()[-4000:])
    assert not any(statuses)


@pytest.fixture
def api(start_server):
    return start_server("--threads", 2).api


@pytest.fixture
def data_dir(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def durable(start_server, data_dir):
    return start_server("--threads", 1, "--data-dir", data_dir, "--checkpoint-interval", 0.02)


@pytest.fixture
def failed_start():
    """Runs a lyapd that must exit with `status`, and returns what it said."""

    def run(*flags, status, env=None):
        listen = [] if "--listen" in flags else ["--listen", "127.0.0.1:0"]
        command = [str(word) for word in (BIN / "lyapd", *listen, *flags)]
        env = clean_environment(env)
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, env=env)
        assert done.returncode == status, done.stderr
        return done.stderr

    return run

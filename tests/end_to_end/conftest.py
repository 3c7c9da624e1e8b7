"""Fixtures for real processes. Each ends what it started, whatever becomes of the test."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import pytest

from harness import Cli, Server


@pytest.fixture
def lyap(tmp_path: Path) -> Iterator[Cli]:
    """The command, in the test's own folder, with no server named."""
    cli = Cli(tmp_path)
    yield cli
    for process in cli.started:
        process.kill()
        process.wait()


@pytest.fixture
def start_server(tmp_path: Path) -> Iterator[Callable[..., Server]]:
    """`start_server("--threads", 1)` returns a lyapd that is serving."""
    servers: list[Server] = []

    def start(*flags: object, env: Mapping[str, str] | None = None) -> Server:
        servers.append(Server(tmp_path / f"lyapd-{len(servers)}", *flags, env=env))
        return servers[-1].start()

    yield start
    for server in servers:
        server.kill()
        # pytest shows this only if the test failed.
        print(server.log()[-4000:])


@pytest.fixture
def server(start_server: Callable[..., Server]) -> Server:
    return start_server("--threads", 2)


@pytest.fixture
def remote(lyap: Cli, server: Server) -> Cli:
    """The command, with LYAP_SERVER set to `server`."""
    return lyap.on(server)

"""Real lyapd and lyap processes for the end-to-end tests. conftest.py makes fixtures of them."""

import json
import os
import random
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("LYAP_BIN", ROOT / "build" / "bin")).resolve()
SANITIZED = os.environ.get("LYAP_SANITIZED") == "1"
# Seconds. It only keeps a hang from being endless: no test measures speed.
PATIENCE = 600 if SANITIZED else 180

T = TypeVar("T")


def clean_environment(extra: Mapping[str, str] | None = None) -> dict[str, str]:
    """This process's environment, without the settings of whoever runs the tests."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("LYAP_", "LYAPD_"))}
    return {**kept, **(extra or {})}


def wait_until(condition: Callable[[], T | None], what: str, seconds: float = PATIENCE) -> T:
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.02)
    return value


def free_port() -> int:
    """From below the range that outgoing connections use, so that it is still free after a restart."""
    while True:
        port = random.SystemRandom().randrange(15000, 32000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


class Server:
    """A lyapd on a free loopback port, which it keeps over restarts. A `--worker` has no address."""

    def __init__(self, folder: Path, *flags: object, env: Mapping[str, str] | None = None) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.flags = [str(flag) for flag in flags]
        self.env = env
        # A command that is given lyapd's, and becomes it.
        self.launcher: list[str] = []
        self.address = ""
        self.metrics_address = ""
        self.process: subprocess.Popen[bytes]

    def start(self) -> "Server":
        """Returns once it is serving."""
        address_file = self.folder / "address"
        address_file.unlink(missing_ok=True)
        command = [*self.launcher, str(BIN / "lyapd"), *self.flags]
        is_worker = "--worker" in self.flags
        if not is_worker:
            command += ["--address-file", str(address_file)]
            if self.address or not any(flag.startswith("--listen") for flag in self.flags):
                command += ["--listen", self.address or "127.0.0.1:0"]
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=clean_environment(self.env)
            )
        if not is_worker:
            wait_until(lambda: address_file.exists() or self.process.poll() is not None, "lyapd serves")
            assert address_file.exists(), f"lyapd exited with {self.process.returncode}:\n{self.log()}"
            self.address, self.metrics_address, *_ = [*address_file.read_text().splitlines(), ""]
        return self

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        """Returns its exit status."""
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)

    def kill(self) -> None:
        self.stop(signal.SIGKILL)

    def restart(self, how: signal.Signals = signal.SIGKILL) -> None:
        self.stop(how)
        self.start()

    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")

    def memory(self, field: str = "VmRSS") -> int:
        """In bytes. VmHWM is the peak."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field + ":"))


class Cli:
    """The lyap command, run in one folder. With no server it starts private ones."""

    def __init__(self, folder: Path, env: Mapping[str, str] | None = None) -> None:
        self.folder = folder
        self.env = dict(env or {})
        self.started: list[subprocess.Popen[str]] = []

    def using(self, **env: str) -> "Cli":
        """The same, with more in its environment."""
        other = Cli(self.folder, {**self.env, **env})
        other.started = self.started
        return other

    def on(self, server: Server) -> "Cli":
        return self.using(LYAP_SERVER=server.address)

    def start(self, *words: object, **options: Any) -> "subprocess.Popen[str]":
        """In the background. `options` go to Popen."""
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = subprocess.Popen(
            [str(BIN / "lyap"), *map(str, words)],
            cwd=self.folder,
            env=clean_environment(self.env),
            encoding="utf-8",
            **{**streams, **options},
        )
        self.started.append(process)
        return process

    def __call__(
        self, *words: object, status: int | None = 0, stdin: str = ""
    ) -> "subprocess.CompletedProcess[str]":
        """Runs it to its end, and asserts its exit status unless that is None."""
        process = self.start(*words, stdin=subprocess.PIPE)
        out, err = process.communicate(stdin, timeout=PATIENCE)
        assert status in (None, process.returncode), f"lyap {words} exited with {process.returncode}:\n{err}"
        return subprocess.CompletedProcess(process.args, process.returncode, out, err)

    def json(self, *words: object, status: int = 0, stdin: str = "") -> Any:
        return json.loads(self(*words, "--json", status=status, stdin=stdin).stdout)

    def submit(self, *words: object) -> str:
        """Returns the job's id."""
        return self("submit", *words).stdout.strip()


@dataclass(frozen=True)
class Identity:
    """A certificate and its key, in PEM files."""

    certificate: Path
    key: Path


def make_identity(folder: Path, name: str, issuer: Identity | None = None) -> Identity:
    """Without an issuer: an authority. With one: valid for 127.0.0.1, localhost and `name`."""
    made = Identity(folder / f"{name}.pem", folder / f"{name}.key")
    command: list[object] = ["openssl", "req", "-x509", "-nodes", "-days", 2, "-subj", f"/CN={name}"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-keyout", made.key, "-out", made.certificate]
    if issuer:
        command += ["-CA", issuer.certificate, "-CAkey", issuer.key, "-addext", "basicConstraints=CA:FALSE"]
        command += ["-addext", f"subjectAltName=IP:127.0.0.1,DNS:localhost,DNS:{name}"]
    subprocess.run([str(word) for word in command], check=True, capture_output=True)
    return made

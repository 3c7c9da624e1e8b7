"""Using lyap from outside the checkout."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import BIN, clean_environment

BUILD = BIN.parent
# Triangular, so its exponents are the diagonal.
MODEL = "x' = -x + y\ny' = -3*y\ninit x=1, y=1"
SPECTRUM = pytest.approx([-1, -3], abs=1e-5)


def run(*words, status=0, path=None, cwd=None, **variables):
    """Returns what the command printed. `path` is a folder to search before the system's."""
    environment = clean_environment(variables | ({"PATH": f"{path}:/usr/bin:/bin"} if path else {}))
    done = subprocess.run(
        [str(word) for word in words], capture_output=True, text=True, env=environment, cwd=cwd, timeout=1500
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout if status == 0 else done.stderr


def spectrum_by_command(lyap, path="/usr/bin"):
    printed = run(lyap, "run", "-e", MODEL, "--transient=20", "--time=100", "--json", path=path)
    return json.loads(printed)["exponents"]


def configure(source, build, *definitions, status=0):
    flags = [f"-D{definition}" for definition in ("CMAKE_CXX_COMPILER_LAUNCHER=ccache", *definitions)]
    return run("cmake", "-G", "Ninja", "-S", source, "-B", build, *flags, status=status)


def make(build, target):
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", 2)
    run("cmake", "--build", build, "--parallel", jobs, "--target", target, CCACHE_BASEDIR=str(build.parent))


class Consumer:
    """The project in consumer/, copied to `folder`."""

    def __init__(self, folder):
        self.source = shutil.copytree(Path(__file__).parent / "consumer", folder / "consumer")
        self.build = folder / "build"

    def configure(self, *definitions, status=0):
        return configure(self.source, self.build, *definitions, status=status)

    def spectrum(self, program, path="/usr/bin"):
        make(self.build, program)
        return [float(line) for line in run(self.build / program, MODEL, path=path).split()]

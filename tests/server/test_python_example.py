"""The commands of docs/api.md, which use nothing of lyap's but the proto files and a server."""

import math
import re
import subprocess

import pytest

from api import METHODS
from harness import PATIENCE, ROOT, clean_environment

MANUAL = (ROOT / "docs" / "api.md").read_text()
(COMMANDS,) = re.findall(r"```sh\n(.*?)```", MANUAL, re.S)


@pytest.fixture
def run_commands(start_server, tmp_path):
    address = start_server().address
    for folder in ("proto", "examples", "core"):
        (tmp_path / folder).symlink_to(ROOT / folder)

    def run(commands):
        assert commands.count("127.0.0.1:50051") == 2
        script = commands.replace("127.0.0.1:50051", address)
        options = {"cwd": tmp_path, "env": clean_environment(), "timeout": PATIENCE}
        return subprocess.run(["sh", "-ec", script], capture_output=True, text=True, **options)

    return run


def test_the_examples_print_a_spectrum_and_a_sweep(run_commands):
    done = run_commands(COMMANDS)
    assert done.returncode == 0, done.stderr
    lines = [line.split() for line in done.stdout.splitlines()]
    assert [float(line[0]) for line in lines[:3]] == pytest.approx([0.9056, 0, -14.5723], abs=0.005)
    assert lines[3][0] == "Chaotic:"
    rows = dict(lines[4:])
    assert float(rows["2.5"]) == pytest.approx(math.log(0.5), abs=1e-4)
    assert len(rows) == 9 and rows["4.1"] == "ORBIT_STATUS_DIVERGED"


def test_a_refusal_is_printed_with_its_place(run_commands, tmp_path):
    (tmp_path / "wrong.ode").write_text("x' = y\n")
    done = run_commands(COMMANDS.replace("core/models/lorenz.ode", "wrong.ode"))
    assert done.returncode == 1 and done.stderr.startswith("line 1, column 6: ")


def test_the_manual_names_every_call():
    assert [name for name in METHODS if f"`{name}`" not in MANUAL] == []

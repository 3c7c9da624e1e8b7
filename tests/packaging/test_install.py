"""cmake --install, and find_package on what it installs."""

import re
import shlex

import pytest

from harness import ROOT
from outside import BUILD, SPECTRUM, Consumer, run, spectrum_by_command


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Moved after installing, so nothing in it can depend on where it was put."""
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")


def test_the_installed_command_finds_its_server(prefix):
    assert spectrum_by_command(prefix / "bin/lyap") == SPECTRUM


def test_find_package_gives_both_libraries(prefix, tmp_path):
    for file in prefix.rglob("*.cmake"):
        assert str(ROOT) not in file.read_text(), file
    consumer = Consumer(tmp_path)
    consumer.configure(f"CMAKE_PREFIX_PATH={prefix}")
    assert consumer.spectrum("with_core") == SPECTRUM
    assert consumer.spectrum("with_client", path=prefix / "bin") == SPECTRUM


@pytest.mark.parametrize("usable, other, absent", [("client", "core", "LLVM"), ("core", "client", "gRPC")])
def test_a_library_needs_only_its_own_dependencies(prefix, tmp_path, usable, other, absent):
    consumer = Consumer(tmp_path)
    consumer.configure(f"CMAKE_PREFIX_PATH={prefix}", f"CMAKE_DISABLE_FIND_PACKAGE_{absent}=ON")
    targets = run("ninja", "-C", consumer.build, "-t", "targets", "all")
    assert re.findall(r"^with_(\w+):", targets, re.MULTILINE) == [usable]
    refusal = " ".join(consumer.configure(f"COMPONENTS={other}", status=1).split())
    assert f"lyap::{other} needs what was not found: {absent}" in refusal


@pytest.mark.parametrize("command", ["lyap", "lyap run", "lyap sweep", "lyap jobs", "lyapd"])
def test_a_manual_page_has_every_word_of_the_help(prefix, tmp_path, command):
    program, *rest = command.split()
    (page,) = (prefix / "share/man").glob(f"man?/{command.replace(' ', '-')}.?.gz")
    (tmp_path / "page").write_text(run("zcat", page))
    shown = run("groff", "-man", "-Tascii", "-P-cbu", "-rLL=500n", tmp_path / "page").lower().split()
    help_text = run(prefix / "bin" / program, *rest, "--help").replace("Usage:", "")
    words = {word.rstrip(":") for word in help_text.lower().split()}
    assert "-h,--help" in words
    assert words - {word.rstrip(":") for word in shown} == set()


@pytest.mark.parametrize(
    "line, offered",
    [
        ("lyap sw", ["sweep"]),
        ("lyap run lorenz-", ["lorenz-96"]),
        ("lyap run my", ["my.ode"]),
        ("lyap run lorenz --prec", ["--precision"]),
        ("lyap run lorenz --va", []),
        ("lyap sweep lorenz --va", ["--vary"]),
        ("lyap run lorenz --method ", ["standard", "differential", "angles"]),
        ("lyap run lorenz --method=d", ["differential"]),
        ("lyap run lorenz --show hist", ["history", "histogram"]),
        ("lyap run lorenz --time ", []),
        ("lyap run --vectors my", ["my.ode"]),
        ("lyapd --data", ["--data-dir"]),
        ("lyapd --token-file ", ["my.ode"]),
    ],
)
def test_completion(prefix, tmp_path, line, offered):
    (tmp_path / "my.ode").touch()
    words = re.split(" |(?<==)|(?==)", line)
    script = f"""
        source {shlex.quote(str(prefix / "share/bash-completion/completions" / words[0]))}
        COMP_WORDS=({shlex.join(words)}) COMP_CWORD={len(words) - 1}
        _lyap {words[0]}
        echo "${{COMPREPLY[@]}}"
    """
    assert run("bash", "-c", script, path=prefix / "bin", cwd=tmp_path).split() == offered

"""CPack's packages, unpacked. ./dev image installs them with apt on a bare Debian."""

import re

import pytest

from outside import BUILD, SPECTRUM, run, spectrum_by_command


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder)
    return {file.name.split("_")[0]: file for file in folder.glob("*.deb")}


def depends(package):
    return {entry.split()[0] for entry in run("dpkg-deb", "--field", package, "Depends").split(",")}


def test_only_the_libraries_need_llvm(packages):
    assert {"libsleef3", "libsqlite3-0", "libgrpc++1.51"} <= depends(packages["lyapd"])
    assert "libgrpc++1.51" in depends(packages["lyap"])
    at_run_time = depends(packages["lyap"]) | depends(packages["lyapd"])
    assert not [name for name in at_run_time if re.search("llvm|-dev$", name)]
    assert {"libgrpc++-dev", "llvm-19-dev"} <= depends(packages["liblyap-dev"])


def test_the_packages_share_no_file_and_run_a_job(packages, tmp_path):
    files = []
    for package in packages.values():
        files += [name for name in run("dpkg-deb", "-X", package, tmp_path).split() if name[-1] != "/"]
    assert len(files) == len(set(files))
    assert "./usr/lib/systemd/system/lyapd.service" in files
    assert "LLVM Exceptions" in (tmp_path / "usr/share/doc/lyapd/llvm/copyright").read_text()
    assert spectrum_by_command(tmp_path / "usr/bin/lyap") == SPECTRUM

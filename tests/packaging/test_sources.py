"""Building a part of lyap from its sources, with the other part's dependencies hidden.

Each build lies in its source folder and has the flags of the main build, so that its objects come from the
compiler cache.
"""

import re
import shutil

import pytest

from harness import BIN, ROOT
from outside import BUILD, SPECTRUM, Consumer, configure, make, run, spectrum_by_command

CLIENT_ALONE = [
    "LYAP_BUILD_CORE=OFF",
    *(f"CMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("LLVM", "Eigen3")),
]
CORE_ALONE = [
    "LYAP_BUILD_CLIENT=OFF",
    "LYAP_BUILD_SERVER=OFF",
    *(f"CMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("gRPC", "Protobuf")),
]


def main_flags():
    names = "BUILD_TYPE|CXX_COMPILER|CXX_FLAGS|CXX_FLAGS_RELEASE|COMPILE_WARNING_AS_ERROR|EXE_LINKER_FLAGS"
    return re.findall(rf"^CMAKE_(?:{names}):.*", (BUILD / "CMakeCache.txt").read_text(), re.MULTILINE)


@pytest.fixture
def repository(tmp_path):
    """The working tree's sources, committed or not."""
    folder = tmp_path / "lyap"
    for part in "client", "cmake", "core", "proto":
        shutil.copytree(ROOT / part, folder / part)
    shutil.copy(ROOT / "CMakeLists.txt", folder)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgSign=false"]
    run(*git, "init", "--initial-branch=main")
    run(*git, "add", ".")
    run(*git, "commit", "--message=Sources")
    return folder


def test_the_client_builds_and_installs_without_llvm(repository, tmp_path):
    build = repository / BUILD.name
    configure(repository, build, "LYAP_BUILD_TESTS=OFF", *CLIENT_ALONE, *main_flags())
    make(build, "all")
    run("cmake", "--install", build, "--prefix", tmp_path / "prefix")
    (lyap,) = (tmp_path / "prefix/bin").iterdir()
    assert "LLVM" not in run("ldd", lyap)
    assert spectrum_by_command(lyap, path=BIN) == SPECTRUM


@pytest.mark.parametrize("library, options", [("client", CLIENT_ALONE), ("core", CORE_ALONE)])
def test_fetch_content_from_a_git_url_runs_a_job(repository, tmp_path, library, options):
    consumer = Consumer(tmp_path)
    options = [f"REPOSITORY={repository.as_uri()}", *options, *main_flags()]
    consumer.configure(*options)
    # That made the clone. The build then moves into it, for the cache's sake.
    clone = consumer.build / "_deps/lyap-src"
    consumer.build = clone / BUILD.name
    consumer.configure(f"FETCHCONTENT_SOURCE_DIR_LYAP={clone}", *options)
    assert consumer.spectrum(f"with_{library}", path=BIN) == SPECTRUM

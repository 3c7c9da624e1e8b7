"""A coordinator and its workers are of one version."""

import pytest

import harness
from clusters import SMALL, SWEEP, in_mid_chunk


@pytest.fixture
def other_lyapd(tmp_path):
    """A copy of lyapd that takes itself for another version."""
    other = tmp_path / "other" / "lyapd"
    other.parent.mkdir()
    program = (harness.BIN / "lyapd").read_bytes()
    other.write_bytes(program.replace(b"(cluster protocol 1)", b"(cluster protocol 2)"))
    other.chmod(0o755)
    yield other
    other.unlink()


def test_a_worker_of_another_version_is_turned_away(cluster, other_lyapd):
    coordinator = cluster.start_coordinator()
    job = cluster.lyap.submit(*SMALL)
    done = cluster.run_lyapd("--worker", program=other_lyapd)
    assert done.returncode == 2
    assert all(text in done.stderr for text in ("protocol 1", "protocol 2", "install the same version"))
    cluster.wait_for_note(job, "(cluster protocol 2) was turned away")
    assert "is turned away" in coordinator.log()
    assert cluster.brokers[0].stream("orders")["state"]["last_seq"] == 0


def test_a_job_outlasts_an_upgrade(cluster, other_lyapd, local_rows, monkeypatch):
    coordinator = cluster.start_coordinator()
    old = cluster.start_worker()
    job = cluster.lyap.submit(*SWEEP)
    with monkeypatch.context() as upgraded:
        upgraded.setattr(harness, "BIN", other_lyapd.parent)
        with in_mid_chunk(old):
            coordinator.restart()
        assert old.process.wait(harness.PATIENCE) == 2
        cluster.start_worker()
    assert cluster.rows(job) == local_rows

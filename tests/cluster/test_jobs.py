"""What a user of a sound cluster sees."""

import os
from pathlib import Path

import pytest

from clusters import ENDLESS, HUGE, RING, SMALL, chunks, metric
from harness import PATIENCE, wait_until


def without_times(result):
    return {name: value for name, value in result.items() if name not in ("timing", "job_id")}


def wait_for_empty_streams(broker):
    for purpose in ("orders", "reports", "parcels"):
        wait_until(lambda: broker.stream(purpose)["state"]["messages"] == 0, f"no {purpose} are left")


def test_sweeps_and_ensembles_are_those_of_one_server(cluster):
    cluster.start_coordinator()
    cluster.start_worker()
    cluster.start_worker("--threads", 3)
    assert cluster.lyap.json("capabilities")["clustered"]
    for job in (
        ("sweep", *SMALL),
        ("sweep", "duffing", "--vary", "x=0:1:3", "--vary", "gamma=0:1:40", "--continuation", "--time", 50),
        ("sweep", "lorenz", "--vary", "rho=20:30:9", "--method", "angles", "--trajectories", 3, "--time", 20),
        ("run", "lorenz", "--trajectories", 50, "--time", 100, "--vectors"),
    ):
        assert without_times(cluster.lyap.json(*job)) == without_times(cluster.local.json(*job))
    wait_for_empty_streams(cluster.brokers[0])


def test_a_job_says_what_it_waits_for(cluster):
    broker = cluster.add_broker()
    cluster.start_coordinator()
    job = cluster.lyap.submit(*SMALL)
    cluster.wait_for_note(job, f"waiting for the broker: cannot reach {broker.url}")
    broker.start()
    cluster.wait_for_note(job, "waiting for a worker")
    assert cluster.job(job)["state"] == "JOB_STATE_QUEUED"
    # One orbit needs no worker.
    assert cluster.lyap.json("run", "henon", "--time", 100)["status"] == "ORBIT_STATUS_OK"
    cluster.start_worker()
    assert cluster.rows(job) == cluster.local_rows(*SMALL)


def test_a_broker_without_jetstream_is_named(cluster):
    cluster.add_broker(jetstream=False).start()
    cluster.start_coordinator()
    cluster.wait_for_note(cluster.lyap.submit(*SMALL), "started with -js")


def test_progress_comes_from_inside_a_chunk_and_cancel_reaches_it(cluster):
    cluster.start_coordinator()
    worker = cluster.start_worker()
    job = cluster.lyap.submit(*ENDLESS)
    wait_until(lambda: cluster.job(job)["progress"].get("fraction", 0) > 0, "there is progress")
    assert (cluster.job(job)["state"], cluster.job(job).get("note", "")) == ("JOB_STATE_RUNNING", "")
    cluster.lyap("cancel", job)
    wait_until(lambda: chunks(worker, "let go") == [0, 1], "the worker drops the job")
    wait_for_empty_streams(cluster.brokers[0])


def test_the_time_limit_holds_and_leaves_out_the_wait(cluster):
    cluster.start_coordinator()
    job = cluster.lyap.submit(*ENDLESS, "--time-limit", 0.5)
    cluster.wait_for_note(job, "waiting for a worker")
    cluster.lyap("run", "lorenz", "--time", 1e10, "--time-limit", 0.7, status=1)
    assert cluster.job(job)["state"] == "JOB_STATE_QUEUED"
    cluster.start_worker()
    assert "time limit" in cluster.lyap("result", job, "--wait", status=1).stderr


def test_a_huge_sweep_queues_little_and_lets_a_small_one_by(cluster):
    coordinator = cluster.start_coordinator()
    worker = cluster.start_worker()
    huge = cluster.lyap.submit(*HUGE, "--priority", "high")
    wait_until(lambda: chunks(worker, "done"), "the huge sweep is under way")
    assert 1 <= metric(coordinator, "lyap_cluster_chunks_out") <= 3
    assert cluster.brokers[0].consumer("orders")["num_pending"] <= 3
    small = cluster.lyap.submit(*SMALL, "--priority", "low")
    rows = cluster.rows(small)
    cluster.lyap("cancel", huge)
    assert cluster.job(huge)["progress"]["fraction"] < 0.01
    assert rows == cluster.local_rows(*SMALL)


@pytest.mark.parametrize("payload, notes, samples", [("1MB", 3_000_000, 30_000), ("4KB", 50_000, 500)])
def test_models_states_and_results_may_exceed_the_payload_limit(cluster, payload, notes, samples):
    broker = cluster.add_broker(f"max_payload: {payload}").start()
    cluster.start_coordinator()
    cluster.start_worker()
    model = cluster.folder / "long.ode"
    comments = "".join(f"# {line:047}\n" for line in range(notes // 50))
    model.write_text(comments + cluster.local("systems", "lorenz").stdout)
    ensemble = ("run", model, "--trajectories", 2, "--time", 300, "--orbit", "--samples", samples)
    ring = ("sweep", *RING, "--set", "N=600", "--count", 1, "--vary", "F=7:8:3", "--continuation")
    for job in (ensemble, ring):
        assert without_times(cluster.lyap.json(*job)) == without_times(cluster.local.json(*job))
    assert broker.stream("parcels")["state"]["last_seq"] >= 10
    wait_for_empty_streams(broker)


def test_the_coordinators_limits_hold_on_the_workers(cluster):
    cluster.start_coordinator()
    cluster.start_worker("--max-dimension", 1, "--max-sweep-points", 1)
    assert cluster.rows(cluster.lyap.submit(*SMALL)) == cluster.local_rows(*SMALL)


def test_a_worker_listens_on_no_port_and_leaves_when_idle(cluster):
    cluster.start_coordinator()
    job = cluster.lyap.submit(*ENDLESS)
    worker = cluster.start_worker("--exit-when-idle", 2, "--metrics-listen", "")
    wait_until(lambda: chunks(worker, "taken"), "a chunk is taken")
    process = Path(f"/proc/{worker.process.pid}")
    tables = [table.read_text().splitlines()[1:] for table in process.glob("net/tcp*")]
    sockets = [line.split() for table in tables for line in table]
    own = {os.readlink(descriptor) for descriptor in (process / "fd").iterdir()}
    established = "01"
    assert [fields[3] for fields in sockets if f"socket:[{fields[9]}]" in own] == [established]
    cluster.lyap("run", "lorenz", "--time", 1e10, "--time-limit", 2.5, status=1)
    assert worker.process.poll() is None
    cluster.lyap("cancel", job)
    assert worker.process.wait(PATIENCE) == 0


def test_a_worker_that_never_reached_the_broker_fails_when_idle(cluster):
    broker = cluster.add_broker()
    done = cluster.run_lyapd("--worker", "--exit-when-idle", 0.1)
    assert done.returncode == 1 and f"never reached {broker.url}" in done.stderr


def test_a_cluster_has_one_coordinator_and_a_broker_many_clusters(cluster):
    cluster.start_coordinator()
    first, waiting = cluster.lyap, cluster.lyap.submit(*SMALL)
    done = cluster.run_lyapd()
    assert done.returncode == 2 and "has a coordinator already" in done.stderr

    cluster.start_coordinator("--cluster", "other")
    cluster.start_worker("--cluster", "other")
    assert cluster.rows(cluster.lyap.submit(*SMALL)) == cluster.local_rows(*SMALL)
    cluster.lyap = first
    assert cluster.job(waiting)["note"] == "waiting for a worker"


def test_one_of_two_coordinators_that_start_together_leaves(cluster):
    broker = cluster.add_broker()
    both = [cluster.start_coordinator(), cluster.start_coordinator()]
    broker.start()
    (gone,) = wait_until(lambda: [one for one in both if one.process.poll() is not None], "one leaves")
    assert gone.process.returncode == 2 and "has a coordinator already" in gone.log()
    both.remove(gone)
    cluster.lyap = cluster.local.on(both[0])
    cluster.start_worker()
    assert cluster.rows(cluster.lyap.submit(*SMALL)) == cluster.local_rows(*SMALL)

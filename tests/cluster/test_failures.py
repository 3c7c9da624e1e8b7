"""Whatever is killed in mid-job, a sweep has the bytes that it has with no cluster."""

import json
import re
import resource
import shutil
import signal
import time

import pytest

from brokers import Client
from clusters import ENDLESS, HUGE, RING, SMALL, SWEEP, chunks, in_mid_chunk, metric
from harness import PATIENCE, SANITIZED, wait_until


def test_a_killed_workers_chunk_is_taken_over(cluster, local_rows):
    cluster.start_coordinator("--chunk-lease", 2)
    first = cluster.start_worker("--threads", 2)
    job = cluster.lyap.submit(*SWEEP)
    with in_mid_chunk(first):
        first.kill()
    second = cluster.start_worker()
    assert cluster.rows(job) == local_rows
    assert set(chunks(first, "taken")) - set(chunks(first, "done")) and chunks(second, "done")


def test_the_lease_is_ten_seconds_and_its_end_moves_the_chunk(cluster):
    coordinator = cluster.start_coordinator()
    config = wait_until(lambda: cluster.brokers[0].consumer("orders").get("config"), "the queue is there")
    assert config["ack_wait"] == 10e9
    coordinator.flags += ["--chunk-lease", "1"]
    coordinator.restart()
    first = cluster.start_worker()
    cluster.lyap.submit(*ENDLESS)
    wait_until(lambda: chunks(first, "taken"), "a chunk is taken")
    first.kill()
    second = cluster.start_worker("--threads", 2)
    wait_until(lambda: "chunk 0 is taken, for attempt 2" in second.log(), "the chunk is taken over")
    assert cluster.brokers[0].consumer("orders")["config"]["ack_wait"] == 1e9


def test_a_long_chunk_on_a_live_worker_is_not_repeated(cluster):
    coordinator = cluster.start_coordinator("--chunk-lease", 2)
    holder = cluster.start_worker()
    cluster.lyap.submit("lorenz", "--vary", "rho=28:28:1", "--time", 1e10)
    wait_until(lambda: chunks(holder, "taken"), "the chunk is taken")
    idler = cluster.start_worker()
    time.sleep(2.5)
    coordinator.restart()
    wait_until(lambda: metric(coordinator, "lyap_cluster_chunks_out") == 1, "the job is taken up again")
    time.sleep(2.5)
    assert (chunks(holder, "taken"), chunks(holder, "let go"), chunks(idler, "taken")) == ([0], [], [])
    assert cluster.brokers[0].consumer("orders")["delivered"]["consumer_seq"] == 1


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_the_coordinator_restarts(cluster, local_rows, how):
    coordinator = cluster.start_coordinator()
    worker = cluster.start_worker()
    client = cluster.lyap.start("sweep", *SWEEP, "--csv")
    wait_until(lambda: metric(coordinator, "lyap_chunks_total") > 0, "a chunk is stored")
    with in_mid_chunk(worker):
        assert coordinator.stop(how) == (0 if how == signal.SIGTERM else -how)
    wait_until(lambda: cluster.brokers[0].stream("orders")["state"]["messages"] == 0, "the worker runs dry")
    assert cluster.brokers[0].stream("reports")["state"]["messages"] > 0
    coordinator.start()
    assert client.communicate(timeout=PATIENCE)[0] == local_rows
    assert "resumed with" in coordinator.log()
    assert len(chunks(worker, "done")) == len(set(chunks(worker, "done")))


@pytest.mark.parametrize("keeps_store", [True, False])
def test_the_broker_restarts(cluster, local_rows, keeps_store):
    cluster.start_coordinator("--chunk-lease", 2)
    worker = cluster.start_worker()
    job = cluster.lyap.submit(*SWEEP)
    broker = cluster.brokers[0]
    with in_mid_chunk(worker):
        broker.stop()
    cluster.wait_for_note(job, "waiting for the broker")
    if not keeps_store:
        shutil.rmtree(broker.store)
    broker.start()
    assert cluster.rows(job) == local_rows


def test_the_leader_of_three_brokers_is_killed(cluster, local_rows):
    brokers = cluster.start_brokers(3)
    cluster.start_coordinator("--chunk-lease", 3)
    worker = cluster.start_worker()
    job = cluster.lyap.submit(*SWEEP)
    with in_mid_chunk(worker):
        orders = brokers[0].stream("orders")
        assert orders["config"]["num_replicas"] == 3 and orders["state"]["messages"] > 0
        leader = next(broker for broker in brokers if broker.folder.name == orders["cluster"]["leader"])
        leader.stop()
    assert cluster.rows(job) == local_rows
    brokers.remove(leader)
    assert brokers[0].stream("orders")["cluster"]["leader"] != orders["cluster"]["leader"]


def test_repeated_and_unreadable_messages_are_harmless(cluster, local_rows):
    coordinator = cluster.start_coordinator()
    with Client(cluster.brokers[0]) as listener, Client(cluster.brokers[0]) as speaker:
        listener.subscribe("lyap.lyap.reports.>")
        worker = cluster.start_worker()
        job = cluster.lyap.submit(*SWEEP)
        with in_mid_chunk(worker):
            for subject, body in [listener.receive() for _ in range(3)]:
                speaker.ask(subject, body)
                speaker.ask(subject, body[:-9])
                speaker.ask(subject.replace("reports", "orders"), b"\xff")
    assert cluster.rows(job) == local_rows
    assert len(re.findall("report on chunk .* is not needed", coordinator.log())) >= 3
    summary = cluster.lyap.json("result", job)["sweep"]
    assert sum(int(count["points"]) for count in summary["statuses"]) == local_rows.count("\n") - 1


def test_a_chunk_that_keeps_losing_its_worker_is_reported(cluster):
    cluster.start_coordinator("--chunk-lease", 1, "--chunk-attempts", 2)
    # The first point diverges at once, and the second never ends.
    model = ("-e", "par a=1", "-e", "x' = a*(1 + x^2) - x + cos(t)")
    job = cluster.lyap.submit(*model, "--vary", "a=2:0:2", "--time", 1e11)
    for _ in range(2):
        worker = cluster.start_worker()
        wait_until(lambda: 1 in chunks(worker, "taken"), "the endless chunk is taken")
        worker.kill()
    cluster.start_worker()
    result = cluster.lyap.json("result", job, "--wait")
    assert [row["status"] for row in result["rows"]] == ["ORBIT_STATUS_DIVERGED", "ORBIT_STATUS_NOT_COMPUTED"]
    (failed,) = result["failed_chunks"]
    assert (failed["first_index"], failed["point_count"]) == ("1", "1") and "2 times" in failed["message"]
    assert "CHUNKS_FAILED" in [warning["code"] for warning in result["warnings"]]
    wait_until(lambda: cluster.brokers[0].stream("orders")["state"]["messages"] == 0, "the queue is empty")


@pytest.mark.skipif(SANITIZED, reason="a sanitizer ends the process when memory runs out")
def test_a_chunk_that_keeps_failing_is_reported_with_its_cause(cluster):
    cluster.start_coordinator("--chunk-attempts", 2)
    worker = cluster.start_worker()
    cluster.rows(cluster.lyap.submit(*SMALL))
    # Room to compile, but not for 2,000 vectors of 2,000 numbers at each stage of a step.
    room = worker.memory("VmSize") + (60 << 20)
    resource.prlimit(worker.process.pid, resource.RLIMIT_AS, (room, room))
    job = cluster.lyap.submit(*RING, "--set", "N=2000", "--vary", "F=8:8:1", "--integrator", "rk")
    (failed,) = cluster.lyap.json("result", job, "--wait")["failed_chunks"]
    assert failed["message"] == "the worker has too little memory"
    assert worker.log().count("has failed on attempt") == 2
    assert cluster.rows(cluster.lyap.submit(*SMALL)) == cluster.local_rows(*SMALL)


def test_a_worker_that_is_stopped_gives_its_chunk_back_at_no_cost(cluster):
    cluster.start_coordinator("--chunk-lease", 1000, "--chunk-attempts", 1)
    cluster.lyap.submit("lorenz", "--vary", "rho=28:28:1", "--time", 1e10)
    for _ in range(3):
        worker = cluster.start_worker()
        wait_until(lambda: "chunk 0 is taken, for attempt 1" in worker.log(), "the chunk is taken")
        assert worker.stop() == 0
        assert chunks(worker, "let go") == [0]


def test_a_chunk_under_suspicion_puts_no_other_at_risk(cluster):
    cluster.start_coordinator("--chunk-lease", 1, "--chunk-attempts", 2)
    first = cluster.start_worker("--threads", 2)
    cluster.lyap.submit(*ENDLESS)
    wait_until(lambda: len(chunks(first, "taken")) == 2, "both chunks are taken")
    first.kill()
    second = cluster.start_worker("--threads", 2)
    wait_until(lambda: chunks(second, "taken"), "one is taken over")
    third = cluster.start_worker()
    wait_until(lambda: chunks(third, "taken"), "the other is left to another worker")
    assert sorted(chunks(second, "taken") + chunks(third, "taken")) == [0, 1]


@pytest.mark.parametrize("is_busy", [False, True])
def test_an_order_that_the_broker_keeps_but_never_delivers_is_sent_again(cluster, is_busy):
    # Past max_deliver the broker strands a message, as it may when it is killed at a bad moment.
    stream = {"name": "lyap-lyap-orders", "subjects": ["lyap.lyap.orders.>"], "retention": "workqueue"}
    config = {"durable_name": "lyapd", "ack_policy": "explicit", "ack_wait": 10**9, "max_deliver": 1}
    consumer = {"stream_name": stream["name"], "config": config}
    with Client(cluster.start_brokers()[0]) as client:
        for subject, request in (
            ("STREAM.CREATE.lyap-lyap-orders", stream),
            ("CONSUMER.DURABLE.CREATE.lyap-lyap-orders.lyapd", consumer),
        ):
            assert "error" not in client.ask(f"$JS.API.{subject}", json.dumps(request).encode())
    coordinator = cluster.start_coordinator("--chunk-lease", 1)
    first = cluster.start_worker()
    job = cluster.lyap.submit("lorenz", "--vary", "rho=28:28:1", "--time", 1e10)
    wait_until(lambda: chunks(first, "taken"), "the chunk is taken")
    first.kill()
    if is_busy:
        cluster.lyap.submit(*HUGE)
    second = cluster.start_worker()
    wait_until(lambda: f"{job}: chunk 0 is taken" in second.log(), "the chunk is taken over")
    assert "is stranded" in coordinator.log()


def test_a_full_broker_is_named_and_loses_nothing(cluster):
    cluster.start_coordinator()
    broker = cluster.brokers[0]
    config = wait_until(lambda: broker.stream("reports").get("config"), "the queue is there")
    with Client(broker) as client:
        update = "$JS.API.STREAM.UPDATE.lyap-lyap-reports"
        client.ask(update, json.dumps({**config, "max_bytes": 100, "discard": "new"}).encode())
        cluster.start_worker()
        job = cluster.lyap.submit(*SMALL)
        cluster.wait_for_note(job, "cannot add to the stream lyap-lyap-reports")
        client.ask(update, json.dumps(config).encode())
    assert cluster.rows(job) == cluster.local_rows(*SMALL)


def test_results_wait_at_the_broker_while_the_coordinators_disk_is_full(cluster):
    coordinator = cluster.start_coordinator()
    job = cluster.lyap.submit(*SMALL)
    usual = resource.prlimit(coordinator.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(coordinator.process.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    worker = cluster.start_worker()
    cluster.wait_for_note(job, "waiting to store its work")
    resource.prlimit(coordinator.process.pid, resource.RLIMIT_FSIZE, usual)
    assert cluster.rows(job) == cluster.local_rows(*SMALL)
    assert len(chunks(worker, "done")) == len(set(chunks(worker, "done")))


def test_the_work_of_a_forgotten_job_is_dropped(cluster):
    coordinator = cluster.start_coordinator(durable=False)
    worker = cluster.start_worker()
    cluster.lyap.submit(*ENDLESS)
    wait_until(lambda: chunks(worker, "taken"), "a chunk is taken")
    coordinator.restart()
    assert cluster.rows(cluster.lyap.submit(*SMALL)) == cluster.local_rows(*SMALL)

"""The calls about jobs, as the proto file describes them."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from api import ENDLESS, QUICK, Code, metrics, numbers, pb, refused, results, spec
from harness import wait_until


def test_a_stream_carries_progress_and_then_the_result(api):
    *running, last = api.RunJob(spec=api.run_for(spec("lorenz", time=100), 1).spec)
    fractions = [job.progress.fraction for job in running]
    assert fractions == sorted(fractions) and len(set(fractions)) > 2
    assert not any(job.HasField("result") for job in running)
    late = max((job.progress for job in running if job.progress.fraction < 1), key=lambda each: each.fraction)
    assert late.seconds_left > 0 and sum(late.exponents) == pytest.approx(-41 / 3, abs=1e-5)

    result = last.result
    assert last.state == pb.JOB_STATE_SUCCEEDED and last.progress.fraction == 1
    assert result.exponents == pytest.approx([0.9056, 0, -14.5723], abs=0.03)
    assert result.timing.cpu_seconds > 0 and result.timing.wall_seconds > 0
    assert last.create_time.ToNanoseconds() <= last.start_time.ToNanoseconds() < last.end_time.ToNanoseconds()


def test_a_result_says_how_to_get_it_again(api):
    first = api.run(spec("par a=1\nx(t+1)=a*x*(1-x)\ninit x=0.3", {"a": 3.9}, time=500, seed=7))
    assert first.version == api.GetCapabilities().version and first.settings.seed == 7
    assert numbers(api.run(first.spec)) == numbers(first)


def test_a_job_outlives_its_stream_and_a_watcher_can_reattach(api):
    stream = api.RunJob(spec=ENDLESS)
    job_id = next(stream).id
    stream.cancel()
    reached = api.await_progress(job_id).progress.time
    watch = api.WatchJob(job_id=job_id)
    assert next(watch).progress.time >= reached
    api.CancelJob(job_id=job_id)
    assert list(watch)[-1].state == pb.JOB_STATE_CANCELLED


def test_a_reader_that_stalls_holds_up_neither_the_job_nor_others(api):
    job_id = api.submit(spec("logistic", axes=[("r", 3, 4, 150_000)], time=10))
    stalled = api.ReadRows(job_id=job_id, follow=True)
    next(stalled)
    assert api.result(job_id).sweep.layout.point_count == 150_000
    assert sum(len(batch.rows) for batch in stalled) == 150_000


@pytest.mark.parametrize("axes", [(), [("a", 1, 1.4, 100)]], ids=["run", "sweep"])
def test_a_cancelled_job_stops_computing(start_server, axes):
    server = start_server("--threads", 2, "--metrics-listen", "127.0.0.1:0")
    api = server.api
    job_id = api.submit(spec("henon", axes=axes, time=1e12))
    api.await_progress(job_id)
    with refused(Code.FAILED_PRECONDITION, "cancel it first"):
        api.DeleteJob(job_id=job_id)
    cancelled = api.CancelJob(job_id=job_id)
    assert cancelled.state == pb.JOB_STATE_CANCELLED
    assert api.CancelJob(job_id=job_id) == cancelled
    with refused(Code.FAILED_PRECONDITION, "it was cancelled"):
        list(api.ReadResult(job_id=job_id))
    readings = []

    def is_idle():
        readings.append(metrics(server)["lyap_busy_seconds_total"])
        return readings[-10:] == [readings[-1]] * 10

    wait_until(is_idle, "no slice is computed")


def test_an_orbit_that_diverges_is_data_and_no_error_of_the_call(api):
    job = api.wait(api.submit(spec("x'=x^2\ninit x=1", time=5)))
    assert job.state == pb.JOB_STATE_FAILED and job.error.code == "ORBIT_FAILED"
    assert job.result.status == results.ORBIT_STATUS_DIVERGED and job.result.failure == job.error.message
    assert job.result.final_time == pytest.approx(1, abs=1e-3)


def test_a_request_id_makes_one_job_however_many_send_it(api):
    with ThreadPoolExecutor(16) as pool:
        ids = set(pool.map(lambda _: api.submit(QUICK, request_id="once"), range(64)))
    assert [job.id for job in api.ListJobs().jobs] == list(ids)
    assert list(api.RunJob(spec=QUICK, request_id="once"))[-1].id in ids
    with refused(Code.ALREADY_EXISTS, *ids):
        api.submit(ENDLESS, request_id="once")


def test_pages_hold_each_job_once_while_more_arrive(api):
    ids = [api.run(QUICK).job_id for _ in range(7)] + [api.submit(ENDLESS)]
    listed, token = [], ""
    for size in (3, 3, 2):
        page = api.ListJobs(page_size=3, page_token=token)
        assert len(page.jobs) == size and not any(job.HasField("result") for job in page.jobs)
        listed += [job.id for job in page.jobs]
        token = page.next_page_token
        api.run(QUICK)
    assert listed == ids[::-1] and token == ""
    unended = api.ListJobs(states=["JOB_STATE_QUEUED", "JOB_STATE_RUNNING"])
    assert [job.id for job in unended.jobs] == ids[-1:]
    with refused(Code.INVALID_ARGUMENT, "page token"):
        api.ListJobs(page_token="3 OR 1")


@pytest.mark.parametrize("call", ["WatchJob", "GetJob", "CancelJob", "DeleteJob", "ReadResult", "ReadRows"])
def test_an_unknown_job_is_not_found(api, call):
    api.run(QUICK)
    for job_id in ("", "' OR '1'='1", "é" * 100_000):
        with refused(Code.NOT_FOUND, "there is no job"):
            list(getattr(api, call)(job_id=job_id))


def test_a_result_over_four_mebibytes_arrives_whole(durable):
    ring = "par N=400\nperiodic x\ninit x[1..N]=j\nx[1..N]'=-x[j]"
    job_spec = spec(ring, time=2, count=1, orbit=True, samples=2000, interval=1e-3)
    job = durable.api.wait(durable.api.submit(job_spec))
    assert job.result_bytes > 4 << 20 and not job.HasField("result")
    durable.restart()

    def read(offset):
        return b"".join(part.data for part in durable.api.ReadResult(job_id=job.id, offset=offset))

    whole = read(0)
    assert len(whole) == job.result_bytes
    orbit = results.Result.FromString(whole).orbit
    exact = [math.exp(-sample.time) * np.arange(1, 401) for sample in orbit]
    np.testing.assert_allclose([sample.state for sample in orbit], exact, rtol=1e-6)
    assert read(3_000_001) == whole[3_000_001:] and read(len(whole)) == b""
    with refused(Code.INVALID_ARGUMENT, "offset"):
        read(len(whole) + 1)


def test_the_catalogue(api):
    systems = api.ListSystems().systems
    names = [system.name for system in systems]
    assert names == sorted(names) and len(names) >= 18
    first = api.ListSystems(page_size=5)
    assert [*first.systems, *api.ListSystems(page_token=first.next_page_token).systems] == list(systems)
    lorenz = api.GetSystem(name="lorenz")
    assert [value.name for value in lorenz.description.parameters] == ["sigma", "rho", "beta"]
    assert api.ValidateModel(spec=spec(lorenz.text)).dimension == 3
    with refused(Code.NOT_FOUND, "lorenz"):
        api.GetSystem(name="lorentz")


def test_reflection_lists_the_services(api):
    reflect = api.channel.stream_stream("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    list_services = b"\x3a\x00"
    (answer,) = reflect(iter([list_services]), timeout=60)
    assert b"lyap.v1.LyapService" in answer
    assert api.is_serving()

"""Bad input and limits: a clear refusal, no job, and a server that goes on."""

import math

import grpc
import pytest

from api import ENDLESS, QUICK, Api, Code, pb, refused, spec, specs
from harness import wait_until

DOUBLES = [field.name for field in specs.Settings.DESCRIPTOR.fields if field.type == field.TYPE_DOUBLE]


def assert_refused_alike(api, job_spec, mention):
    for call in (api.SubmitJob, api.RunJob, api.ValidateModel):
        with refused(Code.INVALID_ARGUMENT, mention):
            list(call(spec=job_spec))


def test_no_number_may_be_nan_or_infinite_and_no_setting_negative(api):
    for value in (math.nan, math.inf, -math.inf):
        for name in DOUBLES:
            assert_refused_alike(api, spec("lorenz", **{name: value}), f"settings.{name} is")
        assert_refused_alike(api, spec("lorenz", {"rho": value}), "finite")
        assert_refused_alike(api, spec("lorenz", axes=[("rho", 1, value, 3)]), "finite")
        assert_refused_alike(api, {"model": {"builtin": "henon", "initial_state": [0, value]}}, "finite")
        with refused(Code.INVALID_ARGUMENT, "time_limit_seconds"):
            api.submit(QUICK, time_limit_seconds=value)
    for name in DOUBLES:
        assert_refused_alike(api, spec("lorenz", **{name: -1}), name)
    assert not api.ListJobs().jobs


def test_what_cannot_run_is_named(api):
    for job_spec, mention in [
        ({}, "there is no model"),
        (spec("lorentz"), "lorenz"),
        (spec("lorenz", {"rh": 1}), "rho"),
        (spec("lorenz", count=0), "count"),
        (spec("lorenz", count=2**32 - 1), "count"),
        (spec("lorenz", order=2**32 - 1), "order"),
        (spec("lorenz", trajectories=0), "trajectories"),
        (spec("lorenz", trajectories=2**32 - 1), "limit"),
        (spec("lorenz", orbit=True, samples=2**32 - 1), "samples"),
        (spec("lorenz", continuation=True), "axis"),
        (spec("lorenz", axes=[("rho", 1, 2, 0)]), "points"),
        (spec("lorenz", axes=[("rho", 1, 2, 2**32), ("beta", 1, 2, 2**32)]), "limit"),
        (spec("lorenz-96", {"N": 1e9}), "limit"),
        (spec("lorenz-96", {"N": 20_000}, count=20_000), "limit"),
        (spec("henon", method="METHOD_ANGLES"), "map"),
        (spec("x'=" + "(" * 100_000 + "x" + ")" * 100_000), "limit"),
        (spec("x'=" + "y" * 1_000_000), "line 1"),
        ({"model": {"text": bytes(range(256))}}, ""),
    ]:
        assert_refused_alike(api, job_spec, mention)
    for fields in ({"label": "x" * 201}, {"request_id": "x" * 129}):
        with refused(Code.INVALID_ARGUMENT, *fields):
            api.submit(QUICK, **fields)
    assert not api.ListJobs().jobs


def test_a_fault_in_the_text_has_its_place(api):
    with refused(Code.INVALID_ARGUMENT, "line 2, column 5: ") as caught:
        api.submit(spec("par sigma=1\nx'=-sigm*x"))
    assert "sigma" in caught.value.details()
    assert dict(caught.value.trailing_metadata()) == {"lyap-line": "2", "lyap-column": "5"}


def test_what_a_later_client_asks_for_is_refused_and_not_ignored(api):
    later = spec("lorenz")
    field_999 = b"\xb8\x3e\x01"
    later.settings.MergeFromString(field_999)
    assert_refused_alike(api, later, "field 999 of Settings")
    assert_refused_alike(api, spec("lorenz", method=99), "settings.method is 99")


def test_a_request_that_cannot_be_decoded_leaves_the_server_serving(api):
    for name in ("SubmitJob", "RunJob", "GetJob", "ReadRows"):
        with refused(Code.UNIMPLEMENTED):
            list(api.raw(f"/lyap.v1.LyapService/{name}", b"\xff\xff\xff"))
    assert api.run(QUICK).exponents


def test_each_limit_is_published_and_kept(start_server):
    flags = ["--max-model-bytes", "1KiB", "--max-dimension", 500, "--max-job-memory", "4MiB", "--threads", 3]
    flags += ["--max-sweep-points", 10, "--max-time-limit", 1000, "--kernel-cache", 7, "--max-queued", 5]
    api = start_server(*flags, "--max-compiled-operations", 11, "--max-watchers", 13, "--retention", 900).api
    capabilities = api.GetCapabilities()
    limits = capabilities.limits
    assert (limits.model_bytes, limits.dimension, limits.job_memory_bytes) == (1024, 500, 4 << 20)
    assert (limits.sweep_points, limits.time_limit_seconds, limits.cached_kernels) == (10, 1000, 7)
    assert (limits.queued_jobs, limits.compiled_operations, limits.watchers) == (5, 11, 13)
    assert (limits.retention_seconds, capabilities.threads) == (900, 3)

    api.ValidateModel(spec=spec("x'=-x #".ljust(1024)))
    assert_refused_alike(api, spec("x'=-x #".ljust(1025)), "limit")
    with refused(Code.RESOURCE_EXHAUSTED):
        api.submit(spec("x'=-x #".ljust(9 << 20)))
    api.ValidateModel(spec=spec("lorenz-96", {"N": 500}, count=1))
    assert_refused_alike(api, spec("lorenz-96", {"N": 501}, count=1), "500")
    assert_refused_alike(api, spec("lorenz-96", {"N": 500}, count=500), "memory")
    api.ValidateModel(spec=spec("henon", axes=[("a", 1, 2, 10)]))
    assert_refused_alike(api, spec("henon", axes=[("a", 1, 2, 11)]), "limit")
    assert api.SubmitJob(spec=QUICK).time_limit_seconds == 1000
    with refused(Code.INVALID_ARGUMENT, "at most 1000 s"):
        api.submit(QUICK, time_limit_seconds=1001)


def test_a_kernel_past_the_compile_limit_is_interpreted_to_the_same_bits(start_server, api):
    job_spec = spec("lorenz", time=2000, integrator="INTEGRATOR_TAYLOR")
    compiled = api.run(job_spec)
    interpreted = start_server("--max-compiled-operations", 1).api.run(job_spec)
    assert compiled.timing.compile_seconds > 0 and interpreted.timing.compile_seconds == 0
    assert interpreted.exponents == compiled.exponents


def test_a_full_queue_refuses_until_a_job_ends(start_server):
    api = start_server("--threads", 1, "--max-queued", 2).api
    first = api.submit(ENDLESS, request_id="first")
    api.submit(ENDLESS)
    with refused(Code.RESOURCE_EXHAUSTED, "queue is full"):
        api.submit(QUICK)
    assert api.submit(ENDLESS, request_id="first") == first
    api.CancelJob(job_id=first)
    for _ in range(20):
        assert api.run(QUICK).exponents


def test_streams_are_bounded_and_never_lock_out_a_cancellation(start_server):
    api = start_server("--threads", 1, "--max-watchers", 3).api
    job_id = api.submit(ENDLESS)
    watches = [api.WatchJob(job_id=job_id) for _ in range(3)]
    for watch in watches:
        next(watch)
    with refused(Code.RESOURCE_EXHAUSTED, "3 streams"):
        next(api.RunJob(spec=QUICK))
    assert len(api.ListJobs().jobs) == 1

    def reopen():
        watch = api.WatchJob(job_id=job_id)
        try:
            return next(watch) and watch
        except grpc.RpcError:
            return None

    watches[0].cancel()
    watches[0] = wait_until(reopen, "the place of a watcher that left is free")
    api.CancelJob(job_id=job_id)
    assert [list(watch)[-1].state for watch in watches] == [pb.JOB_STATE_CANCELLED] * 3


def test_a_server_short_of_memory_takes_one_job_at_a_time(start_server, data_dir):
    server = start_server("--threads", 1, "--data-dir", data_dir)
    ids = [server.api.submit(ENDLESS) for _ in range(2)]
    server.flags += ["--max-memory", "1MiB"]
    server.restart()
    api = server.api
    with refused(Code.RESOURCE_EXHAUSTED, "memory is full"):
        api.submit(QUICK)
    note = "waiting for memory"
    (waiting,) = wait_until(lambda: {each for each in ids if api.job(each).note == note}, "one job waits")
    api.CancelJob(job_id=(set(ids) - {waiting}).pop())
    api.await_progress(waiting, api.job(waiting).progress.fraction)
    api.CancelJob(job_id=waiting)
    assert api.run(QUICK).exponents


def test_jobs_that_will_not_fit_together_start_in_turn(start_server):
    api = start_server("--threads", 1, "--max-memory", "1500MiB").api
    # Each will come to hold about 1 GiB of samples, and holds none at first.
    growing = spec("lorenz-96", time=1e12, count=1, orbit=True, samples=900_000)
    first, second = api.submit(growing), api.submit(growing)
    wait_until(lambda: api.job(second).note == "waiting for memory", "the second job waits")
    assert api.run(QUICK).exponents
    assert api.job(second).state == pb.JOB_STATE_QUEUED
    api.CancelJob(job_id=first)
    api.await_progress(second)


def test_readers_that_stall_cannot_fill_the_memory(start_server):
    server = start_server("--max-memory", "2GiB")
    job_id = server.api.run(spec("logistic", axes=[("r", 3, 4, 100_000)], time=10)).job_id
    # It takes in 64 KiB a stream, and nothing more until that is read.
    slow = Api(server.address, options=[("grpc.http2.bdp_probe", 0)])
    streams = [slow.ReadRows(job_id=job_id) for _ in range(100)]
    for stream in streams:
        next(stream)

    def is_refused():
        try:
            server.api.rows(job_id)
        except grpc.RpcError as error:
            return error.code() == Code.RESOURCE_EXHAUSTED and "slow readers" in error.details()

    wait_until(is_refused, "large messages are refused")
    assert server.api.run(QUICK).exponents
    slow.channel.close()
    wait_until(lambda: not is_refused(), "they are sent again")
    assert len(server.api.rows(job_id)) == 100_000


@pytest.mark.parametrize("axes", [(), [("a", 1, 1.4, 100)]], ids=["run", "sweep"])
def test_a_time_limit_fails_the_job(api, axes):
    job = api.wait(api.submit(spec("henon", axes=axes, time=1e12), time_limit_seconds=0.3))
    assert job.state == pb.JOB_STATE_FAILED and job.error.code == "TIME_LIMIT" and job.result_bytes == 0
    assert job.end_time.ToMicroseconds() - job.start_time.ToMicroseconds() > 250_000

"""Many jobs and many clients at once."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from api import ENDLESS, QUICK, Api, metrics, pb, spec
from harness import SANITIZED


def test_a_short_job_is_answered_while_endless_ones_fill_every_thread(api):
    endless = [api.submit(ENDLESS) for _ in range(4)]
    endless.append(api.submit(spec("henon", axes=[("a", 1, 1.4, 10**6)], time=1e9), priority="PRIORITY_HIGH"))
    for job_id in endless:
        api.await_progress(job_id)
    quick = api.result(api.submit(QUICK, priority="PRIORITY_LOW"))
    assert quick.exponents == pytest.approx([-math.log(2)])
    assert {api.job(job_id).state for job_id in endless} == {pb.JOB_STATE_RUNNING}


def test_a_higher_priority_gets_more_done_and_the_lower_still_advances(start_server):
    api = start_server("--threads", 1).api
    low = api.submit(ENDLESS, priority="PRIORITY_LOW", time_limit_seconds=1)
    high = api.submit(ENDLESS, priority="PRIORITY_HIGH", time_limit_seconds=2)
    assert api.wait(high).error.code == "TIME_LIMIT"
    behind = api.job(low)
    assert behind.state == pb.JOB_STATE_RUNNING and behind.progress.time > 0


def logistic(number, is_own_model):
    """A job and its exponent. Models of their own differ in structure, so that no two share a kernel."""
    r = 2.2 + number / 4000
    if not is_own_model:
        return spec("logistic", {"r": r}, time=100, transient=200), math.log(r - 2)
    # At the fixed point x = 0, each factor is 1.
    factors = "".join(f"*(1{'+-'[number >> bit & 1]}x)" for bit in range(12))
    return spec(f"x(t+1)={1 / r}*x{factors}", time=100_000), -math.log(r)


@pytest.mark.parametrize("own_models", [False, True], ids=["one model", "2000 models"])
def test_2000_jobs_from_32_clients_under_500_watchers_in_flat_memory(start_server, data_dir, own_models):
    flags = ["--threads", 2, "--data-dir", data_dir, "--kernel-cache", 32, "--metrics-listen", "127.0.0.1:0"]
    server = start_server(*flags, "--log-level", "warn")
    clients = [Api(server.address) for _ in range(32)]
    watched = server.api.submit(ENDLESS, priority="PRIORITY_LOW")
    watches = [clients[i % 32].WatchJob(job_id=watched) for i in range(500)]
    for watch in watches:
        next(watch)

    def run(number):
        job_spec, exponent = logistic(number, own_models)
        result = list(clients[number % 32].RunJob(spec=job_spec))[-1].result
        assert result.exponents == pytest.approx([exponent], abs=1e-9)
        return result.timing.compile_seconds > 0

    with ThreadPoolExecutor(32) as pool:
        compiled = sum(pool.map(run, range(500)))
        warm = server.memory("VmHWM")
        compiled += sum(pool.map(run, range(500, 2000)))
    readings = metrics(server)
    assert readings['lyap_jobs{state="succeeded"}'] == 2000 and readings["lyap_watchers"] == 500
    if own_models:
        assert compiled == 2000 and readings["lyap_cached_kernels"] == 32
    # A sanitizer keeps freed memory. The bound is 8 KiB a job, and SQLite's cache alone may add 2 MiB.
    assert SANITIZED or server.memory("VmHWM") - warm < 12 << 20
    server.api.CancelJob(job_id=watched)
    assert {list(watch)[-1].state for watch in watches} == {pb.JOB_STATE_CANCELLED}

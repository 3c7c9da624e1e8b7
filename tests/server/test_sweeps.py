"""Sweeps and ensembles: chunks are shared between threads, stored, and resumed."""

import math
import signal

import pytest

from api import QUICK, Code, numbers, pb, query, refused, results, spec
from harness import wait_until

RHO = [("rho", 20, 60, 128)]
SWEEPS = {
    "plane": spec("henon", axes=[("a", 1, 1.6, 40), ("b", 0.1, 0.3, 25)], time=100),
    "flow": spec("lorenz", axes=RHO, time=1),
    "angles": spec("lorenz", axes=RHO, time=1, method="METHOD_ANGLES", integrator="INTEGRATOR_RUNGE_KUTTA"),
    "resets": spec("izhikevich", axes=[("d", -17, -12, 64)], time=1),
    "continuation": spec("henon", axes=[("b", 0.1, 0.3, 3), ("a", 1, 1.3, 100)], continuation=True, time=100),
    "ensemble": spec("henon", trajectories=500, time=100),
}


def await_more_chunks(data_dir, job_id):
    def stored():
        return query(data_dir, "SELECT count(*) FROM chunks JOIN jobs ON job = key WHERE id = ?", job_id)

    before = stored()
    wait_until(lambda: stored() != before, "a chunk is stored")


@pytest.mark.parametrize("name", SWEEPS)
def test_the_bytes_depend_on_neither_threads_nor_restarts(start_server, durable, data_dir, name):
    steady = start_server("--threads", 5).api
    expected = steady.run_for(SWEEPS[name], 0.6)
    job_id = durable.api.submit(expected.spec)
    for how, threads in ((signal.SIGKILL, "2"), (signal.SIGTERM, "3")):
        await_more_chunks(data_dir, job_id)
        durable.flags += ["--threads", threads]
        durable.restart(how)
    assert numbers(durable.api.result(job_id)) == numbers(expected)
    assert f"job {job_id}: resumed with" in durable.log()
    if name != "ensemble":
        assert durable.api.row_bytes(job_id) == steady.row_bytes(expected.job_id)


def test_rows_are_right_and_the_summary_counts_them(api):
    job_id = api.submit(spec("logistic", axes=[("r", 2.25, 4.75, 6)], time=1000, transient=2000))
    first, *_ = api.ReadRows(job_id=job_id)
    assert (first.layout.point_count, first.layout.exponent_count) == (6, 1)
    rows = api.rows(job_id)
    assert [row.values[0] for row in rows] == [2.25, 2.75, 3.25, 3.75, 4.25, 4.75]
    exact = [math.log(0.25), math.log(0.75), math.log(abs(4 + 2 * 3.25 - 3.25**2)) / 2]
    assert [row.exponents[0] for row in rows[:3]] == pytest.approx(exact, abs=1e-9)
    counts = {count.status: count.points for count in api.result(job_id).sweep.statuses}
    assert counts == {results.ORBIT_STATUS_OK: 4, results.ORBIT_STATUS_DIVERGED: 2}


def test_reading_resumes_at_any_row(api):
    job_id = api.submit(spec("logistic", axes=[("r", 3, 4, 1000)], time=10))
    rows = api.rows(job_id)
    assert [row.index for row in rows] == list(range(1000))
    for first in (1, 63, 64, 517, 999, 1000):
        assert api.rows(job_id, first_index=first) == rows[first:]
    with refused(Code.INVALID_ARGUMENT, "first_index"):
        api.rows(job_id, first_index=1001)
    with refused(Code.FAILED_PRECONDITION, "not a sweep"):
        api.rows(api.submit(QUICK))


def test_rows_arrive_while_the_job_runs_and_stay_after_it_is_cancelled(api):
    job_id = api.submit(spec("logistic", axes=[("r", 3, 4, 10**9)], time=100_000))
    stream = api.ReadRows(job_id=job_id, follow=True)
    rows = next(list(batch.rows) for batch in stream if batch.rows)
    assert api.CancelJob(job_id=job_id).state == pb.JOB_STATE_CANCELLED
    rows += [row for batch in stream for row in batch.rows]
    assert [row.index for row in rows] == list(range(len(rows)))
    assert api.rows(job_id) == rows


@pytest.mark.parametrize("column", ["summary", "rows"])
@pytest.mark.parametrize("name", ["plane", "ensemble"])
def test_a_damaged_chunk_of_an_unfinished_job_is_computed_again(durable, data_dir, name, column):
    expected = durable.api.run_for(SWEEPS[name], 0.4)
    job_id = durable.api.submit(expected.spec)
    await_more_chunks(data_dir, job_id)
    durable.kill()
    query(data_dir, f"UPDATE chunks SET {column} = x'00' WHERE job = (SELECT max(key) FROM jobs)")
    api = durable.start().api
    result = api.result(job_id)
    assert result.warnings.pop().code == "RESTARTED"
    assert numbers(result) == numbers(expected)
    if name == "plane":
        assert api.row_bytes(job_id) == api.row_bytes(expected.job_id)

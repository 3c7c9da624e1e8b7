"""The data folder: its faults give clear errors and harm nothing stored."""

import os
import resource
import subprocess

import grpc
import pytest

from api import ENDLESS, QUICK, RESULT, SPEC, Code, numbers, pb, query, refused, spec
from harness import wait_until


def limit_file_size(server, size):
    """To the server, this is a disk that has no more room."""
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def fill_disk(server):
    # The log stays under this, and the database's journal is past it.
    limit_file_size(server, 20_000)


def accepts_jobs(api):
    try:
        return api.run(QUICK).exponents
    except grpc.RpcError as error:
        assert error.code() == Code.RESOURCE_EXHAUSTED
        return None


def test_a_full_disk_refuses_new_jobs_and_keeps_the_old(durable, data_dir):
    api = durable.api
    done = api.wait(api.submit(QUICK))
    fill_disk(durable)
    with refused(Code.RESOURCE_EXHAUSTED, "disk is full"):
        api.submit(QUICK)
    assert api.job(done.id) == done
    durable.restart()
    assert [job.id for job in durable.api.ListJobs().jobs] == [done.id]
    assert durable.api.job(done.id) == done
    assert query(data_dir, "PRAGMA integrity_check") == [("ok",)]


@pytest.mark.parametrize("axes", [(), [("a", 1, 1.4, 500)]], ids=["run", "sweep"])
def test_work_waits_out_a_full_disk(durable, axes):
    api = durable.api
    undisturbed = api.run_for(spec("henon", axes=axes, time=100), 0.4)
    job_id = api.submit(undisturbed.spec)
    fill_disk(durable)
    note = "waiting to store its work: the server's disk is full"
    wait_until(lambda: api.job(job_id).note == note, "it waits")
    limit_file_size(durable, resource.RLIM_INFINITY)
    assert numbers(api.result(job_id)) == numbers(undisturbed)
    assert api.job(job_id).note == ""
    if axes:
        assert api.row_bytes(job_id) == api.row_bytes(undisturbed.job_id)


def test_a_disk_that_jobs_have_filled_is_freed_by_deleting_them(start_server, data_dir):
    data_dir.mkdir()
    mount = f'mount -t tmpfs -o size=8m none "{data_dir}" && exec "$@"'
    small_disk = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh"]
    if subprocess.run([*small_disk, "true"]).returncode != 0:
        pytest.skip("this system gives no mount namespace")
    api = start_server("--threads", 1, "--data-dir", data_dir, launcher=small_disk).api
    done = api.wait(api.submit(QUICK))
    huge = api.submit(spec("logistic", axes=[("r", 3, 4, 10**7)], time=10))
    wait_until(lambda: "disk is full" in api.job(huge).note, "the disk fills")
    api.CancelJob(job_id=huge)
    stored = len(api.rows(huge))
    assert stored > 50_000
    api.DeleteJob(job_id=huge)
    wait_until(lambda: accepts_jobs(api), "there is room again")
    api.run(spec("logistic", axes=[("r", 3, 4, stored // 2)], time=10))
    assert api.job(done.id) == done


def test_a_cancellation_that_cannot_be_stored_is_not_acknowledged(durable):
    job_id = durable.api.submit(ENDLESS)
    fill_disk(durable)
    with refused(Code.RESOURCE_EXHAUSTED, "disk is full"):
        durable.api.CancelJob(job_id=job_id)
    limit_file_size(durable, resource.RLIM_INFINITY)
    assert durable.api.CancelJob(job_id=job_id).state == pb.JOB_STATE_CANCELLED


@pytest.mark.parametrize(
    "change, mention",
    [("user_version = 1000", "run a newer lyapd"), ("application_id = 7", "not written by lyapd")],
)
def test_a_database_of_a_later_version_or_another_program_is_left_alone(
    durable, data_dir, failed_start, change, mention
):
    durable.api.run(QUICK)
    durable.stop()
    query(data_dir, f"PRAGMA {change}")
    before = (data_dir / "jobs.sqlite").read_bytes()
    assert mention in failed_start("--data-dir", data_dir, status=1)
    assert (data_dir / "jobs.sqlite").read_bytes() == before


def test_a_file_that_is_no_database_is_left_alone(data_dir, failed_start):
    data_dir.mkdir()
    (data_dir / "jobs.sqlite").write_text("somebody's notes\n" * 100)
    assert "damaged" in failed_start("--data-dir", data_dir, status=1)
    assert (data_dir / "jobs.sqlite").read_text() == "somebody's notes\n" * 100
    assert "cannot create" in failed_start("--data-dir", data_dir / "jobs.sqlite" / "below", status=1)


def test_a_second_server_is_kept_out_of_the_folder(durable, data_dir, failed_start):
    job_id = durable.api.submit(ENDLESS)
    assert "in use by another lyapd" in failed_start("--data-dir", data_dir, status=1)
    durable.api.await_progress(job_id, durable.api.job(job_id).progress.fraction)


def test_a_new_folder_and_its_files_are_for_their_owner_alone(durable, data_dir):
    assert (data_dir / "jobs.sqlite-wal").exists()
    assert {path.stat().st_mode & 0o077 for path in [data_dir, *data_dir.iterdir()]} == {0}


def test_damaged_results_and_rows_are_never_served(durable, data_dir):
    api = durable.api
    run, sweep, intact = map(api.run, (QUICK, spec("henon", axes=[("a", 1, 1.4, 50)], time=10), QUICK))
    durable.stop()
    query(data_dir, "UPDATE documents SET data = zeroblob(length(data)) WHERE job = 1 AND kind = ?", RESULT)
    query(data_dir, "UPDATE chunks SET rows = zeroblob(length(rows)) WHERE first_index = 0")
    api = durable.start().api
    with refused(Code.DATA_LOSS, "result is damaged"):
        api.job(run.job_id)
    with refused(Code.DATA_LOSS, "result is damaged"):
        list(api.ReadResult(job_id=run.job_id))
    with refused(Code.DATA_LOSS, "rows is damaged"):
        api.rows(sweep.job_id)
    assert api.result(intact.job_id) == intact
    api.DeleteJob(job_id=run.job_id)


@pytest.mark.parametrize(
    "damage", [f"UPDATE documents SET data = x'00' WHERE kind = {SPEC}", "UPDATE jobs SET record = x'ff'"]
)
def test_a_job_whose_request_is_damaged_fails_alone(durable, data_dir, damage):
    job_id = durable.api.submit(ENDLESS)
    durable.stop()
    query(data_dir, damage)
    api = durable.start().api
    assert "damaged" in api.wait(job_id).error.message
    assert api.run(QUICK).exponents


def test_ended_jobs_go_after_the_retention_time_and_others_stay(start_server, data_dir):
    api = start_server("--threads", 1, "--data-dir", data_dir, "--retention", 0.3).api
    running = api.submit(ENDLESS)
    assert list(api.RunJob(spec=QUICK))[-1].result.exponents
    wait_until(lambda: [job.id for job in api.ListJobs().jobs] == [running], "the job is removed")


def test_without_a_folder_the_server_says_so_and_bounds_its_jobs(start_server):
    assert start_server().api.GetCapabilities().limits.kept_jobs == 10_000
    server = start_server("--keep-jobs", 3)
    assert "jobs live in memory" in server.log() and not server.api.GetCapabilities().durable
    ids = [server.api.run(QUICK).job_id for _ in range(6)]
    wait_until(lambda: [job.id for job in server.api.ListJobs().jobs] == ids[:2:-1], "the oldest are removed")


def test_deleting_a_sweep_gives_its_room_back_to_the_disk(durable, data_dir):
    def used():
        return sum(os.path.getsize(path) for path in data_dir.iterdir())

    job_id = durable.api.run(spec("logistic", axes=[("r", 3, 4, 50_000)], time=10)).job_id
    assert used() > 2_000_000
    durable.api.DeleteJob(job_id=job_id)
    wait_until(lambda: used() < 300_000, "the files shrink")

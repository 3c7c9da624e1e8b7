"""Settings, addresses and metrics."""

import os
import re
import subprocess

from api import ENDLESS, QUICK, Code, metrics, refused, spec
from harness import BIN, ROOT


def test_a_flag_beats_the_environment_which_beats_the_file(start_server, tmp_path):
    lines = ["# limits", "max-queued = 1", "max-watchers = 1", "threads = 1", "log-json = true"]
    (tmp_path / "settings").write_text("\n".join(lines))
    env = {"LYAPD_CONFIG": str(tmp_path / "settings"), "LYAPD_MAX_WATCHERS": "2", "LYAPD_THREADS": "2"}
    server = start_server("--threads=3", env=env)
    capabilities = server.api.GetCapabilities()
    assert (capabilities.limits.queued_jobs, capabilities.limits.watchers, capabilities.threads) == (1, 2, 3)
    assert server.log().startswith("{")


def test_a_wrong_setting_is_named(failed_start, tmp_path):
    for flag, value in [
        ("--threads", 0),
        ("--threads", "many"),
        ("--retention", "nan"),
        ("--max-queued", -1),
        ("--max-job-memory", "1 bushel"),
        ("--log-level", "loud"),
        ("--listen", "50051"),
        ("--listen", "127.0.0.1:70000"),
        ("--listen", "unix:/" + "x" * 200),
        ("--no-such-flag", 1),
    ]:
        assert flag in failed_start(flag, value, status=2)
    assert "--threads" in failed_start(status=2, env={"LYAPD_THREADS": "0"})
    (tmp_path / "settings").write_text("token-flie = tokens\n")
    assert "token-flie" in failed_start("--config", tmp_path / "settings", status=2)
    assert "missing" in failed_start("--config", tmp_path / "missing", status=2)
    assert "missing" in failed_start(status=2, env={"LYAPD_CONFIG": str(tmp_path / "missing")})


def test_the_threads_follow_the_cpus_allowed(start_server):
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        server = start_server()
    finally:
        os.sched_setaffinity(0, allowed)
    assert server.api.GetCapabilities().threads == 1


def test_a_second_server_cannot_take_an_address(start_server, failed_start, tmp_path_factory):
    socket = f"unix:{tmp_path_factory.mktemp('s')}/socket"
    for server in (start_server("--metrics-listen", "127.0.0.1:0"), start_server("--listen", socket)):
        assert "in use" in failed_start("--listen", server.address, status=1)
        if server.metrics_address:
            assert "in use" in failed_start("--metrics-listen", server.metrics_address, status=1)
        assert server.api.is_serving()
        server.restart()
        assert server.api.is_serving()


def test_metrics_count_what_happened(start_server):
    server = start_server("--threads", 1, "--metrics-listen", "127.0.0.1:0")
    api = server.api
    api.run(QUICK)
    api.run(spec("logistic", axes=[("r", 2, 3, 2)], time=10))
    api.wait(api.submit(spec("x'=x^2\ninit x=1", time=5)))
    api.CancelJob(job_id=api.submit(ENDLESS))
    api.await_progress(api.submit(ENDLESS))
    with refused(Code.NOT_FOUND):
        api.job("none")
    readings = metrics(server)
    for state, count in {"queued": 0, "running": 1, "succeeded": 2, "failed": 1, "cancelled": 1}.items():
        assert readings[f'lyap_jobs{{state="{state}"}}'] == count
    assert readings['lyap_jobs_ended_total{state="succeeded"}'] == 2
    assert readings["lyap_queue_length"] == readings["lyap_threads"] == 1
    assert readings["lyap_job_seconds_count"] == 4
    assert readings['lyap_calls_total{code="NOT_FOUND",method="GetJob"}'] == 1
    assert readings['lyap_call_seconds_count{method="SubmitJob"}'] == 5
    for name in ("process_cpu_seconds_total", "process_resident_memory_bytes", "lyap_busy_seconds_total"):
        assert readings[name] > 0

    manual = (ROOT / "docs" / "operations.md").read_text()
    names = {re.sub(r"(_bucket|_count|_sum)?({.*)?$", "", name, count=1) for name in readings}
    assert [name for name in names if name.startswith("lyap_") and f"`{name}`" not in manual] == []


def test_the_manual_has_every_flag_outside_the_clusters():
    usage = subprocess.run([BIN / "lyapd", "--help"], capture_output=True, text=True, check=True).stdout
    flags = set(re.findall(r"^  (--[a-z-]+)", re.sub(r"Cluster:.*?\n\n", "", usage, flags=re.S), re.M))
    manual = set(re.findall(r"--[a-z-]+", (ROOT / "docs" / "operations.md").read_text()))
    assert "--listen" in flags and flags - manual == set()

"""The command and a server that it did not start: jobs, restarts and credentials."""

import io
import json
import os
import signal
import socket

import pandas as pd
import pytest

from harness import PATIENCE, make_identity, wait_until

ENDLESS = ("lorenz", "--time", 1e9, "--precision", 1e-12)
DECAY = ("-e", "x'=-2*x", "--time", 1)
TOKEN = "0123456789abcdef0123456789abcdef"


def jobs(cli):
    return cli.json("jobs")["jobs"]


def presenting(identity):
    return "--tls-cert", identity.certificate, "--tls-key", identity.key


def running_job(cli, beyond=0):
    def find():
        return next((job for job in jobs(cli) if job.get("progress", {}).get("fraction", 0) > beyond), None)

    return wait_until(find, "the job runs")


def test_a_job_from_submission_to_deletion(remote):
    out = remote("submit", *DECAY, "--label", "first").stdout
    job = out.strip()
    assert out == job + "\n" and " " not in job
    assert remote.json("result", job, "--wait")["exponents"] == pytest.approx([-2])
    assert remote("watch", job).stdout == remote("result", job).stdout
    assert remote.json("rerun", job)["job_id"] != job
    assert "had already succeeded" in remote("cancel", job).stderr
    assert remote("jobs").stdout.splitlines()[2].split()[:2] == [job, "succeeded"]
    remote("delete", job)
    for command in ("result", "watch", "cancel", "delete"):
        assert job in remote(command, job, status=2).stderr


def test_a_job_that_has_not_ended(remote):
    job = remote.submit(*ENDLESS)
    assert "--wait" in remote("result", job, status=2).stderr
    remote("delete", job, status=2)
    watcher = remote.start("watch", job)
    remote("cancel", "no-such-job", job, status=2)
    assert "cancelled" in watcher.communicate(timeout=PATIENCE)[1] and watcher.returncode == 1


def test_the_listing_filters_and_keeps_text_as_text(remote):
    first = remote.submit(*ENDLESS, "--label", '=HYPERLINK("a"),\x1b[2J')
    second = remote.submit(*DECAY)
    remote("watch", second)
    assert [job["id"] for job in remote.json("jobs", "--limit", 1)["jobs"]] == [second]
    csv = remote("jobs", "--state", "running", "--state", "queued", "--csv").stdout
    listing = pd.read_csv(io.StringIO(csv), dtype=str)
    assert listing[["id", "label"]].values.tolist() == [[first, "'=HYPERLINK(\"a\"),\ufffd[2J"]]


def test_a_request_id_makes_one_job(remote):
    assert remote.submit(*DECAY, "--request-id", "a") == remote.submit(*DECAY, "--request-id", "a")
    remote("submit", *ENDLESS, "--request-id", "a", status=2)
    assert len(jobs(remote)) == 1


def test_a_submitted_sweep_is_read_later(remote):
    words = ("logistic", "--vary", "r=3:4:50", "--time", 100)
    job = remote.submit(*words)
    assert remote("result", job, "--wait", "--csv").stdout == remote("sweep", *words, "--csv").stdout


def test_a_time_limit_fails_the_job_and_gives_its_last_values(remote):
    assert "running exponents" in remote("run", *ENDLESS, "--time-limit", 1, status=1).stderr


def test_ctrl_c_cancels_a_run(remote):
    process = remote.start("run", *ENDLESS)
    running_job(remote)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, out) == (130, "") and "cancelled" in err
    assert jobs(remote)[0]["state"] == "JOB_STATE_CANCELLED"


def test_ctrl_c_leaves_a_watched_sweep_running_and_its_json_whole(remote):
    job = remote.submit(*ENDLESS, "--vary", "rho=28:29:2")
    process = remote.start("watch", job, "--json")
    start = os.read(process.stdout.fileno(), 1).decode()
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 130 and f"lyap cancel {job}" in err
    assert json.loads(start + out) == {"rows": []}
    assert jobs(remote)[0]["state"] in ("JOB_STATE_QUEUED", "JOB_STATE_RUNNING")


def test_a_reader_that_leaves_cancels_the_sweep(remote):
    process = remote.start("sweep", "logistic", "--vary", "r=3:4:1e8", "--time", 100, "--csv")
    process.stdout.readline()
    process.stdout.close()
    assert process.wait(PATIENCE) == 141 and process.stderr.read() == ""
    assert jobs(remote)[0]["state"] == "JOB_STATE_CANCELLED"


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_run_rides_out_a_restart(lyap, start_server, tmp_path, how):
    server = start_server("--data-dir", tmp_path / "data")
    cli = lyap.on(server)
    process = cli.start("run", *ENDLESS)
    job = running_job(cli)["id"]
    server.stop(how)
    assert "lost the server" in process.stderr.readline()
    server.start()
    assert "is back" in process.stderr.readline()
    cli("cancel", job)
    assert "cancelled" in process.stderr.read() and process.wait(PATIENCE) == 1
    assert len(jobs(cli)) == 1


def test_a_sweep_has_the_same_bytes_across_a_restart(lyap, start_server, tmp_path):
    server = start_server("--data-dir", tmp_path / "data")
    words = ("sweep", "logistic", "--vary", "r=3:4:200000", "--time", 20, "--csv")
    process = lyap.on(server).start(*words)
    # Nothing more is read before the restart, so the stream breaks with most of its rows unsent.
    start = process.stdout.readline() + process.stdout.readline()
    server.restart()
    assert start + process.stdout.read() == lyap(*words).stdout
    assert process.wait(PATIENCE) == 0 and "is back" in process.stderr.read()


def test_a_server_that_forgets_or_stays_away_is_reported(remote, server):
    patient = remote.start("run", *ENDLESS)
    hasty = remote.start("run", *ENDLESS, "--reconnect", 0.2)
    wait_until(lambda: sum(job["state"] == "JOB_STATE_RUNNING" for job in jobs(remote)) == 2, "both run")
    server.kill()
    assert "lost the server at" in hasty.communicate(timeout=PATIENCE)[1] and hasty.returncode == 3
    server.start()
    assert "data folder" in patient.communicate(timeout=PATIENCE)[1] and patient.returncode == 3


def test_a_sweep_that_the_server_forgets_is_status_three(remote, server):
    process = remote.start("sweep", *ENDLESS, "--vary", "rho=28:29:2", "--csv")
    process.stdout.readline()
    server.restart()
    assert "is gone" in process.communicate(timeout=PATIENCE)[1] and process.returncode == 3


def test_a_sweep_goes_on_if_the_server_has_no_stream_for_its_rows(lyap, start_server):
    cli = lyap.on(start_server("--max-watchers", 1))
    assert "rho" in cli.start("sweep", *ENDLESS, "--vary", "rho=28:29:2", "--csv").stdout.readline()
    message = cli("sweep", *ENDLESS, "--vary", "rho=28:29:2", status=3).stderr
    newest = jobs(cli)[0]
    assert f"lyap result {newest['id']}" in message and newest["state"] != "JOB_STATE_CANCELLED"


def test_a_run_ends_even_if_the_server_has_no_stream_to_spare(lyap, start_server):
    cli = lyap.on(start_server("--max-watchers", 1))
    cli.start("run", *ENDLESS)
    running_job(cli)
    assert cli.json("run", *DECAY)["exponents"] == pytest.approx([-2])


def test_a_full_queue_is_status_three(lyap, start_server):
    cli = lyap.on(start_server("--max-queued", 1))
    cli.submit(*ENDLESS)
    assert cli("submit", *ENDLESS, status=3).stdout == ""


def test_no_server(lyap):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        for words in (["health"], ["jobs"], ["run", "lorenz"]):
            assert f"{address}: Connection refused" in lyap(*words, "--server", address, status=3).stderr
        reserved.listen()
        for command in ("health", "jobs"):
            assert "answer" in lyap(command, "--server", address, "--timeout", 0.3, status=3).stderr


def test_health_can_wait_for_a_server(lyap, start_server, tmp_path):
    address = "unix:" + str(tmp_path / "socket")
    waiting = lyap.start("--server", address, "health", "--wait", PATIENCE)
    start_server("--listen", address)
    assert waiting.communicate(timeout=PATIENCE)[0] == "serving\n" and waiting.returncode == 0


def test_a_proxy_for_the_web_is_not_used(remote):
    with socket.socket() as proxy:
        proxy.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        assert remote.using(http_proxy=url, grpc_proxy=url, no_proxy="")("health").stdout == "serving\n"


def test_tls_with_a_token(lyap, start_server, tmp_path):
    authority, stranger = make_identity(tmp_path, "authority"), make_identity(tmp_path, "stranger")
    own = make_identity(tmp_path, "node", authority)
    (tmp_path / "tokens").write_text(f"first {TOKEN}\n")
    (tmp_path / "token").write_bytes(f"\ufeff# mine\r\n{TOKEN}\r\n".encode())
    (tmp_path / "wrong").write_text(TOKEN[::-1])
    plain = lyap.on(start_server(*presenting(own), "--token-file", tmp_path / "tokens"))
    cli = plain.using(LYAP_TLS_CA=str(authority.certificate))

    assert cli.json("run", *DECAY, "--token-file", "token")["exponents"] == pytest.approx([-2])
    assert cli.using(LYAP_TOKEN_FILE="tokens").json("capabilities", "--tls-name", "node")["owner"] == "first"
    cli("health")
    assert "token" in cli("jobs", status=3).stderr
    assert TOKEN[::-1] not in cli("jobs", "--token-file", "wrong", status=3).stderr
    assert "TLS" in plain("jobs", "--token-file", "token", status=3).stderr
    assert "certificate" in cli("jobs", "--tls-ca", stranger.certificate, status=3).stderr.lower()
    assert "other" in cli("jobs", "--token-file", "token", "--tls-name", "other", status=3).stderr


def test_mutual_tls(lyap, start_server, tmp_path):
    authority = make_identity(tmp_path, "authority")
    own, user = make_identity(tmp_path, "node", authority), make_identity(tmp_path, "user", authority)
    server = start_server(*presenting(own), "--tls-client-ca", authority.certificate)
    cli = lyap.on(server).using(LYAP_TLS_CA=str(authority.certificate))
    assert "user" in cli.json("capabilities", *presenting(user))["owner"]
    assert "certificate" in cli("jobs", status=3).stderr
    assert "key" in cli("jobs", "--tls-cert", user.certificate, status=2).stderr
    assert "key" in cli("jobs", "--tls-cert", user.certificate, "--tls-key", own.key, status=2).stderr


def test_a_token_is_sent_in_the_clear_only_to_a_known_loopback_address(lyap, start_server, tmp_path):
    (tmp_path / "tokens").write_text(f"first {TOKEN}\n")
    server = start_server("--token-file", tmp_path / "tokens")
    lyap.on(server)("jobs", "--token-file", "tokens")
    # The same server, under a spelling that the client does not know for loopback.
    words = ("jobs", "--token-file", "tokens", "--server", "ipv4:" + server.address)
    assert "unencrypted" in lyap(*words, status=2).stderr
    lyap(*words, "--allow-insecure")

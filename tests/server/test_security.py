"""TLS, client certificates and tokens; and users' text stays text."""

import json
import signal

import pytest

from api import ENDLESS, METHODS, QUICK, Api, Code, metrics, pb, refused, spec
from harness import make_identity, wait_until

ANN = "ann-0123456789abcdef"
BOB = "bob-0123456789abcdef"
REFLECTION = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"


@pytest.fixture
def tokens(tmp_path):
    (tmp_path / "tokens").write_text(f"# who may compute\nann {ANN}\r\n\nbob\t{BOB}")
    return tmp_path / "tokens"


@pytest.fixture
def authority(tmp_path):
    return make_identity(tmp_path, "authority")


@pytest.fixture
def tls(tmp_path, authority):
    identity = make_identity(tmp_path, "server", authority)
    return ["--tls-cert", identity.certificate, "--tls-key", identity.key]


def assert_only_health_answers(api):
    for path in [f"/lyap.v1.LyapService/{name}" for name in METHODS] + [REFLECTION]:
        with refused(Code.UNAUTHENTICATED):
            list(api.raw(path))
    assert api.is_serving()


def assert_kept_apart(ann, bob):
    job_id = ann.submit(spec("henon", axes=[("a", 1, 1.4, 10)], time=1e12), request_id="shared")
    for name, method in METHODS.items():
        if "job_id" in method.input_type.fields_by_name:
            with refused(Code.NOT_FOUND):
                list(getattr(bob, name)(job_id=job_id))
    assert not bob.ListJobs().jobs
    assert bob.wait(bob.submit(QUICK, request_id="shared")).owner == "bob"
    assert [(job.id, job.owner) for job in ann.ListJobs().jobs] == [(job_id, "ann")]
    assert ann.job(job_id).state <= pb.JOB_STATE_RUNNING
    assert ann.CancelJob(job_id=job_id).state == pb.JOB_STATE_CANCELLED


@pytest.mark.parametrize("encrypted", [False, True])
def test_tokens_guard_every_call_but_health(start_server, tokens, tls, authority, data_dir, encrypted):
    flags = ["--token-file", tokens, "--data-dir", data_dir, "--metrics-listen", "127.0.0.1:0"]
    # gRPC's own traces would show each call's metadata.
    traces = {"GRPC_TRACE": "http,api", "GRPC_VERBOSITY": "debug"}
    server = start_server(*flags, *(tls if encrypted else []), "--log-level", "trace", env=traces)

    def connect(token):
        return Api(server.address, token, authority if encrypted else None)

    for token in (None, "x", "ann", ANN[:-1], ANN + "0", ANN.upper()):
        assert_only_health_answers(connect(token))
    assert metrics(server)["lyap_calls_refused_total"] == 6 * (len(METHODS) + 1)
    assert_kept_apart(connect(ANN), connect(BOB))
    server.restart(signal.SIGTERM)
    assert [job.owner for job in connect(BOB).ListJobs().jobs] == ["bob"]
    assert "0123456789abcde" not in server.log().lower()
    assert not any(b"0123456789abcde" in path.read_bytes() for path in data_dir.iterdir())


def test_tls_admits_no_plain_connection(start_server, tls, authority, tmp_path):
    server = start_server(*tls)
    assert Api(server.address, authority=authority).run(QUICK).exponents
    for api in (server.api, Api(server.address, authority=make_identity(tmp_path, "other"))):
        with refused(Code.UNAVAILABLE):
            api.GetCapabilities()


def test_client_certificates_guard_every_call_but_health(start_server, tls, authority, tmp_path):
    server = start_server(*tls, "--tls-client-ca", authority.certificate)

    def connect(name, issuer):
        return Api(server.address, authority=authority, identity=make_identity(tmp_path, name, issuer))

    assert_only_health_answers(Api(server.address, authority=authority))
    assert_kept_apart(connect("ann", authority), connect("bob", authority))
    with refused(Code.UNAVAILABLE):
        connect("ann", make_identity(tmp_path, "other")).ListJobs()


def test_with_both_guards_the_token_names_the_owner(start_server, tls, authority, tokens, tmp_path):
    address = start_server(*tls, "--tls-client-ca", authority.certificate, "--token-file", tokens).address
    identity = make_identity(tmp_path, "laptop", authority)
    assert_only_health_answers(Api(address, ANN, authority))
    assert_only_health_answers(Api(address, None, authority, identity))
    assert Api(address, ANN, authority, identity).GetCapabilities().owner == "ann"


def test_a_hangup_rereads_the_tokens_and_a_bad_file_changes_nothing(start_server, tokens):
    server = start_server("--token-file", tokens)
    ann, bob = Api(server.address, ANN), Api(server.address, BOB)
    for text, logged in (("", "kept the old tokens"), (f"bob {BOB}", "read the token file again")):
        assert ann.GetCapabilities().owner == "ann"
        tokens.write_text(text)
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: logged in server.log(), "the file is read")
    assert_only_health_answers(ann)
    assert bob.GetCapabilities().owner == "bob"


def test_one_owner_cannot_fill_the_queue(start_server, tokens):
    address = start_server("--token-file", tokens, "--max-queued-per-owner", 1, "--threads", 1).address
    ann = Api(address, ANN)
    ann.submit(ENDLESS)
    with refused(Code.RESOURCE_EXHAUSTED, "limit of 1"):
        ann.submit(QUICK)
    assert Api(address, BOB).run(QUICK).exponents


def test_a_faulty_token_file_is_named_and_not_quoted(failed_start, tokens):
    for text in (ANN, f"{ANN} ann", f"ann {ANN} more", f"ann {ANN}\nbob {ANN}", "# nobody"):
        tokens.write_text(text)
        said = failed_start("--token-file", tokens, status=2)
        assert str(tokens) in said and ANN not in said
    tokens.unlink()
    assert "cannot read" in failed_start("--token-file", tokens, status=2)


def test_a_faulty_certificate_is_named(failed_start, tls, authority, tokens):
    assert "is not the key of" in failed_start(*tls, "--tls-key", authority.key, status=2)
    assert "holds no certificate" in failed_start(*tls, "--tls-cert", tokens, status=2)
    assert "--tls-cert" in failed_start("--tls-client-ca", authority.certificate, status=2)


def test_listening_beyond_loopback_needs_both_guards_or_the_flag(failed_start, tls, tokens, tmp_path):
    # The folder cannot be made, so a server that passes the check exits with 1 before it opens any port.
    def start(*flags, status):
        return failed_start("--data-dir", tokens / "data", *flags, status=status)

    for address in ("0.0.0.0:0", "[::]:0", "127.0.0.1.example.invalid:0"):
        assert "--allow-insecure" in start("--listen", address, status=2)
    public = ["--listen", "0.0.0.0:0"]
    assert "needs authentication" in start(*public, *tls, status=2)
    assert "needs TLS" in start(*public, "--token-file", tokens, status=2)
    assert "--allow-public-metrics" in start("--metrics-listen", "0.0.0.0:0", status=2)
    for flags in (
        [*public, *tls, "--token-file", tokens],
        [*public, *tls, "--tls-client-ca", tls[1]],
        [*public, "--allow-insecure"],
        ["--metrics-listen", "0.0.0.0:0", "--allow-public-metrics"],
    ):
        assert "cannot use the data folder" in start(*flags, status=1)


def test_a_model_reads_no_file_and_calls_only_mathematics(api, tmp_path):
    (tmp_path / "values").write_text("par a=-1\n")
    for text in (
        f"#include {tmp_path}/values\nx'=a*x",
        f"table f {tmp_path}/values\nx'=f(x)",
        f"export {{x}} {{y}}\n@ dll_lib={tmp_path}/values\nx'=-x",
        "x'=getpid()",
        "x'=exit(x)",
    ):
        with refused(Code.INVALID_ARGUMENT, "line "):
            api.submit(spec(text, time=1))
    with refused(Code.INVALID_ARGUMENT):
        api.submit(spec(str(tmp_path / "values")))


@pytest.mark.parametrize("as_json", [False, True])
def test_text_stays_text_in_the_store_and_the_log(start_server, data_dir, as_json):
    server = start_server("--data-dir", data_dir, *(["--log-json"] if as_json else []))
    text = "'); DROP TABLE jobs; --\nerror \"forged\" \x1b[2J \x00 {} %s \\ λ"
    named = spec("x'=-x", time=1)
    named.model.name = text
    job_id = server.api.wait(server.api.submit(named, label=text, request_id=text)).id
    server.restart()
    (job,) = server.api.ListJobs().jobs
    assert (job.id, job.label, job.request_id, job.model_name) == (job_id, text, text, text)
    lines = server.log().splitlines()
    assert "\x1b" not in server.log() and not any(line.startswith("error") for line in lines)
    if as_json:
        entries = [json.loads(line) for line in lines]
        assert all({"time", "level", "message"} <= set(entry) for entry in entries)
        assert [entry["job"] for entry in entries if entry["message"].endswith(text)] == [job_id]
    else:
        assert sum(f"job {job_id}: " in line for line in lines) == 2

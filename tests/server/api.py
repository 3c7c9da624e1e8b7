"""A client generated from the proto files alone, with the few helpers that the server's tests share."""

import contextlib
import sqlite3
import subprocess
import sys
import tempfile
import urllib.request

import grpc
import pytest

from harness import PATIENCE, ROOT, wait_until

PROTOS = sorted((ROOT / "proto").glob("lyap/v1/*.proto"))


def generate_client(folder):
    plugin = "--plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin"
    outputs = [f"--python_out={folder}", f"--grpc_out={folder}"]
    subprocess.run(["protoc", f"-I{ROOT / 'proto'}", plugin, *outputs, *PROTOS], check=True)


with tempfile.TemporaryDirectory() as generated:
    generate_client(generated)
    sys.path.insert(0, generated)
    from lyap.v1 import result_pb2 as results
    from lyap.v1 import service_pb2 as pb
    from lyap.v1 import service_pb2_grpc
    from lyap.v1 import spec_pb2 as specs

Code = grpc.StatusCode
METHODS = {method.name: method for method in pb.DESCRIPTOR.services_by_name["LyapService"].methods}
# The kinds of document in the store.
SPEC, CHECKPOINT, RESULT = 1, 2, 3


def spec(model, values=None, axes=(), continuation=False, **settings):
    """`model` is a built-in's name, or text. An axis is (name, first, last, points)."""
    made = specs.JobSpec(settings=settings)
    if "=" in model:
        made.model.text = model.encode()
    else:
        made.model.builtin = model
    for name, value in (values or {}).items():
        made.model.values.add(name=name, value=value)
    for name, first, last, points in axes:
        made.grid.axes.add(name=name, first=first, last=last, points=points)
    if continuation:
        made.grid.continuation = True
    return made


# Its exponent is ln |2 - r|.
QUICK = spec("logistic", {"r": 2.5}, time=100, transient=100)
ENDLESS = spec("henon", time=1e15)


def numbers(result):
    """The bytes of a result, without what may differ between two runs of one spec."""
    copy = results.Result()
    copy.CopyFrom(result)
    copy.ClearField("timing")
    copy.ClearField("job_id")
    return copy.SerializeToString()


@contextlib.contextmanager
def refused(code, mention=""):
    with pytest.raises(grpc.RpcError) as caught:
        yield caught
    assert caught.value.code() == code, caught.value.details()
    assert mention in caught.value.details()


class Api:
    """One connection. `api.GetJob(job_id=...)` makes that call with a request of those fields."""

    def __init__(self, address, token=None, authority=None, identity=None, options=()):
        options = [*options, ("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
        if authority:
            pair = (identity.key.read_bytes(), identity.certificate.read_bytes()) if identity else ()
            credentials = grpc.ssl_channel_credentials(authority.certificate.read_bytes(), *pair)
            self.channel = grpc.secure_channel(address, credentials, options)
        else:
            self.channel = grpc.insecure_channel(address, options)
        self.stub = service_pb2_grpc.LyapServiceStub(self.channel)
        self.metadata = [("authorization", f"Bearer {token}")] if token else []

    def __getattr__(self, name):
        request = getattr(pb, METHODS[name].input_type.name)
        call = getattr(self.stub, name)
        return lambda **fields: call(request(**fields), timeout=PATIENCE, metadata=self.metadata)

    def raw(self, path, request=b""):
        """The messages that a call answers with, still encoded."""
        return self.channel.unary_stream(path)(request, timeout=PATIENCE, metadata=self.metadata)

    def is_serving(self):
        return list(self.raw("/grpc.health.v1.Health/Check")) == [b"\x08\x01"]

    def submit(self, job_spec, **fields):
        return self.SubmitJob(spec=job_spec, **fields).id

    def job(self, job_id):
        return self.GetJob(job_id=job_id)

    def wait(self, job_id):
        """The job in its final state."""
        return list(self.WatchJob(job_id=job_id))[-1]

    def result(self, job_id):
        job = self.wait(job_id)
        assert job.state == pb.JOB_STATE_SUCCEEDED, job.error
        return job.result

    def run(self, job_spec):
        return self.result(self.submit(job_spec))

    def await_progress(self, job_id, fraction=0):
        def advanced():
            job = self.job(job_id)
            assert job.state <= pb.JOB_STATE_RUNNING, f"it has ended already: {job.error}"
            return job.progress.fraction > fraction and job

        return wait_until(advanced, "the job advances")

    def rows(self, job_id, **fields):
        batches = self.ReadRows(job_id=job_id, follow=True, **fields)
        return [row for batch in batches for row in batch.rows]

    def row_bytes(self, job_id):
        return [row.SerializeToString() for row in self.rows(job_id)]

    def run_for(self, job_spec, seconds):
        """The result of the spec with a time that takes about this long, so that a test can interrupt it."""
        longer = specs.JobSpec()
        longer.CopyFrom(job_spec)
        while True:
            result = self.run(longer)
            spent = result.timing.cpu_seconds - result.timing.compile_seconds
            if spent > 0.7 * seconds:
                return result
            longer.settings.time = round(longer.settings.time * min(seconds / spent, 30)) + 1


def query(data_dir, sql, *values):
    """Runs one statement on a server's database, and returns its rows."""
    database = sqlite3.connect(data_dir / "jobs.sqlite", timeout=PATIENCE)
    with contextlib.closing(database), database:
        return database.execute(sql, values).fetchall()


def await_checkpoint(api, data_dir, job_id):
    """Returns once the job has a checkpoint from a moment when it had advanced."""
    sql = "SELECT checksum FROM documents JOIN jobs ON job = key WHERE id = ? AND kind = ?"
    api.await_progress(job_id)
    earlier = query(data_dir, sql, job_id, CHECKPOINT)
    wait_until(lambda: query(data_dir, sql, job_id, CHECKPOINT) != earlier, "there is a checkpoint")


def metrics(server):
    """From each series, with its labels, to its value."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{server.metrics_address}/metrics", timeout=PATIENCE) as page:
        lines = [line.rsplit(" ", 1) for line in page.read().decode().splitlines() if line[0] != "#"]
    return {name: float(value) for name, value in lines}

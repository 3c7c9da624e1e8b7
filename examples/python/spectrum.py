"""Prints a model file's Lyapunov spectrum: spectrum.py ADDRESS FILE. See docs/api.md for the set-up."""

import sys
import uuid
from pathlib import Path
from typing import Any

import grpc  # type: ignore[import]
from lyap.v1 import result_pb2, service_pb2, service_pb2_grpc  # type: ignore[import]

RECONNECTIONS = 10


def run(service: Any, request: Any) -> Any:
    """Returns the job once it has ended. With a request id, calling again finds the same job."""
    request.request_id = str(uuid.uuid4())
    reconnections = 0
    while True:
        try:
            for job in service.RunJob(request, wait_for_ready=reconnections > 0):
                print(f"{job.progress.fraction:4.0%}", end="\r", file=sys.stderr)
            return job
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.UNAVAILABLE or reconnections == RECONNECTIONS:
                raise
            reconnections += 1


def result_of(service: Any, job: Any) -> Any:
    """A large result does not come with the job."""
    if job.HasField("result"):
        return job.result
    parts = service.ReadResult(service_pb2.ReadResultRequest(job_id=job.id))
    return result_pb2.Result.FromString(b"".join(part.data for part in parts))


def main(address: str, model_file: str) -> None:
    request = service_pb2.SubmitJobRequest()
    request.spec.model.text = Path(model_file).read_bytes()
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        grpc.channel_ready_future(channel).result(timeout=10)
        service = service_pb2_grpc.LyapServiceStub(channel)
        job = run(service, request)
        if job.state != service_pb2.JOB_STATE_SUCCEEDED:
            sys.exit(job.error.message or "the job was cancelled")
        result = result_of(service, job)
    for exponent, error in zip(result.exponents, result.standard_errors):
        print(f"{exponent:10.5f} +- {error:.5f}")
    print(result.verdict)
    for warning in result.warnings:
        print(f"{warning.code}: {warning.message}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        main(sys.argv[1], sys.argv[2])
    except grpc.FutureTimeoutError:
        sys.exit(f"no server answers at {sys.argv[1]}")
    except grpc.RpcError as refusal:
        sys.exit(refusal.details())

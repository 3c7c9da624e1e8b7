"""Prints the logistic map's exponent against r as the rows arrive: sweep.py ADDRESS. See docs/api.md."""

import sys

import grpc  # type: ignore[import]
from lyap.v1 import result_pb2, service_pb2, service_pb2_grpc  # type: ignore[import]


def main(address: str) -> None:
    request = service_pb2.SubmitJobRequest()
    request.spec.model.builtin = "logistic"
    request.spec.settings.transient = 1000
    request.spec.settings.time = 10_000
    request.spec.grid.axes.add(name="r", first=2.5, last=4.1, points=9)
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        service = service_pb2_grpc.LyapServiceStub(channel)
        job = service.SubmitJob(request)
        for batch in service.ReadRows(service_pb2.ReadRowsRequest(job_id=job.id, follow=True)):
            for row in batch.rows:
                is_ok = row.status == result_pb2.ORBIT_STATUS_OK
                outcome = f"{row.exponents[0]:.4f}" if is_ok else result_pb2.OrbitStatus.Name(row.status)
                print(f"{row.values[0]:.1f} {outcome}")
        # The rows also end when the job fails or is cancelled.
        job = service.GetJob(service_pb2.GetJobRequest(job_id=job.id))
        if job.state != service_pb2.JOB_STATE_SUCCEEDED:
            sys.exit(job.error.message or "the job was cancelled")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])

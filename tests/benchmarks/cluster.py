#!/usr/bin/python3 -B
"""The cluster against one server, with real processes on loopback. It exits with 1 if a floor is missed."""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from pathlib import Path

sys.path += [str(Path(__file__).resolve().parents[1] / folder) for folder in ("cluster", "end_to_end")]

from clusters import ENDLESS, Cluster, chunks, metric  # noqa: E402
from harness import Cli, wait_until  # noqa: E402

QUIET = ("--log-level", "warn")
PLANE = ("lorenz", "--vary", "rho=20:60:64", "--vary", "sigma=8:12:64", "--time", 1000, "--transient", 20)
VAST = ("lorenz", "--vary", "rho=28:60:2000", "--vary", "sigma=8:12:2000", "--time", 1e4)
# With continuation each line is a chunk, and these cost next to nothing to compute.
TINY = ("henon", "--vary", "a=1:1.4:10000", "--vary", "b=0.2:0.3:2", "--continuation", "--time", 1)
FULL = ("henon", "--vary", "a=1:1.4:500", "--vary", "b=0.2:0.3:400", "--time", 10)
ROUNDS = 5
LEAST_SPEED = 0.9
LONGEST_TAKEOVER = 15


def job_seconds(lyap: Cli, *sweep: object) -> float:
    """From submission to the end, by the server's clock. No rows are read, which would take CPU time."""
    job_id = lyap.submit(*sweep)
    while "end_time" not in (job := next(job for job in lyap.json("jobs")["jobs"] if job["id"] == job_id)):
        time.sleep(1)
    assert job["state"] == "JOB_STATE_SUCCEEDED", job
    start, end = (datetime.fromisoformat(job[name]) for name in ("create_time", "end_time"))
    return (end - start).total_seconds()


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def speed(cluster: Cluster) -> bool:
    server = cluster.start_server("--threads", 2, "--data-dir", cluster.folder / "local", *QUIET)
    coordinator = cluster.start_coordinator(*QUIET)
    for _ in range(2):
        cluster.start_worker(*QUIET)
    wait_until(lambda: metric(coordinator, "lyap_cluster_workers") == 2, "the workers join")
    ratios = []
    for _ in range(ROUNDS):
        local, spread = (job_seconds(lyap, *PLANE) for lyap in (cluster.local.on(server), cluster.lyap))
        ratios.append(local / spread)
        print(f"two threads {local:.2f} s, two workers {spread:.2f} s")
    count = metric(coordinator, "lyap_chunks_total") / ROUNDS
    ratio = statistics.median(ratios)
    print(f"{count:.0f} chunks of {2 * local / count:.3f} s")
    print(f"the workers reach {ratio:.0%} of the threads' speed (floor {LEAST_SPEED:.0%})")
    return ratio >= LEAST_SPEED


def rate(cluster: Cluster, broker_count: int = 1) -> bool:
    brokers = cluster.start_brokers(broker_count)
    coordinator = cluster.start_coordinator(*QUIET)
    for _ in range(2):
        cluster.start_worker("--threads", 8, *QUIET)
    job_seconds(cluster.lyap, "henon", "--vary", "a=1:1.4:100", "--time", 1)

    def read() -> list[float]:
        of_brokers = sum(cpu_seconds(broker.process.pid) for broker in brokers if broker.process)
        return [metric(coordinator, "lyap_chunks_total"), cpu_seconds(coordinator.process.pid), of_brokers]

    print("points a chunk  chunks a second  CPU a chunk: coordinator  brokers")
    for sweep, points in ((TINY, 20_000), (FULL, 200_000)):
        before = read()
        seconds = job_seconds(cluster.lyap, *sweep)
        count, own, of_brokers = (after - start for after, start in zip(read(), before))
        print(f"{points / count:14.0f}{count / seconds:17.0f}", end="")
        print(f"{1e3 * own / count:23.2f} ms{1e3 * of_brokers / count:6.2f} ms")
    return True


def chunk(cluster: Cluster) -> bool:
    cluster.start_coordinator(*QUIET)
    worker = cluster.start_worker()
    cluster.lyap.submit(*VAST)
    marks = []
    for count in (1, 5):
        wait_until(lambda: len(chunks(worker, "done")) >= count, "chunks are done")
        marks.append((cpu_seconds(worker.process.pid), len(chunks(worker, "done"))))
    seconds, done = (last - first for first, last in zip(*marks))
    print(f"a chunk of a 2000 x 2000 Lorenz plane to t = 1e4 takes {seconds / done:.2f} s")
    return True


def takeover(cluster: Cluster) -> bool:
    cluster.start_coordinator()
    lost = cluster.start_worker()
    cluster.lyap.submit(*ENDLESS)
    wait_until(lambda: chunks(lost, "taken"), "a chunk is taken")
    lost.kill()
    start = time.monotonic()
    heir = cluster.start_worker("--threads", 2)
    wait_until(lambda: 0 in chunks(heir, "taken"), "the chunk is taken over")
    seconds = time.monotonic() - start
    print(f"a killed worker's chunk is taken over after {seconds:.1f} s (at most {LONGEST_TAKEOVER} s)")
    return seconds <= LONGEST_TAKEOVER


SECTIONS: dict[str, Callable[[Cluster], bool]] = {
    "speed": speed,
    "rate": rate,
    "replicated": lambda cluster: rate(cluster, broker_count=3),
    "chunk": chunk,
    "takeover": takeover,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS) + " [all]")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    missed = False
    for name in names:
        print(f"== {name}", flush=True)
        with tempfile.TemporaryDirectory() as folder, closing(Cluster(Path(folder))) as cluster:
            missed |= not SECTIONS[name](cluster)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

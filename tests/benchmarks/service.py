#!/usr/bin/python3 -B
"""What the service costs, with real processes on loopback. It exits with 1 if a floor is missed."""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "end_to_end"))

from harness import BIN, Cli, Server  # noqa: E402

LONG_RUN = ("run", "lorenz", "--time", 2e6)
SWEEP = ("sweep", "lorenz", "--vary", "rho=20:60:2048", "--time", 3000, "--transient", 20)
ROUNDS = 3


@contextmanager
def durable_server(threads: int) -> Iterator[Cli]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        server = Server(folder, "--threads", threads, "--data-dir", folder / "data").start()
        try:
            yield Cli(folder).on(server)
        finally:
            server.kill()


def seconds_for(lyap: Cli, *words: object) -> float:
    start = time.perf_counter()
    lyap(*words)
    return time.perf_counter() - start


def cold() -> bool:
    """The baseline is in the engine's benchmark, which times both."""
    line = subprocess.run([BIN / "lyap_bench", "cold"], stdout=subprocess.PIPE, text=True, check=True).stdout
    print(line.strip(), "The floor is 1/6.")
    (ratio,) = re.findall(r"1/([\d.]+)", line)
    return float(ratio) >= 6


def overhead() -> bool:
    """All the time that the user waits, against the CPU time inside the engine, in one and the same run."""
    shares = []
    with durable_server(threads=1) as lyap:
        for _ in range(ROUNDS):
            start = time.perf_counter()
            engine = lyap.json(*LONG_RUN)["timing"]["cpu_seconds"]
            shares.append((time.perf_counter() - start) / engine - 1)
    share = statistics.median(shares)
    print(f"The service adds {share:.1%} to a run of {engine:.0f} s. The bound is 3%.")
    return share < 0.03


def threads() -> bool:
    """Rows are stored, streamed and written as CSV, by a client that shares the CPUs."""
    with durable_server(threads=1) as one, durable_server(threads=2) as two:
        rounds = [[seconds_for(lyap, *SWEEP, "--csv") for lyap in (one, two)] for _ in range(ROUNDS)]
    gain = statistics.median(alone / paired for alone, paired in rounds)
    print(f"Two threads speed a sweep of {rounds[-1][0]:.0f} s by {gain:.2f}. The floor is 1.8.")
    return gain >= 1.8


def main() -> int:
    sections = {section.__name__: section for section in (cold, overhead, threads)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=sections, action="append")
    outcomes = [sections[name]() for name in parser.parse_args().only or sections]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())

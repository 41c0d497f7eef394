"""What a command costs."""

import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

Command = Sequence[str | Path]
ONE_THREAD = dict(os.environ, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


class Cost(NamedTuple):
    """Seconds; `cpu` is user plus system, over all threads and children."""

    cpu: float
    wall: float


def cost(command: Command, folder: Path) -> Cost:
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(
        command, cwd=folder, env=ONE_THREAD, stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    after, end = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    if done.returncode:
        sys.exit(f"{command} failed:\n{(done.stdout + done.stderr).decode()}")
    return Cost(after.ru_utime - before.ru_utime + after.ru_stime - before.ru_stime, end - start)


def median(costs: Sequence[Cost]) -> Cost:
    return Cost(statistics.median(one.cpu for one in costs), statistics.median(one.wall for one in costs))


def cost_and_megabytes(command: Command, folder: Path) -> tuple[Cost, float]:
    """With the peak resident memory. GNU time starts the command, since a child of Python inherits Python's own peak."""
    spent = cost(["time", "--format=%M", "--output=peak", *command], folder)
    return spent, int((folder / "peak").read_text()) / 1024


def megabytes(command: Command, folder: Path) -> float:
    return cost_and_megabytes(command, folder)[1]

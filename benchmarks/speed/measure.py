"""Timing a job in a process of its own, so that it starts cold and its peak memory is its own."""

import multiprocessing
import re
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple


class Measured(NamedTuple):
    seconds: float
    megabytes: float | None = None
    answer: Any = None

    def __str__(self):
        memory = "" if self.megabytes is None else f", {self.megabytes:,.0f} MB"
        return f"{self.seconds:.3g} s{memory}"


class Row(NamedTuple):
    """A line of the report. `theirs` is None where the peer is not installed."""

    task: str
    ours: Measured
    peer: str
    theirs: Measured | None
    target: str
    met: bool | None

    def __str__(self):
        ratio = "" if self.theirs is None else f"{self.theirs.seconds / self.ours.seconds:.3g}"
        verdict = {True: "met", False: "**missed**", None: "not measured"}[self.met]
        target = f"{self.target}: {verdict}" if self.target else ""
        theirs = self.theirs or ("not installed" if self.peer else "")
        cells = [self.task, self.ours, self.peer, theirs, ratio, target]
        return f"| {' | '.join(map(str, cells))} |"


def faster(task, ours, peer, theirs, times):
    met = None if theirs is None else theirs.seconds >= times * ours.seconds
    return Row(task, ours, peer, theirs, f"{times} times", met)


def measure(prepare, *arguments, repeats=1):
    """`prepare(*arguments)` builds the input, untimed, and returns the job to time."""
    runs = []
    for _ in range(repeats):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            runs.append(pool.submit(_run, prepare, *arguments).result())
    return median(runs)


def median(runs):
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def _run(prepare, *arguments):
    warnings.simplefilter("ignore")
    job = prepare(*arguments)
    start = time.perf_counter()
    answer = job()
    return Measured(time.perf_counter() - start, _peak_megabytes(), answer)


def _peak_megabytes():
    if sys.platform == "linux":  # there getrusage inherits the peak of the parent process
        return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6

"""What the benchmarks share: timing calls and whole commands, and printing Markdown tables."""

import subprocess
import sys
import time
from typing import NamedTuple

EXACTQUANT = [sys.executable, "-m", "exactquant"]

#: A child's peak memory starts at its parent's size, so a small process stands between.
_LAUNCHER = r"""
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print("\n", time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, end="")
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def best_times(*calls, repeats=5):
    """The least time of each call. The calls take turns, so that a busy spell slows them alike."""
    best = [float("inf")] * len(calls)
    for _ in range(repeats):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def run(*arguments):
    """Wall time, peak resident memory and standard output of a whole process, which must succeed."""
    command = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, arguments)]
    *output, figures = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.split("\n")
    seconds, peak = map(float, figures.split())
    return Run(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), "\n".join(output))


def print_table(header, rows):
    """Rows are printed as they come."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()

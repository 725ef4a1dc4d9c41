"""What the benchmarks share: timing calls and whole commands, and printing Markdown tables."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

EXACTQUANT = [sys.executable, "-m", "exactquant"]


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
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen([str(argument) for argument in arguments], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, arguments)
        output.seek(0)
        return Run(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output.read())


def print_table(header, rows):
    """Rows are printed as they come."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()

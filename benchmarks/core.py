"""The main job against the cost of starting SymPy, and `encode` against NumPy."""

import sys

import numpy as np
from measure import EXACTQUANT, best_times, print_table, run

import exactquant as eq


def example(digits):
    return lambda: run(*EXACTQUANT, "design", "normal", "--p", "0.1,0.2,0.3,0.4", "--digits", digits)


def row(job, baseline, ours, theirs):
    return job, f"{ours:.2f}", baseline, f"{theirs:.2f}", f"{ours / theirs:.2f}"


def rows():
    start_up, fifty, thousand = best_times(
        lambda: run(sys.executable, "-c", "import sympy"), example(50), example(1000)
    )
    yield row("The paper's example, 50 digits", "`import sympy`", fifty, start_up)
    yield row("The same, 1,000 digits", "50 digits", thousand, fifty)
    x = np.random.default_rng(0).normal(size=10**7)
    for k in (4, 32, 256, 4096):
        q = eq.design("normal", k=k)
        cutoffs = q.cutoffs
        times = best_times(lambda q=q: q.encode(x), lambda cutoffs=cutoffs: np.searchsorted(cutoffs, x, side="right"))
        yield row(f"`encode`, 10 million doubles, k = {k:,}", "`numpy.searchsorted`", *times)


if __name__ == "__main__":
    print_table(("Job", "Seconds", "Baseline", "Seconds", "Ratio"), rows())

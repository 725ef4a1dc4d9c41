"""Fitting to data, against pandas.qcut and k-means-constrained, and on large files.

python benchmarks/data.py [qcut] [kmeans] [files]
"""

import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
from measure import EXACTQUANT, best_times, print_table, run

import exactquant as eq


def two_peaks(n, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(size=n) + 4 * (random.random(n) < 0.4)


def qcut():
    import pandas as pd

    def row(name, values):
        ours, theirs = best_times(
            lambda: eq.fit(values, k=16).encode(values), lambda: pd.qcut(values, 16, labels=False), repeats=3
        )
        return name, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}"

    values = two_peaks(10**7)
    cases = {"10,000,000 doubles": values, "rounded to 2 places": values.round(2), "one value fewer": values[1:]}
    print_table(("k = 16", "`fit` and `encode`", "`pandas.qcut`", "Ratio"), (row(*case) for case in cases.items()))


def exact_error(values, codes):
    groups = [list(map(Fraction, values[codes == code].tolist())) for code in set(codes.tolist())]
    return sum(sum(v * v for v in group) - sum(group) ** 2 / len(group) for group in groups) / len(values)


def kmeans():
    """One start only, where the peer's default is ten."""
    from k_means_constrained import KMeansConstrained

    values, k = two_peaks(100_000), 8
    peer = KMeansConstrained(k, size_min=len(values) // k, size_max=len(values) // k, n_init=1, random_state=0)
    (theirs,) = best_times(lambda: peer.fit(values[:, None]), repeats=1)
    (ours,) = best_times(lambda: eq.fit(values, k=k).mmse.digits(15))
    rows = [("`fit`", ours, eq.fit(values, k=k).codes), ("k-means-constrained", theirs, peer.labels_)]
    print_table(
        ("100,000 values, k = 8", "Time", "Ratio", "Mean squared error"),
        ((name, f"{t:.3g} s", f"{t / ours:,.0f}", f"{float(exact_error(values, c)):.12f}") for name, t, c in rows),
    )


def write_csv(path, rows):
    with path.open("w") as file:
        file.write("id,full,short,kind\n")
        for start in range(0, rows, 10_000):
            values = enumerate(two_peaks(10_000, start).tolist(), start)
            file.writelines(f"{index},{value!r},{value:.2f},abc\n" for index, value in values)


def files():
    def rows(folder):
        table, saved, out = (Path(folder, name) for name in ("table.csv", "q.json", "out.csv"))
        fit = ["fit", table, "--weights", "1..8", "--column"]
        commands = {
            "`fit`, 2 decimals": [*fit, "short", "--save", saved],
            "`fit`, 17 digits": [*fit, "full"],
            "`fit --out`, 17 digits": [*fit, "full", "--out", out],
            "`apply`, 17 digits": ["apply", saved, table, "--column", "full", "--out", out],
        }
        results = []
        for size in (10**6, 10**7):
            write_csv(table, size)
            results.append([run(*EXACTQUANT, *command) for command in commands.values()])
        for name, small, large in zip(commands, *results, strict=True):
            cells = (f"{each.seconds:.1f} s, {each.megabytes:,.0f} MB" for each in (small, large))
            yield name, *cells, f"{large.seconds / small.seconds:.1f}"

    with tempfile.TemporaryDirectory() as folder:
        print_table(("CSV of 4 columns, k = 8", "A million rows", "Ten million", "Growth"), rows(folder))


if __name__ == "__main__":
    for part in (files, qcut, kmeans):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()

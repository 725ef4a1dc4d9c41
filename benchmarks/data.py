"""Fitting to data, against k-means-constrained; large files, against pandas; and the parts in groups.py.

python benchmarks/data.py [kmeans] [qcut] [k_means] [least_size] [kept_ties] [memory] [files [ROWS ...]]
"""

import os
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import groups
import numpy as np
from measure import EXACTQUANT, best_times, print_table, run

import exactquant as eq


def two_peaks(n, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(size=n) + 4 * (random.random(n) < 0.4)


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


def write_tables(folder, rows):
    """The same table as CSV and as Parquet. The column `full` has doubles, written with up to 17 digits."""
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    values = two_peaks(rows)
    table = pa.table({"id": np.arange(rows), "full": values, "short": values.round(2), "kind": pa.repeat("abc", rows)})
    pyarrow.csv.write_csv(table, folder / "table.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
    pyarrow.parquet.write_table(table, folder / "table.parquet")


#: The same jobs in pandas. It reads and cuts in doubles, and its levels are the groups' means.
PANDAS = """
import json, sys
import pandas as pd
job, name, column, saved, out = sys.argv[1:]
is_csv = name.endswith(".csv")
frame = pd.read_csv(name) if is_csv else pd.read_parquet(name)
if job == "apply":
    q = json.load(open(saved))
    edges = [float(edge) for edge in ("-inf", *q["thresholds"], "inf")]
    codes = pd.cut(frame[column], edges, right=False, labels=False)
    frame["label"], frame["level"] = codes + 1, pd.Series(map(float, q["levels"])).to_numpy()[codes]
else:
    frame["label"] = pd.qcut(frame[column], 8, labels=False)
if job == "out":
    frame["level"] = frame.groupby("label")[column].transform("mean")
if job != "fit":
    frame.to_csv(out, index=False) if is_csv else frame.to_parquet(out)
"""
JOBS = {
    "`fit`, CSV": ("fit", "csv", "full"),
    "`fit`, CSV, 2 decimals": ("fit", "csv", "short"),
    "`fit --out`, CSV": ("out", "csv", "full"),
    "`apply`, CSV": ("apply", "csv", "full"),
    "`fit`, Parquet": ("fit", "parquet", "full"),
    "`fit --out`, Parquet": ("out", "parquet", "full"),
    "`apply`, Parquet": ("apply", "parquet", "full"),
}


def measured(command):
    """Wall time, processor time and peak memory of a whole process."""
    before = sum(os.times()[2:4])
    wall, megabytes, _ = run(*command)
    return wall, sum(os.times()[2:4]) - before, megabytes


def files():
    """Each job runs once, and then the same job in pandas."""

    def row(folder, name, job, kind, column):
        table, saved, out = folder / f"table.{kind}", folder / "q.json", folder / f"out.{kind}"
        fit = ["fit", table, "--k", 8]
        command = {
            "fit": [*fit, "--save", saved],
            "out": [*fit, "--out", out],
            "apply": ["apply", saved, table, "--out", out],
        }
        peers = (
            [*EXACTQUANT, *command[job], "--column", column],
            [sys.executable, "-c", PANDAS, job, table, column, saved, out],
        )
        ours, theirs = map(measured, peers)
        cells = (f"{processor:.1f} s, {megabytes:,.0f} MB" for _, processor, megabytes in (ours, theirs))
        return name, *cells, f"{ours[1] / theirs[1]:.2f}", f"{ours[0] / theirs[0]:.2f}"

    for rows in [int(word) for word in sys.argv[1:] if word.isdecimal()] or [10**6, 10**7]:
        with tempfile.TemporaryDirectory() as name:
            write_tables(folder := Path(name), rows)
            header = f"{rows:,} rows of 4 columns, k = 8", "exactquant", "pandas", "Ratio", "In wall time"
            print_table(header, (row(folder, name, *job) for name, job in JOBS.items()))


if __name__ == "__main__":
    for part in (files, kmeans, *groups.PARTS):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()

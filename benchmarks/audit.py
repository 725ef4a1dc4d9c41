"""Runs komm, pandas.qcut, KBinsDiscretizer and k-means-constrained, and judges what they return.

Needs the `benchmarks` extra. Prints the tables of docs/audit.md.
"""

from importlib.metadata import version

import komm
import numpy as np
import pandas as pd
from k_means_constrained import KMeansConstrained
from measure import print_table
from scipy import stats
from sklearn.datasets import load_breast_cancer, load_diabetes
from sklearn.preprocessing import KBinsDiscretizer

import exactquant as eq
from exactquant.validation.checking.findings import percent

PEERS = ("komm", "pandas", "scikit-learn", "k-means-constrained", "numpy")


def columns():
    """Seeded samples, and two real columns, of which `age` has many equal values."""
    generator = np.random.default_rng(0)
    cancer, diabetes = load_breast_cancer(), load_diabetes(scaled=False)
    return {
        "normal": generator.normal(size=1000),
        "lognormal": generator.lognormal(size=1000),
        "tumour area": cancer.data[:, list(cancer.feature_names).index("worst area")],
        "age": diabetes.data[:, diabetes.feature_names.index("age")],
    }


def error(values, codes):
    """The mean squared error of a grouping, with each group's mean as its level."""
    return sum(values[codes == code].var() * np.sum(codes == code) for code in np.unique(codes)) / len(values)


def excess(values, codes, q):
    share = error(values, codes) / float(q.mmse) - 1
    return "0" if abs(share) < 1e-12 else percent(share)


def sizes(codes):
    counts = np.unique(codes, return_counts=True)[1]
    return f"{counts.min()} to {counts.max()}" if counts.min() < counts.max() else str(counts.min())


def lloyd_max():
    """komm needs a finite range, so it is judged on the source cut to that range."""
    cases = [("normal", stats.norm.pdf, -8, 8, k) for k in (4, 8, 16, 32, 64, 128)]
    cases += [("normal", stats.norm.pdf, -5, 5, k) for k in (8, 64, 128)]
    cases += [("exponential", stats.expon.pdf, 0, 20, k) for k in (8, 32)]
    for name, pdf, low, high, k in cases:
        theirs = komm.LloydMaxQuantizer(input_pdf=pdf, input_range=(low, high), num_levels=k)
        source = f"truncated({name}(), {low}, {high})"
        report = eq.check(source, thresholds=theirs.thresholds, levels=theirs.levels, lloyd_max=True)
        yield (
            f"{name} on [{low}, {high}]",
            k,
            f"{report.errors['levels']:.1e}",
            percent(float(report.excess)),
            report.optimality,
        )


def kbins(values, k, strategy):
    model = KBinsDiscretizer(k, encode="ordinal", strategy=strategy, subsample=None, random_state=0)
    return model.fit_transform(values[:, None]).ravel().astype(int)


def constrained(values, k, least, most):
    return KMeansConstrained(k, size_min=least, size_max=most, random_state=0).fit_predict(values[:, None])


def equal_counts(data):
    for name, values in data.items():
        for k in (4, 10):
            q, n = eq.fit(values, k=k), len(values)
            groupings = (
                eq.fit(values, k=k, ties="keep").codes,
                pd.qcut(values, k, labels=False),
                kbins(values, k, "quantile"),
                constrained(values, k, n // k, -(-n // k)),
            )
            yield name, k, sizes(q.codes), *(f"{sizes(codes)}; {excess(values, codes, q)}" for codes in groupings)


def unequal_counts(data):
    """qcut puts the shares in the order that it is given, and makes no claim to choose one."""
    for name, values in data.items():
        q = eq.fit(values, [0.1, 0.2, 0.3, 0.4])
        as_listed = pd.qcut(values, [0, 0.1, 0.3, 0.6, 1], labels=False)
        edges = np.cumsum([0, *(q.p[code] for code in q.code_order)]).astype(float)
        reordered = pd.qcut(values, edges, labels=False)
        yield name, " ".join(map(str, q.order)), excess(values, as_listed, q), excess(values, reordered, q)


def own_counts(data):
    """Tools that choose their own group sizes, against the best grouping with those very sizes."""
    for name, values in data.items():
        row, n = [name], len(values)
        for codes in (kbins(values, 8, "kmeans"), constrained(values, 8, n // 16, n // 5)):
            q = eq.fit(values, weights=np.unique(codes, return_counts=True)[1])
            assert q.optimality == "proved"
            row.append(excess(values, codes, q))
        yield row


def main():
    data = columns()
    print_table(("Tool", "Version"), [(name, version(name)) for name in PEERS])
    print_table(("Source", "k", "Worst level, in standard deviations", "Excess error", "Judge"), lloyd_max())
    tools = ('`fit`, `ties="keep"`', "`qcut`", "KBinsDiscretizer", "k-means-constrained")
    print_table(("Column", "k", "`fit`", *tools), equal_counts(data))
    print_table(("Column", "Best order", "`qcut`, shares as listed", "`qcut`, best order"), unequal_counts(data))
    print_table(("Column", "KBinsDiscretizer, `kmeans`", "k-means-constrained"), own_counts(data))


if __name__ == "__main__":
    main()

"""Quantizers to export, and the values of each type that lie at and beside their thresholds."""

import math
import sys
import warnings
from datetime import date, datetime, timedelta, timezone
from decimal import Context, Decimal

import numpy as np

import exactquant as eq

LABELS = ["it's", 'say "hi"', "'); DROP TABLE t; --", "back\\", "??/ */ $k", "two\nlines\r", "=1+1", "café 中1", "${x}"]
MAKERS = {
    "design": lambda: eq.design("normal", [0.1, 0.2, 0.3, 0.4]),
    "one cell": lambda: eq.design("normal", k=1),
    "zero mass": lambda: eq.design("gamma(3)", [0.5, 0, 0.2, 0.3], labels=[-1, 7, 0, 3]),
    "labels": lambda: eq.design("laplace", k=len(LABELS), labels=LABELS),
    "thresholds that are doubles": lambda: eq.design("uniform(-1, 1)", k=8),
    "many": lambda: eq.design("logistic", k=90),
    "offset": lambda: eq.design("normal(1e9, 1e-7)", k=9),
    "tiny": lambda: eq.design("normal(0, 1e-310)", k=5),
    "past the doubles": lambda: eq.design("normal(0, 1.5e308)", k=12),
    "fit": lambda: eq.fit([0.1, 0.7, 0.2, 0.30000000000000004, 0.3, 5, 5, 5, 5, 9], k=5),
    "tenths": lambda: eq.design("uniform", k=10),
    "thirds": lambda: eq.design("uniform(-1000, 1000)", k=3),
    "large integers": lambda: eq.fit([2**60 + n for n in (1, 2, 11, 12, 13, 14)], k=3),
    "optimize": lambda: eq.optimize("laplace", k=5),
    "channel": lambda: eq.design("normal", [0.1, 0.2, 0.3, 0.4], channel="bsc(0.05, bits=2)"),
}

TIMES = {
    "DATE": [date(1969, 12, 30), date(2024, 1, 5), date(2024, 1, 6), date(2024, 6, 1)],
    "TIMESTAMP": [datetime(2024, 3, 1, 12, 0, 0, n) for n in (0, 3, 4, 10)],
    "TIMESTAMPTZ": [datetime(2024, 3, 1, n, tzinfo=timezone(timedelta(hours=5))) for n in (0, 3, 4, 10)],
}
WIDE = Context(prec=500)


def exported(q, to, **options):
    """The export, without the warnings that some of these cases are meant to draw."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "compared as doubles|some thresholds do not fit")
        return eq.export(q, to, **options)


def doubles(q):
    values = [-math.inf, -sys.float_info.max, -1.0, -0.0, 0.0, 5e-324, 1.0, sys.float_info.max, math.inf]
    for nearest in map(float, q.thresholds):
        values += [math.nextafter(nearest, -math.inf), nearest, math.nextafter(nearest, math.inf)]
    return values


def singles(q):
    with np.errstate(over="ignore"):
        near = np.array([-np.inf, 0, np.inf, *map(float, q.thresholds)]).astype(np.float32)
        return np.concatenate([near, *(np.nextafter(near, np.float32(end)) for end in (-np.inf, np.inf))]).tolist()


def decimals(q, places, digits):
    """Those of `places` places and at most `digits` digits."""
    most = 10**digits - 1
    near = [int(WIDE.scaleb(Decimal(threshold.digits(digits + 2)), places)) for threshold in q.thresholds]
    units = [-most, 0, most, *(n + step for n in near for step in (-1, 0, 1))]
    return [WIDE.scaleb(n, -places) for n in units if abs(n) <= most]


def integers(q):
    return [-(2**63), 2**63 - 1, *(n for n in map(int, decimals(q, 0, 19)) if abs(n) < 2**63)]

"""A quantizer designer in plain doubles that speaks the protocol of `exactquant conform`.

It needs only Python's standard library:  exactquant conform -- python examples/double_precision.py
"""

import bisect
import itertools
import json
import math
import sys
from statistics import NormalDist

NORMAL = NormalDist()


def log(u, v):
    """log(u), where v = 1 - u. A point is held as both, since 1 - 1e-30 is 1 in doubles."""
    return math.log(u) if u < v else math.log1p(-v)


# For a family shifted to mean 0: its quantile Q(u, v), the integral G(u, v) of Q from 0 to u, and its variance.
STANDARD = {
    "uniform": (lambda u, v: (u - v) / 2, lambda u, v: -u * v / 2, 1 / 12),
    "normal": (
        lambda u, v: math.copysign(NORMAL.inv_cdf(min(u, v)), u - v),
        lambda u, v: -NORMAL.pdf(NORMAL.inv_cdf(min(u, v))),
        1,
    ),
    "exponential": (lambda u, v: -log(v, u) - 1, lambda u, v: v * log(v, u), 1),
    "laplace": (
        lambda u, v: math.copysign(math.log(2 * min(u, v)), u - v),
        lambda u, v: min(u, v) * (math.log(2 * min(u, v)) - 1),
        2,
    ),
    "logistic": (lambda u, v: log(u, v) - log(v, u), lambda u, v: u * log(u, v) + v * log(v, u), math.pi**2 / 3),
}
# The mean and the scale, from the parameters.
PLACEMENT = {
    "uniform": lambda a, b: ((a + b) / 2, b - a),
    "normal": lambda mu, sigma: (mu, sigma),
    "exponential": lambda rate: (1 / rate, 1 / rate),
    "laplace": lambda mu, b: (mu, b),
    "logistic": lambda mu, s: (mu, s),
}


def design(family, parameters, p):
    """Tries every order of the masses, as the paper does."""
    quantile, integral, variance = STANDARD[family]
    mean, scale = PLACEMENT[family](**parameters)

    def points(masses):
        return [(math.fsum(masses[:i]), math.fsum(masses[i:])) for i in range(1, len(masses))]

    def means(masses):
        ends = [0, *(integral(u, v) for u, v in points(masses)), 0]
        return [(stop - start) / mass for (start, stop), mass in zip(itertools.pairwise(ends), masses, strict=True)]

    def gain(masses):
        return math.fsum(mass * level**2 for mass, level in zip(masses, means(masses), strict=True))

    unused = [label for label, mass in enumerate(p, 1) if mass > 0]
    given = [p[label - 1] for label in unused]
    best = given if len(set(given)) == 1 else max(sorted(set(itertools.permutations(given))), key=gain)
    order, levels = [], [None] * len(p)
    for mass, level in zip(best, means(best), strict=True):
        order.append(next(label for label in unused if p[label - 1] == mass))
        unused.remove(order[-1])
        levels[order[-1] - 1] = mean + scale * level
    thresholds = [mean + scale * quantile(u, v) for u, v in points(best)]
    return {"order": order, "thresholds": thresholds, "levels": levels, "mmse": scale**2 * (variance - gain(best))}


def answer(request):
    if request["task"] == "encode":
        return {"labels": [request["order"][bisect.bisect_right(request["thresholds"], x)] for x in request["x"]]}
    if request["task"] == "design" and request["family"] in STANDARD:
        return design(request["family"], request["parameters"], request["p"])
    return {"declined": True}


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps({"id": request["id"], **answer(request)}), flush=True)

"""Every family, over extreme parameters and masses, against textbook formulas in mpmath at 320 digits.

`python -m tests.sources.sweep 200` tries 200 cases of each family. Nothing here uses exactquant's formulas. A
threshold is checked by a change of sign in the textbook CDF, and then gives the levels and the MMSE.
"""

import itertools
import random
import sys
import time
from decimal import Decimal
from fractions import Fraction

import mpmath

import exactquant as eq

mp = mpmath.MPContext()
mp.dps = 320
DIGITS = 30
NEAR = mp.mpf(10) ** -170


def phi(x):
    return mp.erfc(-x / mp.sqrt(2)) / 2


def lower_gamma(a, x):
    return 1 - mp.gammainc(a, x, regularized=True) if x > 2 * a + 400 else series(x**a * mp.exp(-x), a, x)


def series(front, a, x):
    return front / mp.gamma(a + 1) * mp.hyp1f1(1, a + 1, x, maxterms=10**7)


def incomplete_beta(a, b, x):
    if x > a / (a + b):
        return 1 - incomplete_beta(b, a, 1 - x)
    return x**a * (1 - x) ** b / (a * mp.beta(a, b)) * mp.hyper([a + b, 1], [a + 1], x, maxterms=10**7)


# Each gives F(z), E[Z; Z < z], E[Z] and E[Z**2] for the standard form, with z inside the support.


def laplace(z):
    tail = mp.exp(-abs(z)) / 2
    return tail if z < 0 else 1 - tail, -(abs(z) + 1) * tail, 0, 2


def lognormal(z, s):
    mean = mp.exp(s**2 / 2)
    return phi(mp.log(z) / s), mean * phi(mp.log(z) / s - s), mean, mean**4


def beta(z, a, b):
    mean = a / (a + b)
    return incomplete_beta(a, b, z), mean * incomplete_beta(a + 1, b, z), mean, mean * (a + 1) / (a + b + 1)


def weibull(z, a):
    mean = mp.gamma(1 + 1 / a)
    return -mp.expm1(-(z**a)), mean * lower_gamma(1 + 1 / a, z**a), mean, mp.gamma(1 + 2 / a)


def student(z, nu):
    tail = incomplete_beta(nu / 2, mp.mpf(0.5), nu / (nu + z**2)) / 2
    density = (1 + z**2 / nu) ** (-(nu + 1) / 2) / (mp.sqrt(nu) * mp.beta(nu / 2, 0.5))
    return tail if z < 0 else 1 - tail, -(nu + z**2) / (nu - 1) * density, 0, nu / (nu - 2)


def triangular(z, c):
    mean, w = (1 + c) / 3, 1 - z
    below = (z**2 / c, 2 * z**3 / (3 * c)) if z < c else (1 - w**2 / (1 - c), mean - (w**2 - 2 * w**3 / 3) / (1 - c))
    return *below, mean, (1 + c + c**2) / 6


def gumbel(z):
    t = mp.exp(-z)
    return mp.exp(-t), z * mp.exp(-t) - mp.e1(t), mp.euler, mp.euler**2 + mp.pi**2 / 6


def gennormal(z, a):
    t = abs(z) ** a
    tail, above = 1 - lower_gamma(1 / a, t), (1 - lower_gamma(2 / a, t)) * mp.gamma(2 / a) / mp.gamma(1 / a)
    return tail / 2 if z < 0 else 1 - tail / 2, -above / 2, 0, mp.gamma(3 / a) / mp.gamma(1 / a)


def kumaraswamy(z, a, b):
    mean = b * mp.beta(1 + 1 / a, b)
    cdf = -mp.expm1(b * mp.log1p(-(z**a)))
    return cdf, mean * incomplete_beta(1 + 1 / a, b, z**a), mean, b * mp.beta(1 + 2 / a, b)


def chi2(z, df):
    return lower_gamma(df / 2, z / 2), df * lower_gamma(df / 2 + 1, z / 2), df, df * (df + 2)


def sphere(z, d):
    cdf, below, _, second = beta((1 + z) / 2, (d - 1) / 2, (d - 1) / 2)
    return cdf, 2 * below - cdf, 0, 4 * second - 1


LINE, HALF, UNIT = (-mp.inf, mp.inf), (0, mp.inf), (0, 1)
WIDE = (-3, 4)

#: name: (source text of the standard form, support, formulas, the range of each parameter's logarithm)
FAMILIES = {
    "uniform": ("uniform(0, 1)", UNIT, lambda z: (z, z**2 / 2, 0.5, mp.mpf(1) / 3)),
    "normal": ("normal(0, 1)", LINE, lambda z: (phi(z), -mp.npdf(z), 0, 1)),
    "exponential": ("exponential(1)", HALF, lambda z: (-mp.expm1(-z), lower_gamma(mp.mpf(2), z), 1, 2)),
    "laplace": ("laplace(0, 1)", LINE, laplace),
    "logistic": (
        "logistic(0, 1)",
        LINE,
        lambda z: (1 / (1 + mp.exp(-z)), z / (1 + mp.exp(-z)) - mp.log1p(mp.exp(z)), 0, mp.pi**2 / 3),
    ),
    "lognormal": ("lognormal(0, {})", HALF, lognormal, (-9, 2)),
    "gamma": ("gamma({})", HALF, lambda z, a: (lower_gamma(a, z), a * lower_gamma(a + 1, z), a, a * (a + 1)), (-3, 6)),
    "beta": ("beta({}, {})", UNIT, beta, WIDE, WIDE),
    "weibull": ("weibull({})", HALF, weibull, (-2, 6)),
    "rayleigh": (
        "rayleigh(1)",
        HALF,
        lambda z: [v * mp.sqrt(2) ** n for v, n in zip(weibull(z / mp.sqrt(2), mp.mpf(2)), (0, 1, 1, 2), strict=True)],
    ),
    "halfnormal": (
        "halfnormal(1)",
        HALF,
        lambda z: (mp.erf(z / mp.sqrt(2)), -2 * mp.npdf(0) * mp.expm1(-(z**2) / 2), 2 * mp.npdf(0), 1),
    ),
    "pareto": (
        "pareto(2 + {})",
        (1, mp.inf),
        lambda z, e: (1 - z ** -(2 + e), (2 + e) / (1 + e) * (1 - z ** -(1 + e)), (2 + e) / (1 + e), (2 + e) / e),
        (-6, 6),
    ),
    "student_t": ("student_t(2 + {})", LINE, lambda z, e: student(z, 2 + e), (-6, 5)),
    "triangular": ("triangular(0, {}, 1)", UNIT, triangular, (-12, -0.001)),
    "gumbel": ("gumbel(0, 1)", LINE, gumbel),
    "gennormal": ("gennormal({})", LINE, gennormal, (-2, 4)),
    "arcsine": ("arcsine()", UNIT, lambda z: beta(z, mp.mpf(0.5), mp.mpf(0.5))),
    "kumaraswamy": ("kumaraswamy({}, {})", UNIT, kumaraswamy, WIDE, WIDE),
    "chi2": ("chi2({})", HALF, chi2, (-3, 6)),
    "sphere": ("sphere(2 + {})", (-1, 1), lambda z, e: sphere(z, 2 + e), (-1, 4)),
}


def draw(name, seed):
    """(parameters, location, scale, weights)."""
    rng = random.Random(f"{name} {seed}")
    parameters = [f"{10 ** rng.uniform(*limits):.3e}" for limits in FAMILIES[name][3:]]
    location, scale = (f"{rng.choice((1, -1)) * 10 ** rng.uniform(-20, 20):.2e}" for _ in range(2))
    reach = rng.choice((0, 8, 40))
    weights = [rng.randint(1, 99) * 10 ** rng.randint(0, reach) for _ in range(rng.randint(2, 5))]
    return parameters, rng.choice(("0", location)), rng.choice(("1", scale)), weights


def real(value):
    return mp.mpf(Fraction(value).numerator) / Fraction(value).denominator


def is_rounding_of(text, value):
    """A value within 1e-60 of halfway may round either way: only exact arithmetic could tell."""
    mantissa, _, exponent = text.partition("e")
    if Decimal(mantissa) == 0:
        return abs(value) < NEAR
    unit = mp.mpf(10) ** (Decimal(mantissa).as_tuple().exponent + int(exponent or 0))
    return len(Decimal(mantissa).as_tuple().digits) == DIGITS and abs(mp.mpf(text) - value) / unit < 0.5 + real("1e-60")


def assert_right(name, seed):
    """Assert that one case is right, and return the processor time that exactquant took."""
    template, (lowest, highest), formulas = FAMILIES[name][:3]
    parameters, location, scale, weights = case = draw(name, seed)
    standard = eq.as_source(template.format(*parameters))
    start = time.process_time()
    q = eq.design(f"{scale}*{template.format(*parameters)} + {location}", weights=weights, time_limit=600)
    record = q.to_dict(DIGITS)
    seconds = time.process_time() - start
    assert (record["certified"], record["optimality"]) == (True, "proved"), case
    location, scale, shape = real(location), real(scale), [real(parameter) for parameter in parameters]
    mean, second = formulas(max(lowest, 0) + mp.mpf(0.5), *shape)[2:]

    def at(z):
        return (0, 0) if z <= lowest else (1, mean) if z >= highest else formulas(z, *shape)[:2]

    order = q.code_order[:: 1 if scale > 0 else -1]
    thresholds, integrals = [], [0]
    for u in itertools.accumulate(q.p[code] for code in order[:-1]):
        z = mp.mpf(standard.quantile(u).to_mpf(200))
        if z:
            assert at(z - abs(z) * NEAR)[0] < real(u) < at(z + abs(z) * NEAR)[0], case
        cdf, below = at(z) if z else (real(u), at(NEAR)[1])
        thresholds.append(location + scale * z)
        integrals.append(below + (real(u) - cdf) * z)
    steps = itertools.pairwise([*integrals, mean])
    levels = {code: (b - a) / real(q.p[code]) for code, (a, b) in zip(order, steps, strict=True)}
    assert all(map(is_rounding_of, record["thresholds"], sorted(thresholds))), case
    assert all(is_rounding_of(record["levels"][code], location + scale * levels[code]) for code in order), case
    assert is_rounding_of(record["mmse"], scale**2 * (second - sum(real(q.p[c]) * levels[c] ** 2 for c in order))), case
    return seconds


if __name__ == "__main__":
    print("| Family | Parameter ranges | Cases | Failed | Slowest, s |\n|---|---|---|---|---|")
    for name in sys.argv[2:] or FAMILIES:
        times, failed = [0], 0
        for seed in range(int(sys.argv[1])):
            try:
                times.append(assert_right(name, seed))
            except (AssertionError, ArithmeticError, ValueError, mpmath.libmp.NoConvergence) as error:
                failed += 1
                print(name, seed, draw(name, seed), repr(error)[:60], file=sys.stderr, flush=True)
        ranges = ", ".join(f"1e{low} to 1e{round(high)}" for low, high in FAMILIES[name][3:]) or "-"
        text = FAMILIES[name][0].replace("{}", "·")
        print(f"| `{text}` | {ranges} | {sys.argv[1]} | {failed} | {max(times):.1f} |", flush=True)

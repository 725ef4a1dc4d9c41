"""With feedback, I(W; Y_1..Y_t) = t I(X; Y), and each step is optimal given the earlier ones.

At each step the posterior of W is cut into cells of masses p. So X_t has the law p whatever came before,
and the Y_t are independent, each with the law of Y. Given W and the earlier outputs X_t is fixed, so each
step adds H(Y) - H(Y | X) = I(X; Y). No scheme can add more than the capacity.

The checks use only the scheme's encoder and the channel's rows. W is uniform, so all the thresholds are
rational, and between two of them every W is encoded alike: the joint law is a finite table of fractions.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction as F

import pytest
import sympy

import exactquant as eq

STEPS = 3


class Joint:
    """The intervals that no threshold cuts, and P(outputs | W in the interval) for every sequence of outputs."""

    def __init__(self, channel, p):
        self.scheme = scheme = eq.feedback("uniform", channel, STEPS, p)
        self.rows, self.outputs = scheme.channel.matrix, range(scheme.channel.outputs)
        self.arrivals = [sum(m * row[y] for m, row in zip(scheme.p, self.rows, strict=True)) for y in self.outputs]
        self.pasts = [past for t in range(STEPS) for past in self.sequences(t)]
        cuts = {t.as_fraction() for past in self.pasts for t in scheme.after(past).thresholds}
        self.intervals = list(itertools.pairwise(sorted({F(0), F(1), *cuts})))
        middles = [(a + b) / 2 for a, b in self.intervals]
        self.codes = {past: scheme.encode(middles, past).tolist() for past in self.pasts}
        self.likelihood = {(): [F(1)] * len(middles)}
        for past, y in itertools.product(self.pasts, self.outputs):
            before = zip(self.likelihood[past], self.codes[past], strict=True)
            self.likelihood[*past, y] = [value * self.rows[x][y] for value, x in before]

    def sequences(self, t):
        return itertools.product(self.outputs, repeat=t)

    def masses(self, outputs):
        """P(W in the interval, and these outputs)."""
        return [(b - a) * value for (a, b), value in zip(self.intervals, self.likelihood[outputs], strict=True)]


@pytest.fixture(
    scope="module",
    params=[
        ("bsc(0.1)", None),
        ("bec(0.25)", "1/3,2/3"),
        ("1,0;0.5,0.5", None),
        ("0.8,0.2;0.5,0.5;0,1", "1/6,1/3,1/2"),
    ],
    ids=str,
)
def joint(request):
    return Joint(*request.param)


def log_sum(terms):
    """The sum of c log(r) over pairs of fractions, as each prime's coefficient. Those logarithms are independent."""
    primes = Counter()
    for c, r in terms:
        for prime, power in sympy.factorrat(sympy.Rational(r)).items() if c else ():
            primes[int(prime)] += c * int(power)
    return {prime: c for prime, c in primes.items() if c}


def test_the_input_has_the_law_p_whatever_came_before(joint):
    for past in joint.pasts:
        masses, chance = joint.masses(past), sum(joint.masses(past))
        for x, mass in enumerate(joint.scheme.p):
            assert sum(m for m, code in zip(masses, joint.codes[past], strict=True) if code == x) == mass * chance


def test_the_outputs_are_independent(joint):
    for outputs in joint.sequences(STEPS):
        assert sum(joint.masses(outputs)) == math.prod(joint.arrivals[y] for y in outputs)


@pytest.mark.parametrize("t", range(1, STEPS + 1))
def test_the_information_after_t_steps_is_t_times_that_of_one_use(joint, t):
    whole = []
    for outputs in joint.sequences(t):
        masses = joint.masses(outputs)
        whole += [(m, value / sum(masses)) for m, value in zip(masses, joint.likelihood[outputs], strict=True)]
    inputs = list(zip(joint.scheme.p, joint.rows, strict=True))
    t_uses = [(t * mass * row[y], row[y] / joint.arrivals[y]) for mass, row in inputs for y in joint.outputs]
    assert log_sum(whole) == log_sum(t_uses) != {}
    bits = sum(c * sympy.log(prime, 2) for prime, c in log_sum(whole).items())
    assert abs(sympy.N(bits, 50) - sympy.Float(joint.scheme.information_bits[t - 1].digits(50), 50)) < 1e-45


def gain(parts, codes, rows):
    """The sum over the next output of P(y) E[W | y]**2, for parts given as (mass, mean)."""
    result = 0
    for column in zip(*rows, strict=True):
        arriving = [(mass * column[x], mean) for (mass, mean), x in zip(parts, codes, strict=True)]
        if chance := sum(mass for mass, _ in arriving):
            result += sum(mass * mean for mass, mean in arriving) ** 2 / chance
    return result


def equal_slices(intervals, masses, n):
    """(mass, mean) of n slices of equal mass."""
    size, moments, level = sum(masses) / n, [0] * n, 0
    for (a, b), mass in zip(intervals, masses, strict=True):
        for i in range(n):
            low, high = max(i * size, level), min((i + 1) * size, level + mass)
            if low < high:
                moments[i] += (high - low) * (a + (b - a) * ((low + high) / 2 - level) / mass)
        level += mass
    return [(size, moment / size) for moment in moments]


def test_no_partition_of_the_posterior_beats_a_step_and_the_steps_give_the_mmse(joint):
    scheme, errors = joint.scheme, [F(1, 3)] * STEPS
    n = 6 if 6 % scheme.p[0].denominator == 0 else scheme.p[0].denominator
    labellings = set(itertools.permutations(x for x, mass in enumerate(scheme.p) for _ in range(int(n * mass))))
    for past in joint.pasts:
        masses = joint.masses(past)
        parts = [(mass, (a + b) / 2) for mass, (a, b) in zip(masses, joint.intervals, strict=True)]
        own, slices = gain(parts, joint.codes[past], joint.rows), equal_slices(joint.intervals, masses, n)
        assert own == max(gain(slices, labelling, joint.rows) for labelling in labellings)
        errors[len(past)] -= own
    assert errors == [error.as_fraction() for error in scheme.mmse]

"""The gamma distribution."""

from sympy import Symbol, exp, gamma, oo, rf

from exactquant.exact.functions import GammaP, GammaQ
from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import POWERS, Branch, Outline, Page, z
from exactquant.support.shape import Shape

a = Symbol("a", positive=True)
theta = Symbol("theta", positive=True)


class Gamma(Family):
    """Density proportional to x**(shape - 1) * exp(-x / scale) on x > 0."""

    name = "gamma"
    symbols = {"shape": a, "scale": theta}

    def __init__(self, shape: Number, scale: Number = 1) -> None:
        super().__init__(shape, scale)

    def page(self) -> Page:
        return Page(
            scale=theta,
            support=(0, oo),
            moments=[rf(a, n) for n in POWERS],
            branches=[
                Branch(
                    density=z ** (a - 1) * exp(-z) / gamma(a),
                    below=[rf(a, n) * GammaP(a + n, z) for n in POWERS],
                    above=[rf(a, n) * GammaQ(a + n, z) for n in POWERS],
                )
            ],
        )

    def outline(self) -> Outline:
        if self.number(a) > 1:
            return Outline(Shape.PEAK, turn=a - 1, log_concave=True)
        return Outline(Shape.DECREASING, log_concave=self.number(a) == 1)

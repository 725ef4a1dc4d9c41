"""The Weibull distribution."""

from sympy import Symbol, exp, gamma, log, oo

from exactquant.exact.functions import GammaP, GammaQ
from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import POWERS, Branch, Outline, Page, u, z
from exactquant.support.shape import Shape

a = Symbol("a", positive=True)
s = Symbol("s", positive=True)


class Weibull(Family):
    """Distribution function 1 - exp(-(x / scale)**shape) on x > 0."""

    name = "weibull"
    symbols = {"shape": a, "scale": s}

    def __init__(self, shape: Number, scale: Number = 1) -> None:
        super().__init__(shape, scale)

    def page(self) -> Page:
        moments = [gamma(1 + n / a) for n in POWERS]
        return Page(
            scale=s,
            support=(0, oo),
            moments=moments,
            branches=[
                Branch(
                    density=a * z ** (a - 1) * exp(-(z**a)),
                    below=[1 - exp(-(z**a)), *(moments[n] * GammaP(1 + n / a, z**a) for n in (1, 2))],
                    above=[exp(-(z**a)), *(moments[n] * GammaQ(1 + n / a, z**a) for n in (1, 2))],
                    quantile=(-log(1 - u)) ** (1 / a),
                    substitution=z**a,
                )
            ],
        )

    def outline(self) -> Outline:
        if self.number(a) > 1:
            return Outline(Shape.PEAK, turn=(1 - 1 / a) ** (1 / a), log_concave=True)
        return Outline(Shape.DECREASING, log_concave=self.number(a) == 1)

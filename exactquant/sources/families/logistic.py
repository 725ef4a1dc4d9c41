"""The logistic distribution."""

from sympy import Symbol, exp, log, oo, pi, polylog

from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import Branch, Outline, Page, halves, u, z
from exactquant.support.shape import Shape

mu = Symbol("mu", real=True)
s = Symbol("s", positive=True)


class Logistic(Family):
    """Distribution function 1 / (1 + exp(-(x - mu) / s))."""

    name = "logistic"
    symbols = {"mu": mu, "s": s}

    def __init__(self, mu: Number = 0, s: Number = 1) -> None:
        super().__init__(mu, s)

    def page(self) -> Page:
        cdf, softplus = exp(z) / (1 + exp(z)), log(1 + exp(z))
        return Page(
            location=mu,
            scale=s,
            support=(-oo, oo),
            moments=[1, 0, pi**2 / 3],
            branches=halves(
                Branch(
                    density=exp(z) / (1 + exp(z)) ** 2,
                    below=[cdf, z * cdf - softplus, z**2 * cdf - 2 * z * softplus - 2 * polylog(2, -exp(z))],
                    quantile=log(u / (1 - u)),
                    substitution=cdf,
                )
            ),
        )

    def outline(self) -> Outline:
        return Outline(Shape.PEAK, turn=0, centre=0, log_concave=True)

"""The Rayleigh distribution."""

from sympy import Symbol, exp, log, oo, pi, sqrt

from exactquant.exact.functions import Phi
from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import Branch, Outline, Page, u, z
from exactquant.support.shape import Shape

sigma = Symbol("sigma", positive=True)


class Rayleigh(Family):
    """Distribution function 1 - exp(-x**2 / (2 sigma**2)) on x > 0."""

    name = "rayleigh"
    symbols = {"sigma": sigma}

    def __init__(self, sigma: Number = 1) -> None:
        super().__init__(sigma)

    def page(self) -> Page:
        tail = exp(-(z**2) / 2)
        return Page(
            scale=sigma,
            support=(0, oo),
            moments=[1, sqrt(pi / 2), 2],
            branches=[
                Branch(
                    density=z * tail,
                    above=[tail, z * tail + sqrt(2 * pi) * Phi(-z), (z**2 + 2) * tail],
                    quantile=sqrt(-2 * log(1 - u)),
                )
            ],
        )

    def outline(self) -> Outline:
        return Outline(Shape.PEAK, turn=1, log_concave=True)

"""The half-normal distribution."""

from sympy import Symbol, oo, pi, sqrt

from exactquant.exact.functions import Phi, PhiInv
from exactquant.sources.base import Number
from exactquant.sources.families.normal import phi
from exactquant.sources.family import Family
from exactquant.sources.page import Branch, Outline, Page, u, z
from exactquant.support.shape import Shape

sigma = Symbol("sigma", positive=True)


class HalfNormal(Family):
    """The absolute value of a normal with mean 0 and standard deviation sigma."""

    name = "halfnormal"
    symbols = {"sigma": sigma}

    def __init__(self, sigma: Number = 1) -> None:
        super().__init__(sigma)

    def page(self) -> Page:
        return Page(
            scale=sigma,
            support=(0, oo),
            moments=[1, sqrt(2 / pi), 1],
            branches=[
                Branch(
                    density=2 * phi(z),
                    above=[2 * Phi(-z), 2 * phi(z), 2 * Phi(-z) + 2 * z * phi(z)],
                    quantile=PhiInv((1 + u) / 2),
                )
            ],
        )

    def outline(self) -> Outline:
        return Outline(Shape.DECREASING, log_concave=True)

"""The generalized normal distribution."""

from sympy import Symbol, exp, gamma, oo

from exactquant.exact.functions import GammaQ
from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import POWERS, Branch, Outline, Page, halves, z
from exactquant.support.shape import Shape

beta = Symbol("beta", positive=True)


class GenNormal(Family):
    """Density proportional to exp(-|x|**shape)."""

    name = "gennormal"
    symbols = {"shape": beta}

    def __init__(self, shape: Number) -> None:
        super().__init__(shape)

    def page(self) -> Page:
        absolute = [gamma((n + 1) / beta) / gamma(1 / beta) for n in POWERS]
        return Page(
            support=(-oo, oo),
            moments=[1, 0, absolute[2]],
            branches=halves(
                Branch(
                    density=beta * exp(-((-z) ** beta)) / (2 * gamma(1 / beta)),
                    below=[(-1) ** n * absolute[n] * GammaQ((n + 1) / beta, (-z) ** beta) / 2 for n in POWERS],
                    substitution=(-z) ** beta,
                )
            ),
        )

    def outline(self) -> Outline:
        return Outline(Shape.PEAK, turn=0, centre=0, log_concave=self.number(beta) >= 1)

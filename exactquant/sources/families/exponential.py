"""The exponential distribution."""

from sympy import Symbol, exp, log, oo

from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import Branch, Outline, Page, u, z
from exactquant.support.shape import Shape

rate = Symbol("lambda", positive=True)


class Exponential(Family):
    """Density rate * exp(-rate * x) on x > 0."""

    name = "exponential"
    symbols = {"rate": rate}

    def __init__(self, rate: Number = 1) -> None:
        super().__init__(rate)

    def page(self) -> Page:
        return Page(
            scale=1 / rate,
            support=(0, oo),
            moments=[1, 1, 2],
            branches=[
                Branch(
                    density=exp(-z),
                    above=[exp(-z), (z + 1) * exp(-z), (z**2 + 2 * z + 2) * exp(-z)],
                    quantile=-log(1 - u),
                )
            ],
        )

    def outline(self) -> Outline:
        return Outline(Shape.DECREASING, log_concave=True)

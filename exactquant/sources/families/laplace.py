"""The Laplace distribution."""

from sympy import Symbol, exp, log, oo

from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import Branch, Outline, Page, halves, u, z
from exactquant.support.shape import Shape

mu = Symbol("mu", real=True)
b = Symbol("b", positive=True)


class Laplace(Family):
    """Density exp(-|x - mu| / b) / (2b)."""

    name = "laplace"
    symbols = {"mu": mu, "b": b}

    def __init__(self, mu: Number = 0, b: Number = 1) -> None:
        super().__init__(mu, b)

    def page(self) -> Page:
        f = exp(z) / 2
        return Page(
            location=mu,
            scale=b,
            support=(-oo, oo),
            moments=[1, 0, 2],
            branches=halves(Branch(density=f, below=[f, (z - 1) * f, (z**2 - 2 * z + 2) * f], quantile=log(2 * u))),
        )

    def outline(self) -> Outline:
        return Outline(Shape.PEAK, turn=0, centre=0, log_concave=True)

"""The uniform distribution."""

from sympy import Lt, Rational, S, Symbol

from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import POWERS, Branch, Outline, Page, u, z
from exactquant.support.shape import Shape

a = Symbol("a", real=True)
b = Symbol("b", real=True)


class Uniform(Family):
    """Flat on [a, b]."""

    name = "uniform"
    symbols = {"a": a, "b": b}
    conditions = (Lt(a, b),)

    def __init__(self, a: Number = 0, b: Number = 1) -> None:
        super().__init__(a, b)

    def page(self) -> Page:
        return Page(
            location=a,
            scale=b - a,
            support=(0, 1),
            moments=[Rational(1, n + 1) for n in POWERS],
            branches=[Branch(density=S.One, below=[z ** (n + 1) / (n + 1) for n in POWERS], quantile=u)],
        )

    def outline(self) -> Outline:
        return Outline(Shape.FLAT, centre=S.Half, log_concave=True)

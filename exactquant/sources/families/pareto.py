"""The Pareto distribution."""

from sympy import S, Symbol, log, oo

from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import POWERS, Branch, Outline, Page, u, z
from exactquant.support.shape import Shape

alpha = Symbol("alpha", positive=True)
xm = Symbol("x_m", positive=True)


class Pareto(Family):
    """Tail (xm / x)**alpha on x > xm. The variance is finite for alpha > 2."""

    name = "pareto"
    symbols = {"alpha": alpha, "xm": xm}

    def __init__(self, alpha: Number, xm: Number = 1) -> None:
        super().__init__(alpha, xm)

    def page(self) -> Page:
        # For n >= alpha these are still antiderivatives, which is all that a truncation needs.
        above = [
            -alpha * log(z) if self.sign(alpha - n) == 0 else alpha * z ** (n - alpha) / (alpha - n) for n in POWERS
        ]
        return Page(
            scale=xm,
            support=(1, oo),
            moments=[part.xreplace({z: S.One}) for part in above],
            tail_index=alpha,
            branches=[Branch(density=alpha * z ** (-alpha - 1), above=above, quantile=(1 - u) ** (-1 / alpha))],
        )

    def outline(self) -> Outline:
        return Outline(Shape.DECREASING)

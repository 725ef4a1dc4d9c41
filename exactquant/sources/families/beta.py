"""The beta distribution."""

from sympy import S, Symbol, gamma, rf

from exactquant.exact.functions import BetaI
from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import POWERS, Branch, Outline, Page, outline_on_unit_interval, z

a = Symbol("a", positive=True)
b = Symbol("b", positive=True)


class Beta(Family):
    """Density proportional to x**(a - 1) * (1 - x)**(b - 1) on [0, 1]."""

    name = "beta"
    symbols = {"a": a, "b": b}

    def __init__(self, a: Number, b: Number) -> None:
        super().__init__(a, b)

    def page(self) -> Page:
        moments = [rf(a, n) / rf(a + b, n) for n in POWERS]
        return Page(
            support=(0, 1),
            moments=moments,
            reflection={a: b, b: a},
            branches=[
                Branch(
                    density=z ** (a - 1) * (1 - z) ** (b - 1) * gamma(a + b) / (gamma(a) * gamma(b)),
                    below=[moments[n] * BetaI(a + n, b, z) for n in POWERS],
                    above=[moments[n] * BetaI(b, a + n, 1 - z) for n in POWERS],
                )
            ],
        )

    def outline(self) -> Outline:
        centre = S.Half if self.sign(a - b) == 0 else None
        return outline_on_unit_interval(self.sign(a - 1), self.sign(b - 1), (a - 1) / (a + b - 2), centre)

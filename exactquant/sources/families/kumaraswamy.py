"""The Kumaraswamy distribution."""

from sympy import Symbol, gamma

from exactquant.exact.functions import BetaI
from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import POWERS, Branch, Outline, Page, outline_on_unit_interval, u, z

a = Symbol("a", positive=True)
b = Symbol("b", positive=True)


class Kumaraswamy(Family):
    """Distribution function 1 - (1 - x**a)**b on [0, 1]."""

    name = "kumaraswamy"
    symbols = {"a": a, "b": b}

    def __init__(self, a: Number, b: Number) -> None:
        super().__init__(a, b)

    def page(self) -> Page:
        moments = [gamma(1 + n / a) * gamma(1 + b) / gamma(1 + n / a + b) for n in POWERS]
        return Page(
            support=(0, 1),
            moments=moments,
            branches=[
                Branch(
                    density=a * b * z ** (a - 1) * (1 - z**a) ** (b - 1),
                    below=[moments[n] * BetaI(1 + n / a, b, z**a) for n in POWERS],
                    above=[moments[n] * BetaI(b, 1 + n / a, 1 - z**a) for n in POWERS],
                    quantile=(1 - (1 - u) ** (1 / b)) ** (1 / a),
                    substitution=z**a,
                )
            ],
        )

    def outline(self) -> Outline:
        return outline_on_unit_interval(self.sign(a - 1), self.sign(b - 1), ((a - 1) / (a * b - 1)) ** (1 / a), None)

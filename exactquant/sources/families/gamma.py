"""The gamma distribution."""

from sympy import Symbol, exp, gamma, oo, rf

from exactquant.exact.special_functions import GammaP, GammaQ
from exactquant.shape import Shape
from exactquant.sources.definition import Number
from exactquant.sources.families.closed_forms import POWERS, Branch, ClosedForms, ShapeFormulas, z
from exactquant.sources.families.family import Family

a = Symbol("a", positive=True)
theta = Symbol("theta", positive=True)


class Gamma(Family):
    """Density proportional to x**(shape - 1) * exp(-x / scale) on x > 0."""

    name = "gamma"
    symbols = {"shape": a, "scale": theta}

    def __init__(self, shape: Number, scale: Number = 1) -> None:
        super().__init__(shape, scale)

    def closed_forms(self) -> ClosedForms:
        return ClosedForms(
            scale=theta,
            support=(0, oo),
            moments=[rf(a, n) for n in POWERS],
            branches=[
                Branch(
                    density=z ** (a - 1) * exp(-z) / gamma(a),
                    below=[rf(a, n) * GammaP(a + n, z) for n in POWERS],
                    above=[rf(a, n) * GammaQ(a + n, z) for n in POWERS],
                )
            ],
        )

    def shape_formulas(self) -> ShapeFormulas:
        if self.number(a) > 1:
            return ShapeFormulas(Shape.PEAK, mode=a - 1, log_concave=True)
        return ShapeFormulas(Shape.DECREASING, log_concave=self.number(a) == 1)

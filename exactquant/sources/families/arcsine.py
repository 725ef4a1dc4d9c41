"""The arcsine distribution."""

from sympy import Rational, S, asin, pi, sin, sqrt

from exactquant.shape import Shape
from exactquant.sources.families.closed_forms import Branch, ClosedForms, ShapeFormulas, u, z
from exactquant.sources.families.family import Family


class Arcsine(Family):
    """Density 1 / (pi * sqrt(x (1 - x))) on [0, 1]."""

    name = "arcsine"

    def __init__(self) -> None:
        super().__init__()

    def closed_forms(self) -> ClosedForms:
        angle, root = asin(sqrt(z)), sqrt(z) * sqrt(1 - z)
        return ClosedForms(
            support=(0, 1),
            moments=[1, S.Half, Rational(3, 8)],
            branches=[
                Branch(
                    density=1 / (pi * root),
                    below=[2 * angle / pi, (angle - root) / pi, (3 * angle - (3 + 2 * z) * root) / (4 * pi)],
                    quantile=sin(pi * u / 2) ** 2,
                    substitution=2 * angle / pi,
                )
            ],
        )

    def shape_formulas(self) -> ShapeFormulas:
        return ShapeFormulas(Shape.TROUGH, mode=S.Half, centre=S.Half)

"""The arcsine distribution."""

from sympy import Rational, S, asin, pi, sin, sqrt

from exactquant.sources.family import Family
from exactquant.sources.page import Branch, Outline, Page, u, z
from exactquant.support.shape import Shape


class Arcsine(Family):
    """Density 1 / (pi * sqrt(x (1 - x))) on [0, 1]."""

    name = "arcsine"

    def __init__(self) -> None:
        super().__init__()

    def page(self) -> Page:
        angle, root = asin(sqrt(z)), sqrt(z) * sqrt(1 - z)
        return Page(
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

    def outline(self) -> Outline:
        return Outline(Shape.TROUGH, turn=S.Half, centre=S.Half)

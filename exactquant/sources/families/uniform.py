"""The uniform distribution."""

from sympy import Lt, Rational, S, Symbol

from exactquant.shape import Shape
from exactquant.sources.definition import Number
from exactquant.sources.families.closed_forms import POWERS, Branch, ClosedForms, ShapeFormulas, u, z
from exactquant.sources.families.family import Family

a = Symbol("a", real=True)
b = Symbol("b", real=True)


class Uniform(Family):
    """Flat on [a, b].

    Parameters
    ----------
    a, b : number or str
        The two ends, with a < b.
    """

    name = "uniform"
    symbols = {"a": a, "b": b}
    conditions = (Lt(a, b),)

    def __init__(self, a: Number = 0, b: Number = 1) -> None:
        super().__init__(a, b)

    def closed_forms(self) -> ClosedForms:
        return ClosedForms(
            location=a,
            scale=b - a,
            support=(0, 1),
            moments=[Rational(1, n + 1) for n in POWERS],
            branches=[Branch(density=S.One, below=[z ** (n + 1) / (n + 1) for n in POWERS], quantile=u)],
        )

    def shape_formulas(self) -> ShapeFormulas:
        return ShapeFormulas(Shape.FLAT, centre=S.Half, log_concave=True)

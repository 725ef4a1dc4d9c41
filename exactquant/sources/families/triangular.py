"""The triangular distribution."""

from sympy import Le, Lt, S, Symbol, sqrt

from exactquant.shape import Shape
from exactquant.sources.definition import Number
from exactquant.sources.families.closed_forms import POWERS, Branch, ClosedForms, ShapeFormulas, u, z
from exactquant.sources.families.family import Family

a = Symbol("a", real=True)
m = Symbol("m", real=True)
b = Symbol("b", real=True)
c = (m - a) / (b - a)


class Triangular(Family):
    """Rises in a straight line from left to mode, and falls in one to right.

    Parameters
    ----------
    left, mode, right : number or str
        In that order on the line, with left < right.
    """

    name = "triangular"
    symbols = {"left": a, "mode": m, "right": b}
    conditions = (Le(a, m), Le(m, b), Lt(a, b))

    def __init__(self, left: Number, mode: Number, right: Number) -> None:
        super().__init__(left, mode, right)

    def closed_forms(self) -> ClosedForms:
        rising = Branch(
            density=2 * z / c, below=[2 * z ** (n + 2) / ((n + 2) * c) for n in POWERS], quantile=sqrt(c * u)
        )
        tail = (1 - z) ** 2 / (1 - c)
        falling = Branch(
            density=2 * (1 - z) / (1 - c),
            above=[tail, tail * (1 + 2 * z) / 3, tail * (1 + 2 * z + 3 * z**2) / 6],
            quantile=1 - sqrt((1 - c) * (1 - u)),
        )
        return ClosedForms(
            location=a,
            scale=b - a,
            support=(0, 1),
            moments=[1, (1 + c) / 3, (1 + c + c**2) / 6],
            split=c,
            reflection={c: 1 - c},
            branches=[rising, falling],
        )

    def shape_formulas(self) -> ShapeFormulas:
        if (falls := self.proved_sign(m - a) == 0) or self.proved_sign(b - m) == 0:
            return ShapeFormulas(Shape.DECREASING if falls else Shape.INCREASING, log_concave=True)
        return ShapeFormulas(
            Shape.PEAK, mode=c, centre=S.Half if self.proved_sign(2 * m - a - b) == 0 else None, log_concave=True
        )

"""The exponential distribution."""

from sympy import Symbol, exp, log, oo

from exactquant.shape import Shape
from exactquant.sources.definition import Number
from exactquant.sources.families.closed_forms import Branch, ClosedForms, ShapeFormulas, u, z
from exactquant.sources.families.family import Family

rate = Symbol("lambda", positive=True)


class Exponential(Family):
    """Density rate * exp(-rate * x) on x > 0.

    Parameters
    ----------
    rate : number or str
        One over the mean, positive.
    """

    name = "exponential"
    symbols = {"rate": rate}

    def __init__(self, rate: Number = 1) -> None:
        super().__init__(rate)

    def closed_forms(self) -> ClosedForms:
        return ClosedForms(
            scale=1 / rate,
            support=(0, oo),
            moments=[1, 1, 2],
            branches=[
                Branch(
                    density=exp(-z),
                    above=[exp(-z), (z + 1) * exp(-z), (z**2 + 2 * z + 2) * exp(-z)],
                    quantile=-log(1 - u),
                )
            ],
        )

    def shape_formulas(self) -> ShapeFormulas:
        return ShapeFormulas(Shape.DECREASING, log_concave=True)

"""The distribution of Student's t."""

from sympy import S, Symbol, asinh, gamma, log, oo, pi, sqrt

from exactquant.exact.functions import BetaI
from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import Branch, Outline, Page, halves, z
from exactquant.support.shape import Shape

nu = Symbol("nu", positive=True)


class StudentT(Family):
    """Student's t with nu degrees of freedom. The variance is finite for nu > 2."""

    name = "student_t"
    symbols = {"nu": nu}

    def __init__(self, nu: Number) -> None:
        super().__init__(nu)

    def page(self) -> Page:
        f = gamma((nu + 1) / 2) / (sqrt(nu * pi) * gamma(nu / 2)) * (1 + z**2 / nu) ** (-(nu + 1) / 2)
        cdf = BetaI(nu / 2, S.Half, nu / (nu + z**2)) / 2
        first = -(nu + z**2) * f / (nu - 1)
        second, variance = (nu * cdf - z * (nu + z**2) * f) / (nu - 2), nu / (nu - 2)
        # For n >= nu these are still antiderivatives, which is all that a truncation needs; but not at their poles.
        if self.sign(nu - 1) == 0:
            first = log(1 + z**2) / (2 * pi)
        if self.sign(nu - 2) == 0:
            second, variance = asinh(z / sqrt(2)) - z / sqrt(2 + z**2), 0
        return Page(
            support=(-oo, oo),
            moments=[1, 0, variance],
            tail_index=nu,
            branches=halves(Branch(density=f, below=[cdf, first, second])),
        )

    def outline(self) -> Outline:
        return Outline(Shape.PEAK, turn=0, centre=0)

"""The normal distribution."""

from sympy import Symbol, exp, oo, pi, sqrt

from exactquant.exact.functions import Expr, Phi, PhiInv
from exactquant.sources.base import Number
from exactquant.sources.family import Family
from exactquant.sources.page import Branch, Outline, Page, u, z
from exactquant.support.shape import Shape

mu = Symbol("mu", real=True)
sigma = Symbol("sigma", positive=True)


def phi(x: Expr) -> Expr:
    """The standard normal density."""
    return exp(-(x**2) / 2) / sqrt(2 * pi)


class Normal(Family):
    """The Gaussian with mean mu and standard deviation sigma."""

    name = "normal"
    symbols = {"mu": mu, "sigma": sigma}

    def __init__(self, mu: Number = 0, sigma: Number = 1) -> None:
        super().__init__(mu, sigma)

    def page(self) -> Page:
        return Page(
            location=mu,
            scale=sigma,
            support=(-oo, oo),
            moments=[1, 0, 1],
            branches=[
                Branch(
                    density=phi(z),
                    below=[Phi(z), -phi(z), Phi(z) - z * phi(z)],
                    above=[Phi(-z), phi(z), Phi(-z) + z * phi(z)],
                    quantile=PhiInv(u),
                )
            ],
        )

    def outline(self) -> Outline:
        return Outline(Shape.PEAK, turn=0, centre=0, log_concave=True)

"""SymPy functions of our own, for what SymPy lacks, expands without bound, or evaluates badly.

They stay unevaluated in a formula, differentiate, print in the usual notation, and give
`sympy.N` its digits through Arb.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, ClassVar

import sympy

from exactquant.exact import balls
from exactquant.exact.balls import Ball, mpf_of
from exactquant.exact.precision import MP, bits_for, escalate, working
from exactquant.limits import MAX_NUMBER_BITS

Expr = Any

_LARGEST_EXPANDED_GAMMA = 300
_FAR = 10_000


def input_bits(expr: Expr) -> int:
    """The bits in the longest number in `expr`."""
    return max((max(n.p.bit_length(), n.q.bit_length()) for n in expr.atoms(sympy.Rational)), default=0)


def _argument(expr: Expr, bits: int) -> Ball:
    """A number as a ball of about `bits` bits. SymPy evaluates what is not rational, and says how accurately."""
    expr = expr.xreplace({number: sympy.Rational(number) for number in expr.atoms(sympy.Float)})
    if expr.is_Rational:
        return balls.ball_of(Fraction(expr.p, expr.q))
    value = expr.evalf(bits * 3 // 10, maxn=bits)
    if not value.is_Float:
        return balls.arb(0) if value == 0 else balls.arb.nan()
    return balls.ball_of_mpf(MP.make_mpf(value._mpf_)) * balls.arb(1, balls.arb((1, 2 - value._prec)))


class SpecialFunction(sympy.Function):
    """A real function that `sympy.N` evaluates by way of an enclosure."""

    is_real = True

    #: The function on Arb's balls.
    on_balls: ClassVar[Callable[..., Ball]]

    def _eval_evalf(self, prec: int) -> Expr | None:
        if self.free_symbols:
            return None
        ball = self._enclosure(prec * 31 // 100 + 3)
        return sympy.Float._new(mpf_of(ball * 0 if ball.contains(0) else ball)._mpf_, prec)

    def _enclosure(self, digits: int) -> Ball:
        def attempt(bits: int) -> Ball | None:
            with working(bits):
                ball = type(self).on_balls(*(_argument(argument, bits) for argument in self.args))
            return ball if ball.is_finite() and ball.rel_accuracy_bits() > bits_for(digits) else None

        return escalate(attempt, digits, input_bits(self))

    def _eval_derivative(self, s: Expr) -> Expr:
        *parameters, x = self.args
        if any(parameter.has(s) for parameter in parameters):
            return sympy.Derivative(self, s)
        return self.slope() * x.diff(s)

    def slope(self) -> Expr:
        """The derivative by the last argument."""
        raise NotImplementedError

    def _call_latex(self, printer: Any, name: str, arguments: tuple[Expr, ...], exp: str | None) -> str:
        call = rf"{name}\left({', '.join(printer._print(a) for a in arguments)}\right)"
        return call if exp is None else rf"\left({call}\right)^{{{exp}}}"


class Phi(SpecialFunction):
    """The standard normal distribution function. SymPy turns erfc(-x) into 2 - erfc(x), which loses the tail."""

    on_balls = balls.normal_cdf

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        if isinstance(x, PhiInv):
            return x.args[0]
        return {-sympy.oo: sympy.S.Zero, 0: sympy.S.Half, sympy.oo: sympy.S.One}.get(x)

    def slope(self) -> Expr:
        return sympy.exp(-(self.args[0] ** 2) / 2) / sympy.sqrt(2 * sympy.pi)

    def _eval_rewrite_as_erf(self, x: Expr, **_: object) -> Expr:
        return (1 + sympy.erf(x / sympy.sqrt(2))) / 2

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._call_latex(printer, r"\Phi", self.args, exp)


class PhiInv(SpecialFunction):
    """The standard normal quantile. `erfinv(2u - 1)` loses its digits in the tails."""

    on_balls = balls.normal_quantile

    @classmethod
    def eval(cls, u: Expr) -> Expr | None:
        return {0: -sympy.oo, sympy.S.Half: sympy.S.Zero, 1: sympy.oo}.get(u)

    def slope(self) -> Expr:
        return sympy.sqrt(2 * sympy.pi) * sympy.exp(self**2 / 2)

    def _eval_rewrite_as_erfinv(self, u: Expr, **_: object) -> Expr:
        return sympy.sqrt(2) * sympy.erfinv(2 * u - 1)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._call_latex(printer, r"\Phi^{-1}", self.args, exp)


class GammaP(SpecialFunction):
    """P(a, x), the regularized lower incomplete gamma function."""

    on_balls = balls.gamma_p

    @classmethod
    def eval(cls, a: Expr, x: Expr) -> Expr | None:
        return {0: sympy.S.Zero, sympy.oo: sympy.S.One}.get(x)

    def slope(self) -> Expr:
        a, x = self.args
        return x ** (a - 1) * sympy.exp(-x) / gamma(a)

    def _eval_rewrite_as_lowergamma(self, a: Expr, x: Expr, **_: object) -> Expr:
        return sympy.lowergamma(a, x) / sympy.gamma(a)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._call_latex(printer, "P", self.args, exp)


class GammaQ(SpecialFunction):
    """1 - P(a, x), without the cancellation."""

    on_balls = balls.gamma_q

    @classmethod
    def eval(cls, a: Expr, x: Expr) -> Expr | None:
        return {0: sympy.S.One, sympy.oo: sympy.S.Zero}.get(x)

    def slope(self) -> Expr:
        return -GammaP(*self.args).slope()

    def _eval_rewrite_as_lowergamma(self, a: Expr, x: Expr, **_: object) -> Expr:
        return 1 - GammaP(a, x).rewrite(sympy.lowergamma)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._call_latex(printer, r"\bar{P}", self.args, exp)


class BetaI(SpecialFunction):
    """I_x(a, b), the regularized incomplete beta function."""

    on_balls = balls.beta_i

    @classmethod
    def eval(cls, a: Expr, b: Expr, x: Expr) -> Expr | None:
        return x if x in (0, 1) else None

    def slope(self) -> Expr:
        a, b, x = self.args
        return x ** (a - 1) * (1 - x) ** (b - 1) * gamma(a + b) / (gamma(a) * gamma(b))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._call_latex(printer, f"I_{{{printer._print(self.args[2])}}}", self.args[:2], exp)


class Ein(SpecialFunction):
    """Ein(m, t), the sum over j >= 1 of -(-t)**j / (j**m j!). Ein(1, t) is the entire exponential integral."""

    on_balls = balls.ein

    @classmethod
    def eval(cls, m: Expr, t: Expr) -> Expr | None:
        return 1 - sympy.exp(-t) if m == 0 else sympy.S.Zero if t == 0 else None

    def slope(self) -> Expr:
        m, t = self.args
        return Ein(m - 1, t) / t


class E1Integral(SpecialFunction):
    """The integral of E1(s) / s from t to infinity."""

    on_balls = balls.e1_integral

    def slope(self) -> Expr:
        return -sympy.expint(1, self.args[0]) / self.args[0]


class Power(SpecialFunction):
    """A power that SymPy would write out as a huge integer."""

    on_balls = balls.power

    def _eval_derivative(self, s: Expr) -> Expr:
        base, exponent = self.args
        return self * (exponent * base.diff(s) / base + exponent.diff(s) * sympy.log(base))

    def _sympystr(self, printer: Any) -> str:
        return "(({})**({}))".format(*map(printer._print, self.args))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        plain = str(printer._print(sympy.Pow(*self.args, evaluate=False)))
        return plain if exp is None else rf"\left({plain}\right)^{{{exp}}}"


class GammaFunction(SpecialFunction):
    """A value of the gamma function that SymPy would write out as a huge factorial."""

    on_balls = balls.arb.gamma

    def _sympystr(self, printer: Any) -> str:
        return f"gamma({printer._print(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._call_latex(printer, r"\Gamma", self.args, exp)


class Handle(sympy.AtomicExpr):
    """Carries an exact number through SymPy, under a name."""

    is_number = True
    is_commutative = True
    is_real = True
    __slots__ = ("name", "value")

    def __new__(cls, name: str, value: Any) -> Any:
        handle = super().__new__(cls)
        handle.name, handle.value = name, value
        return handle

    def __getnewargs__(self) -> tuple[str, Any]:
        return self.name, self.value

    def _hashable_content(self) -> tuple[str]:
        return (self.name,)

    def _sympystr(self, _: Any) -> str:
        return str(self.name)

    _sympyrepr = _sympystr


class Solution(SpecialFunction):
    """A number that an equation defines, such as a quantile with no closed form.

    The first argument is a `Handle` that names the function and holds the value. The others are
    what the function is applied to.
    """

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[0].name}({', '.join(map(printer._print, self.args[1:]))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._call_latex(printer, self.args[0].name.partition("[")[0], self.args[1:], exp)

    def _enclosure(self, digits: int) -> Ball:
        return self.args[0].value.enclosure(digits)

    def _eval_simplify(self, **_: object) -> Expr:
        return self


class Accurately(Solution):
    """A formula that cancels more digits than `sympy.N` allows for. `doit` gives the bare formula."""

    def _sympystr(self, printer: Any) -> str:
        return f"Accurately({printer._print(self.args[1])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._call_latex(printer, "", self.args[1:], exp)

    def doit(self, **_: object) -> Expr:
        return self.args[1]


def overwhelms_evalf(expr: Expr) -> bool:
    """Whether `expr` holds a tail so thin that SymPy may ask GMP for a number that aborts the process."""
    tails = expr.atoms(sympy.exp, sympy.erf, sympy.erfc, Phi)
    return any(abs(n) > _FAR for tail in tails for n in _coefficients(tail.args[0]))


def _coefficients(expr: Expr) -> list[Expr]:
    if expr.is_Rational:
        return [expr]
    return [n for part in expr.args for n in _coefficients(part)] if expr.is_Add or expr.is_Mul or expr.is_Pow else []


def masked(expr: Expr) -> Expr:
    """`expr` with a symbol for each part that SymPy's algebra would take for a power of huge degree.

    It reads exp(10**8 * x) as a polynomial in exp(x), and fills the memory with its coefficients. An identity of the
    masked formula is one of `expr`.
    """
    names = {}
    for part in expr.atoms(sympy.exp, sympy.sinh, sympy.cosh, sympy.tanh, sympy.sech, sympy.Pow):
        exponent = sympy.expand(part.args[-1])
        if any(abs(term.as_coeff_Mul(rational=True)[0].p) > _FAR for term in sympy.Add.make_args(exponent)):
            names[part] = sympy.Symbol(f"{part.func.__name__}{(*part.args[:-1], exponent)}")
    return expr.xreplace(names)


def written_out_bits(base: Expr, exponent: Expr) -> int:
    """A bound on the integers that SymPy builds when it raises `base` to `exponent`."""
    coefficient = exponent.as_coeff_Add()[0]
    if not coefficient.is_Rational:
        return 0
    numbers = [n for n in base.atoms(sympy.Rational) if n not in (0, 1, -1)]
    bits = max((max(n.p.bit_length(), n.q.bit_length()) - 1 for n in numbers), default=0)
    return int(bits * max(abs(coefficient.p), coefficient.q - 1))


def power(base: Expr, exponent: Expr) -> Expr:
    """`base ** exponent`, left unevaluated where SymPy would build a huge integer."""
    stays_whole = base.is_Add and not base.is_number
    if not stays_whole and written_out_bits(base, exponent) > 4 * MAX_NUMBER_BITS:
        return Power(base, exponent)
    return base**exponent


def gamma(x: Expr) -> Expr:
    """The gamma function, left unevaluated where SymPy would build a huge factorial."""
    return GammaFunction(x) if x.is_Rational and abs(x) > _LARGEST_EXPANDED_GAMMA else sympy.gamma(x)

"""One integral as it is done at a board: the moves that do the work, and then the result between its limits."""

from __future__ import annotations

from collections.abc import Iterator

import sympy

from exactquant.derivation.steps.narrator import Narrator
from exactquant.derivation.symbolic.algebra import put, tidy
from exactquant.derivation.symbolic.distribution import Part
from exactquant.derivation.symbolic.integrals import Integration
from exactquant.derivation.symbolic.techniques import Move, by_hand
from exactquant.derivation.typesetting.blocks import Block
from exactquant.derivation.typesetting.notation import Math, bracketed, summed
from exactquant.exact.special_functions import E1Integral, Expr

_REWRITINGS = {
    "expand": "Multiply out, and use the power rule on each term:",
    "half angle": "Use the half-angle formula:",
    "partial fractions": "Split into partial fractions:",
    "square": "Complete the square in the exponent:",
}


def _unsigned(expr: Expr) -> tuple[str, Expr]:
    """("-", -expr) if a product has a minus sign in front, and otherwise ("", expr)."""
    return ("-", -expr) if not expr.is_Add and expr.as_coeff_Mul()[0] < 0 else ("", expr)


def element(n: Narrator, weight: Expr, x: Expr) -> Math:
    """`weight` dx."""
    sign, weight = _unsigned(weight)
    if weight == 1:
        return n.math(sign + r"\mathrm{d}@", x)
    return n.math(sign + r"@ \, \mathrm{d}@", bracketed(n.spelled(weight)) if weight.is_Add else weight, x)


def indefinite(n: Narrator, integrand: Expr, x: Expr) -> Math:
    """The integral of `integrand` by `x`, with a minus sign taken outside."""
    sign, integrand = _unsigned(integrand)
    return n.math(sign + r"\int @", element(n, integrand, x))


def _long_constant(weight: Expr, t: Expr) -> Expr | None:
    constant = weight.as_independent(t, as_Add=False)[0]
    return constant if len(constant.atoms(sympy.gamma)) > 1 and constant.free_symbols else None


class WorkedIntegrals:
    """Tells how the integrals of one `part` are done. With `abbreviate`, a long constant in its density is C."""

    def __init__(self, n: Narrator, part: Part, abbreviate: bool) -> None:
        self.n, self.jobs, self.weight = n, part.integrals, part.integrals[0].integrand
        self.t, self.y = part.integrals[0].variable, sympy.Symbol(n["y"].name, positive=True)
        self._constant = _long_constant(self.weight, self.t) if abbreviate else None

    def shown(self, expr: Expr) -> Expr:
        """`expr`, which is in the variable of integration, as it is best read."""
        if self._constant is not None:
            expr = self._abbreviated(expr)
        if expr.is_Add and expr.is_rational_function() and sum(sympy.denom(term).is_Add for term in expr.args) > 1:
            expr = sympy.factor(expr)
        return self.n.setting.upright(expr, self.t, self.jobs[0].start, self.jobs[0].stop)

    def _abbreviated(self, term: Expr) -> Expr:
        if term.is_Add:
            return sympy.Add(*map(self._abbreviated, term.args))
        ratio = (term / self._constant).replace(sympy.gamma, lambda x: sympy.gamma(sympy.expand_mul(x)))
        rest = sympy.powsimp(ratio)
        if not rest.has(sympy.gamma):
            return self.n["C"] * rest
        return sympy.Mul(*(self._abbreviated(f) if f.is_Add else f for f in sympy.Mul.make_args(term)))

    def constant(self) -> Iterator[Block]:
        """What C stands for, if it is used."""
        if self._constant is not None:
            yield self.n.say("For short, write the constant in the density as")
            yield self.n.equation("C", self._constant)

    def _integral(self, integrand: Expr, x: Expr | None = None) -> Math:
        return indefinite(self.n, self.shown(integrand), self.t if x is None else x)

    def _definite(self, job: Integration, stop: Expr) -> Math:
        """From the start to `stop`, over a variable of its own, and with the lesser limit underneath."""
        n, ends, integrand = self.n, [job.start, stop], self.shown(job.integrand)
        v = n.setting.variable("v", positive=bool(self.t.is_positive))
        if n.setting.sampled(job.start) > n.setting.sampled(job.stop):
            ends, integrand = ends[::-1], -integrand
        sign, integrand = _unsigned(put(integrand, {self.t: v}))
        return n.math(sign + r"\int_{@}^{@} @", *ends, element(n, integrand, v))

    def _told(self, move: Move, first: bool) -> Iterator[Block]:
        n, t, y, before = self.n, self.t, self.y, self._integral(move.before)
        if move.kind == "powers":
            yield n.say("By the power rule,")
        elif move.kind == "definition":
            which = "This integral" if first else "The last integral"
            yield n.say("@ is @the one that defines @.", which, "a multiple of " * (move.multiple != 1), move.subject)
        elif move.kind == "substitute":
            slope = element(n, self.shown(tidy(move.subject.diff(t))), t)
            yield n.say(r"Substitute $@ = @$, so that $\mathrm{d}@ = @$:", y, move.subject, y, slope)
            yield n.equation(before, self._integral(move.after, y))
        elif move.kind == "parts":
            other, (sign, rest) = self.shown(tidy(move.before / move.subject)), _unsigned(self.shown(move.after))
            way = "Integrate by parts" if first else "Integrate by parts again"
            yield n.say("@, differentiating @ and integrating $@$:", way, move.subject, element(n, other, t))
            yield n.equation(before, summed(n.spelled(self.shown(move.outside)), (sign or "+", self._integral(rest))))
        elif move.kind == "recurrence":
            yield n.say(
                "The last integrand is the density times @. So the integral that we want appears again, beside that of "
                "the density, and we can solve for it.",
                self.shown(move.subject),
            )
        else:
            yield n.say(_REWRITINGS[move.kind])
            yield n.equation(before, self._integral(move.after))

    def worked(self, power: int, name: Math | None, to_the_end: bool) -> Iterator[Block]:
        """The integral for a `power` of the value, called `name` if anything; `to_the_end`, over its range too."""
        n, t, job, names = self.n, self.t, self.jobs[power], filter(None, [name])
        if job.method == "quadrature":
            yield n.say("No closed form was found for this integral, so it is left to quadrature:")
            yield n.equation(*names, self._definite(job, job.stop if to_the_end else t))
            return
        moves = by_hand(job, self.weight, self.y, n.setting)
        for move in moves:
            yield from self._told(move, move is moves[0])
        last = moves[-1].kind if moves else None
        if last == "parts" and (special := sorted(job.partial.atoms(sympy.polylog, E1Integral), key=str)):
            yield n.say("What is left brings in @.", special[0])
        if not job.converges:
            yield n.say("It diverges in the tail, which is cut off. Up to a constant,")
            yield n.equation(self._integral(job.integrand), job.partial)
            return
        if last not in (None, "powers", "definition", "recurrence"):
            yield n.say("Integrate, and put in the limits:")
        yield n.equation(*names, self._definite(job, t), self.shown(job.partial))
        if to_the_end:
            yield n.equation(self._definite(job, job.stop), job.whole)

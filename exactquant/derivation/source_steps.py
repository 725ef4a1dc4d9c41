"""The steps that concern the source alone, from its density to the segment integral of Q."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

from exactquant.derivation.algebra import Implicit, phi, put, tidy
from exactquant.derivation.document import Block, Paragraph, equation, say
from exactquant.derivation.formulas import Cases, Formulas
from exactquant.derivation.integrals import Integration
from exactquant.derivation.notation import Math, affine, factor, listed, math, spelled
from exactquant.derivation.step import Step
from exactquant.derivation.working import Construction, Part, Working
from exactquant.exact.functions import BetaI, E1Integral, Ein, Expr, GammaP, GammaQ, Phi, PhiInv
from exactquant.sources import Family, Quantile

_x, _a, _b = sympy.symbols("x a b")
_GLOSSARY = {
    phi(_x): "the standard normal density",
    Phi(_x): "the standard normal distribution function",
    PhiInv(_x): "the standard normal quantile function",
    GammaP(_a, _x): "the regularized lower incomplete gamma function",
    GammaQ(_a, _x): "the regularized upper incomplete gamma function",
    BetaI(_a, _b, _x): "the regularized incomplete beta function",
    sympy.expint(1, _x): "the exponential integral",
    Ein(1, _x): "the entire exponential integral",
    E1Integral(_x): "the integral, from x to infinity, of the exponential integral over its argument",
    sympy.polylog(2, _x): "the dilogarithm",
}
_CHECKS = {
    ("differentiation", "quadrature"): "differentiating gives the integrand back, and quadrature agrees",
    ("differentiation",): "differentiating gives the integrand back; quadrature was out of reach",
    ("quadrature",): "quadrature agrees, though SymPy could not simplify the derivative back to the integrand",
}
_INVERSIONS = {
    "given": "The quantile function was given.",
    "solved": "SymPy solved $F(@) = @$.",
    "proved": "SymPy did not solve $F(@) = @$, but proved that the family's quantile function does.",
    "checked": "SymPy did not solve $F(@) = @$; the family's quantile function does, as checked numerically.",
}


def glossary(*exprs: Expr) -> list[Paragraph]:
    """What the special functions among `exprs` are."""
    used = [say("@ is @", call, what) for call, what in _GLOSSARY.items() if any(e.has(call.func) for e in exprs)]
    return [say(f"Notation: {'; '.join('@' * len(used))}.", *used)] if used else []


def between(x: Expr, lower: Expr, upper: Expr) -> Math | None:
    if lower.is_infinite:
        return None if upper.is_infinite else math("@ < @", x, upper)
    return math("@ > @", x, lower) if upper.is_infinite else math("@ < @ < @", lower, x, upper)


def by_cases(name: str, cases: Cases) -> list[Block]:
    """An equation for each case. The range 0 < u < 1 goes without saying."""
    whole = len(cases.pieces) == 1 and name in "QG"
    return [
        equation(math(name + "(@)", cases.x), expr, where=None if whole else between(cases.x, lower, upper))
        for expr, lower, upper in cases.pieces
    ]


def _integral(job: Integration, stop: Expr) -> Math:
    """Written with the variable as its own upper limit, as is usual at a blackboard."""
    body = () if job.integrand == 1 else (factor(job.integrand),)
    return math(r"\int_{@}^{@} " + "@" * len(body) + r" \, d@", job.start, stop, *body, job.variable)


def _how(job: Integration) -> Paragraph:
    failure = "SymPy's own answer failed the check" if job.rejected else "SymPy found no usable closed form in time"
    if job.method == "quadrature":
        return say("@, so this integral is left to quadrature.", failure)
    if job.method == "sympy":
        return say("SymPy integrated this. Check: @.", _CHECKS[job.checks])
    verb = "proved" if "differentiation" in job.checks else "checked"
    return say("@, so this is the family's antiderivative, @: @.", failure, verb, _CHECKS[job.checks])


def _worked(job: Integration, to_the_end: bool = False) -> list[Block]:
    if job.method == "quadrature":
        return [say("@: @", _integral(job, job.stop if to_the_end else job.variable), _how(job))]
    if not job.converges:
        indefinite = math(r"\int @ \, d@", factor(job.integrand), job.variable)
        return [equation(indefinite, job.partial), say("@ It diverges in the tail, which is cut off.", _how(job))]
    shown = [equation(_integral(job, job.variable), job.partial)]
    return [*shown, *([equation(_integral(job, job.stop), job.whole)] if to_the_end else []), _how(job)]


def _construction(made: Construction) -> Paragraph:
    kind, name, inputs, values = made
    if kind == "placed":
        return say("$@ = @$.", name, affine(*values, spelled(inputs[0])))
    if kind == "mixed":
        choices = [say("@ with probability @", *pair) for pair in zip(inputs, values, strict=True)]
        return say(f"@ is {', '.join('@' * len(choices))}, so its density is their weighted sum.", name, *choices)
    if kind == "normalised":
        return say("The formula for @ integrates to @, so it is divided by that.", name, values[0])
    event = between(inputs[0], *values[:2]) or "nothing"
    return say(
        "@ is @ given @. Its density is divided by that event's probability, @.", name, inputs[0], event, values[2]
    )


class SourceSteps:
    def __init__(self, working: Working, formulas: Formulas) -> None:
        self.working, self.formulas, self.setting = working, formulas, working.setting
        self.w, self.u = self.setting.w, self.setting.u
        names = ("u1", "u2") if {"a", "b"} & set(self.setting.symbols) else "ab"
        #: The limits of the segment integral.
        self.limits = tuple(self.setting.variable(name, positive=True) for name in names)

    def _step(self, name: str, title: str, blocks: Iterator[Block], result: Any) -> Step:
        return Step(name, title, tuple(blocks), self.setting, result)

    def steps(self) -> list[Step]:
        f, (a, b) = self.formulas, self.limits
        segment = f.integral.difference(a, b)
        changes = tuple(self._change(part) for part in self.working.parts)
        return [
            self._step("density", "The density", self._density(), f.density(self.w)),
            self._step("cdf", "The distribution function", self._cdf(), f.cdf(self.w)),
            self._step("quantile", "The quantile function", self._quantile(), f.quantile(self.u)),
            self._step(
                "substitution", "The substitution", self._substitution(), changes if changes[1:] else changes[0]
            ),
            self._step("segment_integral", "The segment integral", self._segment(segment), segment),
            self._step("variance", "The mean and the variance", self._variance(), f.variance),
        ]

    def _labelled(self, part: Part) -> list[Block]:
        """Says which part is meant, if there is more than one."""
        if len(self.working.parts) == 1:
            return []
        where = between(part.z, *part.piece[1:])
        return [say("For @, where @:", part.name, where) if where else say("For @:", part.name)]

    def _integrals(self, n: int) -> Iterator[Block]:
        for part in self.working.parts:
            if n or not isinstance(part.source, Quantile):
                yield from self._labelled(part)
                if not n and part.point != part.integrals[0].variable:
                    yield say("Substitute $@ = @$.", part.integrals[0].variable, part.substitution)
                yield from _worked(part.integrals[n], to_the_end=n == 2)
                if part.mirrored:
                    yield say("The other half follows by symmetry.")

    def _density(self) -> Iterator[Block]:
        working, setting = self.working, self.setting
        if setting.assumptions:
            yield say("Assume $@$.", listed([spelled(fact) for fact in setting.assumptions]))
        if self.setting.sample and not all(isinstance(part.source, Family) for part in working.parts):
            yield say("Assume also that the formula makes a distribution, and that its variance is finite.")
        for symbol, meaning in setting.abbreviations.items():
            yield say("Write $@ = @$.", symbol, meaning)
        for part in working.parts if working.constructions else ():
            given, letter = ("quantile function", "Q") if isinstance(part.source, Quantile) else ("density", "f")
            kind = f"the standard {part.source.name} " if isinstance(part.source, Family) else "the "
            scaled = any(made.kind == "normalised" and made.name == part.name for made in working.constructions)
            if not any(other.name == part.name for other in working.parts[: working.parts.index(part)]):
                lead = "a density proportional to" if scaled else kind + given
                yield say("@ has @@", part.name, lead, ", symmetric about zero, with" if part.mirrored else "")
            side = [] if scaled else [math(letter + "_{@}(@)", part.name, part.z)]
            yield equation(*side, tidy(part.piece.expr), where=between(part.z, *part.piece[1:]))
        yield from map(_construction, working.constructions)
        yield say("So the density of $W$ is" if working.constructions else "The density of $W$ is")
        yield from by_cases("f", self.formulas.density)
        if self.formulas.density(self.w).has(Implicit):
            yield say("Here $F$ is the inverse of the quantile function, which SymPy found no closed form for.")
        shown = [self.formulas.density, self.formulas.quantile, self.formulas.integral]
        exprs = [piece.expr for cases in shown for piece in cases.pieces]
        yield from glossary(
            *exprs, *(e for part in working.parts for i in part.integrals for e in (i.integrand, i.partial))
        )

    def _cdf(self) -> Iterator[Block]:
        if all(isinstance(part.source, Quantile) for part in self.working.parts):
            yield say("Invert the quantile function.")
        else:
            yield say("Integrate the density from the left.")
        yield from self._integrals(0)
        if all(piece.expr.func is Implicit for piece in self.formulas.cdf.pieces):
            yield say("SymPy found no closed form, so the values of $F$ come from root finding.")
        else:
            yield say("So")
            yield from by_cases("F", self.formulas.cdf)

    def _quantile(self) -> Iterator[Block]:
        w, u, quantile = self.w, self.u, self.formulas.quantile
        yield say(r"$Q(@)$ is the least @ with $F(@) \ge @$, for $0 < @ < 1$.", u, w, w, u, u)
        for way, sentence in _INVERSIONS.items():
            if way in self.working.inversions and any(piece.expr != self.formulas.unknown for piece in quantile.pieces):
                yield say(sentence, *[w, u][: sentence.count("@")])
        for piece, shown in zip(quantile.pieces, by_cases("Q", quantile), strict=True):
            where = say(" for @", between(u, *piece[1:])) if len(quantile.pieces) > 1 else ""
            unsolved = "SymPy found no closed form for $Q$@. It stands for the root of $F(@) = @$, found numerically."
            yield say(unsolved, where, w, u) if piece.expr == self.formulas.unknown else shown

    def _change(self, part: Part) -> Expr:
        """The change of variable, as an equation between two integrals over the same segment."""
        job, v = part.integrals[1], self.setting.variable("v", positive=bool(part.integrals[1].variable.is_positive))
        t, level = job.variable, part.integrals[0].partial
        earlier = [
            p.integrals[0].whole for p in self.working.parts[: self.working.parts.index(part)] if p.name == part.name
        ]
        quantile = sympy.Function("Q" if part.name == self.working.name else f"Q_{part.name}")(self.u)
        mass = [p.integrals[0].whole for p in self.working.parts if p.name == part.name]
        whole = sympy.S.One if isinstance(part.source, Family) else sympy.Add(*mass)
        start = sympy.Add(*earlier)
        left = sympy.Integral(quantile, (self.u, start / whole, (start + put(level, {t: v})) / whole))
        return sympy.Eq(left, sympy.Integral(job.integrand / whole, (t, job.start, v)), evaluate=False)

    def _substitution(self) -> Iterator[Block]:
        u = self.u
        yield say("A cell is an interval of @, and its conditional mean is the mean of $Q$ over that interval.", u)
        for part in self.working.parts:
            yield from self._labelled(part)
            if isinstance(part.source, Quantile):
                yield say("The quantile function is integrated as it stands, with no substitution.")
                continue
            weight, job = part.integrals[0].integrand, part.integrals[1]
            t, name = job.variable, math("") if part.name == self.working.name else math("_{@}", part.name)
            scaled = any(made.kind == "normalised" and made.name == part.name for made in self.working.constructions)
            further = say(" and $@ = @$", part.z, part.point) if t != part.z else ""
            du = math(r"d@ = d@" if weight == 1 else r"d@ = @ \, d@", u, *[factor(weight)] * (weight != 1), t)
            lead = "Leaving out the normalising constant, put" if scaled else "Put"
            yield say(
                "@ $@ = F@(@)$@. Then $Q@(@) = @$ and @, so", lead, u, name, part.z, further, name, u, part.point, du
            )
            yield equation(math(r"\int Q@(@) \, d@", name, u, u), math(r"\int @ \, d@", factor(job.integrand), t))

    def _segment(self, segment: Expr) -> Iterator[Block]:
        u, (a, b), f = self.u, self.limits, self.formulas
        yield from self._integrals(1)
        yield say(r"Let $G(@)$ be the integral of $Q$ from 0 to @. Going back to $W$ and @,", u, u, u)
        yield from by_cases("G", f.integral)
        left = math(r"\int_{@}^{@} Q(@) \, d@", a, b, u, u)
        yield say(r"At the ends take the limits, $G(0) = 0$ and $G(1) = E[W]$. Over any segment,")
        yield equation(left, math("G(@) - G(@)", b, a), *([] if segment.has(sympy.Piecewise) else [segment]))

    def _variance(self) -> Iterator[Block]:
        f = self.formulas
        yield say("The second moment needs one more integral.")
        yield from self._integrals(2)
        yield say("So")
        yield equation(math("E[W]"), math("G(1)"), f.mean)
        yield equation(math(r"\mathrm{Var}(W)"), math("E[W^2] - E[W]^2"), f.variance)

"""The steps that concern the source alone, from its density to the segment integral of Q."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

from exactquant.derivation.steps.step import Step
from exactquant.derivation.symbolic.algebra import Implicit, phi, put, tidy
from exactquant.derivation.symbolic.distribution import Construction, Part, SymbolicDistribution
from exactquant.derivation.symbolic.integrals import Integration
from exactquant.derivation.symbolic.source_formulas import Cases, SourceFormulas
from exactquant.derivation.typesetting.blocks import Block, Paragraph, equation, say
from exactquant.derivation.typesetting.notation import Math, affine, factor, listed, math, spelled
from exactquant.exact.special_functions import BetaI, E1Integral, Ein, Expr, GammaP, GammaQ, Phi, PhiInv
from exactquant.sources import Family, Pdf, Quantile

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
    sympy.EulerGamma: "Euler's constant",
    sympy.polylog(2, _x): "the dilogarithm",
}
_CHECKS = {
    ("differentiation", "quadrature"): "differentiating gives the integrand back, and quadrature agrees",
    ("differentiation",): "differentiating gives the integrand back",
    ("quadrature",): "quadrature agrees, though SymPy could not simplify the derivative back to the integrand",
}
_OBSTACLES = {
    "not found": "SymPy found no usable closed form within its time limit",
    "wrong": "SymPy's own answer failed the check",
    "uncheckable": "No answer of SymPy's could be checked by quadrature within the time limit",
}
_INVERSIONS = {
    "given": "The quantile function was given.",
    "solved": "SymPy solved $F(@) = @$.",
    "proved": "SymPy did not solve $F(@) = @$, but proved that the family's quantile function does.",
    "checked": "SymPy did not solve $F(@) = @$; the family's quantile function does, as checked numerically.",
}


def glossary(*exprs: Expr) -> list[Paragraph]:
    """What the special functions among `exprs` are."""
    used = [
        say("@ is @", call, what)
        for call, what in _GLOSSARY.items()
        if any(e.has(call.func if call.args else call) for e in exprs)
    ]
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
    failure = _OBSTACLES[job.obstacle]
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
        return say("$@ = @$.", name, affine(values[0], values[1], spelled(inputs[0])))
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
    def __init__(self, working: SymbolicDistribution, formulas: SourceFormulas) -> None:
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

    def _distinct(self) -> Iterator[tuple[list[Block], Part | None]]:
        """Each part with its heading; or None, and a heading that says so, where it repeats an earlier one."""
        for place, part in enumerate(self.working.parts):
            same = (p for p in self.working.parts[:place] if (p.piece, p.integrals) == (part.piece, part.integrals))
            if (twin := next(same, None)) is None:
                yield self._labelled(part), part
            else:
                yield [say("@ as for @.", *self._labelled(part), twin.name)], None

    def _integrals(self, n: int) -> Iterator[Block]:
        for heading, part in self._distinct():
            if part is None:
                yield from heading
            elif n or not isinstance(part.source, Quantile):
                yield from heading
                if not n and part.point != part.integrals[0].variable:
                    yield say("Substitute $@ = @$.", part.integrals[0].variable, part.substitution)
                yield from _worked(part.integrals[n], to_the_end=n == 2)
                if part.mirrored:
                    yield say("The other half follows by symmetry.")

    def _mass(self, part: Part) -> Expr:
        """What a user's density must be divided by."""
        made = (m for m in self.working.constructions if m.kind == "normalised" and m.name == part.name)
        return next((m.values[0] for m in made), sympy.S.One)

    def _before(self, part: Part) -> list[Part]:
        """The parts of the same random variable that lie to its left."""
        parts = self.working.parts
        return [other for other in parts[: parts.index(part)] if other.name == part.name]

    def _introduction(self, part: Part) -> Iterator[Block]:
        what, letter = ("the quantile function", "Q") if isinstance(part.source, Quantile) else ("the density", "f")
        side = [math(letter + "_{@}(@)", part.name, part.z)]
        if isinstance(part.source, Family):
            what = f"the standard {part.source.name} density"
        elif self._mass(part) != 1:
            what, side = "a density proportional to", []
        if not self._before(part):
            yield say("@ @has @", part.name, "is symmetric about zero, and " * part.mirrored, what)
        formula = self.setting.upright(tidy(part.piece.expr), part.z, *part.piece[1:])
        yield equation(*side, formula, where=between(part.z, *part.piece[1:]))

    def _density(self) -> Iterator[Block]:
        working, setting = self.working, self.setting
        if setting.assumptions:
            yield say("Assume $@$.", listed([spelled(fact) for fact in setting.assumptions]))
        if self.setting.sample and not all(isinstance(part.source, Family) for part in working.parts):
            yield say("Assume also that the formula makes a distribution, and that its variance is finite.")
        for symbol, meaning in setting.abbreviations.items():
            yield say("Write $@ = @$.", symbol, meaning)
        for part in working.parts if working.constructions else ():
            yield from self._introduction(part)
        yield from map(_construction, working.constructions)
        yield say("So the density of $W$ is" if working.constructions else "The density of $W$ is")
        yield from by_cases("f", self.formulas.density)
        if self.formulas.density(self.w).has(Implicit):
            yield say("Here $F$ is the inverse of the quantile function, which SymPy found no closed form for.")
        shown = [self.formulas.density, self.formulas.quantile, self.formulas.integral]
        exprs = [self.formulas.mean, *(piece.expr for cases in shown for piece in cases.pieces)]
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
        job, mass, t = part.integrals[1], self._mass(part), part.integrals[1].variable
        v = self.setting.variable("t1", positive=bool(t.is_positive))
        start = sympy.Add(*(other.integrals[0].whole for other in self._before(part))) / mass
        start += sympy.S.Half if part.mirrored and isinstance(part.source, Pdf) else 0
        quantile = sympy.Function("Q" if part.name == self.working.name else f"Q_{part.name}")(self.u)
        left = sympy.Integral(quantile, (self.u, start, start + put(part.integrals[0].partial, {t: v}) / mass))
        return sympy.Eq(left, sympy.Integral(job.integrand, (t, job.start, v)) / mass, evaluate=False)

    def _substitution(self) -> Iterator[Block]:
        u = self.u
        yield say("A cell is an interval of @, and its conditional mean is the mean of $Q$ over that interval.", u)
        for heading, part in self._distinct():
            yield from heading
            if part is None:
                continue
            job, mass, t = part.integrals[1], self._mass(part), part.integrals[1].variable
            name = math("") if part.name == self.working.name else math("_{@}", part.name)
            weight = part.integrals[0].integrand / mass
            du = math("d@ = d@", u, t) if weight == 1 else math(r"d@ = @ \, d@", u, factor(weight), t)
            if t == u:
                yield say("The quantile function is integrated as it stands, with no substitution.")
                continue
            if isinstance(part.source, Quantile):
                yield say("Put $@ = @$. Then $@ = @$ and @, so", t, part.substitution, u, part.point, du)
            else:
                further = say(" and $@ = @$", part.z, part.point) if t != part.z else ""
                yield say(
                    "Put $@ = F@(@)$@. Then $Q@(@) = @$ and @, so", u, name, part.z, further, name, u, part.point, du
                )
            right = math(r"\int @ \, d@", factor(job.integrand), t)
            yield equation(
                math(r"\int Q@(@) \, d@", name, u, u),
                right if mass == 1 else math(r"@ \cdot @", factor(1 / mass), right),
            )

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

"""The paragraph that closes a derivation: where its integrals came from, and every check that was made."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from exactquant.derivation.steps.narrator import Narrator
from exactquant.derivation.symbolic.distribution import SymbolicDistribution
from exactquant.derivation.symbolic.integrals import Integration
from exactquant.derivation.typesetting.blocks import Paragraph
from exactquant.derivation.typesetting.notation import listed
from exactquant.reporting.digits import DigitWriter

_PURPOSES = "the distribution function", "the mean", "the second moment"
_CHECKS = {
    ("differentiation", "quadrature"): "differentiating gives the integrand back, and quadrature agrees",
    ("differentiation",): "differentiating gives the integrand back",
    ("quadrature",): "quadrature agrees, though SymPy could not simplify the derivative back to the integrand",
}
_OBSTACLES = {
    "not found": "SymPy found no usable closed form in time",
    "wrong": "SymPy's own answer failed the check",
    "uncheckable": "no answer of SymPy's could be checked in time",
}


def _origin(job: Integration) -> str:
    if job.method == "sympy":
        return "SymPy found the antiderivative"
    way = "it is left to quadrature" if job.method == "quadrature" else "the family's antiderivative is used"
    return f"{_OBSTACLES[job.obstacle]}, so {way}"


def _integrals(
    working: SymbolicDistribution, account: Callable[[Integration], str | None], every: str
) -> Iterator[str]:
    """A sentence for each `account`, which names the integrals that it is true of, or says `every`."""
    groups: dict[str | None, dict[str, None]] = {}
    several = len({part.name for part in working.parts}) > 1
    for part in working.parts:
        for purpose, job in zip(_PURPOSES, part.integrals, strict=True):
            groups.setdefault(account(job), {})[purpose + f" of {part.name}" * several] = None
    for words, purposes in groups.items():
        if words is not None:
            yield f"{every if len(groups) == 1 else 'For ' + ' and '.join(purposes)}, {words}."


def checks(
    n: Narrator, working: SymbolicDistribution, of_source: bool, of_cells: bool | None, digits: DigitWriter | None
) -> Paragraph:
    """Report the checks.

    Parameters
    ----------
    n : Narrator
        Who tells it.
    working : SymbolicDistribution
        It holds the integrals.
    of_source, of_cells : bool
        Whether the formulas of the source and of the cells agreed with the numbers; None if they were not compared.
    digits : DigitWriter or None
        What wrote the decimals, if there are any.
    """
    sentences: list[str | Paragraph] = [*_integrals(working, _origin, "For each integral")]
    sentences += _integrals(working, lambda job: _CHECKS.get(job.checks), "In each case")
    if "checked" in working.inversions:
        sentences.append("The quantile function is the family's, checked numerically.")
    if of_source and of_cells is not False:
        what = "The finished formulas" if of_cells else "The formulas for the source"
        sentences.append(f"{what} agree with the values that exactquant computes in interval arithmetic.")
    else:
        sentences.append(
            "NOT confirmed: the finished formulas could not be evaluated to agree with the values that exactquant "
            "computes in interval arithmetic, as happens where they cancel hundreds of digits or take too long. Any "
            "decimals above are those values."
        )
    setting = working.setting
    if sample := [n.math("@ = @", *pair) for pair in setting.sample.items() if pair[0] not in setting.abbreviations]:
        sentences.append(n.say("Numerical checks were made at $@$.", listed(sample)))
    if digits is not None and digits.count:
        proof = "certified" if digits.certified else "NOT certified"
        sentences.append(f"Decimals are rounded to {digits.count} significant digits, and {proof}.")
    return n.say("Checks." + " @" * len(sentences), *sentences)

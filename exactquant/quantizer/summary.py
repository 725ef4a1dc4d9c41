"""A quantizer as a person reads it."""

from __future__ import annotations

import math
from decimal import Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from exactquant.exact.literals import fraction_text
from exactquant.support.text import Summary

if TYPE_CHECKING:
    from exactquant.quantizer.result import Quantizer

_PROOFS = {
    "equal-masses": "the masses are equal, so every order has the same cells",
    "flat": "the density is flat, so every order has the same error",
    "monotone": "the density is monotone, so the masses must be sorted",
    "organ-pipe": "the density turns once, so the best order is an organ pipe, and all of those were searched",
    "subsets": "dynamic programming over all subsets of the masses",
    "lagrangian": "dynamic programming over all the subsets that a lower bound could not rule out",
    "enumeration": "every order of the cells was tried over the channel",
    "useless-channel": "the channel's output does not depend on its input, so every order has the same error",
}


def _count_text(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about 1e{math.log10(count):.0f}"


def _ties(q: Quantizer) -> str:
    count = q.optimal_order_count
    if count is None or len(q.code_order) == 1:
        return ""
    if count == 1:
        return " (no other order ties)"
    if q.method in ("equal-masses", "flat"):
        return " (every order ties)"
    mirrored = q.kind == "design" and q.source is not None and q.source.profile.centre is not None
    if mirrored and count == 2:
        return " (its mirror image ties)"
    return f" ({_count_text(count)} orders tie{', its mirror image among them' if mirrored else ''})"


def _optimality(q: Quantizer, record: dict[str, Any]) -> str:
    if q.optimality == "proved":
        doubt = "; some ties are unresolved at the precision cap" if q.unresolved_ties else ""
        return f"proved ({q.method})" + (f": {_PROOFS[q.method]}" if q.method in _PROOFS else "") + doubt
    if q.optimality == "local" or q.mmse_lower_bound is None:
        return f"local ({q.method}): NOT proved; the best found, with no bound"
    text = f"bounded ({q.method}): NOT proved; the best found. The optimum is at least {record['mmse_lower_bound']}"
    if q.mmse_lower_bound > 0:
        excess = -Decimal((1 - q.mmse / q.mmse_lower_bound).rounded(2, down=True).text)
        text += f", so this is at most {Context(prec=2).multiply(excess, 100):g}% above it"
    return text


def digits_fact(record: dict[str, Any]) -> tuple[str, str]:
    proof = "certified" if record["certified"] else "NOT certified: interval arithmetic could not prove them all"
    return "Digits", f"{record['digits']}, {proof}" + ("; integrals by quadrature" if record["quadrature"] else "")


def summary_of(q: Quantizer, record: dict[str, Any]) -> Summary:
    ends = ["-inf", *record["thresholds"], "inf"]
    rows = []
    for place, code in enumerate(q.code_order):
        mass = fraction_text(q.p[code]) if isinstance(q.p[code], Fraction) else record["p"][code]
        rows.append((q.labels[code], mass, ends[place], ends[place + 1], record["levels"][code]))
    before = [] if record["source"] is None else [("Source", record["source"])]
    before.append(("Order", " ".join(map(str, q.order)) + _ties(q)))
    if unused := [str(label) for label, level in zip(q.labels, q.levels, strict=True) if level is None]:
        before.append(("Never produced", " ".join(unused) + " (mass zero)"))
    after = [
        ("MMSE", record["mmse"]),
        ("Entropy", f"{record['entropy_bits']} bits"),
        ("SNR", "infinite" if record["snr_db"] is None else f"{record['snr_db']} dB"),
        ("Optimality", _optimality(q, record)),
        digits_fact(record),
    ]
    return Summary(before, ("label", "mass", "lower", "upper", "level"), rows, after)

"""A user's text as LaTeX text. The result is ASCII, and needs no package and no font encoding."""

from __future__ import annotations

import re
import unicodedata

from exactquant.reporting.summary import printable

_LETTERS = "ss ae AE oe OE o O l L i dag ddag S P pounds copyright ldots textendash textemdash"
_SYMBOLS = "le ge ne pm times div cdot infty approx rightarrow leftarrow mu"
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi"
_GREEK += " omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


def _greek(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


_SPELLINGS = {
    **{c: "\\" + c for c in "#$%&_{}"},
    # In braces, because after the \\ that ends a table's row these would be read as its options.
    **{c: "{" + c + "}" for c in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "\u00a0": "~",
    "\u00b0": r"\ensuremath{^\circ}",
    "\u2212": r"\ensuremath{-}",
    **dict(zip("\u2018\u2019\u201c\u201d", ("{`}", "{'}", "{``}", "{''}"), strict=True)),
    **{c: rf"\{name}{{}}" for c, name in zip("ßæÆœŒøØłŁ\u0131†‡§¶£©…\u2013—", _LETTERS.split(), strict=True)},
    **{c: rf"\ensuremath{{\{name}}}" for c, name in zip("≤≥≠±\u00d7÷·∞≈→←µ", _SYMBOLS.split(), strict=True)},
    **{c: rf"\ensuremath{{^{n}}}" for n, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{c: rf"\ensuremath{{_{n}}}" for n, c in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{_greek(name): rf"\ensuremath{{\{name}}}" for name in _GREEK.split()},
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)


def _character(c: str) -> str:
    if c in _SPELLINGS or c.isascii():
        return _SPELLINGS.get(c, c)
    base, *marks = list(unicodedata.normalize("NFD", c))
    if not (base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks)):
        return f"{{[}}U+{ord(c):04X}{{]}}"
    for mark in marks:
        base = f"\\{_ACCENTS[mark]}{{{base}}}"
    return base


def escape(text: object) -> str:
    r"""`text` as LaTeX that prints it. A character that pdflatex has no font for is shown as its code point.

    >>> print(escape("50% of café_1 ≤ 中"))
    50\% of caf\'{e}\_1 \ensuremath{\le} {[}U+4E2D{]}
    """
    plain = unicodedata.normalize("NFC", str(text))
    spelled = "".join(_character(c) for part in plain for c in (part if part in _SPELLINGS else printable(part)))
    # TeX would join -- into a dash and '' into a quotation mark, and shrink a run of spaces to one.
    return re.sub(r"([-', ])(?=\1)", r"\1{}", spelled)

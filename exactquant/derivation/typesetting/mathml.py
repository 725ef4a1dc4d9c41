"""Our LaTeX as MathML, which a browser sets with no script."""

from __future__ import annotations

import functools
import re

_SIGNS = {"=": "=", r"\approx": "&#x2248;", "+": "+", "-": "&#x2212;"}
#: What browsers need beyond the converter's output: names that are not operators, and upright differentials.
_REPAIRS = {
    r"<mo>(/|&#x0002F;)</mo>": r'<mo lspace="0" rspace="0">/</mo>',
    r"<mo>(&#x0221E;)</mo>": r"<mi>\1</mi>",
    r"(&#x0003D;</mo>)<mo>(&#x02212;)": r'\1<mo form="prefix">\2',
    r"<mo(?: [^>]*)?>([A-Za-z]+)</mo>": r'<mi mathvariant="normal">\1</mi>',
    r"<mi>&#x00064;</mi>": '<mi mathvariant="normal">d</mi>',
    r"<mi>(&#x003(?:93|A6);)</mi>": r'<mi mathvariant="normal">\1</mi>',
    r"(?<!<msup>)(?<!<msub>)<mi>(log|exp|(?:arc)?(?:sin|cos|tan)h?)</mi>": r'<mi class="function">\1</mi>',
}


@functools.lru_cache(maxsize=4096)
def mathml(latex: str, display: bool = False, sign: str = "") -> str:
    """A `math` element, set large if it is for `display`. A `sign` in front is spaced as if a term came before it."""
    from latex2mathml.converter import convert

    # Brackets around plain text need not stretch, and browsers set those that may too far apart.
    count = 1
    while count:
        latex, count = re.subn(r"\\left\(((?:(?!\\(?:left|right|frac|sqrt|int|sum)).)*)\\right\)", r"{(\1)}", latex)
    body = convert(latex, display="block" if display else "inline").partition(">")[2].removesuffix("</math>")
    for pattern, replacement in _REPAIRS.items():
        body = re.sub(pattern, replacement, body)
    front = f'<mo form="infix">{_SIGNS[sign]}</mo>' if sign else ""
    style = ' displaystyle="true"' * display
    return f"<math{style}>{front}{body}</math>"

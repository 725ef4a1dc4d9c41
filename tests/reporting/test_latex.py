import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exactquant.reporting.latex import escape


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("plain words, 1.5", "plain words, 1.5"),
        (12, "12"),
        ("50% & $5 #1 a_b", r"50\% \& \$5 \#1 a\_b"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("^^5c", r"\textasciicircum{}\textasciicircum{}5c"),
        ("[1]*", "{[}1{]}{*}"),
        ("a---b", "a-{}-{}-b"),
        ("two\nlines", r"two\textbackslash{}nlines"),
        ("Größe", r"Gr\"{o}\ss{}e"),
        ("e\u0301", r"\'{e}"),
        ("λ≥2", r"\ensuremath{\lambda}\ensuremath{\ge}2"),
        ("低", "{[}U+4F4E{]}"),
    ],
)
def test_spellings(text, latex):
    assert escape(text) == latex


@given(st.text() | st.text("\\{}$&#^_%~\n é\udc80"))
def test_no_text_leaves_anything_that_tex_acts_on(text):
    latex = escape(text)
    assert latex.isascii()
    assert latex.isprintable()
    rest = re.sub(r"\\ensuremath\{[^{}]*\}|\\[a-zA-Z]+|\\.", "", latex)
    assert not set(rest) & set("\\$&#^_%")
    while "{" in rest:
        rest, pairs = re.subn(r"\{[^{}]*\}", "", rest)
        assert pairs
    assert "}" not in rest

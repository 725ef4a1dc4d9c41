import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactquant as eq
from exactquant.sources.families import FAMILIES


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("normal", lambda: eq.Normal(0, 1)),
        (" Normal( sigma = 2 ) ", lambda: eq.Normal(0, 2)),
        ("StudentT(5)", lambda: eq.StudentT(nu=5)),
        ("normal(\u22121, 1e-1)", lambda: eq.Normal(-1, 0.1)),
        ("2*gamma(3) + 1", lambda: 2 * eq.Gamma(3) + 1),
        ("laplace(0, 1/sqrt(2))", lambda: eq.Laplace(0, "sqrt(2)/2")),
        ("truncated(normal(), -inf, 2^3)", lambda: eq.Truncated(eq.Normal(), float("-inf"), 8)),
        ("mixture([normal, uniform], [0.4, 0.6])", lambda: eq.Mixture([eq.Normal(), eq.Uniform()], [0.4, 0.6])),
    ],
)
def test_text_and_classes_agree_and_text_reads_back(text, source):
    assert eq.as_source(text) == source() == eq.as_source(source().text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("nromal", "did you mean normal"),
        ("gamma()", "missing a required argument"),
        ("normal(0, 1, 2)", "too many"),
        ("normal(0, s)", "only `derive`"),
        ("normal() + normal()", "cannot be added"),
        ("normal(1/0)", "divides by zero"),
        ("normal(0, 1", "cannot read"),
    ],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(eq.InputError, match=cause):
        eq.as_source(text)


@pytest.mark.parametrize(
    "template",
    [
        "__import__('pathlib').Path({!r}).touch()",
        "normal(open({!r}, 'w').write('x'))",
        "pdf((lambda: open({!r}, 'w'))())",
    ],
)
def test_text_is_never_run(template, tmp_path):
    with pytest.raises(eq.InputError):
        eq.as_source(template.format(str(tmp_path / "made")))
    assert not list(tmp_path.iterdir())


WORDS = [
    *FAMILIES,
    "mixture",
    "truncated",
    "pdf",
    "quantile",
    "sqrt",
    "exp",
    "log",
    "gamma",
    "abs",
    "x",
    "u",
    "pi",
    "inf",
]
soup = st.lists(st.sampled_from([*WORDS, *"()[],+-*/=.:'0129", "**", "1e999", "0.5", " "]), max_size=12).map("".join)
numbers = st.recursive(
    st.sampled_from(["0", "1", "2", "-1", "0.5", "1e30", "1e-30", "9", "pi", "inf"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["sqrt", "exp", "log", "gamma", "tan", "asin"]), inner)
    ),
    max_leaves=4,
)
calls = st.builds(
    lambda name, items: f"{name}({', '.join(items)})", st.sampled_from(WORDS), st.lists(numbers, max_size=3)
)


@settings(max_examples=settings().max_examples * 8)
@given(text=st.text(max_size=30) | soup | calls)
def test_any_text_gives_a_source_or_our_own_error(text):
    with contextlib.suppress(eq.ExactQuantError):
        source = eq.as_source(text)
        assert eq.as_source(source.text) == source

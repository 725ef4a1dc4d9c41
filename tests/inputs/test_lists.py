import contextlib
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactquant as eq
from exactquant.inputs.labels import read_labels
from exactquant.inputs.lists import read_numbers
from exactquant.inputs.masses import read_masses

TENTHS = (Fraction(1, 10), Fraction(1, 5), Fraction(7, 10))


@pytest.mark.parametrize(
    "text",
    [
        "0.1,0.2,0.7",
        "[.1, 1/5, 70%]",
        "0.1\r\n0.2\r\n\r\n7e-1\r\n",
        "0,1;0,2;0,7",
        "sep=;\n0.1;0.2;0.7;",
        "# masses\n0.1 0.2\t0.7  # the rest",
        '"0.1","0.2","0.7"',
        "{0.1f, 0.2f, 0.7f};",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_lists_as_people_save_them(text, encoding, tmp_path):
    (tmp_path / "p").write_bytes(text.encode(encoding))
    assert read_masses(f"@{tmp_path / 'p'}", None, None) == TENTHS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,,2", "missing"),
        ("1,5\n2,5", "ambiguous"),
        ("1,000,2", "thousands"),
        ("1\n#DIV/0!\n2", "#DIV/0!"),
        ("1,nan", "item 2"),
        ("", "empty"),
    ],
)
def test_a_doubtful_list_is_refused_with_the_cause(text, cause):
    with pytest.raises(eq.InputError, match=cause):
        read_numbers(text, "weights")


def test_floats_that_nearly_sum_to_one_are_normalised_and_others_refused():
    assert read_masses([1 / 3] * 3, None, None) == (Fraction(1, 3),) * 3
    assert read_masses([0.1, 0.2, 0.7], None, None) == TENTHS
    with pytest.raises(eq.InputError, match=r"0\.999.*weights"):
        read_masses([0.333] * 3, None, None)


@settings(max_examples=settings().max_examples * 8)
@given(text=st.text(st.characters(exclude_characters="@"), max_size=20) | st.text('0129.,;/%e-+ \n"#[]{}', max_size=14))
def test_any_text_gives_a_list_or_our_own_error(text):
    with contextlib.suppress(eq.InputError):
        assert sum(read_masses(None, text, None)) == 1
    with contextlib.suppress(eq.InputError):
        assert len(set(read_labels(text, 2))) == 2

import contextlib
import io
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactquant as eq
from exactquant.inputs.lists import read_numbers

LEVELS = (Fraction(-3, 2), Fraction(1, 4), Fraction(1001, 8))


@pytest.mark.parametrize(
    "text",
    [
        "-1.5f, 0.25F, 125.125f",
        "-1.5 0.2_5 125.125_0",
        "static const float kLevels[3] = {\n  -1.5f, /* 1, 2 */ .25f, // 3 [4]\n  1.25125e2f,\n};",
        "#include <array>\nconstexpr std::array<double, 3> table{-1.5, 0.25, 125.125};",
        "const double t[] = {-0x1.8p+0, 0x1p-2, 0x1.f48p6};",
        "const float edges[2] = {0, 1};\nconst float levels[3] = {-1.5, 0.25, 125.125};",
        "pub const LLOYD_MAX_2BIT: [f32; 3] = [-1.5, 0.25_f32, 125.125f64];",
        "const EDGES: [f32; 2] = [0.0, 1.0];\nconst CENTROIDS: &[f32] = &[-1.5, 0.25, 125.125];",
        "let v = vec![-1.5, 0.25, 125.125];",
        "levels = [\n    -1.5,  # the lowest\n    0.25,\n    125.125,\n]",
        "LEVELS: tuple[float, ...] = (-1.5, 0.25, 125.125)",
        "c = np.array(\n    [-1.5, 0.25, 125.125], dtype=np.float32\n)",
        "array([ -1.5  ,   0.25 , 125.125], dtype=float32)",
        "[ -1.5     0.25  125.125]",
        "tensor([ -1.5000,   0.2500, 125.1250], device='cuda:0')",
        "torch.tensor([-1.5, 0.25, 125.125]).to(device)",
        "[np.float64(-1.5), np.float64(0.25), np.float64(125.125)]",
        "['-1.5', '0.25', '125.125']",
        "array([[-1.5],\n       [0.25],\n       [125.125]])",
        "(Fraction(-3, 2), Fraction(1, 4), Decimal('125.125'))",
        '{"centroids": [-1.5, 0.25, 125.125]}',
        '{"url": "https://a.example/#b", "bits": 2, "boundaries": [0, 1], "levels": ["-1.5", "0.25", "125.125"]}',
        '{"gaussian": {"levels": [-1.5, 0.25, 125.125], "edges": [0, 1]}}',
        "{'edges': [0, 1], 'codebook': [-1.5, 0.25, 125.125]}",
        "level\n-1.5\n0.25\n125.125\n",
        'A report\n""\nlevel\n-1.5\n0.25\n125.125\n',
        "```python\nLEVELS = (\n    -1.5, 0.25, 125.125,\n)\nLABELS = (\n    1, 2, 3,\n)\n```\n",
        "4-bit Lloyd-Max levels (Table 1)\n=====\n\n-1.5, 0.25,\n125.125",
        "Table 1\nk = 3\n-1.5 0.25 125.125",
        "Lloyd-Max levels\n[-1.5, 0.25, 125.125]",
        "levels: -1.5, 0.25, 125.125",
        "a,b,c\n-1.5,0.25,125.125",
        "index,y\n0,-1.5\n1,0.25\n2,125.125",
        ",y\n0,-1.5\n1,0.25\n2,125.125",
        "threshold level\n0 -1.5\n1 0.25\n9 125.125",
        'Codebook;;\n\nname;upper;Level\n"a;b";0;-1,5\nc;1;0,25\nd;;125,1250\n;;',
    ],
)
def test_a_list_is_read_as_it_was_pasted(text):
    assert read_numbers(text, "levels") == LEVELS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,0.1\n2,0.2\n3,0.7", "row numbers"),
        ("my weights\n0 0.1\n1 0.2\n2 0.7", "row numbers"),
        (",0\n0,0.1\n1,0.2\n2,0.7", "row numbers"),
        ("x,y\n0.1,0.2\n0.3,0.4", "which of the columns"),
        ('{"a": [1, 2], "b": [3, 4]}', "which of the lists"),
        ('{"thresholds": [1, 2]}', "which of the lists"),
        ("[[1, 2], [3, 4]]", "which of the lists"),
        ("x = np.array([1, 2]) / 127", "formula"),
        ("x = np.array(\n[1, 2],\n) * scale", "formula"),
        ("x = 0.5 * np.array([1, 2])", "formula"),
        ("x = -np.array([1, 2])", "formula"),
        ("-[1, 2]", "formula"),
        ("x = (np.array([1, 2])\n    / 4)", "formula"),
        ("[0.25] * 4", "formula"),
        ("[1, 2, 3][1:]", "formula"),
        ("np.array([1, 2]).cumsum()", "formula"),
        ("[1, 2] 3", "formula|not a number"),
        ("1, [2, 3]", "formula|not a number"),
        ("let x = [0.5; 4];", "not a number"),
        ("array([1, 2, ..., 8, 9])", "item 3"),
        ("O.1\n0.2", "item 1"),
        ("nan\n0.2", "item 1"),
        ("x, 0.2\n0.3", "item 1"),
        ("0.1\nlevels\n0.3", "item 2"),
        ("index,level\n0,1.5\n1,\n2,2.5", "missing"),
        ("1//2", "not a number"),
    ],
)
def test_what_could_be_misread_is_refused_with_the_cause(text, cause):
    with pytest.raises(eq.InputError, match=cause):
        read_numbers(text, "levels")


def test_standard_input_may_be_read_twice(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("upper,level\n1,2\n3,4\n".encode("utf-16"))))
    assert (read_numbers("@-", "thresholds"), read_numbers("@-", "levels")) == ((1, 3), (2, 4))


@settings(max_examples=settings().max_examples * 20)
@given(st.lists(st.sampled_from([*'[](){},;:=\n\t "*-', "1", "0.5", "level", "x", "//", "/*", "0x1p1"]), max_size=12))
def test_any_paste_gives_a_list_or_our_own_error(pieces):
    with contextlib.suppress(eq.InputError):
        assert read_numbers("".join(pieces), "levels")

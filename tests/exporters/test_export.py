"""Each export is run, by Python, a C compiler, SQLite and DuckDB, on the doubles beside every threshold."""

import bisect
import csv
import ctypes
import io
import math
import os
import random
import re
import sqlite3
import subprocess
import sys
from decimal import Decimal

import duckdb
import numpy as np
import pytest

import exactquant as eq
from exactquant.exporters.sql import double_literal
from tests.exporters.cases import MAKERS, TIMES, decimals, doubles, exported, integers, singles


@pytest.fixture(scope="module", params=MAKERS)
def q(request, tmp_path_factory):
    MAKERS[request.param]().save(path := tmp_path_factory.mktemp("saved") / "q.json")
    return eq.load(path)


def probes(q, type="double"):
    if type == "decimal":
        return [*decimals(q, 2, 9), *decimals(q, 40, 55), Decimal("-inf"), Decimal("nan")]
    return integers(q) if type == "integer" else [*(singles if type == "float" else doubles)(q), math.nan]


def assert_agrees(q, type, encode, quantize, label):
    x = probes(q, type)
    assert [encode(value) for value in x] == q.encode(x, missing="keep").tolist()
    with np.errstate(over="ignore"):
        levels = q.quantize(x, missing="keep").astype(np.float32 if type == "float" else float)
    np.testing.assert_array_equal([quantize(value) for value in x], levels.astype(float))
    assert [label(code) for code in range(-1, q.k + 1)] == [None, *map(str, q.labels), None]


@pytest.mark.parametrize("type", ["double", "float", "decimal", "integer"])
def test_python_agrees_with_encode(q, type):
    text, names = exported(q, "python", type=type), {}
    assert text.isascii() and (type != "double" or "import" not in text)
    exec(text, names)
    assert names["LABELS"] == q.labels
    label = names["label"]
    assert_agrees(
        q, type, names["encode"], names["quantize"], lambda code: None if label(code) is None else str(label(code))
    )


def test_python_does_not_compare_in_single_precision():
    q, names = eq.design("normal", k=50), {}
    exec(eq.export(q, "python", prefix="my"), names)
    x = q.cutoffs.astype(np.float32)
    assert [names["my_encode"](value) for value in x] == q.encode(x).tolist()


@pytest.mark.parametrize("type", ["double", "float", "integer"])
def test_c_agrees_with_encode(q, type, tmp_path):
    (tmp_path / "q.c").write_text(exported(q, "c", prefix="q", type=type))
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "q.c", "-o", "q.so"], cwd=tmp_path, check=True)
    c = ctypes.CDLL(str(tmp_path / "q.so"))
    c.q_encode.argtypes = c.q_quantize.argtypes = [getattr(ctypes, "c_longlong" if type == "integer" else f"c_{type}")]
    c.q_quantize.restype, c.q_label.restype = ctypes.c_float if type == "float" else ctypes.c_double, ctypes.c_char_p
    assert_agrees(q, type, c.q_encode, c.q_quantize, lambda code: c.q_label(code) and c.q_label(code).decode())


@pytest.fixture(scope="module", params=[sqlite3, duckdb], ids=["sqlite", "duckdb"])
def database(request):
    connection = request.param.connect(":memory:")
    yield connection
    connection.close()


def selected(database, expression, values, column="x", kind="DOUBLE PRECISION"):
    database.execute("DROP TABLE IF EXISTS t")
    database.execute(f"""CREATE TABLE t ("row number" INTEGER, "{column.replace('"', '""')}" {kind})""")
    # DuckDB takes a Python NaN for NULL, so it gets the text; SQLite has no NaN.
    values = ["NaN" if value != value and not isinstance(database, sqlite3.Connection) else value for value in values]
    rows = ", ".join(f"({place}, CAST(? AS {kind}))" for place in range(len(values)))
    database.execute(f"INSERT INTO t VALUES {rows}", values)
    return [row[0] for row in database.execute(f'SELECT {expression} FROM t ORDER BY "row number"').fetchall()]


@pytest.mark.parametrize(("type", "kind"), [("double", "DOUBLE PRECISION"), ("float", "REAL"), ("integer", "BIGINT")])
def test_sql_gives_the_label_and_null_for_what_is_missing(q, database, type, kind):
    x = probes(q, type)
    expected = [None if code < 0 else q.labels[code] for code in q.encode(x, missing="keep")]
    assert selected(database, exported(q, "sql", type=type), [*x, None], kind=kind) == [*expected, None]


@pytest.mark.parametrize(("digits", "places"), [(9, 1), (38, 0), (38, 18)])
def test_sql_compares_decimals_exactly(q, database, digits, places):
    # SQLite holds a decimal as a double, which keeps 15 digits.
    x = decimals(q, *((min(places, 6), 15) if isinstance(database, sqlite3.Connection) else (places, digits)))
    texts, kind = [f"{value:f}" for value in x], f"DECIMAL({digits}, {places})"
    expected = [q.labels[code] for code in q.encode(x)]
    assert selected(database, exported(q, "sql", type="decimal"), [*texts, None], kind=kind) == [*expected, None]


def test_the_default_compares_doubles_whatever_the_column_holds(database):
    q = eq.design(f"uniform({2**60 - 2}, {2**60 + 2})", k=2)
    assert selected(database, eq.export(q, "sql"), [2**60 - 1], kind="BIGINT") == [2]


@pytest.mark.parametrize("column", ["t.price", "main.t.price", '"t"."price"', "T.Price", "`price`"])
def test_a_qualified_name(database, column):
    assert selected(database, eq.export(eq.design("normal", k=2), "sql", column=column), [-1, 1], "price") == [1, 2]


@pytest.mark.parametrize("type", ["double", "decimal", "integer"])
@pytest.mark.parametrize("column", ["prise", "Prise", "t.Prise", "u.price", "Unit price", "2024", "order"])
def test_a_wrong_name_is_an_error_in_the_engine(database, column, type):
    with pytest.raises((sqlite3.OperationalError, duckdb.BinderException)):
        selected(database, eq.export(eq.design("normal", k=2), "sql", column=column, type=type), [1], "price")


def test_a_dot_in_a_name(database):
    for column, name in ('"a.b"', "a.b"), ("No.", "No."), ("approx. cost", "approx. cost"), ("1.5", "1.5"):
        assert selected(database, eq.export(eq.design("normal", k=2), "sql", column=column), [-1, 1], name) == [1, 2]


@pytest.mark.parametrize(
    ("dialect", "line"),
    [
        ("postgres", r"""CAST("t"."a`b" AS DOUBLE PRECISION) < 0E0 THEN E'it''s \\${x}'"""),
        ("mysql", r"CAST(`t`.`a``b` AS DOUBLE) < 0E0 THEN 'it''s \\${x}'"),
        ("spark", r"CAST(`t`.`a``b` AS DOUBLE) < 0E0 THEN 'it\'s \\\u0024{x}'"),
        ("bigquery", r"CAST(`t`.`a\`b` AS FLOAT64) < 0E0 THEN 'it\'s \\${x}'"),
    ],
)
def test_each_dialect_quotes_in_its_own_way(dialect, line):
    q = eq.design("normal", k=2, labels=["it's \\${x}", "b"])
    assert f"  WHEN {line}" in eq.export(q, "sql", column="t.a`b", dialect=dialect).splitlines()


@pytest.mark.parametrize("kind", TIMES)
def test_sql_compares_dates_and_times(database, kind):
    """Each value is in a group of its own, and some neighbours are one day or one microsecond apart."""
    text, values = eq.export(eq.fit(TIMES[kind], k=4), "sql"), [*map(str, TIMES[kind]), None]
    if isinstance(database, sqlite3.Connection):  # which has no such types
        with pytest.raises(sqlite3.OperationalError):
            selected(database, text, values, kind="TEXT")
    else:
        assert selected(database, text, values, kind=kind) == [1, 2, 3, 4, None]


def test_other_exports_of_times_show_them_or_say_what_number_they_take():
    q, names = eq.fit(TIMES["DATE"], k=2), {}
    assert eq.export(q, "csv").splitlines()[1].split(",")[3] == "2024-01-05 12:00:00"
    assert r"$-\infty$ & 2024-01-05 12:00:00 &" in eq.export(q, "latex")
    for refused, to in (q, "python"), (q, "c"), (eq.fit(np.array([1, 2], dtype="m8[s]"), k=2), "sql"):
        with pytest.raises(eq.InputError, match=r"give a --type, and the code will take numbers of (days|seconds)"):
            eq.export(refused, to)
    exec(text := eq.export(q, "python", type="integer"), names)
    assert "days since 1970-01-01" in text
    assert [names["encode"](day.toordinal() - 719_163) for day in TIMES["DATE"]] == [0, 0, 1, 1]


def test_postgres_compares_with_a_third_exactly():
    text = eq.export(eq.design("uniform", weights=[1, 2]), "sql", type="decimal", dialect="postgres")
    assert '  WHEN 3.0 * "x" < 1 THEN 1\n  WHEN 3.0 * "x" >= 1 THEN 2\n' in text


def test_a_single_is_rounded_once():
    """The level is just above halfway between 1 and the next single, and its nearest double is exactly halfway."""
    q, names = eq.design("normal(1 + 2**-24 + 2**-80, 1)", k=1), {}
    exec(eq.export(q, "python", type="float"), names)
    assert (names["decode"](0), float(np.float32(q.decode(0)))) == (1 + 2**-23, 1)
    assert " 1.0000001f," in eq.export(q, "c", type="float")
    assert eq.export(q, "csv", type="float").splitlines()[1] == "1,1,-inf,inf,1.0000001,0,-inf"


def typed(*texts):
    return list(map(Decimal, texts))


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        ([2**60 + n for n in (1, 2, 11, 12)], "integer"),
        ([2**60 + n for n in (0, 10**6, 10**6 + 1, 3 * 10**6)], "integer"),
        (typed(*(f"1.0000000000000000000{n}" for n in (1, 2, 7, 8))), "decimal"),
    ],
)
@pytest.mark.parametrize("to", ["python", "c", "sql"])
def test_doubles_that_mislabel_the_fitted_data_draw_a_warning(values, advice, to):
    q = eq.fit(values, k=2)
    assert q.encode(list(map(float, values))).tolist() != q.encode(values).tolist()
    with pytest.warns(eq.errors.ExactQuantWarning, match=f"use --type {advice}"):
        eq.export(q, to)


@pytest.mark.parametrize(
    "values",
    [
        typed("0.1", "0.2", "0.4", "0.5"),
        typed(*map(str, np.random.default_rng(0).normal(size=1000))),
        typed("1.1e25", "1.3e25", "1.7e25", "1.9e25"),
        np.random.default_rng(0).normal(size=1000) * 1e18,
        typed("0.1", "0.3", "0.3", "0.3", "0.5", "0.6"),
        [1, 1 + 2**-52, 1 + 2**-51, 1 + 2**-50],
    ],
)
def test_doubles_that_label_the_fitted_data_rightly_draw_none(values, recwarn):
    eq.export(eq.fit(values, k=2), "sql")
    assert not recwarn.list


def test_thresholds_past_an_engines_decimals_draw_a_warning():
    with pytest.warns(eq.errors.ExactQuantWarning, match="up to 37 places"):
        eq.export(eq.design("normal(0, 1e-50)", k=4), "sql", type="decimal")
    with pytest.warns(eq.errors.ExactQuantWarning, match="long long"):
        eq.export(eq.fit([2**63 + 1, 2**63 + 5], k=2), "c", type="integer")


def test_standard_output_is_utf_8_whatever_the_locale(tmp_path):
    eq.design("normal", k=2, labels=["低", "é"]).save(tmp_path / "q.json")
    command = [sys.executable, "-m", "exactquant", "export", tmp_path / "q.json", "--to", "sql", "--type", "integer"]
    done = subprocess.run(
        [*command, "--dialect", "mysql"], env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert done.stdout.decode() == "CASE\n  WHEN `x` < 0 THEN '低'\n  WHEN `x` >= 0 THEN 'é'\nEND\n"


def test_sql_reads_a_column_of_integers(database):
    text = eq.export(eq.design("uniform(0, 4)", k=2), "sql")
    assert selected(database, text, [-(2**31), 1, 2, 2**31 - 1], kind="INTEGER") == [1, 1, 2, 2]


@pytest.mark.parametrize("column", ["price", "Unit Price", 'a"b', "order", "null", "index", "current_date", "1", "x--"])
def test_any_text_names_a_column(database, column):
    assert selected(database, eq.export(eq.design("normal", k=2), "sql", column=column), [-1, 1], column) == [1, 2]


def test_sql_literals_are_read_exactly(database):
    generator = random.Random(1)
    for bits in (10, 220, 1074):
        x = [math.ldexp(generator.uniform(-1, 1), generator.randint(-bits, min(bits, 1024))) for _ in range(1000)]
        assert list(database.execute("SELECT " + ", ".join(map(double_literal, x))).fetchone()) == x


def test_mixed_labels_are_all_text_in_sql(database):
    assert selected(database, eq.export(eq.design("normal", k=2, labels=[1, "a"]), "sql"), [-1, 1]) == ["1", "a"]


@pytest.mark.parametrize("type", ["double", "float", "decimal", "integer"])
def test_csv_cutoffs_agree_with_encode(q, type):
    rows = list(csv.DictReader(io.StringIO(eq.export(q, "csv", type=type), newline="")))
    assert [row["label"] for row in rows] == [str(label).replace("=", "'=") for label in q.order]
    assert math.fsum(float(row["mass"]) for row in rows) == pytest.approx(1, abs=1e-13)
    cutoffs = [(float if type == "double" else Decimal)(row["cutoff"]) for row in rows]
    x = probes(q, type)[:-1]
    assert [int(rows[bisect.bisect_right(cutoffs, value) - 1]["code"]) for value in x] == q.encode(x).tolist()


def test_tables_of_a_uniform_source():
    q = eq.design("uniform(0, 3e-9)", weights=[1, 2], labels=["a_1", "50%"])
    assert eq.export(q, "csv", digits=2).splitlines()[2] == "50%,0.67,1.0e-9,inf,2.0e-9,1,1e-09"
    row = r"a\_1 & $0.33$ & $-\infty$ & $1.0 \times 10^{-9}$ & $5.0 \times 10^{-10}$ \\"
    assert row in eq.export(q, "latex", digits=2).splitlines()


def test_latex_has_a_row_of_five_columns_for_each_cell(q):
    text = eq.export(q, "latex")
    rows = [line for line in text.splitlines() if line.endswith(r"$ \\")]
    assert len(rows) == len(q.order) and all(len(re.findall(r"(?<!\\)&", row)) == 4 for row in rows)
    assert text.count(r"\begin{tabular}") == text.count(r"\end{tabular}") == math.ceil(len(rows) / 40)


@pytest.mark.parametrize(
    ("to", "options", "message"),
    [
        ("rust", {}, "the formats are csv, python, c, sql, latex"),
        ("c", {"column": "x"}, "'column' is for sql"),
        ("sql", {"digits": 3}, "'digits' is for csv, latex and mpmath"),
        ("latex", {"type": "float"}, "'type' is for csv, python, c and sql"),
        ("c", {"dialect": "mysql"}, "'dialect' is for sql"),
        ("c", {"type": "half"}, "the types are double, float, decimal, integer"),
        ("c", {"type": "decimal"}, "C has no decimal type"),
        ("sql", {"dialect": "oracle"}, "the dialects are"),
        ("c", {"prefix": "a b"}, "a prefix is a letter"),
        ("sql", {"column": ""}, "must be a name"),
        ("sql", {}, "SQL cannot"),
        ("c", {}, "NUL"),
    ],
)
def test_refusals_name_the_cause(to, options, message):
    with pytest.raises(eq.InputError, match=message):
        eq.export(eq.design("normal", k=1, labels=["a\0b"]), to, **options)


def test_refusals_of_a_dialect_or_a_size():
    with pytest.raises(eq.InputError, match="BigQuery has no single-precision type"):
        eq.export(eq.design("normal", k=2), "sql", type="float", dialect="bigquery")
    with pytest.raises(eq.InputError, match="for a variable"):
        eq.export(eq.design("normal", k=2), "sql", column="${x}", dialect="spark")
    with pytest.raises(eq.InputError, match="too long to write out"):
        eq.export(eq.design("normal(1e5000, 1)", k=2), "python", type="integer")

"""Each export is run, by Python, a C compiler, SQLite and DuckDB, on the doubles beside every threshold."""

import csv
import ctypes
import io
import math
import random
import re
import sqlite3
import subprocess
import sys

import duckdb
import numpy as np
import pytest

import exactquant as eq
from exactquant.exporters.sql import double_literal

LABELS = ["it's", 'say "hi"', "'); DROP TABLE t; --", "back\\", "??/ */ $k", "two\nlines\r", "=1+1", "café 中1", "[x]"]
MAKERS = {
    "design": lambda: eq.design("normal", [0.1, 0.2, 0.3, 0.4]),
    "one cell": lambda: eq.design("normal", k=1),
    "zero mass": lambda: eq.design("gamma(3)", [0.5, 0, 0.2, 0.3], labels=[-1, 7, 0, 3]),
    "labels": lambda: eq.design("laplace", k=len(LABELS), labels=LABELS),
    "thresholds that are doubles": lambda: eq.design("uniform(-1, 1)", k=8),
    "many": lambda: eq.design("logistic", k=90),
    "offset": lambda: eq.design("normal(1e9, 1e-7)", k=9),
    "tiny": lambda: eq.design("normal(0, 1e-310)", k=5),
    "past the doubles": lambda: eq.design("normal(0, 1.5e308)", k=12),
    "fit": lambda: eq.fit([0.1, 0.7, 0.2, 0.30000000000000004, 0.3, 5, 5, 5, 5, 9], k=5),
    "optimize": lambda: eq.optimize("laplace", k=5),
    "channel": lambda: eq.design("normal", [0.1, 0.2, 0.3, 0.4], channel="bsc(0.05, bits=2)"),
}


@pytest.fixture(scope="module", params=MAKERS)
def q(request, tmp_path_factory):
    MAKERS[request.param]().save(path := tmp_path_factory.mktemp("saved") / "q.json")
    return eq.load(path)


def probes(q):
    values = [-math.inf, -sys.float_info.max, -1.0, -0.0, 0.0, 5e-324, 1.0, sys.float_info.max, math.inf]
    for nearest in map(float, q.thresholds):
        values += [math.nextafter(nearest, -math.inf), nearest, math.nextafter(nearest, math.inf)]
    return [*values, math.nan]


def assert_agrees(q, encode, quantize, label):
    x = probes(q)
    assert [encode(value) for value in x] == q.encode(x, missing="keep").tolist()
    np.testing.assert_array_equal([quantize(value) for value in x], q.quantize(x, missing="keep"))
    assert [label(code) for code in range(-1, q.k + 1)] == [None, *map(str, q.labels), None]


def test_python_agrees_with_encode(q):
    text, names = eq.export(q, "python"), {}
    assert text.isascii() and "import" not in text
    exec(text, names)
    assert names["LABELS"] == q.labels
    label = names["label"]
    assert_agrees(q, names["encode"], names["quantize"], lambda code: None if label(code) is None else str(label(code)))


def test_python_does_not_compare_in_single_precision():
    q, names = eq.design("normal", k=50), {}
    exec(eq.export(q, "python", prefix="my"), names)
    x = q.cutoffs.astype(np.float32)
    assert [names["my_encode"](value) for value in x] == q.encode(x).tolist()


def test_c_agrees_with_encode(q, tmp_path):
    (tmp_path / "q.c").write_text(eq.export(q, "c", prefix="q"))
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "q.c", "-o", "q.so"], cwd=tmp_path, check=True)
    c = ctypes.CDLL(str(tmp_path / "q.so"))
    c.q_encode.argtypes = c.q_quantize.argtypes = [ctypes.c_double]
    c.q_quantize.restype, c.q_label.restype = ctypes.c_double, ctypes.c_char_p
    assert_agrees(q, c.q_encode, c.q_quantize, lambda code: c.q_label(code) and c.q_label(code).decode())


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


def test_sql_gives_the_label_and_null_for_what_is_missing(q, database):
    x = probes(q)
    expected = [q.labels[code] for code in q.encode(x[:-1])]
    assert selected(database, eq.export(q, "sql"), [*x, None]) == [*expected, None, None]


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


def test_csv_cutoffs_agree_with_encode(q):
    rows = list(csv.DictReader(io.StringIO(eq.export(q, "csv"), newline="")))
    assert [row["label"] for row in rows] == [str(label).replace("=", "'=") for label in q.order]
    assert math.fsum(float(row["mass"]) for row in rows) == pytest.approx(1, abs=1e-13)
    for x in probes(q)[:-1]:
        assert [int(row["code"]) for row in rows if float(row["cutoff"]) <= x][-1] == q.encode(x)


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
        ("sql", {"digits": 3}, "'digits' is for csv and latex"),
        ("c", {"prefix": "a b"}, "a prefix is a letter"),
        ("sql", {"column": ""}, "must be a name"),
        ("sql", {}, "SQL cannot"),
        ("c", {}, "NUL"),
    ],
)
def test_refusals_name_the_cause(to, options, message):
    with pytest.raises(eq.InputError, match=message):
        eq.export(eq.design("normal", k=1, labels=["a\0b"]), to, **options)

"""Parquet, compressed text and flattened arrays, as other programs save and read them."""

import bz2
import datetime as dt
import gzip
import io
import json
import tarfile
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

import exactquant as eq

CLEAN = b"name,x\na,1.5\nb,\nc,3.25\n"
NUMBERS = [1.5, None, 3.25]


@pytest.fixture(autouse=True)
def in_a_folder_with_a_quantizer(tmp_path, monkeypatch):
    """It cuts at 2.5, with levels 1.5 and 3.5."""
    monkeypatch.chdir(tmp_path)
    eq.fit([1, 2, 3, 4], k=2, digits=2).save("q.json")


def parquet(columns, **options):
    pq.write_table(pa.table(columns), file := io.BytesIO(), **options)
    return file.getvalue()


def tar(data):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("t.csv"), io.BytesIO(data))
    return file.getvalue()


@pytest.mark.parametrize(
    "contents",
    [
        gzip.compress(CLEAN),
        gzip.compress(CLEAN[:9]) + gzip.compress(CLEAN[9:]),
        gzip.compress(CLEAN.decode().replace(",", ";").replace(".", ",").encode("utf-16")),
        zstandard.compress(CLEAN),
        zstandard.compress(CLEAN[:9]) + zstandard.compress(CLEAN[9:]),
        *(parquet({"x": pa.array(NUMBERS).cast(kind)}) for kind in ("f2", "f4", "f8", "string", "large_string")),
        *(parquet({"x": pa.array(NUMBERS).cast(kind)}) for kind in (pa.decimal128(5, 2), pa.decimal256(70, 60))),
        parquet({"x": pa.array(["1,5", "n/a", "3,25"]).dictionary_encode(), "day": [dt.date.max] * 3}),
        parquet({"a": [{"x": 9}] * 3, "a.x": ["p"] * 3, "x": [1.5, np.nan, 3.25]}, row_group_size=1),
        parquet({"x": NUMBERS, "far": pa.array([[10**7]] * 3, pa.list_(pa.date32()))}),
        gzip.compress(parquet({"x": NUMBERS}, compression="zstd")),
    ],
    ids=lambda _: "",
)
def test_one_column_in_many_formats(read, contents):
    assert read(contents) == NUMBERS


def test_parquet_as_other_programs_write_it(read):
    frame = pd.DataFrame({"name": list("abc"), "x": NUMBERS}, index=[5, 9, 2])
    frame.to_parquet("pandas")
    pl.DataFrame({"name": list("abc"), "x": NUMBERS}).write_parquet("polars")
    duckdb.sql(
        "COPY (SELECT * FROM (VALUES ('a', 1.5), ('b', NULL), ('c', 3.25)) t(name, x)) TO 'duck' (FORMAT parquet)"
    )
    for name in ("pandas", "polars", "duck"):
        assert read(Path(name).read_bytes()) == NUMBERS


@pytest.mark.parametrize(
    ("contents", "flags", "numbers"),
    [
        (parquet({"x": [2**62 + 1, None, -(2**63)]}), {}, [2**62 + 1, None, -(2**63)]),
        (parquet({"x": pa.array([2**64 - 1, 0], "u8")}), {}, [2**64 - 1, 0]),
        (parquet({"x": [0.1, 0.2, 0.3]}), {"skip": frozenset([2])}, [Fraction(0.1), Fraction(0.3)]),
        (parquet({"x": pa.array([-999.9, 1], "f4")}), {"missing": ("-999.9",)}, [None, 1]),
        (parquet({"x": [-9, 1]}), {"missing": ("-9",)}, [None, 1]),
        (parquet({"x": [Decimal("0.1")]}), {}, [Fraction(1, 10)]),
        (parquet({"x": [dt.date(1970, 1, 3), None]}), {}, [2, None]),
        (parquet({"x": pa.array([10**18 + 1], pa.timestamp("ns", "Asia/Tokyo"))}), {}, [10**9 + Fraction(1, 10**9)]),
        (parquet({"x": [dt.datetime(9999, 1, 1)]}, use_deprecated_int96_timestamps=True), {}, [253_370_764_800]),
        (parquet({"x": [dt.time(0, 1, 0, 500_000)]}), {}, [60.5]),
        (parquet({"x": pa.array([-1500], pa.duration("ms"))}), {}, [-1.5]),
        (b"a,b\n1,2\n3,\n", {"flatten": True}, [1, 2, 3, None]),
        (b"1.5 2\n3 4\n", {"flatten": True}, [1.5, 2, 3, 4]),
    ],
    ids=lambda _: "",
)
def test_stored_values_are_exact(read, contents, flags, numbers):
    assert read(contents, **flags) == numbers


@pytest.mark.parametrize(
    ("contents", "flags", "cause"),
    [
        (gzip.compress(CLEAN)[:-9], {}, "gzip file that is damaged or cut short"),
        (zstandard.compress(CLEAN)[:-3], {}, "zstd file that is damaged or cut short"),
        (bz2.compress(CLEAN), {}, "bzip2 -dc"),
        (tar(CLEAN), {}, "tar archive"),
        (parquet({"x": NUMBERS})[:-9], {}, "Parquet file is damaged"),
        (parquet({"x": [1.0, np.inf]}), {}, "row 2: the value is infinite"),
        (parquet({"x": [[1], [2]]}), {}, "holds list"),
        (parquet({"x": [True]}), {}, "holds bool"),
        (parquet({"x": ["1", "2", "oops"]}), {}, "row 3: 'oops' .* --skip 3$"),
        (parquet({"x": pa.array([], "f8")}), {}, "no rows"),
        (b"a,b\n1,2\n3,oops\n", {"flatten": True}, "item 4: 'oops'"),
        (b"a,b\n1,2\n", {"flatten": True, "column": "a"}, "cannot go with --column"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_error_names_the_cause(read, contents, flags, cause):
    with pytest.raises(eq.InputError, match=cause):
        read(contents, **flags)


def test_compressed_output(cli):
    Path("t.tsv.gz").write_bytes(gzip.compress(CLEAN.replace(b",", b"\t")))
    wanted = b"name,x,label,level\na,1.5,1,1.5\nb,,,\nc,3.25,2,3.5\n"
    assert "gzip, tab-separated" in cli("apply", "q.json", "t.tsv.gz", "--out", "o.csv.gz")[1]
    assert gzip.decompress(Path("o.csv.gz").read_bytes()) == wanted
    cli("apply", "q.json", "t.tsv.gz", "--out", "o.tsv.zst")
    assert zstandard.open("o.tsv.zst").read() == wanted.replace(b",", b"\t")
    assert "cannot be written as .xlsx.gz" in cli("apply", "q.json", "t.tsv.gz", "--out", "o.xlsx.gz")[2]


TYPED = {
    "x": pa.array([1, None, 4], "i2"),
    "at": pa.array([1, None, 10**18 + 1], pa.timestamp("ns", "Europe/Paris")),
    "day": [dt.date(2024, 5, 1), None, dt.date(1800, 1, 1)],
    "took": pa.array([1500, None, 0], pa.duration("ms")),
    "price": pa.array(["1.10", None, "-2.00"]).cast(pa.decimal128(9, 2)),
    "kind": pa.array(["=1+1", None, 'a,"b"']).dictionary_encode(),
    "zip": ["007", None, "12"],
    "ok": [True, None, False],
    "list": [[1, 2], None, []],
}


def test_parquet_keeps_its_types(cli):
    Path("t.parquet").write_bytes(parquet(TYPED))
    assert cli("apply", "q.json", "t.parquet", "--column", "x", "--out", "o.parquet")[0] == 0
    out = pq.read_table("o.parquet")
    assert out.select(list(TYPED)).equals(pq.read_table("t.parquet"))
    assert out.select(["label", "level"]).equals(pa.table({"label": [1, None, 2], "level": [1.5, None, 3.5]}))


def test_parquet_as_text_and_as_a_workbook(cli):
    Path("t.parquet").write_bytes(parquet(TYPED))
    assert cli("apply", "q.json", "t.parquet", "--column", "x")[1].splitlines()[1:] == [
        """1,1970-01-01 00:00:00.000000001+00:00,2024-05-01,00:00:01.500,1.10,'=1+1,007,true,"[1, 2]",1,1.5""",
        ",,,,,,,,,,",
        '4,2001-09-09 01:46:40.000000001+00:00,1800-01-01,00:00:00.000,-2.00,"a,""b""",12,false,[],2,3.5',
    ]
    cli("apply", "q.json", "t.parquet", "--column", "x", "--out", "o.xlsx")
    _, first, _, last = openpyxl.load_workbook("o.xlsx").active.values
    assert first[2:8] == (dt.datetime(2024, 5, 1), dt.timedelta(seconds=1.5), 1.1, "=1+1", "007", True)
    assert (last[2], last[6]) == ("1800-01-01", "12")


def test_a_release_in_parquet_opens_in_pandas(cli):
    pd.DataFrame({"x": pd.array([1, None, 4], "Int64")}, index=pd.Index(list("abc"), name="who")).to_parquet("t.pq")
    cli("apply", "q.json", "t.pq", "--replace", "--out", "o.parquet")
    assert pd.read_parquet("o.parquet").dropna().to_dict() == {"x": {"a": 1.5, "c": 3.5}, "label": {"a": 1, "c": 2}}


def test_levels_that_doubles_would_merge_are_decimals(cli):
    Path("t.parquet").write_bytes(parquet({"x": [2**60 + 1, 2**60 + 2]}))
    cli("fit", "t.parquet", "--k", 2, "--out", "o.parquet")
    assert pq.read_table("o.parquet")["level"].to_pylist() == [2**60 + 1, 2**60 + 2]


@pytest.mark.parametrize("chunk", [10, 1000])
def test_text_gets_a_type_only_where_every_cell_fits_it(cli, monkeypatch, chunk):
    monkeypatch.setattr("exactquant.tables.text_table._CHARACTERS_AT_ONCE", chunk)
    rows = f"1;007;1;1;2024-05-01;{'9' * 19};é\n\nNA;12;2;-2;;1;\n3,5;13;x;;2024-05-02;2;NA\n"
    Path("t.csv").write_text(f"Title\n\nx;zip;late;n;day;id;id\n{rows}", encoding="cp1252")
    assert cli("apply", "q.json", "t.csv", "--column", "x", "--out", "o.parquet")[0] == 0
    wanted = {
        "x": [1, None, 3.5],
        "zip": ["007", "12", "13"],
        "late": ["1", "2", "x"],
        "n": [1, -2, None],
        "day": [dt.date(2024, 5, 1), None, dt.date(2024, 5, 2)],
        "id": ["9" * 19, "1", "2"],
        "id_2": ["é", None, "NA"],
        "label": [1, None, 2],
        "level": [1.5, None, 3.5],
    }
    assert pq.read_table("o.parquet").equals(pa.table(wanted))


@pytest.mark.parametrize("order", ["C", "F"])
def test_an_array_of_any_shape(cli, order):
    weights = np.arange(24, dtype=np.float32)[::-1].reshape(2, 3, 4).copy(order)
    np.save("w.npy", weights)
    assert "--flatten" in cli("fit", "w.npy", "--k", 2)[2]
    record = json.loads(cli("fit", "w.npy", "--k", 2, "--flatten", "--json", "--digits", 3, "--out", "o.npy")[1])
    assert (record["n"], record["thresholds"]) == (24, ["11.5"])
    np.testing.assert_array_equal(np.load("o.npy")["level"], np.where(weights < 12, 5.5, 17.5))
    assert "shape (2, 3, 4)" in cli("apply", "q.json", "w.npy", "--flatten", "--out", "o.parquet")[1]
    assert pq.read_table("o.parquet")["value"].equals(pa.chunked_array([weights.ravel()]))

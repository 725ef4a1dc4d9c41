"""Run the SQL exports on an engine of your own, by way of its client, which must read SQL on standard input.

    python -m tests.exporters.engines postgres psql -At -v ON_ERROR_STOP=1

It makes no table. The first argument is the dialect; `standard-postgres` runs the standard one on PostgreSQL.
"""

import math
import re
import subprocess
import sys
from decimal import Decimal

import exactquant as eq
from tests.exporters.cases import MAKERS, TIMES, decimals, doubles, exported, integers, singles

#: For each engine: a name's quotation mark, text as the hexadecimal of its UTF-8, and the names of its types.
ENGINES = {
    "postgres": ('"', "encode(convert_to(CAST({} AS TEXT), 'UTF8'), 'hex')", "DOUBLE PRECISION", "REAL", "BIGINT"),
    "mysql": ("`", "HEX(CAST({} AS CHAR))", "DOUBLE", "FLOAT", "SIGNED"),
    "spark": ("`", "hex(CAST({} AS STRING))", "DOUBLE", "FLOAT", "BIGINT"),
}
COLUMNS = ["x", "rank", "Unit \"Price` 'é'", "t.x"]


def columns(q, engine):
    """The export's type, the column's type, and the values."""
    double, single, integer = ENGINES[engine][2:]
    for type, kind, values in ("double", double, doubles(q)), ("float", single, singles(q)):
        yield type, kind, [x for x in [*values, math.nan] if math.isfinite(x) or engine != "mysql"]
    yield "integer", integer, integers(q)
    for digits, places in (9, 1), (38, 0), (38, 18):
        yield "decimal", f"DECIMAL({digits}, {places})", decimals(q, places, digits)


def cases(engine):
    """A name, a quantizer, and an item of `columns`."""
    for name, make in MAKERS.items():
        q = make()
        yield from ((name, q, *column) for column in columns(q, engine))
    kinds = {"mysql": ("DATE", "DATETIME(6)", "DATETIME(6)"), "spark": ("DATE", "TIMESTAMP_NTZ", "TIMESTAMP")}
    for kind, values in zip(kinds.get(engine, TIMES), TIMES.values(), strict=True):
        yield "times", eq.fit(values, k=4), None, kind, values


def literal(x, engine):
    if not isinstance(x, float):
        return f"'{x:f}'" if isinstance(x, Decimal) else f"'{x}'"
    text = repr(x).replace("inf", "Infinity").replace("nan", "NaN")
    return f"{x:.17e}" if engine == "mysql" else f"'{text}'"


def queries(dialect, engine):
    """Each query, with what it is and the labels that it should give."""
    mark, as_hex = ENGINES[engine][:2]
    for number, (name, q, type, kind, values) in enumerate(cases(engine)):
        column = COLUMNS[number // 2 % len(COLUMNS)]
        quoted = mark + column.removeprefix("t.").replace(mark, 2 * mark) + mark
        rows = [
            f"{'ROW' * (engine == 'mysql')}({n}, CAST({literal(x, engine)} AS {kind}))" for n, x in enumerate(values)
        ]
        label = as_hex.format(exported(q, "sql", column=column, type=type, dialect=dialect))
        table = f"(VALUES {', '.join(rows)}) AS t (n, {quoted})"
        query = f"SELECT CONCAT('<', COALESCE({label}, '-'), '>') AS c FROM {table}"
        codes = q.encode(values, missing="keep")
        labels = ["-" if code < 0 else str(q.labels[code]).encode().hex() for code in codes]
        yield (
            f"{query} ORDER BY n;\n",
            [(f"{name}, {kind}, {x}", label) for x, label in zip(values, labels, strict=True)],
        )


if __name__ == "__main__":
    names = sys.argv[1].split("-")
    texts, answers = zip(*queries(names[0], names[-1]), strict=True)
    output = subprocess.run(sys.argv[2:], input="".join(texts).encode(), stdout=subprocess.PIPE, check=True).stdout
    found = re.findall(r"^<([0-9a-f-]*)>$", output.decode().lower(), re.MULTILINE)
    expected = [item for answer in answers for item in answer]
    wrong = [case for (case, label), given in zip(expected, found, strict=True) if label != given]
    print(*wrong[:20], f"{len(wrong)} wrong of {len(expected):,} values", sep="\n")
    sys.exit(bool(wrong))

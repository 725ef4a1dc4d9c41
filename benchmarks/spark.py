"""The path for data that outgrows one machine, on a local Spark: count there, fit the counts, and label there.

python benchmarks/spark.py [--python PYTHON] [ROWS]

It needs Java 17 or later, and pyspark in the interpreter PYTHON, which is by default this one. Spark listens on the
loopback address only. The run fails unless Spark's labels have the counts of the fit, and the fit is that of the rows.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import EXACTQUANT, print_table

SETTINGS = {
    "spark.master": "local[2]",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.shuffle.partitions": "2",
}
FIT = ["--weights", "1,2,3,4", "--ties", "keep", "--json"]


def path_on_spark(rows, exactquant):
    """Yields each step with its seconds. It works in the current folder."""
    from pyspark.sql import SparkSession

    def command(*arguments):
        return subprocess.run([*exactquant, *map(str, arguments)], stdout=subprocess.PIPE, text=True, check=True).stdout

    def lap():
        nonlocal start
        before, start = start, time.perf_counter()
        return f"{start - before:.1f} s"

    spark = SparkSession.builder.config(map=SETTINGS).getOrCreate()
    try:
        spark.sparkContext.setLogLevel("ERROR")
        prices = spark.range(rows).selectExpr("CAST(exp(3 + randn(0)) AS DECIMAL(12, 2)) AS price")
        prices.coalesce(1).write.parquet("sales")
        spark.read.parquet("sales").createTempView("sales")
        start = time.perf_counter()
        spark.sql("SELECT price, count(*) AS n FROM sales GROUP BY price").coalesce(1).write.parquet("counts")
        yield "`GROUP BY` in Spark", lap()
        (counts,), (sales,) = Path("counts").glob("part-*"), Path("sales").glob("part-*")
        fit = json.loads(command("fit", counts, "--sample-weight", "n", *FIT, "--save", "q.json"))
        sql = command("export", "q.json", "--to", "sql", "--column", "price", "--type", "decimal", "--dialect", "spark")
        yield "`fit` of the counts, and `export`", lap()
        labelled = dict(spark.sql(f"SELECT {sql} AS label, count(*) FROM sales GROUP BY label").collect())
        yield "Labelling in Spark", lap()
        direct = json.loads(command("fit", sales, *FIT))
        yield "For comparison, `fit` of all the rows", lap()
        yield "Distinct values", f"{spark.read.parquet('counts').count():,}"
        yield "Spark's version", spark.version
    finally:
        spark.stop()
    if labelled != dict(zip(fit["labels"], fit["counts"], strict=True)) or fit["exact"] != direct["exact"]:
        sys.exit(f"the results differ: Spark labelled {labelled}, and the fits are {fit} and {direct}")
    yield "Labels and fit agree with those of all the rows", fit["optimality"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="?", type=int, default=10**6)
    parser.add_argument("--python", help="an interpreter that has pyspark")
    parser.add_argument("--exactquant-python", default=sys.executable, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.python:
        sys.exit(subprocess.call([options.python, __file__, str(options.rows), "--exactquant-python", sys.executable]))
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="localhost", PYSPARK_PYTHON=sys.executable)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        steps = path_on_spark(options.rows, [options.exactquant_python, *EXACTQUANT[1:]])
        print_table((f"{options.rows:,} prices", ""), steps)

"""Checks that pyarrow, DuckDB, Polars and pandas read what airsweep writes, as it is, and runs the tutorial's query.

Usage: readers.py PROGRAM POLARS_MAJOR_VERSION
"""

import csv
import io
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import pandas
import polars
import pyarrow.parquet

# It has nulls, text, flags, repeats and a whole part that `where` empties.
SWEEP = """
model = "dcf-poisson"
where = "not (stations == 20 and access == 'basic')"

[parameters]
access = ["basic", "rts-cts"]
stations = [5, 20, 100000]
retry_limit = [3, "none"]
buffer = 3
load = { from = 0, to = 1, count = 1500 }
"""
LISTS = """
model = "bmap-buffer"
outputs = ["queue_distribution"]

[parameters]
traffic = "poisson"
service_time_s = 1
arrival_rate = 1
buffer = [1, 3]
"""
# On a GPU its pages are long, and some are stored as they are.
LONG = """
model = "dcf-saturated"
outputs = ["throughput_mbps"]

[parameters]
stations = { from = 1, to = 200 }
window = { from = 16, to = 115 }
"""
LABELLED = """
model = "dcf-saturated"
points = "cases.csv"
labels = ["site"]
"""
# Awkward, and yet not refused.
SITES = ["hall 1", "a/b", "x=y", "50%", "c++", "it's", "007", "NaN", "true", ".", "_hidden", "2024-01-31"]


def typed(cell):
    if cell in ("", "true", "false"):
        return {"": None, "true": True, "false": False}[cell]
    try:
        return float(cell)
    except ValueError:
        return cell


def read_with_each(path, condition="true"):
    pattern = f"{path}/**/*.parquet" if path.is_dir() else str(path)
    yield "pyarrow", pyarrow.parquet.read_table(path).to_pylist()
    query = duckdb.execute(f"select * from read_parquet(?) where {condition}", [pattern])
    names = [column[0] for column in query.description]
    yield "DuckDB", [dict(zip(names, row)) for row in query.fetchall()]
    yield "Polars", polars.read_parquet(path).to_dicts()
    frame = pandas.read_parquet(path).astype(object)
    yield "pandas", frame.where(frame.notna(), None).to_dict("records")


def follow_tutorial(program, folder):
    """Its query must give the table below it. tests/suite/manual.rs checks what the commands print."""
    page = (Path(__file__).parent.parent / "docs/guide/tutorial.md").read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    for language, text in blocks:
        if language == "toml":
            (folder / text.split()[1]).write_text(text)
        for command in re.findall(r"^\$ airsweep (run .* lake/.*)", text, re.MULTILINE):
            subprocess.run([program, *shlex.split(command)], cwd=folder, check=True, capture_output=True)
    [(query, table)] = [(text, blocks[at + 1][1]) for at, (language, text) in enumerate(blocks) if language == "sql"]
    found = duckdb.sql(query.replace("'lake/", f"'{folder}/lake/"))
    header, *rows = (line.split() for line in table.splitlines())
    assert (found.columns, [list(map(str, row)) for row in found.fetchall()]) == (header, rows), found


def main(program, polars_major):
    assert polars.__version__.split(".")[0] == polars_major, polars.__version__
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(sweep, out, *options, backend="cpu"):
            (folder / "sweep.toml").write_text(sweep)
            command = [program, "run", folder / "sweep.toml", "-o", out, "--backend", backend, *options]
            return subprocess.run(command, check=True, capture_output=True, text=True).stdout

        def rows_of(text):
            return [
                {column: typed(cell) for column, cell in line.items()} for line in csv.DictReader(io.StringIO(text))
            ]

        expected = rows_of(run(SWEEP, "-"))
        assert len(expected) == 15000
        outputs = {"one.parquet": [], "flat": ["--part-points=1000"], "hive": ["--partition-by=access,stations"]}
        for out, options in outputs.items():
            run(SWEEP, folder / out, *options)
            for reader, rows in read_with_each(folder / out):
                assert sorted(rows, key=lambda row: row["point"]) == expected, (reader, out)

        # Readers skip row groups by their statistics, so wrong ones would lose rows here.
        wanted = sum(row["load"] > 0.9 and row["stations"] == 5 for row in expected)
        filters = [("load", ">", 0.9), ("stations", "=", 5)]
        assert pyarrow.parquet.read_table(folder / "flat", filters=filters).num_rows == wanted
        assert len(dict(read_with_each(folder / "flat", "load > 0.9 and stations = 5"))["DuckDB"]) == wanted
        chosen = (polars.col("load") > 0.9) & (polars.col("stations") == 5)
        assert polars.scan_parquet(folder / "flat").filter(chosen).collect().height == wanted
        assert pyarrow.parquet.read_metadata(folder / "one.parquet").metadata[b"airsweep.format_version"] == b"1"

        run(LONG, folder / "long.parquet", backend="gpu")
        expected = rows_of(run(LONG, "-", backend="gpu"))
        for reader, rows in read_with_each(folder / "long.parquet"):
            assert rows == expected, reader

        (folder / "cases.csv").write_text("site,stations\n" + "".join(f'"{site}",5\n' for site in SITES))
        run(LABELLED, folder / "sites", "--partition-by=site")
        for reader, rows in read_with_each(folder / "sites"):
            assert [row["site"] for row in sorted(rows, key=lambda row: row["point"])] == SITES, reader

        run(LISTS, folder / "lists.parquet")
        for reader, rows in read_with_each(folder / "lists.parquet"):
            found = [[round(share, 12) for share in row["queue_distribution"]] for row in rows]
            assert found == [[0.5] * 2, [0.25] * 4], reader

        follow_tutorial(Path(program).resolve(), folder)
    print(*(f"{reader.__name__} {reader.__version__}," for reader in (pyarrow, duckdb, polars, pandas)), "read it all")


if __name__ == "__main__":
    main(*sys.argv[1:])

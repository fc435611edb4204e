import subprocess
import sys

import duckdb
import numpy
import pandas
import polars
import pyarrow
import pytest
from numpy.testing import assert_allclose

import airsweep
from airsweep import run

LONE = {"model": "dcf-saturated", "parameters": {"stations": 1, "window": {"from": 10, "to": 20_009}}}
READERS = {
    "pyarrow": lambda rows: pyarrow.table(rows)["attempt_prob"],
    "polars": lambda rows: polars.DataFrame(rows)["attempt_prob"],
    "pandas": lambda rows: pandas.DataFrame.from_arrow(rows)["attempt_prob"],
    "duckdb": lambda rows: duckdb.sql("select attempt_prob from rows").fetchnumpy()["attempt_prob"],
    "numpy": lambda rows: rows["attempt_prob"],
    "dict": lambda rows: rows.to_dict()["attempt_prob"],
    "batches": lambda rows: numpy.concatenate([polars.DataFrame(batch)["attempt_prob"] for batch in rows.batches()]),
}


@pytest.mark.filterwarnings("ignore::airsweep.CautionWarning")
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_every_reader_takes_a_result_again_and_again(read, lazy):
    rows = run(LONE, backend="cpu", lazy=lazy)
    assert (len(rows), rows.lazy) == (20_000, lazy)
    for _ in range(2):
        assert_allclose(read(rows), 2 / numpy.arange(11, 20_011), rtol=1e-12)


def test_arrow_readers_share_its_memory_and_outlive_it(cells):
    rows = run(cells)
    first, second = pyarrow.table(rows), pyarrow.table(rows)
    assert pyarrow.schema(rows).field("delay_s").metadata == {b"unit": b"s"}
    del rows
    assert first["load"].chunk(0).buffers()[1].address == second["load"].chunk(0).buffers()[1].address
    assert first["load"].to_pylist() == [0.05, 0.1, 0.15] * 2


def test_columns_keep_their_types_unless_they_have_nulls(cells):
    columns = run(cells, outputs=["bistable", "caution"]).to_dict()
    assert [array.dtype.kind for array in columns.values()] == list("iiifbOU")
    with pytest.warns(airsweep.FailedRowsWarning):
        rows = run(cells, points={"window": [32, 0]}, set={"stations": 5, "load": 0.1})
    assert_allclose(rows["bistable"], [0, numpy.nan])
    with pytest.raises(KeyError, match="delay_s"):
        rows["delay"]


@pytest.mark.parametrize("lazy", [False, True])
def test_a_result_may_have_no_rows(cells, lazy):
    rows = run({**cells, "where": "stations > 100"}, lazy=lazy)
    assert (rows["status"].shape, rows["delay_s"].shape, len(rows), bool(rows)) == ((0,), (0,), 0, False)
    assert pyarrow.table(rows).column_names == rows.columns
    assert repr(rows).endswith("(0 rows)")


def test_a_lazy_result_counts_and_warns_once_it_is_read(cells):
    rows = run({**cells, "where": "stations == 5"}, points={"window": [32, 0]}, lazy=True)
    with pytest.raises(TypeError, match="not yet counted"):
        len(rows)
    with pytest.warns(airsweep.FailedRowsWarning, match="3 of 6 rows"):
        pyarrow.table(rows)
    assert (len(rows), len(rows["status"]), rows.summary.counts["invalid"]) == (6, 6, 3)


def test_a_huge_sweep_is_solved_only_as_far_as_it_is_read(endless):
    rows = run(endless)
    assert (rows.lazy, len(rows)) == (True, 10**10)
    assert next(rows.batches())["point"][:3].tolist() == [0, 1, 2]
    assert pyarrow.RecordBatchReader.from_stream(rows).read_next_batch()["payload_bits"][0].as_py() == 1
    assert repr(rows).endswith("(the first 10 of 10,000,000,000 rows)")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_stays_flat_while_batches_are_read(endless):
    script = f"""
import airsweep, re, time
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) >> 10
rows, before = 0, peak()
for batch in airsweep.run({endless}, backend="cpu", threads=2).batches():
    if rows == 0:
        time.sleep(0.5)
    rows += len(batch)
    if rows > 5_000_000:
        break
print(peak() - before)
"""
    # Those rows take 400 MiB.
    assert int(subprocess.check_output([sys.executable, "-c", script])) < 100


def test_it_shows_as_a_table():
    points = {"site": ["<hall>", None], "window": [15, 31]}
    sweep = {"model": "dcf-saturated", "points": points, "labels": ["site"], "parameters": {"stations": 1}}
    rows = run(sweep, outputs=["attempt_prob"])
    assert repr(rows).splitlines() == [
        "point  site    window  stations  attempt_prob  caution  status",
        "0      <hall>  15      1         0.125         -        ok",
        "1      -       31      1         0.0625        -        ok",
        "(2 rows)",
    ]
    assert "<tr><td>0</td><td>&lt;hall&gt;</td><td>15</td><td>1</td><td>0.125</td>" in rows._repr_html_()

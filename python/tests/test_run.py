import json
import shutil
from pathlib import Path

import duckdb
import numpy
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
from numpy.testing import assert_allclose

import airsweep
from airsweep import run


@pytest.mark.filterwarnings("ignore::airsweep.AirsweepWarning")
def test_a_file_gives_the_rows_that_the_command_writes(repository, command):
    sweep = repository / "sweeps/best-load.toml"
    command("run", sweep, "-o", "theirs.parquet", "--backend", "cpu")
    theirs = pyarrow.parquet.read_table("theirs.parquet")
    assert pyarrow.table(run(sweep, backend="cpu")).equals(theirs)
    assert pyarrow.table(run("theirs.parquet", backend="cpu")).equals(theirs)


def test_a_dict_takes_arrays_ranges_and_none():
    parameters = {"stations": range(1, 3), "window": numpy.array([15, 31]), "retry_limit": (7, None), "phy": None}
    rows = run({"model": "dcf-saturated", "parameters": parameters})
    assert rows["stations"].tolist() == [1] * 4 + [2] * 4
    assert_allclose(rows["retry_limit"][:2], [7, numpy.nan])
    assert_allclose(rows["attempt_prob"][:4], [1 / 8, 1 / 8, 1 / 16, 1 / 16], rtol=1e-4)


def test_set_and_outputs_replace_those_of_the_sweep(cells, command):
    changes = {"stations": 3, "load": {"from": 0.1, "to": 0.2, "count": 2}, "phy": ["80211b", "fhss"], "buffer": "20"}
    rows = run(cells, set=changes, outputs=["throughput_mbps"], backend="cpu")
    assert rows.columns == ["point", "stations", "buffer", "load", "phy", "throughput_mbps", "caution", "status"]
    settings = ["stations=3", "load=0.1,0.2", "phy=80211b,fhss", "buffer=20"]
    theirs = json.loads(command("eval", "dcf-poisson", *settings, "--json").stdout)
    assert rows["throughput_mbps"].tolist() == [row["throughput_mbps"] for row in theirs]


SITES = {"site": ["hall", None, "café"], "id": [2**60 + 1, 2, 3], "stations": [1, 1, 1], "window": [15, None, 63]}
TABLES = {
    "dict": dict,
    "pandas": lambda columns: pandas.DataFrame(columns, index=[7, 8, 9]),
    "pandas, nullable": lambda columns: pandas.DataFrame(columns).convert_dtypes().astype({"site": "category"}),
    "pandas, objects": lambda columns: pandas.DataFrame(columns).convert_dtypes().astype(object),
    "polars": polars.DataFrame,
    "pyarrow, in chunks": lambda columns: pyarrow.Table.from_batches(pyarrow.table(columns).to_batches(2)),
    "duckdb": lambda columns: duckdb.from_arrow(pyarrow.table(columns)),
}


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_points_can_be_a_table(make):
    rows = run({"model": "dcf-saturated", "points": make(SITES), "labels": ["site", "id"]}, backend="cpu")
    assert (rows["site"].tolist(), rows["id"].tolist()) == (SITES["site"], SITES["id"])
    assert_allclose(rows["attempt_prob"], [2 / 16, 2 / 33, 2 / 64])


def test_the_points_keyword_replaces_a_sweeps_file():
    Path("sweep.toml").write_text('model = "dcf-saturated"\npoints = "absent.csv"\n')
    Path("other.csv").write_text("stations\n3\n4\n")
    for sweep in "sweep.toml", {"model": "dcf-saturated", "points": "absent.csv"}:
        for points in Path("other.csv"), polars.DataFrame({"stations": [3, 4]}):
            assert run(sweep, points=points)["stations"].tolist() == [3, 4]


def test_the_traces_keyword_replaces_a_sweeps_file(repository):
    parameters = "[parameters]\ntraffic = 'mine'\nservice_time_s = 0.01\nbuffer = 5\nseconds = 4\n"
    text = f"model = 'queue-sim'\n{parameters}[traffic.mine]\nkind = 'trace'\nfile = 'mine.txt'\n"
    Path("sweep.toml").write_text(text)
    trace = repository / "tests/traces/tcpdump.txt"
    supplied = run("sweep.toml", traces={"mine": trace})
    shutil.copy(trace, "mine.txt")
    assert pyarrow.table(supplied).equals(pyarrow.table(run("sweep.toml")))


def test_a_write_returns_the_summary_and_keeps_what_is_there(cells):
    summary = run(cells, out=Path("cells.parquet"), backend="cpu")
    assert (summary.rows, summary.counts["ok"], summary.backend, str(summary)) == (6, 6, "cpu", "6 ok")
    with pytest.raises(ValueError, match="already exists"):
        run(cells, out="cells.parquet")
    run(cells, out="cells.parquet", set={"stations": 5}, overwrite=True)
    assert len(pandas.read_parquet("cells.parquet")) == 3


def test_a_dataset_is_written_in_shards_and_resumed(cells):
    layout = {"out": "lake/run", "part_points": 3, "partition_by": ["stations"]}
    run(cells, shard=(0, 2), **layout)
    half = airsweep.verify("lake/run")
    assert (half["whole"], half["rows"]) == (False, 3)
    assert "points 3 to 5" in half["faults"][0]
    assert run(cells, **layout).rows == 3
    assert airsweep.verify("lake/run", deep=True)["whole"]
    assert sorted(path.name for path in Path("lake/run").iterdir()) == ["_SUCCESS", "stations=10", "stations=5"]


def test_failed_rows_and_cautions_are_warnings_and_are_counted():
    sweep = {"model": "dcf-poisson", "points": {"stations": [20, 0]}, "parameters": {"buffer": 10, "load": 0.46}}
    with pytest.warns(airsweep.AirsweepWarning) as caught:
        summary = run(sweep).summary
    assert [warning.category for warning in caught] == [airsweep.FailedRowsWarning, airsweep.CautionWarning]
    assert {warning.filename for warning in caught} == {__file__}
    assert (summary.counts["invalid"], summary.cautions) == (1, {"knee": 1})
    assert summary.first_failures["invalid"] in str(caught[0].message)
    assert summary.advice["knee"] in str(caught[1].message)


def test_what_the_command_warns_of_is_a_warning(cells):
    with pytest.warns(airsweep.AirsweepWarning, match="`remark` is no parameter"):
        run(cells, points={"window": [32], "remark": ["new"]})
    with pytest.warns(airsweep.AirsweepWarning, match="will be a folder"):
        run(cells, out="cells.json")


def test_bad_input_has_the_commands_message(command):
    Path("sweep.toml").write_text('model = "dcf-saturated"\n[parameters]\nstatons = 5\n')
    for name in "sweep.toml", "absent.toml":
        with pytest.raises(ValueError) as caught:
            run(name)
        assert command("run", name, "-o", "-", status=2).stderr == f"error: {caught.value}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sweep": 5}, "a path or a dict"),
        ({"sweep": {}}, "needs a model"),
        ({"sweep": {"model": "dcf-saturated", "parameters": {"stations": {1, 2}}}}, "`stations` must be .* not set"),
        ({"set": {"load": float("nan")}}, "`load` must be"),
        ({"set": {"load": []}}, "is empty"),
        ({"set": ["load=1"]}, "`set` must be a dict"),
        ({"points": [1, 2]}, "`points` must be"),
        ({"points": {}}, "one column or more"),
        ({"points": {"window": [8, 16], "doublings": [1]}}, "one length"),
        ({"points": {"window": 8}}, "one dimension"),
        ({"points": {"window": []}}, "no rows"),
        ({"points": pyarrow.chunked_array([[1]])}, "cannot read `points`"),
        ({"points": pyarrow.table({"window": [[8]]})}, "`window` must be an integer"),
        ({"traces": {"film": "film.pcap"}}, "`traces` is for a sweep file"),
        ({"shard": (0, 2)}, "needs `out`"),
        ({"out": "x", "shard": "0/2"}, "`shard` must be"),
        ({"out": "x", "shard": (2, 2)}, "no shard 2"),
        ({"out": "x", "lazy": True}, "`lazy`"),
        ({"out": 5}, "`out` must be a path"),
        ({"backend": "tpu", "lazy": True}, "unknown backend"),
    ],
)
def test_bad_arguments_are_value_errors(cells, arguments, message):
    with pytest.raises(ValueError, match=message):
        run(**{"sweep": cells, **arguments})


def test_a_failure_of_the_machine_is_an_os_error(cells, tmp_path):
    with pytest.raises(OSError, match="cannot"):
        run(cells, out=tmp_path / ("long" * 100) / "cells.parquet")


def test_the_footer_of_a_dict_runs_again_in_the_command(cells, command):
    run(cells, out="cells.parquet")
    command("run", "cells.parquet", "-o", "again.parquet")
    assert polars.read_parquet("again.parquet").equals(polars.read_parquet("cells.parquet"))


def test_a_frame_keeps_its_named_index_its_durations_and_its_gaps():
    frame = pandas.DataFrame(
        {"stations": 5, "slot_us": pandas.to_timedelta([9, None], unit="us"), "window": [numpy.nan, 64]},
        index=pandas.RangeIndex(1000, 3000, 1000, name="payload_bits"),
    )
    for points in frame, pyarrow.table(frame):
        rows = run({"model": "dcf-saturated"}, points=points)
        found = [rows[name].tolist() for name in ("payload_bits", "slot_us", "window")]
        assert found == [[1000, 2000], [9, 20], [32, 64]]
    with pytest.warns(airsweep.FailedRowsWarning):
        lost = run({"model": "dcf-saturated"}, points={"stations": [5, 5], "window": [numpy.nan, 64]})
    assert lost["status"].tolist() == ["invalid", "ok"]
    service = numpy.array([2, 4], "m8[ms]")
    delays = airsweep.evaluate("bmap-queue", traffic="poisson", utilisation=0.5, service_time_s=service)["delay_s"]
    assert delays == pytest.approx([0.004, 0.008])

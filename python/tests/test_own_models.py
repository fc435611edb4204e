"""Models in Python, and shards on an executor."""

import os
import subprocess
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy
import polars
import pytest
from distributed import Client, LocalCluster
from polars.testing import assert_frame_equal

import airsweep


@airsweep.model(outputs={"throughput": "frames/slot"})
def aloha(load, slots=2.0):
    return {"throughput": numpy.where(load >= 0, load * numpy.exp(-slots * load), numpy.nan)}


def stored(folder):
    return polars.read_parquet(f"{folder}/*.parquet").sort("point")


def test_a_search_finds_the_peak_of_aloha_in_few_calls():
    calls = []

    @airsweep.model(outputs=["throughput"])
    def counted(load, slots):
        calls.append(len(load))
        return aloha(load, slots)

    slots = numpy.linspace(1, 2, 1000)
    search = {"over": "load", "from": 0, "to": 3, "maximize": "throughput"}
    rows = airsweep.run({"model": counted, "parameters": {"slots": slots}, "search": search})
    assert rows["throughput"] == pytest.approx(1 / (numpy.e * slots), rel=1e-6)
    assert len(calls) < 60


def test_a_sweep_file_names_it_and_nan_makes_a_row_invalid(tmp_path):
    (tmp_path / "sweep.toml").write_text(
        "model = 'aloha'\nparameters.load = [-1, 0.5]\ncolumns.twice = '2 * throughput'"
    )
    with pytest.warns(airsweep.FailedRowsWarning, match="gives no `throughput`"):
        rows = airsweep.run(tmp_path / "sweep.toml")
    assert list(rows["status"]) == ["invalid", "ok"] and rows["twice"][1] == pytest.approx(1 / numpy.e)
    assert rows.units["throughput"] == "frames/slot"


def test_an_exception_keeps_its_traceback_and_the_dataset_resumes(tmp_path):
    limit = [700]

    @airsweep.model(outputs=["square"], integers=["x"])
    def fragile(x):
        if x.max() > limit[0]:
            raise ZeroDivisionError("too far")
        return {"square": x * x}

    sweep = {"model": fragile, "parameters": {"x": {"from": 1, "to": 1000}}}
    with pytest.raises(ZeroDivisionError, match="too far") as caught:
        airsweep.run(sweep, tmp_path / "out", part_points=100, threads=1)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "fragile"
    limit[0] = 1000
    assert 300 <= airsweep.run(sweep, tmp_path / "out").rows < 1000
    assert stored(tmp_path / "out")["square"].to_list() == [x * x for x in range(1, 1001)]


def test_what_is_wrong_with_a_model_is_named():
    def run(function):
        airsweep.run({"model": function, "parameters": {"x": [1, 2, 3]}})

    with pytest.raises(ValueError, match="decorate it"):
        run(lambda x: x)
    with pytest.raises(ValueError, match="with the output `y`"):
        run(airsweep.model(outputs=["y"], name="bare")(lambda x: x))
    with pytest.raises(ValueError, match=r"the shape \(2,\), for 3 rows"):
        run(airsweep.model(outputs=["y"], name="short")(lambda x: {"y": x[:2]}))
    with pytest.raises(ValueError, match="built in"):
        airsweep.model(outputs=["y"], name="mesh")(lambda x: {"y": x})
    with pytest.raises(ValueError, match="default of `x`"):
        airsweep.model(outputs=["y"])(lambda x="a": {"y": x})


def test_its_result_opens_without_it_and_runs_again_only_with_it(tmp_path):
    sweep = {"model": aloha, "parameters": {"load": [0.1, 0.5, 1], "slots": [1, 2]}}
    airsweep.run(sweep, tmp_path / "aloha.parquet")
    assert_frame_equal(
        polars.DataFrame(airsweep.run(tmp_path / "aloha.parquet")), polars.DataFrame(airsweep.run(sweep))
    )

    def command(line):
        arguments = [sys.executable, "-m", "airsweep", *line.split()]
        return subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=False)

    for line in ["verify aloha.parquet --deep", "plot aloha.parquet -x load -y throughput -o aloha.svg"]:
        assert command(line).returncode == 0
    again = command("run aloha.parquet -o again.parquet")
    assert again.returncode == 2 and "the program that defines it" in again.stderr


def test_shards_on_an_executor_give_the_rows_of_a_plain_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases.csv").write_text("slots\n1\n2\n")
    sweep = {"model": aloha, "points": "cases.csv", "parameters": {"load": numpy.linspace(0, 2, 50)}}
    with ProcessPoolExecutor(2, get_context("spawn"), os.chdir, ["/"]) as pool:
        summary = airsweep.run(sweep, "out", executor=pool, part_points=30)
    assert (summary.rows, summary.counts["ok"]) == (100, 100)
    assert_frame_equal(stored("out"), polars.DataFrame(airsweep.run(sweep)))
    with ThreadPoolExecutor(2) as pool:
        assert airsweep.run(sweep, "out", executor=pool).rows == 0
        assert airsweep.run(sweep, "out", set={"load": [1, 2]}, executor=pool, overwrite=True, part_points=1).rows == 4
        with pytest.raises(ValueError, match="not one file"):
            airsweep.run(sweep, "one.parquet", executor=pool)
    assert len(stored("out")) == 4


def test_a_dask_worker_that_dies_loses_only_its_unfinished_parts(tmp_path):
    doomed = tmp_path / "doomed"

    @airsweep.model(outputs=["root"])
    def mortal(x):
        if x.max() > 500 and doomed.exists():
            doomed.unlink()
            os._exit(1)
        return {"root": numpy.sqrt(x)}

    sweep = {"model": mortal, "parameters": {"x": {"from": 1, "to": 1000, "step": 1}}}
    plain = polars.DataFrame(airsweep.run(sweep))
    doomed.touch()
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        airsweep.run(sweep, tmp_path / "out", executor=client.get_executor(), part_points=50)
    assert not doomed.exists() and airsweep.verify(tmp_path / "out")["whole"]
    assert_frame_equal(stored(tmp_path / "out"), plain)
    assert not [name for name in os.listdir(tmp_path / "out") if name.startswith(".")]

"""The installed command, and the functions that mirror commands."""

import doctest
import importlib.metadata
import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy
import pandas
import pytest

import airsweep


def test_the_command_and_the_module_are_one_program(command):
    as_module = subprocess.check_output([sys.executable, "-m", "airsweep", "--version"], text=True)
    assert as_module == command("--version").stdout == f"airsweep {airsweep.__version__}\n"
    assert "Usage: airsweep" in command("rnu", status=2).stderr


def test_numpy_is_the_only_requirement(cells):
    assert [line for line in importlib.metadata.requires("airsweep") if "extra" not in line] == ["numpy>=1.26"]
    script = f"""
import sys
sys.modules.update(dict.fromkeys(["pandas", "polars", "pyarrow", "IPython"]))
import airsweep
rows = airsweep.run({cells}, points={{"window": [32]}})
print(len(rows.to_dict()["delay_s"]), rows._repr_html_().count("<tr>"))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "6 7\n"


@pytest.mark.parametrize("function", [airsweep.evaluate, airsweep.run, airsweep.models])
def test_the_examples_in_docstrings_hold(function):
    (examples,) = doctest.DocTestFinder().find(function)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert failed == 0 < attempted


def test_models_lists_what_the_command_lists(command):
    listed = [line.split()[0] for line in command("models").stdout.splitlines()]
    assert [model["name"] for model in airsweep.models()] == listed
    assert airsweep.models(listed[0]) == airsweep.models()[0]
    with pytest.raises(ValueError, match="did you mean `dcf-poisson`"):
        airsweep.models("dcf-poison")


def test_sensitivity_gives_the_commands_json(cells, command):
    airsweep.run(cells, "cells.parquet")
    theirs = json.loads(command("sensitivity", "cells.parquet", "--output", "delay_s", "--log", "--json").stdout)
    assert airsweep.sensitivity("cells.parquet", "delay_s", log=True, chart="indices.svg") == theirs
    assert airsweep.sensitivity(airsweep.run(cells), "delay_s", log=True) == theirs
    assert "stations" in Path("indices.svg").read_text()
    with pytest.raises(ValueError, match="did you mean `delay_s`"):
        airsweep.sensitivity("cells.parquet", "delay")
    with pytest.raises(ValueError, match="unknown method"):
        airsweep.sensitivity("cells.parquet", "delay_s", method="morris")


def test_check_gives_the_commands_json(cells, command):
    airsweep.run(cells, "cells.parquet")
    options = "--rows 2 --seconds 20 --replications 3 --seed 7 --json"
    theirs = json.loads(command("check", "cells.parquet", *options.split()).stdout)
    assert airsweep.check("cells.parquet", rows=2, seconds=20, replications=3, seed=7) == theirs
    with pytest.raises(ValueError, match="`rows` must be"):
        airsweep.check("cells.parquet", rows=-1)


def test_a_damaged_file_is_told_of_quietly(cells, capfd):
    airsweep.run(cells, "cells.parquet")
    Path("cut.parquet").write_bytes(Path("cells.parquet").read_bytes()[:-20])
    assert not airsweep.verify("cut.parquet")["whole"]
    with pytest.raises((ValueError, OSError), match="cut.parquet"):
        airsweep.sensitivity("cut.parquet", "delay_s")
    assert capfd.readouterr().err == ""


@pytest.mark.filterwarnings("ignore::airsweep.AirsweepWarning")
def test_fit_writes_the_commands_file(repository, command):
    trace = repository / "tests/traces/tcpdump.txt"
    options = "--phases 2 --kind mmpp --starts 3 --first 200 --seed 5 -o theirs.toml"
    command("fit", trace, *options.split())
    fit = airsweep.fit(trace, 2, kind="mmpp", starts=3, first=200, seed=5, out="ours.toml")
    assert fit.toml == Path("ours.toml").read_text() == Path("theirs.toml").read_text()
    assert fit.traffic["d"] == tomllib.loads(fit.toml)["d"]
    with pytest.raises(ValueError, match="already exists"):
        airsweep.fit(trace, 2, out="ours.toml")


@pytest.mark.filterwarnings("ignore::airsweep.AirsweepWarning")
def test_one_phase_fits_an_array_with_the_poisson_rate():
    gaps_ms = numpy.random.default_rng(1).exponential(5, 2000)
    fit = airsweep.fit(gaps_ms, 1, times="gaps", unit="ms", starts=1)
    rate = 1000 / gaps_ms.mean()
    assert fit.d.ravel() == pytest.approx([-rate, rate])
    assert fit.log_likelihood == pytest.approx(2000 * (numpy.log(rate) - 1))
    # As the traffic of a sweep it makes M/M/1.
    sweep = {"model": "bmap-queue", "traffic": {"mine": fit.traffic}}
    assert airsweep.evaluate(sweep, traffic="mine", service_time_s=1, utilisation=0.75)["delay_s"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("trace", "options", "message"),
    [
        ("absent.pcap", {}, "absent.pcap"),
        ([], {}, "no packets"),
        ([[1, 2]], {}, "one dimension"),
        (None, {}, "one dimension"),
        (range(50), {}, "--unit"),
        (range(50), {"phases": 0, "unit": "s"}, "from 1 to 32"),
        (range(50), {"unit": "weeks"}, "unknown unit"),
        (range(50), {"port": 70_000}, "`port` must be"),
    ],
)
@pytest.mark.filterwarnings("ignore::airsweep.AirsweepWarning")
def test_a_bad_fit_is_a_value_error(trace, options, message):
    with pytest.raises(ValueError, match=message):
        airsweep.fit(trace, **{"phases": 1, **options})


@pytest.mark.filterwarnings("ignore::airsweep.AirsweepWarning")
def test_dates_and_durations_are_traces_and_no_fit_replaces_its_trace():
    gaps = numpy.array([5, 2, 7, 1, 9, 3], "m8[ms]")
    stamps = numpy.datetime64("2026-01-01", "ns") + gaps.cumsum()
    for trace, seconds in (gaps, 0.027), (stamps, 0.022), (pandas.Series(stamps).dt.tz_localize("UTC"), 0.022):
        assert airsweep.fit(trace, 1, starts=1).seconds == pytest.approx(seconds)
    Path("trace.txt").write_text("0.1\n0.3\n0.4\n")
    with pytest.raises(ValueError, match="would replace the input"):
        airsweep.fit("trace.txt", 1, out="trace.txt", overwrite=True)


@pytest.mark.filterwarnings("ignore::airsweep.AirsweepWarning")
def test_pareto_and_sensitivity_take_any_tables():
    pandas.DataFrame({"cost": numpy.int32([1, 2, 4]), "rate": [5.0, 4.0, 9.0]}).to_parquet("one.parquet")
    Path("other.csv").write_text("cost,rate\n3,7\n4,8\n")
    front = airsweep.pareto(["one.parquet", "other.csv"], minimize="cost", maximize=["rate"], out="front.csv")
    assert front["cost"].tolist() == pandas.read_csv("front.csv")["cost"].tolist() == [1, 4, 3]

    x, y = numpy.random.default_rng(1).random((2, 4000))
    pandas.DataFrame({"x": x, "y": y, "z": 2 * x + y}).to_parquet("own.parquet")
    effects = airsweep.sensitivity("own.parquet", "z", inputs=["x", "y"])
    assert [effect["first_order"] for effect in effects] == pytest.approx([0.8, 0.2], abs=0.03)

"""`evaluate` as the model function of SALib and SciPy."""

import json

import pytest
from SALib.analyze import sobol as sobol_analysis
from SALib.sample import sobol as sobol_sample
from scipy import optimize

import airsweep

pytestmark = pytest.mark.filterwarnings("ignore::airsweep.CautionWarning")


def test_salib_agrees_with_the_sensitivity_command(command):
    bounds = {"load": (0.05, 0.35), "slot_us": (9, 50), "data_rate_mbps": (5.5, 11), "preamble_us": (96, 192)}
    fixed, count = {"stations": 10, "buffer": 5}, 8192
    problem = {"num_vars": len(bounds), "names": list(bounds), "bounds": list(bounds.values())}
    sample = sobol_sample.sample(problem, count, calc_second_order=False, seed=1)
    delay = airsweep.evaluate("dcf-poisson", **fixed, **dict(zip(bounds, sample.T, strict=True)))["delay_s"]
    theirs = sobol_analysis.analyze(problem, delay, calc_second_order=False, seed=1)

    drawn = {name: {"from": low, "to": high} for name, (low, high) in bounds.items()}
    sweep = {"model": "dcf-poisson", "parameters": fixed | drawn, "sample": {"method": "saltelli", "count": count}}
    airsweep.run(sweep, "sample.parquet", backend="cpu")
    ours = json.loads(command("sensitivity", "sample.parquet", "--output", "delay_s", "--json").stdout)

    assert sorted(effect["parameter"] for effect in ours) == sorted(bounds)
    for effect in ours:
        place = problem["names"].index(effect["parameter"])
        for index, key in ("first_order", "S1"), ("total", "ST"):
            # Each estimate lies in the other's interval, and the intervals are narrow enough to tell.
            assert effect[f"{index}_low"] <= theirs[key][place] <= effect[f"{index}_high"]
            assert abs(effect[index] - theirs[key][place]) <= theirs[f"{key}_conf"][place] < 0.05


def test_scipy_finds_the_load_that_a_search_finds():
    cell = {"stations": 10, "buffer": 10}
    root = optimize.brentq(lambda load: airsweep.evaluate("dcf-coupled", load=load, **cell)["delay_s"] - 0.02, 0.1, 0.6)
    search = {"over": "load", "from": 0.1, "to": 0.6, "maximize": "load", "subject_to": ["delay_s <= 0.02"]}
    with pytest.warns(airsweep.AirsweepWarning):
        found = airsweep.run({"model": "dcf-coupled", "parameters": cell, "search": search}, backend="cpu")
    assert root == pytest.approx(found["load"][0], rel=1e-5)


def test_scipy_minimises_by_differences():
    def cost(x):
        queue = airsweep.evaluate("bmap-queue", traffic="poisson", service_time_s=1, utilisation=x[0])
        return queue["delay_s"] - 4 * x[0]

    # M/M/1 has a delay of 1 / (1 - u), whose slope is 4 at u = 1/2.
    assert optimize.minimize(cost, [0.2], bounds=[(0.01, 0.95)]).x[0] == pytest.approx(0.5, abs=1e-5)

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import airsweep
from airsweep import evaluate

pytestmark = pytest.mark.filterwarnings("ignore::airsweep.CautionWarning")


@pytest.mark.parametrize(("model", "relative", "floor"), [("dcf-poisson", 1e-8, 1e-60), ("dcf-coupled", 1e-6, 1e-30)])
def test_columns_of_a_frame_give_the_reference_values(repository, model, relative, floor):
    golden = pandas.read_csv(repository / f"tests/golden/{model}.csv")
    expected = {name.removeprefix("expect_"): golden.pop(name) for name in list(golden) if name.startswith("expect_")}
    found = evaluate(model, outputs=list(expected), **golden)
    for name, values in expected.items():
        is_given = values.notna()
        assert_allclose(found[name][is_given], values[is_given].astype(float), rtol=relative, atol=floor, err_msg=name)


def test_arrays_broadcast_as_a_grid_does(command):
    found = evaluate(
        "dcf-coupled",
        phy=numpy.array(["80211b", "80211a"]).reshape(2, 1, 1),
        stations=numpy.array([[5], [20]], dtype=numpy.uint8),
        load=[0.1, 0.3, 0.6],
        buffer=10,
    )
    settings = "phy=80211b,80211a stations=5,20 load=0.1,0.3,0.6 buffer=10"
    rows = json.loads(command("eval", "dcf-coupled", *settings.split(), "--json").stdout)
    assert list(found) == list(rows[0])[4:]
    assert {array.shape for array in found.values()} == {(2, 2, 3)}
    assert_allclose(found["delay_s"].ravel(), [row["delay_s"] for row in rows], rtol=1e-10)
    assert found["caution"].ravel().tolist() == [row["caution"] for row in rows]


def test_a_lone_station_has_its_closed_form_in_any_layout():
    windows = numpy.arange(1, 60_001).reshape(200, 300)
    for laid_out in windows, windows.T, windows[::-3, ::2], windows.astype(">f4"), windows[:0]:
        found = evaluate("dcf-saturated", stations=1, window=laid_out)
        assert found["status"].shape == laid_out.shape
        assert_allclose(found["attempt_prob"], 2 / (laid_out.astype(float) + 1), rtol=1e-12)


def test_each_call_of_one_point_has_its_own_values():
    found = [evaluate("dcf-saturated", stations=numpy.int64(1), window=window) for window in (3, 7, 15)]
    assert [point["attempt_prob"].shape for point in found] == [()] * 3
    assert [float(point["attempt_prob"]) for point in found] == pytest.approx([1 / 2, 1 / 4, 1 / 8])
    assert found[0]["status"] == "ok"


def test_threads_do_not_mix_their_points():
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda window: evaluate("dcf-saturated", stations=1, window=window), range(1, 400))
    assert_allclose([point["attempt_prob"] for point in found], 2 / numpy.arange(2, 401))


def test_a_bad_value_in_an_array_fails_only_its_point():
    with pytest.warns(airsweep.FailedRowsWarning, match="3 of 5 rows .*`invalid`.*stations = 0") as caught:
        found = evaluate("dcf-poisson", stations=[5, 0, 2.5, numpy.nan, 5], buffer=2, load=0.1)
    assert caught[0].filename == __file__
    assert found.pop("status").tolist() == ["ok", "invalid", "invalid", "invalid", "ok"]
    assert found.pop("caution").tolist() == [None] * 5
    for name, values in found.items():
        assert numpy.isnan(values).tolist() == [False, True, True, True, False], name


def test_a_caution_warns_with_its_advice():
    with pytest.warns(airsweep.CautionWarning, match="`knee` on 1 of 2 rows: .*dcf-"):
        found = evaluate("dcf-poisson", stations=20, buffer=10, load=[0.1, 0.46], outputs="caution")
    assert found["caution"].tolist() == [None, "knee"]


def test_none_and_masks_take_the_default():
    masked = numpy.ma.masked_array([7, 7], mask=[False, True])
    for windows in [7, None], masked, pandas.Series([7, None], dtype="Int64"):
        found = evaluate("dcf-saturated", stations=1, window=windows, phy=None)
        assert_allclose(found["attempt_prob"], [2 / 8, 2 / 33])


def test_a_list_output_is_an_array_for_each_point():
    queue = {"traffic": "poisson", "utilisation": 0.5, "service_time_s": 1}
    with pytest.warns(airsweep.FailedRowsWarning):
        found = evaluate("bmap-buffer", buffer=[1, 3, 0], outputs=["queue_distribution"], **queue)
    # M/M/1/K: the lengths are geometric.
    short, long, failed = found["queue_distribution"]
    assert_allclose(short, numpy.array([2, 1]) / 3)
    assert_allclose(long, numpy.array([8, 4, 2, 1]) / 15)
    assert failed is None


def test_a_sweep_stands_in_for_a_model_and_gives_way_to_the_arguments():
    text = 'model = "dcf-saturated"\n[[class]]\nname = "a"\nstations = [1, 2]\n[[class]]\nname = "b"\nstations = 3\n'
    Path("classes.toml").write_text(text)
    found = evaluate("classes.toml", a_stations=[2, 7])
    # Two classes that are alike make one.
    assert_allclose(found["throughput_mbps"], evaluate("dcf-saturated", stations=[5, 10])["throughput_mbps"], rtol=1e-7)
    with pytest.raises(ValueError, match="one value of each parameter"):
        evaluate("classes.toml", window=16)


def test_a_search_gives_what_it_found():
    search = {
        "over": "utilisation",
        "from": 0.1,
        "to": 2,
        "maximize": "utilisation",
        "subject_to": ["full_prob <= 0.2"],
    }
    sweep = {"model": "bmap-buffer", "parameters": {"traffic": "poisson", "service_time_s": 1}, "search": search}
    # M/M/1/1 is full for u / (1 + u) of the time, and M/M/1/4 for a fifth of it at u = 1.
    assert_allclose(evaluate(sweep, buffer=[1, 4])["utilisation"], [0.25, 1], rtol=1e-5)


def test_points_may_each_give_another_alternative_but_not_both():
    cell = {"stations": 11, "buffer": 5, "payload_bits": 10_000}
    # 10 frames a second at each station are a tenth of 11 Mbit/s.
    delay = evaluate("dcf-poisson", load=[0.1, None], arrival_rate=[None, 10], **cell)["delay_s"]
    assert delay[0] == pytest.approx(delay[1], rel=1e-10)
    with pytest.raises(ValueError, match="`load`.*`arrival_rate`"):
        evaluate("dcf-poisson", load=[0.1, 0.2], arrival_rate=10, **cell)


def test_the_arguments_are_left_as_they_were():
    stations = numpy.array([5.0, 10.0])
    evaluate("dcf-saturated", stations=stations, outputs=["stations"])["stations"][:] = 0
    assert_array_equal(stations, [5, 10])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stations": 0}, "`stations` must be an integer from 1"),
        ({"stations": float("nan")}, "`stations` must be"),
        ({"stations": 10**400}, "`stations` must be"),
        ({"stations": True}, "`stations` must be"),
        ({"stations": [True, False]}, "`stations` must be"),
        ({"stations": 1j}, "real numbers"),
        ({"stations": {"from": 1, "to": 5}}, "`stations` must be"),
        ({"stations": [[1, 2], [3]]}, "`stations` is not an array"),
        ({"stations": ["many"]}, "`stations` must be"),
        ({}, "`stations` has no default"),
        ({"stations": 5, "windw": 8}, "did you mean `window`"),
        ({"stations": 5, "phy": "80211z"}, "unknown `phy`"),
        ({"stations": 5, "phy": 1}, "`phy` must be"),
        ({"stations": [1, 2], "window": [1, 2, 3]}, r"`stations` \(2,\), `window` \(3,\)"),
        ({"stations": 5, "outputs": ["thruput_mbps"]}, "did you mean `throughput_mbps`"),
        ({"stations": 5, "outputs": 3}, "`outputs` must be"),
        ({"stations": 5, "backend": "tpu"}, "unknown backend `tpu`"),
        ({"stations": 5, "threads": -1}, "`threads` must be"),
        ({"stations": 5, "threads": 0}, "threads must be from 1"),
    ],
)
def test_bad_input_is_a_value_error(arguments, message):
    with pytest.raises(ValueError, match=message):
        evaluate("dcf-saturated", **arguments)

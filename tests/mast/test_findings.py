import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.selection import Filters, Sources
from tests.messages import warned
from tests.records.faults import part


@pytest.fixture(scope="module")
def pair():
    random, count = np.random.default_rng(0), 4000
    wind = random.uniform(3, 13, count)
    columns = {name: wind + random.normal(0, 0.03, count) for name in ("primary", "control")}
    stamps = pd.date_range("2024-01-01", periods=count, freq="10min", name="time")
    return pd.DataFrame(columns | {"direction": random.uniform(0, 360, count)}, stamps)


def in_situ(table, **filters):
    return sw.mast.in_situ(Sources(table, filters=Filters(**filters)), sector=(250, 290))


@pytest.mark.parametrize("name", ["primary", "control"])
@pytest.mark.parametrize(
    ("value", "verdict"), [(0.0, "fail"), (0.27, "fail"), (6.1, "fail"), (np.nan, "incomplete")]
)
def test_a_lost_anemometer_never_passes(pair, name, value, verdict):
    assert in_situ(pair).verdict == "pass"
    result = in_situ(pair.assign(**{name: pair[name].mask(part(pair, 0.75, 1), value)}))
    assert (result.verdict, warned(result, "sensor-lost")) == (verdict, True)


def test_a_night_of_ice_is_left_out_and_the_pair_passes(pair):
    result = in_situ(pair.assign(control=pair["control"].mask(part(pair, 0.8, 0.81), 0.1)))
    assert (result.verdict, warned(result, "dead-sensor")) == ("pass", True)


@pytest.mark.parametrize(
    ("sensor", "verdict"),
    [
        ("OtherVane", "fail"),
        ("T2m", "fail"),
        ("All", "pass"),
        ("Spd", "pass"),
        ("control", "pass"),
        (None, "pass"),
    ],
)
def test_a_logs_row_applies_only_to_its_sensor(pair, sensor, verdict):
    late = part(pair, 0.75, 1)
    drifted = pair.assign(control=pair["control"].mask(late, 1.1 * pair["control"]), T2m=5.0)
    log = pd.DataFrame({"Sensor": [sensor], "start": pair.index[late][:1], "end": pd.NaT})
    result = in_situ(drifted, exclude=log)
    assert (result.verdict, warned(result, "unknown-sensor-in-log")) == (
        verdict,
        sensor == "OtherVane",
    )


def distorted(pair, wakes):
    def shadow(centre):
        return 1 - 0.3 * np.exp(-((((pair["direction"] - centre + 180) % 360 - 180) / 12) ** 2))

    first = pair["primary"] + 0.2 * np.sin(np.radians(pair["direction"]))
    return first * shadow(wakes[0]), pair["control"] * shadow(wakes[1]), pair["direction"]


def test_a_stuck_vane_does_not_flatten_the_sine(pair):
    first, second, direction = distorted(pair, (180, 0))
    result = sw.mast.distortion(
        first, second, direction.mask(part(pair, 0.5, 1), 305.0), booms=(0, 180)
    )
    assert result.amplitude == pytest.approx(0.2, abs=3 * result.amplitude_uncertainty)
    assert warned(result, "frozen-vane")


@pytest.mark.wording
def test_wakes_that_lie_elsewhere_are_named(pair):
    series = distorted(pair, (270, 90))
    assert "booms seem to point to 90 270" in sw.mast.distortion(*series, booms=(0, 180)).doubts[0]
    assert sw.mast.distortion(*series, booms=(90, 270)).doubts == ()

"""The tunnel's own tests, and the factors k_f, k_i and k_p, against closed forms."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind import calibration
from spinwind.calibration import tunnel_quality
from tests.messages import refused

DRIFT = np.array([10.0, 10.2, 9.9, 10.1, 9.8])
ACROSS = np.linspace(-0.1, 0.1, 5)
TRAVERSE = pd.DataFrame({"y": ACROSS, "reference": DRIFT, "speed": DRIFT * (1 + 0.015 * ACROSS)})
SERIES = pd.DataFrame({"speed": 10 + 0.1 * np.sin(np.arange(1200) * np.pi / 6)})
AIR = {"temperature": 290, "pressure": 1e5, "humidity": 0.4}


def repeats(*gains):
    speed = np.arange(4.0, 17)
    runs = [
        pd.DataFrame({"run": f"no. {n}", "reference": speed * gain, "signal": (speed - 0.2) / 0.05})
        for n, gain in enumerate(gains)
    ]
    return pd.concat(runs, ignore_index=True)


SOUND = {"traverse": TRAVERSE, "series": SERIES, "repeats": repeats(0.999, 1, 1.001, 0.998, 1.002)}


def test_a_sound_tunnel_passes(tmp_path):
    found = tunnel_quality(**SOUND)
    figures = found.uniformity, found.turbulence_intensity, found.repeatability
    assert figures == pytest.approx((0.0015, 0.01 / 2**0.5, 0.004), rel=1e-3)
    assert (found.verdict, found.warnings) == ("pass", ())
    sw.report.write(found, tmp_path / "page.html")
    assert "<img" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("limit", ["max_nonuniformity", "max_turbulence", "max_spread"])
def test_each_limit_is_an_input(limit):
    found = tunnel_quality(**SOUND, **{limit: 0.001})
    assert (found.verdict, len(found.warnings)) == ("fail", 1)


@pytest.mark.parametrize("change", [{"series": None}, {"repeats": repeats(1, 1.001)}])
def test_too_little_evidence_is_no_pass(change):
    assert tunnel_quality(**SOUND | change).verdict == "incomplete"


@pytest.mark.wording
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "give a traverse"),
        ({"traverse": TRAVERSE.drop(columns="y")}, "x, y or z"),
        (
            {"traverse": TRAVERSE.assign(speed=[10, np.nan, 10, 10, 10])},
            "speed is missing in row 2",
        ),
        ({"series": SERIES * 0 + 10}, "never changes"),
        ({"series": SERIES.rename(columns={"speed": "u"})}, "speed"),
        ({"repeats": repeats(1, 0.5)}, "does not span the 10 m/s"),
        ({"series": SERIES, "max_turbulence": 2}, "a fraction"),
    ],
)
def test_bad_measurements_are_refused(given, message):
    with pytest.raises(sw.InputError, match=message):
        tunnel_quality(**given)


def test_the_three_factors_in_the_pitot_budget():
    plain = calibration.pitot([60.0], **AIR).table["reference"][0]
    stated = {"interference": 0.002, "pitot_interference": 0.003, "between_tunnels": 0.006}
    found = calibration.pitot(
        [60.0], **AIR, interference=1.01, pitot_interference=0.98, uncertainty=stated
    )
    speed = found.table["reference"][0]
    assert speed == pytest.approx(plain * 1.01 * 0.98)
    assert_allclose(found.budget.iloc[0] / speed, [0.002 / 1.01, 0.003 / 0.98, 0.006])


def test_a_cup_takes_the_term_between_tunnels(reference, cli):
    plain = calibration.read_tunnel(reference / "tunnel-cup.csv")
    answer = cli(
        "calibrate", "tunnel", reference / "tunnel-cup.csv", "--between-tunnels", 0.006, "--json"
    )
    found = pd.DataFrame(json.loads(answer.out)["table"])
    for name in ("uncertainty", "lookup_uncertainty"):
        assert_allclose(found[name], np.hypot(plain.table[name], 0.006 * found["reference"]))


def test_the_term_between_tunnels_never_counts_twice(tmp_path):
    speed = np.arange(4.0, 17)
    points = pd.DataFrame({"velocity_pressure": 0.6 * speed**2, "signal": 0.82 * speed})
    budget = calibration.pitot(points, **AIR, uncertainty={"between_tunnels": 0.004})
    sw.write_table(budget, tmp_path / "points.csv")
    path = calibration.sonic_paths([tmp_path / "points.csv"], sensors=[1])
    assert_allclose(path.table["tunnel_uncertainty"], 0.004 * path.table["reference"])
    with refused("options-conflict"):
        calibration.read_tunnel(tmp_path / "points.csv", between_tunnels=0.004)

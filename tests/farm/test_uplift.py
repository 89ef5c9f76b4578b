"""What a known change gained."""

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from tests.farm.planted import haute_borne, planted, simulated
from tests.messages import refused, warned

DATE = "2024-03-15"


@pytest.fixture(scope="module")
def sound():
    return simulated(days=150, seed=21)


@pytest.mark.parametrize("kind", ["power", "aerodynamic"])
def test_a_gain_is_that_of_the_energy(sound, kind):
    gained = planted(sound, "T02", kind, 5, DATE)
    rows = (sound["turbine"] == "T02") & (sound["time"] >= DATE)
    true = 100 * (gained["power"][rows].sum() / sound["power"][rows].sum() - 1)
    gain, none = (sw.farm.uplift(x, "T02", DATE) for x in (gained, sound))
    assert gain.change_percent - none.change_percent == pytest.approx(true, abs=0.4)
    assert abs(none.change_percent) < 2 * none.change_percent_uncertainty
    assert (gain.is_significant, none.is_significant) == (True, False)
    assert set(gain.trials["kind"]) == {"invented date", "untouched turbine"}


def test_an_anemometer_that_reads_less_is_no_gain(sound):
    gain = sw.farm.uplift(planted(sound, "T02", "anemometer", -4, DATE), "T02", DATE)
    assert (gain.verdict, gain.is_significant) == ("disagreement", False)
    assert gain.table.loc["own_wind", "change_percent"] > 5
    assert abs(gain.change_percent) < 2 * gain.change_percent_uncertainty


def test_a_log_of_spans_or_of_switches(sound, tmp_path):
    switches = pd.date_range("2024-02-01 00:03", "2024-05-01", freq="5h")[:400]
    is_on = switches.searchsorted(sound["time"]) % 2 * (sound["turbine"] == "T01")
    toggled = sound.assign(power=sound["power"] * (1 + 0.015 * is_on))
    spans = pd.DataFrame({"start": switches[::2], "end": switches[1::2]})
    states = pd.DataFrame({"time": switches, "state": np.resize(["On", "off"], len(switches))})
    states.to_csv(tmp_path / "states.csv", index=False)
    spans.to_csv(tmp_path / "spans.csv", index=False)
    logs = spans, states, tmp_path / "states.csv", tmp_path / "spans.csv"
    first, *others = (sw.farm.uplift(toggled, "T01", log=log) for log in logs)
    assert first.is_significant
    assert first.change_percent == pytest.approx(1.5, abs=0.4)
    assert [x.change_percent for x in others] == [first.change_percent] * 3


def test_other_changes_are_kept_out(sound):
    gain = sw.farm.uplift(planted(sound, "T03", "power", -8, "2024-03-20"), "T02", DATE)
    assert (gain.is_significant, sorted(gain.neighbours)) == (False, ["T01", "T04"])
    gain = sw.farm.uplift(planted(sound, "T02", "power", 8, "2024-04-25"), "T02", DATE)
    assert not gain.is_significant
    assert warned(gain, "another-change", turbine="T02")


def test_alone_it_is_measured_but_not_judged(sound):
    gain = sw.farm.uplift(
        planted(sound[sound["turbine"] == "T02"], "T02", "power", 9, DATE), "T02", DATE
    )
    assert (gain.verdict, gain.is_significant) == ("not judged", False)
    assert gain.change_percent == pytest.approx(9, abs=1.5)


@pytest.mark.parametrize(
    ("turbine", "date", "code"),
    [
        ("T09", DATE, "bad-argument"),
        ("T02", "2030-01-01", "too-few-records"),
        ("T02", "2020-01-01", "too-few-records"),
        ("T02", "soon", "bad-argument"),
        ("T02", None, "option-needed"),
    ],
)
def test_refusals(sound, turbine, date, code):
    with refused(code):
        sw.farm.uplift(sound[sound["time"] < "2024-02-01"], turbine, date)


@pytest.mark.slow
def test_on_la_haute_borne(data):
    records = haute_borne(data / "farms" / "haute-borne-2015.csv.gz")
    for name, date in (("R80711", "2015-05-01"), ("R80736", "2015-08-01")):
        assert not sw.farm.uplift(records, name, date).is_significant
        gain = sw.farm.uplift(planted(records, name, "power", 5, date), name, date)
        assert gain.is_significant
        assert gain.change_percent == pytest.approx(5, abs=2 * gain.change_percent_uncertainty)

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

import spinwind as sw
from spinwind.classification import Conditions, sonic, type_class
from tests.messages import refused

QUICK = sw.simulation.Turbulence(series=1, rate=2)


def response(gain, inclination=range(-90, 91, 10), direction=range(0, 360, 10), **speed):
    axes = {"inclination": inclination, "direction": direction, **speed}
    table = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    return table.assign(response=np.cos(np.radians(table.inclination)) * gain(table))


def classify(table, conditions="A"):
    return sonic(table, conditions, turbulence=QUICK)


@pytest.mark.parametrize("letter", "ABCD")
def test_ideal_sonic_has_class_zero(letter):
    result = classify(response(lambda _: 1), letter)
    assert result.class_number == pytest.approx(0, abs=1e-12)
    assert (result.label, result.warnings) == (f"0.00{letter}", ())


@pytest.mark.parametrize("letter", "AB")
def test_one_percent_high_has_class_1_23(letter):
    result = classify(response(lambda _: 1.01), letter)
    assert result.class_number == pytest.approx(100 * 0.16 / 13)
    assert result.contributions == pytest.approx({"level": 0.16, "tilt": 0}, abs=1e-12)


@pytest.mark.parametrize(("letter", "model"), [("A", "mann"), ("D", "kaimal")])
def test_unconfirmed_defaults_are_named_in_the_result(letter, model):
    result = sonic(response(lambda _: 1), letter, turbulence=QUICK.replace(model=model))
    text = " ".join(result.assumptions)
    assert ("'s ranges" in text) == ("350 m was not checked" in text) == (letter == "D")


def test_steady_tilted_flow_has_the_closed_form():
    table = response(lambda t: 1 / np.cos(np.radians(t.inclination)), range(-30, 31, 5))
    result = classify(table, Conditions(turbulence_intensity=(0, 0), inclination=(0, 15)))
    expected = 16 * (1 / np.cos(np.radians(15)) - 1)
    assert result.contributions == pytest.approx({"level": 0, "tilt": expected})
    assert (result.worst["speed"], result.worst["inclination"]) == (16, 15)


def test_deviations_agree_with_interpolating_every_sample():
    axes = {
        "inclination": [-85, -30, -12, 0, 7, 25, 85],
        "direction": [0, 22.5, 50, 75, 100, 130, 155, 180, 200, 230, 250, 280, 305, 330],
        "speed": [0.1, 5, 9, 50],
    }
    gains = np.random.default_rng(0).normal(1, 0.02, [len(x) for x in axes.values()])
    result = classify(response(lambda _: gains.ravel(), **axes), "B")
    nodes = axes["inclination"], [*axes["direction"], 360], axes["speed"]
    gain = RegularGridInterpolator(nodes, np.concatenate([gains, gains[:, :1]], axis=1))
    for case in result.deviations.iloc[::7].itertuples():
        level, yaw, tilt = sw.simulation.wind(
            case.speed, case.turbulence_intensity, inclination=case.inclination, turbulence=QUICK
        )
        level *= case.speed / level.mean()
        whole = level / np.cos(np.radians(tilt))
        read = level * gain((tilt.clip(-85, 85), (yaw + case.direction) % 360, whole))
        assert case.deviation == pytest.approx(read.mean() - case.speed, abs=1e-10)


def test_a_struts_wake_sets_the_class_at_its_direction():
    table = response(
        lambda t: 1 - 0.03 * (t.direction % 360 == 250), direction=range(-180, 181, 10)
    )
    result = classify(table.sample(frac=1, random_state=0))
    assert result.worst["direction"] == pytest.approx(250, abs=1)
    assert result.worst["turbulence_intensity"] == 0.03
    assert result.by_direction["class_number"].max() == result.class_number
    assert result.by_direction.loc[70, "class_number"] < 1e-9


@pytest.mark.wording
def test_what_the_table_does_not_cover_is_reported():
    assert (
        "inclinations span -30 to 30°"
        in classify(response(lambda _: 1, [-30, 30]), "B").warnings[0]
    )
    assert "speeds span 8 to 12" in classify(response(lambda _: 1, speed=[8, 12])).warnings[0]
    assert "one direction" in classify(response(lambda _: 1).drop(columns="direction")).warnings[0]
    assert "may be missed" in classify(response(lambda _: 1, direction=[0, 120, 240])).warnings[0]


def test_a_speed_column_under_another_name_is_not_averaged_away_silently():
    table = response(lambda t: 1 + (t.wind - 10) / 600, wind=[4, 16])
    assert classify(table).warnings[0].code == "repeated-points"


@pytest.mark.wording
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (response(lambda _: 1, range(-10, 11, 5)), "inclinations span -10 to 10°"),
        (response(lambda _: 1, direction=range(0, 271, 10)), "between 270° and 0°"),
        (response(lambda _: 1).drop(index=40), "first at inclination -80, direction 40"),
        (response(lambda _: 100), "response must be indicated speed over"),
        (response(lambda _: 1, [0]), "two or more inclinations"),
        (response(lambda _: 1).drop(columns="response"), "no column 'response'"),
    ],
)
def test_bad_tables_are_refused(table, message):
    with pytest.raises(sw.InputError, match=message):
        classify(table, "B")


def test_type_class_adds_the_spread_to_the_mean():
    result = type_class([1.5, 1.6, 1.7, 1.8, 2.1], "A")
    assert result.class_number == pytest.approx(1.74 + 0.6 / 12**0.5)
    assert (result.label, result.warnings) == ("1.92A", ())


@pytest.mark.wording
def test_type_class_needs_samples_of_one_class():
    low, high = (classify(response(lambda _, g=gain: g)) for gain in (1.005, 1.01))
    result = type_class({"a": low, "b": high})
    assert result.label == "1.11A"
    assert result.warnings[0].code == "few-samples"
    for samples, letter in (
        ([low, high], "B"),
        ([low, classify(response(lambda _: 1), "C")], None),
    ):
        with refused("mixed-inputs"):
            type_class(samples, letter)
    with pytest.raises(sw.InputError, match="sample 2 must be a number"):
        type_class([1.0, np.nan])

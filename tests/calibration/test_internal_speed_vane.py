import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind import InputError, calibration
from tests.calibration.records import campaign, gusts, operation, stamps, vane_test
from tests.messages import refused

TRUE = sw.Constants(0.61, k_alpha=1.44, tilt=6.0)
INTERNAL = 1 / np.array([1.05, 0.98, 0.97])
SENSORS = sw.Sensors(gain=(0.99, 1.01, 1.03), offset=(0.15, 0, -0.1), internal=INTERNAL)
TURBINE = sw.Turbine(constants=TRUE, sensors=SENSORS)
HELD = sw.Constants(1.0, k_alpha=1.44, tilt=6.0)


def test_internal_makes_the_means_equal_and_keeps_their_average():
    fit = calibration.internal(operation(TRUE, SENSORS, intensity=0, yaw=0.0), TURBINE)
    assert_allclose(fit.factors, INTERNAL, rtol=1e-4)
    assert_allclose(fit.table["mean_after"], fit.table["mean_before"].mean())
    # The imbalance is a cross flow that turns with the rotor.
    cross = np.hypot(0.05, 0.01 / 3**0.5) / 1.44
    assert fit.ripple["before"]["yaw_misalignment"] == pytest.approx(np.degrees(cross), rel=0.02)
    assert fit.ripple["after"].max() < 0.01


def test_internal_uncertainty_matches_the_scatter():
    fits = [calibration.internal(operation(TRUE, SENSORS, seed=n), TURBINE) for n in range(40)]
    scores = [(fit.factors - INTERNAL) / fit.factor_uncertainties for fit in fits]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.2


@pytest.mark.wording
def test_internal_warns_of_a_sensor_that_changes_within_the_record():
    tables = [operation(TRUE, SENSORS, seed=n, intensity=0.2) for n in range(20)]
    assert not any("change of" in str(calibration.internal(x, TURBINE).warnings) for x in tables)
    table = operation(TRUE, SENSORS)
    table.loc[table.index[3000:], "v2"] *= 0.92
    assert "change of a sensor within" in calibration.internal(table, TURBINE).warnings[-1]


def test_internal_leaves_out_a_stopped_rotor_and_faulty_samples():
    table = operation(TRUE, SENSORS, rpm=np.repeat([13.7, 0], 3000), yaw=20.0, intensity=0.005)
    table.iloc[100, 0], table.iloc[200:300, 2], table.iloc[400:403, 1] = 300, 0, 50
    fit = calibration.internal(table, TURBINE)
    assert_allclose(fit.factors, INTERNAL, rtol=2e-3)
    assert list(fit.dropped.values())[:3] == [1, 100, 3]
    assert fit.dropped["rotor stopped or idling"] == pytest.approx(3000, abs=10)


def test_internal_from_box_output_with_an_azimuth():
    raw = operation(TRUE, SENSORS, intensity=0)
    azimuth, held = sw.rotor_azimuth(raw.p1, raw.p2, raw.p3), sw.Sensors(gain=(1, 1.1, 0.9))
    wind = sw.convert(raw.v1, raw.v2, raw.v3, HELD, azimuth=azimuth, sensors=held)
    turbine = TURBINE.replace(box_constants=HELD, box_sensors=held)
    fit = calibration.internal(pd.DataFrame(wind._asdict()).assign(azimuth=azimuth), turbine)
    assert_allclose(fit.factors, INTERNAL, rtol=1e-4)


@pytest.mark.parametrize("rpm", [0.0, 0.5, 300.0])
def test_internal_refuses_a_rotor_that_has_not_turned(rpm):
    with refused("too-few-records"):
        calibration.internal(operation(TRUE, SENSORS, rpm=rpm), TURBINE)


@pytest.mark.wording
def test_internal_refuses_a_dead_sensor():
    with pytest.raises(InputError, match="v2 stuck at one value: 6000"):
        calibration.internal(operation(TRUE, SENSORS).assign(v2=0.0), TURBINE)


@pytest.mark.wording
@pytest.mark.parametrize("f1", [0.5, 0.61, 2.0])
def test_speed_from_high_wind_avoids_the_induction(f1):
    table = campaign(f1, 1.0, induction=0.15)
    fit = calibration.speed(table.speed_mean, table.speed, HELD)
    assert (fit.f1, fit.constants.k1, fit.constants.k2) == pytest.approx((f1, f1, 1.44 * f1))
    assert fit.table["induction"][7] == pytest.approx(0.15)
    assert not fit.warnings
    low = calibration.speed(table.speed_mean, table.speed, HELD, min_speed=9, induction=0)
    assert "trend of the ratio" in low.warnings[0]


@pytest.mark.slow
def test_speed_interval_holds_the_truth():
    held = []
    for seed in range(500):
        rng = np.random.default_rng(seed)
        wind = np.abs(11 + 4 * gusts(rng, 3000, 30, 1)[0]) + 1
        spinner, mast = wind * (1 + 0.02 * gusts(rng, 3000, 3, 2))
        low, high = calibration.speed(0.61 * spinner, mast, HELD).interval
        held.append(low < 0.61 < high)
    assert 0.91 <= np.mean(held) <= 0.99


def test_speed_when_stopped_and_with_known_induction():
    mast = np.linspace(4.5, 9, 30)
    fit = calibration.speed(0.7 * mast, mast, HELD, state="stopped", mast_uncertainty=(0.02, 0))
    assert (fit.f1, fit.f1_uncertainty, fit.used) == pytest.approx((0.7, 0.014, 30))
    fit = calibration.speed(0.7 * mast, mast, HELD, state="stopped", mast_uncertainty=0.1)
    assert fit.f1_uncertainty == pytest.approx(0.7 * 0.1 / mast.mean())  # m/s, as everywhere
    fit = calibration.speed(0.7 * 0.9 * mast, mast, HELD, min_speed=4, induction=0.1)
    assert fit.f1 == pytest.approx(0.7)


@pytest.mark.wording
def test_speed_warnings():
    mast = np.linspace(4, 12, 100)
    first, second = calibration.speed(0.7 * mast, mast, sw.Constants(1, k2=1)).warnings
    assert first.code == "k-alpha-uncalibrated"
    assert "too little high wind" in second


@pytest.mark.wording
def test_speed_joins_on_time_and_refuses_what_it_cannot_use():
    mast = pd.Series(np.linspace(15, 25, 50), index=stamps(50, 600))
    fit = calibration.speed(0.6 * mast, mast.iloc[10:], HELD)
    assert (fit.f1, fit.dropped["no mast record"]) == pytest.approx((0.6, 10))
    for spinner, message in [
        (mast.shift(9, freq="D"), "overlap"),
        (mast.iloc[:2], "too few records"),
        (mast * 0 + 9, "constant"),
        (40 - mast, "does not follow"),
    ]:
        with pytest.raises(InputError, match=message):
            calibration.speed(spinner, mast, HELD)


@pytest.mark.wording
def test_vane_deviation_hysteresis_and_budget():
    table = vane_test()
    stated = {"centre_line": 0.1, "north_mark": 0.3}
    fit = calibration.vane(table.reference, table.indicated, speed=table.speed, uncertainty=stated)
    assert (fit.offset, fit.hysteresis) == pytest.approx((1.5, -0.6), abs=0.02)
    wave = 1.5 + 0.4 * np.sin(np.radians(2 * fit.table["mean_reference"]))
    assert_allclose(fit.table["deviation"], wave, atol=0.08)
    assert fit.dropped == {"at the north jump": 40}
    assert fit.north_jump_deviation > 170
    expected = np.sqrt(0.1**2 + 0.3**2 + 0.6**2 / 12 + 0.1**2 / 40)
    assert_allclose(fit.table["uncertainty"], expected, atol=0.02)
    assert fit.checks["passed"].all()
    assert "flow_direction, turntable, acquisition" in fit.warnings[0]


def test_vane_turned_one_way_and_not_fully():
    table = vane_test().iloc[:600]
    fit = calibration.vane(table.reference, table.indicated)
    assert np.isnan(fit.hysteresis)
    assert np.isnan(fit.table["uncertainty"][325])
    assert fit.checks["passed"].tolist() == [False, False, True]


@pytest.mark.wording
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.assign(indicated=360 - t.indicated), "opposite sign"),
        (lambda t: t.assign(indicated=5.0), "constant"),
        (lambda t: t.assign(indicated=t.indicated / 72), "does not follow"),
        (lambda t: t.iloc[:100], "not turned"),
        (lambda t: t.iloc[:3], "too few"),
    ],
)
def test_vane_refusals(spoil, message):
    table = spoil(vane_test())
    with pytest.raises(InputError, match=message):
        calibration.vane(table.reference, table.indicated)

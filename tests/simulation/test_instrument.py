"""Each effect of the imperfect instrument, against a closed form or the budget's own model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind.simulation import Deviations, Instrument, operation, raw_samples, wind
from tests.archive.records import BOX
from tests.messages import refused

LEVEL = sw.Constants(BOX.k1, k_alpha=BOX.k_alpha, tilt=0)
GUSTY = wind(9.0, 0.12, yaw_misalignment=5, duration=1800, seed=7)
PATHS = ["v1", "v2", "v3"]


def logged(flow, constants=BOX, rpm=14.0, **settings):
    if np.ndim(flow[0]) == 0:
        flow = np.full(6000, float(flow[0])), *flow[1:]
    return raw_samples(flow, constants, rotor_speed=rpm, instrument=Instrument(**settings))


def converted(samples, constants=BOX):
    rotor = tuple(samples[name] for name in ("p1", "p2", "p3"))
    return sw.convert(*(samples[name] for name in PATHS), constants, accelerations=rotor)


def test_with_no_effect_it_is_the_equations():
    assert_allclose(logged(GUSTY), raw_samples(GUSTY, BOX, rotor_speed=14), atol=1e-9)


def test_its_mounting_and_its_shadow_are_those_of_the_budget(case):
    deviations = Instrument.typical(4).deviations.replace(k_alpha=0.1, tilt=0.5)
    still = case.replace(rotor=case.rotor.replace(tilt_increase=0))
    ours = raw_samples(GUSTY, still, instrument=Instrument(deviations=deviations))
    assert_allclose(ours, raw_samples(GUSTY, still, deviations=deviations), atol=1e-8)
    shadowed = logged(GUSTY, case.constants, deviations=deviations, shadow=0.025)
    of_the_case = raw_samples(GUSTY, still, rotor_speed=14, deviations=deviations)
    assert_allclose(shadowed[PATHS], of_the_case[PATHS], atol=1e-8)


def test_a_lag_turns_the_tilt_into_yaw():
    _, yaw, _ = converted(logged((10, 0, 0), acceleration_lag=0.1))
    turn, tilt = np.arctan(14 * np.pi / 30 * 0.1), np.radians(BOX.tilt)
    along = np.cos(tilt) ** 2 + np.sin(tilt) ** 2 * np.cos(turn)
    assert_allclose(yaw, -np.degrees(np.arctan2(np.sin(tilt) * np.sin(turn), along)), rtol=1e-9)


@pytest.mark.parametrize(("speed", "rpm", "left"), [(7, 14, 0.88), (18, 14, 0.985), (7, 0, 1)])
def test_the_induction_falls_as_the_cube_of_the_speed(speed, rpm, left):
    found = converted(logged((speed, 0, 0), LEVEL, rpm, induction=0.12), LEVEL)
    assert_allclose(found.speed, speed * left)


def test_a_platform_and_the_thrust_add_to_the_inclination():
    found = converted(logged((9, 0, 0), platform_pitch=3, thrust_tilt=1))
    assert_allclose(found.inclination, 4)
    swinging = converted(logged((9, 0, 0), platform_swing=1, platform_period=30))
    hub_speed = 90 * np.radians(1) * 2 * np.pi / 30
    assert swinging.speed.std() == pytest.approx(hub_speed / np.sqrt(2), rel=0.01)


def test_separation_lowers_the_response_only_at_wide_angles():
    def response(yaw):
        found = converted(logged((10, yaw, 0), LEVEL, separation=0.3), LEVEL)
        return (found.speed * np.sin(np.radians(found.yaw_misalignment))).mean() / np.sin(
            np.radians(yaw)
        )

    assert (response(10), response(30)) == pytest.approx((10, 8.5), rel=1e-3)


def test_the_blade_roots_give_a_second_harmonic_and_leave_the_mean():
    samples = logged((10, 10, 0), LEVEL, rpm=15, blade_roots=0.05)
    spectrum = abs(np.fft.rfft(samples["v1"]))
    assert spectrum[300] / spectrum[150] == pytest.approx(0.05)
    assert samples["v1"].mean() == pytest.approx(10 * LEVEL.k1 * np.cos(np.radians(10)))


def test_noise_steps_rain_and_uneven_gusts():
    ideal = logged(GUSTY)
    assert (logged(GUSTY, noise=0.05) - ideal)["v2"].std() == pytest.approx(0.05, rel=0.02)
    steps = logged(GUSTY, resolution=0.02)["v1"] / 0.02
    assert_allclose(steps, steps.round(), atol=1e-9)
    drops = abs(logged(GUSTY, rain=0.02) - ideal)[PATHS].stack()
    assert (drops > 0).mean() == pytest.approx(0.02, rel=0.1)
    assert drops[drops > 0].between(2, 15).all()
    uneven = (logged(GUSTY, uneven_gusts=True) - ideal)[PATHS]
    assert 0.02 < uneven["v1"].std() < 0.3
    assert_allclose(uneven.sum(axis=1), 0, atol=1e-9)


def test_the_accelerometers_have_their_gains_offsets_and_sway():
    ideal = logged(GUSTY)["p2"]
    off = logged(GUSTY, accelerometer_gain=(0, 0.02, 0), accelerometer_offset=0.2)
    assert_allclose(off["p2"], 1.02 * ideal + 0.2)
    assert (logged(GUSTY, sway=0.15)["p2"] - ideal).std() == pytest.approx(0.15 / 2, rel=0.02)


def test_a_typical_instrument_is_repeatable_and_each_day_has_its_own_noise():
    def day(start, seed=3):
        return raw_samples(GUSTY, BOX, instrument=Instrument.typical(seed), start=start)

    pd.testing.assert_frame_equal(day("2024-01-01"), day("2024-01-01"))
    assert (day("2024-01-01").to_numpy() != day("2024-01-02").to_numpy()).mean() > 0.5
    assert Instrument.typical(3).deviations != Instrument.typical(4).deviations
    with refused("options-conflict"):
        raw_samples(GUSTY, BOX, instrument=Instrument(), deviations=Deviations())


def test_a_gap_in_a_measured_wind_spoils_only_its_own_rows():
    speed = np.where(np.arange(len(GUSTY.speed)) == 100, np.nan, GUSTY.speed)
    samples = raw_samples(GUSTY._replace(speed=speed), BOX, instrument=Instrument.typical())
    assert samples.isna().any(axis=1).sum() == 1


def test_the_rotor_follows_the_wind_and_the_nacelle_its_direction():
    speeds, directions = np.repeat([7.0, 14, 2, 14], 900), np.repeat([0.0, 0, 40, 40], 900)
    run = operation((speeds, directions, 0.0), rate=1, stops=[(3300, 3500)], yaw_offset=3)
    assert_allclose(run.rotor_speed[[899, 1799, 2699, 3299, 3499]], [10, 15, 0.3, 15, 0])
    assert abs(np.diff(run.yaw_position)).max() == pytest.approx(0.5)
    assert abs(run.wind.yaw_misalignment[-1] - 3) < 8
    assert_allclose(run.wind.yaw_misalignment + run.yaw_position, directions, atol=1e-9)


def test_a_wake_has_the_stated_gusts():
    speed, yaw, inclination = wind(9.0, 0.1, duration=36_000, air="wake", seed=5)
    across, up = (
        np.diff(speed * np.sin(np.radians(yaw)), prepend=0),
        speed * np.tan(np.radians(inclination)),
    )
    assert up.std() == pytest.approx(0.9 * 0.85 * 0.9, rel=0.02)
    assert 0.1 < np.corrcoef(across, np.diff(up, prepend=0))[0, 1] < 0.2

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import spinwind as sw
from spinwind import InputError, calibration
from tests.calibration.records import DEFAULT, campaign, raw_samples, yaw_test
from tests.messages import refused

FACTORS = [0.5, 0.7, 1.0, 1.44, 2.0]
YAW_METHODS = ["slope", "tangent", "direct", "speed-response"]


@pytest.mark.parametrize("f_alpha", FACTORS)
@pytest.mark.parametrize("method", YAW_METHODS)
def test_yaw_methods_recover_the_factor(method, f_alpha):
    steady = calibration.angle(yaw_test(f_alpha, intensity=0), DEFAULT, method)
    assert steady.f_alpha == pytest.approx(f_alpha, rel=1e-6)
    assert (steady.constants.k1, steady.constants.k2) == pytest.approx((1, f_alpha), rel=1e-6)
    gusty = calibration.angle(yaw_test(f_alpha, sweeps=12), DEFAULT, method)
    assert gusty.f_alpha == pytest.approx(f_alpha, rel=0.05)


def test_constructed_yaw_test_with_measured_turbulence(data):
    table = sw.read_table(data / "spinner" / "yaw-test.csv")
    small = calibration.angle(table, DEFAULT)
    assert small.interval[0] < 0.70 < small.interval[1]
    fit = calibration.angle(table, DEFAULT, "slope")
    assert fit.f_alpha == pytest.approx(0.70, rel=0.03)
    assert fit.interval[0] < 0.70 < fit.interval[1]
    assert len(fit.table) == 6
    assert calibration.angle(table, DEFAULT, "tangent").f_alpha > fit.f_alpha


@pytest.mark.slow
def test_the_95_percent_interval_holds_the_truth_that_often():
    fits = [calibration.angle(yaw_test(0.7, seed=seed), DEFAULT, "slope") for seed in range(150)]
    held = np.mean([fit.interval[0] < 0.7 < fit.interval[1] for fit in fits])
    assert 0.91 <= held <= 0.99  # 95 % ± 2.3 binomial deviations


@pytest.mark.wording
@pytest.mark.parametrize("direction", [0, 3, 180, 357])
def test_wind_direction_is_found_from_an_uneven_test(direction):
    table = yaw_test(0.6, intensity=0, direction=direction)
    fit = calibration.angle(table[table["yaw_misalignment"] > -15], DEFAULT, "slope")
    assert (fit.wind_direction - direction + 180) % 360 == pytest.approx(180, abs=1e-4)
    assert fit.f_alpha == pytest.approx(0.6, rel=1e-5)
    assert "yaw range" in " ".join(fit.warnings)


def test_raw_samples_take_the_turbines_sensors():
    sensors = sw.Sensors(gain=(0.99, 1.01, 1.03), offset=(0.15, 0, -0.1), internal=(1.04, 1, 0.96))
    table = yaw_test(None, true=sw.Constants(0.61, k_alpha=1.44), sensors=sensors, intensity=0)
    fit = calibration.angle(table, sw.Turbine(constants=DEFAULT, sensors=sensors))
    assert fit.constants.k_alpha == pytest.approx(1.44, rel=1e-6)


@pytest.mark.wording
def test_drift_is_warned_of_and_can_be_taken_out():
    table = yaw_test(0.7, intensity=0, drift=24, sweeps=3)
    plain = calibration.angle(table, DEFAULT, "slope")
    assert "direction drift: 2" in plain.warnings[0]
    assert plain.budget["direction drift"] == pytest.approx(abs(plain.f_alpha - 0.7) / 3**0.5, 0.1)
    assert calibration.angle(table, DEFAULT, detrend=True).f_alpha == pytest.approx(0.7, rel=1e-3)


@pytest.mark.wording
def test_a_single_pass_without_time_gives_a_number_and_a_warning():
    table = yaw_test(0.7, intensity=0).iloc[75:225].reset_index(drop=True)
    fit = calibration.angle(table, DEFAULT)
    assert fit.f_alpha == pytest.approx(0.7)
    assert "sweeps: 0.5" in " ".join(fit.warnings)


def test_direct_gives_its_scatter_and_a_warning():
    fit = calibration.angle(yaw_test(0.7), DEFAULT, "direct")
    assert 0.05 < fit.scatter < 0.3
    assert fit.warnings[0].code == "weak-method"


def test_faulty_samples_are_counted():
    table = yaw_test(0.7, intensity=0)
    table.iloc[:3, 0], table.iloc[3:5, 0], table.iloc[5, 3] = np.nan, 300, -9999
    fit = calibration.angle(table, DEFAULT, "slope", added_uncertainty=0.1)
    assert list(fit.dropped.values())[:3] == [3, 2, 1]
    assert fit.used + sum(fit.dropped.values()) == len(table)
    assert (fit.f_alpha, fit.f_alpha_uncertainty) == pytest.approx((0.7, 0.07), rel=1e-5)


@pytest.mark.wording
def test_yaw_position_from_a_slower_logger():
    table = yaw_test(0.7, intensity=0)
    positions = table.pop("yaw_position").iloc[::5]
    assert calibration.angle(table, DEFAULT, yaw_position=positions).f_alpha == pytest.approx(0.7)
    late = calibration.angle(table, DEFAULT, yaw_position=positions.shift(20, freq="s"))
    assert "one clock" in late.warnings[-1]
    with refused("cannot-join"):
        calibration.angle(table, DEFAULT, yaw_position=positions.shift(1, freq="D"))


@pytest.mark.wording
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.iloc[:10], "too few samples"),
        (lambda t: t.iloc[:0], "too few samples"),
        (lambda t: t.assign(yaw_position=120.0), "never yawed"),
        (lambda t: t.assign(yaw_position=-t.yaw_position % 360), "opposite sign"),
        (lambda t: t.assign(yaw_misalignment=3.0), "does not follow"),
        (lambda t: t.assign(yaw_misalignment=np.radians(t.yaw_misalignment)), "no F_α"),
        (lambda t: t.drop(columns="yaw_position"), "no column yaw_position"),
        (lambda t: t.drop(columns="speed"), "expected raw samples"),
    ],
)
def test_refusals(spoil, message):
    with pytest.raises(InputError, match=message):
        calibration.angle(spoil(yaw_test(0.7)), DEFAULT)


def test_speed_response_refuses_a_test_that_never_yawed():
    table = yaw_test(0.7)
    still = table[(table.yaw_position - 350).abs() < 4]
    with refused("too-few-records"):
        calibration.angle(still, DEFAULT, "speed-response")


@pytest.mark.wording
def test_unknown_methods_and_options():
    with pytest.raises(InputError, match="did you mean 'slope'"):
        calibration.angle(yaw_test(1), DEFAULT, "slop")
    with refused("options-conflict"):
        calibration.angle(yaw_test(1), DEFAULT, sector=(0, 90))


@pytest.mark.parametrize("f_alpha", FACTORS)
def test_mast_recovers_the_factor(f_alpha):
    fit = calibration.angle(campaign(0.8, f_alpha, noise=1), DEFAULT, "mast")
    assert fit.f_alpha == pytest.approx(f_alpha, rel=0.02)
    assert fit.interval[0] < f_alpha < fit.interval[1]


def test_mast_filters_and_keeps_the_states_apart():
    stopped = campaign(1, 0.9, count=100).assign(rotor_speed_mean=0.0)
    spoilt = campaign(1, 2.0, count=30)
    spoilt.iloc[:10, spoilt.columns.get_loc("temperature")] = 270
    spoilt.iloc[10:20, spoilt.columns.get_loc("turbulence_intensity")] = 0.2
    spoilt.iloc[20:, spoilt.columns.get_loc("direction")] = 90
    table = pd.concat([campaign(1, 0.7), stopped, spoilt], ignore_index=True)
    fit = calibration.angle(table, DEFAULT, "mast", sector=(315, 45))
    assert_allclose(fit.table["f_alpha"][["operating", "stopped"]], [0.7, 0.9], rtol=0.005)
    assert sorted(fit.dropped.values()) == [10, 10, 10, 100]
    assert calibration.angle(table, DEFAULT, "mast", state="stopped").used == 100


def test_mast_refusals():
    table = campaign(1, 0.7)
    with refused("opposite-sign"):
        calibration.angle(table.assign(yaw_position=360 - table.yaw_position), DEFAULT, "mast")
    with refused("too-few-records"):
        calibration.angle(table.iloc[:5], DEFAULT, "mast")
    with refused("wrong-unit"):
        calibration.angle(table.assign(temperature=12.0), DEFAULT, "mast")


def cfd_cases(f_alpha):
    angle, azimuth = (x.ravel() for x in np.meshgrid([0.0, 10, 20, 30], [0.0, 50, 100]))
    along, tilt = 8 * np.cos(np.radians(angle)), np.radians(6)
    wind = along * np.cos(tilt), 8 * np.sin(np.radians(angle)), -along * np.sin(tilt)
    paths = raw_samples(wind, azimuth, sw.Constants(0.6, k_alpha=f_alpha))
    return pd.DataFrame({"inflow_angle": angle, "azimuth": azimuth, "wind_speed": 8.0} | paths)


@pytest.mark.wording
@pytest.mark.parametrize("f_alpha", FACTORS)
def test_cfd_from_path_speeds_and_from_vectors(f_alpha):
    cases = cfd_cases(f_alpha)
    fit = calibration.angle(cases, DEFAULT, "cfd")
    assert (fit.f_alpha, fit.used) == pytest.approx((f_alpha, 3))
    assert_allclose(fit.table["k1"], 0.6)
    along, across = np.array([0.8, 0.6, 0]), np.array([-0.6, 0.8, 0.5])
    points = [
        (case.inflow_angle, case.azimuth, n, *(n + step * along),
         *((getattr(case, f"v{n}") + step) * along + 3 * across))
        for case in cases.itertuples() for n in (1, 2, 3) for step in (-0.1, 0, 0.1)
    ]  # fmt: skip
    table = pd.DataFrame(points, columns=["inflow_angle", "azimuth", "sensor", *"xyzuvw"])
    assert calibration.angle(table, DEFAULT, "cfd").f_alpha == pytest.approx(f_alpha)
    with pytest.raises(InputError, match="point downwind"):
        calibration.angle(table.iloc[::-1], DEFAULT, "cfd")


def test_e0166_certificate_of_seven_turbines():
    combined = calibration.combine_angles([1.611, 1.483, 1.410, 1.576, 1.40, 1.366, 1.330])
    assert round(combined.k_alpha, 2) == 1.45
    assert combined.k_alpha_uncertainty == pytest.approx(stats.sem(combined.table["k_alpha"]))
    with refused("too-few-records"):
        calibration.combine_angles([1.4])


@pytest.mark.parametrize(
    ("f_alpha", "exact", "of_mean"), [(0.7, 14.04, 14.14), (1.3, 7.748, 7.724)]
)
def test_pedersen_linearisation_example(f_alpha, exact, of_mean):
    row = calibration.linearisation_error(10, f_alpha, std=5).iloc[0]
    assert (row.exact, row.of_mean) == pytest.approx((exact, of_mean), rel=5e-4)
    assert row.linear == pytest.approx(10 / f_alpha)


def test_pedersen_far_field_and_uncertainty_examples():
    assert_allclose(calibration.far_field_angle([10, -10], 0.1).round(1), [9.0, -9.0])
    assert round(calibration.angle_uncertainty(10), 1) == 1.0
    change = np.degrees(np.arctan(np.tan(np.radians(40)) * 1.001)) - 40
    assert calibration.angle_uncertainty(40, 0.001) == pytest.approx(change, rel=1e-3)


@pytest.mark.wording
@pytest.mark.parametrize(("zero", "lean"), [(0, None), (30, "30°"), (-45, "45°")])
def test_a_wrong_azimuth_in_a_yaw_test_is_warned_of(zero, lean):
    table = yaw_test(1.0, intensity=0)
    wind = (table[name] for name in sw.Wind._fields)
    paths = sw.invert(*wind, DEFAULT, azimuth=np.full(len(table), 70.0))
    raw = table[["yaw_position"]].assign(v1=paths[0], v2=paths[1], v3=paths[2], azimuth=70.0 + zero)
    found = [text for text in calibration.angle(raw, DEFAULT).warnings if "miswired" in text]
    assert [text.split(": ")[1][:3] for text in found] == ([lean] if lean else [])

import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import spinwind as sw
from spinwind.classification import Conditions, Cup, cup, fit_steps
from spinwind.simulation import Turbulence
from tests.conftest import ROOT
from tests.twins import cup as twin

EXAMPLE = ROOT / "examples" / "cup-illustrative.toml"
QUICK = Turbulence(series=2, rate=4)
COSINE = [(-90, 0), (0, 1), (90, 0)]
EVEN = {"speed_ratio": 0.3, "kappa_low": -6, "kappa_high": -6}
RATIOS = np.linspace(0, 1.2, 481)
PARABOLA = {"table": np.column_stack([RATIOS, -20 * RATIOS * (RATIOS - 0.3)])[1:].tolist()}


@pytest.fixture(scope="module")
def example():
    return Cup.load(EXAMPLE)


@pytest.fixture(scope="module")
def plain(example):
    """Only its inertia keeps it from being ideal."""
    return example.replace(tilt_response=COSINE, friction=[], threshold=0, torque=EVEN)


def at(intensity, inclination=0, temperature=15, density=1.225):
    given = {"inclination": inclination, "temperature": temperature, "density": density}
    ranges = {name: (value, value) for name, value in given.items()}
    return Conditions(turbulence_intensity=(intensity, intensity), **ranges)


def overspeeding(sensor, intensity):
    result = cup(sensor, at(intensity), turbulence=Turbulence(series=2, rate=16))
    return result.deviations.set_index("speed").loc[8, "deviation"]


@pytest.mark.parametrize("tabulated", [False, True])
def test_the_integration_agrees_with_solve_ivp(example, stored, tabulated, vector_level):
    sensor = Cup.load(stored / "cup-v1.toml") if tabulated else example
    speeds, time = sw.simulation.wind(6, 0.2, duration=8).speed, np.arange(80) / 10
    table = np.transpose(sensor.torque.table or [(0, 5.5 * 0.294), (0.294, 0), (1.294, -6.5)])
    density, *friction = sensor._environment(1.0, -5)

    def acceleration(now, spin):
        speed = np.interp(now, time, speeds)
        coefficient = np.interp(spin * sensor.radius / (speed - sensor.threshold), *table)
        drive = 0.5 * density * sensor.area * sensor.radius * speed**2 * coefficient
        return (drive - np.polyval(friction[::-1], spin)) / sensor.inertia

    expected = solve_ivp(acceleration, (0, 8), [0], t_eval=time, rtol=1e-8, max_step=0.02).y[0]
    found = sensor.rotor_speed(speeds, 10, initial=0, temperature=-5, density=1.0)
    np.testing.assert_allclose(found * np.pi / 30, expected, rtol=1e-4)


def test_the_deviations_equal_the_twins(example, vector_level):
    turbulence, conditions = Turbulence(series=1, rate=1), Conditions.of("D")
    result = cup(example.replace(inertia=2e-3), conditions, turbulence=turbulence)
    inputs = twin.prepare(result)
    np.testing.assert_allclose(result.deviations["deviation"], twin.deviations(*inputs), atol=1e-9)


def test_an_ideal_cup_has_class_zero(plain):
    nearly_weightless, wind = plain.replace(inertia=3e-6), Turbulence(series=1, rate=8)
    assert cup(nearly_weightless, at(0.15, inclination=10), turbulence=wind).class_number < 0.005


def test_the_tunnel_line_is_the_threshold_and_speed_ratio_without_friction(example):
    result = cup(example.replace(friction=[]), at(0), turbulence=QUICK)
    assert (result.slope, result.offset) == pytest.approx((np.pi * 0.058 / 0.294, 0.2))
    assert result.class_number == pytest.approx(0, abs=1e-9)


def test_a_small_step_has_the_distance_constant_of_the_formula(plain):
    rpm = plain.rotor_speed(np.full(2000, 8.0), 1000, initial=390)
    final = 0.3 * 8 / 0.058 * 30 / np.pi
    seconds = np.interp(1 - 1 / np.e, (rpm - 390) / (final - 390), np.arange(2000) / 1000)
    expected = 2 * 1e-4 / (1.225 * 0.00385 * 0.058**2 * 6)
    assert 8 * seconds == pytest.approx(expected, rel=1e-4)
    assert cup(plain, at(0), turbulence=QUICK).distance_constant == pytest.approx(expected)


def test_the_fit_of_steps_recovers_the_models_slope(example):
    rpm = example.replace(friction=[]).rotor_speed(np.full(300, 8.0), 100, initial=0)
    records = pd.DataFrame({"time": np.arange(300) / 100, "rotor_speed": rpm, "wind_speed": 8.0})
    rotor = example.model_dump(include={"radius", "area", "inertia", "threshold"})
    assert fit_steps(records, density=1.225, **rotor).kappa_low == pytest.approx(-5.5, rel=1e-3)


def test_overspeeding_grows_with_the_square_of_the_intensity(plain):
    assert overspeeding(plain, 0.1) / overspeeding(plain, 0.05) == pytest.approx(4, rel=0.03)


def test_a_parabolic_torque_coefficient_has_no_overspeeding(plain):
    assert overspeeding(plain, 0.15) > 0.005
    assert abs(overspeeding(plain.replace(torque=PARABOLA), 0.15)) < 3e-4


def test_halving_the_time_step_does_not_move_the_class(example):
    turbulence = Turbulence(series=1)
    coarse, fine = (cup(example, "B", turbulence=turbulence, refinement=n) for n in (1, 2))
    assert fine.inputs["time_step"] == coarse.inputs["time_step"] / 2
    assert fine.class_number == pytest.approx(coarse.class_number, abs=0.002)
    np.testing.assert_allclose(fine.deviations, coarse.deviations, atol=3e-4)


def test_each_cause_is_put_down_to_itself(example, plain):
    flat = plain.replace(tilt_response=[(angle, 1) for angle in range(-90, 91, 5)])
    tilted = cup(flat, at(0, inclination=15), turbulence=QUICK)
    error = 16 * (1 - np.cos(np.radians(15)))
    assert tilted.contributions == pytest.approx(
        {"tilt": error, "dynamics": 0, "friction": 0}, abs=1e-9
    )
    cold = cup(plain.replace(friction=example.friction), at(0, temperature=-20), turbulence=QUICK)
    assert cold.class_numbers == pytest.approx(
        {"tilt": 0, "dynamics": 0, "friction": cold.class_number}, abs=1e-9
    )
    cases = cup(example, "A", turbulence=QUICK).deviations
    np.testing.assert_allclose(cases.loc[:, "tilt":].sum(axis=1), cases["deviation"], atol=1e-12)


def test_a_class_encloses_one_of_narrower_ranges(example):
    narrow, wide = (
        cup(example, letter, turbulence=Turbulence(series=1, rate=1)) for letter in "CD"
    )
    assert narrow.worst["inclination"] == 3  # neither a limit nor the middle of class D
    assert wide.class_number >= narrow.class_number - 1e-3


def test_the_thread_count_changes_nothing(example, set_threads):
    found = []
    for count in (1, 3):
        set_threads(count)
        found.append(cup(example, "A", turbulence=QUICK).deviations)
    pd.testing.assert_frame_equal(*found, check_exact=True)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tilt_response": [(-30, 0.87), (0, 1), (30, 0.87)]}, "tilt_response spans -30 to 30°"),
        ({"torque": {"table": [(0.15, 0.9), (0.45, -0.9)]}}, "spans speed ratios of 0.15 to 0.45"),
        ({"friction": [(-20, 1.5e-3, 0, 0), (40, 0, 0, 0)]}, "stalls in lulls"),
    ],
)
def test_wind_beyond_what_is_known_is_warned_of(plain, changes, message):
    assert message in " ".join(cup(plain.replace(**changes), "B", turbulence=QUICK).warnings)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tilt_response": [(-10, 1), (10, 1)]}, "tilt_response spans -10 to 10°.*measure further"),
        ({"tilt_response": [(0, 1), (30, 0.9)]}, "from a negative to a positive"),
        ({"tilt_response": [(-30, 87), (30, 87)]}, "near 1 at 0°"),
        ({"friction": [(0, 1e-5, 0, 0), (40, 1e-5, 0, 0)]}, "from 0 to 40 °C.*needed at -10"),
        ({"friction": [(-20, 0.1, 0, 0), (40, 0.1, 0, 0)]}, "the rotor stalls"),
        ({"friction": [(293, 1e-5, 0, 0)]}, "in °C"),
        ({"friction": [(20, -1e-5, 0, 0)]}, "negative"),
        ({"inertia": 1e-8}, "check the units of inertia"),
        ({"radius": 58}, "radius"),
        ({"torque": EVEN | {"kappa_low": 5.5}}, "torque.kappa_low"),
        ({"torque": {"speed_ratio": 0.3}}, "give either"),
        ({"torque": {"table": [(0, 1), (0.2, 0.5)]}}, "fall through zero once"),
    ],
)
def test_a_bad_cup_is_refused_by_name(example, changes, message):
    with pytest.raises(sw.InputError, match=message):
        cup(example.replace(**changes), "B", turbulence=QUICK)


def test_the_command_classifies_the_example(cli, tmp_path):
    wind, page = tmp_path / "wind.toml", tmp_path / "cup.html"
    wind.write_text('model = "kaimal"\nseries = 2\nrate = 4\n')
    answer = cli("classify", "cup", EXAMPLE, "--turbulence", wind, "--json", "--report", page)
    found = json.loads(answer.out)
    assert 0.9 < found["class_number"] < 2.4
    assert sum(found["contributions"].values()) == pytest.approx(found["worst"]["deviation"])
    assert page.read_text("utf-8").count("<img") == 2

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.simulation import Deviations, raw_samples, wind
from spinwind.simulation._simulator import Simulator
from tests.twins import simulation as twin

FAULTY = Deviations(
    k1=0.02,
    k_alpha=-0.1,
    tilt=0.4,
    gain=(0.01, -0.02, 0.005),
    offset=(0.03, 0, -0.01),
    longitudinal_position=(0.02, -0.03, 0.01),
    direction=(2, -3, 1),
    path_angle=(-1, 0.5, 2),
    lateral_position=(0.01, 0.02, -0.03),
    accelerometer_alignment=(5, -2, 3),
)
RESPONSES = [
    {"amplitude": 0.025},
    {"amplitude": 0.04, "factor": 1.5, "exponent": 2.5},
    {"table": [[-70, 0.02], [-20, 0.004], [0, 0], [50, 0.05]]},
]


def as_wind(x, y, z):
    speed = np.hypot(x, y)
    return sw.Wind(speed, np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, speed)))


def unit_series(case, speed):
    return case.turbulence._supply()[0].series(speed, 1, 0).reshape(3, -1)


@pytest.mark.parametrize("response", RESPONSES)
def test_raw_samples_equal_the_twins_even_in_reversed_flow(case, response, vector_level):
    case = case.replace(rotor=case.rotor.replace(lateral_response=response))
    true = twin.nacelle_wind(unit_series(case, 4), 4, 0.5, 15, -10)
    assert (true[0] < 0).any()
    expected = np.vstack(twin.readings(case, true, twin.mean_speed(*true), vars(FAULTY)))
    found = raw_samples(as_wind(*true), case, deviations=FAULTY)
    np.testing.assert_allclose(found.T, expected, atol=1e-8)


def statistics(found):
    yaw = np.exp(1j * np.radians(found.yaw_misalignment)).mean()
    return np.array([found.speed.mean(), np.angle(yaw, deg=True), found.inclination.mean()])


@pytest.mark.parametrize("path", ["calibrated", "default"])
@pytest.mark.parametrize("intensity", [0.15, 0.5])
def test_a_periods_errors_equal_the_twins(case, path, intensity, vector_level):
    case = case.replace(turbulence={"series": 1})
    true = twin.nacelle_wind(unit_series(case, 7), 7, intensity, -4, 9)
    in_box = case.constants if path == "calibrated" else case.default_constants
    output = twin.converted(*twin.readings(case, true, 7, vars(FAULTY)), in_box)
    reported = sw.recalibrate(*statistics(as_wind(*output)), old=in_box, new=case.constants)
    conditions = pd.DataFrame(
        {"speed": [7], "turbulence_intensity": intensity, "inclination": -4, "yaw_misalignment": 9}
    )
    found = [
        Simulator(case, path, quantity, 1).mean_errors(conditions, np.array([FAULTY._row()]))[0]
        for quantity in sw.Wind._fields
    ]
    np.testing.assert_allclose(found, reported - statistics(as_wind(*true)), atol=1e-9)


def test_the_statistics_path_is_what_process_and_recalibrate_statistics_do(case):
    case = case.replace(turbulence={"series": 1})
    true = wind(7, 0.18, yaw_misalignment=4)
    level = case.replace(rotor=case.rotor.replace(speed=9, tilt_increase=0.25))
    table = sw.process(raw_samples(true, level), sw.Turbine(constants=case.default_constants))
    table = sw.recalibrate_statistics(table, old=case.default_constants, new=case.constants)
    conditions = pd.DataFrame(
        {"speed": [7], "turbulence_intensity": 0.18, "inclination": 0, "yaw_misalignment": 4}
    )
    found = Simulator(case, "statistics", "speed", 1).mean_errors(conditions)
    assert found[0] == pytest.approx(table["speed_mean"].iloc[0] - true.speed.mean(), abs=1e-9)


@pytest.mark.parametrize("rotor_speed", [0, 14, np.linspace(0, 16, 6000)])
def test_an_ideal_spinner_converts_back_to_its_wind(case, rotor_speed):
    true = wind(8, 0.15, yaw_misalignment=np.linspace(-60, 60, 6000))
    raw = raw_samples(true, case.constants, rotor_speed=rotor_speed, azimuth=40)
    v1, v2, v3, *accelerations = raw.to_numpy().T
    np.testing.assert_allclose(
        sw.convert(v1, v2, v3, case.constants, accelerations=accelerations), true, atol=1e-9
    )
    azimuth = sw.rotor_azimuth(*accelerations)
    assert azimuth[0] == pytest.approx(40)
    turning = np.diff(np.unwrap(azimuth, period=360)) * 10 / 6
    np.testing.assert_allclose(turning, (rotor_speed + np.zeros(6000))[:-1], atol=1e-6)
    assert raw.index[-1] == pd.Timestamp("2024-01-01 00:09:59.9")


@pytest.mark.parametrize(
    ("radius", "deviation", "percent"),
    [
        (1.0, {"longitudinal_position": 0.01}, 0.45),
        (0.65, {"longitudinal_position": 0.01}, 0.62),
        (1.0, {"path_angle": 1}, -1.24),
    ],
)
def test_mounting_sensitivities_are_the_papers(case, radius, deviation, percent):
    case = case.replace(rotor=case.rotor.replace(sensor_radius=radius))
    moved, proper = (
        raw_samples((8, 0, 0), case, deviations=Deviations(**given))["v1"].iloc[0]
        for given in (deviation, {})
    )
    assert 100 * (moved / proper - 1) == pytest.approx(percent, abs=0.011)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rotor_speed": None}, "give rotor_speed"),
        ({"deviations": Deviations(direction=2)}, "need a Case"),
        ({"wind": ([8, 9], [0, 0, 0], 0)}, "of one length"),
        ({"start": "soon"}, "start"),
        ({"spinner": "case.toml"}, "Constants"),
    ],
)
def test_bad_arguments_are_refused(case, options, message):
    with pytest.raises(sw.InputError, match=message):
        raw_samples(**{"wind": (8, 0, 0), "spinner": case.constants, "rotor_speed": 9} | options)

import dataclasses
import os
import shutil

import pytest

import spinwind as sw
from spinwind import InputError, SpinwindError, calibration
from tests.calibration.records import DEFAULT, yaw_test
from tests.messages import refused

PLAIN = """# Mounted in spring
name = "T04"

[constants]  # from the factory
k1 = 1.0  # a guess
k2 = 1.0
tilt = 6.0

# How the logger writes
[limits]
speed = 80
"""
LAYOUTS = [
    PLAIN,
    PLAIN.replace("\n", "\r\n"),
    "# a note\nconstants = { k1 = 1, k_alpha = 1, tilt = 6 }",
    "constants.k1 = 1 # a note\nconstants.k_alpha = 1\nconstants.tilt = 6\nhistory = []\n",
]
SPANS = """constants = { k1 = 1.0, k_alpha = 1.0, tilt = 6.0 }

[[spans]]  # a new spinner
start = 2024-04-01
constants = { k1 = 0.8, k_alpha = 1.0, tilt = 6.0 }

[[spans]]
start = 2024-04-20
[spans.sensors]
gain = 1.0

[[spans]]
start = 2024-06-01
[spans.constants]
k1 = 0.5
k_alpha = 2.0
tilt = 6.0
"""


@pytest.fixture
def file(tmp_path):
    return tmp_path / "turbine.toml"


def calibrate(file):
    fit = calibration.angle(yaw_test(0.7, intensity=0), sw.Turbine.load(file))
    return calibration.update_turbine(file, fit)


@pytest.mark.parametrize("text", LAYOUTS)
def test_comments_stay_and_a_second_run_changes_nothing(file, text):
    file.write_bytes(text.encode())
    calibrate(file)
    first, turbine = file.read_bytes(), sw.Turbine.load(file)
    assert (turbine.constants.k1, turbine.constants.k_alpha) == pytest.approx((1, 0.7))
    assert turbine.box_constants == DEFAULT
    assert [(e["step"], e["earlier"]) for e in turbine.history] == [("angle", {"k_alpha": 1.0})]
    for line in text.splitlines():
        assert line.partition("#")[2].encode() in first
    assert (b"\r\n" in first) == ("\r\n" in text)
    assert "already has" in calibrate(file)[0]
    assert file.read_bytes() == first


def test_only_the_span_of_the_records_changes(file):
    file.write_text(SPANS)
    calibrate(file)
    turbine = sw.Turbine.load(file)
    may, _, june = turbine.spans
    assert (turbine.constants, turbine.box_constants) == (DEFAULT, None)
    assert (may.constants.k1, may.constants.k_alpha) == pytest.approx((0.8, 0.7))
    assert may.box_constants.k_alpha == 1
    assert june.box_constants == june.constants == sw.Constants(0.5, k_alpha=2, tilt=6)
    assert "already has" in calibrate(file)[0]


def test_a_reprogrammed_box_is_taken_from_its_span(file):
    span = "[[spans]]\nstart = 2024-04-01\nbox_constants = { k1 = 1, k_alpha = 2, tilt = 6 }\n"
    file.write_text(PLAIN + span)
    calibrate(file)
    turbine = sw.Turbine.load(file)
    assert (turbine.constants.k_alpha, turbine.box_constants) == (pytest.approx(1.4), DEFAULT)


@pytest.mark.wording
def test_records_across_a_change_are_refused(file):
    file.write_text(SPANS.replace("2024-06-01", "2024-05-01 00:10:00"))
    with pytest.raises(InputError, match="constants change at 2024-05-01 00:10"):
        calibrate(file)


def test_one_sensor_at_a_given_time(file, reference):
    file.write_text(SPANS)
    path = calibration.sonic_path(calibration.read_tunnel(reference / "tunnel-sonic-2.csv"))
    calibration.update_turbine(file, {2: path}, at="2024-01-01")
    turbine = sw.Turbine.load(file)
    assert turbine.sensors.gain == pytest.approx((1, path.gain, 1))
    assert turbine.box_sensors == turbine.spans[1].sensors == sw.Sensors()


@pytest.mark.wording
def test_k1_from_another_k_alpha_is_refused(file):
    file.write_text(PLAIN)
    fit = calibration.speed([10, 11, 12], [16, 17, 19], sw.Constants(1, k_alpha=1.44))
    with pytest.raises(InputError, match=r"k1 was found with k_alpha = 1\.44"):
        calibration.update_turbine(file, fit)
    calibration.update_turbine(file, dataclasses.replace(fit, constants=sw.Constants(0.6, k2=0.6)))
    assert "k2 = 0.6" in file.read_text()
    assert "repeat them: speed" in calibrate(file)[-1]


def test_a_failed_write_leaves_the_file_whole(file, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    file.write_text(PLAIN)
    monkeypatch.setattr(os, "fsync", full)
    with refused("cannot-write", SpinwindError):
        calibrate(file)
    assert (file.read_text(), list(file.parent.iterdir())) == (PLAIN, [file])


def test_a_stored_history_is_read_and_extended(file, stored):
    shutil.copy(stored / "turbine-history-1.toml", file)
    calibrate(file)
    steps = [entry["step"] for entry in sw.Turbine.load(file).history]
    assert steps == ["tunnel", "internal", "angle", "speed", "angle"]

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.calibration import vibration


def record(amplitude, frequency=9.0, noise=0.0, gains=1.0, count=6000):
    """E-0166's eq. 35 to 37 at 10 Hz, on a rotor whose speed wanders."""
    time = np.arange(count) / 10
    turn = (1.4 * time + 2 * np.sin(time / 15))[:, None] + np.radians([0, 120, 240])
    sway = amplitude * np.sin(2 * np.pi * frequency * time)[:, None]
    read = gains * (-9.81 * np.sin(turn) + 0.1 + sway * np.cos(turn))
    read += np.random.default_rng(0).normal(0, noise, read.shape)
    return pd.DataFrame(read, columns=["p1", "p2", "p3"]).assign(time=time)


def test_figure_29s_vibration_is_found_folded_to_one_hertz():
    found = vibration(record(0.4))
    assert (found.amplitude, found.frequency) == pytest.approx((0.4, 1.0), rel=0.01)
    assert found.azimuth_deviation == pytest.approx(np.degrees(0.4 / 2**0.5 / 9.81), rel=0.01)
    assert found.warnings == ()


@pytest.mark.parametrize("amplitude", [0.0, 0.4])
def test_noise_and_unlike_gains_are_no_vibration(amplitude):
    found = vibration(record(amplitude, 3.3, noise=0.1, gains=np.array([1.02, 1, 0.97])))
    # A variance of 6000 samples is known to 2 %, and its root to less where it is near 0.
    assert found.amplitude**2 == pytest.approx(amplitude**2, abs=0.003)


def test_figure_28s_faster_logger_and_a_gap_change_nothing():
    time = np.arange(21_000) / 35
    held = record(0.4, 3.3).iloc[(time * 10 + 1e-6).astype(int)].assign(time=time)
    found = vibration(held[(time < 200) | (time > 203.7)].reset_index(drop=True))
    assert (found.amplitude, found.frequency, found.rate) == pytest.approx((0.4, 3.3, 10), rel=0.01)


def test_the_simulators_vibration_comes_back(case, tmp_path):
    raw = sw.simulation.raw_samples(sw.simulation.wind(8.0, 0.1, duration=600), case)
    found = vibration(raw)
    assert (found.amplitude, found.frequency) == pytest.approx((0.35, 10 - 6), rel=0.01)
    sw.report.write(found, tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text("utf-8").count("<img") == 2


@pytest.mark.wording
@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (record(0.4, gains=1 / 9.81), "must be in m/s²"),
        (record(0.4).assign(p2=0.0), "no accelerometer is dead"),
        (record(0.4).iloc[::10], "1 readings a second"),
        (record(0.4, count=300), "no unbroken stretch of 48 s"),
        (record(0.4).drop(columns="time"), "time stamps"),
    ],
)
def test_unusable_samples_are_refused(samples, message):
    with pytest.raises(sw.InputError, match=message):
        vibration(samples)

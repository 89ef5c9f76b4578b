"""Simulated records, made in NumPy from the papers' equations and not with the package's core."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import spinwind as sw

TILT = 6.0
DEFAULT = sw.Constants(1.0, k2=1.0, tilt=TILT)


def gusts(rng, count, memory, rows=3):
    """Series of unit variance, correlated over `memory` samples."""
    keep = np.exp(-1 / memory)
    start = keep * rng.normal(size=(rows, 1))
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=(rows, count)), zi=start)[0]


def stamps(count, seconds, start="2024-05-01"):
    return pd.date_range(start, periods=count, freq=pd.Timedelta(seconds=seconds), name="time")


def shaft_frame(ux, uy, uz):
    cos, sin = np.cos(np.radians(TILT)), np.sin(np.radians(TILT))
    return ux * cos - uz * sin, uy, ux * sin + uz * cos


def box_output(wind, f1, f_alpha):
    x, y, z = shaft_frame(*wind)
    x, y, z = f1 * x, f1 * f_alpha * y, f1 * f_alpha * z
    cos, sin = np.cos(np.radians(TILT)), np.sin(np.radians(TILT))
    x, z = x * cos + z * sin, z * cos - x * sin
    speed = np.hypot(x, y)
    yaw, inclination = np.degrees([np.arctan2(y, x), np.arctan2(z, speed)])
    return {"speed": speed, "yaw_misalignment": yaw, "inclination": inclination}


def raw_samples(wind, azimuth, true, sensors=None):
    x, y, z = shaft_frame(*wind)
    sensors, columns = sensors or sw.Sensors(), {}
    for n in range(3):
        place = np.radians(azimuth + 120 * n)
        path = true.k1 * x + true.k2 * (y * np.sin(place) + z * np.cos(place))
        columns[f"v{n + 1}"] = (path / sensors.internal[n] - sensors.offset[n]) / sensors.gain[n]
        columns[f"p{n + 1}"] = -9.81 * np.sin(place)
    return columns


def turbulent(rng, misalignment, intensity, memory=20, speed=8.0):
    noise = gusts(rng, misalignment.size, memory)
    u, v, w = speed * intensity * np.array([[1], [0.8], [0.5]]) * noise
    cos, sin = np.cos(np.radians(misalignment)), np.sin(np.radians(misalignment))
    return (speed + u) * cos - v * sin, (speed + u) * sin + v * cos, w


def yaw_test(
    f_alpha, *, seed=0, intensity=0.08, sweeps=6, direction=350, drift=0, true=None, **raw
):
    """At 1 Hz, with 300 s to a sweep of ±60°."""
    seconds = np.arange(round(300 * sweeps))
    position = direction + 60 * np.arcsin(np.sin(2 * np.pi * seconds / 300)) / (np.pi / 2)
    mean = direction + drift * (seconds / seconds[-1] - 0.5)
    wind = turbulent(np.random.default_rng(seed), mean - position, intensity)
    columns = raw_samples(wind, 25.0, true, **raw) if true else box_output(wind, 1.0, f_alpha)
    return pd.DataFrame(columns | {"yaw_position": position % 360}, index=stamps(seconds.size, 1))


def operation(true, sensors, *, seed=0, count=6000, rpm=13.7, intensity=0.08, yaw=8.0):
    """Raw samples at 5 Hz."""
    wind = turbulent(np.random.default_rng(seed), np.full(count, yaw), intensity, memory=50)
    azimuth = np.cumsum(np.broadcast_to(rpm * 6 / 5, count))
    return pd.DataFrame(raw_samples(wind, azimuth, true, sensors), index=stamps(count, 0.2))


def campaign(f1, f_alpha, *, seed=0, count=300, noise=0.0, induction=0.0):
    """Ten-minute statistics of the box's output, beside a mast's and the turbine's signals."""
    rng = np.random.default_rng(seed)
    free, misalignment = rng.uniform(5, 22, count), rng.normal(2, 9, count)
    local = free * (1 - induction * np.clip((14 - free) / 6, 0, 1))
    wind = turbulent(rng, np.repeat(misalignment, 200), 0.08, 1, np.repeat(local, 200))
    table = pd.DataFrame(index=stamps(count, 600))
    for name, values in box_output(wind, f1, f_alpha).items():
        table[f"{name}_mean"] = values.reshape(count, -1).mean(axis=1)
        table[f"{name}_std"] = values.reshape(count, -1).std(axis=1)
    truth = {name: x.reshape(count, -1).mean(axis=1) for name, x in box_output(wind, 1, 1).items()}
    direction = rng.uniform(-40, 40, count)
    return table.assign(
        rotor_speed_mean=14.0,
        speed=truth["speed"] * free / local * (1 + noise * 0.01 * rng.normal(size=count)),
        direction=(direction + noise * rng.normal(size=count)) % 360,
        yaw_position=(direction - truth["yaw_misalignment"] + 170) % 360,  # its north is off
        turbulence_intensity=0.08,
        temperature=285.0,
    )


def vane_test(seed=0):
    """Offset 1.5°, a wave of 0.4°, hysteresis of -0.6° and a dead band that reads 180°."""
    up = np.arange(0.25, 360, 0.5)
    reference, sense = np.concatenate([up, up[::-1]]), np.repeat([1, -1], up.size)
    reading = reference + 1.5 + 0.4 * np.sin(np.radians(2 * reference)) - 0.3 * sense
    reading = (reading + np.random.default_rng(seed).normal(0, 0.1, reference.size)) % 360
    reading[np.minimum(reading, 360 - reading) < 2] = 180
    return pd.DataFrame({"reference": reference, "indicated": reading, "speed": 8.1})

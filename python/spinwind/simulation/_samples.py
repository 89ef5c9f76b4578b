"""Simulated wind, and the raw samples that a spinner anemometer would log in it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_instance, check_range, check_whole
from spinwind.constants import Constants
from spinwind.conversion import Wind
from spinwind.errors import InputError
from spinwind.simulation._case import Case, Rotor, instrument
from spinwind.simulation._checks import SEED, check_seed, interpolate
from spinwind.simulation._conditions import SIGMA_RATIOS
from spinwind.simulation._sources import Deviations
from spinwind.simulation._turbulence import PERIOD, Turbulence

MOST_SAMPLES = 1 << 25
RAW_COLUMNS = ("v1", "v2", "v3", "p1", "p2", "p3")


def _per_sample(name: str, given: ArrayLike, samples: int, low: float, high: float) -> Floats:
    values = as_floats(name, given)
    if values.ndim > 1 or values.size not in (1, samples):
        raise InputError(f"{name} needs one value, or one for each of the {samples:,} samples")
    for end in (values.min(), values.max()):
        check_range(name, float(end), low, high)
    return values


def wind(
    speed: ArrayLike,
    turbulence_intensity: ArrayLike,
    *,
    yaw_misalignment: ArrayLike = 0.0,
    inclination: ArrayLike = 0.0,
    duration: float = PERIOD,
    sigma_ratios: ArrayLike = SIGMA_RATIOS,
    turbulence: Turbulence | None = None,
    seed: int = SEED,
) -> Wind:
    """Simulate turbulent wind at one point, as the nacelle sees it.

    Parameters
    ----------
    speed, turbulence_intensity : float or array_like
        The mean speed in m/s, and its standard deviation over it: one value, or one for each
        sample.
    yaw_misalignment, inclination : float or array_like, default 0
        Of the mean flow, in degrees: one value, or one for each sample. The series is turned by the
        inclination and then by the yaw. By default the flow is level and aligned.
    duration : float, default 600
        In seconds; the default is one ten-minute period. The intensity is exact over the whole
        series.
    sigma_ratios : tuple of three floats, default (1, 0.8, 0.5)
        The ratios σu : σv : σw. The default is that of the classes of IEC 61400-50-1.
    turbulence : Turbulence, optional
        By default it is Mann's model at 10 Hz, as in E-0166.
    seed : int, default 1
        Sets the random numbers. The default is fixed, so that a call can be repeated.

    Returns
    -------
    Wind
        Each sample's horizontal `speed` in m/s, and its `yaw_misalignment` and `inclination` in
        degrees.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 3.3.5, eq. 20 to 25.

    Examples
    --------
    >>> wind = sw.simulation.wind(8.0, 0.1)
    >>> wind.speed.shape, round(float(wind.speed.std()), 1)
    ((6000,), 0.8)
    """
    turbulence = check_instance("turbulence", turbulence or Turbulence(), Turbulence)
    samples = round(check_range("duration", duration, 0, 1e9) * turbulence.rate)
    check_whole("duration × rate", samples, 16, MOST_SAMPLES)
    mean = _per_sample("speed", speed, samples, 0.01, 100)
    intensity = _per_sample("turbulence_intensity", turbulence_intensity, samples, 0, 1)
    yaw = np.radians(_per_sample("yaw_misalignment", yaw_misalignment, samples, -1e6, 1e6))
    slope = np.radians(_per_sample("inclination", inclination, samples, -90, 90))
    ratios = as_floats("sigma_ratios", sigma_ratios)
    if ratios.shape != (3,) or not ((ratios >= 0) & (ratios <= 2)).all():
        raise InputError("sigma_ratios must be three numbers from 0 to 2")
    unit = turbulence._supply(samples)[0].series(float(mean.mean()), check_seed(seed), 0)
    u, v, w = unit.reshape(3, samples) * ratios[:, None] * (mean * intensity)
    u += mean
    level, z = u * np.cos(slope) - w * np.sin(slope), u * np.sin(slope) + w * np.cos(slope)
    x, y = level * np.cos(yaw) - v * np.sin(yaw), level * np.sin(yaw) + v * np.cos(yaw)
    horizontal = np.hypot(x, y)
    return Wind(horizontal, np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, horizontal)))


def raw_samples(
    wind: Wind | tuple[ArrayLike, ArrayLike, ArrayLike],
    spinner: Case | Constants,
    *,
    rotor_speed: ArrayLike | None = None,
    azimuth: float = 0.0,
    deviations: Deviations | None = None,
    rate: float | None = None,
    start: Any = "2024-01-01",
) -> pd.DataFrame:
    """Simulate the path speeds and accelerations that a spinner anemometer logs in a given wind.

    Parameters
    ----------
    wind : Wind
        Speed, yaw misalignment and inclination: from `wind`, or from a measurement.
    spinner : Case or Constants
        The true constants. A case adds its lateral response, its vibration, and its rotor speed and
        tilt increase at the mean wind speed.
    rotor_speed : float or array_like, optional
        In rpm: one value, or one for each sample; 0 is a stopped rotor. Constants need it.
    azimuth : float, default 0
        Of the first sample, in degrees. By default sensor 1 starts on top.
    deviations : Deviations, optional
        Calibration and mounting errors. Those of position and direction need a case. By default
        there are none.
    rate : float, optional
        Samples a second: by default the case's, or 10.
    start : str or Timestamp, default "2024-01-01"
        The time of the first sample. The default is arbitrary.

    Returns
    -------
    DataFrame
        The path speeds `v1`, `v2`, `v3` in m/s and the accelerations `p1`, `p2`, `p3` in m/s²,
        indexed by `time`.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), sections 2.2 and 4.3.2.

    Examples
    --------
    >>> constants = sw.Constants(0.6, k_alpha=1.4, tilt=0.0)
    >>> samples = sw.simulation.raw_samples((10.0, 0.0, 0.0), constants, rotor_speed=15)
    >>> samples[["v1", "v2", "v3"]].round(2).to_numpy()
    array([[6., 6., 6.]])
    """
    deviations = check_instance("deviations", deviations or Deviations(), Deviations)
    if isinstance(spinner, Case):
        constants, rotor, usual_rate = spinner.constants, spinner.rotor, spinner.turbulence.rate
    else:
        if rotor_speed is None:
            raise InputError("give rotor_speed, or a Case that holds it")
        placed = deviations.longitudinal_position + deviations.lateral_position
        if any(placed + deviations.direction):
            raise InputError("deviations of position or direction need a Case, for its radius")
        constants, rotor, usual_rate = spinner, Rotor(sensor_radius=1, speed=((0, 0),)), 10.0
    rate = usual_rate if rate is None else check_range("rate", rate, 1e-3, 1e4)
    try:
        columns = np.broadcast_arrays(*(np.atleast_1d(as_floats("wind", part)) for part in wind))
        speed, yaw, inclination = map(np.ascontiguousarray, columns)
        (samples,) = speed.shape
        mean = speed[np.isfinite(speed)].sum() / max(np.isfinite(speed).sum(), 1)
    except (TypeError, ValueError):
        raise InputError(
            "wind must be speed, yaw misalignment and inclination, of one length"
        ) from None
    stated = interpolate(rotor.speed, mean) if rotor_speed is None else rotor_speed
    rpm = np.zeros(samples) + _per_sample("rotor_speed", stated, samples, -300, 300)
    turned = check_range("azimuth", azimuth, -720, 720) + (np.cumsum(rpm) - rpm) * (6 / rate)
    seconds, increase = np.arange(samples) / rate, float(interpolate(rotor.tilt_increase, mean))
    outputs = instrument(constants, constants, rotor).raw_samples(
        (speed, yaw, inclination, turned, rpm, increase, seconds), deviations._row()
    )
    try:
        time = pd.Timestamp(start) + pd.to_timedelta(np.rint(seconds * 1e6).astype("int64"), "us")
    except (TypeError, ValueError) as error:
        raise InputError(f"start must be a time stamp: {error}") from None
    return pd.DataFrame(dict(zip(RAW_COLUMNS, outputs or (), strict=True)), time.rename("time"))

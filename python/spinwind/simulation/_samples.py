"""Simulated wind, and the raw samples that a spinner anemometer would log in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spinwind import _core
from spinwind._base.angles import wrap_angle
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_choice, check_instance, check_range, check_whole
from spinwind.constants import Constants
from spinwind.conversion import Wind
from spinwind.errors import InputError
from spinwind.simulation._case import Case, LateralResponse, Rotor, instrument as core_instrument
from spinwind.simulation._checks import SEED, check_seed, interpolate
from spinwind.simulation._conditions import SIGMA_RATIOS
from spinwind.simulation._instrument import Instrument
from spinwind.simulation._sources import Deviations
from spinwind.simulation._turbulence import PERIOD, Turbulence

MOST_SAMPLES = 1 << 25
RAW_COLUMNS = ("v1", "v2", "v3", "p1", "p2", "p3")
ROTOR_SPEEDS, DEADBAND = (6.0, 15.0), 8.0
_MEANDER_LENGTH = 3000.0  # metres


class _Air(NamedTuple):
    """Mann's two parameters, the correlation of v and w, and the direction's slow deviation."""

    sigma_ratios: tuple[float, float, float]
    length_scale: float
    gamma: float
    correlation: float = 0.0
    meander: float = 0.0


# All of these sizes are assumed.
_AIRS = {
    "stable": _Air((1, 0.75, 0.45), 10.0, 3.0, meander=2.0),
    "convective": _Air((1, 1, 0.7), 100.0, 2.0, meander=5.0),
    "wake": _Air((1, 0.85, 0.765), 15.0, 1.5, correlation=0.15, meander=3.0),
}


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
    air: str = "neutral",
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
    air : {"neutral", "stable", "convective", "wake"}, default "neutral"
        The others have their own ratios and sizes of eddies, unless you state these, and a
        direction that meanders. In a wake σw/σv is 0.9, and v and w correlate by 0.15. All those
        sizes are assumed.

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
    own = _AIRS.get(check_choice("air", air, ["neutral", *_AIRS]))
    if own:
        sigma_ratios = own.sigma_ratios if sigma_ratios is SIGMA_RATIOS else sigma_ratios
        eddies = {"length_scale", "gamma"} - turbulence.model_fields_set
        turbulence = turbulence.replace(**{name: getattr(own, name) for name in eddies})
    ratios = as_floats("sigma_ratios", sigma_ratios)
    if ratios.shape != (3,) or not ((ratios >= 0) & (ratios <= 2)).all():
        raise InputError("sigma_ratios must be three numbers from 0 to 2")
    unit = turbulence._supply(samples)[0].series(float(mean.mean()), check_seed(seed), 0)
    unit = unit.reshape(3, samples)
    if own:
        unit[2] = own.correlation * unit[1] + np.sqrt(1 - own.correlation**2) * unit[2]
        slow = Turbulence(model="kaimal", length_scale=_MEANDER_LENGTH, rate=turbulence.rate)
        meander = slow._supply(samples)[0].series(float(mean.mean()), seed, 1)[:samples]
        yaw = yaw + np.radians(own.meander) * meander
    u, v, w = unit * ratios[:, None] * (mean * intensity)
    u += mean
    level, z = u * np.cos(slope) - w * np.sin(slope), u * np.sin(slope) + w * np.cos(slope)
    x, y = level * np.cos(yaw) - v * np.sin(yaw), level * np.sin(yaw) + v * np.cos(yaw)
    horizontal = np.hypot(x, y)
    return Wind(horizontal, np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, horizontal)))


class Operation(NamedTuple):
    """What a turbine does in some wind, as `operation` gives it.

    Attributes
    ----------
    wind : Wind
        As the yawing nacelle sees it.
    rotor_speed : ndarray
        In rpm.
    yaw_position : ndarray
        In degrees clockwise from where the nacelle began.
    """

    wind: Wind
    rotor_speed: Floats
    yaw_position: Floats


def _wind_columns(wind: Any) -> Wind:
    try:
        columns = np.broadcast_arrays(*(np.atleast_1d(as_floats("wind", part)) for part in wind))
        (_,) = columns[0].shape
        return Wind(*map(np.ascontiguousarray, columns))
    except (TypeError, ValueError):
        raise InputError(
            "wind must be speed, yaw misalignment and inclination, of one length"
        ) from None


def operation(
    wind: Wind | tuple[ArrayLike, ArrayLike, ArrayLike],
    *,
    rate: float = 10.0,
    stops: Sequence[tuple[float, float]] = (),
    yaw_offset: float = 0.0,
    deadband: float = DEADBAND,
    rotor_speeds: tuple[float, float] = ROTOR_SPEEDS,
) -> Operation:
    """Simulate a rotor that follows the wind, and a nacelle that yaws after it.

    The rotor starts at 3.5 m/s, reaches its highest speed at 10.5 m/s, and idles below 2.8 and
    above 25 m/s. The nacelle turns at 0.5° a second. All sizes and defaults here are assumed.

    Parameters
    ----------
    wind : Wind
        As a nacelle sees it that never yaws, such as that of `wind`.
    rate : float, default 10
        The wind's samples a second.
    stops : sequence of (float, float), optional
        The seconds after the first sample from which and until which the rotor is braked.
    yaw_offset : float, default 0
        The yaw misalignment that the controller steers for, in degrees, as with a vane that is
        askew.
    deadband : float, default 8
        The degrees by which about a minute's mean may stray from that before the nacelle turns.
    rotor_speeds : (float, float), default (6.0, 15.0)
        The lowest and the highest in production, in rpm.

    Returns
    -------
    Operation
        Its `wind` and its `rotor_speed` are for `raw_samples`.

    Examples
    --------
    >>> run = sw.simulation.operation(sw.simulation.wind(14.0, 0.05), stops=[(100, 300)])
    >>> run.rotor_speed[[0, 2000, 5000]].tolist()
    [15.0, 0.0, 15.0]
    """
    speed, direction, inclination = _wind_columns(wind)
    rate, is_stopped = check_range("rate", rate, 1e-3, 1e4), np.zeros(len(speed))
    spans, limits = as_floats("stops", stops), as_floats("rotor_speeds", rotor_speeds)
    if spans.size and (spans.shape[1:] != (2,) or not (spans[:, 0] <= spans[:, 1]).all()):
        raise InputError("stops must be pairs of a start and an end, in seconds")
    if limits.shape != (2,) or not 0 <= limits[0] <= limits[1] <= 300:
        raise InputError("rotor_speeds must be the lowest and the highest, from 0 to 300 rpm")
    for first, last in np.searchsorted(np.arange(len(speed)) / rate, spans.reshape(-1, 2)):
        is_stopped[first:last] = 1
    steering = (
        check_range("yaw_offset", yaw_offset, -90, 90),
        check_range("deadband", deadband, 0, 180),
    )
    rpm, position = (
        _core.follow_wind((speed, direction, is_stopped), rate, limits.tolist(), *steering) or ()
    )
    return Operation(Wind(speed, wrap_angle(direction - position), inclination), rpm, position)


def _rotor_of(
    spinner: Case | Constants, instrument: Instrument | None, deviations: Deviations
) -> Rotor:
    if isinstance(spinner, Case):
        return spinner.rotor
    if instrument:
        shadow = LateralResponse(amplitude=instrument.shadow)
        return Rotor(
            sensor_radius=instrument.sensor_radius, speed=((0, 0),), lateral_response=shadow
        )
    if any(deviations.longitudinal_position + deviations.lateral_position + deviations.direction):
        raise InputError("deviations of position or direction need a Case, for its radius")
    return Rotor(sensor_radius=1, speed=((0, 0),))


def raw_samples(
    wind: Wind | tuple[ArrayLike, ArrayLike, ArrayLike],
    spinner: Case | Constants,
    *,
    rotor_speed: ArrayLike | None = None,
    azimuth: float = 0.0,
    deviations: Deviations | None = None,
    rate: float | None = None,
    start: Any = "2024-01-01",
    instrument: Instrument | None = None,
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
        In rpm: one value, or one for each sample; 0 is a stopped rotor. By default it is a
        case's, or with an `instrument` it follows the wind as in `operation`.
    azimuth : float, default 0
        Of the first sample, in degrees. By default sensor 1 starts on top.
    deviations : Deviations, optional
        Calibration and mounting errors. Those of position and direction need a case. By default
        there are none.
    rate : float, optional
        Samples a second: by default the case's, or 10.
    start : str or Timestamp, default "2024-01-01"
        The time of the first sample. The default is arbitrary.
    instrument : Instrument, optional
        An imperfect instrument, which has its own deviations. A case keeps its radius, lateral
        response and vibration, and the instrument's `thrust_tilt` replaces its tilt increase. By
        default the samples are those of the equations.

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
    if instrument is not None:
        if deviations is not None:
            raise InputError("give the deviations within the instrument", code="options-conflict")
        deviations = check_instance("instrument", instrument, Instrument).deviations
    deviations = check_instance("deviations", deviations or Deviations(), Deviations)
    case = spinner if isinstance(spinner, Case) else None
    if rotor_speed is None and not (case or instrument):
        raise InputError("give rotor_speed, or a Case that holds it")
    constants = spinner.constants if isinstance(spinner, Case) else spinner
    rotor, usual_rate = (
        _rotor_of(spinner, instrument, deviations),
        case.turbulence.rate if case else 10.0,
    )
    rate = usual_rate if rate is None else check_range("rate", rate, 1e-3, 1e4)
    flow = _wind_columns(wind)
    samples, is_known = len(flow.speed), np.isfinite(flow.speed)
    mean, seconds = flow.speed[is_known].sum() / max(is_known.sum(), 1), np.arange(samples) / rate
    try:
        time = pd.Timestamp(start) + pd.to_timedelta(np.rint(seconds * 1e6).astype("int64"), "us")
    except (TypeError, ValueError) as error:
        raise InputError(f"start must be a time stamp: {error}") from None

    if rotor_speed is None:
        rotor_speed = (
            interpolate(rotor.speed, mean) if case else operation(flow, rate=rate).rotor_speed
        )
    rpm = np.zeros(samples) + _per_sample("rotor_speed", rotor_speed, samples, -300, 300)
    turned = check_range("azimuth", azimuth, -720, 720) + (np.cumsum(rpm) - rpm) * (6 / rate)
    model = core_instrument(constants, constants, rotor)
    if instrument:
        # Each day of one instrument has its own noise.
        entropy = np.random.SeedSequence([instrument.seed, time[0].value % 2**64])
        seed = int(entropy.generate_state(1, np.uint64)[0])
        outputs = model.field_samples(
            (*flow, turned, rpm), deviations._row(), instrument._row(), rate, seed
        )
    else:
        increase = float(interpolate(rotor.tilt_increase, mean))
        outputs = model.raw_samples((*flow, turned, rpm, increase, seconds), deviations._row())
    return pd.DataFrame(dict(zip(RAW_COLUMNS, outputs or (), strict=True)), time.rename("time"))

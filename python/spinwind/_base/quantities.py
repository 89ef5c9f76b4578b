"""What each measured quantity can be, the other units that it comes in, and the air's density."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinwind._base.arrays import Floats, as_floats, shared_index
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.errors import InputError

Mask = NDArray[np.bool_]
# What loggers write for a missing value. Those within a quantity's range show only by coming more
# often than the values near them.
MARKERS = (
    -99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -6999.0, -7999.0, -9999.0, -9999.9, -9999.99,
    -99999.0, 9999.0,
)  # fmt: skip
# Those that are suspect in a column of any kind.
LIKELY_MARKERS = tuple(marker for marker in MARKERS if marker < -99)
HOUR = timedelta(hours=1)
_HOTTEST_MEDIAN = 315.0  # K
_FEWEST_SOUND = 3
_FEWEST_TO_JUDGE = 30


class Quantity(NamedTuple):
    """`other_units` gives the scale and the offset that bring each to ours.

    `frozen` is the least number of equal records in a row that can be a frozen sensor. No weather
    changes it by `leap` from one record to the next. One that `may_rest` can rightly have one value
    again and again, far from all its others.
    """

    names: str
    low: float
    high: float
    unit: str
    remedy: str
    other_units: Mapping[str, tuple[float, float]] = {}
    frozen: timedelta | None = None
    leap: float | None = None
    may_rest: bool = False


_MARKER = "is that a missing marker?"
_PER_CENT = "for % divide by 100, or read it with the unit %", {"%": (0.01, 0)}
SPEED = Quantity(
    r"((spinner|mast|wind|free|nacelle)_)?speed(_std)?|primary|control|first|second|reference",
    0,
    100,
    "m/s",
    _MARKER,
    frozen=HOUR,
)
POWER = Quantity("power", -40_000, 40_000, "kW", "for W divide by 1000, or read it with the unit W")
DIRECTION = Quantity("direction", -360, 720, "degrees", _MARKER, frozen=HOUR, may_rest=True)
YAW = Quantity("yaw_misalignment|vane_angle", -360, 360, "degrees", _MARKER, frozen=HOUR)
INCLINATION = Quantity("inclination", -90, 90, "degrees", _MARKER, frozen=HOUR)
ROTOR_SPEED = Quantity("rotor_speed", -3000, 3000, "rpm", _MARKER, may_rest=True)
TEMPERATURE = Quantity(
    "temperature",
    180,
    340,
    "kelvin (K)",
    "for °C add 273.15, or read it with the unit degC",
    {"degC": (1, 273.15)},
    frozen=6 * HOUR,
    leap=15,
)
HUMIDITY = Quantity("humidity|coverage", 0, 1.05, "parts of 1", *_PER_CENT, may_rest=True)
# Above 1 only in a calm.
TURBULENCE_INTENSITY = Quantity("turbulence_intensity", 0, 2, "parts of 1", *_PER_CENT)
QUANTITIES = (
    SPEED,
    POWER,
    DIRECTION,
    YAW,
    INCLINATION,
    ROTOR_SPEED,
    # A nacelle stands still for hours, and may count its turns.
    Quantity("yaw_position", -3600, 3600, "degrees", _MARKER, frozen=24 * HOUR, may_rest=True),
    Quantity("(yaw_misalignment|inclination)_std", 0, 360, "degrees", _MARKER),
    TEMPERATURE,
    Quantity(
        "pressure",
        5e4,
        1.2e5,
        "pascals (Pa)",
        "for hPa multiply by 100, or read it with the unit hPa",
        {"hPa": (100, 0), "kPa": (1000, 0)},
        frozen=24 * HOUR,
        leap=1500,
    ),
    Quantity(
        "density",
        0.6,
        1.7,
        "kg/m³",
        "check the column and its missing markers",
        frozen=6 * HOUR,
        leap=0.06,
    ),
    HUMIDITY,
    TURBULENCE_INTENSITY,
)


def quantity_of(column: object) -> Quantity | None:
    """What a column holds, if its name, less any ``source:`` and ``_mean``, is one of ours."""
    name = str(column).rpartition(":")[2].lower().removesuffix("_mean")
    return next((one for one in QUANTITIES if re.fullmatch(one.names, name)), None)


def _refusal(name: str, quantity: Quantity, outside: Floats, count: int) -> InputError:
    return InputError(
        f"{name} must be in {quantity.unit}, from {quantity.low:g} to {quantity.high:g}, but "
        f"{outside.size} of {count} values are not. {name} holds {outside[0]:g}",
        code="wrong-unit",
        remedy=quantity.remedy,
        column=name,
        count=outside.size,
    )


def check_plausible(name: str, values: ArrayLike, quantity: Quantity | None = None) -> None:
    """Refuse any value that cannot be in our unit. `name` tells the quantity unless it is given."""
    quantity = quantity or quantity_of(name)
    assert quantity is not None
    array = as_floats(name, values).ravel()
    if (outside := array[(array < quantity.low) | (array > quantity.high)]).size:
        raise _refusal(name, quantity, outside, array.size)


def _isolated(values: Floats) -> Floats:
    """The values that come again and again, far from all others. Only a marker does so."""
    distinct, counts = np.unique(values, return_counts=True)
    if distinct.size < _FEWEST_TO_JUDGE:
        return distinct[:0]
    low, high = np.percentile(distinct, [10, 90])
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    is_alone = np.minimum(gaps[:-1], gaps[1:]) > 0.4 * (high - low)
    is_repeated = (counts >= 3) & (counts < values.size / 4)
    return np.asarray(distinct[is_alone & is_repeated & (distinct != 0)])


def impossible(name: str, values: Floats, quantity: Quantity) -> Mask:
    """Which values are markers, or outside the physical range.

    A fault repeats a few values, and a wrong unit moves all of them. So a column is refused where
    most of its different values are outside, or where next to nothing would be left.
    """
    outside = (values < quantity.low) | (values > quantity.high)
    if outside.any():
        sound = np.isfinite(values) & ~outside
        wrong, right = np.unique(values[outside]).size, np.unique(values[sound]).size
        # Power in W is inside the range in light wind.
        most = max(0.05 * right, 10) if quantity is POWER else max(right, 3)
        if wrong > most or sound.sum() < _FEWEST_SOUND:
            raise _refusal(name, quantity, values[outside], values.size)
    for marker in MARKERS:
        met = values == marker
        near = np.abs(values - marker) < 0.05 * abs(marker)
        if met.sum() > max(0 if marker <= -999 else 1, near.sum() / 2):
            outside |= met
    if not quantity.may_rest:
        outside |= np.isin(values, _isolated(values[np.isfinite(values) & ~outside]))
    return outside


def check_limits(column: str, values: Floats, *limits: float) -> None:
    """Refuse a filter's limits where they are impossible in our unit, and fit another."""
    quantity, stated = quantity_of(column), np.array([x for x in limits if math.isfinite(x)])
    if quantity is None or not stated.size:
        return

    def possible(numbers: Floats) -> Mask:
        return (numbers >= quantity.low) & (numbers <= quantity.high)

    if possible(stated).any() or not possible(values).any():
        return
    for unit, (scale, offset) in quantity.other_units.items():
        if possible(ours := stated * scale + offset).all():
            raise InputError(
                f"the limit {stated[0]:g} is impossible for {column}, whose limits are in "
                f"{quantity.unit} whatever the file's unit; {stated[0]:g} {unit} is {ours[0]:g}",
                code="wrong-unit",
            )


def _looks_like_radians(quantity: Quantity, values: Floats, beside_radians: bool) -> bool:
    low, median, high = np.percentile(values, [10, 50, 90])
    if np.abs(values).max() > 2 * math.pi + 0.01 or low == high:
        return False
    if quantity is YAW:  # a rotor follows the wind within some degrees, and never within one
        return bool(np.median(np.abs(np.sin(values / 2))) < 0.25 and np.std(np.sin(values)) > 0.005)
    if quantity is INCLINATION:
        return bool(
            np.abs(values).max() < 1.6
            and (beside_radians or (abs(median) < 0.2 and 0.01 < high - low < 0.15))
        )
    return quantity.names in ("direction", "yaw_position") and high - low > 0.3


def unit_doubts(columns: Mapping[str, Floats]) -> list[Message]:
    """Warnings about columns that are within their range, but fit another unit better."""
    in_radians: list[str] = []
    doubts = []
    for name, column in sorted(columns.items(), key=lambda item: "yaw" not in item[0]):
        quantity, values = quantity_of(name), column[np.isfinite(column)]
        if quantity is None or values.size < _FEWEST_TO_JUDGE:
            continue
        median, bare = float(np.median(values)), name.rpartition(":")[2]
        if quantity.unit == "degrees" and _looks_like_radians(quantity, values, bool(in_radians)):
            in_radians.append(bare)
        elif quantity is SPEED and values.size >= 1000 and median > 22:
            doubts.append(
                Message(
                    "suspect-unit",
                    f"{name} has a median of {median:.3g}, too high for m/s",
                    "if it is in km/h, knots or mph, say so with "
                    f"{setting('units', {bare: 'km/h'})}",
                    columns=[name],
                    unit="km/h",
                    median=median,
                )
            )
        elif quantity is TEMPERATURE and median > _HOTTEST_MEDIAN:
            doubts.append(
                Message(
                    "suspect-unit",
                    f"{name} has a median of {median - 273.15:.0f} °C, too hot for the outside air",
                    "check the column, and if it is in °F, say so with "
                    f"{setting('units', {bare: 'degF'})}",
                    columns=[name],
                    unit="degF",
                    median=median,
                )
            )
        elif "%" in quantity.other_units and 0 < values.max() <= 0.0105:
            doubts.append(
                Message(
                    "suspect-unit",
                    f"{name} never passes {values.max():.2g}",
                    "was it divided by 100 twice?",
                    columns=[name],
                    highest=values.max(),
                )
            )
    if in_radians:
        stated = setting("units", dict.fromkeys(in_radians, "rad"))
        # Exchanged sonics shrink the yaw misalignment too, and another unit would not mend that.
        exchanged = any("yaw_misalignment" in name for name in in_radians)
        doubts.append(
            Message(
                "suspect-unit",
                f"the angles in {' and '.join(in_radians)} look like radians, and would then count "
                "57 times too small",
                f"if so, say so with {stated}"
                + (
                    "; if not, two sonics may be exchanged, which diagnose finds"
                    if exchanged
                    else ""
                ),
                columns=in_radians,
                unit="rad",
            )
        )
    return doubts


DRY_AIR_CONSTANT = 287.05  # J/(kg K)
VAPOUR_CONSTANT = 461.5
STANDARD_GRAVITY = 9.80665  # m/s²


def moist_density(
    temperature: Any, pressure: Any, humidity: Any, exp: Callable[[Any], Any] = np.exp
) -> Any:
    """The bare formula; with GTC's `exp` it takes uncertain numbers."""
    vapour_pressure = 0.0000205 * exp(0.0631846 * temperature)
    lightening = humidity * vapour_pressure * (1 / DRY_AIR_CONSTANT - 1 / VAPOUR_CONSTANT)
    return (pressure / DRY_AIR_CONSTANT - lightening) / temperature


def air_density(temperature: ArrayLike, pressure: ArrayLike, humidity: ArrayLike) -> Any:
    """Return the density of moist air in kg/m³ (Coquilla et al., 2007, eq. 2 and 3).

    Parameters
    ----------
    temperature : array_like
        Kelvin.
    pressure : array_like
        Pascals.
    humidity : array_like
        Relative humidity from 0 to 1.

    Returns
    -------
    ndarray or Series
        The density, in kg/m³.

    Examples
    --------
    >>> round(float(sw.air_density(288.15, 101_325, 0.0)), 3)
    1.225
    """
    names, given = ("temperature", "pressure", "humidity"), (temperature, pressure, humidity)
    index = shared_index(names, given)
    for name, values in zip(names, given, strict=True):
        check_plausible(name, values)
    try:
        arrays = np.broadcast_arrays(*map(as_floats, names, given))
    except ValueError:
        raise InputError("temperature, pressure and humidity have different lengths") from None
    density = moist_density(arrays[0], arrays[1], arrays[2])
    if index is None:
        return density
    import pandas as pd

    return pd.Series(density, index=index, name="density")

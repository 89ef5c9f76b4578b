"""Brings records and binned curves to another air density and another turbulence."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from spinwind._base.arrays import Floats, as_floats, shared_index
from spinwind._base.bins import bin_centres
from spinwind._base.messages import Message
from spinwind._base.options import check_options, setting
from spinwind._base.quantities import (
    DRY_AIR_CONSTANT,
    STANDARD_GRAVITY,
    air_density,
    check_plausible,
)
from spinwind.errors import InputError
from spinwind.records import Gathered, Need, optional

LAPSE_RATE = 0.0065  # K/m, as in the standard atmosphere


def hub_density(
    temperature: ArrayLike,
    pressure: ArrayLike,
    humidity: ArrayLike = 0.5,
    *,
    hub_height: float | None = None,
    temperature_height: float | None = None,
    pressure_height: float | None = None,
) -> Any:
    """Give the density of moist air at hub height.

    Temperature and pressure are carried to the hub through the standard atmosphere's lapse rate of
    6.5 K/km. The relative humidity is taken to be the same at every height.

    Parameters
    ----------
    temperature, pressure : array_like
        As measured, in K and Pa.
    humidity : array_like, default 0.5
        Relative, in parts of 1. The default is what OpenOA gives as the standard's, for when it is
        not measured.
    hub_height, temperature_height, pressure_height : float, optional
        In metres. A sensor with no stated height is at the hub.

    Returns
    -------
    float, ndarray or Series
        The density in kg/m³.

    Examples
    --------
    >>> heights = {"hub_height": 100, "temperature_height": 2, "pressure_height": 2}
    >>> round(float(sw.performance.hub_density(288.15, 101_325, 0, **heights)), 3)
    1.214
    """
    heights = {"temperature_height": temperature_height, "pressure_height": pressure_height}
    check_options(hub_height=hub_height, **heights)
    if temperature_height is None and pressure_height is None:
        return air_density(temperature, pressure, humidity)
    if hub_height is None:
        raise InputError(
            "a sensor's height is of use only with hub_height",
            code="option-needed",
            remedy="state that too",
        )
    air_density(temperature, pressure, humidity)  # refuses wrong units and unequal lengths
    thermometer, barometer = (0.0 if z is None else hub_height - z for z in heights.values())
    kelvin = as_floats("temperature", temperature) - LAPSE_RATE * thermometer
    fall = (kelvin / (kelvin + LAPSE_RATE * barometer)) ** (
        STANDARD_GRAVITY / DRY_AIR_CONSTANT / LAPSE_RATE
    )
    density = air_density(kelvin, as_floats("pressure", pressure) * fall, humidity)
    if (index := shared_index(("temperature", "pressure"), (temperature, pressure))) is None:
        return density
    return pd.Series(density, index=index, name="density")


# The method stops this near to the greatest power (relative), the cut-in and the greatest c_p.
POWER_WITHIN, CUT_IN_WITHIN, COEFFICIENT_WITHIN = 0.001, 0.5, 0.01
CUT_IN_POWER = 0.001  # of the greatest
MOST_ROUNDS = 30
_BLOCK = 512  # records at a time, to stay in the cache
_STEADY = 1e-9  # m/s; a deviation of 0 would divide by zero


class Ideal(NamedTuple):
    """No power up to `cut_in`, then a constant power `coefficient` up to `rated` power."""

    rated: float
    cut_in: float
    coefficient: float


def _density(z: Floats) -> Floats:
    # An exponential that underflows is slow.
    return np.asarray(np.exp(-0.5 * np.minimum(z * z, 200)) / math.sqrt(2 * math.pi))


def _cube_above(limit: float, mean: Floats, deviation: Floats) -> Floats:
    """The mean of V³ where V > `limit` and of 0 elsewhere, for a normal V."""
    z = (limit - mean) / deviation
    edge = deviation * (mean**2 + mean * limit + limit**2 + 2 * deviation**2)
    return np.asarray((mean**3 + 3 * mean * deviation**2) * ndtr(-z) + edge * _density(z))


def ideal_power(ideal: Ideal, wind_power: float, speed: Floats, intensity: Floats) -> Floats:
    """The mean power in normal turbulence. `wind_power` is ½ρA, in kW at 1 m/s."""
    gain, deviation = ideal.coefficient * wind_power, np.maximum(intensity * speed, _STEADY)
    # A steady wind of just the cut-in gives no power.
    start = ideal.cut_in + 10 * _STEADY
    knee = max(float(np.cbrt(ideal.rated / gain)), start)
    cubes = _cube_above(start, speed, deviation) - _cube_above(knee, speed, deviation)
    return np.asarray(gain * cubes + ideal.rated * ndtr((speed - knee) / deviation))


def _marks(speed: Floats, power: Floats, wind_power: float) -> Ideal:
    """A curve's greatest power, first speed with some of it, and greatest power coefficient."""
    producing = (power >= CUT_IN_POWER * power.max()) & (speed > 0)
    coefficient = power[producing] / (wind_power * speed[producing] ** 3)
    return Ideal(float(power.max()), float(speed[producing][0]), float(coefficient.max()))


def fit_ideal(speed: Floats, power: Floats, intensity: Floats, wind_power: float) -> Ideal:
    """The ideal turbine that has the curve's three marks in the curve's turbulence."""
    wanted = ideal = _marks(speed, power, wind_power)
    limits = np.array([POWER_WITHIN * wanted.rated, CUT_IN_WITHIN, COEFFICIENT_WITHIN])
    nearest, least = None, math.inf
    for _ in range(MOST_ROUNDS):
        found = _marks(speed, ideal_power(ideal, wind_power, speed, intensity), wind_power)
        misses = np.subtract(found, wanted)
        rated, cut_in, coefficient = np.abs(misses) / limits
        if max(rated, coefficient) < 1 and cut_in < least:
            nearest, least = ideal, cut_in
        ideal = Ideal(*np.subtract(ideal, misses).tolist())
        # The cut-in moves in whole bins, and so may never come within its limit.
        if least < 1 or min(ideal.rated, ideal.coefficient) <= 0:
            break
    if nearest is None:
        raise InputError(
            "no zero-turbulence curve fits this power curve; it must rise from cut-in and level "
            "out at rated power",
            code="bad-curve",
        )
    return nearest


def mean_of_lines(knots: Floats, power: Floats, speed: Floats, intensity: Floats | float) -> Floats:
    """The mean power in normal turbulence, of straight lines that are 0 below and held above.

    Such a curve is a step and a sum of ramps, and each of them has its mean in closed form.
    """
    bends = np.diff(np.diff(power) / np.diff(knots), prepend=0.0, append=0.0)
    deviation, mean = np.maximum(intensity * speed, _STEADY), np.empty(len(speed))
    for first in range(0, len(speed), _BLOCK):
        part = slice(first, first + _BLOCK)
        z = (speed[part, None] - knots) / deviation[part, None]
        above = ndtr(z)
        mean[part] = power[0] * above[:, 0] + deviation[part] * ((z * above + _density(z)) @ bends)
    return mean


@dataclass(frozen=True, eq=False)
class TurbulenceModel:
    """A power curve with the intensity of each point, and its `steady` power there."""

    speed: Floats
    power: Floats
    intensity: Floats
    steady: Floats
    ideal: Ideal
    rated_speed: float

    @classmethod
    def of(
        cls, speed: Floats, power: Floats, intensity: Floats, diameter: float, density: float
    ) -> TurbulenceModel:
        if len(speed) < 4 or not power[speed > 0].max() > 0:
            raise InputError(
                "a zero-turbulence curve needs at least four points, and some power",
                code="bad-curve",
            )
        wind_power = 0.5e-3 * density * math.pi * diameter**2 / 4
        ideal = fit_ideal(speed, power, intensity, wind_power)
        smoothed, sharp = (ideal_power(ideal, wind_power, speed, x) for x in (intensity, 0 * speed))
        knee = float(np.cbrt(ideal.rated / (ideal.coefficient * wind_power)))
        return cls(speed, power, intensity, power - smoothed + sharp, ideal, knee)

    def _simulated(self, speed: Floats, intensity: Floats | float) -> Floats:
        return mean_of_lines(self.speed, self.steady, speed, intensity)

    def _unexplained(self, speed: Floats, outside: float | None) -> Floats:
        """The curve less its simulation. Beyond its speeds it is `outside`, or else held."""
        given = np.interp(speed, self.speed, self.power, left=outside, right=outside)
        return np.asarray(
            given - self._simulated(speed, np.interp(speed, self.speed, self.intensity))
        )

    def _possible(self, power: Floats) -> Floats:
        return np.asarray(np.clip(power, 0, self.power.max()))

    def power_at(self, speed: Floats, intensity: Floats) -> Floats:
        return self._possible(self._unexplained(speed, 0.0) + self._simulated(speed, intensity))

    def step_to(self, reference: float, speed: Floats, intensity: Floats) -> Floats:
        """What each record's power gains as its intensity goes to `reference`."""
        # What depends on the speed alone is tabulated, which is exact to about a watt.
        grid = np.linspace(0, speed.max(), 4001)
        rest, wanted = (
            np.interp(speed, grid, x)
            for x in (self._unexplained(grid, None), self._simulated(grid, reference))
        )
        before = self._simulated(speed, intensity)
        return self._possible(rest + wanted) - self._possible(rest + before)

    def doubts(self, name: str) -> list[Message]:
        if self.speed[-1] >= self.rated_speed * (1 + 2 * self.intensity[-1]):
            return []
        return [
            Message(
                "curve-not-level",
                f"{name} ends at {self.speed[-1]:.1f} m/s, before it has levelled out, so its "
                "rated power and with it the effect of turbulence are uncertain",
                speed=self.speed[-1],
            )
        ]


INTENSITY = "turbulence_intensity"
STANDARD_DENSITY = 1.225
SAME_DENSITY, SAME_INTENSITY = 1e-4, 1e-6
_IN_KILOWATTS = "power|category_[ab]|combined|from_.*|turbulence_correction"
_COEFFICIENTS = (0.05, 1.0)  # beyond these, the diameter or a unit is wrong


def step_uncertainty(step: Floats) -> Floats:
    """A correction for turbulence is taken as the half-width of a rectangular distribution."""
    return np.abs(step) / math.sqrt(3)


def with_own(name: str, table: pd.DataFrame, stated: float | None) -> pd.DataFrame:
    """With the intensity that is stated for a curve, which must not contradict its own."""
    if stated is None:
        return table
    if INTENSITY in table and (table[INTENSITY] - stated).abs().max() > SAME_INTENSITY:
        raise InputError(
            f"{name} has its own {INTENSITY}, which is not the stated {stated:g}",
            code="options-conflict",
        )
    return table.assign(**{INTENSITY: stated})


def model_of(
    name: str, table: pd.DataFrame, diameter: float | None, density: float
) -> TurbulenceModel:
    if diameter is None:
        raise InputError(
            f"a change of turbulence needs the rotor's diameter: {setting('rotor_diameter')}",
            code="option-needed",
        )
    speed, power, intensity = (table[x].to_numpy(float) for x in ("speed", "power", INTENSITY))
    check_plausible(INTENSITY, intensity)
    if (unknown := ~np.isfinite(intensity)).any():
        raise InputError(
            f"{name} has no {INTENSITY} at {speed[unknown][0]:g} m/s", code="bad-curve"
        )
    model = TurbulenceModel.of(speed, power, intensity, diameter, density)
    if not _COEFFICIENTS[0] < model.ideal.coefficient < _COEFFICIENTS[1]:
        raise InputError(
            f"the power coefficient of {name} reaches {model.ideal.coefficient:.3g}: power must be "
            "in kW, and rotor_diameter in metres",
            code="wrong-unit",
        )
    return model


@dataclass(frozen=True, eq=False)
class Conditioned:
    """A curve's bins in order of speed, and what was done to them.

    The column `step` is what changes of turbulence have added to the power.
    """

    name: str
    table: pd.DataFrame
    density: float | None
    notes: tuple[str, ...] = ()
    doubts: tuple[Message, ...] = ()

    def at_density(self, density: float, control: str, cut_out: float) -> Self:
        if self.density is None or abs(density - self.density) <= SAME_DENSITY:
            return self
        ratio, table = density / self.density, self.table.copy()
        if control == "stall":
            table[table.columns[table.columns.str.fullmatch(_IN_KILOWATTS)]] *= ratio
        else:
            # The cut-out is a true speed, and stays where it is.
            table["speed"] = np.minimum(table["speed"] / np.cbrt(ratio), cut_out)
            table = table.drop_duplicates("speed")
        note = (
            f"{self.name} is brought from {self.density:g} to {density:g} kg/m³ by the rule for "
            f"{control} control"
        )
        return replace(self, table=table, density=density, notes=(*self.notes, note))

    def differs_from(self, intensity: Floats | float) -> bool:
        return not np.allclose(self.table[INTENSITY], intensity, rtol=0, atol=SAME_INTENSITY)

    def at_turbulence(self, intensity: Floats | float, diameter: float | None) -> Self:
        if not self.differs_from(intensity):
            return self
        model = model_of(self.name, self.table, diameter, self.density or STANDARD_DENSITY)
        wanted = np.broadcast_to(intensity, model.speed.shape)
        step = model.power_at(model.speed, wanted) - model.power_at(model.speed, model.intensity)
        table = self.table.assign(
            power=model.power + step, step=self.table.get("step", 0.0) + step, **{INTENSITY: wanted}
        )
        note = (
            f"{self.name} is brought from a turbulence intensity of {_span(model.intensity)} to "
            f"{_span(wanted)}"
        )
        doubts = (*self.doubts, *model.doubts(self.name))
        return replace(self, table=table, notes=(*self.notes, note), doubts=doubts)


def _span(values: Floats) -> str:
    return "–".join(dict.fromkeys(f"{x:.3g}" for x in (values.min(), values.max())))


LARGEST_INTENSITY = 0.5  # a typical record's; more is a wrong column or a wrong unit


def turbulence_needs(by_spinner: bool) -> dict[str, Need]:
    """A mast measures the free wind's turbulence, so it comes before a spinner."""
    sources = ("mast", "wind", "spinner") if by_spinner else ("wind", "mast", "spinner")
    return {name: optional(name, *sources) for name in (INTENSITY, "speed_std")}


def _source(label: object) -> str:
    return str(label).rpartition(":")[0]


def turbulence_column(chosen: Gathered, by_spinner: bool, is_given: bool) -> str:
    """Of an intensity and a deviation, the one that is given or from the better source."""
    found = [name for name in (INTENSITY, "speed_std") if name in chosen.labels]
    if not found:
        raise InputError(
            f"reference_turbulence needs each record's {INTENSITY} or speed_std",
            code="absent-column",
            remedy=f"name it with {setting('columns', {INTENSITY: 'THEIRS'})}",
        )
    order = turbulence_needs(by_spinner)[INTENSITY].sources
    rank = {source: place for place, source in enumerate(order)}
    best = min(found, key=lambda name: rank.get(_source(chosen.labels[name]), len(rank)))
    return INTENSITY if is_given else best


def with_deviation(chosen: Gathered, name: str, given: Any) -> Gathered:
    """Keep the records that have turbulence, while `speed` is still the instrument's own.

    It is then `deviation` in m/s, or else the free wind's `turbulence_intensity`.
    """
    label = str(getattr(given, "name", None) or chosen.labels[name])
    chosen = chosen.complete(name)
    values, speed = chosen[name].to_numpy(), chosen["speed"].to_numpy()
    if name == INTENSITY and _source(label) == "mast":
        return chosen.saying(notes=[f"the turbulence is {label}"])
    note = f"the turbulence is from {label}, as its deviation over the free wind's mean speed"
    deviation = values * speed if name == INTENSITY else values
    return chosen.assign(deviation=deviation).saying(notes=[note])


def free_intensity(chosen: Gathered) -> Floats:
    """Induction lowers a spinner's mean speed, but lets the gusts through almost whole."""
    if "deviation" not in chosen.records:
        return chosen[INTENSITY].to_numpy()
    speed = chosen["speed"].to_numpy()
    return np.asarray(chosen["deviation"].to_numpy() / np.where(speed > 0, speed, np.inf))


def at_reference(
    records: pd.DataFrame, settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, list[Message]]:
    """The records as they would be at the reference intensity, with the `step` in their power."""
    groups = records.groupby(bin_centres(records["speed"], settings["bin_width"]))
    bins = groups.mean()[groups.size() >= settings["min_records"]]
    if len(bins) < 4:
        raise InputError(
            f"a change of turbulence needs four bins with records, not {len(bins)}",
            code="too-few-records",
        )
    if not 0 < (usual := records[INTENSITY].median()) <= LARGEST_INTENSITY:
        raise InputError(
            f"a usual turbulence intensity of {usual:.3g} cannot be",
            code="wrong-unit",
            remedy="check its column",
        )
    name = "the measured curve"
    model = model_of(name, bins, settings["rotor_diameter"], settings["reference_density"])
    speed, intensity = records["speed"].to_numpy(), records[INTENSITY].to_numpy()
    step = model.step_to(settings["reference_turbulence"], speed, intensity)
    return records.assign(power=records["power"] + step, step=step), model.doubts(name)


def with_turbulence(
    bins: pd.DataFrame, records: pd.DataFrame, settings: Mapping[str, Any]
) -> pd.DataFrame:
    """Add the intensity that each bin holds for, and what normalising did to it."""
    means = records.groupby(bin_centres(records["speed"], settings["bin_width"])).mean()
    means = means.drop(bins.index[bins["interpolated"]], errors="ignore")

    def of_bins(column: str) -> Floats:
        return np.asarray(np.interp(bins.index, means.index, means[column]))

    if "step" not in records:
        return bins.assign(turbulence_intensity=of_bins(INTENSITY))
    return bins.assign(
        turbulence_intensity=settings["reference_turbulence"],
        measured_turbulence=of_bins(INTENSITY),
        turbulence_correction=of_bins("step"),
    )


# Standard uncertainties in K and Pa, of spinwind's own choice. The weather moves the pressure by
# about 10 hPa, and a reanalysis knows neither the hub's height nor the site's own air.
_WITHOUT_BAROMETER, _OF_REANALYSIS = (0.0, 1000.0), (2.0, 500.0)


def at_elevation(chosen: Gathered, elevation: float, heights: Mapping[str, Any]) -> Gathered:
    """With the standard atmosphere's pressure, if none is measured."""
    if taken := chosen.labels.get("density") or chosen.labels.get("pressure"):
        unused = f"the elevation is not used, because there is {taken}"
        return chosen.saying(Message("option-unused", unused, name="elevation"))
    if "temperature" not in chosen.labels:
        raise InputError(
            f"{setting('elevation')} gives a density only with a column temperature",
            code="absent-column",
            remedy=f"name it with {setting('columns', {'temperature': 'THEIRS'})}",
        )
    above = elevation + (heights["pressure_height"] or heights["hub_height"] or 0)
    power = STANDARD_GRAVITY / DRY_AIR_CONSTANT / LAPSE_RATE
    pressure = 101_325 * (1 - LAPSE_RATE * above / 288.15) ** power
    note = f"the pressure is the standard atmosphere's at {above:g} m, {pressure / 100:.0f} hPa"
    if not heights["hub_height"]:
        note += "; without the hub's height, the density reads about 1 % high"
    return chosen.assign(pressure=np.full(len(chosen), pressure)).saying(notes=[note])


def added_to_air(chosen: Gathered) -> tuple[float, float]:
    """The uncertainties of temperature and pressure that come of not measuring them."""
    used = ["density"] if "density" in chosen.labels else ["temperature", "pressure"]
    if "density" in chosen.records and not set(used) <= set(chosen.labels):
        return _WITHOUT_BAROMETER
    is_modelled = any(
        _source(chosen.labels.get(x)) == "air" or chosen.origins.get(x, {}).get("is_interpolated")
        for x in used
    )
    return _OF_REANALYSIS if is_modelled else (0.0, 0.0)

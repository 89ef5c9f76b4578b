"""The ways in which one turbine is held against its neighbours.

Each record is first held against one curve for the whole farm. The neighbours' mean departure
from that curve in the same ten minutes is then taken off, so that the curve itself, the weather
and every error that the turbines share drop out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind._base.arrays import Floats
from spinwind._base.bins import bin_centres
from spinwind.records import persistence_of

BIN_WIDTH = 0.5  # m/s
FEWEST_RECORDS = 36  # six hours of ten-minute means
_FEWEST_IN_A_BIN, _MOST_IN_A_CURVE = 3, 500_000
_MANY = 12  # neighbours, beside which one more or less changes little
_STEEP = (0.15, 0.85)  # of a curve's range
_LEAST_RANGE = 0.15  # of the top rotor speed; with less, the rotor's speed is fixed
_AT_RATED, _BEYOND_KNEE = 0.98, 1.1
_STORM = 20.0  # m/s; above it a turbine may rightly give less


class Curve(NamedTuple):
    """Straight lines between bin means, and NaN beyond them."""

    x: Floats
    y: Floats

    @classmethod
    def through(cls, x: Floats, y: Floats, width: float = BIN_WIDTH) -> Curve:
        known = np.isfinite(x + y)
        bins = np.rint(bin_centres(x := x[known], width) / width).astype(np.intp)
        counts = np.bincount(bins := bins - bins.min(initial=0))
        full = counts >= _FEWEST_IN_A_BIN
        return cls(*(np.bincount(bins, values)[full] / counts[full] for values in (x, y[known])))

    def at(self, x: Floats) -> Floats:
        if self.x.size < 2:
            return np.full(np.shape(x), np.nan)
        return np.asarray(np.interp(x, self.x, self.y, np.nan, np.nan))

    def slope(self, x: Floats) -> Floats:
        if self.x.size < 2:
            return np.full(np.shape(x), np.nan)
        return np.asarray(np.interp(x, self.x, np.gradient(self.y, self.x)))


class Difference(NamedTuple):
    """As a fraction, with its standard uncertainty and the statistical part of that."""

    value: float = np.nan
    uncertainty: float = np.nan
    statistical: float = np.nan

    @property
    def score(self) -> float:
        """In standard uncertainties; 0 where there is no comparison."""
        return self.value / self.uncertainty if self.uncertainty > 0 else 0.0


@dataclass(frozen=True)
class OwnErrors:
    """The standard uncertainties that turbines do not share."""

    speed: Callable[[Floats], Floats]  # m/s
    meter: Callable[[Floats], Floats]  # kW
    between_turbines: float


def _weights(speed: Floats, scale: Floats, mean_speed: float | None) -> Floats:
    """They turn departures into a share of the whole, in a year's wind if its mean is given."""
    weights = np.ones(speed.size)
    if mean_speed:
        centres = bin_centres(speed.astype(float), BIN_WIDTH)
        places = np.rint(centres / BIN_WIDTH).astype(np.intp)
        counts = np.bincount(places)[places]
        rayleigh = centres * np.exp(-np.pi / 4 * (centres / mean_speed) ** 2)
        weights = np.where(counts >= _FEWEST_IN_A_BIN, rayleigh / counts, 0)
    total = weights @ scale
    return weights / total if total > 0 else weights * np.nan


class Column(NamedTuple):
    """One turbine's `departure` from the farm's curve at each time, NaN where it has none.

    `scale` is what a difference is a part of, and `systematic` is the uncertainty of that part
    from the turbine's own instruments.
    """

    speed: Any
    departure: Any
    scale: Any
    systematic: float

    @classmethod
    def of(
        cls,
        speed: Floats,
        departure: Floats,
        scale: Floats,
        effects: Sequence[Floats],
        mean_speed: float | None = None,
    ) -> Column:
        rows = np.isfinite(departure)
        weights = _weights(speed[rows], scale[rows], mean_speed)
        systematic = float(np.linalg.norm([weights @ effect[rows] for effect in effects]))
        return cls(speed, departure.astype(np.float32), scale.astype(np.float32), systematic)


class Measure:
    """The turbines' columns. Their sums are kept, so that a farm costs only its size."""

    def __init__(
        self, time: pd.Index[Any], columns: Sequence[Column], mean_speed: float | None = None
    ) -> None:
        self.time, self.columns, self._mean_speed = time, columns, mean_speed
        self._present = np.array([np.isfinite(one.departure) for one in columns])
        self._group: set[int] = set()
        self._total, self._count = np.zeros((2, len(time)))
        self._statistical: dict[int, float] = {}

    def beside(self, own: int, neighbours: Sequence[int]) -> tuple[Floats, Floats]:
        """Its departure less the neighbours' mean, and the part that each has in that mean."""
        for other in self._group ^ set(neighbours):
            sign = -1 if other in self._group else 1
            self._total += sign * np.nan_to_num(self.columns[other].departure)
            self._count += sign * self._present[other]
        self._group = set(neighbours)
        part = 1 / np.where(self._count > 0, self._count, np.nan)
        return self.columns[own].departure - self._total * part, part

    def difference(self, own: int, neighbours: Sequence[int]) -> Difference:
        (excess, part), column = self.beside(own, neighbours), self.columns[own]
        rows = np.isfinite(excess)
        weights = _weights(column.speed[rows], scale := column.scale[rows], self._mean_speed)
        if rows.sum() < FEWEST_RECORDS or np.isnan(weights).any():
            return Difference()
        value = float(weights @ excess[rows])
        if own not in self._statistical or len(neighbours) < _MANY:
            errors = persistence_of(excess[rows] - value * scale, self.time[rows])
            self._statistical[own] = errors.variance(weights)
        weighed = np.zeros(rows.size, np.float32)
        weighed[rows] = weights * scale * part[rows]
        shares = self._present @ weighed
        theirs = [shares[j] * self.columns[j].systematic for j in neighbours if shares[j]]
        variance = self._statistical[own] + np.linalg.norm([column.systematic, *theirs]) ** 2
        return Difference(value, float(np.sqrt(variance)), self._statistical[own] ** 0.5)


def _within(values: Floats, low: float, high: float) -> NDArray[np.bool_]:
    """On the steep part of a curve that runs from `low` to `high`."""
    first, last = (low + part * (high - low) for part in _STEEP)
    return np.asarray((values > first) & (values < last))


@dataclass(frozen=True)
class SideBySide:
    """The turbines' records on one clock, a row for each turbine.

    `speed` is the wind along the shaft, which is `alignment` times the whole. Only the `trusted`
    make the farm's curves.
    """

    time: pd.Index[Any]
    speed: Any
    power: Any
    rotor: Any
    alignment: Any
    trusted: Sequence[int]

    @classmethod
    def of(
        cls, tables: Iterable[pd.DataFrame], time: pd.Index[Any], trusted: Sequence[int]
    ) -> SideBySide:
        names = ["speed", "power", "rotor_speed", "alignment"]
        every = [table[names].reindex(time).to_numpy(np.float32).T for table in tables]
        speed, power, rotor, alignment = np.stack(every, axis=1)
        speed *= alignment
        return cls(time, speed, power, rotor, alignment, trusted)

    def curve(self, x: Any, y: Any, width: float = BIN_WIDTH) -> Curve:
        rows = list(self.trusted) or slice(None)
        step = x[rows].size // _MOST_IN_A_CURVE | 1
        x, y = (z[rows].ravel()[::step].astype(float) for z in (x, y))
        return Curve.through(x, y, width)

    def _knee(self) -> float:
        """The speed from which the turbines are at rated power."""
        curves = (Curve.through(*pair) for pair in zip(self.speed, self.power, strict=True))
        knees = [x[y >= _AT_RATED * y.max()].min() for x, y in curves if y.max(initial=0.0) > 0]
        return float(np.median(knees)) if knees else np.inf

    def _speed_effects(self, own: int, slope: Floats, errors: OwnErrors) -> list[Floats]:
        # The cosine's exponent may be 3 rather than 2, which is half as much again.
        speed = self.speed[own]
        return [slope * errors.speed(speed), slope * speed * (1 - self.alignment[own]) / 2]

    def _of_power(self, errors: OwnErrors, mean_speed: float) -> Iterator[dict[str, Column]]:
        curve, knee = self.curve(self.speed, self.power), self._knee()
        for own, (speed, power) in enumerate(zip(self.speed, self.power, strict=True)):
            expected, slope = curve.at(speed), curve.slope(speed)
            spread = np.where(speed < knee, errors.between_turbines * expected, 0)
            effects = [*self._speed_effects(own, slope, errors), errors.meter(expected), spread]
            at_rated = (speed > _BEYOND_KNEE * knee) & (speed < _STORM)
            steep, off = _within(expected, 0, curve.y.max(initial=0.0)), power - expected
            yield {
                "aep": Column.of(speed, off, expected, effects, mean_speed),
                "rated_power": Column.of(speed, np.where(at_rated, off, np.nan), expected, effects),
                "speed_by_power": Column.of(
                    speed, np.where(steep, off, np.nan), slope * speed, effects
                ),
            }

    def _of_rotor(self, errors: OwnErrors) -> Iterator[dict[str, Column]]:
        producing = np.where(self.power > 0, self.rotor, np.float32(np.nan))
        curve = self.curve(self.speed, producing)
        low, top = curve.y.min(initial=np.inf), curve.y.max(initial=0.0)
        if top - low <= _LEAST_RANGE * top:
            return
        powers = self.curve(producing, self.power, (top - low) / 20)
        for own, (speed, rotor) in enumerate(zip(self.speed, producing, strict=True)):
            expected, slope, power = curve.at(speed), curve.slope(speed), powers.at(rotor)
            of_speed = np.where(_within(expected, low, top), rotor - expected, np.nan)
            of_power = np.where(_within(rotor, low, top), self.power[own] - power, np.nan)
            effects = [errors.meter(power), errors.between_turbines * power]
            yield {
                "speed_by_rotor": Column.of(
                    speed, of_speed, slope * speed, self._speed_effects(own, slope, errors)
                ),
                "power_at_rotor_speed": Column.of(speed, of_power, power, effects),
            }

    def measures(self, errors: OwnErrors, mean_speed: float) -> dict[str, Measure]:
        found: dict[str, list[Column]] = {}
        for columns in (*self._of_power(errors, mean_speed), *self._of_rotor(errors)):
            for name, column in columns.items():
                found.setdefault(name, []).append(column)
        return {
            name: Measure(self.time, columns, mean_speed if name == "aep" else None)
            for name, columns in found.items()
        }


MEASURES = ("aep", "rated_power", "power_at_rotor_speed", "speed_by_power", "speed_by_rotor")
Differences = dict[str, Difference]


def _mirrored(one: Differences, other: Differences) -> tuple[Differences, Differences]:
    """Two turbines have one difference between them, and so one verdict."""
    mean = {
        name: Difference(*(np.array(x) + np.array(other[name]) * (-1, 1, 1)) / 2)
        for name, x in one.items()
    }
    return mean, {name: x._replace(value=-x.value) for name, x in mean.items()}


def against_neighbours(
    measures: Mapping[str, Measure], turbines: int, trusted: Sequence[int], threshold: float
) -> tuple[list[Differences], list[int]]:
    """Each turbine's differences, and the turbines that they were taken against.

    A faulty turbine would make all others look good, so the one that stands out most is dropped
    from the neighbours, and then the next, for as long as two remain.
    """
    neighbours = list(trusted)

    def of(own: int) -> Differences:
        others = [j for j in neighbours if j != own]
        found = {name: x.difference(own, others) for name, x in measures.items() if others}
        return {name: found.get(name, Difference()) for name in MEASURES}

    while True:
        found = {own: of(own) for own in neighbours}
        if len(neighbours) == 2:
            found = dict(zip(neighbours, _mirrored(*found.values()), strict=True))
        scores = {own: max(abs(x.score) for x in found[own].values()) for own in neighbours}
        if len(neighbours) <= 2 or max(scores.values()) < threshold:
            return [found.get(own) or of(own) for own in range(turbines)], neighbours
        # Among many, one turbine hardly moves the others, so several can go at once.
        worst = sorted(scores, key=scores.__getitem__, reverse=True)[: 1 + len(scores) // _MANY]
        neighbours = [x for x in neighbours if x not in worst or scores[x] < threshold]

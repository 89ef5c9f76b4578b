"""The ways in which one turbine is held against its neighbours.

Each record is first held against one curve for the whole farm. The neighbours' mean departure
from that curve in the same ten minutes is then taken off, so that the curve itself, the weather
and every error that the turbines share drop out.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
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
_FEWEST_IN_A_BIN = 3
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
        groups = pd.DataFrame({"x": x[known], "y": y[known]}).groupby(bin_centres(x[known], width))
        return cls(*groups.mean()[groups.size() >= _FEWEST_IN_A_BIN].to_numpy().T)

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


@dataclass(frozen=True)
class Measure:
    """Arrays have a row for each time and a column for each turbine.

    A turbine's difference is its sum of `departure` over its sum of `scale`. `departure` is NaN for
    a record that takes no part. Each of `effects` is what one standard uncertainty of a turbine's
    own does to `departure`. With `mean_speed`, records are weighted to stand for a Rayleigh wind.
    """

    time: pd.Index[Any]
    speed: Floats
    departure: Floats
    scale: Floats
    effects: Sequence[Floats]
    mean_speed: float | None = None

    def beside(self, own: int, neighbours: Sequence[int]) -> tuple[Floats, Floats]:
        """Each record's departure less the neighbours' mean, and each neighbour's part in that."""
        theirs = self.departure[:, list(neighbours)]
        if not neighbours:
            return self.departure[:, own], theirs
        present = np.isfinite(theirs)
        count = present.sum(axis=1)
        parts = present / np.where(count > 0, count, np.nan)[:, None]
        return self.departure[:, own] - (parts * np.nan_to_num(theirs)).sum(axis=1), parts

    def _weights(self, own: int, rows: NDArray[np.bool_]) -> Floats:
        """Of the rows, and such that the weighted sum of `scale` is 1."""
        weights = np.ones(rows.sum())
        if self.mean_speed:
            centres = bin_centres(self.speed[rows, own], BIN_WIDTH)
            _, places, counts = np.unique(centres, return_inverse=True, return_counts=True)
            rayleigh = centres * np.exp(-np.pi / 4 * (centres / self.mean_speed) ** 2)
            weights = np.where(counts[places] >= _FEWEST_IN_A_BIN, rayleigh / counts[places], 0)
        total = weights @ self.scale[rows, own]
        return weights / total if total > 0 else weights * np.nan

    def _systematic(self, own: int) -> float:
        rows = np.isfinite(self.departure[:, own])
        weights = self._weights(own, rows)
        return float(np.linalg.norm([weights @ effect[rows, own] for effect in self.effects]))

    def difference(
        self, own: int, neighbours: Sequence[int], during: NDArray[np.bool_] | None = None
    ) -> Difference:
        excess, parts = self.beside(own, neighbours)
        rows = np.isfinite(excess) & (True if during is None else during)
        if rows.sum() < FEWEST_RECORDS or np.isnan(weights := self._weights(own, rows)).any():
            return Difference()
        value, scale = float(weights @ excess[rows]), self.scale[rows, own]
        errors = persistence_of(excess[rows] - value * scale, self.time[rows])
        statistical = errors.variance(weights)
        shares = (weights * scale) @ parts[rows]
        theirs = [
            share * self._systematic(j)
            for j, share in zip(neighbours, shares, strict=True)
            if share
        ]
        systematic = np.linalg.norm([self._systematic(own), *theirs]) ** 2
        return Difference(value, float(np.sqrt(statistical + systematic)), statistical**0.5)


def _within(values: Floats, low: float, high: float) -> NDArray[np.bool_]:
    """On the steep part of a curve that runs from `low` to `high`."""
    first, last = (low + part * (high - low) for part in _STEEP)
    return np.asarray((values > first) & (values < last))


@dataclass(frozen=True)
class SideBySide:
    """The turbines' normal production at equal times, and the curves of the `trusted` among them.

    `alignment` is the factor by which each turbine's yaw misalignment lowers its useful speed.
    """

    time: pd.Index[Any]
    speed: Floats
    power: Floats
    rotor: Floats
    alignment: Floats
    trusted: Sequence[int]

    @classmethod
    def of(cls, tables: Sequence[pd.DataFrame], trusted: Sequence[int]) -> SideBySide:
        time = tables[0].index
        for table in tables[1:]:
            time = time.union(table.index)
        speed, power, rotor, alignment = (
            np.column_stack([table[name].reindex(time).to_numpy(float) for table in tables])
            for name in ("speed", "power", "rotor_speed", "alignment")
        )
        return cls(time, speed * alignment, power, rotor, alignment, trusted)

    def curve(self, x: Floats, y: Floats, width: float = BIN_WIDTH) -> Curve:
        columns = list(self.trusted) or slice(None)
        return Curve.through(x[:, columns].ravel(), y[:, columns].ravel(), width)

    def _knee(self) -> float:
        """The speed from which a turbine gives its own top power, since one may be derated."""
        curves = (Curve.through(*pair) for pair in zip(self.speed.T, self.power.T, strict=True))
        knees = [x[y >= _AT_RATED * y.max()].min() for x, y in curves if y.max(initial=0.0) > 0]
        return float(np.median(knees)) if knees else np.inf

    def _speed_effects(self, slope: Floats, errors: OwnErrors) -> list[Floats]:
        # The cosine's exponent may be 3 rather than 2, which is half as much again.
        return [slope * errors.speed(self.speed), slope * self.speed * (1 - self.alignment) / 2]

    def _of_power(self, errors: OwnErrors, mean_speed: float) -> dict[str, Measure]:
        curve = self.curve(self.speed, self.power)
        expected, slope = curve.at(self.speed), curve.slope(self.speed)
        top, knee = curve.y.max(initial=0.0), self._knee()
        at_rated = (self.speed > _BEYOND_KNEE * knee) & (self.speed < _STORM)
        spread = np.where(self.speed < knee, errors.between_turbines * expected, 0)
        effects = [*self._speed_effects(slope, errors), errors.meter(expected), spread]

        def measure(rows: Any, scale: Floats, wind: float | None = None) -> Measure:
            departure = np.where(rows, self.power - expected, np.nan)
            return Measure(self.time, self.speed, departure, scale, effects, wind)

        return {
            "aep": measure(True, expected, mean_speed),
            "rated_power": measure(at_rated, expected),
            "speed_by_power": measure(_within(expected, 0, top), slope * self.speed),
        }

    def _of_rotor(self, errors: OwnErrors) -> dict[str, Measure]:
        producing = np.where(self.power > 0, self.rotor, np.nan)
        curve = self.curve(self.speed, producing)
        low, top = curve.y.min(initial=np.inf), curve.y.max(initial=0.0)
        if top - low <= _LEAST_RANGE * top:
            return {}
        expected, slope = curve.at(self.speed), curve.slope(self.speed)
        departure = np.where(_within(expected, low, top), producing - expected, np.nan)
        effects = self._speed_effects(slope, errors)
        by_rotor = Measure(self.time, self.speed, departure, slope * self.speed, effects)
        power = self.curve(producing, self.power, (top - low) / 20).at(producing)
        departure = np.where(_within(producing, low, top), self.power - power, np.nan)
        effects = [errors.meter(power), errors.between_turbines * power]
        at_rotor = Measure(self.time, self.speed, departure, power, effects)
        return {"speed_by_rotor": by_rotor, "power_at_rotor_speed": at_rotor}

    def measures(self, errors: OwnErrors, mean_speed: float) -> dict[str, Measure]:
        return self._of_power(errors, mean_speed) | self._of_rotor(errors)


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
        neighbours.remove(max(scores, key=scores.__getitem__))

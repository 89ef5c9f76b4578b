"""Tells normal production from stops, curtailment and frozen sensors, by the records alone."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.arrays import Floats
from spinwind._base.bins import bin_centres
from spinwind._base.quantities import HOUR, Mask
from spinwind.records._inspection import records_in

CALM = 2.0  # m/s; below it a cup or a vane may rightly stand still
WINDY = 4.0  # m/s
_FEWEST_VALUES = 10  # a column with fewer is a setting or a count, not a measurement


def equal_runs(values: Floats, shortest: int) -> Iterator[slice]:
    """The runs of equal values that are far too long to come from the column's resolution."""
    rows = np.flatnonzero(np.isfinite(values))
    if np.unique(values[rows]).size < _FEWEST_VALUES:
        return
    starts = np.flatnonzero(np.diff(values[rows], prepend=np.nan) != 0)
    lengths = np.diff(starts, append=rows.size)
    repeating = 1 - 1 / np.minimum(lengths, 5 * np.median(lengths)).mean()
    # Twice the length that chance gives in one campaign of 1000, since calm spells persist.
    by_chance = 2 * math.log(1e-3 / rows.size) / math.log(repeating) if repeating else 0
    for start, length in np.column_stack([starts, lengths])[lengths >= max(shortest, by_chance)]:
        yield slice(rows[start], rows[start + length - 1] + 1)


def frozen(values: Floats, shortest: int) -> Mask:
    found = np.zeros(values.size, dtype=bool)
    for run in equal_runs(values, shortest):
        found[run] = True
    return found


def straight(values: Floats, shortest: int) -> Mask:
    """The runs that lie on a sloping line, as exactly as the column is written."""
    found, distinct = np.zeros(values.size, dtype=bool), np.unique(values[:5000])
    if (distinct := distinct[np.isfinite(distinct)]).size < _FEWEST_VALUES:
        return found
    grain = max(np.diff(distinct).min(), 2e-7 * np.abs(distinct).max())
    is_flat = np.pad(np.abs(np.diff(values, 2)) <= 2.01 * grain, 1)
    if not 0 < (share := is_flat.sum() / np.isfinite(values).sum()) < 0.5:
        return found  # made by a formula, or too coarse to tell
    by_chance = 2 * math.log(1e-3 / values.size) / math.log(share)
    edges = np.flatnonzero(np.diff(is_flat, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges[np.diff(edges)[:, 0] >= max(shortest, by_chance, 8)]:
        run = values[start + 2 : stop - 2]  # its ends may fit by chance
        off = np.abs(run - np.linspace(run[0], run[-1], run.size)).max()
        found[start:stop] = off <= 1.1 * grain and np.ptp(run) > 4 * grain
    return found


def frozen_speed(speed: Floats, windy: Sequence[Mask], shortest: int, longest_calm: int) -> Mask:
    """`windy` has what each other sensor says of the wind."""
    found = np.zeros(speed.size, dtype=bool)
    for run in equal_runs(speed, shortest):
        is_long = not windy and run.stop - run.start > longest_calm
        found[run] = speed[run.start] >= CALM or is_long or any(x[run].mean() > 0.5 for x in windy)
    return found


def frozen_vane(direction: Floats, speed: Floats | None, shortest: int, longest_calm: int) -> Mask:
    found = np.zeros(direction.size, dtype=bool)
    for run in equal_runs(direction, shortest):
        in_wind = 0 if speed is None else np.count_nonzero(speed[run] > WINDY)
        found[run] = in_wind >= shortest or run.stop - run.start > longest_calm
    return found


def frozen_power(speed: Floats, power: Floats, shortest: int) -> Mask:
    """Equal powers are a stop or a limit, unless some came in too little wind for them."""
    found, top = np.zeros(power.size, dtype=bool), top_power(power)
    begun = (power > 0.98 * BEGUN * top) & np.isfinite(speed)
    powers, speeds = power[begun], speed[begun]

    @functools.cache
    def least_wind(level: float) -> float:
        others = speeds[(powers >= 0.98 * level) & (powers != level)]
        return float(np.percentile(others, 10)) if others.size >= 10 else 0.0

    for run in equal_runs(power, shortest):
        if (level := power[run.start]) > BEGUN * top:
            too_calm = np.count_nonzero(speed[run] < 0.9 * least_wind(level))
            found[run] = too_calm >= max(3, 0.1 * (run.stop - run.start))
    return found


def dead_beside(speed: Floats, other: Floats) -> Mask:
    """No wake or calibration takes an anemometer down to a fifth of its neighbour."""
    return (other > CALM + 0.5) & (speed < other / 5) & (speed < CALM / 2)


def copied(first: Floats, second: Floats, shortest: int) -> Mask:
    """Where two sensors give the same changing values, record after record."""
    same = (first == second) & (first > CALM)
    edges = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
    found = np.zeros(first.size, dtype=bool)
    # Two sound sensors with a coarse resolution often agree, but not for long.
    lengths = edges[:, 1] - edges[:, 0]
    usual = np.median(lengths) if len(edges) > 5 else 1
    for start, stop in edges[lengths >= shortest * usual * (2 if len(edges) > 50 else 1)]:
        found[start:stop] = np.unique(first[start:stop]).size > shortest / 2
    return found


FEWEST_RECORDS = 100
# The least that is reported: the time at fault, and the part by which it moves a result.
SHORTEST_FAULT, LEAST_EFFECT = HOUR, 0.003
# As parts of the top power:
_IDLE = 0.002  # no more than this is no production
BEGUN = 0.02  # from where a turbine gives this, it should run
_GOOD_WIND = 0.1
_MARGIN = 0.05  # the most that a sound record falls short of its curve, beside its speed's scatter
_HIGHEST = 1.25
_CALM = 2.5  # m/s; no turbine runs in less
_STORM = 20.0  # m/s; above it a turbine may rightly give less
_ONE_LEVEL = 0.02  # of the top power


def top_power(power: Floats) -> float:
    """The level of the highest records, whatever a few wild ones say."""
    sizes = np.sort(power[np.isfinite(power)])
    return (
        float(sizes[-1 - max(sizes.size // 100, min(3, sizes.size // 10))]) if sizes.size else 0.0
    )


def is_reversed(power: Floats) -> bool:
    """Whether production is negative. A turbine at rest draws a few per cent at most."""
    return top_power(-power) > max(3 * top_power(power), 100)


def wild_power(speed: Floats | None, power: Floats, rated_power: float | None) -> Mask:
    """The few records far beyond all that the turbine otherwise gives, or draws."""
    found = np.zeros(power.size, dtype=bool)
    if np.isfinite(power).sum() < FEWEST_RECORDS or (top := top_power(power)) <= 0:
        return found
    highest = np.full(power.size, _HIGHEST * max(top, rated_power or 0))
    if speed is not None and not rated_power and np.isfinite(speed[power >= top]).any():
        # Where the campaign ends below rated, its windiest records rightly stand alone.
        lower = power < top / 2
        reached = np.nanmedian(speed[(power >= 0.8 * top) & (power <= top)])
        rising = lower.any() and np.mean(power >= 0.9 * top) < 0.025
        if rising:
            highest *= np.fmax(speed / (0.9 * reached), 1) ** 3
    return np.asarray((power > highest) | (power < -max(top / 4, 50)))


def limit_level(held_back: Floats, top: float) -> float | None:
    """The power that most of some records are held at, if they share one."""
    level = float(np.median(held_back))
    return level if np.mean(np.abs(held_back - level) < _ONE_LEVEL * top) > 0.5 else None


@dataclass(frozen=True)
class Production:
    """Each record's `expected` power in normal production, and how the record falls short."""

    speed: Floats
    power: Floats
    expected: Floats
    top: float
    stopped: Mask
    held_back: Mask
    beyond_curve: Mask
    # The speed that the curve gives each record's power at, on the steep part of the curve.
    implied_speed: Floats

    @property
    def idle(self) -> Mask:
        return self.power <= _IDLE * self.top

    @property
    def in_good_wind(self) -> Mask:
        return (self.expected > _GOOD_WIND * self.top) & (self.speed < _STORM)

    def loss(self, rows: Mask) -> float:
        """The share of the expected energy that `rows` lack."""
        known = np.isfinite(self.expected + self.power)
        return float((self.expected - self.power)[rows].sum() / self.expected[known].sum())

    def normal(self, interval: pd.Timedelta | None) -> Mask:
        """Whole stretches go, since taking only the low records would flatter the turbine."""
        idle = self.idle
        least, hour, day = (records_in(hours * HOUR, interval) for hours in (0.5, 1, 24))
        telling = pd.Series(np.where(self.expected > BEGUN * self.top, self.stopped, np.nan))
        beside_stop = (telling.ffill() == 1) | (telling.bfill() == 1)
        held = pd.Series(self.held_back)
        curtailed = held & (held.rolling(6 * hour, center=True, min_periods=1).sum() >= least)
        near = curtailed.rolling(2 * hour + 1, center=True, min_periods=1).max() > 0
        limit = pd.Series(self.power).where(curtailed)
        at_limit = np.zeros(idle.size, dtype=bool)
        for level in (limit.ffill(limit=day), limit.bfill(limit=day)):
            at_limit |= np.abs(self.power - level.to_numpy()) < 0.01 * self.top
        at_limit &= self.power < (1 - _MARGIN) * self.top
        lost = self.stopped | self.held_back | near.to_numpy() | at_limit
        return np.asarray(np.isfinite(self.speed + self.power) & ~lost & ~(idle & beside_stop))


def _upper_curve(speed: Floats, power: Floats) -> tuple[Floats, Floats]:
    """A curve through the best records, so that half of them may be held back."""
    groups = pd.DataFrame({"speed": speed, "power": power}).groupby(bin_centres(speed, 0.5))
    bins = groups["speed"].mean().to_frame().assign(power=groups["power"].quantile(0.75))
    speeds, powers = bins[groups.size() >= 3].to_numpy().T
    powers = powers.copy()
    if powers.size:
        # An anemometer that sticks puts power into the calm, where idling must not count as a stop.
        light = slice(None, int(np.argmax(powers >= 0.3 * powers.max())) + 1)
        powers[light] = np.minimum.accumulate(powers[light][::-1])[::-1]
        powers[speeds < _CALM] = 0
    # A stalled rotor loses a little with rising wind; more is a limit that all records share.
    floor = np.where(speeds < _STORM, 0.85 * np.maximum.accumulate(powers), 0)
    return speeds, np.maximum(powers, floor)


def production(speed: Floats, power: Floats) -> Production | None:
    """None where the records are too few, or show no power curve."""
    top = top_power(power)
    running = (power > _IDLE * top) & np.isfinite(speed)
    if top <= 0 or running.sum() < FEWEST_RECORDS / 2:
        return None
    speeds, powers = _upper_curve(speed[running], power[running])
    if speeds.size < 3:
        return None
    rising = np.maximum.accumulate(powers)
    steep = (power > 0.15 * top) & (power < 0.85 * top) & np.isfinite(speed) & (power > rising[0])
    implied = np.where(steep, np.interp(power, rising, speeds), np.nan)
    centre, scatter = 0.0, 0.0
    if steep.sum() >= 20:
        # Limits only add wind to a power, so the scatter is taken from the other side.
        low, middle = np.percentile((speed - implied)[steep], [10, 40])
        scatter = (middle - low) / 1.03
        centre = low + 1.28 * scatter

    def curve(at: Any) -> Floats:
        return np.asarray(np.interp(at, speeds, powers, left=0))

    expected, reach = curve(speed - centre), max(4.5 * scatter, 0.75)
    least = np.minimum(curve(speed - centre - reach), curve(speed + reach)) - _MARGIN * top
    stopped = (power <= _IDLE * top) & (expected > BEGUN * top)
    stopped |= power < np.minimum(least, BEGUN / 2 * top)  # idling, with a trickle
    held_back = running & (power < least) & ~stopped
    most = np.interp(speed - centre + reach, speeds, rising, left=0) + 2 * _MARGIN * top
    return Production(speed, power, expected, top, stopped, held_back, power > most, implied)

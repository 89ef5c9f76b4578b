"""Turbines side by side in time, and how one's power changes beside the others'.

A *measure* is a logarithm for each record, which a change of the turbine's power moves and the
weather does not. There are two. One holds the power against the turbine's own wind, less the same
of its neighbours. The other holds it against the neighbours' power, and needs no anemometer.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage

from spinwind._base.arrays import Floats
from spinwind._base.forking import cached_property
from spinwind._base.threads import get_threads
from spinwind.errors import InputError
from spinwind.farm._measures import Curve
from spinwind.farm._production import ProductionRecords
from spinwind.records import group_means, persistence_of

Singles = NDArray[np.float32]
SHORTEST_PERIOD = 600  # seconds; shorter records are averaged over this
LONGEST_YEARS = 40
MOST_NEIGHBOURS = 6
FEWEST_SHARED = 100  # records
# Bands of power, as parts of the top power. Less than the first is not compared.
BANDS = np.array([0.04, 0.1, 0.2, 0.4, 0.65, 0.9, 0.98])
PARTIAL_LOAD = 0.9
_SECTORS = 36
_CELLS = BANDS.size * (_SECTORS + 1)  # the last sector is for an unknown direction
_FURTHEST = 0.7  # no sound record lies further from its curve
_LEAST_CLIP, _CLIP = 0.12, 1.5  # and in robust standard deviations
_FEWEST_IN_A_BAND = 10.0
_SAMPLED, _MOST_AT_ONCE = 5000, 4
_LASTING = 6 * 3600  # seconds for which the air stays much the same


@dataclass(frozen=True)
class Track:
    """One turbine on a grid of `period` seconds, from the slot `first` after 1970.

    `series` are NaN where a record takes no part: `power` and `expected` as parts of the top power,
    the `position` of the nacelle in degrees, and `air`. `elasticity` is the per cent of power that
    one per cent of wind gives, in each of `BANDS`.
    """

    period: int
    zone: tzinfo | None
    first: int
    series: Mapping[str, Singles]
    elasticity: Floats
    is_trusted: bool

    @property
    def end(self) -> int:
        return self.first + self.series["power"].size

    def over(self, name: str, span: range) -> Singles:
        values = np.full(len(span), np.nan, np.float32)
        low, high = max(span.start, self.first), min(span.stop, self.end)
        if name in self.series and low < high:
            own = self.series[name][low - self.first : high - self.first]
            values[low - span.start : high - span.start] = own
        return values

    def own(self, span: range) -> Singles:
        """The logarithm of its power over its own curve's."""
        ratio = np.log(self.over("power", span) / self.over("expected", span))
        return np.asarray(ratio.clip(-_FURTHEST, _FURTHEST))


def for_each(work: Callable[[str], Any], names: Iterable[str]) -> dict[str, Any]:
    """A few turbines at a time, for the memory's sake. NumPy lets the threads run together."""
    with ThreadPoolExecutor(min(get_threads(), _MOST_AT_ONCE), "spinwind") as pool:
        futures = {name: pool.submit(copy_context().run, work, name) for name in names}
        try:
            return {name: future.result() for name, future in futures.items()}
        finally:
            pool.shutdown(cancel_futures=True)


def slots_of(stamps: Any, period: int) -> Any:
    """The slot of each stamp, or of one."""
    epoch = pd.Timestamp(0, tz="UTC" if stamps.tz else None)
    slots = (stamps - epoch + pd.Timedelta(seconds=1)) // pd.Timedelta(seconds=period)
    return slots if isinstance(stamps, pd.Timestamp) else np.asarray(slots)


def stamps_of(slots: Any, track: Track) -> pd.DatetimeIndex:
    stamps = pd.DatetimeIndex((np.asarray(slots, np.int64) * track.period).astype("M8[s]")).as_unit(
        "ns"
    )
    return stamps.tz_localize("UTC").tz_convert(track.zone) if track.zone else stamps


def band_of(share: Any) -> NDArray[np.intp]:
    return np.asarray(np.searchsorted(BANDS[1:], share, "right"))


def own_curve(table: pd.DataFrame) -> Curve:
    normal = (table["state"] == "normal").to_numpy()
    return Curve.through(table["speed"].to_numpy()[normal], table["power"].to_numpy()[normal])


def track_of(records: ProductionRecords, curve: Curve | None = None) -> Track:
    table, period = records.table, max(round(records.period), SHORTEST_PERIOD)
    slots, curve = slots_of(table.index, period), curve or own_curve(table)
    first, count = int(slots[0]), int(slots[-1] - slots[0]) + 1
    if count * period > LONGEST_YEARS * 366 * 86_400:
        raise InputError(
            f"the records run from {table.index[0]:%Y-%m-%d} to {table.index[-1]:%Y-%m-%d}, which "
            f"is over {LONGEST_YEARS} years",
            code="past-limit",
        )
    speed, power, top = (
        table["speed"].to_numpy(),
        table["power"].to_numpy(),
        curve.y.max(initial=1e-9),
    )
    expected, producing = curve.at(speed) / top, power > BANDS[0] / 4 * top
    used = table["used"].to_numpy() & producing
    compared = used & (expected >= BANDS[0])

    def gridded(values: Floats, rows: NDArray[np.bool_]) -> Singles:
        rows = rows & np.isfinite(values)
        return group_means(slots[rows] - first, values[rows], np.ones(rows.sum()), count).astype(
            np.float32
        )

    series = {"power": gridded(power / top, used), "expected": gridded(expected, compared)}
    if "air" in table:
        series["air"] = gridded(table["air"].to_numpy(), used)
    if "position" in table:
        radians = np.radians(table["position"].to_numpy(np.float32))
        parts = (gridded(part(radians), producing) for part in (np.sin, np.cos))
        series["position"] = np.degrees(np.arctan2(*parts))
    gain = (curve.slope(speed) * speed / top)[compared] / expected[compared]
    elasticity = group_means(band_of(expected[compared]), gain, expected[compared], BANDS.size)
    zone = pd.DatetimeIndex(table.index).tz
    return Track(period, zone, first, series, np.nan_to_num(elasticity), not records.doubts)


def whole_span(tracks: Iterable[Track]) -> range:
    first, end = zip(*((one.first, one.end) for one in tracks), strict=True)
    return range(min(first), max(end))


def nearest_neighbours(tracks: Mapping[str, Track], names: Iterable[str]) -> dict[str, list[str]]:
    """For each turbine, the trusted ones whose power goes most like its own, the likest first.

    All `tracks` must be of one period.
    """
    found = {}
    for name in names:
        track = tracks[name]
        producing = track.first + np.flatnonzero(np.isfinite(track.series["power"]))
        slots = producing[:: producing.size // _SAMPLED + 1]
        own, likeness = track.series["power"][slots - track.first], {}
        for other, theirs in tracks.items():
            inside = (slots >= theirs.first) & (slots < theirs.end)
            apart = np.abs(own[inside] - theirs.series["power"][slots[inside] - theirs.first])
            apart = apart[np.isfinite(apart)]
            if other != name and theirs.is_trusted and apart.size >= FEWEST_SHARED:
                likeness[other] = (apart.mean() + 1e-3) * slots.size / apart.size
        found[name] = sorted(likeness, key=likeness.__getitem__)
    return found


def sectors_of(positions: Iterable[Singles], count: int) -> NDArray[np.int8]:
    """The sector of the farm's wind in each slot, from positions that share their north."""
    east, north = np.zeros((2, count), np.float32)
    for position in positions:
        radians, known = np.radians(position), np.isfinite(position)
        east += np.where(known, np.sin(radians), 0)
        north += np.where(known, np.cos(radians), 0)
    sector = np.floor(np.arctan2(east, north) / (2 * np.pi) * _SECTORS) % _SECTORS
    return np.where((east == 0) & (north == 0), _SECTORS, sector).astype(np.int8)


def mean_of(series: Iterable[Singles], count: int) -> Singles:
    """Of those that have a value."""
    total, number = np.zeros((2, count), np.float32)
    for values in series:
        known = np.isfinite(values)
        total += np.where(known, values, 0)
        number += known
    return np.asarray(total / np.where(number > 0, number, np.nan))


class Estimate(NamedTuple):
    value: float = np.nan
    uncertainty: float = np.nan


@dataclass(frozen=True)
class Contrast:
    """The change of a measure in each band, with each record's `influence` on it and its error."""

    by_band: Floats
    energy: Floats  # each band's share; 0 for one that could not be compared
    bands: NDArray[np.intp]
    influence: Floats
    errors: Floats
    slots: NDArray[np.intp]

    @property
    def value(self) -> float:
        return float(self.energy @ self.by_band)

    def summed(self, shares: Floats | None = None) -> Estimate:
        """By default the bands weigh as their energy. The uncertainty is the statistical one."""
        shares = self.energy if shares is None else shares
        weights = self.influence * shares[self.bands]
        rows = weights != 0
        size = np.abs(weights[rows]) / np.abs(weights[rows]).mean()
        stamps = pd.DatetimeIndex(self.slots[rows].astype("M8[s]"))
        errors = persistence_of(self.errors[rows] * size, stamps)
        return Estimate(float(shares @ self.by_band), errors.variance(weights[rows] / size) ** 0.5)

    def as_multiples(self, *shapes: Floats) -> Floats:
        """For each shape over the bands, the shares that give its part in the change."""
        variance = np.bincount(self.bands, (self.influence * self.errors) ** 2, BANDS.size)
        root = np.where(self.energy > 0, (variance + 0.005**2) ** -0.5, 0)
        return np.asarray(np.linalg.pinv(np.column_stack(shapes) * root[:, None]) * root)


@dataclass(frozen=True)
class Measure:
    """Over the slots `rows` of a span.

    Records are compared within a cell of band and sector. The columns of `weather` may move the
    values too, and their effect is fitted in each band.
    """

    rows: NDArray[np.intp]
    values: Floats
    weights: Floats
    energy: Floats
    cells: NDArray[np.intp]
    weather: Floats

    @classmethod
    def of(
        cls, values: Any, power: Any, precision: Any, sectors: Any, weather: Sequence[Singles]
    ) -> Measure:
        rows = np.flatnonzero(np.isfinite(values) & (power >= BANDS[0]))
        cells = band_of(power[rows]) * (_SECTORS + 1) + sectors[rows]
        columns = [x[rows] for x in weather if np.isfinite(x[rows]).any()]
        filled = np.reshape(
            [np.nan_to_num(x - np.nanmean(x)) for x in columns], (len(columns), rows.size)
        )
        weights, energy = (power * precision)[rows].astype(float), power[rows].astype(float)
        return cls(rows, values[rows].astype(float), weights, energy, cells, filled.T)

    def take(self, kept: NDArray[np.bool_]) -> Measure:
        return Measure(*(values[kept] for values in list(vars(self).values())[:6]))

    @cached_property
    def _bands(self) -> NDArray[np.intp]:
        return self.cells // (_SECTORS + 1)

    def _within(self, values: Floats, groups: NDArray[np.intp]) -> Floats:
        return values - group_means(groups, values, self.weights)[groups]

    def _weather_within(self, *groupings: NDArray[np.intp]) -> Floats:
        columns = [functools.reduce(self._within, groupings, x) for x in self.weather.T]
        return np.reshape(columns, self.weather.shape[::-1])

    def _slopes(self, weather: Floats, *series: Floats) -> Floats:
        """Of each of `series`, in each band, on each row of `weather`."""
        every, count = np.vstack([weather, *series]), len(weather)
        slopes = np.zeros((len(series), count, BANDS.size))
        for band in range(BANDS.size if count else 0):
            rows = np.flatnonzero(self._bands == band)
            part = every.take(rows, axis=1)
            products = (part[:count] * self.weights[rows]) @ part.T
            slopes[:, :, band] = np.linalg.lstsq(
                products[:, :count], products[:, count:], rcond=1e-6
            )[0].T
        return slopes

    def _explained(self, slopes: Floats, weather: Floats) -> Any:
        return sum(slope[self._bands] * row for slope, row in zip(slopes, weather, strict=True))

    def steadied(self, spans: NDArray[np.intp]) -> Floats:
        """Less what the cell and the weather explain within the numbered `spans` of time."""
        about = spans[self.rows]
        (slopes,) = self._slopes(
            self._weather_within(about, self.cells), self._within(self.values, about)
        )
        values = self.values - self._explained(slopes, self.weather.T)
        return np.asarray(
            values - group_means(self.cells, self._within(values, about), self.weights)[self.cells]
        )

    def contrast(self, state: Floats) -> Contrast | None:
        """Between the slots whose `state` is 0 and 1. It may lie between, and NaN takes no part."""
        known = np.isfinite(state[self.rows])
        return (self if known.all() else self.take(known))._contrast(state)

    def _contrast(self, state: Floats) -> Contrast | None:
        if self.rows.size < FEWEST_SHARED:
            return None
        bands, weather = self._bands, self._weather_within(self.cells)
        x, values = (self._within(one, self.cells) for one in (state[self.rows], self.values))
        for series, slopes in zip((x, values), self._slopes(weather, x, values), strict=True):
            series -= self._explained(slopes, weather)
        is_compared = np.bincount(bands, x * x, BANDS.size) >= _FEWEST_IN_A_BAND / 4
        energy = np.bincount(bands, self.energy, BANDS.size) * is_compared
        if (x * x).sum() < FEWEST_SHARED / 8 or not energy.any():
            return None
        squares = np.bincount(bands, self.weights * x * x, BANDS.size)
        influence = np.where(
            is_compared[bands], self.weights * x / np.maximum(squares, 1e-12)[bands], 0
        )
        by_band = np.bincount(bands, influence * values, BANDS.size).astype(float)
        # Huber's estimate, from that of least squares, since a wake's edge gives wild records.
        errors = values - by_band[bands] * x
        scatter = 1.25 * group_means(bands, np.abs(errors), self.weights)
        limit = np.maximum(_CLIP * scatter, _LEAST_CLIP)[bands]
        inside = group_means(bands, np.abs(errors) < limit, self.weights)[bands]
        errors = errors.clip(-limit, limit) / inside
        by_band += np.bincount(bands, influence * errors, BANDS.size)
        return Contrast(by_band, energy / energy.sum(), bands, influence, errors, self.rows)


def by_own_wind(track: Track, others: Sequence[Track], span: range, sectors: Any) -> Measure:
    values = track.own(span)
    if others:
        values = values - mean_of((other.own(span) for other in others), len(span))
    return Measure.of(values, track.over("expected", span), 1, sectors, [track.over("air", span)])


def by_neighbours(track: Track, others: Sequence[Track], span: range, sectors: Any) -> Measure:
    """Each neighbour counts for more in the directions in which it follows the turbine closely."""
    own, (total, precision) = track.over("power", span), np.zeros((2, len(span)), np.float32)
    for other in others:
        theirs = other.over("power", span)
        rows = np.flatnonzero(np.isfinite(own + theirs))
        ratio, level = np.log(own[rows] / theirs[rows]), np.sqrt(own[rows] * theirs[rows])
        cells = band_of(level) * (_SECTORS + 1) + (sector := sectors[rows])
        ratio -= group_means(cells, ratio, level, _CELLS).astype(np.float32)[cells]
        # A sector with few records takes the scatter of all.
        squares, counts = np.bincount(sector, level * ratio**2), np.bincount(sector)
        usual = (squares.sum() + 1e-9) / max(rows.size, 1)
        weights = ((counts + 50) / (squares + 50 * usual)).astype(np.float32)[sector]
        total[rows] += weights * ratio
        precision[rows] += weights
    values = total / np.where(precision > 0, precision, np.nan)
    return Measure.of(values, own / np.exp(values), precision, sectors, _apart(others, span))


def _apart(tracks: Sequence[Track], span: range) -> list[Singles]:
    """How the neighbours have differed among themselves for some hours.

    That shows how the wakes and the terrain act in the day's air, which the direction does not.
    """
    powers, found = [np.log(track.over("power", span)) for track in tracks], []
    usual = mean_of(powers, len(span))
    for track, power in zip(tracks[1:], powers[1:], strict=True):
        known, length = np.isfinite(power), max(_LASTING // track.period, 1) | 1
        sums = ndimage.uniform_filter1d(np.where(known, (power - usual).clip(-0.5, 0.5), 0), length)
        found.append(
            sums / ndimage.uniform_filter1d(known.astype(np.float32), length).clip(0.5 / length)
        )
    return found

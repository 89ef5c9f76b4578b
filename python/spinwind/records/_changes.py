"""Finds a lasting change in the difference between two sensors, or between two clocks."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind._base.arrays import Floats
from spinwind._base.quantities import HOUR
from spinwind.records._inspection import TEN_MINUTES, records_in

_BLOCK = pd.Timedelta(hours=6)
_MOST_BLOCKS = 800
_SHORTEST = 8  # blocks; a change that is gone sooner is ice or weather
_FEWEST_IN_A_BLOCK = 4
_CLEAR = 7.0  # standard errors; the best of many stretches is sought, so three would be too few


class Step(NamedTuple):
    """From `start`, and until `end` if it went back, the difference is `size` higher."""

    start: pd.Timestamp
    end: pd.Timestamp | None
    size: float

    def when(self) -> str:
        return f"at {self.start:%Y-%m-%d %H:%M}" + (
            f", and back at {self.end:%Y-%m-%d %H:%M}" if self.end else ""
        )


def about_medians(values: Floats, *groups: Floats) -> Floats:
    """`values` less the median of each group in turn."""
    series = pd.Series(values)
    for labels in groups:
        series = series - series.groupby(labels).transform("median")
    return np.asarray(series)


def _best_stretch(levels: Floats) -> tuple[int, int]:
    """The blocks from one up to another that differ most from the rest. Neither starts at 0."""
    count, sums = levels.size, np.append(0, np.cumsum(levels - levels.mean()))
    first, last = np.triu_indices(count + 1, _SHORTEST)
    allowed = (first >= _SHORTEST) & ((last == count) | (last <= count - _SHORTEST))
    first, last = first[allowed], last[allowed]
    best = np.argmax((sums[last] - sums[first]) ** 2 / ((last - first) * (count - last + first)))
    return int(first[best]), int(last[best])


def _chance(rest: Floats, inside: int) -> float:
    """The standard error of a step that `inside` blocks have, where `rest` wanders as it does."""
    if not (spread := rest.std()):
        return 0.0
    lag = float(np.clip(1 - np.diff(rest).var() / spread**2 / 2, 0, 0.95))
    return float(spread * np.sqrt((1 + lag) / (1 - lag) * (1 / inside + 1 / (rest.size - inside))))


def _edge(values: Floats, near: slice, before: float, after: float) -> int:
    """The record at which the level `before` gives way to `after`."""
    gain = np.abs(values[near] - after) - np.abs(values[near] - before)
    return int(near.start + np.argmax(np.append(0, np.cumsum(gain))[:-1]))


class Blocks(NamedTuple):
    """The known values in time order, the median of each block, and the row at which it begins."""

    stamps: pd.DatetimeIndex
    values: Floats
    levels: Floats
    rows: NDArray[np.intp]


def _in_order(stamps: pd.Index[Any], values: Floats) -> tuple[pd.DatetimeIndex, Floats] | None:
    known = np.isfinite(values)
    if not isinstance(stamps, pd.DatetimeIndex) or known.sum() < 100:
        return None
    order = np.argsort(stamps[known])
    return stamps[known][order], values[known][order]


def in_blocks(index: pd.Index[Any], values: Floats) -> Blocks | None:
    """None where the records are too few to show a change."""
    if not (ordered := _in_order(index, values)):
        return None
    stamps, values = ordered
    length = max(_BLOCK, (stamps[-1] - stamps[0]) / _MOST_BLOCKS)
    table = pd.DataFrame({"value": values, "row": np.arange(values.size)})
    groups = table.groupby(np.asarray((stamps - stamps[0]) // length))
    filled = groups.size() >= _FEWEST_IN_A_BLOCK
    levels = groups["value"].median()[filled].to_numpy()
    rows = np.append(groups["row"].min()[filled], values.size)
    return Blocks(stamps, values, levels, rows) if levels.size >= 2 * _SHORTEST else None


def find_step(blocks: Blocks, least: float) -> Step | None:
    """A change of at least `least` that is too sudden for the weather, which only wanders."""
    stamps, values, levels, rows = blocks
    first, last = _best_stretch(levels)
    inside = np.zeros(levels.size, dtype=bool)
    inside[first:last] = True
    usual, changed = np.median(levels[~inside]), np.median(levels[inside])
    size, rest = float(changed - usual), levels - np.where(inside, changed, usual)
    if abs(size) < max(least, 2 * rest.std(), _CLEAR * _chance(rest, last - first)):
        return None
    across = levels[first - _SHORTEST : first + _SHORTEST].reshape(2, -1).mean(axis=1)
    if (across[1] - across[0]) / size < 0.7:  # a drift, or the seasons
        return None

    def moment(block: int, before: float, after: float) -> pd.Timestamp:
        return stamps[_edge(values, slice(rows[block - 1], rows[block + 1]), before, after)]

    end = moment(last, changed, usual) if last < levels.size else None
    return Step(moment(first, usual, changed), end, size)


def find_drift(blocks: Blocks, least: float) -> float | None:
    """The change from the first quarter to the last, if it is steady and at least `least`."""
    quarters = np.array_split(blocks.levels, 4)
    medians = np.array([np.median(quarter) for quarter in quarters])
    size, places = float(medians[-1] - medians[0]), np.arange(blocks.levels.size)
    rest = blocks.levels - np.polyval(np.polyfit(places, blocks.levels, 1), places)
    is_clear = abs(size) >= max(least, _CLEAR * _chance(rest, quarters[0].size))
    return size if is_clear and (np.diff(medians) * size > 0).all() else None


def find_leap(index: pd.Index[Any], values: Floats, least: float, beside: int) -> Step | None:
    """The first change of `least` within an hour that lasts for `beside` records."""
    if not (ordered := _in_order(index, values)):
        return None
    stamps, values = ordered
    steps = np.abs(np.diff(values))
    is_soon = np.asarray(stamps[1:] - stamps[:-1] <= pd.Timedelta(hours=1))
    # A column that hardly ever changes was set, and not measured.
    if not (usual := np.percentile(steps, 90)):
        return None
    for row in (np.flatnonzero(is_soon & (steps > max(least, 5 * usual))) + 1).tolist():
        before, after = values[max(row - beside, 0) : row], values[row:][:beside]
        size = float(np.median(after) - np.median(before))
        if min(before.size, after.size) == beside and abs(size) > 0.8 * least:
            return Step(stamps[row], None, size)
    return None


_DAY = 24 * HOUR  # records that are judged together
_FEWEST_PAIRS = 100  # for a campaign as a whole; a day needs a third of its records
_MOST_PLACES, _MOST_PAIRS, _MOST_SEARCHED = 1_000_000, 20_000, 1 << 17
# The powers of the two series in each of the sums that give their correlation.
_FIRST, _SECOND = [0, 1, 0, 2, 0, 1], [0, 0, 1, 0, 2, 1]


class Shift(NamedTuple):
    """Seconds to add to the second clock. An end that is None is the campaign's own."""

    seconds: float
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None


def _moved(values: Floats, places: int) -> Floats:
    """Each place gets the value that stands `places` later."""
    padded = np.pad(values, abs(places), constant_values=np.nan)
    return padded[abs(places) + places :][: values.size]


def _unexplained(sums: Floats, fewest: int) -> Floats:
    """1 - r², where the two rise together; 1 where not, and NaN with too few pairs."""
    count, x, y, xx, yy, xy = sums
    with np.errstate(invalid="ignore", divide="ignore"):
        spreads = xx - x * x / count, yy - y * y / count
        r = (xy - x * y / count) / np.sqrt(spreads[0] * spreads[1])
    varies = (spreads[0] > 1e-9 * xx) & (spreads[1] > 1e-9 * yy)
    return np.where((count >= fewest) & varies, 1 - np.clip(r, 0, 1) ** 2, np.nan)


def _powers(values: Floats) -> Floats:
    """Rows of 1, the value and its square, or of 0 where there is no value."""
    known = np.isfinite(values)
    values = np.where(known, values - (values[known].mean() if known.any() else 0), 0)
    return np.array([known, values, values**2])


def _paired_sums(x: Floats, y: Floats, shifts: list[int], day: int) -> Floats:
    """The sums that `_unexplained` takes, by shift and by day."""
    reach, days = max(map(abs, shifts)), _powers(x).reshape(3, -1, day).transpose(1, 0, 2)
    padded, sums = np.pad(_powers(y), ((0, 0), (reach, reach))), []
    for shift in shifts:
        moved = padded[:, reach + shift :][:, : x.size].reshape(3, -1, day).transpose(1, 2, 0)
        sums.append((days @ moved)[:, _FIRST, _SECOND])
    return np.array(sums).transpose(2, 0, 1)


def _by_day(x: Floats, y: Floats, shifts: list[int], day: int) -> tuple[int, int, int] | None:
    """A shift, and the first day and the last that prefer it."""
    left = _unexplained(_paired_sums(x, y, shifts, day), day // 3)
    best = np.nan_to_num(left, nan=1).argmin(axis=0)
    least = np.take_along_axis(left, best[None], 0)[0]
    prefers = (least < 0.5 * left[0]) & (least < 0.4) & (left[0] > 1e-6)
    if not prefers.any():
        return None
    winner = np.bincount(best[prefers]).argmax()
    votes = (prefers & (best == winner)).astype(int) - ((best == 0) & (least < 0.4))
    sums = np.append(0, np.cumsum(votes))
    last = int(np.argmax(sums - np.minimum.accumulate(sums)))
    first = last - int(np.argmin(sums[last::-1]))
    if sums[last] - sums[first] < 2:
        return None
    # Days that say nothing, such as calm ones, do not end a shift.
    first = first if (votes[:first] < 0).any() else 0
    return shifts[winner], first, last if (votes[last:] < 0).any() else len(votes)


def _shift_edge(x: Floats, y: Floats, shift: int, place: int, day: int, begins: bool) -> int:
    """The place within two days of `place` from which the shift holds, or ends."""
    # The two rise together, so equal ranks tell what y should be, whatever the clocks say.
    of_x, of_y = (np.nanpercentile(values, np.arange(101)) for values in (x, y))
    expected = np.interp(x, of_x, of_y)
    # Changes from record to record are compared, since a wake or the density moves the level.
    now, shifted = (np.abs(np.diff(expected - one)) for one in (y, _moved(y, shift)))
    gain = np.nan_to_num(now - shifted)
    start = max(place - 2 * day, 0)
    sums = np.append(0, np.cumsum(gain[start : place + 2 * day]))
    # A clock that went forward leaves a gap that says nothing, and the shift shows after it.
    return start + sums.size - 1 - int(np.argmax((-sums if begins else sums)[::-1]))


def _likeliest_shift(x: Floats, y: Floats) -> int:
    """The shift of any length at which the changes from record to record agree best."""
    x, y = x[-_MOST_SEARCHED:], y[-_MOST_SEARCHED:]
    size = 1 << (2 * x.size - 1).bit_length()
    first, second = (np.fft.rfft(np.nan_to_num(np.diff(values)), size) for values in (x, y))
    best = int(np.argmax(np.fft.irfft(second * first.conj(), size)))
    return best - size if best > size // 2 else best


def find_shift(
    stamps: pd.Index[Any], first: Floats, second: Floats, interval: pd.Timedelta | None
) -> Shift | None:
    """Whether two series agree clearly better with one shifted, as a wrong zone or stamp does."""
    if (
        not isinstance(stamps, pd.DatetimeIndex)
        or not interval
        or stamps.has_duplicates
        or stamps.hasnans
    ):
        return None
    places = np.asarray((stamps - stamps.min()) // interval)
    if places.max() > _MOST_PLACES or places.size < _FEWEST_PAIRS:
        return None
    # Longer records are judged as many together, since fewer would agree by chance.
    day = records_in(_DAY, min(interval, TEN_MINUTES))
    x, y = np.full((2, (places.max() // day + 1) * day), np.nan)
    x[places], y[places] = first, second
    seconds = (600, 1200, 1800, *range(3600, 15 * 3600, 3600), 86_400)
    usual = (round(one / interval.total_seconds()) for one in seconds)
    sizes = sorted({1, *usual, abs(_likeliest_shift(x, y))} - {0})
    shifts = [0, *(sign * size for size in sizes for sign in (1, -1))]
    if found := _by_day(x, y, shifts, day):
        shift, first_day, last_day = found
        start, end = (
            stamps.min() + interval * _shift_edge(x, y, shift, number * day, day, begins)
            if 0 < number < x.size // day
            else None
            for number, begins in ((first_day, True), (last_day, False))
        )
        return Shift(-shift * interval.total_seconds(), start, end)
    # Where filters have left little of each day, only the whole can tell.
    best, chosen = 0.7, None
    rows = np.flatnonzero(np.isfinite(x + y))
    rows = rows[:: rows.size // _MOST_PAIRS + 1]
    for shift in shifts[1:]:
        inside = rows[(rows + shift >= 0) & (rows + shift < y.size)]
        inside = inside[np.isfinite(y[inside + shift])]
        own = _powers(x[inside])
        now, shifted = (
            _unexplained((own @ _powers(y[inside + by]).T)[_FIRST, _SECOND], _FEWEST_PAIRS)
            for by in (0, shift)
        )
        if now > 1e-9 and shifted < best * now:
            best, chosen = float(shifted / now), Shift(-shift * interval.total_seconds())
    return chosen

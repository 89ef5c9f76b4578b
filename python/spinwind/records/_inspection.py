"""The records as a screen sees them, and what several screens need to know of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind._base.arrays import Floats
from spinwind._base.forking import cached_property
from spinwind._base.quantities import SPEED, Mask, Quantity

TEN_MINUTES = pd.Timedelta(minutes=10)
_FEWEST_MEANS = 100
_FEWEST_IN_A_LIMIT = 3  # records; fewer may be equal, or low, by chance


def positive_steps(index: pd.Index[Any]) -> NDArray[np.int64]:
    """The positive gaps between stamps, in nanoseconds."""
    if not isinstance(index, pd.DatetimeIndex):
        return np.empty(0, dtype=np.int64)
    steps = np.diff(np.sort(index.dropna().to_numpy(dtype="datetime64[ns]").view(np.int64)))
    return np.asarray(steps[steps > 0])


def records_in(duration: timedelta, interval: pd.Timedelta | None) -> int:
    """How many records make up a limit in time. Those with no stamps count as ten minutes."""
    return max(round(duration / (interval or TEN_MINUTES)), _FEWEST_IN_A_LIMIT)


class Purpose(NamedTuple):
    """What an analysis tells the screens of itself; see `screen`."""

    calibrating: bool = False
    agreeing: bool = True
    judging: bool = True
    rated_power: float | None = None
    heights: Sequence[str] = ()  # the speeds of a profile, from the ground up


class Column(NamedTuple):
    """`label` is its name in the user's table, and `source` that table's."""

    label: str
    quantity: Quantity
    source: str | None = None


class Stretch(NamedTuple):
    """Some records, in words and as the values of a message."""

    text: str
    values: dict[str, Any]


@dataclass(frozen=True)
class View:
    """Columns by our names, over `all` records and over those that the filters have `kept`.

    Values that a screen has left out are NaN in `all`. Each kept row stands for `counts` records.
    """

    interval: pd.Timedelta | None
    all_stamps: pd.Index[Any]
    all: Mapping[str, Floats]
    stamps: pd.Index[Any]
    kept: Mapping[str, Floats]
    counts: NDArray[np.intp]

    def stretch(self, rows: Mask) -> Stretch:
        """How many of the kept records `rows` stands for, and when they are."""
        count = int(self.counts[rows].sum())
        if not isinstance(self.stamps, pd.DatetimeIndex):
            return Stretch(f"{count} records", {"count": count})
        stamps = self.stamps[rows]
        start, end = stamps.min(), stamps.max()
        text = f"{count} records from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
        hours, counts = np.arange(24), np.bincount(stamps.hour, minlength=24)
        within = [counts[(first + hours[:12]) % 24].sum() for first in hours]
        if stamps.normalize().nunique() >= 5 and max(within) >= 0.95 * len(stamps):
            half_day = (np.argmax(within) + hours[:12]) % 24
            used = half_day[counts[half_day] > counts.max() / 10]
            text += f", mostly between {used[0]:02d}:00 and {(used[-1] + 1) % 24:02d}:00"
        return Stretch(text, {"count": count, "start": start, "end": end})


def _ten_minute_means(
    stamps: pd.Index[Any], columns: Mapping[str, Floats], angles: Sequence[str]
) -> tuple[pd.DatetimeIndex, dict[str, Floats], NDArray[np.intp]]:
    """Periods that have under half the usual number of records are no such means, and are left."""
    given = pd.DatetimeIndex(stamps)
    known = np.asarray(given.notna())
    # Counted in UTC, since an hour that comes twice has no one local start.
    starts = (given.tz_convert("UTC") if given.tz else given)[known].floor(TEN_MINUTES)
    groups, periods = pd.factorize(starts, sort=True)
    counts = np.bincount(groups)
    filled = counts >= np.median(counts) / 2

    def mean(values: Floats) -> Floats:
        finite = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return np.bincount(groups, np.where(finite, values, 0)) / np.bincount(groups, finite)

    def mean_angle(degrees: Floats) -> Floats:
        radians = np.radians(degrees)
        return np.degrees(np.arctan2(mean(np.sin(radians)), mean(np.cos(radians))))

    means = {n: (mean_angle if n in angles else mean)(x[known])[filled] for n, x in columns.items()}
    index = pd.DatetimeIndex(periods[filled])
    return index.tz_convert(given.tz) if given.tz else index, means, counts[filled]


@dataclass(frozen=True)
class Inspection:
    """`records` are as they were given. `is_kept` says which of all of them the filters kept.

    `beside` has columns of all records that are not screened themselves: `wind` for a vane, and
    `sensors_used`.
    """

    columns: Mapping[str, Column]
    records: View
    is_kept: Mask
    beside: Mapping[str, Floats]
    purpose: Purpose

    @cached_property
    def speeds(self) -> list[str]:
        pairs = self.columns.items()
        return [name for name, x in pairs if x.quantity is SPEED and not name.endswith("_std")]

    @cached_property
    def means(self) -> View:
        """The records as ten-minute means, if they are shorter.

        Shorter records scatter more, and a screen that judges scatter would doubt them more.
        """
        view = self.records
        if view.interval is None or view.interval > TEN_MINUTES / 2:
            return view
        angles = [name for name, x in self.columns.items() if x.quantity.unit == "degrees"]
        stamps, kept, counts = _ten_minute_means(view.stamps, view.kept, angles)
        if len(stamps) < _FEWEST_MEANS:
            return view
        all_stamps, every, _ = _ten_minute_means(view.all_stamps, view.all, angles)
        return View(TEN_MINUTES, all_stamps, every, stamps, kept, counts)

    @cached_property
    def known(self) -> dict[Any, Any]:
        """What one screen has worked out, for the others."""
        return {}

    def labels(self, *names: str) -> list[str]:
        return [self.columns[name].label for name in names]

    def about(self, *names: str) -> dict[str, Any]:
        """The source and the columns of a message. The last column is the one under suspicion."""
        return {"source": self.columns[names[-1]].source, "columns": self.labels(*names)}

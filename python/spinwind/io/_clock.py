"""From a logger's clock to true time: its zone, its clock changes and its offset."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd

from spinwind import _core
from spinwind.errors import InputError
from spinwind.io._options import ReadOptions, parse_zone
from spinwind.io._stamps import HOUR, SECOND, YEAR_LIMIT, Times

NO_TIME = np.iinfo(np.int64).min
_EPOCH = datetime(1970, 1, 1)


def nanoseconds(moment: datetime) -> int:
    """Since 1970: in UTC if `moment` has a zone, and else on its own clock."""
    if not _core.YEARS[0] <= moment.year <= _core.YEARS[1]:
        raise InputError(f"{moment} {YEAR_LIMIT}", code="unclear-time")
    since = moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)
    return since // timedelta(microseconds=1) * 1000


def as_index(time: Times, zoned: bool) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(time.view("datetime64[ns]"), name="time")
    return index.tz_localize("UTC") if zoned else index


def from_index(index: pd.Index[Any]) -> Times:
    stamps = pd.DatetimeIndex(index).as_unit("ns")
    return (stamps.tz_convert(None) if stamps.tz else stamps).to_numpy().view(np.int64)


def stamp_text(time: int | np.int64) -> str:
    text = str(pd.Timestamp(int(time)))
    return text.rstrip("0") if "." in text else text


class Clock:
    def __init__(self, options: ReadOptions) -> None:
        self.zone = parse_zone(options.zone) if options.zone else None
        self.offset = round(options.clock_offset * SECOND)

    @property
    def changes(self) -> bool:
        """Whether an hour may come twice."""
        return self.zone is not None and not isinstance(self.zone, timezone)

    def _steady_offset(self, time: Times) -> int | None:
        """The zone's offset, if no clock change is near."""
        assert self.zone is not None
        first, last = (int(time.min()), int(time.max())) if self.changes else (0, 0)
        if last - first > 7 * 24 * HOUR:
            return None
        ends = [
            _EPOCH + timedelta(seconds=t // SECOND) for t in (first - 3 * HOUR, last + 3 * HOUR)
        ]
        early, late = (self.zone.utcoffset(end) for end in ends)
        return (
            round(early.total_seconds()) * SECOND if early == late and early is not None else None
        )

    def readings(self, time: Times, zoned: bool) -> tuple[Times, Times]:
        """The earlier and the later true time of each stamp. They differ in a repeated hour."""
        if zoned or self.zone is None or not len(time):
            time = time + self.offset if self.offset else time
            return time, time
        if (steady := self._steady_offset(time)) is not None:
            time = time + (self.offset - steady)
            return time, time
        # pandas is slow at this, and clocks change on the second, so one stamp serves its second.
        seconds = time // SECOND
        firsts = np.flatnonzero(np.diff(seconds, prepend=seconds[0] - 1))
        asked, shifts = time[firsts], []
        for summer in (True, False):
            ambiguous = np.full(len(asked), summer)
            true = as_index(asked, False).tz_localize(self.zone, ambiguous, nonexistent="NaT")
            if true.hasnans:
                raise InputError(
                    f"{stamp_text(asked[true.isna()][0])} does not exist in {self.zone}, whose "
                    "clocks went forward",
                    code="unclear-time",
                    remedy="if the logger keeps one time all year, give a zone such as UTC+01:00",
                )
            shifts.append(from_index(true) - asked + self.offset)
        counts = np.diff(firsts, append=len(time))
        least, most = np.minimum(*shifts), np.maximum(*shifts)
        early = time + least.repeat(counts)
        return early, early if np.array_equal(least, most) else time + most.repeat(counts)

    def each(self, time: Times, zoned: bool) -> Times:
        """True times of stamps whose order tells nothing."""
        early, late = self.readings(time, zoned)
        for stamp in time[early != late][:1]:
            raise InputError(
                f"{stamp_text(stamp)} came twice in {self.zone}",
                code="unclear-time",
                remedy="write its zone offset",
            )
        return early

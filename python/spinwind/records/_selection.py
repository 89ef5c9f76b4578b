"""The filters on period records."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, Self

import numpy as np
import pandas as pd

from spinwind._base.angles import in_sector
from spinwind._base.description import Description, Headline, all_told, counted_by_filter
from spinwind._base.forking import cached_property
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind._base.prose import counted
from spinwind._base.quantities import (
    HUMIDITY,
    POWER,
    SPEED,
    TEMPERATURE,
    check_limits,
    check_plausible,
    impossible,
)
from spinwind.errors import InputError
from spinwind.io import (
    AnyTable,
    as_frame,
    is_turbine_name,
    key_text,
    parse_moment,
    parse_zone,
    table_record,
)
from spinwind.records._counted import Counted
from spinwind.records._production import production
from spinwind.records._screening import possible, with_sound_vane


def on_clock_of(zone: tzinfo | None, given: Any, header_zone: str | None = None) -> pd.Timestamp:
    """A user's time, among records of this zone. A bare date is taken in that zone."""
    try:
        moment = pd.Timestamp(parse_moment(given)).as_unit("ns")
    except (ValueError, AttributeError):
        moment = None
    if not isinstance(moment, pd.Timestamp) or isinstance(given, int | float):
        raise InputError(f"{given!r} is not a time such as 2024-05-01 12:00")
    if moment.tzinfo is None and zone is not None and (header_zone or moment == moment.normalize()):
        zone = parse_zone(header_zone) if header_zone else zone
        return moment.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    if (moment.tzinfo is None) != (zone is None):
        raise InputError(
            f"the records have a zone but {given} has none; add one, as in 2024-05-01 12:00+01"
            if moment.tzinfo is None
            else f"{given} has a zone but the records have none; state theirs",
            code="zone-mismatch",
        )
    return moment


def _status_key(status: object) -> str:
    """A status in one spelling: 1, 1.0 and "1" are the same, as are "Run" and "run"."""
    try:
        return repr(float(status))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return str(status).strip().lower()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Selection(Counted):
    """Period records, and how many of them each filter took.

    Make one with `select` or `join`. Each filter returns a new selection, and raises `InputError`
    if it leaves nothing. A record that lacks the value that a filter tests is removed. Limits are
    in m/s, degrees, kW, K, Pa and parts of 1.

    ``selection[name]`` is a column of what remains. After a join its name is ``source:name``, or
    the name alone if only one source has it. An analysis takes such columns, or the whole
    selection.

    Attributes
    ----------
    table : DataFrame
        One row for each `filter`, in order, with the number of records `removed` and `remaining`.
    """

    def between(self, column: str, low: float = -math.inf, high: float = math.inf) -> Self:
        """Keep the records whose value lies between two limits, both included.

        Parameters
        ----------
        column : str
            The column to test.
        low, high : float, optional
            The limits, in the column's unit. By default that side is open.

        Returns
        -------
        Selection
            The records that remain.

        Examples
        --------
        >>> import pandas as pd
        >>> from spinwind.selection import select
        >>> records = pd.DataFrame({"speed": [3.9, 4.0, 16.0, 16.1]})
        >>> select(records).between("speed", 4, 16)["speed"].tolist()
        [4.0, 16.0]
        """
        if not low <= high:
            raise InputError(f"the range of {column} must rise, not go from {low:g} to {high:g}")
        check_limits(column, self._numbers(column), low, high)
        name = f"{column} from {low:g} to {high:g}"
        if math.isinf(low) != math.isinf(high):
            name = f"{column} at most {high:g}" if math.isinf(low) else f"{column} at least {low:g}"
        return self._testing(column, lambda values: (values >= low) & (values <= high), name)

    def above(self, column: str, limit: float) -> Self:
        """Keep the records whose value is strictly above a limit.

        Parameters
        ----------
        column : str
            The column to test.
        limit : float
            In the column's unit.

        Returns
        -------
        Selection
            The records that remain.
        """
        check_limits(column, self._numbers(column), limit)
        return self._testing(column, lambda values: values > limit, f"{column} above {limit:g}")

    def below(self, column: str, limit: float) -> Self:
        """Keep the records whose value is strictly below a limit.

        Parameters
        ----------
        column : str
            The column to test.
        limit : float
            In the column's unit.

        Returns
        -------
        Selection
            The records that remain.
        """
        check_limits(column, self._numbers(column), limit)
        return self._testing(column, lambda values: values < limit, f"{column} below {limit:g}")

    def sector(
        self, start: float, end: float, *, column: str = "direction", keep: bool = True
    ) -> Self:
        """Keep the records whose wind comes from a sector, or all the others.

        Impossible directions, and those of a vane that is stuck, are left out first.

        Parameters
        ----------
        start, end : float
            The sector runs clockwise from `start` to `end` degrees, both included, so 345 to 15
            crosses north.
        column : str, default "direction"
            The column of wind direction, in degrees.
        keep : bool, default True
            False removes the sector, and keeps all other directions.

        Returns
        -------
        Selection
            The records that remain.

        Examples
        --------
        >>> import pandas as pd
        >>> from spinwind.selection import select
        >>> records = pd.DataFrame({"direction": [350.0, 10.0, 90.0]})
        >>> select(records).sector(345, 15)["direction"].tolist()
        [350.0, 10.0]
        """
        in_sector([], start, end)  # refuses wrong limits first
        sound = with_sound_vane(self, column)
        direction = sound._numbers(column)
        chosen = (in_sector(direction, start, end) == keep) & np.isfinite(direction)
        name = f"{'' if keep else 'outside '}sector {start:g}° to {end:g}°"
        is_whole_circle = (end - start) % 360 == 0
        idle = bool(chosen.all()) and len(self) == len(self._all) and not is_whole_circle
        return sound.where(chosen, name)._noting_idle(name, idle)

    def operating(self, *, speed: str | None = None, power: str = "power") -> Self:
        """Keep normal production, where no status tells it.

        The records' own best powers give a curve. Stops in wind that would drive the turbine go,
        and so do the hours around records that fall far short of the curve. Idling in a calm stays.

        Parameters
        ----------
        speed : str, optional
            The column of wind speed in m/s. By default the first source's `speed` or `speed_mean`.
        power : str, default "power"
            The column of power in kW.

        Returns
        -------
        Selection
            With the stopped and the curtailed records counted apart.
        """
        speed_column, power_column = speed or self._first_of("speed"), self._first_of(power)
        if speed_column is None or power_column is None:
            raise InputError(
                f"{setting('operating')} needs the columns speed and power",
                code="absent-column",
                remedy=f"name them with {setting('columns', {'power': 'THEIRS'})}",
            )
        kept = possible(possible(self, speed_column, SPEED), power_column, POWER)
        kept = kept.complete(speed_column, power_column)
        if (found := production(kept._numbers(speed_column), kept._numbers(power_column))) is None:
            raise InputError(
                f"normal production cannot be told: {speed_column} and {power_column} show no "
                f"power curve in these {len(kept)} records",
                code="does-not-fit",
            )
        normal = found.normal(self._interval)
        running = normal | ~(found.idle | found.stopped)
        return kept.where(running, "running").where(normal[running], "normal production")

    def status(self, *allowed: float | str, column: str = "status") -> Self:
        """Keep the records whose status is one of those allowed.

        Parameters
        ----------
        *allowed : float or str
            Numbers or words. 1, 1.0 and ``"1"`` are the same, and so are words in any case.
        column : str, default "status"
            The column to test.

        Returns
        -------
        Selection
            The records that remain.

        Examples
        --------
        >>> import pandas as pd
        >>> from spinwind.selection import select
        >>> len(select(pd.DataFrame({"status": ["Run", "stop", "RUN"]})).status("run"))
        2
        """
        codes, found = pd.factorize(self[column])
        wanted = {_status_key(status) for status in allowed}
        chosen = np.array([*(_status_key(status) in wanted for status in found), False])
        name = f"{column} is {' or '.join(map(str, allowed))}"
        idle = bool(chosen[codes].all()) and len(self) == len(self._all)
        return self.where(chosen[codes], name)._noting_idle(name, idle)

    def ice_free(
        self,
        *,
        temperature: str = "temperature",
        humidity: str | None = "humidity",
        coldest: float = 275.15,
        dampest: float = 0.8,
    ) -> Self:
        """Remove the records that are both cold and damp, in which sensors may be iced.

        The default limits are a common rule of thumb, and come from no standard.

        Parameters
        ----------
        temperature : str, default "temperature"
            The column of air temperature, in K.
        humidity : str or None, default "humidity"
            The column of relative humidity, from 0 to 1. With None, and in a record that lacks a
            humidity, the temperature decides alone.
        coldest : float, default 275.15
            A record is cold below this temperature, in K. The default is 2 °C.
        dampest : float, default 0.8
            A record is damp above this humidity.

        Returns
        -------
        Selection
            The records that remain.
        """
        check_plausible("temperature", coldest)
        check_plausible("humidity", dampest)
        kept = possible(self, temperature, TEMPERATURE)
        name = f"no icing (below {coldest - 273.15:.3g} °C"
        safe = kept._numbers(temperature) >= coldest
        if humidity is not None:
            moisture = kept._numbers(humidity)
            is_dry = (moisture <= dampest) & ~impossible("humidity", moisture, HUMIDITY)
            safe, name = safe | is_dry, f"{name}, above {100 * dampest:g} %"
        return kept.where(safe, f"{name})")

    def during(self, start: Any = None, end: Any = None) -> Self:
        """Keep the records that begin at or after `start`, and before `end`.

        Parameters
        ----------
        start, end : str or datetime, optional
            Times such as ``"2024-05-01 12:00"``, with an offset if the records have a zone. By
            default that side is open.

        Returns
        -------
        Selection
            The records that remain.
        """
        stamps = self._stamps()
        keep = np.ones(len(self), dtype=bool)
        if start is not None:
            keep &= stamps >= self._moment(start)
        if end is not None:
            keep &= stamps < self._moment(end)
        return self.where(keep, f"from {start or 'the start'} until {end or 'the end'}")

    def exclude(self, spans: Iterable[tuple[Any, Any]] | AnyTable) -> Self:
        """Remove each record whose period overlaps one of some spans of time.

        Parameters
        ----------
        spans : iterable of (start, end), or DataFrame
            Pairs of times, or a table with the columns `start` and `end`. A span's end is not part
            of it, and a missing start or end leaves it open on that side.

        Returns
        -------
        Selection
            The records that remain.

        Examples
        --------
        >>> import pandas as pd
        >>> from spinwind.selection import select
        >>> time = pd.date_range("2024-05-01 12:00", periods=4, freq="10min")
        >>> records = pd.DataFrame({"speed": [6.0, 7.0, 8.0, 9.0]}, index=time)
        >>> select(records).exclude([("2024-05-01 12:15", "2024-05-01 12:30")])["speed"].tolist()
        [6.0, 9.0]
        """
        given = as_frame(spans)
        if isinstance(given, pd.DataFrame):
            if not {"start", "end"} <= set(given.columns):
                raise InputError(
                    "a table of excluded spans needs the columns start and end",
                    code="absent-column",
                )
            given = zip(given["start"], given["end"], strict=True)
        order = np.argsort(self._stamps().to_numpy(dtype="datetime64[ns]"), kind="stable")
        begins = self._stamps()[order].as_unit("ns")
        ends = begins + (self._interval or pd.Timedelta(1, "ns"))
        keep, number, starts, unended = np.ones(len(self), dtype=bool), 0, [], []
        for number, span in enumerate(given, 1):
            start, end = (None if pd.isna(x) else self._moment(x) for x in span)
            if (start is None and end is None) or (start and end and end <= start):
                raise InputError(
                    f"excluded span {number} must end after it starts: {start}, {end}",
                    code="bad-table",
                )
            first = 0 if start is None else ends.searchsorted(start, side="right")
            last = len(self) if end is None else begins.searchsorted(end, side="left")
            keep[order[first:last]] = False
            starts += [start] if start else []
            unended += [(start, number)] if start and not end else []
        said = [
            Message(
                "open-span",
                f"excluded span {row}, from {start:%Y-%m-%d %H:%M:%S}, has no end though later "
                "ones "
                "follow it, so all time after it is excluded",
                "give it an end, or delete its row",
                start=start,
                row=row,
            )
            for start, row in sorted(unended)[:1]
            if start < max(starts)
        ]
        name, idle = "outside the excluded spans", bool(keep.all()) and len(self) == len(self._all)
        idle = idle and number > 0
        return self._saying(said).where(keep, name)._noting_idle(name, idle)

    def _stamps(self) -> pd.DatetimeIndex:
        if not isinstance(self._records.index, pd.DatetimeIndex):
            raise InputError(
                "records can be filtered by time only if they have time stamps", code="unclear-time"
            )
        return self._records.index

    def _moment(self, given: Any) -> pd.Timestamp:
        return on_clock_of(self._stamps().tz, given, self._header_zone)

    @cached_property
    def _header_zone(self) -> str | None:
        """The zone of the records, if only a header gave it. A time with none is on that clock."""
        return table_record(self._records).get("header_zone")

    def _own_turbine(self) -> str | None:
        """The one turbine that the records name, in a column or in their record."""
        for column, values in self._records.items():
            if is_turbine_name(str(column).rpartition(":")[2]) and values.nunique() == 1:
                return key_text(values.dropna().iloc[0])
        record = table_record(self._records)
        records = (record.get("sources") or {"": record}).values()
        named = (x.get("chosen_turbine") or (x.get("turbine") or {}).get("name") for x in records)
        return next(filter(None, named), None)

    def _describe(self) -> Description:
        kept = Headline("Records kept", f"{len(self)} of {self.table['remaining'].iloc[0]}")
        return Description(
            "Data selection",
            all_told([kept]),
            tables=counted_by_filter(self.table),
            findings=[
                f"{len(self):,} of {counted(self.table['remaining'].iloc[0], 'record')} are kept."
            ],
            method="The tests are applied in turn, and a record counts under the first that it "
            "fails.",
        )

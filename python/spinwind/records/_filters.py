"""The filters that every command offers, as one value that an analysis applies."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spinwind._base.arrays import Floats, as_floats
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, messages_in
from spinwind._base.options import DEFAULTS, check_option, setting
from spinwind._base.quantities import DIRECTION, SPEED, quantity_of
from spinwind.errors import InputError
from spinwind.io import (
    AnyTable,
    OpenFile,
    as_frame_or_path,
    find_column,
    parse_zone,
    read_spans,
    spans_of_turbine,
    table_record,
)
from spinwind.records._selection import Selection

_EVERYTHING = {"", "all", "any", "mast", "site", "logger", "turbine", "spinner", "scada"}
# What logs call a kind of sensor.
_KINDS = {
    "spd|ws|speed|windspeed|anemometers?|cups?": SPEED,
    "dir|wd|winddirection|(wind)?vanes?": DIRECTION,
}


def _spelling(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).casefold())


def _concerns(sensor: str, in_use: Sequence[str]) -> bool:
    quantities = [quantity_of(name) for name in in_use]
    if any(re.fullmatch(words, sensor) and kind in quantities for words, kind in _KINDS.items()):
        return True
    return sensor in _EVERYTHING or any(sensor in _spelling(name) for name in in_use)


def rows_that_apply(
    spans: pd.DataFrame, in_use: Sequence[str], unused: Sequence[str]
) -> tuple[pd.DataFrame, list[str], list[Message]]:
    """Those spans, notes on the others, and a warning for sensors that no source has."""
    if (place := find_column(list(map(str, spans.columns)), "sensor")) is None or not in_use:
        return spans, [], []
    sensors = spans.iloc[:, place].fillna("").astype(str)

    def naming(names: Sequence[str]) -> pd.Series[bool]:
        parts = sensors.str.split(r"[,;+]")
        return parts.map(lambda listed: any(_concerns(_spelling(x), names) for x in listed)).astype(
            bool
        )

    applies = naming(in_use)
    known, unknown = (
        ", ".join(sensors[~applies & rows].unique()[:10])
        for rows in (naming(unused), ~naming(unused))
    )
    notes = (
        [f"the log's rows about {known} are passed over, as those are not used"] if known else []
    )
    warning = Message(
        "unknown-sensor-in-log",
        f"the log's rows about {unknown} are not applied, because no column has such a name",
        "if they concern these records, write All, or a column's name, as their sensor",
        sensors=unknown.split(", "),
    )
    return spans[applies], notes, [warning] if unknown else []


def shear_exponent(speeds: Mapping[float, ArrayLike]) -> Floats:
    """Fit the exponent of a power law to wind speeds at several heights.

    The law is that speed grows as height to the power of the exponent. It is fitted by least
    squares to the logarithms of both, for each record by itself.

    Parameters
    ----------
    speeds : mapping of float to array_like
        The speeds in m/s, each under its height above the ground in metres. It needs two heights
        or more.

    Returns
    -------
    ndarray
        The exponent of each record. It is NaN where a speed is missing or not positive.

    Examples
    --------
    >>> from spinwind.selection import shear_exponent
    >>> shear_exponent({40: [6.0, 8.0], 80: [7.0, 8.0]}).round(3).tolist()
    [0.222, 0.0]
    """
    if len(speeds) < 2 or not all(0 < height < math.inf for height in speeds):
        raise InputError("a shear exponent needs speeds at two or more different, positive heights")
    columns = [as_floats(f"the speed at {height:g} m", x) for height, x in speeds.items()]
    if len({column.shape for column in columns}) > 1:
        raise InputError("the speeds of a shear exponent have different lengths")
    stacked = np.stack(columns, axis=-1)
    levels = np.log(list(speeds))
    levels -= levels.mean()
    return np.asarray(np.log(np.where(stacked > 0, stacked, np.nan)) @ levels / (levels @ levels))


Value = TypeVar("Value")
ByColumn = Mapping[str, Value] | Sequence[tuple[str, Value]]


@runtime_checkable
class FreeSectors(Protocol):
    """What `site.disturbed_sectors` gives. That package builds on this one."""

    @property
    def _columns(self) -> Sequence[str]: ...

    def keep_free(self, records: Selection, *, column: str) -> Selection: ...


def _pairs(given: ByColumn[Value]) -> list[tuple[str, Value]]:
    return list(given.items() if isinstance(given, Mapping) else given)


def _needed_column(chosen: Selection, name: str, option: str) -> str:
    if name not in chosen:
        raise InputError(
            f"{setting(option)} needs a column {name!r}",
            code="absent-column",
            remedy=f"name it with {setting('columns', {name: 'THEIRS'})}",
            column=name,
        )
    return name


@dataclass(frozen=True, kw_only=True)
class Filters:
    """Which records of some `Sources` an analysis uses.

    Each field is one of the commands' filter options. They are applied in the order of this list,
    by the methods of `Selection`. Limits are in m/s, degrees, kW, K, Pa and parts of 1.

    Parameters
    ----------
    min_coverage : float, default 0.9
        The least `coverage`, in every source that has one; 0 turns this off. The default is this
        library's choice.
    start, end : str or datetime, optional
        Keep the records that begin at or after `start`, and before `end`.
    exclude : path, DataFrame or pairs of times, optional
        Spans to remove, as `Selection.exclude` takes them or as a file with `start` and `end`.
    exclude_zone : str, optional
        The zone of that file's times. By default the zone that all sources were given.
    status : sequence, optional
        The values of the column `status` to keep.
    operating : bool, default False
        Keep normal production, as `Selection.operating` does.
    layout : Sectors, optional
        The result of `site.disturbed_sectors` for a turbine or a mast. Its free sectors of
        `direction` are kept, after its wakes are checked against the records.
    sector : (float, float), optional
        The values of `direction` to keep, clockwise from the first to the second.
    drop_sectors : sequence of (float, float), optional
        Sectors to remove.
    drop_icing : bool, default False
        Remove what `Selection.ice_free` removes.
    shear : mapping of column to height, optional
        Two or more speeds with their heights in metres. They give the column `shear_exponent`.
    ranges : mapping of column to (low, high), optional
        Keep values within these limits, both included.
    above, below : mapping of column to float, optional
        Keep values strictly beyond the limit.
    skip_screens : sequence of str, optional
        Screens to turn off, as in `Selection.skip_screens`.

    Examples
    --------
    >>> from spinwind.selection import Filters
    >>> Filters(status=[1], sector=(180, 20), ranges={"mast:speed": (4, 16)}).sector
    (180, 20)
    """

    min_coverage: float = DEFAULTS["min_coverage"]
    start: Any = None
    end: Any = None
    exclude: FilePath | AnyTable | OpenFile | Iterable[tuple[Any, Any]] | None = None
    exclude_zone: str | None = None
    status: Sequence[float | str] | float | str = ()
    layout: FreeSectors | None = None
    sector: tuple[float, float] | None = None
    drop_sectors: Sequence[tuple[float, float]] = ()
    drop_icing: bool = False
    operating: bool = False
    shear: ByColumn[float] = ()
    ranges: ByColumn[tuple[float, float]] = ()
    above: ByColumn[float] = ()
    below: ByColumn[float] = ()
    skip_screens: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_option("min_coverage", self.min_coverage)
        if not isinstance(self.layout, FreeSectors | None):
            raise InputError("layout must be the result of site.disturbed_sectors(layout, name)")

    def _statuses(self) -> Sequence[float | str]:
        return (
            [self.status] if isinstance(self.status, str | int | float | np.number) else self.status
        )

    def _columns(self) -> list[str]:
        """The columns that the filters test."""
        names = ["coverage"]
        if self.layout is not None:
            names += self.layout._columns
        if self.sector or self.drop_sectors:
            names.append("direction")
        if self._statuses():
            names.append("status")
        if self.drop_icing:
            names += ["temperature", "humidity"]
        if self.operating:
            names += ["speed", "power"]
        limits: list[ByColumn[Any]] = [self.ranges, self.above, self.below, self.shear]
        return names + [name for given in limits for name, _ in _pairs(given)]

    def _spans(self, chosen: Selection, reading: Mapping[str, Any]) -> Any:
        if not isinstance(given := as_frame_or_path(self.exclude), str | os.PathLike):
            return given
        spans = read_spans(given, **{**reading, "zone": self.exclude_zone or reading.get("zone")})
        own = table_record(spans)["header_zone"]
        if len(spans) and own and not getattr(chosen.records.index, "tz", None):
            # Records with no zone are on the clock that the log's header names.
            ends = {x: spans[x].dt.tz_convert(parse_zone(own)) for x in ("start", "end")}
            spans = spans.assign(**{x: times.dt.tz_localize(None) for x, times in ends.items()})
        if chosen._header_zone:
            return spans
        if len(spans) and getattr(chosen.records.index, "tz", None) and not spans["start"].dt.tz:
            raise InputError(
                f"{self.exclude}: the records have a zone, so state this one: "
                f"{setting('exclude_zone')}",
                code="zone-mismatch",
                source=self.exclude,
            )
        return spans

    def _apply(
        self, chosen: Selection, reading: Mapping[str, Any], in_use: Sequence[str] = ()
    ) -> Selection:
        """`reading` has the options for a file of spans, and `in_use` the analysis's columns."""
        names = [self.skip_screens] if isinstance(self.skip_screens, str) else self.skip_screens
        chosen = chosen.skip_screens(*names)
        for column in chosen.records.columns if self.min_coverage else ():
            if str(column).rpartition(":")[2] == "coverage":
                covered = chosen._numbers(column) >= self.min_coverage
                chosen = chosen.where(covered, f"{column} at least {self.min_coverage:g}")
        if self.start is not None or self.end is not None:
            chosen = chosen.during(self.start, self.end)
        if self.exclude is not None:
            spans = self._spans(chosen, reading)
            if isinstance(spans, pd.DataFrame):
                turbine = chosen._own_turbine() or getattr(self.layout, "inputs", {}).get("turbine")
                said, (spans, mixed) = (
                    messages_in(table_record(spans)),
                    spans_of_turbine(spans, turbine),
                )
                columns = [str(name).rpartition(":")[2] for name in chosen.records.columns]
                spans, notes, warnings = rows_that_apply(spans, in_use, columns)
                chosen = chosen._saying([*mixed, *said, *warnings], notes)
            chosen = chosen.exclude(spans)
        if allowed := self._statuses():
            chosen = chosen.status(*allowed, column=_needed_column(chosen, "status", "status"))
        if self.operating:
            chosen = chosen.operating()
        if self.layout is not None:
            column = _needed_column(chosen, "direction", "layout")
            chosen = self.layout.keep_free(chosen, column=column)
        if self.sector:
            column = _needed_column(chosen, "direction", "sector")
            chosen = chosen.sector(*self.sector, column=column)
        for sector in self.drop_sectors:
            column = _needed_column(chosen, "direction", "drop_sectors")
            chosen = chosen.sector(*sector, column=column, keep=False)
        if self.drop_icing:
            chosen = chosen.ice_free(
                temperature=_needed_column(chosen, "temperature", "drop_icing"),
                humidity="humidity" if "humidity" in chosen else None,
            )
        if self.shear:
            speeds = {height: chosen[name] for name, height in _pairs(self.shear)}
            chosen = chosen.assign(shear_exponent=shear_exponent(speeds))
        for name, limits in _pairs(self.ranges):
            chosen = chosen.between(name, *limits)
        for name, limit in _pairs(self.above):
            chosen = chosen.above(name, limit)
        for name, limit in _pairs(self.below):
            chosen = chosen.below(name, limit)
        return chosen

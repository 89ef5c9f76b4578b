"""Begins a selection: puts its tables on one clock, or says why they cannot be joined."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.checks import spelling_hint
from spinwind._base.ledger import Ledger
from spinwind._base.messages import Message, messages_in
from spinwind._base.options import setting
from spinwind.errors import InputError
from spinwind.io import (
    AnyTable,
    ReadOptions,
    as_frame,
    as_index,
    from_index,
    indexed_by_time,
    is_log_of_states,
    is_table,
    on_grid,
    parse_zone,
    table_record,
)
from spinwind.records._counted import Record, count_row, joined_record, notes_of, source_record
from spinwind.records._intervals import at_one_interval, record_interval
from spinwind.records._selection import Selection

_MOST_NEAR_MISSES = 0.01  # of the records


def _corrected(name: str, table: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    stamps = table.index
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.hasnans:
        raise InputError(
            f"{name} needs a time stamp on every record, as its index, to be joined",
            code="cannot-join",
        )
    stamps = stamps.as_unit("ns")
    if options.zone and stamps.tz is not None and (own := table_record(table).get("header_zone")):
        stamps = stamps.tz_convert(parse_zone(own)).tz_localize(None)
    if options.zone and stamps.tz is not None:
        raise InputError(f"the stamps of {name} already have a zone", code="zone-mismatch")
    if options.zone:
        try:
            stamps = stamps.tz_localize(parse_zone(options.zone), ambiguous="infer")
        except Exception as error:  # pandas 2 raises pytz's own errors here
            raise InputError(
                f"the stamps of {name} do not fit {options.zone}: {error}", code="zone-mismatch"
            ) from None
    if stamps.tz is not None:
        stamps = stamps.tz_convert("UTC")
    if stamps.has_duplicates:
        raise InputError(
            f"{name} has the stamp {stamps[stamps.duplicated()][0]} more than once",
            code="cannot-join",
        )
    stamps += pd.Timedelta(seconds=options.clock_offset)
    # read_table has moved the stamps of a file that says they end their periods.
    if options.stamp == "end" and not table_record(table).get("stamps_moved"):
        if (interval := record_interval(stamps)) is None:
            raise InputError(
                f"{name} has one record, so the start of its period is not known",
                code="cannot-join",
            )
        stamps -= interval
    table = table.set_axis(stamps.rename("time")).sort_index()
    time, record = from_index(table.index), table_record(table)
    if not is_log_of_states(time, table, record.get("held", ())):
        time, note = on_grid(time)
        if note and (np.diff(time) > 0).all():
            table = table.set_axis(as_index(time, stamps.tz is not None))
            table.attrs["spinwind"] = record | {"notes": [*record.get("notes", ()), note]}
    return table


def on_common_clock(
    sources: Mapping[str, pd.DataFrame],
    zone: Mapping[str, str],
    clock_offset: Mapping[str, float],
    stamp: Mapping[str, str],
) -> dict[str, pd.DataFrame]:
    """The tables with sorted period starts, either all in UTC or all without a zone."""
    for name in (*zone, *clock_offset, *stamp):
        if name not in sources:
            raise InputError(f"there is no source {name!r}; {spelling_hint(name, list(sources))}")
    tables = {}
    for name, table in sources.items():
        if not isinstance(table, pd.DataFrame) or not len(table):
            raise InputError(f"{name} must be a DataFrame with at least one record")
        given: dict[str, Any] = {"zone": zone.get(name), "stamp": stamp.get(name)}
        options = ReadOptions(clock_offset=clock_offset.get(name, 0.0), **given)
        alone = len(sources) == 1 and not isinstance(table.index, pd.DatetimeIndex)
        tables[name] = table if alone else _corrected(name, table, options)
    naive = [name for name, table in tables.items() if getattr(table.index, "tz", None) is None]
    by_header = {table_record(x).get("header_zone") for n, x in tables.items() if n not in naive}
    if naive and len(by_header) == 1 and (named := by_header.pop()):
        for name in naive:
            tables[name] = _corrected(name, tables[name], ReadOptions(zone=named))
            record, note = (
                table_record(tables[name]),
                f"{name} has no zone, and is taken to be in {named} too",
            )
            tables[name].attrs["spinwind"] = record | {"notes": [*record.get("notes", ()), note]}
    elif 0 < len(naive) < len(tables):
        zoned = next(name for name in tables if name not in naive)
        raise InputError(
            f"the stamps of {zoned} have a zone and those of {naive[0]} have none",
            code="zone-mismatch",
            remedy=f"state their zone, as in {setting('zone', 'UTC+01:00', naive[0])}",
        )
    return at_one_interval(tables)


def common_stamps(
    shared: pd.Index[Any], name: str, tables: Mapping[str, pd.DataFrame]
) -> pd.Index[Any]:
    """Those of `shared` that the table `name` has too."""
    stamps = tables[name].index
    common = shared[shared.isin(stamps)]
    if len(common):
        return common
    spans = "; ".join(f"{n} runs from {t.index[0]} to {t.index[-1]}" for n, t in tables.items())
    if stamps[0] > shared[-1] or stamps[-1] < shared[0]:
        raise InputError(f"the records do not overlap in time: {spans}", code="cannot-join")
    raise InputError(
        f"the records overlap in time but share no stamp: {spans}",
        code="cannot-join",
        remedy="If a clock is wrong, state its offset "
        f"({setting('clock_offset', 'SECONDS', name)})",
    )


def near_misses(shared: pd.Index[Any], name: str, stamps: pd.Index[Any]) -> Iterator[Message]:
    """A warning if many of `shared` are lost to `name` by less than half a period."""
    lost = shared[~shared.isin(stamps)]
    if not len(lost) or (interval := record_interval(shared)) is None:
        return
    near = lost[stamps.get_indexer(lost, method="nearest", tolerance=interval / 2) >= 0]
    if len(near) > _MOST_NEAR_MISSES * len(shared):
        yield Message(
            "near-stamps",
            f"{len(near)} of {len(shared)} records, first at {near[0]}, are left out because the "
            f"stamp of {name} is close to theirs but not equal",
            "if they wander, round them with "
            f"{setting('interval', interval.total_seconds(), name)}",
            source=name,
            start=near[0],
            end=near[-1],
            count=len(near),
        )


def _begin(
    records: pd.DataFrame, record: Record, counts: pd.DataFrame, interval: pd.Timedelta | None
) -> Selection:
    records = records.copy(deep=False)
    records.attrs = records.attrs | {"spinwind": record}
    begun = Selection(
        table=counts,
        _records=records,
        _interval=interval,
        _all=records,
        _ledger=Ledger(len(records)),
    )
    return begun._saying(messages_in(record), notes_of(record))


def select(records: AnyTable) -> Selection:
    """Begin a selection from one table.

    Parameters
    ----------
    records : DataFrame or Arrow table
        One row for each period. Filters on time need it to be indexed by time, as the tables of
        `read_table` and `process` are.

    Returns
    -------
    Selection
        All the records, ready to be filtered.

    See Also
    --------
    join : Begin from several tables.

    Examples
    --------
    >>> import pandas as pd
    >>> from spinwind.selection import select
    >>> records = pd.DataFrame({"speed": [3.0, 8.0, 12.0], "status": [1, 1, 0]})
    >>> select(records).status(1).between("speed", 4, 16).table["remaining"].tolist()
    [3, 2, 1]
    """
    if not isinstance(records := as_frame(records), pd.DataFrame) or not len(records):
        raise InputError("a selection needs a DataFrame with at least one record")
    if records.columns.has_duplicates:
        raise InputError(
            f"two columns are named {records.columns[records.columns.duplicated()][0]}",
            code="ambiguous-column",
        )
    counts = count_row("all records", 0, len(records))
    return _begin(records, source_record(records), counts, record_interval(records.index))


def join(
    sources: Mapping[str, AnyTable],
    *,
    zone: Mapping[str, str] | None = None,
    clock_offset: Mapping[str, float] | None = None,
    stamp: Mapping[str, str] | None = None,
) -> Selection:
    """Begin a selection from the periods that all of `sources` have.

    Shorter records are averaged over the longest period, and a longer source of the air alone is
    interpolated. A log with a row for each change of `status` holds each state until the next.
    Stamps within a twentieth of a whole period are rounded to it. The three keywords are for tables
    that `read_table` has not put right, so give each setting to one of the two only.

    Parameters
    ----------
    sources : mapping of str to DataFrame
        Tables that are indexed by time each under a name such as
        ``"spinner"``, ``"mast"`` or ``"scada"``.
    zone : mapping of str to str, optional
        By source, the zone of stamps that have none, such as ``"Europe/Copenhagen"``.
    clock_offset : mapping of str to float, optional
        By source, the seconds to add to its stamps: 420 for a clock that is 7 minutes late.
    stamp : mapping of str to {"start", "end"}, optional
        By source, which end of its period a stamp marks. By default the start.

    Returns
    -------
    Selection
        The shared records, whose columns are named ``source:name``. Its `table` counts the records
        that each further source lacked.

    Raises
    ------
    InputError
        If only some sources have a zone, their periods do not fit, a stamp occurs twice in one of
        them, or they share no stamp.

    Examples
    --------
    >>> import pandas as pd
    >>> from spinwind.selection import join
    >>> time = pd.date_range("2024-05-01", periods=4, freq="10min")
    >>> mast = pd.DataFrame({"speed": [6.0, 7.0, 8.0, 9.0]}, index=time)
    >>> scada = pd.DataFrame({"power": [600.0, 900.0, 1300.0]}, index=time[1:])
    >>> join({"mast": mast, "scada": scada})["mast:speed"].tolist()
    [7.0, 8.0, 9.0]
    """
    if not isinstance(sources, Mapping) or not sources or is_table(sources):
        raise InputError("give the sources by name, as in {'spinner': table, 'mast': table}")
    frames = {name: as_frame(table) for name, table in sources.items()}
    if len(frames) > 1:
        frames = {name: indexed_by_time(x) if is_table(x) else x for name, x in frames.items()}
    tables = on_common_clock(frames, zone or {}, clock_offset or {}, stamp or {})
    first, *others = tables
    rows = [count_row(f"all records of {first}", 0, len(tables[first]))]
    shared, interval = tables[first].index, record_interval(tables[first].index)
    missed: list[Message] = []
    for name in others:
        missed += near_misses(shared, name, tables[name].index)
        before, shared = len(shared), common_stamps(shared, name, tables)
        rows.append(count_row(f"also in {name}", before - len(shared), len(shared)))
    parts = [table.add_prefix(f"{name}:") for name, table in tables.items()]
    records = pd.concat([part.loc[shared] for part in parts], axis=1) if others else parts[0]
    moved_twice = [
        Message(
            "stamps-moved-twice",
            f"the stamps of {name} were read as ends of periods and moved to their starts; its "
            "clock offset of one period moves them again",
            source=name,
        )
        for name, seconds in (clock_offset or {}).items()
        if table_record(frames[name]).get("stamps_moved")
        and interval
        and seconds == -interval.total_seconds()
    ]
    joined = _begin(records, joined_record(tables), pd.concat(rows), interval)
    return joined._saying([*moved_twice, *missed])

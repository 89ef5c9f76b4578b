"""Brings sources of different intervals to one: the air is interpolated, and the rest averaged."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.quantities import impossible, quantity_of
from spinwind.errors import InputError
from spinwind.io import from_index, is_log_of_states, table_record
from spinwind.records._inspection import positive_steps

_SLOW = ("temperature", "pressure", "humidity", "density")
_QUICK = ("speed", "speed_mean", "power")
_LONGEST_OF_AIR = pd.Timedelta(hours=6)
_LEAST_FILLED = 0.9  # of a period


def record_interval(index: pd.Index[Any]) -> pd.Timedelta | None:
    """The commonest time between records, or None if there are not two stamps."""
    steps, counts = np.unique(positive_steps(index), return_counts=True)
    return pd.Timedelta(int(steps[counts.argmax()]), "ns") if steps.size else None


def _is_longer(table: pd.DataFrame, own: pd.Timedelta, other: pd.Timedelta) -> bool:
    """A thinned table still has some neighbours; one with a longer period has none."""
    steps = positive_steps(table.index)
    return bool(steps.size > 2 and np.mean(steps == own.value) > 0.5 and steps.min() > other.value)


def _is_air(table: pd.DataFrame) -> bool:
    return any(x in table for x in _SLOW) and not any(x in table for x in _QUICK)


def _sound(name: Any, values: pd.Series[Any]) -> pd.Series[Any]:
    """A marker would be lost in a mean, where no screen could find it."""
    if (quantity := quantity_of(name)) is None:
        return values
    try:
        return values.mask(impossible(str(name), values.to_numpy(float), quantity))
    except InputError:  # in another unit, which the analysis says if it uses the column
        return values


def _interpolated(
    table: pd.DataFrame, own: pd.Timedelta, stamps: Any, period: pd.Timedelta
) -> pd.DataFrame:
    """A value holds for its stamp, as a reanalysis gives it. No gap is bridged."""
    wanted, columns = from_index(stamps + period / 2), {}
    for name in table.columns.intersection(list(_SLOW)):
        if len(known := _sound(name, table[name].astype(float)).dropna()):
            times = from_index(known.index)
            before = (np.searchsorted(times, wanted, "right") - 1).clip(0)
            apart = times[(before + 1).clip(max=times.size - 1)] - times[before]
            values = np.where(
                apart <= 1.5 * own.value, np.interp(wanted, times, known), known.iloc[before]
            )
            columns[name] = np.where(np.abs(wanted - times[before]) <= own.value, values, np.nan)
    return pd.DataFrame(columns, stamps).dropna(how="all")


def _averaged(
    table: pd.DataFrame, own: pd.Timedelta, origin: pd.Timestamp, period: pd.Timedelta
) -> pd.DataFrame:
    starts = origin + (pd.DatetimeIndex(table.index) - origin) // period * period
    parts = period / own

    def mean(values: Any) -> pd.Series[Any]:
        groups = values.groupby(starts)
        return pd.Series(groups.mean().where(groups.count() >= _LEAST_FILLED * parts))

    def one(name: str, values: pd.Series[Any]) -> pd.Series[Any]:
        if values.dtype.kind not in "fiu" or name == "status":  # a state holds only if it lasts
            return values.groupby(starts).first().where(values.groupby(starts).nunique() == 1)
        values, stem, ending = _sound(name, values), *name.rpartition("_")[::2]
        if (
            ending in ("min", "max")
            or name in ("count", "sensors_used")
            or name.startswith("rejected")
        ):
            return values.groupby(starts).agg(
                {"max": "max", "min": "min", "used": "min"}.get(ending, "sum")
            )
        if name == "coverage":
            return values.groupby(starts).sum() / parts
        if ending == "std":
            means = table.get(f"{stem}_mean", table.get(stem, 0 * values))
            return np.sqrt(mean(values**2) + _sound(stem, means).groupby(starts).var(ddof=0))  # type: ignore[no-any-return]
        if name == "turbulence_intensity" and (speeds := [x for x in _QUICK[:2] if x in table]):
            speed = _sound("speed", table[speeds[0]])
            variance = mean((values * speed) ** 2) + speed.groupby(starts).var(ddof=0)
            return pd.Series(variance**0.5 / mean(speed))
        if (quantity := quantity_of(name)) and quantity.unit == "degrees":
            east, north = (mean(x(np.radians(values))) for x in (np.sin, np.cos))
            angle = np.degrees(np.arctan2(east, north))
            return pd.Series(angle % 360 if quantity.may_rest else angle)
        return mean(values)

    averaged = pd.DataFrame({name: one(str(name), values) for name, values in table.items()})
    return averaged[table.groupby(starts).size() >= _LEAST_FILLED * parts].rename_axis("time")


def _lasting_states(log: pd.DataFrame, stamps: Any, period: pd.Timedelta) -> pd.DataFrame:
    """Each period's states, where they last through it. One holds until the log's next row."""
    begun = log.index.searchsorted(stamps, "right") - 1
    first, last = begun.clip(0), (log.index.searchsorted(stamps + period) - 1).clip(0)
    filled = log.ffill()
    changes = (filled != filled.shift()).cumsum().to_numpy()
    lasts = (changes[first] == changes[last]) & (begun >= 0)[:, None]
    states: pd.DataFrame = filled.iloc[first].where(lasts).set_axis(stamps)
    record = table_record(log)
    note = "each state holds until the next, and a period in which it changes has none"
    states.attrs["spinwind"] = record | {"notes": [*record.get("notes", ()), note]}
    return states


def at_one_interval(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables, whose stamps are in order, at the longest interval of the wind and the power."""
    timed = {n: x for n, x in tables.items() if isinstance(x.index, pd.DatetimeIndex)}
    logs = [
        n
        for n, x in timed.items()
        if is_log_of_states(from_index(x.index), x, table_record(x).get("held", ()))
    ]
    intervals = {
        n: step for n, x in timed.items() if n not in logs and (step := record_interval(x.index))
    }
    quick = [name for name in intervals if not _is_air(tables[name])] or list(intervals)
    if not quick:
        return dict(tables)
    leading = min(quick, key=intervals.__getitem__)
    for name in quick:
        leading = name if _is_longer(tables[name], intervals[name], intervals[leading]) else leading
    period, stamps, brought = intervals[leading], tables[leading].index, dict(tables)
    brought |= {name: _lasting_states(tables[name], stamps, period) for name in logs}
    for name, own in intervals.items():
        table, record = tables[name], dict(table_record(tables[name]))
        is_longer = _is_longer(table, own, period)
        if not (is_longer or _is_longer(tables[leading], period, own)):
            continue
        if own > _LONGEST_OF_AIR if is_longer else period % own or own > period:
            raise InputError(
                f"{name} has a record every {own.total_seconds():g} s and {leading} every "
                f"{period.total_seconds():g} s",
                code="mixed-intervals",
                remedy="average them over the same period first",
            )
        brought[name] = (
            _interpolated(table, own, stamps, period)
            if is_longer
            else _averaged(table, own, stamps[0], period)
        )
        if brought[name].empty:
            raise InputError(f"{name} fills none of the periods of {leading}", code="cannot-join")
        how = "interpolated to" if is_longer else "averaged over"
        note = f"its records of {own.total_seconds():g} s are {how} {period.total_seconds():g} s"
        brought[name].attrs["spinwind"] = record | {
            "notes": [*record.get("notes", ()), note],
            "is_interpolated": is_longer,
        }
    return brought

"""Walks the table of screens over some records."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from spinwind._base.arrays import Floats
from spinwind._base.messages import Message, amended
from spinwind._base.quantities import DIRECTION, Quantity, quantity_of
from spinwind.records._counted import Counted
from spinwind.records._inspection import Column, Inspection, Purpose, View, records_in
from spinwind.records._screens import SCREENS, LeftOut, Screen

if TYPE_CHECKING:
    from spinwind.records._gathered import Gathered

Records = TypeVar("Records", bound=Counted)
_OF_A_VANE = ("impossible-values", "frozen-vane", "suspect-directions", "suspect-unit")
# If these take most records, the sensor is in another unit, or no better in the rest.
_FAULTS = ("dead-sensor", "frozen-values", "wild-power")


def _inspection(
    chosen: Counted, columns: Mapping[str, Column], values: Mapping[str, Floats], purpose: Purpose
) -> Inspection:
    is_kept = chosen._ledger.kept
    kept = {name: column[is_kept] for name, column in values.items()}
    ones = np.ones(len(chosen), np.intp)
    view = View(chosen._interval, chosen._all.index, values, chosen.records.index, kept, ones)
    beside = {"sensors_used": "sensors_used" if "sensors_used" in chosen._all else None}
    beside["wind"] = (
        chosen._first_of("speed", "primary", "first") if "direction" in columns else None
    )
    others = {name: chosen._unfiltered(column) for name, column in beside.items() if column}
    return Inspection(columns, view, is_kept, others, purpose)


def _applies(screen: Screen, case: Inspection) -> bool:
    present = {*case.columns, *case.beside} - {"speed"}
    return set(screen.needs) <= present | {*("speed", "second speed")[: len(case.speeds)]}


def _leaving_out(chosen: Records, found: LeftOut) -> Records:
    if not (met := found.rows[chosen._ledger.kept]).any():
        return chosen
    message, stamps = found.message, chosen.records.index[met]
    is_timed = isinstance(stamps, pd.DatetimeIndex)
    place = f"{stamps[0]:%Y-%m-%d %H:%M}" if is_timed else f"row {stamps[0]}"
    said = [
        amended(
            message,
            finding=f"{message.finding}; {met.sum()} record(s), first at {place}, are left out",
            values={"count": met.sum()},
            **({"start": stamps.min(), "end": stamps.max()} if is_timed else {}),
        )
    ]
    if message.code in _FAULTS and met.mean() > 0.5:
        (label,) = message.values["columns"]
        said.append(
            Message(
                "mostly-faulty",
                f"{label} fails in most records, so the rest are in doubt",
                "check its unit",
                source=message.source,
                columns=[label],
            )
        )
    return chosen.where(~met, found.test)._saying(said)


def _walk(
    chosen: Records,
    columns: Mapping[str, Column],
    values: dict[str, Floats],
    purpose: Purpose,
    codes: Collection[str] | None = None,
) -> Records:
    """`values` are those of all records. `codes` chooses some of the screens."""
    places = {name: place for place, name in enumerate(columns)}
    for stage in SCREENS:
        wanted = [x for x in stage if chosen._screens(x.name) and (not codes or x.code in codes)]
        if not wanted:
            continue
        case = _inspection(chosen, columns, values, purpose)
        found: list[Message | LeftOut | str] = []
        for screen in filter(lambda screen: _applies(screen, case), wanted):
            limits = {name: records_in(x, chosen._interval) for name, x in screen.limits.items()}
            found += screen.judge(case, **limits)
        left_out = [one for one in found if isinstance(one, LeftOut)]
        for one in sorted(left_out, key=lambda one: places.get(one.column, len(places))):
            chosen = _leaving_out(chosen, one)
            if one.column in values:
                values[one.column] = np.where(one.rows, np.nan, values[one.column])
        notes = [one for one in found if type(one) is str]
        chosen = chosen._saying([one for one in found if isinstance(one, Message)], notes)
    return chosen


def _one_column(
    chosen: Records, column: str, name: str, quantity: Quantity, *codes: str
) -> Records:
    described = Column(chosen._label(column), quantity, chosen._source(column))
    return _walk(chosen, {name: described}, {name: chosen._unfiltered(column)}, Purpose(), codes)


def possible(chosen: Records, column: str, quantity: Quantity) -> Records:
    """Without the records whose value is a marker, or outside its physical range."""
    return _one_column(chosen, column, column, quantity, "impossible-values")


def with_sound_vane(chosen: Records, column: str) -> Records:
    """Without impossible and frozen directions, and with the doubts about the others."""
    return _one_column(chosen, column, "direction", DIRECTION, *_OF_A_VANE)


def screen(
    chosen: Gathered,
    *names: str,
    rated_power: float | None = None,
    calibrating: bool = False,
    agreeing: bool = True,
    judging: bool = True,
    heights: Sequence[str] = (),
) -> Gathered:
    """Screen those of the named columns that the records have, and add any findings.

    Only the columns that an analysis uses are named, so that a fault in another removes nothing.
    A `calibrating` analysis's speeds may differ by a factor. Speeds are not `agreeing` where they
    may rightly wander apart, or where the analysis judges that itself. It is not `judging`
    production if stops and curtailment do not concern it. `heights` names the speeds of a profile,
    from the ground up.
    """
    columns = {
        name: Column(chosen._label(name), quantity, chosen._source(name))
        for name in names
        if name in chosen.labels and (quantity := quantity_of(name))
    }
    values, begun = {name: chosen._unfiltered(name) for name in columns}, len(chosen.table)
    chosen = _walk(
        chosen, columns, values, Purpose(calibrating, agreeing, judging, rated_power, heights)
    )
    return replace(chosen, screened=(*chosen.screened, *chosen.table.index[begun:]))

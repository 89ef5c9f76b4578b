"""Rows as columns, their order and spacing, and what was met in reading them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind._base.arrays import Floats
from spinwind._base.messages import Message, from_stored
from spinwind._base.options import setting
from spinwind._base.quantities import LIKELY_MARKERS
from spinwind.errors import InputError
from spinwind.io._clock import stamp_text
from spinwind.io._stamps import SECOND, Times

MOST_FAULTS_SHOWN = 10
MOST_VALUES_SHOWN = 12


class Block(NamedTuple):
    """Rows as columns. In a table with no stamps, `time` holds the rows' numbers."""

    time: Times
    columns: dict[str, NDArray[Any]]

    def take(self, rows: slice | NDArray[Any]) -> Block:
        return Block(self.time[rows], {name: values[rows] for name, values in self.columns.items()})


def join_blocks(blocks: Sequence[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    columns = {
        name: np.concatenate([b.columns[name] for b in blocks]) for name in blocks[0].columns
    }
    return Block(np.concatenate([block.time for block in blocks]), columns)


def _listed(values: Sequence[str]) -> str:
    shown = ", ".join(values[:MOST_VALUES_SHOWN]) or "empty"
    return f"{shown}, …" if len(values) > MOST_VALUES_SHOWN else shown


@dataclass
class Findings:
    """What was met in one pass. Lines count from 1 at the start of the share that was read."""

    lines: int = 0
    rows_left_out: int = 0
    bad_numbers: int = 0
    # The line, the cause, and the column if only one value was lost.
    faults: list[tuple[int, Message, str | None]] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    zoned: bool | None = None
    # The rows that `where` passed over, and some values of its columns.
    rows_not_chosen: int = 0
    offered: dict[str, list[str]] = field(default_factory=dict)
    # The value of each column that names a turbine.
    turbines: dict[str, str] = field(default_factory=dict)

    def stored(self) -> dict[str, Any]:
        """As JSON can hold it."""
        faults = [(line, cause.to_dict(), column) for line, cause, column in self.faults]
        return vars(self) | {"faults": faults, "warnings": [x.to_dict() for x in self.warnings]}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> Findings:
        faults = [(line, from_stored(cause), column) for line, cause, column in stored["faults"]]
        warnings = [*map(from_stored, stored["warnings"])]
        return replace(cls(**stored), faults=faults, warnings=warnings)

    def absorb(self, later: Findings) -> None:
        self.faults += [(line + self.lines, *rest) for line, *rest in later.faults]  # type: ignore[misc]
        del self.faults[MOST_FAULTS_SHOWN:]
        self.lines += later.lines
        self.rows_left_out += later.rows_left_out
        self.bad_numbers += later.bad_numbers
        self.warnings += later.warnings
        if later.zoned is not None:
            self.note_zone(later.zoned)
        self.absorb_choice(later)

    def absorb_choice(self, other: Findings) -> None:
        """Take over whose rows another part, or another file, had. Two turbines are refused."""
        self.rows_not_chosen += other.rows_not_chosen
        for name, values in other.offered.items():
            self.note_offered(name, values)
        for name, value in other.turbines.items():
            self.note_turbines(name, [value])

    def note_offered(self, name: str, values: Iterable[str]) -> None:
        known = dict.fromkeys([*self.offered.get(name, ()), *filter(None, values)])
        self.offered[name] = list(known)[: MOST_VALUES_SHOWN + 1]

    def note_turbines(self, name: str, values: Iterable[str]) -> None:
        known = list(dict.fromkeys(filter(None, [self.turbines.get(name), *values])))
        if len(known) > 1:
            raise InputError(
                f"the rows are of more than one turbine: {name} is {_listed(known)}",
                code="several-turbines",
                column=name,
                turbines=known,
                remedy=f"choose one with {setting('where', {name: known[0]})}",
            )
        if known:
            self.turbines[name] = known[0]

    def refuse_empty_choice(self, where: Mapping[str, Sequence[str]]) -> None:
        """To be called if no row is left, which `where` may have caused."""
        if self.rows_not_chosen:
            asked = " and ".join(f"{name}={' or '.join(one)}" for name, one in where.items())
            found = "; ".join(f"{name} is {_listed(one)}" for name, one in self.offered.items())
            raise InputError(f"no row has {asked}: {found}", code="no-record-left")

    def note_zone(self, zoned: bool) -> None:
        if self.zoned not in (None, zoned):
            raise InputError(
                "some stamps have a zone offset and others have none", code="zone-mismatch"
            )
        self.zoned = zoned

    def check(self, rows: int) -> None:
        """Refuse a file of which most is lost, since its layout must have been misread."""
        if self.rows_left_out > rows:
            total = rows + self.rows_left_out
            first = [*(f"line {line}: {cause}" for line, cause, _ in self.faults), *self.warnings]
            raise InputError(
                f"{self.rows_left_out} of {total} rows cannot be read; {first[0]}",
                code="unclear-layout",
            )

    def messages(self) -> list[Message]:
        lost = {"row(s) left out": self.rows_left_out, "unreadable value(s)": self.bad_numbers}
        counts = [f"{count} {what}" for what, count in lost.items() if count]
        shown = self.faults[:MOST_FAULTS_SHOWN]
        if not (places := [f"line {line}: {cause}" for line, cause, _ in shown]):
            return list(dict.fromkeys(self.warnings))
        if sum(lost.values()) > len(places):
            places.append("and more")
        described = Message(
            "unreadable-rows",
            f"{' and '.join(counts)}: {'; '.join(places)}",
            rows=self.rows_left_out,
            cells=self.bad_numbers,
            lines=[line for line, _, _ in shown],
        )
        return [described, *dict.fromkeys(self.warnings)]


class Ordered(NamedTuple):
    """The rows that stay, and the times of repeats: with the same values, and with others."""

    block: Block
    duplicates: Times
    conflicts: Times


def in_order(block: Block) -> Ordered:
    """Of rows with one stamp, the first stays."""
    time = block.time
    if (time[1:] > time[:-1]).all():
        return Ordered(block, time[:0], time[:0])
    order = np.argsort(time, kind="stable")
    time = time[order]
    is_first = np.concatenate([[True], time[1:] != time[:-1]])
    kept, repeats = order[is_first], order[~is_first]
    originals = kept[np.cumsum(is_first)[~is_first] - 1]
    differs = np.zeros(len(repeats), dtype=bool)
    for values in block.columns.values():
        first, again = values[originals], values[repeats]
        differs |= (first != again) & ~(pd.isna(first) & pd.isna(again))
    times = block.time[repeats]
    return Ordered(block.take(kept), times[~differs], times[differs])


def conflict_warning(count: int, first: int | np.int64) -> Message:
    return Message(
        "conflicting-rows",
        f"{count} row(s) conflict: they repeat a time stamp with other values, first at "
        f"{stamp_text(first)}. The first row of each stamp is kept",
        f"Look for a clock change ({setting('zone')}), for stamps that lost their decimals "
        f"({setting('rate')}), or for records of another turbine ({setting('where')})",
        start=stamp_text(first),
        count=count,
    )


def usual_step(steps: Times, weights: Times | None = None) -> int | None:
    """The median step in nanoseconds, rounded to three digits of the rate or of the interval."""
    weights = np.ones_like(steps) if weights is None else weights
    order = np.argsort(steps, kind="stable")
    total = np.cumsum(weights[order])
    if not len(total) or not total[-1]:
        return None
    seconds = float(steps[order][np.searchsorted(total, total[-1] / 2)]) / SECOND
    if seconds >= 100:
        return round(seconds) * SECOND
    return round(
        SECOND * (float(f"{seconds:.3g}") if seconds >= 1 else 1 / float(f"{1 / seconds:.3g}"))
    )


def spacing_text(step: int) -> str:
    return f"{SECOND / step:.6g} Hz" if step < SECOND else f"one row every {step / SECOND:.8g} s"


_LEAST_RUN = 20  # equal steps in a row, which lost records do not give by chance
_SHORTEST_RECORD = 60  # seconds; closer rows are samples, whose rate may vary


def of_one_interval(block: Block, stated: int | None, warnings: list[Message]) -> Block:
    """The rows, which must be in order, less those of a shorter interval than the `stated` one.

    A mean over one minute must not be paired with, or weigh as much as, a mean over ten.
    """
    steps = (np.diff(block.time) + SECOND // 2) // SECOND
    starts = np.flatnonzero(np.diff(steps, prepend=-1))
    lengths = np.diff(starts, append=len(steps))
    is_run = (lengths >= _LEAST_RUN) & (steps[starts] > 0)
    starts, lengths = starts[is_run], lengths[is_run]
    intervals = steps[starts]
    if not len(starts) or intervals.max() < max(_SHORTEST_RECORD, 1.5 * intervals.min()):
        return block
    durations = {int(one): int(one * lengths[intervals == one].sum()) for one in set(intervals)}
    usual = round(stated / SECOND) if stated else max(durations, key=durations.__getitem__)
    is_shorter = 1.5 * intervals <= usual
    change = np.flatnonzero(intervals != intervals[0])[0]
    cause = (
        f"the interval changes from {intervals[0]} s to {intervals[change]} s at "
        f"{stamp_text(block.time[starts[change]])}"
    )
    if not is_shorter.any():
        if not stated:
            warnings.append(
                Message(
                    "interval-changes",
                    f"{cause}; all rows are taken as records of {usual} s",
                    f"If they are, say so with {setting('interval', usual)}, and otherwise split "
                    "the file there",
                    start=stamp_text(block.time[starts[change]]),
                    interval=usual,
                )
            )
        return block
    if not stated:
        raise InputError(
            f"{cause}",
            code="mixed-intervals",
            remedy=f"average the rows over one interval, or keep those of {usual} s with "
            f"{setting('interval', usual)}",
            start=stamp_text(block.time[starts[change]]),
            interval=usual,
        )
    keep = np.ones(len(block.time), dtype=bool)
    for start, length in zip(starts[is_shorter], lengths[is_shorter], strict=True):
        keep[start : start + length + 1] = False
    warnings.append(
        Message(
            "interval-changes",
            f"{cause}; {(~keep).sum()} row(s) closer than {usual} s are left out",
            start=stamp_text(block.time[starts[change]]),
            interval=usual,
            count=(~keep).sum(),
        )
    )
    return block.take(keep)


# A float32 column holds -99.99 as a number that float64's -99.99 does not equal.
_SPELLINGS = {marker: [marker, float(np.float32(marker))] for marker in LIKELY_MARKERS}


def likely_markers(values: Floats) -> Iterator[tuple[float, NDArray[np.bool_]]]:
    """Each likely marker that stands out among `values`, with the rows that hold it."""
    if np.fmin.reduce(values, initial=0) > -99:
        return
    low = values[values < -89]
    others = low[~np.isin(low, list(_SPELLINGS.values()))]
    for marker, spellings in _SPELLINGS.items():
        count = np.count_nonzero(np.isin(low, spellings))
        # An angle can be -99.9°, and gravity -999 mg, but then so can the numbers around them.
        near = int(np.count_nonzero(np.abs(others / marker - 1) < 0.1))
        is_frequent = marker < -500 or count > len(values) / 200
        if is_frequent and count > min(near, max(near / 4, 10)):
            yield marker, np.isin(values, spellings)


def marker_warning(marker: float, names: Sequence[str], is_left_out: bool) -> Message:
    columns = ", ".join(names[:3]) + (" and others" if len(names) > 3 else "")
    fate = ", and is left out" if is_left_out else ""
    return Message(
        "likely-marker",
        f"{marker:g} in {columns} looks like a marker{fate}",
        f"if it means missing, say so with {setting('missing', [marker])}",
        marker=marker,
        columns=names,
        is_left_out=is_left_out,
    )

"""What a stream has met so far, in totals that do not grow, and its state as JSON."""

from __future__ import annotations

import base64
import dataclasses
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from spinwind import _core
from spinwind._base.arrays import Floats
from spinwind._base.messages import Message, amended, as_record, from_sentence, from_stored
from spinwind._base.options import setting
from spinwind._core import __version__
from spinwind.archive._faults import Evidence, Fault, cell_length, fault_warning
from spinwind.archive._job import Job
from spinwind.archive._pieces import angle_unit_warnings, azimuth_doubts
from spinwind.archive._table import (
    CAUSES,
    CONFLICTS,
    FIRST,
    FIRST_CONFLICT,
    LAST,
    Periods,
    Spacing,
    Words,
    spacing_from,
    steps_in,
)
from spinwind.archive._warnings import (
    accelerometer_warning,
    box_output_warnings,
    explain_rejections,
    failing_periods,
    grave_faults,
    rejection_warnings,
)
from spinwind.errors import InputError
from spinwind.io import NO_TIME, SECOND, Block, Bursts, LiveState, Shape, as_index, conflict_warning
from spinwind.turbine import Limits

# A day of ten-minute periods.
KEPT_CELLS = 144
# While long chunks follow each other quickly, so many may gather before they are judged.
MOST_CELLS = 2016
_MOST_FAULTS = 100
_MOST_STEPS = 500
_MOST_REMARKS = 50
_ROWS_THAT_SETTLE_A_RATE = 100


def _none() -> Words:
    return np.empty(0, np.int64)


def late_warning(count: int, lateness: int) -> Message:
    return Message(
        "late-rows",
        f"{count} row(s) came later than the lateness of {lateness / SECOND:g} s allows, and are "
        "left out",
        f"to wait for such rows, raise it with {setting('lateness')}",
        count=count,
        lateness=lateness / SECOND,
    )


@dataclass(frozen=True)
class Watch:
    """The cells of all eras in time order, and the faults found so far."""

    start: Words = field(default_factory=lambda: np.empty(0, np.int64))
    end: Words = field(default_factory=lambda: np.empty(0, np.int64))
    sums: Floats = field(default_factory=lambda: np.empty((0, len(_core.EVIDENCE))))
    faults: tuple[Fault, ...] = ()
    # The start and the end of the cells that were judged last.
    judged: tuple[int, int] = (NO_TIME, NO_TIME)

    def with_periods(self, job: Job, words: Words) -> Watch:
        """Short periods come many to a cell, so the first ones may belong to the last cell."""
        own, length = Evidence(self.start, self.end, self.sums), cell_length(job.period)
        return replace(
            self, **Evidence.pooled([own, Evidence.of(job, words, length)], job, length)._asdict()
        )

    def has_new_cell(self, job: Job) -> bool:
        length = cell_length(job.period)
        return bool(len(self.end) and self.end[-1] // length > self.judged[1] // length)

    def judge(self, job: Job, limits: Limits) -> Watch:
        if not len(self.end) or self.end[-1] == self.judged[1]:
            return self
        cells = Evidence(self.start, self.end, self.sums).cells(job)
        since = self.start.item(0)
        faults = self._joined(grave_faults(cells, limits), since)
        return replace(self, faults=faults, judged=(since, self.end.item(-1)))

    def trimmed(self) -> Watch:
        """The cells that go must have been judged."""
        start, end = self.start[-KEPT_CELLS:].copy(), self.end[-KEPT_CELLS:].copy()
        return replace(self, start=start, end=end, sums=self.sums[-KEPT_CELLS:].copy())

    def _joined(self, found: list[Fault], since: int) -> tuple[Fault, ...]:
        """`found` replaces what was known from `since` on, and continues what began earlier."""
        earlier = []
        for old in (fault for fault in self.faults if fault.start < since):
            same = (new for new in found if new.sensors == old.sensors and new.start <= old.end)
            if new := next(same, None):
                found.remove(new)
                old = replace(new, start=old.start)
            earlier.append(old)
        faults = (*earlier, *found)
        # The first ones are named in the warning, and the last ones may go on.
        half = _MOST_FAULTS // 2
        return faults if len(faults) <= _MOST_FAULTS else (*faults[:half], *faults[-half:])

    @property
    def current(self) -> list[Fault]:
        """The faults that reach into the cells which were judged last."""
        return [fault for fault in self.faults if fault.end > self.judged[0]]


@dataclass
class Tally:
    """Its values are replaced and never changed, so that a shallow copy is enough to go back."""

    signals: str = ""
    valid: int = 0
    rejected: dict[str, int] = field(default_factory=lambda: dict.fromkeys(CAUSES, 0))
    late: int = 0
    # The first time of each kind of event: late, conflict, failing and stuck.
    firsts: dict[str, int] = field(default_factory=dict)
    failing: int = 0
    # The steps between rows and how often each came; the extremes of the periods' own steps.
    steps: Words = field(default_factory=_none)
    weights: Words = field(default_factory=_none)
    extremes: Words = field(default_factory=_none)
    last: int | None = None
    watch: Watch = field(default_factory=Watch)
    # The warnings about single chunks, which do not change.
    remarks: tuple[Message, ...] = ()
    # What was last raised of each warning that does, and the sensors that then had a fault.
    raised: dict[str, str] = field(default_factory=dict)
    failed: tuple[str, ...] = ()

    def note_first(self, event: str, time: int | np.int64) -> None:
        self.firsts = self.firsts | {event: min(int(time), self.firsts.get(event, int(time)))}

    def remark(self, texts: list[Message]) -> list[Message]:
        """Gives those that are new."""
        new = [text for text in dict.fromkeys(texts) if text not in self.remarks]
        self.remarks = (*self.remarks, *new)[:_MOST_REMARKS]
        return new

    def doubts_about(self, signals: str, rows: Block) -> list[Message]:
        """Of units that seem wrong. `rows` must be too many to seem so by chance."""
        doubts = []
        if signals.startswith("wind") and self.last is None:
            doubts += angle_unit_warnings(rows)
        if signals.endswith("azimuth") and len(rows.time):
            doubts += azimuth_doubts(rows.columns["azimuth"])
        return doubts

    def add_steps(self, words: Words) -> None:
        steps, weights, own = steps_in(words)
        seam = [] if self.last is None else [words[0, FIRST] - self.last]
        steps = np.concatenate([self.steps, steps, np.array(seam, np.int64)])
        weights = np.concatenate([self.weights, weights, np.ones(len(seam), np.int64)])
        self.steps, places = np.unique(steps, return_inverse=True)
        self.weights = np.bincount(places, weights).astype(np.int64)
        while len(self.steps) > _MOST_STEPS:
            # Neighbours are pooled under the commoner one, which hardly moves the median.
            pairs = np.append(self.weights, [0][: len(self.steps) % 2]).reshape(-1, 2)
            self.steps = self.steps[2 * np.arange(len(pairs)) + pairs.argmax(axis=1)]
            self.weights = pairs.sum(axis=1).astype(np.int64)
        if len(own := np.concatenate([self.extremes, own])):
            self.extremes = np.array([own.min(), own.max()])
        self.last = words.item(-1, LAST)

    def spacing(self, job: Job, waiting: Words | None = None) -> Spacing:
        """The stamps that are `waiting` help where the finished periods have few rows."""
        steps, weights = self.steps, self.weights
        if waiting is not None and weights.sum() < _ROWS_THAT_SETTLE_A_RATE:
            more = np.diff(waiting, prepend=self.last or 0)
            steps, weights = np.append(steps, more), np.append(weights, np.ones_like(more))
        return spacing_from(job, steps, weights, self.extremes)

    def add_periods(self, table: pd.DataFrame, periods: Periods) -> None:
        valid, rejected = periods.totals()
        self.valid += valid
        self.rejected = {cause: count + rejected[cause] for cause, count in self.rejected.items()}
        if periods.repeats[:, CONFLICTS].any():
            self.note_first("conflict", periods.repeats[:, FIRST_CONFLICT].min())
        may_fail = self.signals == "paths and accelerations" and rejected["accelerometer"]
        if may_fail and len(failing := failing_periods(table)):
            self.failing += len(failing)
            self.note_first("failing", failing[0].value)

    def _first(self, event: str, zoned: bool) -> pd.Timestamp:
        return as_index(np.array([self.firsts[event]]), zoned)[0]

    def _standing(self, job: Job, zoned: bool) -> Iterator[Message]:
        if self.watch.faults:
            yield fault_warning(self.watch.faults, zoned)
        if "stuck" in self.firsts:
            since = self._first("stuck", zoned)
            yield Message(
                "stuck-accelerometer",
                f"an accelerometer was stuck from {since}, which showed only when the rotor "
                "turned; periods that were given before then kept its samples",
                start=since,
            )
        if "conflict" in self.firsts:
            yield conflict_warning(self.rejected["conflict"], self.firsts["conflict"])
        yield from box_output_warnings(job, [self.signals])
        yield from self.spacing(job).warnings
        if not explain_rejections(self.watch.faults):
            yield from rejection_warnings(self.valid, self.rejected)
            if self.failing:
                yield accelerometer_warning(self.failing, self._first("failing", zoned))

    def standing(self, job: Job, zoned: bool) -> dict[str, Message]:
        """All warnings about the finished periods, each under its code."""
        return {} if self.last is None else {x.code: x for x in self._standing(job, zoned)}

    def listed(self, standing: dict[str, Message], lateness: int, zoned: bool) -> dict[str, Any]:
        """As a table's record has them."""
        messages = [*self.remarks, *standing.values()]
        if self.late:
            late, first = late_warning(self.late, lateness), self._first("late", zoned)
            finding = f"{late.finding}, the earliest of {first}"
            messages.append(amended(late, finding=finding, start=first))
        return as_record(messages)

    def news(self, standing: dict[str, Message], is_last: bool) -> list[Message]:
        """A warning is raised when it begins to hold, and at the end if its figures changed."""
        raised = self.raised
        news = [name for name, text in standing.items() if raised.get(name) != text]
        failed = tuple(", ".join(fault.sensors) for fault in self.watch.current)
        if not is_last:
            again = () if set(failed) <= set(self.failed) else ("instrument-fault",)
            news = [name for name in news if name not in raised or name in again]
        self.raised, self.failed = raised | {name: str(standing[name]) for name in news}, failed
        return [standing[name] for name in news]


FORMAT, FORMAT_VERSION = "spinwind stream", 2
# Nothing else is ever built from a file. These names and the classes' fields are the format.
_CLASSES: dict[str, Any] = {
    "Block": Block,
    "Bursts": Bursts,
    "Finding": Fault,
    "LiveState": LiveState,
    "Shape": Shape,
    "Tally": Tally,
    "Watch": Watch,
}
_NAMES = {kind: name for name, kind in _CLASSES.items()}
# Version 1 knew a warning that it had raised by a name, or by its first words.
_RAISED_IN_1 = {
    "faults": "instrument-fault",
    "stuck": "stuck-accelerometer",
    "conflict": "conflicting-rows",
    "failing": "accelerometer-check",
    "rejected as": "mostly-rejected",
    "the sensors'": "mean-correction",
    "the turbine": "wiring-unused",
    "the stated": "rate-not-as-stated",
    "the rate": "rate-varies",
    "one sample": "rate-unknown",
    "rows are": "sparse-rows",
}


def _encoded(value: Any) -> Any:
    """Whatever is not a number, a text or None becomes its kind and its content."""
    if isinstance(value, Message):
        return ["message", json.dumps(value.to_dict())]
    if isinstance(value, bytes):
        return ["bytes", base64.b64encode(value).decode()]
    if isinstance(value, np.ndarray) and value.dtype.kind not in "fiub":
        return ["texts", [None if pd.isna(cell) else str(cell) for cell in value]]
    if isinstance(value, np.ndarray):
        little = value.astype(value.dtype.newbyteorder("<"))
        return ["array", _encoded((little.tobytes(), little.dtype.str, value.shape))]
    if type(value) in _NAMES:
        fields = vars(value) if dataclasses.is_dataclass(value) else value._asdict()
        return [_NAMES[type(value)], _encoded(fields)]
    if isinstance(value, dict):
        return {name: _encoded(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return ["tuple", [_encoded(item) for item in value]]
    if isinstance(value, float) and not np.isfinite(value):
        return ["number", str(value)]
    return value.item() if isinstance(value, np.generic) else value


def _decoded(stored: Any) -> Any:
    match stored:
        case dict():
            return {name: _decoded(item) for name, item in stored.items()}
        case ["bytes", text]:
            return base64.b64decode(text)
        case ["message", text]:
            return from_stored(json.loads(text))
        case ["texts", cells]:
            return np.array(cells, dtype=object)
        case ["array", parts]:
            content, kind, shape = _decoded(parts)
            return np.frombuffer(content, kind).reshape(shape).astype(kind.lstrip("<"))
        case ["tuple", items]:
            return tuple(map(_decoded, items))
        case ["number", text]:
            return float(text)
        case [name, fields]:
            return _CLASSES[name](**_decoded(fields))
    return stored


def _from_version_1(tally: Tally) -> Tally:
    """A tally of version 1, which had bare sentences and fewer kinds of evidence."""
    raised = {_RAISED_IN_1[" ".join(name.split()[:2])]: text for name, text in tally.raised.items()}
    remarks = tuple(map(from_sentence, tally.remarks))
    sums = np.pad(tally.watch.sums, [(0, 0), (0, len(_core.EVIDENCE) - tally.watch.sums.shape[1])])
    return replace(tally, raised=raised, remarks=remarks, watch=replace(tally.watch, sums=sums))


def _checksum(parts: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def saved_bytes(settings: dict[str, Any], state: dict[str, Any]) -> bytes:
    """`settings` are JSON values already."""
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "spinwind_version": __version__}
    parts = head | {"settings": settings, "state": _encoded(state)}
    return json.dumps(parts | {"sha256": _checksum(parts)}).encode()


def read_saved(content: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings and the state. Errors do not name the file."""
    damaged = InputError(
        "the saved stream is damaged",
        code="unreadable-file",
        remedy="use an earlier copy, or begin a new stream",
    )
    try:
        parts = json.loads(content)
    except (ValueError, RecursionError):
        parts = None
    if not isinstance(parts, dict) or parts.get("format") != FORMAT:
        is_ours = FORMAT.encode() in content[:100] or b'"sha256"' in content[-100:] or not content
        raise damaged if is_ours else InputError("it is not a saved stream", code="unknown-format")
    if parts.get("format_version") not in (1, FORMAT_VERSION):
        raise InputError(
            f"format_version {parts.get('format_version')!r} is not known to this release, which "
            f"reads versions 1 to {FORMAT_VERSION}",
            code="newer-format",
            remedy="upgrade spinwind",
        )
    if parts.pop("sha256", None) != _checksum(parts):
        raise damaged
    try:
        state = _decoded(parts["state"])
        if parts["format_version"] == 1:
            state["tally"] = _from_version_1(state["tally"])
        return parts["settings"], state
    except (KeyError, TypeError, ValueError):
        raise damaged from None

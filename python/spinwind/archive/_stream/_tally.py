"""What a stream has met so far, in totals that do not grow, and the warnings that follow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from spinwind import _core
from spinwind._base.arrays import Floats
from spinwind._base.quantities import unit_doubts
from spinwind.archive._cautions import (
    accelerometer_warning,
    box_output_warnings,
    explain_rejections,
    failing_periods,
    grave_faults,
    rejection_warnings,
)
from spinwind.archive._faults import Evidence, Finding, cell_length, fault_warning
from spinwind.archive._job import WIND, Job
from spinwind.archive._pieces import azimuth_doubts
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
from spinwind.io import NO_TIME, SECOND, Block, as_index, conflict_warning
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


def late_warning(count: int, lateness: int) -> str:
    return (
        f"{count} row(s) came later than the lateness of {lateness / SECOND:g} s allows, and are "
        "left out; to wait for such rows, raise it with --lateness (lateness= in Python)"
    )


@dataclass(frozen=True)
class Watch:
    """The cells of all eras in time order, and the faults found so far."""

    start: Words = field(default_factory=lambda: np.empty(0, np.int64))
    end: Words = field(default_factory=lambda: np.empty(0, np.int64))
    sums: Floats = field(default_factory=lambda: np.empty((0, len(_core.EVIDENCE))))
    faults: tuple[Finding, ...] = ()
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

    def _joined(self, found: list[Finding], since: int) -> tuple[Finding, ...]:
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
    def current(self) -> list[Finding]:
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
    remarks: tuple[str, ...] = ()
    # What was last raised of each warning that does, and the sensors that then had a fault.
    raised: dict[str, str] = field(default_factory=dict)
    failed: tuple[str, ...] = ()

    def note_first(self, event: str, time: int | np.int64) -> None:
        self.firsts = self.firsts | {event: min(int(time), self.firsts.get(event, int(time)))}

    def remark(self, texts: list[str]) -> list[str]:
        """Gives those that are new."""
        new = [text for text in dict.fromkeys(texts) if text not in self.remarks]
        self.remarks = (*self.remarks, *new)[:_MOST_REMARKS]
        return new

    def doubts_about(self, signals: str, rows: Block) -> list[str]:
        """Of units that seem wrong. `rows` must be too many to seem so by chance."""
        doubts = []
        if signals.startswith("wind") and self.last is None:
            doubts += unit_doubts({name: rows.columns[name][:3000] for name in WIND[1:]})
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

    def _doubts(self, zoned: bool) -> dict[str, str]:
        """The warnings that put the statistics in doubt, each under a name that does not change."""
        doubts = {}
        if self.watch.faults:
            doubts["faults"] = fault_warning(self.watch.faults, zoned)
        if "stuck" in self.firsts:
            doubts["stuck"] = (
                f"an accelerometer was stuck from {self._first('stuck', zoned)}, which showed only "
                "when the rotor turned; periods that were given before then kept its samples"
            )
        return doubts

    def _cautions(self, job: Job, zoned: bool) -> Iterator[tuple[str, str]]:
        """The other warnings about the finished periods, each after such a name."""
        if "conflict" in self.firsts:
            yield "conflict", conflict_warning(self.rejected["conflict"], self.firsts["conflict"])
        for text in (*box_output_warnings(job, [self.signals]), *self.spacing(job).warnings):
            yield " ".join(text.split()[:3]), text
        if explain_rejections(self.watch.faults):
            return
        for text in rejection_warnings(self.valid, self.rejected):
            yield text.partition(" are ")[2].partition(";")[0], text
        if self.failing:
            yield "failing", accelerometer_warning(self.failing, self._first("failing", zoned))

    def standing(self, job: Job, zoned: bool) -> dict[str, str]:
        """All warnings about the finished periods, each under its name."""
        if self.last is None:
            return {}
        return self._doubts(zoned) | dict(self._cautions(job, zoned))

    def listed(self, standing: dict[str, str], lateness: int, zoned: bool) -> dict[str, list[str]]:
        """As a table's record has them."""
        texts = [*self.remarks, *standing.values()]
        if self.late:
            first = self._first("late", zoned)
            texts.append(f"{late_warning(self.late, lateness)}. The earliest is of {first}")
        return {"warnings": texts, "doubts": list(self._doubts(zoned).values())}

    def news(self, standing: dict[str, str], is_last: bool) -> list[str]:
        """A warning is raised when it begins to hold, and at the end if its figures changed."""
        raised = self.raised
        news = [name for name, text in standing.items() if raised.get(name) != text]
        failed = tuple(", ".join(fault.sensors) for fault in self.watch.current)
        if not is_last:
            again = () if set(failed) <= set(self.failed) else ("faults",)
            news = [name for name in news if name not in raised or name in again]
        self.raised, self.failed = raised | {name: standing[name] for name in news}, failed
        return [standing[name] for name in news]

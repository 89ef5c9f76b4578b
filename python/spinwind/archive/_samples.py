"""Writes the full-rate wind, in time order and each sample once.

It is written as the pieces are read, in the hope that their order is that of time. If it is not,
or the rows prove to be others, the output is begun again when the stretches have been joined.
"""

from __future__ import annotations

import contextlib
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, within
from spinwind._base.threads import Workers, get_threads
from spinwind.archive._overlaps import Joined
from spinwind.archive._pieces import Outcome, Reading, Survey
from spinwind.archive._stretches import Seams, Stretch, Stuck, in_time_order, wind_batch
from spinwind.errors import InputError
from spinwind.io import Together, guard_formula, usual_step, writing_batches

# The wind of so many rows is kept after it is written, so that a new start need not read them.
KEPT_ROWS = 1 << 20


class Form(NamedTuple):
    """How rows are written. `shift` is added to their time."""

    shift: int
    zoned: bool

    @classmethod
    def of(cls, traits: Container[str], step: int | None, zoned: bool) -> Form:
        """A stamp at an interval's end was moved just inside it, and now goes to its start."""
        return cls(1 - (step or 0) if "end stamps" in traits else 0, zoned)


class _AbandonedError(Exception):
    """Makes the writer delete what it has begun."""


class WindOutput:
    """The file takes its place when `stack` ends, which must be after `finish`."""

    def __init__(
        self, reading: Reading, path: FilePath, stack: contextlib.ExitStack, together: Together
    ) -> None:
        self._together = together
        self._reading, self._job, self._path = reading, reading.job, path
        self.workers = stack.enter_context(Workers(get_threads()))
        self._attempt = stack.enter_context(contextlib.ExitStack())
        self._begin(None, ())

    def _begin(self, form: Form | None, stuck: Sequence[Stuck]) -> None:
        self._writer = self._attempt.enter_context(
            writing_batches(self._path, self.workers, self._together)
        )
        self._seams, self._written, self._rows = Seams(self._job, stuck, True), list[Stretch](), 0
        self._form, self._has_failed = form, False
        self._schema: Any = None

    def _shaped(self, batch: Any) -> Any:
        import pyarrow as pa

        assert self._form is not None
        (shift, zoned), arrays = (
            self._form,
            dict(zip(batch.schema.names, batch.columns, strict=True)),
        )
        time = pa.array(arrays["time"].to_numpy() + shift) if shift else arrays["time"]
        arrays["time"] = time.view(pa.timestamp("ns", "UTC" if zoned else None))
        for name, values in arrays.items():
            if values.type == pa.string() and not self._writer.is_parquet:
                arrays[name] = pa.array(map(guard_formula, values.to_pylist()), pa.string())
        batch = pa.record_batch(arrays)
        self._schema = schema = self._schema or batch.schema
        if batch.schema == schema:
            return batch
        if differing := sorted({field.name for field in set(batch.schema) ^ set(schema)}):
            raise InputError(
                f"the files differ in the columns {', '.join(differing)}",
                code="mixed-inputs",
                remedy="give one kind",
            )
        return batch.select(schema.names)

    def _seam(self) -> list[Any]:
        wind = self._seams.core.take_wind()
        self._seams.core.take_periods()  # they would only fill memory
        return [self._shaped(wind_batch(self._job, wind))] if wind else []

    def _add(self, stretch: Stretch) -> bool:
        if not self._seams.join(stretch):
            return False
        self._writer.write(self._seam())
        for batches in self._reading.storage.wind_of(stretch):
            self._writer.write(list(map(self._shaped, batches)))
            self._rows += sum(map(len, batches))
        self._written.append(stretch)
        if self._rows > KEPT_ROWS and not all(isinstance(one, str) for one in stretch.wind or ()):
            stretch.drop_wind()
        return True

    def offer(self, outcome: Outcome) -> None:
        """Write a piece's wind, if all has come in time order so far."""
        for stretch in in_time_order(outcome.stretches):
            if self._form is None:
                seen = usual_step(np.array([stretch.step])) if stretch.step else None
                step, zoned = self._job.options.spacing or seen, bool(outcome.findings.zoned)
                self._form = Form.of(outcome.traits, step, zoned)
            if self._has_failed or (self._written and stretch.first < self._written[-1].first):
                self._has_failed = True
                return
            try:
                self._has_failed = not self._add(stretch)
            except InputError:  # it comes again if the rows that stay have it
                self._has_failed = True

    def finish(
        self, found: Survey, joined: Joined, step: int | None, record: Mapping[str, Any]
    ) -> None:
        form = Form.of(found.traits, step, found.zoned)
        is_same = self._written == joined.stretches and self._form == form
        if self._has_failed or joined.stuck or not is_same:
            with contextlib.suppress(_AbandonedError), self._attempt.pop_all():
                raise _AbandonedError
            self._begin(form, joined.stuck)
            _restore_wind(self._reading, found, joined)
            for stretch in joined.stretches:
                is_joined = self._add(stretch)
                assert is_joined
        self._seams.core.close()
        self._writer.write(self._seam())
        self._writer.about = {**record, "kind": "samples"}


def _restore_wind(reading: Reading, found: Survey, joined: Joined) -> None:
    """Read the pieces again whose wind was written in vain."""
    lost = {stretch for stretch in joined.stretches if stretch.wind is None}
    pieces = [piece for piece, one in found.pieces.items() if not lost.isdisjoint(one.stretches)]
    for outcomes in reading.read(pieces):
        for piece, again in outcomes.items():
            own = found.pieces[piece].stretches
            if [(s.first, s.last) for s in again.stretches] != [(s.first, s.last) for s in own]:
                raise InputError(
                    again.error
                    or within(
                        piece.file.name,
                        Message("file-changed", "the file changed while it was read"),
                    )
                )
            for stretch, twin in zip(own, again.stretches, strict=True):
                if stretch in lost:
                    stretch.wind = twin.wind

"""Writes the full-rate wind, in time order and each sample once.

It is written as the pieces are read, in the hope that their order is that of time. If it is not,
or the rows prove to be others, the output is begun again when the stretches have been joined.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spinwind.archive._job import Job
from spinwind.archive._joining import Joined
from spinwind.archive._pieces import Outcome, Reading, Survey
from spinwind.archive._stretches import Seams, Storage, Stretch, Stuck, in_time_order, wind_batch
from spinwind.errors import InputError
from spinwind.io import BatchWriter, guard_formula, usual_step

# The wind of so many rows is kept after it is written, so that a new start need not read them.
KEPT_ROWS = 1 << 20


class Form(NamedTuple):
    """How rows are written. `shift` is added to their time."""

    shift: int
    zoned: bool

    @classmethod
    def of(cls, traits: Sequence[str], step: int | None, zoned: bool) -> Form:
        """A stamp at an interval's end was moved just inside it, and now goes to its start."""
        return cls(1 - (step or 0) if "end stamps" in traits else 0, zoned)


class WindOutput:
    """One attempt at the output."""

    def __init__(
        self, job: Job, storage: Storage, writer: BatchWriter, stuck: Sequence[Stuck] = ()
    ) -> None:
        self._job, self._storage, self._writer = job, storage, writer
        self._seams, self._written, self._rows = Seams(job, stuck, True), list[Stretch](), 0
        self._form: Form | None = None
        self._schema: Any = None
        self._has_failed = False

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
            if values.type == pa.string() and self._writer.is_text:
                arrays[name] = pa.array(map(guard_formula, values.to_pylist()), pa.string())
        batch = pa.record_batch(arrays)
        self._schema = schema = self._schema or batch.schema
        if batch.schema == schema:
            return batch
        if differing := sorted({field.name for field in set(batch.schema) ^ set(schema)}):
            raise InputError(
                f"the files differ in the columns {', '.join(differing)}; give one kind"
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
        for batches in self._storage.wind_of(stretch):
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

    def is_right(self, joined: Joined, form: Form) -> bool:
        is_same = self._written == joined.stretches and self._form == form
        return is_same and not (self._has_failed or joined.stuck)

    def write_all(self, stretches: Iterator[Stretch], form: Form) -> None:
        self._form = form
        for stretch in stretches:
            is_joined = self._add(stretch)
            assert is_joined

    def close(self, record: Mapping[str, Any]) -> None:
        self._writer.about = {**record, "kind": "samples"}
        self._seams.core.close()
        self._writer.write(self._seam())


def with_their_wind(reading: Reading, found: Survey, joined: Joined) -> Iterator[Stretch]:
    """The stretches in time order. Those whose wind was written in vain are read again."""
    lost = {stretch for stretch in joined.stretches if stretch.wind is None}
    pieces = [piece for piece, one in found.pieces.items() if not lost.isdisjoint(one.stretches)]
    for outcomes in reading.read(pieces):
        for piece, again in outcomes.items():
            own = found.pieces[piece].stretches
            if [(s.first, s.last) for s in again.stretches] != [(s.first, s.last) for s in own]:
                raise InputError(
                    again.error or f"{piece.file.name}: the file changed while it was read"
                )
            for stretch, twin in zip(own, again.stretches, strict=True):
                if stretch in lost:
                    stretch.wind = twin.wind
    return iter(joined.stretches)

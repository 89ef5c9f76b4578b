"""Reads a table that comes in chunks as if it had come whole."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from spinwind.errors import InputError
from spinwind.io._block import Block, Findings
from spinwind.io._chunks import ChunkOpener
from spinwind.io._repairs import Repairs, RepairState
from spinwind.io._source import Source

_MARKER_ROWS = 600


class Shape(NamedTuple):
    """What all chunks must have in common."""

    columns: str
    zoned: bool
    counts_from_start: bool
    stamped_at_end: bool

    def __str__(self) -> str:
        ending = ", at the intervals' ends" if self.stamped_at_end else ""
        stamps = f"stamps with {'a' if self.zoned else 'no'} zone{ending}"
        return f"{self.columns} and {'no dates' if self.counts_from_start else stamps}"


@dataclass
class LiveState(RepairState):
    """All that a stream's reader remembers."""

    shape: Shape | None = None
    # The rows that were read, and those of them that were left out.
    rows: int = 0
    malformed: int = 0
    notes: tuple[str, ...] = ()
    turbines: dict[str, str] = field(default_factory=dict)
    hold: tuple[str, ...] = ()


class LiveReader:
    """Reads on from `state`, which stays as it is. Its own is `self.state`."""

    def __init__(self, opener: ChunkOpener, state: LiveState) -> None:
        self._opener, self._options, self._clock = opener, opener.options, opener.clock
        self.state, self.findings = LiveState(**vars(state)), Findings()
        self.findings.turbines.update(state.turbines)

    @property
    def is_zoned(self) -> bool:
        return bool(self._clock.zone or (self.state.shape and self.state.shape.zoned))

    def read(self, chunk: Any) -> Iterator[Block]:
        """The rows that are now certain. A stamp at an interval's end is moved just inside it."""
        state, findings = self.state, self.findings
        for source, blocks in self._opener.open(chunk, findings):
            self._note(*source.notes)
            findings.warnings += source.selection.warnings
            before = state.rows + state.malformed
            for block in blocks:
                if len(block.time):
                    yield self._repaired(self._taken(source, block, before))
                state.rows += len(block.time)
        state.turbines = findings.turbines
        state.malformed += findings.rows_left_out

    def rest(self) -> Iterator[Block]:
        """The rows that are still held back."""
        if self.state.kept:
            yield self._repaired(None)
        self.state.malformed += self.findings.rows_left_out

    def _note(self, *texts: str) -> None:
        self.state.notes += tuple(text for text in texts if text not in self.state.notes)

    def _taken(self, source: Source, block: Block, before: int) -> Block:
        """With all done that depends on the chunk's layout. `before` counts the earlier rows."""
        state, findings = self.state, self.findings
        zoned = bool(findings.zoned)
        if source.counts_from_start:
            numbered = iter([block if source.form else Block(block.time + before, block.columns)])
            (block,) = source._from_start(numbered, counted := Findings())
            zoned = bool(counted.zoned)
        elif self._clock.changes:
            self._clock.readings(block.time, zoned)  # refuses now what would fail when it is due
        names = ", ".join(sorted(block.columns))
        shape = Shape(names, zoned, source.counts_from_start, source.stamped_at_end)
        if state.shape not in (None, shape):
            raise InputError(f"it has {shape}, but the stream has had {state.shape}")
        state.shape, state.hold = shape, tuple(source.selection.held)
        if not any(column.unit for column in source.selection.columns):
            return block
        # Whether a number is a marker shows only among others.
        count, written = len(block.time), state.after_kept("markers", block)
        state.keep("markers", written.take(slice(-_MARKER_ROWS, None)))
        return source._in_our_units(written, findings).take(slice(-count, None))

    def _repaired(self, block: Block | None) -> Block:
        """None stands for the end."""
        state, findings, shape = self.state, self.findings, self.state.shape
        assert shape is not None
        clock, before = None if shape.counts_from_start else self._clock, findings.rows_left_out
        repairs = Repairs(state, findings, self._note, self._options.spacing, clock, state.hold)
        sound = (
            next(repairs.rest(shape.zoned)) if block is None else repairs.push(block, shape.zoned)
        )
        state.rows -= findings.rows_left_out - before
        return Block(sound.time - 1, sound.columns) if shape.stamped_at_end else sound

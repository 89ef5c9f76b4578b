"""Reads a table that comes in chunks, from memory or from a pipe, as if it had come whole."""

from __future__ import annotations

import copy
import io
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spinwind._base.messages import Message
from spinwind.errors import InputError
from spinwind.io._bytes import BLOCK, LONGEST_LINE, Bytes, LineTooLongError
from spinwind.io._clock import Clock, stamp_text
from spinwind.io._columns import Wanted
from spinwind.io._compression import unpacker_for
from spinwind.io._files import MAGICS as ZIP_MAGICS, File
from spinwind.io._memory import table_sources
from spinwind.io._options import ReadOptions
from spinwind.io._repairs import Repairs, RepairState
from spinwind.io._rows import Block, Findings, join_blocks
from spinwind.io._source import Source
from spinwind.io._stamps import SECOND
from spinwind.io._tables import TABLE_KINDS, is_table
from spinwind.io._text import TextSource
from spinwind.io._typed import FeatherSource, FrameSource

_FIRST_LINES = 100  # they show a text's layout
_FEW_ROWS = 1000
_PLAIN_STAMPS = frozenset(np.dtype(f"M8[{unit}]") for unit in ("s", "ms", "us", "ns"))


def _as_arrays(chunk: Any) -> Any:
    """A DataFrame as a dict, if that loses nothing. Anything else stays as it is."""
    if (
        type(chunk) is not pd.DataFrame
        or chunk.index.dtype.kind != "i"
        or chunk.index.name is not None
    ):
        return chunk
    columns = {
        name: values.values
        for name, values in chunk.items()
        if type(name) is str and isinstance(values.dtype, np.dtype)
    }
    return columns if 0 < len(columns) == chunk.shape[1] else chunk


def _array_types(chunk: Any) -> list[Any] | None:
    """The names and types of a dict of plain vectors of one length, or None for anything else."""
    if type(chunk) is not dict:
        return None
    shapes = {values.shape if type(values) is np.ndarray else () for values in chunk.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        return None
    return [(name, values.dtype) for name, values in chunk.items()]


def _needs_no_conversion(kind: np.dtype[Any]) -> bool:
    return kind.isnative and (kind.kind in "fiubOU" or kind in _PLAIN_STAMPS)


def _is_typical(source: FrameSource, types: list[Any]) -> bool:
    """Whether other arrays of the same types are sure to be read in the same way."""
    if not all(_needs_no_conversion(types[place][1]) for place in source._places):
        return False
    for place in source.selection.time:
        kind = source.arrays[place].dtype
        if kind.kind != "M" and not (kind.kind in "fiu" and source.form and source.form.tick):
            return False
    numbers = (source.arrays[c.place] for c in source.selection.columns if not c.is_text)
    return all(values.dtype.kind in "fiub" for values in numbers)


def _is_plain(source: FrameSource) -> bool:
    """Whether its stamps and numbers mean what they say, and all its rows count."""
    selection, clock = source.selection, source.clock
    is_timed = clock.zone or clock.offset or source.counts_from_start or source.stamped_at_end
    is_chosen = source.keys.columns or source.options.missing or selection.held
    is_converted = any(column.unit or column.is_text for column in selection.columns)
    return len(selection.time) == 1 and not (is_timed or is_chosen or is_converted)


class ChunkOpener:
    """It remembers the layout of a dict of arrays, which takes far longer to find than to read."""

    def __init__(self, options: ReadOptions, wanted: Wanted) -> None:
        self.options, self.wanted, self.clock = options, wanted, Clock(options)
        self._known: tuple[list[Any], FrameSource, list[int]] | None = None
        self._is_plain = False

    def plain_block(self, chunk: Any, zoned: bool) -> Block | None:
        """A few rows of known arrays that only have to be copied, or None for any other chunk."""
        if not (self._is_plain and self._known and _array_types(chunk) == self._known[0]):
            return None
        source, arrays = self._known[1], list(chunk.values())
        if len(stamps := arrays[source.selection.time[0]]) > _FEW_ROWS:
            return None
        try:
            time, lost = source._time([stamps], Findings(zoned=zoned))
        except InputError:
            return None
        columns = {one.name: arrays[one.place].astype(float) for one in source.selection.columns}
        return Block(time, columns) if lost is None else None

    def open(self, chunk: Any, findings: Findings) -> Iterator[tuple[Source, Any]]:
        """Each table of a chunk, with its blocks as they were written."""
        types = _array_types(chunk := _as_arrays(chunk))
        if self._known and types == self._known[0]:
            (_, known, places), arrays = self._known, list(chunk.values())
            rows = range(len(arrays[0]))
            yield known, [known._block({at: arrays[at] for at in places}, rows, findings)]
        elif isinstance(chunk, TextSource):
            blocks = chunk._chosen_blocks(findings, 0, 1)
            yield chunk, (chunk._without_thousands(block, findings) for block in blocks)
        elif not is_table(chunk):
            raise InputError(f"it must be {TABLE_KINDS}, not {type(chunk).__name__}")
        else:
            for source in table_sources(chunk, self.options, self.wanted).values():
                yield source, source._chosen_blocks(findings, 0, 1)
                if types and isinstance(source, FrameSource) and _is_typical(source, types):
                    self._known, source.arrays = (types, source, source._places), {}
                    self._is_plain = _is_plain(source)


def _pieces(file: Any) -> Iterator[bytes]:
    """Whatever has come, without waiting for more."""
    file = getattr(file, "buffer", file)
    names = ["read"] if isinstance(file, io.RawIOBase) else ["read1", "readline"]
    read = next((getattr(file, name) for name in names if hasattr(file, name)), None)
    if read is None:
        raise InputError(f"it must be an open file, not {type(file).__name__}")
    while piece := read(BLOCK):
        yield piece.encode(errors="replace") if isinstance(piece, str) else piece


def _whole_lines(file: Any) -> Iterator[bytes]:
    """The first text has enough lines to show the layout. Only the last may lack a line end."""
    held, wanted = b"", _FIRST_LINES
    for piece in _pieces(file):
        held += piece
        end = held.rfind(b"\n") + 1 or held.rfind(b"\r", 0, -1) + 1
        if len(held) - end > LONGEST_LINE:
            raise LineTooLongError
        if end and (not wanted or len(held) > BLOCK or len(held[:end].splitlines()) >= wanted):
            yield held[:end]
            held, wanted = held[end:], 0
    if held or wanted:
        yield held


def text_chunks(file: Any, options: ReadOptions, wanted: Wanted) -> Iterator[TextSource]:
    """The lines of an open file as they come, all with the layout of the first ones."""
    texts = _whole_lines(file)
    head = next(texts)
    is_packed = head.startswith((b"PAR1", *FeatherSource.MAGICS, *ZIP_MAGICS)) or unpacker_for(head)
    if is_packed or (text := Bytes(File("", "", len(head), ""), head, options.encoding)).wide:
        raise InputError(
            "only plain text can be read as it comes",
            code="unknown-format",
            remedy="unpack it, or turn it into UTF-8, on the way",
        )
    source = TextSource(text, options, wanted)
    findings = Findings()
    findings.check(sum(len(block.time) for block in source._chosen_blocks(findings, 0, 1)))
    yield source
    line = len(head.splitlines()) + 1
    for lines in texts:
        later = copy.copy(source)
        later.text, later.layout = copy.copy(text), replace(source.layout, body=0, body_line=line)
        later.text.head = lines
        yield later
        line += len(lines.splitlines())


_MARKER_ROWS = 600
LEAST_JUMP = 60 * SECOND
_LEAST_DOUBTED = 1800 * SECOND  # a shorter gap ends its period at once
_FEW_STRAYS = 4  # the core outlives fewer by itself, as `process` does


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
    # The latest stamp that was passed on, the rows far beyond it, and the last believed gap.
    front: int | None = None
    ahead: Block | None = None
    is_ahead_named: bool = False
    gap: tuple[int, int] | None = None
    behind: Block | None = None  # the latest rows, if they lie within that gap


class LiveReader:
    """Reads on from `state`, which stays as it is. Its own is `self.state`."""

    def __init__(self, opener: ChunkOpener, state: LiveState, jump: int) -> None:
        self._jump, self.has_gone_back = jump, False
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
                    yield self._in_line(self._repaired(self._taken(source, block, before)))
                state.rows += len(block.time)
        state.turbines = findings.turbines
        state.malformed += findings.rows_left_out

    def rest(self) -> Iterator[Block]:
        """The rows that are still held back."""
        if self.state.kept:
            yield self._in_line(self._repaired(None))
        yield from (rows for rows in (self.state.behind, self.state.ahead) if rows is not None)
        self.state.malformed += self.findings.rows_left_out

    def _name_jump(self, left: int, reached: int, fate: str, count: int) -> None:
        text = (
            f"the clock jumped from {stamp_text(left)} to {stamp_text(reached)}, and came back. "
            "The "
            f"stream goes on at the old time, and {fate}"
        )
        facts: dict[str, Any] = {"seconds": (reached - left) / SECOND, "count": count}
        self.findings.warnings.append(Message("clock-jump", text, start=stamp_text(left), **facts))

    def _unless_returning(self, block: Block, left: int, reached: int) -> Block:
        """Rows within a gap that was believed are late, unless they go on alone for a while."""
        state = self.state
        rows = join_blocks([block] if state.behind is None else [state.behind, block])
        is_back = (rows.time > left) & (rows.time < reached - self._jump)
        first = len(is_back) - int(np.logical_and.accumulate(is_back[::-1]).sum())
        back, state.behind = rows.take(np.arange(first, len(is_back))), None
        if len(back.time) and np.ptp(back.time) >= LEAST_JUMP:
            self._name_jump(left, reached, "gives the periods since then again", first)
            self.has_gone_back, state.gap, state.front = True, None, int(back.time.min())
            state.is_ahead_named = True
            return rows
        state.behind = back if len(back.time) else None
        return rows.take(slice(first))

    def _in_line(self, block: Block) -> Block:
        """Without the rows beyond a jump, which wait until they have lasted or their time comes.

        Otherwise all rows at the old time would be late.
        """
        state, jump = self.state, self._jump
        if len(block.time) and state.gap:
            block = self._unless_returning(block, *state.gap)
        if not len(time := block.time):
            return block
        front = int(time[0]) if state.front is None else state.front
        if state.ahead is None and np.diff(time, prepend=front).max() <= jump:
            state.front, state.is_ahead_named = max(front, int(time.max())), False
            return block
        rows = join_blocks([block] if state.ahead is None else [state.ahead, block])
        stamps = np.sort(np.append(rows.time[rows.time > front], front))
        breaks = np.flatnonzero(np.diff(stamps) > jump)
        starts, ends = stamps[np.append(0, breaks + 1)], stamps[np.append(breaks, -1)]
        now = max(int(np.searchsorted(starts, time[-1], "right")) - 1, 0)
        is_believed = now == 0 or starts[now] - ends[now - 1] < _LEAST_DOUBTED
        last = now if is_believed or ends[now] - starts[now] >= jump else now - 1
        if last:
            state.gap = int(ends[last - 1]), int(starts[last])
        is_ahead, state.front = rows.time > ends[last], int(ends[last])
        count = int(np.count_nonzero(rows.time > ends[now]))
        if count >= _FEW_STRAYS and not state.is_ahead_named:
            fate = f"the {count} row(s) from the jump wait for theirs"
            self._name_jump(int(time[-1]), int(starts[now + 1]), fate, count)
        state.is_ahead_named = is_ahead.any().item() and (
            state.is_ahead_named or count >= _FEW_STRAYS
        )
        state.ahead = rows.take(is_ahead) if is_ahead.any() else None
        return rows.take(~is_ahead)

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
        elif source.header_zone and not zoned:
            clock = Clock(ReadOptions(zone=source.header_zone))
            block, zoned = Block(clock.each(block.time, False), block.columns), True
        elif self._clock.changes:
            self._clock.readings(block.time, zoned)  # refuses now what would fail when it is due
        names = ", ".join(sorted(block.columns))
        shape = Shape(names, zoned, source.counts_from_start, source.stamped_at_end)
        if state.shape not in (None, shape):
            raise InputError(
                f"it has {shape}, but the stream has had {state.shape}", code="mixed-inputs"
            )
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

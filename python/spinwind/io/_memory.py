"""Opens any table in memory as a source of blocks. A stream is never in memory whole."""

from __future__ import annotations

import bisect
import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from typing import IO, Any

import pandas as pd

from spinwind.errors import InputError
from spinwind.io._columns import Wanted
from spinwind.io._open import naming_file
from spinwind.io._options import ReadOptions
from spinwind.io._replace import writing
from spinwind.io._rows import Block, Findings
from spinwind.io._tables import (
    TABLE_KINDS,
    Copy,
    arrow_reader,
    from_library,
    is_arrow_table,
    is_of,
    is_open_file,
    is_table,
    path_of_open_file,
    plain_frame,
    stated_units,
)
from spinwind.io._typed import BLOCK_ROWS, HEAD_ROWS, ArrowSource, FrameSource, numpy_column

MOST_HELD_BYTES = 32 << 20


def _regrouped(reader: Any) -> Iterator[Any]:
    """Tables of `BLOCK_ROWS` rows, so that no result depends on how a stream was cut."""
    import pyarrow as pa

    held, rows = [], 0
    for batch in reader:
        while len(batch):
            held.append(batch.slice(0, BLOCK_ROWS - rows))
            batch, rows = batch.slice(len(held[-1])), rows + len(held[-1])
            if rows == BLOCK_ROWS:
                yield pa.Table.from_batches(held)
                held, rows = [], 0
    if held:
        yield pa.Table.from_batches(held)


class Batches:
    """An Arrow stream that can be read again. What exceeds memory lies in a file with no name."""

    def __init__(self, given: object) -> None:
        is_in_memory = is_of(given, "pyarrow", "Table", "RecordBatch")
        is_in_memory = is_in_memory or is_of(given, "polars", "DataFrame")
        self._lock, self._parts, self.starts = threading.Lock(), list[Any](), [0]
        self._file: IO[bytes] | None = None
        with from_library(given):
            reader, size = arrow_reader(given), 0
            self.schema = reader.schema
            for table in _regrouped(reader):
                size += 0 if is_in_memory else 8 * table.num_columns * len(table)
                self._parts.append(table if size <= MOST_HELD_BYTES else self._stored(table))
                self.starts.append(self.starts[-1] + len(table))

    def __len__(self) -> int:
        return self.starts[-1]

    def _stored(self, table: Any) -> tuple[int, int]:
        import pyarrow as pa

        with writing(f"a temporary file in {tempfile.gettempdir()}"):
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            start = self._file.tell()
            with pa.ipc.new_stream(self._file, table.schema) as writer:
                writer.write_table(table)
            return start, self._file.tell() - start

    def part(self, number: int) -> Any:
        """The rows from ``starts[number]`` on, as a `pyarrow.Table`."""
        import pyarrow as pa

        if not isinstance(part := self._parts[number], tuple):
            return part
        assert self._file is not None
        with self._lock:
            self._file.seek(part[0])
            content = self._file.read(part[1])
        alone = pa.ipc.IpcReadOptions(use_threads=False)
        return pa.ipc.open_stream(content, options=alone).read_all()


def _in_one_piece(column: Any) -> Any:
    return numpy_column(column.chunk(0) if column.num_chunks == 1 else column.combine_chunks())


class BatchSource(ArrowSource):
    def __init__(self, batches: Batches, options: ReadOptions, wanted: Wanted) -> None:
        import pyarrow as pa

        super().__init__(options)
        self.batches, self.length = batches, len(batches)
        head = None
        if self.length:
            columns = batches.part(0).slice(0, HEAD_ROWS).columns
            head = pa.record_batch([x.combine_chunks() for x in columns], schema=batches.schema)
        self._choose_fields(batches.schema, head, (), wanted, "")

    def _raw_blocks(self, findings: Findings, share: int, shares: int) -> Iterator[Block]:
        starts = self.batches.starts
        first, end = (self.length * part // shares for part in (share, share + 1))
        for number in range(bisect.bisect_left(starts, first), bisect.bisect_left(starts, end)):
            table = self.batches.part(number)
            arrays = {place: _in_one_piece(table[place]) for place in self._places}
            yield self._block(arrays, range(starts[number], starts[number + 1]), findings)


class HeldTables(list[tuple[str, Any]]):
    """Each table's name for messages, and its rows as a DataFrame or as `Batches`."""


def _held(given: Any) -> Any:
    if is_arrow_table(given):
        return Batches(given)
    frame, units = plain_frame(given), stated_units(given)
    # The readers take a unit from a name, as they do in a file's header.
    named = {name: f"{name} [{unit}]" for name, unit in units.items()}
    return frame.rename(columns=named) if named else frame


def held_input(given: Any) -> Any:
    """Samples in a form that can be read many times: `HeldTables`, or else one or more paths."""
    if isinstance(given, HeldTables | str | os.PathLike):
        return given
    if is_open_file(given):
        return path_of_open_file(given)
    if isinstance(given, Iterator) and not is_table(given):
        given = list(given)
    if not isinstance(given, list | tuple):
        name = "the DataFrame" if isinstance(given, pd.DataFrame) else "the table"
        return HeldTables([(name, _held(given))]) if is_table(given) else given
    if is_table(given):
        return HeldTables((f"table {n}", _held(one)) for n, one in enumerate(given, 1))
    return [held_input(one) if is_open_file(one) else one for one in given]


def is_only_here(held: Any) -> bool:
    """Whether what `held_input` gave is out of the reach of a cluster's workers."""
    several = held if isinstance(held, list) else [held]
    return isinstance(held, HeldTables) or any(isinstance(one, Copy) for one in several)


def table_sources(
    given: Any, options: ReadOptions, wanted: Wanted
) -> dict[str, FrameSource | BatchSource]:
    """A source for any table in memory, or one for each of a list, under its name for messages."""
    if not isinstance(tables := held_input(given), HeldTables):
        raise InputError(f"expected {TABLE_KINDS}, not {type(given).__name__}")
    sources: dict[str, FrameSource | BatchSource] = {}
    for name, rows in tables:
        with naming_file(name):
            kind = BatchSource if isinstance(rows, Batches) else FrameSource
            sources[name] = kind(rows, options, wanted)
    return sources

"""Writes text and tables, whole or in batches, with a record of where they came from."""

from __future__ import annotations

import contextlib
import io
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, wait
from itertools import pairwise
from typing import IO, Any

import numpy as np
import pandas as pd

from spinwind import _core
from spinwind._base.description import index_as_columns
from spinwind._base.locations import FilePath, file_name, with_ending
from spinwind._base.redaction import shown_location
from spinwind._base.threads import Workers
from spinwind.errors import InputError
from spinwind.io._record import RECORD_KEY, record_text
from spinwind.io._replace import Together, replacing_together, start_flushing, write_atomically

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_text(path: FilePath, text: str) -> None:
    with write_atomically(path) as file:
        file.write(text.encode())


def is_parquet(path: FilePath) -> bool:
    """Whether a table's name asks for Parquet rather than CSV. Any other name is refused."""
    name = file_name(path).lower()
    if not name.endswith((".csv", ".parquet")):
        raise InputError(
            f"{shown_location(path)}: a table's name must end in .csv or .parquet, or for an "
            "analysis in .xlsx",
            source=shown_location(path),
        )
    return name.endswith(".parquet")


def is_workbook(path: FilePath) -> bool:
    return file_name(path).lower().endswith(".xlsx")


def companions(path: FilePath) -> list[str]:
    """The files that are written beside a table."""
    return [] if is_workbook(path) or is_parquet(path) else [with_ending(path, ".json")]


def guard_formula(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def for_spreadsheets(table: pd.DataFrame) -> pd.DataFrame:
    table = table.set_axis([guard_formula(name) for name in table.columns], axis=1)
    for place, kind in enumerate(table.dtypes):
        if kind.kind not in "fiubMm":
            table.isetitem(place, table.iloc[:, place].map(guard_formula).to_numpy())
    return table


def write_table(
    table: pd.DataFrame, path: FilePath, about: Mapping[str, Any], together: Together | None = None
) -> None:
    """Write CSV or Parquet, by the name's ending, with a record of where it came from."""
    table = table.copy(deep=False)
    table.attrs = {}
    if not is_parquet(path):
        text = for_spreadsheets(index_as_columns(table))
        with writing_csv(path, lambda: about, together) as file:
            text.to_csv(file, index=False, lineterminator="\n")
        return
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrow = pa.Table.from_pandas(table.rename(columns=str), nthreads=1)
    described = {**(arrow.schema.metadata or {}), RECORD_KEY: record_text(about)}
    with write_atomically(path, together=together) as file:
        pq.write_table(arrow.replace_schema_metadata(described), file, use_dictionary=False)


@contextlib.contextmanager
def writing_csv(
    path: FilePath, about: Callable[[], Mapping[str, Any]], together: Together | None
) -> Iterator[IO[bytes]]:
    """`about` gives the record, once the rows are written."""
    with replacing_together(together) as group:
        with write_atomically(path, together=group) as file:
            yield file
            size = file.tell()
        with write_atomically(companions(path)[0], together=group) as record:
            record.write(record_text({**about(), "table_bytes": size}).encode())


_SAMPLED_VALUES = 1 << 14
_WORTH_PACKING = 0.98
# Fewer rows than this wait for more, since a Parquet file of small row groups is slow to read.
_LEAST_ROWS = 1 << 17


def _cells(column: Any) -> Any:
    """A column as the core writes it: numbers, or each row's place among some texts."""
    import pyarrow as pa

    if column.null_count == len(column):
        return np.full(len(column), -1, np.int32), []
    if column.type == pa.float64():
        return column.to_numpy(zero_copy_only=False)
    is_coded = pa.types.is_dictionary(column.type)
    coded = column if is_coded else column.cast(pa.string()).dictionary_encode()
    texts = coded.dictionary.to_pylist()
    if is_coded or column.type == pa.string():
        texts = ['"' + text.replace('"', '""') + '"' for text in texts]
    return coded.indices.cast(pa.int32()).fill_null(-1).to_numpy(), [
        text.encode() for text in texts
    ]


def _csv_rows(batch: Any) -> memoryview:
    time, *others = batch.columns
    nanoseconds = time.to_numpy().view(np.int64)
    return _core.write_rows(nanoseconds, bool(time.type.tz), list(map(_cells, others))).data


def _is_noise(column: Any) -> bool:
    """Whether these are floats with every digit used, which packing only slows down."""
    import pyarrow as pa

    if column.type != pa.float64():
        return False
    values = column[:_LEAST_ROWS].drop_null().to_numpy()
    # Runs, as a packer would see them, from all over the column.
    runs = np.array_split(values, 8)
    sample = b"".join(run[: _SAMPLED_VALUES // 8].tobytes() for run in runs)
    is_enough = len(sample) == 8 * _SAMPLED_VALUES
    return is_enough and len(pa.compress(sample, "snappy")) > _WORTH_PACKING * len(sample)


def _parquet_writer(file: Any, first: Any) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    names = first.schema.names
    return pq.ParquetWriter(
        file,
        first.schema,
        store_schema=False,  # it would hide the record, which comes last, from `read_schema`
        use_dictionary=[one.name for one in first.schema if pa.types.is_dictionary(one.type)],
        column_encoding={names[0]: "DELTA_BINARY_PACKED"},
        compression={
            name: "none" if _is_noise(column) else "snappy"
            for name, column in zip(names, first.columns, strict=True)
        },
        write_statistics=names[:1],
        write_batch_size=1 << 14,
    )


def _native(file: IO[bytes]) -> contextlib.AbstractContextManager[Any]:
    """pyarrow copies all that it gives to a Python file, and takes the GIL to do so."""
    import pyarrow as pa

    is_local = isinstance(file, io.BufferedWriter)
    return pa.OSFile(file.name, "wb") if is_local else contextlib.nullcontext(file)


class BatchWriter:
    """Takes Arrow batches of one schema, which begins with stamps in nanoseconds.

    `about` is the table's record, which may be set when the rows are known.
    """

    def __init__(
        self,
        path: FilePath,
        workers: Workers,
        stack: contextlib.ExitStack,
        together: Together | None,
    ) -> None:
        self.about: Mapping[str, Any] = {}
        self._workers, self._stack, self.is_parquet = workers, stack, is_parquet(path)
        opened = (
            write_atomically(path, together=together)
            if self.is_parquet
            else writing_csv(path, lambda: self.about, together)
        )
        self._file, self._has_begun = stack.enter_context(opened), False
        self._waiting, self._rows = list[Any](), 0
        self._parquet: Any = None
        self._begun = deque[Future[None]]()

    def write(self, batches: Sequence[Any]) -> None:
        """They are written on the workers' threads, while the caller makes the next."""
        for batch in batches:
            self._waiting.append(batch)
            self._rows += len(batch)
            if self._rows >= _LEAST_ROWS and not self.is_parquet:
                self._send()
        if self._rows >= _LEAST_ROWS:
            self._send()

    def _send(self) -> None:
        import pyarrow as pa

        batches, self._waiting, self._rows = self._waiting, [], 0
        if not self._has_begun and self.is_parquet:
            sink = self._stack.enter_context(_native(self._file))
            writer = _parquet_writer(sink, pa.Table.from_batches(batches))
            self._parquet = self._stack.enter_context(writer)
        elif not self._has_begun:
            header = for_spreadsheets(pd.DataFrame(columns=batches[0].schema.names))
            header.to_csv(self._file, index=False, lineterminator="\n")
        self._has_begun = True
        # Text is formatted on several threads at once, but pyarrow's writer takes only one.
        while len(self._begun) > (0 if self.is_parquet else self._workers.count):
            self._begun.popleft().result()
        if self._workers.count == 1:
            self._add(batches, None)
        else:
            earlier = self._begun[-1] if self._begun else None
            self._begun.append(self._workers.submit(self._add, batches, earlier))

    def _add(self, batches: Sequence[Any], earlier: Future[None] | None) -> None:
        import pyarrow as pa

        if self.is_parquet:
            table = pa.Table.from_batches(batches)
            # The disk begins on each row group while the next is encoded.
            count = max(len(table) // (2 * _LEAST_ROWS), 1)
            for start, end in pairwise(len(table) * part // count for part in range(count + 1)):
                self._parquet.write_table(table[start:end])
                start_flushing(self._file)
            return
        texts = list(map(_csv_rows, batches))
        if earlier:
            earlier.result()
        for text in texts:
            self._file.write(text)
        start_flushing(self._file)

    def _finish(self) -> None:
        if self._waiting:
            self._send()
        while self._begun:
            self._begun.popleft().result()
        if self.is_parquet:
            self._parquet.add_key_value_metadata({RECORD_KEY: record_text(self.about)})


@contextlib.contextmanager
def writing_batches(
    path: FilePath, workers: Workers, together: Together | None = None
) -> Iterator[BatchWriter]:
    """Like `write_table`, for at least one batch. An error leaves an earlier file as it was."""
    with contextlib.ExitStack() as stack:
        writer = BatchWriter(path, workers, stack, together)
        try:
            yield writer
            writer._finish()
        finally:
            wait(writer._begun)  # they use what is about to be closed

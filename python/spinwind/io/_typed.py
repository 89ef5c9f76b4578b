"""Tables whose columns already have types: DataFrames, and Parquet and Feather files."""

from __future__ import annotations

import contextlib
import functools
import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind import _core
from spinwind.io._arrays import BLOCK_ROWS, HEAD_ROWS, ArraySource
from spinwind.io._block import Block, Findings
from spinwind.io._choice import is_turbine_name
from spinwind.io._clock import NO_TIME
from spinwind.io._columns import Wanted
from spinwind.io._files import File, is_url, open_binary
from spinwind.io._locations import local_path
from spinwind.io._options import ReadOptions

_NAN_BITS = int(np.float64(np.nan).view(np.int64))
_TIME_UNITS = {"milliseconds": "M8[ms]", "microseconds": "M8[us]", "nanoseconds": "M8[ns]"}


def _is_plain(values: pd.Series[Any] | pd.Index[Any]) -> bool:
    kind = values.dtype
    return isinstance(kind, np.dtype) and kind.isnative and kind.kind != "m"


def _plain_array(values: pd.Series[Any] | pd.Index[Any]) -> tuple[NDArray[Any], bool]:
    """A NumPy array, with no copy where there can be none, and whether it was zoned."""
    if _is_plain(values):
        return values.to_numpy(), False
    kind = values.dtype.kind
    if isinstance(values.dtype, np.dtype) and not values.dtype.isnative:
        values = pd.Series(values.to_numpy().astype(values.dtype.newbyteorder("=")))
    if kind == "M":
        stamps = pd.DatetimeIndex(values)
        return (stamps.tz_convert(None) if stamps.tz else stamps).to_numpy(), bool(stamps.tz)
    if kind == "m":
        return pd.TimedeltaIndex(values).total_seconds().to_numpy(), False
    if kind in "fiub" and not isinstance(values.dtype, np.dtype):
        return values.to_numpy(dtype=np.float64, na_value=np.nan), False
    return values.to_numpy(), False


def _head(values: Any) -> tuple[NDArray[Any], bool]:
    if _is_plain(values):  # pandas is slow to slice
        return values.to_numpy()[:HEAD_ROWS], False
    # A slice of a Series by position is spelt otherwise than one of an Index.
    return _plain_array(getattr(values, "iloc", values)[:HEAD_ROWS])


class FrameSource(ArraySource):
    def __init__(self, frame: pd.DataFrame, options: ReadOptions, wanted: Wanted) -> None:
        super().__init__(options)
        names = [str(name).strip() for name in frame.columns]
        series: list[Any] = [values for _, values in frame.items()]
        index = None
        for number in reversed(range(frame.index.nlevels)):
            level = frame.index.get_level_values(number)
            name = str(level.name or "time")
            if (level.dtype.kind in "Mm" or level.name is not None) and name not in names:
                names, series = [name, *names], [level, *series]
                index = 0 if level.dtype.kind == "M" else None if index is None else index + 1
        heads = [_head(values) for values in series]
        zoned = [is_zoned for _, is_zoned in heads]
        self._choose(names, [head for head, _ in heads], zoned, index, wanted, "")
        self.arrays = {place: _plain_array(series[place])[0] for place in self._places}
        self.length = len(frame)
        # The order of day and month is settled over the whole column.
        self.is_divisible = all(self.arrays[at].dtype.kind != "O" for at in self.selection.time)

    def _raw_blocks(self, findings: Findings, share: int, shares: int) -> Iterator[Block]:
        first, end = (self.length * part // shares for part in (share, share + 1))
        # These blocks are views, so long ones cost no memory, and spare Python its work on each.
        step = 3 * BLOCK_ROWS if self.is_divisible else max(self.length, 1)
        for start in range(first, end, step):
            stop = min(start + step, end)
            arrays = {place: values[start:stop] for place, values in self.arrays.items()}
            yield self._block(arrays, range(start, stop), findings)


def numpy_column(column: Any) -> NDArray[Any]:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if column.type == pa.time64("ns"):  # Python's times end at microseconds
        column = column.cast(pa.time64("us"), safe=False)
    if pa.types.is_decimal(column.type):
        column = column.cast(pa.float64())
    if str(column.type) == "string_view":  # polars' text, which older pyarrow cannot convert
        column = pa.array(column.to_pylist(), pa.string())
    values: NDArray[Any] = column.to_numpy(zero_copy_only=False)
    return values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values


class ArrowSource(ArraySource):
    def _choose_fields(
        self, schema: Any, first: Any, instants: Sequence[str], wanted: Wanted, location: str
    ) -> None:
        """`first` has the first rows of some fields, or is None. `instants` are in UTC."""
        import pyarrow as pa

        columns = [pa.array([], field.type) for field in schema]
        if first is not None and first.num_columns == len(schema):
            columns = first.columns
        elif first is not None:
            for name in first.schema.names:
                columns[schema.names.index(name)] = first.column(name)
        heads = [numpy_column(column[:HEAD_ROWS]) for column in columns]
        zoned = [bool(getattr(f.type, "tz", None)) or f.name in instants for f in schema]
        indexes = json.loads((schema.metadata or {}).get(b"pandas", "{}")).get("index_columns", [])
        names, index = [name.strip() for name in schema.names], None
        for place, name in enumerate(schema.names):
            if name in indexes and heads[place].dtype.kind == "M":
                index = place
                if name.startswith("__") and "time" not in names:
                    names[place] = "time"
        self._choose(names, heads, zoned, index, wanted, location)


def _telling_fields(schema: Any) -> list[str] | None:
    """The fields whose role shows only in their first rows. None stands for all."""
    import pyarrow as pa

    has_twins = len(set(schema.names)) < len(schema.names)
    if has_twins or not any(pa.types.is_timestamp(field.type) for field in schema):
        return None
    telling = [
        f.name for f in schema if not pa.types.is_floating(f.type) or is_turbine_name(f.name)
    ]
    return telling if len(telling) > 1 else []


def _plain_columns(parquet: Any) -> dict[int, tuple[str, int | None]]:
    """The columns that the core decodes: their NumPy types, and the bits of a null if they may
    have one. In a table with nested fields there is none."""
    import pyarrow as pa

    fields, leaves, plain = parquet.schema_arrow, list(parquet.schema), {}
    if [leaf.path for leaf in leaves] != fields.names:
        return {}
    for place, (field, leaf) in enumerate(zip(fields, leaves, strict=True)):
        kind: str | None
        if field.type == pa.float64() and leaf.physical_type == "DOUBLE":
            kind, null = "float64", _NAN_BITS
        elif pa.types.is_timestamp(field.type) and leaf.physical_type == "INT64":
            kind, null = (
                _TIME_UNITS.get(json.loads(leaf.logical_type.to_json()).get("timeUnit")),
                NO_TIME,
            )
        else:
            continue
        if kind and not leaf.max_repetition_level:
            plain[place] = kind, null if leaf.max_definition_level else None
    return plain


class ParquetSource(ArrowSource):
    def __init__(self, file: File, options: ReadOptions, wanted: Wanted) -> None:
        super().__init__(options)
        self.file, self.metadata = file, None
        with self._opened() as parquet:
            self.metadata, schema, first = parquet.metadata, parquet.schema_arrow, None
            if (telling := _telling_fields(schema)) != []:
                batches = parquet.iter_batches(HEAD_ROWS, columns=telling, use_threads=False)
                first = next(batches, None)
            # Spark, Hive and Impala write instants so, and no zone beside them.
            instants = [leaf.path for leaf in parquet.schema if leaf.physical_type == "INT96"]
            self._plain = _plain_columns(parquet) if local_path(file.location) else {}
        self.fields = list(schema.names)
        self._choose_fields(schema, first, instants, wanted, file.location)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        import pyarrow.parquet as pq

        location = self.file.location
        with (
            open_binary(location) if is_url(location) else contextlib.nullcontext(location) as file,
            pq.ParquetFile(
                file,
                metadata=self.metadata,
                buffer_size=1 << 20,  # keeps memory flat however large a row group is
                pre_buffer=False,
                page_checksum_verification=True,
                coerce_int96_timestamp_unit="us",  # in nanoseconds, far years would wrap around
            ) as parquet,
        ):
            yield parquet

    def _by_arrow(self, parquet: Any, group: int, places: list[int]) -> Iterator[dict[int, Any]]:
        names = [self.fields[place] for place in places]
        # Columns are asked for by name, so twins can be told apart only among all of them.
        has_twins = any(self.fields.count(name) > 1 for name in names)
        asked, labels = (None, places) if has_twins else (names, names)
        for batch in parquet.iter_batches(BLOCK_ROWS, [group], asked, use_threads=False):
            yield {p: numpy_column(batch.column(at)) for p, at in zip(places, labels, strict=True)}

    def _by_core(self, group: Any, places: list[int]) -> _core.ParquetColumns:
        chunks = []
        for place in places:
            chunk = group.column(place)
            start = min(
                filter(None, [chunk.dictionary_page_offset, chunk.data_page_offset]), default=0
            )
            chunks.append(
                (start, chunk.total_compressed_size, chunk.compression, self._plain[place][1])
            )
        return _core.ParquetColumns(local_path(self.file.location) or "", chunks)

    def _group(self, number: int, opened: Callable[[], Any]) -> Iterator[dict[int, Any]]:
        """A row group's columns. pyarrow decodes those that the core cannot, and judges damage."""
        assert self.metadata is not None
        group, places, given = self.metadata.row_group(number), self._places, 0
        if plain := [place for place in places if place in self._plain]:
            core, rest = self._by_core(group, plain), [p for p in places if p not in self._plain]
            others = self._by_arrow(opened(), number, rest) if rest else itertools.repeat({})
            for arrays in others:
                rows = len(arrays[rest[0]]) if rest else min(BLOCK_ROWS, group.num_rows - given)
                if rows <= 0:
                    return
                if (words := core.take(rows)) is None:
                    break
                kinds = (self._plain[place][0] for place in plain)
                yield arrays | dict(zip(plain, map(np.ndarray.view, words, kinds), strict=True))
                given += rows
            else:
                return
        for arrays in self._by_arrow(opened(), number, places):
            if given < (rows := len(arrays[places[0]])):
                yield {place: values[given:] for place, values in arrays.items()}
            given = max(given - rows, 0)

    def _raw_blocks(self, findings: Findings, share: int, shares: int) -> Iterator[Block]:
        assert self.metadata is not None
        count = self.metadata.num_row_groups
        groups = range(count * share // shares, count * (share + 1) // shares)
        row = sum(
            self.metadata.row_group(at).num_rows for at in range(groups.start if groups else 0)
        )
        with contextlib.ExitStack() as stack:
            opened = functools.cache(lambda: stack.enter_context(self._opened()))
            for group in groups:
                for arrays in self._group(group, opened):
                    rows = len(next(iter(arrays.values())))
                    yield self._block(arrays, range(row, row + rows), findings)
                    row += rows


def _checked(batch: Any) -> Any:
    batch.validate(full=True)  # Arrow's reader trusts the offsets in a file
    return batch


class FeatherSource(ArrowSource):
    """Arrow's own format: a Feather file of either version, or a stream."""

    MAGICS = (b"ARROW1", b"FEA1", b"\xff\xff\xff\xff")
    is_divisible = False

    def __init__(self, file: File, options: ReadOptions, wanted: Wanted) -> None:
        super().__init__(options)
        self.file = file
        with self._opened() as (schema, batches):
            self._choose_fields(schema, next(filter(len, batches), None), (), wanted, file.location)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[tuple[Any, Iterator[Any]]]:
        import pyarrow as pa
        import pyarrow.feather

        alone = pa.ipc.IpcReadOptions(use_threads=False)
        with open_binary(self.file.location) as file:
            magic = file.read(4)
            file.seek(0)
            if magic == b"FEA1":
                table = pyarrow.feather.read_table(file, use_threads=False)
                yield table.schema, map(_checked, table.to_batches())
            elif magic == b"ARRO":
                reader = pa.ipc.open_file(file, options=alone)
                batches = map(reader.get_batch, range(reader.num_record_batches))
                yield reader.schema, map(_checked, batches)
            else:
                reader = pa.ipc.open_stream(file, options=alone)
                yield reader.schema, map(_checked, reader)

    def _raw_blocks(self, findings: Findings, share: int, shares: int) -> Iterator[Block]:
        row = 0
        with self._opened() as (_, batches):
            for stored in batches:
                for start in range(0, len(stored), BLOCK_ROWS):
                    batch = stored.slice(start, BLOCK_ROWS)
                    arrays = {place: numpy_column(batch.column(place)) for place in self._places}
                    yield self._block(arrays, range(row, row + len(batch)), findings)
                    row += len(batch)

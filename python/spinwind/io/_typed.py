"""Tables whose columns already have types: DataFrames, and Parquet and Feather files."""

from __future__ import annotations

import contextlib
import functools
import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from datetime import date, time
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind import _core
from spinwind._base.locations import is_url, local_path
from spinwind._base.messages import Message
from spinwind.errors import InputError
from spinwind.io._clock import NO_TIME
from spinwind.io._columns import OUR_NAMES, Column, Header, Kind, Wanted
from spinwind.io._files import File, open_binary
from spinwind.io._layout import OTHER_MARK, kind_of, without_thousands
from spinwind.io._options import ReadOptions
from spinwind.io._rows import MOST_VALUES_SHOWN, Block, Findings
from spinwind.io._source import Source, is_turbine_name, key_text
from spinwind.io._stamps import YEAR_LIMIT, Times, read_stamps

HEAD_ROWS = 100
BLOCK_ROWS = 1 << 18
_TICKS = {"D": 86_400 * 10**9, "s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_FIRST, _END = (
    pd.Timestamp(_core.YEARS[0], 1, 1).value,
    pd.Timestamp(_core.YEARS[1] + 1, 1, 1).value,
)


def cell_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float | np.floating):
        return np.format_float_positional(value, trim="-")
    return "" if value is None else str(value)


def _plain(values: NDArray[Any], kind: type) -> NDArray[Any]:
    """As the core takes them. It is `np.require`, which is slow for an array that fits."""
    fits = values.dtype == kind and values.flags.c_contiguous and values.flags.aligned
    return values if fits else np.array(values, kind, order="C")


def _kind(values: NDArray[Any]) -> Kind:
    if values.dtype.kind != "O":
        return "date" if values.dtype.kind == "M" else "number"
    first = next((value for value in values if not np.all(pd.isna(value))), None)
    if isinstance(first, date | time):
        return "date" if isinstance(first, date) else "clock"
    return kind_of(cell_text(first).strip().encode())


class ArraySource(Source):
    """`wanted.others` is false where the statistics kernel, which knows the markers, comes next."""

    def _choose(
        self,
        names: Sequence[str],
        heads: Sequence[NDArray[Any]],
        zoned: Sequence[bool],
        index: int | None,
        wanted: Wanted,
        location: str,
        units: Sequence[str] = (),
    ) -> None:
        """`heads` has the first rows of each column, and `index` is the place of a time index."""

        def samples(place: int) -> list[bytes]:
            head = heads[place][:40]
            return [cell_text(value).strip().encode() for value in head[~pd.isna(head)]]

        kinds = [_kind(head) for head in heads]
        self._adopt(
            Header(names, units or [""] * len(names), kinds, samples, index), wanted, location
        )
        self._is_zoned = bool(self.selection.time) and zoned[self.selection.time[0]]
        self._marks_usual = wanted.others

    def _chosen_rows(
        self, arrays: dict[int, NDArray[Any]], findings: Findings
    ) -> NDArray[np.bool_] | None:
        """The rows that `where` chooses, or None if it asks nothing."""
        chosen = None
        for key in self.keys.columns:  # those that choose come first
            values = arrays[key.place]
            codes, found = pd.factorize(values if key.wanted or chosen is None else values[chosen])
            texts = [key_text(cell_text(value)) for value in found]
            self._note_key(key, texts[: MOST_VALUES_SHOWN + 2], findings)
            if key.wanted:
                matches = np.array([*(text in key.wanted for text in texts), False])[codes]
                chosen = matches if chosen is None else chosen & matches
        return chosen

    def _time(self, parts: Sequence[NDArray[Any]], findings: Findings) -> tuple[Times, Any]:
        """Nanoseconds, and which rows have no time, or None if all have one."""
        assert self.form is not None
        values, tick = parts[0], self.form.tick
        if len(parts) == 1 and values.dtype.kind == "M":
            findings.note_zone(self._is_zoned)
            values, tick = values.view(np.int64), _TICKS[np.datetime_data(values.dtype)[0]]
        elif len(parts) == 1 and tick and values.dtype.kind in "fiu":
            findings.note_zone(self.form.is_unix)
            if values.dtype.kind == "f":
                fine = min(tick, 1000)
                scaled = np.clip(np.round(values.astype(float) * (tick // fine)), -9e18, 9e18)
                values, tick = np.where(np.isnan(values), NO_TIME, scaled), fine
            values = values.astype(np.int64, copy=False)
        else:
            texts = [" ".join(map(cell_text, row)) for row in zip(*parts, strict=True)]
            if len(parts) == 2 and values.dtype.kind == "M":
                texts = [text[:10] + text[text.index(" ") :] for text in texts]
            known, stamps = ~pd.isna(values), np.full(len(values), NO_TIME)
            texts = list(compress(texts, known))
            stamps[known], zoned = read_stamps(texts, self.form, self.options.day_order)
            if texts:
                findings.note_zone(zoned)
            return stamps, None if known.all() else ~known
        # One pass finds whether any time needs care, as a missing or a negative one does.
        if (sound := _core.in_nanoseconds(_plain(values, np.int64), tick, _END)) is not None:
            return self.form.from_counts(sound), None
        known = values != NO_TIME
        for row in np.flatnonzero(known & ((values < _FIRST // tick) | (values >= _END // tick))):
            raise InputError(f"the time {parts[0][row]} {YEAR_LIMIT}", code="unclear-time")
        return self.form.from_counts(values * tick), None if known.all() else ~known

    def _numbers(self, column: Column, values: NDArray[Any]) -> NDArray[np.float64]:
        markers, words = self.options.markers
        if values.dtype.kind not in "fiub":
            texts = ["" if pd.isna(cell) else cell_text(cell).strip() for cell in values.tolist()]
            plain = [without_thousands(text, self.options.thousands) for text in texts]
            mark = ord(self.options.decimal or OTHER_MARK.get(self.options.thousands or "", "."))
            read = [np.nan if t in words else _core.read_number(t.encode(), mark) for t in plain]
            if None in read:
                raise InputError(
                    f"{texts[read.index(None)]!r:.60} in {column.name} is not a number",
                    code="unreadable-value",
                )
            values = np.array(read, dtype=float)
        if (self._marks_usual or column.unit) and not column.is_counter:
            markers = markers + _core.MISSING_MARKERS
        if markers:
            # A float32 column holds -99.99 as a number that float64's -99.99 does not equal.
            kind = values.dtype if values.dtype == np.float32 else np.float64
            values = np.where(
                np.isin(values, np.array(markers, kind)) | np.isinf(values), np.nan, values
            )
        return _plain(values, np.float64)

    def _numbers_if_they_are(self, column: Column, values: NDArray[Any]) -> NDArray[Any]:
        """A column that nobody needs stays as it is, unless it is typed as numbers or ours."""
        if column.is_needed or values.dtype.kind in "fiub" or column.unit:
            return self._numbers(column, values)
        if column.name in OUR_NAMES:
            with contextlib.suppress(InputError):
                return self._numbers(column, values)
        return values

    def _block(self, arrays: dict[int, NDArray[Any]], rows: range, findings: Findings) -> Block:
        # With no stamps, all rows pass in order, and only the chosen ones count.
        first, count = rows.start - findings.rows_not_chosen, len(rows)
        if (chosen := self._chosen_rows(arrays, findings)) is not None:
            arrays = {place: values[chosen] for place, values in arrays.items()}
            count = int(chosen.sum())
            findings.rows_not_chosen += len(rows) - count
        columns = {
            column.name: arrays[column.place]
            if column.is_text
            else self._numbers_if_they_are(column, arrays[column.place])
            for column in self.selection.columns
        }
        if not self.form:
            return Block(np.arange(first, first + count, dtype=np.int64), columns)
        stamps, lost = self._time([arrays[place] for place in self.selection.time], findings)
        if lost is None:
            return Block(stamps, columns)
        findings.rows_left_out += int(lost.sum())
        row = rows.start + (lost.argmax() if chosen is None else np.flatnonzero(chosen)[lost][0])
        findings.warnings.append(
            Message(
                "rows-without-time",
                f"{lost.sum()} row(s) with no time left out, from row {row + 1}",
                count=lost.sum(),
                row=row + 1,
            )
        )
        return Block(stamps, columns).take(~lost)

    @property
    def _places(self) -> list[int]:
        read = {column.place for column in self.selection.columns}
        return sorted({*self.selection.time, *read, *(key.place for key in self.keys.columns)})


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

    if "_view" in str(column.type):  # polars' text, which pyarrow can neither decode nor convert
        return np.fromiter(column.to_pylist(), object, len(column))
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if column.type == pa.time64("ns"):  # Python's times end at microseconds
        column = column.cast(pa.time64("us"), safe=False)
    if pa.types.is_decimal(column.type):
        column = column.cast(pa.float64())
    values: NDArray[Any] = column.to_numpy(zero_copy_only=False)
    return values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values


class ArrowSource(ArraySource):
    def _choose_fields(
        self, schema: Any, first: Any, instants: Sequence[str], wanted: Wanted, location: str
    ) -> None:
        """`first` has the first rows of some fields, or is None. `instants` are in UTC."""
        import pyarrow as pa

        columns = [pa.nulls(0, field.type) for field in schema]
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
        stated = [field.metadata or {} for field in schema]
        units = [x.get(b"units", x.get(b"unit", b"")).decode(errors="replace") for x in stated]
        self._choose(names, heads, zoned, index, wanted, location, units)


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

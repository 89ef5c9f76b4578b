"""The one place that knows which objects are tables or open files, and makes DataFrames of them.

No library is imported to recognise its tables: whoever has one has imported it already.
"""

from __future__ import annotations

import contextlib
import io
import json
import os
import re
import shutil
import stat
import sys
import tempfile
import weakref
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from spinwind._base.locations import FilePath, file_name
from spinwind._base.messages import Message, as_record, messages_in
from spinwind._base.redaction import COPY_FOLDER
from spinwind.errors import InputError
from spinwind.io._compression import CHUNK
from spinwind.io._files import reading
from spinwind.io._options import parse_zone, zone_in
from spinwind.io._record import RECORD_KEY, add_messages, table_record
from spinwind.io._replace import writing
from spinwind.io._source import is_turbine_name
from spinwind.io._units import expected_unit, says_nothing, unit_named


def is_open_file(given: object) -> bool:
    """pandas' reader of chunks has a `read` too, but no `readline`."""
    if isinstance(given, io.IOBase) or all(hasattr(type(given), x) for x in ("read", "readline")):
        return True
    return isinstance(getattr(given, "__dict__", {}).get("file"), io.IOBase)  # as tempfile wraps


class Copy(os.PathLike[str]):
    """The path of a temporary file, which lasts as long as this does."""

    def __init__(self, name: str) -> None:
        folder = tempfile.mkdtemp(prefix=COPY_FOLDER)
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._path = str(Path(folder, re.sub(r"[^\w .-]", "_", name)[-100:]))

    def __fspath__(self) -> str:
        return self._path

    def __str__(self) -> str:
        return self._path


def _own_path(file: Any) -> str | None:
    """The path of a plain file of which nothing is read yet. It needs no copy."""
    if isinstance(file, io.TextIOWrapper) and file.encoding.lower() not in ("utf-8", "utf8"):
        return None
    stored = getattr(file, "buffer", file)
    stored = getattr(stored, "raw", stored)
    if not isinstance(stored, io.FileIO) or not isinstance(stored.name, str | os.PathLike):
        return None
    try:
        status, path = os.fstat(stored.fileno()), Path(stored.name)
        is_whole = stat.S_ISREG(status.st_mode) and stored.mode == "rb" and stored.tell() == 0
        return str(path) if is_whole and os.path.samestat(status, path.stat()) else None
    except OSError:
        return None


def _position(file: Any) -> int | None:
    try:
        return int(file.tell()) if file.seekable() else None
    except (AttributeError, OSError):
        return None


def can_be_read_again(file: Any) -> bool:
    return getattr(file, "closed", False) or _position(file) is not None


def path_of_open_file(file: Any) -> FilePath:
    """What is left to read of `file`. If it can seek, its position stays as it was."""
    stated = getattr(file, "name", None)
    is_named = isinstance(stated, str | os.PathLike) and file_name(stated).strip(".")
    name = file_name(stated) if is_named and stated else "the open file"
    if getattr(file, "closed", False):
        raise InputError(f"{name}: it is closed", code="unreadable-file", source=name)
    if path := _own_path(file):
        return path
    position = _position(file)
    with writing(f"a temporary file in {tempfile.gettempdir()}"):
        with Path(copy := Copy(name)).open("wb") as target:
            while True:
                with reading(name):
                    chunk = file.read(CHUNK)
                if not chunk:
                    break
                target.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
    if position is not None:
        with reading(name):
            file.seek(position)
    return copy


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class LazyFrame(Protocol):
    def collect_schema(self) -> Any: ...


class Dataset(Protocol):
    @property
    def data_vars(self) -> Any: ...


OneTable: TypeAlias = pd.DataFrame | ArrowStream | LazyFrame | Dataset | Mapping[str, Any]
AnyTable: TypeAlias = OneTable | Sequence[OneTable]
OpenFile: TypeAlias = IO[bytes] | IO[str]
TABLE_KINDS = "a DataFrame, a polars, Arrow or xarray table, a dict of arrays or a list of these"
_TIME_NAMES = ("time", "timestamp", "datetime")
# What can be read only once is remembered while it lives, as an analysis may ask for it twice.
_TAKEN: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()


def is_of(given: object, library: str, *classes: str) -> bool:
    module = sys.modules.get(library)
    return isinstance(given, tuple(getattr(module, name, ()) for name in classes))


def is_arrow_table(given: object) -> bool:
    """A single column has an Arrow stream too, and is no table."""
    if isinstance(given, pd.DataFrame) or is_of(given, "pyarrow", "ChunkedArray"):
        return False
    streams = hasattr(type(given), "__arrow_c_stream__") and not hasattr(type(given), "dtype")
    return streams or is_of(given, "polars", "LazyFrame")


def _is_column(given: object) -> bool:
    if isinstance(given, list | tuple | range):
        return not is_table(given)
    return hasattr(given, "__array__") and not is_table(given)


def is_table(given: object) -> bool:
    """Whether it is a table in memory, of any library, or a list of such."""
    if isinstance(given, list | tuple):
        return bool(given) and all(map(is_table, given))
    if isinstance(given, Mapping) and not is_of(given, "xarray", "Dataset"):
        return all(isinstance(name, str) for name in given) and any(map(_is_column, given.values()))
    if isinstance(given, np.ndarray):
        return bool(given.dtype.names)
    return (
        isinstance(given, pd.DataFrame)
        or is_arrow_table(given)
        or is_of(given, "xarray", "Dataset")
    )


@contextlib.contextmanager
def from_library(given: object) -> Iterator[None]:
    """Surrounds calls to a table's own library, each of which has exceptions of its own."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        cause = str(error) or f"its library raised {type(error).__name__}"
        raise InputError(
            f"the {type(given).__name__} cannot be read: {cause}", code="unreadable-file"
        ) from error


def arrow_reader(given: Any) -> Any:
    """A `pyarrow.RecordBatchReader`. A lazy frame is computed as its batches are read."""
    import pyarrow as pa

    if not is_of(given, "polars", "LazyFrame"):
        return pa.RecordBatchReader.from_stream(given)
    frames = given.collect_batches() if hasattr(given, "collect_batches") else [given.collect()]
    batches = (batch for frame in frames for batch in arrow_reader(frame))
    return pa.RecordBatchReader.from_batches(arrow_reader(given.clear().collect()).schema, batches)


def _from_arrow(given: object) -> pd.DataFrame:
    import pyarrow as pa

    table = arrow_reader(given).read_all()
    for place, field in enumerate(table.schema):
        if pa.types.is_decimal(field.type):
            table = table.set_column(place, field.name, table[place].cast(pa.float64()))
        elif "_view" in str(field.type):  # polars' text, which older pyarrow cannot convert
            table = table.set_column(place, field.name, pa.array(table[place].to_pylist()))
    frame: pd.DataFrame = table.to_pandas(use_threads=False, date_as_object=False)
    if stored := (table.schema.metadata or {}).get(RECORD_KEY):
        frame.attrs["spinwind"] = json.loads(stored)
    return frame


def _from_arrays(given: Mapping[str, Any]) -> pd.DataFrame:
    def column(values: Any) -> Any:
        if is_of(values, "polars", "Series"):
            values = values.to_arrow()
        if is_of(values, "pyarrow", "Array", "ChunkedArray"):
            return values.to_pandas().array  # NumPy would lose the zone
        return values.to_numpy() if is_of(values, "xarray", "DataArray") else values

    columns = {name: column(values) for name, values in given.items()}
    lengths = {name: len(x) for name, x in columns.items() if _is_column(x) and np.ndim(x)}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} {length}" for name, length in lengths.items())
        raise InputError(f"the arrays differ in length: {listed}")
    indexes = [values.index for values in columns.values() if isinstance(values, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("the Series have different indexes; align them first")
    return pd.DataFrame(columns, copy=False)


def _from_dataset(given: Any) -> pd.DataFrame:
    """Its rows lie along time, and perhaps along turbines. Other axes would repeat each row."""
    turbines = [name for name in given.dims if is_turbine_name(str(name))]
    others = [name for name in given.dims if name not in turbines]
    if len(others) > 1:
        dated = [name for name in others if given[name].dtype.kind == "M" or name == "time"]
        if len(dated) != 1:
            raise InputError(f"the Dataset's rows could lie along {' or '.join(map(str, others))}")
        given = given.drop_dims([name for name in others if name not in dated])
    frame: pd.DataFrame = given.to_dataframe(
        [name for name in (*turbines, *others) if name in given.dims]
    )
    return frame.reset_index(drop=True) if not given.indexes else frame


def stated_units(given: Any) -> dict[str, str]:
    """The units that an xarray Dataset gives for its variables."""
    variables = given.data_vars.items() if is_of(given, "xarray", "Dataset") else ()
    return {str(name): str(x.attrs["units"]) for name, x in variables if "units" in x.attrs}


def plain_frame(given: Any) -> pd.DataFrame:
    """One table with its columns as they are."""
    if isinstance(given, pd.DataFrame):
        return given
    with from_library(given):
        if is_arrow_table(given):
            return _from_arrow(given)
        if is_of(given, "xarray", "Dataset"):
            return _from_dataset(given)
        return pd.DataFrame(given) if isinstance(given, np.ndarray) else _from_arrays(given)


def indexed_by_time(frame: pd.DataFrame) -> pd.DataFrame:
    """With its time stamps as the only index, if it is plain which those are."""
    if isinstance(frame.index, pd.DatetimeIndex) or frame.columns.has_duplicates:
        return frame
    named = [name for name in frame.index.names if name is not None and name not in frame]
    flat = frame.reset_index(named) if named else frame
    called = [name for name in flat.columns if str(name).strip().lower() in _TIME_NAMES]
    spans = {"start", "end"} if {"start", "end"} <= set(flat.columns) else set()
    dated = [name for name in flat.columns if flat[name].dtype.kind == "M" and name not in spans]
    if len(dated) > 1:  # a column of dates often stands beside the stamps
        dated = [name for name in dated if not flat[name].dt.normalize().equals(flat[name])]
    if len(found := called[:1] or dated) != 1 or flat[found[0]].dtype.kind in "fiubm":
        return frame
    try:
        stamps = pd.DatetimeIndex(pd.to_datetime(flat[found[0]], format="ISO8601"), name="time")
    except (TypeError, ValueError):
        return frame
    indexed = flat.drop(columns=found[0])
    if stamps.tz is None and (zone := zone_in(str(found[0]))) and zone.startswith("UTC"):
        stamps = stamps.tz_localize(parse_zone(zone))
        indexed.attrs = indexed.attrs | {"spinwind": table_record(frame) | {"header_zone": zone}}
    return indexed.set_axis(stamps)


def _in_our_units(frame: pd.DataFrame, units: Mapping[str, str]) -> pd.DataFrame:
    for name, text in units.items():
        if name not in frame or not (expected := expected_unit(name.lower())) or says_nothing(text):
            continue
        if (unit := unit_named(text)) and unit.ours == expected:
            frame[name] = frame[name] * unit.scale + unit.offset
        else:
            finding = f"the unit {text!r} of {name} is not known, and is taken to be {expected}"
            said = Message("unknown-unit", finding, level="doubt", column=name, unit=text)
            add_messages(frame.attrs.setdefault("spinwind", {}), [said])
    return frame


def _stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Its record has what all of theirs agree on, and every warning."""
    if len({getattr(frame.index, "tz", "no stamps") is None for frame in frames}) > 1:
        raise InputError("only some of the tables have stamps with a zone", code="zone-mismatch")
    if len({str(getattr(frame.index, "tz", None)) for frame in frames}) > 1:
        frames = [frame.tz_convert("UTC") for frame in frames]
    are_numbered = all(isinstance(frame.index, pd.RangeIndex) for frame in frames)
    stacked, records = pd.concat(frames, ignore_index=are_numbered), list(map(table_record, frames))
    if any(records):
        shared = {k: x for k, x in records[0].items() if all(r.get(k) == x for r in records)}
        shared |= as_record(message for record in records for message in messages_in(record))
        stacked.attrs = {"spinwind": shared}
    return stacked


def _converted(given: Any) -> Any:
    if is_open_file(given):
        return path_of_open_file(given)
    if isinstance(given, list | tuple):
        return _stacked([as_frame(one) for one in given])
    return indexed_by_time(_in_our_units(plain_frame(given), stated_units(given)))


def _is_read_once(given: object) -> bool:
    if is_open_file(given):
        return not can_be_read_again(given)
    return isinstance(given, Iterator) or hasattr(type(given), "read_next_batch")


def as_frame_or_path(given: Any) -> Any:
    """Any table as a DataFrame, an open file as a path, and anything else as it is.

    Tables of other libraries have no index, so their time stamps are made one.
    """
    if isinstance(given, pd.DataFrame):
        return indexed_by_time(given) if given.index.nlevels > 1 else given
    if isinstance(given, os.PathLike) or not (is_table(given) or is_open_file(given)):
        return given
    if not (_is_read_once(given) and type(given).__weakrefoffset__):
        return _converted(given)
    if given not in _TAKEN:
        _TAKEN[given] = _converted(given)
    return _TAKEN[given]


def as_frame(given: Any) -> Any:
    """Any table as a DataFrame. Anything else stays as it is, for the caller to take or refuse."""
    return as_frame_or_path(given) if is_table(given) else given

"""Writes text, and tables with a record of where they came from."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any

import pandas as pd

from spinwind._base.redaction import shown_location
from spinwind._base.result import index_as_columns
from spinwind.errors import InputError
from spinwind.io._locations import FilePath, file_name, with_ending
from spinwind.io._record import RECORD_KEY, record_text
from spinwind.io._replace import write_atomically

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_text(path: FilePath, text: str) -> None:
    with write_atomically(path) as file:
        file.write(text.encode())


def is_parquet(path: FilePath) -> bool:
    """Whether a table's name asks for Parquet rather than CSV. Any other name is refused."""
    name = file_name(path).lower()
    if not name.endswith((".csv", ".parquet")):
        raise InputError(f"{shown_location(path)}: a table's name must end in .csv or .parquet")
    return name.endswith(".parquet")


def companions(path: FilePath) -> list[str]:
    """The files that are written beside a table."""
    return [] if is_parquet(path) else [with_ending(path, ".json")]


def guard_formula(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def for_spreadsheets(table: pd.DataFrame) -> pd.DataFrame:
    table = table.set_axis([guard_formula(name) for name in table.columns], axis=1)
    for place, kind in enumerate(table.dtypes):
        if kind.kind not in "fiubMm":
            table.isetitem(place, table.iloc[:, place].map(guard_formula).to_numpy())
    return table


def write_table(table: pd.DataFrame, path: FilePath, about: Mapping[str, Any]) -> None:
    """Write CSV or Parquet, by the name's ending, with a record of where it came from."""
    table = table.copy(deep=False)
    table.attrs = {}
    if not is_parquet(path):
        text = for_spreadsheets(index_as_columns(table))
        with writing_csv(path, lambda: about) as file:
            text.to_csv(file, index=False, lineterminator="\n")
        return
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrow = pa.Table.from_pandas(table.rename(columns=str), nthreads=1)
    described = {**(arrow.schema.metadata or {}), RECORD_KEY: record_text(about)}
    with write_atomically(path) as file:
        pq.write_table(arrow.replace_schema_metadata(described), file, use_dictionary=False)


@contextlib.contextmanager
def writing_csv(path: FilePath, about: Callable[[], Mapping[str, Any]]) -> Iterator[IO[bytes]]:
    """`about` gives the record, once the rows are written."""
    # Both are complete before either takes its place, so a full disk leaves the old pair.
    with write_atomically(companions(path)[0]) as record, write_atomically(path) as file:
        yield file
        record.write(record_text(about()).encode())
        record.flush()

"""A table's record: what it was made from and with, and its warnings.

It is stored in a Parquet file's metadata or beside a CSV file. In memory it is
``attrs["spinwind"]``, which pandas keeps through filters and the choice of a column.
"""

from __future__ import annotations

import errno
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from spinwind._base.locations import FilePath, file_name, local_path, with_ending
from spinwind._base.messages import Message, as_record, messages_in, within
from spinwind._base.redaction import shown_location, without_secrets
from spinwind._base.result import as_json_value
from spinwind._core import __version__
from spinwind.errors import (
    KEEPS_WARNINGS,
    InputError,
    raise_warnings,
)
from spinwind.io._files import describe_file, file_exists, open_binary, open_stream, reading
from spinwind.io._listing import only_table

FORMAT_VERSION = 1


RECORD_KEY, RECORD_SHEET = b"spinwind", "spinwind"


def _redacted(value: Any) -> Any:
    if isinstance(value, dict):
        return {without_secrets(key): _redacted(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_redacted(item) for item in value]
    if not isinstance(value, str) or "://" not in value:
        return value
    return without_secrets(value)


def record_text(about: Mapping[str, Any]) -> str:
    versions = {"format_version": FORMAT_VERSION, "spinwind_version": __version__}
    return json.dumps(versions | _redacted(as_json_value(about)), indent=1)


def _stored_record(location: str) -> Any:
    try:
        if file_name(location).lower().endswith(".zip"):
            location = only_table(describe_file(location)).location
        if file_name(location).lower().endswith(".parquet"):
            import pyarrow.parquet as pq

            with open_binary(location) as file:
                return json.loads(pq.read_schema(file).metadata[RECORD_KEY])
        if file_name(location).lower().endswith(".xlsx"):
            import openpyxl

            with open_binary(location) as file:
                sheet = openpyxl.load_workbook(file, read_only=True)[RECORD_SHEET]
                return json.loads(
                    "".join(str(x) for x, *_ in sheet.iter_rows(2, max_col=1, values_only=True))
                )
        with open_stream(with_ending(location, ".json")) as file:
            return json.load(file)
    except (ValueError, KeyError, TypeError, FileNotFoundError, PermissionError):
        return None  # a store may answer "forbidden" for what is not there
    except OSError as error:
        # A store's passing fault must not make our own table look like another's.
        if error.errno == errno.EIO and local_path(location) is None:
            raise
        return None


def read_record(path: FilePath) -> dict[str, Any] | None:
    """The record of a table that spinwind wrote, or None for any other file."""
    with reading(path):
        record = _stored_record(os.fspath(path))
    name = shown_location(path)
    if not isinstance(record, dict) or "spinwind_version" not in record:
        return None
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{name}: format_version {record.get('format_version')!r} is not known to this "
            f"release, which reads version {FORMAT_VERSION}",
            code="newer-format",
            remedy="upgrade spinwind",
            source=name,
        )
    return record


def is_whole(path: FilePath, record: Mapping[str, Any]) -> bool:
    """Whether a table is there, and as long as its record says. Parquet holds its own record."""
    if not file_exists(path):
        return False
    is_parquet = file_name(path).lower().endswith(".parquet")
    return is_parquet or describe_file(path).size == record.get("table_bytes")


def table_record(table: object) -> dict[str, Any]:
    """The record that a DataFrame or a Series carries. It is empty for anything else."""
    record = getattr(table, "attrs", {}).get("spinwind")
    return record if isinstance(record, dict) else {}


def carried_record(path: str, notes: list[str], warnings: list[Message]) -> dict[str, Any]:
    """The record for a table that was just read: the stored one, and what the reading met."""
    stored, path = read_record(path) or {}, shown_location(path)
    earlier = [within(path, message) for message in messages_in(stored)]
    # pandas copies the record in every operation, and an archive has thousands of inputs.
    kept = {
        key: value
        for key, value in stored.items()
        if key not in ("inputs", "fingerprint", "table_bytes")
    }
    return kept | {"path": path, "notes": notes} | as_record([*earlier, *warnings])


def with_warnings_raised(table: pd.DataFrame) -> pd.DataFrame:
    """Raise the warnings of a table's record at the caller of the function that returns it."""
    if not KEEPS_WARNINGS.get():
        raise_warnings(messages_in(table_record(table)))
    return table


def add_messages(record: dict[str, Any], messages: Iterable[Message]) -> None:
    record |= as_record([*messages_in(record), *messages])

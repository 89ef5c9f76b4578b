"""Writes tables as the sheets of a workbook, in which every text stays text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spinwind._base.locations import FilePath
from spinwind._base.redaction import shown_location
from spinwind.errors import InputError
from spinwind.io._record import RECORD_SHEET, record_text
from spinwind.io._replace import write_atomically

_MOST_ROWS, _LONGEST_TEXT, _LONGEST_NAME = 1_048_000, 32_000, 31
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


class Sheet(NamedTuple):
    """`units` has one for each column, and is written under their names unless all are empty."""

    name: str
    rows: pd.DataFrame
    units: Sequence[str] = ()


def _sheet_name(wanted: str, taken: Iterable[str]) -> str:
    name = re.sub(r"[\\/*?:\[\]\x00-\x1f]", " ", wanted)[:_LONGEST_NAME].strip(" '") or "Table"
    used, stem, number = {x.casefold() for x in taken}, name[: _LONGEST_NAME - 5], 1
    while name.casefold() in used:
        name = f"{stem} {(number := number + 1)}"
    return name


def _value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if (
        value is None
        or value is pd.NaT
        or value is pd.NA
        or (isinstance(value, float) and math.isnan(value))
    ):
        return None
    if isinstance(value, datetime):  # a cell has no zone, and ISO text keeps it
        return (
            value.isoformat(" ") if value.tzinfo else pd.Timestamp(value).to_pydatetime(warn=False)
        )
    if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return _UNWRITABLE.sub(" ", str(value))[:_LONGEST_TEXT]


def write_workbook(sheets: Sequence[Sheet], path: FilePath, about: Mapping[str, Any]) -> None:
    """The record of the first sheet goes into a hidden one, so that a later step can read it."""
    from openpyxl import Workbook, cell, styles, utils

    if (longest := max(len(one.rows) for one in sheets)) > _MOST_ROWS:
        raise InputError(
            f"{shown_location(path)}: {longest:,} rows do not fit into a sheet",
            code="past-limit",
            remedy="write .csv or .parquet",
        )
    book, record = Workbook(write_only=True), record_text(about)
    parts = [
        record[start : start + _LONGEST_TEXT] for start in range(0, len(record), _LONGEST_TEXT)
    ]
    for name, rows, units in (*sheets, Sheet(RECORD_SHEET, pd.DataFrame({"record": parts}))):
        sheet = book.create_sheet(_sheet_name(name, book.sheetnames))
        sheet.sheet_state, sheet.freeze_panes = (
            "hidden" if name == RECORD_SHEET else "visible",
            f"A{2 + any(units)}",
        )
        for place, (label, values) in enumerate(rows.head(100).items(), 1):
            length = 10 if values.dtype.kind == "f" else max(map(len, map(str, values)), default=0)
            sheet.column_dimensions[utils.get_column_letter(place)].width = min(
                max(length, len(str(label))) + 3, 110
            )
        lines = [
            list(map(str, rows.columns)),
            *([units] if any(units) else []),
            *rows.itertuples(index=False),
        ]
        for number, line in enumerate(lines):
            cells = [cell.WriteOnlyCell(sheet, _value(value)) for value in line]
            for one in cells:
                if isinstance(one.value, str):
                    one.data_type = "s"  # and no formula or error, whatever it begins with
                    one.alignment = styles.Alignment(wrap_text=len(one.value) > 100, vertical="top")
                if not number:
                    one.font = styles.Font(bold=True)
            sheet.append(cells)
    with write_atomically(path) as file:
        book.save(file)

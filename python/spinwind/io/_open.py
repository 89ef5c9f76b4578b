"""Opens a file as the kind of table that its first bytes show, a workbook's sheet too."""

from __future__ import annotations

import contextlib
import csv
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from types import TracebackType
from typing import Any

from spinwind._base.checks import spelling_hint
from spinwind._base.messages import Message, within
from spinwind._base.options import setting
from spinwind.errors import InputError
from spinwind.io._bytes import BLOCK, Bytes
from spinwind.io._columns import Wanted
from spinwind.io._files import (
    DAMAGE,
    MAGICS as ZIP_MAGICS,
    File,
    open_binary,
    open_stream,
    zip_directory,
)
from spinwind.io._listing import only_table
from spinwind.io._options import ReadOptions
from spinwind.io._record import RECORD_SHEET
from spinwind.io._source import Source
from spinwind.io._stores import unreadable
from spinwind.io._text import TextSource
from spinwind.io._typed import FeatherSource, ParquetSource

LARGEST_WORKBOOK = 1 << 30  # unpacked
MOST_CELLS = 20_000_000
# A number format's quoted and escaped parts are shown as they are, and scale nothing.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


def _text(cell: Any, decimal: str) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        return str(value) if value.days == 0 else "24:00" if value == timedelta(1) else repr(value)
    if type(value) not in (int, float):
        return "" if value is None else " ".join(str(value).splitlines())
    is_percentage = "%" in cell.number_format and "%" in _LITERAL.sub("", cell.number_format)
    text = f"{Decimal(str(value)).scaleb(2):f}%" if is_percentage else str(value)
    return text.replace(".", decimal)


@contextlib.contextmanager
def _quiet_openpyxl() -> Iterator[None]:
    """Hides its remarks on styles. `catch_warnings` would undo the filters of other threads."""
    filters: Any = warnings.filters
    rule = ("ignore", None, UserWarning, re.compile("openpyxl"), 0)
    filters.insert(0, rule)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            filters.remove(rule)


def _filled_rows(sheet: Any, decimal: str) -> list[list[str]]:
    """Without the empty cells at the ends, which a format may have spread over the whole sheet."""
    rows, empty, width, seen = list[list[str]](), 0, 0, 0
    for cells in sheet.rows:
        row, seen = [_text(cell, decimal) for cell in cells], seen + len(cells)
        while row and not row[-1]:
            row.pop()
        if row:
            rows += [*([] for _ in range(empty)), row]
        empty, width = 0 if row else empty + 1, max(width, len(row))
        if max(seen, width * len(rows)) > MOST_CELLS:
            raise InputError(
                f"a sheet may span {MOST_CELLS:,} cells",
                code="past-limit",
                remedy="delete any stray cell far from the table, or save it as CSV",
            )
    return rows


def sheet_text(file: File, sheet: str | None, decimal: str | None = None) -> tuple[bytes, str]:
    """The sheet with tabs between its cells, and its name.

    Numbers get the `decimal` mark that was stated for those that the sheet holds as text.
    """
    import openpyxl

    with open_binary(file.location) as stored, _quiet_openpyxl():
        archive = zipfile.ZipFile(stored)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "this zip archive is not an xlsx workbook",
                code="unknown-format",
                remedy="unpack it first",
            )
        if sum(member.file_size for member in archive.infolist()) > LARGEST_WORKBOOK:
            raise InputError(
                f"a workbook may unpack to {LARGEST_WORKBOOK >> 30} GB",
                code="past-limit",
                remedy="save it as CSV",
            )
        try:
            book = openpyxl.load_workbook(stored, read_only=True, data_only=True)
            sheets = {one.title: one for one in book.worksheets}
            for one in sheets.values():
                one.reset_dimensions()  # some writers state them wrongly
            used = [name for name, one in sheets.items() if any(map(any, one.values))]
            if sheet is None and len(used) > 1 and RECORD_SHEET not in sheets:
                raise InputError(
                    f"it has the sheets {', '.join(used)}",
                    code="option-needed",
                    remedy=f"choose one with {setting('sheet')}",
                )
            if (name := sheet or next(iter(used or sheets))) not in sheets:
                raise InputError(
                    f"no sheet {name!r}",
                    code="bad-setting",
                    remedy=spelling_hint(name, list(sheets)),
                )
            rows = _filled_rows(sheets[name], decimal or ".")
        except InputError:
            raise
        except Exception as error:  # openpyxl lets its parsers' own errors through
            raise InputError(f"the workbook is damaged: {error}", code="unreadable-file") from None
    width, text = max(map(len, rows), default=0), io.StringIO()
    csv.writer(text, delimiter="\t").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode(), name


class naming_file:
    """Puts a file's name on any failure to read it."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, InputError):
            raise InputError(within(self.name, error.message)) from None
        arrow = getattr(sys.modules.get("pyarrow"), "ArrowException", OSError)
        if isinstance(error, (*DAMAGE, arrow)):
            raise unreadable(self.name, error) from None


def _head(file: File) -> bytes:
    with open_stream(file.location) as stored:
        # What is added to a file after it was listed belongs to the next run.
        return stored.read(min(file.size or BLOCK, BLOCK))


def _is_workbook(file: File) -> bool:
    return "xl/workbook.xml" in zip_directory(file.location).members


def open_source(
    file: File, options: ReadOptions, wanted: Wanted, like: Source | None = None
) -> Source:
    """`like` is a source with the same options and wishes, whose layout may be taken over."""
    head = _head(file)
    if head.startswith(ZIP_MAGICS) and not _is_workbook(file):
        file = only_table(file)
        head = _head(file)
    if head.startswith((b"PAR1", *FeatherSource.MAGICS)):
        typed = (ParquetSource if head.startswith(b"PAR1") else FeatherSource)(
            file, options, wanted
        )
        typed.is_divisible &= file.has_ranges
        for name in ("delimiter", "encoding", "names", "sheet"):
            typed.leave_unused(name, "it is neither text nor a workbook")
        return typed
    if head.startswith(ZIP_MAGICS) and _is_workbook(file):
        decimal = options.decimal or {".": ",", ",": "."}.get(options.thousands or "")
        content, sheet = sheet_text(file, options.sheet, decimal)
        plain = options.replace(delimiter="\t", encoding=None)
        source = TextSource(Bytes(file._replace(size=len(content)), content, None), plain, wanted)
        source.notes = [n.replace("fields divided by tabs", f"sheet {sheet}") for n in source.notes]
        if options.delimiter or options.encoding:
            name = "delimiter" if options.delimiter else "encoding"
            unused = f"it is a workbook, so {setting(name)} is not used"
            source.selection.warnings.append(Message("option-unused", unused, name=name))
        return source
    text = Bytes(file, head, options.encoding)
    adapted = (
        like.adapted(text) if isinstance(like, TextSource) and like.options is options else None
    )
    if adapted is None:
        (adapted := TextSource(text, options, wanted)).leave_unused("sheet", "it is no workbook")
    return adapted


def options_for_format(location: str) -> set[str]:
    """Which of the options that only some formats have apply to a file, by its name."""
    if location.lower().endswith((".parquet", ".pq", ".feather", ".arrow")):
        return set()
    return {"sheet", "names"} if ".xls" in location.lower() else {"delimiter", "encoding", "names"}

"""Delimited text, through the core's parser."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinwind import _core
from spinwind._base.messages import Message, amended, led_by
from spinwind._base.options import setting
from spinwind.errors import InputError
from spinwind.io._bytes import Bytes, LineTooLongError, code_page_with, decode_narrow, is_utf8
from spinwind.io._columns import Column, Header, Wanted
from spinwind.io._layout import (
    find_layout,
    kind_of,
    may_hold_thousands,
    split_number,
    thousands_read_as_decimals,
)
from spinwind.io._options import ReadOptions
from spinwind.io._rows import MOST_FAULTS_SHOWN, Block, Findings
from spinwind.io._source import Source, folder_keys
from spinwind.io._stamps import (
    NEEDS_ORDER,
    ORDERS,
    YEAR_LIMIT,
    contradiction,
    mend_fractions,
    settle_order,
)
from spinwind.io._units import Unit, expected_unit, unit_named

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"000000000")
_EMPTY_ROWS = Message(
    "empty-rows",
    "rows with no value at all are passed over",
    "if they stand for lost samples, the later times are too early, so fill them with NaN",
)
_SPLIT = "split the file here"
_SHAPE = 13  # as much of a row as shows the form of a stamp at its start
_LEAST_SPLIT_ROWS = 3
# Spinwind writes an apostrophe before a text that a spreadsheet would run as a formula.
_GUARD = re.compile(r"\A'(?=[=+\-@\t\r].*(?<!')\Z)", re.DOTALL)


class _RowError(InputError):
    def __init__(self, line: int, message: Message) -> None:
        super().__init__(message)
        self.line = line


def _percent_divisor(column: Column) -> float | None:
    """What a cell such as 85% is divided by, or None if the column cannot hold one."""
    if unit_named(column.written_unit) == Unit("parts of 1", 0.01):
        return 1
    if column.name.endswith("_percent"):
        return 1
    return 100 if expected_unit(column.name) in (None, "parts of 1") else None


class TextSource(Source):
    def __init__(self, text: Bytes, options: ReadOptions, wanted: Wanted) -> None:
        super().__init__(options)
        self.text, self.encoding = text, None if text.wide else options.encoding
        self.notes += text.notes
        where = [word for name, values in options.where.items() for word in (name, *values)]
        words = [*wanted.names, *options.columns.values(), *where]
        if not self.encoding and (page := code_page_with(words, text.head)):
            self.encoding = page
            self.notes.append(f"text in {page.upper()}, which has the names that were asked for")
        narrow = (
            options
            if self.encoding == options.encoding
            else options.replace(encoding=self.encoding)
        )
        self.layout = layout = find_layout(text.head, text.whole, narrow, wanted.names)
        self.is_divisible = text.is_seekable and not layout.has_long_fields
        self.notes += layout.notes
        self.stamped_at_end |= layout.preamble.stamped_at_end
        self._header = text.head[: layout.body]
        names = [_GUARD.sub("", name) for name in layout.names]
        try:
            header = Header(names, layout.units, layout.kinds, layout.samples)
            self._adopt(header, wanted, text.file.location, layout.preamble)
        except InputError as error:
            if error.code != "absent-column" or self.encoding or is_utf8(self._header):
                raise
            finding = f"{error}. The header is not UTF-8, and was read as cp1252"
            remedy = (
                f"if it is in another code page, such as gbk, state that with {setting('encoding')}"
            )
            raise InputError(amended(error.message, finding=finding, remedy=remedy)) from None
        self.order: str | None = options.day_order
        samples = layout.samples(self.selection.time[0]) if self.selection.time else []
        example = next(filter(NEEDS_ORDER.match, samples), None)
        self._order_is_own = example is not None and self.order is None
        if example and self._order_is_own:
            self.order = settle_order(self._stamps_alone, example.decode("latin-1"))
            self.notes.append(f"dates read with the {ORDERS[self.order]}")
        self.parser = self._parser(self.selection.columns, self.order or "dmy")
        numbers = [column for column in self.selection.columns if not column.is_text]
        self._number_places = sorted({column.place for column in numbers})
        self._text_places = sorted({c.place for c in self.selection.columns if c.is_text})
        self._needs_all = not wanted.names
        is_settled = options.decimal or layout.thousands
        self._perhaps_in_thousands = [
            column
            for column in numbers
            if not is_settled and may_hold_thousands(self._numbers_sampled(column.place))
        ]
        self._shape = self._first_row_shape(text.head)
        self._notes_on_layout = self.notes

    def _numbers_sampled(self, place: int) -> list[bytes]:
        return [cell for cell in self.layout.samples(place) if cell[-1:].isdigit()]

    def _first_row_shape(self, head: bytes) -> tuple[bytes, bool]:
        row = head[self.layout.body : self.layout.body + 4096]
        other_mark = b"." if self.layout.decimal == "," else b","
        doubtful = self.layout.delimiter != "," and other_mark in row
        return row[:_SHAPE].translate(_DIGITS_AS_ZERO), doubtful

    def adapted(self, text: Bytes) -> TextSource | None:
        """This source for another file, if that begins in the same way. It saves the search."""
        settled = self.layout.rows and self.layout.header_lines and not self._order_is_own
        if not (settled and self.selection.time[:1] == (0,) and text.notes == self.text.notes):
            return None
        if (
            not text.head.startswith(self._header)
            or self._first_row_shape(text.head) != self._shape
        ):
            return None
        if folder_keys(text.file.location) != folder_keys(self.text.file.location):
            return None
        other = copy.copy(self)
        other.text, other.notes = text, self._notes_on_layout
        other.is_divisible = text.is_seekable and not self.layout.has_long_fields
        return other

    def _encoded(self, text: str) -> list[bytes]:
        """The ways in which the file may spell `text`."""
        encodings = [self.encoding] if self.encoding else ["utf-8", "cp1252"]
        spellings = (text.encode(e, "replace").removeprefix(b"\xef\xbb\xbf") for e in encodings)
        return list(dict.fromkeys(spellings))

    def _parser(self, columns: list[Column], order: str) -> _core.TextParser:
        layout, roles = self.layout, ["-"] * len(self.layout.names)
        for column in columns:
            roles[column.place] = "t" if column.is_text else "c" if column.is_counter else "m"
        for place, role in zip(self.selection.time, "sk", strict=False):
            roles[place] = role
        numbers, words = self.options.markers
        return _core.TextParser(
            ord(layout.delimiter),
            ord(layout.decimal) if layout.decimal else None,
            "".join(roles),
            (order, self.form.tick if self.form else None),
            (numbers, [spelling for word in words for spelling in self._encoded(word)]),
            layout.header_lines,
            {
                "thousands": ord(layout.thousands) if layout.thousands else None,
                "measured_markers": layout.preamble.markers,
                "percent": [(c.place, by) for c in columns if (by := _percent_divisor(c))],
                "keys": [
                    (key.place, [text for value in key.wanted for text in self._encoded(value)])
                    for key in self.keys.columns
                ],
            },
        )

    def _stamps_alone(self, order: str) -> Iterator[_core.Parsed]:
        parser = self._parser([], order)
        for block in self.text.blocks(self.layout.body, 0, 1):
            yield parser.parse(*block, False, 0)

    def _cells(self, line: bytes) -> list[bytes]:
        return _core.split_fields(line, ord(self.layout.delimiter))

    def _last_row_doubt(self, content: bytes, start: int, stop: int) -> tuple[int, bool] | None:
        """Where a last row with no line end starts and whether it is cut, if it may have been."""
        *earlier, last = content[max(start, stop - 65536) : stop].splitlines()[-201:]
        earlier = earlier[stop - 65536 > start :]  # that one begins midway
        place, cells = len(self.layout.names) - 1, self._cells(last)
        if len(cells) != place + 1 or self.layout.kinds[place] == "text" or last.endswith(b'"'):
            return None
        used = [column.place for column in self.selection.columns if column.is_needed]
        if not (
            self._needs_all
            or place in (*used, *self.selection.time, *(key.place for key in self.keys.columns))
        ):
            return None
        above = [row[place] for row in map(self._cells, earlier) if row[place:]]
        above = [cell for cell in above if kind_of(cell) != "text"]
        has_decimals = any(b"." in cell or b"," in cell for cell in above)

        def digits(cell: bytes) -> int:
            if not has_decimals:
                return len(cell)
            return len(re.sub(rb"^[^.,]*", b"", cell)) if cell else -1

        longer = sum(digits(cell) > digits(cells[place]) for cell in above)
        if not longer:
            return None
        # A short table is typed by hand, and often has no last line end.
        is_cut = longer == len(above) >= 3 or (len(above) >= 100 and longer >= len(above) / 2)
        return stop - len(last), is_cut or cells[place][-1:] in (b".", b",", b"-")

    def _parsed(self, findings: Findings, share: int, shares: int) -> Iterator[_core.Parsed]:
        """Each block. A row that a block's end cuts inside quotes is carried to the next."""
        carried, digits = b"", 0
        for content, start, stop in self.text.blocks(self.layout.body, share, shares):
            if carried:
                content = carried + content[start:stop]
                start, stop = 0, len(content)
            if content[stop - 1 : stop] == b"\0":  # what a card holds after a power failure
                stop = max(len(content[:stop].rstrip(b"\0")), start)
            unended = stop > start and content[stop - 1] not in b"\r\n"
            doubt = self._last_row_doubt(content, start, stop) if unended else None
            end = doubt[0] if doubt and doubt[1] else stop
            parse = partial(self.parser.parse, content, start, end, not unended)
            parsed = parse(digits)
            if not digits and self.form and not self.form.tick:
                parsed, digits = mend_fractions(parsed, parse)
                if digits:
                    self._note(f"fractions of a second have {digits} digits, less leading zeros")
            carried = content[end - parsed["unfinished"] : end]
            yield parsed
            if doubt:
                self._report_last_row(content[doubt[0] : stop], doubt[1], findings)
        if carried:
            yield self.parser.parse(carried, 0, len(carried), False, digits)

    def _raw_blocks(self, findings: Findings, share: int, shares: int) -> Iterator[Block]:
        findings.lines, rows, marks = 0 if share else self.layout.body_line - 1, 0, set[int]()
        try:
            for parsed in self._parsed(findings, share, shares):
                self._judge(parsed, findings, marks)
                findings.lines += parsed["lines"]
                time = self.form.from_counts(parsed["time"]) if self.form else parsed["time"] + rows
                rows += len(time) + parsed["rows_left_out"]
                yield Block(time, self._columns(parsed))
        except (_RowError, LineTooLongError) as error:
            line = findings.lines + getattr(error, "line", 0) + 1
            if share:
                line += self.layout.body_line - 1
                line += self.text.lines_before(self.layout.body, share, shares)
            raise InputError(led_by(f"line {line}", error.message, line=line)) from None

    def _refined(self, blocks: Iterator[Block], findings: Findings) -> Iterator[Block]:
        if self._perhaps_in_thousands:
            blocks = (self._without_thousands(block, findings) for block in blocks)
        return super()._refined(blocks, findings)

    def _without_thousands(self, block: Block, findings: Findings) -> Block:
        for column in self._perhaps_in_thousands:
            if value := thousands_read_as_decimals(block.columns[column.name]):
                mark = self.layout.decimal or "."
                cause = Message(
                    "thousands-or-decimals",
                    f"{column.name} has {f'{value:.3f}'.replace('.', mark)} beside whole hundreds, "
                    f"so it may mean {value * 1000:.0f}",
                    f"say so with {setting('thousands', mark)} or else give "
                    f"{setting('decimal', mark)}",
                    column=column.name,
                    value=value,
                )
                if column.is_needed or self._needs_all:
                    raise InputError(cause)
                findings.warnings.append(cause)
        return block

    def _report_last_row(self, row: bytes, is_cut: bool, findings: Findings) -> None:
        value = decode_narrow(self._cells(row)[-1], self.encoding)
        doubt = f"the last row has no line end, and its last value {value!r} is shorter than others"
        if is_cut:
            findings.rows_left_out += 1
            findings.faults.append(
                (findings.lines + 1, Message("cut-last-row", f"{doubt}, as if cut off"), None)
            )
        else:
            findings.warnings.append(
                Message("cut-last-row", f"{doubt}", "check that it was not cut off", value=value)
            )

    def _columns(self, parsed: _core.Parsed) -> dict[str, NDArray[Any]]:
        by_place: dict[int, NDArray[Any]]
        by_place = dict(zip(self._number_places, parsed["numbers"], strict=True))
        for place, cells in zip(self._text_places, parsed["texts"], strict=True):
            texts = {c: _GUARD.sub("", decode_narrow(c, self.encoding)) or None for c in set(cells)}
            by_place[place] = np.array([texts[cell] for cell in cells], dtype=object)
        return {column.name: by_place[column.place] for column in self.selection.columns}

    def _judge(self, parsed: _core.Parsed, findings: Findings, marks: set[int]) -> None:
        """Record a block's faults, and refuse those that put the whole file in doubt."""
        for key, values in zip(self.keys.columns, parsed["keys"], strict=True):
            known = [value for value in values if kind_of(value) != "empty"]
            self._note_key(key, [decode_narrow(value, self.encoding) for value in known], findings)
        findings.rows_not_chosen += parsed["rows_not_chosen"]
        seen = parsed["seen"]
        if seen != ["naive"] and (cause := contradiction(seen, self.order)):
            lines = [line for kind, line, _, _ in parsed["faults"] if kind == "stamp"]
            raise _RowError(lines[0], cause) if lines else InputError(cause)
        if "naive" in seen:
            findings.note_zone(False)
        if "zoned" in seen or (self.form and self.form.is_unix):
            findings.note_zone(True)
        if self.layout.decimal is None:
            lines = [line for line in parsed["decimal_lines"] if line is not None]
            marks |= {mark for mark, line in enumerate(parsed["decimal_lines"]) if line is not None}
            if len(marks) > 1:
                cause = Message(
                    "unclear-layout",
                    "numbers have both points and commas",
                    f"state {setting('decimal')} or {setting('thousands')}",
                )
                raise _RowError(max(lines), cause)
        findings.rows_left_out += parsed["rows_left_out"]
        findings.bad_numbers += parsed["bad_numbers"]
        if parsed["empty_rows"] and self.form is None and self.counts_from_start:
            if _EMPTY_ROWS not in findings.warnings:
                findings.warnings.append(_EMPTY_ROWS)
        self._refuse_split_numbers(parsed)
        for kind, line, place, row in parsed["faults"]:
            cause, column = self._explain(kind, place, row)
            if kind in ("year", "header"):
                raise _RowError(line, cause)
            if kind in ("stamp", "number") and self._states_other_units(row):
                raise _RowError(
                    line, Message("mixed-inputs", "a second header has other units", _SPLIT)
                )
            is_new = all(column != other for _, _, other in findings.faults)
            if is_new or len(findings.faults) < MOST_FAULTS_SHOWN:
                findings.faults.append((findings.lines + line + 1, cause, column))

    def _refuse_split_numbers(self, parsed: _core.Parsed) -> None:
        """To leave these rows out would keep the small values and lose the large ones."""
        long = [fault[1:] for fault in parsed["faults"] if fault[0] == "long"]
        if self.layout.delimiter == "," and len(long) >= _LEAST_SPLIT_ROWS:
            if all(split_number(row) for _, _, row in long):
                line, fields, row = long[0]
                raise _RowError(
                    line,
                    Message(
                        "unclear-layout",
                        f"this row and later ones have {fields} fields where the header has "
                        f"{len(self.layout.names)}, as if a comma set the thousands of "
                        f"{split_number(row)!r} apart",
                        "save the file without thousands separators, or with its numbers in quotes",
                    ),
                )

    def _states_other_units(self, row: bytes) -> bool:
        cells = [decode_narrow(cell, self.encoding) for cell in self._cells(row)]
        pairs = zip(map(unit_named, self.layout.units), map(unit_named, cells), strict=False)
        return any(old and new and old.ours == new.ours and old != new for old, new in pairs)

    def _explain(self, kind: str, place: int, row: bytes) -> tuple[Message, str | None]:
        if kind == "header":
            other = "a second header names other columns, or another order"
            return Message("mixed-inputs", other, _SPLIT), None
        if kind in ("short", "long"):
            quote = " and an open quote" if row.count(b'"') % 2 else ""
            fields = f"{place} field(s){quote} where the header has {len(self.layout.names)}"
            return Message("unclear-layout", fields), None
        cells = self._cells(row)
        places = [place] if kind == "number" else self.selection.time
        value = " ".join(decode_narrow(cells[at], self.encoding) for at in places)[:60]
        if kind != "number":
            cause = YEAR_LIMIT if kind == "year" else "is not a time stamp"
            return Message("unclear-time", f"{value!r} {cause}", cell=value), None
        name = next(column.name for column in self.selection.columns if column.place == place)
        cause = f"{value!r} in column {name} is not a number"
        return Message("unreadable-value", cause, cell=value, column=name), name

"""What tables whose columns already have types share: from their arrays to blocks."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from datetime import date, time
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind import _core
from spinwind.errors import InputError
from spinwind.io._block import MOST_VALUES_SHOWN, Block, Findings
from spinwind.io._choice import key_text
from spinwind.io._clock import NO_TIME
from spinwind.io._columns import OUR_NAMES, Column, Wanted
from spinwind.io._layout import kind_of
from spinwind.io._names import Header, Kind
from spinwind.io._separators import OTHER_MARK, without_thousands
from spinwind.io._source import Source
from spinwind.io._stamps import YEAR_LIMIT, Times, read_stamps

HEAD_ROWS = 100
BLOCK_ROWS = 1 << 18
_TICKS = {"D": 86_400 * 10**9, "s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_FIRST, _END = (
    pd.Timestamp(_core.YEARS[0], 1, 1).value,
    pd.Timestamp(_core.YEARS[1] + 1, 1, 1).value,
)


def _as_text(value: object) -> str:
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
    return kind_of(_as_text(first).strip().encode())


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
    ) -> None:
        """`heads` has the first rows of each column, and `index` is the place of a time index."""

        def samples(place: int) -> list[bytes]:
            head = heads[place][:40]
            return [_as_text(value).strip().encode() for value in head[~pd.isna(head)]]

        kinds = [_kind(head) for head in heads]
        self._adopt(Header(names, [""] * len(names), kinds, samples, index), wanted, location)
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
            texts = [key_text(_as_text(value)) for value in found]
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
            texts = [" ".join(map(_as_text, row)) for row in zip(*parts, strict=True)]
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
            raise InputError(f"the time {parts[0][row]} {YEAR_LIMIT}")
        return self.form.from_counts(values * tick), None if known.all() else ~known

    def _numbers(self, column: Column, values: NDArray[Any]) -> NDArray[np.float64]:
        markers, words = self.options.markers
        if values.dtype.kind not in "fiub":
            texts = ["" if pd.isna(cell) else _as_text(cell).strip() for cell in values.tolist()]
            plain = [without_thousands(text, self.options.thousands) for text in texts]
            mark = ord(self.options.decimal or OTHER_MARK.get(self.options.thousands or "", "."))
            read = [np.nan if t in words else _core.read_number(t.encode(), mark) for t in plain]
            if None in read:
                raise InputError(
                    f"{texts[read.index(None)]!r:.60} in {column.name} is not a number"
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
        findings.warnings.append(f"{lost.sum()} row(s) with no time left out, from row {row + 1}")
        return Block(stamps, columns).take(~lost)

    @property
    def _places(self) -> list[int]:
        read = {column.place for column in self.selection.columns}
        return sorted({*self.selection.time, *read, *(key.place for key in self.keys.columns)})

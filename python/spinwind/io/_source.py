"""What every kind of input gives: blocks of the chosen rows, in our units and in true time."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from spinwind._base.locations import is_url, split_url
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.errors import InputError
from spinwind.io._clock import Clock, nanoseconds
from spinwind.io._columns import (
    ColumnChoice,
    Header,
    Wanted,
    absent_column,
    choose_columns,
    find_column,
    name_key,
)
from spinwind.io._layout import Preamble
from spinwind.io._options import ReadOptions, parse_zone
from spinwind.io._repairs import Repairs, RepairState
from spinwind.io._rows import Block, Findings, join_blocks, likely_markers, marker_warning
from spinwind.io._stamps import Form, Times, form_of

_TURBINE = re.compile(
    r"((wind)?turbine|wtg|wec|wea|asset)(id|name|no|nr|num|number|code|label)?[.#]?|wt(id|name|no|nr|num)"
)
MOST_ROWS, MOST_VALUES = 11_000_000, 100_000_000  # the first is 20 years of one-minute records
_USUAL_INTERVALS = (60, 300, 600, 900, 1800, 3600)  # seconds
_WHOLE = re.compile(r"[-+]?\d{1,15}([.,]0*)?", re.ASCII)
_FOLDER_KEY = re.compile(r"(?<![^/\\])(\w[\w .-]*)=([^/\\=]*)(?=[/\\])")


class Key(NamedTuple):
    """A column that says whose row it is. With nothing `wanted`, it may name one turbine only."""

    name: str
    place: int
    wanted: tuple[str, ...]


class Keys(NamedTuple):
    """The keys among the columns, and the value of each that the file's folders give."""

    columns: list[Key]
    folders: list[tuple[Key, str]]


def key_text(value: object) -> str:
    """One spelling for each value: 2, 02 and 2.0 are one turbine, but 1.1 and 1.10 may be two."""
    text = str(value).strip()
    return str(int(re.split("[.,]", text)[0])) if _WHOLE.fullmatch(text) else text


def folder_keys(location: str) -> dict[str, str]:
    """The keys of a partitioned data set, whose folders have names such as ``turbine=T04``."""
    if "=" not in location:
        return {}
    path = split_url(location)[1] if is_url(location) else location
    return {name: unquote(value) for name, value in _FOLDER_KEY.findall(path)}


def is_turbine_name(name: str) -> bool:
    return _TURBINE.fullmatch(name_key(name)) is not None


def _names_turbines(header: Header, place: int) -> bool:
    samples = [sample.decode("latin-1") for sample in header.samples(place)]
    if header.kinds[place] == "number" and not all(map(_WHOLE.fullmatch, samples)):
        return False  # something that the turbine measured
    # A layout or a summary has one row for each turbine, and pools nothing.
    return "date" in header.kinds or len(set(samples)) < len(samples) or not samples


def find_keys(
    header: Header, location: str, options: ReadOptions, measured: set[int] | None
) -> Keys:
    """`measured` has the places of the columns that are no keys, or is None if turbines may mix."""
    folders = folder_keys(location)
    folders = {k: v for k, v in folders.items() if name_key(k) not in map(name_key, header.names)}
    names, width = [*header.names, *folders], len(header.names)
    keys: dict[int, Key] = {}
    for name, wanted in options.where.items():
        place = find_column(names, theirs := options.columns.get(name, name))
        if place is None and theirs == "turbine":
            place = next((at for at, x in enumerate(names) if is_turbine_name(x)), None)
        if place is None:
            raise absent_column(theirs, names, " to choose rows by")
        keys[place] = Key(name, place, tuple(map(key_text, wanted)))
    stated = name_key(options.columns.get("turbine", "turbine"))
    for place, name in enumerate(names):
        if measured is None or place in measured or place in keys:
            continue
        if is_turbine_name(name) or name_key(name) == stated:
            if place >= width or _names_turbines(header, place):
                keys[place] = Key(name, place, ())
    return Keys(
        [key for key in keys.values() if key.place < width],
        [(key, folders[names[key.place]]) for key in keys.values() if key.place >= width],
    )


def check_table_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_VALUES:
        raise InputError(
            f"an analysis takes up to {MOST_ROWS:,} rows of a turbine, and {MOST_VALUES:,} values",
            code="past-limit",
            remedy="turn samples into periods with `process` first, or give a part of the table",
        )


def _repaired(blocks: Iterator[Block], repairs: Repairs) -> Iterator[Block]:
    for block in blocks:
        if len(block.time):
            yield repairs.push(block, bool(repairs.findings.zoned))
    yield from repairs.rest(bool(repairs.findings.zoned))


class Source:
    """A table that is open for reading. Its errors do not name the file."""

    header: Header
    selection: ColumnChoice
    form: Form | None
    keys: Keys
    is_divisible = True

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.clock = Clock(options)
        self.notes: list[str] = []
        self.stamped_at_end = options.stamp == "end"
        self.header_zone: str | None = None

    def _raw_blocks(self, findings: Findings, share: int, shares: int) -> Iterator[Block]:
        """The chosen rows as the file has them, with missing values as NaN."""
        raise NotImplementedError

    @property
    def counts_from_start(self) -> bool:
        return self.options.start is not None and (self.form is None or self.form.elapsed)

    @property
    def has_time(self) -> bool:
        return self.counts_from_start or self.form is not None

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes = [*self.notes, text]  # a new list, as other files' sources share the old

    def _adopt(
        self, header: Header, wanted: Wanted, location: str, preamble: Preamble | None = None
    ) -> None:
        """Decide what the columns are read as."""
        options = self.options
        selection, form = choose_columns(header, wanted, options), None
        if len(selection.time) == 1:
            form = form_of(header.samples(selection.time[0]), selection.tick)
            if form.elapsed and options.start is None:
                selection, form = choose_columns(header, wanted, options, stamped=False), None
        elif selection.time:
            form = Form()
        self.header, self.selection, self.form = header, selection, form
        measured = {c.place for c in selection.columns if c.is_needed and c.name != "turbine"}
        self.keys = find_keys(header, location, options, measured if wanted.one_turbine else None)
        self.notes += selection.notes + ([form.note] if form and form.note else [])
        if selection.time and not self.counts_from_start:
            self._obey_stamp(selection.stamp or (preamble.stamp if preamble else None))
            self._obey_zone(selection.zone or (preamble.zone if preamble else None))
        if options.start and not self.counts_from_start:
            self.leave_unused("start", "it has time stamps of its own")
        for name in ("clock_offset", "stamp") if wanted.timed and not self.has_time else ():
            self.leave_unused(name, "it has no time stamps")
        if self.counts_from_start and form is None and options.spacing is None:
            raise InputError(
                f"with a start and no time stamps, give {setting('rate')} or {setting('interval')} "
                "too",
                code="option-needed",
            )
        if "time" in wanted.require and not self.has_time:
            raise InputError(
                "no column 'time' with dates",
                code="absent-column",
                remedy=f"name it with {setting('columns', {'time': 'THEIRS'})}, or give "
                f"{setting('start')}: the first row's time, with {setting('rate')}, or the time "
                "that elapsed seconds count from",
            )

    def _obey_stamp(self, stated: str | None) -> None:
        offset = self.options.clock_offset
        if stated == "middle" and not offset:
            raise InputError(
                "its stamps mark the middle of each step",
                code="unclear-time",
                remedy=f"move them to the start with {setting('clock_offset')}, such as -300 for "
                "ten minutes",
            )
        # An offset of one interval is the other way to move such stamps.
        if stated == "end" and self.options.stamp is None and -offset not in _USUAL_INTERVALS:
            self.stamped_at_end = True
            self.notes.append("its header says that stamps mark the end of each interval")

    def _obey_zone(self, zone: str | None) -> None:
        if zone and (stated := self.options.zone) and str(parse_zone(stated)) != zone:
            text = f"its header says {zone}, but stamps with no offset are read in {stated}"
            self.selection.warnings.append(Message("zone-against-header", text, zone=stated))
        elif zone and not stated:
            self.header_zone, self.clock = zone, Clock(self.options.replace(zone=zone))
            self.notes.append(f"its header gives the zone {zone}")

    def leave_unused(self, option: str, reason: str) -> None:
        """Say so, if the user stated an option of reading that does not apply."""
        if getattr(self.options, option):
            text = f"{reason}, so {setting(option)} is not used"
            self.selection.warnings.append(Message("option-unused", text, name=option))

    def blocks(self, findings: Findings, share: int = 0, shares: int = 1) -> Iterator[Block]:
        """The rows of one of `shares` parts. The first has all of a table that is not divisible."""
        is_dated = self.form is not None and not (self.counts_from_start and self.clock.changes)
        if not (self.is_divisible and is_dated) or self.selection.held:
            if share:
                return iter(())
            shares = 1
        repairs = self.repairs(findings)
        repairs.before = map(self._stamps_of, range(share - 1, -1, -1), repeat(shares))
        repairs.after = map(self._stamps_of, range(share + 1, shares), repeat(shares))
        return _repaired(
            self._refined(self._chosen_blocks(findings, share, shares), findings), repairs
        )

    def whole(self, findings: Findings, before: int | None = None) -> Block:
        """All rows. They are judged together, not block by block.

        An analysis's table is limited, and has had so many rows `before`.
        """
        none = {column.name: np.empty(0) for column in self.selection.columns}
        blocks, rows = [], before or 0
        for block in self._chosen_blocks(findings, 0, 1):
            blocks.append(block)
            if before is not None:
                check_table_size(rows := rows + len(block.time), len(none))
        if not blocks:
            return Block(np.empty(0, np.int64), none)
        (block,) = self._refined(iter([join_blocks(blocks)]), findings)
        return self.repairs(findings).push(block, bool(findings.zoned), is_last=True)

    def unrepaired_blocks(self, findings: Findings) -> Iterator[Block]:
        """For rows of several turbines, whose stamps can be judged only once they are apart."""
        return self._refined(self._chosen_blocks(findings, 0, 1), findings)

    def settings_alone(self) -> Source:
        """A source that can repair this one's stamps, and does not keep its content alive."""
        bare = Source(self.options)
        bare.selection, bare.form = self.selection, self.form
        bare.stamped_at_end, bare.clock = self.stamped_at_end, self.clock
        bare.header_zone = self.header_zone
        return bare

    def is_zoned(self, findings: Findings) -> bool:
        return bool(findings.zoned or self.clock.zone)

    def _note_key(self, key: Key, values: Iterable[object], findings: Findings) -> None:
        note = findings.note_offered if key.wanted else findings.note_turbines
        note(key.name, map(key_text, values))

    def _chosen_blocks(self, findings: Findings, share: int, shares: int) -> Iterator[Block]:
        for key, value in sorted(self.keys.folders, key=lambda pair: not pair[0].wanted):
            self._note_key(key, [value], findings)
            if key.wanted and key_text(value) not in key.wanted:
                findings.rows_not_chosen += 1  # at least
                return iter(())
        return self._raw_blocks(findings, share, shares)

    def _refined(self, blocks: Iterator[Block], findings: Findings) -> Iterator[Block]:
        if any(column.unit for column in self.selection.columns):
            blocks = (self._in_our_units(block, findings) for block in blocks)
        return self._from_start(blocks, findings) if self.counts_from_start else blocks

    def repairs(self, findings: Findings) -> Repairs:
        clock = self.clock if self.has_time and not self.counts_from_start else None
        spacing, held = self.options.spacing, self.selection.held
        return Repairs(RepairState(), findings, self._note, spacing, clock, held, self.form)

    def _in_our_units(self, block: Block, findings: Findings) -> Block:
        """Likely markers are left out first, since no later check could tell them."""
        marked: dict[float, list[str]] = {}
        for column in self.selection.columns:
            if column.unit and not column.is_text:
                written = block.columns[column.name]
                block.columns[column.name] = values = (
                    written * column.unit.scale + column.unit.offset
                )
                for marker, rows in likely_markers(written):
                    values[rows] = np.nan
                    marked.setdefault(marker, []).append(column.name)
        for marker, names in marked.items():
            if (text := marker_warning(marker, names, is_left_out=True)) not in findings.warnings:
                findings.warnings.append(text)
        return block

    def _from_start(self, blocks: Iterator[Block], findings: Findings) -> Iterator[Block]:
        start, options = self.options.start, self.options
        assert start is not None
        origin = self.clock.each(np.array([nanoseconds(start)]), start.tzinfo is not None)[0]
        for time, columns in blocks:
            if self.form is None:
                seconds = time / options.rate if options.rate else time * (options.interval or 0)
                time = np.round(seconds * 1e6).astype(np.int64) * 1000
            yield Block(time + origin, columns)
        findings.zoned = start.tzinfo is not None

    def _stamps_of(self, share: int, shares: int) -> Times:
        """As the logger's clock gave them. What is wrong there is that share's to report."""
        findings = Findings()
        blocks = self._chosen_blocks(findings, share, shares)
        repairs = Repairs(RepairState(), findings, lambda note: None, self.options.spacing)
        sound = _repaired(blocks, repairs)
        return np.concatenate([np.empty(0, np.int64), *(block.time for block in sound)])

"""Finds a text's delimiter, header, decimal mark and kinds of column from its first lines."""

from __future__ import annotations

import codecs
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, islice, pairwise
from typing import Literal, NamedTuple

import numpy as np

from spinwind import _core
from spinwind._base.arrays import Floats
from spinwind._base.forking import cached_property
from spinwind._base.options import setting
from spinwind.errors import InputError
from spinwind.io._bytes import decode_narrow
from spinwind.io._columns import OUR_NAMES, TIME_NAMES, Kind, name_key
from spinwind.io._options import ReadOptions, zone_in
from spinwind.io._units import says_nothing, unit_named

MOST_LINES = 3000  # an NRG export has some twenty lines of preamble for each channel
_MOST_LINES_IN_A_ROW = 100
# Whatever the delimiter proves to be, a quoted field begins and ends at one.
_FIELD = rb'"(?:[^"]|"")*+"(?![^,;\t| \r\n])|[^",;\t| \r\n]*+'
_ROW = re.compile(rb"(?:%s)(?:[,;\t| ](?:%s))*+[\r\n]*" % (_FIELD, _FIELD))


class Lines(NamedTuple):
    """`offsets` and `numbers` say where each line, and the one after the last, starts."""

    lines: list[bytes]
    offsets: list[int]
    numbers: list[int]


def _joined(ended: list[bytes]) -> tuple[list[bytes], list[int]]:
    odd = [number for number, line in enumerate(ended) if line.count(b'"') % 2]
    inner: set[int] = set()
    for first, last in pairwise(odd):
        if first not in inner and last - first < _MOST_LINES_IN_A_ROW:
            if _ROW.fullmatch(b"".join(ended[first : last + 1]).removeprefix(codecs.BOM_UTF8)):
                inner.update(range(first + 1, last + 1))
    numbers = [number for number in range(len(ended) + 1) if number not in inner]
    return [b"".join(ended[a:b]) for a, b in pairwise(numbers)], numbers


def first_lines(head: bytes, whole: bool) -> Lines:
    """Unless `head` is the `whole` text, its last line may be incomplete."""
    ended = head.splitlines(keepends=True)
    ended = ended[: MOST_LINES if whole else min(len(ended) - 1, MOST_LINES)]
    numbers = list(range(len(ended) + 1))
    if b'"' in head:
        ended, numbers = _joined(ended)
    lines = [line.rstrip(b"\r\n").removeprefix(codecs.BOM_UTF8) for line in ended]
    return Lines(lines, list(accumulate(map(len, ended), initial=0)), numbers)


_LOGGERS = {
    b"TOA5": "a Campbell TOA5 file",
    b"NRG Export": "an NRG export",
    b"Windographer": "a Windographer export",
}
_CAMPBELL_MARKERS = (-7999.0, 7999.0, -2147483648.0)
_OVER_AN_INTERVAL = {"avg", "std", "max", "min", "tot", "wvc"}


@dataclass
class Preamble:
    """`markers` mean missing in this logger's measured columns."""

    logger: str | None = None
    stamped_at_end: bool = False
    stamp: Literal["middle", "end"] | None = None
    zone: str | None = None
    markers: tuple[float, ...] = ()
    notes: list[str] = field(default_factory=list)


_STAMP = re.compile(
    rb"(?:stamp|time)[^\r\n]{0,40}?"
    rb"\b(end|middle|cent(?:re|er)) of[a-z ]{0,20}(?:interval|period|step)",
    re.IGNORECASE,
)


def read_preamble(text: bytes, processing: Sequence[str] | None, options: ReadOptions) -> Preamble:
    """`processing` is the fourth line of a TOA5 file, and None for any other."""
    found = Preamble(next((name for mark, name in _LOGGERS.items() if mark in text[:200]), None))
    if said := _STAMP.search(text):
        found.stamp = "end" if said[1].lower() == b"end" else "middle"
    if processing is not None:
        found.markers = _CAMPBELL_MARKERS
        if options.stamp is None and _OVER_AN_INTERVAL & {cell.lower() for cell in processing}:
            # An offset of one interval is the other way to move such stamps.
            found.stamped_at_end = not options.clock_offset
            found.notes.append(
                "Campbell's stamps mark the end of each interval; if these do not: "
                f"{setting('stamp', 'start')}"
                if found.stamped_at_end
                else (
                    "with a clock offset, stamps are taken as starts; Campbell loggers stamp the "
                    f"end, so unless the offset allows for that: {setting('stamp', 'end')}"
                )
            )
    if said := re.search(rb"Time ?Zone\W+(.*)", text, re.IGNORECASE):
        found.zone = zone_in(name := said[1].decode("latin-1").strip(',;\t\r "'))
        if not (found.zone or options.zone):
            found.notes.append(f"its preamble gives the zone {name:.40}, for {setting('zone')}")
    return found


OTHER_MARK = {".": ",", ",": "."}
_EITHER = re.compile(rb"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SURELY_GROUPED = re.compile(rb"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(\1\d{3}|(?!\1)[.,]\d*)")
_SMALL_AND_WHOLE = re.compile(rb"[-+]?\d{1,3}")
_SPLIT = re.compile(rb"(?<![^,])[-+]?[1-9]\d{0,2},\d{3}(\.\d*)?(?![^,])")


def find_marks(
    cells: Sequence[bytes], delimiter: str, thousands: str | None
) -> tuple[str | None, str | None]:
    """The decimal mark and the separator of thousands that a sample of numbers shows, if any.

    A stated mark for `thousands` may be meant for another file, so it yields to plain decimals.
    """
    for cell in cells:
        if len(cell) > 5 and (match := _SURELY_GROUPED.fullmatch(cell)):
            return OTHER_MARK[match[1].decode()], match[1].decode()
    marked = {mark: [cell for cell in cells if mark.encode() in cell] for mark in OTHER_MARK}
    sure = [mark for mark, found in marked.items() if not all(map(_EITHER.fullmatch, found))]
    if thousands and thousands not in sure:
        return OTHER_MARK[thousands], thousands
    if len(sure) == 1:
        return sure[0], None
    if delimiter == "," and marked[","] and not marked["."]:
        raise InputError(
            f"the comma in {marked[','][0].decode()!r} may mark decimals or thousands",
            code="unclear-layout",
            remedy=f"say which with {setting('decimal', ',')} or {setting('thousands', ',')}",
        )
    if len(marked[","]) > len(marked["."]):
        return ",", None
    return "." if marked["."] or delimiter == "," else None, None


def may_hold_thousands(cells: Sequence[bytes]) -> bool:
    """Whether a column's sampled numbers would all fit whole numbers that are written as 2.283."""
    return all(_EITHER.fullmatch(cell) or _SMALL_AND_WHOLE.fullmatch(cell) for cell in cells)


def thousands_read_as_decimals(values: Floats) -> float | None:
    """A value that shows such a misreading, or None.

    Numbers of 1000 and more then fall to a few units with three decimals, and stand beside whole
    numbers of hundreds. No quantity that is measured to three decimals does that.
    """
    size = np.abs(values)
    if not 100 <= np.fmax.reduce(size, initial=0) < 1000:
        return None
    broken = size[size % 1 > 0]
    if not len(broken) or broken.min() < 1 or (np.round(broken, 3) != broken).any():
        return None
    hundreds = np.unique(size[size >= max(100, 10 * broken.max())])
    return float(broken[0]) if len(hundreds) > 1 else None


def without_thousands(text: str, mark: str | None) -> str:
    """A number's text less the `mark` between its thousands, if that stands only there."""
    if mark and re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^{mark}\d]\d*)?", text):
        return text.replace(mark, "")
    return text


def split_number(row: bytes) -> str | None:
    """What looks like a number that a comma between its thousands has cut in two."""
    return match[0].decode() if (match := _SPLIT.search(row)) else None


def thousands_remedy(text: str) -> str | None:
    """The remedy for a value that is no number only because of a mark, if it is such a one."""
    if not _EITHER.fullmatch(text.encode()) and not _SURELY_GROUPED.fullmatch(text.encode()):
        return None
    mark = re.findall("[.,]", text)[0]
    return (
        f"if {mark!r} sets thousands apart, say so with {setting('thousands', mark)} or else give "
        f"{setting('decimal')}"
    )


_SAMPLED_ROWS = 40
_CLOCK = re.compile(rb"\d{1,2}:\d\d(:\d\d([.,:]\d+)?)? ?([AaPp][Mm])? ?(Z|[+-]\d\d(:?\d\d)?)?")
_DIGIT = re.compile(rb"\d")
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_VALUES = ("number", "date", "clock")


@dataclass
class Layout:
    """`body` is the byte, and `body_line` the line from 1, at which the rows begin."""

    delimiter: str
    decimal: str | None
    thousands: str | None
    names: list[str]
    units: list[str]
    kinds: list[Kind]
    rows: list[list[bytes]]
    header_lines: list[bytes]
    body: int
    body_line: int
    has_long_fields: bool  # with line breaks in them
    preamble: Preamble
    notes: list[str]

    def samples(self, place: int) -> list[bytes]:
        return [row[place] for row in self.rows if row[place:] and row[place]]


def kind_of(cell: bytes) -> Kind:
    number = _core.read_number(cell, ord(",") if b"," in cell else ord("."))
    if number is not None:
        return "empty" if math.isnan(number) else "number"
    if _CLOCK.fullmatch(cell):
        return "clock"
    if _core.is_number(cell):
        return "number"
    return "date" if _core.is_date(cell) else "text"


def _filled(cells: Sequence[bytes]) -> int:
    """The number of fields, less the empty ones at the end."""
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell), 0)


class _Trial:
    """The lines as one delimiter would cut them."""

    def __init__(
        self, lines: Sequence[bytes], delimiter: str, missing: set[bytes], expected: set[str]
    ) -> None:
        self.lines, self.delimiter, self.missing = lines, delimiter, missing
        used = (number for number in reversed(range(len(lines))) if _DIGIT.search(lines[number]))
        by_width: dict[int, list[tuple[list[bytes], list[Kind]]]] = {}
        sampled = sorted(islice(used, _SAMPLED_ROWS))
        if 0 < len(sampled) < _SAMPLED_ROWS:
            # The numbers in a title could outvote a few rows.
            above = range(min(sampled[-1], _SAMPLED_ROWS))
            header = next((n for n in above if self.has_names(n, expected)), -1)
            sampled = [number for number in sampled if number > header]
        for number in sampled:
            cells = self.cells(number)
            kinds = self.kinds_of(cells)
            if any(kind in _VALUES for kind in kinds):
                by_width.setdefault(len(cells), []).append((cells, kinds))
        groups = by_width.values()
        group = max(groups, key=lambda g: sum(k in _VALUES for _, r in g for k in r), default=[])
        self.rows = [cells for cells, _ in group]
        self.width = max(map(_filled, self.rows), default=0)
        self.kinds: list[Kind] = []
        for place in range(self.width):
            counts = Counter(kinds[place] for _, kinds in group if kinds[place] != "empty")
            ranked = sorted(counts, key=lambda kind: (-counts[kind], kind == "text"))
            self.kinds.append(ranked[0] if ranked else "empty")
        self.valued = [place for place, kind in enumerate(self.kinds) if kind in _VALUES]

    def cells(self, number: int) -> list[bytes]:
        return _core.split_fields(self.lines[number], ord(self.delimiter))

    def kinds_of(self, cells: Sequence[bytes]) -> list[Kind]:
        return ["empty" if cell.lower() in self.missing else kind_of(cell) for cell in cells]

    def paired_kinds(self, number: int) -> list[tuple[Kind, Kind]]:
        """The kind of each field of a line, with that of its column."""
        return list(zip(self.kinds_of(self.cells(number)), self.kinds, strict=False))

    def has_names(self, number: int, expected: set[str]) -> bool:
        cells = self.cells(number)
        is_known = any(name_key(cell.decode("latin-1")) in expected for cell in cells)
        return is_known and not any(kind in _VALUES for kind in self.kinds_of(cells))

    @property
    def fewest_names(self) -> int:
        """With spaces for a delimiter, one name may stand over a date and a time."""
        return self.width - (self.delimiter == " " and "clock" in self.kinds)

    @cached_property
    def top(self) -> tuple[list[int], int]:
        """The lines that could be the header, and the first line of values."""
        candidates: list[int] = []
        # A word and then values, such as a site's position, is a title if a header follows.
        labelled: list[int] = []
        for number in range(len(self.lines)):
            cells = self.cells(number)
            if len(cells) < self.fewest_names:
                continue
            kinds = self.kinds_of(cells)
            found = [kinds[place] for place in self.valued if place < len(kinds)]
            values, words = sum(kind in _VALUES for kind in found), found.count("text")
            is_lost = "text" not in kinds and any(
                kind == "empty" and not says_nothing(cell.decode("latin-1"))
                for cell, kind in zip(cells, kinds, strict=True)
            )
            if 2 * values > len(found) or (candidates and values and not words) or is_lost:
                if found[:1] != ["text"] or self.valued[0] > 0:
                    return candidates, min([*labelled, number])
                labelled.append(number)
            elif 2 * words >= len(found) > values and _filled(cells) >= self.fewest_names:
                candidates, labelled = [*candidates, *labelled, number], []
        return candidates, min([*labelled, len(self.lines)])

    def score(self) -> float:
        if not self.valued:
            return 0
        share = len(self.valued) / sum(kind != "empty" for kind in self.kinds)
        # Spaces also cut the stamps and the texts of a file with another delimiter.
        doubt = 0.35 if self.width == 1 else 0.3 if self.delimiter == " " else 0
        if self.kinds == ["date"] and any(b"," in self.lines[n] for n in self.top[0]):
            doubt = 1  # the comma after a stamp is no decimal mark
        return 1 + share + bool(self.top[0]) - doubt


def _best_trial(lines: Sequence[bytes], options: ReadOptions, expected: set[str]) -> _Trial:
    missing = {str(marker).lower().encode() for marker in options.missing}
    hint = re.fullmatch(rb'"?sep=(.)"?', lines[0].strip(b" "), re.IGNORECASE)
    if stated := options.delimiter or (hint and hint[1].decode("latin-1")):
        return _Trial(lines, stated, missing, expected)
    tail = b"".join(lines[-_SAMPLED_ROWS:])
    present = [delimiter for delimiter in _DELIMITERS if delimiter.encode() in tail]
    absent = [delimiter for delimiter in ";\t" if delimiter not in present][:1]
    trials = [_Trial(lines, delimiter, missing, expected) for delimiter in present + absent]
    best = max(trials, key=_Trial.score)
    if best.valued:
        return best
    return max(trials, key=lambda trial: len(trial.cells(-1)) * (trial.delimiter != " "))


def _is_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    like = [c for c in filled if unit_named(c) or says_nothing(c) or c[0] in "[("]
    return 2 * len(like) > len(filled) or (len(filled) == 2 and like == filled[1:])


def _header_line(trial: _Trial, texts: _Texts, expected: set[str]) -> int | None:
    if not trial.valued:
        return next(number for number, line in enumerate(trial.lines) if line.strip())
    candidates, first_row = trial.top

    def merit(number: int) -> tuple[int, bool, bool, int]:
        names = texts(number)
        known = sum(name_key(re.split(r"[\[(]", name)[0]) in expected for name in names)
        filled = [name for name in names if name]
        return known, not _is_units(names), len(set(filled)) == len(filled), number

    if candidates:
        return max(candidates, key=merit)
    if first_row < len(trial.lines) and trial.kinds[0] in _VALUES:
        if kind_of(trial.cells(first_row)[0]) == "text":
            return first_row  # its other names are numbers
    above = [n for n in range(first_row) if 2 * _filled(trial.cells(n)) > max(trial.width, 2)]
    # Where most rows have a field too many, those that have not must not pass for the header.
    above = [n for n in above if trial.has_names(n, expected)] or [
        n for n in above if ("date", "date") not in trial.paired_kinds(n)
    ]
    return above[-1] if above else None


@dataclass
class _Texts:
    trial: _Trial
    encoding: str | None

    def __call__(self, number: int) -> list[str]:
        cells = [decode_narrow(cell, self.encoding).strip() for cell in self.trial.cells(number)]
        cells = [re.sub(r"\s*[\r\n]\s*", " ", cell) for cell in cells]
        if cells and cells[0].startswith("#"):
            cells[0] = cells[0].lstrip("# ")
            return cells if cells[0] or self.trial.delimiter != " " else cells[1:]
        return cells


def _marks(trial: _Trial, options: ReadOptions) -> tuple[str | None, str | None]:
    if options.decimal:
        return options.decimal, options.thousands
    numbers = [place for place, kind in enumerate(trial.kinds) if kind == "number"]
    cells = [row[place] for row in trial.rows for place in numbers]
    return find_marks(cells, trial.delimiter, options.thousands)


def _form_note(layout: Layout, header: int | None) -> list[str]:
    form = [layout.preamble.logger] if layout.preamble.logger else []
    if layout.delimiter != ",":
        form.append(
            f"fields divided by {_DELIMITERS.get(layout.delimiter, repr(layout.delimiter))}"
        )
    if layout.decimal == ",":
        form.append("decimal commas")
    if layout.thousands:
        form.append(f"{layout.thousands!r} between thousands")
    if header:
        form.append(f"names on line {header + 1}")
    if layout.body_line > (1 if header is None else 2):
        form.append(f"rows from line {layout.body_line}")
    return [", ".join(form)] if form else []


def _names(
    trial: _Trial, found: list[str] | None, options: ReadOptions, notes: list[str]
) -> list[str]:
    if options.names:
        found = list(options.names)
        if len(found) < trial.fewest_names:
            notes.append(f"{len(found)} names given for {trial.width} columns: the first ones")
            found += [""] * (trial.width - len(found))
    elif found is None:
        raise InputError(
            f"no line names the {trial.width} columns",
            code="unclear-layout",
            remedy="name them with "
            f"{setting('names', ['time', 'v1', 'v2', 'v3', 'p1', 'p2', 'p3'])} or the like",
        )
    else:
        found = found[: max(_filled([name.encode() for name in found]), trial.width)]
    if len(found) == trial.fewest_names < trial.width:
        found.insert(trial.kinds.index("clock"), "time of day")
    return [name or f"column_{place + 1}" for place, name in enumerate(found)]


def find_layout(head: bytes, whole: bool, options: ReadOptions, wanted: Sequence[str]) -> Layout:
    """The layout of a text that begins with `head`. Errors do not name the file."""
    head = head.rstrip(b"\0") if whole else head
    if b"\0" in head[:1024]:
        raise InputError(
            "this is a binary file, not a table that spinwind reads", code="unknown-format"
        )
    lines, offsets, numbers = first_lines(head, whole)
    if not any(line.strip() for line in lines):
        raise InputError("the file is empty", code="unreadable-file")
    expected = {
        name_key(name) for name in (*wanted, *OUR_NAMES, *TIME_NAMES, *options.columns.values())
    }
    trial = _best_trial(lines, options, expected)
    is_cut_short = len(lines) == MOST_LINES and offsets[-1] < len(head)
    texts = _Texts(trial, options.encoding)
    toa5 = next((n for n in range(min(len(lines) - 3, 20)) if texts(n)[:1] == ["TOA5"]), -1)
    is_toa5 = toa5 >= 0
    header = toa5 + 1 if is_toa5 else _header_line(trial, texts, expected)

    if is_cut_short and not options.names and (header is None or not trial.valued):
        if not trial.valued or "text" in trial.kinds:
            raise InputError(
                f"no header with rows below it is in the first {MOST_LINES:,} lines, which is the "
                "limit",
                code="unclear-layout",
                remedy="remove the lines above the header",
            )
    first_row = trial.top[1] if trial.valued else len(lines) if is_toa5 else 0
    body, units = first_row if header is None else header + 1, list[str]()
    for number in range(body, toa5 + 4 if is_toa5 else first_row):
        kinds = trial.kinds_of(trial.cells(number))
        values = sum(kind in _VALUES for kind in kinds)
        is_stamped = ("date", "date") in trial.paired_kinds(number)
        if not is_toa5 and (is_stamped or values > kinds.count("text") / 2):
            break
        if any(cells := texts(number)) and not lines[number].startswith(b"--"):
            units = max(units or cells, cells, key=lambda row: sum(map(bool, map(unit_named, row))))
        body = number + 1
    if is_toa5 and first_row >= len(lines):
        trial.rows, trial.kinds, trial.width, trial.valued = [], [], 0, []

    notes: list[str] = []
    names = _names(trial, None if header is None else texts(header), options, notes)
    if units and len(units) == trial.fewest_names < trial.width:
        units.insert(trial.kinds.index("clock"), "")
    decimal, thousands = _marks(trial, options)
    processing = texts(toa5 + 3) if is_toa5 else None
    unknown: Kind = "empty" if trial.valued or body >= len(lines) else "text"
    layout = Layout(
        delimiter=trial.delimiter,
        decimal=decimal,
        thousands=thousands,
        names=names,
        units=[*units, *[""] * len(names)][: len(names)],
        kinds=[*trial.kinds, *[unknown] * len(names)][: len(names)],
        rows=trial.rows,
        header_lines=[] if header is None else [lines[header], *filter(None, lines[:body])],
        body=offsets[body],
        body_line=numbers[body] + 1,
        has_long_fields=numbers[-1] - numbers[body] > len(lines) - body,
        preamble=read_preamble(b"\n".join(lines[:body]), processing, options),
        notes=notes,
    )
    layout.notes = _form_note(layout, header) + notes + layout.preamble.notes
    return layout

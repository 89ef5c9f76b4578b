"""A table's header: its columns by name, its time and its units."""

from __future__ import annotations

import contextlib
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from spinwind import _core
from spinwind._base.checks import spelling_hint
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.errors import InputError
from spinwind.io._options import ReadOptions, zone_in
from spinwind.io._stamps import HOUR, SECOND, Form, form_of, read_stamps
from spinwind.io._units import (
    ENERGY,
    Unit,
    expected_unit,
    says_nothing,
    stays_as_written,
    tick_named,
    unit_in_name,
    unit_named,
    without_remarks,
)

Kind = Literal["number", "date", "clock", "text", "empty"]

_BRACKETED = re.compile(r"(.*\S)\s*[\[(]([^\[\]()]*)[\])]")


class Header(NamedTuple):
    """`samples` gives some filled cells of a column. `time_index` is a column's place."""

    names: Sequence[str]
    units: Sequence[str]
    kinds: Sequence[Kind]
    samples: Callable[[int], list[bytes]]
    time_index: int | None = None


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    folded = unicodedata.normalize("NFC", name).casefold()
    return re.sub(r"[\s_/&:]+|(?<=[^\W\d])[-.]+(?=[^\W\d])", "", folded)


def split_unit(name: str) -> tuple[str, str]:
    """A name, and what it has in brackets at its end."""
    match = _BRACKETED.fullmatch(name)
    return (match[1], match[2]) if match else (name, "")


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)}


def matching_columns(names: Sequence[str], wanted: str) -> list[int]:
    """The places of the columns that `wanted` names best."""
    for spelling in (str, name_key, lambda name: name_key(split_unit(name)[0])):
        target = wanted if spelling is str else name_key(wanted)
        if places := [place for place, name in enumerate(names) if spelling(name) == target]:
            return places
    return []


def find_column(names: Sequence[str], wanted: str) -> int | None:
    """The place of the one column that `wanted` names, whatever its case, spaces and unit."""
    places = matching_columns(names, wanted)
    if len(places) > 1:
        listed = " and ".join(f"{place + 1} ({names[place]!r})" for place in places[:2])
        raise InputError(
            f"columns {listed} could both be {wanted!r}",
            code="ambiguous-column",
            remedy="rename one",
        )
    return places[0] if places else None


def absent_column(
    name: str, names: Sequence[str], purpose: str, taken: Collection[int] = ()
) -> InputError:
    hint = spelling_hint(name, [other for place, other in enumerate(names) if place not in taken])
    if not hint.startswith("did you mean"):
        hint = f"it has {', '.join(names[:40])}{', …' if len(names) > 40 else ''}"
    return InputError(
        f"no column {name!r}{purpose}", code="absent-column", remedy=hint, column=name
    )


def stated_column(names: Sequence[str], ours: str, theirs: str) -> int:
    place = find_column(names, theirs)
    if place is None:
        raise absent_column(theirs, names, f" to read as {ours!r}")
    return place


TIME_NAMES = (
    *("time", "timestamp", "datetime", "dateandtime", "tmstamp", "timeutc", "timestamputc"),
    *("timeanddate", "dateandtimestamp", "datetimeutc", "utctime", "utc"),
    *("timestampstart", "timestampend", "timestampstartformat", "timestampendformat"),
    *("date", "unixtime", "epoch"),
)
_TIME_OF_DAY = re.compile(rb"\d\d?:\d\d.*|(?<=\d[T_ ])\d{4}(\d\d.*)?$")
_MIDNIGHT = re.compile(rb"(0+|0?0(:00)+|12(:00)+(?= ?AM))([.,]0*)?(?![\d:.,])", re.IGNORECASE)


def _has_time_of_day(header: Header, place: int) -> bool:
    samples = header.samples(place)
    if header.kinds[place] == "number":
        form = form_of(samples, None)
        return not form.elapsed and any(len(sample) > len("YYYYMMDD") for sample in samples)
    if header.kinds[place] != "date":
        return False
    clocks = {found[0] for sample in samples if (found := _TIME_OF_DAY.search(sample))}
    # A date may carry one hour on all its rows: its midnight in another zone, or noon.
    if len(clocks) == 1 and len(samples) > 1 and name_key(header.names[place]) == "date":
        return False
    return not all(map(_MIDNIGHT.match, clocks))


def _with_clock(header: Header, place: int) -> tuple[int, ...]:
    """Dates that have their own time of day take none from another column."""
    beside = [at for at in (place + 1, place - 1) if 0 <= at < len(header.kinds)]
    clocks = [at for at in beside if header.kinds[at] == "clock"]
    return (place, clocks[0]) if clocks and not _has_time_of_day(header, place) else (place,)


def _stated_places(header: Header, stated: str) -> tuple[int, ...]:
    names = header.names
    if "+" in stated and find_column(names, stated) is None:
        return tuple(stated_column(names, "time", part.strip()) for part in stated.split("+", 1))
    place = stated_column(names, "time", stated)
    if header.kinds[place] != "clock":
        return _with_clock(header, place)
    dates = [at for at, kind in enumerate(header.kinds) if kind == "date"]
    return (dates[0], place) if len(dates) == 1 else ()


def _completed(header: Header, day: int, named: list[int]) -> tuple[int, ...]:
    """The time of a table whose likeliest column, `day`, may hold dates alone."""
    others = [at for at, kind in enumerate(header.kinds) if kind in ("date", "clock")]
    if {*others, *named} <= {day} or _has_time_of_day(header, day):
        return (day,)
    if clocks := [at for at in named if header.kinds[at] == "clock"]:
        return day, clocks[0]
    days = header.samples(day)
    whole = [at for at in dict.fromkeys([*named, *others]) if _has_time_of_day(header, at)]
    # In a table of one row a day, other stamps are those of events, such as the day's gust.
    if not whole or (len(set(days)) == len(days) > 1 and whole[0] not in named):
        return _with_clock(header, day)
    if len(whole) > 1 and whole[0] not in named:
        listed = " and ".join(repr(header.names[at]) for at in whole[:2])
        raise InputError(
            f"{header.names[day]!r} has no time of day, and {listed} could both be the time",
            code="ambiguous-column",
            remedy=f"name one with {setting('columns', {'time': 'THEIRS'})}",
        )
    return (whole[0],)


def _is_belied(header: Header, counted: int, written: int) -> bool:
    """Whether numbers keep pace with written dates, but read as other times."""
    counts, dates = header.samples(counted), header.samples(written)
    form = form_of(counts, tick_named(_written_unit(header, counted, "time")))
    if len(counts) != len(dates) or not form.tick:
        return False
    verdicts = []
    for order in ("dmy", "mdy"):
        with contextlib.suppress(InputError):
            first, second = (
                read_stamps([x.decode("latin-1") for x in cells], own, order)[0]
                for cells, own in ((counts, form), (dates, Form()))
            )
            if np.ptp(apart := first - second) <= SECOND:
                zones = (abs(int(apart[0])) + SECOND) / (HOUR // 4)
                verdicts.append(form.elapsed or zones > 57 or zones % 1 > 0.003)
    return bool(verdicts) and all(verdicts)


def time_places(header: Header, stated: str | None, needed: bool) -> tuple[int, ...]:
    """The place of the stamps, and of the time of day if that is apart. Empty if there are none."""
    if stated:
        return _stated_places(header, stated)
    names, kinds = header.names, header.kinds
    found = {name: places for name in TIME_NAMES if (places := matching_columns(names, name))}
    if found:
        find_column(names, next(iter(found)))  # refuses twins
    named = [places[0] for places in found.values()]
    day = found.get("date", [None])[0]
    if day is not None and named[0] != day and kinds[named[0]] in ("clock", "number", "text"):
        # A time of day that cannot be read must fail, not leave every row at midnight.
        if not (_has_time_of_day(header, day) or _has_time_of_day(header, named[0])):
            return day, named[0]
    if header.time_index is not None:
        named.append(header.time_index)
    usable = [place for place in named if kinds[place] != "clock"]
    if usable and kinds[usable[0]] in ("text", "number"):
        usable = [place for place in usable if kinds[place] == "date"] or usable
    dates = [place for place, kind in enumerate(kinds) if kind == "date"]
    if usable and kinds[usable[0]] == "number":
        usable = [at for at in dates if _is_belied(header, usable[0], at)] or usable
    if not usable and dates and (needed or dates[0] == 0 or "clock" in kinds):
        whole = [at for at in dates if _has_time_of_day(header, at)] if dates[1:] else dates
        if needed and len(whole) == 2 and "end" in _words(names[whole[1]]):
            whole = [at for at in whole if {"start", "begin"} & _words(names[at])]
        usable = whole if len(whole) == 1 else []
    return _completed(header, usable[0], named) if usable else ()


_SAMPLES = "v1 v2 v3 p1 p2 p3 azimuth speed yaw_misalignment inclination yaw_position"
# Found in any spelling, and brought to our units, even when nobody asks for them.
OUR_NAMES = (*_SAMPLES.split(), *_core.STATISTICS)
_COUNTERS = re.compile(r"record|recnbr|count|index|n|id|row|sample|trials|rejected.*")
_STATISTIC = re.compile(r"(speed|yaw_misalignment|inclination)_(mean|std|min|max)")
_SPREAD = re.compile(r"_(sd|std)_", re.IGNORECASE)
_LABELS = ("name", "turbine")  # turbine 1.10 is not turbine 1.1


@dataclass(frozen=True)
class Wanted:
    """The columns that a caller needs. The first complete set in `choices` is required too."""

    require: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    choices: tuple[tuple[str, ...], ...] = ()
    others: bool = True
    as_text: frozenset[str] = frozenset()
    timed: bool = True  # False where no column of dates is the table's own time
    one_turbine: bool = True  # False where the rows of several may stand together

    @property
    def names(self) -> list[str]:
        chosen = [name for choice in self.choices for name in choice]
        return list(dict.fromkeys([*self.require, *chosen, *self.optional]))


@dataclass(frozen=True)
class Column:
    place: int
    name: str
    is_text: bool
    is_needed: bool
    is_counter: bool
    is_blank: bool  # in the rows that were sampled, so that it may hold anything
    unit: Unit | None
    written_unit: str


@dataclass
class ColumnChoice:
    """`time` holds the place of the stamps, and of the time of day if that is apart.

    `tick` is the nanoseconds in the time's stated unit, and `held` names the columns to hold.
    `zone` and `stamp` are what the time's header says of them.
    """

    time: tuple[int, ...] = ()
    tick: int | None = None
    zone: str | None = None
    stamp: Literal["middle", "end"] | None = None
    held: list[str] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)


def _unit(
    name: str, stated: str | None, written: str, is_asked: bool, selection: ColumnChoice
) -> Unit | None:
    text = stated or written
    if says_nothing(text) or (stays_as_written(name) and not stated):
        return None
    unit, expected = unit_named(text), expected_unit(name)
    if unit is None and stated:
        raise InputError(
            f"the unit {text!r} of {name} is not known",
            code="wrong-unit",
            remedy="see the list of units in the manual's reference",
        )
    if unit is None:
        if expected or is_asked:
            selection.warnings.append(
                Message(
                    "unknown-unit",
                    f"the unit {text!r} of {name} is not known, and is taken to be "
                    f"{expected or 'that of spinwind'}",
                    f"state it with {setting('units', {name: 'UNIT'})}",
                    level="doubt" if is_asked else "warning",
                    column=name,
                    unit=text,
                )
            )
        return None
    if expected not in (None, unit.ours) and (expected, unit.ours) != ("kW", ENERGY):
        raise InputError(
            f"{name} is in {text!r}, which cannot be turned into {expected}",
            code="wrong-unit",
            remedy=f"if that is a mistake, state the unit with {setting('units', {name: 'UNIT'})}",
        )
    if (unit.scale, unit.offset) == (1, 0) and (expected, unit.ours) != ("kW", ENERGY):
        return None
    selection.notes.append(f"{name} converted from {text} to {expected or unit.ours}")
    return unit


def _written_unit(header: Header, place: int, name: str) -> str:
    theirs, in_row = header.names[place], without_remarks(header.units[place])
    if not says_nothing(in_row):
        return in_row
    bracketed = without_remarks(split_unit(theirs)[1])
    return bracketed or unit_in_name(theirs, expected_unit(name)) or in_row


def _unasked_place(header: Header, ours: str, options: ReadOptions) -> int | None:
    """The column with one of our names, unless it is in doubt, as a barometer P1 is."""
    places = matching_columns(header.names, ours)
    if len(places) != 1:
        return None
    unit = unit_named(options.units.get(ours) or _written_unit(header, places[0], ours))
    fits = unit is None or expected_unit(ours) in (None, unit.ours) or ours in options.units
    return places[0] if fits else None


def _needed(header: Header, wanted: Wanted, options: ReadOptions) -> list[str]:
    """The required names, with the first choice that is complete, or else the nearest."""

    def found(choice: tuple[str, ...]) -> int:
        theirs = (options.columns.get(name, name) for name in choice)
        return sum(bool(matching_columns(header.names, name)) for name in theirs)

    counts = {choice: found(choice) for choice in wanted.choices}
    complete = (choice for choice, count in counts.items() if count == len(choice))
    return [*wanted.require, *next(complete, max(counts, key=counts.__getitem__, default=()))]


def _places(
    header: Header, needed: list[str], wanted: Wanted, options: ReadOptions
) -> tuple[dict[str, int], set[str]]:
    """The column of each of our names that has one, and the names that somebody asked for."""
    names, places = header.names, dict[str, int]()
    stated = {ours: theirs for ours, theirs in options.columns.items() if ours != "time"}
    asked = [name for name in dict.fromkeys([*needed, *wanted.optional]) if name != "time"]
    for ours, theirs in stated.items():
        # One turbine file serves raw samples and box output, which have different columns.
        if ours in asked or not wanted.names:
            places[ours] = stated_column(names, ours, theirs)
        elif wanted.others and (place := find_column(names, theirs)) is not None:
            places[ours] = place
    for ours in asked:
        if ours not in stated and (place := find_column(names, ours)) is not None:
            places[ours] = place
    for ours in needed:
        if ours != "time" and ours not in places:
            remedy = f" (name another with {setting('columns', {ours: 'THEIRS'})})"
            raise absent_column(ours, names, remedy, places.values())
    asked_for = set(places)
    for ours in (*wanted.names, *OUR_NAMES) if wanted.others else ():
        if ours not in (*places, *stated, "time"):
            place = _unasked_place(header, ours, options)
            if place is not None and place not in places.values():
                places[ours] = place
    return places, asked_for if wanted.names else set(places)


def _choose_time(header: Header, needed: bool, options: ReadOptions, choice: ColumnChoice) -> None:
    choice.time = time_places(header, options.columns.get("time"), needed)
    if not choice.time:
        return
    first, stated = choice.time[0], options.units.get("time")
    choice.tick = tick_named(stated or _written_unit(header, first, "time"))
    if stated and not says_nothing(stated) and choice.tick is None:
        raise InputError(
            f"time is in {stated!r}, but numbers are read as d, h, min, s, ms, us or ns",
            code="wrong-unit",
        )
    said = " ".join(f"{header.names[at]} {header.units[at]}" for at in choice.time)
    choice.zone, words = zone_in(said), _words(said)
    if words & {"end", "ending", "ende", "eoi"} or re.search(
        "(time|stamp)end|endtime", name_key(said)
    ):
        choice.stamp = "end"
    elif words & {"middle", "mid", "midpoint", "centre", "center"}:
        choice.stamp = "middle"


class _Units:
    """The unit that each column is in: as the user states it, or else as the file does."""

    def __init__(
        self, header: Header, places: dict[str, int], wanted: Wanted, options: ReadOptions
    ) -> None:
        self.header, self.places, self.options = header, places, options
        self.stated: dict[int | None, str] = {}
        for name, text in options.units.items():
            place = places[name] if name in places else find_column(header.names, name)
            if place is None and name not in ("time", *wanted.names, *OUR_NAMES):
                raise absent_column(name, header.names, f" to be in {text}")
            self.stated[place] = text

    def written(self, name: str, place: int) -> str:
        """A statistic with no unit of its own has that of its mean."""
        own = _written_unit(self.header, place, name)
        if not (says_nothing(own) and (match := _STATISTIC.fullmatch(name))):
            return own
        shared = ""
        if (mean := self.places.get(f"{match[1]}_mean", self.places.get(match[1]))) is not None:
            shared = self.stated.get(mean) or _written_unit(self.header, mean, name)
        return self.options.units.get(match[1], "") if says_nothing(shared) else shared


def _held(header: Header, columns: list[Column], options: ReadOptions) -> list[str]:
    held = []
    for name in options.hold:
        place = find_column(header.names, theirs := options.columns.get(name, name))
        if place is None:
            raise absent_column(theirs, header.names, " to hold")
        held += [column.name for column in columns if column.place == place]
    return held


def choose_columns(
    header: Header, wanted: Wanted, options: ReadOptions, stamped: bool = True
) -> ColumnChoice:
    """Decide what each column is read as. Errors do not name the file.

    Unless `stamped`, the time column holds elapsed time, and stays a column, in seconds.
    """
    choice, needed = ColumnChoice(), _needed(header, wanted, options)
    places, asked = _places(header, needed, wanted, options)
    units = _Units(header, places, wanted, options)
    if wanted.timed:
        _choose_time(header, "time" in needed, options, choice)
    if choice.time and not stamped:
        places["time"], choice.time = choice.time[0], ()
        asked.add("time")
        choice.notes.append("time holds plain numbers, which are taken as elapsed seconds")

    by_place: dict[int, list[str]] = {}
    for name, place in places.items():
        by_place.setdefault(place, []).append(name)
    taken = {*places, "time"} if choice.time else set(places)
    for place, theirs in enumerate(header.names):
        if place in choice.time or not (wanted.others or place in by_place):
            continue
        is_ours, kind = place in by_place, header.kinds[place]
        if not is_ours:
            while theirs in taken:
                theirs += "_"
            taken.add(theirs)
        for name in by_place.get(place, [theirs]):
            is_number = name in asked and (expected_unit(name) or name == "count")
            is_text = name in wanted.as_text or (name in _LABELS and name in wanted.names)
            is_text |= kind in ("text", "date", "clock") and not is_number
            is_counter = _COUNTERS.fullmatch(name_key(name)) is not None
            stated, written = units.stated.get(place), units.written(name, place)
            if is_ours and name == "time":
                unit = (
                    Unit("s", choice.tick / 1e9) if choice.tick and choice.tick != 10**9 else None
                )
            else:
                is_asked = name in asked and not (is_text or is_counter or name == "status")
                is_asked &= wanted.others or bool(is_number)
                unit = _unit(name, stated, written if is_ours else "", is_asked, choice)
            if unit and _SPREAD.search(header.names[place]):
                unit = unit._replace(offset=0.0)
            flags = is_text, name in asked, is_counter, kind == "empty"
            choice.columns.append(Column(place, name, *flags, unit, stated or written))
    choice.held = _held(header, choice.columns, options)
    return choice

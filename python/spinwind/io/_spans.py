"""Reads a list of time spans, such as a log of icing and service or a portal's status log."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, as_record, within
from spinwind._base.options import setting
from spinwind.errors import InputError
from spinwind.io._clock import Clock, as_index
from spinwind.io._columns import Header, Wanted, find_column, name_key, split_unit, time_places
from spinwind.io._files import describe_file
from spinwind.io._layout import kind_of
from spinwind.io._open import naming_file, open_source
from spinwind.io._options import ReadOptions, zone_in
from spinwind.io._read import column_names, has_column, read_quietly, read_whole
from spinwind.io._record import table_record
from spinwind.io._source import is_turbine_name, key_text
from spinwind.io._stamps import DAY, Form, form_of, read_stamps
from spinwind.io._tables import indexed_by_time
from spinwind.io._text import TextSource

_WORDS = {
    "start": "start|started|begin|from|on|set|raised|activated|occurred|come",
    "end": "end|ended|stop|to|until|finish|off|reset|cleared|resolved|gone",
}
_TIME = "(event|alarm)?(date|time|datetime|timestamp)?"
# A portal writes this for the end of a message that has no duration.
_NO_END = "-"


def _named(names: Sequence[str], ours: str) -> list[str]:
    if (place := find_column(names, ours)) is not None:
        return [names[place]]
    pattern = re.compile(f"{_TIME}({_WORDS[ours]}){_TIME}(utc)?")
    if found := [name for name in names if pattern.fullmatch(name_key(split_unit(name)[0]))]:
        return found
    raise InputError(
        "a list of spans needs the columns start and end (or stop); it has "
        f"{', '.join(names[:12])}",
        code="absent-column",
        remedy=f"name its own with {setting('columns', {ours: 'THEIRS'}, 'exclude')}",
    )


def _places(header: Header, ours: str, stated: str | None) -> tuple[int, ...]:
    """The column of one end, or its date and its time of day."""
    if stated is None:
        found = _named(header.names, ours)
        timed = [x for x in found if header.kinds[header.names.index(x)] in ("date", "clock")]
        found = sorted(timed or found, key=lambda x: header.kinds[header.names.index(x)] == "clock")
        if [header.kinds[header.names.index(x)] for x in found[1:]] not in ([], ["clock"]):
            raise InputError(
                f"{found[0]!r} and {found[1]!r} could both be the {ours}",
                code="ambiguous-column",
                remedy=f"name one with {setting('columns', {ours: found[0]}, 'exclude')}",
            )
        stated = "+".join(found)
    if not (places := time_places(header, stated, needed=True)):
        raise InputError(
            f"{stated!r} has times of day, and it is not plain which column has their dates",
            code="unclear-time",
            remedy=f"name both with {setting('columns', {ours: f'DATE+{stated}'}, 'exclude')}",
        )
    return places


def _texts(log: pd.DataFrame, names: Sequence[str]) -> pd.Series[Any]:
    first, *clocks = (log[name].astype(object) for name in names)
    for clock in clocks:
        days = first.astype(str).str.replace(r"[ T]00:00(:00)?$", "", regex=True)
        first = (days + " " + clock.astype(str)).where(first.notna() & clock.notna()).astype(object)
    return first


def _times(texts: pd.Series[Any], options: ReadOptions) -> Any:
    """Stamps in any order, with the zone and offset of `options`. An empty one is NaT."""
    stated = texts[[not pd.isna(x) and kind_of(str(x).strip().encode()) != "empty" for x in texts]]
    listed = [f"{text:.15g}" if isinstance(text, float) else str(text) for text in stated]
    form = form_of([text.encode() for text in listed[:40]], None)
    if form.elapsed:  # events come at no usual interval, so only their size shows day numbers
        form = form_of([text.encode() for text in listed[:40]], DAY)
    try:
        time, zoned = read_stamps(listed, Form() if form.elapsed else form, options.day_order)
    except InputError as error:
        # Its row would count the stamps of both columns.
        raise InputError(error.values.get("cause", error.message), code=error.code) from None
    clock = Clock(options)
    stamps = as_index(clock.each(time, zoned), zoned or clock.zone is not None)
    return stamps.to_series(index=stated.index).reindex(texts.index).array


def spans_of_turbine(log: pd.DataFrame, turbine: str | None) -> tuple[pd.DataFrame, list[Message]]:
    """The rows of `turbine`, if the log names it, and a warning if they are of several kinds.

    Every row takes records away, which is seldom meant of mere messages or other turbines.
    """
    record, said = table_record(log), []
    for name in log.columns.difference(record.get("chosen_by", ())):
        if not (name_key(str(name)) == "status" or is_turbine_name(str(name))):
            continue
        values = list(dict.fromkeys(keys := log[name].dropna().map(key_text)))
        if name_key(str(name)) != "status" and turbine and key_text(turbine) in values:
            log = log.drop(keys.index[keys != key_text(turbine)])
        elif len(values) > 1:
            message = Message(
                "mixed-log",
                f"all its spans are excluded, whether {name} is {' or '.join(values[:6])}",
                "to exclude only some, choose them with "
                f"{setting('where', {name: values[0]}, 'exclude')}",
                column=name,
                found=values[:6],
            )
            said.append(within(record.get("path", "the log"), message))
    return log, said


def read_spans(path: FilePath, **options: Any) -> pd.DataFrame:
    """The columns `start` and `end` of a file, as times, and then its others. An empty one is NaT.

    Entries of `where` about columns that the file lacks are passed over, and so are rows that
    take no time. Warnings are left in ``attrs["spinwind"]``.
    """
    given, file = ReadOptions(**options), describe_file(path)
    theirs = {name: given.columns.get(name, name) for name in given.where}
    where = {}
    for name, values in given.where.items():
        if has_column(path, theirs[name], **options):
            where[name] = values
        elif is_turbine_name(name) and has_column(path, "turbine", **options):
            where["turbine"] = values
    stated = {ours: given.columns.get(ours) for ours in _WORDS}
    given = given.replace(
        where=where, columns={k: x for k, x in given.columns.items() if k not in stated}
    )
    with naming_file(file.name):
        wanted = Wanted(timed=False, one_turbine=False)
        source = open_source(file, given, wanted)
        header, names = source.header, {x.place: x.name for x in source.selection.columns}
        places = [_places(header, ours, name) for ours, name in stated.items()]
        ends = [[names[place] for place in one] for one in places]
        if isinstance(source, TextSource):
            as_text = {*ends[0], *ends[1], *filter(is_turbine_name, names.values())}
            wanted = dataclasses.replace(wanted, as_text=frozenset(as_text))
        _, block, findings = read_whole(file, given, wanted)
        if findings.rows_left_out:  # a lost span would let bad records in
            raise InputError(findings.messages()[0])
        log = pd.DataFrame(block.columns)
        log = log[log[ends[1][-1]].astype(str) != _NO_END].reset_index(drop=True)
        # Both columns together, so that either can settle the order of day and month.
        texts = pd.concat([_texts(log, one) for one in ends], ignore_index=True)
        preamble = source.layout.preamble.zone if isinstance(source, TextSource) else None
        zone = zone_in(f"{header.names[places[0][-1]]} {header.units[places[0][-1]]}") or preamble
        times = _times(texts, given.replace(zone=given.zone or zone))
    log = log.drop(columns=[*ends[0], *ends[1]])
    log.insert(0, "start", times[: len(log)])
    log.insert(1, "end", times[len(log) :])
    if ends[0][0] == ends[1][0]:  # one date for both, and a span may pass midnight
        log.loc[log["end"] < log["start"], "end"] += pd.Timedelta(days=1)
    log, cautions = log[log["start"] != log["end"]].reset_index(drop=True), []
    if passed := len(block.time) - len(log):
        cautions.append(
            Message(
                "empty-spans",
                f"{passed} row(s) take no time, or end in {_NO_END!r}, and exclude nothing",
                count=passed,
            )
        )
    if findings.rows_not_chosen and not len(block.time):
        cautions.append(
            Message(
                "nothing-excluded",
                f"{setting('where')} chooses none of its rows, so nothing is excluded",
            )
        )
    log.attrs["spinwind"] = as_record(within(file.name, one) for one in cautions) | {
        "path": file.name,
        "chosen_by": [names[key.place] for key in source.keys.columns if key.place in names],
        "header_zone": None if given.zone else zone,
    }
    return log


_STATES = {
    **dict.fromkeys(("on", "1", "true", "yes", "active"), True),
    **dict.fromkeys(("off", "0", "false", "no", "inactive"), False),
}


def _spans_of_states(log: pd.DataFrame, state: str) -> pd.DataFrame:
    texts = log[state].dropna().map(lambda cell: key_text(cell).lower())
    if len(unknown := texts[~texts.isin(list(_STATES))]):
        raise InputError(
            f"its {state} must be on or off, not {unknown.iloc[0]!r}", code="bad-table"
        )
    is_on = texts.map(_STATES).sort_index()
    switches = is_on[is_on != is_on.shift(fill_value=False)].index
    return pd.DataFrame({"start": pd.Series(switches[::2]), "end": pd.Series(switches[1::2])})


def read_switches(log: FilePath | pd.DataFrame, turbine: str, **options: Any) -> pd.DataFrame:
    """The `start` and `end` of each time that something was on, from spans or from switches."""
    if isinstance(log, pd.DataFrame):
        name, names = "the log", list(map(str, log.columns))
    else:
        name, names = (
            (file := describe_file(log)).name,
            list(column_names(file, ReadOptions(**options))),
        )
    states = [
        x for x in names if name_key(x) in ("state", "status", "toggle", "toggleon", "on", "mode")
    ]
    has_spans = any(re.search("start|begin|from|timeon", name_key(x)) for x in names)
    where = {x: turbine for x in names if is_turbine_name(x)}
    if not isinstance(log, pd.DataFrame):
        if has_spans or not states:
            return read_spans(log, **options | {"where": where})[["start", "end"]]
        log = read_quietly(log, ["time"], states[:1], options | {"where": where})[0]
    for column in where:
        log = log[log[column].map(key_text) == key_text(turbine)]
    with naming_file(name):
        if has_spans or not states:
            return log[[_named(names, ours)[0] for ours in _WORDS]]
        if not isinstance((log := indexed_by_time(log)).index, pd.DatetimeIndex):
            raise InputError("a log of switches needs the column time", code="absent-column")
        return _spans_of_states(log, states[0])

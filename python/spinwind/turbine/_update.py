"""Puts new values, wiring and sensors into a turbine file, and keeps its comments and history."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import tomlkit

from spinwind._base.locations import FilePath
from spinwind.constants import Sensors
from spinwind.errors import InputError
from spinwind.io import as_index, parse_zone, read_bytes, read_text, write_text
from spinwind.turbine._file import Span, Turbine, file_values
from spinwind.turbine._timeline import (
    DATED,
    Era,
    Stretch,
    era_number,
    eras_during,
    eras_of,
    in_force,
)

DIGITS = 7
# A line of values before a table that we may have added, which gets one blank line between them.
_OUR_HEADERS = re.compile(
    r"^([^#\n].*)\n+(?=\[(\[history\]|\[spans\]|box_constants|box_sensors|wiring)\])", re.M
)


def _value(turbine: Turbine, key: str, section: int) -> Any:
    """What holds in a section: 0 for the top of the file, or the number of a span."""
    return getattr(eras_of(turbine, zoned=False)[section], key)


def _stating(turbine: Turbine, key: str, section: int) -> int | None:
    """The last section up to `section` that states `key`."""
    sections: list[Any] = [turbine, *turbine.spans]
    return next((n for n in range(section, -1, -1) if getattr(sections[n], key) is not None), None)


def rounded(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [rounded(item) for item in value]
    return float(f"{value:.{DIGITS}g}") if isinstance(value, float) else value


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, list):
        return all(map(_same, old, new))
    return math.isclose(old, new, rel_tol=20 * 10**-DIGITS, abs_tol=1e-12)


def _inline(values: Mapping[str, Any]) -> Any:
    table = tomlkit.inline_table()
    for name, value in values.items():
        table[name] = _inline(value) if isinstance(value, Mapping) else rounded(value)
    return table


def add_table(section: Any, key: str, values: Mapping[str, Any], comment: str = "") -> None:
    if isinstance(section, tomlkit.TOMLDocument):
        table = tomlkit.table()
        table.update({name: rounded(value) for name, value in values.items()})
        last = isinstance(section.get("history"), tomlkit.items.AoT)
        history = section.pop("history") if last else None
        section[key] = table.comment(comment) if comment else table
        if last:
            section["history"] = history
    else:
        section[key] = _inline(values)


def _pin_box(sections: list[Any], turbine: Turbine, key: str, changed: int) -> None:
    """State what the box held wherever the file implied it, since `key` no longer says so."""
    for number in range(changed, len(sections)):
        if _stating(turbine, f"box_{key}", number) is not None:
            return
        if _stating(turbine, key, number) == number:
            held = file_values(_value(turbine, key, number))
            add_table(sections[number], f"box_{key}", held, "what the box held")


def add_history(document: Any, entry: Mapping[str, Any]) -> None:
    if isinstance(document.get("history"), tomlkit.items.Array):
        document["history"].append(_inline(entry))
        return
    table = tomlkit.table()
    for name, value in entry.items():
        table[name] = _inline(value) if isinstance(value, Mapping) else rounded(value)
    document.setdefault("history", tomlkit.aot()).append(table)


def save_document(path: FilePath, document: Any, verify: Callable[[str], None]) -> None:
    """Write it with the file's own line ends, unless `verify` refuses its text."""
    text = _OUR_HEADERS.sub(r"\1\n\n", tomlkit.dumps(document))
    verify(text)
    if b"\r\n" in read_bytes(path):
        text = text.replace("\n", "\r\n")
    write_text(path, text)


@dataclass(frozen=True)
class Update:
    """What an update did: the values before and after, and whether the file was written."""

    earlier: Mapping[str, Any]
    new: Mapping[str, Any]
    changed: bool
    written: bool


def update_file(
    path: FilePath, key: str, values: Mapping[str, Any], stretch: Stretch, about: Mapping[str, Any]
) -> Update:
    """Put `values` into the table `key` that holds during `stretch`, and note it in the history.

    `about` holds the history's `step` and whatever else is to be kept there.
    """
    turbine = Turbine.load(path)
    in_force(turbine, key, stretch)  # refuses a change within the records
    number, *others = {_stating(turbine, key, n) or 0 for n in eras_during(turbine, stretch)}
    if others:
        raise InputError(
            f"{path}: the records lie in two spans that each state {key}",
            code="constants-unclear",
            source=path,
        )
    before = file_values(_value(turbine, key, number))
    earlier = {name: before[name] for name in values}
    new = {name: rounded(value) for name, value in values.items()}
    changed = not all(_same(earlier[name], new[name]) for name in new)
    noted = any(
        all(entry.get(name) == about.get(name) for name in ("step", "sha256"))
        for entry in turbine.history
    )
    if noted and not changed:
        return Update(earlier, new, False, False)

    document = tomlkit.parse(read_text(path).rstrip("\n") + "\n")
    sections: list[Any] = [document, *document.get("spans", ())]
    if changed:
        if key not in sections[number]:
            add_table(sections[number], key, new)
        table, written = sections[number][key], dict(new)
        if "k2" in table:  # the user's way of stating it stays
            written.pop("k_alpha", None)
            written["k2"] = rounded((before | new)["k1"] * (before | new)["k_alpha"])
        for name, value in written.items():
            table[name] = value
        _pin_box(sections, turbine, key, number)
    entry = {"step": about["step"], "written": datetime.now(UTC).replace(microsecond=0)}
    if number:
        entry["span"] = turbine.spans[number - 1].start
    add_history(document, entry | {"earlier": earlier, "new": new} | dict(about))
    save_document(
        path, document, lambda text: _verify(path, text, turbine, key, number, before | new)
    )
    return Update(earlier, new, changed, True)


def _verify(
    path: FilePath, text: str, old: Turbine, key: str, number: int, wanted: Mapping[str, Any]
) -> None:
    """Read the text back: the new values must be there, and every other must be as it was."""
    try:
        new = Turbine(**tomllib.loads(text))
        sound = len(new.spans) == len(old.spans) and len(new.history) == len(old.history) + 1
    except (InputError, tomllib.TOMLDecodeError):
        sound = False
    for section in range(len(old.spans) + 1) if sound else ():
        for name in DATED:
            replaced = name == key and _stating(old, key, section) == number
            expected = wanted if replaced else file_values(_value(old, name, section))
            found = file_values(_value(new, name, section))
            sound &= all(_same(expected[item], found[item]) for item in found)
    if not sound:
        raise InputError(
            f"{path}: the file cannot be updated safely as it is laid out, and is unchanged",
            code="cannot-write",
            remedy=f"enter {key} by hand: {dict(wanted)}",
            source=path,
        )


_REVISED = ("wiring", "sensors", "box_sensors")


def changed_between(
    eras: Sequence[Era], start: int, end: int | None, change: Callable[[Era], Era]
) -> list[Era]:
    """`eras` with `change` made from `start` until `end`, or for good."""
    starts = sorted({start, start if end is None else end, *(era.start for era in eras)})
    cut = (eras[era_number(eras, time)]._replace(start=time) for time in starts)
    return [
        change(era) if start <= era.start and (end is None or era.start < end) else era
        for era in cut
    ]


def _span_start(turbine: Turbine, time: int, zoned: bool) -> datetime:
    """With an offset or with none, as the file's other spans have it."""
    start: datetime = as_index(np.array([time]), zoned)[0].to_pydatetime(warn=False)
    if zoned and turbine.input.zone and turbine.spans and not turbine.spans[0].start.tzinfo:
        return start.astimezone(parse_zone(turbine.input.zone)).replace(tzinfo=None)
    return start


def as_written(sensors: Sensors) -> Sensors:
    return Sensors(**{name: rounded(values) for name, values in file_values(sensors).items()})


def with_eras(turbine: Turbine, eras: Sequence[Era], zoned: bool) -> Turbine:
    """The turbine that has the wiring and sensors of `eras`, which hold all of its own starts."""
    own: dict[int, Any] = dict(
        zip((era.start for era in eras_of(turbine)), (turbine, *turbine.spans), strict=True)
    )
    sections: list[Any] = []
    stated: dict[str, Any] = {}
    for era in eras:
        section = own.get(era.start) or Span(start=_span_start(turbine, era.start, zoned))
        for key in _REVISED:
            implied = getattr(section, key) or stated.get(key) or stated["sensors"]
            if implied != getattr(era, key):
                section = section.replace(**{key: getattr(era, key)})
            stated[key] = getattr(section, key) or stated.get(key)
        if era.start in own or any(getattr(section, key) for key in _REVISED):
            sections.append(section)
    top: Turbine = sections[0]
    return top.replace(spans=sections[1:])


def _put(section: Any, old: Any, new: Any) -> None:
    """Writes the tables of `new` that are not those of `old`. Comments in them stay."""
    for key in _REVISED:
        if (value := getattr(new, key)) != getattr(old, key):
            values = value.stated() if key == "wiring" else file_values(value)
            if key not in section:
                add_table(section, key, values)
                continue
            for name in set(section[key]) - set(values):
                del section[key][name]
            section[key].update(values)


def write_revision(path: FilePath, new: Turbine, about: Mapping[str, Any]) -> bool:
    """Give a turbine file the wiring, sensors and `min_sensors` of `new`; say if it changed."""
    old = Turbine.load(path)
    limits = old.limits.replace(min_sensors=new.limits.min_sensors)
    tables = {key: getattr(new, key) for key in (*_REVISED, "spans")}
    if (wanted := old.replace(limits=limits, **tables)) == old:
        return False
    document: Any = tomlkit.parse(read_text(path).rstrip("\n") + "\n")
    history = document.pop("history", None)
    _put(document, old, new)
    if limits != old.limits:
        document.setdefault("limits", tomlkit.table())["min_sensors"] = limits.min_sensors
    earlier = {span.start: span for span in old.spans}
    for place, span in enumerate(new.spans):
        spans = document.setdefault("spans", tomlkit.aot())
        if span.start not in earlier:
            table = (
                tomlkit.table() if isinstance(spans, tomlkit.items.AoT) else tomlkit.inline_table()
            )
            table["start"] = span.start
            spans.insert(place, table)
        _put(spans[place], earlier.get(span.start, Span(start=span.start)), span)
    if history is not None:
        document["history"] = history
    written = datetime.now(UTC).replace(microsecond=0)
    add_history(document, {"step": about["step"], "written": written} | dict(about))

    def verify(text: str) -> None:
        try:
            found = Turbine(**tomllib.loads(text))
        except (InputError, tomllib.TOMLDecodeError):
            found = old
        if found.replace(history=old.history) != wanted:
            raise InputError(
                f"{path}: the file cannot be updated safely as it is laid out, and is unchanged",
                code="cannot-write",
                remedy="enter the remedies by hand",
                source=path,
            )

    save_document(path, document, verify)
    return True

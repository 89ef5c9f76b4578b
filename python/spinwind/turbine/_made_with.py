"""What a table was made with: how its record keeps that, and how it is found again.

A factor from a table is relative to those constants, not to the turbine file's present ones. To
mistake the two would apply the factor twice.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from spinwind._base.locations import FilePath, file_name
from spinwind._base.messages import Message, amended
from spinwind._base.options import setting
from spinwind._base.result import as_json_value
from spinwind.constants import Constants, Sensors
from spinwind.errors import InputError
from spinwind.io import file_hash, naming_file
from spinwind.turbine._file import Turbine, as_turbine
from spinwind.turbine._timeline import DATED, Setup, Stretch, eras_during, stretch_of
from spinwind.turbine._wiring import Wiring

# What a caller may say of a table that has no record: "box", or the constants that were used.
MadeWith = Constants | Turbine | FilePath | None


def turbine_record(turbine: Turbine) -> dict[str, Any]:
    """The part of an output's record that says what it was computed with."""
    return {name: getattr(turbine, name) for name in ("name", *DATED, "wiring", "spans")}


def _right_tables(section: Mapping[str, Any]) -> dict[str, Any]:
    tables = {key: dict(section[key]) for key in ("constants", "sensors") if section.get(key)}
    if "k2" in tables.get("constants", ()):
        tables["constants"].pop("k_alpha", None)
    return tables


def recorded_turbine(record: Mapping[str, Any]) -> Turbine | None:
    """The constants, sensors and spans that a table's record says were used, if it says."""
    if not (stored := record.get("turbine")):
        return None
    try:
        spans = [{"start": s["start"], **_right_tables(s)} for s in stored.get("spans", ())]
        zone = record.get("settings", {}).get("input", {}).get("zone")
        values: dict[str, Any] = {**_right_tables(stored), "spans": spans, "input": {"zone": zone}}
        return Turbine(**values)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        name = record.get("path", "the table")
        raise InputError(
            f"{name}: its record of the constants cannot be used: {error}",
            code="constants-unclear",
            source=name,
        ) from None


def records_same_setup(record: Mapping[str, Any], turbine: Turbine) -> bool:
    """Whether a table's record has the turbine's right constants and sensors, at all times."""
    own = recorded_turbine({"turbine": as_json_value(turbine_record(turbine))})
    made = recorded_turbine({"turbine": record.get("turbine"), "path": record.get("path")})
    return own == made


def _whole_section(section: Mapping[str, Any]) -> dict[str, Any]:
    held = _right_tables({key: section.get(f"box_{key}") for key in ("constants", "sensors")})
    others = {key: section[key] for key in ("start", "wiring") if section.get(key)}
    return _right_tables(section) | {f"box_{key}": table for key, table in held.items()} | others


def _in_words(value: Constants | Sensors | Wiring) -> str:
    if isinstance(value, Constants):
        return str(value)
    usual, parts = vars(type(value)()), []
    for name, item in vars(value).items():
        if item != usual[name]:
            items = item if isinstance(item, tuple) else (item,)
            texts = (one if isinstance(one, str) else f"{one:.6g}" for one in items)
            parts.append(f"{name.replace('_', ' ')} {', '.join(texts)}")
    return "; ".join(parts) or "no correction"


def applied_settings(
    record: Mapping[str, Any], stretch: tuple[pd.Timestamp, pd.Timestamp]
) -> pd.DataFrame:
    """The constants, calibrations and wiring that a table's record shows, from when to when."""
    stored, zone = record["turbine"], record.get("settings", {}).get("input", {}).get("zone")
    spans = [_whole_section(span) for span in stored.get("spans", ())]
    values: dict[str, Any] = {**_whole_section(stored), "spans": spans, "input": {"zone": zone}}
    eras = list(eras_during(Turbine(**values), stretch).values())
    first, last = stretch
    dates = [first, *(pd.Timestamp(era.start, tz=first.tz) for era in eras[1:]), last]
    rows = []
    for key in ("constants", "sensors", "wiring", "box_constants", "box_sensors"):
        held = [getattr(era, key) for era in eras]
        implied = [getattr(era, key.removeprefix("box_")) for era in eras]
        if (key.startswith("box_") and held == implied) or held == [Wiring()] * len(eras):
            continue
        changes = [n for n, value in enumerate(held) if n == 0 or value != held[n - 1]]
        for start, end in zip(changes, [*changes[1:], len(eras)], strict=True):
            rows.append((key.replace("_", " "), dates[start], dates[end], _in_words(held[start])))
    return pd.DataFrame(rows, columns=["what", "from", "to", "values"])


class MadeBy(NamedTuple):
    """`source` says how `setup` is known. `doubt` says why it may be another."""

    setup: Setup
    source: str
    doubt: Message | None = None


def _name(given: object, otherwise: str) -> str:
    return file_name(given) if isinstance(given, str | os.PathLike) else otherwise


def recorded_setup(record: Mapping[str, Any], turbine: Turbine, stretch: Stretch) -> Setup | None:
    """What a table's record says. `turbine` gives the zone of its spans if the record has none."""
    if (made := recorded_turbine(record)) is None:
        return None
    with naming_file(record.get("path", "the table's record")):
        return Setup.right(made if made.input.zone else made.replace(input=turbine.input), stretch)


def _noted_in_history(record: Mapping[str, Any], turbine: Turbine) -> list[Mapping[str, Any]]:
    """What earlier calibrations from the same file took it to be made with, the latest first."""
    noted = [entry for entry in turbine.history if isinstance(entry.get("made_with"), Mapping)]
    try:
        digest = [file_hash(record["path"])] if noted and "path" in record else None
    except InputError:  # gone since it was read, or behind a login that the record does not keep
        digest = None
    return [entry["made_with"] for entry in noted[::-1] if entry.get("sha256", [])[:1] == digest]


def made_by(
    record: Mapping[str, Any], given: MadeWith, stated: MadeWith, stretch: Stretch
) -> MadeBy:
    """`given` is the turbine as the caller gave it, and `stated` their word on the table."""
    assert given is not None
    turbine, name = as_turbine(given), _name(given, "the turbine")
    if setup := recorded_setup(record, turbine, stretch):
        return MadeBy(setup, "the table's own record")
    if stated == "box":
        return MadeBy(Setup.of_box(turbine, stretch), "box")
    if stated is not None and (other := as_turbine(stated)) != turbine:
        return MadeBy(Setup.right(other, stretch), _name(stated, "as stated"))
    for earlier in _noted_in_history(record, turbine):
        if stated is None or earlier.get("source") != "box":
            if setup := recorded_setup({"turbine": earlier, "path": name}, turbine, stretch):
                return MadeBy(setup, str(earlier.get("source")))
    right = Setup.right(turbine, stretch)
    if stated is not None or right == Setup.of_box(turbine, stretch):
        return MadeBy(right, name)
    doubt = Message(
        "constants-assumed",
        f"{record.get('path', 'the table')}: it does not record which constants it was computed "
        f"with, and in {name} the box's differ from the right ones",
        f"state {setting('made_with', 'box')}, or "
        f"{setting('made_with', _name(given, 'TURBINE.toml'))}",
        source=record.get("path"),
    )
    return MadeBy(right, name, doubt)


def _latest_constants(
    turbine: Turbine, name: str, index: Any, warnings: list[Message]
) -> Constants:
    if all(span.constants in (None, turbine.constants) for span in turbine.spans):
        return turbine.constants
    if (stretch := stretch_of(index)) is None:
        raise InputError(
            f"{name}: the constants change, so the records need time stamps",
            code="constants-unclear",
            source=name,
        )
    if stretch[0].tz is None and turbine.spans[0].start.tzinfo:
        zone = turbine.spans[0].start.tzinfo
        stretch = stretch[0].tz_localize(zone), stretch[1].tz_localize(zone)
    elif stretch[0].tz and not (turbine.spans[0].start.tzinfo or turbine.input.zone):
        # These constants are only compared, so a few hours' doubt about a span stops nothing.
        stretch = stretch[0].tz_localize(None), stretch[1].tz_localize(None)
    (_, first), *later = eras_during(turbine, stretch).items()
    constants = first.constants
    for number, era in later:
        if era.constants != constants:
            start, constants = turbine.spans[number - 1].start, era.constants
            warnings.append(
                Message(
                    "constants-change",
                    f"{name}: the constants change within the records, at {start}",
                    source=name,
                    start=start,
                )
            )
    return constants


def constants_made_with(
    record: Mapping[str, Any], stated: MadeWith, index: Any
) -> tuple[Constants | None, list[Message]]:
    """The constants at the last stamp of `index`: the record's, or else the stated ones."""
    warnings: list[Message] = []
    name, claimed = _name(record.get("path"), "the table"), None
    if stated is not None:
        claimed = _latest_constants(as_turbine(stated), _name(stated, "turbine"), index, warnings)
    try:
        made = recorded_turbine(record)
    except InputError as error:
        return claimed, [*warnings, amended(error.message, level="warning")]
    if made is None:
        return claimed, warnings
    constants = _latest_constants(made, name, index, warnings)
    if claimed and claimed != constants:
        warnings.append(
            Message(
                "constants-not-as-stated",
                f"{name} was made with {constants}, which count, and not with {claimed}",
                source=name,
            )
        )
    return constants, warnings

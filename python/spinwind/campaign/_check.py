"""Checks all that a campaign file names, before any step runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import UTC
from pathlib import Path
from typing import Any, NamedTuple

from spinwind import site
from spinwind._base.options import as_keys, setting
from spinwind.campaign._calibrating import head_of, reading_options
from spinwind.campaign._file import CampaignFile, Member
from spinwind.campaign._runner import Folder, with_companions
from spinwind.campaign._steps import Input, files_of, from_here
from spinwind.errors import InputError
from spinwind.io import BY_HEADER, canonical_location, protect_inputs, same_file
from spinwind.mast import Mast
from spinwind.performance import Instruments, TransferFunction
from spinwind.records import Sources, on_clock_of
from spinwind.simulation import Case
from spinwind.turbine import Turbine

_MOST_PROBLEMS = 10
_SHARED_OUTPUTS = (
    "report.pdf",
    "case.toml",
    "budget.csv",
    "transfer.toml",
    "farm.csv",
    "monitor.csv",
    "report.html",
)
_OUTPUTS_OF_EACH = (
    "turbine.toml", "diagnosis.csv", "before-k1.csv", "statistics.csv", "power-curve.csv",
    "comparison.csv", "yaw-misalignment.csv", "warranty.csv", "vane.csv", "report.html",
    "report.pdf",
)  # fmt: skip


class Named(NamedTuple):
    """An input, with its key and, for a settings file, the function that checks it."""

    key: str
    location: str
    load: Callable[[str], Any] | None = None


def _of_member(member: Member, key: str) -> Iterator[tuple[Any, ...]]:
    yield f"{key}.turbine", member.turbine, Turbine.load
    for name in ("tunnel", "archive"):
        yield from ((f"{key}.{name}", location) for location in getattr(member, name) or ())
    for name in ("internal", "yaw_test", "statistics", "scada"):
        yield f"{key}.{name}", getattr(member, name)
    yield f"{key}.filters.exclude", member.filters.exclude


def named_inputs(file: CampaignFile) -> list[Named]:
    of_type = file.turbine_type
    named: list[tuple[Any, ...]] = [
        ("turbine_type.case", of_type.case, Case.load),
        ("turbine_type.instruments", of_type.instruments, Instruments.load),
        ("turbine_type.transfer_function", of_type.transfer_function, TransferFunction.load),
        ("turbine_type.maker_curve", of_type.maker_curve),
        ("mast.records", file.mast.records),
        ("mast.uncertainty", file.mast.uncertainty, Mast.load),
        ("site.layout", file.site.layout),
        ("site.air", file.site.air),
        ("records", file.records),
        ("warranty.wind", file.warranty.wind),
        ("filters.exclude", file.filters.exclude),
    ]
    for step in ("speed", "transfer_function", "power_curve", "yaw_misalignment", "vane"):
        named.append((f"{step}.filters.exclude", getattr(file, step).filters.exclude))
    for number, member in enumerate(file.turbines, 1):
        named += _of_member(member, f"turbines[{number}]")
    return [Named(*one) for one in named if one[1]]


def _output_names(file: CampaignFile) -> list[str]:
    folders = [f"{one.folder}/" for one in file.turbines] if len(file.turbines) > 1 else [""]
    names = [*_SHARED_OUTPUTS, *(folder + name for folder in folders for name in _OUTPUTS_OF_EACH)]
    return [each for name in dict.fromkeys(names) for each in with_companions(name)]


def _check_input(one: Named, outputs: list[Path]) -> list[str]:
    """The files that it stands for."""
    location = from_here(one.location)
    files = [file.location for file in files_of(Input(location))]
    if not files:
        raise InputError(f"{location}: no file is there", code="unreadable-file", source=location)
    if isinstance(loaded := one.load and one.load(location), Case):
        files += map(str, loaded._files())
    folders = map(canonical_location, {path.parent for path in outputs})
    if any(Path(folder).is_relative_to(canonical_location(one.location)) for folder in folders):
        raise InputError(
            f"{location} would hold results",
            code="input-protected",
            remedy="name another folder as output",
        )
    try:
        protect_inputs(outputs, files)
    except InputError:
        raise InputError(
            f"{location} would be overwritten by a result",
            code="input-protected",
            remedy="name another folder as output",
        ) from None
    return files


def _layout_problems(file: CampaignFile, layout: str) -> Iterator[str]:
    for number, member in enumerate(file.turbines, 1):
        mast = file.mast.name if member is file._reference() else None
        try:
            sources = Sources(from_here(layout), **reading_options(file, member, "layout"))
            site.disturbed_sectors(
                sources, member.name, mast=mast, rotor_diameter=file.turbine_type.rotor_diameter
            )
        except InputError as error:
            yield f"site.layout, for turbines[{number}]: {error}"


def _twice_named(file: CampaignFile) -> Iterator[str]:
    """A table that is copied for the next turbine often keeps a line of the first."""
    first: dict[str, int] = {}
    for number, member in enumerate(file.turbines, 1):
        for key in ("archive", "statistics", "scada", "internal", "yaw_test"):
            if given := getattr(member, key):
                if key == "archive":
                    try:
                        chosen = Turbine.load(str(member.turbine)).input.where
                    except InputError:
                        continue
                else:
                    chosen = reading_options(file, member, key)
                if (earlier := first.setdefault(repr((given, key, chosen)), number)) != number:
                    yield (
                        f"turbines[{number}].{key}: it is that of turbines[{earlier}] too; name "
                        "this turbine's own, or choose its rows with the reading option where"
                    )


def _absent_columns(file: CampaignFile, member: Member | None, columns: set[str]) -> list[str]:
    stated = file.filters.stated() | (member.filters.stated() if member else {})
    needs = {
        "power": file.records or (member and member.scada),
        "status": stated.get("status"),
        "direction": file.site.layout or stated.get("sector") or stated.get("drop_sectors"),
        "temperature": stated.get("drop_icing")
        or (file.site.elevation is not None and "density" not in columns),
    }
    return [name for name, is_needed in needs.items() if is_needed and name not in columns]


def _head_problems(file: CampaignFile, member: Member | None, key: str) -> Iterator[str]:
    """What the heads of one turbine's period records show."""
    tables = {"records": file.records, "mast": file.mast.records, "air": file.site.air}
    tables |= {"statistics": member.statistics, "scada": member.scada} if member else {}

    def about(kind: str, text: str) -> str:
        place = {"records": "records", "mast": "mast.records", "air": "site.air"}.get(kind)
        return f"{place or f'{key}.{kind}'}: {as_keys(text, f'[reading.{kind}]')}"

    names, zones = {}, {}
    for kind, location in ((kind, x) for kind, x in tables.items() if x):
        try:
            names[kind], zones[kind] = head_of(file, member, kind, location)
        except InputError as error:
            yield about(kind, str(error))
            return
    for kind, is_zoned in zones.items():
        if is_zoned is None and (len(zones) > 1 or kind == "records"):
            yield about(kind, f"it has no stamps; give {setting('columns', {'time': 'THEIRS'})}")
        elif is_zoned is False and True in zones.values():
            yield about(
                kind, f"its stamps have no zone, as the others' have; give {setting('zone')}"
            )
    own = next((kind for kind in ("statistics", "records") if kind in names), None)
    if own and not names[own] & {"speed", "nacelle_speed" if own == "records" else "speed"}:
        yield about(own, f"it has no speed; give {setting('columns', {'speed_mean': 'THEIRS'})}")
    if holder := "scada" if "scada" in names else own:
        for column in _absent_columns(file, member, set().union(*names.values())):
            remedy = setting("columns", {column: "THEIRS"})
            yield about(holder, f"no table has the column {column}; give {remedy}")
    moments = {"filters.start": file.filters.start, "filters.end": file.filters.end}
    for place, moment in (moments | {f"{key}.corrected": member and member.corrected}).items():
        try:
            if moment and own and BY_HEADER not in zones.values():
                on_clock_of(UTC if any(zones.values()) else None, moment)
        except InputError as error:
            yield f"{place}: {error}"


def check_heads(file: CampaignFile) -> list[str]:
    """The problems that a look at the tables' heads can find."""
    members: list[tuple[Member | None, str]] = [
        (x, f"turbines[{n}]") for n, x in enumerate(file.turbines, 1)
    ]
    return [
        problem for given in members or [(None, "")] for problem in _head_problems(file, *given)
    ]


def refuse(problems: list[str], source: str | None) -> None:
    if problems := list(dict.fromkeys(problems)):
        shown = problems[:_MOST_PROBLEMS]
        if more := len(problems) - len(shown):
            shown.append(f"and {more} more")
        place = from_here(source) if source else "the campaign"
        raise InputError(f"{place}: " + "\n  ".join(shown), code="bad-setting")


def check_inputs(file: CampaignFile, source: str | None, of_each: bool = False) -> list[str]:
    """Refuse a campaign with all its problems at once. Return the files that it reads."""
    names, problems, files = _output_names(file), [], []
    outputs = [Path(file.output, name) for name in names]
    for one in named_inputs(file):
        try:
            files += _check_input(one, outputs)
        except InputError as error:
            # In a farm, what is wrong with one turbine's files fails that turbine's steps alone.
            is_own = one.key.startswith("turbines[") and len(file.turbines) > 1
            if of_each or not is_own or error.code == "input-protected":
                problems.append(f"{one.key}: {error}")
    if not problems:
        problems += _twice_named(file)
        problems += _layout_problems(file, file.site.layout) if file.site.layout else ()
    if Path(file.output).is_file():
        problems.append(f"output: {from_here(file.output)} is a file, not a folder")
    elif source and any(same_file(source, output) for output in outputs):
        problems.append("output: a result would overwrite this file; name another folder")
    elif not problems and (foreign := Folder(file.output).foreign(names)):
        problems.append(
            f"output: {from_here(str(foreign[0]))} is not from a run of a campaign, and a result "
            "could overwrite it; move it, or name another folder"
        )
    refuse(problems, source)
    return files

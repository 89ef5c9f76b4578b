"""Recalibrates files: full-rate box output exactly, and period statistics by quadrature."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spinwind._result import plain
from spinwind.archive._inputs import Inputs
from spinwind.archive._job import WIND, Job
from spinwind.archive._process import run
from spinwind.archive._quadrature import Method, recalibrate_table
from spinwind.archive._runner import Progress, Runner
from spinwind.archive._timeline import described, eras_between
from spinwind.errors import InputError, SpinwindWarning
from spinwind.io._clock import SECOND, as_index, from_index
from spinwind.io._columns import Wanted
from spinwind.io._open import naming, open_source
from spinwind.io._order import conflict_warning, in_order
from spinwind.io._read import read_table
from spinwind.io._settings import FilePath
from spinwind.io._source import Block
from spinwind.io._turbine import Limits, Turbine
from spinwind.io._write import read_record, write_table

_CHOICES = (tuple(f"{name}_mean" for name in WIND), WIND)
_OPTIONAL = ("count", "coverage", "turbulence_intensity")
_NO_LIMITS = Limits(speed=1000, stuck_samples=0)
_LONGEST_SAMPLE = 2.0  # seconds; rows further apart are most likely averages


def _first_names(inputs: Inputs, old: Turbine) -> tuple[set[str], bool]:
    """The columns of the first file that can be read, and whether it has stamps."""
    errors = []
    for file in inputs.files:
        try:
            with naming(file.name):
                source = open_source(file, old.input, Wanted(choices=_CHOICES))
            return {column.name for column in source.selection.columns}, source.has_time
        except InputError as error:
            errors.append(str(error))
    raise InputError("\n".join(errors[:10]))


def _stacked(tables: Sequence[pd.DataFrame], cautions: list[str]) -> pd.DataFrame:
    zones = {str(getattr(table.index, "tz", "no stamps")) for table in tables}
    if len(zones) > 1:
        raise InputError("only some of the files have stamps with a zone; state it with --zone")
    table = pd.concat(tables, ignore_index=zones == {"no stamps"})
    if len(tables) == 1 or not isinstance(table.index, pd.DatetimeIndex):
        return table
    columns = {str(name): values.to_numpy() for name, values in table.items()}
    block, duplicates, conflicts = in_order(Block(from_index(table.index), columns))
    cautions += [f"{len(duplicates)} duplicate row(s) left out"] * bool(len(duplicates))
    cautions += [conflict_warning(len(conflicts), first) for first in conflicts[:1]]
    return pd.DataFrame(block.columns, index=as_index(block.time, table.index.tz is not None))


def _in_memory(inputs: Inputs, old: Turbine, needed: Sequence[str]) -> pd.DataFrame:
    tables, notes, cautions, failed = [], [], [], dict(inputs.failed)
    options = old.input.model_dump(exclude_defaults=True)
    for file in inputs.files:
        try:
            with warnings.catch_warnings(action="ignore", category=SpinwindWarning):
                table = read_table(file.name, require=needed, optional=_OPTIONAL, **options)
        except InputError as error:
            failed[file.name] = str(error)
            continue
        about = table.attrs.pop("spinwind")
        notes += about["notes"]
        cautions += about["warnings"]
        tables.append(table)
    if not tables:
        raise InputError("\n".join(list(failed.values())[:10]))
    table = _stacked(tables, cautions)
    for name in table.columns:
        if (name == "count" or name.startswith("rejected_")) and table[name].notna().all():
            table[name] = (
                table[name].astype(np.int64) if table[name].dtype.kind == "f" else table[name]
            )
    cautions += [f"left out: {message}" for message in failed.values()]
    about = {"files": len(tables), "failed": failed, "notes": list(dict.fromkeys(notes))}
    table.attrs["spinwind"] = about | {"warnings": cautions}
    return table


def _unstamped(table: pd.DataFrame, job: Job) -> pd.DataFrame:
    if len(job.eras) > 1:
        raise InputError("dated spans need time stamps; give --start and --rate")
    columns = {str(name): np.ascontiguousarray(values) for name, values in table.items()}
    signals, inputs = job.signals(block := Block(np.arange(len(table)), columns))
    wind = job.plan.convert(signals, block.time, inputs, [])[0]
    return table.assign(**dict(zip(WIND, wind, strict=True)))


def _mismatches(inputs: Inputs, old: Turbine) -> list[str] | None:
    """Warnings about our own outputs that `old` did not make. None if the files are not ours."""
    records = {file.name: read_record(file.location) for file in inputs.files}
    made = {
        name: record["turbine"]
        for name, record in records.items()
        if record and "turbine" in record
    }
    if not made:
        return None
    for other in [name for name in records if name not in made][:1]:
        raise InputError(
            f"{next(iter(made))} is spinwind's own output, and {other} is not; they need "
            "different corrections, so give one kind at a time"
        )
    stated = plain(described(old))
    return [
        f"{name} records other constants than --old states ({turbine['constants']}); "
        "it may have been recalibrated already"
        for name, turbine in made.items()
        if any(turbine[key] != stated[key] for key in ("constants", "sensors", "spans"))
    ][:10]


def recalibrate_files(
    inputs: Inputs,
    turbines: tuple[Turbine, Turbine],
    options: dict[str, Any],
    output: FilePath,
    method: Method,
    runner: Runner,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Write the recalibrated files as one, and return its period statistics with the summary.

    `options` are laid over the old turbine's, which do not apply to spinwind's own outputs.
    """
    old, new = turbines
    mismatches = _mismatches(inputs, old)
    stated = old.replace(input=old.input.overlaid(options))
    if mismatches is None and "rejected_stuck" in _first_names(inputs, stated)[0]:
        mismatches = []  # our own statistics, parted from their record
    reading = old.input if mismatches is None else type(old.input)(zone=old.input.zone)
    old = old.replace(input=reading.overlaid(options))
    new = new.replace(input=new.input.replace(zone=new.input.zone or old.input.zone))
    names, stamped = _first_names(inputs, old)
    eras = eras_between(old, new, from_box=mismatches is None)
    job = Job(eras, round(old.period * SECOND), _NO_LIMITS, old.input, recalibrating=True)
    are_samples = not names & {"speed_mean", "speed_std", "turbulence_intensity"}
    settings = {"old": described(old), "input": old.input.model_dump(exclude_defaults=True)}
    if are_samples and stamped:
        table = run(job, new, inputs, (None, output), runner, progress, settings, old)
        about = table.attrs["spinwind"] | {"kind": "recalibrated samples"}
        if (about["interval"] or 0) > _LONGEST_SAMPLE:
            about["warnings"].append(
                f"rows are {about['interval']:g} s apart; if they are averages, recalibrating the "
                "means alone biases the speed, which a column speed_std would correct"
            )
    else:
        given = _in_memory(inputs, old, _CHOICES["speed_mean" not in names])
        about = given.attrs.pop("spinwind") | {"rows": len(given), "turbine": described(new)}
        if are_samples:
            table, about["kind"] = _unstamped(given, job), "recalibrated samples"
        else:
            table = recalibrate_table(given, old, new, method, from_box=mismatches is None)
            own = table.attrs["spinwind"]
            about |= own | {key: about[key] + own[key] for key in ("notes", "warnings")}
        about["settings"] = settings
        used = [{"path": f.location, "bytes": f.size, "version": f.version} for f in inputs.files]
        write_table(table, output, about | {"inputs": used})
    about["warnings"] += mismatches or []
    table.attrs["spinwind"] = plain(about)
    return table

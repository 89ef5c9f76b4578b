"""Recalibrates files: full-rate box output exactly, and period statistics by quadrature."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from spinwind._base.result import as_json_value
from spinwind.archive._inputs import Inputs, Paths, list_inputs
from spinwind.archive._job import WIND, Job
from spinwind.archive._origin import STATISTICS_COLUMNS, Origin, origin_of
from spinwind.archive._outputs import claim_outputs
from spinwind.archive._process import output_paths
from spinwind.archive._quadrature import Method, recalibrate_table
from spinwind.archive._run import Run, run_job
from spinwind.archive._runner import Progress, Runner, connect_cluster
from spinwind.constants import Constants
from spinwind.errors import InputError
from spinwind.io import (
    SECOND,
    Block,
    FilePath,
    ReadKeywords,
    ReadOptions,
    Wanted,
    as_index,
    conflict_warning,
    from_index,
    in_order,
    naming_file,
    open_source,
    protect_inputs,
    raise_warnings,
    read_quietly,
    read_record,
    write_table,
)
from spinwind.turbine import Limits, MadeWith, Turbine, as_turbine, eras_between, turbine_record

_CHOICES = (tuple(f"{name}_mean" for name in WIND), WIND)
_OPTIONAL = ("count", "coverage", "turbulence_intensity")
_NO_LIMITS = Limits(speed=1000, stuck_samples=0, spike_threshold=0)
_LONGEST_SAMPLE = 2.0  # seconds; rows further apart are most likely averages


def _first_names(inputs: Inputs, old: Turbine) -> tuple[set[str], bool]:
    """The columns of the first file that can be read, and whether it has stamps."""
    errors = []
    for file in inputs.files:
        try:
            with naming_file(file.name):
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
    if len(duplicates):
        cautions.append(f"{len(duplicates)} duplicate row(s) left out")
    cautions += [conflict_warning(len(conflicts), first) for first in conflicts[:1]]
    return pd.DataFrame(block.columns, index=as_index(block.time, table.index.tz is not None))


def _in_memory(inputs: Inputs, old: Turbine, needed: Sequence[str]) -> pd.DataFrame:
    tables, notes, cautions, failed = [], [], [], dict(inputs.failed)
    options = old.input.model_dump(exclude_defaults=True)
    for file in inputs.files:
        try:
            table, _ = read_quietly(file.location, needed, _OPTIONAL, options)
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
    wind = job.plan.convert(job.for_core(Block(np.arange(len(table)), columns)))[0]
    return table.assign(**dict(zip(WIND, wind, strict=True)))


def _recalibrate(
    inputs: Inputs,
    origin: Origin,
    new: Turbine,
    output: FilePath,
    method: Method,
    runner: Runner,
    progress: Progress | None,
) -> pd.DataFrame:
    old = origin.turbine
    new = new.replace(input=new.input.replace(zone=new.input.zone or old.input.zone))
    names, stamped = _first_names(inputs, old)
    eras = eras_between(old, new, origin.from_box)
    job = Job(eras, round(old.period * SECOND), _NO_LIMITS, old.input, recalibrating=True)
    are_samples = not names & STATISTICS_COLUMNS
    settings = {"old": turbine_record(old), "input": old.input.model_dump(exclude_defaults=True)}
    if are_samples and stamped:
        table = run_job(
            job, inputs, Run(new, None, output, runner, progress, settings=settings, old=old)
        )
        about = table.attrs["spinwind"] | {"kind": "recalibrated samples"}
        origin.warn_in(about)
        if (about["interval"] or 0) > _LONGEST_SAMPLE:
            about["warnings"].append(
                f"rows are {about['interval']:g} s apart; if they are averages, recalibrating the "
                "means alone biases the speed, which a column speed_std would correct"
            )
    else:
        given = _in_memory(inputs, old, _CHOICES["speed_mean" not in names])
        about = given.attrs.pop("spinwind") | {"rows": len(given), "turbine": turbine_record(new)}
        if are_samples:
            table, about["kind"] = _unstamped(given, job), "recalibrated samples"
        else:
            table = recalibrate_table(given, old, new, method, origin.from_box)
            own = table.attrs["spinwind"]
            about |= own | {key: about[key] + own[key] for key in ("notes", "warnings")}
        about["settings"] = settings
        origin.warn_in(about)
        used = [{"path": f.location, "bytes": f.size, "version": f.version} for f in inputs.files]
        write_table(table, output, about | {"inputs": used})
    table.attrs["spinwind"] = as_json_value(about)
    return table


def recalibrate_files(
    source: Paths,
    *,
    old: Constants | Turbine | FilePath,
    new: Constants | Turbine | FilePath,
    output: FilePath,
    method: Method = "quadrature",
    made_with: MadeWith = None,
    client: Any = None,
    progress: Progress | None = None,
    **options: Unpack[ReadKeywords],
) -> pd.DataFrame:
    """Change the constants of files of box output or of period statistics, and write them as one.

    Samples of the wind change exactly, and are streamed. Statistics change as in
    `recalibrate_statistics`. Other columns are carried along.

    Parameters
    ----------
    source : path or list of paths
        Files, folders, globs or fsspec URLs, with ``speed`` (m/s), ``yaw_misalignment`` and
        ``inclination`` (degrees), or with these names' ``_mean`` and, at best, ``_std``.
    old, new : Constants, Turbine or the path of a turbine file
        What gave the data, and what is right. Of an `old` turbine, what its box held is taken,
        unless the files are spinwind's own.
    output : path
        The ``.csv`` or ``.parquet`` file to write.
    method : {"quadrature", "means"}, default "quadrature"
        For statistics. ``"means"`` is the papers' method, which turbulence biases.
    made_with : "box", Constants, Turbine or the path of a turbine file, optional
        What files with no record were computed with, as in `recalibrate_statistics`.
    client : dask.distributed.Client or str, optional
        The cluster, or its scheduler's address, that reads samples. By default, local threads.
    progress : callable, optional
        Called with the work done and the total.
    **options
        Keywords of `read_table`, laid over those of `old`. Those of `old` do not apply to
        spinwind's own outputs.

    Returns
    -------
    DataFrame
        The recalibrated statistics, or for samples with stamps their period statistics, with the
        columns of `process`. ``attrs["spinwind"]`` has the run's summary and its warnings.

    Examples
    --------
    >>> _ = Path("box.csv").write_text("speed,yaw_misalignment,inclination\\n4.0,10.0,2.0\\n")
    >>> old, new = sw.Constants(k1=1.0, k_alpha=1.44), sw.Constants(k1=0.5, k_alpha=1.44)
    >>> right = sw.recalibrate_files("box.csv", old=old, new=new, output="right.csv")
    >>> right["speed"].round(6).tolist()
    [8.0]
    """
    paths = output_paths(output, None)
    protect_inputs(paths, [one for one in (old, new) if isinstance(one, str | os.PathLike)])
    former, right, inputs = as_turbine(old), as_turbine(new), list_inputs(source, paths)
    records = {file.name: read_record(file.location) or {} for file in inputs.files}
    columns: set[str] = set()
    if not any("turbine" in record for record in records.values()):
        columns = _first_names(inputs, former.replace(input=former.input.overlaid(options)))[0]
    origin = origin_of(columns, records, former, made_with)
    is_ours = not columns or "rejected_stuck" in columns
    reading = ReadOptions(zone=former.input.zone) if is_ours else former.input
    origin = origin._replace(turbine=origin.turbine.replace(input=reading.overlaid(options)))
    with claim_outputs(paths), connect_cluster(client) as cluster:
        table = _recalibrate(inputs, origin, right, output, method, Runner(cluster), progress)
    return raise_warnings(table)

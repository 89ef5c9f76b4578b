"""Many turbines from one fleet file."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import AfterValidator, Field, field_validator, model_validator

from spinwind._base.description import Description, Headline, Table
from spinwind._base.locations import FilePath, file_name
from spinwind._base.messages import Message, as_record, messages_in, within
from spinwind._base.prose import counted, listed
from spinwind._base.redaction import shown_location
from spinwind._base.result import Result
from spinwind.archive._cluster import Progress, Runner, connect_cluster
from spinwind.archive._inputs import list_inputs
from spinwind.archive._job import Job
from spinwind.archive._outputs import claim_outputs
from spinwind.archive._process import job_for, output_paths
from spinwind.archive._run import Run, fingerprint, run_job
from spinwind.archive._summary import CONVERSION_SOURCES, STATISTICS_METHOD
from spinwind.errors import KEEPS_WARNINGS, InputError, SpinwindError, before_writing
from spinwind.io import (
    Settings,
    SettingsFile,
    beside_file,
    canonical_location,
    file_exists,
    find_files,
    is_whole,
    protect_inputs,
    read_record,
)
from spinwind.turbine import Turbine

# Enough to keep a cluster busy while one turbine is listed, merged or written.
TURBINES_AT_ONCE = 4


Location = Annotated[str, Field(min_length=1), AfterValidator(beside_file)]


class Member(Settings):
    """One turbine of a fleet.

    Attributes
    ----------
    turbine
        The turbine file.
    inputs
        The files, folders, patterns or URLs that hold the samples.
    output
        Where the statistics are written.
    samples
        Where the wind of every sample is written, if you want it.
    """

    turbine: Location
    inputs: Annotated[tuple[Location, ...], Field(min_length=1)]
    output: Location
    samples: Location | None = None

    @field_validator("inputs", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return (given,) if isinstance(given, str) else given


class Fleet(SettingsFile):
    turbines: Annotated[tuple[Member, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _outputs_apart(self) -> Self:
        taken = {canonical_location(path) for member in self.turbines for path in member.inputs}
        for member in self.turbines:
            for path in map(str, output_paths(member.output, member.samples)):
                if canonical_location(path) in taken:
                    shown = shown_location(path)
                    raise InputError(
                        f"{shown} is named as an output, and again elsewhere",
                        code="input-protected",
                    )
                taken.add(canonical_location(path))
        return self


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FleetRun(Result):
    """One row of `table` for each turbine. Its ``status`` is done, up to date, incomplete (some
    files failed) or failed."""

    @property
    def failed(self) -> list[str]:
        """The turbines that are incomplete or failed."""
        return list(self.table.index[self.table["status"].isin(["incomplete", "failed"])])

    def _describe(self) -> Description:
        lines = [
            Headline("Turbines", str(len(self.table)), told=True),
            Headline("Incomplete or failed", str(len(self.failed) or "none"), told=True),
            Headline("Rows", f"{self.table['rows'].sum():,}"),
        ]
        failed = self.failed
        outcome = (
            f"The run is incomplete or failed for {listed(failed)}." if failed else "None failed."
        )
        return Description(
            "Fleet",
            lines,
            tables=[Table("Turbines", self.table)],
            findings=[f"The fleet has {counted(len(self.table), 'turbine')}. {outcome}"],
            method=STATISTICS_METHOD,
            sources=CONVERSION_SOURCES,
        )


def _protect_all_inputs(fleet: Fleet) -> None:
    """One turbine's output may be a file in another's folder of inputs."""
    outputs = [path for one in fleet.turbines for path in output_paths(one.output, one.samples)]
    foreign = []
    for path in outputs:
        with contextlib.suppress(InputError):  # that turbine's own run reports it
            if file_exists(path) and not read_record(path):
                foreign.append(path)
    for pattern in [one for member in fleet.turbines for one in member.inputs] if foreign else ():
        try:
            found = find_files(pattern)[0]
        except InputError:
            continue
        protect_inputs(foreign, found)


def _loaded(member: Member) -> tuple[Turbine, Job] | Message:
    try:
        return (turbine := Turbine.load(member.turbine)), job_for(turbine)
    except InputError as error:
        return error.message


def _one(
    member: Member, loaded: tuple[Turbine, Job] | Message, runner: Runner, **options: Any
) -> tuple[str, dict[str, Any]]:
    """A turbine's status, and its record. Its failure stops no other."""
    if isinstance(loaded, Message):
        return "failed", as_record([loaded])
    (turbine, job), keeping = loaded, KEEPS_WARNINGS.set(True)
    try:
        outputs = output_paths(member.output, member.samples)
        inputs = list_inputs(member.inputs, outputs)
        records, mark = [read_record(path) or {} for path in outputs], fingerprint(job, inputs)
        if all(record.get("fingerprint") == mark and not record["failed"] for record in records):
            if all(map(is_whole, outputs, records)):
                before_writing(messages_in(records[0]), options["strict"])
                about = {key: value for key, value in records[0].items() if key != "inputs"}
                return "up to date", about | {"resumed_files": about.get("files", 0)}
        with claim_outputs(outputs):
            run = Run(turbine, member.output, member.samples, runner, **options)
            table = run_job(job, inputs, run)
    except SpinwindError as error:
        return "failed", as_record([error.message])
    finally:
        KEEPS_WARNINGS.reset(keeping)
    about = table.attrs["spinwind"]
    return "incomplete" if about["failed"] else "done", about


def _result(fleet: Fleet, names: Sequence[str], runs: Sequence[tuple[str, Any]]) -> FleetRun:
    rows = [
        {
            "status": status,
            "files": about.get("files", 0),
            "resumed_files": about.get("resumed_files", 0),
            "failed_files": len(about.get("failed", ())),
            "rows": about.get("rows", 0),
            "rejected_rows": sum(about.get("rejected", {}).values()),
            "gaps": about.get("gap_count", 0),
            "output": shown_location(member.output),
        }
        for member, (status, about) in zip(fleet.turbines, runs, strict=True)
    ]

    records = [(name, about) for name, (_, about) in zip(names, runs, strict=True)]
    notes = tuple(f"{name}: {note}" for name, about in records for note in about.get("notes", ()))
    warnings = tuple(within(name, one) for name, about in records for one in messages_in(about))
    table = pd.DataFrame(rows, index=pd.Index(names, name="turbine"))
    return FleetRun(table=table, assumptions=notes, warnings=warnings)


def process_fleet(
    fleet: FilePath,
    *,
    incremental: bool = False,
    strict: bool = False,
    client: Any = None,
    progress: Progress | None = None,
) -> FleetRun:
    """Run `process` for every turbine of a fleet file.

    A turbine whose inputs and settings have not changed since its output was written is skipped.
    One that fails is reported, and the rest go on.

    Parameters
    ----------
    fleet : path
        TOML with a ``[[turbines]]`` table for each: ``turbine`` (its turbine file), ``inputs``,
        ``output`` and optionally ``samples``. Relative paths start at the fleet file.
    incremental : bool, default False
        Of a turbine that is not up to date, read only the new and changed files, as in `process`.
    strict : bool, default False
        Fail a turbine, and keep its old output, if any input is left out or in doubt.
    client : dask.distributed.Client or str, optional
        The cluster, or its scheduler's address. By default, local threads.
    progress : callable, optional
        Called with the turbines done and their number.

    Returns
    -------
    Result
        Its ``table`` has a row for each turbine, with its ``status`` (done, up to date, incomplete
        or failed), its ``files``, ``resumed_files`` and ``failed_files``, its ``rows``,
        ``rejected_rows`` and ``gaps``, and its ``output``. ``failed`` names the turbines that are
        incomplete or failed, and ``warnings`` has those of all turbines.

    Examples
    --------
    >>> box = sw.Constants(k1=0.61, k_alpha=1.44, tilt=6.0)
    >>> wind = sw.simulation.wind(8.0, 0.1, yaw_misalignment=5, duration=1200)
    >>> samples = sw.simulation.raw_samples(wind, box, rotor_speed=12)
    >>> samples.to_csv("T04-raw.csv")
    >>> _ = Path("fleet.toml").write_text(
    ...     'turbines = [{turbine = "simulated-turbine.toml", inputs = "T04-raw.csv", '
    ...     'output = "T04.parquet"}]'
    ... )
    >>> [sw.process_fleet("fleet.toml").table["status"].item() for _ in range(2)]
    ['done', 'up to date']
    """
    listed = Fleet.load(fleet)
    loaded, runs = list(map(_loaded, listed.turbines)), []
    _protect_all_inputs(listed)
    with connect_cluster(client) as cluster, ThreadPoolExecutor(TURBINES_AT_ONCE) as pool:
        one = functools.partial(
            _one, runner=Runner(cluster), incremental=incremental, strict=strict
        )
        try:
            for answer in (pool.map if cluster else map)(one, listed.turbines, loaded):
                runs.append(answer)
                if progress:
                    progress(len(runs), len(loaded))
        finally:
            for _, job in (x for x in loaded if not isinstance(x, Message)):
                job.stopped.set()
            pool.shutdown(cancel_futures=True)
    names = [
        ("" if isinstance(own, Message) else own[0].name) or Path(file_name(member.turbine)).stem
        for own, member in zip(loaded, listed.turbines, strict=True)
    ]
    return _result(listed, names, runs)

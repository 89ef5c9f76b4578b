"""The main job: samples in, and period statistics out, or what they say of the instrument."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, NamedTuple, Unpack

import pandas as pd

from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.archive._cluster import Progress, Runner, connect_cluster
from spinwind.archive._faults import Cells
from spinwind.archive._inputs import Inputs, Paths, list_inputs
from spinwind.archive._job import PIECE_BYTES, Job, TooManyPeriodsError
from spinwind.archive._outputs import claim_outputs
from spinwind.archive._overlaps import interleaving
from spinwind.archive._pieces import Reading
from spinwind.archive._run import Run, compute, reading_warnings, run_job
from spinwind.archive._stretches import Storage
from spinwind.constants import Constants
from spinwind.errors import InputError
from spinwind.io import (
    SECOND,
    AnyTable,
    File,
    HeldTables,
    OpenFile,
    ReadKeywords,
    canonical_location,
    held_input,
    is_only_here,
    is_parquet,
    protect_inputs,
    table_sources,
)
from spinwind.turbine import Era, Turbine, as_turbine, eras_of

Samples = Paths | AnyTable | OpenFile | HeldTables
_ROWS_IN_A_PIECE = 1 << 19
# A fault is dated to the minute, unless the sums of so many minutes would not fit in memory.
_FINE, _COARSE = 60 * SECOND, 600 * SECOND
_MOST_FINE_BYTES = 2 << 30


def job_for(turbine: Turbine) -> Job:
    period = round(turbine.period * SECOND)
    return Job(eras_of(turbine), period, turbine.limits, turbine.input, flags=turbine.flags)


def with_settings(
    turbine: Turbine, flags: Mapping[str, Any] | None, options: Mapping[str, Any]
) -> Turbine:
    """With a call's status columns and reading options laid over its own."""
    if options:
        turbine = turbine.replace(input=turbine.input.overlaid(options))
    if flags is not None:
        turbine = turbine.replace(flags=turbine.flags | turbine.replace(flags=flags).flags)
    return turbine


def inputs_of(source: Any, job: Job, outputs: Sequence[FilePath] = ()) -> Inputs:
    """`source` is from `held_input`. Tables are given to the job, and each stands as one file."""
    if not isinstance(source, HeldTables):
        return list_inputs(source, outputs)
    job.frame = tables = table_sources(source, job.options, job.wanted)
    sizes = {name: one.length * PIECE_BYTES // _ROWS_IN_A_PIECE for name, one in tables.items()}
    return Inputs([File(name, "", size, os.urandom(8).hex()) for name, size in sizes.items()])


def output_paths(output: FilePath | None, samples: FilePath | None) -> list[FilePath]:
    paths = [path for path in (output, samples) if path is not None]
    for path in paths:
        is_parquet(path)
    if len({canonical_location(path) for path in paths}) < len(paths):
        raise InputError(
            f"{output}: the statistics and the samples need a file each",
            code="options-conflict",
            source=output,
        )
    return paths


def process(
    source: Samples,
    turbine: Turbine | Constants | FilePath,
    *,
    output: FilePath | None = None,
    samples: FilePath | None = None,
    period: float | timedelta | None = None,
    flags: Mapping[str, Any] | None = None,
    incremental: bool = False,
    strict: bool = False,
    client: Any = None,
    progress: Progress | None = None,
    **options: Unpack[ReadKeywords],
) -> pd.DataFrame:
    """Turn raw samples, or the box's own output, into period statistics.

    Files are streamed, so they may be of any size. They may overlap and come in any order.

    Parameters
    ----------
    source : path, open file, table, or a list of either kind
        A path may be a file, a folder, a glob or an fsspec URL. A table is a DataFrame, anything
        with ``__arrow_c_stream__``, a lazy polars frame, an xarray Dataset or a dict of arrays. It
        has ``time``, and either ``v1, v2, v3`` (m/s) with ``p1, p2, p3`` (m/s²) or ``azimuth``
        (degrees), or else ``speed`` (m/s), ``yaw_misalignment`` and ``inclination`` (degrees).
    turbine : Turbine, Constants or path
        The instrument's constants and settings, or the turbine file that holds them.
    output : path, optional
        A ``.csv`` or ``.parquet`` file for the statistics. With one, a stopped run resumes.
    samples : path, optional
        A ``.csv`` or ``.parquet`` file for the full-rate wind.
    period : float or timedelta, optional
        The averaging period in seconds. By default that of the turbine file, or 600.
    flags : mapping, optional
        Status columns, each with its good value or a list of them, as in ``{"diag": 0}``. They add
        to those of the turbine file. Other rows are left out, and counted as ``rejected_flag``.
    incremental : bool, default False
        Keep each file's partial statistics in the folder ``.NAME.state`` beside `output`, and read
        only the files that are new or have changed since. The result is that of a full run.
    strict : bool, default False
        Stop, and keep the old output, if any input is left out or there is any doubt.
    client : dask.distributed.Client or str, optional
        The cluster, or its scheduler's address, that reads the files. By default, local threads.
    progress : callable, optional
        Called with the work done and the total.
    **options
        Keywords of `read_table`, laid over those of the turbine file.

    Returns
    -------
    DataFrame
        One row for each period, indexed by its start. ``count`` and ``coverage`` give the valid
        samples, ``sensors_used`` the sonics that they rest on, and ``rejected_*`` the others by
        cause. ``speed`` (m/s), ``yaw_misalignment`` and ``inclination`` (degrees) each have a
        ``_mean`` and a ``_std``, and the speed a ``_min`` and a ``_max``. There are also
        ``turbulence_intensity``, ``rotor_speed_mean`` (rpm), and the means, variances and
        covariances of ``ux``, ``uy`` and ``uz``. ``attrs["spinwind"]`` has the run's summary, in
        which ``resumed_files`` counts the files whose statistics an earlier run had kept.

    Raises
    ------
    InputError
        If no file can be read.

    Warns
    -----
    RunWarning
        If a file cannot be read. It is left out, and listed in the summary under ``failed``.
    DoubtWarning
        If a fault of the instrument spoils the statistics. `diagnose` says more.
    DataWarning
        If rows cannot be read, or most are rejected.

    Notes
    -----
    Samples that cannot be true are left out, under the turbine file's ``[limits]``. Each rule looks
    at no more than 100 rows and 12 s on either side, and at nothing beyond a gap of 5 s. Only a run
    of equal readings is followed to its ends.

    - ``rejected_missing``: a value is empty, unreadable or a marker, or is a dropout. A run of
      exact zeros is one if the sensor steps into it or out of it by over 0.25 m/s. A single zero
      must lie four usual steps from both neighbours, and three zeros in one row always count. Ten
      or more equal readings are one if they begin or end with such a step (20° for an azimuth),
      beside eight rows that keep changing. Where one sonic alone repeats, its value must also lie
      outside the 40 readings beside it. Raising `stuck_samples` turns that rule off.
    - ``rejected_range``: a speed is past its limit, or an angle is impossible.
    - ``rejected_stuck``: it is in a run of equal readings, or a sonic is dead. A sensor is dead
      while it reads under 1 m/s or 1 m/s², and under 30 % of the largest of the three, for a whole
      turn.
    - ``rejected_accelerometer``: the accelerations do not add up to gravity, or one is stuck or
      dead while the others turn.
    - ``rejected_duplicate``, ``rejected_conflict``: an earlier row has the same stamp, with the
      same or with other values. The first row of the first file by name stays.
    - ``rejected_flag``: the instrument's status is not a good one.
    - ``rejected_spike``: a row's step is the largest change of the three sensors. It is a jump if
      it is over 1 m/s and over `spike_threshold` usual steps, which come from the rougher of the 32
      rows before and after. Up to 50 readings beside a jump are left out while they stand apart
      from the median around them. In box output, the speed and the cross flow are tested.

    Standard deviations divide by the number of samples. The yaw misalignment has the direction of
    the mean unit vector, and Yamartino's deviation. The rotor speed uses steps of up to 1.25 s, in
    which the rotor must make less than half a turn. Gaps of up to 31 days are filled with rows
    whose count is 0, and longer ones are only listed.

    A file is read a second time only if it overlaps another, or steps back, by more than about 200
    rows, or if an accelerometer stuck while the rotor stood. Beyond some 80,000 periods their sums
    wait in a temporary file, at 1 kB each. Full-rate wind that cannot be written yet waits beside
    the output, at 33 bytes a row, so it is quickest if the files' names sort by time.

    Examples
    --------
    >>> box = sw.Constants(k1=0.61, k_alpha=1.44, tilt=6.0)
    >>> wind = sw.simulation.wind(8.0, 0.1, yaw_misalignment=5, duration=1200)
    >>> samples = sw.simulation.raw_samples(wind, box, rotor_speed=12)
    >>> statistics = sw.process(samples, box)
    >>> statistics["count"].tolist()
    [6000, 6000]
    >>> round(float(statistics["speed_mean"].mean()))
    8
    """
    paths = output_paths(output, samples)
    if isinstance(turbine, str | os.PathLike):
        protect_inputs(paths, [turbine])
    turbine = with_settings(as_turbine(turbine), flags, options)
    if period is not None:
        turbine = turbine.replace(period=period)
    job, held = job_for(turbine), held_input(source)
    if incremental and output is None:
        raise InputError(
            "an incremental run keeps its state beside the output",
            code="option-needed",
            remedy=f"give {setting('output')}",
        )
    if incremental and is_only_here(held):
        raise InputError(
            "an incremental run needs stored files",
            code="options-conflict",
            remedy="for live samples use a Stream",
        )
    inputs, client = inputs_of(held, job, paths), None if is_only_here(held) else client
    with claim_outputs(paths), connect_cluster(client) as cluster:
        run = Run(turbine, output, samples, Runner(cluster), progress, incremental, strict=strict)
        return run_job(job, inputs, run)


class Examined(NamedTuple):
    """`signals` names the kinds of samples that the inputs hold."""

    eras: list[Cells]
    zoned: bool
    signals: set[str]
    notes: list[str]
    warnings: list[Message]
    failed: dict[str, Message]


def examine(
    source: Samples,
    turbine: Turbine,
    eras: Sequence[Era],
    runner: Runner,
    progress: Progress | None,
) -> Examined:
    """The evidence with `eras` in place of the turbine's own, from rows with all three sonics."""
    limits = turbine.limits.replace(min_sensors=3)

    def job_with(period: int) -> Job:
        return Job(eras, period, limits, turbine.input, flags=turbine.flags)

    def run(job: Job, inputs: Inputs) -> Examined:
        asked = Run(turbine, None, None, runner, progress)
        found, joined, _, table = compute(Reading(job, inputs, runner, Storage(), None), asked)
        warnings = [*reading_warnings(found, joined), *interleaving(job, found, table)]
        signals = set(found.traits)
        return Examined(joined.cells, found.zoned, signals, found.notes, warnings, found.failed)

    fine = job_with(_FINE)
    inputs = inputs_of(source, fine)
    if sum(file.size for file in inputs.files) <= _MOST_FINE_BYTES:
        with contextlib.suppress(TooManyPeriodsError):
            return run(fine, inputs)
    coarse = job_with(_COARSE)
    return run(coarse, inputs_of(source, coarse))

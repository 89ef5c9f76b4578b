"""One run over an archive: read, join, describe, and write."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from spinwind._base.hashes import short_hash
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, as_record, messages_in, renamed
from spinwind._base.redaction import shown_location
from spinwind._base.result import as_json_value
from spinwind.archive._cluster import Progress, Runner
from spinwind.archive._faults import fault_warning
from spinwind.archive._inputs import Inputs, files_left_out
from spinwind.archive._job import WIND, Job
from spinwind.archive._journal import Journal, State
from spinwind.archive._outputs import replacement_warnings
from spinwind.archive._overlaps import Joined, interleaving, join_stretches
from spinwind.archive._pieces import Reading, Survey
from spinwind.archive._samples import WindOutput
from spinwind.archive._stretches import Storage
from spinwind.archive._table import (
    CONFLICTS,
    FIRST_CONFLICT,
    Spacing,
    gaps_in,
    spacing_of,
    statistics_table,
)
from spinwind.archive._warnings import (
    accelerometer_warning,
    box_output_warnings,
    explain_rejections,
    failing_periods,
    grave_faults,
    rejection_warnings,
)
from spinwind.errors import InputError, before_writing
from spinwind.io import (
    SECOND,
    File,
    add_messages,
    conflict_warning,
    describe_file,
    read_record,
    replacing_together,
    write_table,
)
from spinwind.turbine import Turbine, check_span_zone, turbine_record

MOST_LISTED_GAPS = 100
_LONGEST_SAMPLE = 2.0  # seconds; rows further apart are most likely averages
_MOST_RECORDS_READ = 100  # our own samples come as one file, not as thousands


def fingerprint(job: Job, inputs: Inputs) -> str:
    """The same only for the same settings and unchanged files."""
    return short_hash(job.key, [file.key for file in inputs.files], inputs.failed)


def reading_warnings(found: Survey, joined: Joined) -> Iterator[Message]:
    yield from files_left_out(found.failed)
    yield from found.warnings
    if conflicts := int(joined.periods.repeats[:, CONFLICTS].sum()):
        yield conflict_warning(conflicts, joined.periods.repeats[:, FIRST_CONFLICT].min())


def _corrected_again(turbine: Turbine, files: Sequence[File]) -> Iterator[Message]:
    """Warnings about our own samples, where `turbine` takes them for another box's output."""
    stated, options = as_json_value(turbine_record(turbine)), turbine.input
    held = {key: stated[f"box_{key}"] or stated[key] for key in ("constants", "sensors")}
    changes = options.clock_offset or options.stamp == "end" or set(options.units) & set(WIND)
    changes = changes or any(span.box_constants or span.box_sensors for span in turbine.spans)
    for file in files[:_MOST_RECORDS_READ]:
        made = (read_record(file.location) or {}).get("turbine")
        if made and (changes or any(made[key] != held[key] for key in held)):
            yield (
                Message(
                    "recalibrated-already",
                    f"{file.name} is spinwind's own output, made with {made['constants']}, but the "
                    "turbine file describes other box output; a correction may be missed, or made "
                    "twice",
                    level="warning",
                    source=file.name,
                )
            )


class Run(NamedTuple):
    """What a run is asked for. A recalibration gives its own `settings`, and the `old` turbine."""

    turbine: Turbine
    output: FilePath | None
    samples: FilePath | None
    runner: Runner
    progress: Progress | None = None
    incremental: bool = False
    settings: dict[str, Any] | None = None
    old: Turbine | None = None
    strict: bool = False
    known: Sequence[Message] = ()  # what the caller has found


class Computed(NamedTuple):
    found: Survey
    joined: Joined
    spacing: Spacing
    table: pd.DataFrame


class _OtherTextsError(Exception):
    """A column that is text anywhere must be read as text in every file. It has their names."""


def compute(reading: Reading, run: Run, wind: WindOutput | None = None) -> Computed:
    job, progress = reading.job, run.progress or (lambda done, total: None)
    with contextlib.closing(reading.outcomes(progress, wind.workers if wind else None)) as outcomes:
        for outcome in outcomes:
            if wind:
                wind.offer(outcome)
    found = reading.survey()
    texts = {name for outcome in found.pieces.values() for name in outcome.texts}
    if texts - set(job.texts) and any(texts & set(one.numbers) for one in found.pieces.values()):
        raise _OtherTextsError(*texts, *job.texts)
    for dated in (run.turbine, run.old or run.turbine):
        check_span_zone(dated, found.zoned, header_zone=found.header_zone)
    joined = join_stretches(reading, found)
    spacing = spacing_of(job, joined.periods.heads)
    table = statistics_table(job, joined.periods, spacing.step, found.zoned)
    return Computed(found, joined, spacing, table)


def _messages(job: Job, inputs: Inputs, run: Run, computed: Computed) -> Iterator[Message]:
    found, joined, spacing, table = computed
    yield from reading_warnings(found, joined)
    if job.frame is None and run.old is None and found.traits["wind"]:
        yield from _corrected_again(run.turbine, inputs.files)
    yield from box_output_warnings(job, found.traits)
    if faults := grave_faults([] if job.recalibrating else joined.cells, run.turbine.limits):
        yield fault_warning(faults, found.zoned)
    yield from interleaving(job, found, table)
    if not explain_rejections(faults):
        valid, rejected = joined.periods.totals()
        yield from rejection_warnings(valid, rejected)
        may_fail = found.traits["paths and accelerations"] and rejected["accelerometer"]
        if may_fail and len(failing := failing_periods(table)):
            yield accelerometer_warning(len(failing), failing[0])
    yield from spacing.warnings
    if run.old and (interval := (spacing.step or 0) / SECOND) > _LONGEST_SAMPLE:
        yield Message(
            "means-alone",
            f"rows are {interval:g} s apart",
            "if they are averages, recalibrating the means alone biases the speed, which a column "
            "speed_std would correct",
            level="warning",
            interval=interval,
        )


def _describe(job: Job, inputs: Inputs, run: Run, computed: Computed) -> dict[str, Any]:
    (found, joined, spacing, table), turbine = computed, run.turbine
    gaps = gaps_in(table, job.period)
    settings = {"period": turbine.period, "limits": turbine.limits, "flags": turbine.flags}
    return {
        "kind": "statistics",
        "turbine": turbine_record(turbine),
        "settings": run.settings
        or settings | {"input": turbine.input.model_dump(exclude_defaults=True)},
        "files": found.files,
        "resumed_files": found.resumed,
        "failed": found.failed,
        "rows": sum(outcome.rows for outcome in found.pieces.values()) + found.malformed,
        "rejected": joined.periods.totals()[1] | {"malformed": found.malformed},
        "interval": spacing.step and spacing.step / SECOND,
        "gap_count": len(gaps),
        "gaps": gaps[:MOST_LISTED_GAPS],
        "notes": found.notes + spacing.notes,
        **({"header_zone": found.header_zone} if found.header_zone else {}),
        **as_record(_messages(job, inputs, run, computed)),
    }


def _stored_record(job: Job, inputs: Inputs, about: Mapping[str, Any]) -> dict[str, Any]:
    record = {key: value for key, value in about.items() if key != "resumed_files"}
    if job.frame is not None:
        return record | {"inputs": [], "fingerprint": None}
    used = [
        {"path": shown_location(file.location), "bytes": file.size, "version": file.version}
        for file in inputs.files
        if file.name not in about["failed"]
    ]
    return record | {"inputs": used, "fingerprint": fingerprint(job, inputs)}


def _closed(journal: Journal, run: Run, is_complete: bool) -> list[str]:
    """End the journal, and give the notes on what it could not spare the run."""
    journal.finish(is_complete)
    if run.incremental and run.samples is not None:
        return [*journal.notes, "the full-rate wind is written whole, so every file was read"]
    return journal.notes


def _run_once(job: Job, inputs: Inputs, run: Run) -> pd.DataFrame:
    began, kind = time.perf_counter(), State if run.incremental else Journal
    outputs = [path for path in (run.output, run.samples) if path is not None]
    journal = kind(outputs[0], job) if outputs else None
    storage = Storage(None if run.samples is None else journal, bool(run.runner.client))
    reading = Reading(job, inputs, run.runner, storage, journal if job.frame is None else None)
    with replacing_together() as together:
        with contextlib.ExitStack() as stack:
            wind = (
                None if run.samples is None else WindOutput(reading, run.samples, stack, together)
            )
            computed = compute(reading, run, wind)
            about = _describe(job, inputs, run, computed)
            add_messages(about, run.known)
            record = _stored_record(job, inputs, about) if outputs else {}
            of_the_run = list(replacement_warnings(outputs, record, computed.table, job.period))
            of_the_run += journal.warnings() if isinstance(journal, State) else ()
            before_writing([*messages_in(about), *of_the_run], run.strict)
            if wind:
                wind.finish(computed.found, computed.joined, computed.spacing.step, record)
        if run.output is not None:
            write_table(computed.table, run.output, record, together)
    if journal:
        about["notes"] = [*about["notes"], *_closed(journal, run, not computed.found.failed)]
    add_messages(about, of_the_run)
    about |= {"run_warnings": of_the_run, "seconds": time.perf_counter() - began}
    computed.table.attrs["spinwind"] = as_json_value(about)
    return computed.table


def _without_lost(inputs: Inputs, message: Message) -> Inputs | None:
    """None unless the file that `message` blames is no longer as it was listed."""
    blamed = next((file for file in inputs.files if file.name == message.source), None)
    if blamed is None or message.code in ("strict", "store-unreachable"):
        return None
    lost = {}
    # A tidying job takes many files at once.
    for file in inputs.files:
        try:
            now = describe_file(file.location)
        except InputError as error:
            if error.code == "store-unreachable":
                raise
            lost[file.name] = renamed(error.message, shown_location(file.location), file.name)
        else:
            if file is blamed and (now.size, now.version) != (file.size, file.version):
                lost[file.name] = message
    kept = [file for file in inputs.files if file.name not in lost]
    if blamed.name not in lost or not kept:
        return None
    return dataclasses.replace(inputs, files=kept, failed=inputs.failed | lost)


def run_job(job: Job, inputs: Inputs, run: Run) -> pd.DataFrame:
    """Write the statistics and the samples where `run` says. Warnings stay in `attrs`.

    If a file that has to be read again has gone or changed, the run is repeated without it.
    """
    while True:
        try:
            return _run_once(job, inputs, run)
        except _OtherTextsError as error:
            job = job.with_texts(error.args)
        except InputError as error:
            if job.frame is not None or (left := _without_lost(inputs, error.message)) is None:
                raise
            inputs = left
            job.stopped.clear()

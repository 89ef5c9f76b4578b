"""Reads each piece of the inputs once, on threads or on a cluster, and sets bad files aside."""

from __future__ import annotations

import contextlib
import re
import time
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from spinwind._base.arrays import Floats
from spinwind._base.messages import Message, amended, at_level, combined, within
from spinwind._base.options import setting
from spinwind._base.quantities import LIKELY_MARKERS, unit_doubts
from spinwind._base.threads import Workers
from spinwind.archive._cluster import Progress, Runner
from spinwind.archive._inputs import Inputs
from spinwind.archive._job import PIECE_BYTES, WIND, Job, Piece, check_size, check_span, pieces_of
from spinwind.archive._journal import Journal, State, Work
from spinwind.archive._stretches import Storage, Stretch, stored_stretches, summarise
from spinwind.archive._table import Words
from spinwind.errors import InputError
from spinwind.io import Block, Findings, naming_file, wait_until_changes_show

MOST_WARNED_FILES = 50
PATIENCE = 30.0  # seconds
# A piece with more partials is read again faster than it is stored and restored.
MOST_JOURNALLED = 5_000
_ZONE = "header zone "
_STATUS = re.compile(r"diag|status|flag|quality|qc", re.IGNORECASE)


@dataclass
class Outcome:
    """What one piece gave. `starts` has each block's earliest time."""

    stretches: list[Stretch] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    rows: int = 0
    findings: Findings = field(default_factory=Findings)
    notes: list[str] = field(default_factory=list)
    # Of "end stamps", "counted from start", the header's zone, and the name of its signals.
    traits: list[str] = field(default_factory=list)
    # The columns that are carried along: those that hold text, and those that were read as numbers.
    texts: list[str] = field(default_factory=list)
    numbers: list[str] = field(default_factory=list)
    error: Message | None = None

    @property
    def size(self) -> int:
        return sum(stretch.size for stretch in self.stretches)

    def stored(self) -> Work:
        span, about, arrays = stored_stretches(self.stretches)
        return span, vars(self) | {"findings": self.findings.stored(), **about}, arrays


def angle_unit_warnings(box_output: Block) -> list[Message]:
    angles = {name: box_output.columns[name][:3000] for name in WIND[1:]}
    return at_level("warning", unit_doubts(angles))


def azimuth_doubts(azimuth: Floats) -> Iterator[Message]:
    """Any number is a valid azimuth, so the kernel cannot reject these."""
    least, most = np.fmin.reduce(azimuth), np.fmax.reduce(azimuth)
    if least in LIKELY_MARKERS:
        yield Message(
            "likely-marker",
            f"{least:g} in azimuth looks like a marker",
            f"if so, say so with {setting('missing', [float(least)])}",
            marker=least,
            columns=["azimuth"],
            is_left_out=False,
        )
    if max(most, -least) < 6.3 and (np.abs(np.diff(azimuth)) > 4).any():
        yield Message(
            "suspect-unit",
            "azimuth seems to be in radians",
            f"if so, say so with {setting('units', {'azimuth': 'rad'})}",
            level="warning",
            columns=["azimuth"],
            unit="rad",
        )


def _unused_status(job: Job, names: Sequence[str]) -> Iterator[str]:
    for name in () if job.flags or job.recalibrating else filter(_STATUS.match, names):
        yield (
            f"{name} is not used; if it marks bad rows, give its good values, as "
            f"{setting('flags', {name: [0]})}"
        )


def _noted(job: Job, blocks: Iterator[Block], outcome: Outcome) -> Iterator[Block]:
    """The same blocks, after `outcome` has taken note of each."""
    said = outcome.findings.warnings
    for block in blocks:
        if not outcome.rows:
            outcome.traits = [job.signals(block)[0]]
            if outcome.traits[0].startswith("wind"):
                said += angle_unit_warnings(block)
        if outcome.traits[0].endswith("azimuth"):
            said += [one for one in azimuth_doubts(block.columns["azimuth"]) if one not in said]
        outcome.rows += len(block.time)
        yield block
        outcome.starts.append(int(block.time.min()))


def _outcome(job: Job, piece: Piece, storage: Storage) -> Outcome:
    outcome, source = Outcome(), job.source(piece)
    blocks = _noted(job, job.blocks(source, piece, outcome.findings), outcome)
    outcome.stretches = summarise(job, blocks, storage)
    if job.recalibrating:
        worded = {name for _, _, name in outcome.findings.faults}
        for column in (column for column in source.selection.columns if not column.is_needed):
            if column.is_text or (column.is_blank and column.name in worded):
                outcome.texts.append(column.name)
            if not column.is_text:
                outcome.numbers.append(column.name)
    if outcome.rows:
        if source.stamped_at_end:
            outcome.traits.append("end stamps")
        if source.counts_from_start:
            outcome.traits.append("counted from start")
        if source.header_zone and not outcome.findings.zoned:
            outcome.traits.append(_ZONE + source.header_zone)
    outcome.findings.zoned = source.is_zoned(outcome.findings) if outcome.rows else None
    if piece.share == 0:
        outcome.notes = [*source.notes, *_unused_status(job, source.header.names)]
        outcome.findings.warnings += source.selection.warnings
    return outcome


def _patiently(job: Job, piece: Piece, storage: Storage) -> Outcome:
    """A bad file is set aside. A store that is silent is asked again, and then ends the run."""
    pause, deadline = PATIENCE / 100, None
    while True:
        try:
            with naming_file(piece.file.name):
                return _outcome(job, piece, storage)
        except InputError as error:
            if error.code != "store-unreachable":
                return Outcome(error=error.message)
            deadline = deadline or time.monotonic() + PATIENCE
            if time.monotonic() + pause > deadline or job.stopped.wait(pause):
                remedy = "No output was changed. Run again when the store is back"
                raise InputError(amended(error.message, remedy=remedy)) from None
            pause *= 2


def read_pieces(job: Job, task: tuple[Sequence[Piece], Storage]) -> list[Outcome]:
    return [_patiently(job, piece, task[1]) for piece in task[0]]


def _has_rows(outcomes: Sequence[Outcome]) -> bool:
    """A file that cannot be divided, or only into a few row groups, has empty pieces."""
    return any(outcome.rows for outcome in outcomes)


def _batches(pieces: Sequence[Piece], largest: int, width: int) -> Iterator[list[Piece]]:
    """Tasks that are long enough to be worth sending, and shorter towards the end."""
    left, size = sum(piece.size + 4096 for piece in pieces), 0
    batch: list[Piece] = []
    for piece in pieces:
        batch.append(piece)
        size += piece.size + 4096
        if size >= min(largest, left / (4 * width)):
            yield batch
            batch, left, size = [], left - size, 0
    if batch:
        yield batch


def _whole_file(name: str, outcomes: Sequence[Outcome]) -> Findings:
    findings = Findings()
    for outcome in outcomes:
        if outcome.error:
            raise InputError(outcome.error)
    with naming_file(name):
        for outcome in outcomes:
            findings.absorb(outcome.findings)
        findings.check(sum(outcome.rows for outcome in outcomes))
    if findings.zoned is None and not findings.rows_not_chosen:
        findings.warnings.append(Message("no-rows", "it has no rows"))
    return findings


@dataclass
class Survey:
    """The pieces of the files that could be read, and what was met in all files."""

    pieces: dict[Piece, Outcome] = field(default_factory=dict)
    failed: dict[str, Message] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    traits: Counter[str] = field(default_factory=Counter)
    files: int = 0
    resumed: int = 0
    malformed: int = 0
    zoned: bool = False

    @property
    def header_zone(self) -> str | None:
        return next((x.removeprefix(_ZONE) for x in self.traits if x.startswith(_ZONE)), None)

    @property
    def stretches(self) -> list[Stretch]:
        return [stretch for outcome in self.pieces.values() for stretch in outcome.stretches]


class Reading:
    """One pass over the inputs. What `journal` has kept of an earlier run is not read again."""

    def __init__(
        self, job: Job, inputs: Inputs, runner: Runner, storage: Storage, journal: Journal | None
    ) -> None:
        self.job, self.runner, self.storage, self.journal = job, runner, storage, journal
        self._inputs, self._pieces = inputs, pieces_of(inputs.files)
        self._ranks = {piece: rank for rank, piece in enumerate(self._pieces)}
        self._known: dict[Piece, Outcome] = {}
        by_key = {piece.key: piece for piece in self._pieces if journal}
        for key, outcome in journal.take("pieces", by_key, self._restored) if journal else ():
            self._keep(by_key[key], outcome)
        self._resumed = set(self._known)

    def _restored(self, about: dict[str, Any], arrays: Sequence[Words]) -> Outcome:
        findings, stretches = (
            Findings.restored(about["findings"]),
            self.storage.restored(about, arrays),
        )
        return replace(Outcome(**about), findings=findings, stretches=stretches)

    def _keep(self, piece: Piece, outcome: Outcome) -> None:
        self._known[piece] = outcome
        for number, stretch in enumerate(outcome.stretches):
            stretch.rank = self._ranks[piece], number

    def read(
        self, pieces: Sequence[Piece], beside: Workers | None = None
    ) -> Generator[dict[Piece, Outcome], None, None]:
        """What each task gives. It is in order if the threads `beside` it write the wind."""
        runner, storage = self.runner, self.storage
        # The wind of a task waits in memory for its turn.
        largest = PIECE_BYTES * (16 if runner.client else 1 if storage.wants_wind else 4)
        batches = list(_batches(pieces, largest, runner.width))
        tasks = [(batch, storage) for batch in batches]
        answers = runner.run(read_pieces, self.job, tasks, beside, _has_rows)
        with contextlib.closing(answers):
            for place, outcomes in answers:
                for outcome in outcomes:
                    storage.receive(outcome.stretches)
                yield dict(zip(batches[place], outcomes, strict=True))

    def outcomes(
        self, progress: Progress, beside: Workers | None = None
    ) -> Generator[Outcome, None, None]:
        """Does the reading, and gives each piece's outcome once those before it are known."""
        known, journal = self._known, self.journal
        for piece in [p for p, one in known.items() if not self.storage.has_wind(one.stretches)]:
            del known[piece]
        unread = [piece for piece in self._pieces if piece not in known]
        if is_incremental := isinstance(journal, State):
            wait_until_changes_show({piece.file for piece in unread})
        check_span(self.job, unread)
        count, given = sum(outcome.size for outcome in known.values()), 0
        done, total = (sum(piece.size for piece in some) for some in (known, self._pieces))
        with contextlib.closing(self.read(unread, beside)) as tasks:
            for fresh in tasks:
                for piece, outcome in fresh.items():
                    self._keep(piece, outcome)
                if journal:
                    worth = {
                        piece.key: one.stored()
                        for piece, one in fresh.items()
                        if not one.error and (is_incremental or one.size <= MOST_JOURNALLED)
                    }
                    journal.add("pieces", worth)
                check_size(count := count + sum(outcome.size for outcome in fresh.values()))
                while given < len(self._pieces) and self._pieces[given] in known:
                    yield known[self._pieces[given]]
                    given += 1
                progress(done := done + sum(piece.size for piece in fresh), total)
        yield from (known[piece] for piece in self._pieces[given:])

    def survey(self) -> Survey:
        """After the reading. A file that fails anywhere is left out whole."""
        job, pieces, known, resumed = self.job, self._pieces, self._known, self._resumed
        found, noted, warned = Survey(failed=dict(self._inputs.failed)), dict[str, list[str]](), []
        zones: dict[bool | None, str] = {}
        choice = Findings()
        for file, group in groupby(pieces, key=lambda piece: piece.file):
            own = [(piece, known[piece]) for piece in group]
            try:
                findings = _whole_file(file.name, [outcome for _, outcome in own])
            except InputError as error:
                found.failed[file.name] = error.message
                continue
            choice.absorb_choice(findings)
            found.pieces |= {piece: outcome for piece, outcome in own if outcome.rows}
            found.traits.update({trait for _, outcome in own for trait in outcome.traits})
            found.files += 1
            found.resumed += bool(resumed) and all(piece in resumed for piece, _ in own)
            found.malformed += findings.rows_left_out
            zones.setdefault(findings.zoned, file.name)
            for note in own[0][1].notes:
                noted.setdefault(note, []).append(file.name)
            if messages := findings.messages():
                warned.append([within(file.name, one) for one in messages])

        found.notes = self._inputs.notes + [
            f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {note}"
            for note, names in noted.items()
        ]
        found.warnings = [text for texts in warned[:MOST_WARNED_FILES] for text in texts]
        if len(warned) > MOST_WARNED_FILES:
            found.warnings.append(
                Message(
                    "more-files",
                    f"{len(warned) - MOST_WARNED_FILES} more files have such faults",
                    count=len(warned) - MOST_WARNED_FILES,
                )
            )
        found.zoned = True in zones
        if not found.pieces:
            choice.refuse_empty_choice(job.options.where)
            raise InputError(combined([*list(found.failed.values())[:10], *found.warnings[:10]]))
        if True in zones and False in zones:
            raise InputError(
                f"{zones[True]} has stamps with a zone, and {zones[False]} has not",
                code="zone-mismatch",
                remedy=f"state its zone with {setting('zone')}",
            )
        if found.traits["counted from start"] > 1:
            raise InputError(
                "one start cannot serve several files with no stamps",
                code="options-conflict",
                remedy="give one at a time",
            )
        return found

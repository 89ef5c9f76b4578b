"""The settings that every task of a run shares, the pieces of its inputs, and its limit of size."""

from __future__ import annotations

import bisect
import contextlib
import functools
import pickle
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from spinwind import _core
from spinwind._base.forking import cached_property
from spinwind._base.hashes import short_hash
from spinwind.errors import InputError, SpinwindError
from spinwind.io import (
    BLOCK,
    HOUR,
    SECOND,
    Block,
    File,
    Findings,
    ReadOptions,
    Source,
    Wanted,
    expected_unit,
    naming_file,
    open_source,
)
from spinwind.turbine import Era, Flags, Limits, Wiring, core_plan, flagged_rows, text_flags

# Fixed, so that a result does not depend on the machine or the cluster that gave it.
PIECE_BYTES = 8 << 20
# It is 19 years of ten-minute periods.
MOST_PERIODS = 1_000_000
# One stamp from a clock that was reset to 1970 must not make millions of empty rows.
LONGEST_FILLED_GAP = 31 * 24 * HOUR
_USUAL_PERIOD = 600 * SECOND
_MOST_SAMPLED_PIECES = 64
_TIGHTEST_PACKING = 20
WIND = ("speed", "yaw_misalignment", "inclination")
SIGNALS = {
    "paths and accelerations": ("v1", "v2", "v3", "p1", "p2", "p3"),
    "paths and azimuth": ("v1", "v2", "v3", "azimuth"),
    "wind and azimuth": (*WIND, "azimuth"),
    "wind": WIND,
}


class Piece(NamedTuple):
    file: File
    share: int
    shares: int

    @property
    def size(self) -> int:
        return self.file.size // self.shares

    @property
    def key(self) -> str:
        return f"{self.file.key}|{self.share}"


def pieces_of(files: Sequence[File]) -> list[Piece]:
    # A byte of Parquet holds several times the rows that a byte of text does.
    sizes = (file.size * (4 if file.name.lower().endswith(".parquet") else 1) for file in files)
    counts = (max(round(size / PIECE_BYTES), 1) for size in sizes)
    return [Piece(f, share, n) for f, n in zip(files, counts, strict=True) for share in range(n)]


class Job:
    """With `recalibrating`, only box output is taken, and its other columns are carried along.

    Those named in `texts` are read as text.
    """

    def __init__(
        self,
        eras: Sequence[Era],
        period: int,
        limits: Limits,
        options: ReadOptions,
        recalibrating: bool = False,
        flags: Flags | None = None,
        texts: tuple[str, ...] = (),
    ) -> None:
        if options.spacing and any(map(expected_unit, options.hold)):
            # Held values are steps, which would pass for stuck sensors and spikes.
            limits = limits.replace(stuck_samples=0, spike_threshold=0)
        self._arguments = eras, period, limits, options, recalibrating, flags, texts
        self.eras, self.period, self.options = eras, period, options
        self.recalibrating, self.flags, self.texts = recalibrating, flags or {}, texts
        self.key = short_hash(_core.__version__, _core.PARTIAL_WORDS, *self._arguments)
        # A wiring leaves box output as it is, but would make rows wait for their context.
        wired = [era._replace(wiring=Wiring()) for era in eras] if recalibrating else eras
        self.plan = core_plan(wired, period, limits)
        self.needs_azimuth = any(era.needs_azimuth for era in eras)
        self._signals = {
            signals: names
            for signals, names in SIGNALS.items()
            if (signals != "wind and azimuth" or self.needs_azimuth)
            and (signals.startswith("wind") or not recalibrating)
        }
        # Our own samples name a cause in few rows, so their first ones do not show it to be text.
        choices, as_text = (
            tuple(self._signals.values()),
            text_flags(self.flags) | {"rejected", *texts},
        )
        needed = ("time", *self.flags)
        self.wanted = Wanted(needed, choices=choices, others=recalibrating, as_text=as_text)
        # The tables of a run in memory, by the names of the files that stand for them.
        self.frame: Mapping[str, Source] | None = None
        self.stopped = threading.Event()
        self._lock = threading.Lock()
        self._divided: dict[File, Source] = {}
        self._last: Source | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _on_worker, (_core.__version__, pickle.dumps(self._arguments))

    @property
    def undated_key(self) -> str:
        """Stands for the settings that bear on every sample, whatever its time."""
        return short_hash(self._arguments[1:], self.needs_azimuth, self.plan.reach, PIECE_BYTES)

    @cached_property
    def _era_keys(self) -> list[tuple[int, str]]:
        return [(era.start, short_hash(era[1:])) for era in self.eras]

    def dated_key(self, first: int, last: int) -> str:
        """Stands for the eras that bear on the samples from `first` to `last`."""
        keys, margin = self._era_keys, self.plan.reach[2] + 1
        low = max(bisect.bisect_left(keys, (first - margin,)) - 1, 0)
        later = keys[low + 1 : bisect.bisect_left(keys, (last + margin + 1,))]
        return short_hash(keys[low][1], later) if later else keys[low][1]

    def with_texts(self, names: Iterable[str]) -> Job:
        return Job(*self._arguments[:-1], tuple(sorted(set(names))))

    def source(self, piece: Piece) -> Source:
        if self.frame is not None:
            return self.frame[piece.file.name]
        if piece.shares == 1:
            self._last = source = open_source(piece.file, self.options, self.wanted, self._last)
            return source
        with self._lock:
            if piece.file not in self._divided:
                if len(self._divided) >= 8:
                    del self._divided[next(iter(self._divided))]
                opened = open_source(piece.file, self.options, self.wanted, self._last)
                self._last = self._divided[piece.file] = opened
            return self._divided[piece.file]

    def blocks(self, source: Source, piece: Piece, findings: Findings) -> Iterator[Block]:
        """A piece's blocks that have rows. A stamp at an interval's end is moved just inside it."""
        for block in source.blocks(findings, piece.share, piece.shares):
            if self.stopped.is_set():
                raise SpinwindError("stopped")
            if len(block.time):
                yield Block(block.time - 1, block.columns) if source.stamped_at_end else block

    def signals(self, block: Block) -> tuple[str, list[Any]]:
        """What a block holds, and its columns in the kernel's order."""
        for signals, names in self._signals.items():
            if names[-1] in block.columns and names[0] in block.columns:
                return signals, [block.columns[name] for name in names]
        raise AssertionError("the reader lets no table through without them")

    def for_core(self, block: Block) -> Any:
        signals, columns = self.signals(block)
        return signals, block.time, columns, flagged_rows(self.flags, block.columns)


@functools.lru_cache(maxsize=16)
def _on_worker(version: str, arguments: bytes) -> Job:
    """One job serves all of a worker's tasks, so that each file's layout is found once."""
    if version != _core.__version__:
        raise SpinwindError(
            f"a worker has spinwind {_core.__version__}, and the client {version}",
            code="cluster-failed",
        )
    return Job(*pickle.loads(arguments))


class TooManyPeriodsError(InputError):
    """No repeat of the run can succeed, so its finished work is not kept."""


def check_size(partials: int) -> None:
    if partials > MOST_PERIODS:
        raise TooManyPeriodsError(
            f"the input gives more than the limit of {MOST_PERIODS:,} periods, or scattered parts "
            "of periods; process less at a time, take a longer period, or sort the rows by time"
        )


def _block_times(job: Job, piece: Piece) -> Iterator[int]:
    """A time from each block: the middle row's, which is hardly a stray one."""
    with contextlib.suppress(InputError), naming_file(piece.file.name):
        for block in job.blocks(job.source(piece), piece, Findings()):
            yield int(np.partition(block.time, middle := len(block.time) // 2)[middle])


def _times_in(job: Job, pieces: Iterable[Piece]) -> list[int]:
    return [time for piece in pieces for time in islice(_block_times(job, piece), 1)]


def _times_through(job: Job, piece: Piece) -> list[int]:
    """From all blocks of a piece, up to the limit, if its first two say that it may get there.

    A packed file shows its end only so, but to read its stamps is quicker than to keep its periods.
    """
    blocks = _block_times(job, piece)
    times = list(islice(blocks, 2))
    most_blocks = piece.file.size * _TIGHTEST_PACKING // BLOCK
    if _fewest_periods(times, job.period) * most_blocks > MOST_PERIODS:
        for time in blocks:
            times.append(time)
            if _fewest_periods(times, job.period) > MOST_PERIODS:
                break
    return times


def _is_divisible(job: Job, piece: Piece) -> bool:
    with contextlib.suppress(InputError), naming_file(piece.file.name):
        return job.source(piece).is_divisible
    return True  # its reading says what is wrong with it


def _fewest_periods(times: Sequence[int], period: int) -> int:
    """Gaps get rows too, so samples at these times give at least so many."""
    steps = np.diff(np.sort(np.array(times, np.int64)))
    return int(steps[steps <= LONGEST_FILLED_GAP].sum()) // period


def check_span(job: Job, pieces: Sequence[Piece]) -> None:
    """Refuse, from a few blocks, what is sure to pass the limit. Other runs pay for those."""
    if job.period >= _USUAL_PERIOD or len(pieces) < (1 if job.frame is None else 2):
        return
    # All of a file that cannot be divided is in its first piece.
    starts = [piece for piece in pieces if piece.share == 0] or pieces
    times = _times_in(job, dict.fromkeys([pieces[0], starts[-1], pieces[-1]]))
    largest = max(starts, key=lambda piece: piece.file.size)
    if not _is_divisible(job, largest):
        times += _times_through(job, largest)
    if not times or (max(times) - min(times)) // job.period <= MOST_PERIODS:
        return
    if _fewest_periods(times, job.period) <= MOST_PERIODS:
        among = starts if len(starts) >= _MOST_SAMPLED_PIECES else pieces
        times += _times_in(job, among[:: -(-len(among) // _MOST_SAMPLED_PIECES)])
    if (fewest := _fewest_periods(times, job.period)) > MOST_PERIODS:
        raise TooManyPeriodsError(
            f"the input spans at least {fewest:,} periods of {job.period / SECOND:g} s, and the "
            f"limit is {MOST_PERIODS:,}; process less at a time, or take a longer period"
        )

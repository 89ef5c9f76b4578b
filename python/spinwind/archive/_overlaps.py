"""Joins a run's stretches into its periods. Those that truly overlap are read again together.

They are merged in windows of time, which are cut by the clock. So they are shared among threads,
and stay the same for an incremental run when files come and go elsewhere.
"""

from __future__ import annotations

import bisect
import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from spinwind._base.hashes import short_hash
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.archive._faults import Cells, Evidence, cell_length
from spinwind.archive._job import Job, Piece, check_size
from spinwind.archive._pieces import Reading, Survey
from spinwind.archive._stretches import (
    Seams,
    Storage,
    Stretch,
    Stuck,
    in_time_order,
    stored_stretches,
    summarise,
)
from spinwind.archive._table import CAUSES, STEP, Periods
from spinwind.errors import InputError, SpinwindError
from spinwind.io import Block, Findings, join_blocks, naming_file

WINDOW_ROWS = 1 << 20
FLUSHED_ROWS = 1 << 17
MOST_HELD_ROWS = 4_000_000
# Jitter in the stamps misjudges a file's rate by up to a tenth.
_MOST_SURPLUS = 1.2
_FEWEST_ROWS = 10

# The first and the last nanosecond.
Span = tuple[int, int]


def overlapping(stretches: Sequence[Stretch]) -> list[tuple[Span, list[Stretch]]]:
    """In groups that share no time with each other, in time order."""
    groups: list[tuple[Span, list[Stretch]]] = []
    for stretch in in_time_order(stretches):
        if groups and stretch.first <= groups[-1][0][1]:
            (first, last), members = groups[-1]
            members.append(stretch)
            groups[-1] = (first, max(last, stretch.last)), members
        else:
            groups.append(((stretch.first, stretch.last), [stretch]))
    return groups


class Window(NamedTuple):
    """Spans in time order, and the pieces that reach them, each with its blocks' earliest times."""

    spans: list[Span]
    pieces: list[tuple[Piece, list[int]]]
    stuck: list[Stuck]

    @property
    def key(self) -> str:
        """Of all that its stretches depend on."""
        pieces = [piece.key for piece, _ in self.pieces]
        return f"{self.spans[0][0]:020}|{short_hash(self.spans, pieces, self.stuck)}"


def _windows(found: Survey, spans: Sequence[Span], stuck: Sequence[Stuck]) -> Iterator[Window]:
    owners = [piece for piece, outcome in found.pieces.items() for _ in outcome.stretches]
    firsts, lasts, steps = np.array([(s.first, s.last, s.step) for s in found.stretches]).T
    # A piece that is cut by a window's edge is read for both, so windows are longer than pieces.
    rows = max(WINDOW_ROWS, 3 * max(outcome.rows for outcome in found.pieces.values()))
    length = 1 << min(int(rows * max(np.median(steps), 1e6)).bit_length(), 62)
    cut: list[Span] = []
    for first, last in spans:
        lines = (
            range((first // length + 1) * length, last + 1, length) if last - first > length else ()
        )
        cut += [(start, end - 1) for start, end in pairwise([first, *lines, last + 1])]
    for _, group in groupby(cut, lambda span: span[0] // length):
        own = list(group)
        starts, ends = np.array(own).T
        near = np.flatnonzero((firsts <= ends[-1]) & (lasts >= starts[0]))
        meeting = near[starts[np.searchsorted(ends, firsts[near])] <= lasts[near]]
        pieces = [(p, found.pieces[p].starts) for p in dict.fromkeys(owners[at] for at in meeting)]
        # A run counts only as far as the window sees it.
        start, end = own[0][0], own[-1][1]
        runs = [(max(a, start), min(b, end), at) for a, b, at in stuck if a <= end and b >= start]
        if pieces:
            yield Window(own, pieces, runs)


def _between(block: Block, first: int, last: int) -> Block:
    is_inside = (block.time >= first) & (block.time <= last)
    start, count = int(is_inside.argmax()), int(np.count_nonzero(is_inside))
    is_one_run = is_inside[start : start + count].all()  # then nothing is copied
    return block.take(slice(start, start + count) if is_one_run else is_inside)


def _of_one_kind(held: Sequence[tuple[str, Block]]) -> Iterator[Block]:
    """Joins the blocks if they overlap. Each is after its file's name.

    Their columns may change, but only over time.
    """
    blocks = [block for _, block in held]
    if all(a.time.max() < b.time.min() for a, b in pairwise(blocks)):
        return iter(blocks)
    kinds: dict[frozenset[str], list[tuple[str, Block]]] = {}
    for name, block in held:
        kinds.setdefault(frozenset(block.columns), []).append((name, block))
    joined = [(own[0][0], join_blocks([block for _, block in own])) for own in kinds.values()]
    joined.sort(key=lambda one: one[1].time.min())
    for (_, earlier), (name, later) in pairwise(joined):
        if earlier.time.max() >= later.time.min():
            raise InputError(
                f"{name}: its columns are not those of the file that it overlaps",
                code="mixed-inputs",
                source=name,
            )
    return (block for _, block in joined)


def _blocks_again(job: Job, piece: Piece) -> Iterator[Block]:
    """To ask for more blocks than the piece had the first time is an error."""
    with naming_file(piece.file.name):
        yield from job.blocks(job.source(piece), piece, Findings())
        raise InputError("the file changed while it was read", code="file-changed")


def _ever_later(job: Job, window: Window) -> Iterator[Block]:
    """Blocks of ever later rows. Within each, rows are in the order of their files."""
    # For each block of each piece: the earliest time that it, or any after it, holds.
    bounds = [list(accumulate(reversed(starts), min))[::-1] for _, starts in window.pieces]
    queue = sorted((bound[0], rank, 0) for rank, bound in enumerate(bounds))
    flushed, last = window.spans[0][0], window.spans[-1][1]
    readers: dict[int, Iterator[Block]] = {}
    held: list[tuple[int, int, Block]] = []
    while queue:
        _, rank, number = heapq.heappop(queue)
        piece = window.pieces[rank][0]
        reader = readers.pop(rank, None) or _blocks_again(job, piece)
        if len((block := _between(next(reader), flushed, last)).time):
            held.append((rank, number, block))
        if number + 1 < len(bounds[rank]) and bounds[rank][number + 1] <= last:
            readers[rank] = reader
            heapq.heappush(queue, (bounds[rank][number + 1], rank, number + 1))
        rows = sum(len(block.time) for _, _, block in held)
        if rows > MOST_HELD_ROWS:
            raise InputError(
                f"{piece.file.name}: more than the limit of {MOST_HELD_ROWS:,} rows are out of "
                "order together",
                code="past-limit",
                remedy="sort the rows by time",
                source=piece.file.name,
            )
        complete = queue[0][0] if queue else last + 1
        if (rows >= FLUSHED_ROWS and complete > flushed) or not queue:
            held.sort(key=lambda entry: entry[:2])
            names = [window.pieces[rank][0].file.name for rank, _, _ in held]
            early = [_between(block, flushed, complete - 1) for _, _, block in held]
            late = [(rank, number, _between(block, complete, last)) for rank, number, block in held]
            held, flushed = [entry for entry in late if len(entry[2].time)], complete
            yield from _of_one_kind(
                [one for one in zip(names, early, strict=True) if len(one[1].time)]
            )


def _within_spans(blocks: Iterator[Block], spans: Sequence[Span]) -> Iterator[Block | None]:
    """With None between two spans, since other stretches lie there."""
    ends, current = [last for _, last in spans], 0
    for block in blocks:
        latest = block.time.max()
        for place in range(bisect.bisect_left(ends, block.time.min()), len(spans)):
            if spans[place][0] > latest:
                break
            if place != current:
                current = place
                yield None
            if len((rows := _between(block, *spans[place])).time):
                yield rows


def merge_window(job: Job, task: tuple[Window, Storage]) -> list[Stretch]:
    window, storage = task
    blocks = _within_spans(_ever_later(job, window), window.spans)
    return summarise(job, blocks, storage, window.stuck)


class Merger:
    """It remembers each window, for the rounds of one run and in the journal."""

    def __init__(self, reading: Reading, found: Survey) -> None:
        self._reading, self._found, self._done = reading, found, dict[str, list[Stretch]]()

    def merged(self, spans: Sequence[Span], stuck: Sequence[Stuck]) -> list[Stretch]:
        """Stretches of all rows in `spans`, which do not overlap each other."""
        reading, done = self._reading, self._done
        journal, storage = reading.journal, reading.storage
        windows = {window.key: window for window in _windows(self._found, spans, stuck)}
        if journal:
            kept = journal.take("windows", windows.keys() - done.keys(), storage.restored)
            done |= {key: stretches for key, stretches in kept if storage.has_wind(stretches)}
        keys = [key for key in windows if key not in done]
        tasks = [(windows[key], storage) for key in keys]
        for place, stretches in reading.runner.run(merge_window, reading.job, tasks):
            storage.receive(stretches)
            done[keys[place]] = stretches
            if journal:
                journal.add("windows", {keys[place]: stored_stretches(stretches)})
        return [stretch for key in windows for stretch in done[key]]


def _own_runs(job: Job, found: Survey) -> pd.DataFrame | None:
    """The partials that each file would give by itself, where it overlaps another."""
    files = {s: piece.file.name for piece, one in found.pieces.items() for s in one.stretches}
    parts = []
    for (first, last), group in overlapping(list(files)):
        # Files that only repeat each other's last stamp cannot lie between each other.
        shares_time = sum(stretch.last - stretch.first for stretch in group) > last - first
        for stretch in group if shares_time and len({files[one] for one in group}) > 1 else ():
            seams = Seams(job)
            seams.join(stretch)
            seams.core.close()
            parts.append((files[stretch], seams.core.take_periods()[0][:, : STEP + 1].copy()))
    if not parts:
        return None
    fields = ["period", "first", "last", "rows", "step"]
    own = pd.DataFrame(np.concatenate([words for _, words in parts]), columns=fields)
    names = pd.Categorical([name for name, _ in parts])
    return own.assign(file=names.repeat([len(words) for _, words in parts]))


def interleaving(job: Job, found: Survey, table: pd.DataFrame) -> Iterator[Message]:
    """A warning if periods hold more distinct stamps than their quickest file could give."""
    if found.files < 2 or (own := _own_runs(job, found)) is None:
        return
    mean_step = (own["last"] - own["first"]) / (own["rows"] - 1)
    own["step"] = own["step"].clip(upper=mean_step).where(own["rows"] >= _FEWEST_ROWS)
    periods = own.groupby("period").agg(
        first=("first", "min"),
        last=("last", "max"),
        step=("step", "min"),
        files=("file", "nunique"),
    )
    step = periods["step"].clip(upper=job.options.spacing)
    room = _MOST_SURPLUS * (periods["last"] - periods["first"]) / step + _FEWEST_ROWS
    distinct = [f"rejected_{cause}" for cause in CAUSES if cause not in ("duplicate", "conflict")]
    starts = table.index.to_numpy("datetime64[ns]").view(np.int64)
    held = table[["count", *distinct]].sum(axis=1).set_axis(starts).reindex(periods.index)
    crowded = periods.index[(held > room) & (periods["files"] > 1)]
    if len(crowded):
        one, other = own.loc[own["period"] == crowded[0], "file"].unique()[:2]
        yield (
            Message(
                "interleaved-files",
                f"{one} and {other} overlap in time with different stamps, in {len(crowded)} "
                f"period(s), first {table.index[starts == crowded[0]][0]}, and their samples are "
                "mixed",
                "if they are of two turbines, process each by itself, and if one instrument wrote "
                f"both, state its whole rate with {setting('rate')}",
                files=[one, other],
                periods=len(crowded),
            )
        )


# So many partials are finished at a time, after which they take a quarter of the memory.
FINISHED_TOGETHER = 20_000


class Joined(NamedTuple):
    """What one clean file of the same samples would have given, and what it was joined from."""

    periods: Periods
    cells: list[Cells]
    stretches: list[Stretch]
    stuck: list[Stuck]


class _Doubts(NamedTuple):
    """The times whose rows must be read again, and the stuck runs that were not seen there."""

    spans: list[Span]
    stuck: list[Stuck]


def _walk(job: Job, stretches: list[Stretch], stuck: list[Stuck]) -> Joined | _Doubts:
    seams, tangled, periods, evidence = Seams(job, stuck), list[Span](), [], []
    duration = max(stretch.last for stretch in stretches) - stretches[0].first
    length = cell_length(job.period, sum(stretch.size + 1 for stretch in stretches), duration)

    def finish_periods() -> None:
        words, repeats = seams.core.take_periods()
        periods.append(Periods.of(words, repeats))
        check_size(sum(len(part.heads) for part in periods))
        if len(words):
            evidence.append(Evidence.of(job, words, length))

    for span, group in overlapping(stretches):
        for stretch in group:
            if not seams.join(stretch):
                # The walk goes on, but only to find the others.
                seams, tangled = Seams(job, stuck), [*tangled, span]
                break
            if seams.core.size >= FINISHED_TOGETHER:
                finish_periods()
    if tangled:
        return _Doubts(tangled, [])
    seams.core.close()
    finish_periods()
    if unseen := seams.core.unseen():
        return _Doubts([span for _, span in unseen], [run for run, _ in unseen])
    cells = Evidence.pooled(evidence, job, length).cells(job)
    return Joined(Periods.joined(periods), cells, stretches, stuck)


def _spans_to_merge(groups: Sequence[Span], chosen: set[int]) -> list[Span]:
    """Neighbours are merged together."""
    spans: list[Span] = []
    for place in sorted(chosen):
        first = spans.pop()[0] if place - 1 in chosen else groups[place][0]
        spans.append((first, groups[place][1]))
    return spans


def join_stretches(reading: Reading, found: Survey) -> Joined:
    """One walk is enough unless files overlap, or a stuck sensor shows only long after it began."""
    groups, merger = overlapping(found.stretches), Merger(reading, found)
    spans = [span for span, _ in groups]
    firsts, lasts = zip(*spans, strict=True)
    merged, chosen, stuck = list[Stretch](), set[int](), list[Stuck]()
    while True:
        kept = [one for at, (_, group) in enumerate(groups) if at not in chosen for one in group]
        answer = _walk(reading.job, in_time_order(kept + merged), stuck)
        if isinstance(answer, Joined):
            return answer
        before = len(chosen) + len(stuck)
        for first, last in answer.spans:
            chosen.update(range(bisect_left(lasts, first), bisect_right(firsts, last)))
        stuck += [run for run in answer.stuck if run not in stuck]
        if len(chosen) + len(stuck) == before:
            raise SpinwindError(
                "internal error, please report it: merged rows still overlap", code="internal-error"
            )
        for place in chosen:
            for stretch in groups[place][1]:
                stretch.drop_wind()
        merged = merger.merged(_spans_to_merge(spans, chosen), stuck)

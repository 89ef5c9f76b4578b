"""Joins a run's stretches into its periods, and has those merged that cannot be joined."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from spinwind.archive._faults import Cells, Evidence, cell_length
from spinwind.archive._job import Job, check_size
from spinwind.archive._overlaps import Merger, Span, overlapping
from spinwind.archive._pieces import Reading, Survey
from spinwind.archive._stretches import Seams, Stretch, Stuck, in_time_order
from spinwind.archive._table import Periods
from spinwind.errors import SpinwindError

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
            raise SpinwindError("internal error, please report it: merged rows still overlap")
        for place in chosen:
            for stretch in groups[place][1]:
                stretch.drop_wind()
        merged = merger.merged(_spans_to_merge(spans, chosen), stuck)

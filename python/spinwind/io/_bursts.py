"""Spreads out samples that were taken evenly but stamped in bursts, or in whole seconds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spinwind.io._block import Block
from spinwind.io._order import spacing_text, usual_step
from spinwind.io._stamps import SECOND, Times, survey_stamps

# With no stated rate, only a pattern that no sound record has is taken for bursts: three or more
# rows that come five times faster than their average, at least every two seconds.
_LONGEST_STEP_WITHIN = SECOND // 50
_LEAST_ROWS = 3
QUICK_SHARE = 0.2  # of the steps
_LEAST_HASTE = 5
_LONGEST_CYCLE = 2 * SECOND
_LONGEST_CYCLE_AT_A_STATED_RATE = 60 * SECOND


class Bursts(NamedTuple):
    """Nanoseconds: between samples, between bursts, and at most between the stamps within one."""

    step: int
    cycle: int
    within: int

    def starts(self, time: Times) -> Times:
        return _starts(time, self.within)

    def spread(self, time: Times, begun: bool) -> Times:
        """Each burst's rows follow its first stamp evenly. `begun` says that rows came before."""
        starts = self.starts(time)
        first, sizes = time[starts], np.diff(starts, append=len(time))
        spans = np.append(np.diff(first), self.cycle)
        if not begun and len(starts) > 1 and 0 < spans[0] < 1.5 * self.cycle:
            # A file that begins in the middle of a second has the last rows of that second.
            late = max(spans[0] - sizes[0] * self.step, 0)
            if late >= self.step:
                first[0], spans[0] = first[0] + late, spans[0] - late
        spans = np.where(spans > 0, spans, self.cycle)
        # Time to spare is a gap, unless a neighbour is short of as much: then a row came late.
        spare = spans - sizes * self.step
        short = np.pad(np.minimum(spare, 0), 1)
        has_gap = spare + short[:-2] + short[2:] >= 0.75 * self.step
        has_gap[-1] |= spare[-1] > 0 or time[-1] > first[-1]
        spans = np.where(has_gap, sizes * self.step, spans)
        places = np.arange(len(time), dtype=np.int64) - np.repeat(starts, sizes)
        shifts = places * np.repeat(spans, sizes) // np.repeat(sizes, sizes)
        return np.asarray(np.repeat(first, sizes) + shifts // 1000 * 1000)


def _starts(time: Times, within: int) -> Times:
    steps = np.diff(time)
    return np.append(0, np.flatnonzero((steps < 0) | (steps > within)) + 1).astype(np.int64)


def _is_one_stream(block: Block, rows: int) -> bool:
    """Whether a row is more like the next than like the one a burst of `rows` later.

    It is not if several instruments take turns. Nor may rows come twice.
    """
    repeats, is_smooth = np.ones(len(block.time) - 1, dtype=bool), False
    for values in block.columns.values():
        repeats &= values[1:] == values[:-1]
        if values.dtype.kind == "f":
            near, far = (np.nansum(np.abs(values[lag:] - values[:-lag])) for lag in (1, rows))
        else:
            near, far = (np.count_nonzero(values[lag:] != values[:-lag]) for lag in (1, rows))
        if far < 0.75 * near:
            return False
        is_smooth = is_smooth or near < 0.9 * far
    return bool(is_smooth and repeats.mean() < 0.25)


def spread_note(bursts: Bursts) -> str:
    return f"rows stamped in bursts or whole seconds are spread out at {spacing_text(bursts.step)}"


def longest_quick_step(stated: int | None) -> int:
    return (stated - 1) // 2 if stated else _LONGEST_STEP_WITHIN


def burst_starts(time: Times, stated: int | None) -> Times:
    return _starts(time, longest_quick_step(stated))


def has_quick_steps(time: Times, stated: int | None) -> bool:
    """Whether so many rows follow each other so quickly that they may come in bursts."""
    return survey_stamps(time, longest_quick_step(stated)).quick >= (len(time) - 1) * QUICK_SHARE


def find_bursts(block: Block, stated: int | None) -> Bursts | None:
    """The pattern of the stamps, if they show bursts. `stated` is the time between samples."""
    if not has_quick_steps(block.time, stated):
        return None
    within, steps = longest_quick_step(stated), np.diff(block.time)
    is_quick = steps.view(np.uint64) <= within
    starts = _starts(block.time, within)
    # The first burst may be incomplete, and the last has no end.
    spans, sizes = np.diff(block.time[starts])[1:], np.diff(starts)[1:]
    if not (spans > 0).any():
        return None
    cycle = int(np.sort(spans[spans > 0])[(np.count_nonzero(spans > 0) - 1) // 2])
    usual = (spans > 0) & (spans < 1.75 * cycle)
    own = spans[usual] // sizes[usual]
    middle = np.sort(own)[len(own) // 2]
    step = middle if np.mean(own == middle) > 0.5 else spans[usual].sum() // sizes[usual].sum()
    if stated:
        fits = abs(step / stated - 1) < 0.1 and cycle <= _LONGEST_CYCLE_AT_A_STATED_RATE
        return Bursts(stated, cycle, within) if fits else None
    rows = int(np.median(sizes))
    is_plain = rows >= _LEAST_ROWS and cycle <= _LONGEST_CYCLE and step >= 1000
    if (
        is_plain
        and _LEAST_HASTE * np.median(steps[is_quick]) <= step
        and _is_one_stream(block, rows)
    ):
        return Bursts(usual_step(np.array([step])) or int(step), cycle, within)
    return None

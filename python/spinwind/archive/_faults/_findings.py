"""What the samples say about the instrument, and the stretches of time that give it its dates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from spinwind._base.arrays import Floats
from spinwind.archive._faults._cells import Cells, Mask

Verdict = Literal["fault", "undecided", "note"]


@dataclass(frozen=True)
class Finding:
    """`sensors` are the logged columns concerned. Times are in nanoseconds."""

    kind: str
    sensors: tuple[str, ...]
    text: str
    size: float = math.nan
    unit: str = ""
    uncertainty: float = math.nan
    verdict: Verdict = "fault"
    # Whether it changes the statistics by so much that `process` warns.
    is_grave: bool = True
    # The degrees and the seconds that put the azimuth right.
    shift: tuple[float, float] = (0.0, 0.0)
    start: int = 0
    end: int = 0


# The log-likelihood that a cut must gain. A stretch inside the series needs two.
_CUT = 7.0
_MOST_CUTS = 400
# The weight of a cell that leaves no doubt: one such cell is a stretch.
CERTAIN = 5 * _CUT


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(reached, reached[-1] / 2)]])


def _best_interval(values: Floats, weights: Floats, step: float) -> tuple[float, int, int]:
    """The rows that gain most from a level of their own, `step` or more away; and the gain."""
    best, offsets = (0.0, 0, 0), values - _weighted_median(values, weights)
    widest = abs(offsets).max()
    while step < 2 * widest:
        for shift in (step, -step):
            each = weights * shift * (offsets - shift / 2)
            if np.maximum(each, 0).sum() <= _CUT:
                continue
            gains = np.append(0, np.cumsum(each))
            starts, ends = gains + _CUT, gains - _CUT
            starts[0], ends[-1] = gains[0], gains[-1]
            end = int(np.argmax(ends - np.minimum.accumulate(starts)))
            start = int(np.argmin(starts[: end + 1]))
            if 0 < end - start < len(values):
                best = max(best, (ends[end] - starts[start], start, end))
        step *= 2
    return best


def steady_stretches(values: Floats, weights: Floats, step: float) -> list[slice]:
    """The runs of rows in which no column of `values` moves by `step`, beyond its noise.

    `weights` are one over each row's variance.
    """
    cuts, waiting = {0, len(values)}, [(0, len(values))]
    while waiting and len(cuts) < _MOST_CUTS:
        low, high = waiting.pop(0)
        if high - low > 1:
            found = (_best_interval(one, weights[low:high], step) for one in values[low:high].T)
            gain, start, end = max(found)
            if gain > 0:
                cuts |= {low + start, low + end}
                waiting += pairwise([low, low + start, low + end, high])
    return [slice(*pair) for pair in pairwise(sorted(cuts))]


def joined(stretches: list[slice], are_alike: Callable[[slice, slice], bool]) -> list[slice]:
    kept = stretches[:1]
    for stretch in stretches[1:]:
        if are_alike(kept[-1], stretch):
            kept[-1] = slice(kept[-1].start, stretch.stop)
        else:
            kept.append(stretch)
    return kept


def dated(finding: Finding, cells: Cells, used: Mask, stretch: slice) -> Finding:
    """`stretch` counts the `used` cells. The others show nothing, and go with the one before."""
    starts = np.concatenate([cells.start[:1], cells.start[used][1:], cells.end[-1:]])
    return replace(finding, start=int(starts[stretch.start]), end=int(starts[stretch.stop]))


def where_true(shown: Mask, used: Mask | slice = slice(None)) -> Iterator[slice]:
    """The runs of `used` cells in which something that leaves no doubt is `shown`."""
    edges = np.flatnonzero(np.diff(shown[used], prepend=False, append=False))
    return (slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist())

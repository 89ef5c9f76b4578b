"""The core's evidence in cells of a minute or more, and the faults that stretches of them show."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinwind import _core
from spinwind._base.arrays import Floats
from spinwind._base.forking import cached_property
from spinwind.archive._job import Job
from spinwind.archive._table import FIRST, PERIOD, Words
from spinwind.constants import core_sensors
from spinwind.io import SECOND
from spinwind.turbine import PATHS, Era

Mask = NDArray[np.bool_]
Complex = NDArray[np.complex128]
_SHORTEST_CELL = 60 * SECOND
FEWEST_SAMPLES = 30
_MOST_CELLS = 110_000  # two years of ten minutes; longer records get longer cells
_PLACES = {name: place for place, name in enumerate(_core.EVIDENCE)}
_SLOWEST_RPM, _FEWEST_TURNS = 3, 3
# The determinant of the covariance of the azimuth's sine and cosine is 0.25 over whole turns.
_LEAST_SPREAD = 0.15
_UNEVEN = 0.05
THIRDS = np.exp(2j * np.pi / 3 * np.arange(3))


def ratio(above: Any, below: Any) -> Any:
    """Zero where `below` is."""
    return above / np.where(below == 0, np.inf, below)


class Turn(NamedTuple):
    """Each sensor's path speed over a turn: ``level + Re(wave × exp(i azimuth))``, in m/s."""

    level: Floats
    wave: Complex
    variance: Floats
    # The variance of the gusts: that which the level and the wave leave.
    gusts: Floats
    is_known: Mask


@dataclass(frozen=True)
class Cells:
    """Stretches of one era, in time order. `sums` has a row of `_core.EVIDENCE` for each."""

    era: Era
    start: Words
    end: Words
    sums: Floats

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, name: str) -> Floats:
        return self.sums[:, _PLACES[name]]

    def each(self, pattern: str, names: tuple[str, ...]) -> Floats:
        """A column for each of `names`, which is put into `pattern`."""
        return self.sums[:, [_PLACES[pattern.format(name)] for name in names]]

    def take(self, rows: Any) -> Cells:
        """Some of them, in order. If that is all, what was worked out is kept."""
        if len(start := self.start[rows]) == len(self):
            return self
        return Cells(self.era, start, self.end[rows], self.sums[rows])

    def pooled(self, length: int) -> Cells:
        """Joined into cells of `length` nanoseconds."""
        first = np.flatnonzero(np.diff((self.start - self.start[0]) // length, prepend=-1))
        if len(first) == len(self):
            return self
        ends = self.end[np.append(first[1:], len(self)) - 1]
        return Cells(self.era, self.start[first], ends, np.add.reduceat(self.sums, first))

    @cached_property
    def rpm(self) -> Floats:
        return np.asarray(60 * ratio(self["turns"], self["turning_seconds"]))

    @cached_property
    def is_raw(self) -> Mask:
        return np.asarray(self.each("{0}_{0}", PATHS).any(axis=1))

    @cached_property
    def is_turning(self) -> Mask:
        """Whether raw samples cover whole turns, without which they show nothing."""
        turning = (abs(self.rpm) >= _SLOWEST_RPM) & (abs(self["turns"]) >= _FEWEST_TURNS)
        return np.asarray(turning & (self["count"] >= FEWEST_SAMPLES) & self.readings.is_known)

    @cached_property
    def turns_evenly(self) -> Mask:
        """Whether each sensor spent as long in every place. After a stop, one has had the lee."""
        count, turns = self["count"], np.maximum(abs(self["turns"]), 1)
        once, twice = (
            np.hypot(self["s"], self["c"]),
            np.hypot(count - 2 * self["ss"], 2 * self["sc"]),
        )
        # A part of a turn that is left over gives up to 1 / (π turns). Accelerometers that are
        # askew crowd the azimuth twice in each turn.
        allowed = count * (_UNEVEN + 1 / (np.pi * turns))
        return np.asarray(self.is_turning & (once < allowed) & (twice < 4 * allowed))

    @cached_property
    def readings(self) -> Turn:
        """Before the sensors' calibrations."""
        count = self["count"][:, None]
        s, c, ss, sc = (ratio(self[name][:, None], count) for name in ("s", "c", "ss", "sc"))
        v, vs, vc, vv = (
            ratio(self.each(pattern, PATHS), count) for pattern in ("{}", "{}_s", "{}_c", "{0}_{0}")
        )
        ss, sc, cc = ss - s * s, sc - s * c, 1 - ss - c * c
        vs, vc, variance, spread = vs - v * s, vc - v * c, vv - v * v, ss * cc - sc * sc
        by_sine, by_cosine = ratio(vs * cc - vc * sc, spread), ratio(vc * ss - vs * sc, spread)
        # No sonic resolves better than 1 cm/s, and the sums are kept in single precision.
        gusts = np.maximum(variance - by_sine * vs - by_cosine * vc, 1e-4 + 1e-6 * vv)
        level, known = v - by_sine * s - by_cosine * c, (spread[:, 0] > _LEAST_SPREAD) & self.is_raw
        return Turn(level, by_cosine - 1j * by_sine, np.maximum(variance, gusts), gusts, known)

    @cached_property
    def paths(self) -> Turn:
        """After the sensors' calibrations."""
        (level, wave, variance, gusts, known), lines = self.readings, core_sensors(self.era.sensors)
        gain, offset = np.array(lines)
        return Turn(level * gain + offset, wave * gain, variance * gain**2, gusts * gain**2, known)

    @cached_property
    def noise(self) -> Floats:
        """More than the variance that gusts give to a level or a wave: one gust in each turn."""
        return np.asarray(self.paths.gusts.mean(axis=1) / np.maximum(abs(self["turns"]), 1))

    @cached_property
    def deviation_weights(self) -> Floats:
        """One over the variance of the log of a sensor's deviation beside the others'."""
        turns, count = abs(self["turns"]), self["count"]
        return np.asarray(ratio(turns * count, 0.05 * count + 0.75 * turns))

    @cached_property
    def cross_flow(self) -> Floats:
        """The mean cross flow in m/s as the sonics are numbered, and as if two were exchanged."""
        waves = self.paths.wave @ np.array([THIRDS.conj(), THIRDS]).T / 3
        return np.asarray(abs(waves) / self.era.constants.k2)


def cell_length(period: int, partials: int = 1, duration: int = 0) -> int:
    """Whole periods, and a minute or more. It is longer if so many partials would give too many."""
    length = -(-_SHORTEST_CELL // period) * period
    return length * -(-min(partials, duration // length + 1) // _MOST_CELLS)


def _eras_at(job: Job, time: Words) -> Words:
    return np.searchsorted([era.start for era in job.eras], time, side="right") - 1


def _cell_edges(job: Job, time: Words, length: int) -> Words:
    """Where the times that share a cell and an era begin, and then their number."""
    cells, eras = time // length, _eras_at(job, time)
    is_new = (cells[1:] > cells[:-1]) | (eras[1:] > eras[:-1])
    return np.concatenate([[0], np.flatnonzero(is_new) + 1, [len(time)]], dtype=np.int64)


class Evidence(NamedTuple):
    """The cells of all eras, in time order."""

    start: Words
    end: Words
    sums: Floats

    @classmethod
    def of(cls, job: Job, words: Words, length: int) -> Evidence:
        """From partials in time order."""
        edges = _cell_edges(job, words[:, FIRST], length)
        begun = np.array([era.start for era in job.eras])[_eras_at(job, words[edges[:-1], FIRST])]
        start, end = np.maximum(words[edges[:-1], PERIOD], begun), words[edges[1:] - 1, PERIOD]
        return cls(start, end + job.period, _core.gather_evidence(words, edges))

    @classmethod
    def pooled(cls, parts: Sequence[Evidence], job: Job, length: int) -> Evidence:
        """A cell may go on from one part into the next."""
        if len(parts) == 1:
            return parts[0]
        start, end, sums = map(np.concatenate, zip(*parts, strict=True))
        if len(edges := _cell_edges(job, start, length)) > len(start):
            return cls(start, end, sums)
        return cls(start[edges[:-1]], end[edges[1:] - 1], np.add.reduceat(sums, edges[:-1]))

    def cells(self, job: Job) -> list[Cells]:
        """Those of each era that has samples."""
        bounds = np.searchsorted(self.start, [era.start for era in job.eras]).tolist()
        return [
            Cells(era, self.start[low:high], self.end[low:high], self.sums[low:high])
            for era, (low, high) in zip(job.eras, pairwise([*bounds, len(self.start)]), strict=True)
            if low < high
        ]


Verdict = Literal["fault", "undecided", "note"]


@dataclass(frozen=True)
class Fault:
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
    # False where the samples do not show what would put it right.
    has_remedy: bool = True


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


def dated(finding: Fault, cells: Cells, used: Mask, stretch: slice) -> Fault:
    """`stretch` counts the `used` cells. The others show nothing, and go with the one before."""
    starts = np.concatenate([cells.start[:1], cells.start[used][1:], cells.end[-1:]])
    return replace(finding, start=int(starts[stretch.start]), end=int(starts[stretch.stop]))


def where_true(shown: Mask, used: Mask | slice = slice(None)) -> Iterator[slice]:
    """The runs of `used` cells in which something that leaves no doubt is `shown`."""
    edges = np.flatnonzero(np.diff(shown[used], prepend=False, append=False))
    return (slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist())

"""Finds the steps and the drifts in a signal that also scatters and wanders.

The signal comes as means over blocks of time. Their error is an independent part plus a slow one,
whose correlation falls exponentially. Steps and drifts are added one by one, for as long as each
explains more than such errors could. A step is a ramp that is one block long, so one search
serves both. ruptures was not used, since it knows neither weights, nor slow errors, nor drifts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg, ndimage, special

from spinwind._base.angles import wrap_angle
from spinwind._base.arrays import Floats
from spinwind._base.bins import bin_centres

Places = NDArray[np.intp]
DAY = pd.Timedelta(days=1)
_SHORT_RECORD = 28 * DAY  # a shorter one is taken in blocks of six hours
_MEMORIES = (40.0, 4.0)  # blocks for which a slow error lasts: a season, or a spell of weather
_WINDOWS = (3, 10, 30, 90)  # blocks on each side of a possible step
_MOST_TRIED, _MOST_CHANGES, _MOST_KNOTS = 80, 40, 40
_SHORTEST_DRIFT, _DRIFT_PENALTY = 90, 8.0  # blocks; and since a drift is rarer, and freer
_FEWEST_BLOCKS = 12
_WIDENING = 4.0  # what a wider wander has to gain, since it is the less likely
_MOST_WIDENINGS = 8
_MAD = 1.4826


class Rule(NamedTuple):
    """What counts as a change, in the signal's unit.

    It is at least `least`, and `score` standard uncertainties, and lasts for `lasting` blocks. The
    signal of a sound turbine is taken to wander by a standard deviation of `wander` or more.
    """

    least: float
    score: float
    lasting: int
    wander: float


class _Wander(NamedTuple):
    deviation: float
    memory: float


class Change(NamedTuple):
    """The level is the old one up to block `before`, and the new one from block `after`."""

    before: int
    after: int
    size: float
    uncertainty: float

    @property
    def is_drift(self) -> bool:
        return self.after - self.before > 1

    def share(self, blocks: NDArray[np.number]) -> Floats:
        """How much of it has happened in each block."""
        return np.asarray(np.clip((blocks - self.before) / (self.after - self.before), 0, 1))


def level_of(changes: Sequence[Change], count: int) -> Floats:
    blocks = np.arange(count)
    return sum((one.size * one.share(blocks) for one in changes), np.zeros(count))


def block_length(span: pd.Timedelta) -> pd.Timedelta:
    return DAY if span >= _SHORT_RECORD else DAY / 4


def group_means(
    groups: NDArray[np.integer], values: Any, weights: Floats, count: int = 0
) -> Floats:
    """NaN for a group that has no weight. `values` must be finite."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.bincount(groups, values * weights, count) / np.bincount(groups, weights, count)


@dataclass(frozen=True)
class _Signal:
    """The blocks that have a value, with the inverse of their independent errors' variance."""

    blocks: Places
    values: Floats
    precision: Floats
    known: Floats  # columns whose effect is fitted too, of which the first is the constant

    def weighted(self, columns: Floats, wander: _Wander) -> tuple[Floats, float]:
        """The errors' inverse covariance times `columns`, and its log determinant."""
        kept = np.exp(-np.diff(self.blocks) / wander.memory)
        gain = 1 / (1 - kept**2) / wander.deviation**2
        bands = np.zeros((2, self.blocks.size))
        bands[0, 1:] = -kept * gain
        bands[1] = (
            np.append(1 / wander.deviation**2, gain) + np.append(kept**2 * gain, 0) + self.precision
        )
        root, direct = linalg.cholesky_banded(bands), self.precision[:, None] * columns
        slow = linalg.cho_solve_banded((root, False), direct, check_finite=False)
        volume = 2 * np.log(root[1]).sum() - np.log(gain).sum() + 2 * np.log(wander.deviation)
        return direct - self.precision[:, None] * slow, float(volume)

    def products(self, columns: Floats, wander: _Wander) -> tuple[Floats, float]:
        """Of `columns` and the values, which come last, with what is `known` taken out."""
        every = np.column_stack([columns, self.values, self.known])
        weighted, volume = self.weighted(every, wander)
        gram, last = every.T @ weighted, columns.shape[1] + 1
        across = gram[:last, last:]
        return gram[:last, :last] - across @ np.linalg.pinv(gram[last:, last:]) @ across.T, volume


def _signal(values: Floats, weights: Floats, rule: Rule, beside: Floats | None) -> _Signal | None:
    blocks = np.flatnonzero(np.isfinite(values) & (weights > 0))
    if blocks.size < max(_FEWEST_BLOCKS, 2 * rule.lasting):
        return None
    values, weights = values[blocks], weights[blocks]
    # The records of one block share their weather, so more of them help ever less.
    weights = weights / (weights + np.median(weights))
    apart = (values[2:] - values[:-2]) / np.sqrt(1 / weights[2:] + 1 / weights[:-2])
    scatter = max(_MAD * float(np.median(np.abs(apart))), 0.01 * rule.least) / np.sqrt(weights)
    # What is over sooner than a change must last, such as ice, is cut down to the usual scatter.
    usual = ndimage.median_filter(values, 2 * rule.lasting - 1, mode="mirror")
    values = np.clip(values, usual - 2.5 * scatter, usual + 2.5 * scatter)
    known = np.ones((blocks.size, 1))
    if beside is not None and np.isfinite(beside[blocks]).any():
        known = np.column_stack([known, np.nan_to_num(beside - np.nanmean(beside))[blocks]])
    return _Signal(blocks, values, scatter**-2.0, known)


def _sums(signal: _Signal, values: Floats) -> tuple[Floats, Floats]:
    return tuple(np.append(0, np.cumsum(x * signal.precision)) for x in (values, 1.0))  # type: ignore[return-value]


def _contrast(sums: tuple[Floats, Floats], first: Places, at: Places, last: Places) -> Floats:
    """The step at each place, between the places `first` and `last`, in standard errors."""
    total, weight = sums
    left, right = weight[at] - weight[first], weight[last] - weight[at]
    step = (total[last] - total[at]) / right - (total[at] - total[first]) / left
    return np.asarray(step / np.sqrt(1 / left + 1 / right))


def _possible_steps(signal: _Signal, rule: Rule) -> Places:
    """The places from which the level may be another."""
    count, sums = signal.blocks.size, _sums(signal, signal.values)
    at, best = np.arange(rule.lasting, count - rule.lasting + 1), np.zeros(count)
    for window in _WINDOWS:
        score = np.abs(_contrast(sums, (at - window).clip(0), at, (at + window).clip(max=count)))
        is_peak = score == ndimage.maximum_filter1d(score, window)
        best[at] = np.maximum(best[at], np.where(is_peak, score, 0))
    tried = np.argsort(-best)[:_MOST_TRIED]
    return np.sort(tried[best[tried] > 3])


def _ramps(signal: _Signal, ends: Places) -> Floats:
    """A column for each row of `ends`, which are the blocks before and after a ramp."""
    return np.asarray(((signal.blocks[:, None] - ends[:, 0]) / np.diff(ends).T).clip(0, 1))


class _Search:
    """Every possible ramp is the difference of two hinges, so few products serve all of them."""

    def __init__(self, signal: _Signal, rule: Rule) -> None:
        self.signal, self.rule, blocks = signal, rule, signal.blocks
        steps = blocks[_possible_steps(signal, rule)]
        grid = np.linspace(blocks[0], blocks[-1], min(int(np.ptp(blocks)) // 30 + 2, _MOST_KNOTS))
        drifts = grid.round().astype(np.intp)[np.column_stack(np.triu_indices(grid.size, 1))]
        drifts = drifts[drifts[:, 1] - drifts[:, 0] >= _SHORTEST_DRIFT]
        self.ends = np.concatenate([np.column_stack([steps - 1, steps]), drifts])
        self.is_step = np.arange(len(self.ends)) < steps.size
        self.places = np.searchsorted(blocks, self.ends[:, 1])
        knots, pairs = np.unique(self.ends, return_inverse=True)
        self.first, self.second = pairs.reshape(-1, 2).T
        self.hinges = (blocks[:, None] - knots).clip(0).astype(float)

    def _gains(self, gram: Floats, chosen: list[int]) -> tuple[Floats, float]:
        """What each ramp would gain beyond its penalty, and the misfit with the `chosen` alone."""
        for one in chosen:
            column = gram[self.first[one]] - gram[self.second[one]]
            gram = gram - np.outer(column, column) / (
                column[self.first[one]] - column[self.second[one]]
            )
        a, b, length = self.first, self.second, self.ends[:, 1] - self.ends[:, 0]
        own = ((gram[a, a] + gram[b, b] - 2 * gram[a, b]) / length**2).clip(1e-12)
        along = (gram[a, -1] - gram[b, -1]) / length
        allowed = (np.abs(along / own) >= self.rule.least) & (own > (100 * self.rule.least) ** -2)
        for one in filter(self.is_step.__getitem__, chosen):
            allowed &= ~self.is_step | (np.abs(self.places - self.places[one]) >= self.rule.lasting)
        gains = np.where(allowed, along**2 / own - self._penalties(), -np.inf)
        return gains, float(gram[-1, -1])

    def _penalties(self) -> Floats:
        return np.asarray(self.rule.score**2 + _DRIFT_PENALTY * ~self.is_step)

    def _best(self, gram: Floats, chosen: list[int], least: float = 0.0) -> list[int]:
        gains = self._gains(gram, chosen)[0]
        return [int(gains.argmax())] if gains.max(initial=least) > least else []

    def run(self, wander: _Wander) -> tuple[float, Places]:
        """The cost of the best fit, and the ends of its ramps."""
        gram, volume = self.signal.products(self.hinges, wander)
        chosen: list[int] = []
        for _ in range(3):
            begun = list(chosen)
            # A dip's first edge gains little until the second is there, so each gets a trial.
            on_trial = -0.5 * self.rule.score**2
            while len(chosen) < _MOST_CHANGES and (better := self._best(gram, chosen, on_trial)):
                chosen += better
            for one in chosen[::-1] * 2:
                if one not in chosen:
                    continue
                chosen.remove(one)
                chosen += self._best(gram, chosen)
            if sorted(chosen) == sorted(begun):
                break
        cost = self._gains(gram, chosen)[1] + volume + self._penalties()[chosen].sum()
        return cost, self.ends[chosen]


def _fitted(signal: _Signal, ends: Places, wander: _Wander) -> list[Change]:
    gram = signal.products(_ramps(signal, ends), wander)[0]
    covariance = np.linalg.pinv(gram[:-1, :-1])
    sizes, spreads = covariance @ gram[:-1, -1], np.sqrt(np.diag(covariance))
    rows = zip(ends.tolist(), sizes.tolist(), spreads.tolist(), strict=True)
    return sorted(Change(a, b, size, spread) for (a, b), size, spread in rows)


def _redated(signal: _Signal, changes: list[Change], rule: Rule) -> Places:
    """Each step at the median of its likelihood, now that the others are known."""
    ends = np.array([one[:2] for one in changes])
    rest = signal.values - _ramps(signal, ends) @ [one.size for one in changes]
    rest -= signal.known @ np.linalg.lstsq(signal.known, rest, rcond=None)[0]
    steps = [number for number, one in enumerate(changes) if not one.is_drift]
    limits = [0, *np.searchsorted(signal.blocks, ends[steps, 1]), rest.size]
    for order, number in enumerate(steps):
        one, (first, place, last) = changes[number], limits[order : order + 3]
        first, last = max(first, place - _WINDOWS[-1]), min(last, place + _WINDOWS[-1])
        at = np.arange(first + rule.lasting, last - rule.lasting + 1)
        if at.size:
            sums = _sums(signal, rest + one.size * one.share(signal.blocks))
            score = _contrast(sums, np.array(first), at, np.array(last)) * np.sign(one.size)
            chances = np.cumsum(special.softmax(score.clip(0) ** 2 / 2))
            limits[order + 1] = at[np.searchsorted(chances, 0.5)]
            ends[number] = signal.blocks[limits[order + 1]] + np.array([-1, 0])
    return ends


def find_changes(
    values: Floats, weights: Floats, rule: Rule, beside: Floats | None = None
) -> list[Change] | None:
    """The changes among the blocks' means in time order, or None if the blocks are too few.

    `weights` go as the records in a block. `beside` is a quantity that may move the signal too.
    """
    if (signal := _signal(values, weights, rule, beside)) is None:
        return None
    search, wander = _Search(signal, rule), _Wander(rule.wander, _MEMORIES[0])
    cost, ends = search.run(wander)
    # A signal that wanders more than usual needs larger changes.
    for memory in _MEMORIES if len(ends) else ():
        wider, last_cost = _Wander(rule.wander, memory), np.inf
        for times in range(1, _MOST_WIDENINGS + 1):
            wider = wider._replace(deviation=1.6 * wider.deviation)
            wider_cost, wider_ends = search.run(wider)
            if wider_cost + _WIDENING * times < cost:
                cost, ends, wander = wider_cost + _WIDENING * times, wider_ends, wider
            if wider_cost > last_cost:
                break
            last_cost = wider_cost
    if not len(ends):
        return []
    changes = _fitted(signal, _redated(signal, _fitted(signal, ends, wander), rule), wander)
    return [one for one in changes if abs(one.size) >= max(rule.least, 3 * one.uncertainty)]


def step_row(values: Any, weights: Floats, old: float, new: float) -> int:
    """The row from which angles are nearer to `new` than to `old`."""
    reach = abs(wrap_angle(new - old))
    nearer = np.abs(wrap_angle(values - old)) - np.abs(wrap_angle(values - new))
    return int(np.argmin(np.append(0, np.cumsum(nearer.clip(-reach, reach) * weights))[:-1]))


YAW = Rule(least=1.8, score=4.5, lasting=3, wander=0.4)
_STEADY_WIND = 8.0  # m/s; below it the angle scatters more, in inverse proportion
_WIDEST_YAW = 45.0


class Dated(NamedTuple):
    """A change at `time`. A drift goes on until `end`, which is None for a step."""

    time: pd.Timestamp
    end: pd.Timestamp | None
    size: float
    uncertainty: float


def yaw_changes(stamps: pd.DatetimeIndex, yaw: Floats, speed: Floats) -> list[Dated] | None:
    """The changes of a producing turbine's yaw misalignment, or None if the records are too few."""
    if not len(stamps):
        return None
    if not stamps.is_monotonic_increasing:
        order = np.argsort(stamps)
        stamps, yaw, speed = stamps[order], yaw[order], speed[order]
    length = block_length(stamps[-1] - stamps[0])
    origin = stamps[:1].normalize()[0]
    blocks, bins = np.asarray((stamps - origin) // length), bin_centres(speed, 1).astype(np.intp)
    weights = np.clip(speed, 1, _STEADY_WIND) ** 2
    yaw = wrap_angle(yaw).clip(-_WIDEST_YAW, _WIDEST_YAW)
    # The angle depends on the wind. That is taken from within blocks, where no change can blur it.
    within = yaw - group_means(blocks, yaw, weights)[blocks]
    yaw = yaw - group_means(bins, within, weights)[bins]
    means = group_means(blocks, yaw, weights)
    if (changes := find_changes(means, np.bincount(blocks, weights).astype(float), YAW)) is None:
        return None
    level, found = level_of(changes, means.size), []
    level += np.nanmedian(means - level)
    for one in changes:
        time, end = (origin + length * x for x in one[:2])
        if not one.is_drift:
            near = slice(*np.searchsorted(blocks, [one.before, one.after + 1]))
            old, new = level[[one.before, one.after]]
            time = stamps[near][step_row(yaw[near], weights[near], old, new)]
        found.append(Dated(time, end if one.is_drift else None, one.size, one.uncertainty))
    return found

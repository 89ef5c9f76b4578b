"""Finds which turbine changed beside its neighbours, when, and in what."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind._base.angles import wrap_angle
from spinwind._base.arrays import Floats
from spinwind.farm._tracks import (
    FEWEST_SHARED,
    MOST_NEIGHBOURS,
    PARTIAL_LOAD,
    Contrast,
    Estimate,
    Measure,
    Singles,
    Track,
    band_of,
    by_neighbours,
    by_own_wind,
    for_each,
    nearest_neighbours,
    sectors_of,
    stamps_of,
    whole_span,
)
from spinwind.records import (
    Change,
    Rule,
    block_length,
    find_changes,
    level_of,
    step_row,
)

NORTH = Rule(least=8.0, score=5.0, lasting=3, wander=1.5)
POWER = Rule(least=0.02, score=4.0, lasting=10, wander=0.005)
_ALONE = POWER._replace(wander=0.015, score=4.5)  # the seasons then stay in the signal
_LAST_ROUNDS = 3
_BESIDE = 150  # blocks on each side of a change, from which it is measured
_UNSURE = 5  # blocks beside a step, which may lie on its other side
_LARGE = 0.05
# The logarithms of the odds that an explanation needs. To blame the anemometer tells the owner
# that nothing is lost, and to clear a turbine hides its change, so those need more.
_LIKELY, _SURE = np.log(4), np.log(16)
_TOLERANCE = 0.1  # of a change, by which two measures of it may rightly differ


class Pair(NamedTuple):
    """A turbine less one neighbour in each block; for angles as a unit vector."""

    values: NDArray[Any]
    weights: Floats


class Found(NamedTuple):
    """`size` is in degrees, or a fraction. A drift goes on until the slot `end`."""

    kind: str
    slot: int
    end: int | None
    size: float
    uncertainty: float
    unit: str

    def share(self, span: range) -> Floats:
        slots = np.arange(span.start, span.stop) - self.slot + 1
        return np.asarray((slots / (1 if self.end is None else self.end - self.slot)).clip(0, 1))


def _combined(
    pairs: Mapping[str, Pair], levels: Mapping[str, Floats], own: Floats
) -> tuple[Floats, Floats]:
    """A turbine's signal, with its neighbours' known changes taken out."""
    total, weights, number = 0.0, np.zeros(own.size), np.zeros(own.size)
    is_angle = any(pair.values.dtype.kind == "c" for pair in pairs.values())
    for other, (values, weight) in pairs.items():
        if is_angle:
            values = values * np.exp(1j * np.radians(levels[other]))
            values = values * np.exp(
                -1j * np.angle(weight @ (values * np.exp(-1j * np.radians(own))))
            )
        else:
            values = values + levels[other]
            values = values - weight @ (values - own) / weight.sum()
        total, weights, number = total + weight * values, weights + weight, number + (weight > 0)
    known, means = weights > 0, np.full(own.size, np.nan)
    sums = np.broadcast_to(total, own.size)[known]
    if is_angle:
        rest = np.degrees(np.angle(sums)) - own[known]
        # Turns are counted from day to day, so that one wild day adds none.
        usual = pd.Series(np.exp(1j * np.radians(rest)).real).rolling(3, 1, center=True).median()
        other_part = pd.Series(np.sin(np.radians(rest))).rolling(3, 1, center=True).median()
        around = np.degrees(np.unwrap(np.arctan2(other_part, usual)))
        means[known] = own[known] + around + wrap_angle(rest - around)
    else:
        means[known] = sums / weights[known]
    # More neighbours steady only their own part of the difference.
    return means, weights / (number + 1)


def _attributed(
    pairs: Mapping[str, Mapping[str, Pair]], count: int, find: Callable[..., list[Change] | None]
) -> tuple[dict[str, list[Change] | None], dict[str, tuple[Floats, Floats]]]:
    """Each turbine's changes, and its signal.

    A change echoes in its neighbours' signals, reversed and smaller. So the largest changes are
    settled first, and the other turbines are then judged without them.
    """
    levels = {name: np.zeros(count) for name in pairs}
    found: dict[str, list[Change] | None] = {}
    signals: dict[str, tuple[Floats, Floats]] = {}
    stale = {name for name in pairs if pairs[name]}

    def look(name: str) -> None:
        stale.discard(name)
        signals[name] = _combined(pairs[name], levels, levels[name])
        found[name] = find(name, *signals[name])

    def largest(name: str) -> float:
        return max((abs(one.size) for one in found[name] or ()), default=0.0)

    def surest(name: str) -> float:
        large = (one for one in found[name] or () if abs(one.size) >= limit)
        return max((abs(one.size) / one.uncertainty for one in large), default=0.0)

    for name in sorted(stale):
        look(name)
    # Ever smaller changes are settled, since one's echo is at most half its size.
    limit, more_rounds = max(map(largest, found), default=0.0), _LAST_ROUNDS
    while more_rounds:
        limit *= 0.55
        more_rounds -= all(abs(x.size) >= limit for one in found.values() for x in one or ())
        for name in sorted(found, key=surest, reverse=True):
            if name in stale:
                look(name)
            level = level_of([x for x in found[name] or () if abs(x.size) >= limit], count)
            # Of two turbines that have only each other, neither is settled first.
            is_one_of_two = len(pairs[name]) == 1 and all(len(pairs[x]) <= 1 for x in pairs[name])
            if np.ptp(level - levels[name]) > 0.05 * np.ptp(level) and not is_one_of_two:
                levels[name] = level
                stale.update(other for other in pairs if name in pairs[other])
    return found, signals


def _more_likely(size: float, first: Estimate, tolerance: float = _TOLERANCE) -> float:
    """The logarithm of the odds that `first` is an estimate of `size`, and not of 0."""
    if not np.isfinite(first.value + first.uncertainty):
        return 0.0
    variance = first.uncertainty**2 + (tolerance * size) ** 2
    return (first.value**2 - (first.value - size) ** 2) / (2 * variance)


def _estimate(contrast: Contrast | None) -> Estimate:
    return contrast.summed() if contrast else Estimate()


@dataclass
class Watch:
    """Turbines of one period. `north` and `power` have each one's changes, or None if not known."""

    tracks: Mapping[str, Track]

    def __post_init__(self) -> None:
        self.model, span = next(iter(self.tracks.values())), whole_span(self.tracks.values())
        length = block_length(pd.Timedelta(seconds=len(span) * self.model.period))
        self.block = max(round(length.total_seconds() / self.model.period), 1)
        self.count = -(-span.stop // self.block) - span.start // self.block
        start = span.start // self.block * self.block
        self.span = range(start, start + self.count * self.block)
        self.likest = nearest_neighbours(self.tracks, self.tracks)
        self.neighbours = {name: x[:MOST_NEIGHBOURS] for name, x in self.likest.items()}
        self.north: dict[str, list[Found] | None] = dict.fromkeys(self.tracks)
        self.power: dict[str, list[Found] | None] = dict.fromkeys(self.tracks)
        self.signals: dict[tuple[str, str], Floats] = {}
        self.offsets: dict[str, float] = {}
        self._find_north()
        positions = (self._position(name) + offset for name, offset in self.offsets.items())
        self.sectors = sectors_of(positions, len(self.span))

    def _sums(self, values: Any) -> Any:
        return np.where(np.isfinite(values), values, 0).reshape(self.count, -1).sum(axis=1)

    def _slot(self, block: int) -> int:
        return self.span.start + block * self.block

    def block_stamps(self) -> pd.DatetimeIndex:
        return stamps_of(self.span[:: self.block], self.model)

    def _position(self, name: str, span: range | None = None) -> Singles:
        """With its leaps undone."""
        span = span or self.span
        position = self.tracks[name].over("position", span)
        for one in self.north[name] or ():
            if one.kind == "north":
                position -= (one.size * one.share(span)).astype(np.float32)
        return position

    def _pairs(self, make: Callable[[str], Callable[[str], Pair]]) -> dict[str, dict[str, Pair]]:
        def of(name: str) -> dict[str, Pair]:
            beside = make(name)
            made = {other: beside(other) for other in self.neighbours[name]}
            return {other: x for other, x in made.items() if np.count_nonzero(x.weights) > 2}

        return for_each(of, self.tracks)

    def _find_north(self) -> None:
        def make(name: str) -> Callable[[str], Pair]:
            own = self._position(name)

            def beside(other: str) -> Pair:
                apart = np.radians(own - self._position(other))
                vector = self._sums(np.cos(apart)) + 1j * self._sums(np.sin(apart))
                return Pair(vector / np.maximum(np.abs(vector), 1e-9), np.abs(vector).astype(float))

            return beside

        pairs = self._pairs(make)
        found, signals = _attributed(pairs, self.count, lambda _, x, y: find_changes(x, y, NORTH))
        for name, changes in found.items():
            self.signals[name, "north"] = signals[name][0]
            if changes is not None:
                self.north[name] = list(self._leaps(name, changes, pairs[name], signals[name][0]))
        self._find_offsets(pairs, {x: level_of(found.get(x) or [], self.count) for x in pairs})

    def _leaps(
        self, name: str, changes: Sequence[Change], pairs: Mapping[str, Pair], signal: Floats
    ) -> Iterator[Found]:
        for one in changes:
            size = one.size if one.is_drift else wrap_angle(one.size)
            if abs(size) < NORTH.least:
                continue
            witnesses = [x for x, pair in pairs.items() if pair.weights[one.after :][:30].any()]
            kind = "north" if len(witnesses) > 1 else "undecided"
            if one.is_drift:
                yield Found(
                    kind, self._slot(one.before), self._slot(one.after), size, one.uncertainty, "°"
                )
                continue
            # Between the last day of the old north and the first of the new, record by record.
            earlier = np.flatnonzero(np.isfinite(signal[: one.after]))
            near = range(self._slot(earlier[-1]), self._slot(one.after + 1))
            other = max(pairs, key=lambda x: min(pairs[x].weights[[earlier[-1], one.after]]))
            before = earlier[-NORTH.lasting :]
            old = np.degrees(np.angle(pairs[other].weights[before] @ pairs[other].values[before]))
            apart = self.tracks[name].over("position", near) - self.tracks[other].over(
                "position", near
            )
            rows, slot = np.flatnonzero(np.isfinite(apart)), self._slot(one.after)
            if rows.size:
                slot = near.start + rows[step_row(apart[rows], np.ones(rows.size), old, old + size)]
            yield Found(kind, int(slot), None, size, one.uncertainty, "°")

    def _find_offsets(
        self, pairs: Mapping[str, Mapping[str, Pair]], levels: Mapping[str, Floats]
    ) -> None:
        """What brings each turbine's first north to that of the middle turbine."""
        having = [name for name, track in self.tracks.items() if "position" in track.series]
        norths = dict.fromkeys(sorted(having, key=lambda name: -len(pairs[name]))[:1], 0.0)
        for _ in range(len(having) if len(having) < 10 else 10):
            for name in having:
                votes = [
                    x.weights
                    @ (
                        x.values
                        * np.exp(1j * np.radians(levels[other] - levels[name] + norths[other]))
                    )
                    for other, x in pairs[name].items()
                    if other in norths
                ]
                if votes:
                    norths[name] = float(np.degrees(np.angle(sum(votes))))
        angles = np.array(list(norths.values()))
        if angles.size:
            middle = angles[np.abs(wrap_angle(angles[:, None] - angles)).sum(axis=1).argmin()]
            middle += np.median(wrap_angle(angles - middle)) if angles.size > 2 else 0
            self.offsets = {name: float(wrap_angle(middle - x)) for name, x in norths.items()}

    def _steadied(self, name: str, changes: Sequence[Change] = ()) -> NDArray[np.float16]:
        """Its power at its own wind below rated, less what the direction explains.

        A large change is deeper in some winds than in others, and would then seem to come and go
        with the weather. Those of `changes` are therefore made equally deep in all winds.
        """
        track, span = self.tracks[name], self.span
        own, level = track.own(span).astype(float), np.zeros(len(span))
        expected = track.over("expected", span)
        for change in changes:
            window, plain = self._window(change, changes), self._plain(change)
            others = [self.tracks[other] for other in self.neighbours[name]]
            measure = by_own_wind(track, others, window, self.sectors_over(window))
            if abs(change.size) >= _LARGE and (found := measure.contrast(plain.share(window))):
                depth, share = (
                    np.where(found.energy > 0, found.by_band, change.size),
                    plain.share(span),
                )
                own, level = own - share * depth[band_of(expected)], level + share * change.size
        measure = Measure.of(own, expected, 1, self.sectors, [])
        measure = measure.take(measure.energy < PARTIAL_LOAD)
        values = np.full(len(span), np.nan)
        values[measure.rows] = measure.steadied(np.zeros(len(span), np.intp)).clip(-0.4, 0.4)
        return np.asarray(values + level, np.float16)

    def find_power(self) -> None:
        steadied = for_each(self._steadied, self.tracks)

        def pair(apart: Singles, expected: Singles) -> Pair:
            weights = self._sums(np.where(np.isfinite(apart), expected, 0)).astype(float)
            return Pair(self._sums(apart * expected) / np.maximum(weights, 1e-9), weights)

        def make(name: str) -> Callable[[str], Pair]:
            own, expected = (
                steadied[name].astype(np.float32),
                self.tracks[name].over("expected", self.span),
            )
            return lambda other: pair(own - steadied[other], expected)

        air = {}
        for name, track in self.tracks.items():
            values = track.over("air", self.span)
            with np.errstate(invalid="ignore"):
                air[name] = self._sums(values) / self._sums(np.isfinite(values) * 1.0)

        def find(name: str, values: Floats, weights: Floats, rule: Rule = POWER) -> Any:
            return find_changes(values, weights, rule, air[name])

        found, signals = _attributed(self._pairs(make), self.count, find)
        large = {x: y for x, y in found.items() if y and max(abs(one.size) for one in y) >= _LARGE}
        if large:
            steadied |= for_each(lambda name: self._steadied(name, large[name]), large)
            found, signals = _attributed(self._pairs(make), self.count, find)
        for name, track in self.tracks.items():
            if found.get(name) is None:
                values, weights = pair(
                    steadied[name].astype(np.float32), track.over("expected", self.span)
                )
                signals[name] = np.where(weights > 0, values, np.nan), weights
                found[name], self.neighbours[name] = find(name, *signals[name], _ALONE), []
            self.signals[name, "power"] = signals[name][0]
        for name, changes in found.items():
            if changes is not None:
                named = (self._named(name, one, found) for one in changes)
                self.power[name] = [one for one in named if one]

    def _window(self, change: Change, others: Sequence[Change]) -> range:
        """The slots around a change, as far as the turbine's other changes."""
        first = max(
            [change.before + 1 - _BESIDE, 0, *(x.after for x in others if x.after <= change.before)]
        )
        last = min(
            [
                change.after + _BESIDE,
                self.count,
                *(x.before + 1 for x in others if x.before >= change.after),
            ]
        )
        return range(self._slot(first), self._slot(last))

    def _plain(self, change: Change) -> Found:
        slot = self._slot(change.before if change.is_drift else change.after)
        end = self._slot(change.after) if change.is_drift else None
        return Found("undecided", slot, end, np.expm1(change.size), change.uncertainty, "%")

    def sectors_over(self, span: range) -> NDArray[np.int8]:
        return self.sectors[span.start - self.span.start : span.stop - self.span.start]

    def witnesses(self, name: str, span: range, state: Floats, left_out: Any = ()) -> list[str]:
        """The likest turbines that have records beside this one's in both states."""
        own, found = np.isfinite(self.tracks[name].over("power", span)), list[str]()
        for other in self.likest[name]:
            if other not in left_out and len(found) < MOST_NEIGHBOURS:
                shared = state[own & np.isfinite(self.tracks[other].over("power", span))]
                if min(np.sum(shared < 0.5), np.sum(shared > 0.5)) >= FEWEST_SHARED / 2:
                    found.append(other)
        return found

    def _named(
        self, name: str, change: Change, found: Mapping[str, list[Change] | None]
    ) -> Found | None:
        """Measured again record by record, in both ways. None if the change is a neighbour's."""
        track, span = self.tracks[name], self._window(change, found[name] or [])
        plain = self._plain(change)
        state, sectors = plain.share(span), self.sectors_over(span)
        if plain.end is None:
            # The date is unsure, and its few days could be all that one side has of high winds.
            at = plain.slot - span.start
            unsure = _UNSURE * self.block
            state[at - min(unsure, at // 4) : at + min(unsure, (len(span) - at) // 4)] = np.nan

        def moves(other: str) -> bool:
            return any(
                span.start < self._slot(x.after) and self._slot(x.before) < span.stop
                for x in found[other] or ()
            )

        present = self.witnesses(name, span, state)
        if len(present) == 1:
            alone = _estimate(by_own_wind(track, [], span, sectors).contrast(state))
            if (odds := _more_likely(change.size, alone)) < _SURE:
                return None if odds < -_SURE else plain
        elif present:
            present = self.witnesses(name, span, state, set(filter(moves, self.likest[name])))
            if not present:
                return plain
        others = [self.tracks[other] for other in present]
        if (own := by_own_wind(track, others, span, sectors).contrast(state)) is None:
            return plain
        whole = own.summed()
        if whole.value * np.sign(change.size) < max(POWER.least, 0.4 * abs(change.size)):
            return None  # the directions or the air explain it
        # An anemometer's error moves the power as far as the curve is steep, and so not at rated.
        level, _ = own.as_multiples(np.ones_like(track.elasticity), track.elasticity)
        by_shape = np.logaddexp(0, _more_likely(whole.value, own.summed(level))) - np.log(2)
        by_power = Estimate()
        if others:
            by_power = _estimate(by_neighbours(track, others, span, sectors).contrast(state))
        odds = by_shape + _more_likely(whole.value, by_power)
        if odds <= -_SURE:
            speed = own.summed(own.as_multiples(track.elasticity)[0])
            least = change.uncertainty * abs(speed.value / change.size)
            size, spread = np.expm1(-speed.value), max(speed.uncertainty, least)
            return plain._replace(kind="anemometer", size=size, uncertainty=spread)
        spread = max(whole.uncertainty, change.uncertainty)
        kind = "power" if odds >= _LIKELY else "undecided"
        return plain._replace(kind=kind, size=np.expm1(whole.value), uncertainty=spread)

"""The sonics beside each other. Over whole turns the three meet the same wind and gusts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spinwind._base.arrays import Floats
from spinwind._base.forking import cached_property
from spinwind.archive._faults._cells import (
    THIRDS,
    Cells,
    Fault,
    Mask,
    dated,
    joined,
    ratio,
    steady_stretches,
    where_true,
)
from spinwind.constants import Sensors

_WEAKEST = 1.5  # m/s of path speed; below it small offsets look like large gains
_SHORTEST = 240  # seconds
# The standard deviations of a new sensor's gain, with its mounting, and of its offset in m/s
# (E-0166, Table 6 and Annex A); and of what a certificate leaves of the offset.
_NEW_GAIN, _NEW_OFFSET, _CERTIFIED_OFFSET = 0.035, 0.15, 0.03
# How far a sensor may be from the others after the internal calibration, and the usual path speed
# in that calibration.
_CALIBRATED, _CALIBRATED_AT = 0.055, 6.0
# The change that is reported, and that which `process` warns of.
_LEAST_CHANGE, _GRAVE_CHANGE = 0.01, 0.03
# The log-odds that the samples begin with a sound instrument, and not with a faulty one.
_SOUND_AT_FIRST = 2.5
_OTHERS = (1 - np.eye(3)) / 2


class OddOne(NamedTuple):
    """The sensor that is furthest from the other two, by what part, and that part's error."""

    place: int
    size: float
    error: float
    # The part by which the other two differ.
    apart: float

    @classmethod
    def among(cls, shares: Floats, error: float) -> OddOne:
        place = int(abs(shares - np.median(shares)).argmax())
        size, (one, other) = shares[place] / (_OTHERS[place] @ shares) - 1, np.delete(shares, place)
        return cls(place, float(size), 1.5 * error, float(abs(one / other - 1)))

    @property
    def is_alone(self) -> bool:
        return self.apart < max(abs(self.size) / 3, 3 * self.error)


class Balance:
    """Each sensor's mean over that of all three, in some cells.

    A sensor's offset makes its share a straight line in the `slowness`, one over the path speed. So
    a sound instrument's shares change with the wind.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells, level, sensors = cells, cells.paths.level, cells.era.sensors
        mean, gusts = level.mean(axis=1), cells.paths.gusts.mean(axis=1)
        self.each_share, self.each_slowness = level / mean[:, None], 1 / mean
        # Gusts that last about a turn, and the few samples of a slow logger, favour one sensor.
        self.weights = mean**2 / (0.06 * cells.noise + 2 / 3 * gusts / cells["count"])
        total = self.weights.sum()
        self.shares, self.error = self.weights @ self.each_share / total, float(total**-0.5)
        self.slowness = float(self.weights @ self.each_slowness / total)
        self.usual_offset = _CERTIFIED_OFFSET if any(sensors.offset) else _NEW_OFFSET
        self.is_calibrated = any(factor != 1 for factor in sensors.internal)

    @cached_property
    def _line(self) -> Floats:
        """The sums from which the offsets follow, and their divisor."""
        centred = self.each_slowness - self.slowness
        return np.asarray((self.weights * centred) @ np.column_stack([self.each_share, centred]))

    def change_from(self, earlier: Balance, *, shares_offsets: bool = True) -> OddOne:
        """What no steady offsets explain. By default both stretches tell what these are."""
        line = earlier._line + self._line * shares_offsets
        certainty, step = line[3] + self.usual_offset**-2, self.slowness - earlier.slowness
        error = np.sqrt(self.error**2 + earlier.error**2 + step**2 / certainty)
        return OddOne.among(self.shares / (earlier.shares + line[:3] / certainty * step), error)

    def is_like(self, other: Balance) -> bool:
        change = self.change_from(other)
        return abs(change.size) < max(_LEAST_CHANGE, 3 * change.error)

    def without_offsets(self) -> Floats:
        """Each cell's shares. Offsets come from the steps between cells, which a fault spares."""
        steps, rises = np.diff(self.each_slowness), np.diff(self.each_share, axis=0)
        weights = 1 / (1 / self.weights[1:] + 1 / self.weights[:-1])
        usual = np.sqrt(1 / weights + (self.usual_offset * steps) ** 2)
        weights = weights * (abs(rises).max(axis=1, initial=0) < 4 * usual)
        offsets = (weights * steps) @ rises / (weights @ steps**2 + self.usual_offset**-2)
        return np.asarray(self.each_share - np.outer(self.each_slowness, offsets))

    @property
    def usual_deviation(self) -> float:
        """Of a sound sensor's share."""
        if not self.is_calibrated:
            return float(np.hypot(_NEW_GAIN, self.usual_offset * self.slowness))
        return max(_CALIBRATED / 5, self.usual_offset * abs(self.slowness - 1 / _CALIBRATED_AT))

    @property
    def likelihood(self) -> float:
        """The log of how well it fits a sound instrument. One in ten is even without saying so."""
        variances = np.array([0.003, self.usual_deviation]) ** 2 + 1.5 * self.error**2
        square = np.sum((self.shares - 1) ** 2)
        return float(np.logaddexp.reduce(np.log([0.1, 0.9] / variances) - square / 2 / variances))

    def slope(self, place: int) -> tuple[float, float]:
        """A sensor's excess gain and its error, from its deviation and from changes of wind."""
        level, variance = self.cells.paths.level, self.cells.paths.variance
        others = level @ _OTHERS[place]
        weights = self.weights / (1.5 * others) ** 2
        centred = others - np.average(others, weights=weights)
        by_deviation = np.log(variance[:, place] / (variance @ _OTHERS[place])) / 2
        certainty = self.cells.deviation_weights
        total = certainty.sum() + weights @ centred**2
        slope = certainty @ np.expm1(by_deviation) + weights @ (
            centred * (level[:, place] - others)
        )
        return float(slope / total), float(total**-0.5)


def _misreading(balance: Balance, odd: OddOne, baseline: Balance | None) -> Fault:
    (place, size, error, _), cells = odd, balance.cells
    column, way = cells.era.wiring.columns[place], "high" if size > 0 else "low"
    slope, slope_error = balance.slope(place)
    if baseline:
        before, before_error = baseline.slope(place)
        slope, slope_error = (1 + slope) / (1 + before) - 1, np.hypot(slope_error, before_error)
    sound_speed = balance.shares[place] / (1 + size) / balance.slowness
    # The log-likelihood of a gain over that of an offset.
    odds = (slope**2 - (slope - size) ** 2) / (2 * slope_error**2)
    kind = "gain" if odds > 2 else "offset" if odds < -2 else "gain or offset"
    scale, unit = (float(sound_speed), "m/s") if kind == "offset" else (100, "%")
    text = f"{column} reads {abs(size) * scale:.2g} {unit} {way} ({kind})"
    if not odd.is_alone:
        text += ", and the other two differ too"
    return Fault(kind, (column,), text, size * scale, unit, error * scale, has_remedy=odd.is_alone)


def _steady(balance: Balance) -> Fault | None:
    """A fault only if no sound sensor could be so far from the others."""
    odd = OddOne.among(balance.shares, balance.error)
    limit = 5 * balance.usual_deviation
    beyond = abs(balance.shares / np.median(balance.shares) - 1).max()
    # In a light wind an offset could explain much, but it would leave the gusts as they are.
    gain, gain_error = balance.slope(odd.place) if beyond > 6 * _NEW_GAIN else (0, 0)
    is_beyond = beyond - odd.error > limit or abs(gain) - 3 * gain_error > 6 * _NEW_GAIN
    if is_beyond and abs(odd.size) > 3.5 * odd.error:
        # Before the calibration, the other two need not agree to show which one it is.
        return _misreading(balance, odd if balance.is_calibrated else odd._replace(apart=0), None)
    if abs(odd.size) < max(_LEAST_CHANGE, 4 * odd.error):
        return None
    column, percent = balance.cells.era.wiring.columns[odd.place], 100 * odd.size
    text = f"{column} reads {percent:+.1f} % beside the others, as sound sensors may"
    if not balance.is_calibrated:
        text += " before they are calibrated"
    return Fault("imbalance", (column,), text, percent, "%", 100 * odd.error, "note")


def _changed(balance: Balance, baseline: Balance) -> Fault | None:
    change = balance.change_from(baseline)
    if abs(change.size) < max(_LEAST_CHANGE, 5 * change.error):
        return None
    own = balance.change_from(baseline, shares_offsets=False)
    fault = _misreading(balance, own if own.error < abs(own.size) / 5 else change, baseline)
    return replace(fault, is_grave=abs(change.size) > max(_GRAVE_CHANGE, 6 * change.error))


def _is_one_offset(a: Fault | None, b: Fault | None) -> bool:
    """An offset is another share of each wind, so that a change of wind cuts it in two."""
    if not (a and b and a.kind == b.kind == "offset" and a.sensors == b.sensors):
        return False
    return bool(abs(a.size - b.size) < 3 * np.hypot(a.uncertainty, b.uncertainty))


def _is_telling(cells: Cells) -> Mask:
    level = cells.paths.level
    is_windy = (np.median(level, axis=1) > _WEAKEST) & (level.min(axis=1) > 0)
    return np.asarray(cells.turns_evenly & is_windy)


def sonic_shares(cells: Cells) -> Floats | None:
    """Each sensor's mean over that of all three, if these cells show it."""
    own = cells.take(_is_telling(cells))
    return Balance(own).shares if own["seconds"].sum() >= _SHORTEST else None


def balance(cells: Cells) -> Iterator[Fault]:
    used = _is_telling(cells)
    own, known = cells.take(used), dict[tuple[int, int], Balance]()
    if own["seconds"].sum() < _SHORTEST:
        return

    def within(stretch: slice) -> Balance:
        if (key := (stretch.start, stretch.stop)) not in known:
            known[key] = Balance(own.take(stretch))
        return known[key]

    def soundness(stretch: slice) -> float:
        length = np.log(stretch.stop - stretch.start)
        return float(within(stretch).likelihood + length + _SOUND_AT_FIRST * (stretch.start == 0))

    whole = within(everywhere := slice(0, len(own)))
    stretches = steady_stretches(whole.without_offsets(), whole.weights, _LEAST_CHANGE * 2 / 3)
    stretches = joined(stretches, lambda a, b: within(b).is_like(within(a)))
    baseline = within(max(stretches, key=soundness))
    steady = _steady(baseline)
    # If even the best stretch is faulty, there is none to hold the others against.
    has_baseline = not steady or steady.verdict == "note"

    def judged(stretch: slice) -> Fault | None:
        if (part := within(stretch)).cells["seconds"].sum() < _SHORTEST:
            return None
        found = _changed(part, baseline) if has_baseline else _steady(part)
        return found if found and found.verdict == "fault" else None

    for stretch in joined(stretches, lambda a, b: _is_one_offset(judged(a), judged(b))):
        if fault := judged(stretch):
            yield dated(fault, cells, used, stretch)
    if steady and has_baseline:
        yield dated(steady, cells, used, everywhere)


def balance_across(eras: Sequence[Cells]) -> Iterator[Fault]:
    """A sensor that changed with an era looks steady within it, and shows beside the others."""
    alike: dict[Sensors, list[Cells]] = {}
    for cells in eras:
        alike.setdefault(cells.era.sensors, []).append(cells)
    for first, *others in (group for group in alike.values() if len(group) > 1):
        parts = zip(*((one.start, one.end, one.sums) for one in (first, *others)), strict=True)
        for fault in balance(Cells(first.era, *map(np.concatenate, parts))):
            (named,) = fault.sensors
            for cells in (first, *others) if fault.verdict == "fault" else ():
                start, end = (
                    max(fault.start, cells.start.item(0)),
                    min(fault.end, cells.end.item(-1)),
                )
                column = cells.era.wiring.columns[first.era.wiring.columns.index(named)]
                if start < end:
                    text = column + fault.text.removeprefix(named)
                    yield replace(fault, sensors=(column,), text=text, start=start, end=end)


# In radians. The mounting turns a sound sensor's wave by two or three degrees.
_LEAST_LATENESS = np.radians(9)


def late(cells: Cells) -> Iterator[Fault]:
    """A sonic that is logged late has its wave later in the turn than the other two expect."""
    waves = cells.paths.wave * THIRDS.conj()
    # Each sensor's wave against the one before it, and how well that angle is known.
    leads = waves * np.roll(waves, 1, axis=1).conj()
    weights = ratio(abs(leads).min(axis=1), cells.noise)
    used = cells.turns_evenly & (weights > 4)
    leads, weights, speeds = leads[used], weights[used], np.pi / 30 * cells.rpm[used]
    units = leads / abs(leads)
    if not (abs(np.angle(units)) > _LEAST_LATENESS).any():
        return

    def judged(stretch: slice) -> Fault | None:
        angles, error = np.angle(weights[stretch] @ units[stretch]), weights[stretch].sum() ** -0.5
        place = (int(abs(angles).argmin()) + 1) % 3  # the two that agree are the others
        lag = np.angle(np.exp(-1j * angles[place]) + np.exp(1j * angles[(place + 1) % 3]))
        agree = abs(angles).min() < min(abs(lag) / 2, _LEAST_LATENESS + 3 * error)
        if not (agree and abs(lag) > _LEAST_LATENESS + 3 * error):
            return None
        speed = np.average(speeds[stretch], weights=weights[stretch])
        column, seconds = cells.era.wiring.columns[place], float(lag / speed)
        text = (
            f"{column} is logged {abs(seconds):.2g} s {'later' if seconds > 0 else 'earlier'} "
            "than the others"
        )
        return Fault(
            "late", (column,), text, seconds, "s", float(error / abs(speed)), has_remedy=False
        )

    def are_alike(*pair: slice) -> bool:
        first, second = (fault and fault.sensors for fault in map(judged, pair))
        return first == second

    values = np.column_stack([units.real, units.imag])
    for stretch in joined(steady_stretches(values, weights, 2 * _LEAST_LATENESS), are_alike):
        if fault := judged(stretch):
            yield dated(fault, cells, used, stretch)


# The variance beside both others, and the standard errors by which it must pass that.
_ROUGH, _DULL, _CLEAR = np.log(1.8), np.log(5.0), 6.0
_LEAST_EXCESS = 0.2**2  # m²/s²
# The summed squares of a few spikes. Between samples a second apart the cleaning may miss one.
_FEW_SPIKES = 3 * 15.0**2


def noise(cells: Cells) -> Iterator[Fault]:
    used, (one, two, three) = cells.turns_evenly, cells.paths.gusts.T
    if not (used & (np.maximum(abs(np.log(one / two)), abs(np.log(two / three))) > _ROUGH)).any():
        return
    used = used & (cells.paths.level.min(axis=1) > 0)
    gusts, level = cells.paths.gusts[used], cells.paths.level[used]
    certainty = cells.deviation_weights[used] / 4
    for place, column in enumerate(cells.era.wiring.columns[:3]):
        others = [other for other in range(3) if other != place]
        ratios = np.log(gusts[:, [place]] / gusts[:, others])
        # A gain changes the gusts too, but by as much as the mean.
        ratios = np.hstack([ratios, ratios - 2 * np.log(level[:, [place]] / level[:, others])])
        excess = gusts[:, place] - gusts[:, others].mean(axis=1)
        for sign, least in ((1, _ROUGH), (-1, _DULL)):
            beyond = (sign * ratios).min(axis=1) - least
            for stretch in where_true((beyond > 0) & (sign * excess > _LEAST_EXCESS)):
                weights = certainty[stretch]
                if sign > 0 and excess[stretch] @ cells["count"][used][stretch] < _FEW_SPIKES:
                    continue
                if weights @ beyond[stretch] > _CLEAR * np.sqrt(weights.sum()):
                    size = float(np.exp(np.median(ratios[stretch, :2]) / 2))
                    kind, state = ("noise", "is noisy") if sign > 0 else ("stuck", "hardly moves")
                    text = f"{column} {state}: its gusts are {size:.2g} times those of the others"
                    yield dated(Fault(kind, (column,), text, size, "×"), cells, used, stretch)

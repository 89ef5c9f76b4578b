"""One sonic's gain, offset or noise. Over whole turns the three meet the same wind and gusts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spinwind._base.arrays import Floats
from spinwind.archive._faults._cells import (
    Cells,
    Fault,
    dated,
    joined,
    steady_stretches,
    where_true,
)

_WEAKEST = 1.5  # m/s of path speed; below it small offsets look like large gains
_SHORTEST = 240  # seconds
# Sound sensors differ by a few per cent until the internal calibration is made.
_SOUND = 0.055
# The change that is reported, and that which `process` warns of.
_LEAST_CHANGE, _GRAVE_CHANGE = 0.01, 0.03
_OTHERS = (1 - np.eye(3)) / 2


class Balance(NamedTuple):
    """Each sensor's mean over that of all three, and the standard error of these."""

    shares: Floats
    error: float

    def odd_one(self, baseline: Balance) -> tuple[int, float, float]:
        """The sensor that is furthest from the other two, by what part, and that part's error."""
        shares = self.shares / baseline.shares
        place = int(abs(shares - np.median(shares)).argmax())
        size = float(shares[place] / (_OTHERS[place] @ shares) - 1)
        return place, size, 1.5 * float(np.hypot(self.error, baseline.error))

    @property
    def spread(self) -> float:
        """From the middle sensor to the furthest."""
        return float(abs(self.shares / np.median(self.shares) - 1).max())


_EVEN = Balance(np.ones(3), 0.0)


def _shares(cells: Cells) -> tuple[Floats, Floats]:
    """Each cell's shares, and one over their variance."""
    level = cells.paths.level
    mean, gusts = level.mean(axis=1), cells.paths.gusts.mean(axis=1)
    # Gusts that last about a turn, and the few samples of a slow logger, favour one sensor.
    variance = 0.06 * cells.noise + 2 / 3 * gusts / cells["count"]
    return level / mean[:, None], mean**2 / variance


def _balance(cells: Cells) -> Balance:
    shares, weights = _shares(cells)
    return Balance(np.average(shares, axis=0, weights=weights), float(weights.sum() ** -0.5))


def _slope(cells: Cells, place: int, baseline: Balance) -> tuple[float, float]:
    """A sensor's excess gain alone, and its error: from its deviation, and from changes of wind."""
    level, weights = cells.paths.level / baseline.shares, _shares(cells)[1]
    others = level @ _OTHERS[place]
    weights = weights / (1.5 * others) ** 2
    centred = others - np.average(others, weights=weights)
    variance = cells.paths.variance / baseline.shares**2
    by_deviation = np.log(variance[:, place] / (variance @ _OTHERS[place])) / 2
    certainty = cells.deviation_weights
    total = certainty.sum() + weights @ centred**2
    slope = certainty @ np.expm1(by_deviation) + weights @ (centred * (level[:, place] - others))
    return float(slope / total), float(total**-0.5)


def _finding(cells: Cells, baseline: Balance) -> Fault | None:
    balance = _balance(cells)
    place, size, error = balance.odd_one(baseline)
    if baseline is _EVEN:
        is_sure = balance.spread - error > _SOUND and abs(size) > 3.5 * error
        is_grave, is_shown = True, balance.spread > _SOUND and abs(size) > 2.5 * error
    else:
        is_grave = abs(size) > _GRAVE_CHANGE
        is_sure = is_shown = abs(size) > max(_LEAST_CHANGE, 5 * error)
    if not is_shown or cells["seconds"].sum() < _SHORTEST:
        return None
    column, way = cells.era.wiring.columns[place], "high" if size > 0 else "low"
    slope, slope_error = _slope(cells, place, baseline)
    speed = 1 / np.average(1 / (cells.paths.level @ _OTHERS[place]), weights=_shares(cells)[1])
    # The log-likelihood of a gain over that of an offset.
    odds = (slope**2 - (slope - size) ** 2) / (2 * slope_error**2)
    kind = "gain" if odds > 2 else "offset" if odds < -2 else "gain or offset"
    scale, unit = (float(speed), "m/s") if kind == "offset" else (100, "%")
    return Fault(
        kind,
        (column,),
        f"{column} reads {abs(size) * scale:.2g} {unit} {way} ({kind})",
        size * scale,
        unit,
        error * scale,
        "fault" if is_sure else "undecided",
        is_grave,
    )


def _is_one_offset(a: Fault | None, b: Fault | None) -> bool:
    """An offset is another share of each wind, so that a change of wind cuts it in two."""
    if not (a and b and a.kind == b.kind == "offset" and a.sensors == b.sensors):
        return False
    return bool(abs(a.size - b.size) < 3 * np.hypot(a.uncertainty, b.uncertainty))


def balance(cells: Cells) -> Iterator[Fault]:
    level = cells.paths.level
    used = cells.is_turning & (np.median(level, axis=1) > _WEAKEST) & (level.min(axis=1) > 0)
    if not used.any():
        return
    own = cells.take(used)

    def are_alike(*pair: slice) -> bool:
        """Whether they differ by no more than a steady offset would in their winds."""
        first, second = (_balance(own.take(stretch)) for stretch in pair)
        _, change, error = second.odd_one(first)
        speeds = [float(np.median(own.paths.level[stretch])) for stretch in pair]
        offset = Balance(1 + (first.shares - 1) * speeds[0] / speeds[1], first.error)
        least = min(abs(change), abs(second.odd_one(offset)[1]))
        return least < max(_LEAST_CHANGE, 3 * error)

    stretches = joined(steady_stretches(*_shares(own), _LEAST_CHANGE * 2 / 3), are_alike)
    balances = [_balance(own.take(stretch)) for stretch in stretches]
    best = min(balances, key=lambda one: one.spread + 3 * one.error)
    baseline = stretches[[one is best for one in balances].index(True)]

    def judged(stretch: slice) -> Fault | None:
        is_changed = stretch != baseline and best.spread < _SOUND
        return _finding(own.take(stretch), best if is_changed else _EVEN)

    for stretch in joined(stretches, lambda a, b: _is_one_offset(judged(a), judged(b))):
        finding = judged(stretch)
        if not finding and stretch == baseline and best.spread > max(_LEAST_CHANGE, 6 * best.error):
            place, size, error = best.odd_one(_EVEN)
            column = cells.era.wiring.columns[place]
            text = f"{column} reads {100 * size:+.1f} % beside the others, as sound sensors may"
            finding = Fault("imbalance", (column,), text, 100 * size, "%", 100 * error, "note")
        if finding:
            yield dated(finding, cells, used, stretch)


# The variance beside both others, and the standard errors by which it must pass that.
_ROUGH, _DULL, _CLEAR = np.log(1.8), np.log(5.0), 6.0
_LEAST_EXCESS = 0.2**2  # m²/s²


def noise(cells: Cells) -> Iterator[Fault]:
    used, (one, two, three) = cells.is_turning, cells.paths.gusts.T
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
                if weights @ beyond[stretch] > _CLEAR * np.sqrt(weights.sum()):
                    size = float(np.exp(np.median(ratios[stretch, :2]) / 2))
                    kind, state = ("noise", "is noisy") if sign > 0 else ("stuck", "hardly moves")
                    text = f"{column} {state}: its gusts are {size:.2g} times those of the others"
                    yield dated(Fault(kind, (column,), text, size, "×"), cells, used, stretch)

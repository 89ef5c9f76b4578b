"""Channels that are lost, copied, held, clipped or exchanged, or have another sign or unit."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from spinwind._base.options import setting
from spinwind.archive._faults._cells import (
    CERTAIN,
    FEWEST_SAMPLES,
    Cells,
    Fault,
    Verdict,
    dated,
    joined,
    ratio,
    steady_stretches,
    where_true,
)
from spinwind.turbine import ACCELERATIONS, CHANNELS, PATHS

# A wrong accelerometer gets some 40 % of the rows rejected, and other causes mimic it in 10 %.
_TELLING_SHARE = 0.25
_LEAST_LAG = 1.5  # degrees; held readings that lag less do no harm
# The cross flow's power the wrong way round over that the right way, and over its noise.
_WRONG_WAY, _DECIDED, _SUSPECT = 4.0, 6.0, 2.0


def lost(cells: Cells) -> Iterator[Fault]:
    failing = cells.each("failed_{}", CHANNELS) > cells["rows"][:, None] / 2
    if not failing.any():
        return
    dead = cells.each("dead_{}", PATHS)
    for place, column in enumerate(CHANNELS):
        # Where all three fail, it is the logger that has.
        used = ~failing[:, place // 3 * 3 :][:, :3].all(axis=1) & (cells["rows"] >= FEWEST_SAMPLES)
        if column in cells.era.wiring.lost:
            continue
        for stretch in where_true(failing[:, place], used):
            rows, failed = (
                cells[name][used][stretch].sum() for name in ("rows", f"failed_{column}")
            )
            is_noise = place < 3 and dead[used, place][stretch].sum() > failed / 2
            state = "it reads only noise about zero" if is_noise else "it gives no usable reading"
            finding = Fault(
                "dead",
                (column,),
                f"{column} is dead: {state}",
                100 * failed / rows,
                "% of rows",
                is_grave=bool(is_noise or failed > cells["rows"].sum() / 2),
            )
            yield dated(finding, cells, used, stretch)


def wrong_accelerometer(cells: Cells) -> Iterator[Fault]:
    columns, rows = cells.era.wiring.columns[3:], cells["rows"][:, None]
    negated = ratio(cells.each("negated_{}", ACCELERATIONS), rows)
    equal = ratio(cells.each("equal_{}", ACCELERATIONS), rows)
    if max(negated.max(), equal.max()) <= _TELLING_SHARE:
        return
    # Such faults hide the rotor's speed, but a rotor that stands has every row pass, or none.
    passing = ratio(cells["count"], cells["rows"])
    is_mixed = (passing > 0.1) & (passing < 0.9)
    used = (cells["rows"] >= FEWEST_SAMPLES) & (is_mixed | cells.is_turning)
    sense = 1 if cells.era.wiring.rotation == "clockwise" else -1
    for place, column in enumerate(columns):
        is_negated = (negated[:, place] > _TELLING_SHARE) & (negated.argmax(axis=1) == place)
        for stretch in where_true(is_negated & (equal.max(axis=1) < _TELLING_SHARE), used):
            finding = Fault("sign", (column,), f"{column} has the other sign")
            yield dated(finding, cells, used, stretch)
        for stretch in where_true(equal[:, place] > _TELLING_SHARE, used):
            pair = column, columns[(place + 1) % 3]
            copy, source = pair if sense * cells["leading"][used][stretch].sum() > 0 else pair[::-1]
            finding = Fault("copied", (copy,), f"{copy} is a copy of {source}")
            yield dated(finding, cells, used, stretch)


def held(cells: Cells) -> Iterator[Fault]:
    step, used = ratio(cells["seconds"], cells["count"]), cells.is_turning
    failed = ratio(cells.each("failed_{}", ACCELERATIONS).min(axis=1), cells["rows"])
    # The rows for each reading, whether those between repeat it or are left empty.
    rows = (1 + ratio(cells["held"], cells["moved"])) / np.maximum(1 - failed, 1e-3)
    is_held = (rows > 1.2) & (3 * abs(cells.rpm) * step * (rows - 1) > _LEAST_LAG)
    # A rotor that stops for a while also repeats its position, but all at one azimuth.
    is_held &= np.hypot(cells["s"], cells["c"]) <= cells["held"] / 2 + 0.05 * cells["count"]
    # Empty rows all through a cell leave the rotor in view; one long hole does not.
    in_view = cells["turning_seconds"] > 0.9 * step * cells["rows"]
    for stretch in where_true(is_held & (in_view | (cells["held"] > 0.2 * cells["moved"])), used):
        each = float(np.median(rows[used][stretch]))
        # The core misses one pair of rows in 320, and most loggers hold for whole rows.
        each = round(each) if abs(each - round(each)) < 0.07 * each else each
        rate = float(f"{1 / (each * np.median(step[used][stretch])):.2g}")
        text = f"the rotor's position is read at only {rate:g} Hz, and held or left out between"
        is_grave = bool(cells["held"][used][stretch].any())
        finding = Fault("held", ACCELERATIONS, text, rate, "Hz", is_grave=is_grave)
        yield dated(finding, cells, used, stretch)


_COARSEST = 0.1  # m/s; readings in coarser steps stand still by chance too often
_HARMLESS_SHRINKING = 0.01


def held_sonics(cells: Cells) -> Iterator[Fault]:
    """Held readings are older than the rotor's signal, by half the time for which they are held."""
    stood, step = ratio(cells["stood"], cells["count"]), ratio(cells["seconds"], cells["count"])
    if stood.max() < 0.4:
        return
    speed, delay = np.pi / 30 * abs(cells.rpm), cells.era.wiring.acceleration_delay
    moves = abs(cells.paths.wave).mean(axis=1) * speed * step
    by_chance = np.maximum(1 - 0.4 * moves / _COARSEST, 0) ** 3
    # Rows that are repeated whole put nothing out of step.
    used = cells.turns_evenly & (cells["moved"] > 0.9 * cells["count"]) & (by_chance < 0.5)
    for stretch in where_true(stood > 0.4 + by_chance * (stood < 0.49), used):
        own = np.flatnonzero(used)[stretch]
        if cells["seconds"][own].sum() < 240:
            continue
        # The pair across a row that is left out, or across a tile's end, is not counted.
        seconds, rows = float(np.median(step[own])), 1 / (1 - min(np.median(stood[own]), 0.99))
        rows = round(rows) if abs(rows - round(rows)) < 0.1 * rows else rows
        rate, lag = float(f"{1 / (rows * seconds):.2g}"), round(float((rows - 1) * seconds / 2), 3)
        loss = 1 - np.sinc(np.median(speed[own]) * rows * seconds / (2 * np.pi))
        text = f"the sonics are read at only {rate:g} Hz, and held between"
        if loss > _HARMLESS_SHRINKING:
            text += f", which shrinks the angles by {100 * loss:.0f} %"
        is_undone = abs(delay + lag) < 0.3 * lag
        verdict: Verdict = "note" if is_undone else "fault"
        shift = (0.0, -lag - min(delay, 0))
        finding = Fault("held sonics", PATHS, text, rate, "Hz", verdict=verdict, shift=shift)
        yield dated(finding, cells, used, stretch)


# The share of the readings at one highest value, and the fewest of them.
_CLIPPED, _FEWEST_CLIPPED = 0.01, 30


def clipped(cells: Cells) -> Iterator[Fault]:
    """Gusts reach their highest value once. Only where they are feeble may rounding repeat it."""
    counts, readings = cells["at_ceiling"], 3 * cells["count"]
    is_often = (counts > _CLIPPED * readings) & (counts >= _FEWEST_CLIPPED)
    if not is_often.any():
        return
    ceilings = ratio(cells["ceiling_sum"], counts)
    is_often &= cells.is_turning & (cells.readings.variance.min(axis=1) > (3 * _COARSEST) ** 2)
    if not is_often.any():
        return
    ceiling = float(np.median(ceilings[is_often]))
    # A cell that never reached it says nothing, and one that passed it is not clipped.
    used = cells.is_raw & (ceilings > ceiling - 1e-4)
    for stretch in where_true(ceilings < ceiling + 1e-4, used):
        if is_often[used][stretch].any():
            share = 100 * counts[used][stretch].sum() / readings[used][stretch].sum()
            text = (
                f"the sonics never read above {ceiling:.4g} m/s, which cuts off {share:.2g} % of "
                "the readings"
            )
            finding = Fault("clipped", PATHS, text, ceiling, "m/s", has_remedy=False)
            yield dated(finding, cells, used, stretch)


# In m/s: no rotor produces outside the first two, or still gathers speed above the third.
_TURNING_WINDS, _FULL_SPEED_WIND = (1.0, 32.0), 18.0
_PRODUCING_RPM = 5


def unit(cells: Cells) -> Iterator[Fault]:
    """The rotor is the only other witness of the wind's speed."""
    used = cells.is_turning & (abs(cells.rpm) > _PRODUCING_RPM)
    if cells["seconds"][used].sum() < 540:
        return
    speeds, rpm = (
        np.hypot(cells["x"], cells["y"])[used] / cells["count"][used],
        abs(cells.rpm[used]),
    )
    usual, is_strong = float(np.median(speeds)), speeds > _FULL_SPEED_WIND
    if not _TURNING_WINDS[0] < usual < _TURNING_WINDS[1]:
        sign = f"the rotor turns at {np.median(rpm):.0f} rpm in a wind of {usual:.3g}"
    elif (
        is_strong.sum() >= 3
        and is_strong.mean() > 0.25
        and _follows(rpm[is_strong], speeds[is_strong])
    ):
        sign = f"the rotor still gathers speed in a wind of {np.median(speeds[is_strong]):.3g}"
    else:
        return
    text = (
        f"{sign}, so the path speeds are not in m/s, or k1 is far off; state a unit with "
        f"{setting('units')}"
    )
    start, end = int(cells.start[0]), int(cells.end[-1])
    yield Fault("unit", PATHS, text, usual, "m/s", start=start, end=end, has_remedy=False)


def _follows(rpm: np.ndarray, speeds: np.ndarray) -> bool:
    """Whether the two are about proportional, as they are below the rated wind."""
    x, y = (np.log(values) - np.log(values).mean() for values in (speeds, rpm))
    return bool(np.ptp(y) > 0.1 and x @ y > 0.4 * x @ x and (x @ y) ** 2 > 0.7 * (x @ x) * (y @ y))


def negated_paths(cells: Cells) -> Iterator[Fault]:
    """A rotor turns in a wind from the front, in which every path speed is positive."""
    level = cells.readings.level
    is_clear = abs(level) > np.maximum(4 * np.sqrt(cells.noise), 0.5)[:, None]
    for place, column in enumerate(cells.era.wiring.columns[:3]):
        used = cells.is_turning & is_clear[:, place]
        for stretch in where_true(level[:, place] < 0, used):
            finding = Fault("sign", (column,), f"{column} has the other sign")
            yield dated(finding, cells, used, stretch)


def copied_paths(cells: Cells) -> Iterator[Fault]:
    (level, wave, variance, *_), columns = cells.readings, cells.era.wiring.columns
    for a, b in combinations(range(3), 2):
        third = 3 - a - b
        apart = abs(wave[:, a] - wave[:, b]) + abs(level[:, a] - level[:, b])
        is_copy = apart < 0.02 * abs(wave[:, a] - wave[:, third])
        is_copy &= abs(variance[:, a] - variance[:, b]) < 0.02 * variance[:, a]
        for stretch in where_true(is_copy, cells.is_turning):
            waves = wave[cells.is_turning][stretch]
            # The true one is a third of a turn from the other sensor, the right way round.
            lead = np.vdot(waves[:, third], waves[:, a]) * np.exp(-2j * np.pi / 3 * (a - third))
            source, copy = (a, b) if lead.real > 0 else (b, a)
            text = f"{columns[copy]} is a copy of {columns[source]}"
            yield dated(Fault("copied", (columns[copy],), text), cells, cells.is_turning, stretch)


def _order_finding(powers: np.ndarray, is_reversed: bool, rotation: str) -> Fault | None:
    """`powers` are the cross flow's over its noise, the right way round and the wrong way."""
    right, wrong = powers.sum(axis=0)
    is_exchanged = wrong > _WRONG_WAY * right and wrong - right > _SUSPECT
    if is_exchanged and is_reversed:
        text = "two accelerometers are exchanged, or the azimuth runs the other way"
        return Fault("exchanged", ACCELERATIONS, text)
    if is_reversed:
        other = "anticlockwise" if rotation == "clockwise" else "clockwise"
        text = f"the sensors are numbered the other way round, unless the rotor turns {other}"
        return Fault("numbering", CHANNELS, text)
    if not is_exchanged:
        return None
    if wrong - right > _DECIDED:
        return Fault("exchanged", PATHS, "two of the sonics are exchanged")
    return Fault("exchanged", PATHS, "two of the sonics may be exchanged", verdict="undecided")


def order(cells: Cells) -> Iterator[Fault]:
    """Whether the sonics and the rotor's signal go round the same way, and the stated way."""
    used, rotation = cells.is_turning, cells.era.wiring.rotation
    if not used.any():
        return
    powers = (cells.cross_flow[used] * cells.era.constants.k2) ** 2 / cells.noise[used, None]
    is_reversed = (cells.rpm[used] < 0) == (rotation == "clockwise")
    total = powers.sum(axis=1)
    wrong_share, weights = ratio(powers[:, 1], total), np.minimum(2 * total, CERTAIN) + 1e-9
    cuts = {stretch.start for stretch in steady_stretches(wrong_share[:, None], weights, 1.0)}
    cuts |= {*(np.flatnonzero(np.diff(is_reversed)) + 1).tolist(), len(total)}

    def judged(stretch: slice) -> Fault | None:
        return _order_finding(powers[stretch], is_reversed[stretch.start], rotation)

    stretches = [slice(*pair) for pair in zip(sorted(cuts), sorted(cuts)[1:], strict=False)]
    for stretch in joined(stretches, lambda a, b: repr(judged(a)) == repr(judged(b))):
        if finding := judged(stretch):
            yield dated(finding, cells, used, stretch)

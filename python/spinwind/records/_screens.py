"""The screens. Each is a function of an `Inspection` and of its limits, and a row of `SCREENS`.

What cannot be true is left out. What is a matter of judgement is a doubt, with its remedy.
The reference takes each rule from its docstring, and fills in the constants that it names.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from spinwind._base.angles import mean_direction, wrap_angle
from spinwind._base.arrays import Floats
from spinwind._base.messages import Message, amended
from spinwind._base.options import setting
from spinwind._base.quantities import (
    DIRECTION,
    HOUR,
    POWER,
    SPEED,
    YAW,
    Mask,
    impossible,
    unit_doubts,
)
from spinwind.records._changes import (
    Shift,
    about_medians,
    find_drift,
    find_leap,
    find_shift,
    find_step,
    in_blocks,
)
from spinwind.records._inspection import Inspection, View, positive_steps, records_in
from spinwind.records._production import (
    FEWEST_RECORDS,
    LEAST_EFFECT,
    SHORTEST_FAULT,
    WINDY,
    Production,
    copied,
    dead_beside,
    frozen,
    frozen_power,
    frozen_speed,
    frozen_vane,
    is_reversed,
    limit_level,
    production,
    straight,
    top_power,
    wild_power,
)

Known = TypeVar("Known")
_STRONG = 0.2  # of the top power: more than any turbine gives in a calm
_SPEED_STEP, _POWER_STEP, _ANGLE_STEP = 0.015, 0.03, 4.0
_SPEED_UNITS = {"km/h": 3.6, "mph": 1 / 0.44704, "knots": 3600 / 1852}
# A calibration may be given a narrow range of speeds, which agree less well.
_LEAST_CORRELATION, _LEAST_WHEN_CALIBRATING = 0.9, 0.7
# In the log of the ratio, and in its usual deviations. A rotor's induction stays within the first.
_FAR_APART, _FAR_DEVIATIONS = 0.2, 6.0
# In m/s. Every turbine reaches 85 % of its top power between these.
_EARLIEST_KNEE, _LATEST_KNEE = 6.5, 17.5
_ONE_SIDE = f"Keep to one side with {setting('from')} or {setting('until')}"
_LEAVE_OUT = f"leave those records out with {setting('exclude')} or {setting('sector')}"
_KEEP_NORMAL = (
    f"keep normal production with {setting('status')}, or with {setting('operating')} where there "
    "is no status"
)


class LeftOut(NamedTuple):
    """`rows` of all records fail `test`. The runner adds their count to the `message`."""

    column: str
    rows: Mask
    test: str
    message: Message


# A plain sentence is a note.
Found = Iterator[Message | LeftOut | str]


def _once(function: Callable[[Inspection], Known]) -> Callable[[Inspection], Known]:
    """For what several screens ask. A screen that is skipped still explains what others see."""

    @functools.wraps(function)
    def remembered(case: Inspection) -> Known:
        if function not in case.known:
            case.known[function] = function(case)
        answer: Known = case.known[function]
        return answer

    return remembered


def _failing(case: Inspection, name: str, rows: Mask, code: str, test: str, fault: str) -> LeftOut:
    (label,) = case.labels(name)
    return LeftOut(
        name, rows, f"{label} {test}", Message(code, f"{label} {fault}", **case.about(name))
    )


def _impossible(case: Inspection) -> Found:
    """A value is outside its physical range, or is a marker: a usual one such as -99.99, or any
    value but zero that comes three times or more, far from all the column's others.
    """
    for name, column in case.columns.items():
        values = case.records.all[name]
        if (bad := impossible(column.label, values, column.quantity)).any():
            first = values[bad & case.is_kept if (bad & case.is_kept).any() else bad][0]
            fault = f"holds values that cannot be true, such as {first:g}"
            found = _failing(case, name, bad, "impossible-values", "is possible", fault)
            yield found._replace(message=amended(found.message, values={"example": first}))


@_once
def _usable_power(case: Inspection) -> Floats | None:
    power = case.records.all.get("power")
    return None if power is None or is_reversed(power) or power.size < FEWEST_RECORDS else power


def _producing(case: Inspection) -> list[Mask]:
    power = _usable_power(case)
    return [] if power is None else [power > _STRONG * max(top_power(power), 1)]


def _other_speeds(case: Inspection, name: str) -> list[Floats]:
    return [case.records.all[other] for other in case.speeds if other != name]


def _dead(case: Inspection) -> Found:
    """An anemometer reads under 1 m/s and under a fifth of its neighbour, or under 0.5 m/s while
    the turbine gives {_STRONG:.0%} of its top power.
    """
    for name in case.speeds:
        values = case.records.all[name]
        signs = [dead_beside(values, other) for other in _other_speeds(case, name)]
        if name in (heights := case.purpose.heights):
            # A calm layer may lie under a wind, so only the next height up counts, and less.
            place = heights.index(name)
            signs = [dead_beside(values, case.records.all[x]) for x in heights[:place]]
            for above in (case.records.all[x] for x in heights[place + 1 : place + 2]):
                signs.append((above > WINDY) & (values < above / 10))
        if signs := signs + [(values < 0.5) & strong for strong in _producing(case)]:
            fault = "reads next to nothing while there is wind: it is dead or iced"
            yield _failing(case, name, np.any(signs, axis=0), "dead-sensor", "is not dead", fault)


def _wild_power(case: Inspection) -> Found:
    """A power is over {_HIGHEST} times the top or the rated power, or below -0.25 times the top."""
    if (power := _usable_power(case)) is not None:
        speed = case.records.all[case.speeds[0]] if case.speeds else None
        rows, fault = (
            wild_power(speed, power, case.purpose.rated_power),
            "is far beyond the turbine's other records",
        )
        yield _failing(case, "power", rows, "wild-power", "is within the turbine's range", fault)


def _frozen_values(case: Inspection, shortest: int, longest_calm: int) -> Found:
    """A speed or an angle stays equal for the shortest time, a temperature or a density for six
    hours, or a pressure or a yaw position for a day. A coarsely rounded column needs more, and a
    cup may stand still in a calm. Equal powers count only if some came in too little wind.
    """
    every = case.records.all
    for name, (_, quantity, _) in case.columns.items():
        if name in case.speeds:
            windy = [*_producing(case), *(other > WINDY for other in _other_speeds(case, name))]
            rows = frozen_speed(every[name], windy, shortest, longest_calm)
        elif quantity is POWER and case.speeds and _usable_power(case) is not None:
            rows = frozen_power(every[case.speeds[0]], every[name], shortest)
        elif quantity.frozen and quantity is not DIRECTION:
            rows = frozen(every[name], records_in(quantity.frozen, case.records.interval))
        else:
            continue
        yield _failing(case, name, rows, "frozen-values", "is not frozen", "is frozen at one value")


def _straight_lines(case: Inspection, shortest: int) -> Found:
    """A speed, a power or an angle changes by equal steps. The air is not judged, since it is
    rightly interpolated from hourly values.
    """
    for name, (_, quantity, _) in case.columns.items():
        if quantity in (SPEED, POWER, YAW):
            rows, fault = (
                straight(case.records.all[name], shortest),
                "is a straight line, as an export draws across an outage",
            )
            yield _failing(case, name, rows, "straight-line", "is no straight line", fault)


def _frozen_vane(case: Inspection, shortest: int, longest_calm: int) -> Found:
    """A direction stays equal in more wind than a calm's {CALM:g} m/s."""
    direction, wind = case.records.all["direction"], case.beside.get("wind")
    rows = frozen_vane(direction, wind, shortest, longest_calm)
    yield _failing(
        case, "direction", rows, "frozen-vane", "is not frozen", "is stuck at one value in wind"
    )


def _directions(case: Inspection, longest_steady: int, least_northerly: int) -> Found:
    """North has under a quarter of the records that the directions beside it suggest, as after a
    plain mean of degrees, or the direction never changes.
    """
    (label,), about = case.labels("direction"), case.about("direction")
    degrees = wrap_angle((values := case.records.all["direction"])[np.isfinite(values)])
    if degrees.size > longest_steady and not np.ptp(degrees):
        yield Message(
            "suspect-directions",
            f"{label} is {degrees[0] % 360:g}° in every record; the vane is stuck or absent",
            **about,
        )
        return
    away = np.abs(degrees)
    north = np.count_nonzero(away < 5)
    expected = min(np.sum((side > 20) & (side <= 50)) / 3 for side in (degrees, -degrees))
    if expected < least_northerly or north > 0.25 * expected:
        return
    # In an unbroken series, no filter can have taken the northerly records away.
    steps = positive_steps(case.records.all_stamps)
    is_unbroken = steps.size and np.mean(steps == steps.min()) > 0.98
    if is_unbroken or _excursions(away) >= max(5, 3 * _excursions(180 - away)):
        yield Message(
            "suspect-directions",
            f"{label} has {north} records within 5° of north, where the directions beside it "
            f"suggest {expected:.0f}. It seems to have been averaged across north as plain "
            "numbers, which puts northerly records into other sectors",
            "use vector means, or another vane",
            count=north,
            expected=expected,
            **about,
        )


def _excursions(away: Floats) -> int:
    """Single records far from a direction that the wind had before and after."""
    return int(np.sum((away[:-2] < 45) & (away[2:] < 45) & (away[1:-1] > 90)))


def _lost_sensors(case: Inspection) -> Found:
    """Records of fewer than three sensors are left out of a calibration."""
    used = case.beside["sensors_used"]
    lost, what = (used > 0) & (used < 3), "were computed from fewer than three sensors"
    if case.purpose.calibrating:
        remedy = f"{setting('skip_screens', ['lost-sensor'])} keeps them"
        message = Message("lost-sensor", f"some periods {what}", remedy)
        yield LeftOut("sensors_used", lost, "all three sensors", message)


def _fewer_sensors(case: Inspection) -> Found:
    """In other analyses they are only counted."""
    used = case.beside["sensors_used"][case.is_kept]
    if count := np.count_nonzero((used > 0) & (used < 3)):
        yield Message(
            "fewer-sensors",
            f"{count} of {used.size} periods were computed from fewer than three sensors",
            count=count,
        )


def _units(case: Inspection) -> Found:
    """Angles look like radians or temperatures like °F, or a fraction was divided by 100 twice."""
    by_label = {column.label: case.means.all[name] for name, column in case.columns.items()}
    # A vane in radians says nothing of the spinner's angles.
    vane = {label: by_label.pop(label) for label in case.labels(*{"direction"} & {*case.columns})}
    yield from unit_doubts(vane) + unit_doubts(by_label)


def _turbines(case: Inspection) -> Found:
    """A tenth of the records repeat a time stamp."""
    index = case.records.stamps
    for stamps in map(index.get_level_values, range(index.nlevels)):
        if isinstance(stamps, pd.DatetimeIndex):
            if (repeated := int(stamps.duplicated().sum())) > 0.1 * len(stamps):
                yield Message(
                    "mixed-turbines",
                    f"{repeated} of {len(stamps)} records repeat a time stamp, so the table seems "
                    "to hold more than one turbine, and the result mixes them",
                    "choose one",
                    count=repeated,
                )


@_once
def _shifts(case: Inspection) -> dict[str, Shift]:
    """Of the second speed and of the power, against the first speed."""

    def shift_in(view: View, name: str) -> Shift | None:
        return find_shift(view.all_stamps, view.all[case.speeds[0]], view.all[name], view.interval)

    found = {}
    for name in [*case.speeds[1:2], *{"power"} & {*case.columns}]:
        # Short records give a shift more exactly, and their means show it more surely.
        shift = shift_in(case.records, name)
        if not shift and case.means is not case.records:
            shift = shift_in(case.means, name)
        if shift:
            found[name] = shift
    return found


def _clock(case: Inspection) -> Found:
    """Two sources agree twice as well, for two days or more, if one is shifted. It tries 10, 20 and
    30 minutes, whole hours, and the shift at which the records correlate best.
    """
    for name, shift in _shifts(case).items():
        ends = (("from", shift.start), ("until", shift.end))
        when = "".join(f" {word} {time:%Y-%m-%d %H:%M}" for word, time in ends if time)
        first, second = case.labels(case.speeds[0], name)
        yield Message(
            "clock-shift",
            f"{first} and {second} agree better with {shift.seconds:+.0f} s added to the clock of "
            f"the second{when}. Records are paired with the wrong wind",
            f"check the zones and summer time ({setting('zone')}), the clocks "
            f"({setting('clock_offset')}), and whether stamps start or end their periods "
            f"({setting('stamp')})",
            seconds=shift.seconds,
            start=shift.start or case.records.all_stamps.min(),
            end=shift.end or case.records.all_stamps.max(),
            **case.about(case.speeds[0], name),
        )


def _changes(
    case: Inspection,
    difference: Floats,
    least: float,
    names: Sequence[str],
    unit: str,
    drifts: bool = True,
) -> list[Message]:
    """A step or a drift in the `difference` of two columns. For per cent it is a logarithm."""
    if not (blocks := in_blocks(case.means.stamps, difference)):
        return []
    (first, second), about = case.labels(*names), case.about(*names[::-1]) | {"unit": unit.strip()}
    shown = (lambda size: 100 * np.expm1(size)) if unit == " %" else float
    if step := find_step(blocks, least):
        size = shown(step.size)
        return [
            Message(
                "step-change",
                f"{first} steps by {size:+.1f}{unit} against {second} {step.when()}: one of the "
                "two was changed, moved, damaged or iced, and the result mixes both states",
                f"{_ONE_SIDE}, or correct the sensor",
                size=size,
                start=step.start,
                end=step.end,
                **about,
            )
        ]
    # The seasons move two sound sensors apart by more than a step needs.
    if drifts and (drift := find_drift(blocks, 2 * least)):
        size = shown(drift)
        return [
            Message(
                "drift",
                f"{first} drifts by {size:+.1f}{unit} against {second} from the campaign's first "
                "quarter to its last: one of the two is wearing or dirty, and the result mixes its "
                "states",
                f"Have both checked, or shorten the campaign with {setting('from')} or "
                f"{setting('until')}",
                size=size,
                start=blocks.stamps[0],
                end=blocks.stamps[-1],
                **about,
            )
        ]
    return []


class _Pair(NamedTuple):
    """Two speeds: the median log of their ratio, its `difference` from the usual, and the wind."""

    middle: float
    difference: Floats
    level: Floats


def _should_agree(case: Inspection) -> bool:
    return case.purpose.agreeing and case.speeds[1] not in _shifts(case)


@_once
def _pair(case: Inspection) -> _Pair | None:
    kept = case.means.kept
    one, two = (kept[name] for name in case.speeds[:2])
    if not (windy := np.minimum(one, two) > WINDY / 2).any():
        return None
    ratio = np.log(np.where(windy, two, np.nan) / np.where(windy, one, np.nan))
    level = np.sqrt(one * two * np.exp(-(middle := float(np.nanmedian(ratio)))))
    difference = about_medians(np.where(level > WINDY / 2, ratio, np.nan), np.round(level))
    if "direction" in kept:
        by_direction = about_medians(difference, kept["direction"] % 360 // 10)
        difference = by_direction if np.isfinite(by_direction).sum() > 500 else difference
    return _Pair(middle, difference, level)


def _copies(case: Inspection, shortest: int) -> Found:
    """Two speeds are equal, and changing."""
    names, view = case.speeds[:2], case.records
    if (same := copied(view.all[names[0]], view.all[names[1]], shortest)[case.is_kept]).any():
        when = view.stretch(same)
        yield Message(
            "copied-values",
            f"{' and '.join(case.labels(*names))} are equal in {when.text}: one was copied from "
            "the other, which hides any difference",
            f"Remove them with {setting('exclude')}",
            **when.values,
            **case.about(*names),
        )


def _unrelated_speeds(case: Inspection) -> Found:
    """Two speeds have a correlation under {_LEAST_CORRELATION}, or under {_LEAST_WHEN_CALIBRATING}
    in a calibration.
    """
    names = case.speeds[:2]
    one, two = (case.means.kept[name] for name in names)
    paired = np.isfinite(one + two)
    if _should_agree(case) and paired.sum() > 2 and np.ptp(one[paired]) and np.ptp(two[paired]):
        least = _LEAST_WHEN_CALIBRATING if case.purpose.calibrating else _LEAST_CORRELATION
        if (correlation := np.corrcoef(one[paired], two[paired])[0, 1]) < least:
            yield Message(
                "unrelated-speeds",
                f"{' and '.join(case.labels(*names))} have a correlation of only {correlation:.2f}",
                "check the clocks, the sector and the turbine's status",
                correlation=correlation,
                **case.about(*names),
            )


def _pair_units(case: Inspection) -> Found:
    """Two speeds differ by the factor of km/h, knots or mph."""
    # An uncalibrated spinner may read half the wind.
    most = 2.5 if case.purpose.calibrating else 1.7
    if (pair := _pair(case)) and (factor := float(np.exp(abs(pair.middle)))) > most:
        unit = min(_SPEED_UNITS, key=lambda name: abs(np.log(_SPEED_UNITS[name] / factor)))
        names = case.speeds[:2] if pair.middle > 0 else case.speeds[1::-1]
        low, high = case.labels(*names)
        yield Message(
            "suspect-unit",
            f"{high} is {factor:.3g} times {low}",
            f"if it is in {unit} or the like, say so with {setting('units')}",
            unit=unit,
            factor=factor,
            **case.about(*names),
        )


@_once
def _pair_changes(case: Inspection) -> list[Message]:
    """For two days or more, two speeds suddenly differ by a further {_SPEED_STEP:.1%}, and by
    {_CLEAR:g} standard errors. A steady drift must be twice as large.
    """
    if not (pair := _pair(case)):
        return []
    return _changes(
        case, pair.difference, _SPEED_STEP, case.speeds[1::-1], " %", _should_agree(case)
    )


def _pair_outliers(case: Inspection, shortest: int) -> Found:
    """Two speeds differ by a further {_FAR_APART:.0%} and {_FAR_DEVIATIONS:g} deviations, as with
    an iced cup or a wake, and that moves a result by {LEAST_EFFECT:.1%}.
    """
    if not (pair := _pair(case)) or _pair_changes(case) or not _should_agree(case):
        return
    difference = np.where(pair.level > WINDY, pair.difference, np.nan)
    if not (known := np.isfinite(difference)).any():
        return
    usual = 1.4826 * np.median(np.abs(difference[known]))
    far = np.abs(difference) > max(_FAR_APART, _FAR_DEVIATIONS * usual)
    effect = difference[far].sum() / known.sum()
    if case.means.counts[far].sum() >= shortest and abs(effect) >= LEAST_EFFECT:
        (first, second), when = case.labels(*case.speeds[:2]), case.means.stretch(far)
        yield Message(
            "outlying-speeds",
            f"{second} is far {'above' if effect > 0 else 'below'} {first} in {when.text}, which "
            f"moves their mean ratio by about {100 * abs(effect):.2g} %. One of the two is iced, "
            "in a wake or faulty",
            _LEAVE_OUT,
            effect_percent=100 * effect,
            **when.values,
            **case.about(*case.speeds[:2]),
        )


def _speed_and_power(case: Inspection) -> tuple[Floats, Floats]:
    return case.means.kept[case.speeds[0]], case.means.kept["power"]


@_once
def _power_units(case: Inspection) -> list[Message]:
    """Beside each other, the speed looks like km/h, knots or mph, or the power like MW; or
    production is negative.
    """
    (speed, power), (of_speed, of_power) = (
        _speed_and_power(case),
        case.labels(case.speeds[0], "power"),
    )
    if is_reversed(power):
        return [
            Message(
                "reversed-power",
                f"{of_power} is negative while the turbine produces, down to "
                f"{np.nanmin(power):.0f} kW",
                "production must be positive, so reverse the column's sign",
                **case.about("power"),
            )
        ]
    found = []
    if np.isfinite(speed + power).sum() >= FEWEST_RECORDS and (top := top_power(power)) > 0:
        if top < 20 and np.nanmax(speed) > 8:
            found.append(
                Message(
                    "suspect-unit",
                    f"{of_power} stays under 20 kW",
                    f"if it is in MW, say so with {setting('units', {'power': 'MW'})}",
                    unit="MW",
                    **case.about("power"),
                )
            )
        strong = speed[(power >= 0.85 * top) & np.isfinite(speed)]
        if strong.size and np.nanmin(speed) < 10:
            if (knee := np.percentile(strong, 5)) > _LATEST_KNEE:
                found.append(
                    Message(
                        "suspect-unit",
                        f"the turbine nears its top power only where {of_speed} is {knee:.3g}",
                        f"if that is in km/h, knots or mph, say so with {setting('units')}",
                        knee=knee,
                        **case.about(case.speeds[0]),
                    )
                )
    return found


def _still_rotor(case: Inspection, shortest: int) -> Found:
    """The rotor turns at under 3 rpm while the turbine produces."""
    power, rotor = case.means.kept["power"], case.means.kept["rotor_speed_mean"]
    still = (power > 0.1 * max(top_power(power), 1)) & (np.abs(rotor) < 3)
    if case.means.counts[still].sum() >= shortest:
        when, about = case.means.stretch(still), case.about("power", "rotor_speed_mean")
        yield Message(
            "still-rotor",
            f"the turbine produces while {about['columns'][1]} is under 3 rpm, in {when.text}",
            "check the two columns' clocks, and that the rotor's speed is not in rad/s",
            **when.values,
            **about,
        )


@_once
def _production(case: Inspection) -> Production | None:
    speed, power = _speed_and_power(case)
    is_judged = case.purpose.judging and "power" not in _shifts(case) and not is_reversed(power)
    return production(speed, power) if is_judged else None


def _effect(case: Inspection, found: Production, rows: Mask, shortest: int, sign: int = 1) -> float:
    """The per cent of the energy that `rows` lack, or 0 if that is too little to report."""
    loss = sign * found.loss(rows) if case.means.counts[rows].sum() >= shortest else 0
    return 100 * loss if loss >= LEAST_EFFECT else 0


def _stops(case: Inspection, shortest: int) -> Found:
    """There is no power where {_GOOD_WIND:.0%} of the top is expected, and that costs
    {LEAST_EFFECT:.1%} of the energy.
    """
    if found := _production(case):
        stopped = found.stopped & found.in_good_wind
        if loss := _effect(case, found, stopped, shortest):
            share, when = (
                100 * stopped.sum() / found.in_good_wind.sum(),
                case.means.stretch(stopped),
            )
            yield Message(
                "stops",
                f"the turbine is stopped or idling in {share:.2g} % of the good wind, in "
                f"{when.text}, which lowers the energy by about {loss:.2g} %",
                _KEEP_NORMAL,
                loss_percent=loss,
                **when.values,
                **case.about("power"),
            )


def _curtailment(case: Inspection, shortest: int) -> Found:
    """Records lie below their own curve by {_MARGIN:.0%} of the top and by 4.5 deviations of the
    speed, and that costs {LEAST_EFFECT:.1%} of the energy.
    """
    if (found := _production(case)) and (loss := _effect(case, found, found.held_back, shortest)):
        level, when = (
            limit_level(found.power[found.held_back], found.top),
            case.means.stretch(found.held_back),
        )
        cause = "or in a wake, or iced" if level is None else f"near {level:.0f} kW"
        yield Message(
            "curtailment",
            f"the turbine is curtailed or derated, {cause}, in {when.text}, which lowers the "
            f"energy by about {loss:.2g} %",
            _KEEP_NORMAL,
            loss_percent=loss,
            limit=level,
            **when.values,
            **case.about("power"),
        )


@_once
def _power_changes(case: Inspection) -> list[Message]:
    """For two days or more, the speed that the power implies steps by {_POWER_STEP:.0%}."""
    if not (found := _production(case)):
        return []
    sound = np.where(found.held_back | (found.speed <= 0), np.nan, found.speed)
    return _changes(
        case, np.log(sound / found.implied_speed), _POWER_STEP, (case.speeds[0], "power"), " %"
    )


def _surplus(case: Inspection, shortest: int) -> Found:
    """The power lies as far above the curve as a curtailment's lies below it, with a margin of 10%
    of the top. It is a fault where it fills a third of a day. What comes and goes is a wake, and
    only a note, since the user chooses the sector.
    """
    if not (found := _production(case)) or _power_changes(case):
        return
    if gain := _effect(case, found, rows := found.beyond_curve, shortest, sign=-1):
        when, about = case.means.stretch(rows), case.about(case.speeds[0])
        message = Message(
            "surplus-power",
            f"the turbine gives far more than {about['columns'][0]} allows in {when.text}, which "
            f"raises the energy by about {gain:.2g} %. The anemometer is iced, worn or in a wake",
            _LEAVE_OUT,
            gain_percent=gain,
            **when.values,
            **about,
        )
        places, day = np.flatnonzero(rows), records_in(24 * HOUR, case.means.interval)
        most_in_a_day = (np.searchsorted(places, places + day) - np.arange(places.size)).max()
        yield message if most_in_a_day >= day / 3 else str(message)


def _plateau(case: Inspection) -> Found:
    """The power levels off below {_EARLIEST_KNEE} m/s, or below 80% of a stated rated power."""
    if not (found := _production(case)) or _power_units(case):
        return
    strong = found.speed[(found.power >= 0.85 * found.top) & np.isfinite(found.speed)]
    if strong.size < FEWEST_RECORDS / 2:
        return
    knee, far = np.percentile(strong, [5, 95])
    if far < 1.4 * knee:
        return
    (of_speed, of_power), rated = case.labels(case.speeds[0], "power"), case.purpose.rated_power
    if rated and found.top < 0.8 * rated:
        yield Message(
            "low-plateau",
            f"{of_power} levels off at {found.top:.0f} kW, though {rated:g} kW is rated. The "
            "turbine is derated throughout, or the column is no power: the kWh of ten minutes must "
            "be multiplied by 6",
            top=found.top,
            **case.about("power"),
        )
    elif knee < _EARLIEST_KNEE:
        yield Message(
            "suspect-unit",
            f"the turbine nears its top power already where {of_speed} is {knee:.3g}, which no "
            "turbine does in m/s",
            "check that the speed is calibrated, and was not converted twice",
            knee=knee,
            **case.about(case.speeds[0]),
        )


def _about_mean(degrees: Floats) -> Floats:
    known = degrees[np.isfinite(degrees)]
    return wrap_angle(degrees - mean_direction(known)) if known.size else degrees


_BEARINGS = ("direction", "yaw_position", "yaw_misalignment_mean")


def _direction_changes(case: Inspection) -> list[Message]:
    """For two days or more, the direction and the yaw position suddenly differ by a further
    {_ANGLE_STEP:g}°.
    """
    direction, position, yaw = (case.means.kept[name] for name in _BEARINGS)
    return _changes(case, _about_mean(direction - position - yaw), _ANGLE_STEP, _BEARINGS[:2], "°")


def _leaps(case: Inspection, beside: int) -> Found:
    """The air, which has no second sensor, leaps for good by 15 K, 15 hPa or 0.06 kg/m³."""
    view = case.records
    for name, (label, quantity, _) in case.columns.items():
        if quantity.leap and (
            step := find_leap(view.all_stamps, view.all[name], quantity.leap, beside)
        ):
            if (before := view.stamps < step.start).any() and not before.all():
                yield Message(
                    "step-change",
                    f"{label} leaps by {step.size:+.3g} {quantity.unit} {step.when()}, and stays "
                    "there. No weather does that, so the sensor or its unit was changed, and the "
                    "density is wrong on one side",
                    f"{_ONE_SIDE}, or correct the sensor",
                    size=step.size,
                    unit=quantity.unit,
                    start=step.start,
                    **case.about(name),
                )


class Screen(NamedTuple):
    """`name` turns it off; one with none always runs. `code` is that of its usual message.

    It runs where the records have all of `needs`, in which "speed" and "second speed" stand for
    mean speeds of any name. `judge` gets each of `limits` as a number of records.
    """

    name: str
    code: str
    needs: tuple[str, ...]
    judge: Callable[..., Iterable[Message | LeftOut | str]]
    limits: Mapping[str, timedelta] = {}


_PAIR, _CURVE = ("second speed",), ("speed", "power")
_FROZEN: dict[str, Any] = {"shortest": HOUR, "longest_calm": 12 * HOUR}
_LASTING = {"shortest": SHORTEST_FAULT}
# In stages: the screens of one stage all see the records that the stages before it have left.
SCREENS: tuple[tuple[Screen, ...], ...] = (
    (Screen("", "impossible-values", (), _impossible),),
    (
        Screen("dead", "dead-sensor", ("speed",), _dead),
        Screen("wild-power", "wild-power", ("power",), _wild_power),
        Screen("frozen", "frozen-values", (), _frozen_values, _FROZEN),
        Screen("frozen", "straight-line", (), _straight_lines, {"shortest": HOUR}),
    ),
    (Screen("frozen", "frozen-vane", ("direction",), _frozen_vane, _FROZEN),),
    (
        Screen(
            "directions",
            "suspect-directions",
            ("direction",),
            _directions,
            {"longest_steady": 24 * HOUR, "least_northerly": 2 * HOUR},
        ),
        Screen("lost-sensor", "lost-sensor", ("sensors_used",), _lost_sensors),
    ),
    (
        Screen("", "fewer-sensors", ("sensors_used",), _fewer_sensors),
        Screen("units", "suspect-unit", (), _units),
        Screen("turbines", "mixed-turbines", (), _turbines),
        Screen("clock", "clock-shift", ("speed",), _clock),
        Screen("copies", "copied-values", _PAIR, _copies, {"shortest": 2 * HOUR}),
        Screen("contradictions", "unrelated-speeds", _PAIR, _unrelated_speeds),
        Screen("units", "suspect-unit", _PAIR, _pair_units),
        Screen("steps", "step-change", _PAIR, _pair_changes),
        Screen("outliers", "outlying-speeds", _PAIR, _pair_outliers, _LASTING),
        Screen("units", "suspect-unit", _CURVE, _power_units),
        Screen(
            "contradictions",
            "still-rotor",
            (*_CURVE, "rotor_speed_mean"),
            _still_rotor,
            {"shortest": HOUR / 2},
        ),
        Screen("stops", "stops", _CURVE, _stops, _LASTING),
        Screen("curtailment", "curtailment", _CURVE, _curtailment, _LASTING),
        Screen("steps", "step-change", _CURVE, _power_changes),
        Screen("outliers", "surplus-power", _CURVE, _surplus, _LASTING),
        Screen("units", "low-plateau", _CURVE, _plateau),
        Screen("steps", "step-change", _BEARINGS, _direction_changes),
        Screen("steps", "step-change", (), _leaps, {"beside": 3 * HOUR}),
    ),
)
# The last two are judged where a layout, or a filter, is applied.
SCREEN_NAMES = (
    *dict.fromkeys(x.name for stage in SCREENS for x in stage if x.name),
    "wakes",
    "filters",
)

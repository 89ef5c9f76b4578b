"""Mends the stamps of blocks as they pass: strays, clock changes and bursts.

A repair looks at a row's neighbours, so the rows that cannot be judged yet are held back, in a
state that can be copied and stored. Sound stamps cost one quick look.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from time import time_ns
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.io._clock import NO_TIME, Clock, stamp_text
from spinwind.io._historian import held_at_rate, stored_on_change, with_held_values
from spinwind.io._rows import (
    Block,
    Findings,
    join_blocks,
    spacing_text,
    usual_step,
)
from spinwind.io._stamps import DAY, HOUR, SECOND, Form, Times, survey_stamps
from spinwind.io._units import expected_unit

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


LEAST_DISTANCE = 31 * DAY
_YEAR = 366 * 86_400
# Clocks start again at 1900, 1904, 1970 or, with GPS, 1980.
_LAST_RESET = int(np.datetime64("1981", "s").astype(np.int64))
_FEW = 3


def _interrupts(seconds: Times, rows: Times, step: int) -> bool:
    """Whether `rows` stand together between two that follow each other in time."""
    before, after = rows.min() - 1, rows.max() + 1
    if before < 0 or after == len(seconds) or after - before != len(rows) + 1:
        return False
    return bool(0 <= seconds[after] - seconds[before] <= 2 * (len(rows) + 1) * step)


def stray_rows(time: Times) -> NDArray[np.bool_] | None:
    """Which rows cannot belong to the rest, or None if all can.

    They are a month and a thousand usual steps from any other row. Besides, they interrupt
    sound rows, or are over a year away and either very few or at a clock's starting date.
    """
    if int(time.max()) - int(time.min()) <= LEAST_DISTANCE:
        return None
    seconds = time // SECOND
    order = np.argsort(seconds, kind="stable")
    steps = np.diff(seconds[order])
    moving = np.sort((apart := np.diff(np.sort(time // 1000, kind="stable")))[apart > 0])
    step = -(-int(moving[(len(moving) - 1) // 2]) // 10**6)
    breaks = np.flatnonzero(steps > max(LEAST_DISTANCE // SECOND, 1000 * step))
    clusters = np.split(order, breaks + 1)
    distances = np.minimum(np.append(np.inf, steps[breaks]), np.append(steps[breaks], np.inf))
    main = max(
        clusters, key=lambda rows: (seconds[rows[-1]] > _LAST_RESET and len(rows) > _FEW, len(rows))
    )
    stray = np.zeros(len(time), dtype=bool)
    for rows, distance in zip(clusters, distances, strict=True):
        is_reset = seconds[rows[-1]] < _LAST_RESET < seconds[main[0]]
        is_lonely = distance > _YEAR and (is_reset or len(rows) <= min(_FEW, len(main) - 1))
        if rows is not main and (is_lonely or _interrupts(seconds, rows, step)):
            stray[rows] = True
    return stray if stray.any() else None


def stray_warning(time: Times, stray: NDArray[np.bool_]) -> Message:
    first = int(stray.argmax())
    place = f"after the row of {stamp_text(time[first - 1])}" if first else "at the start"
    return Message(
        "stray-stamps",
        f"{stray.sum()} row(s) left out whose stamp is far from all the others, first "
        f"{stamp_text(time[first])}, {place}; the logger's clock may have been reset",
        start=stamp_text(time[first]),
        count=stray.sum(),
    )


_RUN = 20  # rows in order on each side of a step, which rows that changed places do not have
_MOST_STEPS = 3


def clock_steps(earlier: Times, time: Times, has_summer: bool) -> Iterator[Message]:
    """Where a clock was set back, so that new stamps fall among old ones.

    Equal stamps are left to the check of repeated rows, and rows that fill a gap are only late.
    """
    time, said = np.concatenate([earlier, time]), 0
    for at in (np.flatnonzero(time[1:] < time[:-1] - SECOND) + 1)[:50]:
        old, new = time[max(at - _RUN, 0) : at], time[at : at + _RUN]
        if min(len(old), len(new)) < _RUN or min(np.diff(old).min(), np.diff(new).min()) < 0:
            continue
        size = (old[-1] + np.median(np.diff(old)) - new[0]) / SECOND
        is_stray = max(np.diff(old).max(), np.diff(new).max()) > size / 2 * SECOND
        if is_stray or said == _MOST_STEPS or (has_summer and abs(size - 3600) < 60):
            continue
        for run, others in ((new, time[:at]), (old, time[at:])):
            among = others[(others >= run[0]) & (others <= run[-1])]
            if np.count_nonzero(~np.isin(among, run)) >= _RUN / 2:
                said += 1
                yield Message(
                    "clock-steps-back",
                    f"the clock steps back by {size:.4g} s at {stamp_text(old[-1])}, so that time "
                    "has its rows twice, and the stamps on one side are wrong",
                    f"split the file there, and correct one part with {setting('clock_offset')}",
                    start=stamp_text(old[-1]),
                    seconds=size,
                )
                break


_YEAR_1985, _YEAR_2000 = np.array(["1985", "2000"], "M8[ns]").tolist()


def unlikely_dates(latest: int, form: Form) -> Iterator[Message]:
    """Counts from an instrument's own epoch read as dates of the last century, or of the future."""
    if not (_YEAR_2000 if form.is_unix else _YEAR_1985) <= latest <= time_ns() + 2 * DAY:
        year = int(stamp_text(latest)[:4])
        cause = "they count from another epoch than 1970" if form.is_unix else "the clock is wrong"
        yield Message(
            "unlikely-dates",
            f"its stamps reach the year {year}, in which no logger can have written them, so "
            f"{cause}",
            f"name a column of true dates with {setting('columns', {'time': 'THEIRS'})}, or "
            "correct "
            f"the clock with {setting('clock_offset')}",
            year=year,
        )


NO_STAMPS, _DATES = np.empty(0, np.int64), Form()


def _settle_repeated_hours(early: Times, late: Times, begun: bool) -> Times:
    """Choose between two readings by where the clock steps back. NO_TIME where nothing tells.

    `begun` says whether the file has rows before these.
    """
    time = early.copy()
    doubtful = np.flatnonzero(early != late)
    breaks = (np.diff(doubtful) > 1) | (np.abs(np.diff(early[doubtful])) > 3 * HOUR)
    for rows in np.split(doubtful, np.flatnonzero(breaks) + 1) if len(doubtful) else ():
        steps = np.diff(early[rows])
        back = np.flatnonzero(steps < 0 if (steps < 0).any() else steps == 0) + 1
        before, after = begun or rows[0] > 0, rows[-1] < len(time) - 1
        if len(back) == 1 and (steps[back[0] - 1] < -HOUR // 100 or len(rows) == 2):
            time[rows[back[0] :]] = late[rows[back[0] :]]
        elif (steps < 0).any() or before == after:
            time[rows] = NO_TIME
        elif after:
            time[rows] = late[rows]
    return time


def settle_block(
    clock: Clock,
    block: Block,
    findings: Findings,
    begun: bool,
    earlier: Times,
    later: Times,
) -> Block:
    """In true time, less the rows that nothing places. The stamps on either side may help."""
    readings = clock.readings(np.concatenate([earlier, block.time, later]), False)
    time = _settle_repeated_hours(*readings, begun)[len(earlier) :][: len(block.time)]
    lost = time == NO_TIME
    if not lost.any():
        return Block(time, block.columns)
    findings.rows_left_out += int(lost.sum())
    findings.warnings.append(
        Message(
            "repeated-hour",
            f"{lost.sum()} row(s) from {stamp_text(block.time[lost][0])} left out: that hour came "
            f"twice in {clock.zone}, and their order does not tell which is meant",
            start=stamp_text(block.time[lost][0]),
            count=lost.sum(),
        )
    )
    return Block(time, block.columns).take(~lost)


def until_certain(clock: Clock, parts: Iterator[Times]) -> Times:
    """The stamps of `parts`, up to and with the first that has only one reading."""
    found = [NO_STAMPS]
    for time in parts:
        certain = np.flatnonzero(np.equal(*clock.readings(time, False)))
        found.append(time[: certain[0] + 1] if len(certain) else time)
        if len(certain):
            break
    return np.concatenate(found)


_REMEMBERED_STAMPS = 20
_FIRST_ROWS = 8  # they show whether the stamps are sound
_MOST_STRAYS = 100
# What shows a pattern of bursts, and the rows after which it is sought again, or given up.
_BURST_SECONDS, _BURSTS, _BURST_ROWS, _MOST_BURST_ROWS = 20, 8, 600, 3000


@dataclass
class RepairState:
    """Its values are replaced and never changed, so that a shallow copy is enough to go back.

    Its fields are part of the saved stream's format.
    """

    has_given: bool = False
    # The last stamps as they were written, and the rows that each repair keeps.
    recent: Times = field(default_factory=lambda: NO_STAMPS)
    kept: dict[str, Block] = field(default_factory=dict)
    bursts: Bursts | None = None
    # The kept bursts begin with so many rows that have been given, and perhaps with the first one.
    spread: int = 0
    has_first_burst: bool = True

    def keep(self, repair: str, block: Block) -> None:
        """Copies, since the caller may fill the same arrays again."""
        own = Block(block.time.copy(), {name: x.copy() for name, x in block.columns.items()})
        self.kept = self.kept | {repair: own}

    def after_kept(self, repair: str, block: Block) -> Block:
        if (kept := self.kept.get(repair)) is None:
            return block
        self.kept = {name: x for name, x in self.kept.items() if name != repair}
        return join_blocks([kept, block])

    def recent_if_sound(self, time: Times, spacing: int | None) -> tuple[Times | None, bool]:
        """The last stamps after `time`, or None if these may hold strays or bursts.

        The second answer is whether any of them steps back.
        """
        if "strays" in self.kept or "bursts" in self.kept:
            return None, True
        if not self.has_given and len(time) < _FIRST_ROWS:
            return None, True
        joined, steps_back = np.concatenate((self.recent, time[:_REMEMBERED_STAMPS])), False
        is_long, within = len(time) > _REMEMBERED_STAMPS, longest_quick_step(spacing)
        for stamps, most_quick in (joined, 1), (time, (len(time) - 1) * QUICK_SHARE):
            earliest, latest, back, quick, is_steady = survey_stamps(stamps, within)
            steps_back |= back > 0
            # The first rows may be steady because they all lie in one burst.
            is_unhurried = quick < most_quick or (is_long and stamps is joined)
            if not (is_steady and self.has_given):
                if not is_unhurried or latest - earliest > LEAST_DISTANCE:
                    return None, True
            if not is_long:
                return joined[-_REMEMBERED_STAMPS:], steps_back
        return time[-_REMEMBERED_STAMPS:].copy(), steps_back


@dataclass
class Repairs:
    """Leaves out stray rows, spreads bursts, brings stamps to true time and holds values.

    `spacing` is the stated time between samples. `clock` is None where the stamps are in true time
    already. `before` and `after` have the stamps of a table's other shares, the nearest first; they
    are read only where the blocks begin or end in a repeated hour.
    """

    state: RepairState
    findings: Findings
    _note: Callable[[str], object]
    _spacing: int | None
    clock: Clock | None = None
    held: Sequence[str] = ()
    form: Form | None = _DATES  # None where there are no stamps
    before: Iterable[Times] = ()
    after: Iterable[Times] = ()

    def push(self, block: Block, zoned: bool, is_last: bool = False) -> Block:
        """The rows that are now certain. `zoned` says that the stamps carry their own zone."""
        state = self.state
        if self.form:
            earlier, (recent, steps_back) = (
                state.recent,
                state.recent_if_sound(block.time, self._spacing),
            )
            if steps_back:
                has_summer = bool(self.clock and self.clock.changes)
                self.findings.warnings += clock_steps(earlier, block.time, has_summer)
            if recent is not None:
                state.recent = recent
            else:
                block = self._spread(self._without_strays(block, is_last), is_last)
            if len(block.time) and not state.has_given and not self.form.elapsed:
                latest = int(block.time.max()) + (self.clock.offset if self.clock else 0)
                self.findings.warnings += unlikely_dates(latest, self.form)
                self.findings.warnings += [] if self.held else stored_on_change(block)
        if self.clock and (self.clock.zone or self.clock.offset):
            block = self._in_true_time(self.clock, block, zoned, is_last)
        if len(block.time):
            state.has_given = True
            if self.held:
                before = state.kept.get("hold")
                block, last = with_held_values(block, self.held, before)
                state.keep("hold", last)
                if self._spacing and self.form and any(map(expected_unit, self.held)):
                    block = held_at_rate(block, before, self._spacing)
        return block

    def rest(self, zoned: bool) -> Iterator[Block]:
        """The rows that are still held back."""
        for block in list(self.state.kept.values())[:1]:
            yield self.push(block.take(slice(0)), zoned, is_last=True)

    def _without_strays(self, block: Block, is_last: bool) -> Block:
        state, block = self.state, self.state.after_kept("strays", block)
        if not len(block.time):
            return block
        is_first, waiting = not len(state.recent), 0
        ends = (block.time if is_first else state.recent).item(0), block.time.item(-1)
        if abs(ends[1] - ends[0]) > LEAST_DISTANCE:
            # The rows after a jump are strays, or else the record goes on there.
            seconds = block.time[: -_MOST_STRAYS - 1 : -1] // SECOND
            is_near = abs(seconds - seconds[0]) <= LEAST_DISTANCE // SECOND
            waiting = int(np.logical_and.accumulate(is_near).sum()) % _MOST_STRAYS
        if is_first and (len(block.time) < _FIRST_ROWS or waiting):
            waiting = len(block.time) if len(block.time) < 2 * _MOST_STRAYS else waiting
        if waiting and not is_last:
            state.keep("strays", block.take(slice(-waiting, None)))
            block = block.take(slice(-waiting))
        known, time = len(state.recent), np.concatenate([state.recent, block.time])
        if len(block.time) and (stray := stray_rows(time)) is not None:
            stray[:known] = False
            if stray.any():
                self.findings.rows_left_out += int(stray.sum())
                self.findings.warnings.append(stray_warning(time, stray))
            block, time = block.take(~stray[known:]), time[~stray]
        state.recent = time[-_REMEMBERED_STAMPS:].copy()
        return block

    def _spread(self, block: Block, is_last: bool) -> Block:
        state, stated = self.state, self._spacing
        block = state.after_kept("bursts", block)
        time, most = block.time, _MOST_BURST_ROWS * (10 if stated else 1)
        judged = time if len(time) > _REMEMBERED_STAMPS else state.recent
        is_quick = len(time) > 0 and has_quick_steps(judged, stated)
        if state.bursts is None:
            if not is_quick:
                return block
            is_long = len(time) >= most or (
                np.ptp(time) >= _BURST_SECONDS * SECOND
                and len(burst_starts(time, stated)) > _BURSTS
            )
            if not (is_long or is_last):
                state.keep("bursts", block)
                return block.take(slice(0))
            state.bursts, state.spread = find_bursts(block, stated), 0
            state.has_first_burst = True
            if state.bursts is None:
                return block
            self._note(spread_note(state.bursts))
        elif len(time) >= _BURST_ROWS:
            state.bursts = find_bursts(block, stated) or state.bursts
        starts = state.bursts.starts(time)
        spread = Block(state.bursts.spread(time, begun=not state.has_first_burst), block.columns)
        # A burst's stamps depend on the one before it, and on where the next two begin.
        context, end = np.pad(starts, (2, 0))[-3:-1].tolist()
        given, end = state.spread, max(end, state.spread)
        if is_last or not is_quick or len(time) - end >= most:
            state.bursts = None
            return spread.take(slice(given, None))
        first = context if len(time) >= _BURST_ROWS else 0
        state.keep("bursts", block.take(slice(first, None)))
        state.spread, state.has_first_burst = end - first, state.has_first_burst and not first
        return spread.take(slice(given, end))

    def _in_true_time(self, clock: Clock, block: Block, zoned: bool, is_last: bool) -> Block:
        state, (early, late) = self.state, clock.readings(block.time, zoned)
        if early is late and "hour" not in state.kept:
            return Block(early, block.columns)
        is_doubtful = not len(early) or early[-1] != late[-1]
        block = state.after_kept("hour", block)
        if is_doubtful and not is_last:
            state.keep("hour", block)  # until the hour that comes twice is over
            return block.take(slice(0))
        first, last = np.not_equal(*clock.readings(block.time[[0, -1]], zoned))
        earlier = later = NO_STAMPS
        if first and not state.has_given:
            earlier = until_certain(clock, (time[::-1] for time in self.before))[::-1]
        if last:
            later = until_certain(clock, iter(self.after))
        return settle_block(clock, block, self.findings, state.has_given, earlier, later)

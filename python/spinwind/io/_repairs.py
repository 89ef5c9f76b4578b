"""Mends the stamps of blocks as they pass, from a file or from a live stream alike.

A repair looks at a row's neighbours, so the rows that cannot be judged yet are held back, in a
state that can be copied and stored. Sound stamps cost one quick look.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from spinwind.io._block import Block, Findings, join_blocks
from spinwind.io._bursts import (
    QUICK_SHARE,
    Bursts,
    burst_starts,
    find_bursts,
    has_quick_steps,
    longest_quick_step,
    spread_note,
)
from spinwind.io._clock import Clock
from spinwind.io._hold import with_held_values
from spinwind.io._stamps import SECOND, Times, survey_stamps
from spinwind.io._strays import LEAST_DISTANCE, stray_rows, stray_warning
from spinwind.io._true_time import NO_STAMPS, settle_block, until_certain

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

    def recent_if_sound(self, time: Times, spacing: int | None) -> Times | None:
        """The last stamps after `time`, or None if these may hold strays or bursts."""
        if "strays" in self.kept or "bursts" in self.kept:
            return None
        if not self.has_given and len(time) < _FIRST_ROWS:
            return None
        joined = np.concatenate((self.recent, time[:_REMEMBERED_STAMPS]))
        is_long, within = len(time) > _REMEMBERED_STAMPS, longest_quick_step(spacing)
        for stamps, most_quick in (joined, 1), (time, (len(time) - 1) * QUICK_SHARE):
            earliest, latest, _, quick, is_steady = survey_stamps(stamps, within)
            # The first rows may be steady because they all lie in one burst.
            is_unhurried = quick < most_quick or (is_long and stamps is joined)
            if not (is_steady and self.has_given):
                if not is_unhurried or latest - earliest > LEAST_DISTANCE:
                    return None
            if not is_long:
                return joined[-_REMEMBERED_STAMPS:]
        return time[-_REMEMBERED_STAMPS:].copy()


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
    has_stamps: bool = True
    before: Iterable[Times] = ()
    after: Iterable[Times] = ()

    def push(self, block: Block, zoned: bool, is_last: bool = False) -> Block:
        """The rows that are now certain. `zoned` says that the stamps carry their own zone."""
        state = self.state
        if self.has_stamps:
            if (recent := state.recent_if_sound(block.time, self._spacing)) is not None:
                state.recent = recent
            else:
                block = self._spread(self._without_strays(block, is_last), is_last)
        if self.clock and (self.clock.zone or self.clock.offset):
            block = self._in_true_time(self.clock, block, zoned, is_last)
        if len(block.time):
            state.has_given = True
            if self.held:
                block, last = with_held_values(block, self.held, state.kept.get("hold"))
                state.keep("hold", last)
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

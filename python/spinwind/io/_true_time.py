"""Brings blocks to true time. Where an hour comes twice, the order of the rows tells which."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from spinwind.io._block import Block, Findings
from spinwind.io._clock import NO_TIME, Clock, stamp_text
from spinwind.io._stamps import HOUR, Times

NO_STAMPS = np.empty(0, np.int64)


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
        f"{lost.sum()} row(s) from {stamp_text(block.time[lost][0])} left out: that hour "
        f"came twice in {clock.zone}, and their order does not tell which is meant"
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

"""Rows as a historian keeps them: only when a value changes, and a moment off the grid."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind._base.quantities import quantity_of
from spinwind.errors import InputError
from spinwind.io._rows import Block, join_blocks, usual_step
from spinwind.io._stamps import DAY, SECOND, Times
from spinwind.io._units import expected_unit

_JUDGED_ROWS, _FEWEST_ROWS = 3000, 100
_LONGEST_HOLD = 600 * SECOND  # or six steps; a longer silence is an outage
_MOST_HELD_ROWS = 100_000_000
_SHORTEST_ON_GRID = 10 * SECOND


def with_held_values(block: Block, names: Sequence[str], last: Block | None) -> tuple[Block, Block]:
    """Each missing cell of the columns `names` takes the last value before it in time.

    It also gives its latest row, which is `last` for the next block.
    """
    order, columns = np.argsort(block.time, kind="stable"), dict(block.columns)
    goes_on = last is not None and last.time[0] <= block.time[order[0]]
    for name in names:
        values = columns[name]
        before = np.array([last.columns[name][0] if last and goes_on else None], values.dtype)
        in_order = np.concatenate([before, values[order]])
        sources = np.where(pd.isna(in_order), 0, np.arange(len(in_order)))
        columns[name] = np.empty_like(values)
        columns[name][order] = in_order[np.maximum.accumulate(sources)[1:]]
    held = Block(block.time, columns)
    return held, held.take(order[-1:])


def on_change_warning(name: str, values: NDArray[Any]) -> Message | None:
    """A warning if most cells are empty, and the filled ones stand alone."""
    filled = ~pd.isna(values)
    count, alone = filled.sum(), (filled[:-1] & ~filled[1:]).sum()
    if not count / 2 < alone <= count < len(values) / 2:
        return None
    return Message(
        "written-on-change",
        f"{name} has a value in only {count} of {len(values)} rows, so it seems to be written only "
        "when it changes",
        f"to keep each value until the next, give {setting('hold', [name])}",
        column=name,
        count=count,
    )


def _is_uneven(steps: Times) -> bool:
    """Whether under half of the steps are the usual one."""
    return bool(np.mean(np.abs(steps / max(np.median(steps), 1) - 1) < 0.1) < 0.5)


def stored_on_change(block: Block) -> Iterator[Message]:
    """Uneven rows whose values always leap. Rows that were lost by chance bias no mean."""
    time = block.time[:_JUDGED_ROWS]
    steps = time[1:] - time[:-1]  # `diff` and `mean` cost more, where files are many and small
    if len(steps) < _FEWEST_ROWS or (shortest := int(steps.min())) <= 0:
        return
    if np.count_nonzero(steps < 1.5 * shortest) / len(steps) > 0.9:
        return
    for name, values in block.columns.items():
        if values.dtype.kind != "f" or not expected_unit(name):
            continue
        leaps = np.abs(np.diff(values[:_JUDGED_ROWS]))
        if len(leaps := leaps[np.isfinite(leaps)]) < _FEWEST_ROWS:
            continue
        # A tenth may be rows that were written because the time was up.
        least, usual = np.percentile(leaps, [10, 50])
        if least > 0.4 * usual and np.percentile(steps, 90) > 2.5 * np.percentile(steps, 10):
            step = float(f"{max(np.percentile(steps, 2), steps.mean() / 10) / SECOND:.1g}")
            yield Message(
                "stored-on-change",
                f"the rows are uneven, and each was stored when {name} had moved by {least:.2g}. "
                "Gusty stretches have more rows, so plain means of them are biased",
                f"to weigh each row by its time, give {setting('hold', [name])} and "
                f"{setting('interval', step)}",
                column=name,
                deadband=least,
            )
            return


def held_at_rate(block: Block, before: Block | None, step: int) -> Block:
    """A row at each multiple of `step`, with the latest values. `before` has been given already."""
    is_first = before is None or before.time[0] > block.time.min()
    rows = join_blocks([block] if is_first or before is None else [before, block])
    rows = rows.take(np.argsort(rows.time, kind="stable"))
    ticks = -(-rows.time // step)
    counts = np.append(np.diff(ticks), rows.time[-1] % step == 0)
    counts[counts > max(_LONGEST_HOLD // step, 6)] = 1
    if counts.sum() > _MOST_HELD_ROWS:
        raise InputError(
            f"held at that rate, one block's rows would be over {_MOST_HELD_ROWS:,}",
            code="past-limit",
            remedy=f"give a longer {setting('interval')}",
        )
    sources = np.repeat(np.arange(len(counts)), counts)
    time = (ticks[sources] + np.arange(len(sources)) - (np.cumsum(counts) - counts)[sources]) * step
    new = slice(0 if is_first else np.searchsorted(time, rows.time[0], "right"), None)
    return Block(time[new], rows.take(sources[new]).columns)


def is_log_of_states(time: Times, columns: Any, held: Collection[str] = ()) -> bool:
    """Whether a table has a row for each change of a state, and nothing that was measured."""
    if any(map(quantity_of, columns)) or not (held or "status" in columns) or not len(time):
        return False
    if len(time) < 3:
        return True
    steps = np.diff(time)
    if held:
        return len(time) < 10 or _is_uneven(steps)
    states = np.asarray(columns["status"])
    changes, off_grid = states[1:] != states[:-1], time % (60 * SECOND) > 0
    return bool(changes.all() or (_is_uneven(steps) and max(changes.mean(), off_grid.mean()) > 0.5))


def on_grid(time: Times, stated: int | None = None) -> tuple[Times, str | None]:
    """Ordered stamps of records, with those that are a moment off put right, and a note on that.

    A moment is a twentieth of the interval, or a quarter of a stated one if they wander.
    """
    steps = np.diff(time[:_JUDGED_ROWS])
    step = (
        stated or round((usual_step(steps[steps > 0]) or 0) / _SHORTEST_ON_GRID) * _SHORTEST_ON_GRID
    )
    if step < _SHORTEST_ON_GRID or DAY % step:
        return time, None
    off = (time + step // 2) % step - step // 2
    if not off.any():
        return time, None
    is_near = np.abs(off) <= step // (4 if stated and np.ptp(off) else 20)
    if is_near.mean() < 0.9 or not (off := np.where(is_near, off, 0)).any():
        return time, None
    return time - off, (
        f"{np.count_nonzero(off)} stamp(s) rounded to whole {step / SECOND:g} s, by up to "
        f"{np.abs(off).max() / SECOND:.2g} s"
    )

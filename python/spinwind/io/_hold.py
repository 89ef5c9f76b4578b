"""Columns, such as a status, that are written only when they change."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind.io._block import Block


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


def on_change_warning(name: str, values: NDArray[Any]) -> str | None:
    """A warning if most cells are empty, and the filled ones stand alone."""
    filled = ~pd.isna(values)
    count, alone = filled.sum(), (filled[:-1] & ~filled[1:]).sum()
    if not count / 2 < alone <= count < len(values) / 2:
        return None
    return (
        f"{name} has a value in only {count} of {len(values)} rows, so it seems to be written "
        f"only when it changes; to keep each value until the next, give --hold {name}"
    )

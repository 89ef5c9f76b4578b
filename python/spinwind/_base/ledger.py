"""The account of which rows an analysis has left out, and why."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinwind._base.arrays import Floats
from spinwind.errors import InputError


class Ledger:
    """Which rows are still in use, and the first cause for which each of the others is not.

    `earlier` counts the rows that were left out before these.
    """

    def __init__(self, count: int, earlier: Mapping[str, int] | None = None) -> None:
        self.kept = np.ones(count, dtype=bool)
        self.dropped = dict(earlier or {})
        self._causes: tuple[tuple[str, NDArray[np.intp]], ...] = ()

    def drop(self, cause: str, bad: Any) -> None:
        # Nothing is changed in place, so that a shallow copy is a ledger of its own.
        if (rows := np.flatnonzero(self.kept & bad)).size:
            self.dropped = self.dropped | {cause: self.dropped.get(cause, 0) + rows.size}
            self.kept = self.kept & ~bad
            self._causes += ((cause, rows),)

    def drop_among_kept(self, cause: str, bad: NDArray[np.bool_]) -> None:
        """Like `drop`, with one flag for each row that is still in use."""
        everywhere = np.zeros_like(self.kept)
        everywhere[self.kept] = bad
        self.drop(cause, everywhere)

    def drop_missing(self, *arrays: Floats) -> None:
        self.drop("missing", ~np.isfinite(arrays).all(axis=0))

    def keeping(self, cause: str, keep: NDArray[np.bool_]) -> Ledger:
        """A copy, in which only these of the rows in use remain."""
        narrower = copy.copy(self)
        narrower.drop_among_kept(cause, ~keep)
        return narrower

    @property
    def used(self) -> int:
        return int(self.kept.sum())

    def causes(self) -> NDArray[np.object_]:
        """One for each row that is left out."""
        named = np.empty(self.kept.size, dtype=object)
        for cause, rows in self._causes:
            named[rows] = cause
        return named[~self.kept]

    def need(self, count: int, what: str) -> None:
        if self.used < count:
            causes = "".join(f"; {cause}: {n}" for cause, n in self.dropped.items())
            raise InputError(
                f"too few {what}: {self.used} of {self.kept.size} can be used, and at least "
                f"{count} are needed{causes}",
                code="too-few-records",
                used=self.used,
                needed=count,
                dropped=self.dropped,
            )

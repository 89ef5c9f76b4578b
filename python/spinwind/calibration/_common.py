"""Arithmetic and bookkeeping that the calibration steps share."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from spinwind._base.arrays import Floats, as_floats, shared_index
from spinwind._base.description import Table
from spinwind._base.messages import Message
from spinwind._base.prose import listed, plus_minus, rounded_to
from spinwind._base.result import Result
from spinwind.constants import Constants
from spinwind.errors import InputError
from spinwind.turbine import Stretch

Mask = NDArray[np.bool_]
Labels = NDArray[np.intp]
MOST_BLOCKS = 24


def checks_finding(checks: pd.DataFrame) -> str:
    failed = checks["check"][~checks["passed"]]
    if len(failed):
        return f"{len(failed)} of the {len(checks)} checks did not pass: {listed(failed)}."
    return "The check passed." if len(checks) == 1 else f"All {len(checks)} checks passed."


def with_interval(value: float, uncertainty: float, limits: tuple[float, float]) -> str:
    low, high = (rounded_to(limit, uncertainty) for limit in limits)
    return f"{plus_minus(value, uncertainty)}, with a 95 % interval from {low} to {high}"


def vectors(**named: ArrayLike) -> list[Floats]:
    """Vectors of one length. The first sets it; a later one may be a single number."""
    shared_index(list(named), list(named.values()))
    arrays = [as_floats(name, values) for name, values in named.items()]
    first = next(iter(named))
    if arrays[0].ndim != 1:
        raise InputError(f"{first} must be one-dimensional, not of shape {arrays[0].shape}")
    for name, array in zip(named, arrays, strict=True):
        if array.ndim and array.shape != arrays[0].shape:
            raise InputError(f"{first} has {arrays[0].size} values, but {name} has {array.size}")
    return [np.broadcast_to(array, arrays[0].shape) for array in arrays]


def columns(table: pd.DataFrame, *names: str) -> list[Floats]:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"expected a pandas DataFrame, not {type(table).__name__}")
    if absent := [name for name in names if name not in table]:
        present = ", ".join(map(str, table.columns))
        raise InputError(
            f"the table has no column {', '.join(absent)}; it has {present}", code="absent-column"
        )
    return [as_floats(name, table[name]) for name in names]


def slope(x: Floats, y: Floats) -> float:
    centred = x - x.mean()
    return float(centred @ y / (centred @ centred))


def correlation(x: Floats, y: Floats) -> float:
    """Pearson's r, or 0 where either is constant."""
    return float(np.corrcoef(x, y)[0, 1]) if np.ptp(x) and np.ptp(y) else 0.0


def runs(count: int, blocks: int = MOST_BLOCKS) -> Labels:
    """Labels that cut `count` consecutive records into blocks of equal length."""
    return np.arange(count) * min(blocks, count) // count


def jackknife(estimate: Callable[[Mask], Any], blocks: Labels) -> tuple[Any, int]:
    """The standard uncertainty of an estimate, and its degrees of freedom.

    Whole blocks are left out in turn, so that correlation within a block does no harm.
    """
    values = np.array([estimate(blocks != label) for label in np.unique(blocks)])
    freedom = len(values) - 1
    return np.sqrt(freedom * values.var(axis=0)), freedom


class Combined(NamedTuple):
    """A standard uncertainty, its effective degrees of freedom and its 95 % interval."""

    uncertainty: float
    freedom: float
    interval: tuple[float, float]


def combine(value: float, budget: Mapping[str, float], freedom: float) -> Combined:
    """Combine a budget whose first entry has `freedom` degrees of freedom (GUM, G.4.1)."""
    total, first = math.hypot(*budget.values()), next(iter(budget.values()))
    effective = freedom * min(total / first, 1e3) ** 4 if first else math.inf
    half = float(special.stdtrit(min(effective, 1e9), 0.975)) * total
    return Combined(total, effective, (value - half, value + half))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FactorCalibration(Result):
    """What the calibrations of k_alpha and of k1 both give beside their factor."""

    interval: tuple[float, float]
    degrees_of_freedom: float
    budget: Mapping[str, float]
    default: Constants
    constants: Constants
    checks: pd.DataFrame
    used: int
    dropped: Mapping[str, int]
    stretch: Stretch = None
    # The number of independent records that would say as much, for a factor from period records.
    effective_count: float | None = None

    def _evidence(self, factor: str) -> list[Table]:
        counts = counts_table(self.used, self.dropped)
        if self.effective_count is not None:
            counts.loc[len(counts)] = "effective count", round(self.effective_count)
        return [
            Table(f"Standard uncertainty of {factor}", budget_table(self.budget)),
            Table("Checks", self.checks),
            Table("Records", counts),
        ]


def counts_table(used: int, dropped: Mapping[str, int]) -> pd.DataFrame:
    rows = {"used": used} | {f"left out: {cause}": count for cause, count in dropped.items()}
    return pd.DataFrame({"records": list(rows), "count": list(rows.values())})


def budget_table(budget: Mapping[str, float]) -> pd.DataFrame:
    return pd.DataFrame({"source": list(budget), "uncertainty": list(budget.values())})


class Check(NamedTuple):
    """One acceptance check. `advice` goes into its warning."""

    name: str
    value: str
    wanted: str
    passed: bool
    advice: str = ""


def checks_table(checks: Sequence[Check]) -> pd.DataFrame:
    rows = [(*check[:3], bool(check.passed)) for check in checks]
    return pd.DataFrame(rows, columns=["check", "value", "wanted", "passed"])


def failures(checks: Sequence[Check]) -> list[Message]:
    return [
        Message(
            "check-failed",
            f"{one.name}: {one.value}, where {one.wanted} is wanted",
            one.advice,
            check=one.name,
            value=one.value,
            wanted=one.wanted,
        )
        for one in checks
        if not one.passed
    ]

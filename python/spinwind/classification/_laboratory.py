"""What the fits of a cup's laboratory records share."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_positive, spelling_hint
from spinwind._base.glossary import IEC_50_1
from spinwind._base.messages import Message
from spinwind._base.prose import plus_minus
from spinwind._base.quantities import check_plausible
from spinwind.errors import InputError
from spinwind.records import Selection, WholeInput, is_whole_input, one_table

RPM = math.pi / 30  # in rad/s
MOST_RUNS = 1000
_LARGEST = {"radius": (0.5, "m"), "area": (0.1, "m²"), "inertia": (1.0, "kg m²")}
LABORATORY_SOURCES = [f"{IEC_50_1}, clause 7.2"]


def check_dimensions(**given: float) -> None:
    """Refuse a radius, area or inertia that cannot be in SI units."""
    check_positive(**given)
    for name, value in given.items():
        largest, unit = _LARGEST[name]
        if value > largest:
            raise InputError(
                f"{name} must be in {unit}, at most {largest:g}, not {value:g}", code="wrong-unit"
            )


def check_tunnel(density: float, threshold: float, wind_speed: Floats) -> None:
    check_positive(density=density)
    check_plausible("density", density)
    if not 0 <= threshold <= 2:
        raise InputError(f"threshold must be from 0 to 2 m/s, not {threshold:g}")
    if wind_speed.min() <= max(threshold, 1) or wind_speed.max() > 60:
        raise InputError(
            "wind_speed must be in m/s, over 1 and the threshold and at most 60, but runs from "
            f"{wind_speed.min():g} to {wind_speed.max():g}",
            code="wrong-unit",
        )


def numeric_columns(
    given: WholeInput, names: Sequence[str], warnings: list[Message]
) -> tuple[Selection, pd.DataFrame]:
    """The input, and its complete rows of `names` and of any `run`. Stamps become seconds."""
    if not is_whole_input(given):
        raise InputError(f"the records must be a DataFrame with {', '.join(names)}")
    chosen = one_table(given, [name for name in names if name != "time"], ["time", "run"])
    records = chosen.records
    columns: dict[str, object] = {}
    for name in names:
        if name in records.columns:
            columns[name] = as_floats(name, records[name])
        elif name == "time" and isinstance(records.index, pd.DatetimeIndex):
            columns[name] = (records.index - records.index.min()).total_seconds().to_numpy()
        else:
            hint = spelling_hint(name, [str(column) for column in records.columns])
            raise InputError(
                f"the records have no column {name!r}", code="absent-column", remedy=hint
            )
    table = pd.DataFrame(columns)
    complete = np.isfinite(table.to_numpy()).all(axis=1)
    if "run" in records.columns:
        # A label that is written only on a run's first row holds until the next one.
        table["run"] = pd.factorize(records["run"].ffill())[0]
    if not complete.any():
        empty = ", ".join(name for name in names if table[name].isna().all())
        raise InputError(
            f"there is no value of {empty}" if empty else "every row lacks a value",
            code="too-few-records",
        )
    if not complete.all():
        warnings.append(
            Message(
                "incomplete-rows",
                f"{(~complete).sum()} of {len(table)} rows lack a value and were left out",
                count=(~complete).sum(),
            )
        )
    return chosen, table.iloc[np.flatnonzero(complete)]


def runs(table: pd.DataFrame, **jumps: float) -> Iterator[tuple[int, pd.DataFrame]]:
    """Number the runs from 1, and count each one's time from 0.

    A run begins where `run` changes, time goes back, or a column moves by more than its jump.
    """
    begins = table["time"].diff() < 0
    for name, jump in ({"run": 0.0} | jumps).items():
        if name in table:
            begins |= table[name].diff().abs() > jump
    if begins.sum() >= MOST_RUNS:
        raise InputError(
            f"the records fall into over {MOST_RUNS} runs",
            code="past-limit",
            remedy="are they in order of time?",
        )
    for number, (_, run) in enumerate(table.groupby(begins.cumsum()), 1):
        yield number, run.assign(time=run["time"] - run["time"].iloc[0])


def covariance(jacobian: Floats, residual: Floats) -> Floats:
    """That of least-squares parameters, from the residual's own scatter."""
    scale = np.linalg.norm(jacobian, axis=0).clip(1e-300)
    inverse = np.linalg.pinv(jacobian / scale) / scale[:, None]
    variance = residual @ residual / max(residual.size - jacobian.shape[1], 1)
    return np.asarray(variance * inverse @ inverse.T)


def slopes_finding(result: Any) -> str:
    low, high = (
        plus_minus(value, u) if math.isfinite(value) else "not known"
        for value, u in (
            (result.kappa_low, result.kappa_low_uncertainty),
            (result.kappa_high, result.kappa_high_uncertainty),
        )
    )
    return (
        f"The slope κ of the cup's torque coefficient is {low} below equilibrium, and {high} above."
    )

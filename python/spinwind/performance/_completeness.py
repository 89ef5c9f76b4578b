"""Whether a campaign holds enough data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spinwind._base.result import Headline
from spinwind.performance._curve_screen import knee_speed

# IEC 61400-12-1:2005, 7.6: the hours in all, the seconds in each bin, and the m/s below cut-in.
LEAST_HOURS, _LEAST_IN_A_BIN, _BELOW_CUT_IN = 180.0, 1800.0, 1.0
DURATION, RANGE, SOUND_RECORDS = "duration", "range without gaps", "records"
Criterion = tuple[str, str, str, bool]  # name, what is required, what was found, whether it is met


def enough_hours(hours: float) -> Criterion:
    return DURATION, f"{LEAST_HOURS:g} h", f"{hours:.1f} h", hours >= LEAST_HOURS


def _first_gap(centres: pd.Series[float], width: float, start: float) -> float:
    """The upper edge of the run of bins that goes up from `start` with none missing."""
    run = centres.to_numpy()[centres.to_numpy() >= start]
    breaks = np.flatnonzero(np.diff(run) > 1.5 * width)
    return float(run[breaks[0] if breaks.size else -1] + width / 2) if run.size else start


def lasting_bins(bins: pd.DataFrame, period: float) -> pd.DataFrame:
    """Those that hold 30 minutes of records of `period` seconds, or are interpolated."""
    # Stamps that are a little closer than their round interval must not ask for one more record.
    return bins[(bins["count"] * period >= 0.99 * _LEAST_IN_A_BIN) | bins["interpolated"]]


def enough_range(
    bins: pd.DataFrame,
    width: float,
    rated_power: float | None,
    cut_in: float | None,
    by_spinner: bool,
    enough_aep: bool = False,
) -> list[Criterion]:
    """Up to 1.5 times the speed at 85 % of rated power, with none of the `lasting_bins` missing.

    A curve by mast begins 1 m/s below cut-in. One by spinner begins at cut-in, as we recall of
    IEC 61400-12-2.
    """
    if bins.empty:
        return [(RANGE, "30 minutes in each bin", "no such bin", False)]
    power, centres = bins["power"].to_numpy(), bins["bin"]
    rated = rated_power or power.max()
    if cut_in is None:
        # The turbine is taken to start in the last bin before the power passes 5 % of rated.
        below = max(int(np.argmax(power > 0.05 * rated)) - 1, 0)
        start, found = centres.iloc[below], f"{power[0]:z.1f} kW"
        low = ("start", "under 5 % of rated power", found, bool(power[0] <= 0.05 * rated))
    else:
        lowest = max(cut_in - (0 if by_spinner else _BELOW_CUT_IN), 0)
        start, edge = lowest - width / 2, centres.iloc[0] - width / 2
        near = bool((abs(centres - lowest) <= width / 2).any())
        place = "at cut-in" if by_spinner else "1 m/s below cut-in"
        low = ("start", f"a bin {place}, {lowest:g} m/s", f"from {edge:g} m/s", near)
    reached = _first_gap(centres, width, start)
    found = f"{reached:g} m/s"
    if rated <= 0 or power.max() < 0.85 * rated:
        return [low, (RANGE, "85 % of rated power", found, False)]
    needed = 1.5 * knee_speed(bins, rated)
    required = f"{needed:.1f} m/s, or 95 % of the AEP"
    return [low, (RANGE, required, found, bool(reached >= needed or enough_aep))]


def sound_records(doubts: Sequence[str]) -> list[Criterion]:
    """A criterion that is listed only where it is not met."""
    found = f"{len(doubts)} in the warnings"
    return [(SOUND_RECORDS, "no finding that puts them in doubt", found, False)] if doubts else []


def is_stored_short_duration(warning: str) -> bool:
    """The first release stored this doubt only among a curve's warnings, and in these words."""
    return "incomplete: its duration needs" in warning


def as_checklist(criteria: list[Criterion]) -> pd.DataFrame:
    columns = ["criterion", "required", "found", "met"]
    return pd.DataFrame(criteria, columns=columns).set_index("criterion")


def shortfalls(checklist: pd.DataFrame) -> list[str]:
    return [
        f"the database is incomplete: its {name} needs {row['required']}; found {row['found']}"
        for name, row in checklist[~checklist["met"]].iterrows()
        if name != SOUND_RECORDS  # the findings speak for themselves
    ]


def verdict(checklist: pd.DataFrame) -> Headline:
    return Headline("Database", "complete" if checklist["met"].all() else "incomplete")

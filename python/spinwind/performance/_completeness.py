"""Whether a campaign and a binned curve are plausible, and hold enough data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spinwind._base.arrays import Floats
from spinwind._base.bins import list_speeds
from spinwind._base.description import Headline
from spinwind._base.messages import Message
from spinwind._base.options import HIGHEST_POWER, setting
from spinwind._base.prose import listed
from spinwind._base.quantities import LIKELY_MARKERS, POWER, SPEED, impossible
from spinwind.errors import InputError


def check_power(power: Floats, rated_power: float | None) -> None:
    power = power[np.isfinite(power)]
    for marker in LIKELY_MARKERS:
        if (count := int((power == marker).sum())) > 1:
            raise InputError(
                f"power is exactly {marker:g} in {count} records, which must be a missing marker",
                code="wrong-unit",
                remedy=f"read it as one ({setting('missing', [marker])})",
            )
    largest = float(np.abs(power).max(initial=0.0))
    if largest > (HIGHEST_POWER if rated_power is None else 2 * rated_power):
        against = f" against a rated {rated_power:g}" if rated_power else ""
        raise InputError(
            f"power must be in kW, but reaches {largest:g}{against}",
            code="wrong-unit",
            remedy="for W divide by 1000, or read it with the unit W",
        )
    if rated_power and 0 < largest < rated_power / 500:
        raise InputError(
            f"power must be in kW, but reaches only {largest:g} against a rated {rated_power:g}",
            code="wrong-unit",
            remedy="for MW multiply by 1000, or read it with the unit MW",
        )


BEGUN = 0.05  # of rated power: a whole curve starts below it
_KNEE, _PAST_KNEE = 0.85, 1.5
_LATEST_KNEE, _STORM = 17.5, 20.0  # m/s
_EARLY = 4.25  # m/s; a curve that begins here lacks next to no energy
_FEWEST_BINS = 8


def possible_bins(name: str, table: pd.DataFrame) -> tuple[pd.DataFrame, list[Message]]:
    """Without the rows that hold a marker or an impossible value."""
    speed, power = table["speed"].to_numpy(), table["power"].to_numpy()
    bad = impossible("speed", speed, SPEED) | impossible("power", power, POWER)
    bad |= power < -max(np.nanmax(np.where(bad, 0, power), initial=0) / 4, 50)
    if not bad.any() or bad.sum() > len(table) / 2:
        return table, []
    rows = ", ".join(
        f"{v:g} m/s with {p:g} kW" for v, p in zip(speed[bad][:3], power[bad][:3], strict=True)
    )
    return table[~bad], [
        Message(
            "impossible-values",
            f"{bad.sum()} row(s) of {name} cannot be true, and are left out: {rows}",
            level="warning",
            count=bad.sum(),
        )
    ]


def marked_cut_out(table: pd.DataFrame) -> int | None:
    """The last producing row of a maker's table that marks its cut-out by a fall to zero.

    `table` is in order of speed, and of falling power where a speed comes twice.
    """
    power = table["power"].to_numpy()
    if "count" in table or not (producing := np.flatnonzero(power > 0)).size:
        return None
    last = int(producing[-1])
    falls = last < len(table) - 1 and power[last] > 0.2 * power.max()
    return last if falls and not power[last + 1 :].any() else None


def knee_speed(table: pd.DataFrame, rated: float) -> float:
    """The speed at 85 % of rated power."""
    speed, power = table["speed"].to_numpy(), table["power"].to_numpy()
    place = int(np.argmax(power >= _KNEE * rated))
    pair = slice(max(place - 1, 0), place + 1)
    return float(np.interp(_KNEE * rated, power[pair], speed[pair]))


def shape_doubts(name: str, table: pd.DataFrame) -> list[Message]:
    """What no turbine's curve looks like."""
    speed, power = table["speed"].to_numpy(), table["power"].to_numpy()
    if len(table) < _FEWEST_BINS or (top := float(np.sort(power)[-2])) <= 0:
        return []
    doubts = []
    around = (
        pd.Series(power).rolling(3, center=True).median().fillna(pd.Series(power).clip(upper=top))
    )
    if (
        odd := (np.abs(power - around) > 0.3 * top).to_numpy()
        & (speed < _STORM)
        & (power != power.max())
        | (power > 2 * top)
    ).any():
        doubts.append(
            Message(
                "odd-bins",
                f"the power of {name} leaps away from its neighbours' at "
                f"{list_speeds(speed[odd].round(2))}",
                "look for a mistyped figure, or for stops",
                speeds=speed[odd],
            )
        )
    if top < 20 and speed.max() > 8:
        doubts.append(
            Message(
                "suspect-unit",
                f"{name} stays under 20 kW",
                f"if it is in MW, say so with {setting('units', {'power': 'MW'})}",
                columns=["power"],
                unit="MW",
            )
        )
    if speed.min() < 10 and (knee := knee_speed(table, top)) > _LATEST_KNEE:
        doubts.append(
            Message(
                "suspect-unit",
                f"{name} nears its top power only at a speed of {knee:.3g}",
                "if that is in km/h, knots or mph, say so with "
                f"{setting('units', {'speed': 'km/h'})}",
                columns=["speed"],
                unit="km/h",
                knee=knee,
            )
        )
    return doubts


def late_start(name: str, table: pd.DataFrame, rated: float) -> list[Message]:
    speed, power = table.iloc[0][["speed", "power"]]
    if power <= BEGUN * rated or speed <= _EARLY:
        return []
    return [
        Message(
            "late-start",
            f"{name} begins at {speed:.3g} m/s and {power:.0f} kW, over 5 % of its top power, so "
            "it lacks the energy of lighter wind and is incomplete",
            speed=speed,
            power=power,
        )
    ]


def short_range(
    name: str, shared: pd.DataFrame, reference: pd.DataFrame, rated: float
) -> list[Message]:
    """Why the bins that two curves share are too few to show that they agree."""
    speed = shared["speed"].to_numpy()
    step = float(np.median(np.diff(speed))) if len(speed) > 1 else 0.5
    needed = min(_PAST_KNEE * knee_speed(reference, rated), reference["speed"].max())
    doubts = late_start(f"the comparison of {name}", shared, rated)
    holes = np.maximum(np.floor(np.diff(speed) / step + 0.4) - 1, 0)[speed[:-1] < needed]
    if speed[-1] + step < needed or ("count" in shared and holes.sum() > 1):
        doubts.append(
            Message(
                "short-comparison",
                f"the comparison of {name} needs bins up to {needed:.1f} m/s with at most one "
                f"missing, but ends at {speed[-1]:.1f} m/s and lacks {holes.sum():.0f}, so it is "
                "incomplete",
                needed=needed,
                reached=speed[-1],
                missing=holes.sum(),
            )
        )
    return doubts


# IEC 61400-12-1:2005, 7.6: the hours in all, the seconds in each bin, and the m/s below cut-in.
LEAST_HOURS, _LEAST_IN_A_BIN, _BELOW_CUT_IN = 180.0, 1800.0, 1.0
DURATION, RANGE, SOUND_RECORDS = "duration", "range without gaps", "records"
Criterion = tuple[str, str, str, bool]  # name, what is required, what was found, whether it is met


def completeness_finding(checklist: pd.DataFrame) -> str:
    if checklist["met"].all():
        return "The database meets the criteria for a complete one."
    return f"The database is incomplete in its {listed(checklist.index[~checklist['met']])}."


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


def sound_records(doubts: Sequence[Message]) -> list[Criterion]:
    """A criterion that is listed only where it is not met."""
    found = f"{len(doubts)} in the warnings"
    return [(SOUND_RECORDS, "no finding that puts them in doubt", found, False)] if doubts else []


def as_checklist(criteria: list[Criterion]) -> pd.DataFrame:
    columns = ["criterion", "required", "found", "met"]
    return pd.DataFrame(criteria, columns=columns).set_index("criterion")


def shortfalls(checklist: pd.DataFrame) -> list[Message]:
    return [
        Message(
            "short-campaign" if name == DURATION else "incomplete-database",
            f"the database is incomplete: its {name} needs {row['required']}; found {row['found']}",
            criterion=name,
            required=row["required"],
            found=row["found"],
        )
        for name, row in checklist[~checklist["met"]].iterrows()
        if name != SOUND_RECORDS  # the findings speak for themselves
    ]


def verdict(checklist: pd.DataFrame) -> Headline:
    return Headline("Database", "complete" if checklist["met"].all() else "incomplete", told=True)

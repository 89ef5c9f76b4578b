"""What there is to do about a watched turbine now, and which of it is new since the last run."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spinwind._base.angles import wrap_angle
from spinwind._base.options import DEFAULTS
from spinwind._base.prose import plus_minus, significant
from spinwind._base.redaction import shown_location
from spinwind.errors import InputError
from spinwind.farm._changes import NORTH, POWER
from spinwind.farm._settings import FarmSettings
from spinwind.farm._watched import Watched
from spinwind.io import file_exists, read_record, table_record
from spinwind.records import DAY

KNOWN_VERSION = 1
_LATELY = 30 * DAY
_LEAST_COVERAGE = 0.5
# A date moves as more records come, and a finding of the last days moves with them.
_SAME_DATE = {"yaw": 7 * DAY, "north": 3 * DAY}
_USUALLY_SAME = 45 * DAY
_OF_THE_LAST_DAYS = ("stops", "curtailment", "records")


class Action(NamedTuple):
    """`energy_loss` is in MWh since `time`."""

    kind: str
    verdict: str
    time: pd.Timestamp
    finding: str
    remedy: str
    energy_loss: float = np.nan


ACTION_COLUMNS = ["turbine", *Action._fields]


def _is_clear(size: float, uncertainty: float, least: float) -> bool:
    return abs(size) >= max(least, 2 * uncertainty)


def power_gaps(steps: pd.DataFrame) -> list[float]:
    """After each change, the logarithm of the level over the best before it, or 0 if it is back."""
    gaps, gap, variance = [], 0.0, 0.0
    for size, uncertainty in zip(steps["size"] / 100, steps["uncertainty"] / 100, strict=True):
        gap, variance = gap + np.log1p(size), variance + uncertainty**2
        if gap > 0 or not _is_clear(gap, variance**0.5, POWER.least):
            gap = variance = 0.0
        gaps.append(gap)
    return gaps


def _standing(changes: pd.DataFrame, least: float) -> tuple[pd.DataFrame, float, float]:
    """The changes since the level was last its first, with their sum and its uncertainty."""
    first, size, variance = 0, 0.0, 0.0
    for number, row in enumerate(changes.to_dict("records"), 1):
        size = (
            wrap_angle(size + row["size"])
            if row["unit"] == "°"
            else size + row["size"] * (1 + size / 100)
        )
        variance += row["uncertainty"] ** 2
        if not _is_clear(size, variance**0.5, least):
            first, size, variance = number, 0.0, 0.0
    return changes.iloc[first:], size, variance**0.5


def _yaw(one: Watched, changes: pd.DataFrame, settings: FarmSettings) -> Iterator[tuple[Any, ...]]:
    if one.angle == "vane":
        rows, size, spread = _standing(changes, settings.least_yaw)
        if len(rows):
            text = f"the mean of its vane has moved by {plus_minus(size, spread, '°')}"
            yield (
                "yaw",
                rows["time"].iloc[0],
                text,
                "check the vane, and the offset of the yaw control",
            )
    elif len(one.stretches):
        now = one.stretches.iloc[-1]
        spread = float(np.hypot(np.nan_to_num(now["uncertainty"]), DEFAULTS["offset_uncertainty"]))
        if _is_clear(now["level"], spread, settings.least_yaw):
            since = changes["time"].iloc[-1] if len(changes) else now["start"]
            lost = one.stretches["energy_loss"][one.stretches["start"] >= since].sum()
            text = f"its yaw misalignment is {plus_minus(now['level'], spread, '°')}"
            yield "yaw", since, text, turn_remedy(now["level"]), lost


def turn_remedy(misalignment: float) -> str:
    side = "clockwise" if misalignment > 0 else "anticlockwise"
    return (
        f"change the vane's offset so that the nacelle stands {abs(misalignment):.0f}° further "
        f"{side}, seen from above"
    )


_CHANGED = {
    ("anemometer", "%"): (
        "its anemometer's reading has changed by {}, and its power has not",
        "check the anemometer's sensors, its mounting and its constants",
    ),
    ("undecided", "%"): (
        "its power at its own wind has changed by {}, and the records cannot tell whether the "
        "power, the anemometer or a neighbour did that",
        "look at what was done on that date, or wait for more records",
    ),
    ("north", "°"): (
        "its north has turned by {}",
        "set the north of its yaw position again, and correct its directions until then",
    ),
    ("undecided", "°"): (
        "its north has turned by {} against its one neighbour's, and either may be the one",
        "check the north of both yaw positions",
    ),
}


def _changed(changes: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    steps = changes[changes["kind"] == "power"]
    if (gaps := power_gaps(steps)) and gaps[-1]:
        rows = steps.iloc[max((n + 1 for n, gap in enumerate(gaps) if not gap), default=0) :]
        size = plus_minus(
            -100 * np.expm1(gaps[-1]), float(np.linalg.norm(rows["uncertainty"])), "%"
        )
        remedy = "check its pitch, its blades, its controller's settings and its power meter"
        text = f"it gives {size} less power than before"
        yield "power", rows["time"].iloc[0], text, remedy, rows["energy_loss"].sum()
    for (kind, unit), (text, remedy) in _CHANGED.items():
        alike = changes[(changes["kind"] == kind) & (changes["unit"] == unit)]
        least = (
            NORTH.least if unit == "°" else 100 * POWER.least / (3 if kind == "anemometer" else 1)
        )
        rows, total, spread = _standing(alike, least)
        if len(rows):
            yield kind, rows["time"].iloc[0], text.format(plus_minus(total, spread, unit)), remedy


def _lately(
    days: pd.DataFrame, ends: pd.DatetimeIndex, settings: FarmSettings
) -> Iterator[tuple[Any, ...]]:
    since = max((ends[1] - _LATELY).normalize(), ends[0].normalize())
    sums = days[days.index >= since].sum()
    if (coverage := sums["hours"] / ((ends[1] - since) / pd.Timedelta(hours=1))) < _LEAST_COVERAGE:
        text = f"it has records for only {100 * coverage:.0f} % of the time"
        yield "records", since, text, "check its logger and the export"
    possible = sums["energy"] + sums["stop_loss"] + sums["curtailment_loss"]
    causes = (
        ("stops", "stop_loss", settings.least_stops, "stops in wind", "read its alarm log"),
        (
            "curtailment",
            "curtailment_loss",
            settings.least_loss,
            "a limit on its power, or ice,",
            "check whether that limit is meant",
        ),
    )
    for kind, column, least, cause, remedy in causes:
        if possible > 0 and sums[column] > least * possible:
            share = significant(100 * sums[column] / possible, 2)
            yield kind, since, f"{cause} took {share} % of its energy", remedy, sums[column]


def actions(
    one: Watched,
    changes: pd.DataFrame,
    days: pd.DataFrame,
    ends: pd.DatetimeIndex,
    settings: FarmSettings,
) -> list[Action]:
    """What stands at the end of the records. A change that was undone needs nothing."""
    found = [
        *_yaw(one, changes[changes["kind"] == "yaw"], settings),
        *_changed(changes),
        *_lately(days, ends, settings),
    ]
    is_sound = one.track.is_trusted
    return [
        Action(kind, "fault" if is_sound and kind != "undecided" else "undecided", *rest)
        for kind, *rest in found
    ]


def known_findings(previous: Any) -> Mapping[str, Any] | None:
    """What an earlier result, or its table, keeps of its changes and findings."""
    is_file = isinstance(previous, str | os.PathLike)
    if previous is None or (is_file and not file_exists(previous)):
        return None
    record = (
        read_record(previous) if is_file else table_record(getattr(previous, "table", previous))
    )
    name = shown_location(previous) if is_file else "previous"
    known = (record or {}).get("known")
    if (
        not isinstance(known, Mapping)
        or not {"version", "until", "changes", "findings"} <= known.keys()
    ):
        raise InputError(
            f"{name}: it is not the table of an earlier run of the monitor, or has lost its record",
            code="unknown-format",
            source=name,
        )
    if known["version"] != KNOWN_VERSION:
        raise InputError(
            f"{name}: a later release wrote it",
            code="newer-format",
            remedy="upgrade spinwind",
            source=name,
        )
    return known


def mark_new(rows: pd.DataFrame, known: Mapping[str, Any] | None, key: str) -> pd.DataFrame:
    """A row is new unless the last run had one of its turbine, kind and sign, at about its time."""

    def is_new(row: Mapping[Any, Any]) -> bool:
        for old in known[key] if known else ():
            if (old["turbine"], old["kind"]) == (row["turbine"], row["kind"]):
                apart = abs(
                    pd.Timestamp(old["time"]).tz_localize(None) - row["time"].tz_localize(None)
                )
                is_near = apart <= _SAME_DATE.get(row["kind"], _USUALLY_SAME) or pd.notna(
                    row.get("end")
                )
                if row["kind"] in _OF_THE_LAST_DAYS or (
                    is_near and old.get("size", 1) * row.get("size", 1) > 0
                ):
                    return False
        return True

    return rows.assign(is_new=np.array(list(map(is_new, rows.to_dict("records"))), dtype=bool))

"""A farm as it was watched over time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

import spinwind as sw
from spinwind._base.description import Description, Headline, Table, all_told, defaults_of
from spinwind._base.glossary import OWN, Term, spread
from spinwind._base.prose import counted, listed, plus_minus, significant
from spinwind._base.result import Result
from spinwind.farm._actions import KNOWN_VERSION
from spinwind.farm._result import COLUMN_TERMS, LOSSES, SETTING_TERMS
from spinwind.farm._settings import FarmSettings

CHANGE_COLUMNS = ["turbine", "kind", "time", "size", "uncertainty", "unit", "end", "energy_loss"]
MONTH_COLUMNS = [
    "turbine", "month", "yaw_misalignment", "vane_angle", "against_baseline_percent",
    "against_neighbours_percent", "energy", "energy_loss", *LOSSES, "hours", "coverage_percent",
]  # fmt: skip
_DATE = "{:%Y-%m-%d}".format
_TERMS = COLUMN_TERMS | {
    "month": Term("Month", form="{:%Y-%m}".format),
    "vane_angle": Term("Mean of the vane", "°"),
    "against_baseline_percent": Term("Power against its baseline", "%"),
    "against_neighbours_percent": Term("Power against its neighbours", "%"),
    "kind": Term("What changed"),
    "time": Term("On", form=_DATE),
    "end": Term("Drifting until", form=_DATE),
    "size": Term("Size"),
    "uncertainty": spread("Its uncertainty"),
    "unit": Term("Unit"),
    "is_new": Term("New"),
    "offset": Term("Add to the yaw position", "°"),
}
_METHOD = (
    "Each turbine's days are searched for steps and drifts that its scatter and its slow wander "
    "cannot explain. The yaw is its own misalignment. The north is its yaw position less its "
    "neighbours'. The power is that at its own wind, less the same of its neighbours, and a change "
    "of it is measured again against the neighbours' power by direction. If it shows there, or at "
    "rated power, the power changed. If it does not, the anemometer did. The largest change is "
    "settled first, so that it is not blamed on the neighbours. A month's power is given against "
    "the time before the turbine's first change, of a year at most. Stops and curtailment are "
    "counted against its own curve."
)


def _action(row: Mapping[Any, Any], is_rerun: bool) -> str:
    marks = ["new"] if is_rerun and row["is_new"] else []
    marks += ["undecided"] if row["verdict"] != "fault" else []
    lost = (
        f", which has cost {significant(row['energy_loss'], 2)} MWh"
        if row["energy_loss"] > 0
        else ""
    )
    return (
        f"{row['turbine']}{f' ({listed(marks)})' if marks else ''}: since {row['time']:%Y-%m-%d}, "
        f"{row['finding']}{lost}. {row['remedy'][0].upper()}{row['remedy'][1:]}."
    )


def _findings(result: Monitor) -> Iterator[str]:
    to_do, is_rerun = result.findings, result.previous_until is not None
    names, last = to_do["turbine"].unique(), result.until - pd.Timedelta(seconds=1)
    if len(names):
        need = "needs" if len(names) == 1 else "need"
        yield (
            f"As of {last:%Y-%m-%d}, {len(names)} of {counted(len(result.turbines), 'turbine')} "
            f"{need} attention. This is what to do, in the order of the energy lost."
        )
    else:
        yield f"As of {last:%Y-%m-%d}, nothing was found to do."
    yield from (_action(row, is_rerun) for row in to_do.to_dict("records"))
    if is_rerun:
        new = result.changes[result.changes["is_new"]].to_dict("records")
        told = [
            f"{x['turbine']} on {x['time']:%Y-%m-%d} ({x['kind']}, "
            f"{plus_minus(x['size'], x['uncertainty'], x['unit'])})"
            for x in new
        ]
        since = f"since the run that ended on {result.previous_until:%Y-%m-%d}"
        if told:
            yield f"These changes are new {since}: {listed(told)}."
        elif not result.has_news:
            yield f"Nothing is new {since}."
    if unjudged := sorted(
        {
            x.values["turbine"]
            for x in result.warnings
            if x.code in ("turbine-left-out", "too-short-to-watch")
        }
    ):
        yield f"{listed(unjudged)} could not be judged in full, as the warnings say."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Monitor(Result):
    """A farm's months, the changes in them, and what to do now. Make it with `monitor`.

    Attributes
    ----------
    table : DataFrame
        A row for each `turbine` and `month`: the mean `yaw_misalignment` (or without a spinner the
        `vane_angle`) in degrees; the power `against_baseline_percent` at its own wind and
        `against_neighbours_percent` by direction, both as changes from its baseline; the `energy`
        made and the `energy_loss` in MWh, with its parts `yaw_loss`, `curtailment_loss`,
        `stop_loss` and `power_loss`; and the `hours` of records with their `coverage_percent`.
    changes : DataFrame
        A row for each: `turbine`, `kind`, `time`, `size` with its standard `uncertainty`, and their
        `unit`. The kinds are yaw and north (degrees), power and anemometer (per cent), and
        undecided. A drift goes on until `end`. `energy_loss` is in MWh until the next change of
        that kind, and `is_new` says that the previous run did not have it.
    findings : DataFrame
        What stands at the end of the records, the costliest first: `turbine`, `kind`, `verdict`
        (fault or undecided), the `time` since when, the `finding` and its `remedy` in words, the
        `energy_loss` since then, and `is_new`. Stops and curtailment are of the last 30 days.
    north : DataFrame
        From each `time` on, the `offset` in degrees to add to a `turbine`'s yaw position or
        direction to bring it to the farm's common north. `site.disturbed_sectors` takes it.
    has_news : bool
        Whether any change or finding is new.
    turbines : tuple of str
        All that the records name.
    until : Timestamp
        The end of the last record.
    previous_until : Timestamp or None
        The same of the previous run, if there was one.
    """

    changes: pd.DataFrame
    findings: pd.DataFrame
    north: pd.DataFrame
    turbines: tuple[str, ...]
    until: pd.Timestamp
    previous_until: pd.Timestamp | None
    has_news: bool = False
    # For the plots: each turbine's signals, block by block.
    _signals: Mapping[str, Mapping[str, pd.Series[float]]]

    def __post_init__(self) -> None:
        is_new = self.changes["is_new"].any() or self.findings["is_new"].any()
        object.__setattr__(self, "has_news", bool(is_new))
        super().__post_init__()

    def _record(self) -> dict[str, Any]:
        known = {
            "version": KNOWN_VERSION,
            "until": self.until,
            "changes": self.changes[["turbine", "kind", "time", "size"]],
            "findings": self.findings[["turbine", "kind", "time"]],
        }
        return (super()._record() or {}) | {"known": known}

    def _describe(self) -> Description:
        findings = list(_findings(self))
        lines = [
            Headline("Turbines", str(len(self.turbines))),
            Headline("Energy lost", self.table["energy_loss"].sum(), "MWh", digits=1),
        ]
        lines += [Headline(*_split(text)) for text in findings[1:]] or [
            Headline("To do", "nothing")
        ]
        changes = self.changes.dropna(axis=1, how="all") if len(self.changes) else self.changes
        changes = changes.drop(columns=[] if self.previous_until else "is_new").round(
            {"energy_loss": 1}
        )
        brief = self.changes[["turbine", "kind", "time", "size", "uncertainty", "unit"]]
        brief = _rounded(brief.assign(time=brief["time"].map(_DATE)))
        months = (
            self.table.dropna(axis=1, how="all")
            .drop(columns=["hours", "energy_loss"], errors="ignore")
            .pipe(_rounded)
        )
        details = [
            Table(f"The months of {name}", rows.drop(columns="turbine"), columns=_TERMS)
            for name, rows in months.groupby("turbine")
        ]
        if (self.changes["kind"] == "north").any():
            terms = _TERMS | {"time": Term("From", form="{:%Y-%m-%d %H:%M}".format)}
            details.insert(
                0, Table("Corrections of north", self.north.round({"offset": 1}), columns=terms)
            )
        return Description(
            "The farm over time",
            all_told(lines),
            tables=[Table("Changes", changes, "", _TERMS, {"size": "uncertainty"}, brief)],
            details=details,
            findings=findings,
            method=_METHOD,
            sources=["The search for changes and its limits are spinwind's own"],
            settings=SETTING_TERMS,
            origins={"exponent": "a common choice, and no measurement", "": OWN},
            defaults=defaults_of(FarmSettings, sw.farm.monitor),
        )


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.round(dict.fromkeys(table.select_dtypes(float), 1))


def _split(finding: str) -> tuple[str, str]:
    """A turbine's name becomes the label."""
    label, colon, rest = finding.partition(": since ")
    return (label, f"since {rest}") if colon else ("Note", finding)

"""The comparison of a farm's turbines."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from spinwind._base.description import Description, Headline, Table, all_told, defaults_of
from spinwind._base.glossary import OWN, Term, choices, share, spread
from spinwind._base.prose import counted, listed, plus_minus, prose, significant
from spinwind._base.result import Result
from spinwind.farm._settings import FarmSettings

LOSSES = ("yaw_loss", "curtailment_loss", "stop_loss", "power_loss")
_TESTS = {
    "aep": "AEP",
    "rated_power": "Power at rated",
    "power_at_rotor_speed": "Power at equal rotor speed",
    "speed_by_power": "Wind implied by the power",
    "speed_by_rotor": "Wind implied by the rotor speed",
}
_UNSEEN = {
    "rated_power": "of the rated power",
    "power_at_rotor_speed": "of the power at equal rotor speed",
    "aep": "of the AEP",
    "speed_by_power": "of the wind speed",
}
COLUMN_TERMS = {
    "turbine": Term("Turbine"),
    "status": Term("Verdict"),
    "found": Term("Findings", form=lambda kinds: kinds or "none"),
    "energy_loss": Term("Energy lost", "MWh"),
    "loss_percent": Term("Of the possible", "%"),
    "energy": Term("Energy made", "MWh"),
    "yaw_loss": Term("To yaw", "MWh"),
    "curtailment_loss": Term("To curtailment", "MWh"),
    "stop_loss": Term("To stops", "MWh"),
    "power_loss": Term("To low power", "MWh"),
    "aep": Term("Measured AEP", "MWh"),
    "aep_complete": Term("Complete"),
    "against_maker_percent": Term("Against the maker's", "%"),
    "against_neighbours_percent": Term("Against the neighbours', apart from yaw", "%"),
    "transfer_function": Term("Transfer function"),
    "hours": Term("Records", "h"),
    "coverage_percent": Term("Coverage", "%"),
    "used_percent": Term("Normal, and within the filters", "%"),
    "test": Term("Comparison", form=choices(_TESTS)),
    "percent": Term("Difference", "%"),
    "percent_uncertainty": spread("Its uncertainty", "%"),
    "significant": Term("Significant"),
    "kind": Term("Finding"),
    "remedy": Term("What to do", form=prose),
    "corrected": Term("Corrected on", form="{:%Y-%m-%d %H:%M}".format),
    "yaw_before": Term("Yaw before", "°"),
    "yaw_after": Term("Yaw after", "°"),
    "yaw_change": Term("Change of yaw", "°"),
    "yaw_verdict": Term("Verdict on the yaw"),
    "aep_change_percent": Term("Change of the AEP", "%"),
    "aep_verdict": Term("Verdict on the AEP"),
    "neighbours": Term("Unchanged neighbours"),
}
SETTING_TERMS = {
    "name": Term("Name"),
    "risk": share("Accepted chance of a significant difference in a sound farm"),
    "least_yaw": Term("Smallest yaw misalignment that is a finding", "°"),
    "least_loss": share("Smallest curtailment or difference that is a finding"),
    "least_stops": share("Smallest loss in stops that is a finding"),
    "mounting_uncertainty": share("Uncertainty of one spinner's speed against another's"),
    "between_turbines": share("Spread of sound turbines' power"),
    "mean_speed": Term("Annual mean speed for comparing AEPs", "m/s"),
}
# Of the columns that have no uncertainty to be rounded to.
_DECIMALS = {
    **dict.fromkeys(("energy", "hours", "coverage_percent", "used_percent"), 0),
    **dict.fromkeys((*LOSSES[1:], "energy_loss", "loss_percent", "inclination"), 1),
    **dict.fromkeys(("yaw_before", "yaw_after"), 2),
    "turbulence_intensity": 3,
}
_CHANGES = (
    ("yaw misalignment", "yaw_change", "°", "yaw_verdict"),
    ("AEP", "aep_change_percent", "%", "aep_verdict"),
)
_STATUS = {
    "undecided": "The records leave {} undecided",
    "not judged": "{} could not be judged",
    "nothing found": "Nothing was found on {}",
}


def _energy(lost: float) -> str:
    return f"{significant(lost, 2)} MWh"


def _overview(result: Farm) -> str:
    table = result.table
    visit = table.index[table["status"] == "visit"]
    lost, made = table["energy_loss"].sum(), table["energy"].sum()
    size = f"{_energy(lost)} over {significant(table['hours'].max() / 24, 3)} days of records"
    if made > 0:
        size += f", which is {significant(100 * lost / (lost + made), 2)} % of what was possible"
    if len(table) == 1:
        return f"Since its correction, {table.index[0]} has lost {size}."
    if not len(visit):
        return f"No fault was found on any of the {len(table)} turbines. They lost {size}."
    need = "needs a visit" if len(visit) == 1 else "need a visit, in the order of the energy lost"
    return (
        f"{len(visit)} of the {len(table)} turbines {need}: {listed(visit)}. The farm lost {size}."
    )


def _findings(result: Farm) -> Iterator[str]:
    yield _overview(result)
    for row in result.findings.to_dict("records"):
        cost = f" ({_energy(row['energy_loss'])})" if row["energy_loss"] > 0 else ""
        undecided = "" if row["verdict"] == "fault" else ", undecided"
        yield f"{row['turbine']}{undecided}: {row['finding']}{cost}."
    for name, one in result.corrections.to_dict("index").items():
        changes = [
            f"its {what} changed by {plus_minus(one[key], one[key + '_uncertainty'], unit)} "
            f"({one[verdict]})"
            for what, key, unit, verdict in _CHANGES
            if math.isfinite(one[key])
        ]
        told = listed(changes) or "the records are too few to show a change"
        yield f"{name}: with the correction of {one['corrected']:%Y-%m-%d}, {told}."
    for status, text in _STATUS.items():
        if len(names := result.table.index[result.table["status"] == status]):
            yield text.format(listed(names)) + "."
    if len(holds := result.table.index[result.table["transfer_function"] == "holds"]):
        where = "every turbine" if len(holds) == len(result.table) else listed(holds)
        yield f"As far as power and rotor speed can show, the transfer function holds on {where}."
    if (result.table["transfer_function"] == "none applied").any():
        yield "No transfer function was applied, so the curves and the AEPs read high."
    unseen = result.threshold * result.differences.groupby("test")["percent_uncertainty"].median()
    if limits := [
        f"{significant(unseen[x], 1)} % {text}" for x, text in _UNSEEN.items() if x in unseen
    ]:
        yield f"Differences between turbines go unnoticed if they are under about {listed(limits)}."


def _method(result: Farm) -> str:
    if len(result.table) == 1:
        return (
            "The records before and after the correction are compared at equal wind speeds. With "
            "no neighbour, a change of the weather cannot be told from one of the turbine."
        )
    neighbours = listed(result.neighbours) or "none"
    return (
        "Each turbine's normal production is held against its neighbours' in the same ten minutes, "
        f"each at its own spinner's speed. The neighbours are {neighbours}; a "
        "turbine that stands out, or whose instrument has a fault, is no neighbour. What does not "
        "cancel is the scatter, each power meter's error, the spread of sound turbines and each "
        f"spinner's mounting, of {100 * result.mounting_uncertainty:.1f} % of the speed. Power at "
        "rated and at equal rotor speed do not depend on that mounting. A difference is "
        f"significant from {result.threshold:.1f} standard uncertainties, which allows for the "
        f"number of comparisons among {counted(len(result.table), 'turbine')}. Stops and "
        "curtailment are counted against each turbine's own curve."
    )


def _tables(result: Farm) -> tuple[list[Table], list[Table]]:
    """Those for a terminal too, and those for a page alone."""
    rows = result.table.round(_DECIMALS)

    def part(caption: str, *names: str) -> Table:
        """With the uncertainty of each column that has one."""
        both = [x for name in names for x in (name, f"{name}_uncertainty") if x in rows]
        return Table(caption, rows[both].dropna(axis=1, how="all"), columns=COLUMN_TERMS)

    def whole(caption: str, frame: pd.DataFrame, brief: pd.DataFrame | None = None) -> Table:
        return Table(caption, frame.round(_DECIMALS), columns=COLUMN_TERMS, brief=brief)

    ranking = rows[["status", "found", "energy_loss", "loss_percent", *LOSSES, "aep"]]
    speeds = rows["annual_mean_speed"].dropna()
    wind = f", at an annual mean of {speeds.iloc[0]:.3g} m/s" if len(speeds) else ""
    energy = "aep", "aep_complete", "against_maker_percent", "against_neighbours_percent"
    coverage = "hours", "coverage_percent", "used_percent", "energy", "transfer_function"
    shown = [
        "status",
        "energy_loss",
        "loss_percent",
        "yaw_misalignment",
        "aep",
        "transfer_function",
    ]
    tables = [
        whole(
            "The turbines, by the energy lost",
            ranking.round({"yaw_loss": 1, "aep": 0}),
            result.table[shown].round(1).round({"aep": 0}),
        )
    ]
    if len(corrections := result.corrections):
        changes = ["yaw_change", "yaw_verdict", "aep_change_percent", "aep_verdict"]
        tables.append(
            whole("Before and after a correction", corrections, corrections[changes].round(2))
        )
    return tables, [
        whole("What to do", result.findings[["turbine", "kind", "remedy"]].drop_duplicates()),
        part("Yaw misalignment at the spinner, and its cost", "yaw_misalignment", "yaw_loss"),
        part(f"Annual energy production{wind}", *energy),
        part("Coverage, and the check of the transfer function", *coverage),
        whole("Each turbine against its neighbours", result.differences),
        whole("Turbulence and inclination by direction", result.by_direction),
    ]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Farm(Result):
    """A farm's turbines, ranked by the energy that they lose.

    Energies are in MWh over the records, and for a corrected turbine over those since then.

    Attributes
    ----------
    table : DataFrame
        A row for each turbine, the greatest ``energy_loss`` first. ``status`` is visit, undecided,
        nothing found or not judged, and ``found`` has the kinds of its findings. The loss is the
        sum of ``yaw_loss``, ``curtailment_loss``, ``stop_loss`` and ``power_loss``, beside the
        ``energy`` that was made. Then come the ``yaw_misalignment`` in degrees; the ``aep``, and
        its differences ``against_maker_percent`` and ``against_neighbours_percent``; whether the
        ``transfer_function`` holds; and the ``hours`` of records with their ``coverage_percent``.
        A column's standard uncertainty has its name and ``_uncertainty``.
    findings : DataFrame
        A row for each: the ``turbine``; the ``kind``, which is instrument, yaw, curtailment,
        stops, power, transfer function or records; the ``verdict``, fault or undecided; the
        ``finding`` and its ``remedy`` in words; and the ``energy_loss``.
    differences : DataFrame
        Each ``turbine`` against its neighbours in each ``test``: the difference in ``percent``,
        its ``percent_uncertainty``, and whether it is ``significant``.
    by_direction : DataFrame
        By turbine and direction: the mean ``turbulence_intensity`` and ``inclination`` (degrees)
        at the spinner, and the ``count`` of records.
    corrections : DataFrame
        For each corrected turbine, the ``yaw_change`` in degrees and the ``aep_change_percent``,
        each with its uncertainty and its verdict.
    neighbours : tuple of str
        The turbines that the others were held against.
    threshold : float
        The number of standard uncertainties from which a difference is significant.
    mounting_uncertainty : float
        The relative standard uncertainty of a spinner's speed that does not cancel.
    """

    _COLUMNS: ClassVar[list[str]] = [
        "status", "found", "energy_loss", "loss_percent", "energy", "yaw_loss",
        "yaw_loss_uncertainty", "curtailment_loss", "stop_loss", "power_loss", "yaw_misalignment",
        "yaw_misalignment_uncertainty", "annual_mean_speed", "aep", "aep_uncertainty",
        "aep_complete", "against_maker_percent", "against_maker_percent_uncertainty",
        "against_neighbours_percent", "against_neighbours_percent_uncertainty",
        "transfer_function", "hours", "coverage_percent", "used_percent",
    ]  # fmt: skip

    findings: pd.DataFrame
    differences: pd.DataFrame
    by_direction: pd.DataFrame
    corrections: pd.DataFrame
    neighbours: tuple[str, ...]
    threshold: float
    mounting_uncertainty: float
    # For the plots: the names in the file's order, and each turbine's curves.
    _turbines: tuple[str, ...]
    _against_neighbours: Mapping[str, pd.DataFrame]
    _curves: Mapping[str, pd.DataFrame]
    _against_maker: Mapping[str, pd.DataFrame]
    # The results that follow it on a page.
    _parts: tuple[Result | tuple[str, Result], ...] = ()

    def _describe(self) -> Description:
        table, found = self.table, self.findings
        visit = ", ".join(table.index[table["status"] == "visit"])
        lines = [
            Headline("Turbines to visit", visit or "none"),
            Headline("Energy lost over the records", table["energy_loss"].sum(), "MWh", digits=1),
        ]
        lines += [
            Headline(
                str(row.turbine), f"{'undecided: ' if row.verdict != 'fault' else ''}{row.finding}"
            )
            for row in found.itertuples()
        ]
        title = "The turbines compared" if len(table) > 1 else "Before and after the correction"
        tables, details = _tables(self)
        return Description(
            title,
            all_told(lines),
            tables=tables,
            details=details,
            findings=list(_findings(self)),
            method=_method(self),
            settings=SETTING_TERMS,
            origins={"": OWN},
            defaults=defaults_of(FarmSettings),
            parts=self._parts,
        )

"""Ranks a farm's turbines by the energy that they lose, and says what is wrong with each."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from spinwind._base.arrays import Floats
from spinwind._base.bins import bin_centres
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind.errors import InputError
from spinwind.farm._findings import Finding, Judgement
from spinwind.farm._measures import (
    FEWEST_RECORDS,
    MEASURES,
    Difference,
    Measure,
    OwnErrors,
    SideBySide,
    against_neighbours,
)
from spinwind.farm._monitor_result import Monitor
from spinwind.farm._result import LOSSES, Farm
from spinwind.farm._settings import FarmSettings
from spinwind.farm._turbine import Evidence, corrections_table
from spinwind.performance import Instruments
from spinwind.simulation import MOUNTING
from spinwind.uncertainty import Budget

# The mounting terms of three sensors together, in E-0166's Table 11.
USUAL_MOUNTING = 0.012
USUAL_METER = 0.005
# The budget's other terms come from the constants, the tunnel and the weather, which are shared.
_OWN_TERMS = [*MOUNTING, "tilt", "data_acquisition", "spinner_geometry"]
_MOST_NAMED = 10


def _own_errors(
    settings: FarmSettings, budget: Budget | None, meters: Instruments | None
) -> OwnErrors:
    stated = settings.mounting_uncertainty
    speeds, parts = np.zeros(1), np.full(1, USUAL_MOUNTING if stated is None else stated)
    if stated is None and budget is not None:
        own = budget.table["combined"] * np.sqrt(budget.shares[_OWN_TERMS].sum(axis=1).clip(0))
        speeds = own.index.to_numpy(float)
        parts = own.to_numpy() / speeds

    def meter(power: Floats) -> Floats:
        return USUAL_METER * np.abs(power) if meters is None else meters._of_power(power)

    return OwnErrors(lambda x: x * np.interp(x, speeds, parts), meter, settings.between_turbines)


def _check_alike(turbines: Mapping[str, Evidence]) -> None:
    having = {name: one.production for name, one in turbines.items() if one.production}
    if not having:
        raise InputError(
            "no turbine has records of both its spinner's speed and its power",
            code="too-few-records",
        )
    traits: dict[str, Callable[[Any], Any]] = {
        "time stamps with a zone; state the zone of all": lambda x: x.table.index.tz is not None,
        "an air density; give the air of all": lambda x: x.inputs["is_normalised"],
        "the longer period; process all alike": lambda x: x.period,
    }
    for text, trait in traits.items():
        values = {name: trait(records) for name, records in having.items()}
        if len(set(values.values())) > 1:
            some = [name for name, value in values.items() if value == max(values.values())]
            raise InputError(
                f"only the records of {', '.join(some[:_MOST_NAMED])} have {text}",
                code="mixed-inputs",
            )


def _row(judged: Judgement, findings: list[Finding], mean_speed: float) -> dict[str, Any]:
    one = judged.evidence
    yaw = None if one.is_misread() else one.yaw
    row: dict[str, Any] = {
        "status": judged.status(findings),
        "found": ", ".join(dict.fromkeys(finding.kind for finding in findings)),
        "energy": one.megawatt_hours(one.records["power"]),
        "yaw_loss": one.yaw_loss[0],
        "yaw_loss_uncertainty": one.yaw_loss[1],
        "curtailment_loss": one.lost("curtailed"),
        "stop_loss": one.lost("stopped"),
        "power_loss": judged.whole_power_loss,
        "transfer_function": judged.transfer_function,
    }
    if yaw:
        row |= {"yaw_misalignment": yaw.mean, "yaw_misalignment_uncertainty": yaw.mean_uncertainty}

    def nearest(table: pd.DataFrame) -> pd.Series[Any]:
        return table.iloc[int(np.abs(table.index.to_numpy() - mean_speed).argmin())]

    if one.curve and not one.is_misread():
        aep = nearest(one.curve.aep.table)
        row |= {"annual_mean_speed": aep.name, "aep": aep["measured"]}
        row |= {"aep_uncertainty": aep["uncertainty"], "aep_complete": bool(aep["complete"])}
    if one.against_maker and not one.is_misread():
        aep = nearest(one.against_maker.aep)
        row["against_maker_percent"] = aep["difference_percent"]
        row["against_maker_percent_uncertainty"] = 100 * aep["ratio_uncertainty"]
    neighbours = judged.differences["aep"]
    row["against_neighbours_percent"] = 100 * neighbours.value
    row["against_neighbours_percent_uncertainty"] = 100 * neighbours.uncertainty
    return row


def _coverage(turbines: Mapping[str, Evidence]) -> pd.DataFrame:
    """Of the time from the farm's first record to its last, or from a turbine's correction."""
    stamps = [one.all_records.index for one in turbines.values() if len(one.all_records)]
    first, last = min(x.min() for x in stamps), max(x.max() for x in stamps)
    rows = {}
    for name, one in turbines.items():
        rows[name] = {"hours": 0.0, "coverage_percent": 0.0, "used_percent": 0.0}
        if one.production and len(one.records):
            start, period = (
                one.records.index.min() if one.corrected else first,
                one.production.period,
            )
            possible = (last - start).total_seconds() / period + 1
            rows[name] = {
                "hours": len(one.records) * period / 3600,
                "coverage_percent": 100 * len(one.records) / possible,
                "used_percent": 100 * one.records["used"].sum() / possible,
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def _ranked(rows: Mapping[str, Mapping[str, Any]], coverage: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame.from_dict(dict(rows), orient="index").join(coverage)
    lost = table[list(LOSSES)].sum(axis=1, min_count=1)
    table = table.assign(energy_loss=lost, loss_percent=100 * lost / (lost + table["energy"]))
    table = table.reindex(columns=Farm._COLUMNS).rename_axis("turbine")
    return table.sort_values("energy_loss", ascending=False, kind="stable")


def _by_speed(measure: Measure, own: int, neighbours: Sequence[int]) -> pd.DataFrame:
    """A turbine's power less its neighbours', in each bin of 1 m/s."""
    excess = measure.beside(own, neighbours)[0]
    rows = np.isfinite(excess) & bool(neighbours)
    frame = pd.DataFrame({"difference": excess[rows]})
    groups = frame.groupby(
        pd.Index(bin_centres(measure.columns[own].speed[rows].astype(float), 1.0), name="speed")
    )
    return groups.mean()[groups.size() >= FEWEST_RECORDS / 3]


def _assumptions(
    settings: FarmSettings, budget: Budget | None, meters: Instruments | None
) -> Iterator[str]:
    yield (
        "The turbines are of one type, with the same settings, and most of them are sound. A fault "
        "that all share shows only against the maker's curve."
    )
    yield (
        "Errors of the constants, the transfer function, the mast, the air's density and the "
        "tunnel are the same for all turbines, and cancel between them."
    )
    if settings.mounting_uncertainty is None and budget is None:
        yield f"With no case, each spinner's mounting adds {100 * USUAL_MOUNTING:g} % of the speed."
    if meters is None:
        yield f"With no instruments stated, each power meter adds {100 * USUAL_METER:g} %."


def _cautions(
    turbines: Mapping[str, Evidence], judged: Mapping[str, Judgement]
) -> Iterator[Message]:
    for name, one in turbines.items():
        if one.unfinished:
            yield Message(
                "turbine-unfinished",
                f"some steps of {name} failed, so a fault of it may be missed",
                source=name,
            )
        elif not len(one.used):
            yield Message(
                "turbine-not-compared",
                f"{name} has no records of normal production, and is not compared",
                source=name,
            )
        elif len(turbines) > 1 and one.is_comparable:
            if np.isnan(judged[name].differences["aep"].value):
                yield Message(
                    "turbine-not-compared",
                    f"{name} has too few records at the same times as a sound neighbour's",
                    source=name,
                )


def compare_turbines(
    given: Mapping[str, Mapping[str, Any]],
    settings: FarmSettings,
    *,
    name: str = "",
    budget: Budget | None = None,
    instruments: FilePath | None = None,
    watch: Monitor | None = None,
) -> Farm:
    """`given` has the fields of `Evidence` for each turbine."""

    def watched(turbine: str) -> dict[str, Any]:
        tables = {"changes": watch.changes, "standing": watch.findings} if watch else {}
        return {key: rows[rows["turbine"] == turbine] for key, rows in tables.items()}

    turbines = {x: Evidence(**fields, **watched(x)) for x, fields in given.items()}
    _check_alike(turbines)
    names, every = list(turbines), list(turbines.values())
    meters = None if instruments is None else Instruments.load(instruments)
    errors = _own_errors(settings, budget, meters)
    # The risk is shared among all tests of all turbines, each of which has two sides.
    threshold = float(-special.ndtri(settings.risk / (2 * len(every) * (len(MEASURES) + 1))))

    trusted = [number for number, one in enumerate(every) if one.is_trusted]
    time = functools.reduce(pd.Index.union, (one.compared().index for one in every))
    records = SideBySide.of((one.compared() for one in every), time, trusted)
    measures = records.measures(errors, settings.mean_speed)
    differences, neighbours = against_neighbours(measures, len(every), trusted, threshold)
    judged = {
        names[n]: Judgement(every[n], found, len(set(neighbours) - {n}) == 1, threshold, settings)
        for n, found in enumerate(differences)
    }
    findings = {turbine: one.findings() for turbine, one in judged.items()}
    rows = {x: _row(one, findings[x], settings.mean_speed) for x, one in judged.items()}
    table = _ranked(rows, _coverage(turbines))

    def listed(turbine: str, test: str, found: Difference) -> tuple[Any, ...]:
        significant = judged[turbine].is_significant(test)
        return turbine, test, 100 * found.value, 100 * found.uncertainty, significant

    compared = [
        listed(turbine, test, found)
        for turbine in table.index
        for test, found in judged[turbine].differences.items()
        if np.isfinite(found.value)
    ]
    by_speed = {
        x: _by_speed(measures["aep"], n, [j for j in neighbours if j != n])
        for n, x in enumerate(names)
    }
    comparable = {x: one for x, one in turbines.items() if not one.is_misread()}
    by_direction = {x: turbines[x].by_direction() for x in names}
    mounting = float(errors.speed(np.array(settings.mean_speed))) / settings.mean_speed
    return Farm(
        table=table,
        findings=pd.DataFrame(
            [(turbine, *one) for turbine in table.index for one in findings[turbine]],
            columns=["turbine", *Finding._fields],
        ),
        differences=pd.DataFrame(
            compared,
            columns=["turbine", "test", "percent", "percent_uncertainty", "significant"],
        ),
        by_direction=pd.concat(
            {x: rows if x in comparable else rows.iloc[:0] for x, rows in by_direction.items()},
            names=["turbine"],
        ),
        corrections=corrections_table(turbines, settings),
        neighbours=tuple(names[n] for n in neighbours),
        threshold=threshold,
        mounting_uncertainty=mounting,
        inputs={"name": name, **settings.model_dump()},
        assumptions=tuple(_assumptions(settings, budget, meters)),
        warnings=tuple(_cautions(turbines, judged)),
        _turbines=tuple(names),
        _against_neighbours=by_speed,
        _curves={x: one.curve.table for x, one in comparable.items() if one.curve},
        _against_maker={
            x: one.against_maker.table for x, one in comparable.items() if one.against_maker
        },
    )

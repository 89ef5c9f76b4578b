"""The steps from period statistics to the AEP, and those that all turbines share."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from typing import Any

from spinwind import classification, farm, mast, performance, uncertainty
from spinwind.campaign import _handover
from spinwind.campaign._calibrating import (
    Instrument,
    head_of,
    one_table,
    period_records,
    with_spare,
)
from spinwind.campaign._file import CampaignFile
from spinwind.campaign._runner import Runner
from spinwind.campaign._steps import FromRun, Input, Outcome, Output, call, derived, lacking, needed
from spinwind.errors import InputError
from spinwind.simulation import Case

_TRANSFER, _MONTHS = Output("transfer.toml"), Output("monitor.csv")


@dataclass(frozen=True)
class Shared:
    """The arguments that every turbine's steps take."""

    budget: Outcome
    transfer_function: Any
    k_alpha_uncertainty: float | None


def _of_type(file: CampaignFile, *names: str) -> dict[str, Any]:
    return {name: x for name, x in file.turbine_type.stated().items() if name in names}


def _case(file: CampaignFile, runner: Runner, reference: Instrument | None) -> Outcome:
    source = file.turbine_type.case
    further = [Input.of(name) for name in Case.load(source)._files()] if source else []
    constants, found = None, {}
    if reference and reference.member.turbine:
        constants = derived(_handover.latest_constants, reference.turbine)
        steps = map(reference.optional, ("tunnel", "angle", "speed"))
        found = derived(_handover.found_uncertainties, *steps)
    given = needed(source, "turbine_type.case"), Output("case.toml"), constants, found, further
    return runner.run(("", "Writing the case file"), call(_handover.calibrated_case, *given))


def _saved_function(sources: Any, path: str, **options: Any) -> performance.TransferFunction:
    function = performance.transfer_function(sources, **options)
    function.save(path)
    return function


def _transfer_function(
    file: CampaignFile, runner: Runner, reference: Instrument | None, budget: Outcome
) -> Any:
    if file.turbine_type.transfer_function:
        return Input(file.turbine_type.transfer_function)
    records: Any = lacking("mast.records")
    if reference and file.mast.records:
        member = reference.member
        tables = {"spinner": reference.statistics, "mast": Input(file.mast.records)}
        sectors = reference.free_sectors("mast_sectors", file.mast.name)
        records = period_records(
            file,
            member,
            tables | {"scada": Input.of(member.scada)},
            file.transfer_function,
            sectors,
        )
    work = call(
        _saved_function,
        records,
        _TRANSFER,
        constants=reference and _stated_constants(reference),
        spinner_uncertainty=budget.if_run(),
        mast_uncertainty=Input.of(file.mast.uncertainty),
        **_of_type(file, "rated_power", "cut_in"),
        **file.transfer_function.stated(),
    )
    outcome = runner.run(("", "transfer_function"), work)
    return derived(lambda _: Input(runner.path(_TRANSFER)), outcome)


def _stated_constants(instrument: Instrument) -> Input | None:
    """The turbine file, for given statistics that may not record their constants."""
    return Input.of(instrument.member.turbine) if instrument.member.statistics else None


def run_shared(file: CampaignFile, runner: Runner, reference: Instrument | None) -> Shared:
    case, progress = _case(file, runner, reference), FromRun.PROGRESS
    work = call(uncertainty.budget, case, progress=progress)
    budget = runner.run(("", "budget"), work, Output("budget.csv"))
    draws = {"trials": lacking("monte_carlo.trials")} | file.monte_carlo.stated()
    runner.run(("", "monte_carlo"), call(uncertainty.monte_carlo, case, progress=progress, **draws))
    runner.run(("", "classification"), call(classification.spinner, case, progress=progress))
    of_mast = needed(file.mast.uncertainty, "mast.uncertainty")
    runner.run(("", "mast_budget"), call(mast.budget, of_mast))
    function = _transfer_function(file, runner, reference, budget)
    k_alpha = case.result.uncertainty.k_alpha if case.has_result else None
    return Shared(budget, function, k_alpha or None)


def _function_if_any(shared: Shared) -> Input | None:
    """For a step that can do without it. The yaw's loss then reads high, as that step says."""
    return shared.transfer_function if isinstance(shared.transfer_function, Input) else None


def _yaw(instrument: Instrument, shared: Shared, tables: dict[str, Any]) -> None:
    file, member = instrument.file, instrument.member
    stated = (
        {"k_alpha_uncertainty": shared.k_alpha_uncertainty} if shared.k_alpha_uncertainty else {}
    )
    options = stated | _of_type(file, "rated_power") | file.yaw_misalignment.stated()
    options["transfer_function"] = _function_if_any(shared)
    spans: dict[str, dict[str, Any]] = {"yaw_misalignment": {}}
    if member.corrected:
        spans |= {"yaw_before": {"end": member.corrected}, "yaw_after": {"start": member.corrected}}
    sectors = instrument.free_sectors("sectors")
    for step, limits in spans.items():
        records = period_records(file, member, tables, file.yaw_misalignment, sectors, **limits)
        work = call(with_spare, performance.yaw_misalignment, records, "mast", **options)
        instrument.run(step, work, None if limits else "yaw-misalignment.csv")


def _curve(instrument: Instrument, shared: Shared, tables: dict[str, Any]) -> None:
    file, member, of_type = instrument.file, instrument.member, instrument.file.turbine_type
    sectors = instrument.free_sectors("sectors")
    work = call(
        performance.power_curve,
        period_records(file, member, tables, file.power_curve, sectors),
        # Without a mast there is still a curve, which says what it lacks.
        transfer_function=shared.transfer_function
        if file.mast.records
        else _function_if_any(shared),
        elevation=file.site.elevation,
        constants=_stated_constants(instrument),
        # A function from another campaign has that campaign's spinner in it.
        spinner_uncertainty=shared.budget.if_run() if of_type.transfer_function else None,
        instruments=Input.of(of_type.instruments),
        **_of_type(file, "rotor_diameter", "rated_power", "hub_height"),
        **_of_type(file, "cut_in", "cut_out", "control", "transfer_uncertainty"),
        **file.power_curve.stated(),
    )
    curve = instrument.run("power_curve", work, "power-curve.csv")
    maker = needed(of_type.maker_curve, "turbine_type.maker_curve")
    wind = {k: x for k, x in file.power_curve.stated().items() if k in ("mean_speeds", "weibull")}
    work = call(
        performance.compare,
        curve,
        one_table(file, member, "maker_curve", maker),
        names=("measured", "maker's"),
        **wind,
        **_of_type(file, "rated_power"),
        **file.comparison.stated(),
    )
    instrument.run("comparison", work, "comparison.csv")
    terms = {"guarantee": lacking("warranty.guarantee")} | file.warranty.stated()
    if not terms.keys() & {"mean_speed", "weibull", "wind"}:
        terms["weibull"] = wind.get("weibull")
    terms |= {k: x for k, x in file.comparison.stated().items() if k != "aep_limit"}
    terms |= {"wind": Input.of(terms.get("wind")), "site": file.name, "turbine": member.name}
    work = call(performance.warranty, curve, one_table(file, member, "maker_curve", maker), **terms)
    instrument.run("warranty", work, "warranty.csv")


def _has(instrument: Instrument, column: str) -> bool:
    """Whether one of the tables that the turbine was given has this column."""
    file, member = instrument.file, instrument.member
    tables = {"statistics": member.statistics, "scada": member.scada}
    with contextlib.suppress(InputError):  # the steps that read the table will say why not
        return any(column in head_of(file, member, kind, x)[0] for kind, x in tables.items() if x)
    return True


def _vane(instrument: Instrument, shared: Shared, tables: dict[str, Any]) -> None:
    file, member = instrument.file, instrument.member
    options = {k: x for k, x in file.yaw_misalignment.stated().items() if k != "days"}
    if shared.k_alpha_uncertainty:
        options.setdefault("k_alpha_uncertainty", shared.k_alpha_uncertainty)
    options |= _of_type(file, "rated_power") | file.vane.stated()
    records = period_records(file, member, tables, file.vane, instrument.free_sectors("sectors"))
    function = _function_if_any(shared)
    work = call(
        with_spare, performance.nacelle_vane, records, "mast", transfer_function=function, **options
    )
    instrument.run("vane", work, "vane.csv")


def compares_turbines(file: CampaignFile) -> bool:
    return len(file.turbines) > 1 or file.turbines[0].corrected is not None


def _tables(instrument: Instrument) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those beside the statistics, for a step that can do without power and for one that cannot."""
    file, member = instrument.file, instrument.member
    has_mast = file.mast.shared or member is file._reference()
    others = {
        "scada": Input.of(member.scada),
        "mast": Input.of(file.mast.records) if has_mast else None,
    }
    # Given statistics may hold the power themselves.
    return others, others if member.statistics else others | {
        "scada": needed(member.scada, "scada")
    }


def _production(instrument: Instrument, shared: Shared, step: str, sectors: Outcome | None) -> None:
    file, tables = instrument.file, {"spinner": instrument.statistics} | _tables(instrument)[1]
    tables["air"] = Input.of(file.site.air)
    work = call(
        farm.production_records,
        period_records(file, instrument.member, tables, file.power_curve, sectors),
        transfer_function=_function_if_any(shared),
        **_of_type(file, "rated_power", "control"),
    )
    instrument.run(step, work)


def _watched_step(file: CampaignFile) -> str:
    """The monitor compares by direction, and so wants the records of every sector."""
    return "watched" if file.site.layout else "production"


def prepare(instrument: Instrument, shared: Shared) -> None:
    if compares_turbines(instrument.file):
        _production(instrument, shared, _watched_step(instrument.file), None)


def monitor(file: CampaignFile, runner: Runner, instruments: list[Instrument]) -> Outcome:
    records = {x.member.name: x.made[_watched_step(file)].if_done() for x in instruments}
    exponent = {k: x for k, x in file.yaw_misalignment.stated().items() if k == "exponent"}
    options = _of_type(file, "rated_power") | exponent
    given = records if any(records.values()) else lacking("scada")
    work = call(farm.monitor_production, given, file.farm, _MONTHS, **options)
    return runner.run(("", "monitor"), work, _MONTHS)


def _north_of(watch: farm.Monitor, name: str) -> dict[str, list[Any]] | None:
    rows = watch.north[watch.north["turbine"] == name]
    return {str(key): list(values) for key, values in rows.items()} if len(rows) else None


def measure(instrument: Instrument, shared: Shared, watch: Outcome | None) -> None:
    north = watch and derived(_north_of, watch, instrument.member.name)
    sectors = instrument.free_sectors("sectors", north=north)
    others, with_power = _tables(instrument)
    air = {"air": Input.of(instrument.file.site.air)}
    _curve(instrument, shared, {"wind": instrument.statistics} | with_power | air)
    spinner = instrument.statistics
    if instrument.file.records and not _has(instrument, "yaw_misalignment_mean"):
        spinner = Outcome("skipped", reason="needs the column `yaw_misalignment_mean`")
    _yaw(instrument, shared, {"spinner": spinner} | others)
    if instrument.file.vane.stated() or _has(instrument, "vane_angle"):
        _vane(instrument, shared, {"spinner": spinner} | others)
    if compares_turbines(instrument.file) and "production" not in instrument.made:
        _production(instrument, shared, "production", sectors)


def compare_turbines(
    file: CampaignFile,
    runner: Runner,
    instruments: list[Instrument],
    shared: Shared,
    watch: Outcome | None,
) -> Outcome:
    """Every turbine is listed, with whatever results it has."""

    def evidence(instrument: Instrument) -> dict[str, Any]:
        made = {step: outcome.if_done() for step, outcome in instrument.made.items()}
        corrected = instrument.member.corrected
        return {
            "production": made["production"],
            "yaw": made["yaw_after" if corrected else "yaw_misalignment"],
            "yaw_before": made.get("yaw_before"),
            "curve": made["power_curve"],
            "against_maker": made["comparison"],
            "diagnosis": made["diagnosis"],
            "is_remedied": file.diagnosis.remedies,
            "corrected": corrected,
            "unfinished": any(x.status in ("failed", "blocked") for x in instrument.made.values()),
        }

    work = call(
        farm.compare_turbines,
        {one.member.name: evidence(one) for one in instruments},
        file.farm,
        name=file.name,
        budget=shared.budget.if_done(),
        watch=watch,
        instruments=Input.of(file.turbine_type.instruments),
    )
    return runner.run(("", "farm"), work, Output("farm.csv"))

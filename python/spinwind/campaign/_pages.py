"""Which results go on which page."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from spinwind import report
from spinwind._base.result import Result
from spinwind.campaign._file import STEPS, CampaignFile
from spinwind.campaign._result import CampaignRun, summarise
from spinwind.campaign._runner import HIDDEN, Runner, StepName
from spinwind.campaign._steps import Input, Outcome, Output, call, files_of, from_here
from spinwind.farm import Farm, Monitor

PAGE = Output("report.html")
# What a client looks for comes before how it was calibrated.
_FIRST = (
    "farm",
    "monitor",
    "warranty",
    "vane",
    "power_curve",
    "comparison",
    "yaw_misalignment",
    "yaw_before",
    "yaw_after",
)
_UNSHOWN = ("before_k1", "production", "watched", "report")
_OF_THE_REFERENCE = ("angle", "speed")
_MOST_TIMELINES = 12
# Makes the sections that go before all others.
Preface = Callable[[CampaignRun], Sequence[Result]]


def title_of(file: CampaignFile) -> str:
    return file.name or (
        "Farm" if len(file.turbines) > 1 else f"Campaign of {file.turbines[0].name}"
    )


def _in_order(outcomes: Mapping[StepName, Outcome]) -> dict[StepName, Outcome]:
    order = list(dict.fromkeys([*_FIRST, *STEPS]))
    shown = [name for name, x in outcomes.items() if x.has_result and name[1] not in _UNSHOWN]
    return {name: outcomes[name] for name in sorted(shown, key=lambda x: order.index(x[1]))}


def _steps(
    file: CampaignFile, outcomes: Mapping[StepName, Outcome], shown: Collection[StepName]
) -> Outcome:
    """The list of steps, with the warnings of those that have no section of their own.

    It is the same whether a result is new or was kept.
    """
    listed = {
        name: replace(
            one,
            status="done" if one.status == "up to date" else one.status,
            result=None if name in shown else one.result,
        )
        for name, one in outcomes.items()
    }
    run = summarise(
        "The steps of this run", [one.name for one in file.turbines], listed, with_keys=False
    )
    basis = [(name, one.fingerprint, one.reason) for name, one in sorted(outcomes.items())]
    return Outcome("done", run, fingerprint=repr(basis))


def _abridged(section: Any) -> Any:
    """In a large farm's page, flat timelines would bury the others."""
    if not isinstance(section, Monitor) or len(section._signals) <= _MOST_TIMELINES:
        return section
    changed = set(section.changes["turbine"])
    note = "Only the turbines with a change have a timeline here. `spinwind monitor` draws all."
    signals = {name: one for name, one in section._signals.items() if name in changed}
    return replace(section, _signals=signals, _notes=(*section._notes, note))


def _write(
    sections: Sequence[Any], paths: Sequence[str], title: str, inputs: Iterable[str]
) -> None:
    """A farm's findings open its page, and the other results are its parts."""
    names = [from_here(file.location) for one in inputs for file in files_of(Input(one))]
    first, *others = map(_abridged, sections)
    page = replace(first, _parts=tuple(others)) if isinstance(first, Farm) else [first, *others]
    for path in paths:
        report.write(page, path, files=names, title=title)


def _listed(file: CampaignFile, runner: Runner, inputs: Iterable[Input]) -> list[Input]:
    """The inputs whose hashes a page lists: not the results that later steps read."""
    ours = {str(Path(file.output, name)) for name in runner.folder.written}
    hidden, export = Path(file.output, HIDDEN), [Input(file.records)] if file.records else []
    given = dict.fromkeys([*inputs, *export])
    return [
        x for x in given if x.location not in ours and not Path(x.location).is_relative_to(hidden)
    ]


def _write_page(
    file: CampaignFile,
    runner: Runner,
    turbine: str,
    shown: Mapping[StepName, Outcome],
    inputs: Iterable[Input],
    preface: Sequence[Outcome] = (),
) -> Outcome:
    outcomes = {
        name: one
        for name, one in list(runner.outcomes.items())
        if name[1] != "report" and turbine in ("", name[0])
    }
    steps, rest = _steps(file, outcomes, shown), dict(shown)
    leading = [rest.pop(("", "farm"))] if ("", "farm") in rest else []
    # What went wrong is said first.
    others = [steps, *rest.values()] if steps.result.failed else [*rest.values(), steps]
    title, page = title_of(file), PAGE
    if member := next((one for one in file.turbines if one.name == turbine), None):
        title, page = f"{title}: {turbine}", Output(f"{member.folder}/{PAGE.name}")
    pages = [page, Output(page.name.replace(".html", ".pdf"))] if file.pdf else [page]
    work = call(_write, [*leading, *preface, *others], pages, title, _listed(file, runner, inputs))
    return runner.run((turbine, "report"), work)


def write_pages(
    file: CampaignFile, runner: Runner, source: str | None, preface: Preface | None
) -> Outcome | None:
    """Write the campaign's page, and in a farm each turbine's. The plots take one thread."""
    if file.reports == "none":
        return None
    results, names = _in_order(runner.outcomes), [member.name for member in file.turbines]
    is_farm = len(names) > 1

    def write_own(name: str) -> None:
        own = {step: one for step, one in results.items() if step[0] == name}
        _write_page(file, runner, name, own, runner.inputs.get(name, ()))

    runner.for_each(write_own, names if is_farm and file.reports == "all" else [])
    shared = {
        (turbine, step): outcome
        for (turbine, step), outcome in results.items()
        if not turbine or (turbine == file.reference and step in _OF_THE_REFERENCE)
    }
    everything = (one for name in ("", *names) for one in runner.inputs.get(name, ()))
    # A farm's archives are listed on its turbines' own pages.
    inputs = [one for one in everything if not (is_farm and one.is_archive)]
    leading = preface(summarise("", names, runner.outcomes)) if preface else ()
    first = [Outcome("done", one, fingerprint=repr(one)) for one in leading]
    return _write_page(
        file, runner, "", shared, [Input(source), *inputs] if source else inputs, first
    )

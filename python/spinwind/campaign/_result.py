"""What a run did, step by step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import Markup

from spinwind._base.checks import check_choice
from spinwind._base.description import Description, Headline, Table, all_told
from spinwind._base.glossary import Term
from spinwind._base.messages import Message, amended, identity, led_by
from spinwind._base.options import as_keys
from spinwind._base.prose import counted, listed, prose
from spinwind._base.result import Result
from spinwind.campaign._file import STEPS
from spinwind.campaign._runner import StepName, step_label
from spinwind.campaign._steps import Outcome
from spinwind.errors import InputError
from spinwind.farm import Farm

_WRONG = ("failed", "incomplete")
_OF_THE_ARCHIVE = ("diagnosis", "before_k1", "statistics")
_MOST_NAMED = 6


def _with_keys(reason: str) -> Markup:
    """The campaign file's keys stand between backticks, and are set as code."""
    parts = enumerate(reason.split("`"))
    return Markup().join(
        Markup("<code>{}</code>").format(x) if n % 2 else prose(x) for n, x in parts
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CampaignRun(Result):
    """The result of `spinwind.Campaign.run`.

    Attributes
    ----------
    table : DataFrame
        A row for each step: its ``turbine``, which is empty for a step that all share; the
        ``step``; its ``status``; and the ``reason`` why it has no result, or not a whole one. The
        status is done, up to date, skipped (an input is lacking), incomplete (some files could
        not be read), failed, or blocked (by a step that failed). A skipped step is listed only if
        the campaign file points to it.
    farm : Farm or None
        The comparison of the turbines, if there are several or one was corrected.
    report : str or None
        The path of the page that was written.
    warnings : tuple of Message
        Those of every step, each with the step's name.
    """

    farm: Farm | None
    report: str | None
    _results: Mapping[StepName, Any]
    _every_step: pd.DataFrame
    _title: str

    @property
    def failed(self) -> list[str]:
        """The steps that failed or are incomplete."""
        rows = self.table[self.table["status"].isin(_WRONG)]
        return list(map(step_label, zip(rows["turbine"], rows["step"], strict=True)))

    @property
    def has_news(self) -> bool:
        """Whether the monitor ran anew, and found what its last run had not."""
        is_done = (self.table["step"] == "monitor") & (self.table["status"] == "done")
        return bool(is_done.any() and self.result("monitor").has_news)

    def result(self, step: str, turbine: str = "") -> Any:
        """Return one step's result, which is that of the step's own function.

        Parameters
        ----------
        step : str
            Its name in `table`, such as ``"power_curve"``.
        turbine : str, optional
            In a farm, the turbine's name. A step that all turbines share needs none.

        Returns
        -------
        The analysis's result. For a step that has none, `InputError` says why.
        """
        rows = self._every_step
        rows = rows[rows["step"] == check_choice("step", step, list(STEPS))]
        if rows.empty:
            raise InputError(f"this campaign has no step {step!r}", code="no-result")
        names = list(rows["turbine"])
        name = "" if "" in names else check_choice("turbine", turbine, names)
        if (name, step) not in self._results:
            row = rows.iloc[names.index(name)]
            raise InputError(
                f"{step_label((name, step))} is {row['status']}: {row['reason']}", code="no-result"
            )
        return self._results[name, step]

    def _leading_figures(self) -> Iterator[Headline]:
        """Those of the one turbine, or in a farm of the reference's calibration."""
        for (turbine, step), result in self._results.items():
            of = f" of {turbine}" if turbine else ""
            if step == "angle":
                value, spread = result.constants.k_alpha, result.k_alpha_uncertainty
                yield Headline(f"k_alpha{of}", value, "", spread)
            elif step == "speed":
                yield Headline(f"k1{of}", result.constants.k1, "", result.k1_uncertainty, 4)
            elif step == "yaw_misalignment" and not turbine:
                yield Headline(
                    "Mean yaw misalignment", result.mean, "°", result.mean_uncertainty, 2
                )
            elif step == "warranty":
                yield Headline(f"Warranty{of}", result.verdict)
            elif step == "vane" and result.is_needed:
                yield Headline(f"Add to the vane{of}", f"{result.correction:+.1f}°")
            elif step == "power_curve" and not turbine:
                yield result.aep._headline()

    def _without_result(self) -> pd.DataFrame:
        """One row for all the turbines whose step ended alike."""
        rows = []
        absent = self.table[self.table["reason"] != ""]
        for (step, status, reason), group in absent.groupby(
            ["step", "status", "reason"], sort=False
        ):
            names = list(group["turbine"])
            listed = ", ".join(names[:_MOST_NAMED])
            if len(names) > _MOST_NAMED:
                listed += f" and {len(names) - _MOST_NAMED} more"
            rows.append((STEPS.get(str(step), step), listed, status, reason))
        table = pd.DataFrame(rows, columns=["step", "turbines", "status", "why"])
        return table if table["turbines"].any() else table.drop(columns="turbines")

    def _describe(self) -> Description:
        counts = self.table["status"].value_counts(sort=False)
        steps = Headline("Steps", ", ".join(f"{n} {status}" for status, n in counts.items()))
        absent = self._without_result()
        counts = self.table["status"].value_counts()
        done = counts.get("done", 0) + counts.get("up to date", 0)
        findings = [f"{counted(done, 'step')} gave a result."]
        if skipped := counts.get("skipped", 0):
            findings[0] += f" For want of an input, {skipped} did not run."
        if self.failed:
            findings.insert(
                0, f"The results are not whole, because of {listed(f'“{x}”' for x in self.failed)}."
            )
        columns = {
            "step": Term("Step"),
            "turbines": Term("Turbines"),
            "status": Term("Status"),
            "why": Term("Why", form=_with_keys),
        }
        return Description(
            self._title,
            all_told([*self._leading_figures(), steps]),
            tables=[Table("Steps without a result", absent, columns=columns)]
            if len(absent)
            else [],
            findings=findings,
        )


def _said(outcomes: Mapping[StepName, Outcome]) -> Iterator[tuple[StepName, Message]]:
    """Each finding once for a turbine, under the first step that says it."""
    seen = set()
    for name, outcome in outcomes.items():
        if outcome.error:
            yield name, led_by(f"{step_label(name)} failed", outcome.error)
    for name, outcome in outcomes.items():
        for message in getattr(outcome.result, "warnings", ()):
            # A table's warnings come back, after its path, from the steps that read it.
            if (key := (name[0], identity(message))) not in seen:
                seen.add(key)
                yield name, led_by(step_label(name), message)


def _for_a_campaign(name: StepName, message: Message) -> Message:
    """With the step that said it, and its remedy as keys of the campaign file."""
    reading = "[input] in the turbine file" if name[1] in _OF_THE_ARCHIVE else ""
    finding, remedy = (as_keys(text, reading) for text in (message.finding, message.remedy))
    values = {"step": name[1], **({"turbine": name[0]} if name[0] else {})}
    return amended(message, finding=finding, remedy=remedy, values=values)


def summarise(
    title: str,
    turbines: Sequence[str],
    outcomes: Mapping[StepName, Outcome],
    report: str | None = None,
    warnings: Sequence[Message] = (),
    with_keys: bool = True,
) -> CampaignRun:
    """The steps come in one order, whichever thread ended first. A report wants no keys."""
    places = {name: place for place, name in enumerate((*turbines, ""))}
    ordered = dict(sorted(outcomes.items(), key=lambda item: places[item[0][0]]))
    rows = [
        (*name, outcome.status, as_keys(outcome.reason) if with_keys else outcome.reason)
        for name, outcome in ordered.items()
    ]
    results = {name: one.result for name, one in ordered.items() if one.result is not None}
    said = [_for_a_campaign(name, one) if with_keys else one for name, one in _said(ordered)]
    every = pd.DataFrame(rows, columns=["turbine", "step", "status", "reason"])
    return CampaignRun(
        table=every[[one.is_listed for one in ordered.values()]].reset_index(drop=True),
        _every_step=every,
        farm=results.get(("", "farm")),
        report=report,
        warnings=(*said, *warnings),
        _results=results,
        _title=title,
    )

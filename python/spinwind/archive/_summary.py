"""A table of period statistics as a result, for the command and for reports."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from spinwind._base.description import (
    Description,
    Headline,
    Table,
    by_cause,
    defaults_of,
    unread_files,
)
from spinwind._base.glossary import E0166, Term
from spinwind._base.messages import messages_in
from spinwind._base.prose import counted, prose
from spinwind._base.result import Result, as_json_value
from spinwind.archive._process import process
from spinwind.errors import InputError
from spinwind.turbine import Turbine, applied_settings, stretch_of

_SHOWN = ["count", "coverage", "speed_mean", "turbulence_intensity"]
_SHOWN += ["yaw_misalignment_mean", "inclination_mean"]
_SAID = ("warnings", "doubts", "messages", "assumed", "run_warnings")
_MOST_SHOWN = 12
_TICK = pd.Timedelta(1, "us")
_TITLES = {
    "statistics": "Period statistics",
    "recalibrated statistics": "Recalibrated statistics",
    "recalibrated samples": "Recalibrated samples",
}
CONVERSION_SOURCES = [f"{E0166}, section 2.2"]
STATISTICS_METHOD = (
    "Each sample's three path speeds are converted to wind speed, yaw misalignment and "
    "inclination, and these are averaged over each period. A sample that cannot be true is left "
    "out and counted."
)
_CAUSES = {
    "missing": "a value is missing or unreadable",
    "range": "a value is beyond its limits",
    "stuck": "a sensor is stuck or dead",
    "accelerometer": "the accelerometers are faulty",
    "duplicate": "the row is repeated",
    "conflict": "the time stamp is repeated with other values",
    "flag": "the logger's status is not a good one",
    "spike": "a spike",
    "malformed": "the line cannot be read",
}


def _run_omissions(run: Mapping[str, Any]) -> Iterator[str | Table]:
    if "rejected" in run and "rows" in run:
        causes = {_CAUSES.get(cause, cause): count for cause, count in run["rejected"].items()}
        yield from by_cause(run["rows"] - sum(causes.values()), causes, "sample")
    gaps = pd.DataFrame(run.get("gaps", []), columns=["from", "to"])
    cut = (
        f", the first {len(gaps)} of {run['gap_count']:,}"
        if run.get("gap_count", 0) > len(gaps)
        else ""
    )
    yield Table(f"Gaps{cut}", gaps, brief=gaps.head(5))
    yield unread_files(run.get("failed") or {})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Processed(Result):
    run: Mapping[str, Any]
    # The turbine's dated tables. People read them in `_applied`, and programs among the inputs.
    _dated: Mapping[str, Any]
    _applied: pd.DataFrame | None

    def to_dict(self) -> dict[str, Any]:
        values = super().to_dict()
        return values | {"inputs": {**as_json_value(self._dated), **values["inputs"]}}

    def _record(self) -> None:
        """The table has the run's own record already."""

    @property
    def failed(self) -> bool:
        return bool(self.run.get("failed"))

    def _run_lines(self) -> list[Headline]:
        run, lines = self.run, []
        if "files" in run:
            files = [f"{run['files']} read"]
            if resumed := run.get("resumed_files"):
                files.append(f"{resumed} of them before")
            if run["failed"]:
                files.append(f"{len(run['failed'])} FAILED")
            lines.append(Headline("Files", ", ".join(files)))
        if "rows" in run:
            lines.append(Headline("Rows", f"{run['rows']:,}"))
        if "rejected" in run:
            causes = [f"{count:,} {cause}" for cause, count in run["rejected"].items() if count]
            lines.append(Headline("Rejected rows", ", ".join(causes) or "none", told=True))
        if "gap_count" in run:
            lines.append(Headline("Gaps", str(run["gap_count"] or "none")))
        if "method" in run:
            lines.append(Headline("Method", run["method"]))
        if "seconds" in run:
            rate = run["rows"] / run["seconds"] / 1e6
            lines.append(
                Headline("Throughput", f"{rate:.3g} M rows/s, in {run['seconds']:.3g} s", told=True)
            )
        return lines

    def _describe(self) -> Description:
        table, lines = self.table, []
        if "speed_mean" in table and len(table):
            weights = table["count"] if "count" in table else table["speed_mean"].notna()
            if total := weights.sum():
                mean = (table["speed_mean"] * weights).sum() / total
                lines.append(Headline("Mean wind speed", mean, "m/s", digits=2, told=True))
            lines.append(Headline("Periods", f"{len(table):,}, from {table.index[0]}", told=True))
        shown = table[[name for name in _SHOWN if name in table]]
        title, name = _TITLES[self.run["kind"]], self.inputs.get("name")
        run = self.run
        is_periods = "speed_mean" in table
        finding = f"The table has {counted(len(table), 'period' if is_periods else 'row')}"
        if len(table) and isinstance(table.index, pd.DatetimeIndex):
            finding += (
                f", from {table.index.min():%Y-%m-%d %H:%M} to {table.index.max():%Y-%m-%d %H:%M}"
            )
        mean = [line for line in lines if line.unit == "m/s"]
        findings = [
            finding
            + "".join(f", with a mean wind speed at the spinner of {x.text()}" for x in mean)
            + "."
        ]
        if failed := run.get("failed"):
            findings[0] += f" {counted(len(failed), 'file')} could not be read."
        method = STATISTICS_METHOD
        if run["kind"] != "statistics":
            method = (
                "The earlier output is brought from the constants that made it to the new ones."
            )
        caption = "Periods" if len(table) <= _MOST_SHOWN else f"The first {_MOST_SHOWN} periods"
        tables = (
            [Table(caption, shown.head(_MOST_SHOWN), columns={"count": Term("Samples")})]
            if shown.size
            else []
        )
        omissions, details = list(_run_omissions(run)), list[Table]()
        tables += [
            x for x in omissions if isinstance(x, Table) and x.brief is not None and len(x.frame)
        ]
        if self._applied is not None:
            applied = Table(
                "Constants and corrections applied",
                self._applied,
                columns={"values": Term("Values", form=prose)},
            )
            (tables if self._applied["what"].duplicated().any() else details).append(applied)
        return Description(
            f"{title} of {name}" if name else title,
            lines + self._run_lines(),
            tables=tables,
            details=details,
            findings=findings,
            method=method,
            sources=CONVERSION_SOURCES,
            left_out=omissions,
            defaults=defaults_of(process) | {"limits": defaults_of(Turbine)["limits"]},
        )


def _applied(table: pd.DataFrame, run: Mapping[str, Any]) -> pd.DataFrame | None:
    """None for a table whose record does not say, or that has lost its time."""
    if not run.get("turbine") or (stretch := stretch_of(table.index)) is None:
        return None
    period = pd.Timedelta(seconds=run.get("settings", {}).get("period", 0))
    try:
        applied = applied_settings(
            run, (stretch[0], stretch[1] + max(period - _TICK, pd.Timedelta(0)))
        )
    except InputError:
        return None
    return applied.assign(to=applied["to"].dt.ceil("ms"))


def summarise_run(table: pd.DataFrame) -> Processed:
    """`table` is from `process` or `recalibrate_statistics`, or was read from their output."""
    run = {"kind": "statistics"} | table.attrs.get("spinwind", {})
    applied = _applied(table, run)
    inputs = dict(run.pop("turbine", {}))
    dated = (
        {} if applied is None else {key: inputs.pop(key) for key in list(inputs) if key != "name"}
    )
    inputs |= run.pop("settings", {})
    notes, warnings = tuple(run.pop("notes", ())), tuple(messages_in(run))
    run = {key: x for key, x in run.items() if key not in _SAID}
    return Processed(
        table=table,
        inputs=inputs,
        assumptions=notes,
        warnings=warnings,
        run=run,
        _dated=dated,
        _applied=applied,
    )

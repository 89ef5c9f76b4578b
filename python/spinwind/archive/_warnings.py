"""The warnings about period statistics that an archive and a stream have in common."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.archive._faults import Cells, Fault, find_faults
from spinwind.archive._job import Job
from spinwind.turbine import Limits

_REMEDIES = {
    "missing": "check the columns and the decimal mark",
    "range": "check the units, or raise path_speed or speed under [limits]",
    "stuck": "if readings may stay equal so long, set stuck_samples under [limits]",
    "accelerometer": (
        "they must be in m/s², so for g give "
        f"{setting('units', dict.fromkeys(('p1', 'p2', 'p3'), 'g'))}"
    ),
    "flag": "check the status column's good values",
    "spike": "if they are real, raise spike_threshold under [limits]",
}


def grave_faults(cells: Sequence[Cells], limits: Limits) -> list[Fault]:
    # A lost sensor spoils nothing where the others may stand in for it.
    accepted = ["dead"] if limits.min_sensors < 3 else []
    # Where the cleaning is turned off, what it leaves in is not to be warned of.
    if not (limits.stuck_samples and limits.spike_threshold):
        accepted += ["noise", "clipped"]
    findings = find_faults(cells)
    return [f for f in findings if f.verdict == "fault" and f.is_grave and f.kind not in accepted]


def explain_rejections(faults: Sequence[Fault]) -> bool:
    """A failed sensor that is named accounts for the rows that it costs."""
    return any(fault.kind in ("dead", "copied", "sign") for fault in faults)


def box_output_warnings(job: Job, signals: Container[str]) -> Iterator[Message]:
    if job.needs_azimuth and "wind" in signals:
        yield (
            Message(
                "mean-correction",
                "the sensors' corrections differ, but the box output has no azimuth, so their mean "
                "is applied; the ripple at the rotor's frequency stays in the deviations",
            )
        )
    if "wind" in signals or "wind and azimuth" in signals:
        if any(era.wiring.changes_samples for era in job.eras):
            yield Message(
                "wiring-unused",
                "the turbine file's wiring is that of raw samples; box output is used as it is",
            )


def rejection_warnings(valid: int, rejected: Mapping[str, int]) -> Iterator[Message]:
    rows = valid + sum(rejected[cause] for cause in _REMEDIES)
    for cause, remedy in _REMEDIES.items():
        if rejected[cause] > rows / 2:
            yield Message(
                "mostly-rejected",
                f"{rejected[cause]} of {rows} samples are rejected as {cause!r}",
                remedy,
                cause=cause,
                count=rejected[cause],
                rows=rows,
            )


def failing_periods(table: pd.DataFrame) -> pd.Index[Any]:
    """Those in which many samples fail the accelerometer check, and some do not."""
    valid, failing = table["count"].to_numpy(), table["rejected_accelerometer"].to_numpy()
    return table.index[(failing > valid / 4) & (valid > 0)]


def accelerometer_warning(periods: int, first: object) -> Message:
    return Message(
        "accelerometer-check",
        f"in {periods} period(s), first {first}, over a fifth of the samples fail the "
        "accelerometer check; the angles of the rest may be wrong too",
        start=first,
        periods=periods,
    )

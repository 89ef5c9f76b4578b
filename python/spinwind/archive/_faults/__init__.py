"""What a run's sums say about the instrument. `process` warns of it, and `diagnose` goes on.

The checks run in order. One fault hides the next, so a cell counts only for its first.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from spinwind._base.messages import Message
from spinwind.archive._faults import _channels, _rotor, _sonics
from spinwind.archive._faults._cells import (
    Cells as Cells,
    Evidence as Evidence,
    Fault as Fault,
    cell_length as cell_length,
)
from spinwind.archive._faults._sonics import sonic_shares as sonic_shares
from spinwind.io import as_index

_CHECKS = (
    _channels.lost,
    _channels.wrong_accelerometer,
    _channels.held,
    _channels.negated_paths,
    _channels.copied_paths,
    _channels.clipped,
    _channels.held_sonics,
    _sonics.late,
    _channels.order,
    _rotor.spinning,
    _rotor.pace,
    _channels.unit,
    _sonics.noise,
    _sonics.balance,
    _rotor.zero,
)
_MOST_NAMED, _MOST_LISTED = 3, 20


def find_faults(eras: Sequence[Cells]) -> list[Fault]:
    findings, sound = [], []
    for cells in eras:
        for check in _CHECKS:
            found = list(check(cells)) if len(cells) else []
            findings += found
            spoilt = np.zeros(len(cells), bool)
            for fault in (one for one in found if one.verdict == "fault"):
                spoilt[slice(*np.searchsorted(cells.start, [fault.start, fault.end]))] = True
            if spoilt.any():
                cells = cells.take(~spoilt)
        sound += [cells] if len(cells) else []
    findings += _sonics.balance_across(sound)
    return sorted(findings, key=lambda finding: finding.start)


def fault_warning(faults: Sequence[Fault], zoned: bool) -> Message:
    named: dict[str, str] = {}
    listed: list[dict[str, Any]] = []
    for fault in faults:
        start, end = as_index(np.array([fault.start, fault.end]), zoned)
        named.setdefault(fault.text, f"{fault.text}, from {start} to {end}")
        listed.append({"kind": fault.kind, "sensors": fault.sensors, "start": start, "end": end})
    shown = list(named.values())[:_MOST_NAMED]
    if len(faults) > len(shown):
        shown.append(f"and {len(faults) - len(shown)} more")
    return Message(
        "instrument-fault",
        f"the instrument has a fault that spoils these statistics: {'; '.join(shown)}",
        "Run spinwind diagnose for the evidence and the remedy",
        start=min(one["start"] for one in listed),
        end=max(one["end"] for one in listed),
        sensors=sorted({sensor for fault in faults for sensor in fault.sensors}),
        kinds=sorted({fault.kind for fault in faults}),
        faults=listed[:_MOST_LISTED],
    )

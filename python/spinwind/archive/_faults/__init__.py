"""What a run's sums say about the instrument. `process` warns of it, and `diagnose` goes on.

The checks run in order. One fault hides the next, so a cell counts only for its first.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spinwind.archive._faults import _channels, _rotor, _sonics
from spinwind.archive._faults._cells import (
    Cells as Cells,
    Evidence as Evidence,
    cell_length as cell_length,
)
from spinwind.archive._faults._findings import Finding as Finding
from spinwind.io import as_index

_CHECKS = (
    _channels.lost,
    _channels.wrong_accelerometer,
    _channels.held,
    _channels.negated_paths,
    _channels.copied_paths,
    _channels.order,
    _rotor.spinning,
    _rotor.pace,
    _sonics.noise,
    _sonics.balance,
    _rotor.zero,
)
_MOST_NAMED = 3


def find_faults(eras: Sequence[Cells]) -> list[Finding]:
    findings = []
    for cells in eras:
        for check in _CHECKS:
            found = list(check(cells)) if len(cells) else []
            findings += found
            spoilt = np.zeros(len(cells), bool)
            for finding in found:
                if finding.verdict == "fault":
                    spoilt[slice(*np.searchsorted(cells.start, [finding.start, finding.end]))] = (
                        True
                    )
            if spoilt.any():
                cells = cells.take(~spoilt)
    return sorted(findings, key=lambda finding: finding.start)


def fault_warning(faults: Sequence[Finding], zoned: bool) -> str:
    named: dict[str, str] = {}
    for fault in faults:
        start, end = as_index(np.array([fault.start, fault.end]), zoned)
        named.setdefault(fault.text, f"{fault.text}, from {start} to {end}")
    shown = list(named.values())[:_MOST_NAMED]
    if len(faults) > len(shown):
        shown.append(f"and {len(faults) - len(shown)} more")
    return (
        f"the instrument has a fault that spoils these statistics: {'; '.join(shown)}. Run "
        "spinwind diagnose (sw.diagnose in Python) for the evidence and the remedy"
    )

"""What a run's sums say about the instrument. `process` warns of it, and `diagnose` goes on."""

from spinwind.archive._faults._cells import (
    Cells as Cells,
    Evidence as Evidence,
    cell_length as cell_length,
)
from spinwind.archive._faults._findings import Finding as Finding
from spinwind.archive._faults._search import (
    fault_warning as fault_warning,
    find_faults as find_faults,
)

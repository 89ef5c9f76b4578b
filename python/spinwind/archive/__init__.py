"""From files of samples to period statistics, on one machine or on a Dask cluster.

The names that are not in `__all__` are for spinwind's own packages.
"""

from spinwind.archive._cluster import (
    Progress as Progress,
    Runner as Runner,
    connect_cluster as connect_cluster,
)
from spinwind.archive._faults import (
    Cells as Cells,
    Fault as Fault,
    find_faults as find_faults,
    sonic_shares as sonic_shares,
)
from spinwind.archive._fleet import (
    TURBINES_AT_ONCE as TURBINES_AT_ONCE,
    FleetRun as FleetRun,
    process_fleet,
)
from spinwind.archive._inputs import list_inputs as list_inputs
from spinwind.archive._outputs import claim_outputs as claim_outputs
from spinwind.archive._process import (
    Examined as Examined,
    Samples as Samples,
    examine as examine,
    process,
    with_settings as with_settings,
)
from spinwind.archive._recalibrate import recalibrate_files, recalibrate_statistics
from spinwind.archive._stream import Stream
from spinwind.archive._summary import Processed as Processed, summarise_run as summarise_run

__all__ = ["Stream", "process", "process_fleet", "recalibrate_files", "recalibrate_statistics"]

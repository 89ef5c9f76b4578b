"""From files of samples to period statistics, on one machine or on a Dask cluster."""

from spinwind.archive._fleet import process_fleet
from spinwind.archive._process import process
from spinwind.archive._quadrature import recalibrate_statistics

__all__ = ["process", "process_fleet", "recalibrate_statistics"]

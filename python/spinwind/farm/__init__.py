"""Turbines against each other, and against their own past.

The names that are not in `__all__` are for spinwind's own packages.
"""

from spinwind.farm._compare import compare_turbines as compare_turbines
from spinwind.farm._monitor import monitor, monitor_production as monitor_production
from spinwind.farm._monitor_result import Monitor
from spinwind.farm._production import production_records as production_records
from spinwind.farm._result import LOSSES as LOSSES, Farm as Farm
from spinwind.farm._settings import FarmSettings as FarmSettings
from spinwind.farm._turbine import SECTOR_WIDTH as SECTOR_WIDTH
from spinwind.farm._uplift import Uplift, uplift

__all__ = ["Monitor", "Uplift", "monitor", "uplift"]

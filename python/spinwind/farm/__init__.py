"""Compares the turbines of a farm. Users reach it through `spinwind.Campaign`.

The names here are for spinwind's own packages.
"""

from spinwind.farm._compare import compare_turbines as compare_turbines
from spinwind.farm._result import LOSSES as LOSSES, Farm as Farm
from spinwind.farm._turbine import (
    SECTOR_WIDTH as SECTOR_WIDTH,
    FarmSettings as FarmSettings,
    production_records as production_records,
)

__all__: list[str] = []

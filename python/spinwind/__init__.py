"""Spinner anemometry, from path speeds to annual energy production.

Angles are in degrees, speeds in m/s, lengths in metres and power in kW. Importing the package
loads NumPy and the compiled core; everything heavier is loaded on first use.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from spinwind._base.messages import Message, accepting, explain
from spinwind._base.threads import get_threads, set_threads
from spinwind._core import __version__
from spinwind.constants import Constants, Sensors
from spinwind.conversion import (
    Inflow,
    PathSpeeds,
    Wind,
    convert,
    inflow,
    invert,
    recalibrate,
    rotor_azimuth,
    rotor_speed,
)
from spinwind.errors import (
    AssumptionWarning,
    DataWarning,
    DoubtWarning,
    InputError,
    RunWarning,
    SpinwindError,
    SpinwindWarning,
)

__all__ = [
    "AssumptionWarning",
    "Campaign",
    "Constants",
    "DataWarning",
    "DoubtWarning",
    "Inflow",
    "InputError",
    "Message",
    "PathSpeeds",
    "RunWarning",
    "Sensors",
    "SpinwindError",
    "SpinwindWarning",
    "Stream",
    "Turbine",
    "Wind",
    "__version__",
    "accepting",
    "air_density",
    "calibration",
    "classification",
    "convert",
    "diagnose",
    "explain",
    "farm",
    "get_threads",
    "inflow",
    "invert",
    "mast",
    "performance",
    "process",
    "process_fleet",
    "read_table",
    "recalibrate",
    "recalibrate_files",
    "recalibrate_statistics",
    "report",
    "rotor_azimuth",
    "rotor_speed",
    "selection",
    "set_threads",
    "simulation",
    "site",
    "uncertainty",
    "write_table",
]

if _TYPE_CHECKING:
    from spinwind import (
        calibration,
        classification,
        farm,
        mast,
        performance,
        report,
        selection,
        simulation,
        site,
        uncertainty,
    )
    from spinwind._base.quantities import air_density
    from spinwind.archive import (
        Stream,
        process,
        process_fleet,
        recalibrate_files,
        recalibrate_statistics,
    )
    from spinwind.campaign import Campaign
    from spinwind.diagnosis import diagnose
    from spinwind.io import read_table
    from spinwind.records import write_table
    from spinwind.turbine import Turbine
else:
    _HOMES = {
        "Campaign": "campaign",
        "Stream": "archive",
        "Turbine": "turbine",
        "air_density": "_base.quantities",
        "diagnose": "diagnosis",
        "process": "archive",
        "process_fleet": "archive",
        "read_table": "io",
        "recalibrate_files": "archive",
        "recalibrate_statistics": "archive",
        "write_table": "records",
    }

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_import_module(f"spinwind.{_HOMES[name]}"), name)
        if name in __all__:
            return _import_module(f"spinwind.{name}")
        raise AttributeError(f"module 'spinwind' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__

"""The case file, one-point turbulence and the simulated spinner anemometer."""

from spinwind.simulation._case import Case, Rotor as Rotor, instrument as instrument
from spinwind.simulation._checks import (
    SEED as SEED,
    Curve as Curve,
    Points as Points,
    Progress as Progress,
    check_seed as check_seed,
    interpolate as interpolate,
    sorted_speeds as sorted_speeds,
)
from spinwind.simulation._conditions import (
    CLASS_SPEEDS as CLASS_SPEEDS,
    STANDARD as STANDARD,
    TILT_STEP as TILT_STEP,
    Conditions as Conditions,
    grid as grid,
)
from spinwind.simulation._instrument import Instrument
from spinwind.simulation._samples import Operation, operation, raw_samples, wind
from spinwind.simulation._simulator import UNITS as UNITS, VARIED as VARIED, Simulator as Simulator
from spinwind.simulation._sources import (
    COMPONENTS as COMPONENTS,
    FIELDS as FIELDS,
    MEMBERS as MEMBERS,
    MOUNTING as MOUNTING,
    SIMULATED as SIMULATED,
    Correlation as Correlation,
    Deviations,
    correlation_matrix as correlation_matrix,
)
from spinwind.simulation._turbulence import Turbulence

__all__ = [
    "Case",
    "Deviations",
    "Instrument",
    "Operation",
    "Turbulence",
    "operation",
    "raw_samples",
    "wind",
]

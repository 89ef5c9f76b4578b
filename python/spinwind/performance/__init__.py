"""From the spinner's wind speed to free wind, power curve and annual energy production."""

from spinwind.performance._aep import Aep, annual_winds as annual_winds
from spinwind.performance._binned import SOURCES as SOURCES, USUAL_CUT_OUT as USUAL_CUT_OUT
from spinwind.performance._category_b import Instruments
from spinwind.performance._compare import Comparison, compare
from spinwind.performance._conditions import hub_density
from spinwind.performance._curve import PowerCurve, aep, binned_curve
from spinwind.performance._curve_fit import power_curve
from spinwind.performance._export import export_curve
from spinwind.performance._free_wind import TERMS as TERMS, FreeWind, free_wind_budget
from spinwind.performance._maker import MakerCurve, maker_curve
from spinwind.performance._shear import WindShear, rotor_equivalent_speed, wind_shear
from spinwind.performance._terms import nearest_row as nearest_row
from spinwind.performance._transfer import TransferFunction
from spinwind.performance._transfer_fit import (
    nacelle_anemometer as nacelle_anemometer,
    transfer_function,
)
from spinwind.performance._turbulence import (
    ZeroTurbulenceCurve,
    power_in_turbulence,
    zero_turbulence_curve,
)
from spinwind.performance._vane_fit import nacelle_vane as nacelle_vane
from spinwind.performance._warranty import Warranty, warranty
from spinwind.performance._work_order import NacelleVane as NacelleVane
from spinwind.performance._yaw import (
    YawMisalignment,
    power_lost_to_yaw as power_lost_to_yaw,
    stretch_starts as stretch_starts,
    yaw_misalignment,
)

__all__ = [
    "Aep",
    "Comparison",
    "FreeWind",
    "Instruments",
    "MakerCurve",
    "PowerCurve",
    "TransferFunction",
    "Warranty",
    "WindShear",
    "YawMisalignment",
    "ZeroTurbulenceCurve",
    "aep",
    "binned_curve",
    "compare",
    "export_curve",
    "free_wind_budget",
    "hub_density",
    "maker_curve",
    "power_curve",
    "power_in_turbulence",
    "rotor_equivalent_speed",
    "transfer_function",
    "warranty",
    "wind_shear",
    "yaw_misalignment",
    "zero_turbulence_curve",
]

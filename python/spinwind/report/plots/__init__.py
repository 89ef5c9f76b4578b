"""Each plot as a function of a result and optional matplotlib axes, which it returns."""

from spinwind.report.plots._anemometers import (
    bearing_friction,
    class_by_direction,
    free_field_deviations,
    site_turbulence,
    step_responses,
    torque_coefficient,
)
from spinwind.report.plots._mast import (
    in_situ_bins,
    in_situ_records,
    mast_budget,
    mast_deficit,
    mast_distortion,
)
from spinwind.report.plots._performance import (
    aep,
    compared_curves,
    curve_difference,
    free_wind,
    induction,
    power_coefficient,
    power_curve,
    power_uncertainty,
    transfer_function,
    transfer_uncertainty,
    yaw_by_speed,
    yaw_over_time,
)

__all__ = [
    "aep",
    "bearing_friction",
    "class_by_direction",
    "compared_curves",
    "curve_difference",
    "free_field_deviations",
    "free_wind",
    "in_situ_bins",
    "in_situ_records",
    "induction",
    "mast_budget",
    "mast_deficit",
    "mast_distortion",
    "power_coefficient",
    "power_curve",
    "power_uncertainty",
    "site_turbulence",
    "step_responses",
    "torque_coefficient",
    "transfer_function",
    "transfer_uncertainty",
    "yaw_by_speed",
    "yaw_over_time",
]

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

__all__ = [
    "bearing_friction",
    "class_by_direction",
    "free_field_deviations",
    "in_situ_bins",
    "in_situ_records",
    "mast_budget",
    "mast_deficit",
    "mast_distortion",
    "site_turbulence",
    "step_responses",
    "torque_coefficient",
]

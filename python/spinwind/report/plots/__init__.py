"""Each plot as a function of a result and optional matplotlib axes, which it returns."""

from spinwind.report.plots._mast import (
    in_situ_bins,
    in_situ_records,
    mast_budget,
    mast_deficit,
    mast_distortion,
)

__all__ = [
    "in_situ_bins",
    "in_situ_records",
    "mast_budget",
    "mast_deficit",
    "mast_distortion",
]

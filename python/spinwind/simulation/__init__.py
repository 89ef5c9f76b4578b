"""The case file, one-point turbulence and the simulated spinner anemometer."""

from spinwind.simulation._case import Case
from spinwind.simulation._deviations import Deviations
from spinwind.simulation._samples import raw_samples, wind
from spinwind.simulation._turbulence import Turbulence

__all__ = ["Case", "Deviations", "Turbulence", "raw_samples", "wind"]

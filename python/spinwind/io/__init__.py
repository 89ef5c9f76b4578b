"""Files: tables, time stamps, logger formats, settings and certificates."""

from spinwind.io._read import read_table
from spinwind.io._turbine import Turbine

__all__ = ["Turbine", "read_table"]

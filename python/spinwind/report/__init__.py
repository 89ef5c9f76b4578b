"""Plots and self-contained HTML reports."""

from spinwind.report import plots
from spinwind.report._figures import figures as figures
from spinwind.report._page import write

__all__ = ["plots", "write"]

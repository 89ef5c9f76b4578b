"""Plots and self-contained HTML reports."""

from spinwind.report import plots
from spinwind.report._figures import figures as figures
from spinwind.report._page import figure_of as figure_of, wants_pdf as wants_pdf, write

__all__ = ["plots", "write"]

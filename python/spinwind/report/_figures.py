"""Which plots each kind of result has, and the look that they share."""

from __future__ import annotations

from collections.abc import Callable
from functools import singledispatch
from typing import Any

from matplotlib.axes import Axes

# Okabe and Ito's colours stay apart in print and for colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, GREY, BLACK = "#cc79a7", "#56b4e9", "#8a8a8a", "#222222"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, BLACK)

Plot = Callable[[Any, Axes], object]


@singledispatch
def figures(result: object) -> list[tuple[str, Plot]]:
    """The caption and the drawing function of each plot in a result's report."""
    return []


def prepare(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """Label `ax`, or the axes of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(True, color="#e4e4e4", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object) -> str:
    """A user's text, kept from being read as mathematics in a label."""
    return str(text).replace("$", r"\$")

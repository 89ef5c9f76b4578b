"""The points, error bars and axes that several plots draw alike, and the records left out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from spinwind.report._figures import (
    BLACK,
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    literal,
)

WIND_SPEED = "Wind speed (m/s)"


def thinned(rows: pd.DataFrame, most: int = 30_000) -> pd.DataFrame:
    """Evenly spaced rows, no more than `most` of them."""
    return rows.iloc[:: max(1, -(-len(rows) // most))]


def draw_dots(ax: Axes, x: Any, y: Any, colour: str, label: str) -> None:
    few = len(x) < 1000
    style = {"markersize": 3 if few else 1.5, "alpha": 0.7 if few else 0.4, "markeredgewidth": 0}
    ax.plot(x, y, "o", color=colour, **style)  # type: ignore[arg-type]
    ax.plot([], [], "o", color=colour, markersize=4, label=label)


def draw_records(ax: Axes, records: pd.DataFrame | None, x: str, y: str) -> None:
    if records is not None:
        shown = thinned(records)
        style: dict[str, Any] = {"color": GREY, "alpha": 0.35, "markeredgewidth": 0}
        ax.plot(shown[x], shown[y], ".", markersize=3, label="records", rasterized=True, **style)


def draw_means(ax: Axes, x: Any, y: Any, spread: Any, label: str = "bin means") -> None:
    known = np.isfinite(spread).any()
    if known:
        label += " ± standard uncertainty"
    style: dict[str, Any] = {"color": BLUE, "markersize": 3, "linewidth": 1, "capsize": 2}
    ax.errorbar(x, y, spread if known else None, fmt="o", label=label, zorder=3, **style)


def draw_terms(ax: Axes, x: Any, table: pd.DataFrame, names: Sequence[str]) -> None:
    for name, colour in zip(names, COLOURS, strict=False):
        if name in table and (table[name] > 0).any():
            label = name.removeprefix("from_").replace("_", " ").replace("category a", "category A")
            ax.plot(x, table[name], color=colour, linewidth=1.2, label=label)


def from_zero(ax: Axes) -> Axes:
    """With room for a legend above the lines."""
    ax.set_ylim(0, 1.25 * ax.get_ylim()[1])
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", ncols=3)
    return ax


def with_dates(ax: Axes) -> Axes:
    formatter: Any = dates.ConciseDateFormatter
    ax.xaxis.set_major_formatter(formatter(ax.xaxis.get_major_locator()))
    return ax


_COLOURS = (RED, ORANGE, GREEN, PURPLE, SKY, BLACK)


def left_out_records(ax: Axes, records: pd.DataFrame, top_power: float) -> None:
    # One marker of -9999 would flatten the whole curve.
    shown = records[
        records["speed"].between(0, 40)
        & records["power"].between(-0.3 * top_power, 1.5 * top_power)
    ]
    commonest = shown["reason"].value_counts().index[: len(_COLOURS) - 1]
    reasons = shown["reason"].where(shown["reason"].isin(commonest), "other tests")
    for reason, colour in zip([*commonest, "other tests"], _COLOURS, strict=False):
        if len(rows := shown[reasons == reason]):
            some, label = thinned(rows), f"fails “{literal(reason)}” ({len(rows)})"
            style: dict[str, Any] = {"color": colour, "markeredgewidth": 0, "zorder": 1.5}
            ax.plot(
                some["speed"], some["power"], ".", markersize=4, alpha=0.6, rasterized=True, **style
            )
            ax.plot([], [], "o", markersize=4, label=label, **style)  # legible in the legend

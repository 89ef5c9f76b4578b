"""Plots of a layout, its sectors, and the wakes in the records."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Wedge

from spinwind._base.angles import wrap_angle
from spinwind.errors import InputError
from spinwind.report._figures import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Plot,
    figures,
    literal,
    prepare,
)
from spinwind.report.plots._marks import thinned
from spinwind.site import Sectors, WakeCheck

MOST_LABELS = 60
_BESIDE = {"bbox_to_anchor": (1.01, 1), "frameon": False}
_MARKS = {"turbine": ("o", BLUE), "mast": ("^", BLACK), "obstacle": ("s", GREY)}


def _named(result: Sectors) -> list[str]:
    return [name for name in (result.inputs["turbine"], result.inputs["mast"]) if name]


def _wedge(
    centre: Any, radius: float, sector: Any, ring: float | None = None, **style: Any
) -> Wedge:
    # A compass runs clockwise from north, and matplotlib the other way from east.
    end = 90 - sector.start
    return Wedge(centre, radius, end - sector.width, end, width=ring, linewidth=0, **style)


def _legend(ax: Axes, **style: Any) -> Axes:
    """With each label once."""
    handles, labels = ax.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    ax.legend(once.values(), once, loc="upper left", **style)
    return ax


def layout_map(result: Sectors, ax: Axes | None = None) -> Axes:
    """Plot the layout, with the free sectors of the turbine or mast that was named.

    Parameters
    ----------
    result : Sectors
        The result of `spinwind.site.disturbed_sectors`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    layout, named = result.layout, _named(result)
    origin = named[0] if named else layout.index[0]
    ax = prepare(ax, *(f"{way} of {literal(origin)} (m)" for way in ("East", "North")))
    layout = layout.assign(x=layout["x"] - layout["x"][origin], y=layout["y"] - layout["y"][origin])
    if named and len(result.table):
        reach = float(result.table["distance"].max())
        layout = layout[np.hypot(layout["x"], layout["y"]) <= 2 * reach]
        for sector in result.free.itertuples():
            ax.add_patch(_wedge((0, 0), reach / 2, sector, color=GREEN, alpha=0.25, label="free"))
    for kind, rows in layout.groupby("kind", sort=False):
        marker, colour = _MARKS[str(kind)]
        ax.plot(rows["x"], rows["y"], marker, color=colour, markersize=4, label=kind)
    for name, row in layout.iterrows() if len(layout) <= MOST_LABELS else ():
        style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 7}
        ax.annotate(literal(name), (row["x"], row["y"]), (3, 3), **style)
    ax.margins(0.1)
    ax.set_aspect("equal", adjustable="datalim")
    return _legend(ax, **_BESIDE)


def sector_rose(result: Sectors, ax: Axes | None = None) -> Axes:
    """Plot the free sectors on a compass, inside a ring of the disturbed ones for each position.

    Parameters
    ----------
    result : Sectors
        The result of `spinwind.site.disturbed_sectors`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not (named := _named(result)):
        raise InputError("a rose is of one turbine or mast", code="no-result", remedy="name it")
    ax = prepare(ax, "", "")
    for sector in result.free.itertuples():
        ax.add_patch(_wedge((0, 0), 0.6, sector, color=GREEN, alpha=0.5, label="free"))
    for name, outer, colour in zip(named, (1.0, 0.8), (RED, ORANGE), strict=False):
        style: dict[str, Any] = {"color": colour, "label": f"disturbed at {literal(name)}"}
        rows = result.table[result.table["at"] == name]
        for sector in rows.itertuples():
            ax.add_patch(_wedge((0, 0), outer, sector, 0.18, alpha=0.45, **style))
        labelled: list[float] = []
        for _, row in rows.sort_values("diameters").iterrows():
            if any(abs(wrap_angle(row["bearing"] - other)) < 15 for other in labelled):
                continue  # the nearer cause has the place
            labelled.append(row["bearing"])
            _on_compass(ax, row["bearing"], outer - 0.09, literal(row["cause"]), fontsize=6)
    ax.add_patch(Circle((0, 0), 1.0, fill=False, color=GREY, linewidth=0.6))
    for bearing in range(0, 360, 30):
        _on_compass(ax, bearing, 1.14, f"{bearing}°" if bearing else "N", color=GREY, fontsize=7)
    ax.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25), aspect="equal")
    ax.set_axis_off()
    return _legend(ax, **_BESIDE)


def _on_compass(ax: Axes, bearing: float, radius: float, text: str, **style: Any) -> None:
    x, y = radius * np.sin(np.radians(bearing)), radius * np.cos(np.radians(bearing))
    ax.text(x, y, text, ha="center", va="center", **style)


def _shade(ax: Axes, sectors: pd.DataFrame, colour: str, label: str) -> None:
    for start, width in zip(sectors["start"], sectors["width"], strict=True):
        for turn in (0, -360):
            span = start + turn, start + turn + width
            ax.axvspan(*span, color=colour, alpha=0.15, linewidth=0, label=label)


def _by_direction(result: WakeCheck, ax: Axes | None, signal: str, label: str) -> Axes:
    if result.table[signal].isna().all():
        raise InputError(f"these records give no {signal.replace('_', ' ')}", code="no-result")
    ax, sectors = prepare(ax, "Direction (°)", label), result.sectors.table
    for name, colour in zip(_named(result.sectors), (RED, ORANGE), strict=False):
        _shade(ax, sectors[sectors["at"] == name], colour, f"disturbed at {literal(name)}")
    shown = thinned(result._records)
    style: dict[str, Any] = {"color": GREY, "alpha": 0.35, "markeredgewidth": 0, "markersize": 3}
    ax.plot(shown["direction"], shown[signal], ".", rasterized=True, **style)
    ax.plot(result.table.index, result.table[signal], "o", color=BLUE, ms=3, label="bin medians")
    low, high = shown[signal].quantile([0.002, 0.998])
    margin = 0.1 * (high - low) or 0.01
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45), ylim=(low - margin, high + 2 * margin))
    return _legend(ax, ncols=3)


def turbulence_by_direction(result: WakeCheck, ax: Axes | None = None) -> Axes:
    """Plot the turbulence intensity by direction, over the layout's disturbed sectors.

    Parameters
    ----------
    result : WakeCheck
        The result of `spinwind.site.check_wakes`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return _by_direction(result, ax, "turbulence_intensity", "Turbulence intensity")


def ratio_by_direction(result: WakeCheck, ax: Axes | None = None) -> Axes:
    """Plot the spinner's speed over the mast's by direction.

    The layout's disturbed sectors are drawn behind it.

    Parameters
    ----------
    result : WakeCheck
        The result of `spinwind.site.check_wakes`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return _by_direction(result, ax, "ratio", "Spinner's speed over the mast's")


@figures.register
def _sector_figures(result: Sectors) -> list[tuple[str, Plot]]:
    plots: list[tuple[str, Plot]] = [("The layout", layout_map)]
    if _named(result):
        plots.append(("Free and disturbed sectors", sector_rose))
    return plots


@figures.register
def _check_figures(result: WakeCheck) -> list[tuple[str, Plot]]:
    plots: dict[str, tuple[str, Plot]] = {
        "turbulence_intensity": ("Turbulence by direction", turbulence_by_direction),
        "ratio": ("The ratio to the mast by direction", ratio_by_direction),
    }
    known = [plot for signal, plot in plots.items() if result.table[signal].notna().any()]
    return [*known, ("The layout", lambda check, ax: layout_map(check.sectors, ax))]

"""Plots of a farm's turbines side by side."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spinwind._base.checks import check_choice
from spinwind.farm import SECTOR_WIDTH, Farm
from spinwind.report._figures import (
    BLACK,
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    Plot,
    figures,
    literal,
    prepare,
)
from spinwind.report.plots._archive import legend_above

LOSS_COLOURS = {
    "yaw_loss": ("yaw", BLUE),
    "curtailment_loss": ("curtailment", ORANGE),
    "stop_loss": ("stops", GREY),
    "power_loss": ("low power", RED),
}
_SPEED = "Free wind speed (m/s)"


def _by_turbine(result: Farm, ax: Axes | None, label: str) -> tuple[Axes, Any]:
    """Axes with the turbines along the bottom, in the order of the ranking."""
    ax, names = prepare(ax, "", label), [literal(name)[:16] for name in result.table.index]
    crowded = sum(map(len, names)) > 40
    size = min(9, 280 / len(names))
    ax.set_xticks(places := np.arange(len(names)), names, rotation=90 * crowded, fontsize=size)
    ax.set_xlim(-0.6, len(names) - 0.4)
    return ax, places


def _points(ax: Axes, x: Any, y: Any, spread: Any, label: str, colour: str) -> None:
    if np.isfinite(np.asarray(y, float)).any():
        ax.errorbar(x, y, spread, fmt="o", color=colour, ms=4, lw=1, capsize=2, label=label)


def _finish(ax: Axes, columns: int) -> Axes:
    if ax.get_legend_handles_labels()[0]:
        legend_above(ax, columns)
    return ax


def _with_names(ax: Axes) -> Axes:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handlelength=1)
    return ax


def _styled(
    result: Farm, tables: Mapping[str, pd.DataFrame]
) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """In a large farm only the turbines that lose most have a colour and a name."""
    leading = result.table.index[: len(COLOURS) - 2]
    named = [name for name in result._turbines if name in leading]
    for name, table in tables.items():
        if len(table) and name in named:
            # A label that begins with an underscore would be left out of the legend.
            colour, label = COLOURS[named.index(name)], "\u200b" + literal(name)[:16]
            yield table, {"color": colour, "label": label, "lw": 1.2, "marker": "."}
        elif len(table):
            yield table, {"color": GREY, "lw": 0.6, "alpha": 0.5, "zorder": 1}


def farm_losses(result: Farm, ax: Axes | None = None) -> Axes:
    """Plot the energy that each turbine of a farm lost over its records, by cause.

    Parameters
    ----------
    result : Farm
        The `farm` of a campaign's run.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, places = _by_turbine(result, ax, "Energy lost (MWh)")
    below = np.zeros(len(places))
    for column, (label, colour) in LOSS_COLOURS.items():
        lost = result.table[column].fillna(0).to_numpy(float)
        ax.bar(places, lost, 0.7, bottom=below, color=colour, label=label)
        below = below + lost
    ax.set_ylim(0, 1.05 * below.max() or 1)
    return _finish(ax, 4)


def farm_yaw(result: Farm, ax: Axes | None = None) -> Axes:
    """Plot each turbine's mean yaw misalignment, with its standard uncertainty.

    Parameters
    ----------
    result : Farm
        The `farm` of a campaign's run.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    (ax, places), table = _by_turbine(result, ax, "Yaw misalignment (°)"), result.table
    least = result.inputs["least_yaw"]
    ax.axhspan(-least, least, color=SKY, alpha=0.2, lw=0, label="too small for a finding")
    mean, spread = table["yaw_misalignment"], table["yaw_misalignment_uncertainty"]
    _points(ax, places, mean, spread, "mean ± standard uncertainty", BLUE)
    return _finish(ax, 2)


def _tests(result: Farm, ax: Axes | None, label: str, tests: Mapping[str, str]) -> Axes:
    """The bars reach as far as a difference must to be significant."""
    ax, places = _by_turbine(result, ax, label)
    ax.axhline(0, color=BLACK, lw=0.8)
    for number, ((test, text), colour) in enumerate(
        zip(tests.items(), (BLUE, ORANGE, GREEN), strict=False)
    ):
        rows = result.differences[result.differences["test"] == test]
        rows = rows.set_index("turbine").reindex(result.table.index)
        shift = 0.2 * (number - (len(tests) - 1) / 2)
        reach = result.threshold * rows["percent_uncertainty"]
        _points(ax, places + shift, rows["percent"], reach, text, colour)
    return _finish(ax, 3)


def farm_power(result: Farm, ax: Axes | None = None) -> Axes:
    """Plot each turbine's power against its neighbours'.

    A difference is significant where its bar misses zero.

    Parameters
    ----------
    result : Farm
        The `farm` of a campaign's run.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    tests = {
        "aep": "AEP",
        "rated_power": "at rated",
        "power_at_rotor_speed": "at equal rotor speed",
    }
    return _tests(result, ax, "Power against the neighbours (%)", tests)


def farm_transfer(result: Farm, ax: Axes | None = None) -> Axes:
    """Plot the check of the transfer function on each turbine.

    The wind that a turbine's power and rotor speed imply is set against its spinner's, and that
    against its neighbours'. A difference is significant where its bar misses zero.

    Parameters
    ----------
    result : Farm
        The `farm` of a campaign's run.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    tests = {"speed_by_power": "by the power", "speed_by_rotor": "by the rotor speed"}
    return _tests(result, ax, "Implied wind against the spinner's (%)", tests)


def farm_curves(result: Farm, ax: Axes | None = None) -> Axes:
    """Plot the power curves of a farm's turbines.

    Parameters
    ----------
    result : Farm
        The `farm` of a campaign's run.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, _SPEED, "Power (kW)")
    for table, style in _styled(result, result._curves):
        ax.plot(table["speed"], table["power"], ms=3, **style)
    return _with_names(ax)


def farm_curve_differences(
    result: Farm, ax: Axes | None = None, *, against: str = "neighbours"
) -> Axes:
    """Plot each turbine's power curve less another, by wind speed.

    Parameters
    ----------
    result : Farm
        The `farm` of a campaign's run.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.
    against : {"neighbours", "maker"}, default "neighbours"
        Whose curve is taken off: that of the other turbines, or the maker's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_choice("against", against, ("neighbours", "maker"))
    is_maker = against == "maker"
    whose = "maker's" if is_maker else "neighbours'"
    ax = prepare(ax, _SPEED, f"Power less the {whose} (kW)")
    ax.axhline(0, color=BLACK, lw=0.8)
    for table, style in _styled(
        result, result._against_maker if is_maker else result._against_neighbours
    ):
        ax.plot(table.index, table["difference"], ms=3, **style)
    return _with_names(ax)


def farm_by_direction(
    result: Farm, ax: Axes | None = None, *, column: str = "turbulence_intensity"
) -> Axes:
    """Plot each turbine's turbulence intensity or flow inclination, by wind direction.

    Parameters
    ----------
    result : Farm
        The `farm` of a campaign's run.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.
    column : {"turbulence_intensity", "inclination"}, default "turbulence_intensity"
        What is drawn: the intensity at the spinner in per cent, or the inclination in degrees.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    is_angle = (
        check_choice("column", column, ("turbulence_intensity", "inclination")) == "inclination"
    )
    label = "Flow inclination (°)" if is_angle else "Turbulence intensity at the spinner (%)"
    ax, rows = prepare(ax, "Wind direction (°)", label), result.by_direction
    directions = np.arange(0, 361, SECTOR_WIDTH)
    tables = {str(name): x.droplevel("turbine") for name, x in rows.groupby("turbine", sort=False)}
    for table, style in _styled(result, tables):
        # North is at both ends, and a sector without records is a gap.
        values = table[column].reindex(directions % 360).to_numpy()
        ax.plot(directions, values if is_angle else 100 * values, ms=5, **style)
    ax.set(xlim=(-10, 370), xticks=range(0, 361, 60))
    return _with_names(ax)


@figures.register
def _(result: Farm) -> list[tuple[str, Plot]]:
    tests, by_direction = set(result.differences["test"]), result.by_direction
    bars = "A bar that misses zero is significant"
    plots: list[tuple[object, str, Plot]] = [
        (True, "Energy lost over the records, by cause", farm_losses),
        (result.table["yaw_misalignment"].notna().any(), "Yaw misalignment", farm_yaw),
        (tests, f"Power against the neighbours, apart from yaw. {bars}", farm_power),
        (tests, f"Whether the transfer function holds. {bars}", farm_transfer),
        (result._curves, "Power curves", farm_curves),
        (tests, "Power curves against the neighbours', apart from yaw", farm_curve_differences),
        (
            result._against_maker,
            "Power curves against the maker's",
            lambda shown, ax: farm_curve_differences(shown, ax, against="maker"),
        ),
        (
            by_direction["turbulence_intensity"].notna().any(),
            "Turbulence by direction",
            farm_by_direction,
        ),
        (
            by_direction["inclination"].notna().any(),
            "Flow inclination by direction",
            lambda shown, ax: farm_by_direction(shown, ax, column="inclination"),
        ),
    ]
    return [(caption, plot) for is_shown, caption, plot in plots if is_shown]

"""Plots of a farm over time, and of a change to one turbine."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spinwind._base.angles import wrap_angle
from spinwind._base.checks import check_choice
from spinwind.farm import Monitor, Uplift
from spinwind.report._figures import BLACK, BLUE, GREY, ORANGE, RED, Plot, figures, literal, prepare
from spinwind.report.plots._archive import legend_above
from spinwind.report.plots._farm import LOSS_COLOURS
from spinwind.report.plots._marks import with_dates

# Each signal's label and scale, and the least that its axis spans on each side.
_SIGNALS = {"yaw": ("Yaw (°)", 1, 5), "power": ("Power (%)", 100, 8), "north": ("North (°)", 1, 15)}
_WAYS = {"own_wind": ("at its own wind", BLUE), "neighbours": ("by the neighbours' power", ORANGE)}
_MOST_LABELS = 6


def _draw_signal(ax: Axes, key: str, signal: pd.Series[float], changes: pd.DataFrame) -> None:
    label, scale, least = _SIGNALS[key]
    signal = scale * signal.dropna()
    if key == "north" and len(signal):
        signal = wrap_angle(signal - signal.iloc[:5].median())
    edges = pd.DatetimeIndex(changes["time"].dt.normalize())
    stretches = [rows for _, rows in signal.groupby(edges.searchsorted(signal.index, "right"))]
    base = stretches[0].median() if stretches and key != "yaw" else 0.0
    levels = [rows.median() - base for rows in stretches] or [0.0]
    prepare(ax, "", label).plot(signal - base, ".", color=GREY, ms=4, mew=0)
    for rows, level in zip(stretches, levels, strict=False):
        ax.plot(rows.index[[0, -1]], [level, level], color=BLUE, lw=1.3)
    for number, row in enumerate(changes.to_dict("records")):
        ax.axvspan(
            row["time"],
            row["time"] if pd.isna(row["end"]) else row["end"],
            color=RED,
            alpha=0.25,
            lw=1,
        )
        if len(changes) <= _MOST_LABELS:
            is_late = row["time"] > signal.index[len(signal) // 2]
            text = f" {row['kind']} {row['size']:+.{int(abs(row['size']) < 20)}f}{row['unit']} "
            style: dict[str, Any] = {
                "ha": "right" if is_late else "left",
                "va": "top",
                "color": RED,
            }
            place = ax.get_xaxis_transform()
            ax.text(
                row["time"], 1 - 0.2 * (number % 3), text, transform=place, size="small", **style
            )
    margin = max(least, 0.25 * np.ptp(levels))
    ax.set_ylim(min(*levels, 0) - margin, max(*levels, 0) + margin)


def monitor_timeline(
    result: Monitor, ax: Axes | None = None, *, turbine: str | None = None
) -> Axes:
    """Plot one turbine's days, with the changes that were found in them.

    There is a panel each for its yaw, for its power at its own wind beside its neighbours', and
    for its north.

    Parameters
    ----------
    result : Monitor
        The result of `spinwind.farm.monitor`.
    ax : matplotlib.axes.Axes, optional
        The axes whose place the panels take. By default they are those of a new pyplot figure.
    turbine : str, optional
        By default the first.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the panels.
    """
    name = check_choice("turbine", turbine or next(iter(result._signals)), list(result._signals))
    signals = {key: result._signals[name][key] for key in _SIGNALS if key in result._signals[name]}
    ax, changes = prepare(ax, "", ""), result.changes[result.changes["turbine"] == name]
    ax.set_axis_off()
    ax.set_title(literal(name), loc="left", fontweight="bold")
    of_signal = np.select(
        [changes["kind"] == "yaw", changes["unit"] == "%"], ["yaw", "power"], "north"
    )
    first = min(signal.index[0] for signal in signals.values())
    for number, (key, signal) in enumerate(signals.items(), 1):
        panel = ax.inset_axes((0, 1 - number / len(signals), 1, 0.9 / len(signals)))
        _draw_signal(panel, key, signal, changes[of_signal == key])
        panel.set_xlim(first, result.until)  # type: ignore[arg-type]
        with_dates(panel).tick_params(labelbottom=number == len(signals))
        panel.xaxis.get_offset_text().set_visible(number == len(signals))
    return ax


def monitor_losses(result: Monitor, ax: Axes | None = None) -> Axes:
    """Plot the energy that a farm lost in each month, by cause.

    Parameters
    ----------
    result : Monitor
        The result of `spinwind.farm.monitor`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "", "Energy lost in the month (MWh)")
    months = result.table.groupby("month")[list(LOSS_COLOURS)].sum()
    below = np.zeros(len(months))
    for column, (label, colour) in LOSS_COLOURS.items():
        ax.bar(months.index, months[column], 26, below, align="edge", color=colour, label=label)
        below = below + months[column].to_numpy()
    ax.set_ylim(0, 1.05 * below.max() or 1)
    legend_above(ax, 4)
    return with_dates(ax)


@figures.register
def _(result: Monitor) -> list[tuple[str, Plot]]:
    timelines: list[tuple[str, Plot]] = [
        (
            f"The timeline of {name}: its days, their levels and its changes",
            functools.partial(monitor_timeline, turbine=name),
        )
        for name in result._signals
    ]
    return [*timelines, ("Energy lost by month and by cause", monitor_losses)]


def uplift_over_time(result: Uplift, ax: Axes | None = None) -> Axes:
    """Plot both measures of a turbine's power over time, with and without its change.

    Parameters
    ----------
    result : Uplift
        The result of `spinwind.farm.uplift`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, course = prepare(ax, "", "Power against that without it (%)"), result._course
    ax.axhline(0, color=BLACK, lw=0.8)
    for key in course.columns.intersection(list(_WAYS)):
        label, colour = _WAYS[key]
        on, off = (course[key][course["state"] == state] for state in (1, 0))
        ax.plot(off, "o", ms=3.5, color=colour, mfc="none")
        ax.plot(on, "o", ms=3.5, color=colour, label=label)
    if result.inputs.get("date") is not None:
        ax.axvline(result.inputs["date"], color=RED, lw=1)
    legend_above(ax, 2)
    return with_dates(ax)


def uplift_trials(result: Uplift, ax: Axes | None = None) -> Axes:
    """Plot the two measures of a change against each other, among trials in which nothing was done.

    Parameters
    ----------
    result : Uplift
        The result of `spinwind.farm.uplift`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Change at its own wind (%)", "Change by the neighbours' power (%)")
    ax.axline((0, 0), slope=1, color=GREY, lw=0.8, ls="--")
    for (kind, rows), marker in zip(result.trials.groupby("kind"), "x+", strict=False):
        ax.plot(rows["own_wind"], rows["neighbours"], marker, color=GREY, ms=4, label=f"{kind}s")
    (x, y), (across, up) = (result.table[f"change_percent{end}"] for end in ("", "_uncertainty"))
    ax.errorbar(x, y, up, across, "o", color=RED, capsize=2, label="the change")
    legend_above(ax, 3)
    return ax


@figures.register
def _(result: Uplift) -> list[tuple[str, Plot]]:
    plots: list[tuple[str, Plot]] = [
        ("The power over time. Filled points are with the change", uplift_over_time)
    ]
    if result.neighbours:
        plots.append(
            ("The change among the trials. On the dashed line both measures agree", uplift_trials)
        )
    return plots

"""Plots of a transfer function, of the free wind that it gives, and of yaw misalignment."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes

from spinwind.errors import InputError
from spinwind.performance import (
    TERMS,
    FreeWind,
    TransferFunction,
    YawMisalignment,
)
from spinwind.report._figures import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    Plot,
    figures,
    prepare,
)
from spinwind.report.plots._marks import (
    WIND_SPEED,
    draw_means,
    draw_records,
    draw_terms,
    from_zero,
    thinned,
    with_dates,
)
from spinwind.report.plots._performance import DIFFERENCE

_SPINNER, _FREE = "Spinner wind speed (m/s)", "Free wind speed (m/s)"


def transfer_function(result: TransferFunction, ax: Axes | None = None) -> Axes:
    """Plot the free wind speed against the spinner's.

    Parameters
    ----------
    result : TransferFunction
        The result of `spinwind.performance.transfer_function`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, table = prepare(ax, _SPINNER, _FREE), result.table
    ax.set_xlabel(f"{result.anemometer.capitalize()} wind speed (m/s)")
    draw_records(ax, result._records, "spinner_speed", "mast_speed")
    ends = [0, table["spinner_speed"].max()]
    ax.plot(ends, ends, color=BLACK, linewidth=0.8, linestyle="--", label="no induction")
    draw_means(ax, table["spinner_speed"], table["free_speed"], table["combined"])
    ax.legend(loc="upper left")
    return ax


def induction(result: TransferFunction, ax: Axes | None = None) -> Axes:
    """Plot the induction at the spinner, with the standard error of each bin.

    Parameters
    ----------
    result : TransferFunction
        The result of `spinwind.performance.transfer_function`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, table = prepare(ax, _FREE, "Induction, 1 − spinner/free"), result.table
    error = table["scatter"] * table["spinner_speed"] / table["free_speed"] ** 2
    ax.axhline(0, color=BLACK, linewidth=0.8)
    ax.errorbar(table["free_speed"], table["induction"], error, fmt="o-", color=BLUE, markersize=3)
    return ax


def transfer_uncertainty(result: TransferFunction, ax: Axes | None = None) -> Axes:
    """Plot the transfer function's uncertainty by source, and the free wind's.

    Parameters
    ----------
    result : TransferFunction
        The result of `spinwind.performance.transfer_function`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, table = prepare(ax, _FREE, "Standard uncertainty (m/s)"), result.table
    draw_terms(ax, table["free_speed"], table, TERMS)
    if table["combined"].notna().any():
        ax.plot(
            table["free_speed"], table["combined"], "--", color=BLACK, label="transfer function"
        )
        ax.plot(table["free_speed"], table["free_wind"], color=BLACK, label="free wind")
    return from_zero(ax)


def free_wind(result: FreeWind, ax: Axes | None = None) -> Axes:
    """Plot the spinner's and the free wind speed, record by record.

    Parameters
    ----------
    result : FreeWind
        The result of `spinwind.performance.TransferFunction.apply`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    timed = isinstance(result.table.index, pd.DatetimeIndex)
    ax = prepare(ax, "Time" if timed else "Record", WIND_SPEED)
    table = thinned(result.table)
    ax.plot(table.index, table["spinner_speed"], color=GREY, linewidth=0.6, label="spinner")
    ax.plot(table.index, table["free_speed"], color=BLUE, linewidth=0.6, label="free wind")
    return from_zero(with_dates(ax) if timed else ax)


@figures.register
def _transfer_figures(result: TransferFunction) -> list[tuple[str, Plot]]:
    plots: list[tuple[str, Plot]] = [
        ("The transfer function", transfer_function),
        ("The induction that it implies, with standard errors", induction),
        ("Its uncertainty by source", transfer_uncertainty),
    ]
    return plots if result.consistency is None else [*plots, DIFFERENCE]


@figures.register
def _free_wind_figures(result: FreeWind) -> list[tuple[str, Plot]]:
    return [("The spinner's and the free wind speed", free_wind)]


def yaw_by_speed(result: YawMisalignment, ax: Axes | None = None) -> Axes:
    """Plot yaw misalignment against the wind speed.

    Parameters
    ----------
    result : YawMisalignment
        The result of `spinwind.performance.yaw_misalignment`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, table = prepare(ax, WIND_SPEED, "Yaw misalignment (°)"), result.table
    signed = (result._records["yaw_misalignment"] + 180) % 360 - 180
    draw_records(ax, result._records.assign(yaw=signed.to_numpy()), "speed", "yaw")
    ax.axhline(0, color=BLACK, linewidth=0.8)
    draw_means(ax, table.index, table["yaw_misalignment"], table["uncertainty"])
    ax.legend(loc="upper right")
    return ax


def yaw_over_time(result: YawMisalignment, ax: Axes | None = None) -> Axes:
    """Plot the mean yaw misalignment of each span of time, at its start.

    Parameters
    ----------
    result : YawMisalignment
        The result of `spinwind.performance.yaw_misalignment`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if (table := result.over_time) is None:
        raise InputError("these records have no time stamps", code="no-result")
    ax = prepare(ax, "Time", "Yaw misalignment (°)")
    ax.axhline(0, color=BLACK, linewidth=0.8)
    levels, starts, ends = (result.stretches[name] for name in ("yaw_misalignment", "start", "end"))
    ax.hlines(levels, starts, ends, color=ORANGE, linestyle="--", label="level")
    label = f"means over {result.inputs['days']:g} days"
    draw_means(ax, table.index, table["yaw_misalignment"], table["uncertainty"], label)
    ax.legend()
    return with_dates(ax)


@figures.register
def _yaw_figures(result: YawMisalignment) -> list[tuple[str, Plot]]:
    plots: list[tuple[str, Plot]] = [("Yaw misalignment by wind speed", yaw_by_speed)]
    if result.over_time is not None:
        plots.append(("Yaw misalignment over time", yaw_over_time))
    return plots

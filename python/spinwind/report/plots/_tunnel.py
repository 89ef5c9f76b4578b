"""Plots of the calibrations in a wind tunnel, and of the tunnel itself."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from spinwind.calibration import (
    LateralResponse,
    PitotReference,
    SonicPath,
    SonicPaths,
    TunnelCalibration,
    TunnelQuality,
    VaneCalibration,
    deviation_at,
)
from spinwind.report._figures import (
    BLACK,
    BLUE,
    COLOURS,
    GREY,
    Plot,
    figures,
    literal,
    prepare,
)
from spinwind.report.plots._marks import draw_dots

Tunnel = TunnelCalibration | SonicPath | SonicPaths


def _lines(result: Tunnel) -> list[tuple[str, TunnelCalibration, str]]:
    if isinstance(result, SonicPaths):
        return [(f"sensor {n}: ", path.line, COLOURS[n - 1]) for n, path in result.paths.items()]
    return [("", result.line if isinstance(result, SonicPath) else result, BLUE)]


def tunnel_line(result: Tunnel, ax: Axes | None = None) -> Axes:
    """Plot a tunnel calibration's points and line.

    Parameters
    ----------
    result : TunnelCalibration, SonicPath or SonicPaths
        The result of `spinwind.calibration.tunnel`, `spinwind.calibration.sonic_path` or
        `spinwind.calibration.sonic_paths`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> line = sw.calibration.tunnel([4.0, 10.0, 16.0], [6.0, 16.0, 26.0])
    >>> sw.report.plots.tunnel_line(line, Figure().add_subplot()).get_ylabel()
    'Reference speed (m/s)'
    """
    unit = _lines(result)[0][1].signal_unit
    ax = prepare(ax, literal(f"Signal ({unit})") if unit else "Signal", "Reference speed (m/s)")
    for name, line, colour in _lines(result):
        points = line.table.sort_values("signal")
        ax.plot(points["signal"], points["reference"], "o", color=colour, markersize=4)
        label = f"{name}{line.slope:.5f} × signal {line.offset:+.5f}"
        ax.plot(points["signal"], points["calibrated"], color=colour, linewidth=1, label=label)
    ax.legend()
    return ax


def tunnel_residuals(result: Tunnel, ax: Axes | None = None) -> Axes:
    """Plot the reference less the line, between the limits of the expanded uncertainty.

    Parameters
    ----------
    result : TunnelCalibration, SonicPath or SonicPaths
        The result of `spinwind.calibration.tunnel`, `spinwind.calibration.sonic_path` or
        `spinwind.calibration.sonic_paths`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Reference speed (m/s)", "Reference - line (m/s)")
    for name, line, colour in _lines(result):
        points = line.table.sort_values("reference")
        x, label = points["reference"], name.rstrip(": ") or "residual"
        ax.plot(x, points["residual"], "o-", color=colour, markersize=4, linewidth=0.8, label=label)
        for side in (1, -1):
            ax.plot(x, side * points["expanded_uncertainty"], "--", color=colour, linewidth=0.8)
    ax.plot([], [], "--", color=GREY, linewidth=0.8, label="expanded uncertainty")
    ax.margins(y=0.25)
    ax.legend(ncols=2, loc="upper left")
    return ax


def pitot_budget(result: PitotReference, ax: Axes | None = None) -> Axes:
    """Plot the reference speed's uncertainty by source.

    Parameters
    ----------
    result : PitotReference
        The result of `spinwind.calibration.pitot`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Reference speed (m/s)", "Standard uncertainty (m/s)")
    budget = result.budget.sort_index()
    for place, (name, column) in enumerate(budget.items()):
        style, label = "--" if place > 6 else "-", str(name).replace("_", " ")
        ax.plot(budget.index, column, style, color=COLOURS[place % 7], label=label)
    ax.plot(budget.index, np.sqrt((budget**2).sum(axis=1)), "o-", color=BLACK, label="combined")
    ax.legend()
    return ax


def lateral_fit(result: LateralResponse, ax: Axes | None = None) -> Axes:
    """Plot a sweep of the lateral inflow angle, and the curve through it.

    Parameters
    ----------
    result : LateralResponse
        The result of `spinwind.calibration.lateral_response`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Lateral inflow angle (°)", "Deviation from the cosine (%)")
    measured = result.table["angle"]
    draw_dots(ax, measured, 100 * (result.table["response"] - 1), BLUE, "measured")
    angle = np.linspace(measured.min(), measured.max(), 300)
    curve = deviation_at(angle, result.amplitude, result.factor, result.exponent)
    ax.plot(angle, 100 * curve, color=BLACK, linewidth=1, label="fit")
    ax.legend()
    return ax


def vane_deviation(result: VaneCalibration, ax: Axes | None = None) -> Axes:
    """Plot a vane's deviation by direction, for each sense of turning.

    Parameters
    ----------
    result : VaneCalibration
        The result of `spinwind.calibration.vane`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Reference direction (°)", "Indicated - reference (°)")
    table = result.table
    mean, half = table["deviation"], table["expanded_uncertainty"]
    ax.fill_between(table.index, mean - half, mean + half, color=BLUE, alpha=0.15, linewidth=0)
    ax.plot(mean, "o-", color=BLUE, markersize=3, label="mean, with k = 2")
    for side, style, label in ((1, "--", "rising"), (-1, ":", "falling")):
        ax.plot(mean + side * table["hysteresis"] / 2, style, color=BLACK, lw=0.9, label=label)
    ax.set(xlim=(0, 360), xticks=range(0, 361, 60))
    ax.margins(y=0.2)
    ax.legend(ncols=3, loc="upper center")
    return ax


def tunnel_limits(result: TunnelQuality, ax: Axes | None = None) -> Axes:
    """Plot a tunnel's uniformity, turbulence and repeatability, each as a share of its limit.

    Parameters
    ----------
    result : TunnelQuality
        The result of `spinwind.calibration.tunnel_quality`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Share of the limit (%)", "")
    for name, limit in (
        ("repeatability", "max_spread"),
        ("turbulence_intensity", "max_turbulence"),
        ("uniformity", "max_nonuniformity"),
    ):
        if np.isfinite(value := getattr(result, name)):
            bar = ax.barh(name.replace("_", " "), 100 * value / result.inputs[limit], color=BLUE)
            ax.bar_label(bar, [f" {100 * value:.2f} %"])
    ax.axvline(100, color=BLACK, linestyle="--")
    ax.margins(x=0.15)
    return ax


@figures.register
def _of_line(result: Tunnel) -> list[tuple[str, Plot]]:
    return [("The calibration line", tunnel_line), ("Residuals", tunnel_residuals)]


figures.register(PitotReference, lambda _: [("Uncertainty by source", pitot_budget)])
figures.register(LateralResponse, lambda _: [("Lateral response", lateral_fit)])
figures.register(VaneCalibration, lambda _: [("Deviation by direction", vane_deviation)])
figures.register(TunnelQuality, lambda _: [("Each figure against its limit", tunnel_limits)])

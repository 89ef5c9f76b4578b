"""Plots of the calibrations on the turbine."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes

from spinwind.calibration import (
    AngleCalibration,
    CombinedAngles,
    InternalCalibration,
    SpeedCalibration,
    Vibration,
)
from spinwind.errors import InputError
from spinwind.report._figures import (
    BLACK,
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    Plot,
    figures,
    literal,
    prepare,
)
from spinwind.report.plots._marks import draw_dots, thinned

_MOST_DOTS = 6000


def internal_ripple(result: InternalCalibration, ax: Axes | None = None) -> Axes:
    """Plot the mean yaw misalignment over a revolution, without and with the internal factors.

    Parameters
    ----------
    result : InternalCalibration
        The result of `spinwind.calibration.internal`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Rotor azimuth (°)", "Mean yaw misalignment (°)")
    for name, colour in (("before", ORANGE), ("after", BLUE)):
        label = f"{name}: 1P amplitude {result.ripple[name]['yaw_misalignment']:.2f}°"
        ax.plot(result._by_azimuth[name], "o-", color=colour, markersize=3, label=label)
    ax.set(xlim=(0, 360), xticks=range(0, 361, 60))
    ax.margins(y=0.25)
    ax.legend(ncols=2, loc="upper center")
    return ax


def _angle_points(result: AngleCalibration) -> pd.DataFrame:
    if result._points is None:
        raise InputError(
            "the method cfd has no records to plot", code="no-result", remedy="use angle_factors"
        )
    return thinned(result._points, _MOST_DOTS)


def angle_fit(result: AngleCalibration, ax: Axes | None = None) -> Axes:
    """Plot the yaw misalignment against its reference, before and after.

    For the method ``speed-response`` it is the speed against the yaw misalignment.

    Parameters
    ----------
    result : AngleCalibration
        The result of `spinwind.calibration.angle`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    points, after = _angle_points(result), f"after, F_α = {result.f_alpha:.3f}"
    if result.method == "speed-response":
        ax = prepare(ax, "Calibrated yaw misalignment (°)", "Speed (m/s)")
        draw_dots(ax, points["after"], points["speed_before"], ORANGE, "before")
        draw_dots(ax, points["after"], points["speed_after"], BLUE, after)
    else:
        ax = prepare(ax, "Reference yaw misalignment (°)", "Spinner's yaw misalignment (°)")
        used, unused = points[points["used"]], points[~points["used"]]
        if len(unused):
            draw_dots(ax, unused["reference"], unused["after"], GREY, "after, not used")
        draw_dots(ax, points["reference"], points["before"], ORANGE, "before")
        draw_dots(ax, used["reference"], used["after"], BLUE, after)
        ax.axline((0, 0), slope=1, color=BLACK, linewidth=1, label="1 : 1")
    ax.legend()
    return ax


def yaw_test_series(result: AngleCalibration, ax: Axes | None = None) -> Axes:
    """Plot a yaw test in time: the reference, and the spinner's angle before and after.

    Parameters
    ----------
    result : AngleCalibration
        The result of `spinwind.calibration.angle`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    points = _angle_points(result)
    timed = "elapsed" in points
    ax = prepare(ax, "Time (min)" if timed else "Sample", "Yaw misalignment (°)")
    x = points["elapsed"] / 60 if timed else points.index
    ax.plot(x, points["after"], color=BLUE, linewidth=0.5, label="after")
    ax.plot(x, points["before"], color=ORANGE, linewidth=0.5, label="before")
    if result.method != "speed-response":
        ax.plot(x, points["reference"], color=BLACK, linewidth=0.9, label="reference")
    ax.margins(y=0.18)
    ax.legend(ncols=3, loc="upper center")
    return ax


def angle_factors(result: AngleCalibration | CombinedAngles, ax: Axes | None = None) -> Axes:
    """Plot the result beside the values of its single sweeps, states, cases or turbines.

    Parameters
    ----------
    result : AngleCalibration or CombinedAngles
        The result of `spinwind.calibration.angle` or `spinwind.calibration.combine_angles`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    table = result.table
    if isinstance(result, CombinedAngles):
        name, value, spread = "k_alpha", result.k_alpha, result.k_alpha_uncertainty
    else:
        name, value, spread = "f_alpha", result.f_alpha, result.f_alpha_uncertainty
    ax = prepare(ax, str(table.index.name).capitalize(), name.replace("f_alpha", "F_α"))
    ax.axhspan(value - spread, value + spread, color=BLUE, alpha=0.15, linewidth=0)
    ax.axhline(value, color=BLUE, label="result, with its standard uncertainty")
    ax.plot(range(len(table)), table[name], "o", color=BLACK)
    ax.set_xticks(range(len(table)), [literal(label)[-12:] for label in table.index])
    ax.margins(x=0.1, y=0.25)
    ax.legend(loc="upper left")
    return ax


def speed_ratio(result: SpeedCalibration, ax: Axes | None = None) -> Axes:
    """Plot the spinner's speed over the mast's, and the records that set F1.

    Parameters
    ----------
    result : SpeedCalibration
        The result of `spinwind.calibration.speed`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Mast speed (m/s)", "Spinner / mast, before calibration")
    for used, colour, label in ((False, GREY, "not used"), (True, BLUE, "used")):
        if len(points := result._points[result._points["used"] == used]):
            points = thinned(points, _MOST_DOTS)
            draw_dots(ax, points["mast"], points["spinner"] / points["mast"], colour, label)
    ax.plot(result.table["ratio"], color=ORANGE, label="bin means")
    ax.axhline(result.f1, color=BLACK, linewidth=1, label=f"F1 = {result.f1:.4f}")
    ax.legend()
    return ax


def accelerations(result: Vibration, ax: Axes | None = None) -> Axes:
    """Plot the first ten seconds of the three accelerometers.

    Parameters
    ----------
    result : Vibration
        The result of `spinwind.calibration.vibration`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Time (s)", "Acceleration (m/s²)")
    for name, colour in zip(result._excerpt, COLOURS, strict=False):
        ax.plot(result._excerpt[name], color=colour, lw=1, label=name)
    ax.margins(y=0.2)
    ax.legend(loc="upper center", ncols=3)
    return ax


def vibration_spectrum(result: Vibration, ax: Axes | None = None) -> Axes:
    """Plot the spectra of the sideways and the vertical acceleration.

    Parameters
    ----------
    result : Vibration
        The result of `spinwind.calibration.vibration`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Frequency (Hz)", "Spectral density ((m/s²)²/Hz)")
    shown = result.table[result.table.index >= result.inputs["lowest_frequency"]]
    for name, colour in zip(shown, COLOURS, strict=False):
        ax.semilogy(shown[name], color=colour, label=name)
    ax.legend()
    return ax


@figures.register
def _of_angle(result: AngleCalibration) -> list[tuple[str, Plot]]:
    plots: list[tuple[str, Plot]] = []
    if result.method != "cfd":
        plots.append(("Before and after the calibration", angle_fit))
    if result.method not in ("cfd", "mast"):
        plots.append(("The yaw test", yaw_test_series))
    if result.method != "mast":
        plots.append((f"F_α by {result.table.index.name}", angle_factors))
    return plots


figures.register(
    InternalCalibration, lambda _: [("The ripple at once a revolution", internal_ripple)]
)
figures.register(CombinedAngles, lambda _: [("k_alpha by turbine", angle_factors)])
figures.register(SpeedCalibration, lambda _: [("Spinner over mast", speed_ratio)])
figures.register(
    Vibration,
    lambda _: [("The accelerometers", accelerations), ("Their spectra", vibration_spectrum)],
)

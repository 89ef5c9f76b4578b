"""Plots of shear, of turbulence's effect on power, and of a maker's curve."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from spinwind.errors import InputError
from spinwind.performance import MakerCurve, PowerCurve, WindShear, ZeroTurbulenceCurve
from spinwind.report._figures import BLACK, BLUE, GREY, ORANGE, Plot, figures, literal, prepare
from spinwind.report.plots._marks import WIND_SPEED, thinned

_POWER = "Power (kW)"


def wind_profile(result: WindShear, ax: Axes | None = None) -> Axes:
    """Plot the mean speed at each height, and the rotor's slices.

    Parameters
    ----------
    result : WindShear
        The result of `spinwind.performance.wind_shear`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, slices = prepare(ax, "Mean wind speed (m/s)", "Height (m)"), result.segments
    for edge in (*slices["bottom"], slices["top"].iloc[-1]):
        ax.axhline(edge, color=GREY, linewidth=0.5)
    ax.axhline(result.inputs["hub_height"], color=BLACK, linestyle="--", linewidth=0.8, label="hub")
    ax.plot(slices["mean_speed"], slices.index, "o-", color=BLUE, markersize=4, label="profile")
    ax.grid(False, axis="y")
    ax.legend(loc="upper left")
    return ax


def equivalent_speed_ratio(result: WindShear, ax: Axes | None = None) -> Axes:
    """Plot the rotor-equivalent speed over the hub's, against the shear exponent.

    Parameters
    ----------
    result : WindShear
        The result of `spinwind.performance.wind_shear`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Shear exponent", "Rotor-equivalent over hub speed")
    # In a calm both mean little, and would set the scale.
    table = result.table[result.table["hub_speed"] >= min(3, result.table["hub_speed"].median())]
    table = thinned(table)
    style: dict[str, Any] = {"color": BLUE, "alpha": 0.35, "markeredgewidth": 0, "markersize": 3}
    ratio = table["speed"] / table["hub_speed"]
    ax.plot(table["shear_exponent"], ratio, ".", rasterized=True, **style)
    ax.axhline(1, color=BLACK, linewidth=0.8)
    return ax


def zero_turbulence(result: ZeroTurbulenceCurve, ax: Axes | None = None) -> Axes:
    """Plot the zero-turbulence curve, beside the curve that it came from.

    Parameters
    ----------
    result : ZeroTurbulenceCurve
        The result of `spinwind.performance.zero_turbulence_curve`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, table = prepare(ax, WIND_SPEED, _POWER), result.table
    ax.plot(table["speed"], table["given_power"], color=ORANGE, label="in its own turbulence")
    ax.plot(table["speed"], table["power"], "o-", color=BLUE, markersize=3, label="in steady wind")
    ax.legend(loc="lower right")
    return ax


def turbulence_correction(result: PowerCurve, ax: Axes | None = None) -> Axes:
    """Plot what normalising to the reference turbulence added to each bin's power.

    Parameters
    ----------
    result : PowerCurve
        The result of `spinwind.performance.power_curve`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if "turbulence_correction" not in (table := result.table):
        raise InputError(
            "this curve is not normalised", code="no-result", remedy="state reference_turbulence"
        )
    ax = prepare(ax, WIND_SPEED, "Added to the measured power (kW)")
    ax.axhline(0, color=BLACK, linewidth=0.8)
    step, spread = table["turbulence_correction"], table["from_turbulence"]
    ax.errorbar(table["speed"], step, spread, fmt="o-", color=BLUE, markersize=3, linewidth=1)
    return ax


def maker_curve(result: MakerCurve, ax: Axes | None = None) -> Axes:
    """Plot the curve that was taken from a maker's file.

    Parameters
    ----------
    result : MakerCurve
        The result of `spinwind.performance.maker_curve`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, label = prepare(ax, WIND_SPEED, _POWER), literal(f"mode {result.inputs['mode']}")
    ax.plot(result.table["speed"], result.table["power"], "o-", color=BLUE, ms=3, label=label)
    ax.legend(loc="lower right")
    return ax


@figures.register
def _shear_figures(result: WindShear) -> list[tuple[str, Plot]]:
    return [
        ("The mean profile, and the rotor's slices", wind_profile),
        ("The rotor-equivalent speed by shear", equivalent_speed_ratio),
    ]


@figures.register
def _zero_turbulence_figures(result: ZeroTurbulenceCurve) -> list[tuple[str, Plot]]:
    return [("The zero-turbulence curve", zero_turbulence)]


@figures.register
def _maker_figures(result: MakerCurve) -> list[tuple[str, Plot]]:
    return [("The power curve", maker_curve)]

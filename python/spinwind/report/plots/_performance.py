"""Plots of power curves, their comparison and their AEP."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

from spinwind.errors import InputError
from spinwind.performance import (
    SOURCES,
    Aep,
    Comparison,
    PowerCurve,
    TransferFunction,
    binned_curve,
)
from spinwind.report._figures import (
    BLACK,
    BLUE,
    COLOURS,
    ORANGE,
    RED,
    Plot,
    figures,
    literal,
    prepare,
)
from spinwind.report.plots._conditions import turbulence_correction
from spinwind.report.plots._marks import (
    WIND_SPEED,
    draw_means,
    draw_records,
    draw_terms,
    from_zero,
    left_out_records,
)


def power_curve(result: PowerCurve, ax: Axes | None = None) -> Axes:
    """Plot the normalised records, and the bins with their combined uncertainty.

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
    ax, table = prepare(ax, WIND_SPEED, "Power (kW)"), result.table
    draw_records(ax, result._records, "speed", "power")
    if result._left_out is not None:
        left_out_records(ax, result._left_out, max(table["power"].max(), 1))
    draw_means(ax, table["speed"], table["power"], table["combined"])
    if "interpolated" in table and len(filled := table[table["interpolated"]]):
        ax.plot(filled["speed"], filled["power"], "s", color=ORANGE, label="interpolated", zorder=4)
    if result.incomplete_bins is not None and len(thin := result.incomplete_bins.dropna()):
        ax.plot(thin["speed"], thin["power"], "x", color=RED, markersize=4, label="too few records")
    ax.legend(loc="lower right")
    return ax


def power_coefficient(result: PowerCurve, ax: Axes | None = None) -> Axes:
    """Plot the power coefficient against Betz's limit.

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
    if result.table["power_coefficient"].isna().all():
        raise InputError(
            "this curve has no power coefficient", code="no-result", remedy="state rotor_diameter"
        )
    ax = prepare(ax, WIND_SPEED, "Power coefficient")
    ax.plot(
        result.table["speed"], result.table["power_coefficient"], "o-", color=BLUE, markersize=3
    )
    ax.axhline(16 / 27, color=BLACK, linewidth=0.8, linestyle="--", label="Betz's limit")
    return from_zero(ax)


def power_uncertainty(result: PowerCurve, ax: Axes | None = None) -> Axes:
    """Plot the power curve's uncertainty by source.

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
    ax, table = prepare(ax, WIND_SPEED, "Standard uncertainty (kW)"), result.table
    draw_terms(ax, table["speed"], table, ["category_a", *SOURCES])
    if table["combined"].notna().any():
        ax.plot(table["speed"], table["combined"], "--", color=BLACK, label="combined")
    return from_zero(ax)


def compared_uncertainties(curves: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Draw the combined uncertainty of several power curves, as in E-0166's Figure 49.

    Parameters
    ----------
    curves : mapping
        Each label's `PowerCurve`, or a table or file that `performance.binned_curve` takes.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not isinstance(curves, Mapping):
        raise InputError('curves must map labels to power curves, as {"spinner": a, "mast": b}')
    ax = prepare(ax, WIND_SPEED, "Combined standard uncertainty (kW)")
    for (label, curve), colour in zip(curves.items(), cycle(COLOURS)):
        table = (curve if isinstance(curve, PowerCurve) else binned_curve(curve)).table
        if table["combined"].isna().all():
            raise InputError(f"the curve {label!r} has no combined uncertainty", code="no-result")
        ax.plot(table["speed"], table["combined"], "o-", color=colour, ms=3, label=literal(label))
    return from_zero(ax)


def aep(result: Aep | PowerCurve, ax: Axes | None = None) -> Axes:
    """Plot the measured and the extrapolated AEP.

    Parameters
    ----------
    result : Aep or PowerCurve
        The result of `spinwind.performance.aep` or `spinwind.performance.power_curve`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    table = result.table if isinstance(result, Aep) else result.aep.table
    ax = prepare(ax, "Annual mean wind speed (m/s)", "AEP (MWh)")
    ax.plot(table.index, table["extrapolated"], "_--", color=ORANGE, label="extrapolated")
    draw_means(ax, table.index, table["measured"], table["uncertainty"], "measured")
    if len(short := table[~table["complete"]]):
        style: dict[str, Any] = {"color": RED, "fillstyle": "none", "markersize": 8}
        ax.plot(short.index, short["measured"], "o", label="incomplete", **style)
    ax.set_ylim(bottom=0)
    ax.legend(loc="lower right")
    return ax


def _comparison(result: Comparison | TransferFunction) -> Comparison:
    comparison = result if isinstance(result, Comparison) else result.consistency
    if comparison is None:
        raise InputError(
            "this transfer function has no consistency check",
            code="no-result",
            remedy="give it the power",
        )
    return comparison


def compared_curves(result: Comparison | TransferFunction, ax: Axes | None = None) -> Axes:
    """Plot the two power curves.

    Parameters
    ----------
    result : Comparison or TransferFunction
        The result of `spinwind.performance.compare` or `spinwind.performance.transfer_function`.
        The comparison of a transfer function needs power.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    comparison, ax = _comparison(result), prepare(ax, WIND_SPEED, "Power (kW)")
    table, (first, second) = comparison.table, map(literal, comparison.inputs["names"])
    ax.plot(table.index, table["reference"], color=ORANGE, label=second)
    draw_means(ax, table.index, table["power"], table["uncertainty"], first)
    ax.legend(loc="lower right")
    return ax


def curve_difference(result: Comparison | TransferFunction, ax: Axes | None = None) -> Axes:
    """Plot the difference between two power curves, against its limit.

    Parameters
    ----------
    result : Comparison or TransferFunction
        The result of `spinwind.performance.compare` or `spinwind.performance.transfer_function`.
        The comparison of a transfer function needs power.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    table, ax = _comparison(result).table, prepare(ax, WIND_SPEED, "Less the reference (kW)")
    ax.fill_between(table.index, -table["limit"], table["limit"], color="#dddddd", label="limit")
    ax.axhline(0, color=BLACK, linewidth=0.8)
    for within, colour, label in ((True, BLUE, "within"), (False, RED, "outside")):
        if len(rows := table[table["within"] == within]):
            ax.plot(rows.index, rows["difference"], "o", color=colour, markersize=4, label=label)
    ax.margins(y=0.2)
    ax.legend(loc="upper left", ncols=3)
    return ax


DIFFERENCE: tuple[str, Plot] = ("The difference between the power curves", curve_difference)


@figures.register
def _curve_figures(result: PowerCurve) -> list[tuple[str, Plot]]:
    plots: list[tuple[str, Plot]] = [("The power curve", power_curve)]
    if result.table["power_coefficient"].notna().any():
        plots.append(("The power coefficient", power_coefficient))
    if "turbulence_correction" in result.table:
        plots.append(("The correction for turbulence", turbulence_correction))
    return [*plots, ("Uncertainty by source", power_uncertainty), *figures(result.aep)]


@figures.register
def _aep_figures(result: Aep) -> list[tuple[str, Plot]]:
    return [("Annual energy production", aep)]


@figures.register
def _comparison_figures(result: Comparison) -> list[tuple[str, Plot]]:
    return [("The two power curves", compared_curves), DIFFERENCE]

"""Plots for a vane's work order and for a warranty."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import patches, transforms
from matplotlib.axes import Axes

from spinwind.performance import NacelleVane, Warranty
from spinwind.report._figures import BLACK, BLUE, GREY, ORANGE, RED, Plot, figures, prepare
from spinwind.report.plots._marks import WIND_SPEED, draw_means, draw_records
from spinwind.report.plots._performance import compared_curves, curve_difference

_DRAWN_TURN = 25.0  # degrees, since a true few could not be seen


def _draw_turbine(ax: Axes, degrees: float, colour: str, label: str) -> None:
    """From above, facing up the page when `degrees`, which count clockwise, are 0."""
    turned = transforms.Affine2D().rotate_deg(-degrees) + ax.transData
    ax.add_patch(
        patches.Rectangle((-0.09, -0.5), 0.18, 0.7, transform=turned, color=colour, alpha=0.7)
    )
    ax.plot([-0.9, 0.9], [0.25, 0.25], color=colour, lw=3, transform=turned, label=label)


def nacelle_turn(result: NacelleVane, ax: Axes | None = None) -> Axes:
    """Draw which way a vane's correction turns the nacelle, seen from above.

    Parameters
    ----------
    result : NacelleVane
        The result of `spinwind.calibration.nacelle_vane`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, now = prepare(ax, "", ""), -np.sign(result.turn) * _DRAWN_TURN * result.is_needed
    _draw_turbine(ax, now, GREY, "now")
    arrow: dict[str, Any] = {"arrowstyle": "-|>", "lw": 2, "mutation_scale": 16}
    ax.annotate("wind", (0, 0.55), (0, 1.15), ha="center", arrowprops=arrow | {"color": BLACK})
    if result.is_needed:
        _draw_turbine(ax, 0, BLUE, "after the correction")
        # Along the path of the blade's tip that moves downwind.
        side, radians = np.sign(result.turn), np.radians([15 + _DRAWN_TURN, 12])
        start, end = np.column_stack([side * 1.1 * np.cos(radians), 1.1 * np.sin(radians)])
        ax.annotate(
            "",
            tuple(end),
            tuple(start),
            arrowprops=arrow | {"color": RED, "connectionstyle": f"arc3,rad={-0.15 * side}"},
        )
        text = f"{abs(result.turn):.1f}°\n{'clockwise' if side > 0 else 'anticlockwise'}"
        ax.text(side * 1.05, 0.8, text, color=RED, ha="center", fontweight="bold")
    ax.set(xlim=(-1.55, 1.55), ylim=(-0.7, 1.3), aspect="equal")
    ax.set_axis_off()
    ax.legend(loc="lower left", frameon=False)
    return ax


def vane_against_spinner(result: NacelleVane, ax: Axes | None = None) -> Axes:
    """Plot the spinner's yaw misalignment against the turbine's vane, with the fitted line.

    Parameters
    ----------
    result : NacelleVane
        The result of `spinwind.calibration.nacelle_vane`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "The vane's reading (°)", "Yaw misalignment at the spinner (°)")
    draw_records(ax, result._records, "vane_angle", "yaw_misalignment")
    ends = result._records["vane_angle"].quantile([0.001, 0.999]).to_numpy()
    ax.plot(ends, ends, color=BLACK, lw=0.8, ls="--", label="a true vane")
    ax.plot(ends, result.gain * ends + result.offset, color=ORANGE, label="fit")
    ax.legend()
    return ax


def vane_offset_by_speed(result: NacelleVane, ax: Axes | None = None) -> Axes:
    """Plot a vane's offset by wind speed.

    Parameters
    ----------
    result : NacelleVane
        The result of `spinwind.calibration.nacelle_vane`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, table = prepare(ax, WIND_SPEED, "The vane's offset (°)"), result.table
    ax.axhline(0, color=BLACK, lw=0.8)
    ax.axhline(result.offset, color=ORANGE, ls="--", label="all speeds")
    draw_means(ax, table.index, table["offset"], table["offset_uncertainty"])
    ax.legend()
    return ax


@figures.register
def _(result: NacelleVane) -> list[tuple[str, Plot]]:
    return [
        ("The nacelle from above. The angle is drawn larger than it is", nacelle_turn),
        ("The spinner against the vane", vane_against_spinner),
        ("The offset by wind speed", vane_offset_by_speed),
    ]


@figures.register
def _(result: Warranty) -> list[tuple[str, Plot]]:
    return [
        (
            "The measured and the warranted curve",
            lambda shown, ax: compared_curves(shown.comparison, ax),
        ),
        (
            "Their difference. The shaded limit is a guide, and no term of the warranty",
            lambda shown, ax: curve_difference(shown.comparison, ax),
        ),
    ]

"""Plots of a sonic's class, of a cup's laboratory fits, and of ten-minute comparisons."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from spinwind._base.by_speed import envelope
from spinwind.classification import (
    RPM,
    Classification,
    Conditions,
    FreeField,
    FrictionFit,
    ResponseFit,
    SiteConditions,
    SonicClassification,
    StepFit,
    TorqueFit,
    two_slopes,
)
from spinwind.report._figures import BLACK, BLUE, GREEN, GREY, ORANGE, RED, Plot, figures, prepare

_SPEEDS = np.linspace(4, 16, 49)


def class_by_direction(result: SonicClassification, ax: Axes | None = None) -> Axes:
    """Plot the class that a sonic would have if the mean wind kept to one direction.

    Parameters
    ----------
    result : SonicClassification
        The result of `spinwind.classification.sonic`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Mean wind direction (°)", "Class number")
    numbers = result.by_direction["class_number"]
    ax.plot([*numbers.index, 360], [*numbers, numbers.iloc[0]], color=BLUE)
    ax.axhline(result.stated_class_number, color=RED, linestyle="--", label=f"class {result.label}")
    ax.set(xlim=(0, 360), xticks=np.arange(0, 361, 45))
    ax.set_ylim(0, 1.2 * max(result.stated_class_number, 0.01))
    ax.legend(loc="upper right")
    return ax


def angular_response(result: ResponseFit, ax: Axes | None = None) -> Axes:
    """Plot the response by inclination, beside the cosine. A sonic's has its range by direction.

    Parameters
    ----------
    result : ResponseFit
        The result of `spinwind.classification.fit_response`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Inclination (°)", "Response")
    span = result.table.groupby("inclination")["response"].agg(["min", "mean", "max"])
    if result.tilt_response is None:
        ax.fill_between(span.index, span["min"], span["max"], color=BLUE, alpha=0.25, label="range")
    ax.plot(span["mean"], "o-", color=BLUE, ms=3, label="measured")
    angles = np.linspace(span.index[0], span.index[-1], 101)
    ax.plot(angles, np.cos(np.radians(angles)), "--", color=BLACK, lw=1, label="cosine")
    ax.legend(loc="lower center")
    return ax


def step_responses(result: StepFit, ax: Axes | None = None) -> Axes:
    """Plot every step and its exponential, against the length of air that has passed.

    Parameters
    ----------
    result : StepFit
        The result of `spinwind.classification.fit_steps`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Air passed since the fit's start (m)", "Rotor speed over its final value")
    for curve in result._curves:
        (dots,) = ax.plot(curve["measured"], ".", ms=2, color=GREY)
        (line,) = ax.plot(curve["fitted"], color=BLUE, linewidth=1)
    reach = result.table["distance_constant"].max()
    ax.set_xlim(-reach, 6 * reach)
    ax.legend([dots, line], ["measured", "fitted"], loc="lower right")
    return ax


def torque_coefficient(result: TorqueFit, ax: Axes | None = None) -> Axes:
    """Plot the measured torque coefficient, and the two slopes over the span that was fitted.

    Parameters
    ----------
    result : TorqueFit
        The result of `spinwind.classification.fit_torque`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Speed ratio", "Torque coefficient")
    points, root = result._points, result.speed_ratio
    ax.plot(points["speed_ratio"], points["coefficient"], ".", ms=4, color=GREY, label="measured")
    ends = root * (1 + result.inputs["span"] * np.array([-1.0, 0.0, 1.0]))
    ends = ends.clip(points["speed_ratio"].min(), points["speed_ratio"].max())
    label = f"slopes {result.kappa_low:.2f} and {result.kappa_high:.2f}"
    ax.plot(ends, two_slopes(ends, root, result.kappa_low, result.kappa_high), c=BLUE, label=label)
    ax.axhline(0, color=BLACK, linewidth=0.7)
    ax.legend()
    return ax


def bearing_friction(result: FrictionFit, ax: Axes | None = None) -> Axes:
    """Plot the friction at each temperature, over the speeds that were fitted.

    Parameters
    ----------
    result : FrictionFit
        The result of `spinwind.classification.fit_friction`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Rotor speed (rpm)", "Friction torque (µN m)")
    shades = colormaps["plasma"](np.linspace(0, 0.85, len(result.table)))
    for (celsius, row), colour in zip(result.table.iterrows(), shades, strict=True):
        rpm = np.linspace(row["slowest"], row["fastest"], 50)
        torque = np.polyval(row[["f2", "f1", "f0"]].to_numpy(), rpm * RPM)
        ax.plot(rpm, 1e6 * torque, color=colour, label=f"{celsius:g} °C")
    ax.set_ylim(bottom=0)
    ax.legend(ncols=1 + len(result.table) // 7)
    return ax


def site_turbulence(result: SiteConditions, ax: Axes | None = None) -> Axes:
    """Plot a campaign's turbulence intensities, with the limits of classes S, A and B.

    Parameters
    ----------
    result : SiteConditions
        The result of `spinwind.classification.site_conditions`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Wind speed (m/s)", "Turbulence intensity")
    records = result._records
    ax.plot(records["speed"], records["turbulence_intensity"], ".", ms=2, color=GREY, alpha=0.5)
    for letter, colour in (("S", BLUE), ("A", GREEN), ("B", ORANGE)):
        conditions = result.conditions if letter == "S" else Conditions.of(letter)
        style = "-" if letter == "S" else "--"
        low, high = (limit.at(_SPEEDS) for limit in conditions.turbulence_intensity)
        ax.plot(_SPEEDS, low, style, color=colour)
        ax.plot(_SPEEDS, high, style, color=colour, label=f"class {letter}")
    ax.legend()
    return ax


def free_field_deviations(result: FreeField, ax: Axes | None = None) -> Axes:
    """Plot the deviations from the reference, with their bin means and the claimed class.

    Parameters
    ----------
    result : FreeField
        The result of `spinwind.classification.free_field`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = prepare(ax, "Reference wind speed (m/s)", "Deviation (m/s)")
    records, table = result._records, result.table
    ax.plot(records["reference"], records["deviation"], ".", ms=2, color=GREY, alpha=0.5)
    means = table["deviation"].where(table["count"] >= result.inputs["min_records"])
    ax.plot(means, "o-", ms=4, color=BLUE, label="bin mean")
    if (claimed := result.inputs["claimed"]) is not None:
        ax.plot(_SPEEDS, claimed * envelope(_SPEEDS), "--", color=RED, label=f"class {claimed:g}")
        ax.plot(_SPEEDS, -claimed * envelope(_SPEEDS), "--", color=RED)
    ax.legend()
    return ax


@figures.register
def _sonic_figures(result: SonicClassification) -> list[tuple[str, Plot]]:
    shared = figures.dispatch(Classification)(result)
    return [*shared, ("Class by direction", class_by_direction)]


figures.register(StepFit, lambda _: [("Step responses", step_responses)])
figures.register(TorqueFit, lambda _: [("Torque coefficient", torque_coefficient)])
figures.register(FrictionFit, lambda _: [("Friction by temperature", bearing_friction)])
figures.register(SiteConditions, lambda _: [("The campaign's turbulence", site_turbulence)])
figures.register(FreeField, lambda _: [("Deviations from the reference", free_field_deviations)])
figures.register(ResponseFit, lambda _: [("The response by inclination", angular_response)])

"""Plots of period statistics, and the evidence of a diagnosis."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from spinwind.archive import Processed
from spinwind.diagnosis import Diagnosis
from spinwind.errors import InputError
from spinwind.report._figures import BLUE, COLOURS, GREY, RED, SKY, Plot, figures, literal, prepare
from spinwind.turbine import PATHS

_LABELS = {
    "speed_mean": "Mean wind speed (m/s)",
    "yaw_misalignment_mean": "Yaw misalignment (°)",
    "inclination_mean": "Flow inclination (°)",
}


def against_time(
    statistics: pd.DataFrame, ax: Axes | None, label: str
) -> tuple[Axes, pd.DatetimeIndex]:
    index = statistics.index
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(
            "a time series needs statistics that are indexed by time", code="no-result"
        )
    ax = prepare(ax, "Time" if index.tz is None else "Time (UTC)", label)
    ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=8))  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return ax, index if index.tz is None else index.tz_convert(None)


def legend_above(ax: Axes, columns: int) -> None:
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, borderaxespad=0
    )


def time_series(
    statistics: pd.DataFrame, ax: Axes | None = None, *, column: str = "speed_mean"
) -> Axes:
    """Plot one column of `process`'s table against time, shaded where coverage is below 90 %.

    Parameters
    ----------
    statistics : DataFrame
        The table of `spinwind.process`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.
    column : str, default "speed_mean"
        The column to draw. The default is the mean wind speed, in m/s.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, time = against_time(statistics, ax, _LABELS.get(column, literal(column)))
    marker = "o" if len(time) < 100 else None
    if column == "speed_mean" and {"speed_min", "speed_max"} <= set(statistics):
        extremes = statistics["speed_min"], statistics["speed_max"]
        ax.fill_between(time, *extremes, color=SKY, alpha=0.35, lw=0, label="least to greatest")
    ax.plot(time, statistics[column], color=BLUE, lw=0.8, marker=marker, ms=3, label="period mean")
    if "coverage" in statistics and (low := statistics["coverage"] < 0.9).any():
        shade: dict[str, Any] = {"label": "coverage below 90 %"}
        shade["transform"] = ax.get_xaxis_transform()
        ax.fill_between(
            time, 0, low.astype(float), step="mid", color=GREY, alpha=0.3, lw=0, **shade
        )
    legend_above(ax, 3)
    return ax


def coverage(statistics: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot each period's valid samples, and those rejected for each cause.

    Both are drawn as a part of all that are expected.

    Parameters
    ----------
    statistics : DataFrame
        The table of `spinwind.process`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, time = against_time(statistics, ax, "Samples (% of expected)")
    expected = (statistics["count"] / statistics["coverage"]).fillna(np.inf)
    expected = expected.where(np.isfinite(expected), expected[np.isfinite(expected)].median())
    shares = {"valid": statistics["coverage"].fillna(0)}
    for name in statistics.columns:
        if name.startswith("rejected_") and statistics[name].any():
            counts = statistics[name]
            shares[name.removeprefix("rejected_")] = counts / expected.fillna(counts.max())
    layers = [100 * share for share in shares.values()]
    ax.stackplot(time, *layers, labels=list(shares), colors=(SKY, *COLOURS[1:]), step="mid", lw=0)
    legend_above(ax, 4)
    return ax


@figures.register
def _(result: Processed) -> list[tuple[str, Plot]]:
    def series(column: str) -> Plot:
        return lambda shown, ax: time_series(shown.table, ax, column=column)

    if not isinstance(result.table.index, pd.DatetimeIndex):
        return []
    plots = [
        (label.partition(" (")[0], series(n)) for n, label in _LABELS.items() if n in result.table
    ]
    if {"count", "coverage"} <= set(result.table):
        plots.insert(1, ("Coverage", lambda shown, ax: coverage(shown.table, ax)))
    return plots


_MOST_POINTS = 300


def _evidence(result: Diagnosis) -> pd.DataFrame:
    if result.evidence.empty:
        raise InputError(
            "there is no evidence to plot: it takes raw samples from a turning rotor",
            code="no-result",
        )
    return result.evidence


def _over_time(
    result: Diagnosis, ax: Axes | None, label: str, lines: dict[str, tuple[str, str]]
) -> Axes:
    """Each of `lines` is a column with its label and colour. Faults are shaded."""
    evidence = _evidence(result)[list(lines)]
    step = -(-len(evidence) // _MOST_POINTS)
    shown = evidence.groupby(np.arange(len(evidence)) // step).mean()
    ax, time = against_time(evidence[::step], ax, label)
    for column, (name, colour) in lines.items():
        ax.plot(time, shown[column], ".", ms=6 if len(time) < 40 else 3, color=colour, label=name)
    faults = result.table[result.table["verdict"] == "fault"]
    for number, span in enumerate(faults[["start", "end"]].drop_duplicates().to_numpy()):
        start, end = (pd.Timestamp(date).tz_localize(None) for date in span)
        name = "_" if number else "fault"
        ax.axvspan(start, end, color=GREY, alpha=0.15, lw=0, label=name)
    legend_above(ax, 4)
    return ax


def sensors_over_turn(result: Diagnosis, ax: Axes | None = None) -> Axes:
    """Plot each sonic's fitted path speed over a turn, against its own place on the rotor.

    The three curves of a sound instrument lie on each other. They are those of the first fault's
    samples, or of all samples if there is none.

    Parameters
    ----------
    result : Diagnosis
        The result of `spinwind.diagnose`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    evidence = _evidence(result)
    for fault in result.table[result.table["verdict"] == "fault"].head(1).to_dict("records"):
        within = evidence[(evidence.index >= fault["start"]) & (evidence.index < fault["end"])]
        evidence = within if len(within) else evidence
    ax = prepare(ax, "The sensor's own azimuth (°)", "Fitted path speed (m/s)")
    angle = np.arange(0, 361, 5)
    order = [name.removesuffix("_mean") for name in evidence.columns if name.endswith("_mean")]
    for place, (column, dashes) in enumerate(zip(order, ("-", "--", ":"), strict=True)):
        peak = np.radians(evidence[f"{column}_peak"].to_numpy() + 120 * place)
        wave = (evidence[f"{column}_amplitude"].to_numpy() * np.exp(-1j * peak)).mean()
        speed = evidence[f"{column}_mean"].mean() + (wave * np.exp(1j * np.radians(angle))).real
        ax.plot(angle, speed, dashes, color=COLOURS[PATHS.index(column)], lw=2, label=column)
    ax.set_xticks(range(0, 361, 60))
    legend_above(ax, 3)
    return ax


def cross_flow(result: Diagnosis, ax: Axes | None = None) -> Axes:
    """Plot the mean cross flow over time, both ways round. The right way is the stronger.

    Parameters
    ----------
    result : Diagnosis
        The result of `spinwind.diagnose`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    lines = {"cross_flow": ("as declared", BLUE), "cross_flow_exchanged": ("two exchanged", RED)}
    ax = _over_time(result, ax, "Mean cross flow (m/s)", lines)
    ax.set_ylim(bottom=0)
    return ax


def sensor_ratios(result: Diagnosis, ax: Axes | None = None) -> Axes:
    """Plot each sonic's mean over that of all three against time. Sound ones stay near 1.

    Parameters
    ----------
    result : Diagnosis
        The result of `spinwind.diagnose`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    lines = {f"{name}_ratio": (name, colour) for name, colour in zip(PATHS, COLOURS, strict=False)}
    return _over_time(result, ax, "Ratio to the mean of the three", lines)


@figures.register
def _(result: Diagnosis) -> list[tuple[str, Plot]]:
    if result.evidence.empty:
        return []
    return [
        ("The three sensors over a turn: sound ones lie on each other", sensors_over_turn),
        ("The cross flow both ways round: the right way is the stronger", cross_flow),
        ("Each sensor's ratio over time", sensor_ratios),
    ]

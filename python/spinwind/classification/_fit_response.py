"""Reduces a tunnel's records of tilt and direction to a response (IEC 61400-50-1, 7.2.1, 7.2.2)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind._base.arrays import Floats
from spinwind._base.bins import bin_centres
from spinwind._base.checks import check_choice, check_range
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import IEC_50_1, RECALLED, Term
from spinwind._base.messages import Message
from spinwind._base.prose import plus_minus
from spinwind._base.result import Result
from spinwind.classification._laboratory import numeric_columns
from spinwind.classification._sonic import gridded
from spinwind.errors import InputError
from spinwind.records import WholeInput, hand_on, names_its_files, outlier_warning

SPEED_STEP = 1.0  # m/s; tunnel speeds that lie closer are one
_RANGES = {
    "reference": (1, 60, "m/s"),
    "speed": (0, 100, "m/s"),
    "inclination": (-90, 90, "degrees"),
    "direction": (-360, 720, "degrees"),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ResponseFit(Result):
    """An anemometer's response to the angles of the flow.

    Attributes
    ----------
    table : DataFrame
        A row for each point: its `inclination` in degrees and, for a sonic, its `direction` and
        any tunnel `speed`. Then the `response`, its `deviation` from the cosine, the standard
        error `uncertainty`, and the `count` of records. `classification.sonic` takes a sonic's.
    tilt_response : tuple or None
        A cup's pairs of inclination and response, for `Cup`.
    """

    tilt_response: tuple[tuple[float, float], ...] | None

    def _describe(self) -> Description:
        table, angles = self.table, self.table["inclination"]
        worst = table.iloc[int(table["deviation"].abs().argmax())]
        headlines = [
            Headline("Points", f"{len(table)}, from {angles.min():g}° to {angles.max():g}°"),
            Headline(
                f"Furthest from the cosine, at {worst['inclination']:g}°",
                worst["deviation"],
                digits=4,
                told=True,
            ),
        ]
        size = plus_minus(100 * worst["deviation"], 100 * worst["uncertainty"], "%")
        by_uncertainty = dict.fromkeys(("response", "deviation"), "uncertainty")
        extremes = {"min": Term("Lowest"), "max": Term("Highest")}
        title, table_shown = (
            "A cup's tilt response",
            Table("Response by inclination", table, rounded=by_uncertainty),
        )
        if self.tilt_response is None:
            spans = table.groupby("inclination")["deviation"].agg(["min", "mean", "max"])
            title, table_shown = (
                "A sonic's response",
                Table("Deviation from the cosine", spans, columns=extremes),
            )
        else:
            pairs = ", ".join(f"[{angle:g}, {value:.4f}]" for angle, value in self.tilt_response)
            headlines.append(
                Headline("For the cup's file", f"tilt_response = [{pairs}]", told=True)
            )
        return Description(
            title,
            headlines,
            tables=[table_shown],
            findings=[
                f"The response is furthest from the ideal cosine at an inclination of "
                f"{worst['inclination']:g}°, by {size} of the wind speed."
            ],
            method=(
                "Each reading is divided by the tunnel's speed, and averaged at each angle. A "
                "cup's response is then divided by its own in level flow."
            ),
            sources=[f"{IEC_50_1}, clauses 7.2.1 and 7.2.2"],
            settings={
                "inclination_step": Term("Bins of inclination", "°"),
                "direction_step": Term("Bins of direction", "°"),
            },
            origins={"": RECALLED},
            defaults=defaults_of(sw.classification.fit_response),
        )


def _nominal(values: pd.Series[Any], width: float, rounding: float) -> Floats:
    """The mean of each value's group: a setting that was held, or a bin of a continuous sweep."""
    ordered = np.unique(values)
    starts = ordered[1:][np.diff(ordered) > width / 2]
    groups = values.groupby(np.searchsorted(starts, values, side="right"))
    if (groups.max() - groups.min()).max() > width:
        groups = values.groupby(np.asarray(bin_centres(values, width)))
    return np.asarray(((groups.transform("mean") / rounding).round() * rounding).round(6) + 0.0)


def _cosine(degrees: Any) -> Any:
    return np.cos(np.radians(degrees))


def _over_level(rows: pd.DataFrame, points: pd.DataFrame) -> pd.Series[Any]:
    """A cup's ratios over its ratio in level flow, at each tunnel speed."""
    level = {}
    for speed, part in (rows["ratio"] - _cosine(rows["inclination"])).groupby(points["speed"]):
        means = part.groupby(points["inclination"]).mean()
        if not means.index.min() <= 0 <= means.index.max():
            raise InputError(
                f"at {speed:g} m/s the inclinations must reach level flow, at 0°", code="bad-table"
            )
        level[speed] = 1 + np.interp(0, means.index, means)
    return rows["ratio"] / points["speed"].map(level)


def _checked_rows(
    records: WholeInput, sensor: str, warnings: list[Message]
) -> tuple[Result, pd.DataFrame]:
    names = [name for name in _RANGES if name != "direction" or sensor == "sonic"]
    chosen, rows = numeric_columns(records, names, warnings)
    for name in names:
        low, high, unit = _RANGES[name]
        if len(wrong := rows[name][~rows[name].between(low, high)]):
            raise InputError(
                f"{name} must be in {unit}, from {low} to {high}, not {wrong.iloc[0]:g}",
                code="wrong-unit",
            )
    if np.ptp(rows["inclination"].to_numpy()) < np.pi:
        raise InputError(
            "the inclinations span under 3.2°; they must be in degrees, not radians",
            code="wrong-unit",
        )
    rows = rows.assign(ratio=rows["speed"] / rows["reference"])
    flattest = rows["inclination"].abs() <= rows["inclination"].abs().quantile(0.25)
    if (
        not 0.8
        < (usual := (rows["ratio"] / _cosine(rows["inclination"]))[flattest].median())
        < 1.25
    ):
        raise InputError(
            f"speed must be the calibrated reading in m/s, but near level it is {usual:.3g} times "
            "the reference",
            code="wrong-unit",
        )
    return chosen, rows


@names_its_files
def fit_response(
    records: WholeInput,
    sensor: Literal["cup", "sonic"],
    *,
    inclination_step: float = 2.0,
    direction_step: float = 5.0,
) -> ResponseFit:
    """Reduce a wind tunnel's records of a tilted and turned anemometer to its response.

    Each reading is divided by the tunnel's speed at that moment. A cup's response is then divided
    by its own in level flow, since its calibration is made there. A sonic's is not, so that an
    error in level flow counts in its class. The reduction is this library's; only the definition of
    a cup's response was seen in the standard's preview.

    Parameters
    ----------
    records : DataFrame, path or Sources
        With the tunnel's `reference` and the anemometer's horizontal `speed` in m/s, and the flow's
        `inclination` in degrees, positive upwards. A sonic's also have `direction`.
    sensor : {"cup", "sonic"}
        The kind of anemometer.
    inclination_step : float, default 2
        In degrees. A continuous sweep is averaged in bins of this width. Angles that were held stay
        as they are, if they lie more than half of it apart. The default was not checked against the
        standard's text.
    direction_step : float, default 5
        The same for a sonic's directions.

    Returns
    -------
    ResponseFit
        The response at each angle, in the form that `Cup` or `sonic` takes.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clauses 7.2.1 and 7.2.2, and Figure 1.

    Examples
    --------
    >>> tilted = {"reference": 8.0, "speed": [7.8, 8.1, 7.9], "inclination": [-10, 0, 10]}
    >>> fit = sw.classification.fit_response(pd.DataFrame(tilted), "cup")
    >>> fit.table["response"].round(3).tolist()
    [0.963, 1.0, 0.975]
    """
    check_choice("sensor", sensor, ("cup", "sonic"))
    steps = {
        "inclination_step": check_range("inclination_step", inclination_step, 0.2, 15),
        "direction_step": check_range("direction_step", direction_step, 0.5, 45),
    }
    warnings: list[Message] = []
    chosen, rows = _checked_rows(records, sensor, warnings)

    points = pd.DataFrame(index=rows.index)
    points["inclination"] = _nominal(rows["inclination"], inclination_step, 0.1)
    points["speed"] = _nominal(rows["reference"], SPEED_STEP, 0.1)
    ratio = _over_level(rows, points) if sensor == "cup" else rows["ratio"]
    if sensor == "sonic":
        about_north = (rows["direction"] + direction_step / 2) % 360 - direction_step / 2
        points["direction"] = _nominal(about_north, direction_step, 0.25) % 360
    if sensor == "cup" or points["speed"].nunique() == 1:
        points = points.drop(columns="speed")
    # The departure from the cosine averages well across a bin, where the response would sag.
    deviations = ratio - _cosine(rows["inclination"])
    groups = deviations.groupby([points[name] for name in points])
    table = groups.agg(deviation="mean", uncertainty="sem", count="size").reset_index()
    table.insert(points.shape[1], "response", table["deviation"] + _cosine(table["inclination"]))

    if table["count"].median() > 2:
        scatter = deviations - groups.transform("median")
        warnings += outlier_warning((scatter * rows["reference"]).to_numpy(), "of the sweep")
    pairs = None
    if sensor == "cup":
        pairs = tuple(zip(table["inclination"].tolist(), table["response"].tolist(), strict=True))
    else:
        try:
            gridded(table, warnings)
        except InputError as error:
            warnings.append(
                Message("response-unclassifiable", f"this table cannot be classified: {error}")
            )
    result = ResponseFit(
        table=table,
        tilt_response=pairs,
        inputs={"sensor": sensor, **steps},
        assumptions=(
            "The reduction was not checked against the standard's text.",
            "The tunnel's blockage does not change with the tilt, and the standard errors take "
            "the records as independent.",
        ),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

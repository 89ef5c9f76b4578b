"""The class of a sonic anemometer, from its table of response (IEC 61400-50-1)."""

from __future__ import annotations

import dataclasses
import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind._base.arrays import Floats
from spinwind._base.by_speed import envelope
from spinwind._base.checks import check_instance
from spinwind._base.description import Description, Headline
from spinwind._base.glossary import IEC_50_1
from spinwind._base.messages import Message
from spinwind.classification._classes import CLASS_METHOD, Classification, report_share, worst_case
from spinwind.classification._laboratory import numeric_columns
from spinwind.errors import InputError
from spinwind.records import (
    WholeInput,
    hand_on,
    names_its_files,
    one_table,
)
from spinwind.simulation import SEED, TILT_STEP, Conditions, Progress, Turbulence, check_seed, grid

REQUIRED, OPTIONAL = ("inclination", "response"), ("direction", "speed")
MOST_POINTS = 4_000_000  # of the grid, once its directions are evenly spaced
WIDE_GAP = 30.0  # degrees of direction
_RANGES = {
    "inclination": (-90, 90, "degrees"),
    "direction": (-360, 360, "degrees"),
    "speed": (0.1, 100, "m/s"),
    "response": (-1e-6, 2, "indicated speed over the flow's whole speed"),
}


@dataclass(frozen=True, eq=False)
class Response:
    """The relative error of the horizontal speed, by speed, inclination and direction.

    Directions are evenly spaced round the circle from 0°. An axis of one value is no dependence.
    """

    speeds: Floats
    inclinations: Floats
    errors: Floats

    @property
    def directions(self) -> Floats:
        return np.linspace(0, 360, self.errors.shape[2], endpoint=False)

    def level(self) -> Floats:
        """The errors in level flow, by speed and direction."""
        return np.apply_along_axis(lambda x: np.interp(0, self.inclinations, x), 1, self.errors)


def _even_directions(given: Floats, warnings: list[Message]) -> Floats:
    if given.size == 1:
        warnings.append(
            Message(
                "few-response-directions",
                "the response has one direction, which is taken to hold for all",
            )
        )
        return np.zeros(1)
    gaps = np.diff(given, append=given[0] + 360)
    widest = int(gaps.argmax())
    if gaps[widest] > WIDE_GAP:
        gap = f"no direction between {given[widest]:g}° and {given[(widest + 1) % given.size]:g}°"
        if gaps[widest] > 3 * np.median(np.delete(gaps, widest)):
            raise InputError(
                f"the response has {gap}, and a class must cover all directions", code="bad-table"
            )
        warnings.append(
            Message(
                "few-response-directions",
                f"the response has {gap}, so a strut's wake may be missed",
                gap=gaps[widest],
            )
        )
    # A step that meets every given direction leaves the interpolation unchanged.
    fits = (step for step in (1, 0.5, 0.25) if np.allclose(given / step, np.round(given / step)))
    return np.linspace(0, 360, round(360 / next(fits, 0.1)), endpoint=False)


def gridded(table: pd.DataFrame, warnings: list[Message]) -> Response:
    """Check a table of `inclination`, `response`, and optionally `direction` and `speed`."""
    names = [name for name in _RANGES if name in REQUIRED or name in getattr(table, "columns", ())]
    rows = numeric_columns(table, names, warnings)[1][names]
    for name in names:
        low, high, unit = _RANGES[name]
        if len(wrong := rows[name][~rows[name].between(low, high)]):
            raise InputError(
                f"{name} must be {unit}, from {round(low, 3) + 0:g} to {high:g}, not "
                f"{wrong.iloc[0]:g}",
                code="wrong-unit",
            )
    rows = rows.assign(speed=rows.get("speed", 1.0), direction=rows.get("direction", 0.0) % 360)
    axes = {name: np.unique(rows[name]) for name in ("speed", "inclination", "direction")}
    speeds, inclinations, given = axes.values()
    directions = _even_directions(given, warnings)
    if speeds.size * inclinations.size * max(given.size, directions.size) > MOST_POINTS:
        sizes = ", ".join(f"{values.size} of {name}" for name, values in axes.items())
        raise InputError(
            f"the response has too many different values ({sizes}) for a grid of at most "
            f"{MOST_POINTS:,} points",
            code="past-limit",
            remedy="give the nominal speeds and angles",
        )
    full = pd.MultiIndex.from_product([list(x) for x in axes.values()], names=list(axes))
    points = rows.groupby(list(axes))["response"]
    if (spread := float((points.max() - points.min()).max())) > 0.002:
        warnings.append(
            Message(
                "repeated-points",
                f"repeated points of the response differ by up to {spread:.3g} and were averaged",
                "if they are at different speeds or directions, name that column",
                spread=spread,
            )
        )
    means = points.mean().reindex(full)
    if len(lacking := means.index[means.isna()]):
        place = zip(axes, lacking[0], strict=True)
        raise InputError(
            f"the response's grid lacks {len(lacking)} of {len(full)} points, the first at "
            + ", ".join(f"{name} {value:g}" for name, value in place if name in names),
            code="bad-table",
        )
    # Interpolating the ratio to the ideal keeps an ideal sensor ideal on any grid.
    slanted = np.abs(inclinations) < 89
    if not slanted.any() or inclinations.size < 2:
        raise InputError(
            "the response needs two or more inclinations, and one that is not ±90°",
            code="bad-table",
        )
    grid = means.to_numpy().reshape(speeds.size, inclinations.size, given.size)
    errors = grid[:, slanted] / np.cos(np.radians(inclinations[slanted]))[:, None] - 1
    # Vertical flow has no ratio, so it takes its neighbour's.
    errors = errors[:, np.clip(np.cumsum(slanted) - 1, 0, None)]
    errors = np.apply_along_axis(lambda x: np.interp(directions, given, x, period=360), 2, errors)
    return Response(speeds, inclinations, errors)


SAMPLES_AT_ONCE = 1 << 15

Neighbours = list[tuple[NDArray[np.intp] | int, Floats | float]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SonicClassification(Classification):
    """A sonic's class, as `sonic` finds it.

    It has all that a `Classification` has. For each case, `deviations` holds the two directions
    that bound it.

    Attributes
    ----------
    contributions : mapping
        The worst case's deviation in m/s, split into that of `level` flow and the rest, `tilt`.
    by_direction : DataFrame
        Indexed by `direction`: the `class_number` if the mean wind kept to it.
    """

    contributions: dict[str, float]
    by_direction: pd.DataFrame
    _response: Response

    def _describe(self) -> Description:
        usual = super()._describe()
        parts = [
            Headline(
                "From the response in level flow", self.contributions["level"], "m/s", None, 4
            ),
            Headline("From tilt", self.contributions["tilt"], "m/s", digits=4),
        ]
        return dataclasses.replace(
            usual,
            headlines=[*usual.headlines, *parts],
            method="The sonic's measured response is applied to simulated turbulent wind, across "
            f"the class's ranges and from every direction. {CLASS_METHOD}",
            sources=[f"{IEC_50_1}, clauses 6 and 7.4"],
        )


def _between(nodes: Floats, values: Floats) -> Neighbours:
    """The two nodes round each value, and their weights. Beyond the ends the end node holds."""
    if nodes.size == 1:
        return [(0, 1.0)]
    place = np.interp(values, nodes, np.arange(nodes.size))
    below = np.minimum(place.astype(np.intp), nodes.size - 2)
    return [(below, below + 1 - place), (below + 1, place - below)]


def _round_the_circle(count: int, radians: Floats) -> Neighbours:
    if count == 1:
        return [(0, 1.0)]
    place = radians * (count / (2 * np.pi)) + count
    below = place.astype(np.intp)
    return [(below % count, below + 1 - place), ((below + 1) % count, place - below)]


def _weights(response: Response, wind: Floats, speed: float) -> tuple[Floats, Floats]:
    """The horizontal speed that falls on each point of the grid, at a mean direction of 0.

    The deviation is linear in the table, so these weights serve every mean direction.
    Also gives the shares of the wind that lie beyond the table's inclinations and speeds.
    """
    squares = wind[0] ** 2 + wind[1] ** 2
    scale = speed / np.sqrt(squares).mean()  # a class's speed is the mean horizontal speed
    shape = response.errors.shape
    weights, beyond = np.zeros(response.errors.size), np.zeros(2)
    for start in range(0, squares.size, SAMPLES_AT_ONCE):
        x, y, z = wind[:, start : start + SAMPLES_AT_ONCE]
        square = squares[start : start + SAMPLES_AT_ONCE]
        horizontal = np.sqrt(square)
        inclination, whole = np.degrees(np.arctan2(z, horizontal)), scale * np.sqrt(square + z * z)
        for axis, (nodes, values) in enumerate(
            ((response.inclinations, inclination), (response.speeds, whole))
        ):
            if nodes.size > 1:
                outside = (values < nodes[0] - 1e-9) | (values > nodes[-1] + 1e-9)
                beyond[axis] += horizontal[outside].sum()
        for (i, a), (j, b), (k, c) in itertools.product(
            _between(response.speeds, whole),
            _between(response.inclinations, inclination),
            _round_the_circle(shape[2], np.arctan2(y, x)),
        ):
            places = np.asarray((i * shape[1] + j) * shape[2] + k)
            weights += np.bincount(places, horizontal * a * b * c, weights.size)
    return weights.reshape(shape) * (scale / squares.size), beyond * (scale / squares.size / speed)


def _turned(weights: Floats, errors: Floats) -> Floats:
    """The sum of weights × errors at every turn of the directions: a circular correlation."""
    count = errors.shape[-1]
    products = np.fft.rfft(weights).conj() * np.fft.rfft(errors)
    return np.fft.irfft(products.reshape(-1, products.shape[-1]).sum(axis=0), count)


def _report_coverage(
    response: Response, beyond: Floats, assumptions: list[str], warnings: list[Message]
) -> None:
    axes = (("inclinations", response.inclinations, "°"), ("speeds", response.speeds, " m/s"))
    for (name, nodes, unit), share in zip(axes, beyond, strict=True):
        span = f"the response's {name} span {nodes[0]:g} to {nodes[-1]:g}{unit}"
        held = "the ratio to the ideal response is held at its last value"
        report_share(span, share, held, assumptions, warnings, refuse=name == "inclinations")


@names_its_files
def sonic(
    response: WholeInput,
    conditions: Conditions | str = "A",
    *,
    turbulence: Turbulence | None = None,
    seed: int = SEED,
    progress: Progress = None,
) -> SonicClassification:
    """Classify a sonic anemometer over a class's conditions and every wind direction.

    The sonic has no dynamics: each sample reads the flow's whole speed times F, where the ideal F
    is cos(inclination).

    Parameters
    ----------
    response : DataFrame, path or Sources
        A full grid of `inclination` and `direction` in degrees, and optionally `speed` in m/s, with
        the `response` F: the calibrated horizontal reading over the flow's whole speed. Repeated
        points are averaged. F / cos(inclination) is interpolated linearly.
    conditions : Conditions or {"A", "B", "C", "D"}, default "A"
        The class's ranges. The default is the narrowest of the standard's classes.
    turbulence : Turbulence, optional
        By default it is Mann's model, which DTU uses.
    seed : int, default 1
        Sets the random numbers. The default is fixed, so that a call can be repeated.
    progress : callable, optional
        Called with the work done and its total, as two integers. By default nothing is reported.

    Returns
    -------
    SonicClassification
        The class, stated to a hundredth, and how it depends on the direction.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clauses 6 and 7.4. The model was not checked against its text.

    Examples
    --------
    A sonic that reads 1 % high at every angle:

    >>> angles = np.array([-80, 0, 80])
    >>> high = pd.DataFrame({"inclination": angles, "response": 1.01 * np.cos(np.radians(angles))})
    >>> quick = sw.simulation.Turbulence(series=1, rate=1)
    >>> round(sw.classification.sonic(high, turbulence=quick).class_number, 2)
    1.23
    """
    conditions, seed = Conditions.of(conditions), check_seed(seed)
    turbulence = check_instance("turbulence", turbulence or Turbulence(), Turbulence)
    warnings: list[Message] = []
    chosen = one_table(response, REQUIRED, OPTIONAL)
    table = gridded(chosen.records, warnings)
    level = table.level()
    cases = grid(conditions, ("turbulence_intensity", "inclination"), inclination_step=TILT_STEP)
    supply, count = turbulence._supply()
    ratios = np.array(conditions.sigma_ratios)[:, None]
    found, in_level_flow, beyond = [], [], np.zeros(2)
    for _, alike in cases.groupby("speed"):
        speed = float(alike["speed"].iloc[0])
        series = [supply.series(speed, seed, index).reshape(3, -1) for index in range(count)]
        unit = np.hstack(series) * ratios
        for intensity, slope in alike[["turbulence_intensity", "inclination"]].to_numpy():
            u, v, w = intensity * unit
            sine, cosine = np.sin(np.radians(slope)), np.cos(np.radians(slope))
            wind = np.array([(1 + u) * cosine - w * sine, v, (1 + u) * sine + w * cosine])
            weights, shares = _weights(table, wind, speed)
            found.append(_turned(weights, table.errors))
            in_level_flow.append(_turned(weights.sum(axis=1), level))
            beyond = np.maximum(beyond, shares)
        if progress:
            progress(len(found), len(cases))

    assumptions = [
        turbulence._describe(),
        "Not checked against the standard's text: the sonic's model, and its classification "
        "over all directions.",
        "Temperature and density do not change the response.",
    ]
    _report_coverage(table, beyond, assumptions, warnings)
    deviation = np.array(found)
    severity = np.abs(deviation) / envelope(cases["speed"].to_numpy())[:, None]
    bounds = [
        cases.assign(
            direction=table.directions[place],
            deviation=deviation[np.arange(len(cases)), place],
            level=np.array(in_level_flow)[np.arange(len(cases)), place],
        )
        for place in (deviation.argmin(axis=1), deviation.argmax(axis=1))
    ]
    rows = pd.concat(bounds).sort_index(kind="stable").drop_duplicates(ignore_index=True)
    worst = worst_case(rows)
    result = SonicClassification._from_deviations(
        rows.drop(columns="level"),
        conditions,
        contributions={
            "level": float(worst["level"]),
            "tilt": float(worst["deviation"] - worst["level"]),
        },
        by_direction=pd.DataFrame(
            {"class_number": severity.max(axis=0)}, pd.Index(table.directions, name="direction")
        ),
        inputs={"conditions": conditions, "turbulence": turbulence.model_dump(), "seed": seed},
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
        _response=table,
        _title="Sonic anemometer class",
    )
    return hand_on(chosen, result)

"""The calibration of k_alpha by any of seven methods, and the one from a flow simulation."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.checks import check_choice, check_range
from spinwind._base.ledger import Ledger
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import check_option
from spinwind.calibration import _common
from spinwind.calibration._angle_mast import against_mast
from spinwind.calibration._angle_result import AngleCalibration, conclude
from spinwind.calibration._angle_sweeps import from_sweeps
from spinwind.calibration._common import Check, columns
from spinwind.calibration._samples import PATHS, chosen_samples
from spinwind.calibration._statistics import STATES, dropped_by
from spinwind.constants import Constants
from spinwind.errors import InputError
from spinwind.records import Sources, WholeInput, hand_on, names_its_files, one_table, select
from spinwind.turbine import Turbine, as_turbine, in_force

VECTORS = ("sensor", "x", "y", "z", "u", "v", "w")
CASE = ("state", "inflow_angle", "azimuth", "wind_speed")


def _path_speeds(table: pd.DataFrame) -> pd.DataFrame:
    """Project the velocities at points along each path onto it, and average them."""
    if not np.isfinite(columns(table, *VECTORS)).all() or set(table["sensor"]) != {1, 2, 3}:
        raise InputError(
            f"each point needs all of {', '.join(VECTORS)}, with sensors 1, 2 and 3",
            code="bad-table",
        )
    keys = [name for name in CASE if name in table]
    paths = table.groupby([*keys, "sensor"], dropna=False)
    along = (paths[["x", "y", "z"]].last() - paths[["x", "y", "z"]].first()).to_numpy(dtype=float)
    length = np.linalg.norm(along, axis=1)
    if not length.all():
        raise InputError(
            "each path needs at least two different points, from upwind to downwind",
            code="bad-table",
        )
    velocity = paths[["u", "v", "w"]].mean()
    speeds = ((velocity * along).sum(axis=1) / length).unstack("sensor")
    return pd.DataFrame(speeds).set_axis(list(PATHS), axis=1).reset_index()


def from_cfd(
    table: pd.DataFrame,
    turbine: Turbine,
    *,
    max_angle: float | None = None,
    state: str | None = None,
) -> AngleCalibration:
    columns(table, "inflow_angle")
    if "sensor" in table:
        table = _path_speeds(table)
    angle, v1, v2, v3 = columns(table, "inflow_angle", *PATHS)
    ledger = Ledger(len(table))
    ledger.drop_missing(angle, v1, v2, v3)
    ledger.drop("axial flow, which says nothing of k_alpha", angle == 0)
    ledger.need(1, "CFD cases with skew flow")
    angle, v1, v2, v3 = (x[ledger.kept] for x in (np.abs(angle), v1, v2, v3))
    table, mean = table[ledger.kept], (v1 + v2 + v3) / 3
    if angle.max() >= 90 or mean.min() <= 0:
        raise InputError(
            "inflow angles must be under 90°, and paths must point downwind", code="bad-table"
        )
    cross = np.hypot(v1 - mean, (v2 - v3) / math.sqrt(3))
    if (cross <= 1e-9 * mean).any():
        raise InputError(
            "the three path speeds are equal in a case whose flow is skew", code="bad-table"
        )
    default = in_force(turbine, "constants", None)
    cases = pd.DataFrame({"inflow_angle": angle, "state": "stopped"})
    cases["f_alpha"] = cross / (mean * np.tan(np.radians(angle))) / default.k_alpha  # eq. 50
    if "state" in table:
        labels = table["state"].astype(str).str.strip().str.lower()
        cases["state"] = [check_choice("state", label, STATES) for label in labels]
    groups = cases.groupby(["state", "inflow_angle"])["f_alpha"]
    summary = pd.DataFrame({"f_alpha": groups.mean(), "over_azimuth_std": groups.std(ddof=0)})
    summary["k_alpha"] = summary["f_alpha"] * default.k_alpha
    if "wind_speed" in table:
        cases["k1"] = mean / (columns(table, "wind_speed")[0] * np.cos(np.radians(angle)))
        summary["k1"] = cases.groupby(["state", "inflow_angle"])["k1"].mean()
    summary = summary.reset_index().rename_axis("case").rename(index=lambda n: n + 1)

    state = state or ("stopped" if (cases["state"] == "stopped").any() else "operating")
    own = summary[summary["state"] == check_choice("state", state, STATES)]
    if max_angle is None:
        max_angle = float(own["inflow_angle"].min())
    max_angle = check_range("max_angle", max_angle, 0, 90)
    if (chosen := own[own["inflow_angle"] <= max_angle]).empty:
        raise InputError(
            f"no {state} CFD case has an inflow angle of at most {max_angle:g}°",
            code="too-few-records",
        )
    outside = (cases["state"] != state).to_numpy() | (angle > max_angle)
    ledger.drop_among_kept("other states and larger angles", outside)
    budget = {
        "spread between inflow angles": own["f_alpha"].std() if len(own) > 1 else 0.0,
        "spread over azimuth": chosen["over_azimuth_std"].mean(),
    }
    checks = [Check("inflow angles", str(len(own)), "at least 2", len(own) > 1)]
    return conclude(
        float(chosen["f_alpha"].mean()),
        default,
        budget,
        max(len(own) - 1, 1),
        checks,
        ledger,
        warnings=[
            Message(
                "term-not-counted",
                "the simulation's own error is not known; the published one read 8 % low",
                terms=["simulation"],
            )
        ],
        method="cfd",
        table=summary,
        inputs={"state": state, "max_angle": max_angle},
    )


_SWEEP_OPTIONS = ("max_angle", "yaw_position", "detrend")
# Each method's options, and the sources that it takes beside the first.
METHODS = {
    **dict.fromkeys(("small-angle", "slope", "tangent", "direct"), (_SWEEP_OPTIONS, ("scada",))),
    "speed-response": ((), ("scada",)),
    "mast": (
        ("max_angle", "state", "sector", "max_turbulence", "min_temperature", "made_with"),
        ("scada", "mast"),
    ),
    "cfd": (("max_angle", "state"), ()),
}
Default = Constants | Turbine | FilePath


def _check_method(method: str, table: WholeInput, options: Mapping[str, Any]) -> None:
    known, sources = METHODS[check_choice("method", method, list(METHODS))]
    for source in list(table.tables)[1:] if isinstance(table, Sources) else ():
        if source not in sources:
            raise InputError(
                f"the source {source} does not apply to the method {method}",
                code="options-conflict",
            )
    for name in options:
        if name not in known:
            raise InputError(f"the method {method} has no option {name}", code="options-conflict")


def _from_one_table(
    method: str, table: WholeInput, default: Default, options: dict[str, Any]
) -> AngleCalibration:
    if method == "cfd":
        chosen = one_table(table, ["inflow_angle"], [*CASE, *PATHS, *VECTORS])
        fit = from_cfd(chosen.records, as_turbine(default), **options)
    else:
        require = [] if method == "speed-response" else ["yaw_position"]
        logged = None
        if isinstance(table, Sources) and "scada" in table.tables:
            require, logged = ["time"], select(table._read("scada", ["time", "yaw_position"]))
            options = options | {"yaw_position": logged["yaw_position"]}
        chosen, turbine = chosen_samples(table, default, require)
        fit = from_sweeps(chosen.records, turbine, method, **options)
        fit = fit if logged is None else hand_on(logged, fit)
    return hand_on(chosen, dataclasses.replace(fit, dropped=dropped_by(chosen) | dict(fit.dropped)))


@names_its_files
def angle(
    table: WholeInput,
    default: Constants | Turbine | FilePath,
    method: str = "small-angle",
    *,
    added_uncertainty: float = 0.0,
    **options: Any,
) -> AngleCalibration:
    """Find the factor F_α on k_alpha, the constant that scales the measured angles.

    The usual input is a yaw test, in which the stopped turbine is yawed in and out of the wind.

    Parameters
    ----------
    table : DataFrame, path, Selection or Sources
        For a yaw test: raw samples or box output in order of time, with `yaw_position`. For
        ``mast``: period statistics with `direction` and `yaw_position`, and if possible
        `turbulence_intensity`, `temperature` (K) and `rotor_speed_mean` or `power`. For ``cfd``:
        `inflow_angle` with `v1`, `v2`, `v3`, or with `sensor`, `x`, `y`, `z`, `u`, `v`, `w` for
        points from the upwind end of each path; optionally `azimuth`, `state` and `wind_speed`.
        Beside ``spinner``, `Sources` may name ``scada`` for the yaw position, and ``mast``.
    default : Constants, Turbine or a turbine file
        What the table was computed with. A `Turbine` also gives the sensor calibrations; samples
        are then taken as its box's, and statistics as computed with its `constants`. For a table
        that spinwind made, its own record says what it was computed with.
    method : str, default "small-angle"
        ``slope`` makes the calibrated angle's slope on the reference 1. ``small-angle`` does so
        within 12°, and measures how the response flattens beyond. ``tangent`` fits
        the tangents, and reads high in gusty wind. ``direct`` is the median of each sample's own
        factor. ``speed-response`` needs no yaw sensor: it makes the speed's deviation over its mean
        least. ``mast`` uses a vane, and ``cfd`` a flow simulation. The default is this library's,
        since a turbine in operation meets only small angles.
    added_uncertainty : float, default 0
        A relative standard uncertainty for what the records cannot show, such as the yaw sensor's
        gain. The paper allows 0.1 in all. By default only the records' own uncertainty is given.
    **options
        The keywords of the method, which are listed below.

    Returns
    -------
    AngleCalibration
        The factor with its uncertainty, and the new constants. `update_turbine` stores it.

    Other Parameters
    ----------------
    max_angle : float, optional
        The largest reference angle used, in degrees. By default it is this library's 45°, or for
        ``cfd`` the smallest that was simulated.
    yaw_position : Series, optional
        Yaw tests: the position in degrees from another logger, indexed by time. It is interpolated.
        By default it is the table's own column.
    detrend : bool, default False
        Yaw tests: take out a steady drift of the wind direction. By default its effect goes into
        the uncertainty.
    state : {"operating", "stopped"}, optional
        The records that set the result: by default operating for ``mast``, stopped for ``cfd``.
    sector : (float, float), optional
        For ``mast``: the directions to keep, clockwise in degrees. By default all are kept.
    max_turbulence : float, default 0.1
        For ``mast``: the highest turbulence intensity, in parts of 1. The default is the paper's.
    min_temperature : float, default 275.15
        For ``mast``: the lowest temperature in K, against ice. The default is the paper's.
    made_with : "box", Constants, Turbine or a turbine file, optional
        For ``mast``: what statistics with no record were computed with, as in `speed`.

    References
    ----------
    .. [1] Pedersen, Demurtas and Zahle, Calibration of a spinner anemometer for yaw misalignment
       measurements, Wind Energy (2014), section 5: ``tangent``, ``slope``, ``direct``, ``mast`` and
       ``cfd`` are its methods 1 to 5.
    .. [2] Demurtas and Janssen, Wind Energy Science 1 (2016), for ``speed-response``.

    Examples
    --------
    A simulated yaw test of an instrument that holds a k_alpha of 1, where 1.4 is right:

    >>> true, held = (sw.Constants(1.0, k_alpha=k, tilt=5.0) for k in (1.4, 1.0))
    >>> position = 60 * np.sin(np.linspace(0, 12 * np.pi, 6000))
    >>> wind = sw.simulation.wind(8.0, 0.05, yaw_misalignment=-position)
    >>> samples = sw.simulation.raw_samples(wind, true, rotor_speed=0)
    >>> found = sw.calibration.angle(samples.assign(yaw_position=position), held)
    >>> round(found.constants.k_alpha, 1)
    1.4
    """
    _check_method(method, table, options)
    check_option("added_uncertainty", added_uncertainty)
    if method == "mast":
        fit = against_mast(table, default, **options)
    else:
        fit = _from_one_table(method, table, default, options)
    inputs = {"method": method, "default": fit.default, **fit.inputs}
    if not added_uncertainty:
        own = "The uncertainty is that of these records alone; the published allowance is 10 %."
        return dataclasses.replace(fit, inputs=inputs, assumptions=(*fit.assumptions, own))
    parts = {"records": fit.f_alpha_uncertainty, "added": added_uncertainty * fit.f_alpha}
    combined = _common.combine(fit.f_alpha, parts, fit.degrees_of_freedom)
    return dataclasses.replace(
        fit,
        f_alpha_uncertainty=combined.uncertainty,
        interval=combined.interval,
        degrees_of_freedom=combined.freedom,
        budget={**fit.budget, "added": parts["added"]},
        inputs=inputs | {"added_uncertainty": added_uncertainty},
    )

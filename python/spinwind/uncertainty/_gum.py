"""First-order propagation through the conversion of one sample (E-0166, eq. 41 and 42)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind._base.arrays import Floats
from spinwind._base.checks import check_choice, check_instance, check_range
from spinwind._base.description import Description, Headline, Table, all_told, defaults_of
from spinwind._base.glossary import COLUMNS, E0166, Term, choices, spread
from spinwind._base.prose import plus_minus
from spinwind._base.result import Result
from spinwind.constants import Constants
from spinwind.errors import InputError
from spinwind.simulation import (
    FIELDS,
    UNITS,
    Case,
    Correlation,
    Rotor,
    correlation_matrix,
    instrument,
    interpolate,
)

GROUPS = {
    "v": ["v1", "v2", "v3"],
    "k1": ["k1"],
    "k_alpha": ["k_alpha"],
    "tilt": ["tilt"],
    "p": ["p1", "p2", "p3"],
}
INPUTS = [name for group in GROUPS.values() for name in group]
OUTPUTS = list(UNITS)
_GUM = "JCGM 100:2008, Guide to the expression of uncertainty in measurement"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gum(Result):
    """The first-order uncertainty of one converted sample.

    Attributes
    ----------
    speed_uncertainty, yaw_misalignment_uncertainty, inclination_uncertainty : float
        Standard uncertainties, in m/s and degrees.
    table : DataFrame
        Indexed by `input`: its `value` and `uncertainty`, and for each output a `sensitivity` and a
        signed `contribution`, such as `speed_sensitivity`.
    correlations, output_correlations : DataFrame
        The matrices of correlation between the nine inputs, and between the three outputs.
    """

    speed_uncertainty: float
    yaw_misalignment_uncertainty: float
    inclination_uncertainty: float
    correlations: pd.DataFrame
    output_correlations: pd.DataFrame

    def _describe(self) -> Description:
        headlines = [
            Headline(
                name.replace("_", " ").capitalize(),
                self.inputs[name],
                unit,
                getattr(self, f"{name}_uncertainty"),
            )
            for name, unit in UNITS.items()
        ]
        title = f"First-order uncertainty of one sample, at azimuth {self.inputs['azimuth']:g}°"
        point = self.inputs
        inputs = {
            **{f"v{n}": f"Path speed {n} (m/s)" for n in (1, 2, 3)},
            **{f"p{n}": f"Acceleration {n} (m/s²)" for n in (1, 2, 3)},
            "k_alpha": "kα",
            "tilt": "Tilt (°)",
        }
        named = {"input": Term("Input", form=choices(inputs))}
        outputs = ("speed", "yaw_misalignment", "inclination")
        speed, yaw, inclination = (
            plus_minus(point[name], getattr(self, f"{name}_uncertainty"), COLUMNS[name].unit or "")
            for name in outputs
        )
        plain = {name: Term(COLUMNS[name].label) for name in outputs}
        sized = {name: spread(COLUMNS[name].label, COLUMNS[name].unit) for name in outputs}
        sensitivity, contribution = (
            self.table.filter(like=kind).set_axis(OUTPUTS, axis=1).round(5)
            for kind in ("sensitivity", "contribution")
        )
        tables = [
            Table(
                "Inputs", self.table[["value", "uncertainty"]], "", named, {"value": "uncertainty"}
            ),
            Table("Change of each output for one unit of each input", sensitivity, columns=named),
            Table("Contribution of each input", contribution, columns=named | sized),
        ]
        of_pairs = named | plain | {name: Term(name) for name in inputs if "_" not in name}
        return Description(
            title,
            all_told(headlines),
            tables=tables,
            details=[
                Table(f"Correlations of the {name}", part.round(3), columns=of_pairs)
                for name, part in (
                    ("inputs", self.correlations),
                    ("outputs", self.output_correlations),
                )
            ],
            findings=[
                f"One sample gives a wind speed of {speed}, a yaw misalignment of {yaw} and an "
                f"inclination of {inclination}."
            ],
            method=(
                "The uncertainties of the nine inputs are carried through the conversion to first "
                "order, with their correlations."
            ),
            sources=[f"{E0166}, section 4.1, eq. 41 and 42", _GUM],
            origins={"azimuth": "sensor 1 on top"},
            defaults=defaults_of(sw.uncertainty.gum) | {"case": defaults_of(Case)},
        )


def _sensitivities(values: Sequence[float]) -> Floats:
    """The derivatives of the three outputs by the nine inputs, through GTC's uncertain numbers."""
    import GTC

    inputs = [GTC.ureal(value, 1.0) for value in values]
    v1, v2, v3, k1, k_alpha, tilt, p1, p2, p3 = inputs
    mean, root = (v1 + v2 + v3) / 3, math.sqrt(3)
    a, b = (mean - v1) / (k1 * k_alpha), (v3 - v2) / (root * k1 * k_alpha)
    azimuth = GTC.atan2((p2 + p3 - 2 * p1) / 3, (p3 - p2) / root)
    sine, cosine = GTC.sin(azimuth), GTC.cos(azimuth)
    axial, y, up = mean / k1, -(a * sine + b * cosine), b * sine - a * cosine
    rise, run = GTC.sin(tilt * math.pi / 180), GTC.cos(tilt * math.pi / 180)
    x, z = axial * run + up * rise, up * run - axial * rise
    speed = GTC.sqrt(x * x + y * y)
    outputs = speed, GTC.atan2(y, x) * 180 / math.pi, GTC.atan2(z, speed) * 180 / math.pi
    return np.array([[GTC.reporting.sensitivity(f, x) for x in inputs] for f in outputs])


def _readings(constants: Constants, rotor: Rotor, point: Sequence[float], row: Floats) -> Floats:
    rpm = float(interpolate(rotor.speed, point[0]))
    simulated = instrument(constants, constants, rotor)
    return np.array(simulated.raw_samples((*point, rpm, 0.0, 0.0), row.tolist()))


def _covariance(case: Case, rotor: Rotor, point: Sequence[float]) -> Floats:
    """Of the nine inputs' errors, from the case's calibration and mounting terms."""
    constants, step = case.constants, 1e-3
    changes = []
    for effect in case.uncertainty._effects()[list(FIELDS)].to_numpy():
        row = np.concatenate([np.zeros(3), step * effect[3:]])
        high, low = (_readings(constants, rotor, point, sign * row) for sign in (1, -1))
        sensors = (high - low) / (2 * step)
        # A true constant above the stated one means that the input is too low.
        stated = -effect[:3] * [constants.k1, constants.k_alpha, 1.0]
        changes.append(np.concatenate([sensors[:3], stated, sensors[3:]]))
    jacobian = np.transpose(changes)
    return np.asarray(jacobian @ case.uncertainty._correlations().to_numpy() @ jacobian.T)


def _split(covariance: Floats, names: Sequence[str]) -> tuple[Floats, pd.DataFrame]:
    """Standard uncertainties and correlations. Rounding noise counts as no uncertainty."""
    sizes = np.sqrt(np.diag(covariance).clip(0))
    sizes[sizes < 1e-10] = 0.0
    scale = np.where(sizes > 0, sizes, np.inf)
    matrix = (covariance / np.outer(scale, scale)).clip(-1, 1)
    np.fill_diagonal(matrix, 1.0)
    return sizes, pd.DataFrame(matrix, pd.Index(names, name="quantity"), list(names))


def gum(
    spinner: Case | Constants,
    speed: float,
    *,
    yaw_misalignment: float | None = None,
    inclination: float | None = None,
    azimuth: float = 0.0,
    uncertainties: Mapping[str, float] | None = None,
    correlations: Iterable[Correlation] = (),
) -> Gum:
    """Propagate the nine inputs' uncertainties through the conversion, at one operating point.

    The propagation is to first order, and is for one sample in steady wind. `budget` gives the
    uncertainty of a ten-minute mean.

    Parameters
    ----------
    spinner : Case or Constants
        A case gives the inputs' uncertainties and correlations, from its calibration and mounting
        terms. With constants they come from the two keywords alone.
    speed : float
        The wind speed of the operating point, in m/s.
    yaw_misalignment, inclination : float, optional
        Its angles in degrees. By default they are the case's reference conditions, or zero.
    azimuth : float, default 0
        The rotor's position in degrees. By default sensor 1 is on top.
    uncertainties : mapping, optional
        Absolute standard uncertainties of `v1`, `v2`, `v3` (m/s), `k1`, `k_alpha`, `tilt` (degrees)
        and `p1`, `p2`, `p3` (m/s²). `v` and `p` stand for all three. They replace the case's.
    correlations : iterable of (str, str, float), optional
        Two inputs and their coefficient, which replaces the case's. ``("v", "v", 1.0)`` correlates
        the three path speeds. By default there are only the case's.

    Returns
    -------
    Gum
        The three outputs' standard uncertainties, and each input's sensitivity and contribution.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 4.1, eq. 41 and 42,
       after JCGM 100 (the GUM).

    Examples
    --------
    >>> constants = sw.Constants(0.6, k_alpha=1.4, tilt=0.0)
    >>> found = sw.uncertainty.gum(constants, 10.0, uncertainties={"k1": 0.006})
    >>> round(found.speed_uncertainty, 3)
    0.1
    """
    case = spinner if isinstance(spinner, Case) else None
    constants = case.constants if case else check_instance("spinner", spinner, Constants)
    if not (case or uncertainties):
        raise InputError("give uncertainties, or a Case that holds them", code="option-needed")
    given = {"yaw_misalignment": yaw_misalignment, "inclination": inclination}
    point: dict[str, Any] = {"speed": check_range("speed", speed, 0.01, 100)}
    for name, angle in given.items():
        usual = getattr(case.reference_conditions, name) if case else 0.0
        point[name] = check_range(name, usual if angle is None else angle, -80, 80)
    point["azimuth"] = check_range("azimuth", azimuth, -360, 360)
    # The lateral response is a known error, not an uncertainty: the readings here are ideal.
    rotor = case.rotor if case else Rotor(sensor_radius=1, speed=((0, 0),))
    rotor, at = rotor.replace(lateral_response=None), list(point.values())
    readings = _readings(constants, rotor, at, np.zeros(len(FIELDS))).tolist()
    values = [*readings[:3], constants.k1, constants.k_alpha, constants.tilt, *readings[3:]]

    sizes, derived = _split(_covariance(case, rotor, at) if case else np.zeros((9, 9)), INPUTS)
    for name, size in (uncertainties or {}).items():
        for member in GROUPS.get(check_choice("input", name, [*INPUTS, "v", "p"]), [name]):
            sizes[INPUTS.index(member)] = check_range(f"the uncertainty of {name}", size, 0, 100)
    kept = [(a, b, float(derived[a][b])) for a in INPUTS for b in INPUTS if a < b]
    matrix = correlation_matrix(GROUPS, [*kept, *correlations]).rename_axis("input")

    sensitivities = _sensitivities(values)
    contributions = sensitivities * sizes
    totals, outputs = _split(contributions @ matrix.to_numpy() @ contributions.T, OUTPUTS)
    table = pd.DataFrame({"value": values, "uncertainty": sizes}, matrix.index)
    for name, sensitivity, contribution in zip(OUTPUTS, sensitivities, contributions, strict=True):
        table[f"{name}_sensitivity"], table[f"{name}_contribution"] = sensitivity, contribution
    return Gum(
        table=table,
        speed_uncertainty=float(totals[0]),
        yaw_misalignment_uncertainty=float(totals[1]),
        inclination_uncertainty=float(totals[2]),
        correlations=matrix,
        output_correlations=outputs,
        inputs=point | {"case" if case else "constants": spinner},
        assumptions=(
            "One sample in steady wind: no averaging, class, data acquisition or other term that "
            "acts on the mean.",
        ),
        warnings=case.uncertainty._warnings() if case and not uncertainties else (),
    )

"""A cup's torque coefficient from a driven rotor in a wind tunnel (IEC 61400-50-1, 7.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import least_squares

import spinwind as sw
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_positive
from spinwind._base.description import Description, Headline, Table, all_told, defaults_of
from spinwind._base.glossary import Term
from spinwind._base.messages import Message
from spinwind._base.prose import plus_minus
from spinwind._base.result import Result
from spinwind.classification._classes import CUP_ORIGINS, CUP_SETTINGS
from spinwind.classification._laboratory import (
    LABORATORY_SOURCES,
    RPM,
    check_dimensions,
    check_tunnel,
    covariance,
    numeric_columns,
    slopes_finding,
)
from spinwind.errors import InputError
from spinwind.records import (
    WholeInput,
    hand_on,
    names_its_files,
)

FEWEST_EACH_SIDE = 3


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TorqueFit(Result):
    """A cup's torque coefficient, as two slopes and as a table.

    Attributes
    ----------
    speed_ratio : float
        Where the aerodynamic torque is zero.
    kappa_low, kappa_high : float
        The slopes below and above it.
    speed_ratio_uncertainty, kappa_low_uncertainty, kappa_high_uncertainty : float
        Of the fit alone.
    table : DataFrame
        Indexed by the mean `speed_ratio` of each bin that has measurements: their mean
        `coefficient` and their `count`.
    """

    speed_ratio: float
    speed_ratio_uncertainty: float
    kappa_low: float
    kappa_low_uncertainty: float
    kappa_high: float
    kappa_high_uncertainty: float
    _points: pd.DataFrame

    def _describe(self) -> Description:
        headlines = [
            Headline("kappa_low", self.kappa_low, "", self.kappa_low_uncertainty),
            Headline("kappa_high", self.kappa_high, "", self.kappa_high_uncertainty),
            Headline("Speed ratio", self.speed_ratio, "", self.speed_ratio_uncertainty, 5),
        ]
        ratio = plus_minus(self.speed_ratio, self.speed_ratio_uncertainty)
        return Description(
            "Torque measurements",
            all_told(headlines),
            tables=[Table("Torque coefficient", self.table)],
            findings=[slopes_finding(self), f"Equilibrium lies at a speed ratio of {ratio}."],
            method=(
                "The torque on a driven rotor is made into a coefficient, and two straight lines "
                "that meet at zero torque are fitted to it by least squares."
            ),
            sources=LABORATORY_SOURCES,
            settings=CUP_SETTINGS | {"bin_width": Term("Width of a bin of the speed ratio")},
            origins=CUP_ORIGINS,
            defaults=defaults_of(sw.classification.fit_torque),
        )


def two_slopes(ratio: Floats, root: float, low: float, high: float) -> Floats:
    return np.where(ratio < root, low, high) * (ratio - root)


def _misfit(parameters: Floats, ratio: Floats, coefficient: Floats) -> Floats:
    return two_slopes(ratio, *parameters) - coefficient


def _near(ratio: Floats, root: float, span: float) -> NDArray[np.bool_]:
    near = np.asarray(np.abs(ratio - root) <= span * root)
    for side, points in (("below", ratio[near] < root), ("above", ratio[near] > root)):
        if points.sum() < FEWEST_EACH_SIDE:
            raise InputError(
                f"{points.sum()} measurements lie within {100 * span:g} % {side} the equilibrium "
                f"speed ratio of {root:.3g}, and a slope needs {FEWEST_EACH_SIDE}",
                code="too-few-records",
            )
    return near


def _fit(ratio: Floats, coefficient: Floats, span: float) -> tuple[Floats, Floats]:
    if not coefficient.min() < 0 < coefficient.max() or np.ptp(ratio) == 0:
        raise InputError(
            "the torque does not change sign",
            code="does-not-fit",
            remedy="measure on both sides of equilibrium",
        )
    slope = np.polyfit(ratio, coefficient, 1)[0]
    if slope >= 0:
        raise InputError(
            "the torque rises with speed; it must be positive where the wind drives",
            code="opposite-sign",
        )
    # As many points lie below the root as have a positive torque.
    best = np.array([np.quantile(ratio, np.mean(coefficient > 0)), slope, slope])
    for _ in range(2):
        near = _near(ratio, best[0], span)
        fit = least_squares(_misfit, best, args=(ratio[near], coefficient[near]))
        best = fit.x
    if not (fit.success and best[1] < 0 and best[2] < 0):
        raise InputError(
            "the torque does not fall with speed on both sides of equilibrium", code="does-not-fit"
        )
    return best, np.sqrt(np.diag(covariance(np.asarray(fit.jac), fit.fun)))


@names_its_files
def fit_torque(
    records: WholeInput,
    *,
    radius: float,
    area: float,
    density: float,
    threshold: float = 0.0,
    friction: tuple[float, float, float] = (0.0, 0.0, 0.0),
    span: float = 0.5,
    bin_width: float = 0.01,
) -> TorqueFit:
    """Find a cup's torque coefficient from a rotor that is driven in a wind tunnel.

    The coefficient is C_QA = Q_A / (½ ρ A R U²), by the speed ratio λ = ω R / (U - U_t).

    Parameters
    ----------
    records : DataFrame, path or Sources
        With `wind_speed` (m/s), `rotor_speed` (rpm) and the measured `torque` (N m), which is the
        aerodynamic torque less friction and is positive where the wind drives the rotor.
    radius, area : float
        To a cup's centre (m), and of one cup's front (m²).
    density : float
        Of the tunnel's air, in kg/m³.
    threshold : float, default 0
        U_t in m/s: the calibration's offset without friction. By default there is none.
    friction : tuple of three floats, default (0, 0, 0)
        The friction f0 + f1 ω + f2 ω² (N m, with ω in rad/s) at the tunnel's temperature, as
        `fit_friction` gives it. It is added back to the measured torque. By default it stays in the
        coefficient.
    span : float, default 0.5
        The slopes are fitted within this fraction of the equilibrium speed ratio. The default is
        this library's.
    bin_width : float, default 0.01
        Of the speed ratio, in the table. The default is this library's.

    Returns
    -------
    TorqueFit
        The equilibrium speed ratio and the two slopes, and the coefficient as a table.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 7.2. The form of the torque model was not checked against its
       text.

    Examples
    --------
    The file is simulated, and is in the repository's ``examples``.

    >>> cup = {"radius": 0.058, "area": 0.00385, "density": 1.2}
    >>> fit = sw.classification.fit_torque("simulated-torque.csv", **cup)
    >>> round(fit.kappa_low, 1), round(fit.kappa_high, 1)
    (-5.7, -6.7)
    """
    check_dimensions(radius=radius, area=area)
    check_positive(span=span, bin_width=bin_width)
    terms = as_floats("friction", friction)
    if terms.shape != (3,) or not ((terms >= 0) & (terms < 1)).all():
        raise InputError(f"friction must be three coefficients from 0 to 1, not {friction}")
    warnings: list[Message] = []
    chosen, samples = numeric_columns(records, ("wind_speed", "rotor_speed", "torque"), warnings)
    wind, omega = samples["wind_speed"].to_numpy(), samples["rotor_speed"].to_numpy() * RPM
    check_tunnel(density, threshold, wind)
    if omega.min() < 0:
        raise InputError(f"rotor_speed cannot be {omega.min() / RPM:g} rpm", code="wrong-unit")
    aerodynamic = samples["torque"].to_numpy() + np.polyval(terms[::-1], omega)
    coefficient = aerodynamic / (0.5 * density * area * radius * wind**2)
    ratio = omega * radius / (wind - threshold)
    (root, low, high), errors = _fit(ratio, coefficient, span)
    if not (0.1 < root < 0.8 and -50 < min(low, high) <= max(low, high) < -0.5):
        warnings.append(
            Message(
                "unlike-a-cup", "these figures are unlike a cup's", "are the units rpm and N m?"
            )
        )
    points = pd.DataFrame({"speed_ratio": ratio, "coefficient": coefficient})
    bins = points.groupby(np.round(ratio / bin_width))
    assumptions = ["Not checked against the standard's text: the form of the torque model."]
    if not terms.any():
        assumptions.append("No friction was given, so it is part of the coefficient.")
    result = TorqueFit(
        table=bins.mean().assign(count=bins.size()).set_index("speed_ratio"),
        speed_ratio=float(root),
        speed_ratio_uncertainty=float(errors[0]),
        kappa_low=float(low),
        kappa_low_uncertainty=float(errors[1]),
        kappa_high=float(high),
        kappa_high_uncertainty=float(errors[2]),
        _points=points,
        inputs={
            "radius": radius,
            "area": area,
            "density": density,
            "threshold": threshold,
            "friction": friction,
            "span": span,
            "bin_width": bin_width,
        },
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

"""What follows from k_alpha: a turbine type's value, and the errors of a measured angle."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spinwind._base.arrays import as_floats
from spinwind._base.checks import check_range
from spinwind._base.description import Description, Headline, Table, all_told
from spinwind._base.glossary import E0166
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.prose import counted, plus_minus, two_digits
from spinwind._base.result import Result
from spinwind.calibration._angle_result import AngleCalibration
from spinwind.errors import InputError
from spinwind.turbine import Turbine, as_turbine, in_force

Value = float | AngleCalibration | Turbine | FilePath


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CombinedAngles(Result):
    """The k_alpha of a turbine type, as `combine_angles` finds it.

    Attributes
    ----------
    k_alpha, k_alpha_uncertainty : float
        The plain mean, and its standard error.
    spread : float
        The standard deviation between turbines.
    untested_uncertainty : float
        The standard uncertainty of using the mean on a turbine that was not tested.
    table : DataFrame
        Indexed by `turbine`: its `k_alpha`, and its `deviation_percent` from the mean.
    """

    k_alpha: float
    k_alpha_uncertainty: float
    spread: float
    untested_uncertainty: float
    _files: tuple[FilePath, ...] = ()

    def _describe(self) -> Description:
        headlines = [
            Headline("Mean k_alpha", self.k_alpha, "", self.k_alpha_uncertainty),
            Headline("Deviation between turbines", self.spread),
            Headline("On an untested turbine", self.k_alpha, "", self.untested_uncertainty),
        ]
        return Description(
            "The constant kα of a turbine type",
            all_told(headlines),
            tables=[Table("Turbines", self.table)],
            findings=[
                f"Over {counted(len(self.table), 'turbine')}, the mean k_alpha is "
                f"{plus_minus(self.k_alpha, self.k_alpha_uncertainty)}.",
                f"The turbines scatter by {two_digits(self.spread)}, so one that was not tested "
                f"has {plus_minus(self.k_alpha, self.untested_uncertainty)}.",
            ],
            method=(
                "The type's value is the plain mean. On an untested turbine, the scatter between "
                "turbines adds to the standard error of that mean."
            ),
            sources=[f"{E0166}, Annex A"],
        )


def _k_alpha(name: object, value: Value) -> float:
    if isinstance(value, AngleCalibration):
        value = value.constants.k_alpha
    elif isinstance(value, Turbine | str | PathLike):
        value = in_force(as_turbine(value), "constants", None).k_alpha
    return check_range(f"k_alpha of {name}", value, 0.01, 100)


def combine_angles(turbines: Mapping[str, Value] | Iterable[Value]) -> CombinedAngles:
    """Average k_alpha over turbines of one type.

    Parameters
    ----------
    turbines : mapping or iterable
        Values of k_alpha, results of `angle`, turbines or their files, by name or in a list. Of a
        turbine, the latest constants count.

    Returns
    -------
    CombinedAngles
        The mean, and the uncertainty of using it on a turbine that was not tested.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), the certificate of k_alpha in
       Annex A.

    Examples
    --------
    >>> found = sw.calibration.combine_angles({"T01": 1.40, "T02": 1.44, "T03": 1.48})
    >>> round(found.k_alpha, 2), round(found.untested_uncertainty, 3)
    (1.44, 0.046)
    """
    named = list(turbines.items() if hasattr(turbines, "items") else enumerate(turbines, 1))
    values = pd.Series({str(name): _k_alpha(name, value) for name, value in named}, dtype=float)
    if len(values) < 2:
        raise InputError(
            f"too few turbines to combine: {len(values)}, and at least 2 are needed",
            code="too-few-records",
        )
    mean, spread = float(values.mean()), float(values.std())
    table = pd.DataFrame({"k_alpha": values, "deviation_percent": 100 * (values / mean - 1)})
    far = table.index[table["deviation_percent"].abs() > 20]
    return CombinedAngles(
        table=table.rename_axis("turbine"),
        k_alpha=mean,
        k_alpha_uncertainty=spread / math.sqrt(len(values)),
        spread=spread,
        untested_uncertainty=spread * math.sqrt(1 + 1 / len(values)),
        _files=tuple(value for _, value in named if isinstance(value, str | PathLike)),
        assumptions=("The turbines have one type of spinner, with sensors in the same places.",),
        warnings=tuple(
            Message(
                "outlying-turbine", f"turbine {name} lies more than 20 % from the mean", source=name
            )
            for name in far
        ),
    )


def _radians(name: str, degrees: ArrayLike) -> Any:
    values = as_floats(name, degrees)
    if (np.abs(values) > 90).any():
        raise InputError(f"{name} must be within ±90°")
    return np.radians(values)


def linearisation_error(angle: ArrayLike, f_alpha: float, *, std: float = 0.0) -> pd.DataFrame:
    """Compare two shortcuts with the exact correction of a mean angle by F_α.

    Parameters
    ----------
    angle : array_like
        Mean angles in degrees, as measured with the default constants.
    f_alpha : float
        The factor on k_alpha.
    std : float, default 0
        The measured angle's standard deviation within the period, in degrees. By default the angle
        is steady.

    Returns
    -------
    DataFrame
        Indexed by `angle`. In degrees: `exact` (each sample corrected, then averaged), `of_mean`
        (the mean corrected by eq. 45) and `linear` (angle / F_α). `of_mean_percent` and
        `linear_percent` are the errors of those two.

    References
    ----------
    .. [1] Pedersen, Demurtas and Zahle, Calibration of a spinner anemometer for yaw misalignment
       measurements, Wind Energy (2014), eq. 45 and 46.

    Examples
    --------
    >>> errors = sw.calibration.linearisation_error(10, 0.7, std=5)
    >>> errors[["exact", "of_mean", "linear"]].round(2)
           exact  of_mean  linear
    angle
    10.0   14.04    14.14   14.29
    """
    check_range("f_alpha", f_alpha, 0.01, 100)
    mean = np.ravel(_radians("angle", angle))
    nodes, weights = np.polynomial.hermite_e.hermegauss(41)

    def corrected(radians: Any) -> Any:
        return np.degrees(np.arctan2(np.sin(radians), f_alpha * np.cos(radians)))

    samples = mean[:, None] + math.radians(check_range("std", std, 0, 30)) * nodes
    table = pd.DataFrame(
        {
            "exact": corrected(samples) @ weights / weights.sum(),
            "of_mean": corrected(mean),
            "linear": np.degrees(mean) / f_alpha,
        },
        index=pd.Index(np.ravel(as_floats("angle", angle)), name="angle"),
    )
    for name in ("of_mean", "linear"):
        table[f"{name}_percent"] = 100 * (table[name] / table["exact"].where(mean != 0) - 1)
    return table


def far_field_angle(angle: ArrayLike, induction: ArrayLike) -> Any:
    """Estimate the yaw misalignment far upwind from the one measured at the spinner.

    An operating rotor slows the wind along its shaft but hardly across it, so the spinner sees a
    larger angle than the free wind has. With an induction a, the sine of the angle far upwind is 1
    - a times that at the spinner.

    Parameters
    ----------
    angle : array_like
        Yaw misalignment at the spinner, in degrees within ±90°.
    induction : array_like
        The fraction by which the rotor slows the wind at the spinner, from 0 to below 1.

    Returns
    -------
    float or ndarray
        Yaw misalignment of the free wind, in degrees.

    References
    ----------
    .. [1] Pedersen, Demurtas and Zahle, Calibration of a spinner anemometer for yaw misalignment
       measurements, Wind Energy (2014), eq. 51.

    Examples
    --------
    >>> round(float(sw.calibration.far_field_angle(10, 0.1)), 1)
    9.0
    """
    factor = as_floats("induction", induction)
    if ((factor < 0) | (factor >= 1)).any():
        raise InputError("induction must be a fraction from 0 to under 1")
    return np.degrees(np.arcsin((1 - factor) * np.sin(_radians("angle", angle))))


def angle_uncertainty(angle: ArrayLike, relative_uncertainty: float = 0.1) -> Any:
    """Give the standard uncertainty that k_alpha leaves in a measured angle.

    For an angle α it is the size of sin α cos α, times the relative standard uncertainty of
    k_alpha.

    Parameters
    ----------
    angle : array_like
        The yaw misalignment or the inflow angle, in degrees within ±90°.
    relative_uncertainty : float, default 0.1
        Of k_alpha, in parts of 1. The default is the paper's 10 %.

    Returns
    -------
    float or ndarray
        The angle's standard uncertainty, in degrees.

    References
    ----------
    .. [1] Pedersen, Demurtas and Zahle, Calibration of a spinner anemometer for yaw misalignment
       measurements, Wind Energy (2014), eq. 45, to first order.

    Examples
    --------
    >>> round(float(sw.calibration.angle_uncertainty(10)), 2)
    0.98
    """
    check_range("relative_uncertainty", relative_uncertainty, 0, 1)
    return np.degrees(np.abs(np.sin(2 * _radians("angle", angle))) / 2 * relative_uncertainty)

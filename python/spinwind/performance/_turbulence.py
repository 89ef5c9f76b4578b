"""A power curve in another turbulence than its own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.arrays import as_floats, shared_index
from spinwind._base.by_speed import HIGHEST_SPEED, check_speed
from spinwind._base.description import Description, Headline, Table, all_told, defaults_of
from spinwind._base.messages import Message
from spinwind._base.options import check_options, setting
from spinwind._base.quantities import TURBULENCE_INTENSITY, impossible
from spinwind._base.result import Result
from spinwind.errors import DataWarning, InputError, raise_warnings
from spinwind.performance._binned import as_curve, read_bins
from spinwind.performance._conditions import (
    INTENSITY,
    STANDARD_DENSITY,
    TurbulenceModel,
    model_of,
    with_own,
)
from spinwind.performance._terms import CURVE_TERMS
from spinwind.records import WholeInput, hand_on, names_its_files


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ZeroTurbulenceCurve(Result):
    """The power that a turbine would make in a steady wind.

    Attributes
    ----------
    table : DataFrame
        At each `speed` (m/s) of the given curve: the `power` with no turbulence, and the
        `given_power` at its `given_turbulence`. Power is in kW.
    rated_power, rated_speed, cut_in, power_coefficient : float
        Of the ideal turbine that the method starts from, in kW and m/s.
    """

    rated_power: float
    rated_speed: float
    cut_in: float
    power_coefficient: float

    def _describe(self) -> Description:
        headlines = [
            Headline("Rated power", self.rated_power, "kW", digits=0),
            Headline("Rated speed", self.rated_speed, "m/s", digits=2),
            Headline("Cut-in speed", self.cut_in, "m/s", digits=2),
            Headline("Power coefficient", self.power_coefficient),
        ]
        return Description(
            "Zero-turbulence curve",
            all_told(headlines),
            tables=[Table("The curve", self.table, "kW", CURVE_TERMS, {"power": "combined"})],
            findings=[
                f"In a steady wind, the turbine would start at {self.cut_in:.1f} m/s and reach "
                f"{self.rated_power:.0f} kW at {self.rated_speed:.1f} m/s, with a power "
                "coefficient "
                f"of {self.power_coefficient:.2f}."
            ],
            method=(
                "An ideal turbine is adjusted until, in the curve's turbulence, it has the curve's "
                "greatest power, cut-in and power coefficient. What turbulence does to it is taken "
                "off the curve."
            ),
            sources=["IEC 61400-12-1:2017, as the Power Curve Working Group implements it"],
            defaults=defaults_of(sw.performance.binned_curve),
        )


def _modelled(
    curve: Result | WholeInput, diameter: float | None, intensity: float | None = None
) -> tuple[TurbulenceModel, Result]:
    """The model, and the settings and warnings that come with it."""
    check_options(rotor_diameter=diameter, reference_turbulence=intensity)
    given = as_curve("the curve", curve)
    binned = read_bins("the curve", given, given.inputs.get("cut_out", HIGHEST_SPEED))
    inputs: dict[str, Any] = {
        "rotor_diameter": diameter or given.inputs.get("rotor_diameter"),
        "reference_density": given.inputs.get("reference_density") or STANDARD_DENSITY,
    }
    table = with_own("the curve", binned.table, intensity)
    if INTENSITY not in table:
        raise InputError(
            f"the curve needs a column {INTENSITY}, or state its own as "
            f"{setting('reference_turbulence')}",
            code="option-needed",
        )
    model = model_of("the curve", table, inputs["rotor_diameter"], inputs["reference_density"])
    doubts = (*binned.doubts, *model.doubts("the curve"))
    warnings = (*binned.warnings, *doubts)
    return model, hand_on(given, Result(table=table, inputs=inputs, warnings=warnings))


@names_its_files
def zero_turbulence_curve(
    curve: Result | WholeInput,
    *,
    rotor_diameter: float | None = None,
    reference_turbulence: float | None = None,
) -> ZeroTurbulenceCurve:
    """Find the curve that a turbine would have in a steady wind.

    An ideal turbine is adjusted until, in the curve's turbulence, it has the curve's greatest
    power, its cut-in and its greatest power coefficient. What turbulence does to that turbine is
    then taken off the curve.

    Parameters
    ----------
    curve : PowerCurve, DataFrame, path or Sources
        With `speed` (m/s), `power` (kW) and `turbulence_intensity` (parts of 1), or a maker's file.
    rotor_diameter : float, optional
        In metres. It is needed unless the curve records it.
    reference_turbulence : float, optional
        The intensity that the curve holds for in parts of 1, if it does not say so itself.

    Returns
    -------
    ZeroTurbulenceCurve
        Its `table` has the `power` in kW in steady wind at each `speed`, beside the given curve.

    References
    ----------
    .. [1] IEC 61400-12-1:2017, as the Power Curve Working Group implements it.

    Examples
    --------
    >>> curve = pd.DataFrame({"speed": [3, 6, 9, 12, 15], "power": [0, 360, 1250, 1990, 2000]})
    >>> options = {"rotor_diameter": 90, "reference_turbulence": 0.1}
    >>> sw.performance.zero_turbulence_curve(curve, **options).cut_in
    6.0
    """
    model, given = _modelled(curve, rotor_diameter, reference_turbulence)
    columns = {
        "speed": model.speed,
        "power": model.steady,
        "given_power": model.power,
        "given_turbulence": model.intensity,
    }
    result = ZeroTurbulenceCurve(
        table=pd.DataFrame(columns),
        rated_power=model.ideal.rated,
        rated_speed=model.rated_speed,
        cut_in=model.ideal.cut_in,
        power_coefficient=model.ideal.coefficient,
        inputs=given.inputs,
        assumptions=("The speed is normally distributed, and the turbine follows it at once.",),
    )
    return hand_on(given, result)


@names_its_files
def power_in_turbulence(
    curve: Result | WholeInput,
    speed: ArrayLike,
    turbulence_intensity: ArrayLike,
    *,
    rotor_diameter: float | None = None,
) -> Any:
    """Give a power curve's power at another turbulence intensity than its own.

    It is P(V) + S(V, I) − S(V, I_own), kept between 0 and the curve's greatest power. P is the
    curve, along straight lines and 0 outside its speeds. S is the mean of the zero-turbulence curve
    over a normal distribution of the speed.

    Parameters
    ----------
    curve : PowerCurve, DataFrame, path or Sources
        With `speed` (m/s), `power` (kW) and `turbulence_intensity` (parts of 1), or a maker's file.
    speed : array_like
        Period means of the free wind, in m/s, normalised to the curve's air density.
    turbulence_intensity : array_like
        The speed's standard deviation over its mean in the same periods, in parts of 1.
    rotor_diameter : float, optional
        In metres. It is needed unless the curve records it.

    Returns
    -------
    float, ndarray or Series
        The mean power in kW. It is NaN where the speed or the intensity is missing, and with a
        warning where an intensity cannot be true.

    References
    ----------
    .. [1] IEC 61400-12-1:2017, as the Power Curve Working Group implements it.

    Examples
    --------
    >>> curve = pd.DataFrame({"speed": [3, 6, 9, 12, 15], "power": [0, 360, 1250, 1990, 2000]})
    >>> curve["turbulence_intensity"] = 0.1
    >>> sw.performance.power_in_turbulence(curve, 12, [0.1, 0.2], rotor_diameter=90).round(-2)
    array([2000., 1800.])
    """
    index = shared_index(("speed", INTENSITY), (speed, turbulence_intensity))
    mean, intensity = as_floats("speed", speed), as_floats(INTENSITY, turbulence_intensity)
    try:
        mean, intensity = np.broadcast_arrays(mean, intensity)
    except ValueError:
        raise InputError(
            f"speed and {INTENSITY} must be of one length, not {mean.shape} and {intensity.shape}"
        ) from None
    check_speed("speed", mean.ravel())
    wrong = impossible(INTENSITY, intensity.ravel(), TURBULENCE_INTENSITY).reshape(mean.shape)
    model, given = _modelled(curve, rotor_diameter)
    warnings = list(given.warnings)
    if wrong.any():
        warnings.append(
            Message(
                "impossible-values",
                f"{wrong.sum()} values of {INTENSITY} cannot be true, such as "
                f"{intensity[wrong][0]:g}, and give no power",
                column=INTENSITY,
                count=wrong.sum(),
            )
        )
    raise_warnings(warnings, category=DataWarning)

    power, known = np.full(mean.shape, np.nan), np.isfinite(mean + intensity) & ~wrong
    power[known] = model.power_at(mean[known], intensity[known])
    if index is not None:
        return pd.Series(power, index=index, name="power")
    return power if power.ndim else float(power)

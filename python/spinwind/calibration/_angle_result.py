"""What every method of angle calibration returns, and the search that most of them share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

import spinwind as sw
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import OWN, YAW_PAPER, Term, share, spread
from spinwind._base.ledger import Ledger
from spinwind._base.messages import Message
from spinwind._base.prose import plus_minus, two_digits
from spinwind.calibration import _common
from spinwind.calibration._common import Check, checks_finding, with_interval
from spinwind.calibration._samples import with_k_alpha
from spinwind.constants import Constants
from spinwind.errors import InputError

LARGEST_FACTOR = 8.0
_YAWED = "The stopped turbine is yawed in and out of the wind. "
_BY_SWEEPS = " The uncertainty comes from leaving out one whole sweep at a time."
# Each method's description, and its number in the paper.
_ANGLE_METHODS = {
    "small-angle": (
        f"{_YAWED}The factor makes the measured angle rise by one degree for each degree of "
        "yawing, "
        "within 12° of the wind. The response flattens further out, so the wider angles only "
        "steady "
        "the estimate. The uncertainty comes from leaving out one pass through the wind at a time, "
        "and allows for the curvature that is left.",
        2,
    ),
    "tangent": (
        f"{_YAWED}The factor makes the tangents of the measured and the reference angle rise "
        f"alike.{_BY_SWEEPS}",
        1,
    ),
    "slope": (
        f"{_YAWED}The factor makes the measured angle rise by one degree for each degree that the "
        f"turbine is yawed.{_BY_SWEEPS}",
        2,
    ),
    "direct": (f"{_YAWED}The factor is the median of each sample's own.{_BY_SWEEPS}", 3),
    "mast": (
        "The mean yaw misalignment of each record is compared with a mast's wind direction less "
        "the yaw position. The factor makes the two rise alike.",
        4,
    ),
    "cfd": ("The factor follows from the path speeds of a flow simulation at known angles.", 5),
    "speed-response": (
        f"{_YAWED}The factor is the one at which the measured speed varies least.{_BY_SWEEPS}",
        0,
    ),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AngleCalibration(_common.FactorCalibration):
    """The factor F_α on k_alpha, as `angle` finds it.

    Attributes
    ----------
    f_alpha, f_alpha_uncertainty : float
        The factor on the k_alpha of `default`, and its standard uncertainty.
    interval : (float, float)
        The 95 % interval of `f_alpha`, by Student's t with `degrees_of_freedom`.
    budget : mapping
        The standard uncertainties that make up `f_alpha_uncertainty`, by source.
    default, constants : Constants
        Before and after; k1 is held.
    wind_direction : float or None
        A yaw test's mean wind direction on the yaw sensor's scale, in degrees.
    scatter : float or None
        Of the method ``direct``: the interquartile range of the samples' own factors.
    flattening : float or None
        Of the method ``small-angle``: the share by which the factor over all angles used is lower.
    table : DataFrame
        For a yaw test, by `sweep`: its own `f_alpha`, its mean `speed` in m/s, its `samples` and,
        with a yaw sensor, the `direction_change` of the wind in degrees. For ``mast``, by `state`:
        `f_alpha`, `f_alpha_uncertainty` and `records`. For ``cfd``, by `case`: `state`,
        `inflow_angle` in degrees, `f_alpha`, its deviation `over_azimuth_std`, `k_alpha` and, if
        the wind speed is given, `k1`.
    checks : DataFrame
        Each acceptance `check`, with its `value`, what is `wanted`, and whether it `passed`.
    used : int
        The number of records used.
    dropped : mapping of str to int
        The number of records left out, by cause.
    stretch : (Timestamp, Timestamp) or None
        The first and the last record.
    method : str
        The method that found it.
    degrees_of_freedom : float
        The effective number, of `f_alpha_uncertainty`.
    effective_count : float or None
        Of the method ``mast``: the number of independent records that would say as much.
    """

    method: str
    f_alpha: float
    f_alpha_uncertainty: float
    wind_direction: float | None = None
    scatter: float | None = None
    flattening: float | None = None
    _points: pd.DataFrame | None = None

    @property
    def k_alpha_uncertainty(self) -> float:
        """The absolute standard uncertainty of the new k_alpha."""
        return self.f_alpha_uncertainty * self.default.k_alpha

    def _describe(self) -> Description:
        # The methods build on this module.
        from spinwind.calibration._angle_mast import against_mast
        from spinwind.calibration._angle_sweeps import from_sweeps

        headlines = [
            Headline("F_α", self.f_alpha, "", self.f_alpha_uncertainty, 4, told=True),
            Headline("95 % interval of F_α", "{:.4f} to {:.4f}".format(*self.interval), told=True),
            Headline("k_alpha", self.constants.k_alpha, "", self.k_alpha_uncertainty, 4, told=True),
            Headline(
                "k2",
                self.constants.k2,
                f"with k1 held at {self.constants.k1:.5g}",
                digits=4,
                told=True,
            ),
        ]
        if self.wind_direction is not None:
            headlines.append(Headline("Mean wind direction", self.wind_direction, "°", digits=1))
        if self.scatter is not None:
            headlines.append(Headline("Interquartile range of F_α", self.scatter))
        if self.flattening is not None:
            headlines.append(
                Headline("Lower over all angles by", 100 * self.flattening, "%", digits=1)
            )
        method, number = _ANGLE_METHODS[self.method]
        source = f"{YAW_PAPER}, method {number}"
        if self.method == "small-angle":
            source += ", with spinwind's own allowance for the curvature"
        if not number:
            source = "Demurtas and Janssen, Wind Energy Science 1, 2016"
        k_alpha, u = self.constants.k_alpha, self.k_alpha_uncertainty
        at_ten = sw.calibration.angle_uncertainty(10.0, min(u / k_alpha, 1))
        columns = {
            "direction_change": Term("Change of the wind direction", "°"),
            "inflow_angle": Term("Inflow angle", "°"),
            "over_azimuth_std": spread("Deviation over a turn", ""),
        }
        is_simulated = self.method == "cfd"
        return Description(
            f"Angle calibration ({self.method})",
            headlines,
            tables=[
                Table(f"F_α by {self.table.index.name}", self.table, columns=columns),
                *self._evidence("F_α"),
            ],
            findings=[
                "The constant k_alpha, which scales the measured angles, is "
                f"{plus_minus(k_alpha, u)}.",
                f"That is the earlier {self.default.k_alpha:.5g} times a factor F_α of "
                f"{with_interval(self.f_alpha, self.f_alpha_uncertainty, self.interval)}. It "
                "leaves a "
                f"yaw misalignment of 10° uncertain by {two_digits(float(at_ten), '°')}.",
                checks_finding(self.checks),
            ],
            method=method,
            sources=[source],
            settings={
                "detrend": Term("Drift of the wind direction taken out"),
                "drift": Term("Drift of the wind direction found", "°", form="{:z.1f}".format),
                "max_turbulence": share("Highest turbulence intensity"),
                "min_temperature": Term(
                    "Lowest temperature", "°C", form=lambda x: f"{x - 273.15:z.1f}"
                ),
            },
            origins=(
                {"": OWN}
                | dict.fromkeys(
                    ("max_turbulence", "min_temperature"), "Pedersen and others, method 4"
                )
            ),
            defaults={}
            if is_simulated
            else defaults_of(sw.calibration.angle, from_sweeps, against_mast),
        )


def conclude(
    f_alpha: float,
    default: Constants,
    budget: Mapping[str, float],
    freedom: float,
    checks: Sequence[Check],
    ledger: Ledger,
    *,
    warnings: Sequence[Message] = (),
    **fields: Any,
) -> AngleCalibration:
    combined = _common.combine(f_alpha, budget, freedom)
    return AngleCalibration(
        f_alpha=f_alpha,
        f_alpha_uncertainty=combined.uncertainty,
        interval=combined.interval,
        degrees_of_freedom=combined.freedom,
        budget={source: float(size) for source, size in budget.items()},
        default=default,
        constants=with_k_alpha(default, f_alpha * default.k_alpha),
        checks=_common.checks_table(checks),
        used=ledger.used,
        dropped=ledger.dropped,
        warnings=(*warnings, *_common.failures(checks)),
        **fields,
    )


def solve(excess: Callable[[float], float], start: float = 1.0) -> float:
    """The factor at which `excess`, which falls as the factor grows, is zero."""
    from scipy.optimize import brentq

    sign = 1 if excess(start) > 0 else -1
    near, step = start, 1.05
    while 1 / LARGEST_FACTOR < near < LARGEST_FACTOR:
        far = near * step**sign
        if sign * excess(far) <= 0:
            return float(brentq(excess, near, far, xtol=1e-10))
        near, step = far, min(step**2, 1.5)
    raise InputError(
        f"no F_α from 1/{LARGEST_FACTOR:g} to {LARGEST_FACTOR:g} fits the records",
        code="does-not-fit",
        remedy="check the angles' unit and the constants that the box held",
    )


def require_following(r: float, reference: str) -> None:
    """Refuse a yaw misalignment that runs against its reference, or is unrelated to it."""
    if r < -0.5:
        raise InputError(
            f"the yaw sensor has the opposite sign: the yaw misalignment falls as {reference} "
            f"rises (r = {r:.2f}); yaw_position must grow clockwise as seen from above",
            code="opposite-sign",
        )
    if r < 0.5:
        raise InputError(
            f"the yaw misalignment does not follow {reference} (r = {r:.2f})",
            code="does-not-fit",
            remedy="check the columns and the clocks",
        )

"""The calibration line of a cup or a sonic, and the uncertainty of using it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_choice, check_range
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import COQUILLA, IEC_50_1, Term, choices, spread
from spinwind._base.ledger import Ledger
from spinwind._base.messages import Message
from spinwind._base.options import DEFAULTS, check_option
from spinwind._base.prose import plus_minus, two_digits
from spinwind._base.result import Result
from spinwind.calibration import _common
from spinwind.calibration._common import Check, checks_finding, vectors
from spinwind.errors import InputError
from spinwind.io import table_record

REGRESSION_FORMS = ("estimate", "coefficients", "comprehensive")
LINE_METHOD = (
    "The tunnel's reference speed is regressed on the anemometer's signal by least squares. Each "
    "point's uncertainty combines those of the reference, the signal and the regression."
)
_REGRESSIONS = {
    "estimate": "the standard error of the estimate",
    "coefficients": "the standard errors of slope and offset",
    "comprehensive": "the points' uncertainties, carried through the fit",
}
TUNNEL_SETTINGS = {
    "regression": Term("Uncertainty of the regression", form=choices(_REGRESSIONS)),
    "path_angle_uncertainty": Term("Uncertainty of the path angle", "°", form=two_digits),
    "between_tunnels": Term("Uncertainty between tunnels", "%", form=lambda x: two_digits(100 * x)),
    "calibration_id": Term("Number"),
    "calibration_lab": Term("Laboratory"),
    "wind_tunnel_id": Term("Wind tunnel"),
    "oem": Term("Maker"),
    "avg": Term("Mean"),
    "min": Term("Lowest"),
    "max": Term("Highest"),
    "correlations": Term("Correlation of the points' errors"),
}
TUNNEL_ORIGINS = {
    "regression": "Coquilla and others, eq. 19",
    "coverage_factor": "as calibration certificates have it",
    "path_angle_uncertainty": "the ±0.2° of DTU E-0166, taken as rectangular",
    "between_tunnels": "MEASNET's ±1 %, taken as rectangular",
}
POINT_TERMS = {
    "reference": Term("Reference speed", "m/s"),
    "expanded_percent": spread("Expanded uncertainty", "%"),
    "reference_uncertainty": spread("Reference"),
    "signal_speed_uncertainty": spread("Signal"),
    "regression_uncertainty": spread("Regression"),
    "between_tunnels_uncertainty": spread("Between tunnels"),
    "uncertainty": spread("Combined"),
    "lookup_uncertainty": spread("Without the regression"),
    "tunnel_uncertainty": spread("Its uncertainty"),
    "path_reference": Term("Reference along the path", None),
    "path_uncertainty": spread("Its uncertainty"),
    "path_calibrated": Term("Calibrated reading", None),
    "path_deviation": Term("Deviation", None),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TunnelCalibration(Result):
    """The line reference = slope × signal + offset.

    It is the result of `tunnel` and of `read_tunnel`.

    Attributes
    ----------
    slope, offset : float
        By ordinary least squares, in m/s for each unit of the signal, and in m/s.
    slope_uncertainty, offset_uncertainty, covariance : float
        Their standard errors and their covariance, as the residuals give them.
    correlation, standard_error : float
        Pearson's r, and the standard error of the estimate in m/s.
    table : DataFrame
        For each point, in m/s but for `signal`: `reference`, `calibrated` and their difference
        `residual`; the standard uncertainties `reference_uncertainty`, `signal_speed_uncertainty`
        and `regression_uncertainty`; their combination `uncertainty`, with `expanded_uncertainty`
        and `expanded_percent`; and `lookup_uncertainty`, which leaves out the regression. Both
        totals hold any `between_tunnels_uncertainty`.
    checks : DataFrame
        Each acceptance `check`, with its `value`, what is `wanted`, and whether it `passed`.
    accepted : bool
        Whether every check passed.
    signal_unit : str
        As it was stated, or empty.
    used : int
        The number of points used.
    dropped : mapping of str to int
        The number of points left out, by cause.
    """

    slope: float
    offset: float
    slope_uncertainty: float
    offset_uncertainty: float
    covariance: float
    correlation: float
    standard_error: float
    signal_unit: str
    checks: pd.DataFrame
    accepted: bool
    used: int
    dropped: Mapping[str, int]
    _reference_holds_k_f: bool = False

    def _between_points(self, signal: ArrayLike, column: str) -> Any:
        points = self.table.groupby("signal")[column].mean()
        return np.interp(as_floats("signal", signal), points.index, points, np.nan, np.nan)

    def speed(self, signal: ArrayLike, *, lookup: bool = False) -> Any:
        """Turn the anemometer's signal into a wind speed.

        Parameters
        ----------
        signal : array_like
            In the unit of the calibration's signal.
        lookup : bool, default False
            Interpolate between the calibration's points, with NaN beyond their ends. By default the
            line is used, as a certificate intends.

        Returns
        -------
        float or ndarray
            The wind speed in m/s.

        Examples
        --------
        >>> line = sw.calibration.tunnel([4.0, 10.0, 16.0], [6.0, 16.0, 26.0])
        >>> line.speed([11.0, 21.0]).round(2)
        array([ 7., 13.])
        """
        if lookup:
            return self._between_points(signal, "reference")
        return self.slope * as_floats("signal", signal) + self.offset

    def field_uncertainty(
        self, signal: ArrayLike, signal_uncertainty: ArrayLike = 0.0, *, lookup: bool = False
    ) -> Any:
        """Give the standard uncertainty of a speed that is measured in the field.

        `signal_uncertainty` is that of the signal in the field, in the signal's unit. The result is
        NaN outside the calibrated range.

        Parameters
        ----------
        signal : array_like
            In the unit of the calibration's signal.
        signal_uncertainty : array_like, default 0
            The standard uncertainty of the signal in the field, in that unit. By default none is
            counted.
        lookup : bool, default False
            Whether the speed comes from the look-up table, which has no term for the regression. By
            default it comes from the line.

        Returns
        -------
        float or ndarray
            In m/s. It is NaN outside the calibrated range.

        References
        ----------
        .. [1] Coquilla, Obermeier and White, Wind Engineering 31(5) (2007), eq. 31.

        Examples
        --------
        >>> line = sw.calibration.tunnel([4, 10, 16], [6, 16, 26], reference_uncertainty=0.04)
        >>> round(float(line.field_uncertainty(12.0, 0.05)), 3)
        0.05
        """
        own = self._between_points(signal, "lookup_uncertainty" if lookup else "uncertainty")
        return np.hypot(own, self.slope * as_floats("signal_uncertainty", signal_uncertainty))

    def _describe(self) -> Description:
        per = f"m/s per {self.signal_unit or 'unit of signal'}"
        expanded = f"Mean expanded uncertainty (k = {self.inputs['coverage_factor']:g})"
        headlines = [
            Headline("Slope", self.slope, per, self.slope_uncertainty, 5, told=True),
            Headline("Offset", self.offset, "m/s", self.offset_uncertainty, 5, told=True),
            Headline("Covariance", f"{self.covariance:.3g}"),
            Headline("Correlation", self.correlation, digits=6),
            Headline("Standard error", self.standard_error, "m/s", digits=4),
            Headline(expanded, self.table["expanded_percent"].mean(), "%", digits=2, told=True),
        ]
        short = ["reference", "signal", "residual", "expanded_uncertainty", "expanded_percent"]
        parts = ["reference", *self.table.filter(regex="^(?!expanded).*uncertainty")]
        speeds, k = self.table["reference"], self.inputs["coverage_factor"]
        signal = {"signal": Term("Signal", self.signal_unit)}
        return Description(
            "Wind tunnel calibration",
            headlines,
            tables=[
                Table(
                    "Points",
                    self.table[short],
                    "m/s",
                    POINT_TERMS | signal,
                    {"residual": "expanded_uncertainty"},
                ),
                Table("Checks", self.checks),
            ],
            details=[Table("Standard uncertainties", self.table[parts], "m/s", POINT_TERMS)],
            findings=[
                f"The calibration line has a slope of "
                f"{plus_minus(self.slope, self.slope_uncertainty, per)} and an offset of "
                f"{plus_minus(self.offset, self.offset_uncertainty, 'm/s')}.",
                f"From {speeds.min():.1f} to {speeds.max():.1f} m/s, a calibrated speed has a mean "
                f"expanded uncertainty (k = {k:g}) of "
                f"{two_digits(self.table['expanded_percent'].mean(), '%')}.",
                checks_finding(self.checks),
            ],
            method=LINE_METHOD,
            sources=[f"{COQUILLA}, eq. 17", f"{IEC_50_1}, clause 8"],
            settings=TUNNEL_SETTINGS,
            origins=TUNNEL_ORIGINS,
            defaults=defaults_of(sw.calibration.tunnel),
        )


def _propagated(
    x: Floats, y: Floats, u_x: Floats, u_y: Floats, correlations: tuple[float, float, float]
) -> Floats:
    """The covariance of slope and offset that the points' errors give, to first order."""
    slope, centred = _common.slope(x, y), x - x.mean()
    squares = centred @ centred
    by_y, by_x = centred / squares, (y - y.mean() - 2 * slope * centred) / squares
    from_y = np.array([by_y, 1 / x.size - x.mean() * by_y]) * u_y
    from_x = np.array([by_x, -slope / x.size - x.mean() * by_x]) * u_x
    r_y, r_x, shared = correlations
    own = (1 - r_y) * from_y @ from_y.T + (1 - r_x) * from_x @ from_x.T
    common = np.array([math.sqrt(r_y) * from_y.sum(axis=1), math.sqrt(r_x) * from_x.sum(axis=1)])
    return np.asarray(own + common.T @ np.array([[1, shared], [shared, 1]]) @ common)


def _checks(y: Floats, u_y: Floats, r: float, min_correlation: float) -> list[Check]:
    span = f"{y.min():.1f} to {y.max():.1f} m/s"
    checks = [
        Check("points", str(y.size), "at least 13", y.size >= 13),
        Check("range", span, "4 to 16 m/s within 0.5", bool(y.min() <= 4.5 and y.max() >= 15.5)),
        Check("correlation", f"{r:.6f}", f"at least {min_correlation:g}", r >= min_correlation),
    ]
    if u_y.any() and y.min() <= 10 <= y.max():
        at_ten = 2 * float(np.interp(10, np.sort(y), u_y[y.argsort()]))
        name = "reference uncertainty at 10 m/s (k = 2)"
        checks.append(Check(name, f"{at_ten:.3f} m/s", "under 0.1 m/s", at_ten < 0.1))
    return checks


def _holds_k_f(reference: ArrayLike) -> bool:
    """Whether the speeds come from a Pitot budget that has the term between tunnels."""
    record = table_record(reference)
    stated = record.get("settings", {}).get("uncertainty") or {}
    return record.get("kind") == "PitotReference" and bool(np.any(stated.get("between_tunnels", 0)))


def tunnel(
    reference: ArrayLike,
    signal: ArrayLike,
    *,
    reference_uncertainty: ArrayLike = 0.0,
    signal_uncertainty: ArrayLike = 0.0,
    reference_percent: ArrayLike = 0.0,
    signal_percent: ArrayLike = 0.0,
    between_tunnels: float = 0.0,
    coverage_factor: float = DEFAULTS["coverage_factor"],
    regression: str = DEFAULTS["regression"],
    reference_correlation: float = 1.0,
    signal_correlation: float = 0.0,
    shared_correlation: float = 0.0,
    min_correlation: float = 0.99995,
    signal_unit: str = "",
) -> TunnelCalibration:
    """Regress a tunnel's reference speed on an anemometer's signal.

    Each point's uncertainty is the root sum of squares of those of the reference, the signal and
    the regression.

    Parameters
    ----------
    reference, signal : array_like
        The reference speed in m/s and the anemometer's output at each point.
    reference_uncertainty, signal_uncertainty : array_like, default 0
        Standard uncertainties, in m/s and in the signal's unit. By default none is counted.
    reference_percent, signal_percent : array_like, default 0
        The same as expanded uncertainties in % of the reference speed, as Coquilla states them. If
        both forms are given they add in quadrature. By default none is counted.
    between_tunnels : float, default 0
        The relative standard uncertainty of k_f, the difference from other tunnels. MEASNET's ±1 %,
        taken as rectangular, is 0.0058. It changes neither the line nor the checks. By default it
        is not counted.
    coverage_factor : float, default 2
        Of the percentages and of the expanded results. The default is that of calibration
        certificates; Coquilla uses 1.96.
    regression : {"estimate", "coefficients", "comprehensive"}, default "estimate"
        The regression's term: the standard error of the estimate (eq. 19); the standard errors of
        slope and offset, without their covariance (eq. 21); or the points' own uncertainties
        propagated through the fit (eq. 25 to 29). The default is the first and simplest of the
        paper's forms.
    reference_correlation : float, default 1
        For the comprehensive form: the share of the reference's variance that is common to all
        points. This library's default takes all of it as systematic.
    signal_correlation : float, default 0
        The same for the signal, whose errors this library takes as independent by default.
    shared_correlation : float, default 0
        The correlation between those two common errors, as from one data acquisition system. By
        default there is none.
    min_correlation : float, default 0.99995
        The acceptance limit on r. The default was not checked against IEC 61400-50-1.
    signal_unit : str, default ""
        Such as ``Hz`` or ``m/s``. A certificate needs it. By default it is not stated.

    Returns
    -------
    TunnelCalibration
        The line, each point's uncertainty, and the acceptance checks.

    References
    ----------
    .. [1] Coquilla, Obermeier and White, Wind Engineering 31(5) (2007), eq. 17 to 29.

    Examples
    --------
    >>> line = sw.calibration.tunnel([4.0, 8.1, 12.0, 16.0], [6.0, 12.5, 19.0, 25.5])
    >>> round(line.slope, 4), round(line.offset, 3), round(line.standard_error, 3)
    (0.6138, 0.357, 0.059)
    """
    check_choice("regression", regression, REGRESSION_FORMS)
    k = float(check_option("coverage_factor", coverage_factor))
    check_range("min_correlation", min_correlation, 0, 1)
    if float(check_option("between_tunnels", between_tunnels)) and _holds_k_f(reference):
        raise InputError(
            "the reference's Pitot budget has the term between tunnels already",
            code="options-conflict",
        )
    correlations = (
        check_range("reference_correlation", reference_correlation, 0, 1),
        check_range("signal_correlation", signal_correlation, 0, 1),
        check_range("shared_correlation", shared_correlation, -1, 1),
    )
    stated = {
        "reference_uncertainty": reference_uncertainty,
        "signal_uncertainty": signal_uncertainty,
        "reference_percent": reference_percent,
        "signal_percent": signal_percent,
    }
    arrays = vectors(reference=reference, signal=signal, **stated)
    ledger = Ledger(arrays[0].size)
    ledger.drop_missing(*arrays[:2])
    ledger.need(3, "tunnel points")
    y, x, *terms = (array[ledger.kept] for array in arrays)
    for name, term in zip(stated, terms, strict=True):
        if (bad := ~np.isfinite(term) | (term < 0)).any():
            raise InputError(
                f"{name} is missing or negative at {y[bad][0]:g} m/s", code="bad-table"
            )
    for name, values in (("signal", x), ("reference", y)):
        if np.ptp(values) <= 1e-9 * np.abs(values).max():
            raise InputError(
                f"the {name} is constant at {values[0]:g}, so no line can be fitted",
                code="does-not-fit",
            )
    if (bad := (y <= 0) | (y > 150)).any():
        raise InputError(
            f"a reference speed must be above 0 and at most 150 m/s: {y[bad][0]:g}",
            code="wrong-unit",
        )
    if (r := _common.correlation(x, y)) < 0.9:
        raise InputError(
            f"the signal does not rise with the reference speed (r = {r:.2f})", code="does-not-fit"
        )

    slope = _common.slope(x, y)
    offset = float(y.mean() - slope * x.mean())
    residual = y - slope * x - offset
    error = math.sqrt(residual @ residual / (x.size - 2))
    u_slope = error / math.sqrt(x.size * x.var())
    u_offset = u_slope * math.sqrt(np.mean(x**2))
    u_y = np.hypot(terms[0], terms[2] * y / (100 * k))
    u_signal = np.hypot(slope * terms[1], terms[3] * y / (100 * k))
    assumptions = [f"The limit r ≥ {min_correlation:g} was not checked against IEC 61400-50-1."]
    if regression == "estimate":
        u_line = np.full(x.size, error)
    elif regression == "coefficients":
        u_line = np.hypot(u_slope * x, u_offset)
    elif u_y.any() or u_signal.any():
        matrix = _propagated(x, y, u_signal / slope, u_y, correlations)
        u_line = np.sqrt(np.abs(matrix[0, 0] * x**2 + 2 * matrix[0, 1] * x + matrix[1, 1]))
        assumptions.append("The points' errors count both directly and through the line.")
    else:
        raise InputError(
            "the comprehensive form needs the uncertainty of reference or signal",
            code="option-needed",
        )
    lookup = np.hypot(np.hypot(u_y, between_tunnels * y), u_signal)
    total = np.hypot(lookup, u_line)

    checks = _checks(y, u_y, r, min_correlation)
    warnings = _common.failures(checks)
    if ledger.dropped:
        warnings.append(
            Message(
                "incomplete-rows",
                f"points left out for a missing value: {ledger.dropped['missing']}",
                count=ledger.dropped["missing"],
            )
        )
    if not u_y.any():
        warnings.append(
            Message(
                "term-not-counted",
                "the reference's uncertainty is not stated, so the total leaves it out",
                terms=["reference"],
            )
        )
    table = {
        "reference": y,
        "signal": x,
        "calibrated": y - residual,
        "residual": residual,
        "reference_uncertainty": u_y,
        "signal_speed_uncertainty": u_signal,
        "regression_uncertainty": u_line,
        "uncertainty": total,
        "lookup_uncertainty": lookup,
        "expanded_uncertainty": k * total,
        "expanded_percent": 100 * k * total / y,
    }
    inputs: dict[str, Any] = {"regression": regression, "coverage_factor": k}
    if between_tunnels:
        table["between_tunnels_uncertainty"] = between_tunnels * y
        inputs["between_tunnels"] = between_tunnels
    if regression == "comprehensive":
        inputs["correlations"] = dict(
            zip(("reference", "signal", "shared"), correlations, strict=True)
        )
    return TunnelCalibration(
        table=pd.DataFrame(table),
        slope=slope,
        offset=offset,
        slope_uncertainty=u_slope,
        offset_uncertainty=u_offset,
        covariance=float(-x.mean() * u_slope**2),
        correlation=r,
        standard_error=error,
        signal_unit=signal_unit,
        checks=_common.checks_table(checks),
        accepted=all(check.passed for check in checks),
        used=ledger.used,
        dropped=ledger.dropped,
        _reference_holds_k_f=_holds_k_f(reference),
        inputs=inputs,
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
    )

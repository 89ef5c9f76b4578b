"""A sonic sensor's response to flow from the side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spinwind._base.description import Description, Headline, Table
from spinwind._base.glossary import E0166, Term
from spinwind._base.ledger import Ledger
from spinwind._base.messages import Message
from spinwind._base.prose import plus_minus
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.records import (
    Need,
    WholeInput,
    gather,
    hand_on,
    names_its_files,
)


def deviation_at(angle: Any, amplitude: float, factor: float, exponent: float) -> Any:
    return amplitude * np.abs(np.sin(factor * np.radians(angle))) ** exponent


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LateralResponse(Result):
    """The fit response = 1 + amplitude × |sin(factor × angle)|^exponent.

    It is the result of `lateral_response`.

    Attributes
    ----------
    amplitude, factor, exponent : float
        The three parameters, which are pure numbers. A case file takes them as its
        `lateral_response`.
    amplitude_uncertainty, factor_uncertainty, exponent_uncertainty : float
        Their standard errors, from the fit's residuals.
    standard_error : float
        Of a point's response about the fit.
    table : DataFrame
        For each point: its `angle` in degrees, its `response`, the `fitted` one and their
        difference, `residual`.
    used : int
        The number of points used.
    dropped : mapping of str to int
        The number of points left out, by cause.
    """

    amplitude: float
    factor: float
    exponent: float
    amplitude_uncertainty: float
    factor_uncertainty: float
    exponent_uncertainty: float
    standard_error: float
    used: int
    dropped: Mapping[str, int]

    def _describe(self) -> Description:
        headlines = [
            Headline("Amplitude", self.amplitude, "", self.amplitude_uncertainty, 4),
            Headline("Factor", self.factor, "", self.factor_uncertainty),
            Headline("Exponent", self.exponent, "", self.exponent_uncertainty, 2),
            Headline("Standard error", self.standard_error, digits=4),
        ]
        size = plus_minus(100 * self.amplitude, 100 * self.amplitude_uncertainty, "%")
        return Description(
            "Lateral response",
            headlines,
            details=[
                Table(
                    "Points",
                    self.table,
                    columns={"residual": Term("Residual", form="{:z.5f}".format)},
                )
            ],
            findings=[
                f"In flow from the side, the sensor departs from the ideal cosine by up to {size}, "
                f"at an angle of {90 / self.factor:.0f}°."
            ],
            method=(
                "The response over the ideal one is fitted, by least squares, as 1 + amplitude × "
                "|sin(factor × angle)| to the power of the exponent."
            ),
            sources=[f"{E0166}, section 3.3.3, eq. 19"],
        )


@names_its_files
def lateral_response(
    angle: ArrayLike | WholeInput, response: ArrayLike | None = None
) -> LateralResponse:
    """Fit a sonic sensor's response to flow from the side, from a sweep in a wind tunnel.

    The response is 1 + amplitude × abs(sin(factor × angle))^exponent.

    Parameters
    ----------
    angle : array_like, DataFrame, path or Sources
        The lateral inflow angle in degrees, within ±90°. It may instead be a table, a path or
        `Sources` with the columns `angle` and `response`.
    response : array_like, optional
        The path speed over the ideal one, which is the speed at 0° times cos(angle). It is left out
        if `angle` is a table.

    Returns
    -------
    LateralResponse
        The three parameters, with their standard errors.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 3.3.3, eq. 19.

    Examples
    --------
    >>> angle = np.arange(0, 61, 5)
    >>> response = 1 + 0.025 * np.sin(np.radians(1.9 * angle)) ** 4
    >>> fit = sw.calibration.lateral_response(angle, response)
    >>> round(fit.amplitude, 3), round(fit.factor, 1), round(fit.exponent, 1)
    (0.025, 1.9, 4.0)
    """
    from scipy.optimize import least_squares

    needs = {"angle": Need("angle"), "response": Need("response")}
    chosen = gather(needs, every_record=True, angle=angle, response=response)
    x, y = chosen.records.to_numpy().T
    ledger = Ledger(x.size)
    ledger.drop_missing(x, y)
    ledger.need(6, "points in the sweep")
    x, y = x[ledger.kept], y[ledger.kept]
    if np.abs(x).max() >= 90 or np.unique(np.abs(x)).size < 5 or np.abs(x).max() < 20:
        raise InputError(
            "the sweep needs five sizes of angle, in degrees, up to between 20 and 90",
            code="too-few-records",
        )
    if np.abs(y - 1).max() > 0.5:
        raise InputError(
            "response must be near 1: the path speed over that at 0° × cos(angle)",
            code="wrong-unit",
        )
    if np.ptp(y) < 1e-9:
        raise InputError(
            "the response is constant, so there is no curve to fit", code="does-not-fit"
        )
    peak = (y - 1)[np.abs(y - 1).argmax()]

    def misfit(parameters: Any) -> Any:
        return deviation_at(x, *parameters) - (y - 1)

    fits = [
        least_squares(
            misfit,
            (peak, factor, 4.0),
            bounds=((-1, 0.5, 0.5), (1, 5, 20)),
            x_scale=(0.01, 1, 1),
            gtol=1e-14,
        )
        for factor in (1.0, 1.5, 2.0, 3.0)  # a sine's fit has several minima
    ]
    best = min(fits, key=lambda fit: fit.cost)
    error = float(np.sqrt(2 * best.cost / (x.size - 3)))
    jacobian = np.asarray(best.jac)
    u = error * np.sqrt(np.diag(np.linalg.pinv(jacobian.T @ jacobian)))
    warnings = []
    if best.active_mask.any() or (u > np.abs(best.x) / 2).any():
        warnings.append(Message("short-sweep", "the sweep does not determine all three parameters"))
    if np.abs(x).max() < 90 / best.x[1]:
        warnings.append(
            Message(
                "short-sweep",
                f"the sweep ends before the fitted peak at {90 / best.x[1]:.0f}°",
                peak=90 / best.x[1],
            )
        )
    fitted = 1 + deviation_at(x, *best.x)
    result = LateralResponse(
        table=pd.DataFrame({"angle": x, "response": y, "fitted": fitted, "residual": y - fitted}),
        amplitude=float(best.x[0]),
        factor=float(best.x[1]),
        exponent=float(best.x[2]),
        amplitude_uncertainty=float(u[0]),
        factor_uncertainty=float(u[1]),
        exponent_uncertainty=float(u[2]),
        standard_error=error,
        used=ledger.used,
        dropped=ledger.dropped,
        assumptions=("The response is the same to both sides and at every wind speed.",),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

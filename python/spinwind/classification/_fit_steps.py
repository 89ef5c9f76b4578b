"""A cup's torque slopes and distance constant from step responses (IEC 61400-50-1, 7.2)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.optimize import least_squares

import spinwind as sw
from spinwind._base.arrays import Floats
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import Term, spread
from spinwind._base.messages import Message
from spinwind._base.result import Result
from spinwind.classification._classes import CUP_ORIGINS, CUP_SETTINGS
from spinwind.classification._laboratory import (
    LABORATORY_SOURCES,
    RPM,
    check_dimensions,
    check_tunnel,
    covariance,
    numeric_columns,
    runs,
    slopes_finding,
)
from spinwind.errors import InputError
from spinwind.records import (
    WholeInput,
    hand_on,
    names_its_files,
)

FEWEST_SAMPLES = 8


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StepFit(Result):
    """What a cup's step responses give. A side that has no step is NaN.

    Attributes
    ----------
    kappa_low, kappa_high : float
        The slope of the torque coefficient below and above the equilibrium speed ratio.
    kappa_low_uncertainty, kappa_high_uncertainty : float
        Of the fits alone: the larger of their own and the scatter between runs.
    distance_constant : float
        In metres, the mean of the steps from below.
    speed_ratio : float
        At equilibrium, the mean of all steps.
    table : DataFrame
        Indexed by `run`: `side`, `wind_speed` (m/s), `samples` fitted, `speed_ratio`,
        `distance_constant` (m), `kappa`, `kappa_uncertainty` and the `residual` (rpm).
    """

    kappa_low: float
    kappa_low_uncertainty: float
    kappa_high: float
    kappa_high_uncertainty: float
    distance_constant: float
    speed_ratio: float
    _curves: tuple[pd.DataFrame, ...]

    def _describe(self) -> Description:
        headlines = [
            Headline("kappa_low", self.kappa_low, "", self.kappa_low_uncertainty, told=True),
            Headline("kappa_high", self.kappa_high, "", self.kappa_high_uncertainty, told=True),
            Headline("Distance constant", self.distance_constant, "m"),
            Headline("Speed ratio", self.speed_ratio, digits=5),
        ]
        known = [line for line in headlines if math.isfinite(float(line.value))]
        columns = {
            "distance_constant": Term("Distance constant", "m"),
            "kappa": Term("Slope κ"),
            "residual": spread("Residual", "rpm"),
        }
        return Description(
            "Step responses",
            known,
            tables=[Table("Runs", self.table, columns=columns)],
            findings=[slopes_finding(self)],
            method=(
                "The rotor is released in a steady wind, and its approach to the steady speed is "
                "fitted as an exponential. The time constant gives the distance constant and the "
                "slope."
            ),
            sources=LABORATORY_SOURCES,
            settings=CUP_SETTINGS,
            origins=CUP_ORIGINS,
            defaults=defaults_of(sw.classification.fit_steps),
        )


def _approach(parameters: Floats, time: Floats) -> Floats:
    final, step, log_rate = parameters
    return np.asarray(final + step * np.exp(-np.exp(min(log_rate, 20)) * time))


def _misfit(parameters: Floats, time: Floats, speed: Floats) -> Floats:
    return _approach(parameters, time) - speed


def _fit_one(time: Floats, speed: Floats, span: float) -> tuple[int, Floats, float, float]:
    """The first sample used, the parameters of `_approach`, the rate's relative error, the rms."""
    if speed.size < FEWEST_SAMPLES:
        raise InputError(
            f"it has {speed.size} samples, and needs {FEWEST_SAMPLES}", code="too-few-records"
        )
    final = float(np.median(speed[-max(speed.size // 10, 3) :]))
    if final <= 0:
        raise InputError("the rotor has stalled at its end", code="does-not-fit")
    away = np.abs(speed - final)
    peak = int(away.argmax())
    # Waiting for a tenth of the step to pass skips the time in which the rotor is still held.
    near = away[peak:] <= min(span * final, 0.9 * away[peak])
    # The sample that crosses the limit was chosen for its noise, so the fit begins after it.
    first = peak + int(near.argmax()) + 1
    time, speed = time[first:], speed[first:]
    if speed.size < FEWEST_SAMPLES or time[-1] <= time[0]:
        raise InputError(
            f"it has under {FEWEST_SAMPLES} samples near its final speed", code="too-few-records"
        )
    time, step = time - time[0], speed[0] - final
    settled = time[int((np.abs(speed - final) <= abs(step) / math.e).argmax())]
    guess = [final, step, -math.log(max(settled, time[-1] / speed.size))]
    fit = least_squares(_misfit, guess, x_scale="jac", args=(time, speed))
    error = math.sqrt(covariance(np.asarray(fit.jac), fit.fun)[2, 2])
    rms = math.sqrt(np.mean(fit.fun**2))
    excursion = np.abs(median_filter(fit.fun, size=5)).max()  # a second step, but not a spike
    if not (fit.success and error < 0.25 and abs(fit.x[1]) > max(5 * rms, 4 * excursion)):
        raise InputError(
            "it is no single approach to a steady speed",
            code="does-not-fit",
            remedy="mark each step's `run`",
        )
    lengths = math.exp(min(fit.x[2], 20)) * time[-1]
    if lengths < 2:
        raise InputError(
            "it ends within two time constants, before the rotor has settled", code="does-not-fit"
        )
    if np.sum(time * lengths / time[-1] < 2) < 4:
        raise InputError(
            "it has under 4 samples in its first two time constants", code="too-few-records"
        )
    return first, fit.x, error, rms


def _mean_kappa(rows: pd.DataFrame) -> tuple[float, float]:
    if rows.empty:
        return math.nan, math.nan
    own = float(np.linalg.norm(rows["kappa_uncertainty"])) / len(rows)
    scatter = float(np.std(rows["kappa"], ddof=1)) / math.sqrt(len(rows)) if len(rows) > 1 else 0
    return float(rows["kappa"].mean()), max(own, scatter)


@names_its_files
def fit_steps(
    records: WholeInput,
    *,
    radius: float,
    area: float,
    inertia: float,
    density: float,
    threshold: float = 0.0,
    span: float = 0.5,
) -> StepFit:
    """Fit the exponential approach of a cup that is released in a steady wind.

    With a time constant τ at the wind speed U, the distance constant is U τ and κ = -2 I (U - U_t)
    / (ρ A R² U² τ).

    Parameters
    ----------
    records : DataFrame, path or Sources
        With `time` (s), `rotor_speed` (rpm) and the tunnel's `wind_speed` (m/s). A new step begins
        where time goes back or an optional column `run` changes.
    radius, area, inertia : float
        To a cup's centre (m), of one cup's front (m²), and of the rotor (kg m²).
    density : float
        Of the tunnel's air, in kg/m³.
    threshold : float, default 0
        U_t in m/s: the calibration's offset without friction. The cup's file needs the same. By
        default there is none.
    span : float, default 0.5
        Only speeds within this fraction of the final one are fitted, where the torque is nearly
        linear. The default is this library's.

    Returns
    -------
    StepFit
        The slopes κ below and above equilibrium, and the distance constant.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 7.2. The form of the torque model was not checked against its
       text.

    Examples
    --------
    The file is simulated, and is in the repository's ``examples``.

    >>> cup = {"radius": 0.058, "area": 0.00385, "inertia": 1e-4, "density": 1.2}
    >>> round(sw.classification.fit_steps("simulated-steps.csv", **cup).distance_constant, 2)
    2.27
    """
    check_dimensions(radius=radius, area=area, inertia=inertia)
    if not 0 < span <= 1:
        raise InputError(f"span is a fraction of the final speed, from 0 to 1, not {span:g}")
    warnings: list[Message] = []
    chosen, samples = numeric_columns(records, ("time", "rotor_speed", "wind_speed"), warnings)
    check_tunnel(density, threshold, samples["wind_speed"].to_numpy())
    rows, curves = {}, []
    for number, run in runs(samples):
        time, speed = run["time"].to_numpy(), run["rotor_speed"].to_numpy()
        try:
            first, parameters, error, rms = _fit_one(time, speed, span)
        except InputError as cause:
            raise InputError(
                f"run {number} cannot be fitted: {cause}", code="does-not-fit"
            ) from None
        wind = float(run["wind_speed"].iloc[first:].mean())
        if run["wind_speed"].iloc[first:].std() > 0.03 * wind:
            warnings.append(
                Message(
                    "unsteady-run", f"the wind speed of run {number} varies by over 3 %", run=number
                )
            )
        final, step, log_rate = parameters
        if rms > 0.05 * abs(step):
            warnings.append(
                Message(
                    "poor-step-fit",
                    f"run {number} misses its exponential by over 5 % of the step",
                    run=number,
                )
            )
        distance = wind / math.exp(log_rate)
        kappa = -2 * inertia * (1 - threshold / wind) / (density * area * radius**2 * distance)
        rows[number] = {
            "side": "low" if step < 0 else "high",
            "wind_speed": wind,
            "samples": time.size - first,
            "speed_ratio": final * RPM * radius / (wind - threshold),
            "distance_constant": distance,
            "kappa": kappa,
            "kappa_uncertainty": -kappa * error,
            "residual": rms,
        }
        elapsed = time - time[first]
        fitted = np.where(elapsed >= 0, _approach(parameters, elapsed.clip(0)), np.nan)
        curve = {"measured": speed / final, "fitted": fitted / final}
        curves.append(pd.DataFrame(curve, index=elapsed * wind))
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("run")
    low, high = (table[table["side"] == side] for side in ("low", "high"))
    for side, steps, origin in (("low", low, "below"), ("high", high, "above")):
        if steps.empty:
            warnings.append(
                Message(
                    "one-sided-steps",
                    f"no step starts from {origin}, so kappa_{side} is not known",
                    side=side,
                )
            )
    ratio = float(table["speed_ratio"].mean())
    if not 0.1 < ratio < 0.8:
        warnings.append(
            Message(
                "unlike-a-cup",
                f"a speed ratio of {ratio:.3g} is unlike a cup's",
                "is rotor_speed in rpm?",
                speed_ratio=ratio,
            )
        )
    (kappa_low, low_error), (kappa_high, high_error) = _mean_kappa(low), _mean_kappa(high)
    result = StepFit(
        table=table,
        kappa_low=kappa_low,
        kappa_low_uncertainty=low_error,
        kappa_high=kappa_high,
        kappa_high_uncertainty=high_error,
        distance_constant=float(low["distance_constant"].mean()),
        speed_ratio=ratio,
        _curves=tuple(curves),
        inputs={
            "radius": radius,
            "area": area,
            "inertia": inertia,
            "density": density,
            "threshold": threshold,
            "span": span,
        },
        assumptions=(
            "Not checked against the standard's text: the form of the torque model.",
            "Friction is taken as negligible beside the aerodynamic torque.",
        ),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

"""The calibration of k1 against a mast, with k_alpha held."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.arrays import Floats
from spinwind._base.by_speed import describe_uncertainty, warnings_of
from spinwind._base.checks import check_choice
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import E0166, OWN, Term
from spinwind._base.ledger import Ledger
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import DEFAULTS, check_option
from spinwind._base.prose import plus_minus, two_digits
from spinwind.calibration import _common
from spinwind.calibration._common import Check, Mask, checks_finding, with_interval
from spinwind.calibration._samples import STATISTICS
from spinwind.calibration._statistics import STATES, dropped_by, in_state, restated
from spinwind.constants import Constants
from spinwind.errors import InputError
from spinwind.mast import budget as mast_budget
from spinwind.records import (
    Gathered,
    Need,
    Persistence,
    Sources,
    StatedUncertainty,
    WholeInput,
    gather,
    hand_on,
    is_whole_input,
    join,
    names_its_files,
    optional,
    persistence_of,
    screen,
    stated_uncertainty,
)
from spinwind.turbine import MadeWith, Turbine, as_turbine, stretch_of

LOWEST_SPEED = {"operating": 15.0, "stopped": 4.0}
ENOUGH_RECORDS = 18  # three hours
LEAST_RECORDS = 3
# Above the rated wind the thrust coefficient, and the induction with it, falls about as the cube of
# the speed. That fall is taken to begin at this speed, in m/s.
_RATED_WIND = 9.0
_SLOWER_WINDS = ((5.0, 9.0), (9.0, 11.0), (11.0, 13.0))
_USUAL_INDUCTION = 0.1  # below rated, where no records show it
# Shares of the induction that is left: how far that may be from what the slow winds suggest, and
# how far the law of the cube may be wrong.
_UNKNOWN_KNEE, _UNKNOWN_LAW = 0.7, 0.35
USUAL_DEFAULTS = (1.0, 0.7)  # of k_alpha, in the two papers
_NEEDS = {
    **{name: Need(name, ("spinner",), name == "speed_mean") for name in STATISTICS},
    "mast_speed": Need("speed", ("mast",)),
    **{name: optional(name, "spinner", "mast", "scada") for name in ("rotor_speed_mean", "power")},
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpeedCalibration(_common.FactorCalibration):
    """The factor F1 on k1, as `speed` finds it.

    Attributes
    ----------
    f1, f1_uncertainty : float
        The factor on k1 and k2 of `default`, and its standard uncertainty.
    induction : float
        The fraction by which the rotor slowed the wind in the records used, which `f1` allows for.
    interval : (float, float)
        The 95 % interval of `f1`, by Student's t with `degrees_of_freedom`.
    budget : mapping
        The standard uncertainties that make up `f1_uncertainty`, by source.
    default, constants : Constants
        Before and after; k_alpha is held.
    table : DataFrame
        By 1 m/s bin of the mast's speed: `records`, `used`, the `ratio` of spinner to mast, and the
        `induction` that is left with the new constants.
    effective_count : float
        The number of independent records that would say as much as those used.
    stretch : (Timestamp, Timestamp) or None
        The first and the last record.
    degrees_of_freedom : float
        The effective number, of `f1_uncertainty`.
    checks : DataFrame
        Each acceptance `check`, with its `value`, what is `wanted`, and whether it `passed`.
    used : int
        The number of records used.
    dropped : mapping of str to int
        The number of records left out, by cause.
    """

    f1: float
    f1_uncertainty: float
    induction: float = 0.0
    _points: pd.DataFrame

    @property
    def k1_uncertainty(self) -> float:
        """The absolute standard uncertainty of the new k1."""
        return self.f1_uncertainty * self.default.k1

    def _describe(self) -> Description:
        held = f"with k_alpha held at {self.constants.k_alpha:.5g}"
        headlines = [
            Headline("F1", self.f1, "", self.f1_uncertainty, 4, told=True),
            Headline("95 % interval of F1", "{:.4f} to {:.4f}".format(*self.interval), told=True),
            Headline("k1", self.constants.k1, "", self.k1_uncertainty, 4, told=True),
            Headline("k2", self.constants.k2, held, digits=4, told=True),
            Headline("Induction allowed for", 100 * self.induction, "%", digits=1),
        ]
        k1 = plus_minus(self.constants.k1, self.k1_uncertainty)
        return Description(
            f"Speed calibration ({self.inputs['state']})",
            headlines,
            tables=[
                Table("The spinner's speed over the mast's", self.table),
                *self._evidence("F1"),
            ],
            findings=[
                f"The constant k1, which scales the measured wind speed, is {k1}.",
                f"That is the earlier {self.default.k1:.5g} times a factor F1 of "
                f"{with_interval(self.f1, self.f1_uncertainty, self.interval)}. It leaves every "
                f"speed uncertain by {two_digits(100 * self.f1_uncertainty / self.f1, '%')}.",
                checks_finding(self.checks),
            ],
            method=(
                "The factor is the ratio of the spinner's mean speed to the mast's, where the "
                "rotor hardly slows the wind: in high wind, or at standstill. The induction "
                "that is "
                "left is allowed for, and the constant k_alpha is held."
            ),
            sources=[f"{E0166}, section 3.1.5"],
            settings={
                "induction": Term(
                    "Induction that remains", "%", 100, unset="estimated", is_correction=True
                ),
            },
            origins={"": OWN},
            defaults=(
                defaults_of(sw.calibration.speed)
                | {"min_speed": LOWEST_SPEED[self.inputs["state"]]}
            ),
        )


def _paired(spinner: Any, mast: Any) -> tuple[Any, Any, int]:
    """Series with different stamps are joined on them. Also counts records with no partner."""
    timed = all(isinstance(getattr(x, "index", None), pd.DatetimeIndex) for x in (spinner, mast))
    if not timed or not isinstance(spinner, pd.Series) or spinner.index.equals(mast.index):
        return spinner, mast, 0
    joined = join({"spinner": spinner.to_frame("speed"), "mast": mast.to_frame("speed")})
    return joined["spinner:speed"], joined["mast:speed"], len(spinner) - len(joined)


def _in_state(chosen: Gathered, state: str) -> Gathered:
    if (rows := in_state(chosen.records, state)) is not None:
        return chosen.where(rows, state)
    return chosen.saying(
        notes=[
            Message(
                "state-unknown",
                f"with no rotor_speed_mean or power, all records are taken as {state}",
                state=state,
            )
        ]
    )


def _windy(spinner: Floats, mast: Floats, lowest: float) -> tuple[Mask, int]:
    """The records to use, and how many reach `lowest`. If too few do, the windiest stand in."""
    rows = np.ones(mast.size, dtype=bool)
    for _ in range(4):
        # Choosing by either speed alone would favour that one's positive errors.
        level = (mast + spinner * mast[rows].sum() / spinner[rows].sum()) / 2
        rows = level >= lowest
        if (reached := int(rows.sum())) < LEAST_RECORDS:
            rows = level >= np.sort(level)[-min(ENOUGH_RECORDS, level.size)]
    return rows, reached


def _errors(spinner: Floats, mast: Floats) -> Floats:
    """Each record's relative error, about a smooth curve that takes up the induction."""
    ratio, level = np.log(spinner / mast), np.log(spinner * mast)
    degree = min(4, np.unique(level).size // 50)
    return np.asarray(ratio - np.polynomial.Legendre.fit(level, ratio, degree)(level))


def _induction_left(
    spinner: Floats, mast: Floats, rows: Mask, errors: Persistence
) -> tuple[float, float]:
    """The mean induction in `rows`, and its standard uncertainty.

    The ratio's rise within those records shows it. They are few, so that is weighed against what
    the induction in slow winds would have come down to.
    """
    ratio = spinner / mast * mast[rows].sum() / spinner[rows].sum()
    level = mast * (1 + ratio) / 2
    shape = np.minimum((_RATED_WIND / level) ** 3, 1)
    left, by_band = float(np.average(shape[rows], weights=mast[rows])), []
    for low, high in _SLOWER_WINDS:
        band = (level > low) & (level < high) & ~rows
        if band.sum() >= ENOUGH_RECORDS and np.median(shape[band]) > 1.5 * left:
            seen = float(np.median(ratio[band]))
            by_band.append((1 - seen) / (float(np.median(shape[band])) - seen * left))
    # A band that reaches below the turbine's own rated wind gives too little, so the most counts.
    full = float(np.clip(max(by_band, default=_USUAL_INDUCTION), 0, 0.5))
    spread = _UNKNOWN_KNEE * max(full, _USUAL_INDUCTION / 10)
    x, y = shape[rows], ratio[rows]
    if rows.sum() >= ENOUGH_RECORDS and np.ptp(x) > 0.05 * left:

        def from_rise(kept: Any) -> float:
            fall = -_common.slope(x[kept], y[kept]) if np.ptp(x[kept]) else 0.0
            return fall / (1 + fall * left)

        error = float(_common.jackknife(from_rise, _common.runs(x.size, 12))[0])
        error = errors.at_least(error, rows * (shape - x.mean()) / (x.size * x.var()))
        # Unless both instruments scatter alike, the scatter is in the level too and tilts the line.
        tilted = 1.5 * left * np.var(y - _common.slope(x, y) * x) / np.var(x)
        error = math.hypot(error, tilted / math.sqrt(3))
        weight = spread**2 / (spread**2 + error**2)
        full += weight * (from_rise(slice(None)) - full)
        spread *= math.sqrt(1 - weight)
    full = float(np.clip(full, 0, 0.5))
    return full * left, left * math.hypot(spread, _UNKNOWN_LAW * full)


def _rise(spinner: Floats, mast: Floats, expected: float) -> Check:
    """Whether the ratio has levelled off, as it does once the induction is small."""
    level = (mast + spinner * mast.sum() / spinner.sum()) / 2
    ratio = spinner / mast * mast.sum() / spinner.sum()
    rise, r = 0.0, 0.0
    if np.ptp(level) and np.ptp(ratio) > 1e-9:
        rise, r = 100 * _common.slope(level, ratio), _common.correlation(level, ratio)
    clear = r**2 * (level.size - 2) > 9 * (1 - r**2)
    return Check(
        "trend of the ratio", f"{rise:.2f} % per m/s", "within 0.3 % per m/s or its scatter",
        abs(rise - expected) <= 0.3 or not clear,
        "induction or an offset remains; raise the lowest speed",
    )  # fmt: skip


@names_its_files
def speed(
    spinner_speed: ArrayLike | WholeInput,
    mast_speed: ArrayLike | None = None,
    default: Constants | Turbine | FilePath | None = None,
    *,
    state: str = DEFAULTS["state"],
    min_speed: float | None = None,
    induction: float | None = None,
    mast_uncertainty: StatedUncertainty | None = None,
    angle_calibrated: bool | None = None,
    made_with: MadeWith = None,
) -> SpeedCalibration:
    """Find the factor F1 on k1, the constant that scales the measured wind speed.

    The factor is the ratio of the spinner's mean speed to a mast's, over records in which the rotor
    hardly slows the wind. k_alpha is held.

    Parameters
    ----------
    spinner_speed : array_like, DataFrame, path or Sources
        The spinner's period means in m/s, in order of time. It may instead be the whole input, with
        the sources ``spinner`` and ``mast``.
    mast_speed : array_like, optional
        The mast's means in m/s, unless the whole input has them. Two Series that are indexed by
        time are joined on it.
    default : Constants, Turbine or a turbine file, optional
        What `spinner_speed` was computed with, unless it carries a record of that. Its k_alpha must
        be the calibrated one; a whole input is first brought to it, and to a turbine's sensor
        calibrations. It must be given.
    state : {"operating", "stopped"}, default "operating"
        The turbine's state. A whole input is filtered by its `rotor_speed_mean` or `power`. The
        default needs no stop of the turbine.
    min_speed : float, optional
        The lowest wind speed used, in m/s. This library's default is 15 in operation, where the
        induction is small, and 4 when stopped. If fewer than three records reach it, the 18
        windiest are used, with a warning.
    induction : float, optional
        The fraction by which the rotor is known still to slow the wind in the records used. By
        default it is estimated for an operating rotor, from how the ratio levels off, and its
        uncertainty is counted. With 0, the factor is the plain ratio of E-0166.
    mast_uncertainty : budget, table, (gain, offset) or float, optional
        The standard uncertainty of the mast's speed in m/s: the result of `mast.budget` or a mast
        file, a table of `speed` and `combined`, a line in the speed, or a constant. All records
        share it. By default it is not counted.
    angle_calibrated : bool, optional
        Whether k_alpha has been calibrated. Unless stated, 1 and 0.7 are taken as uncalibrated,
        where a turbine's history has no angle calibration.
    made_with : "box", Constants, Turbine or a turbine file, optional
        What statistics with no record were computed with: the box's constants, or these. It is
        needed where the turbine's box holds other constants than the right ones.

    Returns
    -------
    SpeedCalibration
        The factor with its uncertainty, and the new constants. `update_turbine` stores it.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 3.1.5.

    Examples
    --------
    >>> random = np.random.default_rng(1)
    >>> mast = random.uniform(12, 20, 200)
    >>> spinner = 0.61 * mast + random.normal(0, 0.05, 200)
    >>> found = sw.calibration.speed(spinner, mast, sw.Constants(1.0, k_alpha=1.44, tilt=5.0))
    >>> round(found.constants.k1, 2)
    0.61
    """
    if default is None:
        raise InputError(
            "default is needed: the constants, or the turbine, to calibrate", code="option-needed"
        )
    history = as_turbine(default).history
    lowest = LOWEST_SPEED[check_choice("state", state, STATES)]
    lowest = lowest if min_speed is None else float(check_option("min_speed", min_speed))
    check_option("induction", induction)
    of_mast = stated_uncertainty("mast_uncertainty", mast_uncertainty, mast_budget)
    spinner_speed, mast_speed, unpaired = _paired(spinner_speed, mast_speed)
    chosen = gather(_NEEDS, speed_mean=spinner_speed, mast_speed=mast_speed)
    # The state is chosen here, and a limit on power hardly moves the induction in high wind.
    names = "speed_mean", "mast_speed", "power", "rotor_speed_mean"
    chosen = screen(chosen, *names, calibrating=True, judging=False)
    chosen = _in_state(chosen, state) if is_whole_input(spinner_speed) else chosen
    from_files = isinstance(spinner_speed, Sources)
    chosen, default, noted = restated(
        chosen, default, made_with, sought="k1", from_files=from_files
    )
    spinner, mast = chosen["speed_mean"].to_numpy(), chosen["mast_speed"].to_numpy()
    earlier = ({"no mast record": unpaired} if unpaired else {}) | dropped_by(chosen)
    ledger = Ledger(mast.size, earlier)
    ledger.drop_missing(spinner, mast)
    ledger.drop(
        "out of range", (np.minimum(spinner, mast) <= 0) | (np.maximum(spinner, mast) > 100)
    )
    ledger.need(LEAST_RECORDS, "records")
    for name, values in (("spinner", spinner), ("mast", mast)):
        if not np.ptp(values[ledger.kept]):
            raise InputError(
                f"the {name}'s speed is constant at {values[ledger.kept][0]:g} m/s",
                code="does-not-fit",
            )
    share = np.divide(spinner, mast, out=np.ones(mast.size), where=ledger.kept)
    share /= np.median(share[ledger.kept])
    ledger.drop("ratio over twice or under half its median", (share > 2) | (share < 0.5))
    ledger.need(LEAST_RECORDS, "records")
    spinner, mast = spinner[ledger.kept], mast[ledger.kept]
    if (r := _common.correlation(spinner, mast)) < 0.3:
        raise InputError(
            f"the spinner's speed does not follow the mast's (r = {r:.2f})",
            code="does-not-fit",
            remedy="check the columns and the clocks",
        )

    rows, reached = _windy(spinner, mast, lowest)
    slow = persistence_of(_errors(spinner, mast), chosen.records.index[ledger.kept])
    ledger.drop_among_kept("wind too low", ~rows)
    is_estimated = induction is None and state == "operating"
    left, unknown = (
        _induction_left(spinner, mast, rows, slow) if is_estimated else (induction or 0.0, 0)
    )
    free = 1 - left
    high_spinner, high_mast = spinner[rows] / free, mast[rows]
    f1 = float(high_spinner.sum() / high_mast.sum())
    spread, freedom = _common.jackknife(
        lambda kept: high_spinner[kept].sum() / high_mast[kept].sum(), _common.runs(ledger.used, 12)
    )
    weights = np.where(rows, spinner / free, 0) / high_mast.sum()
    spread = slow.at_least(float(spread), weights)
    relative = float(of_mast(high_mast).sum() / high_mast.sum()) if of_mast else 0.0
    budget = {"scatter of the records": float(spread), "mast": relative * f1}
    budget |= {"induction": unknown * f1 / free} if is_estimated else {}
    combined = _common.combine(f1, budget, freedom)
    advice = "there is too little high wind"
    if reached < LEAST_RECORDS:
        advice += (
            f", so the {ledger.used} windiest records, around {high_mast.mean():.1f} m/s, stand in"
        )
        if state == "operating" and induction == 0:
            advice += ", and the induction makes k1 too low"
    checks = [
        Check(f"records from {lowest:g} m/s", str(reached), f"at least {ENOUGH_RECORDS}",
              reached >= ENOUGH_RECORDS, advice),
        Check("correlation", f"{r:.3f}", "at least 0.9", r >= 0.9, "check sector and clocks"),
    ]  # fmt: skip
    # An estimate expects the induction to fall by three times itself over one speed.
    checks.append(_rise(high_spinner, high_mast, is_estimated * 300 * left / high_mast.mean()))
    if angle_calibrated is None:
        is_usual = any(math.isclose(default.k_alpha, k) for k in USUAL_DEFAULTS)
        angle_calibrated = not is_usual or any(step.get("step") == "angle" for step in history)
    warnings = warnings_of(of_mast) + _common.failures(checks)
    if not angle_calibrated:
        warnings.insert(
            0,
            Message(
                "k-alpha-uncalibrated",
                f"k_alpha = {default.k_alpha:.4g} does not seem to have been calibrated",
                "calibrate it first, since its error enters k1 through turbulence and yaw",
                k_alpha=default.k_alpha,
            ),
        )
    points = pd.DataFrame({"mast": mast, "spinner": spinner, "used": rows})
    bins = points.groupby(np.floor(mast + 0.5))
    table = pd.DataFrame({"records": bins.size(), "used": bins["used"].sum()})
    table["ratio"] = bins["spinner"].sum() / bins["mast"].sum()
    table["induction"] = 1 - table["ratio"] / f1
    assumptions = [f"The induction in the records used is {left:.2g}."]
    if is_estimated:
        assumptions.append("Above the rated wind, the induction falls as the cube of the speed.")
    if of_mast:
        assumptions += of_mast.assumptions(high_mast)
    else:
        assumptions.append("The mast's own uncertainty is not counted.")
    result = SpeedCalibration(
        table=table.rename_axis("mast_speed"),
        f1=f1,
        f1_uncertainty=combined.uncertainty,
        induction=left,
        interval=combined.interval,
        degrees_of_freedom=combined.freedom,
        budget=budget,
        default=default,
        constants=Constants(f1 * default.k1, k_alpha=default.k_alpha, tilt=default.tilt),
        checks=_common.checks_table(checks),
        used=ledger.used,
        effective_count=slow.effective_count(weights),
        dropped=ledger.dropped,
        stretch=stretch_of(chosen.records.index),
        _points=points,
        inputs={"default": default, "state": state, "min_speed": lowest}
        | {
            "induction": induction,
            "mast_uncertainty": describe_uncertainty(of_mast),
            "made_with": noted,
        },
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

"""k_alpha from period statistics, against a mast's vane (method 4 of Pedersen et al., 2014)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from spinwind._base.angles import mean_direction, wrap_angle
from spinwind._base.arrays import Floats
from spinwind._base.checks import check_choice, check_range
from spinwind._base.ledger import Ledger
from spinwind._base.messages import Message, led_by
from spinwind.calibration import _common, _samples
from spinwind.calibration._angle_result import AngleCalibration, conclude, require_following, solve
from spinwind.calibration._common import Check, columns
from spinwind.calibration._samples import STATISTICS
from spinwind.calibration._statistics import STATES, dropped_by, in_state, restated, statistics_of
from spinwind.constants import Sensors
from spinwind.errors import InputError
from spinwind.io import as_frame
from spinwind.records import (
    Need,
    Sources,
    WholeInput,
    gather,
    hand_on,
    optional,
    persistence_of,
    screen,
)
from spinwind.turbine import MadeWith, Setup, stretch_of

LEAST_RECORDS = 10
_OF_THE_TURBINE, _OF_THE_WEATHER = ("scada", "spinner", "mast"), ("mast", "spinner", "scada")
_NEEDS = {
    **{name: Need(name, ("spinner",), name.endswith("_mean")) for name in STATISTICS},
    "direction": Need("direction", _OF_THE_WEATHER),
    "yaw_position": Need("yaw_position", _OF_THE_TURBINE),
    **{name: optional(name, *_OF_THE_TURBINE) for name in ("rotor_speed_mean", "power")},
    **{name: optional(name, *_OF_THE_WEATHER) for name in ("turbulence_intensity", "temperature")},
}


def _yaw(statistics: Floats, setup: Setup, factor: float) -> Floats:
    new = _samples.with_k_alpha(setup.constants, factor * setup.constants.k_alpha)
    return _samples.restate(statistics, setup, replace(setup, constants=new))[2]


def _factor(statistics: Floats, reference: Floats, setup: Setup, power: int = 0) -> float:
    """The factor that gives a line of slope 1.

    Both angles scatter. The line is the regression on the reference for `power` 1, that on the
    spinner's angle for -1, and their geometric mean for 0.
    """

    def excess(factor: float) -> float:
        yaw = _yaw(statistics, setup, factor)
        return float(yaw.std() / reference.std() * _common.correlation(reference, yaw) ** power) - 1

    return solve(excess)


def _one_state(
    table: pd.DataFrame, setup: Setup, ledger: Ledger, max_angle: float
) -> AngleCalibration:
    ledger.need(LEAST_RECORDS, "records")
    direction, position = columns(table, "direction", "yaw_position")
    statistics, factor, candidates = statistics_of(table), 1.0, ledger.kept
    rows = candidates
    same, opposite = (
        np.std(wrap_angle(x - mean_direction(x)))
        for x in ((direction - position)[rows], (direction + position)[rows])
    )
    if opposite < same / 2:
        raise InputError(
            "the yaw sensor has the opposite sign: yaw_position falls as the mast's direction "
            "rises",
            code="opposite-sign",
        )
    for _ in range(4):  # the yaw sensor's offset sets the limits, and depends on the factor
        gap = (direction - position)[rows] - _yaw(statistics[:, rows], setup, factor)
        reference = wrap_angle(direction - position - mean_direction(gap))
        rows = candidates & (np.abs(reference) <= max_angle)
        if rows.sum() < LEAST_RECORDS or np.std(reference[rows]) < 1:
            raise InputError(
                f"too few different yaw misalignments: {rows.sum()} records lie within "
                f"{max_angle:g}° of the mast's direction, and they must spread by at least 1°",
                code="too-few-records",
            )
        r = _common.correlation(reference[rows], statistics[2, rows])
        require_following(r, "the direction less the position")
        factor = _factor(statistics[:, rows], reference[rows], setup)
    ledger.drop("reference angle outside the limits", ~rows)
    statistics, reference = statistics[:, rows], reference[rows]
    spread, freedom = _common.jackknife(
        lambda kept: _factor(statistics[:, kept], reference[kept], setup),
        _common.runs(ledger.used),
    )
    # A record's share in the factor, which makes the two angles' deviations equal.
    yaw, each = _yaw(statistics, setup, factor), np.full(ledger.used, 1 / ledger.used)
    squares = [(x - x.mean()) ** 2 / x.var() for x in (yaw, reference)]
    slow = persistence_of(factor * (squares[0] - squares[1]) / 2, table.index[rows])
    spread = slow.at_least(float(spread), each)
    # Nearly all the scatter may be one angle's, so the truth can lie at either end.
    low, high = (_factor(statistics, reference, setup, power) for power in (1, -1))
    speed = float(statistics[0].mean())
    checks = [
        Check("records", str(ledger.used), "at least 100", ledger.used >= 100),
        Check("correlation", f"{r:.3f}", "at least 0.9", r >= 0.9),
        Check("wind speed", f"{speed:.1f} m/s", "above 6 m/s", speed > 6,
              "an uncalibrated k1 scales this speed"),
    ]  # fmt: skip
    budget = {
        "scatter of the records": spread,
        "choice of regression": abs(high - low) / 2,
    }
    points = {"reference": reference, "before": statistics[2], "used": True}
    return conclude(
        factor,
        setup.constants,
        budget,
        freedom,
        checks,
        ledger,
        method="mast",
        effective_count=slow.effective_count(each),
        table=pd.DataFrame(),
        stretch=stretch_of(table.index[rows]),
        _points=pd.DataFrame(points | {"after": yaw}),
    )


def against_mast(
    given: WholeInput,
    turbine: MadeWith,
    *,
    max_angle: float = 45.0,
    state: str | None = None,
    sector: tuple[float, float] | None = None,
    max_turbulence: float = 0.1,
    min_temperature: float = 275.15,
    made_with: MadeWith = None,
) -> AngleCalibration:
    check_range("max_angle", max_angle, 10, 80)
    check_range("max_turbulence", max_turbulence, 0, 1)
    given = as_frame(given)
    chosen = gather(
        _NEEDS, speed_mean=_samples.timed(given) if isinstance(given, pd.DataFrame) else given
    )
    chosen = screen(chosen, *_NEEDS, calibrating=True, judging=False)
    chosen = chosen.complete(*(name for name in STATISTICS if name in chosen.labels))
    from_files = isinstance(given, Sources)
    chosen, default, noted = restated(
        chosen, turbine, made_with, sought="k_alpha", from_files=from_files
    )
    table, warnings = chosen.records, []
    chosen = chosen.sector(*(sector or (0, 360)))
    if "turbulence_intensity" in table:
        chosen = chosen.below("turbulence_intensity", max_turbulence)
    if "temperature" in table:
        chosen = chosen.ice_free(humidity=None, coldest=min_temperature)
    if absent := [name for name in ("turbulence_intensity", "temperature") if name not in table]:
        warnings.append(
            Message(
                "filter-not-applied",
                f"there is no column {' or '.join(absent)} to filter by",
                columns=absent,
            )
        )
    if "yaw_misalignment_std" not in table:
        warnings.append(
            Message(
                "means-alone",
                "without yaw_misalignment_std the means are recalibrated as if steady",
                level="warning",
            )
        )
    table, fits = chosen.records, {}
    setup = Setup(default, Sensors())
    if (operating := in_state(table, "operating")) is None:
        warnings.append(
            Message(
                "state-unknown",
                "with no rotor_speed_mean or power, operating and stopped are not apart",
            )
        )
    state = state or ("operating" if operating is None or operating.any() else "stopped")
    check_choice("state", state, STATES)
    for name in [state] if operating is None else STATES:
        ledger = Ledger(len(table), dropped_by(chosen))
        if (rows := in_state(table, name)) is not None:
            ledger.drop(f"fails “{name}”", ~rows)
        try:
            fits[name] = _one_state(table, setup, ledger, max_angle)
        except InputError as error:
            if name == state:
                raise InputError(led_by(name, error.message)) from None
            if rows is not None and rows.any():
                warnings.append(
                    Message(
                        "state-left-out", f"no factor for the {name} turbine: {error}", state=name
                    )
                )
    by_state = pd.DataFrame(
        [(fit.f_alpha, fit.f_alpha_uncertainty, fit.used) for fit in fits.values()],
        index=pd.Index(list(fits), name="state"),
        columns=["f_alpha", "f_alpha_uncertainty", "records"],
    )
    if isinstance(given, Sources):
        sector = sector or given.filters.sector
    induction = "In operation the rotor's induction raises the local angle, and F_α with it."
    result = replace(
        fits[state],
        table=by_state,
        inputs={"state": state, "max_angle": max_angle, "sector": sector}
        | {
            "max_turbulence": max_turbulence,
            "min_temperature": min_temperature,
            "made_with": noted,
        },
        assumptions=(induction,) if state == "operating" else (),
        warnings=(*warnings, *fits[state].warnings),
    )
    return hand_on(chosen, result)

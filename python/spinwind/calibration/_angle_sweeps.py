"""k_alpha from yawing a stopped turbine in and out of the wind."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from spinwind._base.angles import mean_direction, wrap_angle
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_range
from spinwind._base.ledger import Ledger
from spinwind._base.messages import Message
from spinwind.calibration import _common, _samples
from spinwind.calibration._angle_result import AngleCalibration, conclude, require_following, solve
from spinwind.calibration._common import Check, Labels, Mask
from spinwind.constants import Constants
from spinwind.conversion import Wind, recalibrate
from spinwind.errors import InputError
from spinwind.turbine import Turbine, stretch_of

LEAST_SAMPLES = 20
SINGULAR_ANGLE = 15.0  # within it the direct ratio is too near 0/0 (Pedersen et al., section 6)
LONGEST_YAW_GAP = 30.0  # seconds
SMALL_ANGLE = 12.0  # the mean yaw misalignment in operation keeps within it
# How much larger k_alpha is at small angles than over ±45°, before the test has shown it: the mean
# and the deviation. The paper's flow simulation loses 12 to 14 % from 10° to 20° or 30°.
_USUAL_FLATTENING = 0.05, 0.06
# Gusts and the tilt bring some of it into the small angles: a quarter of what the test shows, or of
# the paper's loss if that is more.
_LEFT_IN_SMALL_ANGLES, _PAPERS_LOSS = 0.25, 0.13
# What the blade roots and the mounting make of one position of the rotor. It is assumed.
_ONE_POSITION = 0.03
_BETTER_TEST = (
    "A test says most if the turbine is yawed through the wind twenty times or more, between about "
    "25° to each side, and if the rotor idles meanwhile."
)
_CAUTIONS = {
    "direct": Message(
        "weak-method",
        "the direct method scatters widely and its authors reject it",
        "prefer slope",
        method="direct",
    ),
    "speed-response": Message(
        "weak-method",
        "speed-response is biased in turbulent wind; with a yaw sensor prefer slope",
        method="speed-response",
    ),
}


@dataclass(frozen=True)
class _Test:
    """Samples of a test. `reference` is the wind direction minus the yaw position."""

    method: str
    default: Constants
    wind: Floats
    reference: Floats

    def part(self, rows: Mask) -> _Test:
        wind = np.ascontiguousarray(self.wind[:, rows])
        return replace(self, wind=wind, reference=self.reference[rows])

    def calibrated(self, factor: float) -> Wind:
        new = _samples.with_k_alpha(self.default, factor * self.default.k_alpha)
        return recalibrate(self.wind[0], self.wind[1], self.wind[2], old=self.default, new=new)

    def _tan_inflow(self, yaw: Floats, inclination: Floats) -> Floats:
        """Eq. 47 and 48, without their sign."""
        tilt, along = math.radians(self.default.tilt), np.cos(np.radians(yaw))
        up = np.tan(np.radians(inclination))
        cross = np.hypot(np.sin(np.radians(yaw)), along * math.sin(tilt) + up * math.cos(tilt))
        return np.asarray(cross / (along * math.cos(tilt) - up * math.sin(tilt)))

    def ratios(self, factor: float) -> Floats:
        """Eq. 40 for each sample, of what is left once `factor` is applied."""
        _, yaw, inclination = self.calibrated(factor)
        ratio = self._tan_inflow(yaw, inclination) / self._tan_inflow(self.reference, inclination)
        return np.asarray(ratio * np.sign(yaw * self.reference))

    def _excess(self, factor: float) -> float:
        if self.method == "direct":
            return float(np.median(self.ratios(factor))) - 1
        if self.method == "speed-response":  # the fall of the speed's relative deviation
            low, high = (self.calibrated(factor * step).speed for step in (0.9999, 1.0001))
            return float(low.var() / low.mean() ** 2 - high.var() / high.mean() ** 2)
        yaw = self.calibrated(factor).yaw_misalignment
        if self.method == "tangent":
            return _common.slope(np.tan(np.radians(self.reference)), np.tan(np.radians(yaw))) - 1
        return _common.slope(self.reference, yaw) - 1

    def factor(self, start: float = 1.0) -> float:
        return solve(self._excess, start)


def _smooth(values: Floats, elapsed: Floats | None) -> Floats:
    """A running mean that takes out gusts and leaves the sweeps."""
    width = values.size // 100
    if elapsed is not None and np.ptp(elapsed):
        width = min(width, int(20 * values.size / np.ptp(elapsed)))
    return pd.Series(values).rolling(max(width, 1), center=True, min_periods=1).mean().to_numpy()


def _sweeps(angle: Floats) -> tuple[float, Labels]:
    """The number of sweeps, there and back, and the block that each sample belongs to."""
    from scipy.signal import find_peaks

    turns = [find_peaks(side * angle, prominence=0.3 * np.ptp(angle))[0] for side in (1, -1)]
    corners = np.unique(np.concatenate([[0, angle.size - 1], *turns])).astype(int)
    legs = np.abs(np.diff(angle[corners]))
    leg = np.minimum(np.searchsorted(corners, np.arange(angle.size), "right") - 1, legs.size - 1)
    travel = (np.cumsum(legs) - legs)[leg] + np.abs(angle - angle[corners[leg]])
    travel = np.maximum.accumulate(travel)
    sweeps = float(legs.sum() / (2 * np.median(legs[1:-1] if legs.size > 2 else legs.max())))
    # With under three sweeps, parts of sweeps have to serve.
    blocks = min(round(sweeps), _common.MOST_BLOCKS) if sweeps > 2.5 else max(round(2 * sweeps), 4)
    return sweeps, np.minimum(blocks * travel / travel[-1], blocks - 1).astype(np.intp)


def _interpolated(positions: pd.Series[float], table: pd.DataFrame) -> Floats:
    """A yaw position from another logger at the samples' times; NaN in its gaps."""
    ours, theirs = table.index, getattr(positions, "index", None)
    if not (isinstance(ours, pd.DatetimeIndex) and isinstance(theirs, pd.DatetimeIndex)):
        raise InputError(
            "a separate yaw_position and the samples must both be indexed by time",
            code="cannot-join",
        )
    if (ours.tz is None) != (theirs.tz is None):
        raise InputError(
            "only one of the samples and the yaw position has a zone",
            code="zone-mismatch",
            remedy="state both",
        )
    degrees = as_floats("yaw_position", positions)
    valid = np.abs(degrees) <= 3600
    times, samples = (np.asarray((x - ours[0]).total_seconds()) for x in (theirs[valid], ours))
    if times.size < 2 or times.min() > samples[-1] or times.max() < 0:
        raise InputError(
            f"the records do not overlap in time: the samples run from {ours[0]} to {ours[-1]}, "
            f"and the yaw position from {theirs.min()} to {theirs.max()}",
            code="cannot-join",
        )
    unwrapped, times = np.unwrap(degrees[valid][times.argsort()], period=360), np.sort(times)
    gap = np.diff(times)[np.clip(np.searchsorted(times, samples) - 1, 0, times.size - 2)]
    found = np.interp(samples, times, unwrapped, np.nan, np.nan)
    return np.asarray(np.where(gap > LONGEST_YAW_GAP, np.nan, found))


def _never_yawed(span: float, least: float, what: str) -> None:
    if span < least:
        raise InputError(
            f"the turbine never yawed enough: {what} spans {span:.1f}°, and at least {least:g}° is "
            "needed; yaw 25° or more to each side of the wind",
            code="too-few-records",
        )


def _align(test: _Test, position: Floats, max_angle: float) -> tuple[_Test, Mask, float, float]:
    """Find the wind direction and the factor, each of which depends on the other."""
    direction, factor = mean_direction(position + test.wind[1]), 1.0
    for _ in range(30):
        test = replace(test, reference=wrap_angle(direction - position))
        rows = np.abs(test.reference) <= max_angle
        part = test.part(rows)
        if rows.sum() < LEAST_SAMPLES or np.ptp(part.reference) < min(max_angle, 10):
            raise InputError(
                f"too few different yaw positions within {max_angle:g}° of the wind",
                code="too-few-records",
            )
        factor = replace(part, method="slope").factor(factor)
        error = float(np.mean(part.calibrated(factor).yaw_misalignment - part.reference))
        if abs(error) < 1e-7:
            break
        direction += error
    if test.method == "direct":
        rows &= np.abs(test.reference) >= SINGULAR_ANGLE
        if rows.sum() < LEAST_SAMPLES:
            raise InputError(
                f"too few samples from {SINGULAR_ANGLE:g}° to {max_angle:g}° off the wind",
                code="too-few-records",
            )
    return test, rows, direction % 360, test.part(rows).factor(factor)


class _Small(NamedTuple):
    """The factor at small angles, and the parts of its uncertainty."""

    factor: float
    budget: dict[str, float]
    freedom: int


def _at_small_angles(test: _Test, wide: float, spread: float, freedom: int) -> _Small:
    """The small angles' own factor is rough. It is weighed against `wide` with its usual excess."""
    rows = np.abs(test.reference) <= SMALL_ANGLE
    small = test.part(rows)
    # That excess grows with the angles that the wide fit reached. It is 1 for even sweeps to 45°.
    reach = np.clip((np.sqrt(3) * test.reference.std() - SMALL_ANGLE) / (45 - SMALL_ANGLE), 0, 1.5)
    usual, unknown = (wide * reach * part for part in _USUAL_FLATTENING)
    own, own_spread, weight = 0.0, 0.0, 0.0
    if rows.sum() >= LEAST_SAMPLES and np.ptp(small.reference) > SMALL_ANGLE:
        passes: Labels = np.cumsum(np.diff(rows, prepend=False) & rows, dtype=np.intp)[rows]
        if not 4 <= passes[-1] <= 2 * _common.MOST_BLOCKS:
            passes = _common.runs(passes.size, int(np.clip(passes[-1], 4, _common.MOST_BLOCKS)))
        with contextlib.suppress(InputError):
            own = small.factor(wide)
            own_spread, freedom = _common.jackknife(
                lambda kept: small.part(kept).factor(own), passes
            )
            weight = (spread**2 + unknown**2) / (spread**2 + unknown**2 + own_spread**2 or 1)
    factor = weight * own + (1 - weight) * (wide + usual)
    left = _LEFT_IN_SMALL_ANGLES * max(abs(factor - wide), _PAPERS_LOSS * factor)
    budget = {
        "scatter between sweeps": math.hypot(weight * own_spread, (1 - weight) * spread),
        "curvature": math.hypot((1 - weight) * unknown, left),
    }
    return _Small(float(factor), budget, freedom)


def _rotor_turned(table: pd.DataFrame) -> bool:
    """Whether the sensors went round, as far as the samples show."""
    if "azimuth" in table:
        return bool(
            abs(np.nanmean(np.exp(1j * np.radians(as_floats("azimuth", table["azimuth"]))))) < 0.5
        )
    return "p1" in table and bool(np.nanstd(as_floats("p1", table["p1"])) > 5)


def _drift(test: _Test, rows: Mask, factor: float, progress: Floats) -> float:
    """The wind direction's linear change over the test, in degrees."""
    basis = np.column_stack([progress, test.reference, np.ones(progress.size)])[rows]
    yaw = test.part(rows).calibrated(factor).yaw_misalignment
    return float(np.linalg.lstsq(basis, yaw, rcond=None)[0][0])


def _lag(test: _Test, rows: Mask, factor: float, elapsed: Floats | None) -> list[Check]:
    """Whether the two senses of yawing agree, which they do not if one clock runs behind."""
    sense = np.sign(np.gradient(_smooth(test.reference, elapsed)))[rows]
    error = test.part(rows).calibrated(factor).yaw_misalignment - test.reference[rows]
    if min((sense > 0).mean(), (sense < 0).mean()) < 0.2:
        return []
    gap = abs(error[sense > 0].mean() - error[sense < 0].mean())
    advice = "check that the yaw position and the samples have one clock"
    return [
        Check("gap between the senses of yawing", f"{gap:.1f}°", "within 10°", gap <= 10, advice)
    ]


def _lean(wind: Floats, reference: Floats, tilt: float) -> Check:
    """Yawing moves the cross flow sideways. A wrong azimuth turns that, and shrinks the yaw."""
    yaw, inclination = np.radians(wind[1:])
    upright = (np.cos(yaw) + 1j * np.tan(inclination)) * np.exp(1j * np.radians(tilt))
    response = (reference - reference.mean()) @ ((np.sin(yaw) + 1j * upright.imag) / upright.real)
    lean = abs(float(np.angle(response, deg=True)))
    advice = "the sensors may be miswired, so diagnose some samples from operation"
    return Check("lean of the response to yawing", f"{lean:.0f}°", "within 12°", lean <= 12, advice)


def _by_sweep(test: _Test, blocks: Labels, factor: float) -> pd.DataFrame:
    rows = {}
    for label in np.unique(blocks):
        part, own = test.part(blocks == label), math.nan
        with contextlib.suppress(InputError):
            own = part.factor(factor) if np.ptp(part.reference) > 10 else own
        speed, yaw, _ = part.calibrated(factor)
        rows[label + 1] = {"f_alpha": own, "speed": speed.mean(), "samples": speed.size}
        if test.method != "speed-response":
            rows[label + 1]["direction_change"] = np.mean(yaw - part.reference)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("sweep")


def _checks(speed: float, test: _Test, sweeps: float, drift: float | None) -> list[Check]:
    low, high = test.reference.min(), test.reference.max()
    wanted = 20 if test.method == "small-angle" else 45
    checks = [
        Check("wind speed", f"{speed:.1f} m/s", "above 6 m/s", speed > 6,
              "an uncalibrated k1 scales this speed"),
        Check("yaw range", f"{low:.0f}° to {high:.0f}°", f"{wanted}° to each side",
              min(-low, high) >= wanted - 0.5),
        Check("sweeps", f"{sweeps:.1f}", "at least 3", sweeps > 2.5,
              "the uncertainty comes from parts of sweeps, and is rough"),
    ]  # fmt: skip
    if drift is not None:
        advice = "detrend takes a steady drift out"
        checks.append(
            Check("direction drift", f"{drift:.1f}°", "within 15°", abs(drift) <= 15, advice)
        )
    return checks


def from_sweeps(
    table: pd.DataFrame,
    turbine: Turbine,
    method: str,
    *,
    max_angle: float = 45.0,
    yaw_position: pd.Series[float] | None = None,
    detrend: bool = False,
) -> AngleCalibration:
    check_range("max_angle", max_angle, 10, 80)
    table, sensed = _samples.timed(table), method != "speed-response"
    ledger = Ledger(len(table))
    ledger.need(LEAST_SAMPLES, "samples")
    wind, default, warnings = _samples.wind_samples(table, turbine, ledger)
    position = np.zeros(len(table))
    if sensed:
        separate = None if yaw_position is None else _interpolated(yaw_position, table)
        position = _common.columns(table, "yaw_position")[0] if separate is None else separate
        ledger.drop("no yaw position", ~(np.abs(position) <= 3600))
    ledger.drop("no wind from the front", ~((wind[0] > 0) & (np.abs(wrap_angle(wind[1])) < 90)))
    ledger.need(LEAST_SAMPLES, "samples")
    wind, position, elapsed = wind[:, ledger.kept], position[ledger.kept], _samples.seconds(table)
    elapsed = None if elapsed is None or np.isnan(elapsed).any() else elapsed[ledger.kept]
    test, drift, direction, extra = _Test(method, default, wind, position), None, None, {}

    if sensed:
        swing = wrap_angle(position - mean_direction(position))
        _never_yawed(np.ptp(np.percentile(swing, [0.5, 99.5])), 15, "the yaw position")
        require_following(_common.correlation(-swing, wind[1]), "the direction less the position")
        test, rows, direction, factor = _align(test, position, max_angle)
        progress = np.arange(swing.size) if elapsed is None else elapsed
        progress = (progress - progress.mean()) / (np.ptp(progress) or 1)
        sweeps, blocks = _sweeps(swing)
        if sweeps > 0.75:  # in a single pass a drift cannot be told from a gain
            drift, steady = 0.0, (test, rows, direction, factor)
            for _ in range(3):
                drift += _drift(steady[0], steady[1], steady[3], progress)
                steady = _align(test, position - drift * progress, max_angle)
            if detrend:
                test, rows, direction, factor = steady
            else:
                extra["direction drift"] = abs(steady[3] - factor) / math.sqrt(3)
    else:
        swing = _smooth(wind[1], elapsed)
        _never_yawed(np.ptp(swing), 25, "the smoothed yaw misalignment")
        rows, factor = np.ones(swing.size, dtype=bool), test.factor()
        test = replace(test, reference=_smooth(test.calibrated(factor).yaw_misalignment, elapsed))
        _never_yawed(np.ptp(test.reference), 40, "the smoothed, calibrated yaw misalignment")
        sweeps, blocks = _sweeps(swing)

    used, blocks = test.part(rows), blocks[rows]
    if np.unique(blocks).size < 3:
        blocks = _common.runs(blocks.size, 4)
    spread, freedom = _common.jackknife(lambda kept: used.part(kept).factor(factor), blocks)
    budget, flattening = {"scatter between sweeps": spread}, None
    assumptions = ["The rotor was stopped, and the internal calibration was made first."]
    if method == "small-angle":
        wide, (factor, budget, freedom) = factor, _at_small_angles(used, factor, spread, freedom)
        flattening, assumptions = (
            1 - wide / factor,
            ["The internal calibration was made first.", _BETTER_TEST],
        )
        if not _rotor_turned(table):
            extra["one position of the rotor"] = _ONE_POSITION * factor
    after, scatter = test.calibrated(factor), None
    if method == "direct":
        scatter = factor * float(np.ptp(np.percentile(used.ratios(factor), [25, 75])))
    checks = _checks(after.speed.mean(), test, sweeps, None if detrend else drift)
    if sensed:
        checks += _lag(test, rows, factor, elapsed)
        checks.append(_lean(np.array(after)[:, rows], used.reference, default.tilt))
    ledger.drop_among_kept("reference angle outside the limits", ~rows)
    points = {"reference": test.reference, "before": wind[1], "after": after.yaw_misalignment}
    points |= {"speed_before": wind[0], "speed_after": after.speed, "used": rows}
    return conclude(
        factor,
        default,
        budget | extra,
        freedom,
        checks,
        ledger,
        warnings=warnings + ([_CAUTIONS[method]] if method in _CAUTIONS else []),
        method=method,
        table=_by_sweep(used, blocks, factor),
        wind_direction=direction,
        scatter=scatter,
        flattening=flattening,
        stretch=stretch_of(table.index),
        _points=pd.DataFrame(points | ({} if elapsed is None else {"elapsed": elapsed})),
        inputs={"max_angle": max_angle, "detrend": detrend, "drift": drift} if sensed else {},
        assumptions=tuple(assumptions),
    )

"""The rotor's signal: its pace by the stamps, and its zero and delay by the turbulence.

A wrong zero turns the measured wind about the shaft. In the right one, lateral gusts are stronger
than vertical ones, momentum goes down, and the mean flow is nearly level. Quick gusts in a wake
have hardly any axis, and what they have may lean. From minute to minute the wind still veers more
than it rises, since the ground leaves no room for large vertical eddies.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spinwind._base.angles import wrap_angle
from spinwind._base.arrays import Floats
from spinwind._base.forking import cached_property
from spinwind._base.options import setting
from spinwind.archive._faults._cells import (
    FEWEST_SAMPLES,
    Cells,
    Complex,
    Fault,
    dated,
    joined,
    ratio,
    steady_stretches,
    where_true,
)
from spinwind.io import SECOND
from spinwind.turbine import ACCELERATIONS, PATHS

_BLOCK = 600 * SECOND
_WEAKEST = 3.0  # m/s
# The scatter of an anisotropy or a correlation over ten minutes.
_SCATTER = 0.08
# A sound site's axis may lean by so many degrees, and a weaker anisotropy shows no axis.
_LEAN, _LEAST_ANISOTROPY = 8.0, 0.15
# From a wake's anisotropy to that of free air: what a sound site's own v-w correlation adds to it,
# and the degrees by which the axis of its slow changes leans. Both are standard deviations.
_WAKE_TO_FREE, _OWN_CORRELATION, _SLOW_LEAN = (0.25, 0.4), (0.12, 0.06), (7.5, 3.0)
# A zero that is off by fewer degrees is within an ordinary alignment and lag.
_LEAST_FAULT = 15.0
_FEWEST_STEPS, _BY_CHANCE = 12, 120.0
_LONG_ENOUGH = 12 * 3600  # seconds, for an estimate of a small error
# Between sites: the mean and the spread of the u-w correlation, and that of the inclination.
_FLUX, _FLUX_SPREAD, _INCLINATION_SPREAD = -0.3, 0.15, 4.0
# The log-likelihood that turns an instrument upside down, and that which raises the doubt.
_DECIDED, _SUSPECT = 4.5, 1.5
_LEAST_SWING = np.radians(4)
_DELAYS = np.arange(-200, 201) / 100
_TURNS = {0.0, 60.0, 120.0, 180.0, -120.0, -60.0}  # that wiring can give
_BY_ONE_MISTAKE = {120.0, 180.0, -120.0}
_KEPT_ANGLES = (0.0, 180.0)
Shape = tuple[Complex, Complex, Floats]


class Gusts:
    """The mean wind and the turbulence of each cell, in the frame of that wind."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.tilt = cells, np.radians(cells.era.constants.tilt)
        count = cells["count"][:, None]
        mean = cells.each("{}", ("x", "y", "z")) / count
        products = ("xx", "xy", "xz", "xy", "yy", "yz", "xz", "yz", "zz")
        tensor = (cells.each("{}", products) / count).reshape(-1, 3, 3)
        self.mean, self.tensor = mean, tensor - mean[:, :, None] * mean[:, None, :]
        self.weights = cells["seconds"] * SECOND / _BLOCK / _SCATTER**2
        self._shapes: dict[float, Shape] = {}
        (x, y, z), sine, cosine = mean.T, np.sin(self.tilt), np.cos(self.tilt)
        across = (y + 1j * (z * cosine + x * sine)) / (x * cosine - z * sine)
        follows = np.append(False, cells.start[1:] == cells.end[:-1])
        # The mean cross flow's step from the cell before, and the rotor's degrees a second.
        self.steps, self.step_speeds = np.diff(across, prepend=0) * follows, 6 * cells.rpm

    def within(self, rows: slice) -> Gusts:
        """Those of some cells, joined into blocks."""
        cells = self.cells.take(rows)
        blocks = cells.pooled(_BLOCK)
        part = self._of(cells, rows) if blocks is cells else Gusts(blocks)
        part.steps, part.step_speeds = self.steps[rows][1:], self.step_speeds[rows][1:]
        return part

    def _of(self, cells: Cells, rows: slice) -> Gusts:
        # A year is judged in hundreds of growing stretches, each as logged and upside down.
        part = Gusts.__new__(Gusts)
        part.cells, part.tilt = cells, self.tilt
        part.mean, part.tensor, part.weights = (
            self.mean[rows],
            self.tensor[rows],
            self.weights[rows],
        )
        shapes = {angle: self.shape(angle) for angle in _KEPT_ANGLES}
        part._shapes = {angle: (a[rows], b[rows], c[rows]) for angle, (a, b, c) in shapes.items()}
        return part

    def _turned(self, degrees: Any) -> Floats:
        """The matrices that add `degrees` to the azimuth."""
        angle = np.radians(degrees)[..., None, None]
        sine, cosine = np.sin(self.tilt), np.cos(self.tilt)
        shaft = np.array([cosine, 0, -sine])
        across = np.array([[0, -sine, 0], [sine, 0, cosine], [0, -cosine, 0]])
        along = np.outer(shaft, shaft)
        return np.asarray(along + np.cos(angle) * (np.eye(3) - along) + np.sin(angle) * across)

    def shape(self, degrees: Any = 0.0) -> Shape:
        """The cross flow's anisotropy, its correlation with u as v + iw, and the inclination."""
        if np.ndim(degrees) or degrees not in _KEPT_ANGLES:
            return self._shape(degrees)
        if degrees not in self._shapes:
            self._shapes[degrees] = self._shape(degrees)
        return self._shapes[degrees]

    def _shape(self, degrees: Any) -> Shape:
        turn = self._turned(degrees)
        along = (turn @ self.mean[:, :, None])[:, :, 0]
        along = ratio(along, np.linalg.norm(along, axis=1, keepdims=True))
        level = np.hypot(along[:, :1], along[:, 1:2])
        across = ratio(along[:, [1, 0, 2]] * [-1, 1, 0], level)
        frame = np.stack([along, across, np.cross(along, across)], axis=1) @ turn
        (uu, uv, uw), (_, vv, vw), (_, _, ww) = np.moveaxis(
            frame @ self.tensor @ frame.transpose(0, 2, 1), 0, -1
        )
        uu, vv, ww = (np.maximum(variance, 1e-6) for variance in (uu, vv, ww))
        flux = uv / np.sqrt(uu * vv) + 1j * uw / np.sqrt(uu * ww)
        return (vv - ww + 2j * vw) / (vv + ww), flux, np.degrees(np.arcsin(along[:, 2].clip(-1, 1)))

    @cached_property
    def error(self) -> float:
        return float(self.weights.sum() ** -0.5)

    def average(self, values: Any) -> Any:
        return np.average(values, axis=-1, weights=self.weights)

    def unlikeliness(self, degrees: Any) -> float:
        """Minus the log-likelihood of the flux and the inclination, with `degrees` added."""
        _, flux, inclination = map(self.average, self.shape(degrees))
        spread = _FLUX_SPREAD**2 + self.error**2
        # Lateral flux is near zero in the end, but wanders far more than the vertical one.
        flux = (flux.imag - _FLUX) ** 2 / spread + flux.real**2 / (spread + 8 * self.error**2)
        return float(flux + (inclination / _INCLINATION_SPREAD) ** 2) / 2

    def _slow_axis(self, offset: float, delay: float) -> tuple[complex, float]:
        """Twice the lean as a phasor, and the lean's standard error in degrees."""
        if (known := self.steps != 0).sum() < _FEWEST_STEPS:
            return 0j, np.inf
        steps = self.steps[known] * np.exp(
            -1j * np.radians(offset + delay * self.step_speeds[known])
        )
        # No single step may decide it.
        votes = steps**2 / (abs(steps) ** 2 + np.median(abs(steps) ** 2))
        total = complex(votes.sum())
        # Neighbouring steps share a cell, which adds half to the variance.
        scatter = np.sqrt(1.5 * np.sum((votes * total.conjugate()).imag ** 2)) / abs(total)
        if abs(total) < 2 * np.sqrt(np.sum(abs(votes) ** 2) / 2):
            return 0j, np.inf
        # A few steps may line up by chance, and then their scatter says little.
        error = np.hypot(np.degrees(scatter / abs(total)) / 2, _BY_CHANCE / steps.size)
        return total / abs(total), float(error)

    def axis(self, offset: float = 0.0, delay: float = 0.0) -> tuple[float, float]:
        """The further degrees that level the axis of quick and slow changes, and their error."""
        quick = self.average(
            self.shape(offset + delay * 6 * self.cells.rpm if delay else offset)[0]
        )
        slow, slow_error = self._slow_axis(offset, delay)
        size = max(abs(quick), 1e-9)
        own, least = (np.interp(size, _WAKE_TO_FREE, x) for x in (_OWN_CORRELATION, _SLOW_LEAN))
        quick_error = np.degrees(np.hypot(self.error, own) / size) / 2
        both = quick / size / quick_error**2 + slow / (slow_error**2 + least**2)
        # A slope across the wind leans both alike, however long the record.
        return float(np.angle(both, deg=True)) / 2, max(float(abs(both) + 1e-9) ** -0.5, least)

    def levelled(self, offset: float = 0.0, delay: float = 0.0) -> float:
        """The offset that makes the axis level, starting from this one."""
        for _ in range(3):
            offset += self.axis(offset, delay)[0]
        return offset


class Zero(NamedTuple):
    """What is to be added to the azimuth, in degrees, with its error; and how sure it is."""

    angle: float
    error: float
    verdict: str  # "sound", "blind" where there is no axis, "undecided" or "fault"


def _zero(gusts: Gusts) -> Zero:
    (lean, error), now = gusts.axis(), gusts.unlikeliness(0)
    quick = gusts.average(gusts.shape()[0])
    size, furthest = abs(quick), abs(lean)
    if size > _WAKE_TO_FREE[1]:
        furthest = max(furthest, abs(float(np.angle(quick, deg=True))) / 2)
    has_axis = error < _LEAN or size > max(_LEAST_ANISOTROPY, 2.5 * gusts.error)
    if has_axis and furthest > _LEAST_FAULT and abs(lean) > 2.5 * error:
        angle = gusts.levelled()
        (best, angle), (other, _) = sorted((gusts.unlikeliness(a), a) for a in (angle, angle + 180))
        if best < now + _SUSPECT:
            is_sure = (abs(lean) > 3.5 * error or now - best > _DECIDED) and other - best > _SUSPECT
            return Zero(float(wrap_angle(angle)), error, "fault" if is_sure else "undecided")
    odds = now - gusts.unlikeliness(180)
    if odds > _SUSPECT:
        return Zero(180.0, error, "fault" if odds > _DECIDED and has_axis else "undecided")
    return Zero(0.0, error, "sound" if has_axis else "blind")


def _shift(gusts: Gusts, zero: Zero) -> tuple[str, float, float]:
    """The kind of fault, and the offset and the delay that undo it: both, or either if so named."""
    speeds, anisotropy = 6 * gusts.cells.rpm, gusts.shape()[0]
    centred = speeds - gusts.average(speeds)
    aligned = gusts.average(anisotropy * np.exp(-2j * np.radians(_DELAYS[:, None] * centred)))
    likelihood = (abs(aligned) / gusts.error) ** 2 / 2
    is_delay = likelihood.max() - likelihood[len(_DELAYS) // 2] > _DECIDED
    delay = float(_DELAYS[likelihood.argmax()]) if is_delay else 0.0
    offset = zero.angle - delay * gusts.average(speeds)
    offset = float(wrap_angle(gusts.levelled(offset, delay)))
    nearest = min(_TURNS, key=lambda turn: abs(wrap_angle(offset - turn)))
    rest = float(wrap_angle(offset - nearest))
    if is_delay:
        # The slope alone is rough. If a zero that wiring can give fits as well, it is the zero.
        for turn in sorted(_TURNS, key=abs):
            pinned = delay + float(wrap_angle(offset - turn) / gusts.average(speeds))
            if likelihood.max() - np.interp(pinned, _DELAYS, likelihood, 0, 0) < _DECIDED:
                return "delay", turn, round(pinned, 2)
        return "delay", round(offset, 1), delay
    if nearest and abs(rest) < max(_LEAST_FAULT + zero.error, 2.5 * zero.error):
        return "azimuth offset", nearest, 0.0
    delay = float(ratio(offset, gusts.average(speeds)))
    if delay and likelihood.max() - np.interp(delay, _DELAYS, likelihood, 0, 0) < _DECIDED:
        return "azimuth offset or delay", round(offset, 1), round(delay, 2)
    return "azimuth offset", round(offset, 1), 0.0


def _small_error(gusts: Gusts) -> Fault | None:
    """The site's own lean is as large as this, so it is no ground for a remedy."""
    (lean, error), speed = gusts.axis(), 6 * float(gusts.average(gusts.cells.rpm))
    if gusts.cells["seconds"].sum() < _LONG_ENOUGH or error > _LEAN:
        return None
    text, delay = f"the azimuth's zero is off by {lean:z.1f}° ± {error:.1f}°", 0.0
    if speed:
        delay = round(lean / speed, 2)
        text += f", which a lag of {delay:z.2f} ± {abs(error / speed):.2f} s would also explain"
    kind = "azimuth offset or delay"
    return Fault(kind, ACCELERATIONS, text, lean, "°", error, "note", shift=(round(lean, 1), delay))


def _finding(gusts: Gusts) -> Fault | None:
    zero = _zero(gusts)
    if zero.verdict == "sound":
        return _small_error(gusts)
    if zero.verdict == "blind":
        text = "the turbulence shows no clear axis, so the azimuth's zero cannot be checked"
        return Fault("azimuth offset", ACCELERATIONS, text, verdict="undecided", is_grave=False)
    kind, offset, delay = _shift(gusts, zero)
    speed = 6 * float(gusts.average(gusts.cells.rpm))
    size, unit, error = offset, "°", zero.error
    text = f"the azimuth's zero is off by {offset:.0f}°"
    if kind == "delay":
        size, unit, error = delay, "s", abs(zero.error / speed)
        late = f"the rotor's position is logged {abs(delay):g} s {'late' if delay > 0 else 'early'}"
        text = f"{late}, and {text}" if offset else late
    elif kind != "azimuth offset":
        way = "late" if delay > 0 else "early"
        text += f", or the rotor's position is logged {abs(delay):g} s {way}"
    elif offset == 180:
        text += ": the wind is upside down, as when the accelerations have the other sign"
    if zero.verdict == "fault":
        # A remedy harms if the true error is under half the estimate. Wiring gives exact angles.
        is_safe = abs(zero.angle) > 5 * zero.error or (
            kind == "azimuth offset" and offset in _BY_ONE_MISTAKE
        )
        fault = Fault(kind, ACCELERATIONS, text, size, unit, error, shift=(offset, delay))
        return replace(fault, has_remedy=is_safe)
    return Fault(kind, ACCELERATIONS, f"perhaps {text}", size, unit, error, "undecided")


def _is_windy(cells: Cells) -> Any:
    enough = (cells["count"] >= FEWEST_SAMPLES) & (cells["seconds"] > 0)
    return enough & (cells["x"] > _WEAKEST * cells["count"])


def zero(cells: Cells) -> Iterator[Fault]:
    used = _is_windy(cells) & (cells.turns_evenly | ~cells.is_raw)
    if not used.any():
        text = (
            "no samples have three sonics, a turning rotor and wind, so the wiring is not checked"
        )
        unchecked = Fault("unchecked", (), text, verdict="undecided", is_grave=False)
        yield replace(unchecked, start=int(cells.start[0]), end=int(cells.end[-1]))
        return
    own = cells.take(used)
    gusts = Gusts(own)
    anisotropy, flux, inclination = gusts.shape()
    # Ten minutes' inclination scatters by about 1°.
    values = np.array([anisotropy.real, anisotropy.imag, flux.imag, inclination * _SCATTER / 1.5]).T

    judged: dict[int, tuple[int, Gusts, Zero]] = {}

    def judge(stretch: slice) -> tuple[Gusts, Zero]:
        """A long stretch grows by hundreds of short ones, and each hardly moves its verdict."""
        length = stretch.stop - stretch.start
        if stretch.start not in judged or length > 1.1 * judged[stretch.start][0]:
            judged[stretch.start] = length, (part := gusts.within(stretch)), _zero(part)
        return judged[stretch.start][1:]

    def are_alike(*pair: slice) -> bool:
        """Whether one offset or one delay explains both, or either says too little."""
        parts, (first, second) = zip(*map(judge, pair), strict=True)
        if {first.verdict, second.verdict} & {"blind", "undecided"}:
            return "fault" not in (first.verdict, second.verdict) or all(
                part.unlikeliness(max(first, second, key=_is_fault).angle)
                < part.unlikeliness(0) + _SUSPECT
                for part in parts
            )
        speeds = [float(own.rpm[stretch].mean()) for stretch in pair]
        carried = np.array([first.angle, first.angle * ratio(speeds[1], speeds[0])])
        allowed = _LEAN + 2 * np.hypot(first.error, second.error)
        return bool(abs(wrap_angle(second.angle - carried)).min() < allowed)

    for stretch in joined(steady_stretches(values, gusts.weights, 0.3), are_alike):
        finding, seconds = _finding(gusts.within(stretch)), own["seconds"][stretch].sum()
        if finding and (stretch.stop - stretch.start == len(own) or _lasts(finding, seconds)):
            yield dated(finding, cells, used, stretch)


def _lasts(finding: Fault, seconds: float) -> bool:
    """Among many minutes some lean by chance, though hardly by an angle that wiring gives."""
    is_wiring = finding.kind == "azimuth offset" and finding.size in _BY_ONE_MISTAKE
    return seconds > (_BLOCK / SECOND) * (0.4 if is_wiring else 2.5)


def _is_fault(zero: Zero) -> bool:
    return zero.verdict == "fault"


def spinning(cells: Cells) -> Iterator[Fault]:
    """A cross flow that is turned by another angle than the rotor's has no mean and no axis.

    In a box that means two exchanged sensors. In raw samples, whose order has been checked, it
    means that the rotor's signal has frozen, or runs at another pace.
    """
    if abs(cells.era.constants.tilt) < 2:
        return
    blocks, is_raw = cells.pooled(_BLOCK), bool(cells.is_raw.any())
    used = _is_windy(blocks) & (blocks["seconds"] > 240)
    tilt = np.radians(cells.era.constants.tilt)
    x, y, z = (blocks[name] for name in "xyz")
    sine, cosine = np.sin(tilt), np.cos(tilt)
    # Sonics that differ look like a cross flow that turns with the rotor.
    allowed = np.where(
        is_raw & (abs(blocks.rpm) < 1), max(0.6 * abs(tilt), np.radians(1)), np.radians(1)
    )
    is_axial = np.hypot(y, z * cosine + x * sine) < allowed * x
    if is_raw:
        # The mean that is missing must be there as a swing.
        swing = blocks.each("{}", ("yy", "zz", "xx", "xz")) @ [
            1,
            cosine**2,
            sine**2,
            np.sin(2 * tilt),
        ]
        is_axial &= swing > max(0.8 * abs(tilt), _LEAST_SWING) ** 2 * blocks["xx"]
    for stretch in where_true(is_axial, used):
        own = blocks.take(used).take(stretch)
        gusts, stands = Gusts(own), is_raw and not own.is_turning.any()
        # A site's own wind may come along the shaft for a while, but not for hours.
        is_long = len(own) >= min(used.sum(), 2 if stands else 12)
        if is_long and abs(gusts.average(gusts.shape()[0])) < _SCATTER:
            yield dated(_spinning_finding(is_raw, stands), blocks, used, stretch)


def _spinning_finding(is_raw: bool, stands: bool) -> Fault:
    if not is_raw:
        return Fault("exchanged", PATHS, "the box has two sonics or two accelerometers exchanged")
    state = "stands still, though the sonics go round" if stands else "does not follow the sonics"
    return Fault("rotor signal", ACCELERATIONS, f"the rotor's logged position {state}")


_FASTEST_RPM = 100
_MOST_UNEVEN = 3  # the mean step between rows over the usual one
_ADVICE = f"if rows are stamped on arrival, state their rate with {setting('rate')}"


def pace(cells: Cells) -> Iterator[Fault]:
    if not (used := (cells["count"] >= FEWEST_SAMPLES) & (cells["turning_seconds"] > 0)).any():
        return
    rpm = float(np.median(abs(cells.rpm[used])))
    filled = cells["seconds"] * ratio(cells["rows"], cells["count"])
    uneven = float(np.median(ratio(cells["turning_seconds"], filled)[used]))
    if rpm > _FASTEST_RPM:
        text = f"by the stamps the rotor turns at {rpm:.0f} rpm; {_ADVICE}"
    elif uneven > _MOST_UNEVEN:
        text = f"the mean step between stamps is {uneven:.2g} times the usual one; {_ADVICE}"
    else:
        return
    yield Fault("stamps", (), text, start=int(cells.start[0]), end=int(cells.end[-1]))

"""What was in force when: the one place where a turbine's dated spans meet the records' time."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spinwind import _core
from spinwind._base.options import setting
from spinwind.constants import Constants, Sensors, core_constants, core_sensors
from spinwind.errors import InputError
from spinwind.io import NO_TIME, Clock, from_index, nanoseconds
from spinwind.turbine._file import Limits, Turbine
from spinwind.turbine._wiring import Wiring

DATED = ("constants", "sensors", "box_constants", "box_sensors")
# The first and the last time of some records. None stands for the file's latest values.
Stretch = tuple[pd.Timestamp, pd.Timestamp] | None


class Era(NamedTuple):
    """What is right, and what the box held, from `start` until the next span of a turbine file."""

    start: int
    constants: Constants
    sensors: Sensors
    box_constants: Constants
    box_sensors: Sensors
    wiring: Wiring = Wiring()

    @property
    def correction(self) -> tuple[list[float], list[float]] | None:
        """The gains and offsets that take the box's path speeds to the right ones."""
        if self.sensors == self.box_sensors:
            return None
        (gain, offset), (box_gain, box_offset) = (
            np.array([one.gain, one.offset]) * one.internal
            for one in (self.sensors, self.box_sensors)
        )
        return (gain / box_gain).tolist(), (offset - box_offset * gain / box_gain).tolist()

    @property
    def needs_azimuth(self) -> bool:
        """Whether the correction differs between the sensors."""
        return self.correction is not None and bool(np.ptp(self.correction, axis=1).max() > 1e-12)

    def for_core(self) -> Any:
        right, held = core_constants(self.constants), core_constants(self.box_constants)
        sensors = core_sensors(self.sensors)
        return self.start, right, sensors, held, self.correction, self.wiring.for_core()


def eras_of(turbine: Turbine, zoned: bool = True) -> list[Era]:
    """One for the top of the file, and one for each span.

    For `zoned` records, a start with no zone offset is in the zone of the turbine's input.
    """
    clock = Clock(turbine.input.replace(clock_offset=0, zone=turbine.input.zone if zoned else None))
    state, eras = {name: getattr(turbine, name) for name in (*DATED, "wiring")}, []
    for span in (None, *turbine.spans):
        start = NO_TIME
        if span is not None:
            state |= {name: value for name in state if (value := getattr(span, name))}
            start = clock.each(np.array([nanoseconds(span.start)]), bool(span.start.tzinfo))[0]
        constants, sensors = state["constants"], state["sensors"]
        held = state["box_constants"] or constants, state["box_sensors"] or sensors
        eras.append(Era(int(start), constants, sensors, *held, state["wiring"]))
    return eras


def era_number(eras: Sequence[Era], time: int) -> int:
    """The place of the era that holds at `time`."""
    return bisect_right(eras, time, key=lambda era: era.start) - 1


def eras_between(old: Turbine, new: Turbine, from_box: bool) -> list[Era]:
    """The change from `old`, or from what its box held, to `new`."""
    before, after = eras_of(old), eras_of(new)
    changes = []
    for start in sorted({era.start for era in before + after}):
        was, now = before[era_number(before, start)], after[era_number(after, start)]
        held = (was.box_constants, was.box_sensors) if from_box else (was.constants, was.sensors)
        changes.append(Era(start, now.constants, now.sensors, *held))
    return changes


def check_span_zone(
    turbine: Turbine, zoned: bool, rows: str = "samples", header_zone: str | None = None
) -> None:
    """Refuse dates that cannot be compared with the time of the `rows`."""
    if header_zone == "UTC":  # dates with no zone are on the clock that the header names
        return
    if turbine.spans and zoned != bool(turbine.spans[0].start.tzinfo or turbine.input.zone):
        having, lacking = (rows, "spans") if zoned else ("spans", rows)
        raise InputError(
            f"the {having} have a zone and the {lacking} have none",
            code="zone-mismatch",
            remedy=f"state it with {setting('zone')}, or as zone under [input] in the turbine file",
        )


def stretch_of(index: Any) -> Stretch:
    """The first and the last stamp of an index, if it has stamps."""
    has_stamps = isinstance(index, pd.DatetimeIndex) and len(index)
    return (index.min(), index.max()) if has_stamps else None


def eras_during(turbine: Turbine, stretch: Stretch) -> dict[int, Era]:
    """The eras that some records meet, by their number: 0 for the top of the file."""
    if stretch is None:
        return {len(turbine.spans): eras_of(turbine, zoned=False)[-1]}
    zoned = stretch[0].tz is not None
    # Records with no zone are on the same clock as spans with none, whatever that clock is.
    if zoned or any(span.start.tzinfo for span in turbine.spans):
        check_span_zone(turbine, zoned, "records")
    eras = eras_of(turbine, zoned)
    first, last = (era_number(eras, time) for time in from_index(pd.DatetimeIndex(stretch)))
    return {number: eras[number] for number in range(first, last + 1)}


def in_force(turbine: Turbine, key: str, stretch: Stretch) -> Any:
    """The dated table `key` that holds all through `stretch`. A change is refused."""
    values = {number: getattr(era, key) for number, era in eras_during(turbine, stretch).items()}
    first = next(iter(values.values()))
    for number, value in values.items():
        if stretch and value != first:
            raise InputError(
                f"the turbine's {key} change at {turbine.spans[number - 1].start}, within the "
                f"records ({stretch[0]} to {stretch[1]})",
                code="constants-unclear",
                remedy="calibrate from one side of that time",
            )
    return first


@dataclass(frozen=True)
class Setup:
    """The constants and sensor calibrations that some wind values were computed with."""

    constants: Constants
    sensors: Sensors

    @classmethod
    def right(cls, turbine: Turbine, stretch: Stretch) -> Setup:
        return cls(in_force(turbine, "constants", stretch), in_force(turbine, "sensors", stretch))

    @classmethod
    def of_box(cls, turbine: Turbine, stretch: Stretch) -> Setup:
        held = (in_force(turbine, key, stretch) for key in ("box_constants", "box_sensors"))
        return cls(*held)

    def era_to(self, new: Setup) -> Era:
        """The era that takes wind made with this setup to what `new` would have given."""
        return Era(NO_TIME, new.constants, new.sensors, self.constants, self.sensors)


# Why the core leaves a sample out, by the number that it gives less one.
SAMPLE_CAUSES = ("missing", "range", "stuck", "accelerometer", "flag", "spike")


def core_plan(eras: Sequence[Era], period: int, limits: Limits) -> _core.Plan:
    """`period` is in nanoseconds."""
    numbers = limits.path_speed, limits.speed, limits.stuck_samples, limits.gravity_tolerance
    cleaning = limits.spike_threshold, limits.stuck_samples > 0, limits.min_sensors
    return _core.Plan(period, [era.for_core() for era in eras], numbers, cleaning)

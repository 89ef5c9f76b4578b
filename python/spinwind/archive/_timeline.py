"""What is right, and what the box held, from each date of a turbine file on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spinwind.constants import Constants, Sensors, core_constants, core_sensors
from spinwind.errors import InputError
from spinwind.io._clock import NO_TIME, Clock, nanoseconds
from spinwind.io._settings import FilePath
from spinwind.io._turbine import Turbine

_DATED = ("constants", "sensors", "box_constants", "box_sensors")


class Era(NamedTuple):
    start: int
    constants: Constants
    sensors: Sensors
    box_constants: Constants
    box_sensors: Sensors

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
        return self.start, right, core_sensors(self.sensors), held, self.correction


def as_turbine(given: Turbine | Constants | FilePath) -> Turbine:
    if isinstance(given, Turbine):
        return given
    if isinstance(given, Constants):
        return Turbine(constants=given)
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        return Turbine.load(given)
    raise InputError(f"expected a Turbine, Constants or a turbine file, not {type(given).__name__}")


def eras_of(turbine: Turbine) -> list[Era]:
    """A start with no zone offset is in the zone of the input."""
    clock = Clock(turbine.input.replace(clock_offset=0))
    state, eras = {name: getattr(turbine, name) for name in _DATED}, []
    for span in (None, *turbine.spans):
        start = NO_TIME
        if span is not None:
            state |= {name: value for name in _DATED if (value := getattr(span, name))}
            start = clock.each(np.array([nanoseconds(span.start)]), bool(span.start.tzinfo))[0]
        constants, sensors = state["constants"], state["sensors"]
        held = state["box_constants"] or constants, state["box_sensors"] or sensors
        eras.append(Era(int(start), constants, sensors, *held))
    return eras


def eras_between(old: Turbine, new: Turbine, from_box: bool) -> list[Era]:
    """The change from `old`, or from what its box held, to `new`."""
    before, after = eras_of(old), eras_of(new)

    def at(eras: Sequence[Era], start: int) -> Era:
        return [era for era in eras if era.start <= start][-1]

    changes = []
    for start in sorted({era.start for era in before + after}):
        was, now = at(before, start), at(after, start)
        held = (was.box_constants, was.box_sensors) if from_box else (was.constants, was.sensors)
        changes.append(Era(start, now.constants, now.sensors, *held))
    return changes


def check_span_zone(turbine: Turbine, zoned: bool) -> None:
    """Refuse dates that cannot be compared with the samples' time."""
    if turbine.spans and zoned != bool(turbine.spans[0].start.tzinfo or turbine.input.zone):
        having, lacking = ("samples", "spans") if zoned else ("spans", "samples")
        raise InputError(
            f"the {having} have a zone and the {lacking} have none; state it with --zone, or as "
            "zone under [input] in the turbine file"
        )


def described(turbine: Turbine) -> dict[str, Any]:
    """The calibration, for an output's record."""
    return {name: getattr(turbine, name) for name in ("name", *_DATED, "spans")}

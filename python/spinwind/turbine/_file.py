"""The turbine file: constants, sensor calibrations, dated changes, limits and input settings."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Self, SupportsFloat

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from spinwind import _core
from spinwind._base.locations import FilePath
from spinwind.constants import Constants, Sensors
from spinwind.errors import InputError
from spinwind.io import Moment, ReadOptions, Settings, SettingsFile, in_seconds, refuse_unknown_keys
from spinwind.turbine._wiring import Flags, Wiring


def _from_table(kind: Any, keys: Sequence[str], required: Sequence[str] = ()) -> PlainValidator:
    def build(given: Any) -> Any:
        if isinstance(given, kind):
            return given
        if not isinstance(given, Mapping):
            raise InputError(f"must be a table with {', '.join(keys)}")
        refuse_unknown_keys(given, keys)
        for key in required:
            if key not in given:
                raise InputError(f"{key} is missing")
        return kind(**given)

    return PlainValidator(build)


_AS_TABLE = PlainSerializer(lambda value: dict(vars(value)))


# A file must state the tilt: a forgotten one would shift every inclination without a word.
ConstantsTable = Annotated[
    Constants, _from_table(Constants, ("k1", "k2", "k_alpha", "tilt"), ("k1", "tilt")), _AS_TABLE
]


SensorsTable = Annotated[Sensors, _from_table(Sensors, ("gain", "offset", "internal")), _AS_TABLE]


def file_values(value: Constants | Sensors) -> dict[str, Any]:
    if isinstance(value, Constants):
        return {"k1": value.k1, "k_alpha": value.k_alpha, "tilt": value.tilt}
    return {name: list(triple) for name, triple in vars(value).items()}


Table = Mapping[str, Any]
_ISO = re.compile(r"\d{4}-\d\d-\d\d(T.+)?")


class Limits(Settings):
    """When a sample is left out.

    Attributes
    ----------
    path_speed
        The greatest path speed, in m/s.
    speed
        The greatest speed in box output, in m/s.
    stuck_samples
        This many equal readings in a row are all stuck. 0 turns off the checks for stuck and dead
        sensors and for dropouts.
    gravity_tolerance
        The fraction by which the length of the acceleration vector may differ from g.
    spike_threshold
        How many usual steps make a jump. 0 turns the check for spikes off.
    min_sensors
        How many sonics a sample needs. With 2 or 1, a lost sensor is survived.
    """

    # Above any wind on a turbine, and below the common marker ±99.99.
    path_speed: Annotated[float, Field(gt=0, le=1000)] = 90.0
    speed: Annotated[float, Field(gt=0, le=1000)] = 90.0
    stuck_samples: Annotated[int, Field(ge=0, le=10**9)] = 50
    gravity_tolerance: Annotated[float, Field(gt=0)] = 0.3
    spike_threshold: Annotated[float, Field(ge=0, le=1000)] = _core.SPIKE_THRESHOLD
    min_sensors: Annotated[int, Field(ge=1, le=3)] = 3

    @field_validator("stuck_samples", "spike_threshold")
    @classmethod
    def _two_or_off(cls, limit: float) -> float:
        if 0 < limit < 2:
            raise InputError("must be at least 2, or 0 to turn the check off")
        return limit


class Span(Settings):
    """What changes at `start`. Whatever it does not state stays as it was.

    Attributes
    ----------
    start
        When the change took effect. A time with no offset is in the `zone` of `[input]`.
    constants, sensors
        The best values from then on.
    box_constants, box_sensors
        What the box held from then on.
    wiring
        The wiring from then on.
    """

    start: Moment
    constants: ConstantsTable | None = None
    sensors: SensorsTable | None = None
    box_constants: ConstantsTable | None = None
    box_sensors: SensorsTable | None = None
    wiring: Wiring | None = None

    @field_validator("start", mode="before")
    @classmethod
    def _midnight(cls, start: Any) -> Any:
        if isinstance(start, int | float):
            raise InputError("must be a date or a date and time, such as 2024-05-01 12:00:00")
        return datetime.combine(start, time()) if type(start) is date else start


def _with_dates(value: Any) -> Any:
    """JSON has no dates, and makes text of them."""
    if isinstance(value, Mapping):
        return {key: _with_dates(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_with_dates, value))
    if isinstance(value, str) and (found := _ISO.fullmatch(value)):
        with contextlib.suppress(ValueError):
            return (datetime if found[1] else date).fromisoformat(value)
    return value


class Turbine(SettingsFile):
    """One spinner anemometer, and how its records are read.

    It holds what a turbine file does, and `load` reads one. It is frozen, and can be hashed and
    compared. ``model_dump_json`` and ``model_validate_json`` take it through JSON unchanged.

    Parameters
    ----------
    constants : Constants or mapping
        The constants that are right. A mapping must state the ``tilt``.
    name : str, optional
        The turbine's name, for tables and reports.
    sensors : Sensors or mapping, optional
        The sensor calibrations that are right. By default the readings are used as they are.
    box_constants, box_sensors : Constants, Sensors or mapping, optional
        What the box, the instrument's processing unit, held when it wrote its own output. By
        default it held what is right.
    wiring : mapping, optional
        How the raw samples' order, signs, azimuth and timing differ from the usual ones.
    spans : sequence of mapping, optional
        Dated changes of these five, in order of time. Each has a ``start``.
    period : float or timedelta, default 600.0
        The averaging period in seconds, from 1 to 86,400. Ten minutes is the industry's standard.
    limits : mapping, optional
        When a sample is left out: ``path_speed``, ``speed``, ``stuck_samples``,
        ``gravity_tolerance``, ``spike_threshold`` and ``min_sensors``, as in the turbine file.
    flags : mapping, optional
        The instrument's status columns, each with its good values.
    input : mapping, optional
        Keywords of `read_table`, for this turbine's samples.
    history : sequence of mapping, optional
        Earlier values, which the calibration commands keep.

    Examples
    --------
    >>> box = sw.Constants(k1=0.61, k_alpha=1.44, tilt=6.0)
    >>> turbine = sw.Turbine(name="T04", constants=box, limits={"stuck_samples": 100})
    >>> turbine.replace(period=60).limits.stuck_samples
    100
    """

    name: str = ""
    constants: ConstantsTable
    sensors: SensorsTable = Sensors()
    box_constants: ConstantsTable | None = None
    box_sensors: SensorsTable | None = None
    wiring: Wiring = Field(default_factory=Wiring)
    spans: tuple[Span, ...] = ()
    period: Annotated[float, Field(ge=1, le=86_400)] = 600.0
    limits: Limits = Field(default_factory=Limits)
    flags: Flags = Field(default_factory=dict)
    input: ReadOptions = Field(default_factory=ReadOptions)
    history: tuple[dict[str, Any], ...] = ()

    if TYPE_CHECKING:  # the fields' types say what is kept, and more than that is taken

        def __init__(
            self,
            *,
            constants: Constants | Table,
            name: str = ...,
            sensors: Sensors | Table = ...,
            box_constants: Constants | Table | None = ...,
            box_sensors: Sensors | Table | None = ...,
            wiring: Wiring | Table = ...,
            spans: Sequence[Span | Table] = ...,
            period: SupportsFloat | timedelta | np.timedelta64 = ...,
            limits: Limits | Table = ...,
            flags: Table = ...,
            input: ReadOptions | Table = ...,
            history: Sequence[Table] = ...,
            format_version: int = ...,
        ) -> None: ...

    @field_validator("period", mode="before")
    @classmethod
    def _in_seconds(cls, given: object) -> object:
        return in_seconds(given)

    @field_validator("history")
    @classmethod
    def _with_its_dates(cls, history: tuple[dict[str, Any], ...]) -> Any:
        return tuple(map(_with_dates, history))

    @model_validator(mode="after")
    def _spans_in_order(self) -> Self:
        if len({span.start.tzinfo is None for span in self.spans}) > 1:
            raise InputError("spans: either every start has a zone offset, or none has")
        for earlier, later in pairwise(self.spans):
            if later.start <= earlier.start:
                raise InputError(f"spans: {later.start} does not come after {earlier.start}")
        return self


def as_turbine(given: Turbine | Constants | FilePath) -> Turbine:
    if isinstance(given, Turbine):
        return given
    if isinstance(given, Constants):
        return Turbine(constants=given)
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        return Turbine.load(given)
    raise InputError(f"expected a Turbine, Constants or a turbine file, not {type(given).__name__}")

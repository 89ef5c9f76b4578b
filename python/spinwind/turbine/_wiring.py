"""How an instrument's columns differ from what the equations assume, and which rows it flags."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from spinwind.errors import InputError
from spinwind.io import SECOND, Settings

PATHS, ACCELERATIONS = ("v1", "v2", "v3"), ("p1", "p2", "p3")
CHANNELS = PATHS + ACCELERATIONS
Names = tuple[str, str, str]


class Wiring(Settings):
    """The `[wiring]` table. It describes raw samples, and leaves the box's output as it is.

    Attributes
    ----------
    paths
        The columns that hold sonics 1, 2 and 3. `"-v2"` is that column with the other sign.
    accelerations
        The columns that hold accelerometers 1, 2 and 3, with a minus for the other sign.
    lost
        Columns that are not to be used. Two accelerometers are enough; two sonics need
        `min_sensors`.
    azimuth_sign
        `-1` if a column `azimuth` runs the other way.
    azimuth_offset
        The degrees that are added to the azimuth, whether it is logged or found from the
        accelerations.
    acceleration_delay
        The seconds, up to 5, by which the accelerations or the azimuth are late. Early is negative.
    acceleration_rate
        The rate of the accelerations, from 0.5 Hz, if the rows between two readings repeat the last
        or are empty. With a delay or a rate, the azimuth is interpolated between the readings.
    rotation
        As seen from in front. With `"anticlockwise"` a negative rotor speed is no fault. It changes
        no number.
    """

    # The column that holds each of sensors 1, 2 and 3, after a minus if it has the other sign.
    paths: Names = PATHS
    accelerations: Names = ACCELERATIONS
    lost: tuple[Literal["v1", "v2", "v3", "p1", "p2", "p3"], ...] = ()
    azimuth_sign: Literal[1, -1] = 1
    azimuth_offset: Annotated[float, Field(ge=-360, le=360)] = 0.0
    acceleration_delay: Annotated[float, Field(ge=-5, le=5)] = 0.0
    # Slower readings leave it open how many turns the rotor made between them.
    acceleration_rate: Annotated[float, Field(ge=0.5, le=1e4)] | None = None
    rotation: Literal["clockwise", "anticlockwise"] = "clockwise"

    @field_validator("paths", "accelerations", mode="before")
    @classmethod
    def _each_once(cls, given: Any, info: ValidationInfo) -> Any:
        own = PATHS if info.field_name == "paths" else ACCELERATIONS
        listed = given if isinstance(given, list | tuple) else ()
        if tuple(sorted(str(name).removeprefix("-") for name in listed)) != own:
            raise InputError(
                f"must list {', '.join(own)} once each, in any order, with a minus before those "
                f'that have the other sign, as in ["{own[0]}", "{own[2]}", "-{own[1]}"]; '
                f"not {given!r:.60}"
            )
        return given

    @field_validator("lost", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return (given,) if isinstance(given, str) else given

    @property
    def columns(self) -> tuple[str, ...]:
        """The column of each of the three sonics and the three accelerometers."""
        return tuple(name.removeprefix("-") for name in self.paths + self.accelerations)

    @property
    def changes_samples(self) -> bool:
        return bool(self.for_core() != Wiring().for_core())

    def stated(self) -> dict[str, Any]:
        """What differs from the plain wiring, as a turbine file has it."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def for_core(self) -> Any:
        return (
            [CHANNELS.index(column) for column in self.columns],
            [name.startswith("-") for name in self.paths + self.accelerations],
            [column in self.lost for column in CHANNELS],
            self.azimuth_sign < 0,
            self.azimuth_offset,
            round(self.acceleration_delay * SECOND),
            round(SECOND / self.acceleration_rate) if self.acceleration_rate else 0,
        )


def _as_number(value: object) -> float:
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return math.nan


def _good_values(given: Any) -> list[float | str]:
    listed = list(given) if isinstance(given, list | tuple | set | range) else [given]
    if not listed or not all(isinstance(one, str) or _as_number(one) == one for one in listed):
        raise InputError(f"must be the good value, or a list of them, not {given!r:.60}")
    return [str(one).strip() if math.isnan(_as_number(one)) else _as_number(one) for one in listed]


# Each status column, and the values that it has in a good row.
Flags = dict[str, Annotated[tuple[float | str, ...], BeforeValidator(_good_values)]]


def text_flags(flags: Flags) -> frozenset[str]:
    """The status columns that are to be read as text."""
    return frozenset(name for name, good in flags.items() if any(isinstance(g, str) for g in good))


def flagged_rows(flags: Flags, columns: Mapping[str, Any]) -> NDArray[np.bool_] | None:
    """Whether any status column has another value than its good ones, or has none."""
    flagged = None
    for name, good in flags.items():
        values = np.asarray(columns[name])
        numbers = [value for value in good if not isinstance(value, str)]
        if values.dtype.kind in "fiub":
            bad = ~np.isin(values, numbers)
        else:
            texts, places = np.unique(values.astype(str), return_inverse=True)
            is_good = [text.strip() in good or _as_number(text) in numbers for text in texts]
            bad = ~np.array(is_good, bool)[places]
        flagged = bad if flagged is None else flagged | bad
    return flagged

"""The argument checks and field types that the simulations share."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field, ValidationInfo

from spinwind._arrays import Floats, as_floats
from spinwind.errors import InputError

Kind = TypeVar("Kind")
Progress = Callable[[int, int], object] | None
Points = tuple[tuple[float, float], ...]

SEED = 1
MOST_SPEEDS = 200


def _rising(points: Points) -> Points:
    for before, after in pairwise(points):
        if after[0] <= before[0]:
            raise InputError(f"the first numbers must rise, but {after[0]:g} follows {before[0]:g}")
    return points


Curve = Annotated[Points, Field(min_length=1, max_length=10_000), AfterValidator(_rising)]


def interpolate(points: Points, at: ArrayLike) -> Any:
    """Straight lines between the points, and level beyond the ends."""
    x, y = np.transpose(points)
    return np.interp(np.asarray(at, dtype=float), x, y)


def beside_file(path: Any, info: ValidationInfo) -> Path:
    """A path in a settings file counts from that file's folder."""
    return Path((info.context or {}).get("folder", ".")) / str(path)


def number(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def whole(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def checked_seed(seed: object) -> int:
    return whole("seed", seed, 0, 2**64 - 1)


def instance(name: str, value: object, kind: type[Kind]) -> Kind:
    if not isinstance(value, kind):
        hint = f"; read a file with {kind.__name__}.load" if hasattr(kind, "load") else ""
        raise InputError(f"{name} must be a {kind.__name__}, not {type(value).__name__}{hint}")
    return value


def checked_speeds(given: ArrayLike) -> Floats:
    """Mean wind speeds, in order and once each."""
    speeds = np.unique(as_floats("speeds", given))
    whole("the number of speeds", speeds.size, 1, MOST_SPEEDS)
    for end in speeds[[0, -1]]:
        number("a speed in m/s", float(end), 1, 50)
    return speeds

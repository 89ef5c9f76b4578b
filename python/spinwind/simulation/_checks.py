"""The argument checks and field types that the simulations share."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field

from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_range, check_whole
from spinwind._base.locations import is_url
from spinwind._base.options import DEFAULTS
from spinwind.errors import InputError

Progress = Callable[[int, int], object] | None
Points = tuple[tuple[float, float], ...]

SEED: int = DEFAULTS["seed"]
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


def check_seed(seed: object) -> int:
    return check_whole("seed", seed, 0, 2**64 - 1)


def sorted_speeds(given: ArrayLike) -> Floats:
    """Mean wind speeds, in order and once each."""
    speeds = np.unique(as_floats("speeds", given))
    check_whole("the number of speeds", speeds.size, 1, MOST_SPEEDS)
    for end in speeds[[0, -1]]:
        check_range("a speed in m/s", float(end), 1, 50)
    return speeds


def path_or_url(location: str) -> Path | str:
    """A URL stays text, because `Path` would join its slashes."""
    return location if is_url(location) else Path(location)

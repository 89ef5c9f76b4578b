"""Arithmetic on the circle, in degrees."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinwind._base.arrays import Floats, as_floats
from spinwind.errors import InputError


def wrap_angle(degrees: Any) -> Any:
    """Into [-180, 180)."""
    return (degrees + 180) % 360 - 180


def mean_direction(degrees: Floats) -> float:
    radians = np.radians(degrees)
    return math.degrees(math.atan2(np.sin(radians).sum(), np.cos(radians).sum())) % 360


def in_sector(direction: ArrayLike, start: float, end: float) -> NDArray[np.bool_]:
    """Tell whether each direction lies in a sector.

    Parameters
    ----------
    direction : array_like
        Wind directions, in degrees. NaN is in no sector.
    start, end : float
        The sector runs clockwise from `start` to `end` degrees, both included. 345 to 15 crosses
        north, and 0 to 360 is the whole circle.

    Returns
    -------
    ndarray of bool
        True for the directions inside the sector.

    Examples
    --------
    >>> from spinwind.selection import in_sector
    >>> in_sector([350, 15, 90], 345, 15).tolist()
    [True, True, False]
    """
    if not (abs(start) <= 360 and abs(end) <= 360) or start == end:
        raise InputError(
            f"a sector needs two different limits from -360 to 360°, not {start:g} and {end:g}"
        )
    degrees = as_floats("direction", direction)
    if (outside := degrees[(degrees < -360) | (degrees > 720)]).size:
        raise InputError(
            f"a direction of {outside[0]:g}° cannot be",
            code="wrong-unit",
            remedy="is it a missing marker?",
        )
    return np.asarray((degrees - start) % 360 <= ((end - start) % 360 or 360))

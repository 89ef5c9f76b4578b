"""The ranges of operating conditions that a class stands for (IEC 61400-50-1, clause 6)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, model_validator

from spinwind._base.arrays import Floats
from spinwind._base.checks import check_choice
from spinwind.errors import InputError
from spinwind.io import Settings, SettingsFile

CLASS_SPEEDS = np.arange(4.0, 17.0)
SIGMA_RATIOS = (1.0, 0.8, 0.5)
# A measured tilt response may be at its worst anywhere in the range, not only at the limits.
TILT_STEP = 3.0


class Intensity(Settings):
    """A turbulence intensity of constant + per_speed / V. A plain number is the constant."""

    constant: Annotated[float, Field(ge=0, le=1)] = 0.0
    per_speed: Annotated[float, Field(ge=0, le=4)] = 0.0

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        plain = isinstance(given, int | float) and not isinstance(given, bool)
        return {"constant": given} if plain else given

    def at(self, speed: Any) -> Any:
        return self.constant + self.per_speed / speed


def _within(low: float, high: float, unit: str) -> AfterValidator:
    def check(limits: tuple[float, float]) -> tuple[float, float]:
        if limits[0] > limits[1]:
            raise InputError(f"the range is reversed: {limits[0]:g} is above {limits[1]:g}")
        if limits[0] < low or limits[1] > high:
            raise InputError(f"must be in {unit}, from {low:g} to {high:g}, not {list(limits)}")
        return limits

    return AfterValidator(check)


def _in_order(limits: tuple[Intensity, Intensity]) -> tuple[Intensity, Intensity]:
    for speed in CLASS_SPEEDS[[0, -1]]:
        low, high = (limit.at(speed) for limit in limits)
        if low > high:
            raise InputError(f"the range is reversed at {speed:g} m/s: {low:g} is above {high:g}")
    return limits


def _standard(per_speed: float, slope: float, yaw: float, coldest: float) -> dict[str, Any]:
    return {
        "turbulence_intensity": (0.03, {"constant": 0.12, "per_speed": per_speed}),
        "inclination": (-slope, slope),
        "yaw_misalignment": (-yaw, yaw),
        "temperature": (coldest, 40.0),
        "density": (0.9, 1.35),
        "sigma_ratios": SIGMA_RATIOS,
    }


STANDARD = {
    "A": _standard(0.48, 3.0, 5.0, 0.0),
    "B": _standard(0.96, 15.0, 10.0, -10.0),
    "C": _standard(0.48, 3.0, 5.0, -20.0),
    "D": _standard(0.96, 15.0, 10.0, -20.0),
}
Range = tuple[float, float]
Ratio = Annotated[float, Field(ge=0, le=2)]


class Conditions(SettingsFile):
    """The ranges of a class, for mean wind speeds from 4 to 16 m/s.

    Classes A to D are fixed. Class S states the ranges that its sensor depends on. The ranges of C
    and D are recalled, and were not checked against the standard's text.

    Parameters
    ----------
    letter : {"A", "B", "C", "D", "S"}, default "S"
        In a file this key is `class`. By default the ranges are your own.
    turbulence_intensity : pair
        The lowest and the highest, in parts of 1. Each is a number, or ``{"constant": a,
        "per_speed": b}`` for a + b / V with V in m/s.
    inclination : (float, float)
        The range of the mean flow's inclination, in degrees.
    yaw_misalignment : (float, float), optional
        In degrees. A spinner's class needs it.
    temperature : (float, float), optional
        In °C. A cup's class needs it.
    density : (float, float), optional
        In kg/m³. A cup's class needs it.
    sigma_ratios : tuple of three floats, default (1, 0.8, 0.5)
        The ratios σu : σv : σw, with the first at 1. The default is that of the standard's classes.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 6.

    Examples
    --------
    >>> sw.classification.Conditions(turbulence_intensity=(0.05, 0.2), inclination=(-4, 6)).letter
    'S'
    """

    letter: Literal["A", "B", "C", "D", "S"] = Field(default="S", alias="class")
    turbulence_intensity: Annotated[tuple[Intensity, Intensity], AfterValidator(_in_order)]
    inclination: Annotated[Range, _within(-60, 60, "degrees")]
    yaw_misalignment: Annotated[Range, _within(-60, 60, "degrees")] | None = None
    temperature: Annotated[Range, _within(-90, 70, "°C")] | None = None
    density: Annotated[Range, _within(0.5, 1.8, "kg/m³")] | None = None
    sigma_ratios: tuple[Annotated[float, Field(ge=1, le=1)], Ratio, Ratio] = SIGMA_RATIOS

    @model_validator(mode="before")
    @classmethod
    def _fill(cls, given: Any) -> Any:
        if isinstance(given, str):
            given = {"class": given}
        if not isinstance(given, Mapping):
            return given
        letter = check_choice(
            "class", given.get("class", given.get("letter", "S")), [*STANDARD, "S"]
        )
        fixed = STANDARD.get(letter, {})
        for key in fixed.keys() & given.keys():
            if getattr(cls.of(letter), key) != getattr(cls(**{**fixed, key: given[key]}), key):
                raise InputError(f"class {letter} fixes {key}; for your own ranges use class S")
        return {**fixed, **given}

    @classmethod
    def of(cls, conditions: Conditions | str) -> Conditions:
        """Give the ranges of one of the standard's classes.

        Parameters
        ----------
        conditions : {"A", "B", "C", "D"} or Conditions
            The class's letter. `Conditions` are returned as they are.

        Returns
        -------
        Conditions
            The class's ranges.

        Examples
        --------
        >>> sw.classification.Conditions.of("B").inclination
        (-15.0, 15.0)
        """
        if isinstance(conditions, Conditions):
            return conditions
        if conditions == "S":
            raise InputError(
                "class S needs its ranges: give Conditions, or a file of them", code="option-needed"
            )
        letter: dict[str, Any] = {"class": check_choice("class", conditions, list(STANDARD))}
        return cls(**letter)

    def _limits(self, name: str, speed: float) -> Range:
        """The lowest and highest value of the condition `name` at a mean wind speed."""
        limits = getattr(self, name)
        if limits is None:
            raise InputError(
                f"class S needs a range of {name} for this sensor", code="option-needed"
            )
        low, high = (x.at(speed) if isinstance(x, Intensity) else x for x in limits)
        return low, high


def grid(
    conditions: Conditions,
    names: Sequence[str],
    speeds: Floats = CLASS_SPEEDS,
    *,
    inclination_step: float = math.inf,
) -> pd.DataFrame:
    """Every combination of the limits and middles of the named ranges, speed by speed.

    Further inclinations are added until they are at most `inclination_step` apart.
    """

    def levels(name: str, speed: float) -> Floats:
        low, high = conditions._limits(name, speed)
        halves = math.ceil((high - low) / 2 / inclination_step) if name == "inclination" else 1
        return np.unique(np.linspace(low, high, 2 * max(halves, 1) + 1))

    rows = []
    for speed in speeds:
        combinations = itertools.product(*(levels(name, speed) for name in names))
        rows += [(speed, *values) for values in combinations]
    return pd.DataFrame(rows, columns=["speed", *names])

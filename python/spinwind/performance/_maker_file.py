"""The draft IEC 61400-16 JSON format, and the curve in it that fits some conditions."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pydantic
from pydantic import BaseModel, ConfigDict, Field

from spinwind._base.arrays import Floats
from spinwind._base.checks import check_choice
from spinwind._base.locations import FilePath, file_name
from spinwind._base.options import setting
from spinwind._base.redaction import shown_location
from spinwind.errors import InputError
from spinwind.io import naming_file, read_text
from spinwind.performance._conditions import STANDARD_DENSITY

SPEED, DENSITY, TURBULENCE = "wind-speed", "air-density", "turbulence-intensity"
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="allow", allow_inf_nan=False, defer_build=True)


class Range(_Part):
    """From `min` up to but not including `max`."""

    min: Number
    max: Number


class Parameter(_Part):
    """One `value`, a range from `min` to `max`, or the `values` along an `axis` of the power."""

    label: str
    value: Number | None = None
    min: Number | None = None
    max: Number | None = None
    axis: int | None = None
    values: list[Number] | list[Range] | None = None

    def entries(self) -> list[float] | list[Range]:
        if self.axis is not None and self.values:
            return self.values
        if self.value is not None:
            return [self.value]
        if self.min is None or self.max is None:
            raise InputError(
                f"{self.label} needs a value, a min and a max, or an axis with values",
                code="bad-curve",
            )
        return [Range(min=self.min, max=self.max)]


class Cut(_Part):
    cut_type: str
    wind_speed: Number
    period: Number


class Overrides(_Part):
    rated_power: Positive | None = None


class Mode(_Part):
    label: str
    cuts: list[Cut] = []
    parameters: list[Parameter]
    power: list[Any]
    thrust_coefficient: list[Any] = []
    overrides: Overrides = Overrides()
    wind_speed_reference: dict[str, Any] = {}

    def axes(self) -> list[Parameter]:
        axes = sorted((p for p in self.parameters if p.axis is not None), key=lambda p: p.axis or 0)
        if [one.axis for one in axes] != list(range(len(axes))):
            raise InputError(
                f"mode {self.label}: its axes must be numbered from 0, each once", code="bad-curve"
            )
        if len({one.label for one in self.parameters}) < len(self.parameters):
            raise InputError(f"mode {self.label}: a parameter is listed twice", code="bad-curve")
        if SPEED not in [one.label for one in axes]:
            raise InputError(f"mode {self.label}: no axis is the {SPEED}", code="bad-curve")
        return axes

    def array(self, name: str) -> Floats:
        shape = tuple(len(axis.entries()) for axis in self.axes())
        try:
            values = np.array(getattr(self, name))
        except ValueError:
            values = np.array(None)
        if values.dtype.kind not in "if" or values.shape != shape or not np.isfinite(values).all():
            size = " × ".join(map(str, shape))
            raise InputError(
                f"mode {self.label}: {name} must be {size} numbers, as its axes are",
                code="bad-curve",
            )
        return values.astype(float)

    def cut_out(self) -> float | None:
        """That of the longest mean; the others are for gusts."""
        cuts = [cut for cut in self.cuts if cut.cut_type == "high-cut-out"]
        return max(cuts, key=lambda cut: cut.period).wind_speed if cuts else None


class Turbine(_Part):
    model_name: str = ""
    rated_power: Positive
    rotor_diameter: Positive
    regulation_type: Literal["pitch", "stall", "other"] = "other"
    power_reference_location: str | None = None
    model_config = ConfigDict(protected_namespaces=())


class Curves(_Part):
    default_operating_mode_label: str | None = None
    operating_modes: Annotated[list[Mode], Field(min_length=1)]


class Measurement(_Part):
    """What spinwind adds to a measured curve, since the format has no place for it."""

    format_version: Literal[1]
    warnings: list[str] = []
    doubts: list[str] = []
    messages: list[Any] = []
    columns: dict[str, list[Number | None]] = {}


class _Data(_Part):
    spinwind: Measurement | None = None


class Additional(_Part):
    data: _Data = _Data()


class MakerFile(_Part):
    turbine: Turbine
    power_curves: Curves
    additional: Additional = Additional()

    @classmethod
    def load(cls, path: FilePath) -> Self:
        text = read_text(path)
        with naming_file(shown_location(path)):
            return cls._of_text(text)

    @classmethod
    def _of_text(cls, text: str) -> Self:
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid JSON: {error}", code="unknown-format") from None
        if not isinstance(document, dict) or "power_curves" not in document:
            raise InputError(
                "not a power curve in the format of IEC 61400-16: no power_curves",
                code="unknown-format",
            )
        try:
            return cls.model_validate(document)
        except pydantic.ValidationError as error:
            first = error.errors()[0]
            parts = (f"[{x + 1}]" if isinstance(x, int) else f".{x}" for x in first["loc"])
            place = "".join(part for part in parts if not part.startswith(".list["))
            raise InputError(
                f"{place.lstrip('.')}: {first['msg'].lower()}", code="bad-curve"
            ) from None

    def mode(self, label: str | None) -> Mode:
        modes = {mode.label: mode for mode in self.power_curves.operating_modes}
        if len(modes) < len(self.power_curves.operating_modes):
            raise InputError("two operating modes have the same label", code="bad-curve")
        label = label or self.power_curves.default_operating_mode_label
        if label is None and len(modes) > 1:
            raise InputError(
                "it has no default mode",
                code="option-needed",
                remedy=f"choose {' or '.join(modes)} with {setting('mode')}",
            )
        return modes[check_choice("mode", label or next(iter(modes)), list(modes))]


def is_maker_file(path: FilePath) -> bool:
    return file_name(path).lower().endswith(".json")


# A curve can be brought to another density or turbulence afterwards, but to nothing else.
ADJUSTABLE = (DENSITY, TURBULENCE)


class Choice(NamedTuple):
    """The `weights` of a parameter's entries, and the value that their sum holds for."""

    weights: Floats
    value: float


def _centre(entry: float | Range) -> float:
    return (entry.min + entry.max) / 2 if isinstance(entry, Range) else entry


def _listed(parameter: Parameter) -> str:
    entries = parameter.entries()
    return ", ".join(
        f"{x.min:g} to {x.max:g}" if isinstance(x, Range) else f"{x:g}" for x in entries
    )


def _among_points(points: Floats, wanted: float) -> Choice:
    order = np.argsort(points)
    weights = [np.interp(wanted, points[order], order == place) for place in range(len(points))]
    return Choice(np.array(weights), float(np.clip(wanted, points.min(), points.max())))


def _among_ranges(ranges: list[Range], wanted: float) -> Choice:
    nearest = [min(max(wanted, one.min), one.max) for one in ranges]
    # A range lacks its upper limit, so the next one wins there.
    place = min(
        range(len(ranges)), key=lambda n: (abs(nearest[n] - wanted), wanted >= ranges[n].max)
    )
    return Choice(np.eye(len(ranges))[place], nearest[place])


def _unasked(parameter: Parameter) -> float:
    first, *others = parameter.entries()
    if parameter.label == DENSITY and (others or isinstance(first, Range)):
        return STANDARD_DENSITY
    if others:
        option = setting("conditions", {parameter.label: "VALUE"})
        if parameter.label == TURBULENCE:
            option = setting("turbulence_intensity")
        raise InputError(
            f"its power varies with {parameter.label} ({_listed(parameter)})",
            code="option-needed",
            remedy=f"choose with {option}",
        )
    return _centre(first)


def choose(parameter: Parameter, wanted: float | None) -> Choice:
    entries = parameter.entries()
    wanted = _unasked(parameter) if wanted is None else wanted
    if ranges := [entry for entry in entries if isinstance(entry, Range)]:
        choice = _among_ranges(ranges, wanted)
    elif len(np.unique(points := np.array(entries))) < len(points):
        raise InputError(f"a value of {parameter.label} is listed twice", code="bad-curve")
    else:
        choice = _among_points(points, wanted)
    if choice.value != wanted and parameter.label not in ADJUSTABLE:
        raise InputError(
            f"it holds for a {parameter.label} of {_listed(parameter)}, not {wanted:g}",
            code="bad-curve",
        )
    return choice


def middle_conditions(mode: Mode) -> dict[str, float]:
    """The middle one of each parameter's values."""
    middles = {}
    for parameter in mode.parameters:
        entries = parameter.entries()
        middles[parameter.label] = _centre(entries[len(entries) // 2])
    middles.pop(SPEED, None)
    return middles


def one_curve(
    mode: Mode, array: str, wanted: Mapping[str, float | None]
) -> tuple[Floats, Floats, dict[str, float]]:
    """The speeds, the `array`'s values at them, and the conditions that these hold for."""
    values, axes = mode.array(array), mode.axes()
    others = {one.label: one for one in mode.parameters if one.label != SPEED}
    for label in wanted.keys() - ADJUSTABLE:
        check_choice("condition", label, list(others) or ["none"])
    choices = {label: choose(one, wanted.get(label)) for label, one in others.items()}
    for place, axis in reversed(list(enumerate(axes))):
        if axis.label != SPEED:
            values = np.tensordot(values, choices[axis.label].weights, (place, 0))
    entries = next(axis for axis in axes if axis.label == SPEED).entries()
    speed = np.array([_centre(entry) for entry in entries])
    return speed, values, {label: choice.value for label, choice in choices.items()}

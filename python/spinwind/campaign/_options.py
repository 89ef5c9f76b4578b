"""The campaign file's tables of filters, of reading options, and of each step's choices.

A key that is not stated is not passed on, so every default is that of the step's own function.
"""

from __future__ import annotations

import os
from datetime import datetime
from types import GenericAlias
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    create_model,
    model_validator,
)

from spinwind._base.checks import check_choice
from spinwind._base.locations import absolute_location
from spinwind._base.options import FILTERS, OPTIONS, Pair, keys_under
from spinwind.campaign._export import as_file
from spinwind.errors import InputError
from spinwind.io import Moment, ReadOptions, Settings, beside_file, is_table, parse_zone
from spinwind.performance import annual_winds
from spinwind.records import SCREEN_NAMES


def _as_text(given: object) -> object:
    if is_table(given):
        return as_file(given)
    return os.fspath(given) if isinstance(given, os.PathLike) else given


def _absolute(path: str, info: ValidationInfo) -> str:
    return absolute_location(beside_file(path, info))


def _listed(given: object) -> object:
    return given if isinstance(given, list | tuple) else (given,)


Location = Annotated[str, Field(min_length=1), BeforeValidator(_as_text), AfterValidator(_absolute)]
OneOrSeveral = BeforeValidator(_listed)


def optional(description: str) -> Any:
    return Field(None, description=description)


class Options(Settings):
    def stated(self) -> dict[str, Any]:
        """The keywords for the step's function."""
        return {name: x for name, x in self if x is not None and name != "filters"}


def _annotation(kind: Any, limits: Pair | None) -> Any:
    """What a file may hold for an option of this kind."""
    origin, parts = get_origin(kind), get_args(kind)
    if kind in (float, int) and limits:
        return Annotated[kind, Field(ge=limits[0], le=limits[1])]
    if origin is dict:
        # A range may be open at one end.
        limit = Annotated[float, Field(allow_inf_nan=True)]
        value = tuple[limit, limit] if parts[1] == Pair else _annotation(parts[1], limits)
        return GenericAlias(dict, (str, value))
    if origin is tuple:
        return GenericAlias(tuple, tuple(_annotation(part, limits) for part in parts))
    if origin is list:
        listed = GenericAlias(tuple, (_annotation(parts[0], limits), ...))
        return listed if parts[0] == Pair else Annotated[listed, OneOrSeveral]
    return {os.PathLike: Location, datetime: Moment}.get(kind, kind)


def keys(*names: str, base: type[Options] = Options, **descriptions: str) -> Any:
    """A base class with these of `OPTIONS`. `descriptions` are of those that differ here."""
    fields: dict[str, Any] = {}
    for key in (*names, *descriptions):
        option = OPTIONS[key]
        text = option.help + (f" In {option.unit}." if option.unit else "")
        if default := option.otherwise or (
            option.default not in (None, False, "") and option.default
        ):
            text += f" By default {default}."
        kind = _annotation(option.kind, option.limits)
        fields[option.name] = kind | None, optional(descriptions.get(key, text))
    return create_model("Keys", __base__=base, **fields)


class FilterOptions(keys(*FILTERS)):  # type: ignore[misc]
    """Which period records are used. The keys are those of `spinwind.selection.Filters`."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name in self.skip_screens or ():
            check_choice("screen in skip_screens", name, SCREEN_NAMES)
        for name, (low, high) in (self.ranges or {}).items():
            if not low <= high:
                raise InputError(f"ranges.{name} must have the lower limit first")
        if self.exclude_zone:
            parse_zone(self.exclude_zone)
        if self.start and self.end and bool(self.start.tzinfo) == bool(self.end.tzinfo):
            if self.end <= self.start:
                raise InputError("end must come after start")
        return self


class Reading(Options):
    """How each kind of table is read. The keys are those of `spinwind.read_table`.

    A turbine's archive is read as ``[input]`` in its turbine file says.
    """

    tunnel: ReadOptions | None = optional("For the tables of the wind tunnel.")
    internal: ReadOptions | None = optional("For the record of the internal calibration.")
    yaw_test: ReadOptions | None = optional("For the yaw test.")
    statistics: ReadOptions | None = optional("For period statistics that are given as an input.")
    records: ReadOptions | None = optional("For the farm's one export.")
    air: ReadOptions | None = optional("For the reanalysis.")
    scada: ReadOptions | None = optional("For the turbine's own records.")
    mast: ReadOptions | None = optional("For the mast's records.")
    exclude: ReadOptions | None = optional("For the table of excluded spans.")
    layout: ReadOptions | None = optional("For the layout.")
    maker_curve: ReadOptions | None = optional("For a maker's curve that is a table.")


class FilteredOptions(Options):
    filters: FilterOptions = Field(
        default_factory=FilterOptions,
        description="Filters for this step alone. Each key replaces the campaign's.",
    )


class TunnelOptions(keys(*keys_under("tunnel"))):  # type: ignore[misc]
    """The choices of `spinwind calibrate tunnel`."""


class AngleOptions(keys(*keys_under("angle"))):  # type: ignore[misc]
    """The choices of `spinwind calibrate angle`, for a yaw test."""

    method: Literal["small-angle", "slope", "tangent", "direct", "speed-response"] | None = (
        optional("How k_alpha is found. By default small-angle.")
    )


class DiagnosisOptions(Options):
    """The choices of `spinwind diagnose`."""

    remedies: bool = Field(
        False,
        description="Undo the faults that are found, in the results' copy of the turbine file.",
    )


class SpeedOptions(keys(*keys_under("speed"), base=FilteredOptions)):  # type: ignore[misc]
    """The choices of `spinwind calibrate speed`."""


class MonteCarloOptions(keys(*keys_under("monte_carlo"))):  # type: ignore[misc]
    """The choices of `spinwind budget --monte-carlo`. The step runs if it has `trials`."""


class TransferOptions(
    keys("bin_width", "min_records", "seasonal_uncertainty", "site", base=FilteredOptions)  # type: ignore[misc]
):
    """The choices of `spinwind transfer-function`."""


class CurveOptions(keys(*keys_under("power_curve"), base=FilteredOptions)):  # type: ignore[misc]
    """The choices of `spinwind power-curve`."""

    @model_validator(mode="after")
    def _one_wind(self) -> Self:
        annual_winds(self.mean_speeds, self.weibull)
        return self


_OF_THE_MAKER: dict[str, Any] = {
    "reference_density": (
        "The air density of the maker's curve in kg/m³, if it does not state its own."
    ),
    "reference_turbulence": (
        "The turbulence intensity of the maker's curve, if it does not state its own."
    ),
}


class ComparisonOptions(keys(*keys_under("comparison"), **_OF_THE_MAKER)):  # type: ignore[misc]
    """The choices of `spinwind compare-curves`, for the comparison with the maker's curve."""


class YawOptions(
    keys(  # type: ignore[misc]
        *keys_under("yaw_misalignment"),
        base=FilteredOptions,
        k_alpha_uncertainty="The relative standard uncertainty of k_alpha. By default the case's, "
        "or else 0.1.",
    )
):
    """The choices of `spinwind yaw-misalignment`."""


class VaneOptions(keys("price", base=FilteredOptions)):  # type: ignore[misc]
    """The choices of `spinwind calibrate nacelle-vane`."""


class WarrantyOptions(
    keys(  # type: ignore[misc]
        *keys_under("warranty"),
        "weibull",
        coverage_factor="The standard uncertainties that count for the maker. By default 1.",
    )
):
    """The choices of `spinwind warranty`."""

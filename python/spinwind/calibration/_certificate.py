"""The digital calibration certificate of IEA Wind Task 43."""

from __future__ import annotations

import json
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, TypeVar

import pydantic
from pydantic import BaseModel, ConfigDict, Field

from spinwind._base.locations import FilePath, file_name
from spinwind.errors import InputError
from spinwind.io import explain_faults, read_text, read_toml, write_text

VERSION = "1.1.0-2022.06"
SPEED_UNITS = {"m/s": 1.0, "cm/s": 0.01, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
SIGNAL_UNITS = (*SPEED_UNITS, "V", "mA", "Hz", "-")
Number = Annotated[float, Field(strict=True)]


class _Part(BaseModel):
    # The format lets a laboratory add keys of its own, and they are kept.
    model_config = ConfigDict(extra="allow", allow_inf_nan=False, defer_build=True)


class Uncertainty(_Part):
    value: Annotated[Number, Field(ge=0)] | None = None
    coverage_factor: Annotated[Number, Field(gt=0)] | None = None


class Quantity(_Part):
    model_config = ConfigDict(extra="forbid")
    value: Number
    unit: str
    uncertainty: Uncertainty | None = None


class _Length(Quantity):
    unit: Literal["mm"]


class _Angle(Quantity):
    unit: Literal["deg"]


class _Air(Quantity):
    unit: Literal["deg_C", "deg_F", "K", "%", "mbar", "hPa", "-", "1"]


class _Condition(_Part):
    min: _Air | None = None
    avg: _Air | None = None
    max: _Air | None = None


class _Ambient(_Part):
    air_temperature: _Condition | None = None
    air_pressure: _Condition | None = None
    humidity: _Condition | None = None


class _Company(_Part):
    company_name: str
    address: str | None = None
    reference: str | None = None
    accreditation_id: str | None = None


class _Item(_Part):
    model: str
    serial_number: str
    description: str
    oem: _Company


class _Setup(_Part):
    date_of_calibration: date
    procedure: str
    wind_tunnel_id: str
    mounting_diameter: _Length
    mounting_length: _Length | None = None
    yaw_orientation: _Angle | None = None
    notes: str | None = None


class _Details(_Part):
    """What a certificate says beside its numbers."""

    calibration_id: str
    calibration_lab: _Company
    customer: _Company
    test_item: _Item
    setup: _Setup
    date_of_issue: date
    revision: str = "0"
    ambient_conditions: _Ambient = Field(default_factory=_Ambient)


class Point(_Part):
    reference: Quantity
    test_item: Quantity
    deviation: Quantity | None = None


class Line(_Part):
    slope: Quantity
    offset: Quantity


class Measurements(_Part):
    table: list[Point]
    linear_regression: Line


class _Certificate(_Part):
    version: str
    result: Measurements


_Model = TypeVar("_Model", bound=BaseModel)


def _checked(model: type[_Model], given: Any, name: object) -> _Model:
    try:
        return model.model_validate(given)
    except pydantic.ValidationError as error:
        raise InputError(
            f"{name}: {explain_faults(error)}", code="unknown-format", source=name
        ) from None


def _read_json(path: FilePath) -> dict[str, Any]:
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid JSON: {error}", code="unknown-format", source=path
        ) from None
    if not isinstance(content, dict):
        raise InputError(
            f"{path}: not an IEA Wind Task 43 certificate, which is a JSON object",
            code="unknown-format",
            source=path,
        )
    return content


def is_certificate(path: FilePath) -> bool:
    return file_name(path).lower().endswith(".json")


def _details_of(content: Mapping[str, Any]) -> dict[str, Any]:
    details = {key: value for key, value in content.items() if key not in ("version", "result")}
    if isinstance(result := content.get("result"), Mapping):
        details["ambient_conditions"] = result.get("ambient_conditions", {})
    return details


def read_certificate(path: FilePath) -> tuple[Measurements, dict[str, Any]]:
    """A certificate's numbers, and everything else that it says."""
    content = _read_json(path)
    certificate = _checked(_Certificate, content, path)
    if certificate.version.partition(".")[0] not in ("0", "1"):
        raise InputError(
            f"{path}: certificate version {certificate.version!r} is not known",
            code="newer-format",
            source=path,
        )
    return certificate.result, _details_of(content)


def save_certificate(
    path: FilePath, result: Mapping[str, Any], details: Mapping[str, Any] | FilePath
) -> None:
    """Write `result` under the details of a mapping, a TOML file or another certificate."""
    name: object = "the certificate's details"
    if not isinstance(details, Mapping):
        name, details = details, (_read_json if is_certificate(details) else read_toml)(details)
    head = _checked(_Details, _details_of(details), name).model_dump(mode="json", exclude_none=True)
    result = {"ambient_conditions": head.pop("ambient_conditions"), **result}
    content = {"version": VERSION, **head, "result": result}
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")

"""What a user can say about how a table is to be read."""

from __future__ import annotations

import codecs
import contextlib
import math
import re
import zoneinfo
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal, SupportsFloat, TypedDict

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from spinwind import _core
from spinwind.errors import InputError
from spinwind.io._settings import Settings
from spinwind.io._stamps import parse_moment

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?(\d\d))?", re.IGNORECASE)


def parse_zone(name: str) -> tzinfo:
    """A zone from its IANA name, or from an offset such as ``UTC-5`` or ``+01:00``."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return timezone(timedelta(0))
    if (match := _OFFSET.fullmatch(name.strip())) and int(match[2]) <= 14:
        size = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-size if match[1] == "-" else size)
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"unknown zone {name!r}",
            code="bad-setting",
            remedy="give a name such as Europe/Copenhagen, UTC or UTC+01:00",
        ) from None


_NAMED_ZONE = re.compile(
    r"(?i:UTC|GMT)(\s*[-+−]\s*\d{1,2}(:?\d\d)?)?(?![a-z\d])|(?<=[(\[])([-+]\d\d:?\d\d|Z)(?=[)\]])"
    r"|\b(Africa|America|Asia|Atlantic|Australia|Europe|Pacific)(/[A-Z][\w-]+)+"
)


def zone_in(text: str) -> str | None:
    """The zone that a header names. CET and its like may or may not have summer time."""
    if match := _NAMED_ZONE.search(text):
        with contextlib.suppress(InputError):
            return str(parse_zone(re.sub(r"\s", "", match[0]).replace("−", "-")))
    return None


def in_seconds(given: object) -> object:
    """A duration of Python, pandas or NumPy as seconds. Anything else stays as it is."""
    if isinstance(given, np.timedelta64):
        return given / np.timedelta64(1, "s")
    return given.total_seconds() if isinstance(given, timedelta) else given


def _listed(given: object) -> list[object]:
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [one.item() if isinstance(one, np.generic) else one for one in several]


class ReadKeywords(TypedDict, total=False):
    """`ReadOptions` as keywords, so that a type checker finds a misspelt one."""

    columns: Mapping[str, str]
    units: Mapping[str, str]
    missing: Iterable[float | str] | float
    day_order: str | None
    zone: str | tzinfo | None
    clock_offset: SupportsFloat | timedelta | np.timedelta64
    stamp: str | None
    rate: SupportsFloat | None
    interval: SupportsFloat | timedelta | np.timedelta64 | None
    names: Iterable[str] | None
    start: date | np.datetime64 | str | float | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    thousands: str | None
    where: Mapping[str, object]
    hold: Iterable[str]


class ReadOptions(Settings):
    """The `[input]` table of a turbine file, and the keywords of `read_table`."""

    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    missing: tuple[float | str, ...] = ()
    day_order: Literal["dmy", "mdy", "ymd"] | None = None
    zone: str | None = None
    clock_offset: Annotated[float, Field(ge=-4e9, le=4e9)] = 0.0
    stamp: Literal["start", "end"] | None = None
    rate: Annotated[float, Field(ge=1e-7, le=1e6)] | None = None
    interval: Annotated[float, Field(ge=1e-6, le=1e7)] | None = None
    names: tuple[str, ...] | None = None
    start: datetime | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    thousands: Literal[".", ","] | None = None
    where: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = Field(default_factory=dict)
    hold: tuple[str, ...] = ()

    @field_validator("missing", "hold", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return _listed(given)

    @field_validator("where", mode="before")
    @classmethod
    def _as_texts(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        return {name: tuple(map(str, _listed(values))) for name, values in given.items()}

    @field_validator("clock_offset", "interval", mode="before")
    @classmethod
    def _in_seconds(cls, given: object) -> object:
        return in_seconds(given)

    @field_validator("start", mode="before")
    @classmethod
    def _as_any_stamp(cls, given: object, info: ValidationInfo) -> datetime | None:
        if given is None:
            return None
        if str(given) in ("0", "0.0"):  # for rows whose date does not matter
            return datetime(1970, 1, 1, tzinfo=UTC)
        return parse_moment(given, info.data.get("day_order"))

    @field_validator("thousands")
    @classmethod
    def _not_the_decimal_mark(cls, mark: str | None, info: ValidationInfo) -> str | None:
        if mark is not None and mark == info.data.get("decimal"):
            raise InputError(
                f"{mark!r} cannot mark both decimals and thousands", code="bad-setting"
            )
        return mark

    @field_validator("zone", mode="before")
    @classmethod
    def _by_name(cls, given: object) -> object:
        if not isinstance(given, tzinfo):
            return given
        if (offset := given.utcoffset(None)) is not None:
            return str(timezone(offset))
        return str(given)

    @field_validator("zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            parse_zone(name)
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise InputError(f"unknown encoding {name!r}", code="bad-setting") from None

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(given or "", given)
        if delimiter is not None and (len(delimiter) != 1 or not delimiter.isascii()):
            raise InputError(
                f"must be one ASCII character, 'tab' or 'space', not {given!r}", code="bad-setting"
            )
        return delimiter

    def overlaid(self, changes: Mapping[str, Any]) -> ReadOptions:
        """A copy in which `changes` add to the mappings and the lists, and replace the rest."""
        new = ReadOptions(**changes)
        merged = {name: getattr(new, name) for name in new.model_fields_set}
        if new.rate or new.interval:
            merged.update(rate=new.rate, interval=new.interval)
        merged.update(columns=self.columns | new.columns, units=self.units | new.units)
        merged.update(where=self.where | new.where, hold=self.hold + new.hold)
        return self.replace(**merged | {"missing": self.missing + new.missing})

    @property
    def markers(self) -> tuple[list[float], list[str]]:
        """The stated numbers, and the stated words, that mean missing."""
        numbers, words = [], []
        for marker in map(str, self.missing):
            number = _core.read_number(marker.strip().replace(",", ".").encode(), ord("."))
            if number is None or math.isnan(number):
                words.append(marker.strip())
            else:
                numbers.append(number)
        return numbers, words

    @property
    def spacing(self) -> int | None:
        """The stated time between records, in nanoseconds."""
        if self.rate and self.interval and abs(self.rate * self.interval - 1) > 1e-6:
            raise InputError(
                f"rate {self.rate} Hz and interval {self.interval} s disagree",
                code="options-conflict",
            )
        seconds = self.interval or (self.rate and 1 / self.rate)
        return round(seconds * 1e9) if seconds else None

"""A step as one call, and the fingerprint that changes whenever its result could.

The fingerprint is made from the same arguments that the function gets, so nothing that can change a
result is left out of it.
"""

from __future__ import annotations

import enum
import functools
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from importlib import metadata
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from spinwind._base.hashes import short_hash
from spinwind._base.locations import absolute_location, is_url
from spinwind._base.messages import Message
from spinwind._core import __version__
from spinwind.errors import InputError
from spinwind.io import File, companions, describe_file, file_exists, file_hash, find_files
from spinwind.records import Filters, Sources
from spinwind.turbine import Turbine

Status = Literal["done", "up to date", "incomplete", "skipped", "failed", "blocked"]


def from_here(location: str) -> str:
    """A path as a user would type it: from the working folder, if it lies below."""
    if is_url(location) or not Path(location).is_relative_to(here := Path.cwd()):
        return location
    return os.fspath(Path(location).relative_to(here))


@dataclass(frozen=True)
class Input:
    """A file, folder or glob that a step reads. Archives are told by their files' times."""

    location: str
    is_archive: bool = False

    @classmethod
    def of(cls, location: str | Path | None) -> Input | None:
        return None if location is None else cls(absolute_location(location))


@dataclass(frozen=True)
class Output:
    """A file that a step writes, by its name within the results' folder."""

    name: str


class FromRun(enum.Enum):
    """What the run supplies, and no result depends on."""

    CLIENT = enum.auto()
    PROGRESS = enum.auto()
    INCREMENTAL = enum.auto()
    STRICT = enum.auto()


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a step ended. As an argument it stands for its result.

    `reason` has the input that a skipped step lacks, the error of one that failed, or the failed
    step that blocks one.
    """

    status: Status
    result: Any = None
    reason: str = ""
    fingerprint: str = ""
    inputs: tuple[Input, ...] = ()
    is_listed: bool = True

    @property
    def error(self) -> Message | None:
        return self.reason if isinstance(self.reason, Message) else None

    @property
    def has_result(self) -> bool:
        return self.status in ("done", "up to date", "incomplete")

    def if_run(self) -> Outcome | None:
        """As an optional argument: a step does without a skipped one, but not a failed one."""
        return None if self.status == "skipped" else self

    def if_done(self) -> Outcome | None:
        """As an argument that a step can do without, whatever the reason."""
        return self if self.has_result else None


def lacking(key: str) -> Outcome:
    """The argument for an input that the campaign file does not name."""
    return Outcome("skipped", reason=f"needs `{key}`")


def needed(location: str | None, key: str) -> Input | Outcome:
    return Input(location) if location else lacking(key)


@dataclass(frozen=True)
class Records:
    """The `Sources` of an analysis, in parts that may be inputs and outcomes."""

    tables: Mapping[str, Any]
    reading: Mapping[str, Any] = field(default_factory=dict)
    filters: Mapping[str, Any] = field(default_factory=dict)


class Call(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: Mapping[str, Any]


def call(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Call:
    return Call(function, arguments, keywords)


def leaves(value: Any) -> Iterator[Any]:
    """Every single value within a call or an argument."""
    if isinstance(value, Records):
        value = vars(value)
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from leaves(item)
    else:
        yield value


def obstacle(value: Any) -> Outcome | None:
    """Why a step with these arguments cannot run, if it cannot."""
    absent = [x for x in leaves(value) if isinstance(x, Outcome) and not x.has_result]
    if skipped := [one.reason for one in absent if one.status == "skipped"]:
        reasons = dict.fromkeys(part for reason in skipped for part in reason.split("; "))
        return Outcome("skipped", reason="; ".join(reasons))
    return absent[0] if absent else None


def mapped(value: Any, leaf: Callable[[Any], Any], as_sources: bool = False) -> Any:
    """`value` with `leaf` applied to every single value within it."""
    if isinstance(value, Records):
        parts = mapped(vars(value), leaf)
        if not as_sources:
            return parts
        filters = Filters(**parts["filters"])
        return Sources(parts["tables"], filters=filters, reading=parts["reading"])
    if isinstance(value, Mapping):
        return {name: mapped(item, leaf, as_sources) for name, item in value.items()}
    if isinstance(value, list | tuple):
        items = [mapped(item, leaf, as_sources) for item in value]
        return items if isinstance(value, list) else tuple(items)
    return leaf(value)


def derived(function: Callable[..., Any], *arguments: Any) -> Any:
    """A plain value from outcomes, or the obstacle among them.

    A later step then depends on that value alone, and not on how it came about.
    """
    return obstacle(arguments) or function(
        *mapped(arguments, lambda x: x.result if isinstance(x, Outcome) else x)
    )


_LIBRARIES = ("numpy", "pandas", "pyarrow", "scipy", "pydantic", "matplotlib", "GTC")
_LARGEST_HASHED = 1 << 28  # bytes


@functools.cache
def release() -> str:
    """Of this code and its libraries. Builds between two releases share a version number."""
    package = Path(__file__).parents[1]
    files = sorted(x for x in package.rglob("*") if x.is_file() and "__pycache__" not in x.parts)
    versions = [metadata.version(name) for name in _LIBRARIES]
    return short_hash(__version__, sys.version_info[:2], versions, list(map(file_hash, files)))


def files_of(given: Input) -> list[File]:
    found, failed = find_files(given.location)
    if failed and not found:
        raise InputError(next(iter(failed.values())))
    return [found[name] or describe_file(name) for name in sorted(found)]


class Fingerprints:
    """For one run, in which each unchanged file is read once."""

    def __init__(self) -> None:
        self._hashes: dict[str, str] = {}

    def of_file(self, file: File) -> str:
        """By its content, so that a fresh copy of the same export changes nothing."""
        if is_url(file.location) or file.size > _LARGEST_HASHED:
            return file.key
        if file.key not in self._hashes:
            self._hashes[file.key] = f"{file.location}|{file_hash(file.location)}"
        return self._hashes[file.key]

    def _of_input(self, given: Input) -> list[str]:
        files = files_of(given)
        if given.is_archive:
            return [file.key for file in files]
        # The record beside a table says what it was made with, and holds its warnings.
        tables = [file.location for file in files if file.name.lower().endswith(".csv")]
        beside = [name for table in tables for name in companions(table) if file_exists(name)]
        return [self.of_file(file) for file in (*files, *map(describe_file, beside))]

    def _of_value(self, value: Any) -> Any:
        if isinstance(value, Input):
            return self._of_input(value)
        if isinstance(value, Outcome):
            return value.fingerprint
        if isinstance(value, BaseModel):
            # A turbine's history has the time of each entry, and no result depends on it.
            unused = {"history"} if isinstance(value, Turbine) else None
            return value.model_dump(exclude=unused)
        if callable(value):
            return value.__module__, value.__qualname__
        if value is None or isinstance(value, str | int | float | date | Output | FromRun):
            return value
        raise TypeError(f"a step's argument cannot be a {type(value).__name__}")

    def of_call(self, call: Call) -> str:
        return short_hash(release(), mapped(call, self._of_value))

"""Settings files: TOML checked by pydantic, with messages that name the file and the key."""

from __future__ import annotations

import difflib
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

import pydantic
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from spinwind.constants import Constants, Sensors
from spinwind.errors import InputError
from spinwind.io._encoding import decode

FilePath = str | PathLike[str]
LARGEST_SETTINGS_FILE = 8 << 20


def read_text(path: FilePath) -> str:
    """A small text file, in whichever encoding it was saved."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(LARGEST_SETTINGS_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > LARGEST_SETTINGS_FILE:
        raise InputError(f"{path}: a settings file may be at most {LARGEST_SETTINGS_FILE >> 20} MB")
    return decode(content, str(path)).replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: FilePath) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        # Text that is copied from a web page has these, and they cannot be seen.
        hint = "; replace its no-break spaces with plain ones" if "\xa0" in text else ""
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from None


def nearest(word: str, choices: Sequence[str]) -> str:
    """A hint that names the closest of `choices`, or else lists them."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5)
    return f"did you mean {by_lower[close[0]]!r}?" if close else f"expected {', '.join(choices)}"


def one_of(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; {nearest(str(value), choices)}")
    return value


def _refuse_unknown(given: Mapping[Any, Any], valid: Sequence[str]) -> None:
    for key in given:
        if key not in valid:
            raise InputError(f"unknown key {key!r}; {nearest(str(key), valid)}")


def _explain(error: pydantic.ValidationError) -> str:
    problems = []
    # A list whose only item is refused is also reported as too short, which would mislead.
    telling = [problem for problem in error.errors() if problem["type"] != "too_short"]
    for problem in (telling or error.errors())[:5]:
        place = "".join(
            f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]
        ).lstrip(".")
        if problem["type"] == "missing":
            cause = "is missing"
        elif problem["type"] == "value_error":
            cause = problem["msg"].removeprefix("Value error, ")
        else:
            cause = (
                f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r:.60}"
            )
        problems.append(f"{place}: {cause}" if place else cause)
    return "; ".join(problems)


def _holds_numbers(annotation: Any) -> Iterator[bool]:
    if parts := typing.get_args(annotation):
        for part in parts:
            yield from _holds_numbers(part)
    elif annotation in (float, int, bool):
        yield annotation is not bool


class Settings(BaseModel):
    """A frozen table of settings that refuses unknown keys, NaN and infinity with InputError."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True
    )

    if not typing.TYPE_CHECKING:

        def __init__(self, /, **values):
            try:
                super().__init__(**values)
            except pydantic.ValidationError as error:
                raise InputError(_explain(error)) from None

        # Keeps pydantic from calling this for nested tables, whose errors then keep their place.
        __init__.__pydantic_base_init__ = True

    @pydantic.model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            fields = {info.alias or name: info for name, info in cls.model_fields.items()}
            _refuse_unknown({k: 0 for k in given if k not in cls.model_fields}, list(fields))
            for key, info in fields.items():
                kinds = list(_holds_numbers(info.annotation))
                if isinstance(given.get(key), bool) and kinds and all(kinds):
                    raise InputError(f"{key} must be a number, not {given[key]}")
        return given

    def replace(self, **changes: Any) -> Self:
        """Return a copy with `changes`, checked like a new one."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(kept | changes))


class SettingsFile(Settings):
    """The top of a TOML file. One with no `format_version` is version 1.

    Validators find the file's folder, for relative paths, in ``info.context["folder"]``.
    """

    format_version: int = 1

    @pydantic.model_validator(mode="before")
    @classmethod
    def _check_version(cls, given: Any) -> Any:
        version = given.get("format_version", 1) if isinstance(given, Mapping) else 1
        if type(version) is not int:
            raise InputError(f"format_version must be a whole number, not {version!r}")
        if version != 1:
            raise InputError(
                f"format_version {version} is not known to this release, which reads version 1; "
                "upgrade spinwind"
            )
        return given

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read and check a TOML file."""
        try:
            return cls.model_validate(read_toml(path), context={"folder": Path(path).parent})
        except pydantic.ValidationError as error:
            raise InputError(f"{path}: {_explain(error)}") from None


def _from_table(kind: Any, keys: Sequence[str], required: Sequence[str] = ()) -> PlainValidator:
    def build(given: Any) -> Any:
        if isinstance(given, kind):
            return given
        if not isinstance(given, Mapping):
            raise InputError(f"must be a table with {', '.join(keys)}")
        _refuse_unknown(given, keys)
        for key in required:
            if key not in given:
                raise InputError(f"{key} is missing")
        return kind(**given)

    return PlainValidator(build)


_AS_TABLE = PlainSerializer(lambda value: dict(vars(value)))
# A file must state the tilt: a forgotten one would shift every inclination without a word.
ConstantsTable = Annotated[
    Constants, _from_table(Constants, ("k1", "k2", "k_alpha", "tilt"), ("k1", "tilt")), _AS_TABLE
]
SensorsTable = Annotated[Sensors, _from_table(Sensors, ("gain", "offset", "internal")), _AS_TABLE]

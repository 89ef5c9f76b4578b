"""Settings files: TOML checked by pydantic, with messages that name the file and the key."""

from __future__ import annotations

import re
import tomllib
import typing
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import pydantic
from pydantic import BaseModel, ConfigDict

from spinwind._base.checks import spelling_hint
from spinwind._base.locations import FilePath as FilePath, location_beside
from spinwind._base.redaction import shown_location, without_secrets
from spinwind.errors import InputError
from spinwind.io._bytes import decode
from spinwind.io._files import read_bytes

LARGEST_SETTINGS_FILE = 8 << 20
# The parser's memory grows with the square of a key's parts.
_MOST_PARTS = 16
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{_MOST_PARTS}}}"""
)


def read_text(path: FilePath) -> str:
    """A small text file, in whichever encoding it was saved."""
    content = read_bytes(path, LARGEST_SETTINGS_FILE + 1)
    if len(content) > LARGEST_SETTINGS_FILE:
        most = LARGEST_SETTINGS_FILE >> 20
        raise InputError(
            f"{shown_location(path)}: a settings file may be at most {most} MB",
            code="past-limit",
            source=shown_location(path),
        )
    return decode(content, shown_location(path)).replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: FilePath) -> dict[str, Any]:
    text = read_text(path)
    if long := _LONG_KEY.search(text):
        line = text.count("\n", 0, long.start()) + 1
        raise InputError(
            f"{shown_location(path)}: line {line}: a key may have at most {_MOST_PARTS} parts",
            code="past-limit",
            source=shown_location(path),
        )
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        # Text that is copied from a web page has these, and they cannot be seen.
        hint = "; replace its no-break spaces with plain ones" if "\xa0" in text else ""
        raise InputError(
            f"{shown_location(path)}: not valid TOML: {error}{hint}",
            code="bad-setting",
            source=shown_location(path),
        ) from None


def refuse_unknown_keys(given: Mapping[Any, Any], valid: Sequence[str]) -> None:
    for key in given:
        if key not in valid:
            raise InputError(
                f"unknown key {key!r}", code="bad-setting", remedy=spelling_hint(str(key), valid)
            )


def explain_faults(error: pydantic.ValidationError) -> str:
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
            given = without_secrets(repr(problem["input"]))  # a cut URL would not be known as one
            cause = f"{problem['msg'].replace('Input should', 'must')}, not {given:.60}"
        problems.append(f"{place}: {cause}" if place else cause)
    return "; ".join(problems)


def _holds_numbers(annotation: Any) -> Iterator[bool]:
    if parts := typing.get_args(annotation):
        for part in parts:
            yield from _holds_numbers(part)
    elif annotation in (float, int, bool):
        yield annotation is not bool


def beside_file(path: object, info: pydantic.ValidationInfo) -> str:
    """A path in a settings file counts from that file's folder."""
    return location_beside((info.context or {}).get("file", ""), str(path))


def _hashable(value: Any) -> object:
    """Equal for equal values. Of what has no hash, such as an array, it tells nothing."""
    if isinstance(value, Mapping):
        return frozenset((key, _hashable(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(_hashable, value))
    return value if isinstance(value, Hashable) else None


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
                raise InputError(explain_faults(error), code="bad-setting") from None

        # Keeps pydantic from calling this for nested tables, whose errors then keep their place.
        __init__.__pydantic_base_init__ = True

    @pydantic.model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            fields = {info.alias or name: info for name, info in cls.model_fields.items()}
            refuse_unknown_keys({k: 0 for k in given if k not in cls.model_fields}, list(fields))
            for key, info in fields.items():
                kinds = list(_holds_numbers(info.annotation))
                if isinstance(given.get(key), bool) and kinds and all(kinds):
                    raise InputError(
                        f"{key} must be a number, not {given[key]}", code="bad-setting"
                    )
        return given

    def __hash__(self) -> int:
        return hash((type(self), _hashable(vars(self))))

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle from an earlier release lacks the keys that were added since."""
        fields = type(self).model_fields
        values = {
            name: state["__dict__"][name]
            if name in state["__dict__"]
            else info.get_default(call_default_factory=True)
            for name, info in fields.items()
        }
        super().__setstate__(state | {"__dict__": values})

    def replace(self, **changes: Any) -> Self:
        """Make a changed copy, which is checked like a new one.

        Parameters
        ----------
        **changes
            New values by their keys. A table such as ``limits`` is replaced whole.

        Returns
        -------
        Self
            The copy.
        """
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(kept | changes))


class SettingsFile(Settings):
    """The top of a TOML file. One with no `format_version` is version 1.

    Validators resolve relative paths with `beside_file`.
    """

    newest_version: ClassVar[int] = 1

    format_version: int = 1

    @pydantic.model_validator(mode="before")
    @classmethod
    def _check_version(cls, given: Any) -> Any:
        version = given.get("format_version", 1) if isinstance(given, Mapping) else 1
        if type(version) is not int:
            raise InputError(
                f"format_version must be a whole number, not {version!r}", code="bad-setting"
            )
        if not 1 <= version <= cls.newest_version:
            known = "version 1" if cls.newest_version == 1 else f"up to {cls.newest_version}"
            raise InputError(
                f"format_version {version} is not known to this release, which reads {known}",
                code="newer-format",
                remedy="upgrade spinwind",
            )
        return given

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read and check a TOML file.

        Parameters
        ----------
        path : path
            A file or an fsspec URL. Relative paths in it count from its folder.

        Returns
        -------
        Self
            The settings that the file holds.

        Raises
        ------
        InputError
            If the file cannot be read, or a key is unknown or wrong. The message names both.
        """
        try:
            return cls.model_validate(read_toml(path), context={"file": path})
        except pydantic.ValidationError as error:
            raise InputError(
                f"{shown_location(path)}: {explain_faults(error)}",
                code="bad-setting",
                source=shown_location(path),
            ) from None

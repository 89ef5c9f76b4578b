"""The arguments and options of commands, as data. Each is named for the keyword that it gives."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from os import PathLike
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

import typer

import spinwind as sw
from spinwind._base.checks import Unstated
from spinwind._base.options import FILTERS, OPTIONS, READING, Option, Pair
from spinwind.errors import InputError

REQUIRED: Any = inspect.Parameter.empty


class Parameter(NamedTuple):
    """`kind` is that of `default` unless it is stated, and else text.

    `role` says that the value is a table among the sources, another file that is read, or a file
    that is written. `parse` takes the run, the flag and a given value, and gives the keyword's.
    """

    name: str
    placeholder: str | None
    help: str
    default: Any = None
    kind: Any = None
    flag: str = ""
    role: Literal["table", "reads", "writes"] | None = None
    parse: Callable[..., Any] | None = None
    is_argument: bool = False

    @property
    def flags(self) -> list[str]:
        return self.flag.split() or [f"--{self.name.replace('_', '-')}"]

    def for_typer(self) -> inspect.Parameter:
        kind = self.kind or (str if self.default in (None, REQUIRED) else type(self.default))
        shown = {"metavar": self.placeholder, "help": self.help}
        details: dict[str, Any] = shown | {"show_default": "[default" not in self.help}
        words = (self.placeholder or "").split("|")
        if len(words) > 1 and (choices := [x for x in words if re.fullmatch(r"[a-z\d_-]+|\w", x)]):
            details["autocompletion"] = lambda: choices
        if isinstance(self.default, Unstated):  # typer's own float() would make it a stated 0
            details["parser"] = lambda given: given if given is self.default else float(given)
        info = (
            typer.Argument(**details) if self.is_argument else typer.Option(*self.flags, **details)
        )
        annotation: Any = Annotated[kind | None if self.default is None else kind, info]
        keyword = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(self.name, keyword, default=self.default, annotation=annotation)


def argument(name: str, placeholder: str, text: str, **details: Any) -> Parameter:
    return Parameter(name, placeholder, text, REQUIRED, is_argument=True, **details)


def table(name: str, placeholder: str, text: str) -> Parameter:
    """An argument that is the source `name`."""
    return argument(name, placeholder, text, role="table")


def number(name: str, placeholder: str, text: str, default: Any = None) -> Parameter:
    return Parameter(name, placeholder, text, default, float)


def finite(flag: str, text: str, empty: float | None = None) -> float:
    if empty is not None and not text.strip():
        return empty
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"{flag}: {text!r} is not a number")


def named(flag: str, texts: Sequence[str]) -> list[tuple[str, str]]:
    """Each NAME=VALUE as a pair."""
    pairs = [text.rpartition("=") for text in texts]
    for name, _, value in pairs:
        if not name.strip():
            raise InputError(f"{flag} needs a column's name and '=' before {value!r}")
    return [(name.strip(), value) for name, _, value in pairs]


def _limits(flag: str, text: str, open_ended: bool = True) -> Pair:
    low, colon, high = text.partition(":")
    if not colon:
        raise InputError(f"{flag} takes two limits with a colon between them, not {text!r}")
    return (
        finite(flag, low, -math.inf if open_ended else None),
        finite(flag, high, math.inf if open_ended else None),
    )


def _by_name(value: Callable[[str, str], Any]) -> Callable[..., Any]:
    return lambda run, flag, texts: [(name, value(flag, x)) for name, x in named(flag, texts)]


def parse_terms(run: object, flag: str, texts: Sequence[str]) -> dict[str, float]:
    if not all("=" in text for text in texts):
        raise InputError(f"{flag} takes NAME=NUMBER, not {' '.join(texts)!r}")
    return {name.replace("-", "_"): finite(flag, value) for name, value in named(flag, texts)}


def terms(name: str, placeholder: str, text: str) -> Parameter:
    """An option NAME=NUMBER that may be repeated, as a mapping."""
    return Parameter(name, placeholder, text, kind=list[str], parse=parse_terms)


# The kinds of option that are typed as texts, and how those become their values.
_PARSERS: dict[Any, Callable[..., Any] | None] = {
    list[int | float | str]: None,
    list[Pair]: lambda run, flag, texts: [_limits(flag, text, False) for text in texts],
    dict[str, Pair]: _by_name(_limits),
    dict[str, float]: _by_name(finite),
    dict[str, list[str]]: lambda run, flag, texts: {
        name: listed.split(",") for name, listed in named(flag, texts)
    },
}


def help_of(declared: Option) -> str:
    return declared.help + (f"  [default: {declared.otherwise}]" if declared.otherwise else "")


def option(key: str, **changes: Any) -> Parameter:
    """A shared option, as `OPTIONS` declares it. `changes` are for one command alone."""
    declared = OPTIONS[key]
    kind, text, parse = declared.kind, help_of(declared), _PARSERS.get(declared.kind)
    if get_origin(kind) is Literal:
        kind = type(get_args(kind)[0])
    elif kind in _PARSERS:
        kind = list[str]
    elif kind in (PathLike, datetime):
        kind = str
    if get_origin(kind) is list:
        text = help_of(declared._replace(help=f"{declared.help} May be repeated."))
    role: Any = "reads" if declared.kind is PathLike else None
    usual = Parameter(
        declared.name,
        declared.placeholder,
        text,
        declared.default,
        kind,
        declared.flag,
        role,
        parse,
    )
    return usual._replace(**changes)


def shared(*keys: str) -> list[Parameter]:
    return list(map(option, keys))


LAYOUT = option("layout")
PLACES = (
    *(option(key, name=key) for key in ("turbine_name", "mast_name")),
    *shared("north_offset", "north_table"),
    option("find_north", default=None),
)


def sectors_of(
    layout: Any, turbine_name: str | None = None, mast_name: str | None = None, **options: Any
) -> Any:
    return sw.site.disturbed_sectors(layout, turbine_name, mast=mast_name, **options)


def filter_fields(
    given: dict[str, Any], reading: Mapping[str, Any], rotor_diameter: float | None
) -> dict[str, Any]:
    """The options as the fields of `Filters`, where those about the layout are one."""
    fields = dict(given)
    places = {one.name: fields.pop(one.name) for one in PLACES if one.name in fields}
    if LAYOUT.name in fields:
        fields[LAYOUT.name] = sectors_of(
            sw.selection.Sources(fields[LAYOUT.name], **reading),
            rotor_diameter=rotor_diameter,
            **places,
        )
    elif places:
        raise InputError(
            f"--{next(iter(places)).replace('_', '-')} needs --layout", code="option-needed"
        )
    return fields


FILTER_OPTIONS = (*shared(*FILTERS), LAYOUT, *PLACES)


def _pair(option: str, text: str) -> tuple[str, str]:
    name, separator, value = text.partition("=")
    if not (name and separator and value):
        raise InputError(
            f"{READING[option].flag} takes {READING[option].placeholder}, not {text!r}"
        )
    return name.strip(), value.strip()


def _choices(texts: Sequence[str]) -> dict[str, list[str]]:
    """Several values for one column let the rows of any through."""
    choices: dict[str, list[str]] = {}
    for name, value in (_pair("where", text) for text in texts):
        choices.setdefault(name, []).append(value)
    return choices


def keywords(
    given: Mapping[str, Sequence[str]], sources: Sequence[str], source: str
) -> dict[str, Any]:
    """The keywords of `read_table` for one source. ``mast:UTC`` is for the source `mast` alone."""
    chosen: dict[str, Any] = {}
    for option, texts in given.items():
        general = [text for text in texts if text.partition(":")[0] not in sources]
        own = [text.partition(":")[2] for text in texts if text.partition(":")[0] == source]
        if not (values := general + own):
            continue
        if option in ("columns", "units"):
            chosen[option] = dict(_pair(option, text) for text in values)
        elif option == "where":
            chosen[option] = _choices(general) | _choices(own)
        elif option in ("missing", "hold"):
            chosen[option] = values
        elif option == "names":
            chosen[option] = [name.strip() for name in values[-1].split(",")]
        else:
            chosen[option] = values[-1]
    return chosen

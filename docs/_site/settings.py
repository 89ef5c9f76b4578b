"""The reference for the settings files, from their pydantic models.

A key's type, limits and default come from its model, and its meaning from the model's docstring
or from the option of that name.
"""

import inspect
import json
import typing
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path

from numpydoc.docscrape import NumpyDocString
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from spinwind._base.options import READING
from spinwind.io import ReadOptions, SettingsFile

from .markdown import escaped, table
from .python import public_names

INTRODUCTION = """\
# Settings files

Settings files are written in TOML. Each page lists every key of one file, with the values that it
takes and its default. An unknown key is refused, and so is a value beyond its limits.
"""
# Each model's title, and the page that explains it. A model that is not here still gets its page.
FILES = {
    "Turbine": ("turbine file", "turbine-file.md"),
    "Fleet": ("fleet file", "archives.md"),
    "Campaign": ("campaign file", "campaign.md"),
    "Case": ("case file", "uncertainty.md"),
    "Turbulence": ("turbulence file", "uncertainty.md"),
    "Conditions": ("class S file", "classification.md"),
    "Cup": ("cup file", "classification.md"),
    "Mast": ("mast file", "masts.md"),
    "Instruments": ("instruments file", "power-curve.md"),
    "TransferFile": ("transfer function file", "transfer-function.md"),
}
COMMON = {
    "class": "The letter of the class.",
    "format_version": "The version of the file's format.",
    "name": "A name for reports.",
}
WORDS = {
    float: "number", int: "whole number", str: "text", bool: "true or false", Path: "path",
    date: "date", datetime: "date and time",
}  # fmt: skip
LIMITS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def models(base=SettingsFile):
    for model in base.__subclasses__():
        if model.__module__.startswith("spinwind.") and model.__name__ != "CampaignFile":
            yield model
        yield from models(model)


def fields(model):
    """The keys of a pydantic model, or of a dataclass such as `Constants`."""
    if issubclass(model, BaseModel):
        return {info.alias or name: info for name, info in model.model_fields.items()}
    hints = typing.get_type_hints(model.__init__)
    # Its own defaults are not shown, since they need not be the file's: a file must state the tilt.
    keys = [name for name in inspect.signature(model).parameters if not name.startswith("_")]
    return {name: FieldInfo(annotation=hints[name]) for name in keys}


def is_table(kind):
    return inspect.isclass(kind) and (
        issubclass(kind, BaseModel) or kind.__name__ in ("Constants", "Sensors")
    )


def tables_in(kind):
    if is_table(kind):
        return [kind]
    return [found for part in typing.get_args(kind) for found in tables_in(part)]


def limits(metadata):
    rules = [rule for item in metadata for rule in getattr(item, "metadata", [item])]
    return [
        f"{sign} {getattr(rule, key):,.10g}"
        for rule in rules
        for key, sign in LIMITS.items()
        if hasattr(rule, key)
    ]


def values(kind, metadata=()):
    """What a key takes, in words."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is typing.Annotated:
        return values(parts[0], [*parts[1:], *metadata])
    if origin is typing.Literal:
        return " or ".join(f"`{json.dumps(part)}`" for part in parts)
    if origin in (dict, Mapping) or is_table(kind):
        return "table"
    if origin in (tuple, list, Iterable):
        items = dict.fromkeys(values(part) for part in parts if part is not ...)
        length = "" if ... in parts or origin is not tuple else f" of {len(parts)}"
        return f"list{length} ({'; '.join(items)})"
    if parts:
        choices = (values(part, metadata) for part in parts if part is not type(None))
        return " or ".join(dict.fromkeys(choices))
    return f"{WORDS.get(kind, 'see its meaning')} {' and '.join(limits(metadata))}".strip()


def default(info):
    if info.is_required():
        return "required"
    value = info.get_default(call_default_factory=True)
    if value in (None, "", (), {}) or is_table(type(value)):
        return ""
    return f"`{json.dumps(value, default=str)}`"


def documented_meanings(model):
    docstring = NumpyDocString(inspect.getdoc(model) or "")
    return {
        name.strip(): escaped(" ".join(entry.desc))
        for entry in docstring["Parameters"] + docstring["Attributes"]
        for name in (entry.name or entry.type).split(",")
    }


def sections(model, path, shown):
    """The table of one model's keys, and then those of the tables within it."""
    own, rows, inner = documented_meanings(model), [], []
    if model is ReadOptions:
        own = {key: escaped(option.help) for key, option in READING.items()}
    for key, info in fields(model).items():
        place = f"{path}.{key}".lstrip(".")
        meaning = info.description or own.get(key) or COMMON.get(key)
        takes = values(info.annotation, info.metadata)
        for nested in tables_in(info.annotation)[:1]:
            if nested in shown:
                takes += f", as `{shown[nested]}`"
            else:
                repeats = ... in typing.get_args(info.annotation)
                shown[nested] = f"[[{place}]]" if repeats else f"[{place}]"
                inner.append((nested, place, meaning))
        stated = default(info) if issubclass(model, BaseModel) else ""
        rows.append([f"`{key}`", takes, stated, meaning or ""])
    # A small table within a table is explained whole, above its keys.
    width = 4 if any(row[-1] for row in rows) else 3
    yield table(["Key", "Takes", "Default", "Meaning"][:width], [row[:width] for row in rows])
    for nested, place, meaning in inner:
        yield f"## `{shown[nested]}`\n\n{meaning or ''}"
        yield from sections(nested, place, shown)


def page(model):
    title, *explained = FILES.get(model.__name__, (f"{model.__name__.lower()} file",))
    parts = [f"# The {title}"]
    if explained:
        parts.append(f"[](../../{explained[0]}) explains this file.")
    return "\n\n".join([*parts, *sections(model, "", {})]) + "\n"


def pages():
    public_names()  # imports every package, and so every model
    order = {name: place for place, name in enumerate(FILES)}
    found = sorted(models(), key=lambda model: order.get(model.__name__, len(order)))
    return {f"{model.__name__.lower()}.md": page(model) for model in found}

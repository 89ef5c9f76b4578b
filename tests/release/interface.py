"""Describes the public interface: names, parameters and the commands' options.

`python -m tests.release.interface > tests/release/COMMIT.json` stores that of a new release.
"""

import dataclasses
import enum
import importlib
import inspect
import json

import griffe
import typer.main

from spinwind.cli._app import app

MODULES = (
    "", ".archive", ".calibration", ".classification", ".cli", ".constants", ".conversion", ".io",
    ".mast", ".performance", ".report", ".report.plots", ".selection", ".simulation",
    ".uncertainty", ".campaign", ".diagnosis", ".site",
)  # fmt: skip


def _signature(function):
    """Each parameter as "name|kind|default". One that is required has no default."""
    described = []
    for one in inspect.signature(function).parameters.values():
        default = [] if one.default is one.empty else [" ".join(repr(one.default).split())]
        described.append("|".join([one.name, one.kind.name.lower(), *default]))
    return described


def _class(kind):
    members = {}
    if hasattr(kind, "model_fields"):
        fields = kind.model_fields
        members = dict.fromkeys(fields)
        members["__init__"] = [
            f"{name}|keyword_only" + ("" if field.is_required() else "|optional")
            for name, field in fields.items()
        ]
    elif dataclasses.is_dataclass(kind):
        members = {f.name: None for f in dataclasses.fields(kind) if not f.name.startswith("_")}
    is_made_by_users = not (hasattr(kind, "to_dict") or issubclass(kind, BaseException))
    if is_made_by_users and "__init__" not in members:
        members["__init__"] = _signature(kind)
    for base in kind.__mro__:
        for name, value in vars(base).items() if base.__module__.startswith("spinwind") else ():
            if not name.startswith(("_", "model_")):
                is_method = inspect.isfunction(value) or isinstance(value, classmethod)
                members.setdefault(name, _signature(getattr(kind, name)) if is_method else None)
    return members


def _member(value):
    if inspect.isclass(value):
        return _class(value)
    return _signature(value) if callable(value) else None


def _options(command):
    """An option is a keyword that is named for its flag and its form; an argument has a place."""
    described, places = [], 0
    for one in command.params:
        default = one.default.value if isinstance(one.default, enum.Enum) else one.default
        is_unset = default is None or type(default).__name__ == "Sentinel"
        shown = [] if one.required else ["None" if is_unset else str(default)]
        form = f"{one.nargs}{' repeated' if one.multiple else ''}"
        if one.param_type_name == "argument":
            places += 1
            described.append("|".join([f"argument {places} {form}", "positional_only", *shown]))
        else:
            form = "flag" if one.is_flag else form
            described += ["|".join([f"{f} {form}", "keyword_only", *shown]) for f in one.opts]
    return described


def _commands(group):
    return {
        name: _commands(child) if hasattr(child, "commands") else _options(child)
        for name, child in group.commands.items()
    }


def describe():
    """Functions are lists of parameters, classes and modules are mappings, and the rest is None."""
    described = {"the command": _commands(typer.main.get_command(app))}
    for suffix in MODULES:
        module = importlib.import_module(f"spinwind{suffix}")
        members = {name: _member(getattr(module, name)) for name in module.__all__}
        described[module.__name__.replace(".", "/")] = members
    return described


def _parameter(text):
    name, kind, *default = text.split("|", 2)
    if kind.startswith("var_"):
        default = ["()"]
    kind = griffe.ParameterKind[kind]
    return griffe.Parameter(name, kind=kind, default=default[0] if default else None)


def _as_griffe(name, described):
    if described is None:
        made = griffe.Attribute(name)
    elif isinstance(described, list):
        made = griffe.Function(name, parameters=griffe.Parameters(*map(_parameter, described)))
    else:
        made = griffe.Module(name)
        for key, member in described.items():
            made.set_member(key, _as_griffe(key, member))
    made.public = True
    return made


# Defaults that gave a wrong result or too small an uncertainty. The old value still works.
CORRECTED_DEFAULTS = {
    "spinwind/calibration.angle": "method",
    "spinwind/calibration.speed": "induction",
    "spinwind/performance.yaw_misalignment": "offset_uncertainty",
    "the command.calibrate.angle": "--method 1",
    "the command.calibrate.speed": "--induction 1",
    "the command.yaw-misalignment": "--offset-uncertainty 1",
}


def _is_corrected(change):
    name = CORRECTED_DEFAULTS.get(change.obj.path.removeprefix("release."))
    return (
        change.kind is griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT
        and change.old_value.name == name
    )


def breakages(old, new):
    found = griffe.find_breaking_changes(_as_griffe("release", old), _as_griffe("release", new))
    return [f"{x.obj.path}: {x.kind.value}: {x.old_value!r}" for x in found if not _is_corrected(x)]


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1, ensure_ascii=False))

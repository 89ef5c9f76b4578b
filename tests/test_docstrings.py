"""Every public name has a whole numpydoc docstring, and its examples run."""

import ast
import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import re
import shutil
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import spinwind as sw

ROOT = Path(__file__).parents[1]
# The summary starts on the first line, and a longer one, See Also and Examples are optional.
WAIVED = {"GL01", "GL02", "ES01", "SA01", "EX01"}


def public_modules(module=sw):
    yield module
    for found in pkgutil.iter_modules(getattr(module, "__path__", ())):
        if not found.name.startswith("_"):
            yield from public_modules(importlib.import_module(f"{module.__name__}.{found.name}"))


def members(kind):
    """A class's public methods and properties, with those that it inherits from spinwind."""
    for base in (one for one in kind.__mro__ if one.__module__.startswith("spinwind")):
        for name, value in list(vars(base).items()):
            if not name.startswith(("_", "model_")):
                function = getattr(value, "fget", None) or getattr(value, "__func__", value)
                if inspect.isfunction(function := getattr(function, "func", function)):
                    yield name, function


def public_names():
    """Each public function, class, method and property once, under the first name that it has."""
    found = {}
    for module in public_modules():
        for name in getattr(module, "__all__", ()):
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            if callable(value):
                found.setdefault(value, path)
            for member, function in members(value) if inspect.isclass(value) else ():
                found.setdefault(function, f"{path}.{member}")
    return {path: value for value, path in found.items()}


PUBLIC = public_names()
WITH_EXAMPLES = [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")]


def entries(value, *sections):
    """The type that the docstring gives for each name in these sections."""
    parsed = NumpyDocString(inspect.cleandoc(value.__doc__ or ""))
    listed = [entry for section in sections for entry in parsed[section]]
    return {name.strip(): entry for entry in listed for name in entry.name.split(",")}


def fields(kind):
    if dataclasses.is_dataclass(kind):
        return {field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")}
    return set(getattr(kind, "model_fields", None) or getattr(kind, "_fields", ()))


def undescribed_fields(kind):
    """A field may be described by a public base class. All results share four of them."""
    told = [base for base in kind.__mro__ if base in PUBLIC.values()]
    named = {
        name
        for base in told
        for name, entry in entries(base, "Parameters", "Attributes").items()
        if entry.type and entry.desc
    }
    shared = {"inputs", "assumptions", "warnings", "doubts", "format_version"}
    return [f"the field {name} is not described" for name in sorted(fields(kind) - named - shared)]


def wrong_defaults(function):
    """Each parameter with a default says so, and a default that it quotes is the real one."""
    documented = entries(function, "Parameters")
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.default is parameter.empty or name not in documented:
            continue
        kind = documented[name].type
        if not re.search("default|optional", kind):
            yield f"the type of {name} does not say that it has a default"
        elif quoted := re.search(r", default:? ([-\d.e]+|\"[^\"]*\"|True|False|\(.*\))$", kind):
            if parameter.default is not None and ast.literal_eval(quoted[1]) != parameter.default:
                yield f"the default of {name} is {parameter.default!r}, not {quoted[1]}"


def faults(name, value):
    waived = set(WAIVED)
    if inspect.isclass(value):
        # Its fields are checked instead of a signature that is made for it.
        is_made = fields(value) or issubclass(value, Exception)
        waived |= {"PR01", "PR02", "PR03", "SS05"} if is_made else {"SS05"}
        yield from undescribed_fields(value)
    else:
        yield from wrong_defaults(value)
        if entries(value, "Other Parameters"):
            waived |= {"PR02", "PR03"}  # they are the keywords under **options
    if isinstance(pkgutil.resolve_name(name), property | cached_property):
        waived |= {"RT01", "SS05"}
    yield from (f"{code} {text}" for code, text in validate(name)["errors"] if code not in waived)


def package_of(value):
    return [*value.__module__.split("."), "_base"][1]


@pytest.mark.parametrize("package", sorted({*map(package_of, PUBLIC.values())}))
def test_docstrings_are_whole(package):
    own = {name: value for name, value in PUBLIC.items() if package_of(value) == package}
    found = [f"{name}: {fault}" for name, value in own.items() for fault in faults(name, value)]
    assert not found, "\n".join(found)


def test_the_checks_see_a_wrong_default_and_a_missing_field():
    def binned(width=0.5, least=3):
        """Bin.

        Parameters
        ----------
        width : float, default 1
        least : int
        """

    assert list(wrong_defaults(binned)) == [
        "the default of width is 0.5, not 1",
        "the type of least does not say that it has a default",
    ]
    extended = dataclasses.make_dataclass("Extended", ["gain"])
    assert undescribed_fields(extended) == ["the field gain is not described"]
    assert len(WITH_EXAMPLES) >= 40


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    for source in (ROOT / "tests" / "reference", ROOT / "examples"):
        shutil.copytree(source, folder, dirs_exist_ok=True)
    return folder


@pytest.mark.wording
@pytest.mark.parametrize("name", WITH_EXAMPLES)
@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
def test_an_example_runs(name, examples, monkeypatch):
    """It may use `sw`, `np`, `pd` and `Path`, and the files of examples/ and tests/reference/."""
    monkeypatch.chdir(examples)
    value = PUBLIC[name]
    names = vars(inspect.getmodule(value)) | {"sw": sw, "np": np, "pd": pd, "Path": Path}
    test = doctest.DocTestParser().get_doctest(value.__doc__, names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    report = []
    failed = runner.run(test, out=report.append).failed
    pyplot.close("all")
    assert not failed, "".join(report)

import functools
import re

import pytest
import typer.main

from spinwind.cli._app import app


def commands(command, path=()):
    children = getattr(command, "commands", {})
    if not children:
        yield path
    for name, child in children.items():
        yield from commands(child, (*path, name))


ROOT = typer.main.get_command(app)
PATHS = list(commands(ROOT))
GROUPS = sorted({path[:1] for path in PATHS if len(path) > 1})


def command_at(path):
    return functools.reduce(lambda group, name: group.commands[name], path, ROOT)


@pytest.mark.parametrize("path", PATHS, ids=" ".join)
def test_help_shows_units_and_an_example(cli, path):
    text = " ".join(cli(*path, "--help").out.split())
    assert f"Example: spinwind {' '.join(path)}" in text
    own = text.partition("--column NAME")[0]
    assert path == ("explain",) or re.search(
        r"m/s|degrees|metres|kW|rpm|\bPa\b|no unit", own, re.IGNORECASE
    )


@pytest.mark.parametrize("path", [(), *GROUPS, *PATHS], ids=" ".join)
def test_the_short_help_fits_a_screen(cli, monkeypatch, path):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli(*path, "-h").out.splitlines()
    assert 5 < len(lines) < 50
    assert max(map(len, lines)) <= 80
    assert path in GROUPS or any(line.startswith("  Example: spinwind") for line in lines)


@pytest.mark.parametrize("path", PATHS, ids=" ".join)
def test_the_long_help_has_every_option(cli, path):
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", cli(*path, "--help").out, re.MULTILINE)
    flags = [one.opts[-1] for one in command_at(path).params if one.opts[-1].startswith("--")]
    assert set(listed) == set(flags)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("power-c", ["power-curve"]),
        ("calibrate nacelle-", ["nacelle-vane", "nacelle-anemometer"]),
        ("power-curve --elev", ["--elevation"]),
        ("power-curve --control s", ["stall"]),
        ("explain clock-sh", ["clock-shift"]),
    ],
)
def test_the_shell_is_given_completions(cli, monkeypatch, typed, offered):
    monkeypatch.setenv("_SPINWIND_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"spinwind {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert cli().out.split() == offered


def test_an_option_takes_the_same_kind_of_value_in_every_command():
    kinds = {}
    for path in PATHS:
        for option in command_at(path).params:
            if option.opts[-1].startswith("--"):
                kinds.setdefault(option.opts[-1], set()).add(option.metavar)
    # These follow the command's subject: its axis, its methods, its classes, its terms.
    varying = {"--bin-width", "--method", "--class", "--uncertainty"}
    assert {flag for flag, found in kinds.items() if len(found) > 1} == varying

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


@pytest.mark.parametrize("path", list(commands(typer.main.get_command(app))), ids=" ".join)
def test_help_shows_units_and_an_example(cli, path):
    text = " ".join(cli(*path, "--help").out.split())
    assert f"Example: spinwind {' '.join(path)}" in text
    own = text.partition("--column NAME")[0]
    assert path == ("explain",) or re.search(
        r"m/s|degrees|metres|kW|rpm|\bPa\b|no unit", own, re.IGNORECASE
    )


@pytest.mark.parametrize("group", [(), ("calibrate",), ("classify",), ("mast",)])
def test_lists_of_commands_are_not_cut_off(cli, monkeypatch, group):
    monkeypatch.setenv("COLUMNS", "60")
    listed = cli(*group, "--help").out.partition("Commands:")[2]
    assert listed.strip()
    assert "..." not in listed
    if not group:
        assert listed.index("  calibrate") < listed.index("  budget") < listed.index("  aep")


def test_an_option_takes_the_same_kind_of_value_in_every_command():
    root, kinds = typer.main.get_command(app), {}
    for path in commands(root):
        command = root
        for name in path:
            command = command.commands[name]
        for option in command.params:
            if option.opts[-1].startswith("--"):
                kinds.setdefault(option.opts[-1], set()).add(option.metavar)
    # These follow the command's subject: its axis, its methods, its classes, its terms.
    varying = {"--bin-width", "--method", "--class", "--uncertainty"}
    assert {flag for flag, found in kinds.items() if len(found) > 1} == varying

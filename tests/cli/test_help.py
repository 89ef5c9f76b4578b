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
    assert re.search(r"m/s|degrees|metres|kW|rpm|\bPa\b|no unit", own, re.IGNORECASE)

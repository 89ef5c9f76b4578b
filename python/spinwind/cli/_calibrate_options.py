"""Options and steps that the `calibrate` commands share."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from spinwind.cli._run import Run, option, say
from spinwind.errors import InputError


def argument(placeholder: str, text: str) -> Any:
    return typer.Argument(metavar=placeholder, help=text, show_default=False)


TurbineFile = Annotated[Path, option("FILE", "The turbine file.")]
UpdatedFile = Annotated[Path | None, option("FILE", "The turbine file, for --update.")]
Update = Annotated[bool, option(None, "Write the result into the turbine file.", "--update")]
At = Annotated[
    str | None,
    option("TIME", "Update the dated span that holds at this ISO time.  [default: the last]"),
]


def named_numbers(flag: str, texts: Sequence[str] | None) -> dict[str, float]:
    numbers = {}
    for text in texts or ():
        name, _, value = text.partition("=")
        try:
            numbers[name.strip().replace("-", "_")] = float(value)
        except ValueError:
            raise InputError(f"{flag} takes NAME=NUMBER, not {text!r}") from None
    return numbers


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before an analysis's refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def store(run: Run, turbine: Path | None, update: bool, result: Any, at: str | None = None) -> None:
    """Carry out --update."""
    from spinwind.calibration import update_turbine

    if not update:
        if turbine:
            say(f"{turbine} is unchanged; --update writes the result into it")
        return
    if turbine is None:
        raise InputError("--update needs --turbine FILE")
    files = [path for path in run.files if path != turbine]
    for note in update_turbine(run.uses(turbine), result, files=files, at=at):
        say(note)

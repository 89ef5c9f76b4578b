"""The options that the simulating commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spinwind.cli._run import Run

if TYPE_CHECKING:
    from spinwind.classification import Conditions
    from spinwind.simulation import Case, Turbulence

Seed = Annotated[int, typer.Option(metavar="N", help="Sets the random numbers.")]
_CLASS = typer.Option(
    "--class", metavar="A|B|C|D|FILE.toml", help="A class, or a file with the ranges of class S."
)
ClassName = Annotated[str, _CLASS]
OtherClass = Annotated[str | None, _CLASS]
TurbulenceName = Annotated[
    str,
    typer.Option(
        "--turbulence",
        metavar="mann|kaimal|FILE.toml",
        help="A model, or a file with the keys of a case's [turbulence] table.",
    ),
]


def _is_file(text: str) -> bool:
    return bool(Path(text).suffix) or Path(text).is_file()


def conditions_of(run: Run, text: str) -> Conditions:
    from spinwind.classification import Conditions

    return Conditions.load(run.uses(Path(text))) if _is_file(text) else Conditions.of(text.upper())


def case_of(run: Run, file: Path, other_class: str | None = None) -> Case:
    from spinwind.simulation import Case

    case = Case.load(run.uses(file))
    for further in case._files():
        run.uses(further)
    return case.replace(campaign=conditions_of(run, other_class)) if other_class else case


def turbulence_of(run: Run, text: str) -> Turbulence:
    from spinwind.simulation import Turbulence

    if not _is_file(text):
        return Turbulence().replace(model=text.lower())
    turbulence = Turbulence.load(run.uses(Path(text)))
    if turbulence.measured and turbulence.measured.file:
        run.uses(turbulence.measured.file)
    return turbulence

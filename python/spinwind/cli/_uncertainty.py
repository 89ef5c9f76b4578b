"""`spinwind budget` and `spinwind classify spinner|cup`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from spinwind.cli import _anemometers, _laboratory
from spinwind.cli._run import Run, command, progress_bar
from spinwind.cli._simulating import (
    ClassName,
    OtherClass,
    Seed,
    TurbulenceName,
    case_of,
    conditions_of,
    turbulence_of,
)
from spinwind.errors import InputError

CaseFile = Annotated[Path, typer.Argument(metavar="CASE.toml", help="The case file.")]
PathName = Annotated[
    str,
    typer.Option(
        "--path",
        metavar="calibrated|default|statistics",
        help="The box holds the calibrated constants; or the default ones, and the means are "
        "recalibrated; or the means and standard deviations are.",
    ),
]


def _stated(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


@command()
def budget(
    run: Run,
    file: CaseFile,
    path: PathName = "calibrated",
    quantity: Annotated[
        str, typer.Option(metavar="speed|yaw_misalignment|inclination", help="Whose uncertainty.")
    ] = "speed",
    speeds: Annotated[
        list[float] | None,
        typer.Option("--speed", metavar="M/S", help="A wind speed; repeat it.  [default: 4 to 16]"),
    ] = None,
    other_class: OtherClass = None,
    yaw_misalignment: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="In place of the case's reference.")
    ] = None,
    monte_carlo: Annotated[
        int | None, typer.Option(metavar="N", help="Draw all inputs together, N times a speed.")
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="M/S|DEGREES", help="Draw until the numerical error is below this."),
    ] = None,
    coverage: Annotated[
        float | None,
        typer.Option(metavar="FRACTION", help="Of the Monte Carlo interval.  [default: 0.95]"),
    ] = None,
    conditions: Annotated[
        str | None,
        typer.Option(metavar="class|reference", help="Those of Monte Carlo.  [default: class]"),
    ] = None,
    gum: Annotated[
        bool, typer.Option("--gum", help="First-order propagation for one sample, at one --speed.")
    ] = False,
    azimuth: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="The rotor's, for --gum.  [default: 0]")
    ] = None,
    seed: Seed = 1,
) -> Any:
    """Simulate a spinner anemometer's uncertainty budget.

    Gives the standard uncertainty of a ten-minute mean, in m/s or degrees, by component and
    combined.

    Example: spinwind budget case.toml --monte-carlo 10000 --speed 8 --report budget.html
    """
    from spinwind import uncertainty

    case = case_of(run, file, other_class)
    drawing = _stated(trials=monte_carlo, tolerance=tolerance)
    details = _stated(coverage=coverage, conditions=conditions)
    if details and not drawing:
        raise InputError(f"--{next(iter(details))} needs --monte-carlo N or --tolerance")
    if gum:
        if len(speeds or ()) != 1 or drawing or path != "calibrated":
            raise InputError("--gum takes exactly one --speed, and neither Monte Carlo nor --path")
        if other_class or quantity != "speed":
            raise InputError("--gum takes no --class, and gives all three of --quantity at once")
        point = _stated(yaw_misalignment=yaw_misalignment, azimuth=azimuth)
        return uncertainty.gum(case, *speeds or (), **point)
    if azimuth is not None:
        raise InputError("--azimuth needs --gum: a ten-minute mean covers every azimuth")
    if yaw_misalignment is not None:
        if drawing and conditions != "reference":
            raise InputError(
                "Monte Carlo draws the yaw across the class; to hold it at --yaw-misalignment, "
                "add --conditions reference"
            )
        reference = case.reference_conditions.replace(yaw_misalignment=yaw_misalignment)
        case = case.replace(reference_conditions=reference)
    options = _stated(path=path, quantity=quantity.replace("-", "_"), speeds=speeds, seed=seed)
    with progress_bar("Simulating") as progress:
        if drawing:
            return uncertainty.monte_carlo(case, **options, **drawing, **details, progress=progress)
        return uncertainty.budget(case, **options, progress=progress)


@command()
def spinner(
    run: Run,
    file: CaseFile,
    path: PathName = "calibrated",
    other_class: OtherClass = None,
    seed: Seed = 1,
) -> Any:
    """Classify a spinner anemometer by simulation.

    The class is the case's own, unless --class gives another. Deviations are in m/s.

    Example: spinwind classify spinner case.toml --class B --path statistics
    """
    from spinwind import classification

    case = case_of(run, file, other_class)
    with progress_bar("Simulating") as progress:
        return classification.spinner(case, path=path, seed=seed, progress=progress)


@command()
def cup(
    run: Run,
    file: Annotated[Path, typer.Argument(metavar="CUP.toml", help="The cup's properties.")],
    class_name: ClassName = "A",
    turbulence: TurbulenceName = "mann",
    seed: Seed = 1,
) -> Any:
    """Classify a cup anemometer with a torque model.

    CUP.toml holds its geometry, inertia, tilt response, torque coefficient and friction, in SI
    units and degrees. Deviations are in m/s.

    Example: spinwind classify cup cup.toml --class B --report cup.html
    """
    from spinwind import classification

    sensor = classification.Cup.load(run.uses(file))
    conditions, wind = conditions_of(run, class_name), turbulence_of(run, turbulence)
    with progress_bar("Simulating") as progress:
        return classification.cup(sensor, conditions, turbulence=wind, seed=seed, progress=progress)


def register(app: typer.Typer) -> None:
    app.command()(budget)
    classify = typer.Typer(
        no_args_is_help=True, help="Classify a spinner, cup or sonic anemometer."
    )
    classify.command()(spinner)
    classify.command()(cup)
    _anemometers.register(classify)
    _laboratory.register(classify)
    app.add_typer(classify, name="classify")

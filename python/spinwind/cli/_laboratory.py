"""`spinwind classify fit-...`: a cup's inputs from laboratory records."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from spinwind.cli._run import Run, command

Records = Annotated[Path, typer.Argument(metavar="TABLE", help="The laboratory's records.")]
Radius = Annotated[float, typer.Option(metavar="METRES", help="From the axis to a cup's centre.")]
Area = Annotated[float, typer.Option(metavar="M2", help="One cup's frontal area.")]
Density = Annotated[float, typer.Option(metavar="KG/M3", help="Of the tunnel's air.")]
Threshold = Annotated[
    float, typer.Option(metavar="M/S", help="The calibration's offset without friction.")
]
Span = Annotated[
    float, typer.Option(metavar="FRACTION", help="How far from equilibrium the slopes are fitted.")
]


@command("records")
def fit_steps(
    run: Run,
    table: Records,
    radius: Radius,
    area: Area,
    inertia: Annotated[float, typer.Option(metavar="KG.M2", help="Of the rotor.")],
    density: Density,
    threshold: Threshold = 0.0,
    span: Span = 0.5,
) -> Any:
    """Fit a cup's torque slopes to step responses.

    TABLE has the columns time (s), rotor_speed (rpm) and wind_speed (m/s). A new step begins where
    time goes back, or where an optional column run changes.

    Example: spinwind classify fit-steps steps.csv --radius 0.058 --area 0.00385 --inertia 1e-4
    --density 1.2
    """
    from spinwind import classification

    return classification.fit_steps(
        run.read(table, ["rotor_speed", "wind_speed"], ["time", "run"]),
        radius=radius,
        area=area,
        inertia=inertia,
        density=density,
        threshold=threshold,
        span=span,
    )


@command("records")
def fit_torque(
    run: Run,
    table: Records,
    radius: Radius,
    area: Area,
    density: Density,
    threshold: Threshold = 0.0,
    friction: Annotated[
        tuple[float, float, float],
        typer.Option(metavar="F0 F1 F2", help="At the tunnel's temperature, from fit-friction."),
    ] = (0.0, 0.0, 0.0),
    span: Span = 0.5,
    bin_width: Annotated[float, typer.Option(metavar="RATIO", help="The bins' width.")] = 0.01,
) -> Any:
    """Fit a cup's torque coefficient to torque measurements.

    TABLE has the columns wind_speed (m/s), rotor_speed (rpm) and torque (N m, positive where the
    wind drives the rotor).

    Example: spinwind classify fit-torque torque.csv --radius 0.058 --area 0.00385 --density 1.2
    """
    from spinwind import classification

    return classification.fit_torque(
        run.read(table, ["wind_speed", "rotor_speed", "torque"]),
        radius=radius,
        area=area,
        density=density,
        threshold=threshold,
        friction=friction,
        span=span,
        bin_width=bin_width,
    )


@command("records")
def fit_friction(
    run: Run,
    table: Records,
    inertia: Annotated[float, typer.Option(metavar="KG.M2", help="Of the flywheel and shaft.")],
    disc_radius: Annotated[
        float | None, typer.Option(metavar="METRES", help="Take out the air drag of a thin disc.")
    ] = None,
) -> Any:
    """Fit a cup's bearing friction to a flywheel's run-downs.

    TABLE has the columns time (s), rotor_speed (rpm) and temperature (K, or see --unit). A new run
    begins where time goes back, the temperature jumps, or an optional column run changes.

    Example: spinwind classify fit-friction run-down.csv --inertia 1e-4 --unit temperature=degC
    """
    from spinwind import classification

    records = run.read(table, ["rotor_speed", "temperature"], ["time", "run"])
    return classification.fit_friction(records, inertia=inertia, disc_radius=disc_radius)


def register(classify: typer.Typer) -> None:
    for function in (fit_steps, fit_torque, fit_friction):
        classify.command(function.__name__.replace("_", "-"))(function)

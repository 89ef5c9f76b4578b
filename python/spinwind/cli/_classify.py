"""`spinwind classify ...`"""

from __future__ import annotations

from typing import Any

import spinwind as sw
from spinwind.cli._help import Tasks
from spinwind.cli._parameters import REQUIRED, Parameter, argument, number, option, table
from spinwind.cli._run import CLASS, Run, command, is_file, progress_bar
from spinwind.cli._uncertainty import CASE, PATH


def _turbulence(run: Run, flag: str, text: str) -> Any:
    if not is_file(text):
        return sw.simulation.Turbulence().replace(model=text.lower())
    turbulence = sw.simulation.Turbulence.load(run.uses(text))
    if turbulence.measured and turbulence.measured.file:
        run.uses(turbulence.measured.file)
    return turbulence


_SIMULATING = (
    CLASS._replace(default="A"),
    Parameter(
        "turbulence",
        "mann|kaimal|FILE.toml",
        "A model, or a file with the keys of a case's [turbulence] table.",
        "mann",
        parse=_turbulence,
    ),
    option("seed"),
)
_RECORDS = table("records", "TABLE", "The laboratory's records.")
_CUP_IN_A_TUNNEL = (
    number("radius", "METRES", "From the axis to a cup's centre.", REQUIRED),
    number("area", "M2", "One cup's frontal area.", REQUIRED),
    number("density", "KG/M3", "Of the tunnel's air.", REQUIRED),
    number("threshold", "M/S", "The calibration's offset without friction.", 0.0),
    number("span", "FRACTION", "How far from equilibrium the slopes are fitted.", 0.5),
)


@command(CASE, PATH, CLASS, option("seed"))
def spinner(run: Run, **options: Any) -> Any:
    """Classify a spinner anemometer by simulation.

    The class is the case's own, unless --class gives another. Deviations are in m/s.

    Example: spinwind classify spinner case.toml --class B --path statistics
    """
    with progress_bar("Simulating") as progress:
        return sw.classification.spinner(**options, progress=progress)


@command(argument("sensor", "CUP.toml", "The cup's properties.", role="reads"), *_SIMULATING)
def cup(run: Run, sensor: str, **options: Any) -> Any:
    """Classify a cup anemometer with a torque model.

    CUP.toml holds its geometry, inertia, tilt response, torque coefficient and friction, in SI
    units and degrees. Deviations are in m/s.

    Example: spinwind classify cup cup.toml --class B --report cup.html
    """
    with progress_bar("Simulating") as progress:
        return sw.classification.cup(
            sw.classification.Cup.load(sensor), **options, progress=progress
        )


@command(table("response", "TABLE", "The sonic's response."), *_SIMULATING)
def sonic(run: Run, **options: Any) -> Any:
    """Classify a sonic anemometer from its table of response.

    TABLE is a full grid of inclination and direction (degrees), and optionally speed (m/s). Its
    column response is the horizontal reading over the flow's whole speed. Deviations are in m/s.

    Example: spinwind classify sonic response.csv --class B --report sonic.html
    """
    with progress_bar("Simulating") as progress:
        return sw.classification.sonic(run.sources(), **options, progress=progress)


@command(
    argument("samples", "NUMBER...", "Each sample's class number.", kind=list[float]),
    Parameter(
        "letter",
        "A|B|C|D|S",
        "The samples' class.",
        flag="--class",
        parse=lambda run, flag, text: text.upper(),
    ),
)
def type_(run: Run, **options: Any) -> Any:
    """Combine samples' class numbers into their type's.

    A type needs five or more samples. The operational uncertainty is in m/s.

    Example: spinwind classify type 1.52 1.61 1.58 1.70 1.66 --class A
    """
    return sw.classification.type_class(**options)


@command(
    table("campaign", "TABLE", "Ten-minute means."),
    Parameter(
        "inclination_range",
        "LOW HIGH",
        "Degrees, in place of a column inclination.",
        kind=tuple[float, float],
    ),
    number("trim", "FRACTION", "The share of records beyond each limit.", 0.0),
    Parameter("save", "FILE.toml", "Write the ranges, for --class.", role="writes"),
    filters=True,
)
def site(run: Run, save: str | None = None, **options: Any) -> Any:
    """Find the ranges of class S from a campaign's records.

    TABLE has speed (m/s), and turbulence_intensity or speed_std. It may have inclination and
    yaw_misalignment (degrees), temperature (K), and density (kg/m³) or pressure (Pa) and humidity.
    The output of `spinwind process` is read as it is.

    Example: spinwind classify site mast.csv --column speed=Spd80mN --column speed_std=Spd80mNStd
    --inclination-range -2 2 --save site.toml
    """
    result = sw.classification.site_conditions(run.sources(), **options)
    if save:
        result.save(save)
    return result


@command(
    table("field", "TABLE", "Ten-minute means."),
    number("claimed", "NUMBER", "A class number to test."),
    number("reference_uncertainty", "FRACTION", "The uncertainty that all records share.", 0.0),
    option("bin_width", help="The bins' width.", default=1.0),
    option("min_records"),
    filters=True,
)
def free_field(run: Run, **options: Any) -> Any:
    """Compare an anemometer with a reference in natural wind.

    TABLE has the columns speed and reference (m/s). It may have inclination (degrees) and
    turbulence_intensity.

    Example: spinwind classify free-field field.csv --column speed=cup --column reference=sonic
    --sector 250 290 --claimed 1.7
    """
    return sw.classification.free_field(run.sources(), **options)


@command(_RECORDS, *_CUP_IN_A_TUNNEL, number("inertia", "KG.M2", "Of the rotor.", REQUIRED))
def fit_steps(run: Run, **options: Any) -> Any:
    """Fit a cup's torque slopes to step responses.

    TABLE has the columns time (s), rotor_speed (rpm) and wind_speed (m/s). A new step begins where
    time goes back, or where an optional column run changes.

    Example: spinwind classify fit-steps steps.csv --radius 0.058 --area 0.00385 --inertia 1e-4
    --density 1.2
    """
    return sw.classification.fit_steps(run.sources(), **options)


@command(
    _RECORDS,
    *_CUP_IN_A_TUNNEL,
    Parameter(
        "friction",
        "F0 F1 F2",
        "At the tunnel's temperature, from fit-friction.",
        (0.0, 0.0, 0.0),
        tuple[float, float, float],
    ),
    number("bin_width", "RATIO", "The bins' width.", 0.01),
)
def fit_torque(run: Run, **options: Any) -> Any:
    """Fit a cup's torque coefficient to torque measurements.

    TABLE has the columns wind_speed (m/s), rotor_speed (rpm) and torque (N m, positive where the
    wind drives the rotor).

    Example: spinwind classify fit-torque torque.csv --radius 0.058 --area 0.00385 --density 1.2
    """
    return sw.classification.fit_torque(run.sources(), **options)


@command(
    _RECORDS,
    number("inertia", "KG.M2", "Of the flywheel and shaft.", REQUIRED),
    number("disc_radius", "METRES", "Take out the air drag of a thin disc."),
)
def fit_friction(run: Run, **options: Any) -> Any:
    """Fit a cup's bearing friction to a flywheel's run-downs.

    TABLE has the columns time (s), rotor_speed (rpm) and temperature (K, or see --unit). A new run
    begins where time goes back, the temperature jumps, or an optional column run changes.

    Example: spinwind classify fit-friction run-down.csv --inertia 1e-4 --unit temperature=degC
    """
    return sw.classification.fit_friction(run.sources(), **options)


@command(
    _RECORDS,
    Parameter("sensor", "cup|sonic", "What was tested.", REQUIRED, flag="--anemometer"),
    number("inclination_step", "DEGREES", "The bins' width in a continuous sweep.", 2.0),
    number("direction_step", "DEGREES", "The same for a sonic's direction.", 5.0),
)
def fit_response(run: Run, **options: Any) -> Any:
    """Reduce tunnel records of tilt and direction to a response.

    TABLE has the columns reference and speed (m/s) and inclination (degrees), and for a sonic
    direction. A cup's result goes into its file; a sonic's -o is the table for `classify sonic`.

    Example: spinwind classify fit-response sweep.csv --anemometer sonic -o response.csv
    """
    return sw.classification.fit_response(run.sources(), **options)


classify = Tasks.of(
    "Classify a spinner, cup or sonic anemometer.",
    {
        "Find a class": (spinner, cup, sonic, type_),
        "From records in the field": (site, free_field),
        "From a laboratory's records": (fit_steps, fit_torque, fit_friction, fit_response),
    },
)

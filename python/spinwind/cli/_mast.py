"""The commands about a mast and about a site's layout."""

from __future__ import annotations

from typing import Any

import typer

import spinwind as sw
from spinwind.cli._help import Tasks
from spinwind.cli._parameters import (
    LAYOUT,
    PLACES,
    REQUIRED,
    Parameter,
    argument,
    number,
    option,
    sectors_of,
    table,
)
from spinwind.cli._run import Run, command, say
from spinwind.errors import InputError

_MAST = argument("mast", "MAST.toml", "The mast's description.", role="reads")
_RECORDS = table("mast", "TABLE", "Ten-minute means.")
_SPEEDS = Parameter(
    "speed_range", "LOW HIGH", "The speeds that are used, in m/s.", (4.0, 12.0), tuple[float, float]
)


@command(
    _RECORDS,
    Parameter("first_until", "TIME", "The end of the first database."),
    Parameter("second_from", "TIME", "The start of the second database."),
    number("weeks", "N", "The longest database.", 8.0),
    number("max_sector_width", "DEGREES", "A wider sector gets a warning.", 40.0),
    _SPEEDS,
    option("bin_width", help="The bins' width.", default=1.0),
    option("min_records"),
    number("pass_limit", "M/S", "A bin passes below this.", 0.1),
    number("failure_limit", "M/S", "A bin fails above this.", 0.2),
    filters=True,
)
def in_situ(run: Run, **options: Any) -> Any:
    """Test an anemometer for drift against its neighbour.

    TABLE has time stamps and the columns primary and control (m/s) and direction (degrees).
    --sector is required. The databases are the first and last eight weeks, or the two halves.

    Example: spinwind mast in-situ mast.csv --sector 250 290 --column primary=Spd80mN --column
    control=Spd80mS --column direction=Dir78mS
    """
    if (sector := run.filters.pop("sector", None)) is None:
        raise InputError(
            "--sector FROM TO is required: directions that disturb neither sensor",
            code="option-needed",
        )
    return sw.mast.in_situ(run.sources(), sector=sector, **options)


@command(
    _RECORDS,
    Parameter(
        "booms",
        "FIRST SECOND",
        "From the mast to each anemometer, in degrees.",
        REQUIRED,
        tuple[float, float],
    ),
    Parameter("form", "best|constant|proportional", "How the sine goes with the speed.", "best"),
    number("wake_width", "DEGREES", "The whole width of each wake.", 60.0),
    _SPEEDS._replace(default=(4.0, 16.0)),
    number("bin_width", "DEGREES", "The bins' width.", 10.0),
    option("min_records"),
    Parameter("corrected", "TABLE", "Write the corrected speeds."),
    filters=True,
)
def distortion(run: Run, corrected: str | None = None, **options: Any) -> Any:
    """Fit and remove the flow distortion of a side-mounted pair.

    TABLE has the columns first and second (m/s) and direction (degrees). For the distortion that
    follows from a mast's dimensions, see `spinwind mast boom`.

    Example: spinwind mast distortion mast.csv --booms 0 180 --column first=Spd60mN --column
    second=Spd60mS --column direction=Dir58mS
    """
    if run.files[0].lower().endswith(".toml"):
        raise InputError(
            f"{run.files[0]}: this command takes records",
            code="unknown-format",
            remedy="for a mast file use `mast boom`",
        )
    if corrected:
        run.writes_table(corrected)
    result = sw.mast.distortion(run.sources(), **options)
    if corrected:
        sw.write_table(speeds := result.corrected, corrected, files=run.files)
        empty = speeds["first"].isna().sum()
        say(f"{corrected}: {empty} of {len(speeds)} records are outside the fit, and left empty")
    return result


@command(
    _MAST, number("max_deficit", "FRACTION", "The wanted deficit.  [default: the file's, or 0.01]")
)
def boom(run: Run, **options: Any) -> Any:
    """Find a mast's flow distortion and the boom length it needs.

    Distances are in metres from the mast's centre.

    Example: spinwind mast boom mast.toml --max-deficit 0.005
    """
    return sw.mast.boom(**options)


@command(_MAST)
def mounting(run: Run, **options: Any) -> Any:
    """Check a described mounting, rule by rule.

    Lengths are in metres and angles in degrees.

    Example: spinwind mast mounting mast.toml
    """
    return sw.mast.mounting(**options)


@command(
    _MAST, number("post_calibration", "M/S", "In place of the file's: what `mast in-situ` adds.")
)
def budget(run: Run, **options: Any) -> Any:
    """Combine the uncertainties of a mast's wind speed.

    The result is in m/s, as standard uncertainties.

    Example: spinwind mast budget mast.toml -o mast-budget.csv
    """
    return sw.mast.budget(**options)


mast = Tasks.of(
    "Check a mast's anemometers and their uncertainty.",
    {"From its records": (in_situ, distortion), "From its file": (boom, mounting, budget)},
)


@command(
    table("layout", "LAYOUT", "The turbines, masts and obstacles."),
    *PLACES[:2],
    option("rotor_diameter", help="For the turbines that have none in the layout."),
)
def sectors(run: Run, **places: Any) -> Any:
    """List the free and the disturbed sectors of a layout.

    LAYOUT has name, rotor_diameter, and x (east) and y (north) in metres or else latitude and
    longitude. An obstacle has height and width, and a mast has no size. Sectors are in degrees.
    With no name, every turbine and mast is listed.

    Example: spinwind sectors layout.csv --turbine-name T04 --mast-name M1
    """
    return sectors_of(run.sources(), **places)


@command(
    table("spinner", "SPINNER", "The output of `spinwind process`."),
    Parameter("mast", "TABLE", "The mast's records.", role="table"),
    Parameter("scada", "TABLE", "The turbine's own records.", role="table"),
    filters=True,
)
def check_wakes(run: Run) -> Any:
    """Find the layout's wakes in the records, and the error of their north.

    SPINNER has speed_mean and speed_std (m/s), and one input has direction (degrees), which may be
    a yaw position. Here --layout is needed, and removes no record.

    Example: spinwind check-wakes spinner.csv --mast mast.csv --layout layout.csv --turbine-name
    T04 --mast-name M1
    """
    if LAYOUT.name not in run.filters:
        raise typer.BadParameter("it is needed here", param_hint="--layout")
    of_layout = run.filters.pop(LAYOUT.name)
    return sw.site.check_wakes(run.sources(), of_layout)

"""`spinwind calibrate ...`, in the order of the chain."""

from __future__ import annotations

from typing import Any

import spinwind as sw
from spinwind._base.checks import check_choice
from spinwind.cli._help import Tasks
from spinwind.cli._parameters import (
    REQUIRED,
    Parameter,
    argument,
    number,
    option,
    shared,
    table,
    terms,
)
from spinwind.cli._run import MAST_UNCERTAINTY, Run, command, say
from spinwind.errors import InputError

_TURBINE = Parameter("turbine", "FILE", "The turbine file.", REQUIRED, role="reads")
_UPDATE = Parameter("update", None, "Write the result into the turbine file.", False)
_STORING = (
    Parameter("turbine", "FILE", "The turbine file, for --update.", role="reads"),
    _UPDATE,
    Parameter(
        "at", "TIME", "Update the dated span that holds at this ISO time.  [default: the last]"
    ),
)
_OF_THE_PATH = {"sensors", "path_angle", "path_angle_uncertainty"}


def _stored(run: Run, result: Any, turbine: str | None, update: bool, at: str | None = None) -> Any:
    """Carry out --update."""
    if update and turbine is None:
        raise InputError("--update needs --turbine FILE", code="option-needed")
    if update and turbine:
        files = [path for path in run.files if path != turbine]
        for note in sw.calibration.update_turbine(turbine, result, files=files, at=at):
            say(note)
    elif turbine:
        say(f"{turbine} is unchanged; --update writes the result into it")
    return result


@command(
    argument("files", "FILE...", "Tables, or Task 43 certificates (.json).", kind=list[str]),
    *_STORING,
    option("sensors"),
    option(
        "path_angle",
        help="The measured path angle, once or for each file.  [default: 35]",
        kind=list[float],
    ),
    *shared("path_angle_uncertainty", "between_tunnels", "regression"),
    terms(
        "correlation",
        "NAME=R",
        "For the comprehensive form: reference (1), signal (0) or shared (0).",
    ),
    option("coverage_factor"),
    number("min_correlation", "R", "The acceptance limit on r.", 0.99995),
    option("signal_unit"),
    Parameter(
        "certificate", "FILE.json", "Write a Task 43 certificate of one file.", role="writes"
    ),
    Parameter(
        "details",
        "FILE",
        "Its laboratory, customer, item and setup, as TOML or JSON.",
        role="reads",
    ),
    sources=["tunnel"],
)
def tunnel(run: Run, files: list[str], update: bool, **options: Any) -> Any:
    """Fit the tunnel line of a cup, or of a spinner's three sonic sensors.

    A table has the columns reference (m/s) and signal, and if possible the reference's
    expanded_uncertainty (m/s). Three files, or --sensor, also give the gains and offsets for the
    box and the uncertainty along each path.

    Example: spinwind calibrate tunnel s1.csv s2.csv s3.csv --turbine turbine.toml --update
    """
    turbine, at, certificate, details = (
        options.pop(name, None) for name in ("turbine", "at", "certificate", "details")
    )
    for name, r in options.pop("correlation", {}).items():
        options[
            f"{check_choice('correlation', name, ('reference', 'signal', 'shared'))}_correlation"
        ] = r
    if certificate and len(files) > 1:
        raise InputError("--certificate is for one file at a time", code="options-conflict")
    tables = [run.sources({"tunnel": run.uses(path)}) for path in files]
    result: Any
    if len(files) > 1 or turbine or update or _OF_THE_PATH & set(options):
        result = sw.calibration.sonic_paths(tables, **options)
    else:
        result = sw.calibration.read_tunnel(tables[0], **options)
    if certificate:
        sw.calibration.write_certificate(getattr(result, "line", result), certificate, details)
    return _stored(run, result, turbine, update, at)


@command(
    table("spinner", "SAMPLES", "A record from operation."),
    _TURBINE,
    _UPDATE,
    Parameter("min_revolutions", "N", "Refuse a record with fewer.", 20),
    filters=True,
)
def internal(run: Run, turbine: str, update: bool, **options: Any) -> Any:
    """Find the factors that make the three sensors' mean speeds equal.

    SAMPLES has v1, v2, v3 (m/s) with azimuth (degrees) or p1, p2, p3 (m/s²), or box output with
    an azimuth. Record an hour or more while the rotor turns.

    Example: spinwind calibrate internal raw.csv --turbine turbine.toml --update
    """
    return _stored(run, sw.calibration.internal(run.sources(), turbine, **options), turbine, update)


@command(
    table("spinner", "RECORDS", "A yaw test, statistics or CFD results."),
    _TURBINE,
    _UPDATE,
    Parameter(
        "method",
        "NAME",
        "small-angle, slope, tangent, direct, speed-response, mast or cfd.",
        "small-angle",
    ),
    *shared("max_angle", "detrend"),
    Parameter("scada", "TABLE", "The turbine's own records, with yaw_position.", role="table"),
    Parameter("mast", "TABLE", "The mast's direction, for mast.", role="table"),
    Parameter(
        "state", "operating|stopped", "For mast and cfd.  [default: operating; cfd: stopped]"
    ),
    number("max_turbulence", "FRACTION", "For mast.  [default: 0.1]"),
    number("min_temperature", "KELVIN", "For mast.  [default: 275.15]"),
    *shared("made_with", "added_uncertainty"),
    filters=True,
)
def angle(run: Run, turbine: str, update: bool, **options: Any) -> Any:
    """Find k_alpha, which sets the measured angles.

    A yaw test has raw samples or box output, and yaw_position (degrees), from a turbine that
    idles or stands, and is yawed many times through the wind, 25° or more to each side. The method
    mast takes the output of `spinwind process`, yaw_position and a mast's direction. The method cfd
    takes inflow_angle (degrees) with v1, v2, v3 (m/s), or with sensor, x, y, z, u, v, w.

    Example: spinwind calibrate angle yaw-test.csv --turbine turbine.toml --update
    """
    stated = {name: value for name, value in options.items() if value is not False}
    return _stored(run, sw.calibration.angle(run.sources(), turbine, **stated), turbine, update)


@command(
    table("spinner", "SPINNER", "Period statistics with speed_mean (m/s)."),
    table("mast", "MAST", "The mast's speed (m/s) in the same periods."),
    Parameter("scada", "TABLE", "The turbine's own records, for the filters.", role="table"),
    _TURBINE,
    _UPDATE,
    option("state"),
    *shared("min_speed", "induction"),
    MAST_UNCERTAINTY,
    option("made_with"),
    filters=True,
)
def speed(run: Run, turbine: str, update: bool, **options: Any) -> Any:
    """Find k1 against a mast, with k_alpha held; k2 follows.

    SPINNER is the output of `spinwind process`, or the box's own statistics. Keep to a sector
    where neither the mast nor the turbine stands in a wake.

    Example: spinwind calibrate speed stats.csv mast.csv --turbine turbine.toml --sector 240 330
    """
    result = sw.calibration.speed(run.sources(), default=turbine, **options)
    return _stored(run, result, turbine, update)


def _k_alphas(run: Run, flag: str, texts: list[str]) -> dict[str, float | str]:
    values: dict[str, float | str] = {}
    for place, text in enumerate(texts, 1):
        name, _, given = text.rpartition("=")
        try:
            entry: tuple[str, float | str] = name or str(place), float(given)
        except ValueError:
            entry = text, run.uses(text)
        if entry[0] in values:
            raise InputError(f"{entry[0]} is given twice")
        values[entry[0]] = entry[1]
    return values


@command(
    argument(
        "turbines",
        "K_ALPHA...",
        "Turbine files, numbers, or NAME=NUMBER.",
        kind=list[str],
        parse=_k_alphas,
    ),
    *_STORING,
)
def combine(run: Run, turbines: Any, turbine: str | None = None, **storing: Any) -> Any:
    """Average k_alpha, which has no unit, over turbines of one type.

    Example: spinwind calibrate combine T01.toml T02.toml T03=1.41 --turbine T04.toml --update
    """
    return _stored(run, sw.calibration.combine_angles(turbines), turbine, **storing)


@command(
    table("tunnel", "FILE", "The tunnel's points."),
    number("pressure", "PA", "The pressure, in place of a column."),
    number("humidity", "FRACTION", "In place of a column."),
    number("blockage", "FACTOR", "The blockage correction k_b.", 1.0),
    number("tunnel_factor", "FACTOR", "The tunnel's factor k_c.", 1.0),
    number("head_coefficient", "FACTOR", "The Pitot tube's C_h.", 1.0),
    number("interference", "FACTOR", "k_i, of the anemometer with the walls.", 1.0),
    number("pitot_interference", "FACTOR", "k_p, of the anemometer with the Pitot tube.", 1.0),
    terms(
        "uncertainty",
        "NAME=SIZE",
        "A standard uncertainty of a column or factor, in its unit; or between_tunnels, relative.",
    ),
    terms("scatter", "NAME=SIZE", "The standard error of a column's means."),
)
def pitot(run: Run, **options: Any) -> Any:
    """Compute a tunnel's reference speed from a Pitot tube, with its budget.

    The columns are velocity_pressure (Pa), temperature (K), pressure (Pa) and humidity (0 to 1).
    A column signal is passed on, so that -o writes a table for `calibrate tunnel`.

    Example: spinwind calibrate pitot points.csv --uncertainty tunnel_factor=0.005 -o tunnel.csv
    """
    return sw.calibration.pitot(run.sources(), **options)


@command(table("sweep", "FILE", "The sweep."))
def lateral(run: Run) -> Any:
    """Fit a sonic sensor's response to flow from the side.

    The columns are angle (degrees) and response: the path speed over that at 0° times cos(angle).
    The result is a case file's lateral_response.

    Example: spinwind calibrate lateral sweep.csv
    """
    return sw.calibration.lateral_response(run.sources())


@command(
    table("vane", "FILE", "The samples, in order of time."),
    number("bin_width", "DEGREES", "The width of a bin.", 10.0),
    number("north_jump", "DEGREES", "Keep apart what lies this near the vane's north.", 5.0),
    terms(
        "uncertainty",
        "NAME=DEGREES",
        "Of centre_line, flow_direction, north_mark, turntable or acquisition.",
    ),
)
def vane(run: Run, **options: Any) -> Any:
    """Calibrate a wind vane that is turned fully both ways in a tunnel.

    The columns are reference and indicated (degrees), and optionally speed (m/s). The procedure
    follows IEC 61400-50-1, Annex A, but was not checked against its text.

    Example: spinwind calibrate vane vane.csv --uncertainty north_mark=0.3
    """
    return sw.calibration.vane(run.sources(), **options)


@command(
    table("spinner", "SAMPLES", "A record from operation."),
    number("lowest_frequency", "HZ", "Slower changes count as the rotor's own.", 0.5),
)
def vibration(run: Run, **options: Any) -> Any:
    """Estimate the nacelle's sideways vibration, for a case file.

    SAMPLES has time stamps and p1, p2, p3 (m/s²). A few minutes are enough.

    Example: spinwind calibrate vibration raw.csv --report vibration.html
    """
    return sw.calibration.vibration(run.sources(), **options)


@command(
    Parameter(
        "traverse", "TABLE", "speed at positions x, y or z; optionally reference.", role="table"
    ),
    Parameter("series", "TABLE", "Fast samples of speed; optionally run.", role="table"),
    Parameter("repeats", "TABLE", "run, reference and signal of five calibrations.", role="table"),
    number("max_nonuniformity", "FRACTION", "From the traverse's mean.", 0.002),
    number("max_turbulence", "FRACTION", "The axial intensity.", 0.02),
    number("max_spread", "FRACTION", "Of the calibrations at 10 m/s.", 0.005),
)
def tunnel_quality(run: Run, **options: Any) -> Any:
    """Judge a tunnel's uniformity, turbulence and repeatability.

    Speeds are in m/s. The default limits were not checked against the standard's text.

    Example: spinwind calibrate tunnel-quality --traverse traverse.csv --series hot-wire.csv
    --repeats repeats.csv
    """
    tables = {name: run.sources({name: path}) for name, path in run.tables.items()}
    return sw.calibration.tunnel_quality(**tables, **options)


_BESIDE_THE_SPINNER = (
    table("spinner", "SPINNER", "The spinner's records, or an export that has the turbine's too."),
    Parameter("second", "[SCADA]", "The turbine's own records.", role="reads", is_argument=True),
    Parameter("scada", "TABLE", "The same, as an option.", role="table"),
    option("transfer_function"),
    option("rated_power"),
)


def _with_scada(run: Run, second: str | None) -> Any:
    return run.sources(run.tables | ({"scada": second} if second else {}))


@command(
    *_BESIDE_THE_SPINNER,
    option("induction", help="One for all speeds, in place of a transfer function.", default=None),
    option("price"),
    option("exponent", help="Of the cosine in the loss.  [default: measured, or 2]", default=None),
    *shared("exponent_uncertainty", "k_alpha_uncertainty", "offset_uncertainty"),
    filters=True,
)
def nacelle_vane(run: Run, second: str | None = None, **options: Any) -> Any:
    """Fit the turbine's own vane against the spinner, for a work order.

    The inputs have speed_mean (m/s), yaw_misalignment_mean and vane_angle (degrees), and for the
    worth of the correction power (kW).

    Example: spinwind calibrate nacelle-vane export.csv --where turbine=T02 --price 60
    --report order.pdf
    """
    return sw.calibration.nacelle_vane(_with_scada(run, second), **options)


@command(
    *_BESIDE_THE_SPINNER,
    Parameter("save", "FILE.toml", "Write the function, for `power-curve`.", role="writes"),
    *shared("transfer_uncertainty", "nacelle_uncertainty", "cut_in", "bin_width", "min_records"),
    filters=True,
)
def nacelle_anemometer(
    run: Run, second: str | None = None, save: str | None = None, **options: Any
) -> Any:
    """Give the turbine's own anemometer a transfer function, from the spinner.

    The inputs have speed_mean and nacelle_speed (m/s), and to tell production by, power (kW).

    Example: spinwind calibrate nacelle-anemometer export.csv --where turbine=T01
    --transfer-function vendor.csv --save nacelle.toml
    """
    result = sw.calibration.nacelle_anemometer(_with_scada(run, second), **options)
    if save:
        result.save(save)
    return result


calibrate = Tasks.of(
    "Calibrate a spinner anemometer, a cup or a vane.",
    {
        "In a wind tunnel": (tunnel, pitot, lateral, vane, tunnel_quality),
        "The spinner, on the turbine": (internal, angle, speed, combine, vibration),
        "The turbine's own instruments, from the spinner": (nacelle_vane, nacelle_anemometer),
    },
)

"""The commands about curves, from shear and the transfer function to the AEP."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import spinwind as sw
from spinwind.cli._parameters import (
    REQUIRED,
    Parameter,
    argument,
    finite,
    named,
    option,
    parse_terms,
    shared,
    table,
)
from spinwind.cli._run import (
    MAST_UNCERTAINTY,
    SEASONAL_UNCERTAINTY,
    SPINNER_UNCERTAINTY,
    Run,
    command,
)

ROTOR_DIAMETER = option("rotor_diameter", help="If the curve does not record it.")
OWN_TURBULENCE = option(
    "reference_turbulence", help="The intensity of a given curve that does not state its own."
)
MODE = option("mode")
CONDITION = option("conditions", parse=parse_terms)
MAKER_CHOICES = (
    MODE,
    *shared("density", "turbulence_intensity"),
    CONDITION,
)


def chosen_curve(run: Run, options: dict[str, Any]) -> Any:
    """The command's one curve. The choices of a maker's file are taken out of `options`."""
    choices = {one.name: options.pop(one.name) for one in MAKER_CHOICES if one.name in options}
    return (
        sw.performance.maker_curve(str(run.tables["curve"]), **choices)
        if choices
        else run.sources()
    )


def _heights(run: Run, flag: str, texts: Sequence[str]) -> dict[str, float]:
    return {column: finite(flag, height) for column, height in named(flag, texts)}


def _by_height(name: str, flag: str, text: str, default: Any = None) -> Parameter:
    return Parameter(name, "NAME=METRES", text, default, list[str], flag, parse=_heights)


@command(
    table("profile", "PROFILE", "The records of a lidar, or of a tall mast."),
    Parameter("hub", "TABLE", "Records with --hub-speed, if PROFILE lacks it.", role="table"),
    _by_height("speeds", "--speed-at", "A column of speed and its height; repeat it.", REQUIRED),
    _by_height("directions", "--direction-at", "A column of direction and its height, for veer."),
    option("hub_height", help="The rotor's centre.", default=REQUIRED),
    option("rotor_diameter", help="The heights must span it.", default=REQUIRED),
    Parameter("hub_speed", "NAME", "The column of a better free wind speed at the hub."),
    filters=True,
)
def shear(run: Run, **options: Any) -> Any:
    """Find the shear, the veer and the rotor-equivalent speed of a wind profile.

    Speeds are in m/s and directions in degrees. The table of -o has the rotor-equivalent speed as
    speed, so `power-curve` takes it as its WIND.

    Example: spinwind shear lidar.csv --speed-at low=40 --speed-at middle=80 --speed-at high=120
    --hub-height 80 --rotor-diameter 93 -o equivalent.csv
    """
    return sw.performance.wind_shear(run.sources(), **options)


@command(
    argument("path", "FILE.json", "In the format of IEC 61400-16.", role="reads"),
    *MAKER_CHOICES,
    OWN_TURBULENCE,
)
def maker_curve(run: Run, **options: Any) -> Any:
    """Read one power curve of a maker's file, for a mode, a density and a turbulence.

    The result has speed (m/s) and power (kW).

    Example: spinwind maker-curve maker.json --mode quiet --density 1.18 -o warranted.csv
    """
    return sw.performance.maker_curve(**options)


@command(
    table("curve", "CURVE", "A binned curve, or a maker's."),
    ROTOR_DIAMETER,
    OWN_TURBULENCE,
    *MAKER_CHOICES,
)
def zero_turbulence(run: Run, **options: Any) -> Any:
    """Find the power curve that a turbine would have in a steady wind.

    CURVE has speed (m/s), power (kW) and turbulence_intensity (0 to 1).

    Example: spinwind zero-turbulence warranted.csv --rotor-diameter 93
    """
    curve = chosen_curve(run, options)
    return sw.performance.zero_turbulence_curve(curve, **options)


@command(
    table("curve", "CURVE", "A binned power curve."),
    argument("path", "FILE.json", "The file to write.", role="writes"),
    option("like"),
    MODE,
    *shared("manufacturer", "model", "drive_type"),
    option("rated_power", help="If the curve does not record it."),
    ROTOR_DIAMETER,
    option("control", help="If the curve does not record it.", default=None),
    option("number_of_blades"),
    option("reference_density", help="If the curve does not record it.", default=None),
    table_output=False,
)
def export_curve(run: Run, **options: Any) -> Any:
    """Write a measured power curve in the format of IEC 61400-16.

    CURVE has speed (m/s) and power (kW).

    Example: spinwind export-curve curve.csv measured.json --like maker.json
    """
    return sw.performance.export_curve(run.sources(), **options)


_SPINNER = table("spinner", "SPINNER", "The output of `spinwind process`.")
_CURVE = table("curve", "CURVE", "A binned power curve, or a maker's .json.")
_SCADA = Parameter(
    "scada", "TABLE", "The turbine's own records, such as power and status.", role="table"
)
_TURBINE = option("constants")
_FUNCTION = option("transfer_function")
_SEASONAL_IN_USE = SEASONAL_UNCERTAINTY._replace(default=None)
_CATEGORY_B = (
    SPINNER_UNCERTAINTY,
    MAST_UNCERTAINTY,
    *shared(
        "instruments",
        "rotor_inflow_uncertainty",
        "turbulence_uncertainty",
        "seasonal_power_uncertainty",
        "edition",
        "control",
    ),
)
_BIN_WIDTH = option("bin_width")
_RATED_POWER = option("rated_power")
_BINNING = (
    _RATED_POWER,
    option("cut_in"),
    _BIN_WIDTH,
    option("min_records"),
)
_CUT_OUT = option(
    "cut_out", help="No power is made above this.  [default: the curve's own, or 25]", default=None
)
_WIND = (*shared("mean_speeds", "weibull"),)


@command(
    _SPINNER,
    table("mast", "MAST", "The mast's records."),
    _SCADA,
    _TURBINE,
    Parameter("save", "FILE.toml", "Write the function, for `power-curve`.", role="writes"),
    Parameter("name", "TEXT", "A name for the function.", ""),
    option("site"),
    SPINNER_UNCERTAINTY,
    MAST_UNCERTAINTY,
    SEASONAL_UNCERTAINTY,
    *_BINNING,
    filters=True,
)
def transfer_function(run: Run, save: str | None = None, **options: Any) -> Any:
    """Measure the transfer function from a spinner to a mast's free wind.

    SPINNER has speed_mean, and MAST has speed at hub height (m/s). If an input has power (kW), the
    power curves by spinner and by mast are checked against each other.

    Example: spinwind transfer-function spinner.csv mast.csv --scada scada.csv --sector 200 280
    --status 1 --turbine turbine.toml --spinner-uncertainty case.toml --mast-uncertainty mast.toml
    --save transfer.toml
    """
    result = sw.performance.transfer_function(run.sources(), **options)
    if save:
        result.save(save)
    return result


@command(
    _SPINNER, _FUNCTION._replace(default=REQUIRED), _TURBINE, SPINNER_UNCERTAINTY, _SEASONAL_IN_USE
)
def free_wind(run: Run, transfer_function: str, **options: Any) -> Any:
    """Apply a transfer function to a spinner's records.

    SPINNER has speed_mean (m/s). A record outside the function's range gets no free wind speed.

    Example: spinwind free-wind spinner.csv --transfer-function transfer.toml --turbine
    turbine.toml -o free.csv
    """
    return sw.performance.TransferFunction.load(transfer_function).apply(run.sources(), **options)


@command(
    table("wind", "WIND", "The records of a spinner, or of a mast."),
    _SCADA,
    Parameter("mast", "TABLE", "Records of the air and the direction.", role="table"),
    Parameter("air", "TABLE", "The air from a reanalysis, which may be hourly.", role="table"),
    _FUNCTION,
    *shared("transfer_uncertainty", "elevation"),
    _TURBINE,
    *_CATEGORY_B,
    _SEASONAL_IN_USE,
    *shared(
        "reference_density",
        "reference_turbulence",
        "hub_height",
        "temperature_height",
        "pressure_height",
        "rotor_diameter",
        "cut_out",
    ),
    *_BINNING,
    option("interpolate"),
    *_WIND,
    filters=True,
)
def power_curve(run: Run, **options: Any) -> Any:
    """Measure a power curve and its AEP, by spinner or by mast.

    WIND has speed or speed_mean (m/s). One of the inputs has power (kW), and one has density
    (kg/m³), or temperature (K), pressure (Pa) and, if it is measured, humidity (0 to 1).
    --reference-turbulence also needs speed_std or turbulence_intensity (0 to 1).

    Example: spinwind power-curve spinner.csv --scada scada.csv --mast mast.csv --status 1
    --transfer-function transfer.toml --instruments instruments.toml --rotor-diameter 93
    """
    return sw.performance.power_curve(run.sources(), **options)


@command(
    _CURVE,
    *_WIND,
    _CUT_OUT,
    *_CATEGORY_B,
    SEASONAL_UNCERTAINTY._replace(
        help="The transfer function's; usually 0.02.  [default: the curve's own, or 0]"
    ),
    *MAKER_CHOICES,
)
def aep(run: Run, **options: Any) -> Any:
    """Find the annual energy production of a binned power curve.

    CURVE has speed (m/s) and power (kW), and for the uncertainty category_a and category_b (kW).
    --mast-uncertainty works category B out anew, for a curve by mast; with --spinner-uncertainty
    too, for a curve by a spinner whose transfer function came from that mast.

    Example: spinwind aep curve.csv --weibull 9.0 2.2
    """
    curve = chosen_curve(run, options)
    return sw.performance.aep(curve, **options)


@command(
    _CURVE,
    table("reference", "REFERENCE", "The mast's curve, or the warranted one."),
    _RATED_POWER,
    *_WIND,
    _CUT_OUT,
    *shared("bin_limit", "rated_limit", "aep_limit"),
    option("density", help="Bring both curves to this.  [default: CURVE's]"),
    option("turbulence_intensity", help="Bring both curves to this intensity.  [default: CURVE's]"),
    option(
        "reference_density", help="That of REFERENCE, if it does not state its own.", default=None
    ),
    OWN_TURBULENCE._replace(help="That of REFERENCE, if it does not state its own."),
    ROTOR_DIAMETER,
    MODE,
    CONDITION,
)
def compare_curves(run: Run, **options: Any) -> Any:
    """Compare two binned power curves, bin by bin and in AEP.

    Both have speed (m/s) and power (kW), or are a maker's .json. REFERENCE is brought to
    the air density and the turbulence of CURVE, as far as both are known.

    Example: spinwind compare-curves measured.csv warranted.csv --mean-speed 7.5
    """
    curve, reference = (run.sources({name: path}) for name, path in run.tables.items())
    return sw.performance.compare(curve, reference, **options)


@command(
    _SPINNER,
    _SCADA,
    Parameter("mast", "TABLE", "Records of the air and the direction, to filter by.", role="table"),
    *shared("exponent", "exponent_uncertainty"),
    _RATED_POWER,
    *shared("k_alpha_uncertainty", "offset_uncertainty"),
    _FUNCTION._replace(help="For the induction: the loss then follows from the angle far upwind."),
    option("induction", help="One for all speeds, in its place.", default=None),
    option("days"),
    _BIN_WIDTH._replace(default=1.0),
    option("min_records"),
    filters=True,
)
def yaw_misalignment(run: Run, **options: Any) -> Any:
    """Find a campaign's mean yaw misalignment, and the energy it costs.

    SPINNER has speed_mean (m/s) and yaw_misalignment_mean (degrees). If an input has power (kW),
    the loss is weighed by energy. Filter out the periods when the turbine stood still.

    Example: spinwind yaw-misalignment spinner.csv --scada scada.csv --status 1 --exponent 2
    """
    return sw.performance.yaw_misalignment(run.sources(), **options)


@command(
    table("measured", "MEASURED", "The measured curve, from `power-curve -o`."),
    table("warranted", "WARRANTED", "The warranted curve, as a table or a maker's .json."),
    option("guarantee", default=REQUIRED),
    *shared("mean_speed", "weibull", "wind", "uncertainty", "aep_uncertainty"),
    option(
        "coverage_factor", help="The standard uncertainties that count for the maker.", default=1.0
    ),
    option("site", help="The site's name, for the page."),
    option("turbine_name", help="The turbine's name, for the page.  [default: the curve's own]"),
    _CUT_OUT,
    option(
        "reference_density", help="That of WARRANTED, if it does not state its own.", default=None
    ),
    OWN_TURBULENCE._replace(help="That of WARRANTED, if it does not state its own."),
    ROTOR_DIAMETER,
    MODE,
    CONDITION,
)
def warranty(run: Run, **options: Any) -> Any:
    """Say whether the guaranteed share of the warranted AEP is met.

    Both curves have speed (m/s) and power (kW). The verdict is met, missed or undecided, with the
    margin in MWh a year.

    Example: spinwind warranty curve.csv warranted.csv --guarantee 0.97 --mean-speed 7.5
    --uncertainty maker --report warranty.pdf
    """
    measured, warranted = (run.sources({name: path}) for name, path in run.tables.items())
    return sw.performance.warranty(measured, warranted, **options)

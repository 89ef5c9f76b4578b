"""The commands from the transfer function to the AEP."""

from __future__ import annotations

from typing import Any

import typer

import spinwind as sw
from spinwind.cli import _curves
from spinwind.cli._parameters import REQUIRED, Parameter, number, table
from spinwind.cli._run import Run, add_commands, command
from spinwind.cli._shared import (
    MAST_UNCERTAINTY,
    MIN_RECORDS,
    SEASONAL_UNCERTAINTY,
    SPINNER_UNCERTAINTY,
)

_SPINNER = table("spinner", "SPINNER", "The output of `spinwind process`.")
_CURVE = table("curve", "CURVE", "A binned power curve, or a maker's .json.")
_SCADA = Parameter(
    "scada", "TABLE", "The turbine's own records, such as power and status.", role="table"
)
_TURBINE = Parameter(
    "constants",
    "FILE",
    "For the constants of records that `process` did not write.",
    flag="--turbine",
    role="reads",
)
_FUNCTION = Parameter("transfer_function", "FILE", "From `transfer-function --save`.", role="reads")
_SEASONAL_IN_USE = SEASONAL_UNCERTAINTY._replace(default=None)
_CATEGORY_B = (
    SPINNER_UNCERTAINTY,
    MAST_UNCERTAINTY,
    Parameter(
        "instruments",
        "FILE",
        "The uncertainties of power, temperature and pressure (.toml).",
        role="reads",
    ),
    number("rotor_inflow_uncertainty", "FRACTION", "Of the wind speed; usually 0.02.", 0.0),
    number("turbulence_uncertainty", "FRACTION", "Of the wind speed; usually 0.01.", 0.0),
    number("seasonal_power_uncertainty", "FRACTION", "Of the power, over the year.", 0.0),
    Parameter("edition", "2017|2005", "Whose sensitivities to the air's state are used.", 2017),
    Parameter("control", "pitch|stall", "How the turbine limits its power.", "pitch"),
)
_BIN_WIDTH = number("bin_width", "M/S", "Bins are centred on multiples of this.", 0.5)
_RATED_POWER = number(
    "rated_power", "KW", "The turbine's rated power.  [default: the highest bin's]"
)
_BINNING = (
    _RATED_POWER,
    number("cut_in", "M/S", "The turbine's cut-in speed, to judge where the records must start."),
    _BIN_WIDTH,
    MIN_RECORDS,
)
_CUT_OUT = number(
    "cut_out", "M/S", "No power is made above this.  [default: the curve's own, or 25]"
)
_WIND = (
    Parameter(
        "mean_speeds",
        "M/S",
        "A Rayleigh annual mean; may be repeated.  [default: 4 to 11]",
        kind=list[float],
        flag="--mean-speed",
    ),
    Parameter("weibull", "SCALE SHAPE", "A Weibull wind; SCALE in m/s.", kind=tuple[float, float]),
)


@command(
    _SPINNER,
    table("mast", "MAST", "The mast's records."),
    _SCADA,
    _TURBINE,
    Parameter("save", "FILE.toml", "Write the function, for `power-curve`.", role="writes"),
    Parameter("name", "TEXT", "A name for the function.", ""),
    Parameter("site", "TEXT", "Where it was measured.", ""),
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
    _FUNCTION,
    _TURBINE,
    *_CATEGORY_B,
    _SEASONAL_IN_USE,
    number("reference_density", "KG/M3", "What to normalise to.", 1.225),
    number("reference_turbulence", "FRACTION", "The turbulence intensity to normalise to."),
    number("hub_height", "METRES", "Where the density is wanted."),
    number("temperature_height", "METRES", "The thermometer's, if not at the hub."),
    number("pressure_height", "METRES", "The barometer's, if not at the hub."),
    number("rotor_diameter", "METRES", "For the power coefficient, and for turbulence."),
    number("cut_out", "M/S", "No power is made above this.", 25.0),
    *_BINNING,
    Parameter("interpolate", None, "Fill one incomplete bin, and mark it.", False),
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
    *_curves.MAKER_CHOICES,
)
def aep(run: Run, **options: Any) -> Any:
    """Find the annual energy production of a binned power curve.

    CURVE has speed (m/s) and power (kW), and for the uncertainty category_a and category_b (kW).
    --mast-uncertainty works category B out anew, for a curve by mast; with --spinner-uncertainty
    too, for a curve by a spinner whose transfer function came from that mast.

    Example: spinwind aep curve.csv --weibull 9.0 2.2
    """
    curve = _curves.chosen_curve(run, options)
    return sw.performance.aep(curve, **options)


@command(
    _CURVE,
    table("reference", "REFERENCE", "The mast's curve, or the warranted one."),
    _RATED_POWER,
    *_WIND,
    _CUT_OUT,
    number("bin_limit", "FRACTION", "Of a bin's power.", 0.01),
    number("rated_limit", "FRACTION", "Of rated power, if that is more.", 0.005),
    number("aep_limit", "FRACTION", "Of the AEP.", 0.01),
    number("density", "KG/M3", "Bring both curves to this.  [default: CURVE's]"),
    number(
        "turbulence_intensity",
        "FRACTION",
        "Bring both curves to this intensity.  [default: CURVE's]",
    ),
    number("reference_density", "KG/M3", "That of REFERENCE, if it does not state its own."),
    _curves.OWN_TURBULENCE._replace(help="That of REFERENCE, if it does not state its own."),
    _curves.ROTOR_DIAMETER,
    _curves.MODE,
    _curves.CONDITION,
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
    number("exponent", "N", "Below rated, power goes as cos^N.", 2.0),
    _RATED_POWER,
    number("k_alpha_uncertainty", "FRACTION", "Relative, of k_alpha.", 0.1),
    number("offset_uncertainty", "DEGREES", "Of the instrument's zero.", 0.0),
    _FUNCTION._replace(help="For the induction: the loss then follows from the angle far upwind."),
    number("induction", "FRACTION", "One for all speeds, in its place."),
    number("days", "DAYS", "The length of each span over time.", 7.0),
    _BIN_WIDTH._replace(default=1.0),
    MIN_RECORDS,
    filters=True,
)
def yaw_misalignment(run: Run, **options: Any) -> Any:
    """Find a campaign's mean yaw misalignment, and the energy it costs.

    SPINNER has speed_mean (m/s) and yaw_misalignment_mean (degrees). If an input has power (kW),
    the loss is weighed by energy. Filter out the periods when the turbine stood still.

    Example: spinwind yaw-misalignment spinner.csv --scada scada.csv --status 1 --exponent 2
    """
    return sw.performance.yaw_misalignment(run.sources(), **options)


def register(app: typer.Typer) -> None:
    add_commands(app, transfer_function, free_wind, power_curve, aep, compare_curves)
    add_commands(app, yaw_misalignment)

"""`spinwind budget` and `spinwind sensitivities`"""

from __future__ import annotations

from typing import Any

import spinwind as sw
from spinwind.cli._parameters import Parameter, argument, number, option
from spinwind.cli._run import CLASS, Run, command, load_case, progress_bar
from spinwind.errors import InputError

CASE = argument("case", "CASE.toml", "The case file.", parse=load_case)
PATH = option("path")
_SPEEDS = option("speeds")


def _gum(case: Any, path: str, quantity: str, seed: int, speeds: Any = (), **point: Any) -> Any:
    if len(speeds) != 1 or {"trials", "tolerance"} & set(point) or path != "calibrated":
        raise InputError(
            "--gum takes exactly one --speed, and neither Monte Carlo nor --path",
            code="options-conflict",
        )
    if "campaign" in point or quantity != "speed":
        raise InputError(
            "--gum takes no --class, and gives all three of --quantity at once",
            code="options-conflict",
        )
    return sw.uncertainty.gum(case, *speeds, **point)


@command(
    CASE,
    PATH,
    Parameter(
        "quantity",
        "speed|yaw_misalignment|inclination",
        "Whose uncertainty.",
        "speed",
        parse=lambda run, flag, text: text.replace("-", "_"),
    ),
    _SPEEDS,
    CLASS._replace(name="campaign"),
    number("yaw_misalignment", "DEGREES", "In place of the case's reference."),
    option("trials"),
    number("tolerance", "M/S|DEGREES", "Draw until the numerical error is below this."),
    number("coverage", "FRACTION", "Of the Monte Carlo interval.  [default: 0.95]"),
    Parameter("conditions", "class|reference", "Those of Monte Carlo.  [default: class]"),
    Parameter(
        "significant_digits",
        "N",
        "To which Monte Carlo validates the budget.  [default: 1]",
        kind=int,
    ),
    Parameter("gum", None, "First-order propagation for one sample, at one --speed.", False),
    number("azimuth", "DEGREES", "The rotor's, for --gum.  [default: 0]"),
    option("seed"),
)
def budget(run: Run, case: Any, gum: bool, **options: Any) -> Any:
    """Simulate a spinner anemometer's uncertainty budget.

    Gives the standard uncertainty of a ten-minute mean, in m/s or degrees, by component and
    combined.

    Example: spinwind budget case.toml --monte-carlo 10000 --speed 8 --report budget.html
    """
    draws = "trials" in options or "tolerance" in options
    for name in ("coverage", "conditions", "significant_digits"):
        if name in options and not draws:
            raise InputError(
                f"--{name.replace('_', '-')} needs --monte-carlo N or --tolerance",
                code="option-needed",
            )
    if gum:
        return _gum(case, **options)
    if "azimuth" in options:
        raise InputError(
            "--azimuth needs --gum: a ten-minute mean covers every azimuth", code="option-needed"
        )
    if "campaign" in options:
        case = case.replace(campaign=options.pop("campaign"))
    if (yaw := options.pop("yaw_misalignment", None)) is not None:
        if draws and options.get("conditions") != "reference":
            raise InputError(
                "Monte Carlo draws the yaw across the class",
                code="option-needed",
                remedy="to hold it at --yaw-misalignment, add --conditions reference",
            )
        reference = case.reference_conditions.replace(yaw_misalignment=yaw)
        case = case.replace(reference_conditions=reference)
    function: Any = sw.uncertainty.monte_carlo if draws else sw.uncertainty.budget
    with progress_bar("Simulating") as progress:
        return function(case, **options, progress=progress)


@command(CASE, CLASS, _SPEEDS, number("path_height", "METRES", "Above the spinner's surface.", 0.1))
def sensitivities(run: Run, **options: Any) -> Any:
    """Find a sensor's sensitivities and inflow angles.

    Gives the change of the path speed in % for each centimetre and each degree, and the lateral
    and vertical angles in degrees at which the wind meets the sensor across a class.

    Example: spinwind sensitivities case.toml --class B --report sensor.html
    """
    return sw.uncertainty.sensitivities(**options)

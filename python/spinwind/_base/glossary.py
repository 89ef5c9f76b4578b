"""A term gives a column or a setting its label, unit and form. Results share these."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from spinwind._base.options import OPTIONS, Option
from spinwind._base.prose import prose, significant

Found = TypeVar("Found")


@dataclass(frozen=True)
class Term:
    """The words for one column or one setting.

    Attributes
    ----------
    label : str
    unit : str or None
        None is the unit of the table that the column is in.
    scale : float
        Brings the stored number to `unit`.
    form : callable, optional
        Turns the whole value into text.
    is_uncertainty : bool
        Such a column keeps two significant digits.
    is_correction : bool
        Such a setting changes the readings, and is listed apart with all that is under it.
    unset : str
        What a setting of None stands for. Without it, such a setting is not listed.
    """

    label: str
    unit: str | None = ""
    scale: float = 1.0
    form: Callable[[Any], str] | None = None
    is_uncertainty: bool = False
    is_correction: bool = False
    unset: str = ""


def share(label: str) -> Term:
    """A fraction, which people read in per cent."""
    return Term(label, "%", scale=100)


def spread(label: str, unit: str | None = None) -> Term:
    return Term(label, unit, is_uncertainty=True)


def unknown_term(key: object) -> Term:
    """Only a key in our own style is respelt; any other is a user's text."""
    name = str(key)
    is_ours = re.fullmatch(r"[a-z][a-z0-9]*([_ ][a-z0-9]+)*", name)
    return Term(name.replace("_", " ").capitalize() if is_ours else name)


def look_up(path: Sequence[str], *mappings: Mapping[str, Found]) -> Found | None:
    """The entry for the longest end of a path. Of equally long ones, the first mapping's."""
    ends = (".".join(path[start:]) for start in range(len(path)))
    return next((mapping[end] for end in ends for mapping in mappings if end in mapping), None)


def as_words(value: Any, scale: float = 1.0) -> str:
    """Any value as a reader would write it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int) and scale == 1:
        return str(value)
    if isinstance(value, int | float):
        return significant(value * scale, 6)
    if isinstance(value, Mapping):
        given = {key: item for key, item in value.items() if item is not None}
        return "; ".join(f"{key}: {as_words(item, scale)}" for key, item in given.items())
    if isinstance(value, list | tuple):
        nested = any(isinstance(item, list | tuple | Mapping) for item in value)
        return ("; " if nested else ", ").join(as_words(item, scale) for item in value)
    return "–" if value is None else str(value)


def as_range(limits: Sequence[Any]) -> str:
    return " to ".join(map(as_words, limits))


def each_row(pattern: str) -> Callable[[Any], str]:
    """The form of a list of rows, such as ``"{1} rpm at {0} m/s"``."""
    return lambda rows: "; ".join(pattern.format(*map(as_words, row)) for row in rows)


def choices(words: Mapping[Any, str]) -> Callable[[Any], str]:
    return lambda value: words.get(value, as_words(value))


E0166 = (
    "T. F. Pedersen and P. Gómez Arranz, Spinner Anemometry – Uncertainty Analysis, "
    "DTU Wind Energy E-0166, 2018"
)
YAW_PAPER = (
    "T. F. Pedersen, G. Demurtas and F. Zahle, Calibration of a spinner anemometer for yaw "
    "misalignment measurements, Wind Energy, 2014"
)
COQUILLA = (
    "R. V. Coquilla, J. Obermeier and B. R. White, Calibration Procedures and Uncertainty in Wind "
    "Power Anemometers, Wind Engineering 31(5), 2007"
)
IEC_50_1 = "IEC 61400-50-1:2022"

OWN = "spinwind's own choice"
RECALLED = "recalled from the standard, and not checked against its text"
NO_TERM = "no such term is counted"
NO_CORRECTION = "no correction"


def column_label(name: Any) -> str:
    """The form of a column whose cells are the names of other columns."""
    return COLUMNS[name].label if name in COLUMNS else prose(name)


COLUMNS: dict[str, Term] = {
    **{
        name: Term(name.capitalize(), form=prose)
        for name in ("check", "criterion", "finding", "found", "required", "source", "wanted")
    },
    **{name: Term(name.capitalize(), form=column_label) for name in ("component", "input")},
    "quantity": Term("Quantity", form=column_label),
    "count": Term("Records"),
    "effective_count": Term("Independent records, in effect", form="{:.0f}".format),
    "speed": Term("Wind speed", "m/s"),
    "wind_speed": Term("Wind speed", "m/s"),
    "speed_mean": Term("Mean wind speed", "m/s"),
    "bin": Term("Bin", "m/s"),
    "annual_mean_speed": Term("Annual mean speed", "m/s"),
    "spinner_speed": Term("Spinner's speed", "m/s"),
    "mast_speed": Term("Mast's speed", "m/s"),
    "free_speed": Term("Free wind speed", "m/s"),
    "power": Term("Power", "kW"),
    "rotor_speed": Term("Rotor speed", "rpm"),
    "direction": Term("Direction", "°"),
    "angle": Term("Angle", "°"),
    "yaw_misalignment": Term("Yaw misalignment", "°"),
    "yaw_misalignment_mean": Term("Mean yaw misalignment", "°"),
    "inclination": Term("Inclination", "°"),
    "inclination_mean": Term("Mean inclination", "°"),
    "density": Term("Air density", "kg/m³"),
    "turbulence_intensity": share("Turbulence intensity"),
    "coverage": share("Coverage"),
    "induction": share("Induction"),
    "distance": Term("Distance", "m"),
    "height": Term("Height", "m"),
    "k1": Term("k1"),
    "k_alpha": Term("kα"),
    "f_alpha": Term("Fα"),
    "f_alpha_uncertainty": spread("Uncertainty", ""),
    "deviation_percent": Term("Deviation", "%"),
    **{
        name: Term(name.capitalize(), None)
        for name in ("deviation", "residual", "difference", "limit", "reference", "measured")
    },
    "uncertainty": spread("Uncertainty"),
    "uncertainty_percent": spread("Uncertainty", "%"),
    "expanded_uncertainty": spread("Expanded uncertainty"),
    "combined": spread("Combined uncertainty"),
    "combined_percent": spread("Combined uncertainty", "%"),
    "scatter": spread("Scatter"),
    "statistical": spread("Statistical uncertainty"),
    "operational": spread("Operation (class)"),
    "data_acquisition": spread("Data acquisition"),
    "category_a": spread("Category A"),
    "category_b": spread("Category B"),
    "true": Term("True value"),
    "within": Term("Within the limit"),
}


def _intensity(given: Any) -> str:
    if not isinstance(given, Mapping):
        return " to ".join(map(_intensity, given))
    rising = f" + {as_words(given['per_speed'])} m/s over the speed" if given["per_speed"] else ""
    return as_words(given["constant"]) + rising


def _correction(label: str, unit: str = "") -> Term:
    return Term(label, unit, is_correction=True)


SPINNER_PATHS = {
    "calibrated": "each sample is converted with the calibrated constants",
    "default": "means made with other constants are recalibrated",
    "statistics": "means and deviations made with other constants are recalibrated",
}
_CASE = {
    "case": Term(""),
    "case.constants": _correction("Calibrated constants"),
    "case.default_constants": _correction("Constants in the instrument, before calibration"),
    "path": Term(
        "How the means are made",
        form=choices(SPINNER_PATHS),
    ),
    "quantity": Term("Quantity", form=prose),
    "rotor.sensor_radius": Term("Sensors' distance from the shaft", "m"),
    "rotor.speed": Term("Rotor speed", form=each_row("{1} rpm at {0} m/s")),
    "tilt_increase": Term("Increase of the tilt", form=each_row("{1}° at {0} m/s")),
    "vibration": Term("Sideways vibration"),
    "vibration.amplitude": Term("Amplitude", "m/s²"),
    "frequency": Term("Frequency", "Hz"),
    "lateral_response": Term("Response to flow from the side"),
    "lateral_response.amplitude": share("Amplitude"),
    "lateral_response.table": Term("Deviation by angle", form=each_row("{1} at {0}°")),
    "reference_conditions.turbulence_intensity": Term("Turbulence intensity", form=_intensity),
    "campaign": Term("Ranges of the class"),
    "letter": Term("Class"),
    "sigma_ratios": Term(
        "Gusts along, across and upwards", form=lambda x: " : ".join(map(as_words, x))
    ),
    **{
        f"{ranges}.{name}": term
        for ranges in ("campaign", "conditions")
        for name, term in {
            "turbulence_intensity": Term("Turbulence intensity", form=_intensity),
            "inclination": Term("Inclination", "°", form=as_range),
            "yaw_misalignment": Term("Yaw misalignment", "°", form=as_range),
            "temperature": Term("Temperature", "°C", form=as_range),
            "density": Term("Air density", "kg/m³", form=as_range),
        }.items()
    },
    "uncertainty": Term("Standard uncertainties"),
    "uncertainty.tunnel": Term("Wind tunnel, for sensors 1, 2 and 3"),
    "tunnel.gain": share("Part in proportion to the speed"),
    "tunnel.offset": Term("Constant part", "m/s"),
    "uncertainty.k_alpha": share("kα"),
    "uncertainty.k1": share("k1"),
    "longitudinal_position": Term("Longitudinal position", "m"),
    "lateral_position": Term("Lateral position", "m"),
    "uncertainty.direction": Term("Sensor's direction", "°"),
    "accelerometer_alignment": Term("Accelerometers' alignment", "°"),
    "data_acquisition": Term("Data acquisition", "m/s"),
    "uncertainty.default_constants": share("Use of default constants"),
    "spinner_geometry": share("Spinner's geometry"),
    "induction_change": share("Change of induction"),
    "algorithm": share("Conversion algorithm"),
    "distributions": Term("Distributions", form=lambda x: prose(as_words(x))),
    "degrees_of_freedom": Term("Degrees of freedom", form=lambda x: prose(as_words(x))),
    "uncertainty.correlations": Term(
        "Correlations", form=lambda x: each_row("{2} between {0} and {1}")(x).replace("_", " ")
    ),
    "turbulence": Term("Simulated turbulence"),
    "turbulence.model": Term("Model", form=str.capitalize),
    "length_scale": Term("Length scale", "m", unset="33.6 m (Mann) or 350 m (Kaimal)"),
    "gamma": Term("Anisotropy Γ"),
    "series": Term("Ten-minute series"),
    "turbulence.measured": Term("Measured series"),
}
_SYMBOLS = {"metres": "m", "degrees": "°", "seconds": "s"}


def _of_option(option: Option) -> Term:
    label = re.sub("^(the|an?) ", "", option.words)
    label = label[0].upper() + label[1:]
    return (
        share(label)
        if option.placeholder == "FRACTION"
        else Term(label, _SYMBOLS.get(option.unit, option.unit))
    )


SETTINGS: dict[str, Term] = {
    **{
        key: _of_option(one)
        for key, one in OPTIONS.items()
        if one.place not in ("reading", "filters")
    },
    **_CASE,
    **{name: COLUMNS[name] for name in ("speed", "yaw_misalignment", "inclination", "density")},
    **{name: COLUMNS[name] for name in ("turbulence_intensity", "induction", "k1", "k_alpha")},
    "k2": Term("k2"),
    "tilt": Term("Tilt of the shaft", "°"),
    "azimuth": Term("Rotor's azimuth", "°"),
    "path_angle": Term("Angle of the sonic path", "°"),
    "rate": Term("Sampling rate", "Hz"),
    "constants": _correction("Constants of the conversion"),
    "default": _correction("Constants before this calibration"),
    "box_constants": _correction("Constants in the instrument"),
    "box_sensors": _correction("Sensor calibrations in the instrument"),
    "made_with": _correction("What the records were computed with"),
    "old": _correction("Before the recalibration"),
    "spans": _correction("Dated changes"),
    "wiring": _correction("Wiring"),
    "sensors": _correction("Sensors 1, 2 and 3"),
    "gain": _correction("Gain of sensors 1, 2 and 3"),
    "offset": _correction("Offset of sensors 1, 2 and 3", "m/s"),
    "internal": _correction("Internal factor of sensors 1, 2 and 3"),
    "north_offset": _correction("Added to the recorded direction", "°"),
    "elevation": Term("Elevation of the site", "m"),
    "transfer_uncertainty": share("Stated uncertainty of the transfer function"),
    "exponent_uncertainty": Term("Uncertainty of the exponent"),
    "price": Term("Price of one MWh"),
    "first_day": Term("First day of the records"),
    "last_day": Term("Last day of the records"),
    "find_north": Term("North offset taken from the wakes"),
    "paths": Term("Columns of the sonics"),
    "accelerations": Term("Columns of the accelerometers"),
    "azimuth_offset": Term("Offset of the azimuth", "°"),
    "acceleration_delay": Term("Delay of the accelerations", "s"),
    "acceleration_rate": Term("Rate of the accelerations", "Hz"),
    "limits": Term("Limits for a valid sample"),
    "limits.path_speed": Term("Highest path speed", "m/s"),
    "limits.speed": Term("Highest wind speed", "m/s"),
    "stuck_samples": Term("Equal readings that count as stuck"),
    "gravity_tolerance": share("Accelerometers' largest departure from gravity"),
    "spike_threshold": Term("Threshold for a spike", "times the usual step"),
    "min_sensors": Term("Fewest working sensors"),
    "flags": Term("Status columns and their good values", form=as_words),
    "input": Term("Reading"),
    "columns": Term(
        "Columns", form=lambda x: "; ".join(f"{prose(k)} from {v}" for k, v in x.items())
    ),
    "units": Term("Units", form=as_words),
    "where": Term("Rows chosen by", form=as_words),
    "missing": Term("Marks of a missing value"),
    "zone": Term("Time zone"),
    "clock_offset": Term("Clock offset", "s"),
    "interval": Term("Time between rows", "s"),
    "stamp": Term("A time stamp marks the period's"),
    "speed_range": Term("Wind speeds used", "m/s", form=as_range),
    "sector": Term("Sector, clockwise", "°", form=as_range),
}
ORIGINS = {
    "seed": "fixed, so that a run can be repeated",
    "path_angle": "the design angle of DTU E-0166",
    "path": "DTU E-0166, Figure 31",
    "quantity": OWN,
    "tilt_increase": "the tilt does not change",
    "lateral_response": "DTU E-0166, eq. 19",
    "reference_conditions": "level, aligned flow",
    "sigma_ratios": "IEC 61400-50-1, clause 6",
    "letter": "a class whose ranges are stated",
    "uncertainty": NO_TERM,
    "uncertainty.path_angle": NO_TERM,
    "turbulence": OWN,
    "turbulence.model": "as in DTU E-0166",
    "turbulence.rate": "as in DTU E-0166",
    "length_scale": "IEC 61400-1 for Mann; Kaimal's is not checked against the standard's text",
    "gamma": "IEC 61400-1",
    "limits": OWN,
    "period": "the ten minutes of IEC 61400-12-1",
    "north_offset": NO_CORRECTION,
    "reference_density": "the standard atmosphere at sea level",
    "cut_out": "a usual value; the turbine's own may differ",
    "seasonal_uncertainty": NO_TERM,
}

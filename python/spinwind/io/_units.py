"""The units that files use, and how each becomes ours."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """Our value is `scale` × the file's + `offset`, in the unit `ours`."""

    ours: str
    scale: float = 1.0
    offset: float = 0.0


ENERGY = "kWh"  # of one interval, which a column of power may be in
_SPELLINGS = {
    Unit("m/s"): "m/s ms-1 m.s-1 m/sec mps metres/second meters/second metrespersecond "
    "meterspersecond",
    Unit("m/s", 0.01): "cm/s",
    Unit("m/s", 0.001): "mm/s",
    Unit("m/s", 1 / 3.6): "km/h kph kmph kmh km/hr kmh-1 km.h-1",
    Unit("m/s", 1852 / 3600): "kn kt kts knot knots",
    Unit("m/s", 0.44704): "mph",
    Unit("m/s", 0.3048): "ft/s fps",
    Unit("degrees"): "deg ° deg. degree degrees degn °n °t degtrue degreestrue degreesnorth "
    "degreeseast °e dd",
    Unit("degrees", 0.9): "gon",
    Unit("degrees", 180 / math.pi): "rad radian radians",
    Unit("m/s²"): "m/s2 ms-2 m/s/s",
    Unit("m/s²", 9.80665): "g",
    Unit("m/s²", 0.00980665): "mg",
    Unit("K"): "k kelvin degk",
    Unit("K", 1, 273.15): "c °c c° oc degc deg.c celsius celcius degreec degreesc degreecelsius "
    "degreescelsius",
    Unit("K", 5 / 9, 459.67 * 5 / 9): "f °f degf degreesf fahrenheit",
    Unit("Pa"): "pa",
    Unit("Pa", 100): "hpa mbar mb millibar millibars",
    Unit("Pa", 1000): "kpa",
    Unit("Pa", 1e5): "bar",
    Unit("Pa", 133.322387): "mmhg",
    Unit("Pa", 3386.389): "inhg",
    Unit("Pa", 6894.757): "psi",
    Unit("Pa", 101_325): "atm",
    Unit("parts of 1"): "fraction",
    Unit("parts of 1", 0.01): "% percent pct %rh rh%",
    Unit("kW"): "kw kilowatt kilowatts",
    Unit("kW", 0.001): "w watt watts",
    Unit("kW", 1000): "mw megawatt megawatts",
    Unit(ENERGY): "kwh",
    Unit(ENERGY, 0.001): "wh",
    Unit(ENERGY, 1000): "mwh",
    Unit("rpm"): "rpm 1/min min-1 r/min u/min rev/min",
    Unit("rpm", 60): "rev/s rps",
    Unit("rpm", 1 / 6): "deg/s °/s",
    Unit("rpm", 30 / math.pi): "rad/s",
    Unit("N m"): "nm n.m n·m",
    Unit("N m", 1e-3): "mnm mn.m mn·m nmm",
    Unit("kg/m³"): "kg/m3 kgm-3 kg.m-3 g/l",
    Unit("kg/m³", 0.001): "g/m3",
    Unit("kg/m³", 16.018463): "lb/ft3",
    Unit("s"): "s sec seconds",
    Unit("s", 1e-3): "ms",
    Unit("s", 1e-6): "us μs",
    Unit("s", 1e-9): "ns",
    Unit("m"): "m metre metres meter meters",
    Unit("m", 0.001): "mm",
    Unit("m", 0.01): "cm",
    Unit("m", 1000): "km",
    Unit("m", 0.3048): "ft feet foot",
    Unit("m", 1200 / 3937): "usft ftus us-ft",
    Unit("Hz"): "hz 1/s",
    Unit("V"): "v volt volts",
}
_UNITS = {spelling: unit for unit, words in _SPELLINGS.items() for spelling in words.split()}
# These mark a row as one of units or of processing, and say nothing about scale.
_EMPTY = {"", "-", "--", "1", "none", "unit", "units", "utc", "ts", "rn", "smp", "avg", "std"}
# What else a header has in its brackets: a statistic, or a height.
_REMARK = re.compile(
    r"\b(avg|average|mean|std|stddev|sd|max|unitless|wgs ?84|\d+([.,]\d+)? ?(m|min))\b(?![/-])",
    re.IGNORECASE,
)
# Units of the time column alone: elsewhere "min" is a minimum.
_LONG_TIMES = {
    **dict.fromkeys(["min", "minutes"], 60),
    **dict.fromkeys(["h", "hr", "hrs", "hours"], 3600),
    **dict.fromkeys(["d", "day", "days"], 86_400),
}
_NRG_NAME = re.compile(r"Ch\d+_.*_(?:Avg|SD|Min|Max|Gust|GustDir|Sum|Total|Samples)_([^_]*)")

_EXPECTED = (
    (r"v[123]|((nacelle|spinner|free|wind)_)?speed(_mean|_std|_min|_max)?", "m/s"),
    (r"p[123]", "m/s²"),
    (
        r"azimuth|yaw_position|vane_angle|direction|(yaw_misalignment|inclination)(_mean|_std)?",
        "degrees",
    ),
    (r"temperature", "K"),
    (r"(velocity_)?pressure", "Pa"),
    (r"(reference|expanded)_uncertainty", "m/s"),
    (r"indicated|inflow_angle", "degrees"),
    (r"power(_mean)?", "kW"),
    (r"rotor_speed(_mean)?", "rpm"),
    (r"density", "kg/m³"),
    (r"x|y|rotor_diameter|height|width", "m"),
    (r"latitude|longitude", "degrees"),
    (r"torque", "N m"),
    (r"humidity|coverage|turbulence_intensity", "parts of 1"),
)


def _spelling(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("−", "-")
    return re.sub(r"[\s\[\]()^_*]", "", plain)


def unit_named(text: str) -> Unit | None:
    return _UNITS.get(_spelling(text))


def without_remarks(text: str) -> str:
    """The unit in a text such as "avg, m/s" or "80 m"."""
    return text if unit_named(text) else _REMARK.sub("", text).strip(" ,;@")


def usual_spelling(text: str) -> str:
    """A signal's unit as a calibration certificate spells it."""
    usual = ("m/s", "cm/s", "mm/s", "ft/s", "km/h", "mph", "knots", "Hz", "V")
    return next((name for name in usual if unit_named(name) == unit_named(text)), text)


def unit_in_name(name: str, expected: str | None) -> str:
    """The unit that a name such as ``Ch2_Anem_85.00m_S_Avg_mph`` ends in, or "".

    In other names than NRG's it must suit the `expected` one, and W may stand for west.
    """
    if match := _NRG_NAME.fullmatch(name):
        return match[1]
    stem, _, ending = name.rpartition("_")
    unit = unit_named(ending) if stem and ending.lower() != "w" else None
    return ending if unit and unit.ours == expected else ""


def tick_named(text: str) -> int | None:
    """The nanoseconds in a unit of the time column."""
    unit = unit_named(text)
    seconds = unit.scale if unit and unit.ours == "s" else _LONG_TIMES.get(_spelling(text))
    return round(seconds * 1e9) if seconds else None


def says_nothing(text: str) -> bool:
    return _spelling(text) in _EMPTY


def stays_as_written(column: str) -> bool:
    """A tunnel's line is for the signal in its own unit, and a percentage is named as one."""
    return column in ("signal", "signal_uncertainty") or column.endswith("_percent")


def expected_unit(column: str) -> str | None:
    """Our unit for a column whose name fixes its quantity."""
    return next((unit for pattern, unit in _EXPECTED if re.fullmatch(pattern, column)), None)

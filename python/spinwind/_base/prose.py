"""Messages, counts and rounded figures as a reader's sentences."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from markupsafe import Markup, escape

from spinwind._base.messages import Message
from spinwind._base.options import as_plain_words
from spinwind._base.redaction import without_secrets

# The library's own names, as messages have them. Any other name is a user's, and is left alone.
_RESPELT = """
    accelerometer_alignment acceleration_delay acceleration_rate azimuth_offset azimuth_sign
    between_tunnels centre_line cold_climate coverage_factor data_acquisition default_constants
    flow_direction gas_constant head_coefficient induction_change lateral_position
    longitudinal_position north_mark path_angle pitot_interference rotor_diameter rotor_inflow
    rotor_speed seasonal_power spinner_geometry spinner_speed mast_speed tilt_response tube_length
    tunnel_factor turbulence_intensity velocity_pressure wind_speed yaw_misalignment yaw_position
    height_above_boom height_above_mast instruments_below boom_diameter free_speed
    outside_validity path_speed spike_threshold stuck_samples
"""
_WORDS = {name: name.replace("_", " ") for name in _RESPELT.split()} | {
    "[limits]": "the turbine file's limits",
    "[structure]": "the mast's structure",
    "k_alpha": "kα",
    "F_α": "Fα",
    "C_T": "Ct",
    "C_T²": "Ct²",
    "kappa_low": "κ below equilibrium",
    "kappa_high": "κ above equilibrium",
    "category_a": "category A",
    "category_b": "category B",
    "post_calibration": "post-calibration",
    "min_sensors": "the fewest working sensors",
    "speed_mean": "mean speed",
    "speed_std": "standard deviation of the speed",
    "rotor_speed_mean": "mean rotor speed",
    "yaw_misalignment_mean": "mean yaw misalignment",
    "yaw_misalignment_std": "standard deviation of the yaw misalignment",
    "inclination_mean": "mean inclination",
    "inclination_std": "standard deviation of the inclination",
}
_SOURCES = "spinner|mast|scada|wind|profile|hub|campaign|field"
_NUMBER, _UNIT = r"-?\d+(\.\d+)?", r"(%|(m/s|MWh|kW|kg/m³)(?!\w))"
# The folders before a file's name, which are the author's business and not the reader's.
_FOLDERS = re.compile(r"(?<![^\s(])(?:[^\s/\\(]*[/\\])+(?=[^\s/\\]+\.[A-Za-z]\w*\b)")
_PATH = re.compile(r"^[/\\.~]|^\w+:[/\\]|\.\w+$|\*")  # and not a turbine's name, such as "T1/2"
_TOKENS = re.compile(
    r"`(?P<quoted>[a-z][a-z -]+)`"
    rf"|(?<![\w.])(?P<figure>{_NUMBER}( ± {_NUMBER}( {_UNIT})?| {_UNIT}))"
    rf"|(?<![\w./\\-])(?P<source>{_SOURCES}):(?P<column>\w+)"
    rf"|(?<![\w./\\-])(?P<name>{'|'.join(map(re.escape, _WORDS))})(?![\w/\\-]|\.\w)"
)


def _token(match: re.Match[str]) -> str:
    if typed := match["quoted"]:
        return Markup("<code>{}</code>").format(typed)
    if figure := match["figure"]:
        return Markup('<span class="figure">{}</span>').format(figure)
    if source := match["source"]:
        column = _WORDS.get(match["column"], match["column"])
        return escape(f"{column} ({'SCADA' if source == 'scada' else source})")
    return escape(_WORDS[match["name"]])


def prose(text: object) -> Markup:
    """Escaped text, with our names and settings in plain words."""
    whole, parts, done = as_plain_words(without_secrets(str(text))), [], 0
    for match in _TOKENS.finditer(whole):
        parts += [whole[done : match.start()], _token(match)]
        done = match.end()
    return Markup().join([*parts, whole[done:]])


def plain(text: str) -> str:
    """As `prose`, where there can be no markup."""
    return Markup(re.sub("<[^>]*>", "", prose(text))).unescape()


def sentence(text: str) -> Markup:
    """With a full stop, and with no path. The first letter may be a file's, and stays."""
    if isinstance(text, Message) and text.source and _PATH.search(text.source):
        text = text.replace(text.source, re.split(r"[/\\]", text.source.rstrip("/"))[-1])
    text = _FOLDERS.sub("", text)
    return prose(text if text.endswith((".", "?", "!")) else f"{text}.")


def listed(words: Iterable[object]) -> str:
    *first, last = [*map(str, words)] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


MOST_DECIMALS = 6


def with_unit(text: str, unit: str) -> str:
    return text + unit if unit == "°" else f"{text} {unit}".strip()


def significant(value: float, digits: int = 4) -> str:
    """Without an exponent, where one can be avoided, and without trailing zeros."""
    rounded = float(f"{value:.{digits}g}")
    if not 1e-6 <= abs(rounded) < 1e15:
        return f"{rounded:z.{digits}g}"
    return f"{rounded:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 1)}f}".rstrip(
        "0"
    ).removesuffix(".")


def rounded_to(value: float, uncertainty: float | None) -> str:
    """`value` to the last place of its uncertainty, or to four digits if it has none."""
    if not uncertainty or not math.isfinite(uncertainty + value):
        return significant(value)
    # The exponent is taken after rounding, so that 0.0996 becomes 0.10.
    exponent = int(f"{uncertainty:.1e}".partition("e")[2])
    decimals = min(1 - exponent, MOST_DECIMALS)
    return f"{round(value, decimals):z.{max(decimals, 0)}f}"


def two_digits(uncertainty: float, unit: str = "") -> str:
    return with_unit(rounded_to(uncertainty, uncertainty), unit)


def plus_minus(value: float, uncertainty: float | None, unit: str = "") -> str:
    """Such as ``8990 ± 350 MWh``. An uncertainty that is not known is left out."""
    text = rounded_to(value, uncertainty)
    if uncertainty is not None and math.isfinite(uncertainty):
        text += f" ± {two_digits(uncertainty)}"
    return with_unit(text, unit)

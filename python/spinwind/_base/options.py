"""Each option that a call, a command and a campaign file share, declared once.

A message names an option by `setting`, as Python spells it. The command, a campaign and a report
each respell it for their own reader.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from numbers import Real
from os import PathLike
from typing import Any, Literal, NamedTuple, get_args, get_origin

Pair = tuple[float, float]
HIGHEST_POWER = 40_000.0  # kW; above any single turbine's
_PARTS = "parts of 1, not per cent"


class Option(NamedTuple):
    """`words` name it in a sentence, and `help` explains it.

    `limits` hold for each number in it. `otherwise` says what is done where `default` is None.
    `place` is its table in a campaign file, `name` its keyword and `flag` its flag, where these
    are not its key in `OPTIONS`.
    """

    words: str
    placeholder: str | None
    help: str
    kind: Any = str
    default: Any = None
    limits: Pair | None = None
    unit: str = ""
    otherwise: str = ""
    place: str = ""
    name: str = ""
    flag: str = ""


_PLACEHOLDERS = {_PARTS: "FRACTION", "kg/m³": "KG/M3", "": "N"}


def _number(words: str, text: str, low: float, high: float, unit: str, **more: Any) -> Option:
    placeholder = more.pop("placeholder", _PLACEHOLDERS.get(unit, unit.upper()))
    return Option(
        words, placeholder, text, more.pop("kind", float), limits=(low, high), unit=unit, **more
    )


def _choice(words: str, text: str, *choices: Any, **more: Any) -> Option:
    kind = Literal.__getitem__(choices)
    return Option(words, "|".join(map(str, choices)), text, kind, **more)


def _switch(words: str, text: str, **more: Any) -> Option:
    return Option(words, None, text, bool, False, **more)


def _table(place: str, /, **options: Option) -> dict[str, Option]:
    named = {key.rstrip("_"): option for key, option in options.items()}
    return {
        key: one._replace(
            place=place, name=one.name or key, flag=one.flag or f"--{key.replace('_', '-')}"
        )
        for key, one in named.items()
    }


# Their values are checked by `io.ReadOptions`, which is also a stored format.
READING = _table(
    "reading",
    columns=Option(
        "the names of the columns",
        "NAME=THEIRS",
        "Read column THEIRS of the file as NAME.",
        dict[str, str],
        flag="--column",
    ),
    where=Option(
        "the choice of rows",
        "NAME=VALUE",
        "Only the rows with this value in a column, such as turbine=T04.",
        dict[str, list[str]],
    ),
    hold=Option(
        "the list of held columns",
        "NAME",
        "A column that is written only when it changes, such as a status.",
        list[str],
    ),
    units=Option(
        "the units of the columns",
        "NAME=UNIT",
        "The unit that a column is in, such as km/h, rad, g, W, degC, hPa or %.",
        dict[str, str],
        flag="--unit",
    ),
    missing=Option(
        "the list of missing markers", "MARKER", "A further value that means missing.", list[str]
    ),
    day_order=Option(
        "the order of day and month", "dmy|mdy|ymd", "The order of a date such as 01/02/2020."
    ),
    zone=Option(
        "the time zone",
        "ZONE",
        "The zone of the time stamps, such as Europe/Copenhagen or UTC+01:00.",
    ),
    clock_offset=Option(
        "the clock's offset",
        "SECONDS",
        "Added to every stamp: 420 for a clock that is 7 minutes late.",
    ),
    stamp=Option(
        "the end that a stamp marks",
        "start|end",
        "Which end of its interval a stamp marks.",
        otherwise="inferred",
    ),
    rate=Option("the sampling rate", "HZ", "Records a second.", otherwise="inferred"),
    interval=Option(
        "the time between records", "SECONDS", "The time between records, in place of the rate."
    ),
    names=Option("a list of column names", "A,B,...", "The column names of a file with no header."),
    start=Option(
        "the time of the first row", "TIME", "The time of the first row of a file with no stamps."
    ),
    delimiter=Option(
        "the delimiter", "CHARACTER", "Between fields; also 'tab' or 'space'.", otherwise="inferred"
    ),
    decimal=Option("the decimal mark", ".|,", "The decimal mark.", otherwise="inferred"),
    thousands=Option(
        "the mark between thousands",
        ".|,",
        "The mark between thousands, for numbers such as 2.283.",
    ),
    encoding=Option("the text's encoding", "NAME", "The text encoding.", otherwise="inferred"),
    sheet=Option("the sheet's name", "NAME", "The sheet of a workbook."),
)

FILTERS = _table(
    "filters",
    sector=Option(
        "the choice of a sector",
        "FROM TO",
        "Keep the column `direction` clockwise from the first to the second, in degrees.",
        Pair,
        limits=(0, 360),
    ),
    drop_sectors=Option(
        "the sectors to remove",
        "FROM:TO",
        "Sectors to remove, each clockwise in degrees.",
        list[Pair],
        limits=(0, 360),
        flag="--drop-sector",
    ),
    status=Option(
        "a filter on the status",
        "VALUE",
        "The values of the column `status` to keep.",
        list[int | float | str],
    ),
    ranges=Option(
        "a column's range",
        "NAME=LOW:HIGH",
        "Keep a column between two limits (m/s, degrees, kW, K, Pa).",
        dict[str, Pair],
        flag="--range",
    ),
    above=Option(
        "a column's lower limit", "NAME=LIMIT", "Keep a column above a limit.", dict[str, float]
    ),
    below=Option(
        "a column's upper limit", "NAME=LIMIT", "Keep a column below a limit.", dict[str, float]
    ),
    shear=Option(
        "the heights of the speeds",
        "NAME=METRES",
        "The height of a column of speed, in metres. Two give `shear_exponent`.",
        dict[str, float],
        limits=(0.001, 1000),
    ),
    drop_icing=_switch(
        "the filter for icing", "Remove `temperature` below 2 °C with `humidity` above 80 %."
    ),
    operating=_switch(
        "the filter for normal production", "Keep normal production, told by `speed` and `power`."
    ),
    exclude=Option(
        "a list of excluded spans",
        "TABLE",
        "Remove the spans of this table, from `start` to `end` or `stop`.",
        PathLike,
    ),
    exclude_zone=Option(
        "the zone of the excluded spans",
        "ZONE",
        "The zone of those spans.",
        otherwise="that of the records",
    ),
    from_=Option(
        "a later start",
        "TIME",
        "Keep the records that begin at or after this ISO time.",
        datetime,
        name="start",
    ),
    until=Option(
        "an earlier end",
        "TIME",
        "Keep the records that begin before this time.",
        datetime,
        name="end",
    ),
    min_coverage=_number(
        "the least coverage",
        "The least `coverage` of a record, if there is one.",
        0,
        1,
        _PARTS,
        default=0.9,
    ),
    skip_screens=Option(
        "the list of skipped screens",
        "NAME",
        "The screens to turn off, such as frozen or stops.",
        list[str],
        flag="--skip-screen",
    ),
)

OPTIONS: dict[str, Option] = {
    **READING,
    **FILTERS,
    **_table(
        "site",
        layout=Option(
            "the layout", "FILE", "Keep the directions that this layout leaves free.", PathLike
        ),
        north_offset=_number(
            "the offset of north",
            "Added to the records' `direction` to get the layout's.",
            -360,
            360,
            "degrees",
        ),
        elevation=_number(
            "the site's elevation",
            "The ground's height above the sea, which stands in for a barometer.",
            -450,
            5000,
            "metres",
        ),
        north_table=Option(
            "the dated corrections of north",
            "TABLE",
            "The corrections that `monitor` found, which are added before the north offset.",
            PathLike,
        ),
        find_north=_switch(
            "the search for north", "Apply the north offset that the wakes in the records give."
        ),
    ),
    **_table(
        "turbines",
        turbine_name=Option(
            "the turbine's name", "NAME", "The turbine, as the layout names it.", name="turbine"
        ),
    ),
    **_table(
        "mast",
        mast_name=Option(
            "the mast's name", "NAME", "The mast, as the layout names it.", name="mast"
        ),
    ),
    **_table(
        "turbine_type",
        rotor_diameter=_number(
            "the rotor diameter",
            "For the power coefficient, and for turbulence.",
            0.1,
            500,
            "metres",
        ),
        rated_power=_number(
            "the rated power",
            "The turbine's rated power.",
            0.01,
            HIGHEST_POWER,
            "kW",
            otherwise="the highest bin's",
        ),
        transfer_uncertainty=_number(
            "the uncertainty of a vendor's transfer function",
            "The standard uncertainty of the free wind by a vendor's table, of the speed.",
            0,
            0.2,
            _PARTS,
        ),
        hub_height=_number(
            "the hub height", "Where the air's density is wanted.", 0, 500, "metres"
        ),
        cut_in=_number(
            "the cut-in speed",
            "The turbine's cut-in speed, to judge where the records must start.",
            0,
            15,
            "m/s",
        ),
        cut_out=_number(
            "the cut-out speed", "No power is made above this.", 5, 100, "m/s", default=25.0
        ),
        control=_choice(
            "the power control",
            "How the turbine limits its power.",
            "pitch",
            "stall",
            default="pitch",
        ),
        instruments=Option(
            "the instruments' uncertainties",
            "FILE",
            "The uncertainties of power, temperature and pressure (.toml).",
            PathLike,
        ),
        transfer_function=Option(
            "a transfer function",
            "FILE",
            "A saved transfer function, or a vendor's table of spinner_speed and free_speed.",
            PathLike,
        ),
    ),
    **_table(
        "tunnel",
        path_angle=_number(
            "the path angle",
            "The measured angle between a sonic's path and the tunnel's flow.",
            0,
            80,
            "degrees",
            otherwise="35",
        ),
        path_angle_uncertainty=_number(
            "the path angle's uncertainty",
            "The standard uncertainty of the path angle.",
            0,
            10,
            "degrees",
            otherwise="0.2/√3",
        ),
        between_tunnels=_number(
            "the uncertainty between tunnels",
            "The standard uncertainty between tunnels.",
            0,
            0.2,
            _PARTS,
            otherwise="0.01/√3 for sonic paths, else 0",
        ),
        regression=_choice(
            "the form of the line's uncertainty",
            "The form of the line's uncertainty.",
            "estimate",
            "coefficients",
            "comprehensive",
            default="estimate",
        ),
        coverage_factor=_number(
            "the coverage factor",
            "Of expanded uncertainties, in and out.",
            1,
            10,
            "",
            default=2.0,
            placeholder="K",
        ),
    ),
    **_table(
        "angle",
        max_angle=_number(
            "the largest reference angle",
            "The largest reference angle that is used.",
            0,
            90,
            "degrees",
            otherwise="45, or for cfd the smallest case",
        ),
        detrend=_switch("the removal of a drift", "Take out a steady drift of the wind direction."),
        added_uncertainty=_number(
            "an added uncertainty",
            "A relative standard uncertainty to add.",
            0,
            1,
            _PARTS,
            default=0.0,
        ),
    ),
    **_table(
        "speed",
        state=_choice(
            "the turbine's state",
            "The turbine's state, told by `rotor_speed_mean` or `power`.",
            "operating",
            "stopped",
            default="operating",
        ),
        min_speed=_number(
            "the lowest wind speed",
            "The lowest speed that is used.",
            0,
            100,
            "m/s",
            otherwise="15, or 4 for a stopped turbine",
        ),
        induction=_number(
            "the induction",
            "The induction that is known to remain at high wind.",
            0,
            0.5,
            _PARTS,
            otherwise="estimated from the records",
        ),
    ),
    **_table(
        "monte_carlo",
        trials=_number(
            "the trials at each speed",
            "Draw all inputs together, so many times at each speed.",
            100,
            10**7,
            "",
            kind=int,
            flag="--monte-carlo",
        ),
        speeds=_number(
            "the wind speeds",
            "The wind speeds.",
            1,
            40,
            "m/s",
            kind=list[float],
            otherwise="4 to 16",
            flag="--speed",
        ),
        seed=_number(
            "the seed of the random numbers",
            "Sets the random numbers.",
            0,
            2**64 - 1,
            "",
            kind=int,
            default=1,
        ),
    ),
    **_table(
        "transfer_function",
        site=Option("the site's name", "TEXT", "Where it was measured.", default=""),
    ),
    **_table(
        "power_curve",
        bin_width=_number(
            "the width of a bin",
            "Bins are centred on multiples of this.",
            0.05,
            5,
            "m/s",
            default=0.5,
        ),
        min_records=_number(
            "the fewest records in a bin",
            "The records that a bin needs.",
            1,
            10**9,
            "",
            kind=int,
            default=3,
        ),
        interpolate=_switch(
            "interpolation", "Fill one incomplete bin from its neighbours, and mark it."
        ),
        reference_density=_number(
            "the reference air density",
            "The air density to normalise to.",
            0.6,
            1.7,
            "kg/m³",
            default=1.225,
        ),
        reference_turbulence=_number(
            "the reference turbulence intensity",
            "The turbulence intensity to normalise to.",
            0,
            0.5,
            _PARTS,
        ),
        temperature_height=_number(
            "the thermometer's height",
            "The thermometer's height, if it is not at the hub.",
            0,
            500,
            "metres",
        ),
        pressure_height=_number(
            "the barometer's height",
            "The barometer's height, if it is not at the hub.",
            0,
            500,
            "metres",
        ),
        seasonal_uncertainty=_number(
            "the seasonal uncertainty of the transfer function",
            "The transfer function's change over the year, of the speed.",
            0,
            0.2,
            _PARTS,
            otherwise="0 in its season, 0.02 in another",
        ),
        rotor_inflow_uncertainty=_number(
            "the uncertainty from rotor inflow",
            "Of the wind speed; usually 0.02.",
            0,
            0.2,
            _PARTS,
            default=0.0,
        ),
        turbulence_uncertainty=_number(
            "the uncertainty from turbulence",
            "Of the wind speed; usually 0.01.",
            0,
            0.2,
            _PARTS,
            default=0.0,
        ),
        seasonal_power_uncertainty=_number(
            "the power's seasonal uncertainty",
            "Of the power, over the year.",
            0,
            0.2,
            _PARTS,
            default=0.0,
        ),
        edition=_choice(
            "the edition of IEC 61400-12-1",
            "The edition of IEC 61400-12-1 whose sensitivities to the air are used.",
            2017,
            2005,
            default=2017,
        ),
        mean_speeds=_number(
            "the annual mean speeds",
            "The annual means of Rayleigh winds.",
            0.5,
            30,
            "m/s",
            kind=list[float],
            otherwise="4 to 11",
            flag="--mean-speed",
        ),
        weibull=Option(
            "the Weibull distribution",
            "SCALE SHAPE",
            "The scale in m/s and the shape of the site's wind, in place of mean speeds.",
            Pair,
        ),
    ),
    **_table(
        "comparison",
        mode=Option(
            "the operating mode",
            "LABEL",
            "The operating mode of a maker's file.",
            otherwise="its own",
        ),
        conditions=Option(
            "the further conditions",
            "LABEL=VALUE",
            "Further parameters of a maker's file.",
            dict[str, float],
            flag="--condition",
        ),
        aep_limit=_number(
            "the limit on the AEP", "By how much the AEP may differ.", 0, 0.5, _PARTS, default=0.01
        ),
    ),
    **_table(
        "yaw_misalignment",
        exponent=_number(
            "the exponent of the cosine in the loss",
            "Below rated, power goes as the cosine of the misalignment to this power.",
            0.5,
            5,
            "",
            default=2.0,
        ),
        exponent_uncertainty=_number(
            "the exponent's uncertainty",
            "The standard uncertainty of that exponent.",
            0,
            2,
            "",
            default=0.6,
        ),
        k_alpha_uncertainty=_number(
            "the uncertainty of kα",
            "The relative standard uncertainty of k_alpha.",
            0,
            0.9,
            _PARTS,
            default=0.1,
        ),
        offset_uncertainty=_number(
            "the uncertainty of the instrument's zero",
            "The standard uncertainty of the instrument's zero.",
            0,
            30,
            "degrees",
            default=0.7,
        ),
        days=_number(
            "the length of a span",
            "The length of each span over time.",
            0.01,
            3660,
            "days",
            default=7.0,
        ),
    ),
    **_table(
        "vane",
        price=_number(
            "the price of energy",
            "The price of one MWh, in any currency.",
            0,
            1e9,
            "",
            placeholder="PRICE",
        ),
    ),
    **_table(
        "warranty",
        guarantee=_number(
            "the guaranteed share", "The guaranteed share of the warranted AEP.", 0.5, 1.1, _PARTS
        ),
        mean_speed=_number(
            "the site's annual mean speed",
            "The annual mean of the site's Rayleigh wind.",
            0.5,
            30,
            "m/s",
        ),
        wind=Option(
            "the site's wind",
            "TABLE",
            "The site's own wind: speed with hours or frequency, or records of speed.",
            PathLike,
        ),
        uncertainty=_choice(
            "the way the uncertainty counts",
            "How the contract counts the uncertainty: for the maker, or not at all.",
            "maker",
            "none",
            otherwise="a verdict only where both agree",
        ),
        aep_uncertainty=_number(
            "the AEP's uncertainty",
            "The standard uncertainty of the AEP.",
            0,
            0.5,
            _PARTS,
            otherwise="the curve's own",
        ),
    ),
    # A campaign file has no key of these names.
    **_table(
        "",
        period=_number(
            "the length of a record",
            "The averaging period.",
            0.01,
            86_400,
            "seconds",
            otherwise="the file's, or 600",
        ),
        density=_number(
            "the wanted air density",
            "The air density that is wanted of a maker's file.",
            0.6,
            1.7,
            "kg/m³",
        ),
        turbulence_intensity=_number(
            "the wanted turbulence",
            "The turbulence intensity that is wanted of a maker's file.",
            0,
            0.5,
            _PARTS,
        ),
        bin_limit=_number("the limit in a bin", "Of a bin's power.", 0, 0.5, _PARTS, default=0.01),
        rated_limit=_number(
            "the limit at rated power",
            "Of rated power, if that is more.",
            0,
            0.2,
            _PARTS,
            default=0.005,
        ),
        spinner_uncertainty=Option(
            "the uncertainty of the spinner's speed",
            "SOURCE",
            "Of the spinner's speed: a case file (.toml), a table of speed and combined (m/s), or "
            "the line GAIN,OFFSET.",
        ),
        mast_uncertainty=Option(
            "the uncertainty of the mast's speed",
            "SOURCE",
            "Of the mast's speed: a mast file (.toml), a table of speed and combined (m/s), or the "
            "line GAIN,OFFSET.",
        ),
        constants=Option(
            "the turbine file",
            "FILE",
            "For the constants of records that `process` did not write.",
            PathLike,
            flag="--turbine",
        ),
        nacelle_uncertainty=_number(
            "the nacelle anemometer's uncertainty",
            "How far the nacelle's anemometer may have changed in use.",
            0,
            0.2,
            _PARTS,
            default=0.01,
        ),
        made_with=Option(
            "what the records were made with",
            "box|FILE",
            "What statistics were computed with, if they do not record it as those of `spinwind "
            "process` do: the box's constants, or a turbine file's.",
        ),
        flags=Option(
            "the good values of a status column",
            "COLUMN=GOOD",
            "Keep only rows in which this status column has one of these values, as in diag=0,1.",
            dict[str, list[str]],
            flag="--flag",
        ),
        output=Option(
            "an output", "TABLE", "Write to this .csv or .parquet file.", flag="-o --output"
        ),
        lateness=Option(
            "the lateness",
            "SECONDS",
            "With - and -o -, wait so long for rows out of order.",
            float,
            0.0,
        ),
        path=_choice(
            "the way the means are made",
            "The box holds the calibrated constants; or the default ones, and the means are "
            "recalibrated; or the means and standard deviations are.",
            "calibrated",
            "default",
            "statistics",
            default="calibrated",
        ),
        like=Option(
            "the maker's file",
            "FILE.json",
            "The maker's file, which describes the turbine.",
            PathLike,
        ),
        manufacturer=Option("the maker's name", "TEXT", "Needed without the maker's file."),
        model=Option("the model's name", "TEXT", "Needed without the maker's file."),
        drive_type=Option(
            "the kind of drive", "geared|direct|other", "Needed without the maker's file."
        ),
        number_of_blades=Option(
            "the number of blades",
            "N",
            "The rotor's blades.",
            int,
            otherwise="that of the maker's file, or 3",
        ),
        signal_unit=Option("the signal's unit", "UNIT", "Such as Hz, V or m/s."),
        sensors=Option(
            "a sensor's number",
            "1|2|3",
            "The sonic sensor of each file.",
            list[int],
            otherwise="1, 2, 3",
            flag="--sensor",
        ),
    ),
}
DEFAULTS: dict[str, Any] = {key: option.default for key, option in OPTIONS.items()}


def keys_under(place: str) -> list[str]:
    return [key for key, option in OPTIONS.items() if option.place == place]


def check_option(key: str, value: Any) -> Any:
    """Refuse what is not among an option's choices, or within its limits. None is not stated."""
    from spinwind.errors import InputError

    option = OPTIONS[key]
    if get_origin(option.kind) is Literal:
        is_allowed, wanted = (
            value in get_args(option.kind),
            " or ".join(map(repr, get_args(option.kind))),
        )
    else:
        low, high = option.limits or (-math.inf, math.inf)
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        is_allowed = value is None or (is_number and low <= value <= high)
        wanted = f"from {low:g} to {high:g}" + (f" ({option.unit})" if option.unit else "")
    if not is_allowed:
        shown = repr(value) if isinstance(value, str) else value
        raise InputError(f"{option.name} must be {wanted}, not {shown}", name=option.name)
    return value


def check_options(**values: Any) -> None:
    for key, value in values.items():
        check_option(key, value)


_KEYWORD = {
    f"Filters({one.name}=" if one.place == "filters" else f"{one.name}=": key
    for key, one in OPTIONS.items()
}
_NAMED = re.compile(rf"`({'|'.join(map(re.escape, _KEYWORD))})([^`]*?)\)?`(?: for `([^`]+)`)?")


def setting(key: str, value: Any = None, of: str = "") -> str:
    """An option as a message names it, with a `value` to suggest, for the source `of`."""
    option = OPTIONS[key]
    shown = "..." if value is None else json.dumps(value, ensure_ascii=False)
    shown = "True" if option.kind is bool else shown.replace("`", "\\u0060")
    keyword = f"{option.name}={shown}"
    if option.place == "filters":
        keyword = f"Filters({keyword})"
    return f"`{keyword}`" + (f" for `{of}`" if of else "")


def _named(match: re.Match[str]) -> tuple[Option, Any, str]:
    try:
        value = json.loads(match[2])
    except ValueError:
        value = True if match[2] == "True" else None
    return OPTIONS[_KEYWORD[match[1]]], value, match[3] or ""


def settings_in(text: str) -> dict[str, Any]:
    return {option.name: value for option, value, _ in map(_named, _NAMED.finditer(text))}


def _respelt(text: str, spell: Callable[[Option, Any, str], str]) -> str:
    return _NAMED.sub(lambda match: spell(*_named(match)), text)


def _typed(option: Option, value: Any) -> Iterator[str]:
    """What follows a flag, each time that it is given."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield f"{name}={','.join(map(str, item)) if isinstance(item, list) else item}"
    elif isinstance(value, list):
        items = [f"{item:g}" if isinstance(item, float) else str(item) for item in value]
        yield from [",".join(items)] if option.name == "names" else items
    elif value is not None and option.kind is not bool:
        yield str(value)


def as_flags(text: str) -> str:
    """For the command."""

    def spell(option: Option, value: Any, source: str) -> str:
        flag, prefix = option.flag.split()[0], f"{source}:" if source else ""
        typed = [f"{prefix}{one}" for one in _typed(option, value)]
        return " ".join(f'{flag} "{x}"' if " " in x else f"{flag} {x}" for x in typed) or flag

    return _respelt(text, spell)


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key) for key in value)
        pairs = zip(keys, map(_as_toml, value.values()), strict=True)
        return f"{{ {', '.join(map(' = '.join, pairs))} }}"
    return json.dumps(value, ensure_ascii=False)


def as_keys(text: str, reading: str = "") -> str:
    """For a campaign. `reading` says where the reading options are, if not under [reading]."""

    def spell(option: Option, value: Any, source: str) -> str:
        if not option.place:
            return option.words
        name = "name" if option.place in ("turbines", "mast") else option.name
        place = f"[{option.place}.{source}]" if source else f"[{option.place}]"
        place = reading if reading and option.place == "reading" else place
        return f"`{name}{'' if value is None else f' = {_as_toml(value)}'}` under {place}"

    return _respelt(text, spell)


def as_plain_words(text: str) -> str:
    """For a report, whose reader types nothing."""

    def spell(option: Option, value: Any, source: str) -> str:
        shown = ", ".join(one.replace("=", ": ") for one in _typed(option, value))
        return option.words + (f" of {source}" if source else "") + (f" ({shown})" if shown else "")

    return _respelt(text, spell)

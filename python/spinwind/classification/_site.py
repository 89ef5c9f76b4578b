"""The ranges of class S, from a campaign's own ten-minute records."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
from numpy.typing import ArrayLike
from scipy.optimize import linprog

import spinwind as sw
from spinwind._base.checks import check_range
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import IEC_50_1, OWN, Term, as_range, share
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.io import write_text
from spinwind.records import (
    Gathered,
    Need,
    WholeInput,
    gather,
    hand_on,
    names_its_files,
    optional,
    screen,
    with_density,
)
from spinwind.simulation import CLASS_SPEEDS, STANDARD, Conditions

FEWEST_RECORDS = 3
# The decimals to which each range is rounded outward, and its unit.
_RANGES = {
    "inclination": (1, "°"),
    "yaw_misalignment": (1, "°"),
    "temperature": (1, "°C"),
    "density": (3, "kg/m³"),
}

_NEEDS = {"speed": Need("speed")} | {
    name: optional(name)
    for name in ("turbulence_intensity", "speed_std", *_RANGES, "pressure", "humidity")
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SiteConditions(Result):
    """The conditions that a campaign met.

    Attributes
    ----------
    conditions : Conditions
        Class S, for any of the classifications.
    within : mapping
        The share of the records that lie inside each class's ranges, by letter.
    table : DataFrame
        Indexed by `speed`, the middle of each bin: the `count` of records, their `lowest` and
        `highest` turbulence intensity, and class S's upper `limit` there.
    counts : DataFrame
        The records that each filter removed.
    """

    conditions: Conditions
    within: dict[str, float]
    counts: pd.DataFrame
    _records: pd.DataFrame

    def save(self, path: FilePath) -> None:
        """Write the ranges as the file that `Conditions.load` and ``--class`` read.

        Parameters
        ----------
        path : path
            The TOML file to write.
        """
        values = self.conditions.model_dump(mode="json", by_alias=True, exclude_none=True)
        low, high = values["turbulence_intensity"]
        upper = tomlkit.inline_table()
        upper.update(high)
        values["turbulence_intensity"] = [low["constant"], upper]
        write_text(path, tomlkit.dumps(values))

    def _describe(self) -> Description:
        low, high = self.conditions.turbulence_intensity
        span = f"{low.constant:g} to {high.constant:g} + {high.per_speed:g}/V"
        headlines = [Headline("Turbulence intensity", span)]
        for name, (_, unit) in _RANGES.items():
            if limits := getattr(self.conditions, name):
                text = f"{limits[0]:g} to {limits[1]:g}{'' if unit == '°' else ' '}{unit}"
                headlines.append(Headline(name.replace("_", " ").capitalize(), text))
        shares = ", ".join(f"{x} {math.floor(1000 * s) / 10:g} %" for x, s in self.within.items())
        headlines.append(Headline("Records within each class", shares))
        best = max("ABCD", key=lambda letter: self.within[letter])
        extremes = {name: share(f"{name.capitalize()} intensity") for name in ("lowest", "highest")}
        return Description(
            "Ranges of class S",
            headlines,
            tables=[
                Table(
                    "Turbulence intensity by wind speed",
                    self.table,
                    columns=extremes | {"limit": share("Upper limit of class S")},
                )
            ],
            findings=[
                f"Of the standard classes, {best} holds the most of the campaign's records: "
                f"{math.floor(1000 * self.within[best]) / 10:g} %.",
                "A class S with the ranges below holds "
                f"{math.floor(1000 * self.within['S']) / 10:g} %.",
            ],
            method=(
                "Each range is drawn round the records from 4 to 16 m/s, and rounded outward. The "
                "upper limit of the turbulence is the lowest curve a + b/V that lies above them."
            ),
            sources=[f"{IEC_50_1}, clause 6, for the form of class S"],
            settings={
                "trim": share("Records that may lie beyond each limit"),
                "inclination_range": Term("Stated range of the inclination", "°", form=as_range),
            },
            origins={"": OWN},
            defaults=defaults_of(sw.classification.site_conditions),
        )


def _outward(low: float, high: float, decimals: int) -> tuple[float, float]:
    scale = 10**decimals
    return math.floor(low * scale + 1e-9) / scale, math.ceil(high * scale - 1e-9) / scale


def _limits(values: pd.Series[float], trim: float) -> tuple[float, float]:
    return float(values.quantile(trim, "lower")), float(values.quantile(1 - trim, "higher"))


def _upper_intensity(records: pd.DataFrame, floor: float) -> dict[str, float]:
    """The a + b/V that lies above every record and is least on average over the class's speeds."""
    speed = np.append(records["speed"], CLASS_SPEEDS[-1])
    intensity = np.append(records["turbulence_intensity"], floor)
    terms = np.column_stack([np.ones(speed.size), 1 / speed])
    fit = linprog([1, np.mean(1 / CLASS_SPEEDS)], -terms, -intensity, bounds=[(0, 1), (0, 4)])
    constant, per_speed = (_outward(0, value, 3)[1] for value in np.asarray(fit.x))
    return {"constant": constant, "per_speed": per_speed}


def _share_within(records: pd.DataFrame, conditions: Conditions) -> float:
    low, high = (limit.at(records["speed"]) for limit in conditions.turbulence_intensity)
    inside = records["turbulence_intensity"].between(low - 1e-9, high + 1e-9)
    for name in _RANGES.keys() & set(records.columns):
        low, high = getattr(conditions, name)
        inside &= records[name].between(low - 1e-9, high + 1e-9)
    return float(inside.mean())


def _with_intensity(chosen: Gathered) -> Gathered:
    if chosen.get("turbulence_intensity") is not None:
        return chosen
    if (deviation := chosen.get("speed_std")) is None:
        raise InputError(
            "the columns speed, and turbulence_intensity or speed_std, are needed",
            code="absent-column",
            remedy=f"name them with {setting('columns', {'speed_std': 'THEIRS'})}",
        )
    return chosen.assign(turbulence_intensity=deviation / chosen["speed"])


@names_its_files
def site_conditions(
    speed: ArrayLike | WholeInput,
    turbulence_intensity: ArrayLike | None = None,
    *,
    inclination: ArrayLike | None = None,
    inclination_range: tuple[float, float] | None = None,
    yaw_misalignment: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    density: ArrayLike | None = None,
    trim: float = 0.0,
    counts: pd.DataFrame | None = None,
) -> SiteConditions:
    """Find the ranges of class S that enclose a campaign's records from 4 to 16 m/s.

    Parameters
    ----------
    speed : array_like, DataFrame, path or Sources
        Ten-minute means in m/s. It may instead be the whole input, with columns of the names below.
        `speed_std` may then stand for the intensity, and `pressure` (Pa) with `humidity` (parts of
        1) for the density.
    turbulence_intensity : array_like, optional
        Of each ten minutes, in parts of 1, unless the whole input has it.
    inclination : array_like, optional
        Ten-minute means in degrees.
    inclination_range : (float, float), optional
        In degrees, in place of `inclination`, where that was not measured. One of the two is
        needed.
    yaw_misalignment : array_like, optional
        Ten-minute means in degrees. A spinner's class needs them.
    temperature, density : array_like, optional
        In K and kg/m³. A cup's class needs both.
    trim : float, default 0
        The share of the records that may lie beyond each limit. By default the ranges enclose every
        record.
    counts : DataFrame, optional
        The `table` of the selection that gave the series, whose counts the result then carries on.
        By default it has only its own.

    Returns
    -------
    SiteConditions
        The ranges as `conditions`, and the share of the records within each standard class.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 6, for the form of class S.

    Examples
    --------
    >>> speed, slope = np.linspace(4, 16, 200), np.linspace(-2, 6, 200)
    >>> site = sw.classification.site_conditions(speed, 0.1 + 0.2 / speed, inclination=slope)
    >>> site.conditions.inclination, site.within["B"]
    ((-2.0, 6.0), 1.0)
    """
    trim = check_range("trim", trim, 0, 0.1)
    chosen = gather(
        _NEEDS,
        speed=speed,
        turbulence_intensity=turbulence_intensity,
        inclination=inclination,
        yaw_misalignment=yaw_misalignment,
        temperature=temperature,
        density=density,
    )
    from_air = "density" not in chosen.labels and "temperature" in chosen.labels
    unused = {"speed_std"} if "turbulence_intensity" in chosen.labels else set()
    unused |= set() if from_air else {"pressure", "humidity"}
    chosen = screen(chosen, *(name for name in _NEEDS if name not in unused))
    chosen = with_density(_with_intensity(chosen))
    given = [name for name in ("speed", "turbulence_intensity", *_RANGES) if name in chosen.records]
    if inclination_range is not None and inclination is None and "inclination" in given:
        given.remove("inclination")
    if ("inclination" in given) == (inclination_range is not None):
        raise InputError(
            "give either the measured inclination or an inclination range", code="options-conflict"
        )
    chosen = chosen.complete(*given)
    chosen = chosen.between("speed", 4, 16)
    chosen = chosen.between("turbulence_intensity", 0, 1)
    records = chosen.records[given].reset_index(drop=True)
    intensity = records["turbulence_intensity"]
    if "temperature" in given:
        records["temperature"] -= 273.15

    bins = np.minimum(records["speed"] // 1, 15) + 0.5
    tops = intensity.groupby(bins).transform(lambda values: _limits(values, trim)[1])
    floor = _outward(*_limits(intensity, trim), 3)[0]
    ranges: dict[str, Any] = {
        "turbulence_intensity": (floor, _upper_intensity(records[intensity <= tops], floor)),
        "inclination": inclination_range,
    }
    for name in _RANGES.keys() & set(given):
        ranges[name] = _outward(*_limits(records[name], trim), _RANGES[name][0])
    conditions = Conditions(**ranges)

    table = pd.DataFrame(intensity.groupby(bins).agg(count="size", lowest="min", highest="max"))
    table = table.reindex(CLASS_SPEEDS[:-1] + 0.5).fillna({"count": 0}).astype({"count": int})
    table["limit"] = conditions.turbulence_intensity[1].at(table.index.to_numpy())
    warnings = []
    if (thin := table.index[table["count"] < FEWEST_RECORDS]).size:
        listed = ", ".join(f"{middle:g}" for middle in thin)
        warnings.append(
            Message(
                "thin-bins",
                f"too few records in the bins at {listed} m/s; their ranges are assumed",
            )
        )
    if stuck := int((intensity == 0).sum()):
        warnings.append(
            Message(
                "no-turbulence",
                f"{stuck} records have no turbulence at all",
                "is the anemometer stuck?",
                count=stuck,
            )
        )
    lacking = ", ".join(name.replace("_", " ") for name in _RANGES if name not in given)
    assumptions = ["The ratios σu : σv : σw are those of classes A to D."]
    if lacking:
        assumptions.append(f"Not measured, and so left out of the shares by class: {lacking}.")
    classes = {letter: Conditions.of(letter) for letter in STANDARD} | {"S": conditions}
    result = SiteConditions(
        table=table.rename_axis("speed"),
        conditions=conditions,
        within={letter: _share_within(records, ranges) for letter, ranges in classes.items()},
        counts=chosen.counts(counts),
        _records=records,
        inputs={"trim": trim, "inclination_range": inclination_range},
        assumptions=(*assumptions, "Not checked against the standard's text: classes C and D."),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

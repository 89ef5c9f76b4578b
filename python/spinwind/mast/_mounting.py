"""Checks a described mounting (IEC 61400-50-1, clause 10)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

import spinwind as sw
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import IEC_50_1, Term
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.prose import listed
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.mast._boom import CentreLine, best_angle, widths_out
from spinwind.mast._description import (
    MAST_ORIGINS,
    MAST_SETTINGS,
    Arrangement,
    Mast,
    mast_with,
    titled,
)

# From the mast's axis to its farthest part, in widths.
_RADIUS = {"tubular": 0.5, "triangular": 3**-0.5, "square": 2**-0.5, "square-sharp": 2**-0.5}
_TOP_KEYS = {"height_above_mast", "outline", "instruments_below"}
_BOOM_KEYS = {"height_above_boom", "boom_diameter"}
_OWN_KEYS = {
    "top": _TOP_KEYS,
    "side-by-side": _TOP_KEYS | _BOOM_KEYS | {"separation"},
    "side": _BOOM_KEYS | {"distance", "boom_direction", "wind_direction"},
}
_SHARED_KEYS = {"kind", "tube_length", "tilt", "finial"}


@dataclass(frozen=True)
class _Check:
    name: str
    value: float | None
    unit: str
    needs: str
    least: float = -math.inf
    most: float = math.inf
    confirmed: bool = False

    @property
    def verdict(self) -> str:
        if self.value is None:
            return "not stated"
        # 0.6 m over 0.03 m must count as 20 diameters, whatever the division rounds to.
        return "pass" if self.least <= round(self.value, 9) <= self.most else "fail"

    @property
    def requirement(self) -> str:
        if self.least == -math.inf:
            return f"at most {self.most:g}"
        if self.most == math.inf:
            return f"at least {self.least:g}"
        return f"{self.least:g} to {self.most:g}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MountingCheck(Result):
    """A mounting, checked rule by rule.

    Attributes
    ----------
    verdict : {"pass", "fail", "incomplete"}
        "incomplete" where nothing fails but a dimension is not stated.
    table : DataFrame
        Indexed by `check`: `value`, `unit`, `requirement`, `verdict`, and whether the limit is
        `confirmed` in a public source.
    """

    verdict: str

    def _describe(self) -> Description:
        headlines = [
            Headline("Verdict", self.verdict, told=True),
            Headline("Arrangement", self.inputs["mounting"]["kind"]),
        ]
        failed, unstated = (
            listed(self.table.index[self.table["verdict"] == x]) for x in ("fail", "not stated")
        )
        verdicts = {
            "pass": f"The mounting meets all {len(self.table)} rules that were checked.",
            "fail": f"The mounting fails on: {failed}.",
            "incomplete": "No rule is broken, but the description is incomplete.",
        }
        return Description(
            titled("Mounting check", self.inputs),
            headlines,
            tables=[
                Table(
                    "Checks",
                    self.table,
                    columns={"confirmed": Term("Limit confirmed in a public source")},
                )
            ],
            findings=[verdicts[self.verdict]],
            method="Each described dimension is held against its limit. A pass is no statement of "
            "conformity.",
            sources=[f"{IEC_50_1}, clause 10"],
            left_out=[f"Not checked, because it is not described: {unstated}."] if unstated else [],
            settings=MAST_SETTINGS,
            origins=MAST_ORIGINS,
            defaults=defaults_of(sw.mast.Mast),
        )


def _cone_slope(mast: Mast, mounted: Arrangement) -> float | None:
    """Depth below the cups over radius, of the part that comes closest to leaving the cone."""
    outline = list(mounted.outline)
    if not outline and mast.structure and mounted.height_above_mast:
        outline = [(mounted.height_above_mast, _RADIUS[mast.structure.kind] * mast.structure.width)]
    return min((depth / radius for depth, radius in outline), default=None)


def _checks(mast: Mast, mounted: Arrangement, deficit: float | None) -> Iterator[_Check]:
    limits = mast.limits
    yield _Check("calibration tube", mounted.tube_length, "m", "tube_length", limits.tube_length)
    yield _Check("tilt", mounted.tilt, "°", "tilt", most=limits.tilt)
    if mounted.kind == "side":
        limit = limits.mast_distortion
        yield _Check(
            "mast distortion", deficit, "%", "distance and [structure]",
            most=round(100 * limit, 9), confirmed=limit == 0.01,
        )  # fmt: skip
    else:
        yield _Check(
            "height above the mast", mounted.height_above_mast, "m", "height_above_mast",
            limits.height_above_mast,
        )  # fmt: skip
        yield _Check(
            "cone", _cone_slope(mast, mounted), "depth/radius",
            "outline, or height_above_mast and [structure]", limits.cone,
        )  # fmt: skip
        yield _Check(
            "other instruments below", mounted.instruments_below, "m", "instruments_below",
            limits.instruments_below,
        )  # fmt: skip
    if mounted.kind == "side-by-side":
        yield _Check("separation", mounted.separation, "m", "separation", *limits.separation)
    if mounted.kind != "top":
        height, diameter = mounted.height_above_boom, mounted.boom_diameter
        yield _Check(
            "height above the boom", height / diameter if height and diameter else None,
            "diameters", "height_above_boom and boom_diameter", limits.boom_diameters,
        )  # fmt: skip
    if finial := mounted.finial:
        spacing = finial.distance / finial.diameter
        yield _Check("distance to the finial", spacing, "diameters", "", limits.finial_diameters)


def _boom_advice(mast: Mast, mounted: Arrangement) -> list[Message]:
    if mounted.boom_direction is None or mounted.wind_direction is None or not mast.structure:
        return []
    angle = abs((mounted.wind_direction - mounted.boom_direction + 180) % 360 - 180)
    best = best_angle(mast.structure, mast.limits)
    if angle >= 150:
        return [
            Message(
                "boom-angle",
                f"the boom is {angle:g}° from the wind, so the anemometer is in the mast's wake",
                angle=angle,
            )
        ]
    if abs(angle - best) > 20:
        return [
            Message(
                "boom-angle",
                f"the boom is {angle:g}° from the wind; the distortion is least near {best:g}°",
                angle=angle,
            )
        ]
    return []


def mounting(mast: Mast | FilePath) -> MountingCheck:
    """Check a top, side-by-side or side mounting against the mast's `limits`.

    Only the limit of 1 % on the mast's distortion is confirmed in a public source. A pass is not a
    statement of conformity.

    Parameters
    ----------
    mast : Mast or path
        With a `mounting` table, and a `structure` table for the checks that involve the mast.

    Returns
    -------
    MountingCheck
        The verdict, and each rule with its value and its limit.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 10.

    Examples
    --------
    >>> mast = sw.mast.Mast(mounting={"kind": "top", "tube_length": 0.9, "tilt": 3})
    >>> sw.mast.mounting(mast).table["verdict"].tolist()
    ['pass', 'fail', 'not stated', 'not stated', 'not stated']
    """
    mast, mounted = mast_with(mast, "mounting")
    stated = {key for key, value in mounted if value not in (None, ())}
    if foreign := stated - _OWN_KEYS[mounted.kind] - _SHARED_KEYS:
        raise InputError(
            f"mounting: a {mounted.kind!r} mounting has no {', '.join(sorted(foreign))}",
            code="bad-setting",
        )
    assumptions = [
        "Limits that are not marked as confirmed were not checked against the standard's text."
    ]
    if mounted.finial is None:
        assumptions.append("No lightning finial is described, so none is checked.")
    warnings = _boom_advice(mast, mounted)
    deficit = None
    if mast.structure and mounted.distance is not None:
        line, widths = CentreLine.of(mast.structure), widths_out(mast.structure, mounted.distance)
        deficit = 100 * float(line.deficit(widths))
        assumptions.append(line.source)
        warnings += line.caution("the anemometer", widths)
    checks = list(_checks(mast, mounted, deficit))
    for check in checks:
        if check.value is None:
            warnings.append(
                Message(
                    "mounting-unchecked",
                    f"{check.name} is not checked: it needs {check.needs}",
                    check=check.name,
                )
            )
        elif check.verdict == "fail":
            warnings.append(
                Message(
                    "mounting-fails",
                    f"{check.name} is {check.value:.4g} {check.unit}, and must be "
                    f"{check.requirement}",
                    check=check.name,
                    value=check.value,
                )
            )
    columns = ("value", "unit", "requirement", "verdict", "confirmed")
    table = pd.DataFrame(
        {column: [getattr(check, column) for check in checks] for column in columns},
        index=pd.Index([check.name for check in checks], name="check"),
    ).astype({"value": float})
    found = set(table["verdict"])
    return MountingCheck(
        table=table,
        verdict="fail" if "fail" in found else "incomplete" if "not stated" in found else "pass",
        inputs=mast.model_dump(exclude={"uncertainty", "format_version"}),
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
    )

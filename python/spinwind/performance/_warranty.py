"""Whether a measured power curve meets the guaranteed share of the warranted AEP."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind._base.arrays import as_floats
from spinwind._base.by_speed import check_speed
from spinwind._base.checks import check_choice
from spinwind._base.description import Description, Headline, Table, all_told
from spinwind._base.glossary import Term, choices, share
from spinwind._base.messages import Message, doubts_among
from spinwind._base.options import check_options, setting
from spinwind._base.prose import plus_minus
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.performance._aep import LEAST_MEASURED, SiteWind
from spinwind.performance._binned import as_curve
from spinwind.performance._compare import Comparison, compare
from spinwind.performance._terms import (
    BINS,
    BY_UNCERTAINTY,
    CURVE_ORIGINS,
    CURVE_SETTINGS,
    CURVE_TERMS,
    HEADLINE_SPEED,
    SUBJECT,
    curve_defaults,
    subject_of,
)
from spinwind.records import WholeInput, names_its_files, one_table

_WEIGHTS = ("hours", "frequency", "probability", "count")
_FEWEST_SPEEDS = 1000
_COUNTED = {"maker": "for the maker", "none": "not at all"}


def _site_wind(given: WholeInput) -> SiteWind:
    """From the share of each bin, or from records of the speed."""
    table = one_table(given, ["speed"], _WEIGHTS).records
    if "speed" not in table:
        raise InputError("the site's wind needs the column speed", code="absent-column")
    weight = next((name for name in _WEIGHTS if name in table), None)
    table = table.dropna(subset=["speed", *([weight] if weight else [])]).sort_values("speed")
    check_speed("speed", speed := as_floats("speed", table["speed"]))
    if weight is None:
        if speed.size < _FEWEST_SPEEDS:
            raise InputError(
                f"the site's wind needs a column {' or '.join(_WEIGHTS)}, or else {_FEWEST_SPEEDS} "
                "records of the speed",
                code="absent-column",
            )
        return SiteWind(speed, np.linspace(1, 0, speed.size), float(speed.mean()))
    shares = as_floats(weight, table[weight])
    if speed.size < 5 or (shares < 0).any() or not shares.sum() or not np.diff(speed).all():
        raise InputError(
            f"the site's wind needs five or more different speeds, with no negative {weight}",
            code="bad-table",
        )
    middles = (speed[1:] + speed[:-1]) / 2
    edges = np.array([max(2 * speed[0] - middles[0], 0), *middles, 2 * speed[-1] - middles[-1]])
    return SiteWind(
        edges,
        1 - np.append(0, shares.cumsum()) / shares.sum(),
        float(np.average(speed, weights=shares)),
    )


def _findings(result: Warranty) -> Iterator[str]:
    guaranteed, way = f"{100 * result.inputs['guarantee']:g} %", result.inputs["uncertainty"]
    size = f"{abs(result.margin):,.0f} MWh a year"
    if result.verdict != "undecided":
        yield f"The guarantee of {guaranteed} is {result.verdict}, by {size}."
    elif result.doubts:
        yield f"The guarantee of {guaranteed} is undecided, since the measurement is in doubt."
    else:
        yield (
            f"Whether the guarantee of {guaranteed} is met is undecided: it is met if the contract "
            "counts the uncertainty for the maker, and missed if not."
        )
    measured = plus_minus(result.measured_aep, result.uncertainty, "MWh")
    yield (
        f"At an annual mean wind speed of {result.inputs['mean_speed']:.2f} m/s, the measured AEP "
        "is "
        f"{measured}, or {100 * result.ratio:.1f} % of the warranted {result.warranted_aep:,.0f} "
        "MWh. "
        f"The guarantee is {result.guaranteed_aep:,.0f} MWh."
    )
    if way:
        yield f"The uncertainty is counted {_COUNTED[way]}, as the contract is stated to say."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Warranty(Result):
    """A warranty's verdict, from `warranty`. Energies are in MWh a year.

    Attributes
    ----------
    table : DataFrame
        For each way in which the uncertainty may be `counted`: the `measured` AEP, the `allowance`
        that is added to it, the `guaranteed` AEP, and the `margin` over that.
    verdict : {"met", "missed", "undecided"}
        It is undecided while there is a doubt, or where it turns on a way of counting the
        uncertainty that was not stated.
    margin : float
        By how much the guarantee is met, or if negative missed. The uncertainty is in it only where
        it is stated to count for the maker.
    measured_aep, uncertainty, warranted_aep, guaranteed_aep : float
        The measured AEP with its standard uncertainty, the warranted one, and its guaranteed share.
    ratio : float
        The measured AEP over the warranted, on the speeds that both curves have.
    comparison : Comparison
        The two curves, bin by bin.
    """

    verdict: str
    margin: float
    measured_aep: float
    uncertainty: float
    warranted_aep: float
    guaranteed_aep: float
    ratio: float
    comparison: Comparison

    def _describe(self) -> Description:
        known = self.uncertainty if math.isfinite(self.uncertainty) else None
        lines = [
            Headline("Verdict", self.verdict),
            Headline("Margin", self.margin, "MWh a year", digits=0),
            Headline("Measured AEP", self.measured_aep, "MWh", known, 0),
            Headline("Of the warranted", 100 * self.ratio, "%", digits=1),
        ]
        columns = {
            "counted": Term("The uncertainty is counted", form=choices(_COUNTED)),
            "measured": Term("Measured AEP"),
            "allowance": Term("Allowance"),
            "guaranteed": Term("Guaranteed AEP"),
            "margin": Term("Margin"),
        }
        bins = self.comparison.table[["power", "reference", "difference", "uncertainty"]]
        name = self.inputs.get("turbine")
        return Description(
            f"The power curve's warranty{f' for {name}' if name else ''}",
            [*all_told(lines), *subject_of(self.inputs, "not stated")],
            tables=[Table("The guarantee", self.table.dropna().round(), "MWh", columns)],
            details=[
                Table(
                    "Measured against warranted power",
                    bins.dropna(axis=1, how="all"),
                    "kW",
                    CURVE_TERMS,
                    BY_UNCERTAINTY,
                )
            ],
            findings=list(_findings(self)),
            method=(
                "The warranted curve is brought to the measured one's air density and turbulence. "
                "Both are weighed with the site's wind over the speeds that they share, and their "
                "ratio times the whole warranted AEP is the measured AEP. Counted for the maker, "
                "the uncertainty times its coverage factor is added to it. The contract's own "
                "wording comes before this."
            ),
            sources=[BINS],
            settings=CURVE_SETTINGS
            | {
                "guarantee": share("Guaranteed share of the warranted AEP"),
                "uncertainty": Term("The uncertainty is counted", form=choices(_COUNTED)),
                "aep_uncertainty": share("Stated uncertainty of the AEP"),
                "mean_speed": Term("Annual mean wind speed", "m/s"),
                "distribution": Term("Distribution of the wind"),
            },
            origins=CURVE_ORIGINS,
            defaults=curve_defaults(sw.performance.warranty),
        )


def _doubts(comparison: Comparison, covered: float) -> list[Message]:
    """IEC 61400-12-1 also calls a curve complete if it holds 95 % of the AEP."""
    said = [
        x
        for x in comparison.warnings
        if x.code != "short-comparison" or x.values.get("missing", 0) > 1
    ]
    if covered < LEAST_MEASURED:
        said.append(
            Message(
                "short-comparison",
                f"the measured speeds hold only {100 * covered:.1f} % of the warranted AEP, where "
                f"{100 * LEAST_MEASURED:g} % is needed",
                "measure on, until the high winds have come",
                covered=covered,
            )
        )
    return said


@names_its_files
def warranty(
    measured: Result | WholeInput,
    warranted: Result | WholeInput,
    *,
    guarantee: float,
    mean_speed: float | None = None,
    weibull: tuple[float, float] | None = None,
    wind: WholeInput | None = None,
    uncertainty: Literal["maker", "none"] | None = None,
    aep_uncertainty: float | None = None,
    coverage_factor: float = 1.0,
    site: str = "",
    turbine: str = "",
    cut_out: float | None = None,
    reference_density: float | None = None,
    reference_turbulence: float | None = None,
    rotor_diameter: float | None = None,
    mode: str | None = None,
    conditions: Mapping[str, float] | None = None,
) -> Warranty:
    """Say whether a measured curve meets the guaranteed share of the warranted AEP.

    Parameters
    ----------
    measured : PowerCurve, DataFrame, path or Sources
        The measured curve, with `speed` (m/s) and `power` (kW).
    warranted : MakerCurve, DataFrame, path or Sources
        The warranted curve, as such a table or as a maker's ``.json``.
    guarantee : float
        The guaranteed share of the warranted AEP, such as 0.97.
    mean_speed : float, optional
        The annual mean of the site's wind in m/s, for a Rayleigh distribution. If no wind is
        stated, it is 8, with a warning.
    weibull : (scale in m/s, shape), optional
        A Weibull distribution in its place.
    wind : DataFrame or path, optional
        The site's own distribution in their place: the `speed` at each bin's middle with its
        `hours`, `frequency`, `probability` or `count`, or else records of the `speed`.
    uncertainty : {"maker", "none"}, optional
        How the contract counts the measurement's uncertainty: for the maker, or not at all. By
        default a verdict is given only where both ways agree.
    aep_uncertainty : float, optional
        The standard uncertainty as a fraction of the AEP, where the contract fixes it or the curve
        has none. By default it is the curve's own.
    coverage_factor : float, default 1
        The standard uncertainties that count for the maker. The default is recalled as usual.
    site, turbine : str, optional
        The names for the page. By default the turbine's is the one that the curve records.
    cut_out : float, optional
        In m/s. By default it is the measured curve's own, or else a usual 25.
    reference_density, reference_turbulence : float, optional
        Those of the warranted curve in kg/m³ and parts of 1, if it does not state its own.
    rotor_diameter : float, optional
        In metres, for a change of turbulence, if neither curve records it.
    mode : str, optional
        The operating mode of a maker's file. By default it is the file's own.
    conditions : mapping, optional
        Further parameters of a maker's file, by their labels.

    Returns
    -------
    Warranty
        Its `verdict` is met, missed or undecided, and its `margin` is in MWh a year.

    Examples
    --------
    >>> speed = np.arange(3, 25.1, 0.5)
    >>> warranted = pd.DataFrame({"speed": speed, "power": np.minimum(1.5 * speed**3, 2000)})
    >>> measured = warranted.assign(power=0.95 * warranted["power"])
    >>> terms = {"guarantee": 0.97, "mean_speed": 7.5, "aep_uncertainty": 0.03}
    >>> [
    ...     sw.performance.warranty(measured, warranted, **terms, uncertainty=way).verdict
    ...     for way in ("maker", "none", None)
    ... ]
    ['met', 'missed', 'undecided']
    """
    if guarantee is None:
        raise InputError(
            f"give {setting('guarantee', 0.97)}, or whatever is guaranteed", code="option-needed"
        )
    check_options(
        guarantee=guarantee, aep_uncertainty=aep_uncertainty, coverage_factor=coverage_factor
    )
    if uncertainty is not None:
        check_choice("uncertainty", uncertainty, list(_COUNTED))
    if (stated := sum(x is not None for x in (mean_speed, weibull, wind))) > 1:
        raise InputError("give only one of mean_speed, weibull and wind", code="options-conflict")
    curve, winds = as_curve("the measured curve", measured), dict[str, Any]()
    winds["weibull"] = weibull if wind is None else _site_wind(wind)
    winds["mean_speeds"] = mean_speed if stated else HEADLINE_SPEED
    comparison = compare(
        curve,
        warranted,
        names=("measured", "warranted"),
        cut_out=cut_out,
        reference_density=reference_density,
        reference_turbulence=reference_turbulence,
        rotor_diameter=rotor_diameter,
        mode=mode,
        conditions=conditions,
        **winds,
    )
    energy, whole = comparison.aep.iloc[0], float(comparison._whole_reference.iloc[0])
    said, aep = _doubts(comparison, energy["reference"] / whole), energy["ratio"] * whole
    spread = (
        energy["ratio_uncertainty"] * whole if aep_uncertainty is None else aep_uncertainty * aep
    )
    remedy = f"measure the curve with its uncertainties, or state {setting('aep_uncertainty')}"
    if math.isnan(spread):
        if uncertainty == "maker":
            raise InputError(
                "the measured curve has no uncertainty to count",
                code="option-needed",
                remedy=remedy,
            )
        said.append(
            Message(
                "no-uncertainty", "the measured AEP has no uncertainty, so none is counted", remedy
            )
        )
    if not stated:
        text = (
            f"the site's wind is not stated, and is taken to have a mean of {HEADLINE_SPEED:g} m/s"
        )
        said.append(
            Message("wind-assumed", text, f"give the contract's, as {setting('mean_speed')}")
        )
    table = pd.DataFrame(
        {
            "measured": aep,
            "allowance": [0, coverage_factor * spread],
            "guaranteed": guarantee * whole,
        },
        pd.Index(["none", "maker"], name="counted"),
    )
    table["margin"] = table["measured"] + table["allowance"] - table["guaranteed"]
    is_met = table["margin"][[uncertainty] if uncertainty else table.index].dropna().round(6) >= 0
    verdict = "met" if is_met.all() else "undecided" if is_met.any() else "missed"
    subject = {key: curve.inputs.get(key) for key in SUBJECT} | {"site": site}
    return Warranty(
        table=table,
        verdict="undecided" if doubts_among(said) else verdict,
        margin=float(table["margin"][uncertainty or "none"]),
        measured_aep=float(aep),
        uncertainty=float(spread),
        warranted_aep=whole,
        guaranteed_aep=guarantee * whole,
        ratio=float(energy["ratio"]),
        comparison=comparison,
        inputs={
            **subject,
            "turbine": turbine or subject["turbine"],
            "guarantee": guarantee,
            "uncertainty": uncertainty,
            "aep_uncertainty": aep_uncertainty,
            "coverage_factor": coverage_factor,
            "mean_speed": float(comparison.aep.index[0]),
            "distribution": "the site's own"
            if wind is not None
            else "Rayleigh"
            if weibull is None
            else f"Weibull, of shape {weibull[1]:g}",
            "cut_out": comparison.inputs["cut_out"],
        },
        assumptions=(
            *comparison.assumptions,
            "The turbine is available for all 8760 hours of the year.",
        ),
        warnings=tuple(said),
        _notes=comparison._notes,
    )

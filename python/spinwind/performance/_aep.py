"""Annual energy production and its uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.bins import list_speeds
from spinwind._base.checks import check_range
from spinwind._base.description import Description, Headline, Table, omitted_headlines
from spinwind._base.messages import Message, doubts_among
from spinwind._base.options import check_options
from spinwind._base.prose import plus_minus, rounded_to, two_digits
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.performance._binned import SOURCES, cut_out_of, from_zero, read_bins
from spinwind.performance._completeness import late_start
from spinwind.performance._terms import (
    AEP_METHOD,
    AEP_SOURCES,
    BY_UNCERTAINTY,
    CURVE_ORIGINS,
    CURVE_SETTINGS,
    CURVE_TERMS,
    curve_defaults,
    nearest_row,
)

MWH_PER_KW = 8.76  # over a year of 8760 hours
RAYLEIGH_MEANS = (4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0)
LEAST_MEASURED = 0.95  # of the extrapolated AEP
MOST_MEANS = 1000
# The sources of category B that act through the curve's slope alone.
THROUGH_SPEED = ("from_speed", "from_rotor_inflow")


def energy_findings(energy: Aep) -> list[str]:
    row = nearest_row(energy.table, energy.table.index)
    u = row["uncertainty"]
    finding = (
        f"At an annual mean wind speed of {row.name:.3g} m/s, the turbine would produce "
        f"{plus_minus(row['measured'], u, 'MWh')} a year"
    )
    if math.isfinite(row["uncertainty_percent"]):
        finding += f", an uncertainty of {two_digits(row['uncertainty_percent'], '%')}."
    else:
        finding += ". The uncertainty of that figure is not known."
    if not row["complete"]:
        finding += " The figure is incomplete."
    if (whole := rounded_to(row["extrapolated"], u)) == rounded_to(row["measured"], u):
        return [finding]
    return [finding, f"With the last bin's power held up to cut-out, it would be {whole} MWh."]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Aep(Result):
    """Annual energy production.

    Attributes
    ----------
    table : DataFrame
        Indexed by `annual_mean_speed`. In MWh: `measured` (no power outside the curve),
        `extrapolated` (the last bin's power held up to cut-out) and the standard `uncertainty` of
        the measured. Then `uncertainty_percent`, and `complete`: measured is at least 95 % of
        extrapolated, the curve starts by 4 m/s or below 5 % of its top power, at most one bin is
        missing or interpolated, and there are no `doubts`.
        `signed_uncertainty` takes each source of category B by itself, with the sign of the curve's
        slope, so that an error of the speed partly cancels where the curve falls. It is NaN unless
        the curve has its sources.
    sources : DataFrame
        The uncertainty in MWh from `category_a`, `category_b`, and each source of category B
        that the curve has.
    omitted_terms : tuple of str
        The sources that the uncertainty lacks. It is empty if the curve does not list its sources.
    """

    sources: pd.DataFrame
    omitted_terms: tuple[str, ...] = ()

    def _headline(self) -> Headline:
        row = nearest_row(self.table, self.table.index)
        known = row["uncertainty"] if math.isfinite(row["uncertainty"]) else None
        unit = "MWh" if row["complete"] else "MWh (incomplete)"
        label = f"Measured AEP at a mean of {row.name:.3g} m/s"
        return Headline(
            label, row["measured"], unit, known, 0 if row["measured"] > 100 else 2, told=True
        )

    def _headlines(self) -> list[Headline]:
        return [self._headline(), *omitted_headlines(self.omitted_terms)]

    def _tables(self) -> list[Table]:
        energy, sources = (part.dropna(axis=1, how="all") for part in (self.table, self.sources))
        tables = [Table("Annual energy production", energy, "MWh", CURVE_TERMS, BY_UNCERTAINTY)]
        if sources.shape[1]:
            tables.append(Table("Uncertainty of the AEP by source", sources, "MWh", CURVE_TERMS))
        return tables

    def _describe(self) -> Description:
        return Description(
            "Annual energy production",
            self._headlines(),
            tables=self._tables(),
            findings=energy_findings(self),
            method=AEP_METHOD,
            sources=AEP_SOURCES,
            settings=CURVE_SETTINGS,
            origins=CURVE_ORIGINS,
            defaults=curve_defaults(sw.performance.aep),
        )


class SiteWind(NamedTuple):
    """A site's own distribution: the part of the year in which each of `speeds` is `exceeded`."""

    speeds: Floats
    exceeded: Floats
    mean: float


def annual_winds(
    mean_speeds: Sequence[float] | float | None, weibull: tuple[float, float] | None
) -> tuple[Floats, Floats, float]:
    """The mean and the scale of each distribution, and their shape."""
    if weibull is not None:
        if mean_speeds is not None or (pair := as_floats("weibull", weibull)).shape != (2,):
            raise InputError(
                "give either mean_speeds, or weibull as (scale in m/s, shape)",
                code="options-conflict",
            )
        check_range("weibull_scale", pair[0], 0.5, 40)
        check_range("weibull_shape", pair[1], 0.8, 10)
        return pair[:1] * math.gamma(1 + 1 / pair[1]), pair[:1], float(pair[1])
    means = np.unique(
        as_floats("mean_speeds", RAYLEIGH_MEANS if mean_speeds is None else mean_speeds)
    )
    if not 0 < means.size <= MOST_MEANS:
        raise InputError(f"give from 1 to {MOST_MEANS} mean speeds, not {means.size}")
    for mean in means:
        check_options(mean_speeds=mean)
    return means, means / math.gamma(1.5), 2.0


def _signed_category_b(stated: pd.DataFrame, slope: Floats, weights: Floats) -> Floats:
    """Each source is common to all bins and independent of the others."""
    if "from_speed" not in stated:
        return np.full(len(weights), np.nan)
    sources = stated.drop(columns=["category_a", "category_b"])
    unlisted = np.sqrt((stated["category_b"] ** 2 - (sources**2).sum(axis=1)).clip(lower=0))
    signs = np.where(sources.columns.isin(THROUGH_SPEED), np.sign(slope)[:, None], 1.0)
    effects = np.column_stack([sources.to_numpy() * signs, unlisted])
    return np.asarray(np.linalg.norm(weights @ effects, axis=1))


def _omitted_terms(stated: pd.DataFrame) -> tuple[str, ...]:
    if "from_speed" not in stated:
        return ()
    absent = (name.removeprefix("from_") for name in SOURCES if name not in stated)
    return (*absent, "terrain")


def annual_energy(
    curve: Result | pd.DataFrame,
    *,
    mean_speeds: Sequence[float] | float | None = None,
    weibull: tuple[float, float] | SiteWind | None = None,
    cut_out: float | None = None,
) -> Aep:
    """The weighing behind `aep`, of a curve as it is."""
    check_options(cut_out=cut_out)
    cut_out = cut_out_of(curve, cut_out)
    binned = read_bins("the curve", curve, cut_out)
    table, cut_out = binned.table, binned.cut_out
    doubts = binned.doubts + late_start("the curve", table, table["power"].max())
    warnings = binned.warnings + doubts
    doubts += curve.doubts if isinstance(curve, Result) else ()
    speed, power = from_zero(table)
    edges, of_wind = np.append(speed, cut_out).clip(min=0), dict[str, Any]()
    if isinstance(weibull, SiteWind):
        means, exceeded = np.array([weibull.mean]), np.interp(edges, *weibull[:2])[None]
    else:
        means, scales, shape = annual_winds(mean_speeds, weibull)
        exceeded = np.exp(-((edges / scales[:, None]) ** shape))
        of_wind = {"weibull_shape": shape, "weibull_scale": scales.tolist()}
    weights = -MWH_PER_KW * np.diff(exceeded, axis=1)
    weights, beyond = weights[:, :-1], weights[:, -1]
    measured = weights @ ((power[:-1] + power[1:]) / 2)
    extrapolated = measured + beyond * power[-1]

    index = pd.Index(means, name="annual_mean_speed")
    stated = table.reindex(
        columns=["category_a", "category_b", *(s for s in SOURCES if s in table)]
    )
    sources = pd.DataFrame(weights @ stated.to_numpy(), index=index, columns=stated.columns)
    sources["category_a"] = np.linalg.norm(weights * stated["category_a"].to_numpy(), axis=1)
    uncertainty = np.linalg.norm(sources[["category_a", "category_b"]].to_numpy(), axis=1)
    signed = np.hypot(sources["category_a"], _signed_category_b(stated, np.diff(power), weights))
    if unknown := [name for name in ("category_a", "category_b") if stated[name].isna().any()]:
        warnings.append(
            Message(
                "no-uncertainty",
                f"the AEP has no uncertainty, for want of {' and '.join(unknown)}",
                terms=unknown,
            )
        )

    marked = table.get("interpolated", pd.Series(False, index=table.index))
    least = curve.inputs.get("min_records", 3) if isinstance(curve, Result) else 3
    thin = (table.get("count", pd.Series(least, index=table.index)) < least) & ~marked
    if binned.missing.any():
        warnings.append(
            Message(
                "missing-bins",
                f"the AEP bridges missing bins with a straight line: {binned.gaps()}",
                count=binned.missing.sum(),
            )
        )
    if thin.any():
        warnings.append(
            Message(
                "thin-bins",
                f"bins with under {least} records are in the AEP: "
                f"{list_speeds(table['speed'][thin])}",
                speeds=table["speed"][thin],
            )
        )
    whole = binned.missing.sum() + marked.sum() <= 1 and not thin.any() and not doubts_among(doubts)
    assumptions = [
        "The turbine is available for all 8760 hours of the year.",
        "In the AEP, each bin's category B is fully correlated with every other's. That is "
        "somewhat more than the root sum of squares of its sources.",
    ]
    result = pd.DataFrame(
        {
            "measured": measured,
            "extrapolated": extrapolated,
            "uncertainty": uncertainty,
            "uncertainty_percent": 100 * uncertainty / np.where(measured > 0, measured, np.nan),
            "complete": (measured >= LEAST_MEASURED * extrapolated) & (measured > 0) & whole,
            "signed_uncertainty": signed,
        },
        index=index,
    )
    return Aep(
        table=result,
        sources=sources,
        omitted_terms=_omitted_terms(stated),
        inputs={"cut_out": cut_out, **of_wind},
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
        doubts=tuple(doubts),
    )

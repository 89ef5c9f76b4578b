"""A binned power curve, with what follows from its bins, and the AEP of one that comes binned."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind._base.bins import list_speeds
from spinwind._base.by_speed import describe_uncertainty, warnings_of
from spinwind._base.checks import UNSTATED_ZERO, stated_or_none
from spinwind._base.description import Description, Headline, Table, counted_by_filter
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, doubts_among
from spinwind._base.options import DEFAULTS, check_options, setting
from spinwind._base.prose import counted, plus_minus
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.performance import _free_wind
from spinwind.performance._aep import Aep, annual_energy, energy_findings
from spinwind.performance._binned import (
    SOURCES,
    TURBULENCE_COLUMNS,
    USUAL_CUT_OUT,
    as_curve,
    cut_out_of,
    read_bins,
)
from spinwind.performance._category_b import CategoryB, Instruments, as_instruments
from spinwind.performance._completeness import completeness_finding, verdict
from spinwind.performance._free_wind import SpinnerPath, free_wind_budget
from spinwind.performance._terms import (
    AEP_METHOD,
    AEP_SOURCES,
    CURVE_ORIGINS,
    CURVE_SETTINGS,
    CURVE_TERMS,
    curve_defaults,
)
from spinwind.records import (
    StatedUncertainty,
    WholeInput,
    hand_on,
    names_its_files,
)

COLUMNS = ["speed", "power", "count", "power_coefficient", "category_a", "category_b", "combined"]
BETZ_LIMIT = 16 / 27


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PowerCurve(Result):
    """A power curve by the method of bins, from `power_curve` or `binned_curve`.

    Attributes
    ----------
    table : DataFrame
        One row for each bin with enough records: the mean `speed` (m/s) and `power` (kW), `count`
        and `power_coefficient`; the standard uncertainties `category_a`, `category_b` and
        `combined`, and each stated source of category B as `from_...` (kW); the centre of the
        `bin`, and whether it is `interpolated`. With turbulence it has the `turbulence_intensity`
        that each bin holds for, and after normalising the `measured_turbulence` and the
        `turbulence_correction` (kW).
    aep : Aep
        The annual energy production of this curve.
    incomplete_bins : DataFrame or None
        The bins with too few records, empty ones between others included.
    completeness : DataFrame or None
        Each criterion, with what is `required`, what was `found`, and whether it is `met`.
    counts : DataFrame or None
        The records that each filter took. A curve that came binned has none of these three.
    """

    aep: Aep
    incomplete_bins: pd.DataFrame | None = None
    completeness: pd.DataFrame | None = None
    counts: pd.DataFrame | None = None
    _records: pd.DataFrame | None = None
    _left_out: pd.DataFrame | None = None

    @property
    def omitted_terms(self) -> tuple[str, ...]:
        """The names of the sources that category B lacks, as a tuple."""
        return self.aep.omitted_terms

    def _describe(self) -> Description:
        table = self.table.dropna(axis=1, how="all")
        speeds = f"{len(table)}, from {table['speed'].iloc[0]:.2f} to {table['speed'].iloc[-1]:.2f}"
        headlines = [*self.aep._headlines(), Headline("Bins", speeds, "m/s", told=True)]
        if "power_coefficient" in table:
            best = table["power_coefficient"].max()
            headlines.append(Headline("Highest power coefficient", best))
        if (density := self.inputs.get("mean_density")) is not None:
            both = f"{density:.3f}, normalised to {self.inputs['reference_density']:g}"
            headlines.append(Headline("Mean air density", both, "kg/m³"))
        if (intensity := self.inputs.get("reference_turbulence")) is not None:
            mean = np.average(table["measured_turbulence"], weights=table["count"])
            both = f"{mean:.3f}, normalised to {intensity:g}"
            headlines.append(Headline("Mean turbulence intensity", both))
        shown = [column for column in COLUMNS if column in table]
        if "interpolated" in table and table["interpolated"].any():
            shown.append("interpolated")
        if self.completeness is not None:
            headlines.append(verdict(self.completeness))
        inputs = self.inputs
        top = self.table.iloc[int(table["power"].argmax())]
        findings = [
            *energy_findings(self.aep),
            f"The curve has {counted(len(table), 'bin')} from {table['speed'].iloc[0]:.1f} to "
            f"{table['speed'].iloc[-1]:.1f} m/s, and reaches "
            f"{plus_minus(top['power'], top['combined'], 'kW')}.",
        ]
        steps = []
        if self.completeness is not None:
            findings.append(completeness_finding(self.completeness))
            if inputs.get("free_wind"):
                steps.append(
                    "The transfer function turns the spinner's speed into the free wind's."
                )
            if inputs.get("mean_density"):
                steps.append("Each record is normalised to the reference air density.")
            if inputs.get("reference_turbulence") is not None:
                steps.append("Its power is normalised to the reference turbulence.")
            steps.append("Speed and power are averaged in bins of wind speed.")
        energy, *details = self.aep._tables()
        for caption, names, unit in (
            ("Category B by source", SOURCES, "kW"),
            ("Turbulence, and its correction", TURBULENCE_COLUMNS, ""),
        ):
            if present := [name for name in names if name in table]:
                details.append(Table(caption, table[["speed", *present]], unit, CURVE_TERMS))
        if self.completeness is not None:
            details.append(Table("Completeness", self.completeness))
        thin = self.incomplete_bins
        return Description(
            "Power curve",
            headlines,
            tables=[
                *counted_by_filter(self.counts),
                Table(
                    "The curve, bin by bin", table[shown], "kW", CURVE_TERMS, {"power": "combined"}
                ),
                energy,
            ],
            details=details,
            findings=findings,
            method=" ".join([*steps, AEP_METHOD]),
            sources=AEP_SOURCES,
            left_out=[] if thin is None else [Table("Bins with too few records", thin)],
            settings=CURVE_SETTINGS,
            origins=CURVE_ORIGINS,
            defaults=curve_defaults(sw.performance.power_curve)
            | {"free_wind": {"seasonal_uncertainty": 0}},
        )


def _power_coefficient(bins: pd.DataFrame, diameter: float, density: float) -> pd.Series[Any]:
    available = (
        0.5e-3 * density * np.pi * diameter**2 / 4 * bins["speed"].where(bins["speed"] >= 1) ** 3
    )
    coefficient = bins["power"] / available
    # In light wind a small error of speed is a large one of the coefficient.
    highest = coefficient[bins["speed"] >= 5].max()
    if highest > 2 or 0 < highest < 0.002:
        raise InputError(
            f"the power coefficient reaches {highest:.3g}: power must be in kW (not W or MW), and "
            "rotor_diameter in metres",
            code="wrong-unit",
        )
    return pd.Series(coefficient)


def with_uncertainties(
    bins: pd.DataFrame, budget: CategoryB | None, diameter: float | None, density: float
) -> tuple[pd.DataFrame, list[Message]]:
    """Add the power coefficient and category B to bins, and say what is wrong with them."""
    warnings = []
    if diameter is not None:
        bins = bins.assign(power_coefficient=_power_coefficient(bins, diameter, density))
        if (above := bins["power_coefficient"] > BETZ_LIMIT).any():
            # In light wind the gusts within a period carry the mean power past it.
            is_clear = (above & (bins["speed"] >= 5)).any()
            warnings.append(
                Message(
                    "past-betz",
                    "the wind speed reads low, or the diameter is wrong: the power coefficient "
                    f"passes Betz's limit at {list_speeds(bins['speed'][above].round(2))}",
                    level=None if is_clear else "warning",
                    speeds=bins["speed"][above],
                )
            )
    if budget is not None:
        bins = bins.drop(columns=[*SOURCES, "category_b"], errors="ignore")
        bins = bins.join(budget.columns(bins))
        warnings += budget.warnings()
    others = [
        column
        for column in (*SOURCES, "bin", "interpolated", *TURBULENCE_COLUMNS)
        if column in bins
    ]
    table = bins.reindex(columns=COLUMNS + others)
    return table.assign(combined=np.hypot(table["category_a"], table["category_b"])), warnings


@names_its_files
def binned_curve(
    table: Result | WholeInput,
    *,
    speed_uncertainty: StatedUncertainty | None = None,
    instruments: Instruments | FilePath | None = None,
    rotor_inflow_uncertainty: float = 0.0,
    turbulence_uncertainty: float = 0.0,
    seasonal_power_uncertainty: float = 0.0,
    edition: Literal[2005, 2017] = DEFAULTS["edition"],
    control: Literal["pitch", "stall"] = DEFAULTS["control"],
    rotor_diameter: float | None = None,
    reference_density: float = DEFAULTS["reference_density"],
    cut_out: float = USUAL_CUT_OUT,
) -> PowerCurve:
    """Make a power curve of a table that is already binned and normalised.

    If any uncertainty is stated, category B is worked out anew; otherwise the table's is kept.

    Parameters
    ----------
    table : PowerCurve, DataFrame, path or Sources
        With `speed` (m/s) and `power` (kW). It may have the other columns of `PowerCurve`.
    speed_uncertainty : budget, table, (gain, offset), float or path, optional
        The standard uncertainty of the free wind in m/s: a mast's budget, or `free_wind_budget` for
        a spinner. A new category B needs it.
    instruments : Instruments or path, optional
        The uncertainties of power, temperature and pressure. By default they are not counted.
    rotor_inflow_uncertainty, turbulence_uncertainty : float, default 0
        Terms of the method, as fractions of the wind speed. Usual values are 0.02 and 0.01. By
        default they are not counted, as in E-0166's example.
    seasonal_power_uncertainty : float, default 0
        The change over the year, as a fraction of the power. By default it is not counted.
    edition : {2017, 2005}, default 2017
        Of IEC 61400-12-1, for the sensitivities to temperature and pressure. The default is the
        later; E-0166 uses the older.
    control : {"pitch", "stall"}, default "pitch"
        How the turbine limits its power, for those sensitivities. The default is the usual kind.
    rotor_diameter : float, optional
        In metres. With it, the power coefficient is worked out.
    reference_density : float, default 1.225
        The air density that the table holds for, in kg/m³. The default is the standard atmosphere's
        at sea level.
    cut_out : float, default 25
        In m/s, where the extrapolated AEP ends. The default is a usual value.

    Returns
    -------
    PowerCurve
        The bins with their uncertainties in kW, and the AEP.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), chapters 7 and 8, which follow
       IEC 61400-12-1.

    Examples
    --------
    >>> table = pd.DataFrame({"speed": [4, 5, 6], "power": [100, 220, 400], "category_a": 2.0})
    >>> curve = sw.performance.binned_curve(table, speed_uncertainty=0.1)
    >>> curve.table["category_b"].round(1).tolist()
    [20.0, 12.0, 18.0]
    """
    check_options(
        rotor_diameter=rotor_diameter, reference_density=reference_density, cut_out=cut_out
    )
    speed = _free_wind.stated_for_mast(speed_uncertainty, "speed_uncertainty")
    budget = CategoryB(
        speed,
        as_instruments(instruments),
        control,
        edition,
        rotor_inflow_uncertainty,
        turbulence_uncertainty,
        seasonal_power_uncertainty,
    )
    given = as_curve("the curve", table)
    binned = read_bins("the curve", given, cut_out)
    stated = budget if budget.stated() else None
    curve, warnings = with_uncertainties(binned.table, stated, rotor_diameter, reference_density)
    cut_out = binned.cut_out
    energy = annual_energy(
        Result(table=curve, doubts=(*given.doubts, *doubts_among(warnings))), cut_out=cut_out
    )
    inputs = {"rotor_diameter": rotor_diameter, "reference_density": reference_density}
    result = PowerCurve(
        table=curve,
        aep=energy,
        doubts=energy.doubts,
        inputs=inputs | {"cut_out": cut_out} | (stated.inputs() if stated else {}),
        assumptions=(*(speed.assumptions(curve["speed"]) if speed else ()), *energy.assumptions),
        warnings=(*warnings_of(speed), *binned.warnings, *warnings, *energy.warnings),
    )
    return hand_on(given, result)


@names_its_files
def aep(
    curve: Result | WholeInput,
    *,
    mean_speeds: Sequence[float] | float | None = None,
    weibull: tuple[float, float] | None = None,
    cut_out: float | None = None,
    spinner_uncertainty: StatedUncertainty | None = None,
    mast_uncertainty: StatedUncertainty | None = None,
    seasonal_uncertainty: float = UNSTATED_ZERO,
    instruments: Instruments | FilePath | None = None,
    rotor_inflow_uncertainty: float = 0.0,
    turbulence_uncertainty: float = 0.0,
    seasonal_power_uncertainty: float = 0.0,
    edition: Literal[2005, 2017] = DEFAULTS["edition"],
    control: Literal["pitch", "stall"] = DEFAULTS["control"],
) -> Aep:
    """Weigh a binned power curve with a distribution of the wind, at full availability.

    With f the probability between one bin's speed and the one before, the AEP is 8760 h × Σ f (P +
    P_before)/2. Its uncertainty is 8760 h × √(Σ (f s)² + (Σ f u)²), since category A (s) is
    independent between bins and category B (u) is fully correlated.

    Parameters
    ----------
    curve : PowerCurve, DataFrame, path or Sources
        With `speed` (m/s) and `power` (kW), and for the uncertainty `category_a` and `category_b`
        (kW).
    mean_speeds : sequence of float, optional
        The annual means of Rayleigh distributions, in m/s. By default they are 4 to 11, as in
        E-0166's Table 16.
    weibull : (scale in m/s, shape), optional
        One Weibull distribution in their place.
    cut_out : float, optional
        In m/s. By default it is the power curve's own, or else a usual 25.
    spinner_uncertainty : budget, table, (gain, offset), float or path, optional
        The standard uncertainty of a spinner's speed in m/s, with `mast_uncertainty`: for a curve
        by a spinner whose transfer function came from that mast. A case gives the budget of the
        path that the curve's record names.
    mast_uncertainty : budget, table, (gain, offset), float or path, optional
        The standard uncertainty of a mast's speed in m/s. With it, category B is worked out anew.
        By default the curve's own is kept.
    seasonal_uncertainty : float, optional
        The transfer function's change over the year, as a fraction of the speed; E-0166 has 0.02.
        By default it is the one that the curve was made with, or else 0.
    instruments : Instruments or path, optional
        For the new category B: the uncertainties of power, temperature and pressure. By default
        they are not counted.
    rotor_inflow_uncertainty, turbulence_uncertainty : float, default 0
        For the new category B: terms of the method, as fractions of the wind speed. By default they
        are not counted.
    seasonal_power_uncertainty : float, default 0
        The same, as a fraction of the power.
    edition : {2017, 2005}, default 2017
        Of IEC 61400-12-1, for the sensitivities to temperature and pressure. The default is the
        later.
    control : {"pitch", "stall"}, default "pitch"
        How the turbine limits its power, for those sensitivities. The default is the usual kind.

    Returns
    -------
    Aep
        Its `table` has the `measured` and the `extrapolated` AEP and the `uncertainty` in MWh, for
        each annual mean speed.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), chapter 8, which follows IEC
       61400-12-1.

    Examples
    --------
    The file is Table 14 of E-0166, from the repository's ``tests/reference``.

    >>> energy = sw.performance.aep("power-curve-spinner.csv", mean_speeds=8)
    >>> energy.table[["measured", "uncertainty"]].round()
                       measured  uncertainty
    annual_mean_speed
    8.0                  8570.0        484.0
    """
    given = as_curve("the curve", curve)
    wind: dict[str, Any] = {"mean_speeds": mean_speeds, "weibull": weibull, "cut_out": cut_out}
    terms: dict[str, Any] = {
        "instruments": instruments,
        "rotor_inflow_uncertainty": rotor_inflow_uncertainty,
        "turbulence_uncertainty": turbulence_uncertainty,
        "seasonal_power_uncertainty": seasonal_power_uncertainty,
    }
    if mast_uncertainty is None:
        if spinner_uncertainty is not None or seasonal_uncertainty or any(terms.values()):
            raise InputError(
                f"category B can be worked out anew only with {setting('mast_uncertainty')}",
                code="option-needed",
            )
        return hand_on(given, annual_energy(given, **wind))

    made = given.inputs.get("free_wind") or {}
    of_spinner = _free_wind.stated_for_spinner(
        spinner_uncertainty, path=SpinnerPath.from_record(made.get("path"))
    )
    of_mast = _free_wind.stated_for_mast(mast_uncertainty)
    of_speed: Any = of_mast
    if of_spinner is not None:
        if stated_or_none(seasonal_uncertainty) is None:
            seasonal_uncertainty = made.get("seasonal_uncertainty", 0.0)
        of_speed = free_wind_budget(of_spinner, of_speed, seasonal_uncertainty=seasonal_uncertainty)
    elif seasonal_uncertainty:
        raise InputError(
            f"{setting('seasonal_uncertainty')} is a transfer function's, and needs "
            f"{setting('spinner_uncertainty')}",
            code="option-needed",
        )
    elif made:
        of_speed = of_speed.saying(
            Message(
                "spinner-term-missing",
                "the curve was measured by a spinner, but its new category B is that of a curve by "
                "mast, and too small",
                f"give {setting('spinner_uncertainty')} too",
            )
        )
    terms |= {"control": control, "edition": edition}
    anew = binned_curve(
        given, speed_uncertainty=of_speed, cut_out=cut_out_of(given, cut_out), **terms
    )
    energy = annual_energy(anew, **wind)
    stated = {name: anew.inputs[name] for name in terms} | {
        "spinner_uncertainty": describe_uncertainty(of_spinner),
        "mast_uncertainty": describe_uncertainty(of_mast),
        "seasonal_uncertainty": float(seasonal_uncertainty),
    }
    return hand_on(
        anew, replace(energy, inputs={**energy.inputs, **stated}, assumptions=anew.assumptions)
    )

"""One power curve against another, at one air density and one turbulence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind._base.arrays import Floats
from spinwind._base.description import Description, Headline, Table, all_told
from spinwind._base.messages import Message, doubts_among
from spinwind._base.options import DEFAULTS, check_options, setting
from spinwind._base.prose import counted, plus_minus
from spinwind._base.redaction import shown_location
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.performance._aep import annual_energy
from spinwind.performance._binned import (
    Binned,
    as_curve,
    cut_out_of,
    density_of,
    maker_path,
    read_bins,
)
from spinwind.performance._completeness import short_range
from spinwind.performance._conditions import (
    INTENSITY,
    SAME_DENSITY,
    Conditioned,
    step_uncertainty,
    with_own,
)
from spinwind.performance._maker import MakerCurve, nearest_curve
from spinwind.performance._terms import (
    BINS,
    BY_UNCERTAINTY,
    CURVE_ORIGINS,
    CURVE_SETTINGS,
    CURVE_TERMS,
    curve_defaults,
    nearest_row,
)
from spinwind.records import (
    WholeInput,
    as_sources,
    hand_on,
    is_path,
    names_its_files,
)


@dataclass(frozen=True)
class Wishes:
    """The keywords of `compare` that are about the conditions."""

    density: float | None
    turbulence_intensity: float | None
    reference_density: float | None
    reference_turbulence: float | None
    rotor_diameter: float | None
    mode: str | None
    conditions: Mapping[str, float] | None

    def __post_init__(self) -> None:
        check_options(**{k: x for k, x in vars(self).items() if k not in ("mode", "conditions")})


def as_reference(name: str, given: Result | WholeInput, curve: Result, wishes: Wishes) -> Result:
    """Of a maker's file, the curve that is nearest to the conditions of the comparison."""
    if (path := maker_path(given)) is None:
        if wishes.mode is not None or wishes.conditions:
            raise InputError(
                f"{setting('mode')} and {setting('conditions')} are for a reference that is a "
                "maker's .json",
                code="options-conflict",
            )
        return as_curve(name, given)
    intensity = wishes.turbulence_intensity
    if intensity is None and INTENSITY in curve.table and curve.table[INTENSITY].notna().any():
        intensity = float(curve.table[INTENSITY].median())
    density = wishes.density or density_of(curve)
    return nearest_curve(path, wishes.mode, density, intensity, wishes.conditions)


def _with_densities(pair: list[Conditioned], wishes: Wishes) -> list[Conditioned]:
    """With the densities that are stated, or that a curve with no record must be taken to have."""
    curve, reference = pair
    if (stated := wishes.reference_density) is not None:
        if abs((reference.density or stated) - stated) > SAME_DENSITY:
            raise InputError(
                f"{reference.name} is for {reference.density:g} kg/m³, not {stated:g}",
                code="options-conflict",
            )
        reference = replace(reference, density=stated)
    if wishes.density is not None and reference.density is None:
        raise InputError(
            f"{reference.name} records no air density",
            code="option-needed",
            remedy=f"give {setting('reference_density')}",
        )
    if curve.density is None and (density := wishes.density or reference.density):
        note = f"{curve.name} records no air density, and is taken to be for {density:g} kg/m³"
        curve = replace(curve, density=density, notes=(note,))
    return [curve, reference]


def _at_one_density(
    pair: list[Conditioned], given: tuple[Result, Result], wishes: Wishes, cut_out: float
) -> list[Conditioned]:
    ours, theirs = (one.density for one in pair)
    if ours is None or theirs is None:
        return pair
    # Two measured curves are better normalised alike from their records, so that has to be asked.
    is_asked = wishes.density or wishes.reference_density or isinstance(given[1], MakerCurve)
    if abs(ours - theirs) > SAME_DENSITY and not is_asked:
        raise InputError(
            f"the curves are for different air densities: {[ours, theirs]} kg/m³",
            code="option-needed",
            remedy=f"name the one to compare them at with {setting('density')}",
        )
    controls = [one.inputs.get("control") for one in given]
    usual = next(filter(None, controls), "pitch")
    return [
        one.at_density(wishes.density or ours, control or usual, cut_out)
        for one, control in zip(pair, controls, strict=True)
    ]


def _at_one_turbulence(
    pair: list[Conditioned], diameter: float | None, wishes: Wishes
) -> list[Conditioned]:
    curve, reference = pair
    table = with_own(reference.name, reference.table, wishes.reference_turbulence)
    pair = [curve, reference := replace(reference, table=table)]
    unknown = [one.name for one in pair if INTENSITY not in one.table]
    is_asked = wishes.turbulence_intensity is not None or wishes.reference_turbulence is not None
    if unknown and is_asked:
        remedy = f"measure it with {setting('reference_turbulence')}, which normalises it"
        if INTENSITY in curve.table:
            remedy = f"give it as {setting('reference_turbulence')}"
        raise InputError(
            f"the turbulence of {unknown[0]} is not known", code="option-needed", remedy=remedy
        )
    if len(unknown) == 1:
        note = f"the turbulence of {unknown[0]} is not known, so neither curve is adjusted for it"
        return [replace(curve, notes=(*curve.notes, note)), reference]
    if unknown:
        return pair
    if wishes.turbulence_intensity is not None:
        return [one.at_turbulence(wishes.turbulence_intensity, diameter) for one in pair]
    wanted = np.interp(table["speed"], curve.table["speed"], curve.table[INTENSITY])
    if diameter is None and not is_asked and reference.differs_from(wanted):
        warning = Message(
            "turbulence-differs",
            "the curves are for different turbulence",
            f"give {setting('rotor_diameter')} to adjust for it",
        )
        return [curve, replace(reference, doubts=(*reference.doubts, warning))]
    return [curve, reference.at_turbulence(wanted, diameter)]


def at_same_conditions(
    names: tuple[str, str],
    given: tuple[Result, Result],
    bins: tuple[Binned, Binned],
    wishes: Wishes,
) -> tuple[Binned, Binned, list[str]]:
    """Both curves, and notes on what was done to them.

    Unless other conditions are wished for, the reference goes to the curve's.
    """
    pair = [
        Conditioned(name, binned.table, density_of(one))
        for name, binned, one in zip(names, bins, given, strict=True)
    ]
    diameters = [wishes.rotor_diameter, *(one.inputs.get("rotor_diameter") for one in given)]
    pair = _at_one_density(
        _with_densities(pair, wishes), given, wishes, max(x.cut_out for x in bins)
    )
    pair = _at_one_turbulence(pair, next(filter(None, diameters), None), wishes)
    ours, theirs = (
        replace(
            old,
            table=new.table,
            missing=old.missing[: len(new.table) - 1],
            doubts=[*old.doubts, *new.doubts],
        )
        for old, new in zip(bins, pair, strict=True)
    )
    return ours, theirs, [note for one in pair for note in one.notes]


def _at_speeds_of(shared: pd.DataFrame, table: pd.DataFrame, column: str) -> Any:
    """An uncertainty that a curve does not state counts as 0."""
    if column not in table:
        return np.zeros(len(shared))
    return np.interp(shared["speed"], table["speed"], table[column].fillna(0.0))


def ratio_uncertainty(
    energy: pd.DataFrame, shared: pd.DataFrame, reference: pd.DataFrame, wind: Mapping[str, Any]
) -> pd.Series[float]:
    """`energy` has both AEPs over the `shared` bins, and the first one's `uncertainty`.

    The two curves' own uncertainties and those of their changes of turbulence are independent.
    """

    def weighed(category_a: Any, category_b: Any) -> pd.Series[float]:
        bins = shared[["speed", "power"]].assign(category_a=category_a, category_b=category_b)
        return annual_energy(bins, **wind).table["uncertainty"]

    def of_step(table: pd.DataFrame) -> Any:
        if "step" not in table:
            return 0.0
        return weighed(0.0, step_uncertainty(_at_speeds_of(shared, table, "step")))

    theirs = weighed(*(_at_speeds_of(shared, reference, x) for x in ("category_a", "category_b")))
    above, below = (
        np.hypot(energy["uncertainty"], of_step(shared)),
        np.hypot(theirs, of_step(reference)),
    )
    return pd.Series(np.hypot(above, energy["ratio"] * below) / energy["reference"])


def agreement(result: Comparison) -> str:
    bins = f"{(~result.table['within']).sum()} of {counted(len(result.table), 'bin')}"
    if result.consistent:
        return "agree within the limits, in every bin and in AEP"
    if result._within_limits:
        return "are within the limits, but the comparison is incomplete or in doubt"
    energy = f"{(~result.aep['within']).sum()} of {counted(len(result.aep), 'figure')} of AEP"
    return f"do not agree: {bins} and {energy} are past their limits"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """A power curve against a reference, at the curve's own speeds.

    Attributes
    ----------
    table : DataFrame
        Indexed by `speed`, in kW: `power`, `reference`, their `difference`, the curve's own
        `uncertainty`, the `limit`, and whether the difference is `within` it.
    aep : DataFrame
        Indexed by `annual_mean_speed`. Over the speeds that both cover, in MWh: `measured`,
        `reference`, and the curve's `uncertainty`; then `difference_percent`, and whether that is
        `within` the limit. `extrapolated_percent` is the difference between the whole curves,
        each extrapolated to cut-out. `ratio` is measured over reference, and its standard
        `ratio_uncertainty` includes the reference's own and that of a change of turbulence.
    consistent : bool
        Whether every bin and every AEP is within its limit, and there are no `doubts`. A curve
        that lacks a part of the range, or that alone is not normalised, gives one.
    """

    aep: pd.DataFrame
    consistent: bool
    # The reference's AEP over all its own speeds.
    _whole_reference: pd.Series[float] = field(default_factory=lambda: pd.Series(dtype=float))

    @property
    def _within_limits(self) -> bool:
        return bool(self.table["within"].all() and self.aep["within"].all())

    @property
    def _verdict(self) -> str:
        if self.consistent or not self._within_limits:
            return "yes" if self.consistent else "no"
        return "not shown: the comparison is incomplete or in doubt"

    def _excess(self) -> str:
        worst = self.aep["difference_percent"].abs().max()
        bins = f"{(~self.table['within']).sum()} of {len(self.table)} bins"
        return f"{bins} are past their limit, and the AEP differs by up to {worst:.2f} %"

    def _describe(self) -> Description:
        first, second = self.inputs["names"]
        row = nearest_row(self.aep, self.aep.index)
        of_ratio = row["ratio_uncertainty"]
        headlines = [
            Headline(
                f"AEP difference at a mean of {row.name:.3g} m/s",
                row["difference_percent"],
                "%",
                digits=2,
            ),
            Headline("AEP ratio", row["ratio"], "", of_ratio if np.isfinite(of_ratio) else None, 4),
            Headline("Bins within the limit", f"{self.table['within'].sum()} of {len(self.table)}"),
            Headline("Consistent", self._verdict),
        ]
        change, u = row["difference_percent"], 100 * row["ratio_uncertainty"]
        size = plus_minus(abs(change), u, "%") if u > 0 else f"{abs(change):.2f} %"
        if not u > 0:
            weight = "The uncertainty of that difference is not known."
        else:
            weight = (
                f"That is {'more' if abs(change) > 2 * u else 'less'} than twice its uncertainty."
            )
        if self.doubts:
            weight = "That figure is in doubt, for the reasons in the warnings."
        return Description(
            f"Power curves: {first} against {second}",
            all_told(headlines),
            tables=[
                Table(
                    f"{what}, {first} against {second}",
                    part.dropna(axis=1, how="all"),
                    unit,
                    CURVE_TERMS,
                    BY_UNCERTAINTY,
                )
                for what, part, unit in (("Power", self.table, "kW"), ("AEP", self.aep, "MWh"))
            ],
            findings=[
                f"At an annual mean wind speed of {row.name:.3g} m/s, “{first}” gives {size} "
                f"{'less' if change < 0 else 'more'} energy than “{second}”. {weight}",
                f"The two curves {agreement(self)}.",
            ],
            method=(
                "The reference is interpolated to the curve's speeds. The two are compared bin by "
                "bin, and in annual energy production (AEP) over the speeds that both cover. Their "
                "uncertainties are taken as independent. The limits are no warranty's terms."
            ),
            sources=[BINS, "IEC 61400-12-2, for the check of consistency"],
            settings=CURVE_SETTINGS,
            origins=CURVE_ORIGINS,
            defaults=curve_defaults(sw.performance.compare),
        )


def _power_at(reference: Binned, speed: Floats) -> Floats:
    """Along straight lines. NaN across a measured curve's missing bins, and beyond its ends."""
    known, power = reference.table["speed"].to_numpy(), reference.table["power"].to_numpy()
    if len(known) < 2:
        raise InputError("the reference needs at least two bins", code="bad-curve")
    segment = np.clip(np.searchsorted(known, speed) - 1, 0, len(known) - 2)
    covered = (speed >= known[0]) & (speed <= known[-1])
    if "count" in reference.table:
        covered &= (reference.missing[segment] == 0) | np.isin(speed, known)
    return np.where(covered, np.interp(speed, known, power), np.nan)


def _file_names(*curves: WholeInput) -> tuple[str, str] | None:
    tables = [next(iter(as_sources(curve).tables.values())) for curve in curves]
    if not all(map(is_path, tables)):
        return None
    first, second = (PurePath(shown_location(str(table))) for table in tables)
    return (str(first), str(second)) if first.stem == second.stem else (first.stem, second.stem)


@names_its_files
def compare(
    curve: Result | WholeInput,
    reference: Result | WholeInput,
    *,
    rated_power: float | None = None,
    names: tuple[str, str] = ("curve", "reference"),
    mean_speeds: Sequence[float] | float | None = None,
    weibull: tuple[float, float] | None = None,
    cut_out: float | None = None,
    bin_limit: float = DEFAULTS["bin_limit"],
    rated_limit: float = DEFAULTS["rated_limit"],
    aep_limit: float = DEFAULTS["aep_limit"],
    density: float | None = None,
    turbulence_intensity: float | None = None,
    reference_density: float | None = None,
    reference_turbulence: float | None = None,
    rotor_diameter: float | None = None,
    mode: str | None = None,
    conditions: Mapping[str, float] | None = None,
) -> Comparison:
    """Compare a spinner's curve with a mast's, or a measured one with the warranted.

    Parameters
    ----------
    curve, reference : PowerCurve, DataFrame, path or Sources
        With `speed` (m/s) and `power` (kW), or a maker's file as `maker_curve` reads it. The
        reference is interpolated to the curve's speeds, and never extrapolated.
    rated_power : float, optional
        In kW; by default the reference's highest power.
    names : (str, str), optional
        For titles and legends. By default two files give their own names, and others are called
        curve and reference.
    mean_speeds : sequence of float, optional
        The annual means of Rayleigh distributions, in m/s. By default they are 4 to 11, as in
        `aep`.
    weibull : (float, float), optional
        The scale in m/s and the shape of one Weibull distribution, in their place.
    cut_out : float, optional
        In m/s. By default it is the curve's own, or else a usual 25.
    bin_limit : float, default 0.01
        A bin may differ by this fraction of its power, or by `rated_limit`, whichever is more. The
        three limits' defaults are recalled from the consistency check of IEC 61400-12-2, and are
        not checked against its text. They are no warranty's terms.
    rated_limit : float, default 0.005
        As a fraction of rated power.
    aep_limit : float, default 0.01
        The fraction by which the AEP may differ.
    density, turbulence_intensity : float, optional
        The air density (kg/m³) and the turbulence intensity (parts of 1) to bring both curves to.
        By default the reference is brought to the curve's, as far as both are known. Two measured
        curves at different densities need `density`.
    reference_density, reference_turbulence : float, optional
        Those that the reference holds for, if it does not say so itself.
    rotor_diameter : float, optional
        In metres, for a change of turbulence, if neither curve records it.
    mode : str, optional
        The operating mode of a reference that is a maker's file. By default it is the file's own
        default.
    conditions : mapping of str to float, optional
        That file's other parameters, as in `maker_curve`.

    Returns
    -------
    Comparison
        The differences bin by bin in kW and in AEP, and whether the two are `consistent`.

    Examples
    --------
    >>> warranted = pd.DataFrame({"speed": [3, 6, 9, 12, 15], "power": [0, 360, 1250, 1990, 2000]})
    >>> measured = warranted.assign(power=0.97 * warranted["power"])
    >>> found = sw.performance.compare(measured, warranted, mean_speeds=8)
    >>> found.aep["difference_percent"].round(1).tolist(), found.consistent
    ([-3.0], False)
    """
    limits = {"bin_limit": bin_limit, "rated_limit": rated_limit, "aep_limit": aep_limit}
    check_options(rated_power=rated_power, cut_out=cut_out, **limits)
    if (
        names == ("curve", "reference")
        and not isinstance(curve, Result)
        and not isinstance(reference, Result)
    ):
        names = _file_names(curve, reference) or names
    wishes = Wishes(
        density,
        turbulence_intensity,
        reference_density,
        reference_turbulence,
        rotor_diameter,
        mode,
        conditions,
    )
    curve = as_curve(names[0], curve)
    reference = as_reference(names[1], reference, curve, wishes)
    cut_out = cut_out_of(curve, cut_out)
    ours, theirs = read_bins(names[0], curve, cut_out), read_bins(names[1], reference, cut_out)
    raw = [one.inputs.get("mean_density", 1) is None for one in (curve, reference)]
    ours, theirs, notes = at_same_conditions(names, (curve, reference), (ours, theirs), wishes)
    expected = _power_at(theirs, ours.table["speed"].to_numpy())
    shared, expected = ours.table[np.isfinite(expected)], expected[np.isfinite(expected)]
    if shared.empty:
        raise InputError(
            f"{names[0]} and {names[1]} have no wind speed in common", code="bad-curve"
        )
    highest = ours.table["power"].max(), theirs.table["power"].max()
    if not 0 < max(highest) < 300 * min(highest):
        raise InputError(
            f"power must be in kW in both curves, but they reach {highest[0]:g} and {highest[1]:g}",
            code="wrong-unit",
        )
    rated = rated_power or float(highest[1])
    table = pd.DataFrame(
        {
            "power": shared["power"].to_numpy(),
            "reference": expected,
            "difference": shared["power"].to_numpy() - expected,
            "uncertainty": shared["combined"].to_numpy() if "combined" in shared else np.nan,
            "limit": np.maximum(bin_limit * np.abs(expected), rated_limit * rated),
        },
        index=pd.Index(shared["speed"], name="speed"),
    )
    table["within"] = table["difference"].abs() <= table["limit"]

    cut_out = min(ours.cut_out, theirs.cut_out)
    if isinstance(reference, MakerCurve):
        cut_out = min(cut_out, reference.inputs["cut_out"])
    wind: dict[str, Any] = {"mean_speeds": mean_speeds, "weibull": weibull, "cut_out": cut_out}
    curves = (shared, shared.assign(power=expected), ours.table, theirs.table)
    first, second, whole_first, whole_second = (annual_energy(rows, **wind) for rows in curves)
    ratio = whole_first.table["extrapolated"] / whole_second.table["extrapolated"]
    energy = first.table[["measured"]].assign(
        reference=second.table["measured"],
        uncertainty=first.table["uncertainty"],
        difference_percent=100 * (first.table["measured"] / second.table["measured"] - 1),
    )
    energy["within"] = energy["difference_percent"].abs() <= 100 * aep_limit
    energy["extrapolated_percent"] = 100 * (ratio - 1)
    energy["ratio"] = energy["measured"] / energy["reference"]
    energy["ratio_uncertainty"] = ratio_uncertainty(energy, shared, theirs.table, wind)

    warnings = ours.warnings + theirs.warnings
    # A maker's curve seldom lists the speeds below cut-in, where there is nothing to compare.
    if left_out := int((ours.table["power"].drop(shared.index) > 0.005 * rated).sum()):
        warnings.append(
            Message(
                "reference-lacks-speeds",
                f"{names[1]} lacks the speeds of {left_out} of the bins of {names[0]}",
                count=left_out,
            )
        )
    for name, binned in zip(names, (ours, theirs), strict=True):
        if binned.missing.any():
            warnings.append(
                Message(
                    "missing-bins",
                    f"the AEP bridges missing bins of {name}: {binned.gaps()}",
                    count=binned.missing.sum(),
                )
            )
    doubts = ours.doubts + theirs.doubts
    doubts += short_range(" with ".join(names), shared.assign(power=expected), theirs.table, rated)
    if raw[0] != raw[1]:
        doubts.append(
            Message(
                "one-curve-normalised",
                f"{names[raw[1]]} is not normalised to an air density, so each 1 % by which the "
                "site's density differs from the other curve's moves the AEP by about 0.6 %",
                "measure it with density, or with temperature and pressure",
            )
        )
    is_sound = not doubts_among([*doubts, *curve.doubts, *reference.doubts])
    result = Comparison(
        table=table,
        aep=energy,
        consistent=bool(table["within"].all() and energy["within"].all() and is_sound),
        inputs={"names": tuple(names), "rated_power": rated, **limits, **first.inputs}
        | vars(wishes),
        assumptions=(*notes, "Both curves are for the same air density."),
        _notes=tuple(notes),
        _whole_reference=whole_second.table["extrapolated"],
        warnings=(*warnings, *doubts),
    )
    return hand_on(curve, hand_on(reference, result))

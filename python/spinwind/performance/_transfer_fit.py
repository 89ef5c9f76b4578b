"""Measures a nacelle transfer function against a mast."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.bins import bin_centres, list_speeds, missing_bins
from spinwind._base.by_speed import describe_uncertainty, warnings_of
from spinwind._base.checks import UNSTATED_ZERO, stated_or_none
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import DEFAULTS, check_options, setting
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.performance import _completeness, _free_wind
from spinwind.performance._compare import compare
from spinwind.performance._completeness import check_power
from spinwind.performance._curve_fit import power_curve
from spinwind.performance._free_wind import path_of
from spinwind.performance._transfer import TransferFunction, in_free_wind, transfer_table
from spinwind.records import (
    SCREEN_NAMES,
    Need,
    StatedUncertainty,
    WholeInput,
    gather,
    hand_on,
    is_whole_input,
    names_its_files,
    optional,
    persistence_of,
    screen,
    select,
)
from spinwind.turbine import MadeWith, as_turbine, constants_made_with

PLAUSIBLE_INDUCTION = (-0.1, 0.35)
_NEEDS = {
    "spinner_speed": Need("speed_mean", ("spinner",)),
    "mast_speed": Need("speed", ("mast",)),
    "power": optional("power", "scada", "spinner", "mast"),
}


def _bins(records: pd.DataFrame, width: float) -> pd.DataFrame:
    spinner, mast = records["spinner_speed"], records["mast_speed"]
    centres = pd.Index(bin_centres(spinner, width), name="bin")
    groups = records.groupby(centres)
    # About the bin's own ratio, so that the width of the bin does not count as scatter.
    ratio = groups["mast_speed"].transform("mean") / groups["spinner_speed"].transform("mean")
    scatter = (mast - ratio * spinner).groupby(centres).sem()
    bins = (
        groups[["spinner_speed", "mast_speed"]].mean().rename(columns={"mast_speed": "free_speed"})
    )
    slow = persistence_of((mast / (ratio * spinner) - 1).to_numpy(), records.index)
    weights = [
        np.where(centres == centre, mast, 0) / count for centre, count in groups.size().items()
    ]
    return bins.assign(
        count=groups.size(),
        scatter=scatter,
        effective_count=[slow.effective_count(one) for one in weights],
        persistent_scatter=list(map(slow.at_least, scatter, weights)),
    )


def _cautions(records: pd.DataFrame, table: pd.DataFrame) -> list[Message]:
    spinner, mast = records["spinner_speed"], records["mast_speed"]
    if mast.nunique() == 1:
        raise InputError(
            f"the mast's speed is {mast.iloc[0]:g} m/s in every record", code="does-not-fit"
        )
    doubts = []
    if (falling := table["free_speed"].diff() <= 0).any():
        doubts.append(
            Message(
                "transfer-function-falls",
                f"the free wind speed does not rise at {list_speeds(table.index[falling])}",
                speeds=table.index[falling],
            )
        )
    induction = 1 - spinner.mean() / mast.mean()
    if not PLAUSIBLE_INDUCTION[0] <= induction <= PLAUSIBLE_INDUCTION[1]:
        doubts.append(
            Message(
                "odd-induction",
                f"a mean induction of {induction:.2f} is not the rotor's alone",
                "check k1 and the units",
                induction=induction,
            )
        )
    return doubts


def _turbine_name(origin: Mapping[str, Any], constants: MadeWith) -> str:
    if recorded := (origin.get("turbine") or {}).get("name"):
        return str(recorded)
    return "" if constants is None else as_turbine(constants).name or ""


def _with_consistency(
    function: TransferFunction,
    records: pd.DataFrame,
    rated_power: float | None,
    cut_in: float | None,
) -> TransferFunction:
    """Add what the power shows: the range that is needed, and the two curves side by side."""
    width, least = function.inputs["bin_width"], function.inputs["min_records"]
    free = function.apply(records["spinner_speed"]).table["free_speed"].to_numpy()
    both = select(records.assign(free_speed=free)).complete("free_speed", "power")
    both = both.skip_screens(*SCREEN_NAMES)  # these records have been screened
    by_spinner, by_mast = (
        power_curve(both[name], both["power"], bin_width=width, min_records=least, cut_out=100.0)
        for name in ("free_speed", "mast_speed")
    )
    # These two curves only serve the comparison, so their own warnings are of no concern.
    comparison = compare(
        Result(table=by_spinner.table, inputs=by_spinner.inputs, doubts=function.doubts),
        Result(table=by_mast.table, inputs=by_mast.inputs),
        rated_power=rated_power,
        names=("spinner", "mast"),
        cut_out=100.0,
    )
    lasting = _completeness.lasting_bins(by_spinner.table, function.inputs["period"])
    criteria = _completeness.enough_range(lasting, width, rated_power, cut_in, by_spinner=True)
    checklist = pd.concat([function.completeness, _completeness.as_checklist(criteria)])
    warnings = function.warnings
    if not comparison._within_limits:
        warnings += (
            Message(
                "curves-differ",
                f"the power curves by spinner and by mast differ: {comparison._excess()}",
            ),
        )
    return dataclasses.replace(
        function, consistency=comparison, completeness=checklist, warnings=warnings
    )


@names_its_files
def transfer_function(
    spinner_speed: ArrayLike | WholeInput,
    mast_speed: ArrayLike | None = None,
    *,
    constants: MadeWith = None,
    spinner_uncertainty: StatedUncertainty | None = None,
    mast_uncertainty: StatedUncertainty | None = None,
    seasonal_uncertainty: float = UNSTATED_ZERO,
    power: ArrayLike | None = None,
    rated_power: float | None = None,
    cut_in: float | None = None,
    bin_width: float = DEFAULTS["bin_width"],
    min_records: int = DEFAULTS["min_records"],
    period: float | None = None,
    counts: pd.DataFrame | None = None,
    name: str = "",
    site: str = "",
) -> TransferFunction:
    """Measure the free wind speed as a function of the spinner's, against a mast.

    The mast's speed is averaged in bins of the spinner's. With the function, the spinner alone
    gives the free wind, on this turbine or another of its type.

    Parameters
    ----------
    spinner_speed : array_like, DataFrame, path or Sources
        Period means in m/s, with the turbine running and the mast undisturbed. It may instead be
        the whole input, with the sources ``spinner``, ``mast`` and optionally ``scada``; `power` is
        then used if a source has it.
    mast_speed : array_like, optional
        Means of the same periods in m/s, unless the whole input has them.
    constants : Constants, Turbine or a turbine file, optional
        Those of `spinner_speed`, unless it carries a record of them. They are saved, and checked
        when the function is applied.
    spinner_uncertainty, mast_uncertainty : budget, table, (gain, offset), float or path, optional
        Standard uncertainties in m/s: the results of `uncertainty.budget` and `mast.budget`, the
        case and the mast that those take, a table of `speed` and `combined`, a line in the speed,
        or a constant. Unless both are given, the combined uncertainty is NaN. A case gives the
        budget of the path by which the speeds were made, as their record says. The term for k1 is
        left out, since the function absorbs it.
    seasonal_uncertainty : float, optional
        The function's change over the year as a fraction of the speed. A value that is stated, even
        0, holds wherever the function is applied. If none is, there is no term in the season of
        these records, and E-0166's 0.02 is added in another.
    power : array_like, optional
        In kW. It adds the consistency check, and the check of the range of speeds.
    rated_power, cut_in : float, optional
        In kW and m/s, for those checks. By default they are taken from the curve.
    bin_width : float, default 0.5
        In m/s. Bins are centred on its multiples. The default is that of a power curve in IEC
        61400-12-1.
    min_records : int, default 3
        Bins with fewer records are left out. The default is from the same source.
    period : float, optional
        The seconds in one record. By default they come from the time stamps, or are else the 600 of
        IEC 61400-12-1.
    counts : DataFrame, optional
        The `table` of the selection that gave the series, whose counts the result then carries on.
        By default it has only its own.
    name, site : str, default ""
        A name for the function, and the place where it was measured. Both are saved, with the
        records' dates and the turbine's name. By default they are empty.

    Returns
    -------
    TransferFunction
        Its `table` has each bin's `spinner_speed` and `free_speed` with their uncertainty, in m/s.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), chapters 5 and 6, eq. 58 and
       59.

    Examples
    --------
    >>> free = np.random.default_rng(1).uniform(4, 12, 500)
    >>> function = sw.performance.transfer_function(0.9 * free, free)
    >>> round(float(function.table.loc[7.0, "induction"]), 2)
    0.1
    """
    check_options(
        bin_width=bin_width,
        min_records=min_records,
        period=period,
        seasonal_uncertainty=seasonal_uncertainty,
    )
    check_options(rated_power=rated_power, cut_in=cut_in)
    chosen = gather(_NEEDS, spinner_speed=spinner_speed, mast_speed=mast_speed, power=power)
    path = path_of(chosen.origins["spinner_speed"])
    of_spinner = _free_wind.stated_for_spinner(spinner_uncertainty, path=path)
    of_mast = _free_wind.stated_for_mast(mast_uncertainty)
    speeds = ("spinner_speed", "mast_speed")
    chosen = screen(chosen, *speeds, "power", rated_power=rated_power)
    chosen = chosen.complete(*speeds).above(speeds[0], 0).above(speeds[1], 0)
    records, has_power = chosen.records, "power" in chosen.labels
    made_with, doubts = constants_made_with(chosen.origins[speeds[0]], constants, records.index)
    chosen = chosen.saying(*doubts, *warnings_of(of_spinner, of_mast))

    every = _bins(records, bin_width)
    bins = every[every["count"] >= min_records]
    if not (np.diff(bins.index) < 1.5 * bin_width).any():
        raise InputError(
            f"a transfer function needs two neighbouring bins of {bin_width:g} m/s with "
            f"{min_records} records each; these {len(records)} records do not fill them",
            code="too-few-records",
        )
    bins = bins.assign(
        mast=of_mast(bins["free_speed"]) if of_mast else np.nan,
        spinner=in_free_wind(bins, of_spinner) if of_spinner else np.nan,
        seasonal=seasonal_uncertainty * bins["free_speed"],
    )
    table = transfer_table(bins)

    warnings = chosen.losses() + _cautions(records, table)
    if records["spinner_speed"].equals(records["mast_speed"]):
        twice = Message(
            "copied-values",
            "the two speeds are equal in every record",
            "is one column given twice?",
        )
        chosen = chosen.saying(twice)
    if (gaps := missing_bins(bins.index, bin_width)).size:
        warnings.append(
            Message(
                "thin-bins",
                f"the function is not defined across bins with under {min_records} records: "
                f"{list_speeds(gaps)}",
                speeds=gaps,
            )
        )
    assumptions = [
        "The terms of the uncertainty are independent. The spinner's is carried to the free wind "
        "by each bin's ratio of speeds, and counts again when the function is applied.",
        *(of_mast.assumptions(bins["free_speed"]) if of_mast else ()),
        *(of_spinner.assumptions(bins["spinner_speed"]) if of_spinner else ()),
    ]
    if not seasonal_uncertainty:
        assumptions.append("Seasonal change is left out, which holds for the months measured.")
    if not has_power:
        assumptions.append(
            Message(
                "no-power-to-check",
                "Without power, neither consistency nor the range of speeds is checked.",
            )
        )
    if lacking := [n for n, u in (("spinner", of_spinner), ("mast", of_mast)) if u is None]:
        warnings.append(
            Message(
                "no-uncertainty",
                f"there is no combined uncertainty without that of the {' and the '.join(lacking)}",
                terms=lacking,
            )
        )
    period = chosen.period(period)
    if made_with is None and is_whole_input(spinner_speed):
        warnings.append(
            Message(
                "constants-unstated",
                "the function records no constants",
                f"give {setting('constants')} to have them checked",
            )
        )
    function = TransferFunction(
        table=table,
        constants=made_with,
        completeness=_completeness.as_checklist(
            [
                _completeness.enough_hours(bins["count"].sum() * period / 3600),
                *_completeness.sound_records(chosen.doubts),
            ]
        ),
        counts=chosen.counts(counts),
        inputs={
            "name": name,
            "bin_width": bin_width,
            "min_records": min_records,
            "period": period,
            "spinner_uncertainty": describe_uncertainty(of_spinner),
            "mast_uncertainty": describe_uncertainty(of_mast),
            "seasonal_uncertainty": float(seasonal_uncertainty),
            "rated_power": rated_power,
            "cut_in": cut_in,
        },
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
        measured=_free_wind.spans_of(records.index),
        turbine=_turbine_name(chosen.origins["spinner_speed"], constants),
        site=site,
        _records=records,
        _seasonal=stated_or_none(seasonal_uncertainty),
        _spinner_path=(of_spinner.path if of_spinner else None) or (path.name if path else None),
    )
    if has_power:
        check_power(records["power"].to_numpy(), rated_power)
        function = _with_consistency(function, records, rated_power, cut_in)
    short = _completeness.shortfalls(function.completeness)
    result = dataclasses.replace(function, warnings=(*function.warnings, *short))
    return hand_on(chosen, result)


_OF_THE_NACELLE = {
    "speed": Need("speed_mean", ("spinner",)),
    "nacelle_speed": Need("nacelle_speed", ("scada", "spinner"), by_portal=True),
    "power": Need("power", ("scada", "spinner"), required=False, by_portal=True),
}


@names_its_files
def nacelle_anemometer(
    records: WholeInput,
    *,
    transfer_function: TransferFunction | FilePath | None = None,
    transfer_uncertainty: float | None = None,
    nacelle_uncertainty: float = 0.01,
    rated_power: float | None = None,
    cut_in: float | None = None,
    bin_width: float = DEFAULTS["bin_width"],
    min_records: int = DEFAULTS["min_records"],
) -> TransferFunction:
    """Give a turbine's own anemometer a transfer function, from the spinner's free wind.

    The spinner takes the place of a mast. The SCADA's past can then be used for power curves, and
    the instrument can move on to another turbine.

    Parameters
    ----------
    records : DataFrame, path or Sources
        Period means of `speed_mean` and `nacelle_speed` (m/s), in one table or in the sources
        ``spinner`` and ``scada``. With `power` (kW), only normal production is used.
    transfer_function : TransferFunction or path, optional
        The spinner's own, or a vendor's table. Without it the result is in doubt, since the
        spinner's speed is not the free wind's.
    transfer_uncertainty : float, optional
        The standard uncertainty of a vendor's table, as a fraction of the speed.
    nacelle_uncertainty : float, default 0.01
        How far the nacelle's anemometer may have changed in use, as a fraction of the speed. The
        default is this library's.
    rated_power, cut_in : float, optional
        In kW and m/s, to judge whether the records are complete.
    bin_width : float, default 0.5
        In m/s, as in IEC 61400-12-1.
    min_records : int, default 3
        Bins with fewer records are left out, as in IEC 61400-12-1.

    Returns
    -------
    TransferFunction
        From `nacelle_speed` to the free wind. `power_curve` takes it as it takes a spinner's.

    Examples
    --------
    >>> from spinwind.selection import Sources
    >>> records = Sources("simulated-export.csv.gz", where={"turbine": "T01"})
    >>> function = sw.calibration.nacelle_anemometer(records, transfer_function="vendor.csv")
    >>> function.apply([7.6]).table["free_speed"].round(1).tolist()
    [8.0]
    """
    check_options(nacelle_uncertainty=nacelle_uncertainty)
    chosen, of_free = gather(_OF_THE_NACELLE, speed=records), None
    if "power" in chosen.labels:  # behind a rotor that stands still, the anemometer reads otherwise
        chosen = chosen.operating(speed="speed")
    free, doubts = chosen["speed"].to_numpy(), list[Message]()
    if transfer_function is None and transfer_uncertainty is None:
        text = (
            "no transfer function makes the spinner's speed the free wind's, so this one reads low"
        )
        doubts.append(Message("no-transfer-function", text, f"give {setting('transfer_function')}"))
    else:
        of_spinner = TransferFunction._of(transfer_function, transfer_uncertainty)
        made_with = constants_made_with(chosen.origins["speed"], None, chosen.records.index)[0]
        applied = of_spinner._for_curve(
            chosen["speed"], chosen.origins["speed"], made_with, None, None
        )
        free, of_free, doubts = applied.speed, applied.uncertainty, applied.warnings
    chosen = chosen.assign(free_speed=free).saying(*doubts).complete("free_speed")
    function = sw.performance.transfer_function(
        chosen["nacelle_speed"],
        chosen["free_speed"],
        power=chosen.get("power"),
        spinner_uncertainty=(nacelle_uncertainty / 2**0.5, 0),  # it is counted again in use
        mast_uncertainty=of_free,
        rated_power=rated_power,
        cut_in=cut_in,
        bin_width=bin_width,
        min_records=min_records,
        counts=chosen.table,
    )
    named = dataclasses.replace(
        function,
        table=function.table.assign(nacelle_speed=function.table["spinner_speed"]),
        anemometer="nacelle",
        turbine=chosen.subject().get("turbine", ""),
        warnings=tuple(x for x in function.warnings if x.code != "odd-induction"),
    )
    return hand_on(chosen, named)

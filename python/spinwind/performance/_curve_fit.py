"""Measures a power curve from a campaign's records, by the method of bins."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spinwind._base.bins import bin_centres, list_speeds, missing_bins
from spinwind._base.by_speed import warnings_of
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, doubts_among
from spinwind._base.options import DEFAULTS, check_options, setting
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.performance import _completeness, _conditions, _free_wind
from spinwind.performance._aep import annual_energy
from spinwind.performance._binned import USUAL_CUT_OUT
from spinwind.performance._category_b import CategoryB, Instruments, as_instruments
from spinwind.performance._completeness import check_power
from spinwind.performance._conditions import hub_density
from spinwind.performance._curve import PowerCurve, with_uncertainties
from spinwind.performance._transfer import TransferFunction
from spinwind.records import (
    AIR,
    Gathered,
    Need,
    StatedUncertainty,
    WholeInput,
    gather,
    hand_on,
    names_its_files,
    optional,
    screen,
    table_name,
    with_density,
)
from spinwind.turbine import MadeWith, constants_made_with

_NEEDS = {
    "speed": Need("speed", ("wind", "spinner")),
    "power": Need("power", ("scada", "wind", "spinner", "mast"), by_portal=True),
    **{
        name: optional(name, "air", "mast", "wind", "spinner", "scada")
        for name in ("density", *AIR)
    },
}
# With no transfer function, a mast's speed comes before a spinner's.
_NEEDS_OF_MAST = _NEEDS | {"speed": Need("speed", ("wind", "mast", "spinner"))}


def _normalised(records: pd.DataFrame, control: str, reference: float) -> pd.DataFrame:
    if "density" not in records:
        return records
    ratio = records["density"] / reference
    if control == "pitch":
        return records.assign(speed=records["speed"] * np.cbrt(ratio))
    return records.assign(power=records["power"] / ratio)


def _bins(records: pd.DataFrame, width: float) -> pd.DataFrame:
    """Every bin from the first record's to the last's, indexed by its centre."""
    groups = records.groupby(pd.Index(bin_centres(records["speed"], width), name="bin"))
    bins = groups[["speed", "power"]].mean().assign(category_a=groups["power"].sem())
    every = bins.index.union(pd.Index(missing_bins(bins.index, width))).rename("bin")
    return bins.reindex(every).assign(count=groups.size().reindex(every, fill_value=0))


def _interpolated(bins: pd.DataFrame, every: pd.DataFrame, width: float) -> pd.DataFrame:
    """With the lowest incomplete bin that has two complete neighbours filled from them."""
    for place in np.flatnonzero(np.isclose(np.diff(bins.index), 2 * width))[:1]:
        pair = bins.iloc[place : place + 2]
        centre = every.index[every.index.searchsorted(pair.index[0]) + 1]
        row = {
            name: np.interp(centre, pair["speed"], pair[name]) for name in ("power", "category_a")
        }
        row |= {"speed": centre, "count": every["count"][centre], "interpolated": True}
        return pd.concat([bins, pd.DataFrame(row, pd.Index([centre], name="bin"))]).sort_index()
    return bins


def _stated_speed_uncertainty(by_spinner: bool, stated: Any, spinner: Any, mast: Any) -> Any:
    if by_spinner and mast is not None:
        raise InputError(
            "the mast's uncertainty is in the transfer function",
            code="options-conflict",
            remedy="give it there",
        )
    if spinner is not None and not by_spinner:
        raise InputError(
            f"{setting('spinner_uncertainty')} needs {setting('transfer_function')}, which adds "
            "its own",
            code="option-needed",
        )
    named = spinner if by_spinner else mast
    if stated is not None and named is not None:
        raise InputError(
            "give speed_uncertainty or the instrument's own, not both", code="options-conflict"
        )
    return named if stated is None else stated


# The keywords that a result keeps among its inputs, and that each step is given.
_SETTINGS = (
    "bin_width",
    "min_records",
    "reference_density",
    "reference_turbulence",
    "rotor_diameter",
    "rated_power",
    "cut_in",
    "cut_out",
)
_HEIGHTS = ("hub_height", "temperature_height", "pressure_height")
_METHOD_TERMS = ("rotor_inflow_uncertainty", "turbulence_uncertainty", "seasonal_power_uncertainty")


@dataclass(frozen=True)
class _Request:
    """The arguments of `power_curve` by name, and the files among them as what they hold."""

    given: Mapping[str, Any]
    function: TransferFunction | None
    speed_uncertainty: Any
    budget: CategoryB

    def __getitem__(self, name: str) -> Any:
        return self.given[name]

    def of(self, *names: str) -> dict[str, Any]:
        return {name: self.given[name] for name in names}

    @property
    def by_spinner(self) -> bool:
        return self.function is not None

    @property
    def has_turbulence(self) -> bool:
        return self["reference_turbulence"] is not None or self["turbulence_intensity"] is not None


class _Records(NamedTuple):
    """`table` has the normalised records that are binned, and `left_out` those that are not."""

    chosen: Gathered
    table: pd.DataFrame
    left_out: pd.DataFrame
    budget: CategoryB
    inputs: dict[str, Any]
    assumptions: Sequence[str]


class _Bins(NamedTuple):
    table: pd.DataFrame
    incomplete: pd.DataFrame
    warnings: list[Message]


def _checked(given: Mapping[str, Any]) -> _Request:
    check_options(**{name: given[name] for name in ("period", *_SETTINGS)})
    by_spinner = given["transfer_function"] is not None
    stated = _stated_speed_uncertainty(
        by_spinner,
        given["speed_uncertainty"],
        given["spinner_uncertainty"],
        given["mast_uncertainty"],
    )
    if given["seasonal_uncertainty"] is not None and not by_spinner:
        raise InputError(
            f"{setting('seasonal_uncertainty')} is a transfer function's, and needs one",
            code="option-needed",
        )
    label = "mast_uncertainty" if given["speed_uncertainty"] is None else "speed_uncertainty"
    of_speed = None if by_spinner else _free_wind.stated_for_mast(stated, label)
    check_options(elevation=given["elevation"])
    function = None
    if by_spinner or given["transfer_uncertainty"] is not None:
        function = TransferFunction._of(given["transfer_function"], given["transfer_uncertainty"])
    terms = [given[name] for name in ("control", "edition", *_METHOD_TERMS)]
    budget = CategoryB(of_speed, as_instruments(given["instruments"]), *terms)
    return _Request(dict(given), function, stated, budget)


def _screened_records(request: _Request) -> Gathered:
    """Those that have a speed, a power, and whatever they are normalised with."""
    needs = _NEEDS if request.by_spinner else _NEEDS_OF_MAST
    if request.function and request.function.anemometer == "nacelle":
        needs = needs | {
            "speed": Need("nacelle_speed", ("wind", "scada", "spinner"), by_portal=True)
        }
    if (elevation := request["elevation"]) is not None:
        needs = needs | {"temperature": needs["temperature"]._replace(by_portal=True)}
    series, intensity = request.of("speed", "power", "density"), request["turbulence_intensity"]
    if request.has_turbulence:
        needs = needs | _conditions.turbulence_needs(request.by_spinner)
        series["turbulence_intensity"] = intensity
    chosen, heights = gather(needs, every_record=False, **series), request.of(*_HEIGHTS)
    if (taken := chosen.labels.get("density")) and any(heights.values()):
        unused = f"the heights are not used, because {taken} is taken as it is"
        chosen = chosen.saying(Message("option-unused", unused, name="hub_height"))
    if elevation is not None:
        chosen = _conditions.at_elevation(chosen, elevation, heights)
    has_air = {"temperature", "pressure"} <= set(chosen.records) and "density" not in chosen.labels
    used = ["speed", "power", *(AIR if has_air else ["density"])]
    if request.has_turbulence:
        used.append(
            _conditions.turbulence_column(chosen, request.by_spinner, intensity is not None)
        )
    chosen = screen(chosen, *used, rated_power=request["rated_power"])
    chosen = with_density(chosen, partial(hub_density, **heights))
    chosen = chosen.complete(*_measured(chosen))
    if request.has_turbulence:
        chosen = _conditions.with_deviation(chosen, used[-1], intensity)
    check_power(chosen["power"].to_numpy(), request["rated_power"])
    return chosen


def _measured(chosen: Gathered) -> list[str]:
    return [name for name in ("speed", "power", "density") if name in chosen.records]


def _cautions(request: _Request, chosen: Gathered) -> Iterator[Message]:
    origin = chosen.origins["speed"]
    source, _, label = chosen.labels["speed"].rpartition(":")
    # A mast's speed may have a spinner's name, but then has a mast's uncertainty or source.
    is_named = label == "speed_mean" and source != "mast" and request["mast_uncertainty"] is None
    is_spinners = (
        is_named or "turbine" in origin or "yaw_misalignment_mean" in origin.get("columns", ())
    )
    if is_spinners and not request.by_spinner:
        yield Message(
            "no-transfer-function",
            f"{table_name(origin, 'the speed')} is a spinner's, and no transfer function makes its "
            "speed the free "
            "wind's: the curve and the AEP will read high",
            f"give {setting('transfer_function')}, or if it is the free wind, name its column "
            "speed",
            source=origin.get("path"),
        )
    yield from warnings_of(request.budget.speed) + chosen.losses()
    if "density" not in chosen.records:
        yield Message("not-normalised", "no air density is given, so the curve is not normalised")


def _free_wind_records(request: _Request, chosen: Gathered) -> _Records:
    """In the free wind, and at the reference density and turbulence."""
    origin, budget, function = chosen.origins["speed"], request.budget, request.function
    made_with, warnings = constants_made_with(origin, request["constants"], chosen.records.index)
    chosen = chosen.saying(*warnings, *_cautions(request, chosen))
    budget = dataclasses.replace(budget, air=_conditions.added_to_air(chosen))
    left_out, applied = chosen.left_out("speed", "power"), None
    if function is not None:
        applied = function._for_curve(
            chosen["speed"],
            origin,
            made_with,
            request.speed_uncertainty,
            request["seasonal_uncertainty"],
        )
        chosen = chosen.assign(speed=applied.speed).saying(*applied.warnings)
        chosen = chosen.where(np.isfinite(applied.speed), "within the transfer function")
        budget = dataclasses.replace(budget, speed=applied.uncertainty)
        ratio = function.table["free_speed"] / function.table["spinner_speed"]
        left_out["speed"] *= np.interp(left_out["speed"], function.table["spinner_speed"], ratio)
    chosen = chosen.where(chosen["speed"].to_numpy() <= request["cut_out"], "not past cut-out")
    table = _normalised(
        chosen.records[_measured(chosen)], request["control"], request["reference_density"]
    )
    if request.has_turbulence:
        table = table.assign(turbulence_intensity=_conditions.free_intensity(chosen))
    if request["reference_turbulence"] is not None:
        table, doubts = _conditions.at_reference(table, request.given)
        chosen = chosen.saying(*doubts)
    inputs = request.of(*_SETTINGS)
    inputs |= {"period": chosen.period(request["period"]), "constants": made_with} | budget.inputs()
    inputs["mean_density"] = float(table["density"].mean()) if "density" in table else None
    inputs |= {
        k: x
        for k, x in request.of("elevation", "transfer_uncertainty", *_HEIGHTS).items()
        if x is not None
    }
    inputs |= chosen.subject()
    inputs["free_wind"] = applied.settings if applied else None
    return _Records(chosen, table, left_out, budget, inputs, applied.assumptions if applied else ())


def _binned(request: _Request, records: _Records) -> _Bins:
    width, fewest = request["bin_width"], request["min_records"]
    every = _bins(records.table, width)
    bins = every[every["count"] >= fewest].assign(interpolated=False)
    if bins.empty:
        raise InputError(
            f"no bin of {width:g} m/s has {fewest} of these {len(records.table)} records",
            code="too-few-records",
        )
    if request["interpolate"]:
        bins = _interpolated(bins, every, width)
    if request.has_turbulence:
        bins = _conditions.with_turbulence(bins, records.table, request.given)
    incomplete, warnings = every.loc[every["count"] < fewest, ["speed", "power", "count"]], []
    if len(filled := bins.index[bins["interpolated"]]):
        warnings.append(
            Message(
                "interpolated-bin",
                f"the bin at {list_speeds(filled)} is interpolated from its neighbours",
                speeds=filled,
            )
        )
    if len(absent := incomplete.index.difference(filled)):
        warnings.append(
            Message(
                "thin-bins",
                f"bins with under {fewest} records are left out: {list_speeds(absent)}",
                speeds=absent,
            )
        )
    table, about_bins = with_uncertainties(
        bins.reset_index(), records.budget, request["rotor_diameter"], request["reference_density"]
    )
    if table["power"].max() <= 0:
        warnings.append(
            Message(
                "no-positive-power",
                "no bin has a positive power",
                "check its sign, and the turbine's status",
            )
        )
    return _Bins(table, incomplete, warnings + about_bins)


def _judged(
    request: _Request, records: _Records, table: pd.DataFrame, doubts: Sequence[Message]
) -> tuple[pd.DataFrame, list[Message]]:
    """The checklist of completeness, and the shortfalls that make the AEP incomplete too."""
    chosen, period = records.chosen, records.inputs["period"]
    lasting = _completeness.lasting_bins(table, period)
    enough_aep = not lasting.empty and bool(
        annual_energy(Result(table=lasting, inputs=records.inputs)).table["complete"].all()
    )
    hours = table["count"][~table["interpolated"]].sum() * period / 3600
    width, rated, cut_in = request.of("bin_width", "rated_power", "cut_in").values()
    criteria = [_completeness.enough_hours(hours)]
    criteria += _completeness.enough_range(
        lasting, width, rated, cut_in, request.by_spinner, enough_aep
    )
    checklist = _completeness.as_checklist(criteria + _completeness.sound_records(doubts))
    # Too few hours make the AEP incomplete in any wind, and so does a gap that only thin bins fill,
    # since `aep` cannot see it. Without stamps, durations are only assumed.
    judged = [_completeness.DURATION, *([_completeness.RANGE] if len(lasting) < len(table) else [])]
    is_timed = request["period"] is not None or chosen._interval is not None
    return checklist, _completeness.shortfalls(checklist.loc[judged]) if is_timed else []


def _described(request: _Request, records: _Records, bins: _Bins) -> PowerCurve:
    chosen, of_speed = records.chosen, records.budget.speed
    doubts = (*chosen.doubts, *doubts_among(bins.warnings))
    checklist, short = _judged(request, records, bins.table, doubts)
    draft = Result(table=bins.table, inputs=records.inputs, doubts=(*doubts, *short))
    energy = annual_energy(draft, **request.of("mean_speeds", "weibull"))
    assumptions = [
        "The sensitivity to wind speed is each bin's slope from the bin before it.",
        *(of_speed.assumptions(bins.table["speed"]) if of_speed else ()),
        *records.assumptions,
        *energy.assumptions,
    ]
    if "turbulence_correction" in bins.table:
        assumptions.append(
            "The uncertainty of the correction for turbulence is 1/√3 of it. That rule is "
            "recalled, and is not checked against the standard's text."
        )
    if request["hub_height"] and "density" not in chosen.labels and "density" in records.table:
        assumptions.append(
            "Temperature and pressure are brought from their heights to the hub's through the "
            f"standard atmosphere of ISO 2533, which cools by {1000 * _conditions.LAPSE_RATE:g} "
            "K/km."
        )
    if request["rated_power"] is None:
        assumptions.append("For completeness, the highest bin's power is taken as rated.")
    result = PowerCurve(
        table=bins.table,
        aep=energy,
        incomplete_bins=bins.incomplete,
        completeness=checklist,
        counts=chosen.counts(request["counts"]),
        inputs=records.inputs,
        assumptions=tuple(assumptions),
        warnings=(*bins.warnings, *_completeness.shortfalls(checklist), *energy.warnings),
        _records=records.table,
        _left_out=records.left_out,
    )
    return hand_on(chosen, result)


@names_its_files
def power_curve(
    speed: ArrayLike | WholeInput,
    power: ArrayLike | None = None,
    *,
    bin_width: float = DEFAULTS["bin_width"],
    min_records: int = DEFAULTS["min_records"],
    density: ArrayLike | None = None,
    hub_height: float | None = None,
    temperature_height: float | None = None,
    pressure_height: float | None = None,
    elevation: float | None = None,
    reference_density: float = DEFAULTS["reference_density"],
    turbulence_intensity: ArrayLike | None = None,
    reference_turbulence: float | None = None,
    control: Literal["pitch", "stall"] = DEFAULTS["control"],
    transfer_function: TransferFunction | FilePath | None = None,
    transfer_uncertainty: float | None = None,
    constants: MadeWith = None,
    speed_uncertainty: StatedUncertainty | None = None,
    spinner_uncertainty: StatedUncertainty | None = None,
    mast_uncertainty: StatedUncertainty | None = None,
    seasonal_uncertainty: float | None = None,
    instruments: Instruments | FilePath | None = None,
    rotor_inflow_uncertainty: float = 0.0,
    turbulence_uncertainty: float = 0.0,
    seasonal_power_uncertainty: float = 0.0,
    edition: Literal[2005, 2017] = DEFAULTS["edition"],
    rotor_diameter: float | None = None,
    rated_power: float | None = None,
    cut_in: float | None = None,
    cut_out: float = USUAL_CUT_OUT,
    interpolate: bool = False,
    mean_speeds: Sequence[float] | float | None = None,
    weibull: tuple[float, float] | None = None,
    period: float | None = None,
    counts: pd.DataFrame | None = None,
) -> PowerCurve:
    """Bin power on wind speed, and carry the uncertainties through to the AEP.

    Parameters
    ----------
    speed : array_like, DataFrame, path or Sources
        Period means in m/s: the free wind's, or with `transfer_function` the spinner's. It may
        instead be the whole input, with the sources ``wind`` and optionally ``scada`` and ``mast``.
        The density is then its `density`, or follows from its `temperature`, `pressure` and
        `humidity`.
    power : array_like, optional
        Means of the same periods in kW, unless the whole input has them.
    bin_width : float, default 0.5
        In m/s. Bins are centred on its multiples. The default is that of IEC 61400-12-1.
    min_records : int, default 3
        Bins with fewer records are left out. The default is that of IEC 61400-12-1 for ten-minute
        records. Whatever it is, only bins that hold 30 minutes count towards completeness.
    density : array_like, optional
        At hub height in kg/m³; see `hub_density`. Without it nothing is normalised.
    hub_height, temperature_height, pressure_height : float, optional
        In metres, for a density that follows from the whole input; see `hub_density`.
    elevation : float, optional
        The ground's height above the sea in metres. Where there is a temperature but no pressure,
        the standard atmosphere's is taken, and its uncertainty is added. A source ``air``, such as
        an hourly reanalysis, may give the air instead.
    reference_density : float, default 1.225
        The air density to normalise to, in kg/m³. The default is that of the standard atmosphere at
        sea level.
    turbulence_intensity : array_like, optional
        The deviation of `speed` over its mean, in parts of 1. A spinner's is brought to the free
        wind. The whole input gives it as `turbulence_intensity` or `speed_std`, and there a mast's
        comes before a spinner's.
    reference_turbulence : float, optional
        The intensity to normalise each record's power to, as in `power_in_turbulence`. It needs
        `rotor_diameter`, and puts the step's uncertainty into `from_turbulence`. By default the
        power stays as it was measured.
    control : {"pitch", "stall"}, default "pitch"
        Pitch multiplies the speed by (density/reference)^⅓; stall divides the power by the ratio.
        The default is the usual kind of turbine.
    transfer_function : TransferFunction or path, optional
        Turns a spinner's speed into the free wind's. By default `speed` is taken as the free
        wind's.
    transfer_uncertainty : float, optional
        For a transfer function that is a vendor's table of `spinner_speed` and `free_speed`: the
        standard uncertainty of the free wind, as a fraction of it.
    constants : Constants, Turbine or a turbine file, optional
        Those of `speed`, unless it carries a record of them. They are checked against the transfer
        function's.
    speed_uncertainty : budget, table, (gain, offset) or float, optional
        The standard uncertainty of `speed` in m/s. A transfer function adds its own to it (E-0166
        eq. 58), and by default supplies that of the spinner it was made with. Without any, there is
        no category B.
    spinner_uncertainty, mast_uncertainty : budget, table, (gain, offset), float or path, optional
        The same under its instrument's name, which is checked: a curve by spinner needs a transfer
        function, and that holds the mast's uncertainty already.
    seasonal_uncertainty : float, optional
        The transfer function's, as in `TransferFunction.apply`. By default 0.02 of the speed is
        added if over a tenth of the records are from another season than the function.
    instruments : Instruments or path, optional
        The uncertainties of power, temperature and pressure. By default they are not counted, with
        a warning.
    rotor_inflow_uncertainty, turbulence_uncertainty : float, default 0
        Terms of the method, as fractions of the wind speed. Usual values are 0.02 and 0.01. By
        default they are not counted, as in E-0166's example.
    seasonal_power_uncertainty : float, default 0
        As a fraction of the power, for a curve of a few months that is to stand for the whole year,
        in which shear and veer change (E-0166, 3.4.6). By default it is not counted.
    edition : {2017, 2005}, default 2017
        Whose sensitivities to temperature and pressure are used, of IEC 61400-12-1's two editions.
        They differ only for pitch control. E-0166 uses the older. The default is the later.
    rotor_diameter : float, optional
        In metres, for the power coefficient.
    rated_power, cut_in : float, optional
        In kW and m/s, for completeness. By default they are taken from the curve.
    cut_out : float, default 25
        In m/s. Records above it are left out, and the extrapolated AEP ends there. The default is a
        usual value.
    interpolate : bool, default False
        Fill one incomplete bin from its two neighbours, and mark it. IEC 61400-12-1 allows that,
        but by default only measured bins are given.
    mean_speeds : sequence of float, optional
        The annual means of Rayleigh distributions for the AEP, in m/s. By default they are 4 to 11,
        as in `aep`.
    weibull : (float, float), optional
        The scale in m/s and the shape of one Weibull distribution, in their place.
    period : float, optional
        The seconds in one record. By default they come from the time stamps, or are else the 600 of
        IEC 61400-12-1.
    counts : DataFrame, optional
        The `table` of the selection that gave the series, whose counts the result then carries on.
        By default it has only its own.

    Returns
    -------
    PowerCurve
        Its `table` has each bin's `speed` in m/s, and its `power` with the uncertainties
        `category_a`, `category_b` and `combined` in kW. Its `aep` is the annual energy production.

    References
    ----------
    .. [1] IEC 61400-12-1, the method of bins. Its text was not at hand.
    .. [2] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 6.1 and chapters 7 and
       8, for the uncertainty of a curve by spinner.

    Examples
    --------
    >>> random = np.random.default_rng(1)
    >>> speed = random.uniform(3, 20, 2000)
    >>> power = np.minimum(2 * speed**3, 2000) + random.normal(0, 5, 2000)
    >>> curve = sw.performance.power_curve(speed, power, speed_uncertainty=0.1)
    >>> bins = curve.table.set_index("bin")[["power", "category_b"]]
    >>> bins.loc[8.0].round(-1).tolist()
    [1030.0, 40.0]
    """
    request = _checked(locals())
    records = _free_wind_records(request, _screened_records(request))
    return _described(request, records, _binned(request, records))

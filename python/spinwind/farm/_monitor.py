"""Watches a farm over time: each turbine's months, its changes, and what to do about them."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.angles import wrap_angle
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import DEFAULTS, check_options
from spinwind._base.prose import listed
from spinwind.errors import InputError
from spinwind.farm._actions import ACTION_COLUMNS, actions, known_findings, mark_new, power_gaps
from spinwind.farm._changes import Found, Watch
from spinwind.farm._monitor_result import CHANGE_COLUMNS, MONTH_COLUMNS, Monitor
from spinwind.farm._production import ProductionRecords
from spinwind.farm._settings import FarmSettings
from spinwind.farm._tracks import Measure, by_neighbours, by_own_wind, for_each, stamps_of
from spinwind.farm._watched import Turbines, Watched, by_period, merged, read_turbines, watched
from spinwind.performance import TransferFunction
from spinwind.records import DAY, FarmInput, group_means, names_its_files

_BASELINE = 365 * DAY
_FEWEST_IN_A_MONTH = 72  # records
_WIDEST_ZONE = np.timedelta64(14, "h")
_SAME_EVENT = 3 * DAY


def _month_of(stamps: Any, ends: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """`ends` are the farm's first stamp, and the end of its last record.

    An export of whole local months spills some hours over in UTC, which make no month.
    """
    first, last = ends.tz_localize(None).to_numpy() + np.array([1, -1]) * _WIDEST_ZONE
    times = pd.DatetimeIndex(stamps).tz_localize(None).to_numpy().clip(first, max(first, last))
    return pd.DatetimeIndex(times.astype("M8[M]").astype("M8[ns]"))


def _change_rows(name: str, one: Watched, watch: Watch) -> pd.DataFrame:
    def dated(found: Found) -> tuple[Any, ...]:
        time, end = stamps_of([found.slot, found.end or found.slot], watch.model)
        scale = 100 if found.unit == "%" else 1
        sizes = scale * found.size, scale * found.uncertainty
        return name, found.kind, time, *sizes, found.unit, end if found.end else None

    yaws = [(name, "yaw", x.time, x.size, x.uncertainty, "°", x.end) for x in one.yaw_changes or ()]

    def is_the_yaws(row: Sequence[Any]) -> bool:
        """A new yaw offset turns the nacelle, and leaves its north alone."""
        return any(
            abs(row[2] - x[2]) <= _SAME_EVENT and abs(row[3] + x[3]) < abs(x[3]) / 2 for x in yaws
        )

    norths = [row for row in map(dated, watch.north[name] or ()) if not is_the_yaws(row)]
    rows = [*yaws, *norths, *map(dated, watch.power[name] or ())]
    table = pd.DataFrame(rows, columns=CHANGE_COLUMNS[:7]).astype(
        {"size": float, "uncertainty": float}
    )
    kind = watch.block_stamps().dtype
    return table.astype({"time": kind, "end": kind}).sort_values("time", ignore_index=True)


def _power_loss(days: pd.DataFrame, changes: pd.DataFrame) -> pd.Series[float]:
    """In MWh a day, against the best level that the turbine had shown until then."""
    steps, short = changes[changes["kind"] == "power"], np.zeros(len(days))
    gaps = power_gaps(steps)
    for row, before, after in zip(steps.to_dict("records"), [0.0, *gaps], gaps, strict=False):
        length = DAY if pd.isna(row["end"]) else row["end"] - row["time"]
        short += (after - before) * np.clip(
            (pd.DatetimeIndex(days.index) + DAY - row["time"]) / length, 0, 1
        )
    return days["normal_energy"] * np.expm1(-short)


def _with_losses(changes: pd.DataFrame, one: Watched, days: pd.DataFrame) -> pd.DataFrame:
    """What was lost from each change of yaw or of power until the next of its kind."""
    lost = pd.Series(np.nan, changes.index)
    for kind in ("yaw", "power") if one.angle == "yaw" else ("power",):
        times = changes["time"][changes["kind"] == kind].dt.normalize()
        numbers = pd.DatetimeIndex(times).searchsorted(days.index, "right")
        lost[times.index] = np.bincount(
            numbers, days.get(f"{kind}_loss", 0 * numbers), len(times) + 1
        )[1:]
    return changes.assign(energy_loss=lost)


def _by_month(
    measure: Measure, watch: Watch, changes: Sequence[Found], ends: pd.DatetimeIndex
) -> pd.Series[float]:
    """In per cent of its baseline, which ends at the first change or after a year."""
    if not measure.rows.size:
        return pd.Series(dtype=float)
    slots = [one.slot - watch.span.start for one in changes]
    values = measure.steadied(np.searchsorted(slots, np.arange(len(watch.span)), "right")).clip(
        -0.5, 0.5
    )
    blocks = measure.rows // watch.block
    end = min([measure.rows[0] + _BASELINE.total_seconds() // watch.model.period, *slots])
    early = (measure.rows < end) | (measure.rows == measure.rows[0])
    numbers, months = pd.factorize(_month_of(watch.block_stamps(), ends))
    means = group_means(numbers[blocks], values, measure.weights, len(months))
    means[np.bincount(numbers[blocks], minlength=len(months)) < _FEWEST_IN_A_MONTH] = np.nan
    baseline = np.average(values[early], weights=measure.weights[early])
    return pd.Series(100 * np.expm1(means - baseline), months)


def _months(
    name: str, one: Watched, watch: Watch, days: pd.DataFrame, ends: pd.DatetimeIndex
) -> pd.DataFrame:
    months = pd.date_range(_month_of(ends, ends)[0], _month_of(ends, ends)[1], freq="MS", unit="ns")
    edges = [ends.tz_localize(None)[0], *months[1:], ends.tz_localize(None)[1]]
    hours = np.diff(pd.DatetimeIndex(edges).to_numpy()) / np.timedelta64(1, "h")
    table = days.groupby(_month_of(days.index, ends)).sum().reindex(months)
    table["hours"] = table["hours"].fillna(0)
    if "angle" in table:
        mean = table["angle"] / table["angles"].where(table["angles"] > 0)
        table["yaw_misalignment" if one.angle == "yaw" else "vane_angle"] = mean
    changes, others = watch.power[name] or (), [watch.tracks[x] for x in watch.neighbours[name]]
    own = by_own_wind(one.track, [], watch.span, watch.sectors)
    table["against_baseline_percent"] = _by_month(own, watch, changes, ends)
    beside = by_neighbours(one.track, others, watch.span, watch.sectors)
    table["against_neighbours_percent"] = _by_month(beside, watch, changes, ends)
    losses = table.columns[table.columns.str.endswith("_loss")]
    table[losses] = table[losses].clip(lower=0)
    table["energy_loss"] = table[losses].sum(axis=1, min_count=1)
    table = table.assign(turbine=name)
    # A month in which the clocks go back has an hour more.
    table["coverage_percent"] = (100 * table["hours"] / hours).clip(upper=100)
    return table.rename_axis("month").reset_index()


def _course_of(
    turbines: Mapping[str, Watched], watch: Watch, ends: pd.DatetimeIndex, name: str
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """A turbine's changes, its days and its months."""
    found = _change_rows(name, one := turbines[name], watch)
    days = one.days.assign(power_loss=_power_loss(one.days, found))
    return _with_losses(found, one, days), days, _months(name, one, watch, days, ends)


def _north_rows(name: str, watch: Watch, changes: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    if (offset := watch.offsets.get(name)) is None or watch.north[name] is None:
        return
    yield name, watch.block_stamps()[0], offset
    for row in changes[changes["kind"] == "north"].to_dict("records"):
        times = [row["time"]]
        if pd.notna(row["end"]):  # a degree at a time
            times = list(
                pd.date_range(row["time"], row["end"], periods=round(abs(row["size"])) + 1).floor(
                    "h"
                )[1:]
            )
        for time in times:
            offset -= row["size"] / len(times)
            yield name, time, wrap_angle(offset)


def _cautions(name: str, one: Watched, watch: Watch, count: int) -> Iterator[Message]:
    unknown = ["power"] if watch.power[name] is None else []
    unknown += ["yaw"] if one.angle and one.yaw_changes is None else []
    if unknown:
        yield Message(
            "too-short-to-watch",
            f"{name} has too few days of normal production to show a change of its "
            f"{listed(unknown)}",
            source=name,
            turbine=name,
        )
    if count > 1 and not watch.likest[name]:
        yield Message(
            "turbine-not-compared",
            f"{name} has too few records at the same times and interval as a sound neighbour's, "
            "so it is judged alone",
            source=name,
            turbine=name,
        )


def _assumptions(turbines: Mapping[str, Watched], exponent: float) -> Iterator[str]:
    yield (
        "Most turbines stay as they are at any one time. A change that all share, such as a new "
        "setting for the whole farm, shows only in the months' power against the baseline."
    )
    if vanes := [name for name, one in turbines.items() if one.angle == "vane"]:
        where = "every turbine" if len(vanes) == len(turbines) else listed(vanes)
        yield (
            f"On {where} the yaw is taken from the turbine's own vane. That shows a new offset in "
            "the controller, but not an error of the vane itself, so no loss is counted."
        )
    if any(one.angle == "yaw" for one in turbines.values()):
        yield (
            f"Below rated, power goes as the cosine of the misalignment to the power of "
            f"{exponent:g}. Without a transfer function the angle is that at the spinner, and the "
            "loss reads high."
        )


def _monitored(
    farm: Turbines, settings: FarmSettings, inputs: Mapping[str, Any], known: Any
) -> Monitor:
    turbines: Mapping[str, Watched] = farm.results
    watches = list(map(Watch, by_period({name: one.track for name, one in turbines.items()})))
    edges = [stamps_of([x.track.first, x.track.end], x.track) for x in turbines.values()]
    ends = pd.DatetimeIndex([min(x[0] for x in edges), max(x[1] for x in edges)])
    months, changes, north, to_do, signals = [], [], list[Any](), [], {}
    said = [*farm.warnings, *merged({x: one.warnings for x, one in turbines.items()})]
    for watch in watches:
        watch.find_power()
        work = functools.partial(_course_of, turbines, watch, ends)
        for name, (found, days, by_month) in for_each(work, watch.tracks).items():
            one = turbines[name]
            changes.append(found)
            months.append(by_month)
            north += _north_rows(name, watch, found)
            to_do += [(name, *x) for x in actions(one, found, days, ends, settings)]
            said += _cautions(name, one, watch, len(turbines))
            shown = {x: y for (own, x), y in watch.signals.items() if own == name}
            signals[name] = {x: pd.Series(y, watch.block_stamps()) for x, y in shown.items()}
            signals[name] |= {"yaw": one.yaw} if len(one.yaw) else {}
    if len(turbines) < 3:
        said.append(
            Message(
                "few-turbines",
                f"with {'one turbine' if len(turbines) == 1 else 'two turbines'}, a change of "
                "north, of power or of the anemometer can seldom be named; that needs three",
                count=len(turbines),
            )
        )
    table = pd.concat(months).reindex(columns=MONTH_COLUMNS).sort_values(["turbine", "month"])
    findings = pd.DataFrame(to_do, columns=ACTION_COLUMNS).astype({"energy_loss": float})
    findings = findings.sort_values(
        "energy_loss", ascending=False, kind="stable", ignore_index=True
    )
    every = pd.concat([x for x in changes if len(x)] or changes[:1])
    every = every.sort_values(["turbine", "time"], ignore_index=True)
    notes = tuple(
        dict.fromkeys([*farm.notes, *(x for one in turbines.values() for x in one.notes)])
    )
    return Monitor(
        table=table.reset_index(drop=True),
        changes=mark_new(every, known, "changes"),
        findings=mark_new(findings, known, "findings"),
        north=pd.DataFrame(north, columns=["turbine", "time", "offset"]),
        turbines=tuple(farm.names),
        until=ends[1],
        previous_until=None if known is None else pd.Timestamp(known["until"]),
        inputs={
            **inputs,
            **settings.model_dump(include={"least_yaw", "least_loss", "least_stops"}),
        },
        assumptions=(*notes, *_assumptions(turbines, inputs["exponent"])),
        warnings=tuple(said),
        _notes=notes,
        _signals=signals,
    )


def monitor_production(
    given: Mapping[str, ProductionRecords | None],
    settings: FarmSettings,
    previous: FilePath,
    *,
    rated_power: float | None = None,
    exponent: float = DEFAULTS["exponent"],
) -> Monitor:
    """For a campaign, whose steps have read the records and said what is wrong with them."""
    results = {
        name: replace(watched(x, exponent, rated_power), warnings=x.doubts, notes=())
        for name, x in given.items()
        if x is not None
    }
    if not results:
        raise InputError(
            "no turbine has records of both its speed and its power", code="too-few-records"
        )
    inputs = {"rated_power": rated_power, "exponent": exponent}
    try:
        known = known_findings(previous)
    except InputError:  # a run's own folder is a cache
        known = None
    return _monitored(Turbines(results, list(given), (), ()), settings, inputs, known)


@names_its_files
def monitor(
    records: FarmInput,
    *,
    rated_power: float | None = None,
    previous: Monitor | pd.DataFrame | FilePath | None = None,
    transfer_function: TransferFunction | FilePath | None = None,
    exponent: float = DEFAULTS["exponent"],
    least_yaw: float = 3.0,
) -> Monitor:
    """Watch turbines over time, and find what changed on which of them, and when.

    It needs no mast and no raw samples. A change of yaw shows in a turbine's own records. Changes
    of power, of the anemometer and of north show beside the neighbours, and need three turbines to
    be named with confidence.

    Parameters
    ----------
    records : DataFrame, path, list or mapping of these, or Sources
        Period means, in one table with a column `turbine` or in a table for each. They have `time`,
        `speed_mean` (m/s) and `power` (kW), and as far as there are any, `yaw_misalignment_mean`,
        `vane_angle` and `yaw_position` (degrees), and `density` (kg/m³) or `temperature` (K).
        `nacelle_speed` serves where there is no spinner. A portal's usual names are understood.
    rated_power : float, optional
        In kW. By default it is the highest level of each turbine's own curve.
    previous : Monitor, DataFrame or path, optional
        The last run's result, or its `table` as it was written. What it knew is then not new. A
        file that is not there yet stands for a first run.
    transfer_function : TransferFunction or path, optional
        Gives the induction, so that the loss to yaw follows from the angle far upwind.
    exponent : float, default 2
        Below rated, power goes as the cosine of the misalignment to this power. The default is a
        common choice and no measurement.
    least_yaw : float, default 3
        The smallest yaw misalignment that is a finding, in degrees. The default is this library's.

    Returns
    -------
    Monitor
        Its `table` has each turbine's months, `changes` what changed, and `findings` what to do.

    See Also
    --------
    uplift : Measure a change whose date is known.

    Examples
    --------
    >>> watch = sw.farm.monitor("simulated-export.csv.gz", rated_power=2050)
    >>> watch.changes[["turbine", "kind"]].to_numpy().tolist()
    [['T02', 'yaw'], ['T03', 'power']]
    """
    check_options(rated_power=rated_power, exponent=exponent)
    settings, known = (
        FarmSettings.model_validate({}).replace(least_yaw=least_yaw),
        known_findings(previous),
    )
    function = transfer_function and TransferFunction._of(transfer_function)
    reduce = functools.partial(watched, exponent=exponent, rated_power=rated_power)
    farm = read_turbines(records, reduce, rated_power=rated_power, transfer_function=function)
    return _monitored(farm, settings, {"rated_power": rated_power, "exponent": exponent}, known)

"""Measures what a known change did to a turbine's power, in two ways that have to agree."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date as Date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind._base.arrays import Floats
from spinwind._base.checks import check_choice
from spinwind._base.description import Description, Headline, Table, all_told, defaults_of
from spinwind._base.glossary import OWN, Term, choices
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import check_options
from spinwind._base.prose import counted, listed, plus_minus
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.farm._changes import Watch
from spinwind.farm._production import ProductionRecords
from spinwind.farm._tracks import (
    MOST_NEIGHBOURS,
    Contrast,
    Estimate,
    Measure,
    Track,
    by_neighbours,
    by_own_wind,
    nearest_neighbours,
    slots_of,
    stamps_of,
    track_of,
)
from spinwind.farm._watched import about, by_period, read_turbines
from spinwind.io import AnyTable, as_frame_or_path, key_text, read_switches
from spinwind.records import DAY, FarmInput, Sources, is_path, names_its_files, on_clock_of

_LONGEST_SIDE, _SAME_CHANGE = 365 * DAY, 30 * DAY
_TRIALS = 12  # for each turbine
_FEWEST_TOGGLES, _GROSS = 3, 0.05
# In standard uncertainties. The neighbours' power only has to confirm the sign: 5 % on one side.
_SIGNIFICANT, _CONFIRMING, _AGREEING = 2.0, 1.645, 2.5
_WAYS = {"own_wind": "Against its own wind", "neighbours": "Against the neighbours' power"}
_VERDICTS = {
    "significant": "The change is significant, since both ways of measuring it show it.",
    "not significant": "The change is not significant: untouched turbines and invented dates give "
    "as much, in at least one of the two ways of measuring it.",
    "disagreement": "The two ways of measuring it disagree, so the anemometer's reading has "
    "changed, as a change of pitch or blades makes it do. The figure is the neighbours' alone, "
    "and is not called significant.",
    "not judged": "It is not judged, for the reasons in the warnings.",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Uplift(Result):
    """The change of a turbine's energy in normal production. Make it with `uplift`.

    Attributes
    ----------
    table : DataFrame
        By `measure`, which is own_wind or neighbours: the `change_percent`, its
        `change_percent_uncertainty`, and the `count` of records.
    trials : DataFrame
        The same two measures, `own_wind` and `neighbours` in per cent, where nothing was done: for
        each `turbine` and invented `time`. `kind` is untouched turbine, or invented date for the
        turbine itself on one side of its change.
    change_percent, change_percent_uncertainty : float
        The weighted mean of the two, or where they disagree that against the neighbours.
    is_significant : bool
        Whether both show the change, and agree on its size.
    verdict : {"significant", "not significant", "disagreement", "not judged"}
        The same in words. It is not judged without a neighbour, or on doubtful records.
    neighbours : tuple of str
        The turbines that it was held against.
    start, end : Timestamp
        The time that was used.
    """

    trials: pd.DataFrame
    change_percent: float
    change_percent_uncertainty: float
    is_significant: bool
    verdict: str
    neighbours: tuple[str, ...]
    start: pd.Timestamp
    end: pd.Timestamp
    # For the plot: both measures and the state, by block of time.
    _course: pd.DataFrame

    def _describe(self) -> Description:
        name, date = self.inputs["turbine"], self.inputs["date"]
        when = "with the change switched on" if date is None else f"since {date:%Y-%m-%d}"
        size = plus_minus(abs(self.change_percent), self.change_percent_uncertainty, "%")
        findings = [
            f"In normal production, {name} gives {size} "
            f"{'less' if self.change_percent < 0 else 'more'} "
            f"energy {when}. {_VERDICTS[self.verdict]}",
            f"The records from {self.start:%Y-%m-%d} to {self.end:%Y-%m-%d} were used, beside "
            f"{listed(self.neighbours) or 'no neighbour'}. The uncertainty is from "
            f"{counted(len(self.trials), 'trial')} in which nothing was done.",
        ]
        terms = {
            "measure": Term("Measured", form=choices(_WAYS)),
            "change_percent": Term("Change", "%"),
            "turbine": Term("Turbine"),
            "kind": Term("Trial"),
            "time": Term("Invented date", form="{:%Y-%m-%d}".format),
            **{key: Term(label, "%") for key, label in _WAYS.items()},
        }
        lines = [
            Headline(
                "Change of the energy", self.change_percent, "%", self.change_percent_uncertainty, 1
            ),
            Headline("Verdict", self.verdict),
            Headline("Neighbours", ", ".join(self.neighbours) or "none"),
        ]
        return Description(
            f"The change on {name}",
            all_told(lines),
            tables=[
                Table("The two measures", self.table, columns=terms, brief=self.table.round(2))
            ],
            details=[
                Table(
                    "Trials in which nothing was done",
                    self.trials.round(dict.fromkeys(_WAYS, 1)),
                    columns=terms,
                )
            ],
            findings=findings,
            method=(
                "The change is measured twice, within bands of power and sectors of 10°, and the "
                "bands are weighted by their energy. One measure is the power at the turbine's own "
                "wind, less the same of its neighbours. The other is its power against the "
                "neighbours' power, which needs no anemometer. Each one's uncertainty is the root "
                "mean square of the trials, and at least that of the records' scatter."
            ),
            sources=[
                "The method is spinwind's own; RES's wind-up has the idea of comparing power by "
                "direction"
            ],
            settings={"turbine": Term("Turbine"), "date": Term("Date of the change")},
            origins={"": OWN},
            defaults=defaults_of(sw.farm.uplift),
        )


class Schedule(NamedTuple):
    """`state` is 1 in the slots of `span` with the change, and NaN where it was switched."""

    span: range
    state: Floats
    toggle: int  # the usual slots between switches, or 0 where there are few


def schedule_of(on: Sequence[tuple[Any, Any]], track: Track, whole: range) -> Schedule:
    """`on` has the spans with the change. An open start or end is None."""
    period = pd.Timedelta(seconds=track.period)

    def place(moment: Any, otherwise: int) -> float:
        if pd.isna(moment):
            return otherwise
        slot = slots_of(stamp := on_clock_of(track.zone, moment), track.period)
        return float(slot + (stamp - stamps_of([slot], track)[0]) / period)

    ends = np.array([(place(a, whole.start), place(b, whole.stop)) for a, b in on])
    if (wrong := ends[:, 1] <= ends[:, 0]).any() and len(on) > 1:
        raise InputError(
            f"span {wrong.argmax() + 1} of the log must end after it starts", code="bad-table"
        )
    toggle = int(np.median(np.diff(ends))) + 1 if len(on) >= _FEWEST_TOGGLES else 0
    margin, switches = (
        toggle or _LONGEST_SIDE // period,
        ends[(ends > whole.start) & (ends < whole.stop)],
    )
    span = whole
    if switches.size:
        span = range(
            max(int(switches.min()) - margin, whole.start),
            min(int(switches.max()) + margin, whole.stop),
        )
    state = np.zeros(len(span))
    for first, last in (ends - span.start).clip(0, len(span)):
        state[int(first) : int(np.ceil(last))] = 1
    inside = (switches % 1 > 0.01) & (switches >= span.start) & (switches < span.stop)
    state[switches[inside].astype(int) - span.start] = np.nan
    return Schedule(span, state, toggle)


def _invented(plan: Schedule) -> Iterator[tuple[int, Floats]]:
    """States like the true one but at other times, each with the slot of a switch."""
    slots, filled = np.arange(len(plan.span)), np.nan_to_num(plan.state)
    for number in range(_TRIALS):
        if plan.toggle:  # another rhythm, since a shifted one would fall in with the true one
            length = plan.toggle * (1.13 + 0.7 * number / _TRIALS)
            yield int(length), (slots // length).astype(float) % 2
        else:
            shift = number * slots.size // _TRIALS
            yield (int(filled.argmax()) + shift) % slots.size, np.roll(filled, shift)


def _measures(watch: Watch, name: str, others: Sequence[str], span: range) -> list[Measure]:
    given = watch.tracks[name], [watch.tracks[x] for x in others], span, watch.sectors_over(span)
    return [by_own_wind(*given), by_neighbours(*given)]


def _level_shares(own: Contrast, track: Track) -> Floats:
    """What sums the bands into the part of a change that no anemometer can feign.

    An anemometer's error moves the power as far as the curve is steep, and so not at rated power.
    """
    return np.asarray(own.as_multiples(np.ones_like(track.elasticity), track.elasticity)[0])


def _trials(
    watch: Watch, name: str, others: Sequence[str], plan: Schedule, own: list[Measure]
) -> pd.DataFrame:
    rows, least = [], 0.4 * min(np.sum(plan.state == 0), np.sum(plan.state == 1))

    def attempt(turbine: str, kind: str, measures: list[Measure], slot: int, state: Floats) -> None:
        if min(np.sum(state == 0), np.sum(state == 1)) >= min(least, len(plan.span) / 10):
            found = [measure.contrast(state) for measure in measures]
            if found[0]:
                rows.append(
                    (
                        turbine,
                        kind,
                        plan.span.start + slot,
                        *(100 * np.expm1(x.value) if x else np.nan for x in found),
                        100 * _level_shares(found[0], watch.tracks[turbine]) @ found[0].by_band,
                    )
                )

    for slot, state in _invented(plan):
        for side in (0, 1):
            attempt(name, "invented date", own, slot, np.where(plan.state == side, state, np.nan))
    for other in others if len(others) > 1 else ():
        measures = _measures(watch, other, [x for x in others if x != other], plan.span)
        for slot, state in _invented(plan):
            attempt(other, "untouched turbine", measures, slot, state)
    table = pd.DataFrame(rows, columns=["turbine", "kind", "time", *_WAYS, "level"])
    return table.assign(time=stamps_of(table["time"], watch.model)).astype(
        dict.fromkeys([*_WAYS, "level"], float)
    )


def _judged(own: Estimate, beside: Estimate, level: Estimate) -> tuple[Estimate, str]:
    if not np.isfinite(beside.value):
        return own, "not judged"
    if abs(own.value - beside.value) > _AGREEING * np.hypot(own.uncertainty, beside.uncertainty):
        return beside, "disagreement"
    weights = np.array([own.uncertainty, beside.uncertainty]) ** -2
    # Both rest on the same meter and the same records, so their mean is no surer than the better.
    both = Estimate(np.average([own.value, beside.value], weights=weights), weights.max() ** -0.5)
    is_shown = abs(own.value) >= _SIGNIFICANT * own.uncertainty
    sign = np.sign(own.value)
    is_real = sign * level.value >= _SIGNIFICANT * level.uncertainty
    is_confirmed = sign * beside.value >= (0 if is_real else _CONFIRMING * beside.uncertainty)
    return both, "significant" if is_shown and is_confirmed else "not significant"


def _narrowed(watch: Watch, name: str, plan: Schedule) -> tuple[Schedule, list[Message]]:
    """Without the time beyond another change of the turbine, which would be put down to this."""
    switches = plan.span.start + np.flatnonzero(np.diff(np.nan_to_num(plan.state)))
    (first, last), said = (plan.span.start, plan.span.stop), []
    near = _SAME_CHANGE.total_seconds() / watch.model.period
    for one in () if plan.toggle or not switches.size else watch.power[name] or ():
        if one.end is None and one.slot in plan.span:
            if one.slot < switches[0] - near:
                first = max(first, one.slot)
            elif one.slot > switches[-1] + near:
                last = min(last, one.slot)
    for slot, side in ((first, "before"), (last, "after")):
        if plan.span.start < slot < plan.span.stop:
            time = stamps_of([slot], watch.model)[0]
            text = (
                f"{name} also changed on {time:%Y-%m-%d}, so the records {side} that are not used"
            )
            said.append(Message("another-change", text, source=name, start=time, turbine=name))
    state = plan.state[first - plan.span.start : last - plan.span.start]
    return Schedule(range(first, last), state, plan.toggle), said


def _course(measures: Sequence[Measure], plan: Schedule, watch: Watch) -> pd.DataFrame:
    length, columns = watch.block * (7 if len(plan.span) > 120 * watch.block else 1), {}
    for key, measure in zip(_WAYS, measures, strict=True):
        if measure.rows.size:
            state = np.nan_to_num(plan.state).astype(np.intp)
            values = measure.steadied(state).clip(-0.4, 0.4)
            frame = pd.DataFrame({"sum": values * measure.weights, "weight": measure.weights})
            sums = frame.groupby([state[measure.rows], measure.rows // length]).sum()
            base = sums.loc[0].sum()
            sums = sums[sums["weight"] > 0.1 * sums["weight"].median()]
            columns[key] = 100 * np.expm1(
                sums["sum"] / sums["weight"] - base["sum"] / base["weight"]
            )
    table = pd.DataFrame(columns).rename_axis(["state", "block"]).reset_index()
    return table.set_index(
        stamps_of(plan.span.start + (table.pop("block") + 0.5) * length, watch.model)
    )


def measure_uplift(
    tracks: Mapping[str, Track],
    name: str,
    on: Sequence[tuple[Any, Any]],
    touched: Collection[str] = (),
    warnings: Sequence[Message] = (),
    **fields: Any,
) -> Uplift:
    """`touched` are no neighbours. `fields` are further ones of the result."""
    alike = next(group for group in by_period(tracks) if name in group)
    alike = {x: track for x, track in alike.items() if x == name or x not in touched}
    nearest = nearest_neighbours(alike, [name])[name][: 2 * MOST_NEIGHBOURS]
    watch = Watch({x: alike[x] for x in (name, *nearest)})
    watch.find_power()
    plan, said = _narrowed(watch, name, schedule_of(on, tracks[name], watch.span))
    # A neighbour's small change is left in, where the trials count it, since few are noisier.
    moved = [
        x
        for x in nearest
        for one in watch.power[x] or ()
        if one.slot in plan.span and abs(one.size) * (3 if one.kind == "anemometer" else 1) > _GROSS
    ]
    moved = list(dict.fromkeys(moved))
    state = np.nan_to_num(plan.state)
    if others := watch.witnesses(name, plan.span, state, [] if plan.toggle else moved):
        if moved and not plan.toggle:
            text = f"{listed(moved)} changed too, so {name} is held against the others alone"
            said.append(Message("another-change", text, turbines=moved))
    else:
        others = watch.witnesses(name, plan.span, state)
    measures = _measures(watch, name, others, plan.span)
    contrasts = [measure.contrast(plan.state) for measure in measures]
    if contrasts[0] is None:
        counts = [int(np.sum(plan.state[measures[0].rows] == side)) for side in (0, 1)]
        first, last = stamps_of([tracks[name].first, tracks[name].end - 1], watch.model)
        raise InputError(
            f"{name} has {counts[0]} records of normal production without the change and "
            f"{counts[1]} with it, which are too few in like winds; its records run from "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d}",
            code="too-few-records",
            counts=counts,
        )
    trials, estimates = _trials(watch, name, others, plan, measures), []
    for key, contrast in zip(_WAYS, contrasts, strict=True):
        value, spread = contrast.summed() if contrast else Estimate()
        scatter = np.sqrt((trials[key] ** 2).mean())
        estimates.append(
            Estimate(100 * np.expm1(value), np.fmax(100 * spread, scatter) if contrast else np.nan)
        )
    value, spread = contrasts[0].summed(_level_shares(contrasts[0], tracks[name]))
    level = Estimate(100 * value, np.fmax(100 * spread, np.sqrt((trials.pop("level") ** 2).mean())))
    change, verdict = _judged(estimates[0], estimates[1], level)
    if verdict == "not judged":
        text = (
            f"{name} has no untouched neighbour with records on both sides, so a change of its "
            "power cannot be told from one of its anemometer or of the season"
        )
        said.append(Message("turbine-not-compared", text, source=name, turbine=name))
    verdict = verdict if tracks[name].is_trusted else "not judged"
    table = pd.DataFrame(
        estimates,
        pd.Index(list(_WAYS), name="measure"),
        ["change_percent", "change_percent_uncertainty"],
    )
    start, end = stamps_of(plan.span.start + measures[0].rows[[0, -1]], watch.model)
    return Uplift(
        table=table.assign(count=[measure.rows.size for measure in measures]),
        trials=trials,
        change_percent=float(change.value),
        change_percent_uncertainty=float(change.uncertainty),
        is_significant=verdict == "significant",
        verdict=verdict,
        neighbours=tuple(others),
        start=start,
        end=end,
        warnings=(*warnings, *said),
        _course=_course(measures, plan, watch),
        **fields,
    )


def _spans_on(log: Any, name: str, reading: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    log = as_frame_or_path(log)
    if is_path(log) or isinstance(log, pd.DataFrame):
        log = read_switches(log, name, **reading).itertuples(index=False)
    try:
        spans = [(start, end) for start, end in log]
    except (TypeError, ValueError):
        raise InputError("log must be a table, its path, or pairs of times") from None
    if not spans:
        raise InputError("the log never has the change switched on", code="bad-table")
    return spans


def _turbine_named(given: object, names: Sequence[str]) -> str:
    alike = [name for name in names if key_text(name) == key_text(given)]
    return alike[0] if len(alike) == 1 else check_choice("turbine", str(given), list(names))


@names_its_files
def uplift(
    records: FarmInput,
    turbine: str,
    date: str | Date | None = None,
    *,
    log: AnyTable | FilePath | Sequence[tuple[Any, Any]] | None = None,
    rated_power: float | None = None,
    neighbours: Sequence[str] | None = None,
) -> Uplift:
    """Measure what a change to one turbine did to its energy, and whether that is significant.

    The change is measured against the turbine's own wind, and against its neighbours' power by
    direction. A change of pitch or blades also moves what the anemometer reads, so it is called
    significant only where the two agree. The uncertainty comes from the same measures on invented
    dates and on untouched turbines.

    Parameters
    ----------
    records : DataFrame, path, list or mapping of these, or Sources
        Those of the turbine and its neighbours, as `monitor` takes them.
    turbine : str
        The one that was changed.
    date : str or datetime, optional
        When it was changed. Up to a year on each side is used.
    log : DataFrame, path or pairs of times, optional
        In place of a date, for a change that was switched on and off: the `start` and `end` of each
        time that it was on, or a `time` and a `state` (on or off) for each switch.
    rated_power : float, optional
        In kW, to tell wild records. By default it is the highest level of each turbine's records.
    neighbours : sequence of str, optional
        The turbines to which nothing was done. By default they are all the others.

    Returns
    -------
    Uplift
        The `change_percent` with its uncertainty, `is_significant`, and the `trials`.

    Examples
    --------
    >>> gain = sw.farm.uplift("simulated-export.csv.gz", "T03", "2024-03-10", rated_power=2050)
    >>> round(gain.change_percent), round(gain.change_percent_uncertainty, 1), gain.is_significant
    (-4, 0.5, True)
    """
    check_options(rated_power=rated_power)
    if (date is None) == (log is None):
        raise InputError("give either the date of the change, or a log of it", code="option-needed")

    def reduce(production: ProductionRecords) -> tuple[Track, Sequence[Message]]:
        return track_of(production), production.warnings

    farm = read_turbines(records, reduce, rated_power=rated_power)
    name = _turbine_named(turbine, farm.names)
    if name not in farm.results:
        raise InputError(next(x for x in farm.warnings if x.values.get("turbine") == name))
    untouched = (
        farm.names if neighbours is None else [_turbine_named(x, farm.names) for x in neighbours]
    )
    tracks = {x: track for x, (track, _) in farm.results.items()}
    reading = records._log_reading("log") if isinstance(records, Sources) else {}
    moment = None if date is None else on_clock_of(tracks[name].zone, date)
    return measure_uplift(
        tracks,
        name,
        [(moment, None)] if log is None else _spans_on(log, name, reading),
        set(farm.names) - set(untouched),
        [*farm.warnings, *(about(name, x) for x in farm.results[name][1])],
        inputs={"turbine": name, "date": moment, "rated_power": rated_power},
        assumptions=(
            *farm.notes,
            "Nothing else was done to the turbine, and nothing to its neighbours.",
        ),
        _notes=tuple(farm.notes),
    )

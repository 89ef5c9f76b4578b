"""What can be known of each turbine alone, in a form so small that a farm's decade fits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spinwind._base.angles import wrap_angle
from spinwind._base.messages import Message, amended, led_by
from spinwind._base.options import setting
from spinwind._base.prose import listed
from spinwind.calibration import far_field_angle
from spinwind.errors import InputError
from spinwind.farm._production import ProductionRecords, production_records
from spinwind.farm._tracks import Track, for_each, own_curve, track_of
from spinwind.performance import power_lost_to_yaw, stretch_starts
from spinwind.records import ByTurbine, Dated, block_length, group_means, yaw_changes

_COLUMNS = (
    "speed_mean", "speed", "nacelle_speed", "power", "yaw_misalignment_mean", "yaw_misalignment",
    "vane_angle", "yaw_position", "direction", "density", "temperature", "pressure",
)  # fmt: skip


@dataclass(frozen=True)
class Watched:
    """`days` has each day's hours of records, and its energies in MWh.

    `angle` is the column that `yaw` is from, or empty. `stretches` has the `start`, the `level`,
    its `uncertainty` and the `energy_loss` of each stretch between the `yaw_changes`.
    """

    track: Track
    days: pd.DataFrame
    angle: str
    yaw: pd.Series[float]
    yaw_changes: Sequence[Dated] | None
    stretches: pd.DataFrame
    warnings: Sequence[Message]
    notes: Sequence[str]


def _stretches(
    rows: pd.DataFrame, changes: Sequence[Dated], exponent: float, rated_power: float | None
) -> tuple[pd.DataFrame, Any]:
    """The table of stretches, and the kW that each of `rows` lost."""
    starts = pd.DatetimeIndex([rows.index[0], *stretch_starts(changes, rows.index[-1])])
    numbers, yaw = starts[1:].searchsorted(rows.index, "right"), rows["angle"]
    levels = group_means(numbers, yaw.to_numpy(), np.ones(len(rows)), len(starts))
    daily = yaw.groupby([numbers, pd.DatetimeIndex(rows.index).normalize()]).mean().groupby(level=0)
    angles = levels[numbers]
    if "induction" in rows:
        angles = far_field_angle(angles.clip(-89, 89), rows["induction"].to_numpy())
    speed, power = rows["speed"].to_numpy(), rows["power"].to_numpy()
    lost = power_lost_to_yaw(speed, power, angles, exponent, rated_power)
    columns = {
        "start": starts,
        "level": levels,
        "energy_loss": np.bincount(numbers, lost, len(starts)),
    }
    return pd.DataFrame(columns).assign(uncertainty=daily.sem()).dropna(subset="level"), lost


def watched(records: ProductionRecords, exponent: float, rated_power: float | None) -> Watched:
    table, curve = records.table, own_curve(records.table)
    stamps, to_energy = pd.DatetimeIndex(table.index), records.period / 3.6e6
    power, state = table["power"].to_numpy(), table["state"]
    expected = np.interp(table["speed"], *curve) if curve.x.size else power
    days, dates = pd.factorize(stamps.normalize(), sort=True)
    by_record = {
        "hours": np.full(len(table), 1000.0),
        "energy": power,
        "normal_energy": np.where(state == "normal", power, 0),
        "stop_loss": np.where(state == "stopped", expected - power, 0),
        "curtailment_loss": np.where(state == "curtailed", expected - power, 0),
    }
    sums = pd.DataFrame({x: np.bincount(days, y) * to_energy for x, y in by_record.items()}, dates)
    angle = next((name for name in ("yaw", "vane") if name in table), "")
    kept = table["used"].to_numpy() & (power > 0) & np.isfinite(table.get(angle, np.nan))
    yaw, changes, stretches = pd.Series(dtype=float), None, pd.DataFrame()
    if kept.any():
        rows = table.loc[kept, table.columns.intersection(["speed", "power", "induction"])]
        rows["angle"] = angles = wrap_angle(table[angle].to_numpy()[kept])
        changes = yaw_changes(stamps[kept], angles, rows["speed"].to_numpy())
        stretches, lost = _stretches(rows, changes or (), exponent, rated_power)
        stretches["energy_loss"] *= to_energy if angle == "yaw" else np.nan
        sums["angle"], sums["angles"] = (
            np.bincount(days[kept], x, len(dates)) for x in (angles, None)
        )
        if angle == "yaw":
            sums["yaw_loss"] = np.bincount(days[kept], lost, len(dates)) * to_energy
        yaw = rows["angle"].resample(block_length(stamps[-1] - stamps[0])).mean()
    track = track_of(records, curve)
    return Watched(track, sums, angle, yaw, changes, stretches, records.warnings, records._notes)


class Turbines(NamedTuple):
    """The turbines that have a result, all `names`, and what there is to say of the input."""

    results: Mapping[str, Any]
    names: Sequence[str]
    warnings: Sequence[Message]
    notes: Sequence[str]


def about(name: str, message: Message) -> Message:
    return led_by(name, message, turbine=name)


def merged(said: Mapping[str, Sequence[Message]]) -> list[Message]:
    """What several turbines say in the same words is said once."""
    names: dict[Message, list[str]] = {}
    for name, messages in said.items():
        for message in messages:
            names.setdefault(message, []).append(name)
    return [
        about(some[0], x)
        if len(some) == 1
        else led_by("every turbine" if len(some) == len(said) else listed(some), x, turbines=some)
        for x, some in names.items()
    ]


def read_turbines(
    given: Any, reduce: Callable[[ProductionRecords], Any], **options: Any
) -> Turbines:
    """A turbine that fails gets a warning. `options` are those of `production_records`."""
    farm = ByTurbine(given, _COLUMNS)

    def one(name: str) -> Any:
        try:
            sources = farm.take(name)
            table: Any = sources.tables[""]
            has_own = "speed_mean" in table or "speed" in table or "nacelle_speed" not in table
            speed = "speed_mean" if has_own else "nacelle_speed"
            return reduce(production_records(sources, speed=speed, **options))
        except InputError as error:
            return error.message

    made = for_each(one, farm.names)
    failed = {name: x for name, x in made.items() if isinstance(x, Message)}
    if len(failed) == len(made):
        raise InputError(about(*next(iter(failed.items()))))
    said = [
        amended(
            led_by(f"{name} is left out", x, turbine=name, cause=x.code),
            code="turbine-left-out",
            level="warning",
        )
        for name, x in failed.items()
    ]
    results = {name: x for name, x in made.items() if name not in failed}
    return Turbines(results, farm.names, [*farm.warnings, *said], farm.notes)


def by_period(tracks: Mapping[str, Track]) -> list[dict[str, Track]]:
    """The groups of turbines that can be held against each other, the largest first."""
    zoned = [name for name, track in tracks.items() if track.zone]
    if 0 < len(zoned) < len(tracks):
        raise InputError(
            f"only the records of {', '.join(zoned[:10])} have time stamps with a zone",
            code="zone-mismatch",
            remedy=f"state that of the others with {setting('zone')}",
        )
    periods = Counter(track.period for track in tracks.values())
    return [
        {name: x for name, x in tracks.items() if x.period == period}
        for period, _ in periods.most_common()
    ]

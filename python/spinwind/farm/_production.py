"""One turbine's records, with what it was doing in each, as every analysis of a farm takes them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.arrays import Floats
from spinwind._base.description import Description, Headline
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, at_level
from spinwind._base.options import DEFAULTS
from spinwind._base.quantities import air_density, impossible, quantity_of, unit_doubts
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.performance import TransferFunction
from spinwind.records import (
    AIR,
    ASSUMED_HUMIDITY,
    Filters,
    Gathered,
    Need,
    Sources,
    frozen,
    gather,
    hand_on,
    names_its_files,
    optional,
    production,
    records_in,
    screen,
    straight,
)

_DENSITY = 1.225  # kg/m³
STATES = ("normal", "stopped", "curtailed")
_BESIDE = {
    "rotor_speed_mean": optional("rotor_speed_mean", "spinner", "scada"),
    "yaw_misalignment_mean": optional("yaw_misalignment_mean", "spinner"),
    "vane_angle": optional("vane_angle", "scada", "spinner"),
    "direction": optional("direction", "scada", "mast", "spinner"),
    "yaw_position": optional("yaw_position", "scada", "spinner"),
    "turbulence_intensity": optional("turbulence_intensity", "spinner"),
    "speed_std": optional("speed_std", "spinner"),
    "inclination_mean": optional("inclination_mean", "spinner"),
    **{name: optional(name, "air", "mast", "spinner", "scada") for name in ("density", *AIR)},
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProductionRecords(Result):
    """A turbine's records, as the analyses of a farm take them.

    Attributes
    ----------
    table : DataFrame
        By time: the free wind's `speed` (m/s) and the `power` (kW), normalised for air density; the
        `state`, which is one of `STATES`; whether the power is `far_short`; and whether the record
        is `used` in comparisons, being normal and passing the filters. As far as they are known, it
        has the `rotor_speed` (rpm), `yaw`, `vane`, `direction`, `position` and `inclination`
        (degrees), the `turbulence_intensity`, the `induction`, and `air`, which is the logarithm of
        what is known of the density.
    period : float
        The seconds in one record.
    """

    period: float

    def _describe(self) -> Description:
        counts = self.table["state"].value_counts()
        return Description("Production", [Headline(str(x), str(n)) for x, n in counts.items()])


def _over_time_only(filters: Filters) -> Filters:
    """Losses are counted in every direction and state, but only in the campaign's own time."""
    kept = ("min_coverage", "start", "end", "exclude", "exclude_zone", "skip_screens")
    return Filters(**{name: getattr(filters, name) for name in kept})


def _sound(chosen: Gathered, name: str, said: list[Message]) -> Floats | None:
    """A column that can be done without, so that its faults cost no record."""
    if name not in chosen.labels:
        return None
    values, quantity, label = (
        chosen.records[name].to_numpy(),
        quantity_of(name),
        chosen.labels[name],
    )
    assert quantity is not None
    try:
        bad = impossible(label, values, quantity)
    except InputError as error:
        said += at_level("warning", [error.message])
        return None
    if quantity.frozen and not quantity.may_rest and chosen._screens("frozen"):
        bad |= frozen(values, records_in(quantity.frozen, chosen._interval))
        if quantity.unit == "degrees":
            bad |= straight(values, records_in(quantity.frozen, chosen._interval))
    if bad.any():
        stamps = chosen.records.index[bad]
        text = (
            f"{label} is frozen, a straight line or cannot be true in {bad.sum()} record(s), first "
            "at "
            f"{stamps[0]:%Y-%m-%d %H:%M}; those values are not used"
        )
        facts: dict[str, Any] = {"start": stamps[0], "end": stamps[-1], "count": bad.sum()}
        said.append(Message("impossible-values", text, columns=[label], **facts))
    values = np.where(bad, np.nan, values)
    return values if np.isfinite(values).any() else None


def _density(beside: dict[str, Floats]) -> Floats | None:
    if "density" in beside or not {"temperature", "pressure"} <= beside.keys():
        return beside.get("density")
    humidity = np.nan_to_num(beside.get("humidity", ASSUMED_HUMIDITY), nan=ASSUMED_HUMIDITY)
    return np.asarray(air_density(beside["temperature"], beside["pressure"], humidity))


@names_its_files
def production_records(
    sources: Sources,
    *,
    transfer_function: TransferFunction | FilePath | None = None,
    rated_power: float | None = None,
    control: str = DEFAULTS["control"],
    speed: str = "speed_mean",
) -> ProductionRecords:
    """Without a transfer function the speeds stay those of the column `speed`."""
    needs = {
        "speed": Need(speed, ("spinner",)),
        "power": Need("power", ("scada", "spinner"), by_portal=True),
    }

    def gathered(filters: Filters, wanted: dict[str, Need]) -> Gathered:
        return gather(
            wanted, speed=Sources(sources.tables, filters=filters, reading=sources.reading)
        )

    in_time = _over_time_only(sources.filters)
    chosen = screen(
        gathered(in_time, needs | _BESIDE), *needs, rated_power=rated_power, judging=False
    )
    stamps, said = chosen.records.index, list[Message]()
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.has_duplicates:
        raise InputError(
            "turbines are compared at equal times, so each record needs its own stamp",
            code="unclear-time",
        )
    passes = np.ones(len(chosen), dtype=bool)
    if replace(sources.filters, operating=False) != in_time:
        kept = gathered(replace(sources.filters, operating=True), needs)
        passes, chosen = (
            stamps.isin(kept.records.index),
            chosen.saying(*kept.warnings, notes=kept._notes),
        )
    beside = {x: values for x in _BESIDE if (values := _sound(chosen, x, said)) is not None}
    said += unit_doubts(beside) if chosen._screens("units") else []
    wind, power = chosen.records["speed"].to_numpy(), chosen.records["power"].to_numpy()
    columns: dict[str, Any] = {}
    if "speed_std" in beside:
        columns["turbulence_intensity"] = beside["speed_std"] / np.where(wind > 0, wind, np.nan)
    if transfer_function is not None:
        bins = TransferFunction._of(transfer_function).table
        ratio = np.interp(wind, bins["spinner_speed"], bins["free_speed"] / bins["spinner_speed"])
        wind, columns["induction"] = wind * ratio, (1 - 1 / ratio).clip(0)
    if (density := _density(beside)) is not None:
        passes &= np.isfinite(density)
        columns["air"] = np.log(density / _DENSITY)
        relative = np.nan_to_num(density, nan=float(np.nanmedian(density))) / _DENSITY
        wind, power = (
            (wind * np.cbrt(relative), power) if control == "pitch" else (wind, power / relative)
        )
    elif "temperature" in beside:
        columns["air"] = -np.log(beside["temperature"] / 288.15)
    if (found := production(wind, power)) is None:
        raise InputError(
            f"these {len(chosen)} records are too few to show a power curve",
            code="too-few-records",
        )
    normal = found.normal(chosen._interval)
    names = {
        "rotor_speed": "rotor_speed_mean",
        "yaw": "yaw_misalignment_mean",
        "vane": "vane_angle",
        "direction": "direction" if "direction" in beside else "yaw_position",
        "position": "yaw_position" if "yaw_position" in beside else "direction",
        "turbulence_intensity": "turbulence_intensity",
        "inclination": "inclination_mean",
    }
    columns |= {ours: beside[name] for ours, name in names.items() if name in beside}
    if "rotor_speed" in columns:
        columns["rotor_speed"] = np.abs(columns["rotor_speed"])
    codes = np.select([normal, found.idle | found.stopped], [0, 1], 2)
    columns |= {
        "speed": wind,
        "power": power,
        "state": pd.Categorical.from_codes(codes, pd.Index(STATES)),
        "far_short": found.held_back,
        "used": normal & passes,
    }
    result = ProductionRecords(
        table=pd.DataFrame(columns, stamps).sort_index(),
        period=chosen.period(None),
        inputs={
            "is_normalised": density is not None,
            "is_free_wind": transfer_function is not None,
        },
        warnings=tuple(said),
    )
    return hand_on(chosen, result)

"""What is known of one turbine before it is compared with any other."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from spinwind._base.bins import bin_centres
from spinwind._base.forking import cached_property
from spinwind.diagnosis import Diagnosis
from spinwind.errors import InputError
from spinwind.farm._measures import Curve
from spinwind.farm._production import ProductionRecords
from spinwind.farm._settings import FarmSettings
from spinwind.farm._tracks import track_of
from spinwind.farm._uplift import measure_uplift
from spinwind.performance import Comparison, PowerCurve, YawMisalignment
from spinwind.records import (
    on_clock_of,
)

SECTOR_WIDTH = 30.0
_LIGHTEST_WIND = 4.0  # m/s; below it turbulence intensity and angles say little
_FEWEST_IN_A_SECTOR = 6
_COLUMNS = ["speed", "power", "rotor_speed", "direction", "turbulence_intensity", "inclination"]


def from_moment(time: pd.Index[Any] | pd.Series[Any], moment: datetime) -> NDArray[np.bool_]:
    stamps = pd.DatetimeIndex(time)
    return np.asarray(stamps >= on_clock_of(stamps.tz, moment))


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """One turbine's results; any may be absent. A corrected one is judged as it has been since."""

    production: ProductionRecords | None
    yaw: YawMisalignment | None
    yaw_before: YawMisalignment | None
    curve: PowerCurve | None
    against_maker: Comparison | None
    diagnosis: Diagnosis | None
    is_remedied: bool
    corrected: datetime | None
    unfinished: bool
    # Its rows of the monitor's changes and findings.
    changes: pd.DataFrame | None = None
    standing: pd.DataFrame | None = None

    @cached_property
    def all_records(self) -> pd.DataFrame:
        if self.production is not None:
            table = self.production.table
            absent = np.broadcast_to(np.nan, len(table))  # it takes no memory
            columns = dict.fromkeys(_COLUMNS, absent) | dict(table.items())
            return pd.DataFrame(columns, table.index, copy=False)
        empty = pd.DataFrame(columns=_COLUMNS, index=pd.DatetimeIndex([]), dtype=float)
        return empty.assign(state="", far_short=False, used=False)

    @cached_property
    def records(self) -> pd.DataFrame:
        table = self.all_records
        return (
            table[from_moment(table.index, self.corrected)]
            if self.corrected and len(table)
            else table
        )

    @property
    def since(self) -> pd.DataFrame:
        """The records since its power or its anemometer last changed, which show how it is now."""
        if self.changes is None or not len(rows := self.changes[self.changes["unit"] == "%"]):
            return self.records
        return self.records[from_moment(self.records.index, rows["time"].max())]

    @property
    def used(self) -> pd.DataFrame:
        return self.since[self.since["used"]]

    @property
    def lost_since_changes(self) -> tuple[float, float]:
        """In MWh against its own past: before its last change of power, and since then."""
        if self.changes is None or self.is_misread():
            return 0.0, 0.0
        rows = self.changes[self.changes["unit"] == "%"]
        if self.corrected:
            rows = rows[from_moment(rows["time"], self.corrected)]
        lost = rows["energy_loss"].fillna(0)
        return float(lost.iloc[:-1].sum()), float(lost.iloc[-1:].sum())

    def megawatt_hours(self, power: Any) -> float:
        return (
            float(np.nansum(power)) * self.production.period / 3.6e6 if self.production else np.nan
        )

    def faults(self, ever: bool = False) -> pd.DataFrame:
        """The instrument's faults, by default without those that a correction ended."""
        if self.diagnosis is None:
            return pd.DataFrame(columns=["kind", "sensor"])
        table = self.diagnosis.table[self.diagnosis.table["verdict"] == "fault"]
        if self.corrected and not ever:
            return table[from_moment(table["end"] - pd.Timedelta(1, "s"), self.corrected)]
        return table

    def is_misread(self, ever: bool = False) -> bool:
        """Whether a fault is in the records. A dead sensor's rows are left out, and spoil none."""
        faults = self.faults(ever)
        faults = faults[faults["kind"] != "dead"]
        undone = self.diagnosis._undone if self.diagnosis and self.is_remedied else frozenset()
        return not undone.issuperset(faults.index)

    @property
    def doubts(self) -> tuple[str, ...]:
        return self.production.doubts if self.production else ()

    @property
    def is_comparable(self) -> bool:
        return bool(self.since["used"].any()) and not self.is_misread()

    @property
    def is_trusted(self) -> bool:
        """Whether it may serve as another's neighbour."""
        is_sound = bool((self.faults()["kind"] == "dead").all())
        return is_sound and self.is_comparable and not self.doubts

    def _stretch_of(self, stamps: pd.Index[Any]) -> NDArray[np.intp]:
        assert self.yaw is not None
        return (
            pd.Index(self.yaw.stretches["start"])[1:].searchsorted(stamps, "right")
            if len(self.yaw.stretches) > 1
            else np.zeros(len(stamps), np.intp)
        )

    def alignment(self, stamps: pd.Index[Any]) -> pd.Series[float]:
        """The speed at which an aligned rotor would give the same power, over the true speed."""
        if self.yaw is None:
            return pd.Series(1.0, stamps)
        stretches = self.yaw.stretches
        angles = stretches["far_field"].fillna(stretches["yaw_misalignment"]).to_numpy()
        factors = np.cos(np.radians(angles)) ** (self.yaw.inputs["exponent"] / 3)
        return pd.Series(factors[self._stretch_of(stamps)], stamps)

    def compared(self) -> pd.DataFrame:
        """The records that are held against the neighbours'."""
        rows = self.used if self.is_comparable else self.used.iloc[:0]
        return rows.assign(alignment=self.alignment(rows.index))

    @cached_property
    def expected_power(self) -> pd.Series[Any]:
        """What the turbine's own normal production gives at each record's speed."""
        normal = self.records[self.records["state"] == "normal"]
        curve = Curve.through(normal["speed"].to_numpy(), normal["power"].to_numpy())
        speed = self.records["speed"]
        return pd.Series(np.interp(speed, *curve) if curve.x.size else np.nan, speed.index)

    @property
    def yaw_loss(self) -> tuple[float, float]:
        """In MWh with its uncertainty, over all normal production, whatever sectors measured it."""
        if self.yaw is None or self.is_misread():
            return np.nan, np.nan
        power, stretches = (
            self.records["power"][self.records["state"] == "normal"],
            self.yaw.stretches,
        )
        made = np.bincount(self._stretch_of(power.index), power, len(stretches))
        per_percent = made * self.megawatt_hours(1) / (100 - stretches["loss_percent"])
        return per_percent @ stretches["loss_percent"], per_percent @ stretches[
            "loss_percent_uncertainty"
        ]

    def lost(self, state: str) -> float:
        """In MWh, over the records in this state."""
        short = (self.expected_power - self.records["power"])[self.records["state"] == state]
        return max(self.megawatt_hours(short), 0.0)

    def by_direction(self) -> pd.DataFrame:
        """Every direction counts here, since wakes are among what it is to show."""
        rows = self.records
        rows = rows[(rows["state"] != "stopped") & (rows["speed"] >= _LIGHTEST_WIND)]
        rows = rows.dropna(subset="direction")
        centres = pd.Index(bin_centres(rows["direction"], SECTOR_WIDTH) % 360, name="direction")
        groups = rows.groupby(centres)
        table = groups[["turbulence_intensity", "inclination"]].mean().assign(count=groups.size())
        return table[table["count"] >= _FEWEST_IN_A_SECTOR]


_CHANGE_COLUMNS = [
    "corrected", "yaw_before", "yaw_after", "yaw_change", "yaw_change_uncertainty", "yaw_verdict",
    "aep_change_percent", "aep_change_percent_uncertainty", "aep_verdict", "neighbours",
]  # fmt: skip


def _verdict(change: float, uncertainty: float, threshold: float, can_judge: bool) -> str:
    if not (can_judge and np.isfinite(change + uncertainty)):
        return "not judged"
    return "significant" if abs(change) >= threshold * uncertainty else "not significant"


def _yaw_change(before: YawMisalignment, after: YawMisalignment) -> tuple[float, float]:
    """The instrument's zero cancels, and an error of k_alpha only scales the change."""
    of_k_alpha = [
        np.degrees(one.inputs["k_alpha_uncertainty"] * np.sin(np.radians(2 * one.mean)) / 2)
        for one in (before, after)
    ]
    statistical = sum(
        max(one.mean_uncertainty**2 - scale**2 - one.inputs["offset_uncertainty"] ** 2, 0)
        for one, scale in zip((before, after), of_k_alpha, strict=True)
    )
    return after.mean - before.mean, float(np.sqrt(statistical + np.diff(of_k_alpha)[0] ** 2))


def corrections_table(turbines: Mapping[str, Evidence], settings: FarmSettings) -> pd.DataFrame:
    """Only sound turbines that were not corrected can show what the weather did."""
    corrected, rows = {x: one.corrected for x, one in turbines.items() if one.corrected}, {}
    touched = [x for x, one in turbines.items() if one.corrected or not one.is_trusted]
    tracks = {
        x: track_of(one.production) for x, one in turbines.items() if corrected and one.production
    }
    for name, moment in corrected.items():
        one, threshold = turbines[name], float(-special.ndtri(settings.risk / (4 * len(corrected))))
        is_sound = not one.is_misread(ever=True)
        yaw = _yaw_change(one.yaw_before, one.yaw) if one.yaw and one.yaw_before else (np.nan,) * 2
        energy: tuple[Any, ...] = (np.nan, np.nan, "not judged", 0)
        if name in tracks:
            with contextlib.suppress(InputError):  # too few records, as the finding then says
                on = [(on_clock_of(tracks[name].zone, moment), None)]
                gain = measure_uplift(tracks, name, on, touched)
                verdict = {"disagreement": "not significant"}.get(gain.verdict, gain.verdict)
                sizes = gain.change_percent, gain.change_percent_uncertainty
                energy = *sizes, verdict if is_sound else "not judged", len(gain.neighbours)
        rows[name] = (
            pd.Timestamp(moment),
            *(x.mean if x else np.nan for x in (one.yaw_before, one.yaw)),
            *yaw,
            _verdict(yaw[0], yaw[1], threshold, is_sound),
            *energy,
        )
    return pd.DataFrame(rows.values(), pd.Index(list(rows), name="turbine"), _CHANGE_COLUMNS)

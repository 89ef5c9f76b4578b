"""What is known of one turbine before it is compared with any other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field
from scipy import special

from spinwind._base.bins import bin_centres
from spinwind._base.description import Description, Headline
from spinwind._base.locations import FilePath
from spinwind._base.options import DEFAULTS
from spinwind._base.result import Result
from spinwind.diagnosis import Diagnosis
from spinwind.errors import InputError
from spinwind.farm._measures import BIN_WIDTH, Curve, Measure, OwnErrors, SideBySide
from spinwind.io import Settings
from spinwind.performance import Comparison, PowerCurve, TransferFunction, YawMisalignment
from spinwind.records import (
    AIR,
    Filters,
    Gathered,
    Need,
    Sources,
    gather,
    hand_on,
    names_its_files,
    optional,
    production,
    screen,
    with_density,
)


class FarmSettings(Settings):
    """A finding must be both significant and large enough to be worth a visit."""

    risk: Annotated[float, Field(ge=1e-6, le=0.5)] = Field(
        0.01,
        description="The accepted chance that a sound farm shows any significant difference.",
    )
    least_yaw: Annotated[float, Field(ge=0, le=45)] = Field(
        3.0, description="The smallest mean yaw misalignment that is a finding, in degrees."
    )
    least_loss: Annotated[float, Field(ge=0, le=0.5)] = Field(
        0.01,
        description="The smallest curtailment, or difference from the neighbours, that is a "
        "finding, as a fraction.",
    )
    least_stops: Annotated[float, Field(ge=0, le=1)] = Field(
        0.03, description="The smallest part of the energy lost in stops that is a finding."
    )
    mounting_uncertainty: Annotated[float, Field(ge=0, le=0.2)] | None = Field(
        None,
        description="The standard uncertainty of one spinner's speed against another's, as a "
        "fraction. By default it is the budget's, or without a case 0.012.",
    )
    between_turbines: Annotated[float, Field(ge=0, le=0.2)] = Field(
        0.005,
        description="The standard deviation of sound turbines' power below rated, as a fraction.",
    )
    mean_speed: Annotated[float, Field(ge=3, le=15)] = Field(
        8.0, description="The annual mean of the Rayleigh wind in which AEPs are compared, in m/s."
    )


_DENSITY = 1.225  # kg/m³
_NEEDS = {
    "speed": Need("speed_mean", ("spinner",)),
    "power": Need("power", ("scada", "spinner")),
    "rotor_speed_mean": optional("rotor_speed_mean", "spinner", "scada"),
    "direction": optional("direction", "scada", "mast", "spinner"),
    "yaw_position": optional("yaw_position", "scada", "spinner"),
    "turbulence_intensity": optional("turbulence_intensity", "spinner"),
    "inclination_mean": optional("inclination_mean", "spinner"),
    **{name: optional(name, "mast", "spinner", "scada") for name in ("density", *AIR)},
}
_SCREENED = ("speed", "power", "density", *AIR)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProductionRecords(Result):
    """A turbine's records, as the comparison of a farm takes them.

    Attributes
    ----------
    table : DataFrame
        By time: the free wind's `speed` (m/s) and the `power` (kW), normalised for air density;
        `rotor_speed` (rpm), `direction`, `turbulence_intensity` and `inclination`, or NaN; the
        `state`, which is normal, stopped or curtailed; whether the power is `far_short`; and
        whether the record is `used` in comparisons, being normal and passing the filters.
    period : float
        The seconds in one record.
    """

    period: float

    def _describe(self) -> Description:
        counts = self.table["state"].value_counts()
        return Description("Production", [Headline(str(x), str(n)) for x, n in counts.items()])


def _records(sources: Sources, filters: Filters, rated_power: float | None) -> Gathered:
    chosen = gather(_NEEDS, speed=Sources(sources.tables, filters=filters, reading=sources.reading))
    return screen(chosen, *_SCREENED, rated_power=rated_power, judging=False)


def _over_time_only(filters: Filters) -> Filters:
    """Losses are counted in every direction and state, but only in the campaign's own time."""
    kept = ("min_coverage", "start", "end", "exclude", "exclude_zone", "skip_screens")
    return Filters(**{name: getattr(filters, name) for name in kept})


@names_its_files
def production_records(
    sources: Sources,
    *,
    transfer_function: FilePath | None = None,
    rated_power: float | None = None,
    control: str = DEFAULTS["control"],
) -> ProductionRecords:
    """Without a transfer function the speeds stay the spinner's, which compare just as well."""
    kept = _records(sources, replace(sources.filters, operating=True), rated_power)
    chosen = with_density(_records(sources, _over_time_only(sources.filters), rated_power))
    chosen = chosen.complete(*(x for x in ("speed", "power", "density") if x in chosen.records))
    records = chosen.records.reindex(columns=list(_NEEDS))
    if not isinstance(records.index, pd.DatetimeIndex) or records.index.has_duplicates:
        raise InputError(
            "turbines are compared at equal times, so each record needs its own stamp",
            code="unclear-time",
        )
    speed, power = records["speed"].to_numpy(), records["power"].to_numpy()
    if transfer_function is not None:
        bins = TransferFunction.load(transfer_function).table
        ratio = bins["free_speed"] / bins["spinner_speed"]
        speed = speed * np.interp(speed, bins["spinner_speed"], ratio)
    density = records["density"].fillna(_DENSITY).to_numpy() / _DENSITY
    if control == "pitch":
        speed = speed * np.cbrt(density)
    else:
        power = power / density
    if (found := production(speed, power)) is None:
        raise InputError(
            f"these {len(records)} records are too few to show a power curve",
            code="too-few-records",
        )
    normal = found.normal(chosen._interval)
    columns = {
        "speed": speed,
        "power": power,
        "rotor_speed": records["rotor_speed_mean"].abs(),
        "direction": records["direction" if "direction" in chosen.labels else "yaw_position"] % 360,
        "turbulence_intensity": records["turbulence_intensity"],
        "inclination": records["inclination_mean"],
        "state": np.select(
            [normal, found.idle | found.stopped], ["normal", "stopped"], "curtailed"
        ),
        "far_short": found.held_back,
        "used": normal & records.index.isin(kept.records.index),
    }
    result = ProductionRecords(
        table=pd.DataFrame(columns, records.index),
        period=chosen.period(None),
        inputs={"is_normalised": "density" in chosen.records},
    )
    return hand_on(kept, result)


SECTOR_WIDTH = 30.0
_LIGHTEST_WIND = 4.0  # m/s; below it turbulence intensity and angles say little
_FEWEST_IN_A_SECTOR = 6
_COLUMNS = ["speed", "power", "rotor_speed", "direction", "turbulence_intensity", "inclination"]


def from_moment(time: pd.Index[Any] | pd.Series[Any], moment: datetime) -> NDArray[np.bool_]:
    """A moment with no zone is on the records' own clock, as in the filters."""
    stamps, start = pd.DatetimeIndex(time), pd.Timestamp(moment)
    if start.tz is not None and stamps.tz is None:
        raise InputError(
            f"corrected has a zone, in {moment}, but the records have none", code="zone-mismatch"
        )
    return np.asarray(stamps >= (start if start.tz else start.tz_localize(stamps.tz)))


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

    @cached_property
    def all_records(self) -> pd.DataFrame:
        if self.production is not None:
            return self.production.table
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

    @cached_property
    def used(self) -> pd.DataFrame:
        return self.records[self.records["used"]]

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
        if faults.empty or not self.is_remedied:
            return not faults.empty
        return not faults["remedy"].str.startswith("[").all()  # such a remedy is a line of the file

    @property
    def doubts(self) -> tuple[str, ...]:
        return self.production.doubts if self.production else ()

    @property
    def is_comparable(self) -> bool:
        return len(self.used) > 0 and not self.is_misread()

    @property
    def is_trusted(self) -> bool:
        """Whether it may serve as another's neighbour."""
        is_sound = bool((self.faults()["kind"] == "dead").all())
        return is_sound and self.is_comparable and not self.doubts

    @property
    def alignment(self) -> float:
        """The speed at which an aligned rotor would give the same power, over the true speed."""
        if self.yaw is None:
            return 1.0
        angle = self.yaw.far_field_mean if np.isfinite(self.yaw.far_field_mean) else self.yaw.mean
        return float(np.cos(np.radians(angle)) ** (self.yaw.inputs["exponent"] / 3))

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
        made = self.megawatt_hours(self.records["power"][self.records["state"] == "normal"])
        per_percent = made / (100 - self.yaw.loss_percent)
        return per_percent * self.yaw.loss_percent, per_percent * self.yaw.loss_percent_uncertainty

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


def _aep_change(
    measure: Measure, own: int, others: Sequence[int], after: Any
) -> tuple[float, float]:
    """Over the speeds that both times have. The mounting and the meter are the same in both."""
    known = np.isfinite(measure.beside(own, others)[0])
    bins = bin_centres(np.nan_to_num(measure.speed[:, own]), BIN_WIDTH)
    shared = np.isin(bins, np.intersect1d(bins[known & after], bins[known & ~after]))
    old, new = (measure.difference(own, others, shared & part) for part in (~after, after))
    change = (1 + new.value) / (1 + old.value) - 1
    return 100 * change, 100 * float(np.hypot(old.statistical, new.statistical))


def corrections_table(
    turbines: Mapping[str, Evidence],
    neighbours: Sequence[int],
    errors: OwnErrors,
    settings: FarmSettings,
) -> pd.DataFrame:
    """Only neighbours that were not corrected can show what the weather did."""
    every, rows = list(turbines.values()), {}
    corrected = {n: one.corrected for n, one in enumerate(every) if one.corrected}
    others = [n for n in neighbours if n not in corrected]
    if corrected:
        tables = [one.all_records[one.all_records["used"]] for one in every]
        records = SideBySide.of(tables, [1.0] * len(every), others)
        measure = records.measures(errors, settings.mean_speed)["aep"]
        threshold = float(-special.ndtri(settings.risk / (4 * len(corrected))))
    for number, moment in corrected.items():
        one = every[number]
        is_sound = not one.is_misread(ever=True)
        yaw = _yaw_change(one.yaw_before, one.yaw) if one.yaw and one.yaw_before else (np.nan,) * 2
        aep = (np.nan, np.nan)
        if len(one.all_records):
            aep = _aep_change(measure, number, others, from_moment(records.time, moment))
        rows[list(turbines)[number]] = (
            pd.Timestamp(moment),
            *(x.mean if x else np.nan for x in (one.yaw_before, one.yaw)),
            *yaw,
            _verdict(yaw[0], yaw[1], threshold, is_sound),
            *aep,
            _verdict(*aep, threshold, is_sound and bool(others)),
            len(others),
        )
    return pd.DataFrame(rows.values(), pd.Index(list(rows), name="turbine"), _CHANGE_COLUMNS)

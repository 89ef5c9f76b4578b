"""Yaw misalignment over a campaign, and the energy that it costs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.angles import mean_direction, wrap_angle
from spinwind._base.arrays import Floats
from spinwind._base.bins import bin_centres, list_speeds
from spinwind._base.description import (
    Description,
    Headline,
    Table,
    all_told,
    counted_by_filter,
    defaults_of,
)
from spinwind._base.glossary import OWN, YAW_PAPER, Term, spread
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import DEFAULTS, check_option, check_options, setting
from spinwind._base.prose import plus_minus, rounded_to
from spinwind._base.result import Result
from spinwind.calibration import far_field_angle
from spinwind.errors import InputError
from spinwind.performance._completeness import check_power
from spinwind.performance._transfer import TransferFunction
from spinwind.records import (
    Dated,
    Gathered,
    Need,
    Persistence,
    WholeInput,
    gather,
    hand_on,
    names_its_files,
    optional,
    persistence_of,
    screen,
    yaw_changes,
)

LEAST_DAYS = 5  # for a standard error from whole days
AT_RATED = 0.99
_POWER_BIN = 0.5  # m/s
_PIECE_OF_A_DRIFT = pd.Timedelta(days=30)
WIDEST_MEAN = 45.0  # degrees; the cosine law means nothing beyond

YAW_ORIGINS = {
    "exponent": "a common choice, and no measurement",
    "k_alpha_uncertainty": "DTU E-0166, Table 6",
    "offset_uncertainty": (
        "the accelerometers' alignment in DTU E-0166, Table 6, and an assumed lag"
    ),
    "exponent_uncertainty": "any exponent from 1 to 3 is taken to be as likely",
}
_NEEDS = {
    "speed": Need("speed_mean", ("spinner",)),
    "yaw_misalignment": Need("yaw_misalignment_mean", ("spinner",)),
    "power": Need("power", ("scada", "spinner"), required=False, by_portal=True),
    "rotor_speed_mean": optional("rotor_speed_mean", "spinner", "scada"),
}


def _yaw_findings(result: YawMisalignment) -> list[str]:
    mean, u = result.mean, result.mean_uncertainty
    loss = plus_minus(result.loss_percent, result.loss_percent_uncertainty, "%")
    stretches, since = result.stretches, ""
    if len(stretches) > 1:
        since = f" since {stretches['start'].iloc[-1]:%Y-%m-%d}"
    if math.isfinite(energy := stretches["energy_loss"].iloc[-1]):
        scale = result.loss_percent_uncertainty / result.loss_percent if result.loss_percent else 0
        lost = plus_minus(energy, scale * energy or None, "MWh")
        cost = f"{loss} of the energy, or {lost}{since or ' over these records'}"
    else:
        cost = f"{loss} of the power below rated"
    side = "clockwise" if mean > 0 else "anticlockwise"
    findings = [
        f"The mean yaw misalignment{since} is {plus_minus(mean, u, '°')}. It costs {cost}.",
        "The angle is over twice its uncertainty. Seen from above, the wind comes from a "
        "direction "
        f"{side} of where the nacelle points."
        if abs(mean) > 2 * u
        else "The angle is within twice its uncertainty, so the turbine may well be aligned.",
    ]
    if math.isfinite(result.far_field_mean):
        findings.append(
            f"Far upwind, where the rotor has not slowed the wind, it is "
            f"{rounded_to(result.far_field_mean, u)}°."
        )
    if since:
        before = stretches.iloc[-2]
        findings.append(
            "Before that it was "
            f"{plus_minus(before['yaw_misalignment'], before['uncertainty'], '°')}."
        )
    return findings


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class YawMisalignment(Result):
    """The mean yaw misalignment of a campaign. Angles are in degrees.

    If it has changed, the figures and `table` are those of the stretch since the last change.

    Attributes
    ----------
    table : DataFrame
        Indexed by the `bin` of wind speed: `count`, `yaw_misalignment`, the records' `deviation`,
        the `statistical` and the whole `uncertainty`, and the `loss_percent` of power. With
        power, also its mean, `power` (kW), and `energy_loss` (MWh). Where the induction is known,
        also the `induction` and the `far_field` angle, from which the loss then follows.
    over_time : DataFrame or None
        The first five of these for each span of time, if the records have stamps.
    stretches : DataFrame
        A row for each stretch between changes: `start`, `end`, `count`, `yaw_misalignment` with
        its `uncertainty`, `far_field`, `loss_percent` with its uncertainty, and `energy_loss`.
    mean, mean_uncertainty : float
        At the spinner.
    far_field_mean : float
        The mean far upwind; NaN unless the induction is known.
    effective_count : float
        The number of independent records that would say as much; both tables have it too.
    loss_percent, loss_percent_uncertainty : float
        Of the energy that an aligned rotor would have given over these records. Without power,
        it is of the power below rated, at the mean misalignment.
    energy_loss : float
        In MWh, summed over all stretches; NaN without power.
    counts : DataFrame
        The records that each filter took.
    """

    over_time: pd.DataFrame | None
    stretches: pd.DataFrame
    mean: float
    mean_uncertainty: float
    far_field_mean: float = math.nan
    effective_count: float
    loss_percent: float
    loss_percent_uncertainty: float
    energy_loss: float
    counts: pd.DataFrame
    _records: pd.DataFrame

    def _describe(self) -> Description:
        lost = "Energy lost" if "power" in self.table else "Power lost below rated"
        headlines = [
            Headline("Mean yaw misalignment", self.mean, "°", self.mean_uncertainty, 2),
            Headline(lost, self.loss_percent, "%", self.loss_percent_uncertainty, 2),
            Headline("Effective count of records", self.effective_count, digits=0),
            Headline("Cosine exponent", f"{self.inputs['exponent']:g}"),
        ]
        if "power" in self.table:
            headlines.insert(2, Headline("Over these records", self.energy_loss, "MWh", digits=2))
        if math.isfinite(self.far_field_mean):
            headlines.insert(1, Headline("Far upwind", self.far_field_mean, "°", digits=2))
        columns = {
            "time": Term("From"),
            "start": Term("From", form="{:%Y-%m-%d %H:%M}".format),
            "end": Term("To", form="{:%Y-%m-%d %H:%M}".format),
            "deviation": spread("Scatter of the records"),
            "far_field": Term("Far upwind", "°"),
            "loss_percent": Term("Power lost", "%", form="{:z.2f}".format),
            "energy_loss": Term("Energy lost", "MWh", form="{:z.3f}".format),
        }
        rounded = dict.fromkeys(("yaw_misalignment", "far_field"), "uncertainty")
        stretches = []
        if len(self.stretches) > 1:
            shown = self.stretches.drop(columns="loss_percent_uncertainty").dropna(axis=1)
            stretches = [Table("Stretch by stretch", shown, "°", columns, rounded)]
            headlines.insert(
                0, Headline("Level since", f"{shown['start'].iloc[-1]:%Y-%m-%d %H:%M}")
            )
        return Description(
            "Yaw misalignment",
            all_told(headlines),
            tables=[
                *counted_by_filter(self.counts),
                *stretches,
                Table("By wind speed", self.table, "°", columns, rounded),
            ],
            details=[]
            if self.over_time is None
            else [Table("Over time", self.over_time, "°", columns, rounded)],
            findings=_yaw_findings(self),
            method=(
                "The yaw misalignment is averaged in bins of wind speed. Its uncertainty combines "
                "the records' standard error with those of k_alpha and of the instrument's zero. "
                "The cost is that of each bin's mean angle, which a new yaw offset could remove."
            ),
            sources=[f"{YAW_PAPER}, for the effect of k_alpha and of induction on the angle"],
            settings={},
            origins=YAW_ORIGINS | {"": OWN},
            defaults=defaults_of(sw.performance.yaw_misalignment) | {"period": 600},
        )


def _blocks(index: pd.Index[Any]) -> tuple[Any, str]:
    """Labels for the stretches of records that count as independent, and what they are."""
    if isinstance(index, pd.DatetimeIndex):
        for unit, word in (("D", "days"), ("h", "hours")):
            labels = index.to_numpy(dtype="datetime64[ns]").astype(f"datetime64[{unit}]")
            if len(np.unique(labels)) >= LEAST_DAYS:
                return labels.view(np.int64), word
    return np.arange(len(index)), "records"


def _statistics(
    yaw: Floats, groups: Any, blocks: Any, slow: Persistence, k_alpha: float, offset: float
) -> pd.DataFrame:
    """Each group's unit-vector mean, and its standard error from the sums of whole blocks."""
    frame = pd.DataFrame({"x": np.cos(np.radians(yaw)), "y": np.sin(np.radians(yaw))})
    frame = frame.assign(group=groups, block=blocks)
    vectors = frame.groupby("group")[["x", "y"]].mean()
    mean = pd.Series(np.degrees(np.arctan2(vectors["y"], vectors["x"])))
    frame["residual"] = wrap_angle(yaw - frame["group"].map(mean))
    residuals = frame.groupby("group")["residual"]
    sums = frame.groupby(["group", "block"])["residual"].sum().pow(2).groupby("group")
    correction = sums.size() / (sums.size() - 1).where(sums.size() > 1)
    statistical = np.sqrt(sums.sum() * correction) / residuals.size()
    persisting, effective = slow.of_means(np.unique(frame["group"], return_inverse=True)[1])
    statistical = np.maximum(statistical, persisting)
    # tan(angle) is inversely proportional to k_alpha.
    systematic = np.hypot(np.degrees(k_alpha * np.sin(np.radians(2 * mean)) / 2), offset)
    columns = {"count": residuals.size(), "yaw_misalignment": mean, "deviation": residuals.std()}
    return pd.DataFrame(
        columns
        | {
            "statistical": statistical,
            "uncertainty": np.hypot(statistical, systematic),
            "effective_count": effective,
        }
    )


def _while_tracking(chosen: Gathered) -> Gathered:
    """A turbine that does not produce need not face the wind."""
    yaw, power, rotor = (
        chosen.get(name) for name in ("yaw_misalignment", "power", "rotor_speed_mean")
    )
    if power is not None:
        if power.sum() <= 0:
            raise InputError(
                "the turbine made no energy in these records",
                code="does-not-fit",
                remedy="check the power's sign",
            )
        return chosen.where(power > 0, "producing")
    if rotor is not None and (turning := ~(rotor.abs() < 3)).any():
        return chosen.where(turning, "rotor turning")
    assert yaw is not None
    astray = np.abs(wrap_angle(yaw - mean_direction(yaw.to_numpy()))) > WIDEST_MEAN
    if astray.mean() < 0.01:
        return chosen
    return chosen.doubting(
        "stops",
        Message(
            "yaw-at-standstill",
            f"{astray.sum()} records lie over {WIDEST_MEAN:g}° from the mean, as at standstill, "
            "and shift it",
            f"give the power, or keep the running periods with {setting('status')}",
            count=astray.sum(),
        ),
    )


def power_lost_to_yaw(
    speed: Floats, power: Floats, yaw: Floats, exponent: float, rated: float | None
) -> Floats:
    """In kW, for each record of a producing turbine. Nothing is lost at rated power.

    Records are taken one by one, since in the bin of the knee some are at rated and others not.
    """
    bins = np.unique(bin_centres(speed, _POWER_BIN), return_inverse=True)[1]
    counts = np.bincount(bins)
    made = np.bincount(bins, power) / counts
    if rated is None:
        plateau = made >= 0.97 * made[counts >= min(3, counts.max())].max()
        rated = np.average(made[plateau], weights=counts[plateau])
    # Past the knee, a record that reads a little under rated is not short of wind.
    is_limited = np.logical_or.accumulate(made >= AT_RATED * rated)[bins] | (
        power >= AT_RATED * rated
    )
    aligned = np.minimum(power / _kept_share(yaw, exponent), rated)
    return np.where(is_limited, 0.0, (aligned - power).clip(0))


def _kept_share(yaw: Any, exponent: float) -> Any:
    return np.cos(np.radians(np.minimum(np.abs(yaw), WIDEST_MEAN))) ** exponent


def induction_at(
    stated: float | None, function: TransferFunction | FilePath | None, speeds: Floats
) -> Floats | None:
    """At each of the spinner's speeds, if it is known."""
    if function is None:
        if stated is None:
            return None
        return np.full(speeds.size, float(check_option("induction", stated)))
    if stated is not None:
        raise InputError(
            "give either induction or transfer_function, not both", code="options-conflict"
        )
    table = TransferFunction._of(function).table
    # Where the rotor hardly slows the wind, scatter can put a bin a little below 0.
    return np.asarray(np.interp(speeds, table["spinner_speed"], table["induction"]).clip(min=0))


def stretch_starts(changes: Sequence[Dated], last: pd.Timestamp) -> list[pd.Timestamp]:
    """Where each stretch but the first begins. A drift is taken a month at a time."""
    starts = set()
    for one in changes:
        starts.add(one.time)
        if one.end is not None:
            count = max((one.end - one.time) // _PIECE_OF_A_DRIFT, 1)
            pieces = pd.date_range(one.time, one.end, periods=count + 1).floor("h")
            starts.update(pieces[1:][pieces[1:] < last - _PIECE_OF_A_DRIFT / 2])
    return sorted(starts)


def _changes(chosen: Gathered) -> list[Dated]:
    stamps = chosen.records.index
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.hasnans or not chosen._screens("steps"):
        return []
    yaw, speed = (chosen[name].to_numpy() for name in ("yaw_misalignment", "speed"))
    return yaw_changes(stamps, yaw, speed) or []


def _change_warning(chosen: Gathered, change: Dated) -> Message:
    label, size = chosen._label("yaw_misalignment"), f"{change.size:+.1f}°"
    what = f"steps by {size} at {change.time:%Y-%m-%d %H:%M}"
    if change.end is not None:
        what = f"drifts by {size} from {change.time:%Y-%m-%d} to {change.end:%Y-%m-%d}"
    return Message(
        "step-change" if change.end is None else "drift",
        f"{label} {what}: the vane, the controller or the instrument was changed. The mean is the "
        "level that holds now, and the loss is counted stretch by stretch",
        level="warning",
        source=chosen._source("yaw_misalignment"),
        start=change.time,
        end=change.end,
        size=change.size,
        unit="°",
        columns=[label],
    )


class _Stretch(NamedTuple):
    """Records over which the misalignment is steady, as the result's fields of the same names."""

    table: pd.DataFrame
    mean: float
    mean_uncertainty: float
    far_field_mean: float
    effective_count: float
    loss_percent: float
    loss_percent_uncertainty: float
    energy_loss: float


def _averaged(records: pd.DataFrame, inputs: Mapping[str, Any], *groups: Any) -> list[pd.DataFrame]:
    yaw, blocks = records["yaw_misalignment"].to_numpy(), _blocks(records.index)[0]
    slow = persistence_of(wrap_angle(yaw - mean_direction(yaw)), records.index)
    known = inputs["k_alpha_uncertainty"], inputs["offset_uncertainty"]
    return [_statistics(yaw, labels, blocks, slow, *known) for labels in groups]


def _stretch(records: pd.DataFrame, inputs: Mapping[str, Any], function: Any) -> _Stretch:
    whole, table = _averaged(records, inputs, 0, records["bin"].to_numpy())
    mean, spread, effective = whole[["yaw_misalignment", "uncertainty", "effective_count"]].iloc[0]
    angles, counts = table["yaw_misalignment"].to_numpy(), table["count"].to_numpy()
    bins, exponent = np.searchsorted(table.index, records["bin"]), inputs["exponent"]
    speed = records["speed"].to_numpy()
    slowing = induction_at(inputs["induction"], function, np.bincount(bins, speed) / counts)

    def upwind(angles: Any, slowing: Any) -> Any:
        return angles if slowing is None else far_field_angle(np.clip(angles, -89, 89), slowing)

    far_field_mean, energy_loss = math.nan, math.nan
    if slowing is not None:
        table["induction"], table["far_field"] = slowing, upwind(angles, slowing)
        far_field_mean = float(np.average(table["far_field"], weights=counts))
    shifts = -spread, 0.0, spread
    if "power" in records:
        power, rated = records["power"].to_numpy(), inputs["rated_power"]
        yaws = (upwind(angles + shift, slowing)[bins] for shift in shifts)
        lost = [
            np.bincount(bins, power_lost_to_yaw(speed, power, x, exponent, rated)) for x in yaws
        ]
        made = np.bincount(bins, power)
        table["loss_percent"], table["power"] = 100 * lost[1] / (made + lost[1]), made / counts
        table["energy_loss"] = lost[1] * inputs["period"] / 3.6e6
        low, loss, high = (100 * x.sum() / (made + x).sum() for x in lost)
        energy_loss = float(table["energy_loss"].sum())
    else:
        table["loss_percent"] = 100 * (1 - _kept_share(upwind(angles, slowing), exponent))
        usual = None if slowing is None else np.average(slowing, weights=counts)
        low, loss, high = (
            100 * (1 - _kept_share(upwind(mean + x, usual), exponent)) for x in shifts
        )
    # The root mean square of the two changes, which unlike a slope does not vanish at 0°.
    of_angle = math.hypot(high - loss, low - loss) / math.sqrt(2)
    loss_spread = math.hypot(of_angle, loss * inputs["exponent_uncertainty"] / exponent)
    figures = mean, spread, far_field_mean, effective, loss, loss_spread, energy_loss
    return _Stretch(table.rename_axis("bin"), *map(float, figures))


def _over_time(
    records: pd.DataFrame, inputs: Mapping[str, Any], levels: Floats
) -> pd.DataFrame | None:
    """`levels` are those of each record's stretch. A step must not count as scatter."""
    if not isinstance(records.index, pd.DatetimeIndex):
        return None
    start, step = records.index.min().floor("D"), pd.Timedelta(days=inputs["days"])
    yaw, spans = records["yaw_misalignment"].to_numpy(), np.asarray((records.index - start) // step)
    slow = persistence_of(wrap_angle(yaw - levels), records.index)
    known = inputs["k_alpha_uncertainty"], inputs["offset_uncertainty"]
    table = _statistics(yaw, spans, _blocks(records.index)[0], slow, *known)
    return table.set_axis(pd.DatetimeIndex([start + n * step for n in table.index], name="time"))


def _stretch_table(parts: Sequence[pd.DataFrame], found: Sequence[_Stretch]) -> pd.DataFrame:
    rows = [
        (
            x.index.min(),
            x.index.max(),
            len(x),
            one.mean,
            one.mean_uncertainty,
            *one[4:],
            one.far_field_mean,
        )
        for x, one in zip(parts, found, strict=True)
    ]
    names = [
        "start",
        "end",
        "count",
        "yaw_misalignment",
        "uncertainty",
        *_Stretch._fields[4:],
        "far_field",
    ]
    return pd.DataFrame(rows, columns=names).drop(columns="effective_count")


def _cautions(now: _Stretch, block_name: str) -> Iterator[Message]:
    if abs(now.mean) > WIDEST_MEAN:
        raise InputError(
            f"a mean yaw misalignment of {now.mean:.0f}° is not that of a running turbine",
            code="does-not-fit",
            remedy="check the column, and filter by status",
        )
    if len(wide := now.table.index[now.table["yaw_misalignment"].abs() > WIDEST_MEAN]):
        yield Message(
            "yaw-loss-held",
            f"the loss is held at that of {WIDEST_MEAN:g}° at {list_speeds(wide)}",
            speeds=wide,
        )
    if block_name != "days":
        yield Message(
            "few-days",
            f"without {LEAST_DAYS} days of stamped records, {block_name} count as independent, "
            "so the statistical uncertainty is too small if the misalignment persists",
        )


@names_its_files
def yaw_misalignment(
    speed: ArrayLike | WholeInput,
    yaw_misalignment: ArrayLike | None = None,
    *,
    power: ArrayLike | None = None,
    exponent: float = DEFAULTS["exponent"],
    exponent_uncertainty: float = DEFAULTS["exponent_uncertainty"],
    rated_power: float | None = None,
    k_alpha_uncertainty: float = DEFAULTS["k_alpha_uncertainty"],
    offset_uncertainty: float = DEFAULTS["offset_uncertainty"],
    transfer_function: TransferFunction | FilePath | None = None,
    induction: float | None = None,
    bin_width: float = 1.0,
    min_records: int = DEFAULTS["min_records"],
    days: float = DEFAULTS["days"],
    period: float | None = None,
    counts: pd.DataFrame | None = None,
) -> YawMisalignment:
    """Average the yaw misalignment by wind speed and over time, and estimate its cost.

    The cost is that of each bin's mean misalignment, which a new yaw offset could remove, and not
    of the scatter about it. Below rated, power goes as the cosine to the power of `exponent`.
    Where the misalignment steps or drifts, the level that holds now is given.

    Parameters
    ----------
    speed : array_like, DataFrame, path or Sources
        Period means in m/s, with the turbine running. Series indexed by time give the course over
        time, and a standard error that allows for persistence. It may instead be the whole input,
        with the sources ``spinner`` and optionally ``scada``.
    yaw_misalignment : array_like, optional
        Means of the same periods in degrees, unless the whole input has them.
    power : array_like, optional
        In kW, to weigh the loss by energy. Without it, the loss is that of the power below rated.
    exponent : float, default 2
        Of the cosine. The default is a common choice and no measurement; momentum theory gives 3.
    exponent_uncertainty : float, default 0.6
        Its standard uncertainty. The default takes any exponent from 1 to 3 to be as likely.
    rated_power : float, optional
        In kW; by default the mean of the bins within 3 % of the highest. Nothing is lost from the
        first bin that reaches 99 % of it.
    k_alpha_uncertainty : float, default 0.1
        The relative standard uncertainty of k_alpha. The default is that of E-0166's example (Table
        6).
    offset_uncertainty : float, default 0.7
        The standard uncertainty of the instrument's zero, in degrees. An error in the azimuth turns
        the shaft's tilt into yaw. The default allows for accelerometers that are each 5° askew
        (E-0166, Table 6) and for an assumed lag of 0.06 s, at 14 rpm and with 7° between the flow
        and the shaft.
    transfer_function : TransferFunction or path, optional
        Gives the induction at each speed. The rotor slows the wind along its shaft, so the angle at
        the spinner is larger than far upwind; the loss then follows from `far_field_angle`.
    induction : float, optional
        One fraction for all speeds, in its place.
    bin_width : float, default 1
        In m/s. Bins are centred on its multiples. The default is this library's.
    min_records : int, default 3
        Bins with fewer records are left out. The default is this library's.
    days : float, default 7
        The length of each span of `over_time`. The default is this library's.
    period : float, optional
        The seconds in one record. By default they come from the time stamps, or are else the 600 of
        IEC 61400-12-1.
    counts : DataFrame, optional
        The `table` of the selection that gave the series, whose counts the result then carries on.
        By default it has only its own.

    Returns
    -------
    YawMisalignment
        The `mean` in degrees and the `loss_percent`, each with its uncertainty, and both by wind
        speed.

    References
    ----------
    .. [1] Pedersen, Demurtas and Zahle, Calibration of a spinner anemometer for yaw misalignment
       measurements, Wind Energy (2014), eq. 45 for the effect of k_alpha, and eq. 51 for that of
       the induction.

    Examples
    --------
    >>> random = np.random.default_rng(1)
    >>> speed, yaw = random.uniform(5, 10, 1000), random.normal(8, 1, 1000)
    >>> found = sw.performance.yaw_misalignment(speed, yaw)
    >>> round(found.mean), round(found.mean_uncertainty, 1), round(found.loss_percent, 1)
    (8, 1.1, 1.9)
    """
    inputs: dict[str, Any] = {
        "exponent": exponent,
        "exponent_uncertainty": exponent_uncertainty,
        "rated_power": rated_power,
        "k_alpha_uncertainty": k_alpha_uncertainty,
        "offset_uncertainty": offset_uncertainty,
        "bin_width": bin_width,
        "min_records": min_records,
        "days": days,
    }
    check_options(period=period, **inputs)
    chosen = gather(_NEEDS, speed=speed, yaw_misalignment=yaw_misalignment, power=power)
    # Stops do not bias the angle once they are left out, and a limit on power does not at all.
    chosen = screen(chosen, *_NEEDS, rated_power=rated_power, judging=False)
    has_power = "power" in chosen.labels
    chosen = chosen.complete(*(name for name in chosen.labels if name != "rotor_speed_mean"))
    warnings = chosen.losses()
    chosen = _while_tracking(chosen)
    chosen = chosen.assign(bin=bin_centres(chosen["speed"], bin_width))
    sizes = chosen.records.groupby("bin")["bin"].transform("size").to_numpy()
    chosen = chosen.where(sizes >= min_records, f"in a bin with {min_records} records")
    if len(chosen) < 2:
        raise InputError(
            "a mean and its uncertainty need at least two records", code="too-few-records"
        )
    records, changes = chosen.records, _changes(chosen)
    inputs |= {"period": chosen.period(period), "induction": induction}
    if has_power:
        check_power(records["power"].to_numpy(), rated_power)
    numbers = np.zeros(len(records), np.intp)
    if changes:
        starts = pd.DatetimeIndex(stretch_starts(changes, records.index.max()))
        numbers = np.unique(starts.searchsorted(records.index, "right"), return_inverse=True)[1]
    parts = [records[numbers == number] for number in range(numbers.max() + 1)]
    found = [_stretch(part, inputs, transfer_function) for part in parts]
    now, block_name = found[-1], _blocks(parts[-1].index)[1]
    warnings += [*(_change_warning(chosen, one) for one in changes), *_cautions(now, block_name)]
    assumptions = [
        f"Below rated, power goes as the cosine of the misalignment to the power of {exponent:g}. "
        "The loss's uncertainty is that of the angle and of this exponent.",
        f"The standard error treats whole {block_name} as independent, and is raised where "
        "errors are seen to persist for longer.",
        "The angles are those at the spinner, where induction makes them larger than far upwind. "
        + (
            "The induction is not known, so the loss reads high."
            if math.isnan(now.far_field_mean)
            else "The loss follows from the angle far upwind."
        ),
    ]
    if has_power and rated_power is None:
        assumptions.append("The highest bins' power is taken as rated, and they lose nothing.")
    result = YawMisalignment(
        **now._replace(energy_loss=sum(one.energy_loss for one in found))._asdict(),
        over_time=_over_time(records, inputs, np.array([one.mean for one in found])[numbers]),
        stretches=_stretch_table(parts, found),
        counts=chosen.counts(counts),
        inputs=inputs,
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
        _records=parts[-1],
    )
    return hand_on(chosen, result)

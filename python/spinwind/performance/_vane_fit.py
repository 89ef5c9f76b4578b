"""Fits a turbine's own vane against its spinner, and prices the difference."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spinwind._base.angles import wrap_angle
from spinwind._base.arrays import Floats
from spinwind._base.bins import bin_centres
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import DEFAULTS, check_options, setting
from spinwind.calibration import far_field_angle
from spinwind.errors import InputError
from spinwind.performance._transfer import TransferFunction
from spinwind.performance._work_order import NacelleVane
from spinwind.performance._yaw import induction_at, power_lost_to_yaw, stretch_starts
from spinwind.records import (
    DAY,
    Gathered,
    Need,
    WholeInput,
    gather,
    group_means,
    hand_on,
    names_its_files,
    persistence_of,
    production,
    screen,
    yaw_changes,
)

_NEEDS = {
    "speed": Need("speed_mean", ("spinner",)),
    "yaw_misalignment": Need("yaw_misalignment_mean", ("spinner",)),
    "vane_angle": Need("vane_angle", ("scada", "spinner"), by_portal=True),
    "power": Need("power", ("scada", "spinner"), required=False, by_portal=True),
    "yaw_position": Need("yaw_position", ("scada", "spinner"), required=False, by_portal=True),
}
_LIGHTEST_WIND, _WIDEST = 4.0, 60.0  # m/s and degrees, within which a vane is taken to be linear
_FEWEST, _FEWEST_IN_A_BIN = 100, 30
_LEAST_CORRELATION = 0.3
_BLOCKS = 30  # that are left out in turn, for a standard error
# A measured exponent is believed within these limits, and if it is better known than the default.
_POSSIBLE_EXPONENTS = (1.0, 3.5)
_HOURS_A_YEAR = 8760


class Fit(NamedTuple):
    value: float
    uncertainty: float


def _ratio(above: Floats, below: Floats) -> Fit:
    """Of two sums over records in time order, with the jackknife's standard error."""
    blocks = np.arange(above.size) * _BLOCKS // above.size
    sums = np.bincount(blocks, above), np.bincount(blocks, below)
    with np.errstate(invalid="ignore", divide="ignore"):
        without = (sums[0].sum() - sums[0]) / (sums[1].sum() - sums[1])
        return Fit(sums[0].sum() / sums[1].sum(), without.std() * np.sqrt(without.size - 1))


def _between(first: Fit, second: Fit) -> Fit:
    """Two estimates that err to opposite sides, of which the truth may be anywhere between."""
    if not first.value * second.value > 0:
        return Fit(first.value, np.inf)
    value = np.sign(first.value) * np.sqrt(first.value * second.value)
    spread = np.hypot(
        (first.uncertainty + second.uncertainty) / 2, (first.value - second.value) / 12**0.5
    )
    return Fit(float(value), float(spread))


def _beside(values: Floats, follows: Any) -> Floats:
    """The sum of the records just before and just after, where there are such."""
    return np.asarray(np.append(0, values[:-1] * follows) + np.append(values[1:] * follows, 0))


def _gain(vane: Floats, yaw: Floats, follows: Any) -> Fit:
    """From angles about their means. Noise in the vane flattens a plain fit, and noise in the
    spinner steepens the reverse one.

    A misalignment lasts from one record to the next, and noise does not. So the neighbouring
    records serve as instruments that are free of both noises, where they know enough.
    """
    plain = _ratio(vane * yaw, vane * vane), _ratio(yaw * yaw, vane * yaw)
    near = _beside(vane, follows), _beside(yaw, follows)
    free, bounded = _between(*(_ratio(x * yaw, x * vane) for x in near)), _between(*plain)
    if not free.uncertainty < bounded.uncertainty:
        return bounded
    low, high = sorted(x.value for x in plain)
    return free._replace(value=float(np.clip(free.value, low, high)))


def _about_means(records: pd.DataFrame, values: Any) -> Floats:
    """Less what the wind speed explains."""
    bins, values = bin_centres(records["speed"], 1).astype(np.intp), np.asarray(values)
    return np.asarray(values - group_means(bins, values, np.ones(values.size))[bins])


def _follows(chosen: Gathered, records: pd.DataFrame) -> Any:
    if not isinstance(records.index, pd.DatetimeIndex) or chosen._interval is None:
        return np.ones(len(records) - 1, dtype=bool)
    return np.asarray(records.index[1:] - records.index[:-1] < 1.5 * chosen._interval)


def _usable(given: WholeInput, rated_power: float | None) -> tuple[Gathered, Gathered]:
    """All sound records, and those in which both angles mean something."""
    every = screen(
        gather(_NEEDS, speed=given),
        "speed",
        "yaw_misalignment",
        "vane_angle",
        "power",
        rated_power=rated_power,
        judging=False,
    )
    chosen = every.assign(**{x: wrap_angle(every[x]) for x in ("yaw_misalignment", "vane_angle")})
    if "power" in chosen.labels:
        chosen = chosen.where(chosen["power"].to_numpy() > 0, "producing")
    chosen = chosen.above("speed", _LIGHTEST_WIND)
    is_near = (chosen.records[["yaw_misalignment", "vane_angle"]].abs() <= _WIDEST).all(axis=1)
    if is_near.mean() < 0.5:
        raise InputError(
            f"most angles are over {_WIDEST:g}°, so one of the two is not an angle to the nacelle",
            code="does-not-fit",
            remedy="vane_angle must be 0 where the wind comes from straight ahead",
        )
    return every, chosen.where(is_near.to_numpy(), f"angles within {_WIDEST:g}°")


def _since_last_change(chosen: Gathered) -> tuple[Gathered, pd.Timestamp | None]:
    """A change of the vane moves the one angle, and a change of the controller both."""
    records = chosen.records.sort_index()
    if not isinstance(stamps := records.index, pd.DatetimeIndex) or not chosen._screens("steps"):
        return chosen, None
    yaw, vane, speed = (records[x].to_numpy() for x in ("yaw_misalignment", "vane_angle", "speed"))
    steps = np.diff(yaw), np.diff(vane)
    rough = np.sign(steps[0] @ steps[1]) * steps[0].std() / max(steps[1].std(), 1e-9)
    changes = [
        x for angle in (yaw, yaw - rough * vane) for x in yaw_changes(stamps, angle, speed) or ()
    ]
    if not changes:
        return chosen, None
    since = stretch_starts(changes, stamps[-1])[-1]
    return chosen.where(chosen.records.index >= since, "since the last change"), since


def _sign_doubts(
    chosen: Gathered, records: pd.DataFrame, vane: Floats, yaw: Floats
) -> Iterator[Message]:
    labels = [chosen.labels[name] for name in ("vane_angle", "yaw_misalignment")]
    correlation = float(np.corrcoef(vane, yaw)[0, 1])
    if abs(correlation) < _LEAST_CORRELATION:
        yield Message(
            "unrelated-angles",
            f"{' and '.join(labels)} have a correlation of only {correlation:.2f}, so the gain is "
            "not known",
            f"check the two clocks ({setting('zone')}, {setting('stamp')}), and that they are of "
            "one turbine",
            correlation=correlation,
        )
        return
    # A nacelle turns towards the wind, which shows whose sign is the usual one.
    turning = np.nan
    if "yaw_position" in records:
        turns = wrap_angle(np.diff(records["yaw_position"]))
        rows = np.isfinite(turns) & _follows(chosen, records)
        if rows.sum() >= _FEWEST and np.ptp(turns[rows]):
            turning = np.corrcoef(turns[rows].clip(-20, 20), yaw[:-1][rows])[0, 1] * np.sqrt(
                rows.sum()
            )
    if correlation < 0:
        finding = (
            f"{labels[0]} counts the other way round than {labels[1]}, so the gain is negative"
        )
        if turning > 5:
            yield Message(
                "opposite-signs",
                f"{finding}; the nacelle's turns bear out the spinner's sign",
                level="warning",
            )
        else:
            yield Message(
                "opposite-signs",
                f"{finding}. If it is the spinner's sign that is reversed, the nacelle is to turn "
                "the other way than is shown",
                "check that the spinner's angle is positive for wind from the right, looking "
                "upwind",
            )


def _by_speed(records: pd.DataFrame, gain: float, rest: Floats, follows: Any) -> pd.DataFrame:
    """The offset is for the common gain. Each bin's own gain shows whether one will do."""
    centres, numbers = np.unique(bin_centres(records["speed"], 2), return_inverse=True)
    vane, yaw = (_about_means(records, records[x]) for x in ("vane_angle", "yaw_misalignment"))
    offsets = pd.Series(rest).groupby(numbers)
    persisting = persistence_of(
        rest - offsets.transform("mean").to_numpy(), records.index
    ).of_means(numbers)[0]
    gains = [
        _gain(vane * (numbers == n), yaw * (numbers == n), follows) for n in range(centres.size)
    ]
    columns = {
        "count": offsets.size(),
        "offset": offsets.mean(),
        "offset_uncertainty": np.maximum(offsets.sem(), persisting),
        "gain": [x.value if np.isfinite(x.uncertainty) else np.nan for x in gains],
        "gain_uncertainty": [
            x.uncertainty if np.isfinite(x.uncertainty) else np.nan for x in gains
        ],
        "yaw_misalignment": records["yaw_misalignment"].groupby(numbers).mean(),
    }
    table = pd.DataFrame(columns).set_axis(pd.Index(centres, name="bin"))
    return table[table["count"] >= _FEWEST_IN_A_BIN]


def _measured_exponent(records: pd.DataFrame, far: Floats, from_vane: Floats) -> Fit:
    """From the power's answer to the angle within each day, with the vane as the instrument."""
    speed, power = records["speed"].to_numpy(), records["power"].to_numpy()
    if (found := production(speed, power)) is None or not isinstance(
        records.index, pd.DatetimeIndex
    ):
        return Fit(np.nan, np.nan)
    rows = (
        found.normal(None)
        & (found.expected > 0.15 * found.top)
        & (found.expected < 0.7 * found.top)
    )
    if rows.sum() < 10 * _FEWEST:
        return Fit(np.nan, np.nan)
    cosines = (np.log(np.cos(np.radians(x[rows].clip(-30, 30)))) for x in (far, from_vane))
    days = np.asarray((records.index[rows] - records.index[0]) // DAY)
    bins, series = np.rint(speed[rows] / 0.25).astype(np.intp), []
    for values in (np.log(power[rows] / found.expected[rows]), *cosines):
        for groups in (bins, days):
            values = values - group_means(groups, values, np.ones(values.size))[groups]
        series.append(values)
    return _ratio(series[2] * series[0], series[2] * series[1])


def _losses(
    records: pd.DataFrame, fixed: Floats, wandering: Floats, exponent: float, rated: float | None
) -> Floats:
    """The kW that the offset and the lag cost, summed over the records."""
    given = records["speed"].to_numpy(), records["power"].to_numpy()
    return np.array(
        [power_lost_to_yaw(*given, angle, exponent, rated).sum() for angle in (fixed, wandering)]
    )


def _worth(
    records: pd.DataFrame,
    fixed: Fit,
    upwind: Any,
    share: float,
    gain: float,
    inputs: Mapping[str, Any],
    count: int,
) -> dict[str, Any]:
    """`share` of the spinner's scatter is true, and `count` records stand for all the time."""
    exponent, yaw = (
        Fit(inputs["exponent"], inputs["exponent_uncertainty"]),
        records["yaw_misalignment"].to_numpy(),
    )
    measured = Fit(np.nan, np.nan)
    if "power" in records:
        vane = records["vane_angle"].to_numpy()
        measured = _measured_exponent(
            records, upwind(yaw), yaw.mean() + gain * (vane - vane.mean())
        )
    is_measured = inputs["exponent"] is None
    is_measured &= measured.uncertainty < exponent.uncertainty / 2
    is_measured &= _POSSIBLE_EXPONENTS[0] <= measured.value <= _POSSIBLE_EXPONENTS[1]
    exponent = (
        measured
        if is_measured
        else Fit(exponent.value or DEFAULTS["exponent"], exponent.uncertainty)
    )
    fields = {
        "exponent": float(exponent.value),
        "exponent_uncertainty": float(exponent.uncertainty),
        "is_exponent_measured": bool(is_measured),
    }
    if "power" not in records:
        return fields
    wandering, per_year = (
        upwind(_about_means(records, yaw) * share**0.5),
        _HOURS_A_YEAR / 1000 / count,
    )
    low, (offset, lag), high = (
        per_year
        * _losses(
            records,
            upwind(np.full(yaw.size, fixed.value + shift)),
            wandering,
            exponent.value,
            inputs["rated_power"],
        )
        for shift in (-fixed.uncertainty, 0, fixed.uncertainty)
    )
    of_angle = np.hypot(high[0] - offset, low[0] - offset) / 2**0.5
    return fields | {
        "offset_loss": float(offset),
        "offset_loss_uncertainty": float(
            np.hypot(of_angle, offset * exponent.uncertainty / exponent.value)
        ),
        "lag_loss": float(lag),
        "value": np.nan if inputs["price"] is None else float(offset * inputs["price"]),
    }


@names_its_files
def nacelle_vane(
    records: WholeInput,
    *,
    transfer_function: TransferFunction | FilePath | None = None,
    induction: float | None = None,
    rated_power: float | None = None,
    price: float | None = None,
    exponent: float | None = None,
    exponent_uncertainty: float = DEFAULTS["exponent_uncertainty"],
    k_alpha_uncertainty: float = DEFAULTS["k_alpha_uncertainty"],
    offset_uncertainty: float = DEFAULTS["offset_uncertainty"],
) -> NacelleVane:
    """Fit a turbine's own vane against its spinner, and say what to enter and what that is worth.

    The line is ``yaw misalignment = gain * vane_angle + offset``. The fit allows for noise in both
    angles, and takes only the records since the vane or the controller last changed.

    Parameters
    ----------
    records : DataFrame, path or Sources
        Period means of `speed_mean` (m/s), `yaw_misalignment_mean` and `vane_angle` (degrees from
        straight ahead), and for the worth `power` (kW), in one table or in the sources ``spinner``
        and ``scada``. A `yaw_position` helps to check the signs.
    transfer_function : TransferFunction or path, optional
        Gives the induction, so that the turn and the loss follow from the angle far upwind.
    induction : float, optional
        One fraction for all speeds, in its place.
    rated_power : float, optional
        In kW. By default it is the highest level of the records.
    price : float, optional
        Of one MWh, in any currency.
    exponent : float, optional
        Below rated, power goes as the cosine of the misalignment to this power. By default it is
        measured where the records allow, and else the common choice of 2.
    exponent_uncertainty : float, default 0.6
        The standard uncertainty of an exponent that is not measured. The default spans 1 to 3.
    k_alpha_uncertainty : float, default 0.1
        The relative standard uncertainty of the spinner's k_alpha, which scales its angles. The
        default is that of E-0166's example.
    offset_uncertainty : float, default 0.7
        The standard uncertainty of the spinner's zero in degrees, as in `yaw_misalignment`.

    Returns
    -------
    NacelleVane
        The `gain` and the `offset`, the `correction` to enter, and the `offset_loss` that it ends.

    Examples
    --------
    >>> from spinwind.selection import Sources
    >>> records = Sources("simulated-export.csv.gz", where={"turbine": "T02"})
    >>> vane = sw.calibration.nacelle_vane(records)
    >>> round(vane.gain, 1), round(vane.offset), f"{vane.since:%B}"
    (0.8, 7, 'February')
    """
    inputs: dict[str, Any] = {
        "induction": induction,
        "rated_power": rated_power,
        "price": price,
        "exponent": exponent,
        "exponent_uncertainty": exponent_uncertainty,
        "k_alpha_uncertainty": k_alpha_uncertainty,
        "offset_uncertainty": offset_uncertainty,
    }
    check_options(**inputs)
    every, chosen = _usable(records, rated_power)
    chosen, since = _since_last_change(chosen)
    rows = chosen.records.sort_index()
    if len(rows) < _FEWEST or rows["vane_angle"].std() == 0 or rows["yaw_misalignment"].std() == 0:
        raise InputError(
            f"a vane needs {_FEWEST} records of production in which both angles vary, and there "
            f"are {len(rows)}{f' since it changed on {since:%Y-%m-%d}' if since else ''}",
            code="too-few-records",
        )
    follows = _follows(chosen, rows)
    vane, yaw = (_about_means(rows, rows[name]) for name in ("vane_angle", "yaw_misalignment"))
    gain = _gain(vane, yaw, follows)
    rest = (rows["yaw_misalignment"] - gain.value * rows["vane_angle"]).to_numpy()

    def mean_of(values: Floats) -> Fit:
        errors = persistence_of(values - values.mean(), rows.index)
        return Fit(
            float(values.mean()), errors.variance(np.full(values.size, 1 / values.size)) ** 0.5
        )

    def with_the_spinners(angle: Fit) -> Fit:
        return Fit(
            angle.value,
            float(
                np.linalg.norm(
                    [angle.uncertainty, offset_uncertainty, k_alpha_uncertainty * angle.value]
                )
            ),
        )

    slowing = induction_at(induction, transfer_function, rows["speed"].to_numpy())

    def upwind(angles: Floats) -> Any:
        return angles if slowing is None else far_field_angle(angles.clip(-89, 89), slowing)

    offset, mean = (
        with_the_spinners(mean_of(rest)),
        with_the_spinners(mean_of(rows["yaw_misalignment"].to_numpy())),
    )
    share = float(np.clip(gain.value * (vane @ yaw) / (yaw @ yaw), 0, 1))
    count = len(every) if since is None else int((every.records.index >= since).sum())
    result = NacelleVane(
        table=_by_speed(rows, gain.value, rest, follows),
        gain=gain.value,
        gain_uncertainty=float(np.hypot(gain.uncertainty, k_alpha_uncertainty * gain.value)),
        offset=offset.value,
        offset_uncertainty=offset.uncertainty,
        correction=mean.value / gain.value,
        yaw_misalignment=mean.value,
        yaw_misalignment_uncertainty=mean.uncertainty,
        far_field_angle=np.nan
        if slowing is None
        else float(upwind(np.full(len(rows), mean.value)).mean()),
        since=since,
        counts=chosen.counts(),
        **_worth(rows, mean, upwind, share, gain.value, inputs, count),
        inputs=inputs | chosen.subject(),
        assumptions=(
            "The year's wind is that of these records, and the controller goes on holding the "
            "vane's mean where it is.",
            "The lag is that which shows in the records' means. Quicker swings cost more.",
            *(
                ["The induction is not known, so the turn and the loss read high."]
                if slowing is None
                else []
            ),
        ),
        warnings=tuple(_sign_doubts(chosen, rows, vane, yaw)),
        _records=rows,
    )
    return hand_on(chosen, result)

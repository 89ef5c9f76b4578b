"""The internal calibration, which makes the three sensors' means equal."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind._base.angles import wrap_angle
from spinwind._base.arrays import Floats
from spinwind._base.checks import check_range
from spinwind._base.description import Description, Headline, Table
from spinwind._base.glossary import E0166, Term, column_label, spread
from spinwind._base.ledger import Ledger
from spinwind._base.locations import FilePath
from spinwind._base.prose import counted, listed, plus_minus, two_digits
from spinwind._base.result import Result
from spinwind.calibration import _common, _samples
from spinwind.calibration._common import Check, Mask
from spinwind.calibration._samples import chosen_samples
from spinwind.calibration._statistics import dropped_by
from spinwind.constants import Constants, Sensors, Triple
from spinwind.conversion import Wind, convert
from spinwind.errors import InputError
from spinwind.records import (
    WholeInput,
    hand_on,
    names_its_files,
)
from spinwind.turbine import Stretch, Turbine, in_force, stretch_of

_UNEVEN = 0.05  # the length of the mean unit vector of azimuth


def _with_its_unit(quantity: str) -> str:
    return f"{column_label(quantity)} ({'m/s' if quantity == 'speed' else '°'})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InternalCalibration(Result):
    """The factors that make the three sensors' means equal, as `internal` finds them.

    Attributes
    ----------
    factors, factor_uncertainties : tuple of three floats
        The factor of each of sensors 1, 2 and 3, and its standard uncertainty.
    sensors : Sensors
        The tunnel's gains and offsets with these factors.
    table : DataFrame
        Indexed by `sensor`: its `factor`, and its mean path speed in m/s without and with it,
        `mean_before` and `mean_after`.
    ripple : DataFrame
        The amplitude at once a revolution (1P) of speed (m/s) and both angles (degrees), `before`
        (without factors) and `after`.
    revolutions : int
        The number of whole revolutions that were used.
    stretch : (Timestamp, Timestamp) or None
        The first and the last record.
    used : int
        The number of samples used.
    dropped : mapping of str to int
        The number of samples left out, by cause.
    """

    factors: Triple
    factor_uncertainties: Triple
    sensors: Sensors
    ripple: pd.DataFrame
    revolutions: int
    stretch: Stretch
    used: int
    dropped: Mapping[str, int]
    _by_azimuth: pd.DataFrame

    def _describe(self) -> Description:
        headlines = [
            Headline(
                f"Factor of sensor {n + 1}", factor, "", self.factor_uncertainties[n], 5, told=True
            )
            for n, factor in enumerate(self.factors)
        ]
        headlines.append(Headline("Revolutions", self.revolutions, digits=0, told=True))
        factors = map(plus_minus, self.factors, self.factor_uncertainties)
        before, after = (self.ripple[when]["yaw_misalignment"] for when in ("before", "after"))
        means = {
            "mean_before": Term("Mean before", "m/s"),
            "mean_after": Term("Mean after", "m/s"),
            "factor_uncertainty": spread("Its uncertainty", ""),
        }
        table = self.table.assign(factor_uncertainty=self.factor_uncertainties)
        ripple = {
            "quantity": Term("Quantity", form=_with_its_unit),
            "before": spread("Before"),
            "after": spread("After"),
        }
        return Description(
            "Internal calibration",
            headlines,
            tables=[
                Table(
                    "Mean path speeds",
                    table[["mean_before", "mean_after", "factor", "factor_uncertainty"]],
                    columns=means,
                    brief=self.table,
                ),
                Table("Amplitude of the ripple at once a revolution", self.ripple, columns=ripple),
                Table("Samples", _common.counts_table(self.used, self.dropped)),
            ],
            findings=[
                f"Factors of {listed(factors)} make the three sensors read the same mean speed.",
                f"Over {counted(self.revolutions, 'revolution')}, they change the spurious ripple "
                f"in the yaw misalignment from {two_digits(before, '°')} to "
                f"{two_digits(after, '°')}.",
            ],
            method=(
                "Each sensor's path speed is averaged over whole revolutions. The factors make the "
                "three means equal, and keep their average."
            ),
            sources=[f"{E0166}, section 3.1.3"],
        )


def _whole_turns(azimuth: Floats, ledger: Ledger, least: int) -> int:
    """Keep whole revolutions of a turning rotor, and count them."""
    rows = np.flatnonzero(ledger.kept)
    step = wrap_angle(np.diff(azimuth[rows], append=azimuth[rows[-1]]))
    step[-1] = step[-2]
    pace = np.abs(np.convolve(step, np.ones(15) / 15, "same"))
    turning = pace > 0.2 * np.percentile(pace, 99)
    turned = np.abs(np.cumsum(step * turning))
    revolutions = int(turned[-1] / 360 + 1e-9)
    if revolutions < least:
        raise InputError(
            f"the rotor has not turned enough: {revolutions} revolutions, and at least {least} are "
            "needed, with more than two samples in each; record while the turbine operates",
            code="too-few-records",
        )
    ledger.drop_among_kept("rotor stopped or idling", ~turning)
    past = turned > 360 * revolutions + abs(step) / 2
    ledger.drop_among_kept("past the last whole revolution", past[turning])
    return revolutions


def _first_harmonic(values: Floats, azimuth: Floats) -> Floats:
    """Each row's coefficients of cos and sin of the azimuth."""
    radians = np.radians(azimuth)
    basis = np.array([np.cos(radians), np.sin(radians), np.ones(azimuth.size)])
    return np.asarray(np.linalg.solve(basis @ basis.T, basis @ values.T)[:2])


def _steadiness(paths: Floats, turn: NDArray[np.intp]) -> list[Check]:
    """Whether each quarter of the turns gives the same factors, as far as the gusts allow."""
    sums = np.array([np.bincount(turn, path) for path in paths])
    sums = sums[:, sums.min(axis=0) > 0]
    if sums.shape[1] < 20:
        return []
    shares = sums / sums.mean(axis=0)
    change = np.ptp([part.mean(axis=1) for part in np.array_split(shares, 4, axis=1)], axis=0).max()
    # The median step from turn to turn is about one deviation, and a fault does not raise it.
    by_chance = np.median(abs(np.diff(shares))) / np.sqrt(shares.shape[1] / 4)
    limit, name = max(0.02, 8 * by_chance), "change of a sensor within the record"
    advice = "it drifted, or was iced or noisy, so diagnose these samples"
    return [
        Check(
            name, f"{100 * change:.1f} %", f"at most {100 * limit:.1f} %", change <= limit, advice
        )
    ]


@names_its_files
def internal(
    table: WholeInput, turbine: Constants | Turbine | FilePath, *, min_revolutions: int = 20
) -> InternalCalibration:
    """Find the factors that make the three sensors' means equal, and keep their average.

    Over whole revolutions the sensors meet the same wind, so a difference between their means is
    their own. The factors replace any earlier ones: they act on the tunnel-calibrated readings.

    Parameters
    ----------
    table : DataFrame, path or Sources
        Raw samples from operation, in order of time, or box output with an `azimuth`.
    turbine : Turbine, a turbine file or Constants
        The tunnel gains and offsets come from a `Turbine`. The constants only scale the ripple.
    min_revolutions : int, default 20
        Fewer whole revolutions are refused. The default is this library's choice, and under 200
        there is a warning.

    Returns
    -------
    InternalCalibration
        The three factors with their uncertainties. `update_turbine` stores it.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 3.1.3.

    Examples
    --------
    >>> constants = sw.Constants(0.6, k_alpha=1.4, tilt=5.0)
    >>> samples = sw.simulation.raw_samples(sw.simulation.wind(9, 0.05), constants, rotor_speed=15)
    >>> samples["v2"] *= 1.03
    >>> np.round(sw.calibration.internal(samples, constants).factors, 2)
    array([1.01, 0.98, 1.01])
    """
    chosen, turbine = chosen_samples(table, turbine)
    table = _samples.timed(chosen.records)
    check_range("min_revolutions", min_revolutions, 1)
    ledger, stretch = Ledger(len(table)), stretch_of(table.index)
    ledger.need(30, "samples")
    readings, azimuth = _samples.readings(table, turbine, ledger)
    ledger.need(30, "samples")
    revolutions = _whole_turns(azimuth, ledger, min_revolutions)
    readings, azimuth = readings[:, ledger.kept], azimuth[ledger.kept]
    lean = np.array([np.cos(np.radians(azimuth)).mean(), np.sin(np.radians(azimuth)).mean()])
    if np.hypot(*lean) > _UNEVEN or np.unique(azimuth % 360 // 90).size < 3:
        raise InputError(
            "the rotor has not turned evenly: the samples favour one azimuth, so a skew wind would "
            "be taken for a difference between the sensors",
            code="does-not-fit",
        )
    old = in_force(turbine, "sensors", stretch)
    paths = np.array(old.gain)[:, None] * readings + np.array(old.offset)[:, None]
    means = paths.mean(axis=1)
    if means.min() < 0.3 or means.max() > 1.5 * means.min():
        raise InputError(
            f"the mean path speeds are {', '.join(f'{mean:.2f}' for mean in means)} m/s: a sensor "
            "is faulty, or there was no wind",
            code="does-not-fit",
        )

    def estimate(rows: Mask) -> Floats:
        sums = paths @ rows
        return np.asarray(sums.mean() / sums)

    factors = means.mean() / means
    turn = np.abs(np.unwrap(azimuth, period=360) - azimuth[0])
    turn = np.minimum(np.maximum.accumulate(turn) // 360, revolutions - 1).astype(int)
    blocks = turn * min(_common.MOST_BLOCKS, revolutions) // revolutions
    scatter = _common.jackknife(estimate, blocks if blocks.any() else _common.runs(turn.size))[0]
    uncertainty = np.hypot(scatter, lean @ _first_harmonic(paths, azimuth) / means)

    constants, ripple, by_azimuth = in_force(turbine, "constants", stretch), {}, {}
    sector = azimuth % 360 // 15 * 15 + 7.5
    for name, (v1, v2, v3) in {"before": paths, "after": paths * factors[:, None]}.items():
        wind = np.array(convert(v1, v2, v3, constants, azimuth=azimuth))
        ripple[name] = np.hypot(*_first_harmonic(wind, azimuth))
        by_azimuth[name] = pd.Series(wind[1]).groupby(sector).mean()
    largest = 100 * float(np.abs(factors - 1).max())
    checks = [
        Check("revolutions", str(revolutions), "at least 200", revolutions >= 200),
        Check("largest correction", f"{largest:.1f} %", "at most 10 %", largest <= 10,
              "check the sensors' mounting"),
        *_steadiness(paths, turn),
    ]  # fmt: skip
    sensors = Sensors(gain=old.gain, offset=old.offset, internal=factors)
    result = InternalCalibration(
        table=pd.DataFrame(
            {"mean_before": means, "factor": factors, "mean_after": means * factors},
            index=pd.Index([1, 2, 3], name="sensor"),
        ),
        factors=sensors.internal,
        factor_uncertainties=tuple(uncertainty.tolist()),
        sensors=sensors,
        ripple=pd.DataFrame(ripple, index=pd.Index(Wind._fields, name="quantity")),
        revolutions=revolutions,
        stretch=stretch,
        used=ledger.used,
        dropped=dropped_by(chosen) | ledger.dropped,
        _by_azimuth=pd.DataFrame(by_azimuth),
        inputs={"constants": constants, "gain": old.gain, "offset": old.offset},
        assumptions=("Over whole revolutions the three sensors meet the same mean wind.",),
        warnings=tuple(_common.failures(checks)),
    )
    return hand_on(chosen, result)

"""The wind tunnel calibration of a wind direction sensor (IEC 61400-50-1, Annex A)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.angles import mean_direction, wrap_angle
from spinwind._base.arrays import Floats
from spinwind._base.checks import check_choice, check_range
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import IEC_50_1, NO_TERM, RECALLED, Term, unknown_term
from spinwind._base.ledger import Ledger
from spinwind._base.messages import Message
from spinwind._base.prose import plus_minus, rounded_to
from spinwind._base.result import Result
from spinwind.calibration import _common
from spinwind.calibration._common import Check, checks_finding
from spinwind.errors import InputError
from spinwind.records import (
    Need,
    Persistence,
    WholeInput,
    gather,
    hand_on,
    names_its_files,
    optional,
    persistence_of,
)

SOURCES = ("centre_line", "flow_direction", "north_mark", "turntable", "acquisition")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class VaneCalibration(Result):
    """A wind vane's deviation by direction, as `vane` finds it.

    All angles are in degrees.

    Attributes
    ----------
    offset, offset_uncertainty : float
        The mean over the bins of indicated minus reference direction, and its standard uncertainty.
    effective_count : float
        The number of independent samples that would say as much of the offset.
    largest_deviation : float
        The bin mean that lies furthest from `offset`, less `offset`.
    hysteresis : float
        The mean of readings as the reference rises minus those as it falls; NaN if only one way.
    table : DataFrame
        By bin of `reference`: `samples`, `mean_reference`, `deviation`, `hysteresis`, the standard
        error `scatter`, the combined `uncertainty` and `expanded_uncertainty` (k = 2).
    budget : mapping
        The standard uncertainties of a typical bin.
    north_jump_deviation : float
        The largest deviation from `offset` among the samples at the north jump.
    checks : DataFrame
        Each acceptance `check`, with its `value`, what is `wanted`, and whether it `passed`.
    used : int
        The number of samples used.
    dropped : mapping of str to int
        The number of samples left out, by cause.
    """

    offset: float
    offset_uncertainty: float
    effective_count: float
    largest_deviation: float
    hysteresis: float
    north_jump_deviation: float
    budget: Mapping[str, float]
    checks: pd.DataFrame
    used: int
    dropped: Mapping[str, int]

    def _describe(self) -> Description:
        headlines = [
            Headline(
                "Offset (indicated - reference)",
                self.offset,
                "°",
                self.offset_uncertainty,
                2,
                told=True,
            ),
            Headline(
                "Largest deviation from the offset",
                self.largest_deviation,
                "°",
                digits=2,
                told=True,
            ),
            Headline("Hysteresis", self.hysteresis, "°", digits=2),
            Headline(
                "Largest deviation at the north jump", self.north_jump_deviation, "°", digits=2
            ),
        ]
        known = [h for h in headlines if isinstance(h.value, str) or math.isfinite(h.value)]
        u = self.offset_uncertainty
        degrees = {
            "reference": Term("Bin", "°"),
            "mean_reference": Term("Mean reference", "°"),
            "hysteresis": Term("Hysteresis", "°"),
        }
        return Description(
            "Vane calibration",
            known,
            tables=[
                Table(
                    "Deviation by direction",
                    self.table,
                    "°",
                    degrees,
                    dict.fromkeys(("deviation", "hysteresis"), "uncertainty"),
                ),
                Table("Standard uncertainty of a bin", _common.budget_table(self.budget), "°"),
                Table("Checks", self.checks),
                Table("Samples", _common.counts_table(self.used, self.dropped)),
            ],
            findings=[
                "The vane's reading differs from the reference by "
                f"{plus_minus(self.offset, u, '°')} on average.",
                f"No bin departs from that offset by more than "
                f"{rounded_to(abs(self.largest_deviation), u)}°.",
                checks_finding(self.checks),
            ],
            method=(
                "The vane is turned fully both ways in a steady wind. Its deviation is averaged in "
                "bins of direction, with equal weight for both ways, and the jump at its north is "
                "kept apart."
            ),
            sources=[f"{IEC_50_1}, Annex A"],
            settings={
                "bin_width": Term("Width of a bin", "°"),
                "north_jump": Term("Kept apart on each side of north", "°"),
                **{n: Term(unknown_term(n).label, "°") for n in self.inputs["uncertainty"]},
            },
            origins={"bin_width": RECALLED, "north_jump": "spinwind's own choice", "": NO_TERM},
            defaults=defaults_of(sw.calibration.vane),
        )


def _turning(reference: Floats) -> Floats:
    """1 where the reference rises and -1 where it falls; a pause keeps the sense before it."""
    unwrapped = pd.Series(np.unwrap(reference, period=360))
    step = (unwrapped // 2).diff()  # in steps of 2°, so that an encoder's noise does not count
    return np.sign(step.where(step != 0).ffill().bfill().to_numpy())


def _bins(samples: pd.DataFrame, centres: Floats) -> pd.DataFrame:
    """Each bin's mean gives the two senses equal weight, so that hysteresis cancels."""
    senses = samples.groupby(["bin", "sense"])["deviation"]
    means = senses.mean().unstack().reindex(index=centres, columns=[1.0, -1.0])
    counts = samples.groupby("bin").size().reindex(centres, fill_value=0)
    squares = ((samples["deviation"] - senses.transform("mean")) ** 2).groupby(samples["bin"]).sum()
    freedom = counts - means.count(axis=1)
    variance = (squares / freedom.where(freedom > 0)).fillna(squares.sum() / max(freedom.sum(), 1))
    table = {
        "samples": counts,
        "mean_reference": samples.groupby("bin")["reference"].mean(),
        "deviation": means.mean(axis=1),
        "hysteresis": means[1.0] - means[-1.0],
        "scatter": np.sqrt(variance / counts.where(counts > 0)),
    }
    return pd.DataFrame(table).rename_axis("reference")


def _persistence(
    samples: pd.DataFrame, table: pd.DataFrame, index: pd.Index[Any]
) -> tuple[Persistence, Floats]:
    """How the errors persist, and each sample's weight in its bin's mean."""
    own = table.loc[samples["bin"]]
    lag = samples["sense"].to_numpy() * np.nan_to_num(table["hysteresis"].mean()) / 2
    errors = samples["deviation"].to_numpy() - own["deviation"].to_numpy() - lag
    # A bin's mean takes up the share of a slow error that one of its passes has.
    passes = max((samples["bin"].diff() != 0).sum() / samples["bin"].nunique(), 2)
    errors = np.nan_to_num(errors) * math.sqrt(passes / (passes - 1))
    return persistence_of(errors, index), 1 / own["samples"].to_numpy()


@names_its_files
def vane(
    reference: ArrayLike | WholeInput,
    indicated: ArrayLike | None = None,
    *,
    speed: ArrayLike | None = None,
    bin_width: float = 10.0,
    north_jump: float = 5.0,
    uncertainty: Mapping[str, float] | None = None,
) -> VaneCalibration:
    """Bin a vane's deviation as it is turned fully both ways in a tunnel.

    The procedure and its defaults were not checked against the standard's text.

    Parameters
    ----------
    reference : array_like, DataFrame, path or Sources
        The flow's direction from the vane's north mark, in degrees and in order of time. It may
        instead be a table with the columns `reference`, `indicated` and optionally `speed`.
    indicated : array_like, optional
        The vane's reading in degrees, unless the table has it.
    speed : array_like, optional
        The tunnel's speed in m/s. If it is given, it is checked to be about 8.
    bin_width : float, default 10
        In degrees; it must divide 360. The first bin starts at 0. The default is the widest that
        the standard is recalled to allow.
    north_jump : float, default 5
        Samples within this many degrees of the vane's own north are kept apart. The default is this
        library's choice.
    uncertainty : mapping, optional
        Standard uncertainties in degrees of the tunnel's ``centre_line``, the ``flow_direction``
        against it, the alignment of the ``north_mark``, the ``turntable`` and the signal's
        ``acquisition``. One that is not stated is not counted, with a warning.

    Returns
    -------
    VaneCalibration
        The offset, the hysteresis, and each bin's deviation with its uncertainty.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, Annex A.

    Examples
    --------
    >>> turned = np.r_[0:360, 360:0:-1] + 0.5
    >>> round(sw.calibration.vane(turned, (turned + 1.5) % 360).offset, 1)
    1.5
    """
    check_range("north_jump", north_jump, 0, 30)
    if not math.isclose(count := 360 / check_range("bin_width", bin_width, 0.1, 90), round(count)):
        raise InputError(f"bin_width must divide 360°, and {bin_width:g} does not")
    stated = {
        check_choice("source of uncertainty", name, SOURCES): check_range(name, size, 0, 90)
        for name, size in (uncertainty or {}).items()
    }
    needs = {
        "reference": Need("reference"),
        "indicated": Need("indicated"),
        "speed": optional("speed"),
    }
    chosen = gather(needs, every_record=True, reference=reference, indicated=indicated, speed=speed)
    x, y, wind = chosen.records.reindex(columns=list(needs)).to_numpy().T
    ledger = Ledger(x.size)
    ledger.drop_missing(x, y)
    ledger.drop("out of range", (np.abs(x) > 3600) | (np.abs(y) > 3600))
    ledger.need(8, "samples")
    x, y, wind = x[ledger.kept] % 360, y[ledger.kept], wind[ledger.kept]
    if not np.ptp(y):
        raise InputError(f"the vane's signal is constant at {y[0]:g}", code="does-not-fit")
    if np.unique(x // 90).size < 3:
        raise InputError(
            "the vane was not turned: the reference, in degrees, must go all round",
            code="does-not-fit",
        )
    same, opposite = (abs(np.exp(1j * np.radians(y + sign * x)).mean()) for sign in (-1, 1))
    if opposite > max(same, 0.8):
        raise InputError(
            "the reference has the opposite sign: it falls as the reading rises",
            code="opposite-sign",
        )
    if same < 0.8:
        raise InputError(
            "the reading does not follow the reference; both must be in degrees",
            code="does-not-fit",
        )
    centre = wrap_angle(mean_direction(y - x))
    centre += float(np.median(wrap_angle(y - x - centre)))
    deviation = centre + wrap_angle(y - x - centre)
    # In its dead band a vane may read anything, so the reference decides what lies there.
    jump = np.abs(wrap_angle(x + centre)) < north_jump
    ledger.drop_among_kept("at the north jump", jump)
    samples = pd.DataFrame(
        {
            "bin": np.minimum(x // bin_width, round(count) - 1),
            "reference": x,
            "sense": _turning(x),
            "deviation": deviation,
        }
    )[~jump]
    samples["bin"] = (samples["bin"] + 0.5) * bin_width
    centres = (np.arange(round(count)) + 0.5) * bin_width
    table = _bins(samples, centres)

    filled = table["scatter"][table["samples"] > 0]
    independent = math.sqrt((filled**2).mean() / len(filled))
    slow, weights = _persistence(samples, table, chosen.records.index[ledger.kept])
    table["scatter"] = [
        slow.at_least(x, weights * (samples["bin"] == centre).to_numpy())
        for centre, x in table["scatter"].items()
    ]
    parts = pd.DataFrame({"scatter": table["scatter"]})
    parts["hysteresis"] = table["hysteresis"].abs().fillna(0) / math.sqrt(12)
    parts = parts.assign(**stated)[table["samples"] > 0]
    table["uncertainty"] = np.sqrt((parts**2).sum(axis=1))
    table["expanded_uncertainty"] = 2 * table["uncertainty"]
    budget = {str(name): math.sqrt((part**2).mean()) for name, part in parts.items()}
    offset = float(table["deviation"].mean())
    left = (table["deviation"] - offset).dropna().to_numpy()
    random = slow.at_least(independent, weights / len(parts))
    expected = table[np.abs(wrap_angle(centres + centre)) >= north_jump + bin_width / 2]
    empty, one_way = (expected["samples"] == 0).sum(), expected["hysteresis"].isna().sum()
    checks = [
        Check("empty bins", str(empty), "0", empty == 0),
        Check("bins not passed both ways", str(one_way), "0", one_way == 0),
        Check("bin width", f"{bin_width:g}°", "at most 10°", bin_width <= 10),
    ]
    if np.isfinite(wind).any():
        mean = float(wind[np.isfinite(wind)].mean())
        checks.append(Check("tunnel speed", f"{mean:.1f} m/s", "7 to 9 m/s", 7 <= mean <= 9))
    warnings = _common.failures(checks)
    if unstated := [name for name in SOURCES if name not in stated]:
        warnings.append(
            Message(
                "term-not-counted",
                f"no uncertainty is stated or counted for {', '.join(unstated)}",
                terms=unstated,
            )
        )
    result = VaneCalibration(
        table=table,
        offset=offset,
        offset_uncertainty=math.hypot(random, budget["hysteresis"], *stated.values()),
        effective_count=slow.effective_count(weights),
        largest_deviation=float(left[np.abs(left).argmax()]),
        hysteresis=float(table["hysteresis"].mean()),
        north_jump_deviation=float(pd.Series(np.abs(deviation[jump] - offset)).max()),
        budget=budget,
        checks=_common.checks_table(checks),
        used=ledger.used,
        dropped=ledger.dropped,
        inputs={"bin_width": bin_width, "north_jump": north_jump, "uncertainty": stated},
        assumptions=(
            "The procedure (both ways at about 8 m/s, bins of at most 10°, the north jump apart) "
            "and the budget's terms were not checked against the text of IEC 61400-50-1.",
        ),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

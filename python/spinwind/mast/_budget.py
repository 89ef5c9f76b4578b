"""The uncertainty of the wind speed that a mast measures (IEC 61400-50-1, clause 11)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.by_speed import HIGHEST_SPEED, operational_uncertainty
from spinwind._base.description import Description, Headline, Table, defaults_of, omitted_headlines
from spinwind._base.glossary import IEC_50_1, NO_TERM, Term, each_row, share, spread
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.prose import two_digits
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.mast._boom import CentreLine
from spinwind.mast._description import Calibration, Mast, Uncertainties, mast_with, titled
from spinwind.mast._in_situ import InSitu

MOST_SPEEDS = 10_000
_TERMS = {
    "calibration": "Calibration",
    "post_calibration": "Post-calibration",
    "mounting": "Mounting",
    "finial": "Lightning finial",
    "cold_climate": "Cold climate",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MastBudget(Result):
    """The standard uncertainties of a mast's wind speed.

    Attributes
    ----------
    table : DataFrame
        Indexed by `speed`. In m/s: `calibration`, `post_calibration`, `operational` (from the
        class), `mounting`, `finial`, `data_acquisition`, `cold_climate` and their root sum of
        squares, `combined`. `combined_percent` is that in % of the speed.
    omitted_terms : tuple of str
        The terms for which nothing is stated, not even 0.
    """

    omitted_terms: tuple[str, ...] = ()

    def _describe(self) -> Description:
        speeds = self.table.index.to_numpy()
        row = self.table.iloc[int(np.abs(speeds - 10).argmin())]
        headlines = [
            Headline(
                f"Combined uncertainty at {row.name:g} m/s", row["combined"], "m/s", told=True
            ),
            *omitted_headlines(self.omitted_terms),
            Headline("Largest component", str(row.iloc[:-2].idxmax()).replace("_", " ")),
        ]
        title = titled("Mast wind speed budget", self.inputs)
        brief = self.table[np.isin(speeds, [4, 6, 8, 10, 12, 14, 16, 20, 25])]
        columns = {name: spread(label) for name, label in _TERMS.items()}
        is_short = len(self.table) <= 30 or brief.empty
        return Description(
            title,
            headlines,
            tables=[
                Table("Standard uncertainty", self.table if is_short else brief, "m/s", columns)
            ],
            details=[]
            if is_short
            else [Table("Standard uncertainty at every speed", self.table, "m/s", columns)],
            findings=[
                f"At {row.name:g} m/s, the mast's wind speed has a standard uncertainty of "
                f"{two_digits(row['combined'], 'm/s')}."
            ],
            method=(
                "The terms of calibration, class, mounting and data acquisition are combined at "
                "each speed."
            ),
            sources=[f"{IEC_50_1}, clause 11"],
            settings=(
                {name: share(label) for name, label in _TERMS.items()}
                | {
                    "post_calibration": Term("Post-calibration", "m/s"),
                    "offset": Term("Constant part", "m/s"),
                    "gain": share("Part in proportion to the speed"),
                    "points": Term("By wind speed", form=each_row("{1} m/s at {0} m/s")),
                }
            ),
            origins={"": NO_TERM},
            defaults=defaults_of(sw.mast.Mast)["uncertainty"],
        )


def _speeds(given: ArrayLike | None) -> Floats:
    if given is None:
        return np.linspace(0, 40, 81)
    speeds = np.unique(as_floats("speeds", given))
    if not 0 < speeds.size <= MOST_SPEEDS:
        raise InputError(f"give from 1 to {MOST_SPEEDS:,} speeds, not {speeds.size:,}")
    if not (speeds[0] >= 0 and speeds[-1] <= HIGHEST_SPEED):
        raise InputError(f"speeds must be numbers from 0 to {HIGHEST_SPEED:g} m/s")
    return speeds


def _calibration(stated: Calibration, speeds: Floats, assumptions: list[str]) -> Floats:
    if not stated.points:
        return stated.offset + stated.gain * speeds
    known, values = np.array(stated.points).T
    if speeds[0] < known[0] or speeds[-1] > known[-1]:
        assumptions.append(
            f"The calibration's points span {known[0]:g} to {known[-1]:g} m/s. Its uncertainty is "
            "held in m/s below them, and in proportion to the speed above them."
        )
    return np.asarray(np.interp(speeds, known, values) * np.maximum(speeds / known[-1], 1))


def _post_calibration(stated: Uncertainties, in_situ: InSitu | None) -> float | None:
    if in_situ is None:
        return stated.post_calibration
    if stated.post_calibration is not None:
        raise InputError(
            "give either an in-situ comparison or post_calibration, not both",
            code="options-conflict",
        )
    if not isinstance(in_situ, InSitu):
        raise InputError("in_situ must be the result of spinwind.mast.in_situ")
    if np.isnan(in_situ.added_uncertainty):
        raise InputError(
            f"the in-situ comparison's verdict is {in_situ.verdict!r}, so it gives no uncertainty",
            code="no-result",
            remedy="calibrate the anemometer again and state post_calibration",
        )
    return in_situ.added_uncertainty


def _boom_warnings(mast: Mast, stated: Uncertainties) -> list[Message]:
    """The mast's own deficit is a bias, which the term for mounting has to cover."""
    if mast.structure is None or mast.mounting is None or mast.mounting.distance is None:
        return []
    if mast.mounting.kind != "side":
        return []
    widths = mast.mounting.distance / mast.structure.width
    deficit = float(CentreLine.of(mast.structure).deficit(widths))
    if deficit <= stated.mounting:
        return []
    return [
        Message(
            "mast-deficit",
            f"{mast.mounting.distance:g} m from its centre the mast slows the wind by up to "
            f"{10 * deficit:.3f} m/s at 10 m/s, a known bias that exceeds the mounting term of "
            f"{10 * stated.mounting:.3f} m/s; lengthen the boom, correct the speeds, or state "
            f"mounting = {deficit:.2g}",
            deficit=deficit,
        )
    ]


def budget(
    mast: Mast | FilePath,
    *,
    speeds: ArrayLike | None = None,
    in_situ: InSitu | None = None,
    post_calibration: float | None = None,
) -> MastBudget:
    """Combine the uncertainties of a mast's wind speed, by speed.

    The terms are independent, and add as a root sum of squares. The transfer function and the power
    curve take the result as it is.

    Parameters
    ----------
    mast : Mast or path
        With an `uncertainty` table. Mounting and the finial have no defaults, because published
        magnitudes disagree.
    speeds : array_like, optional
        In m/s. By default every 0.5 m/s from 0 to 40.
    in_situ : InSitu, optional
        A comparison whose `added_uncertainty` is the post-calibration term. By default that term
        comes from the mast's description.
    post_calibration : float, optional
        That term in m/s, in place of the one in the mast's description.

    Returns
    -------
    MastBudget
        Each term and their combination in m/s, by speed.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 11.

    Examples
    --------
    >>> stated = {"calibration": 0.04, "post_calibration": 0, "class_number": 1.7}
    >>> stated |= {"mounting": 0.005, "finial": 0, "data_acquisition": 0.03}
    >>> budget = sw.mast.budget(sw.mast.Mast(uncertainty=stated))
    >>> round(float(budget.table.loc[10, "combined"]), 3)
    0.121
    """
    mast, stated = mast_with(mast, "uncertainty")
    if post_calibration is not None:
        stated = stated.replace(post_calibration=post_calibration)
    speed = _speeds(speeds)
    assumptions = ["The components are independent, and add as a root sum of squares."]
    warnings = _boom_warnings(mast, stated)
    post_calibration = _post_calibration(stated, in_situ)
    if post_calibration is None:
        warnings.append(
            Message(
                "drift-not-counted",
                "neither post_calibration nor an in-situ comparison was given, so drift since the "
                "calibration counts as 0",
            )
        )
    if speed[0] < 4 or speed[-1] > 16:
        assumptions.append("The class is defined from 4 to 16 m/s; its formula is used beyond.")
    table = pd.DataFrame(
        {
            "calibration": _calibration(stated.calibration, speed, assumptions),
            "post_calibration": post_calibration or 0.0,
            "operational": operational_uncertainty(stated.class_number, speed),
            "mounting": stated.mounting * speed,
            "finial": stated.finial * speed,
            "data_acquisition": stated.data_acquisition,
            "cold_climate": stated.cold_climate * speed,
        },
        index=pd.Index(speed, name="speed"),
    )
    table["combined"] = np.linalg.norm(table.to_numpy(), axis=1)
    table["combined_percent"] = 100 * table["combined"] / np.where(speed > 0, speed, np.nan)
    lacking = {
        "post_calibration": post_calibration is None,
        "cold_climate": "cold_climate" not in stated.model_fields_set,
    }
    return MastBudget(
        table=table,
        omitted_terms=tuple(name for name, lacks in lacking.items() if lacks),
        inputs={"name": mast.name, **stated.model_dump(), "post_calibration": post_calibration},
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
    )

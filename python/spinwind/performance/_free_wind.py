"""The free wind speed and its uncertainty (E-0166, eq. 58 and 59, and Figure 31)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from spinwind import mast, uncertainty
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.by_speed import BySpeed, check_speed, warnings_of
from spinwind._base.description import Description, Headline, Table, all_told
from spinwind._base.messages import Message, as_record
from spinwind._base.options import check_options, setting
from spinwind._base.prose import counted, two_digits
from spinwind._base.result import Result
from spinwind.constants import Constants
from spinwind.errors import InputError
from spinwind.performance._terms import TRANSFER_SOURCES
from spinwind.records import StatedUncertainty, stated_uncertainty
from spinwind.simulation import Case
from spinwind.turbine import eras_between, recorded_turbine

USUAL_SEASONAL = 0.02  # of the speed (E-0166, 3.4.6)
SEASON_MARGIN = 30  # days of the year on either side of a measured one
# A curve with no more of its records in another season would gain at most 0.2 % of the speed.
NEGLIGIBLE_SHARE = 0.1
_YEAR = 365.2425

DateSpan = tuple[date, date]


class Seasonal(NamedTuple):
    """The seasonal term of each record as a fraction of the speed, and what is to be said of it."""

    fractions: Floats
    warnings: tuple[Message, ...] = ()
    assumptions: tuple[str, ...] = ()


def _days(index: pd.DatetimeIndex) -> NDArray[np.datetime64]:
    return index.tz_localize(None).to_numpy().astype("datetime64[D]")


def spans_of(index: pd.Index[Any]) -> tuple[DateSpan, ...]:
    """The first and the last day of each stretch of records; none without time stamps."""
    if not isinstance(index, pd.DatetimeIndex):
        return ()
    days = np.unique(_days(index.dropna()))
    breaks = np.flatnonzero(np.diff(days).astype(int) > SEASON_MARGIN) + 1
    return tuple((part[0].item(), part[-1].item()) for part in np.split(days, breaks) if part.size)


def in_another_season(spans: Sequence[DateSpan], index: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Whether each stamp is beyond the margin of every span, in whichever year."""
    days, outside = _days(index), np.ones(len(index), dtype=bool)
    for first, last in spans:
        since = ((days - np.datetime64(first)).astype(int) + SEASON_MARGIN) % _YEAR
        outside &= since > (last - first).days + 2 * SEASON_MARGIN
    return outside


def describe_spans(spans: Sequence[DateSpan]) -> str:
    return " and ".join(f"from {first} to {last}" for first, last in spans)


def seasonal_term(
    spans: Sequence[DateSpan],
    index: pd.Index[Any],
    used: NDArray[np.bool_],
    stated: float | None,
    negligible_share: float,
) -> Seasonal:
    """The `stated` term, or else the usual one for the `used` records of another season."""
    if stated is not None:
        said = f"The seasonal term is {100 * stated:g} % of the speed, as stated."
        return Seasonal(np.full(len(index), stated), assumptions=(said,))
    none, usual = np.zeros(len(index)), USUAL_SEASONAL
    remedy = (
        f"state {setting('seasonal_uncertainty')}: {usual:g} in another season, or 0 in the same"
    )
    if not spans:
        doubt = "the transfer function does not say when it was measured, so no seasonal term"
        return Seasonal(none, (Message("season-unknown", f"{doubt} is added", remedy),))
    measured = f"the transfer function was measured {describe_spans(spans)}"
    if not isinstance(index, pd.DatetimeIndex):
        said = f"The records have no time stamps, and count as from the season when {measured}."
        return Seasonal(none, assumptions=(said,))
    other = in_another_season(spans, index) & used
    if other.sum() <= negligible_share * used.sum():
        said = f"There is no seasonal term, since {measured}, in the season of these records."
        return Seasonal(none, assumptions=(said,))
    said = Message(
        "other-season",
        f"{measured}, and {other.sum()} of these {used.sum()} records are from another season, so "
        f"a seasonal term of {100 * usual:g} % of the speed is added",
        f"{setting('seasonal_uncertainty')} states another value",
        count=other.sum(),
        term=usual,
    )
    return Seasonal(np.where(other, usual, 0.0), (said,))


_BY_METHOD = {"means": "default", "quadrature": "statistics"}


class SpinnerPath(NamedTuple):
    """`averaged_with` are the constants of the means, before they were recalibrated."""

    name: str
    averaged_with: Constants | None = None

    def for_case(self, case: Case) -> Case:
        if self.averaged_with is None:
            return case
        return case.replace(default_constants=self.averaged_with)

    def as_record(self) -> dict[str, Any]:
        if (held := self.averaged_with) is None:
            return {"name": self.name}
        return {
            "name": self.name,
            "averaged_with": {"k1": held.k1, "k2": held.k2, "tilt": held.tilt},
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any] | None) -> SpinnerPath | None:
        if not record:
            return None
        held = record.get("averaged_with")
        return cls(record["name"], Constants(**held) if held else None)


def _averaged_with(record: Mapping[str, Any]) -> Constants | None:
    """Of the old constants, those whose k_alpha changed most, since that is what biases a mean."""
    old, new = record.get("settings", {}).get("old") or {}, recorded_turbine(record)
    right = recorded_turbine({"turbine": old})
    if right is None or new is None:
        return None
    candidates = [(era.box_constants, era.constants) for era in eras_between(right, new, False)]
    # The first release did not record whether it started from what the box held.
    if (from_box := record.get("from_box")) is not False:
        tables = [
            part["box_constants"]
            for part in (old, *old.get("spans", ()))
            if part.get("box_constants")
        ]
        held = [(Constants(k1=x["k1"], k2=x["k2"], tilt=x["tilt"]), new.constants) for x in tables]
        candidates = held if from_box and held else held + candidates
    return max(candidates, key=lambda pair: abs(math.log(pair[0].k_alpha / pair[1].k_alpha)))[0]


def path_of(record: Mapping[str, Any]) -> SpinnerPath | None:
    """None for a table that spinwind did not make."""
    if record.get("kind") == "recalibrated statistics" and record.get("method") in _BY_METHOD:
        return SpinnerPath(_BY_METHOD[record["method"]], _averaged_with(record))
    return SpinnerPath("calibrated") if record.get("turbine") else None


def stated_for_spinner(
    given: Any, name: str = "spinner_uncertainty", path: SpinnerPath | None = None
) -> BySpeed | None:
    """The spinner's part in the free wind's uncertainty, for speeds that were made by `path`.

    A transfer function absorbs an error of k1, so that term is left out (E-0166, 3.1.5).
    """

    def case_budget(stated: Any) -> Result:
        case = stated if isinstance(stated, Case) else Case.load(stated)
        if path is None:
            return uncertainty.budget(case)
        return uncertainty.budget(path.for_case(case), path=path.name)

    if (found := stated_uncertainty(name, given, case_budget)) is None:
        return None
    if path is not None and found.path not in (None, path.name):
        found = found.saying(
            Message(
                "other-path",
                f"the spinner's budget is that of the {found.path} path, but the speeds were made "
                f"by the {path.name} path",
                f"give the case file, or a budget made with {setting('path', path.name)}",
                path=path.name,
            )
        )
    return found.without_k1()


def stated_for_mast(given: Any, name: str = "mast_uncertainty") -> BySpeed | None:
    return stated_uncertainty(name, given, mast.budget)


TERMS = ["mast", "spinner", "seasonal", "scatter"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FreeWind(Result):
    """A transfer function applied to records.

    Attributes
    ----------
    table : DataFrame
        On the records' index, in m/s: `spinner_speed`, `free_speed` and its `uncertainty`.
    outside : int
        The records that have a spinner speed which the function does not cover. They are NaN.
    """

    outside: int

    def _describe(self) -> Description:
        known = self.table.dropna(subset="free_speed")
        headlines = [
            Headline("Records with a free wind speed", f"{len(known)} of {len(self.table)}"),
            Headline("Outside the transfer function", str(self.outside)),
        ]
        if len(known):
            headlines.append(Headline("Mean free wind speed", known["free_speed"].mean(), "m/s"))
        finding = f"{len(known):,} of {counted(len(self.table), 'record')} have a free wind speed."
        if len(known):
            finding += f" Their mean is {known['free_speed'].mean():.2f} m/s."
        if known["uncertainty"].notna().any():
            usual = two_digits(known["uncertainty"].median(), "m/s")
            finding += f" A typical record is uncertain by {usual}."
        outside = f"{counted(self.outside, 'record')} had a speed that the function does not cover."
        return Description(
            "Free wind speed",
            all_told(headlines),
            tables=[
                Table(
                    "The first records",
                    self.table.head(6),
                    "m/s",
                    rounded={"free_speed": "uncertainty"},
                )
            ],
            findings=[finding],
            method=(
                "Each spinner speed is interpolated between the transfer function's bins. The "
                "spinner's uncertainty is added to the function's own."
            ),
            sources=TRANSFER_SOURCES,
            left_out=[outside] if self.outside else [],
            defaults={"seasonal_uncertainty": 0},
        )


def with_totals(terms: pd.DataFrame) -> pd.DataFrame:
    """Add `combined` (eq. 59) and `free_wind` (eq. 58), which are NaN if any term is."""
    combined = np.linalg.norm(terms[TERMS].to_numpy(), axis=1)
    return terms.assign(combined=combined, free_wind=np.hypot(combined, terms["spinner"]))


def free_wind_budget(
    spinner: StatedUncertainty,
    mast: StatedUncertainty,
    *,
    seasonal_uncertainty: float = 0.0,
    speeds: ArrayLike | None = None,
) -> pd.DataFrame:
    """Return the free wind's uncertainty where no measured transfer function is at hand.

    It is for planning, and for a curve that is already binned. It has no term for scatter.

    Parameters
    ----------
    spinner, mast : budget, table, (gain, offset), float or path
        The standard uncertainties of the two wind speeds, in m/s. A budget's term for k1 is left
        out, since a transfer function absorbs it.
    seasonal_uncertainty : float, default 0
        The transfer function's change over the year, as a fraction of the speed; E-0166 has 0.02.
        By default it is not counted.
    speeds : array_like, optional
        In m/s. By default every 0.5 m/s from 0 to 40.

    Returns
    -------
    DataFrame
        Indexed by `speed`, in m/s: `mast`, `spinner`, `seasonal`, `transfer_function` (eq. 59) and
        `combined` (eq. 58, which holds the spinner's term a second time).

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), chapters 5 and 6, eq. 58 and
       59.

    Examples
    --------
    >>> budget = sw.performance.free_wind_budget(0.1, 0.2, speeds=[8])
    >>> budget[["transfer_function", "combined"]].round(3)
           transfer_function  combined
    speed
    8.0                0.224     0.245
    """
    check_options(seasonal_uncertainty=seasonal_uncertainty)
    speed = np.unique(as_floats("speeds", np.arange(81) / 2 if speeds is None else speeds))
    check_speed("speeds", speed)
    of_spinner, of_mast = stated_for_spinner(spinner, "spinner"), stated_for_mast(mast, "mast")
    if of_spinner is None or of_mast is None:
        raise InputError(
            "the free wind's uncertainty needs both the spinner's and the mast's",
            code="option-needed",
        )
    terms = {
        "mast": of_mast(speed),
        "spinner": of_spinner(speed),
        "seasonal": seasonal_uncertainty * speed,
    }
    table = with_totals(pd.DataFrame(terms | {"scatter": 0.0}, pd.Index(speed, name="speed")))
    names = {"combined": "transfer_function", "free_wind": "combined"}
    table = table.drop(columns="scatter").rename(columns=names)
    table.attrs["spinwind"] = as_record(warnings_of(of_spinner, of_mast))
    return table

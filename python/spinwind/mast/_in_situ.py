"""Shows whether an anemometer has drifted against its neighbour (IEC 61400-50-1, clause 9)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.bins import bin_edges, by_bin
from spinwind._base.checks import check_positive
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import IEC_50_1, RECALLED, Term, spread
from spinwind._base.messages import Message
from spinwind._base.prose import two_digits
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.mast._findings import lost_ending
from spinwind.records import (
    Need,
    Selection,
    WholeInput,
    gather,
    hand_on,
    names_its_files,
    outlier_warning,
    screen,
)

TOO_FEW = "too few records"
_NEEDS = {name: Need(name) for name in ("primary", "control", "direction")}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InSitu(Result):
    """A primary anemometer compared with a control anemometer, early and late in a campaign.

    Attributes
    ----------
    verdict : {"pass", "raised", "fail", "incomplete"}
        "raised" means usable with `added_uncertainty`; "incomplete" that no bin fails but one has
        too few records, or that `doubts` withhold a pass. An anemometer that has died fails.
    largest_deviation : float
        Over the bins with enough records, in m/s.
    added_uncertainty : float
        The budget's post-calibration term in m/s: 0 for a pass, `largest_deviation` if raised,
        and otherwise NaN.
    slope, offset : float
        Of primary = slope × control + offset in the first database.
    table : DataFrame
        Indexed by `speed`, the middle of each bin of the control's speed: `count_first`,
        `count_second`, the `systematic` deviation (the mean of estimated less measured primary
        speed), the `statistical` one (that mean's standard error), their root sum of squares
        `combined`, all in m/s, and the bin's `verdict`.
    databases : DataFrame
        The first and last record, and the number of records, of each database.
    counts : DataFrame
        The records that each filter removed.
    """

    verdict: str
    largest_deviation: float
    added_uncertainty: float
    slope: float
    offset: float
    databases: pd.DataFrame
    counts: pd.DataFrame
    _differences: pd.DataFrame

    def _describe(self) -> Description:
        headlines = [Headline("Verdict", self.verdict, told=True)]
        for label in ("largest_deviation", "added_uncertainty"):
            if math.isfinite(value := getattr(self, label)):
                headlines.append(Headline(label.replace("_", " ").capitalize(), value, "m/s"))
        headlines += [
            Headline("Slope", self.slope, digits=5),
            Headline("Offset", self.offset, "m/s", digits=4),
        ]
        largest = two_digits(self.largest_deviation, "m/s")
        verdicts = {
            "pass": "The anemometer passes: against its neighbour it has drifted by at most "
            f"{largest}.",
            "raised": (
                f"The anemometer has drifted by up to {largest} against its neighbour. It can be "
                "used, with that much added to its uncertainty."
            ),
            "fail": "The anemometer fails the comparison with its neighbour.",
            "incomplete": "No bin fails, but the comparison is incomplete, so it gives no pass.",
        }
        columns = {
            "count_first": Term("Early records"),
            "count_second": Term("Late records"),
            "systematic": Term("Mean deviation", "m/s"),
            "statistical": spread("Its standard error"),
            "combined": spread("Both together"),
        }
        return Description(
            "In-situ comparison",
            headlines,
            tables=[
                Table(
                    "Estimated less measured speed",
                    self.table,
                    "m/s",
                    columns,
                    {"systematic": "statistical"},
                ),
                Table("Databases", self.databases),
            ],
            findings=[verdicts[self.verdict]],
            method=(
                "The primary anemometer is fitted to the control early in the campaign. In each "
                "bin of speed, the late records' mean deviation from that fit is combined with its "
                "standard error."
            ),
            sources=[f"{IEC_50_1}, clause 9"],
            settings={
                "first_until": Term("End of the early records"),
                "second_from": Term("Start of the late records"),
                "weeks": Term("Longest database", "weeks"),
                "pass_limit": Term("A bin passes below", "m/s"),
                "failure_limit": Term("A bin fails above", "m/s"),
            },
            origins={"": RECALLED},
            defaults=defaults_of(sw.mast.in_situ),
        )


def _databases(
    chosen: Selection, span: pd.Index[Any], first_until: Any, second_from: Any, weeks: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    start, end = span.min(), span.max()
    middle = start + (end - start) / 2
    longest = pd.Timedelta(weeks=min(weeks, 5000))
    ends = None if first_until is None else chosen._moment(first_until)
    begins = None if second_from is None else chosen._moment(second_from)
    if ends is None:
        ends = min(start + longest, middle if begins is None else begins)
    if begins is None:
        begins = max(end - longest + pd.Timedelta(1, "s"), ends)
    if begins < ends:
        raise InputError(
            f"the databases overlap: the first ends at {ends}, after {begins}",
            code="options-conflict",
        )
    records = chosen.records
    parts = records[records.index < ends], records[records.index >= begins]
    for name, part in zip((f"first (until {ends})", f"second (from {begins})"), parts, strict=True):
        if len(part) < 3:
            raise InputError(
                f"the {name} database has {len(part)} records in the sector and the speed range",
                code="too-few-records",
                remedy="choose a sector that the wind visits in both periods",
            )
    return parts


def _verdict(table: pd.DataFrame, warnings: list[Message]) -> str:
    for verdict, code, text, remedy in (
        (TOO_FEW, "thin-bins", "too few records", ""),
        ("fail", "comparison-fails", "the comparison fails", "rule out ice, or calibrate again"),
    ):
        if (speeds := table.index[table["verdict"] == verdict]).size:
            listed = ", ".join(f"{speed:g}" for speed in speeds)
            warnings.append(
                Message(code, f"{text} in the bins at {listed} m/s", remedy, speeds=speeds)
            )
    found = {"incomplete" if verdict == TOO_FEW else verdict for verdict in table["verdict"]}
    return next(verdict for verdict in ("fail", "incomplete", "raised", "pass") if verdict in found)


@names_its_files
def in_situ(
    primary: ArrayLike | WholeInput,
    control: ArrayLike | None = None,
    direction: ArrayLike | None = None,
    *,
    sector: tuple[float, float],
    first_until: Any = None,
    second_from: Any = None,
    weeks: float = 8.0,
    max_sector_width: float = 40.0,
    speed_range: tuple[float, float] = (4.0, 12.0),
    bin_width: float = 1.0,
    min_records: int = 3,
    pass_limit: float = 0.1,
    failure_limit: float = 0.2,
    counts: pd.DataFrame | None = None,
) -> InSitu:
    """Fit two anemometers to each other early in a campaign, and test the fit at its end.

    Only the direction of the regression is confirmed in a public source. The defaults are recalled
    from the standard, and were not checked against its text.

    Parameters
    ----------
    primary : Series, DataFrame, path or Sources
        Ten-minute means of the anemometer under test, in m/s and indexed by time. It may instead be
        the whole input, with the columns `primary`, `control` and `direction`.
    control, direction : Series, optional
        Those of its neighbour in m/s, and of the wind direction in degrees, unless the whole input
        has them.
    sector : (float, float)
        The directions, clockwise in degrees, from which neither anemometer is disturbed.
    first_until, second_from : time, optional
        Where the first database ends and the second begins. By default they are the first and last
        `weeks`, or the two halves of a shorter campaign.
    weeks : float, default 8
        The length of each database. A longer one gets a warning.
    max_sector_width : float, default 40
        In degrees. A wider sector gets a warning.
    speed_range : (float, float), default (4, 12)
        The control's speeds that are compared, in m/s.
    bin_width : float, default 1
        Of the bins of the control's speed, in m/s.
    min_records : int, default 3
        The records that each bin needs in both databases.
    pass_limit : float, default 0.1
        A bin passes if its combined deviation is below this, in m/s.
    failure_limit : float, default 0.2
        A bin fails above this, in m/s. Between the two limits, the uncertainty is raised.
    counts : DataFrame, optional
        The `table` of the selection that gave the series, whose counts the result then carries on.
        By default it has only its own.

    Returns
    -------
    InSitu
        The verdict, each bin's deviation, and the uncertainty to add in `budget`.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 9.

    Examples
    --------
    The file is simulated, and is in the repository's ``examples``.

    >>> pair = sw.read_table("simulated-pair.csv")
    >>> sw.mast.in_situ(pair["north"], pair["south"], pair["direction"], sector=(240, 300)).verdict
    'pass'
    """
    check_positive(weeks=weeks, max_sector_width=max_sector_width, min_records=min_records)
    check_positive(pass_limit=pass_limit, failure_limit=failure_limit)
    if failure_limit < pass_limit or min_records < 2:
        raise InputError("failure_limit must be at least pass_limit, and min_records at least 2")
    edges = bin_edges(*speed_range, bin_width)
    given = gather(_NEEDS, primary=primary, control=control, direction=direction)
    if given["primary"].equals(given["control"]):
        raise InputError(
            "primary and control hold the same values; they must be two anemometers",
            code="does-not-fit",
        )
    screened = screen(given, *_NEEDS, agreeing=False)
    complete = screened.complete(*_NEEDS)
    if not isinstance(complete.records.index, pd.DatetimeIndex):
        raise InputError(
            "an in-situ comparison needs Series that are indexed by time", code="unclear-time"
        )
    if complete.records.index.has_duplicates or complete.records.index.hasnans:
        raise InputError(
            "each record needs a time stamp of its own; some are repeated or missing",
            code="unclear-time",
        )
    chosen = complete.sector(*sector).between("control", *speed_range)
    first, second = _databases(chosen, complete.records.index, first_until, second_from, weeks)
    if np.ptp(first["control"].to_numpy()) < 1e-6:
        raise InputError(
            "the control's speed does not vary in the first database", code="does-not-fit"
        )

    slope, offset = np.polyfit(first["control"], first["primary"], 1)
    warnings = []
    if (width := (sector[1] - sector[0]) % 360 or 360) > max_sector_width:
        warnings.append(
            Message(
                "wide-sector",
                f"the sector is {width:g}° wide, and should be at most {max_sector_width:g}°",
                width=width,
            )
        )
    parts = {
        name: part.assign(difference=slope * part["control"] + offset - part["primary"])
        for name, part in (("first", first), ("second", second))
    }
    for name, part in parts.items():
        warnings += outlier_warning(part["difference"].to_numpy(), f"of the {name} database")
        if (length := (part.index.max() - part.index.min()) / pd.Timedelta(weeks=1)) > weeks:
            warnings.append(
                Message(
                    "long-database",
                    f"the {name} database spans {length:.1f} weeks, more than {weeks:g}",
                    database=name,
                    weeks=length,
                )
            )

    early, late = (by_bin(part["difference"], part["control"], edges) for part in parts.values())
    table = pd.DataFrame(
        {
            "count_first": early["count"],
            "count_second": late["count"],
            "systematic": late["mean"],
            "statistical": late["std"] / np.sqrt(late["count"]),
        }
    ).rename_axis("speed")
    table["combined"] = combined = np.hypot(table["systematic"], table["statistical"])
    thin = np.minimum(early["count"], late["count"]) < min_records
    table["verdict"] = np.select(
        [thin, combined < pass_limit, combined <= failure_limit],
        [TOO_FEW, "pass", "raised"],
        "fail",
    )
    verdict, largest = _verdict(table, warnings), float(combined[~thin].max())
    died, ended = lost_ending(given, screened, complete.records.index.max())
    chosen = chosen.doubting("dead", *ended)
    if died and chosen._screens("dead"):
        verdict = "fail"
    elif verdict == "pass" and chosen.doubts:
        verdict = "incomplete"
    databases = pd.DataFrame(
        [(part.index.min(), part.index.max(), len(part)) for part in parts.values()],
        columns=["start", "end", "records"],
        index=pd.Index(list(parts), name="database"),
    )
    result = InSitu(
        table=table,
        verdict=verdict,
        largest_deviation=largest,
        added_uncertainty={"pass": 0.0, "raised": largest}.get(verdict, math.nan),
        slope=float(slope),
        offset=float(offset),
        databases=databases,
        counts=chosen.counts(counts),
        _differences=pd.concat(parts, names=["database"]),
        inputs={
            "sector": sector,
            "first_until": first_until,
            "second_from": second_from,
            "weeks": weeks,
            "speed_range": speed_range,
            "bin_width": bin_width,
            "min_records": min_records,
            "pass_limit": pass_limit,
            "failure_limit": failure_limit,
        },
        assumptions=(
            "Not checked against the standard's text: the length of the databases, the sector's "
            f"width, the bins, and the limits of {pass_limit:g} and {failure_limit:g} m/s.",
            "A drift that both anemometers share cannot be seen.",
        ),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

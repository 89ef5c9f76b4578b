"""From the core's partials to the table of period statistics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind import _core
from spinwind._base.arrays import Floats
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.archive._job import LONGEST_FILLED_GAP, MOST_PERIODS, Job, TooManyPeriodsError
from spinwind.io import SECOND, as_index, from_index, spacing_text, usual_step
from spinwind.turbine import SAMPLE_CAUSES

Words = NDArray[np.int64]
# The first fields of the core's `Partial`.
PERIOD, FIRST, LAST, ROWS, STEP = range(5)
# A row of `repeats` starts with the period too.
DUPLICATES, CONFLICTS, FIRST_CONFLICT = range(1, 4)
NO_PARTIALS, NO_REPEATS = np.empty((0, _core.PARTIAL_WORDS), np.int64), np.empty((0, 4), np.int64)
# In the order of the table's columns, where the newer ones come last.
CAUSES = (*SAMPLE_CAUSES[:4], "duplicate", "conflict", *SAMPLE_CAUSES[4:])
_ROWS_THAT_SHOW_A_RATE = 20
_LONG_TABLE = 100_000


class Periods(NamedTuple):
    """Finished periods. `counts` and `values` have a column for each, as the core gives them.

    `heads` has the first fields of their partials, and `repeats` their repeated stamps.
    """

    counts: Words
    values: Floats
    heads: Words
    repeats: Words

    @classmethod
    def of(cls, words: Words, repeats: Words) -> Periods:
        """`words` has the partials of whole periods, in time order."""
        return cls(*_core.finish_periods(words), words[:, : STEP + 1].copy(), repeats)

    @classmethod
    def joined(cls, parts: Sequence[Periods]) -> Periods:
        if len(parts) == 1:
            return parts[0]
        counts, values, heads, repeats = zip(*parts, strict=True)
        return cls(np.hstack(counts), np.hstack(values), np.vstack(heads), np.vstack(repeats))

    def totals(self) -> tuple[int, dict[str, int]]:
        """The valid samples, and those left out for each cause."""
        valid, _, *others = self.counts[1:].sum(axis=1).tolist()
        repeated = self.repeats[:, [DUPLICATES, CONFLICTS]].sum(axis=0).tolist()
        counts = dict(
            zip((*SAMPLE_CAUSES, "duplicate", "conflict"), others + repeated, strict=True)
        )
        return valid, {cause: counts[cause] for cause in CAUSES}


class Spacing(NamedTuple):
    """The nanoseconds between samples, if they can be told, and what to say of them."""

    step: int | None
    notes: list[str]
    warnings: list[Message]


def steps_in(words: Words) -> tuple[Words, Words, Words]:
    """The steps between rows, how often each occurs, and those that show a partial's own rate."""
    steps = np.concatenate([words[:, STEP], words[1:, FIRST] - words[:-1, LAST]])
    weights = np.concatenate([words[:, ROWS] - 1, np.ones(len(words) - 1, np.int64)])
    return steps, weights, words[words[:, ROWS] >= _ROWS_THAT_SHOW_A_RATE, STEP]


def spacing_of(job: Job, words: Words) -> Spacing:
    return spacing_from(job, *steps_in(words))


def spacing_from(job: Job, steps: Words, weights: Words, own: Words) -> Spacing:
    seen, stated = usual_step(steps, weights), job.options.spacing
    if stated and seen and abs(seen / stated - 1) > 0.05:
        text = Message(
            "rate-not-as-stated",
            f"the stated rate is {spacing_text(stated)}, but most stamps show {spacing_text(seen)}",
            stated=SECOND / stated,
            found=SECOND / seen,
        )
        return Spacing(stated, [], [text])
    if stated:
        return Spacing(stated, [], [])
    if seen is None:
        return Spacing(
            None,
            [],
            [
                Message(
                    "rate-unknown",
                    "one sample shows no rate, so coverage is unknown",
                    f"give {setting('rate')}",
                )
            ],
        )
    cautions = []
    if (np.abs(own / seen - 1) > 0.2).any():
        cautions.append(
            Message(
                "rate-varies",
                f"the rate varies from {spacing_text(own.max())} to {spacing_text(own.min())}; "
                f"coverage is against {spacing_text(seen)}, or a period's own higher rate",
                f"see {setting('rate')}",
                lowest=SECOND / own.max(),
                highest=SECOND / own.min(),
            )
        )
    if seen > job.period:
        cautions.append(
            Message(
                "sparse-rows",
                f"rows are further apart than a period ({spacing_text(seen)}), so some may be "
                "missing and coverage overstated",
                f"state {setting('rate')} or {setting('interval')}",
                interval=seen / SECOND,
            )
        )
    return Spacing(seen, [f"{spacing_text(seen)} (inferred)"], cautions)


def _all_periods(present: Words, period: int, following: int | None, longest_gap: int) -> Words:
    end = present[-1:] + period if following is None else following
    steps = np.diff(present, append=end)
    counts = np.where(steps <= longest_gap + period, steps // period, 1)
    if counts.sum() > MOST_PERIODS:
        raise TooManyPeriodsError(
            f"with its gaps, the input has more than {MOST_PERIODS:,} periods"
        )
    places = np.arange(counts.sum(), dtype=np.int64) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.asarray(np.repeat(present, counts) + places * period)


def _coverage(job: Job, words: Words, periods: Words, count: Words, step: int | None) -> Any:
    if step is None:
        return np.where(count > 0, np.nan, 0.0)
    steps = np.full(len(periods), step)
    faster = words[(words[:, ROWS] >= _ROWS_THAT_SHOW_A_RATE) & (words[:, STEP] < 0.8 * step)]
    np.minimum.at(steps, np.searchsorted(periods, faster[:, PERIOD]), faster[:, STEP])
    return np.minimum(count * (np.minimum(steps, job.period) / job.period), 1.0)


def statistics_table(
    job: Job,
    finished: Periods,
    step: int | None,
    zoned: bool,
    following: int | None = None,
    longest_gap: int = LONGEST_FILLED_GAP,
) -> pd.DataFrame:
    """`following` is the next period that has rows, if the gap before it is to be filled too."""
    counts, values, heads, repeats = finished
    periods = _all_periods(counts[0], job.period, following, longest_gap)
    places = np.searchsorted(periods, counts[0])

    def with_gaps(rows: Any, filling: float) -> Any:
        if len(places) == len(periods):
            return rows
        filled = np.full((len(rows), len(periods)), filling, rows.dtype)
        filled[:, places] = rows
        return filled

    whole = dict(
        zip(("count", "sensors_used", *SAMPLE_CAUSES), with_gaps(counts[1:], 0), strict=True)
    )
    repeated = np.searchsorted(periods, repeats[:, PERIOD])
    for cause, column in (("duplicate", DUPLICATES), ("conflict", CONFLICTS)):
        whole[cause] = np.bincount(repeated, repeats[:, column], len(periods)).astype(np.int64)
    named = dict(zip(_core.STATISTICS, with_gaps(values, np.nan), strict=True))
    with np.errstate(invalid="ignore"):
        intensity = named["speed_std"] / named["speed_mean"]
    columns = {
        "count": whole["count"],
        **{name: named[name] for name in _core.STATISTICS[:8]},
        "coverage": _coverage(job, heads, periods, whole["count"], step),
        "turbulence_intensity": intensity,
        **named,
        **{f"rejected_{cause}": whole[cause] for cause in CAUSES},
        "sensors_used": whole["sensors_used"],
    }
    # A copy gathers the columns in two blocks, which pandas handles faster, but takes memory.
    return pd.DataFrame(columns, index=as_index(periods, zoned), copy=len(periods) < _LONG_TABLE)


def gaps_in(table: pd.DataFrame, period: int) -> list[tuple[str, str]]:
    """The start and the end of each stretch of periods with no valid sample."""
    index = pd.DatetimeIndex(table.index)
    time, has_samples = from_index(index), table["count"].to_numpy() > 0
    edges = np.concatenate([[time[0] - period], time[has_samples], [time[-1] + period]])
    before = np.flatnonzero(np.diff(edges) > period)
    if not len(before):
        return []
    starts, ends = (
        as_index(t, index.tz is not None) for t in (edges[before] + period, edges[before + 1])
    )
    return [(str(start), str(end)) for start, end in zip(starts, ends, strict=True)]

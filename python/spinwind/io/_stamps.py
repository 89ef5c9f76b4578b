"""The form of time stamps, the order of their day and month, and a moment that a user states."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from numbers import Real
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from spinwind import _core
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.errors import InputError

Times = NDArray[np.int64]

SECOND = 10**9
HOUR = 3600 * SECOND
DAY = 24 * HOUR
YEAR_LIMIT = "is outside the years {} to {} that spinwind reads".format(*_core.YEARS)
NEEDS_ORDER = re.compile(rb"\d{1,2}[-/. ]+\d{1,2}[-/. ]+\d{2,4}")
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_DECIMAL = re.compile(rb"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_COMPACT = re.compile(rb"(19|20|21)\d\d(\d\d){2,5}([.,]\d+)?")
_TICKS = {10**9: "seconds", 10**6: "milliseconds", 10**3: "microseconds", 1: "nanoseconds"}
_LONG_TICKS = {60 * SECOND: "minutes", HOUR: "hours", DAY: "days"}
# A spreadsheet's number for 1970-01-01, and its numbers for the years 1982 to 2050.
_SPREADSHEET_1970 = 25_569
_SPREADSHEET_DAYS = (30_000, 55_000)
_USUAL_SECONDS_BETWEEN_REVERSALS = 20
_GRIDS = (*(10**power for power in range(6, 11)), 60 * SECOND)


@dataclass(frozen=True)
class Form:
    """Dates, or else counts of `tick` nanoseconds: since 1970, or `elapsed` since the start.

    With a `grid` they are a spreadsheet's day numbers, which are true to so many nanoseconds.
    """

    tick: int | None = None
    elapsed: bool = False
    grid: int | None = None

    @property
    def is_unix(self) -> bool:
        return self.tick is not None and not self.elapsed and not self.grid

    @property
    def note(self) -> str | None:
        if self.grid:
            return "time read as a spreadsheet's day numbers, which count from 1899-12-30"
        since = "the start" if self.elapsed else "1970, in UTC"
        return (
            f"time read as {(_TICKS | _LONG_TICKS)[self.tick]} since {since}" if self.tick else None
        )

    def from_counts(self, time: Times) -> Times:
        """The times that counts, already in nanoseconds, stand for."""
        if not self.grid:
            return time
        return (time + self.grid // 2) // self.grid * self.grid - _SPREADSHEET_1970 * DAY


def _are_day_numbers(values: Sequence[float]) -> bool:
    """Seconds of the day have the same size, but their steps are no usual interval in days."""
    steps = np.diff(sorted(set(values))) * 86_400
    if not len(steps):
        return False
    step = np.sort(steps)[(len(steps) - 1) // 2]
    is_usual = any(abs(step - 60 * minutes) < 1 for minutes in (1, 2, 5, 10, 15, 20, 30, 60))
    return bool(step < 60 or is_usual)


def _day_numbers(numbers: Sequence[bytes]) -> Form:
    decimals = max(len(re.sub(rb"^[^.,]*.?", b"", number)) for number in numbers)
    return Form(DAY, grid=next((g for g in _GRIDS if g * 10**decimals >= DAY), _GRIDS[-1]))


def form_of(samples: Sequence[bytes], tick: int | None) -> Form:
    """The form of a column of stamps that holds `samples`. `tick` is its stated unit, if any."""
    numbers = [sample for sample in samples if _DECIMAL.fullmatch(sample)]
    if 2 * len(numbers) <= len(samples):
        return Form()
    dates = sum(bool(_COMPACT.fullmatch(n)) and _core.is_date(n) for n in numbers)
    if not tick and 2 * dates > len(numbers):
        return Form()
    values = sorted(float(number.replace(b",", b".")) for number in numbers)
    middle = values[len(values) // 2]
    if _SPREADSHEET_DAYS[0] <= middle < _SPREADSHEET_DAYS[1]:
        if tick == DAY or (not tick and _are_day_numbers(values)):
            return _day_numbers(numbers)
    for candidate in [tick] if tick else _TICKS:
        # From 1979 on; no record is that many seconds long.
        if candidate in _TICKS and 3e17 <= middle * candidate < 3e20:
            return Form(candidate)
    return Form(tick or SECOND, elapsed=True)


def _midnights_crossed(blocks: Iterable[_core.Parsed]) -> tuple[int, int]:
    """How often the rows go on through a midnight, and how often their date changes."""
    hours = np.unique(np.concatenate([np.unique(parsed["time"] // HOUR) for parsed in blocks]))
    new_day = np.diff(hours // 24) > 0
    return int((new_day & (np.diff(hours) == 1)).sum()), int(new_day.sum())


def settle_order(parse: Callable[[str], Iterable[_core.Parsed]], example: str) -> str:
    """The order that some date shows, or else the only one that leaves the rows unbroken.

    `parse` reads all rows in one order, block by block.
    """
    ambiguous = False
    for parsed in parse("dmy"):
        seen = parsed["seen"]
        if "short year" in seen:
            raise InputError(
                f"the date {example!r} has no four-digit year, so its order cannot be told",
                code="unclear-time",
                remedy=f"state it with {setting('day_order', 'dmy')}, mdy or ymd",
            )
        if "dmy" in seen or "mdy" in seen:
            return "dmy" if "dmy" in seen else "mdy"
        ambiguous = ambiguous or "either" in seen
    if not ambiguous:
        return "dmy"
    counts = {order: _midnights_crossed(parse(order)) for order in ("dmy", "mdy")}
    for order, other in (("dmy", "mdy"), ("mdy", "dmy")):
        crossed, changes = counts[order]
        if 2 * crossed > changes and not counts[other][0]:
            return order
    raise InputError(
        f"no row settles whether {example!r} has the day or the month first",
        code="unclear-time",
        remedy=f"state the order with {setting('day_order', 'dmy')} or mdy",
    )


def contradiction(seen: Collection[str], order: str | None) -> Message | None:
    """Why rows that showed `seen` cannot have been read in `order`."""
    if order is None and not {"dmy", "mdy", "either", "short year"}.isdisjoint(seen):
        return Message(
            "unclear-time",
            "the dates change their form midway",
            f"state their order with {setting('day_order')}",
        )
    if {"dmy": "mdy", "mdy": "dmy"}.get(order or "") in seen:
        return Message(
            "unclear-time",
            f"this date is not {ORDERS[order or '']}, as the others are or {setting('day_order')} "
            "says",
        )
    return None


class StampSurvey(NamedTuple):
    """What one quick look shows of a column of stamps. Steps are counted, and are `quick` up to
    a given length. It `is_steady` if time rises by steps from half to twice the first."""

    earliest: int
    latest: int
    back: int
    quick: int
    is_steady: bool


def survey_stamps(time: Times, within: int = 0) -> StampSurvey:
    return StampSurvey._make(_core.survey_stamps(np.ascontiguousarray(time), within))


def _reversals(time: Times) -> int:
    """The steps against the way that most go."""
    found = survey_stamps(time)
    return min(found.back, max(len(time) - 1, 0) - found.back - found.quick)


def _may_lack_zeros(time: Times) -> bool:
    """Lost zeros reverse steps second after second. Rows that change places now and then do not,
    and are not worth parsing again."""
    seconds = np.unique(time[1:][time[1:] < time[:-1]] // SECOND)
    apart = np.ptp(time) / SECOND  # a few seconds show no pattern, but cost little
    if len(seconds) > 3:
        apart = np.quantile(np.diff(seconds), 0.75)
    return bool(apart <= _USUAL_SECONDS_BETWEEN_REVERSALS and (time % SECOND).any())


def mend_fractions(
    parsed: _core.Parsed, parse: Callable[[int], _core.Parsed]
) -> tuple[_core.Parsed, int]:
    """The rows, and the digits of their fractions if those have lost their leading zeros, or 0.

    A logger that writes 7 ms as ``.7`` seems to step back once a second. `parse` reads the same
    rows with fractions of so many digits.
    """
    time = parsed["time"]
    if not (reversals := _reversals(time)):
        return parsed, 0
    if reversals > 1 and _may_lack_zeros(time):
        for digits in (3, 6):
            if _reversals((again := parse(digits))["time"]) <= reversals // 10:
                return again, digits
    return parsed, 0


def read_stamps(texts: Sequence[str], form: Form, order: str | None) -> tuple[Times, bool]:
    """Nanoseconds for every one of `texts`, and whether they are zoned. Errors name the row."""
    cleaned = [re.sub(r'[\r\n\x1f#"]', "?", text).strip() or "?" for text in texts]
    content = "\n".join([*cleaned, ""]).encode()

    def parse(order: str, fraction_digits: int = 0) -> _core.Parsed:
        parser = _core.TextParser(0x1F, None, "s", (order, form.tick), ([], []), [])
        return parser.parse(content, 0, len(content), False, fraction_digits)

    if order is None:
        example = next((text for text in cleaned if NEEDS_ORDER.match(text.encode())), None)
        order = settle_order(lambda order: [parse(order)], example) if example else "dmy"
    parsed, _ = mend_fractions(parse(order), partial(parse, order))
    for kind, row, _, _ in parsed["faults"][:1]:
        cause = f"{texts[row]!r:.60} {YEAR_LIMIT if kind == 'year' else 'is not a time stamp'}"
        raise InputError(f"row {row + 1}: {cause}", code="unclear-time", row=row + 1, cause=cause)
    if {"zoned", "naive"} <= set(parsed["seen"]):
        raise InputError(
            "some stamps have a zone offset and others have none", code="zone-mismatch"
        )
    return form.from_counts(parsed["time"]), "zoned" in parsed["seen"] or form.is_unix


_ISO = re.compile(r"\d{4}-\d\d-\d\d")


def parse_moment(given: object, day_order: str | None = None) -> datetime:
    """A date and time from any form that a table's stamp may have, such as 202405011200."""
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[us]").item()
    if isinstance(given, datetime):
        return given
    if isinstance(given, date):
        return datetime.combine(given, time())
    refusal = f"must be a date or a date and time, such as 2024-05-01 12:00:00, not {given!r}"
    if not isinstance(given, str | Real):
        raise InputError(refusal)
    text = str(given).strip()
    if _ISO.match(text):
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(text)  # which keeps the offset as it was written
    form = form_of([text.encode()], None)
    if form.elapsed:
        raise InputError(refusal)
    try:
        stamps, zoned = read_stamps([text], form, day_order)
    except InputError as error:
        raise InputError(refusal if "row" in error.values else error.message) from None
    epoch = datetime(1970, 1, 1, tzinfo=UTC if zoned else None)
    return epoch + timedelta(microseconds=int(stamps[0]) // 1000)


def _validated(given: object) -> datetime:
    return parse_moment(given)


Moment = Annotated[datetime, BeforeValidator(_validated)]

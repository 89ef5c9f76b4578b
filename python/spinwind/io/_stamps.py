"""The form of time stamps, and the order of their day and month."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind import _core
from spinwind.errors import InputError
from spinwind.io._clock import YEAR_LIMIT, Clock, as_index
from spinwind.io._options import ReadOptions
from spinwind.io._units import Unit

NEEDS_ORDER = re.compile(rb"\d{1,2}[-/. ]+\d{1,2}[-/. ]+\d{2,4}")
_DECIMAL = re.compile(rb"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_COMPACT = re.compile(rb"(19|20|21)\d\d(\d\d){2,5}([.,]\d+)?")
_TICKS = {10**9: "seconds", 10**6: "milliseconds", 10**3: "microseconds", 1: "nanoseconds"}
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Form:
    """Dates, or else counts of `tick` nanoseconds: since 1970, or `elapsed` since the start."""

    tick: int | None = None
    elapsed: bool = False

    @property
    def is_unix(self) -> bool:
        return self.tick is not None and not self.elapsed

    @property
    def note(self) -> str | None:
        since = "the start" if self.elapsed else "1970, in UTC"
        return f"time read as {_TICKS[self.tick]} since {since}" if self.tick else None


def form_of(samples: Sequence[bytes], unit: Unit | None) -> Form:
    """The form of a column of stamps that holds `samples`."""
    numbers = [sample for sample in samples if _DECIMAL.fullmatch(sample)]
    if 2 * len(numbers) <= len(samples):
        return Form()
    stated = round(unit.scale * 1e9) if unit and unit.ours == "s" else None
    dates = sum(bool(_COMPACT.fullmatch(n)) and _core.is_date(n) for n in numbers)
    if not stated and 2 * dates > len(numbers):
        return Form()
    middle = sorted(float(number.replace(b",", b".")) for number in numbers)[len(numbers) // 2]
    for tick in [stated] if stated else _TICKS:
        if 3e17 <= middle * tick < 3e20:  # from 1979 on; no record is that many seconds long
            return Form(tick)
    return Form(stated or 10**9, elapsed=True)


def settle_order(evidence: Iterable[Collection[str]], example: str) -> str:
    """The order that the first telling block of rows shows."""
    ambiguous = False
    for seen in evidence:
        if "short year" in seen:
            raise InputError(
                f"the date {example!r} has no four-digit year, so its order cannot be told; "
                "state it with --day-order dmy, mdy or ymd (day_order in Python and in files)"
            )
        if "dmy" in seen or "mdy" in seen:
            return "dmy" if "dmy" in seen else "mdy"
        ambiguous = ambiguous or "either" in seen
    if ambiguous:
        raise InputError(
            f"no row settles whether {example!r} has the day or the month first; state the order "
            "with --day-order dmy or mdy (day_order in Python and in files)"
        )
    return "dmy"


def contradiction(seen: Collection[str], order: str | None) -> str | None:
    """Why rows that showed `seen` cannot have been read in `order`."""
    if order is None and not {"dmy", "mdy", "either", "short year"}.isdisjoint(seen):
        return "the dates change their form midway; state their order with --day-order"
    if {"dmy": "mdy", "mdy": "dmy"}.get(order or "") in seen:
        return f"this date is not {ORDERS[order or '']}, as the others are or --day-order says"
    return None


def read_stamps(
    texts: Sequence[str], form: Form, order: str | None
) -> tuple[NDArray[np.int64], bool]:
    """Nanoseconds for every one of `texts`, and whether they are zoned. Errors name the row."""
    cleaned = [re.sub(r'[\r\n\x1f#"]', "?", text).strip() or "?" for text in texts]
    content = "\n".join([*cleaned, ""]).encode()

    def parse(order: str) -> _core.Parsed:
        parser = _core.TextParser(0x1F, None, "s", (order, form.tick), ([], []), [])
        return parser.parse(content, 0, len(content))

    parsed = parse(order or "dmy")
    if order is None and cleaned:
        example = next((text for text in cleaned if NEEDS_ORDER.match(text.encode())), "")
        if (order := settle_order([parsed["seen"]], example)) != "dmy":
            parsed = parse(order)
    for kind, row, _, _ in parsed["faults"][:1]:
        cause = YEAR_LIMIT if kind == "year" else "is not a time stamp"
        raise InputError(f"row {row + 1}: {texts[row]!r:.60} {cause}")
    if {"zoned", "naive"} <= set(parsed["seen"]):
        raise InputError("some stamps have a zone offset and others have none")
    return parsed["time"], "zoned" in parsed["seen"] or form.is_unix


def parse_stamps(texts: Iterable[object], name: str, options: ReadOptions) -> pd.DatetimeIndex:
    """Stamps that are not a table's own, in any order, with the zone and offset of `options`."""
    listed = [f"{text:.15g}" if isinstance(text, float) else str(text) for text in texts]
    form = form_of([text.encode() for text in listed[:40]], None)
    try:
        time, zoned = read_stamps(listed, Form() if form.elapsed else form, options.day_order)
        clock = Clock(options)
        return as_index(clock.each(time, zoned), zoned or clock.zone is not None)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None

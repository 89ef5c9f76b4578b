"""Checks of single arguments, which return the value or raise `InputError`."""

from __future__ import annotations

import difflib
import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeVar

from spinwind.errors import InputError

Kind = TypeVar("Kind")


def check_range(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        if low <= float(value) <= high:
            return float(value)
    limits = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
    raise InputError(f"{name} must be a number {limits}, not {value!r}", name=name)


def check_whole(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}", name=name
        )
    return int(value)


def check_instance(name: str, value: object, kind: type[Kind]) -> Kind:
    if not isinstance(value, kind):
        hint = f"; read a file with {kind.__name__}.load" if hasattr(kind, "load") else ""
        raise InputError(f"{name} must be a {kind.__name__}, not {type(value).__name__}{hint}")
    return value


def check_positive(**values: Any) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} must be a number above 0, not {value!r}", name=name)


def spelling_hint(word: str, choices: Sequence[str]) -> str:
    """A hint that names the closest of `choices`, or else lists them."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5)
    return f"did you mean {by_lower[close[0]]!r}?" if close else f"expected {', '.join(choices)}"


def check_choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"unknown {name} {value!r}",
            remedy=spelling_hint(str(value), choices),
            name=name,
            value=str(value),
        )
    return value


class Unstated(float):
    """Equals and prints as its number, so a released default stays as it is."""


UNSTATED_ZERO: float = Unstated(0.0)


def stated_or_none(value: float) -> float | None:
    return None if isinstance(value, Unstated) else value

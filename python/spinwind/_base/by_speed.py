"""A wind speed's uncertainty, in any of the forms that users have it, an anemometer's class too."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_range
from spinwind._base.messages import Message, at_level, led_by, messages_in
from spinwind._base.quantities import SPEED, check_plausible
from spinwind._base.result import Result
from spinwind.errors import InputError

HIGHEST_SPEED = 100.0  # m/s
SpeedUncertainty: TypeAlias = (
    "Result | BySpeed | pd.DataFrame | pd.Series[Any] | tuple[float, float] | float"
)


@dataclass(frozen=True, eq=False)
class BySpeed:
    """Straight between its points; held below them, and in proportion to the speed above."""

    name: str
    speeds: Floats
    values: Floats
    description: str
    warnings: tuple[Message, ...] = ()
    # Of a spinner's budget: its path, and the values with no term for k1, if it has one.
    path: str | None = None
    values_without_k1: Floats | None = None

    def saying(self, warning: Message) -> BySpeed:
        return replace(self, warnings=(*self.warnings, warning))

    def without_k1(self) -> BySpeed:
        if (values := self.values_without_k1) is None:
            return self
        if np.isfinite(values).all():
            return replace(self, values=values, values_without_k1=None)
        return replace(self, values_without_k1=None).saying(
            Message(
                "k1-counted-twice",
                "the spinner's budget holds k1's uncertainty, which a transfer function absorbs, "
                "and the table does not say how much",
                "make it again, or give the case file",
            )
        )

    def __call__(self, speed: ArrayLike) -> Floats:
        at = np.asarray(speed, dtype=np.float64)
        growth = np.maximum(at / self.speeds[-1], 1)
        return np.asarray(np.interp(at, self.speeds, self.values) * growth)

    def assumptions(self, speed: ArrayLike) -> list[str]:
        at = np.asarray(speed, dtype=np.float64)
        if not ((at < self.speeds[0]) | (at > self.speeds[-1])).any():
            return []
        return [
            f"The {self.name.replace('_', ' ')} is known from {self.speeds[0]:.3g} to "
            f"{self.speeds[-1]:.3g} m/s. It is held below that, and is in proportion to the "
            "speed above."
        ]


def _whole_error(table: pd.DataFrame) -> pd.DataFrame:
    """A Monte Carlo's table with `combined`. Its bias is not corrected, and so it counts."""
    if "rms_error" in table:
        return table.assign(combined=table["rms_error"])
    if "standard_uncertainty" not in table:
        return table
    spread, bias = (as_floats(x, table.get(x, 0.0)) for x in ("standard_uncertainty", "bias"))
    return table.assign(combined=np.hypot(spread, bias))


def _without_k1(table: pd.DataFrame, settings: Mapping[str, Any]) -> Floats | None:
    """None if the budget has no term for k1, and NaN if that cannot be taken out."""
    if "without_k1" in table:
        return as_floats("without_k1", table["without_k1"])
    # The first release wrote no such column.
    sources = (settings.get("case") or {}).get("uncertainty", {})
    if "k1" in table and not any("k1" in pair for pair in sources.get("correlations", ())):
        whole, k1 = (as_floats(name, table[name]) for name in ("combined", "k1"))
        return np.sqrt((whole**2 - k1**2).clip(0)) if k1.any() else None
    return np.full(len(table), np.nan) if sources.get("k1") else None


def _from_table(name: str, table: pd.DataFrame) -> BySpeed:
    record = table.attrs.get("spinwind", {})
    settings = record.get("settings", {})
    if (quantity := settings.get("quantity", "speed")) != "speed":
        raise InputError(f"{name} must be a budget of the wind speed, not of {quantity}")
    if "combined" not in table:
        table = _whole_error(table)
    if "combined" not in table or "speed" not in (*table.columns, table.index.name):
        raise InputError(f"{name} must be a table with `speed` and `combined`, both in m/s")
    speeds = as_floats(f"{name}: speed", table.get("speed", table.index.to_numpy()))
    values = as_floats(f"{name}: combined", table["combined"])
    usable = np.isfinite(speeds) & (speeds >= 0) & np.isfinite(values) & (values >= 0)
    if not usable.all() or not speeds.any() or len(set(speeds)) < len(speeds):
        raise InputError(f"{name} needs different speeds, each with an uncertainty of 0 or more")
    if (values > 0.25 * speeds + 0.5).any():
        raise InputError(
            f"{name} must be in m/s, but reaches {values.max():g}",
            code="wrong-unit",
            remedy="is it in %?",
        )
    order = np.argsort(speeds)
    warnings = tuple(
        led_by(name.replace("_", " "), one) for one in at_level("warning", messages_in(record))
    )
    return BySpeed(
        name,
        speeds[order],
        values[order],
        f"a table of {len(speeds)} speeds",
        warnings,
        settings.get("path"),
        _without_k1(table.iloc[order], settings),
    )


def by_speed(name: str, given: SpeedUncertainty | None) -> BySpeed | None:
    """From a budget, a table of `speed` and `combined`, a line (gain, offset), or a constant."""
    if given is None or isinstance(given, BySpeed):
        return given
    if isinstance(given, Result):
        if (quantity := getattr(given, "quantity", "speed")) != "speed":
            raise InputError(f"{name} must be a budget of the wind speed, not of {quantity}")
        return _from_table(name, given.table)
    if isinstance(given, pd.Series):
        return _from_table(name, given.to_frame("combined").rename_axis("speed"))
    if isinstance(given, pd.DataFrame):
        return _from_table(name, given)
    numbers = as_floats(name, given)
    if numbers.shape not in ((), (2,)):
        raise InputError(f"{name} must be a budget, a table, a line (gain, offset) or one number")
    gain, offset = numbers if numbers.ndim else (0.0, float(numbers))
    if not (0 <= gain <= 0.25 and abs(offset) <= 2 and offset + 4 * gain >= 0):
        raise InputError(
            f"{name} must be gain × speed + offset, with a gain from 0 to 0.25 (a fraction, not "
            f"%) and an offset of at most 2 m/s, and not negative; it is {gain:g}, {offset:g}"
        )
    speeds = np.array([-offset / gain if offset < 0 else 0.0, HIGHEST_SPEED])
    return BySpeed(name, speeds, gain * speeds + offset, f"{gain:g} × speed + {offset:g} m/s")


def describe_uncertainty(uncertainty: BySpeed | None) -> str | None:
    return None if uncertainty is None else uncertainty.description


def warnings_of(*uncertainties: BySpeed | None) -> list[Message]:
    return [text for one in uncertainties if one is not None for text in one.warnings]


def check_speed(name: str, speed: Floats) -> None:
    check_plausible(name, speed, SPEED)


def envelope(speed: Any) -> Any:
    """The deviation in m/s that class 1 allows."""
    return 0.05 + 0.005 * speed


def operational_uncertainty(class_number: float, speed: ArrayLike) -> Any:
    """Give the standard uncertainty that an anemometer's class stands for.

    For a class number k it is (0.05 m/s + 0.005 speed) k / √3.

    Parameters
    ----------
    class_number : float
        The number k, such as 1.8 for class 1.8A.
    speed : array_like
        Mean wind speeds, in m/s.

    Returns
    -------
    float or ndarray
        The standard uncertainty in m/s.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), eq. 55.

    Examples
    --------
    >>> round(float(sw.classification.operational_uncertainty(1.8, 10)), 2)
    0.1
    """
    k = check_range("class_number", class_number, 0, 1e4)
    return k * envelope(as_floats("speed", speed)) / math.sqrt(3)

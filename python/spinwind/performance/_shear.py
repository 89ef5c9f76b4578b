"""A measured wind profile, record by record: its shear, its veer and its rotor-equivalent speed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spinwind._base.angles import in_sector, wrap_angle
from spinwind._base.arrays import Floats, as_floats, shared_index
from spinwind._base.by_speed import check_speed
from spinwind._base.checks import check_range
from spinwind._base.description import Description, Headline, Table, counted_by_filter
from spinwind._base.glossary import Term, as_words, share
from spinwind._base.messages import Message
from spinwind._base.options import check_options
from spinwind._base.result import Result
from spinwind.errors import DataWarning, InputError, raise_warnings
from spinwind.records import (
    Gathered,
    Need,
    WholeInput,
    gather,
    hand_on,
    names_its_files,
    screen,
    shear_exponent,
)

_OPPOSITE, _STEADY, _CALM = 135.0, 15.0, 1.0  # degrees, and m/s
# How far the heights must reach towards each tip, in radii: to be used at all, and without doubt.
LEAST_REACH, FULL_REACH = 1 / 2, 2 / 3


class Rotor(NamedTuple):
    hub_height: float
    radius: float

    @classmethod
    def of(cls, hub_height: float, rotor_diameter: float) -> Rotor:
        if hub_height is None or rotor_diameter is None:
            raise InputError(
                "both hub_height and rotor_diameter are needed, in metres", code="option-needed"
            )
        check_options(hub_height=hub_height, rotor_diameter=rotor_diameter)
        if rotor_diameter / 2 >= hub_height:
            raise InputError(
                f"a rotor of {rotor_diameter:g} m at a height of {hub_height:g} m would "
                "touch the ground"
            )
        return cls(hub_height, rotor_diameter / 2)

    def holds(self, heights: Floats) -> Any:
        return np.abs(heights - self.hub_height) <= self.radius

    def segments(self, heights: Floats) -> pd.DataFrame:
        """Each height's slice of the rotor, with edges midway between heights."""
        tips = self.hub_height - self.radius, self.hub_height + self.radius
        edges = np.concatenate([tips[:1], (heights[1:] + heights[:-1]) / 2, tips[1:]])
        sine = np.clip((edges - self.hub_height) / self.radius, -1, 1)
        below = (np.arcsin(sine) + sine * np.sqrt(1 - sine**2)) / np.pi
        columns = {"bottom": edges[:-1], "top": edges[1:], "share": np.diff(below)}
        return pd.DataFrame(columns, pd.Index(heights, name="height"))

    def span_doubts(self, what: str, heights: Floats, least: int) -> list[Message]:
        """Refuses heights that do not span the rotor."""
        hub, radius = self
        reach = min(hub - heights.min(initial=hub), heights.max(initial=hub) - hub) / radius
        found = ", ".join(f"{height:g}" for height in heights) or "none"
        text = Message(
            "rotor-not-spanned",
            f"the heights of the {what} do not span the rotor, from {hub - radius:g} to "
            f"{hub + radius:g} m. That takes {least} or more, one of them at most "
            f"{hub - FULL_REACH * radius:.4g} m and one at least {hub + FULL_REACH * radius:.4g} "
            f"m; those that count are {found}",
            quantity=what,
        )
        if len(heights) < least or reach < LEAST_REACH:
            raise InputError(text)
        return [text] if reach < FULL_REACH - 1e-9 else []


class Profile(NamedTuple):
    """Rising `heights`, and `values` with one row for each."""

    heights: Floats
    values: Floats

    @classmethod
    def of(cls, what: str, given: Mapping[float, ArrayLike]) -> Profile:
        if not isinstance(given, Mapping) or not given:
            raise InputError(f"give the {what} by their heights in metres, as in {{50: low, ...}}")
        levels = sorted((check_range("a height", z, 0.1, 2000), z) for z in given)
        rows = [as_floats(f"the {what} at {height:g} m", given[key]) for height, key in levels]
        if len({row.shape for row in rows}) > 1:
            raise InputError(f"the {what} have different lengths at different heights")
        stacked = np.stack(rows)
        heights = np.array([height for height, _ in levels])
        return cls(heights, np.where(np.isfinite(stacked), stacked, np.nan))

    def around(self, height: float) -> tuple[int, int]:
        """The rows on either side of a height. They are one at a measured height, or an end."""
        above = min(int(np.searchsorted(self.heights, height)), len(self.heights) - 1)
        return (above if self.heights[above] <= height else max(above - 1, 0)), above

    def speed_at(self, height: float) -> Floats:
        """By the power law through the two nearest heights."""
        below, above = self.around(height)
        if below == above:
            return np.asarray(self.values[below])
        low, high = self.heights[[below, above]]
        part = np.log(height / low) / np.log(high / low)
        return np.asarray(self.values[below] ** (1 - part) * self.values[above] ** part)

    def direction_at(self, height: float) -> Floats:
        """Along the shorter arc between the two nearest heights."""
        below, above = self.around(height)
        if below == above:
            return np.asarray(self.values[below])
        low, high = self.heights[[below, above]]
        turn = (self.values[above] - self.values[below] + 180) % 360 - 180
        return np.asarray(self.values[below] + turn * (height - low) / (high - low))


def checked_profiles(
    rotor: Rotor, speeds: Mapping[float, ArrayLike], directions: Mapping[float, ArrayLike] | None
) -> tuple[Profile, Profile | None, list[Message]]:
    """The speeds inside the rotor, the directions, and doubts about their heights."""
    every = Profile.of("speeds", speeds)
    inside = Profile(*(x[rotor.holds(every.heights)] for x in every))
    doubts = rotor.span_doubts("speeds", inside.heights, 3)
    for height, row in zip(*inside, strict=True):
        check_speed(f"the speed at {height:g} m", np.ravel(row))
    if not directions:
        return inside, None, doubts
    veer = Profile.of("directions", directions)
    if veer.values.shape[1:] != inside.values.shape[1:]:
        raise InputError("the directions and the speeds have different lengths")
    in_sector(veer.values, 0, 360)  # refuses markers
    return inside, veer, doubts + rotor.span_doubts("directions", veer.heights, 2)


def _turned(speeds: Profile, veer: Profile | None, stamps: Any) -> tuple[Any, list[Message]]:
    """Where neighbouring heights have opposite winds, as a continuous-wave lidar may report.

    In a calm they rightly may, but then the other heights differ too.
    """
    if veer is None:
        return False, []
    winds = np.stack([speeds.speed_at(height) for height in veer.heights])
    veers = np.abs(wrap_angle(np.diff(veer.values, axis=0)))
    is_steady = (np.minimum(veers, 180 - veers) < _STEADY).all(axis=0) & (len(veers) > 1)
    is_windy = np.minimum(winds[1:], winds[:-1]) > _CALM
    turned = ((veers > _OPPOSITE) & (is_windy | is_steady)).any(axis=0)
    if not turned.any():
        return turned, []
    first = int(np.argmax(turned))
    start = stamps[first] if isinstance(stamps, pd.DatetimeIndex) else None
    text = (
        f"in {turned.sum()} record(s), first {f'at {start}' if start else f'row {first + 1}'}, the "
        "direction at one height is opposite to that at the next, as when a lidar mistakes the "
        "wind's sense; they are left out"
    )
    return turned, [Message("turned-direction", text, start=start, count=turned.sum())]


def equivalent_speed(
    rotor: Rotor, speeds: Profile, directions: Profile | None, hub_speed: Floats | None
) -> Floats:
    along = speeds.values
    if directions is not None:
        turned = np.stack([directions.direction_at(height) for height in speeds.heights])
        along = along * np.cos(np.radians(turned - directions.direction_at(rotor.hub_height)))
    shares = rotor.segments(speeds.heights)["share"].to_numpy()
    speed = np.cbrt(np.maximum(np.tensordot(shares, along**3, 1), 0))
    if hub_speed is None:
        return np.asarray(speed)
    own = speeds.speed_at(rotor.hub_height)
    return np.asarray(speed * hub_speed / np.where(own > 0, own, np.nan))


def rotor_equivalent_speed(
    speeds: Mapping[float, ArrayLike],
    *,
    hub_height: float,
    rotor_diameter: float,
    hub_speed: ArrayLike | None = None,
    directions: Mapping[float, ArrayLike] | None = None,
) -> Any:
    """Give the uniform wind speed that carries a profile's energy through the rotor.

    It is the cube root of the mean cube of the speeds, each weighed by its slice of the rotor's
    area. The slices' edges lie midway between the heights.

    Parameters
    ----------
    speeds : mapping of height to array_like
        Period means in m/s, by their height in metres. Those outside the rotor are not used. Three
        or more must be inside it, and reach two thirds of the way to each tip. Between a half and
        two thirds there is a warning.
    hub_height, rotor_diameter : float
        In metres.
    hub_speed : array_like, optional
        A better instrument's speed at hub height, in m/s. The profile then gives only the shape:
        the result is multiplied by this speed over the profile's own at the hub.
    directions : mapping of height to array_like, optional
        In degrees. Each speed then counts by the cosine of its direction from that at the hub. They
        are interpolated to the speeds' heights, and held beyond their own.

    Returns
    -------
    float, ndarray or Series
        In m/s. It is NaN where a value that it needs is missing.

    References
    ----------
    .. [1] IEC 61400-12-1:2017, as the Power Curve Working Group implements it. The rule for the
       heights is recalled, and is not checked against the standard's text.

    Examples
    --------
    >>> speeds = {60: 7.0, 100: 8.0, 140: 8.6}
    >>> round(sw.performance.rotor_equivalent_speed(speeds, hub_height=100, rotor_diameter=100), 2)
    7.94
    """
    rotor = Rotor.of(hub_height, rotor_diameter)
    profile, veer, doubts = checked_profiles(rotor, speeds, directions)
    series = {f"the speed at {height:g} m": x for height, x in speeds.items()}
    series |= {f"the direction at {height:g} m": x for height, x in (directions or {}).items()}
    index = shared_index([*series, "hub_speed"], [*series.values(), hub_speed])
    at_hub = None if hub_speed is None else as_floats("hub_speed", hub_speed)
    if at_hub is not None:
        check_speed("hub_speed", at_hub.ravel())
        if at_hub.shape != profile.values.shape[1:]:
            raise InputError("hub_speed and the speeds have different lengths")
    is_turned, said = _turned(profile, veer, index)
    raise_warnings(doubts + said, category=DataWarning)

    speed = np.where(is_turned, np.nan, equivalent_speed(rotor, profile, veer, at_hub))
    if index is not None:
        return pd.Series(speed, index=index, name="speed")
    return speed if speed.ndim else float(speed)


MOST_HUB_DIFFERENCE = 0.1  # between two instruments at one height; more is no calibration's


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WindShear(Result):
    """The wind over the rotor.

    Attributes
    ----------
    table : DataFrame
        On the records' index: the rotor-equivalent `speed` and the `hub_speed` in m/s, and the
        `shear_exponent` over the rotor. With directions it has the `veer`, in degrees clockwise
        from the lowest height in the rotor to the highest. `power_curve` takes it as its wind.
    segments : DataFrame
        For each `height` in the rotor: its slice's `bottom` and `top` in metres, its `share` of
        the area, and its `mean_speed` in m/s.
    counts : DataFrame
        The records that each filter took.
    """

    segments: pd.DataFrame
    counts: pd.DataFrame

    def _describe(self) -> Description:
        means = self.table[["speed", "hub_speed"]].dropna().mean()
        headlines = [
            Headline("Mean rotor-equivalent speed", means["speed"], "m/s", told=True),
            Headline("Mean speed at the hub", means["hub_speed"], "m/s", told=True),
            Headline("Median shear exponent", self.table["shear_exponent"].median(), told=True),
        ]
        if "veer" in self.table:
            headlines.append(Headline("Median veer", self.table["veer"].median(), "°", digits=1))
        columns = {
            "bottom": Term("Slice from", "m"),
            "top": Term("Slice to", "m"),
            "share": share("Share of the rotor's area"),
            "mean_speed": Term("Mean speed", "m/s"),
        }
        return Description(
            "Shear and rotor-equivalent speed",
            headlines,
            tables=[
                *counted_by_filter(self.counts),
                Table("Slices of the rotor", self.segments, columns=columns),
            ],
            findings=[
                f"The mean rotor-equivalent wind speed is {means['speed']:.2f} m/s, beside "
                f"{means['hub_speed']:.2f} m/s at the hub. The median shear exponent is "
                f"{self.table['shear_exponent'].median():.2f}."
            ],
            method=(
                "The rotor-equivalent speed is the cube root of the mean cube of the speeds, each "
                "weighed by its slice of the rotor. The shear exponent is that of a power law "
                "through them."
            ),
            sources=["IEC 61400-12-1:2017, as the Power Curve Working Group implements it"],
            settings={
                "speeds": Term("Columns of speed, and their heights", "m", form=as_words),
                "directions": Term("Columns of direction, and their heights", "m", form=as_words),
                "hub_speed": Term("Column of the speed at the hub"),
            },
        )


def _by_height(what: str, columns: Mapping[str, float]) -> dict[float, str]:
    if not isinstance(columns, Mapping) or not all(isinstance(name, str) for name in columns):
        raise InputError(f"give the {what} as each column's name and its height in metres")
    if len(by_height := {height: name for name, height in columns.items()}) < len(columns):
        raise InputError(f"two of the {what} have the same height")
    return by_height


def _hub_doubts(chosen: Gathered, name: str, own: Floats) -> list[Message]:
    origin, label = chosen.origins[name], chosen.labels[name]
    if "yaw_misalignment_mean" in origin.get("columns", ()):
        return [
            Message(
                "not-free-wind",
                f"{label} is a spinner's speed, and not the free wind's; `free-wind` gives that",
                column=label,
            )
        ]
    ratio = (chosen[name] / np.where(own > 0, own, np.nan)).median()
    if not abs(ratio - 1) > MOST_HUB_DIFFERENCE:
        return []
    return [
        Message(
            "hub-speed-differs",
            f"{label} is {ratio:.2f} times the profile's speed at the hub",
            "check the heights and the units, and that it is a free wind speed",
            column=label,
            ratio=ratio,
        )
    ]


@names_its_files
def wind_shear(
    records: WholeInput,
    speeds: Mapping[str, float],
    *,
    hub_height: float,
    rotor_diameter: float,
    hub_speed: str | None = None,
    directions: Mapping[str, float] | None = None,
) -> WindShear:
    """Find each record's shear exponent, veer and rotor-equivalent speed.

    Parameters
    ----------
    records : Sources, Selection, DataFrame or path
        The source ``profile`` is a lidar's or a tall mast's. An optional ``hub`` has `hub_speed`.
    speeds : mapping of column to height
        The profile's speeds in m/s, with their heights in metres. They must span the rotor, as for
        `rotor_equivalent_speed`. The power law is fitted to those inside it.
    hub_height, rotor_diameter : float
        In metres.
    hub_speed : str, optional
        The column of a better instrument's free wind speed at hub height, in m/s. The profile then
        gives only the shape.
    directions : mapping of column to height, optional
        The profile's directions in degrees, for the veer.

    Returns
    -------
    WindShear
        Its `table` has each record's rotor-equivalent `speed` and `hub_speed` in m/s, its
        `shear_exponent` and, with directions, its `veer` in degrees.

    References
    ----------
    .. [1] IEC 61400-12-1:2017, as the Power Curve Working Group implements it.

    Examples
    --------
    >>> records = pd.DataFrame({"low": [7.0], "middle": [8.0], "high": [8.6]})
    >>> heights = {"low": 60, "middle": 100, "high": 140}
    >>> shear = sw.performance.wind_shear(records, heights, hub_height=100, rotor_diameter=100)
    >>> shear.table.round(2)
       speed  hub_speed  shear_exponent
    0   7.94        8.0            0.24
    """
    rotor = Rotor.of(hub_height, rotor_diameter)
    levels, vanes = _by_height("speeds", speeds), _by_height("directions", directions or {})
    # The heights are refused before a file is read. Those outside the rotor may have gaps.
    used = checked_profiles(rotor, dict.fromkeys(levels, 0), dict.fromkeys(vanes, 0))[0].heights
    # A need's ending tells the screens what it holds.
    levels = {height: levels[height] for height in used}
    needs = {f"{z}:speed": Need(column, ("profile",)) for z, column in levels.items()}
    needs |= {f"{z}:direction": Need(column, ("profile",)) for z, column in vanes.items()}
    at_hub = next((f"{z}:speed" for z in levels if levels[z] == hub_speed), "hub:speed")
    if hub_speed is not None:
        needs.setdefault(at_hub, Need(hub_speed, ("hub", "profile")))
    chosen = gather(needs, every_record=False, **{next(iter(needs)): records})
    chosen = screen(chosen, *needs, agreeing=False, heights=[f"{z}:speed" for z in sorted(levels)])

    def profiles() -> tuple[Profile, Profile | None, list[Message]]:
        return checked_profiles(
            rotor,
            {height: chosen[f"{height}:speed"] for height in levels},
            {height: chosen[f"{height}:direction"] for height in vanes},
        )

    is_turned, said = _turned(*profiles()[:2], chosen.records.index)
    if said:
        chosen = chosen.where(~is_turned, "no direction is turned round").saying(*said)
    profile, veer, warnings = profiles()

    own, stated = profile.speed_at(hub_height), None
    if hub_speed is not None:
        stated = as_floats(hub_speed, chosen[at_hub])
        warnings += _hub_doubts(chosen, at_hub, own)
    columns = {
        "speed": equivalent_speed(rotor, profile, veer, stated),
        "hub_speed": own if stated is None else stated,
        "shear_exponent": shear_exponent(dict(zip(*profile, strict=True))),
    }
    if veer is not None:
        columns["veer"] = wrap_angle(veer.direction_at(used[-1]) - veer.direction_at(used[0]))

    result = WindShear(
        table=pd.DataFrame(columns, chosen.records.index),
        segments=rotor.segments(used).assign(mean_speed=profile.values.mean(axis=1)),
        counts=chosen.counts(),
        inputs={
            "speeds": dict(speeds),
            "directions": dict(directions or {}),
            "hub_speed": hub_speed,
            "hub_height": hub_height,
            "rotor_diameter": rotor_diameter,
        },
        assumptions=("The wind is the same across each horizontal slice of the rotor.",),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

"""A layout: what stands where, how large it is, and which sectors it disturbs."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_choice, spelling_hint
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.errors import InputError
from spinwind.io import key_text

NEAREST, FURTHEST = 2.0, 20.0  # in diameters of the cause


def sector_width(spacing: Floats) -> Floats:
    """In degrees, behind a rotor that is `spacing` of its diameters away."""
    return np.where(
        spacing < NEAREST, 180.0, 1.3 * np.degrees(np.arctan(2.5 / spacing + 0.15)) + 10
    )


def sectors_at(layout: pd.DataFrame, name: str) -> pd.DataFrame:
    """One row for each turbine or obstacle that disturbs `name`, clockwise from north."""
    east, north = (layout[axis].to_numpy() - layout[axis][name] for axis in "xy")
    distance, diameter = np.hypot(east, north), layout["diameter"].to_numpy()
    near = (distance > 0) & (distance <= FURTHEST * diameter)
    bearing = np.degrees(np.arctan2(east, north))[near] % 360
    spacing = distance[near] / diameter[near]
    # A wide obstacle takes out all that it spans, and what the furthest wake spreads to.
    spanned = 2 * np.degrees(np.arctan2(layout["width"].to_numpy()[near] / 2, distance[near]))
    width = np.maximum(sector_width(spacing), spanned + sector_width(np.array(np.inf)))
    columns = {
        "at": name,
        "start": (bearing - width / 2) % 360,
        "end": (bearing + width / 2) % 360,
        "cause": layout.index[near],
        "kind": layout["kind"].to_numpy()[near],
        "bearing": bearing,
        "width": width,
        "distance": distance[near],
        "diameters": spacing,
    }
    return pd.DataFrame(columns).sort_values("bearing", ignore_index=True)


def is_disturbed(sectors: pd.DataFrame, direction: Any) -> NDArray[np.bool_]:
    """A sector's limits belong to it. NaN is in no sector."""
    degrees = np.asarray(direction, dtype=float)
    disturbed = np.zeros(degrees.shape, dtype=bool)
    for start, width in zip(sectors["start"], sectors["width"], strict=True):
        disturbed |= (degrees - start) % 360 <= width
    return disturbed


def free_sectors(sectors: pd.DataFrame) -> pd.DataFrame:
    """The gaps between `sectors`, clockwise from `start` to `end`."""
    if sectors.empty:
        return pd.DataFrame({"start": [0.0], "end": [360.0], "width": [360.0]})
    limits = np.unique(sectors[["start", "end"]].to_numpy())
    width = np.diff(limits, append=limits[0] + 360)
    gaps = pd.DataFrame({"start": limits, "end": np.roll(limits, -1), "width": width})
    return gaps[~is_disturbed(sectors, limits + width / 2) & (width > 1e-9)].reset_index(drop=True)


KINDS = ("turbine", "mast", "obstacle")
COLUMNS = ("kind", "x", "y", "latitude", "longitude", "rotor_diameter", "height", "width")
MOST_POSITIONS = 5000
_LARGEST = {"rotor_diameter": 500.0, "height": 1000.0, "width": 10_000.0}  # metres
_SAME_PLACE, _SAME_IN_BOTH, _LONELY = 1.0, 20.0, 50_000.0  # metres
_LARGEST_TURN, _WIDEST_SPACING = 8.0, 12.0  # degrees, and rotor diameters
_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014  # WGS 84
_WIDEST_SITE = 500_000.0  # metres


def name_text(name: object) -> str:
    """A column of numbers is read as floats, but turbine 4.0 is called 4."""
    if isinstance(name, float) and name.is_integer():
        return str(int(name))
    return str(name).strip()


def find_position(layout: pd.DataFrame, name: object) -> str:
    text = name_text(name)
    names = list(layout.index)
    for spelling in (str, key_text):
        if len(found := [x for x in names if spelling(x) == spelling(text)]) == 1:
            return str(found[0])
    hint = spelling_hint(text, names) if len(names) < 50 else "see its column name"
    raise InputError(
        f"the layout has no turbine or mast named {text!r}", code="bad-site-layout", remedy=hint
    )


def _names(rows: pd.DataFrame) -> pd.Index[str]:
    if "name" not in rows:
        raise InputError(
            "a layout needs the column name",
            code="bad-site-layout",
            remedy=f"name another with {setting('columns', {'name': 'THEIRS'}, 'layout')}",
        )
    names = pd.Index(["" if pd.isna(x) else name_text(x) for x in rows["name"]], name="name")
    if "" in names:
        raise InputError(
            f"row {list(names).index('') + 1} of the layout has no name", code="bad-site-layout"
        )
    if names.has_duplicates:
        raise InputError(
            f"the layout names {names[names.duplicated()][0]} more than once",
            code="bad-site-layout",
        )
    return names


def _with_diameter(rows: pd.DataFrame, diameter: float | None, mast: object) -> pd.DataFrame:
    """With the one `diameter` for each turbine that has none of its own."""
    if diameter is None:
        return rows
    known = rows.reindex(columns=["kind", "rotor_diameter", "width"])
    kinds = known["kind"].astype(object).fillna("").astype(str).str.strip().str.lower()
    is_turbine = kinds == "turbine"
    if "rotor_diameter" not in rows:
        is_mast = rows.index.str.contains("mast", case=False) | (rows.index == name_text(mast))
        is_turbine |= (kinds == "") & ~is_mast & ~(as_floats("width", known["width"]) > 0)
    own = known["rotor_diameter"]
    return rows.assign(rotor_diameter=own.mask(is_turbine & own.isna(), diameter))


def _sizes(rows: pd.DataFrame) -> pd.DataFrame:
    """An empty size is 0."""
    if "rotor_diameter" not in rows:
        raise InputError(
            "a layout needs the column rotor_diameter, in metres",
            code="bad-site-layout",
            remedy=f"give one {setting('rotor_diameter')} for all, or name another column with "
            f"{setting('columns', {'rotor_diameter': 'THEIRS'}, 'layout')}",
        )
    sizes = pd.DataFrame(0.0, rows.index, list(_LARGEST))
    for column in sizes.columns.intersection(rows.columns):
        values = as_floats(column, rows[column])
        if (wrong := (values < 0) | (values > _LARGEST[column])).any():
            raise InputError(
                f"the {column} of {rows.index[wrong][0]} must be from 0 to {_LARGEST[column]:g} "
                f"metres, not {values[wrong][0]:g}",
                code="bad-site-layout",
            )
        sizes[column] = np.nan_to_num(values)
    return sizes


def _kind(name: str, stated: str, size: pd.Series[float]) -> str:
    kind = "mast"
    if size["rotor_diameter"]:
        kind = "turbine"
    elif size["width"]:
        kind = "obstacle"
    if stated:
        kind = check_choice(f"kind of {name},", stated, KINDS)
    if kind == "turbine" and not size["rotor_diameter"]:
        raise InputError(f"the turbine {name} has no rotor_diameter", code="bad-site-layout")
    if kind != "turbine" and size["rotor_diameter"]:
        raise InputError(
            f"the {kind} {name} has a rotor_diameter, which only a turbine has",
            code="bad-site-layout",
        )
    if kind == "obstacle" and not (size["height"] and size["width"]):
        raise InputError(
            f"the obstacle {name} needs both a height and a width, in metres",
            code="bad-site-layout",
        )
    return kind


def _coordinate(rows: pd.DataFrame, column: str, limit: float, unit: str) -> Floats:
    values = as_floats(column, rows[column])
    if (wrong := ~(np.abs(values) <= limit)).any():
        found = "it is empty" if np.isnan(values[wrong][0]) else f"it is {values[wrong][0]:g}"
        raise InputError(
            f"the {column} of {rows.index[wrong][0]} must be from {-limit:g} to {limit:g} {unit}, "
            f"but {found}",
            code="bad-site-layout",
        )
    return values


def _from_degrees(rows: pd.DataFrame, origin: str) -> tuple[Floats, Floats]:
    """Metres east and north of `origin`, with true distances and bearings from there."""
    latitude = _coordinate(rows, "latitude", 90, "degrees")
    longitude = _coordinate(rows, "longitude", 360, "degrees")
    north, east = np.radians(latitude), np.radians(longitude - longitude[rows.index == origin][0])
    # The chords from the origin, along its own east and north. Over a site they are the geodesics.
    radius = _EQUATOR / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    points = radius * np.array(
        [
            np.cos(north) * np.cos(east),
            np.cos(north) * np.sin(east),
            (1 - _ECCENTRICITY_SQUARED) * np.sin(north),
        ]
    )
    out, x, up = chords = points - points[:, rows.index == origin]
    centre, distance = north[rows.index == origin][0], np.linalg.norm(chords, axis=0)
    bearing = np.degrees(np.arctan2(x, np.cos(centre) * up - np.sin(centre) * out))
    if distance.max() > _WIDEST_SITE:
        raise InputError(
            f"{rows.index[distance.argmax()]} is {distance.max() / 1000:.0f} km from {origin}; "
            "latitude and longitude must be in decimal degrees, negative to the south and west",
            code="bad-site-layout",
        )
    return distance * np.sin(np.radians(bearing)), distance * np.cos(np.radians(bearing))


def _in_unit(unit: str) -> str:
    return setting("units", dict.fromkeys("xy", unit), "layout")


def _check_spacing(layout: pd.DataFrame, in_metres: bool) -> None:
    if len(layout) < 2:
        return
    places = layout[["x", "y"]].to_numpy()
    radius = layout["rotor_diameter"].to_numpy() / 2
    extent = float(np.ptp(places, axis=0).max())
    if in_metres and 0 < extent < radius.max() and np.abs(places).max() <= 360:
        raise InputError(
            f"x and y must be in metres, but the whole layout is {extent:.3g} across",
            code="bad-site-layout",
            remedy="if they are degrees, name the columns longitude and latitude",
        )
    distances, nearest = map(np.asarray, KDTree(places).query(places, k=2))
    for row in np.flatnonzero(distances[:, 1] < np.maximum(radius, _SAME_PLACE))[:1]:
        other = next(place for place in nearest[row] if place != row)
        raise InputError(
            f"{layout.index[row]} and {layout.index[other]} stand at one place, "
            f"{distances[row, 1]:.3g} m apart",
            code="bad-site-layout",
            remedy="correct their coordinates, or if they are in km, say so with " + _in_unit("km"),
        )


def _against_degrees(rows: pd.DataFrame, layout: pd.DataFrame) -> Iterator[Message]:
    """A layout with both kinds of coordinates must have one shape in both."""
    try:
        east, north = _from_degrees(rows, rows.index[0])
    except InputError:  # they are not used, so they may have gaps
        return
    grid, true = (
        z - z.mean()
        for z in (layout["x"].to_numpy() + 1j * layout["y"].to_numpy(), east + 1j * north)
    )
    if not true.any():
        return
    turn, mirrored = (np.vdot(z, grid) / np.vdot(z, z) for z in (true, true.conj()))
    off = np.abs(grid - turn * true)
    # A grid's north and scale differ a little from the true ones.
    allowed = max(0.03 * np.abs(grid).max(), _SAME_IN_BOTH)
    if np.abs(grid - mirrored * true.conj()).max() < allowed < off.max():
        cause = "are their mirror image, so one pair has its axes exchanged"
    elif off.max() > allowed:
        cause = f"put {rows.index[off.argmax()]} {off.max():.0f} m from their place"
    elif abs(abs(turn) - 1) * np.abs(true).max() > allowed:
        cause = f"are {abs(turn):.3g} times as far apart, so they are not in metres"
    elif abs(np.angle(turn, deg=True)) > _LARGEST_TURN:
        cause = f"are turned by {-np.angle(turn, deg=True):.0f}°"
    else:
        return
    yield Message(
        "suspect-layout",
        f"against the layout's latitude and longitude, its x and y {cause}",
        "correct them, or delete the pair of columns that is wrong",
    )


def _odd_size(layout: pd.DataFrame) -> Iterator[Message]:
    turbines = layout[layout["kind"] == "turbine"]
    if len(turbines) < 3:
        return
    places = turbines[["x", "y"]].to_numpy()
    distances = np.asarray(KDTree(places).query(places, k=2)[0])[:, 1]
    if (least := (distances / turbines["diameter"]).min()) > _WIDEST_SPACING:
        yield Message(
            "suspect-layout",
            f"no two turbines are within {least:.0f} rotor diameters, which is wider than any farm",
            f"if x and y are in feet, say so with {_in_unit('ft')}",
            diameters=least,
        )
    elif (lone := turbines.index[distances > _LONELY]).size in (1, 2) and len(
        turbines
    ) > 2 * lone.size:
        yield Message(
            "suspect-layout",
            f"{lone[0]} is over {_LONELY / 1000:g} km from every other turbine",
            "correct its coordinates, or delete its row",
            name=lone[0],
        )


class Layout(NamedTuple):
    """`table` is by name: `kind`, `x`, `y`, `width`, and the `diameter` that each counts as.

    `mirrored` is the same with the axes exchanged. `guessed` lack a size, and count as masts.
    """

    table: pd.DataFrame
    mirrored: pd.DataFrame
    guessed: list[str]
    doubts: list[Message]


def checked_layout(
    rows: pd.DataFrame, name: object = None, mast: object = None, diameter: float | None = None
) -> Layout:
    if not 0 < len(rows) <= MOST_POSITIONS:
        raise InputError(
            f"a layout must have from 1 to {MOST_POSITIONS} rows, not {len(rows)}",
            code="bad-site-layout",
        )
    rows = rows.reset_index() if "name" not in rows and rows.index.name == "name" else rows
    rows, origin = (
        _with_diameter(rows.set_axis(_names(rows)), diameter, mast),
        mast if name is None else name,
    )
    layout = _sizes(rows)
    given: Any = rows.get("kind", [None] * len(rows))
    stated = ["" if pd.isna(kind) else str(kind).strip().lower() for kind in given]
    kinds = zip(rows.index, stated, strict=True)
    layout["kind"] = [_kind(name, kind, layout.loc[name]) for name, kind in kinds]
    if in_metres := {"x", "y"} <= set(rows.columns):
        x, y = (_coordinate(rows, column, 1e8, "metres") for column in "xy")
        exchanged = y, x
    elif {"latitude", "longitude"} <= set(rows.columns):
        origin = rows.index[0] if origin is None else find_position(rows, origin)
        x, y = _from_degrees(rows, origin)
        exchanged = y, x
        with contextlib.suppress(InputError):
            other = rows.assign(latitude=rows["longitude"], longitude=rows["latitude"])
            exchanged = _from_degrees(other, origin)
    else:
        raise InputError(
            "a layout needs the columns x (east) and y (north) in metres, or latitude and "
            "longitude",
            code="bad-site-layout",
            remedy="name others with "
            + setting("columns", dict.fromkeys("xy", "THEIRS"), "layout"),
        )
    layout = layout.assign(x=x, y=y)
    _check_spacing(layout, in_metres)
    height, width = layout["height"], layout["width"]
    equivalent = (2 * height * width / (height + width)).where(layout["kind"] == "obstacle", 0.0)
    layout["diameter"] = layout["rotor_diameter"] + equivalent
    guessed = layout.index[(layout["kind"] == "mast") & (np.array(stated) == "")]
    table = layout[["kind", "x", "y", "diameter"]].assign(width=width.where(equivalent > 0, 0.0))
    has_both = in_metres and {"latitude", "longitude"} <= set(rows.columns)
    doubts = [*(_against_degrees(rows, table) if has_both else ())] or [*_odd_size(table)]
    return Layout(table, table.assign(x=exchanged[0], y=exchanged[1]), list(guessed), doubts)

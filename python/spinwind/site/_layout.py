"""A layout: what stands where, how large it is, and which sectors it disturbs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_choice, spelling_hint
from spinwind._base.options import setting
from spinwind.errors import InputError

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
    width = sector_width(spacing)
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
_SAME_PLACE = 1.0  # metres
_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014  # WGS 84
_WIDEST_SITE = 500_000.0  # metres


def name_text(name: object) -> str:
    """A column of numbers is read as floats, but turbine 4.0 is called 4."""
    if isinstance(name, float) and name.is_integer():
        return str(int(name))
    return str(name).strip()


def find_position(layout: pd.DataFrame, name: object) -> str:
    text = name_text(name)
    for spelling in (text, text.lstrip("0")):
        if spelling in layout.index:
            return spelling
    names = list(layout.index)
    hint = spelling_hint(text, names) if len(names) < 50 else "see its column name"
    raise InputError(
        f"the layout has no turbine or mast named {text!r}", code="bad-site-layout", remedy=hint
    )


def _names(rows: pd.DataFrame) -> pd.Index[str]:
    if "name" not in rows:
        raise InputError("a layout needs the column name", code="bad-site-layout")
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


def _sizes(rows: pd.DataFrame) -> pd.DataFrame:
    """An empty size is 0."""
    if "rotor_diameter" not in rows:
        raise InputError(
            "a layout needs the column rotor_diameter, in metres (name another with "
            f"{setting('columns', {'rotor_diameter': 'THEIRS'})})",
            code="bad-site-layout",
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
            remedy="correct their coordinates",
        )


def checked_layout(rows: pd.DataFrame, origin: object = None) -> tuple[pd.DataFrame, list[str]]:
    """The layout by name, and the names of the rows that were taken as masts for want of a size.

    It has `kind`, `x` and `y`, and the `diameter` of the rotor that each row counts as.
    """
    if not 0 < len(rows) <= MOST_POSITIONS:
        raise InputError(
            f"a layout must have from 1 to {MOST_POSITIONS} rows, not {len(rows)}",
            code="bad-site-layout",
        )
    rows = rows.reset_index() if "name" not in rows and rows.index.name == "name" else rows
    rows = rows.set_axis(_names(rows))
    layout = _sizes(rows)
    given: Any = rows.get("kind", [None] * len(rows))
    stated = ["" if pd.isna(kind) else str(kind).strip().lower() for kind in given]
    kinds = zip(rows.index, stated, strict=True)
    layout["kind"] = [_kind(name, kind, layout.loc[name]) for name, kind in kinds]
    if in_metres := {"x", "y"} <= set(rows.columns):
        x, y = (_coordinate(rows, column, 1e8, "metres") for column in "xy")
    elif {"latitude", "longitude"} <= set(rows.columns):
        x, y = _from_degrees(rows, rows.index[0] if origin is None else find_position(rows, origin))
    else:
        raise InputError(
            "a layout needs the columns x (east) and y (north) in metres, or latitude and "
            "longitude",
            code="bad-site-layout",
        )
    layout = layout.assign(x=x, y=y)
    _check_spacing(layout, in_metres)
    height, width = layout["height"], layout["width"]
    equivalent = (2 * height * width / (height + width)).where(layout["kind"] == "obstacle", 0.0)
    layout["diameter"] = layout["rotor_diameter"] + equivalent
    guessed = layout.index[(layout["kind"] == "mast") & (np.array(stated) == "")]
    return layout[["kind", "x", "y", "diameter"]], list(guessed)

"""The disturbed and the free sectors of a turbine or a mast, and the filter that they make."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

import spinwind as sw
from spinwind._base.angles import in_sector
from spinwind._base.arrays import as_floats
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import Term
from spinwind._base.messages import Message, at_level
from spinwind._base.options import check_option, check_options, setting
from spinwind._base.prose import counted, listed
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.io import key_text
from spinwind.records import (
    ByTurbine,
    Selection,
    WholeInput,
    as_sources,
    hand_on,
    names_its_files,
    one_table,
    with_sound_vane,
)
from spinwind.site._layout import (
    COLUMNS,
    NEAREST,
    checked_layout,
    find_position,
    free_sectors,
    is_disturbed,
    sectors_at,
)
from spinwind.site._wakes import SIGNAL_COLUMNS, Places, look_for_wakes

SECTOR_TERMS = {
    "at": Term("Seen from"),
    "start": Term("From", "°"),
    "end": Term("To", "°"),
    "bearing": Term("Bearing", "°"),
    "width": Term("Width", "°"),
    "diameters": Term("Distance", "diameters"),
    "x": Term("East", "m", form="{:z.0f}".format),
    "y": Term("North", "m", form="{:z.0f}".format),
    "diameter": Term("Diameter", "m"),
    "ratio": Term("Spinner over mast"),
}
_OBSTACLES = (
    "An obstacle of height h and width w counts as a rotor of diameter 2hw/(h + w). That rule is "
    "recalled, and is not checked against the standard's text. A wide one takes out all that it "
    "spans."
)
_FURTHEST_MAST = 4.0  # rotor diameters, as recalled from IEC 61400-12-1
SECTORS_SOURCE = "IEC 61400-12-1, as NREL's OpenOA implements it"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sectors(Result):
    """The directions from which the wind is disturbed. Make it with `disturbed_sectors`.

    Directions are those that the wind comes from, in degrees clockwise from the layout's north.
    A sector runs clockwise from `start` to `end`, and may cross north.

    Attributes
    ----------
    table : DataFrame
        One row for each `cause`, so that rows may overlap: the position that it is seen from
        (`at`), `start` and `end`, the cause's `kind` and `bearing`, the sector's `width`, and the
        `distance` in metres and in the cause's `diameters`.
    free : DataFrame
        The sectors that nothing disturbs: `at`, `start`, `end` and `width`. Those of a turbine
        with a mast are free at both.
    layout : DataFrame
        Indexed by `name`: `kind`, `x` and `y` in metres, and the `diameter` that each counts as.
    """

    free: pd.DataFrame
    layout: pd.DataFrame
    _north: pd.Series[float] | None = None
    _mirrored: pd.DataFrame | None = None
    # What `keep_free` reads, if the records have it.
    _columns = SIGNAL_COLUMNS

    def _places(self) -> Places:
        turbine, mast = self.inputs["turbine"], self.inputs["mast"]
        if turbine is None and mast is None:
            raise InputError(
                "these are the sectors of the whole layout",
                code="option-needed",
                remedy=f"name the turbine or the mast ({setting('turbine_name')} or "
                f"{setting('mast_name')})",
            )
        return Places(
            self.table, turbine, mast, self.inputs["north_offset"], self._north, self._mirrored
        )

    def is_free(self, direction: ArrayLike) -> NDArray[np.bool_]:
        """Tell which directions lie in a free sector.

        Parameters
        ----------
        direction : array_like
            As recorded, in degrees. The `north_offset` is added here, and for a Series by time
            the dated corrections too.

        Returns
        -------
        ndarray of bool
            False on a disturbed sector's limit, and where the direction is missing.

        Examples
        --------
        >>> layout = pd.DataFrame({"name": ["A", "B"], "x": [0, 400], "y": 0, "rotor_diameter": 90})
        >>> sw.site.disturbed_sectors(layout, "A").is_free([90, 270]).tolist()
        [False, True]
        """
        places, degrees = self._places(), as_floats("direction", direction)
        known = in_sector(degrees, 0, 360)
        return np.asarray(known & ~is_disturbed(self.table, places.corrected(direction)))

    def keep_free(self, records: Selection, *, column: str = "direction") -> Selection:
        """Keep the records of the free sectors, after checking the layout against all of them.

        Parameters
        ----------
        records : Selection
            With a turbulence intensity or a mast's speed, it is checked as in `check_wakes`.
        column : str, default "direction"
            The wind direction or the yaw position, in degrees.

        Returns
        -------
        Selection
            With the warnings of the layout and of the check.
        """
        places, records = self._places(), with_sound_vane(records, column)
        found = look_for_wakes(records, column, places)
        if self.inputs.get("find_north") and np.isfinite(found.offset):
            places, note = (
                places._replace(north_offset=found.offset),
                f"{found.note}, which is applied",
            )
            found = replace(look_for_wakes(records, column, places), note=note)
        direction = places.direction_in(records, column)
        free = np.isfinite(direction) & ~is_disturbed(self.table, direction)
        notes = [] if self._north is None else ["the dated corrections of north are applied"]
        notes += [_OBSTACLES] if _OBSTACLES in self.assumptions else []
        kept = records.where(free, f"free sectors of {places.names}")
        return kept._saying(
            [*self.warnings, *at_level("doubt", found.warnings)], [found.note, *notes]
        )

    def _describe(self) -> Description:
        named = [name for name in (self.inputs["turbine"], self.inputs["mast"]) if name]
        counts = self.layout["kind"].value_counts(sort=False)
        kinds = ", ".join(f"{n} {kind}{'s' if n > 1 else ''}" for kind, n in counts.items())
        headlines = [Headline("Layout", kinds)]
        if named:
            headlines.append(
                Headline("Free in all", self.free["width"].sum(), "°", digits=1, told=True)
            )
        title = f"Sectors of {' and '.join(named) or 'every turbine and mast'}"
        free, places = self.free, listed(x for x in map(self.inputs.get, ("turbine", "mast")) if x)
        if not places:
            finding = f"The layout has {counted(len(self.table), 'disturbed sector')} in all."
        elif free.empty:
            finding = f"The wind at {places} is disturbed from every direction."
        else:
            sectors = listed(
                f"{a:.0f}° to {b:.0f}°" for a, b in zip(free["start"], free["end"], strict=True)
            )
            finding = (
                f"The wind at {places} is undisturbed over {free['width'].sum():.0f}° of the "
                f"circle: from {sectors}."
            )
        return Description(
            title,
            headlines,
            tables=[
                Table("Free sectors", self.free, columns=SECTOR_TERMS),
                Table("Disturbed sectors", self.table, columns=SECTOR_TERMS),
            ],
            details=[Table("Layout", self.layout, columns=SECTOR_TERMS)],
            findings=[finding],
            method=(
                "A rotor of diameter D at a distance L disturbs 1.3 arctan(2.5 D/L + 0.15) + 10 "
                "degrees about its bearing, for 2 to 20 diameters. An obstacle counts as an "
                "equivalent rotor, by a rule that was not checked against the standard's text."
            ),
            sources=[SECTORS_SOURCE],
            defaults=defaults_of(sw.site.disturbed_sectors),
        )


def _turbine_and_mast(layout: pd.DataFrame, name: Any, mast: Any) -> dict[str, str | None]:
    found: dict[str, str | None] = {"turbine": None, "mast": None}
    if name is not None:
        name = find_position(layout, name)
        if (kind := layout["kind"][name]) == "obstacle":
            raise InputError(
                f"{name} is an obstacle", code="bad-site-layout", remedy="name a turbine or a mast"
            )
        found[kind] = name
    if mast is not None:
        mast = find_position(layout, mast)
        if layout["kind"][mast] != "mast" or found["mast"]:
            raise InputError(
                f"a turbine goes with one mast, and {mast} cannot be that mast",
                code="bad-site-layout",
            )
        found["mast"] = mast
    return found


def _mast_distance(layout: pd.DataFrame, turbine: str | None, mast: str | None) -> list[Message]:
    if not (turbine and mast):
        return []
    distance = np.hypot(*(layout[axis][turbine] - layout[axis][mast] for axis in "xy"))
    if (spacing := distance / layout["diameter"][turbine]) <= _FURTHEST_MAST:
        return []
    text = (
        f"{mast} is {spacing:.1f} rotor diameters from {turbine}, where the standard asks for "
        f"{NEAREST:g} to {_FURTHEST_MAST:g}, so the two may stand in different winds"
    )
    return [Message("mast-distance", text, diameters=spacing)]


def _doubts(
    table: pd.DataFrame, free: pd.DataFrame, named: list[str], guessed: list[str]
) -> list[Message]:
    warnings = [
        Message(
            "neighbour-too-near",
            f"{row['cause']} is only {row['diameters']:.2f} diameters from {row['at']}. The method "
            f"holds from {NEAREST:g}, so half the circle is taken as disturbed, and more may be",
            name=row["cause"],
            at=row["at"],
            diameters=row["diameters"],
        )
        for _, row in table[table["diameters"] < NEAREST].head(10).iterrows()
    ]
    if unsure := [name for name in guessed if name not in named and "mast" not in name.lower()]:
        warnings.append(
            Message(
                "taken-for-a-mast",
                f"with no rotor_diameter, {', '.join(unsure[:10])} must be a mast, which disturbs "
                "nothing",
                "give the diameter, or write mast in a column kind",
                names=unsure,
            )
        )
    if named and free.empty:
        warnings.append(
            Message("no-free-sector", f"no direction is free at {' and '.join(named)}", names=named)
        )
    return warnings


@names_its_files
def _dated_north(sources: Any, turbine: str | None) -> pd.Series[float] | None:
    """A turbine that the table does not name has no correction."""
    (table,) = sources.tables.values()
    if isinstance(table, pd.DataFrame) and table.empty:
        return None
    farm = ByTurbine(sources, ["offset"])
    if not (named := [name for name in farm.names if key_text(name) == key_text(turbine)]):
        return None
    rows = one_table(farm.take(named[0])).records
    if "offset" not in rows or rows["offset"].isna().any():
        raise InputError(
            f"each correction of the north of {turbine} needs an offset", code="bad-table"
        )
    return pd.Series(as_floats("offset", rows["offset"]), rows.index)


@names_its_files
def _of_sources(
    sources: Any, name: Any, mast: Any, diameter: float | None, north: Mapping[str, Any]
) -> Sectors:
    given = one_table(sources, [], ["name", *COLUMNS], by_portal=["name", *COLUMNS])
    layout, mirrored, guessed, doubts = checked_layout(given.records, name, mast, diameter)
    places = _turbine_and_mast(layout, name, mast)
    named = [place for place in places.values() if place]
    if not (every := named or list(layout.index[layout["kind"] != "obstacle"])):
        raise InputError("the layout has neither a turbine nor a mast", code="bad-site-layout")

    sectors = {place: sectors_at(layout, place) for place in every}
    table = pd.concat(sectors.values(), ignore_index=True)
    groups = {" and ".join(named): table} if named else sectors
    gaps = [free_sectors(rows).assign(at=place) for place, rows in groups.items()]
    free = pd.concat(gaps, ignore_index=True)[["at", "start", "end", "width"]]

    assumptions = ["Every turbine of the layout is running, and the terrain disturbs nothing."]
    if "x" in given.records:
        assumptions.append("North is that of the layout's grid, which may differ from true north.")
    notes = [_OBSTACLES] if (table["kind"] == "obstacle").any() else []
    result = Sectors(
        table=table,
        free=free,
        layout=layout.drop(columns="width"),
        inputs={**places, **north},
        assumptions=(*assumptions, *notes),
        warnings=(
            *doubts,
            *_mast_distance(layout, **places),
            *_doubts(table, free, named, guessed),
        ),
        _mirrored=pd.concat([sectors_at(mirrored, x) for x in named]) if named else None,
    )
    return hand_on(given, result)


def disturbed_sectors(
    layout: WholeInput,
    name: str | None = None,
    *,
    mast: str | None = None,
    rotor_diameter: float | None = None,
    north_offset: float = 0.0,
    north_table: WholeInput | None = None,
    find_north: bool = False,
) -> Sectors:
    """Find the directions in which a turbine or a mast stands in a wake.

    A rotor of diameter D at a distance L disturbs 1.3 atan(2.5 D/L + 0.15) + 10 degrees about its
    bearing, for L/D from 2 to 20. Further away it disturbs nothing, and nearer it is given 180°. An
    obstacle of height h and width w counts as a rotor of diameter 2hw/(h + w), and
    takes out at least the angle that it spans and 21° more.

    Parameters
    ----------
    layout : DataFrame, path or Sources
        A row for each turbine, mast and obstacle, with its `name`, and `x` (east) and `y` (north)
        in metres or else `latitude` and `longitude` in degrees. A turbine has a
        `rotor_diameter`, an obstacle a `height` and a `width`, all in metres, and a mast has no
        size. An optional column `kind` says which of the three a row is.
    name : str, optional
        The turbine or the mast. By default each one of the layout is listed.
    mast : str, optional
        The mast that the turbine is measured against. A direction is then free only if it is free
        at both, which also takes out the turbine's own wake on the mast.
    rotor_diameter : float, optional
        In metres, for the turbines that have none in the layout. With no such column, these are all
        rows but the obstacles, `mast`, and those whose `kind` or name says mast.
    north_offset : float, default 0
        The degrees to add to a recorded direction to get the layout's, as `check_wakes` estimates
        them. It is used on records, and does not turn the sectors that are listed. By default the
        two norths agree.
    north_table : DataFrame or path, optional
        Dated corrections of the turbines' own directions, as the `north` of `farm.monitor` has
        them: `turbine`, `time` and `offset` in degrees. They are added before `north_offset`.
    find_north : bool, default False
        Where the wakes in the records give one north offset, the filter applies it in place of
        `north_offset`, and the result says so.

    Returns
    -------
    Sectors
        Its `table` has each disturbed sector's `start` and `end` in degrees, and its `cause`. Give
        it to `Filters` as `layout`, for an analysis to keep only the free sectors.

    References
    ----------
    .. [1] IEC 61400-12-1, as NREL's OpenOA implements it. The rule for obstacles is recalled, and
       is not checked against the standard's text.

    Examples
    --------
    >>> layout = pd.DataFrame({"name": ["A", "B"], "x": [0, 400], "y": 0, "rotor_diameter": 100})
    >>> sw.site.disturbed_sectors(layout, "A").table[["start", "end", "cause"]].round(1)
       start    end cause
    0   60.4  119.6     B
    """
    north_offset = float(check_option("north_offset", north_offset))
    north = {"north_offset": north_offset} | ({"find_north": True} if find_north else {})
    check_options(rotor_diameter=rotor_diameter)
    sectors = _of_sources(as_sources(layout), name, mast, rotor_diameter, north)
    if north_table is None:
        return sectors
    dated = _dated_north(as_sources(north_table), sectors._places().turbine)
    return replace(sectors, _north=dated)

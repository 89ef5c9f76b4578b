"""The mast file: the structure, the anemometer's mounting and its uncertainties."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from os import PathLike
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from spinwind._base.glossary import RECALLED, Term, as_range, each_row, share
from spinwind._base.locations import FilePath
from spinwind.errors import InputError
from spinwind.io import Settings, SettingsFile

LARGEST_FRACTION = 0.05
_METRES = {
    "width": "Width",
    "tube_length": "Length of the calibration tube",
    "height_above_mast": "Height above the mast",
    "instruments_below": "Depth of other instruments below the cups",
    "separation": "Separation of the pair",
    "distance": "Distance from the mast's centre",
    "finial.distance": "Distance from the cups",
    "diameter": "Diameter",
    "height_above_boom": "Height above the boom",
    "boom_diameter": "Diameter of the boom",
}
MAST_SETTINGS = {name: Term(label, "m") for name, label in _METRES.items()} | {
    "lattice_coefficients": Term("Coefficients of the lattice formula"),
    "tube_distances": Term("Distances of a tube's 1 % and 0.5 % deficit", "diameters"),
    "tilt": Term("Tilt of the anemometer", "°"),
    "outline": Term("Outline", form=each_row("a radius of {1} m at a depth of {0} m")),
    "boom_direction": Term("Direction of the boom", "°"),
    "wind_direction": Term("Prevailing wind direction", "°"),
    "limits": Term("Limits"),
    "mast_distortion": share("Mast's distortion"),
    "limits.separation": Term("Separation of the pair", "m", form=as_range),
    "cone": Term("Cone, as depth over radius"),
    "boom_diameters": Term("Height above the boom", "diameters"),
    "finial_diameters": Term("Distance to a finial", "diameters"),
    "boom_angle_tubular": Term("Best angle of a tube's boom to the wind", "°"),
    "boom_angle_lattice": Term("Best angle of a lattice's boom to the wind", "°"),
}
MAST_ORIGINS = {
    "mast_distortion": "IEC 61400-50-1, clause 10",
    "limits": RECALLED,
    "": RECALLED,
}


def _not_percent(value: float) -> float:
    if value > LARGEST_FRACTION:
        raise InputError(
            f"is a fraction of the wind speed, at most {LARGEST_FRACTION:g}; "
            f"for {value:g} % write {value / 100:g}"
        )
    return value


Fraction = Annotated[float, Field(ge=0), AfterValidator(_not_percent)]
Speed = Annotated[float, Field(ge=0, le=2)]
Size = Annotated[float, Field(gt=0, le=20)]
Diameter = Annotated[float, Field(gt=0, le=0.5)]
Distance = Annotated[float, Field(ge=0, le=200)]
Bearing = Annotated[float, Field(ge=0, le=360)]
Positive = Annotated[float, Field(gt=0, le=1000)]

# Each lattice's factor c in C_T = c (1 - S) S, and the solidities S between which it holds.
LATTICES = {
    "triangular": (2.1, 0.1, 0.3),
    "square": (2.6, 0.1, 0.3),
    "square-sharp": (4.4, 0.0, 0.5),
}


class Structure(Settings):
    """The mast itself, at the anemometer's height.

    Attributes
    ----------
    kind
        `triangular` or `square` for lattices of round members, `square-sharp`, or `tubular`.
    width
        The distance between a lattice's legs, or a tube's diameter.
    solidity
        A face's projected member area over its whole area, from 0.1 to 0.3, or up to 0.5 for
        `square-sharp`.
    thrust_coefficient
        C_T, in place of `solidity`.
    lattice_coefficients
        a, b and c of the deficit's formula, by default `[0.062, 0.076, 0.082]`.
    tube_distances
        The diameters at which a tube's deficit is 1 % and 0.5 %, by default `[6.1, 8.2]`.
    """

    kind: Literal["triangular", "square", "square-sharp", "tubular"]
    width: Size
    solidity: float | None = None
    thrust_coefficient: Annotated[float, Field(gt=0, le=2)] | None = None
    lattice_coefficients: tuple[Positive, Positive, Positive] = (0.062, 0.076, 0.082)
    tube_distances: tuple[Positive, Positive] = (6.1, 8.2)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        stated = (self.solidity is not None) + (self.thrust_coefficient is not None)
        if self.kind == "tubular":
            if stated:
                raise InputError("a tubular mast has no solidity or thrust_coefficient")
            if self.tube_distances[0] >= self.tube_distances[1]:
                raise InputError("tube_distances are those of 1 % and then 0.5 %, so they rise")
        elif stated != 1:
            raise InputError("a lattice needs either solidity or thrust_coefficient")
        elif self.solidity is not None:
            _, low, high = LATTICES[self.kind]
            if not low <= self.solidity <= high or self.solidity == 0:
                raise InputError(
                    f"solidity {self.solidity:g} is outside {low:g} to {high:g}, where the thrust "
                    f"estimate for a {self.kind} lattice holds; state thrust_coefficient instead"
                )
        return self


class Finial(Settings):
    """A lightning finial that reaches the height of the cups."""

    diameter: Diameter
    distance: Distance


class Arrangement(Settings):
    """How the anemometer is mounted. What is left out is reported as not stated.

    Attributes
    ----------
    kind
        `top` for one cup on top of the mast, `side-by-side` for two, or `side` for a cup on a boom.
    tube_length
        How much of the tube that was used in calibration carries the cup.
    tilt
        The cup's angle from the vertical.
    height_above_mast
        The cups' height above the mast.
    outline
        `[[depth, radius], ...]` of the parts below the cups. By default the only part is the mast's
        top.
    instruments_below
        How much lower the other instruments are.
    separation
        The distance between the two cups.
    distance
        The cup's distance from the mast's centre.
    height_above_boom, boom_diameter
        The cups' height above the boom, and the boom's diameter.
    boom_direction, wind_direction
        The direction from the mast to the cup, and the middle of the measurement sector.
    finial
        The `diameter` and the `distance` of a lightning rod that reaches the cups' height, if there
        is one.
    """

    kind: Literal["top", "side-by-side", "side"]
    tube_length: Distance | None = None
    tilt: Annotated[float, Field(ge=0, le=90)] | None = None
    height_above_mast: Size | None = None
    outline: tuple[tuple[Positive, Size], ...] = ()
    instruments_below: Distance | None = None
    separation: Size | None = None
    distance: Positive | None = None
    height_above_boom: Size | None = None
    boom_diameter: Diameter | None = None
    boom_direction: Bearing | None = None
    wind_direction: Bearing | None = None
    finial: Finial | None = None


class Limits(Settings):
    """What the mounting is checked against.

    Attributes
    ----------
    mast_distortion
        The greatest deficit on the mast's centre line, at the cup's distance.
    tube_length
        The least length of the tube.
    tilt
        The greatest tilt.
    height_above_mast
        The least height above the mast.
    cone
        Each part's depth below the cups must be at least this many times its radius.
    instruments_below
        The least distance down to other instruments.
    separation
        The least and the greatest distance between two cups.
    boom_diameters
        The least height above a boom, in its diameters.
    finial_diameters
        The least distance of a finial, in its own diameters.
    boom_angle_tubular, boom_angle_lattice
        The best angle between the boom and the wind. Over 20° from it gives a warning only.
    """

    mast_distortion: Annotated[Fraction, Field(gt=0)] = 0.01
    tube_length: Positive = 0.75
    tilt: Positive = 2.0
    height_above_mast: Positive = 1.5
    cone: Positive = 11.0
    instruments_below: Positive = 4.0
    separation: tuple[Positive, Positive] = (2.5, 4.0)
    boom_diameters: Positive = 20.0
    finial_diameters: Positive = 30.0
    boom_angle_tubular: Annotated[float, Field(ge=0, le=180)] = 45.0
    boom_angle_lattice: Annotated[float, Field(ge=0, le=180)] = 90.0


class Calibration(Settings):
    """A calibration's standard uncertainty: offset + gain × V, or points of speed and m/s."""

    offset: Speed = 0.0
    gain: Fraction = 0.0
    points: tuple[tuple[Positive, Speed], ...] = ()

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.points and (self.offset or self.gain):
            raise InputError("give either points, or gain and offset")
        if any(low[0] >= high[0] for low, high in pairwise(self.points)):
            raise InputError("the speeds of the points must rise")
        return self


class Uncertainties(Settings):
    """The standard uncertainties of the mast's wind speed.

    Attributes
    ----------
    calibration
        In m/s, as a number, `{ offset, gain }` or `[[speed, uncertainty], ...]`. Halve a
        certificate's figures if they have a coverage factor of 2. It is held below the first point,
        and grows in proportion to the speed above the last.
    post_calibration
        In m/s, from a second calibration or from an in-situ comparison's `added_uncertainty`. If it
        is absent, it is 0 with a warning.
    class_number
        The cup's class number, which gives its operational uncertainty.
    mounting, finial
        A fraction of the speed. There is no default, because published magnitudes disagree.
    data_acquisition
        The logger's uncertainty, in m/s.
    cold_climate
        A fraction of the speed, 0 by default.
    """

    calibration: Calibration
    post_calibration: Speed | None = None
    class_number: Annotated[float, Field(ge=0, le=100)]
    mounting: Fraction
    finial: Fraction
    data_acquisition: Speed
    cold_climate: Fraction = 0.0

    @field_validator("calibration", mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        if isinstance(given, Mapping | Calibration):
            values = given
        else:
            values = {"points" if isinstance(given, list | tuple) else "offset": given}
        if values in ({}, {"points": []}, {"points": ()}):
            raise InputError("is empty")
        return values


class Mast(SettingsFile):
    """A meteorological mast, from ``Mast.load("mast.toml")`` or from keywords.

    Lengths are in metres and angles in degrees. Each analysis needs only its own tables. The
    manual's reference of the mast file lists every key.

    Attributes
    ----------
    name : str, optional
        For the titles of results.
    structure : mapping, optional
        The `kind` of mast (triangular, square, square-sharp or tubular), its `width`, and a
        lattice's `solidity` or `thrust_coefficient`; for `boom` and `mounting`.
    mounting : mapping, optional
        The `kind` of arrangement (top, side-by-side or side) and its dimensions; for `mounting`.
    limits : mapping, optional
        The limits of the mounting check. All have defaults, of which only the 1 % on the mast's
        distortion is confirmed in a public source.
    uncertainty : mapping, optional
        For `budget`: the `class_number`; the standard uncertainties `calibration`,
        `post_calibration` and `data_acquisition` in m/s; and `mounting`, `finial` and
        `cold_climate` as fractions of the speed.

    Examples
    --------
    >>> mast = sw.mast.Mast(structure={"kind": "triangular", "width": 0.5, "solidity": 0.2})
    >>> mast.limits.mast_distortion
    0.01
    """

    name: str = ""
    structure: Structure | None = None
    mounting: Arrangement | None = None
    limits: Limits = Field(default_factory=Limits)
    uncertainty: Uncertainties | None = None


def mast_with(mast: Mast | FilePath, table: str) -> tuple[Mast, Any]:
    """The mast, read if it is a path, and the table of it that an analysis cannot do without."""
    if not isinstance(mast, Mast | str | PathLike):
        raise InputError(f"mast must be a Mast or the path of its file, not {type(mast).__name__}")
    loaded = mast if isinstance(mast, Mast) else Mast.load(mast)
    if (part := getattr(loaded, table)) is None:
        raise InputError(
            f"{'the mast' if mast is loaded else mast}: [{table}] is missing", code="bad-setting"
        )
    return loaded, part


def titled(title: str, inputs: Mapping[str, Any]) -> str:
    return f"{title}: {inputs['name']}" if inputs.get("name") else title

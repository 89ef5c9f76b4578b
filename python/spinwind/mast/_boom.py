"""How much a mast slows the wind ahead of it, and the boom length that keeps this small."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.arrays import Floats
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import IEC_50_1, Term
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.prose import two_digits
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.mast._description import (
    LATTICES,
    MAST_ORIGINS,
    MAST_SETTINGS,
    Limits,
    Mast,
    Structure,
    mast_with,
    titled,
)

NEAREST = 2.0  # widths from the mast's centre; closer in, single members shape the flow


@dataclass(frozen=True)
class CentreLine:
    """The deficit straight upwind of a mast: strength × (1/x - floor), at x widths."""

    strength: float
    floor: float
    thrust_coefficient: float | None
    trusted: tuple[float, float]
    source: str

    @classmethod
    def of(cls, structure: Structure) -> CentreLine:
        if structure.kind == "tubular":
            near, far = structure.tube_distances
            strength = 0.005 / (1 / near - 1 / far)
            source = (
                f"Not checked against the standard's text: a tube slows the wind by 1 % at "
                f"{near:g} diameters and by 0.5 % at {far:g}. The curve through these two points "
                "has the lattice formula's shape, which is this library's choice."
            )
            return cls(strength, 1 / near - 0.01 / strength, None, (near, far), source)
        square, linear, floor = structure.lattice_coefficients
        source = (
            "Not checked against the standard's text: the deficit "
            f"({square:g} C_T² + {linear:g} C_T)(width/distance - {floor:g})"
        )
        thrust = structure.thrust_coefficient or 0.0
        if (solidity := structure.solidity) is not None:
            factor = LATTICES[structure.kind][0]
            thrust = factor * (1 - solidity) * solidity
            source += f", and C_T = {factor:g} (1 - S) S"
        strength = square * thrust**2 + linear * thrust
        return cls(strength, floor, thrust, (NEAREST, 1 / floor), source + ".")

    def deficit(self, widths: ArrayLike) -> Floats:
        return np.asarray(np.maximum(self.strength * (np.divide(1, widths) - self.floor), 0))

    def reach(self, deficit: float) -> float:
        """The distance, in widths, at which the deficit has fallen to `deficit`."""
        inverse = deficit / self.strength + self.floor
        if inverse <= 0:
            raise InputError(
                f"with these tube_distances the deficit never falls to {deficit:g}",
                code="does-not-fit",
            )
        return 1 / inverse

    def caution(self, what: str, widths: float) -> list[Message]:
        low, high = self.trusted
        if low - 1e-9 <= widths <= high + 1e-9:
            return []
        return [
            Message(
                "outside-formula",
                f"{what} is {widths:.1f} mast widths from the centre, outside the {low:.1f} to "
                f"{high:.1f} that the formula rests on, so that figure is extrapolated",
                widths=widths,
            )
        ]


def widths_out(structure: Structure, distance: float) -> float:
    """An anemometer's distance from the mast's centre, in widths."""
    if distance <= structure.width / 2:
        raise InputError(
            f"mounting.distance {distance:g} m is inside a mast {structure.width:g} m wide; it is "
            "measured from the mast's centre",
            code="bad-setting",
        )
    return distance / structure.width


def best_angle(structure: Structure, limits: Limits) -> float:
    return limits.boom_angle_tubular if structure.kind == "tubular" else limits.boom_angle_lattice


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Boom(Result):
    """The flow distortion upwind of a mast.

    Attributes
    ----------
    distance : float
        Metres from the mast's centre at which the deficit falls to `max_deficit`.
    max_deficit : float
        As a fraction of the wind speed.
    deficit : float or None
        The fraction at the described anemometer, if `mounting.distance` is stated.
    thrust_coefficient : float or None
        Of a lattice.
    best_angle : float
        Degrees between the boom and the wind at which the distortion is least.
    table : DataFrame
        Indexed by `distance` in metres: `widths`, `relative_speed`, `deficit_percent`, and
        whether the row is `extrapolated`.
    """

    distance: float
    max_deficit: float
    deficit: float | None
    thrust_coefficient: float | None
    best_angle: float

    def _describe(self) -> Description:
        label = f"Distance from the centre for {100 * self.max_deficit:g} %"
        headlines = [Headline(label, self.distance, "m", digits=2, told=True)]
        if self.deficit is not None:
            label = f"Deficit at {self.inputs['distance']:g} m"
            headlines.append(Headline(label, 100 * self.deficit, "%", digits=2, told=True))
        if self.thrust_coefficient is not None:
            headlines.append(Headline("Thrust coefficient", self.thrust_coefficient))
        headlines.append(Headline("Best angle of boom to wind", self.best_angle, "°", digits=0))
        rows = self.table[self.table["widths"] % 1 == 0]
        title = titled("Flow distortion upwind of the mast", self.inputs)
        findings = [
            f"An anemometer must be {self.distance:.2f} m from the mast's centre for the mast "
            "to slow "
            f"its wind by at most {100 * self.max_deficit:g} %."
        ]
        if self.deficit is not None:
            findings.append(
                f"At the described {self.inputs['distance']:g} m, the wind is slowed by up to "
                f"{two_digits(100 * self.deficit, '%')}."
            )
        return Description(
            title,
            headlines,
            tables=[
                Table(
                    "By distance from the mast's centre",
                    rows,
                    columns={"widths": Term("In mast widths")},
                )
            ],
            findings=findings,
            method="The deficit is that straight upwind of the mast, where it is largest outside "
            "the wake.",
            sources=[f"{IEC_50_1}, clauses 10.4.2 and 10.4.3"],
            settings=MAST_SETTINGS,
            origins=MAST_ORIGINS,
            defaults=defaults_of(sw.mast.Mast)["structure"],
        )


def boom(mast: Mast | FilePath, *, max_deficit: float | None = None) -> Boom:
    """Find a mast's centre-line deficit, and how far out an anemometer must be.

    The centre line, where the boom points into the wind, has the largest deficit outside the wake.
    At a distance R from a lattice of width L and thrust coefficient C_T, it is (0.062 C_T² + 0.076
    C_T)(L/R - 0.082).

    Parameters
    ----------
    mast : Mast or path
        With a `structure` table.
    max_deficit : float, optional
        The wanted deficit, as a fraction. By default the mast's ``limits.mast_distortion``, which
        is the standard's 0.01 unless the file says otherwise.

    Returns
    -------
    Boom
        The distance in metres at which the deficit falls to the limit, and the deficit by distance.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clauses 10.4.2 and 10.4.3. The formula is recalled, and was not
       checked against its text.

    Examples
    --------
    >>> mast = sw.mast.Mast(structure={"kind": "square", "width": 1.0, "thrust_coefficient": 0.5})
    >>> round(sw.mast.boom(mast).distance, 1)
    3.7
    """
    mast, structure = mast_with(mast, "structure")
    limits = mast.limits
    if max_deficit is not None:
        limits = limits.replace(mast_distortion=max_deficit)
    line = CentreLine.of(structure)
    needed = line.reach(limits.mast_distortion)
    warnings = line.caution("the distance for the limit", needed)
    distance = mast.mounting.distance if mast.mounting else None
    deficit = None
    if distance is not None:
        deficit = float(line.deficit(widths_out(structure, distance)))
        warnings += line.caution("the anemometer", distance / structure.width)
    widths = np.arange(NEAREST, 12.1, 0.25)
    table = pd.DataFrame(
        {
            "widths": widths,
            "relative_speed": 1 - line.deficit(widths),
            "deficit_percent": 100 * line.deficit(widths),
            "extrapolated": (widths < line.trusted[0]) | (widths > line.trusted[1]),
        },
        index=pd.Index(widths * structure.width, name="distance"),
    )
    angle = best_angle(structure, limits)
    return Boom(
        table=table,
        distance=needed * structure.width,
        max_deficit=limits.mast_distortion,
        deficit=deficit,
        thrust_coefficient=line.thrust_coefficient,
        best_angle=angle,
        inputs={"name": mast.name, **structure.model_dump(), "distance": distance},
        assumptions=(
            line.source,
            f"Not checked against the standard's text: the best boom angle of {angle:g}°.",
        ),
        warnings=tuple(warnings),
    )

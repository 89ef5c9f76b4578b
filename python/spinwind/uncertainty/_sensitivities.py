"""What a sensor's mounting does to its reading, and the angles at which the wind meets it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.arrays import Floats
from spinwind._base.checks import check_instance, check_range
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import E0166, Term
from spinwind._base.result import Result
from spinwind.simulation import CLASS_SPEEDS, Case, Conditions, interpolate, sorted_speeds

POSITION_ANGLE = 55.0  # degrees from the nose of the sphere that stands for the spinner
PATH_HEIGHT = 0.1  # metres; as in the budget's simulation
_AZIMUTHS = np.arange(0.0, 361.0, 5.0)
_LATERAL = ["lateral_low", "lateral_high", "gusty_low", "gusty_high"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sensitivities(Result):
    """One sensor's sensitivities to its mounting, and its inflow angles in degrees.

    Attributes
    ----------
    longitudinal_position, path_angle : float
        The change of the path speed, in % for each centimetre and for each degree.
    table : DataFrame
        Indexed by `speed` along the shaft, with the `rotor_speed` in rpm. `lateral` is the lateral
        inflow angle from the rotation alone, and `direction_percent` the change of the path speed
        for each degree that the sensor is turned. `lateral_low` and `lateral_high` bound the angle
        over a turn and over the class's inclinations; `gusty_low` and `gusty_high` add the class's
        yaw misalignment and one standard deviation of its strongest turbulence. `vertical_low`
        and `vertical_high` bound the angle between the path and the flow over the surface.
    by_radius, by_angle, by_position : DataFrame
        The sensitivity to position by the sensor's radius, that to an angle by the inflow angle,
        and the vertical inflow angle by the position on the sphere (Figures 10, 11 and 12).
    by_azimuth : DataFrame
        The four bounds of the lateral angle, by `speed` and `azimuth` (Figures 13 to 16).
    """

    longitudinal_position: float
    path_angle: float
    by_radius: pd.DataFrame
    by_angle: pd.DataFrame
    by_position: pd.DataFrame
    by_azimuth: pd.DataFrame

    def _describe(self) -> Description:
        table = self.table
        headlines = [
            Headline(
                "Longitudinal position",
                self.longitudinal_position,
                "% a centimetre",
                digits=2,
                told=True,
            ),
            Headline("Path angle", self.path_angle, "% a degree", digits=2, told=True),
            Headline(
                "Direction, at most",
                table["direction_percent"].max(),
                "% a degree",
                digits=2,
                told=True,
            ),
        ]
        for name in ("lateral", "vertical"):
            span = f"{table[f'{name}_low'].min():.1f}° to {table[f'{name}_high'].max():.1f}°"
            headlines.append(Headline(f"{name.capitalize()} inflow in steady wind", span))
        title = f"A sensor's sensitivities and inflow, class {self.inputs['conditions'].letter}"
        angles = {
            "lateral": "Lateral angle from rotation",
            "lateral_low": "Lowest lateral angle",
            "lateral_high": "Highest lateral angle",
            "gusty_low": "Lowest in gusts",
            "gusty_high": "Highest in gusts",
            "vertical_low": "Lowest vertical angle",
            "vertical_high": "Highest vertical angle",
            "vertical": "Vertical angle",
            "position": "Position from the nose",
        }
        columns = {name: Term(label, "°") for name, label in angles.items()} | {
            "direction_percent": Term("Effect of the direction", "% a degree"),
            "percent_per_degree": Term("Change of the path speed", "% a degree"),
            "percent_per_centimetre": Term("Change of the path speed", "% a centimetre"),
            "radius": Term("Sensor's radius", "m"),
        }
        by = {
            "Longitudinal position, by the sensor's radius": self.by_radius,
            "Direction or path angle, by the inflow angle": self.by_angle,
            "Vertical inflow, by the position on the sphere": self.by_position,
        }
        return Description(
            title,
            headlines,
            tables=[Table("By wind speed", table.round(2), columns=columns)],
            details=[
                Table(caption, part.iloc[::5], columns=columns) for caption, part in by.items()
            ],
            findings=[
                f"A sensor's reading changes by {self.longitudinal_position:.2f} % for each "
                f"centimetre that it is moved along the spinner, by {self.path_angle:.2f} % for "
                "each degree of its path angle, and by up to "
                f"{table['direction_percent'].max():.2f} % for each degree that it is turned.",
                f"In gusts, the wind meets it from the side at {table['gusty_low'].min():.0f}° to "
                f"{table['gusty_high'].max():.0f}°.",
            ],
            method=(
                "The sensitivities follow from the potential flow round a sphere, and the inflow "
                "angles from the rotor's speed and the class's ranges."
            ),
            sources=[f"{E0166}, sections 3.2, 3.3.1 and 3.3.2, eq. 16 to 18"],
            settings={
                "conditions": Term("Ranges used"),
                "path_height": Term("Height of the path above the spinner", "m"),
            },
            origins={"path_height": "gives the 0.45 % a centimetre of DTU E-0166"},
            defaults=defaults_of(sw.uncertainty.sensitivities) | {"case": defaults_of(Case)},
        )


def _sphere_radius(sensor_radius: Any) -> Any:
    return sensor_radius / math.sin(math.radians(POSITION_ANGLE))


def _over_sphere(position: Any, sensor_radius: Any, height: float) -> tuple[Any, Any]:
    """The potential flow along the surface and towards it, at an angle in radians (eq. 16, 17)."""
    cube = (1 + height / _sphere_radius(sensor_radius)) ** -3
    return np.sin(position) * (1 + cube / 2), np.cos(position) * (1 - cube)


def _percent_per_centimetre(sensor_radius: Any, path_angle: float, height: float) -> Any:
    def path_speed(position: Any) -> Any:  # eq. 18
        along, towards = _over_sphere(position, sensor_radius, height)
        return along * math.cos(math.radians(path_angle)) + towards * math.sin(
            math.radians(path_angle)
        )

    proper = math.radians(POSITION_ANGLE)
    return 100 * (
        path_speed(proper + 0.01 / _sphere_radius(sensor_radius)) / path_speed(proper) - 1
    )


def _percent_per_degree(angle: Any) -> Any:
    return 100 * (np.cos(np.radians(angle)) / np.cos(np.radians(angle + 1)) - 1)


def _vertical_angle(position: Any, case: Case, height: float) -> Any:
    along, towards = _over_sphere(np.radians(position), case.rotor.sensor_radius, height)
    return case.rotor.path_angle - np.degrees(np.arctan2(towards, along))


def _to_the_shaft(case: Case, ranges: Conditions, speed: float) -> Floats:
    """The least and the greatest angle by which the wind rises across the shaft, in degrees."""
    tilt = case.constants.tilt + interpolate(case.rotor.tilt_increase, speed)
    return np.asarray(np.add(ranges._limits("inclination", speed), tilt))


def _lateral_angles(case: Case, ranges: Conditions, speed: float, rim: float) -> pd.DataFrame:
    """Over one turn, for a sensor that moves at `rim` m/s."""
    sine, cosine = np.sin(np.radians(_AZIMUTHS)), np.cos(np.radians(_AZIMUTHS))
    rising = speed * np.outer(np.tan(np.radians(_to_the_shaft(case, ranges, speed))), sine)
    yaw = np.radians(ranges._limits("yaw_misalignment", speed))
    crossing = -speed * np.outer(np.tan(yaw), cosine)
    _, sideways, upwards = ranges.sigma_ratios
    strongest = speed * ranges._limits("turbulence_intensity", speed)[1]
    gust = strongest * np.hypot(sideways * cosine, upwards * sine)
    low, high = rim + rising.min(axis=0), rim + rising.max(axis=0)
    across = [low, high, low + crossing.min(axis=0) - gust, high + crossing.max(axis=0) + gust]
    angles = np.degrees(np.arctan2(np.transpose(across), speed))
    return pd.DataFrame(angles, pd.Index(_AZIMUTHS, name="azimuth"), _LATERAL)


def sensitivities(
    case: Case,
    conditions: Conditions | str | None = None,
    *,
    speeds: ArrayLike = CLASS_SPEEDS,
    path_height: float = PATH_HEIGHT,
) -> Sensitivities:
    """Find how much a sensor's mounting matters, and at which angles the wind meets it.

    The sensitivities say how closely a sensor must be mounted. The lateral angles say how far its
    response must be measured in a tunnel.

    Parameters
    ----------
    case : Case
        Only its rotor, its shaft's tilt and its class are used.
    conditions : Conditions or {"A", "B", "C", "D"}, optional
        By default the case's campaign.
    speeds : array_like, optional
        Wind speeds along the shaft, in m/s. By default they are a class's 4, 5, ... 16.
    path_height : float, default 0.1
        Metres from the spinner's surface to the centre of the path. The report does not state it;
        the default gives its 0.45 % a centimetre at a radius of 1 m.

    Returns
    -------
    Sensitivities
        The changes of the path speed in %, and the inflow angles in degrees by wind speed.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), sections 3.2, 3.3.1 and 3.3.2,
       eq. 16 to 18, and Figures 10 to 16.

    Examples
    --------
    >>> case = sw.simulation.Case(
    ...     constants={"k1": 0.7, "k_alpha": 1, "tilt": 5},
    ...     rotor={"sensor_radius": 1.0, "speed": [[4, 8.6], [14, 18.4]]},
    ...     reference_conditions={"turbulence_intensity": 0.1},
    ...     campaign="B",
    ... )
    >>> found = sw.uncertainty.sensitivities(case)
    >>> round(found.longitudinal_position, 2), round(found.path_angle, 2)
    (0.45, 1.25)
    """
    rotor, at = check_instance("case", case, Case).rotor, sorted_speeds(speeds)
    ranges = case.campaign if conditions is None else Conditions.of(conditions)
    height = check_range("path_height", path_height, 0, 1)

    rpm = interpolate(rotor.speed, at)
    rim = rpm * math.pi / 30 * rotor.sensor_radius
    turns = [_lateral_angles(case, ranges, *point) for point in zip(at, rim, strict=True)]
    by_azimuth = pd.concat(turns, keys=at.tolist(), names=["speed"])
    lateral = np.degrees(np.arctan2(rim, at))
    table = pd.DataFrame(
        {"rotor_speed": rpm, "lateral": lateral, "direction_percent": _percent_per_degree(lateral)},
        pd.Index(at, name="speed"),
    )
    extremes = {name: "min" if name.endswith("low") else "max" for name in _LATERAL}
    table = table.join(by_azimuth.groupby("speed").agg(extremes))
    # An inclined wind moves the stagnation point, as if the sensor had moved over the sphere.
    steepest = np.array([np.abs(_to_the_shaft(case, ranges, speed)).max() for speed in at])
    table["vertical_low"] = _vertical_angle(POSITION_ANGLE - steepest, case, height)
    table["vertical_high"] = _vertical_angle(POSITION_ANGLE + steepest, case, height)

    radii = pd.Index(np.arange(3, max(61, 10 * rotor.sensor_radius + 2)) / 10, name="radius")
    angles, positions = (
        pd.Index(np.arange(61.0), name="angle"),
        pd.Index(np.arange(20.0, 91), name="position"),
    )
    by_radius = _percent_per_centimetre(radii.to_numpy(), rotor.path_angle, height)
    return Sensitivities(
        table=table,
        longitudinal_position=float(
            _percent_per_centimetre(rotor.sensor_radius, rotor.path_angle, height)
        ),
        path_angle=float(_percent_per_degree(rotor.path_angle)),
        by_radius=pd.DataFrame({"percent_per_centimetre": by_radius}, radii),
        by_angle=pd.DataFrame(
            {"percent_per_degree": _percent_per_degree(angles.to_numpy())}, angles
        ),
        by_position=pd.DataFrame(
            {"vertical": _vertical_angle(positions.to_numpy(), case, height)}, positions
        ),
        by_azimuth=by_azimuth,
        inputs={"case": case, "conditions": ranges, "path_height": height},
        assumptions=(
            f"The spinner is a sphere in potential flow, with the path {height:g} m above it at "
            f"{POSITION_ANGLE:g}° from the nose.",
            "The vertical angle depends much on that height. E-0166's Figure 12, in which it stays "
            "within 1.5° of the path angle, is that of 0.011 m.",
            "For the lateral angles, the spinner neither speeds up nor turns the wind.",
        ),
    )

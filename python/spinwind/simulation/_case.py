"""The case file: a turbine, its spinner anemometer, its conditions and its uncertainties."""

from __future__ import annotations

from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from spinwind import _core
from spinwind.constants import Constants, core_constants
from spinwind.errors import InputError
from spinwind.io import Settings, SettingsFile
from spinwind.simulation._checks import Curve, Points
from spinwind.simulation._conditions import Conditions, Intensity
from spinwind.simulation._sources import Sources
from spinwind.simulation._turbulence import Turbulence
from spinwind.turbine import ConstantsTable


def _level(given: Any) -> Any:
    return ((0.0, given),) if isinstance(given, Real) else given


BySpeed = Annotated[Curve, BeforeValidator(_level)]
Angle = Annotated[float, Field(ge=-60, le=60)]


class Vibration(Settings):
    """The nacelle's sideways acceleration, in m/s² and Hz."""

    amplitude: Annotated[float, Field(ge=0, le=20)]
    frequency: Annotated[float, Field(ge=0, le=1000)]


class LateralResponse(Settings):
    """A path speed's relative deviation from a cosine, by lateral inflow angle λ.

    It is amplitude × |sin(factor × λ)|^exponent, or a `table` of [λ in degrees, deviation].
    """

    amplitude: Annotated[float, Field(ge=-0.5, le=0.5)] | None = None
    factor: Annotated[float, Field(gt=0, le=20)] = 1.9
    exponent: Annotated[float, Field(gt=0, le=50)] = 4.0
    table: Curve | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.amplitude is None) == (self.table is None):
            raise InputError("give either amplitude, factor and exponent, or a table")
        if self.table:
            if max(abs(deviation) for _, deviation in self.table) > 0.5:
                raise InputError("table holds deviations from the cosine, such as 0.025 for 2.5 %")
            angles = [angle for angle, _ in self._points()]
            if angles[0] > -45 or angles[-1] < 45:
                raise InputError(
                    f"table covers {angles[0]:g}° to {angles[-1]:g}°, but turbulence brings "
                    "lateral angles of at least ±45°"
                )
        return self

    def _points(self) -> Points:
        """The table, mirrored if it holds no negative angle."""
        table = self.table or ()
        if not table or table[0][0] < 0:
            return table
        return (*((-angle, value) for angle, value in reversed(table) if angle), *table)


class Rotor(Settings):
    """The spinner and its motion.

    Attributes
    ----------
    sensor_radius
        The distance from the shaft's axis to the centre of a sonic path.
    path_angle
        The angle of a sonic path to the sensor's foot.
    speed
        The rotor's speed in rpm. Give a number, or `[[wind speed, rpm], ...]`, which is held level
        beyond its ends.
    tilt_increase
        The degrees by which the shaft tilts further under load, as a number or by wind speed. The
        conversion does not know of it.
    vibration
        The nacelle's sideways acceleration, as an `amplitude` in m/s² and a `frequency` in Hz.
    lateral_response
        How a sensor deviates from a cosine in wind from its side. With λ the angle between the path
        and the wind, as seen from above the sensor, it is `{amplitude, factor, exponent}` for a
        deviation of amplitude × abs(sin(factor × λ))^exponent, or a `table` of [λ, deviation]. A
        table must reach ±45°, is held level beyond its ends, and is mirrored if it has no negative
        angle.
    """

    sensor_radius: Annotated[float, Field(ge=0.05, le=10)]
    path_angle: Annotated[float, Field(ge=0, le=60)] = 35.0
    speed: BySpeed
    tilt_increase: BySpeed = ((0.0, 0.0),)
    vibration: Vibration | None = None
    lateral_response: LateralResponse | None = None

    @field_validator("speed")
    @classmethod
    def _in_rpm(cls, points: Points) -> Points:
        if not all(0 <= rpm <= 300 for _, rpm in points):
            raise InputError("must be in rpm, from 0 to 300")
        return points

    @field_validator("tilt_increase")
    @classmethod
    def _in_degrees(cls, points: Points) -> Points:
        if not all(abs(angle) <= 20 for _, angle in points):
            raise InputError("must be in degrees, within ±20")
        return points


class ReferenceConditions(Settings):
    """The mean conditions of the k1 calibration, in which each component is simulated.

    Attributes
    ----------
    turbulence_intensity
        A number, or `{ constant = a, per_speed = b }` for a + b/V at the wind speed V.
    inclination, yaw_misalignment
        The mean angle, in degrees.
    """

    turbulence_intensity: Intensity
    inclination: Angle = 0.0
    yaw_misalignment: Angle = 0.0


class Case(SettingsFile):
    """Everything that a simulated budget or class needs, from keywords or by `Case.load`.

    The manual's reference of the case file lists every key.

    Parameters
    ----------
    name : str, default ""
        For the titles of results. By default it has none.
    constants : Constants
        The calibrated constants.
    default_constants : Constants, optional
        What the instrument holds on the ``default`` and ``statistics`` paths, which need them.
    rotor : mapping
        The `sensor_radius` in metres, and the `speed` in rpm as one number or as rows of [m/s,
        rpm]. Optional are the `path_angle` in degrees, by default E-0166's 35; the `tilt_increase`
        in degrees by wind speed; the sideways `vibration`; and the sensors' `lateral_response`.
    reference_conditions : mapping
        Those of the calibration of k1: the `turbulence_intensity`, and the `inclination` and
        `yaw_misalignment` in degrees, which are by default 0.
    campaign : Conditions or str
        The class of the campaign's conditions, as its letter or its ranges.
    uncertainty : mapping, optional
        Standard uncertainties, with their `distributions` and `correlations`. Those of k1 and
        k_alpha are relative, those of positions in metres and those of angles in degrees. One that
        is not stated is not counted.
    turbulence : Turbulence, optional
        The simulated wind. By default it is Mann's model at 10 Hz, as in E-0166.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), Tables 2, 5 and 6.

    Examples
    --------
    The file is the worked example of E-0166, from the repository's ``tests/reference``.

    >>> case = sw.simulation.Case.load("norrekaer-enge.toml")
    >>> case.constants.k_alpha, case.replace(campaign="B").campaign.inclination
    (1.44, (-15.0, 15.0))
    """

    name: str = ""
    constants: ConstantsTable
    default_constants: ConstantsTable | None = None
    rotor: Rotor
    reference_conditions: ReferenceConditions
    campaign: Conditions
    uncertainty: Sources = Field(default_factory=Sources)
    turbulence: Turbulence = Field(default_factory=Turbulence)

    def _files(self) -> list[Path | str]:
        """The further files that the case was read from."""
        measured = self.turbulence.measured
        files = [*(self.uncertainty.tunnel.certificates or ()), measured and measured.file]
        return [file for file in files if file]


def instrument(constants: Constants, default: Constants, rotor: Rotor) -> _core.Instrument:
    response = rotor.lateral_response or LateralResponse(amplitude=0.0)
    vibration = rotor.vibration or Vibration(amplitude=0.0, frequency=0.0)
    return _core.Instrument(
        core_constants(constants),
        core_constants(default),
        rotor.sensor_radius,
        rotor.path_angle,
        (vibration.amplitude, vibration.frequency),
        response._points() or (response.amplitude or 0.0, response.factor, response.exponent),
    )

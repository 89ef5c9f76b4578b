"""How a real instrument departs from its box's model, and the sources of uncertainty."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from spinwind._base.checks import check_choice, check_range
from spinwind._base.messages import Message
from spinwind.errors import InputError
from spinwind.io import Settings, beside_file
from spinwind.simulation._checks import path_or_url

WHOLE_INSTRUMENT = ("k1", "k_alpha", "tilt")
MOUNTING = (
    "longitudinal_position",
    "direction",
    "path_angle",
    "lateral_position",
    "accelerometer_alignment",
)
# The order of the core's rows: the instrument's, and then each sensor's in turn.
FIELDS = (
    *WHOLE_INSTRUMENT,
    *(f"{name}_{sensor}" for sensor in (1, 2, 3) for name in ("gain", "offset", *MOUNTING)),
)


def _for_all(given: Any) -> Any:
    return (given,) * 3 if isinstance(given, Real) else given


OneForAll = BeforeValidator(_for_all)
SignedFraction = Annotated[float, Field(gt=-1, le=10)]
SignedMetres = Annotated[float, Field(ge=-0.5, le=0.5)]
SignedDegrees = Annotated[float, Field(ge=-45, le=45)]
Distances = Annotated[tuple[SignedMetres, SignedMetres, SignedMetres], OneForAll]
Angles = Annotated[tuple[SignedDegrees, SignedDegrees, SignedDegrees], OneForAll]
NONE = (0.0, 0.0, 0.0)


class Deviations(Settings):
    """The errors of one simulated instrument.

    A sensor's error is three numbers, or one for all three sensors. By default there is none.

    Parameters
    ----------
    k1, k_alpha : float, default 0
        The fraction by which the true constant exceeds the stated one.
    tilt : float, default 0
        Degrees by which the true tilt exceeds the stated one.
    gain, offset : float or three floats, default (0, 0, 0)
        A sensor reads (1 + gain) × path speed + offset, with the offset in m/s.
    longitudinal_position, lateral_position : float or three floats, default (0, 0, 0)
        Metres towards the nacelle, and in the direction of rotation.
    direction, path_angle, accelerometer_alignment : float or three floats, default (0, 0, 0)
        The degrees by which a sensor is turned on the spinner, its path angle is off, and its
        accelerometer is turned about the shaft.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 3.2.

    Examples
    --------
    >>> sw.simulation.Deviations(gain=0.01).gain
    (0.01, 0.01, 0.01)
    """

    k1: SignedFraction = 0.0
    k_alpha: SignedFraction = 0.0
    tilt: SignedDegrees = 0.0
    gain: Annotated[tuple[SignedFraction, SignedFraction, SignedFraction], OneForAll] = NONE
    offset: Annotated[tuple[float, float, float], OneForAll] = NONE
    longitudinal_position: Distances = NONE
    direction: Angles = NONE
    path_angle: Angles = NONE
    lateral_position: Distances = NONE
    accelerometer_alignment: Angles = NONE

    def _row(self) -> list[float]:
        sensors = [getattr(self, name) for name in ("gain", "offset", *MOUNTING)]
        return [self.k1, self.k_alpha, self.tilt, *(x[i] for i in range(3) for x in sensors)]


RELATIVE = ("default_constants", "spinner_geometry", "induction_change", "algorithm")
SIMULATED = ("tunnel", "k_alpha", "k1", "tilt", *MOUNTING)
COMPONENTS = (*SIMULATED, "data_acquisition", *RELATIVE)
# The inputs of each component: one for each sensor, or just one.
MEMBERS = {
    name: [f"{name}_{n}" for n in (1, 2, 3)] if name in ("tunnel", *MOUNTING) else [name]
    for name in COMPONENTS
}
INPUTS = [member for members in MEMBERS.values() for member in members]

Fraction = Annotated[float, Field(ge=0, le=0.3)]
Metres = Annotated[float, Field(ge=0, le=0.3)]
Degrees = Annotated[float, Field(ge=0, le=20)]
Speed = Annotated[float, Field(ge=0, le=2)]
Correlation = tuple[str, str, float]


def correlation_matrix(
    groups: Mapping[str, Sequence[str]], stated: Iterable[Correlation]
) -> pd.DataFrame:
    """The correlations of all members. A group's name stands for each of its members."""
    names = [member for members in groups.values() for member in members]
    known = {name: [name] for name in names} | dict(groups)
    matrix, place = np.eye(len(names)), names.index
    for first, second, value in stated:
        sides = [known[check_choice("input", name, list(known))] for name in (first, second)]
        value = check_range(f"the correlation of {first} and {second}", value, -1, 1)
        pairs = [(place(a), place(b)) for a, b in itertools.product(*sides) if a != b]
        if not pairs:
            raise InputError(f"correlations: {first} cannot be correlated with itself")
        for a, b in pairs:
            matrix[a, b] = matrix[b, a] = value
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-9:
        involved = [n for n, weight in zip(names, vectors[:, 0], strict=True) if abs(weight) > 0.05]
        raise InputError(
            f"the correlations among {', '.join(involved)} are impossible together: their matrix "
            "is not positive semidefinite"
        )
    return pd.DataFrame(matrix, names, names)


class Tunnel(Settings):
    """The standard uncertainty of each path speed V: gain × V + offset."""

    gain: Annotated[tuple[Fraction, Fraction, Fraction], OneForAll] = NONE
    offset: Annotated[tuple[Speed, Speed, Speed], OneForAll] = NONE
    certificates: tuple[Path | str, Path | str, Path | str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_certificates(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, Mapping) or not given.get("certificates"):
            return given
        from spinwind import calibration

        files = given["certificates"]
        if not isinstance(files, list | tuple) or len(files) != 3:
            raise InputError("certificates must list three files, one for each sensor")
        paths = [path_or_url(beside_file(file, info)) for file in files]
        lines = [calibration.sonic_path(calibration.read_tunnel(path)) for path in paths]
        for path, line in zip(paths, lines, strict=True):
            if not (line.line.table["reference_uncertainty"] > 0).all():
                raise InputError(f"{path}: the tunnel's own uncertainty is not stated", source=path)
        found = {
            "gain": tuple(line.uncertainty_gain for line in lines),
            # A line through the stated points may pass a hair below zero.
            "offset": tuple(max(line.uncertainty_offset, 0.0) for line in lines),
        }
        if any(given.get(key, value) != value for key, value in found.items()):
            raise InputError("give either certificates, or gain and offset")
        return {**given, **found, "certificates": paths}


class Sources(Settings):
    """Standard uncertainties (E-0166, Table 2). The upper limits catch a wrong unit.

    Attributes
    ----------
    tunnel
        The sensors' tunnel calibration, as a `gain` and an `offset` in m/s, each one number or
        three. gain × V + offset is added to a path speed V. `certificates` may name three
        certificates or tunnel tables in their place, which are taken at a path angle of 35°.
    k_alpha, k1
        The calibration of the constant, as a fraction. The true constant exceeds the one in use by
        that much.
    tilt
        The shaft's tilt, in degrees. The true tilt exceeds the one in use by that much.
    longitudinal_position
        How far fore or aft a sensor sits, in metres. Its effect is that of potential flow round a
        sphere, with the path 0.1 m above it at 55° from the nose.
    direction
        How far a sensor is turned askew, in degrees. The path speed is multiplied by cos(λ + ε)/cos
        λ, with tan λ held within ±10.
    path_angle
        The angle of a sensor's path, in degrees. The path speed is multiplied by cos(path angle +
        ε)/cos(path angle).
    lateral_position
        How far round the spinner a sensor is displaced, in metres. It shifts the phase of the path
        speed and of the acceleration.
    accelerometer_alignment
        How far an accelerometer is turned, in degrees. It shifts the phase of the acceleration.
    data_acquisition
        The logging, in m/s. It is added to the mean speed.
    default_constants, spinner_geometry, induction_change, algorithm
        E-0166's allowances for the use of default constants, for another spinner's shape, for a
        changed induction and for the conversion's own limits. Each is a fraction that is added to
        the mean speed, on every path.
    distributions
        A source's distribution in Monte Carlo: `"normal"`, `"rectangular"` or `"triangular"`. The
        default is normal, and the stated number is the standard deviation whatever the shape.
    degrees_of_freedom
        For a source whose uncertainty was estimated from few readings. It is their number less 1,
        from 3 to 255. Monte Carlo then draws from Student's t with the stated number as its scale
        (JCGM 101, 6.4.9), and the budget keeps the stated number.
    correlations
        Pairs of sources, each with its correlation coefficient. One sensor's input is named like
        `direction_2`, and the bare name stands for all three. By default the three tunnel terms are
        fully correlated, and all else is independent.
    """

    tunnel: Tunnel = Field(default_factory=Tunnel)
    k_alpha: Fraction = 0.0
    k1: Fraction = 0.0
    tilt: Degrees = 0.0
    longitudinal_position: Metres = 0.0
    direction: Degrees = 0.0
    path_angle: Degrees = 0.0
    lateral_position: Metres = 0.0
    accelerometer_alignment: Degrees = 0.0
    data_acquisition: Speed = 0.0
    default_constants: Fraction = 0.0
    spinner_geometry: Fraction = 0.0
    induction_change: Fraction = 0.0
    algorithm: Fraction = 0.0
    distributions: dict[str, Literal["normal", "rectangular", "triangular"]] = Field(
        default_factory=dict
    )
    degrees_of_freedom: dict[str, Annotated[int, Field(ge=3, le=255)]] = Field(default_factory=dict)
    correlations: tuple[Correlation, ...] = ()

    @model_validator(mode="after")
    def _known_names(self) -> Self:
        for name in self.distributions:
            check_choice("component in distributions", name, COMPONENTS)
        for name in self.degrees_of_freedom:
            check_choice("component in degrees_of_freedom", name, COMPONENTS)
            if (shape := self.distributions.get(name, "normal")) != "normal":
                raise InputError(f"{name} has degrees of freedom, and so cannot be {shape}")
        self._correlations()
        return self

    def _shape(self, component: str) -> str:
        """A component's distribution, as the core names it."""
        if freedom := self.degrees_of_freedom.get(component):
            return f"student {freedom}"
        return self.distributions.get(component, "normal")

    def _correlations(self) -> pd.DataFrame:
        # Sensors calibrated in one batch share the tunnel's error (E-0166, section 3.5).
        return correlation_matrix(MEMBERS, [("tunnel", "tunnel", 1.0), *self.correlations])

    def _effects(self, quantity: str = "speed") -> pd.DataFrame:
        """What one standard uncertainty of each input does: a row of the core's `Effect`."""
        effects: dict[str, dict[str, float]] = {name: {} for name in INPUTS}
        for n, (gain, offset) in enumerate(zip(self.tunnel.gain, self.tunnel.offset, strict=True)):
            effects[f"tunnel_{n + 1}"] = {f"gain_{n + 1}": gain, f"offset_{n + 1}": offset}
        for name in SIMULATED[1:]:
            effects |= {member: {member: getattr(self, name)} for member in MEMBERS[name]}
        if quantity == "speed":
            effects["data_acquisition"] = {"added": self.data_acquisition}
            effects |= {name: {"added_per_speed": getattr(self, name)} for name in RELATIVE}
        columns = [*FIELDS, "added", "added_per_speed"]
        rows = [[effect.get(column, 0.0) for column in columns] for effect in effects.values()]
        return pd.DataFrame(rows, INPUTS, columns)

    def _unstated(self, quantity: str) -> tuple[str, ...]:
        acting = COMPONENTS if quantity == "speed" else SIMULATED
        return tuple(name for name in acting if name not in self.model_fields_set)

    def _warnings(self) -> tuple[Message, ...]:
        usual = ("tunnel", "k_alpha", *MOUNTING, "data_acquisition")
        absent = ", ".join(name for name in usual if name not in self.model_fields_set)
        return (
            (
                Message(
                    "term-not-counted",
                    f"no uncertainty is stated for {absent}; zero is used",
                    terms=absent.split(", "),
                ),
            )
            if absent
            else ()
        )

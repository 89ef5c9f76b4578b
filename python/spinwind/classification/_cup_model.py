"""A cup anemometer's file, its steady states and its response in time."""

from __future__ import annotations

import math
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from spinwind import _core
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_range
from spinwind.classification._laboratory import RPM
from spinwind.errors import InputError
from spinwind.io import Settings, SettingsFile
from spinwind.simulation import Curve, Points, interpolate

# A step of one time constant leaves Runge and Kutta's method stable, and within 2 % a step.
LONGEST_STEP = 1.0
MOST_STEPS = 64
Slope = Annotated[float, Field(ge=-100, lt=0)]


class Torque(Settings):
    """The aerodynamic torque coefficient: two slopes about a speed ratio, or a table."""

    speed_ratio: Annotated[float, Field(gt=0.02, lt=1)] | None = None
    kappa_low: Slope | None = None
    kappa_high: Slope | None = None
    table: Curve | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [x is not None for x in (self.speed_ratio, self.kappa_low, self.kappa_high)]
        if given != [self.table is None] * 3:
            raise InputError("give either speed_ratio, kappa_low and kappa_high, or a table")
        self._equilibrium()
        return self

    def _equilibrium(self) -> float:
        """The speed ratio at which the torque vanishes."""
        if self.table is None:
            return self.speed_ratio or math.nan
        ratio, coefficient = np.transpose(self.table)
        falls = np.flatnonzero((coefficient[:-1] > 0) & (coefficient[1:] <= 0))
        if falls.size != 1 or coefficient[-1] >= 0 or ratio[0] < 0 or ratio[-1] > 5:
            raise InputError(
                "table must hold [speed ratio from 0 to 5, coefficient], and fall through zero once"
            )
        pair = [falls[0] + 1, falls[0]]
        return float(np.interp(0, coefficient[pair], ratio[pair]))

    def _points(self) -> Points:
        """The coefficient from standstill to far above any ratio that a rotor reaches."""
        far, root = 20.0, self._equilibrium()
        if self.table is None:
            low, high = self.kappa_low or 0.0, self.kappa_high or 0.0
            return (0.0, -low * root), (root, 0.0), (far, high * (far - root))
        # Lines through the equilibrium carry each end on: an end's own slope may be all noise.
        (first, driving), (last, braking) = self.table[0], self.table[-1]
        start = ((0.0, driving * root / (root - first)),) if first > 0 else ()
        return (*start, *self.table, (far, braking * (far - root) / (last - root)))


class Tunnel(Settings):
    """The air of the simulated calibration, in °C and kg/m³."""

    temperature: Annotated[float, Field(ge=-40, le=60)] = 15.0
    density: Annotated[float, Field(ge=0.5, le=1.8)] = 1.225


class Cup(SettingsFile):
    """A cup anemometer's properties, from keywords or from a file by `Cup.load`.

    Parameters
    ----------
    name : str, default ""
        For the titles of results. By default it has none.
    radius, area, inertia : float
        To a cup's centre (m), of one cup's front (m²), and of the rotor (kg m²).
    threshold : float, default 0
        The calibration offset that is left without friction, in m/s. By default there is none.
    pulses_per_turn : float, default 1
        Of its output, for the simulated calibration line. It does not change the class, and by
        default the output is the rotor's own frequency.
    torque : mapping
        The aerodynamic torque coefficient: the equilibrium `speed_ratio` with the slopes
        `kappa_low` and `kappa_high`, or a `table` of [speed ratio, coefficient].
    tilt_response : sequence of pairs
        Rows of [inclination in degrees, indicated over whole speed]. The ideal is the cosine.
    friction : sequence of rows
        Rows of [°C, f0, f1, f2], for a torque of f0 + f1 ω + f2 ω² in N m, with ω in rad/s. An
        empty list is a cup without friction.
    tunnel : mapping, optional
        The `temperature` in °C and the `density` in kg/m³ of its calibration. By default they are
        the standard atmosphere's 15 and 1.225.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 7.3. The model's equations were not checked against its text.
    """

    name: str = ""
    radius: Annotated[float, Field(ge=0.005, le=0.5)]
    area: Annotated[float, Field(ge=1e-5, le=0.1)]
    inertia: Annotated[float, Field(ge=1e-9, le=1)]
    threshold: Annotated[float, Field(ge=0, le=1.5)] = 0.0
    pulses_per_turn: Annotated[float, Field(gt=0, le=1e5)] = 1.0
    torque: Torque
    tilt_response: Curve
    friction: tuple[tuple[float, float, float, float], ...]
    tunnel: Tunnel = Field(default_factory=Tunnel)

    @field_validator("tilt_response")
    @classmethod
    def _round_level(cls, points: Points) -> Points:
        if not -90 <= points[0][0] < 0 < points[-1][0] <= 90:
            raise InputError("must run from a negative to a positive inclination, within ±90°")
        if abs(interpolate(points, 0.0) - 1) > 0.1 or not all(0 <= f <= 2 for _, f in points):
            raise InputError("must be the indicated over the whole speed, which is near 1 at 0°")
        return points

    @field_validator("friction")
    @classmethod
    def _by_temperature(cls, rows: tuple[tuple[float, ...], ...]) -> Any:
        temperatures = [row[0] for row in rows]
        if len(set(temperatures)) < len(rows) or any(abs(t) > 90 for t in temperatures):
            raise InputError("each row starts with a temperature of its own, in °C")
        spins = np.linspace(5, 100, 20)
        for celsius, *terms in rows:
            if np.polyval(terms[::-1], spins).min() < 0:
                raise InputError(
                    f"the torque at {celsius:g} °C is negative between 5 and 100 rad/s"
                )
        return tuple(sorted(rows))

    def rotor_speed(
        self,
        wind_speed: ArrayLike,
        rate: float,
        *,
        initial: float | None = None,
        temperature: float | None = None,
        density: float | None = None,
    ) -> Floats:
        """Simulate the rotor's speed in a level wind.

        Parameters
        ----------
        wind_speed : array_like
            In m/s. The wind runs straight from one sample to the next.
        rate : float
            Samples a second.
        initial : float, optional
            In rpm; by default the steady speed in the first sample's wind.
        temperature, density : float, optional
            In °C and kg/m³; by default the tunnel's.

        Returns
        -------
        ndarray
            The rotor's speed in rpm, at each sample.

        Examples
        --------
        The file is an invented cup, from the repository's ``examples``.

        >>> cup = sw.classification.Cup.load("cup-illustrative.toml")
        >>> cup.rotor_speed([8.0, 8.0, 8.0], rate=2, initial=0).round(-1)
        array([  0., 310., 370.])
        """
        speeds = np.ascontiguousarray(as_floats("wind_speed", wind_speed))
        if speeds.ndim != 1 or not speeds.size or not ((speeds >= 0) & (speeds <= 100)).all():
            raise InputError("wind_speed must be a series of speeds from 0 to 100 m/s")
        rate = check_range("rate", rate, 0.01, 1e6)
        air = self._environment(
            self.tunnel.density if density is None else check_range("density", density, 0.5, 1.8),
            self.tunnel.temperature if temperature is None else temperature,
        )
        steady = self._steady(speeds[:1], air)[0]
        start = steady if initial is None else check_range("initial", initial, 0, 1e5) * RPM
        steps = 4 * self._steps(float(speeds.max()), [air], rate, 256 * MOST_STEPS)
        return np.asarray(self._compiled().respond(air, speeds, rate, steps, start) / RPM)

    def _environment(self, density: float, temperature: float) -> list[float]:
        """Density and the three terms of friction, as the core takes them."""
        temperature = check_range("temperature in °C", temperature, -90, 90)
        if not self.friction:
            return [density, 0.0, 0.0, 0.0]
        known, *terms = np.transpose(self.friction)
        if not known[0] <= temperature <= known[-1]:
            raise InputError(
                f"friction is given from {known[0]:g} to {known[-1]:g} °C, but is needed at "
                f"{temperature:g} °C",
                code="bad-setting",
            )
        return [density, *(float(np.interp(temperature, known, term)) for term in terms)]

    def _steady(self, speeds: Floats, environment: list[float]) -> Floats:
        """The rotor's speed in rad/s in steady level wind; 0 where friction holds it."""
        (density, *friction), points = environment, self.torque._points()
        drive = 0.5 * density * self.area * self.radius * speeds**2
        per_ratio = np.maximum(speeds - self.threshold, speeds / 2) / self.radius
        ratios = np.linspace(0, 1.5 * self.torque._equilibrium(), 301)[:, None]

        def surplus(ratio: Floats) -> Any:
            return drive * interpolate(points, ratio) - np.polyval(
                friction[::-1], ratio * per_ratio
            )

        # The stable state is the highest ratio at which the wind still drives the rotor.
        driven = surplus(ratios) > 0
        low = np.where(driven, ratios, 0.0).max(axis=0)
        high = low + ratios[1]
        for _ in range(50):
            middle = (low + high) / 2
            rises = surplus(middle) > 0
            low, high = np.where(rises, middle, low), np.where(rises, high, middle)
        return np.asarray(low * per_ratio)

    def _steps(
        self, gust: float, environments: list[list[float]], rate: float, most: int = MOST_STEPS
    ) -> int:
        """How many steps between samples keep each within the shortest time constant."""
        ratio, coefficient = np.transpose(self.torque._points())
        # A noisy table's steepest segment says little, so slopes are taken over a tenth of λ0.
        width = 0.1 * self.torque._equilibrium()
        steepest = (
            np.abs(np.diff(np.interp(np.arange(30) * width, ratio, coefficient))).max() / width
        )
        density, _, linear, square = np.abs(environments).max(axis=0)
        damping = (
            0.5 * density * self.area * self.radius**2 * steepest * (gust + 2 * self.threshold)
        )
        damping += linear + 2 * square * gust * self.torque._equilibrium() / self.radius
        steps = max(math.ceil(damping / self.inertia / rate / LONGEST_STEP), 1)
        if steps > most:
            raise InputError(
                f"the rotor's time constant of {self.inertia / damping:.2g} s needs more than "
                f"{most} steps a sample",
                code="past-limit",
                remedy="check the units of inertia, area and friction",
            )
        return int(steps)

    def _compiled(self) -> _core.Cup:
        angles, responses = np.transpose(self.tilt_response)
        # The departure from the cosine interpolates well, where the response itself would sag.
        level = 1 + np.interp(0, angles, responses - np.cos(np.radians(angles)))
        deviations = np.column_stack([angles, responses / level - np.cos(np.radians(angles))])
        torque = self.torque
        return _core.Cup(
            [self.radius, self.area, self.inertia, self.threshold, torque._equilibrium()],
            (torque._points(), (torque.table[0][0], torque.table[-1][0]))
            if torque.table
            else (torque.kappa_low or 0.0, torque.kappa_high or 0.0),
            deviations.tolist(),
        )

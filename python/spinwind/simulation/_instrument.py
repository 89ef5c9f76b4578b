"""A sound but imperfect instrument on its turbine."""

from __future__ import annotations

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from spinwind.io import Settings
from spinwind.simulation._checks import SEED, check_seed
from spinwind.simulation._sources import NONE, Deviations, OneForAll

Share = Annotated[float, Field(ge=0, le=1)]
Small = Annotated[float, Field(ge=0, le=5)]
Signed = Annotated[float, Field(ge=-5, le=5)]
Each = Annotated[tuple[Signed, Signed, Signed], OneForAll]
Degrees = Annotated[float, Field(ge=-20, le=20)]
# Standard deviations. The first five are E-0166's Table 6, and the last two its Annex A.
_MOUNTING = {
    "longitudinal_position": 0.028,
    "direction": 2.0,
    "path_angle": 1.0,
    "lateral_position": 0.010,
    "accelerometer_alignment": 5.0,
}
_CERTIFICATES = {"gain": 0.011, "offset": 0.145}
# In the order of the core's `Imperfections`.
_FOR_CORE = (
    "blade_roots", "separation", "uneven_gusts", "noise", "resolution", "rain", "sway",
    "sway_frequency", "blade_passing", "thrust_tilt", "accelerometer_gain", "accelerometer_offset",
    "accelerometer_noise", "acceleration_lag", "induction", "platform_pitch", "platform_swing",
    "platform_period", "hub_height",
)  # fmt: skip


class Instrument(Settings):
    """How a real spinner anemometer differs from the equations, for `raw_samples`.

    By default it is ideal. `Instrument.typical` gives an ordinary one, and ``replace`` a copy with
    other settings. A sensor's setting is three numbers, or one for all three sensors.

    Parameters
    ----------
    deviations : Deviations, optional
        Each sensor's mounting, and the gain and the offset that its certificate would correct.
    sensor_radius : float, default 0.65
        From the shaft's axis to a sonic's path, in metres, as in E-0166's example.
    shadow : float, default 0
        The amplitude of a sensor's response to flow from the side (E-0166, eq. 19).
    blade_roots : float, default 0
        The second harmonic over a turn, as a share of the first.
    separation : float, default 0
        The share of its rise that a sensor on the lee side loses. The loss sets in between 15° and
        25° of inflow, and lowers k_alpha there by about half this share.
    uneven_gusts : bool, default False
        Whether eddies that are smaller than the spinner differ between the sensors.
    noise, resolution : float, default 0
        The standard deviation of a path speed's noise, and the step in which it is given, in m/s.
    rain : float, default 0
        The share of the readings that a drop disturbs, by 2 to 15 m/s.
    sway, blade_passing : float, default 0
        The amplitudes of the nacelle's sideways acceleration in m/s², at `sway_frequency` and at
        three times the rotor's frequency.
    sway_frequency : float, default 0.3
        In Hz.
    thrust_tilt : float, default 0
        The degrees that the greatest thrust, at 9 m/s, adds to the tilt.
    accelerometer_gain, accelerometer_offset : float or three floats, default (0, 0, 0)
        An accelerometer reads (1 + gain) × acceleration + offset, with the offset in m/s².
    accelerometer_noise : float, default 0
        A standard deviation in m/s².
    acceleration_lag : float, default 0
        The time constant of a filter on the accelerations, in seconds.
    induction : float, default 0
        The share by which a turning rotor slows the wind at the spinner below 9 m/s. Above that it
        falls as the cube of the speed. With 0, the wind that you give is that at the spinner.
    platform_pitch, platform_swing : float, default 0
        A floating platform's mean pitch, and the amplitude of its pitching, in degrees.
    platform_period : float, default 28
        Of that pitching, in seconds.
    hub_height : float, default 90
        Above the axis of that pitching, in metres.
    seed : int, default 1
        Sets the noise, the rain and the uneven gusts, together with the first sample's time.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), sections 3.2 and 4.3.2.

    Examples
    --------
    >>> floating = sw.simulation.Instrument(platform_pitch=3, platform_swing=1)
    >>> floating.platform_period
    28.0
    """

    deviations: Deviations = Field(default_factory=Deviations)
    sensor_radius: Annotated[float, Field(ge=0.05, le=10)] = 0.65
    shadow: Annotated[float, Field(ge=-0.5, le=0.5)] = 0.0
    blade_roots: Annotated[float, Field(ge=-1, le=1)] = 0.0
    separation: Share = 0.0
    uneven_gusts: bool = False
    noise: Small = 0.0
    resolution: Small = 0.0
    rain: Share = 0.0
    sway: Small = 0.0
    sway_frequency: Annotated[float, Field(ge=0.01, le=50)] = 0.3
    blade_passing: Small = 0.0
    thrust_tilt: Degrees = 0.0
    accelerometer_gain: Each = NONE
    accelerometer_offset: Each = NONE
    accelerometer_noise: Small = 0.0
    acceleration_lag: Small = 0.0
    induction: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    platform_pitch: Degrees = 0.0
    platform_swing: Degrees = 0.0
    platform_period: Annotated[float, Field(ge=1, le=1000)] = 28.0
    hub_height: Annotated[float, Field(ge=0, le=500)] = 90.0
    seed: Annotated[int, Field(ge=0, lt=2**64)] = SEED

    @classmethod
    def typical(cls, seed: int = SEED) -> Self:
        """Draw a sound instrument as it is installed, before any calibration.

        Its mounting has the standard deviations of E-0166's Table 6, and its gains and offsets
        those of the three certificates in Annex A. All other sizes are assumed.
        It stands on a fixed tower, and the wind that you give is that at the spinner.

        Parameters
        ----------
        seed : int, default 1
            Each seed gives another instrument. The default is fixed, so that a call can be
            repeated.

        Returns
        -------
        Instrument
            For `raw_samples`.

        Notes
        -----
        A figure after ± is the standard deviation between instruments.

        - Mounting: ±28 mm along and ±10 mm across, ±2° of direction, ±1° of path angle, and ±5° of
          the accelerometer. Gains ±1.1 %, and offsets ±0.145 m/s.
        - `shadow` 2.5 % (E-0166, eq. 19), `thrust_tilt` 1° (its example), and `uneven_gusts`.
        - `blade_roots` from -5 to 5 %, and `separation` from 15 to 35 %. The flow simulation of the
          paper on yaw loses 12 to 14 % of k_alpha.
        - `noise` and `resolution` 0.02 m/s, and `rain` in up to 1 reading in 10,000.
        - `sway` 0.15 m/s² at 0.3 Hz, and `blade_passing` 0.05 m/s².
        - Accelerometers: gains ±2 %, offsets ±0.2 m/s², noise 0.02 m/s², and a lag of up to 0.1 s.

        Examples
        --------
        >>> instrument = sw.simulation.Instrument.typical(seed=3)
        >>> instrument.resolution, instrument.replace(induction=0.12).induction
        (0.02, 0.12)
        """
        random = np.random.default_rng(check_seed(seed))

        def each(deviation: float) -> Any:
            return tuple(random.normal(0, deviation, 3).tolist())

        drawn = {name: each(size) for name, size in (_MOUNTING | _CERTIFICATES).items()}
        return cls(
            deviations=Deviations(**drawn),
            shadow=0.025,
            blade_roots=random.uniform(-0.05, 0.05),
            separation=random.uniform(0.15, 0.35),
            uneven_gusts=True,
            noise=0.02,
            resolution=0.02,
            rain=random.uniform(0, 1e-4),
            sway=0.15,
            blade_passing=0.05,
            thrust_tilt=1.0,
            accelerometer_gain=each(0.02),
            accelerometer_offset=each(0.2),
            accelerometer_noise=0.02,
            acceleration_lag=random.uniform(0, 0.1),
            seed=seed,
        )

    def _row(self) -> list[float]:
        return [float(x) for name in _FOR_CORE for x in np.ravel(getattr(self, name))]

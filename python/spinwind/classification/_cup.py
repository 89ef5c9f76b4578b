"""The class of a cup anemometer, from its torque model (IEC 61400-50-1, clause 7)."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spinwind._base.checks import check_instance, check_whole
from spinwind._base.description import Description, Headline, Table
from spinwind._base.glossary import IEC_50_1
from spinwind._base.messages import Message
from spinwind.classification._classes import (
    CLASS_METHOD,
    Classification,
    class_number,
    report_share,
    worst_case,
)
from spinwind.classification._cup_model import Cup
from spinwind.errors import InputError
from spinwind.simulation import (
    CLASS_SPEEDS,
    SEED,
    TILT_STEP,
    Conditions,
    Progress,
    Turbulence,
    check_seed,
    grid,
)

# A cup follows gusts of a few metres, which pass at several hertz in a strong wind.
RATE = 32.0
CAUSES = ("tilt", "dynamics", "friction")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CupClassification(Classification):
    """A cup's class, as `cup` finds it.

    It has all that a `Classification` has. Its `deviations` also split each case into `tilt`,
    `dynamics` and `friction`.

    Attributes
    ----------
    contributions : mapping
        The worst case's deviation in m/s, split into those three. They add up to it.
    class_numbers : mapping
        The class number that each of the three would give alone.
    slope, offset : float
        The simulated tunnel's line: speed = slope × pulse frequency + offset, in m and m/s.
    distance_constant : float
        In metres, for a small step from below at 8 m/s in the tunnel's air, without friction.
    """

    contributions: Mapping[str, float]
    class_numbers: Mapping[str, float]
    slope: float
    offset: float
    distance_constant: float

    def _describe(self) -> Description:
        usual = super()._describe()
        headlines = [
            *usual.headlines,
            Headline("Simulated tunnel line", f"{self.slope:.5f} f {self.offset:+.4f}", "m/s"),
            Headline("Distance constant", self.distance_constant, "m", digits=2),
        ]
        parts = {"deviation": self.contributions, "class number alone": self.class_numbers}
        causes = pd.DataFrame(parts).rename_axis("cause").round(4)
        cause = max(self.class_numbers, key=lambda name: self.class_numbers[name])
        return dataclasses.replace(
            usual,
            headlines=headlines,
            tables=[Table("Causes", causes, "m/s"), *usual.tables],
            findings=[*usual.findings, f"Of tilt, dynamics and friction, {cause} matters most."],
            method="The motion of the cup's rotor is simulated in turbulent wind, across the "
            f"class's ranges, and read through a simulated tunnel calibration. {CLASS_METHOD}",
            sources=[f"{IEC_50_1}, clauses 6 and 7.3"],
        )


def _check_turning(sensor: Cup, density: float, temperature: float) -> None:
    if not sensor._steady(CLASS_SPEEDS[:1], sensor._environment(density, temperature))[0] > 0:
        raise InputError(
            f"the rotor stalls: friction holds it in a steady {CLASS_SPEEDS[0]:g} m/s at "
            f"{temperature:g} °C and {density:g} kg/m³",
            code="does-not-fit",
            remedy="check that friction is in N m",
        )


def _tunnel_line(sensor: Cup) -> tuple[float, float]:
    """Speed against rad/s, through the steady states at 4 to 16 m/s."""
    air = sensor._environment(sensor.tunnel.density, sensor.tunnel.temperature)
    slope, offset = np.polyfit(sensor._steady(CLASS_SPEEDS, air), CLASS_SPEEDS, 1)
    return float(slope), float(offset)


def _distance_constant(sensor: Cup, speed: float = 8.0) -> float:
    below, step = sensor.torque._equilibrium(), 0.01 * sensor.torque._equilibrium()
    slope = np.interp(below - step, *np.transpose(sensor.torque._points())) / step
    damping = 0.5 * sensor.tunnel.density * sensor.area * sensor.radius**2 * slope
    return float(sensor.inertia / damping * (1 - sensor.threshold / speed))


def _remarks(
    sensor: Cup, cases: pd.DataFrame, assumptions: list[str], warnings: list[Message]
) -> None:
    (lowest, _), *_, (highest, _) = sensor.tilt_response
    span = f"the tilt_response spans {lowest:g} to {highest:g}°"
    held = "its departure from the cosine is held at its last value"
    report_share(span, cases["beyond_tilt"].max(), held, assumptions, warnings)
    if table := sensor.torque.table:
        span = f"the torque table spans speed ratios of {table[0][0]:g} to {table[-1][0]:g}"
        held = "it is carried on along a line through its zero"
        report_share(span, cases["beyond_torque"].max(), held, assumptions, warnings)
    worst = cases.iloc[int(cases["stalled"].argmax())]
    if worst["stalled"] > 0:
        (warnings if worst["stalled"] > 0.001 else assumptions).append(
            Message(
                "cup-stalls",
                f"The rotor stalls in lulls, for up to {100 * worst['stalled']:.2g} % of the time "
                f"(at {worst['speed']:g} m/s and {worst['temperature']:g} °C).",
                share=worst["stalled"],
                speed=worst["speed"],
            )
        )


def cup(
    sensor: Cup,
    conditions: Conditions | str = "A",
    *,
    turbulence: Turbulence | None = None,
    refinement: int = 1,
    seed: int = SEED,
    progress: Progress = None,
) -> CupClassification:
    """Classify a cup anemometer by integrating its rotor's motion across a class's conditions.

    The deviation is the mean speed that a simulated tunnel calibration indicates, less the mean
    horizontal speed.

    Parameters
    ----------
    sensor : Cup
        The cup's properties.
    conditions : Conditions or {"A", "B", "C", "D"}, default "A"
        The class's ranges. The default is the narrowest of the standard's classes.
    turbulence : Turbulence, optional
        By default it is Mann's model, which DTU uses. One that states no rate is sampled at 32 Hz.
    refinement : int, default 1
        Divides the time step, which is otherwise within the rotor's shortest time constant. The
        default leaves it so.
    seed : int, default 1
        Sets the random numbers. The default is fixed, so that a call can be repeated.
    progress : callable, optional
        Called with the work done and its total, as two integers. By default nothing is reported.

    Returns
    -------
    CupClassification
        The class, stated to a hundredth, and what causes it.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clauses 6 and 7.3. The model's equations were not checked against
       its text.

    Examples
    --------
    The file is an invented cup, from the repository's ``examples``. One coarse series makes it
    quick.

    >>> cup = sw.classification.Cup.load("cup-illustrative.toml")
    >>> quick = sw.simulation.Turbulence(series=1, rate=2)
    >>> round(sw.classification.cup(cup, "A", turbulence=quick).class_number, 1)
    1.0
    """
    sensor, conditions = check_instance("sensor", sensor, Cup), Conditions.of(conditions)
    turbulence = check_instance("turbulence", turbulence or Turbulence(), Turbulence)
    if not turbulence.measured and "rate" not in turbulence.model_fields_set:
        turbulence = turbulence.replace(rate=RATE)
    flows = grid(conditions, ("turbulence_intensity", "inclination"), inclination_step=TILT_STEP)
    airs = grid(conditions, ("density", "temperature"), CLASS_SPEEDS[:1]).drop(columns="speed")
    for density, temperature in [
        *airs.to_numpy(),
        (sensor.tunnel.density, sensor.tunnel.temperature),
    ]:
        _check_turning(sensor, density, temperature)
    # The same rotor without friction, at each density, tells dynamics from friction.
    densities, which = np.unique(airs["density"], return_inverse=True)
    environments = [sensor._environment(*air) for air in airs.to_numpy()]
    environments += [[density, 0.0, 0.0, 0.0] for density in densities]

    speed, intensity, inclination = flows.to_numpy().T
    gust = float(np.max(speed * (1 + 4 * intensity)))
    steps = sensor._steps(gust, environments, turbulence.rate) * check_whole(
        "refinement", refinement, 1, 16
    )
    supply, series = turbulence._supply()
    rows = np.column_stack([speed, np.outer(intensity, conditions.sigma_ratios), inclination])
    counts = (series, steps, check_seed(seed))
    means = sensor._compiled().means(supply, rows.tolist(), environments, counts, progress)
    horizontal, equivalent, beyond_tilt = np.array([flow for flow, _ in means]).T[:, :, None]
    spin, stalled, beyond_torque = np.array([rotors for _, rotors in means]).transpose(2, 0, 1)

    slope, offset = _tunnel_line(sensor)
    real = slice(len(airs))
    indicated = slope * spin[:, real] + offset
    free = (
        spin[:, len(airs) + which] * sensor.radius / sensor.torque._equilibrium() + sensor.threshold
    )
    columns = {
        "deviation": indicated - horizontal,
        "tilt": equivalent - horizontal,
        "dynamics": free - equivalent,
        "friction": indicated - free,
        "stalled": stalled[:, real],
        "beyond_tilt": beyond_tilt,
        "beyond_torque": beyond_torque[:, real],
    }
    cases = flows.merge(airs, how="cross").assign(
        **{name: np.broadcast_to(x, indicated.shape).ravel() for name, x in columns.items()}
    )
    assumptions = [
        turbulence._describe(),
        f"The tunnel is at {sensor.tunnel.temperature:g} °C and {sensor.tunnel.density:g} kg/m³.",
        "Not checked against the standard's text: the equations of the cup's model.",
    ]
    warnings: list[Message] = []
    _remarks(sensor, cases, assumptions, warnings)
    worst = worst_case(cases)
    return CupClassification._from_deviations(
        cases.drop(columns=["stalled", "beyond_tilt", "beyond_torque"]),
        conditions,
        contributions={cause: float(worst[cause]) for cause in CAUSES},
        class_numbers={cause: class_number(cases["speed"], cases[cause]) for cause in CAUSES},
        slope=slope * 2 * np.pi / sensor.pulses_per_turn,
        offset=offset,
        distance_constant=_distance_constant(sensor),
        inputs={
            "cup": sensor,
            "conditions": conditions,
            "turbulence": turbulence,
            "time_step": 1 / (turbulence.rate * steps),
            "seed": seed,
        },
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
        _title="Cup anemometer class" + (f": {sensor.name}" if sensor.name else ""),
    )

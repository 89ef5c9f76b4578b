"""A simulated farm with planted faults, and the files that its instruments would have logged.

Sound turbines differ too: in their wind, their mounting, their meter and their performance, each by
as much as the farm's settings files say.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from spinwind import simulation
from spinwind._base.arrays import Floats
from spinwind._base.quantities import air_density
from spinwind.demo import _campaign as truth
from spinwind.demo._campaign import PERIOD, PERIODS_A_DAY, as_csv, settings_text

DAYS = 10
_NIGHT = (22, 23, 0, 1, 2, 3)


class Fault(NamedTuple):
    """`kind` is that of the finding which it should give."""

    kind: str = ""
    text: str = "none"
    yaw: float = 0.0  # degrees, far upwind
    yaw_from: float = 0.0  # the part of the time after which the yaw offset begins
    drift: float = 0.0  # of the second sonic's gain, by the end
    is_miswired: bool = False
    night_limit: float = np.inf  # kW
    power_loss: float = 0.0


FAULTS = {
    "T01": Fault(),
    "T02": Fault("yaw", "a yaw offset of 8° far upwind, from the fifth day", yaw=8.0, yaw_from=0.4),
    "T03": Fault("instrument", "a sonic that drifts by 8 %", drift=-0.08),
    "T04": Fault("instrument", "two sonics exchanged", is_miswired=True),
    "T05": Fault("curtailment", "a limit of 1200 kW at night", night_limit=1200.0),
    "T06": Fault("power", "a loss of 3 % of the power", power_loss=0.03),
}


@dataclass(frozen=True)
class SimulatedTurbine:
    """`flow` has each period's mean flow far upwind."""

    fault: Fault
    instrument: simulation.Instrument
    flow: pd.DataFrame
    random: np.random.Generator

    @classmethod
    def within(
        cls, weather: pd.DataFrame, fault: Fault, random: np.random.Generator
    ) -> SimulatedTurbine:
        days, direction = len(weather) // PERIODS_A_DAY, np.radians(weather["direction"])

        def slow(hours: float) -> Floats:
            return truth.wandering_series(random, days, hours)

        uphill, rough = random.uniform(0, 2 * np.pi), np.radians(random.uniform(200, 340))
        has_begun = np.arange(len(weather)) >= fault.yaw_from * len(weather)
        flow = weather.assign(
            speed=weather["speed"] * (random.normal(1, 0.02) + 0.03 * slow(0.3)),
            yaw=fault.yaw * has_begun + random.normal(0, 0.7) + 2.5 * slow(0.2),
            inclination=random.uniform(0.5, 2.5) * np.cos(direction - uphill),
            turbulence=0.08 + 0.04 * np.exp(20 * (np.cos(direction - rough) - 1)),
            # The part of the hub's speed that the whole rotor feels, as shear and veer change.
            usefulness=weather["usefulness"] + 0.004 * slow(6) + 0.015 * slow(0.05),
        )
        instrument = simulation.Instrument.typical(int(random.integers(2**32)))
        return cls(fault, instrument, flow, random)

    def _useful_speed(self, speed: Floats, rows: slice = slice(None)) -> Floats:
        flow = self.flow.iloc[rows]
        factor = flow["usefulness"] * np.cbrt(
            flow["density"] / 1.225 * np.cos(np.radians(flow["yaw"])) ** 2
        )
        return np.asarray(speed * factor)

    def rotor_speed(self, speed: Floats, rows: slice = slice(None)) -> Floats:
        return np.asarray(np.clip(1.5 * self._useful_speed(speed, rows), 6, 16))

    def at_spinner(self, speed: Floats, yaw: Floats, mean_speed: Floats) -> tuple[Floats, Floats]:
        """The rotor slows the wind along its shaft only."""
        along = speed * np.cos(np.radians(yaw)) * (1 - truth.induction(mean_speed))
        across = speed * np.sin(np.radians(yaw))
        return np.hypot(along, across), np.degrees(np.arctan2(across, along))

    def scada(self, speed: Floats) -> pd.DataFrame:
        """`speed` has the periods' true means."""
        random, time = self.random, pd.DatetimeIndex(self.flow.index)
        power = truth.true_power(self._useful_speed(speed) * np.cbrt(random.normal(1, 0.005)))
        power += random.normal(0, 2 + 0.02 * power * (1 - power / truth.RATED_POWER))
        power *= 1 - self.fault.power_loss
        power = np.minimum(power, np.where(time.hour.isin(_NIGHT), self.fault.night_limit, np.inf))
        power = power * (1 + random.uniform(-0.002, 0.002, 2).sum()) + random.uniform(-5, 5)
        stopped = np.zeros(len(time), dtype=bool)
        stopped[(start := random.integers(len(time) - 6)) : start + random.integers(1, 7)] = True
        columns = {"power": np.where(stopped, 0, power).round(1), "status": np.where(stopped, 0, 1)}
        return pd.DataFrame(columns, time)

    def _as_logged(self, samples: pd.DataFrame, elapsed: Floats | float = 0.0) -> pd.DataFrame:
        """`elapsed` is the part of the campaign that has passed. A drift begins at a third."""
        drift = self.fault.drift * np.clip(1.5 * elapsed - 0.5, 0, 1)
        samples = samples.assign(v2=(samples["v2"] * (1 + drift)).round(2))
        return (
            samples.assign(v2=samples["v3"], v3=samples["v2"])
            if self.fault.is_miswired
            else samples
        )

    def _day(self, day: int) -> tuple[pd.DataFrame, Floats]:
        """A day's samples, and its periods' true mean speeds."""
        rows = slice(day * PERIODS_A_DAY, (day + 1) * PERIODS_A_DAY)
        flow = {name: np.repeat(x.to_numpy(), PERIOD) for name, x in self.flow.iloc[rows].items()}
        wind = simulation.wind(
            flow["speed"],
            flow["turbulence"],
            yaw_misalignment=flow["yaw"],
            inclination=flow["inclination"],
            duration=86_400,
            turbulence=simulation.Turbulence(rate=1),
            seed=int(self.random.integers(2**32)),
        )
        means = wind.speed.reshape(-1, PERIOD).mean(axis=1)
        speed, yaw = self.at_spinner(wind.speed, wind.yaw_misalignment, np.repeat(means, PERIOD))
        rpm, start = np.repeat(self.rotor_speed(means, rows), PERIOD), self.flow.index[rows][0]
        wind = wind._replace(speed=speed, yaw_misalignment=yaw)
        samples = truth.logged(wind, rpm, 1, start, self.instrument)
        elapsed = np.linspace(rows.start, rows.stop, len(samples)) / len(self.flow)
        return self._as_logged(samples, elapsed), means

    def files(self, name: str, weather: pd.DataFrame | None) -> Iterator[tuple[str, bytes]]:
        """The reference is given the `weather`, and has a yaw test and the mast."""
        random, folder = self.random, f"inputs/{name}"
        text = settings_text("turbine-as-installed.toml")
        yield f"{folder}/turbine.toml", text.replace(b'"Simulated turbine"', f'"{name}"'.encode())
        for sensor in range(3):
            points = truth.tunnel_points(sensor, random, self.instrument)
            yield f"{folder}/tunnel-{sensor + 1}.csv", as_csv(points)
        gusts = {"turbulence": simulation.Turbulence(rate=2), "seed": int(random.integers(2**32))}
        wind = simulation.wind(10, 0.1, duration=3600, **gusts)  # type: ignore[arg-type]
        record = truth.logged(wind, 15.0, 2, truth.START - pd.Timedelta(hours=4), self.instrument)
        yield f"{folder}/internal.csv", as_csv(record)
        means = []
        for day in range(len(self.flow) // PERIODS_A_DAY):
            samples, speeds = self._day(day)
            means.append(speeds)
            yield f"{folder}/archive/{samples.index[0]:%Y-%m-%d}.parquet", samples.to_parquet()
        yield f"{folder}/scada.csv", as_csv(self.scada(speed := np.concatenate(means)))
        if weather is not None:
            test = truth.yaw_test(int(random.integers(2**32)), self.instrument)
            yield f"{folder}/yaw-test.csv", as_csv(test)
            measured = speed * truth.MAST_BIAS * random.normal(1, 0.015, len(speed))
            mast = weather[["direction", "temperature", "pressure", "humidity"]].assign(
                speed=measured
            )
            yield "inputs/mast.csv", as_csv(mast.round({"direction": 0, "pressure": 0}).round(2))


def simulated_turbines(
    seed: int, faults: Mapping[str, Fault] = FAULTS, days: int = DAYS
) -> tuple[pd.DataFrame, dict[str, SimulatedTurbine]]:
    """The weather, and the turbines that stand in it."""
    random = np.random.default_rng(seed)
    weather = truth.simulated_weather(random, days)
    weather["density"] = air_density(*(weather[x] for x in ("temperature", "pressure", "humidity")))
    weather["usefulness"] = 1 + 0.01 * truth.wandering_series(random, days, 12)
    pairs = zip(faults.items(), random.spawn(len(faults)), strict=True)
    return weather, {name: SimulatedTurbine.within(weather, x, own) for (name, x), own in pairs}


def farm_files(seed: int, days: int = DAYS) -> Iterator[tuple[str, bytes]]:
    """Each input's name and content."""
    yield "README.txt", settings_text("farm-README.txt")
    yield "campaign.toml", settings_text("farm-campaign.toml")
    yield "inputs/instruments.toml", settings_text("farm-instruments.toml")
    yield "inputs/case.toml", settings_text("case-as-planned.toml")
    yield "inputs/mast.toml", settings_text("mast.toml")
    speeds = np.arange(1, 25.1, 0.5)
    maker = pd.DataFrame({"speed": speeds, "power": truth.true_power(speeds).round(1)})
    yield "inputs/maker.csv", as_csv(maker)
    weather, turbines = simulated_turbines(seed, days=days)
    for number, (name, turbine) in enumerate(turbines.items()):
        yield from turbine.files(name, None if number else weather)

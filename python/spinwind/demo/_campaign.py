"""The truth of the simulated campaign, and the files that its instruments would have logged."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, special

from spinwind import simulation
from spinwind._base.arrays import Floats
from spinwind._base.quantities import air_density
from spinwind.constants import Constants
from spinwind.conversion import Wind
from spinwind.simulation import Instrument

TRUE = Constants(k1=0.61, k_alpha=1.44, tilt=6.0)
BOX = Constants(k1=1.0, k_alpha=0.7, tilt=6.0)
YAW_MISALIGNMENT = 4.0
MAST_BIAS = 1.004
ROTOR_DIAMETER, RATED_POWER = 93.0, 2300.0
DAYS, PERIODS_A_DAY, PERIOD = 14, 144, 600
START = pd.Timestamp("2024-03-01")
PATHS = ["v1", "v2", "v3"]
_SETTINGS = (
    "README.txt", "commands.txt", "campaign.toml", "turbine-as-installed.toml",
    "case-as-planned.toml", "mast.toml", "instruments.toml",
)  # fmt: skip
_LABEL = "# Simulated by spinwind demo, not measured.\n"


INSTRUMENT = Instrument.typical(seed=2)


def true_power(speed: Floats) -> Floats:
    """In kW at 1.225 kg/m³: a constant power coefficient, rounded off towards rated power."""
    available = 0.45 * 0.5 * 1.225 * np.pi * ROTOR_DIAMETER**2 / 4 * speed**3 / 1000
    started = np.clip(speed - 2.5, 0, 1.5) / 1.5
    return np.asarray(started * available / (1 + (available / RATED_POWER) ** 8) ** (1 / 8))


def induction(speed: Floats) -> Floats:
    return np.interp(speed, [3, 7, 10, 14], [0.05, 0.11, 0.10, 0.0])


def settings_text(name: str) -> bytes:
    return (resources.files("spinwind.demo") / "files" / name).read_text("utf-8").encode()


def as_csv(table: pd.DataFrame) -> bytes:
    return (_LABEL + table.to_csv(index=table.index.name == "time", lineterminator="\n")).encode()


def mounting_factor(instrument: Instrument) -> float:
    """How much faster the three sensors read, on average, for where they happen to sit."""
    mounted = Instrument(deviations=instrument.deviations.replace(gain=0, offset=0))
    level = Constants(TRUE.k1, k_alpha=TRUE.k_alpha, tilt=0)
    paths = simulation.raw_samples((10.0, 0.0, 0.0), level, rotor_speed=0, instrument=mounted)
    return float(paths[PATHS].to_numpy().mean() / 10 / TRUE.k1)


def logged(
    wind: Wind,
    rpm: Floats | float,
    rate: float,
    start: pd.Timestamp,
    instrument: Instrument = INSTRUMENT,
) -> pd.DataFrame:
    timing: dict[str, Any] = {"rotor_speed": rpm, "rate": rate, "start": start}
    return simulation.raw_samples(wind, TRUE, instrument=instrument, **timing).round(3)


def tunnel_points(
    sensor: int, random: np.random.Generator, instrument: Instrument = INSTRUMENT
) -> pd.DataFrame:
    speed = np.array([4, 6, 8, 10, 12, 14, 16, 15, 13, 11, 9, 7, 5.0])
    gain, offset = instrument.deviations.gain[sensor], instrument.deviations.offset[sensor]
    reading = (1 + gain) * speed * np.cos(np.radians(35)) + offset
    columns = {
        "reference": speed + random.normal(0, 0.01, len(speed)),
        "signal": reading,
        "expanded_uncertainty": 0.005 * speed,
    }
    return pd.DataFrame(columns).round(4)


def yaw_test(seed: int, instrument: Instrument = INSTRUMENT) -> pd.DataFrame:
    rate, duration, direction = 2, 3600, 350
    position = direction + 30 * signal.sawtooth(
        np.linspace(0.5, 30.5, rate * duration) * np.pi, 0.5
    )
    turbulence = simulation.Turbulence(rate=rate)
    wind = simulation.wind(
        11,
        0.06,
        yaw_misalignment=direction - position,
        duration=duration,
        turbulence=turbulence,
        seed=seed,
    )
    samples = logged(wind, 1.5, rate, START - pd.Timedelta(hours=2), instrument)
    return samples.assign(yaw_position=(position % 360).round(1))


def wandering_series(random: np.random.Generator, days: int, hours: float) -> Floats:
    """A value for each period, with a deviation of 1, that remembers for about so many hours."""
    memory = np.exp(-PERIOD / 3600 / hours)
    noise = random.normal(size=days * PERIODS_A_DAY)
    return np.asarray(signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise))


def simulated_weather(random: np.random.Generator, days: int = DAYS) -> pd.DataFrame:
    def wandering(hours: float) -> Floats:
        values = wandering_series(random, days, hours)
        return np.asarray((values - values.mean()) / values.std())

    # A Weibull distribution of shape 2.2 and scale 10.5 m/s: a windy fortnight.
    speed = 10.5 * (-np.log(special.ndtr(-wandering(5)))) ** (1 / 2.2)
    columns = {
        "speed": np.clip(speed, 1.5, 24),
        "direction": (270 + 40 * wandering(12)) % 360,
        "temperature": 280 + 3 * wandering(24),
        "pressure": 100_800 + 900 * wandering(48),
        "humidity": 0.75 + 0.04 * wandering(12),
        "yaw": YAW_MISALIGNMENT + 2.5 * wandering(0.2),
    }
    time = pd.date_range(START, periods=len(speed), freq=f"{PERIOD}s", name="time")
    return pd.DataFrame(columns, index=time)


def _operation(seed: int, random: np.random.Generator) -> Iterator[tuple[str, bytes]]:
    weather, free = simulated_weather(random), []
    for day in range(DAYS):
        today = weather.iloc[day * PERIODS_A_DAY : (day + 1) * PERIODS_A_DAY]
        speed, yaw = (np.repeat(today[name].to_numpy(), PERIOD) for name in ("speed", "yaw"))
        turbulence = simulation.Turbulence(rate=1)
        wind = simulation.wind(
            speed,
            0.09,
            yaw_misalignment=yaw,
            duration=86_400,
            turbulence=turbulence,
            seed=seed + day,
        )
        free.append(wind.speed.reshape(-1, PERIOD).mean(axis=1))
        slowed = wind._replace(speed=wind.speed * np.repeat(1 - induction(free[-1]), PERIOD))
        samples = logged(slowed, np.interp(speed, [4, 14], [6, 16]), 1, today.index[0])
        if day == 5:  # an iced sensor, and a logger that was off
            samples.iloc[20_000:26_000, 1] = 0.0
            samples = samples.drop(samples.index[50_000:62_000])
        yield f"archive/{today.index[0]:%Y-%m-%d}.parquet", samples.to_parquet()

    speed = np.concatenate(free)
    density = air_density(weather["temperature"], weather["pressure"], weather["humidity"])
    power = true_power(speed * (density.to_numpy() / 1.225) ** (1 / 3))
    power += random.normal(0, 4 + 0.06 * power * (1 - power / RATED_POWER))
    stopped = random.random(len(speed)) < 0.02
    scada = {"power": np.where(stopped, 0, power).round(1), "status": np.where(stopped, 0, 1)}
    yield "scada.csv", as_csv(pd.DataFrame(scada, index=weather.index))
    measured = speed * MAST_BIAS * random.normal(1, 0.015, len(speed))
    mast = weather.drop(columns="yaw").assign(speed=measured)
    yield "mast.csv", as_csv(mast.round({"direction": 0, "pressure": 0}).round(2))


def campaign_files(seed: int) -> Iterator[tuple[str, bytes]]:
    """Each input's name and content."""
    random = np.random.default_rng(seed)
    for name in _SETTINGS:
        yield name, settings_text(name)
    for sensor in range(3):
        yield f"tunnel-{sensor + 1}.csv", as_csv(tunnel_points(sensor, random))
    gusts, others = (
        100 * seed,
        simulation.wind(10, 0.1, yaw_misalignment=8, duration=1800, seed=seed),
    )
    yield "internal.csv", as_csv(logged(others, 12.0, 10, START - pd.Timedelta(hours=3)))
    yield "yaw-test.csv", as_csv(yaw_test(gusts + 1))
    yield from _operation(gusts + 2, random)

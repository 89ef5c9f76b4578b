"""The samples that the benchmarks read: turbulent wind, with the dirt of an ordinary logger."""

import functools
import os

import numpy as np
import pandas as pd

import spinwind as sw
from tests.archive.records import BOX

DAY, PERIOD = 864_000, 6000
PATHS, ACCELERATIONS = ["v1", "v2", "v3"], ["p1", "p2", "p3"]
# A CSV file of raw samples at 10 Hz, to be repeated in place of the simulated day.
OWN_SAMPLES = "SPINWIND_BENCH_SAMPLES"


@functools.cache
def _template() -> pd.DataFrame:
    """A day of an ordinary instrument, whose wind and turbulence change each hour."""
    if path := os.environ.get(OWN_SAMPLES):
        return pd.read_csv(path)[PATHS + ACCELERATIONS]
    random, hours = np.random.default_rng(24), []
    instrument = sw.simulation.Instrument.typical().replace(rain=0)
    for hour in range(24):
        speed = 9 + 4 * np.sin(hour / 4) + random.normal(0, 0.5)
        intensity, yaw = random.uniform(0.08, 0.2), random.normal(3, 5)
        wind = sw.simulation.wind(speed, intensity, yaw_misalignment=yaw, duration=3600, seed=hour)
        hours.append(
            sw.simulation.raw_samples(
                wind, BOX, instrument=instrument, start=f"2024-01-01 {hour}:00"
            )
        )
    day = pd.concat(hours, ignore_index=True)
    return pd.concat([day[PATHS].round(2), day[ACCELERATIONS].round(3)], axis=1)


def clean(rows: int, start: str = "2024-04-13", step: str = "100ms") -> pd.DataFrame:
    columns = {name: np.resize(values, rows) for name, values in _template().items()}
    return pd.DataFrame({"time": pd.date_range(start, periods=rows, freq=step), **columns})


def dirtied(frame: pd.DataFrame, spikes: float = 1e-3) -> pd.DataFrame:
    """With `spikes` of each sonic's readings off by 8 to 30 m/s, 1 in 10,000 of each column's
    values missing, and one row in every 6,000 written twice."""
    random, rows = np.random.default_rng(1), len(frame)
    columns = {name: values.to_numpy(copy=True) for name, values in frame.items()}
    for name in PATHS:
        places = random.integers(0, rows, round(spikes * rows))
        sizes = random.uniform(8, 30, len(places)) * random.choice([-1, 1], len(places))
        columns[name][places] = (columns[name][places] + sizes).round(2)
    for name in PATHS + ACCELERATIONS:
        columns[name][random.integers(0, rows, rows // 10_000)] = np.nan
    counts, starts = np.ones(rows, int), np.arange(0, rows - PERIOD + 1, PERIOD)
    counts[starts + random.integers(0, PERIOD, len(starts))] = 2
    return pd.DataFrame({name: values.repeat(counts) for name, values in columns.items()})


def dirty(rows: int, start: str = "2024-04-13", step: str = "100ms") -> pd.DataFrame:
    return dirtied(clean(rows, start, step))


def with_gaps(frame: pd.DataFrame) -> pd.DataFrame:
    """Each period loses 10 s in its middle, and every hundredth is lost whole."""
    period, place = np.divmod(np.arange(len(frame)), PERIOD)
    return frame[(period % 100 != 50) & (place // 100 != 30)].reset_index(drop=True)


def with_jitter(frame: pd.DataFrame) -> pd.DataFrame:
    """Each stamp is late by up to 30 ms. A repeated row keeps its twin's."""
    _, places = np.unique(frame["time"], return_inverse=True)
    late = np.random.default_rng(2).integers(0, 30, len(frame))[places]
    return frame.assign(time=frame["time"] + late.astype("m8[ms]"))


def with_stuck_sensor(frame: pd.DataFrame) -> pd.DataFrame:
    """One sonic is stuck for a quarter of the time, three hours at once."""
    return frame.assign(v2=frame["v2"].mask(np.arange(len(frame)) // 108_000 % 4 == 1, 4.2))

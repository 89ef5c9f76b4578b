"""A simulated campaign whose induction, power curve and yaw misalignment are known."""

import numpy as np
import pandas as pd
from scipy import signal, stats

RATED, DIAMETER, YAW = 2300.0, 93.0, 6.0


def true_induction(free_speed):
    return 0.12 * np.exp(-(((free_speed - 7.5) / 4.5) ** 2))


def true_power(speed):
    """At 1.225 kg/m³: a power coefficient of 0.45, with a smooth start and knee."""
    ideal = 0.45 * 0.5e-3 * 1.225 * np.pi * DIAMETER**2 / 4 * speed**3
    return (
        RATED
        * (ideal / RATED)
        / (1 + (ideal / RATED) ** 8) ** 0.125
        * (1 - np.exp(-((speed / 3.5) ** 6)))
    )


def persistent(random, count, memory):
    """Standard normal values that keep `memory` of the one before."""
    series = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=count + 500))
    return series[500:]


def campaign(days=60, seed=0):
    random, count = np.random.default_rng(seed), round(days * 144)
    free = stats.weibull_min.ppf(stats.norm.cdf(persistent(random, count, 0.9)), 2.2, scale=9.5)
    temperature = 278 + 6 * persistent(random, count, 0.99)
    pressure = 100_500 + 800 * persistent(random, count, 0.99)
    # Partial pressures, with Magnus's formula for the vapour: not the product's way.
    vapour = 0.8 * 611.2 * np.exp(17.62 * (temperature - 273.15) / (temperature - 30.03))
    density = ((pressure - vapour) / 287.05 + vapour / 461.5) / temperature
    columns = {
        "free": free,
        "spinner": free * (1 - true_induction(free)) * random.normal(1, 0.005, count),
        "mast": free * random.normal(1, 0.015, count),
        "power": true_power(free * np.cbrt(density / 1.225)) * random.normal(1, 0.01, count),
        "temperature": temperature,
        "pressure": pressure,
        "humidity": 0.8,
        "density": density,
        "direction": (250 + 70 * persistent(random, count, 0.95)) % 360,
        "yaw": YAW + 4 * persistent(random, count, 0.9),
    }
    return pd.DataFrame(
        columns, pd.date_range("2024-01-01", periods=count, freq="10min", name="time")
    )

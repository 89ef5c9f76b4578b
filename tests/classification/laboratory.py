"""Simulated laboratory records of a known cup, integrated by SciPy."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

RADIUS, AREA, INERTIA, DENSITY, THRESHOLD = 0.058, 0.00385, 1.0e-4, 1.2, 0.2
RATIO, LOW, HIGH = 0.294, -5.5, -6.5
FRICTION = {-20: (6e-5, 1.5e-6, 2e-9), 0: (3e-5, 5e-7, 1e-9), 20: (2e-5, 2e-7, 1e-9)}
TUNNEL = {"radius": RADIUS, "area": AREA, "density": DENSITY, "threshold": THRESHOLD}
RPM = 30 / np.pi


def aerodynamic(omega, wind):
    ratio = omega * RADIUS / (wind - THRESHOLD)
    coefficient = np.where(ratio < RATIO, LOW, HIGH) * (ratio - RATIO)
    return 0.5 * DENSITY * AREA * RADIUS * wind**2 * coefficient


def friction(omega, celsius=20):
    return np.polyval(FRICTION[celsius][::-1], omega)


def _integrate(acceleration, start, time):
    """Held at `start` until time 0."""
    solution = solve_ivp(acceleration, (0, time[-1]), [start], dense_output=True, rtol=1e-9)
    return solution.sol(time.clip(0))[0] * RPM


def steps(seed=0, noise=1.0, winds=(6, 8, 10), starts=(0, 1.4), rate=200):
    random, parts = np.random.default_rng(seed), []
    time = np.arange(-0.2, 2.5, 1 / rate)
    for wind in winds:
        for start in starts:
            final = RATIO * (wind - THRESHOLD) / RADIUS
            speed = _integrate(
                lambda _, w, u=wind: aerodynamic(w, u) / INERTIA, start * final, time
            )
            speed += random.normal(0, noise, time.size)
            parts.append(pd.DataFrame({"time": time, "rotor_speed": speed, "wind_speed": wind}))
    return pd.concat(parts, ignore_index=True)


def torques(seed=0, noise=2e-5, count=40):
    wind = np.repeat([5.0, 8.0, 11.0], count)
    omega = np.tile(np.linspace(0, 2, count), 3) * RATIO * wind / RADIUS
    torque = aerodynamic(omega, wind) - friction(omega)
    torque += np.random.default_rng(seed).normal(0, noise, wind.size)
    return pd.DataFrame({"wind_speed": wind, "rotor_speed": omega * RPM, "torque": torque})


def run_downs(seed=0, noise=0.3, inertia=1e-4, drag=lambda omega, celsius: 0.0, interval=0.25):
    random, parts = np.random.default_rng(seed), []
    time = np.arange(-5, 300, interval)
    for celsius in FRICTION:
        speed = _integrate(
            lambda _, w, t=celsius: -(friction(w, t) + drag(abs(w), t)) / inertia, 90, time
        )
        speed = speed.clip(0) + random.normal(0, noise, time.size)
        columns = {"time": time, "rotor_speed": speed, "temperature": celsius + 273.15}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)

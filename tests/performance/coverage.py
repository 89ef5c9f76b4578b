"""Simulated campaigns from the sensors to the AEP, with errors drawn from the stated inputs.

`python -m tests.performance.coverage` prints the table of docs/validation/uncertainty.md.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import integrate, stats

import spinwind as sw
from spinwind import performance
from spinwind.simulation import Deviations, Simulator
from tests.performance.campaign import true_induction, true_power

ROOT = Path(__file__).parents[2]
MAST = {
    "calibration": {"offset": 0.02, "gain": 0.002},
    "post_calibration": 0.0,
    "class_number": 1.7,
    "mounting": 0.01,
    "finial": 0.0,
    "data_acquisition": 0.03,
}
METERS = performance.Instruments.load(ROOT / "examples" / "instruments.toml")
SPEEDS, RECORDS, K1 = np.array([2.0, 6.0, 10.0, 16.0, 26.0]), 1200, 0.02


def spinner_error(random, simulator, k1):
    """One instrument's error by speed, through the simulated sensors and not the budget."""
    stated, tunnel = simulator.case.uncertainty, random.normal()
    mounting = ("longitudinal_position", "direction", "path_angle", "lateral_position")
    faults = Deviations(
        k1=k1,
        k_alpha=random.normal(0, stated.k_alpha),
        gain=tuple(tunnel * np.array(stated.tunnel.gain)),
        offset=tuple(tunnel * np.array(stated.tunnel.offset)),
        accelerometer_alignment=tuple(random.normal(0, stated.accelerometer_alignment, 3)),
        **{name: tuple(random.normal(0, getattr(stated, name), 3)) for name in mounting},
    )
    conditions = simulator.reference(SPEEDS).assign(
        inclination=random.uniform(-3, 3), yaw_misalignment=random.uniform(-5, 5)
    )
    conditions["turbulence_intensity"] -= random.uniform() * (
        conditions["turbulence_intensity"] - 0.03
    )
    errors = simulator.mean_errors(conditions, np.tile(faults._row(), (SPEEDS.size, 1)))
    errors += random.normal(0, stated.data_acquisition)
    return lambda speed: speed * (1 + np.interp(speed, SPEEDS, errors / SPEEDS))


def by_mast(random, free):
    calibration, mounting, logger = random.normal(size=3)
    operational = random.uniform(-1, 1) * MAST["class_number"] * (0.05 + 0.005 * free)
    common = calibration * (0.02 + 0.002 * free) + mounting * 0.01 * free + logger * 0.03
    return (free + common + operational) * random.normal(1, 0.015, free.size)


def by_meter(random, power):
    limits = [METERS.current_transformer_limit, METERS.voltage_transformer_limit]
    gain, offset = (
        1 + random.uniform(-1, 1, 2) @ limits,
        random.uniform(-1, 1) * METERS.transducer_limit,
    )
    return power * gain * random.normal(1, 0.01, power.size) + offset


def wind(random, start):
    index = pd.date_range(start, periods=RECORDS, freq="10min", name="time")
    return pd.Series(random.uniform(2, 20, RECORDS), index)


def campaigns(count, *, same_turbine=False, same_season=False, seed=0):
    """For each campaign, in % of the true AEP at 8 m/s: its error and its stated uncertainties."""
    case = sw.simulation.Case.load(ROOT / "examples" / "case.toml")
    case = case.replace(
        uncertainty=case.uncertainty.replace(k1=K1), turbulence={"series": 2, "rate": 2}
    )
    simulator = Simulator(case, "calibrated", "speed", 1)
    spinner, mast = sw.uncertainty.budget(case), sw.mast.budget(sw.mast.Mast(uncertainty=MAST))
    rayleigh = stats.rayleigh(scale=8 / np.sqrt(np.pi / 2))
    truth = 8.76 * integrate.quad(lambda v: true_power(v) * rayleigh.pdf(v), 0, 25)[0]
    random, rows = np.random.default_rng(seed), []
    for _ in range(count):
        k1 = random.normal(0, K1)
        first, free = spinner_error(random, simulator, k1), wind(random, "2024-03-01")
        function = performance.transfer_function(
            first(free * (1 - true_induction(free))),
            by_mast(random, free),
            spinner_uncertainty=spinner,
            mast_uncertainty=mast,
        )
        second = first if same_turbine else spinner_error(random, simulator, k1)
        free = wind(random, "2024-03-10" if same_season else "2024-09-01")
        season = 1.0 if same_season else random.normal(1, 0.02)
        air = 1 + random.normal(size=2) @ [METERS.temperature / 288.15, METERS.pressure / 101_300]
        energy = performance.power_curve(
            second(free * (1 - true_induction(free)) * season),
            by_meter(random, true_power(free)),
            density=1.225 * air,
            transfer_function=function,
            instruments=METERS,
            mean_speeds=8,
        ).aep.table.iloc[0]
        rows.append(
            [energy["extrapolated"] - truth, energy["uncertainty"], energy["signed_uncertainty"]]
        )
    return pd.DataFrame(rows, columns=["error", "uncertainty", "signed_uncertainty"]) * 100 / truth


def summary(found):
    figures = {"rms_error": np.sqrt((found["error"] ** 2).mean())}
    for name in ("uncertainty", "signed_uncertainty"):
        figures[name] = found[name].mean()
        figures[f"within_two_{name}"] = (found["error"].abs() <= 2 * found[name]).mean()
    return pd.Series(figures)


if __name__ == "__main__":
    for count, turbine, season in ((300, False, False), (100, False, True), (100, True, True)):
        found = summary(campaigns(count, same_turbine=turbine, same_season=season))
        print(f"same turbine: {turbine}, same season: {season}\n{found.round(3)}", flush=True)

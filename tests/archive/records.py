"""Simulated records, made with the NumPy twin alone."""

import numpy as np
import pandas as pd

import spinwind as sw
from tests.twins import conversion as twin

BOX = sw.Constants(k1=0.61, k_alpha=1.44, tilt=6.0)
DEFAULT = sw.Constants(k1=1.0, k2=0.7, tilt=6.0)
TURBINE = sw.Turbine(name="T1", constants=BOX)
TURBINE_TOML = 'name = "T1"\n[constants]\nk1 = 0.61\nk_alpha = 1.44\ntilt = 6.0\n'
DEFAULT_TOML = "[constants]\nk1 = 1.0\nk2 = 0.7\ntilt = 6.0\n"
WIND = ["speed", "yaw_misalignment", "inclination"]


def raw(rows=18_000, seed=1, start="2024-04-13 16:00", rpm=11.0, step="100ms", yaw=8.0):
    """Rounded as a logger would."""
    random = np.random.default_rng(seed)
    time = pd.date_range(start, periods=rows, freq=step)
    rotor = (time - time[0]).total_seconds().to_numpy() * rpm * 6 + 20
    wind = random.normal([[9], [yaw], [2]], [[1.2], [7], [4]], (3, rows))
    paths = np.round(twin.invert(*wind, BOX, rotor), 2)
    signals = dict(zip(["v1", "v2", "v3"], paths, strict=True))
    signals |= zip(["p1", "p2", "p3"], np.round(twin.accelerations(rotor), 3), strict=True)
    return pd.DataFrame({"time": time, **signals})


def wind_of(frame, box=BOX):
    v1, v2, v3, p1, p2, p3 = (frame[n].to_numpy() for n in ("v1", "v2", "v3", "p1", "p2", "p3"))
    return twin.convert(v1, v2, v3, box, twin.azimuth(p1, p2, p3))


def box_output(frame, box=BOX):
    return pd.DataFrame({"time": frame.time, **dict(zip(WIND, wind_of(frame, box), strict=True))})


def expected(frame, box=BOX, period="600s"):
    return twin.statistics(frame.time, *wind_of(frame, box), period)


def assert_same(table, other, tolerance=1e-9):
    """In the columns of `other`."""
    pd.testing.assert_frame_equal(
        table[other.columns], other, rtol=0, atol=tolerance, check_freq=False, check_names=False
    )

"""How each analysis grows: at its usual size, and with ten times the records or the turbines.

`python -m benches analyses` prints the table. Each run has a process of its own, whose peak memory
includes the libraries. The records are simulated, and are read from Parquet.
"""

import multiprocessing
import shutil
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import spinwind as sw
from tests.farm.planted import RATED, planted, simulated

YEAR = 365
SIZES = {"usual": (6, YEAR), "records": (6, 10 * YEAR), "turbines": (60, YEAR)}


def write(folder, turbines, days, interval="10min"):
    records = simulated(turbines, days, interval=interval)
    records = planted(records, "T02", "power", -5, "2024-07-01").set_index("time")
    records.to_parquet(folder / "farm.parquet")
    for name, rows in records.groupby("turbine", observed=True):
        rows.drop(columns="turbine").to_parquet(folder / f"{name}.parquet")
    own, other = (records[records["turbine"] == x] for x in ("T01", "T02"))
    free = own["speed_mean"]
    own.assign(
        speed=free,
        speed_std=(0.1 * other["speed_mean"]).round(2),
        mast_speed=(0.9 * free + 0.1 * other["speed_mean"]).round(2),
        vane_angle=own["yaw_misalignment_mean"] + 0.2 * other["yaw_misalignment_mean"],
        direction=own["yaw_position"],
        top=(1.05 * other["speed_mean"]).round(2),
    ).to_parquet(folder / "one.parquet")
    pd.DataFrame({"speed": [3, 6, 9, 12, 25], "power": [0, 320, 1090, 2000, RATED]}).to_csv(
        folder / "maker.csv", index=False
    )


def campaign(folder):
    turbines = [
        {"name": path.stem, "statistics": str(path)} for path in sorted(folder.glob("T*.parquet"))
    ]
    of_type = {"rated_power": RATED, "maker_curve": str(folder / "maker.csv")}
    run = sw.Campaign(turbines=turbines, turbine_type=of_type, output=str(folder / "out")).run()
    assert not run.failed, run.failed


def change_one(folder):
    path = folder / "T03.parquet"
    pd.read_parquet(path)[:-144].to_parquet(path)


def pair(one, analysis, **options):
    table = pd.read_parquet(one)
    return analysis(table["speed"], table["mast_speed"], table["direction"], **options)


LAYOUT = pd.DataFrame({"name": ["A", "B"], "x": [0, 400], "y": 0, "rotor_diameter": 90})
HEIGHTS = {"speed": 40, "mast_speed": 80, "top": 120}
OF_ONE = {
    "power-curve": lambda one: sw.performance.power_curve(one),
    "yaw-misalignment": lambda one: sw.performance.yaw_misalignment(one),
    "transfer-function": lambda one: sw.performance.transfer_function(one),
    "calibrate speed": lambda one: sw.calibration.speed(one, default=sw.Constants(1, k_alpha=1.4)),
    "calibrate nacelle-vane": lambda one: sw.calibration.nacelle_vane(one),
    "shear": lambda one: sw.performance.wind_shear(one, HEIGHTS, hub_height=80, rotor_diameter=90),
    "check-wakes": lambda one: sw.site.check_wakes(one, sw.site.disturbed_sectors(LAYOUT, "A")),
    "mast in-situ": lambda one: pair(one, sw.mast.in_situ, sector=(250, 290)),
    "mast distortion": lambda one: pair(one, sw.mast.distortion, booms=(0, 180)),
}
OF_A_FARM = {
    "monitor": lambda folder: sw.farm.monitor(folder / "farm.parquet"),
    "uplift": lambda folder: sw.farm.uplift(folder / "farm.parquet", "T02", "2024-07-01"),
    "run": campaign,
    "run, after one turbine's change": campaign,
}


def measured(job, folder):
    warnings.simplefilter("ignore", sw.SpinwindWarning)
    for package in ("performance", "calibration", "mast", "site", "farm", "Campaign"):
        getattr(sw, package)
    began = time.perf_counter()
    OF_ONE[job](folder / "one.parquet") if job in OF_ONE else OF_A_FARM[job](folder)
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    seconds = time.perf_counter() - began
    return f"{seconds:.{int(seconds < 10)}f} s, {int(peak) / 1000:.0f} MB"


def apart(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def table():
    yield "command", "a year, 6 turbines", "ten years", "60 turbines"
    cells = {job: [] for job in OF_ONE | OF_A_FARM}
    for size, shape in SIZES.items():
        apart(write, folder := Path(tempfile.mkdtemp()), *shape)
        for job, row in cells.items():
            if "change" in job:
                change_one(folder)
            row.append("" if size == "turbines" and job in OF_ONE else apart(measured, job, folder))
        shutil.rmtree(folder)
    yield from ((job, *row) for job, row in cells.items())

"""What the screens of period records find, and whether stated uncertainties cover.

Run `python -m benches.screens` from the repository's root. It prints the tables of
docs/validation/records.md. The comparison on real SCADA needs OpenOA, and the folder that
SPINWIND_TEST_DATA names.
"""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind.selection import Filters, Sources
from tests.performance.campaign import campaign
from tests.records import faults

FIRST_SEED = 1000  # the tests use those below


def line(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def detection(count: int) -> None:
    campaigns = [faults.scattered(21, FIRST_SEED + seed) for seed in range(count)]
    for fault, (plant, analysis, finding) in faults.FAULTS.items():
        found = [bool(finding(analysis(plant(one)))) for one in campaigns]
        line(fault, f"{sum(found)} of {count}")
    alarms, changes = 0, []
    for one in campaigns:
        analyses = dict.fromkeys(analysis for _, analysis, _ in faults.FAULTS.values())
        results = [analysis(one) for analysis in analyses]
        alarms += any(x.doubts or faults.left_out_by_screens(x) for x in results)
        energies = (
            x.aep.table.loc[8, "measured"] for x in (faults.curve(one, operating=True), results[0])
        )
        changes.append(100 * (np.divide(*energies) - 1))
    line("sound campaigns with any finding", f"{alarms} of {count}")
    line("their AEP with --operating, %", f"{min(changes):+.3f} to {max(changes):+.3f}")


def coverage(count: int) -> None:
    campaigns = [campaign(30, FIRST_SEED + seed) for seed in range(10)]
    for estimate in faults.ESTIMATES:
        cells = []
        for hours in (5, 36, 0):
            random = np.random.default_rng([FIRST_SEED, hours])
            error, stated = np.transpose([
                estimate(records, faults.errors(random, len(records), hours))
                for records in (campaigns[n % 10] for n in range(count))
            ])  # fmt: skip
            cells.append(f"{100 * np.mean(np.abs(error) < 2 * stated):.0f} %")
        line(estimate.__name__, *cells, f"{np.mean(stated) / np.sqrt(np.mean(error**2)):.2f}")


def _by_openoa(table: pd.DataFrame) -> pd.DataFrame:
    """The chain of filters in OpenOA's own example, with its limits as parts of the top power."""
    from openoa.utils import filters

    top = table["power"].quantile(0.99)
    table = table[
        ~filters.window_range_flag(table["speed"], 5.0, 40, table["power"], 0.01 * top, 1.1 * top)
    ]
    flagged = filters.bin_filter(
        table["power"],
        table["speed"],
        0.05 * top,
        1.5,
        "median",
        0.01 * top,
        0.9 * top,
        "scalar",
        "all",
    )
    table = table[~flagged]
    return table[~filters.unresponsive_flag(table["speed"], 3)]


def real_scada(folder: Path) -> None:
    homer = folder / "scada" / "wind-up-homer.parquet"
    names = {"speed": "WindSpeedMean", "power": "ActivePowerMean"}
    pcwg = {"speed": "Turbine Wind Speed Mean", "power": "Turbine Power"}
    for name, (path, options) in {
        "OpenOA, 2010": (
            folder / "scada" / "openoa-2010.csv.gz",
            {"columns": {"speed": "wind_speed", "power": "kw"}},
        ),
        "wind-up, T01": (homer, {"columns": names, "where": {"TurbineName": "HMR_T01"}}),
        "wind-up, T02": (homer, {"columns": names, "where": {"TurbineName": "HMR_T02"}}),
        "PCWG, dataset 1": (
            folder / "power-curve" / "pcwg-dataset-1.dat",
            {"columns": pcwg, "missing": [-99.99]},
        ),
    }.items():
        table = sw.read_table(path, require=["speed", "power"], **options)[
            ["speed", "power"]
        ].dropna()
        cells = []
        for given in (table, Sources(table, filters=Filters(operating=True)), _by_openoa(table)):
            result = sw.performance.power_curve(given)
            used = result.counts["remaining"].iloc[-1]
            cells.append(f"{result.aep.table.loc[8, 'extrapolated']:.0f} ({used:,})")
        line(name, *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["detection", "coverage", "real"])
    parser.add_argument("--campaigns", type=int, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sw.SpinwindWarning)
    if arguments.part == "real":
        real_scada(Path(os.environ["SPINWIND_TEST_DATA"]))
    else:
        {"detection": detection, "coverage": coverage}[arguments.part](arguments.campaigns)

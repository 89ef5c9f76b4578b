"""Farms of ten-minute records: simulated ones without their samples, and split measured ones."""

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind import farm
from spinwind.demo._campaign import mounting_factor, settings_text
from spinwind.demo._farm import FAULTS, Fault, simulated_turbines
from spinwind.selection import Filters, Sources

# The demo's faults that show in period statistics. Its other turbines are sound.
PLANTED = {name: Fault() if x.kind == "instrument" else x for name, x in FAULTS.items()}


def sound(count):
    return {f"T{number:02d}": Fault() for number in range(1, count + 1)}


def statistics(turbine):
    """What `process` would give, after an internal calibration."""
    flow = turbine.flow
    free = flow["speed"].to_numpy()
    speed, yaw = turbine.at_spinner(free, flow["yaw"].to_numpy(), free)
    columns = {
        "speed_mean": speed * mounting_factor(turbine.instrument),
        "yaw_misalignment_mean": yaw,
        "inclination_mean": flow["inclination"],
        "turbulence_intensity": flow["turbulence"],
        "rotor_speed_mean": turbine.rotor_speed(free),
        "density": flow["density"],
    }
    return pd.DataFrame(columns), turbine.scada(free).assign(direction=flow["direction"])


def simulated(seed, faults=PLANTED, days=10):
    """Each turbine's statistics and SCADA."""
    return {name: statistics(x) for name, x in simulated_turbines(seed, faults, days)[1].items()}


def meters_file(folder):
    (path := folder / "instruments.toml").write_bytes(settings_text("farm-instruments.toml"))
    return path


def compared(tables, instruments=None, **settings):
    """As a campaign compares them, but without files."""

    def evidence(spinner, scada):
        filters = Filters(status=[1]) if "status" in scada else None
        sources = Sources({"spinner": spinner, "scada": scada}, filters=filters)
        has_yaw = "yaw_misalignment_mean" in spinner
        absent = ("yaw_before", "curve", "against_maker", "diagnosis", "corrected")
        return dict.fromkeys(absent) | {
            "production": farm.production_records(sources),
            "yaw": sw.performance.yaw_misalignment(sources, induction=0.1) if has_yaw else None,
            "is_remedied": False,
            "unfinished": False,
        }

    given = {name: evidence(*pair) for name, pair in tables.items()}
    return farm.compare_turbines(given, farm.FarmSettings(**settings), instruments=instruments)


def measured(data):
    """Each real turbine's speed, power and, where it is logged, rotor speed."""
    homer = pd.read_parquet(data / "scada" / "wind-up-homer.parquet")
    names = {"WindSpeedMean": "speed_mean", "ActivePowerMean": "power", "GenRpmMean": "rotor"}
    for name, rows in homer.groupby(level=0):
        rows = rows.droplevel(0)[list(names)].rename(columns=names)
        yield name, rows.assign(rotor_speed_mean=rows.pop("rotor") / 100)
    year = pd.read_csv(data / "scada" / "openoa-2010.csv.gz", index_col=0, parse_dates=True)
    year = year.rename(columns={"wind_speed": "speed_mean", "kw": "power"})
    yield "OpenOA", year.loc[~year.index.duplicated(), ["speed_mean", "power"]].sort_index()


def dealt_out(records, count, seed):
    """One turbine's records dealt among `count` turbines, which then differ only by real scatter.

    Each hand of consecutive records is shuffled, and stands for the same ten minutes.
    """
    hands = np.arange(len(records) // count * count).reshape(-1, count)
    hands = np.random.default_rng(seed).permuted(hands, axis=1)
    time = pd.date_range("2020-01-01", periods=len(hands), freq="600s", name="time")
    parts = (records.iloc[rows].set_axis(time) for rows in hands.T)
    return {f"T{n}": (x.drop(columns="power"), x[["power"]]) for n, x in enumerate(parts, 1)}

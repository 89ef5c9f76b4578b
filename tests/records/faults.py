"""Simulated campaigns with planted faults or lasting errors, for tests and `benches.screens`."""

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.selection import Filters, Sources
from tests.messages import matching
from tests.performance.campaign import RATED, campaign, persistent, true_power

BOX = sw.Constants(1.0, k_alpha=1.44, tilt=6.0)


def scattered(days=21, seed=0):
    """A campaign whose power scatters like a real one's, by 4 % of the wind."""
    records, random = campaign(days, seed), np.random.default_rng([seed, 1])
    felt = records["free"] * (1 + 0.04 * persistent(random, len(records), 0.8))
    return records.assign(power=true_power(felt) * random.normal(1, 0.005, len(records)) - 5)


def part(records, first, last):
    """The records from one fraction of the campaign to another."""
    place = np.arange(len(records)) / len(records)
    return (place >= first) & (place < last)


def changed(column, rows, value):
    def plant(records):
        return records.assign(**{column: records[column].mask(rows(records), value(records))})

    return plant


def days_of(first, last):
    return lambda records: part(records, first, last)


def at_night(records):
    return (records.index.hour >= 22) | (records.index.hour < 6)


def plain_mean(records):
    """Directions as a logger gives them that averages 60 readings as plain numbers."""
    gusts = np.random.default_rng(0).normal(0, 8, (60, len(records)))
    return ((records["direction"].to_numpy() + gusts) % 360).mean(axis=0)


def curve(records, **filters):
    columns = records[["mast", "power", "density", "direction"]].rename(columns={"mast": "speed"})
    return sw.performance.power_curve(Sources(columns, filters=Filters(**filters)))


def by_sector(records):
    return curve(records, drop_sectors=[(45, 135)])


def function(records):
    return sw.performance.transfer_function(records["spinner"], records["mast"])


def with_air(records):
    columns = records[["mast", "power", "temperature", "pressure"]]
    return sw.performance.power_curve(columns.rename(columns={"mast": "speed"}))


def against_rated(records):
    return sw.performance.power_curve(records["mast"], records["power"], rated_power=RATED)


def calibration(records):
    return sw.calibration.speed(0.61 * records["spinner"], records["mast"], BOX)


def yaw(records):
    return sw.performance.yaw_misalignment(
        records["spinner"], records["yaw"], power=records["power"]
    )


def now_and_then(records):
    return np.arange(len(records)) % 50 == 7


def worn(records):
    return records["mast"] * np.linspace(1, 0.92, len(records))


# Each fault: how it is planted, the analysis, and words of the warning that names it.
def finding(code, **facts):
    """A function that gives a result's warnings of this kind."""
    return lambda result: matching(result.warnings, code, **facts)


def left_out_by_screens(result):
    screens = {
        "impossible-values",
        "dead-sensor",
        "wild-power",
        "frozen-values",
        "frozen-vane",
        "straight-line",
    }
    return [message for message in result.warnings if message.code in screens]


FAULTS = {
    "power frozen for two days": (
        changed("power", days_of(0.3, 0.4), lambda r: 394.1),
        curve,
        finding("frozen-values", columns=["power"]),
    ),
    "speed frozen for five hours": (
        changed("mast", days_of(0.5, 0.51), lambda r: 7.31),
        curve,
        finding("frozen-values", columns=["speed"]),
    ),
    "a straight line across a day": (
        changed(
            "mast", days_of(0.5, 0.55), lambda r: r["mast"].mask(part(r, 0.5, 0.55)).interpolate()
        ),
        curve,
        finding("straight-line"),
    ),
    "a cup dead for a day": (
        changed("mast", days_of(0.5, 0.55), lambda r: r["mast"] / 100),
        function,
        finding("dead-sensor"),
    ),
    "one power of three times rated": (
        changed("power", lambda r: np.arange(len(r)) == 700, lambda r: 3 * RATED),
        curve,
        finding("wild-power", count=1),
    ),
    "stopped for half a day": (
        changed("power", days_of(0.2, 0.225), lambda r: -5.0),
        curve,
        finding("stops"),
    ),
    "curtailed to 60 % for two days": (
        changed("power", days_of(0.6, 0.7), lambda r: r["power"].clip(upper=0.6 * RATED)),
        curve,
        finding("curtailment", limit=pytest.approx(0.6 * RATED, rel=0.02)),
    ),
    "derated to 85 % at night": (
        changed("power", at_night, lambda r: r["power"].clip(upper=0.85 * RATED)),
        curve,
        finding("curtailment", limit=pytest.approx(0.85 * RATED, rel=0.02)),
    ),
    "a clock an hour late for the last third": (
        changed("power", days_of(0.67, 1), lambda r: r["power"].shift(6)),
        curve,
        finding("clock-shift", seconds=-3600),
    ),
    "a clock ten minutes early throughout": (
        changed("mast", days_of(0, 1), lambda r: r["mast"].shift(-1)),
        function,
        finding("clock-shift", seconds=600),
    ),
    "a step of 2.5 % between two speeds": (
        changed("mast", days_of(0.5, 1), lambda r: 1.025 * r["mast"]),
        function,
        finding("step-change", size=pytest.approx(2.5, abs=0.5)),
    ),
    "a step of 6 % between speed and power": (
        changed("mast", days_of(0.5, 1), lambda r: 1.06 * r["mast"]),
        curve,
        finding("step-change", size=pytest.approx(6, abs=2)),
    ),
    "one speed copied into the other": (
        changed("mast", days_of(0.1, 0.12), lambda r: r["spinner"]),
        function,
        finding("copied-values"),
    ),
    "a vane stuck for a day": (
        changed("direction", days_of(0.5, 0.55), lambda r: 270.0),
        by_sector,
        finding("frozen-vane"),
    ),
    "directions averaged across north": (
        changed("direction", days_of(0, 1), plain_mean),
        by_sector,
        finding("suspect-directions"),
    ),
    "speeds in knots": (
        changed("mast", days_of(0, 1), lambda r: r["mast"] * 1.944),
        curve,
        finding("suspect-unit", columns=["speed"]),
    ),
    "power in MW": (
        changed("power", days_of(0, 1), lambda r: r["power"] / 1000),
        curve,
        finding("suspect-unit", unit="MW"),
    ),
    "an unknown marker in 2 % of the powers": (
        changed("power", now_and_then, lambda r: 6553.5),
        curve,
        finding("impossible-values", example=6553.5),
    ),
    "an unknown marker in 2 % of the yaw misalignments": (
        changed("yaw", now_and_then, lambda r: 99.9),
        yaw,
        finding("impossible-values", example=99.9),
    ),
    "a cup slowed by ice for a day, against power": (
        changed("mast", days_of(0.5, 0.55), lambda r: 0.6 * r["mast"]),
        curve,
        finding("surplus-power"),
    ),
    "a cup slowed by ice for a day, against a spinner": (
        changed("mast", days_of(0.5, 0.55), lambda r: 0.6 * r["mast"]),
        calibration,
        finding("outlying-speeds", effect_percent=pytest.approx(-3, abs=3)),
    ),
    "a cup that slows by 8 % over the campaign": (
        changed("mast", days_of(0, 1), worn),
        calibration,
        finding("drift", size=pytest.approx(-8, abs=4)),
    ),
    "a clock 17 h 30 min late throughout": (
        changed("mast", days_of(0, 1), lambda r: r["mast"].shift(105)),
        calibration,
        finding("clock-shift", seconds=-63000),
    ),
    "a step of 8° in the yaw misalignment": (
        changed("yaw", days_of(0.5, 1), lambda r: r["yaw"] + 8),
        yaw,
        finding("step-change", size=pytest.approx(8, abs=2)),
    ),
    "a leap of 40 hPa in the pressure": (
        changed("pressure", days_of(0.5, 1), lambda r: r["pressure"] - 4000),
        with_air,
        finding("step-change", columns=["pressure"], size=pytest.approx(-4000, rel=0.2)),
    ),
    "degrees Fahrenheit taken for Celsius": (
        changed("temperature", days_of(0, 1), lambda r: 1.8 * (r["temperature"] - 270) + 305.15),
        with_air,
        finding("suspect-unit", unit="degF"),
    ),
    "speeds converted from knots twice": (
        changed("mast", days_of(0, 1), lambda r: r["mast"] / 1.944),
        curve,
        finding("suspect-unit", knee=pytest.approx(5.3, abs=1)),
    ),
    "the kWh of ten minutes taken for kW": (
        changed("power", days_of(0, 1), lambda r: r["power"] / 6),
        against_rated,
        finding("low-plateau"),
    ),
}


def errors(random, count, hours):
    """Of unit variance. Unless `hours` is 0, two thirds of it persists for that long."""
    if not hours:
        return random.normal(size=count)
    slow = persistent(random, count + 12 * hours * 6, np.exp(-1 / (6 * hours)))[-count:]
    return np.sqrt(2 / 3) * slow + np.sqrt(1 / 3) * random.normal(size=count)


# Each of these gives an estimate's error and its stated standard uncertainty.
def k1(records, error):
    found = sw.calibration.speed(0.61 * records["free"] * (1 + 0.01 * error), records["free"], BOX)
    return found.f1 - 0.61, found.f1_uncertainty


def mean_yaw(records, error):
    found = sw.performance.yaw_misalignment(records["free"], 3 * error, k_alpha_uncertainty=0)
    return found.mean, found.mean_uncertainty


def k_alpha(records, error):
    true = records["yaw"] - records["yaw"].mean()
    table = records[["direction"]].assign(
        speed_mean=10.0,
        yaw_misalignment_mean=true,
        inclination_mean=0.0,
        yaw_position=(records["direction"] - true + 0.5 * error) % 360,
    )
    found = sw.calibration.angle(table, BOX, "mast")
    return found.f_alpha - 1, found.f_alpha_uncertainty


def amplitude(records, error):
    first = records["free"] + 0.2 * np.sin(np.radians(records["direction"] + 30)) + 0.05 * error
    found = sw.mast.distortion(first, records["free"], records["direction"], booms=(0, 180))
    return found.amplitude - 0.2, found.amplitude_uncertainty


def vane_offset(records, error):
    turned = pd.Series(np.abs(np.arange(len(records)) * 2.88 % 720 - 360), records.index)
    found = sw.calibration.vane(turned, (turned + 1.5 + 0.3 * error) % 360)
    return found.offset - 1.5, found.offset_uncertainty


def free_speed(records, error):
    mast = records["free"] * (1 + 0.01 * error)
    row = sw.performance.transfer_function(records["free"], mast).table.loc[8.0]
    return row["free_speed"] - row["spinner_speed"], row["persistent_scatter"]


ESTIMATES = (k1, k_alpha, mean_yaw, vane_offset, amplitude, free_speed)

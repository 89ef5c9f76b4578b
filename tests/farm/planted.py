"""Changes planted on a farm's records: La Haute Borne's measured ones, or simulated ones."""

import numpy as np
import pandas as pd

RATED = 2050
_NAMES = {
    "Wind_turbine_name": "turbine",
    "Ws_avg": "speed_mean",
    "P_avg": "power",
    "Va_avg": "yaw_misalignment_mean",
    "Ya_avg": "yaw_position",
}


def haute_borne(path, with_temperature=True):
    """The nacelle's anemometer and vane stand in for a spinner's."""
    given = pd.read_csv(path)
    records = given[list(_NAMES)].rename(columns=_NAMES)
    records["time"] = pd.to_datetime(given["Date_time"], utc=True)
    if with_temperature:
        records["temperature"] = given["Ot_avg"].where(given["Ot_avg"] > -50) + 273.15
    return records.drop_duplicates(["turbine", "time"])


def planted(records, turbine, kind, size, start, end=None):
    """With `end`, it grows steadily until then. "aerodynamic" is a change below rated only."""
    times = [pd.Timestamp(x, tz=records["time"].dt.tz) for x in (start, end or start)]
    share = (records["time"] >= times[0]) * 1.0
    if end:
        share = ((records["time"] - times[0]) / (times[1] - times[0])).clip(0, 1)
    change = size * share * (records["turbine"] == turbine)
    if kind in ("yaw", "north"):
        column = "yaw_misalignment_mean" if kind == "yaw" else "yaw_position"
        return records.assign(**{column: records[column] + change})
    if kind == "aerodynamic":
        change *= ((1 - records["power"] / records["power"].max()) / 0.3).clip(0, 1)
    column = "speed_mean" if kind == "anemometer" else "power"
    return records.assign(**{column: records[column] * (1 + change / 100)})


def simulated(turbines=4, days=200, seed=0, interval="10min"):
    """Sound turbines in a row, with wakes, seasons, and errors that last for hours."""
    from scipy import signal

    random = np.random.default_rng(seed)
    time = pd.date_range(
        "2024-01-01", periods=pd.Timedelta(days=days) // pd.Timedelta(interval), freq=interval
    )

    def slow(hours):
        kept = np.exp(-pd.Timedelta(interval) / pd.Timedelta(hours=hours))
        return signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=len(time)))

    east, north = 5.5 * slow(30) + 2, 5.5 * slow(30) + 1
    wind, direction = np.hypot(east, north), np.degrees(np.arctan2(east, north))
    temperature = 283 - 8 * np.cos(2 * np.pi * time.day_of_year.to_numpy() / 365) + 3 * slow(40)
    shear, names, tables = 0.015 * slow(20), [f"T{n:02d}" for n in range(1, turbines + 1)], []
    for number in range(turbines):
        wake = 0.15 * np.exp(-(((direction - 20 * (number % 9)) / 12) ** 2))
        speed, yaw = wind * (1 - wake + 0.04 * slow(0.5)), 5 * slow(0.3) + slow(10)
        useful = (
            speed * (1 + shear + 0.01 * slow(8) + 0.015 * slow(0.1)) * np.cbrt(288 / temperature)
        )
        power = np.where(useful > 3, RATED * ((1.5 * useful**3 / RATED) ** -8 + 1) ** -0.125, -2)
        columns = {
            "speed_mean": speed,
            "power": power * (1 + 0.002 * slow(0.1)),
            "yaw_misalignment_mean": yaw,
            "yaw_position": (direction - yaw + 3 * number) % 360,
            "temperature": temperature,
        }
        table = pd.DataFrame(columns).round(2)
        tables.append(
            table.assign(
                time=time, turbine=pd.Categorical.from_codes(np.full(len(time), number), names)
            )
        )
    return pd.concat(tables, ignore_index=True)


def example_export():
    """`examples/simulated-export.csv.gz`. T02's vane and T03's power go wrong, each on a date."""
    records, random = simulated(days=130, seed=1), np.random.default_rng(1)
    free, vane = records["speed_mean"], records["yaw_misalignment_mean"] / 0.8
    records = planted(records, "T03", "power", -5, "2024-03-10")
    records = planted(records, "T02", "yaw", 7, "2024-02-15")
    is_askew = (records["turbine"] == "T02") & (records["time"] >= "2024-02-15")
    loss = is_askew * (records["power"] < 0.97 * RATED) * np.sin(np.radians(6.5)) ** 2
    columns = {
        "speed_mean": free * (1 - example_induction(free)),
        "speed_std": (0.11 * free).round(1),
        "power": (records["power"] * (1 - loss)).round(),
        "yaw_misalignment_mean": records["yaw_misalignment_mean"].round(1),
        "vane_angle": (vane + random.normal(0, 1.5, len(free))).round(),
        "nacelle_speed": (0.9 * free + 0.4 + random.normal(0, 0.1, len(free))).round(1),
        "yaw_position": (records["yaw_position"] - 7 * is_askew).round() % 360,
        "temperature": records["temperature"].round(),
    }
    return (
        pd.DataFrame(columns).round(2).set_index([records["time"], records["turbine"]]).sort_index()
    )


def example_induction(free):
    return 0.02 + 0.07 * np.exp(-(((free - 6) / 5) ** 2))

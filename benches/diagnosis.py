"""What the cleaning and the diagnosis miss, and how often they cry wolf.

    python -m benches.diagnosis DATA [FIRST_SEED] [SEEDS]

DATA is the folder of public measurements. The rules were chosen on its Gill record and on seeds
below 4000. Only the rule for a spike's neighbours was also fitted to the records measured here.
"""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import spinwind as sw
from tests.archive.records import BOX, TURBINE, box_output
from tests.twins import instrument
from tests.twins.faults import BEYOND_REMEDY, FAULTS, Record
from tests.twins.instrument import PATHS


def _record(gusts: np.ndarray, rate: float, random: np.random.Generator, yaw: float = 12) -> Record:
    """Some gusts in a random flow, on a rotor whose speed follows it."""
    speed, intensity = random.uniform(4, 16), random.uniform(0.06, 0.2)
    angles = random.uniform(-yaw, yaw), random.uniform(-2, 5)
    wind = instrument.wind_from(gusts, speed, intensity, *angles)
    wander = 1 + 0.05 * np.sin(np.arange(gusts.shape[1]) / rate / 40 + random.uniform(0, 7))
    return Record(wind, BOX, np.interp(speed, [4, 12], [7, 15]) * wander, rate)


def simulated_gusts(seed: int, duration: float = 1800, **choices: object) -> np.ndarray:
    speed, yaw, inclination = sw.simulation.wind(10, 0.1, duration=duration, seed=seed, **choices)
    level = speed * np.exp(1j * np.radians(yaw))
    return np.array([level.real - 10, level.imag, speed * np.tan(np.radians(inclination))]) / 10


def records(data: Path, seeds: range, yaw: float = 12) -> Iterator[tuple[str, Record]]:
    measured = {
        name: instrument.measured_gusts(data / "loggers", name) for name in ("gill", "toa5")
    }
    for seed in seeds:
        random = np.random.default_rng(seed)
        yield "simulated", _record(simulated_gusts(seed), 10, random, yaw)
        for name, (gusts, rate) in measured.items():
            yield name, _record(gusts, rate, random, yaw)


def warns(frame: pd.DataFrame, turbine: sw.Turbine = TURBINE) -> bool:
    return bool(sw.process(frame, turbine).attrs["spinwind"]["doubts"])


def detection(data: Path, seeds: range) -> pd.DataFrame:
    rows = []
    for wind, record in records(data, seeds):
        truth = sw.process(record.frame(), TURBINE)
        for fault, (make, kinds, sensor) in (FAULTS | BEYOND_REMEDY).items():
            frame = make(record)
            found = sw.diagnose(frame, TURBINE)
            table = found.table[found.table["verdict"] != "undecided"]
            after = sw.process(frame, found.turbine)
            speed = abs(after["speed_mean"] / truth["speed_mean"] - 1).max()
            yaw = abs(after["yaw_misalignment_mean"] - truth["yaw_misalignment_mean"]).max()
            named = (table["kind"].isin(kinds) & (table["sensor"] == sensor)).any()
            outcome = {"warned": warns(frame), "named": named, "undone": speed < 0.01 and yaw < 1}
            rows.append({"fault": fault, "wind": wind} | outcome)
    return 100 * pd.DataFrame(rows).groupby(["fault", "wind"], sort=False).mean().unstack()


def _sound(record: Record, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    frame, gains = record.frame(), 1 + random.uniform(-0.025, 0.025, 3)
    speed, yaw, inclination = record.wind
    return {
        "operating": frame,
        "yawed by 30°": record._replace(wind=(speed, yaw + 30, inclination)).frame(),
        "calm": record._replace(wind=(speed / speed.mean() / 2, yaw, inclination), rpm=1).frame(),
        "standstill": record._replace(rpm=0).frame(),
        "uncalibrated": frame.assign(
            **dict(zip(PATHS, (frame[PATHS] * gains).T.values, strict=True))
        ),
        "logged at 1 Hz": frame[:: round(record.rate)],
        "box output": box_output(frame),
    }


def false_alarms(data: Path, seeds: range) -> pd.DataFrame:
    cases = []
    for number, (_, record) in enumerate(records(data, seeds)):
        cases += _sound(record, np.random.default_rng([seeds[0], number])).items()
    for seed in seeds:
        random = np.random.default_rng(seed)
        # A wake is strong and nearly isotropic, and its momentum may go up or down.
        gusts = simulated_gusts(seed, sigma_ratios=(1, 1, 0.95))
        gusts[2] *= random.choice([-1, 1])
        wind = instrument.wind_from(gusts, random.uniform(5, 10), 0.25, random.uniform(-10, 10))
        cases.append(("wake", Record(wind, BOX, 11).frame()))
    rows = [
        {
            "case": case,
            "records": 1,
            "process warns": warns(frame),
            "diagnose finds a fault": (
                sw.diagnose(frame, TURBINE).table["verdict"] == "fault"
            ).any(),
        }
        for case, frame in cases
    ]
    return pd.DataFrame(rows).groupby("case", sort=False).sum()


def _sound_day(day: int, mast: pd.DataFrame, rate: float = 2) -> pd.DataFrame:
    """Simulated gusts on a mast's measured means and deviations. In a calm the rotor idles."""
    random, places = np.random.default_rng(day), np.arange(86_400 * rate) / rate / 600
    speed, deviation = (np.interp(places, range(145), mast[n]) for n in ("Spd80mN", "Spd80mNStd"))
    turbulence = sw.simulation.Turbulence(rate=rate)
    gusts = simulated_gusts(day, 86_400, turbulence=turbulence)
    # A cup that stands still in a calm shows no deviation, but the air has some.
    u, v, w = gusts * np.maximum(deviation, 0.15) / gusts[0].std()
    level = (speed + u + 1j * v) * np.exp(1j * np.radians(random.normal(0, 8)))
    upward = np.degrees(np.arctan2(w, abs(level))) + random.normal(1, 1.5)
    rpm = np.interp(speed, [2.5, 3.5, 11], [0, 6, 15]) * (random.random() > 0.1)
    frame = Record((abs(level), np.angle(level, deg=True), upward), BOX, rpm, rate).frame()
    return frame.assign(time=frame["time"] + pd.Timedelta(days=day))


def sound_months(data: Path, seeds: range) -> pd.DataFrame:
    """False alarms add up over time, and short records hide that."""
    mast, rows = sw.read_table(data / "loggers" / "toa5-mast-10min.csv"), []
    for month in range(3):
        days = range(30 * month, 30 * month + 30)
        frames = [_sound_day(seeds[0] + day, mast[144 * day :][:145]) for day in days]
        table, found = sw.process(frames, TURBINE), sw.diagnose(frames, TURBINE).table
        rows.append({
            "process warns": len(table.attrs["spinwind"]["doubts"]),
            "diagnose finds a fault": (found["verdict"] == "fault").sum(),
            "lost, in 10⁴": 1e4 * (1 - table["count"].sum() / sum(map(len, frames))),
        })  # fmt: skip
    return pd.DataFrame(rows)


def _rejected(frame: pd.DataFrame) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        sw.process(frame, BOX, samples=(path := Path(folder, "wind.parquet")))
        return pd.read_parquet(path)["rejected"].notna().to_numpy()


def spikes(data: Path, seeds: range) -> pd.DataFrame:
    rows = []
    for wind, record in records(data, seeds, 30):
        frame = record.frame()
        row = {"wind": wind}
        for name, sound in {"lost": frame, "lost of box output": box_output(frame)}.items():
            row[f"{name}, in 10⁴"] = 1e4 * (1 - sw.process(sound, BOX)["count"].sum() / len(frame))
        for height, length in [(2, 1), (5, 1), (10, 1), (20, 1), (10, 5), (20, 20)]:
            added = np.roll(np.arange(len(frame)) % 500 < length, 250)
            gone = _rejected(frame.assign(v2=frame["v2"] + height * added))
            row[f"{height} m/s × {length}: found, %"] = 100 * gone[added].mean()
            row[f"{height} m/s × {length}: good rows with each"] = gone[~added].sum() / (
                added.sum() / length
            )
        rows.append(row)
    return pd.DataFrame(rows).groupby("wind").mean().T


def lost_sensors(data: Path, seeds: range) -> pd.DataFrame:
    rows, lenient = [], TURBINE.replace(limits={"min_sensors": 1})
    for number, (wind, record) in enumerate(records(data, seeds)):
        frame = record.frame()
        truth = sw.process(frame, TURBINE)
        for left in (2, 1):
            lost = dict.fromkeys(np.roll(PATHS, number // 3)[left:], np.nan)
            table = sw.process(frame.assign(**lost), lenient)
            errors = {
                "speed, %": 100 * (table["speed_mean"] / truth["speed_mean"] - 1),
                "yaw, °": table["yaw_misalignment_mean"] - truth["yaw_misalignment_mean"],
            }
            whole = truth["coverage"] > 0.9
            rows.append(pd.DataFrame(errors)[whole].assign(sensors=left, wind=wind))
    groups = pd.concat(rows).groupby(["sensors", "wind"])
    sizes = {f"{100 * q:g} %": groups.agg(lambda e, q=q: abs(e).quantile(q)) for q in (0.95, 1)}
    return pd.concat({"mean": groups.mean()} | sizes, axis=1)


def main(data: str, first: str = "4000", count: str = "20") -> None:
    seeds = range(int(first), int(first) + int(count))
    with warnings.catch_warnings(action="ignore", category=sw.SpinwindWarning):
        for measure in (spikes, lost_sensors, false_alarms, sound_months, detection):
            print(measure.__name__, measure(Path(data), seeds).round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])

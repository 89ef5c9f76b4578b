"""The diagnosis and the calibrations on imperfect instruments: their rates and their errors.

    python -m benches.instrument [FIRST_SEED] [SEEDS] [PART...]

Everything here is simulated. The rules were chosen on seeds below 4000.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import spinwind as sw
from tests.twins import field
from tests.twins.faults import BEYOND_REMEDY, FAULTS
from tests.twins.field import BOX


def _errors(frame: pd.DataFrame, turbine: object, truth: pd.DataFrame) -> np.ndarray:
    """Of the mean speed in per cent and of the mean yaw misalignment, over all periods."""
    table = sw.process(frame, turbine).reindex(truth.index)
    speed = 100 * (table["speed_mean"] / truth["speed_mean"] - 1)
    return abs(np.array([speed.mean(), (table - truth)["yaw_misalignment_mean"].mean()]))


def _judged(frame: pd.DataFrame, truth: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, bool]]:
    found, is_warned = sw.diagnose(frame, BOX), sw.process(frame, BOX).attrs["spinwind"]["warnings"]
    faults = found.table[found.table["verdict"] == "fault"]
    harm = np.zeros(2)
    if len(faults):
        harm = _errors(frame, found.turbine, truth) - _errors(frame, BOX, truth)
    return faults, {
        "process warns": bool(is_warned),
        "diagnose finds a fault": bool(len(faults)),
        "not confirmed": bool(is_warned and faults.empty),
        "remedy harms": bool((harm > 0.5).any()),
    }


def sound(seeds: range) -> pd.DataFrame:
    rows = []
    for seed in seeds:
        for air in field.AIRS:
            for name, choices in field.SOUND_RECORDS.items():
                record = field.installed(seed, air=air, **choices)
                outcome = _judged(record.frame(), record.truth())[1]
                rows.append({"air": air, "record": name, "records": 1} | outcome)
    return pd.DataFrame(rows).groupby(["record", "air"], sort=False).sum()


def faulty(seeds: range) -> pd.DataFrame:
    """The truth is what the same instrument gives without the fault."""
    rows = []
    for seed in seeds:
        record = field.installed(seed, hours=1)
        truth = sw.process(record.frame(), BOX)[["speed_mean", "yaw_misalignment_mean"]]
        for fault, (make, kinds, sensor) in (FAULTS | BEYOND_REMEDY).items():
            faults, outcome = _judged(make(record), truth)
            named = (faults["kind"].isin(kinds) & (faults["sensor"] == sensor)).any()
            rows.append({"fault": fault, "records": 1, "named": named} | outcome)
    return pd.DataFrame(rows).groupby("fault", sort=False).sum()


def _coverage(rows: dict[str, list[tuple[float, float, bool]]]) -> pd.DataFrame:
    """Each trial is its error, its standard uncertainty, and whether its 95 % interval holds."""
    found = {}
    for name, trials in rows.items():
        error, stated, holds = np.array(trials).T
        sizes = error.mean(), np.sqrt(np.mean(error**2)), np.median(stated), 100 * holds.mean()
        found[name] = (len(trials), *sizes)
    return pd.DataFrame(found, ["trials", "bias", "rms", "stated", "holds, %"]).T


def _factor(value: float, uncertainty: float, interval: tuple, true: float) -> tuple:
    return 100 * (value / true - 1), 100 * uncertainty / true, interval[0] < true < interval[1]


def zero(seeds: range) -> pd.DataFrame:
    """In degrees: the mean yaw misalignment of six hours, and the azimuth's zero over two days."""
    rows: dict[str, list] = {}
    for seed in seeds:
        for name, lag in {"its own lag": None, "a lag of 0.1 s": 0.1}.items():
            record = field.installed(seed, hours=6, rate=1, acceleration_lag=lag)
            table = sw.process(record.frame(), BOX)
            for terms, stated in {
                "all terms": {},
                "no k_alpha": {"k_alpha_uncertainty": 0},
            }.items():
                yaw = sw.performance.yaw_misalignment(table, min_records=1, **stated)
                error = yaw.mean - record.truth()["yaw_misalignment_mean"].mean()
                trial = error, yaw.mean_uncertainty, abs(error) < 2 * yaw.mean_uncertainty
                rows.setdefault(f"mean yaw, {name}, {terms}", []).append(trial)
        for air in ("neutral", "wake"):
            record = field.installed(seed, hours=48, rate=1, air=air)
            table = sw.diagnose(record.frame(), BOX).table
            for row in table[table["kind"] == "azimuth offset or delay"].itertuples():
                error = row.size - record.zero()
                trial = error, row.uncertainty, abs(error) < 2 * row.uncertainty
                rows.setdefault(f"azimuth's zero, {air}", []).append(trial)
    return _coverage(rows)


def k_alpha(seeds: range) -> pd.DataFrame:
    """In per cent."""
    rows: dict[str, list] = {}
    for seed in seeds:
        for name, choices in field.YAW_TESTS.items():
            samples, turbine = field.yaw_test(seed, **choices)
            for method in ("slope", "small-angle"):
                fit = sw.calibration.angle(samples, turbine, method)
                trial = _factor(fit.f_alpha, fit.f_alpha_uncertainty, fit.interval, BOX.k_alpha)
                rows.setdefault(f"{name}, {method}", []).append(trial)
    return _coverage(rows)


def k1(seeds: range) -> pd.DataFrame:
    """In per cent."""
    rows: dict[str, list] = {}
    for seed in seeds:
        for name, knee in {"rated at 9 m/s": 9, "rated at 11 m/s": 11}.items():
            spinner, mast, true = field.beside_a_mast(seed, knee)
            for way, induction in {"plain ratio": 0.0, "estimated": None}.items():
                fit = sw.calibration.speed(spinner, mast, BOX, induction=induction)
                trial = _factor(fit.f1, fit.f1_uncertainty, fit.interval, true)
                rows.setdefault(f"{name}, {way}", []).append(trial)
    return _coverage(rows)


def floating(seeds: range) -> pd.DataFrame:
    """What a pitch of 3° ± 1° adds: degrees to the inclination, and per cent to the intensity."""
    rows = []
    for seed in seeds:
        pitching = field.installed(seed, hours=1, platform_pitch=3, platform_swing=1)
        fixed, afloat = (
            sw.process(x.frame(), BOX).mean() for x in (field.installed(seed, hours=1), pitching)
        )
        relative = 100 * (afloat / fixed - 1)[["speed_mean", "turbulence_intensity"]]
        rows.append({**relative, "inclination": (afloat - fixed)["inclination_mean"]})
    return pd.DataFrame(rows).describe()


def main(first: str = "4000", count: str = "40", *parts: str) -> None:
    seeds = range(int(first), int(first) + int(count))
    with warnings.catch_warnings(action="ignore", category=sw.SpinwindWarning):
        for measure in (sound, faulty, zero, k_alpha, k1, floating):
            if measure.__name__ in (parts or [measure.__name__]):
                print(measure.__name__, measure(seeds).round(2).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""How the monitor and the uplift do on La Haute Borne's measured records, with changes planted.

    python -m benches.monitor changes FILE [SEED] [TRIALS]
    python -m benches.monitor uplift FILE [SEED] [TRIALS]

FILE has a year of that farm. Each trial plants one change on one turbine at a random date, and
every second one lacks the temperature.
"""

import sys

import numpy as np
import pandas as pd

import spinwind as sw
from tests.farm.planted import RATED, haute_borne, planted

# The size, and the days within which it should be dated.
CHANGES = [
    ("yaw", 3, 3),
    ("power", -5, 14),
    ("aerodynamic", -5, 14),
    ("anemometer", 4, 14),
    ("power", -3, 61),
]
GAINS = [("power", 0), ("power", 5), ("aerodynamic", 5), ("anemometer", -0.5), ("anemometer", -2)]


def trials(path, seed, count):
    """The records, a turbine, and a date with at least two months on each side."""
    random, records = np.random.default_rng(seed), haute_borne(path)
    names, first = sorted(set(records["turbine"])), records["time"].min().tz_localize(None)
    for number in range(count):
        date = (first + pd.Timedelta(days=int(random.integers(60, 305)))).normalize()
        given = records.drop(columns="temperature") if number // len(names) % 2 else records
        yield given, names[number % len(names)], date


def changes(path, seed, count):
    for with_temperature in (True, False):
        found = sw.farm.monitor(haute_borne(path, with_temperature), rated_power=RATED).changes
        print(f"Nothing planted, temperature {with_temperature}:\n{found.iloc[:, :7].to_string()}")
    for kind, size, days in CHANGES:
        rows = []
        for records, name, date in trials(path, seed, count):
            found = sw.farm.monitor(
                planted(records, name, kind, size, date), rated_power=RATED
            ).changes
            found = found[found["unit"] == "%"] if kind != "yaw" else found[found["kind"] == "yaw"]
            away = (found["time"].dt.tz_localize(None) - date).abs() / pd.Timedelta(days=1)
            own = found[(found["turbine"] == name) & (away <= 61)]
            named = own["kind"].iloc[0] if len(own) else ""
            right = "power" if kind == "aerodynamic" else kind
            rows.append(
                {
                    "found": len(own) > 0,
                    "dated": (away[own.index] <= days).any(),
                    "named": named == right,
                    "undecided": named == "undecided",
                    "misnamed": named not in ("", right, "undecided"),
                    "other changes": len(found) - min(len(own), 1),
                }
            )
        print(f"{kind} {size:+g}, of {count}:", pd.DataFrame(rows).sum().to_dict(), flush=True)


def uplift(path, seed, count):
    for kind, size in GAINS:
        found = [
            sw.farm.uplift(planted(records, name, kind, size, date), name, date, rated_power=RATED)
            for records, name, date in trials(path, seed, count)
        ]
        values = np.array([(x.change_percent, x.change_percent_uncertainty) for x in found])
        print(
            f"{kind} {size:+g}: {sum(x.is_significant for x in found)} of {count} significant; "
            "mean "
            f"{values[:, 0].mean():.1f} %, scatter {values[:, 0].std():.1f} %, mean uncertainty "
            f"{values[:, 1].mean():.1f} %",
            flush=True,
        )


if __name__ == "__main__":
    part, path, *numbers = sys.argv[1:]
    seed, count = [*map(int, numbers), *(1000, 40)[len(numbers) :]]
    {"changes": changes, "uplift": uplift}[part](path, seed, count)

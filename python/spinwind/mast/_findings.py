"""What a pair of anemometers shows about the mast: a sensor that is lost, and the wakes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spinwind._base.angles import in_sector
from spinwind._base.arrays import Floats
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind.records import Gathered, presence_test

_SHORTEST_LOSS = pd.Timedelta(days=2)  # ice seldom stays longer
_LEAST_DEFICIT, _WAKE_BIN = 0.05, 5.0


def lost_ending(
    given: Gathered, screened: Gathered, last: pd.Timestamp
) -> tuple[bool, list[Message]]:
    """Whether an anemometer died before the campaign's end, and a doubt if the pair ends early.

    `given` has the records before they were `screened`, and `last` is the last that both have.
    """
    lacking = given.left_out("primary", "control")
    lacking = lacking[lacking["reason"].isin(list(map(presence_test, given.labels.values())))]
    later = pd.concat([lacking, given.records]).query("primary > 0 or control > 0").index
    if not len(later) or later.max() - last < _SHORTEST_LOSS:
        return False, []
    faults = screened.left_out().loc[lambda table: table.index > last, "reason"]
    of_speeds = tuple(given.labels[name] for name in ("primary", "control"))
    faults = faults[faults.isin(screened.screened) & faults.str.startswith(of_speeds)]
    died = len(faults) > np.count_nonzero(later > last) / 2
    cause = "one anemometer has died" if died else "a sensor has no usable values"
    return bool(died), [
        Message(
            "sensor-lost",
            f"{cause} after {last:%Y-%m-%d %H:%M}, but the campaign runs until "
            f"{later.max():%Y-%m-%d %H:%M}, so the comparison says nothing of its end",
            f"replace the sensor, or end the campaign with {setting('until')}",
            start=last,
            end=later.max(),
            died=died,
        )
    ]


def misplaced_wakes(
    first: Floats, second: Floats, direction: Floats, wakes: Sequence[tuple[float, float]]
) -> list[Message]:
    """A doubt if either anemometer reads clearly low outside the sectors that are left out."""
    groups = pd.Series(np.log(first / second)).groupby(
        (direction % 360 // _WAKE_BIN + 0.5) * _WAKE_BIN
    )
    ratio = groups.median()[groups.size() >= 3]
    ratio -= ratio.median()
    free = ~np.any([in_sector(ratio.index, *wake) for wake in wakes], axis=0)
    if not (free & (ratio.abs() > max(_LEAST_DEFICIT, 0.4 * ratio.abs().max()))).any():
        return []
    found = []
    for name, deficit in (("first", -ratio), ("second", ratio)):
        if deficit.max() > _LEAST_DEFICIT:
            deep = deficit[deficit > deficit.max() / 2]
            centre = (
                np.degrees(np.angle(deep @ np.exp(1j * np.radians(deep.index.to_numpy())))) % 360
            )
            found.append((name, centre, -100 * np.expm1(-deficit.max())))
    lie = " and ".join(f"{name} reads {low:.0f} % low at {at:.0f}°" for name, at, low in found)
    booms = " ".join(f"{(at + 180) % 360:.0f}" for _, at, _ in found)
    return [
        Message(
            "wakes-off-booms",
            f"the wakes are not where the booms put them: {lie}. They are in the fit, and swell "
            f"its amplitude; the booms seem to point to {booms}, or the vane's north is off",
            booms=[(at + 180) % 360 for _, at, _ in found],
        )
    ]

"""Period statistics for a calibration: the turbine's state, and one known set of constants."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spinwind._base.arrays import Floats
from spinwind._base.messages import Message
from spinwind.calibration._common import Mask, columns
from spinwind.calibration._samples import STATISTICS, restate
from spinwind.constants import Constants
from spinwind.errors import InputError
from spinwind.records import Gathered, Selection, is_reversed, table_name
from spinwind.turbine import MadeWith, Setup, as_turbine, file_values, made_by, stretch_of

STATES = ("operating", "stopped")


def in_state(table: pd.DataFrame, state: str) -> Mask | None:
    """Which records are in `state`, or None if the table does not tell."""
    if "rotor_speed_mean" in table:
        rpm = np.abs(columns(table, "rotor_speed_mean")[0])
        return rpm >= 3 if state == "operating" else rpm < 1
    if "power" in table:
        power = columns(table, "power")[0]
        power = -power if is_reversed(power) else power  # the screens have warned of it
        return power > 0 if state == "operating" else power <= 0
    return None


def dropped_by(chosen: Selection) -> dict[str, int]:
    return {
        f"fails “{name}”": int(count) for name, count in chosen.table["removed"].items() if count
    }


def statistics_of(table: pd.DataFrame) -> Floats:
    """The six `STATISTICS`; a deviation that the table lacks is 0."""
    return np.array(
        [
            columns(table, name)[0] if name in table or "mean" in name else np.zeros(len(table))
            for name in STATISTICS
        ]
    )


class Restated(NamedTuple):
    """Records, the constants that they now have, and the history's note of what made them."""

    chosen: Gathered
    constants: Constants
    made_with: dict[str, Any]


def restated(
    chosen: Gathered, turbine: MadeWith, stated: MadeWith, *, sought: str, from_files: bool
) -> Restated:
    """The statistics with all put right by `turbine` but the constant that is `sought`.

    Records `from_files` are refused where they cannot be put right. Others get a warning.
    """
    assert turbine is not None
    record, stretch = chosen.origins["speed_mean"], stretch_of(chosen.records.index)
    made, source, doubt = made_by(record, turbine, stated, stretch)
    name, doubts = table_name(record), [doubt] if doubt else []
    right = Setup.right(as_turbine(turbine), stretch)
    if isinstance(turbine, Constants):  # which say nothing of the sensors
        right = Setup(turbine, made.sensors)
        if turbine != made.constants:
            chosen = chosen.saying(
                Message(
                    "constants-not-as-stated",
                    f"{name} was made with {made.constants}, which count, and not with {turbine}",
                    source=name,
                )
            )
    values = file_values(right.constants) | {sought: getattr(made.constants, sought)}
    constants = made.constants if right.constants == made.constants else Constants(**values)
    target, table = Setup(constants, right.sensors), chosen.records
    same_k_alpha = abs(target.constants.k_alpha / made.constants.k_alpha - 1) < 1e-6
    absent = [column for column in STATISTICS if column not in table]
    if (
        sought == "k1"
        and absent
        and not (same_k_alpha and target.constants.tilt == made.constants.tilt)
    ):
        doubts.append(
            Message(
                "means-alone",
                f"{record.get('path', name)}: it was computed with {made.constants}, and bringing "
                f"it to the turbine's k_alpha and tilt needs {', '.join(absent)}",
                "give the whole table, or process the samples again",
                level="warning",
                source=record.get("path", name),
            )
        )
        target = Setup(made.constants, right.sensors)
    if doubts and from_files:
        raise InputError(doubts[0])
    if made != target:
        # Where only speeds change, the angles need not be known.
        moved = restate(statistics_of(table.assign(**dict.fromkeys(absent, 0.0))), made, target)
        present = {
            column: x for column, x in zip(STATISTICS, moved, strict=True) if column in table
        }
        chosen = chosen.assign(**present)
    noted = {
        "source": source,
        "constants": file_values(made.constants),
        "sensors": file_values(made.sensors),
    }
    if not isinstance(turbine, Constants):
        held = ", ".join(f"{key} = {x:.5g}" for key, x in file_values(made.constants).items())
        chosen = chosen.saying(notes=[f"{name}: taken as computed with {held} ({source})"])
    return Restated(chosen.saying(*doubts), target.constants, noted)

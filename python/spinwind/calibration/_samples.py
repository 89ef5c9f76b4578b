"""Reads raw samples and box output, and brings them to one known set of constants."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind import _core
from spinwind._base.arrays import Floats, broadcast_call
from spinwind._base.ledger import Ledger
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind.calibration._common import columns
from spinwind.constants import Constants, Sensors, core_constants, core_sensors
from spinwind.conversion import Wind, convert, invert
from spinwind.errors import InputError
from spinwind.io import (
    SECOND,
    ReadOptions,
    Wanted,
    describe_file,
    naming_file,
    open_source,
    read_record,
    table_record,
)
from spinwind.records import Selection, WholeInput, as_sources, one_table
from spinwind.turbine import (
    ACCELERATIONS,
    PATHS as PATHS,
    SAMPLE_CAUSES,
    Setup,
    Turbine,
    Wiring,
    as_turbine,
    core_plan,
    eras_of,
    flagged_rows,
    in_force,
    recorded_setup,
    stretch_of,
)

# The columns that samples can have, from the most useful set to the least.
_LAYOUTS = (
    *(
        (*signals, *rotor)
        for signals in (PATHS, Wind._fields)
        for rotor in (("azimuth",), ACCELERATIONS)
    ),
    Wind._fields,
)
STATISTICS = tuple(f"{name}_{part}" for name in Wind._fields for part in ("mean", "std"))
_CAUSES = {"range": "out of range", "accelerometer": "accelerometer check", "flag": "flagged"}
_ASSUMED_STEP = SECOND // 10


def sample_columns(path: FilePath, options: Mapping[str, Any]) -> tuple[str, ...]:
    """The most useful set of sample columns that a file's header has."""
    file, wanted = describe_file(path), Wanted(choices=_LAYOUTS, others=False)
    with naming_file(file.name):
        source = open_source(file, ReadOptions(**options), wanted)
    return tuple(column.name for column in source.selection.columns)


def timed(table: pd.DataFrame) -> pd.DataFrame:
    """The table in order of time, with its stamps, if it has any, as its index."""
    columns(table)
    if "time" in table and table["time"].dtype.kind not in "fiu":
        try:
            stamps = pd.to_datetime(table["time"], format="ISO8601")
        except (TypeError, ValueError):
            raise InputError(
                "time is not in ISO 8601",
                code="unclear-time",
                remedy="read the file with read_table",
            ) from None
        table = table.drop(columns="time").set_axis(pd.DatetimeIndex(stamps, name="time"))
    if isinstance(table.index, pd.DatetimeIndex) and not table.index.is_monotonic_increasing:
        return table[table.index.notna()].sort_index(kind="stable")
    return table


def seconds(table: pd.DataFrame) -> Floats | None:
    """Time since the first record, where the table tells it."""
    if isinstance(table.index, pd.DatetimeIndex):
        return np.asarray((table.index - table.index.min()).total_seconds())
    return columns(table, "time")[0] - table["time"].min() if "time" in table else None


def _row_times(table: pd.DataFrame, wiring: Wiring) -> NDArray[np.int64]:
    """Nanoseconds from the first row. They must increase, so others are spread evenly."""
    elapsed = seconds(table)
    if elapsed is not None and np.isfinite(elapsed).all():
        time = np.round(elapsed * SECOND).astype(np.int64)
        if (np.diff(time) > 0).all():
            return time
        if (step := int(time[-1] - time[0]) // len(time)) > 0:
            return np.arange(len(time), dtype=np.int64) * step
    if wiring.acceleration_delay or wiring.acceleration_rate:
        raise InputError(
            "the wiring's acceleration_delay and acceleration_rate need time stamps",
            code="unclear-time",
        )
    return np.arange(len(table), dtype=np.int64) * _ASSUMED_STEP


def _screened(
    table: pd.DataFrame, turbine: Turbine, ledger: Ledger, signals: str, values: list[Floats]
) -> list[Floats]:
    """The core's four columns for the samples that `process` would use, and NaN for the rest."""
    if absent := [name for name in turbine.flags if name not in table]:
        raise InputError(
            f"the turbine file names the status column {absent[0]}, which is absent",
            code="absent-column",
        )
    wiring = in_force(turbine, "wiring", stretch_of(table.index))
    # The constants have no part in screening, and one period holds every row.
    era = eras_of(turbine, zoned=False)[0]._replace(wiring=wiring)
    plan = core_plan([era], np.iinfo(np.int64).max, turbine.limits)
    flagged = flagged_rows(turbine.flags, {name: table[name] for name in turbine.flags})
    values = [np.require(column, requirements=["C", "A"]) for column in values]
    screened, causes = plan.screen((signals, _row_times(table, wiring), values, flagged))
    for number, cause in enumerate(SAMPLE_CAUSES, 1):
        if cause == "stuck" and signals != "wind":
            for name, path in zip(wiring.columns, screened[:3], strict=False):
                ledger.drop(f"{name} stuck at one value", (causes == number) & np.isnan(path))
        ledger.drop(_CAUSES.get(cause, cause), causes == number)
    return [np.where(causes == 0, column, np.nan) for column in screened]


def _has(table: pd.DataFrame, names: Sequence[str]) -> bool:
    return all(name in table for name in names)


def _paths(
    table: pd.DataFrame, turbine: Turbine, ledger: Ledger, paths: list[Floats]
) -> tuple[Floats, Floats]:
    if "azimuth" in table:
        signals, rotor = "paths and azimuth", columns(table, "azimuth")
    elif _has(table, ACCELERATIONS):
        signals, rotor = "paths and accelerations", columns(table, *ACCELERATIONS)
    else:
        raise InputError(
            "the rotor's position is needed: a column azimuth, or p1, p2 and p3",
            code="absent-column",
        )
    *screened, azimuth = _screened(table, turbine, ledger, signals, paths + rotor)
    return np.array(screened), azimuth


def _box_output(table: pd.DataFrame, turbine: Turbine, ledger: Ledger) -> list[Floats]:
    if not _has(table, Wind._fields):
        raise InputError(
            "expected raw samples (v1, v2, v3, with azimuth or p1, p2, p3) or box output (speed, "
            f"yaw_misalignment, inclination), but the columns are {', '.join(map(str, table))}",
            code="absent-column",
        )
    return _screened(table, turbine, ledger, "wind", columns(table, *Wind._fields))[:3]


def _azimuth_beside_box(table: pd.DataFrame, turbine: Turbine, ledger: Ledger) -> Floats:
    """The core screens a rotor only beside path speeds, so it is given some that never fail."""
    steady = 2 + np.arange(len(table)) % 2 / 100
    limits = turbine.limits.replace(path_speed=3)
    return _paths(table, turbine.replace(limits=limits), ledger, [steady] * 3)[1]


def _lines(sensors: Sensors) -> Floats:
    """Gains and offsets with the internal factors folded in, shaped to act on three rows."""
    return np.array(core_sensors(sensors))[:, :, None]


def readings(table: pd.DataFrame, turbine: Turbine, ledger: Ledger) -> tuple[Floats, Floats]:
    """The three sensors' own readings and the azimuth, from raw samples or from box output."""
    if _has(table, PATHS):
        return _paths(table, turbine, ledger, columns(table, *PATHS))
    speed, yaw, inclination = _box_output(table, turbine, ledger)
    azimuth, stretch = _azimuth_beside_box(table, turbine, ledger), stretch_of(table.index)
    box = in_force(turbine, "box_constants", stretch)
    gain, offset = _lines(in_force(turbine, "box_sensors", stretch))
    return (
        np.array(invert(speed, yaw, inclination, box, azimuth=azimuth)) - offset
    ) / gain, azimuth


def _apply(kernel: Any, names: Any, values: Any, old: Setup, new: Setup) -> list[Floats]:
    further = old.era_to(new).correction
    constants = core_constants(old.constants), core_constants(new.constants)
    return list(broadcast_call(kernel, names, names, tuple(values), None, *constants, further))


def restate(statistics: Any, old: Setup, new: Setup) -> list[Floats]:
    """The six `STATISTICS` as `new` would have given them."""
    return _apply(_core.recalibrate_periods, STATISTICS, statistics, old, new)


def with_k_alpha(constants: Constants, k_alpha: float) -> Constants:
    return Constants(constants.k1, k_alpha=k_alpha, tilt=constants.tilt)


def wind_samples(
    table: pd.DataFrame, turbine: Turbine, ledger: Ledger
) -> tuple[Floats, Constants, list[Message]]:
    """The wind with the box's k_alpha and all else put right; those constants; and warnings.

    A factor found from this wind is therefore the box's own, however often it is sought.
    """
    stretch = stretch_of(table.index)
    right, box = Setup.right(turbine, stretch), Setup.of_box(turbine, stretch)
    default = with_k_alpha(right.constants, box.constants.k_alpha)
    placed = "azimuth" in table or _has(table, ACCELERATIONS)
    if _has(table, PATHS) or (placed and right.sensors != box.sensors):
        (v1, v2, v3), azimuth = readings(table, turbine, ledger)
        wind = convert(v1, v2, v3, default, azimuth=azimuth, sensors=right.sensors)
        return np.array(wind), default, []
    output = _box_output(table, turbine, ledger)
    moved = _apply(_core.recalibrate, Wind._fields, output, box, Setup(default, right.sensors))
    warnings = []
    if (spread := np.ptp(_lines(right.sensors)[0] / _lines(box.sensors)[0])) > 0.005:
        warnings.append(
            Message(
                "mean-correction",
                f"the box's sensor gains were up to {100 * spread:.1f} % apart from the right "
                "ones, and without an azimuth only their mean can be corrected; raw samples avoid "
                "this",
                spread=spread,
            )
        )
    return np.array(moved), default, warnings


def chosen_samples(
    given: WholeInput, default: Constants | Turbine | FilePath, require: Sequence[str] = ()
) -> tuple[Selection, Turbine]:
    """The samples, and the turbine whose box they are taken to come from."""
    turbine, base = as_turbine(default), None
    if not isinstance(given, Selection):
        sources = as_sources(given)
        source, path = next(iter(sources.tables.items()))
        if not isinstance(path, pd.DataFrame):
            base = None if "turbine" in (read_record(path) or {}) else turbine.input
            require = [*sample_columns(path, sources._options(source, base)), *require]
    chosen = one_table(given, require, base=base)
    stretch = stretch_of(chosen.records.index)
    if (made := recorded_setup(table_record(chosen.records), turbine, stretch)) is None:
        return chosen, turbine
    # spinwind converted these samples, so what it used stands for what a box held.
    right = (
        Setup(default, made.sensors)
        if isinstance(default, Constants)
        else Setup.right(turbine, stretch)
    )
    held = {"box_constants": made.constants, "box_sensors": made.sensors}
    return chosen, turbine.replace(**vars(right), **held, spans=())

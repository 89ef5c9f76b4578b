"""Checks a power curve that is already binned."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind._base.arrays import Floats, as_floats
from spinwind._base.bins import list_speeds
from spinwind._base.by_speed import check_speed
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import DEFAULTS, check_options
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.io import as_frame, table_record
from spinwind.performance._completeness import (
    BEGUN,
    check_power,
    marked_cut_out,
    possible_bins,
    shape_doubts,
)
from spinwind.performance._maker import nearest_curve
from spinwind.performance._maker_file import is_maker_file
from spinwind.performance._terms import SUBJECT
from spinwind.records import Sources, WholeInput, hand_on, is_path, is_whole_input, one_table

SOURCES = (
    "from_power",
    "from_speed",
    "from_temperature",
    "from_pressure",
    "from_rotor_inflow",
    "from_turbulence",
    "from_seasonal_power",
)
UNCERTAINTIES = ("category_a", "category_b", "combined", *SOURCES)
TURBULENCE_COLUMNS = ("turbulence_intensity", "measured_turbulence", "turbulence_correction")
OPTIONAL_COLUMNS = ("count", "bin", "power_coefficient", *UNCERTAINTIES, *TURBULENCE_COLUMNS)
FIRST_STEP = 0.5  # m/s below the first bin, where the power is taken as 0
USUAL_CUT_OUT: float = DEFAULTS["cut_out"]
_RECORDED = ("cut_out", "reference_density", "min_records", "rotor_diameter", "rated_power")


@dataclass(frozen=True, eq=False)
class Binned:
    """Rows in order of speed, and how many bins are missing after each row but the last."""

    table: pd.DataFrame
    missing: NDArray[np.int64]
    warnings: list[Message]
    doubts: list[Message]
    cut_out: float  # as stated, or as the table marks it if that is lower

    def gaps(self) -> str:
        speed = self.table["speed"].to_numpy()
        ends = zip(speed[:-1][self.missing > 0], speed[1:][self.missing > 0], strict=True)
        return ", ".join(f"{low:.2f} to {high:.2f}" for low, high in ends) + " m/s"


def from_zero(table: pd.DataFrame) -> tuple[Floats, Floats]:
    """Speeds and powers, led by the point at which the standard starts a curve."""
    speed, power = table["speed"].to_numpy(), table["power"].to_numpy()
    return np.append(speed[0] - FIRST_STEP, speed), np.append(0.0, power)


def maker_path(given: object) -> FilePath | None:
    """The path of a curve that is given as a maker's file."""
    table: Any = next(iter(given.tables.values())) if isinstance(given, Sources) else given
    return table if is_path(table) and is_maker_file(table) else None


def density_of(curve: Result) -> float | None:
    """The air density that a curve holds for. One that was not normalised has none."""
    if curve.inputs.get("mean_density", 1) is None:
        return None
    return curve.inputs.get("reference_density")


def as_curve(name: str, given: Result | WholeInput) -> Result:
    """A curve's table, with the settings and the warnings that its record keeps."""
    if isinstance(given, Result):
        return given
    if (path := maker_path(given)) is not None:
        return nearest_curve(path)
    if not is_whole_input(given):
        raise InputError(f"{name} must be a power curve, or a table with `speed` and `power`")
    chosen = one_table(given, ["speed", "power"], OPTIONAL_COLUMNS)
    recorded = table_record(chosen.records).get("settings")
    recorded = recorded if isinstance(recorded, dict) else {}
    settings = {key: recorded[key] for key in _RECORDED if recorded.get(key) is not None}
    check_options(**settings)
    if isinstance(recorded.get("free_wind"), dict):
        settings["free_wind"] = recorded["free_wind"]
    if recorded.get("control") in ("pitch", "stall"):
        settings["control"] = recorded["control"]
    settings |= {key: recorded[key] for key in SUBJECT if isinstance(recorded.get(key), str)}
    if "mean_density" in recorded:
        settings["mean_density"] = recorded["mean_density"]
    short = tuple(one for one in chosen.warnings if one.code == "short-campaign")
    return hand_on(chosen, Result(table=chosen.records, inputs=settings, doubts=short))


def cut_out_of(curve: object, stated: float | None) -> float:
    if stated is not None:
        return stated
    inputs = curve.inputs if isinstance(curve, Result) else {}
    return float(inputs.get("cut_out", USUAL_CUT_OUT))


def _missing(table: pd.DataFrame) -> NDArray[np.int64]:
    if len(table) < 2:
        return np.zeros(0, dtype=np.int64)
    if "bin" in table and (steps := np.diff(table["bin"])).min() > 0:
        return np.asarray(np.rint(steps / steps.min()) - 1, dtype=np.int64)
    # Bin means wander, so only a step well over the usual one is a gap.
    steps = np.diff(table["speed"])
    usual = np.quantile(steps, 0.5, method="lower")
    if "count" not in table and np.allclose(table["speed"], table["speed"].round(1)):
        # A maker's steps may change. Only one that is longer than those on both sides is a gap.
        sides = [
            pd.Series(x).rolling(3, 1).min().shift().fillna(pd.Series(x)).to_numpy()
            for x in (steps, steps[::-1])
        ]
        is_level = np.diff(table["power"]) == 0
        usual = np.where(is_level, steps, np.maximum(sides[0], sides[1][::-1]))
    return np.asarray(np.maximum(np.floor(steps / usual + 0.4) - 1, 0), dtype=np.int64)


def read_bins(name: str, curve: Result | pd.DataFrame, cut_out: float) -> Binned:
    given = curve.table if isinstance(curve, Result) else as_frame(curve)
    if isinstance(given, pd.DataFrame) and "speed" not in given and given.index.name == "speed":
        given = given.reset_index()
    if not isinstance(given, pd.DataFrame) or not {"speed", "power"} <= set(given.columns):
        raise InputError(f"{name} must be a power curve, or a table with `speed` and `power`")
    names = [column for column in ("speed", "power", *OPTIONAL_COLUMNS) if column in given]
    table = pd.DataFrame({column: as_floats(column, given[column]) for column in names})
    if "interpolated" in given:
        marks = given["interpolated"].astype(str).str.lower()
        table["interpolated"] = marks.isin(["true", "1", "1.0"]).to_numpy()
    table, warnings = possible_bins(name, table)
    check_speed("speed", table["speed"].to_numpy())
    check_power(table["power"].to_numpy(), None)
    for column in set(UNCERTAINTIES) & set(names):
        if (table[column] < 0).any():
            raise InputError(
                f"{name}: {column} is an uncertainty, and cannot be negative",
                code="bad-curve",
                source=name,
            )

    empty = ~np.isfinite(table["speed"].to_numpy() + table["power"].to_numpy())
    if "count" in table:
        empty |= (table["count"].to_numpy() == 0) & ~np.asarray(table.get("interpolated", False))
    elif (full := table["speed"][table["power"] > BEGUN * table["power"].max()]).size:
        empty |= (
            (table["power"] == 0) & table["speed"].between(full.min(), full.max(), "neither")
        ).to_numpy()
    if empty.any():
        speeds = table["speed"][empty].dropna()
        which = list_speeds(speeds) if len(speeds) else empty.sum()
        text = f"empty bins of {name} are left out: {which}"
        warnings.append(Message("empty-bins", text, count=empty.sum(), speeds=speeds))
    table = table[~empty].sort_values(["speed", "power"], ascending=[True, False])
    if (last := marked_cut_out(table)) is not None:
        table, cut_out = table.iloc[: last + 1], min(cut_out, table["speed"].iloc[last])
    if (twice := table["speed"].duplicated()).any():
        speed = table["speed"][twice].iloc[0]
        raise InputError(
            f"{name} has {speed:g} m/s more than once",
            code="bad-curve",
            remedy="give one row for each bin",
        )
    if (beyond := table["speed"] > cut_out).any():
        speeds = list_speeds(table["speed"][beyond])
        warnings.append(
            Message(
                "past-cut-out",
                f"bins of {name} past the cut-out of {cut_out:g} m/s give no power: {speeds}",
                cut_out=cut_out,
            )
        )
    table = table[~beyond].reset_index(drop=True)
    if table.empty:
        raise InputError(
            f"{name} has no bin with a speed and a power below the cut-out", code="bad-curve"
        )
    # `power_curve` has screened the records behind its own bins.
    doubts = [] if "bin" in table else shape_doubts(name, table)
    return Binned(table, _missing(table), warnings, doubts, float(cut_out))

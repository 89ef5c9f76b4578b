"""A wind tunnel's uniformity, turbulence and repeatability (IEC 61400-50-1, 8.2 and 8.3)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind._base.arrays import as_floats
from spinwind._base.checks import check_range
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import IEC_50_1, RECALLED, Term, share, spread
from spinwind._base.prose import two_digits
from spinwind._base.result import Result
from spinwind.calibration import _common
from spinwind.calibration._common import Check
from spinwind.errors import InputError
from spinwind.io import naming_file
from spinwind.records import Selection, WholeInput, as_sources, hand_on, one_table

AXES = ("x", "y", "z")
COMPARED_AT = 10.0  # m/s
LEAST_CALIBRATIONS, LEAST_POSITIONS, LEAST_SAMPLES = 5, 3, 100
MOST_RUNS = 1000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TunnelQuality(Result):
    """How a wind tunnel does in its own tests. A figure is a fraction, and NaN if not measured.

    Attributes
    ----------
    uniformity : float
        The largest departure of a position's speed from the mean of all positions.
    turbulence_intensity : float
        The highest of any run.
    repeatability : float
        The range of the repeated calibrations at 10 m/s, over that speed.
    verdict : {"pass", "fail", "incomplete"}
        It is incomplete if nothing fails but a test is missing, or rests on too little.
    table : DataFrame
        Each `check`, with its `value`, what is `wanted`, and whether it `passed`.
    positions, runs, calibrations : DataFrame or None
        The figures behind each of the three.
    """

    uniformity: float
    turbulence_intensity: float
    repeatability: float
    verdict: str
    positions: pd.DataFrame | None
    runs: pd.DataFrame | None
    calibrations: pd.DataFrame | None

    def _describe(self) -> Description:
        headlines = [Headline("Verdict", self.verdict, told=True)]
        verdicts = {
            "pass": "The tunnel meets the limits on uniformity, turbulence and repeatability.",
            "fail": "The tunnel does not meet its limits.",
            "incomplete": (
                "No limit is exceeded, but the measurements are too few to pass the tunnel."
            ),
        }
        figures = {
            "The speed across the test section departs from its mean by up to": self.uniformity,
            "The turbulence intensity reaches": self.turbulence_intensity,
            "Repeated calibrations at 10 m/s lie within": self.repeatability,
        }
        runs = {
            "count": Term("Samples"),
            "mean": Term("Mean", "m/s"),
            "std": spread("Deviation", "m/s"),
        }
        parts = [
            ("Positions of the traverse", self.positions, {}),
            ("Turbulence by run", self.runs, runs),
            ("Repeated calibrations", self.calibrations, {"offset": Term("Offset", "m/s")}),
        ]
        return Description(
            "Wind tunnel quality",
            headlines,
            tables=[Table("Checks", self.table)],
            details=[
                Table(caption, part, columns=terms)
                for caption, part, terms in parts
                if part is not None
            ],
            findings=[
                verdicts[self.verdict],
                *(
                    f"{text} {two_digits(100 * x, '%')}."
                    for text, x in figures.items()
                    if math.isfinite(x)
                ),
            ],
            method=(
                "Uniformity comes from a probe's traverse, turbulence from fast samples, and "
                "repeatability from the range of several calibrations of one anemometer."
            ),
            sources=[f"{IEC_50_1}, clauses 8.2 and 8.3"],
            settings={
                "max_nonuniformity": share("Largest departure from a uniform speed"),
                "max_turbulence": share("Highest turbulence intensity"),
                "max_spread": share("Largest range of repeated calibrations"),
            },
            origins={"": RECALLED},
            defaults=defaults_of(sw.calibration.tunnel_quality),
        )


class _Measured(NamedTuple):
    """One test's figure, the table behind it, and whether that is enough."""

    value: float
    table: pd.DataFrame
    enough: Check


def _numbers(chosen: Selection, required: Sequence[str], optional: Sequence[str]) -> pd.DataFrame:
    records = chosen.records
    if absent := [name for name in required if name not in records]:
        raise InputError(
            f"there is no column {absent[0]!r} among {', '.join(map(str, records))}",
            code="absent-column",
        )
    names = [*required, *(name for name in optional if name in records)]
    columns = {
        # A label that is written only on a run's first row holds until the next one.
        name: records[name].ffill().to_numpy() if name == "run" else as_floats(name, chosen[name])
        for name in names
    }
    rows = pd.DataFrame(columns).replace([np.inf, -np.inf], np.nan)
    if (lacking := rows.isna()).any(axis=None):
        row, column = np.argwhere(lacking.to_numpy())[0]
        raise InputError(
            f"{names[column]} is missing in row {row + 1} of the data", code="bad-table"
        )
    for name in {"speed", "reference"} & set(names):
        if len(wrong := rows[name][(rows[name] <= 0) | (rows[name] > 150)]):
            raise InputError(
                f"{name} must be above 0 and at most 150 m/s, not {wrong.iloc[0]:g}",
                code="wrong-unit",
            )
    if "run" in rows and rows["run"].nunique() > MOST_RUNS:
        raise InputError(
            f"run must label at most {MOST_RUNS} runs, and not each row", code="past-limit"
        )
    return rows


def _at_least(what: str, found: int, least: int) -> Check:
    return Check(what, str(found), f"at least {least}", found >= least)


def _uniformity(rows: pd.DataFrame) -> _Measured:
    if not (axes := [name for name in AXES if name in rows]):
        raise InputError(
            "a traverse needs the probe's position, in a column x, y or z", code="absent-column"
        )
    relative = rows.assign(ratio=rows["speed"] / rows.get("reference", 1.0)).groupby(axes)["ratio"]
    deviation = relative.mean() / relative.mean().mean() - 1
    table = pd.DataFrame({"count": relative.size(), "deviation_percent": 100 * deviation})
    enough = _at_least("positions", len(table), LEAST_POSITIONS)
    return _Measured(float(deviation.abs().max()), table, enough)


def _turbulence(rows: pd.DataFrame) -> _Measured:
    table = (
        rows.assign(run=rows.get("run", 1)).groupby("run")["speed"].agg(["count", "mean", "std"])
    )
    if not (table["std"] > 1e-9).all():
        raise InputError(
            "the speed never changes within a run; it must hold samples, not means",
            code="does-not-fit",
        )
    intensity = table["std"] / table["mean"]
    enough = _at_least("samples in a run", int(table["count"].min()), LEAST_SAMPLES)
    return _Measured(
        float(intensity.max()), table.assign(intensity_percent=100 * intensity), enough
    )


def _repeatability(rows: pd.DataFrame) -> _Measured:
    lines = {}
    for run, points in rows.groupby("run"):
        signal, reference = points["signal"].to_numpy(), points["reference"].to_numpy()
        if len(points) < 3 or _common.correlation(signal, reference) < 0.9:
            raise InputError(
                f"run {run} needs three or more points, whose signal rises with the speed",
                code="too-few-records",
            )
        if not reference.min() <= COMPARED_AT <= reference.max():
            raise InputError(
                f"run {run} does not span the {COMPARED_AT:g} m/s at which runs are compared",
                code="too-few-records",
            )
        slope = _common.slope(signal, reference)
        lines[run] = {"slope": slope, "offset": reference.mean() - slope * signal.mean()}
    table = pd.DataFrame.from_dict(lines, orient="index").rename_axis("run")
    common_signal = (COMPARED_AT - table["offset"].mean()) / table["slope"].mean()
    table["speed"] = table["slope"] * common_signal + table["offset"]
    table["deviation_percent"] = 100 * (table["speed"] / COMPARED_AT - 1)
    enough = _at_least("calibrations", len(table), LEAST_CALIBRATIONS)
    return _Measured(float(np.ptp(table["speed"].to_numpy())) / COMPARED_AT, table, enough)


# Each test's formula, and its required and optional columns.
_TESTS: dict[str, tuple[Callable[[pd.DataFrame], _Measured], list[str], list[str]]] = {
    "uniformity": (_uniformity, ["speed"], ["reference", *AXES]),
    "turbulence": (_turbulence, ["speed"], ["run"]),
    "repeatability": (_repeatability, ["run", "reference", "signal"], []),
}


def tunnel_quality(
    *,
    traverse: WholeInput | None = None,
    series: WholeInput | None = None,
    repeats: WholeInput | None = None,
    max_nonuniformity: float = 0.002,
    max_turbulence: float = 0.02,
    max_spread: float = 0.005,
) -> TunnelQuality:
    """Judge a wind tunnel from its own measurements.

    The three figures' definitions and default limits are recalled, and were not checked against the
    text of IEC 61400-50-1.

    Parameters
    ----------
    traverse : DataFrame, path or Sources, optional
        A probe's `speed` in m/s at positions `x`, `y` or `z` across the anemometer's volume. With
        the tunnel's own `reference` speed, its drift during the traverse is divided out.
    series : DataFrame, path or Sources, optional
        Fast samples of the axial `speed` in m/s. A column `run` separates several tunnel speeds.
    repeats : DataFrame, path or Sources, optional
        The points of five or more calibrations of one anemometer: `run`, `reference` in m/s and
        `signal`.
    max_nonuniformity : float, default 0.002
        The largest departure of a position's speed from the mean of all, in parts of 1.
    max_turbulence : float, default 0.02
        The highest turbulence intensity of a run, in parts of 1.
    max_spread : float, default 0.005
        The largest range of the repeated calibrations at 10 m/s, over that speed.

    Returns
    -------
    TunnelQuality
        The three figures, each one's check, and the verdict.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clauses 8.2 and 8.3.

    Examples
    --------
    >>> traverse = pd.DataFrame({"y": [-0.1, 0, 0.1], "speed": [9.97, 10.0, 10.03]})
    >>> found = sw.calibration.tunnel_quality(traverse=traverse)
    >>> round(found.uniformity, 4), found.verdict
    (0.003, 'fail')
    """
    stated = {
        "max_nonuniformity": max_nonuniformity,
        "max_turbulence": max_turbulence,
        "max_spread": max_spread,
    }
    limits = [check_range(f"{name}, a fraction,", x, 1e-6, 0.1) for name, x in stated.items()]
    if traverse is None and series is None and repeats is None:
        raise InputError("give a traverse, a series or repeats", code="option-needed")

    found, read, limited = {}, [], []
    for (name, test), given, limit in zip(
        _TESTS.items(), (traverse, series, repeats), limits, strict=True
    ):
        if given is None:
            continue
        formula, required, optional = test
        read.append(one_table(given, required, optional))
        with naming_file(name if isinstance(given, Selection) else as_sources(given)._name_of()):
            found[name] = formula(_numbers(read[-1], required, optional))
        value = found[name].value
        limited.append(
            Check(name, f"{100 * value:.3f} %", f"at most {100 * limit:g} %", value <= limit)
        )

    checks = [*limited, *(one.enough for one in found.values())]
    absent = [name for name in _TESTS if name not in found]
    verdict = "pass" if not absent and all(check.passed for check in checks) else "incomplete"
    if not all(check.passed for check in limited):
        verdict = "fail"
    values = [found[name].value if name in found else np.nan for name in _TESTS]
    tables = [found[name].table if name in found else None for name in _TESTS]
    unmeasured = [Check(name, "not measured", "a measurement", False) for name in absent]
    result = TunnelQuality(
        table=_common.checks_table([*checks, *unmeasured]),
        uniformity=values[0],
        turbulence_intensity=values[1],
        repeatability=values[2],
        verdict=verdict,
        positions=tables[0],
        runs=tables[1],
        calibrations=tables[2],
        inputs=stated,
        assumptions=(
            "The figures and their default limits were not checked against IEC 61400-50-1.",
        ),
        warnings=tuple(_common.failures(checks)),
    )
    for chosen in read:
        result = hand_on(chosen, result)
    return result

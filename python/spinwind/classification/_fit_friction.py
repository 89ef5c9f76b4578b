"""A cup's bearing friction from a flywheel's run-down (IEC 61400-50-1, 7.2)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import nnls

from spinwind._base.arrays import Floats
from spinwind._base.description import Description, Headline, Table, all_told
from spinwind._base.glossary import Term, spread
from spinwind._base.messages import Message
from spinwind._base.prose import two_digits
from spinwind._base.quantities import DRY_AIR_CONSTANT, check_plausible
from spinwind._base.result import Result
from spinwind.classification._classes import CUP_SETTINGS
from spinwind.classification._laboratory import (
    LABORATORY_SOURCES,
    RPM,
    check_dimensions,
    numeric_columns,
    runs,
)
from spinwind.errors import InputError
from spinwind.records import (
    WholeInput,
    hand_on,
    names_its_files,
)

FEWEST_SAMPLES = 10
SAME_TEMPERATURE = 2.0  # K


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FrictionFit(Result):
    """The friction torque f0 + f1 ω + f2 ω², in N m with ω in rad/s.

    Attributes
    ----------
    table : DataFrame
        Indexed by `temperature` in °C, as in a cup's file: `f0`, `f1`, `f2`, the number of `runs`,
        the `slowest` and `fastest` speed that was fitted and the `residual`, all three in rpm.
    """

    def _describe(self) -> Description:
        span = f"{self.table.index[0]:g} to {self.table.index[-1]:g}"
        shown = self.table.assign(
            **{name: self.table[name].map("{:.3e}".format) for name in ("f0", "f1", "f2")}
        )
        headlines = [Headline("Temperatures", span, "°C")]
        table = self.table
        columns = {
            "temperature": Term("Temperature", "°C"),
            "f0": Term("f0", "N m"),
            "f1": Term("f1", "N m s"),
            "f2": Term("f2", "N m s²"),
            "slowest": Term("Slowest", "rpm"),
            "fastest": Term("Fastest", "rpm"),
            "residual": spread("Residual", "rpm"),
        }
        ends = dict.fromkeys(table.index[[0, -1]])
        starting = " and ".join(f"{1e6 * table['f0'][t]:.3g} µN m at {t:g} °C" for t in ends)
        return Description(
            "Flywheel run-down",
            all_told(headlines),
            tables=[Table("Friction f0 + f1 ω + f2 ω², with ω in rad/s", shown, columns=columns)],
            findings=[
                f"The part of the bearing's friction that does not depend on speed is {starting}.",
                "The fits miss the run-downs by up to "
                f"{two_digits(table['residual'].max(), 'rpm')} (root mean square).",
            ],
            method=(
                "A flywheel coasts in place of the rotor. At each temperature, a friction torque "
                "of f0 + f1 ω + f2 ω² is fitted to its slowing, with no coefficient below zero."
            ),
            sources=LABORATORY_SOURCES,
            settings=CUP_SETTINGS,
        )


def _disc_drag(radius: float, kelvin: float, omega: Floats) -> Floats:
    """Von Kármán's laminar torque on both faces of a thin disc, in air at 1013 hPa."""
    density = 101_325 / (DRY_AIR_CONSTANT * kelvin)
    viscosity = 1.458e-6 * kelvin**1.5 / (kelvin + 110.4)  # Sutherland's law
    return np.asarray(0.616 * math.pi * radius**4 * np.sqrt(density * viscosity * omega**3))


def _coasting(number: int, run: pd.DataFrame) -> pd.DataFrame:
    """The part of a run between the drive letting go and the flywheel stopping."""
    speed = run["rotor_speed"].to_numpy()
    peak = int(speed.argmax())
    first = peak + int((speed[peak:] <= 0.95 * speed[peak]).argmax()) + 1
    stopped = np.append(speed[first:] <= 0.03 * speed[peak], True)
    part = run.iloc[first : first + int(stopped.argmax())]
    if len(part) < FEWEST_SAMPLES or part["time"].iloc[-1] <= part["time"].iloc[0]:
        raise InputError(
            f"run {number} has {len(part)} samples while it slows, and needs {FEWEST_SAMPLES}",
            code="too-few-records",
        )
    if part["rotor_speed"].min() > 0.5 * speed[peak]:
        raise InputError(
            f"run {number} does not slow to half its speed, so its terms blur", code="does-not-fit"
        )
    return part


def _fit(group: list[pd.DataFrame], inertia: float, disc: float | None) -> dict[str, float]:
    # Integrating I dω/dt = -friction keeps the fit linear without differentiating noise.
    integrals, lost = [], []
    for run in group:
        time, omega = run["time"].to_numpy(), run["rotor_speed"].to_numpy() * RPM
        air = _disc_drag(disc or 0.0, float(run["temperature"].mean()), omega)
        terms = np.column_stack([np.ones_like(omega), omega, omega**2, air])
        summed = cumulative_trapezoid(terms, time, axis=0, initial=0) / inertia
        change = -omega - summed[:, 3]
        # Taking out the means frees each run's starting speed.
        integrals.append(summed[:, :3] - summed[:, :3].mean(axis=0))
        lost.append(change - change.mean())
    design = np.vstack(integrals)
    scale = np.linalg.norm(design, axis=0)
    scaled, misfit = nnls(design / scale, np.concatenate(lost), maxiter=1000)
    speeds = pd.concat(group)["rotor_speed"]
    return dict(zip(("f0", "f1", "f2"), scaled / scale, strict=True)) | {
        "runs": len(group),
        "slowest": speeds.min(),
        "fastest": speeds.max(),
        "residual": misfit / math.sqrt(len(design)) / RPM,
    }


@names_its_files
def fit_friction(
    records: WholeInput, *, inertia: float, disc_radius: float | None = None
) -> FrictionFit:
    """Fit a bearing's friction, by temperature, to a flywheel that coasts in place of the rotor.

    No coefficient is allowed below zero. Runs within 2 K of each other are fitted together.

    Parameters
    ----------
    records : DataFrame, path or Sources
        With `time` (s), `rotor_speed` (rpm) and `temperature` (K). A new run begins where time goes
        back, the temperature jumps by over 2 K, or an optional column `run` changes.
    inertia : float
        Of the flywheel and the shaft, in kg m².
    disc_radius : float, optional
        In metres. With it, the laminar air drag of a thin disc is taken out of the friction. By
        default the drag stays in it.

    Returns
    -------
    FrictionFit
        Its `table` has the `f0`, `f1` and `f2` of each temperature, as a cup's file takes them.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 7.2. The quadratic form was not checked against its text.

    Examples
    --------
    The file is simulated, and is in the repository's ``examples``.

    >>> fit = sw.classification.fit_friction("simulated-run-down.csv", inertia=1e-4)
    >>> (1e6 * fit.table["f0"]).round().tolist()
    [60.0, 30.0, 20.0, 16.0]
    """
    check_dimensions(inertia=inertia, **({} if disc_radius is None else {"radius": disc_radius}))
    warnings: list[Message] = []
    chosen, samples = numeric_columns(records, ("time", "rotor_speed", "temperature"), warnings)
    check_plausible("temperature", samples["temperature"])
    parts = [_coasting(*run) for run in runs(samples, temperature=SAME_TEMPERATURE)]
    groups: list[list[pd.DataFrame]] = []
    coldest = -math.inf
    for part in sorted(parts, key=lambda part: float(part["temperature"].mean())):
        if part["temperature"].mean() > coldest + SAME_TEMPERATURE:
            groups.append([])
            coldest = part["temperature"].mean()
        groups[-1].append(part)
    rows = {}
    for group in groups:
        celsius = round(float(pd.concat(group)["temperature"].mean()) - 273.15, 1) + 0.0
        rows[celsius] = row = _fit(group, inertia, disc_radius)
        if row["residual"] > 0.03 * row["fastest"]:
            raise InputError(
                f"the run-down at {celsius:g} °C misses its fit by {row['residual']:.3g} rpm",
                code="does-not-fit",
                remedy="mark each `run`, and check the inertia and the disc's radius",
            )
    air = "is part of the friction" if disc_radius is None else "is that of a thin laminar disc"
    result = FrictionFit(
        table=pd.DataFrame.from_dict(rows, orient="index").rename_axis("temperature"),
        inputs={"inertia": inertia, "disc_radius": disc_radius},
        assumptions=(
            "Not checked against the standard's text: friction that is quadratic in the speed.",
            f"The flywheel's air drag {air}.",
        ),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

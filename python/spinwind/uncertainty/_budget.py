"""The simulated uncertainty budget of E-0166, section 4.3.6."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind import classification
from spinwind._base.arrays import Floats
from spinwind._base.description import Description, Headline, Table, defaults_of, omitted_headlines
from spinwind._base.glossary import E0166, Term, choices, spread
from spinwind._base.messages import Message
from spinwind._base.prose import two_digits
from spinwind._base.result import Result
from spinwind.simulation import (
    CLASS_SPEEDS,
    COMPONENTS,
    FIELDS,
    MEMBERS,
    MOUNTING,
    SEED,
    SIMULATED,
    UNITS,
    VARIED,
    Case,
    Progress,
    Simulator,
    grid,
    sorted_speeds,
)

ORDER = [*SIMULATED, "operational", *COMPONENTS[len(SIMULATED) :]]
SUBJECTS = {
    "speed": "wind speed",
    "yaw_misalignment": "yaw misalignment",
    "inclination": "inclination",
}
_LABELS = {
    "tunnel": "Wind tunnel calibration",
    "k_alpha": "Calibration of kα",
    "k1": "Calibration of k1",
    "tilt": "Tilt of the shaft",
    "longitudinal_position": "Longitudinal position",
    "direction": "Sensor's direction",
    "path_angle": "Path angle",
    "lateral_position": "Lateral position",
    "accelerometer_alignment": "Accelerometers' alignment",
    "operational": "Operation (class)",
    "data_acquisition": "Data acquisition",
    "default_constants": "Use of default constants",
    "spinner_geometry": "Spinner's geometry",
    "induction_change": "Change of induction",
    "algorithm": "Conversion algorithm",
    "combined": "Combined",
    "without_k1": "Combined, without k1",
    "reference_deviation": "Known bias",
}
_COMPONENTS = {name: spread(label) for name, label in _LABELS.items()}


def by_component(budget: Budget) -> Table:
    speed = nearest_to_ten(budget.table)
    rows = pd.DataFrame({"uncertainty": budget.table.loc[speed], "share": budget.shares.loc[speed]})
    rows = rows.loc[[*budget.shares.columns, "combined"]].query("uncertainty != 0")
    return Table(
        f"Components at {speed:g} m/s. A term of the mounting is one sensor's; its share is "
        "all three's",
        rows.rename_axis("component"),
        budget.unit,
        {
            "component": Term("Component", form=choices(_LABELS)),
            "share": Term("Share of the variance", "%", form=lambda x: f"{100 * x:z.0f}"),
        },
    )


def nearest_to_ten(table: pd.DataFrame) -> float:
    """The speed that headlines quote."""
    speeds = table.index.to_numpy()
    return float(speeds[np.abs(speeds - 10).argmin()])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Budget(Result):
    """The standard uncertainties of a ten-minute mean, in m/s or degrees.

    Attributes
    ----------
    table : DataFrame
        Indexed by `speed`. One column for each component, and `combined`. `tunnel` is the three
        sensors' together; a mounting column is one sensor's. `reference_deviation` is the error in
        the reference conditions with no component applied. Wind speed has `combined_percent`. If k1
        has an uncertainty, `without_k1` is the combined one that a transfer function takes.
    shares : DataFrame
        Each component's part of the combined variance, all three sensors' together. Rows add to 1.
    slope, offset : float
        The least-squares line combined = slope × speed + offset (eq. 60).
    quantity, unit : str
        What the budget is of, and the unit of its figures: ``m/s`` or ``°``.
    class_number : float or None
        The rounded class behind `operational`. Angles have none.
    omitted_terms : tuple of str
        The components for which the case states nothing, not even 0.
    """

    shares: pd.DataFrame
    slope: float
    offset: float
    quantity: str
    unit: str
    class_number: float | None
    omitted_terms: tuple[str, ...] = ()
    _title: str = "Uncertainty budget"

    def _describe(self) -> Description:
        speed = nearest_to_ten(self.table)
        combined, shares = self.table["combined"][speed], self.shares.T[speed]
        headlines = [Headline(f"Combined at {speed:g} m/s", combined, self.unit, told=True)]
        headlines += omitted_headlines(self.omitted_terms)
        if len(self.table) > 1:
            line = f"{self.slope:.4f} V {'−' if self.offset < 0 else '+'} {abs(self.offset):.4f}"
            headlines.append(Headline("As a straight line", line, self.unit))
        if self.class_number is not None:
            letter = self.inputs["case"].campaign.letter
            headlines.append(Headline("Class", f"{self.class_number:.1f}{letter}"))
        shown = self.table.loc[:, (self.table != 0).any() | (self.table.columns == "combined")]
        brief = shown[shown.index.isin(CLASS_SPEEDS[::2])] if len(shown) > 8 else shown
        brief = brief if len(brief) > 2 else shown.iloc[:: max(len(shown) // 7, 1)]
        turned = brief.T.map("{:z.4f}".format).rename(columns="{:g} m/s".format)
        turned[f"share at {speed:g}"] = shares.map("{:z.0%}".format)
        turned = turned.fillna("").rename_axis(index="component", columns=None)
        row = self.table.T[speed]
        relative = (
            f" ({two_digits(row['combined_percent'], '%')})" if "combined_percent" in row else ""
        )
        findings = [
            f"At {speed:g} m/s, a ten-minute mean of the {SUBJECTS[self.quantity]} has a standard "
            f"uncertainty of {two_digits(row['combined'], self.unit)}{relative}."
        ]
        if shares.notna().any():
            findings.append(
                f"The largest component is “{_LABELS[str(shares.idxmax())]}”, with "
                f"{100 * shares.max():.0f} % of the variance."
            )
        return Description(
            self._title,
            headlines,
            tables=[replace(by_component(self), brief=turned)],
            details=[Table("Components at every wind speed", shown, self.unit, _COMPONENTS)],
            findings=findings,
            method=(
                "The instrument is simulated in turbulent wind. Each component is the change of "
                "the ten-minute mean when that source alone is moved by its standard uncertainty. "
                "The components add as a root sum of squares, with their correlations."
            ),
            sources=[f"{E0166}, section 4.3, eq. 56 and 57"],
            defaults=defaults_of(sw.uncertainty.budget) | {"case": defaults_of(Case)},
        )


def _changes(
    simulator: Simulator, speeds: Floats, progress: Progress
) -> tuple[Floats, pd.DataFrame]:
    """The error in the reference conditions, and its signed change by each input alone."""
    effects = simulator.case.uncertainty._effects(simulator.quantity)
    simulated = effects[list(FIELDS)]
    simulated = simulated[simulated.any(axis=1)]
    rows = np.vstack([np.zeros(len(FIELDS)), simulated])
    conditions = simulator.reference(np.repeat(speeds, len(rows)))
    errors = simulator.mean_errors(conditions, np.tile(rows, (len(speeds), 1)), progress)
    errors = errors.reshape(len(speeds), len(rows))
    added = effects["added"].to_numpy() + np.outer(speeds, effects["added_per_speed"])
    changes = pd.DataFrame(added, pd.Index(speeds, name="speed"), effects.index)
    changes[simulated.index] = errors[:, 1:] - errors[:, :1]
    return errors[:, 0], changes


def _operational(
    simulator: Simulator, speeds: Floats, progress: Progress
) -> tuple[Floats, float | None]:
    if simulator.quantity == "speed":
        k = classification.spinner(
            simulator.case, path=simulator.path, seed=simulator.seed, progress=progress
        ).stated_class_number
        return classification.operational_uncertainty(k, speeds), k
    # No envelope is defined for angles, so each speed's largest deviation is the half-width.
    cases = grid(simulator.case.campaign, VARIED, speeds)
    sizes = pd.Series(np.abs(simulator.mean_errors(cases, progress=progress)))
    return np.asarray(sizes.groupby(cases["speed"]).max() / math.sqrt(3), dtype=float), None


def bias_warnings(table: pd.DataFrame, unit: str) -> tuple[Message, ...]:
    excess = table["reference_deviation"].abs() - table["combined"]
    if excess.max() <= 1e-6:
        return ()
    row = table.iloc[int(excess.argmax())]
    return (
        Message(
            "bias-exceeds-uncertainty",
            f"at {row.name:g} m/s the known bias of {row['reference_deviation']:+.3g} {unit} "
            f"exceeds the combined uncertainty of {row['combined']:.3g}, which treats it as "
            "symmetric",
            "remove its cause, or take the root mean square error of a Monte Carlo",
            speed=row.name,
            bias=row["reference_deviation"],
        ),
    )


def _half(progress: Progress, which: int) -> Progress:
    return progress and (lambda done, total: progress(done + which * total, 2 * total))


def budget(
    case: Case,
    *,
    path: str = "calibrated",
    quantity: str = "speed",
    speeds: ArrayLike = CLASS_SPEEDS,
    seed: int = SEED,
    progress: Progress = None,
) -> Budget:
    """Simulate each source of a spinner anemometer's uncertainty alone, and combine them.

    A component is the change of the ten-minute mean when its standard uncertainty is applied in the
    reference conditions, on the same wind series.

    Parameters
    ----------
    case : Case
        The turbine, its instrument, its conditions and its uncertainties.
    path : {"calibrated", "default", "statistics"}
        The instrument holds the calibrated constants, which is the default and the most exact; or
        it holds the default ones, and the ten-minute means are recalibrated; or the means and
        standard deviations are.
    quantity : {"speed", "yaw_misalignment", "inclination"}, default "speed"
        What the budget is of. The default is the one that E-0166 works out.
    speeds : array_like, optional
        Mean wind speeds in m/s. By default they are a class's 4, 5, ... 16.
    seed : int, default 1
        Sets the random numbers. The default is fixed, so that a call can be repeated.
    progress : callable, optional
        Called with the work done and its total, as two integers. By default nothing is reported.

    Returns
    -------
    Budget
        Its `table` has each component and the `combined` standard uncertainty by `speed`, in m/s or
        degrees.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 4.3, eq. 56 and 57.

    Examples
    --------
    The file is the worked example of E-0166, from the repository's ``tests/reference``. Two coarse
    series make it quick.

    >>> case = sw.simulation.Case.load("norrekaer-enge.toml")
    >>> quick = case.replace(turbulence={"series": 2, "rate": 2})
    >>> sw.uncertainty.budget(quick, speeds=[8]).table["combined_percent"].round(1).tolist()
    [1.4]
    """
    simulator, at = Simulator(case, path, quantity, seed), sorted_speeds(speeds)
    reference, changes = _changes(simulator, at, _half(progress, 0))
    operational, k = _operational(simulator, at, _half(progress, 1))
    correlations = case.uncertainty._correlations()
    # Each input's variance, with half of every covariance that it takes part in.
    parts = changes * (changes @ correlations)
    variances, table = {"operational": operational**2}, {"operational": operational}
    for name, members in MEMBERS.items():
        own = changes[members]
        among = np.eye(3) / 3 if name in MOUNTING else correlations.loc[members, members].to_numpy()
        table[name] = np.sqrt((own.to_numpy() @ among * own.to_numpy()).sum(axis=1).clip(0))
        variances[name] = parts[members].sum(axis=1).to_numpy()
    shares = pd.DataFrame(variances, changes.index)[ORDER]
    total = shares.sum(axis=1).clip(lower=0)
    result = pd.DataFrame(table, changes.index)[ORDER].assign(combined=total**0.5)
    if quantity == "speed":
        result["combined_percent"] = 100 * result["combined"] / at
        if case.uncertainty.k1:
            others = changes.assign(k1=0.0)
            rest = (others * (others @ correlations)).sum(axis=1).clip(lower=0)
            result["without_k1"] = np.sqrt(rest + operational**2)
    slope, offset = np.polyfit(at, total**0.5, 1) if at.size > 1 else (math.nan, math.nan)
    result["reference_deviation"] = reference
    warnings = case.uncertainty._warnings() + bias_warnings(result, UNITS[quantity])
    if at[0] < CLASS_SPEEDS[0] or at[-1] > CLASS_SPEEDS[-1]:
        warnings += (
            Message(
                "beyond-class-speeds",
                "the class is defined from 4 to 16 m/s, and is carried on beyond that here",
            ),
        )
    return Budget(
        table=result,
        shares=shares.div(total.where(total > 0), axis=0),
        slope=float(slope),
        offset=float(offset),
        quantity=quantity,
        unit=UNITS[quantity],
        class_number=k,
        omitted_terms=case.uncertainty._unstated(quantity),
        inputs=simulator.inputs(),
        assumptions=(case.turbulence._describe(), *simulator.assumptions()),
        warnings=warnings,
        _title=simulator.title(f"Uncertainty budget of {SUBJECTS[quantity]}"),
    )

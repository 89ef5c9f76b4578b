"""A wind tunnel's reference speed from a Pitot tube, with its budget."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.checks import check_choice
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import (
    COQUILLA,
    IEC_50_1,
    NO_CORRECTION,
    Term,
    share,
    spread,
    unknown_term,
)
from spinwind._base.messages import Message
from spinwind._base.prose import two_digits
from spinwind._base.quantities import check_plausible, moist_density
from spinwind._base.result import Result
from spinwind.calibration._common import vectors
from spinwind.errors import InputError
from spinwind.records import (
    Need,
    WholeInput,
    gather,
    hand_on,
    is_whole_input,
    names_its_files,
    optional,
)

MEASURED = ("velocity_pressure", "temperature", "pressure", "humidity")
FACTORS = ("blockage", "tunnel_factor", "head_coefficient", "interference", "pitot_interference")
# The last two are 1, and have only an uncertainty.
SOURCES = (*MEASURED, *FACTORS, "gas_constant", "between_tunnels")
MOST_POINTS = 10_000
_PITOT_FACTORS = {
    "blockage": "Blockage correction",
    "tunnel_factor": "Tunnel's calibration factor",
    "head_coefficient": "Pitot tube's head coefficient",
    "interference": "Interference with the walls",
    "pitot_interference": "Interference with the Pitot tube",
}
_PITOT_SHARES = ("humidity", "gas_constant", "between_tunnels")
_PITOT_UNITS = {"velocity_pressure": "Pa", "temperature": "K", "pressure": "Pa"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PitotReference(Result):
    """A wind tunnel's reference speeds, as `pitot` finds them.

    Attributes
    ----------
    table : DataFrame
        For each point: `reference` and `reference_uncertainty` in m/s, and `density` in kg/m³. A
        `signal` that came with the points is passed on.
    budget : DataFrame
        For each reference speed, each source's standard uncertainty in m/s.
    """

    budget: pd.DataFrame

    def _describe(self) -> Description:
        headlines = [Headline("Mean density", self.table["density"].mean(), "kg/m³", digits=4)]
        if self.budget.shape[1]:
            ratios = self.table["reference_uncertainty"] / self.table["reference"]
            headlines.append(
                Headline("Mean standard uncertainty", 100 * ratios.mean(), "%", told=True)
            )
        speeds = self.table["reference"]
        relative = 100 * (self.table["reference_uncertainty"] / speeds).mean()
        known = "Their uncertainty is not known, because no source of it was stated."
        if math.isfinite(relative):
            known = f"Their standard uncertainty is {two_digits(relative, '%')} on average."
        reference = {"reference": Term("Reference speed", "m/s")}
        sources = {name: spread(unknown_term(name).label) for name in self.budget.columns}
        tables = [Table("Reference speed and air density", self.table, columns=reference)]
        if self.budget.shape[1]:
            tables.append(
                Table("Standard uncertainty by source", self.budget, "m/s", reference | sources)
            )
        return Description(
            "Pitot reference speed",
            headlines,
            tables=tables,
            findings=[
                f"The reference speeds run from {speeds.min():.2f} to {speeds.max():.2f} m/s. "
                f"{known}"
            ],
            method=(
                "The speed follows from the Pitot tube's velocity pressure and the density of "
                "moist air. The stated uncertainties are carried through that formula to first "
                "order."
            ),
            sources=[f"{COQUILLA}, eq. 1 to 9", f"{IEC_50_1}, clause 8"],
            settings=(
                {name: Term(text, is_correction=True) for name, text in _PITOT_FACTORS.items()}
                | {name: Term(unknown_term(name).label, u) for name, u in _PITOT_UNITS.items()}
                | {name: share(unknown_term(name).label) for name in _PITOT_SHARES}
                | {"scatter": Term("Standard deviations of the means")}
            ),
            origins={"": NO_CORRECTION},
            defaults=defaults_of(sw.calibration.pitot),
        )


@names_its_files
def pitot(
    velocity_pressure: ArrayLike | WholeInput,
    temperature: ArrayLike | None = None,
    pressure: ArrayLike | None = None,
    humidity: ArrayLike | None = None,
    *,
    blockage: float = 1.0,
    tunnel_factor: float = 1.0,
    head_coefficient: float = 1.0,
    interference: float = 1.0,
    pitot_interference: float = 1.0,
    uncertainty: Mapping[str, ArrayLike] | None = None,
    scatter: Mapping[str, ArrayLike] | None = None,
) -> PitotReference:
    """Give a wind tunnel's reference speed from a Pitot tube, with its uncertainty.

    The speed is V = k_b √(2 k_c Δp / (C_h ρ)), where ρ is the density of moist air.

    Parameters
    ----------
    velocity_pressure : array_like, DataFrame, path or Sources
        Δp at each point, in Pa. It may instead be a table, a path or `Sources` with a column for
        each of the four that is not given. A column `signal` is then passed on, so that the
        result's table is one for `read_tunnel`.
    temperature, pressure, humidity : array_like, optional
        In K, Pa and parts of 1: one value, or one for each point. By default they are columns of
        the table.
    blockage, tunnel_factor, head_coefficient : float, default 1
        The blockage correction k_b, the tunnel's calibration factor k_c and the Pitot tube's head
        coefficient C_h. The default is no correction.
    interference, pitot_interference : float, default 1
        The factors k_i and k_p of IEC 61400-50-1, for the anemometer's interference with the test
        section's walls and with the Pitot tube. Both multiply the speed, as k_b does; that form was
        not checked against the standard's text. The default is no correction.
    uncertainty : mapping, optional
        Systematic standard uncertainties, by the names above and in their units. ``gas_constant``
        is relative, and so is ``between_tunnels``, which is that of k_f. By default none is
        counted.
    scatter : mapping, optional
        Standard deviations of the means of the four measured quantities, in their units. By default
        none is counted.

    Returns
    -------
    PitotReference
        Its `table` has `reference` and `reference_uncertainty` in m/s, and `density` in kg/m³.

    References
    ----------
    .. [1] Coquilla, Obermeier and White, Wind Engineering 31(5) (2007), eq. 1 to 9.

    Examples
    --------
    >>> found = sw.calibration.pitot(61.25, 288.15, 101_325, 0, uncertainty={"blockage": 0.002})
    >>> found.table.round(3)
       reference  reference_uncertainty  density
    0       10.0                   0.02    1.225
    """
    import GTC  # slow to import, and only this step needs it

    air = {"temperature": temperature, "pressure": pressure, "humidity": humidity}
    needs = {name: Need(name, required=air.get(name) is None) for name in MEASURED}
    first: Any = velocity_pressure
    first = np.reshape(first, 1) if np.isscalar(first) and not is_whole_input(first) else first
    chosen = gather(
        needs | {"signal": optional("signal")}, every_record=True, velocity_pressure=first, **air
    )
    given: list[Any] = [chosen[name].to_numpy() for name in MEASURED]
    given += [blockage, tunnel_factor, head_coefficient, interference, pitot_interference, 1.0, 1.0]
    values = dict(zip(SOURCES, vectors(**dict(zip(SOURCES, given, strict=True))), strict=True))
    points = values["velocity_pressure"]
    if not 0 < points.size <= MOST_POINTS:
        raise InputError(
            f"expected 1 to {MOST_POINTS} tunnel points, not {points.size}", code="past-limit"
        )
    for name, array in values.items():
        if name in MEASURED[1:]:
            check_plausible(name, array)
        if (bad := ~np.isfinite(array) | ((array <= 0) & (name != "humidity"))).any():
            raise InputError(
                f"{name} must be positive, but point {bad.argmax() + 1} has {array[bad][0]:g}",
                code="bad-table",
            )
    stated = {}
    for suffix, terms, names in (("", uncertainty, SOURCES), ("_scatter", scatter, MEASURED)):
        for name, size in (terms or {}).items():
            label = check_choice("source of uncertainty", name, names) + suffix
            sizes = vectors(points=points, **{label: size})[1]
            if not (np.isfinite(sizes) & (sizes >= 0)).all():
                raise InputError(f"the uncertainty of {name} must be finite and not negative")
            stated[label] = name, sizes

    rows, budget = [], []
    for point in range(points.size):
        x = {name: GTC.constant(float(array[point])) for name, array in values.items()}
        errors = {label: GTC.ureal(0.0, float(u[point])) for label, (_, u) in stated.items()}
        for label, (name, _) in stated.items():
            x[name] = x[name] + errors[label]
        density = moist_density(x["temperature"], x["pressure"], x["humidity"], GTC.exp)
        density = density / x["gas_constant"]
        head = x["tunnel_factor"] * x["velocity_pressure"] / x["head_coefficient"]
        correction = x["blockage"] * x["interference"] * x["pitot_interference"]
        speed = x["between_tunnels"] * correction * GTC.sqrt(2 * head / density)
        rows.append((speed.x, speed.u if stated else np.nan, density.x))
        budget.append({label: GTC.component(speed, error) for label, error in errors.items()})
    table = pd.DataFrame(rows, columns=["reference", "reference_uncertainty", "density"])
    if (signal := chosen.get("signal")) is not None:
        table["signal"] = signal.to_numpy()
    unstated = ", ".join(name for name in SOURCES if name not in stated)
    result = PitotReference(
        table=table,
        budget=pd.DataFrame(budget, index=pd.Index(table["reference"])),
        inputs={name: values[name][0] for name in FACTORS}
        | {"uncertainty": dict(uncertainty or {}), "scatter": dict(scatter or {})},
        assumptions=(f"No uncertainty is counted for {unstated}.",) if unstated else (),
        warnings=()
        if stated
        else (
            Message("no-uncertainty", "no source of uncertainty was stated, so there is no budget"),
        ),
    )
    return hand_on(chosen, result)

"""A maker's power curve, from a file in the format of IEC 61400-16."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spinwind._base.arrays import Floats
from spinwind._base.by_speed import check_speed
from spinwind._base.checks import check_range
from spinwind._base.description import Description, Headline, Table
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, messages_in
from spinwind._base.options import check_options, setting
from spinwind._base.redaction import shown_location
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.io import naming_file
from spinwind.performance._conditions import INTENSITY, Conditioned, with_own
from spinwind.performance._maker_file import (
    ADJUSTABLE,
    DENSITY,
    TURBULENCE,
    MakerFile,
    Measurement,
    Mode,
    one_curve,
)
from spinwind.performance._terms import CURVE_SETTINGS, CURVE_TERMS

_SHOWN = ["speed", "power", "count", "combined", INTENSITY]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MakerCurve(Result):
    """One curve of a maker's file. It serves wherever a binned curve is taken.

    Attributes
    ----------
    table : DataFrame
        `speed` (m/s) and `power` (kW), and the `turbulence_intensity` if it is known. A curve that
        `export_curve` wrote also has its counts and uncertainties.
    modes : tuple of str
        The labels of all the file's operating modes. The one that was taken is in `inputs`, with
        the `reference_density`, `rated_power`, `rotor_diameter` and `cut_out`.
    """

    modes: tuple[str, ...]

    def _describe(self) -> Description:
        inputs, density = self.inputs, self.inputs["reference_density"]
        headlines = [
            Headline("Mode", f"{inputs['mode']} (of {', '.join(self.modes)})"),
            Headline("Rated power", inputs["rated_power"], "kW", digits=0),
            Headline("Rotor diameter", f"{inputs['rotor_diameter']:g}", "m"),
            Headline("Air density", "not stated" if density is None else f"{density:g} kg/m³"),
            Headline("Cut-out", f"{inputs['cut_out']:g}", "m/s"),
        ]
        table = self.table
        air = "an air density that is not stated" if density is None else f"{density:g} kg/m³"
        return Description(
            f"Power curve of {inputs['model'] or 'a turbine'}",
            headlines,
            tables=[
                Table(
                    "The curve",
                    table[table.columns.intersection(_SHOWN)],
                    "kW",
                    CURVE_TERMS,
                    {"power": "combined"},
                )
            ],
            findings=[
                f"In the mode “{self.inputs['mode']}”, at {air}, the curve reaches "
                f"{table['power'].max():.0f} kW. It runs from {table['speed'].iloc[0]:.1f} to "
                f"{table['speed'].iloc[-1]:.1f} m/s."
            ],
            method="The curve is read from the file, and interpolated between the file's "
            "conditions.",
            sources=["The draft power curve schema of the IEC 61400-16 working group"],
            settings=CURVE_SETTINGS,
        )


def in_kilowatts(speed: Floats, power: Floats, rated: float, diameter: float) -> Floats:
    """The draft's schema says kW and its example has W, so the rated power decides."""
    for unit in (1e-3, 1.0):
        if 0.1 < power.max() * unit / rated < 2:
            wind = 0.5e-3 * 1.225 * math.pi * diameter**2 / 4 * speed[speed >= 5] ** 3
            if 0.02 < (power[speed >= 5] * unit / wind).max(initial=0) < 1:
                return power * unit
    raise InputError(
        f"its power reaches {power.max():g}, which neither in W nor in kW suits a rated_power of "
        f"{1000 * rated:g} W and a rotor_diameter of {diameter:g} m",
        code="wrong-unit",
    )


def _bins(file: MakerFile, speed: Floats, power: Floats) -> pd.DataFrame:
    check_speed("wind-speed", speed)
    table = pd.DataFrame({"speed": speed, "power": power})
    measured = file.additional.data.spinwind
    for name, values in measured.columns.items() if measured else ():
        if len(values) != len(table) or name in table:
            raise InputError(
                f"additional.data.spinwind: {name} does not belong to this curve", code="bad-curve"
            )
        table[name] = np.array(values, dtype=float)
    if (twice := table["speed"].duplicated()).any():
        raise InputError(
            f"its wind-speed has {speed[twice][0]:g} m/s more than once", code="bad-curve"
        )
    return table.sort_values("speed", ignore_index=True)


def _findings(file: MakerFile, mode: Mode) -> tuple[Message, ...]:
    measured = file.additional.data.spinwind or Measurement(format_version=1)
    own = []
    if mode.wind_speed_reference.get("reference_type") == "anemometer":
        own.append(
            Message(
                "not-free-wind",
                "the maker's curve is for an anemometer's speed, not the free wind's",
            )
        )
    return (*messages_in(vars(measured)), *own)


def nearest_curve(
    path: FilePath,
    mode: str | None = None,
    density: float | None = None,
    turbulence_intensity: float | None = None,
    conditions: Mapping[str, float] | None = None,
) -> MakerCurve:
    """The file's curve for these conditions, or where it has none, for the nearest that it has."""
    further = {
        label.replace("_", "-"): check_range(label, value, -1e6, 1e6)
        for label, value in (conditions or {}).items()
    }
    if further.keys() & ADJUSTABLE:
        raise InputError(
            "the density and the turbulence have options of their own", code="options-conflict"
        )
    file = MakerFile.load(path)
    with naming_file(shown_location(path)):
        chosen = file.mode(mode)
        wanted = {DENSITY: density, TURBULENCE: turbulence_intensity, **further}
        speed, power, held = one_curve(chosen, "power", wanted)
        rated = (chosen.overrides.rated_power or file.turbine.rated_power) / 1000
        settings = {
            "reference_density": held.pop(DENSITY, None),
            "rotor_diameter": file.turbine.rotor_diameter,
            "rated_power": rated,
            "cut_out": chosen.cut_out() or float(speed.max()),
        }
        check_options(turbulence_intensity=held.get(TURBULENCE), **settings)
        table = _bins(file, speed, in_kilowatts(speed, power, rated, file.turbine.rotor_diameter))
    if TURBULENCE in held:
        table[INTENSITY] = held.pop(TURBULENCE)
    # Makers often list zeros past the cut-out, which are no part of the curve.
    table = table[(table["speed"] <= settings["cut_out"]) | (table["power"] != 0)]
    control = "stall" if file.turbine.regulation_type == "stall" else "pitch"
    named = {"model": file.turbine.model_name, "mode": chosen.label, "control": control}
    modes = tuple(one.label for one in file.power_curves.operating_modes)
    notes = [f"the maker's curve is that of mode {chosen.label}"] if len(modes) > 1 else []
    notes += [f"the maker's curve holds for a {label} of {x:g}" for label, x in held.items()]
    if location := file.turbine.power_reference_location:
        notes.append(
            f"the maker's power_reference_location is {location}; a power that is measured at "
            "another place differs by the losses between the two"
        )
    if chosen.wind_speed_reference.get("reference_type") == "rotor-averaged":
        notes.append("the maker's curve is for a speed that is averaged over the rotor")
    return MakerCurve(
        table=table,
        modes=modes,
        inputs=named | settings | {"conditions": held},
        assumptions=tuple(notes),
        warnings=_findings(file, chosen),
        _notes=tuple(notes),
    )


def maker_curve(
    path: FilePath,
    *,
    mode: str | None = None,
    density: float | None = None,
    turbulence_intensity: float | None = None,
    reference_turbulence: float | None = None,
    conditions: Mapping[str, float] | None = None,
) -> MakerCurve:
    """Read one power curve from a maker's JSON file in the format of IEC 61400-16.

    Between the file's values of a condition the power is interpolated. Beyond its densities or its
    intensities, the nearest curve is normalised as a measured one would be, and the result says so.

    Parameters
    ----------
    path : path
        The file. Its power may be in W or in kW, which its rated power tells apart.
    mode : str, optional
        The label of an operating mode; by default the file's own default.
    density : float, optional
        The air density that is wanted, in kg/m³. By default the file's only one, or else 1.225.
    turbulence_intensity : float, optional
        The turbulence intensity that is wanted, in parts of 1. It is needed if there are several.
    reference_turbulence : float, optional
        The intensity that the file's curve holds for, if the file does not say.
    conditions : mapping of label to float, optional
        The values of any other parameters, such as ``{"vertical-shear-exponent": 0.2}``.

    Returns
    -------
    MakerCurve
        Its `table` has `speed` in m/s and `power` in kW. It serves wherever a binned curve is
        taken.

    References
    ----------
    .. [1] The draft power curve schema of the IEC 61400-16 working group.

    Examples
    --------
    The file is an invented turbine's, from the repository's ``examples``.

    >>> curve = sw.performance.maker_curve("maker-illustrative.json", mode="quiet", density=1.15)
    >>> curve.modes, float(curve.table["power"].max())
    (('standard', 'quiet'), 2000.0)
    """
    check_options(
        density=density,
        turbulence_intensity=turbulence_intensity,
        reference_turbulence=reference_turbulence,
    )
    found = nearest_curve(path, mode, density, turbulence_intensity, conditions)
    inputs, name = found.inputs, "the maker's curve"
    with naming_file(shown_location(path)):
        table = with_own(name, found.table, reference_turbulence)
        curve = Conditioned(name, table, inputs["reference_density"])
        if density is not None:
            if curve.density is None:
                raise InputError(
                    "it states no air-density, so it cannot be brought to another", code="bad-curve"
                )
            curve = curve.at_density(density, inputs["control"], inputs["cut_out"])
        if turbulence_intensity is not None:
            if INTENSITY not in table:
                raise InputError(
                    "it states no turbulence",
                    code="option-needed",
                    remedy=f"give its own to `maker-curve` as {setting('reference_turbulence')}",
                )
            curve = curve.at_turbulence(turbulence_intensity, inputs["rotor_diameter"])
    return replace(
        found,
        table=curve.table.drop(columns="step", errors="ignore"),
        inputs={**inputs, "reference_density": curve.density},
        assumptions=(*found.assumptions, *curve.notes),
        warnings=(*found.warnings, *curve.doubts),
        _notes=(*found._notes, *curve.notes),
    )

"""Writes a measured power curve in the format of IEC 61400-16."""

from __future__ import annotations

import json
from typing import Any, Literal

import numpy as np
import pandas as pd

from spinwind._base.checks import check_choice, check_whole
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, as_record
from spinwind._base.options import check_options, setting
from spinwind._base.redaction import shown_location
from spinwind._base.result import Result, as_json_value
from spinwind._core import __version__
from spinwind.errors import InputError
from spinwind.io import naming_file, protect_inputs, write_text
from spinwind.performance._binned import as_curve, cut_out_of, density_of, read_bins
from spinwind.performance._conditions import INTENSITY, SAME_DENSITY
from spinwind.performance._maker import MakerCurve, in_kilowatts, nearest_curve
from spinwind.performance._maker_file import (
    DENSITY,
    SPEED,
    TURBULENCE,
    MakerFile,
    is_maker_file,
    middle_conditions,
    one_curve,
)
from spinwind.records import WholeInput, as_sources, hand_on, is_path, is_whole_input

LONGEST_NAME = 40
NO_THRUST = Message(
    "no-thrust", "the format needs a thrust coefficient, which is not measured and is written as 0"
)


def _turbine(own: dict[str, Any], stated: dict[str, Any]) -> dict[str, Any]:
    """The format's section on the turbine: the maker's own, overlaid with what is stated."""
    names = {
        "manufacturer": "manufacturer_name",
        "model": "model_name",
        "control": "regulation_type",
    }
    turbine = {"model_description": "", "number_of_blades": 3, **own}
    turbine.pop("power_reference_location", None)  # where the maker's power holds, and not ours
    turbine |= {names.get(key, key): x for key, x in stated.items() if x is not None}
    if stated["rated_power"] is not None:
        turbine["rated_power"] = 1000 * stated["rated_power"]
    if lacking := [key for key in stated if turbine.get(names.get(key, key)) in (None, "")]:
        options = ", ".join(map(setting, lacking))
        raise InputError(
            "the format describes the turbine too",
            code="option-needed",
            remedy=f"give {options}, or else {setting('like')}",
        )
    if stated["manufacturer"] or "manufacturer_display_name" not in turbine:
        turbine["manufacturer_display_name"] = turbine["manufacturer_name"][:LONGEST_NAME]
    if len(turbine["model_name"]) > LONGEST_NAME:
        raise InputError(
            f"the format allows a model's name {LONGEST_NAME} characters", code="past-limit"
        )
    check_choice("drive_type", turbine["drive_type"], ("geared", "direct", "other"))
    check_choice("control", turbine["regulation_type"], ("pitch", "stall", "other"))
    check_whole("number_of_blades", turbine["number_of_blades"], 1, 100)
    return turbine


def _mode(
    table: pd.DataFrame, conditions: dict[str, float], cut_out: float, thrust: Any
) -> dict[str, Any]:
    source = "is not measured, and is 0" if thrust is None else "is the maker's, and not measured"
    return {
        "label": "measured",
        "name": "Measured",
        "description": f"Measured by the method of bins. Power is in W. The thrust {source}.",
        "cuts": [{"cut_type": "high-cut-out", "wind_speed": cut_out, "period": 600}],
        "parameters": [
            *({"label": label, "value": value} for label, value in conditions.items()),
            {"label": SPEED, "axis": 0, "values": table["speed"]},
        ],
        "power": 1000 * table["power"],
        "thrust_coefficient": np.zeros(len(table)) if thrust is None else thrust,
    }


def _document(turbine: dict[str, Any], mode: dict[str, Any], measured: dict[str, Any]) -> str:
    terms = {"format": "IEC61400-16-1", "type": "Dataset", "creator": f"spinwind {__version__}"}
    document = {
        "document": {"metadata": [{"term_name": key, "value": x} for key, x in terms.items()]},
        "turbine": turbine,
        "power_curves": {"default_operating_mode_label": mode["label"], "operating_modes": [mode]},
        "additional": {"data": {"spinwind": {"format_version": 1, **as_json_value(measured)}}},
    }
    return json.dumps(document, indent=2, ensure_ascii=False, default=lambda x: x.tolist()) + "\n"


def _conditions(given: Result, table: pd.DataFrame, stated: float | None) -> dict[str, float]:
    density = density_of(given)
    if density and stated and abs(density - stated) > SAME_DENSITY:
        raise InputError(
            f"the curve is for {density:g} kg/m³, not for the stated {stated:g}",
            code="options-conflict",
        )
    if (density := stated or density) is None:
        raise InputError(
            "the curve is for no known air density",
            code="option-needed",
            remedy=f"give {setting('reference_density')}",
        )
    if INTENSITY in table and table[INTENSITY].nunique(dropna=False) == 1:
        if np.isfinite(intensity := float(table[INTENSITY].iloc[0])):
            check_options(turbulence_intensity=intensity)
            return {DENSITY: density, TURBULENCE: intensity}
    return {DENSITY: density}


def export_curve(
    curve: Result | WholeInput,
    path: FilePath,
    *,
    like: FilePath | None = None,
    mode: str | None = None,
    manufacturer: str | None = None,
    model: str | None = None,
    rated_power: float | None = None,
    rotor_diameter: float | None = None,
    drive_type: Literal["geared", "direct", "other"] | None = None,
    number_of_blades: int | None = None,
    control: Literal["pitch", "stall"] | None = None,
    reference_density: float | None = None,
) -> MakerCurve:
    """Write a measured power curve as JSON in the format of IEC 61400-16.

    Power is written in W, as in the format's own example. The counts, the uncertainties and the
    warnings go under ``additional``, from where `maker_curve` reads them again.

    Parameters
    ----------
    curve : PowerCurve, DataFrame, path or Sources
        With `speed` (m/s) and `power` (kW).
    path : path
        The ``.json`` file to write.
    like : path, optional
        The maker's file. It gives the turbine's description and the thrust coefficient, which the
        format needs. Without it the thrust coefficient is written as 0, with a warning.
    mode : str, optional
        The operating mode of `like` that the turbine ran in. By default it is that file's own
        default.
    manufacturer, model : str, optional
        The names of the turbine's maker and type. They are needed without `like`.
    rated_power, rotor_diameter : float, optional
        In kW and metres. They are needed if neither `like` nor the curve's record has them.
    drive_type : {"geared", "direct", "other"}, optional
        It is needed without `like`.
    number_of_blades : int, optional
        By default that of `like`, or else 3.
    control : {"pitch", "stall"}, optional
        It is needed if neither `like` nor the curve's record has it.
    reference_density : float, optional
        The density that the curve holds for in kg/m³, if it does not record it.

    Returns
    -------
    MakerCurve
        What the new file holds.

    References
    ----------
    .. [1] The draft power curve schema of the IEC 61400-16 working group.

    Examples
    --------
    The files are in the repository's ``tests/reference`` and ``examples``.

    >>> options = {"like": "maker-illustrative.json", "reference_density": 1.225}
    >>> written = sw.performance.export_curve("pcwg-warranted.csv", "measured.json", **options)
    >>> written.modes, float(written.table["power"].max())
    (('measured',), 2000.0)
    """
    check_options(
        rated_power=rated_power, rotor_diameter=rotor_diameter, reference_density=reference_density
    )
    if not is_maker_file(path):
        raise InputError(
            f"{shown_location(path)}: the name must end in .json", source=shown_location(path)
        )
    if mode is not None and like is None:
        raise InputError(
            f"{setting('mode')} chooses among the modes of {setting('like')}, which is not given",
            code="option-needed",
        )
    given = as_curve("the curve", curve)
    sources = as_sources(curve).tables.values() if is_whole_input(curve) else ()
    protect_inputs([path], [str(file) for file in (*sources, like) if is_path(file)])
    binned = read_bins("the curve", given, cut_out := cut_out_of(given, None))
    table, conditions = binned.table, _conditions(given, binned.table, reference_density)

    own = {key: given.inputs.get(key) for key in ("rotor_diameter", "rated_power")}
    own["rated_power"] = own["rated_power"] and 1000 * own["rated_power"]
    own["regulation_type"], thrust = given.inputs.get("control"), None
    if like is not None:
        file = MakerFile.load(like)
        own = file.turbine.model_dump(exclude_unset=True)
        with naming_file(shown_location(like)):
            chosen = file.mode(mode)
            nominal = middle_conditions(chosen) | conditions
            speed, values, _ = one_curve(chosen, "thrust_coefficient", nominal)
        thrust = np.interp(table["speed"], np.sort(speed), values[np.argsort(speed)]).round(4)
    stated = {
        "manufacturer": manufacturer,
        "model": model,
        "rated_power": rated_power,
        "rotor_diameter": rotor_diameter,
        "drive_type": drive_type,
        "number_of_blades": number_of_blades,
        "control": control,
    }
    turbine = _turbine(own, stated)
    speed, watts = table["speed"].to_numpy(), 1000 * table["power"].to_numpy()
    in_kilowatts(speed, watts, turbine["rated_power"] / 1000, turbine["rotor_diameter"])

    measured = {
        **as_record([*given.warnings, *binned.warnings]),
        "columns": table.drop(columns=["speed", "power"]).astype(float).to_dict("list"),
    }
    write_text(path, _document(turbine, _mode(table, conditions, cut_out, thrust), measured))
    lacking = Result(table=table, warnings=(NO_THRUST,) if thrust is None else ())
    return hand_on(lacking, nearest_curve(path))

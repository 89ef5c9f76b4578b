"""How one step's result reaches the next: copies of the turbine file and of the case file."""

from __future__ import annotations

import contextlib
import os
import tempfile
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

from spinwind import calibration
from spinwind._base.description import Description, Headline, Table
from spinwind._base.locations import absolute_location, is_url, location_beside
from spinwind._base.messages import Message, led_by, renamed
from spinwind._base.result import Result
from spinwind.diagnosis import Diagnosis
from spinwind.errors import InputError
from spinwind.io import read_text, write_text
from spinwind.simulation import Case
from spinwind.turbine import Turbine, eras_of, update_file, write_revision

_CASE_DECIMALS = 4  # a hundredth of the constants' uncertainty


@contextlib.contextmanager
def _working_copy(text: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        write_text(path := Path(folder, "turbine.toml"), text)
        try:
            yield path
        except InputError as error:
            raise InputError(renamed(error.message, str(path), "the turbine file")) from None


def parse_turbine(text: str) -> Turbine:
    return Turbine(**tomllib.loads(text))


def latest_constants(turbine: Turbine) -> dict[str, float]:
    constants = eras_of(turbine, zoned=False)[-1].constants
    return {"k1": constants.k1, "k_alpha": constants.k_alpha, "tilt": constants.tilt}


def with_calibration(text: str, result: Any, files: Sequence[str]) -> str:
    """The turbine file's text as ``--update`` would leave it."""
    with _working_copy(text) as path:
        calibration.update_turbine(path, result, files=[x for x in files if Path(x).is_file()])
        return read_text(path)


def with_remedies(text: str, found: Diagnosis) -> str:
    faults = found.table[found.table["verdict"] == "fault"]
    listed = [f"{row.finding}, from {row.start} to {row.end}" for row in faults.itertuples()]
    with _working_copy(text) as path:
        write_revision(path, found.turbine, {"step": "diagnose", "found": listed})
        return read_text(path)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CarriedConstants(Result):
    """A turbine's constants before and after it took those of the reference."""

    def _describe(self) -> Description:
        lines = [Headline(str(name), x, digits=4) for name, x in self.table["carried"].items()]
        title = f"Constants carried from {self.inputs['reference']}"
        return Description(title, lines, [Table("Constants", self.table)])


def carried_constants(
    turbine: Turbine, reference: str, values: Mapping[str, float], doubts: Sequence[Message]
) -> CarriedConstants:
    """`doubts` are those of the calibrations that gave the reference's `values`."""
    if any(span.constants for span in turbine.spans):
        raise InputError(
            "the turbine file has dated constants, so it is not clear which of them those of "
            f"{reference} replace",
            code="constants-unclear",
            remedy="state own_constants = true, or take them out of its spans",
        )
    before = latest_constants(turbine)
    table = pd.DataFrame({"before": {name: before[name] for name in values}, "carried": values})
    said = tuple(led_by(f"the calibration of {reference} is in doubt", doubt) for doubt in doubts)
    return CarriedConstants(
        table=table.rename_axis("constant"),
        inputs={"reference": reference},
        assumptions=(f"The spinner and the sensors' places on it are as on {reference}.",),
        warnings=said,
    )


def with_constants(text: str, carried: CarriedConstants) -> str:
    about = {"step": "carried", "from": carried.inputs["reference"]}
    values = {str(name): float(x) for name, x in carried.table["carried"].items()}
    with _working_copy(text) as path:
        update_file(path, "constants", values, None, about)
        return read_text(path)


def found_uncertainties(tunnel: Any, angle: Any, speed: Any) -> dict[str, Any]:
    """Those of the calibrations that were made, as a case file states them."""
    found: dict[str, Any] = {}
    if tunnel is not None:
        paths = tunnel.paths.values()
        found["tunnel"] = {
            "gain": [float(path.uncertainty_gain) for path in paths],
            "offset": [max(float(path.uncertainty_offset), 0.0) for path in paths],
        }
    if angle is not None:
        found["k_alpha"] = float(angle.f_alpha_uncertainty / angle.f_alpha)
    if speed is not None:
        found["k1"] = float(speed.f1_uncertainty / speed.f1)
    return found


def _moved(name: str, old_file: str, new_file: str) -> str:
    """A path in one settings file, as another must spell it."""
    location = absolute_location(location_beside(old_file, name))
    with contextlib.suppress(ValueError):  # on another drive
        return location if is_url(location) else os.path.relpath(location, Path(new_file).parent)
    return location


def calibrated_case(
    source: str,
    target: str,
    constants: Mapping[str, float] | None,
    uncertainties: Mapping[str, Any],
    further_files: Sequence[str],
) -> Case:
    """Write a case with these constants, and those uncertainties that it does not state itself.

    `further_files` are those that the case names. They are read through it.
    """
    document: Any = tomlkit.parse(read_text(source))
    if constants:
        document["constants"].pop("k2", None)
        document["constants"].update({k: round(x, _CASE_DECIMALS) for k, x in constants.items()})
    for name, value in uncertainties.items():
        stated = document.setdefault("uncertainty", tomlkit.table())
        if name not in stated:
            if isinstance(value, Mapping):
                (inline := tomlkit.inline_table()).update(value)
                value = inline
            stated[name] = value
    if further_files:
        tunnel = document.get("uncertainty", {}).get("tunnel", {})
        if names := tunnel.get("certificates"):
            tunnel["certificates"] = [_moved(str(name), source, target) for name in names]
        if measured := document.get("turbulence", {}).get("measured"):
            measured["file"] = _moved(str(measured["file"]), source, target)
    write_text(target, tomlkit.dumps(document))
    return Case.load(target)

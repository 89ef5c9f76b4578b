"""Writes a step's result into the turbine file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from spinwind._base.locations import FilePath, file_name
from spinwind._base.redaction import shown_location
from spinwind.calibration._angle_result import AngleCalibration
from spinwind.calibration._angle_use import CombinedAngles
from spinwind.calibration._internal import InternalCalibration
from spinwind.calibration._sonic import SonicPath, SonicPaths
from spinwind.calibration._speed import SpeedCalibration
from spinwind.errors import InputError
from spinwind.io import file_hash, parse_moment, same_file
from spinwind.turbine import Stretch, Turbine, file_values, in_force, update_file

STEPS = ("tunnel", "internal", "angle", "speed")
Paths = SonicPath | SonicPaths | Sequence[SonicPath] | Mapping[int, SonicPath]
Storable = Paths | InternalCalibration | AngleCalibration | CombinedAngles | SpeedCalibration
_Change = tuple[str, dict[str, Any], dict[str, Any]]


def moment(at: Any) -> Stretch:
    if at is None:
        return None
    try:
        stamp = pd.Timestamp(parse_moment(at))
    except (TypeError, ValueError):
        raise InputError(f"{at!r} is not a time such as 2024-05-01 12:00") from None
    return stamp, stamp


def _tunnel_change(paths: Any, turbine: Turbine, stretch: Stretch) -> _Change:
    if isinstance(paths, SonicPaths):
        paths = paths.paths
    elif isinstance(paths, SonicPath) and paths._sensor:
        paths = {paths._sensor: paths}
    elif isinstance(paths, list | tuple) and len(paths) == 3:
        paths = dict(enumerate(paths, 1))
    known = isinstance(paths, Mapping) and paths and set(paths) <= {1, 2, 3}
    if not known or not all(isinstance(path, SonicPath) for path in paths.values()):
        raise InputError(
            "expected the result of internal, angle, combine_angles or speed, three results of "
            "sonic_path, or a mapping from sensor number (1 to 3) to such a result"
        )
    values = file_values(in_force(turbine, "sensors", stretch))
    del values["internal"]
    for number, path in paths.items():
        values["gain"][number - 1], values["offset"][number - 1] = path.gain, path.offset
    uncertainty = {
        "gain": [path.uncertainty_gain for path in paths.values()],
        "offset": [path.uncertainty_offset for path in paths.values()],
    }
    return "sensors", values, {"step": "tunnel", "sensors": list(paths), "uncertainty": uncertainty}


def _change(result: Storable, turbine: Turbine, stretch: Stretch) -> _Change:
    about: dict[str, Any]
    if isinstance(result, InternalCalibration):
        about = {"step": "internal", "uncertainty": list(result.factor_uncertainties)}
        return "sensors", {"internal": list(result.factors)}, about
    if isinstance(result, AngleCalibration):
        about = {
            "step": "angle",
            "method": result.method,
            "uncertainty": result.k_alpha_uncertainty,
        }
        return "constants", {"k_alpha": result.constants.k_alpha}, about
    if isinstance(result, CombinedAngles):
        about = {"step": "angle", "method": "type", "uncertainty": result.untested_uncertainty}
        return "constants", {"k_alpha": result.k_alpha}, about
    if isinstance(result, SpeedCalibration):
        held, right = result.constants.k_alpha, in_force(turbine, "constants", stretch).k_alpha
        if abs(held / right - 1) > 1e-3:
            raise InputError(
                f"k1 was found with k_alpha = {held:.5g}, but the turbine file has {right:.5g}",
                code="constants-unclear",
                remedy="recalibrate the spinner's speeds to the file's k_alpha first",
            )
        about = {"step": "speed", "method": result.inputs["state"]}
        return (
            "constants",
            {"k1": result.constants.k1},
            about | {"uncertainty": result.k1_uncertainty},
        )
    return _tunnel_change(result, turbine, stretch)


def _listed(values: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        return f"[{', '.join(map(shown, value))}]" if isinstance(value, list) else f"{value:.6g}"

    return ", ".join(f"{name} = {shown(value)}" for name, value in values.items())


def update_turbine(
    path: FilePath, result: Storable, *, files: Iterable[FilePath] = (), at: Any = None
) -> tuple[str, ...]:
    """Write a calibration's values into a turbine file.

    Comments stay, the earlier values go to ``[[history]]``, and the file is replaced whole or not
    at all. What the instrument itself held stays as it was, under `box_constants` and
    `box_sensors`.

    Parameters
    ----------
    path : path
        The turbine file.
    result : result of a calibration
        That of `sonic_paths`, `internal`, `angle`, `combine_angles` or `speed`; or those of
        `sonic_path`, as a list of three or as a mapping from sensor number.
    files : iterable of paths, optional
        The step's input files, whose names and hashes the history keeps. By default it keeps none.
    at : time, optional
        Where the file has dated spans: change the values in force at this time. By default they are
        those in force during the records, or else the latest.

    Returns
    -------
    tuple of str
        Notes on what was changed, and on the later steps that should be repeated.

    Examples
    --------
    >>> _ = Path("T04.toml").write_text("constants = { k1 = 1, k_alpha = 1, tilt = 5 }")
    >>> notes = sw.calibration.update_turbine("T04.toml", sw.calibration.combine_angles([1.4, 1.5]))
    >>> turbine = sw.Turbine.load("T04.toml")
    >>> round(turbine.constants.k_alpha, 2), turbine.box_constants.k_alpha
    (1.45, 1.0)
    """
    turbine = Turbine.load(path)
    if isinstance(result, CombinedAngles) and any(same_file(path, x) for x in result._files):
        raise InputError(
            f"{path}: it cannot both enter the mean and take it",
            code="options-conflict",
            source=path,
        )
    stretch = moment(at) or getattr(result, "stretch", None)
    key, values, about = _change(result, turbine, stretch)
    if listed := list(files):
        about |= {"files": [file_name(f) for f in listed], "sha256": list(map(file_hash, listed))}
    if made_with := getattr(result, "inputs", {}).get("made_with"):
        about["made_with"] = made_with
    done, path = update_file(path, key, values, stretch, about), shown_location(path)
    if not done.changed:
        return (f"{path}: {key} already has {_listed(done.new)}",)
    notes = [
        f"{path}: {key} now has {_listed(done.new)} (before: {_listed(done.earlier)})",
        f"{path}: box_{key} says what the box held; when you enter new values in the box, add a "
        "[[spans]] entry with that time and those values",
    ]
    later = STEPS[STEPS.index(about["step"]) + 1 :]
    if stale := [step for step in later if any(e.get("step") == step for e in turbine.history)]:
        notes.append(
            f"{path}: these steps rest on the earlier values; repeat them: {', '.join(stale)}"
        )
    return tuple(notes)

"""From a tunnel calibration to the sonic path, and to the constants in the box."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind._base.checks import check_range
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import COQUILLA, E0166, Term, spread
from spinwind._base.messages import led_by
from spinwind._base.options import check_option, setting
from spinwind._base.prose import listed, plus_minus, two_digits
from spinwind._base.result import Result
from spinwind.calibration._certificate import SPEED_UNITS
from spinwind.calibration._common import checks_finding
from spinwind.calibration._files import read_tunnel
from spinwind.calibration._tunnel import (
    LINE_METHOD,
    POINT_TERMS,
    TUNNEL_ORIGINS,
    TUNNEL_SETTINGS,
    TunnelCalibration,
)
from spinwind.errors import InputError
from spinwind.io import naming_file
from spinwind.records import WholeInput, as_sources

NORMAL_PATH_ANGLE = 35.0
PATH_ANGLE_UNCERTAINTY = 0.2 / math.sqrt(3)
BETWEEN_TUNNELS = 0.01 / math.sqrt(3)
_PATH = (
    f"{LINE_METHOD} The line is then projected onto the sonic path, and normalised to a path angle "
    "of 35°. The uncertainties of that angle and of the difference between tunnels are added."
)
_PATH_SOURCES = (f"{COQUILLA}, eq. 17", f"{E0166}, section 3.1.2, eq. 13 to 15")
_ALONG_PATH = dict.fromkeys(
    ("path_reference", "path_calibrated", "path_deviation"), "path_uncertainty"
)


def _path_finding(name: str, path: SonicPath) -> str:
    normal, line = math.cos(math.radians(35)), path.line
    gain = plus_minus(path.gain, path.gain * line.slope_uncertainty / line.slope)
    offset = plus_minus(path.offset, normal * line.offset_uncertainty, "m/s")
    return f"{name} needs a gain of {gain} and an offset of {offset}, by the fit alone."


def _at_ten(path: SonicPath) -> float:
    return 10 * path.uncertainty_gain + path.uncertainty_offset


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SonicPath(Result):
    """One sensor's calibration along its path, as `sonic_path` finds it.

    Attributes
    ----------
    gain, offset : float
        The constants to enter into the instrument, normalised to a path angle of 35°. The offset is
        in m/s.
    uncertainty_gain, uncertainty_offset : float
        The standard uncertainty of a path speed V is uncertainty_gain × V + uncertainty_offset.
    table : DataFrame
        In m/s, at the measured path angle: `reference`, `tunnel_uncertainty`, `path_reference`,
        `path_uncertainty`, `path_calibrated` and `path_deviation`.
    line : TunnelCalibration
        The calibration in the tunnel's own speed.
    """

    gain: float
    offset: float
    uncertainty_gain: float
    uncertainty_offset: float
    line: TunnelCalibration
    _sensor: int | None = None

    def _describe(self) -> Description:
        straight = f"{self.uncertainty_gain:.4f} V {self.uncertainty_offset:+.4f}"
        line = self.line._describe()
        headlines = [
            Headline("Gain for the box", self.gain, digits=5),
            Headline("Offset for the box", self.offset, "m/s", digits=5),
            Headline("Path speed uncertainty", straight, "m/s"),
            *(dataclasses.replace(one, told=False) for one in line.headlines),
        ]
        return Description(
            "Sonic path calibration",
            headlines,
            tables=[
                Table("Along the path", self.table, "m/s", POINT_TERMS, _ALONG_PATH),
                Table("Checks", self.line.checks),
            ],
            details=line.details,
            findings=[
                _path_finding("The sensor", self),
                "A calibrated path speed of 10 m/s is uncertain by "
                f"{two_digits(_at_ten(self), 'm/s')}"
                ", with the tunnel's own uncertainty.",
                checks_finding(self.line.checks),
            ],
            method=_PATH,
            sources=_PATH_SOURCES,
            settings=TUNNEL_SETTINGS,
            origins=TUNNEL_ORIGINS,
            defaults=defaults_of(sw.calibration.tunnel, sw.calibration.sonic_path),
        )


def sonic_path(
    line: TunnelCalibration,
    *,
    path_angle: float = NORMAL_PATH_ANGLE,
    path_angle_uncertainty: float = PATH_ANGLE_UNCERTAINTY,
    between_tunnels: float = BETWEEN_TUNNELS,
) -> SonicPath:
    """Refer a sonic sensor's tunnel calibration to the speed along its path.

    Parameters
    ----------
    line : TunnelCalibration
        From `tunnel` or `read_tunnel`, with the signal in m/s or another unit of speed.
    path_angle : float, default 35
        The angle between path and flow as measured in the tunnel, in degrees. The default is the
        design angle of E-0166.
    path_angle_uncertainty : float, default 0.2/√3
        Its standard uncertainty, in degrees. The default is E-0166's ±0.2°, taken as rectangular.
    between_tunnels : float, default 0.01/√3
        Relative standard uncertainty. The default is MEASNET's ±1 %, taken as rectangular. It is
        not added to a reference whose Pitot budget has it already.

    Returns
    -------
    SonicPath
        The gain and the offset for the instrument, and the uncertainty of a path speed.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 3.1.2, eq. 13 to 15,
       and section 7.1.2.

    Examples
    --------
    The file is a certificate of E-0166, from the repository's ``tests/reference``.

    >>> path = sw.calibration.sonic_path(sw.calibration.read_tunnel("tunnel-sonic-1.csv"))
    >>> round(path.gain, 4), round(path.uncertainty_gain, 4)
    (0.9891, 0.0063)
    """
    if not isinstance(line, TunnelCalibration):
        raise InputError(f"expected the result of calibration.tunnel, not {type(line).__name__}")
    angle = math.radians(float(check_option("path_angle", path_angle)))
    u_angle = math.radians(check_range("path_angle_uncertainty", path_angle_uncertainty, 0, 10))
    check_option("between_tunnels", between_tunnels)
    slope = line.slope / SPEED_UNITS.get(line.signal_unit or "m/s", math.nan)
    if not 0.7 < slope * math.cos(angle) < 1.4:
        raise InputError(
            f"a slope of {line.slope:.4g} m/s per {line.signal_unit or 'unit'} is not that of a "
            f"sonic path at {path_angle:g}° whose signal is a speed",
            code="does-not-fit",
        )
    if line._reference_holds_k_f:
        between_tunnels = 0.0
    reference = line.table["reference"]
    u_tunnel = np.hypot(line.table["lookup_uncertainty"], between_tunnels * reference)
    table = pd.DataFrame(
        {
            "reference": reference,
            "tunnel_uncertainty": u_tunnel,
            "path_reference": reference * math.cos(angle),
            "path_uncertainty": np.hypot(
                u_tunnel * math.cos(angle), reference * math.sin(angle) * u_angle
            ),
            "path_calibrated": line.table["calibrated"] * math.cos(angle),
            "path_deviation": -line.table["residual"] * math.cos(angle),
        }
    )
    u_gain, u_offset = np.polyfit(table["path_reference"], table["path_uncertainty"], 1)
    normal = math.cos(math.radians(NORMAL_PATH_ANGLE))
    return SonicPath(
        table=table,
        gain=slope * normal,
        offset=line.offset * normal,
        uncertainty_gain=float(u_gain),
        uncertainty_offset=float(u_offset),
        line=line,
        inputs={
            **line.inputs,
            "path_angle": path_angle,
            "path_angle_uncertainty": path_angle_uncertainty,
            "between_tunnels": between_tunnels,
        },
        assumptions=line.assumptions,
        warnings=line.warnings,
        _notes=line._notes,
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SonicPaths(Result):
    """The sensors of one spinner side by side, as `sonic_paths` finds them.

    Attributes
    ----------
    paths : mapping of int to SonicPath
        Each sensor's calibration, by its number.
    table : DataFrame
        Indexed by `sensor`: its `gain`, `offset`, `uncertainty_gain` and `uncertainty_offset` as in
        `SonicPath`; and its tunnel line's `slope`, `line_offset`, `correlation` and
        `standard_error`, with whether the line is `accepted`. Offsets and the standard error are in
        m/s.
    """

    paths: Mapping[int, SonicPath]

    def _describe(self) -> Description:
        headlines = [
            Headline(
                f"Sensor {n}", f"{path.gain:.5f} × reading {path.offset:+.5f}", "m/s", told=True
            )
            for n, path in self.paths.items()
        ]
        fitted = self.table[["slope", "line_offset", "standard_error", "accepted"]].assign(
            slope=self.table["slope"].map("{:.5f}".format),
            correlation=self.table["correlation"].map("{:.6f}".format),
        )
        paths, worst = self.paths, max(map(_at_ten, self.paths.values()))
        failed = [number for number, path in paths.items() if not path.line.accepted]
        verdict = f"A check failed for sensor {listed(failed)}" if failed else "Every check passed"
        lines = {
            "line_offset": Term("Offset", "m/s"),
            "standard_error": spread("Standard error", "m/s"),
            "uncertainty_gain": Term("In proportion to the speed", "%", 100, is_uncertainty=True),
            "uncertainty_offset": spread("Constant part", "m/s"),
        }
        usual = defaults_of(sw.calibration.tunnel, sw.calibration.sonic_path)
        details = []
        for n, path in paths.items():
            details.append(
                Table(f"Sensor {n} along its path", path.table, "m/s", POINT_TERMS, _ALONG_PATH)
            )
            details.append(Table(f"Sensor {n}: checks", path.line.checks))
        return Description(
            "Wind tunnel calibration of the sonic paths",
            headlines,
            tables=[
                Table("Tunnel lines", fitted, columns=lines),
                Table(
                    "Uncertainty of a path speed", self.table.filter(like="uncert"), columns=lines
                ),
            ],
            details=details,
            findings=[
                f"The {len(paths)} sonic sensors are calibrated, and a path speed of 10 m/s is "
                f"uncertain by up to {two_digits(worst, 'm/s')}. {verdict}.",
                *(_path_finding(f"Sensor {number}", path) for number, path in paths.items()),
            ],
            method=_PATH,
            sources=_PATH_SOURCES,
            settings=TUNNEL_SETTINGS,
            origins=TUNNEL_ORIGINS,
            defaults=dict.fromkeys(self.inputs, usual),
        )


def _side_by_side(paths: Mapping[int, SonicPath]) -> SonicPaths:
    rows = {
        n: {
            "gain": path.gain,
            "offset": path.offset,
            "uncertainty_gain": path.uncertainty_gain,
            "uncertainty_offset": path.uncertainty_offset,
            "slope": path.line.slope,
            "line_offset": path.line.offset,
            "correlation": path.line.correlation,
            "standard_error": path.line.standard_error,
            "accepted": path.line.accepted,
        }
        for n, path in paths.items()
    }
    return SonicPaths(
        table=pd.DataFrame.from_dict(rows, orient="index").rename_axis("sensor"),
        paths=paths,
        inputs={f"sensor_{n}": path.inputs for n, path in paths.items()},
        _notes=tuple(note for path in paths.values() for note in path._notes),
        assumptions=tuple(dict.fromkeys(a for path in paths.values() for a in path.assumptions)),
        warnings=tuple(
            led_by(f"sensor {n}", w, sensor=n) for n, path in paths.items() for w in path.warnings
        ),
    )


def sonic_paths(
    files: Sequence[WholeInput],
    *,
    sensors: Sequence[int] | None = None,
    path_angle: float | Sequence[float] = NORMAL_PATH_ANGLE,
    path_angle_uncertainty: float = PATH_ANGLE_UNCERTAINTY,
    between_tunnels: float = BETWEEN_TUNNELS,
    **options: Any,
) -> SonicPaths | SonicPath:
    """Fit the tunnel lines of a spinner's sonic sensors, and refer each to its path.

    Parameters
    ----------
    files : sequence of paths, DataFrames or Sources
        A table or a certificate for each sensor, as `read_tunnel` takes it.
    sensors : sequence of int, optional
        The number, 1 to 3, of each file's sensor. Three files are by default sensors 1, 2 and 3.
    path_angle : float or sequence of float, default 35
        The angle between path and flow as measured in the tunnel, in degrees: one for all files, or
        one for each. The default is the design angle of E-0166.
    path_angle_uncertainty : float, default 0.2/√3
        The standard uncertainty of that angle, in degrees. The default is E-0166's ±0.2°, taken as
        rectangular.
    between_tunnels : float, default 0.01/√3
        The relative standard uncertainty between tunnels. The default is MEASNET's ±1 %, taken as
        rectangular.
    **options
        The keywords of `tunnel`. The signal is in m/s unless `signal_unit` says otherwise.

    Returns
    -------
    SonicPaths or SonicPath
        The latter for one file. `update_turbine` takes either.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), eq. 13 to 15.

    Examples
    --------
    The files are the certificates of E-0166, from the repository's ``tests/reference``.

    >>> paths = sw.calibration.sonic_paths([f"tunnel-sonic-{n}.csv" for n in (1, 2, 3)])
    >>> paths.table["gain"].round(4).tolist()
    [0.9891, 1.0059, 1.0096]
    """
    numbers = list(sensors or ((1, 2, 3) if len(files) == 3 else ()))
    if not numbers or not len(numbers) == len(files) == len(set(numbers) & {1, 2, 3}):
        raise InputError(
            f"give three files, for sensors 1, 2 and 3, or one {setting('sensors')} (1 to 3) for "
            "each file",
            code="options-conflict",
        )
    if (angles := np.atleast_1d(path_angle)).size not in (1, len(files)):
        raise InputError("give the path angle once, or once for each file", code="options-conflict")
    options["signal_unit"] = options.get("signal_unit") or "m/s"
    along = {"path_angle_uncertainty": path_angle_uncertainty, "between_tunnels": between_tunnels}
    paths = {}
    for number, file, angle in zip(numbers, files, np.resize(angles, len(files)), strict=True):
        line = read_tunnel(file, **options)
        with naming_file(as_sources(file)._name_of()):
            paths[number] = replace(
                sonic_path(line, path_angle=float(angle), **along), _sensor=number
            )
    return _side_by_side(paths) if len(paths) > 1 else paths[numbers[0]]

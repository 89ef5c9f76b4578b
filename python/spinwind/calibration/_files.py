"""Tunnel calibrations from tables and certificates, and back to certificates."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.arrays import Floats
from spinwind._base.checks import check_choice
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, within
from spinwind._base.options import check_option, setting
from spinwind.calibration._certificate import (
    SIGNAL_UNITS,
    SPEED_UNITS,
    Point,
    Quantity,
    is_certificate,
    read_certificate,
    save_certificate,
)
from spinwind.calibration._tunnel import TunnelCalibration, tunnel
from spinwind.errors import InputError
from spinwind.io import table_record
from spinwind.records import WholeInput, as_sources, hand_on, one_table

REQUIRED = ("reference", "signal")
_STATED = ("reference_uncertainty", "signal_uncertainty", "reference_percent", "signal_percent")
OPTIONAL = (*_STATED, "expanded_uncertainty")
# A deviation's uncertainty is printed to two digits, so a smaller excess is only rounding.
_ROUNDING = 0.05
_USUAL_COVERAGE = 2.0


def _in_signal_unit(table: pd.DataFrame, written: str, asked: str) -> tuple[pd.DataFrame, str]:
    """The points with a speed signal in the unit that is `asked` for, and their signal's unit."""
    speeds = {**SPEED_UNITS, "mm/s": 0.001, "ft/s": 0.3048}  # no certificate has the last two
    if written in speeds and asked in speeds:
        scale = speeds[written] / speeds[asked]
        scaled = [name for name in ("signal", "signal_uncertainty") if name in table]
        return table.assign(**{n: table[n] * scale for n in scaled}), asked
    return table, written if written in SIGNAL_UNITS else asked or written


def from_table(table: pd.DataFrame, path: FilePath, **options: Any) -> TunnelCalibration:
    written = table_record(table).get("units", {}).get("signal", "")
    table, options["signal_unit"] = _in_signal_unit(table, written, options.get("signal_unit", ""))
    stated: dict[str, Any] = {
        name: table[name] for name in _STATED if name in table and table[name].notna().any()
    }
    if "signal_speed_uncertainty" in table:  # a table that `tunnel` gave
        k = options.get("coverage_factor", 2.0)
        stated["signal_percent"] = 100 * k * table["signal_speed_uncertainty"] / table["reference"]
    if "expanded_uncertainty" in table and not {_STATED[0], _STATED[2]} & set(stated):
        k = float(check_option("coverage_factor", options.get("coverage_factor", 2.0)))
        if table["expanded_uncertainty"].dtype.kind not in "fi":
            raise InputError(
                f"{path}: expanded_uncertainty must hold numbers",
                code="unreadable-value",
                source=path,
            )
        stated["reference_uncertainty"] = table["expanded_uncertainty"] / k
    try:
        return tunnel(table["reference"], table["signal"], **(stated | options))
    except InputError as error:
        raise InputError(within(str(path), error.message)) from None


def _standard(quantities: Sequence[Quantity | None], name: str, warnings: list[Message]) -> Floats:
    """The standard uncertainty of each. NaN throughout if the certificate states none."""
    stated = [quantity.uncertainty if quantity else None for quantity in quantities]
    values = np.array([one.value if one else None for one in stated], dtype=float)
    factors = np.array([one.coverage_factor if one else None for one in stated], dtype=float)
    if (bare := np.isnan(factors) & (values > 0)).any():
        factor = _USUAL_COVERAGE if np.isnan(factors).all() else np.nanmin(factors)
        warnings.append(
            Message(
                "coverage-factor-assumed",
                f"the uncertainty of the {name} has no coverage_factor at {bare.sum()} point(s), "
                f"and is taken to be expanded with k = {factor:g}",
                "if it is not, add coverage_factor",
                quantity=name,
            )
        )
        factors[bare] = factor
    values = np.where(values > 0, values / factors, values)
    if (lacking := np.isnan(values)).any() and not lacking.all():
        points = ", ".join(map(str, np.flatnonzero(lacking) + 1))
        warnings.append(
            Message(
                "uncertainty-filled-in",
                f"the {name} has no uncertainty at point {points}; the largest of the others is "
                "used",
                quantity=name,
            )
        )
        values[lacking] = np.nanmax(values)
    return values


def _in_metres_a_second(quantity: Quantity | None, name: str) -> Quantity | None:
    if quantity is None:
        return None
    scale = SPEED_UNITS[check_choice(f"unit of the {name}", quantity.unit, list(SPEED_UNITS))]
    stated = quantity.uncertainty
    if stated and stated.value:
        stated = stated.model_copy(update={"value": stated.value * scale})
    return Quantity(value=quantity.value * scale, unit="m/s", uncertainty=stated)


def _points(points: Sequence[Point], warnings: list[Message]) -> pd.DataFrame:
    """The certificate's table. The signal has what its deviation adds to the reference's doubt."""
    if len(units := {point.test_item.unit for point in points}) > 1:
        raise InputError(
            f"the test item's points mix units: {', '.join(sorted(units))}", code="wrong-unit"
        )
    references = [_in_metres_a_second(point.reference, "reference") for point in points]
    speed = np.array([reference.value for reference in references if reference])
    signal = np.array([point.test_item.value for point in points])
    of_speed = _standard(references, "reference", warnings)
    of_signal = _standard([point.test_item for point in points], "test item", warnings)
    stated = [
        p.deviation if p.deviation and p.deviation.unit in SPEED_UNITS else None for p in points
    ]
    total = _standard(
        [_in_metres_a_second(one, "deviation") for one in stated], "deviation", warnings
    )
    if len(points) > 1 and np.ptp(signal) and np.ptp(speed):
        slope, own = np.polyfit(signal, speed, 1)[0], np.nan_to_num(of_speed)
        exceeds = total > (1 + _ROUNDING) * np.hypot(own, slope * np.nan_to_num(of_signal))
        if exceeds.any():
            of_signal = np.nan_to_num(of_signal)
            of_signal[exceeds] = np.sqrt(total[exceeds] ** 2 - own[exceeds] ** 2) / abs(slope)
    columns = zip((*REQUIRED, *_STATED[:2]), (speed, signal, of_speed, of_signal), strict=True)
    table = pd.DataFrame(dict(columns))
    table.attrs["spinwind"] = {"units": {"signal": "".join(units)}}
    return table


def _from_certificate(path: FilePath, **options: Any) -> TunnelCalibration:
    measured, details = read_certificate(path)
    assumed: list[Message] = []
    try:
        table = _points(measured.table, assumed)
    except InputError as error:
        raise InputError(within(str(path), error.message)) from None
    fit = from_table(table, path, **options)
    printed = measured.linear_regression
    # The line gives the speed in the unit of its offset.
    scale = SPEED_UNITS.get(printed.offset.unit, 1.0)
    by_print = scale * (printed.slope.value * table["signal"] + printed.offset.value)
    warnings = (*fit.warnings, *assumed)
    # Rounding a slope to five decimals moves a fast cup's line by a few mm/s.
    if (gap := np.abs(by_print - fit.table["calibrated"]).max()) > 0.01:
        warnings += (
            Message(
                "certificate-line-differs",
                f"the certificate's own line ({printed.slope.value:g}, {printed.offset.value:g}) "
                f"is up to {gap:.3f} m/s from the line through its points, which is the one given "
                "here",
                gap=gap,
            ),
        )
    inputs = {**fit.inputs, "certificate": details}
    return dataclasses.replace(fit, inputs=inputs, warnings=warnings)


def read_tunnel(path: WholeInput, **options: Any) -> TunnelCalibration:
    """Fit a tunnel calibration to the points of a table, or of a digital certificate.

    A certificate is a ``.json`` file in the format of IEA Wind Task 43. Its points are fitted anew,
    and there is a warning if its own line differs.

    Parameters
    ----------
    path : path, DataFrame or Sources
        The certificate or the table. A table has `reference` in m/s and `signal`. It may have
        `expanded_uncertainty` (of the reference, in m/s), or columns named as the uncertainties
        that `tunnel` takes.
    **options
        The keywords of `tunnel`. A signal that the file gives as a speed, such as ``signal
        [km/h]``, is converted if `signal_unit` is another unit of speed.

    Returns
    -------
    TunnelCalibration
        The line, its uncertainty and its checks.

    Examples
    --------
    The file is Table 3 of Coquilla and others (2007), from the repository's ``tests/reference``.

    >>> round(sw.calibration.read_tunnel("tunnel-cup.csv").standard_error, 4)
    0.0289
    """
    name = as_sources(path)._name_of()
    if is_certificate(name):
        return _from_certificate(name, **options)
    chosen = one_table(path, REQUIRED, OPTIONAL)
    return hand_on(chosen, from_table(chosen.records, name, **options))


def _quantity(value: float, unit: str, uncertainty: float = 0.0, k: float = 1) -> dict[str, Any]:
    quantity: dict[str, Any] = {"value": float(f"{value:.10g}"), "unit": unit}
    if uncertainty:
        quantity["uncertainty"] = {"value": float(f"{k * uncertainty:.6g}"), "coverage_factor": k}
    return quantity


def write_certificate(
    line: TunnelCalibration, path: FilePath, details: Mapping[str, Any] | FilePath | None = None
) -> None:
    """Write an IEA Wind Task 43 digital calibration certificate.

    Parameters
    ----------
    line : TunnelCalibration
        With its `signal_unit` stated.
    path : path
        The ``.json`` file to write.
    details : mapping or path, optional
        The laboratory, customer, test item, setup and dates under the format's own keys, or a TOML
        or JSON file of them. By default those of the certificate that `line` was read from.

    Examples
    --------
    The details are an example from the repository's ``examples``.

    >>> line = sw.calibration.tunnel([4.0, 10.0, 16.0], [6.0, 16.0, 26.0], signal_unit="Hz")
    >>> sw.calibration.write_certificate(line, "cup.json", "certificate-details.toml")
    >>> round(sw.calibration.read_tunnel("cup.json").slope, 3)
    0.6
    """
    details = line.inputs.get("certificate") if details is None else details
    if details is None:
        raise InputError(
            "a certificate needs its details: laboratory, customer, item and setup",
            code="option-needed",
        )
    if not line.signal_unit:
        raise InputError(
            f"a certificate needs the signal unit: {setting('signal_unit')}", code="option-needed"
        )
    unit = check_choice("signal unit", line.signal_unit, SIGNAL_UNITS)
    k = line.inputs["coverage_factor"]
    points = [
        {
            "index": str(number),
            "reference": _quantity(row["reference"], "m/s", row["reference_uncertainty"], k),
            "test_item": _quantity(
                row["signal"], unit, row["signal_speed_uncertainty"] / line.slope, k
            ),
            "deviation": _quantity(row["residual"], "m/s", row["lookup_uncertainty"], k),
        }
        for number, row in enumerate(line.table.to_dict("records"), 1)
    ]
    slope_unit = f"(m/s)/({unit})" if "/" in unit else f"(m/s)/{unit}"
    regression = {
        "slope": _quantity(line.slope, slope_unit, line.slope_uncertainty),
        "offset": _quantity(line.offset, "m/s", line.offset_uncertainty),
        "rsd": _quantity(line.standard_error, "m/s"),
        "corr_coeff": _quantity(line.correlation, "-"),
    }
    result = {"table": points, "linear_regression": regression}
    save_certificate(path, result, details)

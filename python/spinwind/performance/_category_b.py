"""The systematic uncertainties of a power curve, by source."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from spinwind._base.by_speed import BySpeed, describe_uncertainty
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.options import check_options
from spinwind._base.prose import listed
from spinwind.errors import InputError
from spinwind.io import SettingsFile
from spinwind.performance._binned import SOURCES, from_zero
from spinwind.performance._conditions import step_uncertainty

STANDARD_TEMPERATURE = 288.15
STANDARD_PRESSURE = 101_300.0


class Instruments(SettingsFile):
    """The uncertainties of power, temperature and pressure, from keywords or a TOML file.

    A limit is the half-width of a rectangular distribution, as an accuracy class gives it. The
    others are standard uncertainties. Only data acquisition has a default, of 0.

    Parameters
    ----------
    current_transformer_limit, voltage_transformer_limit : float
        As fractions of the power.
    transducer_limit : float
        In kW: 25 for class 0.5 with a range of 5000 kW.
    data_acquisition : float, default 0
        Of the power, in kW. By default none is counted.
    temperature, pressure : float
        In K and Pa.

    Examples
    --------
    >>> meters = sw.performance.Instruments(
    ...     current_transformer_limit=0.005,
    ...     voltage_transformer_limit=0.005,
    ...     transducer_limit=15,
    ...     temperature=0.5,
    ...     pressure=100,
    ... )
    >>> meters.transducer_limit
    15.0
    """

    current_transformer_limit: Annotated[float, Field(ge=0, le=0.1)]
    voltage_transformer_limit: Annotated[float, Field(ge=0, le=0.1)]
    transducer_limit: Annotated[float, Field(ge=0, le=1000)]
    data_acquisition: Annotated[float, Field(ge=0, le=1000)] = 0.0
    temperature: Annotated[float, Field(ge=0, le=20)]
    pressure: Annotated[float, Field(ge=0, le=10_000)]

    def _of_power(self, power: Any) -> Any:
        """The standard uncertainty of a power, in kW."""
        relative = np.hypot(self.current_transformer_limit, self.voltage_transformer_limit)
        limits = np.hypot(relative * power, self.transducer_limit)
        return np.hypot(limits / np.sqrt(3), self.data_acquisition)


def as_instruments(given: Instruments | FilePath | None) -> Instruments | None:
    if given is None or isinstance(given, Instruments):
        return given
    if not isinstance(given, str | PathLike):
        raise InputError("instruments must be spinwind.performance.Instruments, or its file")
    return Instruments.load(given)


@dataclass(frozen=True, eq=False)
class CategoryB:
    """Everything that sets category B."""

    speed: BySpeed | None
    instruments: Instruments | None
    control: str
    edition: int
    rotor_inflow_uncertainty: float
    turbulence_uncertainty: float
    seasonal_power_uncertainty: float = 0.0
    # Of a temperature (K) and a pressure (Pa) that were not measured at the turbine.
    air: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        check_options(
            rotor_inflow_uncertainty=self.rotor_inflow_uncertainty,
            turbulence_uncertainty=self.turbulence_uncertainty,
            seasonal_power_uncertainty=self.seasonal_power_uncertainty,
            control=self.control,
            edition=self.edition,
        )

    def stated(self) -> bool:
        return bool(
            self.speed
            or self.instruments
            or self.rotor_inflow_uncertainty
            or self.turbulence_uncertainty
            or self.seasonal_power_uncertainty
        )

    def inputs(self) -> dict[str, Any]:
        air = (
            {"added_to_air": dict(zip(("temperature", "pressure"), self.air, strict=True))}
            if any(self.air)
            else {}
        )
        stated = {key: x for key, x in vars(self).items() if key != "air"}
        return stated | air | {"speed": None, "speed_uncertainty": describe_uncertainty(self.speed)}

    def warnings(self) -> list[Message]:
        if self.speed is None:
            return [
                Message(
                    "no-category-b",
                    "category B is not given, because the wind speed's uncertainty is not stated",
                )
            ]
        if self.instruments is None:
            added = dict(zip(("temperature", "pressure"), self.air, strict=True))
            lacking = ["power", *(name for name, spread in added.items() if not spread)]
            return [
                Message(
                    "term-not-counted",
                    f"category B lacks {listed(lacking)}: no instruments are stated",
                    terms=lacking,
                )
            ]
        return []

    def columns(self, curve: pd.DataFrame) -> pd.DataFrame:
        """Each stated source in kW, and their root sum of squares, `category_b`."""
        speed, power = from_zero(curve)
        slope = np.abs(np.diff(power) / np.diff(speed))
        speed, power = speed[1:], np.abs(power[1:])
        terms = {}
        if self.speed is not None:
            terms["from_speed"] = slope * self.speed(speed)
        if (meters := self.instruments) is not None:
            terms["from_power"] = meters._of_power(power)
        # With pitch control it is the speed that is normalised, by the cube root.
        through_speed = self.control == "pitch" and self.edition == 2017
        by_density = slope * speed / 3 if through_speed else power
        air = np.hypot((meters.temperature, meters.pressure) if meters else 0.0, self.air)
        for name, spread, usual in zip(
            ("temperature", "pressure"), air, (STANDARD_TEMPERATURE, STANDARD_PRESSURE), strict=True
        ):
            if meters or spread:
                terms[f"from_{name}"] = by_density * spread / usual
        for name in ("rotor_inflow", "turbulence"):
            if fraction := getattr(self, f"{name}_uncertainty"):
                terms[f"from_{name}"] = slope * speed * fraction
        if "turbulence_correction" in curve:
            of_step = step_uncertainty(curve["turbulence_correction"].to_numpy())
            terms["from_turbulence"] = np.hypot(terms.get("from_turbulence", 0.0), of_step)
        if self.seasonal_power_uncertainty:
            terms["from_seasonal_power"] = power * self.seasonal_power_uncertainty
        table = pd.DataFrame({s: terms[s] for s in SOURCES if s in terms}, index=curve.index)
        # Without its largest term the sum would mislead.
        total = np.nan if self.speed is None else np.linalg.norm(table.to_numpy(), axis=1)
        return table.assign(category_b=total)

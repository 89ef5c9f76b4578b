"""The words that the descriptions of curves, energies and transfer functions share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.description import Headline, defaults_of
from spinwind._base.glossary import (
    E0166,
    NO_TERM,
    OWN,
    RECALLED,
    SPINNER_PATHS,
    Term,
    as_words,
    share,
    spread,
)
from spinwind._base.options import DEFAULTS

BINS = "IEC 61400-12-1, the method of bins"
AEP_METHOD = (
    "The annual energy production (AEP) weighs the curve with a distribution of the wind over the "
    "year. Category A is the uncertainty from the scatter of the records, and category B that of "
    "the instruments and the method."
)
AEP_SOURCES = [BINS, f"{E0166}, chapter 8"]
_FROM = {
    "from_power": "Power",
    "from_speed": "Wind speed",
    "from_temperature": "Temperature",
    "from_pressure": "Pressure",
    "from_rotor_inflow": "Rotor inflow",
    "from_turbulence": "Turbulence",
    "from_seasonal_power": "Season",
}
CURVE_TERMS = {name: spread(f"From {label.lower()}") for name, label in _FROM.items()} | {
    "measured": Term("Measured AEP", "MWh"),
    "extrapolated": Term("Extrapolated to cut-out", "MWh"),
    "signed_uncertainty": spread("Uncertainty, source by source"),
    "power_coefficient": Term("Power coefficient", form="{:z.3f}".format),
    "measured_turbulence": share("Measured intensity"),
    "turbulence_correction": Term("Correction", "kW"),
    "extrapolated_percent": Term("Difference when extrapolated", "%", form="{:z.2f}".format),
    "difference_percent": Term("Difference", "%", form="{:z.2f}".format),
    "given_power": Term("Given power", "kW"),
    "given_turbulence": share("Its turbulence intensity"),
}
BY_UNCERTAINTY = dict.fromkeys(
    ("measured", "extrapolated", "power", "reference", "difference"), "uncertainty"
)
CURVE_SETTINGS = {
    "mean_density": Term("Mean air density of the records", "kg/m³", form="{:.3f}".format),
    "speed_uncertainty": Term("Uncertainty of the wind speed"),
    "instruments": Term("Instruments"),
    "current_transformer_limit": share("Limit of the current transformers"),
    "voltage_transformer_limit": share("Limit of the voltage transformers"),
    "transducer_limit": Term("Limit of the power transducer", "kW"),
    "instruments.data_acquisition": Term("Uncertainty of the power's acquisition", "kW"),
    "instruments.temperature": Term("Uncertainty of the temperature", "K"),
    "instruments.pressure": Term("Uncertainty of the pressure", "Pa"),
    "added_to_air": Term("Uncertainty of air that was not measured at the turbine"),
    "added_to_air.temperature": Term("Temperature", "K"),
    "added_to_air.pressure": Term("Pressure", "Pa"),
    "free_wind": Term("Transfer function"),
    "free_wind.path": Term("How the means were made", form=lambda x: SPINNER_PATHS[x["name"]]),
    "weibull_shape": Term("Weibull shape of the wind"),
    "weibull_scale": Term(
        "Weibull scale", "m/s", form=lambda x: ", ".join(map("{:.2f}".format, x))
    ),
    "names": Term("Curve and reference"),
    "bin_limit": share("Limit in a bin, of its power"),
    "rated_limit": share("Limit in a bin, of rated power"),
    "conditions": Term("Other conditions", form=as_words),
}
CURVE_ORIGINS = {
    "bin_width": "IEC 61400-12-1",
    "min_records": "IEC 61400-12-1",
    "control": "the usual kind of turbine",
    "edition": "the later of the two",
    "weibull_shape": "the Rayleigh distribution of IEC 61400-12-1",
    **dict.fromkeys(("bin_limit", "rated_limit", "aep_limit"), RECALLED),
    **dict.fromkeys(
        ("rotor_inflow_uncertainty", "turbulence_uncertainty", "seasonal_power_uncertainty"),
        NO_TERM,
    ),
    "instruments": NO_TERM,
    "": OWN,
}
TRANSFER_SOURCES = [f"{E0166}, chapters 5 and 6, eq. 58 and 59"]


def curve_defaults(function: Any) -> dict[str, Any]:
    # These three are None in the signatures, since a curve or its records may say otherwise.
    usual = {"cut_out": DEFAULTS["cut_out"], "period": 600, "weibull_shape": 2}
    return defaults_of(function) | usual | {"instruments": defaults_of(sw.performance.Instruments)}


HEADLINE_SPEED = 8.0


def nearest_row(table: pd.DataFrame, speeds: ArrayLike) -> pd.Series[Any]:
    """The row that headlines quote."""
    return table.iloc[int(np.abs(np.asarray(speeds) - HEADLINE_SPEED).argmin())]


SUBJECT = ("turbine", "first_day", "last_day")


def subject_of(inputs: Mapping[str, Any], unknown: str = "") -> list[Headline]:
    """The site, the turbine and the period that a result is about."""
    period = inputs.get("first_day") and f"{inputs['first_day']} to {inputs.get('last_day')}"
    texts = {"Site": inputs.get("site"), "Turbine": inputs.get("turbine"), "Period": period}
    return [Headline(label, str(x or unknown)) for label, x in texts.items() if x or unknown]

"""The classes of IEC 61400-50-1, for spinner, cup and sonic anemometers."""

from spinwind.classification._classes import Classification, class_number, operational_uncertainty
from spinwind.classification._spinner import spinner
from spinwind.simulation._conditions import Conditions

__all__ = [
    "Classification",
    "Conditions",
    "class_number",
    "operational_uncertainty",
    "spinner",
]

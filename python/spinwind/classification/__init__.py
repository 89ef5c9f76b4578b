"""The classes of IEC 61400-50-1, for spinner, cup and sonic anemometers."""

from spinwind._base.by_speed import operational_uncertainty
from spinwind.classification._classes import (
    Classification,
    TypeClass,
    class_number,
    spinner,
    type_class,
)
from spinwind.classification._cup import CAUSES as CAUSES, CupClassification, cup
from spinwind.classification._cup_model import Cup
from spinwind.classification._fit_friction import FrictionFit, fit_friction
from spinwind.classification._fit_response import ResponseFit, fit_response
from spinwind.classification._fit_steps import StepFit, fit_steps
from spinwind.classification._fit_torque import TorqueFit, fit_torque, two_slopes as two_slopes
from spinwind.classification._free_field import FreeField, free_field
from spinwind.classification._laboratory import RPM as RPM
from spinwind.classification._site import SiteConditions, site_conditions
from spinwind.classification._sonic import SonicClassification, sonic
from spinwind.simulation import Conditions

__all__ = [
    "Classification",
    "Conditions",
    "Cup",
    "CupClassification",
    "FreeField",
    "FrictionFit",
    "ResponseFit",
    "SiteConditions",
    "SonicClassification",
    "StepFit",
    "TorqueFit",
    "TypeClass",
    "class_number",
    "cup",
    "fit_friction",
    "fit_response",
    "fit_steps",
    "fit_torque",
    "free_field",
    "operational_uncertainty",
    "site_conditions",
    "sonic",
    "spinner",
    "type_class",
]

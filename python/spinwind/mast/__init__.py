"""Meteorological masts: in-situ comparison, flow distortion, mounting and uncertainty."""

from spinwind.mast._boom import Boom, boom
from spinwind.mast._budget import MastBudget, budget
from spinwind.mast._description import Mast
from spinwind.mast._mounting import MountingCheck, mounting

__all__ = ["Boom", "Mast", "MastBudget", "MountingCheck", "boom", "budget", "mounting"]

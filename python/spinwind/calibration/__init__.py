"""The calibration chain: wind tunnel, internal, angle (k_alpha) and speed (k1); and vanes."""

from spinwind.calibration._files import read_tunnel, write_certificate
from spinwind.calibration._lateral import LateralResponse, lateral_response
from spinwind.calibration._pitot import PitotReference, pitot
from spinwind.calibration._sonic import SonicPath, sonic_path
from spinwind.calibration._tunnel import TunnelCalibration, tunnel

__all__ = [
    "LateralResponse",
    "PitotReference",
    "SonicPath",
    "TunnelCalibration",
    "lateral_response",
    "pitot",
    "read_tunnel",
    "sonic_path",
    "tunnel",
    "write_certificate",
]

"""The calibration chain: wind tunnel, internal, angle (k_alpha) and speed (k1); and vanes."""

from typing import TYPE_CHECKING

from spinwind.calibration._angle import angle
from spinwind.calibration._angle_mast import against_mast as against_mast
from spinwind.calibration._angle_result import AngleCalibration
from spinwind.calibration._angle_sweeps import from_sweeps as from_sweeps
from spinwind.calibration._angle_use import (
    CombinedAngles,
    angle_uncertainty,
    combine_angles,
    far_field_angle,
    linearisation_error,
)
from spinwind.calibration._files import read_tunnel, write_certificate
from spinwind.calibration._internal import InternalCalibration, internal
from spinwind.calibration._lateral import (
    LateralResponse,
    deviation_at as deviation_at,
    lateral_response,
)
from spinwind.calibration._pitot import PitotReference, pitot
from spinwind.calibration._sonic import (
    SonicPath,
    SonicPaths,
    sonic_path,
    sonic_paths,
)
from spinwind.calibration._speed import LOWEST_SPEED as LOWEST_SPEED, SpeedCalibration, speed
from spinwind.calibration._store import update_turbine
from spinwind.calibration._tunnel import TunnelCalibration, tunnel
from spinwind.calibration._tunnel_quality import TunnelQuality, tunnel_quality
from spinwind.calibration._vane import VaneCalibration, vane
from spinwind.calibration._vibration import Vibration, vibration

# These need the transfer function and the loss to yaw, whose package builds on this one.
if TYPE_CHECKING:
    from spinwind.performance import NacelleVane, nacelle_anemometer, nacelle_vane
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            from spinwind import performance

            return getattr(performance, name)
        raise AttributeError(f"module 'spinwind.calibration' has no attribute {name!r}")


__all__ = [
    "AngleCalibration",
    "CombinedAngles",
    "InternalCalibration",
    "LateralResponse",
    "NacelleVane",
    "PitotReference",
    "SonicPath",
    "SonicPaths",
    "SpeedCalibration",
    "TunnelCalibration",
    "TunnelQuality",
    "VaneCalibration",
    "Vibration",
    "angle",
    "angle_uncertainty",
    "combine_angles",
    "far_field_angle",
    "internal",
    "lateral_response",
    "linearisation_error",
    "nacelle_anemometer",
    "nacelle_vane",
    "pitot",
    "read_tunnel",
    "sonic_path",
    "sonic_paths",
    "speed",
    "tunnel",
    "tunnel_quality",
    "update_turbine",
    "vane",
    "vibration",
    "write_certificate",
]

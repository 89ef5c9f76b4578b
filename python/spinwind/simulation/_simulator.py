"""Hands a case to the core, for the class, the budget and the Monte Carlo."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.arrays import Floats
from spinwind._base.checks import check_choice, check_instance
from spinwind.errors import InputError
from spinwind.simulation._case import Case, instrument
from spinwind.simulation._checks import Progress, check_seed, interpolate
from spinwind.simulation._sources import FIELDS

PATHS = ("calibrated", "default", "statistics")
UNITS = {"speed": "m/s", "yaw_misalignment": "°", "inclination": "°"}
VARIED = ("turbulence_intensity", "inclination", "yaw_misalignment")


class Simulator:
    """One case, path, quantity and seed. Conditions are tables of `speed` and `VARIED`."""

    def __init__(self, case: Case, path: str, quantity: str, seed: int) -> None:
        self.case = check_instance("case", case, Case)
        self.path = check_choice("path", path, PATHS)
        self.quantity = check_choice("quantity", quantity, list(UNITS))
        self.seed = check_seed(seed)
        if path != "calibrated" and case.default_constants is None:
            raise InputError(
                f"the {path} path needs the case's default_constants", code="option-needed"
            )
        default = case.default_constants or case.constants
        self._instrument = instrument(case.constants, default, case.rotor)
        self._supply, self._series = case.turbulence._supply()
        self._choices = (self.path, self.quantity, self.seed)

    def inputs(self) -> dict[str, Any]:
        return {"path": self.path, "quantity": self.quantity, "seed": self.seed, "case": self.case}

    def title(self, subject: str) -> str:
        named = f": {self.case.name}" if self.case.name else ""
        return f"{subject}, {self.path} path{named}"

    def assumptions(self) -> tuple[str, ...]:
        response = self.case.rotor.lateral_response
        if not (response and response.table):
            return ()
        (first, _), *_, (last, _) = response._points()
        return (f"The lateral response is held level beyond {first:g}° and {last:g}°.",)

    def reference(self, speeds: Floats) -> pd.DataFrame:
        stated = self.case.reference_conditions
        values = (
            stated.turbulence_intensity.at(speeds),
            stated.inclination,
            stated.yaw_misalignment,
        )
        return pd.DataFrame({"speed": speeds, **dict(zip(VARIED, values, strict=True))})

    def _operations(self, conditions: pd.DataFrame) -> list[list[float]]:
        speed, intensity, inclination, yaw = conditions[["speed", *VARIED]].to_numpy(float).T
        rotor = self.case.rotor
        intensities = np.outer(intensity, self.case.campaign.sigma_ratios)
        motion = interpolate(rotor.speed, speed), interpolate(rotor.tilt_increase, speed)
        return list(np.column_stack([speed, intensities, inclination, yaw, *motion]).tolist())

    def mean_errors(
        self,
        conditions: pd.DataFrame,
        deviations: Floats | None = None,
        progress: Progress = None,
        *,
        times: int = 1,
    ) -> Floats:
        """Reported less true mean, for each row of conditions and of deviations (`FIELDS`).

        It is averaged over `times` as many series as the case asks for.
        """
        if deviations is None:
            deviations = np.zeros((len(conditions), len(FIELDS)))
        runs = list(zip(self._operations(conditions), deviations.tolist(), strict=True))
        return np.array(
            self._instrument.mean_errors(
                self._supply, self._choices, runs, times * self._series, progress
            )
        )

    def trials(
        self,
        inputs: Sequence[tuple[str, list[float], list[float]]],
        limits: pd.DataFrame,
        numbers: tuple[int, int],
        progress: Progress = None,
    ) -> Floats:
        """The errors of a range of trials, with conditions drawn between two rows of `limits`."""
        errors: Floats = self._instrument.monte_carlo(
            self._supply, self._choices, inputs, self._operations(limits), numbers, progress
        )
        return errors

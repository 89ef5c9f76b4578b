"""A vane's correction, as a technician reads it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

import spinwind as sw
from spinwind._base.description import Description, Headline, Table, all_told, defaults_of
from spinwind._base.glossary import OWN, YAW_PAPER, Term, spread
from spinwind._base.prose import plus_minus, significant
from spinwind._base.result import Result
from spinwind.performance._terms import subject_of
from spinwind.performance._yaw import YAW_ORIGINS


def _findings(result: NacelleVane) -> Iterator[str]:
    mean, spread = result.yaw_misalignment, result.yaw_misalignment_uncertainty
    side, found = "clockwise" if mean > 0 else "anticlockwise", plus_minus(mean, spread, "°")
    if result.doubts:
        yield f"Change nothing until the doubts below are settled. The misalignment reads {found}."
    elif not result.is_needed:
        yield (
            f"Leave the vane as it is. The mean yaw misalignment of {found} is within twice its "
            "uncertainty."
        )
    else:
        yield (
            f"Add {result.correction:+.1f}° to the vane's reading, on top of any offset that is "
            f"entered now. The nacelle will then stand {abs(result.turn):.1f}° further {side}, "
            "seen from above."
        )
    sign = "+" if result.offset >= 0 else "−"
    line = f"{result.gain:.2f} × the reading {sign} {abs(result.offset):.1f}°"
    yield (
        f"The misalignment at the spinner is {line}, and its mean is {found}"
        + (f" since it changed on {result.since:%Y-%m-%d}." if result.since else ".")
        + " Where the controller takes a gain too, that line may be entered instead."
    )
    if math.isfinite(result.offset_loss):
        worth = plus_minus(result.offset_loss, result.offset_loss_uncertainty, "MWh")
        money = (
            f", or {significant(result.value, 2)} at the stated price"
            if math.isfinite(result.value)
            else ""
        )
        yield (
            f"The fixed offset costs {worth} a year{money}. The controller's lag behind the wind "
            f"costs about {significant(result.lag_loss, 2)} MWh more, which no offset removes."
        )
    if result.is_needed:
        yield (
            "Controllers differ in the sign of their offset. Afterwards, check that the nacelle "
            f"has turned {side}, and that the spinner's mean angle is near zero within a week."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NacelleVane(Result):
    """A turbine's vane against its spinner, from `nacelle_vane`. Angles are in degrees.

    Attributes
    ----------
    table : DataFrame
        By `bin` of wind speed: `count`, the `offset` for the common gain, the bin's own `gain`,
        the statistical uncertainty of each, and the mean `yaw_misalignment`.
    gain, gain_uncertainty, offset, offset_uncertainty : float
        Of ``yaw misalignment = gain * vane_angle + offset``. The standard uncertainties include
        those of the spinner's own scale and zero.
    correction : float
        What to add to the vane's reading, so that the mean misalignment becomes zero.
    yaw_misalignment, yaw_misalignment_uncertainty : float
        The mean at the spinner.
    far_field_angle : float
        The same far upwind; NaN unless the induction is known.
    offset_loss, offset_loss_uncertainty : float
        The MWh a year that the correction would gain; NaN without power.
    lag_loss : float
        The MWh a year that the misalignment's swings about its mean cost.
    value : float
        `offset_loss` times the price; NaN without one.
    exponent, exponent_uncertainty : float
        Of the cosine in the loss.
    is_exponent_measured : bool
        Whether the records gave it.
    since : Timestamp or None
        The last change of the vane or the controller. Earlier records are not used.
    counts : DataFrame
        The records that each filter took.
    """

    gain: float
    gain_uncertainty: float
    offset: float
    offset_uncertainty: float
    correction: float
    yaw_misalignment: float
    yaw_misalignment_uncertainty: float
    far_field_angle: float
    offset_loss: float = math.nan
    offset_loss_uncertainty: float = math.nan
    lag_loss: float = math.nan
    value: float = math.nan
    exponent: float
    exponent_uncertainty: float
    is_exponent_measured: bool
    since: pd.Timestamp | None
    counts: pd.DataFrame
    _records: pd.DataFrame

    @property
    def turn(self) -> float:
        """The degrees by which the correction turns the nacelle, clockwise seen from above."""
        return self.yaw_misalignment if math.isnan(self.far_field_angle) else self.far_field_angle

    @property
    def is_needed(self) -> bool:
        """Whether the misalignment is over twice its uncertainty, and in no doubt."""
        return (
            abs(self.yaw_misalignment) > 2 * self.yaw_misalignment_uncertainty and not self.doubts
        )

    def _describe(self) -> Description:
        side = "clockwise" if self.turn > 0 else "anticlockwise"
        order = [Headline("To enter", "nothing")]
        if self.is_needed:
            order = [
                Headline("Add to the vane's reading", f"{self.correction:+.1f}°"),
                Headline("The nacelle turns", f"{abs(self.turn):.1f}° {side}, seen from above"),
            ]
        lines = [
            Headline("Gain", self.gain, "", self.gain_uncertainty, 2),
            Headline("Offset", self.offset, "°", self.offset_uncertainty, 1),
        ]
        if math.isfinite(self.offset_loss):
            order.append(
                Headline(
                    "Lost to the offset",
                    self.offset_loss,
                    "MWh a year",
                    self.offset_loss_uncertainty,
                    1,
                )
            )
            order.append(Headline("Lost to the lag", self.lag_loss, "MWh a year", digits=1))
            order += (
                [Headline("Worth a year", self.value, digits=0)]
                if math.isfinite(self.value)
                else []
            )
            how = "measured" if self.is_exponent_measured else "assumed"
            lines.append(
                Headline(f"Cosine exponent, {how}", self.exponent, "", self.exponent_uncertainty, 1)
            )
        columns = {
            "offset": Term("Offset", "°"),
            "offset_uncertainty": spread("Its scatter", "°"),
            "gain": Term("Gain"),
            "gain_uncertainty": spread("Its scatter", ""),
        }
        name = self.inputs.get("turbine")
        return Description(
            f"Work order for the vane{f' of {name}' if name else ''}",
            [*all_told(order), *lines, *subject_of(self.inputs)],
            tables=[
                Table(
                    "By wind speed",
                    self.table.round({"yaw_misalignment": 1}),
                    "",
                    columns,
                    brief=self.table.round(2),
                )
            ],
            findings=list(_findings(self)),
            method=(
                "The two angles are compared in production, about their means at each wind speed. "
                "Noise in either would bias a plain fit, so each record is paired with its "
                "neighbours in time, which share its misalignment but not its noise. The loss is "
                "that of the cosine law below rated power."
            ),
            sources=[f"{YAW_PAPER}, for the effect of k_alpha and of induction on the angle"],
            origins=YAW_ORIGINS | {"": OWN},
            defaults=defaults_of(sw.calibration.nacelle_vane),
        )

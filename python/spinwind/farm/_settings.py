"""When a difference between turbines, or a loss, is a finding."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from spinwind.io import Settings


class FarmSettings(Settings):
    """A finding must be both significant and large enough to be worth a visit."""

    risk: Annotated[float, Field(ge=1e-6, le=0.5)] = Field(
        0.01,
        description="The accepted chance that a sound farm shows any significant difference.",
    )
    least_yaw: Annotated[float, Field(ge=0, le=45)] = Field(
        3.0, description="The smallest mean yaw misalignment that is a finding, in degrees."
    )
    least_loss: Annotated[float, Field(ge=0, le=0.5)] = Field(
        0.01,
        description="The smallest curtailment, or difference from the neighbours, that is a "
        "finding, as a fraction.",
    )
    least_stops: Annotated[float, Field(ge=0, le=1)] = Field(
        0.03, description="The smallest part of the energy lost in stops that is a finding."
    )
    mounting_uncertainty: Annotated[float, Field(ge=0, le=0.2)] | None = Field(
        None,
        description="The standard uncertainty of one spinner's speed against another's, as a "
        "fraction. By default it is the budget's, or without a case 0.012.",
    )
    between_turbines: Annotated[float, Field(ge=0, le=0.2)] = Field(
        0.005,
        description="The standard deviation of sound turbines' power below rated, as a fraction.",
    )
    mean_speed: Annotated[float, Field(ge=3, le=15)] = Field(
        8.0, description="The annual mean of the Rayleigh wind in which AEPs are compared, in m/s."
    )

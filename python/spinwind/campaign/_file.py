"""The campaign file: the inputs, the filters and the choices."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from spinwind._base.checks import check_choice
from spinwind._base.locations import is_url
from spinwind._base.messages import check_acceptable
from spinwind._base.options import keys_under
from spinwind.campaign import _options as options
from spinwind.campaign._export import safe_name
from spinwind.campaign._options import Location, OneOrSeveral, optional
from spinwind.errors import InputError
from spinwind.farm import FarmSettings
from spinwind.io import MOST_TURBINES, Moment, Settings, SettingsFile

# Each step's name, and what people read.
STEPS = {
    "tunnel": "Tunnel calibration",
    "internal": "Internal calibration",
    "angle": "Angle calibration",
    "constants": "Constants of the reference",
    "diagnosis": "Diagnosis",
    "before_k1": "Statistics before k1",
    "speed": "Speed calibration",
    "statistics": "Period statistics",
    "budget": "Uncertainty budget",
    "monte_carlo": "Monte Carlo",
    "classification": "Classification",
    "mast_budget": "The mast's budget",
    "sectors": "Free sectors",
    "mast_sectors": "Free sectors with the mast",
    "transfer_function": "Transfer function",
    "power_curve": "Power curve and AEP",
    "comparison": "Against the maker's curve",
    "warranty": "Warranty",
    "vane": "The vane's work order",
    "yaw_misalignment": "Yaw misalignment",
    "yaw_before": "Yaw before the correction",
    "yaw_after": "Yaw after the correction",
    "production": "Production",
    "watched": "Production in all directions",
    "monitor": "The farm over time",
    "farm": "Comparison of the turbines",
    "report": "Report",
}


def _table(kind: Any, description: str) -> Any:
    return Field(default_factory=kind, description=description)


class Member(Settings):
    """One turbine of a campaign, and its inputs."""

    name: Annotated[str, Field(min_length=1, max_length=100)] = Field(
        description="The turbine's name, as the layout has it."
    )
    turbine: Location | None = optional(
        "Its turbine file. The results get a copy with the calibrations, and it stays as it is."
    )
    tunnel: tuple[Location, Location, Location] | None = optional(
        "The tunnel's table or certificate for each of the sensors 1, 2 and 3."
    )
    internal: Location | None = optional("Samples from operation, for the internal calibration.")
    yaw_test: Location | None = optional("Samples from a yaw test, for k_alpha.")
    archive: Annotated[tuple[Location, ...], Field(min_length=1), OneOrSeveral] | None = optional(
        "Its raw samples or box output: files, folders, globs or URLs."
    )
    statistics: Location | None = optional(
        "Period statistics in place of an archive. They are used as they are."
    )
    scada: Location | None = optional("The turbine's own records, with power and status.")
    own_constants: bool = Field(
        False, description="Keep the turbine file's k1 and k_alpha, and not the reference's."
    )
    north_offset: Annotated[float, Field(ge=-360, le=360)] | None = optional(
        "Added to this turbine's direction to get the layout's, in place of the site's."
    )
    corrected: Moment | None = optional(
        "When a fault was corrected. The times before and after it are compared."
    )
    filters: options.FilterOptions = _table(
        options.FilterOptions, "Filters for this turbine alone. Each key replaces the campaign's."
    )
    reading: options.Reading = _table(
        options.Reading, "How this turbine's tables are read, laid over the campaign's."
    )

    @field_validator("name", mode="before")
    @classmethod
    def _number_as_name(cls, given: object) -> object:
        return str(given) if type(given) is int else given

    @field_validator("tunnel", mode="before")
    @classmethod
    def _three_files(cls, given: object) -> object:
        if given is not None and not (isinstance(given, list | tuple) and len(given) == 3):
            raise InputError("must list three files, one for each sensor")
        return given

    @model_validator(mode="after")
    def _inputs_agree(self) -> Self:
        if self.archive and self.statistics:
            raise InputError("give either archive or statistics")
        for key in ("tunnel", "internal", "yaw_test", "archive"):
            if getattr(self, key) and not self.turbine:
                raise InputError(f"{key} needs the key turbine, with the turbine file")
        return self

    @property
    def folder(self) -> str:
        return safe_name(self.name)


class TurbineType(
    options.keys(  # type: ignore[misc]
        *keys_under("turbine_type"),
        transfer_function="A transfer function from an earlier campaign. None is then measured.",
    )
):
    """What the turbines have in common."""

    case: Location | None = optional(
        "The case file with the spinner's uncertainties. The calibrated constants replace its own."
    )
    maker_curve: Location | None = optional("The maker's power curve, as a table or a .json file.")


class MastInputs(Settings):
    """The mast beside the reference turbine."""

    records: Location | None = optional("Its period means: speed, and perhaps direction and air.")
    uncertainty: Location | None = optional("The mast file, which states its uncertainties.")
    name: str | None = optional("Its name in the layout.")
    shared: bool = Field(
        True,
        description="The other turbines take the air and the direction from it too. Their records "
        "are then limited to the times that it logged.",
    )


class Site(Settings):
    """Where the turbines stand."""

    layout: Location | None = optional("The layout. Each turbine keeps to its free sectors.")
    north_offset: Annotated[float, Field(ge=-360, le=360)] = Field(
        0.0, description="Added to the records' direction to get the layout's, in degrees."
    )
    elevation: Annotated[float, Field(ge=-450, le=5000)] | None = optional(
        "The ground's height above the sea in metres, which stands in for a barometer."
    )
    air: Location | None = optional("The air from a reanalysis, which may be hourly.")
    find_north: bool = Field(
        False,
        description="Undo the leaps of north that the monitor finds, and apply the north offset "
        "that each turbine's wakes give.",
    )


class CampaignFile(SettingsFile):
    name: str = Field("", description="The title of the report.")
    output: Location = Field(
        "results", validate_default=True, description="The folder for the results."
    )
    reference: str | None = optional(
        "The turbine beside the mast, whose constants and transfer function the others take."
    )
    reports: Literal["all", "summary", "none"] = Field(
        "all", description="The pages to write. With summary, a farm's turbines get none each."
    )
    skip: Annotated[tuple[str, ...], OneOrSeveral] = Field(
        (), description="The steps to leave out, although their inputs are there."
    )
    accept: Annotated[tuple[str, ...], OneOrSeveral] = Field(
        (), description="The codes of known findings to accept. They are then no doubts."
    )
    pdf: bool = Field(False, description="Write each page as a PDF too. It needs the extra [pdf].")
    records: Location | None = optional(
        "One export of period records for the whole farm. Its turbines are found from their column."
    )
    turbines: Annotated[tuple[Member, ...], Field(max_length=MOST_TURBINES)] = Field(
        (), description="Each turbine, with its inputs. With records, only what is special to it."
    )
    turbine_type: TurbineType = _table(TurbineType, "What the turbines have in common.")
    mast: MastInputs = _table(MastInputs, "The mast beside the reference turbine.")
    site: Site = _table(Site, "Where the turbines stand.")
    filters: options.FilterOptions = _table(
        options.FilterOptions, "Which period records are used, in every step that takes them."
    )
    reading: options.Reading = _table(options.Reading, "How each kind of table is read.")
    tunnel: options.TunnelOptions = _table(options.TunnelOptions, "For the tunnel calibration.")
    angle: options.AngleOptions = _table(options.AngleOptions, "For the angle calibration.")
    diagnosis: options.DiagnosisOptions = _table(options.DiagnosisOptions, "For the diagnosis.")
    speed: options.SpeedOptions = _table(options.SpeedOptions, "For the speed calibration.")
    monte_carlo: options.MonteCarloOptions = _table(
        options.MonteCarloOptions, "For the Monte Carlo check of the budget."
    )
    transfer_function: options.TransferOptions = _table(
        options.TransferOptions, "For measuring the transfer function."
    )
    power_curve: options.CurveOptions = _table(options.CurveOptions, "For the curve and the AEP.")
    comparison: options.ComparisonOptions = _table(
        options.ComparisonOptions, "For the comparison with the maker's curve."
    )
    yaw_misalignment: options.YawOptions = _table(options.YawOptions, "For the yaw and its cost.")
    vane: options.VaneOptions = _table(options.VaneOptions, "For the vane's work order.")
    warranty: options.WarrantyOptions = _table(
        options.WarrantyOptions, "The contract's terms. The step runs if it has a guarantee."
    )
    farm: FarmSettings = _table(FarmSettings, "When a difference between turbines is a finding.")

    @field_validator("reference", mode="before")
    @classmethod
    def _number_as_name(cls, given: object) -> object:
        return str(given) if type(given) is int else given

    @field_validator("turbines", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return (given,) if isinstance(given, dict) else given  # [turbines] for [[turbines]]

    @field_validator("output")
    @classmethod
    def _on_this_machine(cls, folder: str) -> str:
        if is_url(folder):
            raise InputError("must be a folder on this machine")
        return folder

    @field_validator("accept")
    @classmethod
    def _known_codes(cls, codes: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(check_acceptable(codes)))

    @field_validator("skip")
    @classmethod
    def _known_steps(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(check_choice("step", name, list(STEPS)) for name in names)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if not (self.turbines or self.records):
            raise InputError("turbines: is missing; list them, or name their one export as records")
        folders: dict[str, str] = {}
        for number, member in enumerate(self.turbines, 1):
            if (folder := member.folder.casefold()) in folders:
                raise InputError(
                    f"turbines[{number}].name: {member.name!r} cannot be told from "
                    f"{folders[folder]!r}; each turbine needs a name of its own"
                )
            folders[folder] = member.name
        if self.reference is not None and not self.records:
            check_choice("turbine as the reference", self.reference, list(folders.values()))
        elif (
            self.reference is None
            and len(self.turbines) > 1
            and self.mast.records
            and not self.turbine_type.transfer_function
        ):
            raise InputError("reference: is missing; name the turbine that stands beside the mast")
        if self.site.layout and self.mast.records and self._reference() and not self.mast.name:
            raise InputError("mast.name: is missing; give the mast's name in the layout")
        if self.power_curve.reference_turbulence and not self.turbine_type.rotor_diameter:
            raise InputError("power_curve.reference_turbulence: needs turbine_type.rotor_diameter")
        return self

    def _reference(self) -> Member | None:
        if len(self.turbines) == 1:
            return self.turbines[0]
        return next((one for one in self.turbines if one.name == self.reference), None)

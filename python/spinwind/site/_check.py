"""A layout against the records: turbulence and speed ratio by direction, and the north offset."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import pandas as pd

import spinwind as sw
from spinwind._base.checks import check_instance
from spinwind._base.description import (
    Description,
    Headline,
    Table,
    all_told,
    counted_by_filter,
    defaults_of,
)
from spinwind._base.options import setting
from spinwind._base.prose import plus_minus
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.records import WholeInput, filtered_records, hand_on, names_its_files, with_sound_vane
from spinwind.site._layout import is_disturbed
from spinwind.site._sectors import SECTOR_TERMS, SECTORS_SOURCE, Sectors
from spinwind.site._wakes import LEAST_RECORDS, SIGNAL_COLUMNS, WAKE_SPEEDS, look_for_wakes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WakeCheck(Result):
    """Where the records have wakes, beside where the layout has them.

    Attributes
    ----------
    table : DataFrame
        Indexed by `direction`, in bins of 5° and with the stated north offset added: the `count` of
        records, their median `turbulence_intensity` and `ratio` of the spinner's speed to the
        mast's, and whether the layout calls the bin's middle `free`.
    verdict : {"as in the layout", "elsewhere", "undecided"}
        Where the wakes lie.
    north_offset, north_offset_uncertainty : float
        The degrees to add to the recorded direction, and their standard uncertainty. Both are NaN
        unless one offset stands out.
    sectors : Sectors
        The layout's sectors, as they were given.
    counts : DataFrame
        The records that each filter took.
    """

    verdict: str
    north_offset: float
    north_offset_uncertainty: float
    sectors: Sectors
    counts: pd.DataFrame
    _records: pd.DataFrame

    def _describe(self) -> Description:
        headlines = [Headline("Wakes", self.verdict)]
        if math.isfinite(self.north_offset):
            spread = self.north_offset_uncertainty
            headlines.append(Headline("North offset", self.north_offset, "°", spread, 1))
        verdicts = {
            "as in the layout": "The records show the wakes where the layout puts them.",
            "elsewhere": "The wakes in the records are not where the layout puts them.",
            "undecided": "The records neither confirm nor refute the layout's wakes.",
        }
        finding = verdicts[self.verdict]
        if math.isfinite(self.north_offset):
            offset = plus_minus(self.north_offset, self.north_offset_uncertainty, "°")
            finding += f" They fit best with {offset} added to the recorded direction."
        return Description(
            f"Wakes at {self.sectors._places().names}",
            all_told(headlines),
            tables=[*counted_by_filter(self.counts), *self.sectors._describe().tables],
            details=[
                Table(
                    "Medians by direction",
                    self.table.dropna(axis=1, how="all"),
                    columns=SECTOR_TERMS,
                )
            ],
            findings=[finding],
            method=(
                "A wake raises the turbulence and lowers the speed. The layout's wakes are turned "
                "about the compass until they best fit the records. The fit is spinwind's own."
            ),
            sources=[f"{SECTORS_SOURCE}, for the sectors"],
            defaults=defaults_of(sw.site.disturbed_sectors),
        )


@names_its_files
def check_wakes(records: WholeInput, sectors: Sectors) -> WakeCheck:
    """Look for a layout's wakes in the records, and estimate the error of the direction's north.

    A wake raises the turbulence and lowers the speed. The layout's wakes are turned about the
    compass until they best fit both, and the turn is the north offset.

    Parameters
    ----------
    records : Sources, Selection, DataFrame or path
        The source ``spinner`` has `speed_mean` with `speed_std` or `turbulence_intensity`, and an
        optional ``mast`` has `speed`, all in m/s. One source has `direction` in degrees, which may
        be a yaw position. Only speeds from 4 to 14 m/s are used.
    sectors : Sectors
        From `disturbed_sectors`, for this turbine. The ratio to the mast counts towards the offset
        only if the mast is named there too.

    Returns
    -------
    WakeCheck
        The verdict, and the north offset in degrees if one stands out.

    References
    ----------
    .. [1] The wakes' rough strengths are recalled from S. T. Frandsen, Risø-R-1188 (2007), and N.
       O. Jensen, Risø-M-2411 (1983). The fit and its limits are this library's own.

    Examples
    --------
    >>> layout = pd.DataFrame({"name": ["A", "B"], "x": [0, 400], "y": 0, "rotor_diameter": 100})
    >>> direction = np.arange(3600) / 10
    >>> deviation = 0.8 + 0.8 * np.exp(-(((direction - 70) / 15) ** 2))
    >>> records = pd.DataFrame({"direction": direction, "speed": 8.0, "speed_std": deviation})
    >>> round(sw.site.check_wakes(records, sw.site.disturbed_sectors(layout, "A")).north_offset)
    20
    """
    places = check_instance("sectors", sectors, Sectors)._places()
    chosen = filtered_records(records, SIGNAL_COLUMNS)
    if "direction" not in chosen:
        raise InputError(
            "there is no column 'direction'",
            code="absent-column",
            remedy=f"name it with {setting('columns', {'direction': 'THEIRS'})}",
        )
    chosen = with_sound_vane(chosen, "direction")
    found = look_for_wakes(chosen, "direction", places)
    if not found.bins:
        raise InputError(
            "wakes show only in speed_mean with speed_std or turbulence_intensity, or beside a "
            f"mast's speed, and a direction needs {LEAST_RECORDS} such records from "
            f"{WAKE_SPEEDS[0]:g} to {WAKE_SPEEDS[1]:g} m/s",
            code="absent-column",
        )
    medians = pd.DataFrame({name: bins["median"] for name, bins in found.bins.items()})
    counts = pd.DataFrame({name: bins["count"] for name, bins in found.bins.items()})
    table = medians.assign(
        count=counts.max(axis=1).astype(int), free=~is_disturbed(sectors.table, medians.index)
    )
    result = WakeCheck(
        table=table.reindex(columns=["count", "turbulence_intensity", "ratio", "free"]),
        verdict=found.verdict,
        north_offset=found.offset,
        north_offset_uncertainty=found.uncertainty,
        sectors=sectors,
        counts=chosen.table,
        inputs=sectors.inputs,
        assumptions=("The direction's north changed only as far as dated corrections say.",),
        warnings=tuple(found.warnings),
        _records=found.records,
    )
    said = replace(sectors, _notes=(found.note,) if found.verdict == "undecided" else ())
    return hand_on(chosen, hand_on(said, result))

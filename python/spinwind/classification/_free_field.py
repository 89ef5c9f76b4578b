"""An anemometer beside a reference sensor in natural wind (IEC 61400-50-1, 7.5)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.bins import bin_edges, by_bin
from spinwind._base.by_speed import envelope
from spinwind._base.checks import check_range, check_whole
from spinwind._base.description import Description, Headline, Table, all_told, defaults_of
from spinwind._base.glossary import IEC_50_1, NO_TERM, OWN, Term, share
from spinwind._base.messages import Message
from spinwind._base.prose import plus_minus
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.records import (
    Need,
    WholeInput,
    gather,
    hand_on,
    names_its_files,
    optional,
    outlier_warning,
    screen,
)

# Each influence's lowest and highest value, and its bins' width.
_INFLUENCES = {
    "inclination": (-90, 90, 2),
    "turbulence_intensity": (0, 1, 0.02),
}

_NEEDS = {"speed": Need("speed"), "reference": Need("reference")} | {
    name: optional(name) for name in _INFLUENCES
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FreeField(Result):
    """An anemometer's deviations from a reference sensor.

    Attributes
    ----------
    class_number : float
        The largest of any bin with enough records. A campaign seldom meets a class's extremes,
        so this is not the anemometer's class.
    verdict : {"consistent", "exceeded", "incomplete"} or None
        Whether any bin exceeds the claimed class by more than twice its uncertainty. It is
        "incomplete" where none does, but there are `doubts`.
    table : DataFrame
        Indexed by `speed`, the middle of each bin of the reference: `count`, the mean `deviation`
        in m/s, the same as a signed `class_number`, and that number's standard `uncertainty`.
    influences : mapping of str to DataFrame
        The same by `inclination` and by `turbulence_intensity`, where they were given.
    counts : DataFrame
        The records that each filter removed.
    """

    class_number: float
    verdict: str | None
    influences: dict[str, pd.DataFrame]
    counts: pd.DataFrame
    _records: pd.DataFrame

    def _describe(self) -> Description:
        headlines = [Headline("Largest class number of a bin", self.class_number, digits=2)]
        if self.verdict:
            headlines.append(Headline(f"Claimed class {self.inputs['claimed']:g}", self.verdict))
        bins = [self.table, *self.influences.values()]
        worst = next(
            row
            for table in bins
            for row in table.to_dict("records")
            if abs(row["class_number"]) == self.class_number
        )
        verdicts = {
            "consistent": "That is consistent with the claimed class number of {:g}.",
            "exceeded": "The claimed class number of {:g} is exceeded.",
            "incomplete": "No bin exceeds the claimed class number of {:g}, but the records "
            "are in doubt.",
        }
        columns = {"deviation": Term("Deviation", "m/s")}
        return Description(
            "Free-field comparison",
            all_told(headlines),
            tables=[
                Table(
                    f"By {name.replace('_', ' ')}",
                    table,
                    columns=columns,
                    rounded={"class_number": "uncertainty"},
                )
                for name, table in {"speed": self.table, **self.influences}.items()
            ],
            findings=[
                "The largest deviation from the reference amounts to a class number of "
                f"{plus_minus(self.class_number, worst['uncertainty'])}.",
                *([verdicts[self.verdict].format(self.inputs["claimed"])] if self.verdict else []),
                "A campaign seldom meets a class's extremes, so this is not the anemometer's "
                "class.",
            ],
            method=(
                "The difference from the reference is averaged in bins from 4 to 16 m/s, and "
                "expressed as a class number. A claim is exceeded where a bin passes it by twice "
                "its uncertainty."
            ),
            sources=[f"{IEC_50_1}, clause 7.5"],
            settings={
                "claimed": Term("Claimed class number"),
                "reference_uncertainty": share("Uncertainty that all records share"),
            },
            origins={"reference_uncertainty": NO_TERM, "": OWN},
            defaults=defaults_of(sw.classification.free_field),
        )


def _binned(records: pd.DataFrame, name: str, edges: ArrayLike, shared: float) -> pd.DataFrame:
    """Bins of `name`. `shared` is the relative uncertainty that no averaging reduces."""
    allowed, position, edges = envelope(records["reference"]), records[name], np.asarray(edges)
    numbers = by_bin(records["deviation"] / allowed, position, edges)
    common = by_bin(shared * records["reference"] / allowed, position, edges)["mean"]
    columns = {
        "count": numbers["count"],
        "deviation": by_bin(records["deviation"], position, edges)["mean"],
        "class_number": numbers["mean"],
        "uncertainty": np.hypot(numbers["std"] / np.sqrt(numbers["count"]), common),
    }
    return pd.DataFrame(columns).rename_axis(name)


@names_its_files
def free_field(
    speed: ArrayLike | WholeInput,
    reference: ArrayLike | None = None,
    *,
    inclination: ArrayLike | None = None,
    turbulence_intensity: ArrayLike | None = None,
    claimed: float | None = None,
    reference_uncertainty: float = 0.0,
    bin_width: float = 1.0,
    min_records: int = 3,
    counts: pd.DataFrame | None = None,
) -> FreeField:
    """Compare an anemometer with a reference from 4 to 16 m/s, in the units of a class.

    The standard has such a comparison; the bins and the verdict are this library's.

    Parameters
    ----------
    speed : array_like, DataFrame, path or Sources
        The anemometer's calibrated ten-minute means of the horizontal speed in m/s, from an
        undisturbed sector. It may instead be the whole input, with columns of this name and the
        next three.
    reference : array_like, optional
        The reference sensor's means in m/s, unless the whole input has them.
    inclination, turbulence_intensity : array_like, optional
        In degrees and as a fraction. The deviations are then binned by these too.
    claimed : float, optional
        A class number to test. By default there is no verdict.
    reference_uncertainty : float, default 0
        The relative standard uncertainty that all records share: the reference's own, both
        calibrations' and the mounting's. By default they are taken as exact.
    bin_width : float, default 1
        Of the bins of the reference's speed, in m/s. The default is this library's.
    min_records : int, default 3
        The records that a bin needs in order to count. The default is this library's.
    counts : DataFrame, optional
        The `table` of the selection that gave the series, whose counts the result then carries on.
        By default it has only its own.

    Returns
    -------
    FreeField
        Each bin's deviation as a class number, and the verdict on a claimed class.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 7.5.

    Examples
    --------
    >>> random = np.random.default_rng(1)
    >>> reference = random.uniform(4, 16, 1000)
    >>> speed = 1.01 * reference + random.normal(0, 0.01, 1000)
    >>> found = sw.classification.free_field(speed, reference, claimed=1.0)
    >>> round(found.class_number, 1), found.verdict
    (1.2, 'exceeded')
    """
    shared = check_range("reference_uncertainty, a fraction,", reference_uncertainty, 0, 0.05)
    min_records = check_whole("min_records", min_records, 2, 10**6)
    limit = math.inf if claimed is None else check_range("claimed", claimed, 0, 100)
    chosen = gather(
        _NEEDS,
        speed=speed,
        reference=reference,
        inclination=inclination,
        turbulence_intensity=turbulence_intensity,
    )
    given = [name for name in _INFLUENCES if name in chosen.records]
    chosen = screen(chosen, *_NEEDS).complete("speed", "reference", *given)
    chosen = chosen.between("reference", 4, 16)
    records = chosen.records.reset_index(drop=True)
    records["deviation"] = records["speed"] - records["reference"]
    table = _binned(records, "reference", bin_edges(4, 16, bin_width), shared).rename_axis("speed")
    influences = {}
    for name in given:
        bins = _binned(records, name, bin_edges(*_INFLUENCES[name]), shared)
        influences[name] = bins[bins["count"] > 0]

    warnings = outlier_warning(records["deviation"].to_numpy(), "of the comparison")
    filled = table["count"] >= min_records
    if not filled.any():
        raise InputError(f"no speed bin has {min_records} records", code="too-few-records")
    if not filled.all():
        listed = ", ".join(f"{middle:g}" for middle in table.index[~filled])
        warnings.append(Message("thin-bins", f"too few records in the bins at {listed} m/s"))
    tables = {"speed": table, **influences}
    counted = pd.concat({name: x[x["count"] >= min_records] for name, x in tables.items()})
    size = counted["class_number"].abs()
    if len(over := counted.index[size - 2 * counted["uncertainty"] > limit]):
        listed = ", ".join(f"{name} {middle:g}" for name, middle in over)
        warnings.append(
            Message(
                "class-exceeded",
                f"class {limit:g} is exceeded in the bins at {listed}",
                class_number=limit,
            )
        )
    assumptions = ["Not checked against the standard's text: the bins and the verdict."]
    if not shared:
        assumptions.append("The reference, the calibrations and the mounting are taken as exact.")
    unexceeded = "incomplete" if chosen.doubts else "consistent"
    result = FreeField(
        table=table,
        class_number=float(size.max()),
        verdict=None if claimed is None else "exceeded" if len(over) else unexceeded,
        influences=influences,
        counts=chosen.counts(counts),
        _records=records,
        inputs={
            "claimed": claimed,
            "reference_uncertainty": shared,
            "bin_width": bin_width,
            "min_records": min_records,
        },
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

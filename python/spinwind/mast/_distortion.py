"""Corrects two side-mounted anemometers for their mast (IEC 61400-50-1, 10.4.4 and Annex B)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.angles import in_sector
from spinwind._base.arrays import Floats, as_floats, shared_index
from spinwind._base.bins import bin_edges, by_bin
from spinwind._base.checks import check_choice, check_positive
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import IEC_50_1, OWN, Term, choices
from spinwind._base.messages import Message
from spinwind._base.prose import plus_minus, two_digits
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.io import table_record
from spinwind.mast._findings import misplaced_wakes
from spinwind.records import (
    Need,
    WholeInput,
    gather,
    hand_on,
    names_its_files,
    outlier_warning,
    persistence_of,
    screen,
)

FORMS = ("constant", "proportional")
SPEED_BAND = 4.0  # m/s; wide, since each band needs records all round the circle
LEAST_RECORDS = 10  # in a band's direction bin; the mean of fewer is mostly their scatter


class SineFit(NamedTuple):
    """`design` has a column for the slope, the sine, the cosine and the offset."""

    design: Floats
    coefficients: Floats
    residual: Floats


def least_squares(design: Floats, first: Floats) -> tuple[Floats, Floats]:
    coefficients, _, rank, _ = np.linalg.lstsq(design, first, rcond=1e-9)
    if rank < design.shape[1]:
        raise InputError(
            "the speeds or the directions do not vary enough for a fit", code="does-not-fit"
        )
    return np.asarray(coefficients, dtype=np.float64), first - design @ coefficients


def growth(form: str, speed: Floats, mean_speed: float) -> Floats:
    """The sine's amplitude at each speed, over that at the mean speed."""
    return speed / mean_speed if form == "proportional" else np.ones_like(speed)


def _design(second: Floats, degrees: Floats, scale: Floats) -> Floats:
    angle = np.radians(degrees)
    return np.column_stack(
        [second, scale * np.sin(angle), scale * np.cos(angle), np.ones(angle.size)]
    )


def fit_sine(form: str, first: Floats, second: Floats, degrees: Floats) -> SineFit:
    speed = (first + second) / 2
    design = _design(second, degrees, growth(form, speed, float(speed.mean())))
    return SineFit(design, *least_squares(design, first))


def by_speed_band(
    records: pd.DataFrame,
    residuals: dict[str, Floats],
    speed_range: tuple[float, float],
    direction_edges: Floats,
    min_records: int,
) -> pd.DataFrame:
    """In each band of speed: a sine's own amplitude, and what each fit leaves by direction."""
    first, second, speed = (records[name].to_numpy() for name in ("first", "second", "speed"))
    least = max(min_records, LEAST_RECORDS)
    degrees = records["direction"].to_numpy() % 360
    low, high = max(speed_range[0], 0), min(speed_range[1], np.ceil(speed.max()))
    edges = np.linspace(low, high, max(round((high - low) / SPEED_BAND), 1) + 1)
    bands, rows = np.searchsorted(edges[1:-1], speed, side="right"), {}
    for band in np.unique(bands):
        inside = bands == band
        row = {"low": edges[band], "high": edges[band + 1], "count": int(inside.sum())}
        row["amplitude"] = np.nan
        quarters = by_bin(speed[inside], degrees[inside], bin_edges(0, 360, 90))["count"]
        if (quarters >= least).sum() >= 3:
            design = _design(second[inside], degrees[inside], np.ones(inside.sum()))
            row["amplitude"] = np.hypot(*np.linalg.lstsq(design, first[inside], rcond=1e-9)[0][1:3])
        for name, residual in residuals.items():
            bins = by_bin(residual[inside], degrees[inside], direction_edges)
            row[name] = np.sqrt((bins["mean"][bins["count"] >= least] ** 2).mean())
        rows[speed[inside].mean()] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("speed")


# Over less of the circle a sine is hard to tell from the offset, and so from the calibrations.
LEAST_COVERAGE = 90.0
FAIR_COVERAGE = 180.0
_NEEDS = {name: Need(name) for name in ("first", "second", "direction")}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Distortion(Result):
    """The fit first = slope × second + offset + amplitude × sin(direction + phase).

    Attributes
    ----------
    slope, offset, amplitude, phase : float
        `offset` and `amplitude` in m/s, `phase` in degrees from 0 to 360.
    form : {"constant", "proportional"}
        Whether the amplitude is the same at all speeds, or in proportion to the pair's mean speed.
    mean_speed : float
        Of the fitted records, in m/s. `amplitude` and the table's `correction` hold at this speed.
    slope_uncertainty, offset_uncertainty, amplitude_uncertainty, phase_uncertainty : float
        Their standard errors, which allow for errors that persist.
    effective_count : float
        The number of independent records that would say as much of the amplitude.
    residual_before, residual_after : float
        The root mean square over the direction bins of their mean residual, in m/s: about a
        straight line, and about the fit with the sine.
    wakes : tuple
        The sectors in which the first and the second anemometer stand behind the mast.
    table : DataFrame
        Indexed by `direction`, each bin's middle: `count`, `residual_before`, `residual_after`
        and the `correction` that is added to the first anemometer, in m/s. Bins with too few
        records hold NaN.
    by_speed : DataFrame
        For bands of about 4 m/s from `low` to `high`, indexed by their mean `speed`: `count`, the
        `amplitude` of a sine fitted to the band alone, and the residual by direction `before` the
        correction and after that of each form, `constant` and `proportional`, in m/s.
    counts : DataFrame
        The records that each filter removed.
    """

    slope: float
    offset: float
    amplitude: float
    phase: float
    form: str
    mean_speed: float
    by_speed: pd.DataFrame
    slope_uncertainty: float
    offset_uncertainty: float
    amplitude_uncertainty: float
    phase_uncertainty: float
    effective_count: float
    residual_before: float
    residual_after: float
    wakes: tuple[tuple[float, float], ...]
    counts: pd.DataFrame
    _residuals: pd.DataFrame
    _measured: pd.DataFrame

    @property
    def corrected(self) -> pd.DataFrame:
        """The records of the fit as `correct` gives them, in m/s, with their `direction`."""
        given = self._measured
        speeds = self.correct(given["first"], given["second"], given["direction"])
        speeds = speeds.assign(direction=given["direction"].to_numpy())
        speeds.attrs = {"spinwind": table_record(self.table) | {"kind": "corrected speeds"}}
        return speeds

    def correct(self, first: ArrayLike, second: ArrayLike, direction: ArrayLike) -> pd.DataFrame:
        """Take the mast's flow distortion out of both anemometers' speeds.

        Nothing is extrapolated: a record is NaN in either wake, in a direction bin that had too few
        records, and where the pair's mean is outside the fitted speeds.

        Parameters
        ----------
        first, second : array_like
            Ten-minute means of the two anemometers, in m/s.
        direction : array_like
            The wind direction, in degrees.

        Returns
        -------
        DataFrame
            The columns `first` and `second` in m/s, each with half of the sine removed.
        """
        names, given = ("first", "second", "direction"), (first, second, direction)
        index = shared_index(names, given)
        one, two, degrees = (np.atleast_1d(x) for x in map(as_floats, names, given))
        if not (one.shape == two.shape == degrees.shape and one.ndim == 1):
            raise InputError("first, second and direction must be vectors of one length")
        waked = np.any([in_sector(degrees, *wake) for wake in self.wakes], axis=0)
        edges = bin_edges(0, 360, self.inputs["bin_width"])
        place = np.searchsorted(edges[1:-1], degrees % 360, side="right")
        low, high = self.inputs["speed_range"]
        mean = (one + two) / 2
        fitted = self.table["correction"].notna().to_numpy()[place] & (mean >= low) & (mean <= high)
        sine = _sine(self.amplitude, self.phase, degrees) * growth(self.form, mean, self.mean_speed)
        half = np.where(fitted & ~waked, sine / 2, np.nan)
        return pd.DataFrame({"first": one - half, "second": two + half / self.slope}, index=index)

    def _describe(self) -> Description:
        where = "at every speed"
        if self.form == "proportional":
            where = f"at {self.mean_speed:.1f} m/s, and in proportion to the speed"
        headlines = [
            Headline(
                "Amplitude", self.amplitude, f"m/s {where}", self.amplitude_uncertainty, told=True
            ),
            Headline("Phase", self.phase, "°", self.phase_uncertainty, 1),
            Headline("Effective count of records", self.effective_count, digits=0),
            Headline("Slope", self.slope, "", self.slope_uncertainty, 5),
            Headline("Offset", self.offset, "m/s", self.offset_uncertainty, 4),
            Headline("Residual by direction, before", self.residual_before, "m/s", told=True),
            Headline("Residual by direction, after", self.residual_after, "m/s", told=True),
        ]
        wind = f" at {self.mean_speed:.1f} m/s" if self.form == "proportional" else ""
        labels = {
            "residual_before": "Residual before",
            "residual_after": "Residual after",
            "correction": "Added to the first anemometer",
            "low": "From",
            "high": "To",
            "amplitude": "Amplitude",
            "before": "Residual before",
            "constant": "After a constant sine",
            "proportional": "After a proportional sine",
        }
        columns = {name: Term(label, "m/s") for name, label in labels.items()}
        return Description(
            "Flow distortion of a side-mounted pair",
            headlines,
            tables=[
                Table("By direction", self.table[self.table["count"] > 0], columns=columns),
                Table("By wind speed", self.by_speed, columns=columns),
            ],
            findings=[
                "The mast makes the two anemometers differ by up to "
                f"{plus_minus(self.amplitude, self.amplitude_uncertainty, 'm/s')}{wind}, "
                "depending on the wind's direction.",
                "The correction changes what is left of that difference from "
                f"{two_digits(self.residual_before)} to {two_digits(self.residual_after, 'm/s')}.",
            ],
            method=(
                "Outside the wakes, the first anemometer is fitted as a straight line of the "
                "second plus a sine of the direction. Half of that sine is taken from each."
            ),
            sources=[f"{IEC_50_1}, clause 10.4.4 and Annex B"],
            settings={
                "booms": Term("Directions of the two booms", "°"),
                "form": Term(
                    "Amplitude", form=choices({"best": "constant or proportional, as fits best"})
                ),
                "wake_width": Term("Width of each wake", "°"),
                "bin_width": Term("Width of a bin", "°"),
            },
            origins={"": OWN},
            defaults=defaults_of(sw.mast.distortion),
        )


def _sine(amplitude: float, phase: float, direction: Floats) -> Floats:
    return amplitude * np.sin(np.radians(direction + phase))


def _wakes(booms: tuple[float, float], width: float) -> tuple[tuple[float, float], ...]:
    bearings = as_floats("booms", booms)
    if bearings.shape != (2,) or not ((bearings >= 0) & (bearings <= 360)).all():
        raise InputError(f"booms must be two directions from 0 to 360°, not {booms}")
    if width >= 180:
        raise InputError(f"wake_width must be under 180°, not {width:g}")
    return tuple(
        ((bearing + 180 - width / 2) % 360, (bearing + 180 + width / 2) % 360)
        for bearing in bearings.tolist()
    )


@names_its_files
def distortion(
    first: ArrayLike | WholeInput,
    second: ArrayLike | None = None,
    direction: ArrayLike | None = None,
    *,
    booms: tuple[float, float],
    form: Literal["best", "constant", "proportional"] = "best",
    wake_width: float = 60.0,
    speed_range: tuple[float, float] = (4.0, 16.0),
    bin_width: float = 10.0,
    min_records: int = 3,
    counts: pd.DataFrame | None = None,
) -> Distortion:
    """Fit the mast's flow distortion from two anemometers at one height.

    Outside the wakes, it fits first = slope × second + offset + amplitude × sin(direction + phase).
    The defaults are this library's.

    Parameters
    ----------
    first : array_like, DataFrame, path or Sources
        Ten-minute means of one anemometer, in m/s. It may instead be the whole input, with the
        columns `first`, `second` and `direction`.
    second, direction : array_like, optional
        Those of the other anemometer in m/s, and of the wind direction in degrees, unless the whole
        input has them.
    booms : (float, float)
        The direction from the mast to each anemometer, in degrees. Wind from the opposite one is
        its wake.
    form : {"best", "constant", "proportional"}, default "best"
        The sine's amplitude is constant, as the standard's is recalled, or in proportion to the
        speed, as a mast's effect on the flow is. The best has the smaller sum of squared residuals.
    wake_width : float, default 60
        The whole width of each wake, in degrees. Both wakes are left out.
    speed_range : (float, float), default (4, 16)
        The mean speeds of the pair that are fitted, in m/s.
    bin_width : float, default 10
        Of the direction bins of the residuals, in degrees.
    min_records : int, default 3
        The records that a direction bin needs in order to be corrected.
    counts : DataFrame, optional
        The `table` of the selection that gave the series, whose counts the result then carries on.
        By default it has only its own.

    Returns
    -------
    Distortion
        The fit, whose `correct` removes the distortion from other records.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 10.4.4 and Annex B. The model was not checked against its
       text.

    Examples
    --------
    The file is simulated, and is in the repository's ``examples``.

    >>> pair = pd.read_csv("simulated-pair.csv")
    >>> found = sw.mast.distortion(pair["north"], pair["south"], pair["direction"], booms=(0, 180))
    >>> round(found.amplitude, 2), round(found.phase, -1)
    (0.12, 250.0)
    """
    check_positive(wake_width=wake_width, min_records=min_records)
    forms = FORMS if check_choice("form", form, ("best", *FORMS)) == "best" else (form,)
    wakes, edges = _wakes(booms, wake_width), bin_edges(0, 360, bin_width)
    chosen = gather(_NEEDS, first=first, second=second, direction=direction)
    if chosen["first"].equals(chosen["second"]):
        raise InputError(
            "first and second hold the same values; they must be two anemometers",
            code="does-not-fit",
        )
    chosen = screen(chosen, *_NEEDS).complete(*_NEEDS)
    measured = chosen.records
    chosen = chosen.assign(speed=(chosen["first"] + chosen["second"]) / 2)
    chosen = chosen.between("speed", *speed_range)
    one, two, degrees = (chosen[name].to_numpy() for name in _NEEDS)
    chosen = chosen.doubting("wakes", *misplaced_wakes(one, two, degrees, wakes))
    for wake in wakes:
        chosen = chosen.sector(*wake, keep=False)
    one, two = chosen["first"].to_numpy(), chosen["second"].to_numpy()
    degrees = chosen["direction"].to_numpy() % 360

    count = by_bin(one, degrees, edges)["count"]
    filled = count >= min_records
    if (coverage := filled.sum() * bin_width) < LEAST_COVERAGE or filled.sum() < 4:
        raise InputError(
            f"only {filled.sum()} direction bins ({coverage:g}°) have {min_records} records; a "
            f"sine needs at least 4 bins and {LEAST_COVERAGE:g}°",
            code="too-few-records",
        )
    before = least_squares(np.column_stack([two, np.ones(two.size)]), one)[1]
    fits = {name: fit_sine(name, one, two, degrees) for name in FORMS}
    taken = min(forms, key=lambda name: float(fits[name].residual @ fits[name].residual))
    design, (slope, sine, cosine, offset), after = fits[taken]
    residuals = {"before": before} | {name: fit.residual for name, fit in fits.items()}
    amplitude, phase = float(np.hypot(sine, cosine)), float(np.degrees(np.arctan2(cosine, sine)))
    # Each record's weight in the coefficients, and so in the amplitude and the phase.
    weights = np.linalg.pinv(design)
    along, across = (
        np.array([[sine, cosine], [-cosine, sine]]) @ weights[1:3] / max(amplitude, 1e-12)
    )
    slow = persistence_of(after, chosen.records.index)
    table = pd.DataFrame(
        {
            "residual_before": by_bin(before, degrees, edges)["mean"],
            "residual_after": by_bin(after, degrees, edges)["mean"],
            "correction": -_sine(amplitude, phase, count.index.to_numpy()) / 2,
        }
    ).where(filled, axis=0)
    table.insert(0, "count", count)
    spread = np.sqrt((table[["residual_before", "residual_after"]] ** 2).mean())

    warnings = outlier_warning(after, "outside the wakes")
    waked = np.any([in_sector(count.index, *wake) for wake in wakes], axis=0)
    if (thin := count.index[~filled & ~waked]).size:
        listed = ", ".join(f"{middle:g}" for middle in thin[:36])
        warnings.append(
            Message("thin-bins", f"too few records, and so no correction, in the bins at {listed}°")
        )
    if coverage < FAIR_COVERAGE:
        warnings.append(
            Message(
                "few-directions",
                f"the records cover only {coverage:g}°, so the sine is poorly determined",
                coverage=coverage,
            )
        )
    if spread["residual_after"] > 0.9 * spread["residual_before"]:
        warnings.append(
            Message(
                "sine-explains-little",
                "the sine removes under a tenth of the residual by direction",
                "check the booms' directions and the wakes' width before you apply it",
            )
        )
    result = Distortion(
        table=table.rename_axis("direction"),
        slope=float(slope),
        offset=float(offset),
        amplitude=amplitude,
        phase=phase % 360,
        form=taken,
        mean_speed=float(chosen["speed"].mean()),
        by_speed=by_speed_band(chosen.records, residuals, speed_range, edges, min_records),
        slope_uncertainty=slow.variance(weights[0]) ** 0.5,
        offset_uncertainty=slow.variance(weights[3]) ** 0.5,
        amplitude_uncertainty=slow.variance(along) ** 0.5,
        phase_uncertainty=min(
            float(np.degrees(slow.variance(across) ** 0.5 / max(amplitude, 1e-12))), 180.0
        ),
        effective_count=slow.effective_count(along),
        residual_before=float(spread["residual_before"]),
        residual_after=float(spread["residual_after"]),
        wakes=wakes,
        counts=chosen.counts(counts),
        _measured=measured,
        _residuals=pd.DataFrame({"direction": degrees, "before": before}),
        inputs={
            "booms": booms,
            "form": form,
            "wake_width": wake_width,
            "speed_range": speed_range,
            "bin_width": bin_width,
            "min_records": min_records,
        },
        assumptions=(
            "Not checked against the standard's text: a sine of the direction, split equally "
            "between the two anemometers.",
            "Distortion that both anemometers share cannot be seen, and is not corrected.",
        ),
        warnings=tuple(warnings),
    )
    return hand_on(chosen, result)

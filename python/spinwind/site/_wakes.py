"""Judges whether the wakes in some records lie where the layout puts them.

The layout's wakes are turned about the compass, and each turn is weighed by how well it fits.
Terrain also makes turbulence differ by direction, and can look like a wake. It is therefore taken
as a smooth random background (a Gaussian process), which the wakes have to stand out from.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import logsumexp, softmax

from spinwind._base.angles import wrap_angle
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.bins import bin_centres
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind._base.quantities import TURBULENCE_INTENSITY, impossible
from spinwind.errors import InputError
from spinwind.io import table_record
from spinwind.records import Selection
from spinwind.site._layout import is_disturbed

SIGNAL_COLUMNS = ("direction", "speed", "speed_mean", "speed_std", "turbulence_intensity")
BIN_WIDTH = 5.0  # degrees
LEAST_RECORDS = 5
# A quantile's standard error is about 1.25 of a mean's, and about four records share their weather.
QUANTILE_ERROR = 1.25 * 2
# The quantile that shows a wake best. Calm air is never found in one, while gusts are anywhere.
TELLING = {"turbulence_intensity": 0.2, "ratio": 0.5}
# Below this turbines stand still, and above it their wakes are faint.
WAKE_SPEEDS = (4.0, 14.0)


class Signals(NamedTuple):
    """`records` has `direction` and `speed`, and `turbulence_intensity` and `ratio` if known."""

    records: pd.DataFrame
    turbulence_is_the_masts: bool


def _column(chosen: Selection, source: str, *names: str) -> Floats | None:
    prefix = f"{source}:" if source else ""
    for name in names:
        if found := chosen._matches(prefix + name):
            return as_floats(found[0], chosen.records[found[0]])
    return None


def _speed(chosen: Selection, source: str) -> Floats | None:
    speed = _column(chosen, source, "speed_mean", "speed")
    return None if speed is None else np.where(speed > 0, speed, np.nan)


def _intensity(chosen: Selection, source: str) -> Floats | None:
    speed, deviation = _speed(chosen, source), _column(chosen, source, "speed_std")
    if speed is None:
        return None
    if deviation is not None:
        return deviation / speed
    if (intensity := _column(chosen, source, name := "turbulence_intensity")) is None:
        return None
    return np.where(impossible(name, intensity, TURBULENCE_INTENSITY), np.nan, intensity)


def signals_of(chosen: Selection, direction: Floats, mast_is_placed: bool) -> Signals:
    """The turbine's own sources come first. A mast's turbulence serves only if it is placed."""
    record = table_record(chosen.records)
    sources = record.get("sources") or {"": record}
    own = sorted(
        set(sources) - {"mast"}, key=lambda name: (name != "spinner", name != "wind", name)
    )
    with_speed = [source for source in own if _speed(chosen, source) is not None]
    columns, of_mast = {"direction": direction}, False
    if with_speed and "mast" in sources and (free := _speed(chosen, "mast")) is not None:
        columns |= {"speed": free, "ratio": np.asarray(_speed(chosen, with_speed[0])) / free}
    for source in [*with_speed, "mast"] if mast_is_placed else with_speed:
        if (intensity := _intensity(chosen, source)) is not None:
            columns["turbulence_intensity"] = intensity
            columns.setdefault("speed", np.asarray(_speed(chosen, source)))
            # The wind of a power curve is a mast's unless it has a spinner's angles.
            is_spinner = "yaw_misalignment_mean" in sources[source].get("columns", ())
            of_mast = source == "mast" or (source == "wind" and mast_is_placed and not is_spinner)
            break
    records = pd.DataFrame(columns).reindex(columns=[*dict.fromkeys([*columns, "speed"])])
    usable = records["speed"].between(*WAKE_SPEEDS) & np.isfinite(direction)
    return Signals(records[usable], of_mast)


def by_direction(records: pd.DataFrame, signal: str) -> pd.DataFrame:
    """Each bin's `count` and `median`, and the `excess` of its logarithm with its `error`.

    The excess is over what is usual at each record's speed, since both signals change with speed.
    """
    known = records[(records[signal] > 0) & np.isfinite(records[signal])]
    logarithm = pd.Series(np.log(known[signal].to_numpy()))
    excess = logarithm - logarithm.groupby(bin_centres(known["speed"], 1.0)).transform("median")
    bins = pd.Index(bin_centres(known["direction"] % 360, BIN_WIDTH) % 360, name="direction")
    groups = pd.DataFrame({"median": known[signal].to_numpy(), "excess": excess}).groupby(bins)
    table = groups.median().assign(
        count=groups.size(), excess=groups["excess"].quantile(TELLING[signal])
    )
    table["error"] = QUANTILE_ERROR * groups["excess"].std().median() / np.sqrt(table["count"])
    return table[table["count"] >= LEAST_RECORDS]


OFFSETS = np.arange(-180.0, 180.0, 0.5)
THRUST_COEFFICIENT = 0.8  # usual below rated power
WAKE_GROWTH = 0.05  # of the radius, with distance
STRENGTH_SPREAD = 0.3  # of real wakes about the model's
# The terrain's share in a bin's excess, and the degrees over which it changes. All are tried.
TERRAIN_SPREADS = (0.01, 0.03, 0.06, 0.12, 0.24)
TERRAIN_WIDTHS = (7.0, 15.0, 30.0)
LEAST_SCATTER = 0.02  # of a bin's excess, however many records it has
# Before the records are seen: the north is right, or it is anywhere, or there are no wakes.
PRIOR = (0.3, 0.65, 0.05)
MIRRORED = 0.03  # beside those, and then most often with a right north
RIGHT_WITHIN = 3.0  # degrees, as a standard deviation
ONE_PEAK = 15.0  # degrees


class Belief(NamedTuple):
    """The probability of each of `OFFSETS` and of no wakes at all, which sum to 1."""

    by_offset: Floats
    no_wakes: float


def added_turbulence(spacing: Floats, ambient: float) -> Floats:
    """The logarithm of the intensity in a wake over the ambient, by Frandsen's formula."""
    added = 1 / (1.5 + 0.8 * spacing / np.sqrt(THRUST_COEFFICIENT))
    return np.asarray(np.log(np.hypot(1, added / ambient)))


def speed_deficit(spacing: Floats) -> Floats:
    """The logarithm of the free speed over that in a wake, by Jensen's formula."""
    deficit = (1 - np.sqrt(1 - THRUST_COEFFICIENT)) / (1 + 2 * WAKE_GROWTH * spacing) ** 2
    return np.asarray(-np.log1p(-deficit))


def wake_pattern(sectors: pd.DataFrame, peaks: Floats) -> Floats:
    """The strongest wake at each of `OFFSETS` as a direction: a bell that fills its sector."""
    away = wrap_angle(OFFSETS[:, None] - sectors["bearing"].to_numpy())
    bells = peaks * np.exp(-0.5 * (5 * away / sectors["width"].to_numpy()) ** 2)
    return np.asarray(bells.max(axis=1, initial=0.0))


def log_evidence(bins: pd.DataFrame, pattern: Floats) -> Floats:
    """How much likelier the bins' `excess` is with the wakes at each offset than with none."""
    direction, excess = bins.index.to_numpy(), bins["excess"].to_numpy()
    turned = np.interp(direction[:, None] + OFFSETS, OFFSETS, pattern, period=360)
    chord = np.degrees(2 * np.sin(np.radians(direction[:, None] - direction) / 2))
    # The 1 leaves the level free.
    chance = 1 + np.diag(bins["error"].to_numpy() ** 2 + LEAST_SCATTER**2)
    with_wakes, without = [], []
    for spread, width in itertools.product(TERRAIN_SPREADS, TERRAIN_WIDTHS):
        root = np.linalg.cholesky(chance + spread**2 * np.exp(-0.5 * (chord / width) ** 2))
        data, model = (solve_triangular(root, x, lower=True) for x in (excess, turned))
        volume, left = np.log(np.diag(root)).sum(), data[:, None] - model
        # The wakes' strength is normal about 1, and is integrated out.
        slack = 1 + STRENGTH_SPREAD**2 * (model**2).sum(axis=0)
        misfit = (left**2).sum(axis=0) - (STRENGTH_SPREAD * (model * left).sum(axis=0)) ** 2 / slack
        with_wakes.append(-0.5 * (misfit + np.log(slack)) - volume)
        without.append(-0.5 * data @ data - volume)
    return np.asarray(logsumexp(with_wakes, axis=0) - logsumexp(without))


def belief_after(evidence: Floats) -> Belief:
    right, anywhere, no_wakes = PRIOR
    prior = right * softmax(-0.5 * (OFFSETS / RIGHT_WITHIN) ** 2) + anywhere / len(OFFSETS)
    chances = softmax(np.append(np.log(prior) + evidence, np.log(no_wakes)))
    return Belief(chances[:-1], float(chances[-1]))


def likely_offsets(belief: Belief, evidence: Floats) -> list[tuple[float, float, float]]:
    """Each peak's offset, standard uncertainty and probability, from the likeliest down to 2 %.

    A row of turbines looks the same from behind, so there may be several.
    """
    peaks, left = [], belief.by_offset.copy()
    while left.any():
        centre = OFFSETS[left.argmax()]
        away = wrap_angle(OFFSETS - centre)
        near = np.abs(away) <= ONE_PEAK
        if (probability := float(left[near].sum())) < 0.02:
            break
        # The prior chooses among the peaks, but must not pull the estimate towards 0.
        weights = softmax(evidence[near])
        mean = weights @ away[near]
        spread = np.sqrt(weights @ (away[near] - mean) ** 2)
        peaks.append((float(wrap_angle(centre + mean)), float(spread), probability))
        left[near] = 0
    return sorted(peaks, key=lambda peak: -peak[2])


LEAST_BINS = 12
SURE = 0.95  # the probability that a verdict needs
LARGEST_OFFSET = 8.0  # degrees; the margin of a disturbed sector holds about this much
LARGEST_RATIO_EXCESS = 0.1


class Places(NamedTuple):
    """The sectors of a turbine, of a mast, or of both."""

    sectors: pd.DataFrame
    turbine: str | None
    mast: str | None
    north_offset: float
    # The offset that holds from each time on.
    north_table: pd.Series[float] | None = None
    mirrored: pd.DataFrame | None = None  # the sectors if the axes are exchanged

    def corrected(self, direction: Any, is_the_masts: bool = False) -> Floats:
        """Recorded directions as the layout's. The dated corrections are the turbine's alone."""
        degrees, dated = as_floats("direction", direction) + self.north_offset, self.north_table
        if dated is None or is_the_masts:
            return degrees
        if not isinstance(stamps := getattr(direction, "index", None), pd.DatetimeIndex):
            raise InputError(
                "dated corrections of north need records with time stamps", code="unclear-time"
            )
        if (stamps.tz is None) != (pd.DatetimeIndex(dated.index).tz is None):
            raise InputError(
                "of the records and the corrections of north, only one has a zone",
                code="zone-mismatch",
                remedy=f"read both with the same {setting('zone')}",
            )
        starts = pd.DatetimeIndex(dated.index[1:]).as_unit("ns")
        return np.asarray(
            degrees + dated.to_numpy()[starts.searchsorted(stamps.as_unit("ns"), "right")]
        )

    def direction_in(self, chosen: Selection, column: str) -> Floats:
        return self.corrected(chosen[column], chosen._matches(column)[0].startswith("mast:")) % 360

    @property
    def names(self) -> str:
        return " and ".join(name for name in (self.turbine, self.mast) if name)

    def at(self, name: str | None) -> pd.DataFrame:
        return self.sectors[self.sectors["at"] == name]


@dataclass(frozen=True)
class WakeEvidence:
    """`offset` is the whole north offset, the stated part included, or NaN."""

    records: pd.DataFrame
    bins: dict[str, pd.DataFrame]
    verdict: str = "undecided"
    note: str = ""
    offset: float = np.nan
    uncertainty: float = np.nan
    warnings: list[Message] = field(default_factory=list)


def _deficits(sectors: pd.DataFrame) -> Floats:
    return wake_pattern(sectors, speed_deficit(sectors["diameters"].to_numpy()))


def _evidence(signals: Signals, bins: dict[str, pd.DataFrame], places: Places) -> list[Floats]:
    patterns = {}
    if "turbulence_intensity" in bins:
        at_mast = signals.turbulence_is_the_masts or places.turbine is None
        sectors = places.at(places.mast if at_mast else places.turbine)
        ambient = float(
            signals.records["turbulence_intensity"].quantile(TELLING["turbulence_intensity"])
        )
        peaks = added_turbulence(sectors["diameters"].to_numpy(), max(ambient, 0.01))
        patterns["turbulence_intensity"] = wake_pattern(sectors, peaks)
    if "ratio" in bins and places.turbine and places.mast:
        patterns["ratio"] = _deficits(places.at(places.mast)) - _deficits(places.at(places.turbine))
    return [
        log_evidence(bins[signal], pattern)
        for signal, pattern in patterns.items()
        if len(bins[signal]) >= LEAST_BINS and pattern.any()
    ]


def _judged(found: WakeEvidence, evidence: Floats, places: Places) -> WakeEvidence:
    belief, wakes = belief_after(evidence), f"the wakes at {places.names}"
    peaks = likely_offsets(belief, evidence)
    offsets = [float(wrap_angle(offset + places.north_offset)) for offset, _, _ in peaks]
    in_place = belief.by_offset[np.abs(OFFSETS) <= LARGEST_OFFSET].sum()
    found = replace(found, note=f"the records neither confirm nor refute {wakes}")
    if peaks and peaks[0][2] >= SURE:
        note = f"{wakes} give a north offset of {offsets[0]:z.0f}° ± {peaks[0][1]:.1f}°"
        found = replace(found, note=note, offset=offsets[0], uncertainty=peaks[0][1])
    if in_place >= SURE:
        return replace(found, verdict="as in the layout")
    if in_place > 1 - SURE:
        return found
    finding = f"{wakes} are not where the layout puts them, so its free sectors may be disturbed"
    if np.isfinite(found.offset):
        remedy = (
            "If the direction's north is off, give "
            f"{setting('north_offset', round(found.offset))}, "
            f"or {setting('find_north')}"
        )
    else:
        found = replace(found, note=f"{wakes} give no one north offset")
        remedy = "Check the layout and the direction's north, unless the neighbours stood still"
        if listed := " or ".join(f"{offset:z.0f}°" for offset in offsets[:4]):
            remedy += f"; a north offset of {listed} may explain it"
    warning = Message("wakes-elsewhere", finding, remedy, offset=found.offset, offsets=offsets[:4])
    return replace(found, verdict="elsewhere", warnings=[warning])


def _against_mirror(
    found: WakeEvidence, own: Floats, mirrored: Floats, places: Places
) -> WakeEvidence:
    """Exchanged axes, or one of the wrong sign, give a mirror image, which no offset mends."""
    right, anywhere, _ = PRIOR
    turns = wrap_angle(OFFSETS[:, None] + places.north_offset - np.array([0, 90, -90]))
    exact = softmax(-0.5 * (turns / RIGHT_WITHIN) ** 2, axis=0) @ np.array([0.8, 0.1, 0.1])
    theirs = logsumexp(mirrored, b=MIRRORED * (0.8 * exact + 0.2 / len(OFFSETS)))
    prior = right * softmax(-0.5 * (OFFSETS / RIGHT_WITHIN) ** 2) + anywhere / len(OFFSETS)
    chance = softmax([theirs, logsumexp(own, b=prior), np.log(PRIOR[2])])[0]
    if chance < (0.5 if found.warnings else SURE):
        return found
    finding = (
        f"the wakes at {places.names} fit the mirror image of the layout, so its two axes seem to "
        "be "
        "exchanged, and its free sectors may be disturbed"
    )
    remedy = "Check that x is east and y north, or which of latitude and longitude is which"
    if chance < SURE and np.isfinite(found.offset):
        remedy += f"; if they are right, give {setting('north_offset', round(found.offset))}"
    warning = Message("layout-mirrored", finding, remedy, probability=chance)
    note = f"the wakes at {places.names} give no one north offset"
    return WakeEvidence(found.records, found.bins, "elsewhere", note, warnings=[warning])


def _with_stray_ratios(found: WakeEvidence, places: Places) -> WakeEvidence:
    """A wake that the layout lacks shows as a ratio that differs within the free sectors."""
    ratios = found.bins["ratio"]
    free = ratios[~is_disturbed(places.sectors, ratios.index) & (ratios["count"] >= 10)]
    stray = free.index[(free["excess"] - free["excess"].median()).abs() > LARGEST_RATIO_EXCESS]
    if len(stray) < 2:
        return found
    remedy = (
        "something is missing from the layout"
        if places.mast
        else f"give {setting('mast_name')} too"
    )
    warning = Message(
        "wake-not-in-layout",
        f"the ratio to the mast's speed is over {100 * LARGEST_RATIO_EXCESS:g} % from its usual "
        f"value at {', '.join(f'{x:g}' for x in stray[:12])}°, in the free sectors of "
        f"{places.names}",
        remedy,
        directions=stray,
    )
    return replace(found, verdict="elsewhere", warnings=[warning])


def look_for_wakes(chosen: Selection, column: str, places: Places) -> WakeEvidence:
    direction = places.direction_in(chosen, column)
    signals = signals_of(chosen, direction, places.mast is not None)
    known = [name for name in ("turbulence_intensity", "ratio") if name in signals.records]
    binned = {name: by_direction(signals.records, name) for name in known}
    found = WakeEvidence(
        signals.records, {name: bins for name, bins in binned.items() if len(bins)}
    )
    if evidence := _evidence(signals, found.bins, places):
        found = _judged(found, own := np.sum(evidence, axis=0), places)
        if places.mirrored is not None:
            if mirrored := _evidence(signals, found.bins, places._replace(sectors=places.mirrored)):
                found = _against_mirror(found, own, np.sum(mirrored, axis=0), places)
    else:
        cause = "there is no wake to look for" if places.sectors.empty else "they lack turbulence"
        if not places.sectors.empty and "turbulence_intensity" in known:
            cause = "too few directions have enough records"
        found = replace(found, note=f"the layout is not checked against the records: {cause}")
    if "ratio" in found.bins and not found.warnings:
        found = _with_stray_ratios(found, places)
    return found

"""Finds what is wrong with an instrument from its own samples."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from spinwind._base.description import Description, Headline, Table, defaults_of, unread_files
from spinwind._base.glossary import E0166, Term
from spinwind._base.locations import FilePath
from spinwind._base.options import setting
from spinwind._base.prose import counted, plus_minus, prose
from spinwind._base.result import Result
from spinwind.archive import (
    Cells,
    Fault,
    Progress,
    Runner,
    Samples,
    connect_cluster,
    examine,
    with_settings,
)
from spinwind.constants import Constants
from spinwind.diagnosis._search import (
    BALANCE_KINDS,
    LOST_KINDS,
    ORDER_KINDS,
    Search,
    overlap,
    remedy_text,
    search_faults,
)
from spinwind.errors import InputError
from spinwind.io import ReadKeywords, as_index, held_input, is_only_here
from spinwind.turbine import PATHS, Turbine, as_turbine, eras_of, with_eras, write_revision

# Fewer rejected rows than both of these are what real gusts may cost.
_FEWEST_ROWS, _LEAST_SHARE = 3, 1e-4
_COLUMNS = ["kind", "sensor", "start", "end", "size", "unit", "uncertainty", "verdict", "finding"]
_MOST_SHOWN = 20
_ADVICE = {
    "imbalance": (
        "apply the tunnel certificates with spinwind calibrate tunnel, and then make the internal "
        "calibration with spinwind calibrate internal, which keeps the mean of the three"
    ),
    "late": "have the logger read the three sonics at one time; no wiring undoes this",
    "held sonics": "have the logger write each reading once, with the accelerations of its time",
    "clipped": "widen the range of the logger or of the output; the readings above it are lost",
    "unit": "state the unit under [input], or check k1",
    "unchecked": "diagnose samples from operation, in a wind of over 3 m/s",
    "dead": "repair it; with [limits] min_sensors, the others give the mean wind",
    "noise": (
        f"look for ice, rain or a loose cable, and name any status column with {setting('flags')}"
    ),
    "rotor signal": "check that the accelerations are live, or that the azimuth is in degrees",
    "stamps": "state the rate under [input], or correct the time column",
    "spikes": "none is needed: process leaves them out",
    "dropouts": "none is needed: process leaves them out",
}
_MOST_TOLD = 8
_MOST_NAMED = 3


def remedy_in_words(remedy: str) -> str:
    """A remedy holds lines of the turbine file, whose syntax a reader does not need."""
    text = re.sub(r"^\[(\w+)\] ", r"in the turbine file, under \1, set ", remedy)
    text = (
        re.sub(r"= \[([^]]*)\]", r"= \1", text)
        .replace("[limits] ", "")
        .replace("[sensors]", "sensors")
    )
    return (
        text.replace(" = ", " to ").replace('"', "").replace("only rotation", "only set rotation")
    )


def _span(row: Mapping[Any, Any]) -> str:
    return f"{row['start']:%Y-%m-%d %H:%M} to {row['end']:%Y-%m-%d %H:%M}"


def _finding(row: Mapping[Any, Any]) -> str:
    opening = {"fault": "Fault", "undecided": "Undecided", "note": "Note"}[row["verdict"]]
    size = ""
    if row["uncertainty"] > 0:
        size = f" Its size is {plus_minus(row['size'], row['uncertainty'], row['unit'])}."
    remedy = remedy_in_words(row["remedy"])
    when = (
        ""
        if row["verdict"] == "note" and row["kind"] not in ("spikes", "dropouts")
        else f", from {_span(row)}"
    )
    return f"{opening}: {row['finding']}{when}.{size} Remedy: {remedy}."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Diagnosis(Result):
    """The result of `spinwind.diagnose`.

    Attributes
    ----------
    table : DataFrame
        A row for each finding: its ``kind``, the ``sensor`` by its logged column, the ``start``
        and ``end`` of the samples that show it, its ``size`` in ``unit`` with a standard
        ``uncertainty``, the ``verdict`` (fault, undecided or note), the ``finding`` in words, and
        the ``remedy``.
    turbine : Turbine
        The given turbine with every remedy made, which `spinwind.process` takes.
    evidence : DataFrame
        For each minute or more in which the rotor turned, before any remedy: the ``rotor_speed``
        in rpm; each sonic's ``_mean`` and ``_amplitude`` over a turn in m/s, the azimuth of its
        ``_peak`` in degrees, and its ``_ratio`` to the mean of the three; and the mean
        ``cross_flow`` in m/s, also as ``cross_flow_exchanged``, with two sonics exchanged.
    rows : int
        The rows that were read.
    updated : bool
        Whether the turbine file was changed.
    failed : mapping
        The files that could not be read, and why.
    """

    turbine: Turbine
    evidence: pd.DataFrame
    rows: int
    updated: bool
    failed: Mapping[str, str]
    _undone: frozenset[int] = frozenset()

    def _describe(self) -> Description:
        table, verdicts = self.table, self.table["verdict"]
        lines = [
            Headline("Faults", str((verdicts == "fault").sum() or "none found"), told=True),
            Headline("Undecided", str((verdicts == "undecided").sum() or "none"), told=True),
            Headline("Rows", f"{self.rows:,}", told=True),
        ]
        if self.updated:
            lines.append(Headline("Turbine file", "updated with the remedies"))
        numbered = table.set_axis(pd.RangeIndex(1, len(table) + 1, name="no."))
        title = f"Diagnosis of {self.turbine.name}" if self.turbine.name else "Diagnosis"
        faults, undecided = ((table["verdict"] == x).sum() for x in ("fault", "undecided"))
        found = counted(faults, "fault") if faults else "no fault"
        lead = f"The instrument's {counted(self.rows, 'sample')} show {found}."
        if faults <= _MOST_NAMED:  # a campaign's summary shows the lead alone
            for row in table[table["verdict"] == "fault"].to_dict("records"):
                lead += f" From {_span(row)}, {row['finding']}."
        if self.evidence.empty:
            lead += (
                " Wiring and gains show only in raw samples of a turning rotor, and are not "
                "checked."
            )
        if undecided:
            lead += f" The evidence is too thin to decide {counted(undecided, 'more finding')}."
        number = {"no.": Term("No.")}
        evidence = numbered[
            ["kind", "sensor", "start", "end", "size", "uncertainty", "unit", "verdict"]
        ]
        remedy = Term("Remedy", form=lambda text: prose(remedy_in_words(text)))
        brief = numbered.head(_MOST_SHOWN)
        findings = Table(
            "Findings",
            evidence,
            "",
            number,
            {"size": "uncertainty"},
            brief[evidence.columns.drop("uncertainty")],
        )
        advice = ["finding", "remedy"]
        remedies = Table(
            "Remedies", numbered[advice], columns={**number, "remedy": remedy}, brief=brief[advice]
        )
        if len(table) > _MOST_SHOWN:
            lines.append(Headline("Shown here", f"the first {_MOST_SHOWN} findings", told=True))
        return Description(
            title,
            lines,
            tables=[findings, remedies] if len(table) else [],
            findings=[lead, *map(_finding, table.head(_MOST_TOLD).to_dict("records"))],
            method=(
                "As the rotor turns, each sonic sensor meets the same wind as the other two, a "
                "third of a turn later. A fault of wiring, timing or gain breaks that pattern. "
                "Each fault that is found is undone, and the samples are searched again. The tests "
                "are spinwind's own. The columns v1 to v3 are the sonics' path speeds, and p1 to "
                "p3 the accelerations."
            ),
            sources=[f"{E0166}, section 2.2, for the instrument's equations"],
            left_out=[unread_files(self.failed)],
            defaults={"limits": defaults_of(Turbine)["limits"]},
        )


def cleaning_notes(eras: Sequence[Cells]) -> Iterator[Fault]:
    """What `process` leaves out by itself."""
    start, end, rows = (
        np.concatenate(parts)
        for parts in zip(*((one.start, one.end, one["rows"]) for one in eras), strict=True)
    )
    sources: list[tuple[str, tuple[str, ...], str]]
    sources = [("spikes", (column,), f"spikes_{column}") for column in PATHS]
    sources.append(("dropouts", PATHS, "dropouts"))
    if not any(cells.is_raw.any() for cells in eras):
        sources.append(("spikes", ("box",), "spike"))
    for kind, sensors, name in sources:
        counts = np.concatenate([cells[name] for cells in eras])
        if (total := counts.sum()) >= max(_FEWEST_ROWS, _LEAST_SHARE * rows.sum()):
            first, last = int(start[counts > 0][0]), int(end[counts > 0][-1])
            text = f"{total:.0f} rows have {kind}"
            share = float(100 * total / rows.sum())
            yield Fault(
                kind, sensors, text, share, "% of rows", verdict="note", start=first, end=last
            )


def _advice(finding: Fault, is_box: bool) -> str:
    if finding.kind in _ADVICE:
        return _ADVICE[finding.kind]
    if finding.verdict == "note":
        offset, delay = finding.shift
        return (
            f"none is needed; if the maker confirms it, add {delay:g} to acceleration_delay, or "
            f"{offset:g} to azimuth_offset"
        )
    if finding.verdict == "undecided":
        return "diagnose more samples; nothing is changed"
    if is_box:
        return "mend the instrument, or diagnose its raw samples: box output cannot be put right"
    if finding.kind.startswith(("azimuth", "delay")) and not finding.has_remedy:
        return "diagnose more samples: these do not give its size well enough to undo it"
    if finding.kind in BALANCE_KINDS:
        return "have the sensors checked and calibrated: the samples do not show which has changed"
    if finding.kind in ORDER_KINDS:
        return "check the cables, or diagnose more samples: these do not show which two it is"
    return "mend the instrument: no wiring undoes this"


def _remedy(fault: Fault, search: Search) -> str:
    before, after = search.at(fault.start)
    text = remedy_text(fault, before, after)
    if fault.kind in BALANCE_KINDS:
        return f"{text}; and have the sensor calibrated"
    if fault.kind == "held sonics":
        return f"{text}; and {_ADVICE[fault.kind]}"
    if fault.kind == "numbering":
        other = "anticlockwise" if before.wiring.rotation == "clockwise" else "clockwise"
        return f'{text}; or only rotation = "{other}", if the rotor turns so'
    if fault.kind in LOST_KINDS and fault.sensors[0] in PATHS:
        if before.sensors.internal != after.sensors.internal:
            text += f"; and under [sensors], internal = {list(after.sensors.internal)}"
        return f"{text}; and lower [limits] min_sensors"
    return text


def findings_table(search: Search) -> tuple[pd.DataFrame, frozenset[int]]:
    """The table, and the numbers of its rows whose remedy is made in the turbine."""
    is_box = not any(signals.startswith("paths") for signals in search.first.signals)
    left = [*search.left, *cleaning_notes(search.first.eras)]
    pairs = [(fault, _remedy(fault, search)) for fault in search.undone]
    pairs += [(finding, _advice(finding, is_box)) for finding in left]
    pairs.sort(key=lambda pair: (pair[0].verdict != "fault", pair[0].start))
    rows = [
        vars(one) | {"sensor": ", ".join(one.sensors), "finding": one.text, "remedy": remedy}
        for one, remedy in pairs
    ]
    table = pd.DataFrame(rows, columns=[*_COLUMNS, "remedy"])
    for name in ("start", "end"):
        table[name] = as_index(table[name].to_numpy(np.int64), search.first.zoned)
    undone = (n for n, (one, _) in enumerate(pairs) if any(one is x for x in search.undone))
    return table.astype({"size": float, "uncertainty": float}), frozenset(undone)


def evidence_table(eras: Sequence[Cells], zoned: bool) -> pd.DataFrame:
    parts = []
    for cells in (one.take(one.is_turning) for one in eras):
        (level, wave, *_), columns = cells.paths, {"rotor_speed": cells.rpm}
        total = level.mean(axis=1)
        for place, column in enumerate(cells.era.wiring.columns[:3]):
            columns[f"{column}_mean"] = level[:, place]
            columns[f"{column}_amplitude"] = np.abs(wave[:, place])
            columns[f"{column}_peak"] = -np.angle(wave[:, place], deg=True) % 360
            columns[f"{column}_ratio"] = level[:, place] / np.where(total == 0, np.nan, total)
        columns["cross_flow"], columns["cross_flow_exchanged"] = cells.cross_flow.T
        parts.append(pd.DataFrame(columns, index=as_index(cells.start, zoned)))
    return pd.concat(parts)


_ASSUMPTIONS = (
    "Over whole turns the three sonics meet the same wind. If all three drift, it cannot be seen.",
    "A sonic that changes is brought back to what it read before, unless it was clearly off then.",
    "Lateral gusts are stronger than vertical ones, and the mean flow is within some 8° of level.",
)


def _fewest_sensors(search: Search) -> int:
    """The sonics that still work when most have failed."""
    faults = [*search.undone, *search.left]
    lost = [one for one in faults if one.kind in LOST_KINDS and one.sensors[0] in PATHS]
    together = ({other.sensors for other in lost if overlap(one, other)} for one in lost)
    return max(3 - max(map(len, together), default=0), 1)


def diagnose(
    source: Samples,
    turbine: Turbine | Constants | FilePath,
    *,
    update: bool = False,
    flags: Mapping[str, Any] | None = None,
    client: Any = None,
    progress: Progress | None = None,
    **options: Unpack[ReadKeywords],
) -> Diagnosis:
    """Find miswired, mistimed, drifting and dead sensors from an instrument's own samples.

    One fault can hide another. Each that is found is undone, and the samples are read again, so a
    faulty instrument takes a few times as long as `process`.

    Parameters
    ----------
    source : path, list of paths or DataFrame
        Samples from operation, as for `process`. Five minutes show most wiring faults, and hours
        show a drift of 1 %. The box's own output shows only a few faults, and none can be undone.
    turbine : Turbine, Constants or the path of a turbine file
        What it declares is applied first, so only what is still wrong is found.
    update : bool, default False
        Write the remedies of the faults into the turbine file, and note them in its history. A
        lost sonic also lowers ``min_sensors``. What is undecided is never written.
    flags : mapping, optional
        Status columns and their good values, as for `process`.
    client : dask.distributed.Client or str, optional
        The cluster, or its scheduler's address, that reads the files. By default, local threads.
    progress : callable, optional
        Called with the work done and the total, in each reading.
    **options
        Keywords of `read_table`, laid over those of the turbine file.

    Returns
    -------
    Diagnosis
        Its ``table`` has a row for each finding, with ``kind``, ``sensor``, ``start``, ``end``,
        ``size`` and ``remedy``, and has no fault for a sound instrument. Its ``turbine`` has the
        remedies made.

    Notes
    -----
    These are the kinds of finding. The cross flow is the wind across the shaft. Seen from the
    nacelle its mean is steady, and its gusts are stronger sideways than vertically, which shows
    where the horizontal lies. In a wake, the changes from minute to minute count in place of the
    gusts.

    - ``dead``: a channel is missing, frozen, or noise about zero.
    - ``stuck``: one sonic's gusts have under a fifth of the others' variance.
    - ``noise``: they have clearly over 1.8 times that variance, and no gain explains it.
    - ``copied``: two channels read the same. Their phase tells which is the true one.
    - ``sign``: a sonic's mean is negative, the accelerations do not sum to zero, or the wind is
      upside down.
    - ``exchanged``: the cross flow is steady only with the azimuth taken the other way round.
    - ``numbering``: the rotor seems to turn anticlockwise.
    - ``held``: the azimuth stands still while the wind changes.
    - ``held sonics``: all three sonics repeat their readings while the rotor's signal moves. The
      remedy leaves the angles a little small.
    - ``late``: one sonic's wave comes over 9° from where the other two expect it.
    - ``clipped``: over 1 % of the readings have the very same highest value.
    - ``unit``: the rotor produces in under 1 m/s or over 32 m/s, or still gathers speed above 18
      m/s.
    - ``rotor signal``: the cross flow swings, but has no mean and no axis. The signal has frozen,
      or is not in degrees.
    - ``stamps``: the rotor seems to turn at over 100 rpm, or the mean step between rows is over
      three times the usual one.
    - ``azimuth offset``: the axis of the strongest cross gusts leans by over 15°.
    - ``delay``: that axis leans more, the faster the rotor turns. At a steady rotor speed the kind
      names both, as does the note that twelve hours or more give of a smaller error.
    - ``gain``, ``offset``: one sonic's mean over whole turns has changed by 1 % (`process` warns
      from 3 %), or is further from the others' than a sound one can be. In a steady wind the kind
      names both.
    - ``imbalance``, a note: the means differ steadily, as in a new installation.
    - ``spikes``, ``dropouts``, notes: over 1 row in 10,000 is left out for these.
    - ``unchecked``: the rotor stands, or the wind is under 3 m/s.

    Dates are found to the minute, or to ten minutes in over 2 GB of input.

    Examples
    --------
    >>> import spinwind as sw
    >>> box = sw.Constants(k1=0.61, k_alpha=1.44, tilt=6.0)
    >>> wind = sw.simulation.wind(9.0, 0.1, yaw_misalignment=8, duration=1800)
    >>> samples = sw.simulation.raw_samples(wind, box, rotor_speed=14)
    >>> found = sw.diagnose(samples.rename(columns={"v2": "v3", "v3": "v2"}), box)
    >>> found.table["finding"].tolist()
    ['v2 and v3 are exchanged']
    >>> found.turbine.wiring.paths
    ('v1', 'v3', 'v2')
    """
    path = turbine if isinstance(turbine, str | os.PathLike) else None
    if update and path is None:
        raise InputError(
            "update needs the path of a turbine file; or use the result's turbine",
            code="option-needed",
        )
    given = with_settings(as_turbine(turbine), flags, options)
    source = held_input(source)  # it is read more than once
    with connect_cluster(None if is_only_here(source) else client) as cluster:
        runner = Runner(cluster)
        search = search_faults(
            eras_of(given), lambda eras: examine(source, given, eras, runner, progress)
        )
    first, (table, undone) = search.first, findings_table(search)
    least = min(given.limits.min_sensors, _fewest_sensors(search))
    right = with_eras(given, search.eras, first.zoned)
    right = right.replace(limits=right.limits.replace(min_sensors=least))
    faults = table[table["verdict"] == "fault"]
    found = [f"{row.finding}, from {row.start} to {row.end}" for row in faults.itertuples()]
    about = {"step": "diagnose", "found": found}
    return Diagnosis(
        table=table,
        turbine=right,
        evidence=evidence_table(first.eras, first.zoned),
        rows=int(sum(cells["rows"].sum() for cells in first.eras)),
        updated=update and path is not None and write_revision(path, right, about),
        failed=first.failed,
        _undone=undone,
        inputs={"name": given.name, "constants": given.constants, "limits": given.limits},
        assumptions=(*first.notes, *_ASSUMPTIONS),
        warnings=tuple(first.warnings),
        _notes=tuple(first.notes),
    )

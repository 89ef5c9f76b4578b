"""Recalibration: of full-rate box output exactly, and of period statistics by quadrature.

It begins by deciding which constants the input was made with. A wrong choice corrects it twice.
"""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations_with_replacement, product
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np
import pandas as pd

from spinwind import _core
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, as_record, combined, messages_in
from spinwind._base.options import setting
from spinwind._base.quantities import unit_doubts
from spinwind._base.result import as_json_value
from spinwind.archive._cluster import Progress, Runner, connect_cluster
from spinwind.archive._inputs import Inputs, Paths, files_left_out, list_inputs
from spinwind.archive._job import WIND, Job
from spinwind.archive._outputs import claim_outputs
from spinwind.archive._process import output_paths
from spinwind.archive._run import Run, run_job
from spinwind.constants import Constants, core_constants
from spinwind.errors import InputError, before_writing
from spinwind.io import (
    SECOND,
    TABLE_KINDS,
    AnyTable,
    Block,
    ReadKeywords,
    ReadOptions,
    Wanted,
    add_messages,
    as_frame,
    as_index,
    conflict_warning,
    from_index,
    in_order,
    naming_file,
    open_source,
    protect_inputs,
    read_quietly,
    read_record,
    table_record,
    with_warnings_raised,
    write_table,
)
from spinwind.turbine import (
    Era,
    Limits,
    MadeWith,
    Turbine,
    as_turbine,
    check_span_zone,
    eras_between,
    eras_of,
    recorded_turbine,
    records_same_setup,
    turbine_record,
)

STATISTICS_COLUMNS = {"speed_mean", "speed_std", "turbulence_intensity"}


class Origin(NamedTuple):
    """The input is the output of `turbine`'s box, or else was made with its right constants."""

    turbine: Turbine
    from_box: bool
    warnings: list[Message]

    def warn_in(self, record: dict[str, Any]) -> None:
        add_messages(record, self.warnings)
        record["assumed"] = [*record.get("assumed", ()), *map(str, self.warnings)]


def origin_of(
    columns: Collection[Any],
    records: Mapping[str, Mapping[str, Any]],
    old: Turbine,
    made_with: MadeWith,
) -> Origin:
    """`records` has the record of each input by its name; it is empty where there is none."""
    made = {name: turbine for name, r in records.items() if (turbine := recorded_turbine(r))}
    if made:
        for other in [name for name in records if name not in made][:1]:
            raise InputError(
                f"{next(iter(made))} is spinwind's own output, and {other} is not; they need "
                "different corrections, so give one kind at a time",
                code="mixed-inputs",
            )
        warnings = [
            Message(
                "recalibrated-already",
                f"{name} records other constants ({turbine.constants}) than the old ones that are "
                "stated; it may have been recalibrated already",
                source=name,
            )
            for name, turbine in made.items()
            if not records_same_setup(records[name], old)
        ]
        return Origin(old, False, warnings[:10])
    if made_with == "box":
        return Origin(old, True, [])
    if made_with is not None:
        return Origin(as_turbine(made_with).replace(input=old.input, period=old.period), False, [])
    if "rejected_stuck" in columns:  # our own statistics, parted from their record
        return Origin(old, False, [])
    differing = [
        era for era in eras_of(old) if era.box_constants != era.constants or era.correction
    ]
    if not differing or not STATISTICS_COLUMNS & set(columns):
        return Origin(old, True, [])
    warning = Message(
        "constants-assumed",
        "the statistics do not record what they were computed with, so the box's constants "
        f"({differing[0].box_constants}) and sensor calibrations are assumed",
        "If spinwind made them, they are corrected a second time. State which: "
        f"{setting('made_with', 'box')} or {setting('made_with', 'TURBINE.toml')}",
        level="assumption",
    )
    return Origin(old, True, [warning])


_TURBULENCE_STRUCTURE = np.array([1, 0.8, 0.5])
_NODES = np.array(list(product(np.sqrt(3) * np.array([0, -1, 1]), repeat=3)))
_WEIGHTS = np.prod(list(product([2 / 3, 1 / 6, 1 / 6], repeat=3)), axis=1)
_AXES = ("ux", "uy", "uz")
_MOMENTS = {
    f"{_AXES[a]}_variance" if a == b else f"{_AXES[a]}_{_AXES[b]}_covariance": (a, b)
    for a, b in combinations_with_replacement(range(3), 2)
}


def _linear_map(era: Era) -> tuple[Floats, Floats]:
    """The matrix and the offset that recalibrate the wind's components."""
    gain, offset = np.mean(era.correction or ([1.0], [0.0]), axis=1)
    old, new = era.box_constants, era.constants

    def from_shaft(constants: Constants) -> Floats:
        sine, cosine = np.sin(np.radians(constants.tilt)), np.cos(np.radians(constants.tilt))
        return np.array([[cosine, 0, sine], [0, 1, 0], [-sine, 0, cosine]])

    scale = gain * np.diag([old.k1 / new.k1, old.k2 / new.k2, old.k2 / new.k2])
    return from_shaft(new) @ scale @ from_shaft(old).T, from_shaft(new)[:, 0] * offset / new.k1


def component_moments(era: Era, given: dict[str, Floats]) -> dict[str, Floats]:
    """Their means and covariances change exactly, since the map is linear."""
    (matrix, offset), changed = _linear_map(era), dict[str, Floats]()
    names = [f"{axis}_mean" for axis in _AXES]
    if set(names) <= set(given):
        means = matrix @ np.array([given[name] for name in names]) + offset[:, None]
        changed |= dict(zip(names, means, strict=True))
    if set(_MOMENTS) <= set(given):
        tensor = np.empty((len(given["ux_variance"]), 3, 3))
        for name, (a, b) in _MOMENTS.items():
            tensor[:, a, b] = tensor[:, b, a] = given[name]
        tensor = matrix @ tensor @ matrix.T
        changed |= {name: tensor[:, a, b] for name, (a, b) in _MOMENTS.items()}
    return changed


def assumed_deviations(era: Era, means: Floats, speed_std: Floats) -> Floats:
    """The angles' deviations as the old constants would have shown 1 : 0.8 : 0.5 turbulence."""
    matrix, (yaw, inclination) = _linear_map(era)[0], np.radians(means[1:])
    along = matrix @ [np.cos(yaw), np.sin(yaw), np.tan(inclination)]
    along /= np.linalg.norm(along, axis=0)
    across = np.array([-along[1], along[0], 0 * yaw]) / np.hypot(along[0], along[1])
    frame = np.linalg.inv(matrix) @ np.array([along, across, np.cross(along, across, axis=0)])
    gusts = np.einsum("ka,acn->ckn", _NODES * _TURBULENCE_STRUCTURE, frame)

    def spread(values: Floats) -> Floats:
        return np.asarray(np.sqrt(_WEIGHTS @ (values - _WEIGHTS @ values) ** 2))

    with np.errstate(invalid="ignore", divide="ignore"):
        intensity = recorded = np.where(means[0] > 0, speed_std / means[0], 0 * speed_std)
        # The old constants also distort the intensity, so seek the one that gives the record.
        for _ in range(5):
            x, y, z = frame[0][:, None] + np.minimum(intensity, 0.55) * gusts
            speed = np.hypot(x, y)
            shown = spread(speed) / (_WEIGHTS @ speed)
            intensity = np.where(shown > 0, intensity * recorded / shown, recorded)
    turned = np.arctan2(y * x[0] - x * y[0], x * x[0] + y * y[0])
    return np.degrees([spread(turned), spread(np.arctan2(z, speed))])


Method = Literal["quadrature", "means"]
# Where direction wanders this much, speed and angles are far from independent and normal.
WIDEST_YAW_STD = 30.0
_OUTER_NODE = np.sqrt(3)
_MEANS_BIAS = (
    "recalibrating means alone biases the speed where k_alpha changes: by up to 3 % in class A "
    "conditions, and more in strong turbulence"
)
_DEPENDENT = re.compile(
    r"(speed|yaw[_ ]misalignment|inclination|u[xyz]|ti|turbulence)([_ ].*)?", re.IGNORECASE
)
_UNAFFECTED = re.compile(r"time|count|coverage|rotor_speed_mean|sensors_used|rejected_.*")


def _grid(era: Era, means: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    columns = tuple(np.array(row) for pair in zip(means, deviations, strict=True) for row in pair)
    old, new = core_constants(era.box_constants), core_constants(era.constants)
    result = np.array(_core.recalibrate_periods(columns, None, old, new, era.correction))
    return result[0::2], result[1::2]


def _recalibrated(
    era: Era, given: dict[str, Floats], mean_names: Sequence[str], method: Method
) -> dict[str, Any]:
    means = np.array([given[name] for name in mean_names])
    unknown = np.full(means.shape[1], np.nan)
    recorded = np.array([given.get(f"{name}_std", unknown) for name in WIND])
    deviations = recorded.copy()
    if "speed_std" not in given:
        deviations[0] = given.get("turbulence_intensity", unknown) * means[0]
    if np.isnan(recorded[1:]).any():
        assumed = assumed_deviations(era, means, deviations[0])
        deviations[1:] = np.where(np.isnan(recorded[1:]), assumed, recorded[1:])
    new_means, new_deviations = _grid(era, means, np.nan_to_num(deviations))
    if method == "means":
        new_means = _grid(era, means, np.zeros_like(means))[0]
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = np.where(means[0] > 0, new_means[0] / means[0], 1.0)
        if method == "means":
            new_deviations[0] = deviations[0] * ratio
        new_deviations[np.isnan(deviations)] = np.nan
        intensity = new_deviations[0] / new_means[0]
    doubtful = np.fmax(deviations[1], new_deviations[1]) >= WIDEST_YAW_STD
    doubtful |= _OUTER_NODE * deviations[0] > means[0]
    doubtful |= np.abs(means[2]) + _OUTER_NODE * np.nan_to_num(deviations[2]) >= 80
    if method == "quadrature":
        doubtful |= np.isnan(deviations[0])
    new_deviations[np.isnan(recorded)] = np.nan
    return {
        **dict(zip(mean_names, new_means, strict=True)),
        **{f"{name}_std": row for name, row in zip(WIND, new_deviations, strict=True)},
        **{name: given.get(name, unknown) * ratio for name in ("speed_min", "speed_max")},
        "turbulence_intensity": intensity,
        **component_moments(era, given),
        "outside_validity": doubtful & ~np.isnan(new_means[0]),
    }


def _numbers(table: pd.DataFrame) -> tuple[dict[str, Floats], list[str]]:
    """The columns that change, and the names of the three means."""
    mean_names = [
        name if f"{name}_mean" not in table and name in table else f"{name}_mean" for name in WIND
    ]
    for name in mean_names:
        if name not in table:
            raise InputError(
                f"no column {name!r}: recalibration needs the speed and both angles",
                code="absent-column",
            )
    known = [*mean_names, *_core.STATISTICS, "turbulence_intensity"]
    given = {n: as_floats(n, table[n]) for n in known if n in table and n != "rotor_speed_mean"}
    for name, values in given.items():
        signed = not name.startswith(("speed", "turbulence")) and not name.endswith("_std")
        largest = 360 if name.startswith(WIND[1:]) else 9998
        wrong = (np.abs(values) > largest) | ((values < 0) & (not signed))
        for row in np.flatnonzero(wrong)[:1]:
            raise InputError(
                f"{name} cannot be {values[row]:g}, as at {table.index[row]}", code="wrong-unit"
            )
    if "speed_std" not in given and (intensity := given.get("turbulence_intensity")) is not None:
        if (intensity > 1).sum() > (intensity <= 1).sum():
            raise InputError(
                "turbulence_intensity is mostly above 1",
                code="wrong-unit",
                remedy="if it is in per cent, divide it by 100, or give "
                f"{setting('units', {'turbulence_intensity': '%'})}",
            )
    return given, mean_names


def _era_numbers(table: pd.DataFrame, eras: Sequence[Era], turbines: Sequence[Turbine]) -> Any:
    """Each row's era, and whether the next one starts within its period."""
    if len(eras) == 1:
        return np.zeros(len(table), int), np.zeros(len(table), bool)
    if not isinstance(table.index, pd.DatetimeIndex):
        raise InputError(
            "dated spans need statistics that are indexed by time", code="unclear-time"
        )
    for turbine in turbines:
        named = table_record(table).get("header_zone")
        check_span_zone(turbine, table.index.tz is not None, header_zone=named)
    starts, time = [era.start for era in eras], from_index(table.index)
    numbers = np.searchsorted(starts, time, side="right") - 1
    return numbers, np.searchsorted(starts, time + round(turbines[0].period * 1e9)) - 1 > numbers


def recalibrate_table(
    table: pd.DataFrame, old: Turbine, new: Turbine, method: Method, from_box: bool
) -> pd.DataFrame:
    """Warnings stay in `attrs`."""
    if method not in ("quadrature", "means"):
        raise InputError(f"method must be 'quadrature' or 'means', not {method!r}")
    given, mean_names = _numbers(table)
    notes, cautions = [], unit_doubts({name: given[name] for name in mean_names})
    if not {"speed_std", "turbulence_intensity"} & set(given):
        method = "means"
        cautions.append(Message("means-alone", f"the table has no speed_std, and {_MEANS_BIAS}"))
    elif method == "means":
        cautions.append(Message("means-alone", _MEANS_BIAS))
    elif absent := [f"{name}_std" for name in WIND[1:] if f"{name}_std" not in given]:
        cautions.append(
            Message(
                "turbulence-assumed",
                f"with no {' or '.join(absent)}, turbulence of 1 : 0.8 : 0.5 is assumed",
                columns=absent,
            )
        )
    if {"speed_min", "speed_max"} & set(given):
        notes.append(
            "the least and greatest speeds are scaled as the mean is, which is approximate"
        )

    eras = eras_between(old, new, from_box)
    assumed = [one for one in cautions if one.level == "assumption"]
    numbers, straddling = _era_numbers(table, eras, (old, new))
    changed: dict[str, Any] = {}
    for number, era in enumerate(eras):
        rows = numbers == number
        part = _recalibrated(
            era, {n: values[rows] for n, values in given.items()}, mean_names, method
        )
        for name, values in part.items():
            if name in given or name == "outside_validity":
                changed.setdefault(name, np.empty(len(table), values.dtype))[rows] = values
    changed["outside_validity"] |= straddling
    if "outside_validity" in table:
        changed["outside_validity"] |= (
            table["outside_validity"].astype(str).isin(["True", "TRUE", "1.0"])
        )
    if flagged := int(changed["outside_validity"].sum()):
        cautions.append(
            Message(
                "outside-validity",
                f"{flagged} period(s) are flagged in the column outside_validity",
                count=flagged,
            )
        )
    stale = [n for n in table.columns if _DEPENDENT.fullmatch(str(n)) and n not in changed]
    if stale:
        cautions.append(
            Message(
                "columns-dropped",
                f"{', '.join(stale)} cannot be recalibrated, and are dropped",
                columns=stale,
            )
        )
    result = table.drop(columns=stale).assign(**changed)
    others = [str(n) for n in result if n not in changed and not _UNAFFECTED.fullmatch(str(n))]
    if others:
        notes.append(
            f"carried along unchanged: {', '.join(others[:20])}{', …' * (len(others) > 20)}"
        )
    about: dict[str, Any] = {"kind": "recalibrated statistics", "method": method}
    about |= {"rows": len(table), "from_box": from_box, "assumed": assumed}
    settings = {"turbine": turbine_record(new), "settings": {"old": turbine_record(old)}}
    result.attrs = {
        "spinwind": as_json_value(about | settings | {"notes": notes} | as_record(cautions))
    }
    return result


def recalibrate_statistics(
    statistics: AnyTable,
    *,
    old: Constants | Turbine | FilePath,
    new: Constants | Turbine | FilePath,
    method: Method = "quadrature",
    made_with: MadeWith = None,
) -> pd.DataFrame:
    """Return the period statistics that `new` constants would have given in place of `old` ones.

    Parameters
    ----------
    statistics : DataFrame or other table
        With ``speed_mean`` (m/s), ``yaw_misalignment_mean`` and ``inclination_mean`` (degrees),
        and best with their ``_std``. Given only the speed's, turbulence of 1 : 0.8 : 0.5 is
        assumed. Given none, the means are recalibrated alone. Both raise an `AssumptionWarning`.
    old, new : Constants, Turbine or the path of a turbine file
        Turbines bring their sensor calibrations and dated spans. Of an `old` one, what its box
        held is taken, unless `statistics` comes from `process`, which has already corrected that.
    method : {"quadrature", "means"}, default "quadrature"
        The quadrature averages over normal speeds and angles. ``"means"`` is the papers' method,
        which turbulence biases.
    made_with : "box", Constants, Turbine or the path of a turbine file, optional
        For a table that has lost its record, as after `pandas.concat`: whether it is the output
        of `old`'s box, or was computed with these constants. Where the answer depends on it and
        it is not stated, the box is assumed and an `AssumptionWarning` says so.

    Returns
    -------
    DataFrame
        A copy, with ``outside_validity`` true where the yaw misalignment's deviation reaches 30°,
        the speed's is missing or above 58 % of the mean, or the constants change within a period.

    Examples
    --------
    >>> box = sw.Constants(k1=0.61, k_alpha=1.44, tilt=6.0)
    >>> wind = sw.simulation.wind(8.0, 0.1, yaw_misalignment=5, duration=1200)
    >>> samples = sw.simulation.raw_samples(wind, box, rotor_speed=12)
    >>> default = sw.Constants(k1=1.0, k2=0.7, tilt=6.0)
    >>> wrong = sw.process(samples, default)
    >>> right = sw.recalibrate_statistics(wrong, old=default, new=box)
    >>> [round(float(table["speed_mean"].mean())) for table in (wrong, right)]
    [5, 8]
    """
    if not isinstance(statistics := as_frame(statistics), pd.DataFrame):
        raise InputError(f"statistics must be {TABLE_KINDS}, not {type(statistics).__name__}")
    record, former = table_record(statistics), as_turbine(old)
    origin = origin_of(
        statistics.columns, {record.get("path", "the table"): record}, former, made_with
    )
    result = recalibrate_table(statistics, origin.turbine, as_turbine(new), method, origin.from_box)
    origin.warn_in(result.attrs["spinwind"])
    with_warnings_raised(result)
    own = result.attrs["spinwind"]
    own |= as_record([*messages_in(record), *messages_in(own)])
    return result


_CHOICES = (tuple(f"{name}_mean" for name in WIND), WIND)
_OPTIONAL = ("count", "coverage", "turbulence_intensity")
_NO_LIMITS = Limits(speed=1000, stuck_samples=0, spike_threshold=0)


def _first_names(inputs: Inputs, old: Turbine) -> tuple[set[str], bool]:
    """The columns of the first file that can be read, and whether it has stamps."""
    errors = []
    for file in inputs.files:
        try:
            with naming_file(file.name):
                source = open_source(file, old.input, Wanted(choices=_CHOICES))
            return {column.name for column in source.selection.columns}, source.has_time
        except InputError as error:
            errors.append(error.message)
    raise InputError(combined(errors[:10]))


def _stacked(tables: Sequence[pd.DataFrame], cautions: list[Message]) -> pd.DataFrame:
    zones = {str(getattr(table.index, "tz", "no stamps")) for table in tables}
    if len(zones) > 1:
        raise InputError(
            "only some of the files have stamps with a zone",
            code="zone-mismatch",
            remedy=f"state it with {setting('zone')}",
        )
    table = pd.concat(tables, ignore_index=zones == {"no stamps"})
    if len(tables) == 1 or not isinstance(table.index, pd.DatetimeIndex):
        return table
    columns = {str(name): values.to_numpy() for name, values in table.items()}
    block, duplicates, conflicts = in_order(Block(from_index(table.index), columns))
    if len(duplicates):
        cautions.append(
            Message(
                "duplicate-rows",
                f"{len(duplicates)} duplicate row(s) left out",
                count=len(duplicates),
            )
        )
    cautions += [conflict_warning(len(conflicts), first) for first in conflicts[:1]]
    return pd.DataFrame(block.columns, index=as_index(block.time, table.index.tz is not None))


def _in_memory(inputs: Inputs, old: Turbine, needed: Sequence[str]) -> pd.DataFrame:
    tables, notes, cautions, failed = [], [], [], dict(inputs.failed)
    options = old.input.model_dump(exclude_defaults=True)
    for file in inputs.files:
        try:
            table, _ = read_quietly(file.location, needed, _OPTIONAL, options)
        except InputError as error:
            failed[file.name] = error.message
            continue
        about = table.attrs.pop("spinwind")
        notes += about["notes"]
        cautions += messages_in(about)
        tables.append(table)
    if not tables:
        raise InputError(combined(list(failed.values())[:10]))
    table = _stacked(tables, cautions)
    for name in table.columns:
        if (name == "count" or name.startswith("rejected_")) and table[name].notna().all():
            table[name] = (
                table[name].astype(np.int64) if table[name].dtype.kind == "f" else table[name]
            )
    cautions += files_left_out(failed)
    about = {"files": len(tables), "failed": failed, "notes": list(dict.fromkeys(notes))}
    table.attrs["spinwind"] = about | as_record(cautions)
    return table


def _unstamped(table: pd.DataFrame, job: Job) -> pd.DataFrame:
    if len(job.eras) > 1:
        raise InputError(
            "dated spans need time stamps",
            code="option-needed",
            remedy=f"give {setting('start')} and {setting('rate')}",
        )
    columns = {str(name): np.ascontiguousarray(values) for name, values in table.items()}
    wind = job.plan.convert(job.for_core(Block(np.arange(len(table)), columns)))[0]
    return table.assign(**dict(zip(WIND, wind, strict=True)))


def _recalibrate(
    inputs: Inputs,
    origin: Origin,
    new: Turbine,
    output: FilePath,
    method: Method,
    runner: Runner,
    progress: Progress | None,
    strict: bool,
) -> pd.DataFrame:
    old = origin.turbine
    new = new.replace(input=new.input.replace(zone=new.input.zone or old.input.zone))
    names, stamped = _first_names(inputs, old)
    eras = eras_between(old, new, origin.from_box)
    job = Job(eras, round(old.period * SECOND), _NO_LIMITS, old.input, recalibrating=True)
    are_samples = not names & STATISTICS_COLUMNS
    settings = {"old": turbine_record(old), "input": old.input.model_dump(exclude_defaults=True)}
    if are_samples and stamped:
        run = Run(
            new, None, output, runner, progress, False, settings, old, strict, origin.warnings
        )
        table = run_job(job, inputs, run)
        about = table.attrs["spinwind"] | {"kind": "recalibrated samples"}
        origin.warn_in(about)
    else:
        given = _in_memory(inputs, old, _CHOICES["speed_mean" not in names])
        about = given.attrs.pop("spinwind") | {"rows": len(given), "turbine": turbine_record(new)}
        if are_samples:
            table, about["kind"] = _unstamped(given, job), "recalibrated samples"
        else:
            table = recalibrate_table(given, old, new, method, origin.from_box)
            own = table.attrs["spinwind"]
            said = as_record([*messages_in(about), *messages_in(own)])
            about |= own | {"notes": about["notes"] + own["notes"]} | said
        about["settings"] = settings
        origin.warn_in(about)
        used = [{"path": f.location, "bytes": f.size, "version": f.version} for f in inputs.files]
        before_writing(messages_in(about), strict)
        write_table(table, output, about | {"inputs": used})
    table.attrs["spinwind"] = as_json_value(about)
    return table


def recalibrate_files(
    source: Paths,
    *,
    old: Constants | Turbine | FilePath,
    new: Constants | Turbine | FilePath,
    output: FilePath,
    method: Method = "quadrature",
    made_with: MadeWith = None,
    strict: bool = False,
    client: Any = None,
    progress: Progress | None = None,
    **options: Unpack[ReadKeywords],
) -> pd.DataFrame:
    """Change the constants of files of box output or of period statistics, and write them as one.

    Samples of the wind change exactly, and are streamed. Statistics change as in
    `recalibrate_statistics`. Other columns are carried along.

    Parameters
    ----------
    source : path or list of paths
        Files, folders, globs or fsspec URLs, with ``speed`` (m/s), ``yaw_misalignment`` and
        ``inclination`` (degrees), or with these names' ``_mean`` and, at best, ``_std``.
    old, new : Constants, Turbine or the path of a turbine file
        What gave the data, and what is right. Of an `old` turbine, what its box held is taken,
        unless the files are spinwind's own.
    output : path
        The ``.csv`` or ``.parquet`` file to write.
    method : {"quadrature", "means"}, default "quadrature"
        For statistics. ``"means"`` is the papers' method, which turbulence biases.
    made_with : "box", Constants, Turbine or the path of a turbine file, optional
        What files with no record were computed with, as in `recalibrate_statistics`.
    strict : bool, default False
        Stop, and keep the old output, if any input is left out or there is any doubt.
    client : dask.distributed.Client or str, optional
        The cluster, or its scheduler's address, that reads samples. By default, local threads.
    progress : callable, optional
        Called with the work done and the total.
    **options
        Keywords of `read_table`, laid over those of `old`. Those of `old` do not apply to
        spinwind's own outputs.

    Returns
    -------
    DataFrame
        The recalibrated statistics, or for samples with stamps their period statistics, with the
        columns of `process`. ``attrs["spinwind"]`` has the run's summary and its warnings.

    Examples
    --------
    >>> _ = Path("box.csv").write_text("speed,yaw_misalignment,inclination\\n4.0,10.0,2.0\\n")
    >>> old, new = sw.Constants(k1=1.0, k_alpha=1.44), sw.Constants(k1=0.5, k_alpha=1.44)
    >>> right = sw.recalibrate_files("box.csv", old=old, new=new, output="right.csv")
    >>> right["speed"].round(6).tolist()
    [8.0]
    """
    paths = output_paths(output, None)
    protect_inputs(paths, [one for one in (old, new) if isinstance(one, str | os.PathLike)])
    former, right, inputs = as_turbine(old), as_turbine(new), list_inputs(source, paths)
    records = {file.name: read_record(file.location) or {} for file in inputs.files}
    columns: set[str] = set()
    if not any("turbine" in record for record in records.values()):
        columns = _first_names(inputs, former.replace(input=former.input.overlaid(options)))[0]
    origin = origin_of(columns, records, former, made_with)
    is_ours = not columns or "rejected_stuck" in columns
    reading = ReadOptions(zone=former.input.zone) if is_ours else former.input
    origin = origin._replace(turbine=origin.turbine.replace(input=reading.overlaid(options)))
    with claim_outputs(paths), connect_cluster(client) as cluster:
        return _recalibrate(
            inputs, origin, right, output, method, Runner(cluster), progress, strict
        )

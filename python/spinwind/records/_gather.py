"""The one way in which an analysis takes its inputs, and the one rule that finds its columns.

An analysis is given either a series for each quantity, or its whole input as the first argument:
`Sources`, a `Selection`, a DataFrame or a path.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spinwind._base.arrays import as_floats, shared_index
from spinwind._base.by_speed import BySpeed, SpeedUncertainty, by_speed
from spinwind._base.locations import FilePath
from spinwind._base.options import setting
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.io import (
    TABLE_KINDS,
    AnyTable,
    OpenFile,
    ReadOptions,
    SettingsFile,
    as_frame_or_path,
    is_open_file,
    is_table,
    is_turbine_name,
    naming_file,
    read_table,
    table_record,
)
from spinwind.records._counted import column_record, messages_of, notes_of, table_name
from spinwind.records._gathered import Gathered
from spinwind.records._joining import join, select
from spinwind.records._selection import Selection
from spinwind.records._sources import Sources, is_path

StatedUncertainty: TypeAlias = "SpeedUncertainty | SettingsFile | FilePath"


def stated_uncertainty(name: str, given: Any, budget: Callable[[Any], Result]) -> BySpeed | None:
    """`budget` makes the instrument's budget from its settings, or from their TOML file."""
    given = as_frame_or_path(given)
    if isinstance(given, SettingsFile) or (is_path(given) and str(given).lower().endswith(".toml")):
        return by_speed(name, budget(given))
    if not is_path(given):
        return by_speed(name, given)
    table = read_table(given, require=["speed"], optional=["combined"])
    with naming_file(str(given)):
        return by_speed(name, table)


WholeInput: TypeAlias = "Sources | Selection | AnyTable | FilePath | OpenFile"


class Need(NamedTuple):
    """A quantity that an analysis takes.

    `column` is sought with and without ``_mean``, in each of `sources` in turn. One that is
    `by_portal` is also known by a portal's usual names.
    """

    column: str
    sources: tuple[str, ...] = ()
    required: bool = True
    by_portal: bool = False

    @property
    def spellings(self) -> list[str]:
        if self.column.endswith("_std"):
            return [self.column]
        bare = self.column.removesuffix("_mean")
        return list(dict.fromkeys([self.column, bare, f"{bare}_mean"]))


def optional(column: str, *sources: str) -> Need:
    return Need(column, sources, required=False)


def _is_one_source(given: object) -> bool:
    return is_path(given) or is_table(given) or is_open_file(given)


def is_whole_input(given: object) -> bool:
    return isinstance(given, Sources | Selection) or _is_one_source(given)


def as_sources(given: Any) -> Sources:
    if isinstance(given, Sources):
        return given
    if not _is_one_source(given):
        raise InputError(f"expected Sources, a path or {TABLE_KINDS}, not {type(given).__name__}")
    return Sources(given)


def one_table(
    given: Any,
    require: Sequence[str] = (),
    optional: Sequence[str] = (),
    base: ReadOptions | None = None,
    by_portal: Sequence[str] = (),
) -> Selection:
    """The filtered rows of the first source, under their own names, for what is not joined."""
    if isinstance(given, Selection):
        return given
    sources = as_sources(given)
    table = sources._read(next(iter(sources.tables)), require, optional, base, by_portal)
    if not len(table):
        raise InputError("too few samples: the table has no rows", code="too-few-records")
    return sources._filter(select(table))


def _joined(sources: Sources, needs: Mapping[str, Need]) -> Selection:
    tables = {}
    known = {source for need in needs.values() for source in need.sources}
    for source in sources.tables:
        names = [
            spelling
            for name, need in needs.items()
            if source in need.sources or source not in known
            for spelling in (name, *need.spellings)
        ]
        usual = [
            x.column
            for x in needs.values()
            if (x.by_portal or source == "air") and x.column in names
        ]
        required = ["time"] if len(sources.tables) > 1 else []
        tables[source] = sources._read(source, required, names, by_portal=usual, only_asked=True)
        if (twins := tables[source].columns.duplicated(keep=False)).any():
            tables[source] = tables[source].loc[:, ~twins | tables[source].columns.isin(names)]
    return select(tables[""]) if list(tables) == [""] else join(tables)


def filtered_records(given: Any, columns: Sequence[str]) -> Selection:
    """Every source joined and filtered, under its own names, with `columns` where it has them."""
    if isinstance(given, Selection):
        return given
    sources = as_sources(given)
    joined = _joined(sources, {name: optional(name) for name in columns})
    return sources._filter(joined, columns)


def _find(
    chosen: Selection, name: str, needs: Mapping[str, Need], taken: Sequence[str]
) -> str | None:
    """A need's column: in the sources that it names, and then in those that no need names."""
    need, present = needs[name], list(table_record(chosen.records).get("sources", ()))

    def within(prefix: str) -> list[str]:
        found = (chosen._matches(prefix + spelling) for spelling in (*need.spellings, name))
        return [column for columns in found for column in columns if column not in taken][:1]

    if not present:
        return next(iter(chosen._matches(name) or within("")), None)
    if name in chosen.records:  # added after the join
        return name
    for source in need.sources:
        if found := within(f"{source}:"):
            return found[0]
    known = {source for need in needs.values() for source in need.sources}
    others = [
        column for source in present if source not in known for column in within(f"{source}:")
    ]
    if len(others) > 1:
        raise InputError(
            f"{' and '.join(others)} could both be {name}",
            code="ambiguous-column",
            remedy=f"name the sources {', '.join(sorted(known)) or 'apart'}",
        )
    return next(iter(others), None)


def _absent(chosen: Selection, need: Need) -> InputError:
    record = table_record(chosen.records)
    records = record.get("sources") or {"": record}
    searched = [source for source in need.sources if source in records] or list(records)
    files = " or ".join(table_name(records[source], source or "the table") for source in searched)
    columns = [str(column) for column in chosen.records.columns]
    if "sources" in record:
        columns = [column for column in columns if column.partition(":")[0] in searched]
    of = searched[0] if len(records) > 1 else ""
    return InputError(
        f"{files}: there is no column {' or '.join(map(repr, need.spellings))} among "
        f"{', '.join(columns[:30])}",
        code="absent-column",
        remedy=f"name it with {setting('columns', {need.column: 'THEIRS'}, of)}",
        source=files,
        column=need.column,
    )


def _check_one_turbine(records: pd.DataFrame) -> None:
    """For tables in memory; `read_table` has refused such a file."""
    names = [*records.columns, *records.index.names]
    for name in (name for name in names if is_turbine_name(str(name).rpartition(":")[2])):
        values = records.reset_index(allow_duplicates=True)[name]
        if values.dtype.kind != "f" and values.nunique() > 1:
            listed = ", ".join(map(str, values.dropna().unique()[:5]))
            raise InputError(
                f"the table holds more than one turbine ({name}: {listed})",
                code="several-turbines",
                column=name,
                remedy="choose one",
            )


def _from_whole_input(
    given: Any, needs: Mapping[str, Need], series: Mapping[str, Any], every_record: bool
) -> Gathered:
    sources = Sources(given.records) if isinstance(given, Selection) else as_sources(given)
    chosen = given if isinstance(given, Selection) else _joined(sources, needs)
    used = [name for need in needs.values() for name in need.spellings if name in chosen]
    chosen = sources._filter(chosen, used, **({"min_coverage": 0} if every_record else {}))
    _check_one_turbine(chosen.records)
    columns: dict[str, str] = {}
    for name, need in needs.items():
        if series.get(name) is not None:
            if need.required:
                raise InputError(
                    f"give either a table, or a series for each quantity such as {name}"
                )
            chosen, columns[name] = chosen.assign(**{name: series[name]}), name
        elif column := _find(chosen, name, needs, list(columns.values())):
            columns[name] = column
        elif need.required:
            raise _absent(chosen, need)
    for name, column in () if every_record else columns.items():
        if needs[name].required and not np.isfinite(as_floats(column, chosen[column])).all():
            chosen = chosen.complete(column)
    # A spinner's speed that was computed from fewer than three sensors says so beside it.
    source, colon, leading = str(next(iter(columns.values()))).rpartition(":")
    beside = f"{source}{colon}sensors_used"
    lost = {"sensors_used": beside} if "speed" in leading and beside in chosen.records else {}
    numbers = {name: chosen._unfiltered(column) for name, column in (columns | lost).items()}
    everything, record = (
        _finite(pd.DataFrame(numbers, chosen._all.index)),
        table_record(chosen.records),
    )
    return Gathered(
        table=chosen.table,
        _records=everything[chosen._ledger.kept],
        _interval=chosen._interval,
        _all=everything,
        _ledger=chosen._ledger,
        _skipped=chosen._skipped,
        origins={name: column_record(record, column) for name, column in columns.items()},
        labels=columns,
        given_steps=len(chosen.table),
        turbine=sources._turbine(),
    )._saying(chosen.warnings, chosen._notes)


def _finite(table: pd.DataFrame) -> pd.DataFrame:
    return table.where(np.isfinite(table))


def series_table(**series: ArrayLike | None) -> pd.DataFrame:
    """The series that are given. The first sets the length, and a lone number fills a column."""
    given = {name: x for n, (name, x) in enumerate(series.items()) if x is not None or n == 0}
    index = shared_index(list(given), list(given.values()))
    arrays = {name: as_floats(name, values) for name, values in given.items()}
    first, leading = next(iter(arrays.items()))
    if leading.ndim != 1 or not leading.size:
        raise InputError(f"{first} must hold one value for each record, and at least one record")
    for name, array in arrays.items():
        if array.shape not in (leading.shape, ()):
            raise InputError(
                f"the series must be of one length: {first} has {leading.size} values but "
                f"{name} has {array.size}"
            )
    return _finite(
        pd.DataFrame({n: np.broadcast_to(x, leading.shape) for n, x in arrays.items()}, index)
    )


def _from_series(needs: Mapping[str, Need], series: Mapping[str, Any]) -> Gathered:
    for name, values in series.items():
        if values is None and needs[name].required:
            raise InputError(f"{name} is needed, unless the first argument is a table that has it")
    begun = select(series_table(**series))
    records = {name: table_record(x) for name, x in series.items() if x is not None}
    origins = {n: column_record(r, getattr(series[n], "name", "")) for n, r in records.items()}
    gathered = Gathered(
        table=begun.table,
        _records=begun.records,
        _interval=begun._interval,
        _all=begun.records,
        _ledger=begun._ledger,
        _skipped=tuple(x for record in records.values() for x in record.get("skipped_screens", ())),
        origins=origins,
        labels={name: name for name in origins},
    )
    notes = [note for record in records.values() for note in notes_of(record)]
    return gathered._saying(messages_of(records.values()), notes)


def gather(needs: Mapping[str, Need], *, every_record: bool = False, **series: Any) -> Gathered:
    """An analysis's records, from its arguments by name. The first may be its whole input.

    With `every_record`, no record of a whole input is left out, so that each can get an answer.
    """
    (_, first), *others = series.items()
    if is_whole_input(first):
        return _from_whole_input(first, needs, dict(others), every_record)
    return _from_series(needs, series)

"""The tables that an analysis is to read, with how to read them and which records to keep."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from spinwind._base.checks import check_choice
from spinwind._base.locations import FilePath
from spinwind._base.messages import led_by, within
from spinwind._base.redaction import shown_location
from spinwind.errors import InputError, raise_warnings
from spinwind.io import (
    TABLE_KINDS,
    AnyTable,
    OpenFile,
    ReadOptions,
    as_frame_or_path,
    has_column,
    is_table,
    is_turbine_name,
    key_text,
    options_for_format,
    portal_options,
    read_quietly,
)
from spinwind.records._counted import GREAT_LOSSES
from spinwind.records._filters import Filters
from spinwind.records._selection import Selection

Table = FilePath | AnyTable | OpenFile
Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


class Sources:
    """Tables for an analysis to read, join on time and filter, exactly as its command does.

    Nothing is read until an analysis is given this as its first argument. The analysis then asks
    for the columns that it needs, so that they are found in any spelling and brought to
    spinwind's units.

    Parameters
    ----------
    tables : path, DataFrame, or mapping of name to either
        One table, or several by the names that the analysis knows, such as ``"spinner"``,
        ``"mast"`` and ``"scada"``. An entry that is None is passed over. The analyses of a farm
        also take a list of paths.
    filters : Filters, optional
        Which records to keep. By default only those with too little `coverage` are removed.
    reading : mapping of name to mapping, optional
        Keywords of `read_table` for one source alone, laid over `options`. Those under
        ``"exclude"`` are for the file of excluded spans.
    **options
        Keywords of `read_table` for every file. An entry of `columns`, `where` or `hold` goes to
        the files that have that column.

    Examples
    --------
    >>> from spinwind.selection import Filters, Sources
    >>> sources = Sources(
    ...     {"wind": "mast.csv", "scada": "scada.csv"},
    ...     filters=Filters(status=[1]),
    ...     reading={"scada": {"stamp": "end"}},
    ... )
    >>> list(sources.tables)
    ['wind', 'scada']
    """

    def __init__(
        self,
        tables: Table | Mapping[str, Table | None] | Sequence[FilePath],
        *,
        filters: Filters | None = None,
        reading: Mapping[str, Mapping[str, Any]] | None = None,
        **options: Any,
    ) -> None:
        named: Mapping[str, Any] = {"": tables}
        if isinstance(tables, Mapping) and not is_table(tables):
            named = tables
        elif isinstance(tables, list | tuple) and not is_table(tables):
            named = {str(path): path for path in tables}
        self.tables: dict[str, FilePath | pd.DataFrame] = {
            name: as_frame_or_path(table) for name, table in named.items() if table is not None
        }
        for name, table in self.tables.items() or [("the sources", None)]:
            if not (is_path(table) or isinstance(table, pd.DataFrame)):
                kind = type(table).__name__
                raise InputError(
                    f"{name or 'a source'} must be a path or {TABLE_KINDS}, not {kind}",
                )
        self.filters = filters or Filters()
        self.reading, self.options = dict(reading or {}), options
        for name in self.reading:
            check_choice("source", name, [*named, "exclude", "log"])

    def __repr__(self) -> str:
        return f"Sources({', '.join(self.tables)})"

    def _name_of(self, source: str | None = None) -> str:
        """The path of a source, by default of the first."""
        source = next(iter(self.tables)) if source is None else source
        table = self.tables[source]
        return (source or "the table") if isinstance(table, pd.DataFrame) else os.fspath(table)

    def _filter(self, chosen: Selection, in_use: Sequence[str] = (), **changes: Any) -> Selection:
        """Apply the filters. `in_use` has the columns of the analysis, by our names."""
        filters = replace(self.filters, **changes)
        names = [*in_use, *filters._columns()] if in_use else []
        of_log = {"where": self.options.get("where", {})} | self._log_reading("exclude")
        return filters._apply(chosen, of_log, [*names, *self._their_names(names)])

    def _log_reading(self, log: str) -> dict[str, Any]:
        """How a log of times is read. Its clock is that of the records unless it has its own."""
        shared = {key: self.options[key] for key in ("zone", "day_order") if key in self.options}
        return shared | dict(self.reading.get(log, {}))

    def _their_names(self, ours: Sequence[str]) -> list[str]:
        """What the files call these columns, where that is stated."""
        stated = [one.get("columns", {}) for one in (self.options, *self.reading.values())]
        return [theirs for names in stated for name, theirs in names.items() if name in ours]

    def _turbine(self) -> str | None:
        """The one whose rows are chosen, if one is."""
        wheres = [x.get("where") or {} for x in (self.options, *self.reading.values())]
        named = [
            x
            for where in wheres
            for key, x in ReadOptions(where=where).where.items()
            if is_turbine_name(key)
        ]
        return named[0][0] if named and len(named[0]) == 1 else None

    def _has_column(self, source: str, name: str) -> bool:
        """`name` is the file's own, or a date's and a clock's joined by a plus."""
        table, names = self.tables[source], (name, *(part.strip() for part in name.split("+")))
        if isinstance(table, pd.DataFrame):
            return name in table.columns
        layout = {**self.options, **self.reading.get(source, {})}
        return any(has_column(table, one, **layout) for one in dict.fromkeys(names))

    def _shared_options(self, source: str) -> dict[str, Any]:
        """`options`, less what suits only other sources, by its column or by their format."""
        shared = dict(self.options)
        if len(self.tables) < 2:
            return shared

        def has(table: str, ours: str) -> bool:
            theirs = {
                **self.options.get("columns", {}),
                **self.reading.get(table, {}).get("columns", {}),
            }
            return self._has_column(table, theirs.get(ours, ours))

        def goes_here(ours: str) -> bool:
            return has(source, ours) or not any(has(table, ours) for table in self.tables)

        for key in ("columns", "where"):
            shared[key] = {ours: x for ours, x in shared.get(key, {}).items() if goes_here(ours)}
        held = shared.get("hold", ())
        suited = {x: options_for_format(str(y)) for x, y in self.tables.items() if is_path(y)}
        for key in set().union(*suited.values()) - suited.get(source, set()):
            shared.pop(key, None)
        shared["hold"] = list(filter(goes_here, [held] if isinstance(held, str) else held))
        return shared

    def _frame(self, source: str, table: pd.DataFrame) -> pd.DataFrame:
        """A table in memory has been read, so of the options only `where` can still apply."""
        own = dict(self.reading.get(source, {}))
        own |= {} if any(map(is_path, self.tables.values())) else self.options
        if unused := [key for key, value in own.items() if value and key != "where"]:
            raise InputError(
                f"{unused[0]} is for reading a file, but {self._name_of(source)} is a DataFrame",
                code="options-conflict",
            )
        for column, wanted in self._options(source).get("where", {}).items():
            if column == "turbine":
                column = next(filter(is_turbine_name, map(str, table.columns)), column)
            if column not in table.columns:
                raise InputError(
                    f"{self._name_of(source)} has no column {column!r} to choose rows by",
                    code="absent-column",
                )
            table = table[table[column].map(key_text).isin(list(map(key_text, wanted)))]
        return table

    def _options(self, source: str, base: ReadOptions | None = None) -> dict[str, Any]:
        """The keywords of `read_table` for one source, laid over `base`."""
        options = (base or ReadOptions()).overlaid(self._shared_options(source))
        return options.overlaid(self.reading.get(source, {})).model_dump(exclude_defaults=True)

    def _read(
        self,
        source: str,
        require: Sequence[str] = (),
        optional: Sequence[str] = (),
        base: ReadOptions | None = None,
        by_portal: Sequence[str] = (),
        only_asked: bool = False,
    ) -> pd.DataFrame:
        table = self.tables[source]
        if isinstance(table, pd.DataFrame):
            return self._frame(source, table)
        tested = [name.removeprefix(f"{source}:") for name in self.filters._columns()]
        own = [name for name in tested if name.partition(":")[0] not in self.tables]
        others = [name for name in dict.fromkeys([*optional, *own]) if name not in require]
        options = self._options(source, base)
        notes: list[str] = []
        if by_portal:
            options, notes = portal_options(table, by_portal, options)
        table, cautions = read_quietly(table, require, others, options, only_asked, is_limited=True)
        raise_warnings(cautions)
        table.attrs["spinwind"]["notes"] += notes
        if not len(table):
            raise InputError(
                f"{self._name_of(source)}: it holds no records",
                code="too-few-records",
                source=self._name_of(source),
            )
        return table


def names_its_files(analysis: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Lead an analysis's refusal with its files, and with the step that took most records."""

    @functools.wraps(analysis)
    def wrapper(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        token = GREAT_LOSSES.set(losses := list[str]())
        try:
            return analysis(*arguments, **keywords)
        except InputError as caught:
            error = caught
            if losses and error.code in ("too-few-records", "does-not-fit"):
                error = InputError(led_by(losses[0], error.message, first_cause=losses[0]))
            given = [*arguments, *keywords.values()]
            tables = [x for one in given if isinstance(one, Sources) for x in one.tables.values()]
            names = [shown_location(str(table)) for table in tables if is_path(table)]
            if names and not error.source:
                error = InputError(within(", ".join(names), error.message))
            if error is caught:
                raise
            raise error from None
        finally:
            GREAT_LOSSES.reset(token)

    return wrapper

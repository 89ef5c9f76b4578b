"""An input that holds several turbines, as the sources of each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from spinwind._base.locations import FilePath
from spinwind.errors import InputError
from spinwind.io import (
    AnyTable,
    OpenFile,
    ReadOptions,
    TurbineTables,
)
from spinwind.records._sources import Sources, is_path

FarmInput: TypeAlias = (
    "Sources | AnyTable | FilePath | OpenFile | Sequence[FilePath] | Mapping[str, Any]"
)


class ByTurbine:
    """The rows are read at once, and each turbine's can be taken once.

    A table with no column of turbines is named by its key in a mapping, or else by its file.
    """

    def __init__(self, given: Any, columns: Sequence[str]) -> None:
        if not isinstance(given, Sources):
            given = Sources(given)
        self._sources: Sources = given
        wanted = list(dict.fromkeys([*columns, *given.filters._columns()]))
        self._tables = TurbineTables(wanted)
        for key, table in given.tables.items():
            options = ReadOptions(**given.options).overlaid(given.reading.get(key, {}))
            name = None if is_path(table) and key == str(table) else key or None
            if isinstance(table, pd.DataFrame):
                self._tables.add_frame(table, options, name)
            else:
                self._tables.add_file(table, options, name)
        self.names = sorted(self._tables.turbines)
        self.notes, self.warnings = self._tables.notes, self._tables.warnings
        if not self.names:
            raise InputError("the input holds no records", code="too-few-records")

    def take(self, name: str) -> Sources:
        """Of a log of excluded spans, only this turbine's rows apply."""
        sources, log = self._sources, self._sources._log_reading("exclude")
        log["where"] = {"turbine": name} | log.get("where", {})
        table = self._tables.turbines[name].take()
        return Sources(table, filters=sources.filters, reading={"exclude": log})

"""Records with the count of what each filter took, and the record that their columns carry."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_choice, spelling_hint
from spinwind._base.ledger import Ledger
from spinwind._base.locations import file_name
from spinwind._base.messages import Message, as_record, messages_in
from spinwind._base.quantities import Mask
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.io import OUR_NAMES, table_record
from spinwind.records._screens import SCREEN_NAMES

Record = dict[str, Any]


def unique(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(texts))


def table_name(record: Mapping[str, Any], otherwise: str = "the table") -> str:
    """The name of the file that a table was read from, without its folder."""
    return file_name(record["path"]) if "path" in record else otherwise


def notes_of(record: Mapping[str, Any]) -> list[str]:
    prefix = f"{table_name(record)}: " if "path" in record else ""
    return [f"{prefix}{note}" for note in record.get("notes", ())]


def source_name(record: Mapping[str, Any], column: object) -> str | None:
    """A column's file, or else its source in a join."""
    return record.get("path") or str(column).rpartition(":")[0] or None


def messages_of(records: Iterable[Mapping[str, Any]]) -> list[Message]:
    return [message for record in records for message in messages_in(record)]


def source_record(table: pd.DataFrame) -> Record:
    """A table's record, with the names by which a column can tell what stood beside it."""
    return {"columns": [name for name in OUR_NAMES if name in table]} | table_record(table)


def joined_record(tables: Mapping[str, pd.DataFrame]) -> Record:
    records = {name: source_record(table) for name, table in tables.items()}
    return {
        "sources": records,
        "header_zone": next(filter(None, (x.get("header_zone") for x in records.values())), None),
        "notes": [note for record in records.values() for note in notes_of(record)],
        **as_record(messages_of(records.values())),
    }


def column_record(record: Mapping[str, Any], column: object) -> Record:
    """The record of the table that a column came from. After a join it is ``source:name``."""
    if "sources" not in record:
        return dict(record)
    return dict(record["sources"].get(str(column).partition(":")[0], {}))


def _spelling(name: object) -> str:
    return "".join(str(name).lower().replace("_", " ").split())


def presence_test(column: str) -> str:
    """The name of the filter that `complete` applies."""
    return f"{column} is present"


# The steps of the running analysis that took most of what they were given.
GREAT_LOSSES: ContextVar[list[str] | None] = ContextVar("great_losses", default=None)


def count_row(name: str, removed: int, remaining: int) -> pd.DataFrame:
    if removed > remaining and (losses := GREAT_LOSSES.get()) is not None:
        losses.append(f"the test {name!r} took {removed} of {removed + remaining} records")
    index = pd.Index([name], name="filter", dtype=object)
    return pd.DataFrame({"removed": [removed], "remaining": [remaining]}, index=index)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Counted(Result):
    """The bookkeeping under `Selection`, which adds the filters."""

    _records: pd.DataFrame
    _interval: pd.Timedelta | None = None
    # All records before any filter, and what became of each.
    _all: pd.DataFrame
    _ledger: Ledger
    _skipped: tuple[str, ...] = ()

    def _record(self) -> None:
        """It is `records`, and not the table of counts, that carries a record."""

    @property
    def records(self) -> pd.DataFrame:
        """The DataFrame of the records that remain.

        It and its columns carry what each source was made with, and its warnings.
        """
        return self._records

    def __len__(self) -> int:
        return len(self._records)

    def __contains__(self, name: str) -> bool:
        return bool(self._matches(name))

    def __getitem__(self, name: str) -> pd.Series[Any]:
        if not (found := self._matches(name)):
            names = [str(column) for column in self._records.columns]
            raise InputError(
                f"there is no column {name!r}",
                code="absent-column",
                remedy=spelling_hint(name, names),
                column=name,
            )
        first, *others = (self._records[column] for column in found)
        if not all(first.equals(other) for other in others):
            raise InputError(
                f"{name!r} could mean {' or '.join(found)}",
                code="ambiguous-column",
                remedy="give one of these",
            )
        if record := table_record(self._records):
            first = first.copy(deep=False)
            first.attrs = {"spinwind": record | self._said()}
        return first

    def _matches(self, name: str) -> list[str]:
        if name in self._records.columns:
            return [name]
        return [
            column
            for column in self._records.columns
            if _spelling(name) in (_spelling(column), _spelling(str(column).partition(":")[2]))
        ]

    def _numbers(self, name: str) -> Floats:
        return as_floats(name, self[name])

    def _said(self) -> Record:
        """What a column takes along beside the record of its table."""
        return as_record(self.warnings) | {"skipped_screens": list(self._skipped)}

    def _label(self, column: str) -> str:
        """A column's name in the user's table."""
        return column

    def _source(self, column: str) -> str | None:
        """The file, or else the source, that a column came from."""
        name = self._matches(column)[0]
        return source_name(column_record(table_record(self._records), name), name)

    def _saying(self, warnings: Iterable[Message] = (), notes: Iterable[str] = ()) -> Self:
        said = unique([*self._notes, *notes])
        return replace(self, warnings=(*self.warnings, *warnings), assumptions=said, _notes=said)

    def _screens(self, name: str) -> bool:
        return name not in self._skipped

    def _unfiltered(self, name: str) -> Floats:
        """A column over all records. One that was added since is NaN in those already removed."""
        column = self._matches(name)[0]
        if column in self._all:
            return as_floats(name, self._all[column])
        values = np.full(len(self._all), np.nan)
        values[self._ledger.kept] = self._numbers(name)
        return values

    def _first_of(self, *names: str) -> str | None:
        """The first column with one of these names, with or without ``_mean``, in any source."""
        found = {c for name in names for end in ("", "_mean") for c in self._matches(name + end)}
        return next((column for column in self._records.columns if column in found), None)

    def _testing(self, column: str, test: Callable[[Floats], Mask], name: str) -> Self:
        """A filter on a column's values."""
        kept, values = self.where(test(self._numbers(column)), name), self._unfiltered(column)
        return kept._noting_idle(name, bool(test(values[np.isfinite(values)]).all()))

    def _noting_idle(self, name: str, removes_nothing: bool) -> Self:
        if not (removes_nothing and self._screens("filters")):
            return self
        return self._saying(
            [
                Message(
                    "idle-filter",
                    f"the filter {name!r} removes nothing",
                    "check its column and its unit",
                    filter=name,
                )
            ]
        )

    def skip_screens(self, *names: str) -> Self:
        """Turn off screens that are wrong about these records, here and in the analysis.

        Parameters
        ----------
        *names : str
            Such as ``"frozen"`` or ``"curtailment"``. The manual's reference lists them.

        Returns
        -------
        Selection
            The same records. The result's assumptions will say which screens were skipped.
        """
        skipped = unique(
            [*self._skipped, *(check_choice("screen", x, SCREEN_NAMES) for x in names)]
        )
        notes = [f"the screen {name!r} is turned off" for name in names]
        return replace(self, _skipped=skipped)._saying(notes=notes)

    def assign(self, **columns: ArrayLike) -> Self:
        """Add columns that you have derived, so that later filters can test them.

        Parameters
        ----------
        **columns : array_like
            Each new column under its name, with one value for each remaining record.

        Returns
        -------
        Selection
            The same records, with the new columns.
        """
        values: dict[str, Any] = columns
        unchanged = self._all.drop(columns=list(columns), errors="ignore")
        return replace(self, _records=self._records.assign(**values), _all=unchanged)

    def where(self, keep: ArrayLike, name: str) -> Self:
        """Keep the records that a mask of your own chooses.

        Parameters
        ----------
        keep : array_like of bool
            One value for each remaining record. A Series is matched by its index, and a record that
            it lacks is removed.
        name : str
            What `table` and the reports call this filter.

        Returns
        -------
        Selection
            The records that remain.
        """
        if isinstance(keep, pd.Series) and not keep.index.equals(self._records.index):
            keep = keep.reindex(self._records.index, fill_value=False)
        mask = np.asarray(keep)
        if mask.dtype == object and mask.ndim == 1:  # a comparison with a null gives a null
            known = np.where(pd.isna(mask), False, mask)
            mask = known.astype(bool) if {*map(type, known)} <= {bool, np.bool_} else mask
        if mask.dtype != bool or mask.shape != (len(self),):
            raise InputError(f"the filter {name!r} needs {len(self)} values, each true or false")
        if not mask.any():
            steps = zip(self.table.index[1:], self.table["removed"].iloc[1:], strict=True)
            before = ", ".join(f"{step!r} took {count}" for step, count in steps if count)
            raise InputError(
                f"no record is left: the filter {name!r} removed the last {len(self)}"
                + (f" (before it, {before})" if before else ""),
                code="no-record-left",
            )
        row = count_row(name, int((~mask).sum()), int(mask.sum()))
        ledger = self._ledger.keeping(name, mask)
        table = pd.concat([self.table, row])
        return replace(self, table=table, _records=self._records[mask], _ledger=ledger)

    def complete(self, *columns: str) -> Self:
        """Keep the records that have a finite number in each of some columns.

        Parameters
        ----------
        *columns : str
            The columns to test. Each gets its own row in `table`.

        Returns
        -------
        Selection
            The records that remain.
        """
        kept = self
        for column in columns:
            kept = kept.where(np.isfinite(kept._numbers(column)), presence_test(column))
        return kept

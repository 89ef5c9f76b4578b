"""An analysis's records, and how what they gathered reaches its result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import pandas as pd

from spinwind import io
from spinwind._base.description import Description, Table, index_as_columns
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message
from spinwind._base.prose import plain
from spinwind._base.quantities import air_density
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.records._counted import Record, source_name, unique
from spinwind.records._inspection import positive_steps
from spinwind.records._selection import Selection

AIR = ("temperature", "pressure", "humidity")
ASSUMED_HUMIDITY = 0.5


def with_density(chosen: Gathered, formula: Callable[..., Any] = air_density) -> Gathered:
    """Add `density` from the state of the air, unless it is there or cannot be had."""
    temperature, pressure, humidity = map(chosen.get, AIR)
    if chosen.get("density") is not None or temperature is None or pressure is None:
        return chosen
    note = f"the density is from {', '.join(chosen.labels[n] for n in AIR if n in chosen.labels)}"
    if humidity is None:
        note += f", at an assumed humidity of {100 * ASSUMED_HUMIDITY:g} %"
    density = formula(temperature, pressure, ASSUMED_HUMIDITY if humidity is None else humidity)
    return chosen.assign(density=density).saying(notes=[note])


_OF_THE_READING = ("path", "columns", "format_version", "spinwind_version")


def _sheets(result: Any, rows: pd.DataFrame) -> Iterator[io.Sheet]:
    """The first has the table under its own names, so that a later step can read it."""
    told = result._describe() if isinstance(result, Result) else Description("")
    tables = [x for x in (*told.tables, *told.details) if len(x.frame)]

    def sheet(name: str, table: Table, labelled: bool) -> io.Sheet:
        frame = index_as_columns(table.frame)
        terms = [table.term_of(name) for name in frame.columns]
        kinds = [values.dtype.kind for _, values in frame.items()]
        # Values are not scaled, so a share in per cent has no unit here.
        units = [
            ""
            if x.scale != 1
            else x.unit
            if x.unit is not None
            else table.unit
            if kind == "f"
            else ""
            for x, kind in zip(terms, kinds, strict=True)
        ]
        return io.Sheet(
            name, frame.set_axis([x.label for x in terms], axis=1) if labelled else frame, units
        )

    alike = max(
        tables,
        key=lambda x: len(x.frame.columns.intersection(rows.columns)),
        default=Table("", rows),
    )
    yield sheet("Table", replace(alike, frame=rows), labelled=False)
    if isinstance(result, Result):
        lines = [("Title", told.title), *(("Finding", x) for x in told.findings)]
        lines += [(x.level.capitalize(), x) for x in result.warnings]
        lines += [(x.label, x.text()) for x in told.headlines]
        lines += [("Assumption", x) for x in result.assumptions]
        yield io.Sheet(
            "Findings",
            pd.DataFrame([(plain(a), plain(b)) for a, b in lines], columns=["What", "Text"]),
        )
    yield from (sheet(plain(x.caption), x, labelled=True) for x in tables)


def write_table(
    table: Result | io.AnyTable, path: FilePath, *, files: Iterable[FilePath] = ()
) -> None:
    """Write a table with its record, as the commands' ``-o`` does.

    The record says what the table was made with and keeps its warnings, so that a later step can
    read them. pandas' own ``to_csv`` loses it.

    Parameters
    ----------
    table : result of an analysis, or DataFrame
        Of a result, its `table` is written.
    path : path
        A ``.csv`` or ``.parquet`` file. A CSV file's record goes beside it, as ``NAME.csv.json``.
        An ``.xlsx`` workbook also gets a result's findings, and a sheet for each of its tables.
    files : sequence of paths, optional
        The input files. The record lists them, and none of them is overwritten.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas as pd
    >>> import spinwind as sw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sw.write_table(pd.DataFrame({"speed": [8.0, 9.0]}), f"{folder}/wind.csv")
    ...     sorted(path.name for path in pathlib.Path(folder).iterdir())
    ['wind.csv', 'wind.csv.json']
    """
    rows = table.table if isinstance(table, Result) else io.as_frame(table)
    if not isinstance(rows, pd.DataFrame):
        raise InputError(f"expected a result or {io.TABLE_KINDS}, not {type(table).__name__}")
    inputs = list(files)
    io.protect_inputs([path, *io.companions(path)], inputs)
    record = {key: x for key, x in io.table_record(rows).items() if key not in _OF_THE_READING}
    if io.is_workbook(path):
        io.write_workbook(list(_sheets(table, rows)), path, record | {"inputs": inputs})
    else:
        io.write_table(rows, path, record | {"inputs": inputs})


USUAL_PERIOD = 600.0


AnyResult = TypeVar("AnyResult", bound=Result)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gathered(Selection):
    """An analysis's records, with a column for each of its needs that was met."""

    # The record of the table that each column came from, and the column's name there.
    origins: Mapping[str, Record] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    # The rows of `table` that come before the analysis's own filters.
    given_steps: int = 1
    # The tests of the screens, which give their own warnings.
    screened: tuple[str, ...] = ()
    turbine: str | None = None

    def subject(self) -> dict[str, Any]:
        """The turbine and the days that the records are of, as far as they are known."""
        recorded = (
            x.get("chosen_turbine") or (x.get("turbine") or {}).get("name")
            for x in self.origins.values()
        )
        found = {"turbine": self.turbine or next(filter(None, recorded), None)}
        if isinstance(stamps := self.records.index, pd.DatetimeIndex) and stamps.notna().any():
            found |= {
                "first_day": f"{stamps.min():%Y-%m-%d}",
                "last_day": f"{stamps.max():%Y-%m-%d}",
            }
        return {key: x for key, x in found.items() if x}

    def _screens(self, name: str) -> bool:
        """An analysis's own filters may rightly remove nothing."""
        return name != "filters" and super()._screens(name)

    def _label(self, column: str) -> str:
        return self.labels.get(column, column)

    def _source(self, column: str) -> str | None:
        return source_name(self.origins.get(column, {}), self._label(column))

    def left_out(self, *names: str) -> pd.DataFrame:
        """These columns of the records that were removed, with the test that each failed."""
        gone = ~self._ledger.kept
        table = self._all.loc[gone, [name for name in names if name in self._all]]
        return table.assign(reason=self._ledger.causes())

    def doubting(self, screen: str, *doubts: Message) -> Self:
        """With these findings of a screen, unless it is turned off."""
        return self._saying(doubts) if doubts and self._screens(screen) else self

    def get(self, name: str) -> pd.Series[Any] | None:
        return self._records.get(name)

    def saying(self, *warnings: Message, notes: Sequence[str] = ()) -> Self:
        """With further warnings and notes for the result."""
        return self._saying(warnings, notes)

    def _own_steps(self) -> pd.DataFrame:
        own = self.table.iloc[self.given_steps :]
        return own[own["removed"] > 0]

    def counts(self, earlier: pd.DataFrame | None = None) -> pd.DataFrame:
        """The caller's filters, followed by those of the analysis that removed anything."""
        if earlier is None:
            earlier = self.table.iloc[: self.given_steps]
        elif list(getattr(earlier, "columns", ())) != list(self.table.columns):
            raise InputError("counts must be the `table` of a selection")
        return pd.concat([earlier, own]) if len(own := self._own_steps()) else earlier

    def period(self, stated: float | None) -> float:
        """The seconds that one record stands for."""
        if stated is not None or self._interval is None:
            return stated or USUAL_PERIOD
        # Gaps left by filters must not count as time measured.
        gaps = positive_steps(self.records.index) / 1e9
        commonest = self._interval.total_seconds()
        return commonest if commonest <= USUAL_PERIOD else float(gaps.min(initial=commonest))

    def losses(self) -> list[Message]:
        """A warning for each of the analysis's own filters that removed anything."""
        taken = self._own_steps()["removed"]
        taken = taken[~taken.index.isin(self.screened)]
        return [
            Message(
                "records-left-out",
                f"{n} records were left out by the test {name!r}",
                test=name,
                count=n,
            )
            for name, n in taken.items()
        ]


def hand_on(chosen: Result, result: AnyResult) -> AnyResult:
    """The result, led by the notes and the warnings that came with its records."""
    return replace(
        result,
        assumptions=unique([*chosen._notes, *result.assumptions]),
        warnings=(*chosen.warnings, *result.warnings),
        _notes=unique([*chosen._notes, *result._notes]),
    )

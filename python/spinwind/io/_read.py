"""The one reader, for a table that fits in memory, from one file or from a folder's."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, amended, led_by, within
from spinwind._base.options import setting
from spinwind._base.redaction import shown_location
from spinwind.errors import InputError, raise_warnings
from spinwind.io._clock import as_index
from spinwind.io._columns import OUR_NAMES, Wanted, matching_columns
from spinwind.io._files import File, describe_file
from spinwind.io._historian import is_log_of_states, on_change_warning, on_grid
from spinwind.io._layout import thousands_remedy
from spinwind.io._listing import find_files, is_no_table
from spinwind.io._open import naming_file, open_source
from spinwind.io._options import ReadKeywords, ReadOptions
from spinwind.io._record import carried_record
from spinwind.io._rows import (
    Block,
    Findings,
    conflict_warning,
    in_order,
    likely_markers,
    marker_warning,
    of_one_interval,
    spacing_text,
    usual_step,
)
from spinwind.io._source import Source, folder_keys, is_turbine_name
from spinwind.io._stamps import HOUR
from spinwind.io._tables import OpenFile, as_frame_or_path, is_open_file
from spinwind.io._units import ENERGY, expected_unit, says_nothing, stays_as_written, usual_spelling


class Part(NamedTuple):
    file: File
    source: Source
    block: Block
    findings: Findings

    def with_folder_keys(self) -> Block:
        time, columns = self.block
        keys = {
            name: np.full(len(time), value, dtype=object)
            for name, value in folder_keys(self.file.location).items()
            if not matching_columns([*self.source.header.names, *columns], name)
        }
        return Block(time, columns | keys)


def _difference(one: Part, other: Part) -> str | None:
    """What keeps two files from being parts of one table. A column that nothing needs does not."""
    stamps, kinds = [], []
    for part in (one, other):
        source = part.source
        stamps.append((source.has_time, source.stamped_at_end, source.is_zoned(part.findings)))
        needed = [column.name for column in source.selection.columns if column.is_needed]
        kinds.append({(x, part.block.columns[x].dtype.kind) for x in needed})
    if stamps[0] != stamps[1]:
        return "its kind of stamps"
    return next((f"the column {name}" for name, _ in sorted(kinds[0] ^ kinds[1])), None)


def with_all_columns(blocks: Sequence[Block]) -> Block:
    """One block, with gaps where some lack a column."""
    columns = {}
    for name in dict.fromkeys(name for block in blocks for name in block.columns):
        parts = [x.columns.get(name, np.full(len(x.time), np.nan, np.float32)) for x in blocks]
        is_mixed = len({part.dtype.kind for part in parts}) > 1
        columns[name] = np.concatenate([x.astype(object) if is_mixed else x for x in parts])
    return Block(np.concatenate([block.time for block in blocks]), columns)


def joined_parts(parts: Sequence[Part]) -> tuple[Source, Block, Findings]:
    """The first source that has rows, all rows, and what was met. Errors do not name the folder."""
    findings = Findings()
    for part in parts:
        findings.absorb_choice(part.findings)
    filled = [part for part in parts if len(part.block.time)]
    if not filled:
        findings.refuse_empty_choice(parts[0].source.options.where)
    first, *others = filled or parts[:1]
    blocks = [part.with_folder_keys() for part in (first, *others)]
    if len(parts) == 1:
        return first.source, blocks[0], first.findings
    if others and first.source.counts_from_start:
        raise InputError(
            "one start cannot serve several files with no stamps",
            code="options-conflict",
            remedy="give one at a time",
        )
    for part in others:
        if difference := _difference(first, part):
            raise InputError(
                f"{part.file.name} differs from {first.file.name} in {difference}, so they are no "
                "parts of one table",
                code="mixed-inputs",
            )
    for part in parts:
        own = [] if part is first else part.source.selection.warnings
        findings.warnings += [within(part.file.name, x) for x in own + part.findings.messages()]
    findings.zoned = first.findings.zoned
    return first.source, with_all_columns(blocks), findings


def _refusal(fault: Message) -> InputError:
    as_marker = f"if it means missing, say so with {setting('missing')}"
    return InputError(amended(fault, remedy=thousands_remedy(fault.values["cell"]) or as_marker))


def refuse_spoilt(source: Source, findings: Findings) -> dict[str, Message]:
    """Refuse a needed column with a cell that is no number. The other such columns are returned."""
    columns = {column.name: column for column in source.selection.columns}
    spoilt = {
        name: led_by(f"line {line}", cause, line=line)
        for line, cause, name in findings.faults[::-1]
        if name
    }
    for name, cause in reversed(spoilt.items()):
        if columns[name].is_needed:
            raise _refusal(cause)
    return spoilt


def read_whole(
    file: File, options: ReadOptions, wanted: Wanted, before: int | None = 0
) -> tuple[Source, Block, Findings]:
    source, findings = open_source(file, options, wanted), Findings()
    block = source.whole(findings, before)
    findings.check(len(block.time))
    spoilt = refuse_spoilt(source, findings)
    if not spoilt:
        return source, block, findings
    as_text = dataclasses.replace(wanted, as_text=frozenset(spoilt) | wanted.as_text)
    source, again, findings = read_whole(file, options, as_text, before)
    for name, cause in spoilt.items():
        if not np.isnan(block.columns[name]).all():
            findings.warnings.append(
                Message(
                    "read-as-text",
                    f"{cause}, so the column is read as text",
                    f"see {setting('missing')}",
                    **cause.values,
                )
            )
    return source, again, findings


def files_of(path: FilePath) -> list[File]:
    """The one file, or the tables of a folder or a glob, such as the parts of a data set."""
    try:
        return [describe_file(path)]
    except InputError as error:
        found, failed = find_files(os.fspath(path))
        tables = sorted(name for name in found if not is_no_table(name))
        if failed or not tables or tables == [os.fspath(path)]:
            raise InputError(next(iter(failed.values()), error.message)) from None
    return [found[name] or describe_file(name) for name in tables]


def column_names(file: File, options: ReadOptions, *sought: str) -> Sequence[str]:
    """The names in a file's header. No row is read."""
    layout = options.replace(columns={}, units={}, where={}, hold=())
    # Asked for as a choice beside none, a name can show the code page, and need not be there.
    wanted = Wanted(choices=((), sought), others=False, timed=False, one_turbine=False)
    with naming_file(file.name):
        return open_source(file, layout, wanted).header.names


def has_column(path: FilePath, name: str, **options: Any) -> bool:
    """Whether a file's header, or a key of its folders, has the column `name`."""
    names = column_names(file := files_of(path)[0], ReadOptions(**options), name)
    names = [*names, *folder_keys(file.location)]
    return bool(matching_columns(names, name)) or (
        name == "turbine" and any(map(is_turbine_name, names))
    )


BY_HEADER = "by its header"  # such stamps go with those that have a zone, and those that have none


def peek(path: FilePath, **options: Any) -> tuple[Sequence[str], bool | str | None]:
    """The names in a table's head as they would be read, and whether its stamps have a zone.

    That is None where it has no stamps. Only its first rows are read.
    """
    findings = Findings()
    with naming_file((file := files_of(path)[0]).name):
        source = open_source(file, ReadOptions(**options), Wanted(one_turbine=False))
        next(source.unrepaired_blocks(findings), None)
    names = [column.name for column in source.selection.columns]
    if source.header_zone and not findings.zoned:
        return names, BY_HEADER
    return names, source.is_zoned(findings) if source.has_time else None


def _energy_as_power(source: Source, block: Block, step: int | None) -> Block:
    for column in source.selection.columns:
        if column.unit and (column.unit.ours, expected_unit(column.name)) == (ENERGY, "kW"):
            energy = block.columns[column.name]
            steps = np.diff(energy[np.isfinite(energy)])
            is_meter = len(steps) > 20 and np.mean(steps < 0) < 0.01 < np.mean(steps > 0)
            if step is None or is_meter:
                raise InputError(
                    f"{column.name} is in {column.written_unit}, and "
                    + ("only rises, as a meter does" if is_meter else "its interval is not known"),
                    code="wrong-unit",
                    remedy="give the power" if is_meter else f"give {setting('interval')}",
                )
            block = Block(block.time, block.columns | {column.name: energy * (HOUR / step)})
    return block


def in_time(source: Source, block: Block, notes: list[str], cautions: list[Message]) -> Block:
    if (block.time[1:] < block.time[:-1]).any():
        notes.append("rows put in time order")
        block = block.take(np.argsort(block.time, kind="stable"))
    if is_log_of_states(block.time, block.columns, source.selection.held):
        # Of two changes within one second, the later lasts.
        return block.take(np.append(np.diff(block.time) > 0, True))
    time, rounded = on_grid(block.time, source.options.spacing)
    notes += [rounded] if rounded else []
    block, duplicates, conflicts = in_order(Block(time, block.columns))
    if len(duplicates):
        cautions.append(
            Message(
                "duplicate-rows",
                f"{len(duplicates)} duplicate row(s) left out",
                count=len(duplicates),
            )
        )
    if len(conflicts):
        cautions.append(conflict_warning(len(conflicts), conflicts[0]))
    step = source.options.spacing
    block = of_one_interval(block, step, cautions)
    if step is None and (step := usual_step(np.diff(block.time))):
        notes.append(f"{spacing_text(step)} (inferred)")
    block = _energy_as_power(source, block, step)
    if source.stamped_at_end and len(block.time):
        if step is None:
            raise InputError(
                "one row does not show how long its interval is",
                code="option-needed",
                remedy=f"give {setting('interval')}",
            )
        return Block(block.time - step, block.columns)
    return block


def _doubts(source: Source, block: Block) -> Iterator[Message]:
    marked: dict[float, list[str]] = {}
    for column in source.selection.columns:
        values = block.columns[column.name]
        if values.dtype.kind == "f" and not column.unit:
            for marker, _ in likely_markers(values):
                marked.setdefault(marker, []).append(column.name)
        if column.name == "status" and column.is_needed and not source.selection.held:
            yield from filter(None, [on_change_warning(column.name, values)])
    for marker, names in marked.items():
        yield marker_warning(marker, names, is_left_out=False)


def _concerns(message: Message, columns: set[str]) -> bool:
    named = message.values.get("columns") or [message.values.get("column")]
    return named == [None] or not columns.isdisjoint(named)


def read_quietly(
    path: FilePath | OpenFile,
    require: Sequence[str],
    optional: Sequence[str],
    options: Mapping[str, Any],
    only_asked: bool = False,
    is_limited: bool = False,
) -> tuple[pd.DataFrame, list[Message]]:
    """The table and its warnings, which are not raised. To catch them would upset other threads.

    With `only_asked`, there are none about the other columns.
    """
    chosen, wanted = ReadOptions(**options), Wanted(tuple(require), tuple(optional))
    location = as_frame_or_path(path) if is_open_file(path) else path
    if not isinstance(location, str | os.PathLike):
        raise InputError(f"read_table takes a path or an open file, not {type(path).__name__}")
    name, parts, rows = shown_location(location), [], 0
    for file in files_of(location):
        with naming_file(file.name):
            parts.append(
                Part(file, *read_whole(file, chosen, wanted, rows if is_limited else None))
            )
            rows += len(parts[-1].block.time)
    with naming_file(name):
        source, block, findings = joined_parts(parts)
        notes, cautions = list(source.notes), source.selection.warnings + findings.messages()
        if source.has_time:
            block = in_time(source, block, notes, cautions)
        else:
            block = _energy_as_power(source, block, chosen.spacing)
    cautions = [within(name, text) for text in (*cautions, *_doubts(source, block))]
    if only_asked:
        asked = {column.name for column in source.selection.columns if column.is_needed}
        cautions = [x for x in cautions if _concerns(x, asked)]
    index = as_index(block.time, source.is_zoned(findings)) if source.has_time else None
    table = pd.DataFrame(block.columns, index=index)
    table.attrs["spinwind"] = record = carried_record(os.fspath(location), notes, cautions)
    record["columns"] = [name for name in OUR_NAMES if name in table]
    if source.stamped_at_end and source.has_time:
        record["stamps_moved"] = True
    if source.header_zone and not findings.zoned:
        record["header_zone"] = source.header_zone
    record.pop("held", None)
    if source.selection.held:
        record["held"] = source.selection.held
    for column in source.selection.columns:
        if stays_as_written(column.name) and not (column.unit or says_nothing(column.written_unit)):
            record.setdefault("units", {})[column.name] = usual_spelling(column.written_unit)
    return table, cautions


def read_table(
    path: FilePath | OpenFile,
    *,
    require: Sequence[str] = (),
    optional: Sequence[str] = (),
    **options: Unpack[ReadKeywords],
) -> pd.DataFrame:
    """Read a table from text, a logger's export, Parquet, Feather or xlsx.

    Parameters
    ----------
    path : path or open file
        A file or an fsspec URL. Text may be compressed with gzip, bzip2, xz or zstd, and a zip
        archive may hold the one table. A folder's files are read as the parts of one table.
    require, optional : sequence of str, optional
        Columns that must, or may, be there. They are found whatever their case and spaces, and
        converted to spinwind's units. ``"time"`` stands for the time stamps.
    **options
        The keywords below. What they leave open is inferred from the file.

    Returns
    -------
    DataFrame
        Numbers are float64, and NaN where missing. Time stamps become the index: the start of
        each interval, in order, each once, and in UTC if their zone is known.
        ``attrs["spinwind"]`` has the ``notes`` on what was inferred, and the ``warnings``, which
        are also raised as `DataWarning`. For a table that spinwind wrote, it also has the
        stored record: the constants that it was made with, and the warnings of that run.

    Other Parameters
    ----------------
    columns : mapping
        Our name to the file's, such as ``{"v1": "Path1", "time": "Date+Clock"}``.
    where : mapping
        Only the rows that have this value, or one of these values, in each column named:
        ``{"turbine": "B"}``. A folder such as ``turbine=B`` counts as a column. A table of more
        than one turbine is refused without it.
    hold : sequence of str
        Columns that are written only when they change, so that each value holds until the next.
        With a `rate` or an `interval`, a measured one gets a row at every step, for up to ten
        minutes, so that each value weighs as much as it lasted.
    units : mapping
        The unit that a column is in, such as ``{"temperature": "degC"}``.
    missing : sequence
        Further numbers or words that mean missing.
    day_order : {"dmy", "mdy", "ymd"}
        For dates such as 01/02/2020.
    zone : str or tzinfo
        Of stamps with no offset of their own: ``"Europe/Copenhagen"``, ``"UTC+01:00"``. By default
        it is the one that the header names, if any.
    clock_offset : float or timedelta
        Seconds added to every stamp.
    stamp : {"start", "end"}
        Which end of its interval a stamp marks. By default the start, unless the file says
        otherwise, as Campbell's tables of averages do.
    rate, interval : float
        Rows a second, or seconds between rows. Where the interval of records changes, those of
        a shorter one than this are left out.
    names : sequence of str
        The columns' names, for a file with no header.
    start : datetime or str
        The first row's time, for a file with no stamps.
    thousands : {".", ","}
        The mark that sets thousands apart, for numbers such as 2.283 that could be decimals.
    delimiter, decimal, encoding, sheet : str
        The mark between fields, the decimal mark, the text's encoding and the workbook's sheet.

    Examples
    --------
    >>> import io
    >>> text = "Zeit;T [degC]\\n24.05.2024 12:00;11,5\\n24.05.2024 12:10;12,0\\n"
    >>> table = sw.read_table(io.StringIO(text), columns={"time": "Zeit", "temperature": "T"})
    >>> table["temperature"].round(2).tolist()
    [284.65, 285.15]
    """
    table, cautions = read_quietly(path, require, optional, options)
    raise_warnings(cautions)
    return table

"""Reads the records of several turbines in one pass, and hands them out a turbine at a time."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.locations import file_name
from spinwind._base.messages import Message, as_record, messages_in, within
from spinwind._base.options import setting
from spinwind.errors import InputError
from spinwind.io._clock import as_index
from spinwind.io._columns import Wanted, matching_columns, name_key, split_unit
from spinwind.io._open import naming_file, open_source
from spinwind.io._options import ReadOptions
from spinwind.io._read import column_names, files_of, in_time, refuse_spoilt, with_all_columns
from spinwind.io._record import carried_record, table_record
from spinwind.io._rows import Block, Findings, join_blocks
from spinwind.io._source import Source, check_table_size, folder_keys, is_turbine_name
from spinwind.io._typed import FrameSource, cell_text

MOST_TURBINES = 1000
_BATCH = 1_000_000  # rows that are dealt out together
_MEAN = "(avg|mean|average)?"
# What portals call a turbine's own signals.
_PORTAL_NAMES = {
    "nacelle_speed": f"ws(avg|mean)|(nacelle)?windspeed{_MEAN}",
    "power": f"p(avg|mean)|(active)?power{_MEAN}",
    "vane_angle": f"va(avg|mean)|(wind)?vane(position|angle){_MEAN}|relativewinddirection{_MEAN}",
    "yaw_position": f"ya(avg|mean)|(yaw|nacelle)(angle|position|direction){_MEAN}",
    "direction": f"wa(avg|mean)|(absolute)?winddirection{_MEAN}",
    "temperature": f"ot(avg|mean)|(ambient|outdoor|outside)temp(erature)?{_MEAN}|t2m",
    # Those of ERA5, which are in K and Pa.
    "pressure": "sp|surf(ace)?pres(sure)?",
    # And those of a layout.
    "name": "((wind)?turbine|wtg|wec|asset)(id|name|no|nr|number)?|id|label",
    "x": "(utm)?east(ing)?|utmx|xcoord(inate)?",
    "y": "(utm)?north(ing)?|utmy|ycoord(inate)?",
    "latitude": "lat",
    "longitude": "lon|long|lng",
    "rotor_diameter": "diameter|rotor|rotordiameterm",
}


def with_portal_names(
    names: Sequence[str], wanted: Sequence[str], options: ReadOptions
) -> tuple[ReadOptions, list[str]]:
    """The options, with the columns that have a portal's usual name for one of `wanted`."""
    columns, units, notes = {}, {}, []
    for ours in _PORTAL_NAMES.keys() & set(wanted):
        spellings = (ours, f"{ours}_mean")
        if any(x in options.columns or matching_columns(names, x) for x in spellings):
            continue
        found = [x for x in names if re.fullmatch(_PORTAL_NAMES[ours], name_key(split_unit(x)[0]))]
        if len(found) == 1 and found[0] not in options.columns.values():
            columns[ours] = found[0]
            is_stated = split_unit(found[0])[1] or {ours, found[0]} & options.units.keys()
            if ours == "temperature" and not is_stated and name_key(found[0]) != "t2m":
                units[ours] = "degC"  # as every portal has it
            notes.append(f"{found[0]} is read as {ours}")
    return options.overlaid({"columns": columns, "units": units}), sorted(notes)


def portal_options(
    path: Any, wanted: Sequence[str], options: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """As `with_portal_names`, for a file and the keywords of `read_table`."""
    given = ReadOptions(**options)
    found, notes = with_portal_names(column_names(files_of(path)[0], given), wanted, given)
    return found.model_dump(exclude_defaults=True), notes


@dataclass
class TurbineRows:
    """One turbine's rows, from any number of tables. They wait in single precision."""

    name: str
    blocks: list[Block] = field(default_factory=list)
    sources: list[tuple[Source, bool]] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)

    def take(self) -> pd.DataFrame:
        """Its table, as `read_table` would give it. The rows are given up."""
        blocks, self.blocks = self.blocks, []
        forms = {(x.stamped_at_end, is_zoned) for x, is_zoned in self.sources}
        if len(forms) > 1:
            raise InputError("its tables have different kinds of stamps", code="mixed-inputs")
        (source, is_zoned), findings = self.sources[0], Findings()
        time, columns = with_all_columns(blocks)
        wide = {name: x.astype(float) if x.dtype.kind == "f" else x for name, x in columns.items()}
        block = source.repairs(findings).push(Block(time, wide), is_zoned, is_last=True)
        said = findings.messages()
        block = in_time(source, block, [], said)
        table = pd.DataFrame(
            block.columns, as_index(block.time, is_zoned or bool(source.clock.zone))
        )
        table.attrs["spinwind"] = self.record | as_record(said)
        if source.header_zone and not is_zoned:
            table.attrs["spinwind"]["header_zone"] = source.header_zone
        return table


def _batches(blocks: Iterator[Block]) -> Iterator[Block]:
    waiting: list[Block] = []
    for block in blocks:
        waiting.append(block)
        if sum(len(one.time) for one in waiting) >= _BATCH:
            yield join_blocks(waiting)
            waiting = []
    if waiting:
        yield join_blocks(waiting)


class TurbineTables:
    """`turbines` has the rows by name. `notes` and `warnings` are those of whole tables."""

    def __init__(self, columns: Sequence[str]) -> None:
        self.turbines: dict[str, TurbineRows] = {}
        self.notes: list[str] = []
        self.warnings: list[Message] = []
        self._columns = tuple(columns)

    def _how(
        self, names: Sequence[str], options: ReadOptions, label: str
    ) -> tuple[ReadOptions, Wanted]:
        options, notes = with_portal_names(names, self._columns, options)
        self.notes += [f"{label}{note}" for note in notes]
        if "turbine" not in options.columns and (found := list(filter(is_turbine_name, names))):
            named = [x for x in found if name_key(x) == "turbine"] or found
            options = options.overlaid({"columns": {"turbine": named[0]}})
        optional = ("turbine", *self._columns)
        as_text = frozenset({"turbine"})
        return options, Wanted(
            ("time",), optional, others=False, as_text=as_text, one_turbine=False
        )

    def _deal(self, source: Source, unnamed: str, record: Mapping[str, Any]) -> list[Message]:
        findings, rows, nameless = Findings(), 0, 0
        for time, columns in _batches(source.unrepaired_blocks(findings)):
            codes, names = np.zeros(len(time), np.intp), [unnamed]
            if "turbine" in columns:
                codes, found = pd.factorize(columns.pop("turbine"))
                names = [cell_text(name).strip() for name in found]
            narrow = {
                k: x.astype(np.float32) if x.dtype.kind == "f" else x for k, x in columns.items()
            }
            order = np.argsort(codes.astype(np.int32), kind="stable")
            ends = np.searchsorted(codes[order], np.arange(len(names) + 1))
            rows, nameless = rows + len(time), nameless + int(ends[0])
            for name, first, last in zip(names, ends, ends[1:], strict=False):
                one = self.turbines.setdefault(name, TurbineRows(name, record=dict(record)))
                one.blocks.append(Block(time, narrow).take(order[first:last]))
                check_table_size(sum(len(block.time) for block in one.blocks), 1)
                one.sources.append((source.settings_alone(), bool(findings.zoned)))
            if len(self.turbines) > MOST_TURBINES:
                raise InputError(
                    f"it names over {MOST_TURBINES} turbines, which is more than a farm may have",
                    code="past-limit",
                    remedy=f"name their column with {setting('columns', {'turbine': 'THEIRS'})}",
                )
        findings.check(rows)
        refuse_spoilt(source, findings)
        said = source.selection.warnings + findings.messages()
        if nameless:
            text = f"{nameless} row(s) name no turbine, and are left out"
            said.append(Message("records-left-out", text, test="named", count=nameless))
        return said

    def add_file(self, path: Any, given: ReadOptions, name: str | None) -> None:
        """Rows with no turbine's column belong to `name`, their folder's key or their file."""
        for file in files_of(path):
            options, wanted = self._how(
                column_names(file, given), given, f"{file_name(file.name)}: "
            )
            keys = [x for key, x in folder_keys(file.location).items() if is_turbine_name(key)]
            stem = re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", file_name(file.location))
            with naming_file(file.name):
                source = open_source(file, options, wanted)
                record = carried_record(os.fspath(file.location), [], [])
                said = self._deal(source, name or next(iter(keys), stem), record)
            self.notes += [f"{file_name(file.name)}: {note}" for note in source.notes]
            self.warnings += [*messages_in(record), *(within(file.name, x) for x in said)]

    def add_frame(self, frame: pd.DataFrame, given: ReadOptions, name: str | None) -> None:
        names = [str(x) for x in (*frame.index.names, *frame.columns) if x is not None]
        options, wanted = self._how(names, given, "")
        self.warnings += messages_in(record := table_record(frame))
        # In slices, since a column of names takes much room once it is Python's texts.
        for start in range(0, len(frame), _BATCH):
            source = FrameSource(frame.iloc[start : start + _BATCH], options, wanted)
            self.warnings += self._deal(source, name or "the turbine", record)

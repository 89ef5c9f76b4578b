"""Bytes to tables and back, wherever they are stored. It knows nothing of turbines.

The names that are not in `__all__` are for spinwind's own packages.
"""

from typing import TYPE_CHECKING

from spinwind.io._bytes import BLOCK as BLOCK
from spinwind.io._clock import (
    NO_TIME as NO_TIME,
    Clock as Clock,
    as_index as as_index,
    from_index as from_index,
    nanoseconds as nanoseconds,
)
from spinwind.io._columns import (
    OUR_NAMES as OUR_NAMES,
    Wanted as Wanted,
    find_column as find_column,
)
from spinwind.io._files import (
    File as File,
    canonical_location as canonical_location,
    describe_file as describe_file,
    file_exists as file_exists,
    file_hash as file_hash,
    open_binary as open_binary,
    open_stream as open_stream,
    protect_inputs as protect_inputs,
    read_bytes as read_bytes,
    same_file as same_file,
    wait_until_changes_show as wait_until_changes_show,
)
from spinwind.io._historian import is_log_of_states as is_log_of_states, on_grid as on_grid
from spinwind.io._listing import (
    find_files as find_files,
    is_housekeeping as is_housekeeping,
    is_no_table as is_no_table,
    names_in as names_in,
)
from spinwind.io._live import (
    LEAST_JUMP as LEAST_JUMP,
    ChunkOpener as ChunkOpener,
    LiveReader as LiveReader,
    LiveState as LiveState,
    Shape as Shape,
    text_chunks as text_chunks,
)
from spinwind.io._memory import (
    HeldTables as HeldTables,
    held_input as held_input,
    is_only_here as is_only_here,
    table_sources as table_sources,
)
from spinwind.io._open import (
    naming_file as naming_file,
    open_source as open_source,
    options_for_format as options_for_format,
)
from spinwind.io._options import (
    ReadKeywords as ReadKeywords,
    ReadOptions as ReadOptions,
    in_seconds as in_seconds,
    parse_zone as parse_zone,
)
from spinwind.io._read import (
    BY_HEADER as BY_HEADER,
    has_column as has_column,
    peek as peek,
    read_quietly as read_quietly,
    read_table,
)
from spinwind.io._record import (
    add_messages as add_messages,
    is_whole as is_whole,
    read_record as read_record,
    table_record as table_record,
    with_warnings_raised as with_warnings_raised,
)
from spinwind.io._repairs import Bursts as Bursts
from spinwind.io._replace import (
    Together as Together,
    discard as discard,
    discard_partials as discard_partials,
    replacing_together as replacing_together,
    write_atomically as write_atomically,
    writing as writing,
)
from spinwind.io._rows import (
    Block as Block,
    Findings as Findings,
    conflict_warning as conflict_warning,
    in_order as in_order,
    join_blocks as join_blocks,
    spacing_text as spacing_text,
    usual_step as usual_step,
)
from spinwind.io._settings import (
    Settings as Settings,
    SettingsFile as SettingsFile,
    beside_file as beside_file,
    explain_faults as explain_faults,
    read_text as read_text,
    read_toml as read_toml,
    refuse_unknown_keys as refuse_unknown_keys,
)
from spinwind.io._source import (
    Source as Source,
    is_turbine_name as is_turbine_name,
    key_text as key_text,
)
from spinwind.io._spans import (
    read_spans as read_spans,
    read_switches as read_switches,
    spans_of_turbine as spans_of_turbine,
)
from spinwind.io._stamps import (
    HOUR as HOUR,
    SECOND as SECOND,
    Moment as Moment,
    parse_moment as parse_moment,
)
from spinwind.io._tables import (
    TABLE_KINDS as TABLE_KINDS,
    AnyTable as AnyTable,
    OpenFile as OpenFile,
    as_frame as as_frame,
    as_frame_or_path as as_frame_or_path,
    indexed_by_time as indexed_by_time,
    is_open_file as is_open_file,
    is_table as is_table,
)
from spinwind.io._turbines import (
    MOST_TURBINES as MOST_TURBINES,
    TurbineTables as TurbineTables,
    portal_options as portal_options,
    with_portal_names as with_portal_names,
)
from spinwind.io._units import expected_unit as expected_unit
from spinwind.io._workbook import Sheet as Sheet, write_workbook as write_workbook
from spinwind.io._write import (
    companions as companions,
    guard_formula as guard_formula,
    is_parquet as is_parquet,
    is_workbook as is_workbook,
    write_table as write_table,
    write_text as write_text,
    writing_batches as writing_batches,
)

if TYPE_CHECKING:
    from spinwind.io._turbine import Turbine
else:

    def __getattr__(name: str) -> object:
        if name == "Turbine":
            from spinwind.io._turbine import Turbine

            return Turbine
        raise AttributeError(f"module 'spinwind.io' has no attribute {name!r}")


__all__ = ["Turbine", "read_table"]

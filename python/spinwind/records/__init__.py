"""Period records: reading and joining sources, screening, filters and their counts.

`spinwind.selection` is the public face. The names here are for spinwind's own packages.
"""

from spinwind.records._counted import presence_test as presence_test, table_name as table_name
from spinwind.records._filters import Filters as Filters, shear_exponent as shear_exponent
from spinwind.records._gather import (
    Need as Need,
    StatedUncertainty as StatedUncertainty,
    WholeInput as WholeInput,
    as_sources as as_sources,
    filtered_records as filtered_records,
    gather as gather,
    is_whole_input as is_whole_input,
    one_table as one_table,
    optional as optional,
    stated_uncertainty as stated_uncertainty,
)
from spinwind.records._gathered import (
    AIR as AIR,
    ASSUMED_HUMIDITY as ASSUMED_HUMIDITY,
    Gathered as Gathered,
    hand_on as hand_on,
    with_density as with_density,
    write_table as write_table,
)
from spinwind.records._inspection import records_in as records_in
from spinwind.records._joining import join as join, select as select
from spinwind.records._levels import (
    DAY as DAY,
    Change as Change,
    Dated as Dated,
    Rule as Rule,
    block_length as block_length,
    find_changes as find_changes,
    group_means as group_means,
    level_of as level_of,
    step_row as step_row,
    yaw_changes as yaw_changes,
)
from spinwind.records._production import (
    SHORTEST_FAULT as SHORTEST_FAULT,
    frozen as frozen,
    is_reversed as is_reversed,
    limit_level as limit_level,
    production as production,
    straight as straight,
)
from spinwind.records._residuals import (
    Persistence as Persistence,
    outlier_warning as outlier_warning,
    persistence_of as persistence_of,
)
from spinwind.records._screening import screen as screen, with_sound_vane as with_sound_vane
from spinwind.records._screens import SCREEN_NAMES as SCREEN_NAMES
from spinwind.records._selection import Selection as Selection, on_clock_of as on_clock_of
from spinwind.records._sources import (
    Sources as Sources,
    is_path as is_path,
    names_its_files as names_its_files,
)
from spinwind.records._turbines import ByTurbine as ByTurbine, FarmInput as FarmInput

__all__: list[str] = []

"""The turbine file, what was in force when, what a table was made with, and updates.

Users reach `Turbine` as `spinwind.Turbine`. The other names are for spinwind's own packages.
"""

from spinwind.turbine._file import (
    ConstantsTable as ConstantsTable,
    Limits as Limits,
    Span as Span,
    Turbine as Turbine,
    as_turbine as as_turbine,
    file_values as file_values,
)
from spinwind.turbine._made_with import (
    MadeWith as MadeWith,
    applied_settings as applied_settings,
    constants_made_with as constants_made_with,
    made_by as made_by,
    recorded_setup as recorded_setup,
    recorded_turbine as recorded_turbine,
    records_same_setup as records_same_setup,
    turbine_record as turbine_record,
)
from spinwind.turbine._timeline import (
    SAMPLE_CAUSES as SAMPLE_CAUSES,
    Era as Era,
    Setup as Setup,
    Stretch as Stretch,
    check_span_zone as check_span_zone,
    core_plan as core_plan,
    era_number as era_number,
    eras_between as eras_between,
    eras_of as eras_of,
    in_force as in_force,
    stretch_of as stretch_of,
)
from spinwind.turbine._update import (
    as_written as as_written,
    changed_between as changed_between,
    update_file as update_file,
    with_eras as with_eras,
    write_revision as write_revision,
)
from spinwind.turbine._wiring import (
    ACCELERATIONS as ACCELERATIONS,
    CHANNELS as CHANNELS,
    PATHS as PATHS,
    Flags as Flags,
    Wiring as Wiring,
    flagged_rows as flagged_rows,
    text_flags as text_flags,
)

__all__: list[str] = []

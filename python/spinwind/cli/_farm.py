"""The commands about a farm's turbines over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import spinwind as sw
from spinwind.cli._parameters import REQUIRED, Parameter, argument, number, option, shared
from spinwind.cli._run import FAIL_ON_NEW, Run, command

_INPUTS = argument(
    "inputs", "INPUT...", "One table of all turbines, or a file for each.", kind=list[str]
)
_RATED_POWER = option("rated_power", help="The turbines' rated power.  [default: their own top]")
_FILTERS = ("status", "exclude", "exclude_zone", "from", "until", "min_coverage", "skip_screens")


def _records(run: Run, inputs: Sequence[str], *logs: str) -> Any:
    return run.sources([run.uses(path) for path in inputs], logs)


@command(
    _INPUTS,
    _RATED_POWER,
    Parameter(
        "previous",
        "TABLE",
        "The last run's table, to tell what is new.  [default: that of -o, if it is there]",
    ),
    FAIL_ON_NEW,
    Parameter("save_north", "TABLE", "Write the corrections of north, for --north-table."),
    option("transfer_function", help="For the induction, which lowers the loss to yaw."),
    *shared("exponent"),
    number("least_yaw", "DEGREES", "The smallest yaw misalignment that is a finding.", 3.0),
    sources=["records"],
    filters=_FILTERS,
)
def monitor(
    run: Run, inputs: list[str], fail_on_new: bool, save_north: str | None = None, **options: Any
) -> Any:
    """Watch a farm over time: what changed on which turbine, and what to do.

    INPUT has time, turbine, speed_mean (m/s) and power (kW), and as far as there are any,
    yaw_misalignment_mean, vane_angle and yaw_position (degrees), and density or temperature. A
    portal's usual names are understood. No mast is needed.

    Example: spinwind monitor export.csv --rated-power 2050 -o months.csv --report farm.html
    """
    if save_north:
        run.writes_table(save_north)
    options.setdefault("previous", run.table_output)
    result = sw.farm.monitor(_records(run, inputs), **options)
    if save_north:
        sw.write_table(result.north, save_north, files=run.files)
    run.has_news = fail_on_new and result.has_news
    return result


@command(
    _INPUTS,
    option("turbine_name", help="The turbine that was changed.", default=REQUIRED),
    Parameter("date", "TIME", "When it was changed."),
    Parameter(
        "log",
        "TABLE",
        "In place of a date: start and end of each time on, or time and state (on or off).",
        role="reads",
    ),
    Parameter(
        "neighbours",
        "NAME",
        "A turbine to which nothing was done. May be repeated.  [default: all others]",
        kind=list[str],
        flag="--neighbour",
    ),
    _RATED_POWER,
    sources=["records", "log"],
    filters=_FILTERS,
)
def uplift(run: Run, inputs: list[str], **options: Any) -> Any:
    """Measure what a change to one turbine gained, and whether that is significant.

    INPUT is as for `monitor`, with speeds in m/s and power in kW. The change is measured against
    the turbine's own wind and against its neighbours' power, and the two have to agree.

    Example: spinwind uplift export.csv --turbine-name T04 --date 2025-03-01 --report gain.html
    """
    return sw.farm.uplift(_records(run, inputs, "log"), **options)

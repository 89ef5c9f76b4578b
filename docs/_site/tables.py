"""The reference's single pages: messages, screens, units and limits, from the code's own tables."""

import importlib
import re
from itertools import groupby

from spinwind._base.catalogue import CATALOGUE, LEVELS
from spinwind.io._units import _SPELLINGS
from spinwind.records import _changes, _production, _screens

from .markdown import escaped, table

# Each names the constant that holds it. Those in bytes say so.
LIMITS = {
    "a line of text, in bytes": "io._bytes.LONGEST_LINE",
    "lines above the first row": "io._layout.MOST_LINES",
    "a settings file, in bytes": "io._settings.LARGEST_SETTINGS_FILE",
    "the parts of one key in a settings file": "io._settings._MOST_PARTS",
    "a workbook, in bytes when unpacked": "io._open.LARGEST_WORKBOOK",
    "the cells of a sheet": "io._open.MOST_CELLS",
    "the rows of an analysis's table": "io._source.MOST_ROWS",
    "the values in that table": "io._source.MOST_VALUES",
    "the turbines of a table or a campaign": "io._turbines.MOST_TURBINES",
    "the years that the monitor watches": "farm._tracks.LONGEST_YEARS",
    "the rows of a layout": "site._layout.MOST_POSITIONS",
    "the periods of one run of `process`": "archive._job.MOST_PERIODS",
    "samples that are out of order together": "archive._overlaps.MOST_HELD_ROWS",
    "Monte Carlo's trials at each speed": "uncertainty._monte_carlo.MOST_TRIALS",
}


def messages():
    yield "# Codes of messages"
    yield (
        "Every warning and error has one of these codes, and `spinwind explain CODE` prints its "
        "line. [Results and messages](../results.md#warnings-and-errors) says how to read one."
    )
    yield table(["Level", "Meaning"], LEVELS.items())
    for topic, entries in groupby(CATALOGUE.items(), lambda item: item[1].topic):
        rows = [(f"`{code}`", entry.level, escaped(entry.meaning)) for code, entry in entries]
        yield f"## {topic}"
        yield table(["Code", "Usual level", "Meaning"], rows)


def screens():
    constants = vars(_changes) | vars(_production) | vars(_screens)

    def row(screen):
        rule = re.sub(r"(?<=\d)%", " %", screen.judge.__doc__.format_map(constants))
        hours = (
            f"{name.replace('_', ' ')}: {time.total_seconds() / 3600:g} h"
            for name, time in screen.limits.items()
        )
        name = f"`{screen.name}`" if screen.name else ""
        return name, f"`{screen.code}`", escaped(rule), "; ".join(hours)

    yield "# Screens"
    yield (
        "These are the [screens](../selection.md#screens), in the order in which they run. "
        "`--skip-screen` takes the name, and one with no name always runs. The *top power* is the "
        "level that the highest 1 % of the records reach. The limits are spinwind's own."
    )
    rows = [row(screen) for stage in _screens.SCREENS for screen in stage]
    yield table(["Name", "Code", "Rule", "Times"], rows)


def units():
    def row(unit, spellings):
        offset = f" + {unit.offset:.6g}" if unit.offset else ""
        written = ", ".join(f"`{one}`" for one in spellings.split())
        return written, f"× {unit.scale:.6g}{offset}", unit.ours

    yield "# Units"
    yield "A header or `--unit` may state these, in any case and with any spaces or brackets."
    yield table(["Written as", "Conversion", "Gives"], [row(*x) for x in _SPELLINGS.items()])


def limits():
    def value(place):
        module, _, name = place.rpartition(".")
        return f"{getattr(importlib.import_module(f'spinwind.{module}'), name):,}"

    yield "# Limits"
    yield "Input past one of these is refused, and so is a date outside the years 1900 to 2199."
    yield table(["What", "At most"], [(what, value(place)) for what, place in LIMITS.items()])


def pages():
    parts = messages, screens, units, limits
    return {f"{part.__name__}.md": "\n\n".join(part()) + "\n" for part in parts}

"""How commands are listed and described: by task, and with a short page for ``-h``."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup

from spinwind._base.options import FILTERS, READING

_OWN = "Options"
# An option stands under the first heading that has its flag, and else under `_OWN`.
_HEADINGS = {
    "Uncertainty": r"--.*-uncertainty|--instruments|--edition",
    "The annual wind": r"--mean-speed|--weibull|--wind",
    "The air": r"--(air|elevation|reference-(density|turbulence)|(temperature|pressure)-height)",
    "Choosing records": "|".join(one.flag for one in FILTERS.values()),
    "The site's layout": r"--layout|--(turbine|mast)-name|--north-(offset|table)|--find-north",
    "Output": r"--output|--json|--report|--accept|--strict",
    "Reading files": "|".join(one.flag for one in READING.values()),
}
# The short page has these, the required ones, those of the example, and all own ones if few.
_USUAL = re.compile(
    "--(output|report|json|column|unit|where|scada|status|sector|operating|update"
    "|transfer-function|rated-power|elevation|incremental|period|fail-on-new|method|class|path)"
)
_FEW = 7


def _is_brief(ctx: Any) -> bool:
    return bool(ctx.meta.get("brief"))


def _name_of(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper())


def sections(command: Any, ctx: Any, brief: bool = False) -> dict[str, list[tuple[str, str]]]:
    """The rows of a command's help, under their headings."""
    found: dict[str, list[Any]] = {name: [] for name in ("Arguments", _OWN, *_HEADINGS)}
    has_layout = any("--layout" in one.opts for one in command.params)
    for one in command.params:
        heading = next((x for x, of in _HEADINGS.items() if re.fullmatch(of, one.opts[-1])), _OWN)
        if one.required or (one.opts[-1].endswith("-name") and not has_layout):
            heading = _OWN
        found["Arguments" if one.param_type_name == "argument" else heading].append(one)
    if brief:
        example, own = command.help.partition("Example: ")[2].split(), found[_OWN]
        chosen = [
            one
            for heading, options in found.items()
            for one in (options if heading != "Arguments" else ())
            if one.required
            or one.opts[-1] in example
            or _USUAL.fullmatch(one.opts[-1])
            or (one in own and len(own) <= _FEW)
        ]
        found = {"Arguments": found["Arguments"], _OWN: chosen}

    def row(one: Any) -> tuple[str, str]:
        name, meaning = one.get_help_record(ctx)
        if one.param_type_name == "argument":
            return _name_of(one), meaning.removesuffix("  [required]")
        return name, meaning.partition(" From here on")[0] if brief else meaning

    return {heading: list(map(row, listed)) for heading, listed in found.items() if listed}


def _write(formatter: Any, parts: Mapping[str, Sequence[tuple[str, str]]]) -> None:
    for heading, rows in parts.items():
        with formatter.section(heading):
            formatter.write_dl(rows, col_max=26)


class _Described:
    """``-h`` and ``--help`` are one option, so the words of the command line tell them apart."""

    help: str | None

    def parse_args(self, ctx: Any, args: list[str]) -> Any:
        ctx.meta["brief"] = "--help" not in args
        return super().parse_args(ctx, args)  # type: ignore[misc]

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        """An example is broken only between its words, so that it can be copied."""
        text, _, example = inspect.cleandoc(self.help or "").partition("\n\nExample: ")
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(text)
        lines = textwrap.wrap(f"Example: {example}", formatter.width - 4, break_on_hyphens=False)
        if example:
            formatter.write("\n  " + "\n    ".join(lines) + "\n")


class Command(_Described, TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [one for one in self.params if one.param_type_name == "argument"]
        return ["[OPTIONS]", *map(_name_of, arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write(formatter, shown := sections(self, ctx, _is_brief(ctx)))
        if more := len(self.params) - sum(map(len, shown.values())):
            formatter.write(f"\n--help shows {more} more option{'s' * (more > 1)}.\n")


class Entry(NamedTuple):
    """A command in a list. `load` gives its function, or its `Tasks`."""

    summary: str
    load: Callable[[], Any]


class Tasks(NamedTuple):
    """A group of commands, by the task that they serve."""

    help: str
    tasks: Mapping[str, Mapping[str, Entry]]

    @classmethod
    def of(cls, text: str, tasks: Mapping[str, Sequence[Any]]) -> Tasks:
        def entry(function: Any) -> tuple[str, Entry]:
            name = function.__name__.strip("_").replace("_", "-")
            return name, Entry(function.__doc__.partition("\n")[0], lambda: function)

        return cls(text, {task: dict(map(entry, listed)) for task, listed in tasks.items()})


class _Commands(Mapping[str, Any]):
    """Builds a command when it is asked for, since building them all takes longer than a run."""

    def __init__(self, entries: Mapping[str, Entry]) -> None:
        self._entries, self._built = entries, dict[str, Any]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, name: str) -> Any:
        if name not in self._built:
            summary, load = self._entries[name]
            if isinstance(found := load(), Tasks):
                group = Group(
                    name=name, help=found.help, no_args_is_help=True, rich_markup_mode=None
                )
                group.offer(found.tasks)
                self._built[name] = group
            else:
                alone = typer.Typer(add_completion=False, rich_markup_mode=None)
                alone.command(name, cls=Command)(found)
                self._built[name] = typer.main.get_command(alone)
            self._built[name].short_help = summary
        return self._built[name]


class Group(_Described, TyperGroup):
    def offer(self, tasks: Mapping[str, Mapping[str, Entry]]) -> None:
        self.tasks = tasks
        entries: Any = _Commands({name: x for task in tasks.values() for name, x in task.items()})
        self.commands = entries

    def list_commands(self, ctx: Any) -> list[str]:
        return list(self.commands)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, entries in self.tasks.items():
            rows = [(name.ljust(width), one.summary) for name, one in entries.items()]
            _write(formatter, {task: rows})
        if not _is_brief(ctx):
            _write(formatter, sections(self, ctx))
        formatter.write("\nAfter a command, -h shows its usual options, and --help all of them.\n")

"""What commands share: their common options, the files they use, and how a result is shown."""

from __future__ import annotations

import contextlib
import errno
import gc
import inspect
import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import typer

import spinwind as sw
from spinwind._base.checks import UNSTATED_ZERO
from spinwind._base.messages import Message
from spinwind._base.options import READING, as_flags
from spinwind._base.redaction import without_secrets
from spinwind.cli import _parameters
from spinwind.cli._parameters import FILTER_OPTIONS, Parameter, filter_fields, help_of, option
from spinwind.errors import InputError, check_strictly

Command = Callable[..., Any]
_OUTPUT = option(
    "output", help="Write the result's table as .csv or .parquet, or all its tables as .xlsx."
)
JSON = Parameter("as_json", None, "Print the whole result as JSON.", False, flag="--json")
_ACCEPT = Parameter(
    "accept",
    "CODE",
    "Accept a known finding, which is then no doubt. May be repeated.",
    kind=list[str],
)
STRICT = Parameter(
    "strict", None, "Write nothing if any input is left out, or there is any doubt.", False
)
_REPORT = Parameter("report", "FILE", "Write a report, as .html or .pdf.", role="writes")
_DIAMETER = option("rotor_diameter", help="For the turbines of a layout that have none.")
_OF_A_LAYOUT = re.compile("layout:|(name|kind|x|y|latitude|longitude|rotor_diameter|height|width)=")
NEWS = 3  # the exit status
FAIL_ON_NEW = Parameter(
    "fail_on_new", None, f"End with status {NEWS} if a finding is new.", False, flag="--fail-on-new"
)
# The library raises some warnings as it goes and also keeps them in its result.
SAID: set[str] = set()


def put(text: str = "", end: str = "\n") -> None:
    """Print a result. A reader that has had enough, as `head` has, ends the run quietly."""
    try:
        print(text, end=end, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows'
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for Python's last flush
        raise typer.Exit(141) from None  # as a shell reports a broken pipe


def say(text: str) -> None:
    """Print to standard error, where everything but results goes."""
    print(as_flags(without_secrets(text)), file=sys.stderr)


def say_warning(text: str) -> None:
    """A message ends with its code, which `spinwind explain` and --accept take."""
    if text not in SAID:
        SAID.add(text)
        say(f"warning: {text} [{text.code}]" if isinstance(text, Message) else f"warning: {text}")


def summary_text(result: Any) -> str:
    return as_flags(without_secrets(result._describe().text()))


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that draws a bar, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _load_library() -> None:
    """The collector would walk what is loaded again and again, and once more at the exit."""
    if "spinwind.archive" in sys.modules or not gc.isenabled():
        return
    gc.disable()
    try:
        import_module("spinwind.archive")
        gc.freeze()
    finally:
        gc.enable()


def _io() -> Any:
    """Imported late, since it loads pandas."""
    return import_module("spinwind.io")


@dataclass
class Run:
    """One run of a command. It keeps the input files, for the report and to protect them."""

    source_names: Sequence[str]
    reading: Mapping[str, Sequence[str]]
    tables: dict[str, str | None] = field(default_factory=dict)
    filters: dict[str, Any] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    # Standard output has the table, so that the summary goes to standard error.
    prints_table: bool = False
    table_output: str | None = None
    has_news: bool = False
    is_strict: bool = False

    def uses(self, path: Any) -> str:
        _io().protect_inputs(self.outputs, [path])
        if str(path) not in self.files:
            self.files.append(str(path))
        return str(path)

    def writes(self, *paths: str) -> None:
        _io().protect_inputs(paths, self.files)
        self.outputs += paths

    def writes_table(self, path: str) -> None:
        self.writes(path, *_io().companions(path))

    def take_for_layout(self) -> dict[str, Any]:
        """Takes out the options of reading that have the layout's prefix, or name its columns."""
        given = self.reading.items()
        own = {key: [x for x in texts if _OF_A_LAYOUT.match(x)] for key, texts in given}
        own["where"] = [x for x in own["where"] if x.startswith("layout:")]
        self.reading = {key: [x for x in texts if x not in own[key]] for key, texts in given}
        return _parameters.keywords(own, ["layout"], "layout")

    def keywords(self, source: str = "") -> dict[str, Any]:
        """The keywords of `read_table` that the command line gives for one source."""
        return _parameters.keywords(self.reading, [*self.source_names, "exclude"], source)

    def sources(
        self, tables: Mapping[str, str | None] | list[str] | None = None, logs: Sequence[str] = ()
    ) -> Any:
        """The command's tables, or else these, with their reading options and the filters."""
        tables, own = tables or self.tables, {}
        for name in (*(() if isinstance(tables, list) else tables), "exclude", *logs):
            given = {
                key: [x for x in texts if x.startswith(f"{name}:")]
                for key, texts in self.reading.items()
            }
            own[name] = _parameters.keywords(given, [name], name)
        filters = sw.selection.Filters(**self.filters)
        shared = self.keywords(self.source_names[0] if isinstance(tables, list) else "")
        return sw.selection.Sources(tables, filters=filters, reading=own, **shared)

    def take(self, parameters: Sequence[Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords that were given or have a default. Tables go to `tables`."""
        keywords = {}
        for one in parameters:
            if (value := given[one.name]) is None or value == []:
                continue
            if one.role == "writes":
                self.writes(value)
            elif one.role:
                self.uses(value)
            if one.role == "table":
                self.tables[one.name] = value
            else:
                keywords[one.name] = one.parse(self, one.flags[0], value) if one.parse else value
        return keywords


def _reading_parameters(sources: Sequence[str]) -> Iterator[Parameter]:
    for name, declared in READING.items() if sources else ():
        text = help_of(declared)
        if name == "columns" and len(sources) > 1:
            text += (
                " From here on, a value is for every input, or for one alone with its prefix: "
                + ", ".join(f"{source}:" for source in sources)
            )
        yield Parameter(f"read_{name}", declared.placeholder, text, None, list[str], declared.flag)


def show(result: Any, as_json: bool) -> None:
    for note in result._notes:
        say(note)
    for warning in result.warnings:
        say_warning(warning)
    if as_json:
        put(json.dumps(result.to_dict(), indent=2))
    else:
        put(summary_text(result))


def command(
    *own: Parameter,
    sources: Sequence[str] = (),
    filters: bool | Sequence[str] = False,
    table_output: bool = True,
) -> Callable[[Command], Command]:
    """Make a command of a function that takes a `Run` and the keywords `own`, and gives a result.

    The command gains ``--json``, ``-o`` and ``--report``. If it reads tables, which are those of
    `own` unless `sources` names them, it gains the reading options, and with `filters` those too,
    or those that it names.
    A result that has `failed` gives exit status 1.
    """
    names = sources or [parameter.name for parameter in own if parameter.role == "table"]
    choosing = FILTER_OPTIONS if filters is True else _parameters.shared(*filters or ())
    has_diameter = filters is not True or any(x.name == "rotor_diameter" for x in own)
    answering = [*([_OUTPUT, STRICT] if table_output else []), JSON, _REPORT, _ACCEPT]

    def decorate(function: Command) -> Command:
        def run_command(**given: Any) -> Any:
            _load_library()
            with sw.accepting(*given["accept"] or ()):
                return answer(given)

        def answer(given: Mapping[str, Any]) -> Any:
            run = Run(names, {name: given.get(f"read_{name}") or () for name in READING})
            if output := table_output and given["output"]:
                run.writes_table(output)
                run.table_output = output
            page = run.take([_REPORT], given).get("report")
            if page:
                sw.report.wants_pdf(page)
            keywords, fields = run.take(own, given), run.take(choosing, given)
            of_layout = run.take_for_layout() if "layout" in fields else {}
            run.filters = filter_fields(fields, of_layout, given.get("rotor_diameter"))
            run.is_strict = bool(given.get("strict"))
            result = function(run, **keywords)
            if run.is_strict:
                check_strictly(result.warnings)
            with contextlib.redirect_stdout(sys.stderr if run.prints_table else sys.stdout):
                show(result, given["as_json"])
            if output:
                sw.write_table(result, output, files=run.files)
            if page:
                sw.report.write(result, page, files=run.files)
            if getattr(result, "failed", None):
                raise typer.Exit(1)
            if run.has_news:
                raise typer.Exit(NEWS)
            return result

        parameters = [
            *own,
            *choosing,
            *(() if has_diameter else [_DIAMETER]),
            *answering,
            *_reading_parameters(names),
        ]
        declared = [parameter.for_typer() for parameter in parameters]
        vars(run_command)["__signature__"] = inspect.Signature(declared)
        run_command.__annotations__ = {one.name: one.annotation for one in declared}
        run_command.__name__, run_command.__doc__ = function.__name__, function.__doc__
        return run_command

    return decorate


def load_case(run: Run, flag: str, path: str) -> Any:
    case = sw.simulation.Case.load(run.uses(path))
    for further in case._files():
        run.uses(further)
    return case


def _speed_uncertainty(run: Run, flag: str, text: str) -> Any:
    from spinwind.io import file_exists

    if file_exists(text):
        is_case = flag == "--spinner-uncertainty" and text.lower().endswith(".toml")
        return load_case(run, flag, text) if is_case else run.uses(text)
    try:
        gain, offset = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"{flag}: {text!r} is neither a file nor a line GAIN,OFFSET, such as 0.0139,0.0057"
        ) from None
    return gain, offset


def is_file(text: str) -> bool:
    return bool(Path(text).suffix) or "://" in text or Path(text).is_file()


def _conditions(run: Run, flag: str, text: str) -> Any:
    ranges = sw.classification.Conditions
    return ranges.load(run.uses(text)) if is_file(text) else ranges.of(text.upper())


SPINNER_UNCERTAINTY = option("spinner_uncertainty", parse=_speed_uncertainty)
MAST_UNCERTAINTY = option("mast_uncertainty", parse=_speed_uncertainty)
SEASONAL_UNCERTAINTY = option("seasonal_uncertainty", default=UNSTATED_ZERO)
CLASS = Parameter(
    "conditions",
    "A|B|C|D|FILE.toml",
    "A class, or a file with the ranges of class S.",
    flag="--class",
    parse=_conditions,
)

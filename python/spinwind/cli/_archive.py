"""The commands that read samples: `process`, `recalibrate`, `fleet` and `diagnose`."""

from __future__ import annotations

import contextlib
import dataclasses
import enum
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

import typer

import spinwind as sw
from spinwind.cli._parameters import REQUIRED, Parameter, argument, option
from spinwind.cli._run import STRICT, Run, command, progress_bar, put, say
from spinwind.errors import InputError

DASH = "-"


def standard_input() -> Any:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(
            "- stands for samples from a pipe, and there is none", code="unreadable-file"
        )
    return getattr(sys.stdin, "buffer", sys.stdin)


class Printer:
    """Writes periods to standard output as CSV, with one header."""

    def __init__(self) -> None:
        self._has_header = False

    def write(self, periods: Any) -> None:
        if not len(periods):
            return
        # pandas would leave out the time of day where all periods begin at midnight.
        stamped = periods.set_axis(periods.index.map(str))
        put(stamped.to_csv(header=not self._has_header, lineterminator="\n"), end="")
        self._has_header = True


class _SignalledError(Exception):
    pass


class _Pipe:
    """Standard input, which a signal ends as if it were closed, so that no period is lost."""

    name = "<stdin>"

    def __init__(self) -> None:
        self._file, self._is_waiting, self.signal = standard_input(), False, 0

    def read1(self, size: int) -> bytes:
        try:
            try:
                self._is_waiting = True
                return b"" if self.signal else getattr(self._file, "read1", self._file.read)(size)
            finally:
                self._is_waiting = False
        except _SignalledError:
            return b""

    def _end(self, number: int, frame: object) -> None:
        self.signal = number
        if self._is_waiting:
            raise _SignalledError

    @contextlib.contextmanager
    def ended_by_signals(self) -> Iterator[Any]:
        is_main = threading.current_thread() is threading.main_thread()
        with contextlib.ExitStack() as stack:
            for number in (signal.SIGTERM, signal.SIGINT) if is_main else ():
                stack.callback(signal.signal, number, signal.signal(number, self._end))
            yield self


def stream_periods(run: Run, turbine: str, **options: Any) -> Any:
    """Print each period of standard input as it ends. Gives a table with only the run's record."""
    others = {
        "samples": "--samples",
        "client": "--scheduler",
        "incremental": "--incremental",
        "strict": "--strict",
    }
    refused = [flag for name, flag in others.items() if options.pop(name, None)]
    if refused := refused + (["--report"] if run.outputs else []):
        raise InputError(
            f"{refused[0]} needs all rows at once",
            code="options-conflict",
            remedy="give -o a file in place of -",
        )
    stream = sw.Stream(turbine, **options, **run.keywords(run.source_names[0]))
    printer, pipe = Printer(), _Pipe()
    try:
        with pipe.ended_by_signals() as lines:
            for periods in stream.follow(lines):
                printer.write(periods)
    except InputError:
        printer.write(stream.close())  # what came before the bad line is not lost
        raise
    printer.write(rest := stream.close())
    if pipe.signal:
        name = signal.Signals(pipe.signal).name
        say(f"stopped by {name}; the open period is given as far as it went")
        raise typer.Exit(128 + pipe.signal)
    if not len(rest):
        raise InputError("standard input: it has no rows", code="too-few-records")
    none = rest.iloc[:0]
    none.attrs["spinwind"] = stream.record
    return none


INPUTS = argument("source", "INPUT...", "Files, folders, globs or fsspec URLs.", kind=list[str])
SCHEDULER = Parameter(
    "client", "ADDRESS", "Work on this Dask cluster.  [default: this machine]", flag="--scheduler"
)
TURBINE = Parameter("turbine", "FILE", "The turbine file.", REQUIRED, role="reads")
FLAGS = option("flags")
_OUTPUT = option("output")
_INCREMENTAL = Parameter(
    "incremental",
    None,
    "Keep a state beside the output, and read only new or changed files.",
    False,
)


class Method(enum.StrEnum):
    quadrature = "quadrature"
    means = "means"


def with_notes(result: Any) -> Any:
    """All that a run over files assumes is a note on how they were read."""
    return dataclasses.replace(result, _notes=result.assumptions)


def over_files(run: Run, label: str, function: Any, **options: Any) -> Any:
    """Call a function of an archive's files. A report needs their names."""
    from spinwind.archive import list_inputs

    outputs = [options[name] for name in ("output", "samples") if name in options]
    paths = [path for path in options["source"] if isinstance(path, str)]
    for file in list_inputs(paths, outputs).files if run.outputs and paths else ():
        run.uses(file.location if "://" in file.location else file.name)
    with progress_bar(label) as progress:
        return function(**options, progress=progress, **run.keywords(run.source_names[0]))


def _summary(periods: Any) -> Any:
    from spinwind.archive import summarise_run

    return with_notes(summarise_run(periods))


@command(
    INPUTS._replace(help="Files, folders, globs, fsspec URLs, or - for standard input."),
    TURBINE,
    _OUTPUT._replace(help="Write to this .csv or .parquet file, or with - to standard output."),
    Parameter("samples", "TABLE", "Also write the full-rate wind here."),
    option("period"),
    FLAGS,
    _INCREMENTAL,
    STRICT,
    option("lateness"),
    SCHEDULER,
    sources=["samples"],
    table_output=False,
)
def process(run: Run, lateness: float, **options: Any) -> Any:
    """Turn raw samples, or the box's output, into 10-minute statistics.

    Inputs have time and v1, v2, v3 (m/s) with p1, p2, p3 (m/s²) or azimuth (degrees), or else speed
    (m/s), yaw_misalignment and inclination (degrees). A stopped run resumes when it is repeated. A
    bad file is named and left out, and the exit status is then 1. With - as the input and -o -,
    each period is written as soon as it has ended.

    Example: spinwind process raw/ --turbine turbine.toml -o statistics.csv
    """
    source = options.pop("source")
    if options.get("output") == DASH:
        run.prints_table = bool(options.pop("output"))
        if source == [DASH]:
            return _summary(stream_periods(run, lateness=lateness, **options))
    source = [standard_input() if path == DASH else path for path in source]
    periods = over_files(run, "Processing", sw.process, source=source, **options)
    if run.prints_table:
        Printer().write(periods)
    return _summary(periods)


@command(
    INPUTS,
    Parameter("old", "FILE", "The turbine file that gave the data.", REQUIRED, role="reads"),
    Parameter("new", "FILE", "The turbine file that is right.", REQUIRED, role="reads"),
    _OUTPUT._replace(default=REQUIRED),
    Parameter(
        "method",
        None,
        "For statistics. 'means' is the papers' method, and is biased.",
        Method.quadrature,
        parse=lambda run, flag, method: method.value,
    ),
    option("made_with"),
    STRICT,
    SCHEDULER,
    sources=["data"],
    table_output=False,
)
def recalibrate(run: Run, **options: Any) -> Any:
    """Change the constants of box output or of period statistics.

    Samples of speed (m/s), yaw_misalignment and inclination (degrees) change exactly. Statistics
    need these names with _mean, and are best with _std too. Other columns are carried along.

    Example: spinwind recalibrate box.csv --old default.toml --new turbine.toml -o right.csv
    """
    return _summary(over_files(run, "Recalibrating", sw.recalibrate_files, **options))


@command(argument("fleet", "FLEET.toml", "The fleet file.", role="reads"), _INCREMENTAL, SCHEDULER)
def fleet(run: Run, **options: Any) -> Any:
    """Process every turbine of a fleet file.

    Each [[turbines]] table has turbine, inputs and output. Statistics are in m/s and degrees, as
    from process. Turbines that are up to date are skipped; if any fails, the exit status is 1.

    Example: spinwind fleet fleet.toml --scheduler tcp://scheduler:8786
    """
    with progress_bar("Turbines") as progress:
        return with_notes(sw.process_fleet(**options, strict=run.is_strict, progress=progress))


@command(
    INPUTS,
    TURBINE,
    Parameter("update", None, "Write the remedies into the turbine file.", False),
    FLAGS,
    SCHEDULER,
    sources=["samples"],
)
def diagnose(run: Run, **options: Any) -> Any:
    """Find miswired, mistimed, drifting and dead sensors from the samples.

    Inputs are as for process: time and v1, v2, v3 (m/s) with p1, p2, p3 (m/s²) or azimuth
    (degrees), from a rotor that turns. Each finding has its dates, its size and its remedy.

    Example: spinwind diagnose raw/ --turbine turbine.toml --update
    """
    return over_files(run, "Diagnosing", sw.diagnose, **options)

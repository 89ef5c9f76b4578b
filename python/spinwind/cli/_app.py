"""Gathers the commands, and turns errors into one line and an exit status."""

from __future__ import annotations

import io
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import spinwind as sw
from spinwind import __version__
from spinwind._base.redaction import without_secrets
from spinwind.cli import (
    _archive,
    _calibrate,
    _campaign,
    _classify,
    _farm,
    _mast,
    _performance,
    _uncertainty,
)
from spinwind.cli._run import SAID, say, say_warning
from spinwind.errors import SpinwindError, SpinwindWarning

_CAMPAIGN_ORDER = (
    "demo", "init", "run", "monitor", "uplift",
    "process", "diagnose", "recalibrate", "fleet", "calibrate", "budget", "sensitivities",
    "classify", "mast", "sectors", "check-wakes", "transfer-function", "free-wind", "shear",
    "power-curve", "aep", "maker-curve", "zero-turbulence", "compare-curves", "warranty",
    "export-curve", "yaw-misalignment", "explain",
)  # fmt: skip


class _Overview(TyperGroup):
    """Typer would list the groups after all single commands."""

    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(self.commands, key=_CAMPAIGN_ORDER.index)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            # A message on usage quotes arguments, and one may be a URL with a password.
            if isinstance(message := vars(error).get("message"), str):
                vars(error)["message"] = without_secrets(message)
            raise


def _keep_summaries_whole(group: typer.Typer) -> None:
    """A stated short help is wrapped in a list of commands, where a derived one is cut."""
    for command in group.registered_commands:
        command.short_help = (command.callback.__doc__ or "").partition("\n")[0]
    for child in group.registered_groups:
        if child.typer_instance:
            child.short_help = child.typer_instance.info.help
            _keep_summaries_whole(child.typer_instance)


app = typer.Typer(
    cls=_Overview,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _module in (
    _campaign,
    _archive,
    _calibrate,
    _uncertainty,
    _classify,
    _farm,
    _mast,
    _performance,
):
    _module.register(app)


@app.command()
def explain(
    code: Annotated[
        str, typer.Argument(metavar="CODE", help="As in the brackets after a message.")
    ],
) -> None:
    """Say what the code of a warning or of an error means.

    Example: spinwind explain clock-shift
    """
    print(sw.explain(code))


_keep_summaries_whole(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"spinwind {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Spinner anemometry, from path speeds to annual energy production.

    Units are m/s, degrees, metres, seconds and kW. A figure after ± is a standard uncertainty.

    Example: spinwind demo
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the ``spinwind`` command in this process.

    It always ends by raising `SystemExit`: with 0, with 1 for bad input, or with 2 for bad usage.

    Parameters
    ----------
    arguments : list of str, optional
        The words of the command line, without the program's name. By default they are the process's
        own.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console cannot show every symbol
    with warnings.catch_warnings():
        warnings.simplefilter("always", SpinwindWarning)
        warnings.showwarning = lambda caught, *_: say_warning(
            getattr(caught, "message", str(caught))
        )
        SAID.clear()
        try:
            app(arguments, prog_name="spinwind")
        except (SpinwindError, OSError) as error:
            say(
                f"error: {error}" + (f" [{error.code}]" if isinstance(error, SpinwindError) else "")
            )
            sys.exit(1)

"""Gathers the commands, and turns errors into one line and an exit status."""

from __future__ import annotations

import io
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

from spinwind import __version__
from spinwind._base.redaction import without_secrets
from spinwind.cli._help import Entry, Group
from spinwind.cli._run import SAID, say, say_warning
from spinwind.errors import SpinwindError, SpinwindWarning


def _from(module: str, **summaries: str) -> dict[str, Entry]:
    """Each summary fits one line of the list. The module loads when its command is wanted."""

    def entry(name: str) -> Entry:
        home = f"spinwind.cli._{module}"
        return Entry(summaries[name], lambda: getattr(import_module(home), name))

    return {name.replace("_", "-"): entry(name) for name in summaries}


_TASKS = {
    "Start here": _from(
        "campaign",
        demo="Simulate a campaign or a farm, and run every step.",
        init="Write a campaign file to start from.",
        run="Run every step of a campaign file.",
        explain="Say what the code of a warning or an error means.",
    ),
    "Watch a farm": _from(
        "farm",
        monitor="Find what changed on which turbine, and what to do.",
        uplift="Measure what a change to one turbine gained.",
    )
    | _from("performance", yaw_misalignment="Find the mean yaw misalignment, and its cost."),
    "Work with samples": _from(
        "archive",
        process="Turn samples into ten-minute statistics.",
        diagnose="Find miswired, mistimed, drifting and dead sensors.",
        recalibrate="Change the constants of old output.",
        fleet="Process every turbine of a fleet file.",
    ),
    "Calibrate and classify": _from(
        "calibrate", calibrate="Calibrate in a tunnel or on the turbine, or its vane."
    )
    | _from(
        "uncertainty",
        budget="Simulate a spinner anemometer's uncertainty.",
        sensitivities="Find how much a sensor's mounting matters.",
    )
    | _from("classify", classify="Classify a spinner, cup or sonic anemometer.")
    | _from("mast", mast="Check a mast's anemometers and their uncertainty."),
    "Measure performance": _from(
        "mast",
        sectors="List the free and the disturbed sectors of a layout.",
        check_wakes="Check a layout and its north against the records.",
    )
    | _from(
        "performance",
        transfer_function="Relate the spinner's wind to a mast's free wind.",
        free_wind="Apply a transfer function.",
        shear="Find the shear and the rotor-equivalent speed.",
        power_curve="Measure a power curve and its AEP.",
        aep="Find the annual energy production of a binned curve.",
        maker_curve="Read one curve of a maker's file.",
        zero_turbulence="Find the curve in a steady wind.",
        compare_curves="Compare two curves, bin by bin and in AEP.",
        warranty="Say whether the guaranteed AEP is met.",
        export_curve="Write a curve in the format of IEC 61400-16.",
    ),
}


class _Overview(Group):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.offer(_TASKS)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            # A message on usage quotes arguments, and one may be a URL with a password.
            if isinstance(message := vars(error).get("message"), str):
                vars(error)["message"] = without_secrets(message)
            raise


app = typer.Typer(
    cls=_Overview,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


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
    Units are m/s, degrees, metres and kW, and ± gives a standard uncertainty.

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
            # Patterns are spinwind's to expand: one stands for the parts of one table.
            app(arguments, prog_name="spinwind", windows_expand_args=False)
        except (SpinwindError, OSError) as error:
            say(
                f"error: {error}" + (f" [{error.code}]" if isinstance(error, SpinwindError) else "")
            )
            sys.exit(1)

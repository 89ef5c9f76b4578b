"""`spinwind init`, `run`, `demo` and `explain`."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import spinwind as sw
from spinwind._base.catalogue import CATALOGUE
from spinwind.cli._run import FAIL_ON_NEW, NEWS, STRICT, put, say, say_warning, show, summary_text


@contextlib.contextmanager
def step_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a function that names each step as it starts, and on a terminal draws its bar."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    tasks, lock = dict[str, Any](), threading.Lock()

    def tell(label: str, done: int, total: int) -> None:
        with lock:
            if label not in tasks:
                say(f"  {label}")
                tasks[label] = bars.add_task(label)
            bars.update(tasks[label], completed=done, total=total, visible=done < total)

    with bars if sys.stderr.isatty() else contextlib.nullcontext():
        yield tell


def init(
    path: Annotated[
        str, typer.Argument(metavar="[FILE|FOLDER]", help="Where to write it.")
    ] = "campaign.toml",
) -> None:
    """Write a commented campaign file to start from.

    Its units are m/s, degrees, metres and kW. A file that is there is never overwritten.

    Example: spinwind init my-farm
    """
    written = sw.Campaign.write_template(path)
    say(f"Wrote {written}. Name your inputs in it, and then: spinwind run {written}")


def run(
    path: Annotated[
        str, typer.Argument(metavar="[CAMPAIGN.toml]", help="The campaign file.")
    ] = "campaign.toml",
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.  [default: this machine]"),
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Do every step again.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help=STRICT.help)] = False,
    check: Annotated[bool, typer.Option("--check", help="Only check the file.")] = False,
    fail_on_new: Annotated[bool, typer.Option("--fail-on-new", help=FAIL_ON_NEW.help)] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run every step of a campaign file, for one turbine or a farm.

    It writes the results (in m/s, degrees and kW) and report.html, and changes no input. A second
    run redoes only what a change affects. If a step fails, the others go on and the exit status
    is 1.

    Example: spinwind run campaign.toml
    """

    campaign = sw.Campaign.load(path)
    if check:
        campaign.check()
        say(f"{path} and its settings files are sound, and its tables have the columns needed.")
        return
    with step_progress() as progress:
        result = campaign.run(client=scheduler, progress=progress, fresh=fresh, strict=strict)
    show(result, as_json)
    if result.farm and not as_json:
        put()
        put(summary_text(result.farm))
    if result.report:
        say(f"\nOpen {result.report} for every result and plot.")
    if result.failed:
        raise typer.Exit(1)
    if fail_on_new and result.has_news:
        raise typer.Exit(NEWS)


def explain(
    code: Annotated[
        str,
        typer.Argument(
            metavar="CODE",
            help="As in the brackets after a message.",
            autocompletion=lambda: list(CATALOGUE),
        ),
    ],
) -> None:
    """Say what the code of a warning or of an error means.

    Example: spinwind explain clock-shift
    """
    put(sw.explain(code))


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="A new folder.")] = Path(
        "spinwind-demo"
    ),
    seed: Annotated[
        int, typer.Option(min=0, max=10**6, metavar="N", help="Sets the random numbers.")
    ] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    farm: Annotated[
        bool, typer.Option("--farm", help="Simulate six turbines, five with a planted fault.")
    ] = False,
) -> None:
    """Simulate a campaign, and run every step from tunnel to AEP on it.

    It writes the inputs (in m/s, degrees and kW), their campaign.toml, the results and
    report.html, and prints what was found beside the truth.

    Example: spinwind demo my-demo
    """
    from spinwind.demo import run_demo

    say(
        f"Simulating a {'farm' if farm else 'campaign'} in {folder}, and running its campaign.toml:"
    )
    with step_progress() as progress:
        run, found = run_demo(folder, seed, farm, progress)
    for warning in run.warnings:
        say_warning(warning)
    say("")
    if run.farm and not as_json:
        show(run.farm, as_json)
        put()
    show(found, as_json)
    if run.failed:
        raise typer.Exit(1)
    say(f"\nOpen {folder / 'report.html'} for every result and plot.")

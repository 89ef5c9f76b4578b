"""A report as one HTML page that needs no network, as a PDF, or as a notebook's figure."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from importlib import util
from typing import Any

import jinja2
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spinwind._base.locations import FilePath, file_name
from spinwind._base.prose import counted, plain, prose, sentence
from spinwind._base.redaction import shown_location
from spinwind._base.result import Result
from spinwind._core import __version__
from spinwind.archive import summarise_run
from spinwind.errors import InputError
from spinwind.io import (
    AnyTable,
    as_frame,
    describe_file,
    file_hash,
    protect_inputs,
    write_atomically,
)
from spinwind.report._figures import figures, literal, prepare
from spinwind.report._section import TOPICS, Section, numbered_sections, section_of

FOLDED_FROM = 16  # rows
_FOOTER = (
    "spinwind follows the methods of IEC 61400-50-1, -12-1 and -12-2, and does not claim "
    "conformity with them."
)


def wants_pdf(path: FilePath) -> bool:
    """Refuse a report that cannot be written, so that no analysis is done for it."""
    name, shown = file_name(path).lower(), shown_location(path)
    if not name.endswith((".html", ".htm", ".pdf")):
        raise InputError(f"{shown}: a report's name must end in .html or .pdf", source=shown)
    if name.endswith(".pdf") and util.find_spec("reportlab") is None:
        raise InputError(
            f"{shown}: a PDF needs reportlab",
            code="option-needed",
            remedy="pip install 'spinwind[pdf]'",
            source=shown,
        )
    return name.endswith(".pdf")


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spinwind.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {one.__name__: one for one in (counted, plain, prose, sentence)}
    return environment.get_template("page.html")


def _fingerprint(path: str) -> tuple[str, str, str]:
    try:
        return shown_location(path), f"{describe_file(path).size:,}", file_hash(path)
    except InputError as error:
        return shown_location(path), "–", f"not hashed: {str(error).rpartition(': ')[2]}"


def write(
    results: Result | AnyTable | Sequence[Result | AnyTable],
    path: FilePath,
    *,
    files: Iterable[FilePath] = (),
    title: str | None = None,
) -> None:
    """Write a report as one self-contained HTML page, or as a PDF.

    The page opens with the findings. The plots, the tables, what was left out, the method and the
    settings follow. It needs no network, runs no script, and prints to A4.

    Parameters
    ----------
    results : result, DataFrame or list of these
        The result of an analysis, or the table of `spinwind.process`. Those of a list become
        numbered sections, under a digest of their findings.
    path : path or URL
        The ``.html`` page to write, or with the extra ``[pdf]`` a ``.pdf``. It is
        replaced whole, and must not be one of `files`.
    files : iterable of paths, optional
        The input files, which the page lists with their sizes and SHA-256 hashes. By default none.
    title : str, optional
        The page's heading. By default it is the title of the first result.

    Examples
    --------
    >>> found = sw.classification.type_class([1.5, 1.6, 1.7, 1.6, 1.5], "A")
    >>> sw.report.write(found, "class.html", title="Cups of type X")
    >>> "The type has class 1.64A" in Path("class.html").read_text("utf-8")
    True
    """
    is_pdf = wants_pdf(path)
    given: list[Any] = list(results) if isinstance(results, list | tuple) else [results]
    given = list(map(as_frame, given))
    listed = [
        summarise_run(one) if isinstance(one, pd.DataFrame) and "speed_mean" in one else one
        for one in given
    ]
    checked = [result for result in listed if isinstance(result, Result)]
    if not listed or len(checked) != len(listed):
        raise InputError("a report takes the result of a spinwind analysis, or a list of them")
    inputs = list(dict.fromkeys(map(str, files)))
    protect_inputs([path], inputs)
    if len(checked) == 1:
        root = section_of(checked[0])
    else:
        parts = numbered_sections(checked)
        root = Section(parts[0].title, parts=parts)
    subject = f"{root.title}. " if title and title != root.title and len(checked) == 1 else ""
    made = (
        f"{subject}Made by spinwind {__version__} on {datetime.now(UTC):%Y-%m-%d %H:%M} UTC. A "
        "figure "
        "after ± is a standard uncertainty (k = 1): the true value lies within it about two times "
        "in three."
    )
    root, hashed = replace(root, title=title or root.title), [_fingerprint(name) for name in inputs]
    if is_pdf:
        from spinwind.report._pdf import as_pdf

        content = as_pdf(root, made, hashed, _FOOTER)
    else:
        parts_of = {"root": root, "made": made, "files": hashed, "footer": _FOOTER}
        content = (
            _template().render(**parts_of, topics=TOPICS, folded_from=FOLDED_FROM).lstrip().encode()
        )
    with write_atomically(path) as file:
        file.write(content)


def figure_of(result: Result) -> Figure:
    """Every plot of a result's report. One that has none gets its table's numbers."""
    from matplotlib import pyplot

    plots = figures(result) or [(result._describe().title, _draw_table)]
    columns = min(len(plots), 2)
    rows = -(-len(plots) // columns)
    figure = pyplot.figure(figsize=(5.8 * columns, 4 * rows), layout="constrained")
    for number, (caption, plot) in enumerate(plots, 1):
        part = figure.add_subplot(rows, columns, number)
        plot(result, part)
        if not part.get_title("left"):
            part.set_title(textwrap.fill(literal(plain(caption)), 60), size="medium", pad=18)
    return figure


def _draw_table(result: Result, ax: Axes) -> None:
    numbers = result.table.select_dtypes("number").head(200)
    labels = [literal(x)[:30] for x in numbers.index]
    prepare(ax, literal(numbers.index.name or ""), "")
    for name, values in numbers.items():
        ax.plot(labels, values.to_numpy(float), "o", label=literal(name))
    if numbers.shape[1]:
        ax.legend()

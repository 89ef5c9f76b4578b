"""One HTML page that needs no network."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from typing import Any

import jinja2
import pandas as pd

from spinwind._base.locations import FilePath
from spinwind._base.prose import counted, plain, prose, sentence
from spinwind._base.redaction import shown_location
from spinwind._base.result import Result
from spinwind._core import __version__
from spinwind.archive import summarise_run
from spinwind.errors import InputError
from spinwind.io import AnyTable, as_frame, describe_file, file_hash, protect_inputs, write_text
from spinwind.report._section import Section, numbered_sections, section_of

FOLDED_FROM = 16  # rows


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
    """Write a report as one self-contained HTML page.

    The page opens with the findings. The plots, the tables, what was left out, the method and the
    settings follow. It needs no network, runs no script, and prints to A4.

    Parameters
    ----------
    results : result, DataFrame or list of these
        The result of an analysis, or the table of `spinwind.process`. Those of a list become
        numbered sections, under a digest of their findings.
    path : path or URL
        The page to write. It is replaced whole, and must not be one of `files`.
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
    page = _template().render(
        root=replace(root, title=title or root.title),
        subject=root.title if title and title != root.title and len(checked) == 1 else "",
        folded_from=FOLDED_FROM,
        files=[_fingerprint(name) for name in inputs],
        version=__version__,
        made=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    )
    write_text(path, page.lstrip())

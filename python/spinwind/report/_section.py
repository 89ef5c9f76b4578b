"""One result as the parts of a page: findings, plots, tables, omissions, method and settings."""

from __future__ import annotations

import base64
import functools
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib import image
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text

from spinwind._base.description import (
    Description,
    Headline,
    Table,
    by_cause,
    format_table,
    index_as_columns,
    omitted,
    tally,
)
from spinwind._base.forking import ProcessLock, cached_property
from spinwind._base.glossary import (
    ORIGINS,
    SETTINGS,
    Term,
    as_words,
    look_up,
    unknown_term,
)
from spinwind._base.messages import Message
from spinwind._base.prose import plain, plus_minus, prose, rounded_to, with_unit
from spinwind._base.redaction import without_secrets
from spinwind._base.result import Result, as_json_value
from spinwind.report._figures import Plot, figures

_FILTERS = {
    "filter": Term("Test that a record had to pass", form=prose),
    "removed": Term("Left out"),
    "remaining": Term("Remaining"),
}


def is_count_table(table: pd.DataFrame) -> bool:
    """Whether a summary's table holds what `left_out` shows."""
    return list(table.columns) in (["removed", "remaining"], ["records", "count"])


def left_out(result: Result) -> Iterator[str | Table]:
    counts = result.table if is_count_table(result.table) else getattr(result, "counts", None)
    if isinstance(counts, pd.DataFrame) and is_count_table(counts) and len(counts):
        kept, lost = int(counts["remaining"].iloc[-1]), int(counts["removed"].sum())
        yield tally(kept, lost, "record", "passed every test")
        caption = "The tests, in the order in which they were applied"
        yield Table(caption, counts.iloc[1:], columns=_FILTERS)
    elif isinstance(dropped := getattr(result, "dropped", None), Mapping):
        yield from by_cause(getattr(result, "used", 0), dropped, "record")
    if terms := getattr(result, "omitted_terms", ()):
        yield omitted(terms)


MOST_ROWS = 200
MOST_COLUMNS = 10  # more do not fit across a printed page, so wider tables are cut into parts
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
_ABSENT = "–"


@dataclass(frozen=True)
class Column:
    label: str
    unit: str
    cells: list[str]
    is_text: bool

    @cached_property
    def is_wordy(self) -> bool:
        return any(len(cell) > 24 for cell in self.cells)


@dataclass(frozen=True)
class Shown:
    """`parts` are the table's columns, in groups that each fit across a page."""

    caption: str
    rows: int
    parts: list[list[Column]]


def _aligned(cells: list[str]) -> list[str]:
    """Padded with spaces as wide as a digit and a point, so that the points stand in a line."""
    places = [len(cell.partition(".")[2]) if _NUMBER.fullmatch(cell) else None for cell in cells]
    most = max((count or 0 for count in places), default=0)
    return [
        cell
        if count in (None, most)
        else cell + "\u2008" * (not count) + "\u2007" * (most - (count or 0))
        for cell, count in zip(cells, places, strict=True)
    ]


def _numbers(values: pd.Series[Any], uncertainties: pd.Series[Any] | None) -> list[str]:
    cells = [str(cell) for cell in format_table(pd.DataFrame({0: values.to_numpy()}))[0]]
    if uncertainties is not None:
        cells = [
            rounded_to(value, u) if math.isfinite(value) and (u > 0 or value == 0) else cell
            for value, u, cell in zip(values, uncertainties, cells, strict=True)
        ]
    return _aligned([cell.replace("inf", "∞") for cell in cells])


def _column(name: Any, values: pd.Series[Any], rows: pd.DataFrame, table: Table) -> Column:
    term = table.term_of(name)
    is_numeric = values.dtype.kind in "fiu"
    if term.form is None and (values.dtype.kind == "f" or (is_numeric and term.scale != 1)):
        partner = name if term.is_uncertainty else table.rounded.get(name, f"{name}_uncertainty")
        spreads = rows[partner].astype(float).abs() * term.scale if partner in rows else None
        numbers = values.astype(float) * term.scale
        is_share = term.scale == 100 and spreads is None
        cells = _numbers(numbers.round(1) if is_share else numbers, spreads)
    else:
        form = term.form or (lambda value: without_secrets(as_words(value)))
        cells = [
            form(x) if known else _ABSENT for x, known in zip(values, values.notna(), strict=True)
        ]
    unit = table.unit if term.unit is None else term.unit
    is_text = not is_numeric and not all(map(_NUMBER.match, set(cells) - {_ABSENT}))
    return Column(term.label, unit, cells, is_text or values.dtype.kind == "M")


def shown_table(table: Table) -> Shown:
    frame, caption = table.frame, table.caption
    rows = index_as_columns(frame.head(MOST_ROWS))
    if len(frame) > MOST_ROWS:
        caption += f" (the first {MOST_ROWS} of {len(frame):,} rows)"
    single = rows.loc[:, ~rows.columns.duplicated()]
    columns = [_column(name, values, single, table) for name, values in rows.items()]
    keys = max(rows.shape[1] - frame.shape[1], 1)
    others = columns[keys:]
    count = max(math.ceil(len(others) / max(MOST_COLUMNS - keys, 1)), 1)
    step = max(math.ceil(len(others) / count), 1)
    parts = [columns[:keys] + others[n : n + step] for n in range(0, max(len(others), 1), step)]
    return Shown(caption, len(rows), parts)


LONGEST_VALUE = 1000
_NO_DEFAULT = object()
Path = tuple[str, ...]


@dataclass(frozen=True)
class Setting:
    """`origin` is None for a value that is not the default."""

    group: str
    label: str
    value: str
    origin: str | None
    is_correction: bool


def _origin(path: Path, told: Description) -> str:
    """That of the setting itself, or else of the nearest table that holds it."""
    found = (look_up(path[:end], told.origins, ORIGINS) for end in range(len(path), 0, -1))
    return next(filter(None, found), told.origins.get("", ""))


def _text(value: Any, term: Term) -> str:
    if value is None:
        return term.unset
    text = term.form(value) if term.form else as_words(value, term.scale)
    if len(text) > LONGEST_VALUE:
        plain = text.unescape() if isinstance(text, Markup) else text
        return plain[:LONGEST_VALUE] + " …"
    return with_unit(text, term.unit) if term.unit and not isinstance(value, str) else text


def _quantity(given: Mapping[str, Any]) -> str:
    """A certificate states each figure with its unit."""
    text = as_words(given["value"])
    if stated := given.get("uncertainty"):
        text += (
            f" ± {as_words(stated.get('value'))} (k = {as_words(stated.get('coverage_factor'))})"
        )
    return with_unit(text, str(given["unit"]).replace("deg_C", "°C").strip("-"))


def _rows(
    values: Mapping[str, Any], defaults: Any, told: Description, path: Path, above: list[Term]
) -> Iterator[Setting]:
    tables = []
    for key, value in values.items():
        here = (*path, key)
        term = look_up(here, told.settings, SETTINGS) or unknown_term(key)
        default = defaults.get(key, _NO_DEFAULT) if isinstance(defaults, Mapping) else _NO_DEFAULT
        if key == "format_version" or value in ([], {}, "") or (value is None and not term.unset):
            continue
        if isinstance(value, dict) and {"value", "unit"} <= value.keys():
            value = _quantity(value)
        if term.form is None and isinstance(value, dict):
            tables.append(_rows(value, default, told, here, [*above, term]))
        elif term.form is None and isinstance(value, list) and _are_tables(value):
            for number, item in enumerate(value, 1):
                numbered = Term(f"{term.label} {number}", is_correction=term.is_correction)
                tables.append(_rows(item, default, told, here, [*above, numbered]))
        else:
            yield Setting(
                ": ".join(one.label for one in above if one.label),
                term.label,
                _text(value, term),
                _origin(here, told) if value == default else None,
                any(one.is_correction for one in (*above, term) if one is not term or not above),
            )
    for table in tables:
        yield from table


def _are_tables(items: list[Any]) -> bool:
    return all(isinstance(item, dict) for item in items)


def settings_rows(inputs: Mapping[str, Any], told: Description) -> list[Setting]:
    """A table's own values come before the tables inside it, and so stay under its heading."""
    rows = _rows(as_json_value(inputs), as_json_value(told.defaults), told, (), [])
    return sorted(rows, key=lambda row: bool(row.group))


TOPICS = {
    "findings": "Findings",
    "contents": "Contents",
    "plots": "Plots",
    "tables": "Tables",
    "left-out": "What was left out, and why",
    "method": "Method and assumptions",
    "settings": "Settings and inputs",
}
_DRAWING = ProcessLock()  # matplotlib is not safe on several threads
Part = Result | tuple[str, Result]


@dataclass(frozen=True)
class Section:
    """`number` is such as "3.2", and empty for the page itself."""

    title: str
    number: str = ""
    findings: Sequence[str] = ()
    warnings: Sequence[Message] = ()
    doubts: Sequence[Message] = ()
    key_figures: Sequence[tuple[str, str]] = ()
    plots: Sequence[tuple[str, str]] = ()
    tables: Sequence[Shown] = ()
    left_out: Sequence[str | Shown] = ()
    method: str = ""
    sources: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    corrections: Sequence[Setting] = ()
    settings: Sequence[Setting] = ()
    notes: Sequence[str] = ()
    parts: Sequence[Section] = field(default_factory=list)

    @property
    def topics(self) -> list[str]:
        """Those that have something to show."""
        content = {
            "plots": self.plots,
            "tables": self.tables,
            "left-out": self.left_out,
            "method": self.method or self.assumptions,
            "settings": self.corrections or self.settings or self.notes,
        }
        return [key for key, items in content.items() if items]

    @property
    def all_warnings(self) -> int:
        return len(self.warnings) + sum(part.all_warnings for part in self.parts)


_PNG: dict[str, Any] = {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}}


@functools.lru_cache(maxsize=1)
def _canvas(scale: float) -> Any:
    """One serves all plots, since matplotlib remembers the sizes of texts for each canvas."""
    return FigureCanvasAgg(Figure(figsize=(5.2 * scale, 3.4 * scale), dpi=170 / scale))


def _image(plot: Plot, result: Result) -> str:
    # matplotlib's settings are the host's, so text is made small by drawing on a larger figure.
    scale = matplotlib.rcParams["font.size"] / 9
    with _DRAWING:
        figure = (canvas := _canvas(scale)).figure
        figure.clear()
        # The constrained layout measures every text twice. This measures once, from a near guess.
        figure.subplots_adjust(left=0.12, bottom=0.13, right=0.98, top=0.95)
        figure.set_layout_engine("tight", pad=0.5)
        plot(result, figure.add_subplot())
        for one in figure.findobj(lambda artist: isinstance(artist, Legend | Text)):
            if isinstance(one, Text):
                one.set_text(plain(one.get_text()))
            elif isinstance(one, Legend):
                one.get_frame().set_alpha(0.85)
                for text in one.get_texts():
                    text.set_fontsize(min(float(text.get_fontsize()), 8 * scale))
        canvas.draw()  # `savefig` would draw twice
        pixels = np.array(canvas.buffer_rgba())
    # Other threads draw meanwhile.
    image.imsave(buffer := io.BytesIO(), pixels, format="png", **_PNG)
    return base64.b64encode(buffer.getvalue()).decode()


def _figure(line: Headline) -> str:
    if line.uncertainty is None or isinstance(line.value, str):
        return line.text()
    return plus_minus(line.value, line.uncertainty, line.unit)


def _has_rows(item: str | Table) -> bool:
    return isinstance(item, str) or len(item.frame) > 0


def numbered_sections(parts: Sequence[Part], above: str = "") -> list[Section]:
    return [section_of(part, f"{above}.{n}".lstrip(".")) for n, part in enumerate(parts, 1)]


def section_of(part: Part, number: str = "") -> Section:
    title, result = part if isinstance(part, tuple) else ("", part)
    told = result._describe()
    shown = (line for line in told.headlines if not line.told)
    key_figures, findings = [(line.label, _figure(line)) for line in shown], told.findings
    if not findings and not told.parts:
        key_figures, findings = [], [f"{label}: {text}" for label, text in key_figures]
    given = [table for table in (*told.tables, *told.details) if _has_rows(table)]
    tables = [
        x for x in given if not is_count_table(x.frame) and not any(x is y for y in told.left_out)
    ]
    omissions = filter(_has_rows, [*left_out(result), *told.left_out])
    settings = settings_rows(result.inputs, told)
    return Section(
        title=title or told.title,
        number=number,
        findings=findings,
        warnings=result.warnings,
        doubts=result.doubts,
        key_figures=key_figures,
        plots=[(caption, _image(plot, result)) for caption, plot in figures(result)],
        tables=list(map(shown_table, tables)),
        left_out=[item if isinstance(item, str) else shown_table(item) for item in omissions],
        method=told.method,
        sources=told.sources,
        assumptions=[text for text in result.assumptions if text not in result._notes],
        corrections=[row for row in settings if row.is_correction],
        settings=[row for row in settings if not row.is_correction],
        notes=result._notes,
        parts=numbered_sections(told.parts, number),
    )

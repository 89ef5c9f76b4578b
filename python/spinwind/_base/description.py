"""A result as people read it. The terminal, a notebook and a report all show this description."""

from __future__ import annotations

import html
import inspect
import math
import typing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from spinwind._base.glossary import COLUMNS, Term, unknown_term
from spinwind._base.prose import counted, listed, prose


@dataclass(frozen=True)
class Headline:
    """One leading figure. `digits` is the decimals shown of it and of its standard uncertainty.

    If it is `told` by the findings, a page leaves it out.
    """

    label: str
    value: float | str
    unit: str = ""
    uncertainty: float | None = None
    digits: int = 3
    told: bool = False

    def text(self) -> str:
        if isinstance(self.value, str):
            return f"{self.value} {self.unit}".strip()
        shown = f"{self.value:.{self.digits}f}"
        if self.uncertainty is not None:
            shown += f" ± {self.uncertainty:.{self.digits}f}"
        return shown + self.unit if self.unit == "°" else f"{shown} {self.unit}".strip()


def all_told(headlines: Iterable[Headline]) -> list[Headline]:
    return [replace(line, told=True) for line in headlines]


def omitted_headlines(terms: Sequence[str]) -> list[Headline]:
    """The terms that a budget lacks, which stand beside its total."""
    return [Headline("Not in the uncertainty", ", ".join(terms).replace("_", " "))] if terms else []


@dataclass(frozen=True)
class Table:
    """A table with its caption.

    Attributes
    ----------
    unit : str
        Of the columns whose term has no unit of its own.
    columns : mapping
        Terms that replace the glossary's.
    rounded : mapping
        For a column of values, the column of their uncertainties. ``x`` finds ``x_uncertainty``
        by itself.
    brief : DataFrame, optional
        What a terminal shows in place of `frame`.
    """

    caption: str
    frame: pd.DataFrame
    unit: str = ""
    columns: Mapping[str, Term] = field(default_factory=dict)
    rounded: Mapping[str, str] = field(default_factory=dict)
    brief: pd.DataFrame | None = None

    def term_of(self, name: Any) -> Term:
        """An unlisted uncertainty takes the unit of its value, and a per cent its own."""
        if term := self.columns.get(name) or COLUMNS.get(name):
            return term
        if (text := str(name)).endswith("_uncertainty"):
            of = self.term_of(text.removesuffix("_uncertainty"))
            return Term("Its uncertainty", of.unit, of.scale, is_uncertainty=True)
        if text.endswith("_percent"):
            return Term(unknown_term(text.removesuffix("_percent")).label, "%")
        return unknown_term(name)

    def in_brief(self) -> tuple[str, pd.DataFrame]:
        """With the columns' own names and unscaled values, so the caption gives the units."""
        frame = self.frame if self.brief is None else self.brief
        names = map(str, index_as_columns(frame.head(0)))
        terms = (self.columns.get(name) or COLUMNS.get(name) for name in names)
        units = [term.unit for term in terms if term and term.scale == 1] + [self.unit]
        named = dict.fromkeys("degrees" if x == "°" else x for x in units if x and x != "%")
        return self.caption + (f" ({', '.join(named)})" if named else ""), format_table(frame)


@dataclass(frozen=True)
class Description:
    """A terminal and a notebook show the `title`, the `headlines` and the `tables`.

    Attributes
    ----------
    details : sequence of Table
        Those that are too long for a terminal.
    findings : sequence of str
        Whole sentences, the most important first. A page of several results opens with the first
        of each.
    left_out : sequence of str or Table
        What was left out, beyond the result's `counts`, `dropped` and `omitted_terms`.
    settings, origins : mapping
        The terms of the result's inputs, and where their defaults come from. A key is the end of
        an input's path, such as ``"tilt"`` or ``"limits.tilt"``. The origin ``""`` serves the rest.
    defaults : mapping
        Nested as the inputs are. `defaults_of` reads them from the code.
    parts : sequence of Result or (title, Result)
        Results that follow as numbered sections.
    """

    title: str
    headlines: Sequence[Headline] = ()
    tables: Sequence[Table] = ()
    details: Sequence[Table] = ()
    findings: Sequence[str] = ()
    method: str = ""
    sources: Sequence[str] = ()
    left_out: Sequence[str | Table] = ()
    settings: Mapping[str, Term] = field(default_factory=dict)
    origins: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    parts: Sequence[Any] = ()

    def text(self) -> str:
        width = max((len(line.label) for line in self.headlines), default=0)
        lines = [self.title]
        lines += [f"  {line.label:<{width}}  {line.text()}" for line in self.headlines]
        for caption, rows in map(Table.in_brief, self.tables):
            lines += [
                "",
                caption,
                rows.to_string(index=False, max_rows=70) if len(rows) else "(none)",
            ]
        return "\n".join(lines)

    def html(self, warnings: Sequence[str]) -> str:
        parts = [f"<h4>{html.escape(self.title)}</h4><ul>"]
        parts += [
            f"<li>{html.escape(line.label)}: <b>{html.escape(line.text())}</b></li>"
            for line in self.headlines
        ]
        parts += [f"<li><i>Warning:</i> {html.escape(text)}</li>" for text in warnings]
        parts.append("</ul>")
        for caption, rows in map(Table.in_brief, self.tables):
            body = rows.to_html(index=False, max_rows=60, escape=True)
            parts.append(f"<p>{html.escape(caption)}</p>{body}")
        return "".join(parts)


def counted_by_filter(counts: pd.DataFrame | None) -> list[Table]:
    """For a terminal. A page tells of these under what was left out."""
    return [] if counts is None else [Table("Records by filter", counts)]


def index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    named = any(name is not None for name in table.index.names)
    if named or not pd.api.types.is_integer_dtype(table.index.dtype):
        return table.reset_index(allow_duplicates=True)
    return table


def format_table(table: pd.DataFrame) -> pd.DataFrame:
    """The table as text, with its index as columns and one number of decimals in each column."""
    table = index_as_columns(table)
    columns = []
    for _, column in table.items():
        if column.dtype.kind == "f":
            finite = column[np.isfinite(column)].to_numpy(dtype=float)
            largest = float(np.abs(finite).max(initial=0.0))
            digits = min(max(3 - math.floor(math.log10(largest)), 0), 6) if largest else 0
            while digits and np.allclose(finite.round(digits - 1), finite, rtol=0, atol=1e-12):
                digits -= 1
            columns.append(column.map(f"{{:z.{digits}f}}".format).where(column.notna(), "–"))
        else:
            columns.append(column.astype(object).map(str).where(column.notna(), "–"))
    return pd.concat(columns, axis=1) if columns else table


_CAUSES = {"cause": Term("Cause", form=prose), "count": Term("Left out")}


def tally(used: int, lost: int, noun: str, fate: str = "were used") -> str:
    if not lost:
        return f"All {counted(used, noun)} {fate}."
    percent = 100 * lost / (used + lost)
    part = f"{percent:.1f} %" if percent >= 0.05 else "under 0.1 %"
    return (
        f"Of {counted(used + lost, noun)}, {used:,} {fate} and {lost:,} ({part}) "
        f"{'was' if lost == 1 else 'were'} left out."
    )


def by_cause(used: int, dropped: Mapping[str, int], noun: str) -> Iterator[str | Table]:
    causes = pd.DataFrame([x for x in dropped.items() if x[1]], columns=["cause", "count"])
    yield tally(used, int(causes["count"].sum()), noun)
    yield Table(f"{noun.capitalize()}s left out, by cause", causes, columns=_CAUSES)


def unread_files(failed: Mapping[str, str]) -> Table:
    rows = pd.DataFrame(failed.items(), columns=["file", "cause"])
    return Table("Files that could not be read", rows)


def omitted(terms: tuple[str, ...]) -> str:
    return f"The uncertainty has no term for {listed(terms)}, for want of a stated figure."


def _is_model(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _of_model(model: Any) -> dict[str, Any]:
    found = {}
    for name, declared in model.model_fields.items():
        kinds = (declared.annotation, *typing.get_args(declared.annotation))
        if inner := next(filter(_is_model, kinds), None):
            found[name] = _of_model(inner)
        elif not declared.is_required():
            found[name] = declared.get_default(call_default_factory=True)
    return found


def defaults_of(*owners: Any) -> dict[str, Any]:
    """The defaults of functions' parameters and of settings' fields, so that none is restated."""
    found: dict[str, Any] = {}
    for owner in owners:
        if _is_model(owner):
            found |= _of_model(owner)
        else:
            parameters = inspect.signature(owner).parameters.values()
            found |= {p.name: p.default for p in parameters if p.default is not p.empty}
    return found

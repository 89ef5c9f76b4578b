"""A report's sections as a PDF of numbered A4 pages."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from markupsafe import Markup
from reportlab import platypus
from reportlab.lib import colors, pagesizes, styles
from reportlab.pdfbase import pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas

from spinwind._base.prose import plain, sentence
from spinwind.report._section import TOPICS, Column, Section, Setting, Shown

_MARGIN = 50  # points
_WIDTH = pagesizes.A4[0] - 2 * _MARGIN - 12
_FONT, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_BLUE, _GREY = colors.HexColor("#005a8c"), colors.HexColor("#555555")
# The size and further settings of each kind of text.
_STYLES: dict[str, tuple[float, dict[str, Any]]] = {
    "title": (17, {"fontName": _BOLD, "spaceAfter": 4}),
    "section": (13, {"fontName": _BOLD, "spaceBefore": 14, "keepWithNext": True}),
    "topic": (
        10.5,
        {"fontName": _BOLD, "textColor": _BLUE, "spaceBefore": 9, "keepWithNext": True},
    ),
    "lead": (11, {"fontName": _BOLD}),
    "body": (9, {}),
    "warning": (
        8.5,
        {"backColor": colors.HexColor("#fdf3e1"), "borderPadding": 2, "spaceBefore": 3},
    ),
    "caption": (8.5, {"fontName": _BOLD, "spaceBefore": 7}),
    "small": (7.5, {"textColor": _GREY}),
    "cell": (7, {"spaceAfter": 0}),
    "number": (7, {"spaceAfter": 0, "alignment": 2}),
}


@cache
def _style(name: str) -> styles.ParagraphStyle:
    # matplotlib's own font has the Greek letters and the signs, on every platform.
    for font in {_FONT, _BOLD} - set(pdfmetrics.getRegisteredFontNames()):
        pdfmetrics.registerFont(
            ttfonts.TTFont(font, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{font}.ttf"))
        )
    size, more = _STYLES[name]
    usual: dict[str, Any] = {
        "fontName": _FONT,
        "fontSize": size,
        "leading": 1.3 * size,
        "spaceAfter": 4,
    }
    return styles.ParagraphStyle(name, **usual | more)


def _bare(text: str) -> str:
    return text.striptags() if isinstance(text, Markup) else text


def _text(text: str, style: str = "body") -> platypus.Paragraph:
    return platypus.Paragraph(escape(_bare(text)), _style(style))


def _widths(columns: Sequence[Column]) -> list[float]:
    """Each column gets its longest word, and wordy ones share what is left."""

    def width(text: str) -> float:
        return pdfmetrics.stringWidth(_bare(text), _style("cell").fontName, 7) + 7

    least = [
        min(
            max(
                map(
                    width,
                    [
                        *f"{x.label} ({x.unit})".split(),
                        *(" ".join(x.cells).split() if x.is_wordy else x.cells),
                    ],
                )
            ),
            170,
        )
        for x in columns
    ]
    wanted = [
        max(low, *map(width, [x.label[:18], *x.cells]))
        for low, x in zip(least, columns, strict=True)
    ]
    if sum(least) >= _WIDTH:
        return [x * _WIDTH / sum(least) for x in least]
    part = min((_WIDTH - sum(least)) / max(sum(wanted) - sum(least), 1), 1)
    return [low + part * (high - low) for low, high in zip(least, wanted, strict=True)]


def _table(caption: str, *parts: Sequence[Column]) -> Iterator[Any]:
    yield platypus.CondPageBreak(70)
    yield _text(plain(caption), "caption")
    for columns in parts:
        cells = [
            [
                _text(cell, "cell" if x.is_text else "number")
                for cell in (f"{x.label} ({x.unit})" if x.unit else x.label, *x.cells)
            ]
            for x in columns
        ]
        rules: list[Any] = [
            ("LINEBELOW", (0, 0), (-1, -1), 0.25, colors.lightgrey),
            ("LINEBELOW", (0, 0), (-1, 0), 0.75, colors.black),
            ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
            *(
                (f"{side}PADDING", (0, 0), (-1, -1), size)
                for side, size in (("LEFT", 3), ("RIGHT", 3), ("TOP", 1), ("BOTTOM", 1.5))
            ),
        ]
        rows = list(zip(*cells, strict=True))
        yield platypus.Table(
            rows, _widths(columns), style=rules, repeatRows=1, hAlign="LEFT", spaceAfter=6
        )


def _of_rows(caption: str, labels: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[Any]:
    if rows:
        yield from _table(
            caption,
            [Column(x, "", list(cells), True) for x, *cells in zip(labels, *rows, strict=True)],
        )


def _settings(caption: str, rows: Sequence[Setting]) -> Iterator[Any]:
    cells = [(": ".join(filter(None, [x.group, x.label])), x.value, x.origin or "") for x in rows]
    return _of_rows(caption, ("Setting", "Value", "The default's origin"), cells)


def _findings(section: Section) -> Iterator[Any]:
    for number, finding in enumerate(section.findings):
        yield _text(sentence(finding), "body" if number else "lead")
    for part in () if section.findings else section.parts:
        yield _text(
            f"{part.number} {part.title}. "
            f"{_bare(sentence(part.findings[0])) if part.findings else ''}"
        )
    for message in sorted(section.warnings, key=lambda x: x not in section.doubts):
        yield _text(
            f"{'Doubt' if message in section.doubts else 'Warning'}: {_bare(sentence(message))}",
            "warning",
        )
    for label, text in section.key_figures:
        yield _text(f"{plain(label)}: {plain(text)}")


def _plots(section: Section) -> Iterator[Any]:
    width = _WIDTH / 2 - 4
    cells: list[Any] = [
        [
            platypus.Image(io.BytesIO(base64.b64decode(image)), width, width * 3.4 / 5.2),
            _text(plain(caption), "small"),
        ]
        for caption, image in section.plots
    ]
    rules: list[Any] = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
    for first in range(0, len(cells), 2):
        yield platypus.Table([[*cells[first : first + 2], ""][:2]], [_WIDTH / 2] * 2, style=rules)


def _items(items: Sequence[str | Shown]) -> Iterator[Any]:
    for item in items:
        yield from (
            [_text(sentence(item))] if isinstance(item, str) else _table(item.caption, *item.parts)
        )


def _section(section: Section) -> Iterator[Any]:
    yield from _findings(section)
    for topic in section.topics:
        yield platypus.CondPageBreak(110)
        yield _text(TOPICS[topic], "topic")
        if topic == "plots":
            yield from _plots(section)
        elif topic in ("tables", "left-out"):
            yield from _items(section.tables if topic == "tables" else section.left_out)
        elif topic == "method":
            yield from _items([*filter(None, [section.method]), *section.assumptions])
            yield from (_text(f"Source: {_bare(sentence(x))}", "small") for x in section.sources)
        else:
            yield from _settings("Constants and corrections", section.corrections)
            yield from _settings("Settings", section.settings)
            yield from _of_rows(
                "How the inputs were taken", ["Note"], [[sentence(x)] for x in section.notes]
            )
    for part in section.parts:
        yield platypus.CondPageBreak(150)
        yield _text(f"{part.number}  {part.title}", "section")
        yield from _section(part)


def as_pdf(root: Section, made: str, files: Sequence[Sequence[str]], footer: str) -> bytes:
    """The pages are laid out twice, since each says how many there are."""
    count = 0

    def number(canvas: Canvas, document: Any) -> None:
        canvas.setFont(_FONT, 7)
        canvas.drawString(_MARGIN + 6, 28, root.title[:100])
        canvas.drawRightString(
            pagesizes.A4[0] - _MARGIN - 6, 28, f"Page {document.page} of {count}"
        )

    for _ in range(2):
        story = [_text(root.title, "title"), _text(made, "small"), *_section(root)]
        story += [
            *_of_rows("Input files", ("File", "Size (bytes)", "SHA-256"), files),
            _text(footer, "small"),
        ]
        margins: dict[str, Any] = {
            f"{x}Margin": _MARGIN for x in ("left", "right", "top", "bottom")
        }
        document = platypus.SimpleDocTemplate(
            content := io.BytesIO(), pagesize=pagesizes.A4, title=root.title, author="", **margins
        )
        document.build(story, number, number)
        count = document.page
    return content.getvalue()

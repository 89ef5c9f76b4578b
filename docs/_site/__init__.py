"""A Sphinx extension that lets the pages stay plain Markdown, and adds the generated reference."""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

from . import commands, python, settings, tables

DOCS = Path(__file__).parents[1]
GENERATED = DOCS / "generated"


def toctree(entries, *options):
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def linked_pages(text):
    """The pages that a list or a table leads to, each with the words of its link."""
    return re.findall(r"^[-|] \[([^]]+)\]\(([\w/-]+)\.md\)", text, re.MULTILINE)


def sidebar(first_page):
    """One group for each section of the first page, and one for any page that it does not list."""
    unlisted = {page.stem for page in DOCS.glob("*.md")} - {"index"}
    groups = []
    for section in first_page.split("\n## ")[1:]:
        if pages := linked_pages(section):
            entries = [f"{title} <{name}>" for title, name in pages]
            groups.append(toctree(entries, ":hidden:", f":caption: {section.splitlines()[0]}"))
            unlisted -= {name for _, name in pages}
    if unlisted:
        groups.append(toctree(sorted(unlisted), ":hidden:", ":caption: More"))
    return "".join(groups)


def add_navigation(app, name, source):
    text = source[0].replace("](../CONTRIBUTING.md", "](generated/contributing.md")
    if name == "index":
        text += sidebar(text)
    elif name == "validation/README":
        text += toctree(["*"], ":hidden:", ":glob:")
    elif name == "reference":
        parts = [f"generated/{part}/index" for part in ("python", "commands", "settings")]
        parts += [f"generated/{Path(page).stem}" for page in tables.pages()]
        title, _, rest = text.partition("\n## ")
        text = f"{title}{toctree(parts, ':maxdepth: 1')}\n## {rest}"
    source[0] = text


def generate(app):
    contributing = (DOCS.parent / "CONTRIBUTING.md").read_text("utf-8")
    files = {"contributing.md": contributing.replace("](docs/", "](../")}
    files |= tables.pages()
    for folder, part in {"python": python, "commands": commands, "settings": settings}.items():
        pages = part.pages()
        index = part.INTRODUCTION + toctree([Path(name).stem for name in pages], ":maxdepth: 1")
        files |= {f"{folder}/{name}": text for name, text in {**pages, "index.md": index}.items()}
    for path in set(GENERATED.rglob("*.*")) - {GENERATED / name for name in files}:
        path.unlink()
    for name, text in files.items():
        path = GENERATED / name
        if not path.exists() or path.read_text("utf-8") != text:  # Sphinx rebuilds by date
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")


def write_mathml(translator, node):
    """Browsers show MathML by themselves, where MathJax would have to be downloaded."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    mathml = convert(node.astext(), display=display)
    # A function's name needs room on both sides, which it gets as an operator.
    spaced = r'<mo lspace="0.17em" rspace="0.17em">\1</mo>'
    translator.body.append(re.sub(r"<mi>([a-z]{3,})</mi>", spaced, mathml))
    raise nodes.SkipNode


def setup(app):
    app.connect("builder-inited", generate)
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", python.keep_absolute_values, priority=600)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    return {"parallel_read_safe": True}

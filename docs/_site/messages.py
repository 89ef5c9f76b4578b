"""The reference for the messages: the catalogue, as a page."""

from itertools import groupby

from spinwind._base.catalogue import CATALOGUE, LEVELS

from .markdown import escaped, table

INTRODUCTION = """\
# Codes of messages

Every warning and error has one of these codes, and `spinwind explain CODE` prints its line.
[Warnings and errors](../messages.md) says how to read a message, and how to accept one.
"""


def page():
    parts = [INTRODUCTION, table(["Level", "Meaning"], LEVELS.items())]
    for topic, entries in groupby(CATALOGUE.items(), lambda item: item[1].topic):
        rows = [(f"`{code}`", entry.level, escaped(entry.meaning)) for code, entry in entries]
        parts += [f"## {topic}", table(["Code", "Usual level", "Meaning"], rows)]
    return "\n\n".join(parts) + "\n"

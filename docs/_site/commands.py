"""The reference for the commands: what `--help` says, as pages."""

import inspect

import typer

from spinwind.cli._app import app
from spinwind.cli._help import sections

from .markdown import escaped, table

INTRODUCTION = """\
# Commands

Each page has what `spinwind COMMAND --help` prints.
"""


def paragraph(text):
    if text.startswith("Example: "):
        return f"```sh\n{' '.join(text.removeprefix('Example: ').split())}\n```"
    return escaped(text)


def section(command, name, parent, depth=1):
    context = typer.Context(command, info_name=name, parent=parent)
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    summary, *details = map(paragraph, inspect.cleandoc(command.help).split("\n\n"))
    title = context.command_path.removeprefix("spinwind ")
    parts = [f"{'#' * depth} {title}", summary, f"```text\n{usage}\n```", *details]
    for heading, rows in sections(command, context).items():
        parts.append(table([heading, "Meaning"], [(f"`{x}`", escaped(y)) for x, y in rows]))
    for child in command.list_commands(context) if hasattr(command, "commands") else ():
        parts.append(section(command.commands[child], child, context, depth + 1))
    return "\n\n".join(parts) + "\n"


def pages():
    root = typer.main.get_command(app)
    context = typer.Context(root, info_name="spinwind")
    names = root.list_commands(context)
    return {f"{name}.md": section(root.commands[name], name, context) for name in names}

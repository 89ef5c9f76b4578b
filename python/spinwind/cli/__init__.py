"""The `spinwind` command: argument parsing and printing only.

Command modules import the library inside their functions, which keeps `--help` quick.
"""

from spinwind.cli._app import main

__all__ = ["main"]

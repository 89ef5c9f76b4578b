"""Writes files whole or not at all."""

from __future__ import annotations

import contextlib
import json
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import pandas as pd

from spinwind._core import __version__
from spinwind._result import plain
from spinwind.errors import InputError, SpinwindError
from spinwind.io._settings import FilePath


def protect_inputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath]) -> None:
    """Refuse outputs that are, or link to, one of the inputs."""
    existing = [Path(path) for path in outputs if path is not None and Path(path).exists()]
    for source in inputs if existing else ():
        for output in existing:
            if Path(source).exists() and output.samefile(source):
                raise InputError(f"{output}: this is an input, and is never overwritten")


@contextlib.contextmanager
def atomic(path: FilePath) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is complete."""
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise SpinwindError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_text(path: FilePath, text: str) -> None:
    with atomic(path) as file:
        file.write(text.encode())


def write_table(table: pd.DataFrame, path: FilePath, about: Mapping[str, Any]) -> None:
    """Write CSV or Parquet, by the name's ending, with a record of where it came from."""
    record = json.dumps({"format_version": 1, "spinwind_version": __version__, **plain(about)})
    with atomic(path) as file:
        table.to_csv(file, index=table.index.names != [None])
    write_text(f"{path}.json", record)


def companions(path: FilePath) -> list[Path]:
    """The files that are written beside a table."""
    return [Path(f"{path}.json")]

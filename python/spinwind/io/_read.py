"""The one reader."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from spinwind.errors import InputError
from spinwind.io._options import ReadOptions
from spinwind.io._settings import FilePath


def read_table(
    path: FilePath, *, require: Sequence[str] = (), optional: Sequence[str] = (), **options: Any
) -> pd.DataFrame:
    """Read a table."""
    chosen = ReadOptions(**options)
    with open(path, encoding="utf-8-sig") as file:  # noqa: PTH123
        first = file.readline()
    skip = [0, 2, 3] if "TOA5" in first else None
    table = pd.read_csv(path, sep="\t" if "\t" in first else ",", skiprows=skip)
    for name, theirs in chosen.columns.items():
        table[name] = table[theirs]
    for name in table.columns:
        if name.lower() in ("time", "timestamp") and table[name].dtype.kind not in "fi":
            stamps = pd.to_datetime(
                table.pop(name),
                format="mixed",
                dayfirst="/" in table.get(name, [""])[0] or "\t" in first,
            )
            table.index = pd.DatetimeIndex(stamps, name="time").as_unit("ns")
    table = table.mask(table.isin(list(chosen.missing)))
    for name in require:
        if name not in table and not (name == "time" and table.index.name == "time"):
            raise InputError(f"{path}: no column {name!r}")
    table.attrs["spinwind"] = {"notes": [], "warnings": []}
    return table

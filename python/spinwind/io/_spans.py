"""Reads a list of time spans, such as a log of icing and service."""

from __future__ import annotations

from typing import Any

import pandas as pd

from spinwind.errors import InputError
from spinwind.io._read import read_table
from spinwind.io._settings import FilePath


def read_spans(path: FilePath, **options: Any) -> pd.DataFrame:
    """The columns `start` and `end` (or `stop`) of a file, as times."""
    table = read_table(path).rename(columns=str.lower).rename(columns={"stop": "end"})
    if not {"start", "end"} <= set(table.columns):
        raise InputError(f"{path}: a list of spans needs the columns start and end (or stop)")
    return table[["start", "end"]].apply(pd.to_datetime, format="ISO8601")

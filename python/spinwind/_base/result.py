"""What every analysis returns."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from importlib import import_module
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from spinwind._base.description import Description, index_as_columns
from spinwind._base.messages import Message, as_record, at_level, doubts_among, settled
from spinwind._base.redaction import without_secrets


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The base of every analysis's result.

    Attributes
    ----------
    table : DataFrame
        The main table.
    inputs : mapping
        The settings that gave the result.
    assumptions : tuple of str
    warnings : tuple of Message
    doubts : tuple of Message
        Those of the warnings that put the result in doubt. While there is one, no verdict of this
        or a later step says pass, complete or consistent.
    """

    table: pd.DataFrame
    inputs: Mapping[str, Any] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    warnings: tuple[Message, ...] = ()
    doubts: tuple[Message, ...] = ()
    # Those of the assumptions that say how the inputs were read.
    _notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        said = settled([*self.warnings, *at_level("doubt", self.doubts)])
        object.__setattr__(self, "warnings", said)
        object.__setattr__(self, "doubts", doubts_among(said))
        if (record := self._record()) is not None:
            table = self.table.copy(deep=False)
            table.attrs = {"spinwind": as_json_value(record)}
            object.__setattr__(self, "table", table)

    def _record(self) -> dict[str, Any] | None:
        """What `table` carries into a later step, in memory and in its file."""
        return {"kind": type(self).__name__, "settings": self.inputs, **as_record(self.warnings)}

    def _describe(self) -> Description:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Return the whole result as values that JSON can hold.

        Returns
        -------
        dict
            Each public field by its name, as ``--json`` prints it. A table is a list of rows, a
            time is text in ISO 8601, and NaN and infinity are None. Under ``messages`` are the
            warnings as `Message.to_dict` gives them.

        Examples
        --------
        >>> sw.classification.type_class([1.5, 1.7], "A").to_dict()["table"]
        [{'sample': 1, 'class_number': 1.5}, {'sample': 2, 'class_number': 1.7}]
        """
        names = [f.name for f in dataclasses.fields(self) if not f.name.startswith("_")]
        values = {name: as_json_value(getattr(self, name)) for name in names}
        return values | {"messages": [message.to_dict() for message in self.warnings]}

    def plot(self) -> Any:
        """Draw the plots of the result's report, as a notebook shows them.

        Returns
        -------
        matplotlib.figure.Figure
            A new pyplot figure. `spinwind.report.plots` has each plot by itself.
        """
        return import_module("spinwind.report").figure_of(self)

    def __repr__(self) -> str:
        return "\n".join([self._describe().text(), *(f"warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        return self._describe().html(self.warnings)


def as_json_value(value: Any) -> Any:
    """`value` in terms of dict, list, str, numbers and None."""
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, np.generic | np.ndarray):
        return as_json_value(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str):
        return without_secrets(str(value)) if "://" in value else str(value)
    if isinstance(value, int):
        return value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, PurePath | timedelta | pd.Interval):
        return str(value)
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, pd.Series):
        return as_json_value(value.to_dict())
    if isinstance(value, pd.DataFrame):
        return as_json_value(index_as_columns(value).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): as_json_value(item) for key, item in value.items()}
    if hasattr(value, "_json_fields"):
        return {name: as_json_value(getattr(value, name)) for name in value._json_fields}
    if dataclasses.is_dataclass(value) or hasattr(value, "model_dump"):
        return as_json_value({key: item for key, item in vars(value).items() if key[0] != "_"})
    return [as_json_value(item) for item in value]

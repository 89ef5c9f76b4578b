"""A farm's one export, and tables in memory, as files that a campaign's steps can read."""

from __future__ import annotations

import atexit
import contextlib
import functools
import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from spinwind._base.hashes import short_hash
from spinwind._base.messages import Message, as_record, messages_in
from spinwind.errors import InputError
from spinwind.io import as_frame, indexed_by_time, table_record, write_table, write_text
from spinwind.records import ByTurbine, Filters, Sources

# Those that any step uses. A filter adds its own.
_COLUMNS = (
    "speed_mean", "speed", "speed_std", "turbulence_intensity", "nacelle_speed", "power", "status",
    "yaw_misalignment_mean", "inclination_mean", "rotor_speed_mean", "vane_angle", "yaw_position",
    "direction", "density", "temperature", "pressure", "humidity", "coverage", "sensors_used",
)  # fmt: skip


@functools.cache
def _scratch() -> Path:
    atexit.register(
        shutil.rmtree, folder := tempfile.mkdtemp(prefix="spinwind-"), ignore_errors=True
    )
    return Path(folder)


def as_file(table: Any) -> str:
    """Named for its content, so that a rerun knows the same table again."""
    frame = indexed_by_time(as_frame(table))
    content = pd.util.hash_pandas_object(frame).to_numpy().tobytes().hex()
    path = (
        _scratch()
        / f"table-{short_hash(content, list(frame.columns), table_record(frame))}.parquet"
    )
    if not path.exists():
        write_table(frame, path, table_record(frame))
    return str(path)


def _one_turbines(farm: ByTurbine, name: str, path: Path) -> None:
    table: Any = farm.take(name).tables[""]
    said = [*farm.warnings, *messages_in(record := table_record(table))]
    if "speed_mean" not in table and "speed" not in table and "nacelle_speed" in table:
        table = table.rename(columns={"nacelle_speed": "speed_mean"})
        text = "the export has no spinner's speed, so the nacelle's anemometer stands in for it"
        said.append(Message("not-free-wind", text, level="warning"))
    kept = {key: x for key, x in record.items() if key != "path"}
    write_table(table, path, kept | as_record(said) | {"chosen_turbine": name})


def split_export(
    location: str, reading: dict[str, Any], tested: list[str], folder: Path, key: str
) -> dict[str, str]:
    """A file for each turbine, made in one pass, and made again only when `key` has changed."""
    listed = folder / "turbines.json"
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(listed.read_text("utf-8"))
        files = {str(name): str(folder / Path(x).name) for name, x in dict(stored["files"]).items()}
        if stored["key"] == key and all(Path(x).is_file() for x in files.values()):
            return files
    farm = ByTurbine(Sources(location, filters=Filters(), **reading), [*_COLUMNS, *tested])
    shutil.rmtree(folder, ignore_errors=True)
    names = {name: f"{safe_name(name)}.parquet" for name in farm.names}
    if len({x.casefold() for x in names.values()}) < len(names):
        raise InputError(
            f"{location}: two turbines' names differ only in case or in signs",
            code="bad-table",
            source=location,
        )
    for name, file in names.items():
        _one_turbines(farm, name, folder / file)
    write_text(listed, json.dumps({"key": key, "files": names}))
    return {name: str(folder / file) for name, file in names.items()}


def safe_name(name: str) -> str:
    """One that every file system takes."""
    return re.sub(r"[^\w-]+", "_", name)

"""Every sample written again, beside a streaming polars query."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

import spinwind as sw
from benches import samples
from benches.archives import ROWS, write
from benches.harness import Row, race
from benches.peers import samples_with_polars
from tests.archive.records import BOX


def _check(ours: Path, theirs: Path) -> None:
    """In the rows that spinwind keeps. DuckDB reads both."""
    mine, other = (duckdb.sql(f"FROM '{path}'").df() for path in (ours, theirs))
    other, is_kept = other.drop_duplicates("time"), mine["rejected"].isna().to_numpy()
    np.testing.assert_array_equal(mine.pop("time"), other.pop("time"))
    np.testing.assert_allclose(mine[other.columns][is_kept], other[is_kept], rtol=0, atol=1e-9)


def _write_alone(content: bytes, path: Path) -> None:
    with path.open("wb") as file:
        file.write(content)
        os.fsync(file.fileno())


def _empty(folder: Path) -> None:
    """So that nobody is timed for deleting the last round's file."""
    for path in folder.iterdir():
        path.unlink()
    os.sync()


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        source = write(pl.from_pandas(samples.dirty(ROWS)), Path(name, "raw.parquet"))
        (folder := Path(name, "written")).mkdir()
        for kind, packings in (("Parquet", ("uncompressed", "lz4", "snappy")), ("CSV", (None,))):
            ours, theirs = (folder / f"{who}.{kind.lower()}" for who in ("ours", "theirs"))
            calls = [partial(sw.process, source, BOX, samples=ours)]
            calls += [partial(samples_with_polars, source, theirs, one) for one in packings]
            for call in calls:
                call()
            _check(ours, theirs)
            calls.append(partial(_write_alone, ours.read_bytes(), ours))
            own, *others, disk = race(*calls, rounds=5, tidy=partial(_empty, folder))
            job = f"Parquet to full-rate {kind}"
            yield Row(job, "polars", own, min(others), ROWS, "rows", True)
            yield Row(job, "only writing the same bytes", own, disk, ROWS, "rows")

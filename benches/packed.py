"""Packed files, and a zone with clock changes, to period statistics."""

import gzip
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow as pa

import spinwind as sw
from benches import samples
from benches.archives import check, file_rows, write
from benches.harness import Row, race
from tests.archive.records import BOX

ROWS = 8 * samples.DAY


def _zoned(frame: pl.DataFrame, folder: Path) -> Row:
    local = pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Berlin")
    path = write(frame.with_columns(local.dt.replace_time_zone(None)), folder / "zoned.csv")
    calls = (
        partial(sw.process, path, BOX, zone="Europe/Berlin"),
        partial(sw.process, folder / "all.csv", BOX, zone="UTC"),
    )
    check(*(call() for call in calls))
    seconds = race(*calls, rounds=9)
    return Row("CSV in a zone, over a clock change", "the same in UTC", *seconds, ROWS, "rows")


def rows() -> Iterator[Row]:
    frame = pl.from_pandas(dirty := samples.dirty(ROWS, start="2024-10-23"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for (date,), day in frame.group_by(pl.col("time").dt.date()):
            text = write(day, folder / "day.csv").read_bytes()
            (folder / f"day-{date}.csv.gz").write_bytes(gzip.compress(text, 6))
        text = write(frame, folder / "all.csv").read_bytes()
        (folder / "all.csv.gz").write_bytes(gzip.compress(text, 6))
        (folder / "all.csv.zst").write_bytes(pa.Codec("zstd", 3).compress(text, asbytes=True))
        del text
        for job, pattern in {
            "daily gzip files": "day-*.csv.gz",
            "one large gzip file": "all.csv.gz",
            "one large zstd file": "all.csv.zst",
        }.items():
            yield from file_rows(job, folder / pattern, dirty, ["polars", "DuckDB"], rounds=3)
        yield _zoned(frame, folder)

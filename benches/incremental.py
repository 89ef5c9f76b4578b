"""One more day of an archive, read incrementally, beside a full run."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import polars as pl

import spinwind as sw
from benches import samples
from benches.archives import write
from benches.harness import Row
from tests.archive.records import BOX

FIRST_DAY = pd.Timestamp("2024-01-01")
ROUNDS = 3


def write_days(folder: Path, days: range, template: bytes) -> None:
    """Each day has the same simulated samples, under its own date."""
    for day in days:
        date = f"{FIRST_DAY + pd.Timedelta(days=day):%Y-%m-%d}"
        text = template.replace(f"{FIRST_DAY:%Y-%m-%d}".encode(), date.encode())
        (folder / f"{date}.csv").write_bytes(text)


def _timed(folder: Path, output: Path, incremental: bool) -> tuple[float, pd.DataFrame]:
    start = time.perf_counter()
    table = sw.process(folder, BOX, output=output, incremental=incremental)
    return time.perf_counter() - start, table


def _row(days: int, rate: int) -> Row:
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name, "raw")).mkdir()
        sound = samples.clean(samples.DAY, start=f"{FIRST_DAY}")[:: 10 // rate]
        day = pl.from_pandas(samples.dirtied(sound))
        template = write(day, Path(name, "day.csv")).read_bytes()
        write_days(folder, range(days - ROUNDS), template)
        _timed(folder, Path(name, "kept.parquet"), True)
        added = []
        for last in range(days - ROUNDS, days):
            write_days(folder, range(last, last + 1), template)
            time.sleep(0.1)  # a file that has only just been written is waited for
            seconds, table = _timed(folder, Path(name, "kept.parquet"), True)
            assert table.attrs["spinwind"]["resumed_files"] == last
            added.append(seconds)
        seconds, whole = _timed(folder, Path(name, "full.parquet"), False)
    pd.testing.assert_frame_equal(table, whole, check_exact=True)
    job = f"one new file among {days} simulated daily CSV files at {rate} Hz"
    return Row(job, "a full run", min(added), seconds)


def rows() -> Iterator[Row]:
    """The first needs 18 GB of temporary files."""
    yield _row(days=365, rate=10)
    yield _row(days=365, rate=1)

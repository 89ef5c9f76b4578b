"""Samples to period statistics, from memory and from files."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow.parquet as pq

import spinwind as sw
from benches import samples
from benches.harness import Row, race, scaling
from benches.peers import CONTENDERS, TOA5_NAMES, with_polars, with_spinwind
from spinwind.archive._inputs import list_inputs
from spinwind.archive._job import pieces_of
from spinwind.archive._process import job_for
from spinwind.io import Findings
from tests.archive.records import BOX, TURBINE, raw

ROWS = 10_000_000
LIMIT = "decoding alone, plus the statistics in memory"
FILE_ROWS = 6000
MEASURE_ONE = """
import sys, time, pathlib, warnings
from benches.peers import CONTENDERS
contender, small, path = CONTENDERS[sys.argv[1]], *map(pathlib.Path, sys.argv[2:])
warnings.simplefilter("ignore")
contender(small)
start = time.perf_counter()
contender(path)
seconds = time.perf_counter() - start
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(seconds, int(peak.split()[1]) / 1024)
"""


def write(frame: pl.DataFrame, path: Path, repeats: int = 1) -> Path:
    """Parquet as pandas writes it, CSV, or TOA5. Each repeat comes after the last in time."""
    later = (
        pl.col("time") + pl.duration(milliseconds=100 * len(frame) * n) for n in range(repeats)
    )
    parts = (frame.with_columns(time) for time in later)
    if path.suffix == ".parquet":
        with pq.ParquetWriter(path, frame.to_arrow().schema) as writer:
            for part in parts:
                writer.write_table(part.to_arrow())
        return path
    form = {"datetime_format": "%Y-%m-%d %H:%M:%S%.3f", "include_header": False}
    with path.open("wb") as file:
        if path.suffix == ".csv":
            file.write(",".join(frame.columns).encode() + b"\n")
        else:
            units = ["TS", "RN", *["m/s"] * 3, *["m/s^2"] * 3]
            header = [["TOA5", "simulated"], ["TIMESTAMP", "RECORD", *TOA5_NAMES[2:]], units]
            for cells in [*header, ["", "", *["Smp"] * 6]]:
                file.write(",".join(f'"{cell}"' for cell in cells).encode() + b"\r\n")
            parts = (part.with_row_index("record").select(TOA5_NAMES) for part in parts)
            form |= {"quote_style": "non_numeric", "line_terminator": "\r\n"}
        for part in parts:
            file.flush()
            part.write_csv(file, **form)
    return path


def check(ours, theirs):
    np.testing.assert_array_equal(ours.index, theirs.index)
    np.testing.assert_allclose(ours[theirs.columns], theirs.astype(float), rtol=0, atol=1e-7)


def _read_alone(source: Path) -> None:
    """spinwind's own readers, on its own pieces, with no statistics."""
    job = job_for(TURBINE)

    def one(piece):
        for _ in job.blocks(job.source(piece), piece, Findings()):
            pass

    with ThreadPoolExecutor(sw.get_threads()) as pool:
        list(pool.map(one, pieces_of(list_inputs(source).files)))


def _scan_alone(path: Path) -> None:
    pl.scan_parquet(path).select(pl.all().max()).collect(engine="streaming")


def decoders(source: Path) -> list[Callable[[], None]]:
    """The quickest of these counts as decoding alone."""
    own = [partial(_read_alone, source)]
    return [*own, partial(_scan_alone, source)] if source.suffix == ".parquet" else own


def file_rows(
    job: str, source: Path, frame, peers: Iterable[str], rounds: int = 4
) -> Iterator[Row]:
    """`source` holds the rows of `frame`. It is timed beside each peer, and beside its limit."""
    check(with_spinwind(source), with_spinwind(frame).drop(columns="coverage"))
    others = {name: partial(CONTENDERS[name], source) for name in peers}
    ours, in_memory, *seconds = race(
        partial(with_spinwind, source),
        partial(with_spinwind, frame),
        *others.values(),
        *decoders(source),
        rounds=rounds,
    )
    for name, theirs in zip(others, seconds, strict=False):
        yield Row(
            job, name, ours, theirs, len(frame), "rows", theirs == min(seconds[: len(others)])
        )
    yield Row(job, LIMIT, ours, min(seconds[len(others) :]) + in_memory, len(frame), "rows")


def _check_peers(folder: Path) -> None:
    """They clean nothing, so they can agree with spinwind only where there is nothing to clean."""
    frame = pl.from_pandas(raw(100_000))
    check(with_spinwind(frame), with_polars(frame))
    for path in (write(frame, folder / f"sound{end}") for end in (".parquet", ".csv", ".dat")):
        for peer in list(CONTENDERS.values())[1:]:
            check(with_spinwind(path), peer(path))


def _frame_rows(clean, frame) -> Iterator[Row]:
    job, arrow = "statistics from a DataFrame", pl.from_pandas(frame)
    seconds = race(lambda: with_spinwind(frame), lambda: with_polars(arrow))
    yield Row(job, "polars", *seconds, ROWS, "rows", True)
    kinds = {
        job: lambda: frame,
        f"{job}, 1 % of spikes": lambda: samples.dirtied(clean, spikes=0.01),
        f"{job}, with gaps": lambda: samples.with_gaps(frame),
        f"{job}, jittered stamps": lambda: samples.with_jitter(frame),
        f"{job}, a sonic stuck for a quarter of the time": lambda: samples.with_stuck_sensor(frame),
    }
    for name, make in kinds.items():
        own = make()
        ours, theirs = race(partial(with_spinwind, own), partial(with_spinwind, clean), rounds=11)
        yield Row(name, "the same with no dirt", ours * ROWS / len(own), theirs, ROWS, "rows")
    yield scaling(job, lambda: with_spinwind(frame), rounds=9)


def _small_files(frame, folder: Path) -> Iterator[Row]:
    job, own, many = "1,000 ten-minute CSV files", frame[: 1000 * FILE_ROWS], folder / "many"
    many.mkdir()
    one = write(arrow := pl.from_pandas(own), folder / "one.csv")
    for number in range(1000):
        write(arrow.slice(number * FILE_ROWS, FILE_ROWS), many / f"{number:04}.csv")
    yield from file_rows(job, many / "*.csv", own, ["DuckDB"])
    seconds = race(lambda: with_spinwind(many), lambda: with_spinwind(one), rounds=9)
    yield Row(job, "one file", *seconds, len(own), "rows")


def rows() -> Iterator[Row]:
    frame = samples.dirtied(clean := samples.clean(ROWS))
    arrow, peers = pl.from_pandas(frame), list(CONTENDERS)[1:]
    with tempfile.TemporaryDirectory() as name:
        _check_peers(folder := Path(name))
        yield from _frame_rows(clean, frame)
        for writer, save in {
            "DuckDB": lambda path: duckdb.from_df(frame).write_parquet(str(path)),
            "polars": arrow.write_parquet,
            "pandas": frame.to_parquet,
        }.items():
            save(path := folder / "a.parquet")
            job = f"Parquet that {writer} wrote"
            yield from file_rows(job, path, frame, peers if writer == "pandas" else peers[:2], 7)
        clean.to_parquet(path := folder / "clean.parquet")
        seconds = race(partial(with_spinwind, path), partial(with_polars, path))
        yield Row("Parquet that pandas wrote, with no dirt", "polars", *seconds, ROWS, "rows")
        yield from file_rows("CSV", write(arrow, folder / "a.csv"), frame, peers, 3)
        yield from file_rows("TOA5", write(arrow, folder / "a.dat"), frame, peers, 3)
        yield scaling("CSV", lambda: with_spinwind(folder / "a.csv"))
        yield from _small_files(frame, folder)
        yield _client_share(folder)


def _client_share(folder: Path) -> Row:
    """A year's periods with two samples each, which leaves only the work that is not shared out."""
    periods = 365 * 144
    sparse = raw(2 * periods)
    steps = np.arange(2 * periods)
    sparse["time"] = sparse.time[0] + (steps // 2 * 600_000 + steps % 2 * 100).astype("m8[ms]")
    path = write(pl.from_pandas(sparse), folder / "sparse.parquet")
    seconds = race(
        lambda: sw.process(path, BOX, output=folder / "year.parquet"),
        lambda: with_spinwind(folder / "a.parquet"),
        rounds=3,
    )
    year = seconds[1] * periods * FILE_ROWS / ROWS
    return Row("merging and writing a year", "reading it from Parquet", seconds[0], year)


def growth() -> Iterator[list[str]]:
    """Seconds and peak memory at 1× and 10× the rows, each in a process of its own (Linux)."""
    yield ["file", "reader", "10⁷ rows", "10⁸ rows", "peak at 10⁷", "peak at 10⁸"]
    arrow = pl.from_pandas(samples.dirty(ROWS))
    for kind, ending in (("Parquet", ".parquet"), ("CSV", ".csv")):
        with tempfile.TemporaryDirectory() as name:
            small = write(arrow[:FILE_ROWS], Path(name, f"small{ending}"))
            paths = [write(arrow, Path(name, f"{n}{ending}"), n) for n in (1, 10)]
            for contender in CONTENDERS:
                commands = ([sys.executable, "-c", MEASURE_ONE, contender, small, p] for p in paths)
                pairs = [list(map(float, subprocess.check_output(c).split())) for c in commands]
                times, peaks = [f"{s:.3g} s" for s, _ in pairs], [f"{m:.0f} MB" for _, m in pairs]
                yield [kind, contender, *times, *peaks]

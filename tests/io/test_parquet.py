"""The core's decoder of Parquet columns gives what pyarrow gives, or leaves the file to it."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spinwind as sw
from spinwind.io import _typed

ROWS = 30_011


def table(rows=ROWS, unit="us"):
    """With every size of dictionary, and nulls that are absent, rare, in runs, and everywhere."""
    random, places = np.random.default_rng(4), np.arange(rows)
    time = np.datetime64("2024-05-01", unit) + places * np.timedelta64(1, "s")
    columns = {f"x{bits}": random.integers(0, 2**bits, rows) / 8 for bits in range(16)}
    columns["runs"], columns["noise"] = (places // 700).astype(float), random.normal(size=rows)
    masks = [None, random.random(rows) < 1e-3, random.random(rows) < 0.5, places // 3000 % 2 == 0]
    arrays = {n: pa.array(x, mask=masks[at % 4]) for at, (n, x) in enumerate(columns.items())}
    return pa.table({"time": time, **arrays, "none": pa.nulls(rows, pa.float64())})


def read(path):
    with warnings.catch_warnings(action="ignore"):
        return sw.read_table(path)


def assert_as_pyarrow(path):
    theirs = pq.read_table(path).to_pandas().dropna(subset="time").set_index("time")
    ours = read(path)
    np.testing.assert_array_equal(ours.index, theirs.index)
    np.testing.assert_array_equal(ours[theirs.columns].astype(float), theirs.astype(float))


@pytest.fixture
def by_arrow(monkeypatch):
    """The places of the columns that pyarrow was asked to decode."""
    asked, own = set(), _typed.ParquetSource._by_arrow
    monkeypatch.setattr(
        _typed.ParquetSource, "_by_arrow", lambda *x: asked.update(x[-1]) or own(*x)
    )
    monkeypatch.setattr(_typed, "BLOCK_ROWS", 7001)
    return asked


@pytest.mark.parametrize("pages", ["1.0", "2.0"])
@pytest.mark.parametrize("compression", ["none", "snappy", "zstd"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"use_dictionary": False, "row_group_size": 9000},
        {"data_page_size": 900, "write_batch_size": 77, "dictionary_pagesize_limit": 20_000},
        {"version": "1.0", "write_page_index": True},
    ],
)
def test_what_pyarrow_writes(tmp_path, by_arrow, compression, pages, options):
    options = options | {"data_page_version": pages}
    pq.write_table(table(), tmp_path / "a.parquet", compression=compression, **options)
    assert_as_pyarrow(tmp_path / "a.parquet")
    assert not by_arrow


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_stamps_in_any_unit_and_columns_with_no_nulls(tmp_path, by_arrow, unit):
    own = table(unit=unit).select(["time", "x4", "x12"])
    schema = pa.schema([field.with_nullable(False) for field in own.schema])
    pq.write_table(own.cast(schema), tmp_path / "a.parquet")
    assert_as_pyarrow(tmp_path / "a.parquet")
    assert not by_arrow


def test_what_polars_writes_with_a_lost_stamp(tmp_path, by_arrow):
    frame = pl.from_arrow(table())
    frame[5, "time"] = None
    frame.write_parquet(tmp_path / "a.parquet", row_group_size=12_000)
    assert_as_pyarrow(tmp_path / "a.parquet")
    assert not by_arrow


def test_other_types_are_decoded_beside_the_plain_ones(tmp_path, by_arrow):
    own = table().select(["time", "x9"]).append_column("status", pa.array(np.arange(ROWS) % 3))
    own = own.append_column("single", own["x9"].cast(pa.float32()))
    pq.write_table(own, tmp_path / "a.parquet", row_group_size=20_000)
    assert_as_pyarrow(tmp_path / "a.parquet")
    assert by_arrow == {2, 3}


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "gzip"},
        {"write_page_checksum": True},
        {"use_dictionary": False, "use_byte_stream_split": ["x9"]},
        {"use_dictionary": False, "column_encoding": {"time": "DELTA_BINARY_PACKED"}},
    ],
)
def test_other_pages_are_left_to_pyarrow(tmp_path, by_arrow, options):
    pq.write_table(table(), tmp_path / "a.parquet", **options)
    assert_as_pyarrow(tmp_path / "a.parquet")
    assert 0 in by_arrow


def test_pyarrow_goes_on_where_the_core_declines_midway(tmp_path, by_arrow, monkeypatch):
    columns = _typed._core.ParquetColumns

    class Declining:
        def __init__(self, *arguments):
            self.own, self.left = columns(*arguments), 2

        def take(self, rows):
            self.left -= 1
            return self.own.take(rows) if self.left >= 0 else None

    monkeypatch.setattr(_typed._core, "ParquetColumns", Declining)
    pq.write_table(table(), tmp_path / "a.parquet")
    assert_as_pyarrow(tmp_path / "a.parquet")


@pytest.mark.slow
@pytest.mark.parametrize("compression", ["none", "snappy"])
def test_damage_that_pyarrow_reads_gives_the_same_and_none_a_crash(
    tmp_path, monkeypatch, compression
):
    path, random = tmp_path / "a.parquet", np.random.default_rng(6)
    pq.write_table(table(300).select(["time", "x2", "x5", "runs"]), path, compression=compression)
    sound, plain = path.read_bytes(), _typed._plain_columns
    first = pq.read_metadata(path).row_group(0).column(1).dictionary_page_offset
    end, compared = len(sound) - 8 - pq.read_metadata(path).serialized_size, 0
    for place in random.integers(first, end, 250):
        path.write_bytes(sound[:place] + random.bytes(1) + sound[place + 1 :])
        answers = []
        for chooser in (plain, lambda parquet: {}):
            monkeypatch.setattr(_typed, "_plain_columns", chooser)
            try:
                answers.append(read(path))
            except sw.InputError:
                continue
        if len(answers) == 2:
            pd.testing.assert_frame_equal(*answers)
            compared += 1
    assert compared > 100

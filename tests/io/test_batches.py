"""The writer of full-rate rows, beside other libraries' readers and writers."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from spinwind._base.threads import Workers
from spinwind.io import writing_batches

ROWS = 20_000


def written(table, path):
    with Workers(2) as workers, writing_batches(path, workers) as writer:
        writer.write(table.to_batches(17_000))
    return path


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_stamps_and_texts_are_spelt_as_arrow_spells_them(tmp_path, zone):
    random = np.random.default_rng(1)
    ends = [pd.Timestamp(day).value for day in ("1900-01-01", "2200-01-01")]
    days = [pd.Timestamp(f"{y}-{d}").value for y in range(1900, 2200) for d in ("01-01", "03-01")]
    time = np.concatenate([random.integers(*ends, ROWS), days, np.array(days) - 1])
    texts = pa.array(['a "b", c', "", None, "two\nlines", "møller"])
    table = pa.table(
        {
            "time": pa.array(time, pa.timestamp("ns", zone)),
            "text": texts.take(random.integers(0, 5, len(time))),
            "logged": pa.array(time // 10**9, pa.timestamp("s")),
            "none": pa.nulls(len(time), pa.string()),
            "count": np.arange(len(time)) - 5.0,
        }
    )
    pyarrow.csv.write_csv(table, theirs := io.BytesIO())
    ours = written(table, tmp_path / "a.csv").read_bytes()
    assert ours.splitlines()[1:] == theirs.getvalue().splitlines()[1:]


def test_every_number_reads_back_to_the_bit(tmp_path):
    values = np.random.default_rng(2).integers(0, 2**64, ROWS, np.uint64).view(np.float64)
    values[:8] = [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, 1e16, 0.1]
    time = pa.array(np.arange(ROWS), pa.timestamp("ns"))
    table = pa.table({"time": time, "x": pa.array(values, from_pandas=True)})
    cells = [
        row.split(",")[1]
        for row in written(table, tmp_path / "a.csv").read_text().split("\n")[1:-1]
    ]
    is_known = ~np.isnan(values)
    assert [bool(cell) for cell in cells] == is_known.tolist()
    assert np.array(list(map(float, filter(None, cells)))).tobytes() == values[is_known].tobytes()


def test_parquet_is_read_by_others_and_is_smaller_than_plain_snappy(tmp_path):
    noise = np.random.default_rng(3).normal(9, 1, ROWS)
    time = pa.array(np.arange(ROWS) * 10**8, pa.timestamp("ns"))
    table = pa.table({"time": time, "noise": noise, "rounded": noise.round(2)})
    path = written(table, tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(path), table.to_pandas())
    assert pl.read_parquet(path).equals(pl.from_arrow(table))
    pq.write_table(table, tmp_path / "plain.parquet", use_dictionary=False)
    assert path.stat().st_size < (tmp_path / "plain.parquet").stat().st_size

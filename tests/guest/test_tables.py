"""Tables of other libraries give what the same rows give as a DataFrame or a file."""

import gzip
import io
import os
import tempfile
import threading

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr

import spinwind as sw
from spinwind.archive import _process
from spinwind.io import _memory
from tests.archive.records import BOX, DEFAULT, TURBINE, assert_same, expected, raw
from tests.messages import refused


class OnlyAStream:
    def __init__(self, frame):
        self.table = arrow(frame)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__(requested_schema)


def arrow(frame):
    return pa.Table.from_pandas(frame, preserve_index=False)


def polars(frame):
    return pl.from_arrow(arrow(frame))


def through_a_pipe(frame):
    reading, writing = os.pipe()

    def write():
        with os.fdopen(writing, "w") as file:
            frame.to_csv(file, index=False)

    threading.Thread(target=write).start()
    return os.fdopen(reading, "rb")


TABLES = {
    "polars": polars,
    "lazy polars": lambda frame: polars(frame).lazy().filter(pl.lit(True)),
    "Arrow table": arrow,
    "Arrow batch": lambda frame: arrow(frame).to_batches()[0],
    "Arrow reader": lambda frame: arrow(frame).to_reader(777),
    "any stream": OnlyAStream,
    "xarray": lambda frame: xr.Dataset.from_dataframe(frame.set_index(frame.columns[0])),
    "arrays": lambda frame: {name: values.to_numpy() for name, values in frame.items()},
    "polars columns": lambda frame: polars(frame).to_dict(),
    "records": lambda frame: frame.to_records(index=False),
    "list": lambda frame: [polars(frame[:3]), arrow(frame[3:5]), polars(frame[5:])],
    "two levels": lambda frame: frame.assign(turbine="T04").set_index(
        ["turbine", frame.columns[0]]
    ),
}
FILES = {
    "text": lambda frame: io.StringIO(frame.to_csv(index=False)),
    "Parquet": lambda frame: io.BytesIO(frame.to_parquet()),
    "gzip": lambda frame: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(frame.to_csv().encode()))),
}
each_table = pytest.mark.parametrize("kind", TABLES.values(), ids=TABLES)
each_input = pytest.mark.parametrize("kind", (TABLES | FILES).values(), ids=TABLES | FILES)


@pytest.fixture(scope="module")
def samples():
    return raw(9000)


@pytest.fixture(scope="module")
def records():
    random = np.random.default_rng(5)
    speed = random.uniform(3, 16, 600)
    power = np.minimum(1.2 * speed**3, 2000) * random.normal(1, 0.01, 600)
    time = pd.date_range("2024-03-01", periods=600, freq="10min")
    return pd.DataFrame({"time": time, "speed": speed, "power": power})


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(_memory, "BLOCK_ROWS", 1000)
    monkeypatch.setattr(_memory, "MOST_HELD_BYTES", 100_000)
    monkeypatch.setattr(_process, "_ROWS_IN_A_PIECE", 2500)


@each_input
def test_process_takes_it(kind, samples, small_blocks):
    assert_same(sw.process(kind(samples), TURBINE), expected(samples))


@each_input
def test_an_analysis_takes_it(kind, records):
    filters = sw.selection.Filters(start="2024-03-02")  # which needs the time stamps
    curve = sw.performance.power_curve(sw.selection.Sources(kind(records), filters=filters))
    later = records[144:]
    means = later.groupby(np.round(later.speed * 2)).power.mean()
    np.testing.assert_allclose(curve.table["power"], means.tail(len(curve.table)))
    assert sw.performance.power_curve(kind(records)).table["count"].sum() > len(later)


@each_table
def test_join_takes_it(kind, records):
    wind, scada = records[["time", "speed"]], records[["time", "power"]][100:]
    joined = sw.selection.join({"wind": kind(wind), "scada": kind(scada)}).records
    np.testing.assert_array_equal(joined[["wind:speed", "scada:power"]], records.iloc[100:, 1:])


@each_table
def test_write_table_takes_it(kind, records, tmp_path):
    sw.write_table(kind(records), tmp_path / "out.csv")
    assert_same(sw.read_table(tmp_path / "out.csv").reset_index(), records[["speed", "power"]])


def test_a_stream_that_can_be_read_once_is_diagnosed_in_several_rounds(small_blocks):
    wind = sw.simulation.wind(9.0, 0.1, yaw_misalignment=8, duration=1800)
    frame = sw.simulation.raw_samples(wind, BOX, rotor_speed=14).reset_index()
    stream = arrow(frame.rename(columns={"v2": "v3", "v3": "v2"})).to_reader(500)
    assert sw.diagnose(stream, BOX).table["finding"].tolist() == ["v2 and v3 are exchanged"]


def test_a_stream_is_not_held_in_memory(small_blocks, samples):
    held = []

    def batches():
        for day in range(20):
            held.append(pa.total_allocated_bytes())
            rows = arrow(samples.assign(time=samples.time + pd.Timedelta(days=day)))
            yield from rows.take(np.arange(len(rows))).to_batches()  # in Arrow's own memory

    stream = pa.RecordBatchReader.from_batches(arrow(samples).schema, batches())
    assert sw.process(stream, TURBINE)["count"].sum() == 20 * len(samples)
    assert max(held) - held[0] < 4 * arrow(samples).nbytes


def test_a_stream_out_of_order_gives_its_samples(small_blocks, samples, tmp_path):
    repeated = pd.concat([samples[4000:], samples[:5000]])
    table = sw.process(arrow(repeated).to_reader(300), TURBINE, samples=tmp_path / "wind.parquet")
    assert_same(table, expected(samples))
    assert len(pd.read_parquet(tmp_path / "wind.parquet")) == len(samples)


def test_a_zone_a_null_a_text_and_a_decimal_of_polars(samples):
    table = polars(samples).with_columns(
        pl.col("time").dt.replace_time_zone("Europe/Copenhagen"),
        pl.when(pl.int_range(pl.len()) >= 10).then(pl.col("v1")).alias("v1"),
        pl.col("v2").cast(pl.Decimal(8, 4)),
        pl.lit([1, 2]).alias("nested"),
        turbine=pl.lit("B"),
    )
    both = pl.concat([table, table.with_columns(turbine=pl.lit("A"), v3=pl.col("v3") + 1)])
    with refused("several-turbines", column="turbine"):
        sw.process(both, TURBINE)
    result = sw.process(both, TURBINE, where={"turbine": "B"})
    assert result.index[0] == pd.Timestamp("2024-04-13 14:00Z")
    assert result["rejected_missing"].tolist() == [10, 0]
    np.testing.assert_allclose(result["speed_mean"], expected(samples[10:])["speed_mean"])


def test_a_dataset_has_units_turbines_and_other_axes(samples, records):
    one = TABLES["xarray"](samples)
    one["v1"] = (one["v1"] * 100).assign_attrs(units="cm/s")
    one["v2"].attrs["units"], one["p1"].attrs["units"] = "m s-1", "m s-2"
    farm = xr.concat([one, one + 1], pd.Index(["A", "B"], name="turbine"))
    farm["spectrum"] = (("time", "band"), np.zeros((len(samples), 3)))
    assert_same(sw.process(farm, TURBINE, where={"turbine": "A"}), expected(samples))
    scada = TABLES["xarray"](records)
    scada["power"] = (scada["power"] * 1000).assign_attrs(units="W")
    np.testing.assert_allclose(sw.selection.select(scada)["power"], records["power"])


def test_the_record_survives_arrow_and_a_list(samples, tmp_path):
    table = sw.process(samples, DEFAULT, output=tmp_path / "a.parquet")
    right = sw.recalibrate_statistics(table, old=DEFAULT, new=BOX)
    for given in (pq.read_table(tmp_path / "a.parquet"), [table[:1], table[1:]]):
        assert (
            sw.selection.select(given).records.attrs["spinwind"]["turbine"]["constants"]["k1"] == 1
        )
        assert_same(sw.recalibrate_statistics(given, old=DEFAULT, new=BOX), right)


def test_other_tables_of_an_analysis(records, samples, tmp_path):
    curve = sw.performance.power_curve(records).table[["speed", "power"]]
    curve.attrs = {}  # polars keeps no record
    assert_same(sw.performance.aep(polars(curve)).table, sw.performance.aep(curve).table)
    stops = polars(pd.DataFrame({"start": records.time[:1], "end": records.time[6]}))
    assert len(sw.selection.select(polars(records)).exclude(stops)) == 594
    sw.report.write(polars(sw.process(samples, BOX).reset_index()), tmp_path / "page.html")
    assert "Mean wind speed" in (tmp_path / "page.html").read_text("utf-8")


def test_the_stamps_are_the_column_with_a_time_of_day(records):
    table = polars(records).rename({"time": "ts"}).with_columns(date=pl.col("ts").dt.date())
    assert list(sw.selection.select(table).records.index) == list(records.time)


def test_chunks_of_pandas_are_tables(samples):
    with pd.read_csv(io.StringIO(samples.to_csv(index=False)), chunksize=4000) as chunks:
        assert_same(sw.process(chunks, TURBINE), expected(samples))


def test_a_single_column_is_no_table(records):
    by_columns = sw.performance.power_curve(pl.Series(records.speed), arrow(records)["power"])
    assert_same(by_columns.table, sw.performance.power_curve(records).table[["power"]])


@pytest.mark.wording
def test_open_files(samples, tmp_path, monkeypatch):
    samples.to_csv(path := tmp_path / "raw.csv", index=False)
    with path.open() as file, refused("input-protected"):
        sw.process(file, TURBINE, output=path)
    with pytest.raises(sw.InputError, match=r"raw\.csv: it is closed"):
        sw.process(file, TURBINE)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with through_a_pipe(samples) as pipe:
        assert_same(sw.process(pipe, TURBINE), expected(samples))
    assert len(sw.read_table(io.BytesIO(path.read_bytes()))) == len(samples)
    assert not list(scratch.iterdir())
    with refused("absent-column", column="v1"):
        sw.process(io.StringIO("time,a\n2024-01-01 00:00:00,1\n"), TURBINE)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"time": np.arange(3), "v1": np.arange(2)}, "differ in length: time 3, v1 2"),
        ({"v1": pd.Series([1.0]), "v2": pd.Series([1.0], [5])}, "different indexes"),
        (pl.LazyFrame({"a": ["x"]}).select(pl.col("a").cast(int)), "LazyFrame cannot be read"),
        (pl.DataFrame({"a": [1]}), "the table: .*no column"),
        ([raw(10), raw(10).drop(columns="v1")], "table 2: .*v1"),
        (polars(raw(10)).clear(), "the table: it has no rows"),
        ({"v1": 1}, "must be a path.*polars"),
        (42, "must be a path.*polars"),
    ],
)
def test_what_is_no_table_of_samples_is_refused(given, message):
    with pytest.raises(sw.InputError, match=message):
        sw.process(given, TURBINE)

"""Samples that were taken evenly give one result, however a logger stamped them."""

import gzip
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

import spinwind as sw
from spinwind.io._options import ReadOptions
from tests.archive.records import BOX, assert_same, expected, raw
from tests.messages import refused, warns

TRUE = raw(6000)
TIME = TRUE.time
DAYS = (TIME - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
ROW = pd.Series(np.arange(len(TRUE)))
MILLISECOND = pd.Timedelta("1ms")


def unpadded(time, unit=1000):
    return time.dt.strftime("%F %T.") + (time.dt.microsecond // unit).astype(str)


STAMPS = {
    "bursts": TIME.dt.floor("500ms") + ROW % 5 * 2 * MILLISECOND,
    "bursts with one stamp": TIME.dt.floor("500ms"),
    "whole seconds": TIME.dt.floor("s"),
    "whole Unix seconds": (TIME - pd.Timestamp(0)) // pd.Timedelta("1s"),
    "colon": TIME.dt.strftime("%F %T:%f").str[:-3],
    "day numbers": DAYS,
    "day numbers of six decimals": DAYS.map("{:.6f}".format),
}


@pytest.fixture
def saved(tmp_path):
    def save(frame, name="log.csv"):
        path = tmp_path / name
        frame.to_parquet(path) if name.endswith("parquet") else frame.to_csv(path, index=False)
        return path

    return save


@pytest.mark.parametrize("name", ["log.csv", "log.parquet"])
@pytest.mark.parametrize("rate", [None, 10])
@pytest.mark.parametrize("form", STAMPS)
def test_the_result_of_true_stamps(saved, form, rate, name):
    table = sw.process(saved(TRUE.assign(time=STAMPS[form]), name), BOX, rate=rate)
    assert_same(table.tz_localize(None), expected(TRUE))
    assert table.coverage.tolist() == [1]


@pytest.mark.parametrize("unit", [1000, 1])
@pytest.mark.parametrize("name", ["log.csv", "log.parquet"])
def test_fractions_that_lost_their_leading_zeros(saved, unit, name):
    time = TIME + 7 * MILLISECOND
    assert_array_equal(
        sw.read_table(saved(TRUE.assign(time=unpadded(time, unit)), name)).index, time
    )


@pytest.mark.wording
def test_a_time_of_day_with_a_colon_before_its_milliseconds(saved):
    frame = pd.DataFrame({"Date": TIME.dt.date, "Time": STAMPS["colon"].str[11:], "v1": TRUE.v1})
    assert_array_equal(sw.read_table(saved(frame)).index, TIME)
    with pytest.raises(sw.InputError, match="'2024-04-13 16h00m00' is not a time stamp"):
        sw.read_table(saved(frame.assign(Time=TIME.dt.strftime("%Hh%Mm%S"))))


def test_whole_seconds_across_blocks_and_from_the_middle_of_one(saved):
    true = raw(40_004)[3:]
    path = saved(true.assign(time=true.time.dt.floor("s")))
    assert_same(table := sw.process(path, BOX), expected(true))
    assert "spread out at 10 Hz" in table.attrs["spinwind"]["notes"][0]


def test_lost_rows_stay_lost_in_whole_seconds(saved):
    kept = TRUE.drop(index=[*range(1000, 1600), *range(2005, 5000, 100)])
    table = sw.process(saved(kept.assign(time=kept.time.dt.floor("s"))), BOX)
    assert table.coverage.iloc[0] == pytest.approx(len(kept) / 6000, abs=1e-3)


def test_bursts_that_arrive_unevenly(saved):
    sizes = np.random.default_rng(1).integers(4, 8, 2000)
    first = np.repeat(np.cumsum(sizes) - sizes, sizes)[:6000]
    arrival = TIME[first].to_numpy() + (ROW - first) * MILLISECOND
    assert_array_equal(sw.read_table(saved(TRUE.assign(time=arrival))).index, TIME)


def test_real_gaps_and_fast_samples_are_left_alone(saved):
    for frame in (TRUE[ROW % 20 < 3], raw(6000, step="10ms")[ROW % 100 < 60]):
        assert_array_equal(sw.read_table(saved(frame)).index, frame.time)


def test_repeated_rows_and_instruments_in_turn_are_no_bursts(saved):
    slow = raw(600, step="1s")
    with warns("duplicate-rows", count=1800):
        assert len(sw.read_table(saved(slow.loc[slow.index.repeat(4)]))) == 600
    farm = pd.concat([raw(600, n, step="1s", rpm=9 + n) for n in range(4)]).sort_index(
        kind="stable"
    )
    with warns("conflicting-rows", count=1800):
        sw.read_table(saved(farm))


def test_stamps_that_lost_their_seconds_need_the_rate(saved):
    path = saved(TRUE.assign(time=TIME.dt.strftime("%F %H:%M")))
    with warns("conflicting-rows", setting="rate"):
        sw.read_table(path)
    assert_array_equal(sw.read_table(path, rate=10).index, TIME)


def test_day_numbers_of_records_and_seconds_of_the_day(saved):
    time = pd.date_range("2024-01-01", periods=300, freq="10min")
    days = pd.DataFrame({"time": np.round(45292 + np.arange(300) / 144, 5), "v1": 1.0})
    assert_array_equal(sw.read_table(saved(days)).index, time)
    seconds = sw.read_table(
        saved(days.assign(time=45292 + np.arange(300) / 10)), start="2024-01-01"
    )
    assert seconds.index[1] == pd.Timestamp("2024-01-01 12:34:52.1")
    daily = sw.read_table(saved(days.assign(time=45292 + np.arange(300))), units={"time": "d"})
    assert daily.index[1] == pd.Timestamp("2024-01-02")


@pytest.mark.wording
@pytest.mark.parametrize("row", [0, 2500, 5999])
@pytest.mark.parametrize("stray", ["1970-01-01 00:00:00", "2036-02-07 06:28:16"])
def test_a_stray_stamp_is_named_and_left_out(saved, stray, row):
    frame = TRUE.assign(time=TIME.mask(row == ROW, pd.Timestamp(stray)))
    named = f"1 row.* left out .* first {stray}"
    with pytest.warns(sw.SpinwindWarning, match=named):
        assert_array_equal(sw.read_table(saved(frame)).index, TIME.drop(row))
    with pytest.warns(sw.SpinwindWarning, match=named):
        assert sw.process(frame, BOX)["count"].tolist() == [5999]


@pytest.mark.wording
def test_a_stray_stamp_late_in_a_packed_file_with_samples(tmp_path):
    frame = raw(40_000)
    frame.loc[39_000, "time"] = pd.Timestamp("1970")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(frame.to_csv(index=False).encode(), 1))
    with pytest.warns(
        sw.SpinwindWarning, match="1970-01-01 00:00:00, after the row of .* 17:04:59.9"
    ):
        sw.process(tmp_path / "a.csv.gz", BOX, samples=tmp_path / "s.parquet")
    assert_array_equal(pd.read_parquet(tmp_path / "s.parquet").time, frame.time.drop(39_000))


def test_campaigns_far_apart_and_sparse_logs_are_no_strays(saved):
    later = pd.concat([TRUE, raw(10, start="2025-12-01")])
    sparse = TRUE[:4].assign(
        time=pd.to_datetime(["2015-01-01", "2023-01-01", "2023-06-01", "2024-01-01"])
    )
    for frame in (later, sparse):
        assert len(sw.read_table(saved(frame))) == len(frame)


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_day_order_from_unbroken_records(saved, form):
    time = pd.date_range("2024-01-01", "2024-01-11 23:50", freq="10min")
    frame = pd.DataFrame({"time": time.strftime(form), "v1": 1.0})
    assert_array_equal(sw.read_table(saved(frame)).index, time)
    with refused("unclear-time"):
        sw.read_table(saved(frame[time.hour == 12]))


@pytest.mark.parametrize("name", ["log.csv", "log.parquet", None])
@pytest.mark.parametrize(
    "frame",
    [
        TRUE.assign(gust_time=TIME[0].time())[["time", "gust_time", *TRUE.columns[1:]]],
        TRUE.rename(columns={"time": "ts"}).assign(date=TIME.dt.date),
        TRUE.rename(columns={"time": "event_time"}).assign(date=TIME.dt.normalize()),
        TRUE.assign(time=(TIME - pd.Timestamp(0)) // MILLISECOND, date=TIME.dt.date),
    ],
)
def test_the_column_with_a_time_of_day_is_the_time(saved, frame, name):
    table = sw.process(saved(frame, name) if name else frame, BOX)
    assert_same(table.tz_localize(None), expected(TRUE))


def test_a_time_index_beside_a_date(saved):
    frame = TRUE.assign(date=TIME.dt.date).set_index("time").rename_axis("when")
    assert_same(sw.process(frame, BOX), expected(TRUE))
    assert_array_equal(sw.read_table(saved(frame, "log.parquet")).index, TIME)


def test_two_columns_that_could_be_the_time_are_refused():
    frame = TRUE.rename(columns={"time": "taken"}).assign(sent=TIME, date=TIME.dt.date)
    with refused("ambiguous-column"):
        sw.process(frame, BOX)


def test_int96_stamps_are_instants(tmp_path):
    arrow = pa.Table.from_pandas(TRUE[:5])
    pq.write_table(arrow, tmp_path / "a.parquet", flavor="spark", store_schema=False)
    table = sw.read_table(tmp_path / "a.parquet", zone="Europe/Berlin")
    assert table.index.tolist() == TIME[:5].dt.tz_localize("UTC").tolist()


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("202405011200", "2024-05-01 12:00"),
        (202405011200, "2024-05-01 12:00"),
        ("20240501", "2024-05-01"),
        ("1 May 2024 12:00", "2024-05-01 12:00"),
        ("2024-05-01T12:00+02:00", "2024-05-01 10:00Z"),
        ("1714564800", "2024-05-01 12:00Z"),
        (date(2024, 5, 1), "2024-05-01"),
        (np.datetime64("2024-05-01T12:00", "m"), "2024-05-01 12:00"),
    ],
)
def test_a_start_is_read_as_any_stamp(given, meant):
    assert ReadOptions(start=given).start == pd.Timestamp(meant)


@pytest.mark.wording
def test_a_start_in_doubt_is_refused():
    with pytest.raises(sw.InputError, match=r"start: .*day or the month first"):
        ReadOptions(start="01/05/2024")
    assert ReadOptions(start="01/05/2024", day_order="dmy").start == pd.Timestamp("2024-05-01")
    with pytest.raises(sw.InputError, match="start: must be a date"):
        ReadOptions(start="2024")


def test_options_as_the_types_of_other_libraries():
    given = ReadOptions(
        zone=ZoneInfo("Europe/Berlin"),
        clock_offset=pd.Timedelta("7min"),
        interval=np.timedelta64(10, "m"),
        missing=np.array([-99], np.int16),
    )
    assert given == ReadOptions(zone="Europe/Berlin", clock_offset=420, interval=600, missing=-99)
    assert ReadOptions(rate=np.int16(10), clock_offset=timedelta(0)).spacing == 10**8

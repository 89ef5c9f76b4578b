from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import spinwind as sw
from tests.messages import refused


@pytest.fixture
def times(tmp_path):
    def read(*stamps, header="time", **options):
        rows = "".join(f"{stamp};{row}\n" for row, stamp in enumerate(stamps))
        (tmp_path / "log.csv").write_text(f"{header};row\n{rows}")
        return sw.read_table(tmp_path / "log.csv", **options).sort_values("row").index.tolist()

    return read


@pytest.mark.parametrize(
    ("stamp", "meant"),
    [
        ("2015-09-07 24:00:00", "2015-09-08"),
        ("201509071100", "2015-09-07 11:00"),
        ("20150907110005", "2015-09-07 11:00:05"),
        ("20150907T110005Z", "2015-09-07 11:00:05Z"),
        ("1441623600", "2015-09-07 11:00Z"),
        ("1441623600.1", "2015-09-07 11:00:00.1Z"),
        ("1441623600.0999999", "2015-09-07 11:00:00.1Z"),
        ("1441623600100", "2015-09-07 11:00:00.1Z"),
        ("2015-09-07T13:00:00.123456789+02:00", "2015-09-07 11:00:00.123456789Z"),
        ("2015/9/7 1:00", "2015-09-07 01:00"),
        ("17.09.2015 11:00:00,5", "2015-09-17 11:00:00.5"),
        ("9/17/2015 12:05 AM", "2015-09-17 00:05"),
        ("7-Sep-15 1:00:00 PM", "2015-09-07 13:00"),
        ("September 7, 2015 11:00", "2015-09-07 11:00"),
        ("07/07/2015", "2015-07-07"),
    ],
)
def test_forms_of_stamp(times, stamp, meant):
    assert times(stamp) == [pd.Timestamp(meant)]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@pytest.mark.filterwarnings("ignore::spinwind.DataWarning")  # most of these dates are unlikely
@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2199, 1, 1)),
    st.lists(st.timedeltas(timedelta(seconds=1), timedelta(seconds=90)), max_size=30),
    st.sampled_from(
        [
            ("%Y-%m-%d %H:%M:%S.%f", None),
            ('"%Y-%m-%d %H:%M:%S"', None),
            ("%Y-%m-%dT%H:%M:%S.%fZ", None),
            ("%Y-%m-%d %H:%M:%S-03:30", None),
            ("%d/%m/%Y %H:%M:%S", "dmy"),
            ("%m/%d/%Y %I:%M:%S %p", "mdy"),
            ("%d %b %Y %H:%M:%S", None),
            ("%Y%m%d%H%M%S", None),
        ]
    ),
)
def test_stamps_as_pandas_reads_them(times, moment, steps, form):
    stamps = [(moment := moment + step).strftime(form[0]) for step in [timedelta(0), *steps]]
    pattern = form[0].replace("Z", "%z").replace("-03:30", "%z")
    assert times(*stamps, day_order=form[1]) == pd.to_datetime(stamps, format=pattern).tolist()


def test_date_and_time_in_two_columns(times):
    meant = [pd.Timestamp("2015-09-17 23:50"), pd.Timestamp("2015-09-18")]
    stamps = "17/09/2015;23:50", "17/09/2015;24:00"
    assert times(*stamps, header="Date;Time") == meant
    assert times(*stamps, header="Dag;Tid", columns={"time": "Dag+Tid"}) == meant
    assert times("20150917;2350", "20150918;0000", header="date;time") == meant


def test_day_order_is_settled_by_any_row_or_refused(times):
    with refused("unclear-time", setting="day_order"):
        times("01/02/2020", "01/03/2020")
    assert times("01/02/2020", day_order="mdy") == [pd.Timestamp("2020-01-02")]
    stamps = pd.date_range("2020-01-01", "2020-01-13", freq="20s")
    assert times(*stamps.strftime("%m/%d/%Y %H:%M:%S")) == stamps.tolist()
    with refused("unclear-time", line=3):
        times("13/01/2020", "01/14/2020")
    with refused("unclear-time"):
        times("13/04/24")
    with refused("unclear-time"):
        times(*stamps, "01/02/2021")


def test_stamps_at_the_end_and_a_late_clock(times):
    ends = pd.date_range("2024-01-01 09:10", "2024-01-01 10:00", freq="10min")
    starts = pd.date_range("2024-01-01 09:00", periods=6, freq="10min").tolist()
    assert times(*ends, stamp="end") == starts
    assert times(*ends, header="TIMESTAMP_END") == starts
    assert times(*(ends - pd.Timedelta("17min")), clock_offset=420) == starts


def test_elapsed_seconds_need_a_start(times):
    assert times("0", "0.5") == [0, 1]
    start = pd.Timestamp("2024-01-01")
    assert times("0", "0.5", start=start) == [start, start + pd.Timedelta("500ms")]


@pytest.mark.parametrize("step", ["10min", "1h"])
@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_local_time_across_a_clock_change(times, day, step):
    true = pd.date_range(f"{day} 00:00", periods=40, freq=step, tz="Europe/Copenhagen")
    assert times(*true.tz_localize(None), zone="Europe/Copenhagen") == true.tolist()


@pytest.mark.wording
def test_an_hour_that_cannot_be_placed(times):
    stamps = [f"2024-10-27 {clock}" for clock in ("01:40", "01:50", "02:30", "03:00")]
    with pytest.warns(sw.SpinwindWarning, match="02:30:00 left out: that hour came twice"):
        assert len(times(*stamps, zone="Europe/Copenhagen")) == 3
    with pytest.raises(sw.InputError, match="02:30:00 does not exist in Europe/Copenhagen"):
        times("2024-03-31 02:30", zone="Europe/Copenhagen")


@pytest.mark.wording
@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (["2024-01-01 00:00", "9999-12-31 00:00"], "line 3: .* years 1900 to 2199"),
        (["2024-01-01 00:00:00", "2024-01-01 00:00:01Z"], "some stamps have a zone"),
        (["2024-01-01 00:00:00Z", "2024-01-01 00:00:01"], "some stamps have a zone"),
    ],
)
def test_refusals(times, stamps, message):
    with pytest.raises(sw.InputError, match=message):
        times(*stamps)


@pytest.mark.wording
def test_a_stamp_twice(times):
    with pytest.warns(sw.SpinwindWarning, match="1 row.* conflict.* first at 2024-01-01 00:10:00"):
        assert len(times("2024-01-01 00:00", "2024-01-01 00:10", "2024-01-01 00:10")) == 2


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Lord_Howe"])
@pytest.mark.parametrize("season", [0, 1])
def test_fractions_of_a_second_on_either_side_of_a_clock_change(zone, season, tmp_path):
    year = pd.date_range("2024-01-01", "2025-01-01", freq="30min", tz="UTC")
    ahead = year.tz_convert(zone).tz_localize(None) - year.tz_localize(None)
    change = year[1:][ahead[1:] != ahead[:-1]][season]
    true = pd.date_range(change - pd.Timedelta("2h"), change + pd.Timedelta("2h"), freq="400ms")
    logged = pd.DataFrame({"time": true.tz_convert(zone).tz_localize(None), "speed": 8.0})
    logged.to_parquet(tmp_path / "log.parquet")
    assert sw.read_table(tmp_path / "log.parquet", zone=zone).index.tolist() == true.tolist()

"""What stands above the rows must not change their numbers or their time."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from tests.messages import refused, warns

ROWS = "2024-04-13 16:00,36,72\n2024-04-13 16:10,18,36\n"
TIMES = [pd.Timestamp("2024-04-13 16:00"), pd.Timestamp("2024-04-13 16:10")]
START = {"start": "2024-01-01", "rate": 1}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "log.csv").write_text(content)
        return sw.read_table(tmp_path / "log.csv", **options)

    return read


@pytest.mark.parametrize(
    "top",
    [
        "time,v1,v2\n,Avg,Avg\n,km/h,km/h\n",
        "time,v1,v2\n,Path one,Path two\n,km/h,km/h\n,Avg,Avg\n",
        "time,v1 [km h-1],v2 (kmph)\n",
        "Height,80,80\ntime,v1,v2\n,km/h,km/h\n",
        "Site,North,T04\nCreated,2024-05-01,12:00\nPosition,55.1,12.3\ntime,v1,v2\n,km/h,km/h\n",
    ],
)
def test_names_and_units_among_other_lines(read, top):
    table = read(top + ROWS)
    assert table.index.tolist() == TIMES
    assert_allclose(table[["v1", "v2"]], [[10, 20], [5, 10]])


def test_names_that_are_numbers(read):
    assert read("time,80,60\n" + ROWS)["60"].tolist() == [72, 36]


def test_an_unknown_unit_in_a_name_is_not_passed_over(read):
    with warns("unknown-unit", column="v1"):
        read("time,v1 [dm/s],other [dm/s]\n" + ROWS)


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("speed_mean [km/h],speed_std", {}),
        ("speed_mean,speed_std", {"speed_mean": "km/h"}),
        ("speed_mean,speed_max", {"speed": "km/h"}),
        ("speed,speed_std", {"speed": "km/h"}),
    ],
)
def test_statistics_share_the_unit_of_their_mean(read, header, units):
    assert_allclose(read(f"time,{header}\n{ROWS}", units=units), [[10, 20], [5, 10]])


def test_a_statistic_keeps_a_unit_of_its_own(read):
    table = read("time,speed_mean [km/h],speed_std [m/s]\n" + ROWS)
    assert_allclose(table, [[10, 72], [5, 36]])


@pytest.mark.parametrize("lost", ["NaN,NaN,NaN", "NAN,NAN,3", "-77,-77,-77"])
@pytest.mark.parametrize("header", ["v1,v2,v3\n", ""])
def test_missing_first_rows_keep_their_place_in_time(read, header, lost):
    content = f"{header}{lost}\n{lost}\n1.5,2,3\n2.5,2,3\n"
    table = read(content, names=["v1", "v2", "v3"], missing=-77, **START)
    assert_allclose(table.v1, [np.nan, np.nan, 1.5, 2.5])


def test_a_long_outage_does_not_hide_the_header(read):
    table = read("Title\nv1,v2\nkm/h,km/h\n36,72\n" + "NaN,NaN\n" * 60)
    assert_allclose(table.dropna(), [[10, 20]])
    assert len(table) == 61


def test_a_first_row_of_words_is_no_row_of_units(read):
    with refused("unreadable-value", cell="ERR", column="v1", line=2):
        read("time,v1,v2,v3\n2024-04-13 15:50,ERR,ERR,ERR\n" + ROWS.replace("\n", ",1\n"))


@pytest.mark.parametrize("header", ["Timestamp,Duration", "Date,Time"])
def test_a_time_of_day_beside_whole_stamps_is_another_column(read, header):
    table = read(f"{header},v1\n2024-04-13 16:00,00:10:00,1\n2024-04-13 16:10,00:10:00,2\n")
    assert table.index.tolist() == TIMES


def test_only_the_stamps_are_named_time(read):
    assert read("Timestamp,time,v1\n" + ROWS).columns.tolist() == ["time_", "v1"]


def test_elapsed_minutes_are_not_silently_seconds(read):
    assert read("time [min],v1\n0,1\n10,2\n", start=TIMES[0]).index.tolist() == TIMES
    assert read("time,v1\n0,1\n0.5,2\n", units={"time": "h"}).time.tolist() == [0, 1800]
    with refused("wrong-unit"):
        read("time,v1\n0,1\n10,2\n", start="2024-01-01", units={"time": "weeks"})


@pytest.mark.wording
def test_one_broken_stamp_among_those_of_digits(read):
    with pytest.warns(sw.SpinwindWarning, match="line 3: '2024041' is not a time stamp"):
        table = read("time,v1\n202404131600,1\n2024041,2\n202404131610,3\n")
    assert table.index.tolist() == TIMES


def test_a_title_does_not_outvote_one_row(read):
    assert read("Created,2024-05-01,12:00\ntime,v1\n2024-04-13 16:00,4.18\n").v1.tolist() == [4.18]


def test_units_that_change_midway_are_refused(read):
    first = "time,v1,v2\n,m/s,m/s\n" + ROWS
    with refused("mixed-inputs", line=6):
        read(first + first.replace("m/s", "km/h").replace("16:", "17:"))


def test_a_zone_that_the_header_contradicts(read):
    content = "Time (UTC),v1,v2\n" + ROWS
    with warns("zone-against-header"):
        read(content, zone="Europe/Berlin")
    assert read(content, zone="UTC").index[0] == TIMES[0].tz_localize("UTC")

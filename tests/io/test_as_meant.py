"""What a header states is obeyed, a historian's rows are mended, and idle columns never matter."""

import io
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind.selection import Filters, Sources, join
from tests.archive.records import BOX, TURBINE, raw
from tests.messages import codes, refused, warned, warns
from tests.records import faults
from tests.test_remedies import RECORDS, on_change, read, rows, said_by, saved

NOON = pd.Timestamp("2024-03-01 12:00", tz="UTC")
curve = sw.performance.power_curve


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def timed(header):
    return read(f"{header},speed\n2024-03-01 12:00,5\n2024-03-01 12:10,6\n", require=["time"])


@pytest.mark.parametrize(
    ("header", "minutes"),
    [
        ("Timestamp (UTC)", 0),
        ("time_utc", 0),
        ("DateTimeUTC", 0),
        ("Time [GMT]", 0),
        ("Date/Time (UTC+1)", -60),
        ("Time (UTC-03:30)", 210),
        ("time [+02:00]", -120),
        ("Time (Europe/Copenhagen)", -60),
        ("# Time zone: UTC+02:00\ntime", -120),
        ("Time (UTC; end of interval)", -10),
        ("Period ending (UTC)", -10),
        ("EndTime UTC", -10),
        ("# Stamps are at the end of each averaging period\nTime (Z)", -10),
    ],
)
def test_a_headers_zone_and_end_are_obeyed(header, minutes):
    assert timed(header).index[0] == NOON + timedelta(minutes=minutes)


def test_a_zone_that_may_have_summer_time_is_not_guessed():
    assert timed("Time (CET)").index.tz is None


def test_times_with_no_zone_are_on_the_headers_clock():
    wind = saved(RECORDS[["speed"]].rename_axis("Time (UTC+1)").to_csv(), "wind.csv")
    log = saved("start,end\n2024-01-05 10:00,2024-01-05 12:00\n", "log.csv")
    filters = Filters(start="2024-01-02 12:00", exclude=log)
    zoned = curve(Sources({"wind": wind, "scada": RECORDS.drop(columns="speed")}, filters=filters))
    pd.testing.assert_frame_equal(zoned.table, curve(Sources(RECORDS, filters=filters)).table)


def test_samples_take_their_headers_zone_in_files_and_streams():
    path = saved(raw(900).rename(columns={"time": "Time (UTC)"}))
    dated = TURBINE.replace(spans=[{"start": "2024-04-13 16:01", "constants": BOX}])
    assert sw.process(path, dated).index[0] == pd.Timestamp("2024-04-13 16:00Z")
    stream = sw.Stream(BOX, period=60)
    assert stream.push(pd.read_csv(path)).index[0] == pd.Timestamp("2024-04-13 16:00Z")


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("power [kWh]", 12),
        ("power (MWh)", 12_000),
        ("power (avg, MW)", 2000),
        ("speed (80 m)", 2),
        ("speed (80 m, knots)", 1.0289),
        ("density [g/m³]", 0.002),
        ("height [ft]", 0.6096),
        ("rotor_speed_mean [rad/s]", 19.099),
    ],
)
def test_stated_units_are_converted(header, value):
    name = header.split()[0]
    assert_allclose(read(rows([2, 2], name=header), require=[name])[name], value, rtol=1e-4)


def test_a_unit_that_is_not_sure_is_refused_or_doubted():
    with refused("wrong-unit"):
        read(rows(range(50), name="power [kWh]"), require=["power"])
    with warns("unknown-unit"):
        result = curve(saved(RECORDS.rename(columns={"power": "power [kVA]"})))
    assert codes(result.doubts) == ["unknown-unit"]


def test_the_unit_of_an_arrow_field():
    schema = pa.schema([pa.field("power", pa.float64(), metadata={"units": "MW"})])
    pyarrow.parquet.write_table(pa.table({"power": [2.0]}, schema), "t.parquet")
    assert sw.read_table("t.parquet", require=["power"])["power"].item() == 2000


def test_an_option_that_cannot_apply_says_so():
    RECORDS.to_parquet("r.parquet")
    for path, option in (("r.parquet", "delimiter"), (saved(RECORDS), "sheet")):
        with warns("option-unused", name=option):
            sw.read_table(path, **{option: ";"})
    with warns("option-unused", name="clock_offset"):
        read("speed\n1\n", clock_offset=60)
    sources = {"wind": saved(RECORDS[["speed"]]), "scada": "r.parquet"}
    assert not warned(curve(Sources(sources, delimiter=",")), "option-unused")


@pytest.mark.parametrize(
    ("epoch", "is_unix"), [("1970", True), ("1980-01-06", False), ("1904", False)]
)
def test_written_dates_win_over_counts_that_disagree(epoch, is_unix):
    time = pd.date_range("2024-03-20", periods=5, freq="10min")
    counts = (time - pd.Timestamp(epoch)).total_seconds().astype(int)
    table = read(
        pd.DataFrame({"Timestamp": counts, "Logged": time, "speed": 5}).to_csv(index=False)
    )
    assert (table.index[0].tz_localize(None), table.index.tz is not None) == (time[0], is_unix)


@pytest.mark.parametrize("start", ["1970-01-01", "2090-05-01"])
def test_unlikely_dates_are_warned_of(start):
    with warns("unlikely-dates", year=int(start[:4])):
        sw.process(raw(100, start=start), BOX)


def test_a_clock_that_steps_back_is_told_from_rows_that_come_late():
    samples = raw(3000)
    set_back = samples.assign(
        time=samples["time"] - pd.to_timedelta((samples.index >= 2000) * 7.25, "s")
    )
    with warns("clock-steps-back", seconds=pytest.approx(7.25)):
        sw.process(set_back, BOX)
    sw.process(pd.concat([samples[:1000], samples[2000:], samples[1000:2000]]), BOX)


def test_rows_stored_on_change_are_weighed_by_time():
    def noise(mean, deviation):
        return lambda table: np.random.default_rng(mean).normal(mean, deviation, len(table))

    stored = on_change().assign(yaw_misalignment=noise(0, 7), inclination=noise(2, 4))
    assert "stored-on-change" in codes(said_by(lambda: sw.process(stored, BOX)))
    truth = stored["speed"].resample("100ms").ffill().resample("10min").mean()
    assert_allclose(sw.process(stored, BOX, hold=["speed"], rate=10)["speed_mean"], truth)
    stream = sw.Stream(BOX, hold=["speed"], rate=10)
    parts = [*(stream.push(stored[at : at + 7]) for at in range(0, len(stored), 7)), stream.close()]
    assert_allclose(pd.concat(parts)["speed_mean"], truth)


def test_rows_stored_on_change_are_seen_where_the_first_step_is_the_mean_one():
    time = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.cumsum(np.tile([1, 3, 5], 67)), "s")
    stored = pd.DataFrame({"time": time, "speed": np.resize([8.0, 8.1], len(time))})
    assert "stored-on-change" in codes(said_by(lambda: sw.read_table(saved(stored))))


def test_rows_lost_by_chance_are_not_taken_for_them():
    assert (
        len(sw.read_table(saved(raw(9000).sample(frac=0.2, random_state=1).sort_index()))) == 1800
    )


@pytest.mark.parametrize("as_given", [saved, lambda table: table])
def test_a_state_holds_until_the_next(as_given):
    times = ["01 00:00:00", "03 10:05:41", "03 10:31:00", "09 00:00:00", "09 01:00:00"]
    log = pd.DataFrame(
        {"status": ["Run", "Stop"] * 2 + ["Run"]}, pd.to_datetime([f"2024-01-{x}" for x in times])
    )
    found = curve(
        Sources({"wind": RECORDS, "scada": as_given(log)}, filters=Filters(status=["run"]))
    )
    assert found.counts["removed"]["status is run"] == 4 + 6


@pytest.mark.parametrize(("column", "decimals"), [("speed", 1), ("speed", 9), ("power", 0)])
def test_a_straight_line_is_left_out(column, decimals):
    values = RECORDS[column].mask(faults.part(RECORDS, 0.4, 0.45)).interpolate().round(decimals)
    assert warned(
        curve(RECORDS.assign(**{column: values})), "straight-line", count=pytest.approx(151, abs=3)
    )


def test_stamps_a_moment_off_the_grid_are_put_on_it():
    off = pd.to_timedelta(np.random.default_rng(0).uniform(-3, 3, len(RECORDS)), "s")
    scada = RECORDS[["power"]].set_axis(RECORDS.index + off)
    assert len(join({"wind": RECORDS, "scada": scada})) == len(RECORDS)
    assert (sw.read_table(saved(scada)).index == RECORDS.index).all()
    late = RECORDS.shift(freq="5min")
    assert (sw.read_table(saved(late)).index == late.index).all()


@pytest.mark.parametrize(
    ("log", "reading"),
    [
        ("Alarm raised,Alarm cleared\n2024-01-05 23:00,2024-01-06 01:00", {}),
        ("Time on (UTC),Time off (UTC)\n2024-01-05 23:00,2024-01-06 01:00", {}),
        ("Date,Start,End\n2024-01-05,23:00,01:00", {}),
        ("Start time,Start date,End time,End date\n23:00,2024-01-05,01:00,2024-01-06", {}),
        ("a,b,c,d\n2024-01-05,2024-01-06,23:00,01:00", {"columns": {"start": "a+c", "end": "b+d"}}),
        (
            "start,end,WTG No.\n2024-01-05 23:00,2024-01-06 01:00,1.10\n2024-01-07 "
            "00:00,2024-01-08 00:00,1.1",
            {},
        ),
    ],
)
def test_alarm_logs_as_turbines_write_them(log, reading):
    filters = Filters(exclude=saved(log + "\n", "log.csv"))
    found = curve(
        Sources(RECORDS.assign(turbine="1.10"), filters=filters, reading={"exclude": reading})
    )
    assert found.counts["removed"]["outside the excluded spans"] == 12


IDLE = {
    "category": pl.Series(["a", None]).cast(pl.Categorical),
    "enum": pl.Series(["a", "b"], dtype=pl.Enum(["a", "b"])),
    "texts": [["a"], []],
    "record": [{"a": "x", "b": 1}, None],
    "bytes": [b"\xff", None],
    "amount": [Decimal("1.5"), None],
    "day": [date(1, 1, 1), None],
    "lasted": [timedelta(1), None],
    "nothing": [None, None],
    "marked": [-999.9, 1.0],
}


@pytest.mark.parametrize("form", ["ipc", "parquet", "memory"])
def test_a_column_that_nothing_uses_never_matters(form):
    table = pl.from_pandas(RECORDS.reset_index(names="time"))
    table = table.hstack(pl.concat([pl.DataFrame(IDLE)] * (len(table) // 2)))
    if form != "memory":
        getattr(table, f"write_{form}")(f"t.{form}")
    found = curve(table if form == "memory" else f"t.{form}")
    pd.testing.assert_frame_equal(found.table, curve(RECORDS).table)


def test_nor_does_it_in_text_or_in_a_folder(tmp_path):
    saved(RECORDS[:1000].assign(note=[*range(999), "iced"]), "a.csv")
    saved(RECORDS[1000:].assign(other=1.0, note=2), "b.csv")
    assert curve(tmp_path).table["count"].tolist() == curve(RECORDS).table["count"].tolist()
    assert (
        len(sw.read_table(io.StringIO("a,b\n1,0.125\n2,0.125\n3,0.125\n4,0.5"), require=["a"])) == 4
    )


def test_a_refusal_names_the_step_that_lost_the_records():
    with refused("too-few-records") as caught:
        curve(Sources({"wind": RECORDS[["speed"]], "scada": RECORDS[["power"]][:2]}))
    assert "also in scada" in caught.value.message.values["first_cause"]

"""A stream gives what one `process` gives, however the chunks are cut."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings, strategies as st

import spinwind as sw
from tests.archive.records import BOX, DEFAULT, TURBINE, assert_same, box_output, expected, raw
from tests.stream.feeding import assert_as_process, cut, smooth, streamed, with_warnings
from tests.twins.faults import FAULTS
from tests.twins.instrument import from_row, noise

ROWS = 2400
SECOND = np.timedelta64(1, "s")
# Most trouble is near the ends of the minutes.
places = st.builds(lambda k, off: 600 * k + off, st.integers(1, 3), st.integers(-130, 130))
lengths = st.sampled_from([1, 2, 5, 30, 49, 50, 51, 140, 700])
KINDS = ("spike", "dropout", "stuck", "missing", "dead", "flag", "gap")
troubles = st.lists(
    st.tuples(st.sampled_from(KINDS), places, lengths, st.integers(0, 5)), max_size=5
)


def troubled(frame, troubles):
    signals, kept = frame.columns[1:], np.ones(len(frame), bool)
    frame = frame.assign(diag=0)
    for kind, start, length, channel in troubles:
        rows, name = frame.index[start : start + length], signals[channel % len(signals)]
        if kind == "spike":
            frame.loc[rows[:20], name] += 14
        elif kind == "stuck":
            names = list(signals) if "speed" in signals else [name]
            frame.loc[rows, names] = frame.loc[rows[0], names].to_numpy()
        elif kind == "flag":
            frame.loc[rows, "diag"] = 4
        elif kind == "gap":
            kept[rows] = False
        else:
            frame.loc[rows, name] = {"dropout": 0, "missing": np.nan}.get(kind, noise(rows))
    return frame[kept].reset_index(drop=True)


@st.composite
def cases(draw):
    signals = draw(st.sampled_from(["accelerations", "accelerations", "azimuth", "box"]))
    frame = smooth(ROWS, draw(st.integers(0, 9)), azimuth=signals == "azimuth").frame()
    first = frame.time[0]
    frame = troubled(box_output(frame) if signals == "box" else frame, draw(troubles))
    if in_bursts := draw(st.booleans()) and draw(st.booleans()):
        frame["time"] = frame.time.dt.floor("s")
    if repeated := draw(st.lists(places, max_size=4)):
        again = frame[frame.index.isin(repeated)].copy()
        again.iloc[1:2, 1] += 0.5
        frame = pd.concat([frame, again]).sort_index(kind="stable").reset_index(drop=True)
    wirings = [{}, {"azimuth_offset": 10}, {"acceleration_delay": 0.3}, {"lost": ["v3"]}]
    change = {"start": first + draw(places) * SECOND / 10, "constants": DEFAULT}
    turbine = TURBINE.replace(
        period=draw(st.sampled_from([60, 60, 7, 600])),
        flags={"diag": 0},
        # A repeated row makes its burst quicker, and the rate so far another than the final one.
        input={"rate": 10} if in_bursts and repeated else {},
        limits={"min_sensors": draw(st.sampled_from([3, 2, 1]))},
        spans=draw(st.sampled_from([[], *([change | {"wiring": one}] for one in wirings)])),
    )
    cuts = draw(st.lists(places | st.integers(0, ROWS), max_size=8))
    start = draw(places)
    cuts += range(start, start + 300, draw(st.sampled_from([1, 10, 37])))
    return frame, turbine, cut(frame, cuts), draw(st.sets(st.integers(0, len(cuts)), max_size=3))


@settings(max_examples=80)
@given(cases())
@pytest.mark.slow
def test_any_cuts_give_the_periods_of_process(case):
    frame, turbine, chunks, restarts = case
    assert_as_process(frame, chunks, turbine, restarts)


@pytest.mark.parametrize("size", [10, 5999, 9000, 50_000])
def test_the_periods_are_those_of_the_numpy_twin(size):
    frame = raw(20_000 if size == 10 else 100_000)
    assert_same(streamed(cut(frame, size), TURBINE), expected(frame))


def test_long_chunks_with_runs_across_their_cuts(set_threads):
    frame = smooth(90_000).frame()
    frame.loc[29_990:30_045, "v1"], frame.loc[41_980:60_020, "p2"] = 4.0, 1.0
    frame.loc[71_975:72_030, "v3"] = 5.0
    for threads in (1, 3):
        set_threads(threads)
        table = assert_as_process(frame, cut(frame, [30_000, 60_010]), TURBINE)
        assert table["rejected_stuck"].sum() == 112


@pytest.mark.parametrize(
    "fault", ["v2 and v3 exchanged", "v3 dead, with noise about 0", "v2 reads 8 % low"]
)
def test_a_fault_is_warned_of_while_the_stream_runs(fault):
    record = smooth(36_000)
    frame = from_row(record.frame(), FAULTS[fault][0](record), 12_000)
    table = assert_as_process(frame, cut(frame, 1000), TURBINE, restarts=[20])
    assert len(table.attrs["spinwind"]["doubts"]) == 1
    stream = sw.Stream(TURBINE)
    tables, raised = with_warnings(lambda: [stream.push(chunk) for chunk in cut(frame, 1000)])
    assert len(raised) == 1
    assert raised[0].code == "instrument-fault"
    assert tables[0].attrs["spinwind"]["doubts"] == []
    assert tables[-1].attrs["spinwind"]["doubts"]


@pytest.mark.wording
def test_a_fault_keeps_its_dates_after_its_cells_are_dropped(monkeypatch):
    monkeypatch.setattr("spinwind.archive._stream._tally.KEPT_CELLS", 5)
    record = smooth(18_000)
    frame = from_row(record.frame(), FAULTS["v1 with the other sign"][0](record), 1800, 9000)
    table = assert_as_process(frame, cut(frame, 600), TURBINE, period=60)
    assert "v1 has the other sign" in table.attrs["spinwind"]["doubts"][0]


def test_long_chunks_that_come_quickly_are_judged_too():
    record = smooth(150_000)
    frame = from_row(record.frame(), FAULTS["v1 with the other sign"][0](record), 60_000, 72_000)
    for restarts in ([], [2]):
        table = assert_as_process(frame, cut(frame, 50_000), TURBINE, restarts)
        assert table.attrs["spinwind"]["doubts"]


def test_the_measured_record_gives_no_warning(data):
    frame = sw.read_table(data / "spinner" / "raw.csv").reset_index()
    turbine = sw.Turbine.load(data / "spinner" / "turbine.toml")
    assert_same(
        streamed(cut(frame, 100), turbine, period=60), sw.process(frame, turbine, period=60)
    )


def _jittered_bursts(frame):
    burst, place = np.divmod(np.arange(len(frame)), 10)
    delay = np.random.default_rng(0).integers(0, 30_000, burst[-1] + 1)[burst] + 20 * place
    return frame.assign(time=frame.time.dt.floor("s") + delay * np.timedelta64(1, "us"))


def _local(frame):
    true = pd.date_range("2024-10-26 23:50", periods=len(frame), freq="3s", tz="UTC")
    return frame.assign(time=true.tz_convert("Europe/Copenhagen").tz_localize(None))


def _strays(frame):
    far = {0: "1970-01-01", 700: "2090-01-01", 1500: "1970-01-01", 1501: "1970-01-02"}
    frame = frame.copy()
    frame.loc[list(far), "time"] = pd.to_datetime(list(far.values()))
    return frame


def _in_centimetres(frame):
    frame = frame.assign(v1=frame.v1 * 100, p1=(frame.p1 / 9.80665 * 1000).round())
    frame.loc[1234, "v1"] = -999
    return frame


def _on_change(frame):
    state = pd.Series({0: "OK", 590: "ICE", 640: "OK"}, dtype=object).reindex(frame.index)
    return frame.assign(state=state)


def _seconds(frame):
    return (frame.time - pd.Timestamp(0)).dt.total_seconds()


READINGS = {
    "bursts, from the middle of a second": (lambda f: f.assign(time=f.time.dt.floor("s"))[4:], {}),
    "bursts that come unevenly": (_jittered_bursts, {"rate": 10}),
    "the hour that comes twice": (_local, {"zone": "Europe/Copenhagen", "period": 600}),
    "stray stamps": (_strays, {}),
    "rows with no time": (lambda f: f.assign(time=f.time.mask(f.index % 700 == 9)), {}),
    "units and a marker": (_in_centimetres, {"units": {"v1": "cm/s", "p1": "mg"}}),
    "a status on change": (_on_change, {"flags": {"state": "OK"}, "hold": ["state"]}),
    "no stamps": (lambda f: f.drop(columns="time"), {"start": "2024-05-01 00:00:30", "rate": 10}),
    "stamps at the end": (lambda f: f, {"stamp": "end", "clock_offset": 30}),
    "Unix seconds": (lambda f: f.assign(time=_seconds(f)), {}),
    "one of two turbines": (
        lambda f: pd.concat([f.assign(turbine="A"), f.assign(turbine="B", v1=1.0)]).sort_index(),
        {"where": {"turbine": "A"}},
    ),
    "one row in a period": (lambda f: f[::10], {"period": 1}),
    "100 Hz": (lambda f: f.assign(time=f.time[0] + (f.time - f.time[0]) / 10), {"period": 5}),
    "a gap of hours": (lambda f: f.assign(time=f.time + (f.index > 900) * 9000 * SECOND), {}),
    "a gap of months": (lambda f: f.assign(time=f.time + (f.index > 900) * 10**7 * SECOND), {}),
    "azimuth in radians": (
        lambda f: smooth(azimuth=True).frame().eval("azimuth = azimuth % 360 / 57.3"),
        {},
    ),
}


@pytest.mark.parametrize("name", READINGS)
def test_chunks_are_read_as_one_table_is(name):
    change, options = READINGS[name]
    frame = change(smooth().frame())
    chunks = cut(frame, [*range(1, 12), *range(12, 690, 23), *range(690, 710), 1501, 1507, 2500])
    assert_as_process(frame, chunks, TURBINE, [3, 14, 38, 52, 63], **{"period": 60} | options)


def test_any_table_in_memory_is_a_chunk():
    frame = smooth().frame()
    frame["time"] = frame.time.dt.tz_localize("Europe/Berlin")
    parts = [frame[start : start + 430] for start in range(0, 3000, 430)]
    chunks = [
        parts[0],
        parts[0][:0],
        parts[1].set_index("time"),
        pa.table(parts[2]),
        parts[3].to_dict("list"),
        [parts[4][:100], parts[4][100:]],
        parts[5].assign(time=parts[5].time.astype(str)),
        parts[6][::-1],
    ]
    assert str(assert_as_process(frame, chunks, BOX, period=60).index.tz) == "UTC"


@pytest.mark.wording
def test_an_accelerometer_that_sticks_at_a_standstill_is_a_doubt():
    frame = smooth(6000, rpm=np.repeat([0.0, 12.0], 3000)).frame()
    frame.loc[:3300, "p1"] = frame.p1[0]
    table, raised = with_warnings(lambda: streamed(cut(frame, 50), TURBINE, period=60))
    assert f"stuck from {frame.time[0]}" in raised[0]
    assert raised[0] in table.attrs["spinwind"]["doubts"]
    assert table["count"].tolist()[:6] == [600, 600, 600, 0, 0, 299]

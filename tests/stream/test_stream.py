"""When periods come, late rows, bad chunks and the saved state."""

import copy
import json
import warnings

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from tests.archive.records import BOX, DEFAULT, TURBINE, assert_same, box_output, expected, raw
from tests.stream.feeding import arrays, assert_as_process, cut, smooth, streamed, with_warnings

FRAME = raw(3000)


def test_a_period_comes_once_the_screening_has_its_rows():
    for lateness, wait in ((0, 22), (30, 52)):
        stream = sw.Stream(TURBINE, period=60, lateness=lateness)
        counts = [len(stream.push(chunk)) for chunk in cut(FRAME, 10)]
        assert np.flatnonzero(counts).tolist() == [60 * k + wait for k in (1, 2, 3, 4)]


def test_a_gap_ends_a_period_at_once_and_has_its_rows():
    stream = sw.Stream(TURBINE, period=60)
    assert stream.push(FRAME[:590]).empty
    assert stream.push(FRAME[2000:2010])["count"].tolist() == [590, 0, 0]


@pytest.mark.wording
def test_empty_tables_have_the_columns_and_keep_the_record_when_joined():
    stream, whole = sw.Stream(TURBINE, period=60), sw.process(FRAME, TURBINE, period=60)
    tables = [stream.push(chunk) for chunk in cut(FRAME, 100)]
    pd.testing.assert_frame_equal(tables[1], whole[:0])
    stream.push(FRAME[:0]).insert(0, "changed", 1)
    joined = pd.concat([*tables, stream.close(), stream.close()])
    pd.testing.assert_frame_equal(joined, whole)
    assert joined.attrs["spinwind"]["turbine"] == whole.attrs["spinwind"]["turbine"]
    with pytest.raises(sw.InputError, match="closed"):
        stream.push(FRAME)
    assert sw.Stream(BOX).close().columns.equals(whole.columns)


def test_arrays_may_be_filled_again():
    frame = smooth().frame()
    frame["time"] = frame.time.dt.floor("s").dt.as_unit("ns")
    buffer = {name: values[:30].copy() for name, values in arrays(frame).items()}

    def refilled():
        for chunk in cut(frame, 30):
            for name, values in chunk.items():
                buffer[name][:] = values
            yield buffer

    assert_as_process(frame, refilled(), TURBINE, period=60)


def test_rows_within_the_lateness_are_put_in_order():
    delays = np.random.default_rng(3).uniform(0, 50, len(FRAME))
    shuffled = FRAME.iloc[np.argsort(FRAME.index + delays)]
    assert_as_process(FRAME, cut(shuffled, 7), TURBINE, [100], lateness=5, period=60)


def test_later_rows_are_left_out_counted_and_warned_of():
    chunks = [FRAME[:100], FRAME[200:1000], FRAME[100:200], FRAME[1010:], FRAME[1000:1010]]
    table, raised = with_warnings(lambda: streamed(chunks, TURBINE, period=60, lateness=2))
    assert [(x.code, x.values["count"]) for x in raised] == [("late-rows", 100), ("late-rows", 10)]
    assert_same(table, expected(FRAME.drop([*range(100, 200), *range(1000, 1010)]), period="60s"))
    record = table.attrs["spinwind"]
    assert (record["rows"], record["rejected"]["late"]) == (3000, 110)
    assert record["messages"][0]["start"] == "2024-04-13T16:00:10"


def test_rows_that_are_sent_again_are_duplicates():
    chunks = [FRAME[:500], FRAME[300:]]
    table = assert_as_process(pd.concat(chunks), chunks, TURBINE, period=60)
    assert table["rejected_duplicate"].tolist() == [200, 0, 0, 0, 0]


def test_one_stamp_far_ahead_does_not_make_the_others_late():
    frame = FRAME.copy()
    frame.loc[409, "time"] += pd.Timedelta(hours=1)
    assert_as_process(frame, cut(frame, 10), TURBINE, period=60)


def test_a_gap_of_too_many_periods_is_not_filled():
    frame = FRAME[:600].assign(time=lambda f: f.time + (f.index >= 300) * np.timedelta64(20, "D"))
    assert streamed(cut(frame, 100), TURBINE, period=1)["count"].tolist() == [10] * 60


NEXT = FRAME[500:1500]
BAD_CHUNKS = {
    "must be a DataFrame.*not str": "samples.csv",
    "no column 'v2'": NEXT.drop(columns="v2"),
    "differ in length": arrays(NEXT) | {"v1": np.ones(3)},
    "'oops' in v3 is not a number": NEXT.assign(v3=[*NEXT.v3[1:], "oops"]),
    "has inclination, speed.*has had p1": box_output(NEXT),
    "with a zone.*has had.*no zone": NEXT.assign(time=NEXT.time.dt.tz_localize("UTC")),
    "outside the years": arrays(NEXT) | {"time": np.full(1000, np.datetime64("9999", "s"))},
    "more than one turbine": [NEXT.assign(turbine="A"), FRAME[1500:].assign(turbine="B")],
    "is not a time stamp": [NEXT, FRAME[1500:], FRAME[:2].assign(time=["2024-05-01 10:00", "?"])],
}


@pytest.mark.wording
@pytest.mark.parametrize("message", BAD_CHUNKS)
def test_a_bad_chunk_leaves_the_stream_as_it_was(message):
    stream = sw.Stream(TURBINE, period=60)
    stream.push(arrays(FRAME[:500]))
    before = stream.to_bytes()
    with pytest.raises(sw.InputError, match=f"the chunk: .*{message}"):
        stream.push(BAD_CHUNKS[message])
    assert stream.to_bytes() == before
    assert_same(
        pd.concat([stream.push(FRAME[500:]), stream.close()]), expected(FRAME, period="60s")
    )


def test_a_warning_made_an_error_loses_no_period():
    stream = sw.Stream(TURBINE, period=60)
    stream.push(FRAME[100:200])
    with warnings.catch_warnings(action="error"), pytest.raises(sw.DataWarning):
        stream.push(FRAME)
    assert stream.push(FRAME[200:])["count"].tolist() == [500, 600, 600, 600]


@pytest.mark.wording
@pytest.mark.parametrize("lateness", [-1, np.nan, 1e6, "5", None, True])
def test_a_lateness_must_be_seconds_up_to_a_day(lateness):
    with pytest.raises(sw.InputError, match="lateness must be"):
        sw.Stream(BOX, lateness=lateness)


def stored_record():
    """Whole seconds, a status as text, a stuck sonic at the cut, and a miswired one before it."""
    frame = raw(2000, seed=5).assign(state="OK", time=lambda f: f.time.dt.floor("s"))
    frame.loc[:599, "v1"] *= -1
    frame.loc[1080:1140, "v2"], frame.loc[1000:1003, "state"] = 4.0, "ICE"
    return frame, {"period": 20, "flags": {"state": "OK"}, "rate": 10}


@pytest.mark.filterwarnings("ignore::spinwind.DoubtWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_the_stored_state_goes_on(stored, version):
    frame, options = stored_record()
    whole = sw.process(frame, TURBINE, **options)
    stream = sw.Stream.load(stored / f"stream-{version}.json", TURBINE)
    assert stream.record["settings"]["lateness"] == 2
    rest = pd.concat([stream.push(frame[1105:]), stream.close()])
    assert_same(rest, whole[4:])
    assert stream.record["doubts"] == whole.attrs["spinwind"]["doubts"] != []


@pytest.mark.wording
def test_a_state_of_another_turbine_or_a_damaged_one_is_refused(tmp_path):
    stream, path = sw.Stream(TURBINE, period=60), tmp_path / "state.json"
    stream.push(FRAME[:1000])
    stream.save(path)
    assert_same(copy.deepcopy(stream).close(), sw.Stream.load(path, TURBINE).close())
    for key, value in {"name": "T2", "constants": DEFAULT, "limits": {"speed": 50}}.items():
        with pytest.raises(sw.InputError, match=rf"state\.json: .*another turbine.* its {key};"):
            sw.Stream.load(path, TURBINE.replace(**{key: value}))
    content = path.read_bytes()
    for damaged, message in [
        (content[:5000], "damaged"),
        (b"", "damaged"),
        (content[:9000] + content[9000:].replace(b"A", b"B", 1), "damaged"),
        (content.replace(b'"valid": 600', b'"valid": 601'), "damaged"),
        (json.dumps(json.loads(content) | {"format_version": 3}).encode(), "upgrade"),
        (b"time,v1\n", "not a saved stream"),
    ]:
        with pytest.raises(sw.InputError, match=message):
            sw.Stream.from_bytes(damaged, TURBINE)


@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
@pytest.mark.parametrize("stuck", [False, True])
def test_the_state_does_not_grow(stuck):
    day = raw(86_400 // 5, step="5s", rpm=1).assign(**{"v1": 3.0} if stuck else {})
    stream, sizes = sw.Stream(TURBINE), []
    for number in range(30):
        stream.push(day.assign(time=day.time + pd.Timedelta(days=number)))
        sizes.append(len(stream.to_bytes()))
    assert max(sizes) < 1.01 * sizes[1] < 150_000

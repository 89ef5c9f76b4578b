"""Tables of several turbines, columns written on change, and logs of spans."""

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.io import has_column, read_spans, spans_of_turbine
from tests.archive.records import BOX, assert_same, expected, raw
from tests.messages import refused, warns

A, B = raw(300, seed=1), raw(300, seed=2)
FARM = pd.concat([A.assign(turbine="A"), B.assign(turbine="B")]).sort_index(kind="stable")
WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "parquet": lambda frame, path: frame.set_index(["turbine", "time"]).to_parquet(path),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
}


@pytest.fixture
def text(tmp_path):
    def write(content):
        (tmp_path / "log.csv").write_text(content)
        return tmp_path / "log.csv"

    return write


@pytest.mark.parametrize("kind", WRITERS)
def test_one_turbine_must_be_chosen(tmp_path, kind):
    WRITERS[kind](FARM, path := tmp_path / f"farm.{kind}")
    with refused("several-turbines", column="turbine", setting="where"):
        sw.read_table(path)
    with refused("several-turbines", column="turbine", setting="where"):
        sw.process(path, BOX)
    assert sw.read_table(path, where={"turbine": "B"}).v1.tolist() == B.v1.tolist()
    assert_same(sw.process(path, BOX, where={"Turbine": "B"}), expected(B))
    with refused("no-record-left"):
        sw.read_table(path, where={"turbine": "C"})


@pytest.mark.parametrize("frame", [FARM, FARM.set_index(["turbine", "time"])])
def test_a_frame_of_two_turbines(frame):
    with refused("several-turbines", column="turbine"):
        sw.process(frame, BOX)
    assert_same(sw.process(frame, BOX, where={"turbine": "A"}), expected(A))


def test_a_second_turbine_late_in_a_file(text):
    path = text(pd.concat([A.assign(WTG=1), raw(1, start="2024-04-14").assign(WTG=2)]).to_csv())
    with refused("several-turbines", column="WTG", turbines=["1", "2"]):
        sw.process(path, BOX)


def test_nothing_looks_at_the_rows_of_others(text):
    path = text(
        "time,unit,power\n2024-01-01 00:00,02,5\nnever,1,ERR\n"
        "9999-01-01,1,1\n2024-01-01 00:10,2.0,6\n"
    )
    assert sw.read_table(path, require=["power"], where={"unit": 2}).power.tolist() == [5, 6]


def test_several_values_and_rows_with_no_stamps(text):
    path = text("turbine,v1\nA,1\nB,2\nC,3\nA,4\nB,5\n")
    table = sw.read_table(path, where={"turbine": ["A", "C"]}, start="2024-01-01", rate=1)
    assert dict(zip(table.index.second, table.v1, strict=True)) == {0: 1, 1: 3, 2: 4}
    with refused("absent-column", column="turbin"):
        sw.read_table(path, where={"turbin": "A"})


def test_a_layout_and_a_measured_column_name_no_second_turbine(text):
    assert len(sw.read_table(text("turbine,x\nA,1\nB,2\n"))) == 2
    assert len(sw.read_table(text("time,turbine\n2024-01-01,7.5\n2024-01-02,8.1\n"))) == 2


@pytest.mark.wording
def test_the_keys_of_folders_are_columns(tmp_path):
    (folder := tmp_path / "turbine=T%204" / "date=2024-04-13").mkdir(parents=True)
    A.to_parquet(path := folder / "part.parquet")
    table = sw.read_table(path, where={"turbine": "T 4"})
    assert (set(table.turbine), table.index.tolist()) == ({"T 4"}, A.time.tolist())
    assert has_column(path, "Turbine")
    assert not has_column(path, "power")
    with pytest.raises(sw.InputError, match="no row has turbine=T5: turbine is T 4"):
        sw.read_table(path, where={"turbine": "T5"})


@pytest.mark.wording
def test_a_partitioned_folder_is_one_table(tmp_path):
    for name, frame in (("A", A), ("B", B)):
        (folder := tmp_path / f"turbine={name}").mkdir()
        frame[:100].to_parquet(folder / "2.parquet")
        frame[100:].to_parquet(folder / "1.parquet")
    (tmp_path / "_SUCCESS").touch()
    with refused("several-turbines", column="turbine", turbines=["A", "B"]):
        sw.read_table(tmp_path)
    table = sw.read_table(tmp_path, where={"turbine": "B"})
    assert (table.v1.tolist(), set(table.turbine)) == (B.v1.tolist(), {"B"})
    B.drop(columns="v2").to_parquet(folder / "3.parquet")
    with pytest.raises(sw.InputError, match=r"3\.parquet differs from .* in the column v2"):
        sw.read_table(folder)


@pytest.mark.parametrize("states", [(1, 0), ("Run", "Stop")])
def test_a_status_that_is_written_on_change(text, states):
    time = pd.date_range("2024-01-01", periods=12, freq="10min")
    status = pd.Series(dict(zip([1, 6], states, strict=True))).reindex(range(12))
    path = text(pd.DataFrame({"time": time, "State": status})[::-1].to_csv(index=False))
    named = {"require": ["status"], "columns": {"status": "State"}}
    with warns("written-on-change", column="status", count=2, setting="hold"):
        sw.read_table(path, **named)
    held = sw.read_table(path, hold="status", **named).status
    assert pd.isna(held.iloc[0])
    assert held.iloc[1:].tolist() == [states[0]] * 5 + [states[1]] * 6


@pytest.mark.wording
def test_an_interval_that_changes(text):
    slow = pd.date_range("2024-01-01", periods=100, freq="10min")
    quick = pd.date_range(slow[-1] + slow.freq, periods=150, freq="1min")
    path = text(pd.DataFrame({"time": slow.append(quick), "power": 1.0}).to_csv(index=False))
    with refused("mixed-intervals", setting="interval"):
        sw.read_table(path)
    with pytest.warns(sw.SpinwindWarning, match="150 row.* closer than 600 s are left out"):
        assert sw.read_table(path, interval=600).index.tolist() == slow.tolist()
    assert len(sw.read_table(path, interval=60)) == 250


def test_records_lost_at_random_are_no_change_of_interval(text):
    time = pd.date_range("2024-01-01", periods=5000, freq="10min")
    time = time[np.random.default_rng(1).random(5000) < np.linspace(0.1, 1.5, 5000)]
    assert len(sw.read_table(text(pd.DataFrame({"time": time, "v1": 1}).to_csv()))) == len(time)


@pytest.mark.wording
def test_the_status_log_of_a_portal(text):
    path = text(
        "# Turbine: Test 1\n#\nTimestamp start,Timestamp end,Duration,Status,Code,Message\n"
        "2024-01-09 08:00:13,2024-01-09 15:59:10,07:58:57,Stop,111,Manual stop\n"
        "2024-01-09 16:00:00,-,-,Informational,0,System OK\n"
        '2024-01-10 01:00:00,2024-01-10 02:00:00,01:00:00,Warning,7,"Oil, low"\n'
    )
    spans = read_spans(path)
    assert spans.end.tolist() == [
        pd.Timestamp("2024-01-09 15:59:10"),
        pd.Timestamp("2024-01-10 02:00"),
    ]
    (mixed,), (passed,) = spans_of_turbine(spans, None)[1], spans.attrs["spinwind"]["warnings"]
    assert "whether Status is Stop or Warning" in mixed
    assert "1 row(s) take no time" in passed
    stops = read_spans(path, where={"status": "Stop", "turbine": "B"})
    assert stops.start.tolist() == [pd.Timestamp("2024-01-09 08:00:13")]
    assert stops.attrs["spinwind"]["warnings"] == spans_of_turbine(stops, None)[1] == []

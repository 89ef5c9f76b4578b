"""A run with more periods than memory should hold gives what a short one would."""

import pandas as pd
import pytest

import spinwind as sw
from spinwind.archive import _overlaps, _stretches
from tests.archive.records import TURBINE, raw


def test_a_run_that_leaves_memory_gives_the_same_table(tmp_path, monkeypatch, small_pieces):
    frame = raw(12_000).drop(range(4000, 4700))
    # Stuck runs and a spike every few periods, so that some of them meet an edge.
    for start in range(100, 11_000, 830):
        frame.loc[start : start + 70, "v2"] = 7.25
        frame.loc[start + 300 : start + 300, "v1"] = 45.0
    frame.loc[8000:9500, "p1"] = 1.5
    (tmp_path / "in").mkdir()
    for start in range(0, 12_000, 3000):
        frame[start : start + 3456].to_csv(tmp_path / "in" / f"{start}.csv")
    (tmp_path / "in" / "bad.csv").write_bytes(bytes(range(256)))

    def run(name):
        outputs = {"output": tmp_path / f"{name}.csv", "samples": tmp_path / f"{name}-wind.csv"}
        with pytest.warns(sw.SpinwindWarning):
            table = sw.process(tmp_path / "in", TURBINE, period=1, **outputs)
        return table, [path.read_bytes() for path in outputs.values()]

    whole, stored = run("whole")
    assert (whole.filter(regex="stuck|accelerometer|duplicate").sum() > 500).all()
    monkeypatch.setattr(_stretches, "MOST_HELD_BYTES", 200_000)
    monkeypatch.setattr(_stretches, "MOST_HELD_WIND_BYTES", 50_000)
    monkeypatch.setattr(_overlaps, "FINISHED_TOGETHER", 73)
    shelved, read = [], _stretches.Shelf.read
    monkeypatch.setattr(_stretches.Shelf, "read", lambda *call: shelved.append(1) or read(*call))
    for resumed in (0, 4):
        table, written = run("stretches")
        assert table.attrs["spinwind"]["resumed_files"] == resumed
        assert table.attrs["spinwind"]["warnings"] == whole.attrs["spinwind"]["warnings"]
        pd.testing.assert_frame_equal(table, whole, check_exact=True)
        assert written == stored
    assert len(shelved) > 30


def test_a_diagnosis_sees_the_shelved_periods(monkeypatch):
    frame = raw(18_000).rename(columns={"v2": "v3", "v3": "v2"})
    whole = sw.diagnose(frame, TURBINE).table
    assert len(whole) > 0
    monkeypatch.setattr(_stretches, "MOST_HELD_BYTES", 5)
    monkeypatch.setattr(_overlaps, "FINISHED_TOGETHER", 7)
    pd.testing.assert_frame_equal(sw.diagnose(frame, TURBINE).table, whole)

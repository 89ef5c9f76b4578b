"""A file that is read in parts, or ahead of time, gives what one reading in order gives."""

import gzip
import threading
import warnings

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.archive import _job, _overlaps
from tests.archive.records import TURBINE, assert_same, raw

BERLIN = "Europe/Berlin"


def in_berlin(start, rows, path):
    """Summer time ended at 01:00 UTC. At one row a second, the repeated hour spans many pieces."""
    frame = raw(rows, start=f"2024-10-27 {start}", step="1s")
    frame["time"] = frame.time.dt.tz_localize("UTC")
    local = frame.assign(time=frame.time.dt.tz_convert(BERLIN).dt.tz_localize(None))
    local.to_csv(path, index=False)
    return frame


@pytest.mark.parametrize("piece_bytes", [31_000, 90_000, 250_000])
@pytest.mark.parametrize(
    ("start", "rows"), [("00:20", 4000), ("00:20", 8000), ("01:10", 6000), ("00:00", 7200)]
)
def test_a_repeated_hour_across_pieces(
    small_pieces, monkeypatch, tmp_path, piece_bytes, start, rows
):
    monkeypatch.setattr(_job, "PIECE_BYTES", piece_bytes)
    frame = in_berlin(start, rows, tmp_path / "a.csv")
    assert_same(sw.process(tmp_path / "a.csv", TURBINE, zone=BERLIN), sw.process(frame, TURBINE))


@pytest.mark.wording
def test_an_hour_whose_order_tells_nothing_is_left_out_of_every_piece(small_pieces, tmp_path):
    in_berlin("00:01", 3500, tmp_path / "a.csv")
    with pytest.raises(sw.InputError, match="3500 of 3500 rows"):
        sw.process(tmp_path / "a.csv", TURBINE, zone=BERLIN)


def test_spikes_at_the_seams_of_a_packed_file_need_no_second_reading(
    small_pieces, monkeypatch, tmp_path
):
    frame = raw(12_000)
    frame.loc[50::97, "v2"] += 25
    (tmp_path / "a.gz").write_bytes(gzip.compress(frame.to_csv(index=False).encode(), 1))
    whole = sw.process(frame, TURBINE, period=60)
    assert whole["rejected_spike"].sum() > 100
    monkeypatch.setattr(_overlaps, "merge_window", None)
    assert_same(sw.process(tmp_path / "a.gz", TURBINE, period=60), whole)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_full_rate_output_is_the_same_on_any_threads(small_pieces, monkeypatch, tmp_path, ending):
    frame = raw(15_000)
    frame.loc[5000:5100, "v1"] = 3.21
    text = frame[7000:].to_csv(index=False).encode()
    frame[:8000].to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress(text, 1))
    started, start, written = [], threading.Thread.start, []
    monkeypatch.setattr(threading.Thread, "start", lambda one: (started.append(one), start(one)))
    try:
        for threads in (1, 2, 5):
            sw.set_threads(threads)
            out = tmp_path / "out" / f"wind.{ending}"
            with warnings.catch_warnings(action="ignore"):
                sw.process([tmp_path / "a.csv", tmp_path / "b.csv.gz"], TURBINE, samples=out)
            written.append(out.read_bytes())
            workers = [one for one in started if one.name.startswith("spinwind_")]
            assert bool(workers) == (threads > 1)
            assert not any(one.is_alive() for one in workers)
    finally:
        sw.set_threads(None)
    assert written[0] == written[1] == written[2]
    table = pd.read_parquet(out) if ending == "parquet" else pd.read_csv(out, parse_dates=["time"])
    np.testing.assert_array_equal(table["time"], frame["time"])
    assert table.index[table["rejected"] == "stuck"].tolist() == list(range(5000, 5101))

"""What a host passes in, and what it must find unchanged afterwards."""

import dataclasses
import json
import os
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import spinwind as sw
from spinwind.io import ReadKeywords, ReadOptions
from tests.archive.records import BOX, DEFAULT, TURBINE, assert_same, expected, raw, wind_of


@pytest.fixture(scope="module")
def samples():
    return raw(3000)


def wrapped_again(memory):
    return {
        "Arrow": pa.array(memory).to_numpy(),
        "buffer": np.frombuffer(memoryview(memory)),
        "ctypes": np.ctypeslib.as_array(np.ctypeslib.as_ctypes(memory)),
    }


@pytest.mark.wording
@pytest.mark.parametrize("way", ["Arrow", "buffer", "ctypes"])
def test_an_output_that_shares_memory_is_refused(way):
    memory, others = np.full(1001, 5.0), [np.empty(1000), np.empty(1000)]
    alias = wrapped_again(memory)[way]
    with pytest.raises(sw.InputError, match=r"out\[0\] overlaps v1"):
        sw.convert(alias[:-1], 5.0, 5.0, BOX, azimuth=0.0, out=(memory[1:], *others))
    if alias.flags.writeable:
        with pytest.raises(sw.InputError, match=r"out\[1\] overlaps out\[0\]"):
            sw.invert(others[0], 0.0, 0.0, BOX, out=(memory[1:], alias[:-1], others[1]))
    assert (memory == 5).all()
    sw.invert(alias[:500], 0.0, 0.0, BOX, out=(memory[500:1000], *(x[:500] for x in others)))
    np.testing.assert_allclose(memory[500:1000], sw.invert(5.0, 0.0, 0.0, BOX).v1)


@pytest.mark.parametrize("kind", [pd.DataFrame, pa.table, lambda f: pl.from_arrow(pa.table(f))])
@pytest.mark.parametrize("names", [["p1", "p2", "p3"], ["p3", "p1", "p2"]])
def test_accelerations_may_be_a_table(samples, kind, names):
    paths = samples.v1, samples.v2, samples.v3
    wind = sw.convert(*paths, BOX, accelerations=kind(samples[names]))
    np.testing.assert_allclose(wind, wind_of(samples), atol=1e-9)


def test_options_take_the_types_of_numpy_and_pandas(samples):
    table = sw.process(
        samples.drop(columns="time").assign(diag=3),
        sw.Turbine(constants=BOX, limits={"stuck_samples": np.int16(60)}),
        period=pd.Timedelta("1min"),
        flags={"diag": np.int16(3)},
        zone=ZoneInfo("Europe/Copenhagen"),
        start=np.datetime64("2024-04-13T17:59"),
        clock_offset=np.timedelta64(1, "m"),
        interval=pd.Timedelta("100ms"),
        missing=np.int16(-5),
    )
    assert_same(table.tz_convert(None), expected(samples, period="60s"))
    assert sw.Turbine(constants=BOX, period=np.int16(60)).period == 60
    spans = [{"start": np.datetime64("2024-05-01T12:00"), "constants": DEFAULT}]
    assert sw.Turbine(constants=BOX, spans=spans).spans[0].start == datetime(2024, 5, 1, 12)
    sw.set_threads(np.int16(sw.get_threads()))
    sw.set_threads(None)


def test_filters_take_nulls_and_the_types_of_numpy():
    time = pd.date_range("2024-01-01", periods=5, freq="10min")
    table = pd.DataFrame({"speed": [4, None, 6, 7, 8], "status": [1, 1, None, 1, 2]}, time)
    chosen = sw.selection.select(table.convert_dtypes(dtype_backend="pyarrow"))
    for keep in (chosen["speed"] > 5, pl.Series([False, None, True, True, True])):
        assert list(chosen.where(keep, "windy").records.index) == list(time[2:])
    assert len(chosen.above("speed", np.int16(5))) == 3
    assert list(chosen.status(np.int16(1)).records.index) == list(time[[0, 1, 3]])
    assert len(chosen.during(np.datetime64("2024-01-01T00:10"), None)) == 4
    assert sw.selection.Filters(status=np.int16(1))._statuses() == [1]


@pytest.mark.wording
def test_constants_are_plain_values(samples):
    steeper = dataclasses.replace(BOX, k_alpha=1.4)
    assert steeper == sw.Constants(k1=0.61, k_alpha=1.4, tilt=6)
    assert dataclasses.replace(BOX, k1=0.5, k_alpha=2).k2 == 1
    assert dataclasses.replace(BOX, k1=0.5).k2 == BOX.k2
    assert dataclasses.asdict(BOX) == {"k1": 0.61, "k2": BOX.k2, "tilt": 6}
    recorded = sw.process(samples, BOX).attrs["spinwind"]["turbine"]["constants"]
    assert sw.Constants(**recorded) == BOX
    with pytest.raises(sw.InputError, match="one of k2 and k_alpha"):
        sw.Constants(**recorded | {"k_alpha": 1.4})
    with pytest.raises(sw.InputError, match="one of k2 and k_alpha"):
        dataclasses.replace(BOX, k2=1, k_alpha=1.4)


@pytest.mark.parametrize("name", ["turbine-1", "turbine-history-1", "turbine-wiring-1", None])
def test_a_turbine_has_a_hash_and_goes_through_json(stored, name):
    reading = {"where": {"turbine": 4}, "missing": [-1, "x"], "start": "2024-01-01 00:00+01:00"}
    history = [{"written": date(2024, 1, 1), "sizes": (1, 2)}]
    own = sw.Turbine(constants=BOX, input=reading, flags={"diag": [0, "ok"]}, history=history)
    turbine = sw.Turbine.load(stored / f"{name}.toml") if name else own
    text = turbine.model_dump_json()
    copies = sw.Turbine.model_validate_json(text), sw.Turbine(**json.loads(text))
    assert {turbine, *copies} == {turbine}
    assert len({turbine, turbine.replace(period=30)}) == 2


def test_the_typed_keywords_are_the_options():
    assert list(ReadKeywords.__annotations__) == list(ReadOptions.model_fields)


def categories(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return [one.category for one in caught]


def test_warnings_have_categories(samples, tmp_path):
    samples.to_csv(good := tmp_path / "a.csv", index=False)
    (bad := tmp_path / "b.csv").write_text("no table")
    assert categories(lambda: sw.process([good, bad], BOX)) == [sw.RunWarning]
    assert categories(lambda: sw.process(samples.assign(v1=-samples.v1), BOX)) == [sw.DoubtWarning]
    assert categories(lambda: sw.process(samples, BOX, rate=5)) == [sw.DataWarning]
    table, out = sw.process(good, BOX, output=tmp_path / "out.csv"), tmp_path / "out.csv"
    later = samples.assign(time=samples.time + pd.Timedelta("1D"))
    assert categories(lambda: sw.process(later, BOX, output=out)) == [sw.RunWarning]
    means = table.filter(like="_mean").iloc[:, :3]
    assert categories(lambda: sw.recalibrate_statistics(means, old=BOX, new=DEFAULT)) == [
        sw.AssumptionWarning
    ]
    for category in (sw.DataWarning, sw.DoubtWarning, sw.AssumptionWarning, sw.RunWarning):
        assert issubclass(category, sw.SpinwindWarning)


@pytest.mark.slow
def test_the_hosts_settings_never_change(samples, tmp_path):
    table = sw.process(samples, TURBINE, period=60)
    table.to_excel(book := tmp_path / "book.xlsx")
    sw.report.write(table, tmp_path / "first.html")  # imports may add filters of their own
    sw.read_table(book)
    filters, size = list(warnings.filters), matplotlib.rcParams["font.size"]
    with ThreadPoolExecutor(4) as pool:
        jobs = [pool.submit(sw.report.write, table, tmp_path / f"{n}.html") for n in range(2)]
        jobs += [pool.submit(sw.read_table, book) for _ in range(6)]
        while not all(job.done() for job in jobs):
            assert matplotlib.rcParams["font.size"] == size
            time.sleep(0.01)
    assert [job.exception() for job in jobs] == [None] * 8
    assert warnings.filters == filters


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_the_threads_of_an_earlier_cap_end(set_threads):
    def settles_at(count):
        for _ in range(500):
            names = []
            for task in Path(f"/proc/{os.getpid()}/task").iterdir():
                try:
                    names.append((task / "comm").read_text())
                except OSError:
                    continue
            if sum(name.startswith("spinwind-") for name in names) == count:
                return True
            time.sleep(0.01)
        return False

    for count in range(2, 10):
        set_threads(count)
        sw.invert(np.full(200_000, 8.0), 0.0, 0.0, BOX)
    assert settles_at(9)
    set_threads(1)
    assert settles_at(0)

"""An ordinary logger's files are decoded once, and give what their rows give as one clean table."""

import gzip
import itertools
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import spinwind as sw
from spinwind import _core
from spinwind.archive import _job, _samples
from spinwind.io import _bytes, _compression, _typed
from tests.archive.records import BOX, TURBINE, WIND, assert_same, expected, wind_of
from tests.twins import instrument
from tests.twins.instrument import PATHS

ROWS = 24_000
SOUND = instrument.logged(sw.simulation.wind(9, 0.12, yaw_misalignment=6, duration=2400), BOX)
MINUTES = TURBINE.replace(period=60)


def dirty():
    """The rows as they were logged, and the places in `SOUND` of those that must be left out."""
    frame, spikes, missing = SOUND.copy(), np.arange(7, ROWS, 131), np.arange(50, ROWS, 977)
    for number, name in enumerate(PATHS):
        frame.loc[spikes[number::3], name] += 20
    frame.loc[missing, "p2"] = np.nan
    frame.loc[7950:8100, "v3"] = 40.0
    frame.loc[15_000:17_500, "p1"] = frame.p1[15_000]
    order = np.arange(ROWS)
    for row in range(301, ROWS - 3, 1499):
        order[[row, row + 3]] = row + 3, row
    logged = frame.iloc[order.repeat(1 + (order % 599 == 0))].reset_index(drop=True)
    return logged, sorted({*spikes, *missing, *range(7950, 8101), *range(15_000, 17_501)})


LOGGED, LEFT_OUT = dirty()


@pytest.fixture
def decoded(monkeypatch, small_pieces):
    """Counts the bytes that are parsed or inflated, and the rows that Parquet's reader gives."""
    counts, parser, gzip_file = Counter(), _core.TextParser, _compression._GZIP.open

    columns = _core.ParquetColumns

    class Parser:
        def __init__(self, *arguments):
            self.own = parser(*arguments)

        def parse(self, content, start, stop, *rest):
            counts["parsed"] += stop - start
            return self.own.parse(content, start, stop, *rest)

    class Columns:
        def __init__(self, *arguments):
            self.take = counted(
                columns(*arguments).take, "values", lambda all: sum(map(len, all or []))
            )

    def counted(function, name, size):
        def call(*arguments):
            counts[name] += size(answer := function(*arguments))
            return answer

        return call

    def inflating(packed):
        file = gzip_file(packed)
        file.read = counted(file.read, "inflated", len)
        return file

    monkeypatch.setattr(_core, "TextParser", Parser)
    monkeypatch.setattr(_compression._GZIP, "open", inflating)
    monkeypatch.setattr(_core, "ParquetColumns", Columns)
    monkeypatch.setattr(_typed, "numpy_column", counted(_typed.numpy_column, "values", len))
    monkeypatch.setattr(_typed, "BLOCK_ROWS", 2500)
    monkeypatch.setattr(_samples, "KEPT_ROWS", 0)
    sw.set_threads(1)  # the counts are not guarded by a lock
    yield counts
    sw.set_threads(None)


def save(parts, folder, ending, names=None):
    """Gives what one pass over the files decodes."""
    folder.mkdir()
    once = Counter()
    for name, part in zip(names or range(10, 99), parts, strict=False):
        path, text = folder / f"{name}{ending}", part.to_csv(index=False).encode()
        if ending == ".parquet":
            part.to_parquet(path, row_group_size=3000, index=False)
            once["values"] += part.size
            continue
        path.write_bytes(gzip.compress(text, 1) if ending.endswith("gz") else text)
        once["parsed"] += len(text.partition(b"\n")[2])
        once["inflated"] += len(text) * ending.endswith("gz")
    return once


def assert_right(table, wind=None):
    kept = SOUND.drop(LEFT_OUT)
    assert_same(table, expected(kept))
    if wind is not None:
        np.testing.assert_array_equal(wind["time"], SOUND["time"])
        assert wind.index[wind["rejected"].notna()].tolist() == LEFT_OUT
        np.testing.assert_allclose(wind[WIND].dropna().T, wind_of(kept), atol=1e-9)


def cut(edges, overlap=0):
    return [LOGGED[a : b + overlap] for a, b in itertools.pairwise([0, *edges, len(LOGGED)])]


@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
@pytest.mark.parametrize("with_wind", [False, True])
@pytest.mark.parametrize("ending", [".csv", ".csv.gz", ".parquet"])
@pytest.mark.parametrize("overlap", [0, 40])
def test_each_byte_is_decoded_once(decoded, tmp_path, ending, with_wind, overlap):
    # The cuts meet a spike, a stuck sonic, a file of five rows, and a stuck accelerometer.
    once = save(cut([139, 8000, 8005, 16_000], overlap), tmp_path / "in", ending)
    wind = tmp_path / "wind.parquet" if with_wind else None
    table = sw.process(tmp_path / "in", TURBINE, samples=wind)
    assert +decoded == +once
    assert_right(table, wind and pd.read_parquet(wind))
    assert table["rejected_duplicate"].sum() == len(LOGGED) - ROWS + 4 * overlap


@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
def test_the_order_of_the_names_costs_the_statistics_nothing(decoded, tmp_path):
    once = save(cut(range(3000, ROWS, 3000)), tmp_path / "in", ".csv", "bhcagdfe")
    assert_right(sw.process(tmp_path / "in", TURBINE))
    assert +decoded == +once


@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
@pytest.mark.parametrize("ending", [".csv", ".parquet"])
def test_wind_that_was_written_too_soon_is_written_again(decoded, tmp_path, ending):
    once = save(cut(range(3000, ROWS, 3000)), tmp_path / "in", ".parquet", "bhcagdfe")
    table = sw.process(tmp_path / "in", TURBINE, samples=tmp_path / f"wind{ending}")
    # Only the file that came before the first one out of order.
    assert decoded["values"] == once["values"] + 3000 * 7
    assert_right(table, sw.read_table(tmp_path / f"wind{ending}").reset_index())


@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
def test_only_files_that_truly_overlap_are_read_again(decoded, tmp_path, monkeypatch):
    monkeypatch.setattr(_job, "PIECE_BYTES", 8 << 20)
    parts = cut(range(3000, ROWS, 3000))
    parts[3] = LOGGED[9000:13_000]
    once = save(parts, tmp_path / "in", ".parquet")
    table = sw.process(tmp_path / "in", TURBINE)
    assert_right(table)
    assert decoded["values"] == once["values"] + (4000 + 3000) * 7
    assert table["rejected_duplicate"].sum() == len(LOGGED) - ROWS + 1000


def test_the_head_of_a_text_file_is_read_once(small_pieces, tmp_path, monkeypatch):
    monkeypatch.setattr(_job, "PIECE_BYTES", 8 << 20)
    SOUND[:2000].to_csv(tmp_path / "a.csv", index=False)
    places, opened = [], _bytes.open_binary

    def watched(*arguments):
        file = opened(*arguments)
        seek = file.seek
        file.seek = lambda place: places.append(place) or seek(place)
        return file

    monkeypatch.setattr(_bytes, "open_binary", watched)
    assert_same(sw.process(tmp_path / "a.csv", TURBINE), expected(SOUND[:2000]))
    assert min(places) == _bytes.BLOCK


@pytest.mark.wording
def test_a_file_that_fails_late_leaves_none_of_its_wind(small_pieces, tmp_path):
    save([SOUND[:3000], SOUND[3000:12_000], SOUND[12_000:15_000]], tmp_path / "in", ".csv")
    with (tmp_path / "in" / "11.csv").open("a") as file:
        file.write("9999-01-01 00:00:00,1,1,1,1,1,1\n")
    with pytest.warns(sw.RunWarning, match=r"left out: .*11\.csv"):
        sw.process(tmp_path / "in", TURBINE, samples=tmp_path / "wind.parquet")
    kept = SOUND[:15_000].drop(range(3000, 12_000))
    np.testing.assert_array_equal(pd.read_parquet(tmp_path / "wind.parquet")["time"], kept["time"])


@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
@pytest.mark.parametrize("cuts", [[], [2000], [1000, 4100, 5990]])
def test_an_accelerometer_that_sticks_at_a_standstill_is_left_out_from_its_start(cuts, tmp_path):
    wind = [values[:9000] for values in sw.simulation.wind(9, 0.1, duration=900)[:3]]
    frame = instrument.logged(wind, BOX, rpm=np.repeat([12.0, 0.0, 12.0], [1500, 4500, 3000]))
    frame.loc[1499:6300, "p1"] = frame.p1[1499]
    parts = [frame[a:b] for a, b in itertools.pairwise([0, *cuts, 9000])]
    table = sw.process(parts, MINUTES, samples=tmp_path / "wind.parquet")
    assert table["rejected_accelerometer"].sum() == 6301 - 1499
    causes = pd.read_parquet(tmp_path / "wind.parquet")["rejected"]
    assert causes.dropna().index.tolist() == list(range(1499, 6301))


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 2**32 - 1))
@pytest.mark.slow
def test_any_disorder_gives_what_pandas_puts_in_order(small_pieces, seed):
    random, frame = np.random.default_rng(seed), LOGGED[:6000].copy()
    for row in random.integers(0, 6000, 2):
        frame.loc[frame.time >= frame.time[row], "time"] += pd.Timedelta(
            random.choice(["6s", "2h"])
        )
    again = frame.iloc[random.integers(0, 6000, 9)].copy()
    again.iloc[:3, 1] += 0.5
    frame = pd.concat([frame, again]).sort_index(kind="stable")
    order = np.arange(len(frame), dtype=float)
    order[random.integers(0, 6000, 4)] += random.choice([1.5, -30.5, -300.5, 3000.5], 4)
    frame, edges = (
        frame.iloc[order.argsort()],
        [0, *sorted(random.integers(1, 6000, 3)), len(frame)],
    )
    parts = [frame[a : b + random.choice([1, 30, 230, 900])] for a, b in itertools.pairwise(edges)]
    parts = [parts[place] for place in random.permutation(4)] if seed % 2 else parts
    rows = pd.concat(parts, ignore_index=True)
    firsts = rows.drop_duplicates("time").sort_values("time")
    stayed = firsts.set_index("time").loc[rows["time"]].reset_index()
    conflicts = ((rows != stayed) & rows.notna()).any(axis=1).sum()
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        save(parts, Path(name, "in"), random.choice([".csv", ".parquet"]))
        wind = [Path(name, f"{kind}.parquet") for kind in ("ordered", "files", "table")]
        ordered = sw.process(firsts, MINUTES, samples=wind[0])
        for source, path in zip([Path(name, "in"), rows], wind[1:], strict=True):
            table = sw.process(source, MINUTES, samples=path)
            assert_same(table, ordered.drop(columns=["rejected_duplicate", "rejected_conflict"]))
            assert table["rejected_conflict"].sum() == conflicts
            assert table["rejected_duplicate"].sum() == len(rows) - len(firsts) - conflicts
            assert_same(pd.read_parquet(path), pd.read_parquet(wind[0]))


@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
def test_rows_that_wait_at_an_end_come_back_to_the_bit(tmp_path):
    values = np.random.default_rng(5).uniform(1, 30, 150)
    values[::7], values[1::7], values[2::7] = values[::7].round(2), 1e-300, 12.0
    frame = pd.DataFrame({"time": SOUND.time[:150], "speed": values, "yaw_misalignment": 0.0})
    turbine = TURBINE.replace(limits={"spike_threshold": 0})
    sw.process(frame.assign(inclination=-0.0), turbine, samples=tmp_path / "wind.parquet")
    assert (
        pd.read_parquet(tmp_path / "wind.parquet")["speed"].to_numpy().tobytes() == values.tobytes()
    )

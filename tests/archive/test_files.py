"""Any split of the same samples gives the same statistics, and nothing is lost."""

import gzip
import json
import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import spinwind as sw
from tests.archive.records import TURBINE, WIND, assert_same, expected, raw, wind_of
from tests.messages import refused, warns

MINUTES = TURBINE.replace(period=60)


def faulty():
    frame = raw(5000).drop(range(2500, 3200)).reset_index(drop=True)
    frame.loc[570:640, "v1"] = 4.444
    frame.loc[1000:1300, "p3"] = 1.0
    frame.loc[1790:1838, "v2"] = 0
    frame.loc[::97, "v3"] = np.nan
    return frame


def saved(frame, path):
    if path.suffix == ".parquet":
        frame.to_parquet(path, row_group_size=500)
    else:
        frame.to_csv(path, index=False)
    return path


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sets(st.integers(1, 4299) | st.integers(560, 650), max_size=7),
    st.lists(st.sampled_from([0, 0, 1, 900]), min_size=8, max_size=8),
    st.randoms(),
)
@pytest.mark.slow
def test_any_split_in_any_order_with_any_overlap(small_pieces, cuts, overlaps, random):
    frame, edges = faulty(), [0, *sorted(cuts), 4300]
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder, rows = Path(name, "in"), 0
        folder.mkdir()
        for start, stop, overlap in zip(edges, edges[1:], overlaps, strict=False):
            ending = random.choice([".csv", ".csv.gz", ".parquet"])
            part = frame[start : stop + overlap][:: random.choice([1, 1, -1])]
            saved(part, folder / f"{random.randrange(100)}-{start}{ending}")
            rows += len(part)
        whole = sw.process(frame, MINUTES, samples=Path(name, "whole.parquet"))
        split = sw.process(folder, MINUTES, samples=Path(name, "split.parquet"))
        assert_same(*(pd.read_parquet(Path(name, f"{n}.parquet")) for n in ("split", "whole")))
    assert_same(split, whole.drop(columns="rejected_duplicate"))
    assert split.rejected_duplicate.sum() == rows - len(frame)
    assert whole.rejected_stuck.sum() == 70


def test_interleaved_files(tmp_path):
    frame = raw(7000)
    paths = [saved(frame[part::2], tmp_path / f"{part}.csv") for part in (0, 1)]
    table = sw.process(paths, TURBINE, rate=10)
    assert_same(table, expected(frame))
    assert table.coverage.iloc[0] == 1


@pytest.mark.wording
@pytest.mark.parametrize(("late", "rows"), [("37ms", 7000), ("1ms", 7000), ("50ms", 3000)])
def test_two_turbines_are_not_mixed_in_silence(tmp_path, late, rows):
    saved(raw(7000), tmp_path / "a.csv")
    saved(raw(rows, 2, pd.Timestamp("2024-04-13 16:00") + pd.Timedelta(late)), tmp_path / "b.csv")
    with pytest.warns(sw.SpinwindWarning):
        doubts = sw.process(tmp_path, TURBINE).attrs["spinwind"]["doubts"]
    assert any("b.csv overlap in time with different stamps" in doubt for doubt in doubts)
    assert any("b.csv overlap in time" in text for text in sw.diagnose(tmp_path, TURBINE).warnings)


def test_a_file_may_fill_the_gap_of_another(tmp_path):
    frame = raw(6000)
    saved(frame.drop(range(1000, 5000)), tmp_path / "a.csv")
    saved(frame[1000:5000], tmp_path / "b.csv")
    assert sw.process(tmp_path, TURBINE).attrs["spinwind"]["warnings"] == []


@pytest.mark.wording
def test_conflicts_keep_the_first_file_by_name(tmp_path):
    frame = raw(7000)
    paths = [saved(frame, tmp_path / "a.csv"), saved(raw(7000, 2)[6500:], tmp_path / "b.csv")]
    with pytest.warns(sw.SpinwindWarning, match="500 row.* first at 2024-04-13 16:10:50"):
        table = sw.process(paths[::-1], TURBINE)
    assert_same(table, expected(frame))
    assert table.rejected_conflict.tolist() == [0, 500]


@pytest.mark.wording
def test_folders_globs_and_urls(tmp_path, turbine_file):
    frame = raw(7000)
    (tmp_path / "deep").mkdir()
    saved(frame[:100], tmp_path / "a [1].csv")
    saved(frame[100:], tmp_path / "deep" / "b.csv")
    (tmp_path / ".hidden").write_text("junk")
    listed = [tmp_path / "a [1].csv", tmp_path / "deep", tmp_path / "deep" / "b.csv"]
    for source in (tmp_path, f"{tmp_path}/**/*.csv", listed, tmp_path.as_uri()):
        table = sw.process(source, turbine_file)
        assert_same(table, expected(frame))
        assert table.attrs["spinwind"]["files"] == 2
    with pytest.raises(sw.InputError, match=r"\*.dat: no table is there"):
        sw.process(f"{tmp_path}/*.dat", TURBINE)


def test_a_store_that_is_no_disk():
    frame = raw(7000)
    frame.to_csv("memory://store/in/a.csv", index=False)
    outputs = {"output": "memory://store/out.parquet", "samples": "memory://store/wind.csv"}
    sw.process("memory://store/in", TURBINE, **outputs)
    assert_same(pd.read_parquet(outputs["output"]), expected(frame))
    assert len(sw.read_table(outputs["samples"])) == 7000


def test_bad_files_are_named_and_the_rest_goes_on(cli, tmp_path, turbine_file):
    folder, frame = tmp_path / "in", raw(7000)
    folder.mkdir()
    saved(frame, folder / "good.csv")
    later = raw(7000, start="2024-05-01")
    damaged = {
        "binary.csv": bytes(range(256)) * 9,
        "cut.csv.gz": gzip.compress(later.to_csv(index=False).encode())[:-5000],
        "cut.parquet": later.to_parquet()[:-100],
        "zip.xlsx": b"PK\x03\x04 and no more",
        "empty.csv": b"",
        "other.csv": b"time,power\n2024-01-01,5\n",
    }
    for name, content in damaged.items():
        (folder / name).write_bytes(content)
    answer = cli("process", folder, "--turbine", turbine_file, "-o", tmp_path / "out.parquet")
    assert answer.status == 1
    assert "1 read, 6 FAILED" in answer.out
    assert all(f"{name}: " in answer.err for name in damaged)
    assert_same(pd.read_parquet(tmp_path / "out.parquet"), expected(frame))


@pytest.mark.wording
def test_faults_deep_in_a_file_have_their_line(small_pieces, tmp_path):
    lines = raw(9000).to_csv(index=False).splitlines()
    lines[6999] = lines[6999][:30]
    lines[8499] = lines[8499].replace(",", ",x", 1)
    path = tmp_path / "raw.csv"
    path.write_text("\r\n".join([*lines, ""]), newline="")
    with warns("unreadable-rows", lines=[7000, 8500]):
        table = sw.process(path, TURBINE)
    assert (table["count"].sum(), table.rejected_missing.sum()) == (8998, 1)
    lines[8000] = "9999" + lines[8000][4:]
    path.write_text("\n".join([*lines, ""]))
    with pytest.raises(sw.InputError, match=r"raw\.csv: line 8001: .*years 1900 to 2199"):
        sw.process(path, TURBINE)


def test_files_that_only_begin_alike_are_each_read_in_their_own_way(tmp_path, set_threads):
    set_threads(1)
    frame = raw(3000, start="2024-04-13")
    frame[:1000].to_csv(tmp_path / "a.csv", index=False, sep=";")
    frame[1000:2000].to_csv(tmp_path / "b.csv", index=False, sep=";", decimal=",")
    day_first = "%d/%m/%Y %H:%M:%S.%f"
    frame[2000:].to_csv(tmp_path / "c.csv", index=False, sep=";", date_format=day_first)
    assert_same(sw.process(tmp_path, TURBINE), expected(frame))


def test_a_clock_change_in_a_streamed_file(small_pieces, tmp_path):
    frame = raw(16_000, start="2024-10-26 23:00", step="1s")
    local = frame.time.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin").dt.tz_localize(None)
    path = saved(frame.assign(time=local), tmp_path / "local.csv")
    table = sw.process(path, TURBINE, zone="Europe/Berlin")
    assert_same(table, expected(frame).tz_localize("UTC"))
    with warns("conflicting-rows", count=3600):
        sw.process(path, TURBINE)


def test_naive_and_zoned_files_do_not_mix(tmp_path):
    saved(raw(10), tmp_path / "naive.csv")
    later = raw(10, start="2024-04-13 17:00Z")
    saved(later, tmp_path / "zoned.csv")
    with refused("zone-mismatch"):
        sw.process(tmp_path, TURBINE)
    assert sw.process(tmp_path, TURBINE, zone="UTC")["count"].sum() == 20


def test_options_in_the_turbine_file_and_on_the_command_line(cli, tmp_path, turbine_file):
    frame = raw(7000)
    theirs = frame.drop(columns="time").assign(v1=frame.v1 * 3.6)
    theirs.loc[3, "v1"] = -77
    theirs.to_csv(tmp_path / "log.raw", header=False, index=False)
    with turbine_file.open("a") as file:
        file.write('[input]\nnames = ["A", "v2", "v3", "p1", "p2", "p3"]\nrate = 10\n')
        file.write('columns = {v1 = "A"}\nunits = {v1 = "km/h"}\n')
    arguments = "--start", "2024-04-13 15:53", "--clock-offset", 420, "--missing", -77
    out = tmp_path / "out.parquet"
    answer = cli("process", tmp_path / "log.raw", "--turbine", turbine_file, "-o", out, *arguments)
    assert "v1 converted from km/h to m/s" in answer.err
    assert_same(pd.read_parquet(out), expected(frame.drop(3)))


@pytest.mark.parametrize("ending", [".csv", ".parquet"])
def test_outputs_and_their_records(tmp_path, ending):
    frame = raw(7000)
    frame.loc[5, "v1"] = 300
    path = saved(frame, tmp_path / "raw.csv")
    out, samples = tmp_path / f"out{ending}", tmp_path / f"wind{ending}"
    for _ in range(2):  # the second run finds its own outputs in the folder
        table = sw.process(tmp_path, TURBINE, output=out, samples=samples)
    assert_same(sw.read_table(out), table.astype(float), 0)
    wind = sw.read_table(samples)
    assert wind.rejected.dropna().to_dict() == {frame.time[5]: "range"}
    np.testing.assert_allclose(wind[WIND].dropna().T, wind_of(frame.drop(5)), atol=1e-9)
    is_csv = ending == ".csv"
    record = json.loads(
        Path(f"{out}.json").read_text() if is_csv else pq.read_schema(out).metadata[b"spinwind"]
    )
    assert (record["format_version"], record["spinwind_version"]) == (1, sw.__version__)
    assert record["turbine"]["constants"]["k1"] == 0.61
    assert [entry["path"] for entry in record["inputs"]] == [str(path)]
    assert len(list(tmp_path.iterdir())) == (5 if is_csv else 3)


def test_an_input_is_never_overwritten(cli, tmp_path, turbine_file):
    path = saved(raw(100), tmp_path / "raw.csv")
    before, link = path.read_bytes(), tmp_path / "link.csv"
    # Windows lets few users make a symbolic link.
    make_link = os.link if sys.platform == "win32" else os.symlink
    make_link(path, link)
    make_link(path, tmp_path / "samples.html")
    make_link(turbine_file, tmp_path / "turbine.html")
    for source, target in [
        (path, ("-o", path)),
        (path, ("--samples", link)),
        (tmp_path, ("-o", path)),
        (path, ("--report", tmp_path / "samples.html")),
        (path, ("--report", tmp_path / "turbine.html")),
    ]:
        answer = cli("process", source, "--turbine", turbine_file, *target)
        assert (answer.status, "[input-protected]" in answer.err) == (1, True)
    assert path.read_bytes() == before


@pytest.mark.wording
def test_a_misspelt_key_gets_the_nearest(cli, tmp_path, turbine_file):
    turbine_file.write_text(turbine_file.read_text().replace("k_alpha", "k_alfa"))
    answer = cli("process", saved(raw(10), tmp_path / "raw.csv"), "--turbine", turbine_file)
    assert answer.status == 1
    assert "turbine.toml: constants: unknown key 'k_alfa'; did you mean 'k_alpha'?" in answer.err


def test_an_azimuth_in_radians_or_with_a_marker_is_pointed_out():
    degrees = np.arange(200) * 6.6 % 360
    frame = raw(200)[["time", "v1", "v2", "v3"]]
    with warns("suspect-unit", columns=["azimuth"], unit="rad", setting="units"):
        sw.process(frame.assign(azimuth=np.radians(degrees)), TURBINE)
    parked = sw.process(frame.assign(azimuth=np.linspace(0, 6.2, 200)), TURBINE)
    assert parked["count"].sum() == 200
    degrees[50] = -7999
    with warns("likely-marker", marker=-7999.0, setting="missing"):
        sw.process(frame.assign(azimuth=degrees), TURBINE)

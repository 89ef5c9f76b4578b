"""Runs that meet each other, an earlier output, a killed run's litter, a lost file or a limit."""

import gzip
import signal
import subprocess
import sys
import time

import pandas as pd
import polars as pl
import pytest

import spinwind as sw
from spinwind.archive import _outputs
from tests.archive.records import TURBINE, assert_same, expected, raw
from tests.messages import refused, warns
from tests.stores.helpers import counted, write_files

KILLED_WHILE_WRITING = """
import os, signal, sys, spinwind as sw
def progress(done, total):
    if done == total:
        os.kill(os.getpid(), signal.SIGKILL)
sw.process(sys.argv[1], sys.argv[2], samples=sys.argv[3], progress=progress)
"""


@pytest.fixture
def inputs(tmp_path, parts):
    write_files(tmp_path / "in", {f"{number}.csv": part for number, part in enumerate(parts)})
    return tmp_path / "in"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("place", ["folder", "bucket"])
def test_a_second_run_on_an_output_is_refused(place, inputs, tmp_path, request):
    root = request.getfixturevalue("bucket").url if place == "bucket" else tmp_path / "out"
    alias = root.replace("s3:", "s3a:") if place == "bucket" else root.as_uri()
    refusals = []

    def meanwhile(done, total):
        for outputs in () if refusals else ({"output": "a.csv"}, {"samples": "w.csv"}):
            with refused("output-busy", sw.SpinwindError) as error:
                counted(inputs, **{key: f"{alias}/{name}" for key, name in outputs.items()})
            refusals.append(error)

    outputs = {"output": f"{root}/a.csv", "samples": f"{root}/w.csv"}
    assert counted(inputs, progress=meanwhile, **outputs) == 3000
    assert len(refusals) == 2
    assert counted(inputs, **outputs) == 3000


def test_a_lease_from_another_machine_holds_until_it_ends(bucket, inputs):
    bucket[".a.csv.resume/other.lease"] = b"%f" % time.time()
    with refused("output-busy", sw.SpinwindError):
        counted(inputs, output=f"{bucket.url}/a.csv")
    assert bucket.names() == [".a.csv.resume/other.lease"]
    bucket[".a.csv.resume/other.lease"] = b"%f" % (time.time() - _outputs.LEASE_SECONDS)
    assert counted(inputs, output=f"{bucket.url}/a.csv") == 3000
    assert bucket.names() == ["a.csv", "a.csv.json"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_the_next_run_tidies_after_a_kill(inputs, turbine_file, tmp_path):
    out = tmp_path / "out"
    command = [sys.executable, "-c", KILLED_WHILE_WRITING, inputs, turbine_file, out / "w.csv"]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    assert len(list(out.glob(".*.partial"))) == 1
    write_files(out, {"w.csv.resume/of-a-release.done": b"", ".x.csv.0123abcd.partial": b""})
    table = sw.process(inputs, TURBINE, samples=out / "w.csv")
    assert table.attrs["spinwind"]["resumed_files"] == 3
    assert names(out) == [".x.csv.0123abcd.partial", "w.csv", "w.csv.json"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_run_killed_here_does_not_hold_a_bucket(bucket, inputs, turbine_file):
    out = f"{bucket.url}/w.parquet"
    command = [sys.executable, "-c", KILLED_WHILE_WRITING, inputs, turbine_file, out]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    assert any(name.endswith(".lease") for name in bucket.names())
    assert counted(inputs, samples=out) == 3000
    assert bucket.names() == ["w.parquet"]


@pytest.mark.wording
@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_text("")])
def test_a_file_that_goes_before_its_merge_is_left_out(spoil, inputs, samples, tmp_path):
    (inputs / "2.csv").write_text(samples[1000:].to_csv(index=False))

    def after_the_reading(done, total):
        if done == total and (inputs / "2.csv").exists():
            spoil(inputs / "2.csv")

    with pytest.warns(sw.SpinwindWarning, match=r"left out: .*2\.csv"):
        table = sw.process(inputs, TURBINE, samples=tmp_path / "w.csv", progress=after_the_reading)
    assert_same(table, expected(samples[:2000]))
    assert len(pd.read_csv(tmp_path / "w.csv")) == 2000
    assert list(table.attrs["spinwind"]["failed"]) == [str(inputs / "2.csv")]


@pytest.mark.wording
@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_replacing_a_longer_output_is_a_warning(ending, inputs, tmp_path):
    outputs = {"output": tmp_path / f"a.{ending}", "samples": tmp_path / f"w.{ending}"}
    counted(inputs / "1.csv", period=20, **outputs)
    counted(inputs, period=20, **outputs)
    counted(inputs.rename(tmp_path / "moved"), period=10, **outputs)
    with pytest.warns(sw.SpinwindWarning) as said:
        counted(tmp_path / "moved" / "2.csv", period=10, **outputs)
    statistics, wind = (str(one.message) for one in said)
    assert "replaced by 10 period(s), and no longer has 20" in statistics
    assert "from 2024-04-13 16:00:00 to 2024-04-13 16:03:10" in statistics
    assert "3,000 rows are replaced by 1,000" in wind
    assert (
        len(sw.read_table(outputs["output"])) == 10
    )  # the file is sound, so this gives no warning


def test_a_dataset_stays_readable_after_a_bad_input(inputs, tmp_path):
    (inputs / "bad.csv").write_bytes(b"\0\1")
    output = tmp_path / "dataset" / "turbine=T1" / "a.parquet"

    def meanwhile(done, total):
        assert not output.exists() or len(pd.read_parquet(tmp_path / "dataset")) == 1

    for resumed in (0, 3):
        with warns("file-left-out"):
            table = sw.process(inputs, TURBINE, output=output, progress=meanwhile)
        assert table.attrs["spinwind"]["resumed_files"] == resumed
        for read in (pd.read_parquet, pl.read_parquet):
            assert read(tmp_path / "dataset")["count"].sum() == 3000


@pytest.mark.wording
@pytest.mark.parametrize(("days", "period"), [(range(0, 30, 3), 1), (range(0, 400, 10), 10)])
def test_too_many_periods_are_refused_before_the_work(days, period, tmp_path):
    def no_work(done, total):
        pytest.fail("the reading has begun")

    for day in days:
        start = pd.Timestamp("2024-01-01") + pd.Timedelta(days=day)
        write_files(tmp_path, {f"in/{day:03}.csv": raw(20, start=start).to_csv().encode()})
    with pytest.raises(sw.InputError, match=r"spans at least .* the limit is 1,000,000"):
        counted(tmp_path / "in", period=period, output=tmp_path / "a.csv", progress=no_work)
    assert names(tmp_path) == ["in"]


def test_two_short_campaigns_far_apart_are_not_too_many(tmp_path):
    for year in (2020, 2024):
        raw(20, start=f"{year}-01-01").to_csv(tmp_path / f"{year}.csv")
    assert counted(tmp_path, period=1) == 40


@pytest.mark.wording
def test_a_packed_file_is_refused_for_size_before_any_period_is_made(tmp_path, monkeypatch):
    slow = raw(60_000, step="60s").to_csv(index=False).encode()
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(slow, 1))
    monkeypatch.setattr("spinwind.archive._pieces.read_pieces", None)
    with pytest.raises(sw.InputError, match=r"spans at least .* periods of 1 s"):
        sw.process(tmp_path / "a.csv.gz", TURBINE, period=1)


@pytest.mark.wording
def test_a_refusal_for_size_midway_keeps_no_work(inputs, tmp_path, monkeypatch):
    monkeypatch.setattr("spinwind.archive._job.MOST_PERIODS", 250)
    monkeypatch.setattr("spinwind.archive._pieces.check_span", lambda *_: None)
    with pytest.raises(sw.InputError, match="more than the limit of 250 periods"):
        counted(inputs, period=1, output=tmp_path / "a.csv")
    assert names(tmp_path) == ["in"]

"""An incremental run gives what a full run gives, and reads only what it must."""

import json
import os
import shutil
import subprocess
import sys
import warnings
import zlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import spinwind as sw
from spinwind.archive import _job, _journal, _overlaps, _stretches
from spinwind.io import _files
from tests.archive.records import BOX, DEFAULT, TURBINE, assert_same, expected, raw
from tests.messages import refused, warns

ROWS = 1000  # in a file: 100 s, so that periods of a minute span two
SAMPLES = raw(8 * ROWS)


class Archive:
    def __init__(self, root, opened):
        self.folder, self.output, self.opened = root / "raw", root / "out.parquet", opened
        self.state = root / ".out.parquet.state"
        self.folder.mkdir(parents=True)

    def put(self, number, rows=None):
        rows = SAMPLES[number * ROWS : (number + 1) * ROWS] if rows is None else rows
        rows.to_csv(self.folder / f"{number}.csv", index=False)

    def run(self, turbine=TURBINE, **options):
        """The numbers of the files that were read. The table and its record are a full run's."""
        options = {"period": 60} | options
        self.opened.clear()
        self.table = sw.process(
            self.folder, turbine, output=self.output, incremental=True, **options
        )
        read = sorted({int(os.path.basename(name)[:-4]) for name in self.opened})  # noqa: PTH119
        whole = sw.process(self.folder, turbine, output=self.output.with_stem("full"), **options)
        pd.testing.assert_frame_equal(self.table, whole, check_exact=True)
        assert self.output.read_bytes() == self.output.with_stem("full").read_bytes()
        return read


@pytest.fixture
def opened(monkeypatch):
    names, real = [], _job.open_source
    monkeypatch.setattr(_job, "open_source", lambda f, *x: names.append(f.name) or real(f, *x))
    return names


@pytest.fixture
def archive(tmp_path, opened):
    archive = Archive(tmp_path, opened)
    for number in (0, 1, 2, 4):
        archive.put(number)
    assert archive.run() == [0, 1, 2, 4]
    return archive


def test_only_new_late_and_grown_files_are_read(archive):
    assert archive.run() == []
    archive.put(5, SAMPLES[5000:5400])
    assert archive.run() == [5]
    archive.put(3)
    archive.put(5)
    assert archive.run() == [3, 5]
    assert archive.table.attrs["spinwind"]["resumed_files"] == 4
    assert_same(archive.table, expected(SAMPLES[:6000], period="60s"))


@pytest.mark.wording
def test_a_removed_file_leaves_the_result_and_the_state(archive):
    (archive.folder / "0.csv").unlink()
    with pytest.warns(sw.RunWarning, match="no longer has 1"):
        assert archive.run() == []
    assert not any(b"0.csv" in path.read_bytes() for path in archive.state.iterdir())


def test_a_rewrite_with_the_same_size_and_time_is_seen(archive):
    path, rows = archive.folder / "1.csv", SAMPLES[1000:2000]
    before = path.stat()
    archive.put(1, rows.assign(v1=rows.v1.to_numpy()[::-1]))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert archive.run() == [1]


def test_a_file_is_not_read_within_the_tick_of_its_last_change(monkeypatch):
    waits = []
    monkeypatch.setattr(_files.time, "time", lambda: 1000.5)
    monkeypatch.setattr(_files.time, "sleep", waits.append)
    for changed in (900 * 10**9, 1000 * 10**9, 1000_495_000_000):
        _files.wait_until_changes_show([_files.File("a", "/a", 1, f"{changed} {changed}")])
    _files.wait_until_changes_show([_files.File("a", "ftp://host/a", 1, "20240101000000")])
    assert waits == pytest.approx([0, 1.5, 0.015, 1])


@pytest.mark.parametrize(
    "change",
    [
        {"turbine": DEFAULT},
        {"turbine": TURBINE.replace(sensors=sw.Sensors(gain=1.01))},
        {"turbine": TURBINE.replace(wiring={"azimuth_offset": 2})},
        {"turbine": TURBINE.replace(limits={"path_speed": 7.5})},
        {"period": 30},
        {"clock_offset": 7},
        {"missing": [5.25]},
        {"zone": "UTC"},
    ],
)
def test_a_changed_setting_redoes_all(archive, change):
    assert archive.run(**change) == [0, 1, 2, 4]
    assert archive.run(**change) == []


def test_a_dated_change_redoes_only_its_time(tmp_path, opened):
    def changed_at(start):
        return TURBINE.replace(spans=[{"start": start, "constants": DEFAULT}])

    archive = Archive(tmp_path, opened)
    for day in (1, 2, 3):
        archive.put(day, raw(ROWS, start=f"2024-05-0{day}"))
    archive.run()
    assert archive.run(changed_at("2024-05-02 00:00:30")) == [2, 3]
    assert archive.run(changed_at("2024-05-02 00:00:40")) == [2]
    assert archive.run(changed_at("2024-05-02 12:00:00")) == [2]
    assert archive.run(TURBINE.replace(name="another")) == [3]


def test_another_release_redoes_all_and_says_so(archive, monkeypatch):
    earlier = set(archive.state.iterdir())
    monkeypatch.setattr(_journal, "RELEASE", (sw.__version__, "another build"))
    assert archive.run() == [0, 1, 2, 4]
    assert "the release have changed" in archive.table.attrs["spinwind"]["notes"][-1]
    assert earlier.isdisjoint(archive.state.iterdir())


@pytest.mark.parametrize("overlap", [20, 400])
def test_overlaps_are_not_read_again(tmp_path, opened, small_pieces, overlap):
    archive, samples = Archive(tmp_path, opened), raw(24_000, step="1s")
    for number in range(24):
        archive.put(number, samples[number * ROWS : (number + 1) * ROWS + overlap])
        if number == 22:
            archive.run()
    assert min(archive.run()) >= 16
    assert archive.table["rejected_duplicate"].sum() == 23 * overlap
    assert archive.run() == []


def resealed(change):
    def spoil(content):
        rest = change(content[32:])
        return (b"spinwind-journal 1 %08x" % zlib.crc32(rest)).ljust(31) + b"\n" + rest

    return spoil


@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: b"",
        lambda content: content[:-8],
        lambda content: content[:-1] + bytes([content[-1] ^ 1]),
        lambda content: content.replace(b"journal 1", b"journal 2"),
        resealed(lambda rest: b"[]\n"),
        resealed(lambda rest: rest[:-8]),
        resealed(lambda rest: rest.replace(b'"rows"', b'"sore"')),
    ],
)
def test_damaged_state_is_rebuilt_with_a_warning(archive, spoil):
    path = next(path for path in archive.state.iterdir() if b"2.csv" in path.read_bytes())
    path.write_bytes(spoil(path.read_bytes()))
    with warns("damaged-state", sw.RunWarning, count=1):
        assert 2 in archive.run()
    assert archive.run() == []


def test_a_full_run_and_a_refused_one_leave_the_state(archive):
    kept = set(archive.state.iterdir())
    assert (
        sw.process(archive.folder, BOX, output=archive.output).attrs["spinwind"]["resumed_files"]
        == 0
    )
    with refused("absent-column"):
        archive.run(columns={"v1": "absent"})
    assert set(archive.state.iterdir()) == kept
    assert archive.run() == []


def test_a_bad_file_is_tried_again(archive):
    (archive.folder / "3.csv").write_text("no table")
    with warns("file-left-out", sw.RunWarning):
        assert archive.run() == [3]
    archive.put(3)
    assert archive.run() == [3]


def test_the_state_may_lie_among_the_inputs_and_samples_may_be_written(archive, tmp_path):
    options = {"output": archive.folder / "out.csv", "samples": tmp_path / "wind.parquet"}
    for resumed in (0, 4):
        about = sw.process(archive.folder, BOX, incremental=True, **options).attrs["spinwind"]
        assert (about["files"], about["resumed_files"]) == (4, resumed)
        assert len(pd.read_parquet(options["samples"])) == 4000
    assert {path.suffix for path in (archive.folder / ".out.csv.state").iterdir()} == {".done"}


def test_what_cannot_be_incremental_is_refused(archive):
    with refused("option-needed"):
        sw.process(archive.folder, BOX, incremental=True)
    with refused("options-conflict"):
        sw.process(SAMPLES, BOX, output=archive.output, incremental=True)


def test_the_commands(archive, turbine_file, tmp_path, cli):
    fleet = tmp_path / "fleet.toml"
    fleet.write_text('[[turbines]]\nturbine = "turbine.toml"\ninputs = "raw"\noutput = "T1.csv"\n')
    process = "process", archive.folder, "--turbine", turbine_file, "-o", tmp_path / "T1.csv"
    assert cli("fleet", fleet, "--incremental").status == 0
    archive.put(3)
    assert "5 read, 4 of them before" in cli(*process, "--incremental").out
    archive.put(5)
    assert sw.process_fleet(fleet, incremental=True).table["resumed_files"].tolist() == [5]
    written = pd.read_csv(tmp_path / "T1.csv")
    np.testing.assert_allclose(written["speed_mean"], expected(SAMPLES[:6000])["speed_mean"])


def test_the_stored_state_opens_and_is_not_taken_for_this_builds(stored, archive):
    (path,) = (stored / "state-1").iterdir()
    (entry,) = _journal.decode_entries(path.read_bytes()).values()
    start = SAMPLES.time[0].value
    assert (entry.about["rows"], tuple(entry.span)) == (1000, (start, SAMPLES.time[999].value))
    assert entry.arrays[0][:, [0, 3]].tolist() == [[start, 600], [start + 60 * 10**9, 400]]
    shutil.rmtree(archive.state)
    shutil.copytree(path.parent, archive.state)
    assert archive.run() == [0, 1, 2, 4]


def eventful():
    """With a stuck run, a dropout and spikes, each across or beside the edge of a file."""
    rows = SAMPLES.copy()
    rows.loc[970:1029, "v2"] = 5.0
    rows.loc[2980:5020, "v3"] = 4.0
    rows.loc[5990:6009, ["v1", "v2", "v3"]] = 0.0
    rows.loc[[1999, 7000], "v1"] = 45.0
    return rows


@pytest.mark.slow
@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.tuples(st.integers(0, 7), st.sampled_from([0, 400, 1000, 1030]), st.integers(0, 8000)),
        min_size=3,
        max_size=5,
    ),
    st.sampled_from([{}, {"limits": {"min_sensors": 2}}, {"wiring": {"acceleration_delay": 0.1}}]),
    st.booleans(),
)
def test_any_history_gives_a_full_runs_result(
    tmp_path_factory, opened, small_pieces, steps, stated, is_long
):
    archive, rows = Archive(tmp_path_factory.mktemp("history"), opened), eventful()
    for number in range(7):
        archive.put(number, rows[number * ROWS : (number + 1) * ROWS])
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setattr(_journal, "MOST_SMALL_FILES", 2)
        if is_long:
            patch.setattr(_stretches, "MOST_HELD_BYTES", 40_000)
            patch.setattr(_overlaps, "FINISHED_TOGETHER", 9)
        for number, length, changed in steps:
            if length:
                archive.put(number, rows[number * ROWS :][:length])
            else:
                (archive.folder / f"{number}.csv").unlink(missing_ok=True)
            spans = [{"start": rows.time[changed - 1], "constants": DEFAULT}] if changed % 2 else []
            archive.run(TURBINE.replace(spans=spans, **stated), period=20)
            assert "damaged" not in json.dumps(archive.table.attrs)


KILLED_AT_EACH_STEP = """
import itertools, os, shutil, signal, sys, pandas as pd, spinwind as sw
from spinwind.archive import _journal
_journal.MOST_SMALL_FILES = 1
sw.set_threads(1)
root, turbine = sys.argv[1:]
def run():
    output = f"{root}/work/out.parquet"
    return sw.process(f"{root}/raw", turbine, period=60, output=output, incremental=True)
def kill_at(step):
    steps = itertools.count()
    def hook(event, arguments):
        if event in ("os.rename", "os.remove", "os.rmdir") and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)
    sys.addaudithook(hook)
old = run()
shutil.copytree(f"{root}/work", f"{root}/before")
os.rename(f"{root}/3.csv", f"{root}/raw/3.csv")
new = sw.process(f"{root}/raw", turbine, period=60)
for step in itertools.count():
    shutil.rmtree(f"{root}/work")
    shutil.copytree(f"{root}/before", f"{root}/work")
    if not (child := os.fork()):
        kill_at(step)
        run()
        os._exit(0)
    status = os.waitpid(child, 0)[1]
    left = pd.read_parquet(f"{root}/work/out.parquet", use_threads=False)
    assert left.equals(old) or left.equals(new)
    table = run()
    assert table.equals(new) and table.attrs["spinwind"]["resumed_files"] >= 4
    assert not table.attrs["spinwind"]["warnings"]
    assert sorted(os.listdir(f"{root}/work")) == [".out.parquet.state", "out.parquet"]
    if not status:
        break
    assert status == signal.SIGKILL
print(step)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and POSIX signals")
def test_a_kill_before_any_change_of_a_file_loses_nothing(archive, turbine_file, tmp_path):
    SAMPLES[3000:4000].to_csv(tmp_path / "3.csv", index=False)
    command = [sys.executable, "-c", KILLED_AT_EACH_STEP, tmp_path, turbine_file]
    answer = subprocess.run(command, capture_output=True, text=True)
    assert answer.returncode == 0, answer.stderr
    assert int(answer.stdout) >= 6

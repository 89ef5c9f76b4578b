"""Which files a folder or a glob means, and which file a location names."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest

import spinwind as sw
from spinwind._base.locations import location_beside
from spinwind.archive import list_inputs
from spinwind.io import _files, describe_file, protect_inputs
from tests.archive.records import TURBINE_TOML
from tests.messages import refused
from tests.stores.helpers import counted, write_files


def names(source):
    return [Path(file.location).name for file in list_inputs(source).files]


def test_housekeeping_is_passed_over(parts, tmp_path):
    files = {"part-0.csv": parts[0], "_logger.csv": parts[1], "_temporary/0/part-1.csv": parts[2]}
    junk = ["_SUCCESS", "_metadata", "_common_metadata", "_committed_12", ".part-0.csv.crc"]
    junk += ["desktop.ini", "Thumbs.db", "~$book.xlsx", "old.csv.resume/a.done"]
    write_files(tmp_path, files | dict.fromkeys(junk, b"\0\1"))
    by_a_shell = [path for path in tmp_path.iterdir() if not path.name.startswith(".")]
    for source in (tmp_path, tmp_path / "*", tmp_path / "**", tmp_path / "**/*.csv", by_a_shell):
        assert counted(source) == 2000
    assert names(tmp_path / "_temporary" / "*") == ["part-1.csv"]


def test_a_delta_table_is_not_taken_for_its_files(parts, tmp_path):
    write_files(tmp_path, {"part-0.csv": parts[0], "_delta_log/0.json": b"{}"})
    with refused("unknown-format"):
        counted(tmp_path)


def test_brackets_mean_themselves_where_such_a_name_exists(parts, tmp_path):
    folder = tmp_path / "site [2024]"
    write_files(folder, {"raw/a1.csv": parts[0], "raw/a2.csv": parts[1], "raw/a[3].csv": parts[2]})
    assert names(folder / "raw" / "*.csv") == ["a1.csv", "a2.csv", "a[3].csv"]
    assert names(folder / "*" / "a[12].csv") == ["a1.csv", "a2.csv"]
    assert names(folder / "*" / "a[3].csv") == ["a[3].csv"]
    fleet = b'[[turbines]]\nturbine = "t.toml"\ninputs = "raw/*.csv"\noutput = "o.csv"'
    write_files(folder, {"t.toml": TURBINE_TOML.encode(), "fleet.toml": fleet})
    assert sw.process_fleet(folder / "fleet.toml").table["rows"].tolist() == [3000]


def test_links_that_loop_give_each_file_once(parts, tmp_path):
    write_files(tmp_path, {"a.csv": parts[0], "in/b.csv": parts[1]})
    for name in ("up", "again", "in/up"):
        (tmp_path / name).symlink_to(tmp_path)
    for pattern in ("", "**", "**/*.csv", "**/**/*.csv"):
        assert names(tmp_path / pattern) == ["a.csv", "b.csv"]
    assert names([tmp_path / "a.csv", (tmp_path / "a.csv").as_uri()]) == ["a.csv"]


@pytest.mark.parametrize("spelling", ["file://{}", "local://{}", "simplecache::{}", "zip://a::{}"])
def test_a_local_input_is_known_behind_a_url(spelling, tmp_path):
    (tmp_path / "a.csv").touch()
    with refused("input-protected"):
        protect_inputs([tmp_path / "a.csv"], [spelling.format(tmp_path / "a.csv")])


def test_one_turbine_does_not_overwrite_the_input_of_another(parts, tmp_path):
    member = '[[turbines]]\nturbine = "t.toml"\ninputs = "{}"\noutput = "{}"\n'
    fleet = member.format("one", "two/a.csv") + member.format("two", "out.csv")
    write_files(tmp_path, {"one/a.csv": parts[0], "two/a.csv": parts[1]})
    write_files(tmp_path, {"t.toml": TURBINE_TOML.encode(), "fleet.toml": fleet.encode()})
    with refused("input-protected"):
        sw.process_fleet(tmp_path / "fleet.toml")
    assert (tmp_path / "two" / "a.csv").read_bytes() == parts[1]


@pytest.mark.parametrize(
    ("file", "name", "right"),
    [
        ("s3://b/site/fleet.toml", "../raw/*.csv", "s3://b/raw/*.csv"),
        ("https://u:p@host/a/f.toml?sig=a/b", "t.toml", "https://u:p@host/a/t.toml?sig=a/b"),
        ("zip://f.toml::s3://b/all.zip", "in/t.toml", "zip://in/t.toml::s3://b/all.zip"),
        ("s3://b/fleet.toml", "gs://c/t.toml", "gs://c/t.toml"),
        ("site/fleet.toml", "zip://*.csv::raw.zip", f"zip://*.csv::{Path('site/raw.zip')}"),
    ],
)
def test_a_relative_path_counts_from_the_file_that_names_it(file, name, right):
    assert location_beside(file, name) == right


@pytest.fixture
def as_on_windows(monkeypatch):
    """Files have no numbers, and `st_ctime` is the time of creation."""

    def status(path, real=os.stat, **options):
        found = real(path, **options)
        kept = {name: getattr(found, name) for name in dir(found) if name.startswith("st_")}
        return SimpleNamespace(**kept | {"st_ino": 0, "st_ctime_ns": 1})

    monkeypatch.setattr(os, "stat", status)
    monkeypatch.setattr(_files, "_HAS_CHANGE_TIME", False)


def test_files_are_told_apart_with_no_numbers_and_no_change_time(tmp_path, as_on_windows):
    one, other = tmp_path / "a.csv", tmp_path / "b.csv"
    write_files(tmp_path, {"a.csv": b"1", "b.csv": b"2"})
    protect_inputs([other], [one])
    with refused("input-protected"):
        protect_inputs([tmp_path / ".." / tmp_path.name / "a.csv"], [one])
    before, times = describe_file(one), one.stat()
    one.write_bytes(b"3")
    os.utime(one, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert describe_file(one).version != before.version

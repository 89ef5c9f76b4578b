"""Compressed files, zip archives, and formats that are named but not read."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import pyarrow as pa
import pytest

import spinwind as sw
from tests.archive.records import TURBINE, assert_same, expected
from tests.messages import refused
from tests.stores.helpers import counted, write_files, zipped

PACKERS = {
    "gzip": gzip.compress,
    "bzip2": lambda text: bz2.compress(text, 1),
    "xz": lambda text: lzma.compress(text, preset=0),
    "zstd": lambda text: pa.compress(text, "zstd", asbytes=True),
}


@pytest.fixture(params=PACKERS)
def streams(request, parts):
    """One table as two streams, which are divided within a row."""
    return [PACKERS[request.param](half) for half in (parts[0][:30_001], parts[0][30_001:])]


def test_every_stream_is_read(streams, samples, tmp_path, small_pieces):
    (tmp_path / "a").write_bytes(b"".join(streams))
    assert_same(sw.process(tmp_path / "a", TURBINE), expected(samples[:1000]))


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz"])
@pytest.mark.parametrize("padding", [4, 200_000])
def test_padding_and_empty_streams_end_nothing(name, padding, parts, tmp_path):
    halves = [b"", parts[0][:30_001], b"", parts[0][30_001:]]
    (tmp_path / "a").write_bytes(b"".join(PACKERS[name](half) + bytes(padding) for half in halves))
    assert counted(tmp_path / "a") == 1000


@pytest.mark.wording
@pytest.mark.parametrize(
    "spoil",
    [
        lambda stream: b"?" + stream[1:],
        lambda stream: stream[:5] + b"\xff" * 20 + stream[25:],
        lambda stream: stream[:-9],
        lambda stream: stream[:3],
    ],
)
def test_damage_in_a_later_stream_is_refused(spoil, streams, tmp_path):
    (tmp_path / "a").write_bytes(streams[0] + spoil(streams[1]))
    with pytest.raises(sw.InputError, match="a: cannot be read"):
        sw.read_table(tmp_path / "a")


@pytest.mark.wording
def test_a_zip_archive_is_a_folder(parts, tmp_path, monkeypatch):
    members = {"a [1].csv": parts[0], "in/": b"", "in\\b.csv.gz": gzip.compress(parts[1])}
    members |= {"__MACOSX/._a.csv": b"\0\5", "notes.md": b"text"}
    write_files(tmp_path, {"in/raw.zip": zipped(members), "in/c.ZIP": zipped({"c": parts[2]})})
    monkeypatch.chdir(tmp_path / "in")
    counts = {
        "raw.zip": 2000, ".": 3000, "*.zip": 2000, "zip://::raw.zip": 2000, "c.ZIP": 1000,
        "zip://*.csv::raw.zip": 1000, "zip://a [1].csv::raw.zip": 1000, "zip://in::raw.zip": 1000,
        "zip://**/*.gz::r*.zip": 1000, f"zip://*::{tmp_path.as_uri()}/in/raw.zip": 2000,
    }  # fmt: skip
    if sys.platform == "win32":  # there a pattern matches in any case
        counts["*.zip"] = 3000
    assert {source: counted(source) for source in counts} == counts
    assert len(sw.read_table("c.ZIP")) == len(sw.read_table("zip://in/b.csv.gz::raw.zip")) == 1000
    with pytest.raises(sw.InputError, match=r"2 files; name one, as in zip://a \[1\].csv::raw.zip"):
        sw.read_table("raw.zip")
    with pytest.raises(sw.InputError, match=r"zip://x::raw\.zip: cannot be read: no such file"):
        counted("zip://x::raw.zip")


def test_long_and_typed_members(samples, text, tmp_path, small_pieces):
    for member in (text, samples.to_parquet(row_group_size=7000)):
        (tmp_path / "a.zip").write_bytes(zipped({"a": member}, zipfile.ZIP_STORED))
        assert_same(sw.process(tmp_path / "a.zip", TURBINE), expected(samples))


def test_feather_is_known_by_its_first_bytes(samples, tmp_path):
    samples.to_feather(tmp_path / "a")
    (tmp_path / "a.zip").write_bytes(zipped({"a": (tmp_path / "a").read_bytes()}))
    for name in ("a", "a.zip"):
        assert_same(sw.process(tmp_path / name, TURBINE), expected(samples))


def test_our_own_table_keeps_its_record_in_a_zip_archive(samples, tmp_path):
    sw.process(samples, TURBINE, output=tmp_path / "a.csv")
    (tmp_path / "a.zip").write_bytes(zipped({p.name: p.read_bytes() for p in tmp_path.iterdir()}))
    assert sw.read_table(tmp_path / "a.zip").attrs["spinwind"]["turbine"]["name"] == "T1"


@pytest.mark.wording
def test_bad_archives_are_named_and_the_rest_is_read(parts, tmp_path):
    sound = zipped({"a.csv": parts[1]}, zipfile.ZIP_STORED)
    flags = sound.index(b"PK\1\2") + 8
    bad = {
        "cut.zip": (sound[:-40], "damaged"),
        "flipped.zip": (sound.replace(b"16:02:00.1", b"16:02:00.2"), "CRC"),
        "locked.zip": (sound[:flags] + b"\1" + sound[flags + 1 :], "encrypted"),
        "method.zip": (sound[: flags + 2] + b"\x09" + sound[flags + 3 :], "method of compression"),
        "twice.zip": (zipped({"a": b"1", "b": b"2"}).replace(b"b", b"a"), "several members"),
    }
    write_files(tmp_path, {"a.csv": parts[0]} | {name: one[0] for name, one in bad.items()})
    with pytest.warns(sw.SpinwindWarning):
        table = sw.process(tmp_path, TURBINE)
    assert table["count"].sum() == 1000
    messages = table.attrs["spinwind"]["failed"].values()
    for name, (_, cause) in bad.items():
        assert any(name in message and cause in message for message in messages)


def test_a_tar_archive_is_read_in_the_way_that_its_refusal_names(parts, tmp_path):
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        for number, part in enumerate(parts):
            member = tarfile.TarInfo(f"{number}.csv")
            member.size = len(part)
            archive.addfile(member, io.BytesIO(part))
    with refused("unknown-format"):
        counted(tmp_path / "a.tar.gz")
    assert counted(f"tar://*.csv::{tmp_path}/a.tar.gz") == 3000


@pytest.mark.wording
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("start", "advice"),
    [
        (b"CDF\x01", "netCDF.*xarray"),
        (b"\x89HDF\r\n\x1a\n", "HDF5.*h5py"),
        (b"MATLAB 7.3".ljust(512) + b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"TDSm\x0e\0\0\0", "TDMS.*nptdms"),
        (b'"TOB1","mast","CR1000"\r\n', "TOB1.*TOA5"),
        (b'"TOB3","mast","CR3000"\r\n', "TOB3.*TOA5"),
        (b"\xd0\xcf\x11\xe0", "xls"),
    ],
)
def test_other_formats_are_named_with_the_way_in(start, advice, pack, tmp_path):
    (tmp_path / "a.dat").write_bytes(pack(start + bytes(range(256))))
    with pytest.raises(sw.InputError, match=rf"a\.dat: this is .*{advice}"):
        sw.read_table(tmp_path / "a.dat")

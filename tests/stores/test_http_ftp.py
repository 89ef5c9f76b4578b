"""Every row arrives, whatever a server can or cannot do."""

import gzip

import pytest

import spinwind as sw
from spinwind.io import file_hash, read_record
from tests.archive.records import TURBINE, assert_same, expected
from tests.messages import refused
from tests.stores.helpers import counted, write_files, zipped
from tests.stores.servers import ftp_server, http_server

MANNERS = ["ranges", "short ranges", "compressing", "no ranges", "claims ranges", "no length"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, samples, text):
    folder = tmp_path_factory.mktemp("served")
    files = {"a.csv": text, "a.csv.gz": gzip.compress(text, 0), "a.zip": zipped({"a.csv": text})}
    write_files(folder, files)
    samples.to_parquet(folder / "a.parquet", row_group_size=9000, compression=None)
    return folder


@pytest.mark.parametrize("manner", MANNERS)
def test_http_gives_all_rows(manner, folder, samples, monkeypatch):
    monkeypatch.setattr("spinwind.archive._job.PIECE_BYTES", 600_000)
    right = expected(samples)
    with http_server(folder, manner) as server:
        for name in ("a.csv", "a.csv.gz", "a.parquet", "a.zip"):
            assert_same(sw.process(f"http://{server.host}/{name}", TURBINE), right)
        assert len(sw.read_table(f"http://{server.host}/a.csv")) == len(samples)
        assert file_hash(f"http://{server.host}/a.csv") == file_hash(folder / "a.csv")


@pytest.mark.wording
@pytest.mark.parametrize(
    ("manner", "cause"), [("breaks off", ""), (404, "no such file"), (403, "403"), (503, "503")]
)
def test_a_server_that_fails_is_a_clear_error(manner, cause, folder, monkeypatch):
    monkeypatch.setattr("spinwind.archive._pieces.PATIENCE", 0.1)
    with http_server(folder, manner) as server:
        for read in (sw.read_table, counted):
            with pytest.raises(sw.InputError, match=rf"a\.csv: cannot be rea(d|ched): .*{cause}"):
                read(f"http://{server.host}/a.csv")


@pytest.mark.wording
def test_one_absent_url_does_not_stop_the_rest(folder, samples):
    with (
        http_server(folder, 404) as server,
        pytest.warns(sw.SpinwindWarning, match="left out.*no such file"),
    ):
        assert counted([f"http://{server.host}/a.csv", folder / "a.parquet"]) == len(samples)


def test_a_failing_server_does_not_make_a_record_look_absent(folder):
    with http_server(folder, 503) as server, pytest.raises(sw.InputError, match="503"):
        read_record(f"http://{server.host}/a.csv")


def test_index_pages_are_folders_and_queries_tell_files_apart(served, parts):
    write_files(served, {"in/a b.csv": parts[0], "in/deep/b.csv": parts[1], "c.csv": parts[2]})
    write_files(served, {"d.csv": parts[0]})
    with http_server(served) as server:
        root = f"http://{server.host}"
        assert counted(f"{root}/in/") == counted(f"{root}/in") == 2000
        assert counted(f"{root}/in/a *.csv") == 1000
        assert counted([f"{root}/get?file=c.csv", f"{root}/get?file=d.csv"]) == 2000
        with refused("cannot-write", sw.SpinwindError):
            counted(f"{root}/c.csv", output=f"{root}/out.csv")


def test_ftp_folders_globs_and_outputs(served, parts, text, samples):
    write_files(served, {"in/a.csv": parts[0], "in/deep/b.csv": parts[1], "long.csv": text})
    samples.to_parquet(served / "a.parquet")
    (served / "in" / "deep" / "back").symlink_to(served / "in")
    with ftp_server(served, "me", "word") as host:
        root = f"ftp://me:word@{host}"
        assert counted(f"{root}/in") == counted(f"{root}/in/**/*.csv") == 2000
        assert counted(f"{root}/a.parquet") == len(samples)
        table = sw.process(f"{root}/long.csv", TURBINE, output=f"{root}/out/a.csv")
        assert_same(table, expected(samples))
        assert sw.read_table(f"{root}/out/a.csv").attrs["spinwind"]["rows"] == len(samples)
        with refused("input-protected"):
            counted(f"{root}/long.csv", output=served / "long.csv")
    assert sorted(path.name for path in (served / "out").iterdir()) == ["a.csv", "a.csv.json"]
    assert (served / "long.csv").read_bytes() == text

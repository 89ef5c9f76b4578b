"""A secret in a URL, a query string or a storage option is never written or printed."""

import traceback
import warnings

import fsspec.config
import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind._base.redaction import shown_location, without_secrets
from tests.archive.records import TURBINE, TURBINE_TOML
from tests.stores.helpers import write_files, zipped
from tests.stores.servers import ftp_server, http_server

SECRET = "hunter2xyz"


@pytest.mark.parametrize(
    ("location", "shown"),
    [
        ("ftp://me:word@host:21/a.csv", "ftp://host:21/a.csv"),
        ("https://token@host/a@b.csv?sig=1&se=2#x", "https://host/a@b.csv?…"),
        ("https://host:8080/a@b.csv?token", "https://host:8080/a@b.csv?…"),
        ("ftp://me@firm.com:w@rd@host/a", "ftp://host/a"),
        ("ftp://me@firm.com:w/r?d#@host/a", "ftp://host/a"),
        ("ftp://me:w/r@d/s@host/a", "ftp://host/a"),
        ("sftp://me:w/r?d#@host/a", "sftp://host/a"),
        ("zip://a@b.csv::ftp://me:word@host/a.zip", "zip://a@b.csv::ftp://host/a.zip"),
        ("simplecache::https://me:word@host/a?k=v", "simplecache::https://host/a?…"),
        ("abfs://box@firm.example/a.csv?sv=1&sig=2", "abfs://box@firm.example/a.csv?…"),
        ("s3://bucket/day?.csv", "s3://bucket/day?.csv"),
        ("s3://bucket/a.csv?versionId=7", "s3://bucket/a.csv?versionId=7"),
        ("file://C:/me@home/a.csv", "file://C:/me@home/a.csv"),
        ("me:you@home/a?b=c", "me:you@home/a?b=c"),
    ],
)
def test_a_location_as_it_is_shown(location, shown):
    assert shown_location(location) == shown_location(shown) == shown
    text = "left out: {0}: see ('{0}')."
    assert without_secrets(text.format(location)) == text.format(shown)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, parts):
    folder = tmp_path_factory.mktemp("served")
    speed = np.tile(np.arange(3, 20, 0.25), 4)
    time = pd.date_range("2024-01-01", periods=len(speed), freq="10min")
    records = pd.DataFrame({"time": time, "speed": speed, "power": np.minimum(speed**3, 2000)})
    fleet = '[[turbines]]\nturbine = "t.toml"\ninputs = ["in", "gone.csv"]\noutput = "{}"'
    files = {
        "in/a.csv": parts[0] + b"a short row\n",
        "in/b.zip": zipped({"b.csv": parts[1]}),
        "in/bad.csv": bytes(range(256)),
        "records.csv": (records.to_csv(index=False) + "a short row\n").encode(),
        "t.toml": TURBINE_TOML.encode(),
        "bad.toml": b"nonsense = 1",
        "fleet.toml": fleet.format(folder.as_posix() + "-out/fleet.csv").encode(),
    }
    write_files(folder, files)
    return folder


@pytest.fixture(scope="module", params=["password", "query"])
def url(request, folder):
    """Makes the URL of a served file."""
    if request.param == "password":
        with ftp_server(folder, "me", SECRET) as host:
            yield lambda name: f"ftp://me:{SECRET}@{host}/{name}"
    else:
        with http_server(folder) as server:
            yield lambda name: f"http://{server.host}/{name}?token={SECRET}"


def assert_kept_secret(texts, *folders):
    files = [path for folder in folders for path in folder.rglob("*") if path.is_file()]
    assert [path for path in files if SECRET.encode() in bytes(path) + path.read_bytes()] == []
    assert [text for text in texts if SECRET in text] == []


@pytest.mark.wording
def test_commands(url, folder, tmp_path, cli):
    def outputs(name, ending):
        return ["-o", tmp_path / f"{name}.{ending}", "--report", tmp_path / f"{name}.html"]

    process = ["process", url("in"), url("gone.csv"), "--turbine", url("t.toml"), "--json"]
    answers = [
        cli(*process, *outputs("process", "csv"), "--samples", tmp_path / "wind.parquet"),
        cli("fleet", url("fleet.toml"), *outputs("fleet", "csv")),
        cli("power-curve", url("records.csv"), "--json", *outputs("curve", "parquet")),
    ]
    assert [answer.status for answer in answers] == [1, 1, 0]
    assert all("line" in answer.err for answer in answers)
    assert {path.stem for path in tmp_path.glob("*.html")} == {"process", "fleet", "curve"}
    assert "records.csv" in (tmp_path / "curve.html").read_text()
    assert list(tmp_path.glob(".*.resume/*.done"))
    texts = [text for answer in answers for text in (answer.out, answer.err)]
    assert_kept_secret(texts, tmp_path, folder.with_name(f"{folder.name}-out"))


def test_python_results_and_warnings(url, tmp_path):
    with warnings.catch_warnings(record=True, action="always") as said:
        table = sw.process([url("in"), url("gone.csv")], url("t.toml"))
        records = sw.read_table(url("records.csv"))
        fleet = sw.process_fleet(url("fleet.toml"))
    assert table["count"].sum() == 2000
    assert len(said) == 4
    sw.report.write([table, fleet], tmp_path / "a.html", files=[url("in/a.csv"), url("gone.csv")])
    texts = [table.attrs, records.attrs, fleet.to_dict(), *(one.message for one in said)]
    assert_kept_secret(map(str, texts), tmp_path)


def failure_text(call, *arguments, **options):
    with pytest.raises(sw.SpinwindError) as raised:
        call(*arguments, **options)
    return repr(raised.value) + "".join(traceback.format_exception(raised.value))


def test_tracebacks(url):
    wrong = url("in/a.csv").replace(SECRET, f"{SECRET}/x y").replace("/in/", "/gone/")
    texts = [
        failure_text(sw.read_table, url("gone.csv")),
        failure_text(sw.read_table, url("in/bad.csv")),
        failure_text(sw.read_table, wrong),
        failure_text(sw.read_table, "un" + url("in/a.csv")),
        failure_text(sw.read_table, f"zip://x::{url('in/b.zip')}"),
        failure_text(sw.Turbine.load, url("bad.toml")),
        failure_text(sw.process, url("in/*.none"), TURBINE),
        failure_text(sw.process, url("in/a.csv"), TURBINE, output=url("in/a.csv")),
        failure_text(sw.process, url("in/a.csv"), TURBINE, output=url("out.txt")),
        failure_text(sw.process, url("in/a.csv"), TURBINE, output=url("in/a.csv/out.csv")),
    ]
    assert_kept_secret(texts)


def test_storage_options(bucket, parts, served, tmp_path, monkeypatch):
    bucket["a.csv"] = parts[0]
    options = fsspec.config.conf["s3"] | {"key": "made-up-id", "secret": SECRET, "token": SECRET}
    monkeypatch.setitem(fsspec.config.conf, "s3", options)
    table = sw.process(bucket.url, TURBINE, output=tmp_path / "a.csv")
    # These values are refused, by messages that quote them.
    monkeypatch.setitem(options, "token", f"{SECRET}\n")
    monkeypatch.setitem(fsspec.config.conf, "http", {"headers": {"Authorization": f"{SECRET}\n"}})
    with http_server(served) as server:
        urls = [f"{bucket.url}/a.csv", f"http://{server.host}/a.csv"]
        texts = [failure_text(sw.read_table, url) for url in urls]
    assert_kept_secret([str(table.attrs), *texts], tmp_path)


def test_a_message_on_usage(cli):
    answer = cli("aep", "a.csv", f"ftp://me:{SECRET}@host/b.csv")
    assert (answer.status, "ftp://host/b.csv" in answer.err) == (2, True)

"""An object store, which is moto on loopback."""

import gzip
import io

import fsspec.config
import pandas as pd
import pytest

import spinwind as sw
from spinwind.io import file_exists, read_text, write_text
from tests.archive.records import TURBINE, TURBINE_TOML, assert_same, expected
from tests.messages import refused
from tests.stores.helpers import counted, zipped


@pytest.mark.parametrize(
    "spelling", ["s3a://{b}/a.csv", "s3://{b}", "s3a://{b}/*.csv", "simplecache::s3://{b}/a.csv",
                 "{endpoint}/{b}/a.csv"],
)  # fmt: skip
def test_an_input_is_not_overwritten_under_another_spelling(spelling, bucket, parts):
    bucket["a.csv"] = parts[0]
    source = spelling.format(b=bucket.name, endpoint=bucket.server.endpoint)
    with refused("input-protected"):
        counted(source, output=f"{bucket.url}/a.csv")
    assert bucket["a.csv"] == parts[0]


def test_files_that_are_added_or_replaced_are_seen(bucket, parts, samples):
    bucket["in/a.csv"], bucket["T1.toml"] = parts[0], TURBINE_TOML.encode()
    bucket["fleet.toml"] = b'[[turbines]]\nturbine = "T1.toml"\ninputs = "in"\noutput = "o.csv"'

    def run():
        return tuple(sw.process_fleet(f"{bucket.url}/fleet.toml").table.iloc[0][["status", "rows"]])

    assert [run(), run()] == [("done", 1000), ("up to date", 1000)]
    bucket["in/b.csv"] = parts[1]
    assert run() == ("done", 2000)
    bucket["in/b.csv"] = samples[1000:1500].to_csv(index=False).encode()
    assert run() == ("done", 1500)
    bucket.client.delete_object(Bucket=bucket.name, Key="o.csv")
    assert run() == ("done", 1500)


@pytest.mark.parametrize("pack", [bytes, lambda text: gzip.compress(text, 0)])
def test_a_file_is_downloaded_once(pack, bucket, samples, monkeypatch):
    monkeypatch.setattr("spinwind.archive._job.PIECE_BYTES", 2 << 20)
    bucket["a"] = content = pack(samples.assign(note="x" * 250).to_csv(index=False).encode())
    before = bucket.server.sent
    assert_same(sw.process(f"{bucket.url}/a", TURBINE), expected(samples))
    assert len(content) <= bucket.server.sent - before < 1.2 * len(content)


def test_outputs_leave_nothing_else_behind(bucket, parts):
    bucket["in [1]/a.csv"], bucket["in [1]/"], bucket["in [1]/empty/"] = parts[0], b"", b""
    bucket["in [1]/old_$folder$"], bucket["in [1]/_temporary/0/b.csv"] = b"", parts[1]
    bucket["out [1]/.a.csv.0123abcd.partial"] = b"from a killed run"
    before = bucket.names()[:-1]
    outputs = {
        "output": f"{bucket.url}/out [1]/a.csv",
        "samples": f"{bucket.url}/out [1]/w.parquet",
    }
    assert counted(f"{bucket.url}/in [1]", **outputs) == 1000
    assert counted(f"{bucket.url}/in [1]/*") == counted(f"{bucket.url}/in [1]/**/a.csv") == 1000
    assert bucket.names() == [*before, "out [1]/a.csv", "out [1]/a.csv.json", "out [1]/w.parquet"]
    assert len(pd.read_parquet(io.BytesIO(bucket["out [1]/w.parquet"]))) == 1000


def test_a_zip_archive_in_a_bucket(bucket, parts):
    bucket["raw.zip"] = zipped({"a.csv": parts[0], "b.csv": parts[1]})
    assert counted(f"{bucket.url}/raw.zip") == counted(bucket.url) == 2000
    assert counted(f"zip://b*::{bucket.url}/raw.zip") == 1000


def test_a_misspelt_bucket_is_not_made(bucket, parts):
    bucket["a.csv"] = parts[0]
    with refused("cannot-write", sw.SpinwindError):
        counted(f"{bucket.url}/a.csv", output="s3://misspelt/o.csv")
    with refused("cannot-write", sw.SpinwindError):
        write_text("s3://misspelt/report.html", "text")
    assert "misspelt" not in [one["Name"] for one in bucket.client.list_buckets()["Buckets"]]


@pytest.mark.wording
def test_no_credentials(bucket, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    # Another option gives another client than the one that has already found credentials.
    monkeypatch.setitem(fsspec.config.conf["s3"], "default_fill_cache", False)
    for use in (counted, sw.read_table, read_text, file_exists, lambda url: write_text(url, "")):
        with pytest.raises(sw.SpinwindError, match=r"a\.csv: cannot be \w+: no credentials"):
            use(f"{bucket.url}/a.csv")


def test_an_incremental_run_fetches_only_what_is_new(bucket, parts, samples):
    def run():
        output = f"{bucket.url}/out.parquet"
        return sw.process(f"{bucket.url}/raw", TURBINE, output=output, incremental=True)

    bucket["raw/0.csv"], bucket["raw/1.csv"] = parts[:2]
    run()
    bucket["raw/2.csv"] = parts[2]
    assert run().attrs["spinwind"]["resumed_files"] == 2
    changed = samples[:3000].copy()
    changed.loc[:999, "v1"] = changed.v1[:1000].to_numpy()[::-1]
    bucket["raw/0.csv"] = content = changed[:1000].to_csv(index=False).encode()
    assert len(content) == len(parts[0])
    table = run()
    assert table.attrs["spinwind"]["resumed_files"] == 2
    assert_same(table, expected(changed))
    assert {name.split("/")[0] for name in bucket.names()} == {
        "raw",
        "out.parquet",
        ".out.parquet.state",
    }


def test_a_store_that_dies_costs_no_output(bucket, parts, monkeypatch, tmp_path):
    for name, part in zip("abc", parts, strict=True):
        bucket[f"in/{name}.csv"] = part
    monkeypatch.setattr("spinwind.archive._pieces.PATIENCE", 0.5)
    monkeypatch.setattr("s3fs.S3FileSystem.retries", 1)
    monkeypatch.setitem(fsspec.config.conf["s3"], "config_kwargs", {"retries": {"max_attempts": 0}})
    failures = iter([True])

    def run(down):
        monkeypatch.setattr(bucket.server, "down", lambda x: "c.csv" in x["PATH_INFO"] and down())
        return sw.process(f"{bucket.url}/in", TURBINE, output=tmp_path / "o.csv").attrs["spinwind"]

    assert run(lambda: next(failures, False))["rows"] == 3000
    before = (tmp_path / "o.csv").read_bytes()
    with refused("store-unreachable"):
        run(lambda: True)
    assert (tmp_path / "o.csv").read_bytes() == before
    assert run(lambda: False)["rows"] == 3000

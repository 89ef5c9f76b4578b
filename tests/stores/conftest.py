import os
import uuid

import fsspec.config
import pytest

from tests.archive.conftest import own_cache, small_pieces, turbine_file  # noqa: F401
from tests.archive.records import raw
from tests.stores import servers


@pytest.fixture(scope="session")
def s3_server():
    pytest.importorskip("moto")  # the platforms' tests do without it
    s3 = servers.S3()
    with servers.serving(s3.server):
        yield s3


class Bucket:
    """Reached with boto3, and so behind the back of fsspec's caches."""

    def __init__(self, server, client):
        self.server, self.client, self.name = server, client, f"b{uuid.uuid4().hex[:8]}"
        self.url = f"s3://{self.name}"
        client.create_bucket(Bucket=self.name)

    def __setitem__(self, key, content):
        self.client.put_object(Bucket=self.name, Key=key, Body=content, ACL="public-read")

    def __getitem__(self, key):
        return self.client.get_object(Bucket=self.name, Key=key)["Body"].read()

    def names(self):
        listed = self.client.list_objects_v2(Bucket=self.name)
        return [entry["Key"] for entry in listed.get("Contents", [])]


@pytest.fixture
def bucket(s3_server, tmp_path, monkeypatch):
    import boto3

    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in s3_server.environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": s3_server.endpoint})
    client = boto3.client("s3", endpoint_url=s3_server.endpoint)
    yield Bucket(s3_server, client)
    client.close()


@pytest.fixture(scope="session")
def samples():
    """Fifty minutes, which as text are longer than the block that is read first."""
    return raw(30_000)


@pytest.fixture(scope="session")
def text(samples):
    return samples.to_csv(index=False).encode()


@pytest.fixture(scope="session")
def parts(samples):
    """Three short files that follow each other, of 1,000 rows each."""
    return [samples[n : n + 1000].to_csv(index=False).encode() for n in (0, 1000, 2000)]


@pytest.fixture
def served(tmp_path):
    """The folder that a server shows."""
    (tmp_path / "served").mkdir()
    return tmp_path / "served"

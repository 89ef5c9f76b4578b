"""Clusters that are empty, mixed or dying, and one that works on a bucket."""

import inspect
import io
import subprocess
import sys
import warnings

import pandas as pd
import pytest
from distributed import Client

import spinwind as sw
from spinwind.archive import _cluster
from tests.stores.helpers import counted, write_files
from tests.stores.servers import dask_cluster


@pytest.fixture
def inputs(tmp_path, parts):
    write_files(tmp_path / "in", {f"{number}.csv": part for number, part in enumerate(parts)})
    return tmp_path / "in"


def pose_as(release):
    """Runs on a worker. None is a release from before the present way of sending tasks."""
    import sys

    from spinwind import _core

    _core.__version__ = release
    sys.modules.pop("spinwind.archive._cluster", None)
    if release is None:
        sys.modules["spinwind.archive._cluster"] = None


@pytest.mark.wording
def test_workers_that_come_late_or_have_another_release(bucket, parts, tmp_path, monkeypatch):
    monkeypatch.setattr(_cluster, "WATCH_SECONDS", 0.1)
    for number, part in enumerate(parts):
        bucket[f"in/{number}.csv"] = part
    outputs = {"output": f"{bucket.url}/out/a.csv", "samples": f"{bucket.url}/out/w.parquet"}
    with dask_cluster(tmp_path) as cluster, Client(cluster.address, set_as_default=False) as client:
        said = []

        def add_a_worker_when_told(message, *_):
            said.append(str(message))
            cluster.add_worker()

        with warnings.catch_warnings():
            warnings.simplefilter("always", sw.SpinwindWarning)
            warnings.showwarning = add_a_worker_when_told
            assert counted(f"{bucket.url}/in", client=client, **outputs) == 3000
        assert said == [f"{cluster.address}: the Dask scheduler has no workers; waiting for one"]
        assert len(pd.read_parquet(io.BytesIO(bucket["out/w.parquet"]))) == 3000

        for release, cause in [("0.0.1", r"has spinwind 0\.0\.1"), (None, "an earlier spinwind")]:
            client.run(exec, f"{inspect.getsource(pose_as)}\npose_as({release!r})", {})
            with pytest.raises(sw.SpinwindError, match=f"{cause}.*install the same release"):
                counted(f"{bucket.url}/in", client=client)
        assert client.submit(abs, -1).result() == 1
        assert bucket.name not in (tmp_path / "log").read_text()


def test_a_scheduler_that_dies_is_one_line(inputs, turbine_file, tmp_path):
    with dask_cluster(tmp_path) as cluster:
        command = [sys.executable, "-m", "spinwind", "process", inputs, "--turbine", turbine_file]
        command += ["--scheduler", cluster.address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
            assert "has no workers" in run.stderr.readline()
            cluster.scheduler.kill()
            lines = run.stderr.readlines()
    assert run.returncode == 1
    assert len(lines) == 1
    assert lines[0].startswith(f"error: {cluster.address}: the connection to the Dask scheduler")

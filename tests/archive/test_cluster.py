"""A real Dask scheduler and two workers on loopback, and fleets."""

import pandas as pd
import pytest
from distributed import Client

import spinwind as sw
from tests.archive.records import TURBINE, TURBINE_TOML, assert_same, expected, raw
from tests.stores.servers import dask_cluster


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("cluster")) as started:
        workers = [started.add_worker() for _ in range(2)]
        with Client(started.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield started.address, client, workers


@pytest.fixture
def archive(tmp_path):
    """Overlapping files, which must be merged."""
    frame = raw(60_000)
    (tmp_path / "in").mkdir()
    for part in range(30):
        frame[2000 * part : 2000 * part + (2010 if part % 5 else 2600)].to_csv(
            tmp_path / "in" / f"{part:02}.csv"
        )
    return frame


def test_an_incremental_run_on_a_cluster(cluster, archive, tmp_path):
    options = {"output": tmp_path / "out.csv", "incremental": True, "client": cluster[1]}
    late = (tmp_path / "in" / "17.csv").rename(tmp_path / "17.csv")
    sw.process(tmp_path / "in", TURBINE, **options)
    late.rename(tmp_path / "in" / "17.csv")
    table = sw.process(tmp_path / "in", TURBINE, **options)
    assert table.attrs["spinwind"]["resumed_files"] == 29
    assert_same(table, expected(archive))


@pytest.fixture
def fleet(tmp_path, archive):
    (tmp_path / "a.toml").write_text(TURBINE_TOML.replace("T1", "=1+1"))
    (tmp_path / "b.toml").write_text(TURBINE_TOML.replace("T1", "T2"))
    (tmp_path / "fleet.toml").write_text(f"""
        [[turbines]]
        turbine = "a.toml"
        inputs = "in"
        output = "out/a.parquet"
        [[turbines]]
        turbine = "b.toml"
        inputs = ["{tmp_path.as_uri()}/in/0*.csv"]
        output = "{tmp_path.as_uri()}/out/b.csv"
        samples = "out/b-wind.parquet"
    """)
    return tmp_path / "fleet.toml"


def test_a_fleet_skips_what_is_up_to_date_and_survives_a_failure(fleet, archive, tmp_path, cli):
    assert sw.process_fleet(fleet).table.status.tolist() == ["done", "done"]
    assert_same(pd.read_parquet(tmp_path / "out" / "a.parquet"), expected(archive))
    (tmp_path / "in" / "29.csv").write_bytes(b"\0\1")
    answer = cli("fleet", fleet, "-o", tmp_path / "status.csv")
    assert (answer.status, "29.csv" in answer.err) == (1, True)
    status = pd.read_csv(tmp_path / "status.csv", index_col=0).status
    assert status.to_dict() == {"'=1+1": "incomplete", "T2": "up to date"}
    fleet.write_text(fleet.read_text().replace('"in"', '"nowhere"'))
    (tmp_path / "b.toml").write_text(TURBINE_TOML.replace("0.61", "0.62"))
    assert sw.process_fleet(fleet).table.status.tolist() == ["failed", "done"]


@pytest.mark.wording
def test_two_turbines_may_not_share_an_output(fleet):
    fleet.write_text(fleet.read_text().replace("b-wind", "a"))
    with pytest.raises(sw.InputError, match=r"a\.parquet is named as an output, and again"):
        sw.process_fleet(fleet)


def test_a_fleet_on_the_cluster(cluster, fleet, tmp_path, cli):
    def outputs():
        return [
            sw.read_table(tmp_path / "there" / n) for n in ("a.parquet", "b.csv", "b-wind.parquet")
        ]

    assert cli("fleet", fleet, "--scheduler", cluster[0]).status == 0
    (tmp_path / "out").rename(tmp_path / "there")
    remote = outputs()
    assert cli("fleet", fleet).status == 0
    for path in (tmp_path / "out").iterdir():
        path.replace(tmp_path / "there" / path.name)
    for local, table in zip(outputs(), remote, strict=True):
        assert_same(table, local, 0)


def test_a_worker_killed_midway_changes_nothing(cluster, archive, tmp_path, monkeypatch):
    _, client, workers = cluster
    monkeypatch.chdir(tmp_path)  # the workers are elsewhere
    killed_at = []

    def kill_one(done, total):
        if not killed_at:
            killed_at.append(done / total)
            workers[0].kill()

    sw.process("in", TURBINE, output="cluster.csv", client=client, progress=kill_one)
    sw.process("in", TURBINE, output="local.csv")
    assert killed_at[0] < 0.5
    assert workers[0].wait() != 0
    assert (tmp_path / "cluster.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()

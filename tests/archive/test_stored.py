"""What version 1 stored still opens, whole. Never write these files again."""

import shutil

import pandas as pd
import pytest

import spinwind as sw
from spinwind.io import read_record
from tests.archive.records import raw


def test_a_turbine_file(stored):
    turbine = sw.Turbine.load(stored / "turbine-1.toml")
    assert (turbine.name, turbine.period, turbine.limits.stuck_samples) == ("T04", 60, 40)
    assert turbine.constants == sw.Constants(0.61, k_alpha=1.44, tilt=6)
    assert turbine.box_constants == sw.Constants(1, k2=0.7, tilt=6)
    assert (turbine.sensors.internal, turbine.box_sensors) == ((0.99, 1.01, 1), sw.Sensors())
    assert turbine.spans[0].sensors.gain == (1.02, 1.03, 1.01)
    assert (turbine.input.zone, turbine.input.missing) == ("UTC", (-99.99,))


def test_a_turbine_file_with_wiring(stored):
    turbine = sw.Turbine.load(stored / "turbine-wiring-1.toml")
    assert turbine.wiring.stated() == {
        "paths": ["v1", "v3", "-v2"],
        "accelerations": ["p2", "p3", "p1"],
        "azimuth_sign": -1,
        "azimuth_offset": 12.5,
        "acceleration_delay": 0.3,
        "acceleration_rate": 1,
        "rotation": "anticlockwise",
    }
    assert turbine.spans[0].wiring.stated() == {"lost": ["v3"]}
    assert (turbine.limits.spike_threshold, turbine.limits.min_sensors) == (12, 2)
    assert turbine.flags == {"diag": (0, 1), "state": ("OK",)}


@pytest.mark.parametrize("ending", [".csv", ".parquet"])
def test_statistics_and_samples(stored, cli, tmp_path, ending):
    path, turbine = stored / f"statistics-1{ending}", stored / "turbine-1.toml"
    table, samples = sw.read_table(path), sw.read_table(stored / f"samples-1{ending}")
    assert table.shape == (2, 27)
    assert table.index[0] == pd.Timestamp("2024-04-13 16:00Z")
    assert table.speed_max.max() == samples.speed.max()
    assert table["count"].sum() == len(samples) - samples.rejected.count() == 19
    assert read_record(path)["turbine"]["constants"]["k1"] == 0.61
    out = tmp_path / "out.csv"
    answer = cli("recalibrate", path, "--old", turbine, "--new", turbine, "-o", out)
    assert (answer.status, "warning" in answer.err) == (0, False)
    pd.testing.assert_frame_equal(sw.read_table(out)[table.columns], table, atol=1e-9)


def test_a_fleet_file(stored, tmp_path):
    for name in ("fleet-1.toml", "turbine-1.toml"):
        shutil.copy(stored / name, tmp_path)
    raw(20).to_csv(tmp_path / "raw.csv")
    assert sw.process_fleet(tmp_path / "fleet-1.toml").table.rows.to_dict() == {"T04": 20}
    assert len(sw.read_table(tmp_path / "wind.csv")) == 20


@pytest.mark.wording
def test_a_later_version_is_refused(stored, tmp_path):
    text = (stored / "turbine-1.toml").read_text().replace("version = 1", "version = 2")
    (tmp_path / "turbine.toml").write_text(text)
    with pytest.raises(sw.InputError, match="format_version 2 is not known"):
        sw.Turbine.load(tmp_path / "turbine.toml")

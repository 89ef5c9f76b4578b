import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from tests.calibration import records
from tests.calibration.test_angle import cfd_cases
from tests.calibration.test_certificate import DETAILS

TRUE = sw.Constants(0.61, k_alpha=1.44, tilt=6.0)
START = (
    '# As delivered\nname = "T04"\n\n[constants]\nk1 = 1.0  # a guess\nk_alpha = 1.0\ntilt = 6.0\n'
)
UPDATE = "--turbine turbine.toml --update"
SONICS = "tunnel-sonic-1.csv tunnel-sonic-2.csv tunnel-sonic-3.csv"
MAST = ["speed", "direction", "turbulence_intensity", "temperature"]


@pytest.fixture
def calibrate(cli, tmp_path, monkeypatch, reference):
    monkeypatch.chdir(tmp_path)
    for path in reference.glob("tunnel-*.csv"):
        shutil.copy(path, tmp_path)
    Path("turbine.toml").write_text(START)

    def run(line, status=0):
        answer = cli("calibrate", *line.split())
        assert answer.status == status, answer.err
        return json.loads(answer.out) if "--json" in line else answer.err if status else answer.out

    return run


def write_campaign(f1, f_alpha, **options):
    table = records.campaign(f1, f_alpha, **options)
    table[MAST].to_csv("mast.csv")
    table.drop(columns=MAST).to_csv("stats.csv")


def constants():
    found = sw.Turbine.load("turbine.toml").constants
    return found.k1, found.k_alpha


def test_the_chain_on_one_file_and_once_more(calibrate):
    cos = np.cos(np.radians(35))
    sensors = sw.Sensors(
        gain=cos * np.array([1.20746, 1.22794, 1.23249]),
        offset=cos * np.array([0.18431, 0.00168, -0.16930]),
        internal=1 / np.array([1.03, 0.98, 0.99]),
    )
    records.operation(TRUE, sensors, intensity=0.002).to_csv("raw.csv")
    records.yaw_test(None, true=TRUE, sensors=sensors, intensity=0.002).to_csv("yaw.csv")
    write_campaign(0.61, 1.0, induction=0.15)  # as processed once k_alpha is right
    steps = [f"tunnel {SONICS}", "internal raw.csv", "angle yaw.csv"]
    steps.append("speed stats.csv mast.csv --made-with turbine.toml")
    for step in steps:
        calibrate(f"{step} {UPDATE} --report report.html")
    text, turbine = Path("turbine.toml").read_text(), sw.Turbine.load("turbine.toml")
    assert constants() == pytest.approx((0.61, 1.44), rel=2e-3)
    assert_allclose(list(vars(turbine.sensors).values()), list(vars(sensors).values()), atol=5e-4)
    assert (turbine.box_constants, turbine.box_sensors) == (records.DEFAULT, sw.Sensors())
    assert [entry["step"] for entry in turbine.history] == ["tunnel", "internal", "angle", "speed"]
    assert "# As delivered" in text
    assert "# a guess" in text
    for step in [*steps, "speed stats.csv mast.csv"]:
        calibrate(f"{step} {UPDATE}")
    assert Path("turbine.toml").read_text() == text


def test_the_boxs_own_statistics_give_both_constants(calibrate):
    write_campaign(0.61, 1.44)
    mast = f"angle stats.csv --method mast --mast mast.csv --sector 330 30 {UPDATE}"
    assert "sector 330° to 30°" in calibrate(f"{mast} --report report.html")
    for line in (f"speed stats.csv mast.csv {UPDATE}", mast) * 2:
        calibrate(line)
    assert constants() == pytest.approx((0.61, 1.44), rel=3e-3)
    assert len(sw.Turbine.load("turbine.toml").history) == 2


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_processed_tables_tell_what_they_were_made_with(calibrate, cli, ending):
    def process(*arguments):
        assert cli("process", *arguments, "--turbine", "turbine.toml").status == 0

    Path("turbine.toml").write_text("period = 60\n" + START)
    free = np.repeat(np.linspace(15.5, 22, 30), 60)
    wind = records.turbulent(np.random.default_rng(0), np.full(free.size, 5.0), 0.1, 1, free)
    raw = records.raw_samples(wind, 83.0 * np.arange(free.size), TRUE)
    pd.DataFrame(raw, index=records.stamps(free.size, 1)).to_csv("raw.csv")
    mast = pd.Series(np.hypot(*wind[:2]), index=records.stamps(free.size, 1), name="speed")
    mast.resample("60s").mean().to_csv("mast.csv")
    records.yaw_test(1.44, intensity=0).to_csv("yaw.csv")
    process("raw.csv", "-o", f"early.{ending}")
    calibrate(f"angle yaw.csv {UPDATE}")
    for name in ("early", "early", "late", "late"):
        calibrate(f"speed {name}.{ending} mast.csv {UPDATE}")
        assert constants() == pytest.approx((0.61, 1.44), rel=1e-3)
        process("raw.csv", "-o", f"late.{ending}")

    process("yaw.csv", "-o", "unused.csv", "--samples", f"converted.{ending}")
    calibrate(f"angle converted.{ending} --scada yaw.csv {UPDATE}")
    assert constants() == pytest.approx((0.61, 1.44), rel=1e-3)


def test_statistics_of_unknown_origin_are_refused(calibrate):
    records.yaw_test(1.44, intensity=0).to_csv("yaw.csv")
    calibrate(f"angle yaw.csv {UPDATE}")
    write_campaign(0.61, 1.44)
    assert "--made-with box" in calibrate(f"speed stats.csv mast.csv {UPDATE}", 1)
    calibrate(f"speed stats.csv mast.csv {UPDATE} --made-with box")
    assert constants() == pytest.approx((0.61, 1.44), rel=1e-3)


def test_without_update_the_file_is_unchanged(calibrate):
    table = records.yaw_test(0.7, intensity=0)
    table.pop("yaw_position").to_csv("scada.csv")
    table.to_csv("yaw.csv")
    for extra in ("--scada scada.csv", "--method speed-response --report report.html"):
        answer = calibrate(f"angle yaw.csv --turbine turbine.toml --json {extra}")
        assert answer["f_alpha"] == pytest.approx(0.7)
    Path("link.html").symlink_to("turbine.toml")
    assert "[input-protected]" in calibrate(
        "angle yaw.csv --turbine turbine.toml --report link.html", 1
    )
    assert Path("turbine.toml").read_text() == START


def test_samples_are_read_as_the_turbine_file_says(calibrate):
    names = {"v1": "Path1", "yaw_position": "Nacelle", "yaw_misalignment": "Gamma"}
    stated = ", ".join(f'{ours} = "{theirs}"' for ours, theirs in names.items())
    Path("turbine.toml").write_text(f"{START}[input]\ncolumns = {{ {stated} }}\n")
    records.operation(TRUE, sw.Sensors()).rename(columns=names).to_csv("raw.csv")
    records.yaw_test(0.7, intensity=0).rename(columns=names).to_csv("yaw.csv")
    calibrate("internal raw.csv --turbine turbine.toml")
    calibrate(f"angle yaw.csv {UPDATE}")
    assert constants() == pytest.approx((1, 0.7))


def test_pitot_to_tunnel_to_certificate(calibrate):
    air = "--unit temperature=degC --pressure 102530 --humidity 0.23"
    budget = "--uncertainty tunnel_factor=0.004 --report report.html"
    calibrate(f"pitot tunnel-sonic-1.csv {air} {budget} -o points.csv")
    Path("details.toml").write_text(DETAILS)
    calibrate("tunnel points.csv --signal-unit m/s --certificate out.json --details details.toml")
    answer = calibrate("tunnel out.json --sensor 1 --json --report report.html")
    assert answer["line"]["slope"] == pytest.approx(1.20746, rel=3e-4)
    first = answer["line"]["table"][0]
    assert first["reference_uncertainty"] == pytest.approx(0.002 * first["reference"], rel=1e-4)


def test_cfd_combine_lateral_and_vane(calibrate):
    cfd_cases(1.3).to_csv("cfd.csv", index=False)
    calibrate(f"angle cfd.csv --method cfd {UPDATE} --report report.html")
    assert "1.400" in calibrate("combine turbine.toml T2=1.5 1.4 --report report.html")
    angle = np.arange(0, 71, 5)
    response = 1 + 0.025 * np.sin(np.radians(1.9 * angle)) ** 4
    pd.DataFrame({"angle": angle, "response": response}).to_csv("sweep.csv", index=False)
    assert "1.900" in calibrate("lateral sweep.csv --report report.html")
    records.vane_test().to_csv("vane.csv", index=False)
    answer = calibrate("vane vane.csv --uncertainty north-mark=0.3 --json --report report.html")
    assert answer["offset"] == pytest.approx(1.5, abs=0.02)
    assert answer["budget"]["north_mark"] == pytest.approx(0.3)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"tunnel tunnel-sonic-1.csv {UPDATE}", "one --sensor"),
        (f"tunnel {SONICS} --update", "needs --turbine"),
        (f"tunnel tunnel-cup.csv --sensor 1 {UPDATE}", "tunnel-cup.csv: a slope of"),
        (f"internal tunnel-cup.csv {UPDATE}", "tunnel-cup.csv: no column"),
        (f"angle tunnel-cup.csv --mast mast.csv {UPDATE}", "does not apply"),
        (f"combine turbine.toml 1.4 {UPDATE}", "cannot both"),
    ],
)
def test_refusals_leave_the_file_alone(calibrate, line, message):
    assert message in calibrate(line, 1)
    assert Path("turbine.toml").read_text() == START

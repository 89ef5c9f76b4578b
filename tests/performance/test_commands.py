import json
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from tests.performance.campaign import RATED, true_induction, true_power
from tests.performance.conftest import EXAMPLES

FIT = (
    "transfer-function spinner.csv mast.csv --scada scada.csv --status run --turbine turbine.toml "
    "--spinner-uncertainty 0.0139,0.0057 --mast-uncertainty mast.toml"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, records, function, reference):
    """The turbine stops for a day, and the mast is in its wake when the wind is from the east."""
    folder, records = tmp_path_factory.mktemp("campaign"), records.assign(status="RUN")
    records.loc["2024-01-10", ["power", "status"]] = [0.0, "STOP"]
    records.loc[records["direction"].between(45, 135), "mast"] *= 0.7
    for name, columns in {
        "spinner": {"spinner": "speed_mean", "yaw": "yaw_misalignment_mean"},
        "mast": {"mast": "speed"} | {n: n for n in ("direction", "temperature", "pressure")},
        "scada": {"power": "power", "status": "status"},
    }.items():
        records[list(columns)].rename(columns=columns).round(3).to_csv(folder / f"{name}.csv")
    (folder / "turbine.toml").write_text("constants = { k1 = 0.61, k_alpha = 1.44, tilt = 6 }")
    function.save(folder / "transfer.toml")
    for path in (EXAMPLES / "mast.toml", EXAMPLES / "instruments.toml", *reference.iterdir()):
        shutil.copy(path, folder)
    return folder


@pytest.fixture
def run(cli, folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line: cli(*shlex.split(line))


def result_of(answer):
    assert answer.status == 0, answer.err
    return json.loads(answer.out)


def test_from_records_to_aep(run, folder):
    fit = result_of(run(f"{FIT} --sector 140 40 --save new.toml --json --report fit.html"))
    bins = pd.DataFrame(fit["table"]).query("count >= 100")
    assert_allclose(bins["induction"], true_induction(bins["free_speed"]), atol=0.004)
    assert {row["filter"]: row["removed"] for row in fit["counts"]}["status is run"] == 144
    assert fit["consistency"]["consistent"]

    curve = result_of(
        run(
            "power-curve spinner.csv --scada scada.csv --mast mast.csv --status run --turbine "
            "turbine.toml --transfer-function new.toml --instruments instruments.toml "
            "--rotor-diameter 93 --json -o curve.csv --report curve.html"
        )
    )
    bins = pd.DataFrame(curve["table"]).query("count >= 30")
    assert_allclose(bins["power"], true_power(bins["speed"]), atol=0.005 * RATED)
    assert any("assumed humidity" in text for text in curve["assumptions"])
    again = result_of(run("aep curve.csv --json"))
    pd.testing.assert_frame_equal(*map(pd.DataFrame, (again["table"], curve["aep"]["table"])))
    for page in ("fit.html", "curve.html"):
        assert (folder / page).read_text(encoding="utf-8").count("<img") == 4


def test_the_pcwg_benchmark_from_its_raw_file(cli, data, reference):
    answer = cli(
        "power-curve", data / "power-curve" / "pcwg-dataset-1.dat", "--json",
        "--missing", "-99.99", "--bin-width", "1", "--min-records", "10",
        "--column", "speed=Turbine Wind Speed Mean",
        "--column", "power=Turbine Power",
        "--column", "density=Turbine Density",
        "--above", "power=0",
        "--range", "Mast - 96.0m Turbulence Intensity=0.10:0.14",
        "--shear", "Mast - 40.0m Wind Speed Mean=40",
        "--shear", "Mast - 89.1m Wind Speed Mean=89.1",
        "--range", "shear_exponent=0.15:0.25",
    )  # fmt: skip
    ours = pd.DataFrame(result_of(answer)["table"])
    published = pd.read_csv(reference / "pcwg-power-curve.csv")
    assert_allclose(ours[["speed", "power"]], published, atol=1e-5, rtol=0)


@pytest.mark.parametrize("spinner", ["budget-calibrated.csv", "norrekaer-enge.toml"])
def test_category_b_is_worked_out_for_a_binned_table(run, spinner):
    line = (
        f"aep power-curve-spinner.csv --spinner-uncertainty {spinner} --json "
        "--mast-uncertainty 0.0203,0.02 --instruments instruments.toml --edition 2005 "
        "--seasonal-uncertainty 0.02 --mean-speed 8"
    )
    (row,) = result_of(run(line))["table"]
    assert row["uncertainty_percent"] == pytest.approx(6.5, abs=0.15)


def test_free_wind_follows_the_turbine_files_dated_constants(run, folder):
    text = (folder / "turbine.toml").read_text()
    span = "\n[[spans]]\nstart = {}\nconstants = {{ k1 = 0.64, k_alpha = 1.44, tilt = 6 }}"
    for start, differs in (("2023-06-01", True), ("2025-01-01", False)):
        (folder / "dated.toml").write_text(text + span.format(start))
        answer = run(
            "free-wind spinner.csv --transfer-function transfer.toml --turbine dated.toml -o f.csv"
        )
        assert ("[constants-differ]" in answer.err) == differs
    free = sw.read_table(folder / "f.csv")
    assert free.columns.tolist() == ["spinner_speed", "free_speed", "uncertainty"]


def test_filters_on_the_command_line(run, folder):
    (folder / "log.csv").write_text(
        "Sensor,Start,Stop,Reason\nAll,2024-01-05 00:00,2024-01-05 06:00,Icing\n"
    )
    line = (
        "power-curve mast.csv --scada scada.csv --from 2024-01-03 --until 2024-02-02 --json "
        "--exclude log.csv --drop-sector 45:135 --drop-icing --range power=5: --below wind:speed=20"
    )
    removed = [row["removed"] for row in result_of(run(line))["counts"]]
    table = pd.read_csv(folder / "mast.csv").join(pd.read_csv(folder / "scada.csv")["power"])
    table = table.iloc[2 * 144 : 32 * 144].drop(range(4 * 144, 4 * 144 + 36))
    assert removed[2:4] == [30 * 144, 36]
    kept = table.query(
        "~(45 <= direction <= 135) & temperature >= 275.15 & power >= 5 & speed < 20"
    )
    assert 8640 - sum(removed) == len(kept)


@pytest.mark.wording
def test_the_output_of_process_brings_its_constants(run, folder):
    box = sw.Constants(k1=0.64, k_alpha=1.44, tilt=6)
    time = pd.date_range("2024-01-01", periods=1800, freq="s", name="time")
    azimuth, speed = np.arange(1800) * 77.0 % 360, 8 + np.sin(np.arange(1800))
    paths = sw.invert(speed, 5, 0, box, azimuth=azimuth)
    pd.DataFrame(paths._asdict() | {"azimuth": azimuth}, time).to_csv(folder / "raw.csv")
    (folder / "other.toml").write_text("constants = { k1 = 0.64, k_alpha = 1.44, tilt = 6 }")
    for name in ("means.csv", "means.parquet"):
        assert run(f"process raw.csv --turbine other.toml -o {name}").status == 0
        line = f"free-wind {name} --transfer-function transfer.toml"
        assert "the records have k1 = 0.64" in run(line).err
        assert "was made with k1 = 0.64" in run(f"{line} --turbine turbine.toml").err
        assert result_of(run(f"yaw-misalignment {name} --json"))["mean"] == pytest.approx(5)


@pytest.mark.wording
def test_a_curves_file_keeps_its_density_and_cut_out(run):
    line = "power-curve mast.csv --scada scada.csv --sector 140 40 --status run"
    run(f"{line} --cut-out 20 -o sea.csv")
    run(f"{line} --reference-density 1.1 -o hill.csv")
    assert result_of(run("aep sea.csv --json"))["inputs"]["cut_out"] == 20
    assert "different air densities" in run("compare-curves sea.csv hill.csv").err


def test_a_mast_with_its_own_names_units_and_clock(run, folder):
    mast = pd.read_csv(folder / "mast.csv", index_col="time", parse_dates=True)
    mast["temperature"] -= 273.15
    mast["pressure"] /= 100
    mast.index += pd.Timedelta("70min")
    mast.columns = ["Spd80", "Dir78", "T2m", "P2m (hPa)"]
    mast.to_csv(folder / "local.csv", sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    line = "power-curve {} --scada scada.csv --sector 140 40 --json"
    own = (
        " --column speed=Spd80 --column direction=Dir78 --column temperature=T2m --column "
        "pressure=P2m --zone UTC --zone wind:UTC+01:00 --stamp wind:end"
    )
    assert "[wrong-unit]" in run(line.format("local.csv") + own).err
    clean = result_of(run(line.format("mast.csv")))
    local = result_of(run(line.format("local.csv") + own + " --unit temperature=degC"))
    pd.testing.assert_frame_equal(pd.DataFrame(local["table"]), pd.DataFrame(clean["table"]))


@pytest.mark.parametrize(
    ("log", "options", "removed"),
    [
        ("Date;From;To\n1.3.2024;05.01.2024 00:00;05.01.2024 01:00\n"
         "1.3.2024;13.01.2024 00:00;13.01.2024 00:05\n", "", 7),
        ("start,end\n2024-02-29 23:00,\n", "", 6),
        ("start,end\n,2024-01-01 02:00\n", "--zone UTC --exclude-zone UTC+01:00", 6),
        ("start,end\n", "", 0),
    ],
)  # fmt: skip
def test_forms_of_a_list_of_spans(run, folder, log, options, removed):
    (folder / "spans.csv").write_text(log)
    counts = result_of(run(f"yaw-misalignment spinner.csv --exclude spans.csv {options} --json"))
    by_filter = {row["filter"]: row["removed"] for row in counts["counts"]}
    assert by_filter["outside the excluded spans"] == removed


@pytest.mark.wording
@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("start,end\n05/01/2024 00:00,06/01/2024 00:00\n", "--day-order"),
        ("start,end\n2024-01-05 00:00,soon\n", "'soon' is not a time stamp"),
        ("start,reason\n2024-01-05 00:00,ice\n", "needs the columns start and end"),
    ],
)
def test_a_doubtful_list_of_spans_is_refused(run, folder, log, message):
    (folder / "spans.csv").write_text(log)
    answer = run("yaw-misalignment spinner.csv --exclude spans.csv")
    assert answer.status == 1
    assert message in answer.err


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("free-wind spinner.csv --transfer-function transfer.toml", "Outside the transfer"),
        ("yaw-misalignment spinner.csv --scada scada.csv --status run", "Energy lost"),
        ("aep power-curve-mast.csv --weibull 9 2", "7.98 m/s"),
        ("compare-curves power-curve-spinner.csv power-curve-mast.csv", "AEP difference"),
    ],
)
def test_each_command_prints_and_reports(run, folder, line, text):
    answer = run(f"{line} --report page.html")
    assert (answer.status, text in answer.out) == (0, True), answer.err
    assert "<img" in (folder / "page.html").read_text(encoding="utf-8")


def test_a_spinners_speed_is_not_taken_for_the_free_winds_silently(run):
    assert "[no-transfer-function]" in run("power-curve spinner.csv --scada scada.csv").err


@pytest.mark.wording
@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{FIT} --range power=9000:", "'power at least 9000' removed the last"),
        (f"{FIT} --range power", "needs a column's name and '='"),
        (f"{FIT} --range power=1", "two limits with a colon"),
        (f"{FIT} --above power=much", "'much' is not a number"),
        (f"{FIT} --min-coverage 90", "from 0 to 1 (parts of 1"),
        (f"{FIT} --save turbine.toml", "never overwritten"),
        (f"{FIT} --mast-uncertainty absent.toml", "neither a file nor a line"),
        ("power-curve mast.csv", "no column 'power'"),
        ("power-curve spinner.csv --scada scada.csv --sector 0 90", "--column direction=THEIRS"),
        ("power-curve mast.csv --spinner-uncertainty 0.01,0", "needs --transfer-function"),
        ("power-curve spinner.csv --transfer-function turbine.toml", "not a transfer function"),
        ("aep power-curve-mast.csv --seasonal-uncertainty 0.02", "only with --mast-uncertainty"),
    ],
)
def test_bad_input_gets_one_message(run, line, message):
    answer = run(line)
    assert (answer.status, answer.out) == (1, "")
    assert message in answer.err

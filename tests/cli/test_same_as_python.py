"""Every command gives the numbers and the warnings of its Python call."""

import json
import shlex
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer.main

import spinwind as sw
from spinwind import calibration, classification, mast, performance, uncertainty
from spinwind._base.options import as_flags
from spinwind.cli._app import app
from spinwind.selection import Filters, Sources
from spinwind.simulation import Case, Turbulence
from tests.calibration import records
from tests.cli.test_help import commands
from tests.test_docs import ROOT

TRUE = sw.Constants(0.61, k_alpha=1.44, tilt=6.0)
CUP = {"radius": 0.058, "area": 0.00385, "density": 1.2}
CUP_OPTIONS = "--radius 0.058 --area 0.00385 --density 1.2"
SONICS = [f"tunnel-sonic-{n}.csv" for n in (1, 2, 3)]
SPINNER, MAST, SCADA, PAIR = (f"simulated-{n}.csv" for n in ("spinner", "mast", "scada", "pair"))
EXPORT = "simulated-export.csv.gz"
FARM, MAKER = "simulated-farm.csv", "maker-illustrative.json"


def running(**tables):
    return Sources(tables, filters=Filters(status=[1]))


def pair(first, second, source="mast"):
    return Sources({source: PAIR}, columns={first: "north", second: "south"})


RESULTS = {
    "diagnose raw.csv --turbine box.toml": lambda: sw.diagnose("raw.csv", "box.toml"),
    f"calibrate tunnel {' '.join(SONICS)}": lambda: calibration.sonic_paths(SONICS),
    "calibrate tunnel tunnel-cup.csv": lambda: calibration.read_tunnel("tunnel-cup.csv"),
    "calibrate internal raw.csv --turbine box.toml": lambda: calibration.internal(
        "raw.csv", "box.toml"
    ),
    "calibrate angle yaw.csv --turbine box.toml": lambda: calibration.angle("yaw.csv", "box.toml"),
    "calibrate angle stats.csv --mast vane.csv --method mast --turbine box.toml": lambda: (
        calibration.angle(Sources({"spinner": "stats.csv", "mast": "vane.csv"}), "box.toml", "mast")
    ),
    "calibrate speed stats.csv vane.csv --turbine box.toml --mast-uncertainty mast.toml": lambda: (
        calibration.speed(
            Sources({"spinner": "stats.csv", "mast": "vane.csv"}),
            default="box.toml",
            mast_uncertainty="mast.toml",
        )
    ),
    "calibrate combine box.toml 1.4 2": lambda: calibration.combine_angles(
        {"box.toml": "box.toml", "2": 1.4, "3": 2}
    ),
    "calibrate pitot tunnel-sonic-1.csv --unit temperature=degC "
    "--pressure 1e5 --humidity 0.2": lambda: calibration.pitot(
        Sources(SONICS[0], units={"temperature": "degC"}), pressure=1e5, humidity=0.2
    ),
    "calibrate lateral sweep.csv": lambda: calibration.lateral_response("sweep.csv"),
    "calibrate vane turned.csv": lambda: calibration.vane("turned.csv"),
    "budget case.toml --speed 8": lambda: uncertainty.budget(Case.load("case.toml"), speeds=[8]),
    "budget case.toml --speed 8 --gum": lambda: uncertainty.gum(Case.load("case.toml"), 8),
    "budget case.toml --speed 8 --monte-carlo 200": lambda: uncertainty.monte_carlo(
        Case.load("case.toml"), speeds=[8], trials=200
    ),
    "classify spinner case.toml": lambda: classification.spinner(Case.load("case.toml")),
    "classify cup cup-illustrative.toml --turbulence short.toml": lambda: classification.cup(
        classification.Cup.load("cup-illustrative.toml"), turbulence=Turbulence.load("short.toml")
    ),
    "classify sonic sonic-illustrative.csv --turbulence short.toml": lambda: classification.sonic(
        "sonic-illustrative.csv", turbulence=Turbulence.load("short.toml")
    ),
    "classify type 1.5 1.6 1.7 --class a": lambda: classification.type_class([1.5, 1.6, 1.7], "A"),
    "classify site vane.csv --inclination-range -2 2": lambda: classification.site_conditions(
        Sources({"campaign": "vane.csv"}), inclination_range=(-2, 2)
    ),
    f"classify free-field {PAIR} --column speed=north --column reference=south": lambda: (
        classification.free_field(pair("speed", "reference", "field"))
    ),
    f"classify fit-steps simulated-steps.csv {CUP_OPTIONS} --inertia 1e-4": lambda: (
        classification.fit_steps("simulated-steps.csv", inertia=1e-4, **CUP)
    ),
    f"classify fit-torque simulated-torque.csv {CUP_OPTIONS}": lambda: classification.fit_torque(
        "simulated-torque.csv", **CUP
    ),
    "classify fit-friction simulated-run-down.csv --inertia 1e-4": lambda: (
        classification.fit_friction("simulated-run-down.csv", inertia=1e-4)
    ),
    f"mast in-situ {PAIR} --column primary=north --column control=south --sector 240 300": lambda: (
        mast.in_situ(pair("primary", "control"), sector=(240, 300))
    ),
    f"mast distortion {PAIR} --column first=north --column second=south --booms 0 180": lambda: (
        mast.distortion(pair("first", "second"), booms=(0, 180))
    ),
    "sensitivities case.toml --class B --speed 4": lambda: uncertainty.sensitivities(
        Case.load("case.toml"), "B", speeds=[4]
    ),
    "calibrate vibration simulated-accelerations.csv": lambda: calibration.vibration(
        "simulated-accelerations.csv"
    ),
    "calibrate tunnel-quality --repeats simulated-repeats.csv": lambda: calibration.tunnel_quality(
        repeats="simulated-repeats.csv"
    ),
    "classify fit-response simulated-tilt.csv --anemometer cup": lambda: (
        classification.fit_response("simulated-tilt.csv", "cup")
    ),
    "mast boom mast.toml": lambda: mast.boom("mast.toml"),
    "mast mounting mast.toml": lambda: mast.mounting("mast.toml"),
    "mast budget mast.toml --post-calibration 0.1": lambda: mast.budget(
        "mast.toml", post_calibration=0.1
    ),
    f"transfer-function {SPINNER} {MAST} --scada {SCADA} --status 1 "
    "--spinner-uncertainty case.toml": lambda: performance.transfer_function(
        running(spinner=SPINNER, mast=MAST, scada=SCADA), spinner_uncertainty="case.toml"
    ),
    f"free-wind {SPINNER} --transfer-function transfer.toml --turbine box.toml": lambda: (
        performance.TransferFunction.load("transfer.toml").apply(SPINNER, constants="box.toml")
    ),
    f"power-curve {SPINNER} --scada {SCADA} --mast {MAST} --status 1": lambda: (
        performance.power_curve(running(wind=SPINNER, scada=SCADA, mast=MAST))
    ),
    "aep power-curve-mast.csv --mast-uncertainty mast.toml": lambda: performance.aep(
        "power-curve-mast.csv", mast_uncertainty="mast.toml"
    ),
    "compare-curves power-curve-spinner.csv power-curve-mast.csv": lambda: performance.compare(
        "power-curve-spinner.csv", "power-curve-mast.csv"
    ),
    f"yaw-misalignment {SPINNER} --scada {SCADA} --status 1": lambda: performance.yaw_misalignment(
        running(spinner=SPINNER, scada=SCADA)
    ),
    "sectors layout.csv --turbine-name T04 --mast-name M1": lambda: sw.site.disturbed_sectors(
        "layout.csv", "T04", mast="M1"
    ),
    f"check-wakes {FARM} --layout layout.csv --turbine-name T04": lambda: sw.site.check_wakes(
        Sources({"spinner": FARM}), sw.site.disturbed_sectors("layout.csv", "T04")
    ),
    f"power-curve {FARM} --layout layout.csv --turbine-name T04 --north-offset -20 "
    "--reference-turbulence 0.1 --rotor-diameter 93": lambda: performance.power_curve(
        Sources(
            {"wind": FARM},
            filters=Filters(
                layout=sw.site.disturbed_sectors("layout.csv", "T04", north_offset=-20)
            ),
        ),
        reference_turbulence=0.1,
        rotor_diameter=93,
    ),
    f"shear {FARM} --speed-at low=40 --speed-at speed=80 --speed-at high=120 --hub-height 80 "
    "--rotor-diameter 93": lambda: performance.wind_shear(
        Sources({"profile": FARM}),
        {"low": 40, "speed": 80, "high": 120},
        hub_height=80,
        rotor_diameter=93,
    ),
    f"maker-curve {MAKER} --mode quiet --density 1.1": lambda: performance.maker_curve(
        MAKER, mode="quiet", density=1.1
    ),
    f"zero-turbulence {MAKER} --mode quiet": lambda: performance.zero_turbulence_curve(
        performance.maker_curve(MAKER, mode="quiet")
    ),
    f"export-curve pcwg-warranted.csv out.json --like {MAKER} --reference-density 1.2": lambda: (
        performance.export_curve(
            "pcwg-warranted.csv", "out.json", like=MAKER, reference_density=1.2
        )
    ),
    f"monitor {EXPORT} --rated-power 2050": lambda: sw.farm.monitor(EXPORT, rated_power=2050),
    f"uplift {EXPORT} --turbine-name T03 --date 2024-03-10": lambda: sw.farm.uplift(
        EXPORT, "T03", "2024-03-10"
    ),
    f"calibrate nacelle-vane {EXPORT} --where turbine=T02 --price 60": lambda: (
        calibration.nacelle_vane(Sources({"spinner": EXPORT}, where={"turbine": "T02"}), price=60.0)
    ),
    f"calibrate nacelle-anemometer {EXPORT} --where turbine=T01 "
    "--transfer-function vendor.csv": lambda: calibration.nacelle_anemometer(
        Sources({"spinner": EXPORT}, where={"turbine": "T01"}), transfer_function="vendor.csv"
    ),
    "warranty power-curve-spinner.csv power-curve-mast.csv --guarantee 0.97 "
    "--mean-speed 6": lambda: performance.warranty(
        "power-curve-spinner.csv", "power-curve-mast.csv", guarantee=0.97, mean_speed=6.0
    ),
    "fleet fleet.toml": lambda: sw.process_fleet("fleet.toml"),
}
TABLES = {
    "process raw.csv --turbine box.toml --period 60 --rate 2 -o out.csv": lambda: sw.process(
        "raw.csv", "box.toml", period=60, rate=2
    ),
    "recalibrate stats.csv --old both.toml --new both.toml -o out.csv": lambda: (
        sw.recalibrate_files("stats.csv", old="both.toml", new="both.toml", output="other.csv")
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, reference, stored):
    folder = tmp_path_factory.mktemp("inputs")
    for source in (reference, ROOT / "examples"):
        shutil.copytree(source, folder, dirs_exist_ok=True)
    shutil.copy(stored / "demo-1" / "transfer.toml", folder)
    campaign = records.campaign(0.61, 1.44)
    of_the_mast = ["speed", "direction", "turbulence_intensity", "temperature"]
    campaign[of_the_mast].to_csv(folder / "vane.csv")
    campaign.drop(columns=of_the_mast).to_csv(folder / "stats.csv")
    records.operation(TRUE, sw.Sensors()).to_csv(folder / "raw.csv")
    records.yaw_test(1.44).to_csv(folder / "yaw.csv")
    records.vane_test().to_csv(folder / "turned.csv", index=False)
    angle = np.arange(0, 46, 5)
    sweep = {"angle": angle, "response": 1 + 0.025 * np.sin(np.radians(1.9 * angle)) ** 4}
    pd.DataFrame(sweep).to_csv(folder / "sweep.csv", index=False)
    short, box = "series = 2\nrate = 2\n", "{ k1 = 1, k_alpha = 1, tilt = 6 }\n"
    for name, text in {
        "box.toml": f"constants = {box}",
        "both.toml": f"box_constants = {box}constants = {{ k1 = 0.61, k_alpha = 1.44, tilt = 6 }}",
        "short.toml": short,
        "case.toml": (reference / "norrekaer-enge.toml").read_text("utf-8")
        + f"[turbulence]\n{short}",
        "fleet.toml": '[[turbines]]\nturbine = "box.toml"\ninputs = "raw.csv"\noutput = "T1.csv"',
    }.items():
        (folder / name).write_text(text, "utf-8")
    return folder


@pytest.fixture
def run(cli, folder, monkeypatch):
    monkeypatch.chdir(folder)

    def run(line):
        answer = cli(*shlex.split(line), "--json")
        assert answer.status == 0, answer.err
        result = json.loads(answer.out)
        for message in result["messages"]:
            shown = f"warning: {as_flags(message['text'])} [{message['code']}]\n"
            assert answer.err.count(shown) == 1
        return result

    return run


@pytest.mark.parametrize("line", RESULTS)
@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
def test_an_analysis(run, line):
    of_the_command = run(line)
    Path("T1.csv").unlink(missing_ok=True)  # or the fleet would be up to date
    assert json.loads(json.dumps(RESULTS[line]().to_dict())) == of_the_command


@pytest.mark.parametrize("line", TABLES)
def test_a_run_over_files(run, line):
    of_the_command = run(line)
    with warnings.catch_warnings(record=True, action="always") as raised:
        table = TABLES[line]()
    assert [str(one.message) for one in raised] == of_the_command["warnings"] != []
    written = pd.read_csv("out.csv", index_col="time")
    np.testing.assert_allclose(written.astype(float), table.astype(float), rtol=1e-12)


def test_no_command_is_left_out():
    # A campaign's steps are held against the other commands in test_demo.py and tests/campaign.
    tested = [*RESULTS, *TABLES, "demo", "init", "run", "explain"]
    for path in commands(typer.main.get_command(app)):
        assert any(line.startswith(" ".join(path)) for line in tested), path

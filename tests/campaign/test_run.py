"""Steps, their handing on, reruns and failures."""

import json
import os
import pickle
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client

import spinwind as sw
from spinwind.campaign import _handover, _steps
from tests.archive.records import raw
from tests.campaign.small import assert_same_result, edit, hashes_of_inputs, run, with_status
from tests.messages import refused

OF_A = {"A tunnel", "A diagnosis", "A statistics"}
OF_B = {"B constants", "B diagnosis", "B statistics"}
OF_C = {"C diagnosis", "C statistics"}
SPINNER, MAST, SCADA = (f"simulated-{name}.csv" for name in ("spinner", "mast", "scada"))


def test_constants_are_carried_and_no_input_changes(instruments):
    before = hashes_of_inputs()
    result = run()
    assert hashes_of_inputs() == before
    assert with_status(result, "done") == OF_A | OF_B | OF_C
    a, b, c = (sw.Turbine.load(f"results/{name}/turbine.toml") for name in "ABC")
    assert a.sensors.gain[1] == pytest.approx(result.result("tunnel", "A").paths[2].gain)
    assert (b.constants, b.sensors) == (a.constants, c.sensors)
    assert b.box_constants == c.constants == sw.Turbine.load("b.toml").constants
    assert Path("results/B/turbine.toml").read_text().startswith("# mine")
    expected = sw.process("b", a.constants)
    pd.testing.assert_frame_equal(result.result("statistics", "B").table, expected)
    with refused("no-result"):
        result.result("power_curve", "B")


def test_a_rerun_redoes_what_a_change_affects_and_nothing_else(instruments, monkeypatch):
    def redone(**options):
        return with_status(run(**options), "done")

    run()
    assert redone() == set()
    edit("a.toml", "# mine", "# a new comment")
    Path("tunnel-sonic-1.csv").write_bytes(Path("tunnel-sonic-1.csv").read_bytes())
    assert redone() == set()
    assert Path("results/A/turbine.toml").read_text().startswith("# a new comment")

    edit("a.toml", "k1 = 0.6", "k1 = 0.5")
    assert redone() == OF_A - {"A tunnel"} | OF_B
    edit("campaign.toml", "[[turbines]]", "[tunnel]\npath_angle = 34\n[[turbines]]")
    assert redone() == {"A tunnel"}  # the gains do not depend on that angle
    edit("campaign.toml", '"tunnel-sonic-3.csv"', '"tunnel-sonic-1.csv"')
    assert redone() == OF_A

    raw(18_000)[12_000:].to_parquet("c/3.parquet")
    grown = run()
    assert with_status(grown, "done") == OF_C
    assert grown.result("statistics", "C").run["resumed_files"] == 2

    # A file of the same size and time, with another content.
    status = Path("tunnel-sonic-2.csv").stat()
    lines = Path("tunnel-sonic-2.csv").read_text().splitlines(keepends=True)
    Path("tunnel-sonic-2.csv").write_text("".join([lines[0], *reversed(lines[1:])]))
    os.utime("tunnel-sonic-2.csv", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert "A tunnel" in redone()

    Path("results/B/statistics.csv").write_text("changed")
    assert redone() == {"B statistics"}
    monkeypatch.chdir("a")
    assert with_status(sw.Campaign.load("../campaign.toml").run(), "done") == set()
    monkeypatch.chdir("..")
    assert redone(fresh=True) == OF_A | OF_B | OF_C
    monkeypatch.setattr(_steps, "release", lambda: "the next")
    assert redone() == OF_A | OF_B | OF_C


def test_results_that_came_with_a_copied_folder_are_never_unpickled(instruments, monkeypatch):
    run()
    shutil.move("results", "theirs")
    shutil.copytree("theirs", "results")
    monkeypatch.setattr(pickle, "loads", lambda _: pytest.fail("it was opened"))
    assert with_status(run(), "done") == OF_A | OF_B | OF_C


@pytest.mark.wording
def test_a_failed_turbine_stops_no_other_and_leaves_no_stale_result(instruments, cli):
    run()
    for path in Path("b").iterdir():
        path.write_text("no table")
    Path("c/2.parquet").write_text("no table")
    answer = cli("run", "--json")
    assert answer.status == 1
    status = {(x["turbine"], x["step"]): x["status"] for x in json.loads(answer.out)["table"]}
    assert [status[name, "statistics"] for name in "ABC"] == ["up to date", "failed", "incomplete"]
    assert f"B: Period statistics failed: {Path('b/1.parquet')}" in answer.err
    assert f"left out: {Path('c/2.parquet')}" in answer.err
    assert not Path("results/B/statistics.csv").exists()
    assert "C statistics" in with_status(run(), "incomplete")


def test_a_failed_calibration_blocks_what_rests_on_it(instruments):
    Path("tunnel-sonic-3.csv").write_text("reference,signal\n")
    result = run()
    assert result.failed == ["A: Tunnel calibration"]
    assert with_status(result, "blocked") == OF_A - {"A tunnel"} | OF_B - {"B diagnosis"}
    assert with_status(result, "done") == OF_C | {"B diagnosis"}


def test_ctrl_c_ends_the_run_and_keeps_what_was_finished(instruments):
    def interrupt(label, done, total):
        if label == "B: Period statistics":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(progress=interrupt)
    assert with_status(run(), "up to date") >= OF_A


@pytest.mark.slow
def test_a_cluster_gives_the_same(instruments):
    local = run()
    with Client(processes=False, dashboard_address=None, set_as_default=False) as client:
        remote = run(client=client, fresh=True)
        assert client.cluster.scheduler.n_tasks > 0
    for name in "ABC":
        pd.testing.assert_frame_equal(
            *(x.result("statistics", name).table for x in (local, remote))
        )


@pytest.mark.slow
def test_filters_and_choices_reach_each_step_as_its_commands_options_do(records, cli):
    with Path("campaign.toml").open("a") as file:
        file.write("""sector = [200, 330]
            [power_curve]
            bin_width = 1
            weibull = [9, 2.2]
            filters = { below = { power = 9000 }, start = "2020-01-01" }
            [yaw_misalignment]
            exponent = 3
            [reading.scada]
            missing = 0
        """)
    result = run()
    shared = f"--scada {SCADA} --status 1 --sector 200 330 --missing scada:0"
    function = "--transfer-function results/transfer.toml"
    commands = {
        "transfer_function": f"transfer-function {SPINNER} {MAST} {shared} --mast-uncertainty "
        "mast.toml --turbine simulated-turbine.toml",
        "power_curve": f"power-curve {SPINNER} --mast {MAST} {shared} {function} --bin-width 1 "
        "--weibull 9 2.2 --below power=9000 --from '2020-01-01 00:00:00' --rotor-diameter 93 "
        "--instruments instruments.toml --turbine simulated-turbine.toml",
        "yaw_misalignment": f"yaw-misalignment {SPINNER} --mast {MAST} {shared} {function} "
        "--exponent 3",
        "mast_budget": "mast budget mast.toml",
    }
    for step, command in commands.items():
        assert_same_result(
            result.result(step), json.loads(cli(*shlex.split(command), "--json").out)
        )
    files = "results/power-curve.csv", "maker-illustrative.json"
    compared = json.loads(cli("compare-curves", *files, "--weibull", 9, 2.2, "--json").out)
    assert result.result("comparison").aep["ratio"].item() == pytest.approx(
        compared["aep"][0]["ratio"]
    )

    said = result.result("power_curve").warnings
    assert said
    assert all(any(text.endswith(one) for text in result.warnings) for one in said)
    edit("campaign.toml", "exponent = 3", "exponent = 2")
    again = run()
    assert with_status(again, "done") == {"yaw_misalignment"}
    assert again.warnings == result.warnings


def test_a_table_that_no_filter_needs_costs_no_records(records):
    lines = Path(MAST).read_text().splitlines(keepends=True)
    Path(MAST).write_text("".join(lines[:1000]))
    result = sw.Campaign.load("campaign.toml").replace(skip="transfer_function").run()
    assert result.result("yaw_misalignment").table["count"].sum() > 1500


def test_a_case_takes_the_constants_and_the_uncertainties_that_it_lacks(records):
    Path("cases").mkdir()
    Path("out").mkdir()
    text = Path("case.toml").read_text().partition("[uncertainty]")[0]
    Path("cases/case.toml").write_text(text + "[uncertainty]\nk_alpha = 0.1\n")
    found = {"k_alpha": 0.01, "k1": 0.008, "tunnel": {"gain": [0.006] * 3, "offset": [0.0] * 3}}
    constants = {"k1": 0.612349, "k_alpha": 1.5, "tilt": 5.0}
    case = _handover.calibrated_case("cases/case.toml", "out/case.toml", constants, found, [])
    assert case.constants == sw.Constants(0.6123, k_alpha=1.5, tilt=5)
    assert (case.uncertainty.k_alpha, case.uncertainty.k1) == (0.1, 0.008)
    assert case.uncertainty.tunnel.gain == (0.006,) * 3

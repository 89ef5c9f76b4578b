"""The comparison finds what was planted, and blames no sound turbine."""

from pathlib import Path

import numpy as np
import pytest

import spinwind as sw
from spinwind.demo._farm import FAULTS, Fault, farm_files, simulated_turbines
from spinwind.demo._run import write_files
from tests.farm import simulated
from tests.report.reading import Page
from tests.test_docs import ROOT, blocks, follow

KINDS = {name: fault.kind for name, fault in FAULTS.items()}


@pytest.fixture(scope="module")
def meters(tmp_path_factory):
    return simulated.meters_file(tmp_path_factory.mktemp("farm"))


@pytest.mark.slow
def test_the_tutorial_finds_the_demos_faults_in_an_empty_folder(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    demo, *_ = follow(tutorial := ROOT / "docs" / "farm.md", monkeypatch, cli)
    ranking = next(text for language, text in blocks(tutorial) if language == "text")
    assert " ".join(ranking.split()) in " ".join(demo.out.split())
    assert "6 of 6" in demo.out
    page = Page(Path("report.html").read_text("utf-8"))
    assert any(text.startswith("5 of the 6 turbines need a visit") for text in page.texts[:5])
    assert "Nothing was found on T01." in page.texts
    assert page.programmers_words() == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", [21, 22])
def test_all_five_faults_are_found_from_the_samples(seed, tmp_path):
    write_files(tmp_path, farm_files(seed, days=4))
    campaign = sw.Campaign.load(tmp_path / "campaign.toml")
    skipped = ("budget", "classification", "power_curve")
    run = campaign.replace(reports="none", skip=skipped).run()
    assert run.failed == []
    assert run.farm.table["found"].to_dict() == KINDS


@pytest.mark.parametrize("seed", [31, 32, 33])
def test_faults_in_the_records_are_found_with_their_cost(seed, meters):
    tables = simulated.simulated(seed)
    table = simulated.compared(tables, meters).table
    assert table["found"].to_dict() == {name: x.kind for name, x in simulated.PLANTED.items()}
    assert table["energy_loss"].is_monotonic_decreasing
    # The truth is what the same turbines make in the same wind without their faults.
    without = simulated.simulated(seed, simulated.sound(6))
    for name, column in {"T02": "yaw_loss", "T05": "curtailment_loss", "T06": "power_loss"}.items():
        true = (without[name][1]["power"] - tables[name][1]["power"]).sum() / 6000
        assert table.loc[name, column] == pytest.approx(true, rel=0.35)


def test_errors_that_all_turbines_share_cancel(meters):
    tables = simulated.simulated(34, simulated.sound(3))
    true = simulated.compared(tables, meters).differences
    for spinner, _ in tables.values():
        # An error of k1, the mast or the transfer function, and weather that changes the shear.
        spinner["speed_mean"] *= 1.07 + 0.02 * np.sin(np.arange(len(spinner)) / 100)
    shifted = simulated.compared(tables, meters)
    assert shifted.findings.empty
    keys = ["turbine", "test"]
    both = true.merge(shifted.differences, on=keys)
    assert len(both) >= 12
    assert ((both["percent_x"] - both["percent_y"]).abs() < both["percent_uncertainty_x"] / 2).all()


def test_a_spinner_that_reads_high_is_not_taken_for_a_loss_of_power(meters):
    tables = simulated.simulated(35, simulated.sound(4))
    tables["T03"][0]["speed_mean"] *= 1.1
    farm = simulated.compared(tables, meters)
    assert farm.findings[["turbine", "kind"]].to_numpy().tolist() == [["T03", "transfer function"]]
    assert farm.table["transfer_function"].sort_index().tolist() == [
        "none applied",
        "none applied",
        "in doubt",
        "none applied",
    ]
    assert farm.neighbours == ("T01", "T02", "T04")

    pair = simulated.compared({name: tables[name] for name in ("T01", "T03")}, meters)
    assert set(pair.table["status"]) == {"undecided"}


def test_the_sectors_show_each_turbines_own_flow():
    turbine = simulated_turbines(36, {"A": Fault()}, days=4)[1]["A"]
    found = simulated.compared({"A": simulated.statistics(turbine)}).by_direction.loc["A"]
    flow = turbine.flow[(turbine.flow["direction"] - 270).abs() < 15]
    assert found.loc[270, "inclination"] == pytest.approx(flow["inclination"].mean(), abs=0.05)
    assert found.loc[270, "turbulence_intensity"] == pytest.approx(flow["turbulence"].mean(), 0.03)


@pytest.mark.slow
def test_real_scatter_blames_no_turbine_and_a_real_derating_is_found(data):
    records = dict(simulated.measured(data))
    for name in ("HMR_T01", "HMR_T02"):
        farm = simulated.compared(simulated.dealt_out(records[name], 3, 1), mounting_uncertainty=0)
        assert farm.differences["turbine"].nunique() == 3
        assert not farm.findings["kind"].isin(["power", "transfer function"]).any()
    # The first of the two never passes 1010 kW, where the second reaches 1300.
    pair = {x: (rows.drop(columns="power"), rows[["power"]]) for x, rows in records.items()}
    del pair["OpenOA"]
    found = simulated.compared(pair).findings.query("kind == 'power'")
    assert found["turbine"].tolist() == ["HMR_T01"]

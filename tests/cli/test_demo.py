import json
import shutil

import pandas as pd
import pytest

import spinwind as sw
from tests.campaign.small import assert_same_result
from tests.report.reading import Page
from tests.test_docs import ROOT

STEPS = [
    "tunnel", "internal", "angle", "before_k1", "speed", "statistics", "budget", "monte_carlo",
    "classification", "transfer_function", "power_curve", "yaw_misalignment",
]  # fmt: skip


@pytest.mark.wording
@pytest.mark.slow
def test_the_demo_recovers_the_truth_and_keeps_a_users_changes(
    cli, tmp_path, tmp_path_factory, stored, monkeypatch
):
    answer = cli("demo", tmp_path, "--json")
    assert answer.status == 0
    result = json.loads(answer.out)
    assert len(result["table"]) == 7
    for row in result["table"]:
        assert abs(row["recovered"] - row["true"]) < 2 * row["uncertainty"], row
        assert row["uncertainty"] < (1 if row["unit"] == "°" else 0.05 * row["true"]), row
    assert "fault" not in set(
        pd.read_csv(tmp_path / "diagnosis.csv").query("kind != 'dead'").verdict
    )
    budgets = (pd.read_csv(x / "budget.csv")["combined"] for x in (tmp_path, stored / "demo-1"))
    pd.testing.assert_series_equal(*budgets, rtol=0.02)
    page = (ROOT / "docs" / "campaign.md").read_text("utf-8")
    assert all(command in page for command in result["commands"])
    report = Page((tmp_path / "report.html").read_text("utf-8"))
    assert report.html.count("<img") > 20
    assert report.programmers_words() == []

    run = sw.Campaign.load(tmp_path / "campaign.toml").replace(reports="none").run()
    assert set(run.table["status"]) == {"up to date"}
    monkeypatch.chdir(shutil.copytree(tmp_path, tmp_path_factory.mktemp("by hand") / "demo"))
    assert_each_step_is_its_command(cli, run, result["commands"])

    (tmp_path / "turbine.toml").write_text("# mine")
    again = cli("demo", tmp_path)
    assert (again.status, "turbine.toml is not as the demo wrote it" in again.err) == (1, True)
    assert (tmp_path / "turbine.toml").read_text() == "# mine"


def assert_each_step_is_its_command(cli, run, commands):
    """From the turbine file as it was installed, as a user would type them one by one."""
    shutil.copy("turbine-as-installed.toml", "turbine.toml")
    for step, command in zip(STEPS, commands, strict=True):
        of_the_command = json.loads(cli(*command.split()[1:], "--json").out)
        assert_same_result(run.result(step), of_the_command)

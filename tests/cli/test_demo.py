import json

from tests.test_docs import ROOT


def test_the_demo_recovers_the_truth_and_keeps_a_users_changes(cli, tmp_path):
    answer = cli("demo", tmp_path, "--json")
    assert answer.status == 0
    result = json.loads(answer.out)
    assert len(result["table"]) == 7
    for row in result["table"]:
        assert abs(row["recovered"] - row["true"]) < 2 * row["uncertainty"], row
        assert row["uncertainty"] < 0.11 * row["true"], row
    page = (ROOT / "docs" / "campaign.md").read_text("utf-8")
    assert all(command in page and command in answer.err for command in result["commands"])
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") > 20

    (tmp_path / "turbine.toml").write_text("# mine")
    again = cli("demo", tmp_path)
    assert (again.status, "turbine.toml is not as the demo wrote it" in again.err) == (1, True)
    assert (tmp_path / "turbine.toml").read_text() == "# mine"

import json

import pandas as pd
import pytest


@pytest.fixture
def file(reference, tmp_path):
    text = (reference / "norrekaer-enge.toml").read_text("utf-8")
    text = text.replace("Nørrekær", "<script>") + "[turbulence]\nseries = 2\nrate = 2\n"
    (tmp_path / "case.toml").write_text(text, "utf-8")
    return tmp_path / "case.toml"


@pytest.mark.parametrize(
    ("arguments", "shown", "plots"),
    [
        ("budget {}", "0.2A", 2),
        ("budget {} --quantity yaw-misalignment --yaw-misalignment 10 --speed 8", "degrees", 1),
        ("budget {} --monte-carlo 400 --speed 6 --speed 9", "By the sum of squares", 4),
        ("budget {} --gum --speed 8 --azimuth 30", "Change of each output", 3),
        ("classify spinner {} --class b --path statistics", "B\n", 1),
    ],
)
def test_each_form_prints_and_reports(cli, file, tmp_path, arguments, shown, plots):
    page, table = tmp_path / "report.html", tmp_path / "table.csv"
    words = [word.format(file) for word in arguments.split()]
    answer = cli(*words, "--report", page, "-o", table)
    assert (answer.status, answer.err) == (0, "")
    assert shown in answer.out
    assert page.read_text("utf-8").count("<img") == plots
    assert "<script>" not in page.read_text("utf-8")
    assert len(pd.read_csv(table, comment="#"))
    assert json.loads(cli(*words, "--json").out)["table"]


@pytest.mark.wording
def test_class_s_comes_from_a_file(cli, file, tmp_path):
    ranges = tmp_path / "site.toml"
    ranges.write_text("turbulence_intensity = [0.1, 0.1]\ninclination = [0, 2]\n")
    assert "range of yaw_misalignment" in cli("classify", "spinner", file, "--class", ranges).err
    ranges.write_text(ranges.read_text() + "yaw_misalignment = [0, 0]\n")
    found = json.loads(cli("classify", "spinner", file, "--class", ranges, "--json").out)
    assert (found["label"], len(found["deviations"])) == ("0.1S", 13 * 3)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--monte-carlo 1000000000000", "10,000,000"),
        ("--gum", "exactly one --speed"),
        ("--gum --speed 8 --class B", "takes no --class"),
        ("--coverage 0.9", "needs --monte-carlo"),
        ("--azimuth 10", "needs --gum"),
        ("--monte-carlo 500 --yaw-misalignment 10", "--conditions reference"),
        ("--class S", "needs its ranges"),
        ("--path box", "unknown path"),
    ],
)
def test_bad_options_give_one_line(cli, file, options, message):
    answer = cli("budget", file, *options.split())
    assert (answer.status, answer.out, answer.err.count("\n")) == (1, "", 1)
    assert message in answer.err

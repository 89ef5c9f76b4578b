import json

import pandas as pd
import pytest

import spinwind as sw

IN_SITU = ("--column", "primary=north", "--column", "control=south", "--sector", 250, 290)
PAIR = ("--column", "first=north", "--column", "second=south", "--booms", 0, 180)


@pytest.mark.parametrize(
    ("arguments", "plots", "key", "expected"),
    [
        (("in-situ", "simulated-pair.csv", *IN_SITU), 2, "added_uncertainty", 0),
        (("distortion", "simulated-pair.csv", *PAIR), 2, "amplitude", 0.12),
        (("boom", "mast-top.toml", "--max-deficit", 0.005), 1, "distance", 8.2 * 0.2),
        (("mounting", "mast-top.toml"), 0, "verdict", "pass"),
        (("budget", "mast.toml"), 1, "warnings", []),
    ],
)
def test_json_table_and_report(cli, examples, tmp_path, arguments, plots, key, expected):
    name, file, *options = arguments
    page, table = tmp_path / "page.html", tmp_path / "table.csv"
    answer = cli("mast", name, examples / file, *options, "--json", "--report", page, "-o", table)
    assert answer.status == 0, answer.err
    result = json.loads(answer.out)
    assert result[key] == pytest.approx(expected, abs=0.01)
    assert len(pd.read_csv(table)) == len(result["table"])
    assert page.read_text(encoding="utf-8").count("<img") == plots


@pytest.mark.wording
def test_in_situ_needs_a_sector(cli, examples):
    answer = cli("mast", "in-situ", examples / "simulated-pair.csv")
    assert answer.status == 1
    assert "--sector FROM TO is required" in answer.err


def test_corrected_speeds_are_written_but_never_over_the_input(cli, examples, tmp_path):
    source, output = tmp_path / "mast.csv", tmp_path / "corrected.csv"
    source.write_bytes((examples / "simulated-pair.csv").read_bytes())
    command = ("mast", "distortion", source, *PAIR, "--corrected")
    assert "[input-protected]" in cli(*command, source).err
    assert "left empty" in cli(*command, output).err
    written = sw.read_table(output)
    assert (written["first"] - written["second"]).std() < 0.035


def test_post_calibration_option_replaces_the_files(cli, examples):
    answer = cli("mast", "budget", examples / "mast.toml", "--post-calibration", 0.13, "--json")
    assert {row["post_calibration"] for row in json.loads(answer.out)["table"]} == {0.13}

import pytest

from tests.conftest import ROOT

FARM = ROOT / "examples" / "simulated-farm.csv"


def test_a_name_stays_text_in_the_report(cli, layout, tmp_path):
    name, page = "<b>$\\x$", tmp_path / "page.html"
    layout.replace("T04", name).to_csv(path := tmp_path / "layout.csv", index=False)
    assert cli("sectors", path, "--turbine-name", name, "--report", page).status == 0
    text = page.read_text("utf-8")
    assert (text.count("base64,"), name in text, "&lt;b&gt;$" in text) == (2, False, True)


@pytest.mark.wording
def test_the_options_of_the_layout_go_together(cli, layout_file):
    for arguments, message in [
        (["power-curve", FARM, "--turbine-name", "T04"], "--turbine-name needs --layout"),
        (["power-curve", FARM, "--layout", layout_file], "name the turbine or the mast"),
        (["power-curve", FARM, "--layout", layout_file, "--turbine-name", "T4"], "mean 'T04'"),
        (["check-wakes", FARM], "--layout"),
    ]:
        answer = cli(*arguments)
        assert answer.status != 0
        assert message in answer.err

"""A message is data: the same in a result, a warning, an error, a file and the command."""

import ast
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind._base.catalogue import CATALOGUE
from spinwind._base.options import OPTIONS, as_flags, as_keys, as_plain_words, setting
from spinwind.performance import TransferFunction, aep, power_curve
from spinwind.records._screens import SCREENS
from tests.archive.records import TURBINE, raw
from tests.messages import codes, refused
from tests.records import faults
from tests.report.reading import read

SOURCE = {
    path: ast.parse(path.read_text("utf-8")) for path in Path(sw.__file__).parent.rglob("*.py")
}


def texts(tree):
    return [x.value for x in ast.walk(tree) if isinstance(x, ast.Constant) and type(x.value) is str]


@pytest.fixture(scope="module")
def stopped():
    records = faults.FAULTS["stopped for half a day"][0](faults.scattered())
    return records[["mast", "power", "density"]].rename(columns={"mast": "speed"})


def test_the_catalogue_has_every_code_in_use_and_no_other():
    given = {screen.code for stage in SCREENS for screen in stage}
    for call in (x for tree in SOURCE.values() for x in ast.walk(tree) if isinstance(x, ast.Call)):
        named = [x.value for x in call.keywords if x.arg == "code"]
        named += call.args[:1] if getattr(call.func, "id", "") == "Message" else []
        given |= {x.value for x in named if isinstance(x, ast.Constant)}
    assert given <= set(CATALOGUE)
    elsewhere = (tree for path, tree in SOURCE.items() if path.name != "catalogue.py")
    assert set(CATALOGUE) <= {text for tree in elsewhere for text in texts(tree)}


def test_no_message_outside_the_command_spells_a_flag():
    flags = tuple(f" {option.flag.split()[0]} " for option in OPTIONS.values())
    for path, tree in SOURCE.items():
        if path.parent.name != "cli" and path.name != "options.py":
            calls = [x for x in ast.walk(tree) if isinstance(x, ast.Call)]
            assert not [
                x for call in calls for x in texts(call) if any(f in f" {x} " for f in flags)
            ]


def test_a_doubt_has_its_source_span_values_and_remedy(stopped, tmp_path):
    stopped.to_csv(path := tmp_path / "T04.csv")
    (doubt,) = power_curve(path).doubts
    idle = stopped.index[stopped["power"] == -5]
    assert (doubt.code, doubt.level, doubt.source) == ("stops", "doubt", str(path))
    assert idle[0] <= doubt.start < doubt.end <= idle[-1]
    assert 0 < doubt.values["count"] <= len(idle)
    assert doubt.settings == {"status": None, "operating": True}
    assert isinstance(doubt, str)
    assert pickle.loads(pickle.dumps(doubt)).to_dict() == doubt.to_dict()


@pytest.mark.parametrize("name", ["curve.csv", "curve.parquet"])
def test_a_message_comes_back_from_a_file_whole(stopped, tmp_path, name):
    curve = power_curve(stopped)
    sw.write_table(curve, tmp_path / name)
    stored = sw.read_table(tmp_path / name).attrs["spinwind"]["messages"]
    for read_again, given in zip(stored, curve.to_dict()["messages"], strict=True):
        assert read_again["source"] == str(tmp_path / name)
        assert all(
            read_again[key] == given[key] for key in given.keys() - {"text", "finding", "source"}
        )
    (first,), (again,) = curve.doubts, aep(tmp_path / name).doubts
    assert (again.code, again.start, again.values) == (first.code, first.start, first.values)


def test_a_record_with_bare_sentences_keeps_its_doubts(stopped, tmp_path):
    sw.write_table(power_curve(stopped), path := tmp_path / "curve.csv")
    record = json.loads((beside := tmp_path / "curve.csv.json").read_text("utf-8"))
    del record["messages"]
    beside.write_text(json.dumps(record), "utf-8")
    energy = aep(path)
    assert codes(energy.doubts) == ["stored-sentence"]
    assert not energy.table["complete"].any()


def test_a_raised_warning_and_an_error_have_the_messages_facts(tmp_path):
    samples = raw(6000)
    samples.loc[2000:, "v2"] = np.nan
    with warnings.catch_warnings(record=True, action="always") as raised:
        table = sw.process(samples, TURBINE)
    assert [x.message.message.to_dict() for x in raised] == table.attrs["spinwind"]["messages"]
    (fault,) = (x.message for x in raised if x.category is sw.DoubtWarning)
    assert (fault.code, fault.values["sensors"]) == ("instrument-fault", ["v2"])
    with refused("unreadable-file", source=str(tmp_path / "absent.csv")) as caught:
        sw.read_table(tmp_path / "absent.csv")
    assert pickle.loads(pickle.dumps(caught.value)).code == "unreadable-file"


def test_each_reader_gets_a_setting_in_their_own_spelling():
    text = f"{setting('units', {'power': 'MW'}, of='scada')} or {setting('operating')}"
    assert text == '`units={"power": "MW"}` for `scada` or `Filters(operating=True)`'
    assert as_flags(text) == "--unit scada:power=MW or --operating"
    assert as_keys(text) == (
        '`units = { power = "MW" }` under [reading.scada] or `operating = true` under [filters]'
    )
    assert not set("`=-") & set(as_plain_words(text))


def test_an_accepted_finding_is_no_doubt_and_stays_with_the_result(stopped, tmp_path):
    doubted = power_curve(stopped)
    with sw.accepting("stops"):
        curve = power_curve(stopped)
    pd.testing.assert_frame_equal(curve.table, doubted.table)
    assert (curve.doubts, doubted.aep.table["complete"].any()) == ((), False)
    assert curve.aep.table.loc[8, "complete"]
    assert any("(accepted)" in text for text in read(curve, tmp_path).texts)
    sw.write_table(curve, tmp_path / "curve.csv")
    for result in (curve, aep(tmp_path / "curve.csv")):
        assert [x.level for x in result.warnings if x.code == "stops"] == ["accepted"]
    assert power_curve(stopped).doubts == doubted.doubts


@pytest.mark.parametrize("code", ["short-campaign", "unreadable-file", "no-such-code"])
def test_what_no_judgement_makes_untrue_cannot_be_accepted(code):
    with refused("bad-argument"), sw.accepting(code):
        pass


def test_the_command_prints_codes_explains_them_and_accepts_them(stopped, tmp_path, cli):
    stopped.to_csv(path := tmp_path / "T04.csv")
    answer = cli("power-curve", path)
    assert "[stops]\n" in answer.err
    assert "--operating" in answer.err
    assert CATALOGUE["stops"].meaning in cli("explain", "stops").out
    assert cli("explain", "stop").status == 1
    result = json.loads(cli("power-curve", path, "--accept", "stops", "--json").out)
    assert result["doubts"] == []
    assert [x["level"] for x in result["messages"] if x["code"] == "stops"] == ["accepted"]


def test_a_campaign_names_its_own_keys_and_accepts_a_code(stopped, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stopped[["power"]].to_csv("scada.csv")
    stopped.drop(columns="power").to_csv("mast.csv")
    stopped[["speed"]].add_suffix("_mean").mul(0.9).to_csv("spinner.csv")
    text = """reports = "none"
[[turbines]]
name = "T04"
statistics = "spinner.csv"
scada = "scada.csv"
[mast]
records = "mast.csv"
"""
    for first_line, is_doubt in (("", True), ('accept = ["stops"]\n', False)):
        Path("campaign.toml").write_text(first_line + text, "utf-8")
        said = [x for x in cli("run", "campaign.toml").err.splitlines() if "[stops]" in x]
        assert said
        assert all(("`operating = true` under [filters]" in x) == is_doubt for x in said)


def test_the_third_version_of_a_transfer_function_keeps_its_messages(stored):
    function = TransferFunction.load(stored / "transfer-function-3.toml")
    (doubt,) = function.doubts
    assert (doubt.code, doubt.values["seconds"]) == ("clock-shift", -3600)
    assert doubt.start == pd.Timestamp("2024-01-01")

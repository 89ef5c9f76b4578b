"""What only a real process shows: its arguments, its console, its pipes and its open files."""

import os
import subprocess
import sys

import pytest

import spinwind as sw
from spinwind.archive import claim_outputs
from tests.archive.conftest import own_cache, turbine_file  # noqa: F401
from tests.archive.records import raw
from tests.conftest import ROOT

COMMAND = [sys.executable, "-m", "spinwind"]
pytestmark = pytest.mark.slow


def spinwind(*arguments, **variables):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, env=os.environ | variables)


@pytest.fixture(autouse=True)
def process(tmp_path, monkeypatch, turbine_file):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    raw(12_000).to_csv("Lüttich 風.csv", index=False)
    return "process", "Lüttich 風.csv", "--turbine", str(turbine_file)


def test_a_pattern_is_one_table():
    records = sw.read_table(ROOT / "examples" / "simulated-farm.csv")
    records[:1000].to_csv("part-1.csv")
    records[1000:].to_csv("part-2.csv")
    assert spinwind("power-curve", "part-*.csv", "-o", "curve.csv").returncode == 0
    whole = sw.performance.power_curve(records).table
    assert list(sw.read_table("curve.csv")["count"]) == list(whole["count"])


def test_a_console_of_few_symbols_shows_the_result(process):
    answer = spinwind(*process, "-o", "風.csv", PYTHONIOENCODING="cp437")
    assert answer.returncode == 0, answer.stderr
    assert len(sw.read_table("風.csv")) == 2


def test_a_reader_that_has_gone_ends_the_run_quietly(process):
    ends = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    for output in (["-o", "-"], ["--json"], []):
        with subprocess.Popen([*COMMAND, *process, *output], **ends) as child:
            child.stdout.close()
            assert b"rror" not in child.stderr.read()
        assert child.returncode == 141


def test_another_process_is_kept_from_an_output_in_use(process):
    with claim_outputs(["out.csv"]):
        assert b"[output-busy]" in spinwind(*process, "-o", "out.csv").stderr


@pytest.mark.parametrize("held", ["out.csv", "out.csv.json"])
def test_a_table_and_its_record_stay_a_pair_while_one_is_open(process, cli, held, tmp_path):
    cli(*process, "-o", "out.csv")
    with (tmp_path / held).open():
        answer = cli(*process, "-o", "out.csv", "--period", 300)
    table = sw.read_table("out.csv")
    found = answer.status, len(table), table.attrs["spinwind"]["settings"]["period"]
    assert found == ((1, 2, 600) if sys.platform == "win32" else (0, 4, 300))
    assert sorted(path.name for path in tmp_path.glob("*.partial")) == []


def test_a_command_loads_only_what_it_uses(process):
    def loaded(*arguments):
        lines = spinwind(*arguments, PYTHONPROFILEIMPORTTIME="1").stderr.decode().splitlines()
        return {line.rpartition("|")[2].strip() for line in lines}

    assert "pandas" not in loaded("-h")
    assert "pandas" in (modules := loaded(*process))
    assert not modules & {"scipy", "matplotlib", "rich", "openpyxl", "spinwind.records._screens"}

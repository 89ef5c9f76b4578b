"""A failure never costs a good output, nor more than its own turbine."""

import gzip
import os
import signal
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import spinwind as sw
from spinwind._base.forking import cached_property
from tests.archive.records import BOX, TURBINE_TOML, raw
from tests.messages import codes, refused

OUTPUTS = {"output": "out/o.csv", "samples": "out/s.csv"}
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has neither fork nor SIGTERM")


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for day in (1, 2):
        raw(900, start=f"2024-05-0{day}").to_csv(f"in/{day}.csv", index=False)
    Path("t.toml").write_text(TURBINE_TOML)


def outputs():
    return {path.name: path.read_bytes() for path in Path("out").iterdir() if path.is_file()}


def test_a_warning_that_is_an_error_comes_before_the_output_is_replaced():
    sw.process("in", BOX, **OUTPUTS)
    before = outputs()
    Path("in/2.csv").write_text("damaged")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(sw.RunWarning):
            sw.process("in", BOX, **OUTPUTS)
    with refused("strict", cause="file-left-out"):
        sw.process("in", BOX, strict=True, **OUTPUTS)
    assert outputs() == before


def test_a_strict_command_writes_nothing_that_is_in_doubt(cli):
    pd.DataFrame({"speed": range(3, 20), "power": 1.5}).to_csv("curve.csv", index=False)
    assert "[strict]" in cli("aep", "curve.csv", "-o", "aep.csv", "--strict").err
    assert not Path("aep.csv").exists()
    assert cli("aep", "curve.csv", "--strict", "--accept", "suspect-unit").status == 0


@pytest.mark.parametrize("held", ["o.csv", "o.csv.json", "s.csv", "s.csv.json"])
def test_tables_and_records_are_replaced_together_or_not_at_all(held, monkeypatch):
    sw.process("in/1.csv", BOX, **OUTPUTS)
    before, replace = outputs(), os.replace

    def as_on_windows(source, target):
        if Path(target).name == held:
            raise PermissionError(13, "it is open in another program")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with refused("cannot-write", sw.SpinwindError):
        sw.process("in", BOX, **OUTPUTS)
    assert outputs() == before


def fleet(*members):
    rows = (
        f'[[turbines]]\nturbine = "{a}"\ninputs = "{b}"\noutput = "out/{n}.csv"\n'
        for n, (a, b) in enumerate(members)
    )
    Path("fleet.toml").write_text("".join(rows))
    return sw.process_fleet("fleet.toml").table["status"].tolist()


def test_a_fleet_remakes_a_table_that_was_cut():
    assert [*fleet(("t.toml", "in")), *fleet(("t.toml", "in"))] == ["done", "up to date"]
    whole = Path("out/0.csv").read_bytes()
    Path("out/0.csv").write_bytes(whole[:-40])
    assert (fleet(("t.toml", "in")), Path("out/0.csv").read_bytes()) == (["done"], whole)


def test_one_turbines_files_fail_that_turbine_alone():
    Path("bad.toml").write_text("[constants]\nk9 = 1\n")
    members = ("bad.toml", "in/1.csv"), ("t.toml", "absent"), ("t.toml", "in/2.csv")
    assert fleet(*members) == ["failed", "failed", "done"]
    turbines = [{"name": f"T{n}", "turbine": a, "archive": [b]} for n, (a, b) in enumerate(members)]
    campaign = sw.Campaign(
        turbines=turbines, reports="none", skip=["power_curve", "yaw_misalignment"]
    )
    assert {"T0", "T1", "T2"} & {x.partition(":")[0] for x in campaign.run().failed} == {"T0", "T1"}
    assert Path("results/T2/statistics.csv").exists()
    with refused("bad-setting"):
        campaign.check()
    Path("in/2.csv").unlink()
    assert "T2: Period statistics" in campaign.run().failed
    assert Path("results/T2/statistics.csv.json").exists()


@posix
def test_a_signal_ends_the_pipe_with_its_open_period():
    command = [
        sys.executable,
        "-m",
        "spinwind",
        "process",
        "-",
        "--turbine",
        "t.toml",
        "-o",
        "-",
        "--period",
        "60",
    ]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as child:
        child.stdin.write(Path("in/1.csv").read_bytes()[:60_000].rpartition(b"\n")[0] + b"\n")
        child.stdin.flush()
        child.stdout.readline(), child.stdout.readline()
        child.send_signal(signal.SIGTERM)
        assert child.wait(60) == 128 + signal.SIGTERM
        assert child.stdout.read().startswith(b"2024-05-01 00:01:00,")


@posix
@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of a fork beside a thread
def test_a_fork_waits_for_no_other_threads_cached_value():
    entered, done = threading.Event(), threading.Event()

    class Slow:
        @cached_property
        def value(self):
            entered.set()
            return threading.current_thread() is not worker or done.wait(60)

    (worker := threading.Thread(target=lambda: Slow().value)).start()
    entered.wait()
    if not (child := os.fork()):
        signal.alarm(10)
        os._exit(0 if Slow().value else 1)
    status = os.waitpid(child, 0)[1]
    done.set()
    worker.join()
    sources = [path.read_text("utf-8") for path in Path(sw.__file__).parent.rglob("*.py")]
    assert (status, sum("functools.cached_property" in text for text in sources)) == (0, 1)


@pytest.mark.parametrize(("wrong", "size"), [(10, 1), (10, 10), (10, 6000), (300, 50), (1500, 50)])
def test_a_stream_outlives_its_loggers_clock(wrong, size):
    samples = raw(6000 if size > 1 else 2500)
    samples.loc[1000 : 999 + wrong, "time"] += pd.Timedelta(days=1)
    stream, parts = sw.Stream(BOX, period=60), []
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        for at in range(0, len(samples), size):
            parts.append(stream.push(samples[at : at + size]))
            if at % 1000 == size:
                stream = sw.Stream.from_bytes(stream.to_bytes(), BOX)
        table = pd.concat([*parts, stream.close()])
    assert codes(x.message.message for x in raised) == ["clock-jump"]
    assert table["count"][table.index.day == 13].sum() == len(samples) - wrong


def test_small_files_take_no_great_memory():
    book = openpyxl.Workbook()
    for row in [("speed", "power"), (5, 100), (6, 200)]:
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0.0"
    book.save("far.xlsx")
    assert len(sw.read_table("far.xlsx")) == 2
    book.active["XFD9999"] = 1
    book.save("far.xlsx")
    Path("dots.toml").write_text(".".join(["a", '"b c"'] * 20_000) + " = 1")
    Path("long.csv.gz").write_bytes(gzip.compress(b"speed,power\n" + b"1,2\n" * 12_000_000, 1))
    for call, path in (
        (sw.read_table, "far.xlsx"),
        (sw.Turbine.load, "dots.toml"),
        (sw.performance.power_curve, "long.csv.gz"),
    ):
        with refused("past-limit"):
            call(path)

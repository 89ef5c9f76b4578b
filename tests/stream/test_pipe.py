"""`spinwind process -` and `-o -`."""

import gzip
import io
import subprocess
import sys

import pandas as pd
import pytest

import spinwind as sw
from tests.archive.records import TURBINE, TURBINE_TOML, assert_same, expected, raw

FRAME = raw(3000, start="2024-04-14")
TEXT = FRAME.to_csv(index=False, lineterminator="\n").encode()
RIGHT = expected(FRAME, period="60s")


class Trickle(io.RawIOBase):
    """A pipe that gives a few lines at a time, cut anywhere."""

    name = "<stdin>"

    def __init__(self, content):
        self.content = io.BytesIO(content)

    def readable(self):
        return True

    def readinto(self, buffer):
        return self.content.readinto(memoryview(buffer)[:2003])


@pytest.fixture
def arguments(tmp_path):
    (tmp_path / "turbine.toml").write_text(TURBINE_TOML)
    return ["--turbine", str(tmp_path / "turbine.toml"), "--period", "60"]


@pytest.fixture
def piped(cli, monkeypatch, arguments):
    def run(content, *more):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Trickle(content))))
        return cli("process", "-", *arguments, *more)

    return run


def printed(text):
    table = pd.read_csv(io.StringIO(text), index_col="time", parse_dates=True)
    return table.set_axis(table.index.as_unit(RIGHT.index.unit))


@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ",", "lineterminator": "\r\n"}])
def test_a_pipe_gives_the_periods_as_csv(piped, form):
    answer = piped(b"Logger 7\n" + FRAME.to_csv(index=False, **form).encode(), "-o", "-")
    assert answer.status == 0
    assert answer.out.splitlines()[1].startswith("2024-04-14 00:00:00,600,")
    assert_same(printed(answer.out), RIGHT)
    assert "3,000" in answer.err


def test_each_dash_works_alone(piped, cli, arguments, tmp_path):
    assert piped(gzip.compress(TEXT), "-o", tmp_path / "out.csv").status == 0
    assert_same(printed((tmp_path / "out.csv").read_text()), RIGHT)
    (tmp_path / "raw.csv").write_bytes(TEXT)
    answer = cli("process", tmp_path / "raw.csv", *arguments, "-o", "-")
    assert answer.out == (tmp_path / "out.csv").read_text()


@pytest.mark.wording
def test_bad_lines_are_named_and_what_came_before_is_written(piped):
    lines = TEXT.splitlines(keepends=True)
    lines[1000], lines[2500] = b"2024-04-14 00:01:39.9,1,2\n", lines[2500].replace(b"2024", b"9024")
    answer = piped(b"".join(lines), "-o", "-")
    assert answer.status == 1
    assert "warning: standard input: 1 row(s) left out: line 1001: 3 field(s)" in answer.err
    assert "error: standard input: line 2501:" in answer.err
    assert printed(answer.out)["count"].tolist()[:4] == [600, 599, 600, 600]


@pytest.mark.wording
@pytest.mark.parametrize(
    ("content", "more", "message"),
    [
        (b"", [], "standard input: the file is empty"),
        (TEXT[:23], [], "standard input: it has no rows"),
        (gzip.compress(TEXT), [], "only plain text"),
        (TEXT, ["--samples", "wind.csv"], "--samples needs all rows"),
        (TEXT, ["--lateness", "-1"], "lateness must be"),
    ],
    ids=["empty", "header", "packed", "samples", "lateness"],
)
def test_what_a_pipe_cannot_do_is_refused(piped, content, more, message):
    answer = piped(content, "-o", "-", *more)
    assert (answer.status, answer.out) == (1, "")
    assert message in answer.err


def test_python_follows_text_too():
    stream = sw.Stream(TURBINE, period=60)
    tables = list(stream.follow(io.StringIO(TEXT.decode())))
    assert_same(pd.concat([*tables, stream.close()]), RIGHT)


@pytest.mark.slow
def test_a_period_is_written_while_the_pipe_is_open(arguments):
    command = [sys.executable, "-m", "spinwind", "process", "-", "-o", "-", *arguments]
    ends = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    lines = TEXT.splitlines(keepends=True)
    with subprocess.Popen(command, **ends) as child:
        child.stdin.write(b"".join(lines[:850]))
        child.stdin.flush()
        assert child.stdout.readline().startswith(b"time,count,")
        assert child.stdout.readline().startswith(b"2024-04-14 00:00:00,600,")
        child.stdout.close()  # as `head` does
        child.stdin.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)

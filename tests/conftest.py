import functools
import os
import re
import signal
from dataclasses import dataclass
from pathlib import Path

import hypothesis
import pytest

import spinwind as sw
from spinwind import _core
from spinwind.cli import main

hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60
)
hypothesis.settings.load_profile("seeded")
hypothesis.settings.register_profile("few", max_examples=8)  # for an emulator
os.environ["MPLBACKEND"] = "Agg"
# A shell's background job ignores Ctrl-C, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).parents[1]
_WORD = re.compile(r"`[^`]*`|(?<![^\s(])([A-Za-z']+)(?=[,;:.)]*(?:\s|$))")


def pytest_addoption(parser):
    text = "Garble the words of every message, and leave out the tests that are marked as wording."
    parser.addoption("--reword", action="store_true", help=text)


def _garbled(text):
    return _WORD.sub(lambda word: re.sub("[aeio]", "u", word[0]) if word[1] else word[0], str(text))


def pytest_configure(config):
    if config.getoption("reword"):
        made = sw.Message.__new__

        @functools.wraps(made)
        def reworded(cls, code, finding, remedy="", **more):
            return made(cls, code, _garbled(finding), _garbled(remedy), **more)

        sw.Message.__new__ = staticmethod(reworded)
        chosen = config.option.markexpr
        config.option.markexpr = f"not wording and ({chosen})" if chosen else "not wording"


@pytest.fixture(scope="session")
def reference():
    """The folder of published tables."""
    return ROOT / "tests" / "reference"


@pytest.fixture(scope="session")
def stored():
    """The folder that keeps a file of every version of every stored format."""
    return ROOT / "tests" / "stored"


@pytest.fixture(scope="session")
def data():
    """The folder of public measurements, which are not part of the project."""
    folder = Path(os.environ.get("SPINWIND_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public measurements are absent; set SPINWIND_TEST_DATA to their folder")
    return folder


@pytest.fixture(params=_core.vector_levels())
def vector_level(request):
    """Runs a test once at each vector level that this processor has."""
    _core.select_vector_level(request.param)
    yield request.param
    _core.select_vector_level(_core.vector_levels()[-1])


@pytest.fixture
def set_threads():
    yield sw.set_threads
    sw.set_threads(None)


@dataclass
class Answer:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Answer(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def case(reference):
    """The worked example of E-0166."""
    return sw.simulation.Case.load(reference / "norrekaer-enge.toml")


@pytest.fixture(scope="session")
def quick_case(case):
    """The same on two short series, for tests that need no converged figure."""
    return case.replace(turbulence={"series": 2, "rate": 2})

import pytest

from spinwind.archive import _job, _overlaps
from spinwind.io import _bytes, _open
from tests.archive import records


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture
def turbine_file(tmp_path):
    (tmp_path / "turbine.toml").write_text(records.TURBINE_TOML)
    return tmp_path / "turbine.toml"


@pytest.fixture
def small_pieces(monkeypatch):
    """Makes a small file go through everything that a large one does."""
    for module in (_bytes, _open):
        monkeypatch.setattr(module, "BLOCK", 20_000)
    monkeypatch.setattr(_job, "PIECE_BYTES", 90_000)
    monkeypatch.setattr(_overlaps, "WINDOW_ROWS", 4000)
    monkeypatch.setattr(_overlaps, "FLUSHED_ROWS", 1000)

import importlib.util

import numpy as np
import pytest
from numba.core import caching, config

SOURCE = """
from dsengine.estimation.compiling import compiled

@compiled
def double(values):
    values[0] *= 2
"""


@pytest.fixture
def doubled(tmp_path, monkeypatch):
    """Imports a compiled function afresh, as a new start would, and doubles 21 with it."""
    (tmp_path / "loop.py").write_text(SOURCE)
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))

    def run():
        spec = importlib.util.spec_from_file_location("loop", tmp_path / "loop.py")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        module.double(values := np.array([21.0]))
        return values[0]

    return run


def refuse(*_):
    raise OSError(28, "No space left on device")


def test_a_loop_runs_where_no_folder_can_be_written_to(doubled, tmp_path, monkeypatch):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert doubled() == 42
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_loop_runs_when_the_disk_fills_up(doubled, monkeypatch):
    monkeypatch.setattr(caching.IndexDataCacheFile, "save", refuse)
    assert doubled() == 42


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbc", 100)])
def test_a_loop_runs_when_its_cache_was_cut_short(doubled, tmp_path, suffix, kept):
    doubled()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert doubled() == 42

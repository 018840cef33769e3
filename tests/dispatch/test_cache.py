"""Compiled code is never that of other sources, wherever it can or cannot be kept."""

import ast
import runpy
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest

from feederplan.dispatch.fast import cache
from feederplan.dispatch.fast.jit import compiled
from feederplan.home import PACKAGE
from feederplan.network.model.sweep import equations, loading, taps


@pytest.fixture
def answer(tmp_path, monkeypatch):
    """Compiles a function whose constant comes from another file, which Numba does not watch."""
    (tmp_path / "kernel.py").write_text("def kernel():\n    return CONSTANT\n")
    monkeypatch.setattr(cache, "PACKAGE", tmp_path)

    def compile_with(constant):
        (tmp_path / "arrays.py").write_text(f"CONSTANT = {constant}\n")
        kernel = runpy.run_path(str(tmp_path / "kernel.py"), {"CONSTANT": constant}, __name__)["kernel"]
        return cache.compile_once(kernel, (), {})()

    return compile_with


@pytest.mark.parametrize("blocked", range(4))
def test_an_edit_is_compiled_wherever_the_cache_cannot_be_written(answer, tmp_path, monkeypatch, caplog, blocked):
    """A folder under a file cannot be made, even by root."""
    (tmp_path / "file").touch()
    folders = [tmp_path / ("file/under" if place < blocked else str(place)) for place in range(3)]
    (tmp_path / "2").mkdir()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")  # restores what Numba takes from the environment
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folders[0]))
    monkeypatch.setattr(cache.platformdirs, "user_cache_path", lambda name: folders[1])
    monkeypatch.setattr(tempfile, "tempdir", str(folders[2]))
    assert [answer(1), answer(2), answer(2)] == [1, 2, 2]
    kept = {path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbc")}
    assert kept == ({str(blocked)} if blocked < 3 else set())
    said = ["The first run compiles"] * 2 if blocked < 3 else ["No cache folder"] * 3
    assert all(text.startswith(start) for text, start in zip(caplog.messages, said, strict=True))


def test_the_digest_covers_every_module_that_compiled_code_draws_on():
    covered = {path for pattern in cache.SOURCES for path in PACKAGE.glob(pattern)}
    with_code = {path for path in covered if "@compiled" in path.read_text()}
    with_code |= {Path(module.__file__) for module in (equations, loading, taps)}
    assert with_code <= covered
    for path in with_code:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("feederplan"):
                module = PACKAGE.joinpath(*node.module.split(".")[1:])
                files = [module / item.name for item in node.names] if module.is_dir() else [module]
                assert {file.with_suffix(".py") for file in files} <= covered


def test_what_was_linked_once_still_serves_other_numba_code(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (tmp_path / "kernel.py").write_text("def kernel(x):\n    return middle(x) + 1\n")
    inner = compiled(lambda x: max(x, 2.0) ** 2)
    middle = compiled(lambda x: inner(x) + inner(-x))
    kernel = runpy.run_path(str(tmp_path / "kernel.py"), {"middle": middle}, __name__)["kernel"]
    assert cache.compile_once(kernel, (numba.float64,), {})(3.0) == 14
    assert numba.njit(lambda x: np.full(2, middle(x)))(3.0).tolist() == [13, 13]

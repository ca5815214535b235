"""No fault of numba's cache stops a kernel."""

import runpy
import shutil

import numba
import pytest

from support.servers import python

SOURCE = """
from mao_server.kernels.jit import kernel

@kernel
def double(n):
    return 2 * n
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "doubling.py"), run_name=__name__)["double"]


def cached(double):
    assert double(21) == 42
    return bool(double.stats.cache_hits)


def flipped(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 0x80]) + data[middle + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda _: b""),
        ("nbi", lambda data: data[:50]),
        ("nbc", lambda _: b""),
        ("nbc", flipped),
    ],
)
def test_a_damaged_file_is_replaced(load, tmp_path, suffix, damage):
    assert not cached(load())
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [cached(load()), cached(load())] == [False, True]


def test_a_folder_that_cannot_be_written_is_done_without(load, tmp_path):
    double = load()
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert not cached(double)


def test_a_first_run_says_once_that_it_compiles_and_a_later_one_is_silent(tmp_path, monkeypatch):
    code = """
        import gc, numpy as np
        from mao_server.kernels import dominance, hashing, jit
        jit._QUIET_SECONDS = 0
        hashing.hash_points(np.eye(2))
        dominance.ranks(np.eye(2))
        assert gc.isenabled()
    """
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert [python(code).stderr.count("compiling mao's algorithms") for _ in "ab"] == [1, 0]

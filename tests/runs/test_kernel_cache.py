"""Compiled kernels are kept on disk, wherever there is a place for them, and never stale.

Each `run` imports its module anew, and so knows no more of the last than a new process would.
"""

import errno
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest
from numba.core.codegen import CPUCodegen
from support import REPO

from hepblue.kernels import cache
from hepblue.study import Config, run_study

MODULE = """\
from hepblue.kernels import jit
from hepblue.kernels.lanes import lanewise
FACTOR = {factor}
@lanewise
def helper(x):
    return (lambda: x * {inner})()
@jit(inner=True)
def inner():
    return helper(1)
@jit
def outer():
    return FACTOR * inner()
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a kernel. Returns its result, and whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)

    def run(inner=1, factor=1):
        (tmp_path / "module.py").write_text(MODULE.format(inner=inner, factor=factor))
        outer = runpy.run_path(str(tmp_path / "module.py"))["outer"]
        return outer(), bool(outer.stats.cache_hits)

    return run


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """Files stand in the way of the usual caches: that stops root too."""
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    return tmp_path / "tmp" / f"hepblue-kernels-{os.getuid()}"


def test_a_change_in_what_a_kernel_names_is_noticed(run):
    assert [run(), run()] == [(1, False), (1, True)]
    assert [run(inner=2), run(factor=3), run()] == [(2, False), (3, False), (1, True)]


def test_a_full_disk_never_brings_back_the_old_kernel(run, tmp_path, monkeypatch):
    def full(path, data):
        path.touch()
        raise OSError(errno.EDQUOT, "quota exceeded")

    run()
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(Path, "write_bytes", full)
    assert [run(inner=2), run(inner=2)] == [(2, False), (2, False)]
    assert sorted(tmp_path.rglob("*")) == before


def test_each_processor_has_its_own_file(run, tmp_path, monkeypatch):
    run()
    (first,) = tmp_path.rglob("*.kernel")
    with monkeypatch.context() as other:
        other.setattr(CPUCodegen, "magic_tuple", lambda _: ("system", "another", "+features"))
        assert [run(), run()] == [(1, False), (1, True)]
    (second,) = set(tmp_path.rglob("*.kernel")) - {first}
    second.replace(first)
    assert run() == (1, False)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-99], lambda data: data[:999] + data[1000:] + b"."],
)
def test_a_damaged_file_is_compiled_again(run, tmp_path, damage):
    run()
    (path,) = tmp_path.rglob("*.kernel")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(1, False), (1, True)]


def test_a_file_that_numba_cannot_load_is_compiled_again(run, monkeypatch):
    run()
    monkeypatch.setattr(cache.CompileResultCacheImpl, "rebuild", lambda *_: 1 / 0)
    assert run() == (1, False)


def test_the_cache_works_without_a_writable_package_or_home(run, homeless):
    assert [run(), run()] == [(1, False), (1, True)]
    assert list(homeless.rglob("*.kernel"))


def test_a_folder_that_others_can_write_is_not_used(run, homeless):
    homeless.mkdir()
    homeless.chmod(0o777)
    assert run() == (1, False)
    assert not list(homeless.iterdir())


def test_another_process_compiles_nothing_and_gets_the_same_digits():
    """A resumed run and a batch of shards mix cached kernels with fresh ones."""
    here = run_study(Config(sets=40, toys=20_000)).sets
    script = (
        "from numba.core import event\n"
        "from hepblue.study import Config, run_study\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    sets = run_study(Config(sets=40, toys=20_000)).sets\n"
        "print(len(compiled.buffer), [a.tolist() for a in sets.values()])"
    )
    env = os.environ | {"PYTHONPATH": str(REPO)}
    there = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert there == f"0 {[a.tolist() for a in here.values()]}\n"

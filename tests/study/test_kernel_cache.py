"""Compiled kernels are kept on disk, wherever there is a place for them, and never stale."""

import os
import subprocess
import sys

import pytest
from support import REPO

INNER = "from hepblue.kernels import jit\n@jit\ndef inner():\n    return {}\n"
OUTER = """\
from hepblue.kernels import jit
from inner import inner
@jit
def outer():
    return inner()
print(outer(), len(outer.stats.cache_hits))
"""


@pytest.fixture
def run(tmp_path):
    """Runs a kernel where files stand in the way of the usual caches: that stops root too."""
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "tmp").mkdir()
    (tmp_path / "inner.py").write_text(INNER.format(1))
    (tmp_path / "outer.py").write_text(OUTER)
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    env |= {"HOME": f"{tmp_path}/home", "TMPDIR": f"{tmp_path}/tmp", "PYTHONPATH": str(REPO)}
    command = [sys.executable, tmp_path / "outer.py"]
    return lambda: subprocess.check_output(command, env=env, text=True).split()


def test_the_cache_works_without_a_writable_package_or_home(run, tmp_path):
    assert run() == ["1", "0"]
    assert run() == ["1", "1"]
    (tmp_path / "inner.py").write_text(INNER.format(22))
    assert run() == ["22", "0"]


def test_a_folder_that_others_can_write_is_not_used(run, tmp_path):
    shared = tmp_path / "tmp" / f"hepblue-kernels-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert run() == ["1", "0"]
    assert not list(shared.iterdir())


def test_a_cached_kernel_gives_the_digits_of_a_fresh_one(tmp_path):
    """A resumed run and a batch of shards mix the two."""
    script = (
        "from hepblue.study import Config, run_study\n"
        "print([a.tolist() for a in run_study(Config(sets=40, toys=20_000)).sets.values()])"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(REPO)}
    fresh = subprocess.check_output([sys.executable, "-c", script], env=env)
    assert list(tmp_path.rglob("*scan_pairs*.nbc"))
    assert subprocess.check_output([sys.executable, "-c", script], env=env) == fresh

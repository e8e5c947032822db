"""Paths and outside programs that the tests share."""

import importlib.util
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

REPO = Path(__file__).parent.parent
CONFIGS = REPO / "configs"
DATA = REPO / "tests" / "data"
SAMPLES = REPO.parent / "shared" / "samples"
HEPBLUE = [sys.executable, "-m", "hepblue"]

needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="third-party samples are absent")
_ROOT = importlib.util.find_spec("ROOT")
_HADD = shutil.which("hadd") or (
    _ROOT and shutil.which("hadd", path=Path(_ROOT.origin).parent / "bin")
)
needs_root = pytest.mark.skipif(not _ROOT, reason="ROOT is absent")
needs_hadd = pytest.mark.skipif(not _HADD, reason="ROOT's hadd is absent")


def hadd(target, *sources):
    subprocess.run([_HADD, "-f", target, *sources], check=True, capture_output=True)
    return target


def constructed(measurements=2, sources=3, observables=1):
    """An input as data, with sources that are relative and half correlated."""
    return {
        "unit": "pb",
        "defaults": {"correlation": 0.5},
        "measurements": {
            f"m{i}": {
                "value": 100 + i % 7,
                "observable": f"o{i % observables}",
                "uncertainties": {f"s{k}": f"{1 + (3 * i + k) % 5}%" for k in range(sources)},
            }
            for i in range(measurements)
        },
    }


def in_root(script, *arguments):
    """Run PyROOT code in a process of its own, and return the JSON on its last line, if any."""
    command = [sys.executable, "-c", f"import json, sys, ROOT\n{script}", *map(str, arguments)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert "Error in <" not in run.stderr, run.stderr
    return json.loads(run.stdout.splitlines()[-1]) if run.stdout.strip() else None

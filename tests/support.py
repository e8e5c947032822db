"""Paths and outside programs that the tests share."""

import importlib.util
import json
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
needs_root = pytest.mark.skipif(not importlib.util.find_spec("ROOT"), reason="ROOT is absent")


def in_root(script, *arguments):
    """Run PyROOT code in a process of its own, and return the JSON on its last line, if any."""
    command = [sys.executable, "-c", f"import json, sys, ROOT\n{script}", *map(str, arguments)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert "Error in <" not in run.stderr, run.stderr
    return json.loads(run.stdout.splitlines()[-1]) if run.stdout.strip() else None

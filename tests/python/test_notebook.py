"""The notebook runs in a real kernel, and its cells show their views."""

import json
import shutil
import subprocess
import sys

from support import REPO

EXECUTE = """\
import sys, nbclient, nbformat
notebook = nbformat.read(sys.argv[1], as_version=4)
nbformat.write(nbclient.execute(notebook), sys.argv[1])
"""


def test_the_tour(tmp_path):
    path = shutil.copy(REPO / "examples" / "tour.ipynb", tmp_path)
    command = [sys.executable, "-c", EXECUTE, path]
    run = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert run.returncode == 0, run.stderr
    cells = json.loads((tmp_path / "tour.ipynb").read_text(encoding="utf-8"))["cells"]
    shown = [cell["outputs"] for cell in cells if cell["cell_type"] == "code"]
    assert [len(outputs) for outputs in shown] == [1] * 7
    average, combination, result, frame, plot, _, scan = (outputs[0]["data"] for outputs in shown)
    assert "80.363 ± 0.012" in "".join(average["text/html"])
    assert all("<table" in "".join(d["text/html"]) for d in (combination, result, frame, scan))
    assert "image/png" in plot

"""The report and all figures of the top mass as whole processes, against its summary alone.

The report is to take at most twice as long as the summary. The last line is what drawing a figure
in one pass saves, against Matplotlib's own way of saving it.
"""

import io
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from matplotlib.figure import Figure

import hepblue
from hepblue.plots import gallery

INPUT = Path(__file__).parents[2] / "configs" / "top_mass_lhc_run1.yaml"
COMMANDS = [("combine", "summary.png"), ("combine", "report.html"), ("plot", "figures")]
REPEATS = 5


def processes():
    times = {command: [] for command in COMMANDS}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(REPEATS):
            for (name, output), taken in times.items():
                command = [sys.executable, "-m", "hepblue", name, INPUT, "-o", output]
                start = time.perf_counter()
                subprocess.run(command, check=True, capture_output=True, cwd=folder)
                taken.append(time.perf_counter() - start)
    return {f"{name} -o {output}": statistics.median(t) for (name, output), t in times.items()}


def drawing():
    result, times = hepblue.combine(hepblue.load(INPUT)), {"Figure.savefig": [], "one pass": []}
    for _ in range(REPEATS):
        for name, taken in times.items():
            figures = [figure for _, figure in gallery.figures(result)]
            start = time.perf_counter()
            for figure in figures:
                save = type(figure).savefig if name == "one pass" else Figure.savefig
                save(figure, io.BytesIO(), format="svg")
            taken.append(time.perf_counter() - start)
    return {name: statistics.median(taken) for name, taken in times.items()}


def main():
    for times in (processes(), drawing()):
        baseline = next(iter(times.values()))
        for name, median in times.items():
            print(f"{name:24} {median:6.2f} s  {median / baseline:.2f} x")


if __name__ == "__main__":
    main()

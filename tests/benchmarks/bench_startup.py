"""`hepblue combine` as a whole process, against importing the parts of SciPy that it needs.

HFLAV's tau fit, where it is at hand, may take twice as long as the single-top combination.
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

REPO = Path(__file__).parents[2]
TAU = REPO.parent / "shared" / "spectra" / "tau_2016.yaml"
HEPBLUE = Path(sys.executable).with_name("hepblue")
COMMANDS = {
    "importing SciPy": [sys.executable, "-c", "import scipy.linalg, scipy.special"],
    "single_top_8tev": [HEPBLUE, "combine", REPO / "configs" / "single_top_8tev.yaml"],
    **({"tau_2016": [HEPBLUE, "combine", TAU]} if TAU.exists() else {}),
}


def main():
    times = {name: [] for name in COMMANDS}
    for _ in range(21):
        for name, command in COMMANDS.items():
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            times[name].append(time.perf_counter() - start)
    previous = statistics.median(times["importing SciPy"])
    for name, taken in times.items():
        median = statistics.median(taken)
        print(f"{name:16} {median * 1e3:6.0f} ms  {median / previous:.2f} times the row above")
        previous = median


if __name__ == "__main__":
    main()

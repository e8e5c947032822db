"""`hepblue combine` as a whole process, against importing the parts of SciPy that it needs."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

INPUT = Path(__file__).parents[2] / "configs" / "single_top_8tev.yaml"
COMMANDS = {
    "baseline": [sys.executable, "-c", "import scipy.linalg, scipy.special"],
    "hepblue combine": [Path(sys.executable).with_name("hepblue"), "combine", INPUT],
}


def main():
    times = {name: [] for name in COMMANDS}
    for _ in range(21):
        for name, command in COMMANDS.items():
            start = time.perf_counter()
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            times[name].append(time.perf_counter() - start)
    baseline = statistics.median(times["baseline"])
    for name, taken in times.items():
        median = statistics.median(taken)
        print(f"{name:16} {median * 1e3:6.0f} ms  {median / baseline:.2f} x")


if __name__ == "__main__":
    main()

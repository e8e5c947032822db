"""The first `hepblue toys`, with an empty kernel cache, against the second: at most 2.5 times.

Both are whole processes. The first `hepblue study` is shown beside it.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

INPUT = Path(__file__).parents[2] / "configs" / "single_top_8tev.yaml"


def first_and_second(arguments):
    with tempfile.TemporaryDirectory() as folder:
        env, times = os.environ | {"NUMBA_CACHE_DIR": folder}, []
        for _ in range(2):
            start = time.perf_counter()
            command = [sys.executable, "-m", "hepblue", *arguments]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=env, cwd=folder)
            times.append(time.perf_counter() - start)
    return times


def main():
    print(f"{'seconds':8}{'first':>7}{'second':>7}{'ratio':>7}")
    for arguments, repeats in ((["toys", INPUT], 7), (["study", "-o", "study.root"], 1)):
        first, second = np.median([first_and_second(arguments) for _ in range(repeats)], axis=0)
        print(f"{arguments[0]:8}{first:7.2f}{second:7.2f}{first / second:7.1f}")


if __name__ == "__main__":
    main()

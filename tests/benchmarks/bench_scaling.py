"""Time and memory to read and combine an input ten times the size, as ratios to the usual one.

The usual input has 15 measurements and 100 sources. Ten times the sources is ten times the job.
Ten times the measurements is ten times the text, and a hundred times the covariance.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import hepblue

sys.path.insert(0, str(Path(__file__).parent.parent))
from support import constructed


def cost(path):
    times = []
    for _ in range(5):
        start = time.perf_counter()
        hepblue.combine(hepblue.load(path))
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    hepblue.combine(hepblue.load(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak


def main(folder):
    print(f"{'':6}{'usual':>20}{'10 x sources':>20}{'10 x measurements':>20}  (time, memory)")
    for suffix in (".yaml", ".json", ".csv", ".xlsx", ".root"):
        costs = []
        for size in ((15, 100), (15, 1000), (150, 100)):
            hepblue.save(hepblue.from_dict(constructed(*size)), path := folder / f"input{suffix}")
            costs.append(cost(path))
        (seconds, peak), *larger = costs
        ratios = (f"{t / seconds:11.1f} x{m / peak:5.1f} x" for t, m in larger)
        print(f"{suffix:6}{seconds * 1e3:8.0f} ms{peak / 2**20:5.1f} MiB", *ratios, sep="")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))

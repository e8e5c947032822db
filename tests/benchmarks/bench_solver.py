"""The iterative solve in process, against a plain dense NumPy solver.

Both go from arrays in memory to the iterative values, weights, chi2 and breakdown by source.
hepblue also gives the standard result, and checks the matrices and for other fixed points.
"""

import sys
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np

import hepblue

sys.path.insert(0, str(Path(__file__).parent.parent))
from peer import random_problem

# measurements, sources, observables, whether a third of the sources have a full matrix, repeats
CASES = [(15, 25, 1, True, 3000), (100, 60, 50, True, 300), (1000, 300, 500, False, 2)]


def best(function, arguments):
    times = []
    for argument in arguments:
        start = time.perf_counter()
        outcome = function(argument)
        times.append(time.perf_counter() - start)
    return min(times), outcome


def dense(problem):
    values, _, weights, _ = problem.iterate()
    problem.breakdown(weights, values)
    return values


def main():
    print(f"{'size':>18} {'steps':>5} {'hepblue':>10} {'dense':>11} {'ratio':>6} {'memory':>9}")
    for *size, matrices, repeats in CASES:
        problem = random_problem(1, *size, matrices=matrices)
        combination = problem.combination()
        # A new model each time, so that nothing is left over from the last solve.
        ours, result = best(hepblue.combine, (replace(combination) for _ in range(repeats)))
        theirs, values = best(dense, [problem] * (1 + repeats // 10))
        np.testing.assert_array_less(np.abs(result.values - values), 1e-7 * result.uncertainties)
        tracemalloc.start()
        hepblue.combine(replace(combination))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{' x '.join(map(str, size)):>18} {result.iterations:5} {ours * 1e3:7.2f} ms "
            f"{theirs * 1e3:8.1f} ms {theirs / ours:6.1f} {peak / 2**20:5.1f} MiB"
        )


if __name__ == "__main__":
    main()

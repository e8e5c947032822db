"""Two fits of 300 nuisances each, against the inversions that any such combination needs.

The baseline inverts the two covariances and one 600 x 600 matrix with NumPy, and combining may
take 5 times that. A scan of 50 correlations must cost less than 50 combinations.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import hepblue
from hepblue import diagnostics

sys.path.insert(0, str(Path(__file__).parent.parent))
from joint import constructed_fit, joint_fit

NUISANCES, RHO, POINTS = 300, 0.5, 50


def best(function, arguments):
    times = []
    for argument in arguments:
        start = time.process_time()
        outcome = function(argument)
        times.append(time.process_time() - start)
    return min(times), outcome


def main():
    shared = [f"np{i}" for i in range(NUISANCES)]
    fits = {name: constructed_fit(seed, ["mu"], shared) for seed, name in enumerate("AB")}

    def read(_):
        keys = {"parameters": {"mu": {"observable": "mu"}}, "defaults": {"correlation": RHO}}
        return hepblue.from_fit(fits, **keys)

    def invert(matrices):
        return [np.linalg.inv(matrix) for matrix in matrices]

    matrices = [fit[2] for fit in fits.values()]
    matrices.append(np.kron([[1, RHO], [RHO, 1]], matrices[0][1:, 1:]))
    baseline, _ = best(invert, [matrices] * 10)
    reading, combination = best(read, range(3))
    # A new model each time, so that nothing is left over from the last solve.
    solving, result = best(hepblue.combine, (replace(combination) for _ in range(5)))

    apart = [(["mu", *(name + s for s in shared)], *fit[1:]) for name, fit in fits.items()]
    pairs = [(f"A{s}", f"B{s}", RHO) for s in shared]
    right = joint_fit(apart, [name for pair in pairs for name in pair[:2]], pairs)["mu"]
    np.testing.assert_allclose([result.values[0], result.uncertainties[0]], right, rtol=1e-8)

    def scan(keys):
        return diagnostics.scan(replace(combination), **keys)

    one = {"sources": shared[:1], "values": np.linspace(-1, 1, POINTS).tolist()}
    many = {"sources": shared[:POINTS], "values": [0]}
    print(f"{'inverting with NumPy':34} {baseline * 1e3:7.1f} ms")
    for title, seconds, unit, what in (
        ("from arrays to the model", reading, baseline, "inversions"),
        ("combining", solving, baseline, "inversions (at most 5)"),
        (f"{POINTS} correlations of one source", best(scan, [one])[0], solving, "combinations"),
        (f"one correlation of {POINTS} sources", best(scan, [many])[0], solving, "combinations"),
    ):
        print(f"{title:34} {seconds * 1e3:7.1f} ms {seconds / unit:6.1f} times the {what}")


if __name__ == "__main__":
    main()

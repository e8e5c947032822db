"""Toys of spectra on one core, against batched numpy.linalg: at least 10 times as fast.

Each input has two measurements of 50 bins (rebinned: 50 and 25), with constant statistical errors
and 20 relative sources. Both sides draw the toys, combine them by the standard and the iterative
BLUE to the same tolerance, and iterate only those that still move. NumPy gets the covariance's
constant and relative parts ready summed. `run_toys` also does the control, sums and histograms.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from pathlib import Path

import numpy as np
from scipy.linalg import null_space

import hepblue
from hepblue.runs import Runner
from hepblue.solver.covariance import Covariance
from hepblue.solver.rows import Rows
from hepblue.solver.solve import TOLERANCE
from hepblue.toys import run_toys

sys.path.insert(0, str(Path(__file__).parent.parent))
from toys.functions import fit

BINS, SOURCES, NUMPY_TOYS, TOYS = 50, 20, 64, 8192


def shifts(rng, values):
    return {f"s{k}": (values * rng.normal(0, 0.02, len(values))).tolist() for k in range(SOURCES)}


def sources():
    relative = {"scaling": "relative", "correlation": 0.5, "bin_correlation": 1}
    return {f"s{k}": relative for k in range(SOURCES)}


def spectra(*binnings, normalised=False):
    rng, measurements = np.random.default_rng(1), {}
    for name, edges in zip("AB", binnings, strict=True):
        values = -np.diff(np.exp(-edges / 30)) * rng.normal(1, 0.05, len(edges) - 1)
        values /= values.sum() if normalised else 1
        measurements[name] = {
            "observable": "pt",
            "bins": edges.tolist(),
            "values": values.tolist(),
            "normalised": normalised,
            "uncertainties": {"stat": (0.05 * values).tolist()} | shifts(rng, values),
        }
    return {
        "measurements": measurements,
        "sources": sources() | {"stat": {"correlation": 0, "bin_correlation": 0}},
        "observables": {"pt": {"density": False}},
    }


def fits():
    rng, bins = np.random.default_rng(1), [f"bin{k}" for k in range(BINS)]
    shared = [f"nuisance{k}" for k in range(30)]
    return {
        "fits": {
            name: fit(bins, shared, seed, uncertainties=shifts(rng, np.ones(BINS)))
            for seed, name in enumerate("AB")
        },
        "sources": sources() | {name: {"correlation": 0.5} for name in shared},
    }


def with_numpy(combination):
    """A function that does some toys, and returns the spread of their iterative results."""
    covariance, predictor = Covariance(combination), combination.predictor
    truth = hepblue.combine(combination).values
    rows = Rows(covariance, covariance.at(covariance.points(truth)), combination.values)
    measured, used = np.ix_(rows.measured, rows.measured), rows.used
    constant = covariance.constant[measured]
    constant = constant - rows.regression @ covariance.constant[np.ix_(rows.pulls, rows.measured)]
    relative, means = covariance.relative[measured], covariance.points(truth)[rows.measured]
    free = null_space(predictor.constraints.jacobian(truth))
    design = predictor.measured.jacobian(truth)[rows.measured] @ free
    sums = np.array([np.isin(rows.measured, one.rows) for one in covariance.normalisations], float)

    def matrices(p):
        matrix = constant + p[:, :, None] * relative * p[:, None, :]
        if not len(sums):
            return matrix
        projector = (np.eye(len(means)) - p[:, :, None] * (sums.T @ sums))[:, used]
        return projector @ matrix @ projector.mT

    def blue(p, residuals):
        solved = np.linalg.solve(matrices(p), design[None, used]).mT
        inverse = np.linalg.inv(solved @ design[used])
        return np.matvec(inverse, np.matvec(solved, residuals)), np.einsum(
            "taa->ta", inverse
        ) ** 0.5

    lower = np.linalg.cholesky(matrices(means[None])[0])
    spread = np.eye(len(means))[:, used]
    spread[np.setdiff1d(np.arange(len(means)), used)] = -sums.reshape(-1, len(means))[:, used]

    def run(toys):
        residuals = np.random.default_rng(1).standard_normal((toys, len(used))) @ lower.T
        t, sigma = blue(means + residuals @ spread.T, residuals)
        live = np.arange(toys)
        while len(live):
            new, sigma[live] = blue(means + t[live] @ design.T, residuals[live])
            moving = (np.abs(new - t[live]) > TOLERANCE * sigma[live]).any(axis=1)
            t[live], live = new, live[moving]
        return np.linalg.norm(t, axis=1).mean()

    return run


def with_kernels(combination):
    def run(toys):
        found = run_toys(combination, toys=toys, runner=Runner(threads=1)).methods["iterative"]
        return np.linalg.norm([one.rms for one in found.values()])

    return run


def timed(run, toys):
    start = time.process_time()
    spread = run(toys)
    return (time.process_time() - start) / toys * 1e6, spread


def main():
    fine = np.arange(BINS + 1.0)
    inputs = {
        "same bins": spectra(fine, fine),
        "rebinned": spectra(fine, fine[::2]),
        "normalised": spectra(fine, fine, normalised=True),
        "fits": fits(),
    }
    print(f"{'µs a toy':12}{'numpy':>9}{'hepblue':>9}{'ratio':>7}")
    for name, data in inputs.items():
        combination = hepblue.from_dict(data)
        sides = (with_numpy(combination), NUMPY_TOYS), (with_kernels(combination), TOYS)
        (slow, expected), (fast, found) = np.min(
            [[timed(*s) for s in sides] for _ in "123"], axis=0
        )
        assert abs(found / expected - 1) < 0.2
        print(f"{name:12}{slow:9.0f}{fast:9.0f}{slow / fast:7.1f}")


if __name__ == "__main__":
    main()

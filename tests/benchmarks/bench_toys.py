"""Time per toy of `run_toys`, against batched numpy.linalg: python tests/benchmarks/bench_toys.py

Both draw the toys, combine them by the standard and the iterative BLUE to the same tolerance, and
iterate only those that still move. `run_toys` also does the control, the sums and the histograms.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import hepblue
from hepblue.runs import Runner
from hepblue.solver.covariance import Covariance
from hepblue.solver.solve import TOLERANCE
from hepblue.toys import run_toys

CONFIGS = Path(__file__).parents[2] / "configs"


def with_numpy(combination, toys):
    covariance, truth = Covariance(combination), hepblue.combine(combination).value
    constant, relative, n = covariance.constant, covariance.relative, len(combination.values)

    def blue(matrices, x):
        weights = np.linalg.solve(matrices, np.ones((len(x), n, 1)))[..., 0]
        information = weights.sum(axis=1)
        return np.einsum("ti,ti->t", weights, x) / information, information**-0.5

    lower = np.linalg.cholesky(constant + truth**2 * relative)
    x = truth + np.random.default_rng(1).standard_normal((toys, n)) @ lower.T
    t, sigma = blue(constant + x[:, :, None] * relative * x[:, None, :], x)
    live = np.arange(toys)
    for _ in range(100):
        new, _ = blue(constant + t[live, None, None] ** 2 * relative, x[live])
        moving = np.abs(new - t[live]) > TOLERANCE * sigma[live]
        t[live] = new
        if not len(live := live[moving]):
            break
    return t.std()


def with_kernels(combination, toys, threads=1):
    result = run_toys(combination, toys=toys, runner=Runner(threads=threads))
    return next(iter(result.methods["iterative"].values())).rms


def best(function, toys, clock=time.process_time):
    """Nanoseconds a toy, and the function's result."""
    times = []
    for _ in range(5):
        start = clock()
        result = function(toys)
        times.append(clock() - start)
    return min(times) / toys * 1e9, result


def constructed(n, observables=1):
    """Measurements with 10% constant and 10% relative uncertainties, partly correlated."""
    rng = np.random.default_rng(n)
    scalings = {"stat": ("constant", 0), "syst": ("relative", 0), "common": ("relative", 0.8)}
    return hepblue.from_dict(
        {
            "measurements": {
                f"m{i}": {
                    "value": rng.normal(1, 0.1),
                    "observable": f"o{i % observables}",
                    "uncertainties": {name: rng.uniform(0.05, 0.15) for name in scalings},
                }
                for i in range(n)
            },
            "sources": {
                name: {"scaling": scaling, "correlation": rho}
                for name, (scaling, rho) in scalings.items()
            },
        }
    )


def main():
    single_top = hepblue.load(CONFIGS / "single_top_8tev.yaml")
    print(f"{'ns a toy, one core':34}{'numpy':>9}{'hepblue':>9}{'ratio':>7}")
    for name, combination, toys in [
        ("single_top_8tev, 2 measurements", single_top, 50_000),
        ("15 measurements", constructed(15), 5_000),
    ]:
        slow, expected = best(partial(with_numpy, combination), toys)
        fast, found = best(partial(with_kernels, combination), 40 * toys)
        assert abs(found / expected - 1) < 0.05
        print(f"{name:34}{slow:9.0f}{fast:9.0f}{slow / fast:7.1f}")
    for n, observables, toys in [(9, 3, 100_000), (100, 50, 1024)]:
        fast, _ = best(partial(with_kernels, constructed(n, observables)), toys)
        print(f"{f'{n} measurements, {observables} observables':34}{'':9}{fast:9.0f}")
    one, two = (
        best(partial(with_kernels, single_top, threads=threads), 4_000_000, time.perf_counter)[0]
        for threads in (1, 2)
    )
    print(f"two threads against one, by the clock: {one / two:.2f}")
    for toys in (10**6, 3 * 10**7):
        tracemalloc.start()
        with_kernels(single_top, toys)
        print(f"peak memory for {toys:,} toys: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    main()

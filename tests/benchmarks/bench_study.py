"""Time per toy of the study, against vectorised NumPy; and what Sobol points gain.

Both draw the toys, combine them by both methods, and sum up what the tree holds. NumPy iterates
only the toys that still move, and leaves those that cycle at their last iterate.
"""

import time

import numpy as np

from hepblue.runs import Runner
from hepblue.study import Config, run_study

NAMES = "sigma1", "sigma2", "r1", "r2", "rho0", "rhor"


def with_numpy(rng, toys, s1, s2, r1, r2, rho0, rhor):
    def blue(x1, x2, p1, p2):
        v1, v2 = s1**2 + (r1 * p1) ** 2, s2**2 + (r2 * p2) ** 2
        shared = rho0 * s1 * s2 + rhor * r1 * r2 * p1 * p2
        return ((v2 - shared) * x1 + (v1 - shared) * x2) / (v1 + v2 - 2 * shared), v1, v2, shared

    def figures(t, v1, v2, shared):
        error = np.sqrt((v1 * v2 - shared**2) / (v1 + v2 - 2 * shared))
        return t.mean(), error.mean(), ((t - 1) / error).std()

    _, v1, v2, shared = blue(1, 1, 1, 1)
    x1, x2 = 1 + np.linalg.cholesky([[v1, shared], [shared, v2]]) @ rng.standard_normal((2, toys))
    standard = blue(x1, x2, x1, x2)
    t, live = standard[0].copy(), np.arange(toys)
    for _ in range(100):
        old = t[live]
        t[live] = new = blue(x1[live], x2[live], old, old)[0]
        if not len(live := live[abs(new - old) >= 1e-5]):
            break
    return figures(*standard), figures(t, *blue(x1, x2, t, t)[1:])


def timed(function):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        outcome = function()
        times.append(time.perf_counter() - start)
    return min(times), outcome


def speed():
    config, toys = Config(sets=1000, toys=500_000), 50_000
    run_study(Config(sets=1, toys=100))
    one, study = timed(lambda: run_study(config, runner=Runner(threads=1)))
    two, _ = timed(lambda: run_study(config, runner=Runner(threads=2)))
    rng, sets = np.random.default_rng(1), np.transpose([study.sets[name] for name in NAMES])[:200]
    slow, found = timed(lambda: [with_numpy(rng, toys, *one_set) for one_set in sets])
    assert np.median(abs(np.array(found)[:, 1, 0] - study.sets["mean_iterative"][:200])) < 0.003
    slow, one, two = slow / len(sets) / toys * 1e9, one * 2, two * 2
    print(f"ns a toy: NumPy {slow:.0f}, one thread {one:.2f}, two threads {two:.2f}")
    print(f"one thread against NumPy: {slow / one:.0f}; two threads against one: {one / two:.2f}")


def precision(sets=150, repeats=24):
    """The scatter of each set's figures over independent runs, and the errors that they quote."""
    drawn = run_study(Config(sets=sets, toys=2)).sets
    figures = {
        "mean_iterative": "bias_error_iterative",
        "pull_std_iterative": "pull_std_error_iterative",
    }
    scatter, quoted = np.empty((2, 2, len(figures), sets))
    for index in range(sets):
        ranges = {name: float(drawn[name][index]) for name in NAMES}
        for row, (sampler, toys) in enumerate([("random", 500_000), ("sobol", 16_384)]):
            config = Config(sets=repeats, toys=toys, seed=index, sampler=sampler, ranges=ranges)
            runs = run_study(config).sets
            for column, (value, error) in enumerate(figures.items()):
                scatter[row, column, index] = runs[value].std(ddof=1)
                quoted[row, column, index] = np.sqrt((runs[error] ** 2).mean())
    for column, name in enumerate(figures):
        gain, honesty = scatter[0, column] / scatter[1, column], quoted / scatter
        print(
            f"{name}: 16,384 Sobol points against 500,000 toys: median gain {np.median(gain):.1f}, "
            f"better in {(gain > 1).mean():.0%} of sets; quoted error / scatter: random "
            f"{np.median(honesty[0, column]):.2f}, Sobol {np.median(honesty[1, column]):.2f}"
        )


if __name__ == "__main__":
    speed()
    precision()

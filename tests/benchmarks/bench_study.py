"""Time per toy of the study, against vectorised NumPy: at least 70 times as fast with AVX2.

Both draw the toys, combine them by both methods, and sum up what the tree holds. NumPy iterates
only the toys that still move, and leaves those that cycle at their last iterate.

To see AVX2 on a newer machine, set NUMBA_CPU_NAME=haswell and
NUMBA_CPU_FEATURES=+avx,+avx2,+fma,+bmi,+bmi2,+popcnt,+lzcnt,+sse4.2.
"""

import time

import numpy as np
from numba.core.registry import cpu_target

from hepblue.runs import Runner
from hepblue.study import Config, run_study

NAMES = "sigma1", "sigma2", "r1", "r2", "rho0", "rhor"
FEATURES = cpu_target.target_context.codegen().magic_tuple()[2]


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


def timed(clock, function, *arguments, **options):
    start = clock()
    outcome = function(*arguments, **options)
    return clock() - start, outcome


def main(sets=100, toys=500_000, numpy_toys=50_000):
    """The two sides take turns, on the same sets, so that a busy machine slows both alike."""
    run_study(Config(sets=1, toys=100))
    rng, seconds = np.random.default_rng(1), []
    for seed in range(8):
        config = Config(sets=sets, toys=toys, seed=seed)
        fast, study = timed(time.process_time, run_study, config, runner=Runner(threads=1))
        drawn = np.transpose([study.sets[name] for name in NAMES])
        slow, found = timed(
            time.process_time, list, (with_numpy(rng, numpy_toys, *s) for s in drawn)
        )
        assert np.median(abs(np.array(found)[:, 1, 0] - study.sets["mean_iterative"])) < 0.003
        seconds.append((slow / numpy_toys, fast / toys))
    slow, fast = np.mean(seconds, axis=0) / sets * 1e9
    vectors = "AVX-512" if "+avx512f" in FEATURES else "AVX2" if "+avx2" in FEATURES else "no AVX2"
    print(f"ns a toy on one core, {vectors}: NumPy {slow:.0f}, hepblue {fast:.2f}")
    print(f"against NumPy: {slow / fast:.0f} (at least 70)")
    config = Config(sets=1000, toys=toys)
    one, two = (
        timed(time.perf_counter, run_study, config, runner=Runner(threads=n))[0] for n in (1, 2)
    )
    print(f"two threads against one, by the clock: {one / two:.2f}")


if __name__ == "__main__":
    main()

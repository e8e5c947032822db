"""Small constructed combinations, one for each way in which toys are computed."""

import numpy as np

from hepblue.model import Combination, Measurement, Observable, Source


def source(shifts, correlation=0.0, scaling="constant", rules=()):
    return {
        "shifts": np.array(shifts, float),
        "correlation": correlation,
        "scaling": scaling,
        "rules": rules,
    }


def make(values, *sources, observables=None):
    observables = observables or "t" * len(values)
    return Combination(
        tuple(
            Measurement(f"m{i}", float(value), observable, f"m{i}")
            for i, (value, observable) in enumerate(zip(values, observables, strict=True))
        ),
        tuple(Source(f"s{k}", **fields) for k, fields in enumerate(sources)),
        tuple(Observable(name) for name in dict.fromkeys(observables)),
    )


def random(n, m, scalings, seed=0, size=0.1, units=1.0):
    rng = np.random.default_rng(seed)
    scale = np.resize(np.resize(units, m), n)
    values = scale * rng.normal(1, size, n)
    sources = [
        source(scale * size * rng.uniform(low, 1, n), rho, scaling)
        for scaling in scalings
        for low, rho in ((0.3, 0.0), (-0.3, 0.8))
    ]
    return make(values, *sources, observables=[f"o{i % m}" for i in range(n)])


CYCLING = make([0.8, 0.2], source([0.04, 0.07], 0.6), source([0.4, 0.032], 0.9, "relative"))

KINDS = {
    "constant": random(5, 2, ["constant"]),
    "all relative": random(3, 1, ["relative"], size=0.3),
    "fifteen": random(15, 1, ["constant", "relative"]),
    "poisson": random(4, 1, ["constant", "poisson"], size=0.4),
    "every scaling": random(3, 1, ["constant", "relative", "poisson"], size=0.3),
    "far apart units": random(9, 3, ["constant", "relative", "poisson"], units=[1e-9, -1, 1e5]),
    "spectrum": random(24, 12, ["constant", "relative", "poisson"], units=[1e-6, -1, 1e5]),
    "wide spectrum": random(20, 5, ["constant", "relative"], size=0.4),
    "no freedom": random(2, 2, ["constant", "relative"]),
    "one measurement": make([2.0], source([0.5], scaling="relative")),
    "precise": make([1e9, 1e9 + 2], source([1, 2]), source([2, 1], 0.5, "relative")),
    "cycling": CYCLING,
    "wild": make([1, 1], source([0.2, 0.9], 0.9), source([0.95, 0.3], 0.97, "relative")),
    "cycling among several": make(
        [0.8, 0.2, 3.0],
        source([0.04, 0.07, 0.2], 0.6),
        source([0.4, 0.032, 0.1], 0.9, "relative"),
        observables="aab",
    ),
    "polynomial": make(
        [9, 12, 10],
        source([3, -3, 1], 0.3, "relative", ((1.0, 1.0, 0.0), (0.0, 0.5, 0.02), None)),
        source([1, 1, 2], 0.5),
    ),
    "polynomial that turns negative": make(
        [9, 12], source([3, 3], rules=((-8.0, 1.0, 0.0), None)), source([1, 1], 0.5)
    ),
    "shift function": make(
        [1.0, 1.4],
        source([0.2, 0.3], 0.4, rules=(lambda t: 0.2 * np.exp(t - 1), None)),
        source([0.1, 0.2]),
    ),
    "correlation function": make(
        [1.0, 1.4], source([0.2, 0.3], lambda a, b: np.tanh(a * b), "relative"), source([0.1, 0.2])
    ),
    "indefinite at large values": make(
        [1.0, 1.1, 0.9], source([0.2, 0.2, 0.2]), source([0.2, 0.22, 0.18], -0.8, "relative")
    ),
}

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from toys.combinations import KINDS, make, source

from hepblue.errors import InputError
from hepblue.runs import Runner
from hepblue.solver.combine import combine
from hepblue.toys import neyman_interval


def relative(size):
    """Two equal measurements of 2 whose combination has this relative uncertainty."""
    return make([2, 2], source([2 * size * 2**0.5] * 2, scaling="relative"))


@pytest.mark.parametrize("level", [0.6827, 0.95])
def test_constant_uncertainties_give_the_gaussian_interval(level):
    found = neyman_interval(make([1, 4], source([3, 4])), level=level, toys=40_000)
    half = 2.4 * norm.ppf((1 + level) / 2)
    assert found.value == pytest.approx(2.08)
    assert found.low == pytest.approx(2.08 - half, abs=4 * found.low_error)
    assert found.high == pytest.approx(2.08 + half, abs=4 * found.high_error)
    tail = (1 - level) / 2
    error = 2.4 * math.sqrt(tail * (1 - tail) / 40_000) / norm.pdf(norm.ppf(tail))
    assert (found.low_error, found.high_error) == pytest.approx((error, error), rel=0.2)


def test_relative_uncertainties_give_the_closed_form():
    found = neyman_interval(relative(0.4), toys=40_000)
    assert found.low == pytest.approx(2 / 1.4, abs=4 * found.low_error)
    assert found.high == pytest.approx(2 / 0.6, abs=4 * found.high_error)


def test_no_truth_is_too_large_for_a_large_relative_uncertainty():
    found = neyman_interval(relative(0.6), level=0.95, toys=4000)
    assert found.high == math.inf
    assert found.low == pytest.approx(2 / (1 + 0.6 * 1.96), abs=4 * found.low_error)


def test_the_search_survives_a_truth_without_a_covariance():
    # The first step, of 0.7 uncertainties, lands on zero.
    found = neyman_interval(relative(1 / 0.7), toys=4000)
    assert found.low == pytest.approx(2 / (1 + 1 / 0.7), abs=4 * found.low_error)


def test_coverage_on_independent_toys():
    """Experiments drawn by NumPy, with relative uncertainties so large that t +- sigma fails."""
    offsets, fractions = np.array([0.15, 0.25]), np.array([0.5, 0.35])
    model = make([1, 1], source(offsets, 0.3), source(fractions, 0.5, "relative"))
    matrix = np.outer(offsets, offsets) * [[1, 0.3], [0.3, 1]]
    matrix += np.outer(fractions, fractions) * [[1, 0.5], [0.5, 1]]
    experiments = np.random.default_rng(1).multivariate_normal([1, 1], matrix, 1000)

    def published(values):
        measurements = zip(model.measurements, values.tolist(), strict=True)
        return replace(
            model,
            measurements=tuple(replace(m, value=x) for m, x in measurements),
            sources=(model.sources[0], replace(model.sources[1], shifts=fractions * values)),
        )

    results = sorted((combine(published(x)) for x in experiments), key=lambda r: r.value)

    def first_above(side):
        """The limits grow with the result, so a bisection counts the intervals on each side."""
        low, high = 0, len(results)
        while low < high:
            middle = (low + high) // 2
            found = neyman_interval(results[middle].combination, level=0.8, toys=4000)
            low, high = (low, middle) if getattr(found, side) > 1 else (middle + 1, high)
        return low

    too_low, too_high = first_above("high"), len(results) - first_above("low")
    assert (too_low, too_high) == pytest.approx((100, 100), abs=32)
    assert sum(r.value + norm.ppf(0.9) * r.uncertainty < 1 for r in results) > 150


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("constant", {}, "needs one observable"),
        ("cycling", {"level": 95}, "give 0.95"),
        ("cycling", {"level": 0.999, "toys": 1000}, "at least 20,000"),
        ("cycling", {"runner": Runner(shard=(1, 2))}, "shards"),
    ],
)
def test_refusals(kind, options, message):
    with pytest.raises(InputError, match=message):
        neyman_interval(KINDS[kind], **options)

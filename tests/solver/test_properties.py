from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from peer import random_binned, random_problem

from hepblue import combine, from_arrays


@st.composite
def problems(draw):
    measurements = draw(st.integers(2, 9))
    observables = draw(st.integers(1, min(3, measurements)))
    problem = random_problem(
        draw(st.integers(0, 10**6)), measurements, draw(st.integers(1, 7)), observables
    )
    if draw(st.booleans()):
        problem.scalings[0] = "poisson"
    return problem


@given(problems())
def test_the_result_is_that_of_a_dense_solver(problem):
    result = combine(problem.combination())
    for ours, (values, covariance, weights, chi2), t in (
        (result.standard, problem.blue(), None),
        (result, problem.iterate(), result.values),
    ):
        sizes = np.outer(ours.uncertainties, ours.uncertainties)
        assert_allclose(ours.values, values, rtol=1e-9)
        assert_allclose(ours.covariance / sizes, covariance / sizes, atol=1e-8)
        assert_allclose(ours.weight_matrix, weights, atol=1e-6)
        assert ours.chi2 == pytest.approx(chi2, abs=1e-7)
        assert_allclose(ours.source_variances, problem.breakdown(weights, t), 1e-6, 1e-10)


@given(problems())
def test_weights_sum_to_one_the_breakdown_adds_up_and_the_result_is_a_fixed_point(problem):
    result = combine(problem.combination())
    design = np.eye(len(result.values))[problem.observable]
    assert_allclose(result.weight_matrix @ design, np.eye(len(result.values)), atol=1e-9)
    assert_allclose(result.source_variances.sum(axis=1), result.uncertainties**2, rtol=1e-10)
    assert_allclose(problem.blue(result.values)[0], result.values, rtol=1e-10)


@given(problems(), st.randoms(use_true_random=False))
def test_order_changes_nothing(problem, random):
    rows = random.sample(range(len(problem.values)), len(problem.values))
    sources = random.sample(range(len(problem.shifts)), len(problem.shifts))
    shuffled = replace(
        problem,
        values=problem.values[rows],
        observable=problem.observable[rows],
        experiment=problem.experiment[rows],
        shifts=problem.shifts[np.ix_(sources, rows)],
        correlations=[
            rho[np.ix_(rows, rows)] if isinstance(rho, np.ndarray) else rho
            for rho in (problem.correlations[k] for k in sources)
        ],
        scalings=[problem.scalings[k] for k in sources],
    )
    before, after = combine(problem.combination()), combine(shuffled.combination())
    for name, estimate in before.observables.items():
        assert after[name].value == pytest.approx(estimate.value, rel=1e-10)
        assert after[name].uncertainty == pytest.approx(estimate.uncertainty, rel=1e-9)


@given(problems(), st.permutations([1e-9, 1e5, -1e-40]))
def test_units_change_nothing(problem, units):
    factors = np.array(units)[problem.observable]
    signs = np.outer(np.sign(factors), np.sign(factors))
    scaled = replace(problem, values=problem.values * factors, shifts=problem.shifts * factors)
    before, after = combine(problem.combination()), combine(scaled.combination())
    assert_allclose(after.values, before.values * units[: len(before.values)], rtol=1e-10)
    assert_allclose(
        after.measurement_covariance,
        before.measurement_covariance * np.abs(np.outer(factors, factors)) * signs,
        rtol=1e-7,
    )
    assert after.chi2 == pytest.approx(before.chi2, abs=1e-8)
    if (signs > 0).all():  # a negative unit reverses shifts, and there is a warning about signs
        assert after.warnings == before.warnings


def test_a_very_precise_value_keeps_its_digits():
    """An uncertainty of 1e-12 of the value, as in atomic physics."""
    offset, step = 2.0**40, 0.25
    result = combine(from_arrays([offset, offset + 5 * step], {"a": [1, 2]}, {"a": 0}))
    assert result.value == offset + step
    assert result.chi2 == pytest.approx((5 * step) ** 2 / 5, rel=1e-12)


def test_a_far_less_precise_measurement_does_no_harm():
    result = combine(from_arrays([1, 1 + 2e-9, 1e9], {"a": [1e-9, 1e-9, 1e9]}, {"a": 0}))
    assert result.value == pytest.approx(1 + 1e-9, abs=1e-15)
    assert result.chi2 == pytest.approx(3, rel=1e-6)


def test_many_measurements_take_the_same_path_to_the_same_answer():
    problem = random_problem(3, 120, 12, 20)
    assert_allclose(combine(problem.combination()).values, problem.iterate()[0], rtol=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_spectra_with_variance_polynomials_agree_with_the_peer(seed):
    problem = random_binned(seed, 3, 5, 4)
    combination, factor = problem.combination(), 1 + seed % 2 / 2
    k = next(iter(problem.polynomials))[0]
    problem.shifts[k] *= factor
    problem.polynomials = {
        key: a * (factor**2 if key[0] == k else 1) for key, a in problem.polynomials.items()
    }
    result = combine(combination.with_factor(f"s{k}", factor))
    values, covariance, weights, chi2 = problem.iterate()
    assert_allclose(result.standard.values, problem.blue()[0])
    assert_allclose([*result.values, result.chi2], [*values, chi2])
    assert_allclose(result.covariance, covariance, atol=1e-9)
    assert_allclose(result.source_variances, problem.breakdown(weights, values), atol=1e-9)

"""The closed forms of arXiv:1405.3425.

Its uncertainty formula lacks the squares on sigma1 and sigma2, which are restored here.
"""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from hepblue import combine, from_arrays


def two(x1, x2, s1, s2, rho):
    """Value, uncertainty and first weight for two measurements."""
    denominator = s1**2 - 2 * rho * s1 * s2 + s2**2
    w1 = (s2**2 - rho * s1 * s2) / denominator
    return w1 * x1 + (1 - w1) * x2, math.sqrt(s1**2 * s2**2 * (1 - rho**2) / denominator), w1


def numbers(result):
    return result.value, result.uncertainty, result.weights["x1"]


@pytest.mark.parametrize("rho", [-0.9, 0, 0.3, 0.95])
def test_constant_uncertainties_need_no_iteration(rho):
    result = combine(from_arrays([10, 13], {"total": [1, 2]}, {"total": rho}))
    assert numbers(result) == approx(two(10, 13, 1, 2, rho))
    assert numbers(result.standard) == numbers(result)
    assert result.chi2 == approx(9 / (5 - 4 * rho))
    assert result.p_value == approx(math.erfc(math.sqrt(result.chi2 / 2)))
    assert abs(result.pulls["x1"]) == approx(math.sqrt(result.chi2))
    assert result.iterations == 0


@pytest.mark.parametrize("rho", [-0.5, 0, 0.8])
def test_relative_uncertainties_weigh_by_relative_size_in_two_iterations(rho):
    result = combine(from_arrays([0.8, 1.3], {"total": ["20%", "30%"]}, {"total": rho}))
    value, relative, weight = two(0.8, 1.3, 0.2, 0.3, rho)
    assert numbers(result) == approx((value, relative * value, weight))
    assert numbers(result.standard) == approx(two(0.8, 1.3, 0.16, 0.39, rho))
    assert result.iterations == 2


@pytest.mark.parametrize(
    ("shifts", "scaling"),
    [
        ([3, 5], "poisson"),
        ([{"size": 3, "variance": [0, 1, 0]}, {"size": 5, "variance": [0, 1, 0]}], "constant"),
        ([math.sqrt, math.sqrt], "constant"),
    ],
)
def test_counts_give_the_harmonic_mean_and_iteratively_the_arithmetic_one(shifts, scaling):
    result = combine(from_arrays([9, 25], {"n": shifts}, {"n": 0}, scalings={"n": scaling}))
    assert (result.standard.value, result.standard.uncertainty) == approx(
        (2 * 9 * 25 / 34, math.sqrt(9 * 25 / 34))
    )
    assert (result.value, result.uncertainty) == approx((17, math.sqrt(34) / 2))


def test_the_general_case_solves_the_papers_fixed_point_equation():
    def first(t):
        return 0.1 + 0.2 * math.tanh(t)

    def second(t):
        return 0.3 * math.exp(-t / 4)

    def rho(a, b):
        return 0.6 * math.sin(a * b)

    result = combine(from_arrays([1, 1.5], {"total": [first, second]}, {"total": rho}))
    t = result.value
    assert numbers(result) == approx(two(1, 1.5, first(t), second(t), rho(t, t)), rel=1e-9)
    assert numbers(result.standard) == approx(two(1, 1.5, first(1), second(1.5), rho(1, 1.5)))


def test_relative_shifts_keep_their_sign_across_zero():
    """The paper's covariance has rho r1 r2 x1 x2, negative for values of opposite sign."""
    shifts = {"constant": [1, 1], "relative": ["50%", "40%"]}
    result = combine(from_arrays([-1, 2], shifts, {"constant": 0, "relative": 1}))
    assert result.standard.measurement_covariance[0, 1] == approx(0.5 * 0.4 * -1 * 2)
    assert result.measurement_covariance[0, 1] == approx(0.5 * 0.4 * result.value**2)


def test_a_variance_polynomial_keeps_the_sign_of_its_shift():
    shifts = {"a": [1, 1], "b": [1, {"size": -2, "variance": [4, 0, 0]}]}
    result = combine(from_arrays([1, 2], shifts, {"a": 0, "b": 1}))
    np.testing.assert_allclose(result.measurement_covariance, [[2, -2], [-2, 5]])


def test_one_measurement_is_returned_with_nothing_undefined_made_up():
    result = combine(from_arrays([5], {"a": [3], "b": ["80%"]}))
    assert (result.value, result.uncertainty, result.chi2, result.ndf) == approx((5, 5, 0, 0))
    data = result.to_dict()
    assert (data["p_value"], data["pulls"]) == (None, {"x1": None})

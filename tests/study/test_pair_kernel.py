"""The compiled kernel for two measurements, toy by toy against the general solver."""

import numpy as np
import pytest

from hepblue.solver import solve
from hepblue.solver.covariance import Covariance
from hepblue.study.cubic import ERROR, LIMIT, START, new_rows, new_scratch
from hepblue.study.many import at_truth
from hepblue.study.pair import ROWS, STANDARD_ERROR, coefficients, combine_pairs


def matrix(rho):
    return np.array([[1, rho], [rho, 1]])


def compiled(parameters, z):
    size = z.shape[1]
    (row,) = coefficients(*np.array(parameters, float)[:, None])
    normals, out = new_rows(2, size), new_rows(ROWS, size)
    normals[:], normals[:, :size] = np.nan, z  # what lies beyond the toys must not count
    cycling = combine_pairs(row, normals, size, out, new_scratch(size))
    return out[[START, STANDARD_ERROR, LIMIT, ERROR], :size].astype(float), cycling


def drawn(parameters, size, rng):
    """The covariance, normals, and the measurements that they make."""
    sigma, r, (rho0, rhor) = np.reshape(parameters, (3, 2)).astype(float)
    covariance = Covariance(at_truth(sigma, r, matrix(rho0), matrix(rhor)))
    z = rng.standard_normal((2, size), np.float32)
    return covariance, z, 1 + np.linalg.cholesky(covariance.at(None)) @ z


def general(covariance, values):
    start = solve.standard(covariance, values.copy())
    end = solve.iterative(covariance, start, values.copy())
    found = [(s.blue.values[0] - 1, s.blue.uncertainties[0]) for s in (start, end)]
    return np.ravel(found), end.algorithm


def still_moving(covariance, x):
    """The paper's iteration, written out: which toys have not settled after 100 steps?"""
    points = x.T
    for _ in range(101):
        c = covariance.at(points)
        weight = (c[:, 0, 0] - c[:, 0, 1]) / (c[:, 0, 0] + c[:, 1, 1] - 2 * c[:, 0, 1])
        last, points = points, np.repeat((x[0] + weight * (x[1] - x[0]))[:, None], 2, axis=1)
    return abs(points - last)[:, 0] >= 1e-5


def real_roots(covariance, x):
    """How many fixed points each toy has, from the cubic's companion matrix."""
    (m, p), (k, q) = (
        (c[0, 0] + c[1, 1] - 2 * c[0, 1], (c[1, 1] - c[0, 1]) * x[0] + (c[0, 0] - c[0, 1]) * x[1])
        for c in (covariance.constant, covariance.relative)
    )
    return np.array([np.isreal(np.roots([k, -b, m, -a])).sum() for a, b in zip(p, q, strict=True)])


def paper_sets(count, rng):
    return rng.uniform([0, 0, 0, 0, -1, -1], 1, (count, 6))


def assert_agree(found, expected):
    # A slow iteration that stops at 1e-5 is still some way from its limit.
    scale = np.maximum(expected[[1, 1, 3, 3]], abs(expected))
    assert (abs(found - expected) <= np.array([2e-5, 2e-5, 5e-4, 5e-4]) * scale).all()


def test_ordinary_cycling_and_ambiguous_toys_match_the_solver():
    rng = np.random.default_rng(5)
    algorithms, ambiguous = [], 0
    for parameters in paper_sets(150, rng):
        covariance, z, x = drawn(parameters, 100, rng)
        found, _ = compiled(parameters, z)
        several = np.flatnonzero(real_roots(covariance, x) == 3)[:5]
        ambiguous += len(several)
        for toy in {0, 1, 2, *np.flatnonzero(still_moving(covariance, x))[:5], *several}:
            expected, algorithm = general(covariance, x[:, toy])
            algorithms.append(algorithm)
            assert_agree(found[:, toy], expected)
    assert algorithms.count("bracketing") > 100
    assert ambiguous > 50


@pytest.mark.parametrize(
    "parameters",
    [
        (0.3, 0.5, 0, 0, 0.4, 0.2),
        (0, 0, 0.3, 0.9, 0, -0.6),
        (0.2, 0.2, 0.1, 0.3, 1, 0),
        (0.1, 0.15, 0.2, 0.2, 0, 1),
        (0.3, 0, 0, 0.8, 0.5, 0.5),
        (0.2, 0.5, 0.4, 0.1, -1, -1),
        (1e-7, 2e-7, 3e-7, 5e-7, 0.5, -0.5),
        (1e-5, 0.5, 1e-5, 0.9, 0.9, 0.9),
        (30, 50, 4, 9, 0.3, 0.6),
        (0.01, 0.02, 3, 5, 0.3, 0.6),
    ],
)
def test_edges_of_the_parameter_space(parameters):
    covariance, z, x = drawn(parameters, 60, np.random.default_rng(1))
    found, _ = compiled(parameters, z)
    for toy in range(60):
        assert_agree(found[:, toy], general(covariance, x[:, toy])[0])


def test_cycling_toys_are_those_of_the_plain_iteration():
    rng = np.random.default_rng(2)
    counts = []
    for parameters in paper_sets(100, rng):
        covariance, z, x = drawn(parameters, 500, rng)
        counts.append((compiled(parameters, z)[1], still_moving(covariance, x).sum()))
    found, expected = np.transpose(counts)
    assert expected.sum() > 500
    assert abs(found - expected).sum() < 0.01 * expected.sum()

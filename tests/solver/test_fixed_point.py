import math
import re

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from peer import Problem, random_problem
from support import CONFIGS

from hepblue import ConvergenceError, CovarianceError, InputError, combine, from_arrays, load


def paper_problem(x, sigma, r, rho0, rhor):
    x, zeros = np.array(x), np.zeros(2, int)
    shifts = np.array([sigma, np.array(r) * x])
    return Problem(x, zeros, np.arange(2), shifts, [rho0, rhor], ["constant", "relative"])


def roots(x, sigma, r, rho0, rhor):
    """The real roots of the fixed-point cubic of two measurements."""
    t = Polynomial([0, 1])
    shared = rho0 * sigma[0] * sigma[1] + rhor * r[0] * r[1] * t**2
    w1, w2 = (sigma[i] ** 2 + r[i] ** 2 * t**2 - shared for i in (1, 0))
    found = (w1 * (x[0] - t) + w2 * (x[1] - t)).roots()
    return found[np.abs(found.imag) < 1e-9].real


def test_over_the_papers_space_the_answer_is_the_plain_limit_or_else_a_root():
    rng, seen = np.random.default_rng(5), {"bracketing": 0, "several": 0}
    for _ in range(600):
        case = rng.normal(1, 1.5, 2), *rng.uniform(0, 1, (2, 2)), *rng.uniform(-1, 1, 2)
        problem, exact = paper_problem(*case), roots(*case)
        result = combine(problem.combination())
        assert np.abs(exact - result.value).min() < 1e-8
        if (plain := problem.iterate(300)) is not None:
            assert result.value == pytest.approx(plain[0][0], abs=1e-7)
        warned = any("several fixed points" in warning for warning in result.warnings)
        assert warned == (len(exact) > 1)
        seen["bracketing"] += result.algorithm == "bracketing"
        seen["several"] += warned
    assert min(seen.values()) >= 5


def test_a_cycle_is_bracketed_and_the_result_says_so():
    result = combine(load(CONFIGS / "cycling_iteration.yaml"))
    assert result.value == pytest.approx(roots([0.8, 0.2], [0.04, 0.07], [0.5, 0.16], 0.6, 0.9)[0])
    assert result.algorithm == "bracketing"
    assert "bracketing" in result.notes[0]
    assert result.history[0, 0] == result.standard.value
    assert result.history[-1, 0] == pytest.approx(result.value)


def prescribed(update):
    """Measurements of 0 and 1 whose BLUE at t is update(t), which must lie between them."""
    shifts = [lambda t: math.sqrt(update(t)), lambda t: math.sqrt(1 - update(t))]
    return from_arrays([0, 1], {"a": shifts}, {"a": 0})


def test_a_crawl_ends_at_its_limit_and_not_at_the_root_just_beyond():
    """The residual is 0.2 (t - 0.6)(t - 0.62), so the plain iteration needs thousands of steps."""
    result = combine(prescribed(lambda t: min(max(t + 0.2 * (t - 0.6) * (t - 0.62), 0.01), 0.9)))
    assert result.algorithm == "bracketing"
    assert result.value == pytest.approx(0.6, abs=1e-7)


def test_without_a_fixed_point_it_fails_and_shows_the_history():
    combination = prescribed(lambda t: 0.8 if t < 0.5 else 0.2)
    with pytest.raises(ConvergenceError, match=r"(?s)no fixed point.*step.* 0\.8\n.* 0\.2\n"):
        combine(combination)
    with pytest.raises(ConvergenceError) as blind:
        combine(combination, blind=True)
    assert not re.search(r"\d", str(blind.value))


def test_other_fixed_points_are_named_for_any_scaling():
    combination = prescribed(lambda t: 0.5 + 0.4 * math.tanh(6 * (t - 0.5)) + 0.01 * (t < 0.01))
    others = re.search(r"also at (\S+) and (\S+)\)", " ".join(combine(combination).warnings))
    assert float(others[2]) == pytest.approx(0.5)
    assert float(others[1]) == pytest.approx(1 - combine(combination).value, abs=1e-5)
    assert "also at" not in " ".join(combine(combination, blind=True).warnings)


def test_several_observables_that_cycle_are_mixed():
    case = [0.8, 0.2], [0.04, 0.07], [0.5, 0.16], 0.6, 0.9
    one = paper_problem(*case)
    units = np.repeat([1e-9, 1e5], 2)
    blocks = [np.kron(np.eye(2), one.matrix(k)) for k in range(2)]
    values, shifts = np.tile(one.values, 2) * units, np.tile(one.shifts, 2) * units
    both = Problem(values, np.repeat([0, 1], 2), np.arange(4), shifts, blocks, one.scalings)
    result = combine(both.combination())
    assert result.algorithm == "anderson"
    np.testing.assert_allclose(result.values, roots(*case)[0] * units[::2], rtol=1e-8)


def test_wild_problems_with_several_observables_reach_a_fixed_point():
    mixed = 0
    for seed in range(150):
        problem = random_problem(seed, 6, 4, 3, size=1.0)
        problem.shifts[0] /= 5
        result = combine(problem.combination())
        residual = problem.blue(result.values)[0] - result.values
        assert (np.abs(residual) < 1e-7 * result.uncertainties).all()
        mixed += result.algorithm == "anderson"
    assert mixed >= 5


def test_uncertainties_that_vanish_at_the_combined_value_are_refused():
    combination = from_arrays([-1, 1], {"a": ["10%", "10%"]}, {"a": 0})
    with pytest.raises(CovarianceError, match="evaluated at 0, is not positive definite: no unc"):
        combine(combination)
    with pytest.raises(CovarianceError, match=r"^the total covariance is not positive definite"):
        combine(combination, blind=True)


@pytest.mark.parametrize(
    ("shift", "rho", "message"),
    [
        ({"size": 1, "variance": [-9, 1, 0]}, 0, r"x1.uncertainties.a: .* polynomial is negative"),
        (lambda t: 1 if t == 1 else math.nan, 0, r"x1.uncertainties.a: the function gives nan"),
        (1, lambda a, b: 0 if a != b else 1.5, r"a.correlation: the function gives 1.5"),
    ],
)
def test_a_rule_that_fails_at_the_combined_value_is_named(shift, rho, message):
    with pytest.raises(InputError, match=message):
        combine(from_arrays([1, 2], {"a": [shift, 1]}, {"a": rho}))

"""Importance, consistency and the likelihood, against publications and explicit fits."""

import numpy as np
import pytest
from peer import random_problem
from scipy import optimize, stats
from support import CONFIGS, SAMPLES, needs_samples

import hepblue
from hepblue import diagnostics

INDEPENDENT = hepblue.from_arrays(
    [10, 12, 15, 9], {"s": [2, 1, 4, 2]}, {"s": 0}, experiments=["A", "A", "B", "B"]
)


@needs_samples
def test_the_information_weights_of_valassi_and_chierici():
    found = diagnostics.information(hepblue.load(SAMPLES / "bluefin" / "xsePaper3.bfin"))
    expected = {
        "weight": [40, 90, -30],
        "intrinsic": [40, 37.5, 9.4],
        "marginal": [40, 50.6, 22.5],
        "importance": [25, 56.3, 18.8],
    }
    for key, percent in expected.items():
        assert 100 * found[key] == pytest.approx(percent, abs=0.06)
    assert found.tables["correlations"]["intrinsic"] == pytest.approx([0.131], abs=6e-4)


def test_marginal_information_is_what_leaving_out_loses():
    problem = random_problem(2, 7, 5, 2)
    combination, own = problem.combination(), problem.observable
    whole = problem.blue()[1].diagonal()[own]
    without = diagnostics.leave_one_out(combination, method="standard")["uncertainty"][
        range(7), own
    ]
    found = diagnostics.information(combination, method="standard")
    assert found["marginal"] == pytest.approx(1 - whole / without**2)


def test_leaving_out_and_adding_independent_measurements():
    x, w = INDEPENDENT.values, np.array([4, 16, 1, 4]) / 16
    expected = (x @ w - x * w) / (w.sum() - w)
    assert diagnostics.leave_one_out(INDEPENDENT)["value"][:, 0] == pytest.approx(expected)
    found = diagnostics.leave_one_out(INDEPENDENT, by="experiment")
    assert found["value"][:, 0] == pytest.approx([10.2, 11.6])
    found = diagnostics.successive(INDEPENDENT)
    sizes = np.cumsum(w[[1, 0, 3, 2]]) ** -0.5
    assert found.table.names == ("x2", "x1", "x4", "x3")
    assert found["uncertainty"] == pytest.approx(sizes)
    assert found["gain"][1:] == pytest.approx(1 - sizes[1:] / sizes[:-1])


def test_the_compatibility_of_a_pair():
    found = diagnostics.compatibility(hepblue.from_arrays([1, 4], {"s": [1, 2]}, {"s": 0.5}))
    assert (found["chi2"][0], found["p_value"][0]) == pytest.approx((3, stats.chi2.sf(3, 1)))


def test_subcombinations_are_correlated_observables():
    problem = random_problem(4, 9, 5)
    found = diagnostics.subcombinations(problem.combination())
    problem.observable = problem.experiment
    values, covariance, _, chi2 = problem.iterate()
    order = [int(name[1]) for name in found.table.names]
    assert found["value"] == pytest.approx(values[order])
    assert found["uncertainty"] == pytest.approx(covariance.diagonal()[order] ** 0.5)
    assert found.tables["overall"]["chi2"][1] == pytest.approx(chi2)


def test_the_chi2_between_and_within_groups_add_up():
    found = diagnostics.subcombinations(INDEPENDENT, groups={"low": ["x1", "x4"], "high": "x[23]"})
    overall = found.tables["overall"]
    assert overall["chi2"].sum() == pytest.approx(hepblue.combine(INDEPENDENT).chi2)
    assert overall["ndf"].tolist() == [1, 2]


def test_pulls_and_constraints_are_those_of_a_fit_with_nuisance_parameters():
    problem = random_problem(5, 6, 5, 2, matrices=False)
    problem.correlations = [0.0, 1.0, 0.4, 1.0, 1.0]
    found = diagnostics.nuisances(problem.combination())
    t = problem.iterate()[0]
    parts = list(problem.parts(t))
    whitening = np.linalg.inv(np.linalg.cholesky(parts[0] + parts[2]))
    scale = {"constant": 1, "relative": t[problem.observable] / problem.values}
    shifts = np.array([problem.shifts[k] * scale[problem.scalings[k]] for k in (1, 3, 4)])

    def residuals(p):
        return [*whitening @ (problem.values - p[problem.observable] - p[2:] @ shifts), *p[2:]]

    fit = optimize.least_squares(residuals, np.ones(5), jac="3-point")
    errors = np.linalg.inv(fit.jac.T @ fit.jac).diagonal() ** 0.5
    order = [2 + ["s1", "s3", "s4"].index(name) for name in found.table.names]
    assert fit.x[:2] == pytest.approx(t)
    assert found["pull"] == pytest.approx(fit.x[order], abs=1e-6)
    assert found["constraint"] == pytest.approx(errors[order], abs=1e-6)


def deviance(problem, t):
    covariance = sum(problem.parts(np.asarray(t)))
    mean = np.asarray(t)[problem.observable]
    return -2 * stats.multivariate_normal.logpdf(problem.values, mean, covariance)


@pytest.mark.parametrize("scaling", ["relative", "poisson"])
def test_the_likelihood_and_its_profile_interval(scaling):
    problem = random_problem(6, 6, 4, 2, size=0.3)
    problem.scalings[1:3] = [scaling] * 2
    found = diagnostics.likelihood(problem.combination())
    options = {"method": "Nelder-Mead", "options": {"xatol": 1e-7, "fatol": 1e-12}}
    best = optimize.minimize(lambda t: deviance(problem, t), problem.blue()[0], **options)
    assert found["value"][2] == pytest.approx(best.x, rel=1e-6)
    assert found["value"][0] == pytest.approx(problem.blue()[0])
    for side in ("down", "up"):
        end = found["value"][2, 0] + found[side][2, 0]
        profiled = optimize.minimize(
            lambda t, a=end: deviance(problem, [a, *t]), best.x[1:], **options
        )
        assert profiled.fun - best.fun == pytest.approx(1, abs=1e-4)


def test_with_constant_uncertainties_the_likelihood_is_the_blue():
    found = diagnostics.likelihood(hepblue.load(CONFIGS / "ttbar_emu_8tev.yaml"))
    assert found["value"][2] == pytest.approx(found["value"][0])
    assert found["up"][2] == pytest.approx(found["uncertainty"][0], rel=1e-5)


@pytest.mark.parametrize("groups", ["experiment", "observable"])
def test_agreement_is_tested_with_the_shifts_at_the_common_value(groups):
    names = {"observables": ["a", "b"]} if groups == "observable" else {}
    pair = hepblue.from_arrays(
        [50, 150], {"s": [10, 30]}, {"s": 0}, scalings={"s": "relative"}, **names
    )
    found = diagnostics.subcombinations(pair, groups=groups)
    assert found["uncertainty"] == pytest.approx([10, 30])
    for table in ("overall", "pairs"):  # 20% of 100 each
        assert found.tables[table]["chi2"] == pytest.approx([100**2 / 800])


def test_the_gain_order_counts_the_sign_of_the_covariance():
    # Beside x1, x2 with rho = +0.5 gains nothing, x3 with -0.5 gains 4/7, and x4 gains 1/5.
    rho = np.eye(4)
    rho[0, 1:3] = rho[1:3, 0] = 0.5, -0.5
    combination = hepblue.from_arrays([1, 2, 3, 4], {"s": [1, 2, 2, 2]}, {"s": rho})
    assert diagnostics.successive(combination).table.names == ("x1", "x3", "x4", "x2")
    # With sigma = 1 and 1.1 at rho = 0.8, x2 gains 0.032; with a sum for the difference, 0.004.
    rho = [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]]
    combination = hepblue.from_arrays([1, 2, 3], {"s": [1, 1.1, 10]}, {"s": rho})
    assert diagnostics.successive(combination).table.names == ("x1", "x2", "x3")


def test_an_impact_has_the_sign_of_the_weighted_shifts():
    shifts = {"stat": [1, 1], "up": [0.3, 0.3], "down": [-0.2, -0.2]}
    found = diagnostics.nuisances(
        hepblue.from_arrays([1, 2], shifts, {"stat": 0, "up": 1, "down": 1})
    )
    assert found.table.names == ("up", "down")
    assert found["impact"][:, 0] == pytest.approx([0.3, -0.2])


def test_two_spectra_are_compared_with_a_degree_of_freedom_for_each_bin():
    spectrum = {"bins": [0, 1, 2, 3], "uncertainties": {"s": [1, 1, 1]}}
    spectra = {"A": spectrum | {"values": [5, 6, 7]}, "B": spectrum | {"values": [6, 8, 4]}}
    sources = {"s": {"correlation": 0, "bin_correlation": 0}}
    found = diagnostics.compatibility(
        hepblue.from_dict({"measurements": spectra, "sources": sources})
    )
    whole = [found.tables["spectra"][key][0] for key in ("chi2", "ndf", "p_value")]
    assert whole == pytest.approx([7, 3, stats.chi2.sf(7, 3)])

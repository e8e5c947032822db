"""Fits from Python."""

import runpy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from iminuit import Minuit
from joint import constructed_fit, joint_fit
from support import REPO

import hepblue
from hepblue import InputError

A = constructed_fit(5, ["mu"], ["jes", "btag"], ["norm"])
B = constructed_fit(6, ["mu"], ["jes"])
KEYS = {
    "parameters": {"mu": {"observable": "mu"}, "n*": "free"},
    "sources": {"jes": {"correlation": 1}},
}


def minuit(names, values, covariance, limit=None):
    """With one more parameter, which is fixed."""

    def chi2(x):
        return (x[:-1] - values) @ np.linalg.solve(covariance, x[:-1] - values)

    fit = Minuit(chi2, np.ones(len(names) + 1), name=[*names, "constant"])
    fit.fixed["constant"], fit.limits["mu"], fit.tol = True, limit, 1e-5
    return fit.migrad().hesse()


def cabinetry(names, values, covariance):
    sizes = np.sqrt(covariance.diagonal())
    correlation = np.pad(covariance / np.outer(sizes, sizes), (0, 1))
    fields = {"bestfit": [*values, 1], "uncertainty": [*sizes, 0], "corr_mat": correlation}
    return SimpleNamespace(labels=[*names, "constant"], **fields)


def shuffled(names, values, covariance):
    frame = pd.DataFrame(covariance, names, names)
    return names, pd.Series(values, names).iloc[::-1], frame.iloc[::-1, [1, 0, 3, 2]]


@pytest.mark.parametrize("form", [minuit, cabinetry, shuffled, lambda *fit: fit])
def test_every_form_gives_the_joint_fit(form):
    result = hepblue.combine(hepblue.from_fit({"A": form(*A), "B": B}, **KEYS))
    right = joint_fit([A, B], ["jes", "btag"])["mu"]
    assert (result.values[0], result.uncertainties[0]) == pytest.approx(right, rel=1e-4)
    assert result.warnings == ()


def test_one_fit_gives_itself():
    result = hepblue.combine(hepblue.from_fit(*A, parameters=KEYS["parameters"]))
    assert (result.values[0], result.covariance[0, 0]) == pytest.approx((A[1][0], A[2][0, 0]))


def test_a_spectrum_with_roles_for_each_fit():
    fits = [constructed_fit(seed, ["low", "high"], ["jes"]) for seed in (7, 8)]
    bins = {"low": [0, 50], "high": [50, 200]}
    roles = {name: {"observable": "pt", "bin": edges} for name, edges in bins.items()}
    swapped = {"low": roles["high"], "high": roles["low"]}
    second = {"fit": (["high", "low", "jes"], *fits[1][1:]), "parameters": swapped}
    combination = hepblue.from_fit(
        {"A": fits[0], "B": second}, parameters=roles, defaults={"correlation": 1}
    )
    result, right = hepblue.combine(combination), joint_fit(fits, ["jes"])
    found = np.transpose([result.values, result.uncertainties])
    assert found == pytest.approx(np.array([right["low"], right["high"]]))


def test_a_star_in_the_observable_stands_for_what_matched():
    fit = constructed_fit(9, ["r_ggH", "r_VBF"], ["jes"])
    combination = hepblue.from_fit(fit, parameters={"r_*": {"observable": "mu_*"}})
    assert [one.name for one in combination.observables] == ["mu_ggH", "mu_VBF"]


def test_a_parameter_at_its_limit_is_a_warning():
    fit = minuit(*B, limit=(B[1][0] + 0.01, 5))
    warnings = hepblue.from_fit(fit, parameters={"mu": {"observable": "mu"}}).warnings
    assert any("at a limit" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("value", "error", "prior", "warning"),
    [
        (0.2, 1.5, None, "wider after the fit"),
        (12, 0.9, None, "more than 4 widths"),
        (1.05, 0.12, None, "normalisation factor"),
        (0.77, 0.03, None, "normalisation factor"),
        (1.05, 0.12, [0, 1], None),
        (12, 1.5, [11, 2], None),
        (0.9, 0.5, None, None),
        (-2.5, 1, None, None),
    ],
)
def test_a_nuisance_that_cannot_be_one(value, error, prior, warning):
    roles = {"mu": {"observable": "mu"}, "x": {"prior": prior}}
    fit = hepblue.from_fit(["mu", "x"], [1, value], np.diag([0.1, error**2]), parameters=roles)
    found = [one for one in fit.warnings if "count as nuisances" in one]
    assert [warning in one for one in found] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["fit.root"], "steering file"),
        ([A[0], A[1]], "covariance"),
        ([A[0], A[1][:2], A[2]], "values"),
        ([["mu", "mu"], *B[1:]], "used twice"),
        ([B[0], [1, np.nan], B[2]], "no finite value and variance for jes"),
        ([B[0], {"mu": 1}, B[2]], "jes"),
        ([Minuit(lambda mu: mu**2, 1)], "Call migrad"),
        ([B[0], B[1], np.diag([0, 1])], "mu has no variance"),
    ],
)
def test_a_call_is_refused(arguments, error):
    with pytest.raises(InputError, match=error):
        hepblue.from_fit(*arguments, parameters={"mu": {"observable": "mu"}})


def test_two_pyhf_fits_combine_to_its_joint_fit():
    answers = runpy.run_path(str(REPO / "examples" / "pyhf_fits.py"))["answers"]
    (value, error), fits, impacts = answers.values()
    assert fits == pytest.approx((value, error), abs=0.03 * error)
    assert abs(impacts[0] - value) > error
    manual = (REPO / "docs" / "fits.md").read_text(encoding="utf-8")
    for x, size in answers.values():
        assert f"{x:.3f} ± {size:.3f}" in manual

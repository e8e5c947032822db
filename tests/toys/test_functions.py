"""Toys of expressions, constraints, rebinned and normalised spectra, and fits."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from toys.functions import FINE, INPUTS, OTHER, expressions, fits, load, spectra

import hepblue
from hepblue.errors import InputError
from hepblue.toys import neyman_interval, run_toys
from hepblue.toys.run import Plan


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(data):
        Path("in.json").write_text(json.dumps(data))
        return "in.json"

    return write


@pytest.mark.parametrize(
    "kind",
    ["rebinned", "normalised", "absolute and normalised", "ratio", "many normalised", "fits"],
)
def test_the_iterative_result_is_unbiased_and_its_pulls_have_width_one(kind):
    combination = load(kind)
    toys, result = run_toys(combination, toys=20_000), hepblue.combine(combination)
    assert toys.ndf == result.ndf
    assert not any(toys.failed.values())
    for name, found in toys.methods["iterative"].items():
        estimate = (result.observables | result.derived)[name]
        assert toys.truth[name] == pytest.approx(estimate.value)
        assert abs(found.bias) < 0.03 * found.rms
        assert found.rms == pytest.approx(estimate.uncertainty, rel=0.025)
        assert found.pull_std == pytest.approx(1, abs=0.025)
        assert found.mean_chi2 == pytest.approx(result.ndf, rel=0.04)


def test_normalised_toys_add_up_to_one():
    toys = Plan(load("normalised"), [None], toys=1, seed=1).experiments[0].toys(0, 50, seed=1)
    for rows, edges in ((toys.measured[:4], FINE), (toys.measured[4:], OTHER)):
        assert np.diff(edges) @ rows == pytest.approx(1, abs=1e-12)
    for found in toys.found.values():
        assert np.diff(FINE) @ found[:4] == pytest.approx(1, abs=1e-12)


def test_holding_the_pulls_gives_the_spread_of_whole_experiments():
    """Against experiments in which NumPy draws the pulls too."""
    combination = hepblue.from_dict(fits(["x"]))
    result = hepblue.combine(combination)
    rng = np.random.default_rng(1)
    rows = rng.multivariate_normal(result.predictions, result.measurement_covariance, 50_000)
    found = run_toys(combination, toys=50_000).methods["control"]["x"]
    assert found.rms == pytest.approx((rows @ result.weight_matrix[0]).std(), rel=0.02)


def test_a_truth_is_put_on_the_constraints():
    truth = run_toys(load("curved constraint"), truth={"s": 0.28}, toys=10).truth
    assert truth == pytest.approx({"s": 0.28, "c": 0.96})
    truth = run_toys(load("ratio"), truth={"a": 0.25}, toys=10).truth
    assert (truth["a"], truth["b"] + truth["c"]) == (0.25, pytest.approx(0.75))
    assert truth["r"] == pytest.approx(truth["c"] / 0.25)


def test_hidden_bins_follow_the_truth_of_their_spectrum():
    combination = load("hidden bins")
    result = hepblue.combine(combination)
    doubled = {name: 2 * found.value for name, found in result.observables.items()}
    (experiment,) = Plan(combination, [doubled], toys=1, seed=1).experiments
    assert experiment.truth.measured.values[:, 0] == pytest.approx(2 * result.predictions)


@pytest.mark.parametrize(
    ("kind", "options", "message", "remedy"),
    [
        ("ratio", ["--truth", "90%"], "does not meet 'a + b + c = 1'", ["--truth", "a=90%"]),
        ("normalised", ["--truth", "90%"], "integral(pt) = 1", ["--truth", "pt[0,2]=90%"]),
        ("ratio", ["--truth", "r=3"], "'r' is derived", ["--truth", "c=0.6"]),
        ("ratio", ["--interval"], "needs one observable", []),
        ("one parameter", ["--truth", "0"], "is undefined", ["--truth", "2"]),
    ],
)
def test_refusals_and_their_remedies(cli, written, kind, options, message, remedy):
    refused = cli("toys", written(INPUTS[kind]), "-n", 100, *options)
    assert (refused.status, refused.out) == (2, "")
    assert message in refused.err
    assert cli("toys", "in.json", "-n", 100, *remedy).status == 0


@pytest.mark.parametrize(("kind", "name"), [("normalised", "one"), ("fixed", "a")])
def test_what_has_no_uncertainty_is_left_out(cli, written, kind, name):
    done = cli("toys", written(INPUTS[kind]), "-n", 200, "--json")
    assert f"no uncertainty at the truth: '{name}'" in done.err
    assert name not in json.loads(done.out)["truth"]


def test_an_undefined_derived_quantity_costs_the_others_no_toy(cli, written):
    data = expressions([("a", 1.0), ("b", 0.95)], derived={"r": "sqrt(a - b)"})
    done = cli("toys", written(data), "-n", 1000, "--json")
    found = json.loads(done.out)["methods"]["iterative"]
    assert found["a"]["toys"] == 1000 > found["r"]["toys"] > 500
    assert f"'r' is undefined in {1000 - found['r']['toys']} of 1,000 toys" in done.err


@pytest.mark.parametrize("kind", ["absolute and normalised", "fits"])
def test_a_file_reports_what_its_run_did(cli, written, kind):
    ran = cli("toys", written(INPUTS[kind]), "-n", 200, "--tree", "-o", "t.root")
    assert ran.status == 0
    assert cli("toys", "t.root", "--report").out == ran.out


def test_the_interval_of_a_fitted_parameter_is_the_closed_form():
    entry = {"measures": "exp(-mass)", "value": 0.4, "uncertainties": {"a": 0.05}}
    found = neyman_interval(hepblue.from_dict({"measurements": {"A": entry}}), toys=10_000)
    assert found.low == pytest.approx(-np.log(0.45), abs=4 * found.low_error)
    assert found.high == pytest.approx(-np.log(0.35), abs=4 * found.high_error)


def test_one_chosen_bin_has_no_interval():
    combination = hepblue.from_dict(spectra((FINE, False), (OTHER, False), pt={"bins": [0, 16]}))
    with pytest.raises(InputError, match="needs one observable"):
        neyman_interval(combination)


def test_toys_of_other_constraints_or_fits_are_told_apart():
    def digest(combination):
        return Plan(combination, [dict.fromkeys("x", 1.0)], toys=1, seed=1).setup

    one = hepblue.from_dict(fits(["x"]))
    others = one.with_factor("pdf", 1.01), one.with_correlation("pdf", 0.51)
    linked = hepblue.from_dict(fits(["x"], source_correlations=[["a", "b", 0.5]]))
    assert len({digest(c) for c in (one, replace(one), *others, linked)}) == 4

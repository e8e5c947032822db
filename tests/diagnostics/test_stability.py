"""Scans and variations, against the publication, closed forms and a plain dense solver."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from peer import random_problem
from support import CONFIGS

import hepblue
from hepblue import diagnostics

SINGLE_TOP = CONFIGS / "single_top_8tev.yaml"


def test_the_published_scan(cli):
    """The table of ATLAS-CONF-2013-098, which rounds to 0.1 pb."""
    words = "--source", "jes", "--source", "b_tagging", "--values", "0,0.5,1", "--json"
    scans = json.loads(cli("scan", SINGLE_TOP, *words).out)["scans"]
    found = {
        (source, point["correlation"]): (
            round(point["observables"]["combined"]["value"] - 85.284, 1),
            round(point["observables"]["combined"]["uncertainty"] - 12.160, 1),
        )
        for source, points in scans.items()
        for point in points
    }
    assert found == {
        ("jes", 0): (0, 0),
        ("jes", 0.5): (-0.4, 0.3),
        ("jes", 1): (-0.8, 0.6),
        ("b_tagging", 0): (0.2, -0.2),
        ("b_tagging", 0.5): (0, 0),
        ("b_tagging", 1): (-0.3, 0.2),
    }


@pytest.mark.parametrize("pairs", ["all", "between", "within"])
@pytest.mark.parametrize("how", ["values", "factors"])
@pytest.mark.parametrize("method", ["standard", "iterative"])
def test_a_scan_is_the_combination_with_those_correlations(pairs, how, method):
    problem = random_problem(3, 7, 5, 2)
    same = problem.experiment[:, None] == problem.experiment
    mask = {"all": same | True, "between": ~same, "within": same}[pairs]
    found = diagnostics.scan(
        problem.combination(), sources=["s1", "s3"], together=True, pairs=pairs, method=method,
        **{how: [0.4]},
    )  # fmt: skip
    for k in (1, 3):
        rho = problem.matrix(k)
        problem.correlations[k] = np.where(mask, 0.4 * (rho if how == "factors" else 1), rho)
    values, covariance, *_ = problem.blue() if method == "standard" else problem.iterate()
    assert found["value"][0] == pytest.approx(values)
    assert found["uncertainty"][0] == pytest.approx(covariance.diagonal() ** 0.5)


def test_sources_are_ranked_and_categories_move_together():
    combination = hepblue.load(SINGLE_TOP)
    ranking = diagnostics.scan(combination).tables["ranking"]
    effects = np.hypot(ranking["value_effect"], ranking["uncertainty_effect"])
    assert (np.diff(effects) <= 1e-9).all()
    jets = diagnostics.scan(combination, categories="jets", values=[1])
    expected = hepblue.combine(combination.with_correlation("jes", 1).with_correlation("jer", 1))
    assert jets["value"][0, 0] == pytest.approx(expected.value)


def test_a_point_that_is_not_positive_definite_is_marked(cli, tmp_path):
    hepblue.save(hepblue.from_arrays([1, 2, 3], {"s": [1, 1, 1]}, {"s": 0}), tmp_path / "x.yaml")
    run = cli("scan", tmp_path / "x.yaml", "--values", "-0.9,0.5", "--json")
    bad, good = json.loads(run.out)["scans"]["s"]
    assert (bad["remark"], bad["observables"]["combined"]["value"]) == (
        "not positive definite",
        None,
    )
    assert good["observables"]["combined"]["uncertainty"] == pytest.approx((2 / 3) ** 0.5)
    assert "not positive definite" in cli("scan", tmp_path / "x.yaml", "--values", "-0.9,0").out


def test_named_variations():
    combination = hepblue.load(CONFIGS / "single_top_8tev_variations.yaml")
    table = diagnostics.variations(combination).table
    found = dict(zip(table.names, table["value"][:, 0], strict=True))
    poisson = hepblue.combine(combination.with_scaling("data_stat", "poisson"))
    assert found["Poisson statistics"] == pytest.approx(poisson.value)
    assert len(found) == 5


def test_the_most_conservative_correlation_of_two_is_the_ratio_of_their_uncertainties():
    found = diagnostics.conservative(hepblue.from_arrays([1, 2], {"s": [1, 2]}, {"s": 0.9}))
    assert found["uncertainty"][:, 0] == pytest.approx([1, 1, 1])
    for table in ("common", "sources", "pairs"):
        assert found.tables[table]["factor"] == pytest.approx([0.5 / 0.9], abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_no_factors_on_a_grid_give_a_larger_variance(seed):
    problem = random_problem(seed, 4, 4, size=0.3)
    problem.shifts[0] /= 3
    largest = diagnostics.conservative(problem.combination())["uncertainty"][:, 0]
    for factors in itertools.product([0, 0.3, 0.7, 1], repeat=3):
        scaled = [f * problem.matrix(k) for k, f in enumerate((1, *factors))]
        size = replace(problem, correlations=scaled).iterate()[1][0, 0] ** 0.5
        assert size <= (largest.min() if len(set(factors)) == 1 else largest[1]) * (1 + 1e-7)


def test_the_disputed_methods():
    shifts = {"stat": [1, 1], "syst": [1, 4]}
    found = diagnostics.disputed(hepblue.from_arrays([10, 12], shifts, {"stat": 0, "syst": 1}))
    # Reduced, the covariance is [[2, 1], [1, 17]]; without the negative weight x1 stands alone.
    assert found["value"][:, 0] == pytest.approx([10 + 2 / 17, 10 + 2 / 17, 10])
    assert found["uncertainty"][:, 0] ** 2 == pytest.approx([33 / 17, 33 / 17, 2])
    assert all("Disputed" in note for note in found.notes)


def test_the_spread_from_the_precision_of_a_shift_is_that_of_error_propagation():
    shifts = {"s": [{"size": 3, "precision": 0.03}, 4]}
    found = diagnostics.precision(hepblue.from_arrays([10, 15], shifts, {"s": 0}), toys=3000)
    # t = 10 + 5 u² / (u² + 16) and sigma = 4 u / sqrt(u² + 16), at u = 3
    assert found["value_spread"] == pytest.approx([0.03 * 5 * 96 / 625], rel=0.05)
    assert found["uncertainty_spread"] == pytest.approx([0.03 * 64 / 125], rel=0.05)


@pytest.mark.parametrize("across", [0, 0.4, 1])
def test_a_scanned_correlation_multiplies_that_between_bins(across):
    x, u = np.array([5, 6, 6, 8.0]), np.array([1, 2, 3, 1.0])
    spectra = {
        name: {"bins": [0, 1, 2], "values": x[rows].tolist()}
        | {"uncertainties": {"stat": [1, 1], "s": u[rows].tolist()}}
        for name, rows in {"A": [0, 1], "B": [2, 3]}.items()
    }
    sources = {
        "stat": {"correlation": 0, "bin_correlation": 0},
        "s": {"correlation": 0.2, "bin_correlation": across},
    }
    combination = hepblue.from_dict({"measurements": spectra, "sources": sources})
    found = diagnostics.scan(combination, sources="s", values=[0.7])
    rho = np.kron([[1, 0.7], [0.7, 1]], [[1, across], [across, 1]])
    design, inverse = np.tile(np.eye(2), (2, 1)), np.linalg.inv(np.eye(4) + rho * np.outer(u, u))
    covariance = np.linalg.inv(design.T @ inverse @ design)
    assert found["value"][0] == pytest.approx(covariance @ design.T @ inverse @ x)
    assert found["uncertainty"][0] ** 2 == pytest.approx(covariance.diagonal())


def test_a_variation_warns_of_an_indefinite_source(cli, tmp_path):
    data = {
        "measurements": {n: {"value": 1, "uncertainties": {"stat": 2, "s": 1}} for n in "abc"},
        "defaults": {"correlation": 0},
        "variations": {"bad": {"correlation": {"s": -0.9}}, "good": {"correlation": {"s": 1}}},
    }
    (tmp_path / "x.json").write_text(json.dumps(data))
    run = cli("diagnose", tmp_path / "x.json", "variations", "--json")
    assert "variation 'bad': the correlation matrix is not positive semi-definite for s" in run.err
    assert len(json.loads(run.out)["warnings"]) == 1

"""Scans and variations, against the publication, closed forms and a plain dense solver."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from peer import random_binned, random_problem
from support import CONFIGS

import hepblue
from hepblue import diagnostics, plots
from hepblue.diagnostics.assumptions import effects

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
    sizes = np.hypot(ranking["value_effect"], ranking["uncertainty_effect"])
    assert (np.diff(sizes) <= 1e-9).all()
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


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("polynomials", [False, True])
@pytest.mark.parametrize("method", ["standard", "iterative"])
def test_a_large_input_is_solved_again_as_a_new_one_would_be(seed, polynomials, method):
    problem = random_binned(seed, 3, 6, 24)
    problem.across[1:3] = 1.0, 1.0
    problem.polynomials = problem.polynomials if polynomials else {}
    combination = problem.combination()

    def check(table, row, changed):
        values, covariance, _, chi2 = changed.blue() if method == "standard" else changed.iterate()
        assert table["value"][row] == pytest.approx(values, rel=1e-8)
        assert table["uncertainty"][row] ** 2 == pytest.approx(covariance.diagonal(), rel=1e-7)
        assert table["chi2"][row] == pytest.approx(chi2, rel=1e-6)

    scanned = diagnostics.scan(combination, values=[0.3], method=method).table
    left = diagnostics.leave_one_out(combination, by="source", method=method)
    for k in range(1, 6):
        rho = [0.3 if j == k else old for j, old in enumerate(problem.correlations)]
        check(scanned, scanned.labels["source"].index(f"s{k}"), replace(problem, correlations=rho))
        rules = {key: rule for key, rule in problem.polynomials.items() if key[0] != k}
        shifts = problem.shifts * (np.arange(6) != k)[:, None]
        check(left, k, replace(problem, shifts=shifts, polynomials=rules))
    first = replace(
        problem,
        **{
            key: getattr(problem, key)[..., :48]
            for key in ("values", "observable", "experiment", "shifts")
        },
        correlations=[rho[:2, :2] if np.ndim(rho) else rho for rho in problem.correlations],
        polynomials={key: rule for key, rule in problem.polynomials.items() if key[1] < 48},
    )
    check(diagnostics.leave_one_out(combination, method=method), 2, first)


def tagged(**pileup):
    """Two experiments at two energies."""
    rows = itertools.product("AB", (7, 8))
    measurements = {
        f"{name}{energy}": {
            "value": 10 + i,
            "experiment": name,
            "tags": {"energy": f"{energy} TeV"},
        }
        | {"uncertainties": {"stat": 1, "pileup": 1 + i / 2}}
        for i, (name, energy) in enumerate(rows)
    }
    sources = {"stat": {"correlation": 0}, "pileup": pileup}
    return hepblue.from_dict({"measurements": measurements, "sources": sources})


def tagged_average(rho):
    u = 1 + np.arange(4) / 2
    weights = np.linalg.solve(np.eye(4) + rho * np.outer(u, u), np.ones(4))
    return weights @ (10 + np.arange(4)) / weights.sum()


@pytest.mark.parametrize("quoted", [0, 0.5, {"within": 1, "between": 0}])
@pytest.mark.parametrize("values", [None, [0.2, 0.8]])
def test_a_scan_leaves_different_tags_uncorrelated(quoted, values):
    combination = tagged(correlation=quoted, same="energy", scan=[0.2, 0.8])
    found = diagnostics.scan(combination, sources="pileup", values=values)
    expected = [tagged_average(np.kron([[1, rho], [rho, 1]], np.eye(2))) for rho in (0.2, 0.8)]
    assert found["value"][[0, -1], 0] == pytest.approx(expected)
    result = hepblue.combine(combination)
    assert effects(result)["pileup"].value_changes[:, 0] + result.value == pytest.approx(expected)


def test_a_stated_range_is_that_between_experiments():
    combination = tagged(correlation={"within": 1, "between": 0.5}, scan=[0.25, 0.75])
    found = diagnostics.scan(combination, sources="pileup")
    assert found["correlation"].tolist() == [0.25, 0.375, 0.5, 0.625, 0.75]
    rho = np.kron([[1, 0.25], [0.25, 1]], np.ones((2, 2)))
    assert found["value"][0, 0] == pytest.approx(tagged_average(rho))


def test_statistical_sources_are_scanned_but_not_ranked():
    found = diagnostics.scan(tagged(correlation=0.5))
    assert found.tables["ranking"].names == ("pileup",)
    assert list(plots.diagnostic(found).parts["lines"]) == ["pileup"]
    assert list(found.to_dict()["scans"]) == ["pileup", "stat"]


@pytest.mark.parametrize(
    "groups",
    ["energy", {"low": "7 TeV", "high": "energy=8 TeV"}, {"low": "*7", "high": ["A8", "B8"]}],
)
def test_groups_go_by_tag_and_pattern(groups):
    found = diagnostics.subcombinations(tagged(correlation=0), groups=groups)
    weights = 1 / (1 + (1 + np.arange(4) / 2) ** 2)
    expected = [np.average(10 + rows, weights=weights[rows]) for rows in np.array([[0, 2], [1, 3]])]
    assert found["value"] == pytest.approx(expected)


def test_variations_name_experiments_tags_and_patterns():
    changes = {
        "experiment": {"without": "B"},
        "tag": {"without": "energy=8 TeV"},
        "pattern": {"without": "*8"},
        "between": {"correlation": {"pileup": {"between": 0.5}}},
    }
    data = hepblue.to_dict(tagged(correlation=0)) | {"variations": changes}
    found = diagnostics.variations(hepblue.from_dict(data))["value"][:, 0]
    rho = np.eye(4) + np.kron([[0, 0.5], [0.5, 0]], np.ones((2, 2)))
    assert found == pytest.approx([10 + 2 / 5.25, *[10 + 4 / 7] * 2, tagged_average(rho)])


def test_between_leaves_the_inside_of_a_steered_input_as_it_is(cli, tmp_path):
    def table(*names):
        return {
            name: {"value": 10 + i, "uncertainties": {"stat": 1, "s": 1}}
            for i, name in enumerate(names)
        }

    files = {
        "one.json": {
            "measurements": table("a", "b"),
            "sources": {"stat": {"correlation": 0}, "s": {"correlation": 0.9}},
        },
        "two.json": {"measurements": table("c")},
        "steering.json": {"inputs": ["one.json", "two.json"], "defaults": {"correlation": 0}},
    }
    for name, data in files.items():
        (tmp_path / name).write_text(json.dumps(data))
    words = "--source", "s", "--pairs", "between", "--values", "0.4", "--json"
    (point,) = json.loads(cli("scan", tmp_path / "steering.json", *words).out)["scans"]["s"]
    weights = np.linalg.solve([[2, 0.9, 0.4], [0.9, 2, 0.4], [0.4, 0.4, 2]], np.ones(3))
    assert point["observables"]["combined"]["uncertainty"] == pytest.approx(weights.sum() ** -0.5)

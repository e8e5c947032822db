"""What a study reports for its sets, against closed forms, quadrature and plain NumPy."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import hepblue
from hepblue.runs import Runner
from hepblue.study import Config, run_study, sampling, sums
from hepblue.study.parameters import draw_parameters

METHODS = ("standard", "iterative")
PINNED = {"sigma1": 0.5, "sigma2": 0.3, "r1": 0.4, "r2": 0.2, "rho0": 0.3, "rhor": -0.4}


def sets_of(**settings):
    return run_study(Config(**settings)).sets


def blue(x, points, sigma, r, rho0, rhor):
    shifts = r * points
    matrix = rho0 * np.outer(sigma, sigma) + rhor * shifts[:, :, None] * shifts[:, None, :]
    weights = np.linalg.inv(matrix).sum(axis=2)
    return (weights * x).sum(axis=1) / weights.sum(axis=1), weights.sum(axis=1) ** -0.5


def by_quadrature(sigma, r, rho0, rhor, order):
    """Each method's figures, from Gauss-Hermite nodes and a damped iteration."""
    n = len(sigma)
    rho0, rhor = (np.where(np.eye(n), 1, rho) for rho in (rho0, rhor))
    nodes, weights = np.polynomial.hermite_e.hermegauss(order)
    grid = np.indices([order] * n).reshape(n, -1).T
    weight = weights[grid].prod(axis=1) / weights.sum() ** n
    truth = rho0 * np.outer(sigma, sigma) + rhor * np.outer(r, r)
    x = 1 + nodes[grid] @ np.linalg.cholesky(truth).T
    standard = t, error = blue(x, x, sigma, r, rho0, rhor)
    for _ in range(60):
        new, error = blue(x, t[:, None], sigma, r, rho0, rhor)
        t = (t + new) / 2
    found = {}
    for method, (value, quoted) in zip(METHODS, (standard, (t, error)), strict=True):
        pull = (value - 1) / quoted
        found[f"mean_{method}"], found[f"error_{method}"] = weight @ value, weight @ quoted
        found[f"rms_{method}"] = np.sqrt(weight @ (value - weight @ value) ** 2)
        found[f"pull_mean_{method}"] = weight @ pull
        found[f"pull_std_{method}"] = np.sqrt(weight @ (pull - weight @ pull) ** 2)
    return found


@pytest.mark.parametrize("sampler", ["random", "sobol"])
@pytest.mark.parametrize("n", [2, 3])
def test_figures_agree_with_quadrature(sampler, n):
    ranges = PINNED | ({"sigma3": 0.4, "r3": 0.3} if n == 3 else {})
    sets = sets_of(sets=49, toys=32_768, sampler=sampler, measurements=n, ranges=ranges)
    sigma, r = np.array([0.5, 0.3, 0.4])[:n], np.array([0.4, 0.2, 0.3])[:n]
    for name, expected in by_quadrature(sigma, r, 0.3, -0.4, 50 if n == 2 else 22).items():
        error = sets[name].std(ddof=1) / 7
        assert abs(sets[name].mean() - expected) < 4 * error + 2e-6, name
        assert error < (1e-4 if sampler == "sobol" else 3e-3), name


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_errors_are_the_scatter_of_equal_sets(sampler):
    sets = sets_of(sets=2000, toys=4099, sampler=sampler, ranges=PINNED)
    for method in METHODS:
        for value, error in (("mean", "bias_error"), ("pull_std", "pull_std_error")):
            quoted = np.sqrt((sets[f"{error}_{method}"] ** 2).mean())
            assert quoted == pytest.approx(sets[f"{value}_{method}"].std(), rel=0.07)
    means = sets["mean_standard"]
    assert abs(np.corrcoef(means[1:], means[:-1])[0, 1]) < 0.09  # each set has its own stream


def test_sobol_points_beat_fifteen_times_as_many_random_toys():
    sobol, random = (sets_of(sets=200, toys=32_768, sampler=s) for s in ("sobol", "random"))
    assert np.array_equal(sobol["r1"], random["r1"])
    for method in METHODS:
        errors = random[f"bias_error_{method}"]
        assert np.median(errors / 15**0.5 / sobol[f"bias_error_{method}"]) > 20
        pulls = (random[f"mean_{method}"] - sobol[f"mean_{method}"]) / errors
        assert stats.kstest(pulls, "norm").pvalue > 1e-3


@pytest.mark.parametrize("n", [2, 4])
@pytest.mark.parametrize("scale", [1e-8, 1, 500])
def test_constant_uncertainties_leave_nothing_to_iterate(n, scale):
    sets = sets_of(sets=40, toys=20_000, measurements=n, ranges={"r": 0, "sigma": [0, scale]})
    assert not sets["cycling"].any()
    assert (
        abs(sets["mean_iterative"] - sets["mean_standard"]) < 1e-4 * sets["error_standard"]
    ).all()
    for method in METHODS:
        assert sets[f"rms_{method}"] == pytest.approx(sets[f"error_{method}"], rel=0.025)
        assert sets[f"pull_std_{method}"].mean() == pytest.approx(1, abs=0.003)
        assert sets[f"coverage_{method}"].mean() == pytest.approx(0.6827, abs=0.002)
        assert not sets[f"failed_{method}"].any()


def test_purely_relative_uncertainties_are_unbiased_only_when_iterated():
    sets = sets_of(sets=200, toys=8192, sampler="sobol", ranges={"sigma": 0})
    r1, r2, rho = sets["r1"], sets["r2"], sets["rhor"]
    best = r1 * r2 * np.sqrt((1 - rho**2) / (r1**2 + r2**2 - 2 * rho * r1 * r2))
    assert sets["rms_iterative"] == pytest.approx(best, rel=0.002)
    assert (abs(sets["mean_iterative"] - 1) < 1e-3 * best).all()
    assert np.median(abs(sets["mean_standard"] - 1)) > 0.05


def test_a_measurement_far_more_precise_than_the_other_keeps_its_digits():
    ranges = {"sigma1": 1, "sigma2": 1e-8, "r": 0, "rho0": 0}
    sets = sets_of(sets=1, toys=8192, sampler="sobol", ranges=ranges)
    assert sets["rms_iterative"] == pytest.approx([1e-8], rel=0.002, abs=0)


def test_the_papers_space_gives_the_figures_of_an_independent_solver():
    sets = sets_of(sets=20_000, toys=2048, sampler="sobol")
    standard, iterative = (abs(sets[f"mean_{method}"] - 1) for method in METHODS)
    assert (iterative < standard).mean() == pytest.approx(0.994, abs=0.002)
    assert np.median(standard) == pytest.approx(0.137, abs=0.003)
    assert np.median(iterative) == pytest.approx(0.003, abs=0.0005)
    assert sets["cycling"].mean() == pytest.approx(0.018, abs=0.001)
    assert np.median(sets["pull_std_iterative"]) == pytest.approx(1.2, abs=0.02)


def test_failed_toys_are_counted_and_left_out():
    totals = sums.new_sums(1)
    deviations, errors = np.float32([[1, np.nan, 3, 1, 2], [2, 1, 2, 0, np.inf]])
    sums.add_toys(totals[0, 0, :, 0], deviations, errors)
    found = sums.figures(totals[:, 0], 5, independent=True)
    expected = {"failed": 0.6, "mean": 3, "error": 2, "coverage": 0.5, "rms": 2**0.5}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("toys", [2, 7, 9, 8 * sampling.BLOCK + 3])
@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_every_toy_is_done_whatever_their_number(toys, n, sampler):
    sets = sets_of(sets=2, toys=toys, measurements=n, sampler=sampler)
    assert all(np.isfinite(values).all() for values in sets.values())
    assert not sets["failed_iterative"].any()


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_threads_and_cuts_move_no_digit(n, sampler):
    config = Config(sets=12, toys=1001, measurements=n, sampler=sampler)
    whole = run_study(config, runner=Runner(threads=1)).sets
    parts = [run_study(config, runner=Runner(shard=(i, 5))).sets for i in range(1, 6)]
    for name, values in whole.items():
        assert np.array_equal(values, np.concatenate([part[name] for part in parts]))
    other = sets_of(sets=12, toys=1001, measurements=n, sampler=sampler, seed=2)
    assert not np.isin(other["mean_standard"], whole["mean_standard"]).any()


def test_threads_make_sobol_engines_one_at_a_time(monkeypatch):
    """With SciPy 1.13, an engine that is made during the making of another gives wrong points."""
    events, sobol = [], stats.qmc.Sobol

    def slow(*args, **kwargs):
        events.append("begin")
        time.sleep(0.05)
        engine = sobol(*args, **kwargs)
        events.append("end")
        return engine

    monkeypatch.setattr(stats.qmc, "Sobol", slow)
    sampling.sobol_points.cache_clear()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(sampling.sobol_points, [2, 3, 4], [64] * 3))
    assert events == ["begin", "end"] * 3


def test_parameters_are_uniform_and_independent():
    sets = sets_of(sets=5000, toys=2, ranges={"r": [0.1, 0.3], "r2": [0.5, 2], "rho0": [0, 1]})
    ranges = {"sigma1": (0, 1), "sigma2": (0, 1), "r1": (0.1, 0.3), "r2": (0.5, 2)}
    ranges |= {"rho0": (0, 1), "rhor": (-1, 1)}
    for name, (low, high) in ranges.items():
        assert stats.kstest(sets[name], "uniform", (low, high - low)).pvalue > 1e-3
    assert abs(np.corrcoef([sets[name] for name in ranges]) - np.eye(6)).max() < 0.055


@pytest.mark.parametrize("n", [3, 10])
def test_correlation_matrices_are_uniform_over_the_valid_ones(n):
    """Then each entry follows Beta(n/2, n/2) on (-1, 1), and the determinant is a product of Betas.

    Lewandowski, Kurowicka and Joe, J. Multivariate Anal. 100 (2009) 1989.
    """
    drawn = draw_parameters(Config(measurements=n), 0, 400)
    matrices = np.concatenate([drawn.rho0, drawn.rhor])
    assert np.linalg.eigvalsh(matrices).min() > 0
    for entry in (matrices[:, 0, 1], matrices[:, -1, -2]):
        assert stats.kstest((entry + 1) / 2, "beta", (n / 2, n / 2)).pvalue > 1e-3
    wishart = stats.wishart(n + 1, np.eye(n)).rvs(5000, random_state=1)  # its correlations are too
    expected = np.linalg.det(wishart) / wishart.diagonal(axis1=1, axis2=2).prod(axis=1)
    assert stats.ks_2samp(np.linalg.det(matrices), expected).pvalue > 1e-3


@pytest.mark.parametrize("ends", [(0, 1), (0.9, 1), (-1, -0.1), (-0.3, 0.3), (-1, 0), (0.5, 0.5)])
def test_correlation_matrices_keep_to_their_range(ends):
    matrices = draw_parameters(Config(measurements=8, ranges={"rho0": ends}), 0, 30).rho0
    pairs = matrices[:, *np.triu_indices(8, 1)]
    assert ends[0] <= pairs.min() <= pairs.max() <= ends[1]
    assert np.linalg.eigvalsh(matrices).min() > 0


def test_the_tree_holds_all_that_is_needed_to_combine_a_set_again():
    sets = sets_of(sets=1, toys=8192, sampler="sobol", measurements=4, ranges={"r": 0})
    correlation = np.eye(4)
    correlation[np.triu_indices(4, 1)] = correlation.T[np.triu_indices(4, 1)] = sets["rho0_pairs"][
        0
    ]
    measurements = {
        f"x{i}": {"value": 1, "uncertainties": {"a": sets[f"sigma{i}"][0]}} for i in range(1, 5)
    }
    document = {"measurements": measurements, "sources": {"a": {"correlation": correlation}}}
    result = hepblue.combine(hepblue.from_dict(document))
    assert sets["error_standard"] == pytest.approx(result.covariance[0] ** 0.5, rel=1e-5)


def test_a_study_as_a_data_frame():
    pytest.importorskip("pandas")
    study = run_study(Config(sets=4, toys=50, measurements=3))
    frame = study.to_pandas()
    assert frame.index.tolist() == [0, 1, 2, 3]
    assert frame["mean_iterative"].tolist() == study.sets["mean_iterative"].tolist()
    assert frame["rho0_pairs_2"].tolist() == study.sets["rho0_pairs"][:, 2].tolist()

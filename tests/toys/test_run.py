import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from support import CONFIGS
from toys.combinations import CYCLING, KINDS, make, source

import hepblue
from hepblue.errors import CovarianceError, InputError
from hepblue.runs import Runner
from hepblue.toys import Statistics, run, run_toys, scan_truth
from hepblue.toys.run import Plan


def with_toys(combination, toys):
    """A result, and every toy's rows by method."""
    batches = []
    (result,) = Plan(combination, [None], toys=toys, seed=1).run(
        Runner(), lambda _, batch: batches.append(batch.found)
    )
    return result, {name: np.hstack([batch[name] for batch in batches]) for name in batches[0]}


@pytest.mark.parametrize(
    ("config", "method", "expected", "digits"),
    [
        ("single_top_8tev", "standard", (-2.17, 12.76, 1.191, 0.657), (0.02, 0.04, 0.005, 0.002)),
        ("single_top_8tev", "iterative", (-0.005, 12.18, 1.072, 0.687), (0.02, 0.04, 0.005, 0.002)),
        ("peelle", "standard", (-0.057, 0.284), (0.001, 0.001)),
        ("peelle", "iterative", (0, 0.265), (1e-9, 0.001)),
    ],
)
def test_figures_of_an_independent_solver(config, method, expected, digits):
    result = run_toys(hepblue.load(CONFIGS / f"{config}.yaml"), toys=10**6)
    found = result.methods[method]["combined"]
    figures = found.bias, found.rms, found.pull_std, found.coverage
    for figure, value, margin in zip(figures, expected, digits, strict=False):
        assert figure == pytest.approx(value, abs=margin)


def test_with_constant_uncertainties_every_method_is_exact():
    result = run_toys(make([1, 4, 7], source([3, 4, 2]), observables="aab"))
    for by_name in result.methods.values():
        for found, sigma in zip(by_name.values(), (2.4, 2), strict=True):
            assert abs(found.bias) < 4 * found.bias_error
            assert (found.rms, found.mean_uncertainty) == pytest.approx((sigma, sigma), rel=0.01)
            assert (found.pull_std, found.mean_chi2) == pytest.approx((1, 1), abs=0.015)
            assert (found.bias_verdict, found.coverage_verdict) == ("good", "good")


def test_poisson_counts_are_biased_by_the_harmonic_mean():
    # To first order, the harmonic mean of N counts is low by (N - 1) / N.
    result = run_toys(make([400] * 4, source([20] * 4, scaling="poisson")))
    assert result.methods["standard"]["t"].bias == pytest.approx(-0.75, abs=0.015)
    assert result.methods["iterative"]["t"].bias == pytest.approx(0, abs=1e-9)


def test_the_likelihood_fit_of_each_toy_is_the_closed_form():
    # For N equal Poisson counts, -2 ln L is least where t^2 + t is the mean of x^2.
    counts = make([25] * 4, source([5] * 4, scaling="poisson"))
    plan = Plan(counts, [None], toys=2000, seed=1, likelihood=True)
    toys = plan.experiments[0].toys(0, 2000, seed=1)
    expected = np.sqrt(0.25 + (toys.measured**2).mean(axis=0)) - 0.5
    assert toys.found["likelihood"][0] == pytest.approx(expected)
    found = run_toys(counts, toys=2000, likelihood=True).methods
    assert list(found) == ["standard", "iterative", "likelihood", "control"]
    assert found["likelihood"]["t"].rms == pytest.approx(expected.std(ddof=1))


@pytest.mark.parametrize("kind", ["far apart units", "polynomial that turns negative"])
def test_figures_and_histograms_are_those_of_the_single_toys(kind):
    result, toys = with_toys(KINDS[kind], 3000)
    m = len(result.truth)
    for method, found in toys.items():
        combined = ~np.isnan(found[0])
        assert result.failed[method] == 3000 - combined.sum()
        for k, (name, truth) in enumerate(result.truth.items()):
            shift, sigma = found[k, combined] - truth, np.sqrt(found[m + k, combined])
            pull, figures = shift / sigma, result.methods[method][name]
            assert figures.rms == pytest.approx(shift.std(ddof=1), rel=1e-9, abs=0)
            assert figures.pull_mean == pytest.approx(pull.mean())
            assert figures.pull_std == pytest.approx(pull.std(ddof=1))
            assert figures.coverage == (abs(pull) < 1).mean()
            assert figures.coverage_95 == (abs(pull) < 1.959964).mean()
            assert (figures.below_2, figures.above_2) == ((pull < -2).mean(), (pull > 2).mean())
            assert (figures.below_3, figures.above_3) == ((pull < -3).mean(), (pull > 3).mean())
            shown = {"bias": shift, "pull": pull, "uncertainty": sigma, "chi2": found[-1, combined]}
            for quantity, values in shown.items():
                histogram = result.histogram(quantity, method=method, observable=name)
                expected = histogram.copy().reset().fill(values)
                if values.std() > 1e-9 * values.mean():  # a constant may sit on an edge
                    assert histogram == expected
                assert histogram.sum() > 0.98 * histogram.sum(flow=True)


def test_with_failed_toys_the_bias_is_the_plain_mean_of_the_rest():
    result, toys = with_toys(KINDS["polynomial that turns negative"], 3000)
    assert result.failed["standard"] > 100
    mean = np.nanmean(toys["standard"][0]) - result.truth["t"]
    assert result.methods["standard"]["t"].bias == pytest.approx(mean)


def test_the_control_sharpens_the_bias_and_its_error_is_honest():
    runs = [run_toys(CYCLING, toys=2000, seed=seed).methods["standard"]["t"] for seed in range(150)]
    error = np.mean([found.bias_error for found in runs])
    assert np.std([found.bias for found in runs]) == pytest.approx(error, rel=0.17)
    assert error < 0.6 * runs[0].rms / 2000**0.5


@pytest.mark.parametrize(
    ("bias", "error", "verdict"),
    [(0.01, 0.01, "good"), (-0.2, 0.01, "low"), (0.2, 0.01, "high"), (0.2, 0.1, "undecided")],
)
def test_verdicts(bias, error, verdict):
    found = Statistics(
        **dict.fromkeys(["rms", "pull_mean", "pull_std", "mean_uncertainty", "mean_chi2"], 1.0),
        bias=bias,
        bias_error=error,
        coverage=0.6827 + bias / 5,
        coverage_error=error / 5,
    )
    assert found.bias_verdict == found.coverage_verdict == verdict


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "good"),
        ({"below_2": 0.05}, "low"),
        ({"above_3": 0.01}, "high"),
        ({"below_3": 0.01, "above_2": 0.05}, "both"),
        ({"below_2": 0.0, "below_3": 0.0}, "good"),
        ({"below_2": 0.05, "toys": 100}, "undecided"),
    ],
)
def test_tail_verdicts(changes, verdict):
    found = run_toys(KINDS["constant"], toys=20_000).methods["control"]["o0"]
    assert replace(found, **changes).tail_verdict == verdict


def test_the_seed_alone_decides(monkeypatch):
    def everything(**options):
        result = run_toys(CYCLING, toys=70_000, **options)
        return result.to_dict(), result.histogram("pull")

    expected = everything(runner=Runner(threads=1))
    assert everything(runner=Runner(threads=3)) == expected
    assert everything(seed=2)[1] != expected[1]
    monkeypatch.setattr(run, "chunk_size", lambda batch, toys: 3 * batch)
    assert everything() == expected


def test_a_scan_is_its_single_runs():
    for truth, found in zip((0.1, 0.5), scan_truth(CYCLING, [0.1, 0.5], toys=500), strict=True):
        assert found.truth == {"t": truth}
        assert found.to_dict() == run_toys(CYCLING, truth=truth, toys=500).to_dict()


def test_a_truth_that_is_not_given_is_the_iterative_result():
    combination = KINDS["far apart units"]
    truth = run_toys(combination, truth={"o1": -2}, toys=10).truth
    values = hepblue.combine(combination).values
    assert truth == {"o0": values[0], "o1": -2, "o2": values[2]}


def test_memory_does_not_grow_with_the_toys():
    def peak(toys):
        tracemalloc.start()
        run_toys(KINDS["all relative"], toys=toys, runner=Runner(threads=1))
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert 1.2 * peak(50_000) > peak(1_000_000)


def test_a_result_as_a_data_frame():
    pytest.importorskip("pandas")
    result = run_toys(KINDS["far apart units"], toys=500)
    frame = result.to_pandas()
    assert frame.index.names == ["method", "observable"]
    assert len(frame) == 9
    assert frame.loc[("standard", "o1"), "bias"] == result.methods["standard"]["o1"].bias
    assert frame.loc["control"]["truth"].to_dict() == result.truth


def test_one_toy_gives_nulls():
    data = json.loads(json.dumps(run_toys(CYCLING, toys=1).to_dict(), allow_nan=False))
    assert data["methods"]["iterative"]["t"]["rms"] is None
    assert data["verdicts"]["iterative"]["t"] == dict.fromkeys(
        ["bias", "coverage", "tails"], "undecided"
    )


def test_functions_are_told_apart_by_what_they_do():
    def digest(size):
        sources = source([1, 2], rules=(lambda t: size * t, None)), source([1, 1])
        return Plan(make([4, 5], *sources), [4], toys=1, seed=1).setup

    assert digest(0.25) == digest(0.25) != digest(0.26)


@pytest.mark.parametrize(
    ("kind", "options", "error", "message"),
    [
        ("cycling", {"toys": 0}, InputError, "toys: 0"),
        ("cycling", {"toys": 2.5}, InputError, "toys: 2.5"),
        ("cycling", {"seed": -1}, InputError, "seed: -1"),
        ("cycling", {"truth": float("nan")}, InputError, "truth: nan"),
        ("cycling", {"truth": {"tt": 1}}, InputError, "unknown observable 'tt'"),
        ("constant", {"truth": 1}, InputError, "several observables"),
        ("all relative", {"truth": 0}, CovarianceError, "no uncertainty is left"),
    ],
)
def test_refusals(kind, options, error, message):
    with pytest.raises(error, match=message):
        run_toys(KINDS[kind], **options)

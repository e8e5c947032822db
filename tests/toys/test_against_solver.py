"""The kernels repeat the solver's algebra and its search: compare them toy by toy."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from toys.combinations import CYCLING, KINDS
from toys.functions import INPUTS, load

from hepblue.errors import HepblueError
from hepblue.solver import solve
from hepblue.solver.combine import combine, reported
from hepblue.solver.covariance import Covariance
from hepblue.solver.linearised import Linearised
from hepblue.solver.rows import Rows
from hepblue.toys import experiment as settings
from hepblue.toys.bordered import Bordered
from hepblue.toys.experiment import Experiment
from hepblue.toys.truth import true_values


def experiment_of(combination):
    covariance = Covariance(combination)
    return Experiment(covariance, true_values(covariance, None))


def by_solver(experiment, values):
    """The solver's solution of a toy by method, where it has one, and whether it took a safeguard.

    The control is a single step from the truth.
    """
    covariance, truth = experiment.covariance, experiment.truth.parameters
    matrix = covariance.at(covariance.points(truth))
    control = Linearised(covariance.combination.predictor, Rows(covariance, matrix, values), truth)
    found = {"control": solve.Solution(control, None, "direct", [])}
    with suppress(HepblueError):
        found["standard"] = solve.standard(covariance, values)
        found["iterative"] = solve.iterative(covariance, found["standard"], values)
    return found, "iterative" in found and found["iterative"].algorithm in (
        "bracketing",
        "anderson",
    )


def compare(experiment, toys, chosen):
    combination, disputed = experiment.covariance.combination, 0
    rows = experiment.truth.all_rows(toys.measured)
    shown = [one in experiment.truth.quantities for one in combination.predictor.quantities]
    m = sum(shown)
    for toy in chosen:
        expected, safeguarded = by_solver(experiment, rows[toy])
        disputed += safeguarded != (toy in toys.safeguarded)
        for method, found in toys.found.items():
            if method not in expected:
                assert np.isnan(found[:, toy]).all()
                continue
            values, covariance, _ = reported(combination, expected[method])
            values, sizes = values[shown], np.sqrt(covariance.diagonal()[shown])
            k = len(combination.observables) if method == "control" else m  # it linearises the rest
            assert (abs(found[:m, toy] - values) < 1e-6 * sizes)[:k].all()
            assert np.sqrt(found[m:-1, toy])[:k] == pytest.approx(sizes[:k], rel=1e-6, abs=0)
            assert found[-1, toy] == pytest.approx(expected[method].blue.chi2, rel=1e-5, abs=1e-5)
    assert disputed <= len(chosen) // 100  # a toy may converge just at the last plain step


@pytest.mark.parametrize("kind", KINDS)
def test_every_toy_is_the_solvers(kind):
    experiment = experiment_of(KINDS[kind])
    compare(experiment, experiment.toys(0, 60, seed=3), range(60))


@pytest.mark.parametrize("kind", INPUTS)
def test_every_toy_of_functions_is_the_solvers(kind, monkeypatch):
    experiment = experiment_of(load(kind))
    with monkeypatch.context() as patch:
        patch.delattr(solve, "standard")  # none is handed to it
        toys = experiment.toys(0, 10, seed=3)
    compare(experiment, toys, range(10))


@pytest.mark.parametrize(
    "kind", ["fifteen", "spectrum", "many of both", "many curved", "many fits"]
)
def test_too_many_measurements_for_the_lanes(kind, monkeypatch):
    monkeypatch.setattr(settings, "_FACTORISED", 0)
    experiment = experiment_of(KINDS.get(kind) or load(kind))
    compare(experiment, experiment.toys(0, 2, seed=3), range(2))


@pytest.mark.parametrize("kind", ["spectrum", *(kind for kind in INPUTS if "many" in kind)])
def test_a_large_toy_takes_one_factorisation_for_each_method(kind, monkeypatch):
    experiment, factorised = experiment_of(KINDS.get(kind) or load(kind)), []
    complement = Bordered.complement
    monkeypatch.setattr(
        Bordered, "complement", lambda *a: factorised.append(a[-1][0].shape[1]) or complement(*a)
    )
    experiment.toys(0, 200, seed=1)
    assert 400 <= sum(factorised) < 420


@pytest.mark.parametrize("kind", ["cycling", "wild"])
def test_cycling_toys_get_the_solvers_fixed_point(kind, monkeypatch):
    experiment, handed_back = experiment_of(KINDS[kind]), []
    solver = solve.iterative
    monkeypatch.setattr(solve, "iterative", lambda *a: handed_back.append(a) or solver(*a))
    toys = experiment.toys(0, 10_000, seed=4)
    assert len(toys.safeguarded) > 150
    assert len(handed_back) < len(toys.safeguarded) / 10
    compare(experiment, toys, toys.safeguarded[:150])


def test_a_toy_quotes_its_uncertainties_at_its_own_values():
    toys = experiment_of(CYCLING).toys(0, 5, seed=1)
    offset, scale = CYCLING.sources
    for values, standard, iterative in zip(
        toys.measured.T, toys.found["standard"][0], toys.found["iterative"][0], strict=True
    ):
        published = replace(
            CYCLING,
            measurements=tuple(
                replace(m, value=float(x))
                for m, x in zip(CYCLING.measurements, values, strict=True)
            ),
            sources=(offset, replace(scale, shifts=np.array([0.5, 0.16]) * values)),
        )
        result = combine(published)
        assert (standard, iterative) == pytest.approx((result.standard.value, result.value))


@pytest.mark.parametrize("kind", ["constant", "fifteen", "far apart units", "cycling"])
def test_a_toy_does_not_depend_on_its_batch(kind):
    experiment = experiment_of(KINDS[kind])
    whole = experiment.toys(0, 1000, seed=7)
    parts = [experiment.toys(*ends, seed=7) for ends in ((0, 1), (1, 300), (300, 1000))]
    for method, found in whole.found.items():
        joined = np.hstack([part.found[method] for part in parts])
        assert found == pytest.approx(joined, rel=1e-7, abs=1e-20)


def test_measurements_are_drawn_with_the_covariance_at_the_truth():
    measured = Experiment(Covariance(CYCLING), np.array([2.0])).toys(0, 16_000, seed=1).measured
    shared = 0.6 * 0.04 * 0.07 + 0.9 * 1.0 * 0.32
    expected = [[0.04**2 + 1.0**2, shared], [shared, 0.07**2 + 0.32**2]]
    assert measured.mean(axis=1) == pytest.approx([2, 2], abs=0.03)
    assert np.cov(measured) == pytest.approx(np.array(expected), rel=0.04)

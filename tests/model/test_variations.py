import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import CONFIGS

from hepblue import InputError, combine, from_arrays, from_dict, load, to_dict


@pytest.fixture
def three():
    return from_arrays(
        [10, 20, 40],
        {
            "a": [1, 2, 3],
            "b": ["10%", "10%", "10%"],
            "c": [1, 1, {"size": 1, "variance": [0, 1, 0]}],
        },
        {
            "a": [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]],
            "b": {"default": 0, "pairs": [["x1", "x2", 0.5], ["x3", "x1", 1]]},
            "c": 0,
        },
    )


def quoted(combination):
    return combine(combination, method="standard").measurement_covariance


def test_without_a_measurement(three):
    fewer = three.without("x2")
    assert_allclose(quoted(fewer), [[3, 0.6 + 4], [0.6 + 4, 26]])
    result = combine(fewer)
    assert result.measurement_covariance[1, 1] == pytest.approx(
        9 + 0.01 * result.value**2 + result.value
    )
    assert len(three.measurements) == 3


def test_without_a_source_and_with_a_factor(three):
    assert_allclose(quoted(three) - quoted(three.without_source("c")), np.eye(3))
    assert_allclose(quoted(three.with_factor("c", 3)) - quoted(three), 8 * np.eye(3))
    result = combine(three.without_source("a", "b").with_factor("c", 3))
    assert result.measurement_covariance[2, 2] == pytest.approx(9 * result.value)


@pytest.mark.parametrize(
    "rho", [0.5, np.eye(3) / 2 + 0.5, {"within": 1, "between": 0.5}, lambda a, b: 0.5]
)
def test_with_another_correlation(three, rho):
    assert_allclose(quoted(three.with_correlation("c", rho)) - quoted(three), (1 - np.eye(3)) / 2)


def test_with_another_scaling(three):
    result = combine(three.with_scaling("b", "constant").with_scaling("c", "constant"))
    assert result.value == pytest.approx(combine(three).standard.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c.without("x11"), "unknown measurement 'x11'. Did you mean 'x1'"),
        (lambda c: c.without("x1", "x2", "x3"), "no measurements"),
        (lambda c: c.without_source("d"), "unknown source 'd'. Choose from a, b and c"),
        (lambda c: c.without_source("a", "b", "c"), "'x1' has no uncertainty"),
        (lambda c: c.with_correlation("a", 1.5), r"1.5 is outside \[-1, 1\]"),
        (lambda c: c.with_correlation("a", np.nan), r"nan is outside \[-1, 1\]"),
        (lambda c: c.with_correlation("a", [0.5, 0.5, 0.5]), "must be 3 x 3"),
        (lambda c: c.with_correlation("a", {"inside": 1}), "must be a number"),
        (lambda c: c.with_scaling("a", "relativ"), "Did you mean 'relative'"),
        (lambda c: c.with_factor("a", np.inf), "not a finite number"),
        (lambda c: c.with_variation("none"), "unknown variation"),
        (lambda c: combine(c, method="iterated"), "Did you mean 'iterative'"),
    ],
)
def test_bad_changes_are_refused(three, change, message):
    with pytest.raises(InputError, match=message):
        change(three)


def test_nothing_can_be_changed_in_place(three):
    result = combine(three)
    for array in (three.values, three.shifts, three.sources[0].correlation, result.values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(FrozenInstanceError):
        three.title = "other"
    result.weights.clear()
    assert len(result.weights) == 3


def test_the_callers_arrays_are_copied():
    values, rho = np.array([1.0, 2.0]), np.eye(2)
    combination = from_arrays(values, {"a": values}, {"a": 0}).with_correlation("a", rho)
    values[:], rho[:] = 7, 0.5
    assert_allclose(quoted(combination), [[1, 0], [0, 4]])


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_changed_combination_is_written_as_changed(path):
    combination = load(path)
    varied = combination.with_factor(combination.sources[0].name, 2)
    if len(combination.layout.groups) > 2:
        varied = varied.without(combination.layout.groups[0])
    wanted = combine(varied).to_dict()
    for copy in (from_dict(to_dict(varied)), pickle.loads(pickle.dumps(varied))):
        found = combine(copy).to_dict()
        assert found["chi2"] == pytest.approx(wanted["chi2"], rel=1e-9)
        for name, numbers in wanted["observables"].items():
            assert found["observables"][name]["breakdown"] == pytest.approx(numbers["breakdown"])
    assert wanted["chi2"] != combine(combination).chi2


def test_functions_cannot_be_written(three):
    with pytest.raises(InputError, match="'c' has a Python function"):
        to_dict(three.with_correlation("c", lambda a, b: 0))


def test_a_named_variation_makes_all_its_changes(three):
    changes = {
        "without": "x2",
        "without_sources": ["c"],
        "correlation": {"a": 0.5},
        "scaling": {"b": "constant"},
        "factor": {"a": 2},
    }
    combination = from_dict(to_dict(three) | {"variations": {"all": changes}})
    result = combine(combination.with_variation("all"))
    assert_allclose(result.measurement_covariance, [[4 + 1, 6 + 4], [6 + 4, 36 + 16]])
    again = combine(combination.without("x2").with_variation("all"))
    assert_allclose(again.measurement_covariance, result.measurement_covariance)
    assert len(combination.without("x3").variations) == 1


def test_several_observables_must_be_picked():
    result = combine(load(CONFIGS / "two_branching_fractions.yaml"))
    with pytest.raises(InputError, match=r"result\['obs1'\].value"):
        _ = result.value
    assert result["obs2"].value == pytest.approx(11.14, abs=0.005)  # Valassi, NIM A 500, 391


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shifts": {"a": [1]}}, "has 1 entries for 2 values"),
        ({"shifts": {"a": 1}}, "must be a list or an array"),
        ({"names": ["A", "A"]}, "used twice"),
        ({"correlations": {}}, "shared by x1 and x2 but has no correlation"),
        ({"scalings": {"b": "relative"}}, "'b' is declared but used nowhere"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        from_arrays([1, 2], **{"shifts": {"a": [1, 1]}, "correlations": {"a": 0}} | arguments)

"""Tags, the words that select measurements, and sub-combinations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from peer import random_binned

from hepblue import InputError, combine, from_dict, to_dict

ROWS = {
    "A_ll_7": ("A", "ll", 7, 10.0),
    "A_lj_8": ("A", "lj", 8, 11.0),
    "B_ll_8": ("B", "ll", 8, 13.0),
    "B_lj_8": ("B", "lj", 8, 14.0),
}


def tagged(**parts):
    measurements = {
        name: {
            "value": value,
            "experiment": experiment,
            "tags": {"channel": channel, "energy": f"{energy} TeV"},
            "uncertainties": {"stat": 1, "jes": 2},
        }
        for name, (experiment, channel, energy, value) in ROWS.items()
    }
    sources = {"stat": {"correlation": 0}, "jes": {"correlation": {"within": 1, "between": 0}}}
    return {"measurements": measurements, "sources": sources, "subcombinations": parts}


@pytest.mark.parametrize(
    ("word", "left"),
    [
        ("A_ll_7", "A_lj_8 B_ll_8 B_lj_8"),
        ("B", "A_ll_7 A_lj_8"),
        ("experiment=B", "A_ll_7 A_lj_8"),
        ("energy = 8 TeV", "A_ll_7"),
        ("ll", "A_lj_8 B_lj_8"),
        ("*_lj_*", "A_ll_7 B_ll_8"),
        ("energy=7*", "A_lj_8 B_ll_8 B_lj_8"),
        (["A_ll_7", "B"], "A_lj_8"),
    ],
)
def test_without_takes_any_word(word, left):
    assert [m.name for m in from_dict(tagged()).without(word).measurements] == left.split()


@pytest.mark.parametrize(("word", "cause"), [("energy=8TeV", "'energy=8 TeV'"), (0, "as text")])
def test_a_word_that_selects_nothing(word, cause):
    with pytest.raises(InputError, match=cause):
        from_dict(tagged()).without(word)


def test_subcombinations_are_part_of_the_result():
    data = tagged(
        A="A",
        recent={"only": ["A", "B"], "without": "7 TeV", "label": "8 TeV"},
        channels={"by": "channel"},
    )
    for combination in (from_dict(data), from_dict(to_dict(from_dict(data).without()))):
        parts = combine(combination).subcombinations
        assert (parts["A"].value, parts["A"].uncertainty) == pytest.approx((10.5, 4.5**0.5))
        assert parts["recent"].value == pytest.approx((11 / 5 + 13.5 / 4.5) / (1 / 5 + 1 / 4.5))
        assert parts["recent"].combination.title == "8 TeV"
        assert list(parts["channels"].observables) == ["ll", "lj"]
        assert_allclose(parts["channels"].values, [11.5, 12.5])
        assert_allclose(parts["channels"].covariance, [[2.5, 2], [2, 2.5]])
    printed = combine(combination, blind=True).to_dict()["subcombinations"]["A"]
    assert printed["observables"]["combined"]["value"] is None
    assert list(combine(combination.without("A")).subcombinations) == ["recent", "channels"]


@pytest.mark.parametrize(
    ("part", "cause"), [("C", "unknown measurement 'C'"), ({"by": "chanel"}, "'channel'")]
)
def test_a_bad_subcombination(part, cause):
    with pytest.raises(InputError, match=f"subcombinations.x: .*{cause}"):
        from_dict(tagged(x=part))


def test_spectra_that_are_fitted_together_keep_their_covariance():
    problem = random_binned(1, 4, 5, 3)
    data = problem.data() | {"subcombinations": {"x": {"by": "experiment"}}}
    part = combine(from_dict(data), method="standard").subcombinations["x"]
    assert len(part.values) == 3 * len(np.unique(problem.experiment))
    assert_allclose(part.measurement_covariance, sum(problem.parts()), atol=1e-12)


def test_the_warning_of_disagreement_names_the_measurement_most_at_odds():
    data = tagged()
    data["measurements"]["B_lj_8"]["value"] = 30
    (warning,) = combine(from_dict(data)).warnings
    assert "Most at odds is B_lj_8 (pull +" in warning
    assert "diagnose INPUT disagreement" in warning


@pytest.mark.parametrize(
    ("given", "advice"),
    [("x.yaml", r"load\('x.yaml'\)"), ([1, 2], "from_arrays"), ({}, "from_dict")],
)
def test_combine_says_what_to_pass(given, advice):
    with pytest.raises(InputError, match=advice):
        combine(given)

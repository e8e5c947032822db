"""The scale factor, errors on errors and symmetrisations, against a peer and explicit fits."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import CONFIGS

import hepblue
from hepblue import diagnostics

TOP = hepblue.load(CONFIGS / "top_mass_lhc_run1.yaml")


@pytest.mark.parametrize(
    ("source", "eps", "expected"),
    [
        ("LHCbJES", 0.3, [172.5340, 172.1893, 172.8711, 7.5935]),
        ("LHCbJES", 0.5, [172.5596, 172.1962, 172.9070, 7.6222]),
        ("LHCJES1", 0.5, [172.5243, 172.1926, 172.8560, 7.4673]),
    ],
)
def test_errors_on_errors_of_the_top_mass(source, eps, expected):
    """From an independent solver; gvm-combinations 0.1.0 gives the same limits."""
    found = diagnostics.disagreement(TOP, sources=source, eps=eps)
    value, down, up = (found[key][2, 0] for key in ("value", "down", "up"))
    assert [value, value + down, value + up, found["chi2"][2]] == pytest.approx(expected, abs=6e-5)


def test_an_uncorrelated_source_is_a_term_for_each_measurement():
    """With no other source, q is Cowan's equation for Student's t."""
    x, u, eps = np.array([10, 10.5, 9.7, 16]), np.array([1, 0.8, 1.2, 1]), 0.4

    def q(t):
        return (1 + 0.5 / eps**2) * np.log1p(2 * eps**2 * (x - t) ** 2 / u**2).sum()

    found = diagnostics.disagreement(hepblue.from_arrays(x, {"s": u}, {"s": 0}), eps=eps)
    value = found["value"][2, 0]
    assert value == pytest.approx(optimize.brute(q, [(5, 20)], Ns=100)[0], abs=1e-3)
    low, high = (q(value + found[side][2, 0]) - q(value) for side in ("down", "up"))
    assert low == pytest.approx(high, rel=1e-5)
    # In the Bartlett terms eps² (4 A - A²), A is a measurement's weight, or zero with t held.
    w = 1 / (u**2 + 2 * eps**2 * (x - value) ** 2)
    w /= w.sum()
    assert high == pytest.approx(
        stats.chi2.ppf(0.683, 1) * (1 + eps**2 * (4 * w - w**2).sum()), rel=1e-5
    )
    assert "Most at odds is x4" in found.notes[0]


def test_two_that_disagree_have_two_minima_inside_one_interval():
    found = diagnostics.disagreement(hepblue.from_arrays([0, 10], {"s": [1, 1]}, {"s": 0}), eps=0.5)
    value = found["value"][2, 0]
    # q' = 0 at t = 5 ± sqrt(25 - 1 / (2 eps²))
    assert abs(value - 5) == pytest.approx(23**0.5)
    assert 2 * value + found["down"][2, 0] + found["up"][2, 0] == pytest.approx(10)
    assert "several minima" in found.table.remarks[2]


def test_several_sources_and_observables_against_a_fit_of_the_nuisance_parameters():
    x, design = np.array([10, 14, 20, 19.0]), np.eye(2)[[0, 0, 1, 1]]
    shifts = {"stat": [1, 1, 1, 1], "a": [1, -0.5, 0.3, 0.0], "b": [0.2, 1, 0.4, -1]}
    both = hepblue.from_arrays(x, shifts, {"stat": 0, "a": 1, "b": 1}, observables=list("ppqq"))
    found = diagnostics.disagreement(both, sources=["a", "b"], eps=0.3)

    def q(p):
        residuals = x - design @ p[:2] - p[2:] @ np.array([shifts["a"], shifts["b"]])
        return residuals @ residuals + (1 + 0.5 / 0.09) * np.log1p(0.18 * p[2:] ** 2).sum()

    assert found.table.names[2:] == ("a", "b", "together")
    assert found["value"][4] == pytest.approx(optimize.minimize(q, [12, 20, 0, 0]).x[:2], abs=1e-4)


def test_the_scale_factor_widens_and_never_narrows():
    def scaled(values, sizes, rho=0):
        return diagnostics.disagreement(hepblue.from_arrays(values, {"s": sizes}, {"s": rho}))

    found = scaled([0, 6], [1, 1], 0.5)
    assert found["scale_factor"][1] == pytest.approx(6)
    assert found["uncertainty"][:2, 0] == pytest.approx([0.75**0.5, 6 * 0.75**0.5])
    assert scaled([0, 0.1], [1, 1])["scale_factor"][1] == 1
    # The Particle Data Group does not count a value that weighs nothing.
    assert scaled([-3, 3, 0], [1, 1, 50])["scale_factor"][1] == pytest.approx(18**0.5)


def test_a_source_that_is_no_covariance_cannot_be_uncertain():
    with pytest.raises(hepblue.InputError, match="no meaning for PDF"):
        diagnostics.disagreement(TOP, sources="PDF")


def test_each_symmetrisation_is_the_average_with_those_shifts():
    data = {
        "measurements": {
            "a": {"value": 10, "uncertainties": {"stat": 1, "s": {"up": 3, "down": -1}}},
            "b": {"value": 14, "uncertainties": {"stat": 1, "s": {"up": 0.5, "down": 1.5}}},
        },
        "sources": {"stat": {"correlation": 0}, "s": {"correlation": 1}},
    }
    found = diagnostics.symmetrisation(hepblue.from_dict(data))
    shifts = {"average": (2, 1), "max": (3, 1.5), "up only": (3, 0.5), "down only": (1, 1.5)}
    shifts["sign of up - down"] = 2, -1
    assert found.table.names == tuple(shifts)
    expected = [10 + 4 * (1 + u * u - u * v) / (2 + (u - v) ** 2) for u, v in shifts.values()]
    assert found["value"][:, 0] == pytest.approx(expected)
    assert found.tables["sources"].labels["source"] == ("s",)


def test_a_correction_that_is_no_longer_small_is_marked():
    """One source of rank 20 has eps² N² = 4 and 100, beside 19 degrees of freedom."""
    many = hepblue.from_arrays(np.arange(20) % 3, {"s": np.ones(20)}, {"s": 0.5})
    remarks = diagnostics.disagreement(many, eps=[0.1, 0.5]).table.remarks
    assert ["not to be trusted" in remark for remark in remarks] == [False] * 3 + [True]

"""Corners of the model that the random problems do not reach, each against a closed form."""

import numpy as np
import pytest

import hepblue


def quoted(combination):
    return hepblue.combine(combination, method="standard").measurement_covariance


def spectra(sources, **entries):
    """Each entry is (bins, the shifts of 's'). All have statistical errors of one."""
    measurements = {
        name: {
            "observable": "pt",
            "experiment": name[0],
            "bins": bins,
            "values": [10] * (len(bins) - 1),
            "uncertainties": {"stat": 1, "s": shifts},
        }
        for name, (bins, shifts) in entries.items()
    }
    sources = {"stat": {"correlation": 0, "bin_correlation": 0}, "s": sources}
    return {
        "measurements": measurements,
        "sources": sources,
        "observables": {"pt": {"density": True}},
    }


@pytest.mark.parametrize("old", [0.25, np.full((3, 3), 0.25) + 0.75 * np.eye(3)])
@pytest.mark.parametrize(("half", "row"), [("within", [1, 0.5, 0.25]), ("between", [1, 0.25, 0.5])])
def test_half_of_a_correlation_leaves_the_other(old, half, row):
    c = hepblue.from_arrays([1, 2, 3], {"s": [1, 1, 1]}, {"s": old}, experiments=["A", "A", "B"])
    assert quoted(c.with_correlation("s", {half: 0.5}))[0].tolist() == row


def test_a_factor_keeps_the_precision():
    one = {"value": 1, "uncertainties": {"s": {"size": 2, "precision": 0.1}}}
    c = hepblue.from_dict({"measurements": {"A": one}})
    assert c.with_factor("s", -3).sources[0].precision == pytest.approx([0.3])


@pytest.mark.parametrize(
    ("up", "down", "shift"), [(0, 2, -1), (0, -2, 1), (1, 3, 2), (-1, -3, -2), (1, -1, 1)]
)
def test_the_sign_is_that_of_up_or_else_against_down(up, down, shift):
    one = {"value": 1, "uncertainties": {"s": {"up": up, "down": down}}}
    assert hepblue.from_dict({"measurements": {"A": one}}).shifts.tolist() == [[shift]]


def test_two_whole_shifts_are_correlated_whatever_their_bins():
    whole = {"shifts": [1, 1], "bin_correlation": 1}
    data = spectra({"correlation": 0.5}, A=([0, 1, 3], whole), B=([0, 2, 3], whole))
    assert quoted(hepblue.from_dict(data))[:2, 2:] == pytest.approx(np.full((2, 2), 0.5))


def test_bins_without_a_correlation_do_not_get_that_of_another_spectrum():
    own = {"shifts": [1, 1], "bin_correlation": 0.5}
    with pytest.raises(hepblue.InputError, match="bin_correlation"):
        hepblue.from_dict(spectra({"correlation": 0}, A=([0, 1, 2], own), B=([0, 1, 2], [1, 1])))


def test_groups_that_are_fitted_together_keep_the_covariance():
    rho = {"correlation": 0.5, "bin_correlation": 0.25}
    data = spectra(rho, A=([0, 1, 2], [1, 2]), B=([0, 1, 2], [3, 4]))
    c = hepblue.from_dict(data | {"subcombinations": {"apart": {"by": "experiment"}}})
    correlation = np.kron([[1, 0.5], [0.5, 1]], [[1, 0.25], [0.25, 1]])
    expected = np.eye(4) + correlation * np.outer([1, 2, 3, 4], [1, 2, 3, 4])
    assert hepblue.combine(c).subcombinations["apart"].covariance == pytest.approx(expected)


def test_a_sub_combination_has_its_own_warnings():
    shifts = {"A1": 1, "A2": 1, "B": 1}
    values = {"A1": 0, "A2": 9, "B": 4}
    measurements = {n: {"value": values[n], "uncertainties": {n: shifts[n]}} for n in values}
    data = {"measurements": measurements, "subcombinations": {"A": "A*"}}
    own = [w for w in hepblue.combine(hepblue.from_dict(data)).warnings if "sub-combination" in w]
    assert len(own) == 1
    assert own[0].startswith("in the sub-combination 'A', ")


def test_the_unit_and_the_label_of_a_derived_quantity():
    measurements = {n: {"observable": n, "value": 2, "uncertainties": {n: 1}} for n in "abc"}
    derived = {"sum": "a - b", "twice": "2 * a", "ratio": "a / b", "mixed": "a + c", "own": "a + b"}
    described = {"c": {"unit": "GeV"}, "own": {"unit": "events", "label": "$N$"}}
    data = {"unit": "pb", "measurements": measurements, "derived": derived}
    found = hepblue.combine(hepblue.from_dict(data | {"observables": described})).quantities
    assert [o.unit for o in found.observables[3:]] == ["pb", "", "", "", "events"]
    assert found.observables[-1].label == "$N$"


def test_the_integral_of_a_shape_is_never_off_by_more_than_three_percent():
    shape = {
        "normalised": True,
        "bins": [0, 1, 2, 3],
        "values": [0.5, 0.3, 0.3],
        "uncertainties": {"s": 0.1},
    }
    with pytest.raises(hepblue.InputError, match=r"1\.1"):
        hepblue.from_dict({"measurements": {"A": shape}, "sources": {"s": {"bin_correlation": 0}}})


@pytest.mark.parametrize(("rho", "refused"), [(0.502, False), (0.7, True)])
def test_the_covariance_of_a_fit_is_repaired_only_for_rounding(rho, refused):
    # Three parameters with the correlation -rho have the eigenvalue 1 - 2 rho.
    covariance = 0.25 * ((1 + rho) * np.eye(3) - rho)
    fit = (["mu", "x", "y"], [1, 0, 0], covariance)
    if refused:
        with pytest.raises(hepblue.InputError, match=r"eigenvalue -0\.4, mainly in mu, x and y"):
            hepblue.from_fit(fit, parameters={"mu": {"observable": "mu"}})
    else:
        result = hepblue.combine(hepblue.from_fit(fit, parameters={"mu": {"observable": "mu"}}))
        assert (result.value, result.uncertainty) == pytest.approx((1, 0.5))
        assert any("eigenvalue -0.004" in warning for warning in result.warnings)


def test_a_nuisance_is_shared_by_the_inputs_that_have_it():
    def fit(nuisance):
        return ["mu", nuisance], [1, 0.5], [[1, 0.1], [0.1, 0.5]]

    fits = {"A": fit("x"), "B": fit("x"), "C": fit("y")}
    c = hepblue.from_fit(fits, parameters={"mu": {"observable": "mu"}}, defaults={"correlation": 1})
    found = {one.source: one.shared_by for one in hepblue.combine(c).nuisances}
    assert found == {"x": ("A", "B"), "y": ("C",)}


def test_leaving_out_a_bin_leaves_other_spectra_alone():
    rho = {"correlation": 0, "bin_correlation": 0}
    data = spectra(rho, A=([0, 1, 2], 1), B=([0, 1, 2], 1), C=([0, 1, 2], 1))
    data["measurements"]["C"]["observable"] = "y"
    data["measurements"]["D"] = {"observable": "n", "value": 1, "uncertainties": {"stat": 1}}
    left = hepblue.from_dict(data).without("pt[0,1]")
    assert [m.name for m in left.measurements] == ["A[1,2]", "B[1,2]", "C[0,1]", "C[1,2]", "D"]

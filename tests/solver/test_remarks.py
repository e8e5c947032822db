import numpy as np
import pytest
from support import CONFIGS, DATA

from hepblue import CovarianceError, combine, from_arrays, from_dict, load


def test_invalid_source_matrices_are_one_warning_that_names_them():
    shifts = {name: [1, 1, 1] for name in ("number", "matrix", "experiments", "valid")}
    correlations = {
        "number": -0.6,  # below -1/2 for three measurements
        "matrix": [[1, 1, 0], [1, 1, 1], [0, 1, 1]],
        "experiments": {"within": 0, "between": 0.9},
        "valid": -0.5,
        "stat": 0,
    }
    combination = from_arrays(
        [1, 2, 3], shifts | {"stat": [3, 3, 3]}, correlations, experiments=["A", "A", "B"]
    )
    [warning] = combine(combination).warnings
    assert "not positive semi-definite for number, matrix and experiments;" in warning


def test_a_matrix_is_judged_only_where_its_source_has_shifts():
    [warning] = combine(load(CONFIGS / "negative_source_variance.yaml")).warnings
    assert "for Sys_2;" in warning


def test_an_indefinite_total_names_measurements_and_sources(cli):
    run = cli("combine", DATA / "cases" / "indefinite_total.yaml")
    assert (run.status, run.out) == (2, "")
    assert "indefinite_total.yaml: the total covariance is not positive definite" in run.err
    assert "x1, x2 and x0" in run.err
    assert "negative variance from Sys_2." in run.err


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
@pytest.mark.parametrize("independent", [0, 1e-8])
def test_a_singular_total_names_measurements_and_sources(unit, independent):
    shifts = {"lumi": [1, 2, 0], "stat": [independent, 0, 1]}
    combination = from_arrays(
        np.array([1, 2, 3]) * unit,
        {name: np.array(sizes) * unit for name, sizes in shifts.items()},
        {"lumi": 1, "stat": 0},
    )
    with pytest.raises(CovarianceError, match=r"x1 and x2 are fully correlated through lumi\."):
        combine(combination)


def test_negative_weights_and_a_result_outside_the_inputs_are_explained():
    result = combine(load(CONFIGS / "peelle.yaml"))
    weights, outside = result.standard.notes
    assert weights.startswith("Negative weight for B.")
    assert "outside the range" in outside
    assert result.notes == ()


@pytest.mark.parametrize(("distance", "warned"), [(3.2, False), (3.4, True)])
def test_a_p_value_below_a_thousandth_is_a_warning(distance, warned):
    result = combine(from_arrays([0, 5 * distance], {"a": [3, 4]}, {"a": 0}))
    assert any("p-value" in warning for warning in result.warnings) == warned


@pytest.mark.parametrize("digits", [3, 6, 17])
@pytest.mark.parametrize("density", [True, False])
def test_a_normalised_spectrum_says_how_to_declare_it(digits, density):
    fractions, widths = np.array([0.5, 0.3, 0.2]), np.array([1, 2, 5]) ** density
    multinomial = (np.diag(fractions) - np.outer(fractions, fractions)) / 777
    rounded = [[f"{c:.{digits}g}" for c in row] for row in multinomial / np.outer(widths, widths)]
    measurement = {
        "bins": [0, 1, 3, 8],
        "values": fractions / widths,
        "uncertainties": {"stat": {"covariance": rounded}},
    }
    data = {"defaults": {"correlation": 0}, "measurements": {"A": measurement, "B": measurement}}
    with pytest.raises(CovarianceError, match=r"normalised spectrum.*'normalised: true'"):
        combine(from_dict(data))
    declared = {name: measurement | {"normalised": True} for name in "AB"}
    result = combine(from_dict(data | {"measurements": declared}))
    np.testing.assert_allclose(result.values, fractions / widths)
    assert (result.ndf, result.warnings) == (2, ())
    for fewer in (
        from_dict(data).without("combined[3,8]"),
        from_dict(data | {"drop_bins": ["last"]}),
    ):
        np.testing.assert_allclose(combine(fewer).values, (fractions / widths)[:2])


def test_the_remedy_for_a_bin_correlation_beside_one_own_matrix():
    def spectrum(shifts):
        return {"bins": [0, 1, 2], "values": [1, 2], "uncertainties": {"s": shifts}}

    own = spectrum({"shifts": [0.1, 0.2], "bin_correlation": 0.9})
    source = {"correlation": 0.5, "bin_correlation": 0.2}
    data = {"measurements": {"A": own, "B": spectrum([0.1, 0.3])}, "sources": {"s": source}}
    with pytest.raises(CovarianceError, match=r"Remove it.*a bin_correlation of its own"):
        combine(from_dict(data))
    moved = {"shifts": [0.1, 0.3], "bin_correlation": source.pop("bin_correlation")}
    data["measurements"]["B"] = spectrum(moved)
    assert combine(from_dict(data)).warnings == ()

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hepblue import InputError, combine, from_dict, to_dict

BETWEEN_BINS = np.array([[1, 0.2, 0.1], [0.2, 1, 0.4], [0.1, 0.4, 1]])


def spectra(source, a=(1, 2, 3), b=(2, 1, 2), **changes_to_b):
    def measurement(values, shifts):
        entries = {"stat": 5, "syst": list(shifts) if isinstance(shifts, tuple) else shifts}
        return {"bins": [0, 1, 3, 6], "values": values, "uncertainties": entries}

    return {
        "measurements": {
            "A": measurement([10, 20, 30], a),
            "B": measurement([12, 18, 33], b) | changes_to_b,
        },
        "sources": {"stat": {"correlation": 0, "bin_correlation": 0}, "syst": source},
    }


def systematic(data):
    matrix = combine(from_dict(data), method="standard").measurement_covariance
    return matrix - 25 * np.eye(len(matrix))


@pytest.mark.parametrize("across", [0, 0.3, -0.2, 1, BETWEEN_BINS])
@pytest.mark.parametrize(
    ("rho", "between"),
    [(0, 0), (0.5, 0.5), (1, 1), ({"within": 1, "between": 0.4}, 0.4), ([[1, -1], [-1, 1]], -1)],
)
def test_the_correlation_is_that_of_the_measurements_times_that_of_the_bins(rho, between, across):
    data = spectra({"correlation": rho, "bin_correlation": across})
    bins = across if np.ndim(across) else np.where(np.eye(3), 1, across)
    shifts = np.array([1, 2, 3, 2, 1, 2])
    wanted = np.kron([[1, between], [between, 1]], bins) * np.outer(shifts, shifts)
    assert_allclose(systematic(data), wanted, atol=1e-12)
    result = combine(from_dict(data))
    weights = result.weight_matrix
    assert_allclose(
        result.source_variances[:, 1], np.diag(weights @ wanted @ weights.T), atol=1e-12
    )


def test_a_covariance_scales_like_any_other_source():
    matrix = BETWEEN_BINS * np.outer([1, 2, 3], [1, 2, 3])
    data = spectra({"correlation": 0, "scaling": "relative"}, {"covariance": matrix}, 0)
    result = combine(from_dict(data))
    ratio = result.values / [10, 20, 30]
    wanted = matrix * np.outer(ratio, ratio) + 25 * np.eye(3)
    assert_allclose(result.measurement_covariance[:3, :3], wanted)


@pytest.mark.parametrize(
    "changes",
    [
        {"values": [12, None, 33]},
        {"bins": [[0, 1], [3, 6]], "values": [12, 33], "b": (2, 2)},
        {"bins": [[3.0000001, 6], [0, np.float32(1.0000001)]], "values": [33, 12], "b": (2, 2)},
    ],
)
def test_bins_are_matched_by_their_edges_and_may_be_missing(changes):
    result = combine(from_dict(spectra({"correlation": 0, "bin_correlation": 0}, **changes)))
    assert list(result.observables) == ["combined[0,1]", "combined[1,3]", "combined[3,6]"]
    first, last = np.average([10, 12], weights=[29, 26]), np.average([30, 33], weights=[29, 34])
    assert_allclose(result.values, [first, 20, last])


@pytest.mark.parametrize(
    "bins", [["b", "a", "c"], [0, 1, 3, 6], [[[0, 1], [0, 1]], [[0, 1], [1, 2]], [[1, 2], [0, 2]]]]
)
@pytest.mark.parametrize("dropped", [0, 1, 3, 5])
def test_a_bin_left_out_takes_its_rows_with_it_also_when_written(bins, dropped):
    own = {"shifts": [2, 1, 2], "bin_correlation": BETWEEN_BINS[::-1, ::-1]}
    data = spectra({"correlation": 0.5, "bin_correlation": BETWEEN_BINS}, b=own, bins=bins)
    data["measurements"]["A"]["bins"] = bins
    whole = from_dict(data)
    fewer = whole.without(whole.measurements[dropped].name)
    wanted = np.delete(np.delete(systematic(data), dropped, 0), dropped, 1)
    assert_allclose(combine(fewer).measurement_covariance - 25 * np.eye(5), wanted, atol=1e-12)
    assert_allclose(systematic(to_dict(fewer)), wanted, atol=1e-12)


def test_a_single_value_beside_a_spectrum_takes_the_correlation_of_the_measurements():
    data = spectra({"correlation": 0.5, "bin_correlation": 0})
    data["measurements"]["B"] = {
        "value": 7,
        "observable": "total",
        "uncertainties": {"stat": 5, "syst": 2},
    }
    assert_allclose(systematic(data)[3], [1, 2, 3, 4])


FULL = {"correlation": 0, "bin_correlation": 1}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (spectra(FULL, bins=[0, 1, 2, 6]), r"\[1,3\] of A and \[1,2\] of B overlap.*density"),
        (spectra(FULL, bins=["a", "b", "c"]), r"\[a\] of B does not match"),
        (spectra(FULL, bins=[0, 1, 3]), "3 values need 4 edges"),
        (spectra(FULL, bins=[6, 3, 1, 0]), "edges must increase"),
        (spectra(FULL, bins=[[0, 1], [0, 1], [3, 6]]), "given twice"),
        (spectra(FULL, b=(1, 2)), "has 2 shifts for 3 bins"),
        (spectra(FULL, values=[None] * 3), "there is no value"),
        (spectra(FULL, value=3), "either a 'value', or 'values'"),
        (spectra({"correlation": 0}), r"A\[0,1\] and A\[1,3\] but has no bin_correlation"),
        (
            spectra({"correlation": 1}, {"covariance": np.eye(3)}, (0, 1, 1)),
            r"A\[0,1\] and B\[1,3\] but has no bin_correlation",
        ),
        (spectra(FULL, b={"covariance": np.eye(2)}), "must be 3 x 3"),
        (spectra(FULL, b={"covariance": np.tri(3)}), "not symmetric"),
        (spectra(FULL, b={"covariance": -np.eye(3)}), "is negative"),
        (spectra(FULL, b={"covariance": 2 - np.eye(3)}), "correlation outside"),
        (spectra(FULL) | {"drop_bins": [[1, 2]]}, r"there is no bin \[1,2\]"),
        (spectra(FULL) | {"observables": {"combined": {"axes": [{}, {}]}}}, "lists 2 axes"),
    ],
)
def test_mistakes(data, message):
    with pytest.raises(InputError, match=message):
        from_dict(copy.deepcopy(data))


def test_labels_that_are_numbers_stay_labels():
    jets = {"bins": [0, 1, ">=2"], "values": [9, 4, 1], "uncertainties": {"s": 1}}
    whole = from_dict({"measurements": {"A": jets}, "defaults": {"bin_correlation": 0}})
    again = from_dict(to_dict(whole.without("A[>=2]")))
    assert {m.name: m.value for m in again.measurements} == {"A[0]": 9, "A[1]": 4}

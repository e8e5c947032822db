"""Series and DataFrames give the same in any order of their rows."""

import itertools

import numpy as np
import pandas as pd
import pytest

import hepblue

TABLE = pd.DataFrame(
    {"value": [10.0, 12.0, 9.0], "stat": [1.0, 2.0, 0.5], "syst": [0.3, -0.8, 1.1]},
    index=["A", "B", "C"],
)
RHO = pd.DataFrame(
    [[1, 0.7, 0.1], [0.7, 1, -0.4], [0.1, -0.4, 1]], index=TABLE.index, columns=TABLE.index
)
ORDERS = [list(order) for order in itertools.permutations("ABC")]
COVARIANCE = np.diag(TABLE.stat**2) + np.outer(TABLE.syst, TABLE.syst) * RHO.to_numpy()
WEIGHTS = np.linalg.solve(COVARIANCE, np.ones(3)) / np.linalg.solve(COVARIANCE, np.ones(3)).sum()


def assert_right(combination):
    result = hepblue.combine(combination)
    assert result.value == pytest.approx(WEIGHTS @ TABLE.value)
    assert result.uncertainty**2 == pytest.approx(WEIGHTS @ COVARIANCE @ WEIGHTS)
    return result


@pytest.mark.parametrize("order", ORDERS)
def test_each_argument_in_its_own_order(order):
    shifts = {"stat": TABLE.stat[order], "syst": TABLE.syst[order[::-1]]}
    correlations = {"stat": 0, "syst": RHO.loc[order, order[::-1]]}
    assert_right(hepblue.from_arrays(TABLE.value, shifts, correlations))
    frame = TABLE.loc[order, ["syst", "stat"]]
    assert_right(hepblue.from_arrays(TABLE.value, frame, correlations))
    for values in (TABLE.value, TABLE.value[order], TABLE.value.to_numpy()):
        named = hepblue.from_arrays(values, shifts, correlations, names=TABLE.index)
        assert assert_right(named).weights == pytest.approx(dict(zip("ABC", WEIGHTS, strict=True)))


def test_a_sorted_table_with_names_in_a_column():
    table = TABLE.reset_index()
    other = table.sort_values("stat")
    found = hepblue.from_arrays(
        table.value, other[["stat", "syst"]], {"stat": 0, "syst": RHO}, names=other["index"]
    )
    assert assert_right(found).weights == pytest.approx(dict(zip("ABC", WEIGHTS, strict=True)))


def test_settings_by_source_and_experiments_as_series():
    found = hepblue.from_arrays(
        TABLE.value,
        TABLE[["stat", "syst"]],
        pd.Series({"syst": 0.5, "stat": 0}),
        categories=pd.Series({"syst": "model", "stat": "statistics"}),
        experiments=pd.Series({"C": "south", "A": "north", "B": "north"}),
    )
    assert [m.experiment for m in found.measurements] == ["north", "north", "south"]
    assert [(s.category, s.correlation) for s in found.sources] == [
        ("statistics", 0),
        ("model", 0.5),
    ]


@pytest.mark.parametrize("order", ORDERS)
def test_a_correlation_by_the_names_of_the_measurements(order):
    measurements = {
        name: {"value": row.value, "uncertainties": row[["syst", "stat"]]}
        for name, row in TABLE.iterrows()
    }
    sources = {"stat": {"correlation": 0}, "syst": {"correlation": RHO.loc[order, order]}}
    found = hepblue.from_dict({"measurements": measurements, "sources": sources})
    assert_right(found)
    assert_right(found.with_correlation("syst", 0).with_correlation("syst", RHO.loc[order, order]))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("bins", [["A", "B", "C"], [0, 1, 2, 3], pd.Series([0, 1, 2, 3])])
def test_a_spectrum_goes_by_the_index_of_its_values(order, bins):
    own = pd.DataFrame(COVARIANCE, index=TABLE.index, columns=TABLE.index).loc[order, order[::-1]]
    values = TABLE.value[order] if isinstance(bins[0], str) else TABLE.value
    shifts = {"model": {"covariance": own}, "stat": TABLE.stat[order]}
    found = hepblue.from_dict(
        {
            "measurements": {"only": {"bins": bins, "values": values, "uncertainties": shifts}},
            "sources": {"stat": {"bin_correlation": 0}},
        }
    )
    result = hepblue.combine(found)
    assert result.values == pytest.approx(TABLE.value)
    assert result.covariance == pytest.approx(COVARIANCE + np.diag(TABLE.stat**2))


def test_a_fit_goes_by_its_parameters():
    parameters = {"mu": {"value": 1.1, "observable": "mu"}, "jes": {"value": 0.2}}
    names = ["jes", "mu"]
    covariance = pd.DataFrame([[0.64, 0.03], [0.03, 0.04]], index=names, columns=names)
    fit = {"parameters": parameters, "covariance": covariance}
    assert hepblue.combine(hepblue.from_dict({"fits": {"A": fit}})).uncertainty == pytest.approx(
        0.2
    )


@pytest.mark.parametrize(
    ("values", "stat", "message"),
    [
        (TABLE.value, TABLE.stat[["A", "C"]], "shifts.stat: has no entry for B"),
        (TABLE.value[["A", "C"]], TABLE.stat, "has B, for which there is no value"),
        (TABLE.value, TABLE.stat.set_axis(["a", "b", "c"]), "cannot be matched"),
        (TABLE.value, TABLE.stat.set_axis(["A", "A", "C"]), "a label twice"),
        ([10, 12, 9], TABLE.stat[::-1], "cannot be matched"),  # which order do the values have?
    ],
)
def test_what_cannot_be_aligned_is_refused(values, stat, message):
    with pytest.raises(hepblue.InputError, match=message):
        hepblue.from_arrays(values, {"stat": stat, "syst": TABLE.syst}, {"stat": 0, "syst": 0})


def test_values_in_a_list_cannot_choose_between_two_orders():
    table = TABLE.reset_index()
    shifts = {"stat": table.stat, "syst": table.syst.sort_values()}
    with pytest.raises(hepblue.InputError, match="cannot be matched"):
        hepblue.from_arrays([10, 12, 9], shifts, {"stat": 0, "syst": 0})


def test_one_order_throughout_needs_no_labels_on_the_values():
    correlations = {"stat": 0, "syst": RHO}
    assert_right(hepblue.from_arrays([10, 12, 9], TABLE[["stat", "syst"]], correlations))
    shifts = {"stat": TABLE.stat.reset_index(drop=True), "syst": TABLE.syst.to_numpy()}
    assert_right(hepblue.from_arrays(TABLE.value, shifts, correlations))

"""Histograms and Awkward arrays, from Python."""

import awkward as ak
import hist
import numpy as np
import pytest
import yaml
from support import CONFIGS

import hepblue


def filled(axis, values, errors=None):
    if errors is None:
        return hist.Hist(axis, data=np.array(values, float))
    histogram = hist.Hist(axis, storage=hist.storage.Weight())
    histogram[...] = np.stack([values, np.square(errors)], axis=-1)
    return histogram


def test_histograms_of_every_role(covariance):
    axis = hist.axis.Variable([0, 1, 3], label="x [GeV]")
    matrix = hist.Hist(axis, axis, data=np.array([[4.0, 1], [1, 1]]))
    c = hepblue.from_hists(
        {"A": filled(axis, [10, 20], [1, 2])},
        errors="stat",
        shifts={"A": {"one": filled(axis, [1, -1]), "lumi": "10%"}},
        varied={"A": {"pair": (filled(axis, [13, 19]), filled(axis, [9, 23]))}},
        covariances={"A": {"unfolding": matrix}},
        defaults={"bin_correlation": 1},
        sources={"stat": {"bin_correlation": 0}},
    )
    parts = [
        np.diag([1, 4]),
        matrix.values(),
        *(np.outer(u, u) for u in ([1, -1], [1, 2], [2, -2])),
    ]
    assert covariance(c) == pytest.approx(sum(parts))
    assert (c.observables[1].bin, c.observables[1].axes[0].unit) == (((1, 3),), "GeV")


def test_an_empty_bin_is_left_out_with_a_word():
    values = {"A": filled(hist.axis.Regular(2, 0, 4), [10, 0], [1, 0])}
    c = hepblue.from_hists(values, errors="stat")
    assert c.values.tolist() == [10]
    assert c.warnings == ("the bin [2,4] of values['A'] is empty, and is left out",)


def test_categories_are_matched_by_label():
    values = {"A": filled(hist.axis.StrCategory(["ee", "mm"]), [10, 20])}
    shift = filled(hist.axis.StrCategory(["mm", "ee"]), [2, 1])
    c = hepblue.from_hists(values, shifts={"A": {"s": shift}}, defaults={"bin_correlation": 0})
    assert c.shifts[:, 0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"errors": "stat"}, "has no variances"),
        ({"shifts": {"B": {"s": 1}}}, "unknown measurement 'B'"),
        ({"shifts": {"A": {"s": filled(hist.axis.Regular(2, 0, 6), [1, 1])}}}, "has no entry for"),
        ({"varied": {"A": {"s": [1, 2]}}}, "must be a hist.Hist"),
    ],
)
def test_histograms_that_do_not_fit(keys, cause):
    with pytest.raises(hepblue.InputError, match=cause):
        hepblue.from_hists({"A": filled(hist.axis.Regular(2, 0, 4), [10, 20])}, **keys)


@pytest.mark.parametrize("ragged", [False, True])
def test_single_top_from_an_awkward_array(ragged):
    data = yaml.safe_load((CONFIGS / "single_top_8tev.yaml").read_text())
    records = []
    for name, m in data["measurements"].items():
        u = {k: float(size[:-1]) * m["value"] / 100 for k, size in m["uncertainties"].items()}
        fields = {"sources": list(u), "shifts": list(u.values())} if ragged else u
        records.append({"name": name, "value": m["value"], **fields})
    result = hepblue.combine(hepblue.from_awkward(ak.Array(records), sources=data["sources"]))
    assert (result.value, result.uncertainty) == pytest.approx((85.284, 12.160), abs=5e-4)


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        ([{"value": 1}], "a 'name' and a 'value'"),
        ([{"name": "A", "value": 1, "s": 1}] * 2, "'A' is used twice"),
        ([{"name": "A", "value": 1, "sources": ["s", "s"], "shifts": [1, 2]}], "'s' twice"),
        ([{"name": "A", "value": 1, "sources": ["s"], "shifts": [1, 2]}], "but 2 sizes"),
    ],
)
def test_records_that_do_not_fit(records, cause):
    with pytest.raises(hepblue.InputError, match=cause):
        hepblue.from_awkward(ak.Array(records))

"""What a step of steering must take along with the shifts, each against a closed form."""

import numpy as np
import pytest

import hepblue

APART = {"correlation": 0, "bin_correlation": 0}


def single(sources=None, **shifts):
    listed = {name: {"value": 10, "uncertainties": u} for name, u in shifts.items()}
    return {"measurements": listed, "sources": sources}


def spectrum(name, edges, values, unit="GeV", keys=None, **described):
    one = {"observable": "pt", "bins": edges, "values": values, "uncertainties": {"stat": "10%"}}
    return {
        "observables": {"pt": {"axes": [{"name": "pT", "unit": unit}], **described}},
        "measurements": {name: one | (keys or {})},
        "sources": {"stat": APART},
    }


@pytest.mark.parametrize("flip", [["x"], ["y"], ["x", "y"]])
def test_a_flip_keeps_the_covariance_of_correlated_sources(steer, covariance, flip):
    a = single(A={"x": 1}, B={"y": 2}) | {"source_correlations": [["x", "y", 0.5, [0.2, 0.7]]]}
    c = steer({"inputs": [{"file": "a.yaml", "flip": flip}]}, a_yaml=a)
    assert covariance(c).tolist() == [[1, 1], [1, 4]]
    span = [0.2, 0.7] if len(flip) == 2 else [-0.7, -0.2]
    assert list(hepblue.to_dict(c)["source_correlations"][0][3]) == span


def test_positive_shifts_keep_the_covariance_of_their_input(steer, covariance):
    a = single({"s": {"correlation": 0.5}}, A={"s": 1}, B={"s": -2})
    steering = {"inputs": [{"file": "a.yaml", "positive": ["s"]}, "b.yaml"]}
    steering["sources"] = {"s": {"between_inputs": 0.25}}
    c = steer(steering, a_yaml=a, b_yaml=single(C={"s": 4}))
    assert covariance(c).tolist() == [[1, -1, 1], [-1, 4, 2], [1, 2, 16]]


@pytest.mark.parametrize("where", ["sources", "defaults"])
@pytest.mark.parametrize(
    ("keys", "shift"),
    [({"symmetrise": "max"}, 3), ({"direction": "difference"}, -2), ({"direction": "up"}, 2)],
)
def test_the_steering_file_says_how_two_sides_become_a_shift(steer, where, keys, shift):
    steering = {"inputs": ["a.yaml"], where: {"s": keys} if where == "sources" else keys}
    c = steer(steering, a_yaml=single(A={"s": {"up": 1, "down": 3}}))
    assert c.shifts.tolist() == [[shift]]


def test_a_replaced_symmetrisation_is_reported(steer):
    a = single({"s": {"symmetrise": "max"}}, A={"s": {"up": 1, "down": -3}})
    c = steer({"inputs": ["a.yaml"], "sources": {"s": {"symmetrise": "average"}}}, a_yaml=a)
    assert c.shifts.tolist() == [[2]]
    assert "replaces the 'symmetrise'" in c.warnings[0]


def test_a_later_between_inputs_overrules_the_correlation_of_a_pattern(steer, covariance):
    a = single({"s": {"correlation": 1}}, A={"s": 1}, B={"s": 1})
    sources = {"*": {"correlation": 0.25}, "s": {"between_inputs": 0.5}}
    c = steer(
        {"inputs": ["a.yaml", "b.yaml"], "sources": sources}, a_yaml=a, b_yaml=single(C={"s": 1})
    )
    assert covariance(c)[0].tolist() == [1, 1, 0.5]


def test_a_sum_has_the_precision_and_the_kind_of_its_members(steer):
    kept = {"statistical": True, "correlation": 0}
    x, y = {"size": 3, "precision": 0.1}, {"size": 4, "precision": 0.2}
    a = single({"x": kept, "y": kept}, A={"x": x, "y": y}, B={"x": x})
    (total,) = steer({"inputs": [{"file": "a.yaml", "merge": {"mc": "*"}}]}, a_yaml=a).sources
    assert total.statistical
    assert total.precision == pytest.approx([np.hypot(0.3, 0.8) / 5, 0.1])


def test_a_factor_leaves_the_pulls_of_a_fit(steer):
    parameters = {"mu": {"value": 1.5, "observable": "mu"}, "jes": {"value": 0.4}}
    a = {"fits": {"A": {"parameters": parameters, "covariance": [[0.04, 0.05], [0.05, 0.25]]}}}
    result = hepblue.combine(steer({"inputs": [{"file": "a.yaml", "factor": 10}]}, a_yaml=a))
    assert (result.value, result.uncertainty) == pytest.approx((15, 2))
    assert (result.nuisances[0].pull, result.nuisances[0].constraint) == pytest.approx((0.4, 0.5))
    assert result.nuisances[0].inputs["A"] == pytest.approx((0.4, 0.5))


def test_chosen_bins_follow_the_unit_of_the_axis(steer):
    b = spectrum("B", [0, 0.1, 0.2, 0.4], [4, 2, 1], "TeV", density=False, bins=[0, 0.2, 0.4])
    a = spectrum("A", [0, 100, 200, 400], [4, 2, 1], density=False)
    result = hepblue.combine(
        steer({"inputs": ["a.yaml", "b.yaml"], "defaults": APART}, a_yaml=a, b_yaml=b)
    )
    assert list(result.observables) == ["pt[0,200]", "pt[200,400]"]
    assert result.values == pytest.approx([6, 1])


@pytest.mark.parametrize(("density", "values"), [(True, [7.5, 2.5]), (False, [0.75, 0.25])])
def test_a_shape_follows_the_unit_of_the_axis_only_as_a_density(steer, density, values):
    shape, expected = {"normalised": True}, np.divide(values, 1000 if density else 1)
    a = spectrum("A", [0, 100, 200], expected.tolist(), keys=shape, density=density)
    b = spectrum("B", [0, 0.1, 0.2], values, "TeV", shape, density=density)
    c = steer({"inputs": ["a.yaml", "b.yaml"], "defaults": APART}, a_yaml=a, b_yaml=b)
    assert c.values == pytest.approx(np.tile(expected, 2))
    assert not any("converted" in warning for warning in c.warnings)


def test_edges_that_are_converted_without_their_values_are_reported(steer):
    a, b = spectrum("A", [0, 100, 200], [4, 2]), spectrum("B", [0, 0.1, 0.2], [4, 2], "TeV")
    c = steer({"inputs": ["a.yaml", "b.yaml"], "defaults": APART}, a_yaml=a, b_yaml=b)
    assert "the bin edges of 'B' were converted, but its values have no unit" in c.warnings[0]


def test_new_bins_skip_a_missing_one(steer):
    a = spectrum("A", [0, 1, 2, 3], [4, None, 2])
    c = steer({"inputs": [{"file": "a.yaml", "bins": [0, 10, 20, 50]}]}, a_yaml=a)
    assert [o.name for o in c.observables] == ["pt[0,10]", "pt[20,50]"]


def test_the_bin_correlation_of_one_input_is_not_lent_to_another(steer, covariance):
    a, b = (spectrum(name, [0, 1, 2], [10, 10]) for name in "AB")
    a["sources"] = {"stat": {"bin_correlation": 0.5}}
    c = steer(
        {"inputs": ["a.yaml", "b.yaml"], "defaults": {"between_inputs": 0}}, a_yaml=a, b_yaml=b
    )
    expected = np.eye(4)
    expected[0, 1] = expected[1, 0] = 0.5
    assert covariance(c) == pytest.approx(expected)


def test_a_sum_is_statistical_by_its_name(steer):
    entry = {"file": "a.yaml", "merge": {"stat": "*"}}
    assert steer({"inputs": [entry]}, a_yaml=single(A={"x": 3, "y": 4})).sources[0].statistical


def test_signs_that_a_bin_correlation_repeats_count_once(steer, covariance):
    a = spectrum("A", [0, 1, 2], [10, 10])
    shifts = {"shifts": [1, -2], "bin_correlation": -0.5}
    a["measurements"]["A"]["uncertainties"] = {"s": shifts}
    del a["sources"]
    c = steer({"inputs": [{"file": "a.yaml", "repeated_signs": True}]}, a_yaml=a)
    assert covariance(c).tolist() == [[1, -1], [-1, 4]]


def test_a_stated_density_decides_where_the_sum_cannot(steer):
    shape = {"normalised": True}
    a = spectrum("A", [0, 1000, 2000], [0.00075, 0.00025], keys=shape, density=True)
    b = spectrum("B", [0, 1, 2], [0.75, 0.25], "TeV", shape, density=True)
    c = steer({"inputs": ["a.yaml", "b.yaml"], "defaults": APART}, a_yaml=a, b_yaml=b)
    assert c.values == pytest.approx([0.00075, 0.00025] * 2)


def test_the_experiment_of_an_input_is_that_of_its_measurements(steer, covariance):
    inputs = [{"file": f"{x}.yaml", "experiment": e} for x, e in zip("abc", "XXY", strict=True)]
    sources = {"s": {"correlation": {"within": 0.5, "between": 0.25}}}
    files = {f"{x}_yaml": single(**{x: {"s": 1}}) for x in "abc"}
    c = steer({"inputs": inputs, "sources": sources}, **files)
    assert covariance(c)[0].tolist() == [1, 0.5, 0.25]

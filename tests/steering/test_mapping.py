"""Names of sources, and what the inputs and the steering file each say about them."""

import fnmatch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hepblue.readers.patterns import captured


def file(sources=None, **shifts):
    """A file whose measurements all have the value 10."""
    listed = {name: {"value": 10, "uncertainties": u} for name, u in shifts.items()}
    return {"measurements": listed, "sources": sources}


def two(a=None, b=None, **keys):
    return {"inputs": [{"file": "a.yaml", **(a or {})}, {"file": "b.yaml", **(b or {})}], **keys}


@given(st.text("ab*", max_size=6), st.text("ab", max_size=6))
def test_patterns_agree_with_the_shell(pattern, name):
    assert (captured(pattern, name) is not None) == fnmatch.fnmatchcase(name, pattern)


def test_rename_flip_and_drop(steer):
    shifts = {
        "x": 1,
        "y": 2,
        "sys,p[0]": 3,
        "sys,q": {"up": 0.3, "down": 0.1},
        "junk": 5,
        "r": "4%",
    }
    entry = {
        "rename": {"x": "y", "y": "x", "sys,*": "a_*", "sys,q": "q"},
        "flip": ["sys,q", "r"],
        "drop": "j*",
    }
    c = steer({"inputs": [{"file": "a.yaml", **entry}]}, a_yaml=file(A=shifts))
    found = {source.name: source.shifts[0] for source in c.sources}
    assert found == pytest.approx({"y": 1, "x": 2, "a_p[0]": 3, "q": -0.2, "r": -0.4})


def test_a_misspelt_source_does_not_pass_as_uncorrelated(steer):
    c = steer(
        two({"rename": {"L": "lumo"}}, sources={"lumi": {"correlation": 1}, "stat*": {}}),
        a_yaml=file(A={"L": 1, "stat_a": 1}),
        b_yaml=file(B={"lumi": 1, "stat_b": 1, "forgotten": 2}),
    )
    assert len(c.warnings) == 2
    assert "'lumo' of" in c.warnings[0]
    assert "Did you mean 'lumi'?" in c.warnings[0]
    assert "nothing maps forgotten of" in c.warnings[1]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"rename": {"jess": "j"}}, "Did you mean 'jes'"),
        ({"drop": "x*"}, "'x*' matches no source"),
        ({"rename": {"jes": "jer"}}, "would both be called 'jer'"),
        ({"rename": {"je*": "jets"}}, "list both under 'merge'"),
        ({"merge": {"p": "je*", "q": "*s"}}, "would become both"),
        ({"merge": {"jes": ["jer", "lumi"]}}, "would both be called 'jes'"),
        ({"merge": {"all": "*"}}, "'lumi' is relative"),
    ],
)
def test_doubtful_maps_are_refused(refused, entry, cause):
    a = file(A={"jes": 1, "jer": 2, "lumi": "3%"})
    assert cause in refused({"inputs": [{"file": "a.yaml", **entry}]}, a_yaml=a)


def test_a_source_that_no_input_has_is_refused(refused):
    steering = {"inputs": ["a.yaml"], "sources": {"lumi": {"correlation": 1}}}
    assert "Did you mean 'lumo'" in refused(steering, a_yaml=file(A={"lumo": 1}))


def test_a_merge_keeps_the_covariance_between_measurements(steer, covariance):
    a = file(
        {"p": {"correlation": 1}, "q": {"correlation": 0.5}},
        A={"p": 3, "q": 4},
        B={"p": -1, "q": -2},
    )
    c = steer({"inputs": [{"file": "a.yaml", "merge": {"sum": "*"}}]}, a_yaml=a)
    assert c.shifts[:, 0] == pytest.approx([5, -(5**0.5)])
    assert covariance(c) == pytest.approx(np.array([[25, -7], [-7, 5]]))


def test_a_merge_keeps_the_covariance_between_bins(steer, refused, covariance):
    p, q = np.array([1.0, -2, 3]), np.array([-2.0, -1, 0])
    shifts = {"p": p.tolist(), "q": q.tolist(), "r": {"shifts": 0.5, "bin_correlation": 0}}
    a = {
        "measurements": {"A": {"bins": [0, 1, 2, 3], "values": [9, 9, 9], "uncertainties": shifts}}
    }
    steering = {"inputs": [{"file": "a.yaml", "merge": {"sum": "*"}}]}
    assert "how 'p' is correlated between bins" in refused(steering, a_yaml=a)
    c = steer(steering | {"sources": {"sum": {"bin_correlation": 1}}})
    assert covariance(c) == pytest.approx(np.outer(p, p) + np.outer(q, q) + 0.25 * np.eye(3))


@pytest.mark.parametrize(("rho", "count"), [(0.5, 1), (0, 0)])
def test_a_merge_that_loses_a_sign_says_so_where_it_matters(steer, rho, count):
    c = steer(
        two({"merge": {"s": ["p", "q"]}}, sources={"s": {"correlation": rho}}),
        a_yaml=file(A={"p": "3%", "q": "-4%"}),
        b_yaml=file(B={"s": "1%"}),
    )
    assert (c.shifts[0, 0], c.source("s").scaling) == (pytest.approx(0.5), "relative")
    assert ["both signs" in text for text in c.warnings] == [True] * count


MATRIX = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
THREE = file({"s": {"correlation": MATRIX}}, A={"s": 1}, B={"s": 1}, C={"s": 1})


def test_a_matrix_follows_its_measurements(steer, covariance):
    steering = two({"measurements": {"C": "first", "B": "second"}})
    steering["inputs"].reverse()
    steering["sources"] = {"s": {"between_inputs": 0.5}}
    c = steer(steering, a_yaml=THREE, b_yaml=file(D={"s": 1}))
    assert [m.name for m in c.measurements] == ["D", "first", "second"]
    assert covariance(c).tolist() == [[1, 0.5, 0.5], [0.5, 1, 0.3], [0.5, 0.3, 1]]


def test_a_default_fills_in_between_inputs_only(steer, covariance):
    c = steer(two(defaults={"correlation": 0}), a_yaml=THREE, b_yaml=file(D={"s": 1}))
    assert covariance(c)[:3, :3].tolist() == MATRIX
    assert covariance(c)[3].tolist() == [0, 0, 0, 1]


def test_replacing_an_inputs_own_correlation_is_reported(steer, covariance):
    c = steer(two(sources={"s": {"correlation": 0.5}}), a_yaml=THREE, b_yaml=file(D={"s": 1}))
    assert covariance(c)[0].tolist() == [1, 0.5, 0.5, 0.5]
    assert "between_inputs" in c.warnings[0]


def test_no_input_decides_the_correlation_with_another(refused):
    said = {"s": {"correlation": 1}}
    message = refused(two(), a_yaml=file(said, A={"s": 1}), b_yaml=file(said, B={"s": 1}))
    assert "has no correlation between them" in message


@pytest.mark.parametrize(
    ("said", "shift"),
    [({"scaling": "constant"}, "2%"), ({"symmetrise": "max"}, {"up": 2, "down": -1})],
)
def test_no_input_decides_how_another_is_read(refused, said, shift):
    a, b = file({"s": said}, A={"s": shift}), file(B={"s": shift})
    message = refused(two(defaults={"correlation": 0}), a_yaml=a, b_yaml=b)
    assert f"disagree on its '{next(iter(said))}'" in message


def test_each_input_keeps_its_bin_correlation(steer, covariance):
    def binned(name, bins, rho):
        m = {"bins": bins, "values": [5] * len(bins), "uncertainties": {"s": 1}}
        return {"measurements": {name: m}, "sources": {"s": {"bin_correlation": rho}}}

    a = binned("A", [[3, 4], [1, 2], [2, 3]], MATRIX)  # the matrix is in the order of the edges
    b = binned("B", [[0, 1], [1, 2]], 0.7)
    total = covariance(steer(two(sources={"s": {"correlation": 0}}), a_yaml=a, b_yaml=b))
    assert total[:3, :3].tolist() == [[1, 0.2, 0.3], [0.2, 1, 0.1], [0.3, 0.1, 1]]
    assert total[3:].tolist() == [[0, 0, 0, 1, 0.7], [0, 0, 0, 0.7, 1]]


def test_a_name_wins_over_a_pattern_under_sources(steer):
    sources = {"sys,b": {"category": "own"}, "sys,*": {"category": "all", "scaling": "relative"}}
    c = steer({"inputs": ["a.yaml"], "sources": sources}, a_yaml=file(A={"sys,a": 1, "sys,b": 2}))
    found = {s.name: (s.category, s.scaling) for s in c.sources}
    assert found == {"sys,a": ("all", "relative"), "sys,b": ("own", "relative")}


def test_a_sum_whose_members_no_measurement_has_together_is_one_shift(steer, covariance):
    steering = {"inputs": [{"file": "a.yaml", "merge": {"jes": "*"}}]}
    steering["sources"] = {"jes": {"correlation": 0.5}}
    c = steer(steering, a_yaml=file(A={"a1": 3, "a2": 4}, B={"b1": 2}))
    assert covariance(c) == pytest.approx(np.array([[25, 5], [5, 4]]))
    c = steer(steering, a_yaml=file(A={"a1": 3, "a2": 4}, B={"a1": 2, "a2": 0}))
    assert covariance(c) == pytest.approx(np.array([[25, 3], [3, 4]]))


def test_tags_labels_and_pairs_by_tag(steer, refused, covariance):
    entry = {"tags": {"energy": {"7 TeV": "*7", "8 TeV": ["B8"]}, "year": "2012"}}
    entry["labels"] = {"A*": "first", "B7": "second", "B*": "third"}
    rho = {"default": 0.5, "pairs": [["7 TeV", "C", 0.1]]}
    files = {"a_yaml": file(A7={"s": 1}, B7={"s": 1}, B8={"s": 1}), "b_yaml": file(C={"s": 1})}
    steering = two(entry, {"tags": {"energy": "8 TeV"}}, sources={"s": {"correlation": rho}})
    c = steer(steering, **files)
    assert [m.label for m in c.measurements] == ["first", "second", "third", ""]
    assert dict(c.measurements[2].tags) == {"energy": "8 TeV", "year": "2012"}
    assert covariance(c)[3].tolist() == [0.1, 0.1, 0.5, 1]
    steering["sources"] = {"s": {"correlation": 0.5, "same": "energy"}}
    assert covariance(steer(steering)) == pytest.approx(np.kron(np.eye(2), [[1, 0.5], [0.5, 1]]))
    entry["tags"]["energy"]["8 TeV"] = "B*"
    assert "'B7' would get both '7 TeV' and '8 TeV'" in refused(steering)

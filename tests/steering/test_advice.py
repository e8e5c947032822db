"""Do as an error or a warning says, and get the right number without a further one."""

import copy

import numpy as np
import pytest
from steering.hepdata_tables import CORRELATION, COVARIANCE, EDGES, cells, column, spectrum, table

import hepblue
from hepblue.solver.covariance import Covariance

KNOWN = {"sources": {"*": {}}, "defaults": {"correlation": 0, "bin_correlation": 0}}


def single(name, value, top=None, **shifts):
    return {"measurements": {name: {"value": value, "uncertainties": shifts}}, **(top or {})}


def binned(name, bins, values, unit="", axis="", **shifts):
    head = {"unit": unit, "observables": {"combined": {"axes": [{"unit": axis}]}}}
    return head | {
        "measurements": {name: {"bins": bins, "values": values, "uncertainties": shifts}}
    }


def pair(first, second, **sources):
    listed = single("A", 10, **first)["measurements"] | single("B", 11, **second)["measurements"]
    return {"measurements": listed, "sources": sources}


def both(a=None, b=None, **keys):
    return {"inputs": [{"file": "a.yaml", **(a or {})}, {"file": "b.yaml", **(b or {})}], **keys}


def one(entry=None, **keys):
    return {"inputs": [{"file": "a.yaml", **(entry or {})}], **KNOWN, **keys}


def matrix(source="stat", **keys):
    return one({"matrices": {source: {"file": "m.yaml", "kind": "covariance", **keys}}})


def case(words, steering, change, covariance, values=None, **files):
    """`change` has the new keys by their paths; None removes one."""
    return pytest.param(words, steering, change, covariance, values, files, id=words[:40])


A, B = single("A", 10, s=1), single("B", 12, s=2)
OPPOSED = {"stat": 1, "r": 2}, {"stat": 1, "r": -3}
SPLIT = spectrum(stat=[1.2, 0.6, 0.3], sys=[1.6, 0.8, 0.4])
STAT = ("inputs", 0, "matrices", "stat")
CASES = [
    case(
        "State one under 'sources' or 'defaults'",
        both(sources={"s": {}}),
        {("sources", "s", "correlation"): 0.25},
        [[1, 0.5], [0.5, 4]],
        a_yaml=A,
        b_yaml=B,
    ),
    case(
        "use 'between_inputs' in place of 'correlation'",
        both(sources={"s": {"correlation": 0.5}}),
        {("sources", "s"): {"between_inputs": 0.5}},
        [[1, 0.2, 0.5], [0.2, 1, 0.5], [0.5, 0.5, 1]],
        a_yaml=pair({"s": 1}, {"s": 1}, s={"correlation": 0.2}),
        b_yaml=single("C", 10, s=1),
    ),
    case(
        "State its whole 'correlation', or one under 'defaults'",
        both(sources={"s": {"between_inputs": 0.1}}),
        {("defaults",): {"correlation": 0.5}},
        [[1, 0.5, 0.1], [0.5, 1, 0.1], [0.1, 0.1, 1]],
        a_yaml=pair({"s": 1}, {"s": 1}),
        b_yaml=single("C", 10, s=1),
    ),
    case(
        "another name, with 'name'",
        both(**KNOWN),
        {("inputs", 1, "name"): "B"},
        np.eye(2),
        a_yaml=A,
        b_yaml=A,
    ),
    case(
        "Did you mean 'lumi'?",
        both({"rename": {"s": "lumo"}}, sources={"lumi": {"correlation": 0.5}}),
        {("inputs", 0, "rename", "s"): "lumi"},
        [[1, 1], [1, 4]],
        a_yaml=A,
        b_yaml=single("B", 12, lumi=2),
    ),
    case(
        "To confirm that, list them under 'sources'",
        both({"rename": {"s": "generator"}}, sources={"s": {}}),
        {("sources", "generator"): {}},
        np.diag([1, 4]),
        a_yaml=A,
        b_yaml=B,
    ),
    case(
        "list both under 'merge'",
        one({"rename": {"j*": "jets"}}),
        {("inputs", 0, "rename"): None, ("inputs", 0, "merge"): {"jets": ["j1", "j2"]}},
        [[25]],
        a_yaml=single("A", 50, j1=3, j2=4),
    ),
    case(
        "or give 'all' a 'scaling'",
        one({"merge": {"all": "*"}}),
        {("sources", "all"): {"scaling": "constant"}},
        [[25]],
        a_yaml=single("A", 50, j1=3, j2="8%"),
    ),
    case(
        "Give 'j' a 'correlation' under 'sources'",
        one({"merge": {"j": "*"}}, defaults=None),
        {("sources", "j"): {"correlation": 0.5}},
        [[25, 12], [12, 25]],
        a_yaml=pair({"j1": 3, "j2": 4}, {"j1": 4, "j2": 3}),
    ),
    case(
        "'positive: [r]' makes it positive throughout",
        both({"merge": {"r": "*"}}, sources={"r": {"correlation": 0.5}}),
        {("inputs", 0, "positive"): ["r"]},
        [[25, 5], [5, 4]],
        a_yaml=single("A", 50, p=3, q=-4),
        b_yaml=single("B", 50, r=2),
    ),
    case(
        "add 'repeated_signs: true'",
        one(),
        {("inputs", 0, "repeated_signs"): True},
        [[5, -3], [-3, 10]],
        a_yaml=pair(*OPPOSED, r={"correlation": -0.5}),
    ),
    case(
        "use 'positive' instead",
        one({"repeated_signs": True}, sources={"stat": {}, "r": {"correlation": -0.5}}),
        {("inputs", 0, "repeated_signs"): None, ("inputs", 0, "positive"): "r"},
        [[5, -3], [-3, 10]],
        a_yaml=pair(*OPPOSED),
    ),
    case(
        "'direction: difference' if the signs are real",
        both(sources={"s": {"correlation": 0.5}}),
        {("sources", "s", "direction"): "difference"},
        [[1, -1], [-1, 4]],
        a_yaml=single("A", 10, s={"up": 0.5, "down": 1.5}),
        b_yaml=B,
    ),
    case(
        "disagree on its 'scaling'",
        both(**KNOWN),
        {("sources", "s"): {"scaling": "poisson"}},
        np.diag([1, 4]),
        a_yaml=single("A", 10, {"sources": {"s": {"scaling": "poisson"}}}, s=1),
        b_yaml=B,
    ),
    case(
        "State its 'unit' under 'inputs'",
        both(**KNOWN),
        {("inputs", 1, "unit"): "fb"},
        np.diag([1, 4]),
        [10, 12],
        a_yaml=A | {"unit": "pb"},
        b_yaml=single("B", 12000, s=2000),
    ),
    case(
        "remove it, and give the unit that you want at the top",
        one({"unit": "fb"}),
        {("inputs", 0, "unit"): None, ("unit",): "fb"},
        [[1e6]],
        [1e4],
        a_yaml=A | {"unit": "pb"},
    ),
    case(
        "for bin contents, add 'divide_by_width: true'",
        one(unit="pb/GeV^2"),
        {("inputs", 0, "divide_by_width"): True, ("inputs", 0, "axis_unit"): ["GeV", "GeV"]},
        np.diag([1, 0.04]),
        [10, 2],  # the area of a bin is the product of its widths
        a_yaml=binned("A", [[[0, 2], [0, 5]], [[2, 5], [0, 5]]], [100, 30], "pb", s=[10, 3])
        | {"observables": None},
    ),
    case(
        "Give the edges with 'bins'",
        one({"divide_by_width": True}),
        {("inputs", 0, "bins"): [0, 2, 5]},
        np.diag([25, 1]),
        [50, 10],
        a_yaml=binned("A", [0, 2, "inf"], [100, 30], s=[10, 3]),
    ),
    case(
        "State its 'axis_unit'",
        both(**KNOWN, observables={"combined": {"density": False, "bins": [0, 500]}}),
        {("inputs", 1, "axis_unit"): "TeV"},
        np.diag([1, 4]),
        a_yaml=binned("A", [0, 500], [10], "pb", "GeV", s=1),
        b_yaml=binned("B", [0, 0.5], [12], "pb", s=2),
    ),
    case(
        "Give the input that has bin contents 'divide_by_width: true'",
        both({"normalised": True}, {"normalised": True}, **KNOWN),
        {("inputs", 1, "divide_by_width"): True},
        np.kron(np.diag([0.16, 0.25]), [[1e-6, -5e-7], [-5e-7, 2.5e-7]]),
        [0.006, 0.002, 0.005, 0.0025],
        a_yaml=binned("A", [0, 100, 300], [0.006, 0.002], "1/GeV", "GeV", s=[1e-3, 1e-12]),
        b_yaml=binned("B", [0, 0.1, 0.3], [0.5, 0.5], "", "TeV", s=[0.1, 1e-12]),
    ),
    case(
        "Use that file's units in the steering file",
        both(None, {"measures": "integral(combined)"}, **KNOWN)
        | {"observables": {"combined": {"density": True}}},
        {("unit",): "pb/GeV"},
        np.diag([0.01, 4]),
        [1.1, 12],
        a_yaml=binned("A", [0, 10], [1100], "fb/GeV", "GeV", s=100),
        b_yaml=B | {"unit": "pb"},
    ),
    case(
        "add 'percent: true'; if not",
        one(),
        {("inputs", 0, "percent"): True},
        [[1e-4]],
        a_yaml=single("A", 0.2, s=5),
    ),
    case(
        "'drop' one or the other",
        one(),
        {("inputs", 0, "drop"): "total"},
        [[25]],
        a_yaml=single("A", 50, stat=3, sys=4, total=5),
    ),
    case(
        "state 'symmetrise: max' under 'sources'",
        one({"breakdown": {"file": "m.yaml"}}),
        {("sources", "model"): {"symmetrise": "max"}},
        np.diag([13, 2, 1.25]),
        a_yaml=spectrum(),
        m_yaml=table(
            [column("x", EDGES * 2), column("source", ["model"] * 3 + ["pdf"] * 3)],
            column("up", [3, -1, 1, 0, 0, 0]),
            column("down", ["", "", "", 0, 0, 0]),
        ),
    ),
    case(
        "If they are the sides of one, 'drop' one",
        one(),
        {("inputs", 0, "drop"): "*Down"},
        [[9]],
        a_yaml=single("A", 50, JES_Up=3, JES_Down=-3),
    ),
    case(
        "Add 'percent: true'",
        matrix(kind="correlation"),
        {(*STAT, "percent"): True},
        COVARIANCE,
        a_yaml=spectrum(),
        m_yaml=cells(100 * CORRELATION, EDGES),
    ),
    case(
        "Is it a covariance",
        matrix(kind="correlation"),
        {(*STAT, "kind"): "covariance"},
        COVARIANCE,
        a_yaml=spectrum(),
        m_yaml=cells(COVARIANCE, EDGES),
    ),
    case(
        "a further 'factor' of 1e-06",
        matrix(),
        {(*STAT, "factor"): 1e-6},
        COVARIANCE,
        a_yaml=spectrum(),
        m_yaml=cells(1e6 * COVARIANCE, EDGES),
    ),
    case(
        "add 'replaces: \"*\"'",
        matrix(),
        {(*STAT, "replaces"): "*"},
        COVARIANCE,
        a_yaml=SPLIT,
        m_yaml=cells(COVARIANCE, EDGES),
    ),
    case(
        "a correlation needs quoted errors: name them with 'replaces'",
        matrix("total", kind="correlation"),
        {("inputs", 0, "matrices", "total", "replaces"): ["stat", "sys"]},
        COVARIANCE,
        a_yaml=SPLIT,
        m_yaml=cells(CORRELATION, EDGES),
    ),
    case(
        "counts as constant, though of what it replaces",
        matrix("total", replaces="*"),
        {("sources", "total"): {"scaling": "relative"}},
        COVARIANCE,
        a_yaml=spectrum(stat=[1.2, 0.6, 0.3], sys=["8%"] * 3),
        m_yaml=cells(COVARIANCE, EDGES),
    ),
    case(
        "Confirm that with 'positive: [stat]'",
        matrix(),
        {("inputs", 0, "positive"): ["stat"]},
        np.abs(COVARIANCE),
        a_yaml=spectrum(stat=[2, -1, 0.5]),
        m_yaml=cells(np.abs(COVARIANCE), EDGES),
    ),
    case(
        "with 'rows' for a HEPData table",
        one(),
        {("inputs", 0, "rows"): [1, 2]},
        np.diag([4, 1]),
        a_yaml=spectrum(bins=[*EDGES[:2], {"low": 0, "high": 20}]),
    ),
    case(
        "Remove it: the correlation between the measurements then follows",
        both(sources={"s": {"correlation": 0.5, "bin_correlation": 0}, "t": KNOWN["defaults"]}),
        {("sources", "s", "bin_correlation"): None},
        np.kron([[1, 0.5], [0.5, 1]], [[1, 0.9], [0.9, 1]]) + np.diag([9, 9, 4, 4]),
        a_yaml=binned("A", [0, 1, 2], [9, 8], s={"shifts": 1, "bin_correlation": 0.9}, t=3),
        b_yaml=binned("B", [0, 1, 2], [9, 8], s={"shifts": 1, "bin_correlation": 0.9}, t=2),
    ),
]


def changed(steering, change):
    steering = copy.deepcopy(steering)
    for (*path, last), item in change.items():
        keys = steering
        for key in path:
            keys = keys[key]
        keys[last] = item
        if item is None:
            del keys[last]
    return steering


@pytest.mark.parametrize(("words", "steering", "change", "covariance", "values", "files"), CASES)
def test_following_the_advice_works(steer, words, steering, change, covariance, values, files):
    try:
        said = hepblue.combine(steer(steering, **files)).warnings
    except hepblue.InputError as error:
        said = [str(error)]
    assert any(words in text for text in said), said
    combination = steer(changed(steering, change))
    assert hepblue.combine(combination).warnings == ()
    assert Covariance(combination).at(None) == pytest.approx(np.array(covariance), abs=1e-13)
    assert values is None or combination.values == pytest.approx(values)

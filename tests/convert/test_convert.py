"""Nothing is lost on the way through any format."""

import csv

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CONFIGS, REPO, in_root, needs_root

import hepblue

SUFFIXES = [".yaml", ".json", ".root", ".csv", ".tsv", ".xlsx"]
AWKWARD = [
    "NO", "183", "1e3", "value", "Total", "stat", "jes up", "jes down", "=A1", "-", "n/a", "#1",
    "'q", "a,b", 'a"b', "a;b", r"t\bar{t}", "JES_1 & 2", "<b>", "$x", "Zürich", "combined", "rho",
    "x [GeV]", "lumi %", "null", "a: b", "[a]", "@x", "+1", "source", "weight", "syst", "1", "2",
]  # fmt: skip


def same(first, second):
    assert first.measurements == second.measurements
    assert first.observables == second.observables
    for key in ("title", "unit", "reference"):
        assert getattr(first, key) == getattr(second, key)
    for a, b in zip(first.sources, second.sources, strict=True):
        for key in ("name", "scaling", "category", "label", "statistical", "rules"):
            assert getattr(a, key) == getattr(b, key)
        assert np.array_equal(a.shifts, b.shifts)
        assert np.array_equal(a.precision, b.precision)
        assert np.array_equal(first.layout.correlation(a), second.layout.correlation(b))
    assert [v.name for v in first.variations] == [v.name for v in second.variations]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "path",
    [*sorted(CONFIGS.glob("*.*")), *CONFIGS.glob("*/steering.yaml")],
    ids=lambda path: path.stem,
)
def test_every_config(cli, tmp_path, path, suffix):
    run = cli("convert", path, tmp_path / f"x{suffix}")
    if hepblue.load(path).layout.fits and suffix in (".csv", ".tsv", ".xlsx"):
        assert (run.status, list(tmp_path.iterdir())) == (2, [])
        assert "of a fit. Convert to .yaml" in run.err
        return
    assert (run.status, run.out, run.err) == (0, "", "")
    found = hepblue.load(tmp_path / f"x{suffix}")
    same(hepblue.load(path), found)
    assert found.warnings == ()


@st.composite
def inputs(draw):
    def names(least):
        return draw(st.lists(st.sampled_from(AWKWARD), min_size=least, max_size=4, unique=True))

    size = st.floats(1e-6, 1e6) | st.sampled_from([1.234, 0.1, 1000.0])
    amount = size | size.map(lambda x: -x) | size.map(lambda x: f"{x}%")
    shift = st.one_of(
        amount,
        st.fixed_dictionaries({"up": amount, "down": amount}),
        st.fixed_dictionaries({"size": amount, "precision": amount}),
        st.fixed_dictionaries({"size": size, "variance": st.lists(size, min_size=3, max_size=3)}),
    )
    measured, sources, binned = names(1), names(1), draw(st.booleans())
    rho, word = st.floats(-1, 1), st.sampled_from(AWKWARD)
    correlation = st.one_of(
        rho,
        st.fixed_dictionaries({"within": rho, "between": rho}),
        rho.map(lambda r: np.where(np.eye(len(measured)), 1, r).tolist()),
        rho.map(lambda r: {"default": 0, "pairs": [[*measured[:2], r]][: len(measured) - 1]}),
    )
    entry = shift | st.lists(shift, min_size=2, max_size=2) if binned else shift
    values = {"values": st.lists(size, min_size=2, max_size=2), "bins": st.just([0, 1, 2.5])}
    measurement = st.fixed_dictionaries(
        (values if binned else {"value": size})
        | {"uncertainties": st.fixed_dictionaries(dict.fromkeys(sources, entry))},
        optional={"observable": word, "experiment": word, "label": word},
    )
    source = st.fixed_dictionaries(
        {"correlation": correlation, "scaling": st.sampled_from(["constant", "poisson"])}
        | ({"bin_correlation": rho} if binned else {}),
        optional={"category": word, "label": word, "statistical": st.booleans()},
    )
    return {
        "title": draw(word),
        "unit": draw(st.sampled_from(["", "pb", "%", "=A1"])),
        "measurements": {name: draw(measurement) for name in measured},
        "sources": {name: draw(source) for name in sources},
    }


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=40)
@given(data=inputs())
def test_round_trips(tmp_path_factory, suffix, data):
    combination, path = hepblue.from_dict(data), tmp_path_factory.getbasetemp() / f"trip{suffix}"
    hepblue.save(combination, path)
    same(combination, hepblue.load(path))


FORMULAS = {
    "title": "=1+1",
    "measurements": {"=A1": {"value": 1, "uncertainties": {"@x": {"up": 1, "down": -2}, "+y": 1}}},
}


def test_no_cell_is_a_formula(tmp_path):
    for suffix in (".csv", ".xlsx"):
        hepblue.save(hepblue.from_dict(FORMULAS), tmp_path / f"x{suffix}")
    cells = [
        cell for row in csv.reader((tmp_path / "x.csv").read_text().splitlines()) for cell in row
    ]
    assert {"'=A1", "'@x", "'+y", "'=1+1"} <= set(cells)
    sheet = openpyxl.load_workbook(tmp_path / "x.xlsx").active
    assert {c.value: c.data_type for row in sheet for c in row}["=A1"] == "s"


def test_what_a_format_cannot_hold_is_refused(tmp_path):
    matrix = np.corrcoef(np.random.default_rng(1).normal(size=(60, 99)))
    large = hepblue.from_arrays(np.ones(60), {"s": np.ones(60)}, {"s": matrix})
    with pytest.raises(hepblue.InputError, match=r"\.xlsx cannot hold this input: cell .*\.yaml"):
        hepblue.save(large, tmp_path / "x.xlsx")
    with pytest.raises(hepblue.InputError, match="'s' has a Python function"):
        hepblue.save(hepblue.from_arrays([1], {"s": [abs]}), tmp_path / "x.yaml")
    assert not list(tmp_path.iterdir())


@needs_root
def test_a_root_macro_writes_our_layout(tmp_path):
    macro = REPO / "examples" / "write_input.C"
    script = "ROOT.gROOT.LoadMacro(sys.argv[1]); ROOT.write_input(sys.argv[2])"
    in_root(script, macro, tmp_path / "x.root")
    result = hepblue.combine(hepblue.load(tmp_path / "x.root"), method="standard")
    shared = 0.3 * 2 * 2.7
    expected = [[3**2 + 2**2, shared], [shared, 4**2 + 2.7**2]]
    np.testing.assert_allclose(result.measurement_covariance, expected)
    assert (result.combination.unit, result.combination.source("lumi").scaling) == (
        "pb",
        "relative",
    )


@needs_root
def test_root_reads_our_layout(tmp_path):
    hepblue.save(hepblue.load(CONFIGS / "peelle.yaml"), tmp_path / "x.root")
    script = """
file = ROOT.TFile(sys.argv[1])
print(json.dumps([entry.size for entry in file["uncertainties"]]))"""
    assert in_root(script, tmp_path / "x.root") == [0.1, 0.2, 0.15, 0.3]

"""Users' own objects, in the files that ROOT wrote with data/root/write_objects.py."""

import subprocess
import sys

import numpy as np
import pytest
import yaml
from support import CONFIGS, DATA, SAMPLES, needs_root, needs_samples

import hepblue

FOLDER = DATA / "root"
SOURCES = yaml.safe_load((CONFIGS / "single_top_8tev.yaml").read_text())["sources"]
NAMES = ["ATLAS", "CMS"]
TREE = {"names": "name", "values": "xsec"}
RAGGED = TREE | {"source_names": "source", "shifts": "size", "percent": True}
KINDS = {
    "flat TTree": TREE | {"tree": "flat_tree", "shifts": "unc_*"},
    "flat RNTuple": TREE | {"tree": "flat_ntuple", "shifts": "unc_*"},
    "ragged TTree": RAGGED | {"tree": "ragged_tree"},
    "ragged RNTuple": RAGGED | {"tree": "ragged_ntuple"},
    "TH1 shifts": {"values": "values", "shifts": "shift_*"},
    "TH1 varied": {"values": "values", "varied": {"*": {"up": "var_*_up", "down": "var_*_down"}}},
    "TH2": {"grid": "table", "values": "value"},
    "TH2 and TH1": {"grid": "transposed", "values": "values"},
    "TGraphErrors": {"values": "graphs/sym_jes", "names": NAMES, "errors": {"*": "graphs/sym_*"}},
    "TGraphAsymmErrors": {
        "values": "graphs/asym_jes",
        "names": NAMES,
        "errors": {"*": "graphs/asym_*"},
    },
    "TVectorD": {"values": "vectors/values", "names": NAMES, "shifts": "vectors/shift_*"},
    "TVectorD and TH1": {"values": "vectors/values", "names": NAMES, "shifts": "shift_*"},
}


def check_single_top(steer, entry, sources=SOURCES, folder=FOLDER):
    entry = {"file": str(folder / "single_top.root"), **entry}
    combination = steer({"inputs": [entry], "sources": sources})
    result = hepblue.combine(combination)
    assert (result.value, result.uncertainty) == pytest.approx((85.284, 12.160), abs=5e-4)
    assert {m.name: m.value for m in combination.measurements} == {"ATLAS": 95.1, "CMS": 80.1}
    assert combination.warnings == ()


@pytest.mark.parametrize("kind", KINDS)
def test_single_top_from_each_kind_of_object(steer, kind):
    check_single_top(steer, KINDS[kind])


@pytest.mark.parametrize("form", ["th2", "matrix", "sym"])
@pytest.mark.parametrize(("kind", "stem"), [("covariance", "b_cov"), ("correlation", "b_corr")])
def test_single_top_with_each_kind_of_matrix(steer, kind, stem, form):
    matrices = {"b_tagging": {"kind": kind, "object": f"{stem}_{form}"}}
    sources = SOURCES | {"b_tagging": {"scaling": "relative"}}
    check_single_top(steer, KINDS["TH1 shifts"] | {"matrices": matrices}, sources)


@needs_root
def test_the_script_still_writes_these_files(steer, tmp_path):
    script = FOLDER / "write_objects.py"
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True, capture_output=True)
    for entry in KINDS.values():
        check_single_top(steer, entry, folder=tmp_path)


def spectrum(**entry):
    file = {"file": str(FOLDER / "spectrum.root"), **entry}
    return {
        "inputs": [file],
        "defaults": {"bin_correlation": 0, "correlation": 0},
        "sources": {"*": {}},
    }


@pytest.mark.parametrize(
    ("entry", "kind", "matrix"),
    [
        ({"values": "values", "errors": "stat"}, "covariance", "cov_th2"),
        ({"values": "values"}, "covariance", "cov_indexed"),
        ({"values": "graph", "errors": "stat"}, "correlation", "corr_sym"),
        ({"values": "values", "errors": "stat"}, "correlation", "corr_matrix"),
        (
            {
                "values": "vector",
                "bins": [0, 5e4, 1e5, 1.5e5, 2.5e5],
                "unit": "pb/MeV",
                "axis_unit": "MeV",
            },
            "covariance",
            "cov_th2",
        ),
    ],
)
def test_a_spectrum_in_other_units_joins_a_yaml_file(steer, covariance, entry, kind, matrix):
    path = CONFIGS / "binned_spectrum.yaml"
    sources = yaml.safe_load(path.read_text())["sources"]
    b = {
        "file": str(FOLDER / "spectrum.root"),
        "name": "B",
        "observable": "pt",
        "shifts": ["lumi", "jes", "model"],
        "matrices": {"stat": {"kind": kind, "object": matrix}},
    }
    inputs = [{"file": str(path), "measurements": "A"}, b | entry]
    found = steer({"inputs": inputs, "sources": {"*": {"scaling": "relative"}} | sources})
    expected = hepblue.load(path)
    assert [m.name for m in found.measurements] == [m.name for m in expected.measurements]
    assert covariance(found) == pytest.approx(covariance(expected))
    assert hepblue.combine(found).values == pytest.approx(hepblue.combine(expected).values)
    assert found.warnings == ()


def test_a_double_differential_histogram(steer):
    c = steer(spectrum(values="double", shifts="double_shift"))
    k = [o.name for o in c.observables].index("combined[1,3][10,20]")
    assert (c.values[k], c.shifts[k, 0]) == (21, 1.1)


def test_flow_and_empty_bins_are_left_out_with_a_word(steer):
    c = steer(spectrum(values="flowing", errors="stat"))
    assert {m.name: m.value for m in c.measurements} == {"spectrum[0,1]": 2, "spectrum[2,3]": 1}
    assert "overflow" in c.warnings[0]
    assert "the bin [1,2]" in c.warnings[1]


def test_an_axis_that_grew_gives_measurements_or_labelled_bins(steer):
    c = steer(spectrum(values="grown", errors="stat"))
    assert {m.name: m.value for m in c.measurements} == {"b": 2, "a": 1, "c": 3}
    c = steer(spectrum(values="grown", errors="stat", name="M"))
    assert [m.name for m in c.measurements] == ["M[b]", "M[a]", "M[c]"]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"shifts": {"s": "var_jes_up"}}, "close to the values"),
        ({"varied": {"s": "shift_jes"}}, "far from the values"),
        ({"varied": {"*": "var_jes_*"}}, "count as two sources"),
    ],
)
def test_mixed_up_conventions_are_reported(steer, entry, words):
    file = {"file": str(FOLDER / "single_top.root"), "values": "values", **entry}
    assert words in steer({"inputs": [file], "defaults": {"correlation": 0}}).warnings[0]


def test_unused_error_bars_are_reported(steer):
    assert "are not used" in steer(spectrum(values="values", shifts="jes")).warnings[0]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"values": "valeus"}, ["Did you mean 'values'", "cov_sym (TMatrixTSym<double>)"]),
        ({"values": "profile"}, ["spectrum.root:profile: is a TProfile"]),
        ({"values": "partial"}, ["bin 1 of its x axis has contents but no label"]),
        ({"values": "twice"}, ["'a' is used twice"]),
        ({"values": "vector"}, ["Give 'names' for measurements, or 'bins'"]),
        ({"values": "vector", "names": NAMES}, ["lists 2 names", "has 4 values"]),
        ({"values": "values", "shifts": "other_edges"}, ["has no entry for [0,50000]"]),
        ({"values": "values", "errors": {"s": "jes"}}, ["has no error bars"]),
        ({"values": "values", "shifts": "x*"}, ["'x*' matches no object"]),
        ({"values": "values", "shifts": {"*": {"up": "j*", "down": "l*"}}}, ["has no 'les'"]),
        ({"tree": "values", "values": "x"}, ["must be a TTree or an RNTuple"]),
        ({"shifts": "jes"}, ["'values' is missing"]),
    ],
)
def test_messages(refused, entry, words):
    message = refused(spectrum(**entry))
    assert all(word in message for word in words), message


def test_a_missing_branch_lists_the_others(refused):
    entry = {"file": str(FOLDER / "single_top.root"), "tree": "ragged_ntuple", "values": "x"}
    assert "It has name, xsec, source and size" in refused({"inputs": [entry]})


@pytest.mark.parametrize("kept", [0, 3, 60, 0.3, 0.9, 0.999])
def test_a_truncated_file(refused, tmp_path, kept):
    data = (FOLDER / "single_top.root").read_bytes()
    (tmp_path / "cut.root").write_bytes(data[: int(kept * len(data)) if kept < 1 else kept])
    message = refused({"inputs": [{"file": "cut.root", **KINDS["TH2"]}]})
    assert "cut.root: is not a ROOT file" in message or "truncated or damaged" in message


@pytest.mark.parametrize(
    ("name", "line"),
    [("single_top", "tree: "), ("spectrum", 'values: "values"'), ("download", 'table: "Table 1"')],
)
def test_a_file_given_directly_shows_the_steering_that_it_needs(cli, name, line):
    run = cli("combine", FOLDER / f"{name}.root")
    assert run.status == 2
    assert f'inputs:\n  - file: "{name}.root"\n    {line}' in run.err


@needs_samples
def test_the_traps_of_the_sample_file():
    from hepblue import rootfile
    from hepblue.readers.root_objects.objects import Objects

    path = SAMPLES / "root" / "object_kinds.root"
    with rootfile.opened(path) as file:
        objects = Objects(file, path)
        column = objects.column("h_unordered")
        assert dict(zip(column.keys, column.numbers, strict=True)) == {"a": 1, "b": 2, "c": 3}
        assert objects.matrix("matrix").numbers.tolist() == [[11, 12, 13], [21, 22, 23]]
        expected = [[11, 12, 13], [12, 22, 23], [13, 23, 33]]
        assert np.array_equal(objects.matrix("sym").numbers, expected)
        with pytest.raises(hepblue.InputError, match="is a TGraphMultiErrors"):
            objects.column("gme")

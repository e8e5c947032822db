"""ROOT files as they come: with other objects, from other writers, and too large."""

import tracemalloc

import awkward as ak
import numpy as np
import pytest
import uproot
from support import DATA

from hepblue import limits
from hepblue.readers.root_objects.columns import edges_around, tidy_edges

ANY = {"sources": {"*": {"correlation": 0, "bin_correlation": 0}}}


def entry(file="in.root", **keys):
    return {"inputs": [{"file": str(file), **keys}], **ANY}


def histogram(contents, errors=None):
    """A TH1D, with Sumw2 only if it has errors."""
    axis = uproot.writing.identify.to_TAxis("xaxis", "", len(contents), 0, len(contents))
    squares = np.zeros(0) if errors is None else np.pad(np.square(errors, dtype=float), 1)
    padded = np.pad(np.array(contents, dtype=float), 1)
    return uproot.writing.identify.to_TH1x(None, "", padded, 2, 0, 0, 0, 0, squares, axis)


@pytest.fixture
def write(tmp_path):
    def written(**objects):
        with uproot.recreate(tmp_path / "in.root") as file:
            for name, item in objects.items():
                file[name] = item

    return written


def test_a_name_in_nested_folders_with_a_colon(steer, write, tmp_path):
    write(**{"aQQb/c/d/xQQy": histogram([4, 9], [1, 2]), "aQQb/note": "text"})
    path = tmp_path / "in.root"  # uproot cannot write a colon, but keys are not compressed
    path.write_bytes(path.read_bytes().replace(b"aQQb", b"a::b").replace(b"xQQy", b"x: y"))
    c = steer(entry(values="a::b/c/d/x: y", errors="stat"))
    assert (c.values.tolist(), c.shifts.ravel().tolist(), c.warnings) == ([4, 9], [1, 2], ())


def test_an_object_that_is_not_named_is_not_loaded(steer, write, monkeypatch):
    write(**{"h": histogram([4, 9], [1, 2]), "folder/other": histogram([1, 1])})
    loaded, get = [], uproot.reading.ReadOnlyKey.get
    monkeypatch.setattr(uproot.reading.ReadOnlyKey, "get", lambda k: loaded.append(k) or get(k))
    steer(entry(values="h", errors="stat"))
    assert {key.fName for key in loaded} == {"folder", "h"}


def test_a_file_of_geant4_whose_axes_have_no_member_for_labels(steer, covariance):
    file = DATA / "root" / "geant4.root"
    matrices = {"stat": {"kind": "correlation", "object": "histo/correlation"}}
    c = steer(entry(file, values="histo/h", errors="stat", matrices=matrices))
    assert (c.values.tolist(), c.warnings) == ([7, 17], ())
    assert covariance(c) == pytest.approx(np.array([[25, 13], [13, 169]]))
    c = steer(entry(file, tree="t", names="name", values="value", shifts="stat"))
    assert (c.values.tolist(), c.shifts.ravel().tolist()) == ([10, 12], [1, 2])


def test_a_class_that_uproot_cannot_read_is_no_damage(refused, write, monkeypatch):
    write(h=histogram([4, 9], [1, 2]))
    monkeypatch.setattr(uproot.models.TH.Model_TAxis_v10, "read_members", NotImplemented)
    message = refused(entry(values="h", errors="stat"))
    assert "in.root:h: uproot cannot read this TH1D" in message
    assert "damaged" not in message


def test_a_damaged_object_is_damage(refused, write, tmp_path):
    write(h=histogram(np.arange(500) % 7 + 2, np.ones(500)))
    with uproot.open(tmp_path / "in.root") as file:
        start = file.key("h").data_cursor.index + 40
    data = bytearray((tmp_path / "in.root").read_bytes())
    data[start : start + 20] = bytes(20)
    (tmp_path / "in.root").write_bytes(data)
    assert "truncated or damaged" in refused(entry(values="h", errors="stat"))


def test_without_sumw2_the_errors_are_roots(steer, refused, write):
    write(counts=histogram([100, 49]), scaled=histogram([2.25, 0.25]))
    c = steer(entry(values="counts", errors="stat"))
    assert (c.shifts.ravel().tolist(), c.warnings) == ([10, 7], ())
    assert steer(entry(values="counts", shifts="scaled")).warnings == ()
    c = steer(entry(values="scaled", errors="stat"))
    assert c.shifts.ravel().tolist() == [1.5, 0.5]
    assert "are no counts" in c.warnings[0]
    assert "Name it under 'shifts'" in refused(entry(values="counts", errors={"s": "scaled"}))


def test_error_bars_that_equal_the_contents(steer, refused, write):
    filled, errors = histogram([4, 9], [4, 9]), histogram([0.5, 2], [0.5, 2])
    write(**{"h": filled, "T/Hist1D_y1": filled, "T/Hist1D_y1_e1": errors})
    assert "equal its contents" in steer(entry(values="h", errors="stat")).warnings[0]
    assert "'table: \"T\"'" in refused(entry(values="T/Hist1D_y1", errors="stat"))
    assert steer(entry(table="T")).shifts.ravel().tolist() == [0.5, 2]


def test_varied_histograms_have_real_signs(steer, write):
    write(h=histogram([10, 20]), up=histogram([10.25, 21]), down=histogram([12, 19]))
    c = steer(entry(values="h", varied={"s": {"up": "up", "down": "down"}}))
    assert (c.shifts.ravel().tolist(), c.warnings) == ([-1.125, 1], ())


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ([-0.2, -0.1, 2.8e-17, 0.1], [-0.2, -0.1, 0, 0.1]),
        ([0, 10, 30, 1e30], [0, 10, 30, 1e30]),
        ([400, 1e30], [400, 1e30]),
        ([1e-20, 1e-19, np.inf], [1e-20, 1e-19, np.inf]),
    ],
)
def test_only_noise_is_taken_off_edges(edges, expected):
    assert tidy_edges(np.array(edges)) == expected


@pytest.mark.parametrize(("far", "kept"), [(1e3, True), (1e9, True), (1e30, False)])
def test_the_edges_of_a_graph_are_kept_or_known_to_be_lost(far, kept):
    low, high = np.array([-0.1, 0, 400.1]), np.array([0, 400.1, far])
    x = (low + high) / 2
    expected = [(-0.1, 0), (0, 400.1), (400.1, far)] if kept else None
    assert edges_around(x, x - low, high - x) == expected


LONG = ak.Array({"x": [1.0], "long": np.zeros((1, 300_000))})


def long_tree(file):
    file.mktree("t", {"x": "float64", "long": "var * float64"})
    file["t"].extend({"x": LONG.x, "long": ak.from_regular(LONG.long)})


@pytest.mark.parametrize(
    ("fill", "keys"),
    [
        (long_tree, {"tree": "t", "values": "x", "shifts": "long"}),
        (lambda file: file.update(t=LONG), {"tree": "t", "values": "x", "shifts": "long"}),
        (
            lambda file: file.update(h=(np.zeros((550, 550)), *[np.arange(551)] * 2)),
            {"values": "h"},
        ),
    ],
    ids=["TTree", "RNTuple", "TH2"],
)
def test_sizes_are_checked_before_reading(refused, tmp_path, monkeypatch, fill, keys):
    with uproot.recreate(tmp_path / "in.root") as file:
        fill(file)
    monkeypatch.setattr(limits, "FILE_BYTES", 2**21)
    refused(entry(**keys))  # the imports
    tracemalloc.start()
    try:
        assert "the limit of" in refused(entry(**keys))
        assert tracemalloc.get_traced_memory()[1] < limits.FILE_BYTES
    finally:
        tracemalloc.stop()


def test_the_steering_that_a_download_suggests_works(cli, steer):
    error = cli("combine", DATA / "hepdata" / "matrices.root").err
    lines = error[error.index("inputs:") :].replace('"matrices', f'"{DATA / "hepdata"}/matrices')
    c = steer(lines + "defaults: {bin_correlation: 0}")
    assert [m.name for m in c.measurements][-1] == "matrices[50,inf]"


def test_entries_that_each_bring_new_sources_are_counted_together(refused, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SOURCES", 3)
    with uproot.recreate(tmp_path / "in.root") as file:
        file["t"] = ak.Array({"x": [1, 2], "k": [["a", "b"], ["c", "d"]], "u": [[1, 1], [1, 1]]})
    keys = {"tree": "t", "names": ["A", "B"], "values": "x", "source_names": "k", "shifts": "u"}
    assert "with entry 1, there are more sources than the limit" in refused(entry(**keys))

"""Listing, picking, units and includes."""

import json
import subprocess
import sys

import jsonschema
import numpy as np
import pytest
import yaml
from support import CONFIGS

import hepblue
from hepblue import limits
from hepblue.readers import units
from hepblue.steering import STEERING

STEERED = CONFIGS / "single_top_8tev_steered" / "steering.yaml"


def one(name, value=10.0, unit="", **shifts):
    shifts = shifts or {f"stat_{name}": 1}
    return {"unit": unit, "measurements": {name: {"value": value, "uncertainties": shifts}}}


def spectrum(name, bins, values, unit="", axis="", **shifts):
    return {
        "unit": unit,
        "observables": {"combined": {"axes": [{"unit": axis}]}},
        "measurements": {name: {"bins": bins, "values": values, "uncertainties": shifts}},
    }


def test_single_top_from_a_file_per_collaboration(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = cli("combine", STEERED, "--json")
    result = json.loads(run.out)["observables"]["combined"]
    assert (result["value"], result["uncertainty"]) == pytest.approx((85.284, 12.160), abs=5e-4)
    assert run.err == ""


def test_the_merged_input_needs_no_other_file():
    combination = hepblue.load(STEERED)
    again = hepblue.from_dict(hepblue.to_dict(combination))
    assert np.array_equal(again.shifts, combination.shifts)
    assert combination.values.tolist() == [95.1, 80.1]
    assert {path.name for path in combination.files} == {"steering.yaml", "atlas.csv", "cms.yaml"}


def test_text_inputs_import_no_heavy_library():
    code = f"import sys, hepblue; hepblue.load({str(STEERED)!r}); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"uproot", "awkward", "hist", "openpyxl"} & set(run.stdout.split())


def test_the_schema_knows_inputs():
    data, schema = yaml.safe_load(STEERED.read_text()), STEERING.schema()
    jsonschema.validate(data, schema)
    data["inputs"][0]["renam"] = {}
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data, schema)


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_including_a_file_changes_nothing(steer, path):
    from hepblue.solver.covariance import Covariance

    direct, included = hepblue.load(path), steer({"inputs": [str(path)]})
    assert included.measurements == direct.measurements
    assert included.observables == direct.observables
    points = 1.1 * direct.values
    assert Covariance(included).at(points) == pytest.approx(Covariance(direct).at(points))


@pytest.mark.parametrize(
    ("given", "wanted", "factor"),
    [
        ("fb", "pb", 1e-3),
        ("MEV", "GeV", 1e-3),
        ("meV", "eV", 1e-3),
        ("PB/GEV", "fb/MeV", 1),
        ("GEV**-1", "1/TeV", 1e3),
        (" GeV$^{-1}$", "MeV⁻¹", 1e-3),
        ("pb GeV-1", "pb/GeV", 1),
        ("pb/GeV**2", "pb/(TeV GeV)", 1e3),
        ("pb/(GeV/c)", "pb/GeV", 1),
        (r"$\mu$b", "nb", 1e3),
        ("MUB", "µb", 1),
        ("GeV/c^2", "MeV", 1e3),
        ("10^-3 pb", "fb", 1),
        ("ps", "fs", 1e3),
        ("events", "Events", 1),
        ("pb/GeV × 10^-3", "pb/GeV", 1e-3),
        ("pb/GeV x10^-3", "fb/GeV", 1),
        ("PB/GEV * 10**-3", "fb/GeV", 1),
        ("pb/GeV [10^-3]", "pb/GeV", 1e-3),
        (r"pb/GeV ($\times 10^{-3}$)", "pb/GeV", 1e-3),
        ("pb/GeV ×10⁻³", "pb/GeV", 1e-3),
        ("pb/GeV x 1e-3", "pb/GeV", 1e-3),
        ("1/GeV [%]", "1/GeV", 1e-2),
        ("(pb/GeV^2) 10^3", "nb/GeV^2", 1),
        ("10^-3 pb/GeV", "fb/GeV", 1),
        ("pb/10^3 GeV", "pb/TeV", 1),
        ("[pb]/[GeV]", "pb/GeV", 1),
        ("pb/110 GeV", "fb/110 GeV", 1e3),
        ("pb/110 GeV", "pb/GeV", None),
        ("pb/11 GeV", "pb/GeV", None),
        ("pb/GeV × 10^-3 sr", "pb/GeV sr", None),
        ("1/GeV [pb]", "1/(GeV pb)", None),
        ("pb", "GeV", None),
        ("pb", "pb/GeV", None),
        ("fb^-1", "fb", None),
        ("events/5 GeV", "events/10 GeV", None),
        ("events/100 GeV", "events/10 GeV", None),
    ],
)
def test_unit_factors(given, wanted, factor):
    assert units.factor(given, wanted) == factor


def test_every_kind_of_shift_is_converted(steer):
    shifts = {
        "a": 100,
        "b": "3%",
        "c": {"up": 300, "down": -100, "precision": 50},
        "d": {"size": 200, "variance": [1e4, 2, 0.01]},
    }
    c = steer({"unit": "pb", "inputs": ["a.yaml"]}, a_yaml=one("A", 95100, "fb", **shifts))
    assert c.values.tolist() == [95.1]
    assert c.shifts[0] == pytest.approx([0.1, 2.853, 0.2, 0.2])
    assert c.source("c").precision == pytest.approx([0.05])
    assert c.source("d").rules == ((0.01, 0.002, 0.01),)


def test_a_density_its_edges_and_its_covariance_are_converted(steer, covariance):
    stat = {"covariance": [[4e-12, -1e-12], [-1e-12, 1e-12]]}
    c = steer(
        {"inputs": ["a.yaml", "b.yaml"], "sources": {"*": {}}},
        a_yaml=spectrum(
            "A", [0, 50, 100], [4, 2], "fb/GeV", "GeV", a={"covariance": [[1, 0], [0, 1]]}
        ),
        b_yaml=spectrum("B", [0, 5e4, 1e5], [5e-6, 3e-6], "pb/MeV", "MeV", b=stat),
    )
    assert [o.name for o in c.observables] == ["combined[0,50]", "combined[50,100]"]
    assert c.values.tolist() == [4, 2, 5, 3]
    assert covariance(c)[2:, 2:] == pytest.approx(np.array([[4, -1], [-1, 1]]))
    assert (c.unit, c.warnings) == ("fb/GeV", ())


def test_bin_contents_are_no_density(steer, refused):
    files = {"a_yaml": spectrum("A", [0, 10, 50], [20, 40], "pb", "GeV", a=2, b="5%")}
    steering = {
        "unit": "pb/GeV",
        "defaults": {"bin_correlation": 0},
        "inputs": [{"file": "a.yaml"}],
    }
    assert "divide_by_width" in refused(steering, **files)
    steering["inputs"][0]["divide_by_width"] = True
    c = steer(steering, **files)
    assert c.values.tolist() == [2, 1]
    assert c.shifts == pytest.approx(np.array([[0.2, 0.1], [0.05, 0.05]]))


def test_a_missing_unit_is_reported_and_can_be_stated(steer):
    files = {"a_yaml": one("A", unit="pb"), "b_yaml": one("B", 9000)}
    c = steer({"inputs": ["a.yaml", "b.yaml"], "sources": {"*": {}}}, **files)
    assert "b.yaml gives no unit" in c.warnings[0]
    c = steer({"inputs": ["a.yaml", {"file": "b.yaml", "unit": "fb"}], "sources": {"*": {}}})
    assert (c.values.tolist(), c.warnings) == ([10, 9], ())


def test_an_input_that_measures_something_else_is_reported(steer):
    steering = {"inputs": ["a.yaml", {"file": "b.yaml", "observable": "x"}], "sources": {"*": {}}}
    c = steer(steering, a_yaml=one("A"), b_yaml=one("B"))
    assert "b.yaml measures x, which no other input does" in c.warnings[1]


def test_own_measurements_join_those_of_the_inputs(steer):
    steering = one("B", 12, s=2) | {"inputs": ["a.yaml"], "sources": {"s": {"correlation": 0}}}
    c = steer(steering, a_yaml=one("A", 10, s=1))
    assert hepblue.combine(c).value == pytest.approx(10.4)


def test_dropped_bins_of_an_input_stay_its_own(steer):
    a = spectrum("A", [0, 1, 2], [1, 2], a=0.1) | {"drop_bins": ["last"]}
    steering = {"inputs": ["a.yaml", "b.yaml"], "defaults": {"bin_correlation": 0}}
    c = steer(steering, a_yaml=a, b_yaml=spectrum("B", [0, 1, 2], [1, 2], b=0.1))
    assert [m.name for m in c.measurements] == ["A[0,1]", "B[0,1]", "B[1,2]"]


def test_paths_start_at_the_file_that_names_them(steer, tmp_path):
    (tmp_path / "sub dir").mkdir()
    (tmp_path / "sub dir" / "inner.yaml").write_text("inputs: [a.yaml]")
    (tmp_path / "sub dir" / "a.yaml").write_text(yaml.safe_dump(one("A", 7)))
    c = steer({"inputs": ["sub dir\\inner.yaml"]}, a_yaml=one("A", 99))
    assert c.values.tolist() == [7]
    assert len(c.files) == 3


def test_text_that_starts_with_the_word_root_is_no_root_file(steer):
    table = "root s = 8 TeV\nsource,A\nvalue,10\nstat,1\n"
    c = steer({"inputs": [{"file": "a.csv", "decimal": "point"}]}, a_csv=table)
    assert (c.values.tolist(), c.shifts.tolist()) == ([10], [[1]])


def test_cycles_and_depth(steer, refused):
    assert "cycle" in refused("inputs: [a.yaml]", a_yaml="inputs: [./steering.yaml]")
    depth = limits.INCLUDE_DEPTH
    chain = {f"n{i}_yaml": f"inputs: [n{i + 1}.yaml]" for i in range(depth)}
    assert steer("inputs: [n1.yaml]", **chain, **{f"n{depth}_yaml": one("A")}).values == [10]
    assert f"limit of {depth}" in refused("inputs: [n0.yaml]")


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("{file: aa.yaml}", ["steering.yaml:3", "there is no file", "Did you mean 'a.yaml'"]),
        ("{file: 'https://example.org/a.yaml'}", ["Download the file"]),
        ("{file: a.yaml}", ["the measurement 'A' is also in"]),
        ("{file: b.yaml, renam: {}}", ["steering.yaml:3", "Did you mean 'rename'"]),
        ("{file: b.yaml, tree: t}", ["is for a ROOT file"]),
        ("{file: b.yaml, measurements: C}", ["unknown measurement 'C'"]),
        ("{file: b.yaml, unit: pb}", ["says 'pb', but", "says 'fb'"]),
        ("{file: b.yaml, unit: GeV}", ["'GeV', which cannot be converted to 'pb'"]),
        ("{file: b.yaml, factor: 0}", ["above zero"]),
        ("{file: b.yaml, bins: [0, 1]}", ["no bins"]),
        ("{file: empty.txt, table: 1}", ["empty.txt: is empty"]),
        ("{file: bad.yaml}", ["bad.yaml:4", "'x' is not a number"]),
        ("{file: zero.yaml}", ["zero.yaml:3", "has no uncertainty"]),
    ],
)
def test_messages_name_the_file_and_the_cause(refused, entry, words):
    message = refused(
        f"inputs:\n  - a.yaml\n  - {entry}",
        a_yaml=one("A", unit="pb"),
        b_yaml=one("B", unit="fb"),
        empty_txt="",
        bad_yaml="measurements:\n  C:\n    uncertainties: {}\n    value: x",
        zero_yaml="measurements:\n  C:\n    uncertainties: {s: 0}\n    value: 1",
    )
    assert all(word in message for word in words), message


def test_an_input_is_never_overwritten(cli, steer, tmp_path):
    steer("inputs: [a.json]", a_json=json.dumps(one("A")))
    assert cli("combine", tmp_path / "steering.yaml", "-o", tmp_path / "a.json").status == 2
    assert json.loads((tmp_path / "a.json").read_text()) == one("A")


def test_a_normalised_result_has_the_unit_of_its_values(steer):
    a = spectrum("A", [0, 100, 300], [6, 2], "1/GeV [10^-3]", "GeV", s=0.1)
    entry = {"file": "a.yaml", "normalised": True}
    c = steer({"inputs": [entry], "defaults": {"bin_correlation": 0}}, a_yaml=a)
    assert (c.values.tolist(), c.observables[0].unit) == ([0.006, 0.002], "1/GeV")

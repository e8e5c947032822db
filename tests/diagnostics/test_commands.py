"""Every study from the command line: as a table, JSON, a plot and ROOT histograms."""

import json
import re
import sys

import numpy as np
import pytest
import uproot
import yaml
from support import CONFIGS, in_root, needs_root

import hepblue
from hepblue import diagnostics, plots
from hepblue.diagnostics import arguments, diagnose
from hepblue.diagnostics.selection import STUDIES

VARIED = CONFIGS / "single_top_8tev_variations.yaml"


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    """An input to which every study applies."""
    data = yaml.safe_load(VARIED.read_text())
    first = next(iter(data["measurements"].values()))
    first["uncertainties"]["lopsided"] = {"up": 3, "down": -1}
    data["sources"]["jes"]["label"] = "Jet energy scale"
    path = tmp_path_factory.mktemp("rich") / "rich.json"
    path.write_text(json.dumps(data))
    return path


def test_each_study_has_every_output(cli, tmp_path, rich):
    suffixes = "json", "root", "svg", "tex", "md", "html", "csv"
    paths = {suffix: tmp_path / f"x.{suffix}" for suffix in suffixes}
    run = cli("diagnose", rich, "all", "-n", 50, *(f"-o{path}" for path in paths.values()))
    assert (run.status, run.err) == (0, "")
    assert max(map(len, run.out.splitlines())) <= 80
    expected = diagnose(hepblue.load(rich), "all", options={"precision": {"toys": 50}})
    assert list(expected) == list(STUDIES)
    assert json.loads(paths["json"].read_text())["studies"] == expected.to_dict()["studies"]
    texts = [run.out, *(paths[suffix].read_text() for suffix in suffixes[3:])]
    assert all("Jet energy scale" in text and "jes " not in text for text in texts)
    assert paths["svg"].read_text().count('id="axes_') >= len(STUDIES)
    with uproot.open(paths["root"]) as file:
        for study, found in expected.items():
            table, key = next(iter(found.tables)), list(found.table.columns)[1]
            (name,) = file.keys(filter_name=f"{study}/{table}/*{key}", cycle=False)[-1:]
            np.testing.assert_allclose(file[name].values().ravel(), found[key].ravel())
            assert all(found.title.replace(",", "") in text.replace(",", "") for text in texts)
            assert repr(float(np.ravel(found[key])[0])) in texts[-1]


def test_tables_convert_to_data_frames():
    pytest.importorskip("pandas")
    two = hepblue.from_arrays([1, 3, 5, 9], {"s": [1] * 4}, {"s": 0}, observables=list("aabb"))
    frame = diagnostics.leave_one_out(two).to_pandas()
    assert frame.loc[("x1", "a"), "value"] == pytest.approx(3)
    assert frame.loc[("x1", "b"), "value"] == pytest.approx(7)
    ranking = diagnostics.scan(hepblue.load(VARIED)).to_pandas("ranking")
    assert ranking.loc["b_tagging", "correlation"] == 0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: diagnostics.scan("x.yaml"), r"pass hepblue.load\('x.yaml'\)"),
        (lambda c: diagnose(hepblue.combine(c)), "pass result.combination"),
        (lambda c: diagnostics.scan(c, "jes"), "any of sources="),
        (lambda c: diagnostics.scan(c, source="jes"), "any of sources="),
        (lambda c: diagnostics.scan(c, sources=[1]), "a list of names"),
        (lambda c: diagnostics.scan(c, values="0,1"), "a list of numbers"),
        (lambda c: diagnostics.disagreement(c, eps=30), "give 0.3"),
        (lambda c: diagnostics.subcombinations(c, groups=["ATLAS"]), "unknown grouping"),
        (lambda c: diagnostics.subcombinations(c, groups={"a": 1}), "a list of names"),
        (lambda c: diagnostics.scan(c, method=["standard"]), "unknown method"),
        (lambda c: diagnostics.likelihood(c, observable=0), "Choose from combined"),
        (lambda c: diagnose(c, options={"scan": {"method": "standard"}}), "pass it to diagnose"),
        (lambda c: diagnostics.scan(c)[0], "unknown quantity"),
        (lambda c: plots.diagnostic(diagnose(c)), "give one study"),
        (lambda c: diagnose(c, options={"toys": 5}), "by study"),
        (lambda c: diagnose(c, options={"precision": {"n": 5}}), "any of toys="),
        (lambda c: diagnose(c, "scan")["scans"], "Did you mean 'scan'"),
        (lambda c: diagnostics.scan(c).to_pandas("rank"), "Did you mean 'ranking'"),
    ],
)
def test_wrong_calls_say_what_to_pass(call, message):
    with pytest.raises(hepblue.InputError, match=message):
        call(hepblue.load(VARIED))


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_all_studies_run_on_every_config(cli, path):
    run = cli("diagnose", path, "all", "--json")
    assert run.status == 0, run.err
    data = json.loads(run.out)
    assert {*data["studies"], *data["skipped"]} == set(STUDIES)
    assert max(map(len, cli("diagnose", path).out.splitlines())) <= 80


@needs_root
def test_root_reads_a_scan(cli, tmp_path):
    cli("scan", VARIED, "--source", "jes", "--values", "0,1", "-o", tmp_path / "s.root")
    script = """
file = ROOT.TFile(sys.argv[1])
h = file["scan/points/combined/value"]
print(json.dumps([h.GetXaxis().GetBinLabel(1), h.GetYaxis().GetBinLabel(2), h.GetBinContent(1, 2)]))
"""
    assert in_root(script, tmp_path / "s.root") == ["jes", "1", pytest.approx(84.5, abs=0.05)]


def test_blinded_studies_hold_no_combined_value():
    combination = hepblue.load(VARIED)
    few = {"precision": {"toys": 20}}
    blind, plain = (diagnose(combination, "all", options=few, blind=flag) for flag in (True, False))
    numbers = []
    json.loads(json.dumps(blind.to_dict()), parse_float=lambda text: numbers.append(float(text)))
    assert not [x for x in numbers if 60 < abs(x) < 110 and x != round(x)]
    assert "85.3" not in str(blind)
    assert blind["scan"]["uncertainty"] == pytest.approx(plain["scan"]["uncertainty"])
    assert np.isnan(blind["leave_one_out"]["value_change"]).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["scan", "--source", "jess"], "Did you mean 'jes'?"),
        (["scan", "--values", "0,2"], "outside [-1, 1]"),
        (["scan", "--pairs", "within"], "no pairs from the same experiment"),
        (["scan", "-o", "x.txt"], "unknown output format"),
        (["diagnose", "informations"], "Did you mean 'information'?"),
        (["diagnose", "precision"], "no shift has a 'precision'"),
        (["diagnose", "--group", "a=LHCb"], "unknown measurement 'LHCb'"),
    ],
)
def test_refusals(cli, words, message):
    run = cli(words[0], CONFIGS / "single_top_8tev.yaml", *words[1:])
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize("name", ["rebinned_shape", "two_fits"])
def test_the_outputs_of_other_kinds_of_input(cli, tmp_path, name):
    paths = {suffix: tmp_path / f"x.{suffix}" for suffix in ("root", "tex", "md", "html", "csv")}
    run = cli(
        "diagnose", CONFIGS / f"{name}.yaml", "all", "--json", *(f"-o{p}" for p in paths.values())
    )
    assert run.status == 0, run.err
    point = json.loads(run.out)["studies"]["scan"]["tables"]["points"][0]
    quantity, numbers = next(iter(point.get("derived", point["observables"]).items()))
    assert repr(numbers["value"]) in paths["csv"].read_text()
    with uproot.open(paths["root"]) as file:
        assert file[f"scan/points/{quantity}/value"].values()[0, 0] == numbers["value"]
    assert all("at each correlation" in paths[s].read_text() for s in ("tex", "md", "html"))


def test_many_observables_are_drawn_as_curves():
    study = diagnostics.leave_one_out(hepblue.load(CONFIGS / "rebinned_shape.yaml"))
    sizes = study.nominal.quantities.uncertainties
    for quantity, column in (("value", "value_change"), ("uncertainty", "uncertainty")):
        line = plots.diagnostic(study, quantity=quantity).parts["lines"]["B"]
        np.testing.assert_allclose(line.get_ydata(), study[column][1] / sizes, atol=1e-6)


def test_the_advice_for_measurements_that_disagree_works(cli, tmp_path):
    path = tmp_path / "x.yaml"
    hepblue.save(hepblue.from_arrays([10, 11, 9, 18], {"s": [1] * 4}, {"s": 0}), path)
    warning = cli("combine", path).err
    assert "Most at odds is x4" in warning
    words = re.search(r"'hepblue (.*?)'", warning)[1].split()
    run = cli(*(path if word == "INPUT" else word for word in words), "--json")
    nominal, scaled, *_ = json.loads(run.out)["studies"]["disagreement"]["tables"]["results"]
    assert nominal["observables"]["combined"]["uncertainty"] == pytest.approx(0.5)
    assert scaled["scale_factor"] == pytest.approx((50 / 3) ** 0.5)
    assert "disagreement" in json.loads(cli("diagnose", path, "--json").out)["studies"]


@pytest.mark.parametrize("terminal", [True, False])
def test_long_work_shows_progress_on_a_terminal(capsys, monkeypatch, terminal):
    monkeypatch.setattr(arguments, "_PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    diagnostics.scan(hepblue.load(VARIED), sources="jes")
    assert bool(re.search(r"scan: .* 0/5", capsys.readouterr().err)) == terminal

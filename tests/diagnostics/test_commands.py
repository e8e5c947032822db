"""Every study from the command line: as a table, JSON, a plot and ROOT histograms."""

import json

import numpy as np
import pytest
import uproot
from support import CONFIGS, in_root, needs_root

import hepblue
from hepblue.diagnostics import diagnose
from hepblue.diagnostics.selection import STUDIES

VARIED = CONFIGS / "single_top_8tev_variations.yaml"


@pytest.mark.parametrize("study", STUDIES)
def test_each_study_has_every_output(cli, tmp_path, study):
    paths = [tmp_path / f"x{suffix}" for suffix in (".json", ".root", ".svg")]
    run = cli("diagnose", VARIED, study, *(f"-o{path}" for path in paths))
    assert (run.status, run.err) == (0, "")
    assert max(map(len, run.out.splitlines())) <= 80
    printed = json.loads(cli("diagnose", VARIED, study, "--json").out)
    assert json.loads(paths[0].read_text())["studies"] == printed["studies"]
    expected = STUDIES[study](hepblue.load(VARIED))
    table, key = next(iter(expected.tables)), list(expected.table.columns)[1]
    with uproot.open(paths[1]) as file:
        (name,) = file.keys(filter_name=f"{study}/{table}/*{key}", cycle=False)[-1:]
        np.testing.assert_allclose(file[name].values().ravel(), expected[key].ravel())
    assert paths[2].read_text().count("<path") > 20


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
    blind, plain = (diagnose(combination, "all", blind=flag) for flag in (True, False))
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

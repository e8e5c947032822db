import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import uproot
import yaml
from support import CONFIGS, HEPBLUE, in_root, needs_root

import hepblue
from hepblue.cli import COMMANDS

SINGLE_TOP = CONFIGS / "single_top_8tev.yaml"


def value(run):
    return json.loads(run.out)["observables"]["combined"]["value"]


def test_the_single_top_combination_from_standard_input():
    run = subprocess.run(
        [*HEPBLUE, "combine", "-"], input=SINGLE_TOP.read_bytes(), capture_output=True, check=True
    )
    assert "Result:        85.3 ± 12.2 pb\nStandard BLUE: 83.7 ± 12.1 pb" in run.stdout.decode()
    assert run.stderr == b""


def test_nothing_heavy_is_imported():
    script = (
        "import sys; from hepblue.cli import main; main(['combine', sys.argv[1]]); "
        "print(*sys.modules, file=sys.stderr)"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, SINGLE_TOP], capture_output=True, check=True
    )
    heavy = {"uproot", "hist", "awkward", "matplotlib", "numba", "openpyxl", "scipy.optimize"}
    loaded = set(run.stderr.decode().split())
    assert "scipy.linalg" in loaded
    assert not heavy & loaded


def test_the_options_change_the_input(cli):
    assert value(cli("combine", SINGLE_TOP, "--without", "ATLAS", "--json")) == pytest.approx(80.1)
    # ATLAS-CONF-2013-098 gives -0.8 pb for a fully correlated jet energy scale.
    varied = cli("combine", SINGLE_TOP, "--correlation", "jes=100%", "--json")
    assert value(varied) == pytest.approx(85.3 - 0.8, abs=0.1)
    fewer = cli("combine", SINGLE_TOP, "--without-source", "jes", "--json")
    assert "jes" not in json.loads(fewer.out)["observables"]["combined"]["breakdown"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--without", "ATLS"], "--without: unknown measurement 'ATLS'. Did you mean 'ATLAS'?"),
        (["--correlation", "jes"], "SOURCE=RHO"),
        (["--correlation", "jes=2"], "--correlation jes=2: 2 is outside [-1, 1]"),
        (["--correlation", "jes=much"], "'much' is not a number"),
        (["-o", "result.docx"], "result.docx: unknown output format"),
        (["-o", "missing/result.json"], "does not exist"),
    ],
)
def test_bad_options(cli, words, message):
    run = cli("combine", SINGLE_TOP, *words)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_warnings_go_to_standard_error_and_into_the_json(cli):
    run = cli("combine", CONFIGS / "cycling_iteration.yaml", "--json")
    [warning] = json.loads(run.out)["warnings"]
    assert run.err == f"warning: {warning}\n"


@pytest.mark.parametrize("suffix", [".json", ".yaml", ".root"])
@pytest.mark.parametrize("options", [[], ["--correlation", "jes=1"]])
def test_a_result_file_can_be_run_again(cli, tmp_path, suffix, options):
    path = tmp_path / f"result{suffix}"
    first = cli("combine", SINGLE_TOP, *options, "--json", "-o", path)
    assert json.loads(cli("combine", path, "--json").out) == json.loads(first.out)


def test_json_and_yaml_files_hold_what_is_printed(cli, tmp_path):
    run = cli("combine", SINGLE_TOP, "--json", "-o", tmp_path / "a.json", "-o", tmp_path / "a.yaml")
    stored = json.loads((tmp_path / "a.json").read_text())
    assert stored == yaml.safe_load((tmp_path / "a.yaml").read_text())
    assert stored.pop("input")["measurements"]["CMS"]["uncertainties"]["jes"] == "6.8%"
    assert stored == json.loads(run.out)
    assert (stored["format"], stored["version"]) == (1, hepblue.__version__)


def test_blind_files_hold_no_value_no_pull_and_no_input(cli, tmp_path):
    outputs = ["-o", tmp_path / "a.json", "-o", tmp_path / "a.root"]
    run = cli("combine", SINGLE_TOP, "--blind", *outputs)
    assert "blinded ± 12.2 pb" in run.out
    text = run.out + (tmp_path / "a.json").read_text()
    assert not any(leak in text for leak in ("85.2", "85.3", "83.7", "+0.89", "0.8919"))
    with uproot.open(tmp_path / "a.root") as file:
        names = {key.rpartition("/")[2] for key in file.keys(cycle=False)}
    assert "weights" in names
    assert not names & {"values", "pulls", "history", "input"}


@pytest.mark.parametrize("link", [None, "symlink_to", "hardlink_to"])
def test_an_input_is_never_overwritten(cli, tmp_path, link):
    path = target = shutil.copyfile(SINGLE_TOP, tmp_path / "input.yaml")
    if link:
        target = tmp_path / "link.yaml"
        getattr(target, link)(path)
    run = cli("combine", path, "-o", tmp_path / "first.json", "-o", target)
    assert (run.status, run.out) == (2, "")
    assert path.read_bytes() == SINGLE_TOP.read_bytes()
    assert not (tmp_path / "first.json").exists()


READ_WITH_ROOT = """
file = ROOT.TFile(sys.argv[1])
def contents(h):
    x, y = h.GetXaxis(), h.GetYaxis()
    cells = [(i, j) for i in range(1, x.GetNbins() + 1) for j in range(1, y.GetNbins() + 1)]
    return {
        "class": h.ClassName(),
        "title": h.GetTitle(),
        "edges": [x.GetBinLowEdge(i) for i in range(1, x.GetNbins() + 2)],
        "labels": [[x.GetBinLabel(i), y.GetBinLabel(j)] for i, j in cells],
        "values": [h.GetBinContent(i, j) for i, j in cells],
        "errors": [h.GetBinError(i, j) for i, j in cells],
    }
found = {name: contents(file.Get(name)) for name in sys.argv[2:]}
texts = {name: str(file.Get(name).GetString()) for name in ("hepblue", "input")}
print(json.dumps(found | texts))
"""


@needs_root
def test_root_reads_a_result(cli, tmp_path):
    path = tmp_path / "odd: name.root"
    cli("combine", SINGLE_TOP, "-o", path)
    names = ["values", "standard/values", "weights", "pulls", "observables/combined/breakdown"]
    found = in_root(READ_WITH_ROOT, path.rename(tmp_path / "result.root"), *names)
    values = found["values"]
    assert (values["class"], values["title"]) == ("TH1D", "Combined value [pb]")
    assert values["values"] + values["errors"] == pytest.approx([85.284, 12.160], abs=1e-3)
    assert found["standard/values"]["values"] == pytest.approx([83.7], abs=0.05)
    assert found["weights"]["class"] == "TH2D"
    assert found["weights"]["labels"] == [["ATLAS", "combined"], ["CMS", "combined"]]
    assert found["weights"]["values"] == pytest.approx([0.35, 0.65], abs=0.005)
    assert found["pulls"]["errors"] == [0, 0]
    assert np.hypot.reduce(found[names[-1]]["values"]) == pytest.approx(12.160, abs=1e-3)
    assert json.loads(found["hepblue"])["version"] == hepblue.__version__
    assert yaml.safe_load(found["input"])["measurements"]["ATLAS"]["value"] == 95.1


def spectrum(bins):
    entries = {"stat": {"covariance": [[4, 1, 0], [1, 9, 0], [0, 0, 1]]}}
    measurement = {"observable": "a/b", "bins": bins, "values": [5, 6, 7], "uncertainties": entries}
    return hepblue.combine(hepblue.from_dict({"measurements": {"A": measurement}}))


@needs_root
def test_root_reads_a_spectrum_on_its_true_edges(tmp_path):
    hepblue.save(spectrum([[0, 1], [1, 4], [5, 9]]), tmp_path / "result.root")
    names = ["spectra/a_b/values", "spectra/a_b/covariance"]
    values, covariance = map(in_root(READ_WITH_ROOT, tmp_path / "result.root", *names).get, names)
    assert values["edges"] == covariance["edges"] == [0, 1, 4, 5, 9]
    assert values["values"] + values["errors"] == pytest.approx([5, 6, 0, 7, 2, 3, 0, 1])
    assert covariance["values"][:6] == pytest.approx([4, 1, 0, 0, 1, 9])


def test_results_as_hist_and_awkward():
    cells = [[[0, 1], [0, 5]], [[0, 1], [5, 7]], [[1, 3], [0, 5]]]
    grid = spectrum(cells).to_hists()["spectra/a_b/values"]
    np.testing.assert_allclose(grid.values(), [[5, 6], [7, 0]])
    assert grid.axes[1].edges.tolist() == [0, 5, 7]
    ragged = spectrum([*cells[:2], [[1, 3], [0, 7]]])
    assert ragged.to_hists()["spectra/a_b/values"]["[1,3][0,7]"].value == pytest.approx(7)
    assert ragged.to_awkward().uncertainty.tolist() == pytest.approx([2, 3, 1])


def test_check_shows_totals_scalings_and_correlations(cli):
    rows = [line.split() for line in cli("check", SINGLE_TOP).out.splitlines()]
    assert ["b_tagging", "detector", "systematic", "relative", "0.5"] in rows
    assert ["data_stat", "statistics", "statistical", "constant", "0"] in rows
    assert ["jvf", "1.522", "-"] in rows
    found = json.loads(cli("check", CONFIGS / "peelle.yaml", "--json").out)
    np.testing.assert_allclose(found["covariance"], [[0.05, 0.06], [0.06, 0.1125]])


def test_every_example_is_listed_and_can_be_written(cli, tmp_path):
    listed = cli("example").out
    for path in CONFIGS.glob("*.*"):
        assert f"{path.stem}\n" in listed
        assert cli("example", path.stem, "-o", tmp_path).status == 0
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()
    assert cli("example", "peelle").out == (CONFIGS / "peelle.yaml").read_text()
    assert "Did you mean 'peelle'?" in cli("example", "peele").err
    assert cli("example", "peelle", "-o", tmp_path / SINGLE_TOP.name).status == 2


def test_an_example_of_several_files_runs_where_it_is_written(cli, tmp_path):
    assert cli("example", "single_top_8tev_steered").status == 2
    cli("example", "single_top_8tev_steered", "-o", tmp_path / "new")
    run = cli("combine", tmp_path / "new" / "steering.yaml", "--json")
    assert value(run) == pytest.approx(85.284, abs=1e-3)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(cli, command):
    assert f"example:\n  hepblue {command} " in cli(command, "--help").out


def test_an_unknown_command_gets_a_suggestion(cli):
    run = cli("combin")
    assert (run.status, run.err) == (
        2,
        "error: unknown command 'combin'. Did you mean 'combine'?\n",
    )

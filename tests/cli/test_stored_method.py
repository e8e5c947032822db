"""A stored result of the standard BLUE never turns iterative without a word."""

import json

import pytest
from support import CONFIGS

import hepblue

TOP = CONFIGS / "single_top_8tev.yaml"


@pytest.mark.parametrize("suffix", [".json", ".yaml", ".root"])
def test_a_stored_result_keeps_its_method(cli, tmp_path, suffix):
    cli("combine", TOP, "--method", "standard", "-o", path := tmp_path / f"result{suffix}")
    run = cli("combine", path, "--json")
    assert json.loads(run.out)["observables"]["combined"]["value"] == pytest.approx(83.7, abs=0.05)
    assert "--method iterative" in run.err
    run = cli("combine", path, "--json", "--method", "iterative")
    assert json.loads(run.out)["observables"]["combined"]["value"] == pytest.approx(85.3, abs=0.05)
    assert run.err == ""
    assert "method='standard'" in hepblue.combine(hepblue.load(path)).warnings[0]


@pytest.mark.parametrize(
    "command", [("scan", "--source", "jes", "--values", "0"), ("diagnose", "leave_one_out")]
)
def test_the_studies_of_a_stored_result_use_its_method(cli, tmp_path, command):
    cli("combine", TOP, "--method", "standard", "-o", path := tmp_path / "result.json")
    name, *options = command
    expected = cli(name, TOP, *options, "--method", "standard")
    assert cli(name, path, *options).out == expected.out != cli(name, TOP, *options).out


def test_an_iterative_result_needs_no_word(cli, tmp_path):
    cli("combine", TOP, "-o", path := tmp_path / "result.json")
    assert (cli("combine", path).err, hepblue.load(path).warnings) == ("", ())

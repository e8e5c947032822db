"""The examples run: the scripts, the workflow, and the code in the README and the docs.

A page's blocks run in order in one scratch folder: `sh` blocks, `python` blocks, and the lines of
`console` blocks that start with `$ hepblue`, whose output must have the lines shown. A block below
`<!-- file: NAME -->` is written to that file.
"""

import importlib.util
import json
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import CONFIGS, REPO

from hepblue.cli import COMMANDS
from hepblue.format1 import definition
from hepblue.format1.spec import Record
from hepblue.steering import definition as steering
from hepblue.study.loading import CONFIG

PAGES = [REPO / "README.md", *sorted((REPO / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
BLOCK = re.compile(r"(?ms)^(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)^```$")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "configs").symlink_to(CONFIGS)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def command(cli, line):
    program, *words = shlex.split(line, comments=True)
    assert program == "hepblue"
    run = cli(*words)
    assert run.status == 0 or run.err.startswith("error: "), run.err
    return run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(cli, scratch, page):
    text, namespace = page.read_text(encoding="utf-8"), {}
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for name, language, code in BLOCK.findall(text):
        if name:
            (scratch / name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                assert (run := command(cli, line)).status == 0, run.err
        elif language == "console":
            for line, shown in re.findall(r"(?ms)^\$ (.*?)\n(.*?)(?=^\$ |\Z)", code):
                run = command(cli, line)
                printed = {*run.out.splitlines(), *run.err.splitlines(), "...", ""}
                assert set(shown.splitlines()) <= printed, run.out + run.err


def test_every_key_is_documented():
    specs = [*vars(definition).values(), *vars(steering).values(), CONFIG]
    keys = {key for spec in specs if isinstance(spec, Record) for key in spec.fields}
    assert {key for key in keys if f"`{key}`" not in MANUAL} == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_documented(cli, name):
    reference = (REPO / "docs" / "commands.md").read_text(encoding="utf-8")
    options = set(re.findall(r"--[a-z-]+", cli(name, "--help").out)) - {"--help"}
    assert options <= set(re.findall(r"--[a-z-]+", reference))


PRINTED = {
    "general_case": "Iterative BLUE, converged",
    "paper_claims": "median pull width",
    "pyhf_fits": "impacts alone",
    "stability": "Most conservative correlations",
    "summary_plot": "",
    "toy_study": "Standard BLUE: biased low",
    "two_measurements": "Iterative BLUE, converged",
    "from_awkward": "'observable': 'combined'",
    "from_hists": "spectra/combined/values",
}


@pytest.mark.parametrize("path", sorted((REPO / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_a_script(scratch, capsys, monkeypatch, path):
    monkeypatch.setattr(sys, "argv", [str(path)])
    runpy.run_path(str(path))
    assert PRINTED[path.stem] in capsys.readouterr().out
    assert PRINTED[path.stem] or (scratch / "summary.png").exists()


@pytest.mark.skipif(not importlib.util.find_spec("snakemake"), reason="Snakemake is absent")
def test_the_workflow(cli, scratch):
    cli("example", "single_top_8tev_steered", "-o", "inputs")
    snakefile = REPO / "examples" / "workflow" / "Snakefile"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        [sys.executable, "-m", "snakemake", "-s", snakefile, "-c", "2", "--config", "toys=1000"],
        env=os.environ | {"PATH": path, "XDG_CACHE_HOME": str(scratch)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    result = json.loads((scratch / "results" / "result.json").read_text(encoding="utf-8"))
    assert result["observables"]["combined"]["value"] == pytest.approx(85.284, abs=5e-4)
    assert (scratch / "results" / "toys.pdf").read_bytes().startswith(b"%PDF")

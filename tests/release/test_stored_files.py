"""Files of format 1, as the first release wrote them, open whole; and new ones keep their names.

They are single_top_8tev_variations.yaml, converted, combined and studied. Never regenerate them.
"""

import csv
import json
import zipfile

import pytest
import uproot
import yaml
from support import DATA

import hepblue
from hepblue.study import plots as study

FOLDER = DATA / "format1"
INPUT = FOLDER / "input.yaml"
MADE_BY = {
    "result": ["combine", INPUT],
    "scan": ["scan", INPUT, "--source", "jes"],
    "diagnostics": ["diagnose", INPUT, "all", "--toys", 50],
    "toys": ["toys", INPUT, "-n", 200, "--tree", "--interval"],
    "study": ["study", "--sets", 20, "--toys", 100],
}
WITH_INPUT = sorted(
    path.name
    for path in FOLDER.iterdir()
    if path.stem == "input" or (path.suffix in (".json", ".yaml", ".root") and path.stem != "study")
)


@pytest.mark.parametrize("name", WITH_INPUT)
def test_the_input_is_whole(name):
    combination = hepblue.load(FOLDER / name)
    assert hepblue.to_dict(combination) == yaml.safe_load(INPUT.read_text())
    result = hepblue.combine(combination)
    assert (result.value, result.uncertainty) == pytest.approx((85.284, 12.160), abs=5e-4)


def keys(data, path=""):
    if isinstance(data, dict):
        return {path}.union(*(keys(item, f"{path}/{key}") for key, item in data.items()))
    return {path}.union(*(keys(item, path) for item in data)) if isinstance(data, list) else {path}


def names(path):
    """What a program that reads the file can ask for."""
    if path.suffix == ".root":
        with uproot.open(path) as file:
            trees = file.items(filter_classname="TTree", cycle=False)
            branches = {(name, branch.name) for name, tree in trees for branch in tree.branches}
            stamp = keys(json.loads(str(file["hepblue"])))
            return {*file.classnames(cycle=False).items(), *branches, *stamp}
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            return set(archive.namelist())
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".csv":
        return {tuple(row[:3]) for row in csv.reader(text.splitlines()[1:])}
    if path.suffix == ".tex":
        return {line for line in text.splitlines() if r"\label" in line}
    if path.suffix == ".md":
        return {line for line in text.splitlines() if line.startswith("#")}
    return keys(yaml.safe_load(text))


@pytest.mark.parametrize(
    "name", sorted(path.name for path in FOLDER.iterdir() if path.stem in MADE_BY)
)
def test_a_new_file_has_every_name_of_the_stored_one(cli, tmp_path, name):
    assert cli(*MADE_BY[name.partition(".")[0]], "-o", tmp_path / name).status == 0
    assert len(names(FOLDER / name)) > 3
    assert names(FOLDER / name) <= names(tmp_path / name)


def test_stored_toys_are_reported(cli):
    found = json.loads(cli("toys", FOLDER / "toys.root", "--report", "--json").out)
    stored = json.loads((FOLDER / "printed" / "toys.json").read_text())
    assert keys(stored) <= keys(found)
    assert found["interval"] == stored["interval"]
    for method, by_name in stored["methods"].items():
        numbers = {key: found["methods"][method]["combined"][key] for key in by_name["combined"]}
        assert numbers == pytest.approx(by_name["combined"])


def test_a_stored_study_is_drawn():
    assert (
        next(study.figures(FOLDER / "study.root"))[1].get_suptitle().endswith("20 sets × 100 toys")
    )


@pytest.mark.parametrize("name", ["input.yaml", "input.csv", "result.json"])
def test_a_newer_format_is_refused(cli, tmp_path, name):
    text = (FOLDER / name).read_text(encoding="utf-8")
    for one in ("format: 1", "format:,1", '"format": 1'):
        text = text.replace(one, one.replace("1", "2"))
    (tmp_path / name).write_text(text, encoding="utf-8")
    run = cli("combine", tmp_path / name)
    assert run.status == 2
    assert "Upgrade hepblue" in run.err


LATER = DATA / "format1_1"
"""From 1.1.0: spectra, fits, expressions, tags and averages. The names are INPUT[.KIND].SUFFIX."""
LATER_MADE_BY = {
    "result": ["combine"],
    "toys": ["toys", "-n", 200],
    "studies": ["diagnose", "disagreement", "symmetrisation", "--eps", 0.3],
}


@pytest.mark.parametrize(
    "name", sorted(p.name for p in LATER.glob("[fst]*") if p.suffixes != [".result", ".csv"])
)
def test_a_later_input_is_whole(name):
    stem, combination = name.partition(".")[0], hepblue.load(LATER / name)
    assert hepblue.to_dict(combination) == yaml.safe_load((LATER / f"{stem}.yaml").read_text())
    stored = json.loads((LATER / f"{stem}.result.json").read_text())["observables"]
    values = [one["value"] for one in stored.values()]
    assert hepblue.combine(combination).values == pytest.approx(values)


@pytest.mark.parametrize("name", sorted(path.name for path in LATER.glob("*.*.*")))
def test_a_new_file_has_every_name_of_the_later_one(cli, tmp_path, name):
    stem, kind, _ = name.split(".")
    command, *options = LATER_MADE_BY[kind]
    assert cli(command, LATER / f"{stem}.yaml", *options, "-o", tmp_path / name).status == 0
    assert len(names(LATER / name)) > 3
    assert names(LATER / name) <= names(tmp_path / name)


@pytest.mark.parametrize(
    "words", [["average", "average.yaml"], ["toys", "tagged.toys.root", "--report"]]
)
def test_later_files_print_what_they_did(cli, words):
    found = json.loads(cli(words[0], LATER / words[1], *words[2:], "--json").out)
    stored = json.loads((LATER / "printed" / f"{words[0]}.json").read_text())
    assert keys(stored) <= keys(found)
    numbers = {key: value for key, value in stored.items() if isinstance(value, int | float)}
    assert {key: found[key] for key in numbers} == pytest.approx(numbers)

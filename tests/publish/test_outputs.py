"""Tables, the HEPData submission and the report, read by the programs that they are for."""

import csv
import re
import zipfile

import pytest
import uproot
import yaml
from markdown_it import MarkdownIt
from support import CONFIGS

import hepblue
from hepblue.saving import MODULES

NAMES = [r"t\bar{t}", "<b>", "=A1", "JES_1 & 2", "$x", "a|b #1"]
VARIOUS = ["single_top_8tev", "top_mass_lhc_run1", "three_observables_scaled", "binned_spectrum"]


def result_of(name, **options):
    return hepblue.combine(hepblue.load(CONFIGS / f"{name}.yaml"), **options)


def test_markdown_renders_names_as_text(tmp_path, awkward):
    hepblue.save(awkward, tmp_path / "r.md")
    tokens = MarkdownIt().enable("table").parse((tmp_path / "r.md").read_text(encoding="utf-8"))
    inline = [token.children for token in tokens if token.type == "inline"]
    others = {child.content for children in inline for child in children if child.type != "text"}
    assert others == {"<sub>", "</sub>"}  # of the label
    assert set(NAMES) <= {"".join(child.content for child in children) for children in inline}


def test_csv_has_every_digit_and_no_formula(tmp_path, awkward):
    hepblue.save(awkward, tmp_path / "r.csv")
    lines = (tmp_path / "r.csv").read_text(encoding="utf-8-sig").splitlines()
    rows = {(row["quantity"], row["name"]): row["value"] for row in csv.DictReader(lines[1:])}
    assert float(rows["value", ""]) == awkward.value
    assert float(rows["weight", "'=A1"]) == awkward.weights["=A1"]


def validated(result, path):
    from hepdata_validator.full_submission_validator import FullSubmissionValidator  # it warns

    hepblue.save(result, path)
    validator = FullSubmissionValidator()
    valid = validator.validate(archive=str(path))
    assert valid, [m.message for found in validator.get_messages().values() for m in found]
    with zipfile.ZipFile(path) as archive:
        return yaml.safe_load(archive.read(archive.namelist()[1]))


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
class TestHepData:
    @pytest.mark.parametrize("name", VARIOUS)
    def test_the_validator_passes_it(self, tmp_path, name):
        table = validated(result := result_of(name), tmp_path / "r.zip")
        first = table["dependent_variables"][0]["values"][0]
        assert first["value"] == pytest.approx(result.values[0], abs=0.05 * result.uncertainties[0])
        variance = sum(error["symerror"] ** 2 for error in first["errors"])
        assert variance == pytest.approx(result.covariance[0, 0], rel=0.1)

    def test_awkward_names_and_blinding(self, tmp_path, awkward):
        table = validated(hepblue.combine(awkward.combination, blind=True), tmp_path / "r.zip")
        assert table["dependent_variables"][0]["values"][0]["value"] == "blinded"


def text_of(path):
    """All that a file says, with the text of its figures."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            return " ".join(archive.read(name).decode() for name in archive.namelist())
    if path.suffix == ".root":
        with uproot.open(path) as file:
            return str([h.values().tolist() for h in file.values(filter_classname="TH*")])
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".svg":  # Matplotlib puts each text in a comment before its glyphs
        return " ".join(re.findall("<!--(.*?)-->", text))
    return re.sub(r'src="data:.*?"', "", text)


@pytest.mark.parametrize("suffix", sorted(set(MODULES) - {".pdf", ".png", ".yml"}))
def test_blinding_keeps_the_value_out_of_every_file(cli, tmp_path, suffix):
    """85.3 and 83.7 are the two results; 95.1 is a measurement, which the weights would turn in."""
    leak, path = re.compile(r"(?<![\d.])(85\.[23]|83\.[67]|95\.1)"), tmp_path / f"r{suffix}"
    for flags in ([], ["--blind"]):
        run = cli("combine", CONFIGS / "single_top_8tev.yaml", "-o", path, *flags)
        assert [bool(leak.search(text)) for text in (run.out, text_of(path))] == [not flags] * 2
        assert re.search(
            r"12\.[12]|11\.4", text_of(path)
        )  # the total or the systematic uncertainty


@pytest.mark.parametrize(
    ("suffix", "start"), [(".pdf", b"%PDF"), (".png", b"\x89PNG"), (".svg", b"<?xml")]
)
def test_a_figure_is_the_same_file_each_time(tmp_path, awkward, suffix, start):
    contents = set()
    for _ in range(2):
        hepblue.save(awkward, tmp_path / f"r{suffix}")
        contents.add((tmp_path / f"r{suffix}").read_bytes())
    (content,) = contents
    assert content.startswith(start)


def test_a_prediction_gets_its_chi2_beside_the_result(cli):
    """85.28 ± 12.16 against 110 ± 5: 24.72**2 / (12.16**2 + 5**2) = 3.5."""
    words = "combine", CONFIGS / "single_top_8tev.yaml", "--prediction", "theory=110+5-5"
    assert re.search(r"theory: .*3\.5", cli(*words).out.splitlines()[-1])
    run = cli(*words, "--json")
    assert (run.out[0], run.out[-2], "theory: " in run.err) == ("{", "}", True)
    assert "theory" not in cli(*words, "--blind").out


def test_an_average_is_saved_as_its_figure(tmp_path):
    hepblue.save(hepblue.average([(1, 0.1, 0.1), (1.2, 0.1, 0.1)]), tmp_path / "a.svg", digits=4)
    assert "1.1000" in text_of(tmp_path / "a.svg")

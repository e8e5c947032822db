"""One rounding and one set of labels in every medium."""

import csv
import json
import zipfile

import numpy as np
import pytest
import yaml
from support import CONFIGS

import hepblue
from hepblue.views import publication
from hepblue.views.blocks import html_text
from hepblue.views.frames import result_frame
from hepblue.views.labels import Name, plain
from hepblue.views.rounding import chosen, quoted

# Equal weights: 172.7125 ± sqrt(0.6**2 / 2 + 0.22**2 + 0.002**2) = 0.477916.
PAIR = {
    "unit": "GeV",
    "measurements": {
        name: {
            "value": value,
            "experiment": name[0],
            "label": f"{name[0]} $e\\mu$",
            "uncertainties": {"stat": 0.6, "JESFLV": 0.22, "tiny": 0.002},
        }
        for name, value in (("A_em", 172.3), ("B_em", 173.125))
    },
    "sources": {
        "stat": {"correlation": 0},
        "JESFLV": {"correlation": 1, "label": "LHC b-JES"},
        "tiny": {"correlation": 1},
    },
}


@pytest.fixture
def pair(tmp_path):
    (tmp_path / "pair.json").write_text(json.dumps(PAIR))
    return tmp_path / "pair.json"


def table_of(data, key, **options):
    found = publication.tables(hepblue.combine(hepblue.from_dict(data), **options))
    (table,) = (one.table for one in found if one.key == key)
    return {plain(row[0]): list(row[1:]) for row in table.rows}


@pytest.mark.parametrize(
    ("digits", "value", "uncertainty", "text"),
    [
        (None, 172.706, 0.482, "172.71 ± 0.48"),
        (None, 0.827, 0.0949, "0.827 ± 0.095"),
        (None, 85.284, 12.16, "85.3 ± 12.2"),
        (None, 15792.1, 357.5, "15792 ± 358"),
        (None, 157921, 3575, "157900 ± 3600"),
        (None, 1.40632e-4, 5.312e-6, "(1.406 ± 0.053)e-4"),
        (3, 172.706, 0.482, "172.706 ± 0.482"),
        (0, 15792.1, 357.5, "15792 ± 358"),
        (2, 1.40632e-4, 5.312e-6, "(1.41 ± 0.05)e-4"),
        (1, 80.3692, 0.0133, "80.37 ± 0.01"),  # and never ± 0.0
    ],
)
def test_rounding(digits, value, uncertainty, text):
    with chosen(digits):
        assert quoted(value, uncertainty) == text


@pytest.mark.parametrize(
    ("flags", "value", "size"),
    [
        ([], "172.71", "0.48"),
        (["--digits", "4"], "172.7125", "0.4779"),
        (["--digits", "pdg"], "172.7", "0.5"),
    ],
)
def test_one_rounding_and_the_labels_in_every_output(cli, pair, flags, value, size):
    tex, md, archive = (pair.with_suffix(suffix) for suffix in (".tex", ".md", ".zip"))
    run = cli("combine", pair, *flags, "-o", tex, "-o", md, "-o", archive)
    texts = [run.out, md.read_text("utf-8"), tex.read_text().replace(r"\pm", "±")]
    for text in texts:
        assert f"{value} ± {size}" in text
        assert "173.125 ± 0.639" in text  # an input keeps its digits under every rule
    with zipfile.ZipFile(archive) as files:
        assert f"value: {value}\n" in files.read("combined_values.yaml").decode()
        texts.append(files.read("uncertainty_breakdown.yaml").decode())
    assert all("LHC b-JES" in text and "JESFLV" not in text for text in texts)


def test_bad_digits_are_refused(cli, pair):
    run = cli("combine", pair, "--digits", "-1")
    assert (run.status, run.out) == (2, "")
    assert "'pdg'" in run.err


def test_small_parts_are_not_zero():
    rows = table_of(PAIR, "breakdown")
    assert rows == {
        "LHC b-JES": ["0.22"],
        "tiny": ["<0.01"],
        "Total systematic": ["0.22"],
        "stat": ["0.42"],
        "Total": ["0.48"],
    }


def test_inputs_are_shown_as_typed():
    def measurement(value, stat, lumi):
        return {"value": value, "uncertainties": {"stat": stat, "lumi": lumi}}

    data = {"A": measurement(95, 0.30, "3.0%"), "B": measurement(80.125, -0.25, "4.1%")}
    data = {"measurements": data, "defaults": {"correlation": 0}}
    rows = table_of(data, "inputs")
    assert rows["Value"] == ["95.0", "80.125"]
    assert rows["lumi"] == ["3.0%", "4.1%"]
    assert rows["stat"] == ["0.3", "-0.250"]
    blinded = table_of(data, "inputs", blind=True)
    assert "Value" not in blinded
    assert blinded["lumi"] == ["2.9", "3.29"]  # beside the total, percent would give the value


def test_a_label_that_two_measurements_share_gets_the_experiment():
    data = json.loads(json.dumps(PAIR).replace("A $e", "$e").replace("B $e", "$e"))
    assert list(table_of(data, "measurement_correlation")) == ["A eμ", "B eμ"]
    assert [plain(row[0]) for row in table_of(data, "measurements").values()] == ["eμ", "eμ"]


@pytest.mark.parametrize(
    ("distance", "words"),
    [(1, "of 0.32."), (0.001, "above 0.99."), (5, "of 5.7×10⁻⁷."), (50, "below 10⁻⁹⁹.")],
)
def test_the_p_value_in_a_caption(distance, words):
    result = hepblue.combine(hepblue.from_arrays([0, distance], {"a": [0.6, 0], "b": [0, 0.8]}))
    assert plain(publication.values(result).caption).endswith(f"p-value {words}")


@pytest.mark.parametrize(
    ("name", "text", "html"),
    [
        (Name.labelled("x", r"$t\bar{t}$ <b>"), "tt̄ <b>", "tt̄ &lt;b&gt;"),
        (Name.labelled("x", r"$p_\mathrm{T}^2$"), "p_T²", "p<sub>T</sub><sup>2</sup>"),
        (Name.labelled("x", r"$\frac{1}{\sigma}\sqrt{s}<1$"), "1/σ√s<1", "1/σ√s&lt;1"),
        (Name.labelled("x", r"\input{x}"), "x", "x"),
        (Name.unit("GeV$^{-1}$"), "GeV⁻¹", "GeV<sup>−1</sup>"),
        (Name.unit("pb GeV^-1"), "pb GeV⁻¹", "pb GeV<sup>−1</sup>"),
    ],
)
def test_labels_without_latex(name, text, html):
    assert (plain(name), html_text(name)) == (text, html)


def test_hepdata_has_no_warning_and_no_long_number(cli, tmp_path):
    run = cli("combine", CONFIGS / "top_mass_lhc_run1.yaml", "-o", tmp_path / "r.zip")
    assert "warning" in run.err
    with zipfile.ZipFile(tmp_path / "r.zip") as files:
        submission = list(yaml.safe_load_all(files.read("submission.yaml")))
        longest = max(len(w) for n in files.namelist() for w in files.read(n).split() if b"0." in w)
    assert "arXiv:2402.08713" in submission[0]["comment"]
    assert not any(word in str(submission) for word in ("arning", "definite", "hepblue"))
    assert longest <= 13


def test_a_table_as_csv_has_every_digit(tmp_path):
    from hepblue.writers import tables

    result = hepblue.combine(hepblue.from_dict(PAIR))
    tables.write(publication.tables(result)[:1], tmp_path / "r.csv")
    lines = (tmp_path / "r.csv").read_text("utf-8-sig").splitlines()
    (row,) = csv.DictReader(line for line in lines if not line.startswith("#"))
    assert float(row["Value"]) == pytest.approx(172.7125, abs=1e-12)
    assert float(row["Uncertainty"]) == pytest.approx(0.228404**0.5, abs=1e-12)


def test_check_shows_one_source(cli, pair):
    run = cli("check", pair, "--source", "JESFLV", "--correlation", "JESFLV=0.85")
    rows = [line.split() for line in run.out.splitlines()]
    assert ["1", "A_em", "0.22", "1", "0.85"] in rows
    assert ["JESFLV", "LHC", "b-JES", "systematic", "constant", "0.85"] in rows
    data = json.loads(cli("check", pair, "--source", "stat", "--json").out)
    assert (data["correlation"], data["statistical"]) == ([[1, 0], [0, 1]], True)
    run = cli("check", pair, "--source", "JESFL")
    assert run.status == 2
    assert "JESFLV" in run.err


def test_results_as_data_frames():
    pytest.importorskip("pandas")
    result = hepblue.combine(hepblue.from_dict(PAIR))
    assert result_frame(result).loc["combined", "statistical"] == pytest.approx(0.6 / np.sqrt(2))
    assert result_frame(result, "weights").loc["B_em", "combined"] == pytest.approx(0.5)
    assert result_frame(result, "breakdown").loc["JESFLV", "combined"] == pytest.approx(0.22)
    pull = result_frame(result, "measurements").loc["B_em", "pull"]
    assert pull == pytest.approx(0.825 / np.sqrt(0.72))
    with pytest.raises(hepblue.InputError, match="weights"):
        result_frame(result, "weight")

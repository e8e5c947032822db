"""The LaTeX, compiled as the authors of a paper would."""

import random
import re
import shutil
import subprocess

import numpy as np
import pytest
from support import CONFIGS, DATA, SAMPLES, needs_samples

import hepblue
from hepblue.views.blocks import Captioned, Table
from hepblue.views.labels import Name
from hepblue.writers import tables

pytestmark = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="LaTeX is absent"
)
FLOAT = re.compile(r"(?m)^\\begin\{(?:sideways)?table\}")


def compiled(path):
    """The text of the PDF, once LaTeX has made it without an error or anything too large."""
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", path.name]
    run = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout
    assert not re.findall("Overfull.*|.*too large.*", run.stdout)
    command = ["pdftotext", "-layout", path.with_suffix(".pdf"), "-"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def in_a_paper(folder, body, size=10):
    opening = rf"\documentclass[a4paper,{size}pt]{{article}}\usepackage{{booktabs}}"
    (folder / "paper.tex").write_text(rf"{opening}\begin{{document}}{body}\end{{document}}")
    return compiled(folder / "paper.tex")


@pytest.mark.parametrize(
    ("path", "numbers"),
    [
        (CONFIGS / "top_mass_lhc_run1.yaml", ["172.51 ± 0.33", "173.79", "7.56/14"]),
        (DATA / "views" / "many_bins.yaml", ["0.0002328", "20.27%", "1400–2000"]),
    ],
    ids=["top_mass", "many_bins"],
)
def test_one_table_is_one_float_on_a4(cli, tmp_path, path, numbers):
    run = cli("combine", path, "-o", tmp_path / "r.tex")
    code = (tmp_path / "r.tex").read_text()
    assert 5 <= len(FLOAT.findall(code)) <= 8
    for text in compiled(tmp_path / "r.tex"), in_a_paper(tmp_path, r"\input{r}", size=11):
        assert all(number in text for number in numbers)
        assert not re.search("continued|arning|hepblue|semi-definite|--json", text)
    assert ("% Warning: " in code) == ("warning: " in run.err)


def fits_of_many_nuisances():
    draw = np.random.default_rng(1)
    names = ["mu", *(f"JET_EffectiveNP_Modelling{k}" for k in range(80))]

    def fit():
        slopes = draw.normal(size=(40, len(names))) * np.append(3, np.full(80, 0.2))
        covariance = np.linalg.inv(slopes.T @ slopes + np.diag([0] + [1] * 80))
        values = covariance @ slopes.T @ draw.normal(size=40)
        parameters = {name: {"value": x} for name, x in zip(names, values.tolist(), strict=True)}
        parameters["mu"]["observable"] = "mu"
        return {"parameters": parameters, "covariance": covariance.round(12).tolist()}

    fits = {"ATLAS 13 TeV": fit(), "CMS 13 TeV": fit()}
    return hepblue.from_dict({"fits": fits, "defaults": {"correlation": 1}})


def test_fits_of_many_nuisances_are_printed_by_their_largest(tmp_path):
    hepblue.save(hepblue.combine(fits_of_many_nuisances()), tmp_path / "r.tex")
    text = compiled(tmp_path / "r.tex")
    assert "The 40 of 80 nuisances" in text
    assert "continued" not in text
    assert "% Too large to print: the inputs." in (tmp_path / "r.tex").read_text()


@needs_samples
def test_the_tau_fit_loses_no_row_to_the_pages(tmp_path):
    result = hepblue.combine(hepblue.load(SAMPLES.parent / "spectra" / "tau_2016.yaml"))
    hepblue.save(result, tmp_path / "r.tex")
    words = set(compiled(tmp_path / "r.tex").split())
    assert {"137.32/123", *result.observables} <= words
    assert {name.split()[0] for name in result.pulls} <= words


def test_names_stay_text(tmp_path):
    names = [r"t\bar{t}", "<b>", "JES_1 & 2", "$x", "a|b #1", "[x]", "*y"]
    rows = [[name, "1.0"] for name in names] + [[Name.labelled("s", r"$\sigma$ stat"), "2.0"]]
    one = Captioned("k", "Names", r"50% of \input{x}", Table(["Name", "Value"], rows))
    tables.write([one], tmp_path / "r.tex", remarks=["first\n\\input{x} é\r\\input{y}"])
    text = in_a_paper(tmp_path, r"\input{r}Fin")
    # The default font draws an underscore as a rule, which is no letter of the text.
    assert all(name.replace("_", " ") in text for name in [*names, r"\input{x}", "Fin", "σ stat"])


def drawn_table(draw):
    def words(most):
        choices = ["W+jets", "MC", "b_tag", "luminosity", "7 TeV", r"$t\bar{t}\to\ell\nu$", "WWW"]
        text = " ".join(draw.choices(choices, k=draw.randint(1, most)))
        return Name.labelled(text, text if "_" not in text else "")

    forms = ["-0.25", "172.51 ± 0.33", "(1.41 ± 0.05)e-4", "<0.01", "12.5%", "-1 to 1", "-"]
    columns = draw.choices(forms, [9, 1, 1, 3, 3, 1, 1], k=draw.choice([2, 5, 8, 12, 17, 30]))
    count, longest = draw.choice([3, 15, 28, 50, 70]), draw.choice([1, 3, 9])
    return Table(
        ["Source", *(words(3) for _ in columns)],
        [[words(longest), *columns] for _ in range(count)],
        groups=["", *sorted(draw.choices(["ATLAS", "CMS and others"], k=len(columns)))],
        rules=[1, count - 1],
        turnable=draw.random() < 0.5,
    )


def test_tables_of_any_shape_fit_the_page(tmp_path):
    draw = random.Random(1)
    found = [Captioned(f"k{n}", "T", "A caption. " * n, drawn_table(draw)) for n in range(9)]
    tables.write(found, tmp_path / "r.tex")
    text = in_a_paper(tmp_path, r"\input{r}", 12)
    cells = sum(row.count("12.5%") for one in found for row in one.table.rows)
    assert (tmp_path / "r.tex").read_text().count(r"12.5$\%") == cells  # splitting loses none
    assert "Table 9:" in text
    assert "Table 10:" not in text


def test_a_folder_has_each_table_alone_and_the_figures(cli, tmp_path):
    paper = tmp_path / "paper"
    run = cli("combine", CONFIGS / "peelle.yaml", "-o", f"{paper}/", "-o", paper / "r.yaml")
    assert (run.status, run.err) == (0, "")
    bare = sorted((paper / "tables").glob("*.tex"))
    assert {"result", "breakdown", "measurements", "inputs"} <= {path.stem for path in bare}
    for path in bare:
        code = re.sub("(?m)^%.*\n", "", path.read_text())
        assert code.startswith(r"\begin{tabular}")
        assert path.with_suffix(".csv").exists()
    text = in_a_paper(tmp_path, "\n\n".join(rf"\input{{paper/tables/{p.stem}}}" for p in bare))
    assert "1.25 ± 0.27" in text
    assert (paper / "figures" / "summary.pdf").read_bytes().startswith(b"%PDF")


def test_a_folder_is_written_whole_or_not_at_all(tmp_path):
    result = hepblue.combine(hepblue.load(CONFIGS / "peelle.yaml"))
    with pytest.raises(hepblue.InputError, match="style"):
        hepblue.save(result, f"{tmp_path}/paper/", style="unknown")
    assert not list(tmp_path.iterdir())

"""Tables that are pasted from a paper's LaTeX or PDF, and measurements quoted in one piece."""

import json
import re

import pytest

import hepblue

SHIFTS = {"Statistical": [0.3, 0.4], "JES 1": [0.5, 0], "b, c tagging": [0.2, -0.1]}
LATEX = r"""
\begin{table}[t] % from the paper
\caption{Inputs, at 68\% CL.}
\begin{tabular}{l|cc|c}\hline\hline
Source & A & B & $\rho$ \\ \hline
Value [GeV] & $172.5$ & \textbf{173.1} & \\[2pt]
\multicolumn{4}{l}{\emph{Uncertainties}} \\
Statistical & $\pm 0.3$ & $\pm$0.4 & 0 \\
% old & 9 & 9 & 0 \\
JES~1 & $^{+0.6}_{-0.4}$ & --- & 0 \\ \cmidrule(lr){2-3}
$b$, $c$ tagging & \phantom{$-$}0.2$^{a}$
   & $-0.1$ & 50\% \\ \bottomrule
\end{tabular}
\end{table}
"""
TEXT = """\
Table 2: Inputs at 7 TeV
Source of uncertainty A B ρ
Value [GeV] 172.5 173.1
Statistical ±0.3 ± 0.4 0
Detector effects
JES 1 0.5 — 0
b, c tagging 0.2 −0.1 0.5
Total 0.62 0.41
"""
ALIGNED = """\
Source            A        B      ρ
Value [GeV]     172.5    173.1
Statistical       0.3      0.4    0
JES 1             0.5
b, c tagging      0.2     -0.1    0.5
"""
SAME = {
    "latex": LATEX,
    "bare rows": "\n".join(LATEX.splitlines()[4:-2]),
    "tabularx": LATEX.replace("{tabular}{l|", r"{tabularx}{\textwidth}{X|").replace(
        "{tabular}", "{tabularx}"
    ),
    "heading over all": LATEX.replace("Source &", r"& \multicolumn{2}{c}{Uncertainty} \\ Source &"),
    "subtotal": LATEX.replace("JES~1", r"Detector & 0.54 & 0.1 & \\ \quad JES~1").replace(
        "$b$,", r"\quad $b$,"
    ),
    "errors in the value": LATEX.replace("$172.5$", r"$172.5 \pm 0.3 \pm 0.54$"),
    "total in the value": LATEX.replace("$172.5$", r"$172.5 \pm 0.6$"),
    "bound": "% # bounds: half" + LATEX.replace("$^{+0.6}_{-0.4}$", "$<1.0$"),
    "text": TEXT,
    "notes": TEXT + "Shifts below 0.01 are not shown in this table\n# PDF 0.1 0.1 later\n",
    "no corner": TEXT.replace("Source of uncertainty ", ""),
    "two sides": TEXT.replace("JES 1 0.5", '"JES 1" +0.6 -0.4'),
    "decimal commas": TEXT.replace(".", ","),
    "bound in text": "# bounds: zero\n" + TEXT.replace("—", "< 0.01"),
    "aligned": ALIGNED,
    "transposed": 'name value Statistical "JES 1" "b, c tagging"\nA 172.5 0.3 0.5 0.2\n'
    "B 173.1 0.4 - -0.1\ncorrelation 0 0 0.5\n",
}


@pytest.fixture
def table(tmp_path):
    def load(text, suffix=".txt"):
        (path := tmp_path / f"t{suffix}").write_text(text, encoding="utf-8")
        return hepblue.load(path)

    return load


def shifts(combination):
    return {source.name: source.shifts.tolist() for source in combination.sources}


@pytest.mark.parametrize("form", SAME)
def test_forms_of_one_table(table, form):
    combination = table(SAME[form])
    assert {m.name: m.value for m in combination.measurements} == {"A": 172.5, "B": 173.1}
    assert shifts(combination) == SHIFTS
    assert combination.source("b, c tagging").correlation == 0.5


def test_headings_over_groups_of_columns(table):
    combination = table(
        r"""\begin{tabular}{l r@{.}l cc c}
        \multirow{2}{*}{Source} & \multicolumn{3}{c}{ATLAS} & CMS & \multirow{2}{*}{$\rho$} \\
         & \multicolumn{2}{c}{$e\mu$} & $\ell$+jets & 8 TeV & \\ \midrule
        $\sigma_{t\bar{t}}$ [pb] & 242&4 & 248 & 239 & \\
        Stat. & 1&7 & 0.8 & 2.6 & 0 \\
        Luminosity [\%] & \multicolumn{3}{c}{2} & 1 & 0.3 \\
        \end{tabular}"""
    )
    assert [m.name for m in combination.measurements] == ["ATLAS eμ", "ATLAS ℓ+jets", "CMS 8 TeV"]
    assert combination.values.tolist() == [242.4, 248, 239]
    assert shifts(combination)["Luminosity"] == pytest.approx([4.848, 4.96, 2.39])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("0.2 −0.1", "0.2"), r"t.txt:7: it is not certain"),
        (TEXT.replace("0.2 −0.1", "0.2 0.3 0.1"), r"t.txt:7: it is not certain"),
        (TEXT.replace("0.2 −0.1", "0.2 abc"), r"t.txt:7: it is not certain"),
        (TEXT.replace("−0.1 0.5", "−0.1 0.5 see the text"), r"t.txt:7: it is not certain"),
        (TEXT.replace("−0.1 0.5", "negligible"), r"t.txt:7: it is not certain"),
        (TEXT.replace("0.2 −0.1 0.5", "2 1 full"), r"t.txt:7: it is not certain"),
        ("A 80360 16\nB 80354 ± 32\nC 80375 ± 23\n", r"t.txt:1: "),
        (TEXT.replace("Total", "JES 2"), r"t.txt:8: it is not certain"),
        (TEXT.replace(" A B ", " A dilepton B "), r"t.txt:2: this header"),
        (LATEX.replace("& --- &", "& --- & 1 &"), r"t.txt:10: has 5 cells"),
        (LATEX.replace(r"50\%", "50%"), r"t.txt:\d+: "),
        (LATEX.partition(r"\end")[0], r"has no \\end"),
        (LATEX * 2, r"has tables on lines 5 and"),
        (LATEX.replace("---", "$<0.01$"), r"t.txt:10: column 3: .*'# bounds: zero'"),
        (LATEX.replace("---", "$0.3^{2}$"), r"t.txt:10: column 3: .* is not a number"),
        (LATEX.replace(r"Inputs, at 68\% CL", r"In \%").replace(r"50\%", "1"), "speaks of percent"),
        ("A 1.0 ± 0.1\nB 2.0\nC 3.0 ± 0.1\n", r"t.txt:2: 'B 2.0' is no value with"),
    ],
)
def test_what_cannot_be_placed_is_refused_by_line(table, text, message):
    with pytest.raises(hepblue.InputError, match=message):
        table(text)


def test_a_measurement_in_one_piece_reads_alike_in_yaml_and_in_a_table(table):
    a, b = "172.5 ± 0.3 (stat) ± 0.6 (syst) GeV", "173100 ± 400 (stat.) ± 500 (sys.) MeV"
    sources = "sources: {stat: {correlation: 0}, syst: {correlation: 1}}"
    for combination in (
        table(f"measurements:\n  A: {a}\n  B:\n    value: {b}\n{sources}", ".yaml"),
        table(f"name,value,stat,syst\nA,{a},,\nB,{b},,\ncorrelation,,0,1\n", ".csv"),
    ):
        assert (combination.values.tolist(), combination.unit) == ([172.5, 173.1], "GeV")
        assert shifts(combination) == {"stat": [0.3, 0.4], "syst": [0.6, 0.5]}
        assert (combination.source("syst").correlation, combination.warnings) == (1, ())


def test_a_total_beside_further_uncertainties_is_refused(table):
    with pytest.raises(hepblue.InputError, match=r"t.yaml:2: .* would count twice"):
        table("measurements:\n  A: {value: 1 ± 0.5, uncertainties: {stat: 0.3}}", ".yaml")


def test_tags_and_expressions_in_a_table(table):
    combination = table(
        "source,A,B,C,rho\nvalue,1,2,2.1,\nmeasures,x,y,y / x,\nchannel,ee,mm,ee,\n"
        "√s [TeV],7,7,8,\ntag: run,I,I,II,\nstat,0.1,0.1,0.1,0\n",
        ".csv",
    )
    assert dict(combination.measurements[2].tags) == {"channel": "ee", "energy": "8", "run": "II"}
    assert hepblue.combine(combination).ndf == 1


def test_a_table_with_low_and_high_reads_alike_alone_and_steered(table):
    alone = table("source,pT low,pT high,rho\nvalue,1,2,\nstat [%],10,20,0\n", ".csv")
    assert shifts(alone) == shifts(table("inputs: [t.csv]", ".yaml")) == {"stat": [0.1, 0.4]}


PLAIN = "source,A,B,correlation\nvalue [pb],10,12,\nstat [pb],3,4,0\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "jes,1,1,\n",
        PLAIN + "jes,<0.1,1,0\n",
        PLAIN + "Total,9,9,\n",
        PLAIN + "energy [TeV],7,8,\n",
        PLAIN.replace(" [pb]", "").replace("source", "in percent\nsource"),
        "source,A,B,C+D combination\nvalue,1,2,3\nstat,1%,,\njes,,1%,\n",
    ],
)
def test_the_line_that_an_error_advises_mends_it(table, text):
    with pytest.raises(hepblue.InputError) as caught:
        table(text, ".csv")
    assert "'sources'" not in str(caught.value)
    line = re.search(r"'(# [^']+)'", str(caught.value))[1]
    assert table(f"{line}\n{text}", ".csv").values.tolist() in ([10, 12], [1, 2])


def test_the_column_that_an_error_advises_mends_it(table):
    with pytest.raises(hepblue.InputError, match="'constant' in a column 'scaling'"):
        table(PLAIN + "jes,1%,1,0\n", ".csv")
    mended = table(PLAIN.replace("ion", "ion,scaling") + "jes,1%,1,0,constant\n", ".csv")
    assert shifts(mended)["jes"] == [0.1, 1]


@pytest.mark.parametrize("name", ["t.csv", "t.yaml", "steering.yaml"])
@pytest.mark.parametrize("setting", ["jes=0.5", "j*=0.5"])
def test_the_option_supplies_a_correlation_that_the_file_lacks(cli, tmp_path, name, setting):
    (tmp_path / "t.csv").write_text("source,A,B\nvalue,10,12\njes [%],10,10\n")
    (tmp_path / "t.yaml").write_text(
        "measurements: {A: 10 ± 10% (jes), B: 12 ± 10% (jes)}", "utf-8"
    )
    (tmp_path / "steering.yaml").write_text("inputs: [t.csv]")
    assert "no correlation" in cli("combine", tmp_path / name).err
    run = cli("combine", tmp_path / name, "--correlation", setting, "--json")
    found = json.loads(run.out)["observables"]["combined"]
    assert (found["value"], found["uncertainty"]) == pytest.approx((11, 1.1 * 0.75**0.5))


def test_the_names_may_follow_the_values(table):
    combination = table("value,name\n1.5 ± 0.2,A\n1.1 ± 0.3,B\n", ".csv")
    assert {m.name: m.value for m in combination.measurements} == {"A": 1.5, "B": 1.1}

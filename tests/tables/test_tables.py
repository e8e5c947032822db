"""CSV, TSV and xlsx tables, as papers and spreadsheets have them."""

import csv
import datetime as dt

import openpyxl
import pytest
from support import CONFIGS, SAMPLES, needs_samples

import hepblue

CLEAN = """\
source,A,B,correlation
value [pb],10.5,12.5,
stat,0.3,0.4,0
lumi,2%,3%,1
jes,0.5,-0.2,0.5
"""
COVARIANCE = [
    [0.3**2 + 0.21**2 + 0.5**2, 0.21 * 0.375 - 0.5 * 0.5 * 0.2],
    [0.21 * 0.375 - 0.5 * 0.5 * 0.2, 0.4**2 + 0.375**2 + 0.2**2],
]


@pytest.fixture
def table(tmp_path):
    def load(text, suffix=".csv"):
        (path := tmp_path / f"t{suffix}").write_text(text, encoding="utf-8")
        return hepblue.load(path)

    return load


def assert_clean(combination):
    result = hepblue.combine(combination, method="standard")
    assert {m.name: m.value for m in combination.measurements} == {"A": 10.5, "B": 12.5}
    step = 1 if combination.measurements[0].name == "A" else -1
    assert result.measurement_covariance[::step, ::step].tolist() == [
        pytest.approx(row) for row in COVARIANCE
    ]
    assert [s.scaling for s in combination.sources] == ["constant", "relative", "constant"]


def transposed(text):
    return "\n".join(map(",".join, zip(*csv.reader(text.splitlines()), strict=True)))


def test_the_bundled_table_is_the_single_top_combination():
    result = hepblue.combine(hepblue.load(CONFIGS / "single_top_8tev_table.csv"))
    assert (result.value, result.uncertainty) == pytest.approx((85.284, 12.160), abs=5e-4)
    assert result.warnings == ()


SAME = {
    "clean": CLEAN,
    "transposed": transposed(CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("0.3,0.4", '"0,3","0,4"'),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "markdown": "".join(f"| {line.replace(',', ' | ')} |\n" for line in CLEAN.splitlines()),
    "title": "Table 1: inputs, as quoted\n\n" + CLEAN,
    "footnote": CLEAN + "\nNote: all numbers are preliminary\n",
    "empty rows and columns": "".join(f",{line},,\n,,,\n" for line in CLEAN.splitlines()),
    "backwards": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
    "two header rows": "Details,,,Values\n" + CLEAN,
    "row of units": CLEAN.replace("value [pb]", ",pb,pb,-\nvalue"),
    "ours with other separators": "# format:,1\n" + CLEAN.replace(",", ";"),
    "full-width digits": CLEAN.replace("10.5", "１０．５"),
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "case": CLEAN.replace("value", "VALUE").replace("correlation", "Correlation"),
    "synonyms": CLEAN.replace("value", "Result").replace("correlation", "ρ"),
    "pasted": CLEAN.replace("0.3,", "±0.3,").replace("-0.2", "−0.2").replace("2%", "2 %"),
    "two sides": CLEAN.replace("jes,0.5,", "jes,+0.6 -0.4,"),
    "latex sides": CLEAN.replace("jes,0.5,", "jes,$^{+0.6}_{-0.4}$,"),
    "a row for each side": CLEAN.replace("jes,0.5,-0.2,0.5", "jes up,.6,-.2,.5\njes down,-.4,.2,"),
    "percent in the label": CLEAN.replace("lumi,2%,3%", "lumi [%],2,3"),
    "percent by setting": "# percent: lumi\n" + CLEAN.replace("%", ""),
    "percent correlation": CLEAN.replace(",0.5\n", ",50%\n"),
    "another unit": CLEAN.replace("stat,0.3,0.4", "stat [fb],300,400"),
    "total": CLEAN + "Total,0.62,0.58,\n",
    "subtotal": CLEAN + "Total systematic,0.54,0.43,\n",
    "notes": CLEAN.replace("correlation", "correlation,comment").replace(",1\n", ",1,from vdM\n"),
    "pair": CLEAN.replace("correlation", '"rho(A, B)"'),
    "ignored": "# ignore: old*\n" + CLEAN + "old jes,9,9,1\n",
}


@pytest.mark.parametrize("form", SAME)
def test_forms_of_one_table(table, form):
    combination = table(SAME[form])
    assert_clean(combination)
    assert combination.warnings == ()


@pytest.mark.parametrize("mark", ["-", "–", "—", "n/a", "N/A", "", "0"])
def test_marks_for_no_entry(table, mark):
    assert table(CLEAN.replace("-0.2", mark)).source("jes").shifts.tolist() == [0.5, 0]


def test_the_combination_beside_its_inputs_is_left_out_with_a_word(table):
    rows = zip(CLEAN.splitlines(), ["Combined", "11.4", "0.25", "2.4%", "0.1"], strict=True)
    combination = table("".join(f"{row},{extra}\n" for row, extra in rows))
    assert_clean(combination)
    assert "'Combined' is taken for the result" in combination.warnings[0]


def test_a_unit_converts_a_variance_polynomial(table):
    text = CLEAN.replace("stat,0.3,0.4", 'stat [fb],"{size: 300, variance: [9e4, 20, 0.5]}",400')
    assert table(text).source("stat").rules[0] == pytest.approx((0.09, 0.02, 0.5))


SPECTRUM = """\
# unit: pb
source,A
bins,"[0, 1, 2, 3]"
values [fb],"[1000, null, 2000]"
stat [fb],"{covariance: [[1e4, 0, 5e3], [0, 0, 0], [5e3, 0, 4e4]]}"
"""


@pytest.mark.parametrize("stat", ["stat [fb]", "stat"])
def test_a_unit_converts_a_spectrum_and_its_covariance(table, stat):
    result = hepblue.combine(table(SPECTRUM.replace("stat [fb]", stat)))
    assert result.values == pytest.approx([1, 2])
    assert result.covariance.ravel() == pytest.approx([0.01, 0.005, 0.005, 0.04])


def test_a_covariance_in_percent_is_refused(table):
    with pytest.raises(hepblue.InputError, match=r"cell B5: a covariance .* in percent"):
        table(SPECTRUM.replace("stat [fb]", "stat [%]"))


def test_within_and_between_experiments(table):
    text = "source,A,B,C,within,between\nvalue,1,2,3,,\nexperiment,X,X,Y,,\ns,1,1,1,0.8,0.25\n"
    matrix = hepblue.combine(table(text)).measurement_covariance
    assert matrix.tolist() == [[1, 0.8, 0.25], [0.8, 1, 0.25], [0.25, 0.25, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("0.3,", "<0.1,"), r"t.csv:3: cell B3: '<0.1' is a bound"),
        (CLEAN.replace("10.5", '"1,234"'), r"t.csv:2: cell B2: '1,234' is ambiguous"),
        (CLEAN.replace("10.5", "10.5 ± 0.3"), r"cell B2: .* is unclear which counts"),
        (CLEAN.replace("0.4", "4-Mar"), r"cell C3: '4-Mar' is a date"),
        (CLEAN.replace("0.4", "#REF!"), r"cell C3: '#REF!' is not a number"),
        (CLEAN.replace("jes,0.5", "jes,-0.4 +0.6"), r"cell B5: .* is ambiguous"),
        (CLEAN + "JES,1,1,0\n", r"'jes' and 'JES' differ only in letter case"),
        (CLEAN + "jes,1,1,0\n", r"t.csv:6: cell A6: 'jes' is given twice"),
        (CLEAN.replace(",1\n", ",1.2\n"), r"t.csv:4: cell D4: .*1.2 is outside \[-1, 1\]"),
        (CLEAN.replace(",1\n", ",\n"), r"'lumi' is shared by A and B but has no correlation"),
        (CLEAN + "Total,0.9,0.9,\n", r"'Total' has 0.9 where the quadrature sum"),
        (CLEAN.replace("12.5", ""), r"'B' has no value"),
        (CLEAN.removesuffix(",-0.2,0.5\n"), r"t.csv:5: the line ends before the shift of B"),
        (CLEAN.replace("stat,", 'stat,"'), r"t.csv:3: a quote"),
        (CLEAN.replace(".", ","), r"t.csv:\d"),
        ("Uncertainties in percent\n" + CLEAN.replace("%", ""), r"speaks of percent"),
        (CLEAN.replace("stat,", "stat [GeV],"), r"is in GeV, and the values are in pb"),
        ("Dear all,\nplease find the numbers attached.\n", r"t.csv"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(table, text, message):
    with pytest.raises(hepblue.InputError, match=message):
        table(text)


def workbook(path, change=None):
    book = openpyxl.Workbook()
    sheet = book.active
    rows = [["source", "A", "B", "correlation"], ["value [pb]", 10.5, 12.5], ["stat", 0.3, 0.4, 0]]
    for row in [["Inputs"], [], *rows, ["lumi", 0.02, 0.03, 1], ["jes", "0.5", -0.2, 0.5]]:
        sheet.append(row)
    sheet.merge_cells("A1:D1")
    for cell in ("B6", "C6", "D7"):
        sheet[cell].number_format = "0.0%"
    book.create_sheet("notes")["A1"] = "No numbers here."
    if change:
        change(book)
    book.save(path)
    return path


def test_a_workbook_with_a_title_percent_formats_and_numbers_as_text(tmp_path):
    assert_clean(hepblue.load(workbook(tmp_path / "t.xlsx")))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda book: book.active.cell(5, 2, "=0.1*3"), "cell B5: has a formula that was never"),
        (lambda book: book.active.cell(5, 2, dt.date(2026, 3, 1)), "cell B5: .* is a date"),
        (lambda book: book.copy_worksheet(book.active), "all have numbers"),
        (lambda book: book.active.merge_cells("B5:B6"), "merged across several sources"),
    ],
)
def test_doubtful_workbooks(tmp_path, change, message):
    with pytest.raises(hepblue.InputError, match=message):
        hepblue.load(workbook(tmp_path / "t.xlsx", change))


def test_a_steering_file_picks_the_sheet_and_the_cells(tmp_path):
    workbook(tmp_path / "t.xlsx", lambda book: book.copy_worksheet(book.active).cell(4, 2, 99))
    (path := tmp_path / "s.yaml").write_text("inputs: [{file: t.xlsx, sheet: Sheet, range: A3:D7}]")
    assert_clean(hepblue.load(path))


@needs_samples
def test_the_tables_of_another_program(tmp_path):
    found = hepblue.combine(hepblue.load(SAMPLES / "csv" / "lhc_ttbar_xsec.csv"))
    expected = hepblue.combine(hepblue.load(CONFIGS / "ttbar_emu_8tev.yaml"))
    assert (found.value, found.uncertainty) == pytest.approx((expected.value, expected.uncertainty))
    unsigned = SAMPLES / "csv" / "lhc_single_top.csv"
    assert "are read as absolute" in hepblue.load(unsigned).warnings[0]
    (path := tmp_path / "s.yaml").write_text(
        f"inputs: [{{file: {unsigned}, percent: true}}]\nsources: {{Stat*: {{scaling: constant}}}}"
    )
    found = hepblue.combine(hepblue.load(path))
    assert (found.value, found.uncertainty) == pytest.approx((85.284, 12.160), abs=5e-4)

"""What a workbook stores and what it shows: formulas and number formats."""

import re
import zipfile

import openpyxl
import pytest

import hepblue


def workbook(path, shift, number_format="General", stored=None, calculation=""):
    """One measurement of 200. `stored` is a formula's result, and `calculation` goes in calcPr."""
    book = openpyxl.Workbook()
    for row in (["source", "A"], ["value [pb]", 200], ["stat [pb]", 1], ["lumi", shift]):
        book.active.append(row)
    book.active["B4"].number_format = number_format
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            filled = re.sub("<v ?/>|<v></v>", f"<v>{stored}</v>", xml)
            archive.writestr(name, filled.replace('fullCalcOnLoad="1"', calculation))
    return path


@pytest.mark.parametrize(
    ("number_format", "stored", "shift"),
    [
        ("0.0%", 0.03, 6),
        ("0.0_%", 3, 3),
        ("0.0*%", 3, 3),
        ('0.0" %"', 3, 6),
        (r"0.0\%", 3, 6),
        ("0.0%_)", 0.03, 6),
        ("0.0_%;[Red]-0.0_%", -3, -3),
        ("0.0;-0.0%", 3, 3),
        ("0.0;-0.0%", -0.03, -6),
        ('0.0";"%', 0.03, 6),
    ],
)
def test_a_percent_sign_counts_as_the_cell_shows_it(tmp_path, number_format, stored, shift):
    combination = hepblue.load(workbook(tmp_path / "t.xlsx", stored, number_format))
    assert combination.source("lumi").shifts.tolist() == pytest.approx([shift])


@pytest.mark.parametrize("calculation", ['fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"'])
def test_the_zero_of_a_formula_that_was_never_calculated_is_refused(tmp_path, calculation):
    path = workbook(tmp_path / "t.xlsx", "=B2*0.03", stored=0, calculation=calculation)
    with pytest.raises(hepblue.InputError, match="cell B4: has a formula that was never calc"):
        hepblue.load(path)


@pytest.mark.parametrize("calculation", ["", 'fullCalcOnLoad="1"'])
def test_a_stored_result_is_read(tmp_path, calculation):
    path = workbook(tmp_path / "t.xlsx", "=B2*0.03", stored=6, calculation=calculation)
    combination = hepblue.load(path)
    assert (combination.source("lumi").shifts.tolist(), combination.warnings) == ([6], ())


def test_formulas_that_all_give_zero_are_doubted(tmp_path):
    combination = hepblue.load(workbook(tmp_path / "t.xlsx", "=B2*0.03", stored=0))
    assert "every formula" in combination.warnings[0]

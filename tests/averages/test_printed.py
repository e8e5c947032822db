"""Measurements as papers print them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hepblue.format1 import printed

TWO_SIDED = {"total": {"up": 0.03, "down": -0.032}}
SPLIT = {"stat": 0.3, "syst": 0.6}
FORMS = [
    ("80.360 ± 0.016", 80.36, {"total": 0.016}, ""),
    ("80.360+-0.016", 80.36, {"total": 0.016}, ""),
    ("80.360 +/- 0.016 GeV", 80.36, {"total": 0.016}, "GeV"),
    ("80,360 ± 0,016", 80.36, {"total": 0.016}, ""),
    ("80 360 ± 16 MeV", 80360, {"total": 16}, "MeV"),
    ("80,433.5 ± 9.4 MeV/c^2", 80433.5, {"total": 9.4}, "MeV/c^2"),
    ("80.360 GeV ± 0.016 GeV", 80.36, {"total": 0.016}, "GeV"),
    ("80.360 ± 0.016 (GeV)", 80.36, {"total": 0.016}, "GeV"),
    ("80.360 ± 0.016 [GeV]", 80.36, {"total": 0.016}, "GeV"),
    ("80.360 (± 0.016)", 80.36, {"total": 0.016}, ""),
    ("−0.5 ± 0.1", -0.5, {"total": 0.1}, ""),
    ("- 0.5±.1", -0.5, {"total": 0.1}, ""),
    ("0.5 ∓ 0.1", 0.5, {"total": -0.1}, ""),
    ("80.354 +0.030 -0.032", 80.354, TWO_SIDED, ""),
    ("80.354+0.030-0.032", 80.354, TWO_SIDED, ""),
    ("80.354 −0.032 +0.030", 80.354, TWO_SIDED, ""),
    ("80.354 +0.030/-0.032", 80.354, TWO_SIDED, ""),
    ("80.354 (+0.030, -0.032)", 80.354, TWO_SIDED, ""),
    ("80.354(+30-32)", 80.354, TWO_SIDED, ""),
    ("80.354^{+0.030}_{-0.032}", 80.354, TWO_SIDED, ""),
    (r"$80.354\,{}_{-0.032}^{+0.030}$~\GeV", 80.354, TWO_SIDED, "GeV"),
    (r"$80.354\substack{+0.030 \\ -0.032}$", 80.354, TWO_SIDED, ""),
    (r"80.354(^{+30}_{-32})", 80.354, TWO_SIDED, ""),
    ("172.5 ± 0.3 (stat) ± 0.6 (syst)", 172.5, SPLIT, ""),
    ("172.5 ± 0.3 ± 0.6 GeV", 172.5, SPLIT, "GeV"),
    ("172.5±0.3(stat.)±0.6(syst.)GeV", 172.5, SPLIT, "GeV"),
    ("172.5 ± 0.3 stat ± 0.6 syst GeV", 172.5, SPLIT, "GeV"),
    ("172.5 ± 0.3 GeV (stat) ± 0.6 GeV (syst)", 172.5, SPLIT, "GeV"),
    ("172.5 ± 0.7 (tot) ± 0.3 (stat) ± 0.6 (syst)", 172.5, SPLIT, ""),
    ("172.5(3)(6)", 172.5, SPLIT, ""),
    (r"172.5(3)_{\rm stat}(6)_{\rm syst}", 172.5, SPLIT, ""),
    (r"$172.5 \pm 0.3\,(\mathrm{stat}) \pm 0.6\,(\mathrm{syst})$ GeV", 172.5, SPLIT, "GeV"),
    (r"172.5\pm0.3_\text{stat}\pm0.6_\text{syst}\;\mathrm{GeV}", 172.5, SPLIT, "GeV"),
    (r"$172.5 \pm 0.3 \stat \pm 0.6 \syst \GeV$", 172.5, SPLIT, "GeV"),
    (r"172.5 \pm 0.3 \text{ (stat.)} \pm 0.6 \text{ (syst.)}", 172.5, SPLIT, ""),
    ("1 ± 0.3 ± 0.6 ± 0.1", 1, SPLIT | {"syst2": 0.1}, ""),
    ("1 ± 0.3 +0.6 -0.5 (JES)", 1, {"stat": 0.3, "JES": {"up": 0.6, "down": -0.5}}, ""),
    ("1.234(56)", 1.234, {"total": 0.056}, ""),
    ("1.230 (56) ps", 1.23, {"total": 0.056}, "ps"),
    ("1.234 56(78)", 1.23456, {"total": 0.00078}, ""),
    ("172.5(1.2)", 172.5, {"total": 1.2}, ""),
    ("172.5(12)", 172.5, {"total": 1.2}, ""),
    ("80360(16)", 80360, {"total": 16}, ""),
    ("1.234(56)e-4", 1.234e-4, {"total": 5.6e-6}, ""),
    ("1.234e-4(56)", 1.234e-4, {"total": 5.6e-6}, ""),
    ("1.234(56) × 10⁻⁴", 1.234e-4, {"total": 5.6e-6}, ""),
    ("(1.2 ± 0.3)e-4", 1.2e-4, {"total": 3e-5}, ""),
    ("(1.2 +-0.3) E-4", 1.2e-4, {"total": 3e-5}, ""),
    ("(1.2 ± 0.3) × 10−4", 1.2e-4, {"total": 3e-5}, ""),
    ("(-1.2 ± 0.3) x 10^3 fb^-1", -1200, {"total": 300}, "fb^-1"),
    (r"$\left(1.2 \pm 0.3\right) \times 10^{-4}$", 1.2e-4, {"total": 3e-5}, ""),
    (r"(1.2^{+0.3}_{-0.2})\cdot10^{-4}", 1.2e-4, {"total": {"up": 3e-5, "down": -2e-5}}, ""),
    ("1.2e-4 ± 3e-5", 1.2e-4, {"total": 3e-5}, ""),
    ("1.2 ± 1e-3", 1.2, {"total": 1e-3}, ""),
    ("1.2 ± 0.3 (stat) × 10^-4", 1.2e-4, {"stat": 3e-5}, ""),
    (r"\SI{172.5 +- 0.3}{\GeV}", 172.5, {"total": 0.3}, "GeV"),
    ("(10.8 ± 0.2)%", 10.8, {"total": 0.2}, "%"),
    (r"10.8\% \pm 0.2\%", 10.8, {"total": 0.2}, "%"),
    ("10.8 ± 0.2 (stat) %", 10.8, {"stat": 0.2}, "%"),
    ("10.8 ± 2% (total)", 10.8, {"total": "2%"}, ""),
    ("242 ± 3%", 242, {"total": "3%"}, ""),
    ("42 pb ± 3%", 42, {"total": "3%"}, "pb"),
    ("42 ± 2 (stat) ± 3.1% (lumi) pb", 42, {"stat": 2, "lumi": "3.1%"}, "pb"),
]


@pytest.mark.parametrize(("text", "value", "uncertainties", "unit"), FORMS)
def test_the_forms_of_a_measurement(text, value, uncertainties, unit):
    assert printed.has_uncertainty(text)
    assert printed.parse(text) == printed.Printed(value, uncertainties, unit)
    assert printed.parse(f"Run 2: {text}") == printed.Printed(value, uncertainties, unit, "Run 2")


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("ATLAS 80.360 ± 0.016", "ATLAS", 80.36),
        ("D0 80.375(23)", "D0", 80.375),
        ("D0,80.375 ± 0.023", "D0", 80.375),
        ("CMS 2016\t172.5 ± 0.5", "CMS 2016", 172.5),
        ("ATLAS 7 TeV −0.5 ± 0.1", "ATLAS 7 TeV", -0.5),
        ("Run 1+2 (l+jets) (1.2 ± 0.3)e-4", "Run 1+2 (l+jets)", 1.2e-4),
        ("CDF_II=80433.5+-9.4", "CDF_II", 80433.5),
        (r"$m_\mathrm{top} = 172.5 \pm 0.5$", "mtop", 172.5),
    ],
)
def test_a_name_before_it(text, name, value):
    found = printed.parse(text)
    assert (found.name, found.value) == (name, value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("80.36", "no value with an uncertainty"),
        ("80.36 0.02", "no value with an uncertainty"),
        ("80.36 +0.02", "no value with an uncertainty"),
        ("80.36 ±", "cannot be read"),
        ("80.36 ± -0.02", "cannot be read"),
        ("80.36 +0.02 +0.03", "two sides of one sign"),
        ("80,360 ± 16", "comma may be the decimal mark"),
        ("1.2 ± 0.3 4.5 ± 0.6", "cannot be read from '4.5"),
        ("A 1.2(3) B 4.5(6)", "cannot be read from 'B"),
        ("1.2 0.3 ± 0.1", "has '1.2' before its value"),
        ("< 1.2 ± 0.1", "has '<' before its value"),
        ("1.2 ± 0.3 × 10^-4", "power of ten may belong"),
        ("1.2 ± 0.3e-4", "power of ten may belong"),
        ("1.2e-4 ± 0.3", "power of ten may belong"),
        ("(1.2 ± 0.3) × 104", "cannot be read"),
        ("(1.2 ± 0.3) x104", "cannot be read"),
        ("(1.2 ± 0.3", "cannot be read"),
        ("10.8 ± 0.2%", "% may be the unit"),
        ("172.5 (+1 -2)", "last digits or whole numbers"),
        ("172.5 ± 0.3 (2016)", "both ± and digits"),
        ("80.4 GeV ± 16 MeV", "units GeV and MeV"),
        ("ATLAS - 0.5 ± 0.1", "where does the name end"),
        ("CDF 80 433.5 ± 9.4", "where does the name end"),
        ("1 ± 0.1 (sys) ± 0.2 (syst)", "two uncertainties of one label"),
        ("1 ± 0.9 (total) ± 0.2 (stat)", "not the sum"),
        ("(1 ± 0.1)e999", "not a finite number"),
    ],
)
def test_what_is_doubtful_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        printed.parse(text)


@pytest.mark.parametrize("text", ["1.5", "+1.2 -0.9", "± 0.3", "3.1%", "2026-03-01", "7 TeV"])
def test_a_shift_or_a_name_is_no_measurement(text):
    assert not printed.has_uncertainty(text)


@given(st.lists(st.sampled_from([*"0123.,+-±()eE%^_{} $:", "10", "stat", "GeV", r"\pm", "1.5"])))
def test_any_text_is_read_or_refused(parts):
    try:
        assert printed.parse("1.5" + "".join(parts)).uncertainties
    except ValueError as error:
        assert type(error) is ValueError  # noqa: PT017

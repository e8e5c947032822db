"""`hepblue average` and `hepblue.average`."""

import io
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CONFIGS, SAMPLES, needs_samples

import hepblue

W_MASS = [
    "ATLAS 80.360 ± 0.016",
    "LHCb 80.354 +0.030 -0.032",
    "D0 80.375 ± 0.011 (stat) ± 0.020 (syst)",
]
W_NUMBERS = [(80.36, 0.016), (80.354, 0.03, 0.032), (80.375, math.hypot(0.011, 0.02))]
TOP = ["A 172 ± 0.3 (stat) ± 0.4 (syst) GeV", "B 173 ± 0.5 (stat.) ± 0.2 (sys.) GeV"]


def numbers(found):
    found = found if isinstance(found, dict) else found.to_dict()
    return [found[key] for key in ("value", "plus", "minus", "scale_factor", "chi2", "ndf")]


@needs_samples
def test_the_averages_of_the_particle_data_group():
    lines = (SAMPLES / "pdg_averages.jsonl").read_text().splitlines()
    assert len(lines) == 600
    for case in map(json.loads, lines):
        found, size = hepblue.average(case["inputs"]), min(case["plus"], case["minus"])
        wanted = [case[key] for key in ("value", "plus", "minus")]
        assert numbers(found)[:3] == pytest.approx(wanted, rel=0, abs=0.01 * size), case["id"]
        assert found.scale_factor == pytest.approx(case["scale_factor"], rel=0.01)


def test_the_weighted_mean_and_its_scale_factor():
    error = 5 / math.sqrt(5) * 2 / math.sqrt(5)  # sqrt(chi2) times the error of the mean
    assert numbers(hepblue.average([(0, 1), (5, 2)])) == pytest.approx(
        [1, error, error, 5**0.5, 5, 1]
    )
    assert hepblue.average([(0, 1), (1, 2)]).scale_factor == 1


def test_an_imprecise_measurement_does_not_dilute_the_scale_factor():
    found = hepblue.average([(-2, 1), (2, 1), (0, 100)])
    assert (found.scale_factor, found.ndf) == pytest.approx((8**0.5, 2))
    assert "Too imprecise to count in S: x3" in str(found)


def test_the_side_towards_the_mean_counts():
    found = hepblue.average([(0, 1, 9), (10, 9, 2)])  # far apart: the errors are 1 and 2
    assert (found.value, found.chi2) == pytest.approx((2, 20))


def test_one_measurement_is_its_own_average():
    found = hepblue.average("1.5 +0.3 -0.2")
    assert numbers(found) == pytest.approx([1.5, 0.3, 0.2, 1, 0, 0])
    assert found.to_dict()["p_value"] is None


def test_a_side_of_zero_is_a_wall():
    found = hepblue.average([(0, 1, 0), (-1, 1, 1)])
    assert (found.value, found.minus) == pytest.approx((0, 0), abs=1e-9)


SIZES = st.floats(1e-3, 1e3)


@given(
    st.lists(st.tuples(st.floats(-100, 100), SIZES, SIZES), min_size=2, max_size=6),
    st.sampled_from([1e-40, 1, 1e40]),
)
def test_the_mean_reproduces_itself_in_any_unit(inputs, unit):
    t = hepblue.average(np.array(inputs) * unit).value / unit
    x, p, m = np.array(inputs).T
    weights = ((2 * p * m + np.clip(t - x, -m, p) * (p - m)) / (p + m)) ** -2
    assert t == pytest.approx(np.average(x, weights=weights), abs=1e-6 * weights.sum() ** -0.5)


def test_correlated_measurements_go_to_the_blue(cli):
    # Variances of 0.25 and 0.29, and a covariance of 0.08.
    run = cli("average", TOP[0], "--correlation", "syst=1", TOP[1], "--json")
    error = math.sqrt((0.25 * 0.29 - 0.08**2) / 0.38)
    assert numbers(json.loads(run.out)) == pytest.approx(
        [172 + 0.17 / 0.38, error, error, 1, 1 / 0.38, 1]
    )
    assert "Correlated through syst (1)" in cli("average", *TOP, "--correlation", "Sys=1").out
    for options in ((), ("--correlation", "syst=0")):
        assert "Taken as independent" in cli("average", *TOP, *options).out


def test_a_correlation_that_cannot_act_is_reported():
    found = hepblue.average(W_MASS, {"syst": 1})
    assert (found.result, *found.warnings) == (
        None,
        "only one measurement has 'syst', so its correlation has no effect",
    )
    assert "not given for C" in hepblue.average([*TOP, "C 172 ± 1 GeV"], {"syst": 1}).warnings[0]


def test_units_are_converted_and_a_missing_one_is_reported():
    found = hepblue.average(["80.3 ± 0.1 GeV", "80400 ± 100 MeV", "80.35 ± 0.1"])
    assert (found.value, found.to_dict()["unit"]) == (pytest.approx(80.35), "GeV")
    assert found.warnings == ("x3 has no unit, and is taken to be in GeV",)


def test_a_negative_value_is_no_option(cli):
    run = cli("average", "-0.5±0.1", "--json", "-.3(1)", "-4e-1+-1e-1")
    assert json.loads(run.out)["value"] == pytest.approx(-0.4)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("w.txt", "# The W mass\n\n" + "\n".join(W_MASS)),
        ("w.csv", "name,value\n" + "\n".join(line.replace(" ", ",", 1) for line in W_MASS)),
        ("w.csv", "\n".join(line.replace(" ", ",", 1) for line in W_MASS)),
        ("w.txt", "\n".join(line.replace(" ", ": ", 1) for line in W_MASS)),
        ("w.yaml", "\n".join(line.replace(" ", ": ", 1) for line in W_MASS)),
        ("w.yaml", "measurements:\n  " + "\n  ".join(x.replace(" ", ": ", 1) for x in W_MASS)),
    ],
)
def test_a_file_or_standard_input_gives_the_same(cli, tmp_path, monkeypatch, name, text):
    wanted = pytest.approx(numbers(hepblue.average(W_NUMBERS)))
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    for words in (W_MASS, [path], []):
        run = cli("average", *words, "--json")
        assert (run.status, run.err) == (0, "")
        assert numbers(json.loads(run.out)) == wanted
        assert list(json.loads(run.out)["weights"]) == ["ATLAS", "LHCb", "D0"]


def test_an_input_keeps_the_correlations_that_it_states():
    assert hepblue.average(CONFIGS / "single_top_8tev.yaml").value == pytest.approx(
        85.284, abs=1e-3
    )


def test_the_written_input_goes_on_to_the_same_result(cli, tmp_path):
    outputs = [tmp_path / name for name in ("top.yaml", "top.csv", "top.svg")]
    options = [word for path in outputs for word in ("-o", path)]
    assert cli("average", *TOP, "--correlation", "syst=1", *options).status == 0
    for path in outputs[:2]:
        result = hepblue.combine(hepblue.load(path))
        assert (result.value, result.warnings) == (pytest.approx(172 + 0.17 / 0.38), ())
    assert "<svg" in outputs[2].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["80.36", "±", "0.02"], "put each measurement in quotes"),
        (["80.36"], "is no value with an uncertainty"),
        (["1 ± 0", "2 ± 1"], "'x1' has no uncertainty"),
        (["1 ± 1 GeV", "2 ± 1 pb"], "cannot be converted to GeV"),
        ([*TOP, "--correlation", "sist=1"], "Did you mean 'syst'"),
        ([*TOP, "--correlation", "syst=2"], "outside [-1, 1]"),
        (["1 ± 1", "2 ± 1", "--correlation", "total=1"], "singular"),
        (["missing.txt"], "missing.txt: cannot be read"),
        (["a.txt", "b.txt"], "give one file"),
        ([CONFIGS / "binned_spectrum.yaml"], "Use 'combine'"),
        ([*TOP, "-o", "top.docx"], "unknown output format"),
    ],
)
def test_bad_input_is_refused(cli, words, message):
    run = cli("average", *words)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(
    "arguments",
    [([1, 2],), ([1, 2], [0.1, 0.2]), ([],), (5,), ([(1, -0.1, 0.2)],), ([(1, math.nan)],), TOP],
)
def test_a_wrong_call_says_what_to_pass(arguments):
    with pytest.raises(hepblue.InputError, match=r"Give|takes|finite"):
        hepblue.average(*arguments)


def test_names_come_from_a_mapping_or_a_data_frame():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"error": [1, 2], "value": [0, 5]}, index=["A", "B"])
    for named in ({"A": (0, 1), "B": "5(2)"}, frame, pandas.Series({"A": "0(1)", "B": "5(2)"})):
        assert hepblue.average(named).weights == pytest.approx({"A": 0.8, "B": 0.2})


def test_a_name_stays_text_in_html():
    assert "<b>" not in hepblue.average({"<b>": (1, 1), "c": (2, 1)})._repr_html_()

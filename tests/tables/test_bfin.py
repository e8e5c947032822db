import pytest
from support import SAMPLES, needs_samples

import hepblue

TEXT = """\
# three measurements of two observables
TITLE "A test"
NOBS 2
NMEA 3
NERR 2
MEANAME  A   B   C
OBSNAME  183 183 NO
MEAVAL   10  12  5
Stat     1   2   3
Syst     2   1   -1
CMEA1 CMEA2 Syst Stat
A B 0.5 0
C A 1 0
B C 0.5 0
"""


def load(tmp_path, text):
    (path := tmp_path / "t.bfin").write_text(text)
    return hepblue.load(path)


def test_correlations_go_by_name(tmp_path):
    result = hepblue.combine(load(tmp_path, TEXT))
    assert result.measurement_covariance.tolist() == [[5, 1, -2], [1, 5, -0.5], [-2, -0.5, 10]]
    assert (list(result.observables), result.combination.title) == (["183", "NO"], "A test")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("B C 0.5 0\n", "", ":13: the correlations of B and C are missing"),
        ("B C", "A C", ":14: A and C must be two measurements, and be paired once"),
        ("NOBS 2", "NOBS 1", ":7: NOBS is 1"),
        ("NERR 2", "NERR 3", ":11: NERR is 3, but only 2"),
        ("1   2   3", "1   2", ":9: has 3 fields, but needs 4"),
        ("A B 0.5", "A B 5", ":12: 5 is outside"),
        ("Syst Stat", "Sys Stat", ":11: unknown source 'Sys'. Did you mean 'Syst'"),
    ],
)
def test_mistakes(tmp_path, old, new, message):
    with pytest.raises(hepblue.InputError, match=f"t.bfin{message}"):
        load(tmp_path, TEXT.replace(old, new))


@needs_samples
@pytest.mark.parametrize(
    ("name", "observable", "expected", "digits", "fit"),
    [
        ("lhc2012", None, (173.32, 1.42), 2, (2.46, 6)),
        ("sww", "183", (15792.1, 357.5), 1, (27.42, 24)),
        ("sww", "207", (17330.9, 249.9), 1, (27.42, 24)),
        ("xsePaper3", None, (100.0, 2.449), 3, None),
    ],
)
def test_the_examples_of_bluefin(name, observable, expected, digits, fit):
    result = hepblue.combine(hepblue.load(SAMPLES / "bluefin" / f"{name}.bfin"))
    found = result[observable] if observable else result
    assert (round(found.value, digits), round(found.uncertainty, digits)) == expected
    assert fit in (None, (round(result.chi2, 2), result.ndf))

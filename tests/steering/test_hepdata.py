"""HEPData's tables and their quirks, in constructed files."""

import contextlib

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from steering.hepdata_tables import (
    COVARIANCE,
    EDGES,
    cells,
    column,
    entry,
    measured,
    spectrum,
    table,
)
from support import DATA

import hepblue
from hepblue.readers import hepdata
from hepblue.readers.text import Text

YAML = """\
independent_variables:
- header: {name: PT, units: GEV}
  values: [{low: 0, high: 10}, {low: 10, high: 20}, {low: 20, high: 40}]
dependent_variables:
- header: {name: SIG, units: PB/GEV}
  values:
  - value: 10.1
    errors:
    - {label: stat, symerror: 0.5}
    - {label: 'sys,jes ', asymerror: {plus: 0.3, minus: -0.1}}
  - value: '-'
  - value: 2.5
    errors:
    - {label: 'sys,jes ', asymerror: {plus: -0.1, minus: 0.3}}
    - {label: stat, symerror: 0.2}
"""
CSV = """\
#: name: Table 1
#: description: A "quote, that is never closed
#: RE,,,P P --> X
PT [GEV],PT [GEV] LOW,PT [GEV] HIGH,SIG [PB/GEV],stat +,stat -,"sys,jes +","sys,jes -"
5.0,0.0,10.0,10.1,0.5,-0.5,0.3,-0.1
15.0,10.0,20.0,-,,,,
30.0,20.0,40.0,2.5,0.2,-0.2,-0.1,0.3

#: RE,,,P P --> Y
PT [GEV],PT [GEV] LOW,PT [GEV] HIGH,SIG [PB/GEV],error +,error -
5.0,0.0,10.0,1,10%,-10%
15.0,10.0,20.0,2,10%,-10%
30.0,20.0,40.0,3,10%,-10%
"""


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"file": "t.csv", "variable": 1},
        {"file": "t.csv", "variable": "P P --> X"},
        {"file": "german.csv", "variable": 1},
        {"file": str(DATA / "root" / "download.root"), "table": "Table 1"},
    ],
)
def test_the_three_downloads_agree(steer, keys):
    german = CSV.replace(",", ";").replace(".", ",").replace("sys;", "sys,")
    c = steer(entry(name="M", **keys), t_yaml=YAML, t_csv=CSV, german_csv=german)
    assert {m.name: m.value for m in c.measurements} == {"M[0,10]": 10.1, "M[20,40]": 2.5}
    found = {source.name: source.shifts.tolist() for source in c.sources}
    assert found == {"stat": [0.5, 0.2], "sys,jes": [0.2, -0.2]}
    assert (c.unit, c.observables[0].axes[0].unit, c.warnings) == ("PB/GEV", "GEV", ())


@pytest.mark.parametrize("start", ["#DIV/0!", "#30.0"])
def test_a_row_that_starts_as_a_comment_is_not_lost_silently(steer, start):
    text = "# my own note, with a comma\n" + CSV.replace("\n30.0,", f"\n{start},")
    c = steer(entry(file="t.csv", name="M", variable=1), t_csv=text)
    assert [m.name for m in c.measurements] == ["M[0,10]"]
    assert f"t.csv:8: '{start}' starts with #, and is left out" in c.warnings[0]


@pytest.mark.parametrize("name", ["#eta", "# jets"])
def test_a_variable_may_be_named_with_a_hash(steer, name):
    c = steer(entry(file="t.csv", name="M", variable=1), t_csv=CSV.replace("PT [GEV]", name))
    assert {m.name: m.value for m in c.measurements} == {"M[0,10]": 10.1, "M[20,40]": 2.5}
    assert c.warnings == ()


def test_a_matrix_in_the_root_download(steer, covariance):
    matrix = {"stat": {"kind": "correlation", "table": "Table 2", "percent": True}}
    file = str(DATA / "root" / "download.root")
    c = steer(entry(file=file, table=1, matrices=matrix, drop="sys*"))
    assert covariance(c) == pytest.approx(np.array([[0.25, -0.02], [-0.02, 0.04]]))


def test_every_form_of_error(steer):
    errors = [
        {"label": "one-sided", "asymerror": {"plus": "", "minus": -0.4}},
        {"label": "same sign", "asymerror": {"plus": -0.1, "minus": -0.5}},
        {"label": "percent", "asymerror": {"plus": "3%", "minus": "-1%"}},
        {"label": "empty", "symerror": " "},
        {"symerror": 0.6},
        {"label": "", "symerror": -0.7},
    ]
    c = steer(entry(), t_yaml=table([], column("y", [{"value": 50, "errors": errors}])))
    found = {source.name: source.shifts[0] for source in c.sources}
    expected = {"one-sided": 0.2, "same sign": 0.3, "percent": 1, "error": 0.6, "error_2": -0.7}
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("bins", "first"),
    [
        (["-2.5--1", "-1 - 0", "0 TO 1e1"], "t[-2.5,-1]"),
        (["-1--1", "1--2", "2--3"], "t[-1,1]"),
        (["ee", "emu", "mumu"], "t[ee]"),
        ([7000, 8000, 13000], "t[7000]"),
        ([0, 1, ">=2"], "t[0]"),
        ([*EDGES[:2], {"low": 20, "high": float("inf")}], "t[0,10]"),
    ],
)
def test_bins_as_text(steer, bins, first):
    assert steer(entry(), t_yaml=spectrum(bins=bins)).measurements[0].name == first


def test_rows_with_one_label_must_be_picked(steer, refused):
    assert "rows 1 and 2" in refused(entry(), t_yaml=spectrum(bins=["a", "a", "b"]))
    assert steer(entry(row=2, name="M")).measurements[0].name == "M"
    assert steer(entry(rows=[2, "b"])).values.tolist() == [10, 5]


def test_percent_without_the_sign(steer):
    c = steer(entry(), t_yaml=spectrum((0.2, 0.1, 0.05), stat=[5, 6, 8]))
    assert "'percent: true'" in c.warnings[0]
    c = steer(entry(percent=True))
    assert (c.shifts[:, 0], c.warnings) == (pytest.approx([0.01, 0.006, 0.004]), ())


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("t_yaml", YAML[: YAML.index("  - value: 2.5")], "Is the file truncated?"),
        ("t_yaml", YAML[: YAML.index("\ndependent")], "has no values"),
        ("t_yaml", YAML.replace("10.1", "<10.1"), "t.yaml:7: '<10.1' is not a number"),
        ("t_yaml", YAML.replace("symerror: 0.2", "symerr: 0.2"), "t.yaml:15"),
        ("t_csv", CSV[:-9], "t.csv:13: has 5 cells"),
        ("t_csv", CSV[: CSV.rindex("30.0")], "Is the file truncated?"),
        ("t_csv", CSV, "1 (SIG) and 2 (SIG). Choose one"),
    ],
)
def test_damaged_tables(refused, name, text, cause):
    assert cause in refused(entry(file=name.replace("_", ".")), **{name: text})


@pytest.mark.parametrize(
    ("name", "text", "lines"),
    [
        ("t.yaml", YAML, '- file: "t.yaml"\n'),
        ("t.csv", CSV, '- file: "t.csv"\n    variable: 1'),
        ("m.yaml", yaml.safe_dump(cells(COVARIANCE, EDGES)), '{kind: covariance, file: "m.yaml"}'),
    ],
)
def test_a_table_given_directly_shows_the_steering_that_it_needs(cli, tmp_path, name, text, lines):
    (tmp_path / name).write_text(text)
    run = cli("combine", tmp_path / name)
    assert run.status == 2
    assert lines in run.err


PIECES = ["", "\n", ",", "-", "%", "[]", "{}", "~", ": ", '"', "1e400", " LOW", " +", "#", "0", "x"]


@settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(["yaml", "csv"]), st.data())
def test_no_damage_gives_a_traceback(steer, suffix, data):
    text = YAML if suffix == "yaml" else CSV
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        end = start + data.draw(st.sampled_from([0, 1, 4, 30, 1000]))
        text = text[:start] + data.draw(st.sampled_from(PIECES)) + text[end:]
    with contextlib.suppress(hepblue.InputError):
        c = steer(entry(file=f"t.{suffix}", variable=1), **{f"t_{suffix}": text})
        assert np.isfinite(c.shifts).all()


@pytest.mark.parametrize("side", [".nan", "nan", "''", "'-'"])
def test_a_side_that_is_no_number_is_empty(steer, side):
    c = steer(entry(), t_yaml=YAML.replace("minus: -0.1", f"minus: {side}"))
    assert c.source("sys,jes").shifts.tolist() == [0.15, -0.2]


def test_the_signs_of_a_pair_are_real(steer):
    c = steer(entry(), t_yaml=YAML.replace("plus: 0.3, minus: -0.1", "plus: 0.1, minus: 0.3"))
    assert (c.source("sys,jes").shifts.tolist(), c.warnings) == ([-0.2, -0.2], ())


def test_a_row_without_errors_is_refused_with_the_rows_that_work(steer, refused):
    message = refused(entry(), t_yaml=spectrum(stat=[2, 0, 0.5]))
    assert "this row has no errors" in message
    advice = yaml.safe_load(message.split("'")[-2])
    assert steer(entry(**advice)).values.tolist() == [20, 5]


def test_a_variable_without_errors_points_to_the_one_that_has_them(steer, refused):
    data = spectrum()
    data["dependent_variables"].insert(0, column("theory", [21, 9, 4]))
    assert "another 'variable' (2)" in refused(entry(variable=1), t_yaml=data)
    assert steer(entry(variable=2)).values.tolist() == [20, 10, 5]


def test_rows_may_be_named_by_their_edges(steer):
    assert steer(entry(rows=["[0,10]", "20-40"]), t_yaml=spectrum()).values.tolist() == [20, 5]


def test_row_numbers_after_a_gap_in_the_root_download_are_refused(steer, refused):
    keys = {"file": str(DATA / "hepdata" / "drawn.root"), "table": 2, "variable": 1}
    message = refused(entry(**keys, rows=[2]))
    advice = yaml.safe_load(message[message.index("rows: [") : message.index(". Or use")])
    assert steer(entry(**keys, **advice)).values.tolist() == [steer(entry(**keys)).values[-1]]


def test_points_have_units(steer):
    def points(values, unit):
        return table([column("SQRT(S)", values, unit)], column("y", measured([3, 5], s=[1, 1])))

    files = {"t_yaml": points([7000, 8000], "GEV"), "u_yaml": points([7, 8], "TEV")}
    sources = {"s": {"correlation": 0, "bin_correlation": 0}}
    c = steer({"inputs": ["t.yaml", "u.yaml"], "sources": sources}, **files)
    assert [one.name for one in c.observables] == ["combined[7000]", "combined[8000]"]


@pytest.mark.parametrize(
    "text",
    [
        "source,pT low,pT high\nvalue,1,2\nstat,0.1,0.1\n",
        "source,Q2 LOW,Q2 HIGH,all\nvalue,1,2,3\nstat,0.1,0.1,0.1\n",
        "#: name: mine\nmeasurements:\n  dependent_variables: {value: 1}\n",
    ],
)
def test_a_file_of_the_user_is_not_hepdata(text):
    assert not hepdata.is_hepdata(Text(text, "own"))

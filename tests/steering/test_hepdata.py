"""HEPData's tables and their quirks, in constructed files."""

import contextlib

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import DATA

import hepblue

EDGES = [{"low": 0, "high": 10}, {"low": 10, "high": 20}, {"low": 20, "high": 40}]
ANY = {"defaults": {"bin_correlation": 0}, "sources": {"*": {"scaling": "constant"}}}
COVARIANCE = np.array([[4, -1, 0.3], [-1, 1, 0.1], [0.3, 0.1, 0.25]])
CORRELATION = COVARIANCE / np.outer([2, 1, 0.5], [2, 1, 0.5])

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


def column(name, values, units="", **keys):
    rows = [value if isinstance(value, dict) else {"value": value} for value in values]
    return {"header": {"name": name, "units": units}, "values": rows, **keys}


def measured(values, **errors):
    return [
        {"value": x, "errors": [{"label": k, "symerror": u[i]} for k, u in errors.items()]}
        for i, x in enumerate(values)
    ]


def table(independent, *dependent):
    return {"independent_variables": independent, "dependent_variables": list(dependent)}


def spectrum(values=(20, 10, 5), bins=EDGES, **errors):
    errors = errors or {"stat": [2, 1, 0.5]}
    return table([column("x", bins)], column("y", measured(values, **errors)))


def cells(matrix, keys, pairs=None):
    pairs = pairs or [(i, j) for i in range(3) for j in range(3)]
    axes = [column("bin", [keys[pair[side]] for pair in pairs]) for side in (0, 1)]
    return table(axes, column("", [float(matrix[pair]) for pair in pairs]))


def entry(**keys):
    return {"inputs": [{"file": "t.yaml", **keys}], **ANY}


def with_matrix(source="stat", **keys):
    return entry(matrices={source: {"file": "m.yaml", **keys}})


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


TRIANGLE = [(i, j) for i in range(3) for j in range(i, 3)]
BACKWARDS = [(i, j) for i in (2, 0, 1) for j in (1, 2, 0)]
RELATIVE = 1e4 * COVARIANCE / np.outer([20, 10, 5], [20, 10, 5])


@pytest.mark.parametrize(
    ("matrix", "keys"),
    [
        (cells(COVARIANCE, EDGES, BACKWARDS), {"kind": "covariance"}),
        (cells(COVARIANCE, [1, 2, 3], BACKWARDS * 2), {"kind": "covariance"}),
        (cells(COVARIANCE, [0, 1, 2], TRIANGLE), {"kind": "covariance"}),
        (cells(COVARIANCE, [5, 15, 30], BACKWARDS), {"kind": "covariance"}),
        (cells(1e3 * COVARIANCE, EDGES), {"kind": "covariance", "factor": 1e-3}),
        (cells(RELATIVE, EDGES), {"kind": "covariance", "percent": True}),
        (cells(100 * CORRELATION, EDGES, TRIANGLE), {"kind": "correlation", "percent": True}),
        (
            table([column("x", EDGES)], *(column("", row) for row in CORRELATION.tolist())),
            {"kind": "correlation"},
        ),
    ],
)
def test_every_form_of_matrix(steer, covariance, matrix, keys):
    c = steer(with_matrix(**keys), t_yaml=spectrum(), m_yaml=matrix)
    assert covariance(c) == pytest.approx(COVARIANCE)
    assert c.warnings == ()


def test_indices_count_the_missing_bins_too(steer, covariance):
    files = {"t_yaml": spectrum(("-", 10, 5)), "m_yaml": cells(COVARIANCE, [1, 2, 3])}
    c = steer(with_matrix(kind="covariance"), **files)
    assert covariance(c) == pytest.approx(COVARIANCE[1:, 1:])


def test_a_percentage_of_a_negative_value_keeps_the_matrix(steer, covariance):
    files = {
        "t_yaml": spectrum((20, -10, 5), stat=["10%"] * 3),
        "m_yaml": cells(CORRELATION, EDGES),
    }
    assert covariance(steer(with_matrix(kind="correlation"), **files)) == pytest.approx(COVARIANCE)


def conflicting():
    matrix = cells(COVARIANCE, EDGES, TRIANGLE * 2)
    matrix["dependent_variables"][0]["values"][-1]["value"] = 7
    return matrix


@pytest.mark.parametrize(
    ("matrix", "keys", "cause"),
    [
        (cells(COVARIANCE, EDGES), {}, "'kind' is missing"),
        (cells(COVARIANCE, EDGES), {"kind": "correlation"}, "Is it a covariance"),
        (cells(100 * CORRELATION, EDGES), {"kind": "correlation"}, "Add 'percent: true'"),
        (cells(1e6 * COVARIANCE, EDGES), {"kind": "covariance"}, "'factor' of 1e-06"),
        (
            cells(COVARIANCE, EDGES, TRIANGLE[:1] + TRIANGLE[2:]),
            {"kind": "covariance"},
            "no number for",
        ),
        (
            cells(COVARIANCE, ["0-5", "5-20", "20-40"]),
            {"kind": "covariance"},
            "no entry for [0,10]",
        ),
        (cells(COVARIANCE + np.eye(3, k=1) / 9, EDGES), {"kind": "covariance"}, "not symmetric"),
        (conflicting(), {"kind": "covariance"}, "is 7 here, but 0.25"),
        (spectrum(), {"kind": "covariance"}, "is not a matrix"),
    ],
)
def test_a_matrix_that_is_not_as_declared(refused, matrix, keys, cause):
    assert cause in refused(with_matrix(**keys), t_yaml=spectrum(), m_yaml=matrix)


def test_a_diagonal_that_is_a_little_off_is_reported(steer):
    files = {"t_yaml": spectrum(stat=[2, 1.2, 0.5]), "m_yaml": cells(COVARIANCE, EDGES)}
    assert "gives 1 for [10,20], but" in steer(with_matrix(kind="covariance"), **files).warnings[0]


def test_a_total_covariance_is_counted_once(steer, refused, covariance):
    files = {
        "t_yaml": spectrum(stat=[1.2, 0.6, 0.3], sys=[1.6, 0.8, 0.4]),
        "m_yaml": cells(COVARIANCE, EDGES),
    }
    assert "matches the total error" in refused(with_matrix(kind="covariance"), **files)
    assert "both are counted" in steer(with_matrix("all", kind="covariance")).warnings[0]
    c = steer(with_matrix("total", kind="covariance", replaces="*"))
    assert covariance(c) == pytest.approx(COVARIANCE)
    assert c.warnings == ()


BY_BIN = [[3, 4], [6, 8], [12, 16]]
BREAKDOWNS = {
    "a row per source": table(
        [column("Source", ["a", "b"])], *(column("", u, "%") for u in BY_BIN)
    ),
    "named bins, out of order": table(
        [column("Source", ["a", "b"])],
        *(column(name, BY_BIN[i], "%") for i, name in ((2, "20-40"), (0, "0-10"), (1, "10-20"))),
    ),
    "a variable per source": table(
        [column("x", EDGES[::-1])], column("a", ["12%", "6%", "3%"]), column("b", [0.8] * 3)
    ),
    "errors without values": table(
        [column("x", EDGES)], column("", measured([""] * 3, a=[3, 6, 12], b=[4, 8, 16]), "%")
    ),
}


@pytest.mark.parametrize("form", BREAKDOWNS)
def test_a_breakdown_in_a_table_of_its_own(steer, form):
    files = {"t_yaml": spectrum(stat=[2, 1, 0.5], sys=[1, 1, 1]), "b_yaml": BREAKDOWNS[form]}
    c = steer(entry(breakdown={"file": "b.yaml", "replaces": "sys"}), **files)
    assert [source.name for source in c.sources] == ["stat", "a", "b"]
    assert c.shifts[:, 1:] == pytest.approx(np.array([[0.6, 0.8]] * 3))
    assert c.warnings == ()
    c = steer(entry(breakdown={"file": "b.yaml"}))
    assert "'sys' of 't'" in c.warnings[0]
    assert "looks like the total of a and b" in c.warnings[0]


def test_a_breakdown_that_does_not_add_up_is_reported(steer):
    files = {"t_yaml": spectrum(sys=[1, 1, 1]), "b_yaml": BREAKDOWNS["a row per source"]}
    c = steer(entry(breakdown={"file": "b.yaml", "replaces": "sys", "percent": False}), **files)
    assert "adds up to 10 times sys" in c.warnings[0]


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


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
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

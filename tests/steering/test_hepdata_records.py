"""Whole records, and the JSON download."""

import json
import shutil
import zipfile

import pytest
import yaml
from steering.hepdata_tables import ANY, COVARIANCE, EDGES, cells, entry, spectrum

from hepblue import limits

TABLES = {"Table 1": spectrum(), r"Cov $\sigma$/x": cells(COVARIANCE, EDGES)}
MATRICES = {"stat": {"kind": "covariance", "table": r"Cov $\sigma$/x"}}
FORMS = [
    "outer/record",
    "outer",
    "outer/record/submission.yaml",
    "r.zip",
    "r.tar.gz",
    "single.yaml",
]


@pytest.fixture
def record(tmp_path):
    (folder := tmp_path / "outer" / "record").mkdir(parents=True)
    listed = [{"comment": "About it.\n---\nMore."}]
    for i, (name, data) in enumerate(TABLES.items()):
        (folder / f"{i}.yaml").write_text(yaml.safe_dump(data))
        listed.append({"name": name, "description": f"About\n{i}", "data_file": f"{i}.yaml"})
    (folder / "submission.yaml").write_text(yaml.safe_dump_all(listed))
    for kind in ("zip", "gztar"):
        shutil.make_archive(tmp_path / "r", kind, folder.parent)
    inline = [{"name": name, "description": "About 0", **data} for name, data in TABLES.items()]
    (tmp_path / "single.yaml").write_text(yaml.safe_dump_all([listed[0], *inline]))
    return folder


@pytest.mark.usefixtures("record")
@pytest.mark.parametrize("file", FORMS)
def test_a_table_and_its_matrix_by_name(steer, covariance, file):
    c = steer(entry(file=file, table=1, matrices=MATRICES))
    assert (c.measurements[0].name, c.warnings) == ("Table 1[0,10]", ())
    assert covariance(c) == pytest.approx(COVARIANCE)


@pytest.mark.usefixtures("record")
@pytest.mark.parametrize("file", FORMS)
def test_a_record_lists_its_tables_and_a_steering_file_that_works(cli, refused, tmp_path, file):
    run = cli("combine", tmp_path / file)
    assert run.status == 2
    for message in (run.err, refused(entry(file=file)), refused(entry(file=file, table="T 1"))):
        assert "\n  Table 1         About 0\n  Cov $\\sigma$/x  About" in message
    beside = (tmp_path / file).with_name("beside.yaml")
    beside.write_text(run.err[run.err.index("inputs:") :] + yaml.safe_dump(ANY))
    assert json.loads(cli("combine", beside, "--json").out)["ndf"] == 0


def test_no_output_replaces_a_table_of_the_record(cli, steer, record, tmp_path):
    steer(entry(file="outer", table=1))
    assert cli("combine", tmp_path / "steering.yaml", "-o", record / "0.yaml").status == 2


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.yaml", "gone.yaml", "the record lacks 'gone.yaml'"),
        ("0.yaml", "../../single.yaml", "lies outside the record"),
        ("0.yaml", "[0.yaml", "submission.yaml:8"),
        (r"Cov $\sigma$/x", "Table 1", "two tables named 'Table 1'"),
    ],
)
def test_a_faulty_submission(refused, record, old, new, cause):
    (file := record / "submission.yaml").write_text(file.read_text().replace(old, new))
    assert cause in refused(entry(file="outer", table=1))


@pytest.mark.usefixtures("record")
@pytest.mark.parametrize("file", ["r.zip", "r.tar.gz"])
def test_a_truncated_archive(refused, tmp_path, file):
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes()[:300])
    assert "cannot be unpacked" in refused(entry(file=file, table=1))


def test_archives_that_are_no_record_or_too_large(refused, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**21)
    for name, cause in (("t.csv", "Unpack it"), ("submission.yaml", "larger than the limit")):
        with zipfile.ZipFile(tmp_path / "r.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(name, b" " * 2**22)
        assert cause in refused(entry(file="r.zip"))


def row(low, high, *cells):
    return {"x": [{"low": low, "high": high}], "y": [c | {"group": g} for g, c in enumerate(cells)]}


NONE = [{"symerror": 0, "hide": True}]
JES = {"label": "jes", "asymerror": {"plus": "10%", "minus": "-30%"}}
JSON = {
    "name": "Table 1",
    "headers": [{"name": "PT [GEV]", "colspan": 1}, {"name": "SIG [PB]", "colspan": 2}],
    "x_count": 1,
    "qualifiers": {
        "RE": [
            {"type": "RE", "value": name, "colspan": 1, "group": g} for g, name in enumerate("WZ")
        ]
    },
    "values": [
        row("0", "10", {"value": "-", "errors": NONE}, {"value": "5.0", "errors": [JES]}),
        row(10, "inf", {"value": 1, "errors": NONE}, {"value": 2, "errors": [{"symerror": "0.5"}]}),
    ],
}


def test_the_json_download(cli, steer, tmp_path):
    c = steer(entry(file="t.json", variable="Z"), t_json=json.dumps(JSON))
    assert {m.name: m.value for m in c.measurements} == {"t[0,10]": 5, "t[10,inf]": 2}
    assert {s.name: s.shifts.tolist() for s in c.sources} == {"jes": [1, 0], "error": [0, 0.5]}
    assert (c.unit, c.observables[0].axes[0].unit) == ("PB", "GEV")
    assert "variable: 2" in cli("combine", tmp_path / "t.json").err


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (JSON | {"x_count": 2}, "is not laid out as a table"),
        (JSON | {"values": []}, "has no values"),
        ({"record": {}, "data_tables": []}, "holds no numbers"),
    ],
)
def test_json_that_holds_no_table(refused, data, cause):
    assert cause in refused(entry(file="t.json"), t_json=json.dumps(data))

"""A table reads alike from each download, or is refused. data/hepdata has the seeded tables."""

import tarfile

import numpy as np
import pytest
from support import DATA

import hepblue
from hepblue.readers import inputs, shifts
from hepblue.readers.entry import Entry
from hepblue.readers.hepdata.record import Record

FOLDER = DATA / "hepdata"
ANY = {"sources": {"*": {"bin_correlation": 0, "scaling": "constant"}}}


def rows(path, **keys):
    """By bin, the value and the two sides of each error; and the warnings."""
    document = inputs.read(Entry(path, keys))
    (m,) = document.data["measurements"].values()
    binned, found = "bins" in m, {}
    for i, value in enumerate(m["values"] if binned else [m["value"]]):
        if value is not None:
            own = {k: u[i] if binned else u for k, u in m["uncertainties"].items()}
            sides = {
                k: [shifts.signed(a, value) for a in shifts.amounts(u or 0)] for k, u in own.items()
            }
            pairs = {k: [*u, -u[0]][:2] for k, u in sides.items() if any(u)}
            found[str(m["bins"][i]) if binned else ""] = value, pairs
    return found, document.warnings


def differences(folder, unpacked):
    """For each variable of each table: how its ROOT download compares. The CSV must agree."""
    for kind in ("csv", "yaml"):
        with tarfile.open(folder / f"drawn_{kind}.tar.gz") as archive:
            archive.extractall(unpacked, filter="data")
    for name, (listed, _) in Record.packed(unpacked / "yaml").tables().items():
        source = unpacked / "yaml" / listed["data_file"]
        for variable in "12"[: source.read_text().count("units: PB")]:
            expected = rows(source, variable=variable)[0]
            csv = unpacked / "csv" / f"{name.replace(' ', '')}.csv"
            assert rows(csv, variable=variable)[0] == expected, name
            try:
                found, warnings = rows(folder / "drawn.root", table=name, variable=variable)
            except hepblue.InputError as error:
                yield name, "refused" if "YAML" in str(error) else str(error)
                continue
            yield name, _compared(found, expected, "only the total" in str(warnings))


def _compared(found, expected, total):
    if len(found) == len(expected) == 1 and "" in (*found, *expected):
        found = dict(zip(expected, found.values(), strict=True))
    if found.keys() != expected.keys():
        return f"bins {list(found)} for {list(expected)}"
    for key, (value, errors) in expected.items():
        if total:
            sides = np.array(list(errors.values()))
            up, down = np.linalg.norm([sides.max(1).clip(min=0), sides.min(1).clip(max=0)], axis=1)
            errors = {"total": [up, -down]}  # noqa: PLW2901
        close = {k: pytest.approx(u, rel=2e-5, abs=0) for k, u in errors.items()}
        if found[key] != (pytest.approx(value, rel=1e-14, abs=0), close):
            return f"{found[key]} for {value, errors} in {key}"
    return "total" if total else "alike"


def test_a_table_reads_alike_from_yaml_csv_and_root_or_is_refused(tmp_path):
    outcomes = list(differences(FOLDER, tmp_path))
    assert [one for one in outcomes if one[1] not in ("alike", "total", "refused")] == []
    assert sum(outcome == "alike" for _, outcome in outcomes) > len(outcomes) / 2


@pytest.mark.parametrize(
    ("name", "count"),
    [("open", 3), ("labels", 3), ("many labels", 49), ("tenths", 2), ("rounded", 2)],
)
def test_matrices_of_the_root_download(steer, covariance, name, count):
    matrices = {"stat": {"kind": "covariance", "table": f"{name} covariance"}}
    entry = {"file": str(FOLDER / "matrices.root"), "table": name, "matrices": matrices}
    c = steer({"inputs": [entry], **ANY})
    distance = np.abs(np.subtract.outer(range(count), range(count)))
    assert covariance(c) == pytest.approx(4 * 0.5**distance)
    assert (c.values.tolist(), c.warnings) == (list(range(10, 10 + count)), ())

"""Every text format, in the encodings and line ends that editors and spreadsheets give it."""

import codecs
import gzip
import json

import pytest
from support import CONFIGS

import hepblue

DATA = {
    "unit": "µb",
    "measurements": {
        "Zürich": {"value": 10, "uncertainties": {"s": 3}},
        "B": {"value": 15, "uncertainties": {"s": 4}},
    },
    "sources": {"s": {"correlation": 0}},
}
TEXTS = {
    ".json": json.dumps(DATA, indent=1, ensure_ascii=False),
    ".yaml": "".join(f"{k}: {json.dumps(v, ensure_ascii=False)}\n" for k, v in DATA.items()),
    ".csv": "# unit: µb\nsource,Zürich,B,correlation\nvalue,10,15,\ns,3,4,0\n",
    ".bfin": "NOBS 1\nNMEA 2\nNERR 1\nMEANAME Zürich B\nOBSNAME x x\nMEAVAL 10 15\ns 3 4\n"
    "CMEA1 CMEA2 s\nZürich B 0\n",
}
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "decomposed": lambda text: text.replace("ü", "u\u0308").encode(),
    "Windows": lambda text: text.replace("\n", "\r\n").encode(),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize("named", [True, False])
def test_the_same_result(tmp_path, suffix, form, named):
    path = tmp_path / f"input{suffix.upper() if named else '.txt'}"
    path.write_bytes(SAVED[form](TEXTS[suffix]))
    result = hepblue.combine(hepblue.load(path))
    assert (result.value, result.uncertainty) == pytest.approx((11.8, 2.4))
    assert list(result.weights) == ["Zürich", "B"]
    assert ["Windows-1252" in warning for warning in result.warnings] == [True] * (
        form == "code page"
    )


FOREIGN = {
    "empty": b"",
    "png": b"\x89PNG\r\n\x1a\n\0\0",
    "pdf": b"%PDF-1.7",
    "gzip": gzip.compress(b"a", mtime=0),
    "zip": b"PK\x03\x04",
    "root": b"root\0\0",
}


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".csv", ".xlsx", ".bfin", ".root"])
@pytest.mark.parametrize("kind", FOREIGN)
def test_a_foreign_file(cli, tmp_path, suffix, kind):
    (path := tmp_path / f"input{suffix}").write_bytes(FOREIGN[kind])
    run = cli("combine", path)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert run.err.startswith(f"error: {path}")


@pytest.mark.parametrize("suffix", [".json", ".csv", ".tsv", ".xlsx", ".root"])
def test_a_converted_file_that_was_cut_short(cli, tmp_path, suffix):
    path = tmp_path / f"input{suffix}"
    assert cli("convert", CONFIGS / "single_top_8tev.yaml", path).status == 0
    whole = path.read_bytes()
    for tenths in range(1, 10):
        path.write_bytes(whole[: len(whole) * tenths // 10])
        run = cli("combine", path)
        assert (run.status, run.out) == (2, "")
        assert run.err.startswith(f"error: {path}")

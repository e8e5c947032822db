"""Past each limit comes a refusal, in a process with little memory and time."""

import json
import os
import subprocess
import sys
import zipfile

import pytest
from support import HEPBLUE, constructed

from hepblue import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux limits")


def laughs(path):
    lines = ["a0: &a0 [x, x, x, x, x, x, x, x, x, x]"]
    lines += [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 20)]
    path.write_text("\n".join(lines))


def large(path):
    with path.open("wb") as file:
        file.truncate(2**33)


def bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (limits.FILE_BYTES + 1))


def chain(path):
    for n in range(limits.INCLUDE_DEPTH + 2):
        path.write_text(f"inputs: [{n}.yaml]")
        path = path.with_name(f"{n}.yaml")


def text(content):
    return lambda path: path.write_text(content())


CASES = {
    "size.yaml": (large, "larger than the limit of 64 MiB"),
    "aliases.yaml": (laughs, "values, aliases included"),
    "nesting.yaml": (text(lambda: "a: " + "[" * 10**5), "nested deeper than the limit"),
    "nesting.json": (text(lambda: "[" * 10**5 + "]" * 10**5), "nested deeper than the limit"),
    "values.json": (text(lambda: "[" + "0," * limits.VALUES + "0,0]"), "more than the limit"),
    "cycle.yaml": (text(lambda: "inputs: [cycle.yaml]"), "form a cycle"),
    "depth.yaml": (chain, "nested deeper than the limit of 8"),
    "cells.csv": (text(lambda: "1," * (limits.CELLS + 1)), "more than the limit"),
    "ragged.csv": (text(lambda: "1," * 10**4 + "1\na" * 10**4), "more than the limit"),
    "bomb.xlsx": (bomb, "unpacks to more than the limit"),
    "count.bfin": (text(lambda: "NOBS 1\nNMEA 1e9\nNERR 1\nMEANAME a"), "more than the limit"),
    "measurements.json": (
        text(lambda: json.dumps(constructed(limits.MEASUREMENTS + 1, 1))),
        "5001 measurements are more than the limit",
    ),
    "sources.json": (
        text(lambda: json.dumps(constructed(2, limits.SOURCES + 1))),
        "5001 sources are more than the limit",
    ),
}


def capped():
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.parametrize("name", CASES)
def test_a_refusal_within_512_mib_and_20_s(tmp_path, name):
    write, message = CASES[name]
    write(tmp_path / name)
    run = subprocess.run(
        [*HEPBLUE, "combine", tmp_path / name],
        preexec_fn=capped,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1), run.stderr
    assert run.stderr.startswith(f"error: {tmp_path}")
    assert message in run.stderr

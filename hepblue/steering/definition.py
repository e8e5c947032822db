"""The keys that a steering file adds to format 1."""

from hepblue.format1.definition import BIN, COEFFICIENT, INPUT, SOURCE
from hepblue.format1.spec import (
    FLAG,
    INTEGER,
    NAME,
    NUMBER,
    TEXT,
    Either,
    ListOf,
    Named,
    Record,
    Scalar,
    Spec,
    choice,
)
from hepblue.readers.tables import OPTIONS

Fields = dict[str, tuple[Spec, str]]


def _path(raw: object) -> str:
    NAME.read(raw)
    return str(raw).strip().replace("\\", "/")  # spaces inside count, and Windows may have typed it


PATH = Scalar(_path, {"type": "string", "minLength": 1}, "a file name")
NAMES = Either(NAME, ListOf(NAME, "a list of names"))
_SIDES = Record(
    {"up": (NAME, "for the up variation"), "down": (NAME, "for the down variation")},
    required=("up", "down"),
)
_OBJECTS = Either(NAME, ListOf(NAME), Named(Either(NAME, _SIDES)))
_TABLE = (NAME, "the table in a HEPData ROOT download, such as 'Table 3'")
_VARIABLE = (NAME, "the dependent variable of a HEPData table: its number from 1, or its name")

MATRIX = Record(
    {
        "kind": (
            choice("kind of matrix", ("covariance", "correlation")),
            "covariance or correlation",
        ),
        "file": (PATH, "by default the file of this input"),
        "object": (NAME, "a TH2, TMatrixD or TMatrixDSym in a ROOT file"),
        "table": _TABLE,
        "variable": _VARIABLE,
        "percent": (FLAG, "a correlation in percent, or a covariance of shifts in percent"),
        "factor": (NUMBER, "multiplies every entry"),
        "replaces": (NAMES, "the quoted sources that it covers; by default the one of its name"),
    },
    required=("kind",),
)

BREAKDOWN = Record(
    {
        "file": (PATH, "by default the file of this input"),
        "table": _TABLE,
        "variable": _VARIABLE,
        "percent": (FLAG, "its numbers are in percent; by default true if its unit says so"),
        "replaces": (NAMES, "the quoted errors that it breaks down"),
    }
)

HEPDATA_KEYS: Fields = {
    "table": _TABLE,
    "variable": _VARIABLE,
    "row": (INTEGER, "one row of a HEPData table, from 1, as a measurement without bins"),
    "rows": (NAMES, "the rows of a HEPData table to take as bins: numbers from 1, or labels"),
    "breakdown": (BREAKDOWN, "where a HEPData table's errors are listed source by source"),
}

ROOT_KEYS: Fields = {
    "tree": (NAME, "a TTree or RNTuple with an entry per measurement"),
    "grid": (NAME, "a labelled TH2 of measurements by sources"),
    "values": (NAME, "the ROOT object, branch or row of the grid that holds the values"),
    "names": (NAMES, "the names of the measurements: a list, or a branch"),
    "observables": (NAMES, "the observable of each measurement: a list, or a branch"),
    "experiments": (NAMES, "the experiment of each measurement: a list, or a branch"),
    "shifts": (_OBJECTS, "what holds the shifts: patterns, or by source"),
    "varied": (Named(Either(NAME, _SIDES)), "by source, what holds the varied values"),
    "errors": (Either(NAME, Named(NAME)), "the source of the values' error bars, or by source"),
    "source_names": (NAMES, "a branch with a list of names for the list in shifts, or those names"),
}

# An entry has 'percent' for every kind of file.
TABLE_KEYS: Fields = {key: item for key, item in OPTIONS.items() if key != "percent"}

ENTRY = Record(
    {
        "file": (PATH, "relative to the steering file"),
        "name": (NAME, "the name of its one measurement; by default that of the file"),
        "measurements": (Either(NAMES, Named(NAME)), "those to take, or 'old: new' for each"),
        "observable": (NAME, "what all its measurements measure"),
        "experiment": (NAME, "of all its measurements"),
        "label": (TEXT, "of its one measurement, for plots and LaTeX tables"),
        "unit": (TEXT, "the unit that the file's values are in, if it does not say"),
        "axis_unit": (Either(TEXT, ListOf(TEXT)), "likewise for the bin edges, by axis"),
        "bins": (ListOf(BIN), "replaces the file's bins"),
        "factor": (NUMBER, "multiplies the values and the absolute shifts"),
        "divide_by_width": (FLAG, "turns the content of each bin into a density"),
        "percent": OPTIONS["percent"],
        "matrices": (Named(MATRIX), "a covariance or a correlation matrix, by source"),
        "drop": (NAMES, "sources to leave out"),
        "flip": (NAMES, "sources whose sign to reverse"),
        "rename": (Named(NAME), "'name in the file: common name' for each source"),
        "merge": (Named(NAMES), "'common name: sources' for each sum in quadrature"),
        **HEPDATA_KEYS,
        **ROOT_KEYS,
        **TABLE_KEYS,
    },
    required=("file",),
)

_BETWEEN = (COEFFICIENT, "the correlation between inputs; inside each, its own is kept")

STEERING = Record(
    {
        **INPUT.fields,
        "inputs": (
            ListOf(Either(PATH, ENTRY), "a list, with '- file: ...' for each input"),
            "files to take measurements from",
        ),
        "sources": (
            Named(Record({**SOURCE.fields, "between_inputs": _BETWEEN})),
            "each source of uncertainty, by name; beside 'inputs', also by pattern",
        ),
    }
)
"""Format 1 with `inputs`. Any file in format 1 follows it."""

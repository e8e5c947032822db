"""The keys that a steering file adds to format 1."""

from hepblue.format1.definition import BIN, COEFFICIENT, INPUT, MEASUREMENT, SHARED_KEYS, SOURCE
from hepblue.format1.spec import FLAG, NAME, NUMBER, TEXT, Either, ListOf, Named, Record
from hepblue.readers import inputs
from hepblue.readers.entry import NAMES, PATH
from hepblue.readers.matrices import MATRIX
from hepblue.readers.tables import OPTIONS

ENTRY = Record(
    {
        "file": (PATH, "relative to the steering file"),
        "name": (NAME, "the name of its one measurement; by default that of the file"),
        "measurements": (Either(NAMES, Named(NAME)), "those to take, or 'old: new' for each"),
        "observable": (NAME, "what all its measurements measure"),
        "measures": MEASUREMENT.fields["measures"],
        "normalised": MEASUREMENT.fields["normalised"],
        "experiment": (NAME, "of all its measurements"),
        "label": (TEXT, "of its one measurement, for plots and LaTeX tables"),
        "labels": (Named(TEXT), "of several measurements, by name or pattern"),
        "tags": (Named(Either(NAME, Named(NAMES))), "one value for all, or 'value: measurements'"),
        "unit": (TEXT, "the unit that the file's values are in, if it does not say"),
        "axis_unit": (Either(TEXT, ListOf(TEXT)), "likewise for the bin edges, by axis"),
        "bins": (ListOf(BIN), "replaces the file's bins"),
        "factor": (NUMBER, "multiplies the values and the absolute shifts"),
        "divide_by_width": (FLAG, "turns the content of each bin into a density"),
        "percent": OPTIONS["percent"],
        "matrices": (Named(MATRIX), "a covariance or a correlation matrix, by source"),
        "repeated_signs": (
            OPTIONS["percent"][0],
            "the sources whose correlations repeat the signs of their shifts, or true for all",
        ),
        "drop": (NAMES, "sources to leave out"),
        "flip": (NAMES, "sources whose sign to reverse"),
        "rename": (Named(NAME), "'name in the file: common name' for each source"),
        "merge": (Named(NAMES), "'common name: sources' for each sum in quadrature"),
        "positive": (NAMES, "sources or sums whose shifts count as positive towards other inputs"),
        **inputs.KEYS,
    },
    required=("file",),
)

_BETWEEN = {
    "between_inputs": (COEFFICIENT, "the correlation between inputs; inside each, its own is kept")
}

STEERING = Record(
    {
        **INPUT.fields,
        "inputs": (
            ListOf(Either(PATH, ENTRY), "a list, with '- file: ...' for each input"),
            "files to take measurements from",
        ),
        "defaults": (Record({**SHARED_KEYS, **_BETWEEN}), INPUT.fields["defaults"][1]),
        "sources": (
            Named(Record({**SOURCE.fields, **_BETWEEN})),
            "each source of uncertainty, by name; beside 'inputs', also by pattern",
        ),
    }
)
"""Format 1 with `inputs`. Any file in format 1 follows it."""

"""The keys of format 1. This one definition validates inputs and gives the JSON Schema."""

from collections.abc import Callable
from typing import Any

from hepblue.format1 import notation
from hepblue.format1.bins import edge
from hepblue.format1.spec import (
    FLAG,
    NAME,
    NUMBER,
    TEXT,
    Either,
    ListOf,
    Named,
    Record,
    Row,
    Scalar,
    Schema,
    Spec,
    choice,
)
from hepblue.model.parts import SCALINGS
from hepblue.model.sides import DIRECTIONS, SYMMETRISATIONS
from hepblue.model.validate import check_coefficient

FORMAT = 1


def _format(raw: object) -> int:
    if notation.number(raw) != FORMAT:
        raise ValueError(f"this hepblue reads format {FORMAT}, not {raw}. Upgrade hepblue.")
    return FORMAT


def _coefficient(raw: object) -> float:
    return check_coefficient(notation.coefficient(raw), ())


def _or_function(read: Callable[[object], Any]) -> Callable[[object], Any]:
    """From Python, a function can stand for the value."""
    return lambda raw: raw if callable(raw) else read(raw)


def _number_or_blank(raw: object) -> float | None:
    return None if notation.is_blank(raw) else notation.number(raw)


def _number_or_name(raw: object) -> Any:
    try:
        return edge(raw)
    except ValueError:
        return NAME.read(raw)


_NUMERIC: Schema = {"type": ["number", "string"]}
_RANGE: Schema = {**NUMBER.description, "minimum": -1, "maximum": 1}

VERSION = Scalar(_format, {"const": FORMAT}, "a number")
COEFFICIENT = Scalar(_coefficient, _RANGE, "a number")
AMOUNT = Scalar(notation.amount, NUMBER.description, "a number or a percentage")
MATRIX = ListOf(ListOf(COEFFICIENT, "a row of the matrix, as a list"), "a matrix")
_NUMBERS = ListOf(ListOf(NUMBER), "a matrix")
SCAN = Row((COEFFICIENT, COEFFICIENT), "[low, high]")
SCALING = choice("scaling", SCALINGS)
BIN_CORRELATION = Either(COEFFICIENT, MATRIX)
_BY_EXPERIMENT: dict[str, tuple[Spec, str]] = {
    "within": (COEFFICIENT, "for measurements of one experiment"),
    "between": (COEFFICIENT, "for measurements of different experiments"),
}
CORRELATION = Either(
    Scalar(_or_function(_coefficient), _RANGE, "a number"),
    MATRIX,
    Record(_BY_EXPERIMENT, required=("within", "between")),
    Record(
        {
            "default": (COEFFICIENT, "for every pair that is not listed"),
            "pairs": (
                ListOf(Row((NAME, NAME, COEFFICIENT), "[measurement, measurement, correlation]")),
                "a list of [measurement, measurement, correlation]",
            ),
        },
        required=("default", "pairs"),
    ),
)

_EXTRAS: dict[str, tuple[Spec, str]] = {
    "variance": (
        Row((NUMBER,) * 3, "[a0, a1, a2]"),
        "[a0, a1, a2]: the variance at the value t is a0 + a1 |t| + a2 t^2",
    ),
    "precision": (AMOUNT, "the statistical uncertainty of this shift"),
}
_SHIFT_FORMS = (
    Scalar(_or_function(notation.shift), {"type": ["number", "string", "null"]}, "a number"),
    Record({"size": (AMOUNT, "the quoted shift"), **_EXTRAS}, required=("size",)),
    Record(
        {
            "up": (AMOUNT, "the shift for the up variation"),
            "down": (AMOUNT, "the shift for the down variation"),
            **_EXTRAS,
        },
        required=("up", "down"),
    ),
)
_PER_BIN = ListOf(Either(*_SHIFT_FORMS), "a list with a shift per bin")
ENTRY = Either(
    *_SHIFT_FORMS,
    _PER_BIN,
    Record(
        {
            "shifts": (Either(*_SHIFT_FORMS, _PER_BIN), "a shift per bin, or one for all"),
            "bin_correlation": (BIN_CORRELATION, "between the bins of this measurement"),
        },
        required=("shifts",),
    ),
    Record(
        {"covariance": (_NUMBERS, "over the bins of this measurement")},
        required=("covariance",),
    ),
)

_EDGE = Scalar(edge, _NUMERIC, "a number")
_EDGES = Row((_EDGE, _EDGE), "[low, high]")
BIN = Either(
    Scalar(_number_or_name, _NUMERIC, "an edge, a label"),
    ListOf(Either(_EDGE, _EDGES), "[low, high], or a list of those for several axes"),
)

EXPRESSION = Scalar(NAME.read, NAME.description, "an expression")
WORDS = Either(NAME, ListOf(NAME))
_DESCRIPTION: dict[str, tuple[Spec, str]] = {
    "experiment": (NAME, "by default the name of the measurement"),
    "label": (TEXT, "for plots and LaTeX tables; may hold $math$"),
    "tags": (Named(NAME), "such as energy or channel, by which it can be selected"),
    "normalised": (FLAG, "its bins are divided by their integral"),
}
MEASUREMENT = Record(
    {
        "value": (NUMBER, "the measured value"),
        "values": (
            ListOf(Scalar(_number_or_blank, {"type": ["number", "string", "null"]}, "a number")),
            "the value in each bin, null for a missing one",
        ),
        "bins": (ListOf(BIN), "the edges, or [low, high] or a label for each bin"),
        "observable": (NAME, "what is measured; by default 'combined'"),
        "measures": (EXPRESSION, "a function of observables, in place of 'observable'"),
        **_DESCRIPTION,
        "uncertainties": (Named(ENTRY), "the shift from each source"),
    },
    required=("uncertainties",),
)

PARAMETER = Record(
    {
        "value": (NUMBER, "after the fit; a free one without it has no row in the covariance"),
        "observable": (NAME, "makes it a parameter of interest, which measures this"),
        "bin": (BIN, "its bin, if the observable is a spectrum"),
        "uncertainties": (Named(Either(*_SHIFT_FORMS)), "further shifts, which were not fitted"),
        "free": (FLAG, "it has no prior, and is not of interest"),
        "prior": (Row((NUMBER, NUMBER), "[mean, width]"), "of a nuisance; by default [0, 1]"),
    }
)
FIT = Record(
    {
        "parameters": (Named(PARAMETER), "each parameter, by name"),
        "covariance": (_NUMBERS, "after the fit, in the order of the parameters"),
        "uncertainties": (Named(ENTRY), "further shifts, over the parameters of interest"),
        "repair": (FLAG, "false keeps nuisances that are wider than their priors"),
        **_DESCRIPTION,
    },
    required=("parameters", "covariance"),
)

SHARED_KEYS: dict[str, tuple[Spec, str]] = {
    "correlation": (CORRELATION, "between measurements"),
    "bin_correlation": (BIN_CORRELATION, "between bins"),
    "scaling": (SCALING, "how the shifts follow the value"),
    "symmetrise": (
        choice("symmetrisation", SYMMETRISATIONS),
        "how up and down become one shift; by default their average size",
    ),
    "direction": (
        choice("direction", DIRECTIONS),
        "the sign of that shift: by default that of up, or else that of up - down",
    ),
}
_BLOCK = Record(
    {
        "measurements": (ListOf(NAME), "several measurements"),
        "bin_correlation": (MATRIX, "over all their bins, one measurement after the other"),
    },
    required=("measurements", "bin_correlation"),
)
SOURCE = Record(
    {
        **SHARED_KEYS,
        "same": (WORDS, "tags: measurements that differ in one of them are uncorrelated"),
        "blocks": (ListOf(_BLOCK), "each replaces the bin_correlation among some measurements"),
        "scan": (SCAN, "the range in which its correlation is in doubt"),
        "category": (NAME, "the group that it is summed into"),
        "label": (TEXT, "for plots and LaTeX tables; may hold $math$"),
        "statistical": (FLAG, "by default true if its category, or else its name, says 'stat'"),
    }
)

AXIS = Record(
    {
        "name": (TEXT, "the variable"),
        "unit": (TEXT, "the unit of the edges"),
        "label": (TEXT, "for plots and LaTeX tables; may hold $math$"),
    }
)
OBSERVABLE = Record(
    {
        "unit": (TEXT, "replaces the unit of the file"),
        "label": (TEXT, "for plots and LaTeX tables; may hold $math$"),
        "axes": (ListOf(AXIS), "the variables in which it is binned"),
        "density": (FLAG, "true if a spectrum is per unit of its axes, false for bin contents"),
        "bins": (ListOf(BIN), "the bins of the result; by default every edge of the inputs"),
        "start": (NUMBER, "a first value, for a fit of expressions"),
    }
)

VARIATION = Record(
    {
        "without": (WORDS, "measurements, experiments, tags or patterns to leave out"),
        "without_sources": (WORDS, "sources to leave out"),
        "correlation": (
            Named(Either(Record(_BY_EXPERIMENT), *CORRELATION.options)),
            "another correlation, by source; 'between' or 'within' alone keeps the other pairs",
        ),
        "scaling": (Named(SCALING), "another scaling, by source"),
        "factor": (Named(NUMBER), "a factor on the shifts, by source"),
    }
)

SUBCOMBINATION = Record(
    {
        "only": (WORDS, "the measurements, experiments, tags or patterns to take; by default all"),
        "without": (WORDS, "those to leave out"),
        "by": (NAME, "a tag, or 'experiment': each of its values gets a result, fitted together"),
        "label": (TEXT, "for plots and LaTeX tables; may hold $math$"),
    }
)
SOURCE_CORRELATION = Either(
    Row((NAME, NAME, COEFFICIENT), "[source, source, correlation]"),
    Row((NAME, NAME, COEFFICIENT, SCAN), "that with a range [low, high] to scan"),
)

INPUT = Record(
    {
        "format": (VERSION, "the version of this format"),
        "$schema": (TEXT, "where editors find the JSON Schema; ignored"),
        "title": (TEXT, "what is combined"),
        "reference": (TEXT, "where the inputs come from"),
        "unit": (TEXT, "of the values and the absolute shifts"),
        "defaults": (Record(SHARED_KEYS), "for sources that state nothing else"),
        "observables": (Named(OBSERVABLE), "units, labels and axes"),
        "measurements": (Named(MEASUREMENT), "each measurement, by name"),
        "fits": (Named(FIT), "each profile-likelihood fit, by name"),
        "sources": (Named(SOURCE), "each source of uncertainty, by name"),
        "source_correlations": (ListOf(SOURCE_CORRELATION), "between differently named sources"),
        "constraints": (Either(EXPRESSION, ListOf(EXPRESSION)), "equations between observables"),
        "derived": (Named(EXPRESSION), "functions of the observables to report, by name"),
        "subcombinations": (
            Named(Either(NAME, ListOf(NAME), SUBCOMBINATION)),
            "parts to combine by themselves, by name",
        ),
        "drop_bins": (ListOf(BIN), "bins to leave out: first, last, [low, high] or a label"),
        "variations": (Named(VARIATION), "sets of changes to try, by name"),
    }
)

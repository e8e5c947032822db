"""The report of a result."""

import numpy as np

from hepblue.model import Combination
from hepblue.model.parts import DEFAULT_OBSERVABLE
from hepblue.result import Result
from hepblue.views import measurements, naming, nuisances, publication, uncertainties
from hepblue.views.blocks import Block, Captioned, Heading, Paragraph, Table
from hepblue.views.components import family, precisions
from hepblue.views.labels import Name, joined, plain
from hepblue.views.rounding import fixed

__all__ = ["fit_quality", "headline", "precisions", "report", "summary", "title"]

_LARGEST_MATRIX = 12
_STRONGEST, _MOST_NUISANCES = 10, 20


def _quantity(result: Result, a: int) -> str:
    rule = precisions(result)[a]
    pair = rule.pair(result.quantities.values[a], result.quantities.uncertainties[a])
    return joined(pair, " ", Name.unit(rule.unit)) if rule.unit else pair


def headline(result: Result, most: int = 5) -> list[str]:
    """'name = value ± uncertainty unit' for the first observables."""
    names = naming.distinct(result.quantities.observables)[:most]
    return [joined(name, " = ", _quantity(result, a)) for a, name in enumerate(names)]


def title(combination: Combination) -> list[Block]:
    text = publication.titled(combination.title, combination.reference)
    return [Heading(text)] if text else []


def fit_quality(result: Result) -> str:
    if not result.ndf:
        return "chi2/ndf = 0/0: no observable is measured twice"
    return f"chi2/ndf = {result.chi2:.2f}/{result.ndf}, p-value {result.p_value:#.2g}"


def _method(result: Result) -> str:
    if result.method == "standard":
        return "Standard BLUE, with the shifts as quoted"
    if result.algorithm == "direct":
        return "Iterative BLUE, equal to the standard one: no shift depends on the values"
    how = {"plain": "", "bracketing": " with bracketing", "anderson": " with Anderson mixing"}
    steps = f"{result.iterations} iteration{'s' * (result.iterations != 1)}"
    return f"Iterative BLUE, converged in {steps}{how[result.algorithm]}"


def summary(result: Result) -> list[Block]:
    """The combined values, with the standard ones beside them where they can differ."""
    closing = f"{_method(result)}\n{fit_quality(result)}"
    if len(result.quantities.values) > 1:
        derived = publication.derived(result)
        closing = joined(derived, "\n" * bool(derived), closing)
        return [publication.values(result, brief=True).table, Paragraph(closing)]
    (name,) = naming.observables(result.combination)
    heads = ["Result" if plain(name) == DEFAULT_OBSERVABLE else name]
    heads += ["Standard BLUE"] * (result.algorithm != "direct")
    width = max(len(plain(head)) for head in heads)
    lines = (
        joined(head, ": " + " " * (width - len(plain(head))), _quantity(one, 0), "\n")
        for head, one in zip(heads, (result, result.standard), strict=False)
    )
    return [Paragraph(joined(*lines, closing))]


def _explained(one: Captioned, *signs: str) -> list[Block]:
    """A table, with its caption if that has something that the headings do not say."""
    return [one.tall, *[Paragraph(one.caption)] * any(sign in one.caption for sign in signs)]


def _correlations(result: Result) -> list[Block]:
    names, matrix = naming.distinct(result.quantities.observables), result.quantities.correlation
    if len(names) < 2:
        return []
    if len(names) <= _LARGEST_MATRIX:
        short = naming.short_observables(result.quantities.observables)[1]
        return [measurements.matrix("Correlation", short, matrix)]
    first, second = np.triu_indices(len(names), 1)
    sizes = np.abs(matrix[first, second]).round(9)
    sizes[(tied := sizes > 0.9995)] = 0  # constraints tie many, which says nothing new
    order = np.argsort(-sizes, kind="stable")[:_STRONGEST]
    pairs = zip(first[order].tolist(), second[order].tolist(), strict=True)
    rows = [[names[a], names[b], fixed(matrix[a, b])] for a, b in pairs]
    table = Table(["Most correlated", "with", "Correlation"], rows, labels=2)
    return [
        table,
        Paragraph(
            "Correlations of ±1 are left out. " * bool(tied.any()) + "--json has the whole matrix."
        ),
    ]


def report(result: Result, warnings: bool = True) -> list[Block]:
    """The whole report. The command leaves out the warnings, which go to standard error."""
    beside = len(family(result)) > 1 and len(result.quantities.values) == 1
    repeats = len(result.combination.sources) == 1 < len(result.values)  # the uncertainties
    parts = ("percent", "negative", "largest")
    return [
        *title(result.combination),
        *summary(result),
        *(Paragraph(f"Warning: {warning}") for warning in result.warnings if warnings),
        *([publication.values(result, brief=True).table] if beside else []),
        *(block for one in uncertainties.categories(result) for block in _explained(one, *parts)),
        *_explained(measurements.measurements(result, brief=True), "Each weight"),
        *map(Paragraph, result.notes),
        *_correlations(result),
        *([] if repeats else _explained(uncertainties.breakdown(result), *parts)),
        *(b for one in nuisances.table(result, _MOST_NUISANCES) for b in _explained(one, ".")),
    ]

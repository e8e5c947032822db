"""The report of a result."""

import numpy as np

from hepblue.model import Combination
from hepblue.model.parts import DEFAULT_OBSERVABLE, Array
from hepblue.result import Result, signed_root
from hepblue.views.blocks import Block, Heading, Paragraph, Table
from hepblue.views.rounding import Precision, fixed, quoted


def precisions(result: Result) -> list[Precision]:
    """For each observable, one digit beyond the PDG rule where that leaves only the units.

    So 85.3 ± 12.2 and not 85 ± 12: the two methods often differ in just that digit.
    """
    rules = map(Precision.of, result.values.tolist(), result.uncertainties.tolist())
    return [rule.finer() if (rule.digit, rule.power) == (0, 0) else rule for rule in rules]


def headline(result: Result) -> list[str]:
    """'name = value ± uncertainty unit' for each observable."""
    return [
        f"{o.name} = {rule.pair(value, uncertainty)} {o.unit}".rstrip()
        for o, rule, value, uncertainty in zip(
            result.combination.observables,
            precisions(result),
            result.values,
            result.uncertainties,
            strict=True,
        )
    ]


def title(combination: Combination) -> list[Block]:
    """The title and the reference, as far as there are any."""
    reference = f" ({combination.reference})" if combination.reference else ""
    text = combination.title + reference if combination.title else combination.reference
    return [Heading(text)] if text else []


def fit_quality(result: Result) -> str:
    if not result.ndf:
        return "chi2/ndf = 0/0: no observable is measured twice"
    return f"chi2/ndf = {result.chi2:.2f}/{result.ndf}, p-value {result.p_value:.2g}"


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
    observables, rules = result.combination.observables, precisions(result)
    shown = [result, result.standard] if result.algorithm != "direct" else [result]
    closing = f"{_method(result)}\n{fit_quality(result)}"
    if len(observables) == 1:
        name, unit = observables[0].name, observables[0].unit
        heads = ["Result" if name == DEFAULT_OBSERVABLE else name, "Standard BLUE"]
        width = max(map(len, heads[: len(shown)])) + 1
        lines = [
            f"{head + ':':{width}} {rules[0].pair(one.values[0], one.uncertainties[0])} {unit}"
            for head, one in zip(heads, shown, strict=False)
        ]
        return [Paragraph("\n".join([*map(str.rstrip, lines), closing]))]
    units = any(o.unit for o in observables)
    rows = [
        [o.name, *[o.unit] * units, *(rule.pair(r.values[a], r.uncertainties[a]) for r in shown)]
        for a, (o, rule) in enumerate(zip(observables, rules, strict=True))
    ]
    header = ["Observable", *["Unit"] * units, *["Result", "Standard BLUE"][: len(shown)]]
    return [Table(header, rows, labels=1 + units), Paragraph(closing)]


def _columns(result: Result, single: str) -> list[str]:
    observables = result.combination.observables
    return [o.name for o in observables] if len(observables) > 1 else [single]


def _parts(result: Result, kind: str, parts: dict[str, Array]) -> Table:
    """Parts of the variance, the largest first, as uncertainties."""
    rules = [rule.finer() for rule in precisions(result)]
    total = result.covariance.diagonal()
    names = sorted(parts, key=lambda name: -float(np.abs(parts[name] / total).max().round(12)))
    rows = [
        [name, *(rule(u) for rule, u in zip(rules, signed_root(variances).tolist(), strict=True))]
        for name, variances in [*((name, parts[name]) for name in names), ("Total", total)]
    ]
    return Table([kind, *_columns(result, "Uncertainty")], rows)


def categories(result: Result) -> list[Block]:
    variances, members = result.source_variances, result.combination.categories
    parts = {name: variances[:, sources].sum(axis=1) for name, sources in members.items()}
    return [_parts(result, "Category", parts)] if parts else []


def breakdown(result: Result) -> list[Block]:
    names = [source.name for source in result.combination.sources]
    parts = dict(zip(names, result.source_variances.T, strict=True))
    blocks: list[Block] = [_parts(result, "Source", parts)]
    if (result.source_variances < -1e-12 * result.covariance.diagonal()[:, None]).any():
        blocks.append(Paragraph("A negative entry is the root of a negative variance."))
    return blocks


def measurements(result: Result) -> list[Block]:
    """Each measurement as quoted, with its pull and its weight in its own observable."""
    combination = result.combination
    sizes = np.sqrt(result.standard.measurement_covariance.diagonal())
    pulls, own = result.pulls, combination.layout.observable
    several = len(combination.observables) > 1
    named = several and not combination.layout.bins  # a bin's name shows its observable
    rows = []
    for i, m in enumerate(combination.measurements):
        x = np.nan if result.blind else m.value  # with the weights it would give the result away
        rule = Precision.of(x, sizes[i])
        value = quoted(x, sizes[i], extra=int(rule.digit == rule.power == 0))
        weight = fixed(result.weight_matrix[own[i], i], 3)
        rows.append([m.name, *[m.observable] * named, value, weight, fixed(pulls[m.name], 2, True)])
    header = ["Measurement", *["Observable"] * named, "Value", "Weight", "Pull"]
    blocks: list[Block] = [Table(header, rows, labels=1 + named)]
    if several:
        text = "Weights are in the measurement's own observable; --json has those in the others."
        blocks.append(Paragraph(text))
    return blocks


def correlations(result: Result) -> list[Block]:
    names = [o.name for o in result.combination.observables]
    return [matrix_table("Correlation", names, result.correlation)] if len(names) > 1 else []


def matrix_table(corner: str, names: list[str], matrix: Array) -> Table:
    """A correlation matrix with numbered columns, which keeps it narrow."""
    width = len(str(len(names)))
    rows = [
        [f"{i + 1:{width}} {name}", *(fixed(rho) for rho in row)]
        for i, (name, row) in enumerate(zip(names, matrix.tolist(), strict=True))
    ]
    return Table([corner, *(str(i + 1) for i in range(len(names)))], rows)


def report(result: Result, warnings: bool = True) -> list[Block]:
    """The whole report. The command leaves out the warnings, which go to standard error."""
    return [
        *title(result.combination),
        *summary(result),
        *(Paragraph(f"Warning: {warning}") for warning in result.warnings if warnings),
        *categories(result),
        *measurements(result),
        *map(Paragraph, result.notes),
        *correlations(result),
        *breakdown(result),
    ]

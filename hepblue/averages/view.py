"""An average as text."""

from collections.abc import Iterator

from hepblue.averages.result import Average, Input
from hepblue.errors import listing
from hepblue.views import typed
from hepblue.views.blocks import Block, Paragraph, Table
from hepblue.views.rounding import Precision, fixed

_SCALED = 1.005
"""From here on, a scale factor shows in two decimals."""


def columns(one: Average | Input, rule: Precision) -> tuple[str, str]:
    """The value and its uncertainty, without their power of ten."""
    plus, minus = rule.digits(one.plus), rule.digits(one.minus)
    return rule.digits(one.value), f"± {plus}" if plus == minus else f"+{plus} -{minus}"


def _quoted(one: Average | Input, rule: Precision) -> str:
    text = " ".join(columns(one, rule))
    return f"({text})e{rule.power}" if rule.power else text


def precision(average: Average) -> Precision:
    return Precision.of(
        average.value, min(average.plus, average.minus) or average.plus + average.minus
    )


def input_precisions(average: Average) -> list[Precision]:
    """The digits that were typed, in the average's power of ten."""
    power, rules = precision(average).power, typed.precisions(average.combination)
    # The model has the mean of two sides, which may have a digit more than they had.
    return [
        Precision(rule.digit if one.plus == one.minus else _digit(one), power)
        for one, rule in zip(average._inputs, rules, strict=True)
    ]


def _digit(one: Input) -> int:
    return Precision.of(one.value, min(one.plus, one.minus) or one.plus + one.minus).digit


def headline(average: Average) -> str:
    unit = average.combination.observables[0].unit
    scaled = f" (S = {average.scale_factor:.2f})" * (average.scale_factor >= _SCALED)
    return f"{_quoted(average, precision(average))} {unit}".strip() + scaled


def _method(average: Average) -> Iterator[str]:
    if not average.result:
        yield "Taken as independent, and averaged by the rule of the Particle Data Group."
        if average.scale_factor >= _SCALED:
            yield (
                f"They scatter more than expected, so the uncertainty includes the scale factor "
                f"S = {average.scale_factor:.2f}."
            )
            if vague := [one.name for one in average._inputs if not one.counted]:
                yield f"Too imprecise to count in S: {listing(vague)}."
        return
    stated = ((name, average.combination.source(name).correlation) for name in average._correlated)
    named = (f"{name} ({rho:g})" if isinstance(rho, float) else name for name, rho in stated)
    yield f"Correlated through {listing(named)}, and otherwise taken as independent."
    yield "Combined with the iterative BLUE, without a scale factor."
    if any(one.plus != one.minus for one in average._inputs):
        yield "Asymmetric uncertainties are symmetrised."


def report(average: Average, *, warnings: bool = True) -> list[Block]:
    fit = f"chi2/ndf = {average.chi2:.2f}/{average.ndf}, p-value {average.p_value:.2g}"
    inputs = zip(average._inputs, input_precisions(average), strict=True)
    rows = [[one.name, _quoted(one, rule), fixed(one.weight, 3)] for one, rule in inputs]
    header, sources = ["Measurement", "Value ± total", "Weight"], average.combination.sources
    if len(sources) > 1:
        header.append("Uncertainties")
        for i, row in enumerate(rows):
            row.append(listing((source.name for source in sources if source.shifts[i]), 2))
    remarks = [f"Note: {note}" for note in (average.result.notes if average.result else ())]
    remarks += [f"Warning: {warning}" for warning in average.warnings if warnings]
    return [
        Paragraph(f"Average: {headline(average)}" + f"\n{fit}" * bool(average.ndf)),
        Table(header, rows),
        Paragraph("\n".join(_method(average))),
        *map(Paragraph, remarks),
    ]

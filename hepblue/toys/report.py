"""The report of a toy study."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hepblue.errors import listing
from hepblue.model import Observable
from hepblue.model.parts import DEFAULT_OBSERVABLE
from hepblue.toys.interval import Interval
from hepblue.toys.result import ToyResult
from hepblue.toys.statistics import TAILS, Statistics
from hepblue.views.blocks import Block, Heading, Paragraph, Table
from hepblue.views.rounding import UNDEFINED, Precision, fixed

METHOD_NAMES = {
    "standard": "Standard BLUE",
    "iterative": "Iterative BLUE",
    "likelihood": "Likelihood fit",
    "control": "Control",
}
_COLUMNS = ["bias", "rms", "pull mean", "pull width", "coverage"]
_BIAS = {"low": "biased low", "high": "biased high"}
_COVERAGE = {"low": "covers too little", "high": "covers too much"}
_TAIL_COLUMNS = {
    "coverage_95": "95% coverage",
    "below_3": "below -3",
    "below_2": "below -2",
    "above_2": "above 2",
    "above_3": "above 3",
}
_TAILS = {"low": "a heavy low tail", "high": "a heavy high tail", "both": "heavy tails"}
_SIDES = {"low": ["below"], "high": ["above"], "both": ["below", "above"]}
_CAUTION = " Do not rely on multiples of its uncertainty."
_LEGEND = (
    "The control is the BLUE with the true covariance: unbiased, with a pull width of 1, a "
    f"coverage of 0.683, and on each side {TAILS[2][0]:.2%} of the pulls beyond 2 and "
    f"{TAILS[3][0]:.2%} beyond 3. A bias matters from 10% of the rms, a coverage from 0.02 off, "
    f"and a tail from {sum(TAILS[2]):.1%} beyond 2 or {sum(TAILS[3]):.2%} beyond 3."
)


def bias_text(found: Statistics) -> str:
    """The bias and its error; or a limit on its size, where that is nothing beside the rms."""
    if not math.isfinite(found.bias_error):
        return UNDEFINED if math.isnan(found.bias) else f"{found.bias:.4g}"
    if abs(found.bias) + 2 * found.bias_error < 1e-5 * found.rms:
        return f"<{10.0 ** math.ceil(math.log10(1e-5 * found.rms)):g}"
    return Precision.of(found.rms, found.bias_error).pair(found.bias, found.bias_error)


def _tails(title: str, rows: Mapping[str, Statistics]) -> Table:
    def row(label: str, found: Statistics) -> list[str]:
        shares = [getattr(found, name) for name in _TAIL_COLUMNS]
        return [label, *(UNDEFINED if math.isnan(x) else f"{x:.2%}" for x in shares)]

    return Table([title, *_TAIL_COLUMNS.values()], [row(*item) for item in rows.items()])


def _row(label: str, found: Statistics) -> list[str]:
    rms = Precision.of(found.rms, math.nan)(found.rms)
    figures = found.pull_mean, found.pull_std, found.coverage
    return [label, bias_text(found), rms, *(fixed(figure, 3) for figure in figures)]


def truth_text(result: ToyResult, observable: Observable) -> str:
    """The true value without its unit, to the digits that the measurements resolve."""
    truth = result.truth[observable.name]
    sigma = result.methods["control"][observable.name].mean_uncertainty
    return Precision.of(truth, sigma, 1)(truth)


def _with_unit(text: str, observable: Observable) -> str:
    return f"{text} {observable.unit}".rstrip()


def _coverage(found: Statistics) -> str:
    """Beside a heavy tail, a large coverage of one sigma is no excess of caution."""
    if found.coverage_verdict == "high" and found.tail_verdict in _TAILS:
        return ""
    return _COVERAGE.get(found.coverage_verdict, "")


def _tail_sentence(found: Statistics) -> str:
    sides = [
        f"{getattr(found, f'{side}_2'):.1%} are {side} {sign}2 and "
        f"{getattr(found, f'{side}_3'):.1%} {side} {sign}3"
        for side in _SIDES[found.tail_verdict]
        for sign in ["-" * (side == "below")]
    ]
    return (
        f"the pulls have {_TAILS[found.tail_verdict]}: {', '.join(sides)}, and a 95% interval "
        f"covers {found.coverage_95:.1%}.{_CAUTION}"
    )


def _verdict_of_one(found: Statistics, observable: Observable) -> str:
    bias = {"good": "no bias that matters", "undecided": "too few toys to judge the bias"}.get(
        found.bias_verdict
    )
    if bias is None:
        size = _with_unit(Precision.of(found.bias, found.bias / 30)(abs(found.bias)), observable)
        bias = (
            f"{_BIAS[found.bias_verdict]} by {size}, {abs(found.bias) / found.rms:.0%} of its rms"
        )
    heavy, share = found.tail_verdict in _TAILS, f"{found.coverage:.1%}"
    if found.coverage_verdict == "undecided":
        coverage = "too few toys to judge the coverage"
        if found.bias_verdict == "undecided" and not heavy:
            return "too few toys to judge."
    elif phrase := _coverage(found):
        coverage = f"its uncertainty {phrase} ({share})"
    elif heavy:
        return f"{bias}; its uncertainty covers {share}, but {_tail_sentence(found)}"
    else:
        coverage = f"its uncertainty covers as it should ({share})"
    return f"{bias}; {coverage}" + (f"; and {_tail_sentence(found)}" if heavy else ".")


def _verdict_of_many(found: Mapping[str, Statistics]) -> str:
    """By observable or by truth."""
    findings: dict[str, list[str]] = {}
    for name, one in found.items():
        phrases = [_BIAS.get(one.bias_verdict), _coverage(one)]
        if "undecided" in (one.bias_verdict, one.coverage_verdict):
            phrases.append("too few toys to judge")
        for phrase in filter(None, phrases if any(phrases) else ["sound"]):
            findings.setdefault(phrase, []).append(name)
    sound = findings.pop("sound", [])

    def where(names: Sequence[str]) -> str:
        return "throughout" if len(names) == len(found) else f"for {listing(names, 4)}"

    parts = [f"{phrase} {where(names)}" for phrase, names in findings.items()]
    if sound:
        largest = max(abs(found[name].bias) / found[name].rms for name in sound)
        parts.append(
            f"{'elsewhere ' * bool(parts)}no bias that matters (at most {largest:.1%} of the rms), "
            "and no fault in the coverage of one sigma"
        )
    heavy = [
        f"{phrase} {where(names)}"
        for verdict, phrase in _TAILS.items()
        if (names := [name for name, one in found.items() if one.tail_verdict == verdict])
    ]
    return "; ".join(parts) + "." + f" The pulls have {listing(heavy)}.{_CAUTION}" * bool(heavy)


def _verdicts(verdicts: Mapping[str, str]) -> Block:
    lines = (
        f"{METHOD_NAMES[name]}: {text}" for name, text in verdicts.items() if name != "control"
    )
    return Paragraph("\n".join(lines))


def _one_observable(result: ToyResult) -> list[Block]:
    (observable,) = result.observables
    found = {method: by_name[observable.name] for method, by_name in result.methods.items()}
    name = "" if observable.name == DEFAULT_OBSERVABLE else f"{observable.name} = "
    return [
        Paragraph(f"Truth: {name}{_with_unit(truth_text(result, observable), observable)}"),
        Table(["method", *_COLUMNS], [_row(method, one) for method, one in found.items()]),
        _tails("pulls", found),
        _verdicts({method: _verdict_of_one(one, observable) for method, one in found.items()}),
    ]


def _by_method(found: Mapping[str, Mapping[str, Statistics]]) -> list[Block]:
    tables = [
        Table([METHOD_NAMES[method], *_COLUMNS], [_row(*item) for item in rows.items()])
        for method, rows in found.items()
    ]
    tables += [_tails(f"{name} pulls", rows) for name, rows in found.items() if name != "control"]
    return [*tables, _verdicts({method: _verdict_of_many(rows) for method, rows in found.items()})]


def _several_observables(result: ToyResult) -> list[Block]:
    rows = [[o.name, o.unit, truth_text(result, o)] for o in result.observables]
    return [Table(["observable", "unit", "truth"], rows, labels=2), *_by_method(result.methods)]


def _scan(results: Sequence[ToyResult]) -> list[Block]:
    (observable,) = results[0].observables
    truths = [result.truth[observable.name] for result in results]
    labels = [f"{truth:.5g}" for truth in truths]
    if len(set(labels)) < len(labels):
        labels = list(map(repr, truths))
    found: dict[str, dict[str, Statistics]] = {}
    for label, result in zip(labels, results, strict=True):
        for method, by_name in result.methods.items():
            found.setdefault(method, {})[_with_unit(label, observable)] = by_name[observable.name]
    name = "" if observable.name == DEFAULT_OBSERVABLE else f" of {observable.name}"
    return [Paragraph(f"Each row is a true value{name}."), *_by_method(found)]


def _failed(results: Sequence[ToyResult]) -> dict[str, int]:
    counts = {name: sum(result.failed[name] for result in results) for name in results[0].failed}
    return {name: count for name, count in counts.items() if count}


def warnings(results: Sequence[ToyResult], interval: Interval | None = None) -> list[str]:
    toys = sum(result.toys for result in results)
    found = [
        f"{count:,} of {toys:,} toys have no {name} result: their covariance is undefined or not "
        "positive definite, or no solution was found. Its figures describe the other toys."
        for name, count in _failed(results).items()
    ]
    combined = sum(result._sums[:, :, 0] for result in results)  # by method and quantity
    for one, lost in zip(results[0].observables, np.transpose(combined), strict=True):
        if most := round((np.max(combined, axis=1) - lost).max()):
            found.append(
                f"'{one.name}' is undefined in {most:,} of {toys:,} toys. Its figures describe the "
                "other toys."
            )
    if interval is not None and interval.failed:
        found.append(
            f"at a limit of the interval, {100 * interval.failed:.2g}% of the toys have no result. "
            "The interval holds for experiments that have one."
        )
    return found


def _interval(interval: Interval, observable: Observable) -> Block:
    limits = (interval.low, interval.low_error), (interval.high, interval.high_error)
    errors = [error for _, error in limits if math.isfinite(error)]
    rule = Precision.of(interval.value, min(errors, default=math.nan))
    low, high = (rule(limit) if math.isfinite(limit) else str(limit) for limit, _ in limits)
    lines = [
        f"{100 * interval.level:.4g}% interval by Neyman construction: "
        + _with_unit(f"[{low}, {high}]", observable),
        f"The iterative result is {_with_unit(rule(interval.value), observable)}.",
    ]
    if errors:
        lines[1] += f" The toys fix the limits to ± {listing(map(rule, errors))}."
    if len(errors) < 2:
        lines.append("An infinite limit says that no truth on that side can be excluded.")
    return Paragraph("\n".join(lines))


def report(results: Sequence[ToyResult], interval: Interval | None = None) -> list[Block]:
    """Of one truth, or of the truths of a scan."""
    first = results[0]
    blocks: list[Block] = [Heading(first.title)] if first.title else []
    each = f" at each of {len(results)} truths" if len(results) > 1 else ""
    seed = "several seeds" if first.seed is None else f"seed {first.seed}"
    safeguarded = sum(result.safeguarded for result in results)
    failed = listing(f"{count:,} ({name})" for name, count in _failed(results).items())
    blocks.append(
        Paragraph(
            f"{first.toys:,} toy{'s' * (first.toys > 1)}{each}, {seed}. "
            f"Needed the safeguarded solver: {safeguarded:,}. Failed: {failed or 0}."
        )
    )
    if len(first.observables) > 1:
        for number, result in enumerate(results, 1):
            blocks += [Heading(f"Truth {number}")] if each else []
            blocks += _several_observables(result)
    else:
        blocks += _scan(results) if each else _one_observable(first)
    blocks.append(Paragraph(_LEGEND))
    if interval is not None:
        blocks.append(_interval(interval, first.observables[0]))
    return blocks

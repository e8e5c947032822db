"""What a convener needs first: the result, whether to trust it, and what it hangs on."""

from collections.abc import Iterator

import numpy as np

from hepblue.plots.prediction.compared import Predicted
from hepblue.plots.text import signed
from hepblue.result import Result, signed_root
from hepblue.views import components, naming, publication
from hepblue.views.assumptions import Effects
from hepblue.views.blocks import html_text
from hepblue.views.labels import Name, joined, separated
from hepblue.views.rounding import fixed

_MOST_VALUES = 4
_MOST_SOURCES = 4
_MOST_WARNINGS = 2


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _headlines(result: Result) -> Iterator[str]:
    quantities, parts = result.quantities.observables, components.combined(result)
    single = [a for a, o in enumerate(quantities) if o.bin is None]
    names, rules = naming.short_observables(quantities)[1], components.precisions(result)
    for a in single[:_MOST_VALUES] if len(single) <= 2 * _MOST_VALUES else ():
        rule = rules[a]
        line = joined(
            names[a], " = ", rule.pair(parts.values[a], parts.total[a]), " ", Name.unit(rule.unit)
        )
        split = f"± {rule.part(parts.stat[a])} (stat) ± {rule.part(parts.syst[a])} (syst)"
        small = f" <small>{html_text(split)}</small>" * bool(parts.split and parts.total[a])
        yield f'<p class="headline">{html_text(line)}{small}</p>'
    spectra = {o.spectrum: o for o in quantities if o.spectrum}
    others: list[str] = [
        joined(
            Name.labelled(name, o.label),
            " in ",
            _counted(sum(q.spectrum == name for q in quantities), "bin"),
        )
        for name, o in spectra.items()
    ]
    if len(single) > _MOST_VALUES:
        others.append(
            _counted(len(single), "value") + " in all" * (len(single) <= 2 * _MOST_VALUES)
        )
    if others:
        yield f'<p class="headline">{html_text(separated(", ", others))}</p>'


def _largest_sources(result: Result) -> str:
    variances, names = result.quantities.source_variances, naming.sources(result.combination)
    totals = result.quantities.uncertainties**2
    shares = variances / np.where(totals > 0, totals, np.inf)[:, None]
    order = np.argsort(-shares.mean(axis=0), kind="stable")[:_MOST_SOURCES].tolist()
    if len(totals) > 1:
        items = [joined(names[k], f" {shares[:, k].mean():z.0%}") for k in order]
        return joined(separated(", ", items), " of the variance, on average")
    rule = components.precisions(result)[0]
    items = [joined(names[k], " ", rule.part(float(signed_root(variances[0, k])))) for k in order]
    return joined(separated(", ", items), " ", Name.unit(rule.unit))


def _weightiest_assumption(result: Result, effects: Effects) -> str:
    sizes = result.quantities.uncertainties
    scale, column = np.where(sizes > 0, sizes, np.inf), 3 if result.blind else 2
    moves = {
        name: np.nan_to_num(np.abs(one[column]) / scale).max() for name, one in effects.items()
    }
    if not moves or not max(moves.values()) > 1e-9:
        return ""
    name = max(moves, key=moves.__getitem__)
    (low, high, *_), names = effects[name], {str(s): s for s in naming.sources(result.combination)}
    what = "an uncertainty" if result.blind else "a value" if len(sizes) > 1 else "the value"
    return joined(
        names.get(name, name),
        signed(f" from {low:g} to {high:g}")
        + f" moves {what} by up to {moves[name]:.0%} of the uncertainty",
    )


def _facts(
    result: Result, effects: Effects, predictions: list[Predicted]
) -> Iterator[tuple[str, str]]:
    combination, layout = result.combination, result.combination.layout
    counts = {"measurement": len(layout.groups) - len(layout.fits), "fit": len(layout.fits)}
    inputs = " and ".join(_counted(count, noun) for noun, count in counts.items() if count)
    if 1 < len(layout.experiments) < len(layout.groups):
        inputs += f" of {len(layout.experiments)} experiments"
    counts = {"source": len(combination.sources), "constraint": len(combination.constraints)}
    yield "Inputs", ", ".join([inputs, *(_counted(n, noun) for noun, n in counts.items() if n)])
    steps = f"iterative BLUE, {_counted(result.iterations, 'iteration')}"
    yield "Method", steps if result.algorithm != "direct" else "BLUE, with the shifts as quoted"
    if result.ndf:
        yield (
            "Agreement",
            joined(
                f"χ²/ndf = {result.chi2:.2f}/{result.ndf}, a p-value ",
                publication.p_value_text(result.p_value),
            ),
        )
    pulls = {name: pull for name, pull in result.pulls.items() if np.isfinite(pull)}
    if pulls:
        name = max(pulls, key=lambda name: abs(pulls[name]))
        names = {str(m): m for m in naming.measurements(combination)}
        yield "Largest pull", joined(signed(fixed(pulls[name], sign=True)), ", ", names[name])
    if len(combination.sources) > 1:
        yield "Largest sources", _largest_sources(result)
        # A lone source is a whole covariance, and no assumption.
        if assumption := _weightiest_assumption(result, effects):
            yield "Key correlation", assumption
    for one in predictions:
        yield Name.labelled(one.label, one.label), one.agreement(result)


def _remarks(result: Result) -> Iterator[str]:
    """Warnings are in plain sight, unless there are many."""
    remarks = publication.remarks(result)
    count = min(len(remarks) - len(result.notes), _MOST_WARNINGS + result.blind)
    lines = [
        f'<p class="remark{" warning" * (text not in result.notes)}">{html_text(text)}</p>'
        for text in remarks
    ]
    yield from lines[:count]
    if lines[count:]:
        hidden = len(remarks) - len(result.notes) - count
        counts = [_counted(hidden, "more warning")] * bool(hidden)
        counts += [_counted(len(result.notes), "note")] * bool(result.notes)
        yield f"<details><summary>{' and '.join(counts)}</summary>"
        yield from [*lines[count:], "</details>"]


def as_html(result: Result, effects: Effects, predictions: list[Predicted]) -> str:
    facts = _facts(result, effects, predictions)
    rows = "".join(f"<dt>{html_text(key)}</dt><dd>{html_text(text)}</dd>" for key, text in facts)
    return "\n".join([*_headlines(result), f"<dl>{rows}</dl>", *_remarks(result)])

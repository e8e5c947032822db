"""What a plot shows: a result's single values and spectra, each with the rows that measure it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hepblue.errors import InputError, unknown
from hepblue.model import Observable
from hepblue.model.parts import DEFAULT_OBSERVABLE, Array, bin_name
from hepblue.plots.text import drawn, labelled
from hepblue.result import Result
from hepblue.views import components, naming

Chosen = str | Sequence[str] | None
_ADVICE = {
    "Combination": "Pass it hepblue.combine(combination).",
    "Estimate": "Pass it the whole result, and observable=NAME.",
    "Average": "Draw an average with hepblue.save(average, 'summary.pdf').",
    "Study": "Draw a study with plots.diagnostic(study).",
    "Diagnosis": "Draw one of its studies with plots.diagnostic(diagnosis[NAME]).",
    "ToyResult": "Draw toys with plots.toy_distribution(toys).",
}


@dataclass(frozen=True)
class Topic:
    """A single value or a whole spectrum: an observable, a derived quantity or an expression.

    `indices` are of its `parts` in `Result.quantities`. An expression that is only measured has
    none there, and `stand_ins` has a row for each part instead.
    """

    name: str
    parts: list[Observable]
    rows: list[int]
    indices: list[int]
    stand_ins: Sequence[int] = ()
    formula: str = ""

    @property
    def binned(self) -> bool:
        return self.parts[0].bin is not None

    @property
    def unit(self) -> str:
        return self.parts[0].unit

    @property
    def named(self) -> bool:
        return self.name != DEFAULT_OBSERVABLE or bool(self.parts[0].label)

    @property
    def title(self) -> str:
        """Ready to draw."""
        return self.formula or labelled(
            self.name if self.name != DEFAULT_OBSERVABLE else "Value", self.parts[0].label
        )

    def numbers(self, result: Result) -> tuple[Array, Array]:
        """The combined values and their uncertainties."""
        if self.indices:
            found = result.quantities
            return found.values[self.indices], found.uncertainties[self.indices]
        rows = list(self.stand_ins)
        return result.predictions[rows], result._prediction_uncertainties[rows]


def _expression(result: Result, text: str, rows: list[int]) -> Topic:
    measurements, observables = result.combination.measurements, result.combination.observables
    first = [i for i in rows if measurements[i].group == measurements[rows[0]].group]
    like = next((o for o in observables if o.spectrum and o.spectrum in text), Observable(""))
    parts = [
        Observable(text)
        if one is None
        else Observable(text + bin_name(one), "", "", text, one, like.axes)
        for one in (measurements[i].bin for i in first)
    ]
    formula = drawn(naming.expression(text, naming.quantities(result.combination)))
    return Topic(text, parts, rows, [], first, formula)


def topics(result: Result) -> list[Topic]:
    """The observables, the derived quantities, and then what else is measured."""
    if not isinstance(result, Result):
        kind = type(result).__name__
        advice = _ADVICE.get(kind, "Pass it hepblue.combine(hepblue.load(path)).")
        raise InputError(f"this plot takes the result of a combination, and no {kind}. {advice}")
    combination, quantities = result.combination, result.quantities.observables
    indices: dict[str, list[int]] = {}
    for a, o in enumerate(quantities):
        indices.setdefault(o.spectrum or o.name, []).append(a)
    known = {"".join(one.expression.split()): one.name for one in combination.derived}
    rows: dict[str, list[int]] = {}
    for i in combination.layout.measured.tolist():
        m = combination.measurements[i]
        name = (
            known.setdefault("".join(m.measures.split()), m.measures) if m.measures else m.quantity
        )
        rows.setdefault(name, []).append(i)
    found = [
        Topic(name, [quantities[a] for a in own], rows.pop(name, []), own)
        for name, own in indices.items()
    ]
    return found + [_expression(result, text, own) for text, own in rows.items()]


def bins_apart(result: Result, topic: Topic) -> list[Topic]:
    """Each bin of a spectrum as a single value, with the measurements of just that bin."""
    if not topic.binned:
        return [topic]
    measurements = result.combination.measurements
    return [
        Topic(
            part.name,
            [
                replace(
                    part, bin=None, label=part.label and f"{part.label} {bin_name(part.bin or '')}"
                )
            ],
            [
                i
                for i in topic.rows
                if measurements[i].bin == part.bin and not measurements[i].normalised
            ],
            topic.indices[b : b + 1],
            topic.stand_ins[b : b + 1],
        )
        for b, part in enumerate(topic.parts)
    ]


def subcombined(result: Result, topic: Topic) -> Iterator[tuple[str, Result, Topic]]:
    """A topic in each sub-combination, with a name to draw. One by a tag has it once a value."""
    own = {result.combination.measurements[i].name for i in topic.rows}
    for name, part in components.family(result)[1:]:
        rows = part.combination.measurements
        for whole in topics(part):
            for one in [whole] if topic.binned else bins_apart(part, whole):
                if one.name == topic.name:
                    yield drawn(name), part, one
                elif one.rows and own >= {rows[i].name for i in one.rows}:
                    yield one.title, part, one


def chosen(result: Result, observable: Chosen) -> list[Topic]:
    """Those with these names, of which some may be single bins; or all for None."""
    every = topics(result)
    if observable is None:
        return every
    known = {topic.name: topic for topic in every}
    names = (
        list(observable) if isinstance(observable, list | tuple) and observable else [observable]
    )
    found = dict(known)
    if not known.keys() >= set(map(str, names)):
        found |= {one.name: one for topic in every for one in bins_apart(result, topic)}
    for name in names:
        if str(name) not in found:
            raise InputError(unknown("observable", str(name), known))
    return [found[str(name)] for name in names]


def indices_of(found: Sequence[Topic]) -> list[int]:
    """In `Result.quantities`."""
    if not (indices := [a for topic in found for a in topic.indices]):
        raise InputError(
            f"'{found[0].name}' is only measured. Name it under 'derived' for this plot."
        )
    return indices


def one_spectrum(found: Sequence[Topic]) -> bool:
    return len(found) == 1 and found[0].binned


def refuse_blind(result: Result, what: str) -> None:
    if result.blind:
        raise InputError(f"the result is blinded, and its {what} would give the value away.")

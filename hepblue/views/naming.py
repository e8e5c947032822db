"""What measurements, sources and observables are called in every output: labels, or else names."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence

from hepblue.model import Combination, Measurement, Observable, Source
from hepblue.model.parts import DEFAULT_OBSERVABLE, Bin
from hepblue.views.labels import Name, Piece, joined, pieces_of, plain, separated, with_unit

_SEPARATORS = " _-,:./"
_NAME = re.compile(r"(`[^`]+`|(?<![\w.])[^\W\d]\w*)")


def distinct(parts: Sequence[Measurement | Observable | Source]) -> list[Name]:
    """If two measurements share a label, all get their experiment. Or else names stand in."""
    names = [Name.of(part) for part in parts]
    if len(set(map(plain, names))) < len(names):
        for i, part in enumerate(parts):
            if isinstance(part, Measurement) and names[i].pieces:
                names[i] = Name.shown_as(
                    part.name, f"{part.experiment} ", _without(part.experiment, names[i])
                )
        counts = Counter(map(plain, names))
        names = [name if counts[plain(name)] == 1 else Name(name) for name in names]
    return names


def measurements(combination: Combination) -> list[Name]:
    """For every row. Those of a fit with several have its label, and what they measure."""
    parts, measured = combination.measurements, combination.layout.measured.tolist()
    found = [Name(m.name) for m in parts]
    for i, name in zip(measured, distinct([parts[i] for i in measured]), strict=True):
        found[i] = name
    return found


def sources(combination: Combination) -> list[Name]:
    return distinct(combination.sources)


def observables(combination: Combination) -> list[Name]:
    return distinct(combination.observables)


def by_name(combination: Combination) -> dict[str, Name]:
    """Every part by its name, also every spectrum, binned measurement and fit as a whole."""
    wholes = [(m.group, m.label) for m in combination.measurements]
    wholes += [(o.spectrum, o.label) for o in combination.observables if o.spectrum]
    wholes += [(one.name, one.label) for one in combination.derived]
    names = [Name.labelled(*whole) for whole in dict.fromkeys(wholes)]
    names += [*observables(combination), *sources(combination)]
    parts = measurements(combination)
    return {str(name): name for name in [*names, *(parts[i] for i in combination.layout.measured)]}


def quantities(combination: Combination) -> dict[str, Name]:
    """What an expression can name."""
    parts = [(o.spectrum or o.name, o.label) for o in combination.observables]
    parts += [(one.name, one.label) for one in combination.derived]
    return {name: Name.labelled(name, label) for name, label in parts}


def expression(text: str, names: Mapping[str, Name]) -> str:
    """With labels for the names in it."""
    return joined(*(names.get(word.strip("`"), word) for word in _NAME.split(text)))


def bin_text(edges: Bin) -> str:
    """'0–20', and '[−1, 0]' where a dash would be taken for a sign."""
    if isinstance(edges, str):
        return edges

    def edge(x: float) -> str:
        return ("∞" if math.isinf(x) else f"{abs(x):.10g}") if x >= 0 else f"−{edge(-x)}"

    def span(low: float, high: float) -> str:
        if low == high:
            return edge(low)
        return f"{edge(low)}–{edge(high)}" if low >= 0 else f"[{edge(low)}, {edge(high)}]"

    return ", ".join(span(low, high) for low, high in edges)


def axes_title(parts: Sequence[Observable]) -> str | None:
    """The axes with their units, if these are all bins along the same ones."""
    if any(o.bin is None or o.axes != parts[0].axes for o in parts):
        return None
    titles = [with_unit(Name.labelled(a.name or "Bin", a.label), a.unit) for a in parts[0].axes]
    return separated(", ", titles) or "Bin"


def short_observables(parts: Sequence[Observable]) -> tuple[str, list[str]]:
    """A heading and the names under it. The bins of one spectrum go by their edges alone."""
    if len({o.spectrum for o in parts}) == 1 and (title := axes_title(parts)):
        return title, [Name.shown_as(o.name, bin_text(o.bin or "")) for o in parts]
    names = zip(parts, distinct(parts), strict=True)
    return "Observable", [
        name if o.label or o.name != DEFAULT_OBSERVABLE else Name.shown_as(name, "Combined")
        for o, name in names
    ]


def _without(prefix: str, name: Name) -> Name:
    """'ATLAS_dilepton' is 'dilepton' under the heading 'ATLAS'."""
    first, *others = pieces_of(name)
    rest = first.text.removeprefix(prefix)
    if first.math or rest == first.text or rest[:1] not in _SEPARATORS:
        return name
    rest = rest.lstrip(_SEPARATORS)
    return Name.shown_as(name, Piece(rest, False), *others) if rest or others else name


def grouped(
    combination: Combination, rows: Sequence[int]
) -> tuple[list[str], list[str], list[str]]:
    """Measurements under their experiment, and bins under their measurement.

    Returns what the groups and the members are, each row's group, and its name within that.
    """
    parts, every = [combination.measurements[i] for i in rows], measurements(combination)
    names: list[str] = [every[i] for i in rows]
    if all(m.bin is not None for m in parts):
        wholes = {m.group: Measurement(m.group, 0, "", m.experiment, m.label) for m in parts}
        groups = dict(zip(wholes, distinct(list(wholes.values())), strict=True))
        title = axes_title([o for o in combination.observables if o.spectrum]) or "Bin"
        if len({(m.group, m.bin) for m in parts}) == len(parts):  # a fit may have two spectra
            names = [Name.shown_as(m.name, bin_text(m.bin or "")) for m in parts]
        return ["Measurement", title], [groups[m.group] for m in parts], names
    if all(m.experiment == m.group for m in parts) or len({m.experiment for m in parts}) == 1:
        return ["", "Measurement"], [""] * len(parts), names
    short: list[str] = [_without(m.experiment, every[i]) for i, m in zip(rows, parts, strict=True)]
    return ["Experiment", "Measurement"], [m.experiment for m in parts], short

"""How a source changes when a variation is derived from a combination."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hepblue.errors import KeyedError
from hepblue.model.layout import Layout
from hepblue.model.observables import blaming
from hepblue.model.parts import (
    Array,
    ByExperiment,
    Correlation,
    Indices,
    Pairs,
    Rule,
    Source,
    frozen,
)


def as_correlation(given: Any, source: str) -> Correlation:
    """A number, a matrix, a mapping of format 1 or a function, in the model's form."""
    if callable(given) or isinstance(given, ByExperiment | Pairs):
        return given  # type: ignore[no-any-return]
    try:
        if not isinstance(given, Mapping):
            array = frozen(given)
            return array if array.ndim else float(array)
        if given and set(given) <= {"within", "between"}:
            return ByExperiment(*(float(given.get(key, "nan")) for key in ("within", "between")))
        if set(given) == {"default", "pairs"}:
            pairs = tuple((str(a), str(b), float(rho)) for a, b, rho in given["pairs"])
            return Pairs(float(given["default"]), pairs)
    except (TypeError, ValueError):
        pass
    raise KeyedError(
        ("sources", source, "correlation"),
        "must be a number, a square matrix, {within, between}, {default, pairs} or a function",
    )


def spelt_out(rho: Correlation, source: str, layout: Layout) -> Correlation:
    """With the measurements in place of each experiment, tag or pattern in its pairs.

    Where two entries hold the same pair, the one must be part of the other, and then wins.
    """
    if not isinstance(rho, Pairs) or {w for pair in rho.pairs for w in pair[:2]} <= {
        *layout.groups
    }:
        return rho
    entries = []
    for row, (first, second, value) in enumerate(rho.pairs):
        path = ("sources", source, "correlation", "pairs", row)
        with blaming(path):
            both = itertools.product(layout.named(first), layout.named(second))
        if not (pairs := {(min(a, b), max(a, b)) for a, b in both if a != b}):
            raise KeyedError(path, f"pairs '{first}' with itself. Name two measurements.")
        entries.append((pairs, value, path))
    found: dict[tuple[str, str], tuple[float, set[tuple[str, str]]]] = {}
    for pairs, value, path in sorted(entries, key=lambda entry: -len(entry[0])):
        for pair in sorted(pairs & found.keys()):
            if found[pair][0] != value and not pairs < found[pair][1]:
                cause = f"{pair[0]} and {pair[1]} would get both {found[pair][0]:g} and {value:g}"
                raise KeyedError(path, f"{cause}. Narrow one of the two entries.")
        found |= dict.fromkeys(pairs, (value, pairs))
    return Pairs(rho.default, tuple((*pair, found[pair][0]) for pair in sorted(found)))


def changed(source: Source, rho: Correlation, layout: Layout) -> Correlation:
    """The new correlation of a source. One by experiment may leave either half as it is."""
    if not (isinstance(rho, ByExperiment) and math.isnan(rho.within + rho.between)):
        return spelt_out(rho, source.name, layout)
    old, inside = source.correlation, math.isnan(rho.between)
    if callable(old):
        cause = "is a function, which cannot be changed in part. Give both 'within' and 'between'."
        raise KeyedError(("sources", source.name, "correlation"), cause)
    if isinstance(old, Pairs | np.ndarray):
        groups = layout.of_groups
        matrix = groups.between(replace(source, same=()))
        matrix[(groups.experiment[:, None] == groups.experiment) == inside] = (
            rho.within if inside else rho.between
        )
        np.fill_diagonal(matrix, 1)
        return frozen(matrix)
    old = old if isinstance(old, ByExperiment) else ByExperiment(old or 0.0, old or 0.0)
    return replace(old, within=rho.within) if inside else replace(old, between=rho.between)


def _block(rho: Any, kept: Any) -> Any:
    return frozen(rho[np.ix_(kept, kept)]) if isinstance(rho, np.ndarray) else rho


def restricted(source: Source, layout: Layout, kept: Indices) -> Source:
    """The source for a subset of the measurements."""
    groups = list(dict.fromkeys(layout.group[kept].tolist()))
    names = {layout.groups[g] for g in groups}
    rho = _block(source.correlation, groups)
    if isinstance(rho, Pairs):
        rho = Pairs(rho.default, tuple(pair for pair in rho.pairs if names >= set(pair[:2])))
    bins = np.unique(layout.bin[kept])
    bins = bins[bins >= 0]
    return replace(
        source,
        shifts=frozen(source.shifts[kept]),
        correlation=rho,
        rules=tuple(source.rules[i] for i in kept) if source.rules else (),
        precision=None if source.precision is None else frozen(source.precision[kept]),
        bin_correlation=_block(source.bin_correlation, bins) if len(bins) else None,
        own_bin_correlations=tuple(
            (key, _block(own, np.isin(layout.members(old), kept)))
            for old, own in source.own_bin_correlations
            if (key := _remaining(old, names))
        ),
        sides=None if source.sides is None else frozen(source.sides[kept]),
        percent=None if source.percent is None else frozen(source.percent[kept], bool),
    )


def _remaining(groups: str | tuple[str, ...], names: set[str]) -> str | tuple[str, ...]:
    left = tuple(g for g in ([groups] if isinstance(groups, str) else groups) if g in names)
    return left[0] if len(left) == 1 else left


@dataclass(frozen=True)
class _Rescaled:
    function: Callable[[float], float]
    factor: float

    def __call__(self, value: float) -> float:
        return self.factor * self.function(value / self.factor)


def rescaled(source: Source, factors: Array) -> Source:
    """The source for rows whose values were multiplied by positive factors."""

    def scaled(rule: Rule | None, factor: float) -> Rule | None:
        if isinstance(rule, tuple):
            return rule[0] * factor**2, rule[1] * factor, rule[2]
        return rule and _Rescaled(rule, factor)

    return replace(
        source,
        shifts=frozen(source.shifts * factors),
        sides=None if source.sides is None else frozen(source.sides * factors[:, None]),
        rules=tuple(map(scaled, source.rules, factors.tolist())),
        precision=None if source.precision is None else frozen(source.precision * factors),
    )


@dataclass(frozen=True)
class _Multiplied:
    function: Callable[[float], float]
    factor: float

    def __call__(self, value: float) -> float:
        return self.factor * self.function(value)


def multiplied(source: Source, factor: float) -> dict[str, Any]:
    """The fields of a source whose shifts are all multiplied by a factor."""
    if not math.isfinite(factor):
        raise KeyedError(("sources", source.name), f"the factor {factor} is not a finite number")

    def scaled(rule: Rule | None) -> Rule | None:
        if isinstance(rule, tuple):
            return rule[0] * factor**2, rule[1] * factor**2, rule[2] * factor**2
        return rule and _Multiplied(rule, factor)

    return {
        "shifts": frozen(source.shifts * factor),
        "sides": None if source.sides is None else frozen(source.sides * factor),
        "rules": tuple(map(scaled, source.rules)),
        "precision": None if source.precision is None else frozen(source.precision * abs(factor)),
    }

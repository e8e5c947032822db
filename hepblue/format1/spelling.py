"""Find a misspelt name in an expression. It would be a new observable, and absorb that equation."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

from hepblue.errors import KeyedError, KeyPath, near_miss
from hepblue.model import Combination
from hepblue.model.observables import constrained, mentioned


def misspelt(combination: Combination, declared: Collection[str]) -> Iterator[str]:
    """Refuse a name that one slip separates from another, and warn of one that resembles it.

    Only a name that stands in one place is suspect. One that is `declared` is meant.
    """
    rows = {m.group: m for m in combination.measurements if m.measures}
    places: dict[KeyPath, set[str]] = {
        (*m.path, "measures"): {one.name for one in mentioned(m)} for m in rows.values()
    }
    for c, found in enumerate(constrained(combination.constraints)):
        places["constraints", c] = {one.name for one in found}
    if not places:
        return
    counts = Counter(name for names in places.values() for name in names)
    meant = {m.quantity for m in combination.measurements if not m.measures} | set(declared)
    meant |= {name for name, count in counts.items() if count > 1}
    for path, names in places.items():
        for name in sorted(names - meant):
            others = sorted(other for other in meant - names if _digits(other) == _digits(name))
            remedy = (
                f"If it is an observable of its own, list it under 'observables': {{{name}: {{}}}}"
            )
            for other in others:
                if _one_slip(name, other):
                    cause = f"nothing else names '{name}'. Did you mean '{other}'? {remedy}."
                    raise KeyedError(path, cause)
            if hint := near_miss(name, others):
                cause = f"only one expression names '{name}', and so does no more than fix it"
                yield f"{cause}.{hint} {remedy}"


def _digits(name: str) -> list[str]:
    return re.findall("[0-9]+", name)


def _one_slip(first: str, second: str) -> bool:
    """A letter too many or too few, two that changed places, or only case and underscores.

    Another letter in the same place is how related observables are named, as in F_L and F_R.
    """
    short, long = sorted((name.casefold().replace("_", "") for name in (first, second)), key=len)
    if short == long:
        return True
    if len(long) == len(short) + 1:
        return len(short) > 1 and any(long[:i] + long[i + 1 :] == short for i in range(len(long)))
    return len(long) > 3 and any(
        long[:i] + long[i + 1] + long[i] + long[i + 2 :] == short for i in range(len(long) - 1)
    )

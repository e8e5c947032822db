"""The keys of each source: what the steering file agrees on, beside what the inputs say.

What one input says of a source holds for its own measurements only. So it is carried over where it
cannot affect another input, and otherwise the steering file must decide.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hepblue.errors import KeyedError, listing
from hepblue.model import Source, sides
from hepblue.model.parts import FIT_STATISTICS
from hepblue.readers.patterns import captured
from hepblue.steering import algebra
from hepblue.steering.input import Data, Input

Members = Sequence[tuple[Input, Source]]
"""One source, in each input that has it."""

_RIVALS = {"correlation": "between_inputs", "between_inputs": "correlation"}


@dataclass(frozen=True)
class Agreed:
    """The `sources` and `defaults` of the steering file. A source in `sums` has its sum's keys."""

    sources: dict[str, Data]
    defaults: Data
    sums: dict[str, str] = field(default_factory=dict)

    def keys_for(self, source: str) -> list[str]:
        """The patterns that match a source, in order, and then its own name."""
        name = self.sums.get(source, source)
        patterns = [key for key in self.sources if "*" in key and key != name != FIT_STATISTICS]
        found = [key for key in patterns if captured(key, name) is not None]
        return found + [name] * (name in self.sources)

    def stated(self, source: str) -> Data:
        """Each key from the last of those that has it."""
        found: Data = {}
        for name in self.keys_for(source):
            if _RIVALS.keys() <= (keys := self.sources[name]).keys():
                cause = "give 'correlation' or 'between_inputs', not both"
                raise KeyedError(("sources", name), cause)
            found = {k: item for k, item in found.items() if _RIVALS.get(k) not in keys} | keys
        return found

    def applied(self, one: Input, fates: dict[str, str]) -> Input:
        """Settle how an input's shifts are read. `fates` has the name under which each will end."""
        sources, replaced = one.sources, dict[str, list[str]]()
        for name in (name for name in sources if name in fates):
            source, stated = sources[name], self.stated(fates[name])
            keys = {k: v for k, v in self.defaults.items() if k in source.implied} | stated
            for key in ("scaling", "symmetrise") if source.sides is not None else ("scaling",):
                own = getattr(source, key)
                if key not in source.implied and keys.get(key, own) != own and source.support.any():
                    replaced.setdefault(key, []).append(f"{name} ({own})")
            if "scaling" in keys:
                implied = source.implied - {"scaling"}
                source = replace(source, scaling=keys["scaling"], implied=implied)
            sources[name] = sides.symmetrised(source, keys.get("symmetrise"), keys.get("direction"))
        return one.with_sources(sources.values()).warned(
            f"the steering file replaces the '{key}' that {one.origin} gives {listing(names)}"
            for key, names in replaced.items()
        )


def shared_keys(name: str, members: Members, stated: Data) -> Data:
    """The keys other than correlations, where the steering file or the inputs state them."""
    keys = dict(stated)
    for key in ("category", "statistical", "scaling", "symmetrise"):
        if key not in keys and any(_says(source, key) for _, source in members):
            votes = {v: one.origin for one, source in members for v in _votes(one, source, key)}
            if len(votes) > 1:
                found = listing(f"{str(vote).lower()} in {where}" for vote, where in votes.items())
                cause = f"the inputs disagree on its '{key}': {found}. State it under 'sources'."
                raise KeyedError(("sources", name), cause)
            keys[key] = next(iter(votes), None)
    for _, source in members:
        keys["label"] = keys.get("label") or source.label
        keys["scan"] = keys.get("scan") or (source.scan and list(source.scan))
    return keys


def _says(source: Source, key: str) -> bool:
    return bool(source.category) if key == "category" else key not in source.implied


def _votes(one: Input, source: Source, key: str) -> list[Any]:
    if key == "scaling" and not _says(source, key):
        return [] if source.name in one.nuisances else sorted(algebra.scalings(source))
    if key == "symmetrise":
        return [source.symmetrise] * (source.sides is not None)
    return [getattr(source, key)] * _says(source, key)


def direction(members: Members) -> str | None:
    """One for all inputs, whose shifts keep their signs. None leaves a doubt to be warned of."""
    sided = [source for _, source in members if source.sides is not None]
    turned = [source for source in sided if sides.turned(source).any()]
    if any("direction" in source.implied for source in turned):
        return None
    stated = [source.direction for source in turned + sided if "direction" not in source.implied]
    return stated[0] if stated else None

"""The keys of each source: what the steering file agrees on, over what the inputs say.

What one input says of a source holds for its own measurements only. So it is carried over where it
cannot affect another input, and otherwise the steering file must decide.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, listing, near_miss
from hepblue.readers.patterns import captured
from hepblue.steering.part import Data, Part, Quoted, correlation_of


@dataclass(frozen=True)
class Agreed:
    """The `sources` and `defaults` of the steering file."""

    sources: dict[str, Data]
    defaults: Data

    def keys_for(self, source: str) -> list[str]:
        """The patterns that match a source, in order, and then its own name."""
        found = [key for key in self.sources if key != source and captured(key, source) is not None]
        return found + [source] * (source in self.sources)

    def stated(self, source: str) -> Data:
        return {k: v for key in self.keys_for(source) for k, v in self.sources[key].items()}


def scalings_of(part: Part, source: str, defaults: Data) -> set[str]:
    """The scaling that a source has in one input: as stated, or else as typed."""
    stated = (defaults | part.sources[source]).get("scaling")
    return {stated} if stated and part.users(source) else part.notations(source)


def settle(source: str, parts: Sequence[Part], everyone: Sequence[Quoted], agreed: Agreed) -> Data:
    """The keys in format 1 of a source that these parts list."""
    keys = agreed.stated(source)
    between = keys.pop("between_inputs", None)
    if between is not None and "correlation" in keys:
        raise KeyedError(("sources", source), "give 'correlation' or 'between_inputs', not both")
    parts = [part for part in parts if part.users(source)] or parts[:1]
    if "correlation" in keys:
        _warn_if_replaced(source, parts, everyone, keys["correlation"])
    else:
        keys["correlation"] = _correlation(source, parts, everyone, between, agreed)
    if "bin_correlation" not in keys:
        keys["bin_correlation"] = _bin_correlation(source, parts)
    for key in ("category", "statistical", "scaling", "symmetrise"):
        if key not in keys and any(key in part.sources[source] for part in parts):
            keys[key] = _unanimous(source, key, parts, agreed.defaults)
    for part in parts:
        if "label" in part.sources[source]:
            keys.setdefault("label", part.sources[source]["label"])
    _warn_if_unsigned(source, parts, everyone, (agreed.defaults | _given(keys)).get("correlation"))
    return _given(keys)


def _given(keys: Data) -> Data:
    return {key: value for key, value in keys.items() if value is not None}


def _unanimous(source: str, key: str, parts: Sequence[Part], defaults: Data) -> Any:
    said: dict[Any, str] = {}
    for part in parts:
        own = (defaults | part.sources[source]).get(key)
        votes = set() if own is None else {own}
        if key == "scaling":
            votes = scalings_of(part, source, defaults) or votes
        elif key == "symmetrise":
            listed = (shift for m in part.measurements for shift in m.shifts.get(source, ()))
            sided = any(isinstance(shift, dict) and "up" in shift for shift in listed)
            votes = {own or "average"} if sided else set()
        said |= dict.fromkeys(sorted(votes), part.origin)
    if len(said) > 1:
        found = listing(f"{str(vote).lower()} in {origin}" for vote, origin in said.items())
        cause = f"the inputs disagree on its '{key}': {found}. State it under 'sources'."
        raise KeyedError(("sources", source), cause)
    return next(iter(said), None)


def _own(source: str, part: Part) -> Any:
    """The input's own correlation matrix, if it has one and needs one."""
    users, rho = part.users(source), part.sources[source].get("correlation")
    return None if rho is None or len(users) < 2 else correlation_of(rho, users, source)


def _block(rho: Any, source: str, users: Sequence[Quoted], everyone: Sequence[Quoted]) -> Any:
    """A correlation of the steering file, for some of the measurements."""
    place = {m: i for i, m in enumerate(everyone)}
    rows = [place[m] for m in users]
    return correlation_of(rho, everyone, source)[np.ix_(rows, rows)]


def _correlation(
    source: str,
    parts: Sequence[Part],
    everyone: Sequence[Quoted],
    between: float | None,
    agreed: Agreed,
) -> Any:
    default = agreed.defaults.get("correlation")
    users = [m for part in parts for m in part.users(source)]
    if len(parts) == 1 and isinstance(rho := parts[0].sources[source].get("correlation"), float):
        return rho
    if len(parts) > 1 and between is None and default is None:
        raise KeyedError(
            ("sources", source),
            f"source '{source}' is shared by {listing(part.origin for part in parts)} but has no "
            "correlation between them. State one under 'sources' or 'defaults', or rename it in "
            f"one input.{near_miss(source, agreed.sources)}",
        )
    blocks = [_own(source, part) for part in parts]
    if between is None and all(block is None for block in blocks):
        return None
    outside = between if between is not None else 0.0 if default is None else default
    matrix, start = _block(outside, source, users, everyone), 0
    for part, block in zip(parts, blocks, strict=True):
        own = part.users(source)
        if block is None and len(own) > 1 and default is None:
            cause = f"{part.origin} does not say how it correlates {listing(m.name for m in own)}"
            raise KeyedError(("sources", source), f"{cause}. State its whole 'correlation'.")
        span = slice(start, start := start + len(own))
        if len(own) > 1:
            matrix[span, span] = _block(default, source, own, everyone) if block is None else block
    pairs = [
        [users[i].name, users[j].name, float(matrix[i, j])]
        for i, j in itertools.combinations(range(len(users)), 2)
    ]
    usual = outside if isinstance(outside, float) else 0.0
    if len({pair[2] for pair in pairs}) <= 1:
        return pairs[0][2] if pairs else usual
    return {"default": usual, "pairs": [pair for pair in pairs if pair[2] != usual]}


def _warn_if_replaced(
    source: str, parts: Sequence[Part], everyone: Sequence[Quoted], rho: Any
) -> None:
    for part in parts if len(parts) > 1 else ():
        own = _own(source, part)
        if own is not None and not np.allclose(
            own, _block(rho, source, part.users(source), everyone)
        ):
            part.warnings.append(
                f"the correlation of '{source}' replaces the one that {part.origin} gives its own "
                "measurements. To keep that, use 'between_inputs' in place of 'correlation'"
            )


def _warn_if_unsigned(
    source: str, parts: Sequence[Part], everyone: Sequence[Quoted], rho: Any
) -> None:
    for part in parts:
        if source in part.unsigned and len(parts) > 1:
            own = part.users(source)
            others = [m for other in parts if other is not part for m in other.users(source)]
            if _block(rho, source, own + others, everyone)[: len(own), len(own) :].any():
                part.warnings.append(
                    f"'{source}' of {part.origin} adds shifts of both signs in quadrature, and "
                    "counts as positive in its correlation with other inputs. To keep the signs, "
                    "give its members one 'category' instead of merging them"
                )


def _bin_correlation(source: str, parts: Sequence[Part]) -> float | None:
    """One number if all inputs have it; else each input's goes to its own measurements."""
    binned = [part for part in parts if any(m.bins for m in part.users(source))]
    said = [part.sources[source].get("bin_correlation") for part in binned]
    if said and isinstance(said[0], float) and all(rho == said[0] for rho in said):
        return said[0]
    for part, rho in zip(binned, said, strict=True):
        own = _own(source, part)
        if rho is not None and own is not None and np.triu(own, 1).any():
            raise KeyedError(
                ("sources", source),
                f"the bin_correlation that {part.origin} gives it cannot hold for the other "
                "inputs or bins. State it under 'sources'.",
            )
        for m in part.users(source):
            if m.bins and isinstance(rho, float):
                m.across.setdefault(source, rho)
    return None

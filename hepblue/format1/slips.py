"""Warnings about names that are probably mistyped. Each would silently split one thing into two."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

from hepblue.errors import listing, near_miss
from hepblue.model.parts import DEFAULT_OBSERVABLE

Data = dict[str, Any]


def slips(data: Data) -> Iterator[str]:
    """`data` is an input in canonical form."""
    given, declared = data["measurements"], data.get("sources", {})
    users = {source: name for name, m in reversed(given.items()) for source in m["uncertainties"]}
    undeclared = [source for source in users if source not in declared]
    if len(undeclared) * len(declared) <= 100_000:  # more are generated, and slow to compare
        for source in undeclared:
            own = given[users[source]]["uncertainties"]
            if hint := near_miss(source, (name for name in declared if name not in own)):
                yield (
                    f"source '{source}' of {users[source]} is not under 'sources', and counts "
                    f"as a source of its own.{hint}"
                )
    yield from _alike("source", undeclared)
    for key in ("observable", "experiment"):
        yield from _alike(key, dict.fromkeys(m[key] for m in given.values() if key in m))
    unnamed = [name for name, m in given.items() if "observable" not in m]
    named = {m["observable"] for m in given.values() if "observable" in m}
    if unnamed and named and DEFAULT_OBSERVABLE not in named:
        yield (
            f"no 'observable' is given for {listing(unnamed)}, which so does not count as a "
            f"measurement of {listing(sorted(named), 3)}. Name its observable"
        )


def _alike(kind: str, names: Iterable[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for name in names:
        # A separator between digits has a meaning: 1.1 is not 11.
        bare = re.sub(r"(?<![0-9])[ _.]|[ _.](?![0-9])", "", unicodedata.normalize("NFKC", name))
        if (other := seen.setdefault(bare.casefold(), name)) != name:
            yield f"'{other}' and '{name}' count as two {kind}s. If they are one, spell them alike"

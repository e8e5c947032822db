"""Patterns for names: '*' stands for any text, and every other character for itself."""

from collections.abc import Iterable

from hepblue.errors import KeyedError, KeyPath, listing, unknown
from hepblue.model.selection import captured

__all__ = ["captured", "matching"]


def matching(patterns: str | list[str], names: Iterable[str], kind: str, at: KeyPath) -> list[str]:
    """The names that the patterns select. A pattern that selects nothing is a mistake."""
    known = list(names)
    selected: dict[str, None] = {}
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        found = (
            [pattern]
            if pattern in known
            else [name for name in known if captured(pattern, name) is not None]
        )
        if not found and "*" in pattern:
            cause = f"'{pattern}' matches no {kind}. There are {listing(known, 20) or 'none'}."
            raise KeyedError(at, cause)
        if not found:
            raise KeyedError(at, unknown(kind, pattern, known))
        selected |= dict.fromkeys(found)
    return list(selected)

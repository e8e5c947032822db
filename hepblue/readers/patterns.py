"""Patterns for names: '*' stands for any text, and every other character for itself."""

from collections.abc import Iterable

from hepblue.errors import KeyedError, KeyPath, listing, unknown


def captured(pattern: str, name: str) -> str | None:
    """What the first '*' stands for, or None if the name does not match."""
    first, *rest = pattern.split("*")
    if not rest:
        return "" if name == pattern else None
    end = len(name) - len(rest[-1])
    if not (name.startswith(first) and name.endswith(rest[-1])) or end < len(first):
        return None
    position, stops = len(first), []
    for piece in rest[:-1]:
        stops.append(name.find(piece, position, end))
        if stops[-1] < 0:
            return None
        position = stops[-1] + len(piece)
    return name[len(first) : stops[0] if stops else end]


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

"""The words that select measurements, wherever one can be named."""

from collections.abc import Callable, Iterable, Sequence

from hepblue.errors import unknown
from hepblue.model.parts import Measurement


def captured(pattern: str, name: str) -> str | None:
    """What the first '*' of a pattern stands for, or None if the name does not match."""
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


_KINDS: tuple[Callable[[Measurement], Iterable[str]], ...] = (
    lambda m: (m.name, m.group),
    lambda m: () if m.nuisance else (m.observable, m.quantity),
    lambda m: (m.experiment,),
    lambda m: (f"{key}={value}" for key, value in (*m.tags, ("experiment", m.experiment))),
    lambda m: (value for _, value in m.tags),
)


def selected(measurements: Sequence[Measurement], word: str) -> list[int]:
    """The rows of a measurement, an observable, an experiment, a tag or a pattern, if any.

    The first of these kinds that knows the word decides.
    """
    tag = "=".join(part.strip() for part in word.split("="))
    for kind in _KINDS:
        if rows := [i for i, m in enumerate(measurements) if {word, tag}.intersection(kind(m))]:
            return rows
    for kind in _KINDS if "*" in word else ():
        if rows := [
            i
            for i, m in enumerate(measurements)
            if any(captured(tag, name) is not None for name in kind(m))
        ]:
            return rows
    return []


def selects_nothing(measurements: Sequence[Measurement], word: str) -> str:
    """The message for a word that selects no row."""
    known = [m.group for m in measurements] + [m.experiment for m in measurements]
    known += [f"{key}={value}" for m in measurements for key, value in m.tags]
    known += [m.observable for m in measurements if m.bin is not None]
    return unknown("measurement", word, dict.fromkeys(known))

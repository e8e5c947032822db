"""A digest of a combination, so that toys of different inputs are never added together."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass

import numpy as np

from hepblue._version import __version__
from hepblue.model import Combination
from hepblue.model.parts import Array


def _pieces(thing: object) -> Iterator[bytes]:
    if isinstance(thing, np.ndarray):
        yield thing.tobytes()
    elif is_dataclass(thing):
        yield from _pieces(tuple(getattr(thing, field.name) for field in fields(thing)))
    elif isinstance(thing, set | frozenset):  # its order differs from process to process
        yield from _pieces(tuple(sorted(thing)))
    elif isinstance(thing, tuple):
        yield b"("
        for part in thing:
            yield from _pieces(part)
        yield b")"
    else:
        yield b"function," if callable(thing) else f"{thing!r},".encode()


def digest(
    combination: Combination,
    pilot: Iterable[Array],
    truths: Iterable[float],
    methods: Iterable[str],
) -> int:
    """A 63-bit number, the same on machines that round differently.

    Python functions are known only by the results of the pilot toys.
    """
    parts = combination.measurements, combination.sources, combination.observables
    rest = __version__, tuple(f"{truth:.10g}" for truth in truths), tuple(methods)
    hashed = hashlib.sha256()
    for piece in _pieces((*parts, *rest)):
        hashed.update(piece)
    if any(callable(part) for s in combination.sources for part in (s.correlation, *s.rules)):
        for found in pilot:
            hashed.update(" ".join(f"{number:.8g}" for number in found.flat).encode())
    return int.from_bytes(hashed.digest()[:8]) >> 1

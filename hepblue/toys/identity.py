"""A digest of a combination, so that toys of different inputs are never added together."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass

import numpy as np

from hepblue._version import __version__
from hepblue.model import Combination
from hepblue.model.parts import Array


def _pieces(thing: object, arrays: bool) -> Iterator[bytes]:
    if isinstance(thing, np.ndarray):
        yield thing.tobytes() if arrays else b"array,"
    elif is_dataclass(thing):
        yield from _pieces(tuple(getattr(thing, field.name) for field in fields(thing)), arrays)
    elif isinstance(thing, set | frozenset):  # its order differs from process to process
        yield from _pieces(tuple(sorted(thing)), arrays)
    elif isinstance(thing, tuple):
        yield b"("
        for part in thing:
            yield from _pieces(part, arrays)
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

    Python functions are known only by the results of the pilot toys. So are the matrices of fits,
    whose last digits come from LAPACK.
    """
    c, fitted = combination, bool(combination.layout.fits)
    parts = (
        c.measurements,
        c.sources,
        c.observables,
        c.constraints,
        c.derived,
        c.source_correlations,
    )
    rest = __version__, tuple(f"{truth:.10g}" for truth in truths), tuple(methods)
    hashed = hashlib.sha256()
    for piece in _pieces((*parts, *rest), arrays=not fitted):
        hashed.update(piece)
    if fitted or any(callable(part) for s in c.sources for part in (s.correlation, *s.rules)):
        for found in pilot:
            squares = np.nansum(found**2, axis=1)
            hashed.update(" ".join(f"{number:.7g}" for number in squares).encode())
    return int.from_bytes(hashed.digest()[:8]) >> 1

"""How an up and a down variation become one shift."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hepblue.model.parts import Array, Source, frozen

SYMMETRISATIONS = ("average", "max")
DIRECTIONS = ("up", "difference")


def signs(sides: Array, direction: str) -> Array:
    """That of up - down for 'difference'; else that of up, or against down where up is zero."""
    up, down = sides[..., 0], sides[..., 1]
    leading = np.where(up != 0, up, -down)
    if direction == "difference":
        leading = np.where(up != down, up - down, leading)
    return np.where(leading < 0, -1.0, 1.0)


def sizes(sides: Array, rule: str) -> Array:
    found: Array = np.abs(sides).max(axis=-1) if rule == "max" else np.abs(sides).sum(axis=-1) / 2
    return found


def turned(source: Source) -> NDArray[np.bool_]:
    """Which shifts have another sign by their up variation than by up - down."""
    if source.sides is None:
        return np.zeros(len(source.shifts), bool)
    differ = signs(source.sides, "up") != signs(source.sides, "difference")
    found: NDArray[np.bool_] = differ & ~np.isnan(source.sides[:, 0])
    return found


def symmetrised(source: Source, rule: str | None = None, direction: str | None = None) -> Source:
    """The source with its pairs of variations read by another rule, or in another direction."""
    given: dict[str, Any] = {"symmetrise": rule, "direction": direction}
    changes = {key: word for key, word in given.items() if word}
    implied = source.implied - changes.keys()
    if (sides := source.sides) is not None:
        sign = signs(sides, direction) if direction else np.sign(source.shifts)
        shifts = sign * sizes(sides, rule or source.symmetrise)
        changes["shifts"] = frozen(np.where(np.isnan(shifts), source.shifts, shifts))
    return replace(source, implied=implied, **changes)

"""Warnings about parameters of a fit that count as nuisances, but cannot be ones."""

import math
from collections.abc import Iterator
from typing import Any

from hepblue.errors import listing

_WIDER = 1.25
"""Data only narrow a prior. A likelihood that is no parabola seems to widen it by less."""

_FAR = 4.0


def _reason(pull: float, width: float, *, stated: bool) -> str | None:
    """`pull` and `width` are in units of the prior."""
    if width > _WIDER:
        return "wider after the fit than their prior"
    if abs(pull) > _FAR:
        return f"more than {_FAR:g} widths from their prior"
    # Few nuisances are both pulled and constrained this much, or pulled to just 1.
    near_one = abs(pull - 1) < (width if width < 0.15 else 0.01) or (width < 0.1 and pull > 0.5)
    if near_one and not stated:
        return "near 1, like a normalisation factor"
    return None


def fit_slips(data: dict[str, Any]) -> Iterator[str]:
    """`data` is an input in canonical form, whose fits have been validated."""
    for fit, entry in data.get("fits", {}).items():
        found: dict[str, list[str]] = {}
        fitted = [item for item in entry["parameters"].items() if "value" in item[1]]
        for i, (name, keys) in enumerate(fitted):
            if "observable" in keys or keys.get("free"):
                continue
            mean, scale = keys.get("prior", (0, 1))
            value, error = keys["value"], math.sqrt(entry["covariance"][i][i])
            if reason := _reason((value - mean) / scale, error / scale, stated="prior" in keys):
                found.setdefault(reason, []).append(f"{name} ({value:.3g} ± {error:.2g})")
        for reason, names in found.items():
            yield (
                f"fit {fit} has parameters that count as nuisances but are {reason}: "
                f"{listing(names, 4)}. Under 'parameters', mark those without a prior as 'free', "
                "and give any 'prior' that is not 0 ± 1"
            )

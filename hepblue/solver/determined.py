"""Refuse constraints that repeat or contradict, and observables that nothing determines."""

from itertools import pairwise

import numpy as np

from hepblue.errors import KeyedError, listing, near_miss
from hepblue.model import Combination
from hepblue.model.parts import Array, Bin
from hepblue.model.predictor import Predictor
from hepblue.model.spectrum import Spectrum
from hepblue.solver.linearised import DEPENDENT, Tangent
from hepblue.solver.rows import Rows


def check_constraints(predictor: Predictor, tangent: Tangent, met: bool) -> None:
    """`tangent` is taken where the constraints are `met`, or at the best that was found."""

    def named(shares: Array) -> str:
        rows = np.flatnonzero(np.abs(shares) >= 1e-3 * np.abs(shares).max())
        return listing((f"'{predictor.equations[c]}'" for c in rows), 4)

    if not met:
        raise KeyedError(
            ("constraints",),
            f"no values were found that meet {named(tangent.violations)}. Constraints that "
            "contradict each other cannot be met: remove or correct one. If they can be, give "
            "their observables a 'start' under 'observables'.",
        )
    if len(tangent.dependent):
        raise KeyedError(
            ("constraints",),
            f"{named(tangent.dependent[0])} repeat each other: one follows from the rest. "
            "Remove it.",
        )
    if not tangent.basis.shape[1]:
        cause = "they fix every observable, so nothing is left to combine. Remove one."
        raise KeyedError(("constraints",), cause)


def check_observables(combination: Combination, rows: Rows, t: Array, scale: Array) -> None:
    """No step that the constraints allow may leave all measurements as they are."""
    predictor = combination.predictor
    basis = Tangent(predictor.constraints, t, scale).basis if len(predictor.constraints) else None
    design = predictor.measured.jacobian(t)[rows.kept] * scale
    design /= np.maximum(np.linalg.norm(design, axis=1), 1e-300)[:, None]
    steps = np.eye(len(t)) if basis is None else basis / scale[:, None]
    design = design @ steps
    rank = np.count_nonzero(np.linalg.svd(design, compute_uv=False) > DEPENDENT)
    if rank == steps.shape[1]:
        return
    free = steps @ np.linalg.svd(design)[2][rank:].T
    loose = np.flatnonzero(np.linalg.norm(free, axis=1) > 1e-6).tolist()
    names = [predictor.names[a] for a in loose if a < len(combination.observables)]
    names = names or [predictor.names[a] for a in loose]
    cause = f"the measurements do not determine {listing(names)}."
    for name, columns in predictor.columns.items():
        if set(loose) <= set(columns):
            remedy = _coarser(
                predictor.spectra[name], (free * scale[:, None])[columns], scale[columns]
            )
            raise KeyedError(("observables", name), f"{cause} {remedy}")
    fixed = [name for a, name in enumerate(predictor.names) if a not in loose]
    hint = next(filter(None, (_misspelt(name, fixed) for name in names)), "")
    raise KeyedError(
        ("observables",),
        f"{cause} Add a measurement or a constraint for {free.shape[1]} of them, or put a number "
        f"in the place of one that is known.{hint}",
    )


def _misspelt(name: str, known: list[str]) -> str:
    hint = near_miss(name, known)
    return hint and f" Or is '{name}' misspelt?{hint}"


def _coarser(spectrum: Spectrum, free: Array, sizes: Array) -> str:
    """Bins that no free direction changes: between the most edges, or those of one input."""
    basis = [*spectrum.bins, *spectrum.hidden]

    def fixed(one: Bin) -> bool:
        try:
            form = spectrum.form(one)
        except ValueError:
            return False
        return bool(np.abs(form @ free).max() <= 1e-7 * np.abs(form) @ sizes)

    by_input: dict[str, list[Bin]] = {}
    for one, m in spectrum.measured.items():
        by_input.setdefault(m.group, []).append(one)
    options = [[one for one in bins if fixed(one)] for bins in by_input.values()]
    boxes = [one for one in [*basis, *spectrum.measured] if isinstance(one, tuple)]
    if boxes and len(boxes[0]) == 1 and len(boxes) <= 400:
        chains: list[list[float]] = []
        for edge in sorted({edge for one in boxes for edge in one[0]}):
            chain = next((c for c in chains if fixed(((c[-1], edge),))), None)
            if chain is None:
                chains.append(chain := [])
            chain.append(edge)
        options[:0] = [[(pair,) for pair in pairwise(chain)] for chain in chains]
    best = max(options, key=len)
    if not best:
        return "Add a measurement of its size, such as 'measures: integral(...)'."
    edges = [one[0] if len(one) == 1 else one for one in best]
    written = str(edges).replace("(", "[").replace(")", "]")
    choice = f"observables: {{{spectrum.name}: {{bins: {written}}}}}"
    return f"Choose bins that they do, such as '{choice}'."

"""Add several sources of one input into one, keeping that input's covariance exactly.

The covariances C_k of the members add up to C. The new source has the shifts sqrt(C_ii) and the
correlation C_ij / sqrt(C_ii C_jj), between the bins of a spectrum or between measurements.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.format1.entries import split_covariance
from hepblue.format1.notation import absolute, percent
from hepblue.model.parts import Array
from hepblue.steering.part import Among, Data, Part, Quoted, correlation_of
from hepblue.steering.settings import Agreed, scalings_of


def merge(part: Part, members: list[str], new: str, agreed: Agreed) -> None:
    """The sum takes the place and, for now, the name of the first member."""
    at = (*part.at, "merge", new)
    users = [m for m in part.measurements if m.shifts.keys() & members]
    stated, defaults = agreed.stated(new), agreed.defaults
    settings = {k: defaults | part.sources[k] | stated for k in members}
    shifts = {
        m: np.array([m.signed(k, settings[k].get("symmetrise", "average")) for k in members])
        for m in users
    }
    merged = _common_keys(part, members, stated, defaults, at)
    sizes = {
        m: np.linalg.norm(u, axis=0) * np.where((u > 0).any(axis=0), 1, -1) + 0.0
        for m, u in shifts.items()
    }
    if any(((u > 0).any(axis=0) & (u < 0).any(axis=0)).any() for u in shifts.values()):
        part.unsigned.add(new)
    if len(users) > 1 and "correlation" not in stated:
        merged["correlation"] = _between(part, members, defaults, shifts, sizes, at)
    relative = set().union(*map(part.notations, members)) == {"relative"}
    entries = {m: _entries(m, members, shifts[m], sizes[m], relative, at) for m in users}
    across = {m: _across(m, members, settings, shifts[m], sizes[m], at) for m in users if m.bins}
    for source in members:
        part.remove(source)
    part.sources[members[0]] = merged
    for m in users:
        m.shifts[members[0]] = entries[m]
        if m.bins:
            m.across[members[0]] = across[m]


def _common_keys(part: Part, members: list[str], stated: Data, defaults: Data, at: KeyPath) -> Data:
    merged: Data = {}
    scalings = {s: k for k in members for s in scalings_of(part, k, defaults)}
    if len(scalings) > 1 and "scaling" not in stated:
        kinds = listing(f"'{source}' is {scaling}" for scaling, source in scalings.items())
        raise KeyedError(at, f"{kinds}. Merge them apart, or give '{at[-1]}' a 'scaling'.")
    if len(scalings) == 1 and any("scaling" in part.sources[k] for k in members):
        merged["scaling"] = next(iter(scalings))
    for key in ("category", "statistical"):
        said = {part.sources[k].get(key) for k in members}
        if len(said) == 1 and None not in said:
            merged[key] = said.pop()
    return merged


def _entries(
    m: Quoted, members: list[str], shifts: Array, sizes: Array, relative: bool, at: KeyPath
) -> list[Any]:
    entries: list[Any] = []
    for slot, (size, value) in enumerate(zip(sizes.tolist(), m.values, strict=True)):
        spread = 0.0
        for source, shift in zip(members, shifts[:, slot].tolist(), strict=True):
            given = m.shifts[source][slot] if source in m.shifts and value is not None else 0.0
            extras = given if isinstance(given, dict) else {}
            if "variance" in extras:
                cause = f"'{source}' has a variance polynomial, which a sum would lose"
                raise KeyedError(at, f"{cause}. Leave it out, and give both one 'category'.")
            if value == 0 and relative and given not in (0, "0%"):
                raise KeyedError(at, f"'{source}' is in percent of a value of zero in '{m.name}'")
            spread += (shift * absolute(extras.get("precision", 0.0), value or 0.0)) ** 2
        typed = percent(float(f"{100 * size / value:.15g}")) if relative and value else size
        entries.append({"size": typed, "precision": spread**0.5 / abs(size)} if spread else typed)
    return entries


def _correlation(covariance: Array, sizes: Array, at: KeyPath) -> Array:
    names = [str(i + 1) for i in range(len(sizes))]
    signs = np.where(sizes < 0, -1, 1)
    return np.asarray(split_covariance(covariance, names, at)[1] * np.outer(signs, signs))


def _across(
    m: Quoted, members: list[str], settings: Data, shifts: Array, sizes: Array, at: KeyPath
) -> Array:
    covariance = np.zeros((len(sizes), len(sizes)))
    for source, u in zip(members, shifts, strict=True):
        rho = m.across.get(source, settings[source].get("bin_correlation"))
        if np.count_nonzero(u) > 1 and (rho is None or isinstance(rho, list)):
            raise KeyedError(
                at,
                f"the sum depends on how '{source}' is correlated between bins. Under 'sources', "
                f"give '{at[-1]}' the 'bin_correlation' of each of its members: 1 for one shift, "
                "0 for independent bins.",
            )
        own = np.outer(u, u) * (0 if rho is None or isinstance(rho, list) else rho)
        np.fill_diagonal(own, u**2)
        covariance += own
    return _correlation(covariance, sizes, at)


def _between(
    part: Part,
    members: Sequence[str],
    defaults: Data,
    shifts: dict[Quoted, Array],
    sizes: dict[Quoted, Array],
    at: KeyPath,
) -> Among | float:
    users = list(shifts)
    covariance = np.zeros((len(users), len(users)))
    for k, source in enumerate(members):
        shifted = np.array([shifts[m][k].any() for m in users])
        rho = part.sources[source].get("correlation", defaults.get("correlation"))
        if shifted.sum() < 2:
            rho = 0.0
        if rho is None or isinstance(rho, list) or (isinstance(rho, dict) and "pairs" in rho):
            cause = f"the sum depends on how '{source}' is correlated inside {part.origin}"
            raise KeyedError(at, f"{cause}. Give '{at[-1]}' a 'correlation' under 'sources'.")
        matrix = correlation_of(rho, users, source) * np.outer(shifted, shifted)
        if any(m.bins for m in users) and np.triu(matrix, 1).any():
            raise KeyedError(
                at,
                f"'{source}' correlates several spectra, and one source cannot hold such a sum. "
                "Give its members one 'category' instead.",
            )
        u = np.array([shifts[m][k, 0] for m in users])
        covariance += matrix * np.outer(u, u)
    return Among(users, _correlation(covariance, np.array([sizes[m][0] for m in users]), at))

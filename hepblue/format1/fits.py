"""The key `fits`: from parameters and their covariance to rows and shifts, and back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.format1 import bins
from hepblue.format1.entries import as_matrix, split_covariance
from hepblue.model import Combination, Measurement, fits
from hepblue.model.observables import blaming
from hepblue.model.parts import FIT_STATISTICS, Array, bin_name

Data = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Fit:
    """The rows of interest and then the pulls. `shifts` has an array over them for each nuisance
    and for the statistical part, whose matrix is `statistics`.

    `uncertainties` are the further ones, as entries over the rows of interest.
    """

    rows: list[Measurement]
    interest: int
    shifts: dict[str, Array]
    statistics: Array
    uncertainties: Data
    warnings: list[str]


def _roles(entry: Data, path: KeyPath) -> tuple[list[str], list[str], list[str]]:
    """The parameters of interest, the nuisances and the free ones."""
    roles: tuple[list[str], list[str], list[str]] = ([], [], [])
    for name, keys in entry["parameters"].items():
        at = (*path, "parameters", name)
        stated = [key for key in ("observable", "free", "prior") if keys.get(key)]
        if "value" not in keys and stated != ["free"]:
            raise KeyedError(at, "the key 'value' is missing (after the fit)")
        if len(stated) > 1:
            raise KeyedError(at, f"has both {listing(stated)}, but can have only one role")
        for key in keys.keys() & {"bin", "uncertainties"} if stated != ["observable"] else ():
            raise KeyedError((*at, key), "is for a parameter of interest. Name its 'observable'.")
        if keys.get("prior", (0, 1))[1] <= 0:
            raise KeyedError((*at, "prior"), "must be [mean, width], with a width above zero")
        if name == FIT_STATISTICS:
            raise KeyedError(at, "is the name of the fits' statistical part. Rename it.")
        roles[0 if "observable" in keys else 2 if keys.get("free") else 1].append(name)
    if not roles[0] and not roles[1]:
        raise KeyedError((*path, "parameters"), "give one of them an 'observable'")
    return roles


def read_fit(name: str, entry: Data) -> Fit:
    """One entry of `fits`. Free parameters are profiled, which is to leave out their rows."""
    path, parameters = ("fits", name), entry["parameters"]
    interest, nuisances, free = _roles(entry, path)
    at, names = (*path, "covariance"), [p for p, keys in parameters.items() if "value" in keys]
    sizes, correlation = split_covariance(as_matrix(entry["covariance"], names, at), names, at)
    place = {parameter: i for i, parameter in enumerate(names)}
    names = [*interest, *nuisances]
    order = [place[parameter] for parameter in names]
    for i in np.flatnonzero(sizes[order] == 0):
        raise KeyedError(at, f"'{names[i]}' has no variance. Leave out what was fixed in the fit.")
    means, widths = np.array([parameters[p].get("prior", (0.0, 1.0)) for p in names]).T
    values = (np.array([parameters[p]["value"] for p in names]) - means) / widths
    sizes = sizes[order] / widths
    with blaming(at):
        covariance, warnings = fits.repaired(
            correlation[np.ix_(order, order)] * sizes * sizes[:, None],
            names,
            len(interest),
            entry.get("repair", True),
        )
    shifts, statistical, statistics = fits.decomposed(covariance, len(interest))
    common = {
        "experiment": entry.get("experiment", name),
        "label": entry.get("label", ""),
        "tags": tuple(entry.get("tags", {}).items()),
        "fit": name,
    }
    rows = []
    for parameter, value in zip(names, values.tolist(), strict=True):
        keys, own = parameters[parameter], dict[str, Any](nuisance=parameter, observable="")
        if "observable" in keys:
            own = {"observable": keys["observable"], "parameter": parameter, "free": tuple(free)}
        if "bin" in keys:
            one = bins.one_bin(keys["bin"], (*path, "parameters", parameter, "bin"))
            own |= {"observable": own["observable"] + bin_name(one), "bin": one, "spectrum": name}
            own["normalised"] = entry.get("normalised", False)
        row = name if [parameter] == interest else f"{name}:{parameter}"
        rows.append(Measurement(row, value, **common, **own))
    if entry.get("normalised") and not any(m.normalised for m in rows):
        raise KeyedError((*path, "normalised"), "is for parameters that have a 'bin'")
    return Fit(
        rows,
        len(interest),
        {FIT_STATISTICS: statistical, **dict(zip(nuisances, shifts.T, strict=True))},
        statistics,
        _further(entry, interest, nuisances, path),
        [f"fit {name}: {warning}" for warning in warnings],
    )


def _further(entry: Data, interest: list[str], nuisances: list[str], path: KeyPath) -> Data:
    """The uncertainties of the whole fit and those of single parameters, in one form."""
    whole, single = entry.get("uncertainties", {}), dict[str, list[Any]]()
    for i, parameter in enumerate(interest):
        for source, shift in entry["parameters"][parameter].get("uncertainties", {}).items():
            if source in whole:
                at = (*path, "parameters", parameter, "uncertainties", source)
                raise KeyedError(at, "is under the 'uncertainties' of the fit too. Keep one.")
            single.setdefault(source, [0.0] * len(interest))[i] = shift
    for source in {*whole, *single} & {*nuisances, FIT_STATISTICS}:
        raise KeyedError(
            path,
            f"'{source}' was fitted, so listing it under 'uncertainties' would count it twice. "
            "Remove it there, or give it another name.",
        )
    return {**whole, **single}


def written(combination: Combination, name: str, entry_of: Callable[..., Any]) -> Data:
    """A fit as an entry of `fits`. `entry_of(source, rows, factors)` writes further shifts."""
    own = fits.posterior(combination, name)
    rows = [combination.measurements[i] for i in own.rows]
    parameters: Data = {}
    for m, value in zip(rows, own.values.tolist(), strict=False):
        parameters[m.parameter] = {"value": float(f"{value:.13g}"), "observable": m.quantity}
        if m.bin is not None:
            parameters[m.parameter]["bin"] = bins.as_written(m.bin)
    for nuisance, value in zip(own.names, own.values[len(rows) :].tolist(), strict=True):
        if nuisance in parameters:
            raise KeyedError(("fits", name), f"'{nuisance}' is a parameter twice. Rename one.")
        parameters[nuisance] = {"value": round(value, 12)}  # as typed, without noise
    parameters |= {p: {"free": True} for m in rows[:1] for p in m.free if p not in parameters}
    further = {
        source.name: entry_of(source, own.rows, own.values[: len(rows)])
        for source in combination.sources
        if source.name not in {*own.names, FIT_STATISTICS} and source.support[own.rows].any()
    }
    return {
        "parameters": parameters,
        "covariance": own.covariance.tolist(),
        "uncertainties": further,
        "normalised": any(m.normalised for m in rows) or None,
        "repair": False if fits.unrepaired(combination, name) else None,
    }

"""Fits from Python. iminuit, cabinetry and pandas are known by their attributes only."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hepblue.errors import InputError, KeyedError, listing
from hepblue.format1.build import build
from hepblue.format1.document import Document
from hepblue.format1.spec import NAME
from hepblue.model import Combination
from hepblue.model.labelled import aligned
from hepblue.model.parts import Array
from hepblue.readers.fits.fitted import Fitted, check_count
from hepblue.readers.fits.roles import ROLES, as_fit, assigned
from hepblue.readers.grids import check_distinct


def from_fit(
    fit: Any,
    values: Any = None,
    covariance: Any = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    **keys: Any,
) -> Combination:
    """A combination of one or several likelihood fits, with their pulls and constraints.

    >>> from_fit({"ATLAS": minuit, "CMS": (names, values, covariance)},
    ...          parameters={"mu": {"observable": "mu"}, "norm_*": "free"},
    ...          sources={"jes": {"correlation": 0.5}})

    Args:
        fit: an iminuit `Minuit` after `hesse`, the result of `cabinetry.fit.fit`, or the names of
            the parameters. For several fits, a mapping from a name to one of the first two or to
            `(names, values, covariance)`. To give one of them its own `parameters`, `experiment`,
            `label` or `tags`, wrap it: `{"fit": minuit, "parameters": {...}}`.
        values: the fitted values, if `fit` is a list of names.
        covariance: the covariance after the fit, in the same order. Series and DataFrames are
            aligned by their index.
        parameters: the roles in all fits, by name or pattern: `{"observable": NAME}` for a
            parameter of interest, with any `bin` and `uncertainties`; `"free"`; or
            `{"prior": [mean, width]}`. Any other is a nuisance with the prior 0 ± 1. Fixed
            parameters are left out.
        **keys: any other key of an input, such as `sources`, `defaults`, `source_correlations`,
            `measurements` or `unit`.
    """
    if values is not None or covariance is not None:
        fit = (fit, values, covariance)
    entries = {
        NAME.parse(name): dict(one) if isinstance(one, Mapping) else {"fit": one}
        for name, one in (fit if isinstance(fit, Mapping) else {"fit": fit}).items()
    }
    results = {name: _fitted(entry.pop("fit", None), name) for name, entry in entries.items()}
    everywhere = list(dict.fromkeys(name for one in results.values() for name in one.names))
    shared = assigned(ROLES.parse(parameters, ("parameters",)), everywhere, ("parameters",))
    warnings = []
    for name, entry in entries.items():
        at = (name, "parameters")
        own = assigned(ROLES.parse(entry.get("parameters"), at), results[name].names, at)
        made, doubts = as_fit(results[name], shared | own, ("parameters",))
        entry.update(made)
        warnings += doubts
    if "fits" in keys:
        raise KeyedError(("fits",), "give the fits as the first argument")
    return build(Document({**keys, "fits": entries}, warnings=tuple(warnings)))


def _fitted(fit: Any, name: str) -> Fitted:
    where = "the fit" if name == "fit" else f"the fit {name}"
    if hasattr(fit, "fmin") and hasattr(fit, "merrors"):
        return _minuit(fit, where)
    if hasattr(fit, "corr_mat"):
        sizes = np.asarray(fit.uncertainty, float)
        covariance = np.asarray(fit.corr_mat, float) * np.outer(sizes, sizes)
        covariance[sizes == 0] = covariance[:, sizes == 0] = 0  # fixed, whatever the correlation
        minos = getattr(fit, "minos_uncertainty", {})
        sides = {key: (abs(up), abs(down)) for key, (down, up) in minos.items()}
        return _arrays(fit.labels, fit.bestfit, covariance, where, sides=sides)
    if isinstance(fit, tuple | list) and len(fit) == 3 and not isinstance(fit[0], str):
        return _arrays(fit[0], fit[1], fit[2], where)
    raise InputError(
        f"{where}: pass a Minuit, a result of cabinetry, or names, values and a covariance, and "
        f"no {type(fit).__name__}. Give several as {{name: fit}}, and a file through a steering "
        "file and hepblue.load."
    )


def _minuit(fit: Any, where: str) -> Fitted:
    if fit.covariance is None:
        raise InputError(f"{where}: has no covariance. Call migrad() and hesse() first.")
    faults = {
        "its minimum is not valid": not fit.fmin.is_valid,
        "its covariance is not accurate": not fit.fmin.has_accurate_covar,
        "a parameter is at a limit": fit.fmin.has_parameters_at_limit,
    }
    found = listing(fault for fault, present in faults.items() if present)
    return _arrays(
        fit.parameters,
        list(fit.values),
        fit.covariance,
        where,
        sides={name: (abs(one.upper), abs(one.lower)) for name, one in fit.merrors.items()},
        warnings=[f"{where}: Minuit says that {found}. Check the fit"] if found else [],
    )


def _arrays(names: Any, values: Any, covariance: Any, where: str, **more: Any) -> Fitted:
    if isinstance(names, str) or not hasattr(names, "__iter__"):
        raise InputError(f"{where}: the names must be a list, with one for each parameter")
    names = list(names)
    known = [NAME.parse(name, ("names", i)) for i, name in enumerate(names)]
    check_count(len(known), where)
    check_distinct(known, where)
    numbers = _aligned(values, names, 1, f"{where}: the values")
    matrix = _aligned(covariance, names, 2, f"{where}: the covariance")
    return Fitted(where, known, numbers, matrix, **more)


def _aligned(given: Any, names: Sequence[Any], rank: int, what: str) -> Array:
    """By label where there are labels, and otherwise by position."""
    shape, given = (len(names),) * rank, aligned(given, [tuple(map(str, names))], (what,))
    try:
        if isinstance(given, Mapping):
            given = [given[name] for name in names]
        array = np.array(given, dtype=float)
    except KeyError as error:
        raise InputError(f"{what} must have an entry for the parameter {error}") from None
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != shape:
        raise InputError(f"{what} must be {' x '.join(map(str, shape))} numbers, as the names are")
    return array

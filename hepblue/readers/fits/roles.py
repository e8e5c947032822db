"""Give each parameter of a fit the role that the user states. None is guessed."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.format1.definition import PARAMETER
from hepblue.format1.document import Document
from hepblue.format1.spec import Either, Named, Record, Scalar, keyword
from hepblue.readers.fits.fitted import Fitted
from hepblue.readers.patterns import captured, matching

Data = dict[str, Any]


def _free(raw: object) -> str:
    if keyword(raw) != "free":
        raise ValueError(
            f"'{raw}' is no role. Write free, {{observable: NAME}} or {{prior: [0, 1]}}."
        )
    return "free"


_ROLE = Record({key: item for key, item in PARAMETER.fields.items() if key != "value"})
ROLES = Named(
    Either(Scalar(_free, {"const": "free"}, "free"), _ROLE),
    "a mapping such as {mu: {observable: mu}, 'gamma_*': free}",
)


def assigned(roles: Mapping[str, Any], names: Sequence[str], at: KeyPath) -> dict[str, Data]:
    """The keys of format 1 for each parameter that is named. A full name wins over a pattern."""
    found: dict[str, Data] = {}
    owners: dict[str, str] = {}
    for pattern, given in roles.items():
        for name in matching(pattern, names, "parameter", (*at, pattern)):
            if name != pattern and name in roles:
                continue
            role: Data = {"free": True} if given == "free" else dict(given)
            if name != pattern and "observable" in role:
                role["observable"] = role["observable"].replace("*", captured(pattern, name), 1)
            if found.setdefault(name, role) != role:
                raise KeyedError(
                    (*at, pattern),
                    f"'{name}' also matches '{owners[name]}', which says otherwise. Narrow one "
                    "pattern, or list the parameter by its full name.",
                )
            owners[name] = pattern
    return found


def as_fit(fitted: Fitted, roles: Mapping[str, Data], at: KeyPath) -> tuple[Data, list[str]]:
    """An entry of `fits` and its warnings. A parameter without variance was fixed, and is left."""
    of_interest = [name for name in fitted.names if "observable" in roles.get(name, ())]
    if not of_interest:
        raise KeyedError(
            at,
            f"no parameter of {fitted.where} is of interest. Say which under 'parameters', as in "
            "{NAME: {observable: mu}}, and mark those that have no prior with 'free'. It has "
            f"{listing(fitted.names, 30)}.",
        )
    floating = np.count_nonzero(fitted.covariance, axis=1) > 0
    parameters = {
        name: {"value": value, **roles.get(name, {})}
        for name, value, kept in zip(fitted.names, fitted.values.tolist(), floating, strict=True)
        if kept
    }
    if fixed := [name for name in of_interest if name not in parameters]:
        raise KeyedError(
            at,
            f"{listing(fixed)} has no variance in {fitted.where}. Repeat the fit with it floating, "
            "and run HESSE.",
        )
    covariance = fitted.covariance[np.ix_(floating, floating)].tolist()
    return {"parameters": parameters, "covariance": covariance}, list(fitted.doubts(of_interest))


def document_of(
    fitted: Fitted, name: str, roles: Mapping[str, Any], at: KeyPath, files: Iterable[Path]
) -> Document:
    """The input that holds one fit; `at` is the place of `roles`."""
    fit, warnings = as_fit(fitted, assigned(roles, fitted.names, at), at)
    return Document({"fits": {name: fit}}, lambda _: fitted.where, tuple(files), tuple(warnings))

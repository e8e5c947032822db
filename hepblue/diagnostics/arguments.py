"""What every study takes, checked and described in one place."""

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np

from hepblue.errors import InputError, KeyedError, listing, unknown
from hepblue.model import Combination
from hepblue.result import Result
from hepblue.solver.blue import one_thread

_P, _R = ParamSpec("_P"), TypeVar("_R")
_SHARED = """\
`combination` is the input, from `hepblue.load`, `hepblue.from_dict` or `hepblue.from_arrays`.
`method` is 'iterative' or 'standard'.
`blind` keeps out the combined values, and all from which they would follow."""


def study(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Check the call of a study, and add the arguments that all share to its help."""
    signature, name = inspect.signature(function), function.__name__

    @functools.wraps(function)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        try:
            given = signature.bind(*args, **kwargs).arguments["combination"]
        except TypeError as error:
            keywords = listing(f"{key}=" for key in list(signature.parameters)[1:])
            cause = f"{name}: {error}. Pass a combination, and then any of {keywords}."
            raise InputError(cause) from None
        if not isinstance(given, Combination):
            raise InputError(f"{name} takes a combination: pass {_conversion(given)}.")
        with one_thread(len(given.measurements)):
            return function(*args, **kwargs)

    own = inspect.cleandoc(function.__doc__ or "")
    checked.__doc__ = f"{own}\n\n{_SHARED}"
    return checked


def _conversion(given: object) -> str:
    if isinstance(given, Result):
        return "result.combination, with the result's method= and blind="
    if isinstance(given, str | os.PathLike):
        return f"hepblue.load({str(given)!r})"
    if isinstance(given, dict):
        return "hepblue.from_dict(data)"
    return f"what hepblue.load or hepblue.from_arrays gives, and no {type(given).__name__}"


def chosen(kind: str, word: object, choices: Sequence[str]) -> str:
    """One of the words that an option takes."""
    if not isinstance(word, str) or word not in choices:
        raise InputError(unknown(kind, str(word), choices))
    return word


def names_of(key: str, given: Any) -> list[str]:
    """One name, or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(given) if several else [given] * (given is not None)
    if not all(isinstance(name, str) for name in names):
        raise KeyedError((key,), "must be a name, or a list of names")
    return list(dict.fromkeys(names))


def numbers_of(key: str, given: Any, example: str) -> list[float]:
    """One number, or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    try:
        numbers = [float(x) + 0.0 for x in (given if several else [given])]
    except (TypeError, ValueError):
        numbers = []
    if not numbers or not np.isfinite(numbers).all():
        raise KeyedError((key,), f"must be a list of numbers, such as [{example}]")
    return list(dict.fromkeys(numbers))

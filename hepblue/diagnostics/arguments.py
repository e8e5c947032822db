"""What every study takes, checked and described in one place, and the call that it is part of."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from hepblue.errors import InputError, KeyedError, listing, one_of
from hepblue.model import Combination
from hepblue.result import METHODS, Result
from hepblue.solver.blue import one_thread

_P = ParamSpec("_P")
_R = TypeVar("_R")
_PATIENCE = 1.0
"""Seconds after which a terminal shows progress."""

_SHARED = """\
`combination` is the input, from `hepblue.load`, `hepblue.from_dict` or `hepblue.from_arrays`.
`method` is 'iterative' or 'standard'.
`blind` keeps out the combined values, and all from which they would follow."""


class Call(NamedTuple):
    """The study that is running, and what is `kept` until the outermost one ends."""

    name: str
    kept: dict[Any, Any]

    def counted(self, steps: Iterable[_R], total: int | None = None) -> Iterable[_R]:
        """The steps, with a progress bar on a terminal if they take long."""
        if not (sys.stderr and sys.stderr.isatty()):
            return steps
        from tqdm import tqdm

        bar: Iterable[_R] = tqdm(steps, self.name, total, leave=False, delay=_PATIENCE, unit="")
        return bar


_CALL: ContextVar[Call | None] = ContextVar("call", default=None)


def running() -> Call:
    return _CALL.get() or Call("scan", {})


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
        one_of("method", kwargs.get("method", METHODS[0]), METHODS)
        token = _CALL.set(Call(name, running().kept))
        try:
            with one_thread(len(given.measurements)):
                return function(*args, **kwargs)
        finally:
            _CALL.reset(token)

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

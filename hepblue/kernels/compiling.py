"""The one way to compile a kernel: no GIL, IEEE arithmetic, and a cache on disk."""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def _sources(function: Any, found: set[str]) -> set[str]:
    """The files of a kernel and of all the kernels that its module can call."""
    if function.__code__.co_filename not in found:
        found.add(function.__code__.co_filename)
        for value in list(function.__globals__.values()):
            if is_jitted(value):
                _sources(value.py_func, found)
    return found


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba watches only a kernel's own file, and would keep a stale copy of what it calls."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        digest = hashlib.sha256()
        for name in sorted(_sources(self._py_func, {__file__})):
            digest.update(Path(name).read_bytes())
        return super()._index_key(sig, codegen), digest.hexdigest()

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full quota costs time, and must not cost the run
            super().save_overload(sig, data)


def _private_folder() -> Path:
    """A temporary folder that no one else can write: what is cached there gets executed."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"hepblue-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(folder)
    return folder


def _cache(function: Callable[..., Any]) -> Any:
    """A cache in numba's usual places, else in the temporary folder, else None."""
    with suppress(RuntimeError):
        return _Cache(function)
    usual = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = str(_private_folder())
        return _Cache(function)
    except (OSError, RuntimeError):
        return None
    finally:
        numba.config.CACHE_DIR = usual


@overload
def jit(function: Kernel, /) -> Kernel: ...
@overload
def jit(*, inline: bool = False, reorder: bool = False) -> Callable[[Kernel], Kernel]: ...
def jit(function: Any = None, /, *, inline: bool = False, reorder: bool = False) -> Any:
    """Compile a function. Division by zero gives inf or NaN, and tests for those work.

    `inline` is for a scalar helper of a loop that must vectorise. `reorder` lets sums be taken in
    any order, without which they do not vectorise.
    """

    def compiled(function: Any) -> Any:
        kernel = numba.njit(
            function,
            nogil=True,
            error_model="numpy",
            fastmath={"contract", "reassoc", "nsz"} if reorder else {"contract"},
            forceinline=inline,
            no_cfunc_wrapper=True,
        )
        if is_jitted(kernel) and (cache := _cache(function)) is not None:
            kernel._cache = cache
        return kernel

    return compiled if function is None else compiled(function)
